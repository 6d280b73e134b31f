//! Each command, as calls of the library.

use ato::joint::Joint;
use ato::operation::Simulator;
use ato::planning::Overview;
use ato::{AtoSystem, Evaluator, Saa};

use crate::Failure;
use crate::arguments::{Arguments, Check, Command, Evaluate, Model, Simulate, Solve, set};
use crate::terminal::{Terminal, show, tell};

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    match &arguments.command {
        Command::Solve(command) => solve(arguments, command),
        Command::Evaluate(command) => evaluate(arguments, command),
        Command::Simulate(command) => simulate(arguments, command),
        Command::Check(command) => check(arguments, command),
    }
}

fn load(model: &Model) -> Result<AtoSystem, Failure> {
    let system = ato::io::read_model(&model.path)?;
    Overview::of(&system).warnings().iter().for_each(|warning| tell("warning", warning));
    Ok(system)
}

fn solve(arguments: &Arguments, command: &Solve) -> Result<(), Failure> {
    let system = load(&command.model)?;
    let sample = command.scenarios.as_ref().map(|path| arguments.dialect().read_scenarios(&system, path)).transpose()?;
    let terminal = Terminal::new();
    // `Joint` and `Saa` have these settings in common, but no trait.
    macro_rules! configured {
        ($builder:expr) => {{
            let builder = $builder.solver(command.solver).observer(&terminal);
            let builder = set(builder, arguments.number("--budget", command.budget.as_ref())?, |b, budget| b.budget(budget));
            let builder = set(builder, command.formulation, |b, formulation| b.formulation(formulation));
            let builder = set(builder, command.method, |b, method| b.method(method));
            let builder = set(builder, arguments.number("--gap", command.gap.as_ref())?, |b, gap| b.gap(gap));
            let builder = set(builder, arguments.count("--node-limit", command.node_limit.as_ref())?, |b, nodes| b.node_limit(nodes as u64));
            let builder = set(builder, arguments.time_limit(&command.run)?, |b, limit| b.time_limit(limit));
            set(builder, command.run.threads, |b, threads| b.threads(threads))
        }};
    }
    if let Some(sample) = &sample {
        let solution = configured!(Joint::new(&system, sample)).solve()?;
        terminal.finish();
        return show(&solution, arguments.json);
    }
    let mut saa = configured!(Saa::new(&system)).seed(command.run.seed);
    saa = set(saa, arguments.number("--service-gap", command.service_gap.as_ref())?, Saa::service_gap);
    saa = set(saa, arguments.count("--replications", command.replications.as_ref())?, Saa::replications);
    saa = set(saa, arguments.count("--realizations", command.realizations.as_ref())?, Saa::realizations);
    saa = set(saa, arguments.count("--evaluation-realizations", command.evaluation_realizations.as_ref())?, Saa::evaluation_realizations);
    let outcome = saa.run()?;
    terminal.finish();
    show(&outcome, arguments.json)
}

fn evaluate(arguments: &Arguments, command: &Evaluate) -> Result<(), Failure> {
    let (system, dialect) = (load(&command.model)?, arguments.dialect());
    let plan = dialect.read_plan(&system, &command.plan)?;
    let sample = command.scenarios.as_ref().map(|path| dialect.read_scenarios(&system, path)).transpose()?;
    let terminal = Terminal::new();
    let mut evaluator = set(Evaluator::new(&plan).seed(command.run.seed).observer(&terminal), sample.as_ref(), Evaluator::sample);
    evaluator = set(evaluator, arguments.count("--realizations", command.realizations.as_ref())?, Evaluator::realizations);
    evaluator = set(evaluator, arguments.time_limit(&command.run)?, Evaluator::time_limit);
    let evaluation = set(evaluator, command.run.threads, Evaluator::threads).run()?;
    terminal.finish();
    show(&evaluation, arguments.json)
}

fn simulate(arguments: &Arguments, command: &Simulate) -> Result<(), Failure> {
    let (system, dialect) = (load(&command.model)?, arguments.dialect());
    let plan = dialect.read_plan(&system, &command.plan)?;
    let recorded = command.demand.as_ref().map(|path| dialect.read_demand(&system, path)).transpose()?;
    let terminal = Terminal::new();
    let mut simulator = set(Simulator::new(&plan).seed(command.run.seed).observer(&terminal), recorded.as_deref(), Simulator::demand);
    simulator = set(simulator, arguments.count("--periods", command.periods.as_ref())?, Simulator::periods);
    let simulation = set(simulator, arguments.time_limit(&command.run)?, Simulator::time_limit).run()?;
    terminal.finish();
    show(&simulation, arguments.json)
}

fn check(arguments: &Arguments, command: &Check) -> Result<(), Failure> {
    show(&Overview::of(&load(&command.model)?), arguments.json)
}

//! Each command, as calls of the library.

use ato::Evaluator;
use ato::operation::Simulator;
use ato::planning::Overview;

use crate::Failure;
use crate::arguments::{Arguments, Check, Command, Evaluate, Explain, Simulate, set};
use crate::model::load;
use crate::search::{frontier, solve};
use crate::terminal::{Terminal, show};

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    match &arguments.command {
        Command::Solve(command) => solve(arguments, command),
        Command::Evaluate(command) => evaluate(arguments, command, None),
        Command::Explain(command) => evaluate(arguments, &command.evaluate, Some(command)),
        Command::Frontier(command) => frontier(arguments, command),
        Command::Simulate(command) => simulate(arguments, command),
        Command::Check(command) => check(arguments, command),
    }
}

/// Both `evaluate` and `explain`.
fn evaluate(arguments: &Arguments, command: &Evaluate, explain: Option<&Explain>) -> Result<(), Failure> {
    let (system, dialect) = (load(arguments, &command.model)?, arguments.dialect());
    let plan = dialect.read_plan(&system, &command.plan)?;
    let sample = command.scenarios.as_ref().map(|path| dialect.read_scenarios(&system, path)).transpose()?;
    let terminal = Terminal::new();
    let mut evaluator = set(Evaluator::new(&plan).seed(command.run.seed).observer(&terminal), sample.as_ref(), Evaluator::sample);
    evaluator = set(evaluator, arguments.count("--realizations", command.realizations.as_ref())?, Evaluator::realizations);
    evaluator = set(evaluator, arguments.time_limit(&command.run)?, Evaluator::time_limit);
    evaluator = set(evaluator, command.run.threads, Evaluator::threads);
    match explain.map(|explain| &explain.against) {
        None => terminal.show(&evaluator.run()?, arguments.json),
        Some(None) => terminal.show(&evaluator.diagnose()?, arguments.json),
        Some(Some(other)) => terminal.show(&evaluator.diagnose_against(&dialect.read_plan(&system, other)?)?, arguments.json),
    }
}

fn simulate(arguments: &Arguments, command: &Simulate) -> Result<(), Failure> {
    let (system, dialect) = (load(arguments, &command.model)?, arguments.dialect());
    let plan = dialect.read_plan(&system, &command.plan)?;
    let recorded = command.demand.as_ref().map(|path| dialect.read_demand(&system, path)).transpose()?;
    let terminal = Terminal::new();
    let mut simulator = set(Simulator::new(&plan).seed(command.run.seed).observer(&terminal), recorded.as_deref(), Simulator::demand);
    simulator = set(simulator, arguments.count("--periods", command.periods.as_ref())?, Simulator::periods);
    let simulation = set(simulator, arguments.time_limit(&command.run)?, Simulator::time_limit).run()?;
    terminal.show(&simulation, arguments.json)
}

fn check(arguments: &Arguments, command: &Check) -> Result<(), Failure> {
    show(&Overview::of(&load(arguments, &command.model)?), arguments.json)
}

//! Each command, as calls of the library.

use ato::Evaluator;
use ato::io::{DemandModel, Importer};
use ato::operation::Simulator;
use ato::planning::Overview;

use crate::Failure;
use crate::arguments::{Arguments, Check, Command, Evaluate, Explain, Init, Maybe, Model, Simulate};
use crate::changes::Changed;
use crate::model::{beside, import, plan};
use crate::outputs;
use crate::search::{frontier, solve};
use crate::terminal::{Terminal, show, tell, warn};

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    match &arguments.command {
        Command::Solve(command) => solve(arguments, command),
        Command::Forecast(command) => crate::forecast::forecast(arguments, command),
        Command::Backtest(command) => crate::forecast::backtest(arguments, command),
        Command::Evaluate(command) => evaluate(arguments, command, None),
        Command::Explain(command) => evaluate(arguments, &command.evaluate, Some(command)),
        Command::Frontier(command) => frontier(arguments, command),
        Command::Simulate(command) => simulate(arguments, command),
        Command::Order(command) => crate::day::order(arguments, command),
        Command::Levels(command) => crate::day::levels(arguments, command),
        Command::Init(command) => init(arguments, command),
        Command::Check(command) => check(arguments, command),
    }
}

/// Both `evaluate` and `explain`.
fn evaluate(arguments: &Arguments, command: &Evaluate, explain: Option<&Explain>) -> Result<(), Failure> {
    let (import, dialect) = (import(arguments, &command.planned.model)?, arguments.dialect());
    let plan = plan(arguments, &command.planned, &import)?;
    plan.other_demand().iter().filter(|_| command.scenarios.is_none()).for_each(warn);
    // Its forecast has a progress bar of its own.
    let unchanged = || {
        let unchanged = Model { set: Vec::new(), ..command.planned.model.clone() };
        match import.demand_model() {
            DemandModel::Forecast => crate::forecast::system(arguments, &unchanged, &import),
            _ => Ok(import.system()?),
        }
    };
    let is_changed =
        explain.is_none() && !command.planned.model.set.is_empty() && command.scenarios.is_none();
    let before = is_changed.then(unchanged).transpose()?.map(|system| plan.carry_over(&system));
    let (system, terminal) = (plan.system(), Terminal::new());
    let sample = command.scenarios.as_ref().map(|path| dialect.read_scenarios(system, path)).transpose()?;
    // The evaluation and the comparison share the time.
    let time_limit = arguments.time_limit()?.map(|limit| if is_changed { limit / 2 } else { limit });
    let evaluator = Evaluator::new(&plan)
        .seed(command.run.seed)
        .observer(&terminal)
        .maybe(sample.as_ref(), Evaluator::sample)
        .maybe(arguments.count("--realizations", command.realizations.as_ref())?, Evaluator::realizations)
        .maybe(time_limit, Evaluator::time_limit)
        .maybe(arguments.threads(), Evaluator::threads);
    match (explain.map(|explain| &explain.against), before) {
        (None, Some(before)) => {
            terminal.show(&Changed::new(evaluator.run()?, evaluator.gain_since(&before)?), arguments.json)
        }
        (None, None) => terminal.show(&evaluator.run()?, arguments.json),
        (Some(None), _) => terminal.show(&evaluator.diagnose()?, arguments.json),
        (Some(Some(other)), _) => {
            terminal.show(&evaluator.diagnose_against(&dialect.read_plan(system, other)?)?, arguments.json)
        }
    }
}

fn simulate(arguments: &Arguments, command: &Simulate) -> Result<(), Failure> {
    let import = import(arguments, &command.planned.model)?;
    let (plan, terminal) = (plan(arguments, &command.planned, &import)?, Terminal::new());
    let read = |path| beside(arguments, &import, path).read_demand(plan.system());
    let recorded = command.demand.as_deref().map(read).transpose()?;
    plan.other_demand().iter().filter(|_| recorded.is_none()).for_each(warn);
    let simulator = Simulator::new(&plan)
        .seed(command.run.seed)
        .observer(&terminal)
        .maybe(recorded.as_deref(), Simulator::demand)
        .maybe(arguments.count("--periods", command.periods.as_ref())?, Simulator::periods)
        .maybe(arguments.time_limit()?, Simulator::time_limit);
    terminal.show(&simulator.run()?, arguments.json)
}

fn check(arguments: &Arguments, command: &Check) -> Result<(), Failure> {
    let import = import(arguments, &command.model)?;
    let saved = [("--save", &command.save), ("--save-settings", &command.save_settings)];
    let saved: Vec<_> = saved.into_iter().filter_map(|(flag, path)| Some((flag, path.as_deref()?))).collect();
    outputs::check(&saved, outputs::model_files(&command.model, &import))?;
    if import.steady_system().is_err() && !import.tables().is_empty() {
        tell("understood so far", format!("\n{import}\n"));
    }
    let system = crate::forecast::system(arguments, &command.model, &import)?;
    let mut steps = vec![show(&import, arguments.json)];
    steps.extend(command.save.iter().map(|path| Ok(ato::io::write_model(&system, path)?)));
    steps.extend(command.save_settings.iter().map(|path| Ok(import.write_settings(path)?)));
    outputs::conclude(steps)
}

fn init(arguments: &Arguments, command: &Init) -> Result<(), Failure> {
    let (path, shown) = (&command.path, command.path.display());
    if command.seasonal {
        ato::io::write_seasonal_example(path)?
    } else {
        ato::io::write_example(path)?
    }
    let import = Importer::new(path).read();
    let budget = 1e3 * (Overview::of(&import.system()?).pipeline_cost() * 1.1 / 1e3).round();
    show(&import, arguments.json)?;
    match command.seasonal {
        true => tell(
            "next",
            format!(
                "ato backtest {shown} --periods 52 --demand-model forecast --target-service 0.95 --minimise on-hand"
            ),
        ),
        false => tell("next", format!("ato solve {shown} --budget {budget:.0}")),
    }
    Ok(())
}

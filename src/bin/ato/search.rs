//! The commands that search for plans: `solve` and `frontier`.

use std::path::Path;

use ato::forecast::History;
use ato::joint::Joint;
use ato::planning::Sweep;
use ato::report::{Report, export_frontier, export_plan};
use ato::{AtoSystem, Saa, Status};

use crate::Failure;
use crate::arguments::{Arguments, Frontier, Maybe, Minimise, Model, Search, Solve};
use crate::model::{import, sharing};
use crate::outputs::{self, Named, TABLES, conclude, export};
use crate::terminal::{Terminal, doubt};

/// Applies a [`Search`] to a `Joint` or a `Saa`, which have these methods but no trait in common.
macro_rules! searching {
    ($builder:expr, $arguments:expr, $search:expr, $system:expr, $terminal:expr) => {{
        $builder
            .observer($terminal)
            .maybe(sharing($system, $search)?, |b, sharing| b.sharing(sharing))
            .maybe($search.formulation, |b, formulation| b.formulation(formulation))
            .maybe($arguments.time_limit()?, |b, limit| b.time_limit(limit))
            .maybe($arguments.threads(), |b, threads| b.threads(threads))
    }};
}

/// Likewise for the solver's settings of a [`Solve`].
macro_rules! solving {
    ($builder:expr, $arguments:expr, $command:expr) => {{
        let nodes = $arguments.count("--node-limit", $command.node_limit.as_ref())?;
        $builder
            .solver($command.solver)
            .maybe($command.method, |b, method| b.method(method))
            .maybe($arguments.number("--budget", $command.budget.as_ref())?, |b, budget| b.budget(budget))
            .maybe($arguments.number("--gap", $command.gap.as_ref())?, |b, gap| b.gap(gap))
            .maybe(nodes, |b, nodes| b.node_limit(nodes as u64))
    }};
}

fn saa<'a>(
    arguments: &Arguments,
    search: &Search,
    system: &AtoSystem,
    terminal: &'a Terminal,
) -> Result<Saa<'a>, Failure> {
    let count = arguments.count("--evaluation-realizations", search.evaluation_realizations.as_ref())?;
    Ok(searching!(Saa::new(system), arguments, search, system, terminal)
        .seed(search.run.seed)
        .maybe(arguments.number("--effort", search.effort.as_ref())?, Saa::effort)
        .maybe(count, Saa::evaluation_realizations))
}

/// The settings of `solve` and `backtest`.
pub(crate) fn solver<'a>(
    arguments: &Arguments,
    command: &Solve,
    system: &AtoSystem,
    terminal: &'a Terminal,
) -> Result<Saa<'a>, Failure> {
    let saa = saa(arguments, &command.search, system, terminal)?;
    let read = |path| arguments.dialect().read_previous_plan(system, path);
    let (previous, warnings) = command.previous.as_ref().map(read).transpose()?.unzip();
    terminal.aside(|| doubt(arguments, &command.model.accept, warnings.iter().flatten()))?;
    Ok(solving!(if command.no_bound { saa.no_bound() } else { saa }, arguments, command)
        .maybe(previous.as_ref(), Saa::previous)
        .maybe(arguments.number("--service-gap", command.service_gap.as_ref())?, Saa::service_gap)
        .maybe(arguments.count("--replications", command.replications.as_ref())?, Saa::replications)
        .maybe(arguments.count("--realizations", command.realizations.as_ref())?, Saa::realizations))
}

/// What the flags of `solve` and `backtest` ask for.
#[derive(Clone, Copy)]
pub(crate) enum Aim {
    Service,
    /// For a service level.
    Budget(f64),
    OnHand(f64),
    /// For a holding rate.
    Cost(f64),
}

pub(crate) fn aim(arguments: &Arguments, command: &Solve) -> Result<Aim, Failure> {
    let target = arguments.number("--target-service", command.target_service.as_ref())?;
    let rate = arguments.number("--holding-rate", command.holding_rate.as_ref())?;
    let message = match (command.search.minimise, target, rate) {
        (Minimise::Cost, _, Some(rate)) => return Ok(Aim::Cost(rate)),
        (Minimise::Cost, ..) => "--minimise cost needs --holding-rate, in place of a budget or a target",
        (.., Some(_)) => "--holding-rate is for the least cost; add --minimise cost",
        (Minimise::OnHand, Some(target), _) => return Ok(Aim::OnHand(target)),
        (Minimise::OnHand, ..) => {
            "--minimise on-hand needs a service level to reach; give --target-service in place of --budget"
        }
        (Minimise::Budget, target, _) => return Ok(target.map_or(Aim::Service, Aim::Budget)),
    };
    Err(Failure::Input(message.into()))
}

/// Loads the model and any dated history, and checks the outputs against all that is read.
fn prepare(
    arguments: &Arguments,
    model: &Model,
    outputs: &[Named<'_>],
    scenarios: Option<&Path>,
) -> Result<(AtoSystem, Option<History>), Failure> {
    let import = import(arguments, model)?;
    let scenarios = scenarios.map(|path| ("--scenarios", path));
    outputs::check(outputs, outputs::model_files(model, &import).chain(scenarios))?;
    let system = crate::forecast::system(arguments, model, &import)?;
    // A history says nothing of demand that has been changed.
    let steady = import.steady_system()?;
    let is_own =
        steady.products().zip(system.products()).all(|(before, after)| before.demand() == after.demand());
    Ok((system, import.history().ok().filter(|_| is_own)))
}

pub(crate) fn solve(arguments: &Arguments, command: &Solve) -> Result<(), Failure> {
    let search = &command.search;
    let aim = aim(arguments, command)?;
    let extensions = [TABLES, if command.scenarios.is_some() { &["mps"] } else { &[] }].concat();
    let files = outputs::named(&search.export, search.report.as_deref(), &extensions)?;
    let (system, history) = prepare(arguments, &command.model, &files, command.scenarios.as_deref())?;
    if let Some(path) = &command.scenarios {
        let (sample, terminal) = (arguments.dialect().read_scenarios(&system, path)?, Terminal::new());
        let joint = searching!(Joint::new(&system, &sample), arguments, search, &system, &terminal);
        let joint = solving!(joint, arguments, command);
        let solution = joint.solve()?;
        let shown = terminal.show(&solution, arguments.json);
        let exported = export(&search.export, &solution, |path| match outputs::has_extension(path, "mps") {
            true => ato::io::write_mps(&joint, solution.plan().sharing(), path),
            false => export_plan(solution.plan(), path),
        });
        return conclude([shown].into_iter().chain(exported));
    }
    let terminal = Terminal::new();
    let saa = solver(arguments, command, &system, &terminal)?;
    let mut outcome = match aim {
        Aim::Service => saa.run()?,
        Aim::Budget(target) => saa.least_budget(target)?,
        Aim::OnHand(target) => saa.least_on_hand(target)?,
        Aim::Cost(rate) => saa.least_cost(rate)?,
    };
    if let Some(history) = &history {
        outcome = outcome.tried_on(history)?;
    }
    outcome.warnings().iter().for_each(|warning| terminal.warn(warning));
    let has_table = search.export.iter().any(|path| !outputs::has_extension(path, "json"));
    if has_table && outcome.plan().priorities().iter().any(|&priority| priority > 0.0) {
        let message = "a table does not keep the plan's priorities, so it gives other figures when it is read back; export .json too";
        terminal.aside(|| crate::terminal::tell("warning", message));
    }
    let mut steps = vec![terminal.show(&outcome, arguments.json)];
    steps.extend(export(&search.export, &outcome, |path| export_plan(outcome.plan(), path)));
    steps.extend(search.report.iter().map(|path| Ok(Report::of_outcome(&saa, &outcome)?.write(path)?)));
    let reached = 100.0 * outcome.service_level().value();
    steps.push(match outcome.status() {
        Status::ContractsUnmet => Err(Failure::Other(
            "the least fill rates cannot all be met; the plan printed came closest".into(),
        )),
        Status::TargetUnreachable => Err(Failure::Other(format!(
            "the target cannot be reached with confidence; the plan printed is the best, at {reached:.4}%"
        ))),
        _ => Ok(()),
    });
    conclude(steps)
}

pub(crate) fn frontier(arguments: &Arguments, command: &Frontier) -> Result<(), Failure> {
    let search = &command.search;
    if search.minimise == Minimise::Cost {
        return Err(Failure::Input(
            "the least cost is one plan, and has no frontier; use ato solve, or --minimise on-hand".into(),
        ));
    }
    let files = outputs::named(&search.export, search.report.as_deref(), &["json", "csv", "xlsx", "svg"])?;
    let (system, terminal) = (prepare(arguments, &command.model, &files, None)?.0, Terminal::new());
    let saa = saa(arguments, search, &system, &terminal)?;
    let mut sweep = Sweep::new(saa.clone());
    if search.minimise == Minimise::OnHand {
        sweep = sweep.minimise_on_hand();
    }
    if let Some(text) = &command.budgets {
        let [from, to, step] = text.split(':').collect::<Vec<_>>()[..] else {
            return Err(Failure::Input(format!("--budgets is {text:?}; write it as FROM:TO:STEP")));
        };
        let number = |part: &str| arguments.parse_number("--budgets", part);
        sweep = sweep.range(number(from)?, number(to)?, number(step)?);
    }
    let frontier = sweep.run()?;
    let mut steps = vec![terminal.show(&frontier, arguments.json)];
    steps.extend(export(&search.export, &frontier, |path| export_frontier(&frontier, path)));
    steps.extend(search.report.iter().map(|path| Ok(Report::of_frontier(&saa, &frontier)?.write(path)?)));
    conclude(steps)
}

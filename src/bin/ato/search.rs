//! The commands that search for plans: `solve` and `frontier`.

use std::path::Path;

use ato::joint::Joint;
use ato::planning::Sweep;
use ato::report::{Report, export_frontier, export_plan};
use ato::{AtoSystem, Saa, Status};

use crate::Failure;
use crate::arguments::{Arguments, Frontier, Search, Solve, set};
use crate::model::{load, sharing};
use crate::terminal::Terminal;

/// Applies a [`Search`] to a `Joint` or a `Saa`, which have these methods but no trait in common.
macro_rules! searching {
    ($builder:expr, $arguments:expr, $search:expr, $system:expr, $terminal:expr) => {{
        let builder =
            set($builder.observer($terminal), sharing($system, $search)?, |b, sharing| b.sharing(sharing));
        let builder = set(builder, $search.formulation, |b, formulation| b.formulation(formulation));
        let builder = set(builder, $arguments.time_limit(&$search.run)?, |b, limit| b.time_limit(limit));
        set(builder, $search.run.threads, |b, threads| b.threads(threads))
    }};
}

/// Likewise for the solver's settings of a [`Solve`].
macro_rules! solving {
    ($builder:expr, $arguments:expr, $command:expr) => {{
        let builder = set($builder.solver($command.solver), $command.method, |b, method| b.method(method));
        let builder = set(builder, $arguments.number("--budget", $command.budget.as_ref())?, |b, budget| {
            b.budget(budget)
        });
        let builder = set(builder, $arguments.number("--gap", $command.gap.as_ref())?, |b, gap| b.gap(gap));
        set(builder, $arguments.count("--node-limit", $command.node_limit.as_ref())?, |b, nodes| {
            b.node_limit(nodes as u64)
        })
    }};
}

fn saa<'a>(
    arguments: &Arguments,
    search: &Search,
    system: &AtoSystem,
    terminal: &'a Terminal,
) -> Result<Saa<'a>, Failure> {
    let saa = searching!(Saa::new(system), arguments, search, system, terminal).seed(search.run.seed);
    let saa = set(saa, arguments.number("--effort", search.effort.as_ref())?, Saa::effort);
    Ok(set(
        saa,
        arguments.count("--evaluation-realizations", search.evaluation_realizations.as_ref())?,
        Saa::evaluation_realizations,
    ))
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// A wrong name is refused before the work, not after it.
fn check_outputs(search: &Search, extensions: &[&str]) -> Result<(), Failure> {
    if let Some(path) =
        search.export.iter().find(|path| !extensions.iter().any(|extension| has_extension(path, extension)))
    {
        return Err(Failure::Input(format!(
            "--export is {}; the name must end in .{}",
            path.display(),
            extensions.join(" or .")
        )));
    }
    let lacks_folder = |path: &&std::path::PathBuf| {
        path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
    };
    let lost = search.export.iter().chain(&search.report).find(lacks_folder);
    lost.map_or(Ok(()), |path| {
        Err(Failure::Input(format!("cannot write {}: its folder does not exist", path.display())))
    })
}

fn export(
    search: &Search,
    result: &impl serde::Serialize,
    table: impl Fn(&Path) -> ato::Result<()>,
) -> ato::Result<()> {
    search.export.iter().try_for_each(|path| {
        if has_extension(path, "json") { ato::io::write_json(result, path) } else { table(path) }
    })
}

pub(crate) fn solve(arguments: &Arguments, command: &Solve) -> Result<(), Failure> {
    let search = &command.search;
    check_outputs(search, &["json", "csv", "xlsx"])?;
    let system = load(arguments, &command.model)?;
    if let Some(path) = &command.scenarios {
        let (sample, terminal) = (arguments.dialect().read_scenarios(&system, path)?, Terminal::new());
        let solution = solving!(
            searching!(Joint::new(&system, &sample), arguments, search, &system, &terminal),
            arguments,
            command
        )
        .solve()?;
        terminal.show(&solution, arguments.json)?;
        return Ok(export(search, &solution, |path| export_plan(solution.plan(), path))?);
    }
    let terminal = Terminal::new();
    let mut saa = solving!(saa(arguments, search, &system, &terminal)?, arguments, command);
    saa = set(saa, arguments.number("--service-gap", command.service_gap.as_ref())?, Saa::service_gap);
    saa = set(saa, arguments.count("--replications", command.replications.as_ref())?, Saa::replications);
    saa = set(saa, arguments.count("--realizations", command.realizations.as_ref())?, Saa::realizations);
    let outcome = match arguments.number("--target-service", command.target_service.as_ref())? {
        Some(target) => saa.least_budget(target)?,
        None => saa.run()?,
    };
    terminal.show(&outcome, arguments.json)?;
    export(search, &outcome, |path| export_plan(outcome.plan(), path))?;
    if let Some(path) = &search.report {
        Report::of_outcome(&saa, &outcome)?.write(path)?;
    }
    let reached = 100.0 * outcome.service_level().value();
    match outcome.status() {
        Status::ContractsUnmet => Err(Failure::Other(
            "the least fill rates cannot all be met; the plan printed came closest".into(),
        )),
        Status::TargetUnreachable => Err(Failure::Other(format!(
            "the target cannot be reached with confidence; the plan printed is the best, at {reached:.4}%"
        ))),
        _ => Ok(()),
    }
}

pub(crate) fn frontier(arguments: &Arguments, command: &Frontier) -> Result<(), Failure> {
    let search = &command.search;
    check_outputs(search, &["json", "csv", "xlsx", "svg"])?;
    let (system, terminal) = (load(arguments, &command.model)?, Terminal::new());
    let saa = saa(arguments, search, &system, &terminal)?;
    let mut sweep = Sweep::new(saa.clone());
    if let Some(text) = &command.budgets {
        let [from, to, step] = text.split(':').collect::<Vec<_>>()[..] else {
            return Err(Failure::Input(format!("--budgets is {text:?}; write it as FROM:TO:STEP")));
        };
        let number = |part: &str| arguments.parse_number("--budgets", part);
        sweep = sweep.range(number(from)?, number(to)?, number(step)?);
    }
    let frontier = sweep.run()?;
    terminal.show(&frontier, arguments.json)?;
    export(search, &frontier, |path| export_frontier(&frontier, path))?;
    search.report.iter().try_for_each(|path| Ok(Report::of_frontier(&saa, &frontier)?.write(path)?))
}

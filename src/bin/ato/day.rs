//! The commands that put a plan to work: `order` and `levels`.

use std::fmt;

use ato::io::Day;
use ato::report::{self, Report};

use crate::Failure;
use crate::arguments::{Arguments, Erp, Levels, Maybe, Order};
use crate::choices::{has_header, only, selecting};
use crate::model::{beside, import, plan};
use crate::outputs;
use crate::terminal::{doubt, show, tell};

pub(crate) fn order(arguments: &Arguments, command: &Order) -> Result<(), Failure> {
    let tables = [&command.on_hand]
        .into_iter()
        .chain(&command.purchases)
        .chain(&command.orders)
        .chain(&command.work_orders);
    let flags = &command.planned.model;
    let in_day = has_header(arguments, tables.clone().map(AsRef::as_ref).collect());
    let in_model =
        has_header(arguments, [&*flags.path].into_iter().chain(flags.forecast.as_deref()).collect());
    let is_days = |header: &str| in_day(header) || !in_model(header);
    let model = only(flags, |header| !is_days(header));
    let import = import(arguments, &model)?;
    let read =
        tables.map(|path| ("the day's table", path.as_path())).chain([("the plan", &*command.planned.plan)]);
    let written = outputs::named(&command.export, command.report.as_deref(), outputs::TABLES)?;
    outputs::check(&written, outputs::model_files(&model, &import).chain(read))?;
    let day = Day::new(selecting(beside(arguments, &import, &command.on_hand), &only(flags, is_days))?);
    let worklist = command
        .holiday
        .iter()
        .fold(day, Day::holiday)
        .working_lead_times(command.working_lead_times)
        .maybe(command.working_days.as_ref(), Day::working_days)
        .maybe(command.review_day.as_ref(), Day::review_day)
        .maybe(command.today.as_ref(), Day::today)
        .maybe(command.purchases.as_ref(), Day::purchases)
        .maybe(command.orders.as_ref(), Day::orders)
        .maybe(command.work_orders.as_ref(), Day::work_orders)
        .run(&plan(arguments, &command.planned, &import)?)?;
    doubt(arguments, &[], &worklist.warnings)?;
    let mut steps = vec![show(&worklist, arguments.json)];
    steps
        .extend(outputs::export(&command.export, &worklist, |path| report::export_worklist(&worklist, path)));
    steps.extend(command.report.iter().map(|path| Ok(Report::of_worklist(&worklist).write(path)?)));
    outputs::conclude(steps)
}

/// What `levels` prints.
#[derive(serde::Serialize)]
struct Written {
    format_version: u64,
    file: String,
    not_expressed: Vec<String>,
    steps: Vec<String>,
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Wrote {}", self.file)?;
        (1..).zip(&self.steps).try_for_each(|(number, step)| write!(f, "\n{number}. {step}"))
    }
}

pub(crate) fn levels(arguments: &Arguments, command: &Levels) -> Result<(), Failure> {
    let (planned, import) = (&command.planned, import(arguments, &command.planned.model)?);
    let read = outputs::model_files(&planned.model, &import).chain([("the plan", &*planned.plan)]);
    outputs::check(
        &[("--export", &command.export)],
        read.chain(command.rules.as_deref().map(|path| ("the present rules", path))),
    )?;
    let levels = match command.erp {
        Erp::Plain => report::Levels::Plain,
        Erp::Odoo => report::Levels::Odoo { location: command.location.clone() },
        Erp::Erpnext => report::Levels::ErpNext { warehouse: command.location.clone().unwrap_or_default() },
    };
    let (plan, stale) = plan(arguments, planned, &import)?.on(command.today.as_deref())?;
    doubt(arguments, import.accepted(), &stale)?;
    let present =
        command.rules.as_ref().map(|path| arguments.dialect().read_reordering_rules(path)).transpose()?;
    let (version, present) = (command.erp_version, present.unwrap_or_default());
    let not_expressed = report::update_levels(&plan, &levels, version, &present, &command.export)?;
    not_expressed.iter().for_each(|loss| tell("warning", loss));
    let file = command.export.display().to_string();
    show(
        &Written {
            format_version: ato::io::FORMAT_VERSION,
            file,
            not_expressed,
            steps: levels.steps(&plan, version),
        },
        arguments.json,
    )
}

//! The commands that put a plan to work: `order` and `levels`.

use std::fmt;

use ato::io::{Day, Importer};
use ato::report::{self, Report};

use crate::Failure;
use crate::arguments::{Arguments, Erp, Levels, Model, Order, set};
use crate::model::{import, selecting, with_contracts};
use crate::outputs::{self, Named, has_extension};
use crate::terminal::{show, tell};

pub(crate) fn order(arguments: &Arguments, command: &Order) -> Result<(), Failure> {
    let (column, keep, drop, ignore) = Default::default();
    let model = Model { column, keep, drop, ignore, ..command.model.clone() };
    let import = import(arguments, &model)?;
    let exports = command.export.iter().map(|path| ("--export", path.as_path()));
    let written: Vec<Named<'_>> =
        exports.chain(command.report.as_deref().map(|path| ("--report", path))).collect();
    let tables =
        [Some(&command.on_hand), command.purchases.as_ref(), command.orders.as_ref()].into_iter().flatten();
    let read =
        tables.map(|path| ("the day's table", path.as_path())).chain([("the plan", command.plan.as_path())]);
    outputs::check(&written, outputs::model_files(&model, &import).chain(read))?;
    if let Some(path) = command
        .export
        .iter()
        .find(|path| !["json", "csv", "xlsx"].iter().any(|known| has_extension(path, known)))
    {
        return Err(Failure::Input(format!(
            "--export is {}; its name must end in .json, .csv or .xlsx",
            path.display()
        )));
    }
    let plan = arguments
        .dialect()
        .read_plan(&with_contracts(arguments, &model, import.system()?)?, &command.plan)?;

    let importer =
        set(Importer::new(&command.on_hand).dialect(arguments.dialect()), import.period(), Importer::period);
    let day = set(Day::new(selecting(importer, &command.model)?), command.today.as_ref(), Day::today);
    let worklist =
        set(set(day, command.purchases.as_ref(), Day::purchases), command.orders.as_ref(), Day::orders)
            .run(&plan)?;
    worklist.warnings.iter().for_each(|warning| tell("warning", warning));
    let mut steps = vec![show(&worklist, arguments.json)];
    let export = |path: &std::path::PathBuf| {
        if has_extension(path, "json") {
            ato::io::write_json(&worklist, path)
        } else {
            report::export_worklist(&worklist, path)
        }
    };
    steps.extend(command.export.iter().map(|path| Ok(export(path)?)));
    steps.extend(command.report.iter().map(|path| Ok(Report::of_worklist(&worklist).write(path)?)));
    outputs::conclude(steps)
}

/// What `levels` prints.
#[derive(serde::Serialize)]
struct Written {
    format_version: u64,
    file: String,
    not_expressed: Vec<String>,
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Wrote {}", self.file)
    }
}

pub(crate) fn levels(arguments: &Arguments, command: &Levels) -> Result<(), Failure> {
    let import = import(arguments, &command.model)?;
    let read = outputs::model_files(&command.model, &import).chain([("the plan", command.plan.as_path())]);
    outputs::check(&[("--export", &command.export)], read)?;
    let system = with_contracts(arguments, &command.model, import.system()?)?;
    let levels = match command.erp {
        Erp::Plain => report::Levels::Plain,
        Erp::Odoo => report::Levels::Odoo { location: command.location.clone() },
        Erp::Erpnext => report::Levels::ErpNext { warehouse: command.location.clone().unwrap_or_default() },
    };
    let not_expressed = report::export_levels(
        &arguments.dialect().read_plan(&system, &command.plan)?,
        &levels,
        &command.export,
    )?;
    not_expressed.iter().for_each(|loss| tell("warning", loss));
    show(
        &Written {
            format_version: ato::io::FORMAT_VERSION,
            file: command.export.display().to_string(),
            not_expressed,
        },
        arguments.json,
    )
}

//! Plans and frontiers as CSV or xlsx.

use std::path::Path;

use super::names;
use crate::bom::{AtoSystem, ProductInfo};
use crate::commonality::Plan;
use crate::planning::Frontier;
use crate::support::error::{Error, Item, Result};
use crate::support::files;
use crate::support::spreadsheet::{self, OutputSheet, Value};

/// The most characters in a workbook's cell.
const CELL_CHARACTERS: usize = 32_767;

/// The cells that a list of products takes in the file at `path`.
fn listed<'a>(
    system: &AtoSystem,
    products: impl Iterator<Item = ProductInfo<'a>>,
    path: &Path,
) -> Vec<String> {
    let room = if files::extension(path) == "xlsx" { CELL_CHARACTERS } else { usize::MAX };
    names::products(system, &products.map(ProductInfo::name).collect::<Vec<_>>(), room)
}

/// Inserts a column with a list for each row. Further cells go last, under `name_2` and so on.
fn insert_lists(sheet: &mut OutputSheet, column: usize, name: &str, lists: Vec<Vec<String>>) {
    let width = lists.iter().map(Vec::len).max().unwrap_or(1);
    sheet.header.insert(column, name.into());
    sheet.header.extend((2..=width).map(|number| format!("{name}_{number}")));
    for (row, mut cells) in sheet.rows.iter_mut().zip(lists) {
        cells.resize(width, String::new());
        row.insert(column, cells.remove(0).into());
        row.extend(cells.into_iter().map(Value::Text));
    }
}

pub(super) fn save(path: &Path, sheet: &OutputSheet, known: &str) -> Result<()> {
    save_all(path, std::slice::from_ref(sheet), known)
}

/// A CSV file takes only the first sheet.
pub(super) fn save_all(path: &Path, sheets: &[OutputSheet], known: &str) -> Result<()> {
    let bytes = match files::extension(path).as_str() {
        "csv" => spreadsheet::csv(&sheets[0]),
        "xlsx" => spreadsheet::xlsx(sheets),
        _ => {
            return Err(Error::invalid(
                &Item::Settings,
                "the file to export to",
                path.display(),
                format!("a name that ends in {known}"),
            ));
        }
    };
    files::write(path, &bytes.map_err(|reason| Error::Write { path: path.into(), reason })?)
}

/// Saves a plan's stock, a row for each pool, as `.csv` or `.xlsx` by the path's extension.
///
/// The table can be read back as a plan. The made items that are stocked come last, with no products. It leaves out any [priorities](Plan::priorities), which
/// only JSON keeps. In CSV, a name that a spreadsheet would run as a formula has a `'` before it.
/// A list of products that is too long for a workbook's cell goes on in further columns.
pub fn export_plan(plan: &Plan, path: impl AsRef<Path>) -> Result<()> {
    let (path, system) = (path.as_ref(), plan.system());
    let header = ["component", "level", "unit_cost", "cost", "lead_time", "pipeline_stock", "safety_stock"];
    let row = |pool: crate::commonality::Pool<'_>| {
        let (component, level) = (pool.component(), pool.level() as f64);
        let pipeline = (100.0 * pool.pipeline_stock()).round() / 100.0;
        let numbers = [
            level,
            component.cost(),
            pool.cost(),
            component.lead_time().into(),
            pipeline,
            level + (100.0 * pool.surplus()).round() / 100.0 - pipeline,
        ];
        [names::component(system, component.name()).into()]
            .into_iter()
            .chain(numbers.map(Value::Number))
            .collect()
    };
    let mut sheet = OutputSheet {
        name: "stock",
        header: header.map(Into::into).into(),
        rows: plan.pools().map(row).collect(),
    };
    let mut products: Vec<_> = plan.pools().map(|pool| listed(system, pool.products(), path)).collect();
    let (data, pipelines) = (system.data(), plan.made_pipelines());
    for (parent, &level) in plan.made_levels.iter().enumerate().filter(|(_, level)| **level > 0) {
        let (made, level, pipeline) =
            (&data.made[parent], level as f64, (100.0 * pipelines[parent]).round() / 100.0);
        let numbers =
            [level, made.cost, level * made.cost, made.lead_time.into(), pipeline, level - pipeline];
        sheet.rows.push(
            [names::component(system, data.tree.name(parent)).into()]
                .into_iter()
                .chain(numbers.map(Value::Number))
                .collect(),
        );
        products.push(listed(system, std::iter::empty(), path));
    }
    insert_lists(&mut sheet, 1, "products", products);
    save(path, &sheet, ".csv or .xlsx")
}

/// Saves a frontier by the path's extension: a row for each budget and formulation as `.csv` or
/// `.xlsx`, or its chart as `.svg`.
pub fn export_frontier(frontier: &Frontier, path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    if files::extension(path) == "svg" {
        return files::write(path, super::chart(frontier, None)?.as_bytes());
    }
    let header = [
        "formulation",
        "plan_formulation",
        "budget",
        "cost",
        "service_level",
        "service_lower",
        "service_upper",
    ];
    let (mut rows, mut given_up, mut unmet) = (Vec::new(), Vec::new(), Vec::new());
    for curve in frontier.curves() {
        for (&budget, point) in frontier.budgets().iter().zip(curve.points()) {
            let names = [curve.formulation(), point.plan().formulation()]
                .map(|formulation| formulation.name().into());
            let service = point.service_level();
            let numbers = [budget, point.plan().cost(), service.value(), service.lower(), service.upper()]
                .map(Value::Number);
            rows.push(names.into_iter().chain(numbers).collect());
            given_up.push(listed(point.plan().system(), point.given_up(), path));
            unmet.push(listed(point.plan().system(), point.unmet_contracts(), path));
        }
    }
    let mut sheet = OutputSheet { name: "frontier", header: header.map(Into::into).into(), rows };
    insert_lists(&mut sheet, header.len(), "given_up", given_up);
    insert_lists(&mut sheet, header.len() + 1, "unmet_contracts", unmet);
    sheet.header.push("on_hand_cost".into());
    for (row, point) in sheet.rows.iter_mut().zip(frontier.curves().iter().flat_map(|curve| curve.points())) {
        row.push(point.on_hand_cost().map_or("".into(), |cost| Value::Number(cost.value())));
    }
    save(path, &sheet, ".csv, .xlsx or .svg")
}

//! Plans and frontiers as CSV or xlsx.

use std::path::Path;

use crate::bom::ProductInfo;
use crate::commonality::Plan;
use crate::planning::Frontier;
use crate::support::error::{Error, Item, Result};
use crate::support::files;
use crate::support::spreadsheet::{self, Sheet, Value};

fn joined<'a>(products: impl Iterator<Item = ProductInfo<'a>>) -> Value {
    products.map(ProductInfo::name).collect::<Vec<_>>().join("; ").into()
}

fn save(path: &Path, sheet: &Sheet, known: &str) -> Result<()> {
    let bytes = match files::extension(path).as_str() {
        "csv" => spreadsheet::csv(sheet),
        "xlsx" => spreadsheet::xlsx(std::slice::from_ref(sheet)),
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
/// The table can be read back as a plan. It leaves out any [priorities](Plan::priorities), which
/// only JSON keeps. In CSV, a name that a spreadsheet would run as a formula has a `'` before it.
pub fn export_plan(plan: &Plan, path: impl AsRef<Path>) -> Result<()> {
    let header = vec![
        "component",
        "products",
        "level",
        "unit_cost",
        "cost",
        "lead_time",
        "pipeline_stock",
        "safety_stock",
    ];
    let row = |pool: crate::commonality::Pool<'_>| {
        let (component, level) = (pool.component(), pool.level() as f64);
        let pipeline = (100.0 * pool.data.pipeline(plan.system()).mean).round() / 100.0;
        let numbers =
            [level, component.cost(), pool.cost(), component.lead_time().into(), pipeline, level - pipeline];
        [component.name().into(), joined(pool.products())]
            .into_iter()
            .chain(numbers.map(Value::Number))
            .collect()
    };
    save(
        path.as_ref(),
        &Sheet { name: "stock", header, rows: plan.pools().map(row).collect() },
        ".csv or .xlsx",
    )
}

/// Saves a frontier by the path's extension: a row for each budget and formulation as `.csv` or
/// `.xlsx`, or its chart as `.svg`.
pub fn export_frontier(frontier: &Frontier, path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    if files::extension(path) == "svg" {
        return files::write(path, super::chart(frontier, None)?.as_bytes());
    }
    let header = vec![
        "formulation",
        "plan_formulation",
        "budget",
        "cost",
        "service_level",
        "service_lower",
        "service_upper",
        "given_up",
        "unmet_contracts",
    ];
    let mut rows = Vec::new();
    for curve in frontier.curves() {
        for (&budget, point) in frontier.budgets().iter().zip(curve.points()) {
            let (names, service) = (
                [curve.formulation(), point.plan().formulation()]
                    .map(|formulation| formulation.name().into()),
                point.service_level(),
            );
            let numbers = [budget, point.plan().cost(), service.value(), service.lower(), service.upper()]
                .map(Value::Number);
            rows.push(
                names
                    .into_iter()
                    .chain(numbers)
                    .chain([joined(point.given_up()), joined(point.unmet_contracts())])
                    .collect(),
            );
        }
    }
    save(path, &Sheet { name: "frontier", header, rows }, ".csv, .xlsx or .svg")
}

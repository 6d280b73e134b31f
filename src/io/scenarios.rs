//! Reads a sample from a table of realizations and lags.

use std::collections::HashMap;
use std::path::Path;

use super::Dialect;
use super::grid::{Grid, Numbers, Row, Sheet};
use crate::bom::{AtoSystem, Sample};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;

const REALIZATION: [&str; 3] = ["realization", "realisation", "scenario"];

struct Realization {
    label: String,
    line: usize,
    /// By lag.
    periods: HashMap<u64, Vec<u64>>,
}

impl Dialect {
    /// Reads a sample for `system` from a CSV file or workbook.
    ///
    /// The columns are `realization`, `lag`, and one for each product. Lag 0 is the current
    /// period, and every realization needs each lag up to the longest lead time.
    pub fn read_scenarios(&self, system: &AtoSystem, path: impl AsRef<Path>) -> Result<Sample> {
        let is_header = |row: &Row| usize::from(row.has_heading(&REALIZATION) && row.has_heading(&["lag"]));
        let found = Grid::read(path.as_ref(), self)?
            .into_iter()
            .find_map(|grid| Some((grid.find_header(is_header)?, grid)));
        let sheet = found.map(|(position, grid)| grid.with_header(position));
        let columns = sheet
            .as_ref()
            .and_then(|sheet| Some((sheet, sheet.column(&REALIZATION)?, sheet.column(&["lag"])?)));
        let Some((sheet, label, lag)) = columns else {
            let problem =
                "no header was found; it must have the columns realization and lag, and one for each product";
            return Err(Place::of_file(path.as_ref()).on_line(1).locate(Error::format(problem)));
        };
        let products = product_columns(system, sheet, [label, lag])?;
        let numbers = Numbers::new(sheet, products.iter().copied(), self);
        let items: Vec<Item> =
            system.products().map(|product| Item::Product(product.name().into())).collect();

        let mut errors: Vec<Error> = sheet.overlong_rows().collect();
        let (mut realizations, mut positions) = (Vec::<Realization>::new(), HashMap::new());
        for row in &sheet.rows {
            let mut read = |column: usize, item: &Item, field: &str| {
                numbers
                    .required(row, column, item, field, limits::DEMAND)
                    .map_err(|error| errors.push(error))
                    .ok()
            };
            let demand: Vec<u64> = products
                .iter()
                .zip(&items)
                .map(|(&column, item)| read(column, item, "demand").unwrap_or(0))
                .collect();
            let Some(number) = read(lag, &Item::Sample, "lag") else { continue };
            let name = row.cell(label).text().into_owned();
            if name.is_empty() {
                errors.push(sheet.at(row, label).locate(Error::missing(
                    &Item::Sample,
                    "realization",
                    "fill it in on every row",
                )));
                continue;
            }
            let position = *positions.entry(name.clone()).or_insert(realizations.len());
            if position == realizations.len() {
                realizations.push(Realization {
                    label: name.clone(),
                    line: row.line,
                    periods: HashMap::new(),
                });
            }
            if realizations[position].periods.insert(number, demand).is_some() {
                let problem = format!("realization {name} has lag {number} twice");
                let cure = "remove one row";
                let error = Error::mismatch(&Item::Sample, problem, cure);
                errors.push(sheet.at(row, lag).locate(error));
            }
        }
        let lags = 0..=u64::from(system.data().usual_lead_time());
        for Realization { label, line, periods } in &realizations {
            if let Some(lag) = lags.clone().find(|lag| !periods.contains_key(lag)) {
                let cure = format!("give every lag from 0 to {}, the model's longest lead time", lags.end());
                errors.push(sheet.place.on_line(*line).locate(Error::missing(
                    &Item::Sample,
                    format!("lag {lag} of realization {label}"),
                    cure,
                )));
            }
        }
        Error::all(errors)?;
        let periods = |mut realization: Realization| {
            (0..).map_while(|lag| realization.periods.remove(&lag)).collect::<Vec<_>>()
        };
        Sample::new(system, realizations.into_iter().map(periods)).map_err(|error| sheet.place.locate(error))
    }
}

/// By product: its column. Every column of numbers but `others` must be a product's.
fn product_columns(system: &AtoSystem, sheet: &Sheet, others: [usize; 2]) -> Result<Vec<usize>> {
    let (mut columns, mut errors) = (vec![None; system.products().len()], Vec::new());
    for (column, cell) in
        sheet.header.iter().enumerate().filter(|(column, cell)| !others.contains(column) && !cell.is_empty())
    {
        let name = cell.text();
        let error = match system.product_id(&name).ok().or_else(|| only_product_like(system, &name)) {
            Some(id) if columns[id.index].replace(column).is_none() => continue,
            Some(_) => Error::mismatch(&Item::Product(name.into()), "it has two columns", "remove one"),
            None if !sheet.rows.iter().any(|row| row.cell(column).is_number()) => continue,
            None => Error::unknown(
                &Item::Sample,
                "product",
                &name,
                system.products().map(|product| product.name()),
            ),
        };
        errors.push(sheet.at_line(sheet.header_line, column).locate(error));
    }
    for (product, _) in system.products().zip(&columns).filter(|(_, column)| column.is_none()) {
        let cure = "add one with this name";
        errors.push(sheet.at_header().locate(Error::missing(
            &Item::Product(product.name().into()),
            "its column",
            cure,
        )));
    }
    Error::all(errors).map(|()| columns.into_iter().flatten().collect())
}

/// Headers are often retyped in another case.
fn only_product_like(system: &AtoSystem, name: &str) -> Option<crate::bom::ProductId> {
    let mut alike = system.products().filter(|product| product.name().eq_ignore_ascii_case(name));
    alike.next().filter(|_| alike.next().is_none()).map(|product| product.id())
}

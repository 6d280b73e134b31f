//! Reads a plan from a table of stock levels.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::header::Header;
use super::vocabulary::{NO_LEVEL, Topic, has_part, is_total, key};
use super::{Field, Importer};
use crate::bom::AtoSystem;
use crate::commonality::Plan;
use crate::io::grid::{Cell, Grid, Load, Numbers, Row, Sheet};
use crate::io::pools::{self, NamedPool, Reading};
use crate::io::{Dialect, plan, source};
use crate::planning::{Warning, WarningKind};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::{limits, text};

impl Dialect {
    /// Reads a plan for `system`: JSON, or a CSV file or workbook of stock levels.
    ///
    /// A table needs two columns, the component and its level, and then means shared stock. With a
    /// third, `products`, each row is a pool for the products that it lists between semicolons. It may
    /// name made items too, and one that it leaves out has a level of 0.
    pub fn read_plan(&self, system: &AtoSystem, path: impl AsRef<Path>) -> Result<Plan> {
        self.read_any_plan(system, path.as_ref(), &mut Reading::Exact)
    }

    /// Reads a plan that was made before the model changed, to be the [previous](crate::Saa::previous) one.
    ///
    /// A new item has a level of 0. Items that the model no longer has are left out, and the warning names them.
    pub fn read_previous_plan(
        &self,
        system: &AtoSystem,
        path: impl AsRef<Path>,
    ) -> Result<(Plan, Option<Warning>)> {
        let mut reading = Reading::Previous(Vec::new());
        let plan = self.read_any_plan(system, path.as_ref(), &mut reading)?;
        let gone = if let Reading::Previous(gone) = reading { gone } else { Vec::new() };
        if !gone.is_empty() && plan.levels.iter().chain(&plan.made_levels).all(|&level| level == 0) {
            let problem = format!("the model has none of its stock, such as {:?}", gone[0]);
            let error = Error::mismatch(&Item::Plan, problem, "check that the plan is for this model");
            return Err(Place::of_file(path.as_ref()).locate(error));
        }
        let (problem, done) =
            ("the previous plan has items that the model does not stock", "they are left out");
        Ok((plan, Warning::about(WarningKind::Idle, gone.iter().map(String::as_str), problem, done)))
    }

    fn read_any_plan(&self, system: &AtoSystem, path: &Path, reading: &mut Reading) -> Result<Plan> {
        if crate::support::files::extension(path) == "json" {
            return plan::parse(system, &source::read_text(path)?, Some(path), reading);
        }
        let bytes = source::read_bytes(path)?;
        match source::unicode(&bytes) {
            Ok(text) if text.trim_start().starts_with(['{', '[']) => {
                plan::parse(system, &text, Some(path), reading)
            }
            _ => {
                let grids = Grid::from_bytes(bytes, path, self, &mut Load::default())?;
                let unnamed = grids[0].clone();
                let sheet = grids
                    .into_iter()
                    .find_map(|grid| named_columns(system, grid))
                    .or_else(|| two_columns(system, unnamed));
                let problem = "no table of stock was found; it needs the columns component and level";
                self.read_stock(
                    system,
                    &sheet.ok_or_else(|| Place::of_file(path).locate(Error::format(problem)))?,
                    reading,
                )
            }
        }
    }

    fn read_stock(
        &self,
        system: &AtoSystem,
        Stock { sheet, component, level }: &Stock,
        reading: &mut Reading,
    ) -> Result<Plan> {
        let numbers = Numbers::new(sheet, [*level], self);
        let further = (2..).map_while(|number| sheet.column(&[&format!("products{number}")]));
        let lists: Vec<usize> = sheet
            .column(&["products", "product"])
            .filter(|column| column != component)
            .into_iter()
            .chain(further)
            .collect();
        let (mut named, mut errors) = (Vec::new(), sheet.overlong_rows().collect::<Vec<_>>());
        for row in &sheet.rows {
            let name = component_name(system, &row.cell(*component).text());
            if is_total(&name)
                && system.component_id(&name).is_err()
                && !system.data().tree.names.contains_key(&name)
            {
                continue;
            }
            let level = numbers
                .required(row, *level, &Item::Component(name.clone()), "level", limits::LEVEL)
                .map_err(|error| errors.push(error));
            let cells = lists.iter().map(|&column| row.cell(column)).filter(|cell| !cell.is_empty());
            let products = cells
                .map(|cell| product_names(system, &cell.text()))
                .reduce(|first, more| [first, more].concat());
            named.push(NamedPool {
                place: sheet.at(row, *component),
                component: name,
                products,
                level: level.unwrap_or(0) as f64,
            });
        }
        pools::plan(system, &sheet.place, named, errors, reading)
    }
}

fn component_name(system: &AtoSystem, cell: &str) -> String {
    let data = system.data();
    let among = |names: &HashMap<String, usize>| {
        reading(cell, "\"", str::to_owned, |name| text::find(names, name).is_some())
    };
    let (bought, made) = (among(&data.component_names), among(&data.tree.names));
    let is_made = system.component_id(&bought).is_err() && text::find(&data.tree.names, &made).is_some();
    if is_made { made } else { bought }
}

fn product_names(system: &AtoSystem, cell: &str) -> Vec<String> {
    let is_known = |name: &String| text::find(&system.data().product_names, name).is_some();
    reading(cell, "[\"", |list| system.split_names(list, ';'), |names| names.iter().all(is_known))
}

/// The first reading of a cell that the model knows: as the JSON that exports use for awkward
/// names, as it stands, or with the apostrophe that was taken for a mark of text.
fn reading<T: serde::de::DeserializeOwned>(
    cell: &str,
    json_start: &str,
    plain: impl Fn(&str) -> T,
    is_known: impl Fn(&T) -> bool,
) -> T {
    let json = || cell.starts_with(json_start).then(|| serde_json::from_str(cell).ok()).flatten();
    let others = ["", "'"].into_iter().map(|mark| plain(&format!("{mark}{cell}")));
    json().into_iter().chain(others).find(is_known).or_else(json).unwrap_or_else(|| plain(cell))
}

struct Stock {
    sheet: Sheet,
    component: usize,
    level: usize,
}

fn named_columns(system: &AtoSystem, grid: Grid) -> Option<Stock> {
    let header = |cells: &[Cell]| Header::new(cells, &Importer::new(""));
    // What a policy orders up to comes before what happens to be there.
    let level = |header: &Header| {
        let columns =
            [Topic::BaseStock, Field::Quantity.into(), Topic::OnHand].map(|topic| header.all(topic)).concat();
        columns
            .into_iter()
            .find(|&column| !header.is(column, Field::Mean) && !header.is(column, Topic::Turnover))
    };
    let is_header = |header: Header| header.has(Field::Component) && level(&header).is_some();
    let position = grid.find_header(|row| usize::from(is_header(header(&row.cells))))?;
    let sheet = grid.with_header(position);
    let header = header(&sheet.header);
    let names: HashSet<&str> = system.components().map(|component| component.name()).collect();
    let known =
        |column: &usize| sheet.rows.iter().filter(|row| names.contains(&*row.cell(*column).text())).count();
    let component = header.all(Field::Component).iter().copied().rev().max_by_key(known)?;
    Some(Stock { component, level: level(&header)?, sheet })
}

/// Two columns need no header, or may have any that does not name another figure.
fn two_columns(system: &AtoSystem, mut grid: Grid) -> Option<Stock> {
    let level = grid.rows.iter().map(|row| row.cells.len()).max()?.checked_sub(1)?;
    let component = level.checked_sub(1).filter(|_| grid.rows.iter().all(|row| row.filled() <= 2))?;
    let is_data =
        |row: &Row| row.cell(level).is_number() || system.component_id(&row.cell(component).text()).is_ok();
    let first = grid.rows.iter().position(is_data)?;
    if grid.rows[..first].iter().any(|row| has_part(&key(&row.cell(level).text()), NO_LEVEL)) {
        return None;
    }
    grid.rows.insert(first, Row { line: 0, cells: vec![Cell::Empty; level + 1] });
    Some(Stock { sheet: grid.with_header(first), component, level })
}

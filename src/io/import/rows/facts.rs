//! The columns that give a number about an item: its cost, lead time, reward and so on.

use crate::io::grid::{Dialect, Numbers, Row};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::{Spot, Table};
use crate::io::import::vocabulary::{
    Topic, calendar_days, duration, has_foreign_unit, has_minutes, implied_unit, period_of, price_unit,
    split_unit, units_priced,
};
use crate::io::import::{Field, Period, Role};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// One cell about an item. Its error counts only if the model needs the item.
#[derive(Clone)]
pub(in crate::io::import) struct Fact<'a> {
    /// `None` for a blank.
    pub(in crate::io::import) value: Result<Option<f64>>,
    pub(in crate::io::import) spot: Spot<'a>,
    /// The unit of time that the cell, its row or its header gives.
    pub(in crate::io::import) unit: Option<Period>,
    /// Whether a list of items gives it, and not a bill of materials.
    pub(in crate::io::import) is_listed: bool,
}

#[derive(Clone, Copy)]
struct Column {
    field: Field,
    position: usize,
    unit: Option<Period>,
    /// How many units its header says that a price is for.
    per: Option<f64>,
    is_foreign: bool,
}

/// Reads the facts of one table.
pub(super) struct Facts<'a> {
    pub(super) table: &'a Table,
    columns: Vec<Column>,
    numbers: Numbers<'a>,
    price_unit: Option<usize>,
    time_unit: Option<usize>,
}

impl<'a> Facts<'a> {
    /// For those of `fields` that the table has. A bare price is the first of `priced` that it lacks.
    pub(super) fn new(
        table: &'a Table,
        fields: &[Field],
        priced: &[Field],
        dialect: &Dialect,
        notes: &mut Notes,
    ) -> Self {
        let (header, summary) = (&table.header, notes.of(table));
        let free = |topic: Topic| header.find(topic).filter(|&column| summary.fate(column) != Fate::Read);
        let mut found: Vec<(Field, usize)> =
            fields.iter().filter_map(|&field| Some((field, free(field.into())?))).collect();
        let lacking = priced.iter().copied().find(|&field| fields.contains(&field) && !header.has(field));
        found.extend(lacking.zip(free(if table.role == Some(Role::Bom) {
            Topic::UnitPrice
        } else {
            Topic::Price
        })));
        let column = |&(field, position): &(Field, usize)| {
            let name = table.sheet.column_name(position);
            Column {
                field,
                position,
                unit: split_unit(&name)
                    .1
                    .or(implied_unit(&name))
                    .or(table.time_unit.filter(|_| field.is_time() && name != field.name())),
                per: price_unit(&name),
                is_foreign: has_foreign_unit(&name) || field == Field::AssemblyTime && has_minutes(&name),
            }
        };
        let has = |wanted: &[Field]| found.iter().any(|found| wanted.contains(&found.0));
        let is_count = |column: &usize| {
            table
                .cells(*column)
                .any(|cell| cell.is_number() || units_priced(&cell.text()).is_some_and(|units| units > 1.0))
        };
        let price_unit =
            header.find(Field::PriceUnit).filter(|_| has(&[Field::Cost, Field::Reward])).filter(is_count);
        let time_unit = header.find(Topic::TimeUnit).filter(|_| has(&[Field::LeadTime, Field::AssemblyTime]));
        found
            .iter()
            .copied()
            .chain(price_unit.map(|column| (Field::PriceUnit, column)))
            .for_each(|(field, column)| summary.read(field, column));
        time_unit.into_iter().for_each(|column| summary.settle(column, Fate::Applied));
        let numeric = found.iter().map(|found| found.1).chain(price_unit).chain(table.quantity());
        Self {
            table,
            columns: found.iter().map(column).collect(),
            numbers: Numbers::new(&table.sheet, numeric, dialect),
            price_unit,
            time_unit,
        }
    }

    /// For those of `fields` that only made items will ask for, and that these facts have not taken. They are kept apart, so
    /// that they change nothing of how these are read.
    pub(super) fn of_made(&self, fields: &[Field], dialect: &Dialect, notes: &mut Notes) -> Self {
        let mut made = Self::new(self.table, fields, &[], dialect, notes);
        if !made.columns.is_empty() {
            let numeric = made.positions().chain(made.price_unit).chain(self.positions());
            made.numbers = Numbers::new(&self.table.sheet, numeric, dialect);
        }
        made
    }

    pub(super) fn positions(&self) -> impl Iterator<Item = usize> + Clone {
        self.columns.iter().map(|column| column.position)
    }

    pub(super) fn position(&self, field: Field) -> Option<usize> {
        self.columns.iter().find(|column| column.field == field).map(|column| column.position)
    }

    /// What `row` says of the item; `None` if the table has no such column.
    pub(super) fn get(&self, name: &str, row: &'a Row, field: Field, is_listed: bool) -> Option<Fact<'a>> {
        let column = self.columns.iter().find(|column| column.field == field)?;
        let item = if Field::OF_COMPONENTS.contains(&field) {
            Item::Component(name.into())
        } else {
            Item::Product(name.into())
        };
        let (spot, cell) = (self.table.spot(row, column.position), row.cell(column.position));
        let written = field.is_time().then(|| duration(&cell.text())).flatten();
        let takes_unit = field == Field::LeadTime || field == Field::AssemblyTime && column.unit.is_none();
        let in_row =
            self.time_unit.filter(|&unit| takes_unit && !row.cell(unit).is_blank() && !cell.is_blank());
        let (value, unit) = match (written, in_row) {
            (Some((value, unit)), _) => (Ok(Some(value)), Some(unit)),
            (None, Some(at)) => match period_of(&row.cell(at).text()) {
                Some(unit) => (self.number(&item, row, column), Some(unit)),
                None => {
                    let error = Error::invalid(
                        &item,
                        "the unit of its lead time",
                        format!("{:?}", row.cell(at).text()),
                        "days, weeks or months",
                    );
                    (Err(self.table.spot(row, at).locate(error)), None)
                }
            },
            (None, None) => (self.number(&item, row, column), column.unit),
        };
        Some(Fact { value, spot, unit, is_listed })
    }

    fn number(&self, item: &Item, row: &Row, column: &Column) -> Result<Option<f64>> {
        let (&Column { field, position, per, .. }, sheet) = (column, &self.table.sheet);
        let is_money = matches!(field, Field::Cost | Field::Reward);
        if (column.is_foreign || per.is_some() && !is_money) && !row.cell(position).is_blank() {
            let problem = format!(
                "the unit in the header {:?} is not converted; give time in days, weeks or months",
                sheet.column_name(position)
            );
            return Err(sheet.at_line(sheet.header_line, position).locate(Error::format(problem)));
        }
        if matches!(field, Field::MinStock | Field::MaxStock) {
            return Ok(self
                .numbers
                .whole(row, position, item, field.name(), limits::LEVEL)?
                .map(|units| units as f64));
        }
        let Some(value) = self.numbers.up_to(row, position, item, field.name(), f64::MAX)? else {
            return Ok(None);
        };
        let value = if field.is_time() { value * calendar_days(&sheet.column_name(position)) } else { value };
        // In a list with both, the price unit is the supplier's.
        let is_priced =
            field == Field::Cost || field == Field::Reward && self.position(Field::Cost).is_none();
        let in_row = self.price_unit.filter(|_| is_priced).map(|column| {
            let number = self.numbers.up_to(row, column, item, "the price unit", f64::MAX);
            number.or_else(|error| units_priced(&row.cell(column).text()).map(Some).ok_or(error))
        });
        Ok(Some(value / in_row.transpose()?.flatten().filter(|&units| units > 0.0).or(per).unwrap_or(1.0)))
    }
}

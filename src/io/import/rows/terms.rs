//! The columns that give a supplier's terms, as they are written.

use crate::io::grid::{Dialect, Lists, Numbers, Row, Sheet, heading, is_money};
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{calendar_days, duration, has_foreign_unit, is_answer, split_unit};
use crate::io::import::{Field, Period};
use crate::support::error::{Error, Item, Place, Result};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::io::import) enum Value {
    Name(String),
    /// One number, unless the field is a list.
    Numbers(Vec<f64>),
}

/// A cell that is not blank. Its error counts only if the model needs the item.
#[derive(Clone, Debug)]
pub(in crate::io::import) struct Term {
    pub(in crate::io::import) field: Field,
    pub(in crate::io::import) value: Result<Value>,
    pub(in crate::io::import) place: Place,
    /// The unit of time that the header gives.
    pub(in crate::io::import) unit: Option<Period>,
    /// Whether the header is the field's own name. Any other came from a system with rules of its
    /// own, so what makes no sense under it is left out, and not refused.
    pub(in crate::io::import) is_strict: bool,
}

/// The first supplier that these terms name.
pub(in crate::io::import) fn supplier(terms: &[Term]) -> Option<&str> {
    terms.iter().find_map(|term| if let Ok(Value::Name(name)) = &term.value { Some(&name[..]) } else { None })
}

struct Column {
    field: Field,
    position: usize,
    unit: Option<Period>,
    is_strict: bool,
    is_foreign: bool,
}

pub(super) struct TermColumns<'a> {
    sheet: &'a Sheet,
    columns: Vec<Column>,
    numbers: Numbers<'a>,
    lists: Lists,
}

impl<'a> TermColumns<'a> {
    /// `numeric` are the table's other columns of numbers, which may settle the decimal mark.
    pub(super) fn new(table: &'a Table, numeric: impl Iterator<Item = usize>, dialect: &Dialect) -> Self {
        let Table { sheet, header, .. } = table;
        // "Preferred Supplier" may say whether a row's supplier is.
        let is_flag = |column: usize| {
            header.all(Field::Supplier).len() > 1 && table.cells(column).all(|cell| is_answer(&cell.text()))
        };
        let column = |field: Field| {
            let position = header
                .all(field)
                .iter()
                .copied()
                .find(|&column| field != Field::Supplier || !is_flag(column))?;
            let name = sheet.column_name(position);
            let (bare, unit) = split_unit(&name);
            let is_strict = name.starts_with(field.name()) && bare == heading(field.name());
            Some(Column { field, position, unit, is_strict, is_foreign: has_foreign_unit(&name) })
        };
        let columns: Vec<Column> = Field::OF_TERMS.into_iter().filter_map(column).collect();
        let own = columns.iter().filter(|column| column.field.is_number()).map(|column| column.position);
        let numbers = Numbers::new(sheet, numeric.chain(own), dialect);
        let history = header.find(Field::LeadTimeHistory);
        let cells = history.into_iter().flat_map(|column| sheet.rows.iter().map(move |row| row.cell(column)));
        let lists = Lists::new(cells, history.and_then(|column| numbers.mark(column)));
        Self { sheet, columns, numbers, lists }
    }

    pub(super) fn used(&self) -> impl Iterator<Item = (Field, usize)> {
        self.columns.iter().map(|column| (column.field, column.position))
    }

    pub(super) fn read(&self, name: &str, row: &Row) -> Vec<Term> {
        let term = |&Column { field, position, unit, is_strict, is_foreign }: &Column| {
            let (item, cell) = (Item::Component(name.into()), row.cell(position));
            let written = matches!(field, Field::LeadTimeSd | Field::ReviewPeriod)
                .then(|| duration(&cell.text()))
                .flatten();
            let unit = written.map(|written| written.1).or(unit);
            let value = match field {
                Field::Supplier => Ok(Value::Name(cell.text().into_owned())),
                _ if written.is_some() => {
                    Ok(Value::Numbers(written.iter().map(|written| written.0).collect()))
                }
                _ if is_foreign => Err(Error::mismatch(
                    &item,
                    format!("the unit of its {} is not converted", field.name()),
                    "give quantities in units, and time in days, weeks or months",
                )),
                Field::LotSize | Field::MinOrder if is_money(&cell.text()) => Err(Error::mismatch(
                    &item,
                    format!("its {} is an amount of money", field.name()),
                    "give it in units",
                )),
                Field::LeadTimeHistory => self.lists.get(cell, &item, field.name()).map(Value::Numbers),
                _ => self
                    .numbers
                    .get(row, position, &item, field.name())
                    .map(|number| Value::Numbers(number.into_iter().collect())),
            };
            // A cell that says so itself has been converted.
            let days =
                (calendar_days(&self.sheet.column_name(position)) / calendar_days(&cell.text())).max(1.0);
            let value = value.map(|value| match value {
                Value::Numbers(numbers) => {
                    Value::Numbers(numbers.iter().map(|number| number * days).collect())
                }
                name => name,
            });
            Term { field, value, place: self.sheet.at(row, position), unit, is_strict }
        };
        self.columns.iter().filter(|column| !row.cell(column.position).is_blank()).map(term).collect()
    }
}

//! Tables of what was ordered from suppliers, and when it came.

use jiff::civil::Date;

use super::Items;
use crate::io::grid::{Dates, Dialect, Row};
use crate::io::import::Field;
use crate::io::import::notes::Notes;
use crate::io::import::tables::Table;
use crate::io::import::tables::receipts::{date_columns, has_no_date, part_columns};
use crate::io::import::vocabulary::is_total;
use crate::support::error::{Error, Item, Place, Result};

/// A row with a date of receipt.
#[derive(Debug)]
pub(in crate::io::import) struct Receipt {
    pub(in crate::io::import) part: String,
    pub(in crate::io::import) supplier: Option<String>,
    /// When it was ordered and received. An error counts only if the model needs the part.
    pub(in crate::io::import) dates: Result<[Date; 2]>,
    pub(in crate::io::import) table: usize,
    pub(in crate::io::import) place: Place,
}

/// The columns of the part, and of the dates of order and receipt.
fn columns(table: &Table, items: &Items<'_>) -> Result<[usize; 3], Field> {
    let (header, [ordered, received]) = (&table.header, date_columns(table, true));
    Ok([
        part_columns(header)
            .into_iter()
            .rev()
            .max_by_key(|&column| items.known_in(table, column))
            .ok_or(Field::Component)?,
        ordered.or(header.find(Field::Ordered)).ok_or(Field::Ordered)?,
        received.or(header.find(Field::Received)).ok_or(Field::Received)?,
    ])
}

/// The table's receipts. Its other rows are noted.
pub(super) fn read(table: &Table, items: &Items<'_>, dialect: &Dialect, notes: &mut Notes) -> Vec<Receipt> {
    let Some([part, ordered, received]) =
        notes.ok(columns(table, items).map_err(|field| table.lacks_column(field)))
    else {
        return Vec::new();
    };
    let (sheet, supplier, summary) = (&table.sheet, table.header.find(Field::Supplier), notes.of(table));
    [(Field::Component, part), (Field::Ordered, ordered), (Field::Received, received)]
        .into_iter()
        .chain(supplier.map(|column| (Field::Supplier, column)))
        .for_each(|(field, column)| summary.read(field, column));

    let dates =
        Dates::new(sheet.rows.iter().flat_map(|row| [row.cell(ordered), row.cell(received)]), dialect);
    let read_dates = |row: &Row, item: Item| {
        let date = |column: usize, field: &str| {
            dates.get(row.cell(column), &item, field).map_err(|error| sheet.at(row, column).locate(error))
        };
        let (from, to) = (date(ordered, "the date of order")?, date(received, "the date of receipt")?);
        if to < from {
            let problem = format!("it was received on {to}, before it was ordered on {from}");
            let error = Error::mismatch(&item, problem, "correct the dates, or remove the row");
            return Err(sheet.at(row, received).locate(error));
        }
        Ok([from, to])
    };
    let mut receipts = Vec::new();
    for row in &sheet.rows {
        let name = row.cell(part).text();
        if items.get(&name).is_none() && (is_total(&name) || row.filled() == 1) {
            summary.skip(row.line, "a total or a note");
        } else if name.is_empty() {
            summary.skip(row.line, "no part");
        } else if has_no_date(row.cell(received)) {
            summary.skip(row.line, "not yet received");
        } else if has_no_date(row.cell(ordered)) {
            summary.skip(row.line, "no date of order");
        } else {
            let supplier = supplier.map(|column| row.cell(column)).filter(|cell| !cell.is_blank());
            receipts.push(Receipt {
                supplier: supplier.map(|cell| cell.text().into_owned()),
                dates: read_dates(row, Item::Component(name.to_string())),
                part: name.into_owned(),
                table: table.index,
                place: sheet.place.on_line(row.line),
            });
        }
    }
    receipts
}

//! Tables of what was ordered from suppliers, and when it came.

use std::collections::HashMap;

use jiff::civil::Date;

use super::Items;
use crate::io::grid::{Dates, Dialect, Numbers, Row};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::tables::receipts::{date_columns, has_no_date, part_columns};
use crate::io::import::vocabulary::{Amount, Hint, Topic, has_part, hint, is_total, key};
use crate::io::import::{Field, TableSummary};
use crate::support::calendar::today;
use crate::support::error::{Error, Item, Place, Result};

/// Suppliers may deliver a little short, and the order is then closed.
const WHOLE_SHARE: f64 = 0.9;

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
    let (splits, today) = (Splits::new(table, [part, ordered], supplier, dialect), today());
    let used = splits.columns.iter().chain(splits.quantities.iter().flatten());
    used.for_each(|&column| summary.settle(column, Fate::Applied));
    let (mut deliveries, mut positions) = (Vec::<Delivery>::new(), HashMap::new());
    for row in &sheet.rows {
        let name = row.cell(part).text();
        if items.get(&name).is_none() && (is_total(&name) || row.filled() == 1) {
            summary.skip(row.line, "a total or a note");
            continue;
        } else if name.is_empty() {
            summary.skip(row.line, "no part");
            continue;
        }
        let position = *positions.entry(splits.key(row)).or_insert(deliveries.len());
        deliveries.resize_with(positions.len(), Delivery::default);
        let (delivery, dates) =
            (&mut deliveries[position], read_dates(row, Item::Component(name.to_string())));
        let [asked, came] = splits.quantities(row);
        (delivery.asked, delivery.came) =
            (delivery.asked.max(asked.unwrap_or(0.0)), delivery.came + came.unwrap_or(f64::INFINITY));
        if came.or(asked).is_some_and(|units| units <= 0.0) && !has_no_date(row.cell(received)) {
            summary.skip(row.line, "a return, or a quantity of 0");
        } else if has_no_date(row.cell(received)) || dates.as_ref().is_ok_and(|dates| dates[1] > today) {
            summary.skip(row.line, "not yet received");
            delivery.is_open = true;
        } else if has_no_date(row.cell(ordered)) {
            summary.skip(row.line, "no date of order");
        } else {
            let supplier = supplier.map(|column| row.cell(column)).filter(|cell| !cell.is_blank());
            let (supplier, place) =
                (supplier.map(|cell| cell.text().into_owned()), sheet.place.on_line(row.line));
            delivery.receipts.push(Receipt {
                supplier,
                dates,
                part: name.into_owned(),
                table: table.index,
                place,
            });
        }
    }
    deliveries.into_iter().flat_map(|delivery| delivery.last(splits.has_numbers, summary)).collect()
}

/// The rows of one order of one part.
#[derive(Default)]
struct Delivery {
    receipts: Vec<Receipt>,
    is_open: bool,
    /// In units.
    asked: f64,
    came: f64,
}

impl Delivery {
    /// The receipt that made it whole, or one that is faulty. Unless orders have numbers, each of that day is its own order's.
    fn last(mut self, has_numbers: bool, summary: &mut TableSummary) -> Vec<Receipt> {
        let date = |receipt: &Receipt| receipt.dates.as_ref().map_or(Date::MAX, |dates| dates[1]);
        let latest = self.receipts.iter().map(date).max();
        let is_whole = !self.is_open && self.came >= WHOLE_SHARE * self.asked;
        let counts =
            |receipt: &mut Receipt| Some(date(receipt)) == latest && (is_whole || receipt.dates.is_err());
        let last =
            self.receipts.extract_if(.., counts).take(if has_numbers { 1 } else { usize::MAX }).collect();
        let reason = if is_whole {
            "an earlier part of a split delivery"
        } else {
            "part of an order that is not complete"
        };
        self.receipts.iter().for_each(|receipt| summary.skip(receipt.place.line().unwrap_or(0), reason));
        last
    }
}

/// Tells which rows are parts of one delivery.
struct Splits<'a> {
    /// Those in which they agree. There are none if nothing shows that a row can be a part.
    columns: Vec<usize>,
    has_numbers: bool,
    /// Those of the quantities that were ordered and that came.
    quantities: [Option<usize>; 2],
    numbers: Numbers<'a>,
}

impl<'a> Splits<'a> {
    fn new(table: &'a Table, own: [usize; 2], supplier: Option<usize>, dialect: &Dialect) -> Self {
        let name = |column: usize| key(&table.sheet.column_name(column));
        let order = table
            .header
            .all(Topic::Document)
            .iter()
            .copied()
            .find(|&column| has_part(&name(column), "po order auftrag commande pedido"));
        let is_count = |&column: &usize| {
            table.cells(column).any(|cell| cell.is_number() && !cell.is_date())
                && hint(&name(column)) != Some(Hint::Money)
        };
        let is_received = |&column: &usize| {
            Amount::of(&name(column)) == Some(Amount::Received) && hint(&name(column)) == Some(Hint::Count)
                || name(column) == "received"
        };
        let came = (0..table.sheet.header.len()).filter(is_count).find(is_received);
        let asked = table.quantity().filter(|&column| Some(column) != came);
        let columns =
            own.into_iter().chain(supplier).chain(order).filter(|_| order.or(asked).or(came).is_some());
        Self {
            columns: columns.collect(),
            has_numbers: order.is_some(),
            quantities: [asked, came],
            numbers: Numbers::new(&table.sheet, asked.into_iter().chain(came), dialect),
        }
    }

    fn key(&self, row: &Row) -> Vec<String> {
        let own = self.columns.is_empty().then(|| row.line.to_string());
        self.columns.iter().map(|&column| row.cell(column).text().into_owned()).chain(own).collect()
    }

    fn quantities(&self, row: &Row) -> [Option<f64>; 2] {
        self.quantities.map(|column| self.numbers.get(row, column?, &Item::Model, "the quantity").ok()?)
    }
}

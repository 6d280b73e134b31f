//! Tables of what was ordered from suppliers, and when it came.

use jiff::civil::Date;

use super::Items;
use crate::io::grid::{Cell, Dates, Dialect, Row, heading};
use crate::io::import::notes::Notes;
use crate::io::import::tables::{Header, Table};
use crate::io::import::vocabulary::{Topic, has_word, is_total};
use crate::io::import::{Field, Role};
use crate::support::error::{Error, Item, Place, Result};

/// What exports write for an order that is still open, besides a blank or a date of zeros.
const OPEN: [&str; 4] = ["open", "pending", "onorder", "notreceived"];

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

fn is_named_as_sales(name: &str) -> bool {
    has_word(name, "sales demand shipments customer")
}

/// Whether a file's or sheet's name says that it lists receipts.
pub(in crate::io::import) fn is_named(name: &str) -> bool {
    has_word(name, "receipts receipt goodsreceipts grn") && !is_named_as_sales(name)
}

fn has_no_date(cell: &Cell) -> bool {
    let text = heading(&cell.text());
    cell.is_blank() || text.bytes().all(|byte| byte == b'0') || OPEN.contains(&text.as_str())
}

/// The columns of the dates of order and receipt. `Ordered` and `Received` often hold quantities.
fn date_columns(Table { sheet, header, .. }: &Table, is_known: bool) -> [Option<usize>; 2] {
    let holds_dates = |column: &usize| {
        let cells = || sheet.rows.iter().map(|row| row.cell(*column)).filter(|cell| !has_no_date(cell));
        let quantities = cells().filter(|cell| cell.is_number() && !cell.is_date()).count();
        cells().next().is_none() || cells().filter(|cell| cell.is_date()).count() > quantities
    };
    let ordered = header.all(Field::Ordered).iter().copied().find(holds_dates);
    let is_loose = is_known && !header.is_named(Field::Received);
    let loose = header.all(Topic::Delivered).iter().filter(|_| is_loose);
    let received = header.all(Field::Received).iter().chain(loose).copied();
    [ordered, received.filter(|&column| Some(column) != ordered).find(holds_dates)]
}

fn part_columns(header: &Header) -> Vec<usize> {
    [Field::Component, Field::Name, Field::Product]
        .iter()
        .flat_map(|&field| header.all(field))
        .copied()
        .collect()
}

/// The role of a table whose name suggests `hinted`, and that is `found` unless it lists receipts.
pub(in crate::io::import) fn role(table: &Table, hinted: Option<Role>, found: Option<Role>) -> Option<Role> {
    let Table { sheet, header, name, .. } = table;
    let is_named = is_named(name);
    let dates = date_columns(table, is_named);
    if dates.contains(&None) || part_columns(header).is_empty() {
        return found.filter(|found| !is_named || matches!(found, Role::Demand | Role::Bom));
    }
    // Customers receive their orders too, and a list of parts may note each one's last order.
    let has_orders = dates[0].is_some_and(|column| sheet.rows.iter().any(|row| row.cell(column).is_date()));
    let is_other = match found {
        Some(_) if !has_orders => true,
        Some(Role::Demand) => {
            let is_sales =
                is_named_as_sales(name) || header.has(Topic::Customer) || header.is_named(Field::Date);
            header.has(Field::Quantity) && (is_sales || hinted.is_some() && !header.has(Field::Supplier))
        }
        Some(Role::Bom) => hinted == found || header.has(Field::Level),
        Some(_) => {
            let gives = |field| header.has(field);
            hinted.is_some() && [Field::Cost, Field::LeadTime, Field::Reward].into_iter().any(gives)
                || gives(Field::Cost) && gives(Field::LeadTime) && !gives(Field::Quantity)
        }
        None => false,
    };
    if is_other && !is_named { found } else { Some(Role::Receipts) }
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

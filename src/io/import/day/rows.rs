//! The rows of the day's three tables.

use jiff::civil::Date;

use crate::bom::AtoSystem;
use crate::io::grid::{Cell, Dates, Dialect, Numbers, Row};
use crate::io::import::Field;
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Topic, is_total, key};
use crate::support::error::{Error, Item, Result};
use crate::support::{limits, text};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Stock,
    Purchases,
    Orders,
}

/// A row about one of the model's items.
pub(super) struct Entry {
    /// The order's or purchase's number. An order without one goes by its line.
    pub(super) id: String,
    /// A product's position for an order, and otherwise a component's.
    pub(super) item: usize,
    pub(super) quantity: f64,
    /// Today, for stock.
    pub(super) date: Date,
}

struct Columns {
    item: usize,
    quantity: usize,
    /// What has already been delivered of the quantity.
    done: Option<usize>,
    date: Option<usize>,
    id: Option<usize>,
}

impl Columns {
    fn new(table: &Table, kind: Kind, is_known: impl Fn(&Cell) -> bool) -> Result<Self> {
        let (header, field) =
            (&table.header, if kind == Kind::Orders { Field::Product } else { Field::Component });
        let known = |column: &usize| table.cells(*column).filter(|cell| is_known(cell)).count();
        let others = (0..table.sheet.header.len()).filter(|column| {
            !header.is_named(field) && !table.cells(*column).all(Cell::is_number) && known(column) > 0
        });
        let item = header
            .all(field)
            .iter()
            .copied()
            .chain(others)
            .rev()
            .max_by_key(known)
            .ok_or_else(|| table.lacks_column(field))?;

        let own = header
            .find(if kind == Kind::Stock { Topic::OnHand } else { Topic::Open })
            .filter(|_| !header.is_named(Field::Quantity));
        let quantity = own.or(table.quantity()).ok_or_else(|| table.lacks_column(Field::Quantity))?;
        let is_count = |column: &usize| *column != quantity && table.cells(*column).any(Cell::is_number);
        let done = header
            .all(Topic::Done)
            .iter()
            .copied()
            .find(is_count)
            .filter(|_| own.is_none() && kind != Kind::Stock);

        let due =
            header.find(Topic::Due).filter(|_| kind == Kind::Purchases && !header.is_named(Field::Date));
        // A purchase's date of order is no date of arrival.
        let plain = header.find(Field::Date).filter(|&column| {
            kind == Kind::Orders
                || header.is_named(Field::Date)
                || key(&table.sheet.column_name(column)) == "date"
        });
        let date = (kind != Kind::Stock)
            .then(|| due.or(plain).ok_or_else(|| table.lacks_column(Field::Date)))
            .transpose()?;
        let id = header.all(Topic::Document).iter().chain(header.all(Field::Name)).copied().find(|&column| {
            column != item
                && known(&column) == 0
                && (header.is(column, Topic::Document) || header.is(column, Topic::WeakName))
        });
        Ok(Self { item, quantity, done, date, id })
    }
}

pub(super) fn read(
    table: &Table,
    kind: Kind,
    system: &AtoSystem,
    today: Date,
    dialect: &Dialect,
    notes: &mut Notes,
) -> Result<Vec<Entry>> {
    let names =
        if kind == Kind::Orders { &system.data().product_names } else { &system.data().component_names };
    // Odoo writes an item as "[CODE] Name".
    let find = |cell: &Cell| {
        let name = cell.text();
        let parts = name
            .strip_prefix('[')
            .and_then(|rest| rest.split_once("] "))
            .into_iter()
            .flat_map(<[&str; 2]>::from);
        [&*name].into_iter().chain(parts).find_map(|name| text::find(names, name).copied())
    };
    let columns = Columns::new(table, kind, |cell| find(cell).is_some())?;
    let summary = notes.of(table);
    summary.read(Field::Product, columns.item);
    summary.read(Field::Quantity, columns.quantity);
    let totals = table.quantity().filter(|_| kind != Kind::Stock);
    [columns.done, columns.date, columns.id, totals]
        .into_iter()
        .flatten()
        .for_each(|column| summary.settle(column, Fate::Applied));
    summary.layout = "a row for each item".into();

    let numbers = Numbers::new(&table.sheet, [columns.quantity].into_iter().chain(columns.done), dialect);
    let dates = Dates::new(
        columns.date.into_iter().flat_map(|column| table.cells(column)).collect::<Vec<_>>(),
        dialect,
    );
    let mut entries = Vec::new();
    for row in &table.sheet.rows {
        let name = row.cell(columns.item).text();
        let Some(item) = find(row.cell(columns.item)) else {
            if !row.cells.iter().any(|cell| is_total(&cell.text())) && row.filled() > 1 {
                let what = if kind == Kind::Orders {
                    "orders are for products"
                } else {
                    "stock or purchases are of parts"
                };
                notes.assume_of(
                    if name.is_empty() { "a blank" } else { &name },
                    format!("{what} that the model does not have"),
                    "they are left out",
                );
            }
            continue;
        };
        let about = if kind == Kind::Orders {
            Item::Product(name.to_string())
        } else {
            Item::Component(name.to_string())
        };
        let date = columns.date.map_or(Ok(today), |column| {
            dates
                .get(row.cell(column), &about, "the date")
                .map_err(|error| table.spot(row, column).locate(error))
        });
        let quantity = quantity(table, row, &columns, kind, &numbers, &about);
        if let Some((quantity, date)) = notes.ok(quantity).zip(notes.ok(date)).filter(|entry| entry.0 != 0.0)
        {
            let id =
                columns.id.map(|column| row.cell(column).text().into_owned()).filter(|id| !id.is_empty());
            let id = id.unwrap_or_else(|| {
                if kind == Kind::Orders { format!("line {}", row.line) } else { String::new() }
            });
            entries.push(Entry { id, item, quantity, date });
        }
    }
    if kind == Kind::Stock {
        check_stock(table, &entries, system, notes)?;
    }
    Ok(entries)
}

/// What is on hand, or is still open. Only stock may be negative, and only orders must be whole.
fn quantity(
    table: &Table,
    row: &Row,
    columns: &Columns,
    kind: Kind,
    numbers: &Numbers<'_>,
    item: &Item,
) -> Result<f64> {
    let locate = |error: Error| table.spot(row, columns.quantity).locate(error);
    let read = |column: usize| match kind {
        Kind::Stock => numbers.get(row, column, item, "the quantity"),
        Kind::Purchases => numbers.up_to(row, column, item, "the quantity", limits::LEVEL),
        Kind::Orders => {
            Ok(numbers.whole(row, column, item, "the quantity", limits::DEMAND)?.map(|units| units as f64))
        }
    };
    let all = read(columns.quantity)?
        .ok_or_else(|| locate(Error::missing(item, "the quantity", "fill it in, with 0 for none")))?;
    let done = columns.done.map(read).transpose()?.flatten();
    limits::within(
        item,
        "the quantity",
        done.map_or(all, |done| (all - done).max(0.0)),
        -limits::LEVEL,
        limits::LEVEL,
    )
    .map_err(locate)
}

/// A table that names none of the model's parts would have everything bought anew.
fn check_stock(table: &Table, entries: &[Entry], system: &AtoSystem, notes: &mut Notes) -> Result<()> {
    let mut rows = vec![0_usize; system.components().len()];
    entries.iter().for_each(|entry| rows[entry.item] += 1);
    for (component, _) in system.components().zip(&rows).filter(|(_, rows)| **rows > 1) {
        notes.assume_of(
            component.name(),
            "stock is on several rows, as for several locations",
            "it is added up; to leave some out, use drop (--drop COLUMN=VALUE)",
        );
    }
    let is_named = |cell: &Cell| system.component_id(&cell.text()).is_ok();
    if entries.is_empty()
        && !table.sheet.rows.is_empty()
        && !notes.has_errors()
        && !table.sheet.rows.iter().take(100).flat_map(|row| &row.cells).any(is_named)
    {
        let cure = "export the names that the model uses, or name their column with columns.component (--column component=HEADER)";
        return Err(table.sheet.at_header().locate(Error::mismatch(
            &Item::Model,
            "none of its components is in this table",
            cure,
        )));
    }
    Ok(())
}

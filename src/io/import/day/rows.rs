//! The rows of the day's three tables.

use jiff::civil::Date;

use crate::bom::AtoSystem;
use crate::io::grid::{Cell, Dates, Numbers, Row};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Measure, Topic, ends_order, ends_purchase, is_total, key};
use crate::io::import::{Field, Importer};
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
    /// Whether that has been taken off the quantity already.
    is_net: bool,
    unit: Option<usize>,
    date: Option<usize>,
    id: Option<usize>,
}

impl Columns {
    fn new(table: &Table, kind: Kind, is_known: impl Fn(&Cell) -> bool) -> Result<Self> {
        let header = &table.header;
        let field = if kind == Kind::Orders { Field::Product } else { Field::Component };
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
        let is_count = |column: &usize| {
            *column != quantity
                && table.cells(*column).any(Cell::is_number)
                && !table.sheet.column_name(*column).contains('%')
        };
        let shipped = header.all(Topic::Shipped).iter().filter(|_| kind == Kind::Orders);
        // A column that the user names may be net already, so what is done stays unread and is warned of.
        let done = (header.all(Topic::Done).iter().chain(shipped).copied().find(is_count))
            .filter(|_| kind != Kind::Stock && !header.is_named(Field::Quantity));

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
        Ok(Self { item, quantity, done, is_net: own.is_some(), unit: table.unit(), date, id })
    }

    /// Records which columns are read, so that the audit asks only about the others.
    fn account(&self, table: &Table, kind: Kind, notes: &mut Notes) {
        let summary = notes.of(table);
        summary.read(Field::Product, self.item);
        summary.read(Field::Quantity, self.quantity);
        let totals = table.quantity().filter(|_| kind != Kind::Stock);
        [self.done, self.unit, self.date, self.id, totals]
            .into_iter()
            .flatten()
            .for_each(|column| summary.settle(column, Fate::Applied));
        summary.layout = "a row for each item".into();
    }
}

/// The name itself, and then its two parts if it is written as Odoo does: "[CODE] Name".
fn spellings(name: &str) -> impl Iterator<Item = &str> {
    let parts = name.strip_prefix('[').and_then(|rest| rest.split_once("] "));
    [name].into_iter().chain(parts.into_iter().flat_map(<[&str; 2]>::from))
}

pub(super) fn read(
    table: &Table,
    kind: Kind,
    system: &AtoSystem,
    today: Date,
    importer: &Importer,
    notes: &mut Notes,
) -> Result<Vec<Entry>> {
    let dialect = &importer.dialect;
    let names =
        if kind == Kind::Orders { &system.data().product_names } else { &system.data().component_names };
    let find = |cell: &Cell| spellings(&cell.text()).find_map(|name| text::find(names, name).copied());
    let columns = Columns::new(table, kind, |cell| find(cell).is_some())?;
    columns.account(table, kind, notes);

    let numbers = Numbers::new(&table.sheet, [columns.quantity].into_iter().chain(columns.done), dialect);
    let dates = Dates::new(
        columns.date.into_iter().flat_map(|column| table.cells(column)).collect::<Vec<_>>(),
        dialect,
    );
    let (mut entries, mut has_items) = (Vec::new(), false);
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
        has_items = true;
        let is_return = kind != Kind::Stock && row.cell(columns.quantity).text().starts_with('-');
        if is_return && importer.ignores_returns == Some(true) || has_ended(table, row, kind, notes) {
            continue;
        }
        let about = if kind == Kind::Orders {
            Item::Product(name.to_string())
        } else {
            Item::Component(name.to_string())
        };
        let quantity = notes.ok(quantity(table, row, &columns, kind, &numbers, &about));
        let Some(quantity) = quantity.filter(|&quantity| quantity != 0.0) else { continue };
        let unit = columns.unit.map(|column| row.cell(column).text()).unwrap_or_default();
        if !unit.is_empty() && Measure::of(&unit) != Some(Measure::PIECE) {
            let cure = "they are not converted; if these are the model's units, ignore the column (--ignore)";
            notes.assume_of(&format!("{name} ({unit})"), "quantities are not in pieces", cure);
        }
        let date = columns.date.map_or(Ok(today), |column| {
            dates
                .get(row.cell(column), &about, "the date")
                .map_err(|error| table.spot(row, column).locate(error))
        });
        if let Some(date) = notes.ok(date) {
            let id =
                columns.id.map(|column| row.cell(column).text().into_owned()).filter(|id| !id.is_empty());
            let id = id.unwrap_or_else(|| {
                if kind == Kind::Orders { format!("line {}", row.line) } else { String::new() }
            });
            entries.push(Entry { id, item, quantity, date });
        }
    }
    if kind == Kind::Stock {
        check_stock(table, &entries, has_items, system, notes)?;
    }
    Ok(entries)
}

/// Whether the row's status says that nothing more will come of it.
fn has_ended(table: &Table, row: &Row, kind: Kind, notes: &mut Notes) -> bool {
    let ends = match kind {
        Kind::Stock => return false,
        Kind::Purchases => ends_purchase,
        Kind::Orders => ends_order,
    };
    let mut statuses = table.header.all(Topic::Status).iter().map(|&column| row.cell(column).text());
    let Some(status) = statuses.find(|status| ends(&key(status))) else { return false };
    let cure = "if they are still open, ignore the column (--ignore)";
    notes.assume_in(table, format!("rows with the status {status:?} are left out"), cure);
    true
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
    let done = columns.done.filter(|_| !columns.is_net).map(read).transpose()?.flatten();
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
fn check_stock(
    table: &Table,
    entries: &[Entry],
    has_items: bool,
    system: &AtoSystem,
    notes: &mut Notes,
) -> Result<()> {
    let mut rows = vec![0_usize; system.components().len()];
    entries.iter().for_each(|entry| rows[entry.item] += 1);
    for (component, _) in system.components().zip(&rows).filter(|(_, rows)| **rows > 1) {
        notes.assume_of(
            component.name(),
            "stock is on several rows, as for several locations",
            "it is added up; to leave some out, use drop (--drop COLUMN=VALUE)",
        );
    }
    if !has_items {
        let cure = "export the names that the model uses, or name their column with columns.component (--column component=HEADER)";
        let problem = "none of its components is in this table";
        return Err(table.sheet.at_header().locate(Error::mismatch(&Item::Model, problem, cure)));
    }
    Ok(())
}

//! Which tables list receipts, and where their parts and dates are.

use super::Table;
use crate::io::grid::{Cell, heading};
use crate::io::import::header::Header;
use crate::io::import::vocabulary::{DateKind, Topic, has_word};
use crate::io::import::{Field, Role};

fn is_named_as_sales(name: &str) -> bool {
    has_word(name, "sales demand shipments customer")
}

/// Whether a file's or sheet's name says that it lists receipts.
pub(in crate::io::import) fn is_named(name: &str) -> bool {
    has_word(name, "receipts receipt goodsreceipts grn") && !is_named_as_sales(name)
}

/// Exports write words such as `open` or `Not recorded` in place of a date.
pub(in crate::io::import) fn has_no_date(cell: &Cell) -> bool {
    cell.placeholder().is_some() || !cell.text().contains(|c: char| c.is_ascii_digit())
}

/// The columns of the dates of order and receipt. `Ordered` and `Received` often hold quantities.
pub(in crate::io::import) fn date_columns(
    Table { sheet, header, .. }: &Table,
    is_known: bool,
) -> [Option<usize>; 2] {
    let holds_dates = |column: &usize| {
        let cells = || sheet.rows.iter().map(|row| row.cell(*column)).filter(|cell| !has_no_date(cell));
        let quantities = cells().filter(|cell| cell.is_number() && !cell.is_date()).count();
        cells().next().is_none() || cells().filter(|cell| cell.is_date()).count() > quantities
    };
    let is_placed = |column: &usize| {
        is_known
            && !header.is_named(Field::Ordered)
            && DateKind::of(&sheet.column_name(*column)) == Some(DateKind::Placed)
            && !header.is(*column, Topic::Delivered)
            && sheet.rows.iter().any(|row| row.cell(*column).is_date())
    };
    let ordered = header
        .all(Field::Ordered)
        .iter()
        .copied()
        .chain((0..sheet.header.len()).filter(is_placed))
        .find(holds_dates);
    let is_loose = is_known && !header.is_named(Field::Received);
    let loose = header.all(Topic::Delivered).iter().filter(|_| is_loose);
    // What really happened goes before a date that may be the plan's.
    let is_actual = |column: &usize| {
        is_loose
            && DateKind::of(&sheet.column_name(*column)) == Some(DateKind::Actual)
            && sheet.rows.iter().any(|row| row.cell(*column).is_date())
    };
    let actual = (0..sheet.header.len())
        .filter(|column| is_actual(column) && !heading(&sheet.column_name(*column)).contains("ship"));
    let received = actual.chain(header.all(Field::Received).iter().chain(loose).copied());
    [ordered, received.filter(|&column| Some(column) != ordered).find(holds_dates)]
}

pub(in crate::io::import) fn part_columns(header: &Header) -> Vec<usize> {
    [Field::Component, Field::Name, Field::Product]
        .iter()
        .flat_map(|&field| header.all(field))
        .copied()
        .collect()
}

/// The role of a table whose name suggests `hinted`, and that is `found` unless it lists receipts.
pub(super) fn role(table: &Table, hinted: Option<Role>, found: Option<Role>) -> Option<Role> {
    let Table { sheet, header, name, .. } = table;
    let is_named = is_named(name)
        || header.is_named(Field::Ordered) && header.is_named(Field::Received) && !is_named_as_sales(name);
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

//! Records of several rows, whose own fields are written only once.

use std::collections::HashMap;

use super::Table;
use super::receipts::date_columns;
use crate::io::grid::{Cell, Row};
use crate::io::import::notes::Notes;
use crate::io::import::vocabulary::{DateKind, Topic, is_total};
use crate::io::import::{Field, Role};

/// Makes each row stand on its own, so that any of them can be left out.
pub(super) fn join(table: &mut Table, notes: &mut Notes) {
    if table.role.is_none_or(|role| role == Role::Bom) && table.quantity().is_none() {
        spread_merges(table);
    }
    if table.role.is_none() {
        return;
    }
    skip_merged_repeats(table, notes);
    let header = &table.header;
    match (table.role, header.find(Field::Parent), table.level()) {
        (Some(Role::Bom), Some(parent), Some(level)) if !header.is(parent, Topic::EndItem) => {
            fill_by_level(table, parent, level)
        }
        (Some(Role::Bom), Some(parent), None) => {
            if let Some(&part) = header.all(Field::Component).iter().find(|&&part| part != parent) {
                fill(table, part, &[], |row, _| row.cell(parent).is_empty());
            }
        }
        (Some(Role::Demand), ..) => {
            let (Some(date), Some(product)) = (header.find(Field::Date), header.find(Field::Product)) else {
                return;
            };
            // A blank date alone is a fault. The lines of an order also lack, or repeat, its number.
            let (order, is_nested) = (header.find(Topic::Document), header.nested.contains(&product));
            fill(table, product, &[], |row, first| {
                match order.map(|order| (row.cell(order), first.cell(order))) {
                    Some((own, first)) if !own.is_empty() => own == first,
                    _ => row.cell(date).is_empty() && (is_nested || order.is_some()),
                }
            });
        }
        (Some(Role::Purchases | Role::Orders | Role::WorkOrders), ..) => {
            let Some(item) = header.find(Field::Product).or(header.find(Field::Component)) else { return };
            let own: Vec<usize> = (0..item).filter(|column| !header.nested.contains(column)).collect();
            let (order, is_record) = (header.find(Topic::Document), header.nested.contains(&item));
            // Wherever they stand, a blank status or due date on a further line is the record's.
            let is_shared = |&column: &usize| {
                use DateKind::{Delivery, Placed, Planned, Requested};
                let is_dated = matches!(
                    DateKind::of(&table.sheet.column_name(column)),
                    Some(Placed | Planned | Requested | Delivery)
                );
                let is_number = table.cells(column).any(|cell| cell.is_number() && !cell.is_date());
                !is_number
                    && (is_dated
                        || [Topic::Status, Field::Date.into(), Field::Due.into(), Field::Priority.into()]
                            .iter()
                            .any(|&topic| header.is(column, topic)))
            };
            let shared: Vec<usize> = (0..table.sheet.header.len()).filter(is_shared).collect();
            fill(table, item, &shared, |row, first| {
                match order.filter(|&order| !row.cell(order).is_empty()) {
                    Some(order) => is_record && row.cell(order) == first.cell(order),
                    None => {
                        (is_record || order.is_some())
                            && !own.is_empty()
                            && own.iter().all(|&column| row.cell(column).is_empty())
                    }
                }
            });
        }
        (Some(Role::Receipts), ..) => {
            // The further parts of a split delivery may have only their dates and quantities.
            if let ([Some(ordered), Some(received)], Some(part)) =
                (date_columns(table, true), header.find(Field::Component))
            {
                let shared: Vec<usize> = [part, ordered]
                    .into_iter()
                    .chain(header.find(Topic::Document))
                    .chain(header.find(Field::Supplier))
                    .collect();
                // And the further lines of an order only their parts.
                let own: Vec<usize> =
                    [ordered, received].into_iter().chain(header.find(Topic::Document)).collect();
                if own.len() > 2 {
                    fill(table, part, &own, |row, _| own.iter().all(|&column| row.cell(column).is_empty()));
                }
                fill(table, received, &shared, |row, _| {
                    shared.iter().all(|&column| row.cell(column).is_empty())
                });
            }
        }
        (Some(Role::Stock), ..) => {
            // A report may name an item once, above its locations.
            if let Some((item, place)) = header.find(Field::Component).zip(header.find(Topic::Place)) {
                fill(table, place, &[], |row, _| row.cell(item).is_empty());
            }
        }
        _ => {}
    }
}

/// In a matrix, a quantity that is merged across columns counts for each.
fn spread_merges(Table { sheet, .. }: &mut Table) {
    for merge in sheet.looks.merges.iter().filter(|merge| merge.width > 1) {
        let first = sheet.rows.partition_point(|row| row.line < *merge.lines.start());
        for row in sheet.rows[first..].iter_mut().take_while(|row| merge.lines.contains(&row.line)) {
            let cell = row.cell(merge.column).clone();
            let columns = merge.column..sheet.header.len().min(merge.column + merge.width);
            columns.filter(|_| cell.is_number()).for_each(|column| row.set(column, cell.clone()));
        }
    }
}

/// A row under merged cells may only add a remark to the one above.
fn skip_merged_repeats(table: &mut Table, notes: &mut Notes) {
    let (sheet, summary) = (&mut table.sheet, &mut notes.tables[table.index]);
    let mut read: Vec<usize> = Field::ALL.into_iter().filter_map(|field| table.header.find(field)).collect();
    read.retain(|&column| !table.header.is(column, Field::Supplier));
    let is_wide = table.role == Some(Role::Demand) && !table.header.has(Field::Quantity);
    let is_repeat = |row: &mut Row| {
        let is_copied = |column: &usize| sheet.looks.is_copied(row.line, *column);
        read.iter().any(is_copied)
            && read.iter().all(|column| is_copied(column) || row.cell(*column).is_empty())
            && (0..row.cells.len())
                .all(|column| is_copied(&column) || !is_wide || !row.cell(column).is_number())
    };
    sheet.rows.extract_if(.., is_repeat).for_each(|row| summary.skip(row.line, "merged with the row above"));
}

/// Copies a record's own cells to each row that `continues` it. Its own columns are those that all such
/// rows leave blank, and that come before the lines' first column or are not named as theirs. The `shared`
/// ones are copied wherever they are blank.
fn fill(table: &mut Table, line: usize, shared: &[usize], continues: impl Fn(&Row, &Row) -> bool) {
    let (rows, nested) = (&mut table.sheet.rows, &table.header.nested);
    let (mut firsts, mut first) = (Vec::with_capacity(rows.len()), 0);
    for (index, row) in rows.iter().enumerate() {
        let is_line = !row.cell(line).is_empty() && !is_total(&row.cell(line).text());
        if index > 0 && !continues(row, &rows[first]) {
            first = index;
        }
        firsts.push(if is_line { first } else { index });
    }
    let later = || firsts.iter().enumerate().filter(|(index, first)| index != *first);
    if later().next().is_none() {
        return;
    }
    let is_own = |column: &usize| {
        (*column < line || nested.contains(&line) && !nested.contains(column))
            && later().all(|(index, _)| rows[index].cell(*column).is_empty())
    };
    let own: Vec<usize> = (0..table.sheet.header.len()).filter(is_own).collect();
    if nested.contains(&line) {
        table.records = firsts
            .iter()
            .enumerate()
            .filter(|(index, first)| {
                index == *first && !own.iter().all(|&column| rows[*index].cell(column).is_empty())
            })
            .map(|(index, _)| rows[index].line)
            .collect();
    }
    for (index, &first) in later() {
        for &column in own.iter().chain(shared) {
            let cell = rows[first].cell(column).clone();
            if !cell.is_empty() && rows[index].cell(column).is_empty() {
                rows[index].set(column, cell);
            }
        }
    }
}

/// In a tree, a blank parent is the one above at the same level.
fn fill_by_level(table: &mut Table, parent: usize, level: usize) {
    let mut by_level: HashMap<String, Cell> = HashMap::new();
    for row in table.sheet.rows.iter_mut().filter(|row| row.filled() > 1) {
        let depth = row.cell(level).text().into_owned();
        if !row.cell(parent).is_empty() {
            by_level.insert(depth, row.cell(parent).clone());
        } else if let Some(cell) = by_level.get(&depth) {
            row.set(parent, cell.clone());
        }
    }
}

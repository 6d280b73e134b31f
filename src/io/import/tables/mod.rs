//! Stage 2: tables with a header and a role, and only the rows that count.

mod files;
mod levels;
mod names;
pub(super) mod receipts;
mod records;
mod roles;
mod selection;
mod trim;

use unicode_normalization::UnicodeNormalization;

pub(super) use self::files::{Unread, is_toml};
pub(super) use self::levels::Levels;
pub(super) use self::roles::are_dates;
pub(super) use self::selection::names;
use super::header::{self, Header};
use super::importer::{Importer, Location};
use super::notes::Notes;
use super::summary::TableSummary;
pub(super) use super::table::{SetAside, Spot, Table};
use super::vocabulary::{DateKind, Topic, key};
use crate::io::import::Field;
use crate::planning::Cure;
use crate::support::error::Result;

/// The tables at these locations, and the files beside them that hold none.
pub(super) fn read(
    importer: &Importer,
    locations: &[Location],
    notes: &mut Notes,
) -> Result<(Vec<Table>, Vec<Unread>)> {
    let (found, unread) = files::gather(importer, locations, notes)?;
    let (mut tables, mut guessed_encoding) = (Vec::new(), None);
    for (index, mut found) in found.into_iter().enumerate() {
        names::compose_accents(&mut found.grid);
        let (name, hint, guess) = (found.name().nfc().collect(), found.hint(), found.grid.guessed_encoding);
        let position = header::position(&found.grid, importer);
        let mut sheet = found.grid.with_header(position);
        let mut summary = TableSummary::new(&sheet);
        trim::trim(&mut sheet, &mut summary);
        let header = Header::new(&sheet.header, importer);
        let mut table =
            Table { index, sheet, header, name, role: found.role, set_aside: None, records: Vec::new() };
        read_serials_from_1904(&mut table);
        table.role = found.role.or_else(|| roles::guess(&table, hint));
        guessed_encoding = guessed_encoding.or(table.role.and(guess));
        notes.tables.push(summary);
        tables.push(table);
    }
    roles::set_aside(&mut tables, importer, locations);
    if let Some(name) = guessed_encoding {
        notes.assume(
            format!("some text is not Unicode, and is read as {name}"),
            Cure::by("check that the names look right, and set encoding", "encoding", "NAME"),
        );
    }
    for table in &mut tables {
        notes.of(table).begin(table);
        if table.role.is_some() {
            table.sheet.overlong_rows().for_each(|error| notes.fail(error));
        }
        records::join(table, notes);
    }
    names::unify(&mut tables);
    selection::apply(&mut tables, &unread, importer, notes);
    Ok((tables, unread))
}

/// A bare number under a header of dates counts from the workbook's own first day.
fn read_serials_from_1904(Table { sheet, header, .. }: &mut Table) {
    if !sheet.looks.counts_from_1904 {
        return;
    }
    let topics = [
        Field::Date.into(),
        Field::Due.into(),
        Field::Ordered.into(),
        Field::Received.into(),
        Topic::Expiry,
        Topic::Made,
    ];
    let is_dated = |&column: &usize| {
        let name = sheet.column_name(column);
        topics.iter().any(|&topic| header.is(column, topic))
            || DateKind::of(&name).is_some() && key(&name).contains("dat")
    };
    let columns: Vec<usize> = (0..sheet.header.len()).filter(is_dated).collect();
    for row in &mut sheet.rows {
        columns.iter().for_each(|&column| {
            row.cells.get_mut(column).into_iter().for_each(|cell| cell.count_from_1904())
        });
    }
    // Periods that run across are a steady number of days apart, and part numbers seldom are.
    let serials: Vec<f64> = sheet.header.iter().filter_map(|cell| cell.text().parse().ok()).collect();
    if columns.is_empty()
        && serials.len() > 1
        && serials.windows(2).all(|pair| (1.0..=31.0).contains(&(pair[1] - pair[0])))
    {
        sheet.header.iter_mut().for_each(|cell| cell.count_from_1904());
    }
}

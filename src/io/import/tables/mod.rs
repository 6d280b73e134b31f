//! Stage 2: tables with a header and a role, and only the rows that count.

pub(super) mod dates;
mod files;
mod levels;
mod names;
mod odoo;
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
use super::header;
use super::importer::{Importer, Location};
use super::notes::Notes;
use super::summary::TableSummary;
pub(super) use super::table::{SetAside, Spot, Table};
use crate::io::import::Role;
use crate::planning::Cure;
use crate::support::error::Result;

/// The tables at these locations, and the files beside them that hold none.
pub(super) fn read(
    importer: &Importer,
    locations: &[Location],
    notes: &mut Notes,
) -> Result<(Vec<Table>, Vec<Unread>)> {
    let (found, unread) = files::gather(importer, locations, notes)?;
    let are_given: Vec<bool> = found.iter().map(|found| found.role.is_some()).collect();
    let (mut tables, mut guessed_encoding) = (Vec::new(), None);
    for (index, mut found) in found.into_iter().enumerate() {
        names::compose_accents(&mut found.grid);
        let (name, hint, guess) = (found.name().nfc().collect(), found.hint(), found.grid.guessed_encoding);
        let position = header::position(&found.grid, importer);
        let mut sheet = found.grid.with_header(position);
        let mut summary = TableSummary::new(&sheet);
        trim::trim(&mut sheet, &mut summary);
        let mut table = Table { role: found.role, ..Table::new(index, sheet, name, importer) };
        dates::read_serials_from_1904(&mut table);
        table.role = found.role.or_else(|| roles::guess(&table, hint));
        guessed_encoding = guessed_encoding.or(table.role.and(guess));
        notes.tables.push(summary);
        tables.push(table);
    }
    odoo::recognise(&mut tables, &are_given, importer);
    roles::set_aside(&mut tables, importer, locations);
    if locations.iter().all(|location| location.role.is_none_or(Role::is_list)) {
        roles::split_off_demand(&mut tables, importer, notes);
    }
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
            dates::read_midnights(table, notes);
        }
        records::join(table, notes);
    }
    odoo::resolve_variants(&mut tables, importer, notes);
    names::unify(&mut tables);
    selection::apply(&mut tables, &unread, importer, notes);
    odoo::choose_vendors(&mut tables, importer, notes);
    Ok((tables, unread))
}

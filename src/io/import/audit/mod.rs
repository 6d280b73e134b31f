//! Accounts for what the stages did not read, since it may change what the rest means.

mod cautions;
pub(super) mod columns;
mod files;
pub(super) mod prices;
pub(super) mod repeats;

use super::Importer;
use super::notes::Notes;
use super::rows::Rows;
use super::tables::{Table, Unread};

pub(super) fn check(
    tables: &[Table],
    unread: &[Unread],
    rows: &Rows<'_>,
    importer: &Importer,
    notes: &mut Notes,
) {
    files::check(tables, unread, rows, importer, notes);
    tables.iter().for_each(|table| cautions::check(table, notes));
    tables.iter().for_each(|table| repeats::check(table, notes));
    cautions::check_overlaps(&rows.history, notes);
}

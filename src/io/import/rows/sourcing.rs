//! The column that says whether an item is made or bought.

use crate::io::grid::Row;
use crate::io::import::Field;
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::{Spot, Table};
use crate::io::import::vocabulary::{Sourcing, SourcingCode, Topic};

pub(super) struct SourcingColumn<'a> {
    table: &'a Table,
    position: usize,
    code: SourcingCode,
}

impl<'a> SourcingColumn<'a> {
    /// Headers such as `Source` and `Type` have other uses, so the values must bear them out.
    pub(super) fn find(table: &'a Table, notes: &mut Notes) -> Option<Self> {
        let header = &table.header;
        let values = |position| table.cells(position).filter(|cell| !cell.is_blank()).map(|cell| cell.text());
        let column = |&position: &usize| {
            let code = SourcingCode::of(&table.sheet.column_name(position), values(position));
            Self { table, position, code }
        };
        let is_known =
            |column: &Self| values(column.position).any(|value| column.code.read(&value).is_some());
        let is_all_words = |column: &Self| {
            values(column.position).all(|value| value.len() > 1 && column.code.read(&value).is_some())
        };
        let own = header.all(Field::MakeOrBuy).iter().map(column);
        let kinds = header.all(Topic::Status).iter().map(column).filter(is_all_words);
        let found = own.chain(kinds).find(is_known);
        match &found {
            Some(column) if notes.of(table).fate(column.position) != Fate::Read => {
                notes.of(table).read(Field::MakeOrBuy, column.position);
            }
            None if header.is_named(Field::MakeOrBuy) => notes.assume_in(
                table,
                "no value under make_or_buy is known, so each item with parts is made",
                "write Make or Buy",
            ),
            _ => {}
        }
        found
    }

    /// What `row` says of its item, and in which cell.
    pub(super) fn get(&self, row: &'a Row) -> Option<(Sourcing, Spot<'a>)> {
        let cell = Some(row.cell(self.position)).filter(|cell| !cell.is_blank())?;
        Some((self.code.read(&cell.text())?, self.table.spot(row, self.position)))
    }
}

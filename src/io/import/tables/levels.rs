//! The depths of an indented bill of materials.

use super::Table;
use crate::io::grid::Row;

/// Reads a column of levels: `0, 1, 2`, or `.1, ..2`, or an outline such as `1.2.1`.
#[derive(Clone, Copy)]
pub(in crate::io::import) struct Levels {
    pub(in crate::io::import) column: usize,
    is_outline: bool,
}

impl Levels {
    pub(in crate::io::import) fn of(table: &Table) -> Option<Self> {
        let column = table.level()?;
        let has_parts = |text: &str| {
            text.trim_start_matches('.')
                .split_once('.')
                .is_some_and(|(_, rest)| !rest.trim_matches('0').is_empty())
        };
        Some(Self { column, is_outline: table.cells(column).any(|cell| has_parts(&cell.text())) })
    }

    pub(in crate::io::import) fn get(self, row: &Row) -> Option<usize> {
        match row.cell(self.column).text().trim_start_matches(['.', '_', '-', '*', ' ', '…']) {
            digits if !digits.starts_with(|c: char| c.is_ascii_digit()) => None,
            "0" => Some(0),
            digits if self.is_outline => {
                Some(digits.trim_end_matches('.').trim_end_matches(".0").split('.').count())
            }
            digits => digits
                .replace(',', ".")
                .parse::<f64>()
                .ok()
                .filter(|level| level.fract() == 0.0)
                .map(|level| level as usize),
        }
    }
}

//! Reads a column of orders' priorities.

use crate::io::grid::Row;
use crate::io::import::notes::Notes;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{PRIORITIES, Sign, is_among, key};
use crate::planning::Cure;

/// The priority of the word "normal".
const NORMAL: u32 = 3;

pub(super) struct Priorities {
    column: usize,
    /// That of an order which has none. Among words it is normal, and among numbers it comes last.
    usual: Option<u32>,
}

fn of_word(text: &str) -> Option<u32> {
    PRIORITIES.iter().position(|words| is_among(&key(text), words)).map(|position| position as u32 + 1)
}

/// The one number in a text such as `2`, `P1` or `1 - High`.
fn of_number(text: &str) -> Option<u32> {
    let mut numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    numbers.next().filter(|_| numbers.next().is_none() && !text.starts_with('-'))?.parse().ok()
}

impl Priorities {
    pub(super) fn new(table: &Table, column: usize) -> Self {
        Self {
            column,
            usual: table.cells(column).any(|cell| of_word(&cell.text()).is_some()).then_some(NORMAL),
        }
    }

    /// A yes comes first. A 0 or a no is none, as Odoo writes it.
    pub(super) fn of(&self, row: &Row, notes: &mut Notes) -> Option<u32> {
        let (cell, text) = (row.cell(self.column), row.cell(self.column).text());
        if cell.is_blank() || Sign::No.is_shown_by(&text) {
            return self.usual;
        }
        let number = || of_number(text.strip_suffix(".0").unwrap_or(&text));
        of_word(&text).or_else(number).or(Sign::Yes.is_shown_by(&text).then_some(1)).or_else(|| {
            let cure = "those orders have no priority; write Urgent, High, Normal or Low, or a number, or ignore the column";
            notes.assume_of(&text, "priorities are not understood", Cure::by(cure, "ignore", "COLUMN"));
            self.usual
        })
    }
}

//! Reads a column of orders' priorities.

use std::collections::BTreeSet;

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
    /// Whether the word counts in a text such as `1 - Urgent`, since the numbers run against the words.
    goes_by_words: bool,
}

fn of_word(text: &str) -> Option<u32> {
    let word = key(text).replace("priority", "");
    PRIORITIES.iter().position(|words| is_among(&word, words)).map(|position| position as u32)
}

fn of_word_beside_number(text: &str) -> Option<u32> {
    of_word(&text.replace(|c: char| c.is_ascii_digit(), ""))
}

/// The one number in a text such as `2`, `P1` or `1 - High`.
fn of_number(text: &str) -> Option<u32> {
    let mut numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    numbers.next().filter(|_| numbers.next().is_none() && !text.starts_with('-'))?.parse().ok()
}

impl Priorities {
    pub(super) fn new(table: &Table, column: usize) -> Self {
        let texts: BTreeSet<String> = table.cells(column).map(|cell| cell.text().into()).collect();
        let both: BTreeSet<(u32, u32)> =
            texts.iter().filter_map(|text| of_number(text).zip(of_word_beside_number(text))).collect();
        let goes_by_words = !both.iter().is_sorted_by_key(|&(_, word)| word);
        let has_words = goes_by_words || texts.iter().any(|text| of_word(text).is_some());
        Self { column, usual: has_words.then_some(NORMAL), goes_by_words }
    }

    /// A yes comes first. A 0 or a no is none, as Odoo writes it.
    pub(super) fn of(&self, row: &Row, notes: &mut Notes) -> Option<u32> {
        let (cell, text) = (row.cell(self.column), row.cell(self.column).text());
        if cell.is_blank() || Sign::No.is_shown_by(&text) && !text.contains(['!', '*', '+']) {
            return self.usual;
        }
        let number = || of_number(text.strip_suffix(".0").unwrap_or(&text));
        let word = if self.goes_by_words { of_word_beside_number(&text) } else { of_word(&text) };
        word.or_else(number).or(Sign::Yes.is_shown_by(&text).then_some(1)).or_else(|| {
            let cure = "those orders have no priority; write Urgent, High, Normal or Low, or a number, or ignore the column";
            notes.assume_of(&text, "priorities are not understood", Cure::by(cure, "ignore", "COLUMN"));
            self.usual
        })
    }
}

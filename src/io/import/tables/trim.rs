//! Rows that belong to a report or a template, and hold no data.

use crate::io::grid::{CURRENCY_SIGNS, Cell, Row, Sheet};
use crate::io::import::TableSummary;
use crate::io::import::vocabulary::{Measure, is_among, key, period_of};

pub(super) fn trim(sheet: &mut Sheet, summary: &mut TableSummary) {
    let mut remove = |rows: &mut Vec<Row>, range: std::ops::Range<usize>, reason| {
        rows.drain(range).for_each(|row| summary.skip(row.line, reason));
    };
    let rule =
        |row: &&Row| is_rule(row) || sheet.header.first().is_some_and(is_caption) && !row.cell(0).is_empty();
    let count = sheet.rows.iter().take_while(rule).count();
    // Under such captions, the first column of the data is blank.
    let is_template = count < sheet.rows.len();
    remove(&mut sheet.rows, 0..if is_template { count } else { 0 }, "a row of the template");

    if let [units, data, ..] = &sheet.rows[..]
        && are_units(units, data)
    {
        for (header, unit) in sheet.header.iter_mut().zip(&units.cells).filter(|(_, unit)| !unit.is_blank()) {
            *header = Cell::of_text(&format!("{} ({})", header.text(), bare(&unit.text())));
        }
        remove(&mut sheet.rows, 0..1, "a row of units");
    }

    let is_footer = |row: &&Row| {
        row.filled() <= 2 && row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(is_caption)
    };
    let count = sheet.rows.iter().rev().take_while(|row| is_footer(row) || is_rule(row)).count();
    let all = sheet.rows.len();
    remove(&mut sheet.rows, if count < all { all - count..all } else { 0..0 }, "a footer");
}

fn is_caption(cell: &Cell) -> bool {
    cell.text().ends_with(':')
}

/// A line of dashes.
fn is_rule(row: &Row) -> bool {
    let is_drawn = |cell: &Cell| cell.text().chars().all(|c| matches!(c, '-' | '=' | '+' | ':'));
    row.cells.iter().all(is_drawn) && row.cells.iter().any(|cell| cell.text().len() > 1)
}

fn bare(unit: &str) -> &str {
    unit.trim_matches(['(', ')', '[', ']'])
}

/// Whether a row holds nothing but units, and some of them stand above numbers.
fn are_units(row: &Row, below: &Row) -> bool {
    let is_unit = |cell: &Cell| {
        let text = cell.text();
        let is_word = |word: &str| {
            Measure::of(word).is_some()
                || period_of(word).is_some()
                || is_among(&key(word), "eur usd gbp chf per text h hours")
                || word.chars().all(|c| c == '%' || CURRENCY_SIGNS.contains(c))
        };
        !cell.is_number()
            && (text.starts_with(['(', '[']) && text.ends_with([')', ']'])
                || text.split(['/', ' ']).all(is_word))
    };
    row.cells.iter().all(|cell| cell.is_blank() || is_unit(cell))
        && row.cells.iter().zip(&below.cells).any(|(unit, value)| !unit.is_blank() && value.is_number())
}

//! Rows that are given twice, as when two exports overlap.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, Hash, Hasher};

use crate::io::grid::Row;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::Topic;
use crate::io::import::{Field, Role};
use crate::planning::WarningKind;
use crate::support::text;

/// Among lines with no numbers of orders, copies are no chance if they have so many different quantities.
const VARIED: usize = 4;

/// By position: each row that is like an earlier one in these `columns`, and the first such.
fn alike(rows: &[Row], columns: impl Fn(&Row) -> Vec<usize>) -> impl Iterator<Item = [usize; 2]> {
    let (state, mut firsts) = (foldhash::quality::FixedState::default(), HashMap::new());
    rows.iter().enumerate().filter_map(move |(position, row)| {
        let mut hasher = state.build_hasher();
        columns(row).into_iter().for_each(|column| row.cell(column).text().hash(&mut hasher));
        match firsts.entry(hasher.finish()) {
            Entry::Occupied(first) => Some([position, *first.get()]),
            Entry::Vacant(first) => {
                first.insert(position);
                None
            }
        }
    })
}

/// By position: each row that is the same as an earlier one in every cell, and the first such.
pub(in crate::io::import) fn copies(rows: &[Row]) -> impl Iterator<Item = [usize; 2]> {
    alike(rows, |row| (0..row.cells.len()).collect())
        .filter(|&[copy, first]| rows[copy].cells == rows[first].cells)
}

/// For order lines of demand, and for the day's orders, purchases and work.
pub(in crate::io::import) fn check(table: &Table, notes: &mut Notes) {
    let (summary, rows) = (notes.of(table), &table.sheet.rows);
    let is_of_lines =
        matches!(summary.role, Some(Role::Demand | Role::Purchases | Role::Orders | Role::WorkOrders));
    let Some(quantity) = summary.column(Field::Quantity).filter(|_| is_of_lines) else { return };
    let skipped: HashSet<usize> = summary.skipped().flat_map(|skipped| skipped.1).copied().collect();
    let counts = |&[copy, _]: &[usize; 2]| {
        !skipped.contains(&rows[copy].line) && rows[copy].cell(quantity).text() != "0"
    };
    let mut found: Vec<[usize; 2]> = copies(rows).filter(counts).collect();
    if summary.role == Some(Role::Demand) && !table.header.has(Topic::Document) {
        let keys: Vec<usize> =
            [Field::Date, Field::Product].iter().filter_map(|&field| summary.column(field)).collect();
        found = beyond_chance(rows, found, &keys, quantity);
    }
    let Some(&[copy, first]) = found.first() else { return };
    let problem = format!(
        "{} given twice, such as line {} again on line {}",
        if found.len() == 1 {
            "1 row is".into()
        } else {
            format!("{} rows are", text::grouped(found.len() as f64, 0))
        },
        rows[first].line,
        rows[copy].line
    );
    let cure = "both count, which doubles their quantities; remove any that only repeat another";
    notes.assume_in(table, problem, Verdict::open(WarningKind::RepeatedRows, cure));
}

/// Two customers may order the same on one day. They do not where a product never has two different lines for one date, and
/// nor do they for a whole block of rows.
fn beyond_chance(rows: &[Row], copies: Vec<[usize; 2]>, keys: &[usize], quantity: usize) -> Vec<[usize; 2]> {
    let is_varied = |positions: &mut dyn Iterator<Item = usize>| {
        let mut seen = HashSet::new();
        positions
            .filter(|&position| seen.insert(rows[position].cell(quantity).text()))
            .nth(VARIED - 1)
            .is_some()
    };
    let are_totals =
        || alike(rows, |_| keys.to_vec()).all(|[copy, first]| rows[copy].cells == rows[first].cells);
    if copies.is_empty() || is_varied(&mut (0..rows.len())) && are_totals() {
        return copies;
    }
    let blocks = copies.chunk_by(|a, b| a[0] + 1 == b[0]);
    let spans_dates = |block: &[[usize; 2]]| {
        block.iter().any(|pair| rows[pair[0]].cell(keys[0]) != rows[block[0][0]].cell(keys[0]))
    };
    blocks
        .filter(|block| spans_dates(block) && is_varied(&mut block.iter().map(|pair| pair[0])))
        .flatten()
        .copied()
        .collect()
}

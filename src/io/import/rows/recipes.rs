//! The lines of a bill of materials, by parent.

use std::collections::HashMap;

use crate::io::grid::Row;
use crate::io::import::notes::Notes;
use crate::io::import::tables::Spot;

#[derive(Clone)]
pub(in crate::io::import) struct Line<'a> {
    pub(in crate::io::import) part: String,
    /// For one parent, in the unit in which the part is stocked.
    pub(in crate::io::import) quantity: f64,
    pub(in crate::io::import) spot: Spot<'a>,
}

/// A parent and its parts, as one table gives them once.
pub(super) struct Recipe<'a> {
    pub(super) parent: String,
    pub(super) lines: Vec<Line<'a>>,
}

impl Recipe<'_> {
    pub(super) fn new(parent: &str) -> Self {
        Self { parent: parent.into(), lines: Vec::new() }
    }

    /// Takes back the lines whose rows do not pass.
    pub(super) fn retain(&mut self, passes: impl Fn(&Row) -> bool, reason: &'static str, notes: &mut Notes) {
        for Line { spot, .. } in self.lines.extract_if(.., |line| !passes(line.spot.row)) {
            let summary = notes.of(spot.table);
            summary.rows -= 1;
            summary.skip(spot.row.line, reason);
        }
    }
}

/// Collects lines by parent, keeping their order.
#[derive(Default)]
pub(super) struct Recipes<'a> {
    pub(super) list: Vec<Recipe<'a>>,
    positions: HashMap<String, usize>,
}

impl<'a> Recipes<'a> {
    pub(super) fn add(&mut self, parent: &str, line: Line<'a>) {
        let position = *self.positions.entry(parent.into()).or_insert(self.list.len());
        if position == self.list.len() {
            self.list.push(Recipe::new(parent));
        }
        self.list[position].lines.push(line);
    }

    /// The parent's next line begins another copy of its recipe.
    pub(super) fn close(&mut self, parent: &str) {
        self.positions.remove(parent);
    }
}

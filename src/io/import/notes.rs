//! What the stages of an import have to say, beside their results.

use std::collections::HashMap;

use super::summary::TableSummary;
use super::table::Table;
use crate::planning::{Cure, Warning, WarningKind};
use crate::support::error::{Error, Result};
use crate::support::text;

/// A file in which every row is wrong would otherwise fill the memory with errors.
const MOST_ERRORS: usize = 10_000;

/// One thing that was assumed, and all that it was assumed of.
struct Assumption {
    problem: String,
    cure: Cure,
    names: Vec<String>,
    /// Whether the names are those of items, and not of files or columns.
    is_of_items: bool,
}

/// Errors, warnings, and the account of each table's rows and columns.
#[derive(Default)]
pub(super) struct Notes {
    pub(super) tables: Vec<TableSummary>,
    errors: Vec<Error>,
    has_given_up: bool,
    warnings: Vec<Warning>,
    assumptions: Vec<Assumption>,
    positions: HashMap<(String, Cure), usize>,
}

impl Notes {
    pub(super) fn of(&mut self, table: &Table) -> &mut TableSummary {
        &mut self.tables[table.index]
    }

    pub(super) fn fail(&mut self, error: Error) {
        if !self.is_full() && self.errors.last() != Some(&error) {
            self.errors.push(error);
        }
    }

    /// The value, or else `None` and a note of the error.
    pub(super) fn ok<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.fail(error)).ok()
    }

    /// Notes an error after which no more rows should be read.
    pub(super) fn give_up(&mut self, error: Error) {
        self.fail(error);
        self.has_given_up = true;
    }

    pub(super) fn is_full(&self) -> bool {
        self.has_given_up || self.errors.len() >= MOST_ERRORS
    }

    pub(super) fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// The errors so far, as one.
    pub(super) fn check(&mut self) -> Result<()> {
        Error::all(std::mem::take(&mut self.errors))
    }

    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        self.warnings.extend(warnings);
    }

    pub(super) fn assume(&mut self, problem: impl Into<String>, cure: impl Into<Cure>) {
        let warning = Warning::new(WarningKind::Assumed, problem, cure);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Adds an item to the one warning of this problem.
    pub(super) fn assume_of(&mut self, item: &str, problem: impl Into<String>, cure: impl Into<Cure>) {
        self.add(item.into(), problem.into(), cure.into(), true);
    }

    /// Adds a table to the one warning of this problem.
    pub(super) fn assume_in(&mut self, table: &Table, problem: impl Into<String>, cure: impl Into<Cure>) {
        self.add(table.label(), problem.into(), cure.into(), false);
    }

    fn add(&mut self, name: String, problem: String, cure: Cure, is_of_items: bool) {
        let position =
            *self.positions.entry((problem.clone(), cure.clone())).or_insert(self.assumptions.len());
        if position == self.assumptions.len() {
            self.assumptions.push(Assumption { problem, cure, names: Vec::new(), is_of_items });
        }
        let names = &mut self.assumptions[position].names;
        if names.last() != Some(&name) {
            names.push(name);
        }
    }

    pub(super) fn take_warnings(&mut self) -> Vec<Warning> {
        let grouped =
            self.assumptions.drain(..).filter_map(|Assumption { problem, cure, names, is_of_items }| {
                let mut seen = std::collections::HashSet::new();
                let names = names.iter().map(String::as_str).filter(|name| seen.insert(*name));
                if is_of_items {
                    Warning::about(WarningKind::Assumed, names, &problem, cure)
                } else {
                    Some(Warning::new(
                        WarningKind::Assumed,
                        format!("{}: {problem}", text::names(names)),
                        cure,
                    ))
                }
            });
        self.warnings.drain(..).chain(grouped).collect()
    }
}

//! What the stages of an import have to say, beside their results.

use std::collections::HashMap;

use super::summary::TableSummary;
use super::table::Table;
use crate::planning::{Cure, Warning, WarningKind};
use crate::support::error::{Error, Result};
use crate::support::text;

/// A file in which every row is wrong would otherwise fill the memory with errors.
const MOST_ERRORS: usize = 10_000;

/// What is left to do about something that was found.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Verdict {
    /// Nothing: this was done, and it goes in the account.
    Done(&'static str),
    /// The user must decide, so it is a warning.
    Open(WarningKind, Cure),
}

impl Verdict {
    pub(super) fn open(kind: WarningKind, cure: impl Into<Cure>) -> Self {
        Self::Open(kind, cure.into())
    }

    /// `Done` if the tables leave no doubt.
    pub(super) fn unless(is_sure: bool, done: &'static str, otherwise: impl Into<Self>) -> Self {
        if is_sure { Self::Done(done) } else { otherwise.into() }
    }
}

impl<T: Into<Cure>> From<T> for Verdict {
    fn from(cure: T) -> Self {
        Self::open(WarningKind::Assumed, cure)
    }
}

/// What an assumption is about.
#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Model,
    Items,
    Tables,
}

/// One thing that was assumed, and all that it was assumed of.
struct Assumption {
    problem: String,
    verdict: Verdict,
    subject: Subject,
    names: Vec<String>,
}

/// The warnings that are open, and a sentence on each thing that was merely done.
#[derive(Clone, Debug, Default)]
pub(super) struct Remarks {
    pub(super) warnings: Vec<Warning>,
    pub(super) account: Vec<String>,
}

impl Remarks {
    /// Adds warnings. Those of the `accepted` kinds go in the account.
    pub(super) fn add(&mut self, warnings: impl IntoIterator<Item = Warning>, accepted: &[WarningKind]) {
        for warning in warnings {
            match accepted.contains(&warning.kind()) {
                true => self.account.push(format!("accepted: {warning}")),
                false => self.warnings.push(warning),
            }
        }
    }
}

/// Errors, warnings, and the account of each table's rows and columns.
#[derive(Default)]
pub(super) struct Notes {
    pub(super) tables: Vec<TableSummary>,
    errors: Vec<Error>,
    has_given_up: bool,
    warnings: Vec<Warning>,
    assumptions: Vec<Assumption>,
    positions: HashMap<(String, Verdict), usize>,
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

    pub(super) fn assume(&mut self, problem: impl Into<String>, verdict: impl Into<Verdict>) {
        self.add(Subject::Model, String::new(), problem.into(), verdict.into());
    }

    /// Adds an item to the one remark on this problem.
    pub(super) fn assume_of(&mut self, item: &str, problem: impl Into<String>, verdict: impl Into<Verdict>) {
        self.add(Subject::Items, item.into(), problem.into(), verdict.into());
    }

    /// Adds a table to the one remark on this problem.
    pub(super) fn assume_in(
        &mut self,
        table: &Table,
        problem: impl Into<String>,
        verdict: impl Into<Verdict>,
    ) {
        self.add(Subject::Tables, table.label(), problem.into(), verdict.into());
    }

    fn add(&mut self, subject: Subject, name: String, problem: String, verdict: Verdict) {
        let position =
            *self.positions.entry((problem.clone(), verdict.clone())).or_insert(self.assumptions.len());
        if position == self.assumptions.len() {
            self.assumptions.push(Assumption { problem, verdict, subject, names: Vec::new() });
        }
        let names = &mut self.assumptions[position].names;
        if names.last() != Some(&name) {
            names.push(name);
        }
    }

    pub(super) fn take_remarks(&mut self, accepted: &[WarningKind]) -> Remarks {
        let mut remarks = Remarks::default();
        remarks.add(self.warnings.drain(..), accepted);
        for Assumption { problem, verdict, subject, names } in self.assumptions.drain(..) {
            let mut seen = std::collections::HashSet::new();
            let names = names.iter().map(String::as_str).filter(|name| seen.insert(*name));
            let warning = |kind, cure: Cure| match subject {
                Subject::Model => Some(Warning::new(kind, problem, cure)),
                Subject::Items => Warning::about(kind, names, &problem, cure),
                Subject::Tables => {
                    Some(Warning::new(kind, format!("{}: {problem}", text::names(names)), cure))
                }
            };
            match verdict {
                Verdict::Done(how) => {
                    remarks
                        .account
                        .extend(warning(WarningKind::Assumed, how.into()).map(|done| done.to_string()));
                }
                Verdict::Open(kind, cure) => remarks.add(warning(kind, cure), accepted),
            }
        }
        remarks
    }
}

//! What an import understood.

use std::fmt;

use super::{Field, Period, Role};
use crate::bom::AtoSystem;
use crate::io::grid::Sheet;
use crate::planning::{Overview, Warning};
use crate::support::error::{Place, Result};
use crate::support::text::{self, Table};

/// How one table was read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableSummary {
    place: Place,
    pub(super) role: Option<Role>,
    pub(super) layout: String,
    pub(super) rows: usize,
    columns: Vec<(Field, String)>,
    skipped: Vec<(&'static str, Vec<usize>)>,
}

impl TableSummary {
    pub(super) fn new(sheet: &Sheet, role: Option<Role>) -> Self {
        let mut summary = Self {
            place: sheet.place.clone(),
            role,
            layout: String::new(),
            rows: 0,
            columns: Vec::new(),
            skipped: Vec::new(),
        };
        if role.is_some() {
            sheet.titles.iter().for_each(|row| summary.skip(row.line, "a title above the header"));
            sheet.repeats.iter().for_each(|&line| summary.skip(line, "the header again"));
        }
        summary
    }

    pub(super) fn column(&mut self, sheet: &Sheet, field: Field, column: usize) {
        self.columns.push((field, sheet.column_name(column)));
    }

    pub(super) fn skip(&mut self, line: usize, reason: &'static str) {
        match self.skipped.iter_mut().find(|skipped| skipped.0 == reason) {
            Some(skipped) => skipped.1.push(line),
            None => self.skipped.push((reason, vec![line])),
        }
    }

    /// The file, and the sheet if it is a workbook.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// What the table was used for; `None` if it was not recognised, and so left out.
    pub fn role(&self) -> Option<Role> {
        self.role
    }

    /// How the table is laid out and what it holds, in words.
    pub fn layout(&self) -> &str {
        &self.layout
    }

    /// The number of rows that were used.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Each field that was read, with the header of its column.
    pub fn columns(&self) -> impl Iterator<Item = (Field, &str)> {
        self.columns.iter().map(|(field, header)| (*field, header.as_str()))
    }

    /// Each reason for leaving rows out, with their lines. Empty rows are not listed.
    pub fn skipped(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.skipped.iter().map(|(reason, lines)| (*reason, lines.as_slice()))
    }
}

impl fmt::Display for TableSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = text::printable(&self.place.to_string());
        let Some(role) = self.role else {
            return write!(f, "{place}: not used, since it is no table of a model");
        };
        write!(f, "{place}: {}, {} rows used", role.name(), text::grouped(self.rows as f64, 0))?;
        let mut facts = Table::facts();
        if !self.layout.is_empty() {
            facts.fact("  Layout", &self.layout);
        }
        if !self.columns.is_empty() {
            facts.fact(
                "  Columns",
                self.columns()
                    .map(|(field, header)| format!("{} = {header:?}", field.name()))
                    .collect::<Vec<_>>()
                    .join(", "),
            );
        }
        for (reason, lines) in self.skipped() {
            let numbers: Vec<String> = lines.iter().map(usize::to_string).collect();
            facts.fact(
                "  Skipped",
                format!(
                    "{} ({reason}): line {}",
                    text::grouped(lines.len() as f64, 0),
                    text::names(numbers.iter().map(String::as_str))
                ),
            );
        }
        if facts.rows.is_empty() { Ok(()) } else { write!(f, "\n{facts}") }
    }
}

/// The result of [`Importer::read`](super::Importer::read): what was understood, and the system
/// or all that stands in its way. It prints as `ato check` does.
#[derive(Clone, Debug)]
#[must_use]
pub struct Import {
    pub(super) system: Result<AtoSystem>,
    pub(super) tables: Vec<TableSummary>,
    pub(super) period: Option<Period>,
    pub(super) warnings: Vec<Warning>,
}

impl Import {
    /// The system, or every error that was found.
    pub fn system(&self) -> Result<AtoSystem> {
        self.system.clone()
    }

    /// How each table was read. There are none for a model that is written out in TOML.
    pub fn tables(&self) -> &[TableSummary] {
        &self.tables
    }

    /// The length of the model's period, if the files or the settings give one.
    pub fn period(&self) -> Option<Period> {
        self.period
    }

    /// What was rounded or guessed, and what the [`Overview`] of the system warns of.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl fmt::Display for Import {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut facts =
            self.system.as_ref().map_or_else(|_| Table::facts(), |system| Overview::of(system).facts());
        self.period.into_iter().for_each(|period| facts.fact("Period", format!("one {period}")));
        let parts = self
            .tables
            .iter()
            .map(ToString::to_string)
            .chain((!facts.rows.is_empty()).then(|| facts.to_string()));
        f.write_str(&parts.collect::<Vec<_>>().join("\n\n"))
    }
}

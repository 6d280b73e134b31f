//! What an import understood.

use std::fmt;

use super::importer::Importer;
use super::notes::Remarks;
use super::options::{Field, Role};
use super::table::{SetAside, Table as Source};
use crate::bom::AtoSystem;
use crate::forecast::{DemandModel, History, Period};
use crate::io::grid::Sheet;
use crate::planning::{Overview, Warning, WarningKind};
use crate::support::error::{Place, Result};
use crate::support::text::{self, Table};

/// What became of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Unread,
    /// It gives a field.
    Read,
    /// It is one of a wide table's items or periods.
    Values,
    /// It chooses rows, or says how to read another column.
    Applied,
    /// The settings drop some of its values.
    Thinned,
    /// The settings call it harmless.
    Ignored,
    /// It is known to change nothing.
    Harmless,
    /// It is not read, and a warning says so.
    Doubted,
}

/// How one table was read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableSummary {
    place: Place,
    pub(super) role: Option<Role>,
    set_aside: Option<SetAside>,
    pub(super) layout: String,
    pub(super) rows: usize,
    columns: Vec<(Field, String)>,
    /// By column: its header too.
    fates: Vec<(String, Fate)>,
    skipped: Vec<(&'static str, Vec<usize>)>,
}

impl TableSummary {
    pub(super) fn new(sheet: &Sheet) -> Self {
        let (layout, columns, fates, skipped) = Default::default();
        let mut summary = Self {
            place: sheet.place.clone(),
            role: None,
            set_aside: None,
            layout,
            rows: 0,
            columns,
            fates,
            skipped,
        };
        sheet.titles.iter().for_each(|row| summary.skip(row.line, "a title above the header"));
        sheet.repeats.iter().for_each(|&line| summary.skip(line, "the header again"));
        summary
    }

    /// Takes a table's role, and opens the account of its columns. A workbook's may have no header.
    pub(super) fn begin(&mut self, table: &Source) {
        let widths = table.sheet.rows.iter().map(|row| row.cells.len());
        let columns = 0..widths.fold(table.sheet.header.len(), usize::max);
        self.fates = columns.map(|column| (table.sheet.column_name(column), Fate::Unread)).collect();
        (self.role, self.set_aside) = (table.role, table.set_aside);
    }

    /// A table that was not used has no account.
    pub(super) fn end(&mut self) {
        if self.role.is_none() {
            (self.fates, self.skipped) = Default::default();
        }
    }

    pub(super) fn read(&mut self, field: Field, column: usize) {
        let read = (field, self.fates[column].0.clone());
        if !self.columns.contains(&read) {
            self.columns.push(read);
        }
        self.settle(column, Fate::Read);
    }

    pub(super) fn settle(&mut self, column: usize, fate: Fate) {
        if self.fates[column].1 != Fate::Read {
            self.fates[column].1 = fate;
        }
    }

    pub(super) fn fate(&self, column: usize) -> Fate {
        self.fates[column].1
    }

    pub(super) fn width(&self) -> usize {
        self.fates.len()
    }

    /// The column that gives a field.
    pub(super) fn column(&self, field: Field) -> Option<usize> {
        let header = &self.columns.iter().find(|read| read.0 == field)?.1;
        self.fates.iter().position(|(own, fate)| own == header && *fate == Fate::Read)
    }

    pub(super) fn headers(&self, fates: &'static [Fate]) -> impl Iterator<Item = &str> {
        self.fates.iter().filter(|column| fates.contains(&column.1)).map(|column| column.0.as_str())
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

    /// The headers of the columns that chose rows, or said how to read another column.
    pub fn applied_columns(&self) -> impl Iterator<Item = &str> {
        self.headers(&[Fate::Applied, Fate::Thinned])
    }

    /// The headers of the columns that had no effect. A column with no header goes by its number.
    pub fn unread_columns(&self) -> impl Iterator<Item = &str> {
        self.headers(&[Fate::Unread, Fate::Ignored, Fate::Harmless, Fate::Doubted])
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
            let reason = match self.set_aside {
                Some(SetAside::Ignored) => "the settings ignore it",
                Some(SetAside::Hidden) => "it is hidden",
                Some(SetAside::Forecast) => "it is a forecast beside past demand",
                None => "it is no table of a model",
            };
            return write!(f, "{place}: not used, since {reason}");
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
        for (label, headers) in [
            ("  Applied", text::names(self.applied_columns())),
            ("  Not read", text::names(self.unread_columns())),
        ] {
            if !headers.is_empty() {
                facts.fact(label, headers);
            }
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
    /// With steady demand.
    pub(super) system: Result<AtoSystem>,
    pub(super) history: Result<History>,
    pub(super) tables: Vec<TableSummary>,
    pub(super) period: Option<Period>,
    pub(super) remarks: Remarks,
    pub(super) accepted: Vec<WarningKind>,
    /// With those of its file; `None` for a model that is written out in TOML.
    pub(super) settings: Option<Importer>,
}

impl Import {
    /// The system, or every error that was found. Under [`DemandModel::Forecast`], this forecasts its demand.
    pub fn system(&self) -> Result<AtoSystem> {
        let system = self.steady_system()?;
        if self.demand_model() != DemandModel::Forecast {
            return Ok(system);
        }
        let history = self.history()?;
        history.forecast(history.horizon(&system))?.apply(&system)
    }

    /// The system before any forecast, to change or to forecast yourself.
    pub fn steady_system(&self) -> Result<AtoSystem> {
        self.system.clone()
    }

    /// The products' past demand. It fails if there is none with dates. It also fails if the system does, unless
    /// the tables hold nothing but demand.
    pub fn history(&self) -> Result<History> {
        self.history.clone().map_err(|error| self.steady_system().err().unwrap_or(error))
    }

    /// How past demand becomes a law, by the settings.
    pub fn demand_model(&self) -> DemandModel {
        self.settings.as_ref().and_then(|settings| settings.demand_model).unwrap_or_default()
    }

    /// How each table was read. There are none for a model that is written out in TOML.
    pub fn tables(&self) -> &[TableSummary] {
        &self.tables
    }

    /// The length of the model's period, if the files or the settings give one.
    pub fn period(&self) -> Option<Period> {
        self.period
    }

    /// What needs a decision: what was guessed or not read, and what the [`Overview`] of the system warns of.
    pub fn warnings(&self) -> &[Warning] {
        &self.remarks.warnings
    }

    /// A sentence on each thing that was done and needs no decision, such as converting days to weeks.
    pub fn account(&self) -> &[String] {
        &self.remarks.account
    }

    /// The kinds of warning that the settings [accept](Importer::accept).
    pub fn accepted(&self) -> &[WarningKind] {
        &self.accepted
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
            .chain(text::listed("Done", self.account()))
            .chain((!facts.rows.is_empty()).then(|| facts.to_string()));
        f.write_str(&parts.collect::<Vec<_>>().join("\n\n"))
    }
}

//! When a cell says that something was ordered.

use std::borrow::Cow;

use jiff::civil::Date;

use crate::io::grid::{Cell, Dates, Dialect, Row, heading};
use crate::io::import::Period;
use crate::io::import::notes::Notes;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Label, Topic, has_part, is_among};
use crate::support::error::{Error, Item, Place};

/// A date, or the number of a period that has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::io::import) enum Moment {
    Date(Date),
    Number(i32),
}

/// Reads cells as dates, or as the numbers of periods if none is a date.
pub(super) struct Moments {
    dates: Option<Dates>,
    /// What the labels of numbered periods call them.
    pub(super) unit: Option<Period>,
    /// The last number, if the cells are in order of time, so that January may follow December.
    last: Option<i32>,
    /// An ambiguity is one problem, however many cells have it.
    was_ambiguous: bool,
}

impl Moments {
    pub(super) fn new<'a>(cells: impl Iterator<Item = &'a Cell> + Clone, dialect: &Dialect) -> Self {
        let label = cells.clone().find_map(Label::of).filter(|_| !cells.clone().any(Cell::is_date));
        Self {
            dates: label.is_none().then(|| Dates::new(cells, dialect)),
            unit: label.and_then(|label| label.unit),
            last: None,
            was_ambiguous: false,
        }
    }

    pub(super) fn in_order(self) -> Self {
        Self { last: Some(0), ..self }
    }

    pub(super) fn get(
        &mut self,
        cell: &Cell,
        place: impl FnOnce() -> Place,
        notes: &mut Notes,
    ) -> Option<Moment> {
        let moment = match (&self.dates, Label::of(cell)) {
            (Some(dates), _) => dates.get(cell, &Item::Sample, "the date").map(Moment::Date),
            (None, Some(Label { number, is_named: true, .. })) if self.last.is_some() => {
                self.last = self.last.map(|last| last + (number - last - 1).rem_euclid(12) + 1);
                Ok(Moment::Number(self.last.unwrap_or(number)))
            }
            (None, Some(label)) => Ok(Moment::Number(label.number)),
            (None, None) => Err(Error::invalid(
                &Item::Sample,
                "the period",
                format!("{:?}", cell.text()),
                "a number, as the others are",
            )),
        };
        let report = |error: Error| {
            if !(matches!(error, Error::Ambiguous { .. }) && std::mem::replace(&mut self.was_ambiguous, true))
            {
                notes.fail(place().locate(error));
            }
        };
        moment.map_err(report).ok()
    }
}

/// By row: the cell in the column of dates, joined to its year if that has a column of its own.
pub(super) fn dates_down<'a>(Table { sheet, header, .. }: &'a Table, column: usize) -> Vec<Cow<'a, Cell>> {
    let (year, name) = (header.find(Topic::Year), heading(&sheet.column_name(column)));
    let is_weekly =
        has_part(&name, "week woche semaine semana") || is_among(&name, "wk kw cw yyyyww yearwk jahrkw");
    let dated = |row: &'a Row| match (year, Label::of(row.cell(column))) {
        (Some(year), Some(Label { number, unit, .. })) => {
            let year = row.cell(year).text();
            let text = match unit.map_or(if is_weekly { "week" } else { &name[..] }, |unit| unit.name()) {
                "week" => format!("{year}-W{number}"),
                "month" => format!("{year}-M{number}"),
                // No date can be made of it, which is then reported.
                _ => format!("{name} {number} of {year}"),
            };
            Cow::Owned(Cell::Text(text.into()))
        }
        _ => is_weekly
            .then(|| row.cell(column).as_week())
            .flatten()
            .map_or(Cow::Borrowed(row.cell(column)), Cow::Owned),
    };
    sheet.rows.iter().map(dated).collect()
}

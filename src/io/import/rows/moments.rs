//! When a cell says that something was ordered.

use std::borrow::Cow;

use jiff::civil::Date;

use crate::io::grid::{Cell, Dates, Dialect, Row, heading};
use crate::io::import::Period;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Label, Topic, has_part, is_among};
use crate::planning::WarningKind;
use crate::support::error::{Error, Item, Place};

/// Parts of the headers that date a week by its last day.
const ENDING: &str = "weekend wkend endofweek wedate wochenende findesemaine";

/// A date, or the number of a period that has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::io::import) enum Moment {
    Date(Date),
    Number(i32),
}

/// Reads cells as dates, or as the numbers of periods if none is a date.
pub(super) struct Moments {
    dates: Option<Dates>,
    /// What the labels of the periods call them.
    pub(super) unit: Option<Period>,
    /// The last number, if the cells are in order of time, so that January may follow December.
    last: Option<i32>,
    /// An ambiguity is one problem, however many cells have it.
    was_ambiguous: bool,
}

impl Moments {
    pub(super) fn new<'a>(cells: impl Iterator<Item = &'a Cell> + Clone, dialect: &Dialect) -> Self {
        let label = cells.clone().find_map(Label::of).filter(|_| !cells.clone().any(Cell::is_date));
        // One date alone has no spacing, but its spelling may say that it is a month.
        let mut filled = cells.clone().filter(|cell| !cell.is_empty());
        let is_month =
            filled.next().is_some_and(|first| first.is_month() && filled.all(|cell| cell == first));
        Self {
            dates: label.is_none().then(|| Dates::new(cells, dialect)),
            unit: label.map_or(is_month.then_some(Period::Month), |label| label.unit),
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

/// By row: the cell in the column of dates. It is joined to its year if that has a column of its own, and a week goes by its first day.
pub(super) fn dates_down<'a>(
    table: &'a Table,
    column: usize,
    dialect: &Dialect,
    notes: &mut Notes,
) -> Vec<Cow<'a, Cell>> {
    let Table { sheet, header, .. } = table;
    let (year, name) = (header.find(Topic::Year), heading(&sheet.column_name(column)));
    let is_weekly =
        has_part(&name, "week woche semaine semana") || is_among(&name, "wk kw cw yyyyww yearwk jahrkw");
    let weeks: Vec<Option<[i32; 2]>> = sheet
        .rows
        .iter()
        .map(|row| {
            let label = Label::of(row.cell(column))
                .filter(|label| label.unit.map_or(is_weekly, |unit| unit == Period::Week))?;
            Some([row.cell(year?).text().parse().ok()?, label.number])
        })
        .collect();
    let weeks = iso_weeks(table, weeks, notes);
    let ends = (has_part(&name, ENDING) || name == "we").then(|| Dates::new(table.cells(column), dialect));
    let dated = |(row, week): (&'a Row, Option<[i32; 2]>)| {
        let cell = row.cell(column);
        let text = match (week, year.zip(Label::of(cell))) {
            (Some([year, week]), _) => format!("{year}-W{week}"),
            (None, Some((year, Label { number, unit, .. }))) => {
                match unit.map_or(&name[..], |unit| unit.name()) {
                    "month" => format!("{}-M{number}", row.cell(year).text()),
                    // No date can be made of it, which is then reported.
                    _ => format!("{name} {number} of {}", row.cell(year).text()),
                }
            }
            (None, None) => {
                let start = || {
                    Some(Cell::Date(Period::Day.after(ends.as_ref()?.get(cell, &Item::Sample, "").ok()?, -6)))
                };
                return is_weekly
                    .then(|| cell.as_week())
                    .flatten()
                    .or_else(start)
                    .map_or(Cow::Borrowed(cell), Cow::Owned);
            }
        };
        Cow::Owned(Cell::Text(text.into()))
    };
    let dates = sheet.rows.iter().zip(weeks).map(dated).collect();
    if ends.is_some() {
        let problem = format!("{:?} dates each week by its last day", sheet.column_name(column));
        notes.assume_in(table, problem, Verdict::Done("it is dated by its first"));
    }
    dates
}

/// Mends the years and weeks of successive rows, where a week that spans New Year is numbered otherwise than by ISO 8601.
fn iso_weeks(table: &Table, weeks: Vec<Option<[i32; 2]>>, notes: &mut Notes) -> Vec<Option<[i32; 2]>> {
    let runs: Vec<&[Option<[i32; 2]>]> = weeks.chunk_by(PartialEq::eq).collect();
    let mut mended = Vec::with_capacity(weeks.len());
    for (index, run) in runs.iter().enumerate() {
        let [before, after] = [index.checked_sub(1), Some(index + 1)].map(|other| runs.get(other?)?[0]);
        // The table may run either way.
        let is_between = |one: [i32; 2], other: [i32; 2]| {
            let is = |week: Option<[i32; 2]>, [year, number]: [i32; 2]| {
                week.is_some_and(|week| week[0] == year && (week[1] - number).abs() <= 1)
            };
            is(before, one) && is(after, other) || is(after, one) && is(before, other)
        };
        let exists = |year: i32, week: i32| Cell::of_text(&format!("{year}-W{week}")).is_date();
        let change = run[0].and_then(|[year, week]| match week {
            1 if is_between([year, 52], [year + 1, 1]) => {
                Some(([year + 1, 1], "its year is that of the calendar"))
            }
            52 | 53 if is_between([year - 1, 52], [year, 1]) => {
                Some(([year - 1, week], "its year is that of the calendar"))
            }
            53 if !exists(year, 53) && exists(year, 52) => Some(([year + 1, 1], "its year has 52 weeks")),
            _ => None,
        });
        if let Some(([year, week], ([new_year, new_week], reason))) = run[0].zip(change) {
            let problem =
                format!("{year}-W{week:02} is taken for a part of {new_year}-W{new_week:02}, since {reason}");
            notes.assume_in(
                table,
                problem,
                Verdict::open(WarningKind::Dates, "to be sure, give dates in place of weeks"),
            );
        }
        mended.extend(std::iter::repeat_n(change.map(|change| change.0).or(run[0]), run.len()));
    }
    mended
}

//! Puts past demand into periods.

use std::collections::{BTreeSet, HashSet};

use jiff::civil::Date;

use super::moments::Moment;
use super::{Period, Reader};
use crate::io::grid::{Cell, Dates};
use crate::planning::{Warning, WarningKind};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

const MOST_PERIODS: usize = 40_000;
/// Periods times products.
const MOST_VALUES: usize = 30_000_000;

/// Past demand by product and period. `None` marks a period with no record.
#[derive(Debug, Default)]
pub(super) struct Series {
    pub(super) units: Vec<Vec<Option<u64>>>,
    pub(super) periods: usize,
    /// How far apart the dates in the files are.
    pub(super) spacing: Option<Period>,
}

/// The longest period that the dates are all at the same point of.
fn spacing(dates: &BTreeSet<Date>) -> Period {
    let alike = |key: fn(Date) -> i8| {
        dates.len() > 1 && dates.iter().all(|&date| Some(key(date)) == dates.first().copied().map(key))
    };
    if alike(Date::day) || alike(|date| date.days_in_month() - date.day()) {
        Period::Month
    } else if alike(|date| date.weekday().to_monday_zero_offset()) {
        Period::Week
    } else {
        Period::Day
    }
}

impl Reader<'_> {
    fn limit_date(&self, text: Option<&String>, field: &str) -> Result<Option<Date>> {
        let cell = text.map(|text| Cell::Text(text.as_str().into()));
        cell.map(|cell| Dates::new([&cell], &self.importer.dialect).get(&cell, &Item::Settings, field))
            .transpose()
    }

    /// Also settles the model's period, if the dates do.
    pub(super) fn series(&mut self) -> Result<Series> {
        let (from, to) = (
            self.limit_date(self.importer.from.as_ref(), "from")?,
            self.limit_date(self.importer.to.as_ref(), "to")?,
        );
        let records = std::mem::take(&mut self.history.records);
        let dates: BTreeSet<Date> = records
            .iter()
            .filter_map(|record| if let Moment::Date(date) = record.moment { Some(date) } else { None })
            .collect();
        let is_numbered = records.iter().any(|record| matches!(record.moment, Moment::Number(_)));
        let is_limited = from.or(to).is_some();
        if is_numbered && !dates.is_empty() || is_limited && dates.is_empty() && self.errors.is_empty() {
            return Err(Error::mismatch(
                &Item::Sample,
                "some demand has no dates",
                "give dates throughout, or give none and set no range",
            ));
        }
        let spacing = (!dates.is_empty()).then(|| spacing(&dates)).or(self.history.unit);
        self.period = self.period.or(spacing);
        let period = self.period.unwrap_or(Period::Day);
        if let Some(spacing) = spacing.filter(|&spacing| {
            spacing != period && (is_numbered || self.history.has_cells && spacing != Period::Day)
        }) {
            return Err(Error::mismatch(
                &Item::Settings,
                format!("the demand is given by {spacing}, and cannot be divided by {period}"),
                format!("set period to {spacing}"),
            ));
        }
        if let Some(spacing) = spacing.filter(|&spacing| spacing > period && dates.len() > 2) {
            self.assume(format!("the demand's dates are a {spacing} apart, so all of a {spacing}'s demand falls in one {period}; if they are totals, set period to {spacing}"));
        }
        let number = |moment: Moment| match moment {
            Moment::Date(date) => period.number(date),
            Moment::Number(number) => number,
        };
        let (Some(first), Some(last)) = (
            records.iter().map(|record| record.moment).min(),
            records.iter().map(|record| record.moment).max(),
        ) else {
            return Ok(Series { units: vec![Vec::new(); self.history.products.len()], ..Series::default() });
        };
        let (mut start, mut end) = (number(first), number(last));
        if let (Moment::Date(first), Moment::Date(last)) = (first, last) {
            // A period that is known to be covered only in part would understate demand, and is left out.
            let is_daily = spacing == Some(Period::Day);
            let (from, to) = (from.filter(|&from| from > first), to.filter(|&to| to < last));
            let (before, after) = (
                |date: Date| period.number(date.yesterday().unwrap_or(date)),
                |date: Date| period.number(date.tomorrow().unwrap_or(date)),
            );
            let are_cells = self.history.has_cells && is_daily;
            let inside = |keep: &dyn Fn(&&Date) -> bool| {
                dates.iter().filter(keep).map(|&date| period.number(date)).collect::<Vec<i64>>()
            };
            start = match from.or(are_cells.then_some(first)) {
                Some(from) if is_daily => before(from) + 1,
                from => from.map_or(start, |from| {
                    inside(&|date| **date >= from).first().copied().unwrap_or(i64::MAX)
                }),
            };
            end = match to.or(are_cells.then_some(last)) {
                Some(to) if is_daily => after(to) - 1,
                to => to.map_or(end, |to| inside(&|date| **date <= to).last().copied().unwrap_or(0)),
            };
            if is_daily
                && !are_cells
                && (from.is_none() && before(first) == start || to.is_none() && after(last) == end)
            {
                self.assume(format!("the orders run from {first} to {last}, so the first or last {period} may be incomplete; set from and to to leave it out"));
            }
            if start > end {
                let problem = format!(
                    "no whole {period} of demand lies in the range, and the files run from {first} to {last}"
                );
                return Err(Error::mismatch(
                    &Item::Settings,
                    problem,
                    "widen from and to, or take a shorter period",
                ));
            }
        }
        let (count, products) = ((end - start + 1) as usize, self.history.products.len());
        let cure = "check for a mistyped date, set from and to, or take a longer period";
        limits::at_most("the number of periods in the history", count, MOST_PERIODS, cure)?;
        limits::at_most(
            "the number of periods times products in the history",
            count.saturating_mul(products),
            MOST_VALUES,
            cure,
        )?;

        let (mut totals, mut seen, mut last_row) =
            (vec![vec![Some(0.0); count]; products], HashSet::new(), None);
        for record in &records {
            let position =
                usize::try_from(number(record.moment) - start).ok().filter(|&position| position < count);
            if let Some(position) = position {
                let total = &mut totals[record.product][position];
                *total = total.zip(record.units).map(|(total, units)| total + units);
            }
            if !self.history.has_lines
                && !seen.insert((record.product, record.moment))
                && last_row != Some((record.table, record.line))
            {
                let item = Item::Product(self.history.products[record.product].0.clone());
                let place = self.tables[record.table].place().on_line(record.line);
                self.errors.push(place.locate(Error::mismatch(
                    &item,
                    "one period's demand is given twice",
                    "remove the repeated row or column",
                )));
                last_row = Some((record.table, record.line));
            }
        }
        for row in records.chunk_by(|a, b| (a.table, a.line) == (b.table, b.line)) {
            let summary = &mut self.tables[row[0].table];
            if row.iter().any(|record| (start..=end).contains(&number(record.moment))) {
                summary.rows += 1;
            } else {
                summary.skip(row[0].line, "outside the whole periods of the date range");
            }
        }
        let listed: HashSet<i64> = records
            .iter()
            .map(|record| number(record.moment))
            .filter(|number| (start..=end).contains(number))
            .collect();
        if (is_numbered || !self.history.has_lines) && listed.len() < count {
            self.assume(format!("{} of {count} periods are not in the table of demand, and count as 0; add them with blank cells if they are unknown", count - listed.len()));
        }
        Ok(Series { units: self.whole(totals), periods: count, spacing })
    }

    /// Rounds the running total, so that small fractions add up and are not lost.
    fn whole(&mut self, totals: Vec<Vec<Option<f64>>>) -> Vec<Vec<Option<u64>>> {
        let is_fractional = |units: &f64| (units - units.round()).abs() > 1e-6;
        let fractional = self
            .history
            .products
            .iter()
            .zip(&totals)
            .filter(|(_, totals)| totals.iter().flatten().any(is_fractional));
        let names = fractional.map(|(product, _)| product.0.as_str());
        self.warnings.extend(Warning::about(
            WarningKind::Assumed,
            names,
            "demand is not in whole units",
            "it is rounded so that its total is kept",
        ));
        let round = |totals: Vec<Option<f64>>| {
            let mut carried = 0.0;
            let mut next = |units: f64| {
                let whole = (units + carried).round().max(0.0);
                carried += units - whole;
                whole as u64
            };
            totals.into_iter().map(|units| units.map(&mut next)).collect()
        };
        totals.into_iter().map(round).collect()
    }
}

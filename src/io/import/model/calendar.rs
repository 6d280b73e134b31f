//! How the dates of past demand fall into periods.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use jiff::civil::Date;

use crate::io::grid::{Cell, Dates};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::rows::{History, Moment};
use crate::io::import::{Importer, Period};
use crate::planning::{Cure, WarningKind};
use crate::support::calendar::Timeline;
use crate::support::error::{Error, Item, Result};
use crate::support::numbers::gcd;

/// One in so many dates at each end can be a stray, up to so many, if so many others remain. It is one if a gap of so many times the
/// longest other, and so many days, parts it from them.
const DATES_PER_STRAY: usize = 10;
const MOST_STRAYS: usize = 10;
const LEAST_CORE: usize = 4;
const STRAY_GAPS: i64 = 8;
const STRAY_DAYS: i64 = 90;
/// So many dates are regular if no gap is over so many times another. Fiscal months have four weeks or five, and a holiday moves a week's date by a day.
const LEAST_REGULAR: usize = 6;
const REGULAR: f64 = 1.4;

/// How moments fall into periods.
pub(super) struct Calendar {
    pub(super) dates: BTreeSet<Date>,
    pub(super) spacing: Option<Period>,
    period: Period,
    from: Option<Date>,
    to: Option<Date>,
}

impl Calendar {
    pub(super) fn new(
        moments: &BTreeSet<Moment>,
        history: &History<'_>,
        importer: &Importer,
        notes: &mut Notes,
    ) -> Result<Self> {
        let limit = |text: &Option<String>, field: &str| {
            let cell = text.as_ref().map(|text| Cell::Text(text.as_str().into()));
            cell.map(|cell| Dates::new([&cell], &importer.dialect).get(&cell, &Item::Settings, field))
                .transpose()
        };
        let (from, to) = (limit(&importer.from, "from")?, limit(&importer.to, "to")?);
        let dates: BTreeSet<Date> = moments
            .iter()
            .filter_map(|moment| if let Moment::Date(date) = moment { Some(*date) } else { None })
            .collect();
        let is_numbered = dates.len() < moments.len();
        let dates = without_strays(dates, from, to, notes);
        if is_numbered && !dates.is_empty()
            || from.or(to).is_some() && dates.is_empty() && !notes.has_errors()
        {
            let problem = "some demand has no dates";
            let cure = "give dates throughout, or give none and set no range";
            return Err(Error::mismatch(&Item::Sample, problem, cure));
        }
        let spacing = (!dates.is_empty()).then(|| spacing(&dates)).or(history.unit);
        let period = importer.period.or(spacing).unwrap_or(Period::Day);
        if let Some(spacing) = spacing.filter(|&spacing| {
            spacing != period && (is_numbered || history.has_cells && spacing != Period::Day)
        }) {
            let problem = format!("the demand is given by {spacing}, and cannot be divided by {period}");
            return Err(Error::mismatch(&Item::Settings, problem, format!("set period to {spacing}")));
        }
        if let Some(spacing) =
            spacing.filter(|&spacing| spacing != period && spacing != Period::Day && dates.len() > 2)
        {
            let problem = match spacing > period {
                true => format!("the demand's dates are a {spacing} apart, so all of a {spacing}'s demand falls in one {period}"),
                false => "the demand is dated by week, so a month gets four whole weeks or five, and the last may lack some".into(),
            };
            let cure =
                Cure::by(format!("if they are totals, set period to {spacing}"), "period", spacing.name());
            notes.assume(problem, Verdict::open(WarningKind::Dates, cure));
        }
        check_steps(&dates, spacing, importer, notes)?;
        Ok(Self { dates, spacing, period, from, to })
    }

    /// From the period of this number on. Periods keep the files' own dates, if those are one apart.
    pub(super) fn timeline(&self, first: i64) -> Option<Timeline> {
        let (period, &earliest) = (self.period, self.dates.first()?);
        let own = self
            .dates
            .iter()
            .find(|&&date| period.number(date) == first)
            .filter(|_| self.spacing == Some(period));
        let first = own
            .copied()
            .unwrap_or_else(|| period.start(period.after(earliest, first - period.number(earliest))));
        Some(Timeline { period, first })
    }

    /// The first and the last date of order lines, where they lie inside the first and the last period of the `range`.
    pub(super) fn loose_ends(&self, range: &RangeInclusive<i64>, history: &History<'_>) -> [Option<Date>; 2] {
        let is_inside = |date: &Date, step: i64, period: &i64| {
            self.spacing == Some(Period::Day)
                && !history.has_cells
                && [0, step].iter().all(|&days| self.period.number(Period::Day.after(*date, days)) == *period)
        };
        let is_unset =
            |limit: Option<Date>, period: &i64| limit.is_none_or(|date| self.period.number(date) != *period);
        [
            self.dates
                .first()
                .copied()
                .filter(|date| is_inside(date, -1, range.start()) && is_unset(self.from, range.start())),
            self.dates
                .last()
                .copied()
                .filter(|date| is_inside(date, 1, range.end()) && is_unset(self.to, range.end())),
        ]
    }

    pub(super) fn number(&self, moment: Moment) -> i64 {
        match moment {
            Moment::Date(date) => self.period.number(date),
            Moment::Number(number) => number.into(),
        }
    }

    /// The numbers of the periods that count; `None` if there is no demand. A period that is known to be
    /// covered only in part would understate demand, and is left out.
    pub(super) fn range(
        &self,
        moments: &BTreeSet<Moment>,
        history: &History<'_>,
    ) -> Result<Option<RangeInclusive<i64>>> {
        let (Some(&first), Some(&last)) = (self.dates.first(), self.dates.last()) else {
            return Ok(moments
                .first()
                .zip(moments.last())
                .map(|(&first, &last)| self.number(first)..=self.number(last)));
        };
        let (period, is_daily) = (self.period, self.spacing == Some(Period::Day));
        let (from, to) = (
            self.from.filter(|&from| from >= period.start(first)),
            self.to.filter(|&to| period.start(to) <= last),
        );
        let before = |date: Date| period.number(date.yesterday().unwrap_or(date));
        let after = |date: Date| period.number(date.tomorrow().unwrap_or(date));
        let are_cells = history.has_cells && is_daily;
        let start = match from.or(are_cells.then_some(first)) {
            Some(from) if is_daily => before(from) + 1,
            from => {
                self.dates.range(from.unwrap_or(first)..).next().map_or(i64::MAX, |&date| period.number(date))
            }
        };
        let end = match to.or(are_cells.then_some(last)) {
            Some(to) if is_daily => after(to) - 1,
            to => self.dates.range(..=to.unwrap_or(last)).next_back().map_or(0, |&date| period.number(date)),
        };
        if start > end {
            let problem = format!(
                "no whole {period} of demand lies in the range, and the files run from {first} to {last}"
            );
            let cure = "widen from and to, or take a shorter period";
            return Err(Error::mismatch(&Item::Settings, problem, cure));
        }
        Ok(Some(start..=end))
    }
}

/// Leaves out a few dates that lie far from all the rest, unless the range was set to include them. Each would add
/// all the periods between as zeros.
fn without_strays(
    dates: BTreeSet<Date>,
    from: Option<Date>,
    to: Option<Date>,
    notes: &mut Notes,
) -> BTreeSet<Date> {
    let days: Vec<i64> = dates.iter().map(|&date| Period::Day.number(date)).collect();
    let few = (days.len() / DATES_PER_STRAY).clamp(1, MOST_STRAYS);
    let Some(core) = days.get(few..days.len().saturating_sub(few)).filter(|core| core.len() >= LEAST_CORE)
    else {
        return dates;
    };
    let usual = core.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0);
    let far = (STRAY_GAPS * usual).max(STRAY_DAYS);
    let is_cut = |&next: &usize| days[next] - days[next - 1] > far;
    let start = (1..=few).rfind(is_cut).filter(|_| from.is_none()).unwrap_or(0);
    let end = (days.len() - few..days.len()).find(is_cut).filter(|_| to.is_none()).unwrap_or(days.len());
    let (kept, strays): (Vec<_>, Vec<_>) =
        dates.into_iter().enumerate().partition(|(position, _)| (start..end).contains(position));
    for (_, date) in strays {
        notes.assume_of(
            &date.to_string(),
            "dates lie far from the rest of the demand",
            "their rows are left out; correct them, or set from and to to include them",
        );
    }
    kept.into_iter().map(|(_, date)| date).collect()
}

/// The fewest and the most days from one date to the next, if there are enough dates to tell and the two are near.
fn regular_gaps(dates: &BTreeSet<Date>) -> Option<[i64; 2]> {
    let gaps = || {
        dates.iter().zip(dates.iter().skip(1)).map(|(&a, &b)| Period::Day.number(b) - Period::Day.number(a))
    };
    let (least, most) = (gaps().min()?, gaps().max()?);
    (dates.len() >= LEAST_REGULAR && most as f64 <= REGULAR * least as f64).then_some([least, most])
}

/// Totals for longer periods would pass for one period's demand, with none in between.
fn check_steps(
    dates: &BTreeSet<Date>,
    spacing: Option<Period>,
    importer: &Importer,
    notes: &mut Notes,
) -> Result<()> {
    let Some(spacing) = spacing.filter(|_| dates.len() > 2) else { return Ok(()) };
    let numbers: Vec<i64> = dates.iter().map(|&date| spacing.number(date)).collect();
    let step = numbers.windows(2).map(|pair| (pair[1] - pair[0]) as u64).fold(0, gcd);
    let cure = format!("if they are totals, give them by {spacing}");
    if step > 1 && spacing != Period::Day {
        let apart = if (spacing, step) == (Period::Month, 3) {
            "a quarter".into()
        } else {
            format!("{step} {spacing}s")
        };
        let problem =
            format!("the demand's dates are {apart} apart, so all of it falls in one {spacing} in {step}");
        if step >= 3 && spacing == Period::Month && importer.period.is_none() {
            let cure =
                "if they are totals, give them by month; if they are orders, set period (--period)".into();
            return Err(Error::Ambiguous { problem, cure });
        }
        notes.assume(problem, Verdict::open(WarningKind::Dates, cure));
    } else if let Some([least, most]) =
        regular_gaps(dates).filter(|_| aligned(dates) != spacing || spacing != Period::Month)
    {
        let apart = format!("the demand's dates are {least} to {most} days apart");
        let period = importer.period.unwrap_or(spacing);
        if aligned(dates) != spacing {
            let cure = "the longer ones then look like peaks; give them by the calendar if you can";
            notes.assume(
                format!("{apart}, and each is taken for one {spacing}"),
                Verdict::open(WarningKind::Dates, cure),
            );
        } else if least as f64 >= 2.0 * period.days() {
            notes.assume(
                format!("{apart}, so most {period}s have none"),
                Verdict::open(WarningKind::Dates, cure),
            );
        }
    }
    Ok(())
}

/// The longest period that the dates are all at the same point of.
fn aligned(dates: &BTreeSet<Date>) -> Period {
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

/// That, or a longer period of which each has one date, as fiscal months and last working days do.
pub(in crate::io::import) fn spacing(dates: &BTreeSet<Date>) -> Period {
    let has_one_each = |period: &Period| {
        dates.iter().zip(dates.iter().skip(1)).all(|(&a, &b)| period.number(b) == period.number(a) + 1)
    };
    let regular = [Period::Month, Period::Week]
        .into_iter()
        .find(has_one_each)
        .filter(|_| regular_gaps(dates).is_some());
    regular.map_or(aligned(dates), |period| period.max(aligned(dates)))
}

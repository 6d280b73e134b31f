//! Checks the demand of all products together, for periods that an export has cut short, left out or not yet reached.

use std::collections::BTreeSet;

use jiff::civil::Date;

use crate::io::import::Period;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::rows::LastStatus;
use crate::planning::{Cure, WarningKind};
use crate::support::calendar::{Timeline, today};
use crate::support::text;

/// What is usual at either end is the median of so many periods there.
const NEARBY: usize = 13;
/// A period that may be incomplete matters if it has under this share of the usual. Orders that are booked ahead have under the second.
const PARTIAL_SHARE: f64 = 0.75;
const BOOKED_SHARE: f64 = 0.6;
/// Below this median, in units, a period with nothing is chance. A Poisson law then has one in 3,000.
const LEAST_VOLUME: f64 = 8.0;
/// Demand is continual if at most this share of periods has none, and nine in ten of the others have this share of the median.
const MOST_EMPTY: f64 = 0.15;
const CONTINUAL_SHARE: f64 = 1.0 / 3.0;
/// Otherwise a run of empty periods is a gap if the others give it less chance than this.
const IMPROBABLE: f64 = 0.001;

pub(super) struct Volume {
    /// By period: the units of all products; NaN if none has a record.
    units: Vec<f64>,
    timeline: Option<Timeline>,
}

fn quantile(units: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut units: Vec<f64> = units.filter(|units| !units.is_nan()).collect();
    units.sort_by(f64::total_cmp);
    units.get((share * units.len() as f64) as usize).copied()
}

impl Volume {
    /// `totals` are by product and then by period.
    pub(super) fn new(totals: &[Vec<f64>], periods: usize, timeline: Option<Timeline>) -> Self {
        let mut units = vec![f64::NAN; periods];
        for (period, own) in
            totals.iter().flat_map(|own| own.iter().enumerate()).filter(|own| !own.1.is_nan())
        {
            units[period] = units[period].max(0.0) + own;
        }
        Self { units, timeline }
    }

    /// The median of the periods just before this one.
    fn usual_before(&self, period: usize) -> Option<f64> {
        quantile(self.units[period.saturating_sub(NEARBY)..period].iter().copied(), 0.5)
    }

    /// A cure that ends the history before this period.
    fn ending_before(timeline: Timeline, period: usize, text: &str) -> Cure {
        let start = timeline.date(period);
        let start = if timeline.period == Period::Month { start.first_of_month() } else { start };
        Cure::by(text, "to", Period::Day.after(start, -1).to_string())
    }

    /// For order lines that begin and end on these dates, inside a period.
    pub(super) fn check_ends(&self, [first, last]: [Option<Date>; 2], notes: &mut Notes) {
        let (Some(timeline), end) = (self.timeline, self.units.len() - 1) else { return };
        let period = timeline.period;
        let mut check = |what: String, units: f64, usual: Option<f64>, cure: Cure| {
            let stake = usual.map_or(String::new(), |usual| {
                format!(
                    ": it has {}, where {} are usual",
                    text::counted(units.round(), "unit"),
                    text::grouped(usual, 0)
                )
            });
            let is_whole = usual.is_some_and(|usual| units >= PARTIAL_SHARE * usual);
            let verdict = Verdict::unless(
                is_whole,
                "it counts in full",
                Verdict::open(WarningKind::PartialPeriod, cure),
            );
            notes.assume(format!("the orders {what} {period} may be incomplete{stake}"), verdict);
        };
        if let Some(date) = first {
            let cure = Cure::by("begin the history after it", "from", timeline.date(1).to_string());
            let usual = quantile(self.units.iter().skip(1).take(NEARBY).copied(), 0.5);
            check(format!("begin on {date}, so the first"), self.units[0], usual, cure);
        }
        if let Some(date) = last {
            let cure = Self::ending_before(
                timeline,
                end,
                "that pulls a forecast down, so end the history before it",
            );
            check(format!("end on {date}, so the last"), self.units[end], self.usual_before(end), cure);
        }
    }

    /// Orders for periods that have not come yet are only a part of what those will bring.
    pub(super) fn check_future(&self, last_status: Option<&LastStatus>, notes: &mut Notes) {
        let Some(timeline) = self.timeline else { return };
        let after = |date: Date| (timeline.position(date) + 1).clamp(0, self.units.len() as i64) as usize;
        let sum = |from: usize| self.units[from..].iter().filter(|units| !units.is_nan()).sum::<f64>();
        let booked = last_status.and_then(|LastStatus { value, after: date }| {
            let first = after(*date);
            let (periods, usual) = (self.units.len() - first, self.usual_before(first)?);
            let (mean, period) = (sum(first) / periods as f64, timeline.period);
            let [mean_text, usual_text] = [mean, usual].map(|units| text::grouped(units, 0));
            let problem = format!("all orders after {date} are {value:?}, and come to {mean_text} units a {period} where {usual_text} are usual");
            (periods > 1 && mean < BOOKED_SHARE * usual).then_some((first, problem))
        });
        let future = || {
            let first = after(today());
            let problem = format!(
                "{} of demand are dated after today, as open orders may be",
                text::counted(sum(first).round(), "unit")
            );
            (sum(first) > 0.0).then(|| (first.saturating_sub(1), problem))
        };
        if let Some((first, problem)) = booked.or_else(future) {
            let cure = Self::ending_before(
                timeline,
                first,
                "they count as past demand; if they are booked ahead, end the history before them",
            );
            notes.assume(problem, Verdict::open(WarningKind::Dates, cure));
        }
    }

    /// The periods that a table which should list them `lacks`, and those in which it is too unlikely that nothing was sold.
    pub(super) fn gaps(&self, lacks: impl Fn(usize) -> bool) -> BTreeSet<usize> {
        let count = self.units.len();
        let mut gaps: BTreeSet<usize> = (0..count).filter(|&period| lacks(period)).collect();
        let sold = || self.units.iter().copied().filter(|&units| units > 0.0);
        let (Some(first), Some(median)) =
            (self.units.iter().position(|&units| units > 0.0), quantile(sold(), 0.5))
        else {
            return gaps;
        };
        let empty: Vec<usize> = (first..count).filter(|&period| self.units[period] == 0.0).collect();
        let runs: Vec<&[usize]> = empty.chunk_by(|a, b| a + 1 == *b).collect();
        let is_continual = empty.len() as f64 <= MOST_EMPTY * (count - first) as f64
            && quantile(sold(), 0.1) >= Some(CONTINUAL_SHARE * median);
        for run in runs.iter().filter(|run| median >= LEAST_VOLUME && !self.comes_yearly(run)) {
            // Laplace's rule, on the periods outside the run.
            let chance = (empty.len() - run.len() + 1) as f64 / (count - first - run.len() + 2) as f64;
            if is_continual || runs.len() as f64 * chance.powi(run.len() as i32) < IMPROBABLE {
                gaps.extend(*run);
            }
        }
        gaps
    }

    /// Whether most of these periods are empty a year before or after too, as in a closure or a slack season.
    fn comes_yearly(&self, run: &[usize]) -> bool {
        let Some(year) = self.timeline.map(|timeline| timeline.period.per_year().round() as usize) else {
            return false;
        };
        let is_empty = |period: Option<usize>| {
            period.is_some_and(|period| self.units.get(period) == Some(&0.0) && !run.contains(&period))
        };
        2 * run
            .iter()
            .filter(|&&period| is_empty(period.checked_sub(year)) || is_empty(Some(period + year)))
            .count()
            > run.len()
    }

    pub(super) fn report_gaps(&self, gaps: &BTreeSet<usize>, are_skipped: bool, notes: &mut Notes) {
        let count = self.units.len();
        let problem = format!("{} of {count} periods have no demand for any product", gaps.len());
        let text =
            "they count as 0, which pulls the demand down; if they are unknown or still to come, skip them";
        let cure = match self.timeline.zip((0..count).rfind(|period| !gaps.contains(period))) {
            Some((timeline, last)) if last + 1 + gaps.len() == count => {
                Self::ending_before(timeline, last + 1, text).or("skip_gaps", "")
            }
            _ => Cure::by(text, "skip_gaps", ""),
        };
        let verdict =
            Verdict::unless(are_skipped, "they count as missing", Verdict::open(WarningKind::Gap, cure));
        for &period in gaps {
            let name = self.timeline.map_or_else(
                || format!("period {}", period + 1),
                |timeline| timeline.date(period).to_string(),
            );
            notes.assume_of(&name, &problem, verdict.clone());
        }
    }
}

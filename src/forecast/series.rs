//! One product's history as a forecast should see it: from its launch, and without one-off orders.

use super::history::Marks;
use super::{History, Period};

/// A run of zeros is no chance if its probability is below this.
const IMPROBABLE: f64 = 1e-3;
/// A product has stopped after this share of a year without a sale, if that is also so many times its longest gap.
const SILENT_YEARS: f64 = 0.24;
const SILENT_GAPS: usize = 2;
/// Nor has it stopped if the same periods of the year before had less than this share of the usual demand.
const SLACK: f64 = 0.5;
/// Sales before a long gap are samples if together they are less than this share of the mean sale after it.
const SAMPLES: f64 = 0.1;
/// Sales have shifted if at least so many last periods are all beyond the year before by this factor.
const SHIFT_PERIODS: usize = 3;
const SHIFT: f64 = 2.0;
/// An order is a one-off if it is so many times any other. The lower multiple is for a product that has sold in
/// so many periods, and whose other orders are within `LIGHT_TAIL` times their median.
const ONE_OFF: f64 = 10.0;
const ONE_OFF_IF_REGULAR: f64 = 4.0;
const REGULAR_SALES: usize = 12;
const LIGHT_TAIL: f64 = 3.0;
/// There can be one more one-off for each so many periods with a sale, and never more than three. Nor is there any
/// among fewer sales than the last.
const SALES_PER_ONE_OFF: usize = 24;
const MOST_ONE_OFFS: usize = 3;
const LEAST_SALES: usize = 6;
/// A peak that this share of the other products have too is a season or a campaign.
const SHARED_PEAK: f64 = 0.3;
/// The usual volume is the mean of about so many years.
const VOLUME_YEARS: f64 = 2.0;

/// Units by period, with NaN for what does not count.
pub(super) struct Series {
    pub(super) units: Vec<f64>,
    /// The first period that counts; the number of periods if none does.
    pub(super) launch: usize,
    pub(super) has_stopped: bool,
    /// The first period in which the planner says that it is no longer sold.
    pub(super) end: Option<usize>,
    /// The periods that were found to be one-offs, and left out.
    pub(super) one_offs: Vec<usize>,
}

impl Series {
    /// The series of all products.
    pub(super) fn all(history: &History) -> Vec<Self> {
        let (period, products) = (history.period(), history.products().zip(&*history.marks));
        let mut all: Vec<Self> =
            products.map(|((_, units), marks)| Self::new(units, marks, period)).collect();
        let mut peaks = vec![0.0; all[0].units.len()];
        all.iter().for_each(|series| series.peaks().for_each(|period| peaks[period] += 1.0));
        let shared = 1.0 + (SHARED_PEAK * (all.len() - 1) as f64).max(1.5);
        for series in &mut all {
            series.one_offs.retain(|&period| peaks[period] < shared);
            series.one_offs.iter().for_each(|&period| series.units[period] = f64::NAN);
        }
        all
    }

    fn new(history: &[Option<u64>], marks: &Marks, period: Period) -> Self {
        let mut units: Vec<f64> =
            history.iter().map(|units| units.map_or(f64::NAN, |units| units as f64)).collect();
        marks
            .one_offs
            .iter()
            .filter(|&&period| period < history.len())
            .for_each(|&period| units[period] = f64::NAN);
        let mut sales: Vec<usize> = (0..units.len()).filter(|&period| units[period] > 0.0).collect();
        sales.drain(..relaunch(&units, &sales, period)).for_each(|sale| units[sale] = 0.0);
        let (mut launch, mut has_stopped) = (units.len(), false);
        if let Some((&first, &last)) = sales.first().zip(sales.last()) {
            let gap = sales.windows(2).map(|pair| zeros(&units[pair[0]..pair[1]])).max().unwrap_or(0);
            // The chance of a period without a sale, by Laplace's rule.
            let idle =
                |periods: &[f64]| (zeros(periods) + 1) as f64 / (zeros(periods) + sales.len() + 2) as f64;
            let (before, after) = (zeros(&units[..first]), zeros(&units[last..]));
            let is_launched =
                before > gap && (gap == 0 || idle(&units[first..]).powi(before as i32) < IMPROBABLE);
            launch =
                if is_launched { first } else { units.iter().take_while(|units| units.is_nan()).count() };
            has_stopped = after as f64 >= SILENT_YEARS * period.per_year()
                && after > SILENT_GAPS * gap.max(if is_launched { 0 } else { before })
                && idle(&units[first..=last]).powi(after as i32) < IMPROBABLE
                && !is_slack_season(&units[first..], last + 1 - first, period);
        }
        units[..launch].fill(f64::NAN);
        Self { one_offs: one_offs(&units, sales, period), units, launch, has_stopped, end: marks.end }
    }

    /// The periods with over twice the mean of those that had a sale.
    fn peaks(&self) -> impl Iterator<Item = usize> {
        let sales = || self.units.iter().filter(|&&units| units > 0.0);
        let mean = sales().sum::<f64>() / sales().count() as f64;
        (0..self.units.len()).filter(move |&period| self.units[period] > 2.0 * mean)
    }

    /// By period, with the coming one: the usual units in a period, which is the running mean before it. It is never
    /// below the last, or the first sales after a lull would count as enormous errors.
    pub(super) fn volumes(&self, period: Period) -> Vec<f64> {
        let (mut volumes, mut mean, mut count) = (vec![0.0], 0.0, 0.0_f64);
        for &units in &self.units {
            if !units.is_nan() {
                count += 1.0;
                mean += (units - mean) / count.min(VOLUME_YEARS * period.per_year());
            }
            volumes.push(mean);
        }
        volumes.iter_mut().for_each(|volume| *volume = volume.max(mean));
        volumes
    }

    /// Whether no demand is to be expected.
    pub(super) fn is_idle(&self) -> bool {
        self.has_stopped || self.launch == self.units.len()
    }

    /// Whether its last periods, up to a quarter of a year, are all far below or far above any in the year before them.
    pub(super) fn has_shifted(&self, period: Period) -> bool {
        let (year, end) = (period.per_year().round() as usize, self.units.len());
        let range = |units: &[f64]| {
            units.iter().fold([f64::INFINITY, 0.0], |[low, high], &own| [low.min(own), high.max(own)])
        };
        (SHIFT_PERIODS..=(year / 4).min(end)).any(|count| {
            let (before, last) =
                self.units[end.saturating_sub(count + year)..].split_at((end - count).min(year));
            let ([low, high], [least, most]) = (range(before), range(last));
            (SHIFT * most < low || least > SHIFT * high)
                && recorded(before) >= REGULAR_SALES
                && recorded(last) >= SHIFT_PERIODS
        })
    }

    /// The number of periods that count.
    pub(super) fn recorded(&self) -> usize {
        recorded(&self.units)
    }
}

fn zeros(units: &[f64]) -> usize {
    units.iter().filter(|&&units| units == 0.0).count()
}

fn recorded(units: &[f64]) -> usize {
    units.iter().filter(|units| !units.is_nan()).count()
}

/// How many of the `sales` came before the product's present life: before a gap that its later sales make improbable, and that
/// is longer than any season's or follows only samples.
fn relaunch(units: &[f64], sales: &[usize], period: Period) -> usize {
    let total = |sales: &[usize]| sales.iter().map(|&sale| units[sale]).sum::<f64>();
    let begins = |&count: &usize| {
        let (earlier, later) = sales.split_at(count);
        let gap = zeros(&units[earlier[count - 1]..later[0]]) as f64;
        let is_improbable = || {
            let idle = zeros(&units[later[0]..]) as f64 + 1.0;
            (idle / (idle + later.len() as f64 + 1.0)).powf(gap) < IMPROBABLE
        };
        gap >= SILENT_YEARS * period.per_year()
            && (gap > period.per_year() || total(earlier) < SAMPLES * total(later) / later.len() as f64)
            && is_improbable()
    };
    (1..=sales.len().saturating_sub(LEAST_SALES)).rfind(begins).unwrap_or(0)
}

/// Whether the periods from `first` on had little demand a year earlier too.
fn is_slack_season(units: &[f64], first: usize, period: Period) -> bool {
    let mean = |units: &[f64]| {
        let recorded = || units.iter().filter(|units| !units.is_nan());
        recorded().sum::<f64>() / recorded().count() as f64
    };
    let year = period.per_year().round() as usize;
    let then = first.saturating_sub(year)..units.len().saturating_sub(year);
    then.end <= first && mean(&units[then]) < SLACK * mean(&units[first.saturating_sub(year)..first])
}

/// The largest few of the `sales`, if they stand far above the rest and do not come back with the year.
fn one_offs(units: &[f64], mut sales: Vec<usize>, period: Period) -> Vec<usize> {
    if sales.len() < LEAST_SALES {
        return Vec::new();
    }
    sales.sort_by(|&a, &b| units[b].total_cmp(&units[a]));
    let median = units[sales[sales.len() / 2]];
    let stands_out = |&count: &usize| {
        let (least, next) = (units[sales[count - 1]], units[sales[count]]);
        let is_regular = sales.len() >= REGULAR_SALES && next <= LIGHT_TAIL * median;
        least >= next * if is_regular { ONE_OFF_IF_REGULAR } else { ONE_OFF }
    };
    let count = (1..=(1 + sales.len() / SALES_PER_ONE_OFF).min(MOST_ONE_OFFS)).rfind(stands_out).unwrap_or(0);
    sales.truncate(count);
    sales.sort_unstable();
    // Within a month of the same time of year, they are a season, or a new level if they are neighbours.
    let recurs = |sale: usize| {
        let years = sales
            .iter()
            .filter(move |&&other| other != sale)
            .map(move |other| other.abs_diff(sale) as f64 / period.per_year());
        years.into_iter().any(|years| (years - years.round()).abs() < 1.01 / 12.0)
    };
    sales.iter().copied().filter(|&sale| !recurs(sale)).collect()
}

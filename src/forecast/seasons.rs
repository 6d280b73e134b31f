//! Seasonal indices by classical decomposition: demand over the mean of the year around it, averaged over earlier years.
//!
//! A few years of one product are noisy, so there is also the index of all other products. Each index counts only as far as
//! the product's demand has followed it.

use super::Period;
use super::drift::drift;
use super::evidence::{Observation, Slope, regularity};
use super::pass::Pass;
use super::series::Series;
use super::weekdays::weekdays;
use crate::support::error::Result;

/// The kinds of season that smoothers can assume: none, the other products', and the product's own. The last two are there as they are and smoothed.
pub(super) const KINDS: usize = 5;
const NEEDS_OWN_YEAR: [bool; KINDS] = [false, false, true, false, true];
/// A product may swing so many times as far as the others.
const WIDEST_SWING: f64 = 2.0;
/// A season is lent to products that cannot check it, and slow sellers can agree by chance. So that takes so many times the usual evidence.
const LENDING_EVIDENCE: f64 = 4.0;
/// Until a second year tells, a product's own season counts so many times the autocorrelation of its first. A sharp peak has little.
const AUTOCORRELATIONS: f64 = 3.0;
/// An index is estimated as if so many units more had sold evenly over the year. Single units then make no peak.
const EVEN_UNITS: f64 = 12.0;

/// Where a trend takes a period below this share of its year's mean and those units, both it and the demand are lifted. A ratio of two small numbers says nothing.
const LOWEST_TREND: f64 = 0.5;

/// A weighted mean in the making.
#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    fn plus(self, other: Self, factor: f64) -> Self {
        Self { sum: self.sum + factor * other.sum, weight: self.weight + factor * other.weight }
    }

    /// A smaller weight is what rounding leaves of a difference.
    fn value(self) -> Option<f64> {
        (self.weight > 1e-9).then(|| self.sum / self.weight)
    }
}

/// One product's demand over the mean of the year around it, by period and weighted by the root of that mean. They are empty if it has no year.
#[derive(Default)]
struct Ratios {
    seen: Vec<Mean>,
    /// Those, drawn towards 1 where sales are few.
    believed: Vec<Mean>,
    regularity: f64,
}

impl Ratios {
    fn of(series: &Series, weekdays: &[f64; 7], year: usize) -> Self {
        let (units, mut sums) = (&series.units, vec![Mean::default()]);
        let Some(last_start) =
            units.len().checked_sub(year).filter(|&start| start >= series.launch && !series.has_stopped)
        else {
            return Self::default();
        };
        let sold = |period: usize| match units[period] {
            units if units.is_nan() => Mean::default(),
            units => Mean { sum: units, weight: weekdays[period % 7] },
        };
        (0..units.len()).for_each(|period| sums.push(sums[period].plus(sold(period), 1.0)));
        let regularity = regularity(units, year);
        let (plain, launch) = (
            Vec::from_iter((0..units.len()).map(|period| sold(period).value().unwrap_or(f64::NAN))),
            series.launch,
        );
        let drifts = [
            drift(&plain, launch, year, launch..last_start.min(launch + year)),
            drift(&plain, last_start, year, last_start.saturating_sub(year).max(launch)..last_start),
        ];
        let ratios = |period: usize| {
            let start = period.saturating_sub(year / 2).clamp(series.launch, last_start);
            let (mean, Mean { sum, weight }) =
                (sums[start + year].plus(sums[start], -1.0).value().unwrap_or(0.0), sold(period));
            let off_centre = period as f64 - (start + year / 2) as f64;
            let trend = mean + off_centre * drifts[usize::from(off_centre > 0.0)];
            let lift = (mean.min(LOWEST_TREND * mean + EVEN_UNITS / year as f64) - trend).max(0.0);
            let seen = if mean > 1e-9 {
                Mean {
                    sum: (sum + weight * lift) / (trend + lift) * mean.sqrt(),
                    weight: weight * mean.sqrt(),
                }
            } else {
                Mean::default()
            };
            let share = regularity * mean / (mean + EVEN_UNITS / year as f64);
            (seen, Mean { sum: seen.weight + share * (seen.sum - seen.weight), ..seen })
        };
        let (seen, believed) = (0..units.len()).map(ratios).unzip();
        Self { seen, believed, regularity }
    }

    /// How far they have left `base` for an `index`, in the periods that have one.
    fn slope(&self, base: &[f64], index: impl Fn(usize) -> Option<f64>) -> Slope {
        Slope::of(self.seen.iter().zip(base).enumerate().filter_map(|(period, (ratio, &base))| {
            Some(Observation {
                demand: ratio.value()? - base,
                index: index(period).unwrap_or(base) - base,
                weight: ratio.weight,
            })
        }))
    }

    /// `base`, moved towards the product's `own` index. That rests on earlier years from the period `second_year` on.
    fn season(&self, base: &[f64], own: &[Option<f64>], second_year: usize) -> Vec<f64> {
        let before = |period: usize| {
            Some(base[period] + self.seen[period.checked_sub(1)?].value()? - base[period - 1])
        };
        let prior = (AUTOCORRELATIONS * self.slope(base, before).shrunk(0.0)).min(1.0);
        let slope = self.slope(base, |period| own[period].filter(|_| period >= second_year));
        towards(base, own, slope.shrunk(prior).min(1.0))
    }
}

/// `base`, moved by this `share` of the way to `index`.
fn towards(base: &[f64], index: &[Option<f64>], share: f64) -> Vec<f64> {
    base.iter()
        .zip(index)
        .map(|(&base, index)| (base + share * (index.unwrap_or(base) - base)).max(0.0))
        .collect()
}

/// One product's indices. A period's comes from a year or more before it, except in the first year.
pub(super) struct Seasons {
    /// By period and kind, without the day of the week.
    yearly: Vec<[f64; KINDS]>,
    weekdays: [f64; 7],
    /// By kind: the first period at whose start it could have been known.
    pub(super) known_from: [usize; KINDS],
    year: usize,
    past_periods: usize,
}

/// What all products say of the year. Each one's [`Seasons`] follow from it, and are made only when needed, since they are large.
pub(super) struct Year<'a> {
    all: &'a [Series],
    period: Period,
    /// By product.
    weekdays: Vec<[f64; 7]>,
    /// By past period: the sum of all products' ratios.
    pooled: Vec<Mean>,
    /// An index of 1 for each period, up to the horizon.
    even: Vec<f64>,
    /// In the plain kinds and in the smoothed ones: how far all products have followed the others.
    usual: [f64; 2],
    first_launch: usize,
}

impl<'a> Year<'a> {
    /// For indices up to `horizon` periods after the history.
    pub(super) fn new(all: &'a [Series], period: Period, horizon: usize, pass: &Pass<'_>) -> Result<Self> {
        let past_periods = all[0].units.len();
        let mut year = Self {
            all,
            period,
            weekdays: if period == Period::Day { weekdays(all) } else { vec![[1.0; 7]; all.len()] },
            pooled: vec![Mean::default(); past_periods],
            even: vec![1.0; past_periods + horizon],
            usual: [0.0; 2],
            first_launch: all.iter().map(|series| series.launch).min().unwrap_or(0),
        };
        for product in 0..all.len() {
            pass.check()?;
            let believed = year.ratios(product).believed;
            year.pooled.iter_mut().zip(believed).for_each(|(pooled, own)| *pooled = pooled.plus(own, 1.0));
        }
        // Each pair of products is in the sum twice.
        let slopes = pass.map(all.len(), |product| {
            let own = year.ratios(product);
            Ok(year
                .reaches()
                .map(|reach| Slope::default().plus(year.of_others(&own, reach).0, own.regularity / 2.0)))
        })?;
        let sum = |kind: usize| {
            slopes.iter().fold(Slope::default(), |sum, own| sum.plus(own[kind], 1.0 / LENDING_EVIDENCE))
        };
        year.usual = [0, 1].map(|kind| sum(kind).shrunk(0.0).min(1.0));
        Ok(year)
    }

    fn periods(&self) -> usize {
        self.period.per_year().round() as usize
    }

    fn ratios(&self, product: usize) -> Ratios {
        Ratios::of(&self.all[product], &self.weekdays[product], self.periods())
    }

    /// How many periods to each side an index is smoothed over: in the plain kinds, and in the smoothed ones.
    fn reaches(&self) -> [usize; 2] {
        match self.period {
            Period::Day => [4, 14],
            Period::Week => [0, 2],
            Period::Month => [0, 0],
        }
    }

    /// How far a product has followed the index of all others, and that index.
    fn of_others(&self, own: &Ratios, reach: usize) -> (Slope, Vec<Option<f64>>) {
        let mut others = self.pooled.clone();
        others.iter_mut().zip(&own.believed).for_each(|(all, &own)| *all = all.plus(own, -1.0));
        let index = indices(&others, self.period, self.even.len(), reach);
        (own.slope(&self.even, |period| index[period]), index)
    }

    pub(super) fn seasons(&self, product: usize) -> Seasons {
        let (own, launch, year) = (self.ratios(product), self.all[product].launch, self.periods());
        let [plain, smoothed] = [0, 1].map(|kind| {
            let (reach, usual) = (self.reaches()[kind], self.usual[kind]);
            let (slope, index) = self.of_others(&own, reach);
            let share = usual + own.regularity * (slope.shrunk(usual).min(WIDEST_SWING) - usual);
            let base = towards(&self.even, &index, share);
            let own = own.season(
                &base,
                &indices(&own.believed, self.period, self.even.len(), reach),
                launch + year,
            );
            [base, own]
        });
        let yearly = (0..self.even.len())
            .map(|at| [1.0, plain[0][at], plain[1][at], smoothed[0][at], smoothed[1][at]]);
        let mut known_from =
            NEEDS_OWN_YEAR.map(|is_own| year + if is_own { launch } else { self.first_launch });
        known_from[0] = 0;
        Seasons {
            yearly: yearly.collect(),
            weekdays: self.weekdays[product],
            known_from,
            year,
            past_periods: self.pooled.len(),
        }
    }
}

impl Seasons {
    /// By kind: the index of a period, for a forecast that is made at the start of `origin`.
    #[inline]
    pub(super) fn at(&self, origin: usize, period: usize) -> [f64; KINDS] {
        // An index rests on demand until half a year before its period, which an earlier forecast could not have seen.
        let years_back =
            if origin < self.past_periods { (period - origin + self.year / 2) / self.year } else { 0 };
        let yearly = self.yearly[period.saturating_sub(years_back * self.year)];
        yearly.map(|index| index * self.weekdays[period % 7])
    }
}

/// By period, for so many: the mean of the ratios of earlier years within `reach` periods of it. In the
/// first year there are only its own.
fn indices(ratios: &[Mean], period: Period, count: usize, reach: usize) -> Vec<Option<f64>> {
    let first = ratios.iter().take_while(|ratio| ratio.value().is_none()).count();
    let years = |at: usize| {
        let earlier =
            (1..).map_while(|years| at.checked_sub((f64::from(years) * period.per_year()).round() as usize));
        let add = |mean: Mean, then: usize| mean.plus(ratios.get(then).copied().unwrap_or_default(), 1.0);
        let mean = earlier.fold(Mean::default(), add);
        if mean.value().is_none() && at < first + period.per_year() as usize {
            ratios.get(at).copied().unwrap_or_default()
        } else {
            mean
        }
    };
    let means: Vec<Mean> = (0..count).map(years).collect();
    let smoothed = |at: usize| {
        let near = at.saturating_sub(reach)..count.min(at + reach + 1);
        near.fold(Mean::default(), |mean, other| {
            mean.plus(means[other], (reach + 1 - other.abs_diff(at)) as f64)
        })
        .value()
    };
    (0..count).map(smoothed).collect()
}

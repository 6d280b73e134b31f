//! Seasonal indices by classical decomposition: demand over the mean of the year around it, averaged over earlier years.
//!
//! A few years of one product are noisy, so there is also the index of all other products. Each index counts only as far as
//! the product's demand has followed it.

use rayon::prelude::*;

use super::Period;
use super::evidence::{Observation, Slope, regularity};
use super::series::Series;
use super::weekdays::weekdays;

/// The kinds of season that smoothers can assume: none, the other products', and the product's own. The last two are there as they are and smoothed.
pub(super) const KINDS: usize = 5;
const NEEDS_OWN_YEAR: [bool; KINDS] = [false, false, true, false, true];
/// Each year counts this much of the next.
const YEAR_DECAY: f64 = 0.8;
/// A product may swing so many times as far as the others.
const WIDEST_SWING: f64 = 2.0;
/// Until a second year tells, a product's own season counts so many times the autocorrelation of its first. A sharp peak has little.
const AUTOCORRELATIONS: f64 = 3.0;
/// An index is estimated as if so many units more had sold evenly over the year. Single units then make no peak.
const EVEN_UNITS: f64 = 12.0;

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
        let ratios = |period: usize| {
            let start = period.saturating_sub(year / 2).clamp(series.launch, last_start);
            let (mean, Mean { sum, weight }) =
                (sums[start + year].plus(sums[start], -1.0).value().unwrap_or(0.0), sold(period));
            let seen = if mean > 1e-9 {
                Mean { sum: sum / mean.sqrt(), weight: weight * mean.sqrt() }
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

impl Seasons {
    /// Those of all products, up to `horizon` periods after the history.
    pub(super) fn all(all: &[Series], period: Period, horizon: usize) -> Vec<Self> {
        let (past_periods, year) = (all[0].units.len(), period.per_year().round() as usize);
        let weekdays = if period == Period::Day { weekdays(all) } else { vec![[1.0; 7]; all.len()] };
        let ratios = |product: usize| Ratios::of(&all[product], &weekdays[product], year);
        let (mut pooled, even) = (vec![Mean::default(); past_periods], vec![1.0; past_periods + horizon]);
        for product in 0..all.len() {
            pooled
                .iter_mut()
                .zip(ratios(product).believed)
                .for_each(|(pooled, own)| *pooled = pooled.plus(own, 1.0));
        }
        // How many periods to each side an index is smoothed over: in the plain kinds, and in the smoothed ones.
        let reaches = match period {
            Period::Day => [4, 14],
            Period::Week => [0, 2],
            Period::Month => [0, 0],
        };
        let of_others = |own: &Ratios, reach: usize| {
            let mut others = pooled.clone();
            others.iter_mut().zip(&own.believed).for_each(|(all, &own)| *all = all.plus(own, -1.0));
            let index = indices(&others, period, even.len(), reach);
            (own.slope(&even, |period| index[period]), index)
        };
        // What a product with no year of its own takes: how far all have followed the others. Each pair of products is in that twice.
        let usual = reaches.map(|reach| {
            let own = (0..all.len())
                .into_par_iter()
                .map(ratios)
                .map(|own| (of_others(&own, reach).0, own.regularity / 2.0));
            let slopes: Vec<(Slope, f64)> = own.collect();
            slopes
                .into_iter()
                .fold(Slope::default(), |sum, (own, weight)| sum.plus(own, weight))
                .shrunk(0.0)
                .min(1.0)
        });
        let first_launch = all.iter().map(|series| series.launch).min().unwrap_or(0);
        let seasons = |product: usize| {
            let (own, launch) = (ratios(product), all[product].launch);
            let [plain, smoothed] = [0, 1].map(|kind| {
                let ((slope, index), usual) = (of_others(&own, reaches[kind]), usual[kind]);
                let base = towards(
                    &even,
                    &index,
                    usual + own.regularity * (slope.shrunk(usual).min(WIDEST_SWING) - usual),
                );
                let own = own.season(
                    &base,
                    &indices(&own.believed, period, even.len(), reaches[kind]),
                    launch + year,
                );
                [base, own]
            });
            let yearly = (0..even.len())
                .map(|at| [1.0, plain[0][at], plain[1][at], smoothed[0][at], smoothed[1][at]])
                .collect();
            let mut known_from =
                NEEDS_OWN_YEAR.map(|is_own| year + if is_own { launch } else { first_launch });
            known_from[0] = 0;
            Self { yearly, weekdays: weekdays[product], known_from, year, past_periods }
        };
        (0..all.len()).into_par_iter().map(seasons).collect()
    }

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
        let earlier = (1..).map_while(|years| {
            Some((years, at.checked_sub((f64::from(years) * period.per_year()).round() as usize)?))
        });
        let add = |mean: Mean, (years, then): (i32, usize)| {
            mean.plus(ratios.get(then).copied().unwrap_or_default(), YEAR_DECAY.powi(years))
        };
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

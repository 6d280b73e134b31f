//! Seasonal indices by classical decomposition: demand over the mean of the year around it, averaged over earlier
//! years. One product's few years are noisy, so there is also an index that is pooled over all products.

use rayon::prelude::*;

use super::Period;
use super::series::Series;

/// The kinds of season that smoothers can assume: none, pooled, the product's own, the mean of those two,
/// the pooled one smoothed, and half of that.
pub(super) const KINDS: usize = 6;
const NEEDS_OWN_YEAR: [bool; KINDS] = [false, false, true, true, false, false];
/// Each year counts this much of the next.
const YEAR_DECAY: f64 = 0.8;
/// The pattern of the week is taken from this many weeks, the last ones.
const WEEKS: usize = 104;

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

    fn value(self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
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
        let ratios: Vec<Vec<Mean>> =
            all.par_iter().zip(&weekdays).map(|(series, days)| ratios(series, days, year)).collect();
        let mut pooled = vec![Mean::default(); past_periods];
        for own in &ratios {
            pooled.iter_mut().zip(own).for_each(|(pooled, &own)| *pooled = pooled.plus(own, 1.0));
        }
        // How many periods to each side a day's index is smoothed over, and the smoothed kind's.
        let [narrow, wide] = match period {
            Period::Day => [4, 14],
            Period::Week => [0, 2],
            Period::Month => [0, 0],
        };
        let indices = |ratios: &[Mean], reach| indices(ratios, period, past_periods + horizon, reach);
        let (pooled, smoothed) = (indices(&pooled, narrow), indices(&pooled, wide));
        let first_launch = all.iter().map(|series| series.launch).min().unwrap_or(0);
        let seasons = |((series, ratios), weekdays): ((&Series, Vec<Mean>), [f64; 7])| {
            let kinds = |((own, pooled), smoothed): ((Option<f64>, &Option<f64>), &Option<f64>)| {
                let (pooled, smoothed) = (pooled.unwrap_or(1.0), smoothed.unwrap_or(1.0));
                let own = own.unwrap_or(pooled);
                [1.0, pooled, own, (own + pooled) / 2.0, smoothed, (1.0 + smoothed) / 2.0]
            };
            let yearly =
                indices(&ratios, narrow).into_iter().zip(&pooled).zip(&smoothed).map(kinds).collect();
            let mut known_from =
                NEEDS_OWN_YEAR.map(|is_own| year + if is_own { series.launch } else { first_launch });
            known_from[0] = 0;
            Self { yearly, weekdays, known_from, year, past_periods }
        };
        all.par_iter().zip(ratios).zip(weekdays).map(seasons).collect()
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

/// By period: its demand over the mean of the year around it, weighted by the root of that mean.
fn ratios(series: &Series, weekdays: &[f64; 7], year: usize) -> Vec<Mean> {
    let (units, mut sums) = (&series.units, vec![Mean::default()]);
    let Some(last_start) =
        units.len().checked_sub(year).filter(|&start| start >= series.launch && !series.has_stopped)
    else {
        return Vec::new();
    };
    let seen = |period: usize| match units[period] {
        units if units.is_nan() => Mean::default(),
        units => Mean { sum: units, weight: weekdays[period % 7] },
    };
    (0..units.len()).for_each(|period| sums.push(sums[period].plus(seen(period), 1.0)));
    let ratio = |period: usize| {
        let start = period.saturating_sub(year / 2).clamp(series.launch, last_start);
        let root = sums[start + year].plus(sums[start], -1.0).value().unwrap_or(0.0).sqrt();
        let Mean { sum, weight } = seen(period);
        if root > 1e-6 { Mean { sum: sum / root, weight: weight * root } } else { Mean::default() }
    };
    (0..units.len()).map(ratio).collect()
}

/// By period, for so many: the mean of the ratios of earlier years within `reach` periods of it. In the
/// first year there are only its own.
fn indices(ratios: &[Mean], period: Period, count: usize, reach: usize) -> Vec<Option<f64>> {
    let years = |at: usize| {
        let earlier = (1..).map_while(|years| {
            Some((years, at.checked_sub((f64::from(years) * period.per_year()).round() as usize)?))
        });
        let add = |mean: Mean, (years, then): (i32, usize)| {
            mean.plus(ratios.get(then).copied().unwrap_or_default(), YEAR_DECAY.powi(years))
        };
        let mean = earlier.fold(Mean::default(), add);
        let is_first_year = || {
            ratios[..at.saturating_sub(period.per_year() as usize - 1).min(ratios.len())]
                .iter()
                .all(|ratio| ratio.weight == 0.0)
        };
        if mean.weight == 0.0 && is_first_year() { ratios.get(at).copied().unwrap_or_default() } else { mean }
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

/// By product: each day's demand over the mean, by the period's remainder of 7. Each is drawn towards the pooled
/// pattern, and that towards an even one, as far as noise explains their difference.
fn weekdays(all: &[Series]) -> Vec<[f64; 7]> {
    let weeks = |series: &Series| {
        let starts = (0..series.units.len() / 7).map(|week| 7 * week).rev().take(WEEKS);
        let ratios = starts.filter_map(|start| {
            let mean = series.units[start..start + 7].iter().sum::<f64>() / 7.0;
            (mean > 0.0).then(|| std::array::from_fn(|day| series.units[start + day] / mean))
        });
        ratios.collect::<Vec<[f64; 7]>>()
    };
    let weeks: Vec<_> = all.iter().map(weeks).collect();
    let pooled = shrunk(&weeks.concat(), [1.0; 7]);
    weeks.iter().map(|own| shrunk(own, pooled)).collect()
}

/// index = prior + d × d² / (d² + the squared standard error), where d is the mean less the prior.
fn shrunk(weeks: &[[f64; 7]], prior: [f64; 7]) -> [f64; 7] {
    if weeks.len() < 2 {
        return prior;
    }
    let count = weeks.len() as f64;
    let means: [f64; 7] = std::array::from_fn(|day| weeks.iter().map(|week| week[day]).sum::<f64>() / count);
    let squares: f64 = weeks
        .iter()
        .flat_map(|week| week.iter().zip(means).map(|(ratio, mean)| (ratio - mean).powi(2)))
        .sum();
    let noise = squares / (7.0 * (count - 1.0) * count);
    std::array::from_fn(|day| {
        let (apart, noise) = (means[day] - prior[day], noise * prior[day]);
        prior[day] + apart * apart.powi(2) / (apart.powi(2) + noise).max(f64::MIN_POSITIVE)
    })
}

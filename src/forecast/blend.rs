//! A blend of exponential smoothers, each weighted by how well it has forecast so far.
//!
//! One smoother has a level l, a trend b and a seasonal index i. On seeing demand y:
//!
//! ```text
//! g = u (y - (l + φ b) i) / (I + u i),    l ← l + φ b + g,    b ← φ b + β g
//! ```
//!
//! This is weighted least squares, with the weight u = min(i, 1 / i) on each period's error. So neither a sale out of season nor a peak
//! that comes a week late moves the level much. I is the sum of u i so far, up to (1 - α) / α: without a season, the gain
//! is 1 / n until that falls below α. The forecast for h periods ahead is
//! (l + (φ + … + φʰ) b) i. No gain is fitted: the weights choose among a grid of them, as in Bayesian model averaging.

use std::collections::VecDeque;

use nalgebra::SVector;

use super::Period;
use super::seasons::{KINDS, Seasons};
use super::series::Series;

/// α for each kind of season. The last four are for smoothers with a trend. A gain of 0 gives the plain mean.
const GAINS: [f64; 10] = [0.0, 0.05, 0.12, 0.25, 0.5, 0.8, 0.12, 0.25, 0.5, 0.8];
const FIRST_TRENDING: usize = 6;
const SMOOTHERS: usize = KINDS * GAINS.len();
/// φ.
const DAMPING: f64 = 0.95;
/// A first sale in a slack season sets the level as if I + u i were this.
const LEAST_INFORMATION: f64 = 0.1;
/// Squared errors below this, in units, are the rounding of sums.
const LEAST_LOSS: f64 = 1e-6;
/// A weight is exp(-η n × log loss), for n scored spans. η would be a half for normal errors if the spans did not overlap. The log loss is the
/// mean of the product's own and of that over all products, which is how a short or noisy history borrows.
const SHARPNESS: f64 = 1.5;
const POOLED_SHARE: f64 = 0.5;
/// A trend must earn its place: this is taken off the logarithm of its weight.
const TREND_PENALTY: f64 = 1.0;

/// By chance, the best smoother's mean log loss is a little below the plain mean's, even on steady demand. Times the root of
/// the spans scored, that is below the first number, and demand counts as not steady at all from the second. It takes
/// so many spans to tell.
const STEADY_LAGS: [f64; 2] = [0.3, 0.6];
const STEADY_SPANS: f64 = 60.0;

/// One number for each smoother, by kind of season and then by gain.
pub(super) type BySmoother = SVector<f64, SMOOTHERS>;

/// What depends on the length of a period.
#[derive(Clone, Copy)]
struct Pace {
    /// Smoothers are scored on totals of so many periods, since stock covers totals.
    span: usize,
    /// Multiplies α.
    gain: f64,
    /// β.
    trend_gain: f64,
}

impl Pace {
    fn of(period: Period) -> Self {
        match period {
            Period::Day => Self { span: 14, gain: 0.3, trend_gain: 0.008 },
            Period::Week => Self { span: 5, gain: 1.0, trend_gain: 0.04 },
            Period::Month => Self { span: 3, gain: 1.0, trend_gain: 0.08 },
        }
    }
}

#[derive(Clone, Copy)]
struct State {
    levels: BySmoother,
    trends: BySmoother,
}

/// One product's smoothers, as they go through its history.
pub(super) struct Blend<'a> {
    series: &'a Series,
    seasons: &'a Seasons,
    pace: Pace,
    state: State,
    /// By kind: the sum of u i so far.
    information: [f64; KINDS],
    /// Whether any period has been on record, and the states at the start of the last few since.
    has_begun: bool,
    earlier: VecDeque<State>,
    /// Sums: of squared errors, of those since a season could be known, and of the periods scored.
    losses: BySmoother,
    seasonal_losses: BySmoother,
    scored: f64,
}

fn logs(losses: &BySmoother) -> BySmoother {
    losses.map(|loss| (loss + LEAST_LOSS).ln())
}

/// u.
fn weight(index: f64) -> f64 {
    index.min(1.0 / index)
}

/// u i: what a period with this index tells of the level.
fn informs(index: f64) -> f64 {
    weight(index) * index
}

impl<'a> Blend<'a> {
    pub(super) fn new(series: &'a Series, seasons: &'a Seasons, period: Period) -> Self {
        let zeros = BySmoother::zeros();
        Self {
            series,
            seasons,
            pace: Pace::of(period),
            state: State { levels: zeros, trends: zeros },
            information: [0.0; KINDS],
            has_begun: false,
            earlier: VecDeque::new(),
            losses: zeros,
            seasonal_losses: zeros,
            scored: 0.0,
        }
    }

    /// Takes in the demand of the next period.
    pub(super) fn observe(&mut self, period: usize) {
        if self.has_begun {
            self.earlier.push_back(self.state);
        }
        if let Some(then) = (self.earlier.len() == self.pace.span).then(|| self.earlier.pop_front()).flatten()
        {
            self.score(&then, period + 1 - self.pace.span);
        }
        let (units, indices) = (self.series.units[period], self.seasons.at(period, period));
        self.has_begun |= !units.is_nan();
        let State { levels, trends } = &mut self.state;
        *trends *= DAMPING;
        *levels += *trends;
        for smoother in (0..SMOOTHERS).filter(|_| !units.is_nan()) {
            let (index, position) = (indices[smoother / GAINS.len()], smoother % GAINS.len());
            let (kind, gain) = (smoother / GAINS.len(), self.pace.gain * GAINS[position]);
            let information = self.information[kind].min((1.0 - gain) / gain);
            let change = weight(index) * (units - levels[smoother] * index)
                / (information + informs(index)).max(LEAST_INFORMATION);
            levels[smoother] = (levels[smoother] + change).max(0.0);
            // The first sales set the level, and are no trend.
            if position >= FIRST_TRENDING && self.information[kind] >= self.pace.span as f64 {
                trends[smoother] += self.pace.trend_gain * change;
            }
        }
        if !units.is_nan() {
            self.information.iter_mut().zip(indices).for_each(|(sum, index)| *sum += informs(index));
        }
    }

    /// Adds the squared errors of the totals that were forecast at `origin`.
    fn score(&mut self, then: &State, origin: usize) {
        let (mut total, mut per_level, mut per_trend, mut has_record) =
            (0.0, [0.0; KINDS], [0.0; KINDS], false);
        for (period, growth) in (origin..origin + self.pace.span).zip(growths()) {
            if !self.series.units[period].is_nan() {
                (total, has_record) = (total + self.series.units[period], true);
                for (kind, index) in self.seasons.at(origin, period).into_iter().enumerate() {
                    per_level[kind] += index;
                    per_trend[kind] += index * growth;
                }
            }
        }
        if !has_record {
            return;
        }
        let squares = BySmoother::from_fn(|smoother, _| {
            let kind = smoother / GAINS.len();
            (total
                - (then.levels[smoother] * per_level[kind] + then.trends[smoother] * per_trend[kind])
                    .max(0.0))
            .powi(2)
        });
        self.losses += squares;
        self.seasonal_losses += squares * f64::from(origin >= self.seasons.known_from[1]);
        // Until its season could be known, a smoother is scored with hindsight. So it has at least the losses of the best
        // without a season.
        let least = self.losses.rows(0, GAINS.len()).min();
        self.losses = BySmoother::from_fn(|smoother, _| {
            if self.is_known(smoother, origin) {
                self.losses[smoother]
            } else {
                self.losses[smoother].max(least)
            }
        });
        self.scored += 1.0;
    }

    /// The logarithms of its losses since a season could be known.
    pub(super) fn seasonal_log_losses(&self) -> BySmoother {
        logs(&self.seasonal_losses)
    }

    /// Whether a smoother's season could be known at `origin`.
    fn is_known(&self, smoother: usize, origin: usize) -> bool {
        origin >= self.seasons.known_from[smoother / GAINS.len()]
    }

    /// Writes the forecast from `origin` on, which is the next period.
    pub(super) fn forecast(&self, origin: usize, pooled: &Pooled, means: &mut [f64]) {
        let sharpness = SHARPNESS * (1.0 + self.scored / self.pace.span as f64);
        let penalties = BySmoother::from_fn(|smoother, _| {
            let has_trend = smoother % GAINS.len() >= FIRST_TRENDING;
            if self.is_known(smoother, origin) { TREND_PENALTY * f64::from(has_trend) } else { f64::INFINITY }
        });
        let scores = logs(&self.losses).lerp(&pooled.log_losses, POOLED_SHARE) * sharpness + penalties;
        let best = scores.min();
        let weights = scores.map(|score| (best - score).exp());
        let (mut levels, mut trends, all) = ([0.0; KINDS], [0.0; KINDS], weights.sum());
        for (smoother, weight) in weights.iter().enumerate() {
            levels[smoother / GAINS.len()] += weight / all * self.state.levels[smoother];
            trends[smoother / GAINS.len()] += weight / all * self.state.trends[smoother];
        }
        for ((mean, period), growth) in means.iter_mut().zip(origin..).zip(growths()) {
            let indices = self.seasons.at(origin, period);
            *mean =
                (0..KINDS).map(|kind| (levels[kind] + growth * trends[kind]).max(0.0) * indices[kind]).sum();
        }
    }
}

/// φ, φ + φ², and so on.
fn growths() -> impl Iterator<Item = f64> {
    std::iter::successors(Some(DAMPING), |growth| Some(DAMPING * (1.0 + growth)))
}

/// What all products say together.
pub(super) struct Pooled {
    /// The mean of their log losses, each weighted by the periods that it has scored.
    log_losses: BySmoother,
    /// From 0 to 1: how clearly no trend, season or drifting level has been of any use.
    pub(super) steadiness: f64,
}

/// Sums over some products, at one date.
#[derive(Clone, Copy)]
pub(super) struct Losses {
    /// Of their log losses times the periods that each has scored, of those periods, and of the spans that they make.
    logs: BySmoother,
    scored: f64,
    spans: f64,
}

impl Losses {
    pub(super) fn none() -> Self {
        Self { logs: BySmoother::zeros(), scored: 0.0, spans: 0.0 }
    }

    pub(super) fn of(blend: &Blend<'_>) -> Self {
        let Blend { scored, pace, losses, .. } = blend;
        Self { logs: logs(losses) * *scored, scored: *scored, spans: scored / pace.span as f64 }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.logs += other.logs;
        self.scored += other.scored;
        self.spans += other.spans;
    }

    pub(super) fn pooled(&self) -> Pooled {
        let log_losses = self.logs / self.scored.max(f64::MIN_POSITIVE);
        let (lag, [steady, changing]) = ((log_losses[0] - log_losses.min()) * self.spans.sqrt(), STEADY_LAGS);
        let steadiness =
            ((changing - lag) / (changing - steady)).clamp(0.0, 1.0) * (self.spans / STEADY_SPANS).min(1.0);
        Pooled { log_losses, steadiness }
    }
}

/// The squared errors of the best smoother since seasons could be known, over those of the best without a season, given
/// the `mean` of all products' [logarithms](Blend::seasonal_log_losses).
pub(super) fn seasonal_gain(mean: &BySmoother) -> f64 {
    (mean.min() - mean.rows(0, GAINS.len()).min()).exp()
}

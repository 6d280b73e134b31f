//! Estimates with intervals, and the quantiles behind them.

use std::f64::consts::SQRT_2;
use std::fmt;

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::erf;

use crate::support::lanes::Lanes;

/// The chance that an interval or a statistical bound misses.
pub(crate) const RISK: f64 = 0.05;

/// A figure measured on a sample, with its 95% confidence interval, all in one unit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Estimate {
    value: f64,
    lower: f64,
    upper: f64,
}

impl Estimate {
    pub(crate) fn new(value: f64, lower: f64, upper: f64) -> Self {
        Self { value, lower, upper }
    }

    pub(crate) fn around(value: f64, half_width: f64) -> Self {
        Self::new(value, value - half_width, value + half_width)
    }

    /// The point estimate.
    pub fn value(self) -> f64 {
        self.value
    }

    /// The lower end of the interval.
    pub fn lower(self) -> f64 {
        self.lower
    }

    /// The upper end of the interval.
    pub fn upper(self) -> f64 {
        self.upper
    }

    /// Whether `value` lies in the interval, ends included.
    pub fn contains(self, value: f64) -> bool {
        (self.lower..=self.upper).contains(&value)
    }

    /// `factor` must not be negative.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self::new(self.value * factor, self.lower * factor, self.upper * factor)
    }

    pub(crate) fn plus(self, amount: f64) -> Self {
        Self::new(self.value + amount, self.lower + amount, self.upper + amount)
    }

    pub(crate) fn negated(self) -> Self {
        Self::new(0.0 - self.value, 0.0 - self.upper, 0.0 - self.lower)
    }

    pub(crate) fn clamp(self, least: f64, most: f64) -> Self {
        Self::new(self.value.clamp(least, most), self.lower.clamp(least, most), self.upper.clamp(least, most))
    }
}

/// Prints as `value (lower to upper)`, to the precision asked for or else four decimals.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = f.precision().unwrap_or(4);
        write!(f, "{:.digits$} ({:.digits$} to {:.digits$})", self.value, self.lower, self.upper)
    }
}

pub(crate) fn normal_cdf(score: f64) -> f64 {
    0.5 * erf::erfc(-score / SQRT_2)
}

pub(crate) fn normal_quantile(probability: f64) -> f64 {
    -SQRT_2 * erf::erfc_inv(2.0 * probability)
}

/// Student's quantile; infinite without a degree of freedom.
pub(crate) fn student_quantile(probability: f64, freedom: f64) -> f64 {
    /// From here on, the first term of the expansion is exact to four digits, and far quicker.
    const MANY: f64 = 200.0;
    if freedom > MANY {
        let score = normal_quantile(probability);
        return score + (score.powi(3) + score) / (4.0 * freedom);
    }
    StudentsT::new(0.0, 1.0, freedom).map_or(f64::INFINITY, |law| law.inverse_cdf(probability))
}

/// Running sums of independent pairs, for the ratio of their means.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Ratio {
    pub(crate) count: f64,
    pub(crate) top: f64,
    pub(crate) bottom: f64,
    top_squares: f64,
    bottom_squares: f64,
    products: f64,
    /// Of the numerators' sizes.
    top_cubes: f64,
    bottom_cubes: f64,
}

impl Ratio {
    #[inline]
    pub(crate) fn add(&mut self, top: f64, bottom: f64) {
        self.count += 1.0;
        self.top += top;
        self.bottom += bottom;
        self.top_squares += top * top;
        self.bottom_squares += bottom * bottom;
        self.products += top * bottom;
        self.top_cubes += top * top * top.abs();
        self.bottom_cubes += bottom * bottom * bottom;
    }

    /// Adds `count` pairs. The lanes beyond them must be 0.
    #[inline]
    pub(crate) fn add_lanes(&mut self, top: Lanes, bottom: Lanes, count: usize) {
        self.count += count as f64;
        self.top += top.sum();
        self.bottom += bottom.sum();
        self.top_squares += (top * top).sum();
        self.bottom_squares += (bottom * bottom).sum();
        self.products += (top * bottom).sum();
        self.top_cubes += (top * top * top.max(Lanes::ZERO - top)).sum();
        self.bottom_cubes += (bottom * bottom * bottom).sum();
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.top += other.top;
        self.bottom += other.bottom;
        self.top_squares += other.top_squares;
        self.bottom_squares += other.bottom_squares;
        self.products += other.products;
        self.top_cubes += other.top_cubes;
        self.bottom_cubes += other.bottom_cubes;
    }

    /// These sums, if each pair is the mean of so many events. One more of those weighs that much less.
    pub(crate) fn of_batches(&self, events: f64) -> Self {
        Self { top_cubes: self.top_cubes / events, bottom_cubes: self.bottom_cubes / events, ..*self }
    }

    /// These sums with the ratio higher by `change`, and the same residuals.
    pub(crate) fn raised(&self, change: f64) -> Self {
        Self {
            top: self.top + change * self.bottom,
            top_squares: self.top_squares + change * (2.0 * self.products + change * self.bottom_squares),
            products: self.products + change * self.bottom_squares,
            ..*self
        }
    }

    /// The ratio, or `empty` if the denominator is 0.
    pub(crate) fn value_or(&self, empty: f64) -> f64 {
        if self.bottom > 0.0 { self.top / self.bottom } else { empty }
    }

    /// The ratio's standard error, by the delta method.
    pub(crate) fn error(&self) -> f64 {
        if self.bottom <= 0.0 || self.count < 2.0 {
            return 0.0;
        }
        let ratio = self.top / self.bottom;
        let residuals = self.top_squares - 2.0 * ratio * self.products + ratio * ratio * self.bottom_squares;
        // What is left at this size is the rounding of the sums.
        let residuals = if residuals < 1e-13 * self.top_squares { 0.0 } else { residuals };
        (residuals * self.count / (self.count - 1.0)).sqrt() / self.bottom
    }

    /// What a sample of this size can miss altogether, as a share of the denominator: the rule of
    /// three, on the number of pairs that carry the denominator.
    pub(crate) fn unseen(&self) -> f64 {
        if self.bottom > 0.0 { 3.0 * self.bottom_squares / (self.bottom * self.bottom) } else { 1.0 }
    }

    /// One large pair's share of the denominator.
    pub(crate) fn lump(&self) -> f64 {
        if self.bottom > 0.0 { self.bottom_cubes / self.bottom_squares / self.bottom } else { 1.0 }
    }

    /// One large numerator as a share of the denominator; 0 if all are.
    pub(crate) fn top_lump(&self) -> f64 {
        if self.top_squares > 0.0 { self.top_cubes / self.top_squares / self.bottom } else { 0.0 }
    }

    /// From the ratio to a limit on one side, which fails with a chance of `risk`.
    ///
    /// Student's margin fails too often where a few events make up the ratio, since a sample with
    /// too few of them also understates its error. So the error allows for one more event, which
    /// would move the ratio by `event`. The limit also moves out by a multiple of `skew`, the size
    /// of the events that are rare on this side. Where all are of one size, this is within 6% of the
    /// exact limit for a Poisson count.
    pub(crate) fn margin(&self, risk: f64, event: f64, skew: f64) -> f64 {
        let spread = self.error().hypot(event);
        if spread == 0.0 {
            return 0.0;
        }
        let skewing = (normal_quantile(1.0 - risk).powi(2) + 2.0) / 3.0;
        spread * student_quantile(1.0 - risk, self.count - 1.0) + skewing * skew
    }

    /// The ratio with Student's interval, or 0 if the denominator is.
    pub(crate) fn estimate(&self) -> Estimate {
        Estimate::around(self.value_or(0.0), self.margin(RISK / 2.0, 0.0, 0.0))
    }

    /// The ratio as a share of demand served, whose interval fails at each end with half of `risk`.
    /// An order of size `lump` may be served or lost whole; it is 0 if demand never varies.
    ///
    /// If nothing was asked for, the share is 1 and its interval runs from 0.
    pub(crate) fn share(&self, lump: f64, risk: f64) -> Estimate {
        if self.bottom <= 0.0 {
            return Estimate::new(1.0, 0.0, 1.0);
        }
        let served = self.top / self.bottom;
        // A lost order weighs by what is otherwise served, and skews the result if losses are rare.
        let margin = |usual: f64| self.margin(risk / 2.0, lump * usual, lump * (2.0 * usual - 1.0).max(0.0));
        Estimate::new(served, served - margin(served), served + margin(1.0 - served)).clamp(0.0, 1.0)
    }

    /// The ratio with an interval for numerators of any size and sign, or 0 if the denominator is.
    /// If they `may_vary`, the interval has a width even where all were 0.
    pub(crate) fn skewed(&self, may_vary: bool) -> Estimate {
        let event = match self.top_squares > 0.0 {
            _ if !may_vary => 0.0,
            true => self.top_lump(),
            false => self.lump(),
        };
        Estimate::around(self.value_or(0.0), self.margin(RISK / 2.0, event, event))
    }

    /// The ratio as a difference of two shares, which `may_differ`.
    pub(crate) fn difference(&self, may_differ: bool) -> Estimate {
        self.skewed(may_differ).clamp(-1.0, 1.0)
    }

    /// The mean of numerators that lie from 0 to their denominators, with its interval. `lump` is
    /// as for a [`share`](Self::share).
    pub(crate) fn mean_top(&self, lump: f64) -> Estimate {
        let count = self.count;
        let mean = Self { bottom: count, bottom_squares: count, products: self.top, ..*self };
        let (value, event) = (self.top / count, lump * self.bottom / count);
        let margin = mean.margin(RISK / 2.0, event, event);
        Estimate::around(value, margin).clamp(0.0, f64::MAX)
    }
}

#[cfg(test)]
mod tests;

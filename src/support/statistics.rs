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
    if freedom > 200.0 {
        // The first term of the expansion is exact to five digits here, and far quicker.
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
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.top += other.top;
        self.bottom += other.bottom;
        self.top_squares += other.top_squares;
        self.bottom_squares += other.bottom_squares;
        self.products += other.products;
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

    fn half_width(&self, error: f64) -> f64 {
        if error > 0.0 { error * student_quantile(1.0 - RISK / 2.0, self.count - 1.0) } else { 0.0 }
    }

    /// The ratio with its interval, or 0 if the denominator is.
    pub(crate) fn estimate(&self) -> Estimate {
        Estimate::around(self.value_or(0.0), self.half_width(self.error()))
    }

    /// What a sample of this size can miss altogether, as a share of the denominator: the rule of
    /// three, on the number of pairs that carry the denominator.
    pub(crate) fn unseen(&self) -> f64 {
        if self.bottom > 0.0 { 3.0 * self.bottom_squares / (self.bottom * self.bottom) } else { 1.0 }
    }

    /// The ratio as a share of demand served: 1 if nothing was asked for.
    ///
    /// Under `random` demand the interval never has width 0, even if no shortage was seen.
    pub(crate) fn share(&self, random: bool) -> Estimate {
        let floor = if random { self.unseen() } else { 0.0 };
        Estimate::around(self.value_or(1.0), self.half_width(self.error()).max(floor)).clamp(0.0, 1.0)
    }

    /// The mean of the numerators, with its interval.
    pub(crate) fn mean_top(&self) -> Estimate {
        let count = self.count;
        Self { bottom: count, bottom_squares: count, products: self.top, ..*self }.estimate()
    }
}

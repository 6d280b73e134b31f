//! Quantiles of the Poisson and negative binomial laws, at any size.
//!
//! Incomplete gamma and beta functions are slow or wrong at large means. The ratio of neighbouring
//! probabilities is simple at every size, so the table is summed from that.

use std::sync::Arc;

use crate::support::statistics::normal_quantile;

/// Bins to each stretch over which the law changes shape. The moments' error falls with its
/// square, and is below 10⁻⁴ here. A law with a variance up to 127 is tabulated unit by unit.
const BINS: f64 = 64.0;
/// The table spans this many deviations each way, which leaves out 10⁻¹⁹ of a normal law.
const DEVIATIONS: f64 = 9.0;
/// A skewed law's tail falls by e with each `variance / mean` units. This many leave out 10⁻¹⁷.
const DECAYS: f64 = 40.0;

/// Demand is below `units` just when the score is at most `score`.
#[derive(Clone, Copy, Debug)]
struct Edge {
    score: f64,
    units: f64,
}

/// A count as a rising function of a standard normal score.
#[derive(Clone, Debug)]
pub(crate) struct Counts(Arc<[Edge]>);

impl Counts {
    /// Poisson if `variance` is `mean`, and negative binomial if it is more. `mean` is above 0.
    pub(crate) fn new(mean: f64, variance: f64) -> Self {
        let (bounds, masses) = bins(mean, variance);
        // Each tail is summed from its own end, since 1 less a small chance loses its digits.
        let mut above = vec![0.0; bounds.len()];
        for (bin, mass) in masses.iter().enumerate().rev() {
            above[bin] = above[bin + 1] + mass;
        }
        let score = |tail: f64| normal_quantile((tail / above[0]).max(f64::MIN_POSITIVE));
        let mut below = 0.0;
        let edges = bounds.iter().zip(&above).enumerate().map(|(bin, (&units, &above))| {
            let score = if below < above { score(below) } else { -score(above) };
            below += masses.get(bin).unwrap_or(&0.0);
            Edge { score, units }
        });
        Self(edges.collect())
    }

    pub(super) fn entries(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn at(&self, score: f64) -> f64 {
        let next = self.0.partition_point(|edge| edge.score < score).clamp(1, self.0.len() - 1);
        let (low, high) = (self.0[next - 1], self.0[next]);
        let width = high.units - low.units;
        if width == 1.0 {
            return low.units;
        }
        let share = (score - low.score) / (high.score - low.score);
        low.units + (share * width).floor().max(0.0).min(width - 1.0)
    }
}

/// The bounds of the bins, and numbers in proportion to their probabilities.
fn bins(mean: f64, variance: f64) -> (Vec<f64>, Vec<f64>) {
    let (sd, dispersion) = (variance.sqrt(), variance / mean);
    // The probability of one unit more, over that of `units`.
    let ratio = |units: f64| (mean + units * (dispersion - 1.0)) / (dispersion * (units + 1.0));
    let last = mean + DEVIATIONS * sd + DECAYS * dispersion;
    let (mut units, mut log_chance) = ((mean - DEVIATIONS * sd).max(0.0).floor(), 0.0);
    let (mut bounds, mut logs) = (vec![units], Vec::new());
    while units < last {
        // Near 0 a skewed law is a power of the count, so its bins grow with the count.
        let width = (units.min(sd.max(dispersion)) / BINS).floor().max(1.0);
        // Gauss's two-point rule gives the bin's mean logarithm of the ratio.
        let (middle, offset) = (units + (width - 1.0) / 2.0, ((width * width - 1.0) / 12.0).sqrt());
        let slope = (ratio(middle - offset) * ratio(middle + offset)).ln() / 2.0;
        let series = if slope == 0.0 { width } else { (width * slope).exp_m1() / slope.exp_m1() };
        logs.push(log_chance + series.ln());
        log_chance += width * slope;
        units += width;
        bounds.push(units);
    }
    let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    (bounds, logs.iter().map(|log| (log - peak).exp()).collect())
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{DiscreteCDF, NegativeBinomial};

    use super::*;

    /// Sampling could not see the rare, huge orders that carry a skewed law's mean.
    #[test]
    fn moments_hold_over_the_whole_range() {
        const STEP: f64 = 2e-5;
        for mean in [1e-3, 0.7, 40.0, 3e3, 2e4, 1e6, 1e8, 1e9, 3e10, 1e12] {
            for dispersion in [1.0, 1.0 + 1e-12, 1.5, 4.0, 130.0, 1e4, 1e6, 1e9] {
                let (law, variance) = (Counts::new(mean, mean * dispersion), mean * dispersion);
                let (mut bias, mut squares) = (0.0, 0.0);
                for score in (-450_000..450_000).map(|point| f64::from(point) * STEP) {
                    let chance = STEP * (-score * score / 2.0).exp() / std::f64::consts::TAU.sqrt();
                    let offset = law.at(score) - mean;
                    bias += chance * offset;
                    squares += chance * offset * offset;
                }
                let errors = [bias / mean.min(variance.sqrt()), (squares / variance).sqrt() - 1.0];
                assert!(errors.iter().all(|error| error.abs() < 1e-4), "{mean}, {dispersion}: {errors:?}");
            }
        }
    }

    #[test]
    fn a_narrow_law_is_exact() {
        let (law, exact) = (Counts::new(6.0, 24.0), NegativeBinomial::new(2.0, 0.25).unwrap());
        for units in 0..50_u32 {
            let score = normal_quantile(exact.cdf(units.into()));
            assert_eq!([law.at(score - 1e-7), law.at(score + 1e-7)], [units, units + 1].map(f64::from));
        }
        assert_eq!([-9.0, 9.0].map(|score| Counts::new(1e-300, 1e-300).at(score)), [0.0; 2]);
    }
}

//! The thesis's normal law: a negative value is drawn again, and the result is rounded.
//!
//! So a total of many periods is not normal. But its quantiles are close to a polynomial in a normal
//! score: the Cornish-Fisher expansion, here to the sixth cumulant.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::streams::Random;
use super::uniform::Uniforms;
use crate::support::lanes::Lanes;
use crate::support::statistics::{normal_cdf, normal_quantile};

const REDRAWS: i32 = 10;
/// From so many periods and this deviation on, the chance of any total or less is right to 1 part
/// in 10,000. The error falls faster than the square of the periods.
const LEAST_PERIODS: u32 = 6;
const LEAST_SD: f64 = 1.0;
/// Beyond this deviation the values are too many to sum, and rounding is a small correction.
const SUMMED_SD: f64 = 20.0;
/// The moments that are used, with the 0th.
const ORDERS: usize = 7;
/// Rounding adds these to the second, fourth and sixth cumulants (Sheppard's corrections).
const ROUNDING: [f64; 3] = [1.0 / 12.0, -1.0 / 120.0, 1.0 / 252.0];

/// The thesis's sampler, from a first standard normal score.
#[inline(always)]
pub(super) fn draw(mean: f64, sd: f64, score: f64, random: &mut Random) -> f64 {
    let mut value = mean + sd * score;
    let mut redraws = 0;
    while value < 0.0 {
        if redraws == REDRAWS {
            return 0.0;
        }
        value = mean + sd * random.sample::<f64, _>(StandardNormal);
        redraws += 1;
    }
    round(value)
}

#[inline]
pub(super) fn round(value: f64) -> f64 {
    (value + 0.5) as i64 as f64
}

/// One period's law, which a batch draws by its quantiles.
#[derive(Clone, Copy, Debug)]
pub(super) struct Period {
    pub(super) mean: f64,
    pub(super) sd: f64,
    /// A uniform number u stands for the normal law's chance `offset + scale × u`.
    offset: f64,
    scale: f64,
}

impl Period {
    pub(super) fn new(mean: f64, sd: f64) -> Self {
        // The numbers below the chance of giving up lead to 0, and the rest cover the values from 0 on.
        let negative = normal_cdf(-mean / sd);
        let scale = (1.0 - negative) / (1.0 - negative.powi(REDRAWS + 1));
        Self { mean, sd, offset: 1.0 - scale, scale }
    }

    #[inline(always)]
    pub(super) fn draw_lanes(&self, uniforms: &mut Uniforms<'_>) -> Lanes {
        let chances = uniforms.next() * self.scale + self.offset;
        (uniforms.scores(chances) * self.sd + (self.mean + 0.5)).positive().floor()
    }
}

/// The mean and the standard deviation of what is drawn.
pub(super) fn mean_and_sd(mean: f64, sd: f64) -> [f64; 2] {
    let [offset, variance, ..] = cumulants(moments(mean, sd));
    [mean + offset, variance.max(0.0).sqrt()]
}

/// A total, before it is rounded, as a polynomial in a standard normal score. The constant is first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expansion([f64; 6]);

impl Expansion {
    /// `None` if it would not be close enough.
    pub(super) fn new(mean: f64, sd: f64, periods: u32) -> Option<Self> {
        if periods < LEAST_PERIODS || sd < LEAST_SD {
            return None;
        }
        let [centre, second, third, fourth, fifth, sixth] =
            cumulants(moments(mean, sd)).map(|cumulant| cumulant * f64::from(periods));
        let spread = (second - ROUNDING[0]).sqrt();
        let (a, b) = (third / spread.powi(3), (fourth - ROUNDING[1]) / spread.powi(4));
        let (c, d) = (fifth / spread.powi(5), (sixth - ROUNDING[2]) / spread.powi(6));
        // Abramowitz and Stegun, 26.2.49 to 26.2.51.
        let terms = [
            (1.0, [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
            (a / 6.0, [-1.0, 0.0, 1.0, 0.0, 0.0, 0.0]),
            (b / 24.0, [0.0, -3.0, 0.0, 1.0, 0.0, 0.0]),
            (-a * a / 36.0, [0.0, -5.0, 0.0, 2.0, 0.0, 0.0]),
            (c / 120.0, [3.0, 0.0, -6.0, 0.0, 1.0, 0.0]),
            (-a * b / 24.0, [2.0, 0.0, -5.0, 0.0, 1.0, 0.0]),
            (a.powi(3) / 324.0, [17.0, 0.0, -53.0, 0.0, 12.0, 0.0]),
            (d / 720.0, [0.0, 15.0, 0.0, -10.0, 0.0, 1.0]),
            (-b * b / 384.0, [0.0, 29.0, 0.0, -24.0, 0.0, 3.0]),
            (-a * c / 180.0, [0.0, 21.0, 0.0, -17.0, 0.0, 2.0]),
            (a * a * b / 288.0, [0.0, 107.0, 0.0, -103.0, 0.0, 14.0]),
            (-a.powi(4) / 7776.0, [0.0, 1511.0, 0.0, -1688.0, 0.0, 252.0]),
        ];
        let mut coefficients: [f64; 6] = std::array::from_fn(|power| {
            spread * terms.iter().map(|(weight, term)| weight * term[power]).sum::<f64>()
        });
        coefficients[0] += centre + mean * f64::from(periods);
        Some(Self(coefficients))
    }

    #[inline(always)]
    pub(super) fn at(&self, scores: Lanes) -> Lanes {
        let mut sum = Lanes::splat(self.0[5]);
        for &coefficient in self.0[..5].iter().rev() {
            sum = sum * scores + coefficient;
        }
        sum.positive()
    }
}

/// The values of the redrawn and rounded normal law, each with a chance. 0 may come twice.
fn chances(mean: f64, sd: f64) -> Vec<(f64, f64)> {
    let negative = normal_cdf(-mean / sd);
    let kept = (1.0 - negative.powi(REDRAWS + 1)) / (1.0 - negative);
    let reach = -normal_quantile(1e-15) * sd + 1.0;
    let mut values = vec![(0.0, negative.powi(REDRAWS + 1))];
    for units in (mean - reach).max(0.0) as u64..=(mean + reach) as u64 {
        let units = units as f64;
        let share = normal_cdf((units + 0.5 - mean) / sd) - normal_cdf(((units - 0.5).max(0.0) - mean) / sd);
        values.push((units, kept * share));
    }
    values
}

/// One period's moments about `mean`.
fn moments(mean: f64, sd: f64) -> [f64; ORDERS] {
    if sd <= SUMMED_SD {
        let chances = chances(mean, sd);
        return std::array::from_fn(|order| {
            chances.iter().map(|(units, chance)| chance * (units - mean).powi(order as i32)).sum()
        });
    }
    // The normal law's moments over the values from 0 on, by parts.
    let negative = normal_cdf(-mean / sd);
    let density = (-(mean / sd).powi(2) / 2.0).exp() / (2.0 * std::f64::consts::PI).sqrt() / sd;
    let (mut smooth, mut rounded) = ([1.0 - negative; ORDERS], [1.0 - negative; ORDERS]);
    for order in 1..ORDERS {
        let (edge, count) = ((-mean).powi(order as i32 - 1) * density, order as f64);
        let inner = if order > 1 { (count - 1.0) * smooth[order - 2] } else { 0.0 };
        smooth[order] = sd * sd * (inner + edge);
        // What rounding adds, by the Euler-Maclaurin formula.
        rounded[order] = smooth[order] + count * (inner - edge) / 24.0;
    }
    let given_up = negative.powi(REDRAWS + 1);
    let kept = (1.0 - given_up) / (1.0 - negative);
    std::array::from_fn(|order| kept * rounded[order] + given_up * (-mean).powi(order as i32))
}

/// The first six cumulants, from the moments about any one point.
fn cumulants(moments: [f64; ORDERS]) -> [f64; ORDERS - 1] {
    let mut cumulants = [0.0; ORDERS - 1];
    for order in 1..ORDERS {
        let (mut rest, mut binomial) = (moments[order], 1.0);
        for lower in 1..order {
            rest -= binomial * cumulants[lower - 1] * moments[order - lower];
            binomial *= (order - lower) as f64 / lower as f64;
        }
        cumulants[order - 1] = rest;
    }
    cumulants
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest error in the chance of a total or less, against the convolution of the periods' laws.
    fn error(mean: f64, sd: f64, periods: u32) -> f64 {
        let (period, mut total) = (chances(mean, sd), vec![1.0]);
        for _ in 0..periods {
            let mut next = vec![0.0; total.len() + period[period.len() - 1].0 as usize];
            for (units, chance) in &period {
                next[*units as usize..]
                    .iter_mut()
                    .zip(&total)
                    .for_each(|(sum, before)| *sum += chance * before);
            }
            total = next;
        }
        let (expansion, mut chance) = (Expansion::new(mean, sd, periods).unwrap(), 0.0);
        let mut worst: f64 = 0.0;
        for (units, own) in total.iter().enumerate() {
            chance += own;
            if (1e-6..1.0 - 1e-6).contains(&chance) {
                let (mut low, mut high) = (normal_quantile(chance) - 1.0, normal_quantile(chance) + 1.0);
                for _ in 0..40 {
                    let middle = f64::midpoint(low, high);
                    *(if expansion.at(Lanes::splat(middle))[0] < units as f64 + 0.5 {
                        &mut low
                    } else {
                        &mut high
                    }) = middle;
                }
                worst = worst.max((normal_cdf(low) - chance).abs());
            }
        }
        worst
    }

    #[test]
    fn a_batch_draws_each_value_of_a_period_with_its_chance() {
        const BATCHES: usize = 250_000;
        let mut random = crate::demand::Stream::new(0, crate::demand::Purpose::Sample).random(0);
        let mut uniforms = Uniforms::new(&mut random);
        for (mean, sd) in [(0.0, 0.3), (0.0, 40.0), (5.0, 9.0), (300.0, 2.0)] {
            let (law, mut counts) = (Period::new(mean, sd), vec![0.0; 400]);
            for units in (0..BATCHES).flat_map(|_| law.draw_lanes(&mut uniforms).0) {
                counts[units as usize] += 1.0;
            }
            let mut expected = vec![0.0; counts.len()];
            for (units, chance) in chances(mean, sd) {
                expected[units as usize] += chance * (BATCHES * crate::support::lanes::WIDTH) as f64;
            }
            for (units, (count, expected)) in counts.iter().zip(expected).enumerate() {
                assert!((count - expected).abs() < 4.0 * expected.sqrt() + 2.0, "{mean}, {sd}: {units}");
            }
        }
    }

    #[test]
    fn totals_have_the_law_of_the_sum_of_their_periods() {
        for sd in [LEAST_SD, 3.0, SUMMED_SD + 1.0] {
            for mean in [0.0, 0.5, 1.0, 2.0, 4.0, 10.0].map(|deviations| deviations * sd) {
                let [short, long] = [LEAST_PERIODS, 30].map(|periods| error(mean, sd, periods));
                assert!(short < 1e-4 && long < 2e-6, "mean {mean}, sd {sd}: {short} and {long}");
            }
        }
    }
}

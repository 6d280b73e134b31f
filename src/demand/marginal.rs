//! Draws and moments of one product's demand.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::{Distribution, Gamma, Open01, Poisson, StandardNormal};

use super::Random;
use super::counts::Counts;
use super::expansion::Expansion;
use super::law::{Custom, Law, NEARLY_ONE};
use super::tabled::Tabled;
use crate::support::lanes::Lanes;
use crate::support::limits;
use crate::support::statistics::{normal_cdf, normal_quantile};

pub(super) const REDRAWS: i32 = 10;
/// Poisson laws with a mean in this range are drawn from a table of so many values, five times as
/// quickly. The table's 32 bits then hold the mean to four digits, and nothing lies beyond it.
const SLOW_MEANS: std::ops::RangeInclusive<f64> = 1e-5..=7.0;
const SLOW_VALUES: usize = 32;

/// The mean and spread of what a law really draws, in units per period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moments {
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    /// The most that can be drawn; infinite for an unbounded law.
    pub(crate) most: f64,
}

impl Moments {
    fn of_values(values: impl Iterator<Item = f64> + Clone) -> Self {
        let count = values.clone().count() as f64;
        let mean = values.clone().sum::<f64>() / count;
        let variance = values.clone().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        Self { mean, sd: variance.sqrt(), most: values.fold(0.0, f64::max) }
    }

    pub(super) fn of(law: &Law) -> Self {
        const POINTS: u32 = 4096;
        let grid = (0..POINTS).map(|point| (f64::from(point) + 0.5) / f64::from(POINTS));
        let unbounded =
            |mean: f64, sd: f64| Self { mean, sd, most: if sd > 0.0 { f64::INFINITY } else { mean } };
        match law {
            Law::Normal { mean, sd } if *sd == 0.0 => unbounded(round(*mean), 0.0),
            Law::Normal { mean, sd } => {
                let moments = normal_moments(*mean, *sd);
                Self { most: f64::INFINITY, ..moments }
            }
            Law::Poisson { mean } => unbounded(*mean, mean.sqrt()),
            Law::NegativeBinomial { mean, sd } => unbounded(*mean, *sd),
            Law::History(periods) => Self::of_values(periods.iter().flatten().map(|&units| units as f64)),
            Law::Custom(law) => {
                let values: Vec<f64> = grid.map(|probability| custom(law, probability)).collect();
                Self { most: custom(law, NEARLY_ONE), ..Self::of_values(values.iter().copied()) }
            }
        }
    }
}

/// The moments of the redrawn and rounded normal law.
fn normal_moments(mean: f64, sd: f64) -> Moments {
    let negative = normal_cdf(-mean / sd);
    let kept = (1.0 - negative.powi(REDRAWS + 1)) / (1.0 - negative);
    if sd > 20.0 {
        // Rounding is negligible here, so the truncated law's closed form serves.
        let z = mean / sd;
        let density = (-z * z / 2.0).exp() / (2.0 * std::f64::consts::PI).sqrt();
        let hazard = density / (1.0 - negative);
        let (centre, variance) = (mean + sd * hazard, sd * sd * (1.0 - z * hazard - hazard * hazard));
        let share = kept * (1.0 - negative);
        let spread = share * variance + share * (1.0 - share).max(0.0) * centre * centre;
        return Moments { mean: share * centre, sd: spread.sqrt(), most: f64::INFINITY };
    }
    let values = normal_chances(mean, sd);
    let centre: f64 = values.iter().map(|(units, share)| units * share).sum();
    let variance: f64 = values.iter().map(|(units, share)| (units - centre).powi(2) * share).sum();
    Moments { mean: centre, sd: variance.sqrt(), most: f64::INFINITY }
}

/// The values of the redrawn and rounded normal law, each with a chance. 0 may come twice.
pub(super) fn normal_chances(mean: f64, sd: f64) -> Vec<(f64, f64)> {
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

#[inline]
fn round(value: f64) -> f64 {
    (value + 0.5) as i64 as f64
}

fn custom(law: &Custom, probability: f64) -> f64 {
    (law.0.quantile(probability) as f64).min(limits::DEMAND)
}

/// The thesis's sampler, from a first standard normal score.
#[inline(always)]
fn normal(mean: f64, sd: f64, score: f64, random: &mut Random) -> f64 {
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
fn slow(thresholds: &[u32; SLOW_VALUES], random: &mut Random) -> f64 {
    // Counting has no branch to mispredict, and most draws end among the first few.
    let (word, (first, rest)): (u32, _) = (random.random(), thresholds.split_at(SLOW_VALUES / 4));
    let count =
        |thresholds: &[u32]| thresholds.iter().map(|&threshold| u32::from(word > threshold)).sum::<u32>();
    f64::from(count(first) + if word > rest[0] { count(rest) } else { 0 })
}

/// The total demand of some periods of a product that depends on no other.
#[derive(Clone, Debug)]
pub(super) enum Total {
    Constant(f64),
    Normal {
        mean: f64,
        sd: f64,
        periods: u32,
    },
    /// Many periods of a normal law, in one draw.
    Expanded(Expansion),
    Tabled(Tabled),
    Poisson(Poisson<f64>),
    /// A small Poisson law: the count of these thresholds that a random word reaches.
    Slow(Arc<[u32; SLOW_VALUES]>),
    /// A Poisson law whose mean is drawn from a gamma law.
    NegativeBinomial(Gamma<f64>),
    Custom {
        law: Custom,
        periods: u32,
    },
}

impl Total {
    /// `None` for a history, which is drawn with the other histories.
    pub(super) fn new(law: &Law, periods: u32) -> Option<Self> {
        let count = f64::from(periods);
        Some(match law {
            Law::Normal { mean, sd } if *sd == 0.0 => Self::Constant(round(*mean) * count),
            Law::Normal { mean, sd } => Expansion::new(*mean, *sd, periods)
                .map_or(Self::Normal { mean: *mean, sd: *sd, periods }, Self::Expanded),
            Law::Poisson { mean } if SLOW_MEANS.contains(&(mean * count)) => Self::slow(mean * count),
            // The laws were checked, so these fail for a mean of 0 only.
            Law::Poisson { mean } => Poisson::new(mean * count).map_or(Self::Constant(0.0), Self::Poisson),
            Law::NegativeBinomial { mean, sd } => {
                let scale = sd * sd / mean - 1.0;
                Gamma::new(count * mean / scale, scale).map_or(Self::Constant(0.0), Self::NegativeBinomial)
            }
            Law::Custom(law) => Self::Custom { law: law.clone(), periods },
            Law::History(_) => return None,
        })
    }

    /// Likewise from a table, where that is quicker.
    pub(super) fn tabled(law: &Law, periods: u32) -> Option<Self> {
        Some(match Self::new(law, periods)? {
            quick @ (Self::Constant(_) | Self::Expanded(_)) => quick,
            other => Tabled::new(law, periods).map_or(other, Self::Tabled),
        })
    }

    fn slow(mean: f64) -> Self {
        let (mut chance, mut cumulative) = ((-mean).exp(), 0.0);
        Self::Slow(Arc::new(std::array::from_fn(|units| {
            cumulative += chance;
            chance *= mean / (units + 1) as f64;
            (cumulative * (1_u64 << 32) as f64 - 0.5) as u32
        })))
    }

    #[inline]
    pub(super) fn draw(&self, random: &mut Random) -> f64 {
        match self {
            Self::Constant(units) => *units,
            Self::Normal { mean, sd, periods } => {
                (0..*periods).map(|_| normal(*mean, *sd, random.sample(StandardNormal), random)).sum()
            }
            Self::Expanded(law) => round(law.at(random.sample(StandardNormal))),
            Self::Tabled(law) => law.alias().draw(random),
            Self::Poisson(law) => law.sample(random),
            Self::Slow(thresholds) => slow(thresholds, random),
            Self::NegativeBinomial(mean) => {
                Poisson::new(mean.sample(random)).map_or(0.0, |law| law.sample(random))
            }
            Self::Custom { law, periods } => (0..*periods).map(|_| custom(law, random.sample(Open01))).sum(),
        }
    }

    /// Fills `totals` with the running sum of draws, on from `total`.
    #[inline]
    pub(super) fn accumulate(&self, random: &mut Random, total: &mut f64, totals: &mut [f64]) {
        #[inline(always)]
        fn run(total: &mut f64, totals: &mut [f64], mut draw: impl FnMut() -> f64) {
            for slot in totals {
                *total += draw();
                *slot = *total;
            }
        }
        // The laws of long runs get loops of their own.
        match self {
            Self::Normal { mean, sd, periods: 1 } => {
                run(total, totals, || normal(*mean, *sd, random.sample(StandardNormal), random))
            }
            Self::Slow(thresholds) => run(total, totals, || slow(thresholds, random)),
            _ => run(total, totals, || self.draw(random)),
        }
    }

    /// Likewise for a batch of realizations, which then share each look at the law.
    #[inline]
    pub(super) fn accumulate_lanes(&self, random: &mut Random, total: &mut Lanes, totals: &mut [Lanes]) {
        #[inline(always)]
        fn run(total: &mut Lanes, totals: &mut [Lanes], mut draw: impl FnMut() -> f64) {
            for slot in totals {
                total.0.iter_mut().for_each(|total| *total += draw());
                *slot = *total;
            }
        }
        match self {
            Self::Tabled(law) => {
                let alias = law.alias();
                run(total, totals, || alias.draw(random))
            }
            Self::Expanded(law) => run(total, totals, || round(law.at(random.sample(StandardNormal)))),
            Self::Normal { mean, sd, periods } => run(total, totals, || {
                (0..*periods).map(|_| normal(*mean, *sd, random.sample(StandardNormal), random)).sum()
            }),
            _ => run(total, totals, || self.draw(random)),
        }
    }

    /// Roughly how many nanoseconds a draw takes. Only sample sizes depend on it.
    pub(super) fn work(&self) -> f64 {
        match self {
            Self::Constant(_) => 1.0,
            Self::Normal { periods, .. } | Self::Custom { periods, .. } => 7.0 * f64::from(*periods),
            Self::Expanded(_) => 10.0,
            Self::Tabled(_) => 5.0,
            Self::Poisson(_) => 30.0,
            Self::Slow(_) => 6.0,
            Self::NegativeBinomial(_) => 80.0,
        }
    }
}

/// One period's demand as a rising function of a standard normal score, for correlated products.
#[derive(Clone, Debug)]
pub(super) enum Scored {
    Normal { mean: f64, sd: f64 },
    Counts(Counts),
    Custom(Custom),
}

impl Scored {
    /// `None` for a history, which cannot take a correlation.
    pub(super) fn new(law: &Law) -> Option<Self> {
        Some(match law {
            Law::Normal { mean, sd } => Self::Normal { mean: *mean, sd: *sd },
            Law::Poisson { mean: 0.0 } | Law::NegativeBinomial { mean: 0.0, .. } => {
                Self::Normal { mean: 0.0, sd: 0.0 }
            }
            Law::Poisson { mean } => Self::Counts(Counts::new(*mean, *mean)),
            Law::NegativeBinomial { mean, sd } => Self::Counts(Counts::new(*mean, sd * sd)),
            Law::Custom(law) => Self::Custom(law.clone()),
            Law::History(_) => return None,
        })
    }

    /// The entries in the table that a draw searches; 1 if there is none.
    pub(super) fn entries(&self) -> usize {
        if let Self::Counts(law) = self { law.entries() } else { 1 }
    }

    pub(super) fn draw(&self, score: f64, random: &mut Random) -> f64 {
        match self {
            Self::Normal { mean, sd } => normal(*mean, *sd, score, random),
            Self::Counts(law) => law.at(score),
            Self::Custom(law) => custom(law, normal_cdf(score).clamp(f64::MIN_POSITIVE, NEARLY_ONE)),
        }
    }
}

//! Draws and moments of one product's demand.

use rand::RngExt;
use rand_distr::{Distribution, Gamma, Open01, Poisson, StandardNormal};

use super::alias::Table;
use super::counts::Counts;
use super::law::{Custom, Law, NEARLY_ONE};
use super::normal::{self, Expansion, Period, round};
use super::streams::Random;
use super::uniform::Uniforms;
use crate::support::lanes::Lanes;
use crate::support::limits;
use crate::support::statistics::normal_cdf;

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
                let [mean, sd] = normal::mean_and_sd(*mean, *sd);
                Self { mean, sd, most: f64::INFINITY }
            }
            Law::Poisson { mean } => unbounded(*mean, mean.sqrt()),
            Law::NegativeBinomial { mean, sd } => unbounded(*mean, *sd),
            Law::History(periods) => Self::of_values(periods.iter().flatten().map(|&units| units as f64)),
            Law::Forecast(law) => Self {
                mean: law.mean(),
                sd: law.deviation(),
                most: if law.is_nothing() { 0.0 } else { f64::INFINITY },
            },
            Law::Custom(law) => {
                let values: Vec<f64> = grid.map(|probability| custom(law, probability)).collect();
                Self { most: custom(law, NEARLY_ONE), ..Self::of_values(values.iter().copied()) }
            }
        }
    }
}

fn custom(law: &Custom, probability: f64) -> f64 {
    (law.0.quantile(probability) as f64).min(limits::DEMAND)
}

/// The total demand of some periods of a product that depends on no other.
#[derive(Clone, Debug)]
pub(super) enum Total {
    Constant(f64),
    Normal {
        law: Period,
        periods: u32,
    },
    /// Many periods of a normal law, in one draw.
    Expanded(Expansion),
    Poisson(Poisson<f64>),
    /// A narrow law of counts, which is quicker from a table.
    Tabled(Table),
    /// A Poisson law whose mean is drawn from a gamma law.
    NegativeBinomial(Gamma<f64>),
    Custom {
        law: Custom,
        periods: u32,
    },
}

impl Total {
    /// `None` for a history or a forecast, which is drawn with the others. A table may have `most_values`.
    pub(super) fn new(law: &Law, periods: u32, most_values: usize) -> Option<Self> {
        let count = f64::from(periods);
        Some(match law {
            Law::Normal { mean, sd } if *sd == 0.0 => Self::Constant(round(*mean) * count),
            Law::Normal { mean, sd } => Expansion::new(*mean, *sd, periods)
                .map_or(Self::Normal { law: Period::new(*mean, *sd), periods }, Self::Expanded),
            // The laws were checked, so these fail for a mean of 0 only.
            Law::Poisson { mean } => match Table::new(mean * count, 1.0, most_values) {
                Some(table) => Self::Tabled(table),
                None => Poisson::new(mean * count).map_or(Self::Constant(0.0), Self::Poisson),
            },
            Law::NegativeBinomial { mean, sd } => {
                let scale = sd * sd / mean - 1.0;
                let mixed = Gamma::new(count * mean / scale, scale)
                    .map_or(Self::Constant(0.0), Self::NegativeBinomial);
                Table::new(mean * count, scale + 1.0, most_values).map_or(mixed, Self::Tabled)
            }
            Law::Custom(law) => Self::Custom { law: law.clone(), periods },
            Law::History(_) | Law::Forecast(_) => return None,
        })
    }

    #[inline]
    pub(super) fn draw(&self, random: &mut Random) -> f64 {
        match self {
            Self::Constant(units) => *units,
            Self::Normal { law, periods } => (0..*periods)
                .map(|_| normal::draw(law.mean, law.sd, random.sample(StandardNormal), random))
                .sum(),
            Self::Expanded(law) => round(law.at(Lanes::splat(random.sample(StandardNormal)))[0]),
            Self::Tabled(law) => law.alias().draw(random),
            Self::Poisson(law) => law.sample(random),
            Self::NegativeBinomial(mean) => {
                Poisson::new(mean.sample(random)).map_or(0.0, |law| law.sample(random))
            }
            Self::Custom { law, periods } => (0..*periods).map(|_| custom(law, random.sample(Open01))).sum(),
        }
    }

    /// One draw for each lane.
    #[inline(always)]
    pub(super) fn draw_lanes(&self, uniforms: &mut Uniforms<'_>) -> Lanes {
        let mut units = Lanes::ZERO;
        match self {
            Self::Tabled(law) => units = law.alias().draw_lanes(uniforms),
            Self::Expanded(law) => {
                let chances = uniforms.next();
                units = (law.at(uniforms.scores(chances)) + 0.5).floor();
            }
            Self::Normal { law, periods } => {
                for _ in 0..*periods {
                    units += law.draw_lanes(uniforms);
                }
            }
            _ => units.0.fill_with(|| self.draw(uniforms.random)),
        }
        units
    }

    /// Roughly how many nanoseconds a draw takes. Only sample sizes depend on it.
    pub(super) fn work(&self) -> f64 {
        match self {
            Self::Constant(_) => 1.0,
            Self::Normal { periods, .. } => 2.0 * f64::from(*periods),
            Self::Custom { periods, .. } => 7.0 * f64::from(*periods),
            Self::Expanded(_) => 3.0,
            Self::Tabled(_) => 2.0,
            Self::Poisson(_) => 30.0,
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
    /// `None` for a history or a forecast, which cannot take a correlation.
    pub(super) fn new(law: &Law) -> Option<Self> {
        Some(match law {
            Law::Normal { mean, sd } => Self::Normal { mean: *mean, sd: *sd },
            Law::Poisson { mean: 0.0 } | Law::NegativeBinomial { mean: 0.0, .. } => {
                Self::Normal { mean: 0.0, sd: 0.0 }
            }
            Law::Poisson { mean } => Self::Counts(Counts::new(*mean, *mean)),
            Law::NegativeBinomial { mean, sd } => Self::Counts(Counts::new(*mean, sd * sd)),
            Law::Custom(law) => Self::Custom(law.clone()),
            Law::History(_) | Law::Forecast(_) => return None,
        })
    }

    /// The entries in the table that a draw searches; 1 if there is none.
    pub(super) fn entries(&self) -> usize {
        if let Self::Counts(law) = self { law.entries() } else { 1 }
    }

    pub(super) fn draw(&self, score: f64, random: &mut Random) -> f64 {
        match self {
            Self::Normal { mean, sd } => normal::draw(*mean, *sd, score, random),
            Self::Counts(law) => law.at(score),
            Self::Custom(law) => custom(law, normal_cdf(score).clamp(f64::MIN_POSITIVE, NEARLY_ONE)),
        }
    }
}

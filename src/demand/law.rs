//! The laws that one product's demand can follow.

use std::fmt;
use std::sync::Arc;

use super::forecast::ForecastLaw;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// The largest `f64` below 1.
pub(super) const NEARLY_ONE: f64 = 1.0 - f64::EPSILON / 2.0;

/// The law of one product's demand in one period, in whole units.
///
/// Periods are independent of each other. Within a period, products can be tied together by
/// [`SystemBuilder::correlation`](crate::SystemBuilder::correlation) or by a shared history.
#[derive(Clone, Debug, PartialEq)]
pub struct Demand(pub(crate) Law);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Law {
    Normal { mean: f64, sd: f64 },
    Poisson { mean: f64 },
    NegativeBinomial { mean: f64, sd: f64 },
    History(Arc<[Option<u64>]>),
    Custom(Custom),
    Forecast(Arc<ForecastLaw>),
}

#[derive(Clone)]
pub(crate) struct Custom(pub(crate) Arc<dyn DemandLaw>);

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("DemandLaw")
    }
}

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// A law of your own, given by its quantile function.
///
/// The library supplies the randomness, so seeds and correlations work as for its own laws.
///
/// ```
/// use ato::{Demand, DemandLaw};
///
/// /// No order on nine days in ten, and a pallet of 48 on the tenth.
/// struct Pallets;
///
/// impl DemandLaw for Pallets {
///     fn quantile(&self, probability: f64) -> u64 {
///         if probability < 0.9 { 0 } else { 48 }
///     }
/// }
///
/// let demand = Demand::custom(Pallets);
/// ```
pub trait DemandLaw: Send + Sync {
    /// The least demand, in units, that is not exceeded with this probability.
    ///
    /// `probability` lies strictly between 0 and 1. The result must not fall as it rises.
    fn quantile(&self, probability: f64) -> u64;
}

impl Demand {
    /// The thesis's sampler: draw a normal value, redraw a negative one up to ten times, then
    /// take 0, and round. Both arguments are in units per period, and `sd` may be 0.
    ///
    /// Where `sd` is more than about half of `mean`, the redraws lift the true mean above `mean`.
    /// [`negative_binomial`](Self::negative_binomial) keeps both moments.
    pub fn normal(mean: f64, sd: f64) -> Self {
        Self(Law::Normal { mean, sd })
    }

    /// Poisson demand with this mean, in units per period.
    pub fn poisson(mean: f64) -> Self {
        Self(Law::Poisson { mean })
    }

    /// Negative binomial demand, for lumpy orders. Both arguments are in units per period, and
    /// `sd`² must exceed `mean`.
    pub fn negative_binomial(mean: f64, sd: f64) -> Self {
        Self(Law::NegativeBinomial { mean, sd })
    }

    /// Past demand, in units for each period, to be resampled.
    ///
    /// All histories of a system must cover the same periods. One period is drawn for all of them
    /// at once, which keeps their correlation.
    pub fn history(units: impl IntoIterator<Item = u64>) -> Self {
        Self::history_with_gaps(units.into_iter().map(Some))
    }

    /// A [`history`](Self::history) in which `None` marks a period with no record.
    ///
    /// When such a period is drawn, the product takes one of its own recorded periods instead.
    pub fn history_with_gaps(units: impl IntoIterator<Item = Option<u64>>) -> Self {
        Self(Law::History(units.into_iter().collect()))
    }

    /// A law with the mean and variance of past demand, given in units for each period; `None` if
    /// there is none.
    ///
    /// It is normal if the mean is at least three deviations, or else negative binomial if the
    /// variance is above the mean, or else Poisson.
    pub fn fitted(units: impl IntoIterator<Item = u64>) -> Option<Self> {
        let units: Vec<f64> = units.into_iter().map(|units| units as f64).collect();
        let mean = units.iter().copied().reduce(|sum, units| sum + units)? / units.len() as f64;
        let variance =
            units.iter().map(|units| (units - mean).powi(2)).sum::<f64>() / (units.len() - 1).max(1) as f64;
        Some(match variance.sqrt() {
            sd if mean >= 3.0 * sd => Self::normal(mean, sd),
            sd if variance > 1.001 * mean => Self::negative_binomial(mean, sd),
            _ => Self::poisson(mean),
        })
    }

    /// A law of your own. A system that has one cannot be saved as TOML.
    pub fn custom(law: impl DemandLaw + 'static) -> Self {
        Self(Law::Custom(Custom(Arc::new(law))))
    }

    pub(crate) fn check(&self, item: &Item) -> Result<()> {
        let units =
            |field: &str, value: f64| limits::within(item, field, value, 0.0, limits::DEMAND).map(drop);
        let moments = |mean: f64, sd: f64| {
            Error::all([units("mean", mean), units("sd", sd)].into_iter().filter_map(Result::err).collect())
        };
        match &self.0 {
            Law::Normal { mean, sd } => moments(*mean, *sd),
            Law::Poisson { mean } => units("mean", *mean),
            Law::NegativeBinomial { mean, sd } => {
                moments(*mean, *sd)?;
                if *mean == 0.0 && *sd == 0.0 {
                    return Ok(());
                }
                if sd * sd <= *mean {
                    let expected =
                        format!("above {:.4}, the root of the mean; or else use Poisson demand", mean.sqrt());
                    return Err(Error::invalid(item, "sd", sd, expected));
                }
                if sd * sd > mean * 1e9 {
                    return Err(Error::invalid(
                        item,
                        "sd",
                        sd,
                        "such that its square is at most 1e9 times the mean",
                    ));
                }
                Ok(())
            }
            Law::History(periods) => match periods.iter().flatten().max() {
                Some(&most) => units("demand", most as f64),
                None => Err(Error::missing(item, "demand", "its history needs at least one recorded period")),
            },
            Law::Forecast(law) => law.means.iter().try_for_each(|&mean| units("the forecast", mean)),
            Law::Custom(law) => units("demand", law.0.quantile(NEARLY_ONE) as f64),
        }
    }
}

/// What a [`Demand`] was given, in units per period.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Parameters<'a> {
    /// Those of [`Demand::normal`].
    Normal {
        /// The mean before any redraws.
        mean: f64,
        /// The standard deviation.
        sd: f64,
    },
    /// That of [`Demand::poisson`].
    Poisson {
        /// The mean.
        mean: f64,
    },
    /// Those of [`Demand::negative_binomial`].
    NegativeBinomial {
        /// The mean.
        mean: f64,
        /// The standard deviation.
        sd: f64,
    },
    /// By period, with `None` where there is no record.
    History(&'a [Option<u64>]),
    /// A law of the caller's own.
    Custom,
    /// A [forecast](crate::forecast::Forecast::apply), by period from the coming one on.
    Forecast(&'a [f64]),
}

impl Demand {
    /// What it was given.
    pub fn parameters(&self) -> Parameters<'_> {
        match self.0 {
            Law::Normal { mean, sd } => Parameters::Normal { mean, sd },
            Law::Poisson { mean } => Parameters::Poisson { mean },
            Law::NegativeBinomial { mean, sd } => Parameters::NegativeBinomial { mean, sd },
            Law::History(ref periods) => Parameters::History(periods),
            Law::Custom(_) => Parameters::Custom,
            Law::Forecast(ref law) => Parameters::Forecast(&law.means),
        }
    }
}

//! Demand as a forecast plus the errors that earlier forecasts made.
//!
//! A part with lead time L runs short in period t if the forecast of L + 1 periods, made when it was ordered
//! at t - L, was too low. So a realization is one past period t. Its total over each span s + 1 is today's forecast
//! of so many periods, plus the error of the forecast that was made at t - s. That keeps the errors' skew and their
//! correlation, and a quick part is ordered on fresher news than a slow one.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_distr::weighted::WeightedAliasIndex;

use super::streams::Random;
use crate::support::calendar::Timeline;
use crate::support::error::{Error, Item, Result};

/// A few dozen periods would be overfitted. So each is blurred by noise with the errors' own covariance,
/// times the square of this. The noise is a random mix of so many other periods.
const KERNEL_WIDTH: f64 = 0.4;
const KERNEL_PERIODS: usize = 3;
/// The errors' size itself drifts. These are the deviations of its logarithm: for all products, and for each.
const COMMON_DRIFT: f64 = 0.1;
const OWN_DRIFT: f64 = 0.1;

/// The sum of `means` over so many periods, which need not be whole. The last mean goes on.
pub(crate) fn total(means: &[f64], periods: f64) -> f64 {
    let whole = (periods as usize).min(means.len());
    let next = means.get(whole).or(means.last()).unwrap_or(&0.0);
    means[..whole].iter().sum::<f64>() + (periods - whole as f64) * next
}

/// One product's forecast, with its errors. Amounts are in units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ForecastLaw {
    /// From the coming period on, as are the means.
    pub(crate) timeline: Timeline,
    pub(crate) means: Vec<f64>,
    /// By span: the mean demand in that many periods and one more, with any bias of the forecast. The first
    /// is the demand at stake, which is that of the periods in which today's purchases arrive.
    pub(crate) totals: Vec<f64>,
    /// By span and past period: how far demand was above that, at today's volume.
    pub(crate) errors: DMatrix<f64>,
    /// From 0 to 1: how much of the kernel's widening, and of the drift, applies.
    pub(crate) doubt: f64,
    /// By past period; they add up to 1. Products that were forecast together have the same.
    pub(crate) chances: Arc<DVector<f64>>,
    /// The periods of the history that those stand for.
    pub(crate) past_periods: usize,
}

impl ForecastLaw {
    /// Whether there will surely be no demand.
    pub(crate) fn is_nothing(&self) -> bool {
        self.errors.iter().chain(&self.totals).all(|&units| units == 0.0)
    }

    /// That of the demand at stake. No draw is negative, so it is above 0 even where the forecast has fallen to that.
    pub(super) fn mean(&self) -> f64 {
        self.errors.row(0).map(|error| (self.totals[0] + error).max(0.0)).tr_dot(&*self.chances)
    }

    /// Likewise.
    pub(super) fn deviation(&self) -> f64 {
        self.errors.row(0).map(|error| error * error).tr_dot(&*self.chances).sqrt()
    }
}

/// The products of a system that have forecasts.
#[derive(Clone, Debug)]
pub(super) struct Forecasts {
    /// By rising product.
    pub(super) laws: Vec<(usize, Arc<ForecastLaw>)>,
    periods: WeightedAliasIndex<f64>,
}

impl Forecasts {
    /// `None` if there are no laws.
    pub(super) fn new(names: &[&str], laws: Vec<(usize, Arc<ForecastLaw>)>) -> Result<Option<Self>> {
        let Some((_, first)) = laws.first() else { return Ok(None) };
        let is_apart = |law: &ForecastLaw| law.timeline != first.timeline || law.chances != first.chances;
        if let Some((product, _)) = laws.iter().find(|(_, law)| is_apart(law)) {
            let (item, problem) =
                (Item::Product(names[*product].into()), "it was forecast apart from the others");
            return Err(Error::mismatch(&item, problem, "forecast all products from one history"));
        }
        let periods = WeightedAliasIndex::new(first.chances.iter().copied().collect());
        let periods =
            periods.map_err(|error| Error::Failed { reason: format!("cannot weigh the past: {error}") })?;
        Ok(Some(Self { laws, periods }))
    }

    /// Draws one realization. `take` gets each product, and its whole units by span.
    #[inline]
    pub(super) fn draw(&self, random: &mut Random, mut take: impl FnMut(usize, Totals<'_>)) {
        let score = |random: &mut Random| random.sample::<f64, _>(StandardNormal);
        let kernel = KERNEL_WIDTH / (KERNEL_PERIODS as f64).sqrt();
        let mix = std::array::from_fn(|term| {
            (random.sample(&self.periods), if term == 0 { 1.0 } else { kernel * score(random) })
        });
        let common = COMMON_DRIFT * score(random);
        for (product, law) in &self.laws {
            let drift = (law.doubt * (common + OWN_DRIFT * score(random))).exp();
            // Without doubt, the kernel keeps the errors' variance.
            let size = drift / (1.0 + (1.0 - law.doubt) * KERNEL_WIDTH * KERNEL_WIDTH).sqrt();
            take(*product, Totals { law, mix: &mix, size });
        }
    }

    pub(super) fn law(&self, product: usize) -> Option<&ForecastLaw> {
        let position = self.laws.binary_search_by_key(&product, |law| law.0).ok()?;
        Some(&self.laws[position].1)
    }

    /// The variance of the error in a weighted sum of demands, over one span.
    pub(super) fn variance(&self, weights: &[(usize, f64)], span: usize) -> f64 {
        let chances = &*self.laws[0].1.chances;
        let mut errors = DVector::zeros(chances.len());
        for (law, weight) in
            weights.iter().filter_map(|&(product, weight)| Some((self.law(product)?, weight)))
        {
            errors.axpy(weight, &law.errors.row(span.min(law.totals.len() - 1)).transpose(), 1.0);
        }
        errors.component_mul(&errors).dot(chances)
    }
}

/// One product's demand in one realization.
pub(super) struct Totals<'a> {
    law: &'a ForecastLaw,
    /// Past periods, and the weights of their errors.
    mix: &'a [(usize, f64); KERNEL_PERIODS + 1],
    size: f64,
}

impl Totals<'_> {
    #[inline]
    pub(super) fn over(&self, span: usize) -> f64 {
        let error: f64 =
            self.mix.iter().map(|&(period, weight)| weight * self.law.errors[(span, period)]).sum();
        super::normal::round(
            (self.law.totals[span] + self.size * error).clamp(0.0, crate::support::limits::LEVEL),
        )
    }
}

//! Draws one period's demand of all products.

use std::sync::Arc;

use rand::RngExt;

use super::correlation::Copula;
use super::factor::Correlation;
use super::forecast::{ForecastLaw, Forecasts, total};
use super::law::{Demand, Law};
use super::marginal::{Moments, Total};
use super::streams::Random;
use crate::support::error::{Error, Item, Result};

/// The most values in the table of one law, for a system of so many products. Larger tables would not
/// stay in the processor's cache, and those of many products would take too much memory.
pub(super) fn table_size(products: usize) -> usize {
    (4_000_000 / products.max(1)).clamp(64, 1_200)
}

#[derive(Clone, Debug)]
struct History {
    product: usize,
    periods: Arc<[Option<u64>]>,
    recorded: Vec<u64>,
}

/// The joint law of one period's demand.
#[derive(Clone, Debug)]
pub(crate) struct Sampler {
    /// One period's law of each product that depends on no other.
    pub(super) alone: Vec<Option<Total>>,
    copulas: Vec<Copula>,
    histories: Vec<History>,
    pub(super) forecasts: Option<Forecasts>,
    /// In rising order of their first product.
    pub(crate) correlations: Vec<Correlation>,
    pub(crate) moments: Vec<Moments>,
}

impl Sampler {
    pub(crate) fn new(names: &[&str], laws: &[Demand], correlations: &[Correlation]) -> Result<Self> {
        let copulas = Copula::groups(names, laws, correlations)?;
        let mut alone: Vec<Option<Total>> =
            laws.iter().map(|law| Total::new(&law.0, 1, table_size(laws.len()))).collect();
        for &product in copulas.iter().flat_map(|copula| &copula.products) {
            alone[product] = None;
        }
        let mut histories: Vec<History> = Vec::new();
        for (product, law) in laws.iter().enumerate() {
            let Law::History(periods) = &law.0 else { continue };
            if let Some(first) = histories.first().filter(|first| first.periods.len() != periods.len()) {
                let (length, other, expected) = (periods.len(), names[first.product], first.periods.len());
                let problem =
                    format!("its history has {length} periods, and that of {other:?} has {expected}");
                let cure = "cover the same periods, and mark those without a record as missing";
                return Err(Error::mismatch(&Item::Product(names[product].into()), problem, cure));
            }
            histories.push(History {
                product,
                periods: periods.clone(),
                recorded: periods.iter().flatten().copied().collect(),
            });
        }
        let forecast = |(product, law): (usize, &Demand)| match &law.0 {
            Law::Forecast(law) => Some((product, law.clone())),
            _ => None,
        };
        Ok(Self {
            forecasts: Forecasts::new(names, laws.iter().enumerate().filter_map(forecast).collect())?,
            alone,
            copulas,
            histories,
            correlations: correlations.to_vec(),
            moments: laws.iter().map(|law| Moments::of(&law.0)).collect(),
        })
    }

    /// Fills `period` with one period's demand, by product.
    pub(crate) fn draw_period(&self, random: &mut Random, period: &mut [f64]) {
        for (units, law) in period.iter_mut().zip(&self.alone) {
            if let Some(law) = law {
                *units = law.draw(random);
            }
        }
        self.draw_tied(random, &mut Vec::new(), period);
        if let Some(forecasts) = &self.forecasts {
            forecasts.draw(random, |product, totals| period[product] = totals.over(0));
        }
    }

    /// Fills a run of `periods` with demand, by period and then by product. Under a forecast, it is one realization
    /// whose current period comes last, and the total of a longer span is never less than that of a shorter.
    pub(crate) fn draw_run(&self, random: &mut Random, periods: &mut [f64]) {
        let mut scores = Vec::new();
        for period in periods.chunks_mut(self.alone.len()) {
            let alone =
                period.iter_mut().zip(&self.alone).filter_map(|(units, law)| Some((units, law.as_ref()?)));
            alone.for_each(|(units, law)| *units = law.draw(random));
            self.draw_tied(random, &mut scores, period);
        }
        let Some(forecasts) = &self.forecasts else { return };
        forecasts.draw(random, |product, totals| {
            let (mut before, spans) = (0.0, forecasts.law(product).map_or(0, |law| law.totals.len()));
            for (span, period) in periods.rchunks_mut(self.alone.len()).enumerate() {
                let total = if span < spans {
                    totals.over(span)
                } else {
                    before + self.moments[product].mean.round()
                };
                period[product] = (total - before).max(0.0);
                before += period[product];
            }
        });
    }

    /// A product's forecast, if it has one.
    pub(crate) fn forecast(&self, product: usize) -> Option<&ForecastLaw> {
        self.forecasts.as_ref()?.law(product)
    }

    /// Whether a product's demand is steady, and depends on no other's.
    pub(crate) fn is_alone(&self, product: usize) -> bool {
        self.alone[product].is_some()
    }

    pub(crate) fn has_forecasts(&self) -> bool {
        self.forecasts.is_some()
    }

    /// A product's mean demand at one lag of a realization.
    pub(crate) fn mean_at(&self, lag: usize, product: usize) -> f64 {
        let earlier = self.forecast(product).filter(|_| lag > 0);
        earlier.map_or(self.moments[product].mean, |law| law.totals[lag] - law.totals[lag - 1])
    }

    /// A product's mean demand in the next so many periods.
    pub(crate) fn mean_over(&self, product: usize, periods: f64) -> f64 {
        self.forecast(product).map_or(periods * self.moments[product].mean, |law| total(&law.means, periods))
    }

    /// What that lacks, if the forecast has been too low.
    pub(crate) fn bias_over(&self, product: usize, periods: f64) -> f64 {
        let law = self.forecast(product).filter(|_| periods >= 2.0);
        law.map_or(0.0, |law| {
            law.totals[(periods as usize).min(law.totals.len()) - 1] - total(&law.means, periods.floor())
        })
    }

    /// Draws one product's demand in `period` anew, and with it that of any product tied to others.
    pub(crate) fn redraw(&self, product: usize, random: &mut Random, period: &mut [f64]) {
        match &self.alone[product] {
            Some(law) => period[product] = law.draw(random),
            None => self.draw_tied(random, &mut Vec::new(), period),
        }
    }

    /// Draws the demand of the products that depend on others. `scores` is scratch space.
    pub(crate) fn draw_tied(&self, random: &mut Random, scores: &mut Vec<f64>, period: &mut [f64]) {
        for copula in &self.copulas {
            copula.draw(random, scores, period);
        }
        let Some(first) = self.histories.first() else { return };
        let chosen = random.random_range(0..first.periods.len());
        for history in &self.histories {
            let own = || history.recorded[random.random_range(0..history.recorded.len())];
            period[history.product] = history.periods[chosen].unwrap_or_else(own) as f64;
        }
    }

    /// Roughly how many nanoseconds that takes.
    pub(super) fn tied_work(&self) -> f64 {
        8.0 * self.histories.len() as f64 + self.copulas.iter().map(Copula::work).sum::<f64>()
    }

    /// The variance of a weighted sum of demands in so many periods. `weights` is by rising product.
    pub(crate) fn variance(&self, weights: &[(usize, f64)], periods: f64) -> f64 {
        let Some(forecasts) = &self.forecasts else { return periods * self.steady_variance(weights) };
        let steady: Vec<_> =
            weights.iter().copied().filter(|weight| forecasts.law(weight.0).is_none()).collect();
        let span = (periods.round() as usize).saturating_sub(1);
        periods * self.steady_variance(&steady) + periods.min(1.0) * forecasts.variance(weights, span)
    }

    /// That of one period, for products that have no forecast.
    fn steady_variance(&self, weights: &[(usize, f64)]) -> f64 {
        // A long history of many products is thinned to keep this quick.
        const MOST_TERMS: usize = 200_000;
        let history = |&(product, weight): &(usize, f64)| {
            let position = self.histories.binary_search_by_key(&product, |history| history.product).ok()?;
            Some((&self.histories[position].periods, weight, self.moments[product].mean))
        };
        let recorded: Vec<_> = weights.iter().filter_map(history).collect();
        let mut variance: f64 = weights
            .iter()
            .fold(0.0, |sum, &(product, weight)| sum + (weight * self.moments[product].sd).powi(2));
        if let [(first, ..), _, ..] = recorded[..] {
            let periods = (0..first.len()).step_by(1 + first.len() * recorded.len() / MOST_TERMS);
            let cross_terms = |period: usize| {
                let offsets = recorded
                    .iter()
                    .filter_map(|(units, weight, mean)| Some(weight * (units[period]? as f64 - mean)));
                offsets.clone().sum::<f64>().powi(2) - offsets.map(|offset| offset * offset).sum::<f64>()
            };
            variance += periods.clone().map(cross_terms).sum::<f64>() / periods.count() as f64;
        }
        let spread = |product: usize| {
            weights
                .binary_search_by_key(&product, |weight| weight.0)
                .map_or(0.0, |at| weights[at].1 * self.moments[product].sd)
        };
        let pairs_of = |&(product, _): &(usize, f64)| {
            let start = self.correlations.partition_point(|pair| pair.first < product);
            self.correlations[start..].iter().take_while(move |pair| pair.first == product)
        };
        // The last product is first in no pair that counts.
        weights[..weights.len().saturating_sub(1)]
            .iter()
            .flat_map(pairs_of)
            .fold(variance, |sum, pair| sum + 2.0 * pair.value * spread(pair.first) * spread(pair.second))
            .max(0.0)
    }

    /// The moments of the total demand of these products, which must be in rising order.
    pub(crate) fn total(&self, products: &[usize]) -> Moments {
        let laws = products.iter().map(|&product| self.moments[product]);
        let weights: Vec<(usize, f64)> = products.iter().map(|&product| (product, 1.0)).collect();
        Moments {
            mean: laws.clone().map(|law| law.mean).sum(),
            sd: self.variance(&weights, 1.0).sqrt(),
            most: laws.map(|law| law.most).sum(),
        }
    }

    /// Whether any product's demand varies.
    pub(crate) fn is_random(&self) -> bool {
        self.moments.iter().any(|moments| moments.sd > 0.0 || moments.most > moments.mean)
    }
}

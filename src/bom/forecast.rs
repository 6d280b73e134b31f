//! The forecast that a plan is made on.

use super::AtoSystem;
use crate::demand::Sampler;
use crate::support::calendar::Timeline;

/// Demand in units, by product and then by period of the timeline. The last goes on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PlanForecast {
    pub(crate) timeline: Timeline,
    pub(crate) means: Vec<Vec<f64>>,
}

impl PlanForecast {
    /// `None` if all demand is steady.
    pub(super) fn of(sampler: &Sampler) -> Option<Self> {
        let products = 0..sampler.moments.len();
        let timeline = products.clone().find_map(|product| sampler.forecast(product))?.timeline;
        let means = |product| {
            sampler.forecast(product).map_or(vec![sampler.moments[product].mean], |law| law.means.clone())
        };
        Some(Self { timeline, means: products.map(means).collect() })
    }

    /// For the products of `system`, each with its position here if it has one.
    pub(crate) fn carry_over(&self, positions: &[Option<usize>], system: &AtoSystem) -> Self {
        let means = system.products().zip(positions).map(|(product, position)| {
            position.map_or(vec![product.mean_demand()], |position| self.means[position].clone())
        });
        Self { timeline: self.timeline, means: means.collect() }
    }

    /// From so many periods later on.
    pub(crate) fn ahead(&self, periods: usize) -> Self {
        let later = |means: &Vec<f64>| means[periods.min(means.len() - 1)..].to_vec();
        Self { timeline: self.timeline.since(periods), means: self.means.iter().map(later).collect() }
    }
}

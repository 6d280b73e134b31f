//! The values of a few fixed plans on every sample of a proof.
//!
//! Near a tie, a sample's own maximum is cut off at the chosen plan's reward, so the maxima spread too little. A fixed
//! plan's values spread in full. The first is the pooled maximiser, as in the single-replication procedure of Bayraksan
//! and Morton (2006). That is the chosen plan itself wherever chance favours it, so the maximisers of parts of the samples follow.

use super::distribution::Values;
use super::duals::Sums;
use super::region::Region;
use super::relaxation::Relaxation;
use super::value_function::ValueFunction;
use crate::joint::hull::{Hull, divide};

/// The parts whose maximisers are rivals. Of two plans that tie, each is missed by all of them once in 256 times.
pub(super) const RIVALS: usize = 8;

/// The value functions of some realizations, on the coarse grids.
#[derive(Clone)]
pub(super) struct Totals {
    /// By stock.
    pub(super) values: Vec<Values>,
    pub(super) sums: Sums,
}

impl Totals {
    pub(super) fn plus(mut self, other: &Self) -> Self {
        let others = other.values.iter().flatten();
        self.values.iter_mut().flatten().zip(others).for_each(|(sum, value)| *sum += value);
        self.sums.add(&other.sums);
        self
    }
}

/// A solution of the knapsack (3).
struct Maximiser {
    /// By stock: the money above its lowest level.
    spends: Vec<f64>,
    /// By disjunction: the threshold of its low stock.
    lows: Vec<usize>,
}

/// One region's plans.
pub(super) struct Rivals<'a> {
    pub(super) relaxation: &'a Relaxation,
    pub(super) region: &'a Region,
    /// By stock: any function on its coarse grid and its interval.
    pub(super) grids: Vec<&'a ValueFunction<'a>>,
}

impl Rivals<'_> {
    /// By rival and by sample, for `samples` that each come in parts. There are always `RIVALS + 1`.
    pub(super) fn values(&self, samples: &[Vec<Totals>]) -> Vec<Vec<f64>> {
        let pooled = samples.iter().flatten().skip(1).fold(samples[0][0].clone(), Totals::plus);
        let on_each = |totals: &Totals| {
            let plan = self.maximiser(totals);
            samples.iter().map(|parts| parts.iter().map(|part| self.value(part, &plan)).sum()).collect()
        };
        let distinct: Vec<Vec<f64>> =
            [&pooled].into_iter().chain(samples.iter().flatten().take(RIVALS)).map(on_each).collect();
        distinct.into_iter().cycle().take(RIVALS + 1).collect()
    }

    fn maximiser(&self, totals: &Totals) -> Maximiser {
        let stocks = self.grids.iter().zip(&self.relaxation.stocks).zip(&totals.values);
        let hulls: Vec<Hull> =
            stocks.map(|((grid, stock), values)| grid.rough_hull(values, stock.cost)).collect();
        let shares = divide(&hulls, self.region.spare).map_or(Vec::new(), |division| division.shares);
        let best = |values: &Vec<f64>| (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]));
        Maximiser {
            spends: shares.iter().map(|share| share.spend).collect(),
            lows: totals.sums.disjunctions.iter().filter_map(best).collect(),
        }
    }

    fn value(&self, totals: &Totals, plan: &Maximiser) -> f64 {
        let stocks = self.grids.iter().zip(&self.relaxation.stocks).zip(&totals.values).zip(&plan.spends);
        let by_stocks: f64 =
            stocks.map(|(((grid, stock), values), &spend)| grid.rough_value(values, stock.cost, spend)).sum();
        let disjunctions = totals.sums.disjunctions.iter().zip(&plan.lows);
        by_stocks + disjunctions.map(|(values, &low)| values[low]).sum::<f64>() + totals.sums.fixed
    }
}

//! A region, with the iterate of its mirror ascent.

use std::sync::Arc;

use super::distribution::{Distribution, Rates};
use super::layout::Column;
use super::region::Region;
use super::relaxation::Relaxation;

/// η and τ are these over √(iterations + `HEAD_START`). Twice the step makes the distributions swing.
const STEP: f64 = 2.5;
const TEMPERATURE: f64 = 0.3;
const HEAD_START: f64 = 8.0;
/// A child's distributions have far to move, so it takes the steps of a node of this age at most.
const CHILD_AGE: usize = 16;
/// The root's first chance of each lowest level is what fits the budget, within these.
const FIRST_CHANCES: [f64; 2] = [0.05, 0.95];
/// The budget's multiplier follows this power of each iteration's factor.
const MULTIPLIER_GAIN: f64 = 0.3;
/// Where money is ample, it stays at this share of the reward for the money in play.
const LEAST_MULTIPLIER: f64 = 1e-4;
/// Keep a weight and a chance above 0, so that they can grow again.
const LEAST_TIE_WEIGHT: f64 = 1e-12;
const LEAST_LOW_CHANCE: f64 = 1e-6;
/// Keeps a divisor or a price above 0.
const TINY: f64 = 1e-60;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) region: Region,
    /// The stocks whose highest level can hold something back.
    pub(super) capped: Vec<usize>,
    /// Whether the spare money may be too little for some column's first unit. Otherwise that is not checked.
    pub(super) is_tight: bool,
    pub(super) distributions: Vec<Distribution>,
    /// By disjunction and threshold: the chance that this is the low stock.
    pub(super) low_chances: Vec<Vec<f64>>,
    /// λ, the budget's multiplier: the reward for a unit of money.
    pub(super) multiplier: f64,
    /// The iterations that it has had.
    pub(super) age: usize,
}

impl Node {
    pub(super) fn root(relaxation: &Relaxation, region: Region) -> Self {
        let distributions = |lowest_chance: f64| -> Vec<Distribution> {
            let stocks = relaxation.stocks.iter().zip(&region.intervals);
            stocks.map(|(stock, &interval)| Distribution::new(stock, interval, lowest_chance)).collect()
        };
        let rich = (2.0 * distributions(0.5).iter().map(Distribution::spend).sum::<f64>()).max(TINY);
        let distributions =
            distributions((1.0 - region.spare / rich).clamp(FIRST_CHANCES[0], FIRST_CHANCES[1]));
        Self {
            low_chances: even_low_chances(&region),
            capped: capped(relaxation, &region),
            is_tight: is_tight(relaxation, &region),
            region,
            distributions,
            multiplier: (relaxation.attainable / rich).max(TINY),
            age: 0,
        }
    }

    /// A part of this node's region, which starts from this one's iterate.
    pub(super) fn child(&self, relaxation: &Relaxation, region: Region) -> Self {
        let stocks = self.distributions.iter().zip(&relaxation.stocks).zip(&region.intervals);
        let distributions =
            stocks.map(|((distribution, stock), &interval)| distribution.within(stock, interval)).collect();
        let mut low_chances = even_low_chances(&region);
        for (low_chances, disjunction) in low_chances.iter_mut().zip(&region.disjunctions) {
            if let Some(known) = self.region.disjunctions.iter().position(|old| Arc::ptr_eq(old, disjunction))
            {
                low_chances.clone_from(&self.low_chances[known]);
            }
        }
        Self {
            capped: capped(relaxation, &region),
            is_tight: is_tight(relaxation, &region),
            region,
            distributions,
            low_chances,
            multiplier: self.multiplier,
            age: self.age.min(CHILD_AGE),
        }
    }

    /// By stock: its weight where terms are equally low. That is the money that it decides on, over the usual.
    pub(super) fn tie_weights(&self) -> Vec<f64> {
        let usual = (self.money() / self.distributions.len() as f64).max(TINY);
        let tie_weight = |money: f64| if money > 0.0 { (money / usual).max(LEAST_TIE_WEIGHT) } else { 1.0 };
        self.distributions.iter().map(Distribution::money).map(tie_weight).collect()
    }

    /// Begins an iteration of so many realizations.
    pub(super) fn next_rates(&mut self, size: f64) -> Rates {
        self.age += 1;
        let slowing = (self.age as f64 + HEAD_START).sqrt();
        Rates { multiplier: self.multiplier, step: STEP / slowing, temperature: TEMPERATURE / slowing, size }
    }

    /// Ends an iteration: λ ← λ × μ^0.3.
    pub(super) fn follow(&mut self, relaxation: &Relaxation, factor: f64) {
        let least = LEAST_MULTIPLIER * relaxation.attainable / self.money().max(TINY);
        self.multiplier = (self.multiplier * factor.powf(MULTIPLIER_GAIN)).max(least).max(TINY);
    }

    /// A step of exponential weights, towards each disjunction's thresholds of most value.
    pub(super) fn shift_low_chances(&mut self, values: &[Vec<f64>], rates: Rates) {
        for (low_chances, values) in self.low_chances.iter_mut().zip(values) {
            let most = values.iter().copied().fold(TINY, f64::max);
            for (chance, value) in low_chances.iter_mut().zip(values) {
                *chance = (*chance * (rates.step * (value / most - 1.0)).exp()).max(LEAST_LOW_CHANCE);
            }
            let total: f64 = low_chances.iter().sum();
            low_chances.iter_mut().for_each(|chance| *chance /= total);
        }
    }

    fn money(&self) -> f64 {
        self.distributions.iter().map(Distribution::money).sum()
    }
}

/// Whether some column's stocks, up to their top grid points, cost more than the region has to spare.
fn is_tight(relaxation: &Relaxation, region: &Region) -> bool {
    let money = |stock: usize| {
        let relaxed = &relaxation.stocks[stock];
        relaxed.cost
            * (relaxed.fine.points[relaxed.fine.points.len() - 1] + 1.0 - region.intervals[stock].lower)
    };
    let most =
        |column: &Column| relaxation.layout.of_limit(column.cap).map(|term| money(term.stock)).sum::<f64>();
    relaxation.layout.columns.iter().any(|column| most(column) > region.spare)
}

fn capped(relaxation: &Relaxation, region: &Region) -> Vec<usize> {
    let is_capped =
        |&stock: &usize| relaxation.stocks[stock].fine.points.last() >= Some(&region.intervals[stock].upper);
    (0..relaxation.stocks.len()).filter(is_capped).collect()
}

fn even_low_chances(region: &Region) -> Vec<Vec<f64>> {
    region
        .disjunctions
        .iter()
        .map(|disjunction| vec![1.0 / disjunction.thresholds.len() as f64; disjunction.thresholds.len()])
        .collect()
}

//! A set of plans: an interval for each stock, and some sets of stocks of which one is low.

use std::sync::Arc;

use super::grid::Interval;
use super::layout::Layout;
use crate::engine::network::Network;
use crate::joint::problem::Budget;

/// More than rounding can take from the money that is left, as a share of the budget.
const MONEY_ROUNDING: f64 = 1e-12;

/// A row, and a whole level of its stock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Threshold {
    pub(super) row: usize,
    pub(super) stock: usize,
    pub(super) level: f64,
}

/// At least one of some stocks is at its threshold or below. That holds back whatever needs them all.
#[derive(Clone, Debug)]
pub(super) struct Disjunction {
    pub(super) thresholds: Vec<Threshold>,
    /// The limits that have a term on every threshold's row.
    pub(super) limits: Vec<usize>,
    /// By limit and threshold: one over that term's quantity.
    pub(super) yields: Vec<f64>,
}

impl Disjunction {
    fn new(layout: &Layout, thresholds: Vec<Threshold>) -> Self {
        let (mut limits, mut yields) = (Vec::new(), Vec::new());
        let first = layout.terms[layout.of_stock[thresholds[0].stock].clone()].iter();
        for limit in first.filter(|term| term.row == thresholds[0].row).map(|term| term.limit) {
            let own = thresholds
                .iter()
                .map(|threshold| Some(layout.terms[layout.find(limit, threshold.row)?].units_each));
            if let Some(own) = own.collect::<Option<Vec<f64>>>() {
                limits.push(limit);
                yields.extend(own);
            }
        }
        Self { thresholds, limits, yields }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Region {
    /// By stock.
    pub(super) intervals: Vec<Interval>,
    pub(super) disjunctions: Vec<Arc<Disjunction>>,
    /// The budget, less the cost of the lowest levels.
    pub(super) spare: f64,
}

impl Region {
    /// Every plan that keeps to the budget and to each stock's own limits; `None` if there is none.
    pub(super) fn whole(network: &Network, budget: Budget) -> Option<Self> {
        let intervals =
            network.stocks.iter().map(|stock| Interval { lower: stock.least, upper: stock.most }).collect();
        Self { intervals, disjunctions: Vec::new(), spare: 0.0 }.within(network, budget)
    }

    /// The plans with every stock above its threshold.
    pub(super) fn above(
        &self,
        thresholds: &[Threshold],
        layout: &Layout,
        network: &Network,
        budget: Budget,
    ) -> Option<Self> {
        let mut region = Self { disjunctions: Vec::new(), ..self.clone() };
        for threshold in thresholds {
            let interval = &mut region.intervals[threshold.stock];
            interval.lower = interval.lower.max(threshold.level + 1.0);
        }
        for disjunction in &self.disjunctions {
            if disjunction.thresholds.iter().all(|threshold| region.may_be_low(threshold)) {
                region.disjunctions.push(disjunction.clone());
            } else {
                region.add_disjunction(&disjunction.thresholds, layout)?;
            }
        }
        region.within(network, budget)
    }

    /// The other plans.
    pub(super) fn not_above(&self, thresholds: &[Threshold], layout: &Layout) -> Option<Self> {
        let mut region = self.clone();
        region.add_disjunction(thresholds, layout)?;
        Some(region)
    }

    /// Whether it is known already that some stock is at its threshold or below. Thresholds are by rising row.
    pub(super) fn is_not_above(&self, thresholds: &[Threshold]) -> bool {
        let implies = |own: &Threshold| {
            thresholds
                .binary_search_by_key(&own.row, |threshold| threshold.row)
                .is_ok_and(|at| own.level <= thresholds[at].level)
        };
        thresholds.iter().any(|threshold| self.intervals[threshold.stock].upper <= threshold.level)
            || self.disjunctions.iter().any(|disjunction| disjunction.thresholds.iter().all(implies))
    }

    fn may_be_low(&self, threshold: &Threshold) -> bool {
        self.intervals[threshold.stock].lower <= threshold.level
    }

    /// `None` if no stock can be that low.
    fn add_disjunction(&mut self, thresholds: &[Threshold], layout: &Layout) -> Option<()> {
        let thresholds: Vec<Threshold> =
            thresholds.iter().copied().filter(|threshold| self.may_be_low(threshold)).collect();
        match thresholds[..] {
            [] => return None,
            [Threshold { stock, level, .. }] => {
                self.intervals[stock].upper = self.intervals[stock].upper.min(level)
            }
            _ => self.disjunctions.push(Arc::new(Disjunction::new(layout, thresholds))),
        }
        Some(())
    }

    /// Cuts off the levels that the budget cannot pay for.
    fn within(mut self, network: &Network, budget: Budget) -> Option<Self> {
        let least: f64 = network
            .stocks
            .iter()
            .zip(&self.intervals)
            .map(|(stock, interval)| stock.cost * interval.lower)
            .sum();
        self.spare = budget.limit() * (1.0 + MONEY_ROUNDING) - least;
        for (stock, interval) in
            network.stocks.iter().zip(&mut self.intervals).filter(|(stock, _)| stock.cost > 0.0)
        {
            interval.upper = interval.upper.min(interval.lower + (self.spare / stock.cost).floor());
        }
        (self.spare >= 0.0 && self.intervals.iter().all(|interval| interval.lower <= interval.upper))
            .then_some(self)
    }
}

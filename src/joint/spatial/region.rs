//! A box of stock levels. The code calls it a region, since `box` is a keyword.

use crate::support::lanes::dot;

/// Whole levels from `lower` to `upper`, by stock.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Region {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Region {
    pub(super) fn width(&self, stock: usize) -> f64 {
        self.upper[stock] - self.lower[stock]
    }

    /// `levels`, moved into the box and then towards its lower levels until they cost at most
    /// `slack` more than those.
    pub(super) fn nearest(&self, levels: &[f64], costs: &[f64], slack: f64) -> Vec<f64> {
        let above = |stock: usize| (levels[stock] - self.lower[stock]).clamp(0.0, self.width(stock));
        let extra: f64 = costs.iter().enumerate().map(|(stock, cost)| cost * above(stock)).sum();
        let share = if extra > slack { slack / extra } else { 1.0 };
        self.lower.iter().enumerate().map(|(stock, lower)| lower + share * above(stock)).collect()
    }

    pub(super) fn is_point(&self) -> bool {
        self.lower == self.upper
    }

    /// Whole levels within `spend`: rounded down, then up again where the fraction was largest.
    pub(super) fn round(&self, costs: &[f64], levels: &[f64], spend: f64) -> Vec<f64> {
        let mut whole: Vec<f64> = levels.iter().map(|level| level.floor()).collect();
        let mut left = spend - dot(costs, &whole);
        if left < 0.0 {
            return self.lower.clone();
        }
        let mut order: Vec<usize> =
            (0..levels.len()).filter(|&stock| whole[stock] < self.upper[stock]).collect();
        order.sort_unstable_by(|&a, &b| (levels[b] - whole[b]).total_cmp(&(levels[a] - whole[a])));
        for stock in order {
            if costs[stock] <= left {
                whole[stock] += 1.0;
                left -= costs[stock];
            }
        }
        whole
    }
}

//! The cutting-plane model of one box: maximise the least of the cuts, within a spend.

use std::rc::Rc;

use super::curve::{Curve, Piece};
use super::region::Region;
use super::relaxation::Cut;
use crate::engine::lp::Simplex;
use crate::support::lanes::dot;

/// What the simplex may leave violated. Every row is scaled to about 1.
const TOLERANCE: f64 = 1e-11;
/// Stands for no limit on a scaled spend, and keeps the simplex's numbers finite.
const AMPLE: f64 = 1e9;
/// Slopes within this share of each other make one piece of a curve.
const SAME_SLOPE: f64 = 1e-9;
/// Units added before rounding down, so that rounding never cuts off a level that could win.
const KEPT: f64 = 1e-6;

/// Its columns are each free stock's share of its range, then the reward's share of the ceiling.
#[derive(Default)]
pub(super) struct Master {
    simplex: Simplex,
    free: Vec<usize>,
    ceiling: f64,
    cuts: Vec<Rc<Cut>>,
    /// By cut: what its row was multiplied by.
    scales: Vec<f64>,
}

/// A blend of cuts: `base + slopes·(S - lower)` is at least the reward throughout the box.
///
/// Bounds are read from this, not from the LP's objective, so they hold whatever rounding did.
#[derive(Clone, Debug)]
pub(super) struct Certificate {
    base: f64,
    slopes: Vec<f64>,
    /// The stocks that gain, by falling gain per unit of money.
    order: Vec<usize>,
}

impl Master {
    pub(super) fn start(&mut self, region: &Region, costs: &[f64], slack: f64, ceiling: f64) {
        self.ceiling = ceiling;
        self.cuts.clear();
        self.scales.clear();
        self.free.clear();
        self.free.extend((0..costs.len()).filter(|&stock| region.width(stock) > 0.0));
        self.simplex.reset(TOLERANCE);
        self.free.iter().for_each(|_| self.simplex.add_column(0.0, 0.0, 1.0));
        self.simplex.add_column(1.0, -1.0, 1.0);
        let outlay = |stock: usize| costs[stock] * region.width(stock);
        let scale = 1.0 / self.free.iter().map(|&stock| outlay(stock)).fold(1e-300, f64::max);
        self.simplex.add_row(
            self.free.iter().map(|&stock| outlay(stock) * scale).enumerate(),
            (slack * scale).min(AMPLE),
        );
    }

    pub(super) fn add(&mut self, region: &Region, cut: Rc<Cut>) {
        let rise = |stock: usize| cut.slopes[stock] * region.width(stock);
        let scale = 1.0 / self.free.iter().map(|&stock| rise(stock)).fold(self.ceiling, f64::max);
        let entries = self.free.iter().map(|&stock| -rise(stock) * scale).chain([self.ceiling * scale]);
        self.simplex.add_row(entries.enumerate(), (cut.intercept + dot(&cut.slopes, &region.lower)) * scale);
        self.cuts.push(cut);
        self.scales.push(scale);
    }

    /// Writes the model's best levels into `levels`.
    pub(super) fn solve(&mut self, region: &Region, costs: &[f64], levels: &mut [f64]) -> Certificate {
        self.simplex.solve();
        levels.copy_from_slice(&region.lower);
        for (column, &stock) in self.free.iter().enumerate() {
            levels[stock] += region.width(stock) * self.simplex.value(column);
        }
        let weight = |cut: usize| self.simplex.dual(cut + 1) * self.scales[cut] * self.ceiling;
        let total: f64 = (0..self.cuts.len()).map(weight).sum();
        let (mut base, mut slopes) = (self.ceiling * (1.0 - total).max(0.0), vec![0.0; costs.len()]);
        for (index, cut) in self.cuts.iter().enumerate() {
            let share = weight(index) / total.max(1.0);
            if share > 0.0 {
                base += share * cut.intercept;
                slopes.iter_mut().zip(&cut.slopes).for_each(|(slope, part)| *slope += share * part);
            }
        }
        let mut order: Vec<usize> = self.free.iter().copied().filter(|&stock| slopes[stock] > 0.0).collect();
        order.sort_unstable_by(|&a, &b| (slopes[b] / costs[b]).total_cmp(&(slopes[a] / costs[a])));
        Certificate { base: base + dot(&slopes, &region.lower), slopes, order }
    }

    /// The cuts worth handing on: those that bind, and the newest.
    pub(super) fn useful_cuts(&self) -> Vec<Rc<Cut>> {
        let newest = self.cuts.len().saturating_sub(2 * self.free.len());
        let useful = |index: &usize| *index >= newest || self.simplex.dual(index + 1) > 0.0;
        (0..self.cuts.len()).filter(useful).map(|index| self.cuts[index].clone()).collect()
    }
}

impl Certificate {
    /// The bound when `slack` is spent above the lower levels, and the gain from more money.
    fn fill(&self, region: &Region, costs: &[f64], mut slack: f64) -> (f64, f64) {
        let mut bound = self.base;
        for &stock in &self.order {
            let outlay = costs[stock] * region.width(stock);
            if outlay > slack {
                let price = self.slopes[stock] / costs[stock];
                return (bound + price * slack, price);
            }
            bound += self.slopes[stock] * region.width(stock);
            slack -= outlay;
        }
        (bound, 0.0)
    }

    pub(super) fn bound(&self, region: &Region, costs: &[f64], slack: f64) -> f64 {
        self.fill(region, costs, slack).0
    }

    /// The bound for every spend.
    pub(super) fn curve(&self, region: &Region, costs: &[f64]) -> Curve {
        let mut pieces: Vec<Piece> = Vec::new();
        let mut end = Piece { start: dot(costs, &region.lower), value: self.base, slope: 0.0 };
        for &stock in &self.order {
            let (outlay, slope) = (costs[stock] * region.width(stock), self.slopes[stock] / costs[stock]);
            // Stocks in the LP's basis gain alike, and the first of them stands for all.
            if outlay > 0.0 && pieces.last().is_none_or(|last| slope < last.slope * (1.0 - SAME_SLOPE)) {
                pieces.push(Piece { slope, ..end });
            }
            end.start += outlay;
            end.value += self.slopes[stock] * region.width(stock);
        }
        pieces.push(end);
        Curve(pieces)
    }

    /// Cuts off the levels at which the bound is `cutoff` or less, by their reduced costs.
    pub(super) fn shrink(&self, region: &mut Region, costs: &[f64], slack: f64, cutoff: f64) {
        let (bound, price) = self.fill(region, costs, slack);
        for (stock, (slope, cost)) in self.slopes.iter().zip(costs).enumerate() {
            let reduced = slope - price * cost;
            let reach = ((bound - cutoff).max(0.0) / reduced.abs() + KEPT).floor();
            if reach < region.width(stock) {
                if reduced > 0.0 {
                    region.lower[stock] = region.upper[stock] - reach;
                } else {
                    region.upper[stock] = region.lower[stock] + reach;
                }
            }
        }
    }
}

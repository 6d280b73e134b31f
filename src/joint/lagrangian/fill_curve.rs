//! The fill rate that one stock alone would give a product, and the levels that contracts rule out.

use super::grid::Interval;
use super::layout::{Column, Term};
use super::region::Threshold;
use super::relaxation::Relaxation;
use super::value_function::{Ramp, ValueFunction};
use crate::engine::network::{Network, Table};
use crate::support::lanes::Lanes;

/// A level is ruled out only if its fill rate misses the contract by this many standard errors.
/// The true error can be twice [`FillCurve::error`], which leaves 3.5.
const CONTRACT_ERRORS: f64 = 7.0;

/// The fill rate at each point of a stock's grid, in a sample.
pub(super) struct FillCurve<'a> {
    points: &'a [f64],
    fills: Vec<f64>,
    /// The standard error if each order were served whole or not at all, at even odds.
    error: f64,
}

impl<'a> FillCurve<'a> {
    /// From the first so many batches of `table`.
    pub(super) fn new(
        relaxation: &'a Relaxation,
        term: &Term,
        product: usize,
        table: &Table,
        batches: usize,
    ) -> Self {
        let grid = &relaxation.stocks[term.stock].coarse;
        let mut function = ValueFunction::new(grid, Interval { lower: 0.0, upper: f64::INFINITY });
        let (mut wanted, mut squares) = (Lanes::ZERO, Lanes::ZERO);
        for batch in table.batches().take(batches) {
            let (from, length) = (batch.all_past()[term.row], batch.demand[product] * term.quantity);
            function.add(&Ramp::new(length, from, length, function.interval));
            (wanted, squares) = (wanted + length, squares + length * length);
        }
        let (mut served, wanted) = (vec![0.0; grid.points.len() + 1], wanted.sum().max(f64::MIN_POSITIVE));
        function.values(&mut served);
        Self {
            points: &grid.points,
            fills: served[1..].iter().map(|served| served / wanted).collect(),
            error: if squares.sum() > 0.0 { 0.5 * squares.sum().sqrt() / wanted } else { 1.0 },
        }
    }

    /// The highest grid point that gives less than this fill rate, or else -1.
    pub(super) fn level_below(&self, fill: f64) -> f64 {
        let below = self.points.iter().zip(&self.fills).take_while(|(_, own)| **own < fill);
        below.last().map_or(-1.0, |(point, _)| *point)
    }
}

/// Thresholds that every plan which keeps its contracts is above.
pub(super) fn contract_thresholds(
    network: &Network,
    relaxation: &Relaxation,
    table: &Table,
) -> Vec<Threshold> {
    let mut thresholds = Vec::new();
    for &Column { product, delay, cap, .. } in &relaxation.layout.columns {
        let data = &network.system().products[product];
        // A fill rate counts all that is assembled by the window's end.
        if data.min_fill_rate > 0.0 && delay as usize + 1 == data.rewards.len() {
            thresholds.extend(relaxation.layout.of_limit(cap).map(|term| {
                let curve = FillCurve::new(relaxation, term, product, table, table.batch_count());
                let level = curve.level_below(data.min_fill_rate - CONTRACT_ERRORS * curve.error);
                Threshold { row: term.row, stock: term.stock, level }
            }));
        }
    }
    thresholds
}

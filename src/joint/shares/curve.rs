//! The fill rate that one stock alone would give a product, and the levels that contracts rule out.

use super::ladder::Span;
use super::ledger::Ledger;
use super::ramps::{Column, Ramp};
use super::region::Mark;
use super::survey::Survey;
use crate::engine::network::{Network, Table};
use crate::support::lanes::Lanes;

/// A level is ruled out only if its fill rate misses the contract by this many standard errors,
/// each the widest that a fill rate can have.
const CONTRACT_ERRORS: f64 = 7.0;

/// The fill rate at each rung of a stock's ladder, in a sample.
pub(super) struct Curve<'a> {
    rungs: &'a [f64],
    fills: Vec<f64>,
    /// The standard error if each order were served whole or not at all, at even odds.
    error: f64,
}

impl<'a> Curve<'a> {
    /// From the first so many batches of `table`.
    pub(super) fn new(
        survey: &'a Survey,
        ramp: &Ramp,
        product: usize,
        table: &Table,
        batches: usize,
    ) -> Self {
        let ladder = &survey.stocks[ramp.stock].coarse;
        let mut ledger = Ledger::new(ladder, Span { lower: 0.0, upper: f64::INFINITY });
        let (mut wanted, mut squares) = (Lanes::ZERO, Lanes::ZERO);
        for batch in table.batches().take(batches) {
            let (from, length) = (batch.all_past()[ramp.row], batch.demand[product] * ramp.quantity);
            ledger.add(length, from, length);
            (wanted, squares) = (wanted + length, squares + length * length);
        }
        let (mut served, wanted) = (vec![0.0; ladder.rungs.len() + 1], wanted.sum().max(f64::MIN_POSITIVE));
        ledger.payments(&mut served);
        Self {
            rungs: &ladder.rungs,
            fills: served[1..].iter().map(|served| served / wanted).collect(),
            error: if squares.sum() > 0.0 { 0.5 * squares.sum().sqrt() / wanted } else { 1.0 },
        }
    }

    /// The highest rung that gives less than this fill rate, or else -1.
    pub(super) fn level_below(&self, fill: f64) -> f64 {
        let below = self.rungs.iter().zip(&self.fills).take_while(|(_, own)| **own < fill);
        below.last().map_or(-1.0, |(rung, _)| *rung)
    }
}

/// Marks that every plan which keeps its contracts is above.
pub(super) fn contract_marks(network: &Network, survey: &Survey, table: &Table) -> Vec<Mark> {
    let mut marks = Vec::new();
    for &Column { product, delay, cap, .. } in &survey.ramps.columns {
        let data = &network.system().products[product];
        // A fill rate counts all that is assembled by the window's end.
        if data.min_fill_rate > 0.0 && delay as usize + 1 == data.rewards.len() {
            marks.extend(survey.ramps.of_limit(cap).map(|ramp| {
                let curve = Curve::new(survey, ramp, product, table, table.batch_count());
                let level = curve.level_below(data.min_fill_rate - CONTRACT_ERRORS * curve.error);
                Mark { row: ramp.row, stock: ramp.stock, level }
            }));
        }
    }
    marks
}

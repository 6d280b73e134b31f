//! What one stock is paid, as a function of its level.

use super::ladder::{Ladder, Span};
use crate::joint::hull::{Hull, Point};
use crate::support::lanes::{Lanes, WIDTH};

/// Rounding would lose a ramp that is shorter than this share of its level. It begins earlier instead,
/// which pays no less.
const SHORTEST_RAMP: f64 = 1e-6;

/// The changes of slope in one cell of the ladder.
#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    change: f64,
    /// The changes, each times its offset.
    moment: f64,
    /// The changes that are rises.
    rise: f64,
}

/// A sum of ramps, for the levels of a span. It is exact at the ladder's rungs.
#[derive(Clone, Debug)]
pub(super) struct Ledger<'a> {
    ladder: &'a Ladder,
    span: Span,
    /// The payment at the span's lower end.
    base: Lanes,
    cells: Vec<Cell>,
}

impl<'a> Ledger<'a> {
    pub(super) fn new(ladder: &'a Ladder, span: Span) -> Self {
        Self { ladder, span, base: Lanes::ZERO, cells: vec![Cell::default(); ladder.rungs.len() + 1] }
    }

    /// Adds a ramp that rises evenly to this height, over the `length` levels after `from`.
    #[inline(always)]
    pub(super) fn add(&mut self, height: Lanes, from: Lanes, length: Lanes) {
        let to = from + length;
        let from = from.min(to - (to.max(Lanes::ZERO - to) + 1.0) * SHORTEST_RAMP);
        let rate = height / (to - from);
        let (lower, upper) = (Lanes::splat(self.span.lower), Lanes::splat(self.span.upper));
        self.base += rate * (to.min(lower) - from).positive();
        let (start, end) = (from.max(lower) - self.ladder.origin, to.min(upper) - self.ladder.origin);
        let mut paying = start.if_below(end, rate, Lanes::ZERO).positive_lanes();
        if paying == 0 {
            return;
        }
        let (starts, ends) = (self.ladder.cells(start), self.ladder.cells(end));
        while paying != 0 {
            let lane = paying.trailing_zeros() as usize % WIDTH;
            paying &= paying - 1;
            let (rate, cell) = (rate[lane], &mut self.cells[starts[lane]]);
            *cell = Cell {
                change: cell.change + rate,
                moment: cell.moment + rate * start[lane],
                rise: cell.rise + rate,
            };
            let cell = &mut self.cells[ends[lane]];
            (cell.change, cell.moment) = (cell.change - rate, cell.moment - rate * end[lane]);
        }
    }

    pub(super) fn clear(&mut self) {
        self.base = Lanes::ZERO;
        self.cells.fill(Cell::default());
    }

    /// Writes the payment at the span's lower end, and then at each rung or the nearest level of the span.
    #[inline(always)]
    pub(super) fn payments(&self, payments: &mut [f64]) {
        let (mut slope, mut intercept) = (0.0, self.base.sum());
        payments[0] = intercept;
        for ((cell, &rung), payment) in self.cells.iter().zip(&self.ladder.rungs).zip(&mut payments[1..]) {
            (slope, intercept) = (slope + cell.change, intercept - cell.moment);
            *payment = intercept + slope * (self.within(rung) - self.ladder.origin);
        }
    }

    /// The hull of some `payments` as they stand, which ignores the levels between the rungs.
    pub(super) fn rough_hull(&self, payments: &[f64], cost: f64) -> Hull {
        let mut hull = Hull::default();
        for (&level, &value) in [self.span.lower].iter().chain(&self.ladder.rungs).zip(payments) {
            hull.push(Point { spend: cost * (self.within(level) - self.span.lower), value });
        }
        hull
    }

    /// A concave limit on the payment at every whole level, against the money above the lowest.
    pub(super) fn hull(&self, cost: f64) -> Hull {
        let mut payments = vec![0.0; self.cells.len()];
        self.payments(&mut payments);
        // All that is paid beyond the last rung is granted one unit after it.
        payments.push(payments[0] - self.cells.iter().map(|cell| cell.moment).sum::<f64>());
        let ends = self
            .ladder
            .rungs
            .iter()
            .copied()
            .chain(self.ladder.rungs.last().map(|last| last.max(self.span.lower) + 1.0));

        let (mut hull, mut level, mut slope) = (Hull::default(), self.span.lower, 0.0);
        hull.push(Point { spend: 0.0, value: payments[0] });
        for ((cell, end), paid) in self.cells.iter().zip(ends).zip(payments.windows(2)) {
            // The payment at a cell's end is granted where the steepest slope in the cell would reach it.
            let (end, steepest) = (self.within(end), slope + cell.rise);
            let run = if steepest > 0.0 { ((paid[1] - paid[0]) / steepest).max(1.0) } else { 1.0 };
            hull.push(Point { spend: cost * ((level + run).min(end) - self.span.lower), value: paid[1] });
            (level, slope) = (end, slope + cell.change);
        }
        hull
    }

    #[inline(always)]
    fn within(&self, level: f64) -> f64 {
        level.min(self.span.upper).max(self.span.lower)
    }
}

//! One stock's value function V(s): the sum of its priced terms over a sample (3).
//!
//! A term rises at some rate from one level to another. So with a change of slope Δ at each such level b,
//! V(s) = V(lowest) + Σ Δ (s - b) over b < s. Each cell of the grid keeps its Σ Δ and Σ Δ b, which gives V
//! exactly at the grid points, however many terms there are.

use super::grid::{Grid, Interval};
use crate::joint::hull::{Hull, Point};
use crate::support::lanes::{Lanes, WIDTH};

/// Rounding would lose a term that is shorter than this share of its level. It begins earlier instead,
/// which only raises V.
const SHORTEST_TERM: f64 = 1e-6;

/// The changes of slope in one cell of the grid.
#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    change: f64,
    /// The changes, each times its offset.
    moment: f64,
    /// The changes that are rises.
    rise: f64,
}

/// One term in each lane, for the levels of an interval.
pub(super) struct Ramp {
    /// The value at the interval's lower end.
    base: Lanes,
    /// It rises at this rate from the one level to the other, in the lanes that are `rising`.
    rate: Lanes,
    start: Lanes,
    end: Lanes,
    rising: u64,
}

impl Ramp {
    /// Rises evenly to this height, over the `length` levels after `from`.
    #[inline(always)]
    pub(super) fn new(height: Lanes, from: Lanes, length: Lanes, interval: Interval) -> Self {
        let to = from + length;
        let from = from.min(to - (to.max(Lanes::ZERO - to) + 1.0) * SHORTEST_TERM);
        let rate = height / (to - from);
        let (lower, upper) = (Lanes::splat(interval.lower), Lanes::splat(interval.upper));
        let (start, end) = (from.max(lower), to.min(upper));
        let rising = (end - start).min(height).positive_lanes();
        Self { base: rate * (to.min(lower) - from).positive(), rate, start, end, rising }
    }
}

/// A sum of terms, for the levels of an interval.
#[derive(Clone, Debug)]
pub(super) struct ValueFunction<'a> {
    grid: &'a Grid,
    pub(super) interval: Interval,
    /// The value at the interval's lower end.
    base: Lanes,
    cells: Vec<Cell>,
}

impl<'a> ValueFunction<'a> {
    pub(super) fn new(grid: &'a Grid, interval: Interval) -> Self {
        Self { grid, interval, base: Lanes::ZERO, cells: vec![Cell::default(); grid.points.len() + 1] }
    }

    /// `term` must be for the function's interval.
    #[inline(always)]
    pub(super) fn add(&mut self, term: &Ramp) {
        self.base += term.base;
        let (start, end) = (term.start - self.grid.origin, term.end - self.grid.origin);
        let (starts, ends, mut rising) = (self.grid.steps(start), self.grid.steps(end), term.rising);
        while rising != 0 {
            let lane = (rising.trailing_zeros() / u8::BITS) as usize % WIDTH;
            rising &= rising - 1;
            let (rate, cell) = (term.rate[lane], &mut self.cells[self.grid.cell(starts[lane])]);
            *cell = Cell {
                change: cell.change + rate,
                moment: cell.moment + rate * start[lane],
                rise: cell.rise + rate,
            };
            let cell = &mut self.cells[self.grid.cell(ends[lane])];
            (cell.change, cell.moment) = (cell.change - rate, cell.moment - rate * end[lane]);
        }
    }

    /// Moves all terms to `total`, which has the same grid and interval.
    pub(super) fn drain_into(&mut self, total: &mut Self) {
        total.base += std::mem::take(&mut self.base);
        for (sum, cell) in total.cells.iter_mut().zip(&mut self.cells) {
            let Cell { change, moment, rise } = std::mem::take(cell);
            *sum = Cell { change: sum.change + change, moment: sum.moment + moment, rise: sum.rise + rise };
        }
    }

    pub(super) fn clear(&mut self) {
        self.base = Lanes::ZERO;
        self.cells.fill(Cell::default());
    }

    /// Writes V at the lowest level, and then at each grid point or the nearest level of the interval.
    #[inline(always)]
    pub(super) fn values(&self, values: &mut [f64]) {
        let (mut slope, mut intercept) = (0.0, self.base.sum());
        values[0] = intercept;
        for ((cell, &point), value) in self.cells.iter().zip(&self.grid.points).zip(&mut values[1..]) {
            (slope, intercept) = (slope + cell.change, intercept - cell.moment);
            *value = intercept + slope * (self.within(point) - self.grid.origin);
        }
    }

    /// Some `values` against the money above the lowest level.
    fn points(&self, values: &[f64], cost: f64) -> impl Iterator<Item = Point> {
        let levels = [&self.interval.lower].into_iter().chain(&self.grid.points).zip(values);
        levels.map(move |(&level, &value)| Point {
            spend: cost * (self.within(level) - self.interval.lower),
            value,
        })
    }

    /// Their hull, which ignores the levels between the grid points.
    pub(super) fn rough_hull(&self, values: &[f64], cost: f64) -> Hull {
        let mut hull = Hull::default();
        self.points(values, cost).for_each(|point| hull.push(point));
        hull
    }

    /// What this money buys of them, on a straight line between the grid points.
    pub(super) fn rough_value(&self, values: &[f64], cost: f64, spend: f64) -> f64 {
        let mut paid = Point { spend: 0.0, value: values[0] };
        for next in self.points(values, cost) {
            if next.spend > spend {
                return paid.value
                    + (next.value - paid.value) * (spend - paid.spend) / (next.spend - paid.spend);
            }
            paid = next;
        }
        paid.value
    }

    /// A concave function that is at least V at every whole level, against the money above the lowest.
    pub(super) fn hull(&self, cost: f64) -> Hull {
        let mut values = vec![0.0; self.cells.len()];
        self.values(&mut values);
        // All that V gains beyond the last grid point is granted one unit after it.
        values.push(values[0] - self.cells.iter().map(|cell| cell.moment).sum::<f64>());
        let ends = self
            .grid
            .points
            .iter()
            .copied()
            .chain(self.grid.points.last().map(|last| last.max(self.interval.lower) + 1.0));

        let (mut hull, mut level, mut slope) = (Hull::default(), self.interval.lower, 0.0);
        hull.push(Point { spend: 0.0, value: values[0] });
        for ((cell, end), ends_at) in self.cells.iter().zip(ends).zip(values.windows(2)) {
            // Within a cell V is not known, but it rises no faster than `steepest`, and ends at the next value.
            // So that value is granted after a run of (its gain) / steepest.
            let (end, steepest) = (self.within(end), slope + cell.rise);
            let run = if steepest > 0.0 { ((ends_at[1] - ends_at[0]) / steepest).max(1.0) } else { 1.0 };
            hull.push(Point {
                spend: cost * ((level + run).min(end) - self.interval.lower),
                value: ends_at[1],
            });
            (level, slope) = (end, slope + cell.change);
        }
        hull
    }

    #[inline(always)]
    fn within(&self, level: f64) -> f64 {
        level.min(self.interval.upper).max(self.interval.lower)
    }
}

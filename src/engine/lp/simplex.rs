//! A dense dual simplex for bounded variables.
//!
//! It maximises `c·x` over `lower <= x <= upper` and rows `a·x <= limit`. Every bound is finite,
//! so putting each variable at the bound that its cost prefers is dual feasible, and there is no
//! first phase. Rows can be added to a solved problem, and the next solve starts from its basis.

use crate::support::lanes::{dispatch, dot};

/// Entries of the tableau below this are taken for zero.
const PIVOT_TOLERANCE: f64 = 1e-9;
/// Narrower rows are quicker to sum again than to check for a change.
const SPARSE_WIDTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Optimal,
    Infeasible,
    /// Rounding kept it from finishing. The duals still give a valid bound.
    Stalled,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Slot {
    Basic(usize),
    Nonbasic(usize),
}

/// A nonbasic variable that could repair the leaving row, and the dual step at which it would.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    column: usize,
    step: f64,
    size: f64,
}

/// Variables are the columns, followed by each row's activity. Buffers are kept between problems.
#[derive(Clone, Debug, Default)]
pub(crate) struct Simplex {
    /// Row `i` gives basic variable `i` in terms of the nonbasic ones.
    pub(super) tableau: Vec<f64>,
    pub(super) basic: Vec<usize>,
    pub(super) nonbasic: Vec<usize>,
    pub(super) at_upper: Vec<bool>,
    reduced_costs: Vec<f64>,
    slots: Vec<Slot>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    basic_values: Vec<f64>,
    nonbasic_values: Vec<f64>,
    candidates: Vec<Candidate>,
    pivot_row: Vec<f64>,
    /// By row: one more than its squared length, or 0 if that is not known.
    norms: Vec<f64>,
    /// The columns that the last step moved, and the rows that have an entry in them.
    moved: Vec<usize>,
    changed: Vec<usize>,
    tolerance: f64,
}

impl Simplex {
    /// Starts a new problem, in which a bound may be missed by `tolerance`.
    pub(crate) fn reset(&mut self, tolerance: f64) {
        self.tolerance = tolerance;
        for buffer in [&mut self.tableau, &mut self.reduced_costs, &mut self.lower, &mut self.upper] {
            buffer.clear();
        }
        self.basic_values.clear();
        self.nonbasic_values.clear();
        self.basic.clear();
        self.nonbasic.clear();
        self.at_upper.clear();
        self.slots.clear();
    }

    /// Adds a column. All columns come before the first row.
    pub(crate) fn add_column(&mut self, cost: f64, lower: f64, upper: f64) {
        debug_assert!(self.basic.is_empty());
        let column = self.nonbasic.len();
        self.slots.push(Slot::Nonbasic(column));
        self.nonbasic.push(column);
        self.reduced_costs.push(cost);
        self.at_upper.push(cost > 0.0);
        self.nonbasic_values.push(if cost > 0.0 { upper } else { lower });
        self.lower.push(lower);
        self.upper.push(upper);
    }

    /// Adds the row `Σ coefficient × column <= limit`.
    pub(crate) fn add_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        let (width, start) = (self.nonbasic.len(), self.tableau.len());
        self.tableau.resize(start + width, 0.0);
        let (old, new) = self.tableau.split_at_mut(start);
        for (column, coefficient) in entries {
            match self.slots[column] {
                Slot::Nonbasic(position) => new[position] += coefficient,
                Slot::Basic(row) => add_multiple(new, coefficient, &old[row * width..][..width]),
            }
        }
        self.basic_values.push(dot(new, &self.nonbasic_values));
        self.basic.push(self.slots.len());
        self.slots.push(Slot::Basic(self.basic.len() - 1));
        self.lower.push(f64::NEG_INFINITY);
        self.upper.push(limit);
    }

    pub(crate) fn value(&self, column: usize) -> f64 {
        let value = match self.slots[column] {
            Slot::Basic(row) => self.basic_values[row],
            Slot::Nonbasic(position) => self.nonbasic_values[position],
        };
        value.max(self.lower[column]).min(self.upper[column])
    }

    /// The price of a row's limit. It is never negative.
    pub(crate) fn dual(&self, row: usize) -> f64 {
        match self.slots[self.nonbasic.len() + row] {
            Slot::Basic(_) => 0.0,
            Slot::Nonbasic(position) => self.reduced_costs[position].max(0.0),
        }
    }

    pub(crate) fn solve(&mut self) -> Ending {
        solve(self, 50 + 4 * self.slots.len())
    }

    /// After `stall_limit` pivots it changes to Bland's rule, which is slow but cannot cycle.
    #[inline(always)]
    pub(super) fn run(&mut self, stall_limit: usize) -> Ending {
        let width = self.nonbasic.len();
        self.norms.clear();
        self.norms.resize(self.basic.len(), 0.0);
        for pivots in 0..stall_limit + 200 * self.slots.len() + 1 {
            let careful = pivots >= stall_limit;
            let Some((row, excess)) = self.leaving(careful) else { return Ending::Optimal };
            self.collect_candidates(row, excess > 0.0);
            self.moved.clear();
            let entering = if careful { self.first_candidate() } else { self.flip_candidates(excess.abs()) };
            let Some(column) = entering else { return Ending::Infeasible };
            self.moved.push(column);
            self.find_changed();
            self.pivot(row, column, excess > 0.0);
            for &row in &self.changed {
                self.basic_values[row] = dot(&self.tableau[row * width..][..width], &self.nonbasic_values);
                self.norms[row] = 0.0;
            }
        }
        Ending::Stalled
    }

    /// A large tableau is mostly zeros, so a step leaves most rows as they are.
    #[inline(always)]
    fn find_changed(&mut self) {
        let width = self.nonbasic.len();
        let is_changed =
            |entries: &[f64]| width < SPARSE_WIDTH || self.moved.iter().any(|&column| entries[column] != 0.0);
        self.changed.clear();
        self.changed.extend((0..self.basic.len()).filter(|row| is_changed(&self.tableau[row * width..])));
    }

    /// One pivot that takes `row` out at a bound. It depends on the basis alone, not on any bound.
    pub(super) fn step(&mut self, row: usize, to_upper: bool) -> bool {
        self.collect_candidates(row, to_upper);
        self.first_candidate().map(|column| self.pivot(row, column, to_upper)).is_some()
    }

    /// The row to repair and how far it is above (positive) or below its bounds: the steepest
    /// edge, or if `careful` the lowest variable.
    #[inline(always)]
    fn leaving(&mut self, careful: bool) -> Option<(usize, f64)> {
        let width = self.nonbasic.len();
        let (mut best, mut best_score) = (None, f64::NEG_INFINITY);
        for (row, (&variable, &value)) in self.basic.iter().zip(&self.basic_values).enumerate() {
            let excess = value - value.max(self.lower[variable]).min(self.upper[variable]);
            if excess.abs() > self.tolerance {
                let (entries, norm) = (&self.tableau[row * width..][..width], &mut self.norms[row]);
                if *norm == 0.0 {
                    *norm = 1.0 + dot(entries, entries);
                }
                let score = if careful { -(variable as f64) } else { excess * excess / *norm };
                if score > best_score {
                    (best, best_score) = (Some((row, excess)), score);
                }
            }
        }
        best
    }

    #[inline(always)]
    fn collect_candidates(&mut self, row: usize, must_fall: bool) {
        let width = self.nonbasic.len();
        self.candidates.clear();
        for (column, &entry) in self.tableau[row * width..][..width].iter().enumerate() {
            let at_upper = self.at_upper[column];
            let size = if at_upper == must_fall { entry } else { -entry };
            if size > PIVOT_TOLERANCE {
                let cost = if at_upper { self.reduced_costs[column] } else { -self.reduced_costs[column] };
                self.candidates.push(Candidate { column, step: cost.max(0.0) / size, size });
            }
        }
    }

    /// The candidate with the least step; among ties, the lowest variable.
    fn first_candidate(&self) -> Option<usize> {
        let least = self.candidates.iter().map(|candidate| candidate.step).reduce(f64::min)?;
        let tied = self.candidates.iter().filter(|candidate| candidate.step <= least * (1.0 + 1e-12));
        tied.map(|candidate| candidate.column).min_by_key(|&column| self.nonbasic[column])
    }

    /// The long-step ratio test: candidates move to their other bound while that is not enough to
    /// repair the row, and the first that would overshoot enters.
    #[inline(always)]
    fn flip_candidates(&mut self, mut excess: f64) -> Option<usize> {
        // Most steps end within a few candidates, which is quicker than sorting them all.
        const PICKED_SINGLY: usize = 4;
        let order = |a: &Candidate, b: &Candidate| a.step.total_cmp(&b.step).then(b.size.total_cmp(&a.size));
        for next in 0..self.candidates.len() {
            let rest = &mut self.candidates[next..];
            if next < PICKED_SINGLY {
                let least = (1..rest.len()).fold(0, |least, other| {
                    if order(&rest[other], &rest[least]).is_lt() { other } else { least }
                });
                rest.swap(0, least);
            } else if next == PICKED_SINGLY {
                rest.sort_unstable_by(order);
            }
            let Candidate { column, size, .. } = rest[0];
            let variable = self.nonbasic[column];
            excess -= size * (self.upper[variable] - self.lower[variable]);
            if excess <= self.tolerance {
                for position in 0..next {
                    let flipped = self.candidates[position].column;
                    self.moved.push(flipped);
                    self.place(flipped, !self.at_upper[flipped]);
                }
                return Some(column);
            }
        }
        None
    }

    #[inline(always)]
    fn place(&mut self, column: usize, at_upper: bool) {
        let variable = self.nonbasic[column];
        self.at_upper[column] = at_upper;
        self.nonbasic_values[column] = if at_upper { self.upper[variable] } else { self.lower[variable] };
    }

    #[inline(always)]
    fn pivot(&mut self, row: usize, column: usize, to_upper: bool) {
        let width = self.nonbasic.len();
        let entries = &self.tableau[row * width..][..width];
        let inverse = 1.0 / entries[column];
        self.pivot_row.clear();
        self.pivot_row.extend(entries.iter().map(|entry| -entry * inverse));
        self.pivot_row[column] = inverse;
        for other in self.tableau.chunks_exact_mut(width).chain([&mut self.reduced_costs[..]]) {
            let factor = other[column];
            if factor != 0.0 {
                add_multiple(other, factor, &self.pivot_row);
                other[column] = factor * inverse;
            }
        }
        self.tableau[row * width..][..width].copy_from_slice(&self.pivot_row);
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        self.slots[self.basic[row]] = Slot::Basic(row);
        self.slots[self.nonbasic[column]] = Slot::Nonbasic(column);
        self.place(column, to_upper);
    }
}

#[inline(always)]
fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

dispatch! {
    fn solve(simplex: &mut Simplex, stall_limit: usize) -> Ending = Simplex::run
}

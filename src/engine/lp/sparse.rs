//! Packing problems of any size, in which few of the many rows bind.
//!
//! The simplex sees only the columns that an overloaded row touches, and only those rows that
//! its solutions have violated so far.

use super::{Packing, Simplex};

const OUTSIDE: usize = usize::MAX;

#[derive(Clone, Copy, Debug)]
struct Waiting {
    row: usize,
    excess: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sparse {
    simplex: Simplex,
    /// By column: its index in the simplex, or [`OUTSIDE`].
    positions: Vec<usize>,
    inside: Vec<usize>,
    waiting: Vec<Waiting>,
    added: Vec<usize>,
}

impl Sparse {
    pub(super) fn solve(
        &mut self,
        packing: &Packing,
        limits: &[f64],
        suspects: &[usize],
        tolerance: f64,
        units: &mut [f64],
        prices: &mut [f64],
    ) {
        let (upper, row_limits) = limits.split_at(units.len());
        let (surpluses, row_prices) = prices.split_at_mut(units.len());
        units.copy_from_slice(upper);
        row_prices.fill(0.0);
        self.waiting.clear();
        for &row in suspects {
            if row_limits[row] > 0.0 {
                self.waiting.push(Waiting { row, excess: 0.0 });
                continue;
            }
            // A row with nothing to give shuts its columns, and any price on it is free.
            for entry in &packing.rows[row] {
                if std::mem::take(&mut units[entry.index]) > 0.0 {
                    row_prices[row] = row_prices[row].max(packing.weights[entry.index] / entry.quantity);
                }
            }
        }
        self.measure(packing, row_limits, units);
        // No column can rise from here, so a row that holds now always will.
        self.waiting.retain(|waiting| waiting.excess > tolerance);
        self.load_columns(packing, units, tolerance);
        self.added.clear();
        while self.add_worst_rows(packing, row_limits, tolerance) {
            self.simplex.solve();
            for (position, &column) in self.inside.iter().enumerate() {
                units[column] = self.simplex.value(position);
            }
            self.measure(packing, row_limits, units);
        }
        for (position, &row) in self.added.iter().enumerate() {
            row_prices[row] = self.simplex.dual(position) * packing.scales[row];
        }
        surpluses.copy_from_slice(&packing.weights);
        for &row in suspects.iter().filter(|&&row| row_prices[row] > 0.0) {
            for entry in &packing.rows[row] {
                surpluses[entry.index] = (surpluses[entry.index] - entry.quantity * row_prices[row]).max(0.0);
            }
        }
    }

    fn measure(&mut self, packing: &Packing, row_limits: &[f64], units: &[f64]) {
        for Waiting { row, excess } in &mut self.waiting {
            *excess = (packing.load(*row, units) - row_limits[*row]) * packing.scales[*row];
        }
    }

    fn load_columns(&mut self, packing: &Packing, upper: &[f64], tolerance: f64) {
        self.simplex.reset(tolerance);
        self.positions.clear();
        self.positions.resize(upper.len(), OUTSIDE);
        self.inside.clear();
        for entry in self.waiting.iter().flat_map(|waiting| &packing.rows[waiting.row]) {
            self.positions[entry.index] = 0;
        }
        for (column, position) in self.positions.iter_mut().enumerate() {
            if *position == OUTSIDE || upper[column] <= 0.0 {
                *position = OUTSIDE;
                continue;
            }
            *position = self.inside.len();
            self.inside.push(column);
            self.simplex.add_column(packing.weights[column], 0.0, upper[column]);
        }
    }

    /// Returns whether any row was violated.
    fn add_worst_rows(&mut self, packing: &Packing, row_limits: &[f64], tolerance: f64) -> bool {
        self.waiting.sort_unstable_by(|a, b| a.excess.total_cmp(&b.excess).then(b.row.cmp(&a.row)));
        let before = self.added.len();
        for _ in 0..8 + before / 2 {
            let Some(Waiting { row, .. }) = self.waiting.pop_if(|waiting| waiting.excess > tolerance) else {
                break;
            };
            let scale = packing.scales[row];
            let entries =
                packing.rows[row].iter().map(|entry| (self.positions[entry.index], entry.quantity * scale));
            self.simplex.add_row(entries.filter(|entry| entry.0 != OUTSIDE), row_limits[row] * scale);
            self.added.push(row);
        }
        self.added.len() > before
    }
}

//! Packing problems: one matrix, solved for many right-hand sides.

use super::atlas::{Atlas, Hint};
use super::sparse::Sparse;
use crate::support::lanes::{Lanes, dot};

/// A positive coefficient, and the column or row that it belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) index: usize,
    pub(crate) quantity: f64,
}

/// Maximise `weights·x` over `0 <= x <= upper` and `rows·x <= limit`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Packing {
    pub(crate) weights: Vec<f64>,
    pub(crate) rows: Vec<Vec<Entry>>,
    pub(crate) columns: Vec<Vec<Entry>>,
    /// By row: one over its largest coefficient.
    pub(super) scales: Vec<f64>,
}

impl Packing {
    pub(crate) fn new(weights: Vec<f64>, rows: Vec<Vec<Entry>>) -> Self {
        let mut columns = vec![Vec::new(); weights.len()];
        for (index, row) in rows.iter().enumerate() {
            for entry in row {
                columns[entry.index].push(Entry { index, ..*entry });
            }
        }
        let scales =
            rows.iter().map(|row| 1.0 / row.iter().map(|entry| entry.quantity).fold(0.0, f64::max)).collect();
        Self { weights, rows, columns, scales }
    }

    /// The length of a list of limits: the columns' upper bounds, then the rows' limits.
    pub(crate) fn limits(&self) -> usize {
        self.weights.len() + self.rows.len()
    }

    /// How much of a row these units take.
    #[inline]
    pub(crate) fn load(&self, row: usize, units: &[f64]) -> f64 {
        let take = |entry: &Entry| entry.quantity * units[entry.index];
        // Four sums, so that the additions need not wait for each other.
        let (fours, rest) = self.rows[row].as_chunks::<4>();
        let sums = fours
            .iter()
            .fold([0.0; 4], |sums, four| std::array::from_fn(|lane| sums[lane] + take(&four[lane])));
        rest.iter().fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, entry| sum + take(entry))
    }

    /// What is left of a column's weight after paying the rows' prices. Pricing the column's
    /// upper bound at this makes any row prices dual feasible.
    pub(super) fn surplus(&self, column: usize, row_prices: &[f64]) -> f64 {
        let paid: f64 =
            self.columns[column].iter().map(|entry| entry.quantity * row_prices[entry.index]).sum();
        (self.weights[column] - paid).max(0.0)
    }
}

/// A batch of problems, laid out as the fields of [`PackingLp`] are.
pub(crate) struct LaneProblem<'a> {
    pub(crate) limits: &'a [Lanes],
    pub(crate) units: &'a mut [Lanes],
    pub(crate) prices: &'a mut [Lanes],
    /// The lane's largest upper bound.
    pub(crate) largest: f64,
}

#[inline(always)]
fn tolerance(largest: f64) -> f64 {
    1e-9 + 1e-14 * largest
}

/// The state for solving one [`Packing`] again and again.
#[derive(Clone, Debug)]
pub(crate) struct PackingLp {
    /// Input: each column's upper bound, then each row's limit. All are finite and not negative.
    pub(crate) limits: Vec<f64>,
    /// Input: the rows that can bind. Every row that the upper bounds overload must be here.
    pub(crate) suspects: Vec<usize>,
    /// Output: the value of each column.
    pub(crate) units: Vec<f64>,
    /// Output: the price of each limit. They are dual feasible whatever rounding did.
    pub(crate) prices: Vec<f64>,
    atlas: Option<Atlas>,
    sparse: Sparse,
}

impl PackingLp {
    pub(crate) fn new(packing: &Packing) -> Self {
        Self { atlas: Atlas::new(packing), ..Self::without_atlas(packing) }
    }

    pub(super) fn without_atlas(packing: &Packing) -> Self {
        Self {
            limits: vec![0.0; packing.limits()],
            suspects: Vec::with_capacity(packing.rows.len()),
            units: vec![0.0; packing.weights.len()],
            prices: vec![0.0; packing.limits()],
            atlas: None,
            sparse: Sparse::default(),
        }
    }

    /// Solves for the current limits, starting from the basis that `hint` remembers.
    #[inline(always)]
    pub(crate) fn solve(&mut self, packing: &Packing, hint: &mut Hint) {
        let Self { limits, suspects, units, prices, atlas, sparse } = self;
        let tolerance = tolerance(limits[..units.len()].iter().fold(0.0, |a, &b| if b > a { b } else { a }));
        if let Some(atlas) = atlas {
            units.iter_mut().zip(&*limits).for_each(|(units, &upper)| *units = upper);
            prices
                .iter_mut()
                .enumerate()
                .for_each(|(limit, price)| *price = packing.weights.get(limit).copied().unwrap_or(0.0));
            if atlas.solve(
                packing,
                |limit| limits[limit],
                tolerance,
                hint,
                |column, value| units[column] = value,
                |limit, price| prices[limit] = price,
            ) {
                return;
            }
        }
        sparse.solve(packing, limits, suspects, tolerance, units, prices);
    }

    /// Solves one lane of a batch in place, if that can be done from remembered pivots. The lane
    /// must hold every column at its upper bound, priced at its weight.
    #[inline(always)]
    pub(crate) fn try_lane(
        &mut self,
        packing: &Packing,
        batch: LaneProblem<'_>,
        lane: usize,
        hint: &mut Hint,
    ) -> bool {
        let LaneProblem { limits, units, prices, largest } = batch;
        let (set_units, set_price) = (
            |column: usize, value| units[column][lane] = value,
            |limit: usize, price| prices[limit][lane] = price,
        );
        self.atlas.as_mut().is_some_and(|atlas| {
            atlas.solve(packing, |limit| limits[limit][lane], tolerance(largest), hint, set_units, set_price)
        })
    }

    /// A proven upper limit on the optimum, which it equals up to rounding.
    #[inline(always)]
    pub(crate) fn bound(&self) -> f64 {
        dot(&self.prices, &self.limits)
    }
}

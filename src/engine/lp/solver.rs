//! Solves a packing problem for one right-hand side after another.

use super::basis_cache::{BasisCache, Hint};
use super::packing::Packing;
use super::sparse::Sparse;
use crate::support::lanes::{Lanes, dot};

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
    basis_cache: Option<BasisCache>,
    sparse: Sparse,
}

impl PackingLp {
    pub(crate) fn new(packing: &Packing) -> Self {
        Self { basis_cache: BasisCache::new(packing), ..Self::without_atlas(packing) }
    }

    pub(super) fn without_atlas(packing: &Packing) -> Self {
        Self {
            limits: vec![0.0; packing.limits()],
            suspects: Vec::with_capacity(packing.rows.len()),
            units: vec![0.0; packing.weights.len()],
            prices: vec![0.0; packing.limits()],
            basis_cache: None,
            sparse: Sparse::default(),
        }
    }

    /// Solves for the current limits, starting from the basis that `hint` remembers.
    #[inline(always)]
    pub(crate) fn solve(&mut self, packing: &Packing, hint: &mut Hint) {
        let Self { limits, suspects, units, prices, basis_cache, sparse } = self;
        let tolerance = tolerance(limits[..units.len()].iter().fold(0.0, |a, &b| if b > a { b } else { a }));
        if let Some(basis_cache) = basis_cache {
            units.iter_mut().zip(&*limits).for_each(|(units, &upper)| *units = upper);
            prices
                .iter_mut()
                .enumerate()
                .for_each(|(limit, price)| *price = packing.weights.get(limit).copied().unwrap_or(0.0));
            if basis_cache.solve(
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
        // A closure would not be inlined, and so would miss the wider instructions.
        let Some(basis_cache) = &mut self.basis_cache else { return false };
        basis_cache.solve(
            packing,
            |limit| limits[limit][lane],
            tolerance(largest),
            hint,
            set_units,
            set_price,
        )
    }

    /// A proven upper limit on the optimum, which it equals up to rounding.
    #[inline(always)]
    pub(crate) fn bound(&self) -> f64 {
        dot(&self.prices, &self.limits)
    }
}

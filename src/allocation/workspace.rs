//! Allocates one block in a batch of realizations.
//!
//! SIMD finds each realization's limits and settles those in which everything fits. Only the
//! others go to the LP.

use super::integer::{Effort, IntegerSearch};
use crate::engine::lp::{Hint, LaneProblem, PackingLp};
use crate::engine::network::{Batch, Block};
use crate::support::lanes::{Lanes, WIDTH, dispatch};
use crate::support::watch::Watch;

/// Above any availability, yet finite, so that a price of 0 times it is 0.
const UNLIMITED: f64 = 1e300;

#[derive(Clone, Debug)]
pub(crate) struct Workspace {
    /// The limits of the block's packing problem.
    pub(crate) limits: Vec<Lanes>,
    /// By limit: the index of what set it, or -1.
    pub(crate) holders: Vec<Lanes>,
    /// By limit: its price, after a relaxed solve.
    pub(crate) prices: Vec<Lanes>,
    /// By column: the units assembled.
    pub(crate) units: Vec<Lanes>,
    /// After a whole solve: how much better an allocation could be than the one found.
    pub(crate) open_gap: Lanes,
    excess: Vec<Lanes>,
    lp: PackingLp,
    integer: IntegerSearch,
}

dispatch! {
    /// The best whole allocation at these levels of the block's stocks. Returns its weight.
    pub(crate) fn allocate_whole(space: &mut Workspace, block: &Block, batch: &Batch<'_>, levels: &[f64], effort: Effort<'_>) -> Lanes = Workspace::whole
}

dispatch! {
    /// The best fractional allocation. Returns its weight, and adds to `gradient` what one more
    /// unit of each stock would gain. Once `watch` is over, both may be too high.
    pub(crate) fn allocate_relaxed(space: &mut Workspace, block: &Block, batch: &Batch<'_>, levels: &[f64], gradient: &mut [Lanes], watch: &Watch<'_>) -> Lanes = Workspace::relaxed
}

impl Workspace {
    pub(crate) fn new(block: &Block) -> Self {
        let (packing, lanes) = (&block.packing, |count: usize| vec![Lanes::ZERO; count]);
        Self {
            limits: lanes(packing.limits()),
            holders: lanes(packing.limits()),
            prices: lanes(packing.limits()),
            units: lanes(block.columns.len()),
            open_gap: Lanes::ZERO,
            excess: lanes(packing.rows.len()),
            lp: PackingLp::new(packing),
            integer: IntegerSearch::new(packing),
        }
    }

    #[inline(always)]
    pub(crate) fn whole(
        &mut self,
        block: &Block,
        batch: &Batch<'_>,
        levels: &[f64],
        effort: Effort<'_>,
    ) -> Lanes {
        self.limit_by_demand(block, batch.demand);
        for (row, &past) in block.rows.iter().zip(batch.past(block)) {
            self.limit_by_row(
                block,
                row.limit,
                (Lanes::splat(levels[row.stock]) - past).positive(),
                row.divisor,
            );
        }
        self.solve_whole(block, effort)
    }

    #[inline(always)]
    pub(crate) fn relaxed(
        &mut self,
        block: &Block,
        batch: &Batch<'_>,
        levels: &[f64],
        gradient: &mut [Lanes],
        watch: &Watch<'_>,
    ) -> Lanes {
        self.limit_by_demand(block, batch.demand);
        self.holders.fill(Lanes::splat(-1.0));
        for (index, (row, &past)) in block.rows.iter().zip(batch.past(block)).enumerate() {
            let available = (Lanes::splat(levels[row.stock]) - past).positive() * (1.0 / row.divisor);
            self.limit_and_record(row.limit, available, index);
        }
        let value = self.solve_relaxed(block, &mut [Hint::default(); WIDTH], || block.is_interrupted(watch));
        for (index, row) in block.rows.iter().enumerate() {
            let price =
                self.holders[row.limit].if_equal(index as f64, self.prices[row.limit] * (1.0 / row.divisor));
            // Where earlier demand takes it all, one more unit would go there too.
            gradient[row.stock] += Lanes::ZERO.if_below(self.limits[row.limit], price, Lanes::ZERO);
        }
        value
    }

    #[inline(always)]
    pub(crate) fn limit_by_demand(&mut self, block: &Block, demand: &[Lanes]) {
        for (limit, product) in self.limits.iter_mut().zip(&block.demanded) {
            *limit = product.map_or(Lanes::splat(UNLIMITED), |product| demand[product]);
        }
    }

    #[inline(always)]
    pub(crate) fn limit_by_row(&mut self, block: &Block, limit: usize, mut available: Lanes, divisor: f64) {
        if limit < block.columns.len() {
            available = if divisor == 1.0 { available } else { available / divisor }.floor();
        }
        self.limits[limit] = self.limits[limit].min(available);
    }

    /// Lowers a limit, and notes `holder` where that changed it.
    #[inline(always)]
    pub(crate) fn limit_and_record(&mut self, limit: usize, available: Lanes, holder: usize) {
        let old = self.limits[limit];
        self.holders[limit] = available.if_below(old, Lanes::splat(holder as f64), self.holders[limit]);
        self.limits[limit] = available.min(old);
    }

    /// Solves for the current limits in whole units, and returns the weight reached.
    #[inline(always)]
    pub(crate) fn solve_whole(&mut self, block: &Block, effort: Effort<'_>) -> Lanes {
        let overload = self.try_everything(block);
        self.open_gap = Lanes::ZERO;
        for lane in 0..WIDTH {
            if overload[lane] > 0.0 {
                self.load_lane(lane);
                self.open_gap[lane] = self.integer.solve(block, &mut self.lp, effort);
                self.units.iter_mut().zip(&self.integer.best).for_each(|(units, &best)| units[lane] = best);
            }
        }
        let mut value = Lanes::ZERO;
        for (&units, &weight) in self.units.iter().zip(&block.packing.weights) {
            value += units * weight;
        }
        value
    }

    /// Solves the LP for the current limits, and returns a proven limit on its value. Once
    /// `stops`, the lanes that are left keep the limit for serving everything.
    #[inline(always)]
    pub(crate) fn solve_relaxed(
        &mut self,
        block: &Block,
        hints: &mut [Hint; WIDTH],
        stops: impl Fn() -> bool,
    ) -> Lanes {
        let overload = self.try_everything(block);
        let (column_prices, row_prices) = self.prices.split_at_mut(block.columns.len());
        column_prices
            .iter_mut()
            .zip(&block.packing.weights)
            .for_each(|(price, &weight)| *price = Lanes::splat(weight));
        row_prices.fill(Lanes::ZERO);
        let largest = self.units.iter().fold(Lanes::ZERO, |largest, &units| largest.max(units));
        for (lane, hint) in hints.iter_mut().enumerate().filter(|(lane, _)| overload[*lane] > 0.0 && !stops())
        {
            let batch = LaneProblem {
                limits: &self.limits,
                units: &mut self.units,
                prices: &mut self.prices,
                largest: largest[lane],
            };
            if !self.lp.try_lane(&block.packing, batch, lane, hint) {
                self.load_lane(lane);
                self.lp.solve(&block.packing, hint);
                self.units.iter_mut().zip(&self.lp.units).for_each(|(units, &solved)| units[lane] = solved);
                self.prices.iter_mut().zip(&self.lp.prices).for_each(|(price, &solved)| price[lane] = solved);
            }
        }
        let mut value = Lanes::ZERO;
        for (&price, &limit) in self.prices.iter().zip(&self.limits) {
            value += price * limit;
        }
        value
    }

    /// Puts every column at its limit, and returns the largest overload of a row.
    #[inline(always)]
    fn try_everything(&mut self, block: &Block) -> Lanes {
        let (upper, row_limits) = self.limits.split_at(block.columns.len());
        self.units.copy_from_slice(upper);
        let mut overload = Lanes::ZERO;
        for ((excess, row), &limit) in self.excess.iter_mut().zip(&block.packing.rows).zip(row_limits) {
            let mut load = Lanes::ZERO;
            for entry in row {
                load += upper[entry.index] * entry.quantity;
            }
            *excess = load - limit;
            overload = overload.max(*excess);
        }
        overload
    }

    #[inline(always)]
    fn load_lane(&mut self, lane: usize) {
        self.lp.limits.iter_mut().zip(&self.limits).for_each(|(limit, lanes)| *limit = lanes[lane]);
        // Written without a branch, which would be mispredicted half the time.
        self.lp.suspects.resize(self.excess.len(), 0);
        let mut count = 0;
        for (row, excess) in self.excess.iter().enumerate() {
            self.lp.suspects[count] = row;
            count += usize::from(excess[lane] > 0.0);
        }
        self.lp.suspects.truncate(count);
    }
}

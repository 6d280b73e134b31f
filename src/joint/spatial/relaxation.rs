//! A concave function that lies above a block's total reward throughout a box of levels.
//!
//! Availability is `max(0, S - D)`. Where the past demand `D` lies inside the box, its kink is
//! replaced by *ramps*: lines from nothing at the box's lower level to the most that can be used,
//! at the level that allows it. There is a ramp for each column of a row, and one for their sum.
//! Ramps change only the limits of the block's packing problem, never its matrix.

use super::region::Region;
use crate::allocation::Workspace;
use crate::engine::lp::Hint;
use crate::engine::network::{Block, Table};
use crate::support::lanes::{Lanes, WIDTH, dispatch};

/// An overdraft of fewer units than this is the LP's rounding.
const NO_OVERDRAFT: f64 = 1e-7;

/// A line in one row's stock that caps one limit of the packing problem.
#[derive(Clone, Copy, Debug)]
struct Ramp {
    row: usize,
    stock: usize,
    limit: usize,
    quantity: f64,
}

/// `intercept + slopes·S` is at least the total reward, throughout the box it was made in.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub(super) intercept: f64,
    pub(super) slopes: Vec<f64>,
}

/// How far a relaxed solution overdraws one stock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overdraft {
    /// Roughly the reward that it was allowed to take for nothing.
    pub(super) size: f64,
    /// The mean past demand of the realizations concerned.
    pub(super) centre: f64,
}

/// What holds throughout a box.
#[derive(Clone, Debug)]
pub(super) struct Outlook {
    /// The reward if every column reached its cap.
    pub(super) ceiling: f64,
    /// By stock: the level above which it is of no use.
    pub(super) needs: Vec<f64>,
}

pub(super) struct Relaxation<'a> {
    block: &'a Block,
    table: &'a Table,
    costs: &'a [f64],
    ramps: Vec<Ramp>,
    /// By batch: each limit's cap, each row's availability at the lower level, each ramp's slope.
    prepared: Vec<Lanes>,
    stride: usize,
    /// By batch: the units of the last evaluation.
    units: Vec<Lanes>,
    hints: Vec<[Hint; WIDTH]>,
    sums: Vec<Lanes>,
    outlays: Vec<Lanes>,
    pub(super) space: Workspace,
}

dispatch! {
    /// Sets up the ramps of a box in which `slack` can be spent above the lower levels.
    pub(super) fn prepare(relaxation: &mut Relaxation<'_>, region: &Region, slack: f64) -> Outlook = Relaxation::prepare
}

dispatch! {
    /// The function's value at `levels`, and its tangent there.
    pub(super) fn evaluate(relaxation: &mut Relaxation<'_>, region: &Region, levels: &[f64]) -> (f64, Cut) = Relaxation::evaluate
}

dispatch! {
    /// By stock: how the last evaluation, at `levels`, overdraws it.
    pub(super) fn overdrafts(relaxation: &mut Relaxation<'_>, levels: &[f64]) -> Vec<Overdraft> = Relaxation::overdrafts
}

impl<'a> Relaxation<'a> {
    pub(super) fn new(block: &'a Block, table: &'a Table, costs: &'a [f64]) -> Self {
        let ramp = |row: usize, limit, quantity| Ramp { row, stock: block.rows[row].stock, limit, quantity };
        let sums = block
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| row.entries.len() > 1)
            .map(|(index, row)| ramp(index, row.limit, 1.0));
        let ramps: Vec<Ramp> =
            block.links.iter().map(|link| ramp(link.row, link.column, link.quantity)).chain(sums).collect();
        let stride = block.packing.limits() + block.rows.len() + ramps.len();
        Self {
            block,
            table,
            costs,
            ramps,
            prepared: vec![Lanes::ZERO; stride * table.batch_count()],
            stride,
            units: vec![Lanes::ZERO; block.columns.len() * table.batch_count()],
            hints: vec![[Hint::default(); WIDTH]; table.batch_count()],
            sums: vec![Lanes::ZERO; 2 * costs.len()],
            outlays: vec![Lanes::ZERO; block.columns.len()],
            space: Workspace::new(block),
        }
    }

    #[inline(always)]
    fn prepare(&mut self, region: &Region, slack: f64) -> Outlook {
        let block = self.block;
        let columns = block.columns.len();
        let needs = &mut self.sums[..self.costs.len()];
        needs.fill(Lanes::ZERO);
        let mut ceiling = Lanes::ZERO;
        for (index, prepared) in self.prepared.chunks_exact_mut(self.stride).enumerate() {
            let batch = self.table.batch(index);
            let past = batch.past(block);
            let (caps, rest) = prepared.split_at_mut(block.packing.limits());
            let (heads, slopes) = rest.split_at_mut(block.rows.len());
            let (link_ramps, sum_ramps) = self.ramps.split_at(block.links.len());

            // Cap each column by its demand, and by what the upper levels allow.
            for (cap, column) in caps.iter_mut().zip(&block.columns) {
                *cap = batch.demand[column.product];
            }
            self.outlays.fill(Lanes::ZERO);
            for ramp in link_ramps {
                let room = (Lanes::splat(region.upper[ramp.stock]) - past[ramp.row]).positive();
                let units = if ramp.quantity == 1.0 { room } else { room / ramp.quantity };
                caps[ramp.limit] = caps[ramp.limit].min(units.floor());
                let lacking = past[ramp.row] + (ramp.quantity - region.lower[ramp.stock]);
                self.outlays[ramp.limit] += lacking.positive() * self.costs[ramp.stock];
            }
            for ((cap, &outlay), &weight) in caps.iter_mut().zip(&self.outlays).zip(&block.packing.weights) {
                // A realization whose first unit is unaffordable earns nothing anywhere in the box.
                *cap = Lanes::splat(slack).if_below(outlay, Lanes::ZERO, *cap);
                ceiling += *cap * weight;
            }
            // Cap each row by what its columns can use, and by the upper level.
            for (offset, entries) in block.packing.rows.iter().enumerate() {
                let mut load = Lanes::ZERO;
                for entry in entries {
                    load += caps[entry.index] * entry.quantity;
                }
                caps[columns + offset] =
                    block.demanded[columns + offset].map_or(load, |product| load.min(batch.demand[product]));
            }
            for ramp in sum_ramps {
                caps[ramp.limit] = caps[ramp.limit]
                    .min((Lanes::splat(region.upper[ramp.stock]) - past[ramp.row]).positive());
            }

            // Run each ramp from what the lower level leaves available up to its cap.
            for ((head, row), &past) in heads.iter_mut().zip(&block.rows).zip(past) {
                *head = (Lanes::splat(region.lower[row.stock]) - past).positive();
                let used = caps[row.limit] * row.divisor;
                needs[row.stock] = needs[row.stock].max(Lanes::ZERO.if_below(used, used + past, Lanes::ZERO));
            }
            for (slope, ramp) in slopes.iter_mut().zip(&self.ramps) {
                let (cap, behind) = (caps[ramp.limit], past[ramp.row] - region.lower[ramp.stock]);
                *slope = Lanes::ZERO.if_below(
                    behind,
                    cap / (cap * ramp.quantity + behind),
                    Lanes::splat(1.0 / ramp.quantity),
                );
            }
        }
        // The allowance keeps rounding in `used + past` from adding a unit.
        Outlook {
            ceiling: ceiling.sum(),
            needs: needs.iter().map(|need| (need.largest() * (1.0 - 1e-15)).ceil()).collect(),
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, region: &Region, levels: &[f64]) -> (f64, Cut) {
        let (block, space) = (self.block, &mut self.space);
        let (gradient, raised) = self.sums.split_at_mut(levels.len());
        gradient.fill(Lanes::ZERO);
        for ((raised, level), lower) in raised.iter_mut().zip(levels).zip(&region.lower) {
            *raised = Lanes::splat(level - lower);
        }
        let mut value = Lanes::ZERO;
        let batches =
            self.prepared.chunks_exact(self.stride).zip(self.units.chunks_exact_mut(block.columns.len()));
        for ((prepared, units), hints) in batches.zip(&mut self.hints) {
            let (caps, rest) = prepared.split_at(space.limits.len());
            let (heads, slopes) = rest.split_at(block.rows.len());
            space.limits.copy_from_slice(caps);
            space.holders.fill(Lanes::splat(-1.0));
            for (index, (ramp, &slope)) in self.ramps.iter().zip(slopes).enumerate() {
                space.limit_and_record(ramp.limit, (raised[ramp.stock] + heads[ramp.row]) * slope, index);
            }
            value += space.solve_relaxed(block, hints, || false);
            for (index, (ramp, &slope)) in self.ramps.iter().zip(slopes).enumerate() {
                gradient[ramp.stock] +=
                    space.holders[ramp.limit].if_equal(index as f64, space.prices[ramp.limit] * slope);
            }
            units.copy_from_slice(&space.units);
        }
        let (value, slopes) = (value.sum(), gradient.iter().map(|slope| slope.sum()).collect::<Vec<f64>>());
        (value, Cut { intercept: value - crate::support::lanes::dot(&slopes, levels), slopes })
    }

    #[inline(always)]
    fn overdrafts(&mut self, levels: &[f64]) -> Vec<Overdraft> {
        let block = self.block;
        self.sums.fill(Lanes::ZERO);
        let (sizes, moments) = self.sums.split_at_mut(levels.len());
        for (index, units) in self.units.chunks_exact(block.columns.len()).enumerate() {
            for (row, &past) in block.rows.iter().zip(self.table.batch(index).past(block)) {
                let (mut load, mut reward) = (Lanes::splat(1e-300), Lanes::ZERO);
                for entry in &row.entries {
                    load += units[entry.index] * entry.quantity;
                    reward += units[entry.index] * block.packing.weights[entry.index];
                }
                let overdrawn =
                    (load - (Lanes::splat(levels[row.stock]) - past).positive() - NO_OVERDRAFT).positive();
                let size = overdrawn * (reward / load);
                sizes[row.stock] += size;
                moments[row.stock] += size * past;
            }
        }
        sizes
            .iter()
            .zip(moments)
            .map(|(size, moment)| Overdraft { size: size.sum(), centre: moment.sum() / size.sum() })
            .collect()
    }
}

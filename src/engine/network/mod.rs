//! A system and its pools, presolved into the form that every solver works on.
//!
//! - A *stock* is one decision: pools that must rise together are merged into it.
//! - A *column* is a product assembled at a delay. One product may stand for its *twins*.
//! - A *row* is the availability of one stock by one delay.
//! - A *block* is a set of these that shares nothing with the rest but the budget.

mod lead_time_demand;
mod presolve;
mod table;
mod twins;

use std::ops::Range;

pub(crate) use lead_time_demand::{CommonTotals, LeadTimeDemand};
pub(crate) use presolve::{Presolve, Relief};
pub(crate) use table::{Batch, Drawer, Source, Table};
pub(crate) use twins::Twins;

use crate::bom::Data;
use crate::commonality::{Plan, Sharing};
use crate::engine::lp::{Entry, Packing};
use crate::support::lanes::Lanes;
use crate::support::watch::Watch;

/// The most entries in a block whose allocations take only a few pivots, mostly remembered ones.
pub(crate) const SMALL_BLOCK: usize = 100;
/// With more entries than this, one allocation can take milliseconds.
const HEAVY_BLOCK: usize = 50_000;

/// Nanoseconds for each of these, as measured once. They set sample sizes, and so are constants.
mod timings {
    pub(super) const ALLOCATION: f64 = 5.0;
    pub(super) const BLOCK: f64 = 2.0;
    pub(super) const ROW: f64 = 0.5;
    pub(super) const SIMPLEX: f64 = 30.0;
    pub(super) const SMALL_ENTRY: f64 = 2.0;
    pub(super) const LARGE_ENTRY: f64 = 6.0;
    pub(super) const QUICK_ALLOCATION: f64 = 2e3;
    pub(super) const REALIZATION: f64 = 20.0;
    /// One product's past demand in one row.
    pub(super) const TERM: f64 = 0.15;
}

/// A pool that holds `scale` units for each unit of its stock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub(crate) pool: usize,
    pub(crate) scale: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Stock {
    /// Empty for the one stock that stands for the money in the lots' surplus. Its level is 1.
    pub(crate) members: Vec<Member>,
    pub(crate) cost: f64,
    pub(crate) least: f64,
    pub(crate) most: f64,
}

/// Limits on the sum of several stocks of one component.
#[derive(Clone, Debug)]
pub(crate) struct Total {
    pub(crate) stocks: Vec<usize>,
    pub(crate) least: f64,
    pub(crate) most: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    pub(crate) product: usize,
    pub(crate) delay: u32,
    pub(crate) reward: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// Counted within the block.
    pub(crate) stock: usize,
    pub(crate) delay: u32,
    /// The columns that draw on the row: those of its delay and of earlier ones.
    pub(crate) entries: Vec<Entry>,
    /// The limit of the block's packing problem that the row caps, at its availability over
    /// `divisor`. A row with one column caps that column; rows with equal entries cap one limit.
    pub(crate) limit: usize,
    pub(crate) divisor: f64,
    /// Slots of demand, and the units of the stock that each claims first.
    pub(crate) past: Vec<Entry>,
    /// Takes the place of those where the terms are not plain.
    pub(crate) net_demand: Option<LeadTimeDemand>,
    /// Added to availability, so that twenty times 0.35 fits into 7.
    pub(crate) margin: f64,
    /// The most that past demand can claim; infinite under an unbounded law.
    pub(crate) most_past: f64,
}

impl Row {
    /// How much of the stock these units, by column, take.
    pub(crate) fn load(&self, units: &[Lanes]) -> Lanes {
        self.entries.iter().fold(Lanes::ZERO, |load, entry| load + units[entry.index] * entry.quantity)
    }
}

/// A column, and the row of its own delay for one of its stocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) quantity: f64,
}

/// Rows, columns and stocks are counted within the block.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Where its stocks are among the network's.
    pub(crate) stocks: Range<usize>,
    /// Where its rows begin among the network's.
    pub(crate) first_row: usize,
    /// By product, then delay.
    pub(crate) columns: Vec<Column>,
    /// By stock, then delay.
    pub(crate) rows: Vec<Row>,
    /// By row.
    pub(crate) links: Vec<Link>,
    /// Its weights are the rewards plus any priorities.
    pub(crate) packing: Packing,
    /// The number of entries in its rows.
    pub(crate) entries: usize,
    /// By limit of the packing problem: the product whose demand caps it, if one does.
    pub(crate) demanded: Vec<Option<usize>>,
    /// All weights are multiples of this, or it is 0.
    pub(crate) grain: f64,
}

impl Block {
    /// Whether the work must stop even within a batch. Only a heavy block's batch takes long
    /// enough for that to matter.
    #[inline(always)]
    pub(crate) fn is_interrupted(&self, watch: &Watch<'_>) -> bool {
        self.entries > HEAVY_BLOCK && watch.is_over()
    }

    /// Roughly how many nanoseconds one allocation takes.
    fn work(&self) -> f64 {
        let pivoting = match self.entries {
            0 => 0.0,
            entries @ ..=SMALL_BLOCK => timings::SIMPLEX + timings::SMALL_ENTRY * entries as f64,
            entries => timings::SIMPLEX + timings::LARGE_ENTRY * entries as f64,
        };
        timings::BLOCK + timings::ROW * self.rows.len() as f64 + pivoting
    }

    /// Whether a column's product has another column, at a later delay.
    pub(crate) fn has_later(&self, column: usize) -> bool {
        self.columns.get(column + 1).is_some_and(|next| next.product == self.columns[column].product)
    }

    /// What a unit gains by being assembled by a column's delay rather than by the next one.
    pub(crate) fn increment(&self, column: usize) -> f64 {
        let weights = &self.packing.weights;
        weights[column] - if self.has_later(column) { weights[column + 1] } else { 0.0 }
    }

    /// A row's entries, with each product once: its last column stands for all.
    pub(crate) fn users<'a>(&'a self, row: &'a Row) -> impl Iterator<Item = Entry> + 'a {
        let product = |entry: &Entry| self.columns[entry.index].product;
        row.entries.chunk_by(move |a, b| product(a) == product(b)).filter_map(|same| same.last().copied())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub(crate) sharing: Sharing,
    pub(crate) priorities: Vec<f64>,
    /// By block. Those that never hold anything back come last, and are in no block.
    pub(crate) stocks: Vec<Stock>,
    pub(crate) blocks: Vec<Block>,
    pub(crate) totals: Vec<Total>,
    pub(crate) rows: usize,
    pub(crate) twins: Twins,
    /// For the rows' net demand.
    pub(crate) common: CommonTotals,
}

impl Network {
    /// The smallest network that earns what these pools do.
    pub(crate) fn new(sharing: &Sharing) -> Self {
        Presolve { merge_twins: true, ..Presolve::default() }.network(sharing)
    }

    /// The network that allocates as `plan` does, with columns for every product.
    pub(crate) fn of_plan(plan: &Plan) -> Self {
        Presolve { priorities: Some(plan.priorities()), ..Presolve::default() }.network(plan.sharing())
    }

    pub(crate) fn system(&self) -> &Data {
        self.sharing.system.data()
    }

    /// The levels of the stocks under `plan`: what the scarcest pool of each allows.
    pub(crate) fn levels(&self, plan: &Plan) -> Vec<f64> {
        let level = |member: &Member| (plan.levels[member.pool] as f64 / member.scale).floor();
        self.stocks
            .iter()
            .map(|stock| stock.members.iter().map(level).reduce(f64::min).unwrap_or(stock.least))
            .collect()
    }

    /// The plan with these whole levels.
    pub(crate) fn plan(&self, levels: &[f64]) -> Plan {
        let mut plan = Plan { priorities: self.priorities.clone(), ..Plan::empty(self.sharing.clone()) };
        for (stock, level) in self.stocks.iter().zip(levels) {
            for member in &stock.members {
                plan.levels[member.pool] = (level * member.scale) as u64;
            }
        }
        plan
    }

    pub(crate) fn costs(&self) -> Vec<f64> {
        self.stocks.iter().map(|stock| stock.cost).collect()
    }

    pub(crate) fn cost(&self, levels: &[f64]) -> f64 {
        self.stocks.iter().zip(levels).map(|(stock, level)| stock.cost * level).sum()
    }

    /// Whether whole levels keep to the budget and to every limit on stock.
    pub(crate) fn allows(&self, levels: &[f64], budget: f64) -> bool {
        let held = |total: &Total| total.stocks.iter().map(|&stock| levels[stock]).sum::<f64>();
        self.cost(levels) <= budget
            && self.stocks.iter().zip(levels).all(|(stock, level)| (stock.least..=stock.most).contains(level))
            && self.totals.iter().all(|total| (total.least..=total.most).contains(&held(total)))
    }

    /// The cheapest levels that the limits on stock allow.
    pub(crate) fn least_levels(&self) -> Vec<f64> {
        let mut levels: Vec<f64> = self.stocks.iter().map(|stock| stock.least).collect();
        for total in &self.totals {
            let held: f64 = total.stocks.iter().map(|&stock| levels[stock]).sum();
            levels[total.stocks[0]] += (total.least - held).max(0.0);
        }
        levels
    }

    /// Roughly how many nanoseconds one allocation takes. Only sample sizes depend on it.
    pub(crate) fn work(&self) -> f64 {
        self.blocks.iter().map(Block::work).sum::<f64>() + timings::ALLOCATION
    }

    /// Roughly how many nanoseconds it takes to draw a realization and to allocate it.
    pub(crate) fn streaming_work(&self) -> f64 {
        self.drawing_work() + self.work()
    }

    /// Whether time is up, and the network is too heavy to finish anything regardless.
    pub(crate) fn is_interrupted(&self, watch: &Watch<'_>) -> bool {
        self.blocks.iter().map(|block| block.entries).sum::<usize>() > HEAVY_BLOCK && watch.is_over()
    }

    /// Whether allocations are so quick that a search need not economise.
    pub(crate) fn is_small(&self) -> bool {
        self.work() < timings::QUICK_ALLOCATION
    }

    /// Roughly how many nanoseconds one realization takes to draw and lay out.
    pub(crate) fn drawing_work(&self) -> f64 {
        let system = self.system();
        timings::REALIZATION + system.drawing_work(&system.horizons) + self.projecting_work()
    }

    /// The part of that which is for this network's rows.
    pub(crate) fn projecting_work(&self) -> f64 {
        let rows = || self.blocks.iter().flat_map(|block| &block.rows);
        let terms: usize = rows().map(|row| row.past.len()).sum();
        rows()
            .filter_map(|row| row.net_demand.as_ref())
            .fold(timings::TERM * terms as f64 + self.common.work(), |sum, net_demand| {
                sum + net_demand.work()
            })
    }

    pub(crate) fn links(&self) -> usize {
        self.blocks.iter().map(|block| block.links.len()).sum()
    }
}

//! One sample's joint problem, and what every method reports of it.

use rayon::prelude::*;

use crate::allocation::{Effort, Workspace, allocate_whole};
use crate::commonality::Sharing;
use crate::engine::network::{Block, Network, Table};
use crate::support::lanes::Lanes;
use crate::support::numbers::grain;
use crate::support::watch::Status;

/// More than rounding can move a bound, as a share of the attainable reward.
const NOISE: f64 = 1e-10;

/// A bound, or the reward of a known plan if they differ only by rounding. A bound that is further
/// below that reward is wrong, and stays as it is so that the fault shows.
pub(crate) fn without_rounding(bound: f64, reward: f64, attainable: f64) -> f64 {
    if (bound - reward).abs() <= 2.0 * NOISE * attainable { reward } else { bound }
}

/// Batches that one thread allocates in a row.
const BATCHES_PER_TASK: usize = 64;

/// A cost that is over a budget by this share of its last digit is still stated within it. The rest of
/// the half is left for rounding in sums.
const LAST_DIGIT_SHARE: f64 = 0.45;

/// A search adds up a plan's cost in another order, which can make it larger by this share.
const SUMMING: f64 = 8.0 * f64::EPSILON;

/// A budget. Costs are stated to 13 digits, while solvers add them up unrounded.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Budget {
    /// The most that a stated cost may be.
    amount: f64,
    /// An unrounded cost up to this is stated at the amount or less.
    limit: f64,
}

impl Budget {
    pub(crate) fn new(amount: f64) -> Self {
        let stated = crate::support::text::significant(amount, 13);
        let limit = match amount {
            1e13.. => amount.min(1e100) * (1.0 - 1e-12 * f64::from(u8::from(stated != amount))),
            _ if stated > amount => amount * (1.0 - 1e-12),
            _ => stated + LAST_DIGIT_SHARE * 10_f64.powf(stated.log10().floor() - 12.0),
        };
        Self { amount, limit }
    }

    /// The most that an unrounded cost may be.
    pub(crate) fn limit(self) -> f64 {
        self.limit
    }

    /// Whether some plan with these pools is affordable. There is no other test of that.
    pub(crate) fn pays_for(self, sharing: &Sharing) -> bool {
        sharing.least_cost() <= self.amount
    }

    /// The budget for a search of `network`, which allows its least levels; `None` if it cannot pay for them.
    pub(crate) fn on(self, network: &Network) -> Option<Self> {
        self.pays_for(&network.sharing).then(|| self.allowing(network, &network.least_levels()))
    }

    /// This budget with room for levels whose stated cost it pays, since that may have been rounded down.
    pub(crate) fn allowing(self, network: &Network, levels: &[f64]) -> Self {
        Self { limit: self.limit.max(network.cost(levels) * (1.0 + SUMMING)), ..self }
    }
}

/// Maximise the total reward of a sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Problem<'a> {
    pub(crate) network: &'a Network,
    pub(crate) table: &'a Table,
    pub(crate) budget: Budget,
    pub(crate) effort: Effort<'a>,
}

/// When a search may stop. Rewards are totals over the sample.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Goal {
    pub(crate) relative_gap: f64,
    pub(crate) absolute_gap: f64,
    /// A reward that is already reached elsewhere, so that only more is of interest.
    pub(crate) rival: f64,
    pub(crate) node_limit: Option<u64>,
}

/// Whole, affordable levels and their total reward.
#[derive(Clone, Debug)]
pub(crate) struct Incumbent {
    pub(crate) levels: Vec<f64>,
    pub(crate) value: f64,
}

/// How far a search came.
#[derive(Clone, Debug)]
pub(crate) struct Solved {
    pub(crate) best: Incumbent,
    /// A proven limit on the total reward.
    pub(crate) bound: f64,
    pub(crate) nodes: u64,
    /// The limit that stopped the search, if one did.
    pub(crate) stop: Option<Status>,
}

impl Solved {
    /// Takes the better plan and the tighter bound. `later` says why the work stopped.
    pub(crate) fn and(self, later: Self) -> Self {
        let best = if later.best.value > self.best.value { later.best } else { self.best };
        Self { bound: self.bound.min(later.bound), best, nodes: self.nodes + later.nodes, stop: later.stop }
    }
}

/// Decides which bounds are worth pursuing, given that total rewards come in steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pruning {
    goal: Goal,
    grain: f64,
    /// More than rounding can have moved a bound.
    noise: f64,
}

impl Pruning {
    pub(crate) fn new(problem: &Problem<'_>, goal: Goal) -> Self {
        let noise = NOISE * problem.table.attainable();
        let grain = grain(problem.network.blocks.iter().flat_map(|block| &block.packing.weights).copied());
        Self { goal, grain: if grain > 10.0 * noise { grain } else { 0.0 }, noise }
    }

    /// The most that a plan can reach under this bound.
    pub(crate) fn reachable(&self, bound: f64) -> f64 {
        if self.grain > 0.0 { ((bound + self.noise) / self.grain).floor() * self.grain } else { bound }
    }

    /// A bound up to this is close enough to a plan worth `value`.
    pub(crate) fn cutoff(&self, value: f64) -> f64 {
        let value = value.max(self.goal.rival);
        let enough = value + self.goal.absolute_gap.max(self.goal.relative_gap * value);
        if self.grain > 0.0 {
            self.reachable(enough) + self.grain - 2.0 * self.noise
        } else {
            enough.max(value + self.noise)
        }
    }

    /// How far the cutoff is above a plan worth `value`, or above the rival if that is better.
    pub(crate) fn tolerance(&self, value: f64) -> f64 {
        self.cutoff(value) - value.max(self.goal.rival)
    }

    pub(crate) fn is_close(&self, value: f64, bound: f64) -> bool {
        bound <= self.cutoff(value) + self.noise / 2.0
    }

    /// The bound to report after a branch and bound, whose open nodes may all be below its plan's `value`.
    pub(crate) fn settle(&self, value: f64, bound: f64) -> f64 {
        let bound = self.reachable(bound);
        if bound <= value + 1.5 * self.noise { value } else { bound }
    }
}

/// The total reward of a block's best allocations, and how much more they could be worth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Worth {
    pub(crate) value: f64,
    pub(crate) open_gap: f64,
}

impl Problem<'_> {
    /// Whether `bound` is as close to a plan worth `value` as the goal asks.
    pub(crate) fn is_within(&self, goal: Goal, value: f64, bound: f64) -> bool {
        Pruning::new(self, goal).is_close(value, bound)
    }

    pub(crate) fn block_worth(&self, block: &Block, space: &mut Workspace, levels: &[f64]) -> Worth {
        let (mut value, mut doubt) = (Lanes::ZERO, Lanes::ZERO);
        for batch in self.table.batches() {
            value += allocate_whole(space, block, &batch, levels, self.effort);
            doubt += space.open_gap;
        }
        Worth { value: value.sum(), open_gap: doubt.sum() }
    }

    pub(crate) fn incumbent(&self, levels: Vec<f64>) -> Incumbent {
        let worth = |block: &Block| {
            self.block_worth(block, &mut Workspace::new(block), &levels[block.stocks.clone()]).value
        };
        Incumbent { value: self.network.blocks.iter().map(worth).fold(0.0, |sum, value| sum + value), levels }
    }

    /// By batch: the reward at these levels, without priorities.
    pub(crate) fn rewards(&self, levels: &[f64]) -> Vec<f64> {
        let mut rewards = vec![0.0; self.table.batch_count()];
        rewards.par_chunks_mut(BATCHES_PER_TASK).enumerate().for_each(|(task, rewards)| {
            for block in &self.network.blocks {
                let mut space = Workspace::new(block);
                for (index, reward) in (task * BATCHES_PER_TASK..).zip(&mut *rewards) {
                    allocate_whole(
                        &mut space,
                        block,
                        &self.table.batch(index),
                        &levels[block.stocks.clone()],
                        self.effort,
                    );
                    *reward += block
                        .columns
                        .iter()
                        .zip(&space.units)
                        .map(|(column, units)| column.reward * units.sum())
                        .sum::<f64>();
                }
            }
        });
        rewards
    }

    pub(crate) fn allows(&self, levels: &[f64]) -> bool {
        self.network.allows(levels, self.budget.limit())
    }

    /// Lowers each level to what the best allocations use, so that no money is spent on nothing.
    pub(crate) fn trim(&self, plan: &mut Incumbent) {
        let levels = &plan.levels;
        let mut used: Vec<f64> = self.network.stocks.iter().map(|stock| stock.least).collect();
        for block in &self.network.blocks {
            let mut space = Workspace::new(block);
            for batch in self.table.batches() {
                allocate_whole(&mut space, block, &batch, &levels[block.stocks.clone()], self.effort);
                for (row, &past) in block.rows.iter().zip(batch.past(block)) {
                    let load = row.load(&space.units);
                    let used = &mut used[block.stocks.start + row.stock];
                    *used = used.max(Lanes::ZERO.if_below(load, load + past, Lanes::ZERO).largest().ceil());
                }
            }
        }
        for total in &self.network.totals {
            let mut lacking =
                total.least - total.stocks.iter().map(|&stock| used[stock].min(levels[stock])).sum::<f64>();
            for &stock in &total.stocks {
                let kept = lacking.min(levels[stock] - used[stock]).max(0.0);
                used[stock] += kept;
                lacking -= kept;
            }
        }
        let trimmed = self.incumbent(levels.iter().zip(used).map(|(level, used)| level.min(used)).collect());
        // An allocation that is not proven optimal may come out differently with less stock.
        if trimmed.value >= plan.value * (1.0 - 1e-12) {
            *plan = trimmed;
        }
    }
}

//! Prices for a few batches of realizations, and their division among the stocks.
//!
//! Each limit of the allocation is set to what the lotteries leave of it on average. The LP's price
//! of a limit is then shared among its holders, nearly all of it going to those that take the most.

use super::ledger::Ledger;
use super::node::Node;
use super::ramps::Ramps;
use super::region::{Lack, Region};
use super::survey::Survey;
use crate::allocation::Workspace;
use crate::engine::lp::Hint;
use crate::engine::network::{Batch, Network};
use crate::support::lanes::{Lanes, WIDTH, dispatch};
use crate::support::watch::Watch;

/// The most batches on a sheet. They share each look at a lottery.
pub(super) const DEPTH: usize = 4;
/// A share of a limit that is taken for none. It keeps odds above 0 and finite.
const SLIVER: f64 = 1e-9;
/// A holder with less than this share of an even weight is not paid, which saves most entries.
const LEAST_SHARE: f64 = 0.3;
/// A row that lacks less than this share gets no price. Caps then get it, and are paid more tightly.
const ROW_ROOM: f64 = 0.005;
/// Keeps a divisor above 0.
const TINY: f64 = 1e-200;

type ByBatch<T = Lanes> = [T; DEPTH];

/// What the prices are chosen by. Of all this, only the node's region can make the bound wrong.
#[derive(Clone, Copy)]
pub(super) struct Beliefs<'a> {
    pub(super) survey: &'a Survey,
    pub(super) node: &'a Node,
    /// By stock: its claim on a price, where the odds are even.
    pub(super) claims: &'a [f64],
}

/// Totals over some realizations.
#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    /// The payments that no level changes, less what the contracts' priorities must give back.
    pub(super) fixed: f64,
    /// By lack and mark: the payments if this is the low stock.
    pub(super) lacks: Vec<Vec<f64>>,
    /// By column: the units assembled under the lotteries.
    pub(super) units: Vec<f64>,
    /// What the lotteries themselves are paid.
    pub(super) value: f64,
}

impl Sums {
    pub(super) fn new(ramps: &Ramps, region: &Region) -> Self {
        let lacks = region.lacks.iter().map(|lack| vec![0.0; lack.marks.len()]).collect();
        Self { fixed: 0.0, lacks, units: vec![0.0; ramps.columns.len()], value: 0.0 }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.fixed += other.fixed;
        self.value += other.value;
        let own = self.lacks.iter_mut().flatten().chain(&mut self.units);
        own.zip(other.lacks.iter().flatten().chain(&other.units)).for_each(|(sum, other)| *sum += other);
    }
}

/// One limit in one batch. Its *holders* are its ramps, and the lacks that it is in.
#[derive(Clone, Copy, Debug, Default)]
struct Held {
    full: Lanes,
    /// The sum of the holders' weights, and of each times what it takes from the limit.
    weight: Lanes,
    taken: Lanes,
    /// The most that one of them takes.
    most: Lanes,
    /// The sum of the weights that are paid, and the price for each unit of them.
    paid_weight: Lanes,
    price: Lanes,
}

/// The prices of up to [`DEPTH`] batches. A holder's is its weight times its limit's.
pub(super) struct Sheet<'a> {
    network: &'a Network,
    pub(super) batches: Vec<Batch<'a>>,
    pub(super) sums: Sums,
    spaces: Vec<Workspace>,
    limits: Vec<ByBatch<Held>>,
    /// By ramp, and by lack and limit.
    weights: Vec<ByBatch>,
    is_paid: Vec<ByBatch<bool>>,
    lack_weights: Vec<Lanes>,
}

dispatch! {
    /// Prices the sheet's batches. Once `watch` is over the prices may be poor, but they are still dual feasible.
    pub(super) fn price(sheet: &mut Sheet<'_>, beliefs: &Beliefs<'_>, watch: &Watch<'_>) = Sheet::price
}

impl<'a> Sheet<'a> {
    pub(super) fn new(network: &'a Network, ramps: &Ramps) -> Self {
        Self {
            network,
            batches: Vec::new(),
            sums: Sums::default(),
            spaces: network.blocks.iter().map(Workspace::new).collect(),
            limits: vec![ByBatch::default(); ramps.limits.len()],
            weights: vec![ByBatch::default(); ramps.all.len()],
            is_paid: vec![ByBatch::default(); ramps.all.len()],
            lack_weights: Vec::new(),
        }
    }

    /// Enters the payments for one stock's ramps.
    #[inline(always)]
    pub(super) fn pay(&self, ramps: &Ramps, stock: usize, ledger: &mut Ledger<'_>) {
        for index in ramps.of_stock[stock].clone() {
            let ramp = &ramps.all[index];
            for (at, batch) in self.batches.iter().enumerate().take(DEPTH) {
                if self.is_paid[index][at] {
                    let (from, held) = (batch.all_past()[ramp.row], &self.limits[ramp.limit][at]);
                    ledger.add(
                        self.weights[index][at] * held.price * held.full,
                        from,
                        held.full * ramp.quantity,
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn price(&mut self, beliefs: &Beliefs<'_>, watch: &Watch<'_>) {
        let ramps = &beliefs.survey.ramps;
        self.sums = Sums::new(ramps, &beliefs.node.region);
        self.fill_limits(beliefs);
        self.lower_limits(beliefs);
        self.weigh_ramps(beliefs);
        self.weigh_lacks(beliefs);
        for at in 0..self.batches.len() {
            self.allocate(ramps, at, watch);
        }
        self.share_prices(ramps);
        self.pay_lacks(&beliefs.node.region);
        self.charge_contracts();
    }

    /// Gives each limit its full value. No plan in the region assembles a column whose first unit
    /// takes more than the spare money, so its demand does not count.
    #[inline(always)]
    fn fill_limits(&mut self, Beliefs { survey, node: Node { region, is_tight, .. }, .. }: &Beliefs<'_>) {
        let mut wanted = vec![Lanes::ZERO; survey.ramps.columns.len()];
        for (at, batch) in self.batches.iter().enumerate() {
            wanted.fill(Lanes::ZERO);
            let mut first = 0;
            for block in self.network.blocks.iter().filter(|_| *is_tight) {
                for link in &block.links {
                    let stock = block.stocks.start + block.rows[link.row].stock;
                    let lacking = batch.past(block)[link.row] + (link.quantity - region.spans[stock].lower);
                    wanted[first + link.column] += lacking.positive() * survey.stocks[stock].cost;
                }
                first += block.columns.len();
            }
            for (wanted, column) in wanted.iter_mut().zip(&survey.ramps.columns) {
                *wanted =
                    Lanes::splat(region.spare).if_below(*wanted, Lanes::ZERO, batch.demand[column.product]);
            }
            for (held, limit) in self.limits.iter_mut().zip(&survey.ramps.limits) {
                let mut full = Lanes::ZERO;
                for user in &limit.users {
                    full += wanted[user.index] * user.quantity;
                }
                held[at] = Held { full, ..Held::default() };
            }
        }
    }

    /// Lowers the full values to what the region's highest levels allow. Lotteries then gain nothing
    /// from mixing in a rich plan that some low stock would hold back.
    #[inline(always)]
    fn lower_limits(&mut self, Beliefs { survey, node, .. }: &Beliefs<'_>) {
        let (ramps, region) = (&survey.ramps, &node.region);
        if node.capped.is_empty() && region.lacks.is_empty() {
            return;
        }
        for (at, batch) in self.batches.iter().enumerate() {
            for ramp in node.capped.iter().flat_map(|&stock| &ramps.all[ramps.of_stock[stock].clone()]) {
                let available = Lanes::splat(region.spans[ramp.stock].upper) - batch.all_past()[ramp.row];
                let full = &mut self.limits[ramp.limit][at].full;
                *full = full.min(available.positive() * ramp.units_each);
            }
            for lack in &region.lacks {
                for (position, &limit) in lack.limits.iter().enumerate() {
                    let mut most = Lanes::ZERO;
                    for mark in 0..lack.marks.len() {
                        most = most.max(allowed(lack, position, mark, batch));
                    }
                    self.limits[limit][at].full = self.limits[limit][at].full.min(most);
                }
            }
            for (index, limit) in ramps.limits.iter().enumerate() {
                let mut full = Lanes::ZERO;
                for user in &limit.users {
                    full += self.limits[ramps.columns[user.index].cap][at].full * user.quantity;
                }
                self.limits[index][at].full = self.limits[index][at].full.min(full);
            }
        }
    }

    #[inline(always)]
    fn weigh_ramps(&mut self, Beliefs { survey, node: Node { lotteries, .. }, claims }: &Beliefs<'_>) {
        let (mut row, mut short) = (usize::MAX, ByBatch::<Lanes>::default());
        for (ramp, weights) in survey.ramps.all.iter().zip(&mut self.weights) {
            let (lottery, ladder) = (&lotteries[ramp.stock], &survey.stocks[ramp.stock].coarse);
            let is_new = std::mem::replace(&mut row, ramp.row) != ramp.row;
            for (at, batch) in self.batches.iter().enumerate().take(DEPTH) {
                let (past, held) = (batch.all_past()[row], &mut self.limits[ramp.limit][at]);
                if is_new {
                    short[at] = lottery.shortage(ladder, past);
                }
                let lost = (lottery.shortage(ladder, past + held.full * ramp.quantity) - short[at])
                    * ramp.units_each;
                weights[at] = held.add(lost.positive().min(held.full), claims[ramp.stock]);
            }
        }
    }

    #[inline(always)]
    fn weigh_lacks(&mut self, Beliefs { node: Node { region, blames, .. }, claims, .. }: &Beliefs<'_>) {
        self.lack_weights.clear();
        for (lack, blames) in region.lacks.iter().zip(blames) {
            let claim: f64 = lack.marks.iter().map(|mark| claims[mark.stock]).sum();
            for (at, batch) in self.batches.iter().enumerate() {
                for (position, &limit) in lack.limits.iter().enumerate() {
                    let (held, mut left) = (&mut self.limits[limit][at], Lanes::ZERO);
                    for (mark, &blame) in blames.iter().enumerate() {
                        left += allowed(lack, position, mark, batch).min(held.full) * blame;
                    }
                    let weight = held.add((held.full - left).positive(), claim);
                    held.paid_weight += weight;
                    self.lack_weights.push(weight);
                }
            }
        }
    }

    /// Solves one batch's LPs, and leaves each limit's whole price in it.
    #[inline(always)]
    fn allocate(&mut self, ramps: &Ramps, at: usize, watch: &Watch<'_>) {
        let (mut first, mut units) = (0, self.sums.units.iter_mut());
        for (block, space) in self.network.blocks.iter().zip(&mut self.spaces) {
            let limits = &mut self.limits[first..first + space.limits.len()];
            for (index, (limit, held)) in space.limits.iter_mut().zip(&*limits).enumerate() {
                let (held, is_row) = (&held[at], index >= block.columns.len());
                *limit = if is_row { held.left() + held.full * ROW_ROOM } else { held.full - held.most }
                    .positive();
            }
            space.solve_relaxed(block, &mut [Hint::default(); WIDTH], || block.is_interrupted(watch));
            for ((held, &price), limit) in limits.iter_mut().zip(&space.prices).zip(&ramps.limits[first..]) {
                let held = &mut held[at];
                held.price = Lanes::ZERO.if_below(held.full, price, Lanes::ZERO);
                self.sums.value += (held.price * held.left()).sum();
                if limit.ramps.is_empty() {
                    self.sums.fixed += (price * held.full).sum();
                }
            }
            for (own, sum) in space.units.iter().zip(&mut units) {
                *sum += own.sum();
            }
            first += limits.len();
        }
    }

    /// Divides each price among the holders whose weight counts.
    #[inline(always)]
    fn share_prices(&mut self, ramps: &Ramps) {
        for ((ramp, weights), is_paid) in ramps.all.iter().zip(&mut self.weights).zip(&mut self.is_paid) {
            let least_share = LEAST_SHARE / ramps.limits[ramp.limit].ramps.len() as f64;
            for (at, held) in self.limits[ramp.limit].iter_mut().enumerate().take(self.batches.len()) {
                let weight = weights[at].if_below(held.weight * least_share, Lanes::ZERO, weights[at]);
                (weights[at], is_paid[at]) = (weight, weight.min(held.price).positive_lanes() != 0);
                held.paid_weight += weight;
            }
        }
        for held in self.limits.iter_mut().flatten() {
            held.price = held.price / (held.paid_weight + TINY);
        }
    }

    #[inline(always)]
    fn pay_lacks(&mut self, region: &Region) {
        let mut weights = self.lack_weights.iter();
        for (lack, paid) in region.lacks.iter().zip(&mut self.sums.lacks) {
            for (at, batch) in self.batches.iter().enumerate() {
                for ((position, &limit), &weight) in lack.limits.iter().enumerate().zip(&mut weights) {
                    let held = &self.limits[limit][at];
                    for (mark, paid) in paid.iter_mut().enumerate() {
                        *paid +=
                            (allowed(lack, position, mark, batch).min(held.full) * weight * held.price).sum();
                    }
                }
            }
        }
    }

    /// A plan that keeps a contract earns at least this much in priorities, which are no reward.
    #[inline(always)]
    fn charge_contracts(&mut self) {
        let (priorities, products) = (&self.network.priorities, &self.network.system().products);
        for (product, priority) in priorities.iter().enumerate().filter(|(_, priority)| **priority > 0.0) {
            let demand: f64 = self.batches.iter().map(|batch| batch.demand[product].sum()).sum();
            let charge = priority * products[product].min_fill_rate * demand;
            self.sums.fixed -= charge;
            self.sums.value -= charge;
        }
    }
}

impl Held {
    /// What the holders leave of the limit, on their weighted average.
    #[inline(always)]
    fn left(&self) -> Lanes {
        self.full - self.taken / (self.weight + TINY)
    }

    /// Adds a holder that takes so much from the limit, and returns its weight, which is above 0.
    /// The best prices pay only the one that takes most. A sixth power is close to that, yet smooth.
    #[inline(always)]
    fn add(&mut self, lost: Lanes, claim: f64) -> Lanes {
        let sliver = self.full * SLIVER + TINY;
        let odds = (lost + sliver) / (self.full - lost + sliver);
        let square = odds * odds;
        let weight = square * square * (square * claim);
        self.weight += weight;
        self.taken += weight * lost;
        self.most = self.most.max(lost);
        weight
    }
}

/// What a lack's limit at this position can be, if the stock of this mark is the low one.
#[inline(always)]
fn allowed(lack: &Lack, position: usize, mark: usize, batch: &Batch<'_>) -> Lanes {
    let available =
        (Lanes::splat(lack.marks[mark].level) - batch.all_past()[lack.marks[mark].row]).positive();
    available * lack.yields[position * lack.marks.len() + mark]
}

//! The prices for a few batches of realizations: the best reply to the distributions (4).
//!
//! Each limit of the allocation LP is set to a soft minimum of its terms' means under the distributions. The
//! LP's dual price y of that limit is then split among the terms, as y × weight / Σ weights. Nearly all
//! of it goes to the lowest term. A disjunction counts as one more term of each limit that it holds back.

use super::layout::Layout;
use super::node::Node;
use super::region::{Disjunction, Region};
use super::relaxation::Relaxation;
use super::value_function::{Ramp, ValueFunction};
use crate::allocation::Workspace;
use crate::engine::lp::Hint;
use crate::engine::network::{Batch, Network};
use crate::support::lanes::{Lanes, WIDTH, dispatch};
use crate::support::watch::Watch;

/// The most batches in a chunk. They share each look at a distribution.
pub(super) const DEPTH: usize = 4;
/// A share of a limit that is taken for none. It keeps odds above 0 and finite.
const SLIVER: f64 = 1e-9;
/// A term with less than this share of an even weight gets no price, which saves most of the additions.
const LEAST_SHARE: f64 = 0.3;
/// A row that is short by less than this share gets no price. The limits on single products then get it,
/// and their terms are tighter.
const ROW_ROOM: f64 = 0.005;
/// Keeps a divisor above 0.
const TINY: f64 = 1e-200;

type ByBatch<T = Lanes> = [T; DEPTH];

/// What the prices reply to. Of all this, only the node's region can make the bound wrong.
#[derive(Clone, Copy)]
pub(super) struct Iterate<'a> {
    pub(super) relaxation: &'a Relaxation,
    pub(super) node: &'a Node,
    /// By stock: its weight where terms are equally low.
    pub(super) tie_weights: &'a [f64],
}

/// Totals over some realizations.
#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    /// The value that no level changes, less the contracts' priorities on the units that they require.
    pub(super) fixed: f64,
    /// By disjunction and threshold: its value if this is the low stock.
    pub(super) disjunctions: Vec<Vec<f64>>,
    /// By column: the units assembled under the distributions.
    pub(super) units: Vec<f64>,
    /// The mean value under the distributions: Σ E V(s).
    pub(super) value: f64,
}

impl Sums {
    pub(super) fn new(layout: &Layout, region: &Region) -> Self {
        let disjunctions =
            region.disjunctions.iter().map(|disjunction| vec![0.0; disjunction.thresholds.len()]).collect();
        Self { fixed: 0.0, disjunctions, units: vec![0.0; layout.columns.len()], value: 0.0 }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.fixed += other.fixed;
        self.value += other.value;
        let own = self.disjunctions.iter_mut().flatten().chain(&mut self.units);
        own.zip(other.disjunctions.iter().flatten().chain(&other.units))
            .for_each(|(sum, other)| *sum += other);
    }
}

/// One limit in one batch. A term *takes* from it the full value less the term's mean.
#[derive(Clone, Copy, Debug, Default)]
struct LimitState {
    full: Lanes,
    /// The sum of the terms' weights, and of each times what it takes.
    weight: Lanes,
    taken: Lanes,
    /// The most that one of them takes.
    most: Lanes,
    /// The sum of the weights that are kept, and the price for each unit of them.
    kept_weight: Lanes,
    price: Lanes,
}

/// The prices of up to [`DEPTH`] batches. A term's is its weight times its limit's.
pub(super) struct Chunk<'a> {
    network: &'a Network,
    pub(super) batches: Vec<Batch<'a>>,
    pub(super) sums: Sums,
    spaces: Vec<Workspace>,
    limits: Vec<ByBatch<LimitState>>,
    /// By term, and by disjunction and limit.
    weights: Vec<ByBatch>,
    is_priced: Vec<ByBatch<bool>>,
    disjunction_weights: Vec<Lanes>,
}

dispatch! {
    /// Prices the chunk's batches. Once `watch` is over the prices may be poor, but they are still dual feasible.
    pub(super) fn price(chunk: &mut Chunk<'_>, iterate: &Iterate<'_>, watch: &Watch<'_>) = Chunk::price
}

impl<'a> Chunk<'a> {
    pub(super) fn new(network: &'a Network, layout: &Layout) -> Self {
        Self {
            network,
            batches: Vec::new(),
            sums: Sums::default(),
            spaces: network.blocks.iter().map(Workspace::new).collect(),
            limits: vec![ByBatch::default(); layout.limits.len()],
            weights: vec![ByBatch::default(); layout.terms.len()],
            is_priced: vec![ByBatch::default(); layout.terms.len()],
            disjunction_weights: Vec::new(),
        }
    }

    /// Adds y × min(F, (s - D)⁺ / q) for each of one stock's terms: it rises from s = D, over q F units.
    #[inline(always)]
    pub(super) fn add_terms<'b>(
        &self,
        layout: &Layout,
        stock: usize,
        coarse: &mut ValueFunction<'b>,
        fine: &mut Option<ValueFunction<'b>>,
    ) {
        for index in layout.of_stock[stock].clone() {
            let term = &layout.terms[index];
            for (at, batch) in self.batches.iter().enumerate().take(DEPTH) {
                if self.is_priced[index][at] {
                    let (from, state) = (batch.all_past()[term.row], &self.limits[term.limit][at]);
                    let height = self.weights[index][at] * state.price * state.full;
                    let ramp = Ramp::new(height, from, state.full * term.quantity, coarse.interval);
                    coarse.add(&ramp);
                    if let Some(fine) = fine {
                        fine.add(&ramp);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn price(&mut self, iterate: &Iterate<'_>, watch: &Watch<'_>) {
        let layout = &iterate.relaxation.layout;
        self.sums = Sums::new(layout, &iterate.node.region);
        self.fill_limits(iterate);
        self.lower_limits(iterate);
        self.weigh_terms(iterate);
        self.weigh_disjunctions(iterate);
        for at in 0..self.batches.len() {
            self.allocate(layout, at, watch);
        }
        self.share_prices(layout);
        self.value_disjunctions(&iterate.node.region);
        self.charge_contracts();
    }

    /// Gives each limit its full value. No plan in the region assembles a column whose first unit
    /// takes more than the spare money, so its demand does not count.
    #[inline(always)]
    fn fill_limits(&mut self, Iterate { relaxation, node: Node { region, is_tight, .. }, .. }: &Iterate<'_>) {
        let mut wanted = vec![Lanes::ZERO; relaxation.layout.columns.len()];
        for (at, batch) in self.batches.iter().enumerate() {
            wanted.fill(Lanes::ZERO);
            let mut first = 0;
            for block in self.network.blocks.iter().filter(|_| *is_tight) {
                for link in &block.links {
                    let stock = block.stocks.start + block.rows[link.row].stock;
                    let lacking =
                        batch.past(block)[link.row] + (link.quantity - region.intervals[stock].lower);
                    wanted[first + link.column] += lacking.positive() * relaxation.stocks[stock].cost;
                }
                first += block.columns.len();
            }
            for (wanted, column) in wanted.iter_mut().zip(&relaxation.layout.columns) {
                *wanted =
                    Lanes::splat(region.spare).if_below(*wanted, Lanes::ZERO, batch.demand[column.product]);
            }
            for (state, limit) in self.limits.iter_mut().zip(&relaxation.layout.limits) {
                let mut full = Lanes::ZERO;
                for user in &limit.users {
                    full += wanted[user.index] * user.quantity;
                }
                state[at] = LimitState { full, ..LimitState::default() };
            }
        }
    }

    /// Lowers the full values to what the region's highest levels allow. Distributions then gain nothing
    /// from mixing in a rich plan that some low stock would hold back.
    #[inline(always)]
    fn lower_limits(&mut self, Iterate { relaxation, node, .. }: &Iterate<'_>) {
        let (layout, region) = (&relaxation.layout, &node.region);
        if node.capped.is_empty() && region.disjunctions.is_empty() {
            return;
        }
        for (at, batch) in self.batches.iter().enumerate() {
            for term in node.capped.iter().flat_map(|&stock| &layout.terms[layout.of_stock[stock].clone()]) {
                let available = Lanes::splat(region.intervals[term.stock].upper) - batch.all_past()[term.row];
                let full = &mut self.limits[term.limit][at].full;
                *full = full.min(available.positive() * term.units_each);
            }
            for disjunction in &region.disjunctions {
                for (position, &limit) in disjunction.limits.iter().enumerate() {
                    let mut most = Lanes::ZERO;
                    for threshold in 0..disjunction.thresholds.len() {
                        most = most.max(allowed(disjunction, position, threshold, batch));
                    }
                    self.limits[limit][at].full = self.limits[limit][at].full.min(most);
                }
            }
            for (index, limit) in layout.limits.iter().enumerate() {
                let mut full = Lanes::ZERO;
                for user in &limit.users {
                    full += self.limits[layout.columns[user.index].cap][at].full * user.quantity;
                }
                self.limits[index][at].full = self.limits[index][at].full.min(full);
            }
        }
    }

    #[inline(always)]
    fn weigh_terms(
        &mut self,
        Iterate { relaxation, node: Node { distributions, .. }, tie_weights }: &Iterate<'_>,
    ) {
        let (mut row, mut short) = (usize::MAX, ByBatch::<Lanes>::default());
        for (term, weights) in relaxation.layout.terms.iter().zip(&mut self.weights) {
            let (distribution, grid) = (&distributions[term.stock], &relaxation.stocks[term.stock].coarse);
            let is_new = std::mem::replace(&mut row, term.row) != term.row;
            for (at, batch) in self.batches.iter().enumerate().take(DEPTH) {
                let (past, state) = (batch.all_past()[row], &mut self.limits[term.limit][at]);
                if is_new {
                    short[at] = distribution.shortage(grid, past);
                }
                // F - E min(F, (s - D)⁺ / q) = (E (D + q F - s)⁺ - E (D - s)⁺) / q
                let lost = (distribution.shortage(grid, past + state.full * term.quantity) - short[at])
                    * term.units_each;
                weights[at] = state.add(lost.positive().min(state.full), tie_weights[term.stock]);
            }
        }
    }

    #[inline(always)]
    fn weigh_disjunctions(
        &mut self,
        Iterate { node: Node { region, low_chances, .. }, tie_weights, .. }: &Iterate<'_>,
    ) {
        self.disjunction_weights.clear();
        for (disjunction, low_chances) in region.disjunctions.iter().zip(low_chances) {
            let tie_weight: f64 =
                disjunction.thresholds.iter().map(|threshold| tie_weights[threshold.stock]).sum();
            for (at, batch) in self.batches.iter().enumerate() {
                for (position, &limit) in disjunction.limits.iter().enumerate() {
                    let (state, mut left) = (&mut self.limits[limit][at], Lanes::ZERO);
                    for (threshold, &chance) in low_chances.iter().enumerate() {
                        left += allowed(disjunction, position, threshold, batch).min(state.full) * chance;
                    }
                    let weight = state.add((state.full - left).positive(), tie_weight);
                    state.kept_weight += weight;
                    self.disjunction_weights.push(weight);
                }
            }
        }
    }

    /// Solves one batch's LPs, and leaves each limit's whole price in it.
    #[inline(always)]
    fn allocate(&mut self, layout: &Layout, at: usize, watch: &Watch<'_>) {
        let (mut first, mut units) = (0, self.sums.units.iter_mut());
        for (block, space) in self.network.blocks.iter().zip(&mut self.spaces) {
            let limits = &mut self.limits[first..first + space.limits.len()];
            for (index, (limit, state)) in space.limits.iter_mut().zip(&*limits).enumerate() {
                let (state, is_row) = (&state[at], index >= block.columns.len());
                *limit = if is_row { state.left() + state.full * ROW_ROOM } else { state.full - state.most }
                    .positive();
            }
            space.solve_relaxed(block, &mut [Hint::default(); WIDTH], || block.is_interrupted(watch));
            for ((state, &price), limit) in limits.iter_mut().zip(&space.prices).zip(&layout.limits[first..])
            {
                let state = &mut state[at];
                state.price = Lanes::ZERO.if_below(state.full, price, Lanes::ZERO);
                self.sums.value += (state.price * state.left()).sum();
                if limit.terms.is_empty() {
                    self.sums.fixed += (price * state.full).sum();
                }
            }
            for (own, sum) in space.units.iter().zip(&mut units) {
                *sum += own.sum();
            }
            first += limits.len();
        }
    }

    /// Divides each price among the terms whose weight counts. The parts add up to it, as (2) needs.
    #[inline(always)]
    fn share_prices(&mut self, layout: &Layout) {
        for ((term, weights), is_priced) in
            layout.terms.iter().zip(&mut self.weights).zip(&mut self.is_priced)
        {
            let least_share = LEAST_SHARE / layout.limits[term.limit].terms.len() as f64;
            for (at, state) in self.limits[term.limit].iter_mut().enumerate().take(self.batches.len()) {
                let weight = weights[at].if_below(state.weight * least_share, Lanes::ZERO, weights[at]);
                (weights[at], is_priced[at]) = (weight, weight.min(state.price).positive_lanes() != 0);
                state.kept_weight += weight;
            }
        }
        for state in self.limits.iter_mut().flatten() {
            state.price = state.price / (state.kept_weight + TINY);
        }
    }

    #[inline(always)]
    fn value_disjunctions(&mut self, region: &Region) {
        let mut weights = self.disjunction_weights.iter();
        for (disjunction, paid) in region.disjunctions.iter().zip(&mut self.sums.disjunctions) {
            for (at, batch) in self.batches.iter().enumerate() {
                for ((position, &limit), &weight) in disjunction.limits.iter().enumerate().zip(&mut weights) {
                    let state = &self.limits[limit][at];
                    for (threshold, paid) in paid.iter_mut().enumerate() {
                        *paid += (allowed(disjunction, position, threshold, batch).min(state.full)
                            * weight
                            * state.price)
                            .sum();
                    }
                }
            }
        }
    }

    /// A contract is relaxed with its priority π as the multiplier. The weights have π × units served,
    /// and this takes off π × least fill rate × demand.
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

impl LimitState {
    /// What the terms leave of the limit, on their weighted average.
    #[inline(always)]
    fn left(&self) -> Lanes {
        self.full - self.taken / (self.weight + TINY)
    }

    /// Adds a term that takes so much from the limit, and returns its weight, which is above 0. The best
    /// reply prices only the term that takes most. (lost / left)⁶ is close to that, yet smooth.
    #[inline(always)]
    fn add(&mut self, lost: Lanes, tie_weight: f64) -> Lanes {
        let sliver = self.full * SLIVER + TINY;
        let odds = (lost + sliver) / (self.full - lost + sliver);
        let square = odds * odds;
        let weight = square * square * (square * tie_weight);
        self.weight += weight;
        self.taken += weight * lost;
        self.most = self.most.max(lost);
        weight
    }
}

/// What a disjunction's limit at this position can be, if the stock of this threshold is the low one.
#[inline(always)]
fn allowed(disjunction: &Disjunction, position: usize, threshold: usize, batch: &Batch<'_>) -> Lanes {
    let available = (Lanes::splat(disjunction.thresholds[threshold].level)
        - batch.all_past()[disjunction.thresholds[threshold].row])
        .positive();
    available * disjunction.yields[position * disjunction.thresholds.len() + threshold]
}

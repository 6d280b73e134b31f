//! The best whole allocation of one block in one realization: branch and bound on the native LP.

use crate::engine::lp::{Hint, Packing, PackingLp};
use crate::engine::milp::{Milp, Variable};
use crate::engine::network::{Block, Network, SMALL_BLOCK};
use crate::support::watch::{CbcTask, Watch};

/// After this many nodes, CBC's cuts are the quicker way to a proof. It gets so many of its own.
const EXACT_NODES: usize = 2_000;
const CBC_NODES: u64 = 100_000;
/// Nodes for a small block in one of many realizations. They settle nearly all.
const SMALL_NODES: usize = 200;
/// CBC's nodes for one that they leave open.
const SMALL_CBC_NODES: u64 = 200;
/// A large block gets the nodes that visit so many entries, up to a cap, and may leave this share
/// unproven: a tenth of the default service gap.
const LARGE_VISITS: usize = 20_000;
const LARGE_NODES: usize = 50;
const LARGE_GAP: f64 = 2e-4;
/// Units this close to a whole number are whole, but for the LP's rounding.
const WHOLE: f64 = 1e-7;
/// More than that rounding can move a bound, as a share of it.
const NOISE: f64 = 1e-11;

/// How hard to try for a proof. The allocation is feasible in any case.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort<'a> {
    nodes: usize,
    /// The share of the LP's value that may be left unproven.
    gap: f64,
    /// CBC's nodes for what the native ones do not settle; `None` if it is not asked.
    cbc_nodes: Option<u64>,
    watch: &'a Watch<'a>,
}

impl<'a> Effort<'a> {
    /// A proof at almost any price, unless `watch` stops it.
    pub(crate) fn exact(watch: &'a Watch<'a>) -> Self {
        Self { nodes: EXACT_NODES, gap: 0.0, cbc_nodes: Some(CBC_NODES), watch }
    }

    /// The effort for each of many realizations: a proof where it is cheap.
    pub(crate) fn routine(network: &Network, watch: &'a Watch<'a>) -> Self {
        let (nodes, gap) = match network.blocks.iter().map(|block| block.entries).max().unwrap_or(0) {
            0..=SMALL_BLOCK => (SMALL_NODES, 0.0),
            entries => ((LARGE_VISITS / entries).clamp(1, LARGE_NODES), LARGE_GAP),
        };
        Self { nodes, gap, cbc_nodes: None, watch }
    }

    /// This routine effort, with a little of CBC for what it leaves open. `None` for large blocks,
    /// where nearly every allocation is left a little open.
    pub(crate) fn with_cbc(self) -> Option<Self> {
        (self.gap == 0.0).then_some(Self { cbc_nodes: Some(SMALL_CBC_NODES), ..self })
    }

    pub(crate) fn is_exact(self) -> bool {
        self.nodes == EXACT_NODES
    }
}

#[derive(Clone, Debug)]
pub(super) struct IntegerSearch {
    /// The best allocation found, by column.
    pub(super) best: Vec<f64>,
    value: f64,
    /// The highest bound of a node that was left unexplored.
    open: f64,
    nodes: usize,
    limits: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    trial: Vec<f64>,
    room: Vec<f64>,
    /// Columns by falling weight.
    order: Vec<usize>,
}

impl IntegerSearch {
    pub(super) fn new(packing: &Packing) -> Self {
        let zeros = vec![0.0; packing.weights.len()];
        let mut order: Vec<usize> = (0..zeros.len()).collect();
        order.sort_by(|&a, &b| packing.weights[b].total_cmp(&packing.weights[a]));
        Self {
            best: zeros.clone(),
            value: 0.0,
            open: 0.0,
            nodes: 0,
            limits: vec![0.0; packing.limits()],
            lower: zeros.clone(),
            upper: zeros.clone(),
            trial: zeros,
            room: vec![0.0; packing.rows.len()],
            order,
        }
    }

    /// Solves for the limits in `lp`, whose upper bounds are whole. Returns how much better than
    /// [`best`](Self::best) an allocation could still be: 0 if it is proven optimal.
    #[inline(always)]
    pub(super) fn solve(&mut self, block: &Block, lp: &mut PackingLp, effort: Effort<'_>) -> f64 {
        if block.is_interrupted(effort.watch) {
            return self.fill_greedily(&block.packing, lp);
        }
        let mut hint = Hint::default();
        lp.solve(&block.packing, &mut hint);
        if self.take_if_whole(&block.packing, lp) {
            return 0.0;
        }
        self.search(block, lp, hint, effort)
    }

    #[inline(always)]
    fn take_if_whole(&mut self, packing: &Packing, lp: &PackingLp) -> bool {
        let mut value = 0.0;
        for ((best, &units), weight) in self.best.iter_mut().zip(&lp.units).zip(&packing.weights) {
            *best = whole(units);
            value += weight * *best;
        }
        let row_limits = &lp.limits[self.best.len()..];
        value >= lp.bound() * (1.0 - 1e-12)
            && lp.suspects.iter().all(|&row| packing.load(row, &self.best) <= row_limits[row])
    }

    fn begin(&mut self, lp: &PackingLp) {
        self.limits.copy_from_slice(&lp.limits);
        self.lower.fill(0.0);
        self.upper.copy_from_slice(&lp.limits[..self.lower.len()]);
        self.best.fill(0.0);
        (self.value, self.open, self.nodes) = (0.0, 0.0, 0);
    }

    /// With no time for an LP, the most rewarding columns are served first. Nothing is proved.
    #[cold]
    fn fill_greedily(&mut self, packing: &Packing, lp: &mut PackingLp) -> f64 {
        self.begin(lp);
        lp.units.fill(0.0);
        self.round(packing, lp);
        crate::support::lanes::dot(&packing.weights, &self.upper) - self.value
    }

    fn search(&mut self, block: &Block, lp: &mut PackingLp, hint: Hint, effort: Effort<'_>) -> f64 {
        self.begin(lp);
        self.explore(block, lp, hint, effort);
        if effort.cbc_nodes.is_some() && self.open > self.value {
            self.ask_cbc(&block.packing, &lp.suspects, effort);
        }
        (self.open - self.value).max(0.0)
    }

    /// Explores the node whose LP has just been solved. The LP counts units above `lower`.
    fn explore(&mut self, block: &Block, lp: &mut PackingLp, hint: Hint, effort: Effort<'_>) {
        let packing = &block.packing;
        self.nodes += 1;
        let mut bound = lp.bound() + crate::support::lanes::dot(&packing.weights, &self.lower);
        if block.grain > 1e-9 * bound {
            bound = (bound * (1.0 + NOISE) / block.grain) as u64 as f64 * block.grain;
        }
        let settled = |value: f64| value >= bound * (1.0 - NOISE);
        if settled(self.value) {
            return;
        }
        self.round(packing, lp);
        if settled(self.value) {
            return;
        }
        let doubt = |column: &usize| {
            let fraction = lp.units[*column] - whole(lp.units[*column]);
            if fraction > WHOLE { fraction.min(1.0 - fraction) * packing.weights[*column] } else { 0.0 }
        };
        let column = (0..self.lower.len())
            .max_by(|a, b| doubt(a).total_cmp(&doubt(b)))
            .filter(|column| doubt(column) > 0.0);
        let Some(column) = column.filter(|_| self.value < bound * (1.0 - effort.gap)) else {
            self.open = self.open.max(bound);
            return;
        };
        let (lower, upper) = (self.lower[column], self.upper[column]);
        let split = lower + whole(lp.units[column]);
        for (low, high) in [(split + 1.0, upper), (lower, split)] {
            if settled(self.value) {
                break;
            }
            if self.nodes >= effort.nodes {
                self.open = self.open.max(bound);
                break;
            }
            (self.lower[column], self.upper[column]) = (low, high);
            if low <= high && self.restrict(packing, lp) {
                let mut hint = hint;
                lp.solve(packing, &mut hint);
                self.explore(block, lp, hint, effort);
            }
        }
        (self.lower[column], self.upper[column]) = (lower, upper);
    }

    /// Sets the LP's limits to the node's. Returns whether the lower bounds fit.
    fn restrict(&self, packing: &Packing, lp: &mut PackingLp) -> bool {
        lp.limits.copy_from_slice(&self.limits);
        let (widths, row_limits) = lp.limits.split_at_mut(self.lower.len());
        for (column, (&lower, upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            widths[column] = upper - lower;
            if lower > 0.0 {
                packing.columns[column]
                    .iter()
                    .for_each(|entry| row_limits[entry.index] -= entry.quantity * lower);
            }
        }
        row_limits.iter().all(|&limit| limit >= 0.0)
    }

    /// Rounds the LP's solution down, then fills what room is left: first the columns that were
    /// rounded, then the most rewarding.
    fn round(&mut self, packing: &Packing, lp: &PackingLp) {
        let (upper, row_limits) = self.limits.split_at(self.lower.len());
        for (column, trial) in self.trial.iter_mut().enumerate() {
            *trial = (self.lower[column] + whole(lp.units[column])).min(upper[column]);
        }
        self.room.fill(f64::INFINITY);
        for &row in &lp.suspects {
            self.room[row] = row_limits[row] - packing.load(row, &self.trial);
        }
        if self.room.iter().any(|&room| room < 0.0) {
            // Only rounding in the LP leads here. Starting from nothing is always feasible.
            self.trial.fill(0.0);
            self.room.copy_from_slice(row_limits);
        }
        for least_fraction in [0.5, WHOLE, -1.0] {
            for &column in &self.order {
                let wanted = upper[column] - self.trial[column];
                if wanted <= 0.0 || lp.units[column] - whole(lp.units[column]) < least_fraction {
                    continue;
                }
                let entries = &packing.columns[column];
                if entries.iter().any(|entry| self.room[entry.index] < entry.quantity) {
                    continue;
                }
                let most = if least_fraction > 0.0 { 1.0 } else { wanted };
                let units =
                    entries.iter().map(|entry| self.room[entry.index] / entry.quantity).fold(most, f64::min)
                        as u64 as f64;
                self.trial[column] += units;
                entries.iter().for_each(|entry| self.room[entry.index] -= entry.quantity * units);
            }
        }
        self.keep_trial_if_better(packing);
    }

    fn keep_trial_if_better(&mut self, packing: &Packing) {
        let value = crate::support::lanes::dot(&packing.weights, &self.trial);
        if value > self.value {
            self.value = value;
            std::mem::swap(&mut self.best, &mut self.trial);
        }
    }

    #[cold]
    fn ask_cbc(&mut self, packing: &Packing, suspects: &[usize], effort: Effort<'_>) {
        let mut milp = Milp::default();
        for (&weight, &upper) in packing.weights.iter().zip(&self.limits) {
            milp.variable(weight, 0.0, upper);
        }
        for &row in suspects {
            milp.row(
                packing.rows[row].iter().map(|entry| (Variable(entry.index), entry.quantity)),
                self.limits[self.lower.len() + row],
            );
        }
        milp.node_limit = effort.cbc_nodes;
        (milp.start, milp.is_small) = (Some(self.best.clone()), !effort.is_exact());
        let answer = milp.solve(CbcTask::Allocation, effort.watch);
        if let Some(values) = answer.values {
            self.trial = values;
            self.keep_trial_if_better(packing);
        }
        self.open =
            if answer.bound <= self.value * (1.0 + 1e-9) { self.value } else { self.open.min(answer.bound) };
    }
}

/// Rounds down, but takes a value just under a whole number for that number.
#[inline(always)]
fn whole(units: f64) -> f64 {
    (units + WHOLE) as i64 as f64
}

//! Stochastic supergradient ascent on the levels, with the allocation LP's duals as the gradient.

use rayon::prelude::*;

use super::feasible::Feasible;
use super::schedule::{LONGEST_STEP, Schedule, TINY, gradient_scale};
use crate::allocation::{Workspace, allocate_relaxed};
use crate::demand::Stream;
use crate::engine::network::{Batch, Drawer, Network, Source, Table};
use crate::support::lanes::{Lanes, WIDTH};
use crate::support::watch::Watch;

/// The budget's multiplier is the mean of about this many steps: steady, yet able to follow the climb.
const MULTIPLIER_MEMORY: f64 = 30.0;
/// Where nothing runs short it is 0. Steps are then scaled as if it were this share of the
/// reward at stake.
const LEAST_MULTIPLIER: f64 = 1e-6;
/// Likewise for a stock that costs nothing.
const LEAST_COST: f64 = 1e-9;

/// Solves allocation LPs and sums their gradients.
pub(super) struct Worker<'a> {
    network: &'a Network,
    spaces: Vec<Workspace>,
    gradient: Vec<Lanes>,
    fresh: Option<Drawer<'a>>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(network: &'a Network, fresh: Option<Stream>) -> Self {
        Self {
            network,
            spaces: network.blocks.iter().map(Workspace::new).collect(),
            gradient: vec![Lanes::ZERO; network.stocks.len()],
            fresh: fresh.map(|stream| Drawer::new(network, Source::Drawn(stream))),
        }
    }

    /// Returns the batch's total reward.
    pub(super) fn solve(&mut self, batch: &Batch<'_>, levels: &[f64], watch: &Watch<'_>) -> f64 {
        let mut value = Lanes::ZERO;
        for (block, space) in self.network.blocks.iter().zip(&mut self.spaces) {
            let stocks = block.stocks.clone();
            value += allocate_relaxed(
                space,
                block,
                batch,
                &levels[stocks.clone()],
                &mut self.gradient[stocks],
                watch,
            );
        }
        value.sum()
    }

    /// By column: the units assembled in the last batch.
    pub(super) fn units(&self) -> impl Iterator<Item = f64> {
        self.spaces.iter().flat_map(|space| &space.units).map(|units| units.sum())
    }

    /// Sums the gradient over these batches alone: fresh ones, or else the table's.
    fn sample(&mut self, batches: std::ops::Range<usize>, table: &Table, levels: &[f64], watch: &Watch<'_>) {
        self.gradient.fill(Lanes::ZERO);
        let mut fresh = self.fresh.take();
        for index in batches {
            let batch = match &mut fresh {
                Some(drawer) => drawer.batch(index, usize::MAX),
                // From the end, since the start of the table is what scores the result.
                None => table.batch(table.batch_count() - 1 - index % table.batch_count()),
            };
            self.solve(&batch, levels, watch);
        }
        self.fresh = fresh;
    }
}

/// One climb. Each step raises the stocks that ran short, and pays for that by lowering all stocks
/// until the budget holds again.
pub(super) struct Ascent<'a> {
    pub(super) feasible: Feasible<'a>,
    pub(super) table: &'a Table,
    pub(super) schedule: Schedule,
    /// Where fresh realizations come from, if the table is not to be used.
    pub(super) fresh: Option<Stream>,
}

impl Ascent<'_> {
    /// Climbs from these levels.
    pub(super) fn run(&self, levels: Vec<f64>, watch: &Watch<'_>) -> Vec<f64> {
        let (Feasible { network, ranges, .. }, schedule) = (self.feasible, self.schedule);
        let free =
            Vec::from_iter((0..levels.len()).filter(|&stock| ranges[stock].lower < ranges[stock].upper));
        // Sums over the free stocks of one standard deviation's worth.
        let total = |each: &dyn Fn(usize) -> f64| {
            free.iter().map(|&stock| ranges[stock].sd * each(stock)).sum::<f64>()
        };
        let money = total(&|stock| network.stocks[stock].cost).max(TINY);
        let at_stake = total(&|stock| ranges[stock].stake);
        let is_at_top = free.iter().all(|&stock| levels[stock] >= ranges[stock].upper);
        if at_stake <= 0.0 || is_at_top || schedule.steps == 0 || watch.is_over() {
            return levels;
        }
        let mut workers: Vec<_> = (0..schedule.workers).map(|_| Worker::new(network, self.fresh)).collect();
        let mut multiplier = 0.0;
        let mean = schedule.run(levels, watch, |step, rate, levels| {
            let gradient = self.sample_gradient(&mut workers, step, levels, watch);
            // At the optimum, gradient = multiplier × cost for every free stock.
            let seen = total(&|stock| gradient[stock]) / money;
            multiplier += (seen - multiplier) / (step as f64 + 1.0).min(MULTIPLIER_MEMORY);
            self.step(&free, levels, &gradient, multiplier.max(LEAST_MULTIPLIER * at_stake / money), rate)
        });
        mean.iter().zip(ranges).map(|(level, range)| level.min(range.upper).max(range.lower)).collect()
    }

    /// The number of realizations in one step.
    fn step_size(&self) -> f64 {
        let lanes = if self.fresh.is_some() { WIDTH } else { self.table.len().min(WIDTH) };
        (self.schedule.step_size() / WIDTH * lanes) as f64
    }

    /// By stock: the mean gain from one more unit.
    fn sample_gradient(
        &self,
        workers: &mut [Worker<'_>],
        step: usize,
        levels: &[f64],
        watch: &Watch<'_>,
    ) -> Vec<f64> {
        workers.par_iter_mut().enumerate().for_each(|(index, worker)| {
            worker.sample(self.schedule.batches_of(step, index), self.table, levels, watch);
        });
        let total =
            |stock: usize| workers.iter().fold(Lanes::ZERO, |sum, worker| sum + worker.gradient[stock]);
        (0..levels.len()).map(|stock| total(stock).sum() / self.step_size()).collect()
    }

    /// Moves each free stock by about `rate` of its standard deviation, and projects onto the budget.
    fn step(&self, free: &[usize], levels: &[f64], gradient: &[f64], multiplier: f64, rate: f64) -> Vec<f64> {
        let Feasible { network, ranges, .. } = self.feasible;
        let (mut wanted, mut retreat) = (levels.to_vec(), vec![0.0; levels.len()]);
        for &stock in free {
            let (range, cost) = (&ranges[stock], multiplier * network.stocks[stock].cost);
            let counted = cost.max(LEAST_COST * range.stake).max(TINY);
            let scale = rate * range.sd / gradient_scale(counted, range.stake, self.step_size());
            wanted[stock] += (scale * gradient[stock]).min((2.0 * rate).max(LONGEST_STEP) * range.sd);
            retreat[stock] = scale * cost;
        }
        let mut next = levels.to_vec();
        self.feasible.lower_until_affordable(&wanted, &retreat, 0.0, &mut next);
        next
    }
}

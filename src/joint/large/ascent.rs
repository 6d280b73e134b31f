//! Stochastic supergradient ascent on the levels, with the allocation LP's duals as the gradient.

use rayon::prelude::*;

use super::feasible::Feasible;
use crate::allocation::{Workspace, allocate_relaxed};
use crate::demand::Stream;
use crate::engine::network::{Batch, Drawer, Network, Source, Table};
use crate::support::lanes::{Lanes, WIDTH};
use crate::support::watch::{Stage, Watch};

/// The price of money is the mean of about this many steps: steady, yet able to follow the climb.
const PRICE_MEMORY: f64 = 30.0;
/// Where nothing runs short the price is 0. Steps are then scaled as if it were this share of the
/// reward at stake.
const LEAST_PRICE: f64 = 1e-6;
/// Likewise for a stock that costs nothing.
const LEAST_COST: f64 = 1e-9;
/// One rare shortage may lift a stock by this many standard deviations, or by twice the rate.
const LONGEST_STEP: f64 = 0.5;
/// The result is the mean of the steps from this share of the schedule on.
const SETTLED: f64 = 0.5;
/// The schedule is hurried once the clock is ahead of it by this share.
const LATE: f64 = 0.2;
/// Keeps a divisor above 0.
const TINY: f64 = 1e-100;

/// How long to climb, and how boldly. Rates are in standard deviations of a stock's need.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub(super) steps: usize,
    /// Batches of realizations in each step, for each worker.
    pub(super) batches: usize,
    pub(super) workers: usize,
    pub(super) first_rate: f64,
    pub(super) last_rate: f64,
    /// Where fresh realizations come from, if the table is not to be used.
    pub(super) fresh: Option<Stream>,
}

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
    feasible: Feasible<'a>,
    table: &'a Table,
    schedule: Schedule,
    levels: Vec<f64>,
    /// The stocks that can move.
    free: Vec<usize>,
    /// The money in one standard deviation of every free stock, and the reward that it protects.
    exposure: f64,
    at_stake: f64,
    /// By stock: the mean gain from one more unit, in the last step.
    gradient: Vec<f64>,
    /// The reward for one more unit of money.
    price: f64,
}

impl<'a> Ascent<'a> {
    pub(super) fn new(
        feasible: Feasible<'a>,
        table: &'a Table,
        schedule: Schedule,
        levels: Vec<f64>,
    ) -> Self {
        let Feasible { network, ranges, .. } = feasible;
        let free: Vec<usize> =
            (0..levels.len()).filter(|&stock| ranges[stock].lower < ranges[stock].upper).collect();
        Self {
            exposure: free
                .iter()
                .map(|&stock| ranges[stock].sd * network.stocks[stock].cost)
                .sum::<f64>()
                .max(TINY),
            at_stake: free.iter().map(|&stock| ranges[stock].sd * ranges[stock].stake).sum(),
            gradient: vec![0.0; levels.len()],
            price: 0.0,
            feasible,
            table,
            schedule,
            levels,
            free,
        }
    }

    /// Climbs, and returns the mean levels of the later steps.
    pub(super) fn run(mut self, watch: &Watch<'_>) -> Vec<f64> {
        let (Feasible { network, ranges, .. }, schedule) = (self.feasible, self.schedule);
        let is_at_top = self.free.iter().all(|&stock| self.levels[stock] >= ranges[stock].upper);
        if self.at_stake <= 0.0 || is_at_top || schedule.steps == 0 || watch.is_over() {
            return self.levels;
        }
        let mut workers: Vec<_> =
            (0..schedule.workers).map(|_| Worker::new(network, schedule.fresh)).collect();
        let (mut sums, mut settled_steps) = (vec![0.0; self.levels.len()], 0.0);
        let time = watch.remaining();
        for step in 0..schedule.steps {
            let done = progress(step as f64 / schedule.steps as f64, time, watch);
            // The funding search was the first half of the stage.
            watch.report(Stage::Searching, 0.5 + done / 2.0);
            self.sample_gradient(&mut workers, step, watch);
            if watch.is_over() {
                break;
            }
            self.update_price(step);
            self.step(schedule.first_rate * (schedule.last_rate / schedule.first_rate).powf(done));
            if done >= SETTLED {
                sums.iter_mut().zip(&self.levels).for_each(|(sum, level)| *sum += level);
                settled_steps += 1.0;
            }
        }
        for &stock in self.free.iter().filter(|_| settled_steps > 0.0) {
            self.levels[stock] =
                (sums[stock] / settled_steps).clamp(ranges[stock].lower, ranges[stock].upper);
        }
        self.levels
    }

    /// The number of realizations in one step.
    fn step_size(&self) -> f64 {
        let lanes = if self.schedule.fresh.is_some() { WIDTH } else { self.table.len().min(WIDTH) };
        (self.schedule.batches * self.schedule.workers * lanes) as f64
    }

    fn sample_gradient(&mut self, workers: &mut [Worker<'_>], step: usize, watch: &Watch<'_>) {
        let Schedule { batches, workers: count, .. } = self.schedule;
        workers.par_iter_mut().enumerate().for_each(|(index, worker)| {
            let first = (step * count + index) * batches;
            worker.sample(first..first + batches, self.table, &self.levels, watch);
        });
        let size = self.step_size();
        for &stock in &self.free {
            let total = workers.iter().fold(Lanes::ZERO, |sum, worker| sum + worker.gradient[stock]);
            self.gradient[stock] = total.sum() / size;
        }
    }

    fn update_price(&mut self, step: usize) {
        let gain: f64 =
            self.free.iter().map(|&stock| self.feasible.ranges[stock].sd * self.gradient[stock]).sum();
        self.price += (gain / self.exposure - self.price) / (step as f64 + 1.0).min(PRICE_MEMORY);
    }

    /// Moves each stock by about `rate` of its standard deviation.
    fn step(&mut self, rate: f64) {
        let Feasible { network, ranges, .. } = self.feasible;
        let price = self.price.max(LEAST_PRICE * self.at_stake / self.exposure);
        let (mut wanted, mut retreat) = (self.levels.clone(), vec![0.0; self.levels.len()]);
        for &stock in &self.free {
            // At the optimum a stock is short in a share `cost / stake` of the realizations. That
            // gives its gradient's noise without waiting for those rare events to be seen.
            let range = &ranges[stock];
            let cost = (price * network.stocks[stock].cost).max(LEAST_COST * range.stake).max(TINY);
            let scale = rate * range.sd / (cost * cost + cost * range.stake / self.step_size()).sqrt();
            wanted[stock] += (scale * self.gradient[stock]).min((2.0 * rate).max(LONGEST_STEP) * range.sd);
            retreat[stock] = scale * price * network.stocks[stock].cost;
        }
        self.feasible.lower_until_affordable(&wanted, &retreat, 0.0, &mut self.levels);
    }
}

/// How much of the schedule is done. Under a time limit it is hurried, so that it still ends on
/// small steps. `time` is what the climb began with.
fn progress(by_steps: f64, time: Option<std::time::Duration>, watch: &Watch<'_>) -> f64 {
    let by_clock = time.zip(watch.remaining()).map_or(0.0, |(time, left)| 1.0 - left.div_duration_f64(time));
    if by_clock > by_steps + LATE {
        watch.note_cut();
        return by_clock;
    }
    by_steps
}

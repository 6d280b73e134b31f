//! Stochastic supergradient ascent on the levels, with the allocation LP's duals as the gradient.

use rayon::prelude::*;

use super::feasible::Feasible;
use crate::allocation::{Workspace, allocate_relaxed};
use crate::demand::Stream;
use crate::engine::network::{Batch, Drawer, Network, Source, Table};
use crate::support::lanes::{Lanes, WIDTH};
use crate::support::watch::{Stage, Watch};

/// How long to climb, and how boldly. Rates are in standard deviations of a stock's need.
#[derive(Clone, Copy, Debug)]
pub(super) struct Climb {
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
}

impl<'a> Worker<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        Self {
            network,
            spaces: network.blocks.iter().map(Workspace::new).collect(),
            gradient: vec![Lanes::ZERO; network.stocks.len()],
        }
    }

    /// Returns the batch's total reward.
    pub(super) fn solve(&mut self, batch: &Batch<'_>, levels: &[f64]) -> f64 {
        let mut value = Lanes::ZERO;
        for (block, space) in self.network.blocks.iter().zip(&mut self.spaces) {
            value += allocate_relaxed(
                space,
                block,
                batch,
                &levels[block.stocks.clone()],
                &mut self.gradient[block.stocks.clone()],
            );
        }
        value.sum()
    }

    /// By column: the units assembled in the last batch.
    pub(super) fn units(&self) -> impl Iterator<Item = f64> {
        self.spaces.iter().flat_map(|space| &space.units).map(|units| units.sum())
    }
}

/// Climbs from `levels`, and leaves there the mean of the later steps.
pub(super) fn ascend(
    feasible: &Feasible<'_>,
    table: &Table,
    levels: &mut [f64],
    climb: Climb,
    watch: &Watch<'_>,
) {
    let Feasible { network, ranges, .. } = *feasible;
    let free: Vec<usize> =
        (0..levels.len()).filter(|&stock| ranges[stock].lower < ranges[stock].upper).collect();
    let exposure: f64 = free.iter().map(|&stock| ranges[stock].sd * network.stocks[stock].cost).sum();
    let at_stake: f64 = free.iter().map(|&stock| ranges[stock].sd * ranges[stock].stake).sum();
    if at_stake <= 0.0 || free.iter().all(|&stock| levels[stock] >= ranges[stock].upper) {
        return;
    }
    let new_worker =
        |_| (Worker::new(network), climb.fresh.map(|stream| Drawer::new(network, Source::Drawn(stream))));
    let mut workers: Vec<(Worker<'_>, Option<Drawer<'_>>)> = (0..climb.workers).map(new_worker).collect();
    let per_step = climb.batches * climb.workers;
    let count = (per_step * if climb.fresh.is_some() { WIDTH } else { table.len().min(WIDTH) }) as f64;
    let zeros = vec![0.0; levels.len()];
    let (mut gradient, mut wanted, mut retreat, mut sum) =
        (zeros.clone(), levels.to_vec(), zeros.clone(), zeros);
    // The reward for one more unit of money, and the number of steps in `sum`.
    let (mut price, mut averaged) = (0.0, 0.0);
    let total_time = watch.remaining();

    for step in 0..climb.steps {
        // Under a time limit the schedule is hurried, so that it still ends on small steps.
        let hurried =
            total_time.zip(watch.remaining()).map_or(0.0, |(total, left)| 1.0 - left.div_duration_f64(total));
        let done = step as f64 / climb.steps as f64;
        let done = if hurried > done + 0.2 {
            watch.note_cut();
            hurried
        } else {
            done
        };
        if watch.is_over() {
            break;
        }
        watch.report(Stage::Searching, 0.5 + done / 2.0);
        let work = |(index, (worker, drawer)): (usize, &mut (Worker<'_>, Option<Drawer<'_>>))| {
            worker.gradient.fill(Lanes::ZERO);
            for batch in (0..climb.batches).map(|batch| step * per_step + index * climb.batches + batch) {
                match drawer {
                    Some(drawer) => worker.solve(&drawer.batch(batch, usize::MAX), levels),
                    // From the end, since the start of the table is what scores the result.
                    None => worker
                        .solve(&table.batch(table.batch_count() - 1 - batch % table.batch_count()), levels),
                };
            }
        };
        workers.par_iter_mut().enumerate().for_each(work);
        for &stock in &free {
            gradient[stock] =
                workers.iter().fold(Lanes::ZERO, |sum, worker| sum + worker.0.gradient[stock]).sum() / count;
        }
        let seen =
            free.iter().map(|&stock| ranges[stock].sd * gradient[stock]).sum::<f64>() / exposure.max(1e-100);
        price += (seen - price) / (step as f64 + 1.0).min(30.0);
        let price = price.max(1e-6 * at_stake / exposure.max(1e-100));

        let rate = climb.first_rate * (climb.last_rate / climb.first_rate).powf(done);
        for &stock in &free {
            // At the optimum a stock is short in a share `cost / stake` of the realizations. That
            // gives its gradient's noise without waiting for those rare events to be seen.
            let range = &ranges[stock];
            let cost = (price * network.stocks[stock].cost).max(1e-9 * range.stake).max(1e-100);
            let scale = rate * range.sd / (cost * cost + cost * range.stake / count).sqrt();
            wanted[stock] = levels[stock] + (scale * gradient[stock]).min((2.0 * rate).max(0.5) * range.sd);
            retreat[stock] = scale * price * network.stocks[stock].cost;
        }
        feasible.lower_until_affordable(&wanted, &retreat, 0.0, levels);
        if done >= 0.5 {
            sum.iter_mut().zip(&*levels).for_each(|(sum, level)| *sum += level);
            averaged += 1.0;
        }
    }
    if averaged > 0.0 {
        free.iter().for_each(|&stock| {
            levels[stock] = (sum[stock] / averaged).clamp(ranges[stock].lower, ranges[stock].upper)
        });
    }
}

//! Runs plans on a stream of realizations, in constant memory and on common random numbers.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::allocation::{Effort, Workspace, allocate_whole};
use crate::commonality::Plan;
use crate::engine::network::{Batch, Drawer, Network, Source};
use crate::support::lanes::{Lanes, WIDTH};
use crate::support::statistics::Ratio;
use crate::support::watch::{Stage, Watch};

/// Nanoseconds of work that are done even when time is up, so that there is an estimate.
const LEAST_WORK: f64 = 1e8;

/// A plan, ready to be run.
#[derive(Clone, Debug)]
pub(crate) struct Contender {
    pub(crate) network: Arc<Network>,
    pub(crate) levels: Vec<f64>,
    pub(crate) plan: Plan,
}

impl Contender {
    pub(crate) fn new(network: &Arc<Network>, levels: Vec<f64>) -> Self {
        Self { plan: network.plan(&levels), network: network.clone(), levels }
    }

    /// `network` must have the plan's pools and priorities.
    pub(crate) fn on(network: &Arc<Network>, plan: Plan) -> Self {
        Self { levels: network.levels(&plan), network: network.clone(), plan }
    }

    pub(crate) fn of(plan: &Plan) -> Self {
        Self::on(&Arc::new(Network::of_plan(plan)), plan.clone())
    }

    /// Roughly how many nanoseconds it takes to draw a realization and run the plan on it.
    pub(crate) fn work(&self) -> f64 {
        self.network.drawing_work() + self.network.work()
    }
}

/// Runs one plan, a batch at a time.
pub(crate) struct Runner<'a> {
    contender: &'a Contender,
    effort: Effort,
    pub(crate) spaces: Vec<Workspace>,
    /// By product: the units assembled within the window in the last batch.
    pub(crate) served: Vec<Lanes>,
    /// How much more the best allocations of the last batch could be worth.
    pub(crate) doubt: f64,
}

impl<'a> Runner<'a> {
    pub(crate) fn new(contender: &'a Contender) -> Self {
        let network = &contender.network;
        let (spaces, served) = (
            network.blocks.iter().map(Workspace::new).collect(),
            vec![Lanes::ZERO; network.priorities.len()],
        );
        Self { contender, effort: Effort::routine(network), spaces, served, doubt: 0.0 }
    }

    /// Returns the rewards.
    pub(crate) fn run(&mut self, batch: &Batch<'_>) -> Lanes {
        let Contender { network, levels, .. } = self.contender;
        let mut reward = Lanes::ZERO;
        self.served.fill(Lanes::ZERO);
        self.doubt = 0.0;
        for (block, space) in network.blocks.iter().zip(&mut self.spaces) {
            allocate_whole(space, block, batch, &levels[block.stocks.clone()], self.effort);
            self.doubt += space.doubt.sum();
            for (column, &units) in block.columns.iter().zip(&space.units) {
                reward += units * column.reward;
                self.served[column.product] += units;
            }
        }
        reward
    }
}

/// What one plan achieved.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    /// Reward over attainable reward.
    pub(crate) service: Ratio,
    /// The first plan's reward less this one's, over attainable reward.
    pub(crate) behind_first: Ratio,
    /// By product: units served over units ordered.
    pub(crate) fills: Vec<Ratio>,
    pub(crate) doubt: f64,
}

impl Tally {
    fn merge(&mut self, other: &Self) {
        self.service.merge(&other.service);
        self.behind_first.merge(&other.behind_first);
        self.fills.iter_mut().zip(&other.fills).for_each(|(fill, other)| fill.merge(other));
        self.doubt += other.doubt;
    }
}

/// Deals the batches of a sample out to workers, each with a state of its own. The deal depends
/// on the work alone, never on the number of threads. `work` is per realization, in nanoseconds.
pub(crate) fn deal<S: Send>(
    count: usize,
    work: f64,
    watch: &Watch<'_>,
    start: impl Fn() -> S + Sync,
    step: impl Fn(&mut S, usize) + Sync,
) -> Vec<S> {
    let batches = count.div_ceil(WIDTH);
    let workers = ((work * count as f64 / 2e6) as usize).clamp(1, batches.min(32));
    let workers = 1_usize << workers.ilog2();
    let guaranteed = ((LEAST_WORK / work) as usize / WIDTH).max(2);
    let look_every = ((2e5 / work) as usize / WIDTH).max(1);
    let done = AtomicUsize::new(0);
    let run = |worker: usize| {
        let mut state = start();
        for (turn, batch) in (worker..batches).step_by(workers).enumerate() {
            if turn.is_multiple_of(look_every) {
                if batch >= guaranteed && watch.is_over() {
                    break;
                }
                watch.report(
                    Stage::Evaluating,
                    done.fetch_add(look_every, Ordering::Relaxed) as f64 / batches as f64,
                );
            }
            step(&mut state, batch);
        }
        state
    };
    (0..workers).into_par_iter().with_max_len(1).map(run).collect()
}

/// Runs every contender on the same `count` realizations, or on fewer if time runs out.
pub(crate) fn measure(
    contenders: &[&Contender],
    source: Source<'_>,
    count: usize,
    watch: &Watch<'_>,
) -> Vec<Tally> {
    let first = &contenders[0].network;
    let empty = vec![
        Tally { fills: vec![Ratio::default(); first.priorities.len()], ..Tally::default() };
        contenders.len()
    ];
    let work =
        first.drawing_work() + contenders.iter().map(|contender| contender.network.work()).sum::<f64>();
    let start = || {
        (
            Drawer::new(first, source),
            contenders.iter().map(|contender| Runner::new(contender)).collect::<Vec<_>>(),
            empty.clone(),
        )
    };
    let states = deal(count, work, watch, start, |(drawer, runners, tallies), index| {
        drawer.batch(index, count);
        let (mut first_reward, mut network) = (None, first);
        for (runner, tally) in runners.iter_mut().zip(tallies) {
            if !Arc::ptr_eq(network, &runner.contender.network) {
                network = &runner.contender.network;
                drawer.project(network);
            }
            let batch = drawer.last();
            let reward = runner.run(&batch);
            tally.service.add_lanes(reward, *batch.attainable, batch.len);
            tally.behind_first.add_lanes(
                *first_reward.get_or_insert(reward) - reward,
                *batch.attainable,
                batch.len,
            );
            for ((fill, &served), &demand) in tally.fills.iter_mut().zip(&runner.served).zip(batch.demand) {
                fill.add_lanes(served, demand, batch.len);
            }
            tally.doubt += runner.doubt;
        }
    });
    let mut totals = empty.clone();
    for (_, _, tallies) in &states {
        totals.iter_mut().zip(tallies).for_each(|(total, tally)| total.merge(tally));
    }
    totals
}

/// How many realizations give the service level this standard error, judging by `pilot`, without
/// taking more than `work` nanoseconds.
pub(crate) fn size_for(contender: &Contender, pilot: &Ratio, error: f64, work: f64) -> usize {
    let wanted = (pilot.count * (pilot.error() / error).powi(2)).max(pilot.count * pilot.unseen() / error);
    // With nothing to earn in the pilot, no size would give that error.
    let wanted = if pilot.bottom > 0.0 { wanted } else { 20.0 * pilot.count };
    wanted.min(work / contender.work()).clamp(500.0, crate::support::limits::STREAMED as f64) as usize
}

//! Runs plans on a stream of realizations, in constant memory and on common random numbers.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::candidate::Candidate;
use crate::allocation::{Effort, Ties, Workspace, allocate_whole, share_out, take_turns};
use crate::engine::network::{Batch, Drawer, Source};
use crate::support::lanes::{Lanes, WIDTH};
use crate::support::policy::{self, Allowance};
use crate::support::statistics::{Estimate, Ratio};
use crate::support::watch::{Stage, Status, Watch};

/// Nanoseconds of work that are done even when time is up, so that there is an estimate.
const LEAST_WORK: f64 = 1e8;
/// Nanoseconds of work that make a worker worth its start, and that pass between looks at the clock.
const WORKER_WORK: f64 = 2e6;
const WORK_PER_LOOK: f64 = 2e5;
/// Enough workers to keep any usual number of threads evenly busy.
const MOST_WORKERS: usize = 32;
/// A pilot with nothing to earn says nothing of the error. The sample is then this many times it.
const BLIND_GROWTH: f64 = 20.0;
/// So many large orders must fit into the standard error, or one would widen the interval alone.
const LUMPS_PER_ERROR: f64 = 3.0;
/// About the nanoseconds that CBC takes over the open allocations of one batch.
const HANDOVER_WORK: f64 = 5e6;

/// Runs one plan, a batch at a time.
pub(crate) struct Runner<'a> {
    candidate: &'a Candidate,
    effort: Effort<'a>,
    pub(crate) spaces: Vec<Workspace>,
    ties: Vec<Ties>,
    /// By product: the units ordered, and those assembled within the window, in the last batch that
    /// was run fairly.
    ordered: Vec<Lanes>,
    pub(crate) served: Vec<Lanes>,
    /// How much more the best allocations of the last batch could be worth.
    pub(crate) open_gap: f64,
    /// How many more times CBC may take over the open allocations of a block and batch.
    handovers: usize,
}

impl<'a> Runner<'a> {
    pub(crate) fn new(candidate: &'a Candidate, watch: &'a Watch<'a>) -> Self {
        let network = &candidate.network;
        let spaces = network.blocks.iter().map(Workspace::new).collect();
        let served = vec![Lanes::ZERO; network.priorities.len()];
        Self {
            candidate,
            effort: Effort::routine(network, watch),
            spaces,
            ties: network.blocks.iter().map(Ties::new).collect(),
            ordered: Vec::new(),
            served,
            open_gap: 0.0,
            handovers: 0,
        }
    }

    /// Returns the rewards.
    pub(crate) fn run(&mut self, batch: &Batch<'_>) -> Lanes {
        self.allocate(batch, None)
    }

    /// Likewise where it matters who is served. The batch's number is its turn among ties.
    pub(crate) fn run_fairly(&mut self, batch: &Batch<'_>, index: usize) -> Lanes {
        let reward = self.allocate(batch, Some(index as u64));
        self.ordered.clear();
        self.ordered.extend_from_slice(batch.demand);
        for family in &self.candidate.network.twins.families {
            share_out(&family.products, index as u64, &mut self.ordered, &mut self.served);
        }
        reward
    }

    fn allocate(&mut self, batch: &Batch<'_>, turn: Option<u64>) -> Lanes {
        let Candidate { network, levels, .. } = self.candidate;
        let mut reward = Lanes::ZERO;
        self.served.fill(Lanes::ZERO);
        self.open_gap = 0.0;
        for ((block, space), ties) in network.blocks.iter().zip(&mut self.spaces).zip(&mut self.ties) {
            let levels = &levels[block.stocks.clone()];
            allocate_whole(space, block, batch, levels, self.effort);
            if self.handovers > 0
                && space.open_gap.sum() > 0.0
                && let Some(effort) = self.effort.with_cbc()
            {
                self.handovers -= 1;
                allocate_whole(space, block, batch, levels, effort);
            }
            turn.into_iter().for_each(|turn| take_turns(ties, block, space, turn));
            self.open_gap += space.open_gap.sum();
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
    pub(super) behind_first: Ratio,
    /// Whether chance can make the two plans earn differently.
    pub(super) may_differ: bool,
    /// By product: units served over units ordered.
    pub(crate) fills: Vec<Ratio>,
    pub(crate) open_gap: f64,
    /// What cut the sample short, if anything did.
    pub(crate) stop: Option<Status>,
}

impl Tally {
    /// The first plan's service level less this one's.
    pub(crate) fn behind_first(&self) -> Estimate {
        self.behind_first.difference(self.may_differ)
    }

    /// The service level that better allocations could add.
    pub(crate) fn allocation_gap(&self) -> f64 {
        if self.service.bottom > 0.0 { self.open_gap / self.service.bottom } else { 0.0 }
    }

    fn merge(&mut self, other: &Self) {
        self.service.merge(&other.service);
        self.behind_first.merge(&other.behind_first);
        self.fills.iter_mut().zip(&other.fills).for_each(|(fill, other)| fill.merge(other));
        self.open_gap += other.open_gap;
    }
}

fn workers(count: usize, work: f64) -> usize {
    let workers =
        ((work * count as f64 / WORKER_WORK) as usize).clamp(1, count.div_ceil(WIDTH).min(MOST_WORKERS));
    1 << workers.ilog2()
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
    let (batches, workers) = (count.div_ceil(WIDTH), workers(count, work));
    let guaranteed = ((LEAST_WORK / work) as usize / WIDTH).max(2);
    let look_every = ((WORK_PER_LOOK / work) as usize / WIDTH).max(1);
    let done = AtomicUsize::new(0);
    let run = |worker: usize| {
        let mut state = None;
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
            step(state.get_or_insert_with(&start), batch);
        }
        state
    };
    (0..workers).into_par_iter().with_max_len(1).filter_map(run).collect()
}

/// Roughly how many nanoseconds it takes to draw a realization and run all of these on it.
pub(super) fn work_of(candidates: &[&Candidate]) -> f64 {
    candidates[0].network.drawing_work()
        + candidates.iter().map(|candidate| candidate.network.work()).sum::<f64>()
}

/// Runs every candidate on the same `count` realizations, or on fewer if time runs out.
pub(crate) fn measure(
    candidates: &[&Candidate],
    source: Source<'_>,
    count: usize,
    watch: &Watch<'_>,
) -> Vec<Tally> {
    tally(candidates, source, count, 0, watch)
}

/// Measures a plan for figures that are reported. CBC gets the first few allocations that the
/// native search leaves open.
pub(super) fn measure_closely(
    candidate: &Candidate,
    source: Source<'_>,
    count: usize,
    watch: &Watch<'_>,
) -> Tally {
    let work = candidate.network.streaming_work();
    let handovers = policy::CBC_SHARE * work * count as f64 / HANDOVER_WORK;
    let each = (handovers / workers(count, work) as f64).ceil() as usize;
    tally(&[candidate], source, count, each, watch).swap_remove(0)
}

/// `handovers` are for each worker.
fn tally(
    candidates: &[&Candidate],
    source: Source<'_>,
    count: usize,
    handovers: usize,
    watch: &Watch<'_>,
) -> Vec<Tally> {
    let first = &candidates[0].network;
    let empty = vec![
        Tally { fills: vec![Ratio::default(); first.priorities.len()], ..Tally::default() };
        candidates.len()
    ];

    let start = || {
        (
            Drawer::new(first, source),
            candidates
                .iter()
                .map(|candidate| Runner { handovers, ..Runner::new(candidate, watch) })
                .collect::<Vec<_>>(),
            empty.clone(),
        )
    };
    let states = deal(count, work_of(candidates), watch, start, |(drawer, runners, tallies), index| {
        drawer.batch(index, count);
        let (mut first_reward, mut network) = (None, first);
        for (runner, tally) in runners.iter_mut().zip(tallies) {
            if !Arc::ptr_eq(network, &runner.candidate.network) {
                network = &runner.candidate.network;
                drawer.project(network);
            }
            let batch = drawer.last();
            let reward = runner.run_fairly(&batch, index);
            tally.service.add_lanes(reward, *batch.attainable, batch.len);
            tally.behind_first.add_lanes(
                *first_reward.get_or_insert(reward) - reward,
                *batch.attainable,
                batch.len,
            );
            for ((fill, &served), &demand) in tally.fills.iter_mut().zip(&runner.served).zip(&runner.ordered)
            {
                fill.add_lanes(served, demand, batch.len);
            }
            tally.open_gap += runner.open_gap;
        }
    });
    let mut totals = empty.clone();
    for (_, _, tallies) in &states {
        totals.iter_mut().zip(tallies).for_each(|(total, tally)| total.merge(tally));
    }
    for (total, candidate) in totals.iter_mut().zip(candidates) {
        let was_hurried = candidate.network.blocks.iter().any(|block| block.is_interrupted(watch));
        total.stop = (total.service.count < count as f64 || was_hurried).then(|| watch.stop()).flatten();
        let system = first.system();
        total.may_differ = system.is_random() && system.can_earn() && candidate.plan != candidates[0].plan;
    }
    totals
}

/// How many realizations give the service level this standard error, judging by `pilot`, as far as
/// the allowance goes.
pub(crate) fn size_for(
    candidate: &Candidate,
    pilot: &Ratio,
    error: f64,
    allowance: Allowance,
    effort: f64,
) -> usize {
    let wanted = (pilot.count * (pilot.error() / error).powi(2))
        .max(pilot.count * LUMPS_PER_ERROR * pilot.lump() / error);
    let wanted = if pilot.bottom > 0.0 { wanted } else { BLIND_GROWTH * pilot.count };
    allowance
        .towards(wanted, candidate.network.streaming_work(), effort)
        .min(crate::support::limits::STREAMED)
}

//! Replications: independent samples whose proven bounds show how far a plan can be from the best.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Saa;
use super::measure::{Contender, Runner};
use super::outcome::Replication;
use super::search::Arena;
use crate::allocation::Effort;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Source, Table};
use crate::joint::{Budget, Goal, Method, Problem, Shares, Solver};
use crate::support::error::Result;
use crate::support::watch::{Stage, Status, Watch};

/// Nanoseconds of box search that one replication may take by default.
const REPLICATION_WORK: f64 = 4e9;

/// How one way of sharing is bounded.
pub(super) struct Bounder<'a> {
    arena: &'a Arena,
    /// The best levels known for these pools.
    start: Option<&'a [f64]>,
    shares: Option<Shares>,
}

/// One set of replications.
#[derive(Clone, Copy, Debug)]
pub(super) struct Round {
    pub(super) stream: Stream,
    pub(super) replications: usize,
    pub(super) realizations: usize,
    /// The share of the attainable reward that each solve may leave open.
    pub(super) tolerance: f64,
    /// The share of the usual work that each solve may take.
    pub(super) patience: f64,
}

impl<'a> Bounder<'a> {
    pub(super) fn new(
        saa: &Saa<'_>,
        arena: &'a Arena,
        plans: &'a [Contender],
        budget: Budget,
        watch: &Watch<'_>,
    ) -> Self {
        let network = &arena.network;
        let shares = (arena.method == Method::LargeSample).then(|| {
            let links = network.blocks.iter().map(|block| block.links.len()).sum::<usize>();
            let size = (1_000_000 / (links + 1)).clamp(32, 512).min(arena.table.len());
            let table = Table::new(network, Source::Drawn(Stream::new(saa.seed, Purpose::Training)), size);
            Shares::tuned(
                &Problem { network, table: &table, budget, effort: Effort::routine(network) },
                24,
                watch,
            )
        });
        let start = plans.iter().find(|plan| std::sync::Arc::ptr_eq(&plan.network, network));
        Self { arena, start: start.map(|plan| &plan.levels[..]), shares }
    }

    pub(super) fn is_exact(&self) -> bool {
        self.shares.is_none()
    }

    pub(super) fn check_size(&self, realizations: usize) -> Result<()> {
        Table::check_size(&self.arena.network, realizations)
    }

    /// The most realizations that a replication should have.
    pub(super) fn most_realizations(&self, effort: f64) -> usize {
        let network = &self.arena.network;
        let most = if self.is_exact() {
            4e6 / network.work()
        } else {
            (2e8 / (network.work() + network.drawing_work())).min(2_048.0)
        };
        ((effort * most) as usize).min(Table::fitting(network, 32 << 20)).max(64)
    }
}

impl Saa<'_> {
    /// Bounds every way of sharing on each of a round's samples. `plan` must not depend on them.
    pub(super) fn replicate(
        &self,
        bounders: &[Bounder<'_>],
        plan: &Contender,
        budget: Budget,
        round: Round,
        watch: &Watch<'_>,
    ) -> Vec<Replication> {
        let (started, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        watch.report(Stage::Bounding, 0.0);
        let one = |index: usize| {
            // Each gets an equal turn, so that a time limit loosens all bounds and drops none.
            let waiting = round.replications - started.fetch_add(1, Ordering::Relaxed);
            let parallel =
                if self.settings.solver == Solver::Auto { rayon::current_num_threads() } else { 1 };
            let portion = watch.portion(1.0 / waiting.div_ceil(parallel) as f64).quiet();
            let replication = self.replication(bounders, plan, budget, round, index, &portion);
            watch.report(
                Stage::Bounding,
                (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / round.replications as f64,
            );
            replication
        };
        match self.settings.solver {
            Solver::Auto => {
                (0..round.replications).into_par_iter().with_max_len(1).map(one).collect::<Option<_>>()
            }
            _ => (0..round.replications).map(one).collect(),
        }
        .unwrap_or_default()
    }

    /// `None` if there was no time to begin.
    fn replication(
        &self,
        bounders: &[Bounder<'_>],
        plan: &Contender,
        budget: Budget,
        round: Round,
        index: usize,
        watch: &Watch<'_>,
    ) -> Option<Replication> {
        if watch.is_over() {
            return None;
        }
        let source = Source::Drawn(round.stream.replication(index));
        let own_table = Table::new(&plan.network, source, round.realizations);
        let mut runner = Runner::new(plan);
        let value: f64 = own_table.batches().map(|batch| runner.run(&batch).sum()).sum();
        let attainable = own_table.attainable();
        let (mut best, mut objective, mut bound, mut stop) = (plan.plan.clone(), value, value, None);
        for (position, bounder) in bounders.iter().enumerate() {
            let network = &bounder.arena.network;
            let other_table = (!std::sync::Arc::ptr_eq(network, &plan.network))
                .then(|| Table::new(network, source, round.realizations));
            let table = other_table.as_ref().unwrap_or(&own_table);
            let problem = Problem { network, table, budget, effort: Effort::routine(network) };
            if let Some(shares) = &bounder.shares {
                bound = bound.max(shares.bound(&problem));
                continue;
            }
            let largest = network.work() / network.blocks.len().max(1) as f64;
            let nodes = self.effort * round.patience * REPLICATION_WORK
                / (3e4 + 3.0 * largest * round.realizations as f64);
            let goal = Goal {
                relative_gap: self.settings.gap.unwrap_or(0.0),
                absolute_gap: if self.settings.gap.is_some() { 0.0 } else { round.tolerance * attainable },
                rival: objective,
                node_limit: Some(self.settings.node_limit.unwrap_or(nodes as u64 + 100)),
            };
            let start = bounder.start.map(|levels| problem.incumbent(levels.to_vec()));
            let portion = watch.portion(1.0 / (bounders.len() - position).min(2) as f64);
            let found = problem.solve(self.settings.solver, Method::Exact, goal, start, &portion);
            (bound, stop) = (bound.max(found.bound), found.stop.or(stop));
            if found.best.value > objective {
                (best, objective) = (network.plan(&found.best.levels), found.best.value);
            }
        }
        let bound = bound.min(attainable).max(objective);
        let finished =
            if bounders.iter().all(Bounder::is_exact) { Status::GapReached } else { Status::Completed };
        let status = if bound <= objective { Status::Optimal } else { stop.unwrap_or(finished) };
        let count = round.realizations as f64;
        Some(Replication {
            best,
            plan_reward: value / count,
            objective: objective / count,
            bound: bound / count,
            realizations: round.realizations,
            status,
        })
    }
}

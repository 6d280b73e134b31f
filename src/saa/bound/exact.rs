//! Bounds a replication by solving it: with the spatial search, or with CBC.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use rayon::prelude::*;

use super::replica::{LEAST_REALIZATIONS, Replica, Round, Solves};
use crate::allocation::Effort;
use crate::engine::network::{Network, Table};
use crate::joint::{Budget, Goal, Method, Problem, Solver};
use crate::saa::candidate::Candidate;
use crate::saa::outcome::Replication;
use crate::saa::settings::Saa;
use crate::support::policy;
use crate::support::watch::{Stage, Watch};

/// The most bytes in one replication's sample, of which each thread holds one or two.
const SAMPLE_MEMORY: usize = 32 << 20;
/// A node takes about this many nanoseconds, and so many passes over one block's sample.
const NODE_WORK: f64 = 3e4;
const PASSES_PER_NODE: f64 = 3.0;
/// Nodes grow with a power of the sample's size, which reaches 1 in a block of this many stocks.
const LINEAR_STOCKS: usize = 16;
/// Nodes on top of the allowance, so that even the largest sample gets past its first boxes.
const SPARE_NODES: u64 = 100;
/// Later ways of sharing need only be shown to be no better, so a sample's time is divided as if at
/// most this many were left.
const LONG_SOLVES: usize = 2;

/// One way of sharing that the bound covers, and the best levels known for it, if any are.
struct Covered {
    network: Arc<Network>,
    start: Option<Vec<f64>>,
    /// The samples that were solved for it, and their nodes.
    samples: AtomicU64,
    nodes: AtomicU64,
}

pub(super) struct ExactBound<'a> {
    saa: &'a Saa<'a>,
    budget: Budget,
    covered: Vec<Covered>,
}

impl<'a> ExactBound<'a> {
    /// `known` are the plans to start from, the best first.
    pub(super) fn new(
        saa: &'a Saa<'a>,
        networks: &[Arc<Network>],
        known: &[&Candidate],
        budget: Budget,
    ) -> Self {
        let cover = |network: &Arc<Network>| {
            let start = known.iter().find(|candidate| Arc::ptr_eq(&candidate.network, network));
            let start = start.map(|candidate| candidate.levels.clone());
            Covered { network: network.clone(), start, samples: 0.into(), nodes: 0.into() }
        };
        Self { saa, budget, covered: networks.iter().map(cover).collect() }
    }

    /// The most realizations that a replication should have.
    pub(super) fn most_realizations(&self) -> usize {
        let most = |Covered { network, .. }: &Covered| {
            let affordable = policy::EXACT_REPLICATION.count(network.work(), self.saa.effort);
            affordable.min(Table::fitting(network, SAMPLE_MEMORY))
        };
        self.covered.iter().map(most).min().unwrap_or(0).max(LEAST_REALIZATIONS)
    }

    /// Roughly how many nanoseconds a round takes, judging by the samples so far, which were a `pilot`'s.
    pub(super) fn work(&self, round: Round, pilot: Round) -> f64 {
        let work = |Covered { network, samples, nodes, .. }: &Covered| {
            let each = nodes.load(Ordering::Relaxed) as f64 / samples.load(Ordering::Relaxed).max(1) as f64;
            let stocks = network.blocks.iter().map(|block| block.stocks.len()).max().unwrap_or(0);
            let power = stocks.min(LINEAR_STOCKS) as f64 / LINEAR_STOCKS as f64;
            (round.realizations as f64 / pilot.realizations as f64).powf(power)
                * each
                * node_work(network, round)
        };
        round.replications as f64 * self.covered.iter().map(work).sum::<f64>()
    }

    /// When one sample's solve may stop. `rival` is the total reward that is already reached.
    fn goal(&self, problem: &Problem<'_>, round: Round, rival: f64) -> Goal {
        let (settings, node_work) = (&self.saa.settings, node_work(problem.network, round));
        let nodes = policy::REPLICATION_NODES.count(node_work, self.saa.effort * round.node_share) as u64;
        Goal {
            relative_gap: settings.gap.unwrap_or(0.0),
            absolute_gap: if settings.gap.is_some() {
                0.0
            } else {
                round.tolerance * problem.table.attainable()
            },
            rival,
            node_limit: Some(settings.node_limit.unwrap_or(nodes + SPARE_NODES)),
        }
    }

    /// The solves end with their `turn`. `None` if the whole round's time ran out first.
    fn solve(&self, replica: &Replica<'_>, turn: &Watch<'_>, watch: &Watch<'_>) -> Option<Solves> {
        let mut solves = Solves { is_close: true, ..Solves::of(replica) };
        for (position, Covered { network, start, samples, nodes }) in self.covered.iter().enumerate() {
            if network.is_interrupted(watch) {
                return None;
            }
            let table = &replica.table_of(network);
            let problem =
                Problem { network, table, budget: self.budget, effort: Effort::routine(network, watch) };
            let goal = self.goal(&problem, replica.round, solves.objective);
            let start = start.clone().map(|levels| problem.incumbent(levels));
            let turn = turn.turn((self.covered.len() - position).min(LONG_SOLVES));
            let solved = problem.solve(self.saa.settings.solver, Method::Exact, goal, start, &turn);
            samples.fetch_add(1, Ordering::Relaxed);
            nodes.fetch_add(solved.nodes, Ordering::Relaxed);
            solves.bound = solves.bound.max(solved.bound.min(table.attainable()));
            solves.stop = solved.stop.or(solves.stop);
            solves.is_close &= problem.is_within(goal, solved.best.value, solved.bound);
            if solved.best.value > solves.objective {
                (solves.best, solves.objective) = (network.plan(&solved.best.levels), solved.best.value);
            }
        }
        Some(solves)
    }

    /// All of a round's replications, or none: those that finish first are no fair sample.
    pub(super) fn replicate(&self, plan: &Candidate, round: Round, watch: &Watch<'_>) -> Vec<Replication> {
        let (started, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        // CBC solves one problem at a time.
        let at_once = if self.saa.settings.solver == Solver::Auto { round.replications } else { 1 };
        let threads = at_once.min(rayon::current_num_threads());
        watch.report(Stage::Bounding, 0.0);
        let one = |&index: &usize| {
            // Each gets an equal turn, so that a time limit loosens all bounds and drops none.
            let waiting = round.replications - started.fetch_add(1, Ordering::Relaxed);
            let turn = watch.turn(waiting.div_ceil(threads)).quiet();
            let replica = (!watch.is_over()).then(|| Replica::new(plan, round, index, watch))??;
            let solves = self.solve(&replica, &turn, watch)?;
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            watch.report(Stage::Bounding, done as f64 / round.replications as f64);
            Some(replica.replication(solves))
        };
        let indices: Vec<usize> = (0..round.replications).collect();
        let some = |indices: &[usize]| indices.par_iter().with_max_len(1).map(one).collect::<Vec<_>>();
        indices.chunks(at_once).flat_map(some).collect::<Option<_>>().unwrap_or_default()
    }
}

fn node_work(network: &Network, round: Round) -> f64 {
    let block_work = network.work() / network.blocks.len().max(1) as f64;
    NODE_WORK + PASSES_PER_NODE * block_work * round.realizations as f64
}

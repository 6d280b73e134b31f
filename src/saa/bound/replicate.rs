//! Replications: independent samples whose proven bounds show how far a plan can be from the best.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::proof::Proof;
use crate::allocation::Effort;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Budget, Goal, LargeSearch, Method, Problem, Shares, Solver};
use crate::saa::candidate::Candidate;
use crate::saa::measure::Runner;
use crate::saa::outcome::Replication;
use crate::saa::search::Shortlist;
use crate::saa::select::Measured;
use crate::saa::settings::Saa;
use crate::support::error::Result;
use crate::support::policy;
use crate::support::watch::{Stage, Status, Watch};

/// The most bytes in one replication's sample, of which each thread holds one or two.
const SAMPLE_MEMORY: usize = 32 << 20;
const LEAST_REALIZATIONS: usize = 64;
/// A node takes about this many nanoseconds, and so many passes over one block's sample.
const NODE_WORK: f64 = 3e4;
const PASSES_PER_NODE: f64 = 3.0;
/// The separable bound takes about this many for each link and realization.
const LINK_WORK: f64 = 6.0;
/// Nodes on top of the allowance, so that even the largest sample gets past its first boxes.
const SPARE_NODES: u64 = 100;
/// The separable bound is tuned for this many rounds, on a sample of about so many links in all,
/// within these sizes. It gains little from more.
const TUNING_ROUNDS: usize = 24;
const TUNING_LINKS: usize = 1_000_000;
const TUNING_REALIZATIONS: [usize; 2] = [32, 512];
/// Later ways of sharing need only be shown to be no better, so a sample's time is divided as if at
/// most this many were left.
const LONG_SOLVES: usize = 2;

/// One set of replications.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Round {
    /// Counted from 0.
    pub(crate) number: u8,
    pub(super) stream: Stream,
    pub(super) replications: usize,
    pub(super) realizations: usize,
    /// The share of the attainable reward that each solve may leave open.
    pub(super) tolerance: f64,
    /// The share of the usual nodes that each solve may take.
    pub(super) patience: f64,
    /// The chance that the round's limits fail.
    pub(super) risk: f64,
}

/// One way of sharing that the bound covers.
struct Covered {
    network: Arc<Network>,
    prover: Prover,
}

enum Prover {
    /// Branch and bound, from the best levels known for these pools, if any are.
    Exact {
        start: Option<Vec<f64>>,
    },
    Separable(Shares),
}

/// Proves limits on the reward of any plan within a budget.
pub(crate) struct Bound<'a> {
    saa: &'a Saa<'a>,
    budget: Budget,
    /// The chosen plan's way of sharing is first, so that the others need only be shown no better.
    covered: Vec<Covered>,
}

impl<'a> Bound<'a> {
    pub(crate) fn new(
        saa: &'a Saa<'a>,
        shortlist: &Shortlist,
        chosen: &Candidate,
        budget: Budget,
        watch: &Watch<'_>,
    ) -> Self {
        let cover = |network: &Arc<Network>| {
            let prover = if saa.method_for(network) == Method::Exact {
                let mut known = [chosen].into_iter().chain(&shortlist.candidates);
                let start = known.find(|candidate| Arc::ptr_eq(&candidate.network, network));
                Prover::Exact { start: start.map(|candidate| candidate.levels.clone()) }
            } else {
                Prover::Separable(tuned_shares(saa, network, budget, watch))
            };
            Covered { network: network.clone(), prover }
        };
        let mut networks: Vec<&Arc<Network>> =
            shortlist.covered.iter().filter(|network| network.is_affordable(budget.limit())).collect();
        networks.sort_by_key(|network| network.sharing.pools != chosen.network.sharing.pools);
        Self { saa, budget, covered: networks.into_iter().map(cover).collect() }
    }

    /// What a round proves about a plan that was `evaluated` on other demand.
    pub(crate) fn run(&self, evaluated: &Measured, round: Round, watch: &Watch<'_>) -> Proof {
        let replications = self.replicate(&evaluated.candidate, round, watch);
        Proof::new(self.saa.settings.system.data(), &evaluated.tally, replications, round.risk)
    }

    /// The best plans of the proof's samples.
    pub(crate) fn rivals(&self, proof: &Proof) -> Vec<Candidate> {
        let rival = |Replication { best, .. }: &Replication| {
            let mut networks = self.covered.iter().map(|covered| &covered.network);
            let network =
                networks.find(|network| Arc::ptr_eq(&network.sharing.pools, &best.sharing.pools))?;
            Some(Candidate::on(network, best.clone()))
        };
        proof.replications.iter().filter_map(rival).collect()
    }

    /// Exact, if every way of sharing is solved exactly.
    pub(crate) fn method(&self) -> Method {
        let is_exact = self.covered.iter().all(|covered| matches!(covered.prover, Prover::Exact { .. }));
        if is_exact { Method::Exact } else { Method::LargeSample }
    }

    pub(super) fn check_size(&self, realizations: usize) -> Result<()> {
        self.covered.iter().try_for_each(|covered| Table::check_size(&covered.network, realizations))
    }

    /// The most realizations that a replication should have.
    pub(super) fn most_realizations(&self) -> usize {
        let most = |Covered { network, prover }: &Covered| {
            let affordable = match prover {
                Prover::Exact { .. } => policy::EXACT_REPLICATION.count(network.work(), self.saa.effort),
                Prover::Separable(_) => policy::LARGE_REPLICATION
                    .count(network.streaming_work().max(LINK_WORK * network.links() as f64), self.saa.effort),
            };
            affordable.min(Table::fitting(network, SAMPLE_MEMORY))
        };
        self.covered.iter().map(most).min().unwrap_or(0).max(LEAST_REALIZATIONS)
    }

    /// All of a round's replications, or none: those that finish first are no fair sample.
    pub(super) fn replicate(&self, plan: &Candidate, round: Round, watch: &Watch<'_>) -> Vec<Replication> {
        let (started, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        // CBC solves one problem at a time.
        let at_once = if self.saa.settings.solver == Solver::Auto { rayon::current_num_threads() } else { 1 };
        watch.report(Stage::Bounding, 0.0);
        let one = |index: usize| {
            // Each gets an equal turn, so that a time limit loosens all bounds and drops none.
            let waiting = round.replications - started.fetch_add(1, Ordering::Relaxed);
            let replication =
                self.replication(plan, round, index, &watch.turn(waiting.div_ceil(at_once)).quiet(), watch);
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            watch.report(Stage::Bounding, done as f64 / round.replications as f64);
            replication
        };
        let all: Option<_> = match at_once {
            1 => (0..round.replications).map(one).collect(),
            _ => (0..round.replications).into_par_iter().with_max_len(1).map(one).collect(),
        };
        all.unwrap_or_default()
    }

    /// Runs the plan on one sample, and bounds every way of sharing on it. The solves end with
    /// their `turn`. `None` if the whole round's time ran out first.
    fn replication(
        &self,
        plan: &Candidate,
        round: Round,
        index: usize,
        turn: &Watch<'_>,
        watch: &Watch<'_>,
    ) -> Option<Replication> {
        if watch.is_over() {
            return None;
        }
        let draw =
            |network| Table::new(network, Source::Drawn(round.stream.replication(index)), round.realizations);
        let (own_table, mut runner) = (draw(&plan.network), Runner::new(plan, watch));
        let run = |batch| (!plan.network.is_interrupted(watch)).then(|| runner.run(&batch).sum());
        let value: f64 = own_table.batches().map(run).sum::<Option<_>>()?;

        let (mut best, mut objective, mut bound, mut stop) = (plan.plan.clone(), value, value, None);
        let mut is_close = self.method() == Method::Exact;
        for (position, Covered { network, prover }) in self.covered.iter().enumerate() {
            if network.is_interrupted(watch) {
                return None;
            }
            let other_table = (!Arc::ptr_eq(network, &plan.network)).then(|| draw(network));
            let table = other_table.as_ref().unwrap_or(&own_table);
            let problem =
                Problem { network, table, budget: self.budget, effort: Effort::routine(network, watch) };
            match prover {
                Prover::Separable(shares) => bound = bound.max(shares.bound(&problem)),
                Prover::Exact { start } => {
                    let (goal, start) = (
                        self.goal(&problem, round, objective),
                        start.clone().map(|levels| problem.incumbent(levels)),
                    );
                    let turn = turn.turn((self.covered.len() - position).min(LONG_SOLVES));
                    let solved = problem.solve(self.saa.settings.solver, Method::Exact, goal, start, &turn);
                    (bound, stop) = (bound.max(solved.bound), solved.stop.or(stop));
                    is_close &= problem.is_within(goal, solved.best.value, solved.bound);
                    if solved.best.value > objective {
                        (best, objective) = (network.plan(&solved.best.levels), solved.best.value);
                    }
                }
            }
        }

        let bound = bound.min(own_table.attainable()).max(objective);
        let finished = if is_close { Status::GapReached } else { Status::Completed };
        let count = round.realizations as f64;
        Some(Replication {
            best,
            plan_reward: value / count,
            objective: objective / count,
            bound: bound / count,
            realizations: round.realizations,
            status: if bound <= objective { Status::Optimal } else { stop.unwrap_or(finished) },
        })
    }

    /// When one sample's solve may stop. `rival` is the total reward that is already reached.
    fn goal(&self, problem: &Problem<'_>, round: Round, rival: f64) -> Goal {
        let (settings, network) = (&self.saa.settings, problem.network);
        let block_work = network.work() / network.blocks.len().max(1) as f64;
        let node_work = NODE_WORK + PASSES_PER_NODE * block_work * round.realizations as f64;
        let nodes = policy::REPLICATION_NODES.count(node_work, self.saa.effort * round.patience) as u64;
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
}

/// Any shares give a proof, so they may be tuned on the training sample.
fn tuned_shares(saa: &Saa<'_>, network: &Network, budget: Budget, watch: &Watch<'_>) -> Shares {
    if watch.is_over() {
        return Shares::by_cost(network);
    }
    let size = (TUNING_LINKS / (network.links() + 1)).clamp(TUNING_REALIZATIONS[0], TUNING_REALIZATIONS[1]);
    let size = size.min(LargeSearch::table_size(network, saa.effort));
    let table = Table::new(network, Source::Drawn(Stream::new(saa.seed, Purpose::Training)), size);
    let problem = Problem { network, table: &table, budget, effort: Effort::routine(network, watch) };
    Shares::tuned(&problem, TUNING_ROUNDS, watch)
}

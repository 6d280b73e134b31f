//! Replications: independent samples whose proven bounds show how far a plan can be from the best.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::boxes::Boxes;
use super::proof::Proof;
use super::trees::Trees;
use crate::commonality::Plan;
use crate::demand::Stream;
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Method, Solver, without_rounding};
use crate::saa::candidate::Candidate;
use crate::saa::measure::Runner;
use crate::saa::outcome::Replication;
use crate::saa::select::Measured;
use crate::saa::settings::Saa;
use crate::support::error::Result;
use crate::support::watch::{Stage, Status, Watch};

/// A replication gets this many realizations, however short work or memory is.
pub(super) const LEAST_REALIZATIONS: usize = 64;

/// One set of replications.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Round {
    /// Counted from 0.
    pub(crate) number: u8,
    /// Exact for boxes, and large-sample for trees.
    pub(crate) method: Method,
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

/// One replication's sample, on which the plan has been run.
pub(super) struct Replica<'a> {
    pub(super) round: Round,
    source: Source<'a>,
    plan: &'a Candidate,
    table: Table,
    /// The plan's total reward.
    value: f64,
}

impl Replica<'_> {
    /// The sample as this network sees it.
    pub(super) fn table_of(&self, network: &Arc<Network>) -> Cow<'_, Table> {
        match Arc::ptr_eq(network, &self.plan.network) {
            true => Cow::Borrowed(&self.table),
            false => Cow::Owned(Table::new(network, self.source, self.table.len())),
        }
    }
}

/// What is known of one sample, over all ways of sharing so far. Rewards are totals.
pub(super) struct Solves {
    pub(super) best: Plan,
    pub(super) objective: f64,
    pub(super) bound: f64,
    pub(super) stop: Option<Status>,
    /// Whether every solve reached its goal.
    pub(super) is_close: bool,
}

impl Solves {
    /// Only the plan itself, with nothing bounded yet.
    pub(super) fn of(Replica { plan, value, .. }: &Replica<'_>) -> Self {
        Self { best: plan.plan.clone(), objective: *value, bound: 0.0, stop: None, is_close: false }
    }
}

/// Proves limits on the reward of any plan within a budget.
pub(crate) struct Bound<'a> {
    pub(super) saa: &'a Saa<'a>,
    /// The chosen plan's way of sharing is first, so that the others need only be shown no better.
    pub(super) networks: Vec<Arc<Network>>,
    /// At least one of these. With both, the trees get the first round.
    pub(super) trees: Option<Trees>,
    pub(super) boxes: Option<Boxes<'a>>,
    /// The pilot's replications, if choosing the prover has run them.
    pub(super) pilot: Option<Vec<Replication>>,
    /// Whether a round that just misses the gap would be followed by a slow one.
    pub(crate) is_slow: bool,
}

impl Bound<'_> {
    /// What a round proves about a plan that was `evaluated` on other demand.
    pub(crate) fn run(&self, evaluated: &Measured, round: Round, watch: &Watch<'_>) -> Proof {
        let replications = self.replicate(&evaluated.candidate, round, watch);
        Proof::new(self.saa.settings.system.data(), &evaluated.tally, replications, round.risk)
    }

    /// A plan that seemed better than the chosen one while the bound was prepared.
    pub(crate) fn better_plan(&self) -> Option<Candidate> {
        self.trees.as_ref()?.better.clone()
    }

    /// The best plans of the proof's samples.
    pub(crate) fn rivals(&self, proof: &Proof) -> Vec<Candidate> {
        let rival = |Replication { best, .. }: &Replication| {
            let network = self
                .networks
                .iter()
                .find(|network| Arc::ptr_eq(&network.sharing.pools, &best.sharing.pools))?;
            Some(Candidate::on(network, best.clone()))
        };
        proof.replications.iter().filter_map(rival).collect()
    }

    pub(super) fn check_size(&self, realizations: usize) -> Result<()> {
        self.networks.iter().try_for_each(|network| Table::check_size(network, realizations))
    }

    /// All of a round's replications, or none: those that finish first are no fair sample.
    pub(super) fn replicate(&self, plan: &Candidate, round: Round, watch: &Watch<'_>) -> Vec<Replication> {
        let (started, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        // CBC solves one problem at a time.
        let threads = if self.saa.settings.solver == Solver::Auto { rayon::current_num_threads() } else { 1 };
        watch.report(Stage::Bounding, 0.0);
        let one = |&index: &usize| {
            // Each gets an equal turn, so that a time limit loosens all bounds and drops none.
            let waiting = round.replications - started.fetch_add(1, Ordering::Relaxed);
            let replication =
                self.replication(plan, round, index, &watch.turn(waiting.div_ceil(threads)).quiet(), watch);
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            watch.report(Stage::Bounding, done as f64 / round.replications as f64);
            replication
        };
        let at_once = match &self.trees {
            _ if threads == 1 => 1,
            Some(trees) if round.method == Method::LargeSample => {
                trees.at_once(round.realizations).min(threads)
            }
            _ => round.replications,
        };
        let indices: Vec<usize> = (0..round.replications).collect();
        let some = |indices: &[usize]| indices.par_iter().with_max_len(1).map(one).collect::<Vec<_>>();
        indices.chunks(at_once).flat_map(some).collect::<Option<_>>().unwrap_or_default()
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
        let source = Source::Drawn(round.stream.replication(index));
        let (table, mut runner) =
            (Table::new(&plan.network, source, round.realizations), Runner::new(plan, watch));
        let run = |batch| (!plan.network.is_interrupted(watch)).then(|| runner.run(&batch).sum());
        let value: f64 = table.batches().map(run).sum::<Option<_>>()?;

        let replica = Replica { round, source, plan, table, value };
        let Solves { best, objective, bound, stop, is_close } = match round.method {
            Method::Exact => self.boxes.as_ref()?.solve(&replica, turn, watch)?,
            Method::LargeSample => self.trees.as_ref()?.solve(&replica, watch)?,
        };
        // A bound on the plans that keep their contracts on average need not hold for one in this sample.
        let has_contracts = self.saa.settings.system.has_min_fill_rates();
        let bound = match round.method {
            Method::LargeSample if has_contracts => bound.max(objective),
            _ => without_rounding(bound, objective, replica.table.attainable()),
        };
        let count = round.realizations as f64;
        let finished = if is_close { Status::GapReached } else { Status::Completed };
        Some(Replication {
            best,
            plan_reward: value / count,
            objective: objective / count,
            bound: bound / count,
            realizations: round.realizations,
            status: if bound == objective { Status::Optimal } else { stop.unwrap_or(finished) },
        })
    }
}

//! One replication: an independent sample, on which the plan is run and every rival is bounded.

use std::borrow::Cow;
use std::sync::Arc;

use crate::commonality::Plan;
use crate::demand::Stream;
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Method, without_rounding};
use crate::saa::candidate::Candidate;
use crate::saa::measure::Runner;
use crate::saa::outcome::Replication;
use crate::support::watch::{Status, Watch};

/// A replication gets this many realizations, however short work or memory is.
pub(super) const LEAST_REALIZATIONS: usize = 64;

/// One set of replications.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Round {
    /// Counted from 0.
    pub(crate) number: u8,
    /// Large-sample stands for the Lagrangian bound.
    pub(crate) method: Method,
    pub(super) stream: Stream,
    pub(super) replications: usize,
    pub(super) realizations: usize,
    /// The share of the attainable reward that each solve may leave open.
    pub(super) tolerance: f64,
    /// The share of the usual nodes that each solve may take.
    pub(super) node_share: f64,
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

impl<'a> Replica<'a> {
    /// Draws the round's sample of this index, and runs the plan on it. `None` if time ran out.
    pub(super) fn new(plan: &'a Candidate, round: Round, index: usize, watch: &Watch<'_>) -> Option<Self> {
        let source = Source::Drawn(round.stream.replication(index));
        let table = Table::new(&plan.network, source, round.realizations);
        let mut runner = Runner::new(plan, watch);
        let run = |batch| (!plan.network.is_interrupted(watch)).then(|| runner.run(&batch).sum());
        let value = table.batches().map(run).sum::<Option<f64>>()?;
        Some(Self { round, source, plan, table, value })
    }

    /// What the solves show, as means per realization.
    pub(super) fn replication(
        &self,
        Solves { best, objective, bound, stop, is_close }: Solves,
    ) -> Replication {
        // A bound on the plans that keep their contracts on average need not hold for one in this sample.
        let bound = match self.round.method {
            Method::LargeSample if best.system().has_min_fill_rates() => bound.max(objective),
            _ => without_rounding(bound, objective, self.table.attainable()),
        };
        let count = self.round.realizations as f64;
        let finished = if is_close { Status::GapReached } else { Status::Completed };
        Replication {
            best,
            plan_reward: self.value / count,
            objective: objective / count,
            bound: bound / count,
            realizations: self.round.realizations,
            status: if bound == objective { Status::Optimal } else { stop.unwrap_or(finished) },
        }
    }

    /// The total reward for serving all demand.
    pub(super) fn attainable(&self) -> f64 {
        self.table.attainable()
    }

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

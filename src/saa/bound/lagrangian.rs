//! Prepares a Lagrangian bound, with a tree of regions for each way of sharing.
//!
//! Any tree gives a proof, so the trees are grown once, on the training sample.

use std::sync::Arc;
use std::time::Instant;

use crate::allocation::Effort;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Presolve, Source, Table};
use crate::joint::{Branching, BranchingLimits, Budget, Climb, Problem, RegionTree};
use crate::saa::candidate::Candidate;
use crate::saa::select::Measured;
use crate::saa::settings::Saa;
use crate::support::lanes::WIDTH;
use crate::support::policy::{self, Allowance, Share};
use crate::support::watch::Watch;

/// The share of the requested gap that a tree may leave open. The rest is for sampling.
const TOLERANCE_SHARE: f64 = 0.3;
/// The most bytes in one sample.
pub(super) const SAMPLE_MEMORY: usize = 160 << 20;
/// A sample's bound is too high by about this share of its stocks over its size. So the replications are
/// pooled, and each region gets no fewer realizations than these if that can be helped.
const OPTIMISM: f64 = 0.1;
const FEW_REALIZATIONS: usize = 2_048;
/// The first stage of a proof has this many realizations for each stock, over the gap, and this many over
/// the gap squared. Optimism and chance then come to a few times the gap.
const FOR_OPTIMISM: f64 = 0.015;
const FOR_CHANCE: f64 = 0.025;
/// A better plan starts close to its best levels, so it needs only this share of the polishing.
const HEURISTIC_EFFORT: f64 = 0.5;

/// The tree of one way of sharing. With contracts, its network may have priorities.
pub(super) struct Covered {
    pub(super) network: Arc<Network>,
    pub(super) tree: RegionTree,
}

pub(super) struct LagrangianBound {
    pub(super) covered: Vec<Covered>,
    /// A plan that beat the chosen one on the training sample.
    pub(super) better: Option<Candidate>,
    /// The time that growing took, over its estimated work. Only a time limit makes it matter.
    pub(super) slowness: f64,
}

/// What all the trees of a run grow from.
struct Training<'a> {
    saa: &'a Saa<'a>,
    budget: Budget,
    allowance: Allowance,
    /// The chosen plan's, if it keeps contracts.
    priorities: Option<&'a [f64]>,
    /// The size of the training sample, and by batch the reward of the best plan known.
    size: usize,
    reached: Vec<f64>,
    better: Option<Candidate>,
}

impl LagrangianBound {
    /// Grows a tree for each network, the chosen plan's first.
    pub(super) fn grow(
        saa: &Saa<'_>,
        networks: &[Arc<Network>],
        chosen: &Measured,
        budget: Budget,
        allowance: Allowance,
        watch: &Watch<'_>,
    ) -> Self {
        let (started, plan) = (Instant::now(), &chosen.candidate);
        // A plan that breaks its contracts is compared with all others.
        let keeps_contracts = saa.settings.system.has_min_fill_rates() && chosen.shortfall() == 0.0;
        let priorities = keeps_contracts.then_some(&plan.network.priorities[..]);
        let size = training_size(saa, networks, &watch.share(Share::Preparation));
        let mut training =
            Training { saa, budget, allowance, priorities, size, reached: Vec::new(), better: None };
        let table = training.table(&plan.network);
        training.reached = training.problem(&plan.network, &table, watch).rewards(&plan.levels);

        let mut own_table = Some(table);
        let cover = |(index, network): (usize, &Arc<Network>)| {
            let table = own_table.take().filter(|_| Arc::ptr_eq(network, &plan.network));
            training.cover(network, table, &watch.turn((networks.len() - index).min(2)))
        };
        let covered: Vec<Covered> = networks.iter().enumerate().filter_map(cover).collect();
        let work = |Covered { network, tree }: &Covered| {
            tree.priced as f64 * RegionTree::pricing_work(network) + size as f64 * network.streaming_work()
        };
        // Growth that was cut short has done less than it counts.
        let least = if watch.is_over() { 1.0 } else { 0.0 };
        let slowness =
            (started.elapsed().as_nanos() as f64 / covered.iter().map(work).sum::<f64>()).max(least);
        Self { covered, better: training.better, slowness }
    }

    /// Roughly how far their bound is above the best plan known, as a share of the attainable reward.
    pub(super) fn gap(&self) -> f64 {
        self.covered.iter().map(|covered| covered.tree.gap).fold(0.0, f64::max)
    }

    /// The gap that sampling aims at. One that the trees leave open anyway needs no finer than half of itself.
    pub(super) fn aim(&self, saa: &Saa<'_>) -> f64 {
        saa.requested_gap().max(self.gap() / 2.0)
    }

    /// The realizations in each replication of the first stage. `least` is what rare events need of all together.
    pub(super) fn size(&self, saa: &Saa<'_>, replications: usize, least: f64) -> usize {
        let (gap, stocks) = (self.aim(saa), self.covered.first().map_or(0, |own| own.network.stocks.len()));
        let wanted = (FOR_OPTIMISM * stocks as f64 / gap).max(FOR_CHANCE / (gap * gap)).max(least);
        (wanted as usize / replications).min(self.fitting(SAMPLE_MEMORY))
    }

    /// The most realizations whose table takes no more than this many bytes, however stock is shared.
    pub(super) fn fitting(&self, bytes: usize) -> usize {
        self.covered.iter().map(|own| Table::fitting(&own.network, bytes)).min().unwrap_or(0)
    }
}

impl Training<'_> {
    fn table(&self, network: &Network) -> Table {
        Table::new(network, Source::Drawn(Stream::new(self.saa.seed, Purpose::Training)), self.size)
    }

    fn problem<'b>(&self, network: &'b Network, table: &'b Table, watch: &'b Watch<'b>) -> Problem<'b> {
        Problem { network, table, budget: self.budget, effort: Effort::routine(network, watch) }
    }

    /// `None` if no plan with these pools is within the budget and can keep the contracts.
    fn cover(&mut self, network: &Arc<Network>, table: Option<Table>, watch: &Watch<'_>) -> Option<Covered> {
        let table = table.unwrap_or_else(|| self.table(network));
        let problem = self.problem(network, &table, watch);
        let search = Branching::new(problem, self.reached.clone(), self.priorities.is_some(), watch)?;
        if let Some(priced) = self.priced(network, search.gap(), watch) {
            return Some(priced);
        }
        let mut tree = search.grow(self.limits(network), watch);
        if let Some(found) = tree.found.take() {
            (self.better, self.reached) = (Some(Candidate::new(network, found.levels)), found.rewards);
        }
        Some(Covered { network: network.clone(), tree })
    }

    /// The tree with the plan's priorities as the contracts' multipliers, if that starts below `plain_gap`.
    fn priced(&self, plain: &Network, plain_gap: f64, watch: &Watch<'_>) -> Option<Covered> {
        let priorities = Some(self.priorities.filter(|priorities| has_priorities(priorities))?);
        let network = Arc::new(Presolve { priorities, ..Presolve::default() }.network(&plain.sharing));
        let table = self.table(&network);
        let search =
            Branching::new(self.problem(&network, &table, watch), self.reached.clone(), true, watch)?;
        let tree = (search.gap() < plain_gap).then(|| search.grow(self.limits(&network), watch))?;
        Some(Covered { network, tree })
    }

    /// Every region is priced in every replication, so more regions leave less for their size.
    fn limits(&self, network: &Network) -> BranchingLimits {
        let (work, effort) = (RegionTree::pricing_work(network), self.saa.effort);
        let each = policy::TREE_PROOF.count(work, effort);
        let regions = each / FEW_REALIZATIONS;
        let region_cost = OPTIMISM * network.stocks.len() as f64 / each as f64;
        BranchingLimits {
            tolerance: region_cost.max(TOLERANCE_SHARE * self.saa.requested_gap()),
            region_cost,
            realizations: self.allowance.count(work, effort),
            regions,
            node_limit: self.saa.settings.node_limit,
            // The heuristic's plans know nothing of contracts.
            climb: (!self.saa.settings.system.has_min_fill_rates()).then_some(Climb {
                fresh: Some(Stream::new(self.saa.seed, Purpose::Polishing)),
                effort: HEURISTIC_EFFORT * effort,
            }),
        }
    }
}

fn has_priorities(priorities: &[f64]) -> bool {
    priorities.iter().any(|&priority| priority > 0.0)
}

/// As many realizations as work, memory and time allow for every network.
fn training_size(saa: &Saa<'_>, networks: &[Arc<Network>], watch: &Watch<'_>) -> usize {
    let most = |network: &Arc<Network>| {
        let affordable = policy::TREE_SAMPLE.count(network.streaming_work(), saa.effort);
        watch.fit(affordable.min(Table::fitting(network, SAMPLE_MEMORY)), network.streaming_work())
    };
    networks.iter().map(most).min().unwrap_or(0).max(2 * WIDTH).next_multiple_of(WIDTH)
}

//! The search within one way of sharing.

use std::sync::{Arc, OnceLock};

use super::prices::Price;
use crate::allocation::Effort;
use crate::commonality::Sharing;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Source, Table};
use crate::joint::{
    Budget, FractionalPlan, FundingSearch, Goal, LargeSearch, Method, Problem, Profile, Solver, WholeLevels,
};
use crate::saa::candidate::Candidate;
use crate::saa::settings::Saa;
use crate::support::policy::{self, Share};
use crate::support::watch::Watch;

/// However short the time, the search needs this many realizations to see a spread.
const LEAST_TRAINING: usize = 16;
/// In a small system the second-best plan is polished too, if it is within this share of the
/// attainable reward.
const RUNNER_UP_WITHIN: f64 = 0.005;
/// The spatial search on the training sample stops at this relative gap, which is below its noise, and
/// gets this many nodes on top of its allowance.
const COARSE_GAP: f64 = 2e-4;
const COARSE_SPARE_NODES: u64 = 50;

/// One way of sharing, with all that its search keeps from budget to budget.
#[derive(Clone, Debug)]
pub(super) struct SharingSearch {
    pub(super) network: Arc<Network>,
    /// The training sample.
    pub(super) table: Table,
    /// Kept, since it takes a heavy network long to make.
    profile: OnceLock<Profile>,
    /// The best plans for the last budget, the best first.
    pub(super) plans: Vec<FractionalPlan>,
    /// The last prices at which the contracts were met.
    pub(super) prices: Option<Vec<Price>>,
}

impl SharingSearch {
    pub(super) fn new(saa: &Saa<'_>, sharing: &Sharing, watch: &Watch<'_>) -> Self {
        let network = Network::new(sharing);
        let size = LargeSearch::table_size(&network, saa.effort);
        let size = watch.fit(size, network.drawing_work()).max(LEAST_TRAINING.min(size));
        Self::on(network, saa.seed, size)
    }

    /// A search of `network` that trains on this many realizations.
    pub(super) fn on(network: Network, seed: u64, size: usize) -> Self {
        let table = Table::new(&network, Source::Drawn(Stream::new(seed, Purpose::Training)), size);
        Self { network: Arc::new(network), table, profile: OnceLock::new(), plans: Vec::new(), prices: None }
    }

    /// Changes to a network that differs only in its priorities.
    pub(super) fn reprice(&mut self, network: Arc<Network>) {
        (self.network, self.profile) = (network, OnceLock::new());
    }

    pub(super) fn large(&self, saa: &Saa<'_>) -> LargeSearch<'_> {
        let profile = self.profile.get_or_init(|| Profile::new(&self.network, &self.table, false));
        LargeSearch::new(
            &self.network,
            &self.table,
            profile,
            Some(Stream::new(saa.seed, Purpose::Polishing)),
            saa.effort,
        )
    }

    /// Decides which products to fund, and leaves rough plans for the best sets.
    pub(super) fn choose_products(&mut self, saa: &Saa<'_>, budget: Budget, watch: &Watch<'_>) {
        self.plans = FundingSearch::new(&self.large(saa), budget).run(self.plans.first(), watch);
    }

    /// Polishes the rough plans that are worth `least` or more, and makes them whole.
    pub(super) fn finish(
        &mut self,
        saa: &Saa<'_>,
        budget: Budget,
        least: f64,
        watch: &Watch<'_>,
    ) -> Vec<Candidate> {
        let search = self.large(saa);
        let least = least.max(self.plans[0].value - RUNNER_UP_WITHIN * search.mean_attainable());
        let most = if self.network.is_small() { 2 } else { 1 };
        let wanted = self.plans.iter().take(most).filter(|plan| plan.value >= least).count();
        let polishing = watch.share(Share::Last);
        let polish =
            |index: usize| search.polish(budget, &self.plans[index], &polishing.turn(wanted - index));
        let mut plans: Vec<FractionalPlan> = (0..wanted).map(polish).collect();
        if plans.is_empty() {
            plans.push(self.plans[0].clone());
        }

        let rounded: Vec<Vec<f64>> = plans.iter().map(|plan| search.round(budget, plan)).collect();
        // Only the best plan is worth CBC's time, and only if it was worth polishing.
        let by_cbc =
            (wanted > 0).then(|| self.ask_cbc(saa, budget, &plans[0].levels, &rounded[0], watch)).flatten();
        let mut candidates: Vec<Candidate> = by_cbc
            .into_iter()
            .chain(rounded.into_iter().map(|levels| Candidate::new(&self.network, levels)))
            .collect();
        if saa.method_for(&self.network) == Method::Exact && search.is_mostly_coarse() && !watch.is_over() {
            let exact = self.branch_and_bound(saa, budget, &candidates[0].levels, watch);
            candidates.extend(exact.map(|levels| Candidate::new(&self.network, levels)));
        }
        candidates.dedup_by(|later, earlier| later.levels == earlier.levels);
        self.plans[0] = plans.swap_remove(0);
        candidates
    }

    /// CBC's choice of whole levels near the `wanted` ones, if it has any to make. `rounded` must be
    /// allowed.
    pub(super) fn ask_cbc(
        &self,
        saa: &Saa<'_>,
        budget: Budget,
        wanted: &[f64],
        rounded: &[f64],
        watch: &Watch<'_>,
    ) -> Option<Candidate> {
        if watch.is_over() {
            return None;
        }
        let fresh = Source::Drawn(Stream::new(saa.seed, Purpose::WholeLevels));
        let levels = WholeLevels::new(&self.large(saa), budget, fresh).choose(wanted, rounded, watch)?;
        Some(Candidate { is_by_cbc: true, ..Candidate::new(&self.network, levels) })
    }

    /// Where one unit matters, fractional levels say little about whole ones. This solves the
    /// training sample exactly instead. `None` if it finds nothing better than `start`.
    fn branch_and_bound(
        &self,
        saa: &Saa<'_>,
        budget: Budget,
        start: &[f64],
        watch: &Watch<'_>,
    ) -> Option<Vec<f64>> {
        let (network, table) = (&*self.network, &self.table);
        let problem = Problem { network, table, budget, effort: Effort::routine(network, watch) };
        let nodes = policy::COARSE_SEARCH.count(network.work() * table.len() as f64, saa.effort) as u64;
        let goal = Goal {
            relative_gap: COARSE_GAP,
            node_limit: Some(nodes + COARSE_SPARE_NODES),
            ..Goal::default()
        };
        let incumbent = Some(problem.incumbent(start.to_vec()));
        let mut best = problem.solve(Solver::Auto, Method::Exact, goal, incumbent, &watch.quiet()).best;
        (best.levels != start).then(|| {
            problem.trim(&mut best);
            best.levels
        })
    }
}

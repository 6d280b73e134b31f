//! Which method solves a joint problem, and in what order its parts take over from each other.

use std::cell::LazyCell;

use super::cbc::{self, Writing};
use super::lagrangian::{Branching, BranchingLimits, Climb, RegionTree};
use super::large::{FundingSearch, LargeSearch, Profile};
use super::options::{Method, Solver};
use super::problem::{Goal, Incumbent, Problem, Pruning, Solved};
use super::spatial::SpatialSearch;
use crate::allocation::Effort;
use crate::support::lanes::WIDTH;
use crate::support::policy::{self, Share};
use crate::support::watch::{Status, Watch};

/// Nodes after which the spatial search asks the large-sample method for a better plan.
const FIRST_NODES: u64 = 3_000;
/// Nodes after which CBC may take over.
const NATIVE_NODES: u64 = 24_000;
/// Bounds the memory of a search that has no node limit, to roughly a gigabyte.
const MOST_NODES: u64 = 1_000_000;
/// The most allocation variables that CBC is handed unasked: for one sample's exact solve, and for
/// one of the many samples of a run, where it must be done in milliseconds.
const CBC_VARIABLES: usize = 3_000;
const SMALL_CBC_VARIABLES: usize = 150;
/// The Lagrangian bound passes over a small sample until it has priced this many batches in each region.
const PROVING_BATCHES: usize = 1_024;
/// A small sample has little to learn from many passes. So the large-sample method gets its full
/// effort only from this many realizations on, and never less than this share of it.
const FULL_EFFORT_REALIZATIONS: f64 = 16.0;
const LEAST_EFFORT: f64 = 0.15;

impl Problem<'_> {
    /// Solves from `start`, which must be allowed, or else from the least levels.
    pub(crate) fn solve(
        &self,
        solver: Solver,
        method: Method,
        goal: Goal,
        start: Option<Incumbent>,
        watch: &Watch<'_>,
    ) -> Solved {
        let is_cold = start.is_none();
        let start = start.unwrap_or_else(|| self.incumbent(self.network.least_levels()));
        match (solver, method) {
            (Solver::Auto, Method::Exact) => self.branch_and_bound(goal, start, is_cold, watch),
            (Solver::Auto, Method::LargeSample) => self.unproven(self.climb(start, &watch.turn(2)), watch),
            (Solver::Cbc, _) => cbc::solve(
                self,
                None,
                Writing::Incremental,
                self.climb(start, &watch.share(Share::Preparation)),
                goal,
                watch,
            ),
            (Solver::CbcBigM, _) => cbc::solve(self, None, Writing::BigM, start, goal, watch),
        }
    }

    /// Gives what a solve has left open a Lagrangian bound, and takes any better plan that this finds.
    pub(crate) fn tighten(&self, solved: Solved, goal: Goal, watch: &Watch<'_>) -> Solved {
        let (network, table, pruning) = (self.network, self.table, Pruning::new(self, goal));
        if pruning.is_close(solved.best.value, solved.bound) || watch.is_over() {
            return solved;
        }
        let problem = Problem { effort: Effort::routine(network, watch), ..*self };
        let (work, growing) = (RegionTree::pricing_work(network), watch.share(Share::Main));
        let passes = (PROVING_BATCHES / table.batch_count()).max(1);
        let regions = policy::SAMPLE_REGIONS.count(work * (passes * table.len().max(WIDTH)) as f64, 1.0);
        let limits = BranchingLimits {
            tolerance: (pruning.cutoff(solved.best.value) - solved.best.value) / table.attainable(),
            region_cost: 0.0,
            realizations: policy::SAMPLE_TREE.count(work, 1.0),
            regions,
            node_limit: goal.node_limit,
            climb: Some(Climb { fresh: None, effort: self.climbing_effort() }),
        };
        let search = Branching::new(problem, problem.rewards(&solved.best.levels), false, &growing);
        let Some(tree) = search.map(|search| search.grow(limits, &growing)) else { return solved };
        let bound = tree.bound(network, table, passes, watch).unwrap_or(solved.bound);
        let best = tree.found.map_or_else(|| solved.best.clone(), |found| self.incumbent(found.levels));
        let stop = solved.stop.or(watch.stop());
        solved.and(Solved { best, bound: pruning.reachable(bound), nodes: 0, stop })
    }

    /// A good plan, with no work spent on a bound beyond what finding it takes.
    pub(crate) fn plan_only(&self, method: Method, goal: Goal, watch: &Watch<'_>) -> Solved {
        let start = self.incumbent(self.network.least_levels());
        match method {
            Method::Exact => self.branch_and_bound(goal, start, true, watch),
            Method::LargeSample => self.unproven(self.climb(start, watch), watch),
        }
    }

    fn unproven(&self, best: Incumbent, watch: &Watch<'_>) -> Solved {
        Solved { bound: self.table.attainable(), best, nodes: 0, stop: watch.stop() }
    }

    fn climbing_effort(&self) -> f64 {
        (self.table.len() as f64 / FULL_EFFORT_REALIZATIONS).clamp(LEAST_EFFORT, 1.0)
    }

    /// The large-sample method's plan, or `start` if that is better.
    fn climb(&self, start: Incumbent, watch: &Watch<'_>) -> Incumbent {
        let profile = Profile::new(self.network, self.table, true);
        let search = LargeSearch::new(self.network, self.table, &profile, None, self.climbing_effort());
        let best =
            FundingSearch::new(&search, self.budget).run(None, &watch.share(Share::Main)).swap_remove(0);
        let polished = search.polish(self.budget, &best, watch);
        let plans = [&polished, &best].map(|plan| self.incumbent(search.round(self.budget, plan)));
        plans.into_iter().fold(start, |best, plan| if plan.value > best.value { plan } else { best })
    }

    /// The spatial search, with the large-sample method for better plans, and CBC for what is left open
    /// only for integrality.
    fn branch_and_bound(&self, goal: Goal, start: Incumbent, is_cold: bool, watch: &Watch<'_>) -> Solved {
        let (costs, pruning) = (self.network.costs(), Pruning::new(self, goal));
        let (limit, has_totals) = (goal.node_limit.unwrap_or(MOST_NODES), !self.network.totals.is_empty());
        let is_open = |solved: &Solved| !pruning.is_close(solved.best.value, solved.bound);
        let climb = |best: Incumbent| self.climb(best, &watch.share(Share::Main).quiet());
        // One sample alone has exact allocations, and time for CBC. The samples of a run have neither.
        let is_thorough = self.effort.is_exact();
        let most_variables = if is_thorough { CBC_VARIABLES } else { SMALL_CBC_VARIABLES };
        let fits_cbc = LazyCell::new(|| cbc::size(self) <= most_variables);

        let mut search = SpatialSearch::new(*self, &costs, goal, start);
        let mut solved = search.run(FIRST_NODES.min(limit), watch);
        if is_cold && solved.stop == Some(Status::NodeLimit) {
            search.offer(climb(solved.best));
            solved = search.run(NATIVE_NODES.min(limit), watch);
        }
        while solved.stop == Some(Status::NodeLimit)
            && solved.nodes < limit
            && !(is_thorough && search.is_down_to_integrality() && *fits_cbc)
        {
            solved = search.run((2 * solved.nodes).min(limit), watch);
        }
        // Boxes know nothing of limits that span several stocks, so their plans may all be refused.
        if has_totals && is_open(&solved) {
            solved.best = climb(solved.best);
        }
        if !is_open(&solved) {
            return Solved { stop: None, ..solved };
        }

        // A search that ended by itself is open for such limits, or for an unproven allocation.
        let is_cbcs_job = solved.stop.is_none() || search.is_down_to_integrality();
        if is_cbcs_job && !watch.is_over() && *fits_cbc {
            self.hand_to_cbc(&search, solved, goal, watch)
        } else {
            solved
        }
    }

    /// CBC's turn at what the spatial search has left open.
    fn hand_to_cbc(
        &self,
        search: &SpatialSearch<'_>,
        solved: Solved,
        goal: Goal,
        watch: &Watch<'_>,
    ) -> Solved {
        let (limit, is_thorough) = (goal.node_limit.unwrap_or(MOST_NODES), self.effort.is_exact());
        let nodes = if is_thorough { limit - solved.nodes } else { cbc::SMALL_NODES.min(limit) };
        if nodes == 0 {
            return solved;
        }
        let remainder =
            search.remainder().filter(|_| self.network.totals.is_empty() && solved.stop.is_some());
        let outside = if remainder.is_some() { search.outside_bound() } else { 0.0 };
        let goal = Goal { node_limit: Some(nodes), ..goal };
        let rest = cbc::solve(self, remainder, Writing::Incremental, solved.best.clone(), goal, watch);
        let bound = Pruning::new(self, goal).settle(rest.best.value, rest.bound.max(outside));
        // Running out of CBC's few nodes does not mean that larger samples are hopeless.
        let stop = if is_thorough || rest.stop != Some(Status::NodeLimit) { rest.stop } else { solved.stop };
        solved.and(Solved { bound, stop, ..rest })
    }
}

//! Which method solves a joint problem, and in what order its parts take over from each other.

use std::fmt;
use std::str::FromStr;

use super::boxes::BoxSearch;
use super::cbc::{self, Writing};
use super::large::LargeSearch;
use super::problem::{Found, Goal, Incumbent, Problem, Pruning};
use super::separable::Shares;
use crate::engine::network::Network;
use crate::support::error::{Error, Item};
use crate::support::watch::{Status, Watch};

/// Nodes after which the box search asks the large-sample method for a better plan.
const FIRST_NODES: u64 = 3_000;
/// Nodes after which CBC may take over.
const NATIVE_NODES: u64 = 24_000;
/// Bounds the memory of a search that has no node limit, to roughly a gigabyte.
const MOST_NODES: u64 = 1_000_000;
/// The most integer variables that CBC is handed unasked.
const CBC_VARIABLES: usize = 3_000;

/// What solves each sample's joint problem. All give a feasible stock, its true objective and a
/// proven bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Solver {
    /// The native methods, with CBC for what only integrality keeps open.
    #[default]
    Auto,
    /// CBC, on a strong formulation and from a native start.
    Cbc,
    /// CBC, on the thesis's big-M model with the tightest constants. It is the baseline.
    CbcBigM,
}

impl Solver {
    /// Its name on the command line, such as `cbc-big-m`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cbc => "cbc",
            Self::CbcBigM => "cbc-big-m",
        }
    }
}

/// How stock is searched for, and so what can be proved about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Branch and bound, which closes the gap given the time. It suits up to some twenty pools
    /// among products that share.
    Exact,
    /// Ascent on large samples, with a search over which products to give up. It suits any size.
    /// Its bound is valid, but can be many points above the plan.
    LargeSample,
}

impl Method {
    /// Its name in JSON and on the command line, such as `large-sample`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::LargeSample => "large-sample",
        }
    }

    /// The exact method, if no block has more than `stocks` stocks and the blocks are few.
    pub(crate) fn for_size(network: &Network, stocks: usize) -> Self {
        let small =
            network.blocks.iter().all(|block| block.stocks.len() <= stocks && block.columns.len() <= stocks);
        let total: usize = network.blocks.iter().map(|block| block.stocks.len()).sum();
        if small && total <= 4 * stocks { Self::Exact } else { Self::LargeSample }
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Solver {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        crate::support::text::choose(
            &Item::Settings,
            "solver",
            text,
            &[Self::Auto, Self::Cbc, Self::CbcBigM],
            Self::name,
        )
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        crate::support::text::choose(
            &Item::Settings,
            "method",
            text,
            &[Self::Exact, Self::LargeSample],
            Self::name,
        )
    }
}

impl Problem<'_> {
    /// Solves from `start`, which must be allowed, or else from the least levels.
    pub(crate) fn solve(
        &self,
        solver: Solver,
        method: Method,
        goal: Goal,
        start: Option<Incumbent>,
        watch: &Watch<'_>,
    ) -> Found {
        let is_cold = start.is_none();
        let start = start.unwrap_or_else(|| self.incumbent(self.network.least_levels()));
        let found = match (solver, method) {
            (Solver::Auto, Method::Exact) => self.search_boxes(goal, start, is_cold, watch),
            (Solver::Auto, Method::LargeSample) => {
                self.unproven(self.climb(start, &watch.portion(0.8)), watch)
            }
            (Solver::Cbc, _) => cbc::solve(
                self,
                None,
                Writing::Incremental,
                self.climb(start, &watch.portion(0.3)),
                goal,
                watch,
            ),
            (Solver::CbcBigM, _) => cbc::solve(self, None, Writing::BigM, start, goal, watch),
        };
        let pruning = Pruning::new(self, goal);
        if solver != Solver::Auto || pruning.is_close(found.best.value, found.bound) || watch.is_cancelled() {
            return found;
        }
        let bound = Shares::tuned(self, 20, watch).bound(self).min(found.bound);
        Found { bound: pruning.settle(found.best.value, bound), stop: found.stop.or(watch.stop()), ..found }
    }

    /// A good plan, with no work spent on a bound beyond what finding it takes.
    pub(crate) fn plan_only(&self, method: Method, goal: Goal, watch: &Watch<'_>) -> Found {
        let start = self.incumbent(self.network.least_levels());
        match method {
            Method::Exact => self.search_boxes(goal, start, true, watch),
            Method::LargeSample => self.unproven(self.climb(start, watch), watch),
        }
    }

    fn unproven(&self, best: Incumbent, watch: &Watch<'_>) -> Found {
        Found { bound: self.table.attainable(), best, nodes: 0, stop: watch.stop() }
    }

    /// The large-sample method's plan, or `start` if that is better.
    fn climb(&self, start: Incumbent, watch: &Watch<'_>) -> Incumbent {
        // A small sample has little to learn from many passes.
        let search = LargeSearch::new(
            self.network,
            self.table,
            None,
            (self.table.len() as f64 / 16.0).clamp(0.15, 1.0),
        );
        let drafts = search.explore(self.budget, None, &watch.portion(0.6));
        let polished = search.polish(self.budget, &drafts[0], watch);
        let plans = [&polished, &drafts[0]].map(|draft| self.incumbent(search.round(self.budget, draft)));
        plans.into_iter().fold(start, |best, plan| if plan.value > best.value { plan } else { best })
    }

    fn search_boxes(&self, goal: Goal, start: Incumbent, is_cold: bool, watch: &Watch<'_>) -> Found {
        let (costs, pruning) = (self.network.costs(), Pruning::new(self, goal));
        let limit = goal.node_limit.unwrap_or(MOST_NODES);
        let variables =
            self.table.len() * self.network.blocks.iter().map(|block| block.columns.len()).sum::<usize>();
        let cbc_may = self.effort == crate::allocation::Effort::EXACT && variables <= CBC_VARIABLES;
        let mut search = BoxSearch::new(*self, &costs, goal, start);
        let mut found = search.run(FIRST_NODES.min(limit), watch);
        if is_cold && found.stop == Some(Status::NodeLimit) {
            search.offer(self.climb(found.best, &watch.portion(0.5).quiet()));
            found = search.run(NATIVE_NODES.min(limit), watch);
        }
        while found.stop == Some(Status::NodeLimit)
            && found.nodes < limit
            && !(cbc_may && search.is_down_to_integrality())
        {
            found = search.run((2 * found.nodes).min(limit), watch);
        }
        // Boxes know nothing of limits that span several stocks, so their plans may all be refused.
        if !self.network.totals.is_empty() && !pruning.is_close(found.best.value, found.bound) {
            found.best = self.climb(found.best, &watch.portion(0.5).quiet());
        }
        if pruning.is_close(found.best.value, found.bound) {
            return Found { stop: None, ..found };
        }
        if !cbc_may || found.nodes >= limit || watch.is_over() {
            return found;
        }
        let remainder = search.remainder().filter(|_| self.network.totals.is_empty() && found.stop.is_some());
        let outside = if remainder.is_some() { search.outside_bound() } else { 0.0 };
        let goal = Goal { node_limit: Some(limit - found.nodes), ..goal };
        let rest = cbc::solve(self, remainder, Writing::Incremental, found.best.clone(), goal, watch);
        found.and(Found { bound: pruning.settle(rest.best.value, rest.bound.max(outside)), ..rest })
    }
}

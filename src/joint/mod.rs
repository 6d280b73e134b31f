//! One sample's best stock for a budget, with a proven bound and no statistics.
//!
//! ```
//! use ato::joint::Joint;
//! use ato::{Formulation, Sample, Status, catalog};
//!
//! let system = catalog::zhang();
//! let sample = Sample::draw(&system, 25, 7)?;
//! let solution = Joint::new(&system, &sample).budget(8_500.0).formulation(Formulation::Shared).gap(0.0).solve()?;
//! assert_eq!(solution.status(), Status::Optimal);
//! assert_eq!(solution.objective(), solution.bound());
//! # Ok::<(), ato::Error>(())
//! ```

mod cbc;
mod hull;
mod lagrangian;
mod large;
mod options;
mod problem;
mod settings;
mod solution;
mod spatial;
mod strategy;
#[cfg(test)]
mod tests;

use std::time::Instant;

pub(crate) use hull::{Hull, Point, divide};
pub(crate) use lagrangian::{Branching, BranchingLimits, Climb, RegionBounds, RegionTree};
pub(crate) use large::{
    COARSE_DEVIATION, Descent, FractionalPlan, FundingSearch, LEAPS, LargeSearch, Profile, WholeLevels,
};
pub use options::{Method, Solver};
pub(crate) use problem::{Budget, Goal, Incumbent, Problem, without_rounding};
pub(crate) use settings::{Settings, common_settings};
pub use solution::Solution;

use self::cbc::Writing;
use crate::allocation::Effort;
use crate::bom::{AtoSystem, Sample};
use crate::commonality::Sharing;
use crate::commonality::groupings::{ENUMERATED_PRODUCTS, Grouping, distinct};
use crate::engine::network::{Network, Source, Table};
use crate::support::error::{Error, Item, Result};
use crate::support::watch::{Status, Watch, on_threads};

/// The most stocks in a block at which one sample is solved exactly unasked.
const EXACT_STOCKS: usize = 40;
const DEFAULT_GAP: f64 = 0.001;
/// Most ways of sharing are soon shown to be no better than an earlier one, so the time is divided
/// as if at most this many were left.
const LONG_SOLVES: usize = 4;

/// The joint problem of stock and allocation on one sample (the thesis's INLP).
///
/// Its optimum flatters the plan, which has seen the sample. For a plan to use, with an honest
/// service level, see [`Saa`](crate::Saa).
#[derive(Clone, Debug)]
#[must_use]
pub struct Joint<'a> {
    pub(crate) settings: Settings<'a>,
    pub(crate) sample: &'a Sample,
}

impl<'a> Joint<'a> {
    /// The problem of `system` on `sample`. It needs a [`budget`](Self::budget).
    pub fn new(system: &AtoSystem, sample: &'a Sample) -> Self {
        Self { settings: Settings::new(system), sample }
    }

    common_settings!();

    /// Stops once the bound is within this share of the objective. The default is 0.001, and 0
    /// asks for the optimum.
    pub fn gap(mut self, gap: f64) -> Self {
        self.settings.gap = Some(gap);
        self
    }

    /// Finds the best stock that the limits allow.
    ///
    /// A search for partial sharing solves every grouping of up to six products. With more, it
    /// tries a few, and its bound is the reward for serving everything.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_with(Network::new)
    }

    /// The MILP for one way of `sharing`, as text in the free MPS format. It minimises minus the mean reward.
    ///
    /// Under [`Solver::CbcBigM`] it is the thesis's big-M model, and otherwise the tighter one of [`Solver::Cbc`]. Both are
    /// presolved: pools that must rise together are one variable. The text's first lines say which variables are levels.
    pub fn to_mps(&self, sharing: &Sharing) -> Result<String> {
        let (budget, watch) = (self.check()?, Watch::default());
        self.settings.system.check_tag(sharing.system().data().tag, "the way of sharing")?;
        let network = Network::new(sharing);
        let budget = budget.on(&network).ok_or_else(|| self.settings.unaffordable())?;
        Table::check_size(&network, self.sample.len())?;
        let table = Table::new(&network, Source::Given(self.sample), self.sample.len());
        let problem =
            Problem { network: &network, table: &table, budget, effort: Effort::routine(&network, &watch) };
        let writing =
            if self.settings.solver == Solver::CbcBigM { Writing::BigM } else { Writing::Incremental };
        cbc::mps(&problem, writing)
            .ok_or_else(|| Error::Failed { reason: "CBC could not load the problem".into() })
    }

    pub(crate) fn solve_with(&self, presolve: impl Fn(&Sharing) -> Network + Sync) -> Result<Solution> {
        let (started, budget, watch) = (Instant::now(), self.check()?, self.settings.watch());
        on_threads(self.settings.threads, || self.solve_each(budget, &presolve, &watch))
            .map(|solution| Solution { elapsed: started.elapsed(), ..solution })
    }

    fn check(&self) -> Result<Budget> {
        let (settings, budget) = (&self.settings, self.settings.check()?);
        settings.system.data().require_no_stages("the problem of one sample")?;
        settings.system.check_tag(self.sample.system, "the sample")?;
        if let Some(product) = settings.system.products().find(|product| product.min_fill_rate() > 0.0) {
            let problem = "a least fill rate is a promise about future demand, which one sample cannot keep";
            let cure = "solve on drawn demand, or remove it";
            return Err(Error::mismatch(&Item::Product(product.name().into()), problem, cure));
        }
        Ok(budget)
    }

    fn solve_each(
        &self,
        budget: Budget,
        presolve: &impl Fn(&Sharing) -> Network,
        watch: &Watch<'_>,
    ) -> Result<Solution> {
        let settings = &self.settings;
        let (mut sharings, mut unsolved) = (settings.sharings()?, false);
        if settings.searches_groups() {
            let (system, products) = (&settings.system, settings.system.products().len());
            unsolved = products > ENUMERATED_PRODUCTS;
            let groupings = if unsolved {
                Grouping::best_earners(system, budget.limit())
            } else {
                Grouping::all(products)
            };
            sharings = distinct(sharings, groupings.iter().map(|grouping| grouping.sharing(system)));
        }
        let goal = Goal {
            relative_gap: settings.gap.unwrap_or(DEFAULT_GAP),
            node_limit: settings.node_limit,
            ..Goal::default()
        };
        let mut best: Option<(Network, Table, Incumbent)> = None;
        let (mut bound, mut stop, mut method) = (0.0_f64, None, Method::Exact);
        for (index, sharing) in sharings.iter().enumerate() {
            if best.is_some() && watch.is_over() {
                (stop, unsolved) = (watch.stop(), true);
                break;
            }
            let network = presolve(sharing);
            let Some(budget) = budget.on(&network) else { continue };
            Table::check_size(&network, self.sample.len())?;
            let table = Table::new(&network, Source::Given(self.sample), self.sample.len());
            let own_method = settings.method_for(&network, EXACT_STOCKS);
            let effort = if own_method == Method::Exact {
                Effort::exact(watch)
            } else {
                Effort::routine(&network, watch)
            };
            let problem = Problem { network: &network, table: &table, budget, effort };
            let rival = best.as_ref().map_or(0.0, |best| best.2.value);
            let share = watch.turn((sharings.len() - index).min(LONG_SOLVES));
            let mut solved = problem.solve(settings.solver, own_method, Goal { rival, ..goal }, None, &share);
            if settings.solver == Solver::Auto {
                solved = problem.tighten(solved, Goal { rival, ..goal }, &share);
            }
            (bound, stop) = (bound.max(solved.bound), solved.stop.or(stop));
            method = if own_method == Method::Exact { method } else { own_method };
            if best.is_none() || solved.best.value > rival {
                problem.trim(&mut solved.best);
                best = Some((network, table, solved.best));
            }
        }
        let (network, table, best) = best.ok_or_else(|| settings.unaffordable())?;
        let attainable = table.attainable();
        let bound = if unsolved { attainable } else { bound.min(attainable) };
        let bound = without_rounding(bound, best.value, attainable);
        let is_within = |gap: f64| (best.value..=best.value * (1.0 + gap)).contains(&bound);
        let status = match stop {
            _ if is_within(0.0) => Status::Optimal,
            _ if is_within(goal.relative_gap) => Status::GapReached,
            stop => stop.unwrap_or(Status::Completed),
        };
        let count = self.sample.len() as f64;
        Ok(Solution {
            plan: network.plan(&best.levels),
            objective: best.value / count,
            bound: bound / count,
            attainable: attainable / count,
            status,
            method,
            elapsed: std::time::Duration::ZERO,
        })
    }
}

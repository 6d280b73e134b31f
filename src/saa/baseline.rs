//! The rules of thumb that an optimised plan is compared with.

use std::fmt;

use super::made_to_order::Route;
use crate::allocation::Effort;
use crate::commonality::{Pipeline, Plan, PoolData, Sharing};
use crate::echelon::{Placement, Stages};
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Budget, Goal, Method, Problem, Settings};
use crate::support::error::Result;
use crate::support::named::named;
use crate::support::watch::Watch;

/// The range in which the equal safety factor is sought, and the halvings that find it to 1e-8.
pub(super) const SAFETY_FACTORS: [f64; 2] = [-1e3, 6.0];
const HALVINGS: usize = 36;
/// The plan for mean demand is only a yardstick, so its search stops at this gap or these nodes.
const MEAN_GAP: f64 = 1e-3;
const MEAN_NODES: u64 = 2_000;

named! {
    /// A simple way to set stock.
    pub enum Baseline {
        /// The planner's rule. Each pool holds its mean demand over the lead time plus one period,
        /// less its products' shortest window, plus *z* standard deviations. The variance is that of
        /// demand over those periods, plus that of the lead time times mean demand squared. A review
        /// counts as lead time, and the surplus from lots as stock. One *z*, at most 6,
        /// spends the budget. Where made items may be stocked, each of them has such a level too.
        EqualSafetyFactor = "equal_safety_factor",
        /// The best plan if demand were always its mean. It holds no safety stock.
        MeanDemand = "mean_demand",
    }
}

impl Baseline {
    /// The rule's plan for these pools and this budget. It keeps to the limits on stock, and
    /// ignores least fill rates.
    ///
    /// ```
    /// use ato::{Baseline, Sharing, catalog};
    ///
    /// let plan = Baseline::EqualSafetyFactor.plan(&Sharing::shared(&catalog::zhang()), 10_000.0)?;
    /// assert!(plan.cost() <= 10_000.0);
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn plan(self, sharing: &Sharing, budget: f64) -> Result<Plan> {
        let (money, budget, empty) =
            (budget, Settings::of(sharing, budget).check()?, Plan::empty(sharing.clone()));
        match empty.route()? {
            Route::Instant => Ok(self.within(sharing, budget, &Watch::default())),
            Route::Shifted(plan) => {
                self.within(plan.sharing(), budget, &Watch::default()).with_system(sharing.system())
            }
            Route::Paths => {
                let stages = Stages::new(sharing.system())?;
                Ok(stages.plan(&self.levels(&Placement::new(&stages, 0, 1.0, &Watch::default()), money)))
            }
        }
    }

    /// The planner's rule with a given safety factor *z*, whatever it costs.
    pub(crate) fn with_safety_factor(sharing: &Sharing, factor: f64) -> Plan {
        let has_stages = matches!(Plan::empty(sharing.clone()).route(), Ok(Route::Paths));
        if let Some(stages) = has_stages.then(|| Stages::new(sharing.system()).ok()).flatten() {
            let levels = Placement::new(&stages, 0, 1.0, &Watch::default()).everywhere(factor);
            return stages.plan(&levels.into_iter().map(f64::ceil).collect::<Vec<_>>());
        }
        let level = |pool: &PoolData| pool.pipeline(sharing.system()).level(factor).ceil();
        Plan::empty(sharing.clone()).limited(sharing.pools.iter().map(level))
    }

    pub(crate) fn within(self, sharing: &Sharing, budget: Budget, watch: &Watch<'_>) -> Plan {
        let empty = Plan::empty(sharing.clone());
        let pipelines: Vec<Pipeline> =
            sharing.pools.iter().map(|pool| pool.pipeline(sharing.system())).collect();
        let plan = |level: &dyn Fn(&Pipeline) -> f64| empty.limited(pipelines.iter().map(level));
        if self == Self::MeanDemand {
            let covered = plan(&|pipeline| (pipeline.level(0.0) * (1.0 - 1e-9)).ceil());
            return if covered.cost() <= budget.limit() {
                covered
            } else {
                best_for_mean(sharing, budget, watch)
            };
        }
        // The second term matters only where demand does not vary, and the first cannot save money.
        let at = |z: f64| {
            plan(&|pipeline| {
                (pipeline.level(0.0)
                    + z * pipeline.sd.max(if z < 0.0 { pipeline.mean / -SAFETY_FACTORS[0] } else { 0.0 })
                    + 0.5)
                    .floor()
            })
        };
        let [mut low, mut high] = SAFETY_FACTORS;
        for _ in 0..HALVINGS {
            let middle = (low + high) / 2.0;
            *(if at(middle).cost() <= budget.limit() { &mut low } else { &mut high }) = middle;
        }
        at(low)
    }
}

impl fmt::Display for Baseline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name().replace('_', " "))
    }
}

fn best_for_mean(sharing: &Sharing, budget: Budget, watch: &Watch<'_>) -> Plan {
    let network = Network::new(sharing);
    let table = Table::new(&network, Source::Mean, 1);
    let problem =
        Problem { network: &network, table: &table, budget, effort: Effort::routine(&network, watch) };
    let goal = Goal { relative_gap: MEAN_GAP, node_limit: Some(MEAN_NODES), ..Goal::default() };
    let mut best = problem
        .plan_only(Method::for_size(&network, super::settings::EXACT_STOCKS), goal, &watch.quiet())
        .best;
    problem.trim(&mut best);
    network.plan(&best.levels)
}

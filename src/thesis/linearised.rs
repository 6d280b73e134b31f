//! The formulation of Akçay and Xu (2004), in which availability may not be cut off at 0.

use crate::bom::{Realization, Sample};
use crate::commonality::{Plan, Sharing};
use crate::engine::network::Presolve;
use crate::joint::{Budget, Joint, Settings, Solution};
use crate::support::error::{Error, Item, Result};

pub(super) const LINEARISED: &str = "the linearised model";

/// How a linearised problem came out. Unlike the true problem, it can be infeasible.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[non_exhaustive]
pub enum Linearised<T> {
    /// The budget covers all past demand.
    Feasible(T),
    /// The budget does not cover all past demand.
    #[non_exhaustive]
    Infeasible {
        /// The least budget that would, in the unit of the components' costs.
        least_budget: f64,
    },
}

impl<T> Linearised<T> {
    /// The result, if there is one.
    pub fn feasible(self) -> Option<T> {
        match self {
            Self::Feasible(result) => Some(result),
            Self::Infeasible { .. } => None,
        }
    }

    pub(super) fn and_then<U>(self, next: impl FnOnce(T) -> Result<U>) -> Result<Linearised<U>> {
        Ok(match self {
            Self::Feasible(result) => Linearised::Feasible(next(result)?),
            Self::Infeasible { least_budget } => Linearised::Infeasible { least_budget },
        })
    }
}

/// By pool: the whole units that demand over its lead time has claimed.
pub(super) fn claims(sharing: &Sharing, realization: Realization<'_>) -> impl Iterator<Item = u64> {
    let lead_time = |component: usize| sharing.system.component_at(component).lead_time();
    sharing.pools.iter().map(move |pool| whole_claim(pool.claimed(realization, lead_time(pool.component))))
}

pub(super) fn whole_claim(claimed: f64) -> u64 {
    let whole = claimed as u64;
    whole + u64::from(claimed - whole as f64 > 1e-7)
}

/// The least stock for which the linearised problem is feasible on `sample` (Algorithm 2.1): each
/// pool's greatest demand over its lead time. Its cost is the sample's least feasible budget.
///
/// ```
/// use ato::{Sample, Sharing, catalog, thesis};
///
/// let system = catalog::lambda();
/// let sample = Sample::new(&system, [[[9, 9], [4, 1]], [[9, 9], [2, 6]]])?;
/// assert_eq!(thesis::least_stock(&Sharing::shared(&system), &sample)?.cost(), 8.0);
/// assert_eq!(thesis::least_stock(&Sharing::dedicated(&system), &sample)?.cost(), 10.0);
/// # Ok::<(), ato::Error>(())
/// ```
pub fn least_stock(sharing: &Sharing, sample: &Sample) -> Result<Plan> {
    sharing.system.check_tag(sample.system, "the sample")?;
    sharing.system.data().require_plain_terms(LINEARISED)?;
    let mut plan = Plan::empty(sharing.clone());
    for realization in sample.realizations() {
        plan.levels
            .iter_mut()
            .zip(claims(sharing, realization))
            .for_each(|(level, claim)| *level = claim.max(*level));
    }
    Ok(plan)
}

/// The linearised problem is defined without limits on stock, and on named pools.
pub(super) fn check(settings: &Settings<'_>) -> Result<Budget> {
    settings.system.data().require_plain_terms(LINEARISED)?;
    if let Some(component) =
        settings.system.components().find(|c| c.min_stock() > 0 || c.max_stock().is_some())
    {
        let problem = "the linearised problem has no limits on stock";
        let cure = "remove them";
        return Err(Error::mismatch(&Item::Component(component.name().into()), problem, cure));
    }
    if settings.searches_groups() {
        let problem = "the linearised problem does not search for groups";
        let cure = "give the sharing";
        return Err(Error::mismatch(&Item::Settings, problem, cure));
    }
    settings.check()
}

impl Joint<'_> {
    /// Solves the linearised problem (the thesis's ILP), in which every pool must cover its past
    /// demand in every realization. The bound is for that problem, not the true one.
    ///
    /// ```
    /// use ato::{Sample, catalog, joint::Joint, thesis::Linearised};
    ///
    /// let system = catalog::zhang();
    /// let sample = Sample::draw(&system, 25, 7)?;
    /// match Joint::new(&system, &sample).budget(8_000.0).solve_linearised()? {
    ///     Linearised::Infeasible { least_budget, .. } => assert!(least_budget > 10_000.0),
    ///     other => panic!("{other:?}"),
    /// }
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn solve_linearised(&self) -> Result<Linearised<Solution>> {
        let budget = check(&self.settings)?;
        let floors: Vec<Plan> = self
            .settings
            .sharings()?
            .iter()
            .map(|sharing| least_stock(sharing, self.sample))
            .collect::<Result<_>>()?;
        let least_budget = floors.iter().map(Plan::cost).fold(f64::INFINITY, f64::min);
        if least_budget > budget.limit() {
            return Ok(Linearised::Infeasible { least_budget });
        }
        let presolve = |sharing: &Sharing| {
            let floors =
                floors.iter().find(|plan| plan.sharing.pools == sharing.pools).map(|plan| &plan.levels[..]);
            Presolve { floors, ..Presolve::default() }.network(sharing)
        };
        self.solve_with(presolve).map(Linearised::Feasible)
    }
}

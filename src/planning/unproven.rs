//! A plan alone, for where many are needed: nothing is confirmed on fresh demand, and no bound is proved.

use super::confirm::Target;
use super::{on_hand, target};
use crate::commonality::Plan;
use crate::echelon::Goal;
use crate::joint::Budget;
use crate::saa::{Candidate, Measured, Saa, Search, Select, Test};
use crate::support::error::Result;
use crate::support::watch::Watch;

/// A target is met on a sample that measures it to about a fifth of a point, which evens out over many plans.
const SERVICE_GAP: f64 = 0.01;
const REALIZATIONS: usize = 8_192;

/// What a plan is to achieve.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Objective {
    /// The most service for the budget in the settings.
    Service,
    /// The least money, or the least stock on hand, for a service level.
    LeastBudget(f64),
    LeastOnHand(f64),
}

impl Objective {
    pub(crate) fn target(self) -> Option<f64> {
        match self {
            Self::Service => None,
            Self::LeastBudget(service) | Self::LeastOnHand(service) => Some(service),
        }
    }

    /// Checks the settings, and says what a search is for.
    fn goal(self, saa: &Saa<'_>) -> Result<Goal> {
        Ok(match self {
            Self::Service => {
                saa.settings.check()?;
                saa.check()?;
                Goal::Budget(saa.settings.budget.unwrap_or_default())
            }
            Self::LeastBudget(service) => Goal::LeastCost(aim(saa, service)?.service),
            Self::LeastOnHand(service) => Goal::LeastOnHand(aim(saa, service)?.service),
        })
    }

    /// The best plan found with these settings, without regard to a previous one.
    pub(crate) fn plan(self, saa: &Saa<'_>, watch: &Watch<'_>) -> Result<Plan> {
        self.plan_after(&Saa { previous: None, ..saa.clone() }, None, watch)
    }

    /// The plan that follows the previous one of these settings. A [plan](Self::plan) that has been `found` spares the search.
    pub(crate) fn plan_after(self, saa: &Saa<'_>, found: Option<Plan>, watch: &Watch<'_>) -> Result<Plan> {
        if let Some(shifted) = saa.shifted() {
            let found = found.map(|plan| plan.with_system(&shifted.settings.system)).transpose()?;
            return self.plan_after(&shifted, found, watch)?.with_system(&saa.settings.system);
        }
        let goal = self.goal(saa)?;
        if saa.settings.system.data().has_stages() {
            return Ok(saa.place(&saa.placement(&saa.stages()?, watch), goal, watch));
        }
        let found = found.map_or_else(|| search(saa, goal, watch), Ok)?;
        if saa.previous.is_none() {
            return Ok(found);
        }
        let revised = match goal {
            Goal::Budget(money) => saa.revised_within(Candidate::of(&found), money, watch),
            Goal::LeastCost(service) | Goal::LeastOnHand(service) => {
                let target = aim(saa, service)?;
                let slack = |measured: &Measured| target.slack(saa, measured, 0.0);
                saa.revised_for(
                    Candidate::of(&found),
                    goal,
                    Test { realizations: realizations(saa), slack: &slack },
                    watch,
                )
            }
        };
        Ok(revised.plan)
    }
}

fn aim(saa: &Saa<'_>, service: f64) -> Result<Target> {
    Ok(Target { is_confirmed: false, ..Target::new(saa, service, SERVICE_GAP)? })
}

fn realizations(saa: &Saa<'_>) -> usize {
    saa.evaluation_realizations.unwrap_or(REALIZATIONS)
}

/// The best plan found for a system in which nothing takes time to make.
fn search(saa: &Saa<'_>, goal: Goal, watch: &Watch<'_>) -> Result<Plan> {
    match goal {
        Goal::Budget(money) => {
            let candidates = Search::new(saa, watch)?.candidates(Budget::new(money), watch)?;
            Ok(Select::new(saa).best(candidates, watch).candidate.plan)
        }
        Goal::LeastCost(service) => target::cheapest(saa, aim(saa, service)?, watch),
        Goal::LeastOnHand(service) => on_hand::least(saa, aim(saa, service)?, realizations(saa), watch),
    }
}

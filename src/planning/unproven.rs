//! A plan alone, for where many are needed: nothing is confirmed on fresh demand, and no bound is proved.

use super::confirm::Target;
use super::{on_hand, target};
use crate::commonality::Plan;
use crate::echelon::{Goal, Placement};
use crate::saa::{Saa, Search, Select};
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

    /// The best plan found with these settings.
    pub(crate) fn plan(self, saa: &Saa<'_>, watch: &Watch<'_>) -> Result<Plan> {
        let aim = |service| {
            Ok::<_, crate::Error>(Target { is_confirmed: false, ..Target::new(saa, service, SERVICE_GAP)? })
        };
        if let Some(shifted) = saa.shifted() {
            return self.plan(&shifted, watch)?.with_system(&saa.settings.system);
        }
        if saa.settings.system.data().has_stages() {
            let goal = match self {
                Self::Service => {
                    saa.settings.check().map(|_| Goal::Budget(saa.settings.budget.unwrap_or_default()))?
                }
                Self::LeastBudget(service) => Goal::LeastCost(aim(service)?.service),
                Self::LeastOnHand(service) => Goal::LeastOnHand(aim(service)?.service),
            };
            let stages = saa.stages()?;
            return Ok(saa.place(&Placement::new(&stages, saa.seed, saa.effort, watch), goal, watch));
        }
        match self {
            Self::Service => {
                let budget = saa.settings.check()?;
                saa.check()?;
                let candidates = Search::new(saa, watch)?.candidates(budget, watch)?;
                Ok(Select::new(saa).best(candidates, watch).candidate.plan)
            }
            Self::LeastBudget(service) => target::cheapest(saa, aim(service)?, watch),
            Self::LeastOnHand(service) => {
                on_hand::least(saa, aim(service)?, saa.evaluation_realizations.unwrap_or(REALIZATIONS), watch)
            }
        }
    }
}

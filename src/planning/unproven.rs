//! A plan alone, for where many are needed: nothing is confirmed on fresh demand, and no bound is proved.

use super::confirm::Target;
use super::{on_hand, target};
use crate::commonality::Plan;
use crate::objective::Objective;
use crate::saa::{Candidate, Measured, Saa, Search, Select, Test};
use crate::support::error::Result;
use crate::support::watch::Watch;

/// A target is met on a sample that measures it to about a fifth of a point, which evens out over many plans.
const SERVICE_GAP: f64 = 0.01;
const REALIZATIONS: usize = 8_192;

impl Objective {
    /// Checks it, and the settings.
    fn check(self, saa: &Saa<'_>) -> Result<()> {
        match self.target() {
            Some(service) => aim(saa, service).map(drop),
            None => saa.settings.check().and_then(|_| saa.check()),
        }
    }

    /// The best plan found with these settings, without regard to a previous one.
    pub(crate) fn plan(self, saa: &Saa<'_>, watch: &Watch<'_>) -> Result<Plan> {
        self.plan_after(&Saa { previous: None, ..saa.clone() }, None, watch)
    }

    /// The plan that follows the previous one of these settings. A [plan](Self::plan) that has been `found` spares the search.
    pub(crate) fn plan_after(self, saa: &Saa<'_>, found: Option<Plan>, watch: &Watch<'_>) -> Result<Plan> {
        if let Self::LeastCost(rate) = self {
            return Ok(saa.place(&saa.placement(&saa.cost_stages(rate)?, watch), self, watch));
        }
        if let Some(shifted) = saa.shifted() {
            let found = found.map(|plan| plan.with_system(&shifted.settings.system)).transpose()?;
            return self.plan_after(&shifted, found, watch)?.with_system(&saa.settings.system);
        }
        self.check(saa)?;
        if saa.settings.system.data().has_stages() {
            return Ok(saa.place(&saa.placement(&saa.stages()?, watch), self, watch));
        }
        let found = found.map_or_else(|| search(saa, self, watch), Ok)?;
        if saa.previous.is_none() {
            return Ok(found);
        }
        let revised = match self.target() {
            None => saa.revised_within(Candidate::of(&found), saa.settings.budget.unwrap_or_default(), watch),
            Some(service) => {
                let target = aim(saa, service)?;
                let slack = |measured: &Measured| target.slack(saa, measured, 0.0);
                saa.revised_for(
                    Candidate::of(&found),
                    self,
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
fn search(saa: &Saa<'_>, objective: Objective, watch: &Watch<'_>) -> Result<Plan> {
    match objective {
        Objective::LeastBudget(service) => target::cheapest(saa, aim(saa, service)?, watch),
        Objective::LeastOnHand(service) => on_hand::least(saa, aim(saa, service)?, realizations(saa), watch),
        _ => {
            let candidates = Search::new(saa, watch)?.candidates(saa.settings.check()?, watch)?;
            Ok(Select::new(saa).best(candidates, watch).candidate.plan)
        }
    }
}

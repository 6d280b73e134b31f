//! The least budget that reaches a service level.

use std::time::Instant;

use nonempty::nonempty;

use super::bracket::Bracket;
use super::confirm::{Attempt, Proposal, Target};
use crate::commonality::Plan;
use crate::objective::Objective;
use crate::saa::{DEFAULT_SERVICE_GAP, Outcome, Saa};
use crate::support::error::Result;
use crate::support::policy::{self, Share};
use crate::support::watch::{Watch, on_threads};

impl Saa<'_> {
    /// The cheapest plan found whose service level reaches `target`, from 0 to 1. Leave the
    /// budget unset.
    ///
    /// The plan is confirmed on fresh demand: the lower end of its interval is at the target or
    /// above. All attempts at that share one risk, so the interval is a little wider than usual.
    ///
    /// If no budget gets there, the status is [`TargetUnreachable`](crate::Status::TargetUnreachable) and the outcome
    /// holds the best that can be reached. No interval can confirm a target of 1, or one
    /// within 0.0001 of it: it counts as
    /// reached if demand has a maximum and the confirming sample has no shortage.
    ///
    /// ```
    /// use ato::{Saa, catalog};
    ///
    /// let outcome = Saa::new(&catalog::zhang()).least_budget(0.95)?;
    /// assert!(outcome.service_level().lower() >= 0.95);
    /// assert!((9_400.0..9_650.0).contains(&outcome.budget()));
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn least_budget(&self, target: f64) -> Result<Outcome> {
        let (started, watch) = (Instant::now(), self.settings.watch());
        self.explained(
            Objective::LeastBudget(target),
            self.least_budget_within(target, started, &watch)?,
            &watch,
        )
    }

    fn least_budget_within(&self, target: f64, started: Instant, watch: &Watch<'_>) -> Result<Outcome> {
        let target = Target::new(self, target, DEFAULT_SERVICE_GAP)?;
        if let Some(shifted) = self.shifted() {
            return shifted.least_budget_within(target.service, started, watch)?.unshifted(self);
        }
        let objective = Objective::LeastBudget(target.service);
        on_threads(self.settings.threads, || {
            if self.settings.system.data().has_stages() {
                return target.on_stages(self, objective, started, watch);
            }
            let light = lighter(self);
            let mut bracket = Bracket::new(self, &light, target, watch)?;
            let service_gap = self.service_gap.or(self.realizations.is_none().then_some(target.gap));
            target.confirm(
                &Saa { service_gap, ..self.clone() },
                objective,
                started,
                watch,
                |confirming, attempt| {
                    let plan = nonempty![bracket.narrow(attempt, &watch.share(Share::Main))?];
                    let shortlist = bracket.search.shortlist(confirming, plan, watch);
                    Ok(Proposal { shortlist, is_richest: bracket.is_richest() })
                },
            )
        })
    }
}

/// The cheapest plan found for the target, or else the richest. Nothing is confirmed or bounded.
pub(super) fn cheapest(saa: &Saa<'_>, target: Target, watch: &Watch<'_>) -> Result<Plan> {
    let light = lighter(saa);
    Ok(Bracket::new(saa, &light, target, watch)?.narrow(Attempt::default(), watch)?.plan)
}

/// The settings for the searches that only show roughly where the budget lies.
fn lighter<'a>(saa: &Saa<'a>) -> Saa<'a> {
    Saa { effort: saa.effort * policy::EFFORT_PER_BUDGET, ..saa.clone() }
}

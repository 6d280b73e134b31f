//! The least stock on hand that reaches a service level.

use std::sync::Arc;
use std::time::Instant;

use nonempty::nonempty;

use super::confirm::{Attempt, Proposal, Target};
use crate::commonality::{Plan, Sharing};
use crate::engine::network::Network;
use crate::joint::Budget;
use crate::objective::Objective;
use crate::saa::{
    DEFAULT_SERVICE_GAP, ERROR_SHARE, Measured, OnHandSearch, Outcome, Saa, Search, Select, Shortlist, Test,
    size_for,
};
use crate::support::error::Result;
use crate::support::policy::{self, Share};
use crate::support::statistics::normal_quantile;
use crate::support::watch::{Status, Watch, on_threads};

/// From this service level on, each point above the target costs a tenth of the stock on hand or more. So the plan is
/// measured as for this service gap, which is a fifth of the usual one.
const HIGH_SERVICE: f64 = 0.95;
const FINE_GAP: f64 = 5e-4;
/// A way of sharing whose first plan has this share more on hand than another's is dropped.
const BEHIND: f64 = 0.05;

impl Saa<'_> {
    /// The plan found with the least mean stock on hand whose service level reaches `target`, from 0
    /// to 1, and that meets every least fill rate. Leave the budget unset.
    ///
    /// A budget counts what is on order, so it makes giving a product up look like a saving, while
    /// that product's other parts pile up waiting for the slow one. This counts what is on the shelf.
    ///
    /// The target is confirmed as by [`least_budget`](Self::least_budget). The search is heuristic,
    /// and no bound covers the stock on hand: the outcome's bound is on the service level that the
    /// plan's cost could buy.
    ///
    /// ```
    /// use ato::{Saa, catalog};
    ///
    /// let outcome = Saa::new(&catalog::lambda()).least_on_hand(0.95)?;
    /// let on_hand = outcome.evaluation().on_hand_cost().unwrap().value();
    /// assert!(outcome.service_level().lower() >= 0.95 && on_hand < 0.1 * outcome.plan().cost());
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn least_on_hand(&self, target: f64) -> Result<Outcome> {
        let (started, watch) = (Instant::now(), self.settings.watch());
        self.explained(
            Objective::LeastOnHand(target),
            self.least_on_hand_within(target, started, &watch)?,
            &watch,
        )
    }

    fn least_on_hand_within(&self, target: f64, started: Instant, watch: &Watch<'_>) -> Result<Outcome> {
        let target = Target::new(self, target, fine_gap(target))?;
        if let Some(shifted) = self.shifted() {
            return shifted.least_on_hand_within(target.service, started, watch)?.unshifted(self);
        }
        let objective = Objective::LeastOnHand(target.service);
        on_threads(self.settings.threads, || {
            if self.settings.system.data().has_stages() {
                // One sample both sets the levels and confirms them, so the usual gap overshoots little enough.
                let target = Target::new(self, target.service, DEFAULT_SERVICE_GAP)?;
                return target.on_stages(self, objective, started, watch);
            }
            let searching = watch.share(Share::Main);
            let searches = self.on_hand_searches(target.service, &searching)?;

            // One size for all plans, so that they are compared on the same demand.
            let pilot = Select::new(self)
                .best(nonempty![searches[0].candidate(0.0)], &searching.share(Share::Preparation));
            let confirming = size_for(
                &pilot.candidate,
                &pilot.tally.service,
                ERROR_SHARE * target.gap,
                policy::EVALUATION,
                self.effort,
            );
            let saa = Saa {
                evaluation_realizations: self.evaluation_realizations.or(Some(confirming)),
                ..self.clone()
            };
            let realizations = target.trial_size(self, &pilot);

            let mut outcome =
                target.confirm(&saa, objective, started, watch, |_, Attempt { margin, is_last, .. }| {
                    let slack = |measured: &Measured| target.slack(&saa, measured, margin);
                    let test = Test { realizations, slack: &slack };
                    Ok(least_held(&searches, test, is_last, &watch.share(Share::Main)))
                })?;
            if matches!(outcome.status, Status::GapReached | Status::NodeLimit) {
                // Those speak of the bound, which is not on what was minimised.
                outcome.status = Status::Completed;
            }
            Ok(outcome)
        })
    }

    /// A descent for each way of sharing, without those that are clearly behind.
    fn on_hand_searches(&self, target: f64, watch: &Watch<'_>) -> Result<Vec<OnHandSearch<'_>>> {
        let descended = |sharing: &Sharing, watch: &Watch<'_>| -> Result<_> {
            let mut search = OnHandSearch::new(self, sharing)?;
            search.descend(target, &watch.share(Share::Last));
            let measured = Select::new(self).best(nonempty![search.candidate(0.0)], watch);
            Ok((search.on_hand(&measured.candidate, watch), measured, search))
        };
        let named = self.settings.sharings()?;
        if let ([sharing], false) = (&named[..], self.settings.searches_groups()) {
            let mut search = OnHandSearch::new(self, sharing)?;
            search.descend(target, &watch.share(Share::Last));
            return Ok(vec![search]);
        }
        let waiting = named.len() + 2 * usize::from(self.settings.searches_groups());
        let each =
            named.iter().enumerate().map(|(index, sharing)| descended(sharing, &watch.turn(waiting - index)));
        let mut all = each.collect::<Result<Vec<_>>>()?;
        if self.settings.searches_groups() {
            // The groups that serve best for the same money are the likeliest to hold little.
            let cheapest = all.iter().map(|(_, measured, _)| measured.cost()).fold(f64::INFINITY, f64::min);
            let budget = Budget::new(cheapest.max(self.settings.least_cost()));
            let (light, turn) = (self.for_many_budgets(), watch.turn(2));
            let best =
                Select::new(&light).best(Search::new(&light, &turn)?.candidates(budget, &turn)?, &turn);
            let sharing = best.candidate.plan.sharing();
            if named.iter().all(|other| other.pools != sharing.pools) {
                all.push(descended(sharing, watch)?);
            }
        }
        let is_beaten = |(on_hand, measured, _): &(f64, Measured, OnHandSearch<'_>)| {
            let is_as_good = |other: &Measured| {
                other.service() >= measured.service().min(target) - (1.0 - target) * BEHIND
                    && other.shortfall() <= measured.shortfall() + (1.0 - target) * BEHIND
            };
            all.iter().any(|(less, other, _)| less * (1.0 + BEHIND) < *on_hand && is_as_good(other))
        };
        let beaten: Vec<bool> = all.iter().map(is_beaten).collect();
        Ok(all
            .into_iter()
            .zip(beaten)
            .filter_map(|((.., search), is_beaten)| (!is_beaten).then_some(search))
            .collect())
    }
}

/// A lower target takes a wider gap for the same money, since the price of a point goes with 1 / φ(Φ⁻¹(service)).
fn fine_gap(target: f64) -> f64 {
    let density = |service: f64| (-normal_quantile(service).powi(2) / 2.0).exp();
    FINE_GAP * density(if target < HIGH_SERVICE { target.max(0.5) } else { HIGH_SERVICE })
        / density(HIGH_SERVICE)
}

/// The plan found with the least on hand for the target, or else the richest. Nothing is confirmed or bounded.
pub(super) fn least(saa: &Saa<'_>, target: Target, realizations: usize, watch: &Watch<'_>) -> Result<Plan> {
    let slack = |measured: &Measured| target.slack(saa, measured, 0.0);
    let (searches, test) =
        (saa.on_hand_searches(target.service, watch)?, Test { realizations, slack: &slack });
    Ok(least_held(&searches, test, false, watch).shortlist.candidates.head.plan)
}

/// The plan with the least on hand among those that pass, or else the richest that comes closest.
fn least_held(searches: &[OnHandSearch<'_>], test: Test<'_>, is_last: bool, watch: &Watch<'_>) -> Proposal {
    let mut found = Vec::new();
    for (index, search) in searches.iter().enumerate() {
        let turn = watch.turn(searches.len() - index);
        let measured = search.settle(test, &turn);
        let on_hand = if searches.len() > 1 { search.on_hand(&measured.candidate, &turn) } else { 0.0 };
        found.push((test.passes(&measured), on_hand, measured, search));
    }
    let rank = |(passes, on_hand, measured, _): &(bool, f64, Measured, _)| {
        if *passes { (-1.0, *on_hand) } else { (measured.shortfall(), -measured.service()) }
    };
    let best = (1..found.len())
        .fold(0, |best, next| if rank(&found[next]) < rank(&found[best]) { next } else { best });
    let (passes, _, measured, search) = found.swap_remove(best);
    let is_richest = is_last || !passes;
    let candidate = if is_richest { search.richest() } else { measured.candidate };
    let covered = vec![Arc::new(Network::new(candidate.plan.sharing()))];
    Proposal {
        shortlist: Shortlist {
            candidates: nonempty![candidate],
            covered,
            covers_formulation: false,
            may_improve: false,
        },
        is_richest,
    }
}

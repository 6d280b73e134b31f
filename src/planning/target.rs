//! The least budget that reaches a service level.

use std::time::Instant;

use nonempty::nonempty;

use super::confirm::{Attempt, Proposal, Target};
use super::overview::cost_at;
use crate::commonality::{Plan, Sharing};
use crate::joint::Budget;
use crate::saa::{DEFAULT_SERVICE_GAP, Measured, Outcome, Saa, Search, Select};
use crate::support::error::Result;
use crate::support::policy::Share;
use crate::support::watch::{Stage, Watch, on_threads};

/// The budget is narrowed down to this share of itself.
const PRECISION: f64 = 1e-3;
/// That takes about so many steps, and is given up after so many.
const USUAL_STEPS: f64 = 12.0;
const MOST_STEPS: usize = 40;
/// A budget beyond any need.
const UNLIMITED: f64 = 1e90;
/// A guess aims this share of the service gap above the target.
const AIM: f64 = 0.6;
/// Service has steps and plateaus. So a guess by interpolation is kept this far from the ends of
/// the bracket, and every third step halves it.
const OFF_THE_ENDS: f64 = 0.1;
const STEPS_PER_HALVING: usize = 3;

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
        let target = Target::new(self, target, DEFAULT_SERVICE_GAP)?;
        on_threads(self.settings.threads, || {
            let light = self.for_many_budgets();
            let (mut search, mut bracket) = Bracket::new(&light, target, &watch)?;
            let (low, richest) = (bracket.low, bracket.high.clone());
            let service_gap = self.service_gap.or(self.realizations.is_none().then_some(target.gap));
            target.confirm(&Saa { service_gap, ..self.clone() }, started, &watch, |confirming, attempt| {
                let Attempt { is_retry, margin, is_last } = attempt;
                if is_retry {
                    let failed = std::mem::replace(&mut bracket.high, richest.clone());
                    (bracket.low, bracket.low_service) = (failed.cost().max(low), Some(failed.service()));
                }
                if !is_last {
                    bracket.narrow(&light, &mut search, margin, &watch.share(Share::Main))?;
                }
                let shortlist =
                    search.shortlist(confirming, nonempty![bracket.high.candidate.clone()], &watch);
                Ok(Proposal { shortlist, is_richest: bracket.high.cost() >= richest.cost() })
            })
        })
    }
}

/// The cheapest plan found for the target, or else the richest. Nothing is confirmed or bounded.
pub(super) fn cheapest(saa: &Saa<'_>, target: Target, watch: &Watch<'_>) -> Result<Plan> {
    let (mut search, mut bracket) = Bracket::new(saa, target, watch)?;
    bracket.narrow(saa, &mut search, 0.0, watch)?;
    Ok(bracket.high.candidate.plan)
}

/// A budget that falls short, and a plan that does not (unless nothing does).
struct Bracket {
    target: Target,
    low: f64,
    /// `None` until `low` has been tried.
    low_service: Option<f64>,
    high: Measured,
    first_try: f64,
}

impl Bracket {
    /// From the least budget to the richest plan, with the search that narrows it.
    fn new<'a>(saa: &'a Saa<'a>, target: Target, watch: &Watch<'_>) -> Result<(Search<'a>, Self)> {
        let preparing = || watch.share(Share::Preparation).quiet();
        let mut search = Search::new(saa, &preparing())?;
        let high = Select::new(saa).best(search.candidates(Budget::new(UNLIMITED), &preparing())?, watch);
        search.needed = target.service;
        let low = saa.settings.least_cost();
        let first_try = low + cost_at(&Sharing::shared(&saa.settings.system), 0.0);
        Ok((search, Self { target, low, low_service: None, high, first_try }))
    }

    /// Narrows down to the least budget that clears the target by `margin`.
    fn narrow(
        &mut self,
        saa: &Saa<'_>,
        search: &mut Search<'_>,
        margin: f64,
        watch: &Watch<'_>,
    ) -> Result<()> {
        let select = Select::new(saa);
        for step in 0..MOST_STEPS {
            let is_hopeless = self.high.service() < self.target.service || self.high.shortfall() > 0.0;
            if self.high.cost() - self.low <= PRECISION * self.high.cost() || is_hopeless || watch.is_over() {
                break;
            }
            watch.report(Stage::Searching, step as f64 / USUAL_STEPS);
            let (budget, turn) = (self.next_budget(step, margin), watch.share(Share::Preparation).quiet());
            let chosen = select.best(search.candidates(Budget::new(budget), &turn)?, &turn);
            let trial = self.trial(select, chosen, &watch.share(Share::Preparation));
            if self.target.slack(saa, &trial, margin) >= 0.0 && trial.shortfall() == 0.0 {
                self.high = trial;
            } else {
                (self.low, self.low_service) = (budget, Some(trial.service()));
            }
        }
        Ok(())
    }

    fn next_budget(&self, step: usize, margin: f64) -> f64 {
        let (low, high) = (self.low, self.high.cost());
        let aim = self.target.service + margin + AIM * self.target.gap;
        let guess = self.low_service.map(|service| (aim - service) / (self.high.service() - service));
        match (step, guess) {
            (0, None) => low,
            (1, _) if low < self.first_try && self.first_try < high => self.first_try,
            (_, Some(guess)) if guess.is_finite() && !step.is_multiple_of(STEPS_PER_HALVING) => {
                low + (high - low) * guess.clamp(OFF_THE_ENDS, 1.0 - OFF_THE_ENDS)
            }
            _ => low + (high - low) / 2.0,
        }
    }

    /// Measures the service level more closely. The contracts stay as the selection judged them.
    fn trial(&self, select: Select, chosen: Measured, watch: &Watch<'_>) -> Measured {
        let mut closer =
            select.best_on(nonempty![chosen.candidate.clone()], self.target.trial_size(&chosen), watch);
        closer.tally.fills = chosen.tally.fills;
        closer
    }
}

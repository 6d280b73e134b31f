//! The least budget that reaches a service level.

use std::time::Instant;

use super::overview::cost_at;
use crate::commonality::Sharing;
use crate::joint::Budget;
use crate::saa::{DEFAULT_SERVICE_GAP, ERROR_SHARE, Measured, Outcome, Saa, Search, Select, size_for};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::policy::{self, Share};
use crate::support::watch::{Stage, Status, Watch, on_threads};

/// The budget is narrowed down to this share of itself.
const PRECISION: f64 = 1e-3;
/// That takes about so many steps, and is given up after so many.
const USUAL_STEPS: f64 = 12.0;
const MOST_STEPS: usize = 40;
/// The shares of the risk that successive confirmations spend. The last is for the richest plan.
const RISK_SHARES: [f64; 5] = [0.5, 0.25, 0.125, 0.0625, 0.0625];
/// A finer service gap than this would take too long, however high the target.
const FINEST_GAP: f64 = 1e-4;
/// A service level of 1, but for the rounding of sums.
const PERFECT: f64 = 1.0 - 1e-12;
/// A budget beyond any need.
const UNLIMITED: f64 = 1e90;
/// Shares of the service gap: a trial's standard error, how far above the target a guess aims, and
/// how much higher a failed confirmation makes the next plan aim.
const TRIAL_ERROR: f64 = 0.15;
const AIM: f64 = 0.6;
const RETRY_MARGIN: f64 = 0.2;
/// Service has steps and plateaus. So a guess by interpolation is kept this far from the ends of
/// the bracket, and every third step halves it.
const OFF_THE_ENDS: f64 = 0.1;
const STEPS_PER_HALVING: usize = 3;
/// A trial leaves room for the confirming interval, of about so many standard errors and large orders, and for so
/// many of the two samples' joint error, which passes nine confirmations in ten.
const INTERVAL_ERRORS: f64 = 2.5;
const INTERVAL_LUMPS: f64 = 3.0;
const LUCK_ERRORS: f64 = 1.3;

impl Saa<'_> {
    /// The cheapest plan found whose service level reaches `target`, from 0 to 1. Leave the
    /// budget unset.
    ///
    /// The plan is confirmed on fresh demand: the lower end of its interval is at the target or
    /// above. All attempts at that share one risk, so the interval is a little wider than usual.
    ///
    /// If no budget gets there, the status is [`Status::TargetUnreachable`] and the outcome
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
        limits::within(&Item::Settings, "the target service level", target, 0.0, 1.0)?;
        if self.settings.budget.is_some() {
            return Err(Error::mismatch(
                &Item::Settings,
                "both a budget and a target service level are given",
                "give one of them",
            ));
        }
        self.check()?;
        on_threads(self.settings.threads, || self.reach(target, started, &watch))
    }

    fn reach(&self, target: f64, started: Instant, watch: &Watch<'_>) -> Result<Outcome> {
        let (system, light) = (&self.settings.system, self.for_many_budgets());
        let mut search = Search::new(&light, &watch.share(Share::Preparation))?;
        let least = self.settings.least_cost();
        let gap = self.service_gap.unwrap_or(DEFAULT_SERVICE_GAP.min(1.0 - target).max(FINEST_GAP));
        let richest = Select::new(&light)
            .best(search.candidates(Budget::new(UNLIMITED), &watch.share(Share::Preparation).quiet()), watch);
        let usual = least + cost_at(&Sharing::shared(system), 0.0);
        let mut bracket =
            Bracket { target, gap, low: least, low_service: None, high: richest.clone(), first_try: usual };
        let is_unconfirmable =
            target > 1.0 - FINEST_GAP && system.data().sampler.moments.iter().all(|law| law.most.is_finite());
        let (mut attempt, mut margin) = (0_usize, 0.0);
        loop {
            bracket.narrow(&light, &mut search, margin, &watch.share(Share::Main));
            // Each attempt is confirmed on demand of its own.
            let confirming = Saa {
                seed: self.seed.wrapping_add((attempt as u64) << 32),
                attempt_share: Some(RISK_SHARES[attempt]),
                service_gap: self.service_gap.or(self.realizations.is_none().then_some(gap)),
                ..self.clone()
            };
            let plan = bracket.high.candidate.clone();
            let cost = plan.plan.cost();
            let mut outcome =
                confirming.certify(search.shortlist(&confirming, vec![plan], watch), cost, started, watch)?;
            let service = outcome.service_level();
            attempt += 1;
            outcome.seed = self.seed;
            let is_reached = service.lower() >= target || (service.value() >= PERFECT && is_unconfirmable);
            let status = match (watch.status(), outcome.status) {
                (Status::Cancelled, _) => Some(Status::Cancelled),
                // With more time, the budget might have been lower, or the target reached.
                (Status::TimeLimit, _) if is_reached || cost >= richest.cost() || watch.is_over() => {
                    Some(Status::TimeLimit)
                }
                (_, status) if is_reached && status != Status::ContractsUnmet => Some(status),
                _ if cost < richest.cost() => None,
                _ => Some(if is_reached { Status::ContractsUnmet } else { Status::TargetUnreachable }),
            };
            if let Some(status) = status {
                outcome.status = status;
                return Ok(outcome);
            }
            margin = 2.0 * margin + (target - service.lower()).max(0.0) + RETRY_MARGIN * gap;
            (bracket.low, bracket.low_service) = (cost, Some(bracket.high.service()));
            bracket.high = richest.clone();
            if attempt == RISK_SHARES.len() - 1 {
                // That leaves nothing to narrow, so the last attempt is the richest plan.
                bracket.low = f64::INFINITY;
            }
        }
    }
}

/// A budget that falls short, and a plan that does not (unless nothing does).
struct Bracket {
    target: f64,
    gap: f64,
    low: f64,
    /// `None` until `low` has been tried.
    low_service: Option<f64>,
    high: Measured,
    first_try: f64,
}

impl Bracket {
    /// Narrows down to the least budget that clears the target by `margin`.
    fn narrow(&mut self, saa: &Saa<'_>, search: &mut Search<'_>, margin: f64, watch: &Watch<'_>) {
        let select = Select::new(saa);
        for step in 0..MOST_STEPS {
            let is_hopeless = self.high.service() < self.target || self.high.shortfall() > 0.0;
            if self.high.cost() - self.low <= PRECISION * self.high.cost() || is_hopeless || watch.is_over() {
                return;
            }
            watch.report(Stage::Searching, step as f64 / USUAL_STEPS);
            let (budget, turn) = (self.next_budget(step, margin), watch.share(Share::Preparation).quiet());
            let chosen = select.best(search.candidates(Budget::new(budget), &turn), &turn);
            let trial = self.trial(select, chosen, &watch.share(Share::Preparation));
            if self.is_enough(saa, &trial, margin) {
                self.high = trial;
            } else {
                (self.low, self.low_service) = (budget, Some(trial.service()));
            }
        }
    }

    fn next_budget(&self, step: usize, margin: f64) -> f64 {
        let (low, high) = (self.low, self.high.cost());
        let aim = self.target + margin + AIM * self.gap;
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
    fn trial(&self, select: Select, Measured { candidate, tally }: Measured, watch: &Watch<'_>) -> Measured {
        let count = size_for(&candidate, &tally.service, TRIAL_ERROR * self.gap, policy::TARGET_TRIAL, 1.0);
        let mut closer = select.best_on(vec![candidate], count.max(tally.service.count as usize), watch);
        closer.tally.fills = tally.fills;
        closer
    }

    /// Whether the plan is likely to pass its confirmation.
    fn is_enough(&self, saa: &Saa<'_>, trial: &Measured, margin: f64) -> bool {
        let service = &trial.tally.service;
        let confirming = saa.evaluation_realizations.unwrap_or_else(|| {
            size_for(&trial.candidate, service, ERROR_SHARE * self.gap, policy::EVALUATION, 1.0)
        });
        let later_error = service.error() * (service.count / confirming as f64).sqrt();
        let interval = INTERVAL_ERRORS * later_error
            + INTERVAL_LUMPS * service.lump() * service.count / confirming as f64;
        let room = interval + LUCK_ERRORS * service.error().hypot(later_error);
        let is_clear = trial.service() >= PERFECT || trial.service() - room >= self.target + margin;
        (is_clear || self.target == 0.0) && trial.shortfall() == 0.0
    }
}

//! The least budget that reaches a service level.

use std::time::Instant;

use super::overview::cost_at;
use crate::commonality::Sharing;
use crate::joint::Budget;
use crate::saa::{Candidate, DEFAULT_SERVICE_GAP, EVALUATION_WORK, Field, Outcome, Saa, size_for};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::watch::{Stage, Status, Watch, on_threads};

/// The budget is narrowed down to this share of itself.
const PRECISION: f64 = 1e-3;
const MOST_STEPS: usize = 40;
const CONFIRMATIONS: u64 = 4;

impl Saa<'_> {
    /// The cheapest plan found whose service level reaches `target`, from 0 to 1. Leave the
    /// budget unset.
    ///
    /// The plan is confirmed on fresh demand: the lower end of its interval is at the target or
    /// above. If no budget gets there, the status is [`Status::TargetUnreachable`] and the outcome
    /// holds the best that can be reached. No interval can confirm a target of 1: it counts as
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
        let mut field = Field::new(&light, &watch.portion(0.1))?;
        let least = self.settings.least_cost();
        let gap = self.service_gap.unwrap_or(DEFAULT_SERVICE_GAP.min(1.0 - target).max(1e-4));
        let richest = light.select(field.plans(Budget::new(1e90), &watch.portion(0.1).quiet()), watch);
        let usual = least + cost_at(&Sharing::shared(system), 0.0);
        let mut bracket =
            Bracket { target, gap, low: least, low_service: None, high: richest.clone(), first_try: usual };
        let is_bounded = system.data().sampler.moments.iter().all(|law| law.most.is_finite());
        let (mut attempt, mut margin) = (0, 0.0);
        loop {
            bracket.narrow(&light, &mut field, margin, &watch.portion(0.6));
            // Each attempt is confirmed on demand of its own.
            let confirming = Saa {
                seed: self.seed.wrapping_add(attempt << 32),
                service_gap: self.service_gap.or(self.realizations.is_none().then_some(gap)),
                ..self.clone()
            };
            let plan = bracket.high.contender.clone();
            let cost = plan.plan.cost();
            let mut outcome = field.certify(&confirming, vec![plan], cost, started, watch)?;
            let service = outcome.service_level();
            attempt += 1;
            outcome.seed = self.seed;
            let is_reached = service.lower() >= target || (service.value() >= 1.0 && is_bounded);
            let is_final = cost >= richest.contender.plan.cost();
            if is_reached && outcome.status != Status::ContractsUnmet || outcome.status == Status::Cancelled {
                return Ok(outcome);
            }
            if is_final || watch.is_over() {
                let status = if !is_final {
                    Status::TimeLimit
                } else if is_reached {
                    Status::ContractsUnmet
                } else {
                    Status::TargetUnreachable
                };
                outcome.status = status;
                return Ok(outcome);
            }
            margin = 2.0 * margin + (target - service.lower()).max(0.0) + 0.2 * gap;
            (bracket.low, bracket.low_service) = (cost, Some(bracket.high.service()));
            bracket.high = richest.clone();
            if attempt == CONFIRMATIONS {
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
    high: Candidate,
    first_try: f64,
}

impl Bracket {
    fn narrow(&mut self, saa: &Saa<'_>, field: &mut Field<'_, '_>, margin: f64, watch: &Watch<'_>) {
        for step in 0..MOST_STEPS {
            let high = self.high.contender.plan.cost();
            if high - self.low <= PRECISION * high
                || self.high.service() < self.target
                || self.high.shortfall() > 0.0
                || watch.is_over()
            {
                return;
            }
            watch.report(Stage::Searching, step as f64 / 12.0);
            // Service has steps and plateaus, so a guess by interpolation is kept off the ends.
            let guess = self.low_service.map_or(0.5, |low| {
                (self.target + margin + 0.6 * self.gap - low) / (self.high.service() - low)
            });
            let budget = match step {
                0 if self.low_service.is_none() => self.low,
                1 if (self.low..high).contains(&self.first_try) && self.first_try > self.low => {
                    self.first_try
                }
                _ => {
                    self.low
                        + (high - self.low)
                            * if guess.is_finite() && step % 3 != 0 { guess.clamp(0.1, 0.9) } else { 0.5 }
                }
            };
            let portion = watch.portion(0.15).quiet();
            let chosen = saa.select(field.plans(Budget::new(budget), &portion), &portion);
            let count =
                size_for(&chosen.contender, &chosen.tally.service, 0.15 * self.gap, 0.15 * EVALUATION_WORK);
            let count = count.max(chosen.tally.service.count as usize);
            let measured =
                saa.compare_on(vec![chosen.contender.clone()], count, &watch.portion(0.1)).swap_remove(0);
            // Room for the interval of the sample that will confirm it, and for both samples' errors.
            let (error, confirming) = (
                measured.tally.service.error(),
                size_for(&chosen.contender, &measured.tally.service, 0.2 * self.gap, EVALUATION_WORK),
            );
            let later_error = error * (measured.tally.service.count / confirming as f64).sqrt();
            let room = 2.0 * later_error + 1.3 * error.hypot(later_error);
            let is_clear = measured.service() >= 1.0 || measured.service() - room >= self.target + margin;
            if (is_clear || self.target == 0.0) && chosen.shortfall() == 0.0 {
                self.high = Candidate {
                    tally: crate::saa::Tally { fills: chosen.tally.fills, ..measured.tally },
                    ..chosen
                };
            } else {
                (self.low, self.low_service) = (budget, Some(measured.service()));
            }
        }
    }
}

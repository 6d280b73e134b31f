//! Confirms on fresh demand that a plan reaches a target service level.

use std::time::Instant;

use nonempty::nonempty;

use crate::objective::Objective;
use crate::saa::{
    DEFAULT_SERVICE_GAP, ERROR_SHARE, Measured, Outcome, Saa, Select, Shortlist, Test, size_for,
};
use crate::support::error::{Error, Item, Result};
use crate::support::policy::Share;
use crate::support::watch::{Status, Watch};
use crate::support::{limits, policy};

/// The shares of the risk that successive confirmations spend. The last is for the richest plan.
const RISK_SHARES: [f64; 5] = [0.5, 0.25, 0.125, 0.0625, 0.0625];
/// A finer service gap than this would take too long, however high the target.
const FINEST_GAP: f64 = 1e-4;
/// A service level of 1, but for the rounding of sums.
const PERFECT: f64 = 1.0 - 1e-12;
/// Shares of the service gap: a trial's standard error, and how much higher a failed confirmation
/// makes the next plan aim.
const TRIAL_ERROR: f64 = 0.14;
const RETRY_MARGIN: f64 = 0.2;
/// A trial that is so many times a given evaluation adds a tenth to their joint error, so a larger one is of no use.
const TRIAL_OVER_EVALUATION: usize = 4;
/// A plan is confirmed as closely as for this share of the gap. That takes twice the realizations, but a plan
/// overshoots by its errors, and that is money.
const CONFIRMING_SHARE: f64 = 0.7;
/// A trial leaves room for the confirming interval, of about so many standard errors and large
/// orders, and for so many of the two samples' joint error, which passes nine confirmations in ten.
const INTERVAL_ERRORS: f64 = 2.5;
const INTERVAL_LUMPS: f64 = 3.0;
const JOINT_ERRORS: f64 = 1.3;

/// A service level to reach, and the precision that plans are measured to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub(super) service: f64,
    pub(super) gap: f64,
    /// Whether a plan must leave room for its confirmation on fresh demand.
    pub(super) is_confirmed: bool,
}

/// What a plan is asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attempt {
    /// Whether an earlier plan has failed.
    pub(super) is_retry: bool,
    /// How far above the target to aim.
    pub(super) margin: f64,
    /// Whether only the richest plan will do.
    pub(super) is_last: bool,
}

/// One plan to confirm.
pub(super) struct Proposal {
    pub(super) shortlist: Shortlist,
    /// Whether more stock would be of no use.
    pub(super) is_richest: bool,
}

impl Target {
    /// Checks the target and the settings. `usual_gap` is for a target that is not near 1.
    pub(super) fn new(saa: &Saa<'_>, service: f64, usual_gap: f64) -> Result<Self> {
        limits::within(&Item::Settings, "the target service level", service, 0.0, 1.0)?;
        if saa.settings.budget.is_some() {
            let problem = "both a budget and a target service level are given";
            let cure = "give one of them";
            return Err(Error::mismatch(&Item::Settings, problem, cure));
        }
        saa.check()?;
        saa.settings.sharings()?;
        let near_one = |gap: f64| gap.min(1.0 - service).max(FINEST_GAP);
        // A loose gap is for the bound. Measured as loosely, a plan would have to overshoot.
        let loosest = near_one(usual_gap.max(DEFAULT_SERVICE_GAP));
        let gap = saa.service_gap.map_or(near_one(usual_gap), |gap| gap.min(loosest));
        Ok(Self { service, gap, is_confirmed: true })
    }

    /// The realizations that tell whether a plan like the `pilot` is enough.
    pub(super) fn trial_size(self, saa: &Saa<'_>, Measured { candidate, tally }: &Measured) -> usize {
        size_for(candidate, &tally.service, TRIAL_ERROR * self.gap, policy::TARGET_TRIAL, 1.0)
            .min(
                saa.evaluation_realizations
                    .map_or(usize::MAX, |count| count.saturating_mul(TRIAL_OVER_EVALUATION)),
            )
            .max(tally.service.count as usize)
    }

    /// The service level that the plan has to spare, if it is to pass a confirmation by `saa`.
    pub(super) fn slack(self, saa: &Saa<'_>, trial: &Measured, margin: f64) -> f64 {
        if !self.is_confirmed {
            return trial.service().min(PERFECT) - self.service.min(PERFECT);
        }
        let service = &trial.tally.service;
        let error = ERROR_SHARE * CONFIRMING_SHARE * self.gap;
        let sized = || size_for(&trial.candidate, service, error, policy::EVALUATION, 1.0);
        let shrinking = service.count / saa.evaluation_realizations.unwrap_or_else(sized) as f64;
        let later_error = service.error() * shrinking.sqrt();
        let interval = INTERVAL_ERRORS * later_error + INTERVAL_LUMPS * service.lump() * shrinking;
        let slack = trial.service()
            - interval
            - JOINT_ERRORS * service.error().hypot(later_error)
            - self.service
            - margin;
        if trial.service() >= PERFECT || self.service == 0.0 { slack.max(0.0) } else { slack }
    }

    /// The status of an outcome that has been measured on fresh demand; `None` if a richer plan should be tried.
    pub(super) fn status(self, outcome: &Outcome, is_richest: bool, watch: &Watch<'_>) -> Option<Status> {
        let is_bounded =
            outcome.plan().system().data().sampler.moments.iter().all(|law| law.most.is_finite());
        let (is_unconfirmable, service) =
            (self.service > 1.0 - FINEST_GAP && is_bounded, outcome.service_level());
        let is_reached = service.lower() >= self.service || (service.value() >= PERFECT && is_unconfirmable);
        match (watch.status(), outcome.status) {
            (Status::Cancelled, _) => Some(Status::Cancelled),
            // With more time, the plan might have cost less, or the target reached.
            (Status::TimeLimit, _) if is_reached || is_richest || watch.is_over() => Some(Status::TimeLimit),
            (_, status) if is_reached && status != Status::ContractsUnmet => Some(status),
            _ if !is_richest => None,
            _ => Some(if is_reached { Status::ContractsUnmet } else { Status::TargetUnreachable }),
        }
    }

    /// Asks for plans until one is confirmed, each on demand of its own, or none can be.
    pub(super) fn confirm(
        self,
        saa: &Saa<'_>,
        objective: Objective,
        started: Instant,
        watch: &Watch<'_>,
        mut propose: impl FnMut(&Saa<'_>, Attempt) -> Result<Proposal>,
    ) -> Result<Outcome> {
        let (mut number, mut margin) = (0, 0.0);
        loop {
            let seed = saa.seed.wrapping_add((number as u64) << 32);
            let confirming = Saa {
                seed,
                precision: CONFIRMING_SHARE * self.gap,
                attempt_share: Some(RISK_SHARES[number]),
                ..saa.clone()
            };
            let is_last = number + 1 == RISK_SHARES.len();
            let Proposal { mut shortlist, is_richest } =
                propose(&confirming, Attempt { is_retry: number > 0, margin, is_last })?;
            if saa.previous.is_some() && !is_richest {
                let (found, turn) = (shortlist.candidates.head.clone(), watch.share(Share::Main));
                let pilot = Select::new(saa).best(nonempty![found.clone()], &turn.share(Share::Preparation));
                let slack = |measured: &Measured| self.slack(&confirming, measured, margin);
                let test = Test { realizations: self.trial_size(saa, &pilot), slack: &slack };
                shortlist = shortlist.only(saa.revised_for(found, objective, test, &turn));
            }
            let cost = shortlist.candidates.head.plan.cost();
            let mut outcome = confirming.certify(shortlist, cost, started, watch)?;
            if let Some(status) = self.status(&outcome, is_richest, watch) {
                (outcome.status, outcome.seed) = (status, saa.seed);
                return Ok(outcome);
            }
            number += 1;
            margin = 2.0 * margin
                + (self.service - outcome.service_level().lower()).max(0.0)
                + RETRY_MARGIN * self.gap;
        }
    }
}

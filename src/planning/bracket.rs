//! Narrows down the budget for a service level.
//!
//! On the normal scale, `z = Φ⁻¹(service)`, service is nearly linear in money, so the secant method needs few steps.
//! Light searches come near, one full search makes the plan, and rescaling that plan closes what is left.
//! Where service has steps and plateaus, or contracts set the budget, bisection takes over.

use nonempty::nonempty;

use super::confirm::{Attempt, Target};
use super::overview::cost_at;
use crate::commonality::Sharing;
use crate::joint::Budget;
use crate::saa::{Candidate, CloseTrial, Measured, Saa, Search, Select};
use crate::support::error::Result;
use crate::support::policy::Share;
use crate::support::statistics::normal_quantile;
use crate::support::watch::{Stage, Watch};

/// The tuned numbers of the search for a budget.
struct Params {
    /// The search ends when the budget is known to this share of itself.
    precision: f64,
    /// Or when a plan has no more than this share of the service gap to spare.
    spare: f64,
    /// Or when its spare service is worth no more than the precision, and a plan that costs at most this share less fell short.
    near: f64,
    /// The secant method gets this many steps.
    secant_steps: usize,
    /// So many of the first may be light searches.
    light_steps: usize,
    /// A secant method that has not ended is mostly near. So the next steps go down from its best plan, each so many times as far.
    growth: f64,
    /// Bisection gets what is left of these.
    most_steps: usize,
    /// A searched plan is rescaled at most this often.
    rescalings: usize,
    /// How far, in standard deviations. At the best levels, money buys the same service in every stock, so a small move loses only in the second order.
    full_reach: f64,
    /// Likewise for a light search's plan, which only has to show the way.
    light_reach: f64,
    /// Until a plan is closely measured, its confirmation is taken to need this share of the service gap.
    usual_room: f64,
    /// On the normal scale: a step that is short enough for the full search.
    short_step: f64,
    /// How far apart on that scale two searched plans must be to show a slope.
    least_rise: f64,
    /// The longest step on it.
    longest_step: f64,
    /// A plan is measured closely only if the selection puts it within so many standard errors of what it needs.
    close_errors: f64,
}

const PARAMS: Params = Params {
    precision: 1e-3,
    spare: 0.15,
    near: 0.01,
    secant_steps: 14,
    light_steps: 7,
    growth: 4.0,
    most_steps: 50,
    rescalings: 4,
    full_reach: 0.12,
    light_reach: 0.6,
    usual_room: 0.7,
    short_step: 0.02,
    least_rise: 0.015,
    longest_step: 2.0,
    close_errors: 4.0,
};

/// A budget beyond any need.
const UNLIMITED: f64 = 1e90;
/// Service levels are kept this far from 0 and 1 on that scale.
const LEAST_TAIL: f64 = 1e-5;

/// What a budget was found to buy.
struct Trial {
    budget: f64,
    /// The plan on the pilot's sample, with its contracts as the selection judged them.
    pilot: Measured,
    /// The best estimate of its service level, and what that must be to be confirmed.
    service: f64,
    needed: f64,
    /// Whether that estimate is from a whole trial.
    is_close: bool,
}

impl Trial {
    fn passes(&self) -> bool {
        self.service >= self.needed && self.pilot.shortfall() == 0.0
    }

    fn is_doubtful(&self, gap: f64) -> bool {
        let service = &self.pilot.tally.service;
        !self.is_close
            && (self.service - self.needed).abs()
                <= gap + PARAMS.close_errors * (service.error() + service.lump())
    }
}

/// The last plan from a full search that fell short.
#[derive(Clone, Copy)]
struct Missed {
    cost: f64,
    service: f64,
}

impl Missed {
    /// Whether a line from this plan to one that passes leaves next to nothing to save.
    fn is_near(self, passing: &Trial) -> bool {
        let more = 1.0 - self.cost / passing.pilot.cost();
        (0.0..=PARAMS.near).contains(&more)
            && more * (passing.service - passing.needed)
                <= PARAMS.precision * (passing.service - self.service)
    }
}

/// The last plan that a search found.
struct Searched {
    plan: Candidate,
    is_light: bool,
    rescalings: usize,
}

/// A budget that falls short, and a plan that does not (unless nothing does).
pub(super) struct Bracket<'a> {
    saa: &'a Saa<'a>,
    light: &'a Saa<'a>,
    pub(super) search: Search<'a>,
    target: Target,
    /// How much higher than usual a plan must aim.
    margin: f64,
    low: f64,
    is_low_tried: bool,
    /// The last budget that fell short without a full search.
    doubted: f64,
    high: Option<Measured>,
    /// It is searched for only if the secant method finds no plan that passes.
    richest: Option<Measured>,
    last: Option<Trial>,
    /// The money for one unit of the normal scale.
    slope: f64,
    searched: Option<Searched>,
    close: Option<CloseTrial>,
    missed: Option<Missed>,
}

impl<'a> Bracket<'a> {
    /// `light` is `saa` with less effort.
    pub(super) fn new(
        saa: &'a Saa<'a>,
        light: &'a Saa<'a>,
        target: Target,
        watch: &Watch<'_>,
    ) -> Result<Self> {
        let search = Search::new(saa, &watch.share(Share::Preparation).quiet())?;
        let (shared, low) = (Sharing::shared(&saa.settings.system), saa.settings.least_cost());
        let slope = cost_at(&shared, 1.0) - cost_at(&shared, 0.0);
        let (high, richest, last, searched) = (None, None, None, None);
        Ok(Self {
            saa,
            light,
            search,
            target,
            margin: 0.0,
            low,
            is_low_tried: false,
            doubted: low,
            high,
            richest,
            last,
            slope,
            searched,
            close: None,
            missed: None,
        })
    }

    /// The cheapest plan found for this attempt, or else the richest.
    pub(super) fn narrow(&mut self, attempt: Attempt, watch: &Watch<'_>) -> Result<Candidate> {
        if let Some(failed) = self.high.take() {
            (self.low, self.is_low_tried) = (failed.cost().max(self.low), true);
        }
        if let Some(last) = &mut self.last {
            last.needed += attempt.margin - self.margin;
        }
        (self.margin, self.close, self.missed) = (attempt.margin, None, None);
        for step in (0..PARAMS.most_steps).take_while(|_| !attempt.is_last && !watch.is_over()) {
            watch.report(Stage::Searching, step as f64 / PARAMS.secant_steps as f64);
            let Some(budget) = self.next_budget(step, watch)? else { break };
            if self.try_budget(budget, step < PARAMS.light_steps && !attempt.is_retry, watch)? {
                break;
            }
        }
        Ok(self.high_or_richest(watch)?.candidate.clone())
    }

    /// Whether more stock than the last plan's would be of no use.
    pub(super) fn is_richest(&self) -> bool {
        self.high
            .as_ref()
            .zip(self.richest.as_ref())
            .is_some_and(|(high, richest)| high.cost() >= richest.cost())
    }

    fn high_or_richest(&mut self, watch: &Watch<'_>) -> Result<&Measured> {
        let high = match self.high.take().or_else(|| self.richest.clone()) {
            Some(high) => high,
            None => {
                (self.search.saa, self.search.needed, self.searched) = (self.saa, 0.0, None);
                let turn = watch.share(Share::Preparation).quiet();
                let candidates = self.search.candidates(Budget::new(UNLIMITED), &turn)?;
                self.richest.insert(Select::new(self.saa).best(candidates, watch)).clone()
            }
        };
        Ok(self.high.insert(high))
    }

    /// `None` if the bracket is narrow enough, or no budget will do.
    fn next_budget(&mut self, step: usize, watch: &Watch<'_>) -> Result<Option<f64>> {
        let (low, target) = (self.low, self.target.service);
        let guess = self.secant().filter(|_| step < PARAMS.secant_steps);
        if self.high.is_none() && guess.is_some_and(|guess| guess > low) {
            return Ok(guess);
        }
        self.high_or_richest(watch)?;
        let Some(high) = &self.high else { return Ok(None) };
        let is_hopeless = self.is_richest() && (high.service() < target || high.shortfall() > 0.0);
        let high = high.cost();
        let reach = step
            .checked_sub(PARAMS.secant_steps)
            .map_or(1.0, |steps| PARAMS.precision * PARAMS.growth.powi(steps as i32 + 1));
        let halved = if self.is_low_tried { low.midpoint(high) } else { low }.max((1.0 - reach) * high);
        let next =
            guess.into_iter().chain([self.doubted]).find(|&next| low < next && next < high).unwrap_or(halved);
        Ok((!is_hopeless && high - low > PARAMS.precision * high).then_some(next))
    }

    /// The budget that the last trial points to; `None` if its contracts are what it lacks.
    fn secant(&self) -> Option<f64> {
        let Some(last) = &self.last else {
            let deviations = normal_scale(self.target.service).max(0.0);
            return Some(self.low + cost_at(&Sharing::shared(&self.saa.settings.system), deviations));
        };
        let from = if last.passes() { last.pilot.cost() } else { last.budget };
        (last.passes() || last.service < last.needed).then(|| from + self.slope * self.step_from(last))
    }

    /// The step on the normal scale to the middle of what would end the search.
    fn step_from(&self, trial: &Trial) -> f64 {
        let aim = trial.needed + PARAMS.spare * self.target.gap / 2.0;
        (normal_scale(aim) - normal_scale(trial.service)).clamp(-PARAMS.longest_step, PARAMS.longest_step)
    }

    /// Narrows the bracket by what the budget buys. Returns whether that plan has next to nothing to spare.
    fn try_budget(&mut self, budget: f64, may_be_light: bool, watch: &Watch<'_>) -> Result<bool> {
        let turn = || watch.share(Share::Preparation).quiet();
        let is_far = self.last.as_ref().is_none_or(|last| self.step_from(last).abs() > PARAMS.short_step);
        let was_light = self.searched.as_ref().is_none_or(|searched| searched.is_light);
        let is_light = may_be_light && is_far && was_light;
        let rescaled = self.rescale(budget, is_light).zip(self.last.as_ref());
        let is_rescaled = rescaled.is_some();
        let mut trial = match rescaled {
            Some((plan, last)) => self.beside(last, plan, &turn()),
            None => self.search_at(budget, is_light, &turn())?,
        };
        if !is_light && trial.is_doubtful(self.target.gap) {
            self.measure_closely(&mut trial, &turn());
        }
        match (trial.passes(), is_light || is_rescaled) {
            (false, false) => (self.low, self.is_low_tried) = (budget, true),
            (false, true) => self.doubted = budget,
            (true, _) => {}
        }
        let is_enough = trial.passes() && !trial.is_doubtful(self.target.gap);
        if is_enough {
            watch.report_plan(&trial.pilot.candidate.plan, trial.service);
            self.high = Some(trial.pilot.clone());
        }
        // With nothing at all to spare, service may be on a plateau.
        let spare = trial.service - trial.needed;
        // A full search's plan serves more than a light one's for the same money, which is no slope.
        if was_light == is_light {
            self.learn_slope(&trial, is_rescaled);
        }
        if !is_light && trial.service < trial.needed {
            self.missed = Some(Missed { cost: trial.pilot.cost(), service: trial.service });
        }
        let is_near = self.missed.is_some_and(|missed| missed.is_near(&trial));
        let is_done = is_enough && 0.0 < spare && (spare <= PARAMS.spare * self.target.gap || is_near);
        self.last = Some(trial);
        Ok(is_done)
    }

    /// The searched plan at another budget, if that is near enough and has not just been tried.
    fn rescale(&mut self, budget: f64, is_light: bool) -> Option<Candidate> {
        let last = &self.last.as_ref().filter(|last| last.budget != budget)?.pilot.candidate;
        let searched = self.searched.as_mut().filter(|searched| searched.is_light == is_light)?;
        searched.rescalings = searched.rescalings.checked_sub(1)?;
        self.search
            .rescale(
                &searched.plan,
                Budget::new(budget),
                if is_light { PARAMS.light_reach } else { PARAMS.full_reach },
            )
            .filter(|plan| plan.plan != last.plan)
    }

    fn search_at(&mut self, budget: f64, is_light: bool, watch: &Watch<'_>) -> Result<Trial> {
        let saa = if is_light { self.light } else { self.saa };
        (self.search.saa, self.search.needed) = (saa, self.target.service);
        let pilot = Select::new(saa).best(self.search.candidates(Budget::new(budget), watch)?, watch);
        self.searched =
            Some(Searched { plan: pilot.candidate.clone(), is_light, rescalings: PARAMS.rescalings });
        let room =
            if self.target.is_confirmed { self.margin + PARAMS.usual_room * self.target.gap } else { 0.0 };
        Ok(Trial {
            budget,
            service: pilot.service(),
            needed: self.target.service + room,
            is_close: false,
            pilot,
        })
    }

    /// A plan like the `last` one. On the same demand, a small sample tells how the two differ. Its budget is what its rounding spends.
    fn beside(&self, last: &Trial, plan: Candidate, watch: &Watch<'_>) -> Trial {
        let pilot =
            Select::new(self.saa).best_on(nonempty![plan], last.pilot.tally.service.count as usize, watch);
        Trial {
            budget: pilot.cost(),
            service: last.service + pilot.service() - last.pilot.service(),
            pilot,
            ..*last
        }
    }

    fn measure_closely(&mut self, trial: &mut Trial, watch: &Watch<'_>) {
        let first = || CloseTrial::new(Select::new(self.saa), self.target.trial_size(self.saa, &trial.pilot));
        let close = self.close.get_or_insert_with(first).measure(trial.pilot.candidate.clone(), watch);
        (trial.service, trial.is_close) = (close.service(), true);
        trial.needed = close.service() - self.target.slack(self.saa, &close, self.margin);
    }

    fn learn_slope(&mut self, trial: &Trial, is_rescaled: bool) {
        let Some(last) = &self.last else { return };
        let rise = normal_scale(trial.pilot.service()) - normal_scale(last.pilot.service());
        let slope = (trial.budget - last.budget) / rise;
        if (is_rescaled || rise.abs() >= PARAMS.least_rise) && slope > 0.0 && slope.is_finite() {
            self.slope = slope;
        }
    }
}

fn normal_scale(service: f64) -> f64 {
    normal_quantile(service.clamp(LEAST_TAIL, 1.0 - LEAST_TAIL))
}

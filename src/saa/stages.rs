//! Finds and measures plans on paths of demand, where made items take time.

use std::time::Instant;

use super::baseline::Baseline;
use super::evaluate::ERROR_SHARE;
use super::evaluation::Evaluation;
use super::evaluator::Evaluator;
use super::holding::Holding;
use super::measure::Tally;
use super::outcome::{CbcWork, Outcome};
use super::settings::Saa;
use crate::commonality::{Formulation, Plan};
use crate::demand::{Purpose, Stream};
use crate::echelon::{Figures, Placement, Stages};
use crate::joint::Method;
use crate::objective::Objective;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::policy::{self, Share};
use crate::support::statistics::Estimate;
use crate::support::watch::{Status, Watch};

/// A plan that follows a previous one is measured on this share of the paths, since its levels are not set as finely.
const REVISION_PATHS: f64 = 0.25;

impl Holding {
    pub(super) fn of_paths(stages: &Stages, figures: &Figures) -> Self {
        let estimate =
            |ratio| stages.in_episodes(ratio).skewed(stages.system().data().is_random()).clamp(0.0, f64::MAX);
        Self {
            on_hand: figures.on_hand.estimate().clamp(0.0, f64::MAX),
            backlog_cost: figures.backlog_cost.skewed(figures.backlog_cost.top > 0.0).clamp(0.0, f64::MAX),
            delays: figures.delays.iter().map(estimate).collect(),
            waiting_costs: Vec::new(),
            shelves: figures.shelves(stages),
        }
    }
}

impl Stages {
    /// The paths that give these levels' service level this standard error, as far as the work allows. A pilot of
    /// its own sizes them.
    pub(crate) fn paths_within(
        &self,
        levels: &[f64],
        error: f64,
        seed: u64,
        effort: f64,
        watch: &Watch<'_>,
    ) -> usize {
        let (stream, paths) =
            (Stream::new(seed, Purpose::Selection), policy::SPREAD_PATHS.count(self.work(), 1.0));
        let pilot =
            self.measure(&[levels], stream, paths, &watch.share(Share::Preparation).quiet())[0].service;
        let wanted = (pilot.error() / error).powi(2).max(2.0 * self.in_episodes(&pilot).lump() / error);
        policy::PATH_EVALUATION.towards(pilot.count * wanted, self.work(), effort)
    }

    /// Measures a plan on so many fresh paths.
    pub(crate) fn evaluate(&self, plan: &Plan, seed: u64, paths: usize, watch: &Watch<'_>) -> Evaluation {
        let (started, stream) = (Instant::now(), Stream::new(seed, Purpose::Evaluation));
        let figures = self.measure(&[&self.levels(plan)], stream, paths, watch).swap_remove(0);
        self.evaluation(plan, &figures, paths, started, watch)
    }

    /// A plan's evaluation from its figures, for which so many `paths` were asked.
    pub(crate) fn evaluation(
        &self,
        plan: &Plan,
        figures: &Figures,
        paths: usize,
        started: Instant,
        watch: &Watch<'_>,
    ) -> Evaluation {
        let tally = Tally {
            service: self.in_episodes(&figures.service),
            fills: figures.fills.iter().map(|fill| self.in_episodes(fill)).collect(),
            stop: (figures.service.count < paths as f64).then(|| watch.stop()).flatten(),
            ..Tally::default()
        };
        let mut evaluation = Evaluation::new(plan, &tally, Some(Holding::of_paths(self, figures)), started);
        evaluation.realizations = self.periods_in(figures);
        evaluation
    }

    /// The service level of the first levels less that of the second, on the same paths.
    pub(crate) fn gain(
        &self,
        levels: [&[f64]; 2],
        stream: Stream,
        paths: usize,
        watch: &Watch<'_>,
    ) -> Estimate {
        let behind = self.measure(&levels, stream, paths, &watch.quiet())[1].behind_first;
        self.in_episodes(&behind).difference(self.system().data().is_random() && levels[0] != levels[1])
    }
}

impl Evaluator<'_> {
    /// The paths to run its plan on.
    pub(crate) fn paths(&self, stages: &Stages, watch: &Watch<'_>) -> Result<usize> {
        Ok(match self.realizations {
            Some(count) => stages.paths_for(limits::count("realizations", count, 2, limits::STREAMED)?),
            None => stages.paths_within(
                &stages.levels(self.plan),
                super::evaluator::DEFAULT_ERROR,
                self.seed,
                1.0,
                watch,
            ),
        })
    }

    pub(super) fn run_paths(&self, watch: &Watch<'_>) -> Result<Evaluation> {
        let stages = Stages::of_plans(self.plan.system(), &[self.plan])?;
        Ok(stages.evaluate(self.plan, self.seed, self.paths(&stages, watch)?, watch))
    }

    /// Each plan is rationed by its own priorities, so each has its own stages.
    pub(super) fn gain_on_paths(&self, before: &Plan, watch: &Watch<'_>) -> Result<Estimate> {
        let stages_of =
            |plan: &Plan| plan.require_pooled().and_then(|()| Stages::of_plans(plan.system(), &[plan]));
        let (mut old, mut new) = (stages_of(before)?, stages_of(self.plan)?);
        old.align(&mut new)?;
        Ok(super::change::on_paths(
            [(&old, before), (&new, self.plan)],
            self.seed,
            self.paths(&new, watch)?,
            watch,
        ))
    }
}

impl Saa<'_> {
    /// The stages of the system, if these settings apply to them.
    pub(crate) fn stages(&self) -> Result<Stages> {
        if let formulation @ (Formulation::Dedicated | Formulation::Partial) = self.settings.formulation {
            let problem = format!(
                "the formulation is {formulation}, and with these assembly times stock can only be shared"
            );
            return Err(Error::mismatch(
                &Item::Settings,
                problem,
                "leave the formulation unset, or assemble in no time",
            ));
        }
        self.check_paths()?;
        Stages::new(&self.settings.system)
    }

    /// Checks the settings for a search on paths.
    pub(crate) fn check_paths(&self) -> Result<()> {
        if self.settings.method == Some(Method::Exact) || self.settings.solver != crate::joint::Solver::Auto {
            let problem =
                "the exact method and its solvers do not apply to these assembly times, or to the least cost";
            return Err(Error::mismatch(&Item::Settings, problem, "leave the method and the solver unset"));
        }
        self.check()
    }

    /// A search of those stages, from the previous plan if there is one.
    pub(crate) fn placement<'a>(&self, stages: &'a Stages, watch: &Watch<'_>) -> Placement<'a> {
        let placement = Placement::new(stages, self.seed, self.effort, watch);
        match self.previous_plan().filter(|previous| previous.kept.is_pooled()) {
            Some(previous) => placement.after(&stages.levels(&previous.kept), stages.levels(&previous.moved)),
            None => placement,
        }
    }

    /// The paths that measure these levels as closely as a service `gap` needs.
    pub(crate) fn paths(&self, stages: &Stages, levels: &[f64], gap: f64, watch: &Watch<'_>) -> usize {
        let share = if self.previous.is_some() && self.service_gap.is_none() { REVISION_PATHS } else { 1.0 };
        let sized = || {
            stages.paths_within(
                levels,
                ERROR_SHARE * gap / share.sqrt(),
                self.seed,
                share * self.effort,
                watch,
            )
        };
        self.evaluation_realizations.map_or_else(sized, |count| stages.paths_for(count))
    }

    /// The plan found for an objective. It reaches a target as often as not, and nothing confirms that.
    pub(crate) fn place(&self, placement: &Placement<'_>, objective: Objective, watch: &Watch<'_>) -> Plan {
        let levels = placement.search(objective, &watch.share(Share::Main));
        let Objective::LeastCost(rate) = objective else {
            return placement.stages.plan(&placement.settle(&levels, objective, watch));
        };
        let plan = placement.stages.plan(&placement.settle(&levels, objective, &watch.turn(2)));
        self.with_less_cost(plan, rate, watch)
    }

    pub(super) fn run_stages(&self, money: f64, started: Instant, watch: &Watch<'_>) -> Result<Outcome> {
        let (stages, objective) = (self.stages()?, Objective::MostService(money));
        let placement = self.placement(&stages, &watch.share(Share::Preparation));
        let plan = self.place(&placement, objective, &watch.share(Share::Main));
        let paths = self.paths(&stages, &stages.levels(&plan), self.requested_gap(), watch);
        let outcome = self.outcome_of(
            stages.evaluate(&plan, self.seed, paths, &watch.share(Share::Main)),
            started,
            watch,
        );
        self.compared(Outcome { budget: money, ..outcome }, &placement, objective, started, watch)
    }

    /// A plan with its figures, and nothing else.
    pub(crate) fn outcome_of(&self, evaluation: Evaluation, started: Instant, watch: &Watch<'_>) -> Outcome {
        let (plan, budget) = (evaluation.plan(), evaluation.plan().cost());
        watch.report_plan(plan, evaluation.service_level().value());
        let is_unmet = evaluation.unmet_contracts().next().is_some() && !watch.is_cancelled();
        Outcome {
            status: if is_unmet { Status::ContractsUnmet } else { watch.status() },
            budget,
            formulation: self.settings.formulation,
            upper_bound: 1.0,
            gap: Estimate::new(
                1.0 - evaluation.service_level().value(),
                0.0,
                1.0 - evaluation.service_level().lower(),
            ),
            evaluation,
            bounded: Vec::new(),
            covers_formulation: false,
            replications: Vec::new(),
            further_realizations: 0,
            gains: Vec::new(),
            saving: None,
            cost_bound: None,
            changes: None,
            cost_of_keeping: None,
            method: Method::LargeSample,
            cbc_work: CbcWork { level_choices: 0, allocations: 0, samples: 0, chose_plan: false },
            objective: Objective::MostService(budget),
            recent_service_level: None,
            seed: self.seed,
            elapsed: started.elapsed(),
        }
    }

    /// The outcome with what it gains over safety stock everywhere, and with a bound if nothing made may be stocked. The gains
    /// take long, and are not measured again after a previous plan.
    pub(crate) fn compared(
        &self,
        mut outcome: Outcome,
        placement: &Placement<'_>,
        objective: Objective,
        started: Instant,
        watch: &Watch<'_>,
    ) -> Result<Outcome> {
        let (stages, levels) = (placement.stages, placement.stages.levels(outcome.plan()));
        if !watch.is_over() && self.previous.is_none() {
            let (stream, paths) =
                (Stream::new(self.seed, Purpose::Baselines), policy::TRIAL_PATHS.count(stages.work(), 1.0));
            let gain = |rule: Baseline| {
                (
                    rule,
                    stages.gain(
                        [&levels, &rule.levels(placement, outcome.budget)],
                        stream,
                        paths,
                        &watch.share(Share::Preparation),
                    ),
                )
            };
            outcome.gains = Baseline::ALL.map(gain).into();
            outcome.saving = placement.saving(&levels, objective, &watch.share(Share::Main));
        }
        let system = stages.system();
        let wants_bound = self.proves_bound && system.data().is_made_to_order() && !watch.is_over();
        if let Some(shifted) = wants_bound.then(|| system.shifted()).flatten() {
            let mut relaxed = self.on(shifted.system).budget(outcome.budget).formulation(Formulation::Shared);
            (relaxed.settings.time_limit, relaxed.previous) = (watch.remaining(), None);
            let (proved, service) = (relaxed.run()?, outcome.service_level());
            outcome.upper_bound = proved.upper_bound.max(service.value());
            outcome.gap = Estimate::new(
                outcome.upper_bound - service.value(),
                0.0,
                outcome.upper_bound - service.lower(),
            );
            outcome.bounded = vec![outcome.plan().sharing().clone()];
        }
        Ok(Outcome { elapsed: started.elapsed(), ..outcome })
    }
}

impl Baseline {
    /// By stage: the rule's levels for this money.
    pub(crate) fn levels(self, placement: &Placement<'_>, money: f64) -> Vec<f64> {
        placement.rule_within(
            money,
            if self == Self::MeanDemand { 0.0 } else { super::baseline::SAFETY_FACTORS[1] },
        )
    }
}

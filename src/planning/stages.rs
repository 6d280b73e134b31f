//! Targets, frontiers and diagnoses for systems whose made items take time.

use std::time::Instant;

use super::confirm::Target;
use super::diagnosis::Diagnosis;
use super::frontier::{Curve, Traced, better};
use super::margins::{NextStep, joint_steps};
use super::shortages::{STEPS, Shortages};
use crate::commonality::{Formulation, Plan};
use crate::demand::{Purpose, Stream};
use crate::echelon::{Placement, Stages};
use crate::objective::Objective;
use crate::saa::{Baseline, Evaluator, Outcome, Saa};
use crate::support::error::Result;
use crate::support::policy::{self, Share};
use crate::support::watch::{Stage, Watch};

impl Target {
    /// The plan for an `objective` with this target, confirmed on fresh paths.
    pub(super) fn on_stages(
        self,
        saa: &Saa<'_>,
        objective: Objective,
        started: Instant,
        watch: &Watch<'_>,
    ) -> Result<Outcome> {
        let stages = saa.stages()?;
        let placement = saa.placement(&stages, &watch.share(Share::Preparation));
        let levels = placement.search(objective, &watch.turn(2));
        let paths = saa.paths(&stages, &levels, self.gap, watch);
        let (levels, figures) = placement.confirm(&levels, objective, paths, &watch.share(Share::Last));
        let mut outcome = saa.outcome_of(
            stages.evaluation(&stages.plan(&levels), &figures, paths, started, watch),
            started,
            watch,
        );
        outcome.status = self.status(&outcome, true, watch).unwrap_or(outcome.status);
        saa.compared(outcome, &placement, objective, started, watch)
    }
}

/// One shared curve, with a point for each objective.
pub(super) fn trace(saa: &Saa<'_>, objectives: &[Objective], watch: &Watch<'_>) -> Result<Traced> {
    let stages = saa.stages()?;
    let light = Saa { effort: saa.effort * policy::EFFORT_PER_BUDGET, ..saa.clone() };
    let placement = Placement::new(&stages, saa.seed, light.effort, &watch.share(Share::Preparation));
    let paths = saa
        .evaluation_realizations
        .map_or(policy::RULE_PATHS.count(stages.work(), saa.effort), |count| stages.paths_for(count));
    let (mut budgets, mut points) = (Vec::<f64>::new(), Vec::new());
    for (index, &objective) in objectives.iter().enumerate() {
        watch.report(Stage::Searching, index as f64 / objectives.len() as f64);
        let turn = watch.turn(objectives.len() - index).quiet();
        let point = stages.evaluate(
            &light.place(&placement, objective, &turn.share(Share::Last)),
            saa.seed,
            paths,
            &turn,
        );
        let (budget, point) = match objective {
            // A cheaper plan is within this budget too.
            Objective::MostService(money) => (money, points.last().into_iter().fold(&point, better).clone()),
            _ => (budgets.last().copied().unwrap_or(0.0).max(point.plan().cost()), point),
        };
        budgets.push(budget);
        points.push(point);
        if watch.is_cancelled() {
            break;
        }
    }
    let minimises_on_hand = objectives.iter().any(|objective| objective.target().is_some());
    Ok(Traced {
        budgets,
        curves: vec![Curve { formulation: Formulation::Shared, points }],
        minimises_on_hand,
    })
}

impl Evaluator<'_> {
    pub(super) fn diagnose_paths(&self, watch: &Watch<'_>) -> Result<Diagnosis> {
        let (plan, stages) = (self.plan, Stages::of_plans(self.plan.system(), &[self.plan])?);
        let (levels, paths) = (stages.levels(plan), self.paths(&stages, watch)?);
        let mut evaluation = stages.evaluate(plan, self.seed, paths, &watch.turn(3));
        let fresh = Stream::new(self.seed, Purpose::Evaluation);
        let mut blame = stages.blame(&levels, STEPS, fresh, paths, &watch.turn(2));
        let made = blame.items.split_off(plan.system().components().len());

        let placement = Placement::new(&stages, self.seed, 1.0, &watch.share(Share::Preparation));
        let fewer = policy::RULE_PATHS.count(stages.work(), 1.0).min(paths);
        let for_mean = Baseline::MeanDemand.levels(&placement, plan.cost());
        let stochastic_solution = stages.gain([&levels, &for_mean], fresh, fewer, &watch.turn(3));
        let joint_steps = joint_steps(&evaluation).iter().map(|step| stages.levels(step)).collect();
        let richer = placement.next_step(
            &levels,
            joint_steps,
            fresh.with(Purpose::Selection),
            fewer,
            &watch.turn(2).quiet(),
        );
        let next_step = richer.map(|richer| {
            let next = Plan { forecast: plan.forecast.clone(), ..stages.plan(&richer) };
            NextStep {
                cost: (next.cost() - plan.cost()).max(0.0),
                plan: next,
                gain: stages.gain([&richer, &levels], fresh, fewer, watch),
            }
        });
        evaluation.status = watch.status();

        let held = || plan.pools().map(|pool| (pool, &blame.items[pool.data.component]));
        let by_user = held().map(|(pool, held)| {
            pool.data
                .users
                .iter()
                .map(|user| held.by_product.get(&user.product).copied().unwrap_or(0.0))
                .collect()
        });
        let shortages = Shortages {
            periods: held().map(|(_, held)| held.periods).collect(),
            lost: held().map(|(_, held)| held.lost).collect(),
            by_user: by_user.collect(),
            count: blame.spread.iter().sum(),
            spread: blame.spread.clone(),
            attainable: blame.attainable,
        };
        Ok(Diagnosis {
            evaluation,
            shortages,
            made,
            next_step,
            stochastic_solution,
            perfect_information: None,
            comparison: None,
            concessions: Vec::new(),
            possible_concessions: 0,
        })
    }
}

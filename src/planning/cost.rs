//! The least holding and backlog cost.

use std::time::Instant;

use super::{Warning, WarningKind};
use crate::bom::ProductInfo;
use crate::commonality::{Formulation, Plan, Sharing};
use crate::demand::{Purpose, Stream};
use crate::echelon::Stages;
use crate::objective::Objective;
use crate::saa::{Evaluation, Evaluator, Outcome, Saa};
use crate::support::error::{Error, Item, Result};
use crate::support::policy::{self, Share};
use crate::support::watch::{Watch, on_threads};
use crate::support::{limits, text};

/// The standard error that a total cost is measured to, as a share of it.
const COST_ERROR: f64 = 0.001;
/// Shortages that are rarer than this, by period, are seen only a few times in a search.
const RAREST_SHORTAGE: f64 = 2e-5;
/// The range of holding rates. With less, a backlog would weigh more than the gradient's numbers can hold.
const RATES: [f64; 2] = [1e-9, 1e3];

impl Outcome {
    /// A warning, if a product's backlog is so dear that the shortages which decide its stock are rarer than a sample shows.
    pub(crate) fn rare_shortages(&self) -> Option<Warning> {
        let (Objective::LeastCost(rate), system) = (self.objective, self.plan().system()) else {
            return None;
        };
        // The newsvendor is short with a chance of h m / (h m + b).
        let is_rare = |product: &ProductInfo<'_>| {
            let held = rate * system.data().material(product.id().index);
            0.0 < held && held < RAREST_SHORTAGE * product.backlog_cost().unwrap_or(0.0)
        };
        Warning::about(
            WarningKind::Assumed,
            system.products().filter(is_rare).map(ProductInfo::name),
            "backlog costs are so high that the best stock is short too rarely to be sampled",
            "the levels may be too low and the cost understated, so check those costs and the holding rate",
        )
    }
}

impl Saa<'_> {
    /// The shared plan found with the least mean cost in a period: `holding_rate` times the money on hand, plus each product's
    /// [backlog cost](crate::Product::backlog_cost) times its units that are past their window. Leave the budget unset.
    ///
    /// The rate is for one of the model's periods: 25% a year is about 0.005 a week. The plan meets every least fill rate, and its
    /// [priorities](Plan::priorities) give scarce stock to the product whose wait costs most.
    ///
    /// The search is heuristic. Where assembly takes no time and demand is steady, the outcome has a
    /// [lower bound](Outcome::total_cost_lower_bound).
    ///
    /// ```
    /// use ato::{AtoSystem, Component, Demand, Product, Saa};
    ///
    /// let mut builder = AtoSystem::builder();
    /// let part = builder.component(Component::new("part").cost(1.0).lead_time(1));
    /// builder.product(Product::new("kit").reward(1.0).backlog_cost(9.0).demand(Demand::poisson(4.0)).uses(part, 1));
    /// let outcome = Saa::new(&builder.build()?).least_cost(1.0)?;
    /// // The newsvendor's level: the 90% quantile of two periods' demand.
    /// assert_eq!(outcome.plan().level(part)?, 12);
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn least_cost(&self, holding_rate: f64) -> Result<Outcome> {
        let (started, watch, objective) =
            (Instant::now(), self.settings.watch(), Objective::LeastCost(holding_rate));
        let stages = self.cost_stages(holding_rate)?;
        let outcome = on_threads(self.settings.threads, || {
            let placement = self.placement(&stages, &watch.share(Share::Preparation));
            let plan = self.place(&placement, objective, &watch.share(Share::Main));
            let evaluation = self.evaluate_cost(&stages, &plan, holding_rate, &watch.share(Share::Main))?;
            let bound =
                || stages.cost_bound(&stages.levels(&plan), holding_rate, self.seed, self.effort, &watch);
            let cost_bound = self.proves_bound.then(bound).flatten();
            let mut outcome = self.outcome_of(evaluation, started, &watch);
            outcome.cost_bound = cost_bound;
            Ok(outcome)
        })?;
        self.explained(objective, outcome, &watch)
    }

    /// Checks the settings, and returns the system's stages with the priorities that the costs call for.
    pub(super) fn cost_stages(&self, rate: f64) -> Result<Stages> {
        limits::within(&Item::Settings, "the holding rate", rate, RATES[0], RATES[1])?;
        let system = &self.settings.system;
        if self.settings.budget.is_some() {
            let problem = "a budget is given, and the least cost has none";
            return Err(Error::mismatch(
                &Item::Settings,
                problem,
                "leave it out, or limit single items by max_stock",
            ));
        }
        if let formulation @ (Formulation::Dedicated | Formulation::Partial) = self.settings.formulation {
            let problem = format!(
                "the formulation is {formulation}, and the least cost is found for shared stock only"
            );
            return Err(Error::mismatch(&Item::Settings, problem, "leave the formulation unset"));
        }
        if !system.data().has_backlog_costs() {
            let lacking = system.products().filter(|product| product.backlog_cost().is_none());
            let problem = format!(
                "the least cost needs a backlog_cost for {}",
                text::names(lacking.map(|product| product.name()))
            );
            return Err(Error::mismatch(
                &Item::Model,
                problem,
                "say what one unit costs for each period that it is late",
            ));
        }
        self.check_paths()?;
        Stages::of_plans(
            system,
            &[&Plan { priorities: self.cost_priorities(rate), ..Plan::empty(Sharing::shared(system)) }],
        )
    }

    /// A unit that waits costs b + h m: its backlog, and its parts on the shelf. Reward plus priority is in proportion to that.
    fn cost_priorities(&self, rate: f64) -> Vec<f64> {
        let data = self.settings.system.data();
        let waits = || {
            data.products
                .iter()
                .enumerate()
                .map(|(index, own)| (own.best_reward(), own.late_cost() + rate * data.material(index)))
        };
        let scale =
            waits().filter(|&(_, cost)| cost > 0.0).map(|(reward, cost)| reward / cost).fold(0.0, f64::max);
        let scale = if scale > 0.0 { scale } else { 1.0 };
        waits()
            .map(|(reward, cost)| {
                (text::significant(scale * cost, 9) - text::significant(reward, 9)).max(0.0)
            })
            .collect()
    }

    /// The plan's figures on fresh demand, with its cost known closely.
    fn evaluate_cost(
        &self,
        stages: &Stages,
        plan: &Plan,
        rate: f64,
        watch: &Watch<'_>,
    ) -> Result<Evaluation> {
        if !self.settings.system.data().has_stages() {
            let mut evaluator = Evaluator::new(plan).seed(self.seed);
            (evaluator.time_limit, evaluator.observer) = (watch.remaining(), self.settings.observer.clone());
            return self.evaluation_realizations.into_iter().fold(evaluator, Evaluator::realizations).run();
        }
        let sized = || {
            let (stream, paths) =
                (Stream::new(self.seed, Purpose::Selection), policy::SPREAD_PATHS.count(stages.work(), 1.0));
            let pilot = stages
                .measure(&[&stages.levels(plan)], stream, paths, &watch.share(Share::Preparation).quiet())
                .swap_remove(0);
            let cost = rate * pilot.on_hand.value_or(0.0) + pilot.backlog_cost.value_or(0.0);
            let error =
                (rate * pilot.on_hand.error() + pilot.backlog_cost.error()) / cost.max(f64::MIN_POSITIVE);
            policy::PATH_EVALUATION.towards(
                pilot.on_hand.count * (error / COST_ERROR).powi(2),
                stages.work(),
                self.effort,
            )
        };
        let paths = self.evaluation_realizations.map_or_else(sized, |count| stages.paths_for(count));
        Ok(stages.evaluate(plan, self.seed, paths, watch))
    }
}

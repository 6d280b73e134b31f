//! Replays the last periods of a history, planning each from its past alone.

mod miss;
mod outcome;
mod remembered;

use std::time::Instant;

pub use outcome::{BacktestOutcome, BacktestPeriod, PeriodFigures};
use rayon::prelude::*;

pub(crate) use self::outcome::Policy;
use self::remembered::Remembered;
use super::learn::LEAST_PERIODS;
use super::{DemandModel, Forecaster, History};
use crate::bom::AtoSystem;
use crate::commonality::{Formulation, Plan, Pool, Sharing};
use crate::joint::Settings;
use crate::objective::Objective;
use crate::operation::Simulator;
use crate::operation::shop::check_pools;
use crate::planning::Warning;
use crate::saa::{Baseline, LEAST_EFFORT, Saa};
use crate::support::error::{Error, Item, Result};
use crate::support::policy::Share;
use crate::support::statistics::normal_quantile;
use crate::support::watch::{Stage, Status, Watch, on_threads};

/// Each period's plan gets this share of the effort of one that stands alone. Their errors even out.
const EFFORT_PER_PERIOD: f64 = 0.05;
/// So many periods are planned side by side, so that a stop leaves the first ones whole.
const PERIODS_AT_ONCE: usize = 6;
/// After a miss, the first of these that is likely to deliver is tried, and then the last. Each takes as long as the backtest did.
const HIGHER_TARGETS: [f64; 9] = [0.7, 0.8, 0.9, 0.95, 0.97, 0.98, 0.99, 0.995, HIGHEST_TARGET];
const HIGHEST_TARGET: f64 = 0.999;
/// The usual safety factor is the normal quantile of the target, which is kept this far from 0 and 1.
const LEAST_TAIL: f64 = 1e-4;

/// Shows what a way of planning would really have given.
///
/// Each period's levels are set from the demand before it, with the last period's as the [previous](Saa::previous) plan. It buys up to them and meets the period's real demand by the rules
/// of a day's [worklist](crate::operation::Position::worklist). It starts with the first levels on hand, and leaves as many periods as
/// the longest lead time and assembly out of its figures. The pools are chosen in the first period, and then kept. Where
/// assembly takes time, stock is shared.
///
/// Two simpler policies run beside it: the steady plan of the first period, kept throughout, and the forecast with one
/// safety factor for all parts. The [module's example](super) has a backtest.
#[derive(Clone)]
#[must_use]
pub struct Backtest<'a> {
    saa: Saa<'a>,
    history: &'a History,
    periods: usize,
    demand_model: DemandModel,
    forecaster: Option<&'a dyn Forecaster>,
}

/// One period's demand, and the best plan for it.
struct Searched<'a> {
    saa: Saa<'a>,
    /// `None` if the search has to wait for the plan before it.
    found: Option<Plan>,
    /// The system with its forecast; `None` if nothing could be forecast.
    forecast: Option<AtoSystem>,
    warnings: Vec<Warning>,
}

/// One period's levels.
struct Planned {
    plan: Plan,
    /// `None` if nothing could be forecast.
    by_safety_factor: Option<Plan>,
    warnings: Vec<Warning>,
}

impl<'a> Backtest<'a> {
    /// A backtest of the last so many `periods`, with the system and the settings of `saa`. The history takes the place
    /// of the system's demand, for the products that it has.
    pub fn new(saa: Saa<'a>, history: &'a History, periods: usize) -> Self {
        Self { saa, history, periods, demand_model: DemandModel::default(), forecaster: None }
    }

    /// How each period's past becomes its demand. The default is to resample it, as for any plan.
    pub fn demand_model(mut self, model: DemandModel) -> Self {
        self.demand_model = model;
        self
    }

    /// Plans on a forecast of your own. This sets the demand model to [`Forecast`](DemandModel::Forecast).
    pub fn forecaster(mut self, forecaster: &'a dyn Forecaster) -> Self {
        (self.demand_model, self.forecaster) = (DemandModel::Forecast, Some(forecaster));
        self
    }

    /// Plans each period for the budget, as [`Saa::run`] does.
    pub fn run(&self) -> Result<BacktestOutcome> {
        self.run_for(Objective::MostService(self.saa.settings.budget.unwrap_or_default()))
    }

    /// Plans each period for a service level from 0 to 1, as [`Saa::least_budget`] does.
    pub fn least_budget(&self, target: f64) -> Result<BacktestOutcome> {
        self.run_for(Objective::LeastBudget(target))
    }

    /// Plans each period for a service level from 0 to 1, as [`Saa::least_on_hand`] does.
    pub fn least_on_hand(&self, target: f64) -> Result<BacktestOutcome> {
        self.run_for(Objective::LeastOnHand(target))
    }

    /// Plans each period for a holding rate, as [`Saa::least_cost`] does.
    pub fn least_cost(&self, holding_rate: f64) -> Result<BacktestOutcome> {
        self.run_for(Objective::LeastCost(holding_rate))
    }

    fn run_for(&self, objective: Objective) -> Result<BacktestOutcome> {
        let (started, watch) = (Instant::now(), self.saa.settings.watch());
        let remembered = self.forecaster.map(|forecaster| Remembered::new(forecaster, self.history));
        let own =
            Backtest { forecaster: remembered.as_ref().map(|own| own as &dyn Forecaster), ..self.clone() };
        let mut outcome = own.replay(objective, &watch)?;
        if let Some(target) = outcome.missed_target() {
            let enough = own.enough(objective, target, outcome.service_level(), &watch);
            outcome.warnings.push(outcome.miss(self.history, target, enough));
        }
        Ok(BacktestOutcome { elapsed: started.elapsed(), ..outcome })
    }

    /// A higher target whose backtest reaches `target`, which gave only this `service`. Otherwise it is the highest that was tried.
    fn enough(
        &self,
        objective: Objective,
        target: f64,
        service: f64,
        watch: &Watch<'_>,
    ) -> std::result::Result<f64, Option<f64>> {
        // What goes unserved is taken to fall in proportion to what the target leaves.
        let likely = 1.0 - (1.0 - target).powi(2) / (1.0 - service);
        let higher = HIGHER_TARGETS
            .into_iter()
            .filter(|&higher| higher > target && higher >= likely.min(HIGHEST_TARGET));
        let (first, mut tried) = (higher.clone().next(), None);
        for higher in higher.filter(|&higher| Some(higher) == first || higher == HIGHEST_TARGET) {
            match self.replay(objective.map_target(|_| higher), watch) {
                Ok(outcome) if outcome.status != Status::Completed => break,
                Ok(outcome) if outcome.service_level() >= target => return Ok(higher),
                Ok(_) => tried = Some(higher),
                Err(_) => break,
            }
        }
        Err(tried)
    }

    /// The periods that each period's forecast is for.
    fn horizon(&self) -> usize {
        self.saa.settings.system.data().past_periods() as usize + 1
    }

    fn replay(&self, objective: Objective, watch: &Watch<'_>) -> Result<BacktestOutcome> {
        let (started, system) = (Instant::now(), &self.saa.settings.system);
        let warm_up = system.data().with_assembly(system.data().usual_lead_time()) as usize;
        self.saa.check()?;
        let first = self.first_period(warm_up)?;
        self.forecaster.map_or(Ok(()), |forecaster| self.check_forecaster(forecaster, first))?;
        on_threads(self.saa.settings.threads, || {
            let is_fitted = self.demand_model == DemandModel::Fitted;
            let steady = self.history.before(first).steady(system, is_fitted)?;
            let steady = objective.plan(&self.settings(steady, None), &watch.turn(self.periods).quiet())?;
            let steady = self.on_own_system(steady)?;
            check_pools(&steady)?;
            let mut planned = self.plan_all(objective, first, watch)?;
            if planned.len() <= warm_up {
                return Err(Error::Failed {
                    reason: "the backtest was stopped before any period could count".into(),
                });
            }
            let mut demand = self.history.replayed(system, first, self.saa.seed)?;
            demand.truncate(planned.len());
            let replay = |plans: Vec<Plan>| {
                let simulator = Simulator::new(&plans[0])
                    .demand(&demand)
                    .seed(self.saa.seed)
                    .by_worklist(self.history.timeline.since(first))?;
                simulator.replay(&plans, warm_up).map(|(simulation, records)| Policy {
                    plans,
                    simulation,
                    records,
                })
            };
            let by_safety_factor: Option<Vec<Plan>> =
                planned.iter_mut().map(|period| period.by_safety_factor.take()).collect();
            Ok(BacktestOutcome {
                warnings: first_of_each_kind(
                    planned.iter().flat_map(|period| &period.warnings).chain(&self.history.lacks(system)),
                ),
                tested: replay(planned.into_iter().map(|period| period.plan).collect())?,
                steady: replay(vec![steady])?,
                safety_factor: by_safety_factor.map(replay).transpose()?,
                demand_model: self.demand_model,
                objective,
                timeline: self.history.timeline.since(first),
                demand,
                warm_up,
                status: watch.status(),
                elapsed: started.elapsed(),
            })
        })
    }

    /// Checks the number of periods, and returns the position of the first.
    fn first_period(&self, warm_up: usize) -> Result<usize> {
        let (periods, known, period) = (self.periods, self.history.periods(), self.history.period());
        let needed = if self.demand_model == DemandModel::Forecast { LEAST_PERIODS } else { 1 };
        let most = known.saturating_sub(needed);
        if (warm_up + 1..=most).contains(&periods) {
            return Ok(known - periods);
        }
        let problem = match periods > most {
            true => format!(
                "the backtest has {periods} {period}s, the history has {known}, and the first plan needs {needed} before it"
            ),
            false => format!(
                "the backtest has {periods} {period}s, and the first {warm_up} do not count, since that is the longest lead time"
            ),
        };
        let cure = match most > warm_up {
            true => format!("set periods (--periods) from {} to {most}", warm_up + 1),
            false => format!("give a history of at least {} {period}s", needed + warm_up + 1),
        };
        Err(Error::mismatch(&Item::Settings, problem, cure))
    }

    /// Without any earlier forecast, it would be the library's own that is tested.
    fn check_forecaster(&self, forecaster: &dyn Forecaster, first: usize) -> Result<()> {
        let has_any = |period: usize| {
            let mut given = self.history.products().filter_map(|(name, _)| {
                forecaster.forecast(name, &self.history.before(period), self.horizon())
            });
            given.any(|units| units.first().is_some_and(|units| !units.is_nan()))
        };
        if (first..self.history.periods()).any(has_any) {
            return Ok(());
        }
        let problem =
            format!("no forecast given was made in time for a period from {} on", self.history.date(first));
        Err(Error::mismatch(
            &Item::Settings,
            problem,
            "add earlier forecasts, with a column `made` for their dates, or leave the forecast out",
        ))
    }

    /// The levels of every period from `first` on, or of those before a stop.
    fn plan_all(&self, objective: Objective, first: usize, watch: &Watch<'_>) -> Result<Vec<Planned>> {
        let (mut planned, later) = (Vec::<Planned>::new(), Vec::from_iter(first + 1..self.history.periods()));
        for periods in [&[first][..]].into_iter().chain(later.chunks(PERIODS_AT_ONCE)) {
            let turn = watch.turn((self.periods - planned.len()).div_ceil(periods.len())).quiet();
            let (searching, sharing) =
                (turn.share(Share::Main), planned.first().map(|first| first.plan.sharing()));
            let search = |&period: &usize| self.search(objective, period, sharing, [watch, &searching]);
            let searched: Vec<Result<Searched<'_>>> =
                periods.par_iter().with_max_len(1).map(search).collect();
            if !planned.is_empty()
                && (watch.is_cancelled() || searched.iter().any(Result::is_err) && watch.is_over())
            {
                break;
            }
            for (index, searched) in searched.into_iter().enumerate() {
                let previous = planned.last().map(|last| &last.plan).or(self.saa.previous.as_ref());
                planned.push(self.plan(objective, searched?, previous, &turn.turn(periods.len() - index))?);
                watch.report(Stage::Searching, planned.len() as f64 / self.periods as f64);
            }
        }
        Ok(planned)
    }

    /// All of a period's work that does not depend on the plan before it. Its forecast may take the `whole` time.
    fn search(
        &self,
        objective: Objective,
        period: usize,
        sharing: Option<&Sharing>,
        [whole, watch]: [&Watch<'_>; 2],
    ) -> Result<Searched<'a>> {
        let (past, system) = (self.history.before(period), &self.saa.settings.system);
        let forecast = past.learn(self.forecaster, self.horizon(), &whole.quiet());
        let forecast =
            forecast.and_then(|forecast| Ok((forecast.apply(system)?, forecast.warnings(Some(system)))));
        let (planned_on, warnings) = match self.demand_model {
            DemandModel::Forecast => forecast.clone()?,
            model => (past.steady(system, model == DemandModel::Fitted)?, Vec::new()),
        };
        let saa =
            self.settings(planned_on, sharing.filter(|_| !matches!(objective, Objective::LeastCost(_))));
        // A search on paths starts from the previous plan.
        let is_on_paths = matches!(objective, Objective::LeastCost(_))
            || system.data().has_stages() && saa.shifted().is_none();
        let found = (!is_on_paths).then(|| objective.plan(&saa, watch)).transpose()?;
        Ok(Searched { saa, found, forecast: forecast.ok().map(|own| own.0), warnings })
    }

    fn plan(
        &self,
        objective: Objective,
        searched: Searched<'_>,
        previous: Option<&Plan>,
        watch: &Watch<'_>,
    ) -> Result<Planned> {
        let Searched { saa, found, forecast, warnings } = searched;
        let plan = self.on_own_system(objective.plan_after(
            &Saa { previous: previous.cloned(), ..saa },
            found,
            watch,
        )?)?;
        let by_safety_factor = |forecast: AtoSystem| {
            let sharing = plan.sharing().on(&forecast)?;
            self.on_own_system(match objective.target() {
                Some(target) => Baseline::with_safety_factor(
                    &sharing,
                    normal_quantile(target.clamp(LEAST_TAIL, 1.0 - LEAST_TAIL)),
                ),
                None => Baseline::EqualSafetyFactor
                    .plan(&sharing, self.saa.settings.budget.unwrap_or(plan.cost()))?,
            })
        };
        let by_safety_factor = forecast.and_then(|forecast| by_safety_factor(forecast).ok());
        Ok(Planned { plan, by_safety_factor, warnings })
    }

    /// The settings for one period's `system`.
    fn settings(&self, system: AtoSystem, sharing: Option<&Sharing>) -> Saa<'a> {
        let mut settings = Settings { system, ..self.saa.settings.clone() };
        // Where assembly takes time, every period's stock is shared anyway.
        if let Some(sharing) = sharing.filter(|_| !settings.system.data().has_stages()) {
            (settings.formulation, settings.sharing) = (Formulation::Partial, Some(sharing.clone()));
        }
        Saa { settings, effort: (EFFORT_PER_PERIOD * self.saa.effort).max(LEAST_EFFORT), ..self.saa.clone() }
    }

    /// Lets go of the period's own system, whose errors would fill the memory. The plan keeps its cost.
    fn on_own_system(&self, plan: Plan) -> Result<Plan> {
        let surpluses = plan.pools().map(Pool::surplus).collect();
        Ok(Plan { sharing: plan.sharing.on(&self.saa.settings.system)?, surpluses, ..plan })
    }
}

/// Most periods warn of the same things.
fn first_of_each_kind<'a>(warnings: impl Iterator<Item = &'a Warning>) -> Vec<Warning> {
    let mut seen = std::collections::HashSet::new();
    warnings.filter(|warning| seen.insert(warning.problem())).cloned().collect()
}

impl std::fmt::Debug for Backtest<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Backtest")
            .field("periods", &self.periods)
            .field("demand_model", &self.demand_model)
            .finish_non_exhaustive()
    }
}

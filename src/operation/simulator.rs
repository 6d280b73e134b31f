//! Drives a controller over drawn or recorded demand.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use super::calendar::Calendar;
use super::controller::{Controller, Delivery, Keeping};
use super::dates::Dates;
use super::lots::Lot;
use super::purchasing::Purchasing;
use super::simulation::{Recorder, Simulation};
use super::step::{Run, Simulated};
use crate::allocation::{AllocationRule, Orders};
use crate::commonality::Plan;
use crate::demand::{Purpose, Stream};
use crate::engine::lateness::Lateness;
use crate::support::calendar::Timeline;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::watch::{Observed, Observer, Stage, Status, Watch};

/// One period of a replay.
#[derive(Clone, Debug)]
pub(crate) struct PeriodRecord {
    /// What its orders earned, and what they could have.
    pub(crate) earned: f64,
    pub(crate) attainable: f64,
    /// The money on hand at its end.
    pub(crate) on_hand_cost: f64,
    /// What was ordered at its end.
    pub(crate) purchases: Vec<Delivery>,
}

impl PeriodRecord {
    fn new(demand: &[u64], controller: &Controller, purchases: Vec<Delivery>) -> Self {
        let (data, shelf) = (controller.plan().system().data(), controller.shelf.0.iter());
        let made = shelf.map(|(&parent, held)| data.made[parent].cost * held.units());
        let parts = controller.books().map(|(part, books)| part.cost() * books.on_hand);
        let on_hand_cost = parts.chain(made).fold(0.0, |sum, money| sum + money);
        Self { earned: 0.0, attainable: data.attainable(demand), on_hand_cost, purchases }
    }

    /// `None` if there was nothing to earn.
    pub(crate) fn service_level(&self) -> Option<f64> {
        (self.attainable > 0.0).then(|| (self.earned / self.attainable).min(1.0))
    }
}

/// Runs a plan through a [`Controller`], one period after another.
///
/// It checks an [`Evaluator`](crate::Evaluator), which uses a formula where this keeps books.
/// Orders are placed in lots at each review, and arrive after a random lead time. As in the model, a
/// period's stock is allocated knowing when the open purchases will come. Where assembly takes time, work starts once
/// its parts are there, and one period's short parts go to the best reward first.
///
/// ```
/// use ato::{Plan, Sharing, catalog, operation::Simulator};
///
/// let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149])?;
/// let simulation = Simulator::new(&plan).periods(20_000).seed(7).run()?;
/// assert!((simulation.service_level().value() - 0.817).abs() < 0.01);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulator<'a> {
    plan: &'a Plan,
    periods: Option<usize>,
    recorded: Option<&'a [Vec<u64>]>,
    seed: u64,
    time_limit: Option<Duration>,
    observer: Observed<'a>,
    rule: Option<&'a dyn AllocationRule>,
    /// The dates from the first step on, if each step is a worklist.
    worklists: Option<Dates>,
}

impl<'a> Simulator<'a> {
    /// A simulator of `plan`. It needs [`periods`](Self::periods) or [`demand`](Self::demand).
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            periods: None,
            recorded: None,
            seed: 0,
            time_limit: None,
            observer: Observed::default(),
            rule: None,
            worklists: None,
        }
    }

    /// How many periods to report on. Drawn demand first runs for the longest lead time and assembly
    /// unreported, so that the pipeline is full.
    pub fn periods(mut self, periods: usize) -> Self {
        self.periods = Some(periods);
        self
    }

    /// Replays this demand, in units by period and then by product, and draws only lead times. It starts
    /// from full pools, which flatters the first periods.
    pub fn demand(mut self, recorded: &'a [Vec<u64>]) -> Self {
        self.recorded = Some(recorded);
        self
    }

    /// Chooses the random numbers. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Reports on the periods done after about this long.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Reports progress to `observer`, and lets it cancel.
    pub fn observer(mut self, observer: &'a dyn Observer) -> Self {
        self.observer = Observed::Borrowed(observer);
        self
    }

    /// Allocates by a `rule` of your own, which needs assembly to take no time. Under one seed, every rule sees the same demand
    /// and lead times. Orders that it leaves queue behind the others, and are assembled as soon as their parts are there.
    pub fn rule(mut self, rule: &'a dyn AllocationRule) -> Self {
        self.rule = Some(rule);
        self
    }

    /// Runs each period of the timeline as a day's worklist would, from real books and not by the model.
    pub(crate) fn by_worklist(mut self, timeline: Timeline) -> Result<Self> {
        // A period's demand is seen at the start of the next.
        self.worklists = Some(Dates::new(timeline.date(1), timeline.period, Calendar::new())?);
        Ok(self)
    }

    /// Runs the periods.
    pub fn run(&self) -> Result<Simulation> {
        let system = self.plan.system().data();
        if self.recorded.is_none() {
            system.require_steady_demand()?;
        }
        self.rule.map(|_| system.require_no_stages("a rule of allocation")).transpose()?;
        let warm_up = if self.recorded.is_some() { 0 } else { system.past_periods() };
        self.drive(&[], warm_up as usize, None)
    }

    /// Replays the recorded demand, and leaves the first `warm_up` periods out of the figures. If there are `plans`,
    /// they are by period. Also returns what happened in each period.
    pub(crate) fn replay(&self, plans: &[Plan], warm_up: usize) -> Result<(Simulation, Vec<PeriodRecord>)> {
        let mut records = Vec::new();
        self.drive(plans, warm_up, Some(&mut records)).map(|simulation| (simulation, records))
    }

    /// With every level on hand.
    fn controller(&self) -> Controller {
        let controller = match &self.worklists {
            Some(dates) => Controller {
                purchasing: Purchasing::BOOKS,
                calendar: dates.calendar(),
                ..Controller::empty(self.plan, dates.now(), Keeping::Never)
            },
            None => Controller {
                purchasing: Purchasing::MODEL,
                ..Controller::empty(self.plan, 0, Keeping::Always)
            },
        };
        controller.filled()
    }

    fn step(&self, controller: &mut Controller, lots: Vec<Lot>, lateness: &mut Lateness<'_>) -> Result<Run> {
        let failure = OnceCell::new();
        let by_rule = self.rule.map(|rule| {
            let failure = &failure;
            move |demand: &[u64], available: &dyn Fn(usize, u32) -> f64| {
                Orders::allocate(rule, self.plan, demand, available)
                    .map_err(|error| failure.set(error))
                    .unwrap_or_default()
            }
        });
        let confirmed = &mut |component, placed: u64| lateness.arrival(component, placed as i64);
        let run = controller.run(
            lots,
            Simulated { confirmed: Some(confirmed), rule: by_rule.as_ref().map(|rule| rule as _) },
        );
        failure.into_inner().map_or(Ok(run), Err)
    }

    fn drive(
        &self,
        plans: &[Plan],
        warm_up: usize,
        mut records: Option<&mut Vec<PeriodRecord>>,
    ) -> Result<Simulation> {
        let (started, watch, system) =
            (Instant::now(), Watch::new(self.time_limit, self.observer.clone()), self.plan.system());
        let available = self.recorded.map(|recorded| recorded.len().saturating_sub(warm_up));
        let periods = self.periods.or(available).ok_or_else(|| {
            Error::missing(&Item::Settings, "periods", "say how many, or give recorded demand")
        })?;
        limits::count("periods", periods, 1, available.unwrap_or(limits::STREAMED).max(1))?;
        if available == Some(0) {
            return Err(Error::missing(&Item::Sample, "demand", "give at least one period"));
        }
        let mut controller = self.controller();
        let first = controller.period();
        let mut recorder = Recorder::new(self.plan, first + warm_up as u64);
        let mut random = Stream::new(self.seed, Purpose::Simulation).random(0);
        let (mut drawn, mut whole) = (vec![0.0; system.products().len()], Vec::new());
        let mut lateness =
            Lateness::new(system.data(), Stream::new(self.seed, Purpose::Simulation).round(1), first);
        let mut status = Status::Completed;
        for period in 0..warm_up + periods {
            if period > warm_up && period.is_multiple_of(16) {
                watch.report(Stage::Evaluating, period as f64 / (warm_up + periods) as f64);
                if let Some(stop) = watch.stop() {
                    status = stop;
                    break;
                }
            }
            let demand = self.recorded.map_or_else(
                || {
                    system.data().sampler.draw_period(&mut random, &mut drawn);
                    whole = drawn.iter().map(|&units| units as u64).collect();
                    &whole
                },
                |recorded| &recorded[period],
            );
            plans.get(period + 1).map(|next| controller.follow(next)).transpose()?;
            let lots = controller.enter_demand(demand)?;
            let Run { mut step, done, .. } = self.step(&mut controller, lots, &mut lateness)?;
            // What ships from the shelf earns as what is built does.
            step.builds.extend(controller.builds(done.iter().filter(|lot| controller.is_finished(lot))));
            lateness.advance();
            recorder.period(&step, demand, &controller);
            if let Some(records) = &mut records {
                records.push(PeriodRecord::new(
                    demand,
                    &controller,
                    step.orders.iter().map(|order| Delivery { due: order.due - first, ..*order }).collect(),
                ));
                step.builds
                    .iter()
                    .for_each(|build| records[(build.ordered - first) as usize].earned += build.reward);
            }
        }
        // Later demand would not move these dates.
        for build in controller.open_orders() {
            recorder.build(&build);
            records
                .iter_mut()
                .for_each(|records| records[(build.ordered - first) as usize].earned += build.reward);
        }
        Ok(recorder.finish(self.recorded.is_none(), status, started))
    }
}

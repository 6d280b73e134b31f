//! What a backtest showed.

use std::fmt;
use std::time::Duration;

use crate::commonality::Plan;
use crate::forecast::DemandModel;
use crate::objective::Objective;
use crate::operation::{Delivery, PeriodRecord, Simulation};
use crate::planning::Warning;
use crate::support::calendar::Timeline;
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// A service level further below the target than this has missed it, and one that is closer is as good as another.
const MISSED: f64 = 0.01;
const AS_GOOD: f64 = 0.002;

/// One way of setting levels, and what it gave.
#[derive(Clone, Debug)]
pub(crate) struct Policy {
    /// By period, or one for all.
    pub(crate) plans: Vec<Plan>,
    pub(crate) simulation: Simulation,
    pub(crate) records: Vec<PeriodRecord>,
}

/// One period of a backtest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BacktestPeriod<'a> {
    /// Its date, such as `2026-03-02`.
    pub date: String,
    /// The levels that were set at its start. Its cost has the lots' surplus on the demand that was expected then.
    pub plan: &'a Plan,
    /// The units ordered, by product.
    pub demand: &'a [u64],
    /// The units that were forecast at its start, by product; `None` if the history was too short for a forecast.
    pub forecast: Option<Vec<f64>>,
    /// The share of its orders' reward that was earned, from 0 to 1; `None` if there was none to earn.
    pub service_level: Option<f64>,
    /// The money on hand at its end.
    pub on_hand_cost: f64,
    /// Whether it is in the figures. The first periods are not, since they start with everything on hand.
    pub counts: bool,
    /// What was ordered at its end, up to the next period's levels. Periods are counted from the first of the backtest.
    pub purchases: &'a [Delivery],
    /// What it gave under the [steady](BacktestOutcome::steady) plan.
    pub steady: PeriodFigures,
    /// What it gave under one [safety factor](BacktestOutcome::safety_factor).
    pub safety_factor: Option<PeriodFigures>,
}

/// What one period of a backtest gave under a simpler policy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PeriodFigures {
    /// The share of its orders' reward that was earned, from 0 to 1; `None` if there was none to earn.
    pub service_level: Option<f64>,
    /// The money on hand at its end.
    pub on_hand_cost: f64,
}

/// The result of a [`Backtest`](super::Backtest). It prints as readable tables.
#[derive(Clone, Debug)]
pub struct BacktestOutcome {
    pub(crate) tested: Policy,
    pub(crate) steady: Policy,
    pub(crate) safety_factor: Option<Policy>,
    pub(crate) demand_model: DemandModel,
    pub(super) objective: Objective,
    pub(crate) timeline: Timeline,
    pub(super) demand: Vec<Vec<u64>>,
    pub(super) warm_up: usize,
    pub(super) warnings: Vec<Warning>,
    pub(super) status: Status,
    pub(super) elapsed: Duration,
}

impl BacktestOutcome {
    /// The service level that the replay gave, from 0 to 1.
    pub fn service_level(&self) -> f64 {
        self.tested.simulation.service_level().value()
    }

    /// The mean money on hand in the replay.
    pub fn on_hand_cost(&self) -> f64 {
        self.tested.simulation.on_hand_cost()
    }

    /// The mean holding and backlog cost of a period in the replay, if the plans were for the [least cost](super::Backtest::least_cost).
    pub fn total_cost(&self) -> Option<f64> {
        self.cost_of(self.simulation())
    }

    pub(crate) fn cost_of(&self, simulation: &Simulation) -> Option<f64> {
        let Objective::LeastCost(rate) = self.objective else { return None };
        Some(rate * simulation.on_hand_cost() + simulation.backlog_cost()?)
    }

    /// The replay, with each product's fill rate and each component's stock. Its plan is the first period's.
    pub fn simulation(&self) -> &Simulation {
        &self.tested.simulation
    }

    /// The same demand under the steady plan of the first period, kept throughout.
    pub fn steady(&self) -> &Simulation {
        &self.steady.simulation
    }

    /// The same demand under the forecast with one safety factor for all parts: the target's normal quantile, or
    /// what spends the budget. `None` if the history was too short for a forecast.
    pub fn safety_factor(&self) -> Option<&Simulation> {
        self.safety_factor.as_ref().map(|policy| &policy.simulation)
    }

    /// How each period's past became its demand.
    pub fn demand_model(&self) -> DemandModel {
        self.demand_model
    }

    /// The service level that was planned for, from 0 to 1; `None` for a budget.
    pub fn target_service(&self) -> Option<f64> {
        self.objective.target()
    }

    /// Every period, the oldest first.
    pub fn periods(&self) -> impl ExactSizeIterator<Item = BacktestPeriod<'_>> {
        self.tested.records.iter().enumerate().map(|(period, record)| {
            let on_forecast =
                self.safety_factor.as_ref().unwrap_or(&self.tested).plans[period].forecast.as_ref();
            let figures = |policy: &Policy| {
                let record = &policy.records[period];
                PeriodFigures { service_level: record.service_level(), on_hand_cost: record.on_hand_cost }
            };
            BacktestPeriod {
                steady: figures(&self.steady),
                safety_factor: self.safety_factor.as_ref().map(figures),
                date: self.timeline.date(period).to_string(),
                plan: &self.tested.plans[period],
                demand: &self.demand[period],
                forecast: on_forecast.map(|forecast| forecast.means.iter().map(|means| means[0]).collect()),
                service_level: record.service_level(),
                on_hand_cost: record.on_hand_cost,
                purchases: &record.purchases,
                counts: period >= self.warm_up,
            }
        })
    }

    /// What the forecasts left out, borrowed or filled in, as each thing first came up. If the target was missed by over a
    /// point, the last says why, and which target would have delivered.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// [`Status::Completed`], or what hurried the plans or cut the replay short.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The wall time taken.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// Each policy with its label, the one tested first.
    pub(crate) fn policies(&self) -> impl Iterator<Item = (&'static str, &Policy)> + Clone {
        let tested =
            if self.demand_model == DemandModel::Forecast { "Forecast plan" } else { "Steady, replanned" };
        let others =
            [("Steady, kept", Some(&self.steady)), ("One safety factor", self.safety_factor.as_ref())];
        [(tested, Some(&self.tested))]
            .into_iter()
            .chain(others)
            .filter_map(|(label, policy)| Some((label, policy?)))
    }

    /// What happened, in a sentence.
    pub(crate) fn headline(&self) -> String {
        let (period, count) = (self.timeline.period, self.demand.len() - self.warm_up);
        let target = self.target_service().map_or(String::new(), |target| {
            format!(" against a target of {}%", text::significant(100.0 * target, 6))
        });
        format!(
            "In the {count} {period}s from {}, the service level would have been {:.1}%{target}, with {} on hand on average.",
            self.timeline.date(self.warm_up),
            100.0 * self.service_level(),
            text::rough(self.on_hand_cost()),
        )
    }

    /// The target, if it was missed.
    pub(super) fn missed_target(&self) -> Option<f64> {
        self.target_service().filter(|target| target - self.service_level() > MISSED)
    }

    /// Where the plans missed their target, or lost to a simpler policy.
    pub(crate) fn losses(&self) -> Vec<String> {
        let missed = self.missed_target().map(|target| {
            format!("The plans missed the target by {:.1} points.", 100.0 * (target - self.service_level()))
        });
        let better = self.policies().skip(1).filter(|(_, Policy { simulation, .. })| {
            let (service, on_hand) = (simulation.service_level().value(), simulation.on_hand_cost());
            match self.target_service() {
                Some(target) => {
                    service >= self.service_level().min(target) - AS_GOOD && on_hand < self.on_hand_cost()
                }
                None if self.total_cost().is_some() => self.cost_of(simulation) < self.total_cost(),
                None => service > self.service_level() + AS_GOOD,
            }
        });
        let how = if self.target_service().is_some() {
            "enough service, or as much, with less stock on hand"
        } else if self.total_cost().is_some() {
            "a lower cost"
        } else {
            "more service for the budget"
        };
        let stop =
            (self.status != Status::Completed).then(|| format!("The work was cut short: {}.", self.status));
        missed
            .into_iter()
            .chain(better.map(|(label, _)| format!("The policy {label:?} did better: it gave {how}.")))
            .chain(stop)
            .collect()
    }

    pub(crate) fn policy_table(&self) -> Table {
        let mut table = Table::new(
            ["Policy"],
            ["Service level", "Stock on hand"].into_iter().chain(self.total_cost().map(|_| "Cost a period")),
        );
        for (label, Policy { simulation, .. }) in self.policies() {
            table.row(
                [
                    label.into(),
                    text::percent(simulation.service_level().value()),
                    text::amount(simulation.on_hand_cost()),
                ]
                .into_iter()
                .chain(self.cost_of(simulation).map(text::amount)),
            );
        }
        table
    }

    /// Each product's fill rate under each policy.
    pub(crate) fn product_table(&self) -> Table {
        let mut table =
            Table::new(["Fill rate of"], ["Units"].into_iter().chain(self.policies().map(|policy| policy.0)));
        for (product, record) in self.simulation().products() {
            table.row([product.name().into(), text::grouped(record.units() as f64, 0)]);
        }
        for (_, policy) in self.policies() {
            let rates = policy
                .simulation
                .products()
                .map(|(_, record)| (record.units() > 0).then(|| record.fill_rate().value()));
            table
                .rows
                .iter_mut()
                .zip(rates)
                .for_each(|(row, rate)| row.push(rate.map_or("-".into(), text::percent)));
        }
        table.ranked(self.simulation().products().map(|(product, record)| {
            product.rewards().iter().copied().fold(0.0, f64::max)
                * record.units() as f64
                * (1.0 - record.fill_rate().value())
        }))
    }

    /// Each item's mean money on hand under each policy.
    pub(crate) fn component_table(&self) -> Table {
        let mut table = Table::new(["Stock on hand of"], self.policies().map(|policy| policy.0));
        self.simulation().on_hand().for_each(|(component, _)| table.row([component.name().into()]));
        for (_, policy) in self.policies() {
            let money =
                policy.simulation.on_hand().map(|(component, units)| text::amount(units * component.cost()));
            table.rows.iter_mut().zip(money).for_each(|(row, money)| row.push(money));
        }
        let made: Vec<Vec<_>> =
            self.policies().map(|(_, policy)| policy.simulation.made_holdings().collect()).collect();
        let mut money: Vec<f64> =
            self.simulation().on_hand().map(|(component, units)| units * component.cost()).collect();
        for parent in (0..made[0].len()).filter(|&parent| made.iter().any(|all| all[parent].units > 0.0)) {
            money.push(made[0][parent].money);
            table.row(
                [made[0][parent].item.into()]
                    .into_iter()
                    .chain(made.iter().map(|all| text::amount(all[parent].money))),
            );
        }
        table.ranked(money)
    }

    pub(crate) fn period_table(&self) -> Table {
        let mut table =
            Table::new(["Period"], ["Demand", "Forecast", "Service level", "Stock on hand", "Note"]);
        for period in self.periods() {
            table.row([
                period.date,
                text::grouped(period.demand.iter().map(|&units| units as f64).sum(), 0),
                period.forecast.map_or("-".into(), |forecast| text::grouped(forecast.iter().sum(), 0)),
                period.service_level.map_or("-".into(), text::percent),
                text::amount(period.on_hand_cost),
                if period.counts { "" } else { "not counted" }.into(),
            ]);
        }
        table.without_blank_notes()
    }
}

impl fmt::Display for BacktestOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.headline())?;
        self.losses().iter().try_for_each(|loss| writeln!(f, "{loss}"))?;
        write!(
            f,
            "\n{}\n\n{}\n\n{}\n\n{}",
            self.policy_table(),
            self.product_table(),
            self.component_table(),
            self.period_table()
                .ranked(self.tested.records.iter().map(|record| record.attainable - record.earned))
        )
    }
}

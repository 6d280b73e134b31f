//! Results as JSON. Outside scripts rely on these keys: add to them, and never change them.

use serde_json::{Map, Value, json};

use super::FORMAT_VERSION;
use crate::bom::ProductInfo;
use crate::commonality::{Plan, Pool, Sharing};
use crate::forecast::{BacktestOutcome, Forecast, Policy, ProductForecast};
use crate::joint::Solution;
use crate::operation::{Simulation, Worklist};
use crate::planning::{Diagnosis, Frontier, Overview};
use crate::saa::{Baseline, Evaluation, Outcome};
use crate::support::statistics::Estimate;

/// A JSON object whose keys keep their order.
#[derive(Clone, Debug, Default)]
struct Object(Map<String, Value>);

impl Object {
    /// The start of a whole document.
    fn document() -> Self {
        Self::default().with("format_version", FORMAT_VERSION)
    }

    fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.into(), value.into());
        self
    }

    /// Sets `key` to the value, and `key_interval` to its two ends.
    fn estimate(self, key: &str, estimate: Estimate) -> Self {
        self.with(key, estimate.value())
            .with(&format!("{key}_interval"), json!([estimate.lower(), estimate.upper()]))
    }

    fn optional(self, key: &str, estimate: Option<Estimate>) -> Self {
        estimate.into_iter().fold(self, |object, estimate| object.estimate(key, estimate))
    }

    /// Leaves the key out if there is no value.
    fn given(self, key: &str, value: Option<impl Into<Value>>) -> Self {
        value.into_iter().fold(self, |object, value| object.with(key, value))
    }

    /// Without an estimate, its keys are left out.
    fn estimated(self, key: &str, estimate: Option<Estimate>) -> Self {
        estimate.into_iter().fold(self, |object, estimate| object.estimate(key, estimate))
    }

    fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl From<Object> for Value {
    fn from(object: Object) -> Self {
        Self::Object(object.0)
    }
}

/// Makes a type `Serialize` as the object that a function builds.
macro_rules! serialize_as {
    ($($type:ty => $object:expr),* $(,)?) => {$(
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serde_json::Value::from(Object::document().and($object(self))).serialize(serializer)
            }
        }
    )*};
}

serialize_as! {
    Plan => scheduled_plan,
    Forecast => forecast,
    BacktestOutcome => backtest,
    Evaluation => evaluation,
    Solution => solution,
    Outcome => outcome,
    Overview => overview,
    Simulation => simulation,
    Frontier => frontier,
    Diagnosis => diagnosis,
    Worklist => worklist,
}

fn list<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Value {
    Value::Array(items.into_iter().map(Into::into).collect())
}

fn names<'a>(products: impl IntoIterator<Item = ProductInfo<'a>>) -> Value {
    list(products.into_iter().map(ProductInfo::name))
}

fn groups(sharing: &Sharing) -> Value {
    list(sharing.groups().into_iter().map(names))
}

fn pool(pool: Pool<'_>) -> Object {
    Object::default()
        .with("component", pool.component().name())
        .with("products", names(pool.products()))
        .with("level", pool.level())
}

/// Nothing for steady demand.
fn plan_forecast(plan: &Plan) -> Object {
    let Some(forecast) = &plan.forecast else { return Object::default() };
    let products = plan.system().products().zip(&forecast.means);
    Object::default().with("date", plan.date()).with("period", forecast.timeline.period.name()).with(
        "forecast",
        products.fold(Object::default(), |object, (product, means)| object.with(product.name(), &means[..])),
    )
}

/// Likewise.
fn schedule(plan: &Plan) -> Object {
    let periods = plan.schedule().into_iter().map(|period| {
        let stock = period.plan.pools().enumerate().map(|(index, own)| {
            let parts = [own.pipeline_stock(), own.safety_stock()].map(|units| (1e3 * units).round() / 1e3);
            pool(own)
                .with("forecast", parts[0])
                .with("safety_stock", parts[1])
                .with("purchase", period.purchases.as_ref().map(|units| units[index]))
        });
        Object::default()
            .with("date", period.plan.date())
            .with("cost", period.plan.cost())
            .with("stock", list(stock))
            .given("made_stock", made_stock(&period.plan))
    });
    Object::default().given("schedule", plan.date().map(|_| list(periods)))
}

fn scheduled_plan(own: &Plan) -> Object {
    plan(own).and(schedule(own))
}

/// `None` if nothing takes time to make.
fn made_stock(plan: &Plan) -> Option<Value> {
    let stock =
        plan.made_stock().map(|own| Object::default().with("item", own.item).with("level", own.level));
    plan.system().data().has_stages().then(|| list(stock))
}

fn plan(plan: &Plan) -> Object {
    let prioritised =
        plan.system().products().zip(plan.priorities()).filter(|(_, priority)| **priority > 0.0);
    let priorities = prioritised
        .fold(Object::default(), |object, (product, &priority)| object.with(product.name(), priority));
    Object::default()
        .with("formulation", plan.formulation().name())
        .with("cost", plan.cost())
        .given("made_stock", made_stock(plan))
        .with("stock", list(plan.pools().map(pool)))
        .with("priorities", priorities)
        .and(plan_forecast(plan))
}

/// The figures of an evaluation, without its plan.
fn performance(evaluation: &Evaluation) -> Object {
    let product = |(product, rate): (ProductInfo<'_>, Estimate)| {
        Object::default()
            .with("product", product.name())
            .estimate("fill_rate", rate)
            .with("had_demand", evaluation.had_demand[product.id().index])
            .with("min_fill_rate", product.min_fill_rate())
            .optional("mean_delay", evaluation.delay_of(product))
            .with("waiting_parts_cost", evaluation.waiting_of(product))
    };
    Object::default()
        .estimate("service_level", evaluation.service_level())
        .given(
            "yearly_service_range",
            evaluation.yearly_service_range().map(|range| json!([range.start(), range.end()])),
        )
        .estimate("reward", evaluation.reward())
        .optional("on_hand_cost", evaluation.on_hand_cost())
        .estimated("backlog_cost", evaluation.backlog_cost())
        .with("products", list(evaluation.fill_rates().map(product)))
        .given("placement", Some(evaluation.placement()).filter(|all| !all.is_empty()).map(|all| json!(all)))
        .with("given_up", names(evaluation.given_up()))
        .with("unmet_contracts", names(evaluation.unmet_contracts()))
        .with("realizations", evaluation.realizations())
        .with("allocation_gap", evaluation.allocation_gap())
}

fn evaluation(evaluation: &Evaluation) -> Object {
    Object::default()
        .with("status", evaluation.status().name())
        .and(performance(evaluation))
        .and(plan(evaluation.plan()))
        .given("warnings", evaluation.plan().other_demand().map(|warning| list([warning.to_string()])))
        .with("seconds", evaluation.elapsed().as_secs_f64())
}

fn solution(solution: &Solution) -> Object {
    Object::default()
        .with("status", solution.status().name())
        .with("method", solution.method().name())
        .with("objective", solution.objective())
        .with("bound", solution.bound())
        .with("service_level", solution.service_level())
        .with("service_bound", solution.service_bound())
        .and(plan(solution.plan()))
        .with("seconds", solution.elapsed().as_secs_f64())
}

fn outcome(outcome: &Outcome) -> Object {
    let replications = outcome.replications().iter().map(|replication| {
        Object::default()
            .with("realizations", replication.realizations())
            .with("objective", replication.objective())
            .with("bound", replication.bound())
            .with("outcome_reward", replication.outcome_reward())
            .with("status", replication.status().name())
    });
    let cbc = outcome.cbc_work();
    let gains =
        Baseline::ALL.into_iter().filter_map(|baseline| Some((baseline, outcome.gain_over(baseline)?)));
    Object::default()
        .with("status", outcome.status().name())
        .with("method", outcome.method().name())
        .with("budget", outcome.budget())
        .with("minimises_on_hand", outcome.minimises_on_hand())
        .estimated("total_cost", outcome.total_cost())
        .given("total_cost_lower_bound", outcome.total_cost_lower_bound())
        .with("requested_formulation", outcome.requested_formulation().name())
        .with("service_upper_bound", outcome.service_upper_bound())
        .estimate("service_gap", outcome.service_gap())
        .and(performance(outcome.evaluation()))
        .with(
            "gains",
            gains.fold(Object::default(), |object, (baseline, gain)| object.estimate(baseline.name(), gain)),
        )
        .given("recent_service_level", outcome.recent_service_level()).and(plan(outcome.plan())).and(schedule(outcome.plan()))
        .with("groups", groups(outcome.plan().sharing()))
        .with("bounded_groupings", list(outcome.bounded_sharings().iter().map(groups)))
        .given("changes", outcome.changes().map(|changes| json!(changes)))
        .given("cost_of_keeping", outcome.cost_of_keeping())
        .given("saving_over_rule", outcome.saving_over_rule())
        .with("bound_is_complete", outcome.bound_is_complete())
        .with("replications", list(replications))
        .with("cbc", json!({"level_choices": cbc.level_choices, "allocations": cbc.allocations, "samples": cbc.samples, "chose_plan": cbc.chose_plan}))
        .with("warnings", list(outcome.warnings().iter().map(ToString::to_string)))
        .with("seed", outcome.seed())
        .with("seconds", outcome.elapsed().as_secs_f64())
}

fn overview(overview: &Overview) -> Object {
    let (system, budgets) = (overview.system(), overview.budget_range());
    let step = |(item, periods): (&str, u32)| Object::default().with("item", item).with("lead_time", periods);
    let late = overview.products_needing_made_stock().into_iter().map(|product| product.name());
    Object::default()
        .with("name", system.name())
        .with("components", system.components().len())
        .with("products", system.products().len())
        .with("bom_entries", overview.bom_entries())
        .with("common_components", overview.common_components())
        .with("max_lead_time", system.max_lead_time())
        .with("levels", overview.levels())
        .with("longest_path", list(overview.longest_path().into_iter().map(step)))
        .with("products_needing_made_stock", list(late))
        .with("pipeline_cost", overview.pipeline_cost())
        .with("budget_range", json!([budgets.start(), budgets.end()]))
        .with("warnings", list(overview.warnings().iter().map(ToString::to_string)))
}

fn simulation(simulation: &Simulation) -> Object {
    let products = simulation.products().map(|(product, record)| {
        Object::default()
            .with("product", product.name())
            .estimate("fill_rate", record.fill_rate())
            .with("had_demand", record.units() > 0)
            .with("units", record.units())
            .with("mean_delay", record.mean_delay())
            .with("max_delay", record.max_delay())
            .with(
                "delays",
                list(record.delays().map(|(delay, units)| json!({"delay": delay, "units": units}))),
            )
    });
    let on_hand =
        simulation.on_hand().map(|(component, units)| json!({"component": component.name(), "units": units}));
    Object::default()
        .with("status", simulation.status().name())
        .with("periods", simulation.periods())
        .estimate("service_level", simulation.service_level())
        .with("reward", simulation.reward())
        .with("products", list(products))
        .with("on_hand", list(on_hand))
        .with(
            "made_on_hand",
            list(simulation.made_on_hand().map(|(item, units)| json!({"item": item, "units": units}))),
        )
        .with("on_hand_cost", simulation.on_hand_cost())
        .given("backlog_cost", simulation.backlog_cost())
        .with("seconds", simulation.elapsed().as_secs_f64())
}

fn forecast(forecast: &Forecast) -> Object {
    let product = |product: &ProductForecast| {
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            product.ranges().map(std::ops::RangeInclusive::into_inner).unzip();
        Object::default()
            .with("product", product.name())
            .with("forecast", product.means())
            .with("lower", lower)
            .with("upper", upper)
            .with("error", product.error())
            .with("naive_error", product.naive_error())
    };
    Object::default()
        .with("period", forecast.history.period().name())
        .with("dates", list(forecast.dates()))
        .with("error", forecast.error())
        .with("naive_error", forecast.naive_error())
        .with("products", list(forecast.products().iter().map(product)))
        .with("warnings", list(forecast.warnings(None).iter().map(ToString::to_string)))
}

fn backtest(outcome: &BacktestOutcome) -> Object {
    let system = outcome.simulation().plan().system();
    let by_product = |units: Vec<Value>| {
        system
            .products()
            .zip(units)
            .fold(Object::default(), |object, (product, units)| object.with(product.name(), units))
    };
    let history = outcome.periods().map(|period| {
        Object::default()
            .with("date", period.date)
            .with("counts", period.counts)
            .with("service_level", period.service_level)
            .with("on_hand_cost", period.on_hand_cost)
            .with("demand", by_product(period.demand.iter().map(|&units| units.into()).collect()))
            .with(
                "forecast",
                period.forecast.map(|units| by_product(units.into_iter().map(Into::into).collect())),
            )
            .with("stock", list(period.plan.pools().map(pool)))
            .given("made_stock", made_stock(period.plan))
            .with("purchases", list(period.purchases.iter().map(|own| json!({"component": system.component_at(own.component.index).name(), "quantity": own.quantity}))))
    });
    let other = |policy: &Policy| {
        let periods = policy.records.iter().map(
            |record| json!({"service_level": record.service_level(), "on_hand_cost": record.on_hand_cost}),
        );
        simulation(&policy.simulation)
            .given("total_cost", outcome.cost_of(&policy.simulation))
            .with("history", list(periods))
    };
    simulation(outcome.simulation())
        .with("status", outcome.status().name())
        .with("seconds", outcome.elapsed().as_secs_f64())
        .with("demand_model", outcome.demand_model.name())
        .with("target_service", outcome.target_service())
        .given("total_cost", outcome.total_cost())
        .with("formulation", outcome.simulation().plan().formulation().name())
        .with("steady", other(&outcome.steady))
        .with("safety_factor", outcome.safety_factor.as_ref().map(other))
        .with("history", list(history))
        .with("warnings", list(outcome.warnings().iter().map(ToString::to_string)))
}

fn frontier(frontier: &Frontier) -> Object {
    let curves = frontier.curves().iter().map(|curve| {
        let point = |(&budget, point): (&f64, &Evaluation)| {
            Object::document().with("budget", budget).and(performance(point)).and(plan(point.plan()))
        };
        Object::default()
            .with("formulation", curve.formulation().name())
            .with("points", list(frontier.budgets().iter().zip(curve.points()).map(point)))
    });
    let switches = frontier
        .switches()
        .iter()
        .map(|switch| json!({"budget": switch.budget, "from": switch.from.name(), "to": switch.to.name()}));
    Object::default()
        .with("status", frontier.status().name())
        .with("minimises_on_hand", frontier.minimises_on_hand())
        .with("budgets", frontier.budgets())
        .with("switches", list(switches))
        .with("curves", list(curves))
        .with("seconds", frontier.elapsed().as_secs_f64())
}

fn diagnosis(diagnosis: &Diagnosis) -> Object {
    let pools = diagnosis.pools().map(|pool| {
        let held_back = pool
            .held_back()
            .into_iter()
            .map(|(product, rate)| json!({"product": product.name(), "shortage_rate": rate}));
        self::pool(pool.pool())
            .with("pipeline_stock", pool.pipeline_stock())
            .with("safety_stock", pool.safety_stock())
            .with("shortage_rate", pool.shortage_rate())
            .with("service_lost", pool.service_lost())
            .with("held_back", list(held_back))
    });
    let next_step = diagnosis.next_step().map(|step| {
        let object = Object::default()
            .with("cost", step.cost())
            .estimate("gain", step.gain())
            .optional("gain_per_money", step.gain_per_money());
        object.with("plan", Object::document().and(plan(step.plan())))
    });
    let concessions = diagnosis.concessions().iter().map(|concession| {
        Object::default()
            .with("kind", concession.kind().name())
            .with("supplier", concession.components().next().and_then(|part| part.supplier()))
            .with("components", list(concession.components().map(|part| part.name())))
            .estimate("service_gain", concession.service_gain())
            .with("money_saved", concession.money_saved())
    });
    let quantiles = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95]
        .map(|share| json!({"share": share, "service_level": diagnosis.service_quantile(share)}));
    evaluation(diagnosis.evaluation())
        .with("pools", list(pools))
        .given(
            "made_items",
            diagnosis.evaluation().plan().system().data().has_stages().then(|| json!(diagnosis.made_items())),
        )
        .with("concessions", list(concessions))
        .with("next_step", next_step)
        .with("service_quantiles", list(quantiles))
        .with("perfect_periods", diagnosis.perfect_periods())
        .estimate("value_of_stochastic_solution", diagnosis.value_of_stochastic_solution())
        .optional("value_of_perfect_information", diagnosis.value_of_perfect_information())
        .with("perfect_information_is_exact", diagnosis.perfect_information_is_exact())
        .optional("gain_over_other", diagnosis.gain_over_other())
}

#[cfg(feature = "import")]
serialize_as!(super::Import => import);

fn worklist(worklist: &Worklist) -> Object {
    #[cfg(feature = "import")]
    let tables = list(worklist.tables.iter().map(table));
    #[cfg(not(feature = "import"))]
    let tables = json!([]);
    Object::default()
        .with("today", &*worklist.today)
        .with("cost", worklist.cost())
        .with("purchases", json!(worklist.purchases))
        .with("later_purchases", json!(worklist.later_purchases))
        .with("builds", json!(worklist.builds))
        .with("promises", json!(worklist.promises))
        .with("chase", json!(worklist.chase))
        .with("excess", json!(worklist.excess))
        .with("shipments", json!(worklist.shipments))
        .with("picks", json!(worklist.picks))
        .with("reschedule", json!(worklist.reschedule))
        .with("displaced", json!(worklist.displaced))
        .with("work_orders", json!(worklist.work_orders))
        .with("projections", json!(worklist.projections))
        .with("tables", tables)
        .with("account", json!(worklist.account))
        .with("warnings", list(worklist.warnings.iter().map(ToString::to_string)))
}

#[cfg(feature = "import")]
fn table(table: &super::TableSummary) -> Object {
    Object::default()
        .with("file", table.place().file().map(|file| file.display().to_string()))
        .with("sheet", table.place().sheet())
        .with("role", table.role().map(super::Role::name))
        .with("layout", table.layout())
        .with("rows", table.rows())
        .with(
            "columns",
            table
                .columns()
                .fold(Object::default(), |object, (field, header)| object.with(field.name(), header)),
        )
        .with("applied_columns", list(table.applied_columns()))
        .with("unread_columns", list(table.unread_columns()))
        .with(
            "skipped",
            list(table.skipped().map(|(reason, lines)| json!({"reason": reason, "lines": lines}))),
        )
}

#[cfg(feature = "import")]
fn import(import: &super::Import) -> Object {
    let tables = import.tables().iter().map(table);
    let system = import.steady_system().map_or_else(
        |error| Object::default().with("errors", list(error.problems().iter().map(ToString::to_string))),
        |system| overview(&Overview::of(&system)),
    );
    system
        .with("period", import.period().map(super::Period::name))
        .with("tables", list(tables))
        .with("account", json!(import.account()))
        .with("warnings", list(import.warnings().iter().map(ToString::to_string)))
}

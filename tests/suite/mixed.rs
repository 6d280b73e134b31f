//! Every feature at once, through every operation. A new feature joins this test.

use ato::forecast::{Backtest, DemandModel, History, Period};
use ato::joint::Joint;
use ato::operation::{Controller, Event, Order, Simulator};
use ato::planning::{Overview, Sweep};
use ato::{
    Assembly, AtoSystem, Baseline, Component, Demand, Evaluator, Formulation, Outcome, Plan, Product, Saa,
    Sample, Status,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::oracle::seeded;
use crate::support::assert_bounded;

type Past<'a> = (&'a str, &'a [Option<u64>]);

/// Histories must all be as long.
const PERIODS: usize = 8;
/// The history that is forecast from. It holds only a dozen runs of the longest lead time, so the
/// forecast's errors over those are known only roughly, and its promise can differ by this from the resampled history's.
const WEEKS: usize = 200;
const ESTIMATION: f64 = 0.12;

/// Any whole number of units up to the most, each as likely.
#[derive(Debug)]
struct Uniform(u64);

impl ato::demand::DemandLaw for Uniform {
    fn quantile(&self, probability: f64) -> u64 {
        (probability * (self.0 + 1) as f64) as u64
    }
}

fn component(index: usize) -> impl Strategy<Value = Component> {
    let part = move || Component::new(format!("C{index}"));
    let timed = prop_oneof![
        (0..5_u32).prop_map(move |lead| part().lead_time(lead)),
        (1..7_u32, select(&[0.4, 1.2, 2.5]))
            .prop_map(move |(lead, sd)| part().lead_time(lead).lead_time_sd(sd)),
        vec(select(&[0, 1, 2, 2, 2, 3, 4, 9]), 1..7).prop_map(move |leads| part().lead_time_history(leads)),
    ];
    let cost = select(&[0.0, 1.0, 1.0, 2.45, 25.0 / 3.0, 17.5]);
    let terms = (select(&[1, 1, 1, 3, 15]), select(&[0, 0, 0, 4, 11]), select(&[1, 1, 1, 2, 3]));
    let limits = (select(&[0, 0, 0, 0, 5]), proptest::option::weighted(0.15, 20..60_u64));
    (timed, cost, any::<bool>(), terms, limits).prop_map(
        |(part, cost, has_supplier, (lot, least, review), (min, max))| {
            let part = part.cost(cost).lot_size(lot).min_order(least).review_period(review).min_stock(min);
            let part = if has_supplier { part.supplier("Acme") } else { part };
            max.into_iter().fold(part, Component::max_stock)
        },
    )
}

/// A product, and whether its demand can take a correlation.
fn product(index: usize, components: usize) -> impl Strategy<Value = (Product, bool)> {
    let demand = prop_oneof![
        (2.0..12.0, 0.0..4.0).prop_map(|(mean, sd)| (Demand::normal(mean, sd), true)),
        (0.3..6.0).prop_map(|mean| (Demand::poisson(mean), true)),
        (1.0..5.0).prop_map(|mean| (Demand::negative_binomial(mean, mean + 1.0), true)),
        vec(0..9_u64, PERIODS).prop_map(|units| (Demand::history(units), false)),
        (1..9_u64).prop_map(|most| (Demand::custom(Uniform(most)), true)),
    ];
    let reward = || select(&[1.0, 2.0, 2.0, 3.5, 9.0]);
    let rewards = prop_oneof![3 => (reward(), 1..6_usize).prop_map(|(reward, delays)| vec![reward; delays]), 1 => vec(reward(), 1..4)];
    let bom = vec(select(&[0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 0.5, 0.35]), components);
    (demand, rewards, bom, select(&[0.0, 0.0, 0.0, 0.0, 0.0, 0.7])).prop_map(
        move |((demand, is_scored), rewards, mut bom, rate)| {
            bom[index % components] =
                if bom.iter().sum::<f64>() == 0.0 { 1.0 } else { bom[index % components] };
            let product =
                Product::new(format!("P{index}")).rewards(rewards).demand(demand).min_fill_rate(rate);
            let product = product.backlog_cost(1.0 + 4.0 * index as f64);
            let parts = bom.into_iter().enumerate().filter(|part| part.1 > 0.0);
            (
                parts.fold(product, |product, (part, quantity)| product.uses(format!("C{part}"), quantity)),
                is_scored,
            )
        },
    )
}

#[derive(Clone, Debug)]
struct Model {
    components: Vec<Component>,
    /// If there is one, it is a model with assembly times.
    assembly: Option<Assembly>,
    products: Vec<(Product, bool)>,
    correlation: f64,
}

impl Model {
    fn system(&self) -> AtoSystem {
        let mut builder = AtoSystem::builder();
        self.components.iter().for_each(|component| _ = builder.component(component.clone()));
        self.assembly.iter().for_each(|assembly| _ = builder.assembly(assembly.clone()));
        let ids: Vec<_> = self
            .products
            .iter()
            .map(|(product, is_scored)| (builder.product(product.clone()), *is_scored))
            .collect();
        if let [(first, true), (second, true), ..] = ids[..] {
            builder.correlation(first, second, self.correlation);
        }
        builder.build().unwrap()
    }
}

fn model() -> impl Strategy<Value = Model> {
    let items = |(components, products): (usize, usize)| {
        let products = Vec::from_iter((0..products).map(|index| product(index, components)));
        (Vec::from_iter((0..components).map(component)), products, select(&[0.0, 0.0, 0.6, -0.4]))
    };
    (1..=3_usize, 1..=3_usize).prop_flat_map(items).prop_map(|(components, products, correlation)| Model {
        components,
        assembly: None,
        products,
        correlation,
    })
}

/// A model with a sub-assembly of its first component, in which that and the products may take time and be stocked.
fn staged_model() -> impl Strategy<Value = Model> {
    let terms =
        || (0..3_u32, select(&[0, 0, 0, 3]), select(&[None, None, None, Some(25)]), select(&[0.0, 30.0]));
    let uses = vec((terms(), select(&[0.0, 1.0, 1.0, 2.0])), 3);
    (model(), terms(), select(&[1.0, 2.0, 0.5]), uses, proptest::bool::weighted(0.25)).prop_map(
        |(model, (time, least, most, cost), quantity, uses, is_to_order)| {
            let limits = |least: u64, most: Option<u64>| {
                if is_to_order { (0, 0) } else { (least, most.unwrap_or(1 << 40)) }
            };
            let (least, most) = limits(least, most);
            let assembly = Assembly::new("A")
                .uses("C0", quantity)
                .lead_time(time + 1)
                .cost(cost)
                .min_stock(least)
                .max_stock(most);
            let products = model.products.iter().cloned().zip(uses).map(
                |((product, is_scored), ((time, least, most, cost), quantity))| {
                    let (product, (least, most)) = (
                        if quantity > 0.0 { product.uses("A", quantity) } else { product },
                        limits(least, most),
                    );
                    // Most windows are too short to make anything in.
                    let product =
                        if is_to_order { product.reward(1.0 + cost).window(time + 3) } else { product };
                    (product.lead_time(time).cost(cost).min_stock(least).max_stock(most), is_scored)
                },
            );
            Model { assembly: Some(assembly), products: products.collect(), ..model }
        },
    )
}

#[derive(Clone, Copy, Debug)]
enum Goal {
    /// The least plan's cost, and this share of the pipeline's.
    Budget(f64),
    LeastBudget(f64),
    LeastOnHand(f64),
    /// The holding rate.
    LeastCost(f64),
}

fn goal() -> impl Strategy<Value = Goal> {
    let target = || select(&[0.6, 0.9, 0.95]);
    prop_oneof![
        select(&[0.0, 0.5, 1.0, 1.5]).prop_map(Goal::Budget),
        target().prop_map(Goal::LeastBudget),
        target().prop_map(Goal::LeastOnHand),
        select(&[0.01, 0.3]).prop_map(Goal::LeastCost),
    ]
}

fn solve(saa: &Saa<'_>, system: &AtoSystem, goal: Goal) -> Outcome {
    let outcome = match goal {
        Goal::Budget(share) => {
            let least = saa.least_budget(0.0).unwrap().budget();
            saa.clone().budget(least + share * Overview::of(system).pipeline_cost()).run()
        }
        Goal::LeastBudget(target) => saa.least_budget(target),
        Goal::LeastOnHand(target) => saa.least_on_hand(target),
        Goal::LeastCost(rate) => saa.clone().formulation(Formulation::Shared).least_cost(rate),
    };
    let outcome = outcome.unwrap();
    assert!(outcome.plan().cost() <= outcome.budget(), "{outcome}");
    if let Some(cost) = outcome.total_cost() {
        assert!(outcome.total_cost_lower_bound().is_none_or(|bound| bound <= cost.upper()), "{outcome}");
    } else if outcome.evaluation().placement().is_empty() || !outcome.replications().is_empty() {
        assert_bounded(&outcome);
    }
    assert!(outcome.service_upper_bound() >= outcome.service_level().value());
    if let Goal::LeastBudget(target) | Goal::LeastOnHand(target) = goal {
        assert!(outcome.status() == Status::TargetUnreachable || outcome.service_level().lower() >= target);
    }
    for component in system.components() {
        let level = outcome.plan().level(component.id()).unwrap();
        assert!((component.min_stock()..=component.max_stock().unwrap_or(u64::MAX)).contains(&level));
    }
    outcome
}

/// Promise and simulation agree within a point, beyond their intervals.
fn simulate(outcome: &Outcome) {
    let periods = if outcome.evaluation().placement().is_empty() { 30_000 } else { 12_000 };
    let simulation = Simulator::new(outcome.plan()).periods(periods).run().unwrap();
    let (promised, simulated) = (outcome.service_level(), simulation.service_level());
    // Where assembly takes time, the controller does not always find the best allocation, which the usual solvers promise.
    let is_shifted = !outcome.evaluation().placement().is_empty() && !outcome.replications().is_empty();
    let may_fall_short = is_shifted && outcome.plan().system().products().len() > 1;
    let short = if may_fall_short { 0.0 } else { promised.lower() - simulated.upper() };
    let apart = short.max(simulated.lower() - promised.upper());
    assert!(apart <= 0.01, "promised {promised}, simulated {simulated}\n{outcome}");
}

fn analyse(saa: &Saa<'_>, plan: &Plan) {
    let evaluator = Evaluator::new(plan).realizations(500);
    assert!(evaluator.diagnose().unwrap().to_string().contains("Service level"));
    assert!(evaluator.gain_since(plan).unwrap().contains(0.0));
    assert!(Baseline::EqualSafetyFactor.plan(plan.sharing(), plan.cost()).unwrap().cost() <= plan.cost());
    let frontier =
        Sweep::new(saa.clone()).budgets([plan.cost()]).formulations([Formulation::Combined]).run().unwrap();
    assert!(frontier.best().all(|(budget, point)| point.plan().cost() <= budget));
}

fn solve_one_sample(plan: &Plan) {
    let system = plan.system();
    if system.products().all(|product| product.min_fill_rate() == 0.0) {
        let (sample, budget) = (Sample::draw(system, 8, 1).unwrap(), plan.cost() + 1e-6);
        let joint = Joint::new(system, &sample).budget(budget).sharing(plan.sharing().clone());
        let solution = joint.node_limit(200).solve().unwrap();
        let earned = Evaluator::new(plan).sample(&sample).run().unwrap().reward().value();
        assert!(
            solution.plan().cost() <= budget && solution.bound() >= solution.objective().max(earned - 1e-6)
        );
    }
}

/// Plans on a forecast of a history that is drawn from the model's own laws. The simulator resamples it.
fn forecast(saa: impl Fn(&AtoSystem) -> Saa<'static>, model: &Model, goal: Goal) {
    let system = &model.system();
    let sample = Sample::draw(system, WEEKS, 3).unwrap();
    let units =
        |product: usize| sample.realizations().map(move |realization| Some(realization.current()[product]));
    let products = system.products().map(|product| (product.name(), units(product.id().index())));
    let history = History::new(Period::Week, "2022-01-03", products).unwrap();
    if history.products().flat_map(|product| product.1).all(|&units| units == Some(0)) {
        return;
    }
    let forecast = history.forecast(history.horizon(system)).unwrap().apply(system).unwrap();
    let outcome = solve(&saa(&forecast), &forecast, goal);
    let resampled = |((product, _), (_, units)): (&(Product, bool), Past<'_>)| {
        (product.clone().demand(Demand::history_with_gaps(units.iter().copied())), false)
    };
    let resampled = Model {
        products: model.products.iter().zip(history.products()).map(resampled).collect(),
        ..model.clone()
    }
    .system();
    let simulated =
        Simulator::new(&outcome.plan().carry_over(&resampled)).periods(10_000).run().unwrap().service_level();
    let apart = simulated.value() - outcome.service_level().value();
    assert!(apart.abs() <= ESTIMATION, "promised {}, simulated {simulated}", outcome.service_level());
    assert!(outcome.to_string().contains("Safety stock"));
    operate(&outcome.plan().ahead(2).carry_over(system));

    // A sub-assembly takes up to three periods, and a product two more.
    let assembly = if model.assembly.is_some() { 5 } else { 0 };
    let periods = assembly + system.components().map(|part| part.lead_time() as usize + 1).max().unwrap();
    let budget = outcome.plan().cost() + Overview::of(system).pipeline_cost() + 100.0;
    let backtest =
        Backtest::new(saa(system).budget(budget), &history, periods).demand_model(DemandModel::Forecast);
    assert!(backtest.run().unwrap().periods().all(|period| period.plan.cost() <= budget));
}

fn operate(plan: &Plan) {
    let (mut controller, sample) = (Controller::new(plan), Sample::draw(plan.system(), 12, 2).unwrap());
    for realization in sample.realizations() {
        controller.step(realization.current()).unwrap();
    }
    // An order that is booked far enough ahead is on time, and part of it ships from stock.
    let (product, due) = (plan.system().products().next().unwrap(), controller.period() + 100);
    controller.step_orders(&[Order::new("booked", product.id(), 500).due(due)]).unwrap();
    controller.apply([Event::CountAssembled { item: product.name().into(), quantity: 2.0 }]).unwrap();
    let (mut later, none) = (controller.clone(), vec![0; plan.system().products().len()]);
    let last = (controller.period()..=due).map(|_| later.step(&none).unwrap()).last().unwrap();
    assert_eq!(last.assembled.iter().chain(&last.shipped).map(|made| made.units).sum::<u64>(), 500);
    assert!(controller.promises().iter().all(|promise| promise.safe >= promise.due));
    #[cfg(feature = "serde")]
    {
        let saved = ato::io::to_json(&controller).unwrap();
        assert_eq!(
            ato::io::parse_controller(plan.system(), &saved).unwrap().promises(),
            controller.promises()
        );
    }
}

/// The plan's cost is stated to 13 digits, and the surplus of its minimum order has more.
#[test]
fn a_bound_covers_a_plan_that_costs_all_of_its_budget() {
    let late = Component::new("C0").cost(17.5).lead_time(3).lead_time_sd(2.5).lot_size(3).min_order(11);
    let product = |name, rewards: &[f64], demand, [late, free]: [f64; 2]| {
        (Product::new(name).rewards(rewards.to_vec()).demand(demand).uses("C0", late).uses("C1", free), true)
    };
    let (first, _) = product("P0", &[1.0, 2.0, 1.0], Demand::poisson(5.904365147968225), [0.35, 1.0]);
    let products = vec![
        (first.min_fill_rate(0.7), true),
        product("P1", &[1.0], Demand::custom(Uniform(6)), [1.0, 2.0]),
        product("P2", &[9.0; 5], Demand::poisson(0.37160761093534084), [1.0, 1.0]),
    ];
    let components = vec![late, Component::new("C1").cost(0.0).lead_time(0)];
    let system = Model { components, assembly: None, products, correlation: 0.6 }.system();
    let saa = Saa::new(&system).formulation(Formulation::Partial).effort(0.02).service_gap(0.01);
    solve(&saa, &system, Goal::LeastOnHand(0.9));
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 30, ..seeded(40) })]

    #[test]
    fn every_operation_keeps_its_word_on_any_model(
        model in model(),
        formulation in select(&[Formulation::Shared, Formulation::Dedicated, Formulation::Combined, Formulation::Partial]),
        goal in goal(),
        is_forecast in proptest::bool::weighted(0.3),
    ) {
        keeps_its_word(&model, formulation, goal, is_forecast);
    }

    #[test]
    fn every_operation_keeps_its_word_with_assembly_times(
        model in staged_model(),
        goal in goal(),
        is_forecast in proptest::bool::weighted(0.3),
    ) {
        keeps_its_word(&model, Formulation::Combined, goal, is_forecast);
    }
}

fn keeps_its_word(model: &Model, formulation: Formulation, goal: Goal, is_forecast: bool) {
    let system = model.system();
    let saa = |system: &AtoSystem| Saa::new(system).formulation(formulation).effort(0.02).service_gap(0.01);
    if is_forecast {
        return forecast(saa, model, goal);
    }
    let outcome = solve(&saa(&system), &system, goal);
    simulate(&outcome);
    // A plan that follows one for another goal keeps its word too.
    let other = saa(&system).no_bound().least_budget(0.88).unwrap();
    simulate(&solve(&saa(&system).previous(other.plan()), &system, goal));
    analyse(&saa(&system), outcome.plan());
    if model.assembly.is_none() {
        solve_one_sample(outcome.plan());
    }
    operate(outcome.plan());
}

#[test]
fn windows_that_are_close_do_not_flatter_a_late_part() {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("late").cost(1.0).lead_time(5).lead_time_sd(1.2));
    for (name, reward, window, mean) in [("a", 2.0, 4, 8.7), ("b", 3.5, 3, 6.7), ("c", 1.0, 1, 3.4)] {
        builder.product(
            Product::new(name).reward(reward).window(window).demand(Demand::poisson(mean)).uses("late", 1),
        );
    }
    let plan = Plan::new(ato::Sharing::shared(&builder.build().unwrap()), [40]).unwrap();
    let (promised, simulated) =
        (ato::Evaluator::new(&plan).run().unwrap(), Simulator::new(&plan).periods(150_000).run().unwrap());
    // One draw of the lead time for all three promises 2 points too much.
    assert!((promised.service_level().value() - simulated.service_level().value()).abs() < 0.008);
}

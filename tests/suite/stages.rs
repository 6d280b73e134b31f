//! Plans for systems whose made items take time.

use ato::joint::{Joint, Method};
use ato::planning::{Overview, Sweep};
use ato::{
    Assembly, AtoSystem, Baseline, Component, Demand, Estimate, Evaluator, Formulation, Plan, Product, Saa,
    Sample, Sharing, Status,
};
use proptest::prelude::*;

use crate::oracle::seeded;
use crate::stopping::Countdown;
use crate::support::{assert_bounded, assert_refused};

/// A period's demand is one of these, each as likely.
const DEMANDS: [u64; 3] = [0, 1, 3];

/// One product, made of a sub-assembly and a part. The sub-assembly is made of another part.
///
/// Its items are in the order: that other part, the sub-assembly, the product's part, the product.
#[derive(Clone, Copy, Debug)]
struct Fork {
    lead_times: [usize; 4],
    window: usize,
}

impl Fork {
    const COSTS: [f64; 4] = [1.0, 2.0, 3.0, 6.0];

    fn system(self) -> AtoSystem {
        let ([deep, made, near, top], mut builder) =
            (self.lead_times.map(|time| time as u32), AtoSystem::builder());
        builder.component(Component::new("deep").cost(Self::COSTS[0]).lead_time(deep));
        builder.assembly(Assembly::new("made").cost(Self::COSTS[1]).lead_time(made).uses("deep", 1));
        builder.component(Component::new("near").cost(Self::COSTS[2]).lead_time(near));
        let product =
            Product::new("top").reward(1.0).window(self.window as u32).demand(Demand::history(DEMANDS));
        builder.product(product.cost(Self::COSTS[3]).lead_time(top).uses("made", 1).uses("near", 1));
        builder.build().unwrap()
    }

    fn plan(self, [deep, made, near, top]: [u64; 4]) -> Plan {
        let plan = Plan::new(Sharing::shared(&self.system()), [deep, near]).unwrap();
        plan.with_made_level("made", made).unwrap().with_made_level("top", top).unwrap()
    }

    fn levels(plan: &Plan) -> [u64; 4] {
        let made = |name| plan.made_stock().find(|stock| stock.item == name).map_or(0, |stock| stock.level);
        let bought = |name| plan.level(plan.system().component_id(name).unwrap()).unwrap();
        [bought("deep"), made("made"), bought("near"), made("top")]
    }

    /// The service level and the money on hand, over every run of demand that can matter.
    fn exact(self, levels: [u64; 4]) -> [f64; 2] {
        let ([deep, made, near, top], levels) =
            (self.lead_times.map(|time| time as i64), levels.map(|level| level as i64));
        let periods = (top + 1 + near.max(made + deep)) as u32;
        let (runs, [mut served, mut money]) = (DEMANDS.len().pow(periods), [0.0; 2]);
        for run in 0..runs {
            // Date 0 is the present, and totals are counted back from it.
            let demand = |age: i64| DEMANDS[run / DEMANDS.len().pow(age as u32) % DEMANDS.len()] as i64;
            let asked = |date: i64| -(0..-date).map(demand).sum::<i64>();
            let deeps = |date: i64| levels[0] + asked(date - deep - 1);
            let nears = |date: i64| levels[2] + asked(date - near - 1);
            let begun = |date: i64| asked(date).min(deeps(date));
            let mades = |date: i64| levels[1] + begun(date - made);
            let started = |date: i64| asked(date).min(mades(date)).min(nears(date));
            let tops = |date: i64| levels[3] + started(date - top);
            served += (tops(self.window as i64) - asked(-1)).clamp(0, demand(0)) as f64;
            let shelves = [deeps(0) - begun(0), mades(0) - started(0), nears(0) - started(0), tops(0).max(0)];
            money += shelves.iter().zip(Self::COSTS).map(|(&units, cost)| units as f64 * cost).sum::<f64>();
        }
        let mean = DEMANDS.iter().sum::<u64>() as f64 / DEMANDS.len() as f64;
        [served / runs as f64 / mean, money / runs as f64]
    }

    /// Every plan with levels below 10, and its exact figures.
    fn all(self) -> Vec<([u64; 4], [f64; 2])> {
        let levels = (0..10_000).map(|number| [1, 10, 100, 1_000].map(|place| number / place % 10));
        levels.map(|levels| (levels, self.exact(levels))).collect()
    }
}

/// Twice a 95% interval misses once in 10,000.
#[track_caller]
fn assert_near(estimate: Estimate, truth: f64) {
    let room = estimate.upper() - estimate.lower() + 1e-9;
    assert!((estimate.value() - truth).abs() <= room, "{estimate} is not {truth}");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn one_product_agrees_with_enumeration(
        lead_times in [0..3_usize, 0..3, 0..4, 1..3],
        window in 0..4_usize,
        levels in [0..7_u64, 0..5, 0..7, 0..5],
    ) {
        let fork = Fork { lead_times, window };
        let evaluation = Evaluator::new(&fork.plan(levels)).realizations(60_000).run().unwrap();
        let [service, money] = fork.exact(levels);
        assert_near(evaluation.service_level(), service);
        assert_near(evaluation.on_hand_cost().unwrap(), money);
        let placed: f64 = evaluation.placement().iter().map(|item| item.on_hand_cost).sum();
        assert!((placed - evaluation.on_hand_cost().unwrap().value()).abs() < 0.05, "{evaluation}");
    }
}

#[test]
fn searches_come_close_to_the_best_of_all_plans() {
    for (lead_times, window) in [([1, 1, 2, 1], 0), ([0, 2, 1, 1], 1), ([1, 1, 0, 1], 2)] {
        let fork = Fork { lead_times, window };
        let (saa, all) = (Saa::new(&fork.system()), fork.all());
        let cost = |levels: [u64; 4]| {
            levels.iter().zip(Fork::COSTS).map(|(&level, cost)| level as f64 * cost).sum::<f64>()
        };
        for budget in [12.0, 25.0, 40.0] {
            let found = Fork::levels(saa.clone().budget(budget).run().unwrap().plan());
            let best =
                all.iter().filter(|plan| cost(plan.0) <= budget).map(|plan| plan.1[0]).fold(0.0, f64::max);
            assert!(
                cost(found) <= budget && fork.exact(found)[0] >= best - 0.01,
                "{fork:?}, {budget}: {found:?} against {best}"
            );
        }
        // A plan must be confirmed, so it is held against those that have a little to spare.
        let enough = || all.iter().filter(|plan| plan.1[0] >= 0.905);
        let found = Fork::levels(saa.least_budget(0.9).unwrap().plan());
        let least = enough().map(|plan| cost(plan.0)).fold(f64::MAX, f64::min);
        assert!(
            fork.exact(found)[0] >= 0.9 && cost(found) <= 1.05 * least,
            "{fork:?}: {found:?} against {least}"
        );
        let found = Fork::levels(saa.least_on_hand(0.9).unwrap().plan());
        let ([service, money], least) =
            (fork.exact(found), enough().map(|plan| plan.1[1]).fold(f64::MAX, f64::min));
        assert!(service >= 0.9 && money <= 1.05 * least, "{fork:?}: {found:?} holds {money} against {least}");
    }
}

/// The line of four stages of Shang and Song (2003), and their optimal costs less the work in progress.
#[test]
fn published_levels_give_their_published_costs() {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("4").cost(0.25).lead_time(0));
    builder.assembly(Assembly::new("3").cost(0.5).lead_time(1).uses("4", 1));
    builder.assembly(Assembly::new("2").cost(0.75).lead_time(1).uses("3", 1));
    let product = builder.product(
        Product::new("1").cost(1.0).lead_time(1).uses("2", 1).reward(1.0).demand(Demand::poisson(4.0)),
    );
    let system = builder.build().unwrap();
    for (backlog_cost, [made @ .., bought], published) in
        [(9.0, [8, 5, 5, 4], 6.688), (99.0, [11, 6, 5, 5], 10.206)]
    {
        let plan = Plan::new(Sharing::shared(&system), [bought]).unwrap();
        let plan = ["1", "2", "3"]
            .into_iter()
            .zip(made)
            .fold(plan, |plan, (item, level)| plan.with_made_level(item, level).unwrap());
        let evaluation = Evaluator::new(&plan).realizations(4_000_000).run().unwrap();
        let backlog = 4.0 * evaluation.mean_delay(product).unwrap().unwrap().value();
        let cost = evaluation.on_hand_cost().unwrap().value() + backlog_cost * backlog;
        assert!((cost / published - 1.0).abs() < 0.005, "{cost} is not {published}");
    }
}

/// Wheels take two periods, and the two bikes one.
fn bikes(windows: [u32; 2], wheel: fn(Assembly) -> Assembly, bike: fn(Product) -> Product) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("frame").cost(120.0).lead_time(5));
    builder.component(Component::new("rim").cost(18.0).lead_time(3));
    builder.assembly(wheel(Assembly::new("wheel").uses("rim", 1).lead_time(2).cost(40.0)));
    for ((name, reward, mean), window) in
        [("city", 150.0, 40.0), ("tourer", 260.0, 15.0)].into_iter().zip(windows)
    {
        let product =
            Product::new(name).reward(reward).window(window).demand(Demand::normal(mean, mean / 4.0));
        builder.product(bike(product.uses("frame", 1).uses("wheel", 2).lead_time(1).cost(320.0)));
    }
    builder.build().unwrap()
}

fn stockable(windows: [u32; 2]) -> AtoSystem {
    bikes(windows, |wheel| wheel, |bike| bike)
}

fn made_to_order(windows: [u32; 2]) -> AtoSystem {
    bikes(windows, |wheel| wheel.max_stock(0), |bike| bike.max_stock(0))
}

fn stocked(plan: &Plan) -> Vec<&str> {
    plan.made_stock().map(|stock| stock.item).collect()
}

#[test]
fn made_to_order_keeps_the_usual_solvers_and_agrees_with_paths() {
    let outcome =
        Saa::new(&made_to_order([3, 4])).formulation(Formulation::Shared).least_budget(0.9).unwrap();
    assert_bounded(&outcome);
    assert!(outcome.service_upper_bound() < 0.92 && outcome.cbc_work().level_choices > 0, "{outcome}");
    let on_paths = Evaluator::new(&outcome.plan().carry_over(&stockable([3, 4]))).run().unwrap();
    assert!((on_paths.service_level().value() - outcome.service_level().value()).abs() < 0.005, "{on_paths}");
    let dedicated =
        Saa::new(&made_to_order([3, 4])).formulation(Formulation::Dedicated).least_budget(0.9).unwrap();
    assert_eq!(dedicated.plan().pools().len(), 4);
}

#[test]
fn stock_sits_only_where_it_gains() {
    let solve = |system: AtoSystem| Saa::new(&system).least_budget(0.95).unwrap();
    let (now, soon, late) = (solve(stockable([0, 0])), solve(stockable([1, 1])), solve(stockable([4, 4])));
    assert!(stocked(now.plan()).ends_with(&["city", "tourer"]), "{now}");
    assert!(stocked(soon.plan()).contains(&"wheel"), "{soon}");
    assert!(stocked(late.plan()).is_empty(), "{late}");
    assert!(now.saving_over_rule().unwrap() > 0.0, "{now}");
    assert_eq!(now.service_upper_bound(), 1.0);
    assert!(now.to_string().contains("none is proved"), "{now}");
}

#[test]
fn limits_and_contracts_hold() {
    let system = bikes([1, 1], |wheel| wheel.min_stock(300).max_stock(320), |bike| bike.max_stock(0));
    let mut builder = system.edit();
    builder.change_product("city", |city| city.min_fill_rate(0.97)).unwrap();
    let saa = Saa::new(&builder.build().unwrap());
    let least = saa.least_budget(0.8).unwrap();
    for outcome in
        [saa.clone().budget(1.02 * least.budget()).run().unwrap(), saa.least_on_hand(0.8).unwrap(), least]
    {
        let levels: Vec<u64> = outcome.plan().made_stock().map(|stock| stock.level).collect();
        assert!(
            matches!(levels[..], [300..=320]) && outcome.evaluation().unmet_contracts().count() == 0,
            "{outcome}"
        );
    }
    assert_refused(saa.budget(1_000.0).run(), &["wheel", "min_stock"]);
}

#[test]
fn a_window_that_no_stock_can_meet_is_not_promised() {
    let outcome = Saa::new(&made_to_order([2, 4])).least_budget(0.95).unwrap();
    assert_eq!(outcome.status(), Status::TargetUnreachable);
    let fills: Vec<f64> = outcome.evaluation().fill_rates().map(|rate| rate.1.value()).collect();
    assert!(fills[0] == 0.0 && fills[1] > 0.95, "{outcome}");
    // Nor is the money without limit.
    assert!(
        outcome.plan().cost() < Saa::new(&made_to_order([3, 4])).least_budget(0.9999).unwrap().budget(),
        "{outcome}"
    );
}

#[test]
fn what_cannot_apply_is_refused_by_name() {
    let system = stockable([1, 1]);
    let saa = Saa::new(&system).budget(50_000.0);
    assert_refused(saa.clone().formulation(Formulation::Dedicated).run(), &["dedicated", "shared"]);
    assert_refused(Saa::new(&system).formulation(Formulation::Partial).least_on_hand(0.9), &["partial"]);
    assert_refused(saa.clone().method(Method::Exact).run(), &["exact"]);
    let sample = Sample::draw(&system, 4, 1).unwrap();
    assert_refused(Joint::new(&system, &sample).budget(1.0).solve(), &["wheel", "lead_time"]);
}

#[test]
fn a_plan_is_the_same_on_any_number_of_threads() {
    let saa = Saa::new(&stockable([0, 1])).effort(0.1);
    let [one, two] = [1, 2].map(|threads| saa.clone().threads(threads).least_on_hand(0.9).unwrap());
    assert_eq!((one.plan().to_string(), one.service_level()), (two.plan().to_string(), two.service_level()));
}

#[test]
fn a_search_that_is_cancelled_keeps_within_its_budget() {
    for patience in [0, 3, 300, 3_000] {
        let observer = Countdown::new(patience);
        let outcome = Saa::new(&stockable([0, 1])).budget(60_000.0).observer(&observer).run().unwrap();
        assert!(outcome.status() == Status::Cancelled && outcome.plan().cost() <= 60_000.0, "{outcome}");
    }
}

#[test]
fn a_frontier_rises_and_beats_the_rule() {
    let system = stockable([0, 1]);
    let frontier =
        Sweep::new(Saa::new(&system)).budgets([30_000.0, 60_000.0, 70_000.0, 80_000.0]).run().unwrap();
    let mut before = 0.0;
    for (budget, point) in frontier.best() {
        let rule = Baseline::EqualSafetyFactor.plan(point.plan().sharing(), budget).unwrap();
        let gain = Evaluator::new(point.plan()).realizations(50_000).gain_over(&rule).unwrap();
        assert!(
            point.plan().cost() <= budget && point.service_level().value() >= before && gain.upper() >= 0.0,
            "{budget}: {gain}\n{point}"
        );
        before = point.service_level().value();
    }
    assert!(before > 0.95);
}

#[test]
fn a_diagnosis_blames_the_item_that_is_short() {
    let system = stockable([1, 1]);
    let plan = |rims: u64, wheels: u64| {
        Plan::new(Sharing::shared(&system), [900, rims]).unwrap().with_made_level("wheel", wheels).unwrap()
    };
    let few_wheels = Evaluator::new(&plan(2_000, 200)).realizations(20_000).diagnose().unwrap();
    let (made, lost) = (few_wheels.made_items(), 1.0 - few_wheels.evaluation().service_level().value());
    assert!(made[0].item == "wheel" && (made[0].service_lost - lost).abs() < 1e-6, "{few_wheels}");
    assert!(few_wheels.next_step().unwrap().plan().made_stock().next().unwrap().level > 200);
    let few_rims = Evaluator::new(&plan(100, 400)).realizations(20_000).diagnose().unwrap();
    assert_eq!(few_rims.pools().next().unwrap().pool().component().name(), "rim");

    let mut slower = system.edit();
    slower.change_assembly("wheel", |wheel| wheel.lead_time(3)).unwrap();
    let (before, after) = (plan(2_000, 260), plan(2_000, 260).carry_over(&slower.build().unwrap()));
    let service = |plan: &Plan| Evaluator::new(plan).run().unwrap().service_level().value();
    let change = Evaluator::new(&after).gain_since(&before).unwrap().value();
    assert!(change < -0.1 && (change - (service(&after) - service(&before))).abs() < 0.005, "{change}");
}

#[test]
fn the_budgets_to_try_count_made_items() {
    let system = stockable([0, 0]);
    let needed = Saa::new(&system).effort(0.2).least_budget(0.95).unwrap().budget();
    assert!(Overview::of(&system).budget_range().contains(&needed), "{needed} for {}", Overview::of(&system));
}

#[test]
fn a_given_plan_that_breaks_limits_is_warned_of() {
    let system = bikes([1, 1], |wheel| wheel.max_stock(50), |bike| bike);
    let plan = |wheels: u64| {
        Plan::new(Sharing::shared(&system), [0, 0]).unwrap().with_made_level("wheel", wheels).unwrap()
    };
    assert_eq!(
        (plan(50).broken_limits(), plan(51).broken_limits().unwrap().items()),
        (None, &["wheel".to_owned()][..])
    );
}

/// Screws go into the frame at once, and into the product three periods later.
#[test]
fn a_part_that_is_needed_at_two_times_is_not_all_needed_at_the_first() {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("screw").cost(1.0).lead_time(1));
    builder.assembly(Assembly::new("frame").uses("screw", 1).lead_time(3).max_stock(0));
    let product = Product::new("rack").reward(1.0).window(3).demand(Demand::poisson(4.0));
    builder.product(product.uses("frame", 1).uses("screw", 2));
    let system = builder.build().unwrap();
    let outcome = Saa::new(&system).effort(0.2).least_budget(0.8).unwrap();
    let simulated =
        ato::operation::Simulator::new(outcome.plan()).periods(50_000).run().unwrap().service_level();
    assert!((simulated.value() - outcome.service_level().value()).abs() < 0.015, "{simulated}\n{outcome}");
    assert!(Saa::new(&system).effort(0.2).formulation(ato::Formulation::Dedicated).least_budget(0.8).is_ok());
}

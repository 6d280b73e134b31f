//! Stock on hand and delays, and the plans that make them least.

use approx::assert_abs_diff_eq;
use ato::planning::Sweep;
use ato::{
    AtoSystem, Component, Demand, Evaluator, Formulation, Plan, Product, Saa, Sample, Sharing, Status,
    catalog,
};

use crate::support::{Known, assert_refused};

/// Frames come at once and motors take twenty periods. Demand is steady.
fn bicycles() -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("frame").cost(10.0).lead_time(0));
    builder.component(Component::new("motor").cost(30.0).lead_time(20));
    builder.product(Product::new("plain").reward(9.0).demand(Demand::normal(10.0, 0.0)).uses("frame", 1));
    builder.product(
        Product::new("electric")
            .reward(5.0)
            .demand(Demand::normal(2.0, 0.0))
            .uses("frame", 1)
            .uses("motor", 1),
    );
    builder.build().unwrap()
}

#[test]
fn giving_a_product_up_fills_the_shelf() {
    let system = bicycles();
    let electric = system.product_id("electric").unwrap();
    // This budget buys no motor, so two frames a period wait 21 periods for theirs.
    let saa = Saa::new(&system).formulation(Formulation::Shared);
    let cheapest = saa.clone().budget(120.0).run().unwrap();
    let evaluation = cheapest.evaluation();
    assert_abs_diff_eq!(evaluation.mean_delay(electric).unwrap().unwrap().value(), 21.0, epsilon = 0.02);
    assert_abs_diff_eq!(evaluation.on_hand_cost().unwrap().value(), 400.0, epsilon = 1.0);
    assert_abs_diff_eq!(evaluation.waiting_parts_cost(electric).unwrap().unwrap(), 400.0, epsilon = 1.0);
    let text = cheapest.to_string();
    assert!(
        text.contains("wait 21.0 periods")
            && text.contains("400 of their parts")
            && text.contains("--minimise on-hand"),
        "{text}"
    );

    let leanest = saa.least_on_hand(0.85).unwrap();
    assert!(
        leanest.evaluation().on_hand_cost().unwrap().value() < 1e-6 && leanest.plan().cost() > 1_200.0,
        "{leanest}"
    );
    assert!(
        leanest.minimises_on_hand()
            && leanest.status() == Status::Completed
            && leanest.to_string().contains("no bound covers")
    );
}

#[test]
fn the_least_on_hand_matches_enumeration() {
    let known = Known::new();
    let population = Sample::new(&known.system, &known.population).unwrap();
    let all: Vec<(f64, f64, f64)> = (0..14)
        .flat_map(|first| (0..20).map(move |second| [first, second]))
        .map(|levels| {
            let plan = Plan::new(Sharing::shared(&known.system), levels).unwrap();
            let evaluation = Evaluator::new(&plan).sample(&population).run().unwrap();
            (
                known.service(&plan),
                evaluation.fill_rates().last().unwrap().1.value(),
                evaluation.on_hand_cost().unwrap().value(),
            )
        })
        .collect();
    let third = known.system.product_id("P2").unwrap();
    for (target, contract) in [(0.55, 0.0), (0.8, 0.0), (0.95, 0.0), (0.7, 0.9)] {
        let system = known.system.clone().with_min_fill_rate(third, contract).unwrap();
        let outcome =
            Saa::new(&system).formulation(Formulation::Shared).effort(0.3).least_on_hand(target).unwrap();
        let least = all
            .iter()
            .filter(|plan| plan.0 >= target + 0.002 && plan.1 >= contract + 0.005 * contract)
            .map(|plan| plan.2)
            .fold(f64::INFINITY, f64::min);
        let found = Evaluator::new(outcome.plan()).sample(&population).run().unwrap();
        assert!(
            found.service_level().value() >= target && found.fill_rate(third).unwrap().value() >= contract,
            "{outcome}"
        );
        assert!(found.on_hand_cost().unwrap().value() <= 1.01 * least, "{least} {outcome}");
    }
}

#[test]
fn a_frontier_of_stock_on_hand_rises_in_both() {
    let saa = Saa::new(&catalog::zhang()).effort(0.3);
    let frontier = Sweep::new(saa.clone()).minimise_on_hand().run().unwrap();
    let best: Vec<(f64, f64)> = frontier
        .best()
        .map(|(_, point)| (point.service_level().value(), point.on_hand_cost().unwrap().value()))
        .collect();
    assert!(
        frontier.minimises_on_hand()
            && best.windows(2).all(|pair| pair[0].0 <= pair[1].0 && pair[0].1 <= pair[1].1 * 1.02),
        "{frontier}"
    );
    assert!(
        best[best.len() - 1].0 > 0.99 && frontier.best().all(|(budget, point)| point.plan().cost() <= budget)
    );
    assert_refused(Sweep::new(saa.clone()).minimise_on_hand().budgets([9e3]).run(), &["own budgets"]);
    assert_refused(saa.budget(9e3).least_on_hand(0.9), &["both a budget and a target"]);
}

#[test]
fn limits_on_stock_hold_and_can_put_a_target_out_of_reach() {
    let zhang = catalog::zhang();
    let first = zhang.component_id("C1").unwrap();
    let held = |outcome: &ato::Outcome| {
        outcome
            .plan()
            .pools()
            .filter(|pool| pool.component().id() == first)
            .map(|pool| pool.level())
            .sum::<u64>()
    };
    let solve = |min, max, target| {
        let system = zhang.clone().with_stock_limits(first, min, max).unwrap();
        Saa::new(&system)
            .formulation(Formulation::Dedicated)
            .effort(0.05)
            .service_gap(0.01)
            .least_on_hand(target)
            .unwrap()
    };
    let (ample, scarce) = (solve(1_500, None, 0.9), solve(0, Some(500), 0.99));
    assert_eq!((ample.status(), scarce.status()), (Status::Completed, Status::TargetUnreachable));
    assert!(held(&ample) >= 1_500 && held(&scarce) <= 500);
}

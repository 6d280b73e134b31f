use approx::assert_abs_diff_eq;
use ato::joint::Joint;
use ato::operation::Simulator;
use ato::planning::Sweep;
use ato::{Baseline, Demand, Evaluator, Formulation, Plan, Saa, Sharing, Status, catalog};
use proptest::prelude::*;

use crate::oracle::{pools_of, seeded, tiny};
use crate::support::{Known, assert_refused, formulation, single};

const GROUPINGS: [[usize; 3]; 5] = [[0, 0, 0], [0, 1, 2], [0, 0, 2], [0, 1, 0], [0, 1, 1]];

fn best_of(known: &Known, groupings: &[[usize; 3]], budget: f64) -> f64 {
    groupings.iter().map(|labels| known.best_service(labels, budget)).fold(0.0, f64::max)
}

#[test]
fn the_frontier_matches_enumeration_and_never_falls() {
    let known = Known::new();
    let all = [Formulation::Shared, Formulation::Dedicated, Formulation::Combined, Formulation::Partial];
    let frontier = Sweep::new(Saa::new(&known.system)).range(0.0, 42.0, 7.0).formulations(all).run().unwrap();
    for (curve, groupings) in
        frontier.curves().iter().zip([&GROUPINGS[..1], &GROUPINGS[1..2], &GROUPINGS[..2], &GROUPINGS[..]])
    {
        assert!(curve.points().is_sorted_by_key(|point| point.service_level().value()));
        for (&budget, point) in frontier.budgets().iter().zip(curve.points()) {
            assert!(point.plan().cost() <= budget);
            assert_abs_diff_eq!(
                known.service(point.plan()),
                best_of(&known, groupings, budget),
                epsilon = 0.004
            );
            assert_abs_diff_eq!(point.service_level().value(), known.service(point.plan()), epsilon = 0.004);
        }
    }
}

#[test]
fn the_default_frontier_runs_from_nothing_to_saturation() {
    let saa = Saa::new(&catalog::zhang()).effort(0.2);
    let frontier = Sweep::new(saa.clone()).run().unwrap();
    let services: Vec<f64> = frontier.best().map(|(_, point)| point.service_level().value()).collect();
    assert!(services[0] == 0.0 && services[services.len() - 1] > 0.999);
    // Table A.5 has dedicated stock ahead at 8,500 and behind at 9,000.
    let [switch] = frontier.switches() else { panic!("{frontier}") };
    assert!(switch.to == Formulation::Shared && (8_400.0..9_000.0).contains(&switch.budget));
    assert_refused(Sweep::new(saa.clone()).range(5.0, 1.0, 1.0).run(), &["the last budget is 1"]);
    assert_refused(Sweep::new(saa.clone()).range(0.0, 1.0, 0.0).run(), &["step"]);
    assert_refused(Sweep::new(saa).range(0.0, 1e9, 1.0).run(), &["larger steps"]);
}

#[test]
fn the_least_budget_matches_enumeration() {
    let known = Known::new();
    for target in [0.0, 0.5, 0.8, 0.95, 1.0] {
        let outcome = Saa::new(&known.system).least_budget(target).unwrap();
        // The confirmation asks for a little more than the target.
        let least = |service: f64| {
            (0..60)
                .map(f64::from)
                .find(|&budget| best_of(&known, &GROUPINGS[..2], budget) >= service - 1e-9)
                .unwrap()
        };
        assert!(
            known.service(outcome.plan()) >= target - 1e-9 && outcome.status() != Status::TargetUnreachable
        );
        assert!(
            (least(target)..=least((target + 0.004).min(1.0))).contains(&outcome.budget()),
            "{target}: {}",
            outcome.budget()
        );
    }
}

#[test]
fn an_unreachable_target_says_what_can_be_reached() {
    let system = single(1.0, 0, Demand::history([2, 6]));
    let part = system.component_id("part").unwrap();
    let outcome = Saa::new(&system.with_stock_limits(part, 0, Some(4)).unwrap()).least_budget(0.9).unwrap();
    assert_eq!((outcome.status(), outcome.plan().cost()), (Status::TargetUnreachable, 4.0));
    assert!(outcome.service_level().contains(0.75));
    assert_eq!(Saa::new(&catalog::zhang()).least_budget(1.0).unwrap().status(), Status::TargetUnreachable);
    assert_refused(Saa::new(&catalog::zhang()).least_budget(95.0), &["from 0 to 1"]);
}

#[test]
fn partial_sharing_gains_a_point_on_zhang() {
    let system = catalog::zhang();
    for budget in [6_000.0, 7_000.0, 8_000.0] {
        let saa = Saa::new(&system).budget(budget);
        let (combined, partial) = (saa.run().unwrap(), saa.formulation(Formulation::Partial).run().unwrap());
        assert!(Evaluator::new(partial.plan()).seed(9).gain_over(combined.plan()).unwrap().lower() >= 0.01);
        assert!(
            partial.bound_is_complete()
                && partial.service_upper_bound() - partial.service_level().value() < 0.005
        );
    }
}

#[test]
fn named_groups_and_pools_are_kept() {
    let known = Known::new();
    let (system, id) = (&known.system, |name| known.system.product_id(name).unwrap());
    let grouped = Sharing::grouped(system, [[id("P0"), id("P2")]]).unwrap();
    let pooled =
        Sharing::shared(system).with_pools(system.component_id("C0").unwrap(), [[id("P1")]]).unwrap();
    assert_eq!(grouped, pooled);
    let outcome = Saa::new(system).budget(20.0).sharing(grouped.clone()).run().unwrap();
    assert_eq!((outcome.plan().sharing(), outcome.bounded_sharings().len()), (&grouped, 1));
    assert_abs_diff_eq!(
        known.service(outcome.plan()),
        known.best_service(&[0, 1, 0], 20.0),
        epsilon = 0.0025
    );
    assert_refused(Sharing::grouped(system, [[id("P0")], [id("P0")]]), &["\"P0\"", "twice"]);
    assert_refused(
        pooled.with_pools(system.component_id("C0").unwrap(), [[id("P2")]]),
        &["\"P2\" does not use it"],
    );
}

#[test]
fn merging_and_splitting_is_no_worse_than_combined() {
    let system = crate::large::families(4);
    let saa =
        Saa::new(&system).budget(0.6 * ato::planning::Overview::of(&system).pipeline_cost()).effort(0.1);
    let (combined, partial) = (saa.run().unwrap(), saa.formulation(Formulation::Partial).run().unwrap());
    assert!(Evaluator::new(partial.plan()).seed(9).gain_over(combined.plan()).unwrap().lower() > 0.0);
    assert!(!partial.bound_is_complete() && partial.bounded_sharings().contains(partial.plan().sharing()));
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn partial_on_one_sample_is_the_best_grouping(tiny in tiny(2, 3, 3, 3), budget in 0..20_u32) {
        let system = tiny.system();
        let solution = Joint::new(&system, &tiny.sample(&system)).budget(budget.into()).formulation(Formulation::Partial).gap(0.0).solve().unwrap();
        let optimum = GROUPINGS.iter().map(|labels| tiny.optimum(&labels[..tiny.rewards.len()], budget.into(), &tiny.realizations)).fold(0.0, f64::max);
        assert_abs_diff_eq!(solution.objective(), optimum, epsilon = 1e-9);
    }

    #[test]
    fn limits_on_stock_match_brute_force(tiny in tiny(2, 3, 3, 3), dedicated: bool, spare in 0..14_u32, min in 0..5_u64, room in 0..5_u64) {
        let system = tiny.system();
        let part = system.component_id("C0").unwrap();
        let system = system.with_stock_limits(part, min, Some(min + room)).unwrap();
        let (budget, pools) = (min as f64 * tiny.costs[0] + f64::from(spare) + 1e-6, tiny.pools(&tiny.labels(dedicated)));
        let mut stocks = vec![Vec::new()];
        for pool in &pools {
            let levels = match (pool.component, tiny.costs[pool.component]) {
                (0, _) => 0..=min + room,
                (_, 0.0) => 99..=99,
                (_, cost) => 0..=(f64::from(spare) / cost + 1e-5) as u64,
            };
            stocks = stocks.iter().flat_map(|stock: &Vec<u64>| levels.clone().map(move |level| [&stock[..], &[level]].concat())).collect();
            stocks.retain(|stock| {
                let sum = |component: usize| stock.iter().zip(&pools).filter(|pair| pair.1.component == component).map(|pair| *pair.0).sum::<u64>();
                sum(0) <= min + room && sum(0).max(min) as f64 * tiny.costs[0] + sum(1) as f64 * tiny.costs.get(1).unwrap_or(&0.0) <= budget
            });
        }
        let optimum = stocks.iter().map(|levels| tiny.mean_reward(&pools, levels, &tiny.realizations)).fold(0.0, f64::max);
        let solution = Joint::new(&system, &tiny.sample(&system)).budget(budget).formulation(formulation(dedicated)).gap(0.0).solve().unwrap();
        assert_abs_diff_eq!(solution.objective(), optimum, epsilon = 1e-9);
        let drawn = Saa::new(&system).budget(budget).formulation(formulation(dedicated)).effort(0.01).realizations(8).run().unwrap();
        for plan in [solution.plan(), drawn.plan()] {
            let held: u64 = plan.pools().filter(|pool| pool.component().id() == part).map(ato::Pool::level).sum();
            assert!((min..=min + room).contains(&held) && plan.cost() <= budget);
        }
    }
}

#[test]
fn a_contract_is_met_in_operation() {
    let system = catalog::zhang();
    let p3 = system.product_id("P3").unwrap();
    for (formulation, budget, rate) in
        [(Formulation::Shared, 8_500.0, 0.9), (Formulation::Dedicated, 7_000.0, 0.8)]
    {
        let solve = |system| Saa::new(system).budget(budget).formulation(formulation).run().unwrap();
        let promised = system.clone().with_min_fill_rate(p3, rate).unwrap();
        let (free, bound) = (solve(&system), solve(&promised));
        assert!(
            free.evaluation().fill_rate(p3).unwrap().upper() < rate
                && bound.status() != Status::ContractsUnmet
        );
        let simulation = Simulator::new(bound.plan()).periods(100_000).run().unwrap();
        let fill = simulation.products().nth(2).unwrap().1.fill_rate();
        assert!(fill.upper() >= rate, "{fill}");
    }
}

/// With dedicated stock, a product's fill rate depends on its own levels alone.
#[test]
fn a_contract_costs_no_more_than_enumeration_says() {
    let (known, budget, rate) = (Known::new(), 22.0, 0.7);
    let (pools, last) = (known.tiny.pools(&known.tiny.labels(true)), known.system.product_id("P2").unwrap());
    let only_last =
        crate::oracle::Tiny { rewards: vec![vec![0.0], vec![0.0], vec![1.0]], ..known.tiny.clone() };
    let fill = |levels: &[u64]| only_last.mean_reward(&pools, levels, &known.population) / (7.0 / 6.0);
    let allowed = known
        .tiny
        .full_stocks(&pools, budget, &known.population)
        .into_iter()
        .filter(|levels| fill(levels) >= rate);
    let best = allowed
        .map(|levels| known.share(known.tiny.mean_reward(&pools, &levels, &known.population)))
        .fold(0.0, f64::max);
    assert!(best < known.best_service(&known.tiny.labels(true), budget) - 0.01);

    let promised = known.system.clone().with_min_fill_rate(last, rate).unwrap();
    let outcome = Saa::new(&promised).budget(budget).formulation(Formulation::Dedicated).run().unwrap();
    assert!(fill(&pools_of(outcome.plan()).1) >= rate);
    assert_abs_diff_eq!(known.service(outcome.plan()), best, epsilon = 0.005);
}

#[test]
fn contracts_that_cannot_be_met_are_named() {
    let system = catalog::zhang();
    let (p2, c1) = (system.product_id("P2").unwrap(), system.component_id("C1").unwrap());
    let outcome = Saa::new(&system.clone().with_min_fill_rate(p2, 0.99).unwrap())
        .budget(3_000.0)
        .effort(0.2)
        .run()
        .unwrap();
    assert_eq!(outcome.status(), Status::ContractsUnmet);
    assert_eq!(
        outcome.evaluation().unmet_contracts().map(|product| product.name()).collect::<Vec<_>>(),
        ["P2"]
    );
    assert_refused(
        Saa::new(&system.with_stock_limits(c1, 900, None).unwrap()).budget(1_000.0).run(),
        &["C1", "costs 1,800", "raise the budget"],
    );
}

#[test]
fn a_diagnosis_matches_enumeration() {
    let known = Known::new();
    let (tiny, population) = (&known.tiny, &known.population);
    let with = |levels: [u64; 2]| Plan::new(Sharing::shared(&known.system), levels).unwrap();
    let (plan, other) = (with([6, 16]), with([7, 9]));
    let diagnosis = Evaluator::new(&plan).diagnose_against(&other).unwrap();
    let (pools, levels) = pools_of(&plan);
    let mut services: Vec<f64> = population
        .iter()
        .map(|demands| tiny.best_allocation(&pools, &levels, demands) / known.attainable(demands))
        .collect();
    services.sort_by(f64::total_cmp);
    let perfect = services.iter().filter(|&&service| service == 1.0).count() as f64 / 36.0;
    assert_abs_diff_eq!(diagnosis.perfect_periods(), perfect, epsilon = 0.005);
    assert_abs_diff_eq!(diagnosis.service_quantile(4.5 / 36.0).unwrap(), services[4], epsilon = 0.001);

    // The second component never runs short, so every loss is the first one's.
    let [worst, idle] = diagnosis.pools().collect::<Vec<_>>()[..] else { panic!() };
    assert_eq!((worst.pool().component().name(), idle.shortage_rate()), ("C0", 0.0));
    assert_abs_diff_eq!(worst.shortage_rate(), 1.0 - perfect, epsilon = 0.005);
    assert_abs_diff_eq!(worst.service_lost(), 1.0 - known.service(&plan), epsilon = 0.002);
    assert_eq!(worst.held_back().iter().map(|held| held.0.name()).collect::<Vec<_>>(), ["P1", "P0"]);
    assert_abs_diff_eq!(worst.pipeline_stock(), 7.0, epsilon = 1e-9);

    let (step, gain) =
        (diagnosis.next_step().unwrap(), |a: &Plan, b: &Plan| known.service(a) - known.service(b));
    assert_eq!((step.plan(), step.cost()), (&with([7, 16]), 2.0));
    assert!(step.gain_per_money().unwrap().contains(gain(&with([7, 16]), &plan) / 2.0));
    assert!(diagnosis.gain_over_other().unwrap().contains(gain(&plan, &other)));
    let for_mean = Baseline::MeanDemand.plan(plan.sharing(), plan.cost()).unwrap();
    assert!(diagnosis.value_of_stochastic_solution().contains(gain(&plan, &for_mean)));
    let hindsight = population
        .iter()
        .map(|demands| tiny.optimum(&[0; 3], plan.cost(), std::slice::from_ref(demands)))
        .sum::<f64>()
        / 36.0;
    assert!(
        diagnosis
            .value_of_perfect_information()
            .unwrap()
            .contains(known.share(hindsight) - known.service(&plan))
    );
    assert!(diagnosis.perfect_information_is_exact());
}

#[test]
fn a_contract_is_met_between_two_prices() {
    // Reward is linear in both stocks, so any priority gives all the money to one of the products.
    let mut builder = ato::AtoSystem::builder();
    for (name, reward, least) in [("cheap", 1.0, 0.4), ("dear", 3.0, 0.0)] {
        let part = builder.component(ato::Component::new(name).cost(1.0).lead_time(0));
        let product = ato::Product::new(name).reward(reward).demand(ato::Demand::normal(1_000.0, 100.0));
        builder.product(product.min_fill_rate(least).uses(part, 1));
    }
    let outcome = Saa::new(&builder.build().unwrap()).budget(800.0).run().unwrap();
    assert_ne!(outcome.status(), Status::ContractsUnmet);
    assert!((0.39..0.402).contains(&outcome.service_level().value()), "{outcome}");
}

#[test]
fn a_least_cost_that_is_rounded_down_is_still_affordable() {
    let egg = |cost: f64| ato::Component::new("egg").cost(cost).lead_time(1);
    // Each least plan costs a little more than its 13 digits say.
    for egg in [egg(25.0 / 3.0).min_stock(10), egg(100.0 / 3.0).lot_size(3), egg(2.0).min_order(11)] {
        let mut builder = ato::AtoSystem::builder();
        builder.component(egg);
        builder
            .product(ato::Product::new("box").reward(1.0).demand(ato::Demand::poisson(6.0)).uses("egg", 1));
        let system = builder.build().unwrap();
        let saa = Saa::new(&system).effort(0.1);
        assert!(saa.least_budget(0.9).unwrap().service_level().lower() >= 0.9);
        let least = saa.least_budget(0.0).unwrap().budget();
        assert_eq!(saa.clone().budget(least).run().unwrap().plan().cost(), least);
        // The stated cost of a plan buys that plan again.
        let plan = saa.clone().budget(least + 100.0).run().unwrap().plan().clone();
        assert_eq!(saa.budget(plan.cost()).run().unwrap().plan(), &plan);
    }
}

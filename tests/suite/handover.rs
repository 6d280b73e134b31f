//! What a default run gives to CBC, and what comes of it.

use approx::assert_abs_diff_eq;
use ato::joint::Method;
use ato::{AtoSystem, Component, Demand, Evaluator, Formulation, Plan, Product, Saa, Sharing, catalog};

use crate::support::Known;

#[test]
fn every_kind_of_default_run_has_cbc_choose_whole_levels() {
    let zhang = catalog::zhang();
    let contracted = zhang.clone().with_min_fill_rate(zhang.product_id("P3").unwrap(), 0.5).unwrap();
    for saa in
        [Saa::new(&zhang), Saa::new(&zhang).method(Method::LargeSample), Saa::new(&contracted).effort(0.1)]
    {
        let outcome = saa.budget(8_500.0).run().unwrap();
        assert!(outcome.cbc_work().level_choices > 0 && outcome.to_string().contains("of whole levels"));
    }
    let nothing = Saa::new(&zhang).budget(1e9).effort(0.1).run().unwrap().cbc_work();
    assert_eq!((nothing.allocations, nothing.samples), (0, 0));
}

#[test]
fn cbc_finds_the_plan_that_rounding_misses() {
    // Half a turbine is the best use of the money, so rounding down leaves most of it unspent.
    let mut builder = AtoSystem::builder();
    for (name, cost, reward, demand) in [("turbine", 1_000.0, 30.0, [1, 2]), ("seal", 100.0, 1.0, [4, 4])] {
        let part = builder.component(Component::new(name).cost(cost).lead_time(0));
        builder.product(Product::new(name).reward(reward).demand(Demand::history(demand)).uses(part, 1));
    }
    let outcome =
        Saa::new(&builder.build().unwrap()).budget(1_400.0).method(Method::LargeSample).run().unwrap();
    assert_eq!(outcome.plan().pools().map(|pool| pool.level()).collect::<Vec<_>>(), [1, 4]);
    assert!(outcome.cbc_work().chose_plan);
}

#[test]
fn cbc_settles_allocations_that_the_native_nodes_do_not() {
    // Every quantity but the last is a multiple of 30, so no branch can show that 29 units are spare.
    let mut builder = AtoSystem::builder();
    let part =
        builder.component(Component::new("part").cost(1.0).lead_time(0).min_stock(6_029).max_stock(6_029));
    for quantity in [30.0, 60.0, 90.0, 120.0, 150.0, 180.0, 7_001.0] {
        let product =
            Product::new(format!("P{quantity}")).reward(if quantity < 1e3 { quantity } else { 1.0 });
        builder.product(product.demand(Demand::normal(40.0, 0.0)).uses(part, quantity));
    }
    let system = builder.build().unwrap();
    let evaluation =
        Evaluator::new(&Plan::new(Sharing::shared(&system), [6_029]).unwrap()).realizations(8).run().unwrap();
    assert_eq!((evaluation.reward().value(), evaluation.allocation_gap()), (6_000.0, 0.0));

    let saa = Saa::new(&system).budget(7_000.0).formulation(Formulation::Shared).effort(0.01);
    let work = saa.realizations(4).replications(2).evaluation_realizations(8).run().unwrap().cbc_work();
    assert_eq!(work.allocations, 8);
}

#[test]
fn cbc_brings_a_limit_that_spans_pools_into_the_bound() {
    let known = Known::new();
    let system =
        known.system.clone().with_stock_limits(known.system.component_id("C0").unwrap(), 0, Some(7)).unwrap();
    let outcome = Saa::new(&system).budget(60.0).formulation(Formulation::Dedicated).run().unwrap();
    let pools = known.tiny.pools(&known.tiny.labels(true));
    let splits =
        (0..=7).map(|first| known.tiny.mean_reward(&pools, &[first, 7 - first, 8, 12], &known.population));
    let best = known.share(splits.fold(0.0, f64::max));
    assert_abs_diff_eq!(known.service(outcome.plan()), best, epsilon = 1e-9);
    // Were each pool limited alone, the bound would be near 1.
    assert!(
        outcome.cbc_work().samples > 0 && (best..best + 0.02).contains(&outcome.service_upper_bound()),
        "{best} {outcome}"
    );
}

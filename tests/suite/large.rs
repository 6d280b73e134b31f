use approx::assert_abs_diff_eq;
use ato::joint::Method;
use ato::planning::Overview;
use ato::{AtoSystem, Baseline, Component, Demand, Evaluator, Formulation, Product, Saa, Sharing, catalog};

use crate::support::{assert_refused, single};

/// Families of three products. Each family has a dear part of its own, and all share cheap ones.
pub(crate) fn families(count: usize) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    let common: Vec<_> = (0..30)
        .map(|index| {
            builder.component(
                Component::new(format!("screw {index}")).cost(0.01 * f64::from(index)).lead_time(index % 7),
            )
        })
        .collect();
    for family in 0..count {
        let core = builder.component(
            Component::new(format!("core {family}"))
                .cost(40.0 + 3.0 * family as f64)
                .lead_time(8 + family as u32),
        );
        for member in 0..3 {
            let own = builder
                .component(Component::new(format!("trim {family}.{member}")).cost(5.0).lead_time(2 + member));
            let demand = if member == 0 { Demand::poisson(2.0) } else { Demand::normal(20.0, 6.0) };
            let product = Product::new(format!("model {family}.{member}"))
                .reward(90.0)
                .window(member % 2)
                .demand(demand)
                .uses(core, 1)
                .uses(own, 1.5);
            builder.product(
                common
                    .iter()
                    .skip(family % 5)
                    .step_by(3)
                    .fold(product, |product, &screw| product.uses(screw, 1 + member)),
            );
        }
    }
    builder.build().unwrap()
}

#[test]
fn a_large_system_beats_both_baselines_and_gives_up_products_when_poor() {
    let system = families(12);
    let pipeline = Overview::of(&system).pipeline_cost();
    for formulation in [Formulation::Shared, Formulation::Dedicated] {
        let saa = Saa::new(&system).formulation(formulation).effort(0.1);
        let (rich, poor) =
            (saa.clone().budget(1.08 * pipeline).run().unwrap(), saa.budget(0.5 * pipeline).run().unwrap());
        for outcome in [&rich, &poor] {
            assert_eq!(outcome.method(), Method::LargeSample);
            assert!(
                outcome.plan().cost() <= outcome.budget()
                    && outcome.service_upper_bound() > outcome.service_level().value()
            );
            assert!(
                [Baseline::EqualSafetyFactor, Baseline::MeanDemand].iter().all(|&rule| outcome
                    .gain_over(rule)
                    .unwrap()
                    .lower()
                    > 0.0)
            );
        }
        assert!(
            poor.evaluation().given_up().count() >= 6
                && poor.service_level().value() > 0.45
                && poor.service_upper_bound() < 0.75
        );
    }
}

#[test]
fn the_large_sample_plan_is_near_the_proven_bound() {
    for (system, budgets) in
        [(catalog::zhang(), [4_000.0, 7_500.0, 9_000.0]), (catalog::ibm(), [7.3e6, 9.6e6, 12e6])]
    {
        for budget in budgets {
            let saa = Saa::new(&system).budget(budget).formulation(Formulation::Shared);
            let (exact, large) = (saa.run().unwrap(), saa.method(Method::LargeSample).seed(1).run().unwrap());
            let lead = Evaluator::new(exact.plan()).gain_over(large.plan()).unwrap().value();
            assert!(
                exact.service_gap().upper() + lead < 0.003
                    && large.service_upper_bound() >= exact.service_level().lower()
            );
        }
    }
}

#[test]
fn extreme_data_are_served_in_full_given_the_money() {
    let mut builder = AtoSystem::builder();
    let kinds = [(0.0, 365), (3e6, 365), (0.001, 0), (250.0, 30)];
    let parts: Vec<_> = (0..400)
        .map(|index| {
            builder.component(
                Component::new(format!("C{index}")).cost(kinds[index % 4].0).lead_time(kinds[index % 4].1),
            )
        })
        .collect();
    for (index, demand) in
        [Demand::poisson(0.01), Demand::normal(1e5, 3e4), Demand::poisson(3.0), Demand::normal(7.0, 0.0)]
            .into_iter()
            .enumerate()
    {
        let product = Product::new(format!("P{index}")).reward([1e7, 1.0, 3e4, 1e4][index]).demand(demand);
        builder
            .product(parts[index * 80..][..160].iter().fold(product, |product, &part| product.uses(part, 1)));
    }
    let system = builder.build().unwrap();
    let budget = 1.05 * Overview::of(&system).budget_range().end();
    let outcome = Saa::new(&system).budget(budget).effort(0.1).run().unwrap();
    assert!(
        outcome.plan().cost() <= budget
            && outcome.evaluation().fill_rates().all(|(_, rate)| rate.value() > 0.97),
        "{}",
        outcome.evaluation()
    );
}

#[test]
fn baselines_follow_their_definitions() {
    // Four periods of demand have mean 400 and deviation 20.
    let sharing = Sharing::shared(&single(2.0, 3, Demand::normal(100.0, 10.0)));
    let level = |baseline: Baseline, budget: f64| {
        baseline.plan(&sharing, budget).unwrap().pools().next().unwrap().level() as f64
    };
    assert_eq!([860.0, 1e9].map(|budget| level(Baseline::EqualSafetyFactor, budget)), [430.0, 520.0]);
    assert_eq!([1e9, 700.0, 500.0].map(|budget| level(Baseline::MeanDemand, budget)), [400.0, 350.0, 0.0]);
    assert_abs_diff_eq!(Overview::of(sharing.system()).pipeline_cost(), 800.0, epsilon = 1e-6);
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let mut builder = AtoSystem::builder();
    for index in 0..=20_000 {
        builder.product(Product::new(index.to_string()));
    }
    assert_refused(builder.build(), &["number of products is 20001", "limit of 20000"]);
}

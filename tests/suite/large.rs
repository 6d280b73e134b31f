use approx::assert_abs_diff_eq;
use ato::joint::Method;
use ato::planning::Overview;
use ato::{
    AtoSystem, Baseline, Component, Demand, Evaluator, Formulation, Outcome, Product, Saa, Sample, Sharing,
    Status, catalog,
};
use statrs::distribution::{Discrete, DiscreteCDF, Poisson};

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

/// From the plan's service level to the upper bound.
fn distance(outcome: &Outcome) -> f64 {
    outcome.service_upper_bound() - outcome.service_level().value()
}

#[test]
fn a_large_bound_tightens_with_effort_and_stops_at_the_gap() {
    let system = families(8);
    let budget = 0.8 * Overview::of(&system).pipeline_cost();
    let saa = Saa::new(&system).formulation(Formulation::Shared).method(Method::LargeSample).budget(budget);
    let [hasty, usual] = [0.01, 0.3].map(|effort| saa.clone().effort(effort).run().unwrap());
    assert!(distance(&usual) < 0.6 * distance(&hasty), "{hasty}\n{usual}");

    let rough = saa.effort(0.3).service_gap(0.05).run().unwrap();
    assert_eq!(rough.status(), Status::GapReached);
    assert!(4 * rough.replications()[0].realizations() < usual.replications()[0].realizations());
    assert!(rough.service_upper_bound() > usual.service_level().lower());
}

/// Two products with a part each. The second earns little, and has a contract.
fn contracted(rate: f64) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    for (name, reward, rate) in [("rich", 10.0, 0.0), ("poor", 1.0, rate)] {
        let part = builder.component(Component::new(format!("{name} part")).cost(1.0).lead_time(2));
        builder.product(
            Product::new(name).reward(reward).demand(Demand::poisson(30.0)).min_fill_rate(rate).uses(part, 1),
        );
    }
    builder.build().unwrap()
}

/// The fill rate of one of those products at this level, summed over its demand.
fn fill_rate(level: u64) -> f64 {
    let (past, current) = (Poisson::new(60.0).unwrap(), Poisson::new(30.0).unwrap());
    let served = |left: u64| (0..left).map(|units| current.sf(units)).sum::<f64>();
    (0..level).map(|claimed| past.pmf(claimed) * served(level - claimed)).sum::<f64>() / 30.0
}

#[test]
fn the_bound_knows_what_contracts_cost() {
    let (rate, budget) = (0.8, 165);
    let poor = (0..).find(|&level| fill_rate(level) >= rate).unwrap();
    let best = (10.0 * fill_rate(budget - poor) + fill_rate(poor)) / 11.0;
    assert!(10.0 * fill_rate(110) / 11.0 > best + 0.2);
    for method in [None, Some(Method::LargeSample)] {
        let saa = Saa::new(&contracted(rate)).budget(budget as f64);
        let outcome = method.into_iter().fold(saa, Saa::method).run().unwrap();
        // One unit of the second part is worth 2.5 points.
        assert!((best..best + 0.03).contains(&outcome.service_upper_bound()), "{best}: {outcome}");
    }
}

#[test]
fn long_pasts_are_drawn_by_their_laws() {
    // Three products with 100 periods each are drawn from tables, a batch at a time.
    let mut builder = AtoSystem::builder();
    let laws = [Demand::poisson(0.3), Demand::normal(1.0, 0.8), Demand::normal(4.0, 6.0)];
    for (index, law) in laws.into_iter().enumerate() {
        let parts = [100, 97, 3].map(|periods| {
            builder.component(Component::new(format!("{index}.{periods}")).cost(1.0).lead_time(periods))
        });
        builder.product(
            parts
                .into_iter()
                .fold(Product::new(index.to_string()).reward(1.0).demand(law), |product, part| {
                    product.uses(part, 1)
                }),
        );
    }
    let system = builder.build().unwrap();
    let plan = Baseline::EqualSafetyFactor
        .plan(&Sharing::shared(&system), 1.02 * Overview::of(&system).pipeline_cost())
        .unwrap();
    // A sample is drawn period by period.
    let sample = Sample::draw(&system, 20_000, 1).unwrap();
    let (quick, plain) = (
        Evaluator::new(&plan).realizations(200_003).run().unwrap(),
        Evaluator::new(&plan).sample(&sample).run().unwrap(),
    );
    for ((_, quick), (_, plain)) in quick.fill_rates().zip(plain.fill_rates()) {
        assert!((0.1..0.9).contains(&quick.value()));
        assert_abs_diff_eq!(quick.value(), plain.value(), epsilon = 1.5 * (plain.upper() - plain.value()));
    }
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
                outcome.plan().cost() <= outcome.budget() && (0.0..0.02).contains(&distance(outcome)),
                "{outcome}"
            );
            assert!(
                [Baseline::EqualSafetyFactor, Baseline::MeanDemand].iter().all(|&rule| outcome
                    .gain_over(rule)
                    .unwrap()
                    .lower()
                    > 0.0)
            );
        }
        assert!(poor.evaluation().given_up().count() >= 6 && poor.service_level().value() > 0.45);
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

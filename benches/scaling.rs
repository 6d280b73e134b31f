//! How time and memory grow with threads, realizations and the bill of materials.

mod common;

use ato::joint::Joint;
use ato::{
    AtoSystem, Baseline, Component, Demand, Evaluator, Formulation, Product, Saa, Sample, Sharing, catalog,
    planning::Overview,
};
use rand::{RngExt, SeedableRng};

/// Products of 30 parts each, with costs from 0 to millions, demand from 0.01 to 100,000 a period,
/// and lead times of up to a year of days. One product in four has 20 more parts that are all alike.
fn awkward(products: usize) -> ato::Result<AtoSystem> {
    let (mut random, mut builder) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), AtoSystem::builder());
    let mut part = |index: usize| {
        let cost = if index.is_multiple_of(20) { 0.0 } else { 10_f64.powf(random.random_range(-2.0..6.3)) };
        (
            builder.component(
                Component::new(format!("part {index}")).cost(cost).lead_time(random.random_range(0..=365)),
            ),
            cost,
        )
    };
    let parts: Vec<_> = (0..10 * products).map(&mut part).collect();
    for index in 0..products {
        let mean = 10_f64.powf(random.random_range(-2.0..5.0));
        let demand = if mean < 20.0 { Demand::poisson(mean) } else { Demand::normal(mean, 0.3 * mean) };
        let used: Vec<_> =
            (0..30).map(|_| parts[(10 * index + random.random_range(0..100)) % parts.len()]).collect();
        let mut product = Product::new(format!("product {index}"))
            .demand(demand)
            .reward(used.iter().map(|part| part.1).sum());
        for twin in (0..20).filter(|_| index.is_multiple_of(4)) {
            product = product.uses(
                builder.component(Component::new(format!("twin {index}.{twin}")).cost(1.0).lead_time(30)),
                1,
            );
        }
        builder.product(used.iter().fold(product, |product, part| product.uses(part.0, 1)));
    }
    builder.build()
}

/// Five parts for each product. A product has 27 parts from all over the catalogue and 3 of the first 50,
/// so all share. Lead times are up to 60 days, and one product in four may wait five.
fn catalogue(products: usize) -> ato::Result<AtoSystem> {
    let (mut random, mut builder) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), AtoSystem::builder());
    let mut part = |index: usize| {
        let (cost, days) = (10_f64.powf(random.random_range(-1.0..2.7)), random.random_range(1..=60));
        (builder.component(Component::new(format!("part {index}")).cost(cost).lead_time(days)), cost)
    };
    let parts: Vec<_> = (0..5 * products).map(&mut part).collect();
    for index in 0..products {
        let mean = 10_f64.powf(random.random_range(-1.0..2.5));
        let demand = if mean < 10.0 { Demand::poisson(mean) } else { Demand::normal(mean, 0.3 * mean) };
        let used: Vec<_> = (0..30)
            .map(|slot| parts[random.random_range(0..if slot < 3 { 50 } else { parts.len() })])
            .collect();
        let product = Product::new(format!("product {index}"))
            .demand(demand)
            .reward(used.iter().map(|part| part.1).sum())
            .window(if index.is_multiple_of(4) { 5 } else { 0 });
        builder.product(used.iter().fold(product, |product, part| product.uses(part.0, 1)));
    }
    builder.build()
}

fn budget(system: &AtoSystem) -> f64 {
    let range = Overview::of(system).budget_range();
    (range.start() + range.end()) / 2.0
}

fn compare<T>(label: &str, mut work: impl FnMut(bool) -> ato::Result<T>) -> ato::Result<()> {
    let [(before_peak, (before, first)), (after_peak, (after, second))] =
        [false, true].map(|changed| common::peak_memory(|| common::timed(|| work(changed))));
    first.and(second)?;
    println!(
        "| {label} | {before:.3} | {after:.3} | {:.2} | {before_peak:.0} and {after_peak:.0} |",
        after / before
    );
    Ok(())
}

fn main() -> ato::Result<()> {
    println!("| Change | Before (s) | After (s) | Ratio | Peak (MiB) |\n|---|--:|--:|--:|--:|");
    let (ibm, small, large) = (catalog::ibm(), awkward(15)?, awkward(150)?);
    let (tenfold, threads) =
        (|changed: bool| if changed { 10 } else { 1 }, |changed: bool| if changed { 1 } else { 2 });
    let plan = Baseline::EqualSafetyFactor.plan(&Sharing::shared(&ibm), 11.75e6)?;
    compare("Evaluation, IBM: 200,000 realizations to 2,000,000", |more| {
        Evaluator::new(&plan).realizations(200_000 * tenfold(more)).run()
    })?;
    let samples = [Sample::draw(&ibm, 200, 1)?, Sample::draw(&ibm, 2_000, 1)?];
    compare("One sample, IBM: 200 realizations to 2,000", |more| {
        Joint::new(&ibm, &samples[usize::from(more)]).budget(11.75e6).solve()
    })?;

    let solve =
        |system: &AtoSystem, budget: f64| Saa::new(system).budget(budget).formulation(Formulation::Shared);
    compare("Solve, IBM: two threads to one", |one| solve(&ibm, 10.5e6).threads(threads(one)).run())?;
    let rule =
        |system: &AtoSystem| Baseline::EqualSafetyFactor.plan(&Sharing::shared(system), budget(system));
    let plans = [rule(&small)?, rule(&large)?];
    compare("Evaluation, awkward data: 15 products to 150", |more| {
        Evaluator::new(&plans[usize::from(more)]).realizations(5_000).run()
    })?;
    compare("Solve, awkward data: 15 products to 150", |more| {
        solve(if more { &large } else { &small }, plans[usize::from(more)].cost()).run()
    })?;
    compare("Solve, awkward data, 150 products: two threads to one", |one| {
        solve(&large, budget(&large)).threads(threads(one)).run()
    })?;
    let catalogues = [catalogue(200)?, catalogue(2_000)?];
    compare("Solve, catalogue: 1,000 components and 200 products to ten times as many", |more| {
        let system = &catalogues[usize::from(more)];
        let outcome = solve(system, budget(system)).run()?;
        let (service, bound) = (outcome.service_level().value(), outcome.service_upper_bound());
        eprintln!(
            "{} products: service {:.1}%, upper bound {:.1}%",
            system.products().len(),
            100.0 * service,
            100.0 * bound
        );
        Ok(())
    })
}

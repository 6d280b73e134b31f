//! Plans that follow a previous one, and the cost of keeping what a plan gives up.

use ato::forecast::{Backtest, DemandModel, History, Period};
use ato::{
    Assembly, AtoSystem, Component, Demand, Evaluator, Formulation, Outcome, Plan, Product, Saa, Sharing,
    catalog,
};
use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};

/// A product for each mean, with a part of its own and a common one. If `is_staged`, those go into a module that takes time.
fn factory(means: &[f64], is_staged: bool) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("common").cost(12.0).lead_time(4));
    for (index, &mean) in means.iter().enumerate() {
        let (own, module) = (format!("own{index}"), format!("module{index}"));
        builder.component(
            Component::new(&*own).cost(1.0 + 7.0 * (index % 3) as f64).lead_time(1 + index as u32 % 3),
        );
        builder.assembly(
            Assembly::new(&*module).uses(&*own, 1).uses("common", 1).lead_time(u32::from(is_staged)),
        );
        builder.product(
            Product::new(format!("P{index}"))
                .reward(40.0)
                .demand(Demand::normal(mean, 0.3 * mean))
                .uses(&*module, 1),
        );
    }
    builder.build().unwrap()
}

type Solve = fn(Saa<'_>, f64, f64) -> Outcome;

/// Each is given a budget and a target, and takes one of them.
const SOLVES: [Solve; 3] = [
    |saa, money, _| saa.budget(money).run().unwrap(),
    |saa, _, target| saa.least_budget(target).unwrap(),
    |saa, _, target| saa.least_on_hand(target).unwrap(),
];

fn quick(system: &AtoSystem) -> Saa<'static> {
    Saa::new(system).effort(0.2).no_bound()
}

#[test]
fn a_plan_that_still_fits_is_kept() {
    for (is_staged, solve) in
        [false, true].into_iter().flat_map(|is_staged| SOLVES.map(|solve| (is_staged, solve)))
    {
        let saa = quick(&factory(&[80.0, 50.0, 120.0, 30.0], is_staged));
        let money = saa.least_budget(0.95).unwrap().budget();
        // A plan that only just reaches a target could fail on other demand, so this one has a little to spare. Paths give wider intervals.
        let first = solve(saa.clone(), money, if is_staged { 0.953 } else { 0.952 });
        assert_eq!(first.changes(), None);
        let (fresh, next) =
            (solve(saa.clone().seed(5), money, 0.95), solve(saa.seed(5).previous(first.plan()), money, 0.95));
        assert_ne!(fresh.plan(), first.plan());
        assert_eq!((next.plan(), next.changes()), (first.plan(), Some(&[][..])), "{next}");
    }
}

#[test]
fn a_plan_that_no_longer_fits_is_as_good_as_a_new_one() {
    for (is_staged, solve) in
        [false, true].into_iter().flat_map(|is_staged| SOLVES.map(|solve| (is_staged, solve)))
    {
        let system = factory(&[80.0, 50.0, 120.0, 30.0], is_staged);
        let money = quick(&system).least_budget(0.95).unwrap().budget();
        let fresh = solve(quick(&system), money, 0.95);
        let of = |means: &[f64]| quick(&factory(means, is_staged)).least_budget(0.95).unwrap().plan().clone();
        let earlier = [
            Plan::empty(Sharing::shared(&system)),
            of(&[80.0, 50.0, 120.0]),
            of(&[80.0, 50.0, 120.0, 30.0, 200.0]),
            of(&[160.0, 25.0, 120.0, 30.0]),
            of(&[84.0, 47.0, 120.0, 30.0]),
        ];
        for previous in &earlier {
            let next = solve(quick(&system).previous(previous), money, 0.95);
            let spent = |own: &Outcome| match own.minimises_on_hand() {
                true => own.evaluation().on_hand_cost().unwrap().value(),
                false => own.plan().cost(),
            };
            let allowed = if fresh.minimises_on_hand() { 1.06 } else { 1.01 } * spent(&fresh);
            assert!(spent(&next) <= allowed && next.plan().cost() <= next.budget(), "{fresh}\n{next}");
            assert!(next.service_level().value() >= fresh.service_level().value() - 0.005, "{fresh}\n{next}");
            let listed: f64 = next.changes().unwrap().iter().map(|change| change.cost).sum();
            assert!(
                (listed - (next.plan().cost() - previous.carry_over(&system).cost())).abs() < 1e-6,
                "{next}"
            );
        }
    }
}

fn sales(products: usize, weeks: usize, mean: impl Fn(usize, usize) -> f64) -> History {
    let units = |product: usize| {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(product as u64);
        Vec::from_iter(
            (0..weeks)
                .map(|week| Some(Poisson::new(mean(product, week)).unwrap().sample(&mut random) as u64)),
        )
    };
    History::new(
        Period::Week,
        "2024-01-01",
        (0..products).map(|product| (format!("P{product}"), units(product))),
    )
    .unwrap()
}

#[test]
fn a_backtest_of_steady_sales_leaves_most_levels_alone() {
    for is_staged in [false, true] {
        let (system, history) =
            (factory(&[1.0; 8], is_staged), sales(8, 100, |product, _| 3.0 + 4.0 * product as f64));
        let backtest = Backtest::new(Saa::new(&system).formulation(Formulation::Shared), &history, 20);
        let outcome = backtest.demand_model(DemandModel::Forecast).least_on_hand(0.95).unwrap();
        let levels = |plan: &Plan| {
            Vec::from_iter(
                plan.pools().map(|pool| pool.level()).chain(plan.made_stock().map(|own| own.level)),
            )
        };
        let levels = Vec::from_iter(outcome.periods().map(|period| levels(period.plan)));
        let moves = Vec::from_iter(
            levels.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]).map(|(a, b)| a.abs_diff(*b))),
        );
        assert!(3 * moves.iter().filter(|&&units| units > 0).count() < moves.len(), "{levels:?}");
    }
}

#[test]
fn each_change_says_why() {
    let system = factory(&[1.0; 3], false);
    let on = |system: &AtoSystem, weeks: usize| {
        let history = sales(3, weeks, |product, week| if product == 0 && week >= 60 { 200.0 } else { 50.0 });
        quick(&history.forecast(history.horizon(system)).unwrap().apply(system).unwrap())
            .formulation(Formulation::Shared)
    };
    let first = on(&system, 60).least_budget(0.95).unwrap();
    let limited = system.clone().with_stock_limits(system.component_id("own1").unwrap(), 400, None).unwrap();
    let next = on(&limited, 66).previous(first.plan()).least_budget(0.95).unwrap();
    let reason =
        |item: &str| &next.changes().unwrap().iter().find(|change| change.item == item).unwrap().reason;
    assert!(reason("own0").contains("forecast") && reason("own1").contains("limit"), "{next}");
    assert!(next.to_string().contains(reason("own0")));
    // Pools that the settings forbid are no guide.
    let dedicated = on(&system, 60)
        .formulation(Formulation::Dedicated)
        .previous(first.plan())
        .least_budget(0.95)
        .unwrap();
    assert_eq!(dedicated.plan().formulation(), Formulation::Dedicated);
}

#[test]
fn what_nothing_needs_is_not_kept() {
    for is_staged in [false, true] {
        let before = quick(&factory(&[800.0, 0.4], is_staged)).least_on_hand(0.9999).unwrap();
        let next =
            quick(&factory(&[800.0, 0.0], is_staged)).previous(before.plan()).least_on_hand(0.9999).unwrap();
        let levels = |own: &Outcome| {
            own.plan().pools().last().unwrap().level()
                + own.plan().made_stock().filter(|own| own.item.ends_with('1')).count() as u64
        };
        assert!(levels(&before) > 0 && levels(&next) == 0, "{before}\n{next}");
    }
}

#[test]
fn the_cost_of_keeping_is_near_that_of_a_plan_that_keeps() {
    let system = catalog::zhang();
    assert_eq!(quick(&system).budget(10_000.0).run().unwrap().cost_of_keeping(), None);
    let aimed = quick(&system).least_budget(0.7).unwrap();
    let given_up = Vec::from_iter(aimed.evaluation().given_up().map(|product| product.id()));
    let bound =
        given_up.iter().fold(system.clone(), |system, &id| system.with_min_fill_rate(id, 0.5).unwrap());
    let least = quick(&bound).least_budget(0.7).unwrap().budget() - aimed.budget();
    let cost = aimed.cost_of_keeping().unwrap();
    assert!(least > 0.0 && (0.9 * least..1.5 * least).contains(&cost), "{cost} against {least}");
    assert!(aimed.to_string().contains("to keep what is given up"));

    let poor = quick(&system).budget(6_000.0).run().unwrap();
    let rich = quick(&system).budget(6_000.0 + poor.cost_of_keeping().unwrap()).run().unwrap();
    assert_eq!(Evaluator::new(rich.plan()).run().unwrap().given_up().count(), 0);
}

#[test]
fn a_long_table_shows_what_matters_most() {
    let system = factory(&Vec::from_iter((1..=40).map(f64::from)), false);
    let levels = (0..41).map(|pool| if pool == 37 { 1_000_000 } else { 5 });
    let text = Plan::new(Sharing::shared(&system), levels).unwrap().to_string();
    let lines = Vec::from_iter(text.lines());
    assert!(
        lines.len() == 22 && lines[1].starts_with("own36") && lines[21].starts_with("and 21 more"),
        "{text}"
    );
}

#[cfg(feature = "import")]
#[test]
fn a_previous_plan_opens_after_the_model_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let (path, dialect) = (folder.path().join("plan.json"), ato::io::Dialect::new());
    for (is_staged, formulation) in
        [(false, Formulation::Shared), (false, Formulation::Dedicated), (true, Formulation::Shared)]
    {
        let before =
            quick(&factory(&[8.0, 5.0, 12.0], is_staged)).formulation(formulation).least_budget(0.9).unwrap();
        ato::io::write_json(&before, &path).unwrap();
        for (means, gone) in [(&[8.0, 5.0][..], Some("own2")), (&[8.0, 5.0, 12.0, 3.0], None)] {
            let after = factory(means, is_staged);
            let (plan, warning) = dialect.read_previous_plan(&after, &path).unwrap();
            assert_eq!(plan, before.plan().carry_over(&after));
            assert_eq!(warning.as_ref().map(|warning| &*warning.items()[0]), gone);
            assert!(dialect.read_plan(&after, &path).is_err());
        }
        crate::support::assert_refused(
            dialect.read_previous_plan(&catalog::zhang(), &path),
            &["plan.json", "this model"],
        );
    }
}

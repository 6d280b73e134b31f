//! A changed system is derived from a built one, and plans and controllers follow it by name.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use ato::demand::Parameters;
use ato::operation::{Controller, Order};
use ato::{AtoSystem, Component, Demand, Evaluator, Plan, Product, Saa, Sharing, Status, catalog};

use crate::disruptions::{plan_of, workshop};
use crate::support::assert_refused;

#[test]
fn an_unchanged_copy_is_the_same_model() {
    for system in [catalog::zhang(), catalog::ibm(), workshop(6, 2)] {
        let copy = system.edit().build().unwrap();
        assert_eq!(copy, system);
        for sharing in [Sharing::shared(&system), Sharing::dedicated(&system)] {
            let pools = Plan::empty(sharing.clone()).pools().len() as u64;
            let plan = Plan::new(sharing, 0..pools).unwrap();
            assert_eq!(plan.carry_over(&copy), plan);
        }
    }
}

#[test]
fn items_come_and_go() {
    let system = workshop(1, 1);
    let mut builder = system.edit();
    let (paint, name) = (
        builder.component(Component::new("paint").cost(1.0).lead_time_history([1, 3])),
        String::from("frame"),
    );
    let table = builder.product(
        Product::new("table")
            .reward(9.0)
            .demand(Demand::poisson(1.0))
            .uses(paint, 2_u64)
            .uses(&name, 4_usize),
    );
    let stool = builder
        .change_product("stool", |stool| stool.without("bolt").window(2))
        .unwrap()
        .product(Product::new("x"));
    builder.correlation(table, stool, 0.5).remove_product("x").unwrap().remove_component("glue").unwrap();
    assert_refused(builder.change_component("pain", |part| part), &["pain", "paint"]);
    builder.change_component("paint", |paint| paint.lead_time(7)).unwrap();
    let changed = builder.build().unwrap();
    assert_eq!(changed.products().next().unwrap().demand().parameters(), Parameters::Poisson { mean: 3.0 });
    // The history of paint is now 6 and 8.
    assert_eq!((changed.correlations().count(), changed.max_lead_time()), (0, 8));

    let levels = |is_dedicated| {
        let plan = plan_of(&system, is_dedicated).carry_over(&changed);
        assert_eq!(plan.level(changed.component_id("frame").unwrap()), Ok(23));
        plan.pools().map(|pool| (pool.products().len(), pool.level())).collect::<Vec<_>>()
    };
    assert_eq!(levels(false), [(3, 23), (1, 28), (1, 0)]);
    assert_eq!(levels(true), [(1, 9), (1, 14), (1, 0), (1, 8), (1, 0)]);
}

#[test]
fn a_controller_is_carried_over_with_its_orders() {
    let system = workshop(1, 1);
    let mut controller = Controller::new(&plan_of(&system, false));
    controller.step_orders(&[Order::new("big", system.product_id("stool").unwrap(), 30)]).unwrap();
    let changed = |change: fn(&mut ato::SystemBuilder) -> ato::Result<&mut ato::SystemBuilder>| {
        let mut builder = system.edit();
        change(&mut builder).unwrap();
        controller.carry_over(&controller.plan().carry_over(&builder.build().unwrap()))
    };
    let carried = changed(|builder| builder.remove_product("bench")).unwrap();
    let promised = |controller: &Controller| {
        controller
            .promises()
            .into_iter()
            .map(|promise| (promise.order, promise.units, promise.due))
            .collect::<Vec<_>>()
    };
    assert_eq!(promised(&carried), promised(&controller));
    assert!(carried.books().map(|(_, books)| books).eq(controller.books().map(|(_, books)| books)));
    assert_refused(changed(|builder| builder.remove_product("stool")), &["stool"]);
}

#[test]
fn a_change_is_measured_on_the_same_demand() {
    let before = Plan::new(Sharing::shared(&catalog::zhang()), [800, 790, 600, 350, 160]).unwrap();
    let service =
        |plan: &Plan| Evaluator::new(plan).realizations(400_000).run().unwrap().service_level().value();
    let after = |change: &dyn Fn(&mut ato::SystemBuilder)| {
        let mut builder = before.system().edit();
        change(&mut builder);
        before.carry_over(&builder.build().unwrap())
    };
    let cheaper =
        Evaluator::new(&after(&|builder| _ = builder.change_component("C1", |part| part.cost(1.0))))
            .gain_since(&before)
            .unwrap();
    assert!(cheaper.value() == 0.0 && cheaper.upper() < 1e-4);

    let busier = after(&|builder| {
        _ = builder.change_product("P1", |product| product.demand(Demand::normal(103.0, 25.0)))
    });
    let slower = after(&|builder| _ = builder.change_component("C5", |part| part.lead_time(5)));
    for plan in [busier, slower] {
        let (gain, apart) =
            (Evaluator::new(&plan).gain_since(&before).unwrap(), service(&plan) - service(&before));
        assert!(
            gain.upper() < 0.0
                && gain.upper() - gain.lower() < 0.001
                && (gain.value() - apart).abs() < 0.0015,
            "{gain:?} for {apart}"
        );
    }
}

#[test]
fn a_configured_solve_moves_to_a_thread() {
    let (system, cancel): (AtoSystem, _) = (catalog::zhang(), Arc::new(AtomicBool::new(true)));
    let saa = Saa::new(&system).budget(9_000.0).shared_observer(cancel);
    assert_eq!(std::thread::spawn(move || saa.run()).join().unwrap().unwrap().status(), Status::Cancelled);
}

#[cfg(feature = "serde")]
#[test]
fn steps_can_be_serialised_and_a_read_error_has_its_cause() {
    let mut controller = Controller::new(&plan_of(&workshop(1, 1), false));
    let json = serde_json::json!((
        controller.step(&[0, 1]).unwrap(),
        controller.books().next().unwrap().1,
        Status::GapReached
    ));
    assert_eq!(
        (&json[0]["builds"][0]["product"], &json[1]["on_hand"], &json[2]),
        (&1.into(), &21.0.into(), &"gap_reached".into())
    );

    let error = ato::io::read_model("no such model.toml").unwrap_err();
    let cause = std::error::Error::source(&error).and_then(|cause| cause.downcast_ref::<std::io::Error>());
    assert_eq!(cause.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
}

/// A rare product's demand is nearly always 0, so its ranks say nothing of how it moves with another's.
#[test]
fn a_change_keeps_the_correlation() {
    let plan = |demand: Demand, correlation: f64, assembly: u32| {
        let mut builder = AtoSystem::builder();
        builder.component(Component::new("part").cost(1.0).lead_time(0));
        let [first, second] = [("A", demand), ("B", Demand::normal(10.0, 3.0))].map(|(name, demand)| {
            builder.product(
                Product::new(name)
                    .reward(1.0)
                    .demand(demand)
                    .uses("part", 1)
                    .lead_time(assembly)
                    .window(assembly),
            )
        });
        builder.correlation(first, second, correlation);
        Plan::new(Sharing::shared(&builder.build().unwrap()), [20]).unwrap()
    };
    let service = |plan: &Plan| Evaluator::new(plan).run().unwrap().service_level().value();
    let changes = [
        (-0.9, Demand::poisson(10.0), -0.9),
        (0.9, Demand::normal(9.0, 4.0), 0.9),
        (0.9, Demand::poisson(10.0), -0.9),
    ];
    for (assembly, (was, demand, is)) in
        [0, 1].into_iter().flat_map(|assembly| changes.clone().map(|change| (assembly, change)))
    {
        let (before, after) = (plan(Demand::poisson(0.1), was, assembly), plan(demand, is, assembly));
        let (change, apart) =
            (Evaluator::new(&after).gain_since(&before).unwrap(), service(&after) - service(&before));
        assert!((change.value() - apart).abs() < 0.004, "{change} against {apart}");
    }
}

/// The dear product's parts are all missing, so none of them gains alone.
#[test]
fn parts_that_are_short_together_are_priced_together() {
    for assembly_time in [0, 1] {
        let mut builder = ato::AtoSystem::builder();
        for name in ["left", "right", "other"] {
            builder.component(ato::Component::new(name).cost(1.0).lead_time(3));
        }
        builder.assembly(ato::Assembly::new("module").uses("other", 1).lead_time(assembly_time));
        let product = |name: &str, reward| {
            ato::Product::new(name).reward(reward).window(1).demand(ato::Demand::normal(50.0, 10.0))
        };
        builder.product(product("dear", 100.0).uses("left", 1).uses("right", 1));
        builder.product(product("cheap", 1.0).uses("module", 1));
        let plan = ato::Plan::new(ato::Sharing::shared(&builder.build().unwrap()), [0, 0, 160]).unwrap();
        let diagnosis = ato::Evaluator::new(&plan).realizations(5_000).diagnose().unwrap();
        assert!(diagnosis.next_step().unwrap().gain().value() > 0.5, "{diagnosis}");
    }
}

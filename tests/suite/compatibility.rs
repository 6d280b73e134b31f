//! Files of each released format must open, whole, for good. Never edit them: add a folder.

use ato::operation::Controller;
use ato::{AtoSystem, Component, Demand, Plan, Product, Sharing, io};

fn system() -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.name("Format 1");
    let board = builder.component(Component::new("board").cost(6.5).lead_time(2).min_stock(3).max_stock(90));
    let resin = builder.component(Component::new("resin").cost(2.0).lead_time(0));
    let server =
        Product::new("server").rewards([9.0, 4.5]).min_fill_rate(0.6).demand(Demand::normal(10.0, 2.5));
    let server = builder.product(server.uses(board, 2).uses(resin, 0.7));
    let router = builder.product(
        Product::new("router").reward(3.0).demand(Demand::poisson(4.0)).uses(board, 1).uses(resin, 0.35),
    );
    builder.product(
        Product::new("spare").reward(1.0).demand(Demand::negative_binomial(2.0, 3.0)).uses(board, 1),
    );
    builder.product(
        Product::new("kit")
            .reward(2.0)
            .demand(Demand::history_with_gaps([Some(1), None, Some(5)]))
            .uses(resin, 1),
    );
    builder.correlation(server, router, -0.25);
    builder.build().unwrap()
}

fn plan(system: &AtoSystem) -> Plan {
    let pair = system.product_ids("server, router").unwrap();
    let sharing = Sharing::grouped(system, [pair.clone()]).unwrap();
    Plan::new(sharing, [50, 4, 9, 3]).unwrap().with_priority(pair[0], 0.5).unwrap()
}

#[test]
fn a_model_of_format_1() {
    assert_eq!(io::read_model("tests/data/format-1/model.toml").unwrap(), system());
}

#[cfg(feature = "import")]
#[test]
fn a_model_of_format_1_that_points_to_tables() {
    let mut builder = AtoSystem::builder();
    let part = builder.name("Format 1").component(Component::new("helmet").cost(1.25).lead_time(2));
    builder.product(Product::new("helmet").reward(5.0).demand(Demand::history([2, 3])).uses(part, 1));
    assert_eq!(io::read_model("tests/data/format-1/tables.toml").unwrap(), builder.build().unwrap());
}

#[test]
fn plans_of_format_1() {
    let system = system();
    assert_eq!(io::read_plan(&system, "tests/data/format-1/plan.json").unwrap(), plan(&system));
    let solved = io::read_plan(&system, "tests/data/format-1/outcome.json").unwrap();
    let stated: serde_json::Value =
        serde_json::from_str(include_str!("../data/format-1/outcome.json")).unwrap();
    assert_eq!(Some(solved.cost()), stated["cost"].as_f64());
}

#[test]
fn a_controller_of_format_1_goes_on_as_if_never_saved() {
    let system = system();
    let (mut restored, mut running) = (
        io::read_controller(&system, "tests/data/format-1/controller.json").unwrap(),
        Controller::new(&plan(&system)),
    );
    for demand in [[12, 5, 1, 2], [14, 3, 6, 4]] {
        running.step(&demand).unwrap();
    }
    assert!(restored.open_orders().count() > 0);
    for demand in [[9, 4, 0, 1], [11, 6, 2, 5], [0; 4], [0; 4]] {
        assert_eq!(restored.step(&demand).unwrap(), running.step(&demand).unwrap());
        assert!(restored.books().map(|books| books.1).eq(running.books().map(|books| books.1)));
    }
}

/// It has dedicated stock, a calendar, booked orders, a pending purchase and sub-assemblies from the shelf.
#[test]
fn a_controller_of_the_third_release_goes_on_as_it_did_then() {
    let system = io::read_model("tests/data/release-3/model.toml").unwrap();
    let mut controller = io::read_controller(&system, "tests/data/release-3/controller.json").unwrap();
    let then: serde_json::Value =
        serde_json::from_str(include_str!("../data/release-3/sequel.json")).unwrap();
    assert_eq!(serde_json::json!(controller.promises()), then["promises"]);
    let units = |rows: &serde_json::Value| {
        rows.as_array().unwrap().iter().filter_map(|row| row["units"].as_u64()).sum::<u64>()
    };
    for (period, expected) in (0..).zip(then["steps"].as_array().unwrap()) {
        let step = serde_json::json!(controller.step(&[period % 3, period % 2]).unwrap());
        assert_eq!(
            (&step["orders"], units(&step["assembled"])),
            (&expected["orders"], units(&expected["assembled"])),
            "{period}"
        );
    }
}

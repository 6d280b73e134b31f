//! The day's work in memory: reasons, priorities, sites, forecasts, and what a controller can be told.

use ato::forecast::{Forecaster, History, Period};
use ato::operation::worklist::Action;
use ato::operation::{Calendar, Controller, Event, Order, Position, Purchase};
use ato::planning::WarningKind;
use ato::{AtoSystem, Component, ComponentId, Demand, Plan, Product, ProductId, Sharing};

use crate::netting::lighting;
use crate::support::assert_refused;

const TODAY: &str = "2026-03-02";

/// Products A and B of one part, with means of 10 and 2.
fn pair(part: Component) -> (AtoSystem, ComponentId, [ProductId; 2]) {
    let mut builder = AtoSystem::builder();
    let part = builder.component(part.cost(1.0).lead_time(3));
    let products = [("A", 10.0), ("B", 2.0)].map(|(name, mean)| {
        builder.product(Product::new(name).reward(1.0).demand(Demand::poisson(mean)).uses(part, 1))
    });
    (builder.build().unwrap(), part, products)
}

fn weekly() -> Position {
    Position::dated(Period::Week, TODAY)
}

#[test]
fn a_line_shows_its_sum_its_delivery_and_who_waits() {
    let (system, part, [a, b]) = pair(Component::new("C").lot_size(25).delivery_days(15));
    let books =
        weekly().on_hand(part, 10.0).open_purchase(Purchase::new("PO-1", part, 20.0).due_on("2026-03-10"));
    let books =
        books.open_order(Order::new("now", a, 40)).open_order(Order::new("far", b, 70).due_on("2026-09-01"));
    let list = books.worklist(&Plan::new(Sharing::shared(&system), [50]).unwrap()).unwrap();
    let buy = &list.purchases[0];
    assert_eq!(
        [buy.level, buy.required, buy.required_later, buy.on_hand, buy.on_order, buy.rounding, buy.quantity],
        [50.0, 110.0, 70.0, 10.0, 20.0, 15.0, 75.0]
    );
    assert_eq!(
        (&*buy.delivery, &*buy.due, &buy.orders[..]),
        ("2026-03-17", "2026-03-30", &["now".to_owned()][..])
    );
    let stock: Vec<f64> = list.projections[0].periods.iter().map(|period| period.stock).collect();
    assert_eq!(stock, [-42.0, -54.0, -46.0, -58.0, 5.0, -7.0]);
}

#[test]
fn a_pool_leaves_the_others_their_stock() {
    let (system, part, [a, b]) = pair(Component::new("C"));
    let built = |levels: [u64; 2], on_hand: f64, order: Order| {
        let list = weekly()
            .on_hand(part, on_hand)
            .open_order(order)
            .worklist(&Plan::new(Sharing::dedicated(&system), levels).unwrap())
            .unwrap();
        (list.builds.iter().map(|made| made.units).sum::<u64>(), list.promises[0].date.clone())
    };
    assert_eq!(built([45, 0], 45.0, Order::new("S", b, 30)), (0, "2026-03-30".into()));
    assert_eq!(built([45, 5], 50.0, Order::new("S", b, 30)), (5, "2026-03-30".into()));
    // What no level asks for is anyone's, and an empty pipeline keeps no pool from its own share.
    assert_eq!(built([45, 0], 99.0, Order::new("S", b, 30)), (30, TODAY.into()));
    assert_eq!(built([45, 9], 10.0, Order::new("S", a, 5)), (5, TODAY.into()));
}

#[test]
fn a_large_order_for_later_holds_up_no_order_that_its_pool_can_serve() {
    let (system, part, [a, b]) = pair(Component::new("C"));
    let orders = [
        ("A0", a, 10, "03-04"),
        ("B0", b, 2, "03-04"),
        ("A1", a, 10, "03-11"),
        ("B1", b, 2, "03-11"),
        ("A2", a, 90, "04-01"),
    ];
    let books = orders.iter().fold(weekly().on_hand(part, 54.0), |books, &(id, product, units, due)| {
        books.open_order(Order::new(id, product, units).due_on(format!("2026-{due}")))
    });
    let list = books.worklist(&Plan::new(Sharing::dedicated(&system), [45, 9]).unwrap()).unwrap();
    assert_eq!(list.builds.iter().map(|made| made.units).sum::<u64>(), 12);
    assert!(
        list.promises.iter().all(|promise| Some(&promise.date) <= promise.due.as_ref()),
        "{:?}",
        list.promises
    );
}

#[test]
fn days_of_delivery_that_are_left_from_another_lead_time_do_not_count() {
    let (system, ..) = pair(Component::new("C").delivery_days(9));
    let list = weekly().worklist(&Plan::new(Sharing::shared(&system), [50]).unwrap()).unwrap();
    assert_eq!(list.purchases[0].delivery, "2026-03-23");
}

#[test]
fn priority_goes_first_and_says_whom_it_moved() {
    let (system, part, [a, _]) = pair(Component::new("C"));
    let books = weekly().on_hand(part, 30.0).open_order(Order::new("shop", a, 20).placed_on("2026-02-20"));
    let list = books
        .open_order(Order::new("key", a, 25).priority(1))
        .worklist(&Plan::empty(Sharing::shared(&system)))
        .unwrap();
    assert_eq!(
        Vec::from_iter(list.builds.iter().map(|made| (&*made.order, made.units))),
        [("key", 25), ("shop", 5)]
    );
    assert_eq!(
        Vec::from_iter(list.displaced.iter().map(|own| [&*own.order, &own.from, &own.to])),
        [["shop", TODAY, "2026-03-30"]]
    );
}

#[test]
fn a_build_names_its_sites_if_no_one_has_all_its_parts() {
    let system = lighting(1, 1);
    let [base, bulb, cable] = ["base", "bulb", "cable"].map(|name| system.component_id(name).unwrap());
    let lamps = |id: &str| Order::new(id, system.product_id("lamp").unwrap(), 2);
    let books = weekly()
        .on_hand_at("North", base, 4.0)
        .on_hand_at("North", bulb, 2.0)
        .on_hand_at("South", bulb, 9.0)
        .on_hand(cable, 9.0);
    let list = books
        .open_order(lamps("first"))
        .open_order(lamps("second"))
        .worklist(&Plan::empty(Sharing::shared(&system)))
        .unwrap();
    assert_eq!(Vec::from_iter(list.builds.iter().map(|made| made.sites.join(" "))), ["", "North South"]);
    assert_eq!(list.warnings[0].items(), ["second"]);
}

/// These units of A by week from today on, and none of B.
struct Given(Vec<f64>);

impl Forecaster for Given {
    fn forecast(&self, product: &str, past: &History, periods: usize) -> Option<Vec<f64>> {
        let units = |week: usize| if product == "A" { self.0[week.min(self.0.len() - 1)] } else { 0.0 };
        (past.periods() == 20).then(|| (0..periods).map(units).collect())
    }
}

/// A plan whose level is just the forecast.
fn on_forecast(system: &AtoSystem, units: &[f64]) -> Plan {
    let history =
        History::new(Period::Week, "2025-10-13", [("A", [Some(10); 20]), ("B", [Some(1); 20])]).unwrap();
    let system =
        history.forecast_with(&Given(units.into()), history.horizon(system)).unwrap().apply(system).unwrap();
    let level = Plan::empty(Sharing::shared(&system))
        .pools()
        .map(|pool| pool.pipeline_stock() as u64)
        .collect::<Vec<_>>();
    Plan::new(Sharing::shared(&system), level).unwrap()
}

#[test]
fn a_booked_promotion_is_bought_once_whatever_its_week_and_day() {
    let (system, part, [a, _]) = pair(Component::new("C"));
    for (week, today, day) in (0..7).flat_map(|week| [(week, 0, 0), (week, 0, 6), (week, 2, 1), (week, 2, 4)])
    {
        let mut units = [10.0; 9];
        units[week] = 500.0;
        let (plan, date) = (on_forecast(&system, &units), |days: usize| {
            (jiff::civil::date(2026, 3, 2) + jiff::Span::new().days(days as i64)).to_string()
        });
        let level = plan.level(part).unwrap() as f64;
        let books = Position::dated(Period::Week, date(today))
            .on_hand(part, level)
            .open_order(Order::new("S", a, 500).due_on(date(7 * week + day)));
        let bought: f64 = books.worklist(&plan).unwrap().purchases.iter().map(|buy| buy.quantity).sum();
        // The level holds four weeks. Today's purchase is the last that comes in time for the period after those.
        let is_next = week >= 4 && (7 * week + day - today) / 7 <= 4;
        assert_eq!(bought, if is_next { 500.0 } else { 0.0 }, "week {week}, day {day}, today {today}");
    }
}

#[test]
fn what_comes_after_the_last_sale_is_listed_to_cancel() {
    let (system, part, _) = pair(Component::new("C"));
    let purchase = |id: &str, units: f64, due: &str| Purchase::new(id, part, units).due_on(due);
    let books = weekly()
        .on_hand(part, 30.0)
        .open_purchase(purchase("P1", 25.0, "2026-03-30"))
        .open_purchase(purchase("P2", 9.0, "2026-04-06"));
    let list = books.worklist(&on_forecast(&system, &[20.0, 20.0, 0.0])).unwrap();
    let moves = list.reschedule.iter().map(|own| (&*own.purchases[0], own.action, own.quantity));
    assert_eq!(Vec::from_iter(moves), [("P1", Action::Cancel, 15.0), ("P2", Action::Cancel, 9.0)]);
    assert_eq!(list.excess[0].quantity, 24.0);
}

#[test]
fn other_demand_than_was_meant_is_named() {
    let (system, ..) = pair(Component::new("C"));
    let plan = on_forecast(&system, &[20.0]);
    assert_eq!(plan.other_demand(), None);
    let steady = plan.carry_over(&system);
    assert_eq!(steady.other_demand().map(|warning| warning.kind()), Some(WarningKind::OtherDemand));
    assert!(
        ato::Evaluator::new(&steady)
            .realizations(9)
            .run()
            .unwrap()
            .to_string()
            .contains("made on a forecast")
    );
    let forecast =
        History::new(Period::Week, "2025-10-13", [("A", [Some(10); 20])]).unwrap().forecast(9).unwrap();
    assert_eq!(forecast.warnings(Some(&system))[0].items(), ["B"]);
}

#[test]
fn books_must_count_in_the_plans_periods() {
    let (system, ..) = pair(Component::new("C"));
    let (plan, weekdays) = (on_forecast(&system, &[20.0]), Calendar::new().closed_on(5).closed_on(6));
    assert_refused(
        Controller::start(&plan, &Position::new(9).calendar(weekdays.clone())),
        &["weekdays", "week"],
    );
    assert_refused(Position::dated(Period::Day, TODAY).worklist(&plan), &["its period is a week"]);
    assert_refused(Position::new(9).worklist(&plan), &["Position::dated"]);
    assert_eq!(weekly().calendar(weekdays).worklist(&plan).unwrap().purchases[0].due, "2026-03-30");
}

#[test]
fn a_controller_is_told_of_purchases_and_new_due_dates() {
    let (system, part, [a, _]) = pair(Component::new("C"));
    let books = Position::new(10).on_hand(part, 10.0).order(Order::new("S", a, 25), 9);
    let mut controller =
        Controller::start(&Plan::new(Sharing::shared(&system), [10]).unwrap(), &books).unwrap();
    let by_hand = |units: f64, due: u64| Event::Purchase(Purchase::new("PO-7", part, units).due(due));
    assert_eq!(controller.apply([by_hand(25.0, 12)]).unwrap()[0].to, 12);
    controller
        .apply([by_hand(25.0, 11), Event::Receipt { component: part, quantity: 5.0, due: Some(11) }])
        .unwrap();
    assert_eq!(
        Vec::from_iter(controller.purchase("PO-7").iter().map(|own| (own.quantity, own.due))),
        [(20.0, 11)]
    );
    assert_eq!(
        controller.apply([Event::MoveOrder { order: "S".into(), product: a, due: 30 }]).unwrap()[0].to,
        30
    );
    let step = controller.step_orders(&[Order::new("T", a, 1)]).unwrap();
    assert_eq!((step.orders.len(), &*step.assembled[0].order, step.assembled.len()), (0, "T", 1));

    assert_refused(controller.step_orders(&[Order::new("S", a, 25).due(30)]), &["\"S\" is entered twice"]);
    assert_refused(
        controller.step_orders(&[Order::new("U", a, 1), Order::new("U", a, 2)]),
        &["\"U\" is entered twice"],
    );
    assert_refused(
        Controller::start(controller.plan(), &books.order(Order::new("S", a, 1), 8)),
        &["entered twice"],
    );
    assert_refused(
        controller.step_orders(&[Order::new("V", a, 1).due_on(TODAY)]),
        &["\"V\"", "dated position"],
    );
}

#[test]
fn an_edit_keeps_the_sub_assemblies_and_can_still_reach_into_them() {
    let parts = |change: fn(&mut ato::SystemBuilder)| {
        let mut builder = lighting(1, 1).edit();
        change(&mut builder);
        let system = builder.build().unwrap();
        let has_heads = Controller::start(
            &Plan::empty(Sharing::shared(&system)),
            &Position::new(1).assembled("head", 1.0),
        )
        .is_ok();
        (
            Vec::from_iter(
                system.products().map(|product| Vec::from_iter(product.components().map(|(_, units)| units))),
            ),
            has_heads,
        )
    };
    assert_eq!(parts(|builder| _ = builder.remove_product("lamp")), (vec![vec![3.0, 1.0]], true));
    assert_eq!(
        parts(|builder| _ = builder.change_product("lamp", |lamp| lamp.without("cable"))),
        (vec![vec![1.0, 1.0], vec![3.0, 1.0]], true)
    );
    assert_eq!(
        parts(|builder| _ = builder.remove_component("cable")),
        (vec![vec![1.0, 1.0], vec![3.0]], true)
    );
    assert_eq!(
        parts(|builder| _ = builder.component(Component::new("head").cost(1.0).lead_time(1))),
        (vec![vec![1.0, 1.0, 0.5], vec![3.0, 1.0]], false)
    );
}

#[cfg(feature = "serde")]
#[test]
fn everything_survives_saving() {
    use ato::io;

    let system = lighting(3, 2);
    let (base, lamp) = (system.component_id("base").unwrap(), system.product_id("lamp").unwrap());
    let order = Order::new("S", lamp, 9).placed_on("2026-02-20").due_on("2026-03-04").priority(2);
    let purchase = Purchase::new("PO", base, 4.0).due_on("2026-03-09");
    let books = weekly()
        .on_hand_at("North", base, 2.0)
        .assembled("head", 3.0)
        .open_purchase(purchase.clone())
        .open_order(order);
    let events = vec![Event::Purchase(purchase), Event::Count { component: base, quantity: 1.0 }];
    let read: (Position, Vec<Event>) =
        serde_json::from_str(&io::to_json(&(&books, &events)).unwrap()).unwrap();
    assert_eq!(read, (books, events));

    let plan = Plan::new(Sharing::dedicated(&system), [5; 5]).unwrap();
    let mut running = Controller::start(&plan, &read.0).unwrap();
    running.apply(read.1).unwrap();
    let saved = io::parse_model(&io::model_to_toml(&system).unwrap()).unwrap();
    assert_eq!(saved, system);
    assert_eq!(io::parse_plan(&saved, &io::to_json(&plan).unwrap()).unwrap(), plan);
    for _ in 0..4 {
        let mut restored = io::parse_controller(&saved, &io::to_json(&running).unwrap()).unwrap();
        assert_eq!(
            io::to_json(&restored.step(&[2, 1]).unwrap()),
            io::to_json(&running.step(&[2, 1]).unwrap())
        );
        assert_eq!(io::to_json(&restored.promises()), io::to_json(&running.promises()));
    }
    let stranger: Event = serde_json::from_str(r#"{"count": {"component": 7, "quantity": 1}}"#).unwrap();
    assert_refused(running.apply([stranger]), &["another system"]);
}

#[test]
fn a_plan_whose_schedule_has_run_out_buys_nothing_for_a_product_that_has_ended() {
    let (system, ..) = pair(Component::new("C"));
    let list = Position::dated(Period::Week, "2026-09-07")
        .worklist(&on_forecast(&system, &[20.0, 20.0, 0.0]))
        .unwrap();
    assert_eq!((list.purchases, list.warnings[0].kind()), (Vec::new(), WarningKind::Stale));
}

//! The simulator and the controller where assembly takes time.

use ato::forecast::Period;
use ato::operation::{Controller, Event, Order, Position, Simulator, Work, WorkOrder, Worklist};
use ato::{Assembly, AtoSystem, Component, Demand, Plan, Product, Sharing};
use proptest::prelude::*;

use crate::oracle::seeded;
use crate::support::assert_refused;

/// A part and three made items in a line, each with this lead time. Costs rise by a quarter from one to the next.
fn line(lead_times: [u32; 4], levels: [u64; 4], window: u32) -> Plan {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("part").cost(0.25).lead_time(lead_times[0]));
    builder.assembly(Assembly::new("first").cost(0.5).lead_time(lead_times[1]).uses("part", 1));
    builder.assembly(Assembly::new("second").cost(0.75).lead_time(lead_times[2]).uses("first", 1));
    let product = Product::new("sold").cost(1.0).lead_time(lead_times[3]).reward(1.0).window(window);
    builder.product(product.demand(Demand::poisson(4.0)).uses("second", 1));
    let plan = Plan::new(Sharing::shared(&builder.build().unwrap()), [levels[0]]).unwrap();
    let made = ["first", "second", "sold"].into_iter().zip(&levels[1..]);
    made.fold(plan, |plan, (item, &level)| plan.with_made_level(item, level).unwrap())
}

/// The optima of Shang and Song (2003), less the work in progress.
#[test]
fn the_published_levels_of_a_line_give_their_published_costs() {
    for (backlog_cost, levels, published) in [(9.0, [4, 5, 5, 8], 6.688), (99.0, [5, 5, 6, 11], 10.206)] {
        let simulation = Simulator::new(&line([0, 1, 1, 1], levels, 0)).periods(300_000).run().unwrap();
        let (_, record) = simulation.products().next().unwrap();
        let backlog = record.mean_delay() * record.units() as f64 / simulation.periods() as f64;
        let cost = simulation.on_hand_cost() + backlog_cost * backlog;
        assert!((cost / published - 1.0).abs() < 0.01, "{cost} for {published}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// supplied(t) = level + started(t - lead time), and started(t) = min(demand up to t, what the part has supplied)
    #[test]
    fn a_line_follows_the_law_unit_for_unit(
        lead_times in (0..4_u32, 1..4_u32, 0..3_u32, 0..3_u32), levels in proptest::array::uniform4(prop_oneof![Just(0), 0..20_u64]),
        window in 0..4_u32, demand in proptest::collection::vec(0..9_u64, 40),
    ) {
        let lead_times: [u32; 4] = lead_times.into();
        let total = |period: i64| demand.iter().take((period + 1).max(0) as usize).sum::<u64>();
        let dates = 0..(demand.len() as i64 + i64::from(window));
        let (mut started, mut on_hand) = (Vec::from_iter(dates.clone().map(|period| total(period - 1))), 0.0);
        for (stage, (lead_time, level)) in lead_times.into_iter().zip(levels).enumerate() {
            let supplied = |period: i64| level + usize::try_from(period - i64::from(lead_time)).map_or(0, |then| started[then]);
            let left: u64 = (0..demand.len() as i64).map(|period| supplied(period).saturating_sub(total(period))).sum();
            on_hand += 0.25 * (stage + 1) as f64 * left as f64 / demand.len() as f64;
            started = dates.clone().map(|period| supplied(period).min(total(period))).collect();
        }
        let in_time = |period: usize| started[period + window as usize].saturating_sub(total(period as i64 - 1)).min(demand[period]);
        let served: u64 = (0..demand.len()).map(in_time).sum();

        let (plan, recorded) = (line(lead_times, levels, window), Vec::from_iter(demand.iter().map(|&units| vec![units])));
        let simulation = Simulator::new(&plan).demand(&recorded).run().unwrap();
        prop_assert!((simulation.reward() * demand.len() as f64 - served as f64).abs() < 1e-9);
        prop_assert!((simulation.on_hand_cost() - on_hand).abs() < 1e-9);
    }
}

/// A bike takes a week, from a frame and two wheels. A wheel takes two, from a rim. A cart takes a rim, and no time.
fn bikes(rim: impl FnOnce(Component) -> Component) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(rim(Component::new("rim").cost(10.0).lead_time(2)));
    builder.component(Component::new("frame").cost(100.0).lead_time(3));
    builder.assembly(Assembly::new("wheel").lead_time(2).uses("rim", 1));
    let bike = Product::new("bike").reward(200.0).lead_time(1).demand(Demand::poisson(6.0));
    builder.product(bike.uses("wheel", 2).uses("frame", 1));
    builder.product(Product::new("cart").reward(900.0).demand(Demand::poisson(3.0)).uses("rim", 1));
    builder.build().unwrap()
}

/// The levels are those of rims, frames, wheels and bikes.
fn plan(system: &AtoSystem, [rims, frames, wheels, bikes]: [u64; 4]) -> Plan {
    let plan = Plan::new(Sharing::shared(system), [rims, frames]).unwrap();
    plan.with_made_level("wheel", wheels).unwrap().with_made_level("bike", bikes).unwrap()
}

fn work(all: &[Work]) -> Vec<(&str, f64, u64)> {
    all.iter().map(|work| (&*work.item, work.quantity, work.due)).collect()
}

fn bought(list: &Worklist) -> Vec<(&str, f64)> {
    list.purchases.iter().map(|buy| (&*buy.component, buy.quantity)).collect()
}

fn monday() -> Position {
    Position::dated(Period::Week, "2026-03-02")
}

#[test]
fn an_earlier_refill_has_first_claim_on_a_part() {
    let mut controller = Controller::new(&plan(&bikes(|rim| rim), [0, 9, 0, 9]));
    assert_eq!(controller.step(&[2, 0]).unwrap().picked[0].quantity, 2.0);
    controller.step(&[0, 4]).unwrap();
    controller.step(&[0, 0]).unwrap();
    // The four rims that come now go into wheels for the shelf, though the carts wait and earn more.
    let step = controller.step(&[0, 0]).unwrap();
    assert_eq!((work(&step.work_orders), step.builds.len()), (vec![("wheel", 4.0, 5)], 0));
    assert_eq!(controller.step(&[0, 0]).unwrap().builds[0].units, 4);
    assert_eq!(work(&controller.step(&[0, 0]).unwrap().work_orders), [("bike", 2.0, 6)]);
}

#[test]
fn refills_share_a_short_part_by_the_periods_that_they_lack() {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("rim").cost(1.0).lead_time(2));
    for (name, reward, mean) in [("bike", 9.0, 80.0), ("cart", 1.0, 160.0)] {
        builder.product(
            Product::new(name).reward(reward).lead_time(1).demand(Demand::poisson(mean)).uses("rim", 1),
        );
    }
    let system = builder.build().unwrap();
    let plan = Plan::empty(Sharing::shared(&system)).with_made_level("bike", 80).unwrap();
    let list = monday()
        .on_hand(system.component_id("rim").unwrap(), 120.0)
        .worklist(&plan.with_made_level("cart", 160).unwrap());
    let released = list.unwrap().work_orders.into_iter().map(|work| (work.item, work.quantity));
    assert_eq!(Vec::from_iter(released), [("bike".into(), 40.0), ("cart".into(), 80.0)]);
}

#[test]
fn work_counts_once_it_is_reported() {
    let system = bikes(|rim| rim);
    let (frame, bike) = (system.component_id("frame").unwrap(), system.product_id("bike").unwrap());
    let books = Position::new(10).on_hand(frame, 3.0).work_order(WorkOrder::new("wheel", 6.0).due(10));
    let books = books.order(Order::new("SO-1", bike, 3), 8);
    let mut controller = Controller::start(&plan(&system, [0; 4]), &books).unwrap();
    assert_eq!(controller.promises()[0].due, 11);

    let step = controller.step_orders(&[]).unwrap();
    assert_eq!((step.moved[0].to, step.work_orders.len() + step.orders.len()), (12, 0));
    let later = WorkOrder::new("wheel", 2.0).due(13);
    let (finished, none) =
        (Event::Finished { item: "wheel".into(), quantity: 4.0 }, WorkOrder::new("wheel", 0.0).due(11));
    assert_eq!(
        controller.apply([finished, Event::WorkOrder(none), Event::WorkOrder(later)]).unwrap()[0].to,
        14
    );
    assert_eq!(controller.free_assembled().count(), 0);
    assert_eq!(work(&controller.step_orders(&[]).unwrap().work_orders), [("bike", 2.0, 12)]);
    let carried = controller.carry_over(controller.plan()).unwrap();
    assert_eq!(work(&carried.open_work_orders()), [("wheel", 2.0, 13), ("bike", 2.0, 12)]);
}

#[test]
fn an_order_that_is_due_later_is_bought_for_and_made_just_in_time() {
    let system = bikes(|rim| rim);
    let mut controller = Controller::new(&plan(&system, [0; 4]));
    let mut steps = vec![
        controller.step_orders(&[Order::new("SO-1", system.product_id("bike").unwrap(), 5).due(20)]).unwrap(),
    ];
    assert_eq!(controller.promises()[0].due, 20);
    steps.extend((0..20).map(|_| controller.step_orders(&[]).unwrap()));
    let purchases = steps.iter().flat_map(|step| &step.orders).map(|order| (order.quantity, order.due));
    assert_eq!(Vec::from_iter(purchases), [(10.0, 17), (5.0, 19)]);
    assert_eq!(
        Vec::from_iter(steps.iter().flat_map(|step| work(&step.work_orders))),
        [("wheel", 10.0, 19), ("bike", 5.0, 20)]
    );
    assert_eq!(steps[20].shipped[0].units, 5);
}

#[test]
fn stock_that_can_be_made_again_in_time_is_not_kept_for_a_later_order() {
    let system = bikes(|rim| rim);
    let ([rim, frame], bike) =
        (["rim", "frame"].map(|name| system.component_id(name).unwrap()), system.product_id("bike").unwrap());
    let later = Order::new("later", bike, 50).placed_on("2026-02-23").due_on("2026-04-06");
    let books = monday().on_hand(rim, 200.0).on_hand(frame, 100.0).assembled("bike", 10.0).open_order(later);
    let list = books.open_order(Order::new("now", bike, 4)).worklist(&plan(&system, [0, 0, 0, 10])).unwrap();
    assert_eq!((&*list.shipments[0].order, list.shipments[0].units), ("now", 4));
    assert_eq!(
        Vec::from_iter(list.work_orders.iter().map(|work| (&*work.item, work.quantity))),
        [("wheel", 8.0)]
    );
    assert_eq!(list.promises[1].date, "2026-04-06");
}

#[test]
fn a_late_supplier_moves_the_safe_date_by_the_assembly_after_it() {
    let system = bikes(|_| Component::new("rim").cost(10.0).lead_time_history([2, 2, 2, 6]));
    let [rim, frame] = ["rim", "frame"].map(|name| system.component_id(name).unwrap());
    let promise = |product: &str| {
        let books = monday().on_hand(frame, 9.0).open_order(Order::new(
            "SO-1",
            system.product_id(product).unwrap(),
            1,
        ));
        let mut list = books.on_hand(rim, 0.0).worklist(&plan(&system, [0; 4])).unwrap();
        assert_eq!(list.purchases[0].orders, ["SO-1"]);
        let promise = list.promises.remove(0);
        assert_eq!(promise.waits_for.as_deref(), Some("rim"));
        [promise.date, promise.safe_date].map(|date| date.parse::<jiff::civil::Date>().unwrap())
    };
    let (cart, bike) = (promise("cart"), promise("bike"));
    assert!(cart[1] > cart[0]);
    assert_eq!([0, 1].map(|date| (bike[date] - cart[date]).get_days()), [21, 21]);
}

#[test]
fn an_excess_lowers_the_levels_below_it_as_far_as_it_lasts() {
    let system = bikes(|rim| rim);
    // Wheels are used at 12 a week, rims at 15 and frames at 6. So these levels are 4, 4, 2 and 1 weeks of demand.
    let plan = plan(&system, [60, 24, 24, 6]);
    let list = |bikes: f64| monday().assembled("bike", bikes).worklist(&plan).unwrap();
    assert_eq!(bought(&list(6.0)), [("rim", 60.0 + 24.0), ("frame", 24.0)]);
    // Three weeks of bikes cover the wheels' two weeks, and then one week of their rims.
    let three_weeks = list(6.0 + 18.0);
    assert_eq!(bought(&three_weeks), [("rim", 60.0 - 12.0), ("frame", 24.0 - 18.0)]);
    assert_eq!(three_weeks.purchases[0].in_made_stock, 12.0);
    assert_eq!(
        (&*three_weeks.excess[0].component, three_weeks.excess[0].quantity, three_weeks.excess[0].cost),
        ("bike", 18.0, 18.0 * 120.0)
    );
    // No excess of bikes touches the carts' share.
    assert_eq!(bought(&list(900.0)), [("rim", 12.0)]);
}

#[test]
fn an_excess_lowers_only_the_pools_of_the_products_that_it_serves() {
    let system = bikes(|rim| rim).instant_assembly();
    let mut controller = Controller::new(&Plan::new(Sharing::dedicated(&system), [40, 20, 0]).unwrap());
    let counted = Event::CountAssembled { item: "wheel".into(), quantity: 30.0 };
    controller
        .apply([counted, Event::Count { component: system.component_id("rim").unwrap(), quantity: 0.0 }])
        .unwrap();
    controller.step(&[0, 0]).unwrap();
    assert_eq!(Vec::from_iter(controller.made_excess()), [("wheel", 30.0)]);
    (0..3).for_each(|_| drop(controller.step(&[0, 0])));
    assert_eq!(Vec::from_iter(controller.free_stock().map(|(_, units)| units)), [10.0, 20.0, 0.0]);
}

#[test]
fn what_a_shop_cannot_run_is_refused() {
    let system = bikes(|rim| rim);
    let (dedicated, cure) =
        (Plan::empty(Sharing::dedicated(&system)), ["rim", "dedicated", "shared formulation"]);
    assert_refused(Simulator::new(&dedicated).periods(9).run(), &cure);
    assert_refused(monday().worklist(&dedicated), &cure);
    assert_refused(Controller::new(&plan(&system, [0; 4])).switch(&dedicated), &cure);

    let with = |order: WorkOrder| monday().work_order(order).worklist(&plan(&system, [0; 4]));
    assert_refused(with(WorkOrder::new("rim", 1.0)), &["rim", "it is bought", "as a purchase"]);
    assert_refused(with(WorkOrder::new("weel", 1.0)), &["weel", "wheel"]);
    assert_refused(with(WorkOrder::new("wheel", -1.0)), &["wheel", "quantity"]);
    assert_refused(
        with(WorkOrder::new("wheel", 1.0).due_on("soon")),
        &["wheel", "due date of its work order"],
    );
}

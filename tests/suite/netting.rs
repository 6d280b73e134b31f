//! The controller with due dates, working days, and stock of sub-assemblies and finished goods.

use std::collections::BTreeMap;

use ato::operation::{Calendar, Controller, Event, Order, Position, Step};
use ato::{Assembly, AtoSystem, Component, ComponentId, Demand, Plan, Product, ProductId, Sharing};
use proptest::prelude::*;

use crate::oracle::seeded;
use crate::support::assert_refused;

const PARTS: [&str; 3] = ["base", "bulb", "cable"];
const PARENTS: [&str; 4] = ["lamp", "bar", "head", "socket"];
/// Each line of the bill of materials, with a parent before its children.
const LINES: [(&str, &str, f64); 7] = [
    ("lamp", "base", 1.0),
    ("lamp", "head", 1.0),
    ("bar", "head", 2.0),
    ("bar", "bulb", 1.0),
    ("head", "socket", 2.0),
    ("head", "bulb", 1.0),
    ("socket", "cable", 0.25),
];

pub(crate) fn lighting(lot: u64, review: u32) -> AtoSystem {
    let (mut builder, lines) =
        (AtoSystem::builder(), |name| LINES.into_iter().filter(move |line| line.0 == name));
    builder.component(Component::new("base").cost(9.0).lead_time(4));
    builder.component(Component::new("bulb").cost(1.0).lead_time(1).lot_size(lot));
    builder.component(Component::new("cable").cost(2.0).lead_time(2).review_period(review).unit("m"));
    for name in ["head", "socket"] {
        builder.assembly(lines(name).fold(Assembly::new(name), |parent, line| parent.uses(line.1, line.2)));
    }
    for (name, reward) in [("lamp", 3.0), ("bar", 5.0)] {
        let product = Product::new(name).reward(reward).demand(Demand::poisson(2.0));
        builder.product(lines(name).fold(product, |parent, line| parent.uses(line.1, line.2)));
    }
    builder.build().unwrap()
}

fn ids(system: &AtoSystem) -> ([ComponentId; 3], [ProductId; 2]) {
    (
        PARTS.map(|name| system.component_id(name).unwrap()),
        ["lamp", "bar"].map(|name| system.product_id(name).unwrap()),
    )
}

/// The warehouse as it really is, kept apart from the controller.
#[derive(Default)]
struct World {
    shelf: BTreeMap<&'static str, f64>,
    /// By id: the units that are open, and the first period in which they may leave.
    open: BTreeMap<String, (u64, u64)>,
    closed: Vec<u64>,
}

impl World {
    fn is_open(&self, period: u64) -> bool {
        !self.closed.contains(&(period % 7))
    }

    fn receive(&mut self, controller: &mut Controller) {
        let mut receipts = Vec::new();
        for open in controller.open_purchases().into_iter().filter(|open| open.due <= controller.period()) {
            assert!(self.is_open(open.due));
            *self.shelf.entry(PARTS[open.component.index()]).or_default() += open.quantity;
            receipts.push(Event::Receipt {
                component: open.component,
                quantity: open.quantity,
                due: Some(open.due),
            });
        }
        controller.apply(receipts).unwrap();
    }

    /// Takes out what a step says was used, exploding all that it did not pick.
    fn carry_out(&mut self, step: &Step) {
        assert!(
            self.is_open(step.period) || step.orders.len() + step.assembled.len() + step.shipped.len() == 0
        );
        assert!(
            step.orders.iter().all(|order| order.quantity.fract() == 0.0 || order.component.index() == 2)
        );
        let mut needed: BTreeMap<&str, f64> = BTreeMap::new();
        for made in step.assembled.iter().chain(&step.shipped) {
            let (left, earliest) = self.open.get_mut(&made.order).unwrap();
            assert!(step.period >= *earliest, "{made:?} is early");
            *left = left.checked_sub(made.units).unwrap();
            *needed.entry(PARENTS[made.product.index()]).or_default() += made.units as f64;
        }
        for parent in PARENTS {
            let picked: f64 =
                step.picked.iter().filter(|pick| pick.item == parent).map(|pick| pick.quantity).sum();
            let built = needed.get(parent).unwrap_or(&0.0) - picked;
            assert!(built >= 0.0);
            *self.shelf.entry(parent).or_default() -= picked;
            LINES
                .iter()
                .filter(|line| line.0 == parent)
                .for_each(|line| *needed.entry(line.1).or_default() += built * line.2);
        }
        PARTS
            .iter()
            .for_each(|part| *self.shelf.entry(part).or_default() -= needed.get(part).unwrap_or(&0.0));
        self.open.retain(|_, open| open.0 > 0);
    }

    fn check(&self, controller: &Controller) {
        assert!(self.shelf.values().all(|&units| units >= 0.0), "{:?}", self.shelf);
        assert!(controller.books().all(|(part, books)| books.on_hand == self.shelf[part.name()]));
        let mut open = BTreeMap::<_, u64>::new();
        controller
            .promises()
            .into_iter()
            .for_each(|promise| *open.entry(promise.order.unwrap()).or_default() += promise.units);
        assert_eq!(open, self.open.iter().map(|(id, open)| (id.clone(), open.0)).collect());
    }

    fn disrupt(&mut self, controller: &Controller, (kind, pick, size): (u8, usize, u64)) -> Option<Event> {
        let (purchases, quantity) = (controller.open_purchases(), size as f64);
        let purchase = purchases.get(pick % purchases.len().max(1));
        Some(match kind {
            0 => purchase.map(|open| Event::Redate {
                component: open.component,
                due: open.due,
                quantity: open.quantity,
                to: open.due + 3 * size,
            })?,
            1 => purchase.map(|open| Event::Cancel {
                component: open.component,
                due: open.due,
                quantity: open.quantity,
            })?,
            2 => {
                self.shelf.insert(PARTS[pick % 3], quantity);
                Event::Count { component: ids(controller.plan().system()).0[pick % 3], quantity }
            }
            3 => {
                self.shelf.insert(PARENTS[pick % 4], quantity);
                Event::CountAssembled { item: PARENTS[pick % 4].into(), quantity }
            }
            _ => {
                let promises = controller.promises();
                let promise = promises.get(pick % promises.len().max(1))?;
                let order = promise.order.clone()?;
                self.open.get_mut(&order)?.0 = size;
                self.open.retain(|_, open| open.0 > 0);
                Event::ChangeOrder { order, product: promise.product, units: size }
            }
        })
    }
}

fn dates(controller: &Controller) -> BTreeMap<String, u64> {
    let mut promises = controller.promises();
    promises.sort_by_key(|promise| promise.due);
    promises.into_iter().map(|promise| (promise.order.unwrap(), promise.due)).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_unit_is_used_twice_and_every_promise_can_be_kept(
        is_dedicated: bool, lot in 1..9_u64, review in prop_oneof![1..4_u32, Just(7)], level in 0..20_u64, stock in proptest::array::uniform7(0..12_u8),
        closed in proptest::collection::vec(0..7_u64, 0..3), are_working: bool,
        periods in proptest::collection::vec((
            proptest::collection::vec((0..2_usize, 1..9_u64, proptest::option::of(0..16_u64)), 0..4),
            proptest::collection::vec((0..5_u8, 0..60_usize, 0..9_u64), 0..2),
        ), 1..16),
    ) {
        let system = lighting(lot, review);
        let sharing = if is_dedicated { Sharing::dedicated(&system) } else { Sharing::shared(&system) };
        let plan = Plan::new(sharing.clone(), vec![level; Plan::empty(sharing).pools().len()]).unwrap();
        let (parts, products) = ids(&system);
        let mut world = World { shelf: PARTS.into_iter().chain(PARENTS).zip(stock.map(f64::from)).collect(), closed, ..World::default() };
        let calendar = world.closed.iter().copied().fold(Calendar::new().working_lead_times(are_working), Calendar::closed_on);
        let books = parts.into_iter().fold(Position::new(70).calendar(calendar), |books, part| books.on_hand(part, world.shelf[PARTS[part.index()]]));
        let mut controller = Controller::start(&plan, &PARENTS.into_iter().fold(books, |books, name| books.assembled(name, world.shelf[name]))).unwrap();
        for (new, disruptions) in periods {
            let now = controller.period();
            world.receive(&mut controller);
            for disruption in disruptions {
                let event = world.disrupt(&controller, disruption);
                controller.apply(event).unwrap();
                world.check(&controller);
            }
            let mut orders = Vec::new();
            for (line, (product, units, ahead)) in new.into_iter().enumerate() {
                let (id, due) = (format!("{now}-{line}"), now + ahead.unwrap_or(0));
                world.open.insert(id.clone(), (units, (0..=due).rfind(|&period| world.is_open(period)).unwrap()));
                let order = Order::new(id, products[product], units);
                orders.push(if ahead.is_some() { order.due(due) } else { order });
            }
            world.carry_out(&controller.step_orders(&orders).unwrap());
            world.check(&controller);
            #[cfg(feature = "serde")]
            {
                let before = controller.promises();
                controller = ato::io::parse_controller(&system, &ato::io::to_json(&controller).unwrap()).unwrap();
                prop_assert_eq!(controller.promises(), before);
            }
        }
        let promised = dates(&controller);
        prop_assert!(promised.values().all(|&date| world.is_open(date)));
        while !world.open.is_empty() {
            world.receive(&mut controller);
            world.carry_out(&controller.step(&[0, 0]).unwrap());
            world.check(&controller);
            prop_assert!(world.open.keys().all(|id| promised[id] >= controller.period()), "{:?} in {promised:?}", world.open);
        }
    }
}

/// At levels of 10, with that much on hand.
fn full(change: impl FnOnce(Position, [ComponentId; 3], [ProductId; 2]) -> Position) -> Controller {
    let system = lighting(1, 1);
    let (parts, products) = ids(&system);
    let books = parts.into_iter().fold(Position::new(100), |books, part| books.on_hand(part, 10.0));
    Controller::start(&Plan::new(Sharing::shared(&system), [10; 3]).unwrap(), &change(books, parts, products))
        .unwrap()
}

#[test]
fn parts_are_bought_a_lead_time_before_the_due_date_and_only_beyond_the_mean() {
    let mut controller = full(|books, _, [lamp, _]| books.order(Order::new("far", lamp, 50).due(120), 90));
    controller.await_receipts(false);
    assert_eq!(dates(&controller)["far"], 120);
    let steps: Vec<Step> = (100..=120).map(|_| controller.step(&[0, 0]).unwrap()).collect();
    let bases = steps.iter().flat_map(|step| {
        step.orders
            .iter()
            .filter(|order| order.component.index() == 0)
            .map(|order| (step.period, order.quantity, order.due))
    });
    // The level holds the mean of 2, which is replaced when it is used.
    assert_eq!(bases.collect::<Vec<_>>(), [(115, 48.0, 120), (120, 2.0, 125)]);
    assert_eq!(steps.iter().position(|step| !step.assembled.is_empty()), Some(20));
}

#[test]
fn a_sub_assembly_serves_only_what_contains_it() {
    let mut controller =
        full(|books, _, _| books.assembled("head", 3.0).assembled("socket", 5.0).assembled("lamp", 7.0));
    let bar = ids(controller.plan().system()).1[1];
    let step = controller.step_orders(&[Order::new("bars", bar, 4)]).unwrap();
    // Of 8 heads, 5 are built. They take 5 bulbs beside the bars' own 4, and 10 sockets, of which 5 are built.
    // The lamps that are left cover their shares of the levels of 10: a quarter of the bulbs, and a third of the cable.
    assert_eq!(
        step.orders.iter().map(|order| (order.component.index(), order.quantity)).collect::<Vec<_>>(),
        [(1, 9.0 - 2.0)]
    );
    assert_eq!(
        step.picked.iter().map(|pick| (&*pick.item, pick.quantity)).collect::<Vec<_>>(),
        [("head", 3.0), ("socket", 5.0)]
    );
    assert_refused(
        controller.apply([Event::CountAssembled { item: "haed".into(), quantity: 1.0 }]),
        &["haed", "head"],
    );

    // An edit that leaves the bill of materials alone keeps its levels.
    let mut builder = controller.plan().system().edit();
    builder.change_component("base", |part| part.lead_time(9)).unwrap();
    let system = builder.build().unwrap();
    let mut later = controller.carry_over(&controller.plan().carry_over(&system)).unwrap();
    later.apply([Event::CountAssembled { item: "head".into(), quantity: 1.0 }]).unwrap();
    assert_eq!(later.step_orders(&[Order::new("lamps", ids(&system).1[0], 9)]).unwrap().shipped[0].units, 7);
}

#[test]
fn open_purchases_are_brought_forward_or_put_off() {
    let moves = |controller: &Controller| {
        controller.reschedules().iter().map(|change| (change.due, change.needed)).collect::<Vec<_>>()
    };
    // The first leaves 40 bases beyond the level, which is 20 periods of demand.
    assert_eq!(
        moves(&full(|books, [base, ..], _| books.purchase(base, 40.0, 102).purchase(base, 5.0, 103))),
        [(103, Some(125))]
    );
    let late = full(|books, [base, ..], [lamp, _]| {
        books.purchase(base, 99.0, 104).order(Order::new("soon", lamp, 12).due(102), 99)
    });
    assert_eq!(moves(&late), [(104, Some(102))]);
    assert_eq!((dates(&late)["soon"], late.holdups()[0].due), (104, 104));
}

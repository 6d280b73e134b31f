//! The controller under late, short and cancelled deliveries, lost stock, and changed orders.

use std::collections::BTreeMap;

use ato::operation::{Controller, Event, Order, Position, Simulator};
use ato::{AtoSystem, Component, ComponentId, Demand, Evaluator, Plan, Product, ProductId, Sharing};
use proptest::prelude::*;

use crate::oracle::seeded;
use crate::support::assert_refused;

/// Two products over three parts, one in lots and one reviewed every other period.
pub(crate) fn workshop(lot: u64, review: u32) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("frame").cost(9.0).lead_time(3).supplier("Forge"));
    builder.component(Component::new("bolt").cost(1.0).lead_time(1).lot_size(lot));
    builder.component(Component::new("glue").cost(2.0).lead_time(2).review_period(review).unit("kg"));
    let stool = Product::new("stool").reward(3.0).window(1).demand(Demand::poisson(3.0));
    builder.product(stool.uses("frame", 1).uses("bolt", 4));
    let bench = Product::new("bench").reward(5.0).demand(Demand::poisson(2.0));
    builder.product(bench.uses("frame", 2).uses("bolt", 2).uses("glue", 0.5));
    builder.build().unwrap()
}

pub(crate) fn plan_of(system: &AtoSystem, is_dedicated: bool) -> Plan {
    if is_dedicated {
        Plan::new(Sharing::dedicated(system), [9, 14, 20, 8, 3]).unwrap()
    } else {
        Plan::new(Sharing::shared(system), [23, 28, 3]).unwrap()
    }
}

fn ids(system: &AtoSystem) -> (Vec<ComponentId>, Vec<ProductId>) {
    (
        system.components().map(|part| part.id()).collect(),
        system.products().map(|product| product.id()).collect(),
    )
}

/// The warehouse as it really is, kept apart from the controller.
#[derive(Default)]
struct World {
    shelf: [f64; 3],
    coming: [f64; 3],
    open: BTreeMap<(String, ProductId), u64>,
}

impl World {
    /// Lets something happen, by `kind`, and returns how the controller is told.
    fn disrupt(&mut self, controller: &Controller, (kind, pick, size): (u8, usize, u64)) -> Option<Event> {
        let (part, amount, purchases) = (pick % 3, size as f64, controller.open_purchases());
        let component = ids(controller.plan().system()).0[part];
        let purchase = purchases
            .get(pick % purchases.len().max(1))
            .map(|open| (open.component, open.due, amount.min(open.quantity)));
        Some(match kind {
            0 => {
                (self.shelf[part], self.coming[part]) =
                    (self.shelf[part] + amount, (self.coming[part] - amount).max(0.0));
                Event::Receipt { component, quantity: amount, due: None }
            }
            1 => purchase.map(|(component, due, quantity)| Event::Redate {
                component,
                due,
                quantity,
                to: due + size - 2.min(due),
            })?,
            2 => {
                let (component, due, quantity) = purchase?;
                self.coming[component.index()] -= quantity;
                Event::Cancel { component, due, quantity }
            }
            3 => {
                self.shelf[part] = amount;
                Event::Count { component, quantity: amount }
            }
            4 => {
                let quantity = amount.min(self.shelf[part]);
                self.shelf[part] -= quantity;
                Event::Scrap { component, quantity }
            }
            _ => {
                let (order, product) = self.open.keys().nth(pick % self.open.len().max(1))?.clone();
                self.open.insert((order.clone(), product), size / 2);
                self.open.retain(|_, units| *units > 0);
                Event::ChangeOrder { order, product, units: size / 2 }
            }
        })
    }

    fn step(&mut self, controller: &mut Controller, demand: [u64; 2]) {
        let system = controller.plan().system().clone();
        let id = format!("SO-{}", controller.period());
        let orders: Vec<Order> = ids(&system)
            .1
            .into_iter()
            .zip(demand)
            .map(|(product, units)| {
                self.open.extend((units > 0).then(|| ((id.clone(), product), units)));
                Order::new(&id, product, units)
            })
            .collect();
        let step = controller.step_orders(&orders).unwrap();
        step.orders.iter().for_each(|order| self.coming[order.component.index()] += order.quantity);
        assert_eq!(
            step.builds.iter().map(|build| build.units).sum::<u64>(),
            step.assembled.iter().map(|made| made.units).sum::<u64>()
        );
        for made in step.assembled {
            let left = self.open.get_mut(&(made.order, made.product)).unwrap();
            *left = left.checked_sub(made.units).unwrap();
            for (part, each) in system.product(made.product).unwrap().components() {
                self.shelf[part.id().index()] -= each * made.units as f64;
            }
        }
        self.open.retain(|_, units| *units > 0);
    }

    /// Receives what is due, with `lost` of each purchase left on its way.
    fn receive(&mut self, controller: &mut Controller, lost: f64) {
        let due = controller.open_purchases().into_iter().filter(|open| open.due <= controller.period());
        let receipts: Vec<Event> = due
            .map(|open| {
                let (part, quantity) = (open.component.index(), (open.quantity - lost).max(0.0));
                (self.shelf[part], self.coming[part]) =
                    (self.shelf[part] + quantity, self.coming[part] - quantity);
                Event::Receipt { component: open.component, quantity, due: Some(open.due) }
            })
            .collect();
        controller.apply(receipts).unwrap();
    }

    fn check(&self, controller: &Controller) {
        let mut coming = [0.0; 3];
        controller.open_purchases().iter().for_each(|open| coming[open.component.index()] += open.quantity);
        let shelf: Vec<f64> = controller.books().map(|(_, books)| books.on_hand).collect();
        assert_eq!((&shelf[..], coming), (&self.shelf[..], self.coming));
        assert!(
            self.shelf.iter().all(|&units| units >= 0.0)
                && controller.books().all(|(_, books)| books.committed <= books.on_hand)
        );
        let mut open = BTreeMap::new();
        controller.promises().into_iter().for_each(|promise| {
            *open.entry((promise.order.unwrap(), promise.product)).or_default() += promise.units
        });
        assert_eq!(open, self.open);
    }
}

fn dates(controller: &Controller) -> BTreeMap<(Option<String>, ProductId), u64> {
    let mut promises = controller.promises();
    promises.sort_by_key(|promise| promise.due);
    promises.into_iter().map(|promise| ((promise.order, promise.product), promise.due)).collect()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_unit_is_lost_negative_or_used_twice(
        is_dedicated: bool, lot in 1..12_u64, review in 1..4_u32, shelf in [0..30_u8, 0..30_u8, 0..30_u8],
        periods in proptest::collection::vec(([0..8_u64, 0..6_u64], 0..3_u8, proptest::collection::vec((0..6_u8, 0..30_usize, 0..12_u64), 0..3)), 1..25),
    ) {
        let system = workshop(lot, review);
        let mut world = World { shelf: shelf.map(f64::from), ..World::default() };
        let position = ids(&system).0.into_iter().zip(world.shelf).fold(Position::new(5), |position, (part, units)| position.on_hand(part, units));
        let mut controller = Controller::start(&plan_of(&system, is_dedicated), &position).unwrap();
        for (demand, lost, disruptions) in periods {
            world.receive(&mut controller, f64::from(lost));
            for disruption in disruptions {
                let (before, event) = (dates(&controller), world.disrupt(&controller, disruption));
                let moved = controller.apply(event).unwrap();
                let changed = dates(&controller).into_iter().filter(|(key, due)| before[key] != *due);
                prop_assert_eq!(BTreeMap::from_iter(moved.into_iter().map(|moved| ((moved.order, moved.product), moved.to))), changed.collect());
                world.check(&controller);
            }
            world.step(&mut controller, demand);
            world.check(&controller);
            #[cfg(feature = "serde")]
            {
                controller = ato::io::parse_controller(&system, &ato::io::to_json(&controller).unwrap()).unwrap();
            }
        }
        // Left in peace, it keeps every promise.
        let last = controller.promises().iter().map(|promise| promise.due).max().unwrap_or(0);
        while controller.period() <= last {
            world.receive(&mut controller, 0.0);
            world.step(&mut controller, [0, 0]);
        }
        world.check(&controller);
        prop_assert!(world.open.is_empty());
    }
}

#[test]
fn a_late_lorry_moves_the_later_order_and_builds_nothing() {
    let system = workshop(1, 1);
    let ((parts, products), plan) = (ids(&system), plan_of(&system, false));
    let stool = |id| Order::new(id, products[0], 4);
    let books =
        Position::new(10).on_hand(parts[1], 99.0).purchase(parts[0], 4.0, 10).purchase(parts[0], 4.0, 12);
    let mut controller =
        Controller::start(&plan, &books.order(stool("late"), 9).order(stool("early"), 7)).unwrap();
    let promised = |controller: &Controller| {
        controller
            .promises()
            .into_iter()
            .map(|promise| (promise.order.unwrap(), promise.due, promise.waits_for))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        promised(&controller),
        [("early".into(), 10, Some(parts[0])), ("late".into(), 12, Some(parts[0]))]
    );
    assert_eq!(
        controller.holdups().iter().map(|holdup| (holdup.due, holdup.reward)).collect::<Vec<_>>(),
        [(10, 12.0), (12, 12.0)]
    );
    assert_eq!(
        controller.excess().map(|(part, units)| (part.name(), units)).collect::<Vec<_>>(),
        [("bolt", 39.0)]
    );

    let step = controller.step(&[0, 0]).unwrap();
    assert_eq!((step.builds.len(), step.moved[0].order.as_deref(), step.moved[0].to), (0, Some("early"), 11));
    controller.apply([Event::Cancel { component: parts[0], due: 11, quantity: 4.0 }]).unwrap();
    let kept = promised(&controller);
    assert_eq!((kept[0].1, kept[1].1), (12, 14));

    let scrap = |quantity| Event::Scrap { component: parts[1], quantity };
    assert_refused(controller.apply([scrap(90.0), scrap(90.0)]), &["bolt", "9 is on hand"]);
    assert_refused(
        controller.apply([Event::Cancel { component: parts[0], due: 13, quantity: 1.0 }]),
        &["frame", "period 13"],
    );
    assert_refused(
        controller.apply([Event::ChangeOrder { order: "erly".into(), product: products[0], units: 0 }]),
        &["erly", "early"],
    );
    assert_refused(
        Controller::start(&plan, &Position::new(3).order(stool("next"), 3)),
        &["next", "has not run"],
    );
    assert_eq!(promised(&controller), kept);
}

#[test]
fn safe_dates_hold_nine_times_in_ten() {
    let mut builder = AtoSystem::builder();
    // All three are there by period 18 with a chance of 86%, and by 19 with 93%.
    let laws = [(12, 3.0), (10, 4.0), (14, 2.5)];
    let parts = laws.map(|(mean, sd)| {
        builder.component(Component::new(format!("part {mean}")).cost(1.0).lead_time(mean).lead_time_sd(sd))
    });
    let product = builder.product(
        parts.iter().fold(Product::new("kit").reward(1.0).demand(Demand::poisson(1.0)), |kit, &part| {
            kit.uses(part, 1)
        }),
    );
    let plan = Plan::empty(Sharing::shared(&builder.build().unwrap()));
    let mut controller = Controller::new(&plan);
    controller.step_orders(&[Order::new("one", product, 1)]).unwrap();
    let promise = controller.promises().remove(0);

    // With no stock, every simulated order waits for its own three purchases.
    let simulation = Simulator::new(&plan).periods(60_000).run().unwrap();
    let record = simulation.products().next().unwrap().1;
    let share = |date: u64| {
        record.delays().filter(|delay| delay.0 <= date).map(|delay| delay.1).sum::<u64>() as f64
            / record.units() as f64
    };
    assert!(
        share(promise.due) < 0.6 && share(promise.safe - 1) < 0.9 && share(promise.safe) >= 0.9,
        "{promise:?}"
    );
}

#[test]
fn a_safe_date_allows_for_every_straggler_ahead_in_the_queue() {
    // One purchase in twenty comes 20 periods late. The n-th order needs all n: 0.95ⁿ is below 0.9 from the third.
    let mut builder = AtoSystem::builder();
    let part = builder
        .component(Component::new("part").cost(1.0).lead_time_history([10; 19].into_iter().chain([30])));
    let kit = builder.product(Product::new("kit").reward(1.0).demand(Demand::poisson(1.0)).uses(part, 1));
    let mut controller = Controller::new(&Plan::empty(Sharing::shared(&builder.build().unwrap())));
    let mut safe_dates = || {
        controller.step(&[1]).unwrap();
        controller.promises().iter().map(|promise| (promise.product, promise.safe)).collect::<Vec<_>>()
    };
    assert_eq!(safe_dates(), [(kit, 12)]);
    safe_dates();
    safe_dates();
    // A later purchase can stand in for a straggler, for all but the last order.
    let dates: Vec<u64> = safe_dates().into_iter().map(|promise| promise.1).collect();
    assert!(dates[2] <= 15 && dates[3] > 30, "{dates:?}");
}

#[test]
fn products_that_earn_the_same_take_turns() {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("common").cost(1.0).lead_time(2));
    for name in ["a", "b", "c"] {
        builder.component(Component::new(name).cost(1.0).lead_time(1));
        builder.product(
            Product::new(name).reward(1.0).demand(Demand::normal(20.0, 4.0)).uses("common", 1).uses(name, 1),
        );
    }
    let plan = Plan::new(Sharing::shared(&builder.build().unwrap()), [165, 46, 46, 46]).unwrap();
    let (evaluation, simulation) = (
        Evaluator::new(&plan).realizations(100_000).run().unwrap(),
        Simulator::new(&plan).periods(30_000).run().unwrap(),
    );
    let service = evaluation.service_level().value();
    assert!((0.6..0.8).contains(&service));
    let rates = evaluation
        .fill_rates()
        .map(|(_, rate)| rate)
        .chain(simulation.products().map(|(_, record)| record.fill_rate()));
    rates.for_each(|rate| assert!((rate.value() - service).abs() < 0.012, "{rate:?} for {service}"));
}

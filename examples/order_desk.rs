//! A small order desk that runs a working week without a file: it plans, and each day gets a worklist from its own books.
//!
//! Run it with `cargo run --release --example order_desk`.

use std::collections::BTreeMap;

use ato::forecast::Period;
use ato::operation::{Calendar, Order, Position, Purchase, Worklist};
use ato::{AtoSystem, Component, Demand, Formulation, Product, Saa};

/// Each day's date, and its new order: an id, the units, and whether it is urgent.
const WEEK: [(&str, &str, u64, bool); 5] = [
    ("2026-03-02", "SO-1", 7, false),
    ("2026-03-03", "SO-2", 22, false),
    ("2026-03-04", "SO-3", 9, true),
    ("2026-03-05", "SO-4", 4, false),
    ("2026-03-06", "SO-5", 6, false),
];

/// What an ERP would hold.
struct Books {
    stock: BTreeMap<String, f64>,
    /// Each purchase's part, quantity and date.
    purchases: Vec<(String, f64, String)>,
    /// By id: the units that are open, the date of the order, and whether it is urgent.
    orders: BTreeMap<&'static str, (u64, &'static str, bool)>,
}

impl Books {
    fn receive(&mut self, today: &str) {
        for (part, quantity, _) in self.purchases.extract_if(.., |(_, _, due)| due.as_str() <= today) {
            *self.stock.entry(part).or_default() += quantity;
        }
    }

    fn position(&self, system: &AtoSystem, today: &str) -> ato::Result<Position> {
        let mut position =
            Position::dated(Period::Day, today).calendar(Calendar::new().closed_on(5).closed_on(6));
        for (part, &quantity) in &self.stock {
            position = position.on_hand(system.component_id(part)?, quantity);
        }
        for (number, (part, quantity, due)) in self.purchases.iter().enumerate() {
            position = position.open_purchase(
                Purchase::new(format!("PO-{number}"), system.component_id(part)?, *quantity).due_on(due),
            );
        }
        for (&id, &(units, placed, is_urgent)) in &self.orders {
            let order = Order::new(id, system.product_id("e-bike")?, units).placed_on(placed);
            position = position.open_order(if is_urgent { order.priority(1) } else { order });
        }
        Ok(position)
    }

    /// An e-bike takes one of each part.
    fn carry_out(&mut self, worklist: &Worklist) {
        self.purchases.extend(
            worklist.purchases.iter().map(|buy| (buy.component.clone(), buy.quantity, buy.due.clone())),
        );
        for made in &worklist.builds {
            self.stock.values_mut().for_each(|units| *units -= made.units as f64);
            self.orders.get_mut(&*made.order).into_iter().for_each(|(open, ..)| *open -= made.units);
        }
        self.orders.retain(|_, (open, ..)| *open > 0);
    }
}

fn main() -> ato::Result<()> {
    let mut builder = AtoSystem::builder();
    let frame =
        builder.component(Component::new("frame").cost(120.0).lead_time(2).lot_size(10).supplier("Forge"));
    let motor = builder.component(Component::new("motor").cost(310.0).lead_time(4).supplier("Volta Drives"));
    let e_bike = Product::new("e-bike").reward(520.0).window(1).demand(Demand::poisson(6.0));
    builder.period(Period::Day).product(e_bike.uses(frame, 1).uses(motor, 1));
    let system = builder.build()?;
    let outcome = Saa::new(&system).formulation(Formulation::Shared).least_budget(0.95)?;
    println!("{}", outcome.plan());

    let mut books = Books {
        stock: [("frame".into(), 25.0), ("motor".into(), 15.0)].into(),
        purchases: vec![("motor".into(), 12.0, "2026-03-04".into())],
        orders: BTreeMap::new(),
    };
    for (today, id, units, is_urgent) in WEEK {
        books.receive(today);
        books.orders.insert(id, (units, today, is_urgent));
        let worklist = books.position(&system, today)?.worklist(outcome.plan())?;
        println!("\n{worklist}");
        books.carry_out(&worklist);
    }
    Ok(())
}

//! A small order desk: it plans, takes over today's books, and keeps customers told when a lorry is late.
//!
//! Run it with `cargo run --release --example order_desk`.

use ato::operation::{Controller, Event, Order, Position};
use ato::{AtoSystem, Component, Demand, Formulation, Product, Saa};

fn main() -> ato::Result<()> {
    let mut builder = AtoSystem::builder();
    let frame = builder.component(Component::new("frame").cost(120.0).lead_time(2).lot_size(10));
    let motor = builder.component(Component::new("motor").cost(310.0).lead_time(4).lead_time_sd(1.0));
    let e_bike = Product::new("e-bike").reward(520.0).window(1).demand(Demand::poisson(6.0));
    let e_bike = builder.product(e_bike.uses(frame, 1).uses(motor, 1));
    let system = builder.build()?;
    let outcome = Saa::new(&system).formulation(Formulation::Shared).least_budget(0.95)?;
    println!("{}\n", outcome.plan());

    let books = Position::new(10).on_hand(frame, 25.0).on_hand(motor, 3.0).purchase(motor, 12.0, 11);
    let mut desk = Controller::start(outcome.plan(), &books.order(Order::new("SO-1", e_bike, 5), 9))?;
    let week = desk.step_orders(&[Order::new("SO-2", e_bike, 7)])?;
    for made in &week.assembled {
        println!("Build {} for {}", made.units, made.order);
    }
    for purchase in &week.orders {
        let name = system.component(purchase.component)?.name();
        println!("Buy {} of {name}, due in week {}", purchase.quantity, purchase.due);
    }
    for promise in desk.promises() {
        let order = promise.order.unwrap_or_default();
        println!("Promise {order} for week {}, or week {} to be safe", promise.due, promise.safe);
    }

    println!("\nOnly 4 motors come, and the rest follow in week 13.");
    let short = Event::Receipt { component: motor, quantity: 4.0, due: Some(11) };
    let late = Event::Redate { component: motor, due: 11, quantity: 8.0, to: 13 };
    for moved in desk.apply([short, late])? {
        println!("Tell {}: week {}, not {}", moved.order.unwrap_or_default(), moved.to, moved.from);
    }
    Ok(())
}

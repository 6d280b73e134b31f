//! How the time for a day's worklist grows with the open orders.
//!
//! `cargo bench --bench worklist` has 200 parts and 50 products. Half of the orders have due dates, and a tenth a priority.

mod common;

use ato::forecast::Period;
use ato::operation::{Order, Position, Purchase};
use ato::{AtoSystem, Component, Demand, Plan, Product, Sharing};
use jiff::ToSpan;

use self::common::timed;

const PARTS: usize = 200;
const PRODUCTS: usize = 50;

fn system() -> ato::Result<AtoSystem> {
    let mut builder = AtoSystem::builder();
    let part = |part: usize| {
        Component::new(format!("C{part}")).cost(1.0 + part as f64).lead_time(3 + part as u32 % 30)
    };
    let parts: Vec<_> = (0..PARTS).map(|index| builder.component(part(index))).collect();
    for index in 0..PRODUCTS {
        let product = Product::new(format!("P{index}"))
            .reward(10.0 + index as f64)
            .window(2)
            .demand(Demand::poisson(5.0));
        builder.product(
            (0..12).fold(product, |product, line| product.uses(parts[(index * 7 + line * 17) % PARTS], 1)),
        );
    }
    builder.build()
}

/// The stock covers about half of the orders, however many they are.
fn books(system: &AtoSystem, orders: usize) -> Position {
    let date = |ahead: usize| (jiff::civil::date(2026, 1, 1) + (ahead as i64).days()).to_string();
    let mut books = Position::dated(Period::Day, date(60));
    for (index, part) in system.components().enumerate() {
        let quantity = orders as f64 / 20.0;
        books = books
            .on_hand(part.id(), quantity)
            .open_purchase(Purchase::new("PO", part.id(), quantity).due_on(date(61 + index % 9)));
    }
    for (number, product) in system.products().cycle().take(orders).enumerate() {
        let order = Order::new(format!("SO-{number}"), product.id(), 1 + number as u64 % 5)
            .placed_on(date(number * 13 % 61));
        let order = if number % 7 < 4 { order.due_on(date(55 + number * 11 % 90)) } else { order };
        books = books.open_order(if number % 11 == 0 { order.priority(1) } else { order });
    }
    books
}

fn main() -> ato::Result<()> {
    let system = system()?;
    println!("| Stock | Orders | Worklist, ms | Over a tenth of the orders |\n|---|--:|--:|--:|");
    for sharing in [Sharing::shared(&system), Sharing::dedicated(&system)] {
        let levels: Vec<u64> =
            Plan::empty(sharing.clone()).pools().map(|pool| pool.pipeline_stock() as u64).collect();
        let (plan, mut before) = (Plan::new(sharing, levels)?, None);
        for orders in [1_000, 10_000, 100_000] {
            let books = books(&system, orders);
            let (seconds, worklist) = timed(|| books.worklist(&plan));
            let ratio =
                before.replace(seconds).map_or(String::new(), |before| format!("{:.1}", seconds / before));
            println!(
                "| {} | {} | {:.0} | {ratio} |",
                plan.formulation(),
                worklist?.promises.len(),
                1e3 * seconds
            );
        }
    }
    Ok(())
}

//! Should a bicycle maker stock wheels? It depends on how long its customers wait.
//!
//! Run it with `cargo run --release --example wheels`.

use ato::{Assembly, AtoSystem, Component, Demand, Outcome, Product, Saa};

/// Wheels take two weeks to build, and bikes one more. Bikes are built to order, within a `window` of so many weeks.
fn bikes(window: u32, may_stock_wheels: bool) -> ato::Result<AtoSystem> {
    let mut builder = AtoSystem::builder();
    let frame = builder.component(Component::new("frame").cost(120.0).lead_time(4));
    let rim = builder.component(Component::new("rim").cost(18.0).lead_time(2));
    let spoke = builder.component(Component::new("spoke").cost(0.25).lead_time(1));
    let wheel = Assembly::new("wheel").uses(rim, 1).uses(spoke, 32).lead_time(2).cost(40.0);
    let wheel = builder.assembly(if may_stock_wheels { wheel } else { wheel.max_stock(0) });
    for (name, reward, mean) in [("city bike", 150.0, 40.0), ("tourer", 260.0, 15.0)] {
        let bike = Product::new(name).reward(reward).window(window).demand(Demand::normal(mean, mean / 4.0));
        builder.product(bike.uses(frame, 1).uses(wheel, 2).lead_time(1).max_stock(0));
    }
    builder.build()
}

fn described(outcome: &Outcome) -> String {
    let wheels: u64 = outcome.plan().made_stock().map(|stock| stock.level).sum();
    let on_hand = outcome.evaluation().on_hand_cost().map_or(f64::NAN, |money| money.value());
    format!(
        "{wheels:>3} wheels, {:>5.1}% service, {on_hand:>5.0} on hand",
        100.0 * outcome.service_level().value()
    )
}

fn main() -> ato::Result<()> {
    println!("Window   {:<43}Wheels are built to order", "Wheels may be stocked");
    for window in 1..=4 {
        let solve = |may_stock: bool| Saa::new(&bikes(window, may_stock)?).least_on_hand(0.95);
        println!("{window:>6}   {:<43}{}", described(&solve(true)?), described(&solve(false)?));
    }
    Ok(())
}

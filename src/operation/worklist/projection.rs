//! Each component's stock in the periods ahead.

use super::rows::Rows;
use super::{Projected, Projection};
use crate::operation::purchasing::consumption;
use crate::operation::reschedule::Usage;
use crate::operation::shop::Levels;

/// A projection has at least so many periods after today, which shows a trend, and at most a year of days.
const PERIODS: [u64; 2] = [4, 366];

/// stock(k) = stock(k - 1) + arriving(k) - what the orders of period k need - the expected demand that they have not consumed
pub(super) fn all(rows: &Rows<'_>) -> Vec<Projection> {
    let (controller, now) = (&rows.controller, rows.run.step.period);
    let plan = controller.plan();
    let expected = |(component, until): (usize, u64)| {
        let usage = Usage::new(plan, component);
        (0..=(until + 1 - now).clamp(PERIODS[0], PERIODS[1])).map(|ahead| usage.at(ahead as usize)).collect()
    };
    let mut demand: Vec<Vec<f64>> =
        rows.cycles.iter().map(|cycle| cycle.until).enumerate().map(expected).collect();
    match &rows.run.settled.levels {
        Some(levels) => add_work(&mut demand, levels, now),
        None => add_orders(&mut demand, rows),
    }
    let dates: Vec<String> = (now..)
        .take(demand.iter().map(Vec::len).max().unwrap_or(0))
        .map(|period| rows.dates.start(period).to_string())
        .collect();
    let rounded = |units: f64| (1e3 * units).round() / 1e3 + 0.0;
    let projection = |(component, demand): (usize, Vec<f64>)| {
        let (arrivals, mut stock) = (
            controller.inventory.merged(component).supply().on_order,
            rows.run.settled.nettings[component].on_hand.units(),
        );
        let period = |((period, date), demand): ((u64, &String), f64)| {
            let arriving = arrivals.at(period).units();
            stock += arriving - demand;
            Projected { date: date.clone(), arriving, demand: rounded(demand), stock: rounded(stock) }
        };
        let periods: Vec<Projected> = (now..).zip(&dates).zip(demand).map(period).collect();
        let is_used = periods.iter().any(|period| period.stock != 0.0 || period.demand != 0.0);
        is_used
            .then(|| Projection { component: plan.system().component_at(component).name().into(), periods })
    };
    demand.into_iter().enumerate().filter_map(projection).collect()
}

/// Puts what the orders need into the expected `demand`, which is by component and then by period from today.
fn add_orders(demand: &mut [Vec<f64>], rows: &Rows<'_>) {
    let (controller, now) = (&rows.controller, rows.run.step.period);
    let (plan, booked) = (controller.plan(), controller.netted_bookings());
    let lots = || rows.run.done.iter().chain(&controller.open).chain(&booked);
    let mut add = |component: usize, ahead: usize, units: f64| {
        demand[component].get_mut(ahead).into_iter().for_each(|sum| *sum = (*sum + units).max(0.0))
    };
    for ((product, position), units) in consumption(plan, lots(), now) {
        // A forecast begins with today's period, and steady demand's positions with the next.
        let ahead = position + usize::from(plan.forecast.is_none());
        let draws = controller.kits.0[product].draws.iter();
        draws.for_each(|draw| add(draw.component, ahead, -(draw.quantity * units).units()));
    }
    for lot in lots() {
        lot.needs().for_each(|(draw, need)| {
            add(draw.component, lot.line.ordered.saturating_sub(now) as usize, need.units())
        });
    }
}

/// Likewise what the planned work needs. That which starts later consumes the expected demand of its period.
fn add_work(demand: &mut [Vec<f64>], levels: &Levels, now: u64) {
    for (component, demand) in demand.iter_mut().enumerate() {
        for (period, need) in levels.explosion.wanted(component) {
            let Some(sum) = demand.get_mut((period - now) as usize) else { break };
            *sum = if period == now { *sum + need.units() } else { sum.max(need.units()) };
        }
    }
}

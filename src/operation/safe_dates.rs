//! The dates by which open orders are complete nine times in ten, by simulating the open purchases.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::books::Supply;
use super::quantity::Quantity;
use crate::bom::Data;
use crate::demand::{Purpose, Stream};
use crate::engine::lateness::Lateness;
use crate::support::limits;

/// A safe date holds in so many of the scenarios. That is 90% and two standard errors.
const SCENARIOS: usize = 1_000;
const SAFE_SCENARIOS: usize = 919;
/// So many are simulated side by side. It divides their number.
const SCENARIOS_AT_ONCE: usize = 20;
/// No lead time is as long as this many periods.
const FARTHEST: u64 = 2 * limits::PERIODS as u64;

/// One way in which the open purchases may come. Each is taken to have been placed the usual lead time before it is due,
/// and has not come before `now`.
pub(super) struct Scenario<'a> {
    system: &'a Data,
    lateness: Lateness<'a>,
    now: u64,
}

impl<'a> Scenario<'a> {
    pub(super) fn new(system: &'a Data, number: usize, now: u64) -> Self {
        let stream = Stream::new(0, Purpose::Simulation).round(2).replication(number);
        Self { system, lateness: Lateness::new(system, stream, now), now }
    }

    pub(super) fn arrival(&mut self, component: usize, due: u64) -> u64 {
        let usual = i64::from(self.system.components[component].terms.lead_time.usual());
        // Numbers are drawn for every period up to an arrival, so one far off keeps its date.
        if due > self.now + FARTHEST { due } else { self.lateness.arrival(component, due as i64 - usual) }
    }
}

/// The safe dates of so many orders. `simulate` gives their dates in the scenario with some number.
pub(super) fn safe_dates(orders: usize, simulate: impl Fn(usize) -> Vec<u64> + Sync) -> Vec<u64> {
    // By order: its latest dates so far, rising. The earliest of them is the safe one in the end.
    let mut latest = vec![vec![0; SCENARIOS + 1 - SAFE_SCENARIOS]; orders];
    for first in (0..SCENARIOS).step_by(SCENARIOS_AT_ONCE) {
        let all: Vec<Vec<u64>> = (first..first + SCENARIOS_AT_ONCE).into_par_iter().map(&simulate).collect();
        for dates in all {
            for (latest, date) in latest.iter_mut().zip(dates).filter(|(latest, date)| *date > latest[0]) {
                let position = latest.partition_point(|&other| other < date);
                latest[0] = date;
                latest[..position].rotate_left(1);
            }
        }
    }
    latest.iter().map(|latest| latest[0]).collect()
}

/// The orders that wait for one stock. Each is complete only once its quantity has come, and those rise.
#[derive(Debug, Default)]
struct Needs {
    orders: Vec<u32>,
    quantities: Vec<Quantity>,
}

/// Collects what some orders need from late suppliers.
#[derive(Debug, Default)]
pub(super) struct SafeDates {
    orders: usize,
    /// By stock.
    needs: BTreeMap<usize, Needs>,
}

impl SafeDates {
    /// Adds the next order in the queue: its stocks, and how much must have come to each.
    pub(super) fn add(&mut self, needs: impl Iterator<Item = (usize, Quantity)>) {
        for (stock, quantity) in needs {
            let needs = self.needs.entry(stock).or_default();
            needs.orders.push(self.orders as u32);
            needs.quantities.push(quantity);
        }
        self.orders += 1;
    }

    /// By order: the period by which its needs are safely met. `supplies` are by stock, with its component.
    pub(super) fn dates(&self, system: &Data, supplies: &[(usize, Supply)], now: u64) -> Vec<u64> {
        match self.needs.is_empty() {
            true => vec![0; self.orders],
            false => safe_dates(self.orders, |scenario| self.simulate(scenario, system, supplies, now)),
        }
    }

    /// By order: the period by which its needs are met in one scenario.
    fn simulate(&self, scenario: usize, system: &Data, supplies: &[(usize, Supply)], now: u64) -> Vec<u64> {
        let (mut scenario, mut dates, mut arrivals) =
            (Scenario::new(system, scenario, now), vec![0; self.orders], Vec::new());
        for (&stock, needs) in &self.needs {
            let (component, supply) = (supplies[stock].0, &supplies[stock].1);
            arrivals.clear();
            arrivals.extend(
                supply.on_order.iter().map(|(due, quantity)| (scenario.arrival(component, due), quantity)),
            );
            arrivals.sort_unstable();
            let (mut served, mut arrived) = (0, Quantity::ZERO);
            for &(date, quantity) in &arrivals {
                arrived += quantity;
                let next = served + needs.quantities[served..].partition_point(|&needed| needed <= arrived);
                needs.orders[served..next]
                    .iter()
                    .for_each(|&order| dates[order as usize] = date.max(dates[order as usize]));
                served = next;
            }
        }
        dates
    }
}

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

    /// By order: the period by which its needs are safely met. `supplies` are by stock, with its component. A purchase is
    /// taken to have been placed the usual lead time before it is due, and has not come before `now`.
    pub(super) fn dates(&self, system: &Data, supplies: &[(usize, Supply)], now: u64) -> Vec<u64> {
        // By order: its latest dates so far, rising. The earliest of them is the safe one in the end.
        let mut latest = vec![vec![0; SCENARIOS + 1 - SAFE_SCENARIOS]; self.orders];
        for first in (0..SCENARIOS).step_by(SCENARIOS_AT_ONCE).filter(|_| !self.needs.is_empty()) {
            let scenarios = (first..first + SCENARIOS_AT_ONCE).into_par_iter();
            let all: Vec<Vec<u64>> =
                scenarios.map(|scenario| self.simulate(scenario, system, supplies, now)).collect();
            for dates in all {
                for (latest, date) in latest.iter_mut().zip(dates).filter(|(latest, date)| *date > latest[0])
                {
                    let position = latest.partition_point(|&other| other < date);
                    latest[0] = date;
                    latest[..position].rotate_left(1);
                }
            }
        }
        latest.iter().map(|latest| latest[0]).collect()
    }

    /// By order: the period by which its needs are met in one scenario.
    fn simulate(&self, scenario: usize, system: &Data, supplies: &[(usize, Supply)], now: u64) -> Vec<u64> {
        let stream = Stream::new(0, Purpose::Simulation).round(2).replication(scenario);
        let (mut lateness, mut dates, mut arrivals) =
            (Lateness::new(system, stream, now), vec![0; self.orders], Vec::new());
        for (&stock, needs) in &self.needs {
            let (component, supply) = (supplies[stock].0, &supplies[stock].1);
            let usual = i64::from(system.components[component].terms.lead_time.usual());
            // Numbers are drawn for every period up to an arrival, so one far off keeps its date.
            let mut arrival = |due: u64| {
                if due > now + FARTHEST { due } else { lateness.arrival(component, due as i64 - usual) }
            };
            arrivals.clear();
            arrivals.extend(supply.on_order.iter().map(|(due, quantity)| (arrival(due), quantity)));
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

//! When simulated orders arrive.

use std::collections::VecDeque;

use rand::RngExt;

use crate::bom::Data;
use crate::demand::{Random, Stream};
use crate::supply::Terms;

/// One uniform number for each supplier and period. An open order arrives if its supplier's number
/// is at most the chance that an order of its age does. So a supplier's parts are late together, and
/// orders overtake each other only where that chance falls with age.
pub(crate) struct Lateness<'a> {
    system: &'a Data,
    /// By supplier: its generator, and its numbers from period `first` on.
    numbers: Vec<(Random, VecDeque<f64>)>,
    first: u64,
}

impl<'a> Lateness<'a> {
    /// The suppliers' numbers from period `first` on.
    pub(crate) fn new(system: &'a Data, stream: Stream, first: u64) -> Self {
        let late = system.components.iter().filter(|component| component.terms.lead_time.is_random());
        let suppliers = late.map(|component| component.terms.supplier_index + 1).max().unwrap_or(0);
        Self {
            system,
            numbers: (0..suppliers).map(|supplier| (stream.random(supplier), VecDeque::new())).collect(),
            first,
        }
    }

    /// The period in which an order of `component` arrives, given that it has not before the first.
    /// `placed` may lie before period 0.
    pub(crate) fn arrival(&mut self, component: usize, placed: i64) -> u64 {
        let Terms { lead_time, supplier_index, .. } = &self.system.components[component].terms;
        let [earliest, latest] = [lead_time.shortest, lead_time.longest()]
            .map(|age| (placed + i64::from(age)).max(self.first as i64) as u64);
        let arrives = |&period: &u64| {
            let (random, numbers) = &mut self.numbers[*supplier_index];
            let ahead = (period - self.first) as usize;
            while numbers.len() <= ahead {
                numbers.push_back(random.random());
            }
            numbers[ahead] < lead_time.hazard((period as i64 - placed) as u32)
        };
        (earliest..latest).find(arrives).unwrap_or(latest)
    }

    /// Forgets one period. Every supplier's number for it is drawn, so that all plans see the same.
    pub(crate) fn advance(&mut self) {
        for (random, numbers) in &mut self.numbers {
            numbers.pop_front().unwrap_or_else(|| random.random());
        }
        self.first += 1;
    }
}

//! When simulated orders arrive.

use std::collections::VecDeque;

use rand::RngExt;

use crate::bom::Data;
use crate::demand::{Purpose, Random, Stream};

/// One uniform number for each supplier and period. An open order arrives if its supplier's number
/// is at most the chance that an order of its age does. So a supplier's parts are late together, and
/// orders overtake each other only where that chance falls with age.
pub(super) struct Lateness<'a> {
    system: &'a Data,
    /// By supplier: its generator, and its numbers from period `first` on.
    numbers: Vec<(Random, VecDeque<f64>)>,
    first: u64,
}

impl<'a> Lateness<'a> {
    pub(super) fn new(system: &'a Data, seed: u64) -> Self {
        let late = system.components.iter().filter(|component| component.terms.lead_time.is_random());
        let suppliers = late.map(|component| component.terms.luck + 1).max().unwrap_or(0);
        let stream = Stream::new(seed, Purpose::Simulation).round(1);
        Self {
            system,
            numbers: (0..suppliers).map(|supplier| (stream.random(supplier), VecDeque::new())).collect(),
            first: 0,
        }
    }

    /// The lead time of an order of `component` that is placed at the start of a period to come.
    pub(super) fn lead_time(&mut self, component: usize, placed: u64) -> u32 {
        let terms = &self.system.components[component].terms;
        let mut arrives = |&age: &u32| {
            let ((random, numbers), ahead) =
                (&mut self.numbers[terms.luck], (placed + u64::from(age) - self.first) as usize);
            numbers.extend((numbers.len()..=ahead).map(|_| random.random::<f64>()));
            numbers[ahead] < terms.lead_time.hazard(age)
        };
        (terms.lead_time.shortest..terms.lead_time.longest())
            .find(&mut arrives)
            .unwrap_or(terms.lead_time.longest())
    }

    /// Forgets one period. Every supplier's number for it is drawn, so that all plans see the same.
    pub(super) fn advance(&mut self) {
        for (random, numbers) in &mut self.numbers {
            numbers.pop_front().unwrap_or_else(|| random.random());
        }
        self.first += 1;
    }
}

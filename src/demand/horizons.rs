//! Draws a realization's past demand as totals, a batch at a time.

use std::collections::HashMap;

use super::forecast::Forecasts;
use super::law::Demand;
use super::marginal::Total;
use super::sampler::{Sampler, table_size};
use super::streams::Random;
use super::uniform::Uniforms;
use crate::support::lanes::{Lanes, WIDTH, dispatch};

/// The totals of past demand that a system's availability depends on.
///
/// A realization is kept as *slots*: for each product its current demand, then its total demand
/// over each of its horizons. That is far less than a year of daily periods, and it is the same
/// for every formulation, so that all see the same random numbers.
#[derive(Clone, Debug)]
pub(crate) struct Horizons {
    /// By product: the rising, positive numbers of past periods.
    spans: Vec<Vec<u32>>,
    first_slot: Vec<usize>,
    slots: usize,
    /// By product, if it is drawn alone: the laws of what each past slot adds to the one before.
    runs: Vec<Vec<Run>>,
    tied: Vec<usize>,
    tied_periods: u32,
}

/// Neighbouring slots whose spans grow by the same number of periods.
#[derive(Clone, Debug)]
struct Run {
    law: Total,
    slots: usize,
    /// The span before the first slot's, and the step.
    start: u32,
    step: u32,
}

impl Run {
    /// How many of its slots lie within so many periods.
    #[inline]
    fn within(&self, periods: u32) -> usize {
        match periods.saturating_sub(self.start) {
            left if self.step == 1 => self.slots.min(left as usize),
            left => self.slots.min((left / self.step) as usize),
        }
    }
}

dispatch! {
    fn draw_alone(horizons: &Horizons, sampler: &Sampler, periods: u32, uniforms: &mut Uniforms<'_>, slots: &mut [Lanes]) = Horizons::draw_alone
}

impl Horizons {
    pub(crate) fn new(sampler: &Sampler, laws: &[Demand], spans: Vec<Vec<u32>>) -> Self {
        let (mut first_slot, mut slots, mut runs) = (Vec::new(), 0, Vec::new());
        let total = |law, periods| Total::new(law, periods, table_size(laws.len()));
        for (product, spans) in spans.iter().enumerate() {
            first_slot.push(slots);
            slots += 1 + spans.len();
            let steps: Vec<(u32, u32)> = std::iter::once(&0)
                .chain(spans)
                .zip(spans)
                .map(|(&start, end)| (start, end - start))
                .collect();
            let mut by_step = HashMap::new();
            let run = |same: &[(u32, u32)]| {
                let (start, step) = same[0];
                sampler.alone[product].as_ref()?;
                let law = by_step.entry(step).or_insert_with(|| total(&laws[product].0, step)).clone()?;
                Some(Run { law, slots: same.len(), start, step })
            };
            runs.push(steps.chunk_by(|a, b| a.1 == b.1).filter_map(run).collect());
        }
        let is_tied =
            |&product: &usize| sampler.alone[product].is_none() && sampler.forecast(product).is_none();
        let tied: Vec<usize> = (0..spans.len()).filter(is_tied).collect();
        let tied_periods =
            tied.iter().filter_map(|&product| spans[product].last().copied()).max().unwrap_or(0);
        Self { spans, first_slot, slots, runs, tied, tied_periods }
    }

    pub(crate) fn slots(&self) -> usize {
        self.slots
    }

    /// The slot of a product's current demand.
    pub(crate) fn current(&self, product: usize) -> usize {
        self.first_slot[product]
    }

    /// A product's slots: its current demand, and then one for each of its spans.
    pub(crate) fn slots_of(&self, product: usize) -> std::ops::Range<usize> {
        self.first_slot[product]..self.first_slot[product] + 1 + self.spans[product].len()
    }

    /// The numbers of past periods that a product has totals for.
    pub(crate) fn spans(&self, product: usize) -> &[u32] {
        &self.spans[product]
    }

    /// The slot of a product's demand in the last `periods` periods; `None` for no periods.
    pub(crate) fn past(&self, product: usize, periods: u32) -> Option<usize> {
        self.spans[product]
            .binary_search(&periods)
            .ok()
            .map(|position| self.first_slot[product] + 1 + position)
    }

    /// By slot: the slot of `other` that holds the same total. `other` must have every span.
    pub(crate) fn within(&self, other: &Self) -> Vec<usize> {
        let product = |(product, spans): (usize, &Vec<u32>)| {
            let past = spans.iter().filter_map(|&span| other.past(product, span));
            [other.current(product)].into_iter().chain(past).collect::<Vec<_>>()
        };
        self.spans.iter().enumerate().flat_map(product).collect()
    }

    /// Fills the slots from demand given by lag and product.
    pub(crate) fn summarise(&self, demand: impl Fn(usize, usize) -> f64, slots: &mut [f64]) {
        for (product, spans) in self.spans.iter().enumerate() {
            let first = self.first_slot[product];
            slots[first] = demand(0, product);
            let (mut total, mut lag) = (0.0, 0);
            for (slot, &span) in slots[first + 1..].iter_mut().zip(spans) {
                while lag < span as usize {
                    lag += 1;
                    total += demand(lag, product);
                }
                *slot = total;
            }
        }
    }

    /// Fills the slots with a batch of new realizations. Those of more than `periods` are left as they were.
    pub(crate) fn draw(&self, sampler: &Sampler, periods: u32, random: &mut Random, slots: &mut [Lanes]) {
        draw_alone(self, sampler, periods, &mut Uniforms::new(random), slots);
        if !self.tied.is_empty() {
            self.draw_tied(sampler, periods, random, slots);
        }
        if let Some(forecasts) = &sampler.forecasts {
            self.draw_forecasts(forecasts, random, slots);
        }
    }

    #[inline(always)]
    fn draw_alone(&self, sampler: &Sampler, periods: u32, uniforms: &mut Uniforms<'_>, slots: &mut [Lanes]) {
        for ((current, runs), &first) in sampler.alone.iter().zip(&self.runs).zip(&self.first_slot) {
            let Some(current) = current else { continue };
            slots[first] = current.draw_lanes(uniforms);
            let (mut total, mut next) = (Lanes::ZERO, first + 1);
            for run in runs {
                for slot in &mut slots[next..next + run.within(periods)] {
                    total += run.law.draw_lanes(uniforms);
                    *slot = total;
                }
                next += run.slots;
            }
        }
    }

    /// Each span has the error of another forecast, so a longer span can have less demand than a shorter.
    fn draw_forecasts(&self, forecasts: &Forecasts, random: &mut Random, slots: &mut [Lanes]) {
        for lane in 0..WIDTH {
            forecasts.draw(random, |product, totals| {
                let (slots, current) = (&mut slots[self.slots_of(product)], totals.over(0));
                slots[0][lane] = current;
                for (slot, &span) in slots[1..].iter_mut().zip(&self.spans[product]) {
                    slot[lane] = totals.over(span as usize) - current;
                }
            });
        }
    }

    /// Products that depend on each other are drawn period by period.
    fn draw_tied(&self, sampler: &Sampler, periods: u32, random: &mut Random, slots: &mut [Lanes]) {
        let (mut scores, mut period) = (Vec::new(), vec![0.0; self.spans.len()]);
        // By tied product: its demand since the current period, and the spans that are filled.
        let (mut totals, mut filled) = (vec![Lanes::ZERO; self.tied.len()], vec![0; self.tied.len()]);
        for lag in 0..=self.tied_periods.min(periods) {
            for lane in 0..WIDTH {
                sampler.draw_tied(random, &mut scores, &mut period);
                self.tied
                    .iter()
                    .zip(&mut totals)
                    .for_each(|(&product, total)| total[lane] += period[product]);
            }
            for ((&product, total), filled) in self.tied.iter().zip(&mut totals).zip(&mut filled) {
                if lag == 0 {
                    slots[self.first_slot[product]] = std::mem::take(total);
                } else if self.spans[product].get(*filled) == Some(&lag) {
                    *filled += 1;
                    slots[self.first_slot[product] + *filled] = *total;
                }
            }
        }
    }

    /// Roughly how many nanoseconds a realization takes to draw. Only sample sizes depend on it.
    pub(crate) fn work(&self, sampler: &Sampler, periods: u32) -> f64 {
        let current: f64 = sampler.alone.iter().flatten().map(Total::work).sum();
        let past: f64 =
            self.runs.iter().flatten().map(|run| run.law.work() * run.within(periods) as f64).sum();
        let forecast = |law: &(usize, _)| 15.0 + 4.0 * self.slots_of(law.0).len() as f64;
        let forecasts: f64 =
            sampler.forecasts.iter().flat_map(|forecasts| &forecasts.laws).map(forecast).sum();
        current + past + forecasts + sampler.tied_work() * f64::from(self.tied_periods.min(periods) + 1)
    }
}

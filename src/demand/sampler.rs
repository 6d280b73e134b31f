//! Draws the demand of all products: period by period, or as totals over past periods.

use std::collections::HashMap;
use std::sync::Arc;

use rand::RngExt;

use super::correlation::Copula;
use super::marginal::Total;
use super::{Correlation, Demand, Law, Moments, Random};
use crate::support::error::{Error, Item, Result};
use crate::support::lanes::Lanes;

/// Past demand is drawn from tables, and a batch at a time, where a realization has at least so many
/// periods over all products. Fewer are quick anyway. With more products, tables take too much memory.
const TABLED_PERIODS: u64 = 256;
const TABLED_PRODUCTS: usize = 4_096;

#[derive(Clone, Debug)]
struct History {
    product: usize,
    periods: Arc<[Option<u64>]>,
    recorded: Vec<u64>,
}

/// The joint law of one period's demand.
#[derive(Clone, Debug)]
pub(crate) struct Sampler {
    /// One period's law of each product that depends on no other.
    alone: Vec<Option<Total>>,
    copulas: Vec<Copula>,
    histories: Vec<History>,
    /// In rising order of their first product.
    pub(crate) correlations: Vec<Correlation>,
    pub(crate) moments: Vec<Moments>,
}

impl Sampler {
    pub(crate) fn new(names: &[&str], laws: &[Demand], correlations: &[Correlation]) -> Result<Self> {
        let copulas = Copula::groups(names, laws, correlations)?;
        let mut alone: Vec<Option<Total>> = laws.iter().map(|law| Total::new(&law.0, 1)).collect();
        for &product in copulas.iter().flat_map(|copula| &copula.products) {
            alone[product] = None;
        }
        let mut histories: Vec<History> = Vec::new();
        for (product, law) in laws.iter().enumerate() {
            let Law::History(periods) = &law.0 else { continue };
            if let Some(first) = histories.first().filter(|first| first.periods.len() != periods.len()) {
                let (length, other, expected) = (periods.len(), names[first.product], first.periods.len());
                return Err(Error::mismatch(
                    &Item::Product(names[product].into()),
                    format!("its history has {length} periods, and that of {other:?} has {expected}"),
                    "cover the same periods, and mark those without a record as missing",
                ));
            }
            histories.push(History {
                product,
                periods: periods.clone(),
                recorded: periods.iter().flatten().copied().collect(),
            });
        }
        Ok(Self {
            alone,
            copulas,
            histories,
            correlations: correlations.to_vec(),
            moments: laws.iter().map(|law| Moments::of(&law.0)).collect(),
        })
    }

    /// Fills `period` with one period's demand, by product.
    pub(crate) fn draw_period(&self, random: &mut Random, period: &mut [f64]) {
        for (units, law) in period.iter_mut().zip(&self.alone) {
            if let Some(law) = law {
                *units = law.draw(random);
            }
        }
        self.draw_tied(random, &mut Vec::new(), period);
    }

    /// Draws one product's demand in `period` anew, and with it that of any product tied to others.
    pub(crate) fn redraw(&self, product: usize, random: &mut Random, period: &mut [f64]) {
        match &self.alone[product] {
            Some(law) => period[product] = law.draw(random),
            None => self.draw_tied(random, &mut Vec::new(), period),
        }
    }

    fn draw_tied(&self, random: &mut Random, scores: &mut Vec<f64>, period: &mut [f64]) {
        for copula in &self.copulas {
            copula.draw(random, scores, period);
        }
        let Some(first) = self.histories.first() else { return };
        let chosen = random.random_range(0..first.periods.len());
        for history in &self.histories {
            let own = || history.recorded[random.random_range(0..history.recorded.len())];
            period[history.product] = history.periods[chosen].unwrap_or_else(own) as f64;
        }
    }

    /// The variance of one period's weighted sum of demands. `weights` is by rising product.
    pub(crate) fn variance(&self, weights: &[(usize, f64)]) -> f64 {
        // A long history of many products is thinned to keep this quick.
        const MOST_TERMS: usize = 200_000;
        let history = |&(product, weight): &(usize, f64)| {
            let position = self.histories.binary_search_by_key(&product, |history| history.product).ok()?;
            Some((&self.histories[position].periods, weight, self.moments[product].mean))
        };
        let recorded: Vec<_> = weights.iter().filter_map(history).collect();
        let mut variance: f64 = weights
            .iter()
            .fold(0.0, |sum, &(product, weight)| sum + (weight * self.moments[product].sd).powi(2));
        if let [(first, ..), _, ..] = recorded[..] {
            let periods = (0..first.len()).step_by(1 + first.len() * recorded.len() / MOST_TERMS);
            let cross_terms = |period: usize| {
                let offsets = recorded
                    .iter()
                    .filter_map(|(units, weight, mean)| Some(weight * (units[period]? as f64 - mean)));
                offsets.clone().sum::<f64>().powi(2) - offsets.map(|offset| offset * offset).sum::<f64>()
            };
            variance += periods.clone().map(cross_terms).sum::<f64>() / periods.count() as f64;
        }
        let spread = |product: usize| {
            weights
                .binary_search_by_key(&product, |weight| weight.0)
                .map_or(0.0, |at| weights[at].1 * self.moments[product].sd)
        };
        let pairs_of = |&(product, _): &(usize, f64)| {
            let start = self.correlations.partition_point(|pair| pair.first < product);
            self.correlations[start..].iter().take_while(move |pair| pair.first == product)
        };
        // The last product is first in no pair that counts.
        weights[..weights.len().saturating_sub(1)]
            .iter()
            .flat_map(pairs_of)
            .fold(variance, |sum, pair| sum + 2.0 * pair.value * spread(pair.first) * spread(pair.second))
            .max(0.0)
    }

    /// The moments of the total demand of these products, which must be in rising order.
    pub(crate) fn total(&self, products: &[usize]) -> Moments {
        let laws = products.iter().map(|&product| self.moments[product]);
        let weights: Vec<(usize, f64)> = products.iter().map(|&product| (product, 1.0)).collect();
        Moments {
            mean: laws.clone().map(|law| law.mean).sum(),
            sd: self.variance(&weights).sqrt(),
            most: laws.map(|law| law.most).sum(),
        }
    }

    /// Whether any product's demand varies.
    pub(crate) fn is_random(&self) -> bool {
        self.moments.iter().any(|moments| moments.sd > 0.0 || moments.most > moments.mean)
    }
}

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
    /// Whether realizations are to be drawn by [`draw_batch`](Self::draw_batch).
    pub(crate) is_batched: bool,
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

/// Scratch space for [`Horizons::draw`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    scores: Vec<f64>,
    period: Vec<f64>,
    running: Vec<(f64, usize)>,
}

impl Horizons {
    pub(crate) fn new(sampler: &Sampler, laws: &[Demand], spans: Vec<Vec<u32>>) -> Self {
        let (mut first_slot, mut slots, mut runs) = (Vec::new(), 0, Vec::new());
        let periods: u64 = spans.iter().filter_map(|spans| spans.last()).map(|&span| u64::from(span)).sum();
        let total = if periods >= TABLED_PERIODS && spans.len() <= TABLED_PRODUCTS {
            Total::tabled
        } else {
            Total::new
        };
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
        let tied: Vec<usize> = (0..spans.len()).filter(|&product| sampler.alone[product].is_none()).collect();
        let tied_periods =
            tied.iter().filter_map(|&product| spans[product].last().copied()).max().unwrap_or(0);
        let is_batched = periods >= TABLED_PERIODS && tied.is_empty();
        Self { spans, first_slot, slots, runs, tied, tied_periods, is_batched }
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

    /// Fills the slots with a new realization. Those of more than `periods` are left as they were.
    pub(crate) fn draw(
        &self,
        sampler: &Sampler,
        periods: u32,
        random: &mut Random,
        scratch: &mut Scratch,
        slots: &mut [f64],
    ) {
        for ((current, runs), &first) in sampler.alone.iter().zip(&self.runs).zip(&self.first_slot) {
            let Some(current) = current else { continue };
            slots[first] = current.draw(random);
            let (mut total, mut next) = (0.0, first + 1);
            for run in runs {
                run.law.accumulate(random, &mut total, &mut slots[next..next + run.within(periods)]);
                next += run.slots;
            }
        }
        if !self.tied.is_empty() {
            self.draw_tied(sampler, periods, random, scratch, slots);
        }
    }

    /// Likewise for a batch of realizations, if no product is tied to another.
    pub(crate) fn draw_batch(
        &self,
        sampler: &Sampler,
        periods: u32,
        random: &mut Random,
        slots: &mut [Lanes],
    ) {
        for ((current, runs), &first) in sampler.alone.iter().flatten().zip(&self.runs).zip(&self.first_slot)
        {
            current.accumulate_lanes(random, &mut Lanes::default(), &mut slots[first..=first]);
            let (mut total, mut next) = (Lanes::ZERO, first + 1);
            for run in runs {
                run.law.accumulate_lanes(random, &mut total, &mut slots[next..next + run.within(periods)]);
                next += run.slots;
            }
        }
    }

    fn draw_tied(
        &self,
        sampler: &Sampler,
        periods: u32,
        random: &mut Random,
        scratch: &mut Scratch,
        slots: &mut [f64],
    ) {
        let Scratch { scores, period, running } = scratch;
        period.resize(self.spans.len(), 0.0);
        running.clear();
        running.resize(self.tied.len(), (0.0, 0));
        sampler.draw_tied(random, scores, period);
        for &product in &self.tied {
            slots[self.first_slot[product]] = period[product];
        }
        for lag in 1..=self.tied_periods.min(periods) {
            sampler.draw_tied(random, scores, period);
            for (&product, (total, filled)) in self.tied.iter().zip(running.iter_mut()) {
                *total += period[product];
                if self.spans[product].get(*filled) == Some(&lag) {
                    *filled += 1;
                    slots[self.first_slot[product] + *filled] = *total;
                }
            }
        }
    }

    /// Roughly how many nanoseconds a realization takes to draw. Only sample sizes depend on it.
    pub(crate) fn work(&self, sampler: &Sampler, periods: u32) -> f64 {
        let period =
            8.0 * sampler.histories.len() as f64 + sampler.copulas.iter().map(Copula::work).sum::<f64>();
        let current: f64 = sampler.alone.iter().flatten().map(Total::work).sum();
        let past: f64 =
            self.runs.iter().flatten().map(|run| run.law.work() * run.within(periods) as f64).sum();
        current + past + period * f64::from(self.tied_periods.min(periods) + 1)
    }
}

//! Mirror ascent on the distributions, against the best reply of the prices.
//!
//! An iteration prices a few batches, adds up the value functions, and moves the distributions (5) and the
//! budget's multiplier (6). A proof goes on iterating as it passes over its sample. A level that chance has
//! favoured then gains weight, and so meets lower prices.

use std::ops::Range;

use rayon::prelude::*;

use super::distribution::{Distribution, Rates, Update, Values};
use super::duals::{Chunk, DEPTH, Iterate, Sums, price};
use super::layout::Layout;
use super::node::Node;
use super::relaxation::{Relaxation, RelaxedStock};
use super::rivals::{RIVALS, Rivals, Totals};
use super::tree::RegionBounds;
use super::value_function::ValueFunction;
use crate::engine::network::{Network, Table};
use crate::joint::hull::{Hull, divide};
use crate::support::lanes::dispatch;
use crate::support::watch::Watch;

/// The chunks in an iteration. Larger iterations gain no more from a realization.
const CHUNKS: usize = 2;
/// With more terms than this, an iteration is worth dividing among threads, in tasks of so many stocks.
const HEAVY_TERMS: usize = 1_500;
const STOCKS_PER_TASK: usize = 32;
/// An iteration aims to correct this share of the distributions' overspending (6).
const CORRECTION: f64 = 0.5;
/// The factor μ on the multiplier stays between this and its inverse.
const MOST_FACTOR: f64 = 2.0;
/// More than rounding can take from the bound, as a share of the values.
const ROUNDING: f64 = 1e-9;

/// One stock's values.
struct StockState<'a> {
    /// Those of the last iteration, and the step that they ask for.
    recent: ValueFunction<'a>,
    next: Update,
    /// All since the last reset.
    total: Values,
    /// Likewise on the fine grid, for a proof.
    exact: Option<ValueFunction<'a>>,
}

/// One iteration's batches, with their prices.
struct Gradient<'a, 'b> {
    layout: &'a Layout,
    chunks: &'a [Chunk<'b>],
    rates: Rates,
}

dispatch! {
    fn propose(state: &mut StockState<'_>, stock: usize, distribution: &Distribution, iteration: &Gradient<'_, '_>) = StockState::propose
}

dispatch! {
    fn apply(distribution: &mut Distribution, next: &Update, factor: f64) = Distribution::apply
}

impl StockState<'_> {
    #[inline(always)]
    fn propose(&mut self, stock: usize, distribution: &Distribution, iteration: &Gradient<'_, '_>) {
        self.recent.clear();
        for chunk in iteration.chunks {
            chunk.add_terms(iteration.layout, stock, &mut self.recent, &mut self.exact);
        }
        let mut values: Values = [0.0; _];
        self.recent.values(&mut values);
        for (total, value) in self.total.iter_mut().zip(&values) {
            *total += value;
        }
        self.next = distribution.propose(&values, iteration.rates);
    }
}

/// A node at work on a sample.
pub(super) struct MirrorAscent<'a> {
    relaxation: &'a Relaxation,
    table: &'a Table,
    pub(super) node: Node,
    chunks: Vec<Chunk<'a>>,
    states: Vec<StockState<'a>>,
    /// Since the last reset.
    pub(super) sums: Sums,
}

impl<'a> MirrorAscent<'a> {
    pub(super) fn new(
        network: &'a Network,
        relaxation: &'a Relaxation,
        table: &'a Table,
        node: Node,
    ) -> Self {
        let states =
            relaxation.stocks.iter().zip(&node.region.intervals).map(|(stock, &interval)| StockState {
                recent: ValueFunction::new(&stock.coarse, interval),
                next: Update::default(),
                total: [0.0; _],
                exact: None,
            });
        let chunks = Self::iteration_size(table).div_ceil(DEPTH);
        Self {
            chunks: (0..chunks).map(|_| Chunk::new(network, &relaxation.layout)).collect(),
            states: states.collect(),
            sums: Sums::new(&relaxation.layout, &node.region),
            relaxation,
            table,
            node,
        }
    }

    /// The batches in an iteration.
    pub(super) fn iteration_size(table: &Table) -> usize {
        (CHUNKS * DEPTH).min(table.batch_count())
    }

    /// Forgets the values so far.
    pub(super) fn reset(&mut self) {
        self.states.iter_mut().for_each(|state| state.total.fill(0.0));
        self.sums = Sums::new(&self.relaxation.layout, &self.node.region);
    }

    /// Iterates on these batches, which wrap around the table. Returns the mean value under the
    /// distributions in each iteration; `None` if time ran out.
    pub(super) fn run(&mut self, batches: Range<usize>, watch: &Watch<'_>) -> Option<Vec<f64>> {
        let size = Self::iteration_size(self.table);
        let iteration = |first: usize| {
            (!watch.is_over()).then(|| self.iteration(first..batches.end.min(first + size), watch))
        };
        batches.clone().step_by(size).map(iteration).collect()
    }

    /// Roughly how far the bound is above the mean value under the distributions, since the last reset.
    pub(super) fn regret(&self) -> f64 {
        let stocks = self.states.iter().zip(&self.relaxation.stocks);
        let hull = |(state, stock): (&StockState<'_>, &RelaxedStock)| {
            state.recent.rough_hull(&state.total, stock.cost)
        };
        self.total(&stocks.map(hull).collect::<Vec<_>>(), &self.sums) - self.sums.value
    }

    /// The region's bounds on samples of the table's size, from the mean prices of so many passes over each.
    /// `None` if time ran out.
    pub(super) fn prove(
        mut self,
        tables: &[&'a Table],
        passes: usize,
        watch: &Watch<'_>,
    ) -> Option<RegionBounds> {
        let stocks = self.relaxation.stocks.iter().zip(&self.node.region.intervals);
        let mut pooled: Vec<_> =
            stocks.map(|(stock, &interval)| ValueFunction::new(&stock.fine, interval)).collect();
        self.states.iter_mut().zip(&pooled).for_each(|(state, empty)| state.exact = Some(empty.clone()));
        let none = Sums::new(&self.relaxation.layout, &self.node.region);
        let (mut each, mut samples, mut pooled_sums) = (Vec::new(), Vec::new(), none.clone());
        // Few samples are cut into parts, so that there are enough rivals.
        let parts = if tables.len() > 1 { RIVALS.div_ceil(tables.len()) } else { 1 };
        for table in tables {
            self.table = table;
            let (totals, mut sums) =
                (self.run_in_parts(passes * table.batch_count(), parts, watch)?, none.clone());
            totals.iter().for_each(|part| sums.add(&part.sums));
            let functions: Vec<_> = self.states.iter().flat_map(|state| &state.exact).collect();
            each.push(self.bound(&functions, &sums) / passes as f64);
            let functions = self.states.iter_mut().flat_map(|state| &mut state.exact);
            functions.zip(&mut pooled).for_each(|(function, total)| function.drain_into(total));
            pooled_sums.add(&sums);
            samples.push(totals);
        }
        let grids = self.states.iter().map(|state| &state.recent).collect();
        let mut rivals =
            Rivals { relaxation: self.relaxation, region: &self.node.region, grids }.values(&samples);
        rivals.iter_mut().flatten().for_each(|value| *value /= passes as f64);
        Some(RegionBounds {
            each,
            pooled: self.bound(&Vec::from_iter(&pooled), &pooled_sums) / passes as f64,
            rivals,
        })
    }

    /// Iterates on so many batches, and returns the totals of at most so many parts of them.
    fn run_in_parts(&mut self, batches: usize, parts: usize, watch: &Watch<'_>) -> Option<Vec<Totals>> {
        let size = batches.div_ceil(parts);
        let part = |first: usize| {
            self.reset();
            self.run(first..batches.min(first + size), watch)?;
            Some(Totals {
                values: self.states.iter().map(|state| state.total).collect(),
                sums: self.sums.clone(),
            })
        };
        (0..batches).step_by(size).map(part).collect()
    }

    fn bound(&self, functions: &[&ValueFunction<'_>], sums: &Sums) -> f64 {
        let stocks =
            functions.par_iter().zip(&self.relaxation.stocks).with_min_len(self.task(STOCKS_PER_TASK));
        self.total(&stocks.map(|(function, stock)| function.hull(stock.cost)).collect::<Vec<_>>(), sums)
    }

    /// The bound (3): the knapsack over the stocks' hulls, and each disjunction at its best threshold.
    fn total(&self, hulls: &[Hull], sums: &Sums) -> f64 {
        let by_stocks =
            divide(hulls, self.node.region.spare).map_or(f64::INFINITY, |division| division.value);
        let by_disjunctions: f64 =
            sums.disjunctions.iter().map(|total| total.iter().copied().fold(0.0, f64::max)).sum();
        (by_stocks + by_disjunctions) * (1.0 + ROUNDING) + sums.fixed + ROUNDING * sums.fixed.abs()
    }

    fn iteration(&mut self, batches: Range<usize>, watch: &Watch<'_>) -> f64 {
        let sums = self.price(batches, watch);
        let size = self.chunks.iter().flat_map(|chunk| &chunk.batches).map(|batch| batch.len as f64).sum();
        let (rates, task) = (self.node.next_rates(size), self.task(STOCKS_PER_TASK));

        let iteration = Gradient { layout: &self.relaxation.layout, chunks: &self.chunks, rates };
        let states = self.states.par_iter_mut().zip(&self.node.distributions).enumerate();
        states
            .with_min_len(task)
            .for_each(|(stock, (state, distribution))| propose(state, stock, distribution, &iteration));

        let factor = self.factor();
        let moves = self.node.distributions.par_iter_mut().zip(&self.states);
        moves.with_min_len(task).for_each(|(distribution, state)| apply(distribution, &state.next, factor));
        self.node.follow(self.relaxation, factor);
        self.node.shift_low_chances(&sums.disjunctions, rates);
        self.sums.add(&sums);
        sums.value
    }

    /// Deals the batches into chunks, and prices them.
    fn price(&mut self, batches: Range<usize>, watch: &Watch<'_>) -> Sums {
        let (table, node, task) = (self.table, &self.node, self.task(1));
        let mut batches = batches.map(|index| table.batch(index % table.batch_count()));
        self.chunks.iter_mut().for_each(|chunk| chunk.batches = batches.by_ref().take(DEPTH).collect());
        let iterate = Iterate { relaxation: self.relaxation, node, tie_weights: &node.tie_weights() };
        self.chunks.par_iter_mut().with_min_len(task).for_each(|chunk| price(chunk, &iterate, watch));
        let mut sums = Sums::new(&self.relaxation.layout, &node.region);
        self.chunks.iter().for_each(|chunk| sums.add(&chunk.sums));
        sums
    }

    /// The μ of (6). The steps change the mean spend by gain - μ × cost, which is to be -CORRECTION × over.
    fn factor(&self) -> f64 {
        let over =
            self.node.distributions.iter().map(Distribution::spend).sum::<f64>() - self.node.region.spare;
        let gain: f64 = self.states.iter().map(|state| state.next.spend.gain).sum();
        let cost: f64 = self.states.iter().map(|state| state.next.spend.cost).sum();
        ((gain + CORRECTION * over) / cost.max(f64::MIN_POSITIVE)).clamp(1.0 / MOST_FACTOR, MOST_FACTOR)
    }

    /// The least items for one thread: these, or all of a light network's.
    fn task(&self, items: usize) -> usize {
        if self.relaxation.layout.terms.len() > HEAVY_TERMS { items } else { usize::MAX }
    }
}

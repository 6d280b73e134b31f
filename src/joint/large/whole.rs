//! The final choice of whole levels, as a master MILP for CBC.
//!
//! Rounding goes by fractions, and ignores what a unit costs and earns. That is poor where parts
//! are dear and move slowly. Here each stock takes one of a few moves from its nearest whole level,
//! at the `marginal` values that the native allocations give, within the budget and all limits.

use super::marginal::{Marginals, Move};
use super::profile::Range;
use super::search::LargeSearch;
use crate::engine::milp::{Milp, Variable};
use crate::engine::network::Source;
use crate::joint::problem::Budget;
use crate::support::watch::{CbcTask, Watch};

/// The most stocks that may move: those with the most money in a standard deviation. The rest keep
/// their rounded levels, and the problem stays small.
const MOVING_STOCKS: usize = 64;
/// Moves double in length up to this many units or standard deviations, whichever is more.
const REACH: f64 = 2.0;
/// Values that were priced one stock at a time do not quite add up. So where single units matter,
/// they are priced again around CBC's answer, up to this many times in all.
const COARSE_PASSES: usize = 3;
/// A pass gets one realization for so many of the polishing's: where single units matter, and else.
const THINNING: [usize; 2] = [24, 64];
const LEAST_REALIZATIONS: usize = 64;
/// CBC stops at these nodes, or within this share of the attainable reward.
const NODES: u64 = 100;
const GAP: f64 = 2e-5;

/// Chooses whole levels near some fractional ones.
pub(crate) struct WholeLevels<'a> {
    search: &'a LargeSearch<'a>,
    budget: Budget,
    /// By stock, with every product funded: spare money may go to any.
    ranges: Vec<Range>,
    /// Fresh demand.
    source: Source<'a>,
}

impl<'a> WholeLevels<'a> {
    pub(crate) fn new(search: &'a LargeSearch<'a>, budget: Budget, source: Source<'a>) -> Self {
        Self { search, budget, ranges: search.all_ranges(), source }
    }

    /// CBC's levels near the `wanted` ones. `rounded` must be allowed. `None` if there was nothing
    /// to choose, or no time.
    pub(crate) fn choose(&self, wanted: &[f64], rounded: &[f64], watch: &Watch<'_>) -> Option<Vec<f64>> {
        let moving = Some(self.moving_stocks(wanted)).filter(|moving| !moving.is_empty())?;
        let is_coarse = moving.iter().any(|&stock| self.ranges[stock].is_coarse());
        let count =
            (self.search.polishing_size() / THINNING[usize::from(!is_coarse)]).max(LEAST_REALIZATIONS);
        let mut nearest = rounded.to_vec();
        moving.iter().for_each(|&stock| {
            nearest[stock] =
                wanted[stock].round().clamp(self.ranges[stock].lower, self.search.network.stocks[stock].most)
        });

        let marginals = self.price(&nearest, rounded, &moving, count, watch)?;
        let mut levels = self.solve(&nearest, rounded, &marginals, watch)?;
        let mut best: Option<(f64, Vec<f64>)> = None;
        for _ in (1..COARSE_PASSES).filter(|_| is_coarse) {
            let centre = levels.clone();
            let Some(marginals) = self.price(&centre, &centre, &moving, count, watch) else { break };
            if let Some((_, better)) = best.take().filter(|(value, _)| *value >= marginals.value) {
                return Some(better);
            }
            levels = self.solve(&centre, &centre, &marginals, watch).unwrap_or(levels);
            if levels == centre {
                break;
            }
            best = Some((marginals.value, centre));
        }
        Some(levels)
    }

    /// Stocks that are held come before those that are not.
    fn moving_stocks(&self, wanted: &[f64]) -> Vec<usize> {
        let (stocks, ranges) = (&self.search.network.stocks, &self.ranges);
        let mut moving: Vec<usize> =
            (0..stocks.len()).filter(|&stock| ranges[stock].lower < ranges[stock].upper).collect();
        let money = |stock: usize| stocks[stock].cost * ranges[stock].sd;
        moving
            .sort_by(|&a, &b| (wanted[b] > 0.0).cmp(&(wanted[a] > 0.0)).then(money(b).total_cmp(&money(a))));
        moving.truncate(MOVING_STOCKS);
        moving
    }

    /// The changes that a stock at `level` may make. A cheap stock moves far enough to pay for a
    /// unit of the `dearest`, or to use what that frees.
    fn steps(&self, stock: usize, level: f64, dearest: f64) -> Vec<f64> {
        let (range, cost) = (self.ranges[stock], self.search.network.stocks[stock].cost);
        let longest = (range.sd.min(dearest / cost).max(1.0) * REACH).floor();
        let lengths = std::iter::successors(Some(1.0), |length| Some(2.0 * length))
            .take_while(|&length| length <= longest);
        let steps = lengths.flat_map(|length| [-length, length]);
        steps.filter(|step| level + step >= range.lower && level + step <= range.upper.max(level)).collect()
    }

    /// The moves from `centre`, among them those to `start`; `None` if time ran out.
    fn price(
        &self,
        centre: &[f64],
        start: &[f64],
        moving: &[usize],
        count: usize,
        watch: &Watch<'_>,
    ) -> Option<Marginals> {
        let network = self.search.network;
        let dearest = moving.iter().map(|&stock| network.stocks[stock].cost).fold(0.0, f64::max);
        let mut steps = vec![Vec::new(); centre.len()];
        for &stock in moving {
            steps[stock] = self.steps(stock, centre[stock], dearest);
            let to_start = start[stock] - centre[stock];
            if to_start != 0.0 && !steps[stock].contains(&to_start) {
                steps[stock].push(to_start);
            }
        }
        let mut marginals = Marginals::measure(network, centre, steps, self.source, count, watch)?;
        // Stock that the sample never needed is not free to take: one more shortage is assumed.
        for (moves, range) in marginals.moves.iter_mut().zip(&self.ranges) {
            moves.iter_mut().for_each(|change| change.gain += change.units.min(0.0) * range.stake);
        }
        Some(marginals)
    }

    /// The master: at most one move for each stock. `None` if CBC gave no allowed levels.
    fn solve(
        &self,
        centre: &[f64],
        start: &[f64],
        marginals: &Marginals,
        watch: &Watch<'_>,
    ) -> Option<Vec<f64>> {
        let (network, mut milp, mut is_taken) = (self.search.network, Milp::default(), Vec::new());
        let mut choices: Vec<Vec<(Variable, f64)>> = Vec::new();
        for (stock, moves) in marginals.moves.iter().enumerate() {
            let is_start = |change: &Move| centre[stock] + change.units == start[stock];
            // A move is of no use if one that costs less gains as much.
            let is_useful = |change: &&Move| {
                let mut cheaper =
                    moves.iter().chain([&Move::STAY]).filter(|other| other.units < change.units);
                is_start(change) || cheaper.all(|other| other.gain < change.gain)
            };
            let add = |change: &Move| {
                is_taken.push(f64::from(is_start(change)));
                (milp.variable(change.gain, 0.0, 1.0), change.units)
            };
            choices.push(moves.iter().filter(is_useful).map(add).collect());
            if choices[stock].len() > 1 {
                milp.row(choices[stock].iter().map(|choice| (choice.0, 1.0)), 1.0);
            }
        }
        if is_taken.is_empty() {
            return None;
        }
        let change = |stock: usize, weight: f64| {
            choices[stock].iter().map(move |choice| (choice.0, weight * choice.1))
        };
        let spend = network.stocks.iter().enumerate().flat_map(|(stock, data)| change(stock, data.cost));
        // A budget far beyond any need would spoil CBC's scaling.
        let ample: f64 = spend.clone().map(|entry| entry.1.abs()).sum();
        milp.row(spend, (self.budget.limit() - network.cost(centre)).min(ample));
        for total in &network.totals {
            let held: f64 = total.stocks.iter().map(|&stock| centre[stock]).sum();
            for (sign, limit) in
                [(-1.0, total.least), (1.0, total.most)].into_iter().filter(|side| side.1.is_finite())
            {
                milp.row(total.stocks.iter().flat_map(|&stock| change(stock, sign)), sign * (limit - held));
            }
        }
        (milp.start, milp.absolute_gap, milp.node_limit, milp.is_small) =
            (Some(is_taken), GAP * marginals.attainable, Some(NODES), true);

        let answer = milp.solve(CbcTask::Levels, watch);
        let taken = answer.values.filter(|_| answer.bound.is_finite())?;
        let moved = |choices: &Vec<(Variable, f64)>| {
            choices.iter().map(|choice| taken[choice.0.0] * choice.1).sum::<f64>()
        };
        let levels: Vec<f64> =
            centre.iter().zip(&choices).map(|(level, choices)| level + moved(choices)).collect();
        (network.allows(&levels, self.budget.limit()) && !watch.is_over()).then_some(levels)
    }
}

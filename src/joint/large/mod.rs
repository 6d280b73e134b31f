//! The large-sample method: a search over which products to fund, with ascent on the levels.
//!
//! It proves nothing. Its effort is counted in realizations and not in seconds, so that a seed
//! gives the same plan on any machine.

mod ascent;
mod choices;
mod feasible;
mod profile;

use std::collections::HashSet;

use rayon::prelude::*;

use self::ascent::{Climb, Worker, ascend};
use self::choices::{Chosen, Knapsack};
use self::feasible::Feasible;
use self::profile::{Profile, Range};
use super::problem::Budget;
use crate::demand::Stream;
use crate::engine::network::{Network, Table};
use crate::support::lanes::WIDTH;
use crate::support::watch::{Stage, Watch};

/// With this many columns or fewer, every set of them is considered.
const ENUMERATED: usize = 6;
/// Safety stocks, in standard deviations, at which sets of products are proposed.
const PROPOSED_SAFETY: [f64; 7] = [1.0, 0.5, 1.5, 0.0, 2.0, -0.5, 2.75];
/// A set that cannot afford this safety stock is not tried.
const LEAST_SAFETY: f64 = -2.5;

/// Fractional levels for one set of funded columns.
#[derive(Clone, Debug)]
pub(crate) struct Draft {
    chosen: Chosen,
    levels: Vec<f64>,
    /// The mean reward of fractional allocations on the start of the table.
    pub(crate) value: f64,
}

/// The size of one attempt at a set of columns.
#[derive(Clone, Copy, Debug)]
struct Trial {
    steps: usize,
    batches: usize,
    scored_batches: usize,
    rate: f64,
}

impl Trial {
    fn realizations(&self) -> usize {
        WIDTH * (self.steps * self.batches + self.scored_batches)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct LargeSearch<'a> {
    network: &'a Network,
    table: &'a Table,
    profile: Profile,
    /// Fresh realizations for polishing; `None` if the table is the whole problem.
    fresh: Option<Stream>,
    /// How many allocations the exploring may solve, and the polishing too.
    solves: f64,
}

impl<'a> LargeSearch<'a> {
    /// `effort` multiplies the default amount of work.
    pub(crate) fn new(network: &'a Network, table: &'a Table, fresh: Option<Stream>, effort: f64) -> Self {
        let solves = effort * (8e9 / network.work()).clamp(4e3, 2e5);
        Self { network, table, profile: Profile::new(network, table, fresh.is_none()), fresh, solves }
    }

    /// How many realizations a table drawn for this search should hold.
    pub(crate) fn table_size(network: &Network, effort: f64) -> usize {
        let affordable =
            (effort * 1e9 / network.drawing_work()).clamp(256.0, 4096.0 * effort.clamp(0.5, 8.0)) as usize;
        affordable.min(Table::fitting(network, 96 << 20)).next_multiple_of(WIDTH)
    }

    fn trial(&self, size: usize) -> Trial {
        let batches = ((self.solves / 15e3) as usize).clamp(2, 8);
        let all = self.table.batch_count();
        Trial {
            steps: 40 * size,
            batches: batches.min(all),
            scored_batches: (16 * batches * size).min(all),
            rate: 0.3 / (size as f64).sqrt(),
        }
    }

    /// The best drafts found, the best first. `warm` is a draft for a nearby budget.
    pub(crate) fn explore(&self, budget: Budget, warm: Option<&Draft>, watch: &Watch<'_>) -> Vec<Draft> {
        let quick = self.trial(1);
        let allowed = ((self.solves / quick.realizations() as f64) as usize).max(4);
        let money = budget.limit() - self.network.cost(&self.network.least_levels());
        let least_costs = self.profile.row_costs(self.network, LEAST_SAFETY);
        let usual_costs = self.profile.row_costs(self.network, 1.0);
        let mut seen: HashSet<Chosen> = HashSet::new();
        let mut is_new = |chosen: &Chosen| {
            let variable = self
                .profile
                .choices
                .iter()
                .zip(chosen)
                .filter(|pair| *pair.1)
                .map(|pair| pair.0.cost)
                .sum::<f64>();
            Knapsack::new(&self.profile, &least_costs, |column| chosen[column]).cost() - variable <= money
                && seen.insert(chosen.clone())
        };

        // The first set is the one that is tried however little time there is.
        let mut sets = vec![Knapsack::new(&self.profile, &usual_costs, |_| true).fit(money).chosen()];
        sets.extend(self.proposals(money, warm, watch));
        sets.retain(&mut is_new);
        sets.push(Knapsack::new(&self.profile, &least_costs, |_| false).chosen());
        let glance = Trial { steps: 0, scored_batches: quick.scored_batches.div_ceil(2), ..quick };
        let mut drafts = self.try_all(sets, budget, warm, glance, watch);
        let sets: Vec<Chosen> =
            drafts.iter().take(allowed.div_ceil(2)).map(|draft| draft.chosen.clone()).collect();
        let sets = self.promising(sets, drafts[0].value);
        let mut used = sets.len();
        if !watch.is_over() && !sets.is_empty() {
            drafts = self.try_all(sets, budget, warm, quick, watch);
        }

        while used < allowed && !watch.is_over() {
            watch.report(Stage::Searching, 0.5 * used as f64 / allowed as f64);
            let best = drafts[0].clone();
            let mut sets = Knapsack::new(&self.profile, &usual_costs, |column| best.chosen[column])
                .neighbours(4 * allowed);
            sets = self.promising(sets, best.value);
            let sets: Vec<Chosen> = sets
                .into_iter()
                .filter(&mut is_new)
                .take((allowed - used).min(allowed.div_ceil(4)))
                .collect();
            if sets.is_empty() {
                break;
            }
            used += sets.len() + 1;
            // The best goes on climbing too, or its neighbours would win just by the extra steps.
            drafts.extend(self.try_all(
                [best.chosen.clone()].into_iter().chain(sets).collect(),
                budget,
                Some(&best),
                quick,
                watch,
            ));
            rank(&mut drafts);
        }

        let close = drafts[0].value - 0.03 * self.mean_attainable();
        drafts.retain(|draft| draft.value >= close);
        drafts.truncate(4);
        if drafts.len() > 1 && !watch.is_over() {
            drafts = drafts
                .par_iter()
                .map(|draft| self.attempt(draft.chosen.clone(), budget, Some(draft), self.trial(4), watch))
                .collect();
            rank(&mut drafts);
        }
        drafts
    }

    fn proposals(&self, money: f64, warm: Option<&Draft>, watch: &Watch<'_>) -> Vec<Chosen> {
        let (profile, columns) = (&self.profile, self.profile.choices.len());
        if columns <= ENUMERATED {
            let costs = vec![0.0; profile.needs.len()];
            return (0..1_u32 << columns)
                .map(|set| Knapsack::new(profile, &costs, |column| set >> column & 1 == 1).chosen())
                .collect();
        }
        let entries: usize = profile.choices.iter().map(|choice| choice.rows.len()).sum();
        let propose = |&safety: &f64| match watch.is_over() {
            true => Vec::new(),
            false => Knapsack::proposals(
                profile,
                &profile.row_costs(self.network, safety),
                money,
                (100_000 / (entries + 1)).min(6),
            ),
        };
        let proposed: Vec<Chosen> = PROPOSED_SAFETY.par_iter().flat_map_iter(propose).collect();
        warm.map(|draft| draft.chosen.clone())
            .into_iter()
            .chain([vec![true; columns]])
            .chain(proposed)
            .collect()
    }

    /// Drops the sets that could not reach `value` even if they were always served.
    fn promising(&self, mut sets: Vec<Chosen>, value: f64) -> Vec<Chosen> {
        let most = |chosen: &Chosen| {
            self.profile
                .choices
                .iter()
                .zip(chosen)
                .filter(|pair| *pair.1)
                .map(|pair| pair.0.value)
                .sum::<f64>()
        };
        sets.retain(|chosen| most(chosen) >= 0.97 * value);
        sets
    }

    pub(crate) fn mean_attainable(&self) -> f64 {
        self.profile.choices.iter().map(|choice| choice.value).sum()
    }

    /// Never returns nothing: the first set is tried even when time is up.
    fn try_all(
        &self,
        sets: Vec<Chosen>,
        budget: Budget,
        warm: Option<&Draft>,
        trial: Trial,
        watch: &Watch<'_>,
    ) -> Vec<Draft> {
        let wanted = sets
            .into_par_iter()
            .with_max_len(1)
            .enumerate()
            .filter(|(index, _)| *index == 0 || !watch.is_over());
        let mut drafts: Vec<Draft> =
            wanted.map(|(_, chosen)| self.attempt(chosen, budget, warm, trial, watch)).collect();
        rank(&mut drafts);
        drafts
    }

    fn columns_of(&self, funded: &[bool]) -> Chosen {
        self.profile.choices.iter().map(|choice| funded[choice.product]).collect()
    }

    /// A draft that funds these products and no others, after a short climb.
    pub(crate) fn fund(
        &self,
        funded: &[bool],
        budget: Budget,
        warm: Option<&Draft>,
        watch: &Watch<'_>,
    ) -> Draft {
        self.attempt(self.columns_of(funded), budget, warm, self.trial(1), watch)
    }

    /// By product: whether the draft funds it.
    pub(crate) fn funded(&self, draft: &Draft) -> Vec<bool> {
        let mut funded = vec![false; self.network.priorities.len()];
        self.profile
            .choices
            .iter()
            .zip(&draft.chosen)
            .for_each(|(choice, chosen)| funded[choice.product] |= chosen);
        funded
    }

    /// The money for these products at a safety stock of so many standard deviations.
    pub(crate) fn cost_at(&self, funded: &[bool], safety: f64) -> f64 {
        let ranges = self.profile.ranges(self.network, &self.columns_of(funded));
        self.network.cost(
            &ranges
                .iter()
                .map(|range| (range.mean + safety * range.sd).min(range.upper).max(range.lower))
                .collect::<Vec<_>>(),
        )
    }

    fn attempt(
        &self,
        mut chosen: Chosen,
        budget: Budget,
        warm: Option<&Draft>,
        trial: Trial,
        watch: &Watch<'_>,
    ) -> Draft {
        let ranges = self.profile.ranges(self.network, &chosen);
        let feasible = Feasible { network: self.network, ranges: &ranges, budget: budget.limit() };
        let mut levels = self.start(&feasible, warm);
        let Trial { steps, batches, rate, .. } = trial;
        let climb =
            Climb { steps, batches, workers: 1, first_rate: rate, last_rate: rate / 5.0, fresh: None };
        ascend(&feasible, self.table, &mut levels, climb, &watch.quiet());

        let mut worker = Worker::new(self.network);
        let (mut total, mut count, mut units) = (0.0, 0, vec![0.0; chosen.len()]);
        for batch in self.table.batches().take(trial.scored_batches) {
            total += worker.solve(&batch, &levels);
            count += batch.len;
            units.iter_mut().zip(worker.units()).for_each(|(sum, units)| *sum += units);
        }
        if steps > 0 {
            self.drop_starved(&mut chosen, &units, trial.scored_batches);
        }
        Draft { chosen, levels, value: total / count as f64 }
    }

    /// Stops funding the products that had demand and got next to nothing.
    fn drop_starved(&self, chosen: &mut [bool], units: &[f64], batches: usize) {
        let mut first = 0;
        for same in self.profile.choices.chunk_by(|a, b| a.product == b.product) {
            let columns = first..first + same.len();
            let demand: f64 =
                self.table.batches().take(batches).map(|batch| batch.demand[same[0].product].sum()).sum();
            let enough_to_tell = if self.fresh.is_some() { 50.0 } else { 1.0 };
            if demand >= enough_to_tell
                && units[columns.clone()].iter().sum::<f64>() < 0.002 * demand
                && !same.iter().any(|choice| choice.required)
            {
                chosen[columns.clone()].fill(false);
            }
            first = columns.end;
        }
    }

    /// Levels that spend the budget, with more safety where it is cheap for what it protects.
    fn start(&self, feasible: &Feasible<'_>, warm: Option<&Draft>) -> Vec<f64> {
        let (stocks, ranges) = (&self.network.stocks, feasible.ranges);
        let dearness = |stock: usize| {
            if ranges[stock].stake > 0.0 { stocks[stock].cost / ranges[stock].stake } else { 0.0 }
        };
        let dearest = (0..ranges.len()).map(dearness).fold(f64::MIN_POSITIVE, f64::max);
        let mut safety: Vec<f64> = (0..ranges.len())
            .map(|stock| (1.0 + 1.5 * (dearest / dearness(stock)).ln().min(20.0)).sqrt())
            .collect();
        if let Some(warm) = warm {
            let old = self.profile.ranges(self.network, &warm.chosen);
            let kept: Vec<usize> = (0..ranges.len())
                .filter(|&stock| old[stock].stake > 0.0 && ranges[stock].stake > 0.0)
                .collect();
            let old_safety = |stock: usize| (warm.levels[stock] - old[stock].mean) / old[stock].sd;
            let shift =
                kept.iter().map(|&stock| safety[stock] - old_safety(stock)).sum::<f64>() / kept.len() as f64;
            kept.iter().for_each(|&stock| safety[stock] = old_safety(stock) + shift);
        }
        let from: Vec<f64> =
            ranges.iter().zip(safety).map(|(range, safety)| range.mean + safety * range.sd).collect();
        let step: Vec<f64> = ranges.iter().map(|range| range.sd).collect();
        let above = |(range, from): (&Range, &f64)| (from - range.upper) / range.sd;
        let mut levels = from.clone();
        feasible.lower_until_affordable(
            &from,
            &step,
            ranges.iter().zip(&from).map(above).fold(0.0, f64::min) - 1.0,
            &mut levels,
        );
        levels
    }

    /// A long climb in small steps, on all threads. The draft's value is left as it was.
    pub(crate) fn polish(&self, budget: Budget, draft: &Draft, watch: &Watch<'_>) -> Draft {
        let ranges = self.profile.ranges(self.network, &draft.chosen);
        let feasible = Feasible { network: self.network, ranges: &ranges, budget: budget.limit() };
        let mut levels = self.start(&feasible, Some(draft));
        let drawing = if self.fresh.is_some() { self.network.drawing_work() } else { 0.0 };
        let each = self.network.work() + drawing;
        let realizations = self.solves * (2.0 * self.network.work() / each).clamp(0.25, 1.0);
        let steps = (realizations / 64.0).clamp(60.0, 400.0);
        let mut per_step = (realizations / steps / WIDTH as f64).ceil() as usize;
        if self.fresh.is_none() {
            per_step = per_step.min(self.table.batch_count());
        }
        // A worker needs some tens of microseconds of work in a step to be worth waking.
        let workers = ((each * (per_step * WIDTH) as f64 / 1e4) as usize).clamp(1, 8.min(per_step));
        let workers = 1 << workers.ilog2();
        let climb = Climb {
            steps: steps as usize,
            batches: per_step.div_ceil(workers),
            workers,
            first_rate: 0.15,
            last_rate: 0.01,
            fresh: self.fresh,
        };
        ascend(&feasible, self.table, &mut levels, climb, watch);
        Draft { levels, ..draft.clone() }
    }

    /// Whole levels near the draft's that keep to the budget and all limits on stock.
    pub(crate) fn round(&self, budget: Budget, draft: &Draft) -> Vec<f64> {
        let ranges = self.profile.ranges(self.network, &draft.chosen);
        let within: Vec<f64> = draft
            .levels
            .iter()
            .zip(&ranges)
            .map(|(level, range)| level.clamp(range.lower, range.upper))
            .collect();
        // Rounding in the sum of the costs must not carry a plan over the budget.
        let attempts = [budget.limit(), budget.limit() * (1.0 - 1e-11)].map(|budget| {
            let feasible = Feasible { network: self.network, ranges: &ranges, budget };
            let (step, mut levels): (Vec<f64>, _) =
                (ranges.iter().map(|range| range.sd).collect(), within.clone());
            feasible.lower_until_affordable(&within, &step, 0.0, &mut levels);
            feasible.round(&levels)
        });
        attempts
            .into_iter()
            .find(|levels| self.network.allows(levels, budget.limit()))
            .unwrap_or_else(|| self.network.least_levels())
    }

    /// Whether some stock's need is so small that rounding it is a decision in itself.
    pub(crate) fn is_coarse(&self) -> bool {
        let ranges = self.profile.ranges(self.network, &vec![true; self.profile.choices.len()]);
        ranges.iter().any(|range| range.lower < range.upper && range.sd < 6.0)
    }
}

/// Sorts by falling value, and keeps the best draft of each set.
fn rank(drafts: &mut Vec<Draft>) {
    drafts.sort_by(|a, b| b.value.total_cmp(&a.value));
    let mut seen = HashSet::new();
    drafts.retain(|draft| seen.insert(draft.chosen.clone()));
}

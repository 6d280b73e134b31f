//! The levels for one set of funded products: a short climb to rate it, a long one to polish it.

use super::ascent::{Ascent, Worker};
use super::feasible::Feasible;
use super::knapsack::Funded;
use super::profile::{Profile, Range};
use super::schedule::Schedule;
use super::start::{self, Warm};
use crate::demand::Stream;
use crate::engine::network::{Network, Table};
use crate::joint::problem::Budget;
use crate::support::lanes::WIDTH;
use crate::support::policy;
use crate::support::watch::Watch;

/// The most bytes that the training sample takes.
const TRAINING_MEMORY: usize = 96 << 20;
/// A product that gets less than this share of its demand is not worth its stock.
const STARVED: f64 = 0.002;
/// With fewer units of drawn demand than this, getting none of them may be chance.
const UNITS_TO_TELL: f64 = 50.0;
/// Below this share of the money, coarse stocks are left to rounding and to CBC's choice of whole levels.
const COARSE_SHARE: f64 = 0.3;
/// More than rounding can add to a sum of costs, as a share of it.
const COST_ROUNDING: f64 = 1e-11;

/// Levels that need not be whole, for one set of funded columns.
#[derive(Clone, Debug)]
pub(crate) struct FractionalPlan {
    pub(super) funded: Funded,
    pub(crate) levels: Vec<f64>,
    /// The mean reward of fractional allocations on the start of the table.
    pub(crate) value: f64,
}

/// The size of a climb that rates a set of columns, and of the sample that then scores it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    schedule: Schedule,
    scored_batches: usize,
}

impl Trial {
    /// Enough steps at the first rate to cross several standard deviations, and to settle.
    const STEPS: usize = 40;
    const FIRST_RATE: f64 = 0.3;
    const SLOWDOWN: f64 = 5.0;
    /// A step gets a batch for each so many allocations of the search, from two batches to eight.
    const SOLVES_PER_BATCH: f64 = 15e3;
    /// Scoring takes as long as this many steps.
    const SCORING_STEPS: usize = 16;

    pub(super) fn realizations(&self) -> usize {
        WIDTH * (self.schedule.steps * self.schedule.batches + self.scored_batches)
    }

    /// Scores the starting levels on half the sample, and does not climb.
    pub(super) fn glance(self) -> Self {
        Self {
            schedule: Schedule { steps: 0, ..self.schedule },
            scored_batches: self.scored_batches.div_ceil(2),
        }
    }
}

/// The large-sample method on one network and its training sample.
#[derive(Clone, Debug)]
pub(crate) struct LargeSearch<'a> {
    pub(super) network: &'a Network,
    pub(super) table: &'a Table,
    pub(super) profile: &'a Profile,
    /// Fresh realizations for polishing; `None` if the table is the whole problem.
    pub(super) fresh: Option<Stream>,
    /// How many allocations the funding search may solve, and the polishing too.
    pub(super) solves: f64,
    effort: f64,
}

impl<'a> LargeSearch<'a> {
    /// `effort` multiplies the default amount of work.
    pub(crate) fn new(
        network: &'a Network,
        table: &'a Table,
        profile: &'a Profile,
        fresh: Option<Stream>,
        effort: f64,
    ) -> Self {
        let solves = effort * policy::SEARCH.amount(network.work(), 1.0);
        Self { network, table, profile, fresh, solves, effort }
    }

    /// How many realizations a table drawn for this search should hold.
    pub(crate) fn table_size(network: &Network, effort: f64) -> usize {
        let affordable = policy::training_size(network.drawing_work(), effort);
        affordable.min(Table::fitting(network, TRAINING_MEMORY)).next_multiple_of(WIDTH)
    }

    /// The mean reward for serving everything.
    pub(crate) fn mean_attainable(&self) -> f64 {
        self.profile.choices.iter().map(|choice| choice.value).sum()
    }

    /// A plan that funds these products and no others, after a short climb.
    pub(crate) fn fund(
        &self,
        products: &[bool],
        budget: Budget,
        warm: Option<&FractionalPlan>,
        watch: &Watch<'_>,
    ) -> FractionalPlan {
        self.rate(self.columns_of(products), budget, warm, self.trial(1), watch)
    }

    /// These levels with these columns funded, or where a short climb from them leads. `None` unless that
    /// seems to beat another plan, whose `rewards` are by batch of the table.
    pub(crate) fn try_from(
        &self,
        funded: Funded,
        levels: Vec<f64>,
        climbs: bool,
        budget: Budget,
        rewards: &[f64],
        watch: &Watch<'_>,
    ) -> Option<FractionalPlan> {
        let (start, trial) = (FractionalPlan { funded, levels, value: 0.0 }, self.trial(1));
        let trial = if climbs { trial } else { self.trial(2).glance() };
        let plan = self.rate(start.funded.clone(), budget, Some(&start), trial, watch);
        let count = self.table.len().min(trial.scored_batches * WIDTH);
        (plan.value * count as f64 > rewards[..trial.scored_batches].iter().sum()).then_some(plan)
    }

    /// By product: whether the plan funds it.
    pub(crate) fn funded_products(&self, plan: &FractionalPlan) -> Vec<bool> {
        let mut products = vec![false; self.network.priorities.len()];
        for (choice, funded) in self.profile.choices.iter().zip(&plan.funded) {
            products[choice.product] |= funded;
        }
        (0..products.len()).map(|product| products[self.network.twins.leader(product)]).collect()
    }

    /// The money for these products at a safety stock of so many standard deviations.
    pub(crate) fn cost_at(&self, products: &[bool], safety: f64) -> f64 {
        let level = |range: &Range| (range.mean + safety * range.sd).min(range.upper).max(range.lower);
        self.network.cost(&self.ranges(&self.columns_of(products)).iter().map(level).collect::<Vec<_>>())
    }

    /// Whether some stock's need is so small that rounding it is a decision in itself.
    pub(crate) fn is_coarse(&self) -> bool {
        self.all_ranges().iter().any(Range::is_coarse)
    }

    /// Whether such stocks take so much of the money for safety that the other levels depend on them.
    pub(crate) fn is_mostly_coarse(&self) -> bool {
        let ranges = self.all_ranges();
        let money = |is_counted: &dyn Fn(&Range) -> bool| {
            let counted = ranges.iter().zip(&self.network.stocks).filter(|(range, _)| is_counted(range));
            counted.map(|(range, stock)| range.sd * stock.cost).sum::<f64>()
        };
        self.is_coarse()
            && money(&Range::is_coarse) >= COARSE_SHARE * money(&|range| range.lower < range.upper)
    }

    /// A long climb in small steps, on all threads. The plan's value is left as it was.
    pub(crate) fn polish(&self, budget: Budget, plan: &FractionalPlan, watch: &Watch<'_>) -> FractionalPlan {
        if watch.is_over() {
            return plan.clone();
        }
        let levels = self.climb(&plan.funded, budget, Some(plan), self.polishing(), self.fresh, watch);
        FractionalPlan { levels, ..plan.clone() }
    }

    /// Whole levels near the plan's that keep to the budget and all limits on stock.
    pub(crate) fn round(&self, budget: Budget, plan: &FractionalPlan) -> Vec<f64> {
        self.round_within(&self.ranges(&plan.funded), budget, &plan.levels)
    }

    fn round_within(&self, ranges: &[Range], budget: Budget, levels: &[f64]) -> Vec<f64> {
        let clamp = |(level, range): (&f64, &Range)| level.clamp(range.lower, range.upper);
        let within: Vec<f64> = levels.iter().zip(ranges).map(clamp).collect();
        let round = |money: f64| {
            let feasible = Feasible { network: self.network, ranges, budget: money };
            let mut levels = within.clone();
            feasible.lower_until_affordable(&within, &feasible.deviations(), 0.0, &mut levels);
            feasible.round(&levels)
        };
        [budget.limit(), budget.limit() * (1.0 - COST_ROUNDING)]
            .into_iter()
            .map(round)
            .find(|levels| self.network.allows(levels, budget.limit()))
            .unwrap_or_else(|| self.network.least_levels())
    }

    /// Whole `levels`, which fund what `plan` does, moved by one number of standard deviations to spend another
    /// budget. `None` if that takes more than `most` of them.
    pub(crate) fn rescale(
        &self,
        plan: &FractionalPlan,
        levels: &[f64],
        budget: Budget,
        most: f64,
    ) -> Option<Vec<f64>> {
        let mut ranges = self.ranges(&plan.funded);
        // One unit of a coarse stock is no small move.
        for (range, &level) in ranges.iter_mut().zip(levels).filter(|(range, _)| range.is_coarse()) {
            (range.lower, range.upper) = (level, level);
        }
        let raised = |(level, range): (&f64, &Range)| {
            level + if range.lower < range.upper { most * range.sd } else { 0.0 }
        };
        let (above, cost) =
            (levels.iter().zip(&ranges).map(raised).collect::<Vec<_>>(), self.network.cost(levels));
        let is_near = (budget.limit() - cost).abs() <= self.network.cost(&above) - cost;
        is_near.then(|| self.round_within(&ranges, budget, &above))
    }

    /// A trial of `size` times the usual length.
    pub(super) fn trial(&self, size: usize) -> Trial {
        let batches = ((self.solves / Trial::SOLVES_PER_BATCH) as usize).clamp(2, 8);
        let (all, rate) = (self.table.batch_count(), Trial::FIRST_RATE / (size as f64).sqrt());
        let schedule = Schedule {
            steps: Trial::STEPS * size,
            batches: batches.min(all),
            workers: 1,
            first_rate: rate,
            last_rate: rate / Trial::SLOWDOWN,
        };
        Trial { schedule, scored_batches: (Trial::SCORING_STEPS * batches * size).min(all) }
    }

    /// Climbs with these columns funded, and scores the result: at 0 if that is interrupted.
    pub(super) fn rate(
        &self,
        mut funded: Funded,
        budget: Budget,
        warm: Option<&FractionalPlan>,
        trial: Trial,
        watch: &Watch<'_>,
    ) -> FractionalPlan {
        let levels = self.climb(&funded, budget, warm, trial.schedule, None, &watch.quiet());
        let mut worker = Worker::new(self.network, None);
        let (mut total, mut count, mut units) = (0.0, 0, vec![0.0; funded.len()]);
        for batch in self.table.batches().take(trial.scored_batches) {
            total += worker.solve(&batch, &levels, watch);
            if self.network.is_interrupted(watch) {
                return FractionalPlan { funded, levels, value: 0.0 };
            }
            count += batch.len;
            units.iter_mut().zip(worker.units()).for_each(|(sum, units)| *sum += units);
        }
        if trial.schedule.steps > 0 {
            self.drop_starved(&mut funded, &units, trial.scored_batches);
        }
        FractionalPlan { funded, levels, value: total / count as f64 }
    }

    pub(super) fn ranges(&self, funded: &[bool]) -> Vec<Range> {
        self.profile.ranges(self.network, funded)
    }

    pub(super) fn all_ranges(&self) -> Vec<Range> {
        self.ranges(&vec![true; self.profile.choices.len()])
    }

    /// The number of realizations that polishing takes.
    pub(super) fn polishing_size(&self) -> usize {
        let schedule = self.polishing();
        schedule.steps * schedule.step_size()
    }

    fn columns_of(&self, products: &[bool]) -> Funded {
        self.profile.choices.iter().map(|choice| products[choice.product]).collect()
    }

    fn climb(
        &self,
        funded: &[bool],
        budget: Budget,
        warm: Option<&FractionalPlan>,
        schedule: Schedule,
        fresh: Option<Stream>,
        watch: &Watch<'_>,
    ) -> Vec<f64> {
        let ranges = self.ranges(funded);
        let feasible = Feasible { network: self.network, ranges: &ranges, budget: budget.limit() };
        let warm = warm.map(|plan| Warm { levels: &plan.levels, ranges: self.ranges(&plan.funded) });
        Ascent { feasible, table: self.table, schedule, fresh }.run(start::levels(&feasible, warm), watch)
    }

    /// The schedule that spends the polishing's allocations.
    fn polishing(&self) -> Schedule {
        /// Where drawing is the greater cost, the realizations are cut down to this share, if
        /// that many can be afforded.
        const LEAST_SHARE: f64 = 0.25;
        /// Half a trial's.
        const FIRST_RATE: f64 = 0.15;

        let drawing = if self.fresh.is_some() { self.network.drawing_work() } else { 0.0 };
        let each = self.network.work() + drawing;
        let least = (LEAST_SHARE * self.solves).min(policy::DRAWN_POLISHING.amount(each, self.effort));
        let realizations = (self.solves * self.network.work() / each).clamp(least, self.solves);
        let most_batches = if self.fresh.is_some() { usize::MAX } else { self.table.batch_count() };
        Schedule::spending(realizations, each, most_batches, FIRST_RATE)
    }

    /// Stops funding the products that had demand and got next to nothing.
    fn drop_starved(&self, funded: &mut [bool], units: &[f64], batches: usize) {
        let enough_to_tell = if self.fresh.is_some() { UNITS_TO_TELL } else { 1.0 };
        let mut first = 0;
        for same in self.profile.choices.chunk_by(|a, b| a.product == b.product) {
            let columns = first..first + same.len();
            let demand: f64 =
                self.table.batches().take(batches).map(|batch| batch.demand[same[0].product].sum()).sum();
            if demand >= enough_to_tell
                && units[columns.clone()].iter().sum::<f64>() < STARVED * demand
                && !same.iter().any(|choice| choice.required)
            {
                funded[columns.clone()].fill(false);
            }
            first = columns.end;
        }
    }
}

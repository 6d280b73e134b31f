//! Stochastic descent on the stock on hand, at a given service level.
//!
//! One more unit of a stock adds its cost to the shelf, takes off the parts that were waiting for
//! it, and earns some reward. At the optimum that reward has one price for all stocks. Each step
//! moves towards such a balance, and then shifts all stocks together to hold the service level.

use rayon::prelude::*;

use super::feasible::Feasible;
use super::profile::Range;
use super::schedule::{LONGEST_STEP, Schedule, TINY, gradient_scale};
use crate::allocation::{Allocated, Question, Queue, Waiting, Workspace, allocate_relaxed, wait};
use crate::demand::Stream;
use crate::engine::network::{Drawer, Network, Source};
use crate::support::lanes::Lanes;
use crate::support::policy;
use crate::support::watch::Watch;

/// Safety stocks, in standard deviations: where the descent starts, what a free stock gets, and the
/// most that any gets. The last is far out for the sake of lumpy demand.
const FIRST_SAFETY: f64 = 2.0;
const FREE_SAFETY: f64 = 8.0;
const MOST_SAFETY: f64 = 30.0;
/// The first rate, from a cold start and from a warm one, in deviations.
const FIRST_RATES: [f64; 2] = [0.3, 0.1];
/// The price of reward is the mean of about this many steps.
const MEMORY: f64 = 20.0;
/// The shift closes the rate times this of the distance to the target, so it settles as they do.
const SHIFT_GAIN: f64 = 2.0;

/// The descent on one network. Its priorities, if any, stand for the least fill rates.
pub(crate) struct Descent<'a> {
    network: &'a Network,
    queue: &'a Queue,
    ranges: Vec<Range>,
    /// By stock: the money in parts that one missing unit keeps waiting.
    held_up: Vec<f64>,
}

/// Sums over one step's realizations.
struct Worker<'a> {
    drawer: Drawer<'a>,
    spaces: Vec<Workspace>,
    waiting: Waiting,
    /// By stock: the reward for one more unit.
    gains: Vec<Lanes>,
    /// The reward that is still needed, priorities included.
    lacking: f64,
}

/// Running means of what one standard deviation more of every stock would do.
#[derive(Clone, Copy, Debug, Default)]
struct Trend {
    on_hand: f64,
    reward: f64,
}

impl<'a> Descent<'a> {
    pub(crate) fn new(network: &'a Network, queue: &'a Queue) -> Self {
        let (ranges, held_up) = (0..network.stocks.len()).map(|stock| range(network, queue, stock)).unzip();
        Self { network, queue, ranges, held_up }
    }

    /// Fractional levels that serve `target`, from `warm` ones if there are any.
    pub(crate) fn run(
        &self,
        target: f64,
        warm: Option<&[f64]>,
        stream: Stream,
        effort: f64,
        watch: &Watch<'_>,
    ) -> Vec<f64> {
        let (work, first_rate) = (self.queue.work(self.network), FIRST_RATES[usize::from(warm.is_some())]);
        let schedule = Schedule::spending(policy::DESCENT.amount(work, effort), work, usize::MAX, first_rate);
        let mut workers: Vec<_> = (0..schedule.workers).map(|_| self.worker(stream)).collect();
        let (size, mut trend) = (schedule.step_size() as f64, Trend::default());
        let cold = || self.ranges.iter().map(|range| range.mean + FIRST_SAFETY * range.sd).collect();
        let start = self.shifted(&warm.map_or_else(cold, <[f64]>::to_vec), 0.0);
        schedule.run(start, watch, |step, rate, levels| {
            workers.par_iter_mut().enumerate().for_each(|(index, worker)| {
                self.sample(worker, schedule.batches_of(step, index), levels, target, watch);
            });
            let mean = |of: &dyn Fn(&Worker<'_>) -> f64| workers.iter().map(of).sum::<f64>() / size;
            // By stock: what one more unit earns, and what it adds to the shelf.
            let gain = |stock: usize| mean(&|worker| worker.gains[stock].sum());
            let net_cost = |stock: usize| {
                self.network.stocks[stock].cost - mean(&|worker| worker.waiting.slopes[stock].sum())
            };
            let gains: Vec<f64> = (0..levels.len()).map(gain).collect();
            let costs: Vec<f64> = (0..levels.len()).map(net_cost).collect();
            self.follow(&mut trend, step, levels, &gains, &costs);
            let balanced = self.balance(levels, &gains, &costs, trend.price(), rate, size);
            self.shifted(&balanced, trend.shift(mean(&|worker| worker.lacking), rate))
        })
    }

    /// Whole levels that are allowed, about `shift` standard deviations above these.
    pub(crate) fn round(&self, levels: &[f64], shift: f64) -> Vec<f64> {
        let shifted = self.shifted(levels, shift);
        let nearest: Vec<f64> = shifted.iter().map(|level| level.round()).collect();
        let within_totals =
            || Feasible { budget: self.network.cost(&shifted), ..self.feasible() }.round(&shifted);
        std::iter::once(nearest)
            .chain(std::iter::once_with(within_totals))
            .find(|levels| self.network.allows(levels, f64::INFINITY))
            .unwrap_or_else(|| self.network.least_levels())
    }

    /// By stock: the standard deviation of its need; 0 if it cannot move.
    pub(crate) fn deviations(&self) -> Vec<f64> {
        self.ranges.iter().map(|range| if range.lower < range.upper { range.sd } else { 0.0 }).collect()
    }

    fn feasible(&self) -> Feasible<'_> {
        Feasible { network: self.network, ranges: &self.ranges, budget: f64::INFINITY }
    }

    fn shifted(&self, levels: &[f64], shift: f64) -> Vec<f64> {
        let mut shifted = levels.to_vec();
        self.feasible().place(|stock| levels[stock] + shift * self.ranges[stock].sd, &mut shifted);
        shifted
    }

    fn worker(&self, stream: Stream) -> Worker<'a> {
        Worker {
            drawer: Drawer::finer(self.network, Source::Drawn(stream), &self.queue.horizons),
            spaces: self.network.blocks.iter().map(Workspace::new).collect(),
            waiting: Waiting::new(self.queue),
            gains: vec![Lanes::ZERO; self.ranges.len()],
            lacking: 0.0,
        }
    }

    fn sample(
        &self,
        worker: &mut Worker<'_>,
        batches: std::ops::Range<usize>,
        levels: &[f64],
        target: f64,
        watch: &Watch<'_>,
    ) {
        let Worker { drawer, spaces, waiting, gains, lacking } = worker;
        gains.fill(Lanes::ZERO);
        waiting.slopes.fill(Lanes::ZERO);
        *lacking = 0.0;
        for index in batches {
            let batch = drawer.batch(index, usize::MAX);
            // The target and the contracts become one condition, each weighed by its price.
            *lacking += target * batch.attainable.sum();
            for ((product, priority), demand) in
                self.network.system().products.iter().zip(&self.network.priorities).zip(batch.demand)
            {
                *lacking += priority * product.min_fill_rate * demand.sum();
            }
            for (block, space) in self.network.blocks.iter().zip(&mut *spaces) {
                let stocks = block.stocks.clone();
                *lacking -= allocate_relaxed(
                    space,
                    block,
                    &batch,
                    &levels[stocks.clone()],
                    &mut gains[stocks],
                    watch,
                )
                .sum();
            }
            wait(self.queue, Allocated { drawer, index, levels, spaces }, Question::Slopes, waiting);
        }
    }

    /// A stock at a limit is not in balance, and says nothing of the price.
    fn follow(&self, trend: &mut Trend, step: usize, levels: &[f64], gains: &[f64], costs: &[f64]) {
        let is_inside = |&stock: &usize| {
            self.ranges[stock].lower < levels[stock] && levels[stock] < self.ranges[stock].upper
        };
        let total = |by_stock: &[f64]| {
            (0..levels.len())
                .filter(is_inside)
                .map(|stock| self.ranges[stock].sd * by_stock[stock])
                .sum::<f64>()
        };
        let weight = 1.0 / (step as f64 + 1.0).min(MEMORY);
        trend.on_hand += weight * (total(costs) - trend.on_hand);
        trend.reward += weight * (total(gains) - trend.reward);
    }

    /// Raises the stocks that earn more than they add to the shelf, and lowers the others.
    fn balance(
        &self,
        levels: &[f64],
        gains: &[f64],
        costs: &[f64],
        price: f64,
        rate: f64,
        size: f64,
    ) -> Vec<f64> {
        let step = |(stock, range): (usize, &Range)| {
            let (cost, stake) = (self.network.stocks[stock].cost, price * range.stake + self.held_up[stock]);
            let noise = gradient_scale(cost, stake, size);
            levels[stock]
                + range.sd * (rate * (price * gains[stock] - costs[stock]) / noise).min(LONGEST_STEP)
        };
        self.ranges.iter().enumerate().map(step).collect()
    }
}

impl Trend {
    /// The stock on hand that one unit of reward is worth. It is 0 where more stock means less on hand.
    fn price(self) -> f64 {
        self.on_hand.max(0.0) / self.reward.max(TINY)
    }

    /// The deviations to add to every stock. Service to spare is given up only if that saves stock.
    fn shift(self, lacking: f64, rate: f64) -> f64 {
        let least = if self.on_hand < 0.0 { 0.0 } else { -rate };
        (SHIFT_GAIN * rate * lacking / self.reward.max(TINY)).clamp(least, rate)
    }
}

/// Where a stock may lie, and the money in parts that one missing unit of it keeps waiting.
fn range(network: &Network, queue: &Queue, index: usize) -> (Range, f64) {
    let (stock, system) = (&network.stocks[index], network.sharing.system());
    let idle = Range { lower: stock.least, upper: stock.least, mean: 0.0, sd: 1.0, stake: 0.0 };
    let Some(member) = stock.members.first() else { return (idle, 0.0) };
    let (pool, data) = (&network.sharing.pools[member.pool], system.data());
    let used = pool.mean_demand(system) / member.scale;
    let per_unit = |worth: &dyn Fn(usize) -> f64| {
        pool.users
            .iter()
            .map(|user| worth(user.product) * data.sampler.moments[user.product].mean)
            .sum::<f64>()
            / used.max(TINY)
    };
    let largest = pool.users.iter().map(|user| user.quantity / member.scale).fold(0.0, f64::max);
    let at_once = pool.pipeline_by(system, 0);
    let sd = Range::deviation(at_once.sd / member.scale, largest, used).max(TINY);
    let peak: f64 =
        pool.users.iter().map(|user| user.quantity * data.sampler.moments[user.product].most).sum();
    let peak = peak / member.scale * f64::from(data.components[pool.component].terms.longest_lag() + 1);

    let total = network.totals.iter().find(|total| total.stocks.contains(&index));
    let is_free = stock.cost == 0.0 && total.is_none();
    let top = at_once.mean / member.scale + sd * if is_free { FREE_SAFETY } else { MOST_SAFETY };
    let upper =
        top.min(peak).ceil().max(total.map_or(0.0, |total| total.least)).min(stock.most).max(stock.least);
    let range = Range {
        lower: if is_free { upper } else { stock.least },
        upper,
        mean: pool.pipeline(system).level(0.0) / member.scale,
        sd,
        stake: per_unit(&|product| data.products[product].best_reward() + network.priorities[product]),
    };
    (range, per_unit(&|product| queue.material[product]))
}

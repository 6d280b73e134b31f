//! What levels achieve, on many paths. Each path is one observation, since its periods depend on each other.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::path::Path;
use super::stages::{Kind, Stages, Units};
use crate::bom::ProductData;
use crate::demand::Stream;
use crate::support::statistics::Ratio;
use crate::support::watch::{Stage, Watch};

/// Means over the periods that count.
#[derive(Clone, Debug, Default)]
pub(crate) struct Figures {
    /// Reward over attainable reward.
    pub(crate) service: Ratio,
    /// The first levels' reward less these', over attainable reward.
    pub(crate) behind_first: Ratio,
    /// By product: the units in time, and the backlog, over the units ordered.
    pub(crate) fills: Vec<Ratio>,
    pub(crate) delays: Vec<Ratio>,
    /// The money on hand, and what late units cost in a period, each over 1.
    pub(crate) on_hand: Ratio,
    pub(crate) backlog_cost: Ratio,
    /// By stage: the units on hand, summed over the paths.
    shelves: Vec<f64>,
}

impl Figures {
    pub(super) fn new(stages: &Stages) -> Self {
        let by_product = vec![Ratio::default(); stages.data().products.len()];
        Self {
            fills: by_product.clone(),
            delays: by_product,
            shelves: vec![0.0; stages.all.len()],
            ..Self::default()
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        let own = [&mut self.service, &mut self.behind_first, &mut self.on_hand, &mut self.backlog_cost]
            .into_iter()
            .chain(&mut self.fills)
            .chain(&mut self.delays);
        let others = [&other.service, &other.behind_first, &other.on_hand, &other.backlog_cost]
            .into_iter()
            .chain(&other.fills)
            .chain(&other.delays);
        own.zip(others).for_each(|(own, other)| own.merge(other));
        self.shelves.iter_mut().zip(&other.shelves).for_each(|(own, other)| *own += other);
    }

    /// Adds the stock of a path that has run these levels.
    fn add_stock(&mut self, path: &Path<'_>, levels: &[f64]) {
        let stages = path.stages;
        let mean = |lag: usize, more: &[f64], less: &[f64], earlier: usize| {
            stages.mean_difference(lag, more, less, earlier)
        };
        // on hand = level - in the pipeline - its own work that waits + the parts of its parents' work that waits
        let (mut waiting, mut money) = (vec![0.0; levels.len()], 0.0);
        for (index, stage) in stages.all.iter().enumerate().rev() {
            let (asked, started) = (path.asked(index), path.started(index));
            let pipeline = match stage.kind {
                Kind::Bought(_) => mean(stage.lag(), asked, started, 0),
                _ => {
                    waiting[index] = mean(stage.lag() + stage.lead_time, asked, started, 0);
                    mean(stage.lag(), asked, asked, stage.lead_time)
                }
            };
            let held: f64 = stage.parents.iter().map(|link| link.quantity * waiting[link.stage]).sum();
            let units = levels[index] - pipeline - waiting[index] + held;
            self.shelves[index] += units;
            money += stage.cost * units;
        }
        self.on_hand.add(money, 1.0);
        self.backlog_cost.add(path.backlog_cost(), 1.0);
        for (product, delay) in self.delays.iter_mut().enumerate() {
            let asked = path.asked(stages.sale(product));
            delay.add(waiting[stages.sale(product)], mean(0, asked, asked, 1));
        }
    }

    /// Adds the service of a path that has been run. Returns its reward and the attainable one.
    pub(super) fn add_service(&mut self, path: &Path<'_>) -> [f64; 2] {
        let (stages, count) = (path.stages, path.stages.counted as f64);
        let [mut earned, mut attainable] = [0.0; 2];
        for (product, data) in stages.data().products.iter().enumerate() {
            let [mut ordered, mut in_time] = [0.0; 2];
            for (delay, gain) in gains(data) {
                let add = |sum: [f64; 2], [units, reach]: [f64; 2]| {
                    [sum[0] + units, sum[1] + reach.max(0.0).min(units)]
                };
                [ordered, in_time] = path.reaches(product, delay).fold([0.0; 2], add);
                earned += gain * in_time / count;
            }
            attainable += data.best_reward() * ordered / count;
            self.fills[product].add(in_time / count, ordered / count);
        }
        self.service.add(earned, attainable);
        [earned, attainable]
    }

    pub(crate) fn service(&self) -> f64 {
        self.service.value_or(1.0)
    }

    /// A stage's mean units on hand.
    pub(super) fn shelf(&self, stage: usize) -> f64 {
        (self.shelves[stage] / self.on_hand.count).max(0.0)
    }

    /// The mean units on hand, of each component and then of each parent of the tree.
    pub(crate) fn shelves(&self, stages: &Stages) -> Vec<f64> {
        let components = stages.data().components.len();
        let mut all = vec![0.0; components + stages.data().made.len()];
        for (index, stage) in stages.all.iter().enumerate() {
            let units = self.shelf(index);
            match &stage.kind {
                Kind::Bought(own) => own.iter().for_each(|&component| all[component] = units),
                Kind::Made(parent) => all[components + parent] = units,
                Kind::Sale(_) => {}
            }
        }
        all
    }
}

impl Path<'_> {
    /// The mean cost of the units that have been ordered a window ago or earlier, and are not yet shipped.
    fn backlog_cost(&self) -> f64 {
        let costly =
            self.stages.data().products.iter().enumerate().filter(|(_, data)| data.late_cost() > 0.0);
        let cost = |(product, data): (usize, &ProductData)| {
            data.late_cost()
                * self
                    .reaches(product, data.window())
                    .map(|[units, reach]| (units - reach).max(0.0))
                    .sum::<f64>()
        };
        costly.map(cost).sum::<f64>() / self.stages.counted as f64
    }
}

/// Each delay that is worth shipping at, up to the window, and what a unit earns by then over the next.
pub(super) fn gains(product: &ProductData) -> impl Iterator<Item = (u32, f64)> {
    let reward =
        |position: usize| product.delays.get(position).map_or(0.0, |&delay| product.rewards[delay as usize]);
    product
        .delays
        .iter()
        .enumerate()
        .map(move |(position, &delay)| (delay, reward(position) - reward(position + 1)))
}

impl Stages {
    /// The mean of `more`, less that of `less` so many periods `earlier`, over the periods that count less `lag`.
    fn mean_difference(&self, lag: usize, more: &[f64], less: &[f64], earlier: usize) -> f64 {
        /// Separate sums, so that the additions do not wait for each other.
        const SUMS: usize = 8;
        let first = (self.longest + 1).saturating_sub(lag).max(earlier);
        let (more, less, mut sums) = (&more[first..], &less[first - earlier..], [0.0; SUMS]);
        let whole = if self.stride == 1 { self.counted / SUMS * SUMS } else { 0 };
        for (more, less) in more[..whole].chunks_exact(SUMS).zip(less.chunks_exact(SUMS)) {
            (0..SUMS).for_each(|lane| sums[lane] += more[lane] - less[lane]);
        }
        let rest = (whole..self.counted).map(|count| more[count * self.stride] - less[count * self.stride]);
        rest.chain(sums).sum::<f64>() / self.counted as f64
    }

    /// Deals so many paths out to workers, each with a path and a state of its own. The deal does not depend on the
    /// number of threads. The first two paths are run even when time is up, so that there is an estimate.
    pub(super) fn deal<S: Send>(
        &self,
        paths: usize,
        watch: &Watch<'_>,
        start: impl Fn() -> S + Sync,
        step: impl Fn(&mut S, &mut Path<'_>, usize) + Sync,
    ) -> Vec<S> {
        let (workers, done) = (1 << self.workers().min(paths).max(1).ilog2(), AtomicUsize::new(0));
        let work = |worker: usize| {
            let (mut state, mut path) = (start(), None);
            for number in
                (worker..paths).step_by(workers).take_while(|&number| number < 2 || !watch.is_over())
            {
                step(&mut state, path.get_or_insert_with(|| Path::new(self)), number);
                watch.report(Stage::Evaluating, done.fetch_add(1, Ordering::Relaxed) as f64 / paths as f64);
            }
            state
        };
        (0..workers).into_par_iter().with_max_len(1).map(work).collect()
    }

    /// Runs each of these levels on the same paths, or on fewer if time runs out.
    pub(crate) fn measure(
        &self,
        all: &[&[f64]],
        stream: Stream,
        paths: usize,
        watch: &Watch<'_>,
    ) -> Vec<Figures> {
        let start = || vec![Figures::new(self); all.len()];
        let parts = self.deal(paths, watch, start, |figures, path, number| {
            path.draw(stream, number);
            let mut first = None;
            for (levels, figures) in all.iter().zip(figures) {
                path.run(levels, Units::Whole);
                figures.add_stock(path, levels);
                let [earned, attainable] = figures.add_service(path);
                figures.behind_first.add(*first.get_or_insert(earned) - earned, attainable);
            }
        });
        let mut totals = start();
        parts.iter().for_each(|part| totals.iter_mut().zip(part).for_each(|(total, own)| total.merge(own)));
        totals
    }

    /// One path's reward and attainable reward, under these levels. Its `demand` is by period and then by product, or
    /// else is drawn.
    pub(crate) fn earned_on(
        &self,
        levels: &[f64],
        demand: Option<&[f64]>,
        stream: Stream,
        number: usize,
    ) -> [f64; 2] {
        let mut path = Path::new(self);
        match demand {
            Some(demand) => path.follow(demand, stream, number),
            None => path.draw(stream, number),
        }
        path.run(levels, Units::Whole);
        Figures::new(self).add_service(&path)
    }

    /// The periods that these figures rest on.
    pub(crate) fn periods_in(&self, figures: &Figures) -> usize {
        figures.service.count as usize * self.counted
    }

    /// How many shortages fit into a path. One that no path has seen would last about the longest time.
    pub(crate) fn episodes(&self) -> f64 {
        (self.counted * self.stride).div_ceil(self.longest + 1) as f64
    }

    /// A ratio of paths, for an interval.
    pub(crate) fn in_episodes(&self, ratio: &Ratio) -> Ratio {
        ratio.of_batches(self.episodes())
    }
}

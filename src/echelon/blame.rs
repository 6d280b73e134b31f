//! Traces each late order down to the item whose stock ran out.

use std::collections::BTreeMap;

use super::gradient::{Adjoints, Worth};
use super::measure::gains;
use super::path::Path;
use super::search::Placement;
use super::stages::{Kind, Stages, Units};
use crate::demand::Stream;
use crate::support::watch::Watch;

/// Less than this is the rounding of sums, and no late order.
const NOTHING: f64 = 1e-6;

/// What one item held back.
#[derive(Clone, Debug, Default)]
pub(crate) struct Held {
    /// The periods in which it held back any product, and by product those in which it held back that.
    pub(crate) periods: f64,
    pub(crate) by_product: BTreeMap<usize, f64>,
    /// The reward that was lost to it.
    pub(crate) lost: f64,
}

/// Counts over the periods of some paths.
#[derive(Clone, Debug, Default)]
pub(crate) struct Blame {
    /// Each component, and then each parent of the tree.
    pub(crate) items: Vec<Held>,
    /// By step: the periods with that service level.
    pub(crate) spread: Vec<f64>,
    pub(crate) attainable: f64,
}

impl Path<'_> {
    /// The stage whose stock is to blame that `stage` waits on a date: the deepest on the way of its holdups that is
    /// bought or has stock.
    fn culprit(&self, mut stage: usize, mut date: usize, levels: &[f64]) -> usize {
        let mut culprit = None;
        while let Some(part) = self.holdups(stage)[date].part() {
            (stage, date) = (part, date.saturating_sub(self.stages.all[part].lead_time));
            culprit = if levels[part] > 0.0 || self.stages.all[part].parts.is_empty() {
                Some(part)
            } else {
                culprit
            };
        }
        culprit.unwrap_or(stage)
    }
}

impl Stages {
    /// Service levels are counted in so many `steps`.
    pub(crate) fn blame(
        &self,
        levels: &[f64],
        steps: usize,
        stream: Stream,
        paths: usize,
        watch: &Watch<'_>,
    ) -> Blame {
        let empty = |items: usize| Blame {
            items: vec![Held::default(); items],
            spread: vec![0.0; steps + 1],
            attainable: 0.0,
        };
        let parts = self.deal(
            paths,
            watch,
            || empty(levels.len()),
            |blame, path, number| {
                path.draw(stream, number);
                path.run(levels, Units::Whole);
                self.periods(0).for_each(|period| blame.add(path, period, levels));
            },
        );
        let components = self.data().components.len();
        let mut all = empty(components + self.data().made.len());
        for part in parts {
            all.attainable += part.attainable;
            all.spread.iter_mut().zip(part.spread).for_each(|(sum, periods)| *sum += periods);
            for (stage, held) in self.all.iter().zip(part.items) {
                let items = match &stage.kind {
                    Kind::Bought(own) => own.clone(),
                    Kind::Made(parent) => vec![components + parent],
                    Kind::Sale(_) => Vec::new(),
                };
                for &item in &items {
                    let sum = &mut all.items[item];
                    (sum.periods, sum.lost) =
                        (sum.periods + held.periods, sum.lost + held.lost / items.len() as f64);
                    held.by_product.iter().for_each(|(&product, periods)| {
                        *sum.by_product.entry(product).or_default() += periods
                    });
                }
            }
        }
        all
    }
}

impl Blame {
    /// Adds one period. The items are still by stage.
    fn add(&mut self, path: &Path<'_>, period: usize, levels: &[f64]) {
        let (mut culprits, mut lost, mut attainable) = (Vec::new(), 0.0, 0.0);
        for (product, data) in path.stages.data().products.iter().enumerate() {
            for (delay, gain) in gains(data) {
                let [units, reach] = path.reach(product, period, delay);
                let late = units - reach.clamp(0.0, units);
                attainable += gain * units;
                if late > NOTHING {
                    let culprit =
                        path.culprit(path.stages.sale(product), path.date_after(period, delay), levels);
                    self.items[culprit].lost += gain * late;
                    lost += gain * late;
                    culprits.push((culprit, product));
                }
            }
        }
        culprits.sort_unstable();
        culprits.dedup();
        for own in culprits.chunk_by(|a, b| a.0 == b.0) {
            let held = &mut self.items[own[0].0];
            held.periods += 1.0;
            own.iter().for_each(|&(_, product)| *held.by_product.entry(product).or_default() += 1.0);
        }
        let (service, steps) =
            (if attainable > 0.0 { 1.0 - lost / attainable } else { 1.0 }, self.spread.len() - 1);
        self.spread[(service * steps as f64) as usize] += 1.0;
        self.attainable += attainable;
    }
}

impl Placement<'_> {
    /// Of the `joint_steps` and a little more of one item, the levels that add the most service for their money; `None` if none adds any.
    pub(crate) fn next_step(
        &self,
        levels: &[f64],
        mut joint_steps: Vec<Vec<f64>>,
        stream: Stream,
        paths: usize,
        watch: &Watch<'_>,
    ) -> Option<Vec<f64>> {
        /// Each is compared on this share of the paths.
        const SHARE: usize = 4;
        joint_steps.extend(self.steepest(levels, stream, paths, &watch.turn(2)));
        let all: Vec<&[f64]> = [levels].into_iter().chain(joint_steps.iter().map(Vec::as_slice)).collect();
        let figures = self.stages.measure(&all, stream.replication(1), paths.div_ceil(SHARE), watch);
        let merits = joint_steps.iter().zip(&figures[1..]).map(|(step, own)| {
            let cost = (self.cost(step) - self.cost(levels)).max(f64::MIN_POSITIVE.sqrt());
            ((own.service() - figures[0].service()) / cost, step)
        });
        merits.filter(|own| own.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1.clone())
    }

    /// These levels with a little more of the item whose gradient is highest for its cost.
    fn steepest(&self, levels: &[f64], stream: Stream, paths: usize, watch: &Watch<'_>) -> Option<Vec<f64>> {
        /// A step adds this share of a deviation, and at least what one parent takes.
        const STEP: f64 = 0.05;
        let stages = self.stages;
        let worth =
            Worth { of_reward: 1.0, of_units: vec![0.0; stages.data().products.len()], of_backlog: 0.0 };
        let parts = stages.deal(
            paths,
            watch,
            || (vec![0.0; levels.len()], Adjoints::new(stages)),
            |(sums, adjoints), path, number| {
                path.draw(stream, number);
                path.run(levels, Units::Divisible);
                sums.iter_mut()
                    .zip(adjoints.gradient(path, &worth))
                    .for_each(|(sum, slope)| *sum += slope.worth);
            },
        );
        let merit = |stage: usize| {
            parts.iter().map(|part| part.0[stage]).sum::<f64>()
                / (stages.all[stage].cost + f64::MIN_POSITIVE.sqrt())
        };
        let open =
            (0..levels.len()).filter(|&stage| levels[stage] < stages.all[stage].most && merit(stage) > 0.0);
        let best = open.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))?;
        let (own, mut levels) = (&stages.all[best], levels.to_vec());
        let least = own.parents.iter().map(|link| link.quantity).reduce(f64::min)?;
        levels[best] = (levels[best] + (STEP * self.spreads[best].scale).max(least).ceil()).min(own.most);
        Some(levels)
    }
}

//! The demand that each level has to cover, and how much that varies.

use super::stages::{Kind, Stages};
use crate::demand::{Purpose, Stream};
use crate::support::policy;
use crate::support::watch::Watch;

/// A level moves in steps of at least this share of its mean, and of one of its parents' units.
const LEAST_SHARE: f64 = 0.01;
const LEAST_UNITS: f64 = 0.5;

/// In units of one stage.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    /// Of what it has to cover, if every item is stocked that may be.
    pub(super) mean: f64,
    pub(super) sd: f64,
    /// Its mean demand in a period.
    pub(super) usage: f64,
    /// The size of a step of its level.
    pub(super) scale: f64,
}

/// Sums of amounts and of their squares.
#[derive(Clone, Copy, Default)]
struct Sums([f64; 3]);

impl Sums {
    fn add(&mut self, units: f64) {
        self.merge(Self([1.0, units, units * units]));
    }

    fn merge(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += other);
    }

    fn moments(self) -> [f64; 2] {
        let [count, sum, squares] = self.0;
        [sum / count, (squares / count - (sum / count).powi(2)).max(0.0).sqrt()]
    }
}

impl Stages {
    /// By stage. They are measured on paths, so they allow for lots, reviews, late suppliers and forecasts alike.
    pub(super) fn spreads(&self, watch: &Watch<'_>) -> Vec<Spread> {
        let (stream, start) =
            (Stream::new(0, Purpose::Baselines), || vec![[Sums::default(); 3]; self.all.len()]);
        let parts = self.deal(
            policy::SPREAD_PATHS.count(self.work(), 1.0),
            &watch.quiet(),
            start,
            |sums, path, number| {
                path.draw(stream, number);
                for (index, (stage, [covered, whole, usage])) in self.all.iter().zip(sums).enumerate() {
                    let (asked, slack) = (path.asked(index), stage.cover.slack as isize);
                    let coming =
                        if matches!(stage.kind, Kind::Bought(_)) { path.started(index) } else { asked };
                    for date in self.periods(stage.cover.after as usize) {
                        let by = |slack: isize| {
                            coming[date
                                .saturating_add_signed(slack - stage.lead_time as isize)
                                .min(self.dates - 1)]
                        };
                        let beyond = asked[date] - by(slack);
                        // What is ordered for later demand covers none of this.
                        covered.add(beyond.max(asked[date] - coming[date].max(asked[date])));
                        whole.add(asked[date] - by(slack.min(0)));
                        usage.add(asked[date] - asked[date.saturating_sub(1)]);
                    }
                }
            },
        );
        let spread = |index: usize| {
            let [[mean, sd], [size, deviation], [usage, _]] = [0, 1, 2].map(|kind| {
                let mut total = Sums::default();
                parts.iter().for_each(|part| total.merge(part[index][kind]));
                total.moments()
            });
            let unit =
                self.all[index].parents.iter().map(|link| link.quantity).reduce(f64::min).unwrap_or(0.0);
            Spread { mean, sd, usage, scale: deviation.max(LEAST_SHARE * size).max(LEAST_UNITS * unit) }
        };
        (0..self.all.len()).map(spread).collect()
    }
}

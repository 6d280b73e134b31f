//! A search that starts from the previous plan, and leaves its levels where a change would not pay.

use super::descent::{Descent, Schedule};
use super::search::Placement;
use super::stages::Kind;
use super::trial::Trial;
use crate::commonality::{Anchor, Anchored};
use crate::demand::{Purpose, Stream};
use crate::objective::Objective;
use crate::support::policy::{self, Share};
use crate::support::watch::Watch;

/// The first and the last step of the descent from the previous levels, in deviations.
const RATES: [f64; 2] = [0.04, 0.01];
/// It takes this share of the steps that end a search from nothing, and at least enough for its price to settle.
const STEPS: f64 = 0.5;
const LEAST_STEPS: f64 = 30.0;
/// If it moves the levels by more deviations than this, on a mean that is weighted by their money, the previous plan was no guide.
const FAR: f64 = 0.4;

/// By stage.
pub(super) struct Previous {
    anchor: Anchor,
    /// The previous levels, moved with the forecast.
    moved: Vec<f64>,
}

impl Placement<'_> {
    /// This search from the previous `levels`, which the forecast would have `moved` to these.
    pub(crate) fn after(self, levels: &[f64], moved: Vec<f64>) -> Self {
        let stages = self.stages.all.iter().zip(&self.spreads).zip(levels);
        let anchored = stages.map(|((stage, spread), &level)| {
            let is_made_to_order = level == 0.0 && !matches!(stage.kind, Kind::Bought(_));
            Anchored { level, sd: spread.scale, cost: if is_made_to_order { 0.0 } else { stage.cost } }
        });
        Self { previous: Some(Previous { anchor: Anchor::new(anchored.collect()), moved }), ..self }
    }

    /// The level of a stage, if the `wanted` one is best.
    pub(super) fn held(&self, stage: usize, wanted: f64) -> f64 {
        self.previous.as_ref().map_or(wanted, |previous| previous.anchor.hold(stage, wanted))
    }

    /// The levels that a short descent from the previous ones finds; `None` if there are none, or the best are far from them.
    /// A search from nothing ends with so many `steps`.
    pub(super) fn revised(&self, objective: Objective, steps: usize, watch: &Watch<'_>) -> Option<Vec<f64>> {
        // The weights of contracts take a whole search to settle.
        let Previous { anchor, moved } =
            self.previous.as_ref().filter(|_| self.contracts.iter().all(|&rate| rate == 0.0))?;
        let (mut descent, steps) =
            (Descent::new(self, objective, moved.clone()), (STEPS * steps as f64).max(LEAST_STEPS) as usize);
        let stream = Stream::new(self.seed, Purpose::Training);
        descent.run(self, Schedule { steps, rates: RATES }, stream, &watch.share(Share::Main));
        self.drop_idle_stock(&mut descent, objective, |stage| anchor.previous[stage].level == 0.0, watch);
        let changes = descent.levels.iter().zip(moved).map(|(level, moved)| (level - moved).abs());
        let distance: f64 = changes.zip(&self.stages.all).map(|(units, stage)| units * stage.cost).sum();
        let deviation: f64 = anchor.previous.iter().map(|own| own.sd * own.cost).sum();
        (descent.price().is_some() && distance <= FAR * deviation).then_some(descent.levels)
    }

    /// The previous levels, if they do for the objective and those that were `found` are not measurably better.
    pub(super) fn kept(&self, found: &[f64], objective: Objective, watch: &Watch<'_>) -> Option<Vec<f64>> {
        let anchor = &self.previous.as_ref()?.anchor;
        let kept: Vec<f64> = anchor.previous.iter().map(|own| own.level).collect();
        let (paths, watch) = (policy::RULE_PATHS.count(self.stages.work(), self.effort), &watch.quiet());
        let trial = Trial::new(self, objective, Purpose::WholeLevels, paths, 0.0, watch);
        let figures = trial.measure_all(&[&kept, found], watch);
        let is_enough = match objective {
            Objective::MostService(money) => {
                self.cost(&kept) <= money
                    && self.merit(&figures[0]) >= self.merit(&figures[1]) - Anchor::MEASURABLE_SERVICE
            }
            _ => {
                // What was found meets its objective, so the difference tells more than the figure itself.
                let spare = trial.slack(&figures[0]) - trial.slack(&figures[1]);
                trial.slack(&figures[0]) >= trial.slack(&figures[1]).min(0.0) - Anchor::MEASURABLE_SERVICE
                    && self.money(objective, &kept, &figures[0])
                        <= self.money(objective, found, &figures[1]) + anchor.allowance(spare)
            }
        };
        is_enough.then_some(kept)
    }
}

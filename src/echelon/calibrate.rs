//! Turns fractional levels into whole ones that just reach their objective.

use super::crossing::{Crossing, TOLERANCE, largest, least_shift};
use super::measure::Figures;
use super::search::{PERFECT, Placement};
use super::trial::Trial;
use crate::commonality::Anchor;
use crate::demand::Purpose;
use crate::objective::Objective;
use crate::support::policy::{self, Share};
use crate::support::watch::Watch;

/// Beyond a shift of so many deviations, the items that had no stock get some too.
const TO_ALL: f64 = 4.0;
/// Single units are moved with so many margins to spare, so that fresh paths seldom call for a whole shift more.
const POLISHING_MARGINS: f64 = 1.5;

fn whole(levels: Vec<f64>) -> Vec<f64> {
    levels.into_iter().map(f64::round).collect()
}

impl Placement<'_> {
    /// The planner's rule with the most safety stock that this money pays for, and at `most` so many deviations.
    pub(crate) fn rule_within(&self, money: f64, most: f64) -> Vec<f64> {
        let rule = |deviations: f64| whole(self.everywhere(deviations));
        rule(largest(|deviations| self.cost(&rule(deviations)) <= money, most))
    }

    /// The share of the objective's money that these levels save over the planner's rule at the same service level. `None` if
    /// the rule does not reach that, or needs no money for it, or nothing is served, or time runs out.
    pub(crate) fn saving(&self, levels: &[f64], objective: Objective, watch: &Watch<'_>) -> Option<f64> {
        let (paths, watch) = (policy::RULE_PATHS.count(self.stages.work(), self.effort), &watch.quiet());
        let trial = Trial::new(self, objective, Purpose::Baselines, paths, 0.0, watch);
        let (own, rule) =
            (trial.measure(levels, watch), |deviations: f64| whole(self.everywhere(deviations)));
        let slack =
            |deviations: f64| trial.measure(&rule(deviations), watch).service() - own.service().min(PERFECT);
        let usual = rule(least_shift(Crossing::near(1.0), TOLERANCE, slack, watch)?.shift);
        let money = self.money(objective, &usual, &trial.measure(&usual, watch));
        (money > 0.0 && own.service() > 0.0 && !watch.is_over())
            .then(|| 1.0 - self.money(objective, levels, &own) / money)
    }

    /// Whole levels, with those that have stock moved by so many deviations. One that is then near the previous plan's is that.
    fn shifted(&self, levels: &[f64], deviations: f64) -> Vec<f64> {
        let stages = self.stages.all.iter().zip(&self.spreads).zip(levels).enumerate();
        let shifted = stages.map(|(index, ((stage, spread), &level))| {
            let own = if level > 0.0 { deviations } else { (deviations - TO_ALL).max(0.0) };
            self.held(index, level + own * spread.scale).clamp(stage.least, stage.most)
        });
        whole(shifted.collect())
    }

    /// The least shift of these levels that passes a trial, and its figures unless time ran out before it was tried.
    fn least_passing(
        &self,
        levels: &[f64],
        trial: &Trial<'_>,
        guess: Crossing,
        tolerance: f64,
        watch: &Watch<'_>,
    ) -> (Crossing, Option<Figures>) {
        // Where units are coarse, many shifts give the same whole levels.
        let mut tried = Vec::<(Vec<f64>, Figures)>::new();
        let slack = |shift: f64| {
            let levels = self.shifted(levels, shift);
            let position = tried.iter().position(|own| own.0 == levels).unwrap_or_else(|| {
                let figures = trial.measure(&levels, &watch.share(Share::Main));
                tried.push((levels, figures));
                tried.len() - 1
            });
            trial.slack(&tried[position].1)
        };
        let crossing = least_shift(guess, tolerance, slack, watch).unwrap_or(Crossing::near(2.0 * TO_ALL));
        let levels = self.shifted(levels, crossing.shift);
        (crossing, tried.into_iter().find(|own| own.0 == levels).map(|own| own.1))
    }

    /// The shift at which these levels spend the budget, or reach the target as often as not.
    fn shift_for(&self, levels: &[f64], objective: Objective, tolerance: f64, watch: &Watch<'_>) -> Crossing {
        if let Objective::MostService(money) = objective {
            return Crossing::near(largest(|shift| self.cost(&self.shifted(levels, shift)) <= money, TO_ALL));
        }
        let (paths, watch) = (policy::RULE_PATHS.count(self.stages.work(), self.effort), &watch.quiet());
        self.least_passing(
            levels,
            &Trial::new(self, objective, Purpose::WholeLevels, paths, 0.0, watch),
            Crossing::near(0.0),
            tolerance,
            watch,
        )
        .0
    }

    /// The whole levels near these that cost least. They are raised as far as the contracts need.
    fn settle_cost(&self, levels: &[f64], objective: Objective, watch: &Watch<'_>) -> Vec<f64> {
        let mut shift = 0.0;
        if self.stages.system().has_min_fill_rates() {
            let (paths, watch) =
                (policy::RULE_PATHS.count(self.stages.work(), self.effort), &watch.turn(2).quiet());
            let trial = Trial::new(self, objective, Purpose::WholeLevels, paths, POLISHING_MARGINS, watch);
            shift =
                self.least_passing(levels, &trial, Crossing::near(0.0), TOLERANCE, watch).0.shift.max(0.0);
        }
        let paths = policy::COST_PATHS.count(self.stages.work(), self.effort);
        self.polish(self.shifted(levels, shift), objective, paths, POLISHING_MARGINS, watch)
    }

    /// The whole levels near these that spend the budget, reach the target as often as not, or cost least.
    pub(crate) fn settle(&self, levels: &[f64], objective: Objective, watch: &Watch<'_>) -> Vec<f64> {
        let found = if let Objective::LeastCost(_) = objective {
            self.settle_cost(levels, objective, watch)
        } else {
            let shift = self.shift_for(levels, objective, TOLERANCE, &watch.share(Share::Main)).shift;
            let paths = policy::RULE_PATHS.count(self.stages.work(), self.effort);
            self.polish(self.shifted(levels, shift), objective, paths, 0.0, watch)
        };
        self.kept(&found, objective, watch).unwrap_or(found)
    }

    /// The whole levels near these whose lower confidence limit, on so many fresh `paths`, just reaches the target. Also
    /// returns their figures there.
    ///
    /// Several shifts are tried on those paths, and yet the limit holds. The shifts are fixed beforehand, and a larger one
    /// serves no less. So levels that fall short pass only if the largest shift that falls short does.
    pub(crate) fn confirm(
        &self,
        levels: &[f64],
        objective: Objective,
        paths: usize,
        watch: &Watch<'_>,
    ) -> (Vec<f64>, Figures) {
        let tolerance = if self.previous.is_some() { Anchor::SPARE_SERVICE } else { TOLERANCE };
        let mut guess = self.shift_for(levels, objective, tolerance, &watch.share(Share::Preparation));
        let near = self.shifted(levels, guess.shift);
        let polished = self.polish(near.clone(), objective, paths, POLISHING_MARGINS, &watch.turn(3));
        let kept = self.kept(&polished, objective, &watch.share(Share::Preparation));
        let (is_kept, polished) = (kept.is_some(), kept.unwrap_or(polished));
        let is_same = polished == near && !is_kept;
        let levels = if is_same { levels } else { &polished };
        guess.shift = if is_same { guess.shift } else { 0.0 };
        if self.previous.is_some() {
            // One pass should do, so the first guess leaves room for the interval.
            guess = guess.with_slack(tolerance / 2.0);
        }
        let trial = Trial::new(self, objective, Purpose::Evaluation, paths, 1.0, watch);
        // The previous plan is not lowered for what these paths happen to leave over.
        let passes = |figures: &Figures| trial.slack(figures) >= 0.0;
        if let Some(figures) = is_kept.then(|| trial.measure(levels, &watch.turn(2))).filter(passes) {
            return (polished, figures);
        }
        let (crossing, figures) =
            self.least_passing(levels, &trial, guess, tolerance, &watch.share(Share::Main));
        let levels = self.shifted(levels, crossing.shift);
        let figures = figures.unwrap_or_else(|| trial.measure(&levels, watch));
        (levels, figures)
    }
}

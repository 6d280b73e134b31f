//! Takes the stock from made items where it gains nothing measurable, so that there are few places to keep.

use std::collections::VecDeque;

use super::descent::Descent;
use super::search::Placement;
use super::stages::Kind;
use crate::objective::Objective;
use crate::support::policy;
use crate::support::watch::Watch;

/// The made items whose stock is dropped may together cost this share of the money.
const NEGLIGIBLE: f64 = 0.004;
/// The price of service holds only for a loss up to this.
const PRICED: f64 = 0.02;

/// A made item that may do without stock.
#[derive(Clone, Copy)]
struct Idle {
    stage: usize,
    /// An item that is nearly always short only passes its level on, so its parents can hold that. Otherwise its parts do.
    goes_to_parents: bool,
    /// How much the move can change, in deviations.
    size: f64,
}

impl Placement<'_> {
    /// Drops stock for good where that costs next to nothing. The smallest are tried together, and a group that fails is halved.
    pub(super) fn drop_idle_stock(
        &self,
        descent: &mut Descent,
        objective: Objective,
        may_drop: impl Fn(usize) -> bool,
        watch: &Watch<'_>,
    ) {
        let Some(price) = descent.price() else { return };
        let value = |descent: &Descent| {
            let figures = self.try_out(&[&descent.levels], watch).swap_remove(0);
            let money = self.money(objective, &descent.levels, &figures);
            (money, descent.worth(&figures), figures)
        };
        let (money, worth, figures) = value(descent);
        let mut least = money - price * worth;
        let mut idle = self.idle(descent, |stage| figures.shelf(stage));
        idle.retain(|idle| may_drop(idle.stage));
        let (each, mut groups) = (NEGLIGIBLE * money / idle.len() as f64, VecDeque::from([&idle[..]]));
        for _ in (0..policy::DROPPING_TRIALS.count(self.stages.work(), self.effort))
            .take_while(|_| !watch.is_over())
        {
            let Some(group) = groups.pop_front().filter(|group| !group.is_empty()) else { break };
            let trial = self.without(descent, group);
            let (money, left, _) = value(&trial);
            let cost = money - price * left;
            if cost <= least + each * group.len() as f64 && worth - left <= PRICED && !watch.is_over() {
                (*descent, least) = (trial, cost);
            } else if group.len() > 1 {
                let (smaller, larger) = group.split_at(group.len() / 2);
                groups.push_front(smaller);
                groups.push_back(larger);
            }
        }
    }

    /// The made items whose stock is a choice, the smallest first, given each stage's mean units on its `shelf`.
    fn idle(&self, descent: &Descent, shelf: impl Fn(usize) -> f64) -> Vec<Idle> {
        let stages = &self.stages.all;
        let is_optional = |&stage: &usize| {
            matches!(stages[stage].kind, Kind::Made(_))
                && stages[stage].least == 0.0
                && descent.is_free[stage]
        };
        let idle = |stage: usize| {
            let (level, scale) = (descent.levels[stage], self.spreads[stage].scale.max(f64::MIN_POSITIVE));
            // A move to its parts changes little if the level is small, and one to its parents if little is on the shelf.
            let goes_to_parents = shelf(stage) < level
                && stages[stage].parents.iter().all(|link| descent.levels[link.stage] > 0.0);
            Idle { stage, goes_to_parents, size: if goes_to_parents { shelf(stage) } else { level } / scale }
        };
        let mut all: Vec<Idle> = (0..stages.len()).filter(is_optional).map(idle).collect();
        all.sort_by(|a, b| a.size.total_cmp(&b.size));
        all
    }

    /// The descent with no stock in these stages.
    fn without(&self, descent: &Descent, dropped: &[Idle]) -> Descent {
        let (stages, mut descent, mut dropped) = (&self.stages.all, descent.clone(), dropped.to_vec());
        dropped.sort_by_key(|idle| idle.stage);
        for Idle { stage, goes_to_parents, .. } in dropped {
            let (level, parents) = (descent.levels[stage], &stages[stage].parents);
            if goes_to_parents && parents.iter().all(|link| descent.is_free[link.stage]) {
                let usage = |stage: usize| self.spreads[stage].usage;
                for link in parents {
                    self.stages.transfer(
                        &mut descent.levels,
                        link.stage,
                        level * usage(link.stage) / usage(stage).max(f64::MIN_POSITIVE),
                    );
                }
            }
            let left = descent.levels[stage];
            self.stages.transfer(&mut descent.levels, stage, -left);
            descent.is_free[stage] = false;
        }
        descent
    }
}

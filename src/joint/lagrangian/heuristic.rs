//! The primal heuristic: looks for a better plan in the regions that will not close.

use std::cell::OnceCell;
use std::collections::HashSet;

use super::leaf::Leaf;
use super::relaxation::Relaxation;
use crate::demand::Stream;
use crate::joint::large::{FractionalPlan, LargeSearch, Profile};
use crate::joint::problem::Problem;
use crate::support::watch::Watch;

/// Leaves whose fill rates fall into the same of so many classes hold the same plan. The lowest class
/// is not funded.
const FILL_CLASSES: f64 = 4.0;

/// A plan, with its rewards by batch.
#[derive(Clone, Debug)]
pub(crate) struct FoundPlan {
    pub(crate) levels: Vec<f64>,
    pub(crate) rewards: Vec<f64>,
}

/// The settings of the large-sample method, as for [`LargeSearch::new`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Climb {
    pub(crate) fresh: Option<Stream>,
    pub(crate) effort: f64,
}

/// Climbs from the likeliest levels of a leaf's distributions.
pub(super) struct PrimalHeuristic<'a> {
    problem: Problem<'a>,
    climb: Climb,
    profile: OnceCell<Profile>,
    seen: HashSet<Vec<u8>>,
    /// The best plan found, if it beats the one that the tree began with.
    pub(super) best: Option<FoundPlan>,
}

impl<'a> PrimalHeuristic<'a> {
    pub(super) fn new(problem: Problem<'a>, climb: Climb) -> Self {
        Self { problem, climb, profile: OnceCell::new(), seen: HashSet::new(), best: None }
    }

    /// The rewards by batch of a plan that earns more than is `reached`, if the leaf leads to one. Its levels are
    /// tried as they are, and once with a climb if it `is_stuck`.
    pub(super) fn visit(
        &mut self,
        leaf: &Leaf,
        is_stuck: bool,
        relaxation: &Relaxation,
        reached: &[f64],
        watch: &Watch<'_>,
    ) -> Option<Vec<f64>> {
        let (Problem { network, table, budget, .. }, watch) = (self.problem, &watch.quiet());
        let profile = self.profile.get_or_init(|| Profile::new(network, table, self.climb.fresh.is_none()));
        let search = LargeSearch::new(network, table, profile, self.climb.fresh, self.climb.effort);
        let classes = fill_classes(leaf, relaxation);
        let funded: Vec<bool> = classes.iter().map(|&class| class > 0).collect();
        let stocks = leaf.node.distributions.iter().zip(&relaxation.stocks);
        let levels: Vec<f64> =
            stocks.map(|(distribution, stock)| distribution.likely_level(&stock.coarse)).collect();

        let total = |rewards: &[f64]| rewards.iter().sum::<f64>();
        let above = |plan: &FractionalPlan, least: f64| {
            let levels = search.round(budget, plan);
            Some(FoundPlan { rewards: self.problem.rewards(&levels), levels })
                .filter(|found| total(&found.rewards) > least)
        };
        let start = |climbs| search.try_from(funded.clone(), levels.clone(), climbs, budget, reached, watch);
        let best = start(false).and_then(|plan| above(&plan, total(reached))).or_else(|| {
            let plan = (is_stuck && self.seen.insert(classes)).then(|| start(true))??;
            let rough = above(&plan, total(reached))?;
            Some(above(&search.polish(budget, &plan, watch), total(&rough.rewards)).unwrap_or(rough))
        })?;
        Some(self.best.insert(best).rewards.clone())
    }
}

/// By column: the class of its product's fill rate by that delay.
fn fill_classes(leaf: &Leaf, relaxation: &Relaxation) -> Vec<u8> {
    let (mut product, mut fill) = (usize::MAX, 0.0);
    let class = |(column, own): (&super::layout::Column, &f64)| {
        fill =
            own + if std::mem::replace(&mut product, column.product) == column.product { fill } else { 0.0 };
        (FILL_CLASSES * fill).min(FILL_CLASSES - 1.0) as u8
    };
    relaxation.layout.columns.iter().zip(&leaf.fills).map(class).collect()
}

//! Divides the plans into regions, until the worst region's bound is close to a known plan.

use std::cell::OnceCell;

use rayon::prelude::*;

use super::branches::Branches;
use super::curve::contract_marks;
use super::leaf::Leaf;
use super::learner::Learner;
use super::node::Node;
use super::region::Region;
use super::scout::{Climb, Scout};
use super::survey::Survey;
use super::tree::ShareTree;
use crate::joint::problem::Problem;
use crate::support::lanes::WIDTH;
use crate::support::watch::{Stage, Watch};

/// The rounds after which the root and a child are first rated. From then on, their rounds double.
const ROOT_ROUNDS: usize = 64;
const CHILD_ROUNDS: usize = 48;
/// A leaf has learnt what it can after this many rounds, and four passes over the table.
const MOST_ROUNDS: usize = 2_048;
/// A leaf is divided, rather than given more rounds, once its excess is this share of its gap.
const DIVIDING_EXCESS: f64 = 0.35;
/// Up to this many leaves learn side by side, if their gaps are this close to the widest.
const AT_ONCE: usize = 2;
const NEARLY_WIDEST: f64 = 0.6;

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    /// The share of the attainable reward that may stay open.
    pub(crate) tolerance: f64,
    /// The share by which one more region loosens the proof, since each gets less of its work.
    pub(crate) region_cost: f64,
    /// The realizations that may be priced, over all regions.
    pub(crate) realizations: usize,
    pub(crate) regions: usize,
    /// A further cap on the regions, if the caller has set one.
    pub(crate) node_limit: Option<u64>,
    /// How to look for better plans on the way, if at all.
    pub(crate) climb: Option<Climb>,
}

/// A leaf, and the rounds that it is to get.
struct Lesson {
    leaf: Leaf,
    rounds: usize,
}

/// A tree that grows on the problem's table.
pub(crate) struct ShareSearch<'a> {
    problem: Problem<'a>,
    survey: Survey,
    branches: OnceCell<Branches>,
    /// By batch: the reward of the best plan known.
    reached: Vec<f64>,
    /// By rising doubt. They cover every plan.
    leaves: Vec<Leaf>,
    priced: usize,
}

impl<'a> ShareSearch<'a> {
    /// A tree of one region: all plans, or only those that can keep their contracts. `None` if there
    /// is no such plan. A network with priorities is of use only for the latter.
    pub(crate) fn new(
        problem: Problem<'a>,
        reached: Vec<f64>,
        keeps_contracts: bool,
        watch: &Watch<'_>,
    ) -> Option<Self> {
        let Problem { network, table, budget, .. } = problem;
        let mut region = Region::whole(network, budget)?;
        let survey = Survey::new(network, table, &region);
        if keeps_contracts {
            region =
                region.above(&contract_marks(network, &survey, table), &survey.ramps, network, budget)?;
        }
        let leaf = Leaf::new(Node::root(&survey, region), &survey);
        let mut search =
            Self { problem, survey, branches: OnceCell::new(), reached, leaves: Vec::new(), priced: 0 };
        search.teach(vec![Lesson { leaf, rounds: ROOT_ROUNDS }], watch);
        Some(search)
    }

    /// Roughly how far the bound is above the best plan known, as a share of the attainable reward.
    pub(crate) fn gap(&self) -> f64 {
        self.leaves.iter().map(|leaf| leaf.gap).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Works on the worst region until it is closed, or cannot be, or the work is spent.
    pub(crate) fn grow(mut self, growth: Growth, watch: &Watch<'_>) -> ShareTree {
        let mut scout = growth.climb.map(|climb| Scout::new(self.problem, climb));
        while let Some(worst) = self.leaves.last().filter(|worst| worst.doubt() > growth.tolerance) {
            if self.priced >= growth.realizations || watch.is_over() {
                break;
            }
            watch.report(Stage::Bounding, self.priced as f64 / growth.realizations as f64);
            let scout = scout.as_mut().filter(|_| worst.excess() > growth.tolerance);
            if let Some(rewards) =
                scout.and_then(|scout| scout.visit(worst, &self.survey, &self.reached, watch))
            {
                self.adopt(rewards);
                continue;
            }
            let lessons = self.next_lessons(growth);
            if lessons.is_empty() {
                break;
            }
            self.teach(lessons, watch);
        }
        let gap = self.gap();
        ShareTree {
            survey: self.survey,
            leaves: self.leaves.into_iter().map(|leaf| leaf.node).collect(),
            gap,
            found: scout.and_then(|scout| scout.best),
            priced: self.priced,
        }
    }

    /// Takes the worst leaves out, as far as something can be done for them.
    fn next_lessons(&mut self, growth: Growth) -> Vec<Lesson> {
        let least =
            self.leaves.last().map_or(0.0, |worst| NEARLY_WIDEST * worst.doubt()).max(growth.tolerance);
        let mut lessons = Vec::new();
        while let Some(leaf) =
            self.leaves.last().filter(|leaf| lessons.len() < AT_ONCE && leaf.doubt() > least)
        {
            let regions = self.leaves.len() + lessons.len();
            let has_room =
                regions < growth.regions && growth.node_limit.is_none_or(|most| (regions as u64) < most);
            let Some(more) = self.lessons_for(leaf, has_room, growth.region_cost.max(growth.tolerance / 2.0))
            else {
                break;
            };
            lessons.extend(more);
            self.leaves.pop();
        }
        lessons
    }

    /// The leaf's parts, or more rounds for itself; `None` if neither would help.
    fn lessons_for(&self, leaf: &Leaf, has_room: bool, least_excess: f64) -> Option<Vec<Lesson>> {
        let table = self.problem.table;
        let can_learn = leaf.node.age < MOST_ROUNDS.max(4 * table.batch_count() / Learner::round_size(table));
        let enough = if can_learn { DIVIDING_EXCESS * leaf.doubt() } else { 0.0 };
        let parts =
            (has_room && leaf.excess() > enough.max(least_excess)).then(|| self.divide(leaf)).flatten();
        parts.or_else(|| can_learn.then(|| vec![Lesson { leaf: leaf.clone(), rounds: leaf.node.age }]))
    }

    fn divide(&self, leaf: &Leaf) -> Option<Vec<Lesson>> {
        let (Problem { network, table, budget, .. }, survey) = (self.problem, &self.survey);
        let branches = self.branches.get_or_init(|| Branches::new(survey, table));
        let (marks, region) = (branches.best(survey, &leaf.node, &leaf.fills)?, &leaf.node.region);
        let parts =
            [region.above(&marks, &survey.ramps, network, budget), region.not_above(&marks, &survey.ramps)];
        let lesson =
            |region| Lesson { leaf: leaf.child(leaf.node.child(survey, region)), rounds: CHILD_ROUNDS };
        Some(parts.into_iter().flatten().map(lesson).collect::<Vec<_>>())
            .filter(|lessons| !lessons.is_empty())
    }

    fn teach(&mut self, lessons: Vec<Lesson>, watch: &Watch<'_>) {
        let Self { problem, survey, reached, .. } = &*self;
        let rounds: usize = lessons.iter().map(|lesson| lesson.rounds).sum();
        let train = |Lesson { leaf, rounds }| leaf.train(problem, survey, reached, rounds, watch);
        let trained: Vec<Leaf> = lessons.into_par_iter().map(train).collect();
        self.priced += rounds * Learner::round_size(problem.table) * WIDTH;
        self.leaves.extend(trained);
        self.rank();
    }

    /// Measures the gaps from a better plan, with these rewards by batch.
    fn adopt(&mut self, rewards: Vec<f64>) {
        let gains: Vec<f64> = rewards.iter().zip(&self.reached).map(|(new, old)| new - old).collect();
        self.leaves.iter_mut().for_each(|leaf| leaf.concede(&self.problem, &gains));
        self.reached = rewards;
        self.rank();
    }

    fn rank(&mut self) {
        self.leaves.sort_by(|a, b| a.doubt().total_cmp(&b.doubt()));
    }
}

//! Disjunctive branching: divides the plans into regions, until the worst one's bound is close to a known plan.

use std::cell::OnceCell;

use rayon::prelude::*;

use super::branching_rule::BranchingRule;
use super::fill_curve::contract_thresholds;
use super::heuristic::{Climb, PrimalHeuristic};
use super::leaf::Leaf;
use super::mirror_ascent::MirrorAscent;
use super::node::Node;
use super::region::Region;
use super::relaxation::Relaxation;
use super::tree::RegionTree;
use crate::joint::problem::Problem;
use crate::support::lanes::WIDTH;
use crate::support::watch::{Stage, Watch};

/// The iterations after which the root and a child are first rated. From then on, their iterations double.
const ROOT_ITERATIONS: usize = 64;
const CHILD_ITERATIONS: usize = 48;
/// After so many, its levels may well beat the polished plan's.
const SETTLED_ITERATIONS: usize = 256;
/// A leaf has converged after this many iterations, and four passes over the table.
const MOST_ITERATIONS: usize = 2_048;
/// A leaf is divided, rather than given more iterations, once its excess is this share of its gap.
const DIVIDING_EXCESS: f64 = 0.35;
/// Up to this many leaves are improved side by side, if their gaps are this close to the widest.
const AT_ONCE: usize = 2;
const NEARLY_WIDEST: f64 = 0.6;

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BranchingLimits {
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

/// A leaf, and the iterations that it is to get.
struct Task {
    leaf: Leaf,
    iterations: usize,
}

/// A tree that grows on the problem's table.
pub(crate) struct Branching<'a> {
    problem: Problem<'a>,
    relaxation: Relaxation,
    rule: OnceCell<BranchingRule>,
    /// By batch: the reward of the best plan known.
    reached: Vec<f64>,
    /// The widest gap is last. They cover every plan.
    leaves: Vec<Leaf>,
    priced: usize,
}

impl<'a> Branching<'a> {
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
        let relaxation = Relaxation::new(network, table, &region);
        if keeps_contracts {
            region = region.above(
                &contract_thresholds(network, &relaxation, table),
                &relaxation.layout,
                network,
                budget,
            )?;
        }
        let leaf = Leaf::new(Node::root(&relaxation, region), &relaxation);
        let mut search =
            Self { problem, relaxation, rule: OnceCell::new(), reached, leaves: Vec::new(), priced: 0 };
        search.run_tasks(vec![Task { leaf, iterations: ROOT_ITERATIONS }], watch);
        Some(search)
    }

    /// Roughly how far the bound is above the best plan known, as a share of the attainable reward.
    pub(crate) fn gap(&self) -> f64 {
        self.leaves.iter().map(|leaf| leaf.gap).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Works on the worst region until it is closed, or cannot be, or the work is spent.
    pub(crate) fn grow(mut self, limits: BranchingLimits, watch: &Watch<'_>) -> RegionTree {
        let mut heuristic = limits.climb.map(|climb| PrimalHeuristic::new(self.problem, climb));
        while let Some(worst) = self.leaves.last().filter(|worst| worst.upper_gap() > limits.tolerance) {
            if self.priced >= limits.realizations || watch.is_over() {
                break;
            }
            watch.report(Stage::Bounding, self.priced as f64 / limits.realizations as f64);
            let is_stuck = worst.excess() > limits.tolerance;
            let heuristic = heuristic.as_mut().filter(|_| is_stuck || worst.node.age >= SETTLED_ITERATIONS);
            if let Some(rewards) = heuristic.and_then(|heuristic| {
                heuristic.visit(worst, is_stuck, &self.relaxation, &self.reached, watch)
            }) {
                self.adopt(rewards);
                continue;
            }
            let tasks = self.next_tasks(limits);
            if tasks.is_empty() {
                break;
            }
            self.run_tasks(tasks, watch);
        }
        let gap = self.gap();
        RegionTree {
            relaxation: self.relaxation,
            leaves: self.leaves.into_iter().map(|leaf| leaf.node).collect(),
            gap,
            found: heuristic.and_then(|heuristic| heuristic.best),
            priced: self.priced,
        }
    }

    /// Takes the worst leaves out, as far as something can be done for them.
    fn next_tasks(&mut self, limits: BranchingLimits) -> Vec<Task> {
        let least =
            self.leaves.last().map_or(0.0, |worst| NEARLY_WIDEST * worst.upper_gap()).max(limits.tolerance);
        let mut tasks = Vec::new();
        while let Some(leaf) =
            self.leaves.last().filter(|leaf| tasks.len() < AT_ONCE && leaf.upper_gap() > least)
        {
            let regions = self.leaves.len() + tasks.len();
            // Its parts begin further off than it is, so they need about its own iterations again.
            let has_room = regions < limits.regions
                && limits.node_limit.is_none_or(|most| (regions as u64) < most)
                && self.priced + self.realizations_in(leaf.node.age) <= limits.realizations;
            if self.priced + self.realizations_in(leaf.node.age) / 2 > limits.realizations {
                break;
            }
            let Some(more) = self.tasks_for(leaf, has_room, limits.region_cost.max(limits.tolerance / 2.0))
            else {
                break;
            };
            tasks.extend(more);
            self.leaves.pop();
        }
        tasks
    }

    /// The leaf's parts, or more iterations for itself; `None` if neither would help.
    fn tasks_for(&self, leaf: &Leaf, has_room: bool, least_excess: f64) -> Option<Vec<Task>> {
        let table = self.problem.table;
        let can_improve = leaf.node.age
            < MOST_ITERATIONS.max(4 * table.batch_count() / MirrorAscent::iteration_size(table));
        let enough = if can_improve { DIVIDING_EXCESS * leaf.upper_gap() } else { 0.0 };
        let parts =
            (has_room && leaf.excess() > enough.max(least_excess)).then(|| self.divide(leaf)).flatten();
        parts.or_else(|| can_improve.then(|| vec![Task { leaf: leaf.clone(), iterations: leaf.node.age }]))
    }

    fn divide(&self, leaf: &Leaf) -> Option<Vec<Task>> {
        let (Problem { network, table, budget, .. }, relaxation) = (self.problem, &self.relaxation);
        let rule = self.rule.get_or_init(|| BranchingRule::new(relaxation, table));
        let (thresholds, region) = (rule.best(relaxation, &leaf.node, &leaf.fills)?, &leaf.node.region);
        let parts = [
            region.above(&thresholds, &relaxation.layout, network, budget),
            region.not_above(&thresholds, &relaxation.layout),
        ];
        let task = |region| Task {
            leaf: leaf.child(leaf.node.child(relaxation, region)),
            iterations: CHILD_ITERATIONS,
        };
        Some(parts.into_iter().flatten().map(task).collect::<Vec<_>>()).filter(|tasks| !tasks.is_empty())
    }

    fn run_tasks(&mut self, tasks: Vec<Task>, watch: &Watch<'_>) {
        let Self { problem, relaxation, reached, .. } = &*self;
        let iterations: usize = tasks.iter().map(|task| task.iterations).sum();
        let improve =
            |Task { leaf, iterations }| leaf.improve(problem, relaxation, reached, iterations, watch);
        let improved: Vec<Leaf> = tasks.into_par_iter().map(improve).collect();
        self.priced += self.realizations_in(iterations);
        self.leaves.extend(improved);
        self.rank();
    }

    fn realizations_in(&self, iterations: usize) -> usize {
        iterations * MirrorAscent::iteration_size(self.problem.table) * WIDTH
    }

    /// Measures the gaps from a better plan, with these rewards by batch.
    fn adopt(&mut self, rewards: Vec<f64>) {
        let gains: Vec<f64> = rewards.iter().zip(&self.reached).map(|(new, old)| new - old).collect();
        self.leaves.iter_mut().for_each(|leaf| leaf.narrow_gap(&self.problem, &gains));
        self.reached = rewards;
        self.rank();
    }

    fn rank(&mut self) {
        self.leaves.sort_by(|a, b| a.upper_gap().total_cmp(&b.upper_gap()));
    }
}

//! The exact search: branch and bound on boxes of stock.
//!
//! Each block keeps its own tree of boxes, which bounds its reward for every spend. The search
//! here divides the budget among those bounds, and then either refines a block at its share, or
//! splits the range of a share where the bound is not concave. The blocks' trees therefore add up
//! in size instead of multiplying.

mod block;
mod curve;
mod master;
mod relaxation;
mod tree;

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use self::block::{BlockSearch, Request};
use self::curve::Curve;
use super::hull::{Division, Hull, Point, divide};
use super::problem::{Found, Goal, Incumbent, Problem, Pruning};
use crate::support::lanes::dot;
use crate::support::watch::{Stage, Status, Watch};

/// Whole levels from `lower` to `upper`, by stock.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Region {
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
}

impl Region {
    fn width(&self, stock: usize) -> f64 {
        self.upper[stock] - self.lower[stock]
    }

    /// `levels`, moved into the box and then towards its lower levels until they cost at most
    /// `slack` more than those.
    fn nearest(&self, levels: &[f64], costs: &[f64], slack: f64) -> Vec<f64> {
        let above = |stock: usize| (levels[stock] - self.lower[stock]).clamp(0.0, self.width(stock));
        let extra: f64 = costs.iter().enumerate().map(|(stock, cost)| cost * above(stock)).sum();
        let share = if extra > slack { slack / extra } else { 1.0 };
        self.lower.iter().enumerate().map(|(stock, lower)| lower + share * above(stock)).collect()
    }

    fn is_point(&self) -> bool {
        self.lower == self.upper
    }
}

/// The least and the most that a block spends.
#[derive(Clone, Copy, Debug)]
struct Span {
    least: f64,
    most: f64,
}

/// A span for each block, and a bound that holds within them.
#[derive(Clone, Debug)]
struct Branch {
    spans: Vec<Span>,
    bound: f64,
}

impl Ord for Branch {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

impl PartialOrd for Branch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Branch {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Branch {}

/// A search that can be run in stages. Limits on the sum of a component's pools are left out of
/// its bound, which therefore stays valid, and are kept by every plan that it returns.
pub(super) struct BoxSearch<'a> {
    problem: Problem<'a>,
    pruning: Pruning,
    blocks: Vec<BlockSearch<'a>>,
    /// The money for the stocks that are in a block.
    budget: f64,
    open: BinaryHeap<Branch>,
    hulls: Vec<Hull>,
    /// The highest bound of a branch that was closed.
    closed: f64,
    best: Incumbent,
    /// The best reward when limits on sums are ignored.
    reached: f64,
    nodes: u64,
}

impl<'a> BoxSearch<'a> {
    pub(super) fn new(problem: Problem<'a>, costs: &'a [f64], goal: Goal, start: Incumbent) -> Self {
        let network = problem.network;
        let least: Vec<f64> = network.stocks.iter().map(|stock| stock.least).collect();
        let spare = (problem.budget.limit() - dot(costs, &least)).max(0.0);
        let (mut blocks, mut spans, mut budget) = (Vec::new(), Vec::new(), spare);
        for block in &network.blocks {
            let costs = &costs[block.stocks.clone()];
            let least = dot(costs, &least[block.stocks.clone()]);
            let mut search = BlockSearch::new(problem, block, costs, least + spare);
            if start.value > 0.0 {
                search.offer(start.levels[block.stocks.clone()].to_vec());
            }
            blocks.push(search);
            spans.push(Span {
                least: if network.blocks.len() == 1 { least + spare } else { least },
                most: least + spare,
            });
            budget += least;
        }
        let bound = blocks.iter().zip(&spans).map(|(block, span)| block.tree.curve().at(span.most)).sum();
        Self {
            problem,
            pruning: Pruning::new(&problem, goal),
            hulls: vec![Hull::default(); blocks.len()],
            blocks,
            budget,
            open: BinaryHeap::from([Branch { spans, bound }]),
            closed: 0.0,
            reached: start.value,
            best: start,
            nodes: 0,
        }
    }

    /// Searches until the gap is closed, or until `nodes` have been used in all.
    pub(super) fn run(&mut self, nodes: u64, watch: &Watch<'_>) -> Found {
        let first_gap = self.bound() - self.reached;
        let mut stop = None;
        while let Some(branch) =
            self.open.peek().filter(|branch| branch.bound > self.pruning.cutoff(self.reached))
        {
            stop = watch.stop().or((self.nodes >= nodes).then_some(Status::NodeLimit));
            if stop.is_some() {
                break;
            }
            if self.nodes.is_multiple_of(64) {
                watch.report(Stage::Searching, 1.0 - ((branch.bound - self.reached) / first_gap).sqrt());
            }
            if let Some(branch) = self.open.pop() {
                self.advance(branch);
            }
        }
        Found {
            best: self.best.clone(),
            bound: self.pruning.settle(self.best.value, self.bound()),
            nodes: self.nodes,
            stop,
        }
    }

    /// Takes a plan that was found elsewhere.
    pub(super) fn offer(&mut self, plan: Incumbent) {
        if plan.value > self.best.value {
            for (search, block) in self.blocks.iter_mut().zip(&self.problem.network.blocks) {
                search.offer(plan.levels[block.stocks.clone()].to_vec());
            }
            self.reached = self.reached.max(plan.value);
            self.best = plan;
        }
    }

    fn bound(&self) -> f64 {
        let dropped = self.blocks.iter().map(|block| block.dropped);
        dropped
            .chain(self.open.peek().map(|branch| branch.bound))
            .fold(self.closed.max(self.reached), f64::max)
    }

    /// Whether most of the recent work went into integrality, which CBC's cuts handle better.
    pub(super) fn is_down_to_integrality(&self) -> bool {
        4 * self.blocks.iter().map(|block| block.integrality_splits).sum::<u64>() > self.nodes
    }

    /// A box that holds the best plan found and every plan that could beat it by the gap.
    pub(super) fn remainder(&self) -> Option<Region> {
        let [only] = &self.blocks[..] else { return None };
        let mut hull = Region { lower: self.best.levels.clone(), upper: self.best.levels.clone() };
        for region in only.tree.regions() {
            hull.lower.iter_mut().zip(&region.lower).for_each(|(level, other)| *level = level.min(*other));
            hull.upper.iter_mut().zip(&region.upper).for_each(|(level, other)| *level = level.max(*other));
        }
        Some(hull)
    }

    /// The highest bound outside the [`remainder`](Self::remainder).
    pub(super) fn outside_bound(&self) -> f64 {
        self.blocks.iter().map(|block| block.dropped).fold(self.closed, f64::max)
    }

    fn advance(&mut self, mut branch: Branch) {
        for ((hull, block), span) in self.hulls.iter_mut().zip(&self.blocks).zip(&branch.spans) {
            enclose(block.tree.curve(), *span, hull);
        }
        let Some(division) = divide(&self.hulls, self.budget) else { return };
        self.combine_plans(&division);
        branch.bound = branch.bound.min(division.value);
        let cutoff = self.pruning.cutoff(self.reached);
        if branch.bound <= cutoff {
            self.closed = self.closed.max(branch.bound);
            return;
        }
        if self.open.peek().is_some_and(|next| branch.bound - cutoff < 0.7 * (next.bound - cutoff)) {
            return self.open.push(branch);
        }
        self.nodes += 1;
        let largest = |gap: &dyn Fn(&BlockSearch<'_>, Point) -> f64| {
            let gaps = self.blocks.iter().zip(&division.shares).map(|(block, &share)| gap(block, share));
            gaps.enumerate().fold((0, 0.0), |best, gap| if gap.1 > best.1 { gap } else { best })
        };
        let (bent, bend) = largest(&|block, share| share.value - block.tree.curve().at(share.spend));
        let (loose, slack) =
            largest(&|block, share| block.tree.curve().at(share.spend) - block.best(share.spend).1.value);
        if bend > slack.min(0.5 * (branch.bound - cutoff))
            && self.split(&branch, bent, division.shares[bent].spend)
        {
            return;
        }
        let spend = division.shares[loose].spend;
        let tolerance = (cutoff - self.reached)
            / if self.blocks.len() == 1 { 1.0 } else { self.blocks.len() as f64 + 2.0 };
        let block = &mut self.blocks[loose];
        let request =
            Request { spend, cutoff: block.tree.curve().at(spend) - (division.value - cutoff), tolerance };
        let before = block.tree.curve().at(spend) - block.best(spend).1.value;
        if before > 0.0 && block.refine(request) {
            self.combine_plans(&division);
            self.open.push(branch);
        } else if !(bend > 0.0 && self.split(&branch, bent, division.shares[bent].spend)) {
            self.closed = self.closed.max(branch.bound);
        }
    }

    /// Splits a block's span at the corner of its bound nearest to `spend`, if there is one inside.
    fn split(&mut self, branch: &Branch, block: usize, spend: f64) -> bool {
        let Span { least, most } = branch.spans[block];
        let corners = self.blocks[block].tree.curve().between(least, most).skip(1).map(|piece| piece.start);
        let Some(corner) = corners.min_by(|a, b| (a - spend).abs().total_cmp(&(b - spend).abs())) else {
            return false;
        };
        for span in [Span { least, most: corner.next_down() }, Span { least: corner, most }] {
            let mut half = branch.clone();
            half.spans[block] = span;
            self.open.push(half);
        }
        true
    }

    /// Takes each block's best plan within its share, and hands what is left to whichever gains most.
    fn combine_plans(&mut self, division: &Division) {
        let mut chosen: Vec<&(f64, Incumbent)> =
            self.blocks.iter().zip(&division.shares).map(|(block, share)| block.best(share.spend)).collect();
        for _ in 0..2 {
            let left = self.budget - chosen.iter().map(|plan| plan.0).sum::<f64>();
            let better =
                self.blocks.iter().zip(&chosen).map(|(block, plan)| block.best(plan.0 + left)).enumerate();
            let gain = |(index, plan): &(usize, &(f64, Incumbent))| plan.1.value - chosen[*index].1.value;
            if let Some((index, plan)) = better.max_by(|a, b| gain(a).total_cmp(&gain(b))) {
                chosen[index] = plan;
            }
        }
        let value = chosen.iter().map(|plan| plan.1.value).sum();
        if value <= self.reached {
            return;
        }
        self.reached = value;
        let mut levels: Vec<f64> = chosen.iter().flat_map(|plan| &plan.1.levels).copied().collect();
        levels.extend(self.problem.network.stocks[levels.len()..].iter().map(|stock| stock.least));
        if self.problem.allows(&levels) {
            self.best = Incumbent { levels, value };
        }
    }
}

/// Makes `hull` the concave hull of `curve` over `span`.
fn enclose(curve: &Curve, span: Span, hull: &mut Hull) {
    hull.0.clear();
    // The curve never falls, so each piece's end lies at or below the start of the next.
    for piece in curve.between(span.least, span.most) {
        hull.push(Point { spend: piece.start, value: piece.value });
    }
    if !hull.0.is_empty() {
        hull.push(Point { spend: span.most, value: curve.at(span.most) });
    }
}

//! Divides the budget among the blocks' bounds, and decides which block to work on.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::block::{BlockPlan, BlockSearch, Request};
use super::curve::Curve;
use super::region::Region;
use crate::joint::hull::{Division, Hull, Point, divide};
use crate::joint::problem::{Goal, Incumbent, Problem, Pruning, Solved};
use crate::support::lanes::dot;
use crate::support::watch::{Stage, Status, Watch};

/// A branch waits its turn again once its excess over the cutoff is under this share of the next
/// one's. Waiting at any lower bound would spend the time on switching.
const YIELDS_BELOW: f64 = 0.7;
/// A mix of spends that makes up this share of a branch's excess is split, whatever else is loose.
const DECISIVE_MIX: f64 = 0.5;
/// The blocks share the gap as if there were this many more, which leaves some for the division.
const SPARE_SHARES: f64 = 2.0;
/// With more than one node in so many split for integrality alone, CBC's cuts do better.
const NODES_PER_INTEGRALITY_SPLIT: u64 = 4;
const NODES_PER_REPORT: u64 = 64;

/// The block with the most of some excess, and that excess in reward.
#[derive(Clone, Copy, Debug, Default)]
struct Worst {
    block: usize,
    excess: f64,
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
pub(crate) struct SpatialSearch<'a> {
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

impl<'a> SpatialSearch<'a> {
    pub(crate) fn new(problem: Problem<'a>, costs: &'a [f64], goal: Goal, start: Incumbent) -> Self {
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
            // A lone block may as well spend everything.
            spans.push(Span {
                least: if network.blocks.len() == 1 { least + spare } else { least },
                most: least + spare,
            });
            budget += least;
        }
        let bound = blocks.iter().zip(&spans).map(|(block, span)| block.bound(span.most)).sum();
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
    pub(crate) fn run(&mut self, nodes: u64, watch: &Watch<'_>) -> Solved {
        let first_gap = self.bound() - self.reached;
        let mut stop = None;
        while let Some(branch) =
            self.open.peek().filter(|branch| branch.bound > self.pruning.cutoff(self.reached))
        {
            stop = watch.stop().or((self.nodes >= nodes).then_some(Status::NodeLimit));
            if stop.is_some() {
                break;
            }
            if self.nodes.is_multiple_of(NODES_PER_REPORT) {
                watch.report(Stage::Searching, 1.0 - ((branch.bound - self.reached) / first_gap).sqrt());
            }
            if let Some(branch) = self.open.pop() {
                self.advance(branch);
            }
        }
        Solved {
            best: self.best.clone(),
            bound: self.pruning.settle(self.best.value, self.bound()),
            nodes: self.nodes,
            stop,
        }
    }

    /// Takes a plan that was found elsewhere.
    pub(crate) fn offer(&mut self, plan: Incumbent) {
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
    pub(crate) fn is_down_to_integrality(&self) -> bool {
        NODES_PER_INTEGRALITY_SPLIT * self.blocks.iter().map(|block| block.integrality_splits).sum::<u64>()
            > self.nodes
    }

    /// A box that holds the best plan found and every plan that could beat it by the gap.
    pub(crate) fn remainder(&self) -> Option<Region> {
        let [only] = &self.blocks[..] else { return None };
        let mut hull = Region { lower: self.best.levels.clone(), upper: self.best.levels.clone() };
        for region in only.tree.regions() {
            hull.lower.iter_mut().zip(&region.lower).for_each(|(level, other)| *level = level.min(*other));
            hull.upper.iter_mut().zip(&region.upper).for_each(|(level, other)| *level = level.max(*other));
        }
        Some(hull)
    }

    /// The highest bound outside the [`remainder`](Self::remainder).
    pub(crate) fn outside_bound(&self) -> f64 {
        self.blocks.iter().map(|block| block.dropped.max(block.settled)).fold(self.closed, f64::max)
    }

    /// One node: bounds the branch anew, and closes it, splits it, or refines one of its blocks.
    fn advance(&mut self, mut branch: Branch) {
        let Some(division) = self.divide_budget(&branch) else { return };
        self.combine_plans(&division);
        branch.bound = branch.bound.min(division.value);
        let cutoff = self.pruning.cutoff(self.reached);
        let excess = branch.bound - cutoff;
        if excess <= 0.0 {
            return self.close(&branch);
        }
        if self.open.peek().is_some_and(|next| excess < YIELDS_BELOW * (next.bound - cutoff)) {
            return self.open.push(branch);
        }
        self.nodes += 1;

        // The bound is above the plans for two reasons: hulls above curves, and curves above plans.
        let mixed = self.worst(&division, |block, share| share.value - block.bound(share.spend));
        let loose = self.worst(&division, |block, share| block.gap(share.spend));
        let mixed_spend = division.shares[mixed.block].spend;
        let mix_dominates = mixed.excess > loose.excess.min(DECISIVE_MIX * excess);
        if mix_dominates && self.split(&branch, mixed.block, mixed_spend) {
            return;
        }
        if loose.excess > 0.0 && self.refine(loose.block, &division, cutoff) {
            self.combine_plans(&division);
            return self.open.push(branch);
        }
        if !(mixed.excess > 0.0 && self.split(&branch, mixed.block, mixed_spend)) {
            // Nothing can lower its bound, so that bound stays in the result.
            self.close(&branch);
        }
    }

    /// The best division among the hulls of the blocks' curves; `None` if no spends fit the budget.
    fn divide_budget(&mut self, branch: &Branch) -> Option<Division> {
        for ((hull, block), span) in self.hulls.iter_mut().zip(&self.blocks).zip(&branch.spans) {
            enclose(block.tree.curve(), *span, hull);
        }
        divide(&self.hulls, self.budget)
    }

    fn close(&mut self, branch: &Branch) {
        self.closed = self.closed.max(branch.bound);
    }

    fn worst(&self, division: &Division, excess: impl Fn(&BlockSearch<'_>, Point) -> f64) -> Worst {
        let excesses = self.blocks.iter().zip(&division.shares).map(|(block, &share)| excess(block, share));
        let all = excesses.enumerate().map(|(block, excess)| Worst { block, excess });
        all.fold(Worst::default(), |worst, next| if next.excess > worst.excess { next } else { worst })
    }

    /// Asks a block to lower its bound at its share, by enough to bring the division to `cutoff`.
    fn refine(&mut self, block: usize, division: &Division, cutoff: f64) -> bool {
        let tolerance = match self.blocks.len() {
            // It drops boxes for good, so it may not spend a rival's lead, which its next plan can take away.
            1 => self.pruning.tolerance(self.reached),
            blocks => (cutoff - self.reached) / (blocks as f64 + SPARE_SHARES),
        };
        let (spend, block) = (division.shares[block].spend, &mut self.blocks[block]);
        block.refine(Request { spend, cutoff: block.bound(spend) - (division.value - cutoff), tolerance })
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
        let mut chosen: Vec<&BlockPlan> =
            self.blocks.iter().zip(&division.shares).map(|(block, share)| block.best(share.spend)).collect();
        // A second pass hands on what the first one left.
        for _ in 0..2 {
            let left = self.budget - chosen.iter().map(|plan| plan.cost).sum::<f64>();
            let better =
                self.blocks.iter().zip(&chosen).map(|(block, plan)| block.best(plan.cost + left)).enumerate();
            let gain = |(index, plan): &(usize, &BlockPlan)| plan.value - chosen[*index].value;
            if let Some((index, plan)) = better.max_by(|a, b| gain(a).total_cmp(&gain(b))) {
                chosen[index] = plan;
            }
        }
        let value = chosen.iter().map(|plan| plan.value).sum();
        if value <= self.reached {
            return;
        }
        self.reached = value;
        let mut levels: Vec<f64> = chosen.iter().flat_map(|plan| &plan.levels).copied().collect();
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

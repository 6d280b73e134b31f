//! Tightens the bound on one block at one spend: cuts, then shrinks, then splits a box.

use std::rc::Rc;

use super::curve::Curve;
use super::master::{Certificate, Master};
use super::region::Region;
use super::relaxation::{self, Overdraft, Relaxation};
use super::tree::{Leaf, Tree};
use crate::engine::network::Block;
use crate::joint::problem::Problem;
use crate::support::lanes::dot;

/// Cutting stops once the model is within this share of the way from the cutoff to its bound:
/// more cuts could not prune the box.
const CONVERGED: f64 = 0.5;
/// How far each evaluation is pulled from the model's best levels towards the best levels seen.
const PULL: f64 = 0.6;
/// A box that so many cuts do not settle is better split.
const MOST_CUTS: usize = 60;
/// The share of the largest overdraft that rounded levels are expected to lose.
const OVERDRAFT_LOST: f64 = 0.5;
/// A level this close to a whole number counts as whole.
const WHOLE: f64 = 1e-6;

/// Whole levels of a block's stocks, their cost, and their total reward.
#[derive(Clone, Debug)]
pub(super) struct BlockPlan {
    pub(super) levels: Vec<f64>,
    pub(super) cost: f64,
    pub(super) value: f64,
}

/// The stock to split a box on, and the last level of the lower half.
#[derive(Clone, Copy, Debug)]
struct Split {
    stock: usize,
    level: f64,
}

/// What a block is asked for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    pub(super) spend: f64,
    /// A bound up to this is low enough.
    pub(super) cutoff: f64,
    /// So is a bound this close to the block's best plan.
    pub(super) tolerance: f64,
}

/// The outcome of cutting planes on one box.
struct Cutting {
    certificate: Certificate,
    bound: f64,
    /// The relaxation's value at the levels evaluated last.
    relaxed: f64,
}

pub(super) struct BlockSearch<'a> {
    problem: Problem<'a>,
    block: &'a Block,
    costs: &'a [f64],
    /// The most that can be spent on the block.
    reach: f64,
    /// Whether it is the only block, so that its spend is known and boxes can be dropped for good.
    alone: bool,
    least: Vec<f64>,
    relaxation: Relaxation<'a>,
    master: Master,
    pub(super) tree: Tree,
    /// The best plans found, by rising cost and reward.
    plans: Vec<BlockPlan>,
    /// The highest bound of what was dropped.
    pub(super) dropped: f64,
    /// The highest limit of a box that came down to one plan. Unproven allocations lift it above
    /// that plan's reward.
    pub(super) settled: f64,
    /// How many splits were for integrality alone.
    pub(super) integrality_splits: u64,
}

impl<'a> BlockSearch<'a> {
    pub(super) fn new(problem: Problem<'a>, block: &'a Block, costs: &'a [f64], reach: f64) -> Self {
        let stocks = &problem.network.stocks[block.stocks.clone()];
        let upper: Vec<f64> = stocks
            .iter()
            .zip(problem.table.needs(block))
            .map(|(stock, need)| need.min(stock.most).max(stock.least))
            .collect();
        let lower: Vec<f64> = stocks
            .iter()
            .zip(&upper)
            .map(|(stock, &upper)| if stock.cost == 0.0 { upper } else { stock.least })
            .collect();
        let alone = problem.network.blocks.len() == 1;
        let demand = |column: &crate::engine::network::Column| {
            problem.table.batches().map(|batch| batch.demand[column.product].sum()).sum::<f64>()
        };
        let everything = block
            .columns
            .iter()
            .enumerate()
            .map(|(index, column)| block.increment(index) * demand(column))
            .sum();
        let curve = Curve::flat(if alone { 0.0 } else { dot(costs, &lower) }, everything);
        let root =
            Leaf { centre: lower.clone(), region: Region { lower: lower.clone(), upper }, cuts: Vec::new() };
        let mut search = Self {
            problem,
            block,
            costs,
            reach,
            alone,
            least: lower.clone(),
            relaxation: Relaxation::new(block, problem.table, costs),
            master: Master::default(),
            tree: Tree::new(root, curve),
            plans: Vec::new(),
            dropped: 0.0,
            settled: 0.0,
            integrality_splits: 0,
        };
        search.offer(lower);
        search
    }

    /// A proven limit on the block's reward for this spend.
    pub(super) fn bound(&self, spend: f64) -> f64 {
        self.tree.curve().at(spend)
    }

    /// How far that bound is above the best plan.
    pub(super) fn gap(&self, spend: f64) -> f64 {
        self.bound(spend) - self.best(spend).value
    }

    /// The best plan found within `spend`, or else the cheapest.
    pub(super) fn best(&self, spend: f64) -> &BlockPlan {
        &self.plans[self.plans.partition_point(|plan| plan.cost <= spend).max(1) - 1]
    }

    /// Evaluates whole levels and keeps them if nothing as cheap is as good. Returns a proven
    /// limit on their reward.
    pub(super) fn offer(&mut self, levels: Vec<f64>) -> f64 {
        let worth = self.problem.block_worth(self.block, &mut self.relaxation.space, &levels);
        let cost = dot(self.costs, &levels);
        let position = self.plans.partition_point(|plan| plan.cost <= cost);
        if position == 0 || self.plans[position - 1].value < worth.value {
            let beaten = self.plans[position..].partition_point(|plan| plan.value <= worth.value);
            self.plans.splice(position..position + beaten, [BlockPlan { levels, cost, value: worth.value }]);
        }
        worth.value + worth.open_gap
    }

    /// Works on the box with the highest bound. Returns `false` if nothing can lower that bound.
    pub(super) fn refine(&mut self, request: Request) -> bool {
        let Some((node, mut leaf, inherited)) = self.tree.take_best(request.spend) else { return false };

        // Narrow the box. It may turn out to be empty, or to hold just one plan that matters.
        let Some(ceiling) = self.narrow(&mut leaf.region) else {
            self.tree.put(node, None, Curve::default());
            return true;
        };
        if leaf.region.is_point() || ceiling <= 0.0 {
            let start = self.curve_start(&leaf.region);
            let limit = self.offer(leaf.region.lower);
            self.settled = self.settled.max(limit);
            self.tree.put(node, None, Curve::flat(start, limit));
            return true;
        }

        // Bound it by cutting planes.
        let slack = (request.spend - dot(self.costs, &leaf.region.lower)).max(0.0);
        let cutting = self.cut(&mut leaf, slack, ceiling, self.cutoff(request));
        let curve = inherited.min(&self.proven_curve(&cutting, &leaf.region));

        // Unless that settles it, look for a better plan in it.
        let mut overdrafts = Vec::new();
        if cutting.bound > self.cutoff(request) {
            overdrafts = relaxation::overdrafts(&mut self.relaxation, &leaf.centre);
            self.try_rounding(&leaf, &cutting, &overdrafts, request.spend);
        }

        // Prune it, or else shrink it and split it.
        let cutoff = self.cutoff(request);
        if cutting.bound <= cutoff {
            self.prune(node, leaf, curve, cutting.bound);
            return true;
        }
        self.shrink(&mut leaf.region, &cutting, slack, cutoff);
        match self.choose_split(&leaf, &overdrafts) {
            Some(split) => self.split(node, leaf, curve, split),
            None => self.tree.put(node, Some(leaf), curve),
        }
        true
    }

    /// A box whose bound is no higher than this needs no more work for this request.
    fn cutoff(&self, request: Request) -> f64 {
        request.cutoff.max(self.best(request.spend).value + request.tolerance)
    }

    /// The least spend for which a box's curve holds. A lone block's curves are flat.
    fn curve_start(&self, region: &Region) -> f64 {
        if self.alone { 0.0 } else { dot(self.costs, &region.lower) }
    }

    fn proven_curve(&self, cutting: &Cutting, region: &Region) -> Curve {
        if self.alone {
            Curve::flat(0.0, cutting.bound)
        } else {
            cutting.certificate.curve(region, self.costs)
        }
    }

    /// Offers the rounded centre, if it has a chance of being the best plan.
    fn try_rounding(&mut self, leaf: &Leaf, cutting: &Cutting, overdrafts: &[Overdraft], spend: f64) {
        let overdrawn = overdrafts.iter().map(|overdraft| overdraft.size).fold(0.0, f64::max);
        if cutting.relaxed - OVERDRAFT_LOST * overdrawn > self.best(spend).value {
            self.offer(leaf.region.round(self.costs, &leaf.centre, spend));
        }
    }

    /// A lone block drops the box. Any other may be asked about another spend, and keeps it.
    fn prune(&mut self, node: usize, leaf: Box<Leaf>, curve: Curve, bound: f64) {
        if self.alone {
            self.dropped = self.dropped.max(bound);
            self.tree.put(node, None, Curve::default());
        } else {
            self.tree.put(node, Some(leaf), curve);
        }
    }

    /// A lone block drops the levels whose reduced costs bring the bound down to the cutoff.
    fn shrink(&mut self, region: &mut Region, cutting: &Cutting, slack: f64, cutoff: f64) {
        if self.alone {
            let before = region.clone();
            cutting.certificate.shrink(region, self.costs, slack, cutoff);
            if *region != before {
                self.dropped = self.dropped.max(cutoff);
            }
        }
    }

    /// Both halves inherit the box's cuts and its bound.
    fn split(&mut self, node: usize, mut lower: Box<Leaf>, curve: Curve, Split { stock, level }: Split) {
        let mut upper = lower.clone();
        lower.region.upper[stock] = level;
        upper.region.lower[stock] = level + 1.0;
        let upper_curve = Curve(curve.between(self.curve_start(&upper.region), f64::INFINITY).collect());
        self.tree.split(node, [(lower, curve), (upper, upper_curve)]);
    }

    /// Lowers the upper levels to what is affordable and of use, and prepares the relaxation.
    /// Returns the most that the box can earn, or `None` if the box can be dropped.
    fn narrow(&mut self, region: &mut Region) -> Option<f64> {
        let slack = self.reach - dot(self.costs, &region.lower);
        if slack < 0.0 {
            return None;
        }
        for (stock, cost) in self.costs.iter().enumerate().filter(|(_, cost)| **cost > 0.0) {
            region.upper[stock] = region.upper[stock].min(region.lower[stock] + (slack / cost).floor());
        }
        let outlook = relaxation::prepare(&mut self.relaxation, region, slack);
        for (stock, need) in outlook.needs.into_iter().enumerate() {
            // The same reward is then to be had for less in another box.
            if need.max(self.least[stock]) < region.lower[stock] {
                return None;
            }
            region.upper[stock] = region.upper[stock].min(need).max(region.lower[stock]);
        }
        Some(outlook.ceiling)
    }

    /// Kelley's cutting planes, steadied by evaluating between the model's best levels and the
    /// best levels seen. Leaves the last levels in `leaf.centre`.
    fn cut(&mut self, leaf: &mut Leaf, slack: f64, ceiling: f64, cutoff: f64) -> Cutting {
        let region = &leaf.region;
        self.master.start(region, self.costs, slack, ceiling);
        leaf.cuts.drain(..).for_each(|cut| self.master.add(region, cut));
        let mut levels = region.lower.clone();
        let mut anchor = region.nearest(&leaf.centre, self.costs, slack);
        let mut anchor_value = f64::NEG_INFINITY;
        let (mut relaxed, mut cuts) = (f64::NEG_INFINITY, 0);
        loop {
            let certificate = self.master.solve(region, self.costs, &mut levels);
            let bound = certificate.bound(region, self.costs, slack);
            if bound <= cutoff || bound - relaxed <= CONVERGED * (bound - cutoff) || cuts == MOST_CUTS {
                leaf.cuts = self.master.useful_cuts();
                return Cutting { certificate, bound, relaxed };
            }
            levels
                .iter_mut()
                .zip(&anchor)
                .for_each(|(level, anchor): (&mut f64, &f64)| *level += PULL * (anchor - *level));
            let (value, cut) = relaxation::evaluate(&mut self.relaxation, region, &levels);
            self.master.add(region, Rc::new(cut));
            leaf.centre.copy_from_slice(&levels);
            if value > anchor_value {
                anchor.clone_from(&levels);
                anchor_value = value;
            }
            (relaxed, cuts) = (value, cuts + 1);
        }
    }

    /// Splits the stock that the relaxation overdraws most, amid the past demand of those overdrafts.
    /// With no overdraft only integrality is left: then the dearest fraction, the steepest stock,
    /// or the widest. `None` if the box is a point.
    fn choose_split(&mut self, leaf: &Leaf, overdrafts: &[Overdraft]) -> Option<Split> {
        let region = &leaf.region;
        let best = |score: &dyn Fn(usize) -> f64| {
            let free = (0..self.costs.len()).filter(|&stock| region.width(stock) > 0.0 && score(stock) > 0.0);
            free.max_by(|&a, &b| score(a).total_cmp(&score(b)))
        };
        let inside = |stock: usize, level: f64| {
            Some(Split {
                stock,
                level: level.floor().min(region.upper[stock] - 1.0).max(region.lower[stock]),
            })
        };
        if let Some(stock) = best(&|stock| overdrafts[stock].size) {
            return inside(stock, overdrafts[stock].centre);
        }
        self.integrality_splits += 1;
        let fraction = |stock: usize| (leaf.centre[stock] - leaf.centre[stock].round()).abs();
        let rise =
            |stock: usize| leaf.cuts.iter().map(|cut| cut.slopes[stock]).sum::<f64>() * region.width(stock);
        let stock = best(&|stock| (fraction(stock) - WHOLE) * self.costs[stock])
            .or_else(|| best(&rise))
            .or_else(|| best(&|stock| region.width(stock)))?;
        inside(stock, leaf.centre[stock] + WHOLE)
    }
}

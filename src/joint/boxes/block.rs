//! Tightens the bound on one block at one spend: cuts, then shrinks, then splits a box.

use std::rc::Rc;

use super::Region;
use super::curve::Curve;
use super::master::{Certificate, Master};
use super::relaxation::{self, Relaxation};
use super::tree::{Leaf, Tree};
use crate::engine::network::Block;
use crate::joint::problem::{Incumbent, Problem};
use crate::support::lanes::dot;

/// Cutting stops once the model is within this share of the way from the cutoff to its bound:
/// more cuts could not prune the box.
const CONVERGED: f64 = 0.5;
/// How far each evaluation is pulled from the model's best levels towards the best levels seen.
const PULL: f64 = 0.6;
const MOST_CUTS: usize = 60;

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
    reached: f64,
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
    plans: Vec<(f64, Incumbent)>,
    /// The highest bound of what was dropped.
    pub(super) dropped: f64,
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
            integrality_splits: 0,
        };
        search.offer(lower);
        search
    }

    /// The best plan found within `spend`, with its cost; or else the cheapest.
    pub(super) fn best(&self, spend: f64) -> &(f64, Incumbent) {
        &self.plans[self.plans.partition_point(|plan| plan.0 <= spend).max(1) - 1]
    }

    /// Evaluates whole levels and keeps them if nothing as cheap is as good. Returns a proven
    /// limit on their reward.
    pub(super) fn offer(&mut self, levels: Vec<f64>) -> f64 {
        let worth = self.problem.block_worth(self.block, &mut self.relaxation.space, &levels);
        let cost = dot(self.costs, &levels);
        let position = self.plans.partition_point(|plan| plan.0 <= cost);
        if position == 0 || self.plans[position - 1].1.value < worth.value {
            let beaten = self.plans[position..].partition_point(|plan| plan.1.value <= worth.value);
            self.plans
                .splice(position..position + beaten, [(cost, Incumbent { levels, value: worth.value })]);
        }
        worth.value + worth.doubt
    }

    /// Works on the box with the highest bound. Returns `false` if nothing can lower that bound.
    pub(super) fn refine(&mut self, request: Request) -> bool {
        let Some((node, mut leaf, mut curve)) = self.tree.take_best(request.spend) else { return false };
        let cutoff =
            |search: &Self| request.cutoff.max(search.best(request.spend).1.value + request.tolerance);
        let Some(ceiling) = self.narrow(&mut leaf.region) else {
            self.tree.put(node, None, Curve::default());
            return true;
        };
        let outlay = dot(self.costs, &leaf.region.lower);
        let start = if self.alone { 0.0 } else { outlay };
        if leaf.region.is_point() || ceiling <= 0.0 {
            let value = self.offer(leaf.region.lower);
            self.tree.put(node, None, Curve::flat(start, value));
            return true;
        }

        let slack = (request.spend - outlay).max(0.0);
        let cutting = self.cut(&mut leaf, slack, ceiling, cutoff(self));
        let proven = if self.alone {
            Curve::flat(0.0, cutting.bound)
        } else {
            cutting.certificate.curve(&leaf.region, self.costs)
        };
        curve = curve.min(&proven);
        let mut overdrafts = Vec::new();
        if cutting.bound > cutoff(self) {
            overdrafts = relaxation::overdrafts(&mut self.relaxation, &leaf.centre);
            let overdrawn = overdrafts.iter().map(|overdraft| overdraft.size).fold(0.0, f64::max);
            if cutting.reached - 0.5 * overdrawn > self.best(request.spend).1.value {
                self.offer(round(&leaf.region, self.costs, &leaf.centre, request.spend));
            }
        }
        if cutting.bound <= cutoff(self) {
            if self.alone {
                self.dropped = self.dropped.max(cutting.bound);
                self.tree.put(node, None, Curve::default());
            } else {
                self.tree.put(node, Some(leaf), curve);
            }
            return true;
        }

        if self.alone {
            let before = leaf.region.clone();
            cutting.certificate.shrink(&mut leaf.region, self.costs, slack, cutoff(self));
            if leaf.region != before {
                self.dropped = self.dropped.max(cutoff(self));
            }
        }
        match self.choose_split(&leaf, &overdrafts) {
            Some((stock, level)) => {
                let mut upper = leaf.clone();
                leaf.region.upper[stock] = level;
                upper.region.lower[stock] = level + 1.0;
                let start = if self.alone { 0.0 } else { dot(self.costs, &upper.region.lower) };
                let upper_curve = Curve(curve.between(start, f64::INFINITY).collect());
                self.tree.split(node, [(leaf, curve), (upper, upper_curve)]);
            }
            None => self.tree.put(node, Some(leaf), curve),
        }
        true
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
        let (mut anchor, mut anchor_value) =
            (region.nearest(&leaf.centre, self.costs, slack), f64::NEG_INFINITY);
        let (mut reached, mut cuts) = (f64::NEG_INFINITY, 0);
        loop {
            let certificate = self.master.solve(region, self.costs, &mut levels);
            let bound = certificate.bound(region, self.costs, slack);
            if bound <= cutoff || bound - reached <= CONVERGED * (bound - cutoff) || cuts == MOST_CUTS {
                leaf.cuts = self.master.useful_cuts();
                return Cutting { certificate, bound, reached };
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
            (reached, cuts) = (value, cuts + 1);
        }
    }

    /// The stock to split, and the last level of the lower half.
    fn choose_split(&mut self, leaf: &Leaf, overdrafts: &[relaxation::Overdraft]) -> Option<(usize, f64)> {
        let region = &leaf.region;
        let best = |score: &dyn Fn(usize) -> f64| {
            let free = (0..self.costs.len()).filter(|&stock| region.width(stock) > 0.0 && score(stock) > 0.0);
            free.max_by(|&a, &b| score(a).total_cmp(&score(b)))
        };
        let inside = |stock: usize, level: f64| {
            Some((stock, level.floor().min(region.upper[stock] - 1.0).max(region.lower[stock])))
        };
        if let Some(stock) = best(&|stock| overdrafts[stock].size) {
            return inside(stock, overdrafts[stock].centre);
        }
        self.integrality_splits += 1;
        let fraction = |stock: usize| (leaf.centre[stock] - leaf.centre[stock].round()).abs();
        let rise =
            |stock: usize| leaf.cuts.iter().map(|cut| cut.slopes[stock]).sum::<f64>() * region.width(stock);
        let stock = best(&|stock| (fraction(stock) - 1e-6) * self.costs[stock])
            .or_else(|| best(&rise))
            .or_else(|| best(&|stock| region.width(stock)))?;
        inside(stock, leaf.centre[stock] + 1e-6)
    }
}

/// Whole levels within `spend`: rounded down, then up again where the fraction was largest.
fn round(region: &Region, costs: &[f64], levels: &[f64], spend: f64) -> Vec<f64> {
    let mut whole: Vec<f64> = levels.iter().map(|level| level.floor()).collect();
    let mut left = spend - dot(costs, &whole);
    if left < 0.0 {
        return region.lower.clone();
    }
    let mut order: Vec<usize> =
        (0..levels.len()).filter(|&stock| whole[stock] < region.upper[stock]).collect();
    order.sort_unstable_by(|&a, &b| (levels[b] - whole[b]).total_cmp(&(levels[a] - whole[a])));
    for stock in order {
        if costs[stock] <= left {
            whole[stock] += 1.0;
            left -= costs[stock];
        }
    }
    whole
}

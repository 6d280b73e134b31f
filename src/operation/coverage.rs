//! What made items beyond their levels take off the levels of their parts.
//!
//! While such an excess lasts, the item's demand does not reach its parts. A level is so many periods of mean demand, and
//! what the excess covers of those periods is taken off it.

use super::inventory::Inventory;
use super::quantity::Quantity;
use super::shelf::Shelf;
use crate::bom::Node;
use crate::commonality::Plan;

/// Every product sells at least so much in a period, so that a level is shared even among products that have no demand.
const LEAST_RATE: f64 = 1e-9;
/// Shares that make up a whole level fall short of it by no more than this.
const ROUNDING: f64 = 1e-6;

/// Some of the demand that one product puts on an item.
#[derive(Clone, Copy, Debug)]
struct Flow {
    product: usize,
    /// In the item's units per period.
    rate: f64,
    /// The periods for which an excess meets it.
    covered: f64,
}

/// Follows excess down the bill of materials. It is told of each made item before those that it contains.
pub(super) struct Coverage<'a> {
    plan: &'a Plan,
    /// By parent and by component. They are empty until there is an excess, since there usually is none.
    made: Vec<Vec<Flow>>,
    parts: Vec<Vec<Flow>>,
    /// The parents that it was told of until then.
    skipped: Vec<usize>,
}

impl<'a> Coverage<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        Self { plan, made: Vec::new(), parts: Vec::new(), skipped: Vec::new() }
    }

    /// Where no made item has a level, all that is on the shelf and that no order takes is in excess.
    pub(super) fn of_shelf(plan: &'a Plan, shelf: &Shelf) -> Self {
        let mut coverage = Self::new(plan);
        if !shelf.0.is_empty() {
            for parent in plan.system().data().tree.bottom_up().into_iter().rev() {
                coverage.pass_down(parent, shelf.held(parent).units());
            }
        }
        coverage
    }

    /// What the excess above a made item takes off its level.
    pub(super) fn of_made(&self, parent: usize) -> Quantity {
        let (flows, least) = (self.made.get(parent), self.plan.system().data().made[parent].min_stock);
        covered(flows.into_iter().flatten(), self.plan.made_levels[parent], least)
    }

    /// By stock: what the excess takes off its level.
    pub(super) fn of_stocks(&self, inventory: &Inventory) -> Vec<Quantity> {
        let mut all = vec![Quantity::ZERO; inventory.stocks.len()];
        if self.parts.is_empty() {
            return all;
        }
        for (index, pool) in self.plan.pools().enumerate() {
            let is_user = |flow: &&Flow| pool.data.users.iter().any(|user| user.product == flow.product);
            let (component, stock) = (pool.data.component, inventory.of_pool[index]);
            let flows = self.parts[component].iter().filter(is_user);
            all[stock] += covered(flows, pool.level(), pool.component().min_stock());
        }
        all
    }

    /// Takes in the units by which a made item is above its level. They are negative if the excess above it has let it run down.
    pub(super) fn pass_down(&mut self, parent: usize, above_level: f64) {
        if self.made.is_empty() {
            if above_level < 1.0 {
                return self.skipped.push(parent);
            }
            self.start();
        }
        let mut flows = std::mem::take(&mut self.made[parent]);
        flows.sort_by(|a, b| a.covered.total_cmp(&b.covered).then(a.product.cmp(&b.product)));
        if above_level < 0.0 {
            shorten(&mut flows, -above_level);
        } else {
            lengthen(&mut flows, above_level.floor());
        }
        flows.dedup_by(|next, first| {
            let is_same = (next.product, next.covered) == (first.product, first.covered);
            first.rate += if is_same { next.rate } else { 0.0 };
            is_same
        });
        for &(node, quantity) in self.plan.system().data().tree.children(parent) {
            let below = match node {
                Node::Component(component) => &mut self.parts[component],
                Node::Parent(child) => &mut self.made[child],
            };
            below.extend(flows.iter().map(|flow| Flow { rate: flow.rate * quantity, ..*flow }));
        }
    }

    fn start(&mut self) {
        let (plan, data) = (self.plan, self.plan.system().data());
        (self.made, self.parts) =
            (vec![Vec::new(); data.made.len()], vec![Vec::new(); data.components.len()]);
        for product in 0..data.products.len() {
            let periods = plan.forecast.as_ref().map_or(1, |forecast| forecast.means[product].len().max(1));
            let total: f64 = (0..periods).map(|ahead| plan.expected_demand(product, ahead)).sum();
            let flow = Flow { product, rate: total / periods as f64 + LEAST_RATE, covered: 0.0 };
            self.made[data.tree.top(product)].push(flow);
        }
        std::mem::take(&mut self.skipped).into_iter().for_each(|parent| self.pass_down(parent, 0.0));
    }
}

/// The whole units of a level for these flows that are covered. The `least` stock stays.
fn covered<'a>(flows: impl Iterator<Item = &'a Flow> + Clone, level: u64, least: u64) -> Quantity {
    let periods = level as f64 / flows.clone().map(|flow| flow.rate).sum::<f64>();
    let units: f64 = flows.map(|flow| flow.rate * flow.covered.min(periods)).sum();
    Quantity::whole(((units + ROUNDING) as u64).min(level.saturating_sub(least)))
}

/// So many `units` meet each flow from when it is no longer covered, until they are used up. The least covered come first.
fn lengthen(flows: &mut [Flow], mut units: f64) {
    let (mut rate, mut until) = (0.0, 0.0);
    for (position, flow) in flows.iter().enumerate() {
        rate += flow.rate;
        until = flow.covered + units / rate;
        match flows.get(position + 1).filter(|next| next.covered < until) {
            Some(next) => units -= rate * (next.covered - flow.covered),
            None => break,
        }
    }
    flows.iter_mut().for_each(|flow| flow.covered = flow.covered.max(until));
}

/// Leaves out the first periods, in which so many `units` are covered. The least covered come first.
fn shorten(flows: &mut [Flow], mut units: f64) {
    let mut spent = 0.0;
    for (position, flow) in flows.iter().enumerate() {
        let rate: f64 = flows[position..].iter().map(|flow| flow.rate).sum();
        let periods = (flow.covered - spent).min(units.max(0.0) / rate);
        (spent, units) = (spent + periods, units - rate * periods);
    }
    flows.iter_mut().for_each(|flow| flow.covered = (flow.covered - spent).max(0.0));
}

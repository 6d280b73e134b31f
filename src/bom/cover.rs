//! Which periods of its customers' demand each item's level is there for.

use super::data::Data;
use super::tree::Node;

/// What the items above one leave to it. Where it goes into several, the most urgent counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cover {
    /// The periods of demand that stock nearer to the customer covers.
    pub(crate) after: u32,
    /// The periods that its orders may wait. It is negative if made-to-order items above it take longer than the window.
    pub(crate) slack: i32,
    /// Its level in the bill of materials: 0 for a product that is no part, and one more than the deepest that it goes into.
    pub(crate) depth: u32,
}

impl Cover {
    /// That of an item which nothing uses.
    const NONE: Self = Self { after: 0, slack: i32::MAX / 2, depth: 0 };

    fn join(&mut self, other: Self) {
        *self = Self {
            after: self.after.max(other.after),
            slack: self.slack.min(other.slack),
            depth: self.depth.max(other.depth),
        };
    }

    /// The periods of demand that an item with this lead time must hold.
    pub(crate) fn periods(self, lead_time: f64) -> f64 {
        (lead_time - f64::from(self.slack)).max(0.0)
    }
}

/// Every item's [`Cover`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Covers {
    pub(crate) components: Vec<Cover>,
    /// By parent of the tree.
    pub(crate) parents: Vec<Cover>,
}

impl Data {
    /// The covers, if just the parents that are `is_stocked` have stock.
    pub(crate) fn covers(&self, is_stocked: impl Fn(usize) -> bool) -> Covers {
        let mut all = Covers {
            components: vec![Cover::NONE; self.components.len()],
            parents: vec![Cover::NONE; self.made.len()],
        };
        for (product, data) in self.products.iter().enumerate() {
            all.parents[self.tree.top(product)].slack = data.delays[0] as i32;
        }
        for parent in self.tree.bottom_up().into_iter().rev() {
            let Cover { after, slack, depth } = all.parents[parent];
            let slack = slack - self.made[parent].lead_time as i32;
            let held = if is_stocked(parent) { (-slack).max(0) } else { 0 };
            let below = Cover { after: after + held as u32, slack: slack + held, depth: depth + 1 };
            for &(node, _) in self.tree.children(parent) {
                match node {
                    Node::Component(component) => all.components[component].join(below),
                    Node::Parent(child) => all.parents[child].join(below),
                }
            }
        }
        all
    }

    /// By parent: the units that it takes to sell so many `units` of each product.
    pub(crate) fn made_usage(&self, units: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut usage = vec![0.0; self.made.len()];
        (0..self.products.len()).for_each(|product| usage[self.tree.top(product)] = units(product));
        for parent in self.tree.bottom_up().into_iter().rev() {
            for &(node, quantity) in self.tree.children(parent) {
                if let Node::Parent(child) = node {
                    usage[child] += quantity * usage[parent];
                }
            }
        }
        usage
    }
}

//! What it takes to make a sub-assembly or a product, and whether it may be stocked.

use super::data::{ComponentData, Data, check_stock_limits};
use super::tree::{Node, Tree};
use super::{Assembly, Product};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// A made item's terms.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Made {
    /// The periods from the start of its assembly to the end.
    pub(crate) lead_time: u32,
    pub(crate) stated_cost: Option<f64>,
    /// Of one unit with its parts, and never less than theirs. It is known once the system is built.
    pub(crate) cost: f64,
    pub(crate) min_stock: u64,
    pub(crate) max_stock: Option<u64>,
    /// Whether it is only a name for its parts, so that any stock of it is theirs.
    pub(crate) is_kit: bool,
}

impl Made {
    /// What is made in no time gains nothing over its parts by being stocked.
    pub(crate) fn is_stockable(&self) -> bool {
        self.max_stock != Some(0) && self.is_stage()
    }

    pub(super) fn is_stage(&self) -> bool {
        self.lead_time > 0 || self.min_stock > 0
    }

    pub(super) fn check(&self, item: &Item) -> Result<()> {
        let checks = [
            limits::within(item, "lead_time", self.lead_time.into(), 0.0, limits::PERIODS.into()).map(drop),
            limits::within(item, "cost", self.stated_cost.unwrap_or(0.0), 0.0, limits::PRICE).map(drop),
            check_stock_limits(item, self.min_stock, self.max_stock),
        ];
        Error::all(checks.into_iter().filter_map(Result::err).collect())
    }
}

/// These terms, by parent, with their costs.
pub(super) fn costed(mut made: Vec<Made>, tree: &Tree, components: &[ComponentData]) -> Vec<Made> {
    for parent in tree.bottom_up() {
        let cost = |&(node, quantity): &(Node, f64)| match node {
            Node::Component(component) => quantity * components[component].cost,
            Node::Parent(child) => quantity * made[child].cost,
        };
        let of_parts: f64 = tree.children(parent).iter().map(cost).sum();
        made[parent].cost = made[parent].stated_cost.unwrap_or(0.0).max(of_parts);
    }
    made
}

macro_rules! made_terms {
    ($($type:ty),*) => {$(
        impl $type {
            /// Whole periods from the start of its assembly to the end (*T<sub>a</sub>*). The default is 0. With more, a
            /// plan may stock it.
            pub fn lead_time(mut self, periods: u32) -> Self {
                self.made.lead_time = periods;
                self
            }

            /// The money in one unit, its parts included (*c<sub>a</sub>*). The default, and the least that counts, is the
            /// cost of its parts.
            pub fn cost(mut self, cost: f64) -> Self {
                self.made.stated_cost = Some(cost);
                self
            }

            /// The least base stock allowed, in units. With more than 0, a plan may stock it.
            pub fn min_stock(mut self, units: u64) -> Self {
                self.made.min_stock = units;
                self
            }

            /// The most base stock allowed, in units. With 0, it is made to order.
            pub fn max_stock(mut self, units: u64) -> Self {
                self.made.max_stock = Some(units);
                self
            }
        }
    )*};
}
made_terms!(Assembly, Product);

impl Data {
    /// Whether some made item takes time or has stock. If none does, this is the thesis's model.
    pub(crate) fn has_stages(&self) -> bool {
        self.made.iter().any(Made::is_stage)
    }

    /// Refuses a system with stages, for `what` cannot take them.
    pub(crate) fn require_no_stages(&self, what: &str) -> Result<()> {
        self.made.iter().position(Made::is_stage).map_or(Ok(()), |parent| {
            let setting = if self.made[parent].lead_time > 0 { "lead_time" } else { "min_stock" };
            let problem = format!("{what} has no place for its {setting}");
            Err(Error::mismatch(&self.made_item(parent), problem, "set that to 0, or use the true model"))
        })
    }

    /// So many periods to buy a part, and the longest assembly after that.
    pub(crate) fn with_assembly(&self, periods: u32) -> u32 {
        self.times_to_make(|_| periods, |_| false).into_iter().fold(periods, u32::max)
    }

    /// A parent, as errors name it.
    pub(crate) fn made_item(&self, parent: usize) -> Item {
        let kind = if self.tree.assemblies().contains(&parent) { Item::Assembly } else { Item::Product };
        kind(self.tree.name(parent).into())
    }

    /// By parent: the periods that its longest path takes. A component takes `to_buy`, and a made part that `is_stocked`
    /// takes none.
    pub(crate) fn times_to_make(
        &self,
        to_buy: impl Fn(usize) -> u32,
        is_stocked: impl Fn(usize) -> bool,
    ) -> Vec<u32> {
        let mut times = vec![0; self.made.len()];
        for parent in self.tree.bottom_up() {
            let wait = |&(node, _): &(Node, f64)| match node {
                Node::Component(component) => to_buy(component),
                Node::Parent(child) if is_stocked(child) => 0,
                Node::Parent(child) => times[child],
            };
            times[parent] =
                self.made[parent].lead_time + self.tree.children(parent).iter().map(wait).max().unwrap_or(0);
        }
        times
    }
}

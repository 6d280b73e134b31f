//! A plan's stock of sub-assemblies and products.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::Plan;
use crate::bom::{Covers, Node};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::text::{self, Table};

/// The stock of one sub-assembly or product in a [`Plan`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MadeStock<'a> {
    /// Its name.
    pub item: &'a str,
    /// Its base-stock level (*S<sub>a</sub>*), in units: on hand plus in work, less backlog.
    pub level: u64,
    /// The money that the level ties up.
    pub cost: f64,
}

/// A product's place among those that are made to order from one short part. The lowest is served first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    /// The periods that its work may wait, or the most there are if it cannot be in time.
    slack: u32,
    /// The bits of its reward with its priority, which are in the order of their values.
    reward: Reverse<u64>,
}

impl Plan {
    /// The items that are served by [`Rank`], in rising order: those that go only into products which have no level and are no parts.
    pub(crate) fn ranked_items(&self) -> Vec<Node> {
        let data = self.system().data();
        let lines = || {
            (0..data.made.len())
                .flat_map(|parent| data.tree.children(parent).iter().map(move |line| (parent, line.0)))
        };
        let parts: BTreeSet<Node> = lines().map(|(_, part)| part).collect();
        let is_ranked = |parent: usize| {
            parent >= data.tree.top(0)
                && self.made_levels[parent] == 0
                && !parts.contains(&Node::Parent(parent))
        };
        let others: BTreeSet<Node> =
            lines().filter(|&(parent, _)| !is_ranked(parent)).map(|(_, part)| part).collect();
        let is_sold = |part: &Node| matches!(*part, Node::Parent(parent) if parent >= data.tree.top(0));
        parts.difference(&others).copied().filter(|part| !is_sold(part)).collect()
    }

    pub(crate) fn rank(&self, product: usize) -> Rank {
        let data = self.system().data();
        let (own, lead_time) = (&data.products[product], data.made[data.tree.top(product)].lead_time);
        let slack = own.delays.iter().find_map(|delay| delay.checked_sub(lead_time)).unwrap_or(u32::MAX);
        Rank { slack, reward: Reverse((own.best_reward() + self.priorities[product]).to_bits()) }
    }

    /// The products by their rewards with their priorities, the highest first; `None` if there are no priorities.
    pub(crate) fn priority_text(&self) -> Option<String> {
        self.priorities.iter().any(|&own| own > 0.0).then_some(())?;
        let products = &self.system().data().products;
        let worth = |product: usize| products[product].best_reward() + self.priorities[product];
        let mut order = Vec::from_iter(0..products.len());
        order.sort_by(|&a, &b| worth(b).total_cmp(&worth(a)));
        let names = text::names(order.into_iter().map(|product| self.system().product_at(product).name()));
        Some(format!("{names}, in that order, where a common part is short"))
    }

    /// The sub-assemblies and products that have a level above 0, in the system's order. All others are made to order.
    pub fn made_stock(&self) -> impl Iterator<Item = MadeStock<'_>> + Clone {
        let data = self.system().data();
        let stocked = self.made_levels.iter().enumerate().filter(|(_, level)| **level > 0);
        stocked.map(|(parent, &level)| MadeStock {
            item: data.tree.name(parent),
            level,
            cost: level as f64 * data.made[parent].cost,
        })
    }

    /// This plan with a new level, in units, for the sub-assembly or product with this name. A level above 0 needs
    /// shared stock, and a system in which some made item has a lead time or a least stock.
    pub fn with_made_level(mut self, item: &str, level: u64) -> Result<Self> {
        let data = self.system().data();
        let unknown = || {
            Error::unknown(
                &Item::Plan,
                "sub-assembly or product",
                item,
                data.tree.names.keys().map(String::as_str),
            )
        };
        let parent = *text::find(&data.tree.names, item).ok_or_else(unknown)?;
        let item = data.made_item(parent);
        limits::within(&item, "level", level as f64, 0.0, limits::LEVEL)?;
        if level > 0 && !data.has_stages() {
            let problem = "the plan stocks it, and in this model nothing takes time to make";
            return Err(Error::mismatch(
                &item,
                problem,
                "give it a lead_time or a min_stock, or leave its level out",
            ));
        }
        if level > 0 && !self.is_pooled() {
            let problem = format!("the plan stocks it, and its parts' stock is {}", self.formulation());
            return Err(Error::mismatch(
                &item,
                problem,
                "give each component one level, or leave its level out",
            ));
        }
        self.made_levels[parent] = level;
        Ok(self)
    }

    /// The first component that has several pools.
    pub(crate) fn divided_component(&self) -> Option<usize> {
        self.sharing
            .pools
            .windows(2)
            .find(|pair| pair[0].component == pair[1].component)
            .map(|pair| pair[0].component)
    }

    /// Whether no component has several pools.
    pub(crate) fn is_pooled(&self) -> bool {
        self.divided_component().is_none()
    }

    /// What each item's level is there for, given which made items this plan stocks.
    pub(crate) fn covers(&self) -> Covers {
        self.system().data().covers(|parent| self.made_levels[parent] > 0)
    }

    /// By parent: the demand that its level is expected to cover, in units; 0 if it is made to order. On a forecast, that is
    /// the demand of its lead time that follows what the stock above it covers.
    pub(crate) fn made_pipelines(&self) -> Vec<f64> {
        let (data, mut pipelines) = (self.system().data(), vec![0.0; self.made_levels.len()]);
        let covers = if self.made_stock().next().is_some() { self.covers().parents } else { Vec::new() };
        let span = |parent: usize| {
            let periods = if self.made_levels[parent] > 0 {
                covers[parent].periods(data.made[parent].lead_time.into())
            } else {
                0.0
            };
            covers[parent].after..covers[parent].after + periods as u32
        };
        for ahead in 0..(0..covers.len()).map(|parent| span(parent).end).max().unwrap_or(0) {
            let usage = data.made_usage(|product| self.expected_demand(product, ahead as usize));
            (0..covers.len())
                .filter(|&parent| span(parent).contains(&ahead))
                .for_each(|parent| pipelines[parent] += usage[parent]);
        }
        pipelines
    }

    /// `None` if no made item is stocked.
    pub(crate) fn made_table(&self) -> Option<Table> {
        let mut table = Table::new(["Made item"], ["Level", "Cost"]);
        for stock in self.made_stock() {
            table.row([stock.item.into(), text::grouped(stock.level as f64, 0), text::money(stock.cost)]);
        }
        self.made_stock().next().map(|_| table.ranked(self.made_stock().map(|stock| stock.cost)))
    }
}

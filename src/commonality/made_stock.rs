//! A plan's stock of sub-assemblies and products.

use super::Plan;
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

impl Plan {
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
        if level > 0 && self.sharing.pools.windows(2).any(|pair| pair[0].component == pair[1].component) {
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

    /// `None` if no made item is stocked.
    pub(crate) fn made_table(&self) -> Option<Table> {
        let mut table = Table::new(["Made item"], ["Level", "Cost"]);
        for stock in self.made_stock() {
            table.row([stock.item.into(), text::grouped(stock.level as f64, 0), text::money(stock.cost)]);
        }
        self.made_stock().next().map(|_| table)
    }
}

//! What a built system holds, and the limits that it keeps to.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::flatten::Use;
use super::forecast::PlanForecast;
use super::ids::SystemTag;
use super::tree::Node;
use crate::demand::{Demand, Horizons, Sampler};
use crate::supply::{Replenishment, Suppliers, Terms, User};
use crate::support::calendar::Period;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::statistics::{Estimate, Ratio};

#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub(crate) tag: SystemTag,
    pub(crate) name: Option<String>,
    pub(crate) period: Option<Period>,
    pub(crate) components: Vec<ComponentData>,
    pub(crate) products: Vec<ProductData>,
    pub(crate) tree: Arc<super::Tree>,
    /// By parent of the tree.
    pub(crate) made: Vec<super::Made>,
    /// If every item is stocked that may be. They are empty if there are no stages.
    pub(crate) covers: super::Covers,
    /// By component.
    pub(crate) listings: Vec<Listing>,
    /// The names of items that its tables have, and that are not stocked. Other files may name them, to no effect.
    pub(crate) services: Arc<BTreeSet<String>>,
    pub(crate) sampler: Sampler,
    pub(crate) forecast: Option<Arc<PlanForecast>>,
    pub(crate) horizons: Horizons,
    pub(crate) suppliers: Arc<Suppliers>,
    /// By product: the most periods besides the current one whose demand can matter, at any delay.
    pub(crate) reaches: Vec<u32>,
    pub(crate) component_names: HashMap<String, usize>,
    pub(crate) product_names: HashMap<String, usize>,
}

impl Data {
    pub(crate) fn name_of(&self, node: Node) -> &str {
        match node {
            Node::Component(component) => &self.components[component].name,
            Node::Parent(parent) => self.tree.name(parent),
        }
    }

    /// A parent's lines, each part by its name. A product that has a component's name cannot be told from it,
    /// and is replaced by its own lines.
    pub(crate) fn named_lines(&self, parent: usize) -> Vec<(&str, f64)> {
        let (mut lines, mut positions) = (Vec::new(), HashMap::new());
        for &(node, quantity) in self.tree.children(parent) {
            let name = self.name_of(node);
            let own = match node {
                Node::Parent(child) if self.component_names.contains_key(name) => self.named_lines(child),
                _ => vec![(name, 1.0)],
            };
            for (name, each) in own {
                let position = *positions.entry(name).or_insert(lines.len());
                lines.extend((position == lines.len()).then_some((name, 0.0)));
                lines[position].1 += quantity * each;
            }
        }
        lines
    }

    /// Whether realizations differ from each other.
    pub(crate) fn is_random(&self) -> bool {
        self.sampler.is_random() || !self.has_plain_terms()
    }

    /// Whether every lead time is fixed, and any quantity can be ordered in any period.
    pub(crate) fn has_plain_terms(&self) -> bool {
        self.suppliers.conditions.len() == 0
    }

    /// Refuses a system whose terms are not plain, for `what` cannot take them.
    pub(crate) fn require_plain_terms(&self, what: &str) -> Result<()> {
        self.require_no_stages(what)?;
        let first =
            self.components.iter().find_map(|component| Some((component, component.terms.first_setting()?)));
        first.map_or(Ok(()), |(component, setting)| {
            let problem = format!("{what} has no place for its {setting}");
            let cure = "remove that, or use the true model";
            Err(Error::mismatch(&Item::Component(component.name.clone()), problem, cure))
        })
    }

    /// Refuses a forecast, which says what totals to cover and has no run of periods to draw.
    pub(crate) fn require_steady_demand(&self) -> Result<()> {
        if !self.sampler.has_forecasts() {
            return Ok(());
        }
        let problem = "its demand is a forecast, from which no run of periods can be drawn";
        Err(Error::mismatch(
            &Item::Model,
            problem,
            "try it on real demand with a backtest, or use steady demand",
        ))
    }

    pub(crate) fn has_backlog_costs(&self) -> bool {
        self.products.iter().all(|product| product.backlog_cost.is_some())
    }

    /// The money in the bought parts of one unit of a product.
    pub(crate) fn material(&self, product: usize) -> f64 {
        self.products[product]
            .uses
            .iter()
            .map(|part| part.quantity * self.components[part.component].cost)
            .sum()
    }

    /// How the pool of a component that these users draw on is replenished.
    pub(crate) fn replenishment(&self, component: usize, users: &[User]) -> Replenishment {
        self.suppliers.replenishment(&self.components[component].terms, users, &self.sampler)
    }

    /// The longest lead time as it was stated, which a supplied sample must cover.
    pub(crate) fn usual_lead_time(&self) -> u32 {
        self.components.iter().map(|component| component.terms.lead_time.usual()).max().unwrap_or(0)
    }

    /// Roughly how many nanoseconds it takes to draw a realization of these horizons.
    pub(crate) fn drawing_work(&self, horizons: &Horizons) -> f64 {
        /// For drawing one of the suppliers' numbers, and for writing a slot where there are so many that
        /// it counts.
        const CONDITION: f64 = 4.0;
        const SLOT: f64 = 2.0;
        let moving = if self.has_plain_terms() { 0.0 } else { SLOT * horizons.slots() as f64 };
        horizons.work(&self.sampler, self.suppliers.usual_need())
            + CONDITION * self.suppliers.conditions.len() as f64
            + moving
    }

    /// The past periods in a realization.
    pub(crate) fn past_periods(&self) -> u32 {
        self.components
            .iter()
            .map(|component| component.terms.longest_lag())
            .chain(self.reaches.iter().copied())
            .max()
            .unwrap_or(0)
    }

    /// The mean reward per period for serving everything at once.
    pub(crate) fn mean_attainable(&self) -> f64 {
        self.products
            .iter()
            .zip(&self.sampler.moments)
            .map(|(product, law)| product.best_reward() * law.mean)
            .sum()
    }

    /// The reward for serving this demand, by product, at once.
    pub(crate) fn attainable(&self, demand: &[u64]) -> f64 {
        self.products.iter().zip(demand).map(|(product, &units)| product.best_reward() * units as f64).sum()
    }

    /// Whether some product can have both demand and a reward.
    pub(crate) fn can_earn(&self) -> bool {
        self.products
            .iter()
            .zip(&self.sampler.moments)
            .any(|(product, law)| product.best_reward() > 0.0 && law.most > 0.0)
    }

    /// `ratio` as a share of this system's demand, whose interval fails with a chance of `risk`.
    pub(crate) fn share(&self, ratio: &Ratio, risk: f64) -> Estimate {
        ratio.share(if self.is_random() { ratio.lump() } else { 0.0 }, risk)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ComponentData {
    pub(crate) name: String,
    pub(crate) cost: f64,
    pub(crate) terms: Terms,
    pub(crate) min_stock: u64,
    pub(crate) max_stock: Option<u64>,
    /// In the order of the products' ids.
    pub(crate) users: Vec<User>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ProductData {
    pub(crate) name: String,
    /// By delay, up to the window.
    pub(crate) rewards: Vec<f64>,
    /// The delays worth assembling at: those whose reward no later delay matches, and the window.
    pub(crate) delays: Vec<u32>,
    pub(crate) demand: Demand,
    pub(crate) min_fill_rate: f64,
    pub(crate) backlog_cost: Option<f64>,
    pub(crate) uses: Vec<Use>,
}

impl ProductData {
    pub(crate) fn window(&self) -> u32 {
        self.rewards.len() as u32 - 1
    }

    /// What a unit costs for each period that it is late; 0 if that is not given.
    pub(crate) fn late_cost(&self) -> f64 {
        self.backlog_cost.unwrap_or(0.0)
    }

    /// Where the allocation does not say who goes first, the least of these does: the best reward.
    pub(crate) fn precedence(&self) -> impl Ord + use<> {
        // The bits of numbers that are not negative rise with them.
        std::cmp::Reverse(self.best_reward().to_bits())
    }

    /// The most that a unit can earn.
    pub(crate) fn best_reward(&self) -> f64 {
        self.rewards[self.delays[0] as usize]
    }
}

pub(super) fn check_stock_limits(item: &Item, min: u64, max: Option<u64>) -> Result<()> {
    limits::within(item, "min_stock", min as f64, 0.0, limits::LEVEL)?;
    max.map_or(Ok(()), |max| {
        limits::within(item, "max_stock", max as f64, min as f64, limits::LEVEL).map(drop)
    })
}

/// Refuses demand that would need a stock level too large to count exactly.
pub(crate) fn check_levels(components: &[ComponentData], peak: impl Fn(usize) -> f64) -> Result<()> {
    for component in components {
        let per_period: f64 = component.users.iter().map(|user| user.quantity * peak(user.product)).sum();
        let need = per_period * f64::from(component.terms.longest_lag() + 1);
        if need > limits::LEVEL {
            let what =
                format!("the peak need of component {:?} over its lead time, in units,", component.name);
            return limits::at_most(&what, need as usize, limits::LEVEL as usize, "count it in larger units");
        }
    }
    Ok(())
}

/// What matters for buying a component, and not for planning it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Listing {
    pub(crate) unit: Option<String>,
    /// Whether that unit is weighed or measured, so that a fraction can be bought.
    pub(crate) is_bulk: bool,
    pub(crate) is_discontinued: bool,
    /// The lead time in calendar days, before it was rounded up to periods.
    pub(crate) delivery_days: Option<u32>,
}

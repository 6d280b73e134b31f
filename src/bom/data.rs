//! What a built system holds, and the limits that it keeps to.

use std::collections::HashMap;

use super::flatten::Use;
use super::ids::SystemTag;
use crate::demand::{Demand, Horizons, Sampler};
use crate::support::error::{Item, Result};
use crate::support::limits;
use crate::support::statistics::{Estimate, Ratio};

#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub(crate) tag: SystemTag,
    pub(crate) name: Option<String>,
    pub(crate) components: Vec<ComponentData>,
    pub(crate) products: Vec<ProductData>,
    pub(crate) sampler: Sampler,
    pub(crate) horizons: Horizons,
    pub(crate) component_names: HashMap<String, usize>,
    pub(crate) product_names: HashMap<String, usize>,
}

impl Data {
    /// Whether realizations differ from each other.
    pub(crate) fn is_random(&self) -> bool {
        self.sampler.is_random()
    }

    /// The mean reward per period for serving everything at once.
    pub(crate) fn mean_attainable(&self) -> f64 {
        self.products
            .iter()
            .zip(&self.sampler.moments)
            .map(|(product, law)| product.best_reward() * law.mean)
            .sum()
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
    pub(crate) lead_time: u32,
    pub(crate) min_stock: u64,
    pub(crate) max_stock: Option<u64>,
    /// In the order of the products' ids.
    pub(crate) users: Vec<User>,
}

/// A product that uses a component.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct User {
    pub(crate) product: usize,
    pub(crate) quantity: f64,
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
    pub(crate) uses: Vec<Use>,
}

impl ProductData {
    pub(crate) fn window(&self) -> u32 {
        self.rewards.len() as u32 - 1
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
        let need = per_period * f64::from(component.lead_time + 1);
        if need > limits::LEVEL {
            let what =
                format!("the peak need of component {:?} over its lead time, in units,", component.name);
            return limits::at_most(&what, need as usize, limits::LEVEL as usize, "count it in larger units");
        }
    }
    Ok(())
}

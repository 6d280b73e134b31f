//! An assemble-to-order system that is valid once built, and samples of its demand.

mod builder;
mod sample;
mod views;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

pub use builder::SystemBuilder;
pub(crate) use builder::check_levels;
pub use sample::{Realization, Sample};
pub use views::{ComponentInfo, ProductInfo};

use crate::bom::{ComponentId, ProductId, SystemTag, Use};
use crate::demand::{Demand, Horizons, Sampler};
use crate::error::{Error, Item, Result};
use crate::limits;

/// Components, the products made of them, and the demand for those products.
///
/// A system cannot change once built, and a clone shares its data. Two systems are equal if they
/// describe the same model, but the ids, samples and plans of one are not accepted by the other.
#[derive(Clone)]
pub struct AtoSystem(Arc<Data>);

#[derive(Clone, Debug)]
pub(crate) struct Data {
    pub(crate) tag: SystemTag,
    pub(crate) name: Option<String>,
    pub(crate) components: Vec<ComponentData>,
    pub(crate) products: Vec<ProductData>,
    pub(crate) sampler: Sampler,
    pub(crate) horizons: Horizons,
    component_names: HashMap<String, usize>,
    product_names: HashMap<String, usize>,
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

impl AtoSystem {
    /// Starts a system with nothing in it.
    pub fn builder() -> SystemBuilder {
        SystemBuilder::new()
    }

    pub(crate) fn data(&self) -> &Data {
        &self.0
    }

    /// The system's name, if it was given one.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// The components, in the order they were added.
    pub fn components(&self) -> impl ExactSizeIterator<Item = ComponentInfo<'_>> + Clone {
        (0..self.0.components.len()).map(|index| self.component_at(index))
    }

    /// The products, in the order they were added.
    pub fn products(&self) -> impl ExactSizeIterator<Item = ProductInfo<'_>> + Clone {
        (0..self.0.products.len()).map(|index| self.product_at(index))
    }

    /// The component with this id. Fails if the id is another system's.
    pub fn component(&self, id: ComponentId) -> Result<ComponentInfo<'_>> {
        self.check_tag(id.system, "the component id").map(|()| self.component_at(id.index))
    }

    /// The product with this id. Fails if the id is another system's.
    pub fn product(&self, id: ProductId) -> Result<ProductInfo<'_>> {
        self.check_tag(id.system, "the product id").map(|()| self.product_at(id.index))
    }

    /// The id of the component with this name. The error suggests a near miss.
    pub fn component_id(&self, name: &str) -> Result<ComponentId> {
        match crate::text::find(&self.0.component_names, name) {
            Some(&index) => Ok(self.component_at(index).id()),
            None => Err(Error::unknown(
                &Item::Model,
                "component",
                name,
                self.components().map(ComponentInfo::name),
            )),
        }
    }

    /// The id of the product with this name. The error suggests a near miss.
    pub fn product_id(&self, name: &str) -> Result<ProductId> {
        match crate::text::find(&self.0.product_names, name) {
            Some(&index) => Ok(self.product_at(index).id()),
            None => {
                Err(Error::unknown(&Item::Model, "product", name, self.products().map(ProductInfo::name)))
            }
        }
    }

    /// The ids of the products in a list such as `P1, P2`. A name may itself contain commas.
    pub fn product_ids(&self, list: &str) -> Result<Vec<ProductId>> {
        self.split_names(list, ',').iter().map(|name| self.product_id(name)).collect()
    }

    pub(crate) fn has_min_fill_rates(&self) -> bool {
        self.products().any(|product| product.min_fill_rate() > 0.0)
    }

    /// Splits at each separator that is not within a product's name.
    pub(crate) fn split_names(&self, list: &str, separator: char) -> Vec<String> {
        let (parts, mut names, mut start): (Vec<&str>, _, _) =
            (list.split(separator).collect(), Vec::new(), 0);
        while start < parts.len() {
            let joined = |end: usize| parts[start..end].join(&separator.to_string()).trim().to_owned();
            let longest = (start + 2..=parts.len().min(start + 6))
                .rev()
                .find(|&end| self.0.product_names.contains_key(&joined(end)));
            let end = longest.unwrap_or(start + 1);
            names.push(joined(end));
            start = end;
        }
        names
    }

    /// The longest lead time (*L*), in periods: how much past demand a realization holds.
    pub fn max_lead_time(&self) -> u32 {
        self.0.components.iter().map(|component| component.lead_time).max().unwrap_or(0)
    }

    /// This system with a least fill rate, from 0 to 1, for one product. Ids stay valid.
    pub fn with_min_fill_rate(mut self, product: ProductId, rate: f64) -> Result<Self> {
        let item = Item::Product(self.product(product)?.name().into());
        let rate = limits::within(&item, "min_fill_rate", rate, 0.0, 1.0)?;
        Arc::make_mut(&mut self.0).products[product.index].min_fill_rate = rate;
        Ok(self)
    }

    /// This system with new limits on one component's stock, in units. Ids stay valid.
    pub fn with_stock_limits(mut self, component: ComponentId, min: u64, max: Option<u64>) -> Result<Self> {
        builder::check_stock_limits(&Item::Component(self.component(component)?.name().into()), min, max)?;
        let data = &mut Arc::make_mut(&mut self.0).components[component.index];
        (data.min_stock, data.max_stock) = (min, max);
        Ok(self)
    }

    pub(crate) fn component_at(&self, index: usize) -> ComponentInfo<'_> {
        ComponentInfo { system: &self.0, index }
    }

    pub(crate) fn product_at(&self, index: usize) -> ProductInfo<'_> {
        ProductInfo { system: &self.0, index }
    }

    pub(crate) fn check_tag(&self, tag: SystemTag, what: &str) -> Result<()> {
        if tag == self.0.tag { Ok(()) } else { Err(Error::other_system(what)) }
    }
}

impl PartialEq for AtoSystem {
    fn eq(&self, other: &Self) -> bool {
        let (a, b) = (self.data(), other.data());
        a.name == b.name
            && a.components == b.components
            && a.products == b.products
            && a.sampler.correlations == b.sampler.correlations
    }
}

impl fmt::Debug for AtoSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AtoSystem")
            .field("name", &self.0.name)
            .field("components", &self.0.components)
            .field("products", &self.0.products)
            .field("correlations", &self.0.sampler.correlations)
            .finish()
    }
}

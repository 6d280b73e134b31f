//! An assemble-to-order system that is valid once built.

use std::fmt;
use std::sync::Arc;

use super::data::{Data, check_stock_limits};
use super::ids::{ComponentId, ProductId, SystemTag};
use super::views::{ComponentInfo, ProductInfo};
use crate::support::calendar::Period;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Components, the products made of them, and the demand for those products.
///
/// A system cannot change once built, and a clone shares its data. Two systems are equal if they
/// describe the same model, but the ids, samples and plans of one are not accepted by the other.
#[derive(Clone)]
pub struct AtoSystem(pub(super) Arc<Data>);

impl AtoSystem {
    pub(crate) fn data(&self) -> &Data {
        &self.0
    }

    /// The system's name, if it was given one.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// How long a period is, if its forecast, its tables or its builder said so.
    pub fn period(&self) -> Option<Period> {
        self.0.forecast.as_ref().map(|forecast| forecast.timeline.period).or(self.0.period)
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
        self.check_tag(id.system, "the component id")?;
        (id.index < self.0.components.len())
            .then(|| self.component_at(id.index))
            .ok_or_else(|| Error::other_system("the component id"))
    }

    /// The product with this id. Fails if the id is another system's.
    pub fn product(&self, id: ProductId) -> Result<ProductInfo<'_>> {
        self.check_tag(id.system, "the product id")?;
        (id.index < self.0.products.len())
            .then(|| self.product_at(id.index))
            .ok_or_else(|| Error::other_system("the product id"))
    }

    /// The id of the component with this name. The error suggests a near miss.
    pub fn component_id(&self, name: &str) -> Result<ComponentId> {
        match crate::support::text::find(&self.0.component_names, name) {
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
        match crate::support::text::find(&self.0.product_names, name) {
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

    /// The longest lead time (*L*), in periods: the longest that can be drawn, with the wait for a review.
    pub fn max_lead_time(&self) -> u32 {
        self.0.components.iter().map(|component| component.terms.longest_lag()).max().unwrap_or(0)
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
        check_stock_limits(&Item::Component(self.component(component)?.name().into()), min, max)?;
        let data = &mut Arc::make_mut(&mut self.0).components[component.index];
        (data.min_stock, data.max_stock) = (min, max);
        Ok(self)
    }

    /// This system with a lead time of 0 for every sub-assembly and product. Ids stay valid.
    pub fn instant_assembly(self) -> Self {
        if !self.0.has_stages() {
            return self;
        }
        let mut builder = self.edit_as(self.0.tag);
        let products = builder.products.iter_mut().map(|product| &mut product.made);
        products
            .chain(builder.assemblies.iter_mut().map(|assembly| &mut assembly.made))
            .for_each(|made| made.lead_time = 0);
        // Shorter times break no limit.
        builder.build().unwrap_or(self)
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
            && (!a.has_stages() && !b.has_stages() || a.made == b.made && a.tree == b.tree)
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

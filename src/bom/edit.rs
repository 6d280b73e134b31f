//! Derives a changed system from a built one.

use super::builder::SystemBuilder;
use super::ids::{ProductId, Reference, SystemTag};
use super::items::{Component, Line, Product, Rewards};
use super::{AtoSystem, ComponentInfo, Part, ProductInfo};
use crate::demand::Demand;
use crate::support::error::{Error, Item, Result};

impl AtoSystem {
    /// A builder that holds this system, to change and build anew. Sub-assemblies are flattened, and are
    /// lost if a product is added or removed or its parts change.
    ///
    /// The result is another system, with ids of its own. [`Plan::carry_over`](crate::Plan::carry_over)
    /// takes a plan to it.
    ///
    /// ```
    /// use ato::{Evaluator, Plan, Sharing, catalog};
    ///
    /// let today = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149])?;
    /// let mut builder = today.system().edit();
    /// builder.change_component("C1", |part| part.lead_time(4))?;
    /// let later = today.carry_over(&builder.build()?);
    /// assert!(Evaluator::new(&later).gain_since(&today)?.upper() < 0.0);
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn edit(&self) -> SystemBuilder {
        self.edit_as(SystemTag::fresh())
    }

    /// This system with other laws of demand for some products. Ids and plans stay valid.
    pub(crate) fn with_demands(&self, demands: impl IntoIterator<Item = (usize, Demand)>) -> Result<Self> {
        let (mut builder, mut is_new) = (self.edit_as(self.data().tag), vec![false; self.products().len()]);
        for (product, demand) in demands {
            (builder.products[product].demand, is_new[product]) = (Some(demand), true);
        }
        builder.correlations.retain(|pair| !is_new[pair.0.index] && !is_new[pair.1.index]);
        builder.build()
    }

    fn edit_as(&self, tag: SystemTag) -> SystemBuilder {
        let mut builder = Self::builder();
        (builder.tag, builder.original) = (tag, Some(self.clone()));
        builder.name = self.name().map(Into::into);
        self.components().for_each(|component| _ = builder.component(describe_component(component)));
        let ids: Vec<ProductId> =
            self.products().map(|product| builder.product(describe_product(product))).collect();
        for (first, second, value) in self.correlations() {
            builder.correlation(ids[first.id().index], ids[second.id().index], value);
        }
        builder
    }

    /// Each pair of products that was given a correlation, and its value.
    pub fn correlations(&self) -> impl Iterator<Item = (ProductInfo<'_>, ProductInfo<'_>, f64)> {
        let pairs = self.data().sampler.correlations.iter();
        pairs.map(|pair| (self.product_at(pair.first), self.product_at(pair.second), pair.value))
    }
}

fn describe_component(component: ComponentInfo<'_>) -> Component {
    let history = component.lead_time_history();
    Component {
        name: component.name().into(),
        cost: Some(component.cost()),
        lead_time: history.is_none().then(|| component.lead_time()),
        lead_time_sd: history.is_none().then(|| component.lead_time_sd()),
        lead_time_history: history.map(Into::into),
        supplier: component.supplier().map(Into::into),
        lot_size: component.lot_size(),
        min_order: component.min_order(),
        review_period: component.review_period(),
        min_stock: component.min_stock(),
        max_stock: component.max_stock(),
        listing: component.listing().clone(),
    }
}

fn describe_product(product: ProductInfo<'_>) -> Product {
    let described =
        Product::new(product.name()).demand(product.demand().clone()).min_fill_rate(product.min_fill_rate());
    let described = match product.rewards() {
        [first, rest @ ..] if rest.iter().all(|reward| reward == first) => described.reward(*first),
        rewards => described.rewards(rewards.iter().copied()),
    };
    product.components().fold(described.window(product.window()), |described, (part, units)| {
        described.uses(part.name(), units)
    })
}

impl SystemBuilder {
    /// Changes the component with this name. A new history replaces a lead time. A new lead time shifts a
    /// history, which keeps its spread, and a new standard deviation replaces it and keeps its mean.
    pub fn change_component(
        &mut self,
        name: &str,
        change: impl FnOnce(Component) -> Component,
    ) -> Result<&mut Self> {
        let index = position("component", name, self.components.iter().map(|component| &component.name))?;
        let old = &self.components[index];
        let mut new = change(old.clone());
        if new.lead_time_history != old.lead_time_history {
            new.lead_time = new.lead_time.filter(|_| new.lead_time != old.lead_time);
            new.lead_time_sd = new.lead_time_sd.filter(|_| new.lead_time_sd != old.lead_time_sd);
        } else if let Some(history) = new.lead_time_history.take_if(|history| !history.is_empty()) {
            let usual =
                (history.iter().copied().map(f64::from).sum::<f64>() / history.len() as f64).round() as u32;
            let wanted = new.lead_time.take().unwrap_or(usual);
            if new.lead_time_sd.is_some() {
                new.lead_time = Some(wanted);
            } else {
                let shift = |periods: &u32| periods.saturating_add(wanted).saturating_sub(usual);
                new.lead_time_history = Some(history.iter().map(shift).collect());
            }
        }
        self.components[index] = new;
        Ok(self)
    }

    /// Changes the product with this name. A new list of rewards replaces its window.
    pub fn change_product(
        &mut self,
        name: &str,
        change: impl FnOnce(Product) -> Product,
    ) -> Result<&mut Self> {
        let index = position("product", name, self.products.iter().map(|product| &product.name))?;
        let old = &self.products[index];
        let mut new = change(old.clone());
        if matches!(new.rewards, Some(Rewards::ByDelay(_)))
            && new.rewards != old.rewards
            && new.window == old.window
        {
            new.window = None;
        }
        self.products[index] = new;
        Ok(self)
    }

    /// Removes a component, and every line that uses it. Ids that this builder gave out are then refused.
    pub fn remove_component(&mut self, name: &str) -> Result<&mut Self> {
        let index = position("component", name, self.components.iter().map(|component| &component.name))?;
        self.forget_ids();
        drop(self.components.remove(index));
        let products = self.products.iter_mut().map(|product| &mut product.lines);
        for lines in products.chain(self.assemblies.iter_mut().map(|assembly| &mut assembly.lines)) {
            lines.retain(|line| line.part != name.into());
        }
        Ok(self)
    }

    /// Removes a product, and its correlations. Ids that this builder gave out are then refused.
    pub fn remove_product(&mut self, name: &str) -> Result<&mut Self> {
        let index = position("product", name, self.products.iter().map(|product| &product.name))?;
        self.forget_ids();
        drop(self.products.remove(index));
        self.correlations.retain(|pair| pair.0.index != index && pair.1.index != index);
        let ids = self.correlations.iter_mut().flat_map(|(first, second, _)| [first, second]);
        ids.filter(|id| id.index > index).for_each(|id| id.index -= 1);
        Ok(self)
    }

    /// Positions are about to shift, so lines go by name from here on, and old ids must not pass.
    fn forget_ids(&mut self) {
        let (old, new) = (self.tag, SystemTag::fresh());
        let components: Vec<String> =
            self.components.iter().map(|component| component.name.clone()).collect();
        let assemblies: Vec<String> = self.assemblies.iter().map(|assembly| assembly.name.clone()).collect();
        let products: Vec<String> = self.products.iter().map(|product| product.name.clone()).collect();
        let lines = self.products.iter_mut().flat_map(|product| &mut product.lines);
        for Line { part, .. } in
            lines.chain(self.assemblies.iter_mut().flat_map(|assembly| &mut assembly.lines))
        {
            *part = match part.0 {
                Reference::Component(id) if id.system == old => Part::from(&components[id.index]),
                Reference::Assembly(id) if id.system == old => Part::from(&assemblies[id.index]),
                Reference::Product(id) if id.system == old => Part::from(&products[id.index]),
                _ => continue,
            };
        }
        let ids = self.correlations.iter_mut().flat_map(|(first, second, _)| [first, second]);
        ids.filter(|id| id.system == old).for_each(|id| id.system = new);
        self.tag = new;
    }
}

impl Product {
    /// Takes out the lines of a part, as it was named or referred to.
    pub fn without(mut self, part: impl Into<Part>) -> Self {
        let part = part.into();
        self.lines.retain(|line| line.part != part);
        self
    }
}

fn position<'a>(what: &str, name: &str, names: impl Iterator<Item = &'a String> + Clone) -> Result<usize> {
    let found = names.clone().position(|own| own == name);
    found.ok_or_else(|| Error::unknown(&Item::Model, what, name, names.map(String::as_str)))
}

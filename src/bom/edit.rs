//! Derives a changed system from a built one.

use super::builder::SystemBuilder;
use super::ids::{ProductId, Reference, SystemTag};
use super::items::{Assembly, Component, Line, Product, Rewards};
use super::{AtoSystem, ComponentInfo, Part, ProductInfo};
use crate::demand::Demand;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

impl AtoSystem {
    /// A builder that holds this system, to change and build anew. It has the sub-assemblies too. One
    /// whose name is given to a new item is replaced by its parts.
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

    pub(super) fn edit_as(&self, tag: SystemTag) -> SystemBuilder {
        let mut builder = Self::builder();
        (builder.tag, builder.period) = (tag, self.period());
        builder.services = self.data().services.clone();
        builder.name = self.name().map(Into::into);
        self.components().for_each(|component| _ = builder.component(describe_component(component)));
        let data = self.data();
        let lines = |parent: usize| {
            let line = |(name, quantity): (&str, f64)| Line { part: name.into(), quantity };
            data.named_lines(parent).into_iter().map(line).collect()
        };
        for parent in data.tree.assemblies() {
            let (name, made) = (data.tree.name(parent).into(), data.made[parent].clone());
            builder.assembly(Assembly { name, lines: lines(parent), made });
        }
        let described = |product: ProductInfo<'_>| Product {
            lines: lines(data.tree.top(product.index)),
            made: data.made[data.tree.top(product.index)].clone(),
            ..describe_product(product)
        };
        let ids: Vec<ProductId> =
            self.products().map(|product| builder.product(described(product))).collect();
        builder.inherited = builder.assemblies.iter().map(|assembly| assembly.name.clone()).collect();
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
    Product { backlog_cost: product.backlog_cost(), ..described.window(product.window()) }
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
        let is_retimed = (new.lead_time, &new.lead_time_history) != (old.lead_time, &old.lead_time_history);
        new.listing.delivery_days.take_if(|days| is_retimed && Some(*days) == old.listing.delivery_days);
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

    /// Changes the sub-assembly with this name.
    pub fn change_assembly(
        &mut self,
        name: &str,
        change: impl FnOnce(Assembly) -> Assembly,
    ) -> Result<&mut Self> {
        let index = position("sub-assembly", name, self.assemblies.iter().map(|assembly| &assembly.name))?;
        self.assemblies[index] = change(self.assemblies[index].clone());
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
        for part in std::mem::take(&mut new.removed) {
            new.lines = self.lines_without(new.lines, &part);
        }
        self.products[index] = new;
        Ok(self)
    }

    /// Removes a component, and every line that uses it. Ids that this builder gave out are then refused.
    pub fn remove_component(&mut self, name: &str) -> Result<&mut Self> {
        let index = position("component", name, self.components.iter().map(|component| &component.name))?;
        self.forget_ids();
        drop(self.components.remove(index));
        self.dissolve(name, &[]);
        Ok(self)
    }

    /// Removes a product, and its correlations. Where it is a part, its own parts take its place.
    /// Ids that this builder gave out are then refused.
    pub fn remove_product(&mut self, name: &str) -> Result<&mut Self> {
        let index = position("product", name, self.products.iter().map(|product| &product.name))?;
        self.forget_ids();
        let removed = self.products.remove(index);
        if self.components.iter().all(|component| component.name != name) {
            self.dissolve(name, &removed.lines);
        }
        self.correlations.retain(|pair| pair.0.index != index && pair.1.index != index);
        let ids = self.correlations.iter_mut().flat_map(|(first, second, _)| [first, second]);
        ids.filter(|id| id.index > index).for_each(|id| id.index -= 1);
        Ok(self)
    }

    /// Puts `lines` in the place of every line of the part with this name.
    fn dissolve(&mut self, name: &str, lines: &[Line]) {
        let (part, products) = (Part::from(name), self.products.iter_mut().map(|product| &mut product.lines));
        for own in products.chain(self.assemblies.iter_mut().map(|assembly| &mut assembly.lines)) {
            let quantity: f64 = own.extract_if(.., |line| line.part == part).map(|line| line.quantity).sum();
            own.extend(scaled(lines, quantity).filter(|_| quantity > 0.0));
        }
    }

    /// Lets a new item have the name of a sub-assembly that came with the edited system.
    pub(super) fn free_name(&mut self, name: &str) {
        if !self.inherited.contains(name) {
            return;
        }
        // It keeps its place until the build, so that ids stay valid.
        if let Some(assembly) =
            self.assemblies.iter_mut().find(|assembly| assembly.name == name && !assembly.lines.is_empty())
        {
            let lines = std::mem::take(&mut assembly.lines);
            self.dissolve(name, &lines);
        }
    }

    /// Removes the edited system's sub-assemblies that have no parts left.
    pub(super) fn drop_emptied_assemblies(&mut self) {
        while let Some(index) =
            self.assemblies[..self.inherited.len()].iter().position(|own| own.lines.is_empty())
        {
            self.refer_by_name(|reference| matches!(reference, Reference::Assembly(_)));
            let name = self.assemblies.remove(index).name;
            self.inherited.remove(&name);
            let parents =
                self.assemblies.iter().map(|own| &own.name).chain(self.products.iter().map(|own| &own.name));
            if !parents.chain(self.components.iter().map(|own| &own.name)).any(|own| *own == name) {
                self.dissolve(&name, &[]);
            }
        }
    }

    /// These lines without a part. An item that contains it is replaced by its other parts.
    fn lines_without(&self, lines: Vec<Line>, part: &Part) -> Vec<Line> {
        let mut kept = Vec::new();
        for line in lines {
            match self.inner_lines_without(&line.part, part, 0) {
                Some(inner) => kept.extend(scaled(&inner, line.quantity)),
                None => kept.push(line),
            }
        }
        kept
    }

    /// The lines of `parent` without `part`; `None` if it does not contain it. A cycle ends at the limit of depth.
    fn inner_lines_without(&self, parent: &Part, part: &Part, depth: usize) -> Option<Vec<Line>> {
        let Part(Reference::Name(name)) = parent else { return None };
        if depth > limits::BOM_DEPTH || self.components.iter().any(|component| component.name == *name) {
            return None;
        }
        let assemblies = self.assemblies.iter().map(|own| (&own.name, &own.lines));
        let mut parents = assemblies.chain(self.products.iter().map(|own| (&own.name, &own.lines)));
        let (mut kept, mut has_it) = (Vec::new(), false);
        for line in parents.find(|own| own.0 == name && !own.1.is_empty())?.1 {
            let inner = if line.part == *part {
                Some(Vec::new())
            } else {
                self.inner_lines_without(&line.part, part, depth + 1)
            };
            has_it |= inner.is_some();
            kept.extend(
                inner.map_or_else(|| vec![line.clone()], |inner| scaled(&inner, line.quantity).collect()),
            );
        }
        has_it.then_some(kept)
    }

    /// Positions are about to shift, so lines go by name from here on, and old ids must not pass.
    fn forget_ids(&mut self) {
        self.refer_by_name(|_| true);
        let (old, new) = (self.tag, SystemTag::fresh());
        let ids = self.correlations.iter_mut().flat_map(|(first, second, _)| [first, second]);
        ids.filter(|id| id.system == old).for_each(|id| id.system = new);
        self.tag = new;
    }

    fn refer_by_name(&mut self, applies: fn(&Reference) -> bool) {
        let old = self.tag;
        let components: Vec<String> =
            self.components.iter().map(|component| component.name.clone()).collect();
        let assemblies: Vec<String> = self.assemblies.iter().map(|assembly| assembly.name.clone()).collect();
        let products: Vec<String> = self.products.iter().map(|product| product.name.clone()).collect();
        let lines = self.products.iter_mut().flat_map(|product| &mut product.lines);
        for Line { part, .. } in
            lines.chain(self.assemblies.iter_mut().flat_map(|assembly| &mut assembly.lines))
        {
            *part = match part.0 {
                _ if !applies(&part.0) => continue,
                Reference::Component(id) if id.system == old && id.index < components.len() => {
                    Part::from(&components[id.index])
                }
                Reference::Assembly(id) if id.system == old && id.index < assemblies.len() => {
                    Part::from(&assemblies[id.index])
                }
                Reference::Product(id) if id.system == old && id.index < products.len() => {
                    Part::from(&products[id.index])
                }
                _ => continue,
            };
        }
    }
}

impl Product {
    /// Takes out the lines of a part, as it was named or referred to. In [an edit](SystemBuilder::change_product), a
    /// sub-assembly that contains the part is replaced by its other parts, for this product alone.
    pub fn without(mut self, part: impl Into<Part>) -> Self {
        let part = part.into();
        self.lines.retain(|line| line.part != part);
        self.removed.push(part);
        self
    }
}

fn scaled(lines: &[Line], times: f64) -> impl Iterator<Item = Line> {
    lines.iter().map(move |line| Line { quantity: line.quantity * times, ..line.clone() })
}

fn position<'a>(what: &str, name: &str, names: impl Iterator<Item = &'a String> + Clone) -> Result<usize> {
    let found = names.clone().position(|own| own == name);
    found.ok_or_else(|| Error::unknown(&Item::Model, what, name, names.map(String::as_str)))
}

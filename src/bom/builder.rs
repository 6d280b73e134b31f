//! Collects a system's parts and checks them all at once.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use super::data::{ComponentData, Data, ProductData, check_levels, check_stock_limits};
use super::flatten::flatten;
use super::ids::{AssemblyId, ComponentId, ProductId, SystemTag};
use super::items::{Assembly, Component, Product, Rewards};
use super::made::{Made, costed};
use super::system::AtoSystem;
use crate::demand::{Correlation, Demand, Horizons, Sampler};
use crate::supply::{LeadTime, Suppliers, Terms, User};
use crate::support::calendar::Period;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Builds an [`AtoSystem`]. Nothing is checked until [`build`](Self::build).
#[derive(Debug)]
pub struct SystemBuilder {
    pub(super) tag: SystemTag,
    pub(super) name: Option<String>,
    pub(super) components: Vec<Component>,
    pub(super) assemblies: Vec<Assembly>,
    pub(super) products: Vec<Product>,
    pub(super) correlations: Vec<(ProductId, ProductId, f64)>,
    pub(super) period: Option<Period>,
    /// The names of the sub-assemblies that came with the system that is being edited.
    pub(super) inherited: HashSet<String>,
    pub(crate) services: Arc<BTreeSet<String>>,
}

impl AtoSystem {
    /// Starts a system with nothing in it.
    pub fn builder() -> SystemBuilder {
        SystemBuilder::new()
    }
}

impl SystemBuilder {
    fn new() -> Self {
        Self {
            tag: SystemTag::fresh(),
            name: None,
            components: Vec::new(),
            assemblies: Vec::new(),
            products: Vec::new(),
            correlations: Vec::new(),
            period: None,
            inherited: HashSet::new(),
            services: Arc::default(),
        }
    }

    /// Names the system, for tables and reports.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.name = Some(name.into());
        self
    }

    /// Says how long a period is. No plan depends on it, but dates and working days do.
    pub fn period(&mut self, period: Period) -> &mut Self {
        self.period = Some(period);
        self
    }

    /// Adds a component.
    pub fn component(&mut self, component: Component) -> ComponentId {
        self.free_name(&component.name);
        self.components.push(component);
        ComponentId { system: self.tag, index: self.components.len() - 1 }
    }

    /// Adds a sub-assembly.
    pub fn assembly(&mut self, assembly: Assembly) -> AssemblyId {
        self.free_name(&assembly.name);
        self.assemblies.push(assembly);
        AssemblyId { system: self.tag, index: self.assemblies.len() - 1 }
    }

    /// Adds a product.
    pub fn product(&mut self, product: Product) -> ProductId {
        self.free_name(&product.name);
        self.products.push(Product { removed: Vec::new(), ..product });
        ProductId { system: self.tag, index: self.products.len() - 1 }
    }

    /// Correlates two products' demand within a period, from -1 to 1. Other pairs have 0.
    ///
    /// The value is that of the normal scores behind the demands (a Gaussian copula). The matrix
    /// of all pairs must be positive semidefinite, and may be singular.
    pub fn correlation(&mut self, first: ProductId, second: ProductId, value: f64) -> &mut Self {
        self.correlations.push((first, second, value));
        self
    }

    /// Checks everything and flattens the sub-assemblies. The error holds every problem found.
    pub fn build(mut self) -> Result<AtoSystem> {
        self.drop_emptied_assemblies();
        let cure = "plan product families separately";
        limits::at_most("the number of components", self.components.len(), limits::COMPONENTS, cure)?;
        limits::at_most("the number of products", self.products.len(), limits::PRODUCTS, cure)?;
        let mut errors = Vec::new();
        self.check_names(&mut errors);
        let mut components: Vec<_> =
            self.components.iter().filter_map(|c| check_component(c, &mut errors)).collect();
        let mut products: Vec<_> =
            self.products.iter().filter_map(|p| check_product(p, &mut errors)).collect();
        let correlations = self.check_correlations(&mut errors);
        let made = self.check_made(&mut errors);
        let flattened = flatten(self.tag, &self.components, &self.assemblies, &self.products);
        errors.extend(flattened.as_ref().err().cloned());
        let (flat, tree) = Error::all(errors).and(flattened)?;

        for (index, (product, uses)) in products.iter_mut().zip(flat).enumerate() {
            for part in &uses {
                components[part.component].users.push(User { product: index, quantity: part.quantity });
            }
            product.uses = uses;
        }
        let names: Vec<&str> = products.iter().map(|product| product.name.as_str()).collect();
        let laws: Vec<Demand> = products.iter().map(|product| product.demand.clone()).collect();
        let sampler = Sampler::new(&names, &laws, &correlations)?;
        check_levels(&components, |product| {
            let moments = sampler.moments[product];
            moments.most.min(moments.mean + 10.0 * moments.sd)
        })?;
        for ComponentData { terms, users, .. } in
            components.iter_mut().filter(|part| part.terms.lead_time.is_random())
        {
            terms.serve(
                &users.iter().flat_map(|user| products[user.product].delays.iter().copied()).collect(),
            );
        }
        Terms::link_suppliers(components.iter_mut().map(|component| &mut component.terms));
        let suppliers = Suppliers::new(components.iter().map(|c| (&c.terms, &c.users[..])), &laws);
        let horizons = Horizons::new(&sampler, &laws, spans(&components, &products, &suppliers)?);
        let reach = |(product, data): (usize, &ProductData)| {
            data.uses
                .iter()
                .map(|part| suppliers.reach(&components[part.component].terms, product, u32::MAX))
                .max()
                .unwrap_or(0)
        };
        let reaches: Vec<u32> = products.iter().enumerate().map(reach).collect();
        let mut data = Data {
            covers: super::Covers::default(),
            made: costed(made, &tree, &components),
            tree: Arc::new(tree),
            period: self.period,
            services: self.services,
            listings: self.components.into_iter().map(|component| component.listing).collect(),
            tag: self.tag,
            name: self.name,
            component_names: components
                .iter()
                .enumerate()
                .map(|(index, c)| (c.name.clone(), index))
                .collect(),
            product_names: products.iter().enumerate().map(|(index, p)| (p.name.clone(), index)).collect(),
            components,
            products,
            forecast: super::PlanForecast::of(&sampler).map(Arc::new),
            sampler,
            horizons,
            suppliers: Arc::new(suppliers),
            reaches,
        };
        if data.has_stages() {
            data.covers = data.covers(|parent| data.made[parent].is_stockable());
            let times = data.times_to_make(|_| 0, |_| false).split_off(data.tree.top(0));
            data.reaches.iter_mut().zip(times).for_each(|(reach, time)| *reach += time);
        }
        check_forecasts(&data).map(|()| AtoSystem(Arc::new(data)))
    }

    /// A product may share a component's name: an item that is bought and resold.
    fn check_names(&self, errors: &mut Vec<Error>) {
        if self.products.is_empty() {
            errors.push(Error::missing(&Item::Model, "a product", "add at least one"));
        }
        let mut check = |name: &str, is_new: bool, item: fn(String) -> Item| {
            if name.trim().is_empty() {
                errors.push(Error::missing(&item(name.into()), "name", "give it one that is not blank"));
            } else if !is_new {
                errors.push(Error::DuplicateName { item: item(name.into()) });
            }
        };
        let (mut parts, mut sold) = (HashSet::new(), HashSet::new());
        for Component { name, .. } in &self.components {
            check(name, parts.insert(name), Item::Component);
        }
        for Product { name, .. } in &self.products {
            check(name, sold.insert(name), Item::Product);
        }
        for Assembly { name, .. } in &self.assemblies {
            check(name, parts.insert(name) && !sold.contains(name), Item::Assembly);
        }
    }

    /// By parent of the tree.
    fn check_made(&self, errors: &mut Vec<Error>) -> Vec<Made> {
        let assemblies = self.assemblies.iter().map(|own| (Item::Assembly(own.name.clone()), &own.made));
        let products = self.products.iter().map(|own| (Item::Product(own.name.clone()), &own.made));
        let checked = |(item, made): (Item, &Made)| {
            errors.extend(made.check(&item).err());
            made.clone()
        };
        assemblies.chain(products).map(checked).collect()
    }

    fn check_correlations(&self, errors: &mut Vec<Error>) -> Vec<Correlation> {
        let mut pairs = BTreeMap::new();
        for &(a, b, value) in &self.correlations {
            if [a, b].iter().any(|id| id.system != self.tag || id.index >= self.products.len()) {
                errors.push(Error::other_system("a product id in a correlation"));
                continue;
            }
            let item = Item::Product(self.products[a.index].name.clone());
            let field = format!("the correlation with {:?}", self.products[b.index].name);
            let Some(value) = keep(limits::within(&item, &field, value, -1.0, 1.0), errors) else { continue };
            if a == b {
                let problem = "it is correlated with itself";
                let cure = "name two different products";
                errors.push(Error::mismatch(&item, problem, cure));
            } else if pairs
                .insert((a.index.min(b.index), a.index.max(b.index)), value)
                .is_some_and(|old| old != value)
            {
                errors.push(Error::mismatch(&item, format!("{field} has two values"), "keep one"));
            }
        }
        pairs.into_iter().map(|((first, second), value)| Correlation { first, second, value }).collect()
    }
}

/// A forecast must cover the periods that a product's parts can take, and one more.
fn check_forecasts(data: &Data) -> Result<()> {
    for (product, &reach) in data.reaches.iter().enumerate() {
        if let Some(law) = data.sampler.forecast(product).filter(|law| law.totals.len() <= reach as usize) {
            let problem = format!(
                "its forecast was applied for {} periods, and its parts' lead times need {}",
                law.totals.len(),
                reach + 1
            );
            return Err(Error::mismatch(
                &Item::Product(data.products[product].name.clone()),
                problem,
                "forecast enough periods, and apply them after any change of a lead time",
            ));
        }
    }
    Ok(())
}

fn keep<T>(result: Result<T>, errors: &mut Vec<Error>) -> Option<T> {
    result.map_err(|error| errors.push(error)).ok()
}

fn required<T>(item: &Item, field: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::missing(item, field, "give it a value"))
}

fn check_periods(item: &Item, field: &str, periods: u32) -> Result<u32> {
    limits::within(item, field, periods.into(), 0.0, limits::PERIODS.into()).map(|_| periods)
}

fn check_component(component: &Component, errors: &mut Vec<Error>) -> Option<ComponentData> {
    let Component { name, cost, supplier, lot_size, min_order, review_period, min_stock, max_stock, .. } =
        component.clone();
    let item = Item::Component(name.clone());
    let cost = required(&item, "cost", cost)
        .and_then(|cost| limits::within(&item, "cost", cost, 0.0, limits::PRICE));
    let (cost, lead_time) = (keep(cost, errors), keep(check_lead_time(&item, component), errors));
    let checks = [
        limits::within(&item, "lot_size", lot_size as f64, 1.0, limits::LOT).map(drop),
        limits::within(&item, "min_order", min_order as f64, 0.0, limits::LOT).map(drop),
        limits::within(&item, "review_period", review_period.into(), 1.0, limits::PERIODS.into()).map(drop),
        match &supplier {
            Some(name) if name.trim().is_empty() => {
                Err(Error::invalid(&item, "supplier", "blank", "a name, or left out"))
            }
            _ => Ok(()),
        },
        check_stock_limits(&item, min_stock, max_stock),
        limits::within(
            &item,
            "delivery_days",
            component.listing.delivery_days.unwrap_or(0).into(),
            0.0,
            Period::Month.days() * f64::from(limits::PERIODS),
        )
        .map(drop),
    ];
    keep(Error::all(checks.into_iter().filter_map(Result::err).collect()), errors)?;
    let terms = Terms {
        lead_time: lead_time?,
        supplier,
        supplier_index: 0,
        is_drawn_by_period: false,
        lot_size,
        min_order,
        review_period,
    };
    Some(ComponentData { name, cost: cost?, terms, min_stock, max_stock, users: Vec::new() })
}

fn check_lead_time(item: &Item, component: &Component) -> Result<LeadTime> {
    let Some(history) = &component.lead_time_history else {
        let mean = check_periods(item, "lead_time", required(item, "lead_time", component.lead_time)?)?;
        let sd = limits::within(item, "lead_time_sd", component.lead_time_sd.unwrap_or(0.0), 0.0, f64::MAX)?;
        if LeadTime::reach(mean, sd) > limits::PERIODS.into() {
            let expected = format!("small enough that no lead time passes {} periods", limits::PERIODS);
            return Err(Error::invalid(item, "lead_time_sd", sd, expected));
        }
        return Ok(LeadTime::normal(mean, sd));
    };
    if component.lead_time.is_some() || component.lead_time_sd.is_some() {
        let other = if component.lead_time.is_some() { "lead_time" } else { "lead_time_sd" };
        let problem = format!("it has both a lead_time_history and a {other}");
        let cure = "give one of them";
        return Err(Error::mismatch(item, problem, cure));
    }
    let longest = history.iter().max().ok_or_else(|| {
        Error::invalid(item, "lead_time_history", "empty", "a list of at least one lead time")
    })?;
    check_periods(item, "lead_time_history", *longest).map(|_| LeadTime::observed(history))
}

fn check_product(product: &Product, errors: &mut Vec<Error>) -> Option<ProductData> {
    let item = Item::Product(product.name.clone());
    let rewards = keep(check_rewards(&item, product), errors);
    let demand = required(&item, "demand", product.demand.clone())
        .and_then(|demand| demand.check(&item).map(|()| demand));
    let demand = keep(demand, errors);
    let min_fill_rate =
        keep(limits::within(&item, "min_fill_rate", product.min_fill_rate, 0.0, 1.0), errors)?;
    let backlog_cost =
        product.backlog_cost.map(|cost| limits::within(&item, "backlog_cost", cost, 0.0, limits::PRICE));
    let (backlog_cost, rewards) = (keep(backlog_cost.transpose(), errors)?, rewards?);
    // Waiting never lowers availability, so a delay matters only if every later one earns less.
    let mut delays: Vec<u32> = Vec::new();
    for (delay, reward) in rewards.iter().enumerate().rev() {
        if delays.last().is_none_or(|&later| *reward > rewards[later as usize]) {
            delays.push(delay as u32);
        }
    }
    delays.reverse();
    Some(ProductData {
        name: product.name.clone(),
        rewards,
        delays,
        demand: demand?,
        min_fill_rate,
        backlog_cost,
        uses: Vec::new(),
    })
}

fn check_rewards(item: &Item, product: &Product) -> Result<Vec<f64>> {
    let window = product.window.map(|periods| check_periods(item, "window", periods)).transpose()?;
    let rewards = match required(item, "reward", product.rewards.as_ref())? {
        Rewards::Flat(reward) => vec![*reward; window.unwrap_or(0) as usize + 1],
        Rewards::ByDelay(rewards) => rewards.clone(),
    };
    let expected = window.map_or(1..=limits::PERIODS as usize + 1, |w| w as usize + 1..=w as usize + 1);
    if !expected.contains(&rewards.len()) {
        let wanted = match window {
            Some(window) => {
                format!("one number, or a list of {}: one for each delay from 0 to the window", window + 1)
            }
            None => format!("one number, or a list of 1 to {}", expected.end()),
        };
        return Err(Error::invalid(item, "reward", format!("a list of {}", rewards.len()), wanted));
    }
    rewards.into_iter().map(|reward| limits::within(item, "reward", reward, 0.0, limits::PRICE)).collect()
}

/// By product: the numbers of past periods whose demand some availability depends on.
fn spans(
    components: &[ComponentData],
    products: &[ProductData],
    suppliers: &Suppliers,
) -> Result<Vec<Vec<u32>>> {
    let mut spans = vec![BTreeSet::new(); products.len()];
    let mut entries = 0;
    // By product: runs of lags, any of which the conditions may pick.
    let mut runs = vec![BTreeSet::new(); products.len()];
    for component in components {
        let all = component.users.iter().flat_map(|user| &products[user.product].delays);
        let columns: Vec<u32> =
            all.copied().filter(|&delay| delay <= component.terms.longest_lag()).collect();
        let delays: BTreeSet<u32> = columns.iter().copied().collect();
        entries += delays.len() * columns.len().max(component.users.len());
        let what = "the number of bill-of-materials entries, counted once for each rewarded delay,";
        limits::at_most(
            what,
            entries,
            limits::BOM_ENTRIES,
            "use fewer different windows and rewards by delay",
        )?;
        let (terms, shortest) = (&component.terms, component.terms.lead_time.shortest);
        for user in &component.users {
            if terms.is_plain() {
                spans[user.product]
                    .extend(delays.iter().map(|delay| shortest - delay).filter(|&span| span > 0));
            } else if let Some(&latest) = delays.last() {
                runs[user.product].insert((
                    shortest.saturating_sub(latest).max(1),
                    suppliers.reach(terms, user.product, latest),
                ));
            }
        }
    }
    let mut total = 0;
    for (spans, runs) in spans.iter_mut().zip(runs) {
        let mut covered = 0;
        for (first, last) in runs {
            spans.extend(first.max(covered + 1)..=last);
            covered = covered.max(last);
        }
        total += spans.len();
        let what = "the number of totals of past demand in a realization";
        limits::at_most(what, total, limits::BOM_ENTRIES, "use a longer period, or narrower lead times")?;
    }
    Ok(spans.into_iter().map(Vec::from_iter).collect())
}

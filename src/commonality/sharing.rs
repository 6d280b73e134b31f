//! The pools of stock that a formulation keeps.

use std::ops::Range;
use std::sync::Arc;

use super::Formulation;
use crate::bom::{AtoSystem, ComponentId, ProductId, ProductInfo, Realization, User};
use crate::support::error::{Error, Item, Result};
use crate::support::numbers::money;
use crate::support::partition::connected;

/// One stock of one component, and the products that draw on it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PoolData {
    pub(crate) component: usize,
    /// In the order of the products' ids.
    pub(crate) users: Vec<User>,
}

/// What a pool's stock must cover, in units, by the textbook's formula.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pipeline {
    /// Mean demand over the periods to cover.
    pub(crate) mean: f64,
    /// The standard deviation of that demand less the surplus, with the lead time's spread in it.
    pub(crate) sd: f64,
    /// What lots add to the level on average.
    pub(crate) surplus: f64,
}

impl Pipeline {
    /// The level that gives a safety stock of so many standard deviations. It may be negative.
    pub(crate) fn level(&self, safety: f64) -> f64 {
        self.mean + safety * self.sd - self.surplus
    }
}

impl PoolData {
    /// For the shortest window of its products.
    pub(crate) fn pipeline(&self, system: &AtoSystem) -> Pipeline {
        self.pipeline_by(system, self.least_delay(system))
    }

    pub(super) fn least_delay(&self, system: &AtoSystem) -> u32 {
        self.users.iter().map(|user| system.data().products[user.product].delays[0]).min().unwrap_or(0)
    }

    /// The mean periods of demand that its level must cover, for orders that may wait so many. Where made items
    /// take time, they say how long that is.
    pub(super) fn periods(&self, system: &AtoSystem, delay: u32) -> f64 {
        self.periods_under(system, delay, system.data().covers.components.get(self.component).copied())
    }

    pub(super) fn periods_under(
        &self,
        system: &AtoSystem,
        delay: u32,
        cover: Option<crate::bom::Cover>,
    ) -> f64 {
        let terms = &system.data().components[self.component].terms;
        let lead_time = terms.lead_time.stated_mean + terms.mean_wait() + 1.0;
        cover.map_or((lead_time - f64::from(delay)).max(0.0), |cover| cover.periods(lead_time))
    }

    /// What its users take, given each one's units.
    pub(crate) fn need(&self, units: impl Fn(usize) -> f64) -> f64 {
        self.users.iter().fold(0.0, |sum, user| sum + user.quantity * units(user.product))
    }

    /// For orders that may wait so many periods.
    pub(crate) fn pipeline_by(&self, system: &AtoSystem, delay: u32) -> Pipeline {
        let (data, [surplus, surplus_variance]) = (system.data(), self.surplus(system));
        let terms = &data.components[self.component].terms;
        let periods = self.periods(system, delay);
        let spread =
            terms.lead_time.stated_sd.powi(2) + (f64::from(terms.review_period).powi(2) - 1.0) / 12.0;
        let weights: Vec<(usize, f64)> =
            self.users.iter().map(|user| (user.product, user.quantity)).collect();
        let rate = self.mean_demand(system);
        let variance = data.sampler.variance(&weights, periods) + rate * rate * spread + surplus_variance;
        Pipeline {
            mean: self.need(|product| data.sampler.mean_over(product, periods)),
            sd: if delay > terms.longest_lag() { 0.0 } else { variance.sqrt() },
            surplus,
        }
    }

    /// In units per period.
    pub(crate) fn mean_demand(&self, system: &AtoSystem) -> f64 {
        self.need(|product| system.data().sampler.moments[product].mean)
    }

    /// The mean and the variance of what lots add to the level.
    pub(crate) fn surplus(&self, system: &AtoSystem) -> [f64; 2] {
        let has_lots = system.data().components[self.component].terms.has_lots();
        if has_lots { system.data().replenishment(self.component, &self.users).surplus() } else { [0.0; 2] }
    }

    /// The units that the demand of the last `periods` periods before the current one claims.
    pub(crate) fn claimed(&self, realization: Realization<'_>, periods: u32) -> f64 {
        let demand = |user: &User| {
            (1..=periods as usize).map(|lag| realization.demand(lag, user.product)).sum::<f64>()
        };
        self.users.iter().map(|user| user.quantity * demand(user)).sum()
    }
}

/// How each component's stock is divided into pools. Every product draws each of its components
/// from exactly one pool.
///
/// Pools are ordered by component, and then by their first product.
///
/// ```
/// use ato::{Formulation, Sharing, catalog};
///
/// let system = catalog::zhang();
/// let (p1, p2) = (system.product_id("P1")?, system.product_id("P2")?);
/// let sharing = Sharing::grouped(&system, [[p1, p2]])?;
/// assert_eq!(sharing.formulation(), Formulation::Partial);
/// assert_eq!(sharing.groups().len(), 3);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sharing {
    pub(crate) system: AtoSystem,
    pub(crate) pools: Arc<[PoolData]>,
    formulation: Formulation,
}

impl Sharing {
    /// One pool for each component.
    pub fn shared(system: &AtoSystem) -> Self {
        let components = system.data().components.iter().enumerate();
        let pools =
            components.map(|(component, data)| PoolData { component, users: data.users.clone() }).collect();
        Self { system: system.clone(), pools, formulation: Formulation::Shared }
    }

    /// One pool for each component and each product that uses it.
    pub fn dedicated(system: &AtoSystem) -> Self {
        let labels: Vec<usize> = (0..system.products().len()).collect();
        Self { formulation: Formulation::Dedicated, ..Self::labelled(system, &labels) }
    }

    /// Each group of products shares its stocks. A product in no group keeps stocks of its own.
    pub fn grouped<G>(system: &AtoSystem, groups: impl IntoIterator<Item = G>) -> Result<Self>
    where
        G: IntoIterator<Item = ProductId>,
    {
        Ok(Self::labelled(system, &labels(system, groups)?))
    }

    /// Divides one component's stock anew: a pool for each group, and one for each product that
    /// uses the component and is in no group.
    pub fn with_pools<G>(self, component: ComponentId, groups: impl IntoIterator<Item = G>) -> Result<Self>
    where
        G: IntoIterator<Item = ProductId>,
    {
        let info = self.system.component(component)?;
        let groups: Vec<Vec<ProductId>> = groups.into_iter().map(Vec::from_iter).collect();
        let labels = labels(&self.system, groups.clone())?;
        if let Some(stranger) =
            groups.iter().flatten().find(|&&id| info.products().all(|user| user.id() != id))
        {
            let problem =
                format!("product {:?} does not use it", self.system.product_at(stranger.index).name());
            let cure = "leave that product out of its pools";
            return Err(Error::mismatch(&Item::Component(info.name().into()), problem, cure));
        }
        let mut pools: Vec<PoolData> =
            self.pools.iter().filter(|pool| pool.component != component.index).cloned().collect();
        pools.extend(divide(&self.system, component.index, &labels));
        Ok(Self::from_pools(&self.system, pools))
    }

    /// Products with the same label share.
    pub(crate) fn labelled(system: &AtoSystem, labels: &[usize]) -> Self {
        Self::from_pools(
            system,
            (0..system.components().len()).flat_map(|c| divide(system, c, labels)).collect(),
        )
    }

    /// The pools must give each product each of its components exactly once.
    pub(crate) fn from_pools(system: &AtoSystem, mut pools: Vec<PoolData>) -> Self {
        pools.sort_by_key(|pool| (pool.component, pool.users.first().map(|user| user.product)));
        let formulation = if pools.windows(2).all(|pair| pair[0].component != pair[1].component) {
            Formulation::Shared
        } else if pools.iter().all(|pool| pool.users.len() <= 1) {
            Formulation::Dedicated
        } else {
            Formulation::Partial
        };
        Self { system: system.clone(), pools: pools.into(), formulation }
    }

    /// The system whose stock is divided.
    pub fn system(&self) -> &AtoSystem {
        &self.system
    }

    /// Shared, dedicated, or else partial.
    pub fn formulation(&self) -> Formulation {
        self.formulation
    }

    /// The groups of products that pools tie together, directly or through other products.
    pub fn groups(&self) -> Vec<Vec<ProductInfo<'_>>> {
        let info =
            |group: Vec<usize>| group.into_iter().map(|product| self.system.product_at(product)).collect();
        self.group_indices().into_iter().map(info).collect()
    }

    pub(crate) fn group_indices(&self) -> Vec<Vec<usize>> {
        let links = self
            .pools
            .iter()
            .flat_map(|pool| pool.users.windows(2).map(|pair| (pair[0].product, pair[1].product)));
        connected(self.system.products().len(), links)
    }

    /// Where a component's pools lie among all.
    pub(crate) fn pools_of(&self, component: usize) -> Range<usize> {
        let start = |component: usize| self.pools.partition_point(|pool| pool.component < component);
        start(component)..start(component + 1)
    }

    /// The money in the mean surplus that lots leave in these pools.
    pub(crate) fn surplus_cost(&self) -> f64 {
        let cost =
            |pool: &PoolData| pool.surplus(&self.system)[0] * self.system.component_at(pool.component).cost();
        self.pools.iter().map(cost).fold(0.0, |sum, cost| sum + cost)
    }

    /// The least that any plan with these pools costs: the lots' surplus, and the least stocks.
    pub(crate) fn least_cost(&self) -> f64 {
        let least = self.system.components().map(|component| component.cost() * component.min_stock() as f64);
        let made = self.system.data().made.iter().map(|made| made.cost * made.min_stock as f64);
        money(least.chain(made).chain([self.surplus_cost()]))
    }

    /// The same pools on `system`, which must be this system, perhaps with other contracts.
    pub(crate) fn on(&self, system: &AtoSystem) -> Result<Self> {
        system.check_tag(self.system.data().tag, "the sharing")?;
        let mut pools = self.pools.to_vec();
        for (component, data) in system.data().components.iter().enumerate() {
            if data.users.is_empty()
                && data.min_stock > 0
                && pools.iter().all(|pool| pool.component != component)
            {
                pools.push(PoolData { component, users: Vec::new() });
            }
        }
        Ok(Self { formulation: self.formulation, ..Self::from_pools(system, pools) })
    }
}

impl PartialEq for Sharing {
    fn eq(&self, other: &Self) -> bool {
        self.pools == other.pools && self.system == other.system
    }
}

/// For each product, the first product of its group.
fn labels<G>(system: &AtoSystem, groups: impl IntoIterator<Item = G>) -> Result<Vec<usize>>
where
    G: IntoIterator<Item = ProductId>,
{
    let mut labels = vec![None; system.products().len()];
    for group in groups {
        let mut first = None;
        for id in group {
            let name = system.product(id)?.name();
            if labels[id.index].replace(*first.get_or_insert(id.index)).is_some() {
                let problem = "it is named twice in the groups";
                let cure = "put it in one group";
                return Err(Error::mismatch(&Item::Product(name.into()), problem, cure));
            }
        }
    }
    Ok(labels.into_iter().enumerate().map(|(product, label)| label.unwrap_or(product)).collect())
}

fn divide(system: &AtoSystem, component: usize, labels: &[usize]) -> Vec<PoolData> {
    let data = &system.data().components[component];
    if data.users.is_empty() && data.min_stock > 0 {
        return vec![PoolData { component, users: Vec::new() }];
    }
    let mut users = data.users.clone();
    users.sort_by_key(|user| labels[user.product]);
    let groups = users.chunk_by(|a, b| labels[a.product] == labels[b.product]);
    groups.map(|users| PoolData { component, users: users.to_vec() }).collect()
}

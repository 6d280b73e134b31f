//! Base-stock levels for a set of pools.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::{Formulation, PoolData, Sharing};
use crate::bom::{AtoSystem, ComponentId, ComponentInfo, Cover, PlanForecast, ProductId, ProductInfo, User};
use crate::demand::total;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::numbers::money;
use crate::support::text::{self, Table};

/// A base-stock level (*S*) for every pool of a system, and the rule for allocating that stock.
///
/// The rule maximises each period's reward. A plan made to meet contracts adds a
/// [priority](Self::priorities) to some products' rewards.
///
/// ```
/// use ato::{Plan, Sharing, catalog};
///
/// let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149])?;
/// assert_eq!(plan.cost(), 8_500.0);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Plan {
    pub(crate) sharing: Sharing,
    pub(crate) levels: Vec<u64>,
    /// By parent of the tree.
    pub(crate) made_levels: Vec<u64>,
    pub(crate) priorities: Vec<f64>,
    /// `None` for steady demand.
    pub(crate) forecast: Option<Arc<PlanForecast>>,
    /// By pool: the mean surplus on the demand that it was planned for. Empty if that is the system's.
    pub(crate) surpluses: Vec<f64>,
}

impl Plan {
    /// A plan with one level, in units, for each pool of `sharing` in its order: by component, and
    /// then by first product.
    pub fn new(sharing: Sharing, levels: impl IntoIterator<Item = u64>) -> Result<Self> {
        let levels: Vec<u64> = levels.into_iter().collect();
        if levels.len() != sharing.pools.len() {
            let problem = format!("it has {} levels for {} pools", levels.len(), sharing.pools.len());
            return Err(Error::mismatch(&Item::Plan, problem, "give one level for each pool"));
        }
        let mut plan = Self::empty(sharing);
        plan.levels = levels;
        plan.pools().try_for_each(|pool| check_level(pool.component(), pool.level()))?;
        Ok(plan)
    }

    /// A plan with no stock in any pool of `sharing`.
    pub fn empty(sharing: Sharing) -> Self {
        Self {
            levels: vec![0; sharing.pools.len()],
            made_levels: vec![0; sharing.system.data().made.len()],
            priorities: vec![0.0; sharing.system.data().products.len()],
            forecast: sharing.system.data().forecast.clone(),
            surpluses: Vec::new(),
            sharing,
        }
    }

    /// This plan with a new level, in units, for the pool of `component` that `product` draws on.
    pub fn with_level(mut self, component: ComponentId, product: ProductId, level: u64) -> Result<Self> {
        let position = self.position(component, product)?;
        check_level(self.system().component_at(component.index), level)?;
        self.levels[position] = level;
        Ok(self)
    }

    /// Where the pool of `component` that `product` draws on is among the pools.
    pub(crate) fn position(&self, component: ComponentId, product: ProductId) -> Result<usize> {
        let part = self.system().component(component)?.name();
        let name = self.system().product(product)?.name();
        let is_used =
            |&pool: &usize| self.sharing.pools[pool].users.iter().any(|user| user.product == product.index);
        self.sharing.pools_of(component.index).find(is_used).ok_or_else(|| {
            let problem = format!("product {name:?} does not use it");
            Error::mismatch(&Item::Component(part.into()), problem, "name a product that does")
        })
    }

    /// This plan with a new [priority](Self::priorities) for `product`, in units of reward.
    pub fn with_priority(mut self, product: ProductId, priority: f64) -> Result<Self> {
        let item = Item::Product(self.system().product(product)?.name().into());
        self.priorities[product.index] = limits::within(&item, "priority", priority, 0.0, f64::MAX.sqrt())?;
        Ok(self)
    }

    /// This plan for a [changed](AtoSystem::edit) system, whose items are matched by name.
    ///
    /// Pools keep their levels and their products. A new component has a level of 0. A new user
    /// joins a component's only pool, unless stock is dedicated; otherwise it gets an empty one. Made items keep
    /// their levels, unless nothing takes time to make any more.
    pub fn carry_over(&self, system: &AtoSystem) -> Self {
        let (old, is_dedicated) = (self.system(), self.formulation() == Formulation::Dedicated);
        let products: Vec<_> =
            system.products().map(|product| old.data().product_names.get(product.name()).copied()).collect();
        let mut pools = Vec::new();
        for (component, data) in system.data().components.iter().enumerate() {
            let namesake = old.data().component_names.get(&data.name);
            let before = namesake.map_or(0..0, |&index| self.sharing.pools_of(index));
            let only = (before.len() <= 1 && !is_dedicated).then_some(before.clone().next());
            // Each user's old pool, or else itself.
            let home = |user: &User| {
                let has_it = |&pool: &usize| {
                    self.sharing.pools[pool]
                        .users
                        .iter()
                        .any(|old| Some(old.product) == products[user.product])
                };
                before.clone().find(has_it).map(Some).or(only).ok_or(user.product)
            };
            let mut groups: BTreeMap<_, Vec<User>> = BTreeMap::new();
            data.users.iter().for_each(|user| groups.entry(home(user)).or_default().push(*user));
            if groups.is_empty() && (!is_dedicated || data.min_stock > 0) {
                groups.insert(Ok(before.clone().next()), Vec::new());
            }
            let level =
                |home: Result<Option<usize>, usize>| home.ok().flatten().map_or(0, |pool| self.levels[pool]);
            pools
                .extend(groups.into_iter().map(|(home, users)| (PoolData { component, users }, level(home))));
        }
        pools.sort_by_key(|(pool, _)| (pool.component, pool.users.first().map(|user| user.product)));
        let (pools, levels) = pools.into_iter().unzip();
        let priorities =
            products.iter().map(|product| product.map_or(0.0, |product| self.priorities[product])).collect();
        let forecast =
            self.forecast.as_ref().map(|forecast| Arc::new(forecast.carry_over(&products, system)));
        let (tree, has_stages) = (&system.data().tree, system.data().has_stages());
        let made_level = |parent: usize| {
            let namesake = old.data().tree.names.get(tree.name(parent));
            namesake.filter(|_| has_stages).map_or(0, |&parent| self.made_levels[parent])
        };
        Self {
            sharing: Sharing::from_pools(system, pools),
            levels,
            made_levels: (0..system.data().made.len()).map(made_level).collect(),
            priorities,
            forecast,
            surpluses: Vec::new(),
        }
    }

    /// This plan with these levels, brought within each component's limits on stock.
    pub(crate) fn limited(&self, levels: impl Iterator<Item = f64>) -> Self {
        let mut plan =
            Self { levels: levels.map(|level| level.min(limits::LEVEL) as u64).collect(), ..self.clone() };
        let mut rest = &mut plan.levels[..];
        for pools in self.sharing.pools.chunk_by(|a, b| a.component == b.component) {
            let Some(levels) = rest.split_off_mut(..pools.len()) else { break };
            let component = self.system().component_at(pools[0].component);
            let held: u128 = levels.iter().map(|&level| u128::from(level)).sum();
            if let Some(most) = component.max_stock().map(u128::from).filter(|&most| held > most) {
                levels.iter_mut().for_each(|level| *level = (u128::from(*level) * most / held) as u64);
            }
            levels[0] += component
                .min_stock()
                .saturating_sub(levels.iter().fold(0, |sum: u64, &level| sum.saturating_add(level)));
        }
        plan
    }

    /// The system that the plan is for.
    pub fn system(&self) -> &AtoSystem {
        &self.sharing.system
    }

    /// How the stock is divided into pools.
    pub fn sharing(&self) -> &Sharing {
        &self.sharing
    }

    /// Shared, dedicated or partial; never combined.
    pub fn formulation(&self) -> Formulation {
        self.sharing.formulation()
    }

    /// Every pool, those with no stock too.
    pub fn pools(&self) -> impl ExactSizeIterator<Item = Pool<'_>> + Clone {
        let (system, forecast) = (self.system(), self.forecast.as_deref());
        self.sharing.pools.iter().zip(&self.levels).enumerate().map(move |(index, (data, &level))| Pool {
            surplus: self.surpluses.get(index).copied(),
            system,
            forecast,
            data,
            level,
        })
    }

    /// A component's level, in units, summed over its pools.
    pub fn level(&self, component: ComponentId) -> Result<u64> {
        self.system().component(component).map(|_| self.level_at(component.index))
    }

    pub(crate) fn level_at(&self, component: usize) -> u64 {
        self.levels[self.sharing.pools_of(component)].iter().sum()
    }

    /// By product: what the allocation adds to the reward of each unit assembled within its
    /// window. It decides who gets scarce stock, and is not counted as reward. Usually all 0.
    pub fn priorities(&self) -> &[f64] {
        &self.priorities
    }

    /// The money tied up in the stock, to 13 significant digits: the levels, and the mean
    /// [surplus](Pool::surplus) from lots. Much of it is on order at any time, and not on hand.
    pub fn cost(&self) -> f64 {
        money(self.pools().map(Pool::cost).chain(self.made_stock().map(|stock| stock.cost)))
    }

    pub(crate) fn table(&self) -> Table {
        let has_lots = self.pools().any(|pool| pool.surplus() > 0.0);
        let parts = ["Forecast", "Safety stock"].into_iter().filter(|_| self.forecast.is_some());
        let numbers = parts.chain(["Level"]).chain(has_lots.then_some("Mean surplus")).chain(["Cost"]);
        let mut table = Table::new(["Component", "Products"], numbers);
        for pool in self.pools() {
            let products = text::names(pool.products().map(ProductInfo::name));
            let parts = self.forecast.iter().flat_map(|_| [pool.pipeline_stock(), pool.safety_stock()]);
            let units = parts.chain([pool.level as f64]).map(|units| text::grouped(units, 0));
            let cells = [pool.component().name().into(), products].into_iter().chain(units);
            let surplus = has_lots.then(|| text::grouped(pool.surplus(), 1));
            table.row(cells.chain(surplus).chain([text::money(pool.cost())]));
        }
        table.ranked(self.pools().map(Pool::cost))
    }
}

fn check_level(component: ComponentInfo<'_>, level: u64) -> Result<()> {
    if level as f64 <= limits::LEVEL {
        return Ok(());
    }
    limits::within(&Item::Component(component.name().into()), "level", level as f64, 0.0, limits::LEVEL)
        .map(drop)
}

/// Prints the stock as a table.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)?;
        self.made_table().map_or(Ok(()), |table| write!(f, "\n\n{table}"))
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("formulation", &self.formulation())
            .field("levels", &self.levels)
            .field("made_stock", &Vec::from_iter(self.made_stock()))
            .field("priorities", &self.priorities)
            .finish_non_exhaustive()
    }
}

/// One stock of one component in a [`Plan`].
#[derive(Clone, Copy)]
pub struct Pool<'a> {
    system: &'a AtoSystem,
    forecast: Option<&'a PlanForecast>,
    pub(crate) data: &'a PoolData,
    level: u64,
    surplus: Option<f64>,
}

impl<'a> Pool<'a> {
    /// The component that it holds.
    pub fn component(self) -> ComponentInfo<'a> {
        self.system.component_at(self.data.component)
    }

    /// The products that draw on it.
    pub fn products(self) -> impl ExactSizeIterator<Item = ProductInfo<'a>> + Clone {
        self.data.users.iter().map(move |user| self.system.product_at(user.product))
    }

    /// Its base-stock level (*S<sub>i</sub>*), in units: on hand plus on order, less backlog.
    pub fn level(self) -> u64 {
        self.level
    }

    /// The component's name, and the products' if it has other pools too.
    pub(crate) fn label(self) -> String {
        match self.component() {
            component if component.products().len() == self.data.users.len() => component.name().into(),
            component => {
                format!("{} for {}", component.name(), text::names(self.products().map(ProductInfo::name)))
            }
        }
    }

    /// The mean units by which lots and minimum orders keep it above its level.
    pub fn surplus(self) -> f64 {
        self.surplus.unwrap_or_else(|| self.data.surplus(self.system)[0])
    }

    /// The demand that its level is expected to cover, in units: the forecast, or the mean demand, of the lead time
    /// and one period more, less its products' shortest window. Assembly that takes time uses up that window first.
    pub fn pipeline_stock(self) -> f64 {
        self.pipeline_under(self.system.data().covers.components.get(self.data.component).copied())
    }

    /// Likewise for a given `cover`, which is `None` if nothing takes time to make.
    pub(crate) fn pipeline_under(self, cover: Option<Cover>) -> f64 {
        let periods = self.data.periods_under(self.system, self.data.least_delay(self.system), cover);
        let after = cover.map_or(0.0, |cover| cover.after.into());
        let over = |product: usize, periods: f64| match self.forecast {
            Some(forecast) => total(&forecast.means[product], periods),
            None => self.system.data().sampler.mean_over(product, periods),
        };
        self.data.need(|product| over(product, after + periods) - over(product, after))
    }

    /// The units by which its level and its mean surplus exceed that. It may be negative.
    pub fn safety_stock(self) -> f64 {
        self.level as f64 + self.surplus() - self.pipeline_stock()
    }

    /// The money that it ties up: its level, and its mean surplus.
    pub fn cost(self) -> f64 {
        (self.level as f64 + self.surplus()) * self.component().cost()
    }
}

impl fmt::Debug for Pool<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool")
            .field("component", &self.component())
            .field("products", &self.products().collect::<Vec<_>>())
            .field("level", &self.level)
            .finish()
    }
}

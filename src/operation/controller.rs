//! A plan in operation, with real books.

use std::collections::BTreeMap;

use super::books::{Books, Inventory, Supply};
use super::orders::{Book, Build, Order};
use super::quantity::Quantity;
pub(crate) use super::schedule::Lot;
use super::schedule::{Draw, Orders, reschedule, schedule};
use crate::allocation::{Allocation, Allocator};
use crate::bom::{ComponentId, ComponentInfo, Data, ProductInfo};
use crate::commonality::{Plan, Pool};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// A purchase order for one component, for all its pools together.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Delivery {
    /// What is bought.
    pub component: ComponentId,
    /// How much, in the component's units. It is fractional only if the bill of materials is.
    pub quantity: f64,
    /// The period at whose start it arrives.
    pub due: u64,
}

/// Runs a plan: given each period's demand, it says what to assemble and what to order.
///
/// Earlier orders have first claim on every component. Within a period, scarce stock goes where it
/// earns most, and products that earn the same take turns. Every order is assembled in the end.
/// Purchases keep to each component's lot size, minimum order and review period, and are expected
/// after the usual lead time.
///
/// From [`new`](Self::new), it starts with full pools and takes deliveries to arrive when due. From
/// [`start`](Self::start), it takes over your books and waits to be told of each receipt.
/// Either way, [`apply`](Self::apply) tells it what else has happened.
///
/// With the `serde` feature, `io::write_json` saves a controller and `io::read_controller`
/// restores it.
///
/// ```
/// use ato::{Plan, Sharing, catalog, operation::Controller};
///
/// let plan = Plan::new(Sharing::dedicated(&catalog::lambda()), [8, 5])?;
/// let mut controller = Controller::new(&plan);
/// let step = controller.step(&[6, 7])?;
/// assert_eq!(step.builds.iter().map(|build| build.units).collect::<Vec<_>>(), [6, 5]);
/// assert_eq!((step.orders[0].quantity, step.orders[0].due), (13.0, 2));
/// assert_eq!(controller.open_orders().map(|build| (build.units, build.assembled)).next(), Some((2, 2)));
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Controller {
    pub(super) plan: Plan,
    pub(super) period: u64,
    /// By component.
    pub(crate) inventories: Vec<Inventory>,
    /// Units by due period, ordering period and product.
    pub(super) open: BTreeMap<(u64, u64, usize), u64>,
    /// The ids of the open orders.
    pub(crate) book: Book,
    /// Whether a delivery counts only once it is reported.
    pub(crate) awaits_receipts: bool,
    allocator: Allocator,
    /// By product.
    pub(super) draws: Vec<Vec<Draw>>,
    /// By pool: its component, and its position in that component's inventory.
    pub(super) bins: Vec<(usize, usize)>,
}

/// By component: the levels of its pools.
pub(crate) fn levels_by_component(plan: &Plan) -> Vec<Vec<u64>> {
    (0..plan.system().components().len())
        .map(|index| plan.levels[plan.sharing.pools_of(index)].to_vec())
        .collect()
}

/// The period at whose start a component is next ordered, once period `now` has run.
pub(crate) fn next_review(system: &Data, component: usize, now: u64) -> u64 {
    (now + 1).next_multiple_of(system.components[component].terms.review_period.into())
}

impl Controller {
    /// Starts in period 0 with every pool full, and nothing on order.
    pub fn new(plan: &Plan) -> Self {
        let inventory = |levels: Vec<u64>| {
            let mut free: Vec<Supply> = levels
                .into_iter()
                .map(|level| Supply { on_hand: Quantity::whole(level), ..Supply::default() })
                .collect();
            free.resize(free.len().max(1), Supply::default());
            Inventory { free, ..Inventory::default() }
        };
        Self::with_state(plan, 0, levels_by_component(plan).into_iter().map(inventory).collect(), Vec::new())
    }

    pub(crate) fn with_state(plan: &Plan, period: u64, inventories: Vec<Inventory>, lots: Vec<Lot>) -> Self {
        let mut draws = vec![Vec::new(); plan.system().products().len()];
        let mut bins = Vec::<(usize, usize)>::new();
        for (index, pool) in plan.sharing.pools.iter().enumerate() {
            pool.users.iter().for_each(|user| {
                draws[user.product].push(Draw { pool: index, quantity: Quantity::of(user.quantity) })
            });
            bins.push((
                pool.component,
                bins.last().filter(|last| last.0 == pool.component).map_or(0, |last| last.1 + 1),
            ));
        }
        let mut controller = Self {
            plan: plan.clone(),
            period,
            inventories,
            open: BTreeMap::new(),
            book: Book::default(),
            awaits_receipts: false,
            allocator: Allocator::new(plan),
            draws,
            bins,
        };
        controller.add_lots(lots);
        controller
    }

    pub(super) fn add_lots(&mut self, lots: Vec<Lot>) {
        lots.into_iter()
            .for_each(|lot| *self.open.entry((lot.due, lot.ordered, lot.product)).or_default() += lot.units);
    }

    pub(crate) fn lots(&self) -> impl Iterator<Item = Lot> {
        self.open.iter().map(|(&(due, ordered, product), &units)| Lot { due, ordered, product, units })
    }

    /// By product: the units that these orders are for.
    pub(super) fn demand_of<'a>(&self, orders: impl IntoIterator<Item = &'a Order>) -> Result<Vec<u64>> {
        let mut demand = vec![0_u64; self.draws.len()];
        for order in orders {
            self.plan.system().product(order.product)?;
            demand[order.product.index] = demand[order.product.index].saturating_add(order.units);
        }
        Ok(demand)
    }

    /// By pool: what these units of these products take.
    pub(super) fn needs(&self, units: impl IntoIterator<Item = (usize, u64)>) -> Vec<Quantity> {
        let mut needs = vec![Quantity::ZERO; self.bins.len()];
        for (product, units) in units.into_iter().filter(|(_, units)| *units > 0) {
            self.draws[product].iter().for_each(|draw| needs[draw.pool] += draw.quantity * units);
        }
        needs
    }

    /// Orders what leaves each pool at its level after these needs. Returns whether that will overtake
    /// a delivery which open orders are waiting for.
    pub(super) fn replenish(&mut self, needs: &[Quantity], mut arrival: impl FnMut(usize) -> u64) -> bool {
        let mut overtakes = false;
        for (pool, &(component, bin)) in self.bins.iter().enumerate() {
            let wanted = Quantity::whole(self.plan.levels[pool]) + needs[pool];
            let terms = &self.plan.system().data().components[component].terms;
            overtakes |= self.inventories[component].replenish(bin, wanted, terms, || arrival(component));
        }
        overtakes
    }

    /// When the next review's order of a component usually arrives.
    pub(super) fn usual_arrival(&self) -> impl Fn(usize) -> u64 + use<> {
        let (system, now) = (self.plan.system().clone(), self.period);
        move |component| {
            next_review(system.data(), component, now) + u64::from(system.component_at(component).lead_time())
        }
    }

    /// Sets the earliest free stock aside for one period's orders, allocates it, and dates every unit.
    pub(super) fn promise(&mut self, ordered: u64, units: &[u64], needs: &[Quantity]) {
        let (now, mut claimed) = (self.period, self.claim(needs));
        let available = |pool: usize, delay: u32| claimed[pool].by(ordered + u64::from(delay)).units();
        let allocation = if ordered == now {
            self.allocator.allocate_available(units, ordered, available)
        } else {
            // An order whose window has closed can earn nothing, and nor can a delay that has passed.
            let is_open = |(product, &units): (ProductInfo<'_>, &u64)| {
                if ordered + u64::from(product.window()) >= now { units } else { 0 }
            };
            let open: Vec<u64> = self.plan.system().products().zip(units).map(is_open).collect();
            let available =
                |pool, delay| if ordered + u64::from(delay) >= now { available(pool, delay) } else { 0.0 };
            if open.iter().any(|&units| units > 0) {
                self.allocator.allocate_available(&open, ordered, available)
            } else {
                Allocation::default()
            }
        };
        let orders = Orders { ordered, units, jobs: allocation.jobs() };
        self.add_lots(schedule(self.plan.system().data(), &self.draws, now, orders, &mut claimed));
    }

    /// Gives the open orders' stock back to the pools. Returns those orders, and by pool what they need.
    pub(super) fn release(&mut self) -> (Vec<Lot>, Vec<Quantity>) {
        let lots: Vec<Lot> = self.lots().collect();
        for lot in &lots {
            for draw in &self.draws[lot.product] {
                let (component, bin) = self.bins[draw.pool];
                let Inventory { free, promised, .. } = &mut self.inventories[component];
                promised.take(draw.quantity * lot.units, &mut free[bin]);
            }
        }
        self.open.clear();
        let needs = self.needs(lots.iter().map(|lot| (lot.product, lot.units)));
        (lots, needs)
    }

    /// Lets released orders take the earliest stock again, the oldest first, so each keeps its claim.
    pub(super) fn redate(&mut self, mut lots: Vec<Lot>, needs: &[Quantity]) {
        let mut claimed = self.claim(needs);
        lots.sort_by_key(|lot| (lot.ordered, lot.due));
        self.add_lots(reschedule(self.plan.system().data(), &self.draws, self.period, &lots, &mut claimed));
    }

    /// By pool: its earliest free stock that covers these needs, which is from now on promised.
    fn claim(&mut self, needs: &[Quantity]) -> Vec<Supply> {
        let mut claimed = vec![Supply::default(); self.bins.len()];
        for (pool, &(component, bin)) in self.bins.iter().enumerate() {
            let Inventory { free, promised, .. } = &mut self.inventories[component];
            free[bin].take(needs[pool], &mut claimed[pool]);
            promised.add(&claimed[pool]);
        }
        claimed
    }

    pub(super) fn check(&self, demand: &[u64]) -> Result<()> {
        let system = self.plan.system();
        if demand.len() != self.draws.len() {
            let problem = format!("period {} has {} demands", self.period, demand.len());
            let cure = format!("give one for each of the {} products", self.draws.len());
            return Err(Error::mismatch(&Item::Sample, problem, cure));
        }
        match system.products().zip(demand).find(|(_, units)| **units as f64 > limits::DEMAND) {
            Some((product, &units)) => limits::within(
                &Item::Product(product.name().into()),
                "demand",
                units as f64,
                0.0,
                limits::DEMAND,
            )
            .map(drop),
            None => crate::bom::check_levels(&system.data().components, |product| demand[product] as f64),
        }
    }

    pub(super) fn build(&self, lot: Lot) -> Build {
        let product = self.plan.system().product_at(lot.product);
        let reward = product
            .rewards()
            .get((lot.due - lot.ordered) as usize)
            .map_or(0.0, |reward| reward * lot.units as f64);
        Build { product: product.id(), units: lot.units, ordered: lot.ordered, assembled: lot.due, reward }
    }

    /// Changes to another plan of the same system, with other levels or other pools.
    ///
    /// Open orders keep their stock and their dates. Free stock, on hand and on order, is divided
    /// among the new pools in proportion to their levels. The next step orders what is lacking.
    pub fn switch(&mut self, plan: &Plan) -> Result<()> {
        self.plan.system().check_tag(plan.system().data().tag, "the plan")?;
        let mut inventories = std::mem::take(&mut self.inventories);
        let pools_of = |plan: &'_ Plan, component: usize| {
            let pools = plan.sharing.pools_of(component);
            (plan.sharing.pools[pools.clone()].to_vec(), plan.levels[pools].to_vec())
        };
        for component in (0..inventories.len()).filter(|&c| pools_of(&self.plan, c) != pools_of(plan, c)) {
            inventories[component].repool(&pools_of(plan, component).1);
        }
        let (book, awaits_receipts) = (std::mem::take(&mut self.book), self.awaits_receipts);
        *self = Self {
            book,
            awaits_receipts,
            ..Self::with_state(plan, self.period, inventories, self.lots().collect())
        };
        Ok(())
    }

    /// Takes the levels and priorities of another plan with the same pools, as when each period has its own. No stock
    /// moves between pools. The next step orders up to the new levels, so give it the plan for the period after it.
    pub fn follow(&mut self, plan: &Plan) -> Result<()> {
        self.plan.system().check_tag(plan.system().data().tag, "the plan")?;
        if plan.sharing.pools != self.plan.sharing.pools {
            return Err(Error::mismatch(
                &Item::Plan,
                "it has other pools than the plan in force",
                "switch to it instead",
            ));
        }
        if plan.priorities != self.plan.priorities {
            self.allocator = Allocator::new(plan);
        }
        self.plan = plan.clone();
        Ok(())
    }

    /// The plan in force.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The period that the next step runs, counted from 0.
    pub fn period(&self) -> u64 {
        self.period
    }

    /// Each component and its books.
    pub fn books(&self) -> impl ExactSizeIterator<Item = (ComponentInfo<'_>, Books)> {
        self.plan.system().components().zip(self.inventories.iter().map(Inventory::books))
    }

    /// Each pool, and its units that are on hand and promised to no order.
    pub fn free_stock(&self) -> impl ExactSizeIterator<Item = (Pool<'_>, f64)> {
        self.plan.pools().zip(
            self.bins.iter().map(|&(component, bin)| self.inventories[component].free[bin].on_hand.units()),
        )
    }

    /// The orders that are not yet assembled, each with the period in which it will be. Later
    /// demand does not move these dates.
    pub fn open_orders(&self) -> impl Iterator<Item = Build> {
        self.lots().map(|lot| self.build(lot))
    }
}

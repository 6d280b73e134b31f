//! A plan in operation, with real books.

use std::collections::BTreeMap;

use super::books::{Books, Inventory, Supply};
use super::calendar::Calendar;
use super::orders::{Book, Build, Order};
use super::quantity::Quantity;
use super::schedule::Draw;
pub(crate) use super::schedule::Lot;
use super::shelf::{Shelf, Taken};
use crate::allocation::Allocator;
use crate::bom::{ComponentId, ComponentInfo};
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
    /// How much, in the component's units. Its [unit](crate::Component::unit) says whether that is whole.
    pub quantity: f64,
    /// The period at whose start it arrives.
    pub due: u64,
}

/// Runs a plan: given each period's demand, it says what to assemble and what to order.
///
/// Earlier orders have first claim on every component. Within a period, scarce stock goes where it
/// earns most, and products that earn the same take turns. Every order is assembled in the end.
/// Purchases keep to each component's lot size, minimum order and review period, and are expected
/// after the usual lead time. One that is due later than a new one would be does not cover an order.
///
/// An order with a [due date](Order::due) takes no stock before then, and its parts are bought to arrive in time for it.
/// [Finished goods and sub-assemblies](super::Position::assembled) in stock are used before anything is built.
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
    /// Units by due period, ordering period, product and kit.
    pub(super) open: BTreeMap<(u64, u64, usize, usize), u64>,
    /// By the period in which they are due, which is still to run: orders that have taken nothing yet.
    pub(crate) booked: BTreeMap<u64, Vec<Order>>,
    pub(crate) shelf: Shelf,
    pub(crate) calendar: Calendar,
    /// The ids of the open orders.
    pub(crate) book: Book,
    /// Whether a delivery counts only once it is reported.
    pub(crate) awaits_receipts: bool,
    pub(super) allocator: Allocator,
    /// By kit: what one unit draws from the pools, and what it takes from the shelf. The first kits are the
    /// products' own, which take nothing.
    pub(crate) draws: Vec<Vec<Draw>>,
    pub(crate) taken: Vec<Taken>,
    /// The other kits, by product and by what they take.
    pub(super) kits: BTreeMap<(usize, Taken), usize>,
    /// By pool: its component, and its position in that component's inventory.
    pub(crate) bins: Vec<(usize, usize)>,
}

/// By component: the levels of its pools.
pub(crate) fn levels_by_component(plan: &Plan) -> Vec<Vec<u64>> {
    (0..plan.system().components().len())
        .map(|index| plan.levels[plan.sharing.pools_of(index)].to_vec())
        .collect()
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
        Self::with_state(plan, 0, levels_by_component(plan).into_iter().map(inventory).collect())
    }

    pub(crate) fn with_state(plan: &Plan, period: u64, inventories: Vec<Inventory>) -> Self {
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
        Self {
            plan: plan.clone(),
            period,
            inventories,
            open: BTreeMap::new(),
            book: Book::default(),
            awaits_receipts: false,
            allocator: Allocator::new(plan),
            booked: BTreeMap::new(),
            shelf: Shelf::default(),
            calendar: Calendar::new(),
            taken: vec![Taken::new(); draws.len()],
            kits: BTreeMap::new(),
            draws,
            bins,
        }
    }

    pub(crate) fn add_lots(&mut self, lots: impl IntoIterator<Item = Lot>) {
        for Lot { due, ordered, product, kit, units } in lots {
            *self.open.entry((self.calendar.next_open(due), ordered, product, kit)).or_default() += units;
        }
    }

    pub(crate) fn lots(&self) -> impl Iterator<Item = Lot> {
        self.open.iter().map(|(&(due, ordered, product, kit), &units)| Lot {
            due,
            ordered,
            product,
            kit,
            units,
        })
    }

    /// By product: the units that these orders are for.
    pub(super) fn demand_of<'a>(&self, orders: impl IntoIterator<Item = &'a Order>) -> Result<Vec<u64>> {
        let mut demand = vec![0_u64; self.plan.system().products().len()];
        for order in orders {
            self.plan.system().product(order.product)?;
            demand[order.product.index] = demand[order.product.index].saturating_add(order.units);
        }
        Ok(demand)
    }

    /// Holds an order until the period in which it is due, or the last working day before that.
    pub(crate) fn book_ahead(&mut self, order: &Order, due: u64) -> Result<()> {
        let item = Item::Product(self.plan.system().product(order.product)?.name().into());
        let (field, ahead) = (
            format!("the number of periods until its order {:?} is due", order.id),
            due.saturating_sub(self.period),
        );
        limits::within(&item, &field, ahead as f64, 0.0, limits::PERIODS.into())?;
        limits::within(&item, "demand", order.units as f64, 0.0, limits::DEMAND)?;
        if order.units > 0 {
            self.booked.entry(self.calendar.last_open(due).max(self.period)).or_default().push(order.clone());
        }
        Ok(())
    }

    /// Shows `visit` the orders that are booked up to period `last`, as runs of units that will draw the same.
    pub(super) fn visit_booked<'a>(&'a self, last: u64, mut visit: impl FnMut(u64, &'a Order, u64, &[Draw])) {
        let mut shelf = self.shelf.clone();
        for (&due, orders) in self.booked.range(..=last) {
            for order in orders {
                for (units, taken) in
                    shelf.net(&self.plan.system().data().tree, order.product.index, order.units)
                {
                    visit(due, order, units, &self.draws_after(order.product.index, &taken));
                }
            }
        }
    }

    pub(super) fn check(&self, demand: &[u64]) -> Result<()> {
        let system = self.plan.system();
        if demand.len() != system.products().len() {
            let problem = format!("period {} has {} demands", self.period, demand.len());
            let cure = format!("give one for each of the {} products", system.products().len());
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
        let old = std::mem::replace(self, Self::with_state(plan, self.period, inventories));
        for lot in old.lots() {
            let lot = self.with_kit(lot, old.taken[lot.kit].clone());
            self.add_lots([lot]);
        }
        (self.book, self.booked, self.shelf) = (old.book, old.booked, old.shelf);
        (self.calendar, self.awaits_receipts) = (old.calendar, old.awaits_receipts);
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
    /// demand does not move these dates. Orders that are not yet due are only among the [`promises`](Self::promises).
    pub fn open_orders(&self) -> impl Iterator<Item = Build> {
        self.lots().map(|lot| self.build(lot))
    }
}

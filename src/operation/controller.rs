//! A plan in operation, with real books.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::books::{Books, Supply};
use super::calendar::{Calendar, Cycle};
use super::dates::Dates;
use super::inventory::Inventory;
use super::lots::{Kits, Lot};
use super::numbered::Numbered;
use super::orders::Build;
use super::purchasing::{Pieces, Purchasing};
use super::quantity::Quantity;
use super::reserves::Reserves;
use super::shelf::Shelf;
use super::shop::{Shop, check_pools};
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
/// Earlier orders have first claim on every component, unless a later one has [priority](super::Order::priority). Within a period, scarce stock goes where it
/// earns most, and products that earn the same take turns. Every order is assembled in the end.
/// Purchases keep to each component's lot size, minimum order and review period, and are expected
/// after the usual lead time. One that is due later than a new one would be does not cover an order.
///
/// An order with a [due date](super::Order::due) is not built before then, and its parts are bought to arrive in time for it.
/// [Finished goods and sub-assemblies](super::Position::assembled) in stock are used before anything is built.
///
/// Where assembly takes time, each step also releases [work](super::Step::work_orders), for orders and to refill the levels of
/// made items. Stock must then be shared, and every date takes capacity as unlimited.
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
    pub(crate) inventory: Inventory,
    pub(crate) shelf: Shelf,
    /// `None` if nothing takes time to make.
    pub(crate) shop: Option<Shop>,
    /// The orders that are due, with their stock and their dates, in the order of their claims.
    pub(crate) open: Vec<Lot>,
    /// The others, in the order of their claims. They hold nothing between steps.
    pub(crate) booked: Vec<Lot>,
    /// The number of the next line.
    pub(crate) lines: u64,
    pub(crate) numbered: Numbered,
    pub(crate) calendar: Calendar,
    pub(crate) dates: Option<Dates>,
    /// Whether a delivery counts only once it is reported.
    pub(crate) awaits_receipts: bool,
    pub(crate) purchasing: Purchasing,
    pub(crate) keeping: Keeping,
    /// The plan whose levels keep pools from each other's stock, if that is not the plan in force.
    pub(super) reserved_by: Option<Plan>,
    pub(super) allocator: Allocator,
    pub(crate) kits: Kits,
}

/// Whether a controller knows more than an ERP's books say: each unit's pool, and how past orders were allocated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keeping {
    Always,
    /// It has taken over such books, and keeps its own from its first step on.
    AfterStep,
    /// Every step is a day's worklist.
    Never,
}

impl Controller {
    /// Starts in period 0 with every level on hand, and nothing on order.
    pub fn new(plan: &Plan) -> Self {
        Self::empty(plan, 0, Keeping::Always).filled()
    }

    pub(crate) fn empty(plan: &Plan, period: u64, keeping: Keeping) -> Self {
        Self {
            plan: plan.clone(),
            period,
            inventory: Inventory::new(plan, keeping == Keeping::Always),
            shelf: Shelf::default(),
            shop: Shop::new(plan.system().data()),
            open: Vec::new(),
            booked: Vec::new(),
            lines: 0,
            numbered: Numbered::default(),
            calendar: Calendar::new(),
            dates: None,
            awaits_receipts: false,
            purchasing: Purchasing { pieces: Pieces::ByUnit, ..Purchasing::BOOKS },
            keeping,
            reserved_by: None,
            allocator: Allocator::new(plan),
            kits: Kits::new(plan),
        }
    }

    /// With every level on hand.
    pub(super) fn filled(mut self) -> Self {
        let levels = self.inventory.levels(&self.plan);
        self.inventory.stocks.iter_mut().zip(levels).for_each(|(stock, level)| stock.free.on_hand = level);
        let made = self.plan.made_levels.iter().enumerate();
        made.for_each(|(parent, &level)| self.shelf.add(parent, Quantity::whole(level)));
        if let Some(shop) = self.shop.as_mut().filter(|_| self.keeping == Keeping::Always) {
            shop.remember_refills();
        }
        self
    }

    /// By component.
    pub(crate) fn cycles(&self) -> Vec<Cycle> {
        let components = &self.plan.system().data().components;
        components.iter().map(|component| self.calendar.cycle(&component.terms, self.period)).collect()
    }

    /// What keeps the pools apart between steps, if the books do not.
    pub(super) fn reserves(&self) -> Option<Reserves<'_>> {
        let plan = self.reserved_by.as_ref().unwrap_or(&self.plan);
        (self.keeping != Keeping::Always).then(|| {
            Reserves::new(
                plan,
                &self.calendar,
                &self.inventory,
                &self.booked,
                self.period.saturating_sub(1),
                self.period,
            )
        })?
    }

    /// The lots that are not due yet, each with what it would take from the shelf.
    pub(super) fn netted_bookings(&self) -> Vec<Lot> {
        match self.shop {
            Some(_) => self.booked.clone(),
            None => self.kits.net(&self.plan, &mut self.shelf.clone(), self.booked.clone()),
        }
    }

    /// These lots by their dates and then the oldest first, with those that are alike as one.
    pub(super) fn builds<'a>(&self, lots: impl IntoIterator<Item = &'a Lot>) -> Vec<Build> {
        let mut all = BTreeMap::<_, u64>::new();
        for lot in lots {
            *all.entry((lot.date, lot.line.ordered, lot.line.product, &lot.kit.taken)).or_default() +=
                lot.units;
        }
        let build = |((assembled, ordered, product, _), units): ((u64, u64, usize, _), u64)| {
            let product = self.plan.system().product_at(product);
            let reward = product
                .rewards()
                .get((assembled - ordered) as usize)
                .map_or(0.0, |reward| reward * units as f64);
            Build { product: product.id(), units, ordered, assembled, reward }
        };
        all.into_iter().map(build).collect()
    }

    /// Changes to another plan of the same system, with other levels or other pools.
    ///
    /// Open orders keep their stock and their dates. Free stock, on hand and on order, is divided
    /// among the new pools in proportion to their levels. The next step orders what is lacking.
    pub fn switch(&mut self, plan: &Plan) -> Result<()> {
        self.plan.system().check_tag(plan.system().data().tag, "the plan")?;
        self.check_shop().and(check_pools(plan))?;
        let old = std::mem::replace(&mut self.plan, plan.clone());
        (self.kits, self.allocator) = (Kits::new(plan), Allocator::new(plan));
        for lot in self.open.iter_mut().chain(&mut self.booked) {
            lot.kit = self.kits.after(plan, lot.line.product, lot.kit.taken.clone());
        }
        if self.shop.is_some() {
            // Each component keeps its one stock.
            self.inventory.of_pool = Inventory::new(plan, true).of_pool;
            return Ok(());
        }
        let is_unchanged = |component: usize| {
            let (before, after) = (old.sharing.pools_of(component), plan.sharing.pools_of(component));
            old.sharing.pools[before.clone()] == plan.sharing.pools[after.clone()]
                && old.levels[before] == plan.levels[after]
        };
        // The earliest stock goes to the earliest dates, so every date holds.
        let mut lots: Vec<&Lot> = self.open.iter().collect();
        lots.sort_by_key(|lot| lot.date);
        self.inventory = self.divided(self.keeping == Keeping::Always, is_unchanged, lots, |_, _| None);
        Ok(())
    }

    /// The inventory with a stock for each pool, as the claims have just left it.
    pub(super) fn kept_apart(&self) -> Inventory {
        let reserves = self.reserves();
        let held_until = |lot: &Lot, pool: usize| reserves.as_ref()?.held_until(pool, lot.line.placed);
        self.divided(
            true,
            |component| self.plan.sharing.pools_of(component).len() <= 1,
            &self.open,
            held_until,
        )
    }

    /// The inventory in the stocks of the plan in force. What is promised goes with the lots, and what is free is divided
    /// by the levels and by what is booked.
    fn divided<'a>(
        &self,
        kept_apart: bool,
        is_unchanged: impl Fn(usize) -> bool,
        lots: impl IntoIterator<Item = &'a Lot>,
        needed_by: impl Fn(&Lot, usize) -> Option<u64>,
    ) -> Inventory {
        let (mut inventory, cycles) = (Inventory::new(&self.plan, kept_apart), self.cycles());
        let mut wanted = inventory.levels(&self.plan);
        for lot in self.netted_bookings() {
            let firm = lot.needs().filter(|(draw, _)| lot.line.ordered < cycles[draw.component].arrival);
            firm.for_each(|(draw, need)| wanted[inventory.of_pool[draw.pool]] += need);
        }
        let merged: Vec<_> = (0..cycles.len()).map(|component| self.inventory.merged(component)).collect();
        let mut promised: Vec<Supply> = merged.iter().map(|stock| stock.promised.clone()).collect();
        inventory.hand_out(&mut promised, lots, needed_by);
        for (component, all) in merged.into_iter().enumerate() {
            if is_unchanged(component) {
                inventory.of_mut(component).clone_from_slice(self.inventory.of(component));
                continue;
            }
            let weights =
                wanted[inventory.range(component)].iter().map(|wanted| wanted.holds(Quantity::whole(1)));
            let shares = all.free.divided(&weights.collect::<Vec<_>>());
            inventory.of_mut(component).iter_mut().zip(shares).for_each(|(stock, share)| stock.free = share);
            inventory.spread_pending(component, all.pending, all.pending_due);
        }
        inventory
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

    /// The first working day of a period, such as `2026-03-02`, if the controller began from a
    /// [dated position](super::Position::dated).
    pub fn date(&self, period: u64) -> Option<String> {
        self.dates.as_ref().map(|dates| dates.date(period.min(limits::LEVEL as u64)).to_string())
    }

    /// Each component and its books.
    pub fn books(&self) -> impl ExactSizeIterator<Item = (ComponentInfo<'_>, Books)> {
        self.plan.system().components().map(|part| (part, self.inventory.books(part.id().index)))
    }

    /// Each pool, and its units that are on hand and promised to no order that is due.
    pub fn free_stock(&self) -> impl ExactSizeIterator<Item = (Pool<'_>, f64)> {
        let inventory = if self.keeping == Keeping::Always {
            Cow::Borrowed(&self.inventory)
        } else {
            Cow::Owned(self.kept_apart())
        };
        self.plan
            .pools()
            .enumerate()
            .map(move |(index, pool)| (pool, inventory.stocks[inventory.of_pool[index]].free.on_hand.units()))
    }

    /// Each finished product and sub-assembly that is in stock and promised to no order that is due, and its units.
    pub fn free_assembled(&self) -> impl Iterator<Item = (&str, f64)> {
        let shelf = self.pegging().map_or_else(|| self.shelf.clone(), |pegging| pegging.free_shelf());
        shelf
            .0
            .into_iter()
            .map(|(parent, quantity)| (self.plan.system().data().tree.name(parent), quantity.units()))
    }

    /// The orders that are not yet assembled, each with the period in which it will be. Later demand does not move
    /// these dates, unless it has priority. Orders that are not yet due are only among the [`promises`](Self::promises).
    pub fn open_orders(&self) -> impl Iterator<Item = Build> {
        self.builds(&self.open).into_iter()
    }

    /// The purchases that have been placed and have not come, by component and then by date.
    pub fn open_purchases(&self) -> Vec<Delivery> {
        let mut open = Vec::new();
        for part in self.plan.system().components() {
            let delivery = |(due, quantity): (u64, Quantity)| Delivery {
                component: part.id(),
                quantity: quantity.units(),
                due,
            };
            open.extend(self.inventory.placed(part.id().index).on_order.iter().map(delivery));
        }
        open
    }

    /// What is still to come of the [purchase](super::Purchase) with this id.
    pub fn purchase(&self, id: &str) -> Vec<Delivery> {
        let own = self.numbered.0.iter().filter(|own| own.id == id);
        own.map(|own| Delivery {
            component: self.plan.system().component_at(own.component).id(),
            quantity: own.quantity.units(),
            due: own.due,
        })
        .collect()
    }
}

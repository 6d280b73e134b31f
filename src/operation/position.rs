//! Real books, and the controller that takes them over.

use super::calendar::Calendar;
use super::controller::{Controller, Keeping};
use super::dates::{Dates, Moment, When};
use super::lots::{Line, Lot, rejoined};
use super::numbered::OpenPurchase;
use super::orders::{Order, Purchase, WorkOrder};
use super::shop::{OpenWork, check_pools};
use crate::bom::ComponentId;
use crate::commonality::Plan;
use crate::support::calendar::{Period, parse_date};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// The books at the start of a period: stock on hand, open purchases, and open orders. Quantities
/// are in the component's units, and repeats of stock and purchases add up.
///
/// A [`Controller`] can take them over. If they are [dated](Self::dated), they also give the day's [worklist](Self::worklist).
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct Position {
    period: When,
    /// Of a dated position.
    length: Option<Period>,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) on_hand: Vec<OnHand>,
    #[cfg_attr(feature = "serde", serde(default))]
    assembled: Vec<Assembled>,
    #[cfg_attr(feature = "serde", serde(default))]
    calendar: Calendar,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) purchases: Vec<Purchase>,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) orders: Vec<Order>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    pub(super) work_orders: Vec<WorkOrder>,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub(super) struct OnHand {
    pub(super) component: ComponentId,
    pub(super) quantity: f64,
    pub(super) site: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
struct Assembled {
    item: String,
    quantity: f64,
}

impl Position {
    /// Empty books. `period` is the one that the next step runs, and open orders are from earlier ones.
    pub fn new(period: u64) -> Self {
        Self {
            period: When::Period(period),
            length: None,
            on_hand: Vec::new(),
            assembled: Vec::new(),
            calendar: Calendar::new(),
            purchases: Vec::new(),
            orders: Vec::new(),
            work_orders: Vec::new(),
        }
    }

    /// Empty books on a date such as `2026-03-02`, on which a period of this length begins. Orders and purchases can
    /// then have dates too. Periods have the calendar's own numbers, so reviews keep their rhythm from day to day.
    pub fn dated(period: Period, today: impl Into<String>) -> Self {
        Self { period: When::Date(today.into()), length: Some(period), ..Self::new(0) }
    }

    /// Adds stock on hand, including any that is set aside for the open orders.
    pub fn on_hand(mut self, component: ComponentId, quantity: f64) -> Self {
        self.on_hand.push(OnHand { component, quantity, site: None });
        self
    }

    /// Adds stock on hand at a site. All sites are added up, and a worklist says which builds need parts from several.
    pub fn on_hand_at(mut self, site: impl Into<String>, component: ComponentId, quantity: f64) -> Self {
        self.on_hand.push(OnHand { component, quantity, site: Some(site.into()) });
        self
    }

    /// Adds stock of a finished product or a sub-assembly, by its name. It serves only orders that contain it. What
    /// is beyond those and its own level lowers its parts' levels, as far as it covers their demand.
    pub fn assembled(mut self, item: impl Into<String>, quantity: f64) -> Self {
        self.assembled.push(Assembled { item: item.into(), quantity });
        self
    }

    /// The working days. By default every period is one.
    pub fn calendar(mut self, calendar: Calendar) -> Self {
        self.calendar = calendar;
        self
    }

    /// Adds an open purchase. If it is overdue, it is due in the period to be run.
    pub fn purchase(self, component: ComponentId, quantity: f64, due: u64) -> Self {
        self.open_purchase(Purchase::new("", component, quantity).due(due))
    }

    /// Adds an open purchase that has a number or a date.
    pub fn open_purchase(mut self, purchase: Purchase) -> Self {
        self.purchases.push(purchase);
        self
    }

    /// Adds open work on a sub-assembly or a product. Its parts must not be in the stock on hand any more.
    pub fn work_order(mut self, order: WorkOrder) -> Self {
        self.work_orders.push(order);
        self
    }

    /// Adds an order's units that are still to be assembled, and the period in which it was placed.
    pub fn order(self, order: Order, ordered: u64) -> Self {
        self.open_order(Order { placed: Some(When::Period(ordered)), ..order })
    }

    /// Adds an order's units that are still to be assembled. If it does not say [when it was placed](Order::placed_on), it
    /// counts as placed when it is due, or today.
    pub fn open_order(mut self, order: Order) -> Self {
        self.orders.push(order);
        self
    }

    /// Its dates, if it has any. They must count in the plan's periods.
    pub(super) fn dates(&self, plan: &Plan) -> Result<Option<Dates>> {
        let When::Date(today) = &self.period else {
            return self.calendar.check(plan.period()).map(|()| None);
        };
        let length = self.length.ok_or_else(|| {
            Error::missing(&Item::Settings, "the length of a period", "give day, week or month")
        })?;
        if let Some(own) = plan.period().filter(|&own| own != length) {
            let problem = format!("its period is a {own}, and that of the books is a {length}");
            return Err(Error::mismatch(
                &Item::Plan,
                problem,
                format!("set the period to {own}, or solve again"),
            ));
        }
        Dates::new(parse_date(&Item::Settings, "today", today)?, length, self.calendar.clone()).map(Some)
    }

    /// A controller with these periods and this stock on hand, and no purchases or orders yet.
    pub(super) fn stocked(&self, plan: &Plan, keeping: Keeping) -> Result<Controller> {
        check_pools(plan)?;
        let dates = self.dates(plan)?;
        let period = if let When::Period(period) = self.period {
            period
        } else {
            dates.as_ref().map_or(0, Dates::now)
        };
        limits::within(&Item::Plan, "period", period as f64, 0.0, limits::LEVEL)?;
        let calendar = dates.as_ref().map_or_else(|| self.calendar.clone(), Dates::calendar);
        let mut controller = Controller { calendar, dates, ..Controller::empty(plan, period, keeping) };
        controller.await_receipts(true);
        for Assembled { item, quantity } in &self.assembled {
            let (parent, quantity) = controller.assembled(item, *quantity)?;
            controller.shelf.add(parent, quantity);
        }
        for &OnHand { component, quantity, .. } in &self.on_hand {
            let quantity = controller.quantity(component, quantity)?;
            controller.inventory.of_mut(component.index)[0].free.on_hand += quantity;
        }
        Ok(controller)
    }
}

impl Controller {
    /// Takes over these books, and [awaits receipts](Self::await_receipts).
    ///
    /// Books do not say which pool a unit is in. So the first step runs as a [worklist](Position::worklist) does, and
    /// then divides what is free among each component's pools by their levels.
    pub fn start(plan: &Plan, position: &Position) -> Result<Self> {
        let mut controller = position.stocked(plan, Keeping::AfterStep)?;
        for purchase in &position.purchases {
            controller.expect(controller.open_purchase(purchase)?);
        }
        for order in &position.work_orders {
            controller.expect_work(controller.open_work(order)?, controller.period)?;
        }
        let lots = controller.enter(position.orders.iter().cloned())?;
        controller.refuse_repeats(&lots)?;
        if let Some(Lot { line, .. }) =
            lots.iter().find(|lot| lot.line.due.is_none() && lot.line.placed == controller.period)
        {
            let item = Item::Product(plan.system().product_at(line.product).name().into());
            let problem = format!(
                "its order {:?} is from period {} or later, which has not run yet",
                line.id, line.placed
            );
            return Err(Error::mismatch(&item, problem, "start in a later period, or give it to a step"));
        }
        controller.settle(lots, controller.period, Default::default());
        Ok(controller)
    }

    /// Adds an open purchase to books that have one stock for each component.
    pub(super) fn expect(&mut self, purchase: OpenPurchase) {
        self.inventory.of_mut(purchase.component)[0].free.on_order.add(purchase.due, purchase.quantity);
        self.numbered.add(purchase);
    }

    /// This controller under a plan of a [changed](crate::AtoSystem::edit) system, whose items are
    /// matched by name. The open orders are dated anew. It fails if a product that has any is gone,
    /// or an assembled item that is in stock or in work.
    pub fn carry_over(&self, plan: &Plan) -> Result<Self> {
        check_pools(plan)?;
        let (mut old, new) = (self.clone(), plan.system());
        let (lots, system) = (rejoined(old.reopen()), self.plan.system());
        let mut controller = Self {
            calendar: old.calendar,
            dates: old.dates,
            ..Self::empty(plan, self.period, Keeping::AfterStep)
        };
        controller.await_receipts(self.awaits_receipts);
        for (parent, quantity) in old.shelf.0 {
            let (parent, _) = controller.assembled(system.data().tree.name(parent), 0.0)?;
            controller.shelf.add(parent, quantity);
        }
        for (parent, open) in old.shop.iter().flat_map(|shop| shop.open.iter().enumerate()) {
            for (period, quantity) in open.iter() {
                let (parent, _) = controller.assembled(system.data().tree.name(parent), 0.0)?;
                let due = Some(Moment { period, date: None });
                controller.expect_work(OpenWork { parent, quantity, due }, self.period)?;
            }
        }
        let namesake =
            |component: usize| new.data().component_names.get(system.component_at(component).name()).copied();
        for stock in &old.inventory.stocks {
            namesake(stock.component)
                .into_iter()
                .for_each(|own| controller.inventory.of_mut(own)[0].free.add(&stock.free));
        }
        let numbered = old
            .numbered
            .0
            .into_iter()
            .filter_map(|own| Some(OpenPurchase { component: namesake(own.component)?, ..own }));
        controller.numbered.0 = numbered.collect();
        let mut carried = Vec::new();
        for Lot { line, units, .. } in lots {
            let product = new.product_id(system.product_at(line.product).name())?.index;
            controller.check_units([(product, units)])?;
            carried.push(controller.lot(Line { product, ..(*line).clone() }, units)?);
        }
        controller.settle(carried, self.period, Default::default());
        Ok(controller)
    }
}

//! What happens between steps: receipts, new dates, counts, and changes to orders.

use std::sync::Arc;

use super::books::Supply;
use super::controller::{Controller, Keeping};
use super::dates::Moment;
use super::lots::{Line, Lot, UNDATED};
use super::orders::{Moved, Order, Purchase, WorkOrder};
use super::purchasing::Pieces;
use super::quantity::Quantity;
use crate::bom::{ComponentId, ProductId};
use crate::support::error::{Error, Item, Result};

/// Something that the controller did not expect, or must be told of. Quantities are in the
/// component's units. A purchase is known by its component and the period in which it is due.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case", deny_unknown_fields)
)]
pub enum Event {
    /// Parts have come, whether early, late, short or on time. What is short stays on order.
    Receipt {
        /// What has come.
        component: ComponentId,
        /// How much. Anything beyond what is on order is extra stock.
        quantity: f64,
        /// The purchase that it is for. Without one, or beyond it, the earliest are credited.
        due: Option<u64>,
    },
    /// A purchase, or a part of it, has a new date.
    Redate {
        /// What was bought.
        component: ComponentId,
        /// The period in which it was due.
        due: u64,
        /// How much of it is concerned.
        quantity: f64,
        /// The period in which it is due now.
        to: u64,
    },
    /// A purchase, or a part of it, will not come.
    Cancel {
        /// What was bought.
        component: ComponentId,
        /// The period in which it was due.
        due: u64,
        /// How much will not come.
        quantity: f64,
    },
    /// The stock on hand was counted, including what is set aside for orders.
    Count {
        /// What was counted.
        component: ComponentId,
        /// How much is there.
        quantity: f64,
    },
    /// The stock of a finished product or a sub-assembly was counted, including what is set aside for orders.
    CountAssembled {
        /// Its name.
        item: String,
        /// How many units are there.
        quantity: f64,
    },
    /// Stock on hand is lost.
    Scrap {
        /// What is lost.
        component: ComponentId,
        /// How much.
        quantity: f64,
    },
    /// An open order is changed or cancelled. Added units come after all other open orders, or keep its due date if that is ahead.
    ChangeOrder {
        /// Its id.
        order: String,
        /// What it is for.
        product: ProductId,
        /// The units that are still to be assembled; 0 cancels it.
        units: u64,
    },
    /// An open order has a new due date, for all its units of one product. It keeps its place in the queue.
    MoveOrder {
        /// Its id.
        order: String,
        /// What it is for.
        product: ProductId,
        /// The period in which it is due now.
        due: u64,
    },
    /// A purchase was placed by hand. It takes the place of what is open of its component under the same id, so the
    /// same event also changes it, and cancels it with a quantity of 0.
    Purchase(Purchase),
    /// Work on a sub-assembly or a product is finished, whether early, late or on time. What is short stays open.
    Finished {
        /// Its name.
        item: String,
        /// How many units. The earliest work orders are credited, and anything beyond them is extra stock.
        quantity: f64,
    },
    /// This much of an item's work is due in one period, in place of what was. So it cancels work with a quantity of 0, and two
    /// such events move it. No parts are taken or given back: count those.
    WorkOrder(WorkOrder),
}

impl Controller {
    /// Takes in what has happened since the last step, and returns the promises that moved. Earlier
    /// orders keep their first claim, and the next step orders what is now lacking. On an error, nothing
    /// has changed.
    ///
    /// Each call dates all open orders anew, so give a period's events together.
    pub fn apply(&mut self, events: impl IntoIterator<Item = Event>) -> Result<Vec<Moved>> {
        self.check_shop()?;
        let before = (
            self.inventory.clone(),
            self.shelf.clone(),
            self.shop.clone(),
            self.open.clone(),
            self.booked.clone(),
            self.numbered.clone(),
        );
        let (promised, mut lots) = (self.promised_dates(), self.reopen());
        if let Err(error) = events.into_iter().try_for_each(|event| self.take_in(&event, &mut lots)) {
            (self.inventory, self.shelf, self.shop, self.open, self.booked, self.numbered) = before;
            return Err(error);
        }
        self.settle(lots, self.period, Default::default());
        Ok(self.moved_since(&promised))
    }

    /// Whether a delivery counts only once an [`Event::Receipt`] reports it. One that is overdue is then
    /// expected in the next period, again and again. Otherwise each arrives when it is due. The same holds for
    /// work and [`Event::Finished`].
    pub fn await_receipts(&mut self, awaits: bool) {
        self.awaits_receipts = awaits;
        self.purchasing.pieces = if awaits { Pieces::Usually } else { Pieces::ByUnit };
    }

    fn overdue(&self) -> impl Iterator<Item = usize> {
        (0..self.plan.system().components().len())
            .filter(|&component| self.inventory.next_due(component).is_some_and(|due| due <= self.period))
    }

    pub(super) fn has_overdue(&self) -> bool {
        self.overdue().next().is_some() || self.has_overdue_work()
    }

    /// Nothing may be promised.
    pub(super) fn postpone_overdue(&mut self) {
        let (now, next) = (self.period, self.calendar.next_open(self.period + 1));
        self.postpone_work(next);
        for component in self.overdue().collect::<Vec<_>>() {
            self.move_supply(
                component,
                now,
                self.inventory.placed(component).on_order.at(now),
                Fate::Due(next),
            );
        }
    }

    /// Moves up to `most` of what is due of a component in one period, and returns how much.
    fn move_supply(&mut self, component: usize, due: u64, most: Quantity, fate: Fate) -> Quantity {
        let put = |supply: &mut Supply, quantity| match fate {
            Fate::Received => supply.on_hand += quantity,
            Fate::Due(period) => supply.on_order.add(period, quantity),
            Fate::Cancelled => {}
        };
        let moved = self.inventory.withdraw(component, due, most, put);
        let left = self.inventory.of(component).iter().map(|stock| stock.free.on_order.at(due)).sum();
        self.numbered.limit(
            component,
            due,
            left,
            if let Fate::Due(period) = fate { Some(period) } else { None },
        );
        moved
    }

    /// `lots` are all open orders. Nothing is promised, and only placed purchases are on order.
    fn take_in(&mut self, event: &Event, lots: &mut Vec<Lot>) -> Result<()> {
        match *event {
            Event::Receipt { component, quantity, due } => {
                let (mut left, index) = (self.quantity(component, quantity)?, component.index);
                left -= due.map_or(Quantity::ZERO, |due| self.move_supply(index, due, left, Fate::Received));
                while let Some(due) = self.inventory.next_due(index).filter(|_| left > Quantity::ZERO) {
                    left -= self.move_supply(index, due, left, Fate::Received);
                }
                self.largest(index).on_hand += left;
            }
            Event::Redate { component, due, quantity, to } => {
                self.change_purchase(component, due, quantity, Fate::Due(self.due(component, to)?))?
            }
            Event::Cancel { component, due, quantity } => {
                self.change_purchase(component, due, quantity, Fate::Cancelled)?
            }
            Event::Purchase(ref purchase) => self.replace_purchase(purchase)?,
            Event::Finished { ref item, quantity } => self.finish_work(item, quantity)?,
            Event::WorkOrder(ref order) => self.replace_work(order)?,
            Event::Count { component, quantity } => {
                let (counted, index) = (self.quantity(component, quantity)?, component.index);
                let held = self.inventory.on_hand(index);
                self.largest(index).on_hand += (counted - held).max(Quantity::ZERO);
                self.lose(index, held - counted, lots);
            }
            Event::CountAssembled { ref item, quantity } => {
                let (parent, counted) = self.assembled(item, quantity)?;
                self.shelf.add(parent, counted - self.shelf.held(parent));
            }
            Event::Scrap { component, quantity } => {
                let lost = self.quantity(component, quantity)?;
                let held = self.inventory.on_hand(component.index);
                if lost > held {
                    let problem = format!("{lost} cannot be scrapped, since {held} is on hand");
                    return Err(Error::mismatch(&self.item(component), problem, "count its stock instead"));
                }
                self.lose(component.index, lost, lots);
            }
            Event::ChangeOrder { ref order, product, units } => {
                self.change_order(&Order::new(order, product, units), lots)?
            }
            Event::MoveOrder { ref order, product, due } => {
                for position in self.lots_of(order, product, lots)? {
                    let line = self.scheduled(Line {
                        due: Some(Moment { period: due, date: None }),
                        ..(*lots[position].line).clone()
                    })?;
                    (lots[position].line, lots[position].date) = (Arc::new(line), UNDATED);
                }
            }
        }
        Ok(())
    }

    fn change_purchase(&mut self, component: ComponentId, due: u64, quantity: f64, fate: Fate) -> Result<()> {
        let wanted = self.quantity(component, quantity)?;
        let found = self.move_supply(component.index, due, wanted, fate);
        if found < wanted {
            let problem = format!("{found} is due in period {due}, and not {wanted}");
            let cure = "name one of the controller's open purchases";
            return Err(Error::mismatch(&self.item(component), problem, cure));
        }
        Ok(())
    }

    fn replace_purchase(&mut self, purchase: &Purchase) -> Result<()> {
        let (new, index) = (self.open_purchase(purchase)?, purchase.component.index);
        for old in self.numbered.0.extract_if(.., |old| old.id == new.id && old.component == index) {
            self.inventory.withdraw(index, old.due, old.quantity, |_, _| ());
        }
        // It goes to the pools that lack most, so that they do not buy it again.
        let levels = self.inventory.levels(&self.plan);
        let lacking = |stock: usize| {
            (levels[stock] - self.inventory.stocks[stock].free.total()).holds(Quantity::whole(1))
        };
        let (weights, mut supply): (Vec<u64>, _) =
            (self.inventory.range(index).map(lacking).collect(), Supply::default());
        supply.on_order.add(new.due, new.quantity);
        self.inventory
            .of_mut(index)
            .iter_mut()
            .zip(supply.divided(&weights))
            .for_each(|(stock, share)| stock.free.add(&share));
        self.numbered.add(new);
        Ok(())
    }

    /// Stock that nobody ordered goes to the largest pool, which uses it up soonest.
    fn largest(&mut self, component: usize) -> &mut Supply {
        let stocks = self.inventory.of_mut(component);
        let largest = (0..stocks.len()).max_by_key(|&stock| stocks[stock].free.total()).unwrap_or(0);
        &mut stocks[largest].free
    }

    /// Stock that no open order needs goes first.
    fn lose(&mut self, component: usize, mut lost: Quantity, lots: &[Lot]) {
        let range = self.inventory.range(component);
        let mut spared = vec![Quantity::ZERO; range.len()];
        for lot in lots.iter().filter(|lot| range.len() > 1 && lot.line.ordered < self.period) {
            let own = lot.needs().filter(|(draw, _)| draw.component == component);
            own.for_each(|(draw, need)| spared[self.inventory.of_pool[draw.pool] - range.start] += need);
        }
        for spares in [true, false] {
            for (stock, &need) in self.inventory.of_mut(component).iter_mut().zip(&spared) {
                let taken = lost
                    .min(stock.free.on_hand - if spares { need } else { Quantity::ZERO })
                    .max(Quantity::ZERO);
                stock.free.on_hand -= taken;
                lost -= taken;
            }
        }
    }

    /// The positions of an open order's lots of one product, those that are due last at the end. There is at least one.
    fn lots_of(&self, id: &str, product: ProductId, lots: &[Lot]) -> Result<Vec<usize>> {
        let item = Item::Product(self.plan.system().product(product)?.name().into());
        let named = || {
            (0..lots.len())
                .filter(|&lot| lots[lot].line.product == product.index && !lots[lot].line.id.is_empty())
        };
        let mut own: Vec<usize> = named().filter(|&lot| lots[lot].line.id == id).collect();
        own.sort_by_key(|&lot| lots[lot].line.ordered);
        match own.is_empty() {
            true => {
                Err(Error::unknown(&item, "open order", id, named().map(|lot| lots[lot].line.id.as_str())))
            }
            false => Ok(own),
        }
    }

    fn change_order(&mut self, order: &Order, lots: &mut Vec<Lot>) -> Result<()> {
        let own = self.lots_of(&order.id, order.product, lots)?;
        self.check_units([(order.product.index, order.units)])?;
        let mut left = order.units;
        for &lot in &own {
            lots[lot].units = lots[lot].units.min(left);
            left -= lots[lot].units;
        }
        let last = own[own.len() - 1];
        if lots[last].line.ordered >= self.period {
            lots[last].units += left;
        } else {
            let line = Line { placed: self.period - 1, due: None, ..(*lots[last].line).clone() };
            let added = self.lot(line, left)?;
            // With a date, it keeps its place at the end of its period's orders.
            lots.push(Lot {
                date: if self.keeping == Keeping::Always { UNDATED - 1 } else { UNDATED },
                ..added
            });
        }
        lots.retain(|lot| lot.units > 0);
        Ok(())
    }
}

/// What becomes of some of a purchase.
#[derive(Clone, Copy)]
enum Fate {
    Received,
    Due(u64),
    Cancelled,
}

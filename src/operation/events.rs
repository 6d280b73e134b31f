//! What happens between steps: receipts, new dates, counts, and changes to orders.

use std::collections::HashMap;
use std::convert::Infallible;

use super::books::{Inventory, Supply};
use super::controller::{Controller, Lot};
use super::orders::{Moved, Order, Piece};
use super::quantity::Quantity;
use crate::bom::{ComponentId, ProductId};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Something that the controller did not expect, or must be told of. Quantities are in the
/// component's units. A purchase is known by its component and the period in which it is due.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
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
}

/// An order's id, or else its period of ordering, and its product.
pub(super) type Key = (Result<String, u64>, usize);

/// A lot with no date yet. It comes last among those of its period.
const UNDATED: u64 = u64::MAX / 2;

impl Controller {
    /// Takes in what has happened since the last step, and returns the promises that moved. Earlier
    /// orders keep their first claim, and the next step orders what is now lacking. On an error, nothing
    /// has changed.
    ///
    /// Each call dates all open orders anew, so give a period's events together.
    pub fn apply(&mut self, events: impl IntoIterator<Item = Event>) -> Result<Vec<Moved>> {
        let before = (
            self.inventories.clone(),
            self.open.clone(),
            self.book.clone(),
            self.booked.clone(),
            self.shelf.clone(),
        );
        let result = self.reopen(|controller, lots| {
            events.into_iter().try_for_each(|event| controller.take_in(&event, lots))
        });
        if result.is_err() {
            (self.inventories, self.open, self.book, self.booked, self.shelf) = before;
        }
        result
    }

    /// Whether a delivery counts only once an [`Event::Receipt`] reports it. One that is overdue is then
    /// expected in the next period, again and again. Otherwise each arrives when it is due.
    pub fn await_receipts(&mut self, awaits: bool) {
        self.awaits_receipts = awaits;
    }

    pub(super) fn postpone_overdue(&mut self) -> Vec<Moved> {
        let (now, next) = (self.period, self.calendar.next_open(self.period + 1));
        if self.inventories.iter().all(|inventory| inventory.next_due().is_none_or(|due| due > now)) {
            return Vec::new();
        }
        let Ok(moved) = self.reopen::<Infallible>(|controller, _| {
            for inventory in &mut controller.inventories {
                let all = inventory.supplies().map(Supply::total).sum();
                inventory.withdraw(now, all, |supply, quantity| supply.on_order.add(next, quantity));
            }
            Ok(())
        });
        moved
    }

    /// Runs `change` on books in which nothing is promised and only placed purchases are on order. Then
    /// it orders what is lacking, and dates the open orders again.
    fn reopen<E>(
        &mut self,
        change: impl FnOnce(&mut Self, &mut Vec<Lot>) -> Result<(), E>,
    ) -> Result<Vec<Moved>, E> {
        let (promised, mut lots) = (self.dates(), self.release());
        self.take_back_pending();
        change(self, &mut lots)?;
        lots.sort_by_key(|lot| (lot.ordered, lot.due));
        let lots = self.net(lots);
        self.replenish(&self.needs_of(&lots));
        self.redate(lots);
        Ok(self.moved_since(promised))
    }

    /// Each open order's id, product and date. Those without an id go by their period of ordering.
    pub(super) fn dates(&self) -> Vec<(Key, u64)> {
        let (mut dates, mut positions) = (Vec::<(_, u64)>::new(), HashMap::new());
        let mut pieces = self.book.pieces(self.lots());
        self.visit_booked_pieces(|piece, _| pieces.push(piece));
        for Piece { id, lot, .. } in pieces {
            let key = (id.map(str::to_owned).ok_or(lot.ordered), lot.product);
            let position = *positions.entry(key.clone()).or_insert(dates.len());
            dates.extend((position == dates.len()).then_some((key, 0)));
            dates[position].1 = dates[position].1.max(lot.due);
        }
        dates
    }

    /// The orders that are still open, and have other dates than these.
    pub(super) fn moved_since(&self, dates: Vec<(Key, u64)>) -> Vec<Moved> {
        let before: HashMap<_, _> = dates.into_iter().collect();
        let moved = |(key, to): (Key, u64)| {
            let from = *before.get(&key).filter(|&&from| from != to)?;
            Some(Moved { order: key.0.ok(), product: self.plan.system().product_at(key.1).id(), from, to })
        };
        self.dates().into_iter().filter_map(moved).collect()
    }

    fn take_back_pending(&mut self) {
        for (cycle, inventory) in self.cycles().into_iter().zip(&mut self.inventories) {
            let pending = inventory.review();
            inventory.withdraw(cycle.arrival, pending, |_, _| ());
        }
    }

    fn take_in(&mut self, event: &Event, lots: &mut Vec<Lot>) -> Result<()> {
        match *event {
            Event::Receipt { component, quantity, due } => {
                let (mut left, shelve) =
                    (self.quantity(component, quantity)?, |supply: &mut Supply, quantity| {
                        supply.on_hand += quantity
                    });
                let inventory = &mut self.inventories[component.index];
                left -= due.map_or(Quantity::ZERO, |due| inventory.withdraw(due, left, shelve));
                while let Some(due) = inventory.next_due().filter(|_| left > Quantity::ZERO) {
                    left -= inventory.withdraw(due, left, shelve);
                }
                gain(inventory, left);
            }
            Event::Redate { component, due, quantity, to } => {
                let to = self.due(component, to)?;
                self.change_purchase(component, due, quantity, |supply, quantity| {
                    supply.on_order.add(to, quantity)
                })?;
            }
            Event::Cancel { component, due, quantity } => {
                self.change_purchase(component, due, quantity, |_, _| ())?
            }
            Event::Count { component, quantity } => {
                let counted = self.quantity(component, quantity)?;
                let held = on_hand(&self.inventories[component.index]);
                gain(&mut self.inventories[component.index], (counted - held).max(Quantity::ZERO));
                self.lose(component, held - counted, lots);
            }
            Event::CountAssembled { ref item, quantity } => {
                let (parent, counted) = self.assembled(item, quantity)?;
                self.unnet(lots);
                self.shelf.add(parent, counted - self.shelf.held(parent));
            }
            Event::Scrap { component, quantity } => {
                let lost = self.quantity(component, quantity)?;
                let held = on_hand(&self.inventories[component.index]);
                if lost > held {
                    let problem = format!("{lost} cannot be scrapped, since {held} is on hand");
                    let cure = "count its stock instead";
                    return Err(Error::mismatch(&self.item(component), problem, cure));
                }
                self.lose(component, lost, lots);
            }
            Event::ChangeOrder { ref order, product, units } => {
                self.unnet(lots);
                self.change_order(&Order::new(order, product, units), lots)?
            }
        }
        Ok(())
    }

    fn item(&self, component: ComponentId) -> Item {
        Item::Component(self.plan.system().component_at(component.index).name().into())
    }

    pub(super) fn quantity(&self, component: ComponentId, quantity: f64) -> Result<Quantity> {
        self.plan.system().component(component)?;
        limits::within(&self.item(component), "the quantity", quantity, 0.0, limits::LEVEL).map(Quantity::of)
    }

    /// A sub-assembly's or a product's position in the tree, and a quantity of it.
    pub(crate) fn assembled(&self, name: &str, quantity: f64) -> Result<(usize, Quantity)> {
        let names = &self.plan.system().data().tree.names;
        let unknown = || {
            Error::unknown(&Item::Model, "sub-assembly or product", name, names.keys().map(String::as_str))
        };
        let parent = *crate::support::text::find(names, name).ok_or_else(unknown)?;
        let quantity =
            limits::within(&Item::Assembly(name.into()), "the quantity", quantity, 0.0, limits::LEVEL)?;
        Ok((parent, Quantity::of(quantity)))
    }

    /// A purchase that is overdue can still come in the period to be run.
    pub(super) fn due(&self, component: ComponentId, due: u64) -> Result<u64> {
        self.plan.system().component(component)?;
        let ahead = due.saturating_sub(self.period);
        limits::within(
            &self.item(component),
            "the number of periods until it is due",
            ahead as f64,
            0.0,
            limits::PERIODS.into(),
        )?;
        Ok(self.calendar.next_open(self.period + ahead))
    }

    fn change_purchase(
        &mut self,
        component: ComponentId,
        due: u64,
        quantity: f64,
        put: impl Fn(&mut Supply, Quantity),
    ) -> Result<()> {
        let wanted = self.quantity(component, quantity)?;
        let found = self.inventories[component.index].withdraw(due, wanted, put);
        if found < wanted {
            let problem = format!("{found} is due in period {due}, and not {wanted}");
            let cure = "name one of the controller's open purchases";
            return Err(Error::mismatch(&self.item(component), problem, cure));
        }
        Ok(())
    }

    /// Stock that no open order needs goes first.
    fn lose(&mut self, component: ComponentId, mut lost: Quantity, lots: &[Lot]) {
        let mut spared = vec![Quantity::ZERO; self.inventories[component.index].free.len()];
        if spared.len() > 1 && lost > Quantity::ZERO {
            let needs = self.needs_of(lots);
            self.bins
                .iter()
                .zip(needs)
                .filter(|(bin, _)| bin.0 == component.index)
                .for_each(|(bin, need)| spared[bin.1] = need);
        }
        for spares in [true, false] {
            for (supply, &need) in self.inventories[component.index].free.iter_mut().zip(&spared) {
                let taken =
                    lost.min(supply.on_hand - if spares { need } else { Quantity::ZERO }).max(Quantity::ZERO);
                supply.on_hand -= taken;
                lost -= taken;
            }
        }
    }

    fn change_order(&mut self, order: &Order, lots: &mut Vec<Lot>) -> Result<()> {
        let (system, product) = (self.plan.system().clone(), order.product.index);
        let item = Item::Product(system.product(order.product)?.name().into());
        self.check(&self.demand_of([order])?)?;
        let lines = || self.book.0.iter().filter(|(key, _)| key.1 == product).flat_map(|(_, lines)| lines);
        let open: u64 = lines().filter(|line| line.id == order.id).map(|line| line.units).sum();
        let is_own = |own: &&mut Order| own.id == order.id && own.product == order.product;
        let mut booked: Vec<&mut Order> = self.booked.values_mut().flatten().filter(is_own).collect();
        if open == 0 && booked.is_empty() {
            return Err(Error::unknown(&item, "open order", &order.id, lines().map(|line| line.id.as_str())));
        }
        // What is due last grows, or goes first.
        let (mut left, has_booked) = (order.units.saturating_sub(open), !booked.is_empty());
        booked.iter_mut().for_each(|own| own.units = shorten(&mut own.units, &mut left));
        booked.pop().into_iter().for_each(|last| last.units += left);
        self.booked.values_mut().for_each(|orders| orders.retain(|order| order.units > 0));
        self.booked.retain(|_, orders| !orders.is_empty());
        if order.units > open && !has_booked {
            let (ordered, units) = (self.period - 1, order.units - open);
            // Units of this period and product that have no id need one now, to keep their place.
            let nameless: u64 = lots
                .iter()
                .filter(|lot| (lot.ordered, lot.product) == (ordered, product))
                .map(|lot| lot.units)
                .sum();
            if !self.book.0.contains_key(&(ordered, product)) {
                self.book.add(ordered, &Order::new("", order.product, nameless));
            }
            self.book.add(ordered, &Order { units, ..order.clone() });
            lots.push(Lot::new(UNDATED, ordered, product, units));
        }
        // The units that would be assembled last are the ones to go.
        let mut surplus = open.saturating_sub(order.units);
        for (&(ordered, _), lines) in self.book.0.iter_mut().rev().filter(|(key, _)| key.1 == product) {
            let mut cut: u64 = lines
                .iter_mut()
                .rev()
                .filter(|line| line.id == order.id)
                .map(|line| shorten(&mut line.units, &mut surplus))
                .sum();
            let own = lots.iter_mut().rev().filter(|lot| (lot.ordered, lot.product) == (ordered, product));
            own.for_each(|lot| _ = shorten(&mut lot.units, &mut cut));
            lines.retain(|line| line.units > 0);
        }
        self.book.0.retain(|_, lines| !lines.is_empty());
        lots.retain(|lot| lot.units > 0);
        Ok(())
    }
}

/// Takes the lesser of the two off both, and returns it.
fn shorten(units: &mut u64, by: &mut u64) -> u64 {
    let taken = (*units).min(*by);
    (*units, *by) = (*units - taken, *by - taken);
    taken
}

fn on_hand(inventory: &Inventory) -> Quantity {
    inventory.supplies().map(|supply| supply.on_hand).sum()
}

/// Stock that nobody ordered goes to the largest pool, which uses it up soonest.
fn gain(inventory: &mut Inventory, quantity: Quantity) {
    inventory
        .free
        .iter_mut()
        .max_by_key(|supply| supply.total())
        .into_iter()
        .for_each(|supply| supply.on_hand += quantity);
}

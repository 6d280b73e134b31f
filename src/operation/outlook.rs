//! What the open orders wait for, and what is held beyond need.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::books::Supply;
use super::controller::Controller;
use super::lots::{Line, Lot};
use super::orders::Moved;
use super::quantity::Quantity;
use super::safe_dates::SafeDates;
use super::shelf::Shelf;
use crate::bom::{ComponentId, ComponentInfo, ProductId};

/// When an open order will be complete.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Promise {
    /// Its id; `None` for a period's demand that was given without one.
    pub order: Option<String>,
    /// What it is for.
    pub product: ProductId,
    /// The units that are still to be assembled.
    pub units: u64,
    /// The period in which it is due, if it has a date, and otherwise that in which it was placed.
    pub ordered: u64,
    /// The period in which its last unit is assembled, if every purchase and work order comes when it is due.
    /// Capacity is taken as unlimited.
    pub due: u64,
    /// The period by which it is complete at least nine times in ten, if purchases are as late as their
    /// lead times allow. Under fixed lead times, it is `due`.
    pub safe: u64,
    /// The part that comes last; `None` if all are on hand.
    pub waits_for: Option<ComponentId>,
}

/// A purchase that is the last thing that some open orders wait for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Holdup {
    /// What is bought.
    pub component: ComponentId,
    /// The period in which it is due.
    pub due: u64,
    /// The units of products that it holds up.
    pub units: u64,
    /// What those earn if they are on time.
    pub reward: f64,
}

/// The purchase that brings the last of a lot's parts of one component.
#[derive(Clone, Copy)]
pub(super) struct Awaited {
    pub(super) component: usize,
    pub(super) due: u64,
    /// The first period in which the lot could be complete, for the assembly that follows the purchase.
    pub(super) ready: u64,
    /// Its stock, and how much must have come to that by then.
    stock: usize,
    needed: Quantity,
}

impl Awaited {
    /// With no assembly after it, and from a component's only stock.
    pub(super) fn new(component: usize, due: u64) -> Self {
        Self { component, due, ready: due, stock: component, needed: Quantity::ZERO }
    }

    pub(super) fn ready_by(self, ready: u64) -> Self {
        Self { ready, ..self }
    }
}

/// An order's id, or else its period of ordering, and its product.
type Key = (Result<String, u64>, usize);

impl Controller {
    /// A date for every open order, those that are due first and in the order of their claims. That of an order which
    /// is not yet due counts on the purchases still to be made for it.
    pub fn promises(&self) -> Vec<Promise> {
        self.promises_by_line().into_iter().map(|(_, promise)| promise).collect()
    }

    pub(super) fn promises_by_line(&self) -> Vec<(Arc<Line>, Promise)> {
        let (system, mut promises, mut safe) = (self.plan.system(), Vec::new(), SafeDates::default());
        let mut lines = HashMap::<u64, (u64, u64, u64)>::new();
        self.open
            .iter()
            .chain(&self.booked)
            .for_each(|lot| lines.entry(lot.line.number).or_default().0 += lot.units);
        self.visit_lots(|lot, awaited| {
            let (units, seen, due) = lines.entry(lot.line.number).or_default();
            (*seen, *due) = (*seen + lot.units, lot.date.max(*due));
            if seen < units {
                return;
            }
            // A part that is there by the promised date even at its latest cannot move the safe one.
            let is_late = |awaited: &&Awaited| {
                let law = &system.data().components[awaited.component].terms.lead_time;
                law.is_random() && awaited.due + u64::from(law.longest() - law.usual()) > *due
            };
            safe.add(awaited.iter().filter(is_late).map(|awaited| (awaited.stock, awaited.needed)));
            let late = awaited.iter().rev().filter(|awaited| awaited.ready > lot.line.ordered);
            let promise = Promise {
                order: (!lot.line.id.is_empty()).then(|| lot.line.id.clone()),
                product: system.product_at(lot.line.product).id(),
                units: *units,
                ordered: lot.line.ordered,
                due: *due,
                safe: *due,
                waits_for: late
                    .max_by_key(|awaited| awaited.ready)
                    .map(|last| system.component_at(last.component).id()),
            };
            promises.push((lot.line.clone(), promise));
        });
        // Free purchases count too, since one that overtakes goes to the oldest order.
        let supplies: Vec<_> =
            self.inventory.stocks.iter().map(|stock| (stock.component, stock.supply())).collect();
        let dates = match self.pegging().map(|pegging| pegging.safe_dates()) {
            Some(dates) => {
                promises.iter().map(|(line, _)| dates.get(&line.number).copied().unwrap_or(0)).collect()
            }
            None => safe.dates(system.data(), &supplies, self.period),
        };
        for ((_, promise), date) in promises.iter_mut().zip(dates) {
            promise.safe = self.calendar.next_open(promise.due.max(date));
        }
        promises
    }

    /// The purchases to chase, those that hold up the most reward first. Units that wait for two
    /// purchases of one date count for both.
    pub fn holdups(&self) -> Vec<Holdup> {
        let (system, mut holdups) = (self.plan.system(), BTreeMap::new());
        self.visit_lots(|lot, awaited| {
            // Other work can take longer than all that follows a purchase.
            let is_last =
                |&ready: &u64| ready > lot.line.ordered && (self.shop.is_none() || ready >= lot.date);
            let latest = awaited.iter().map(|awaited| awaited.ready).max().filter(is_last);
            for &Awaited { component, due, .. } in
                awaited.iter().filter(|awaited| Some(awaited.ready) == latest)
            {
                let none =
                    Holdup { component: system.component_at(component).id(), due, units: 0, reward: 0.0 };
                let holdup = holdups.entry((component, due)).or_insert(none);
                holdup.units += lot.units;
                holdup.reward += lot.units as f64 * system.data().products[lot.line.product].best_reward();
            }
        });
        let mut holdups: Vec<Holdup> = holdups.into_values().collect();
        holdups.sort_by(|a, b| b.reward.total_cmp(&a.reward));
        holdups
    }

    /// Each component with more on hand and on order than its open orders, its level and its lots
    /// explain, and that excess in its units.
    pub fn excess(&self) -> impl Iterator<Item = (ComponentInfo<'_>, f64)> {
        let mut excess = vec![Quantity::ZERO; self.plan.system().components().len()];
        self.inventory.stocks.iter().for_each(|stock| excess[stock.component] += stock.free.total());
        for pool in self.plan.pools() {
            let least = pool.component().data().terms.least_order();
            excess[pool.data.component] -= Quantity::whole(pool.level() + least - 1);
        }
        for lot in self.netted_bookings() {
            lot.needs().for_each(|(draw, need)| excess[draw.component] -= need);
        }
        if let Some(pegging) = self.pegging() {
            for (component, (excess, stock)) in excess.iter_mut().zip(&self.inventory.stocks).enumerate() {
                *excess += stock.promised.total() - pegging.explosion.wanted(component).into_values().sum();
            }
        }
        let units = |(part, excess): (_, Quantity)| {
            (part, if self.purchasing.is_counted(part) { excess.units().floor() } else { excess.units() })
        };
        self.plan.system().components().zip(excess).map(units).filter(|(_, excess)| *excess > 0.0)
    }

    /// Each sub-assembly and product with more in stock or in work than its open orders and its level explain, and that
    /// excess in units. It lowers what is made and bought for the item.
    pub fn made_excess(&self) -> impl Iterator<Item = (&str, f64)> {
        let tree = &self.plan.system().data().tree;
        self.excess_shelf().0.into_iter().map(|(parent, quantity)| (tree.name(parent), quantity.units()))
    }

    pub(super) fn excess_shelf(&self) -> Shelf {
        if let Some(pegging) = self.pegging() {
            return pegging.explosion.excess;
        }
        let mut shelf = self.shelf.clone();
        self.kits.net(&self.plan, &mut shelf, self.booked.clone());
        shelf
    }

    /// Each open order's date. Those without an id go by their period of ordering.
    pub(super) fn promised_dates(&self) -> Vec<(Key, u64)> {
        let (mut dates, mut positions) = (Vec::<(Key, u64)>::new(), HashMap::new());
        let mut note = |Lot { line, date, .. }: &Lot| {
            let key =
                (if line.id.is_empty() { Err(line.ordered) } else { Ok(line.id.clone()) }, line.product);
            let position = *positions.entry(key.clone()).or_insert(dates.len());
            dates.extend((position == dates.len()).then_some((key, 0)));
            dates[position].1 = dates[position].1.max(*date);
        };
        if let Some(pegging) = self.pegging() {
            pegging.dated().iter().for_each(note);
        } else {
            self.open.iter().for_each(&mut note);
            self.visit_booked(|lot, _| note(lot));
        }
        dates
    }

    /// The orders that are still open, and have other dates than these.
    pub(super) fn moved_since(&self, dates: &[(Key, u64)]) -> Vec<Moved> {
        let before: HashMap<_, _> = dates.iter().map(|(key, date)| (key, *date)).collect();
        let moved = |(key, to): (Key, u64)| {
            let from = *before.get(&key).filter(|&&from| from != to)?;
            Some(Moved { order: key.0.ok(), product: self.plan.system().product_at(key.1).id(), from, to })
        };
        self.promised_dates().into_iter().filter_map(moved).collect()
    }

    /// Shows `visit` each lot with its date, and the purchases that it needs. The claims are made again, on what was promised.
    pub(super) fn visit_lots(&self, mut visit: impl FnMut(&Lot, &[Awaited])) {
        if let Some(pegging) = self.pegging() {
            return pegging.visit(visit);
        }
        let mut promised: Vec<Supply> =
            self.inventory.stocks.iter().map(|stock| stock.promised.clone()).collect();
        let mut needed: Vec<Quantity> = self
            .inventory
            .stocks
            .iter()
            .map(|stock| Quantity::ZERO - stock.promised.on_hand - stock.free.on_hand)
            .collect();
        let (reserves, mut awaited) = (self.reserves(), Vec::new());
        for lot in &self.open {
            awaited.clear();
            for (draw, need) in lot.needs() {
                let stock = self.inventory.of_pool[draw.pool];
                let held =
                    reserves.as_ref().and_then(|reserves| reserves.held_until(draw.pool, lot.line.placed));
                let due = promised[stock].take_by(held, need).on_order.last().max(held);
                needed[stock] += need;
                awaited.extend(due.map(|due| Awaited {
                    stock,
                    needed: needed[stock],
                    ..Awaited::new(draw.component, due.min(lot.date))
                }));
            }
            visit(lot, &awaited);
        }
        self.visit_booked(visit);
    }

    /// Likewise for the lots that are not due yet. They wait for no part that can still be bought in time, and what
    /// else they lack is bought as soon as can be.
    fn visit_booked(&self, mut visit: impl FnMut(&Lot, &[Awaited])) {
        if self.booked.is_empty() {
            return;
        }
        let mut free: Vec<Supply> = self.inventory.stocks.iter().map(|stock| stock.free.clone()).collect();
        let ahead =
            self.inventory.stocks.iter().map(|stock| stock.promised.on_order.total() - stock.free.on_hand);
        let mut needed: Vec<Quantity> = ahead.collect();
        let (cycles, reserves, mut awaited) = (self.cycles(), self.reserves(), Vec::new());
        for lot in self.netted_bookings() {
            let asked = lot.line.ordered;
            awaited.clear();
            for (draw, need) in lot.needs().filter(|(draw, _)| asked < cycles[draw.component].arrival) {
                let (stock, soonest) = (self.inventory.of_pool[draw.pool], cycles[draw.component].arrival);
                let held =
                    reserves.as_ref().and_then(|reserves| reserves.held_until(draw.pool, lot.line.placed));
                let taken = free[stock].take_by(held.max(Some(asked)), need);
                let due = if taken.total() < need {
                    Some(soonest)
                } else {
                    taken.on_order.last().max(held.filter(|&held| held > asked))
                };
                needed[stock] += need;
                awaited.extend(due.map(|due| Awaited {
                    stock,
                    needed: needed[stock],
                    ..Awaited::new(draw.component, due.min(soonest))
                }));
            }
            let date =
                self.calendar.next_open(awaited.iter().map(|awaited| awaited.due).fold(asked, u64::max));
            visit(&Lot { date, ..lot }, &awaited);
        }
    }
}

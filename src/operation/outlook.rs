//! What the open orders wait for, and what is held beyond need.

use std::collections::BTreeMap;

use super::books::Supply;
use super::controller::Controller;
use super::orders::Piece;
use super::quantity::Quantity;
use super::safe_dates::SafeDates;
use super::schedule::Lot;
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
    /// The period in which its last unit is assembled, if every purchase comes when it is due.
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

/// The purchase that brings the last of a piece's parts of one component.
#[derive(Clone, Copy)]
pub(super) struct Awaited {
    component: usize,
    due: u64,
    /// Its pool, and how much must have come to that pool by then.
    pool: usize,
    needed: Quantity,
}

/// One pool's stock, as orders take it in turn.
struct Queue<I> {
    /// What is left of the purchases so far, the last of them, and the later ones.
    left: Quantity,
    due: Option<u64>,
    later: I,
    /// How much must have come for the orders so far.
    needed: Quantity,
}

/// `ahead` is what must come for other orders first.
fn queue(supply: &Supply, ahead: Quantity) -> Queue<impl Iterator<Item = (u64, Quantity)>> {
    Queue { left: supply.on_hand, due: None, later: supply.on_order.iter(), needed: ahead - supply.on_hand }
}

impl<I: Iterator<Item = (u64, Quantity)>> Queue<I> {
    /// The period by which so much more is there: `None` if it is on hand, and the last of all if it is not on order.
    fn take(&mut self, quantity: Quantity) -> Option<u64> {
        (self.left, self.needed) = (self.left - quantity, self.needed + quantity);
        while self.left < Quantity::ZERO {
            let Some((due, quantity)) = self.later.next() else { return Some(u64::MAX) };
            (self.left, self.due) = (self.left + quantity, Some(due));
        }
        self.due
    }
}

impl Controller {
    /// A date for every open order, those with the first claim first. That of an order which is not yet due counts on
    /// the purchases still to be made for it, and can move if another comes that is due before it.
    pub fn promises(&self) -> Vec<Promise> {
        let (system, mut promises) = (self.plan.system(), Vec::new());
        let mut safe = SafeDates::default();
        self.visit_pieces(|Piece { id, lot, completes }, awaited| {
            if completes.is_some() {
                // A part that is there by the promised date even at its latest cannot move the safe one.
                let is_late = |awaited: &&Awaited| {
                    let law = &system.data().components[awaited.component].terms.lead_time;
                    law.is_random() && awaited.due + u64::from(law.longest() - law.usual()) > lot.due
                };
                safe.add(awaited.iter().filter(is_late).map(|awaited| (awaited.pool, awaited.needed)));
            }
            let last = awaited
                .iter()
                .rev()
                .filter(|awaited| awaited.due > lot.ordered)
                .max_by_key(|awaited| awaited.due);
            promises.extend(completes.map(|units| Promise {
                order: id.map(Into::into),
                product: system.product_at(lot.product).id(),
                units,
                ordered: lot.ordered,
                due: lot.due,
                safe: lot.due,
                waits_for: last.map(|last| system.component_at(last.component).id()),
            }));
        });
        // Free purchases count too, since one that overtakes goes to the oldest order.
        let mut supplies = self.promised_by_pool();
        for (supply, &(component, bin)) in supplies.iter_mut().zip(&self.bins) {
            supply.add(&self.inventories[component].free[bin]);
        }
        for (promise, date) in promises.iter_mut().zip(safe.dates(&self.plan, &supplies, self.period)) {
            promise.safe = self.calendar.next_open(promise.due.max(date));
        }
        promises
    }

    /// The purchases to chase, those that hold up the most reward first. Units that wait for two
    /// purchases of one date count for both.
    pub fn holdups(&self) -> Vec<Holdup> {
        let (system, mut holdups) = (self.plan.system(), BTreeMap::new());
        self.visit_pieces(|Piece { lot, .. }, awaited| {
            let latest = awaited.iter().map(|awaited| awaited.due).max().filter(|&due| due > lot.ordered);
            for &Awaited { component, due, .. } in
                awaited.iter().filter(|awaited| Some(awaited.due) == latest)
            {
                let none =
                    Holdup { component: system.component_at(component).id(), due, units: 0, reward: 0.0 };
                let holdup = holdups.entry((component, due)).or_insert(none);
                holdup.units += lot.units;
                holdup.reward += lot.units as f64 * system.data().products[lot.product].best_reward();
            }
        });
        let mut holdups: Vec<Holdup> = holdups.into_values().collect();
        holdups.sort_by(|a, b| b.reward.total_cmp(&a.reward));
        holdups
    }

    /// Each component with more on hand and on order than its open orders, its level and its lots
    /// explain, and that excess in its units.
    pub fn excess(&self) -> impl Iterator<Item = (ComponentInfo<'_>, f64)> {
        let mut allowed = vec![Quantity::ZERO; self.inventories.len()];
        for pool in self.plan.pools() {
            let terms = &self.plan.system().data().components[pool.data.component].terms;
            allowed[pool.data.component] += Quantity::whole(pool.level() + terms.least_order().max(1) - 1);
        }
        self.visit_booked(u64::MAX, |_, _, units, draws| {
            draws.iter().for_each(|draw| allowed[self.bins[draw.pool].0] += draw.quantity * units);
        });
        let free = self
            .inventories
            .iter()
            .map(|inventory| inventory.free.iter().map(Supply::total).sum::<Quantity>());
        let excess = self.plan.system().components().zip(free.zip(allowed)).map(|(part, (free, allowed))| {
            let excess = (free - allowed).units();
            (part, if self.is_counted(part.id().index) { excess.floor() } else { excess })
        });
        excess.filter(|(_, excess)| *excess > 0.0)
    }

    /// By pool: the stock that is promised to its open orders.
    fn promised_by_pool(&self) -> Vec<Supply> {
        let mut promised: Vec<_> =
            self.inventories.iter().map(|inventory| inventory.promised.clone()).collect();
        let mut pools = vec![Supply::default(); self.bins.len()];
        for lot in self.lots() {
            for draw in &self.draws[lot.kit] {
                promised[self.bins[draw.pool].0].take(draw.quantity * lot.units, &mut pools[draw.pool]);
            }
        }
        pools
    }

    /// Shows `visit` each piece of an open order, and the purchases that it needs.
    fn visit_pieces(&self, mut visit: impl FnMut(Piece<'_>, &[Awaited])) {
        let pools = self.promised_by_pool();
        let mut queues: Vec<_> = pools.iter().map(|pool| queue(pool, Quantity::ZERO)).collect();
        let mut awaited = Vec::new();
        for piece in self.book.pieces(self.lots()) {
            awaited.clear();
            for draw in &self.draws[piece.lot.kit] {
                let (pool, due) = (draw.pool, queues[draw.pool].take(draw.quantity * piece.lot.units));
                let (component, needed) = (self.bins[pool].0, queues[pool].needed);
                awaited.extend(due.map(|due| Awaited { component, due, pool, needed }));
            }
            visit(piece, &awaited);
        }
        self.visit_booked_pieces(visit);
    }

    /// Likewise for the orders that are not yet due. What they would lack is bought for their dates, or as soon as can be.
    pub(super) fn visit_booked_pieces<'a>(&'a self, mut visit: impl FnMut(Piece<'a>, &[Awaited])) {
        if self.booked.is_empty() {
            return;
        }
        let ahead = self.promised_by_pool().into_iter().map(|promised| promised.on_order.total());
        let mut queues: Vec<_> =
            ahead.enumerate().map(|(pool, ahead)| queue(self.free(pool), ahead)).collect();
        let (cycles, mut awaited, mut done) = (self.cycles(), Vec::new(), 0);
        self.visit_booked(u64::MAX, |asked, order, units, draws| {
            awaited.clear();
            for draw in draws {
                let (pool, due) = (draw.pool, queues[draw.pool].take(draw.quantity * units));
                let (component, needed) = (self.bins[pool].0, queues[pool].needed);
                let soonest = cycles[component].arrival;
                let due =
                    due.filter(|&due| due <= asked || soonest > asked).map(|due| due.min(soonest.max(asked)));
                awaited.extend(due.map(|due| Awaited { component, due, pool, needed }));
            }
            let due =
                self.calendar.next_open(awaited.iter().map(|awaited| awaited.due).fold(asked, u64::max));
            done = (done + units) % order.units;
            let (id, lot) = (
                Some(order.id.as_str()).filter(|id| !id.is_empty()),
                Lot::new(due, asked, order.product.index, units),
            );
            visit(Piece { id, lot, completes: (done == 0).then_some(order.units) }, &awaited);
        });
    }
}

//! What the open orders wait for, and what is held beyond need.

use std::collections::BTreeMap;

use super::books::Supply;
use super::controller::Controller;
use super::orders::Piece;
use super::quantity::Quantity;
use super::safe_dates::SafeDates;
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
    /// The period in which it was placed.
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
struct Awaited {
    component: usize,
    due: u64,
    /// Its pool, and how much must have come to that pool by then.
    pool: usize,
    needed: Quantity,
}

impl Controller {
    /// A date for every open order, those with the first claim first.
    pub fn promises(&self) -> Vec<Promise> {
        let (system, mut promises) = (self.plan.system(), Vec::new());
        let mut safe = SafeDates::default();
        self.visit_pieces(|Piece { id, lot, completes }, awaited| {
            if completes.is_some() {
                let is_late = |awaited: &&Awaited| {
                    system.data().components[awaited.component].terms.lead_time.is_random()
                };
                safe.add(awaited.iter().filter(is_late).map(|awaited| (awaited.pool, awaited.needed)));
            }
            let last = awaited.iter().rev().max_by_key(|awaited| awaited.due);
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
            promise.safe = promise.due.max(date);
        }
        promises
    }

    /// The purchases to chase, those that hold up the most reward first. Units that wait for two
    /// purchases of one date count for both.
    pub fn holdups(&self) -> Vec<Holdup> {
        let (system, mut holdups) = (self.plan.system(), BTreeMap::new());
        self.visit_pieces(|Piece { lot, .. }, awaited| {
            let latest = awaited.iter().map(|awaited| awaited.due).max();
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
        let free = self
            .inventories
            .iter()
            .map(|inventory| inventory.free.iter().map(|supply| supply.total()).sum::<Quantity>());
        let excess = free.zip(allowed).map(|(free, allowed)| (free - allowed).units());
        self.plan.system().components().zip(excess).filter(|(_, excess)| *excess > 0.0)
    }

    /// By pool: the stock that is promised to its open orders.
    fn promised_by_pool(&self) -> Vec<Supply> {
        let mut promised: Vec<_> =
            self.inventories.iter().map(|inventory| inventory.promised.clone()).collect();
        let mut pools = vec![Supply::default(); self.bins.len()];
        for lot in self.lots() {
            for draw in &self.draws[lot.product] {
                promised[self.bins[draw.pool].0].take(draw.quantity * lot.units, &mut pools[draw.pool]);
            }
        }
        pools
    }

    /// Shows `visit` each piece of an open order, and the purchases that it needs.
    fn visit_pieces(&self, mut visit: impl FnMut(Piece<'_>, &[Awaited])) {
        let pools = self.promised_by_pool();
        // By pool: what is left, the last purchase so far, and the later ones.
        let mut queues: Vec<_> =
            pools.iter().map(|pool| (pool.on_hand, None, pool.on_order.iter())).collect();
        let mut taken = vec![Quantity::ZERO; pools.len()];
        let mut awaited = Vec::new();
        for piece in self.book.pieces(self.lots()) {
            awaited.clear();
            for draw in &self.draws[piece.lot.product] {
                let (left, due, later) = &mut queues[draw.pool];
                *left -= draw.quantity * piece.lot.units;
                while let Some(arrival) = (*left < Quantity::ZERO).then(|| later.next()).flatten() {
                    (*left, *due) = (*left + arrival.1, Some(arrival.0));
                }
                taken[draw.pool] += draw.quantity * piece.lot.units;
                let (pool, needed) = (draw.pool, taken[draw.pool] - pools[draw.pool].on_hand);
                awaited.extend(due.map(|due| Awaited { component: self.bins[pool].0, due, pool, needed }));
            }
            visit(piece, &awaited);
        }
    }
}

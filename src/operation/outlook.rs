//! What the open orders wait for, and what is held beyond need.

use std::collections::BTreeMap;

use super::controller::Controller;
use super::orders::Piece;
use super::quantity::Quantity;
use crate::bom::{ComponentId, ComponentInfo, ProductId};
use crate::supply::Terms;

/// The chance with which a safe date holds.
const SAFE: f64 = 0.9;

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
}

impl Controller {
    /// A date for every open order, those with the first claim first.
    pub fn promises(&self) -> Vec<Promise> {
        let (system, mut promises) = (self.plan.system(), Vec::new());
        self.visit_pieces(|Piece { id, lot, completes }, awaited| {
            let last = awaited.iter().rev().max_by_key(|awaited| awaited.due);
            promises.extend(completes.map(|units| Promise {
                order: id.map(Into::into),
                product: system.product_at(lot.product).id(),
                units,
                ordered: lot.ordered,
                due: lot.due,
                safe: self.safe_date(lot.due, awaited),
                waits_for: last.map(|last| system.component_at(last.component).id()),
            }));
        });
        promises
    }

    /// The purchases to chase, those that hold up the most reward first. Units that wait for two
    /// purchases of one date count for both.
    pub fn holdups(&self) -> Vec<Holdup> {
        let (system, mut holdups) = (self.plan.system(), BTreeMap::new());
        self.visit_pieces(|Piece { lot, .. }, awaited| {
            let latest = awaited.iter().map(|awaited| awaited.due).max();
            for &Awaited { component, due } in awaited.iter().filter(|awaited| Some(awaited.due) == latest) {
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
        let mut allowed = vec![Quantity::ZERO; self.ledgers.len()];
        for pool in self.plan.pools() {
            let terms = &self.plan.system().data().components[pool.data.component].terms;
            allowed[pool.data.component] += Quantity::whole(pool.level() + terms.least_order().max(1) - 1);
        }
        let free = self
            .ledgers
            .iter()
            .map(|ledger| ledger.free.iter().map(|supply| supply.total()).sum::<Quantity>());
        let excess = free.zip(allowed).map(|(free, allowed)| (free - allowed).units());
        self.plan.system().components().zip(excess).filter(|(_, excess)| *excess > 0.0)
    }

    /// Shows `visit` each piece of an open order, and the purchases that it needs.
    fn visit_pieces(&self, mut visit: impl FnMut(Piece<'_>, &[Awaited])) {
        // By pool: what its orders can have by each date, with `None` for now.
        let mut promised: Vec<_> = self.ledgers.iter().map(|ledger| ledger.promised.clone()).collect();
        let mut pools = vec![super::books::Supply::default(); self.bins.len()];
        for lot in self.lots() {
            for draw in &self.draws[lot.product] {
                promised[self.bins[draw.pool].0].take(draw.quantity * lot.units, &mut pools[draw.pool]);
            }
        }
        let mut queues: Vec<_> =
            pools.iter().map(|pool| (pool.on_hand, None, pool.on_order.iter())).collect();
        let mut awaited = Vec::new();
        for piece in self.pieces() {
            awaited.clear();
            for draw in &self.draws[piece.lot.product] {
                let (left, due, later) = &mut queues[draw.pool];
                *left -= draw.quantity * piece.lot.units;
                while let Some(arrival) = (*left < Quantity::ZERO).then(|| later.next()).flatten() {
                    (*left, *due) = (*left + arrival.1, Some(arrival.0));
                }
                awaited.extend(due.map(|due| Awaited { component: self.bins[draw.pool].0, due }));
            }
            visit(piece, &awaited);
        }
    }

    /// Suppliers are late independently, and each one's parts together.
    fn safe_date(&self, due: u64, awaited: &[Awaited]) -> u64 {
        let terms = |awaited: &Awaited| &self.plan.system().data().components[awaited.component].terms;
        let mut late: Vec<(&Terms, u64)> = awaited
            .iter()
            .map(|awaited| (terms(awaited), awaited.due))
            .filter(|late| late.0.lead_time.is_random())
            .collect();
        late.sort_by_key(|late| late.0.luck);
        let chance = |date: u64| {
            let supplier = |parts: &[(&Terms, u64)]| {
                parts.iter().map(|&(terms, due)| self.chance_by(terms, due, date)).fold(1.0, f64::min)
            };
            late.chunk_by(|a, b| a.0.luck == b.0.luck).map(supplier).product::<f64>()
        };
        let (mut least, mut enough) = (
            due,
            late.iter().map(|(terms, due)| due + u64::from(terms.lead_time.longest())).fold(due, u64::max),
        );
        while least < enough {
            let middle = least.midpoint(enough);
            if chance(middle) >= SAFE { enough = middle } else { least = middle + 1 }
        }
        enough
    }

    /// The chance that a purchase, which has not come so far, is there by `date`. It is taken to have been
    /// placed the usual lead time before it is due.
    fn chance_by(&self, Terms { lead_time, .. }: &Terms, due: u64, date: u64) -> f64 {
        let by = |period: i64| lead_time.at_most(period - due as i64 + i64::from(lead_time.usual()));
        let missed = by(self.period as i64 - 1);
        if missed < 1.0 { (by(date as i64) - missed) / (1.0 - missed) } else { 1.0 }
    }
}

//! Traces the open orders through the planned work, to their dates and to the purchases that they wait for.

use std::collections::{BTreeMap, HashMap};

use super::Shop;
use super::explosion::{Explosion, Need};
use super::rationing::Rationing;
use super::schedule::Schedule;
use crate::bom::Node;
use crate::operation::books::{Arrivals, Supply};
use crate::operation::calendar::Cycle;
use crate::operation::claims::enqueue;
use crate::operation::controller::Controller;
use crate::operation::lots::{Lot, rejoined};
use crate::operation::outlook::Awaited;
use crate::operation::quantity::Quantity;
use crate::operation::safe_dates::{Scenario, safe_dates};
use crate::operation::shelf::Shelf;

/// The open orders as the next step will find them, if nothing else happens.
pub(in crate::operation) struct Pegging<'a> {
    books: &'a Controller,
    shop: &'a Shop,
    /// One for each line, in the order of their claims.
    lots: Vec<Lot>,
    pub(in crate::operation) explosion: Explosion,
    /// By component: its next purchase, and the least that this will bring.
    cycles: Vec<Cycle>,
    shortages: Vec<Quantity>,
}

/// By made item and the period in which its work ends, and then by component: the last purchase that this waits for.
type Behind = HashMap<(usize, u64), BTreeMap<usize, Awaited>>;

/// The purchases behind the first so many `units` of a need, which has `claimed` this.
fn awaited(need: &Need, units: u64, claimed: &Supply, behind: &Behind) -> Vec<Awaited> {
    match (need.item, claimed.reaches(need.each * units)) {
        (_, None) => Vec::new(),
        (Node::Component(component), Some(due)) => vec![Awaited::new(component, due)],
        (Node::Parent(parent), Some(end)) => {
            behind.get(&(parent, end)).into_iter().flat_map(BTreeMap::values).copied().collect()
        }
    }
}

impl Controller {
    /// A lot for each open line, in the order of their claims.
    pub(super) fn queue(&self) -> Vec<Lot> {
        let mut lots = rejoined(self.open.iter().chain(&self.booked).cloned().collect());
        enqueue(&self.plan, &mut lots, self.period);
        lots
    }

    /// `None` if nothing takes time to make.
    pub(in crate::operation) fn pegging(&self) -> Option<Pegging<'_>> {
        let shop = self.shop.as_ref()?;
        let lots = self.queue();
        let (explosion, cycles) = (self.explode(shop, &lots), self.cycles());
        let parts =
            self.requirements_of(&explosion, &cycles).into_iter().zip(&self.inventory.stocks).zip(&cycles);
        let shortages =
            parts.map(|((needs, stock), &cycle)| needs.shortage(&stock.supply(), cycle)).collect();
        Some(Pegging { books: self, shop, lots, explosion, cycles, shortages })
    }
}

impl Pegging<'_> {
    fn supplies(&self) -> Vec<Supply> {
        self.books.inventory.stocks.iter().map(|stock| stock.supply()).collect()
    }

    /// On these open purchases, and the next ones.
    fn schedule(&self, mut supplies: Vec<Supply>) -> Schedule {
        for ((supply, cycle), &shortage) in supplies.iter_mut().zip(&self.cycles).zip(&self.shortages) {
            supply.on_order.add(cycle.arrival, shortage);
        }
        let rationing = Rationing::for_promises(&self.books.plan, self.shop, &self.explosion);
        self.books.schedule(self.shop, &rationing, supplies, &self.cycles)
    }

    /// Every lot, in parts with their dates.
    pub(in crate::operation) fn dated(&self) -> Vec<Lot> {
        let claimed = self.schedule(self.supplies()).claimed;
        self.lots.iter().zip(&claimed).flat_map(|(lot, claimed)| self.books.dated(lot, claimed)).collect()
    }

    /// Shows `visit` each of those, and the purchases that it needs.
    pub(in crate::operation) fn visit(&self, mut visit: impl FnMut(&Lot, &[Awaited])) {
        let (Schedule { claimed, batches }, needs) = (self.schedule(self.supplies()), &self.explosion.needs);
        let mut behind = Behind::new();
        for batch in batches.iter().filter(|batch| batch.is_pegged) {
            let of_need = |need: usize| awaited(&needs[need], batch.through, &claimed[need], &behind);
            for purchase in batch.needs.clone().flat_map(of_need).collect::<Vec<_>>() {
                let purchase = purchase.ready_by(self.books.end_of_work(batch.parent, purchase.ready));
                let own = behind.entry((batch.parent, batch.end)).or_default();
                let last = own.entry(purchase.component).or_insert(purchase);
                *last = std::cmp::max_by_key(*last, purchase, |purchase| purchase.ready);
            }
        }
        for ((lot, need), claimed) in self.lots.iter().zip(needs).zip(&claimed) {
            let mut through = 0;
            for part in self.books.dated(lot, claimed) {
                through += part.units;
                visit(&part, &awaited(need, through, claimed, &behind));
            }
        }
    }

    /// By a line's number: the period by which it is safely complete. It is empty if all that is awaited is punctual.
    pub(in crate::operation) fn safe_dates(&self) -> HashMap<u64, u64> {
        let (data, supplies) = (self.books.plan.system().data(), self.supplies());
        let is_random = |component: usize| data.components[component].terms.lead_time.is_random();
        let mut is_in_doubt = false;
        self.visit(|_, awaited| is_in_doubt |= awaited.iter().any(|purchase| is_random(purchase.component)));
        if !is_in_doubt {
            return HashMap::new();
        }
        let simulate = |scenario: usize| {
            let (mut scenario, mut supplies) =
                (Scenario::new(data, scenario, self.books.period), supplies.clone());
            for (component, supply) in
                supplies.iter_mut().enumerate().filter(|(component, _)| is_random(*component))
            {
                let due: Arrivals = std::mem::take(&mut supply.on_order);
                due.iter().for_each(|(due, quantity)| {
                    supply.on_order.add(scenario.arrival(component, due), quantity)
                });
            }
            let claimed = self.schedule(supplies).claimed;
            claimed[..self.lots.len()].iter().map(|claimed| claimed.on_order.last().unwrap_or(0)).collect()
        };
        self.lots.iter().map(|lot| lot.line.number).zip(safe_dates(self.lots.len(), simulate)).collect()
    }

    /// What is on the shelf, less what orders and work that are due have claimed of that.
    pub(in crate::operation) fn free_shelf(&self) -> Shelf {
        let (mut shelf, claimed) = (self.books.shelf.clone(), self.schedule(self.supplies()).claimed);
        for (need, claimed) in self.explosion.needs.iter().zip(claimed) {
            if let (Node::Parent(parent), true) = (need.item, need.wanted == self.explosion.now) {
                shelf.add(parent, Quantity::ZERO - claimed.on_hand);
            }
        }
        shelf
    }
}

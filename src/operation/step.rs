//! One period of a controller: receive, order, allocate and assemble.

use super::controller::{Controller, Delivery, next_review};
use super::orders::{Assembled, Build, Moved, Order};
use super::quantity::Quantity;
use super::schedule::Lot;
use crate::support::error::Result;

/// What happens in one period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Step {
    /// The period, counted from 0.
    pub period: u64,
    /// What arrived at its start, and was credited to the pools.
    pub received: Vec<Delivery>,
    /// What to assemble now, the oldest orders first.
    pub builds: Vec<Build>,
    /// What to order by the start of the next period, if that is a review.
    pub orders: Vec<Delivery>,
    /// The part of the builds that is for orders with ids, order by order.
    pub assembled: Vec<Assembled>,
    /// The promises that moved, since a delivery that was awaited has not come.
    pub moved: Vec<Moved>,
}

impl Controller {
    /// Runs one period on its demand: units by product, in the system's order. On an error,
    /// nothing has changed.
    pub fn step(&mut self, demand: &[u64]) -> Result<Step> {
        let system = self.plan.system().clone();
        self.step_with(demand, &[], |component, _| system.component_at(component).lead_time())
    }

    /// Runs one period on its new orders, which keep their ids. Those of one product are served in
    /// this order. On an error, nothing has changed.
    pub fn step_orders(&mut self, orders: &[Order]) -> Result<Step> {
        let (system, demand) = (self.plan.system().clone(), self.demand_of(orders)?);
        self.step_with(&demand, orders, |component, _| system.component_at(component).lead_time())
    }

    /// A step in which suppliers confirm a date with each order: `lead_time` is that of a component,
    /// for an order that is placed at the start of a period.
    pub(super) fn step_with(
        &mut self,
        demand: &[u64],
        named: &[Order],
        mut lead_time: impl FnMut(usize, u64) -> u32,
    ) -> Result<Step> {
        self.check(demand)?;
        let (system, now) = (self.plan.system().clone(), self.period);
        let moved = if self.awaits_receipts { self.postpone_overdue() } else { Vec::new() };
        let arrived = self.inventories.iter_mut().map(|inventory| inventory.receive(now)).enumerate();
        let delivery = |component: usize, quantity: Quantity, due: u64| Delivery {
            component: system.component_at(component).id(),
            quantity: quantity.units(),
            due,
        };
        let received = arrived
            .filter(|(_, quantity)| *quantity > Quantity::ZERO)
            .map(|(index, quantity)| delivery(index, quantity, now))
            .collect();

        let review = |component: usize| next_review(system.data(), component, now);
        let mut arrival =
            |component: usize| review(component) + u64::from(lead_time(component, review(component)));
        let needs = self.needs(demand.iter().copied().enumerate());
        if self.replenish(&needs, &mut arrival) {
            let (lots, needs) = self.release();
            self.redate(lots, &needs);
        }
        let mut orders = Vec::new();
        for (component, inventory) in self.inventories.iter_mut().enumerate() {
            if review(component) == now + 1 && inventory.pending > Quantity::ZERO {
                orders.push(delivery(component, inventory.review(), arrival(component)));
            }
        }

        self.promise(now, demand, &needs);
        named.iter().for_each(|order| self.book.add(now, order));
        let builds = self.assemble();
        let assembled = self.book.assemble(&builds);
        self.period += 1;
        Ok(Step { period: now, received, builds, orders, assembled, moved })
    }

    /// Assembles the units that are due.
    fn assemble(&mut self) -> Vec<Build> {
        let due: Vec<Lot> = self.lots().take_while(|lot| lot.due <= self.period).collect();
        for lot in &due {
            self.open.pop_first();
            for draw in &self.draws[lot.product] {
                self.inventories[self.bins[draw.pool].0].promised.on_hand -= draw.quantity * lot.units;
            }
        }
        due.into_iter().map(|lot| self.build(lot)).collect()
    }
}

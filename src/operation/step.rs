//! One period of a controller: receive, order, allocate and assemble.

use super::controller::{Controller, Delivery};
use super::orders::{Assembled, Build, Moved, Order};
use super::quantity::Quantity;
use super::schedule::Lot;
use super::shelf::Shelf;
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
    /// The promises that moved, since a delivery that was awaited has not come, or an order is due before a booked one.
    pub moved: Vec<Moved>,
    /// The units of orders with ids that are not built, since they ship from finished stock.
    pub shipped: Vec<Assembled>,
    /// The finished goods and sub-assemblies that leave the shelf, to be shipped or built in.
    pub picked: Vec<Picked>,
}

/// Some of a product or a sub-assembly that is taken from stock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Picked {
    /// Its name.
    pub item: String,
    /// How many units.
    pub quantity: f64,
}

/// The lead time of a component, for an order that is placed at the start of a period.
type Confirmed<'a> = &'a mut dyn FnMut(usize, u64) -> u32;

impl Controller {
    /// Runs one period on its demand: units by product, in the system's order. On an error,
    /// nothing has changed.
    pub fn step(&mut self, demand: &[u64]) -> Result<Step> {
        self.step_with(demand, &[], None)
    }

    /// Runs one period on its new orders, which keep their ids. Those of one product are served in
    /// this order, after any that have a due date. On an error, nothing has changed.
    pub fn step_orders(&mut self, orders: &[Order]) -> Result<Step> {
        let (dated, undated): (Vec<Order>, Vec<Order>) =
            orders.iter().cloned().partition(|order| order.due.is_some());
        let (demand, booked) = (self.demand_of(&undated)?, (!dated.is_empty()).then(|| self.booked.clone()));
        let entered =
            dated.iter().try_for_each(|order| self.book_ahead(order, order.due.unwrap_or_default()));
        let step = entered.and_then(|()| self.step_with(&demand, &undated, None));
        if let (Err(_), Some(booked)) = (&step, booked) {
            self.booked = booked;
        }
        step
    }

    /// `named` are the orders behind the demand, if it has ids. If suppliers' dates are `confirmed`, it is a step of a
    /// simulation, and purchases follow the model's rule alone.
    pub(super) fn step_with(
        &mut self,
        demand: &[u64],
        named: &[Order],
        confirmed: Option<Confirmed<'_>>,
    ) -> Result<Step> {
        self.check(demand)?;
        let now = self.period;
        self.booked.get(&now).map(|dated| self.check(&self.demand_of(dated)?)).transpose()?;
        let promised = (!self.booked.is_empty()).then(|| self.dates());
        let mut moved = if self.awaits_receipts { self.postpone_overdue() } else { Vec::new() };
        let mut received = Vec::new();
        for (component, inventory) in self.plan.system().components().zip(&mut self.inventories) {
            let quantity = inventory.receive(now).units();
            received.extend((quantity > 0.0).then(|| Delivery {
                component: component.id(),
                quantity,
                due: now,
            }));
        }

        let dated = self.booked.remove(&now).unwrap_or_default();
        let claims = self.claims(now, &dated, demand);
        let needs = self.needs(claims.kits());
        let orders = self.purchase(&needs, confirmed);
        self.promise(claims, &needs);
        self.book.enter(now, &dated, named, demand);

        let (finished, builds, picked) = self.assemble();
        let (shipped, assembled) = (self.book.assemble(&finished), self.book.assemble(&builds));
        self.period += 1;
        if let Some(promised) = promised {
            moved = self.moved_since(promised);
        }
        Ok(Step { period: now, received, builds, orders, assembled, moved, shipped, picked })
    }

    /// Adds what these needs leave lacking to the pending orders, and places those whose review has come.
    fn purchase(&mut self, needs: &[Quantity], mut confirmed: Option<Confirmed<'_>>) -> Vec<Delivery> {
        let (system, now, calendar) = (self.plan.system().clone(), self.period, self.calendar.clone());
        let (terms, is_simulated) =
            (|component: usize| &system.data().components[component].terms, confirmed.is_some());
        let mut arrival = |component: usize| match &mut confirmed {
            Some(lead_time) => {
                let placed = calendar.review(terms(component), now) + 1;
                placed + u64::from(lead_time(component, placed))
            }
            None => calendar.cycle(terms(component), now).arrival,
        };
        let overtakes =
            if is_simulated { self.restore_levels(needs, &mut arrival) } else { self.replenish(needs) };
        if overtakes {
            let lots = self.release();
            self.redate(lots);
        }
        let mut orders = Vec::new();
        for (index, (component, inventory)) in system.components().zip(&mut self.inventories).enumerate() {
            if inventory.pending > Quantity::ZERO && calendar.review(terms(index), now) == now {
                orders.push(Delivery {
                    component: component.id(),
                    quantity: inventory.review().units(),
                    due: arrival(index),
                });
            }
        }
        orders
    }

    /// Completes the units that are due. Returns those that were finished already, the others, and what left the shelf.
    fn assemble(&mut self) -> (Vec<Build>, Vec<Build>, Vec<Picked>) {
        let due: Vec<Lot> = self.lots().take_while(|lot| lot.due <= self.period).collect();
        let (tree, mut picked) = (&self.plan.system().data().tree, Shelf::default());
        let (mut finished, mut builds) = (Vec::new(), Vec::new());
        for lot in due {
            self.open.pop_first();
            for draw in &self.draws[lot.kit] {
                self.inventories[self.bins[draw.pool].0].promised.on_hand -= draw.quantity * lot.units;
            }
            let taken = &self.taken[lot.kit];
            taken.iter().for_each(|&(parent, each)| picked.add(parent, each * lot.units));
            let is_finished = taken.first().is_some_and(|first| first.0 == tree.top(lot.product));
            if is_finished { &mut finished } else { &mut builds }.push(self.build(lot));
        }
        let picked = picked
            .0
            .into_iter()
            .map(|(parent, quantity)| Picked { item: tree.name(parent).into(), quantity: quantity.units() });
        (finished, builds, picked.collect())
    }
}

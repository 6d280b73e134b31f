//! One period of a controller: receive, order, allocate and assemble.

use std::collections::HashMap;

use super::calendar::Cycle;
use super::claims::{self, Claims, Memory, Rule};
use super::controller::{Controller, Delivery, Keeping};
use super::coverage::Coverage;
use super::inventory::Stock;
use super::lots::{Lot, rejoined};
use super::orders::{Assembled, Build, Moved, Order, Work};
use super::purchasing::{Netting, Requirement};
use super::quantity::Quantity;
use super::reserves::Reserves;
use super::shelf::Shelf;
use super::shop::Levels;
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
    /// The promises that moved, since a delivery that was awaited has not come, or a new order has priority.
    pub moved: Vec<Moved>,
    /// The units of orders with ids that are not built, since they ship from finished stock.
    pub shipped: Vec<Assembled>,
    /// The finished goods and sub-assemblies that leave the shelf, to be shipped or built in.
    pub picked: Vec<Picked>,
    /// The work to start now, where assembly takes time: parts before what they go into. Each takes the bought parts that go
    /// straight into it, and its made parts are among those that are picked. Capacity is taken as unlimited.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Vec::is_empty"))]
    pub work_orders: Vec<Work>,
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

/// The period in which a component arrives, if it is ordered at the start of another and its supplier confirms a date.
pub(super) type Confirmed<'a> = Option<&'a mut dyn FnMut(usize, u64) -> u64>;

/// What a simulation decides in place of the controller.
#[derive(Default)]
pub(super) struct Simulated<'a> {
    pub(super) confirmed: Confirmed<'a>,
    pub(super) rule: Rule<'a>,
}

/// What lies behind a settlement.
pub(super) struct Settled {
    /// By stock: the sum behind what it added to its pending order.
    pub(super) nettings: Vec<Netting>,
    /// `None` if nothing takes time to make.
    pub(super) levels: Option<Levels>,
}

/// A step, and what a worklist needs of it besides.
pub(super) struct Run {
    pub(super) step: Step,
    pub(super) settled: Settled,
    /// What was assembled or shipped, in the order of the claims.
    pub(super) done: Vec<Lot>,
}

impl Controller {
    /// Runs one period on its demand: units by product, in the system's order. On an error,
    /// nothing has changed.
    pub fn step(&mut self, demand: &[u64]) -> Result<Step> {
        let lots = self.enter_demand(demand)?;
        Ok(self.run(lots, Default::default()).step)
    }

    /// Runs one period on its new orders, which keep their ids. Those of one product and priority are served in
    /// this order, after any that have a due date in this period. On an error, nothing has changed.
    pub fn step_orders(&mut self, orders: &[Order]) -> Result<Step> {
        let lots = self.enter_new(orders)?;
        Ok(self.run(lots, Default::default()).step)
    }

    /// Runs one period, in which these lots are ordered.
    pub(super) fn run(&mut self, new: Vec<Lot>, simulated: Simulated<'_>) -> Run {
        let now = self.period;
        // New orders usually join the end of the queue, and the earlier ones can then keep their claims.
        let is_plain = |lot: &Lot| lot.line.priority.is_none() && lot.line.queued < now;
        let joins_end = self.keeping == Keeping::Always
            && self.booked.is_empty()
            && self.open.iter().all(is_plain)
            && new.iter().all(|lot| lot.line.priority.is_none() && lot.line.ordered == now);
        let is_overdue = self.awaits_receipts && self.has_overdue();
        let promised = (!joins_end || is_overdue).then(|| self.promised_dates());
        let mut queue = if promised.is_some() || self.shop.is_some() { self.reopen() } else { Vec::new() };
        if is_overdue {
            self.postpone_overdue();
        }
        let received = self.receive();

        queue.extend(new);
        let settled = self.settle(queue, now + 1, simulated);
        let orders = self.review();
        let mut picked = Shelf::default();
        let (work_orders, done) = match &settled.levels {
            Some(levels) => self.release(levels, &mut picked),
            None => (Vec::new(), self.take_done()),
        };
        let step = Step { received, orders, work_orders, ..self.assemble(&done, picked) };

        self.period += 1;
        if self.keeping == Keeping::AfterStep {
            (self.inventory, self.keeping) = (self.kept_apart(), Keeping::Always);
        }
        let moved = promised.map_or(Vec::new(), |promised| self.moved_since(&promised));
        Run { step: Step { moved, ..step }, settled, done }
    }

    /// Takes back every claim and every pending order. Returns all open orders, to be settled again.
    pub(super) fn reopen(&mut self) -> Vec<Lot> {
        for stock in &mut self.inventory.stocks {
            stock.release();
            stock.take_back_pending();
        }
        let lots = self.open.drain(..).chain(self.booked.drain(..));
        let lots = lots.map(|lot| self.kits.unnet(&mut self.shelf, lot)).collect();
        if self.keeping == Keeping::Always && self.shop.is_none() { lots } else { rejoined(lots) }
    }

    /// Nets lots that have claimed nothing against the shelf, buys what is then lacking, and lets them claim it. Those of
    /// `first_booked` and later periods are not due yet.
    pub(super) fn settle(
        &mut self,
        mut queue: Vec<Lot>,
        first_booked: u64,
        Simulated { confirmed, rule }: Simulated<'_>,
    ) -> Settled {
        claims::enqueue(&self.plan, &mut queue, self.period);
        self.booked = queue.iter().filter(|lot| lot.line.ordered >= first_booked).cloned().collect();
        if let Some(shop) = self.shop.take() {
            return self.settle_levels(shop, &queue, first_booked, confirmed);
        }
        let (plan, now, cycles) = (&self.plan, self.period, self.cycles());
        let mut queue = self.kits.net(plan, &mut self.shelf, queue);

        let needs = Requirement::of(&queue, plan, &self.kits, &self.inventory, &cycles, now);
        let in_made_stock = Coverage::of_shelf(plan, &self.shelf).of_stocks(&self.inventory);
        let (nettings, overtakes) = self.buy(&needs, &in_made_stock, &cycles, confirmed);
        let plan = &self.plan;
        if overtakes {
            self.inventory.stocks.iter_mut().for_each(Stock::release);
            queue.splice(..0, self.open.drain(..));
        }

        for lot in queue.iter().filter(|lot| lot.line.ordered >= first_booked) {
            self.kits.unnet(&mut self.shelf, lot.clone());
        }
        let is_kept = self.keeping == Keeping::Always;
        let reserving = self.reserved_by.as_ref().unwrap_or(plan);
        let reserves = (!is_kept)
            .then(|| {
                Reserves::new(reserving, &self.calendar, &self.inventory, &self.booked, now, first_booked)
            })
            .flatten();
        let mut claims = Claims {
            plan,
            calendar: &self.calendar,
            cycles: &cycles,
            inventory: &mut self.inventory,
            allocator: &mut self.allocator,
            rule,
            memory: if is_kept { Memory::Full } else { Memory::Books(reserves.as_ref()) },
            now,
            first_booked,
        };
        self.open.extend(claims.serve(queue));
        Settled { nettings, levels: None }
    }

    /// Adds what each stock lacks to its pending order. Returns the sums, and whether one comes before something that is promised.
    pub(super) fn buy(
        &mut self,
        needs: &[Requirement],
        in_made_stock: &[Quantity],
        cycles: &[Cycle],
        mut confirmed: Confirmed<'_>,
    ) -> (Vec<Netting>, bool) {
        let (levels, mut nettings, mut overtakes) =
            (self.inventory.levels(&self.plan), Vec::with_capacity(needs.len()), false);
        for (index, stock) in self.inventory.stocks.iter_mut().enumerate() {
            let (part, cycle) = (self.plan.system().component_at(stock.component), cycles[stock.component]);
            let netting =
                self.purchasing.net(part, stock, levels[index], in_made_stock[index], &needs[index], cycle);
            if netting.quantity > Quantity::ZERO {
                let due = confirmed
                    .as_mut()
                    .map_or(cycle.arrival, |arrival| arrival(stock.component, cycle.ordered + 1));
                stock.free.on_order.add(due, netting.quantity);
                (stock.pending, stock.pending_due) = (stock.pending + netting.quantity, due);
                overtakes |= stock.promised.on_order.last() > Some(due);
            }
            nettings.push(netting);
        }
        (nettings, overtakes)
    }

    fn receive(&mut self) -> Vec<Delivery> {
        let (due, mut received) = (self.period, Vec::new());
        for part in self.plan.system().components() {
            let quantity = self.inventory.receive(part.id().index, due).units();
            received.extend((quantity > 0.0).then(|| Delivery { component: part.id(), quantity, due }));
        }
        self.numbered.0.retain(|purchase| purchase.due > due);
        self.receive_work();
        received
    }

    /// Places the pending orders whose review has come.
    fn review(&mut self) -> Vec<Delivery> {
        let mut orders = Vec::new();
        for part in self.plan.system().components() {
            let stocks = self.inventory.of_mut(part.id().index);
            let Some(due) =
                stocks.iter().find(|stock| stock.pending > Quantity::ZERO).map(|stock| stock.pending_due)
            else {
                continue;
            };
            if self.calendar.review(&part.data().terms, self.period) == self.period {
                let quantity: Quantity =
                    stocks.iter_mut().map(|stock| std::mem::take(&mut stock.pending)).sum();
                orders.push(Delivery { component: part.id(), quantity: quantity.units(), due });
            }
        }
        orders
    }

    /// Whether a lot ships from finished stock.
    pub(super) fn is_finished(&self, lot: &Lot) -> bool {
        lot.kit
            .taken
            .first()
            .is_some_and(|first| first.0 == self.plan.system().data().tree.top(lot.line.product))
    }

    /// Takes the lots whose date has come off the books, with their parts.
    fn take_done(&mut self) -> Vec<Lot> {
        let done: Vec<Lot> = self.open.extract_if(.., |lot| lot.date <= self.period).collect();
        for (draw, need) in done.iter().flat_map(Lot::needs) {
            self.inventory.pool(draw.pool).promised.on_hand -= need;
        }
        done
    }

    /// The step has nothing but what was assembled and shipped, and what was `picked` for these and before.
    fn assemble(&self, done: &[Lot], mut picked: Shelf) -> Step {
        for lot in done {
            lot.kit.taken.iter().for_each(|&(parent, each)| picked.add(parent, each * lot.units));
        }
        let (finished, built): (Vec<&Lot>, Vec<&Lot>) = done.iter().partition(|lot| self.is_finished(lot));
        let tree = &self.plan.system().data().tree;
        let pick = |(parent, quantity): (usize, Quantity)| Picked {
            item: tree.name(parent).into(),
            quantity: quantity.units(),
        };
        Step {
            period: self.period,
            received: Vec::new(),
            builds: self.builds(built.iter().copied()),
            orders: Vec::new(),
            assembled: self.by_order(&built),
            moved: Vec::new(),
            shipped: self.by_order(&finished),
            picked: picked.0.into_iter().map(pick).collect(),
            work_orders: Vec::new(),
        }
    }

    fn by_order(&self, lots: &[&Lot]) -> Vec<Assembled> {
        let (mut all, mut positions) = (Vec::new(), HashMap::new());
        for Lot { line, units, .. } in lots.iter().filter(|lot| !lot.line.id.is_empty()) {
            let position = *positions.entry(line.number).or_insert(all.len());
            let product = self.plan.system().product_at(line.product).id();
            all.extend((position == all.len()).then(|| Assembled {
                order: line.id.clone(),
                product,
                units: 0,
            }));
            all[position].units += units;
        }
        all
    }
}

//! The stock of every component: what is free, what is promised, and what is still to be ordered.

use std::ops::Range;

use super::books::{Books, Supply};
use super::lots::Lot;
use super::quantity::Quantity;
use crate::commonality::Plan;

/// One pool, or all of a component's if the books do not tell them apart.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stock {
    pub(crate) component: usize,
    pub(crate) free: Supply,
    /// What is set aside for the orders that are due.
    pub(crate) promised: Supply,
    /// What the next review will order, and when that arrives. It counts as on order already, so that open orders have dates.
    pub(crate) pending: Quantity,
    pub(crate) pending_due: u64,
}

impl Stock {
    pub(crate) fn supply(&self) -> Supply {
        let mut supply = self.free.clone();
        supply.add(&self.promised);
        supply
    }

    /// Sets aside as much of what is `claimed` as is free.
    pub(super) fn promise(&mut self, claimed: &Supply) {
        self.free.take(claimed.on_hand.min(self.free.on_hand), &mut self.promised);
        for (period, quantity) in claimed.on_order.iter() {
            self.promised.on_order.add(period, self.free.on_order.withdraw(period, quantity));
        }
    }

    pub(super) fn release(&mut self) {
        self.free.add(&std::mem::take(&mut self.promised));
    }

    /// Nothing may be promised.
    pub(super) fn take_back_pending(&mut self) {
        self.free.on_order.withdraw(self.pending_due, std::mem::take(&mut self.pending));
    }
}

/// Every unit on hand or on order is in one stock, and each component has at least one.
#[derive(Clone, Debug)]
pub(crate) struct Inventory {
    pub(crate) stocks: Vec<Stock>,
    /// By pool: its stock.
    pub(crate) of_pool: Vec<usize>,
    /// By component: its first stock. The last is the number of stocks.
    starts: Vec<usize>,
}

impl Inventory {
    /// Empty stocks: one for each pool if they are `kept_apart`, and otherwise one for each component.
    pub(crate) fn new(plan: &Plan, kept_apart: bool) -> Self {
        let mut inventory = Self { stocks: Vec::new(), of_pool: Vec::new(), starts: vec![0] };
        for component in 0..plan.system().components().len() {
            let (first, pools) = (inventory.stocks.len(), plan.sharing.pools_of(component).len());
            inventory.of_pool.extend((0..pools).map(|pool| first + if kept_apart { pool } else { 0 }));
            let count = if kept_apart { pools.max(1) } else { 1 };
            inventory.stocks.resize(first + count, Stock { component, ..Stock::default() });
            inventory.starts.push(first + count);
        }
        inventory
    }

    /// Where a component's stocks lie among all.
    pub(crate) fn range(&self, component: usize) -> Range<usize> {
        self.starts[component]..self.starts[component + 1]
    }

    pub(crate) fn of(&self, component: usize) -> &[Stock] {
        &self.stocks[self.range(component)]
    }

    pub(crate) fn of_mut(&mut self, component: usize) -> &mut [Stock] {
        let range = self.range(component);
        &mut self.stocks[range]
    }

    pub(super) fn pool(&mut self, pool: usize) -> &mut Stock {
        &mut self.stocks[self.of_pool[pool]]
    }

    /// By stock: the levels of its pools together.
    pub(super) fn levels(&self, plan: &Plan) -> Vec<Quantity> {
        let mut levels = vec![Quantity::ZERO; self.stocks.len()];
        self.of_pool
            .iter()
            .zip(&plan.levels)
            .for_each(|(&stock, &level)| levels[stock] += Quantity::whole(level));
        levels
    }

    /// A component's stocks as one.
    pub(crate) fn merged(&self, component: usize) -> Stock {
        let mut all = Stock { component, ..Stock::default() };
        for stock in self.of(component) {
            all.free.add(&stock.free);
            all.promised.add(&stock.promised);
            all.pending += stock.pending;
            all.pending_due =
                if stock.pending > Quantity::ZERO { stock.pending_due } else { all.pending_due };
        }
        all
    }

    /// All of a component that is on hand or has been ordered.
    pub(super) fn placed(&self, component: usize) -> Supply {
        let mut all = self.merged(component);
        all.release();
        all.take_back_pending();
        all.free
    }

    /// Divides what is `promised` of some components among their stocks. These lots take it in turn, each by the period
    /// that `needed_by` gives for a pool.
    pub(crate) fn hand_out<'a>(
        &mut self,
        promised: &mut [Supply],
        lots: impl IntoIterator<Item = &'a Lot>,
        needed_by: impl Fn(&Lot, usize) -> Option<u64>,
    ) {
        for lot in lots {
            for (draw, need) in lot.needs() {
                let taken = promised[draw.component].take_by(needed_by(lot, draw.pool), need);
                self.pool(draw.pool).promised.add(&taken);
            }
        }
    }

    /// Divides a component's pending order among the stocks that count on it.
    pub(crate) fn spread_pending(&mut self, component: usize, mut pending: Quantity, due: u64) {
        for stock in self.of_mut(component) {
            (stock.pending, stock.pending_due) = (pending.min(stock.supply().on_order.at(due)), due);
            pending -= stock.pending;
        }
    }

    /// Credits what arrives of a component to the pools and orders that it was bought for, and returns the total.
    pub(super) fn receive(&mut self, component: usize, period: u64) -> Quantity {
        self.of_mut(component)
            .iter_mut()
            .map(|stock| stock.free.receive(period) + stock.promised.receive(period))
            .sum()
    }

    /// Takes up to `most` from a component's arrivals in `period`, hands each stock's part to `put`, and returns the
    /// total. Nothing may be promised.
    pub(super) fn withdraw(
        &mut self,
        component: usize,
        period: u64,
        most: Quantity,
        put: impl Fn(&mut Supply, Quantity),
    ) -> Quantity {
        let mut taken = Quantity::ZERO;
        for stock in self.of_mut(component) {
            let own = stock.free.on_order.withdraw(period, most - taken);
            put(&mut stock.free, own);
            taken += own;
        }
        taken
    }

    /// The period of a component's earliest arrival.
    pub(super) fn next_due(&self, component: usize) -> Option<u64> {
        let supplies = self.of(component).iter().flat_map(|stock| [&stock.free, &stock.promised]);
        supplies.filter_map(|supply| Some(supply.on_order.iter().next()?.0)).min()
    }

    pub(super) fn on_hand(&self, component: usize) -> Quantity {
        self.of(component).iter().map(|stock| stock.free.on_hand + stock.promised.on_hand).sum()
    }

    pub(super) fn books(&self, component: usize) -> Books {
        let sum =
            |part: fn(&Stock) -> Quantity| self.of(component).iter().map(part).sum::<Quantity>().units();
        Books {
            on_hand: self.on_hand(component).units(),
            committed: sum(|stock| stock.promised.on_hand),
            on_order: sum(|stock| stock.free.on_order.total() + stock.promised.on_order.total()),
            backlog: sum(|stock| stock.promised.on_order.total()),
        }
    }
}

//! The stock of one component: what is there, what is coming, and what is promised.

use std::collections::VecDeque;

use super::quantity::Quantity;
use crate::supply::Terms;

/// One component's books at the end of a period, in its units.
///
/// On hand less committed, plus on order less backlog, is the base-stock level, plus any surplus
/// from lots. After a switch to a lower level it stays above it until demand has used up the excess.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Books {
    /// In the warehouse.
    pub on_hand: f64,
    /// The part of that which is set aside for open orders.
    pub committed: f64,
    /// Ordered, or set to be ordered at the next review, and not yet arrived.
    pub on_order: f64,
    /// The part of that which open orders are waiting for.
    pub backlog: f64,
}

/// Quantities by the period in which they arrive, the earliest first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Arrivals {
    due: VecDeque<(u64, Quantity)>,
    total: Quantity,
}

impl Arrivals {
    pub(crate) fn add(&mut self, period: u64, quantity: Quantity) {
        if quantity <= Quantity::ZERO {
            return;
        }
        self.total += quantity;
        let position = self.due.partition_point(|arrival| arrival.0 < period);
        match self.due.get_mut(position).filter(|arrival| arrival.0 == period) {
            Some(arrival) => arrival.1 += quantity,
            None => self.due.insert(position, (period, quantity)),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (u64, Quantity)> {
        self.due.iter().copied()
    }

    pub(crate) fn total(&self) -> Quantity {
        self.total
    }

    /// Removes up to `most` from the earliest arrival.
    fn take(&mut self, most: Quantity) -> Option<(u64, Quantity)> {
        let (period, quantity) = self.due.front_mut()?;
        let taken = (*period, most.min(*quantity));
        *quantity -= taken.1;
        self.total -= taken.1;
        self.due.pop_front_if(|arrival| arrival.1 == Quantity::ZERO);
        Some(taken)
    }

    /// Removes up to `most` from what arrives in `period`, and returns how much.
    fn withdraw(&mut self, period: u64, most: Quantity) -> Quantity {
        let Ok(position) = self.due.binary_search_by_key(&period, |arrival| arrival.0) else {
            return Quantity::ZERO;
        };
        let taken = most.min(self.due[position].1);
        self.due[position].1 -= taken;
        self.total -= taken;
        if self.due[position].1 == Quantity::ZERO {
            self.due.remove(position);
        }
        taken
    }

    fn receive(&mut self, period: u64) -> Quantity {
        let arrived = std::iter::from_fn(|| self.due.pop_front_if(|arrival| arrival.0 <= period))
            .map(|arrival| arrival.1)
            .sum();
        self.total -= arrived;
        arrived
    }
}

/// Stock on hand, and stock on order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Supply {
    pub(crate) on_hand: Quantity,
    pub(crate) on_order: Arrivals,
}

impl Supply {
    pub(crate) fn total(&self) -> Quantity {
        self.on_hand + self.on_order.total()
    }

    /// What is on hand by the end of `period`, if nothing is used.
    pub(crate) fn by(&self, period: u64) -> Quantity {
        self.on_hand
            + self.on_order.iter().take_while(|arrival| arrival.0 <= period).map(|arrival| arrival.1).sum()
    }

    /// Moves the earliest `wanted` units into `taken`.
    pub(super) fn take(&mut self, mut wanted: Quantity, taken: &mut Self) {
        let at_once = wanted.min(self.on_hand);
        self.on_hand -= at_once;
        taken.on_hand += at_once;
        wanted -= at_once;
        while wanted > Quantity::ZERO {
            let Some((period, quantity)) = self.on_order.take(wanted) else { return };
            taken.on_order.add(period, quantity);
            wanted -= quantity;
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.on_hand += other.on_hand;
        other.on_order.iter().for_each(|(period, quantity)| self.on_order.add(period, quantity));
    }

    fn receive(&mut self, period: u64) -> Quantity {
        let arrived = self.on_order.receive(period);
        self.on_hand += arrived;
        arrived
    }
}

/// Every unit on hand or on order is either free in one pool, or promised to open orders.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inventory {
    /// By pool of the component. There is one even if the plan has none.
    pub(crate) free: Vec<Supply>,
    pub(crate) promised: Supply,
    /// What the next review will order. It counts as on order already, so that open orders have dates.
    pub(crate) pending: Quantity,
    /// The pools that are part of that, rising. They have met their minimum.
    pub(crate) ordering: Vec<usize>,
}

impl Inventory {
    /// Credits what arrives to the pools and orders that it was bought for, and returns the total.
    pub(super) fn receive(&mut self, period: u64) -> Quantity {
        self.free.iter_mut().chain([&mut self.promised]).map(|supply| supply.receive(period)).sum()
    }

    /// Adds what a pool lacks to the next review's order, by the terms.
    /// Returns whether that will overtake a delivery which open orders are waiting for.
    pub(super) fn replenish(
        &mut self,
        pool: usize,
        mut order: Quantity,
        terms: &Terms,
        arrival: impl FnOnce() -> u64,
    ) -> bool {
        if order <= Quantity::ZERO {
            return false;
        }
        if terms.has_lots() {
            order = order.next_multiple_of(terms.lot_size);
            if let Err(position) = self.ordering.binary_search(&pool) {
                self.ordering.insert(position, pool);
                order = order.max(Quantity::whole(terms.least_order()));
            }
        }
        let arrival = arrival();
        self.free[pool].on_order.add(arrival, order);
        self.pending += order;
        self.promised.on_order.due.back().is_some_and(|last| last.0 > arrival)
    }

    /// Takes up to `most` from the pools' arrivals in `period`, hands each pool's part to `put`, and
    /// returns the total. Nothing may be promised.
    pub(super) fn withdraw(
        &mut self,
        period: u64,
        most: Quantity,
        put: impl Fn(&mut Supply, Quantity),
    ) -> Quantity {
        let mut taken = Quantity::ZERO;
        for supply in &mut self.free {
            let own = supply.on_order.withdraw(period, most - taken);
            put(supply, own);
            taken += own;
        }
        taken
    }

    /// The period of the earliest arrival.
    pub(super) fn next_due(&self) -> Option<u64> {
        self.supplies().filter_map(|supply| Some(supply.on_order.due.front()?.0)).min()
    }

    pub(super) fn supplies(&self) -> impl Iterator<Item = &Supply> {
        self.free.iter().chain([&self.promised])
    }

    /// Places the pending order, and returns it.
    pub(super) fn review(&mut self) -> Quantity {
        self.ordering.clear();
        std::mem::take(&mut self.pending)
    }

    /// Divides the free stock among new pools in proportion to their levels. Promises stand.
    pub(super) fn repool(&mut self, levels: &[u64]) {
        self.ordering.clear();
        let mut all = Supply::default();
        self.free.drain(..).for_each(|supply| all.add(&supply));
        let weights: Vec<u64> = if levels.iter().any(|&level| level > 0) {
            levels.to_vec()
        } else {
            vec![1; levels.len().max(1)]
        };
        let total: u128 = weights.iter().map(|&weight| u128::from(weight)).sum();
        self.free = vec![Supply::default(); weights.len()];
        let mut so_far = Quantity::ZERO;
        for portion in [all.on_hand].into_iter().chain(all.clone().on_order.iter().map(|arrival| arrival.1)) {
            // Shares are of the running total, so that rounding does not add up against any pool.
            so_far += portion;
            let mut left = portion;
            for (supply, &weight) in self.free.iter_mut().zip(&weights) {
                let due = (so_far.share(weight, total) - supply.total()).clamp(Quantity::ZERO, left);
                all.take(due, supply);
                left -= due;
            }
            let largest = (0..weights.len()).max_by_key(|&pool| weights[pool]).unwrap_or(0);
            all.take(left, &mut self.free[largest]);
        }
    }

    pub(super) fn books(&self) -> Books {
        let sum = |part: fn(&Supply) -> Quantity| {
            self.free.iter().chain([&self.promised]).map(part).sum::<Quantity>().units()
        };
        Books {
            on_hand: sum(|supply| supply.on_hand),
            committed: self.promised.on_hand.units(),
            on_order: sum(|supply| supply.on_order.total()),
            backlog: self.promised.on_order.total().units(),
        }
    }
}

//! What is on hand, and what is coming.

use std::collections::VecDeque;

use super::quantity::Quantity;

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

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (u64, Quantity)> {
        self.due.iter().copied()
    }

    pub(crate) fn total(&self) -> Quantity {
        self.total
    }

    /// What arrives in `period`.
    pub(crate) fn at(&self, period: u64) -> Quantity {
        let position = self.due.binary_search_by_key(&period, |arrival| arrival.0);
        position.map_or(Quantity::ZERO, |position| self.due[position].1)
    }

    /// The period of the last arrival.
    pub(super) fn last(&self) -> Option<u64> {
        self.due.back().map(|arrival| arrival.0)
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
    pub(super) fn withdraw(&mut self, period: u64, most: Quantity) -> Quantity {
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

    /// Removes all that arrives by `period`, and returns how much.
    pub(super) fn receive(&mut self, period: u64) -> Quantity {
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

    /// The period of the arrival that brings it up to `quantity`; `None` if that much is on hand, or never comes.
    pub(super) fn reaches(&self, quantity: Quantity) -> Option<u64> {
        let mut lacking = Some(quantity - self.on_hand).filter(|&lacking| lacking > Quantity::ZERO)?;
        let is_enough = |arrival: &(u64, Quantity)| {
            lacking -= arrival.1;
            lacking <= Quantity::ZERO
        };
        self.on_order.iter().find(is_enough).map(|arrival| arrival.0)
    }

    /// Counts all that is there by `period` as coming then.
    pub(super) fn put_off(&mut self, period: u64) {
        let early = self.take_by(None, self.by(period));
        self.on_order.add(period, early.total());
    }

    /// Counts this `part` of what is on order as on hand.
    pub(super) fn advance(&mut self, part: &Self) {
        part.on_order
            .iter()
            .for_each(|(period, quantity)| self.on_hand += self.on_order.withdraw(period, quantity));
    }

    /// Of these needs, the most of a `part` that can be met now, so that `supply` still meets them all:
    /// the least over all periods of part + supply - needs, each up to that period.
    pub(super) fn can_advance(&self, part: &Self, supply: &Self) -> Quantity {
        let (mut needed, mut most) = (self.on_hand, part.on_hand + supply.on_hand - self.on_hand);
        for (period, quantity) in self.on_order.iter() {
            needed += quantity;
            most = most.min(part.by(period) + supply.by(period) - needed);
        }
        most.max(Quantity::ZERO)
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

    /// Takes `wanted` units that are not needed before `period`: the latest that are there by then, so that the
    /// earlier ones stay free, and then the earliest after it. With no period, it takes the earliest.
    pub(crate) fn take_by(&mut self, period: Option<u64>, wanted: Quantity) -> Self {
        let mut taken = Self::default();
        let mut position =
            period.map_or(0, |period| self.on_order.due.partition_point(|own| own.0 <= period));
        while position > 0 && taken.total() < wanted {
            position -= 1;
            let due = self.on_order.due[position].0;
            taken.on_order.add(due, self.on_order.withdraw(due, wanted - taken.total()));
        }
        self.take(wanted - taken.total(), &mut taken);
        taken
    }

    /// Divides it in proportion to these weights, on hand and in each arrival. With none above 0, the shares are equal.
    pub(super) fn divided(mut self, weights: &[u64]) -> Vec<Self> {
        let equal = vec![1; weights.len()];
        let weights = if weights.iter().any(|&weight| weight > 0) { weights } else { &equal };
        let total: u128 = weights.iter().map(|&weight| u128::from(weight)).sum();
        let largest = (0..weights.len()).max_by_key(|&share| weights[share]).unwrap_or(0);
        let (mut shares, mut so_far) = (vec![Self::default(); weights.len()], Quantity::ZERO);
        for portion in [self.on_hand].into_iter().chain(self.clone().on_order.iter().map(|arrival| arrival.1))
        {
            // Shares are of the running total, so that rounding does not add up against any of them.
            so_far += portion;
            let mut left = portion;
            for (share, &weight) in shares.iter_mut().zip(weights) {
                let due = (so_far.share(weight, total) - share.total()).clamp(Quantity::ZERO, left);
                self.take(due, share);
                left -= due;
            }
            self.take(left, &mut shares[largest]);
        }
        shares
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.on_hand += other.on_hand;
        other.on_order.iter().for_each(|(period, quantity)| self.on_order.add(period, quantity));
    }

    pub(super) fn receive(&mut self, period: u64) -> Quantity {
        let arrived = self.on_order.receive(period);
        self.on_hand += arrived;
        arrived
    }
}

/// The periods from `from` on in which more of so many `units` have all their parts, each with how many more. The `parts`
/// are supplies, each with the quantity in one unit.
pub(super) fn complete_sets<'a>(
    parts: impl Iterator<Item = (&'a Supply, Quantity)> + Clone,
    units: u64,
    from: u64,
) -> Vec<(u64, u64)> {
    let arrivals = parts.clone().flat_map(|(supply, _)| supply.on_order.iter().map(|arrival| arrival.0));
    let mut sets: Vec<(u64, u64)> =
        arrivals.filter(|&period| period > from).chain([from]).map(|period| (period, 0)).collect();
    sets.sort_unstable();
    sets.dedup();
    let mut done = 0;
    sets.retain_mut(|(period, more)| {
        let ready = parts.clone().map(|(supply, each)| supply.by(*period).holds(each)).fold(units, u64::min);
        (*more, done) = (ready - done, ready);
        *more > 0
    });
    sets
}

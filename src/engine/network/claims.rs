//! What earlier demand claims of a stock, where the conditions of a realization decide how much
//! past demand counts.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::Twins;
use crate::bom::User;
use crate::demand::Horizons;
use crate::supply::Replenishment;
use crate::support::lanes::Lanes;

/// Nanoseconds for finding a lag and a surplus, for a slot read in one lane, and for one read in all.
const LAG_WORK: f64 = 15.0;
const LANE_READ: f64 = 1.5;
const WIDE_READ: f64 = 0.2;

/// One user's place among the slots.
#[derive(Clone, Copy, Debug)]
struct Term {
    /// This plus a number of periods is the slot of its demand in that many, by wrapping addition.
    origin: usize,
    current: usize,
    quantity: f64,
}

/// Reads one stock's claims from the slots of a batch.
#[derive(Clone, Debug)]
pub(crate) struct Claims {
    replenishment: Replenishment,
    /// The component's units in one unit of the stock.
    scale: f64,
    terms: Vec<Term>,
    /// The first slot of the conditions.
    conditions: usize,
    /// The numbers of past periods that it can ask for.
    lags: RangeInclusive<u32>,
}

/// Totals of the demand of users that several stocks have in common. They are added up once for a
/// batch, into slots after its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct CommonTotals {
    /// Each sum has a slot for its current demand, and then one for each lag.
    sums: Vec<(Vec<Term>, RangeInclusive<u32>)>,
    first_slot: usize,
    slots: usize,
}

impl CommonTotals {
    /// Points claims at common totals wherever that saves work. A batch has `first_slot` slots.
    pub(crate) fn new<'a>(claims: impl Iterator<Item = &'a mut Claims>, first_slot: usize) -> Self {
        let mut alike: BTreeMap<Vec<(usize, u64)>, Vec<&mut Claims>> = BTreeMap::new();
        for claims in claims.filter(|claims| !claims.replenishment.terms.is_plain()) {
            alike
                .entry(claims.terms.iter().map(|term| (term.origin, term.quantity.to_bits())).collect())
                .or_default()
                .push(claims);
        }
        let mut totals = Self { first_slot, ..Self::default() };
        for mut group in alike.into_values() {
            let lags = group.iter().map(|claims| claims.lags.clone());
            let Some(lags) = lags.reduce(|a, b| *a.start().min(b.start())..=*a.end().max(b.end())) else {
                continue;
            };
            let (count, looks) =
                (lags.clone().count(), group.iter().map(|claims| claims.replenishment.looks()).sum::<f64>());
            if group[0].terms.len() > 1 && WIDE_READ * (count as f64) < LANE_READ * looks {
                let current = first_slot + totals.slots;
                let sum = Term {
                    origin: (current + 1).wrapping_sub(*lags.start() as usize),
                    current,
                    quantity: 1.0,
                };
                totals.sums.push((group[0].terms.clone(), lags));
                totals.slots += count + 1;
                group.iter_mut().for_each(|claims| claims.terms = vec![sum]);
            }
        }
        totals
    }

    /// Roughly how many nanoseconds one realization takes.
    pub(crate) fn work(&self) -> f64 {
        self.sums
            .iter()
            .map(|(terms, lags)| WIDE_READ * (terms.len() * (lags.clone().count() + 1)) as f64)
            .sum()
    }

    /// Writes the totals after the batch's own slots.
    #[inline(always)]
    pub(crate) fn add_up(&self, slots: &mut Vec<Lanes>) {
        slots.truncate(self.first_slot);
        slots.resize(self.first_slot + self.slots, Lanes::ZERO);
        let (own, mut rest) = slots.split_at_mut(self.first_slot);
        for (terms, lags) in &self.sums {
            let (sums, later) = rest.split_at_mut(lags.clone().count() + 1);
            for term in terms {
                sums[0] += own[term.current] * term.quantity;
                for (sum, &past) in sums[1..]
                    .iter_mut()
                    .zip(own.iter().skip(term.origin.wrapping_add(*lags.start() as usize)))
                {
                    *sum += past * term.quantity;
                }
            }
            rest = later;
        }
    }
}

impl Claims {
    /// For delays up to `latest`. The `horizons` must hold every lag that those can need, with no
    /// gap between. `users` are in the component's units.
    pub(crate) fn new(
        replenishment: Replenishment,
        users: &[User],
        scale: f64,
        horizons: &Horizons,
        latest: u32,
    ) -> Self {
        let least = replenishment.terms.lead_time.shortest.saturating_sub(latest).max(1);
        let term = |user: &User| Term {
            origin: horizons.past(user.product, least).unwrap_or(0).wrapping_sub(least as usize),
            current: horizons.current(user.product),
            quantity: user.quantity,
        };
        let lags = least..=replenishment.longest_look();
        Self {
            terms: users.iter().map(term).collect(),
            replenishment,
            scale,
            conditions: horizons.slots(),
            lags,
        }
    }

    /// Reads each family's totals in place of its products' slots.
    pub(super) fn among(self, twins: &Twins) -> Self {
        let moved = |term: &Term| {
            let current = twins.slot(term.current)?;
            Some(Term { origin: term.origin.wrapping_add(current - term.current), current, ..*term })
        };
        Self { terms: self.terms.iter().filter_map(moved).collect(), ..self }
    }

    /// Roughly how many nanoseconds one realization takes.
    pub(crate) fn work(&self) -> f64 {
        match self.terms.len() as f64 {
            users if self.replenishment.terms.is_plain() => WIDE_READ * users,
            users => (LAG_WORK + LANE_READ * users) * self.replenishment.looks(),
        }
    }

    /// The claim by `delay`, in units of the stock. Once the current orders' own parts have arrived,
    /// it is minus their demand, so that any level covers them.
    #[inline(always)]
    pub(crate) fn by(&self, delay: u32, slots: &[Lanes]) -> Lanes {
        let terms = &self.replenishment.terms;
        let claimed = match terms.lead_time.shortest.checked_sub(delay) {
            _ if !terms.is_plain() => Lanes(std::array::from_fn(|lane| self.in_lane(delay, slots, lane))),
            None => Lanes::ZERO - self.sum(slots, |term| term.current),
            Some(0) => Lanes::ZERO,
            Some(lag) => self.sum(slots, |term| term.origin.wrapping_add(lag as usize)),
        };
        claimed / self.scale
    }

    #[inline(always)]
    fn sum(&self, slots: &[Lanes], slot: impl Fn(&Term) -> usize) -> Lanes {
        let mut sum = Lanes::ZERO;
        for term in &self.terms {
            sum += slots[slot(term)] * term.quantity;
        }
        sum
    }

    #[inline(always)]
    fn in_lane(&self, delay: u32, slots: &[Lanes], lane: usize) -> f64 {
        let past = |lag: u32| {
            self.terms
                .iter()
                .map(|term| slots[term.origin.wrapping_add(lag as usize)][lane] * term.quantity)
                .sum()
        };
        self.replenishment
            .claimed(delay, |position| slots[self.conditions + position][lane], past)
            .unwrap_or_else(|| {
                -self.terms.iter().map(|term| slots[term.current][lane] * term.quantity).sum::<f64>()
            })
    }
}

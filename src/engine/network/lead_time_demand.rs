//! A stock's lead-time demand less its surplus, which is its *net demand*: what the level must cover
//! before the current orders get anything. The suppliers' conditions decide which periods count.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::Twins;
use crate::bom::User;
use crate::demand::Horizons;
use crate::supply::Replenishment;
use crate::support::lanes::{Lanes, WIDTH};

/// Nanoseconds for finding a lag and a surplus, for a slot read in one lane, and for one read in all.
const LAG_WORK: f64 = 15.0;
const LANE_READ: f64 = 1.5;
const WIDE_READ: f64 = 0.2;
/// Likewise for finding out whether the order of one age is open.
const AGE_WORK: f64 = 1.5;

/// One user's place among the slots.
#[derive(Clone, Copy, Debug)]
struct Term {
    /// This plus a number of periods is the slot of its demand in that many, by wrapping addition.
    origin: usize,
    current: usize,
    quantity: f64,
}

/// Reads one stock's net demand from the slots of a batch.
#[derive(Clone, Debug)]
pub(crate) struct LeadTimeDemand {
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
    /// Points readers at common totals wherever that saves work. A batch has `first_slot` slots.
    pub(crate) fn new<'a>(readers: impl Iterator<Item = &'a mut LeadTimeDemand>, first_slot: usize) -> Self {
        let mut alike: BTreeMap<Vec<(usize, u64)>, Vec<&mut LeadTimeDemand>> = BTreeMap::new();
        for reader in readers.filter(|reader| !reader.replenishment.terms.is_plain()) {
            alike
                .entry(reader.terms.iter().map(|term| (term.origin, term.quantity.to_bits())).collect())
                .or_default()
                .push(reader);
        }
        let mut totals = Self { first_slot, ..Self::default() };
        for mut group in alike.into_values() {
            let lags = group.iter().map(|reader| reader.lags.clone());
            let Some(lags) = lags.reduce(|a, b| *a.start().min(b.start())..=*a.end().max(b.end())) else {
                continue;
            };
            let count = lags.clone().count();
            let reading: f64 = group.iter().map(|reader| reader.work_per_user()).sum();
            if group[0].terms.len() > 1 && WIDE_READ * (count as f64) < reading {
                let current = first_slot + totals.slots;
                let sum = Term {
                    origin: (current + 1).wrapping_sub(*lags.start() as usize),
                    current,
                    quantity: 1.0,
                };
                totals.sums.push((group[0].terms.clone(), lags));
                totals.slots += count + 1;
                group.iter_mut().for_each(|reader| reader.terms = vec![sum]);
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

impl LeadTimeDemand {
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
        let lags = least..=replenishment.longest_look(latest);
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
        let per_look = match self.replenishment.terms.is_drawn_by_period {
            true if self.is_read_by_lane() => AGE_WORK + LAG_WORK / 2.0,
            true => AGE_WORK,
            false if self.is_read_by_lane() => LAG_WORK,
            false => 0.0,
        };
        per_look * self.replenishment.looks() + self.work_per_user() * self.terms.len() as f64
    }

    fn work_per_user(&self) -> f64 {
        self.replenishment.looks() * if self.is_read_by_lane() { LANE_READ } else { WIDE_READ }
    }

    /// Whether the lanes look at different totals of demand.
    #[inline(always)]
    fn is_read_by_lane(&self) -> bool {
        let terms = &self.replenishment.terms;
        self.has_cycles() || (terms.lead_time.is_random() && !terms.is_drawn_by_period)
    }

    /// Whether orders wait for a review, or are rounded up.
    #[inline(always)]
    fn has_cycles(&self) -> bool {
        self.replenishment.terms.has_lots() || self.replenishment.terms.review_period > 1
    }

    /// The net demand by `delay`, in units of the stock. Once the current orders' own parts have arrived,
    /// it is minus their demand, so that any level covers them.
    #[inline(always)]
    pub(crate) fn by(&self, delay: u32, slots: &[Lanes]) -> Lanes {
        let supply = &self.replenishment;
        let current = || self.sum(slots, |term| term.current);
        if delay > supply.terms.longest_lag() {
            return (Lanes::ZERO - current()) / self.scale;
        }
        let open = supply.open_orders(delay, &slots[self.conditions..]);
        if self.has_cycles() {
            // A closure here would not be compiled for the processor's own instructions.
            let mut claimed = Lanes::ZERO;
            for lane in 0..WIDTH {
                claimed[lane] = self.in_lane(delay, &open, slots, lane);
            }
            return claimed / self.scale;
        }
        if self.is_read_by_lane() {
            return self.in_sequence(delay, slots) / self.scale;
        }
        // Orders younger than the shortest lead time are all open. Each older one adds its period's demand.
        let past = |lag: u32| self.sum(slots, |term| term.origin.wrapping_add(lag as usize));
        let first = i64::from(supply.terms.lead_time.shortest) - i64::from(delay);
        let mut since = supply.demand_since(first, current, past);
        let mut claimed = since;
        for (lag, &is_open) in (first + 1..).zip(&open) {
            let younger = std::mem::replace(&mut since, supply.demand_since(lag, current, past));
            claimed += is_open * (since - younger);
        }
        claimed / self.scale
    }

    /// Where orders come in sequence, the open ones are those of the last lead time.
    #[inline(always)]
    fn in_sequence(&self, delay: u32, slots: &[Lanes]) -> Lanes {
        let numbers = slots[self.conditions + self.replenishment.supplier];
        let (mut lags, mut looked, mut past) = (Lanes::ZERO, [0; WIDTH], Lanes::ZERO);
        for lane in 0..WIDTH {
            let lead_time = self.replenishment.terms.lead_time.quantile(numbers[lane]);
            lags[lane] = f64::from(lead_time) - f64::from(delay);
            looked[lane] = lead_time.saturating_sub(delay).max(*self.lags.start()) as usize;
        }
        for term in &self.terms {
            let mut own = Lanes::ZERO;
            for lane in 0..WIDTH {
                own[lane] = slots[term.origin.wrapping_add(looked[lane])][lane];
            }
            past += own * term.quantity;
        }
        if (Lanes::splat(1.0) - lags).positive_lanes() == 0 {
            return past;
        }
        let arrived = Lanes::ZERO - self.sum(slots, |term| term.current);
        lags.if_below(Lanes::ZERO, arrived, Lanes::ZERO.if_below(lags, past, Lanes::ZERO))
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
    fn in_lane(&self, delay: u32, open: &[Lanes], slots: &[Lanes], lane: usize) -> f64 {
        let current = || self.terms.iter().map(|term| slots[term.current][lane] * term.quantity).sum::<f64>();
        let past = |lag: u32| {
            let own = |term: &Term| slots[term.origin.wrapping_add(lag as usize)][lane] * term.quantity;
            self.terms.iter().map(own).sum()
        };
        let claimed = self.replenishment.net_demand(
            delay,
            |position| open.get(position).is_some_and(|open| open[lane] > 0.0),
            |position| slots[self.conditions + position][lane],
            |lag| self.replenishment.demand_since(lag, current, past),
        );
        claimed.unwrap_or_else(|| -current())
    }
}

//! The law of a component's lead time.

use std::sync::Arc;

use crate::support::lanes::{Lanes, WIDTH};
use crate::support::statistics::normal_cdf;

/// A normal law is cut off this many deviations from its mean, since every period that it can
/// reach must be drawn. That moves 3 orders in a million on each side.
pub(super) const REACH: f64 = 4.5;
/// Orders count as arriving in sequence if fewer than this many are overtaken in a period. Cutting off
/// a normal law lets a few in a million overtake.
const RARE_OVERTAKING: f64 = 5e-4;

/// The chance that an open order arrives at one age: P(L = a | L ≥ a).
#[derive(Clone, Copy, Debug, PartialEq)]
struct Hazard {
    /// The age less the shortest lead time.
    position: usize,
    /// In parts of 2³².
    chance: u32,
}

/// Whole periods from an order to its arrival.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LeadTime {
    /// The mean and standard deviation as they were given, or those of the history.
    pub(crate) stated_mean: f64,
    pub(crate) stated_sd: f64,
    pub(crate) history: Option<Arc<[u32]>>,
    pub(crate) shortest: u32,
    /// From the shortest to the last but one: the chance of that lead time or less.
    cumulative: Arc<[f64]>,
    /// That of the shortest lead time, which a law that is cut off at 0 makes large. Then the others
    /// above 0 before the longest lead time, the greatest first.
    hazards: Arc<[Hazard]>,
    /// Whether an order can arrive before an earlier one.
    pub(crate) can_overtake: bool,
}

impl LeadTime {
    fn new(shortest: u32, cumulative: Arc<[f64]>, stated_mean: f64, stated_sd: f64) -> Self {
        let hazards = Arc::default();
        let mut law = Self {
            stated_mean,
            stated_sd,
            history: None,
            shortest,
            cumulative,
            hazards,
            can_overtake: false,
        };
        let (mut hazards, mut greatest, mut overtaken) = (Vec::new(), 0.0_f64, 0.0);
        for (position, by_now) in law.cumulative.iter().enumerate() {
            let hazard = law.hazard(shortest + position as u32);
            hazards.push(Hazard { position, chance: (hazard * 2_f64.powi(32)) as u32 });
            // An order is overtaken when its supplier's number lies between its hazard and a younger one's.
            greatest = greatest.max(hazard);
            overtaken += (1.0 - by_now) * (greatest - hazard);
        }
        hazards.retain(|hazard| hazard.position == 0 || hazard.chance > 0);
        hazards.sort_by_key(|hazard| (hazard.position > 0, std::cmp::Reverse(hazard.chance)));
        (law.hazards, law.can_overtake) = (hazards.into(), overtaken > RARE_OVERTAKING);
        law
    }

    /// A normal value, rounded, and 0 if it is negative. It is fixed if `sd` is 0.
    pub(crate) fn normal(mean: u32, sd: f64) -> Self {
        let mean = f64::from(mean);
        let [shortest, longest] = [-REACH, REACH].map(|reach| (mean + reach * sd).round() as u32);
        let cumulative =
            (shortest..longest).map(|periods| normal_cdf((f64::from(periods) + 0.5 - mean) / sd));
        Self::new(shortest, cumulative.collect(), mean, sd)
    }

    /// One of at least one observed value, each as likely.
    pub(crate) fn observed(history: &[u32]) -> Self {
        let mut sorted = history.to_vec();
        sorted.sort_unstable();
        let count = sorted.len() as f64;
        let mean = sorted.iter().map(|&periods| f64::from(periods)).sum::<f64>() / count;
        let variance = sorted.iter().map(|&periods| (f64::from(periods) - mean).powi(2)).sum::<f64>() / count;
        let up_to = |periods: u32| sorted.partition_point(|&other| other <= periods) as f64 / count;
        let cumulative = (sorted[0]..sorted[sorted.len() - 1]).map(up_to).collect();
        Self { history: Some(history.into()), ..Self::new(sorted[0], cumulative, mean, variance.sqrt()) }
    }

    /// The longest that a normal law with these moments can be.
    pub(crate) fn reach(mean: u32, sd: f64) -> f64 {
        (f64::from(mean) + REACH * sd).round()
    }

    /// The stated mean, to the nearest period.
    pub(crate) fn usual(&self) -> u32 {
        self.stated_mean.round() as u32
    }

    pub(crate) fn longest(&self) -> u32 {
        self.shortest + self.cumulative.len() as u32
    }

    pub(crate) fn is_random(&self) -> bool {
        !self.cumulative.is_empty()
    }

    /// The mean of what is really drawn.
    pub(crate) fn mean(&self) -> f64 {
        self.cumulative.iter().fold(f64::from(self.shortest), |mean, chance| mean + (1.0 - chance))
    }

    /// The lead time for a uniform number from 0 to 1.
    #[inline]
    pub(crate) fn quantile(&self, uniform: f64) -> u32 {
        self.shortest + self.cumulative.partition_point(|&chance| chance <= uniform) as u32
    }

    /// Whether the two laws differ by a constant at most.
    pub(super) fn is_shift_of(&self, other: &Self) -> bool {
        self.cumulative == other.cumulative
    }

    /// From the shortest lead time to the longest.
    pub(crate) fn spread(&self) -> usize {
        self.cumulative.len()
    }

    /// By age, from the shortest lead time to the oldest open order: 1 in the lanes where the order of that
    /// age is still open in `period`, and 0 where it has come. `supplier` seeds each period's number.
    #[inline(always)]
    pub(super) fn open_orders(&self, supplier: Lanes, period: u32) -> Vec<Lanes> {
        let seeds = supplier.0.map(|uniform| (uniform * 2_f64.powi(32)) as u32);
        let mut open = vec![Lanes::splat(1.0); self.spread()];
        let Some((first, mut others)) = self.hazards.split_first() else { return open };
        let mut ago = 0;
        while ago < open.len() {
            let (words, mut numbers) = (period_numbers(seeds, period.wrapping_sub(ago as u32)), Lanes::ZERO);
            for lane in 0..WIDTH {
                numbers[lane] = f64::from(words[lane]);
            }
            let least = words.into_iter().fold(u32::MAX, u32::min);
            // The order that had a hazard's age then is `ago` periods older now.
            while others.first().is_some_and(|hazard| hazard.position + ago >= open.len()) {
                others = &others[1..];
            }
            open[ago] = open[ago] * first.stays_open(numbers);
            for hazard in others.iter().take_while(|hazard| least < hazard.chance) {
                let Some(order) = open.get_mut(hazard.position + ago) else { continue };
                *order = *order * hazard.stays_open(numbers);
            }
            while open.pop_if(|oldest| oldest.positive_lanes() == 0).is_some() {}
            ago += 1;
        }
        open
    }

    /// The chance that an order of this age, the shortest or more, arrives now if it has not yet.
    pub(crate) fn hazard(&self, age: u32) -> f64 {
        let position = (age - self.shortest) as usize;
        let before = position.checked_sub(1).map_or(0.0, |before| self.cumulative[before]);
        self.cumulative.get(position).map_or(1.0, |by_now| (by_now - before) / (1.0 - before))
    }
}

impl Hazard {
    /// 0 in the lanes whose number brings the order, and 1 in the rest. It is a factor because a choice
    /// compiles to masked stores, which are several times slower on some processors.
    #[inline(always)]
    fn stays_open(&self, numbers: Lanes) -> Lanes {
        numbers.if_below(Lanes::splat(self.chance.into()), Lanes::ZERO, Lanes::splat(1.0))
    }
}

/// Each seed's uniform number for a period, in parts of 2³². It is a hash of the two, so any period can
/// be asked for in any order: a Weyl sequence, mixed by the finaliser of MurmurHash3.
#[inline(always)]
fn period_numbers(mut numbers: [u32; WIDTH], period: u32) -> [u32; WIDTH] {
    for number in &mut numbers {
        let mut bits = number.wrapping_add(period.wrapping_mul(0x9E37_79B9));
        bits = (bits ^ (bits >> 16)).wrapping_mul(0x85EB_CA6B);
        bits = (bits ^ (bits >> 13)).wrapping_mul(0xC2B2_AE35);
        *number = bits ^ (bits >> 16);
    }
    numbers
}

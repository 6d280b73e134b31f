//! How far above its level a pool's position is, just after a review.
//!
//! While no review's demand exceeds the least order, every order is the least one. The surplus then
//! runs round a cycle of that length, and is uniform on it. A larger demand breaks the cycle, unless
//! the least order is one lot. In that case the surplus's law is found by a long simulation.

use std::collections::BTreeMap;

use rand::RngExt;

use super::conditions::Conditions;
use super::terms::{Terms, User};
use crate::demand::Random;
use crate::support::numbers::{gcd, grain};

/// Stands in for the grain of quantities that have none, such as a third.
const FINEST_GRAIN: f64 = 1e-6;
/// Keeps rounding in a sum of fractional quantities from placing an order.
const ROUNDING: f64 = 1e-7;
/// The simulation runs this many chains from evenly spread starts, in case it mixes slowly. Each
/// has a review for so many of the sampled periods, after a quarter as many that do not count.
const CHAINS: usize = 16;
const PERIODS_PER_REVIEW: usize = 4;
/// Its law is kept as one quantile for so many of the sampled periods.
const PERIODS_PER_QUANTILE: usize = 16;

/// The law of one pool's surplus, in the component's units.
#[derive(Clone, Debug)]
pub(super) struct Surplus {
    lot: f64,
    cycle: f64,
    /// The surplus moves along the cycle in multiples of this.
    step: f64,
    /// By position among the conditions: how far one multiple turns the cycle, in parts of 2^64.
    turns: Vec<(usize, u64)>,
    /// Equally likely values, rising, if the cycle breaks.
    quantiles: Option<Vec<f64>>,
    pub(super) mean: f64,
    pub(super) variance: f64,
}

impl Surplus {
    /// The surplus as long as the cycle holds.
    pub(super) fn cyclic(terms: &Terms, users: &[User], conditions: &Conditions) -> Self {
        let grain =
            Some(grain(users.iter().map(|user| user.quantity).chain([1.0]))).filter(|&grain| grain > 0.0);
        let (grain, cycle) = (grain.unwrap_or(FINEST_GRAIN), terms.least_order() as f64);
        let length = (cycle / grain).round() as i128;
        let mut moves: BTreeMap<usize, i128> = BTreeMap::new();
        for user in users {
            for &(position, units) in &conditions.strides[user.product] {
                let moved = moves.entry(position).or_default();
                *moved =
                    (*moved - (user.quantity / grain).round() as i128 * i128::from(units)).rem_euclid(length);
            }
        }
        let step = |periods: u32| {
            let dated = |(&position, &moved): (&usize, &i128)| {
                if position == Conditions::DATE { moved * i128::from(periods) % length } else { moved }
            };
            moves.iter().map(dated).fold(length as u64, |step, moved| gcd(step, moved as u64)) as f64 * grain
        };
        let at_reviews = step(terms.review_period);
        Self {
            lot: terms.lot_size as f64,
            cycle,
            step: step(1),
            turns: moves
                .iter()
                .map(|(&position, &moved)| (position, ((moved << 64) / length) as u64))
                .collect(),
            quantiles: None,
            mean: (cycle - at_reviews).max(0.0) / 2.0,
            variance: (cycle * cycle - at_reviews * at_reviews).max(0.0) / 12.0,
        }
    }

    /// This surplus with its simulated law, if the pool's `demand` in some periods breaks the cycle.
    pub(super) fn simulated(self, review_period: u32, demand: &[f64], random: &mut Random) -> Self {
        let (reviews, lattice) = (demand.len() / PERIODS_PER_REVIEW, self.cycle - 2.0 * self.mean);
        let (mut seen, mut breaks) = (Vec::with_capacity(CHAINS * reviews), false);
        for chain in 0..CHAINS {
            let mut surplus = ((chain as f64 + 0.5) / CHAINS as f64 * self.cycle / lattice).floor() * lattice;
            for review in 0..reviews + reviews / 4 {
                let used: f64 =
                    (0..review_period).map(|_| demand[random.random_range(0..demand.len())]).sum();
                breaks |= used > surplus + self.cycle + ROUNDING;
                surplus = self.after(surplus, used);
                seen.extend((review >= reviews / 4).then_some(surplus));
            }
        }
        if !breaks {
            return self;
        }
        seen.sort_unstable_by(f64::total_cmp);
        let width = seen.len() / (demand.len() / PERIODS_PER_QUANTILE);
        let quantiles: Vec<f64> = seen.chunks_exact(width).map(|part| part[width / 2]).collect();
        let mean = seen.iter().sum::<f64>() / seen.len() as f64;
        let variance = seen.iter().map(|surplus| (surplus - mean).powi(2)).sum::<f64>() / seen.len() as f64;
        Self { quantiles: Some(quantiles), mean, variance, ..self }
    }

    pub(super) fn breaks(&self) -> bool {
        self.quantiles.is_some()
    }

    /// The surplus at a review after which `since` units were ordered up to now. Where the cycle
    /// breaks this has the right law, but only [`after`](Self::after) gives the right sequence.
    #[inline(always)]
    pub(super) fn at(&self, condition: &impl Fn(usize) -> f64, since: f64) -> f64 {
        const WHOLE_TURN: f64 = (1_u128 << 64) as f64;
        /// 2^64 over the golden ratio, whose multiples spread evenly.
        const SCATTER: u64 = 0x9E37_79B9_7F4A_7C15;

        let turn = |sum: u64, &(position, turn): &(usize, u64)| {
            sum.wrapping_add(turn.wrapping_mul(condition(position) as u64))
        };
        let now = (self.turns.iter().fold(0, turn) as f64 / WHOLE_TURN * self.cycle / self.step).round()
            * self.step;
        let cyclic = now + since - ((now + since + ROUNDING) / self.cycle).floor() * self.cycle;
        let Some(quantiles) = &self.quantiles else { return cyclic };
        let within_step = SCATTER.wrapping_mul(condition(Conditions::DATE) as u64) as f64 / WHOLE_TURN;
        let share = (cyclic + within_step * self.step) / self.cycle;
        quantiles[((share * quantiles.len() as f64) as usize).min(quantiles.len() - 1)]
    }

    /// The surplus at the next review, once `used` units have been ordered.
    #[inline(always)]
    pub(super) fn after(&self, surplus: f64, used: f64) -> f64 {
        match used - surplus - ROUNDING {
            ..=0.0 => surplus - used,
            lacking => surplus - used + ((lacking / self.lot).ceil() * self.lot).max(self.cycle),
        }
    }
}

//! What a pool's level must cover in one realization, under its component's terms.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::conditions::Conditions;
use super::surplus::Surplus;
use super::terms::{Terms, User};
use crate::demand::{Demand, Purpose, Sampler, Stream};

/// A surplus whose cycle breaks is followed for this many reviews before it matters. That brings it
/// into step with those of other pools, as far as their common demand does.
const SETTLING_REVIEWS: u32 = 6;
/// Such surpluses are simulated on about this many sampled demands in all, and on from so few to so
/// many periods.
const SAMPLED_DEMANDS: usize = 1 << 22;
const SAMPLED_PERIODS: [usize; 2] = [1 << 10, 1 << 17];
/// Among more late parts than this, one is always very late, and all past periods are drawn.
const MOST_LAGGARDS: usize = 100;

/// What decides a surplus: the lot, the least order, the review period, and the users.
type Rule = (u64, u64, u32, Vec<(usize, u64)>);

/// What the terms of a system's components have in common.
#[derive(Debug, Default)]
pub(crate) struct Suppliers {
    pub(crate) conditions: Conditions,
    /// By product: how many past periods a breaking cycle is followed for; 0 if none can break.
    settling: Vec<u32>,
    /// The past periods that every realization needs, and the terms under which one can need more.
    usual_need: u32,
    laggards: Vec<Terms>,
    sampled_periods: usize,
    /// By product: its demand in each of those periods, which are the same for every seed.
    sampled: OnceLock<Vec<Vec<f64>>>,
    surpluses: Mutex<HashMap<Rule, Arc<Surplus>>>,
}

impl Suppliers {
    pub(crate) fn new<'a>(
        components: impl Iterator<Item = (&'a Terms, &'a [User])> + Clone,
        laws: &[Demand],
    ) -> Self {
        if components.clone().all(|(terms, _)| terms.is_plain()) {
            return Self { usual_need: u32::MAX, ..Self::default() };
        }
        let (mut in_lots, mut settling) = (vec![false; laws.len()], vec![0; laws.len()]);
        let (mut lucks, mut simulated) = (0, laws.len());
        for (terms, users) in components.clone() {
            lucks = if terms.lead_time.is_random() { lucks.max(terms.luck + 1) } else { lucks };
            users.iter().for_each(|user| in_lots[user.product] |= terms.has_lots());
            for user in users.iter().filter(|_| can_break(terms)) {
                let periods = terms.longest_lag() + SETTLING_REVIEWS * terms.review_period;
                settling[user.product] = periods.max(settling[user.product]);
                simulated += terms.review_period as usize;
            }
        }
        let usual = components.clone().map(|(terms, _)| terms.lead_time.usual() + terms.review_period - 1);
        let usual_need = usual.chain(settling.iter().copied()).max().unwrap_or(0);
        let laggards = components.map(|(terms, _)| terms).filter(|terms| terms.longest_lag() > usual_need);
        Self {
            usual_need,
            laggards: laggards.cloned().collect(),
            conditions: Conditions::new(laws, &in_lots, lucks),
            settling,
            sampled_periods: (SAMPLED_DEMANDS / simulated).clamp(SAMPLED_PERIODS[0], SAMPLED_PERIODS[1]),
            ..Self::default()
        }
    }

    /// The most past periods of a product's demand that a pool under these terms looks at.
    pub(crate) fn reach(&self, terms: &Terms, product: usize) -> u32 {
        if can_break(terms) { self.settling[product] } else { terms.longest_lag() }
    }

    /// The past periods that can matter under these conditions, so that no more need be drawn.
    #[inline]
    pub(crate) fn need(&self, conditions: &[f64]) -> u32 {
        if self.laggards.len() > MOST_LAGGARDS {
            return u32::MAX;
        }
        let lag = |terms: &Terms| {
            terms.lead_time.quantile(conditions[self.conditions.luck(terms.luck)]) + terms.review_period - 1
        };
        self.laggards.iter().map(lag).fold(self.usual_need, u32::max)
    }

    /// The mean of that, roughly.
    pub(crate) fn usual_need(&self) -> u32 {
        let late = |terms: &Terms| {
            (terms.lead_time.stated_mean + terms.lead_time.stated_sd) as u32 + terms.review_period
        };
        if self.laggards.len() > MOST_LAGGARDS {
            u32::MAX
        } else {
            self.laggards.iter().map(late).fold(self.usual_need, u32::max)
        }
    }

    /// How the pool of these users is replenished.
    pub(crate) fn replenishment(&self, terms: &Terms, users: &[User], sampler: &Sampler) -> Replenishment {
        let surplus = terms.has_lots().then(|| self.surplus(terms, users, sampler));
        let settling = users.iter().map(|user| self.reach(terms, user.product)).min();
        Replenishment {
            terms: terms.clone(),
            luck: self.conditions.luck(terms.luck),
            settling: settling.filter(|_| surplus.as_ref().is_some_and(|surplus| surplus.breaks())),
            surplus,
        }
    }

    fn surplus(&self, terms: &Terms, users: &[User], sampler: &Sampler) -> Arc<Surplus> {
        let uses = users.iter().map(|user| (user.product, user.quantity.to_bits())).collect();
        let rule = (terms.lot_size, terms.least_order(), terms.review_period, uses);
        if let Some(known) = self.surpluses.lock().get(&rule) {
            return known.clone();
        }
        let mut surplus = Surplus::cyclic(terms, users, &self.conditions);
        if can_break(terms) {
            let mut demand = vec![0.0; self.sampled_periods];
            for user in users {
                let periods = demand.iter_mut().zip(&self.sampled(sampler)[user.product]);
                periods.for_each(|(sum, units)| *sum += user.quantity * units);
            }
            surplus = surplus.simulated(
                terms.review_period,
                &demand,
                &mut Stream::new(0, Purpose::Supply).round(1).random(1),
            );
        }
        self.surpluses.lock().entry(rule).or_insert(Arc::new(surplus)).clone()
    }

    fn sampled(&self, sampler: &Sampler) -> &[Vec<f64>] {
        self.sampled.get_or_init(|| {
            let mut random = Stream::new(0, Purpose::Supply).round(1).random(0);
            let (mut period, mut by_product) =
                (vec![0.0; self.settling.len()], vec![Vec::new(); self.settling.len()]);
            for _ in 0..self.sampled_periods {
                sampler.draw_period(&mut random, &mut period);
                by_product.iter_mut().zip(&period).for_each(|(periods, &units)| periods.push(units));
            }
            by_product
        })
    }
}

/// Whether an order can be larger than the least one without being a multiple of it.
fn can_break(terms: &Terms) -> bool {
    terms.least_order() > terms.lot_size
}

/// How one pool is replenished. Amounts are in the component's units.
#[derive(Clone, Debug)]
pub(crate) struct Replenishment {
    pub(crate) terms: Terms,
    /// The position of its supplier's uniform number among the conditions.
    luck: usize,
    surplus: Option<Arc<Surplus>>,
    /// If its cycle breaks: for how many past periods the surplus is followed.
    settling: Option<u32>,
}

impl Replenishment {
    /// The mean and the variance of the position less the level.
    pub(crate) fn surplus(&self) -> [f64; 2] {
        self.surplus.as_ref().map_or([0.0; 2], |surplus| [surplus.mean, surplus.variance])
    }

    /// The most past periods that [`claimed`](Self::claimed) asks for.
    pub(crate) fn longest_look(&self) -> u32 {
        self.settling.unwrap_or(self.terms.longest_lag())
    }

    /// How many totals of past demand one [`claimed`](Self::claimed) looks at, on average.
    pub(crate) fn looks(&self) -> f64 {
        let followed = |periods| f64::from(periods) - self.terms.lead_time.stated_mean;
        1.0 + self.settling.map_or(0.0, followed) / f64::from(self.terms.review_period)
    }

    /// What earlier demand claims of the level by `delay` periods from now, less the surplus. `None`
    /// if the current orders' own parts have arrived by then.
    ///
    /// `condition` gives the realization's conditions by position, and `past` the pool's demand in
    /// so many periods before the current one, 1 or more.
    #[inline]
    pub(crate) fn claimed(
        &self,
        delay: u32,
        condition: impl Fn(usize) -> f64,
        past: impl Fn(u32) -> f64,
    ) -> Option<f64> {
        let Terms { lead_time, review_period, .. } = &self.terms;
        let lead_time =
            if lead_time.is_random() { lead_time.quantile(condition(self.luck)) } else { lead_time.shortest };
        // The last order to have arrived was placed at a review, so many periods ago.
        let (mut lag, mut since_review) = (i64::from(lead_time) - i64::from(delay), 0);
        if *review_period > 1 {
            since_review = (condition(Conditions::DATE) as u64 % u64::from(*review_period)) as u32;
            lag += (i64::from(since_review) - lag).rem_euclid((*review_period).into());
        }
        let lag = u32::try_from(lag).ok()?;
        let past = |lag: u32| if lag > 0 { past(lag) } else { 0.0 };
        let Some(surplus) = &self.surplus else { return Some(past(lag)) };

        let mut review =
            self.settling.map_or(lag, |periods| periods - (periods - since_review) % review_period);
        let mut since = past(review);
        let mut held = surplus.at(&condition, since);
        while review > lag {
            review -= review_period;
            let before = std::mem::replace(&mut since, past(review));
            held = surplus.after(held, before - since);
        }
        Some(since - held)
    }
}

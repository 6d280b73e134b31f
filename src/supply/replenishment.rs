//! What a pool's level must cover in one realization, under its component's terms.

use std::ops::Sub;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::conditions::Conditions;
use super::surplus::Surplus;
use super::terms::{Terms, User};
use crate::demand::{Demand, Purpose, Sampler, Stream};
use crate::support::lanes::Lanes;

/// Equal orders make a surplus cycle through the same values, and an order above the minimum breaks
/// that cycle. It is then followed for so many reviews, which brings it into step with other pools'.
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
    /// The most past periods that any pool looks at. Periods are independent and alike, so the older
    /// ones of a realization stand for those after the current one.
    past_periods: u32,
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
        let (mut suppliers, mut simulated) = (0, laws.len());
        for (terms, users) in components.clone() {
            suppliers =
                if terms.lead_time.is_random() { suppliers.max(terms.supplier_index + 1) } else { suppliers };
            users.iter().for_each(|user| in_lots[user.product] |= terms.has_lots());
            for user in users.iter().filter(|_| can_break(terms)) {
                let periods = terms.longest_lag() + SETTLING_REVIEWS * terms.review_period;
                settling[user.product] = periods.max(settling[user.product]);
                simulated += terms.review_period as usize;
            }
        }
        let usual = components.clone().map(|(terms, _)| terms.lead_time.usual() + terms.review_period - 1);
        let usual_need = match components.clone().any(|(terms, _)| terms.is_drawn_by_period) {
            true => u32::MAX,
            false => usual.chain(settling.iter().copied()).max().unwrap_or(0),
        };
        let longest = components.clone().map(|(terms, _)| terms.longest_lag());
        let past_periods = longest.chain(settling.iter().copied()).max().unwrap_or(0);
        let laggards = components.map(|(terms, _)| terms).filter(|terms| terms.longest_lag() > usual_need);
        Self {
            past_periods,
            usual_need,
            laggards: laggards.cloned().collect(),
            conditions: Conditions::new(laws, &in_lots, suppliers),
            settling,
            sampled_periods: (SAMPLED_DEMANDS / simulated).clamp(SAMPLED_PERIODS[0], SAMPLED_PERIODS[1]),
            ..Self::default()
        }
    }

    /// The most periods of a product's demand that a pool under these terms looks at, by `delay`.
    pub(crate) fn reach(&self, terms: &Terms, product: usize, delay: u32) -> u32 {
        match terms.later_periods(delay) {
            0 if can_break(terms) => self.settling[product],
            0 => terms.longest_lag(),
            later => self.past_periods + later,
        }
    }

    /// The past periods that can matter under a batch's conditions, so that no more need be drawn.
    #[inline]
    pub(crate) fn need(&self, conditions: &[Lanes]) -> u32 {
        if self.laggards.len() > MOST_LAGGARDS {
            return u32::MAX;
        }
        let lag = |terms: &Terms| {
            terms.lead_time.quantile(conditions[self.conditions.supplier(terms.supplier_index)].largest())
                + terms.review_period
                - 1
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
        let settling = users.iter().map(|user| self.reach(terms, user.product, 0)).min();
        Replenishment {
            terms: terms.clone(),
            past_periods: self.past_periods,
            supplier: self.conditions.supplier(terms.supplier_index),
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
            let mut period = vec![0.0; self.settling.len()];
            let mut by_product = vec![Vec::new(); self.settling.len()];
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
    pub(crate) supplier: usize,
    /// The lag after which demand stands for that of later periods.
    past_periods: u32,
    surplus: Option<Arc<Surplus>>,
    /// If its cycle breaks: for how many past periods the surplus is followed.
    settling: Option<u32>,
}

impl Replenishment {
    /// The mean and the variance of the position less the level.
    pub(crate) fn surplus(&self) -> [f64; 2] {
        self.surplus.as_ref().map_or([0.0; 2], |surplus| [surplus.mean, surplus.variance])
    }

    /// The most periods of demand that are looked at, by `delay`.
    pub(crate) fn longest_look(&self, delay: u32) -> u32 {
        match self.terms.later_periods(delay) {
            0 => self.settling.unwrap_or(self.terms.longest_lag()),
            later => self.past_periods + later,
        }
    }

    /// How many totals of demand one [`net_demand`](Self::net_demand) looks at, on average.
    pub(crate) fn looks(&self) -> f64 {
        let followed = |periods| f64::from(periods) - self.terms.lead_time.stated_mean;
        let ages = if self.terms.is_drawn_by_period { self.terms.lead_time.spread() as f64 } else { 0.0 };
        1.0 + (ages + self.settling.map_or(0.0, followed)) / f64::from(self.terms.review_period)
    }

    /// Which orders are [open](super::LeadTime::open_orders) by `delay`, if that is drawn period by period.
    #[inline(always)]
    pub(crate) fn open_orders(&self, delay: u32, conditions: &[Lanes]) -> Vec<Lanes> {
        match self.terms.is_drawn_by_period {
            true => self.terms.lead_time.open_orders(conditions[self.supplier], delay),
            false => Vec::new(),
        }
    }

    /// The pool's demand from `lag` periods ago until the current period. For a negative lag it is minus
    /// the demand of so many periods from the current one on. `past` is that for a lag of 1 or more.
    #[inline(always)]
    pub(crate) fn demand_since<T: Default + Sub<Output = T>>(
        &self,
        lag: i64,
        current: impl Fn() -> T,
        past: impl Fn(u32) -> T,
    ) -> T {
        match lag {
            1.. => past(lag as u32),
            0 => T::default(),
            ..=-2 if self.terms.lead_time.can_overtake => {
                past(self.past_periods) - past(self.past_periods + (-1 - lag) as u32) - current()
            }
            _ => T::default() - current(),
        }
    }

    /// What the level must cover by `delay` periods from now: the earlier demand whose orders are open,
    /// less the orders for current and later demand that have come, less the surplus. `None` if the
    /// current demand's order and all before it have come.
    ///
    /// `open` is one lane of [`open_orders`](Self::open_orders), `condition` gives the realization's
    /// conditions by position, and `demand` is [`demand_since`](Self::demand_since).
    #[inline(always)]
    pub(crate) fn net_demand(
        &self,
        delay: u32,
        open: impl Fn(usize) -> bool,
        condition: impl Fn(usize) -> f64,
        demand: impl Fn(i64) -> f64,
    ) -> Option<f64> {
        let lead_time = &self.terms.lead_time;
        if !self.terms.is_drawn_by_period {
            let quantile = if lead_time.is_random() { condition(self.supplier) } else { 0.0 };
            return self.between([lead_time.quantile(quantile)].into_iter(), delay, condition, demand);
        }
        let is_edge = |&position: &usize| (position == 0 || open(position - 1)) != open(position);
        let edges = (0..=lead_time.spread()).rev().filter(is_edge);
        self.between(edges.map(|position| lead_time.shortest + position as u32), delay, condition, demand)
    }

    /// With falling `edges` e₁, e₂, e₃, …, the open orders have the ages from e₂ up to e₁, from e₄ up to
    /// e₃, and so on down to 0. The result is N(e₁) - N(e₂) + N(e₃) - …, where N(e) is the demand since the
    /// review at which the order of age e was placed, less the surplus just after that review.
    #[inline(always)]
    fn between(
        &self,
        edges: impl Iterator<Item = u32>,
        delay: u32,
        condition: impl Fn(usize) -> f64,
        demand: impl Fn(i64) -> f64,
    ) -> Option<f64> {
        let cycle = i64::from(self.terms.review_period);
        let since_review = if cycle > 1 { condition(Conditions::DATE) as i64 % cycle } else { 0 };
        // The lag of the last review that is this long ago or longer.
        let review_by = |lag: i64| if cycle > 1 { lag + (since_review - lag).rem_euclid(cycle) } else { lag };
        let mut lags = edges.map(|age| review_by(i64::from(age) - i64::from(delay))).peekable();
        let oldest = *lags.peek().filter(|&&lag| lag >= 0)?;
        let signed = lags.zip([1.0, -1.0].into_iter().cycle());
        let Some(surplus) = &self.surplus else {
            return Some(signed.fold(0.0, |sum, (lag, sign)| sum + sign * demand(lag)));
        };

        let mut review = self.settling.map_or(oldest, |periods| review_by(i64::from(periods) + 1 - cycle));
        let mut since = demand(review);
        let (mut held, mut sum) = (surplus.at(&condition, since), 0.0);
        for (lag, sign) in signed {
            while review > lag {
                review -= cycle;
                let before = std::mem::replace(&mut since, demand(review));
                held = surplus.after(held, before - since);
            }
            sum += sign * (since - held);
        }
        Some(sum)
    }
}

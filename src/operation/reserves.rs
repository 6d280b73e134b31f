//! Keeps a component's pools from each other's stock, where the books do not say which unit is whose.

use std::collections::BTreeMap;

use super::books::Arrivals;
use super::calendar::Calendar;
use super::inventory::Inventory;
use super::lots::{Draw, Lot};
use super::quantity::Quantity;
use crate::commonality::Plan;

/// Halvings that find the pools' shares of the stock on hand, and what is then put down to rounding.
const HALVINGS: usize = 60;
const ROUNDING: f64 = 1e-6;

/// Says until when a pool's orders leave the stock to the other pools.
///
/// An order is covered once no more than its pool's level is outstanding, of the purchases up to its own. Those
/// purchases are on the books until they come, whatever is sold later, so every period finds the same date.
#[derive(Debug)]
pub(super) struct Reserves<'a> {
    plan: &'a Plan,
    calendar: &'a Calendar,
    /// By pool: its mean demand.
    rates: Vec<f64>,
    /// By component: its mean demand, and all that is on order. `None` if it has only one pool.
    divided: Vec<Option<(f64, Arrivals)>>,
    /// By component and period: what orders that were booked in time need then, beyond their pools' mean demand.
    bought_ahead: BTreeMap<(usize, u64), f64>,
    now: u64,
    /// The first period whose review has not been held.
    first_review: u64,
}

/// By pool: its mean demand, which is never quite 0.
fn rates(plan: &Plan) -> Vec<f64> {
    plan.sharing.pools.iter().map(|pool| pool.mean_demand(plan.system()) + ROUNDING).collect()
}

impl<'a> Reserves<'a> {
    /// `None` if no component has several pools.
    pub(super) fn new(
        plan: &'a Plan,
        calendar: &'a Calendar,
        inventory: &Inventory,
        booked: &[Lot],
        now: u64,
        first_review: u64,
    ) -> Option<Self> {
        let rates = rates(plan);
        let divided = |component: usize| {
            let pools = plan.sharing.pools_of(component);
            (pools.len() > 1)
                .then(|| (rates[pools].iter().sum(), inventory.merged(component).supply().on_order))
        };
        let divided: Vec<_> = (0..plan.system().components().len()).map(divided).collect();
        let mut bought_ahead = BTreeMap::new();
        for lot in booked {
            for (draw, need) in lot.needs().filter(|(draw, _)| divided[draw.component].is_some()) {
                let terms = &plan.system().data().components[draw.component].terms;
                if calendar.cycle(terms, lot.line.placed).arrival <= lot.line.ordered {
                    *bought_ahead.entry((draw.component, lot.line.ordered)).or_default() +=
                        (need.units() - rates[draw.pool]).max(0.0);
                }
            }
        }
        divided.iter().any(Option::is_some).then_some(Self {
            plan,
            calendar,
            rates,
            divided,
            bought_ahead,
            now,
            first_review,
        })
    }

    /// The period from which a pool's order that was `placed` then may take stock; `None` if it may now.
    pub(super) fn held_until(&self, pool: usize, placed: u64) -> Option<u64> {
        let component = self.plan.sharing.pools[pool].component;
        let (all, arrivals) = self.divided[component].as_ref()?;
        let terms = &self.plan.system().data().components[component].terms;
        let cycle = self.calendar.cycle(terms, placed);
        if self.calendar.cycle(terms, self.first_review).arrival <= cycle.arrival {
            // What comes with its own purchase can still grow: that is not placed yet, or closed days join it with the next.
            return Some(cycle.arrival);
        }
        // A purchase is the pool's by its share of mean demand, or all that is beyond the others' mean if that is more.
        let (share, others) =
            (self.rates[pool] / all, (all - self.rates[pool]) * f64::from(terms.review_period));
        // What its own purchase brings for orders that are due later does not replace what this one takes.
        let ahead = self.bought_ahead.range((component, cycle.arrival)..=(component, cycle.until));
        let (ahead, mut outstanding) = (ahead.map(|entry| entry.1).sum::<f64>(), 0.0);
        let is_beyond_level = |&(due, quantity): &(u64, Quantity)| {
            let units = (quantity.units() - if due == cycle.arrival { ahead } else { 0.0 }).max(0.0);
            outstanding += (share * units).max(units - others);
            outstanding > self.plan.levels[pool] as f64
        };
        let last =
            arrivals.iter().rev().skip_while(|arrival| arrival.0 > cycle.arrival).find(is_beyond_level);
        last.map(|arrival| arrival.0).filter(|&period| period > self.now)
    }
}

/// How much of the stock on hand each pool may still use today.
pub(super) struct Allowances {
    /// By pool.
    own: Vec<Quantity>,
    /// By component: what is on hand beyond all its levels.
    common: Vec<Quantity>,
}

impl Allowances {
    /// What is missing from the shelf is taken to be missing from the pools by their mean demand:
    /// share = max(0, level - periods × rate), for the periods at which the shares add up to the stock.
    pub(super) fn new(plan: &Plan, inventory: &Inventory) -> Self {
        let (rates, mut allowances) = (rates(plan), Self { own: Vec::new(), common: Vec::new() });
        for component in 0..plan.system().components().len() {
            let (pools, on_hand) = (plan.sharing.pools_of(component), inventory.on_hand(component));
            let share =
                |pool: usize, periods: f64| (plan.levels[pool] as f64 - periods * rates[pool]).max(0.0);
            let longest =
                pools.clone().map(|pool| plan.levels[pool] as f64 / rates[pool]).fold(0.0, f64::max);
            let [mut low, mut high] = [0.0, longest];
            for _ in 0..HALVINGS {
                let middle = (low + high) / 2.0;
                let is_enough = pools.clone().map(|pool| share(pool, middle)).sum::<f64>() >= on_hand.units();
                *(if is_enough { &mut low } else { &mut high }) = middle;
            }
            allowances.own.extend(
                pools.clone().map(|pool| Quantity::whole((share(pool, low) - ROUNDING).ceil() as u64)),
            );
            let levels = pools.map(|pool| Quantity::whole(plan.levels[pool])).sum();
            allowances.common.push((on_hand - levels).max(Quantity::ZERO));
        }
        allowances
    }

    pub(super) fn left(&self, draw: &Draw) -> Quantity {
        self.own[draw.pool] + self.common[draw.component]
    }

    pub(super) fn spend(&mut self, draw: &Draw, quantity: Quantity) {
        let own = quantity.min(self.own[draw.pool]);
        self.own[draw.pool] -= own;
        self.common[draw.component] = (self.common[draw.component] - (quantity - own)).max(Quantity::ZERO);
    }
}

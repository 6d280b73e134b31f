//! Which open purchases should move.

use std::collections::BTreeMap;

use super::controller::Controller;
use super::quantity::Quantity;
use crate::bom::ComponentId;
use crate::commonality::Plan;

/// An open purchase that is not due when it is needed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Reschedule {
    /// What was bought.
    pub component: ComponentId,
    /// How much, in the component's units. It can be a part of the purchase, if only that is never needed.
    pub quantity: f64,
    /// The period in which it is due.
    pub due: u64,
    /// The period in which it is first needed, which may be sooner or later; `None` if it never is.
    pub needed: Option<u64>,
}

/// The units of a component that a plan expects to use, by period. There is at least one, and the last goes on.
pub(super) struct Usage(Vec<f64>);

impl Usage {
    pub(super) fn new(plan: &Plan, component: usize) -> Self {
        let users = &plan.system().data().components[component].users;
        let periods = plan
            .forecast
            .iter()
            .flat_map(|forecast| users.iter().map(|user| forecast.means[user.product].len()));
        let usage = |ahead: usize| {
            users.iter().map(|user| user.quantity * plan.expected_demand(user.product, ahead)).sum()
        };
        Self((0..periods.max().unwrap_or(1)).map(usage).collect())
    }

    pub(super) fn at(&self, ahead: usize) -> f64 {
        self.0[ahead.min(self.0.len() - 1)]
    }

    /// From so many periods later on.
    fn after(&self, periods: u64) -> Self {
        Self(self.0[(periods as usize).min(self.0.len() - 1)..].to_vec())
    }

    /// The whole periods that `stock` lasts; `None` if it never runs out.
    fn lasts(&self, stock: Quantity) -> Option<u64> {
        let mut left = stock.units();
        for (period, &units) in self.0.iter().enumerate() {
            if left < units || stock < Quantity::ZERO {
                return Some(period as u64);
            }
            left -= units;
        }
        let rate = self.at(usize::MAX);
        (rate > 0.0).then(|| self.0.len() as u64 + (left / rate).min(u32::MAX.into()) as u64)
    }

    /// All that will be used, if that comes to an end.
    fn total(&self) -> Option<Quantity> {
        (self.at(usize::MAX) == 0.0).then(|| Quantity::whole(self.0.iter().sum::<f64>().ceil() as u64))
    }

    /// The first period from `start` on in which `stock` is used up, by the requirements and by this usage from `start` on.
    fn runs_out(
        &self,
        requirements: &BTreeMap<u64, Quantity>,
        mut stock: Quantity,
        start: u64,
    ) -> Option<u64> {
        let mut reached = start;
        for (&period, &quantity) in requirements {
            if self.lasts(stock).is_some_and(|periods| start + periods < period) {
                break;
            }
            (stock, reached) = (stock - quantity, period.max(start));
        }
        self.lasts(stock).map(|periods| reached.max(start + periods))
    }
}

impl Controller {
    /// By component and by the period in which they should be complete: what the open orders need.
    fn requirements(&self) -> Vec<BTreeMap<u64, Quantity>> {
        if let Some(pegging) = self.pegging() {
            let cycles = self.cycles().into_iter().enumerate();
            return cycles.map(|(component, cycle)| pegging.explosion.deadlines(component, cycle)).collect();
        }
        let system = self.plan.system();
        let mut all = vec![BTreeMap::new(); system.components().len()];
        for lot in self.open.iter().chain(&self.netted_bookings()) {
            let window =
                if lot.line.ordered < self.period { system.product_at(lot.line.product).window() } else { 0 };
            let due = (lot.line.ordered + u64::from(window)).max(self.period);
            lot.needs().for_each(|(draw, need)| *all[draw.component].entry(due).or_default() += need);
        }
        all
    }

    /// The open purchases to bring forward, put off or cancel, by component and then by date.
    ///
    /// One is needed sooner if an order is late for it, or if it is too far off to count towards the level. It is needed
    /// later if the stock before it is above the level, by as long as the forecast or mean demand takes to use that up.
    /// Where the forecast falls to 0 for good, what is beyond the level and the sales until then is never needed.
    pub fn reschedules(&self) -> Vec<Reschedule> {
        let (mut reschedules, requirements, cycles) = (Vec::new(), self.requirements(), self.cycles());
        for (part, (requirements, cycle)) in
            self.plan.system().components().zip(requirements.iter().zip(cycles))
        {
            let (index, component) = (part.id().index, part.id());
            let (supply, usage) = (self.inventory.placed(index), Usage::new(&self.plan, index));
            let level: Quantity = self.plan.levels[self.plan.sharing.pools_of(index)]
                .iter()
                .copied()
                .map(Quantity::whole)
                .sum();
            // The level holds the demand until a new purchase would come.
            let (beyond_level, mut before) = (usage.after(cycle.arrival - self.period), supply.on_hand);
            let ending = beyond_level.total().filter(|_| self.plan.forecast.is_some());
            let ever_needed = ending.map(|rest| level + rest + requirements.values().copied().sum());
            for (due, quantity) in supply.on_order.iter() {
                let by_orders = Usage(vec![0.0]).runs_out(requirements, before, self.period);
                let by_level = beyond_level.runs_out(requirements, before - level, cycle.arrival);
                let needed = match (by_orders, by_level) {
                    (Some(period), _) if period < due => Some(period),
                    (_, Some(period))
                        if period < due && due <= cycle.latest || period == cycle.arrival && due < period =>
                    {
                        Some(due)
                    }
                    (Some(first), Some(second)) => Some(first.min(second)),
                    (first, second) => first.or(second),
                };
                let needed = needed.map(|period| self.calendar.next_open(period));
                before += quantity;
                let unneeded = ever_needed
                    .filter(|_| needed.is_some())
                    .map_or(Quantity::ZERO, |most| (before - most).clamp(Quantity::ZERO, quantity));
                let moves = [(quantity - unneeded, needed), (unneeded, None)].into_iter();
                let moves =
                    moves.filter(|&(quantity, needed)| quantity > Quantity::ZERO && needed != Some(due));
                reschedules.extend(moves.map(|(quantity, needed)| Reschedule {
                    component,
                    quantity: quantity.units(),
                    due,
                    needed,
                }));
            }
        }
        reschedules
    }
}

//! What to buy, and which open purchases should move.

use std::collections::BTreeMap;

use super::books::{Inventory, Supply};
use super::calendar::Cycle;
use super::controller::{Controller, Delivery};
use super::quantity::Quantity;
use super::schedule::Draw;
use crate::bom::ComponentId;

/// An open purchase that is not due when it is needed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Reschedule {
    /// What was bought.
    pub component: ComponentId,
    /// How much, in the component's units.
    pub quantity: f64,
    /// The period in which it is due.
    pub due: u64,
    /// The period in which it is first needed, which may be sooner or later; `None` if it never is.
    pub needed: Option<u64>,
}

/// What booked orders need of one pool.
#[derive(Clone, Copy, Default)]
struct Booked {
    /// In the periods that the next purchase must cover, and the part of that which was expected anyway.
    firm: Quantity,
    consumed: Quantity,
    /// After those, while open purchases still count towards the level.
    later: Quantity,
}

impl Controller {
    /// By component.
    pub(super) fn cycles(&self) -> Vec<Cycle> {
        let components = &self.plan.system().data().components;
        components.iter().map(|component| self.calendar.cycle(&component.terms, self.period)).collect()
    }

    /// Whether a component is bought in whole pieces.
    pub(super) fn is_counted(&self, component: usize) -> bool {
        let listing = self.plan.system().component_at(component).listing();
        !listing.is_bulk && (listing.unit.is_some() || self.awaits_receipts)
    }

    pub(super) fn free(&self, pool: usize) -> &Supply {
        &self.inventories[self.bins[pool].0].free[self.bins[pool].1]
    }

    /// The model's base-stock rule: orders what leaves each pool at its level after these needs. Returns whether that
    /// will overtake a delivery which open orders are waiting for.
    pub(super) fn restore_levels(
        &mut self,
        needs: &[Quantity],
        mut arrival: impl FnMut(usize) -> u64,
    ) -> bool {
        let mut overtakes = false;
        for (pool, &(component, bin)) in self.bins.iter().enumerate() {
            let lacking = Quantity::whole(self.plan.levels[pool]) + needs[pool] - self.free(pool).total();
            let terms = &self.plan.system().data().components[component].terms;
            overtakes |= self.inventories[component].replenish(bin, lacking, terms, || arrival(component));
        }
        overtakes
    }

    /// Likewise for real books, which have dates, booked orders and whole pieces.
    pub(super) fn replenish(&mut self, needs: &[Quantity]) -> bool {
        let (cycles, mut overtakes) = (self.cycles(), false);
        let (lacking, system) = (self.lacking(needs, &cycles), self.plan.system().clone());
        for (&(component, bin), lacking) in
            self.bins.iter().zip(lacking).filter(|(_, lacking)| *lacking > Quantity::ZERO)
        {
            let order = if self.is_counted(component) { lacking.next_multiple_of(1) } else { lacking };
            let (terms, arrival) = (&system.data().components[component].terms, || cycles[component].arrival);
            overtakes |= self.inventories[component].replenish(bin, order, terms, arrival);
        }
        overtakes
    }

    /// By pool: the larger of what its level lacks, and of what some order would lack when the next purchase could serve it.
    ///
    /// The level lacks: level + needs + max(0, firm - consumed) - the free stock that comes soon enough to count.
    fn lacking(&self, needs: &[Quantity], cycles: &[Cycle]) -> Vec<Quantity> {
        let cycle = |pool: usize| cycles[self.bins[pool].0];
        let mut short: Vec<Quantity> =
            (0..needs.len()).map(|pool| needs[pool] - self.free(pool).by(cycle(pool).arrival)).collect();
        let (mut booked, mut by_period) = (vec![Booked::default(); needs.len()], BTreeMap::<_, u64>::new());
        self.visit_booked(
            cycles.iter().map(|cycle| cycle.latest).max().unwrap_or(0),
            |due, order, units, draws| {
                *by_period.entry((due, order.product.index)).or_default() += units;
                for draw in draws {
                    let (pool, own, Cycle { arrival, until, latest, .. }) =
                        (draw.pool, &mut booked[draw.pool], cycle(draw.pool));
                    if due <= until {
                        own.firm += draw.quantity * units;
                        short[pool] =
                            short[pool].max(needs[pool] + own.firm - self.free(pool).by(due.max(arrival)));
                    } else if due <= latest {
                        own.later += draw.quantity * units;
                    }
                }
            },
        );
        for ((due, product), units) in by_period {
            let consumed = units.min(self.expected(product, due));
            let covered = self.draws[product].iter().filter(|draw| due <= cycle(draw.pool).until);
            covered.for_each(|draw| booked[draw.pool].consumed += draw.quantity * consumed);
        }
        let lacking = |(pool, Booked { firm, consumed, later }): (usize, Booked)| {
            let counted =
                self.free(pool).by(cycle(pool).until).max(self.free(pool).by(cycle(pool).latest) - later);
            let wanted =
                Quantity::whole(self.plan.levels[pool]) + needs[pool] + (firm - consumed).max(Quantity::ZERO);
            short[pool].max(wanted - counted)
        };
        booked.into_iter().enumerate().map(lacking).collect()
    }

    /// The units of a product that the levels allow for in a period. They cover those after the one being run.
    fn expected(&self, product: usize, period: u64) -> u64 {
        let Some(ahead) = period.checked_sub(self.period + 1) else { return 0 };
        let forecast = self.plan.forecast.as_ref().map(|forecast| &forecast.means[product]);
        let mean = forecast.and_then(|means| means.get(ahead as usize).or(means.last()).copied());
        mean.unwrap_or_else(|| self.plan.system().product_at(product).mean_demand()).round() as u64
    }

    /// By component: all that is on hand or has been ordered.
    pub(super) fn placed(&self) -> Vec<Supply> {
        let merge = |(inventory, cycle): (&Inventory, Cycle)| {
            let mut all = Inventory { free: vec![Supply::default()], ..Inventory::default() };
            inventory.supplies().for_each(|supply| all.free[0].add(supply));
            all.withdraw(cycle.arrival, inventory.pending, |_, _| ());
            all.free.swap_remove(0)
        };
        self.inventories.iter().zip(self.cycles()).map(merge).collect()
    }

    /// The purchases that have been placed and have not come, by component and then by date.
    pub fn open_purchases(&self) -> Vec<Delivery> {
        let mut open = Vec::new();
        for (component, supply) in self.plan.system().components().zip(self.placed()) {
            let delivery = |(due, quantity): (u64, Quantity)| Delivery {
                component: component.id(),
                quantity: quantity.units(),
                due,
            };
            open.extend(supply.on_order.iter().map(delivery));
        }
        open
    }

    /// By component: the period by which some orders should be complete, and what they need, the earliest first.
    pub(super) fn requirements(&self) -> Vec<BTreeMap<u64, Quantity>> {
        let (system, mut all) = (self.plan.system(), vec![BTreeMap::new(); self.inventories.len()]);
        let mut add = |due: u64, units: u64, draws: &[Draw]| {
            draws.iter().for_each(|draw| {
                *all[self.bins[draw.pool].0].entry(due).or_default() += draw.quantity * units
            });
        };
        for lot in self.lots() {
            let window = u64::from(system.product_at(lot.product).window());
            add((lot.ordered + window).max(self.period), lot.units, &self.draws[lot.kit]);
        }
        self.visit_booked(u64::MAX, |due, _, units, draws| add(due, units, draws));
        all
    }

    /// The open purchases to bring forward, put off or cancel, by component and then by date.
    ///
    /// One is needed sooner if an order is late for it, or if it is too far off to count towards the level. It is needed
    /// later if the stock before it is above the level, by as long as mean demand takes to use that up.
    pub fn reschedules(&self) -> Vec<Reschedule> {
        let (system, mut levels) = (self.plan.system(), vec![(Quantity::ZERO, 0.0); self.inventories.len()]);
        for pool in self.plan.pools() {
            let (level, rate) = &mut levels[pool.data.component];
            (*level, *rate) = (*level + Quantity::whole(pool.level()), *rate + pool.data.mean_demand(system));
        }
        let (mut reschedules, requirements, cycles) = (Vec::new(), self.requirements(), self.cycles());
        for (component, supply) in self.placed().into_iter().enumerate() {
            let (mut before, (level, rate), cycle) = (supply.on_hand, levels[component], cycles[component]);
            for (due, quantity) in supply.on_order.iter() {
                let by_orders = runs_out(&requirements[component], before, 0.0, self.period);
                let by_level = runs_out(&requirements[component], before - level, rate, cycle.arrival);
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
                let component = system.component_at(component).id();
                reschedules.extend((needed != Some(due)).then(|| Reschedule {
                    component,
                    quantity: quantity.units(),
                    due,
                    needed,
                }));
                before += quantity;
            }
        }
        reschedules
    }
}

/// The first period from `start` on in which `stock` is used up, by the requirements and by `rate` units a period after `start`.
fn runs_out(
    requirements: &BTreeMap<u64, Quantity>,
    mut stock: Quantity,
    rate: f64,
    start: u64,
) -> Option<u64> {
    let by_rate = |stock: Quantity| match stock < Quantity::ZERO {
        true => Some(start),
        false => (rate > 0.0).then(|| start + (stock.units() / rate).min(u32::MAX.into()) as u64),
    };
    let mut reached = start;
    for (&period, &quantity) in requirements {
        if by_rate(stock).is_some_and(|out| out < period) {
            break;
        }
        (stock, reached) = (stock - quantity, period.max(start));
    }
    by_rate(stock).map(|out| out.max(reached))
}

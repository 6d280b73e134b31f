//! The rule that buys. Simulations, backtests, controllers and worklists all run it.

use std::collections::BTreeMap;

use super::books::Supply;
use super::calendar::Cycle;
use super::inventory::{Inventory, Stock};
use super::lots::{Kits, Line, Lot};
use super::quantity::Quantity;
use super::reschedule::Usage;
use crate::bom::ComponentInfo;
use crate::commonality::Plan;

/// Which parts are bought in whole pieces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pieces {
    Never,
    /// Those whose unit is counted.
    ByUnit,
    /// All but those whose unit is weighed or measured.
    Usually,
}

/// The base-stock rule, with the settings in which real books differ from the model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Purchasing {
    pub(crate) pieces: Pieces,
    /// Whether to buy again for an open purchase that comes too late for an order, or is too far off to count towards the level.
    pub(crate) replaces_late: bool,
}

/// What the orders that have claimed nothing yet need of one stock.
#[derive(Clone, Debug, Default)]
pub(super) struct Requirement {
    due: Quantity,
    /// By period: those that the next purchase must cover.
    firm: BTreeMap<u64, Quantity>,
    /// What orders with a due date need of the above, and the part of that which the level expected anyway.
    dated: Quantity,
    consumed: Quantity,
    /// After those: while open purchases still count towards the level, and beyond.
    near: Quantity,
    far: Quantity,
}

/// The sum behind one stock's purchase:
///
/// quantity = level - in made stock + required - later - consumed - on hand - on order + too late + rounding
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Netting {
    pub(super) level: Quantity,
    /// The part of that which made items beyond their own levels cover.
    pub(super) in_made_stock: Quantity,
    pub(super) required: Quantity,
    /// The part of that which a later purchase will cover, and the part that is in the level already.
    pub(super) later: Quantity,
    pub(super) consumed: Quantity,
    pub(super) on_hand: Quantity,
    pub(super) on_order: Quantity,
    pub(super) too_late: Quantity,
    pub(super) rounding: Quantity,
    pub(super) quantity: Quantity,
}

/// The position in the plan's forecast of the period whose demand a line is part of; `None` if it has no due date, or
/// is before the forecast. The levels cover the periods after `now`.
fn forecast_position(plan: &Plan, line: &Line, now: u64) -> Option<usize> {
    match plan.forecast.as_ref().zip(line.due?.date) {
        Some((forecast, date)) => usize::try_from(forecast.timeline.position(date)).ok(),
        None => line.ordered.checked_sub(now + 1).map(|position| position as usize),
    }
}

/// By product and position in the forecast: the units of these lots that were expected anyway.
pub(super) fn consumption<'a>(
    plan: &Plan,
    lots: impl IntoIterator<Item = &'a Lot>,
    now: u64,
) -> BTreeMap<(usize, usize), u64> {
    let mut consumed = BTreeMap::<_, u64>::new();
    for lot in lots {
        if let Some(position) = forecast_position(plan, &lot.line, now) {
            *consumed.entry((lot.line.product, position)).or_default() += lot.units;
        }
    }
    for (&(product, position), units) in &mut consumed {
        *units = (*units).min(plan.expected_demand(product, position).round() as u64);
    }
    consumed
}

impl Requirement {
    /// By stock. `cycles` are by component, and `now` is the period that is being run or is next.
    pub(super) fn of(
        lots: &[Lot],
        plan: &Plan,
        kits: &Kits,
        inventory: &Inventory,
        cycles: &[Cycle],
        now: u64,
    ) -> Vec<Self> {
        let mut all = vec![Self::default(); inventory.stocks.len()];
        for lot in lots {
            for (draw, need) in lot.needs() {
                let (own, cycle) = (&mut all[inventory.of_pool[draw.pool]], cycles[draw.component]);
                own.add(lot.line.ordered, need, cycle, now);
                if lot.line.due.is_some() && lot.line.ordered <= cycle.until {
                    own.dated += need;
                }
            }
        }
        for ((product, position), units) in consumption(plan, lots, now) {
            // A level on a forecast leaves out the periods that an order may wait.
            let window = plan.forecast.as_ref().map_or(0, |_| plan.system().product_at(product).window());
            let last = now + position as u64 + u64::from(window);
            for draw in kits.0[product].draws.iter().filter(|draw| last < cycles[draw.component].until) {
                all[inventory.of_pool[draw.pool]].consumed += draw.quantity * units;
            }
        }
        all
    }

    /// Adds what is needed in a `period`.
    pub(super) fn add(&mut self, period: u64, need: Quantity, cycle: Cycle, now: u64) {
        *match period {
            period if period <= now => &mut self.due,
            period if period <= cycle.until => self.firm.entry(period).or_default(),
            period if period <= cycle.latest => &mut self.near,
            _ => &mut self.far,
        } += need;
    }

    /// Lets what is needed in each later period consume that period's expected `usage`. Work does not show which products it is for.
    pub(super) fn consume(&mut self, now: u64, usage: impl FnOnce() -> Usage) {
        if self.firm.is_empty() {
            return;
        }
        let usage = usage();
        for (&period, &need) in &self.firm {
            self.dated += need;
            self.consumed += need.min(Quantity::whole(usage.at((period - now - 1) as usize).round() as u64));
        }
    }

    /// The most that some order would lack on its date, or when the next purchase could serve it.
    pub(super) fn shortage(&self, free: &Supply, cycle: Cycle) -> Quantity {
        let (mut needed, mut short) = (self.due, self.due - free.by(cycle.arrival));
        for (&period, &need) in &self.firm {
            needed += need;
            short = short.max(needed - free.by(period.max(cycle.arrival)));
        }
        short
    }
}

impl Purchasing {
    /// As in the model, whose plans and bounds a simulation checks.
    pub(crate) const MODEL: Self = Self { pieces: Pieces::Never, replaces_late: false };
    /// As for real books.
    pub(crate) const BOOKS: Self = Self { pieces: Pieces::Usually, replaces_late: true };

    pub(super) fn is_counted(self, part: ComponentInfo<'_>) -> bool {
        !part.listing().is_bulk
            && (self.pieces == Pieces::Usually || self.pieces == Pieces::ByUnit && part.unit().is_some())
    }

    /// What to add to a stock's pending order: the larger of what its level lacks and what some order would lack.
    pub(super) fn net(
        self,
        part: ComponentInfo<'_>,
        stock: &Stock,
        level: Quantity,
        in_made_stock: Quantity,
        needs: &Requirement,
        cycle: Cycle,
    ) -> Netting {
        let (free, later) = (&stock.free, needs.near + needs.far);
        let soon = needs.due + needs.firm.values().copied().sum();
        let consumed = needs.consumed.min(needs.dated).min(level - in_made_stock);
        let wanted = level - in_made_stock + soon - consumed;
        let lacking = match self.replaces_late {
            true => needs
                .shortage(free, cycle)
                .max(wanted - free.by(cycle.until).max(free.by(cycle.latest) - needs.near)),
            false => wanted - free.total(),
        };
        let quantity =
            if lacking > Quantity::ZERO { self.round(part, stock, lacking) } else { Quantity::ZERO };
        Netting {
            level,
            in_made_stock,
            required: soon + later,
            later,
            consumed,
            on_hand: free.on_hand,
            on_order: free.on_order.total(),
            too_late: lacking - (wanted - free.total()),
            rounding: quantity - lacking,
            quantity,
        }
    }

    fn round(self, part: ComponentInfo<'_>, stock: &Stock, lacking: Quantity) -> Quantity {
        let terms = &part.data().terms;
        if terms.has_lots() {
            // A pending order has met the minimum already.
            let least = if stock.pending > Quantity::ZERO { 0 } else { terms.least_order() };
            lacking.next_multiple_of(terms.lot_size).max(Quantity::whole(least))
        } else if self.is_counted(part) {
            lacking.next_multiple_of(1)
        } else if self.pieces == Pieces::Usually {
            lacking.next_millionth()
        } else {
            lacking
        }
    }
}

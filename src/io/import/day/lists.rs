//! Puts what a controller did and expects into names and dates.

use std::collections::{BTreeSet, HashMap};

use jiff::civil::Date;

use super::calendar::Periods;
use super::names::Known;
use super::rows::Entry;
use crate::bom::{AtoSystem, ComponentId};
use crate::io::import::notes::Notes;
use crate::io::worklist::{Action, Buy, Chase, Dated, Excess, Made, Move, Worklist};
use crate::operation::{Assembled, Controller, Reschedule, Step};
use crate::support::numbers::money;

/// An open purchase.
pub(super) struct Purchase {
    pub(super) id: String,
    pub(super) component: usize,
    pub(super) quantity: f64,
    pub(super) due: Date,
    /// The period in which it can be used.
    pub(super) arrival: u64,
}

/// The open purchases of one component and period.
struct Group {
    ids: Vec<String>,
    quantity: f64,
    due: Date,
}

pub(super) struct Lists<'a> {
    /// After the `step`.
    pub(super) controller: &'a Controller,
    pub(super) step: &'a Step,
    pub(super) periods: &'a Periods,
    pub(super) purchases: &'a [Purchase],
    pub(super) orders: &'a [Entry],
}

/// The id under which the controller knows the entry at this position. An order's lines can have several dates.
pub(super) fn line_id(entry: &Entry, position: usize) -> String {
    format!("{}#{position}", entry.id)
}

impl Lists<'_> {
    fn line(&self, id: &str) -> &Entry {
        &self.orders[id.rsplit_once('#').and_then(|parts| parts.1.parse().ok()).unwrap_or(0)]
    }

    fn system(&self) -> &AtoSystem {
        self.controller.plan().system()
    }

    fn date(&self, period: u64) -> String {
        self.periods.date(period).to_string()
    }

    /// Says what to know before today's purchases are sent.
    pub(super) fn warn(&self, stock: &[Entry], notes: &mut Notes) {
        let marked: BTreeSet<Known> =
            stock.iter().filter(|entry| entry.is_discontinued).map(|entry| entry.item).collect();
        let mut latest = vec![0; self.system().components().len()];
        self.purchases
            .iter()
            .for_each(|open| latest[open.component] = open.arrival.max(latest[open.component]));
        for order in &self.step.orders {
            let (index, part) = (order.component.index, self.system().component_at(order.component.index));
            if part.listing().is_discontinued || marked.contains(&Known::Component(index)) {
                notes.assume_of(
                    part.name(),
                    "parts to buy are marked as discontinued",
                    "check that they can still be had, or replace them in the model",
                );
            }
            if latest[index] > order.due {
                notes.assume_of(
                    part.name(),
                    "parts to buy have open purchases that come later than the new ones",
                    "if those can be brought forward, do so and run it again",
                );
            }
        }
    }

    pub(super) fn worklist(&self) -> Worklist {
        let (system, step) = (self.system(), self.step);
        let mut purchases: Vec<Buy> =
            step.orders.iter().map(|order| self.buy(order.component.index, order.quantity)).collect();
        purchases.sort_by_key(|buy| (buy.supplier.is_none(), buy.supplier.clone()));
        let pending =
            self.controller.inventories.iter().map(|inventory| inventory.pending.units()).enumerate();
        let made = |made: &Assembled| Made {
            order: self.line(&made.order).id.clone(),
            product: system.product_at(made.product.index).name().into(),
            units: made.units,
        };
        let excess = self.controller.excess().map(|(part, quantity)| Excess {
            component: part.name().into(),
            quantity,
            cost: quantity * part.cost(),
        });
        let mut excess: Vec<Excess> = excess.collect();
        excess.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        let groups = self.groups();
        Worklist {
            today: self.periods.today.to_string(),
            purchases,
            later_purchases: pending
                .filter(|(_, pending)| *pending > 0.0)
                .map(|(index, quantity)| self.buy(index, quantity))
                .collect(),
            builds: merged(step.assembled.iter().map(made)),
            shipments: merged(step.shipped.iter().map(made)),
            picks: step.picked.clone(),
            promises: self.promises(),
            chase: self.chase(&groups),
            reschedule: self
                .controller
                .reschedules()
                .into_iter()
                .filter_map(|change| self.change(change, &groups))
                .collect(),
            excess,
            warnings: Vec::new(),
            tables: Vec::new(),
        }
    }

    fn buy(&self, index: usize, quantity: f64) -> Buy {
        let part = self.system().component_at(index);
        let cycle =
            self.controller.calendar.cycle(&self.system().data().components[index].terms, self.step.period);
        Buy {
            component: part.name().into(),
            supplier: part.supplier().map(Into::into),
            quantity,
            cost: money([quantity * part.cost()].into_iter()),
            order_on: self.date(cycle.ordered),
            due: self.date(cycle.arrival),
        }
    }

    /// One for each order, product and due date, with the dates of its last units.
    fn promises(&self) -> Vec<Dated> {
        let (system, now) = (self.system(), self.step.period);
        let dated = |order: String,
                     product: usize,
                     units: u64,
                     [due, safe]: [u64; 2],
                     waits_for: Option<ComponentId>| {
            let (order, asked) = (self.line(&order).id.clone(), self.line(&order).due.ok());
            // An order that is built in the period that it is due in is promised for its own date.
            let date = |period: u64| match asked
                .filter(|&asked| period > now && self.periods.needed(asked) == period)
            {
                Some(asked) => self.periods.working_day_by(asked).max(self.periods.date(period)).to_string(),
                None => self.date(period),
            };
            let (product, waits_for) = (
                system.product_at(product).name().into(),
                waits_for.map(|id| system.component_at(id.index).name().into()),
            );
            Dated {
                order,
                product,
                units,
                date: date(due),
                safe_date: date(safe),
                waits_for,
                due: asked.map(|date| date.to_string()),
            }
        };
        let done = self
            .step
            .shipped
            .iter()
            .chain(&self.step.assembled)
            .map(|made| dated(made.order.clone(), made.product.index, made.units, [now; 2], None));
        let waiting = self.controller.promises().into_iter().map(|promise| {
            dated(
                promise.order.unwrap_or_default(),
                promise.product.index,
                promise.units,
                [promise.due, promise.safe],
                promise.waits_for,
            )
        });
        let (mut promises, mut positions) = (Vec::<Dated>::new(), HashMap::new());
        for part in done.chain(waiting) {
            let position = *positions
                .entry((part.order.clone(), part.product.clone(), part.due.clone()))
                .or_insert(promises.len());
            match promises.get_mut(position) {
                Some(known) if known.date > part.date => known.units += part.units,
                Some(known) => *known = Dated { units: known.units + part.units, ..part },
                None => promises.push(part),
            }
        }
        promises
    }

    /// By component and period.
    fn groups(&self) -> HashMap<(usize, u64), Group> {
        let mut groups = HashMap::new();
        for Purchase { id, component, quantity, due, arrival } in self.purchases {
            let group = groups.entry((*component, *arrival)).or_insert(Group {
                ids: Vec::new(),
                quantity: 0.0,
                due: *due,
            });
            group.ids.extend((!id.is_empty()).then(|| id.clone()));
            (group.quantity, group.due) = (group.quantity + quantity, group.due.min(*due));
        }
        groups
    }

    fn chase(&self, groups: &HashMap<(usize, u64), Group>) -> Vec<Chase> {
        let chase = self.controller.holdups().into_iter().filter_map(|holdup| {
            let (part, group) = (
                self.system().component_at(holdup.component.index),
                groups.get(&(holdup.component.index, holdup.due))?,
            );
            Some(Chase {
                component: part.name().into(),
                supplier: part.supplier().map(Into::into),
                purchases: group.ids.clone(),
                quantity: group.quantity,
                due: group.due.to_string(),
                units_held_up: holdup.units,
                reward_held_up: holdup.reward,
            })
        });
        chase.collect()
    }

    /// A purchase that is not needed for another year is better cancelled.
    fn change(
        &self,
        Reschedule { component, due, needed, .. }: Reschedule,
        groups: &HashMap<(usize, u64), Group>,
    ) -> Option<Move> {
        let (part, group) =
            (self.system().component_at(component.index), groups.get(&(component.index, due))?);
        let needed = needed.filter(|&needed| {
            needed < due || self.periods.date(needed) <= self.periods.year_after(part.lead_time())
        });
        Some(Move {
            action: needed.map_or(Action::Cancel, |needed| {
                if needed < due { Action::BringForward } else { Action::PutOff }
            }),
            component: part.name().into(),
            supplier: part.supplier().map(Into::into),
            purchases: group.ids.clone(),
            quantity: group.quantity,
            due: group.due.to_string(),
            to: needed.map(|needed| self.date(needed)),
        })
    }
}

/// Units of one line that differ only in what they take from the shelf are one row.
fn merged(parts: impl Iterator<Item = Made>) -> Vec<Made> {
    let mut all = Vec::<Made>::new();
    for part in parts {
        match all.last_mut().filter(|last| (&last.order, &last.product) == (&part.order, &part.product)) {
            Some(last) => last.units += part.units,
            None => all.push(part),
        }
    }
    all
}

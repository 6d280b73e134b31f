//! Puts what a controller did and expects into names and dates.

use std::collections::{BTreeSet, HashMap};

use jiff::civil::Date;

use super::sites::Sites;
use super::{Action, Buy, Chase, Dated, Excess, Made, Move, Release, Worklist, projection};
use crate::bom::{AtoSystem, ComponentId, ComponentInfo};
use crate::commonality::Pool;
use crate::operation::calendar::Cycle;
use crate::operation::dates::Dates;
use crate::operation::lots::{Line, Lot};
use crate::operation::numbered::OpenPurchase;
use crate::operation::position::OnHand;
use crate::operation::step::Run;
use crate::operation::{Controller, Reschedule, Work};
use crate::planning::{Warning, WarningKind};
use crate::support::calendar::Period;
use crate::support::numbers::money;

/// An open purchase, and its date as it was given.
pub(super) struct Expected {
    pub(super) purchase: OpenPurchase,
    pub(super) date: Date,
}

/// The open purchases of one component and period.
struct Group {
    ids: Vec<String>,
    quantity: f64,
    due: Date,
}

/// One day, once it has been run.
pub(super) struct Rows<'a> {
    pub(super) controller: Controller,
    pub(super) run: Run,
    pub(super) dates: &'a Dates,
    /// By component, as they were for today.
    pub(super) cycles: Vec<Cycle>,
    /// By component and period.
    groups: HashMap<(usize, u64), Group>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        mut controller: Controller,
        orders: Vec<Lot>,
        dates: &'a Dates,
        purchases: &[Expected],
    ) -> Self {
        let mut groups = HashMap::new();
        for &Expected { ref purchase, date } in purchases {
            let group = groups.entry((purchase.component, purchase.due)).or_insert(Group {
                ids: Vec::new(),
                quantity: 0.0,
                due: date,
            });
            group.ids.extend((!purchase.id.is_empty()).then(|| purchase.id.clone()));
            (group.quantity, group.due) = (group.quantity + purchase.quantity.units(), group.due.min(date));
        }
        let (cycles, run) = (controller.cycles(), controller.run(orders, Default::default()));
        Self { controller, run, dates, cycles, groups }
    }

    fn system(&self) -> &AtoSystem {
        self.controller.plan().system()
    }

    fn date(&self, period: u64) -> String {
        self.dates.date(period).to_string()
    }

    /// It has no warnings, and nothing that priorities moved.
    pub(super) fn worklist(&self, on_hand: &[OnHand]) -> Worklist {
        let now = self.run.step.period;
        let (mut purchases, later_purchases) =
            self.purchases().into_iter().partition::<Vec<_>, _>(|(ordered, _)| *ordered == now);
        purchases.sort_by_key(|(_, buy)| (buy.supplier.is_none(), buy.supplier.clone()));
        let (shipped, built): (Vec<&Lot>, _) =
            self.run.done.iter().partition(|lot| self.controller.is_finished(lot));
        let mut sites = Sites::new(on_hand);
        Worklist {
            today: self.dates.today.to_string(),
            purchases: purchases.into_iter().map(|(_, buy)| buy).collect(),
            later_purchases: later_purchases.into_iter().map(|(_, buy)| buy).collect(),
            work_orders: self.run.step.work_orders.iter().map(|work| self.release(work)).collect(),
            builds: self.made(&built, &mut sites),
            shipments: self.made(&shipped, &mut sites),
            picks: self.run.step.picked.clone(),
            promises: self.promises(),
            chase: self.chase(),
            reschedule: self
                .controller
                .reschedules()
                .into_iter()
                .filter_map(|change| self.change(change))
                .collect(),
            excess: self.excess(),
            displaced: Vec::new(),
            projections: projection::all(self),
            warnings: Vec::new(),
            #[cfg(feature = "import")]
            tables: Vec::new(),
            account: Vec::new(),
        }
    }

    fn release(&self, work: &Work) -> Release {
        Release {
            item: work.item.clone(),
            quantity: work.quantity,
            start: self.date(self.run.step.period),
            due: self.date(work.due),
        }
    }

    /// Of parts and of made items, the most money first.
    fn excess(&self) -> Vec<Excess> {
        let data = self.system().data();
        let parts = self.controller.excess().map(|(part, quantity)| (part.name(), quantity, part.cost()));
        let made = self.controller.excess_shelf().0.into_iter();
        let made =
            made.map(|(parent, quantity)| (data.tree.name(parent), quantity.units(), data.made[parent].cost));
        let row = |(name, quantity, cost): (&str, f64, f64)| Excess {
            component: name.into(),
            quantity,
            cost: quantity * cost,
        };
        let mut excess: Vec<Excess> = parts.chain(made).map(row).collect();
        excess.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        excess
    }

    /// Says what to know before the list is carried out.
    pub(super) fn warnings(
        &self,
        worklist: &Worklist,
        discontinued: &BTreeSet<usize>,
    ) -> impl Iterator<Item = Warning> {
        let mut latest = vec![0; self.system().components().len()];
        self.groups.keys().for_each(|&(component, due)| latest[component] = due.max(latest[component]));
        let bought = || {
            self.run
                .step
                .orders
                .iter()
                .map(|order| (self.system().component_at(order.component.index), order.due))
        };
        let ended = bought()
            .filter(|(part, _)| part.listing().is_discontinued || discontinued.contains(&part.id().index));
        let overtaken = bought().filter(|(part, due)| latest[part.id().index] > *due);
        let split =
            worklist.builds.iter().filter(|made| !made.sites.is_empty()).map(|made| made.order.as_str());
        [
            Warning::about(
                WarningKind::Assumed,
                ended.map(|(part, _)| part.name()),
                "parts to buy are marked as discontinued",
                "check that they can still be had, or replace them in the model",
            ),
            Warning::about(
                WarningKind::Assumed,
                overtaken.map(|(part, _)| part.name()),
                "parts to buy have open purchases that come later than the new ones",
                "if those can be brought forward, do so and run it again",
            ),
            Warning::about(
                WarningKind::Worklist,
                split,
                "builds need parts from several sites",
                "bring the parts together first; each build names its sites",
            ),
            Warning::about(
                WarningKind::Worklist,
                worklist.displaced.iter().map(|own| own.order.as_str()),
                "promises have moved, since other orders have priority",
                "tell those customers",
            ),
        ]
        .into_iter()
        .flatten()
    }

    /// What is bought at each component's next review, with the period of that.
    fn purchases(&self) -> Vec<(u64, Buy)> {
        let mut waiting = vec![Vec::<String>::new(); self.cycles.len()];
        let mut seen = std::collections::HashSet::new();
        self.controller.visit_lots(|lot, awaited| {
            let new = awaited
                .iter()
                .filter(|own| own.due == self.cycles[own.component].arrival && !lot.line.id.is_empty());
            for own in new.filter(|own| seen.insert((own.component, lot.line.id.clone()))) {
                waiting[own.component].push(lot.line.id.clone());
            }
        });
        let mut pipelines = vec![0.0; self.cycles.len()];
        self.controller
            .plan
            .pools()
            .for_each(|pool| pipelines[pool.data.component] += Pool::pipeline_stock(pool));
        let parts = self.system().components().zip(waiting).zip(pipelines);
        let buys =
            parts.filter(|((part, _), _)| self.run.settled.nettings[part.id().index].quantity.units() > 0.0);
        buys.map(|((part, orders), pipeline)| {
            (self.cycles[part.id().index].ordered, self.buy(part, orders, pipeline))
        })
        .collect()
    }

    fn buy(&self, part: ComponentInfo<'_>, orders: Vec<String>, pipeline_stock: f64) -> Buy {
        let (sum, cycle) = (self.run.settled.nettings[part.id().index], self.cycles[part.id().index]);
        let usage =
            |user: &crate::bom::User| user.quantity * self.controller.plan.expected_demand(user.product, 0);
        let mut users = part.data().users.clone();
        users.sort_by(|a, b| usage(b).total_cmp(&usage(a)));
        Buy {
            component: part.name().into(),
            supplier: part.supplier().map(Into::into),
            quantity: sum.quantity.units(),
            cost: money([sum.quantity.units() * part.cost()].into_iter()),
            order_on: self.date(cycle.ordered),
            due: self.date(cycle.arrival),
            delivery: self.delivery(part, cycle).to_string(),
            level: sum.level.units(),
            pipeline_stock: (100.0 * pipeline_stock).round() / 100.0,
            in_made_stock: sum.in_made_stock.units(),
            required: sum.required.units(),
            required_later: sum.later.units(),
            consumed: sum.consumed.units(),
            on_hand: sum.on_hand.units(),
            on_order: sum.on_order.units(),
            too_late: sum.too_late.units(),
            rounding: sum.rounding.units(),
            orders,
            products: users.iter().map(|user| self.system().product_at(user.product).name().into()).collect(),
        }
    }

    fn delivery(&self, part: ComponentInfo<'_>, cycle: Cycle) -> Date {
        if self.dates.days.working_lead_times {
            return self.dates.date(self.dates.days.last_open(cycle.arrival - 1));
        }
        let ordered = self.dates.date(cycle.ordered);
        let rounded = self.dates.period.after(ordered, part.lead_time().into());
        let stated = part.listing().delivery_days.map(|days| Period::Day.after(ordered, days.into()));
        // Days that do not round up to the lead time are left from an earlier one.
        let shorter = self.dates.period.after(ordered, i64::from(part.lead_time()) - 1);
        self.dates
            .working_day_from(
                stated.filter(|&stated| stated > shorter).map_or(rounded, |stated| stated.min(rounded)),
            )
            .min(self.dates.date(cycle.arrival))
    }

    /// One for each order and product.
    fn made(&self, lots: &[&Lot], sites: &mut Sites<'_>) -> Vec<Made> {
        let (mut groups, mut positions) = (Vec::<Vec<&Lot>>::new(), HashMap::new());
        for &lot in lots {
            let position = *positions.entry((&lot.line.id, lot.line.product)).or_insert(groups.len());
            groups.resize_with(positions.len(), Vec::new);
            groups[position].push(lot);
        }
        let made = |lots: Vec<&Lot>| Made {
            order: lots[0].line.id.clone(),
            product: self.system().product_at(lots[0].line.product).name().into(),
            units: lots.iter().map(|lot| lot.units).sum(),
            sites: sites.pick(&lots),
        };
        groups.into_iter().map(made).collect()
    }

    /// One for each order, product and due date, with the dates of its last units.
    pub(super) fn promises(&self) -> Vec<Dated> {
        let now = self.run.step.period;
        let done = self.run.done.iter().map(|lot| self.dated(&lot.line, lot.units, [now; 2], None));
        let waiting = self.controller.promises_by_line().into_iter();
        let waiting = waiting.map(|(line, promise)| {
            self.dated(&line, promise.units, [promise.due, promise.safe], promise.waits_for)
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

    fn dated(&self, line: &Line, units: u64, [due, safe]: [u64; 2], waits_for: Option<ComponentId>) -> Dated {
        let asked = line.due.map(|due| due.date.unwrap_or_else(|| self.dates.date(due.period)));
        // An order that is built in the period that it is due in is promised for its own date.
        let date =
            |period: u64| match asked.filter(|_| period > self.run.step.period && period == line.ordered) {
                Some(asked) => self.dates.working_day_by(asked).max(self.dates.date(period)).to_string(),
                None => self.date(period),
            };
        Dated {
            order: line.id.clone(),
            product: self.system().product_at(line.product).name().into(),
            units,
            date: date(due),
            safe_date: date(safe),
            waits_for: waits_for.map(|id| self.system().component_at(id.index).name().into()),
            due: asked.map(|date| date.to_string()),
        }
    }

    fn chase(&self) -> Vec<Chase> {
        let chase = self.controller.holdups().into_iter().filter_map(|holdup| {
            let (part, group) = (
                self.system().component_at(holdup.component.index),
                self.groups.get(&(holdup.component.index, holdup.due))?,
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
    fn change(&self, Reschedule { component, quantity, due, needed }: Reschedule) -> Option<Move> {
        let (part, group) =
            (self.system().component_at(component.index), self.groups.get(&(component.index, due))?);
        let needed = needed.filter(|&needed| {
            needed < due || self.dates.start(needed) <= self.dates.year_after(part.lead_time())
        });
        // A part of a purchase is cancelled in whole lots.
        let (lot, mut quantity) = (part.lot_size() as f64, quantity.min(group.quantity));
        if lot > 1.0 && quantity < group.quantity {
            quantity =
                lot * if needed.is_none() { (quantity / lot).floor() } else { (quantity / lot).ceil() };
        }
        (quantity > 0.0).then(|| Move {
            action: needed.map_or(Action::Cancel, |needed| {
                if needed < due { Action::BringForward } else { Action::PutOff }
            }),
            component: part.name().into(),
            supplier: part.supplier().map(Into::into),
            purchases: group.ids.clone(),
            quantity: quantity.min(group.quantity),
            due: group.due.to_string(),
            to: needed.map(|needed| self.date(needed)),
        })
    }
}

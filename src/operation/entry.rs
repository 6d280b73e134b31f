//! Checks what a caller enters, and puts it into the form of the books.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::controller::Controller;
use super::dates::{Dates, Moment, When};
use super::lots::{Line, Lot, UNDATED};
use super::numbered::OpenPurchase;
use super::orders::{Order, Purchase};
use super::quantity::Quantity;
use super::shop::check_pools;
use crate::bom::ComponentId;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

impl Controller {
    pub(super) fn item(&self, component: ComponentId) -> Item {
        Item::Component(self.plan.system().component_at(component.index).name().into())
    }

    fn product_item(&self, product: usize) -> Item {
        Item::Product(self.plan.system().product_at(product).name().into())
    }

    pub(super) fn quantity(&self, component: ComponentId, quantity: f64) -> Result<Quantity> {
        self.plan.system().component(component)?;
        limits::within(&self.item(component), "the quantity", quantity, 0.0, limits::LEVEL).map(Quantity::of)
    }

    /// A sub-assembly's or a product's position in the tree, and a quantity of it.
    pub(crate) fn assembled(&self, name: &str, quantity: f64) -> Result<(usize, Quantity)> {
        let names = &self.plan.system().data().tree.names;
        let unknown = || {
            Error::unknown(&Item::Model, "sub-assembly or product", name, names.keys().map(String::as_str))
        };
        let parent = *crate::support::text::find(names, name).ok_or_else(unknown)?;
        let quantity =
            limits::within(&Item::Assembly(name.into()), "the quantity", quantity, 0.0, limits::LEVEL)?;
        Ok((parent, Quantity::of(quantity)))
    }

    /// A purchase that is overdue can still come in the period to be run.
    pub(super) fn due(&self, component: ComponentId, due: u64) -> Result<u64> {
        self.plan.system().component(component)?;
        let (field, ahead) = ("the number of periods until it is due", due.saturating_sub(self.period));
        limits::within(&self.item(component), field, ahead as f64, 0.0, limits::PERIODS.into())?;
        Ok(self.calendar.next_open(self.period + ahead))
    }

    /// When a purchase is due as it was given; `None` if that was not.
    pub(super) fn purchase_due(&self, purchase: &Purchase) -> Result<Option<Moment>> {
        self.plan.system().component(purchase.component)?;
        let (item, field) =
            (self.item(purchase.component), format!("the due date of its purchase {:?}", purchase.id));
        purchase
            .due
            .as_ref()
            .map(|due| due.read(self.dates.as_ref(), &item, &field, Dates::first_from))
            .transpose()
    }

    pub(super) fn open_purchase(&self, purchase: &Purchase) -> Result<OpenPurchase> {
        let (component, quantity) =
            (purchase.component, self.quantity(purchase.component, purchase.quantity)?);
        let due = match self.purchase_due(purchase)? {
            Some(due) => self.due(component, due.period)?,
            None => {
                self.calendar
                    .cycle(&self.plan.system().data().components[component.index].terms, self.period)
                    .arrival
            }
        };
        Ok(OpenPurchase { id: purchase.id.clone(), component: component.index, quantity, due })
    }

    /// Refuses one period's units, each with its product, if they are too many to count.
    pub(super) fn check_units(&self, units: impl IntoIterator<Item = (usize, u64)>) -> Result<()> {
        let mut demand = vec![0_u64; self.plan.system().products().len()];
        units
            .into_iter()
            .for_each(|(product, units)| demand[product] = demand[product].saturating_add(units));
        if let Some(product) = demand.iter().position(|&units| units as f64 > limits::DEMAND) {
            limits::within(
                &self.product_item(product),
                "demand",
                demand[product] as f64,
                0.0,
                limits::DEMAND,
            )?;
        }
        crate::bom::check_levels(&self.plan.system().data().components, |product| demand[product] as f64)
    }

    /// The line with the periods that follow from when it was placed and is due.
    pub(super) fn scheduled(&self, line: Line) -> Result<Line> {
        let Some(due) = line.due else {
            return Ok(Line { ordered: line.placed, queued: line.placed, is_later: false, ..line });
        };
        let ahead = due.period.saturating_sub(self.period);
        if ahead > limits::PERIODS.into() {
            let field = format!("the number of periods until its order {:?} is due", line.id);
            limits::within(
                &self.product_item(line.product),
                &field,
                ahead as f64,
                0.0,
                limits::PERIODS.into(),
            )?;
        }
        // An order that is due on a closed day is built on the working day before.
        let ordered = self.calendar.last_open(due.period);
        // A purchase is made for it a lead time and a review before that, at the earliest.
        let parts = self.plan.system().product_at(line.product).components();
        let reach =
            parts.map(|(part, _)| u64::from(part.lead_time()) + 1 + u64::from(part.review_period())).max();
        let top = self.plan.system().data().tree.top(line.product);
        let reach = self.shop.as_ref().map(|shop| shop.cumulative_lead_time(top)).or(reach);
        let queued = line.placed.max(self.calendar.before(ordered, reach.unwrap_or(0)));
        let is_later =
            self.dates.as_ref().zip(due.date).is_some_and(|(dates, date)| date > dates.start(due.period));
        Ok(Line { ordered, queued, is_later, ..line })
    }

    /// So many units of a new line, which gets its number and its periods here.
    pub(crate) fn lot(&mut self, line: Line, units: u64) -> Result<Lot> {
        let line = self.scheduled(Line { number: self.lines, ..line })?;
        self.lines += 1;
        Ok(Lot { kit: self.kits.0[line.product].clone(), line: Arc::new(line), units, date: UNDATED })
    }

    /// A new controller takes any plan, so its steps refuse one that it cannot run.
    pub(super) fn check_shop(&self) -> Result<()> {
        if self.shop.is_some() { check_pools(&self.plan) } else { Ok(()) }
    }

    /// This period's demand, by product.
    pub(super) fn enter_demand(&mut self, demand: &[u64]) -> Result<Vec<Lot>> {
        self.check_shop()?;
        let (products, now) = (self.plan.system().products().len(), self.period);
        if demand.len() != products {
            let problem = format!("period {now} has {} demands", demand.len());
            return Err(Error::mismatch(
                &Item::Sample,
                problem,
                format!("give one for each of the {products} products"),
            ));
        }
        let demand = demand.iter().copied().enumerate();
        self.check_units(demand.clone())?;
        demand
            .filter(|(_, units)| *units > 0)
            .map(|(product, units)| self.lot(Line::new(product, now), units))
            .collect()
    }

    /// This period's orders. One that is overdue already is due now.
    pub(super) fn enter_new(&mut self, orders: &[Order]) -> Result<Vec<Lot>> {
        self.check_shop()?;
        let now = Some(When::Period(self.period));
        let mut lots =
            self.enter(orders.iter().map(|order| Order { placed: now.clone(), ..order.clone() }))?;
        self.refuse_repeats(&lots)?;
        for lot in lots.iter_mut().filter(|lot| lot.line.ordered < self.period) {
            Arc::make_mut(&mut lot.line).ordered = self.period;
        }
        Ok(lots)
    }

    /// An order that does not say when it was placed counts as placed when it is due, and none as placed later than now.
    pub(super) fn enter(&mut self, orders: impl IntoIterator<Item = Order>) -> Result<Vec<Lot>> {
        let (mut lots, mut by_period) = (Vec::new(), BTreeMap::<u64, Vec<_>>::new());
        for Order { id, product, units, placed, due, priority } in orders {
            let item = Item::Product(self.plan.system().product(product)?.name().into());
            let read = |when: Option<When>, what: &str, period_of| {
                when.map(|when| {
                    when.read(
                        self.dates.as_ref(),
                        &item,
                        &format!("the {what} of its order {id:?}"),
                        period_of,
                    )
                })
                .transpose()
            };
            let (placed, due) =
                (read(placed, "date", Dates::first_from)?, read(due, "due date", Dates::holding)?);
            let placed = placed.or(due).map_or(self.period, |moment| moment.period.min(self.period));
            let lot = self.lot(Line { id, due, priority, ..Line::new(product.index, placed) }, units)?;
            by_period.entry(lot.line.ordered).or_default().push((product.index, units));
            lots.extend((units > 0).then_some(lot));
        }
        by_period.into_values().try_for_each(|units| self.check_units(units)).map(|()| lots)
    }

    /// Refuses a new line that repeats another, or one that is open.
    pub(super) fn refuse_repeats(&self, new: &[Lot]) -> Result<()> {
        fn key(Lot { line, .. }: &Lot) -> (&str, usize, Option<Moment>) {
            (&line.id, line.product, line.due)
        }
        let mut seen: HashSet<_> = self.open.iter().chain(&self.booked).map(key).collect();
        new.iter().find(|lot| !lot.line.id.is_empty() && !seen.insert(key(lot))).map_or(
            Ok(()),
            |Lot { line, .. }| {
                let problem = format!("its order {:?} is entered twice", line.id);
                Err(Error::mismatch(
                    &self.product_item(line.product),
                    problem,
                    "give each an id of its own, or change the open one",
                ))
            },
        )
    }
}

//! Today's stock, purchases and orders, from an ERP's exports to a worklist.

mod calendar;
mod columns;
mod lists;
mod names;
mod rows;

use std::collections::BTreeMap;
use std::path::PathBuf;

use self::calendar::{Periods, Written};
use self::lists::{Lists, Purchase, line_id};
use self::names::Known;
use self::rows::Entry;
use super::importer::Location;
use super::notes::Notes;
use super::{Importer, Period, Role, audit, tables};
use crate::bom::AtoSystem;
use crate::commonality::Plan;
use crate::io::grid::Placeholder;
use crate::io::worklist::Worklist;
use crate::operation::{Controller, Order, Position};
use crate::planning::Cure;
use crate::support::error::{Error, Item, Result};
use crate::support::text;

/// Works out what to buy, build and promise today. It is what `ato order` runs.
///
/// ```
/// use ato::io::{Day, Importer, Period};
/// use ato::{Plan, Sharing, catalog};
///
/// let folder = tempfile::tempdir()?;
/// let [stock, orders] = ["stock.csv", "orders.csv"].map(|name| folder.path().join(name));
/// std::fs::write(&stock, "Item,On Hand\nC1,400\nC2,400\nC3,90\n")?;
/// std::fs::write(&orders, "Order,Item,Qty,Date\nSO-1,P2,100,2026-03-02\n")?;
///
/// let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149])?;
/// let day = Day::new(Importer::new(stock).period(Period::Day)).orders(orders).today("2026-03-02");
/// let worklist = day.run(&plan)?;
/// assert_eq!((worklist.builds[0].units, &*worklist.promises[0].date), (90, "2026-03-05"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Day {
    importer: Importer,
    purchases: Option<PathBuf>,
    orders: Option<PathBuf>,
    written: Written,
}

impl Day {
    /// The importer's path is the table of stock on hand. Its period, its dialect and its choice of
    /// columns and rows apply to all three tables.
    pub fn new(on_hand: Importer) -> Self {
        Self { importer: on_hand, purchases: None, orders: None, written: Written::default() }
    }

    /// The table of open purchases: `component`, `quantity` and `due`.
    pub fn purchases(mut self, path: impl Into<PathBuf>) -> Self {
        self.purchases = Some(path.into());
        self
    }

    /// The table of open orders: `order`, `product`, `quantity` and `date`, and optionally `due`.
    pub fn orders(mut self, path: impl Into<PathBuf>) -> Self {
        self.orders = Some(path.into());
        self
    }

    /// The date, such as `2026-03-02`. The default is the clock's, in UTC.
    pub fn today(mut self, date: impl Into<String>) -> Self {
        self.written.today = Some(date.into());
        self
    }

    /// The days of the week on which parts are ordered, received and assembled, such as `mon-fri` or `mon,wed-sat`.
    /// The default is all of them.
    pub fn working_days(mut self, days: impl Into<String>) -> Self {
        self.written.working_days = Some(days.into());
        self
    }

    /// Closes a date, such as `2026-12-25`. Call it again for others.
    pub fn holiday(mut self, date: impl Into<String>) -> Self {
        self.written.holidays.push(date.into());
        self
    }

    /// Under a daily period: the day on which parts are ordered whose review period is whole weeks, such as `wed`. The
    /// default is the first of the working days, or Monday.
    pub fn review_day(mut self, day: impl Into<String>) -> Self {
        self.written.review_day = Some(day.into());
        self
    }

    /// Under a daily period: whether the model's lead times count only working days. By default they count every day.
    pub fn working_lead_times(mut self, are_working: bool) -> Self {
        self.written.working_lead_times = are_working;
        self
    }

    /// Reads the tables, and runs one period of `plan` on them.
    pub fn run(&self, plan: &Plan) -> Result<Worklist> {
        let mut notes = Notes::default();
        let periods =
            Periods::new(&self.written, self.importer.period.unwrap_or(Period::Day), &self.importer.dialect)?;
        if self.importer.period.is_none() {
            notes.assume(
                "the model does not say how long its period is, and a day is taken",
                Cure::by("set period if it is not", "period", "PERIOD"),
            );
        }
        let (plan, stale) = plan.on_date(periods.today);
        notes.warn(stale);
        let (system, today) = (plan.system(), periods.today);
        let [stock, purchases, mut orders] = self.read(system, &periods, &mut notes)?;
        let purchases = expected(purchases, system, &periods, &mut notes);
        orders.sort_by_key(|order| order.due.ok().or(order.placed).unwrap_or(today));

        let mut position =
            with_stock(Position::new(periods.now()).calendar(periods.calendar()), &stock, system, &mut notes);
        for Purchase { component, quantity, arrival, .. } in &purchases {
            position = position.purchase(system.component_at(*component).id(), *quantity, *arrival);
        }
        let mut new = Vec::new();
        for (index, entry) in orders.iter().enumerate() {
            match order(line_id(entry, index), entry, system, &periods, &mut notes) {
                Some((order, None)) => new.push(order),
                Some((order, Some(period))) => position = position.order(order, period),
                None => {}
            }
        }
        let mut controller = Controller::start(&plan, &position)?;
        let step = controller.step_orders(&new)?;
        let lists = Lists {
            controller: &controller,
            step: &step,
            periods: &periods,
            purchases: &purchases,
            orders: &orders,
        };
        lists.warn(&stock, &mut notes);
        Ok(Worklist { warnings: notes.take_warnings(), tables: notes.tables, ..lists.worklist() })
    }

    /// The rows of stock, of purchases and of orders.
    fn read(&self, system: &AtoSystem, periods: &Periods, notes: &mut Notes) -> Result<[Vec<Entry>; 3]> {
        let paths = [Some(&self.importer.locations[0].path), self.purchases.as_ref(), self.orders.as_ref()];
        let located = Role::OF_DAY
            .into_iter()
            .zip(paths)
            .filter_map(|(role, path)| Some(Location { path: path?.clone(), role: Some(role) }));
        let locations: Vec<Location> = located.collect();
        let (tables, _) = tables::read(&self.importer, &locations, notes)?;
        notes.check()?;
        if !tables.iter().map(|table| table.role).eq(locations.iter().map(|location| location.role)) {
            let problem = format!("{} files hold {} tables", locations.len(), tables.len());
            let cure = "give one table each, and name a workbook's sheet as book.xlsx#Sheet";
            return Err(Error::mismatch(&Item::Settings, problem, cure));
        }
        let entries = Role::OF_DAY.map(|role| {
            let table = tables.iter().find(|table| table.role == Some(role))?;
            let read = rows::read(table, role, system, periods.today, &self.importer, notes);
            notes.ok(read)
        });
        audit::columns::check(&tables, notes);
        notes.check().map(|()| entries.map(Option::unwrap_or_default))
    }
}

fn with_stock(mut position: Position, stock: &[Entry], system: &AtoSystem, notes: &mut Notes) -> Position {
    let mut held = BTreeMap::<Known, f64>::new();
    stock.iter().for_each(|entry| *held.entry(entry.item).or_default() += entry.quantity);
    for (item, held) in held {
        if held < 0.0 {
            notes.assume_of(item.name(system), "stock is negative", "it counts as 0");
        }
        let held = text::significant(held.max(0.0), 15);
        position = match item {
            Known::Component(index) => position.on_hand(system.component_at(index).id(), held),
            _ => position.assembled(item.name(system), held),
        };
    }
    position
}

/// The purchases that can be counted on, each with the period in which it can be used.
fn expected(entries: Vec<Entry>, system: &AtoSystem, periods: &Periods, notes: &mut Notes) -> Vec<Purchase> {
    let (mut purchases, calendar) = (Vec::new(), periods.calendar());
    for Entry { id, item, quantity, due, .. } in entries {
        let Known::Component(component) = item else { continue };
        let (name, terms) = (item.name(system), &system.data().components[component].terms);
        let due = match due {
            // ERPs write a far date for "unknown". No real purchase comes a year after one that is placed today.
            Ok(due) if due <= periods.year_after(terms.lead_time.usual() + 1) => due,
            Err(Placeholder::None) => {
                notes.assume_of(
                    name,
                    "purchases have no due date",
                    "they are expected when a new one would come",
                );
                periods.date(calendar.cycle(terms, periods.now()).arrival)
            }
            _ => {
                notes.assume_of(
                    name,
                    "purchases are due over a year later than new ones would be",
                    "they are left out; give their real dates",
                );
                continue;
            }
        };
        let arrival = periods.arrival(due);
        if due < periods.today {
            notes.assume_of(
                name,
                "purchases are overdue",
                format!("they are expected on {}, and nothing is built from them", periods.date(arrival)),
            );
        }
        purchases.push(Purchase { id, component, quantity, due, arrival });
    }
    purchases
}

/// The order, with the period under which the books hold it; `None` if it is one of today's.
fn order(
    id: String,
    entry: &Entry,
    system: &AtoSystem,
    periods: &Periods,
    notes: &mut Notes,
) -> Option<(Order, Option<u64>)> {
    let Known::Product(product) = entry.item else { return None };
    let order = Order::new(id, system.product_at(product).id(), entry.quantity as u64);
    match entry.due {
        Ok(due) => {
            return Some((
                Order {
                    is_later: due > periods.today && periods.needed(due) == periods.now(),
                    ..order.due(periods.needed(due))
                },
                Some(periods.now()),
            ));
        }
        Err(Placeholder::Never) => {
            notes.assume_of(&entry.id, "orders have a due date that stands for none", "they are due at once")
        }
        Err(Placeholder::None) => {}
    }
    let placed = entry.placed.unwrap_or(periods.today);
    if placed > periods.today {
        notes.assume_of(
            &entry.id,
            "orders are dated after today",
            Cure::by("they count as today's; if those are due dates, say so", "column", "due=HEADER"),
        );
    }
    Some((order, Some(periods.ordered(placed)).filter(|&period| period < periods.now())))
}

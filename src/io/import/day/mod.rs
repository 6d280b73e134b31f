//! Today's stock, purchases, work and orders, from an ERP's exports to a worklist.

mod calendar;
mod columns;
mod names;
mod priorities;
mod rows;

use std::collections::BTreeMap;
use std::path::PathBuf;

use jiff::civil::Date;

use self::calendar::Written;
use self::names::Known;
use self::rows::Entry;
use super::importer::Location;
use super::notes::{Notes, Verdict};
use super::{Importer, Period, Role, audit, tables};
use crate::bom::{AtoSystem, Node};
use crate::commonality::Plan;
use crate::io::grid::Placeholder;
use crate::operation::{Order, Position, Purchase, WorkOrder, Worklist};
use crate::planning::{Cure, WarningKind};
use crate::support::error::{Error, Item, Result};
use crate::support::text;

/// Reads today's tables into a [`Position`], and gives its [worklist](Position::worklist). It is what `ato order` runs.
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
    work_orders: Option<PathBuf>,
    written: Written,
}

impl Day {
    /// The importer's path is the table of stock on hand. Its period, its dialect and its choice of
    /// columns and rows apply to all the tables.
    pub fn new(on_hand: Importer) -> Self {
        Self {
            importer: on_hand,
            purchases: None,
            orders: None,
            work_orders: None,
            written: Written::default(),
        }
    }

    /// The table of open purchases: `component`, `quantity` and `due`. Where assembly takes time, a row that names a
    /// sub-assembly or a product is a work order.
    pub fn purchases(mut self, path: impl Into<PathBuf>) -> Self {
        self.purchases = Some(path.into());
        self
    }

    /// The table of open orders: `order`, `product`, `quantity` and `date`, and optionally `due` and `priority`.
    pub fn orders(mut self, path: impl Into<PathBuf>) -> Self {
        self.orders = Some(path.into());
        self
    }

    /// The table of open [work orders](WorkOrder): `item`, `quantity` and `due`. A row that names a bought part counts as a
    /// purchase, with a warning.
    pub fn work_orders(mut self, path: impl Into<PathBuf>) -> Self {
        self.work_orders = Some(path.into());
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
        let period = self.importer.period.or(plan.period()).unwrap_or_else(|| {
            let problem = "the model does not say how long its period is, and a day is taken";
            notes.assume(problem, Cure::by("set period if it is not", "period", "PERIOD"));
            Period::Day
        });
        let (system, (today, calendar)) =
            (plan.system(), self.written.read(period == Period::Day, &self.importer.dialect)?);
        let [stock, purchases, orders, mut work] = self.read(system, today, &mut notes)?;
        for entry in work.extract_if(.., |entry| entry.placed > Some(today)) {
            let cure =
                "they are left out, since their parts are still in stock; the list says when to release work";
            notes.assume_of(entry.item.name(system), "work orders start after today", cure);
        }
        let books = with_stock(
            Position::dated(period, today.to_string()).calendar(calendar),
            &stock,
            system,
            &mut notes,
        );
        for entry in work.iter().filter(|entry| entry.item.component().is_some()) {
            let cure =
                "they count as purchases; if these are made, give them parts and do not mark them as bought";
            notes.assume_of(entry.item.name(system), "work orders are for parts that the model buys", cure);
        }
        let books =
            purchases.iter().chain(&work).fold(books, |books, entry| with_supply(books, entry, system));
        let books = with_orders(books, orders, system, today, &mut notes);
        let discontinued =
            stock.iter().filter(|entry| entry.is_discontinued).filter_map(|entry| entry.item.component());
        let mut worklist = books.worklist_of_export(plan, &discontinued.collect())?;
        let mut remarks = notes.take_remarks(&self.importer.accepted);
        remarks.add(worklist.warnings.drain(..), &self.importer.accepted);
        Ok(Worklist {
            tables: notes.tables,
            warnings: remarks.warnings,
            account: remarks.account,
            ..worklist
        })
    }

    /// The rows of stock, of purchases, of orders and of work orders.
    fn read(&self, system: &AtoSystem, today: Date, notes: &mut Notes) -> Result<[Vec<Entry>; 4]> {
        let paths = [
            Some(&self.importer.locations[0].path),
            self.purchases.as_ref(),
            self.orders.as_ref(),
            self.work_orders.as_ref(),
        ];
        let located = Role::OF_DAY
            .into_iter()
            .zip(paths)
            .filter_map(|(role, path)| Some(Location { path: path?.clone(), role: Some(role) }));
        let locations: Vec<Location> = located.collect();
        let (mut tables, _) = tables::read(&self.importer, &locations, notes)?;
        tables.iter_mut().for_each(|table| tables::dates::read_week_codes(table, today, notes));
        notes.check()?;
        if !tables.iter().map(|table| table.role).eq(locations.iter().map(|location| location.role)) {
            let problem = format!("{} files hold {} tables", locations.len(), tables.len());
            let cure = "give one table each, and name a workbook's sheet as book.xlsx#Sheet";
            return Err(Error::mismatch(&Item::Settings, problem, cure));
        }
        let entries = Role::OF_DAY.map(|role| {
            let table = tables.iter().find(|table| table.role == Some(role))?;
            let read = rows::read(table, role, system, today, &self.importer, notes);
            notes.ok(read)
        });
        tables.iter().for_each(|table| audit::repeats::check(table, notes));
        audit::columns::check(&tables, notes);
        notes.check().map(|()| entries.map(Option::unwrap_or_default))
    }
}

/// A negative row is taken off the item's other rows.
fn with_stock(mut position: Position, stock: &[Entry], system: &AtoSystem, notes: &mut Notes) -> Position {
    let mut held = BTreeMap::<Known, BTreeMap<Option<&str>, f64>>::new();
    let mut spellings = BTreeMap::new();
    for entry in stock {
        let site = entry.site.as_deref().map(|site| *spellings.entry(site.to_lowercase()).or_insert(site));
        *held.entry(entry.item).or_default().entry(site).or_default() += entry.quantity;
    }
    doubt_computed_stock(
        &held.iter().map(|(&item, sites)| (item, sites.values().sum())).collect(),
        system,
        notes,
    );
    for (item, sites) in held {
        let mut left = text::significant(sites.values().sum(), 15);
        if left < 0.0 {
            notes.assume_of(item.name(system), "stock is negative", "it counts as 0");
        }
        for (site, quantity) in sites {
            let quantity = text::significant(quantity.min(left).max(0.0), 15);
            left -= quantity;
            position = match (item.component().map(|index| system.component_at(index).id()), site) {
                (Some(component), Some(site)) => position.on_hand_at(site, component, quantity),
                (Some(component), None) => position.on_hand(component, quantity),
                (None, _) => position.assembled(item.name(system), quantity),
            };
        }
    }
    position
}

/// Some systems report as a kit's stock what its parts would make. If the model does not know it for a kit, those count twice.
fn doubt_computed_stock(held: &BTreeMap<Known, f64>, system: &AtoSystem, notes: &mut Notes) {
    for (&item, &units) in held.iter().filter(|own| *own.1 > 0.0) {
        let Known::Assembled(parent) = item else { continue };
        let makes = |&(node, quantity): &(Node, f64)| {
            let part = match node {
                Node::Component(component) => Known::Component(component),
                Node::Parent(child) => Known::Assembled(child),
            };
            text::significant(held.get(&part).unwrap_or(&0.0) / quantity, 12).floor()
        };
        if system.data().tree.children(parent).iter().map(makes).reduce(f64::min) == Some(units) {
            let cure = "it counts as well as theirs; if they are kits, drop their rows, or mark them as kits in the model";
            let verdict = Verdict::open(WarningKind::RepeatedRows, Cure::by(cure, "drop", "COLUMN=VALUE"));
            notes.assume_of(
                item.name(system),
                "the stock of made items is just what that of their parts would make",
                verdict,
            );
        }
    }
}

/// Adds a row as a purchase if its item is bought, and otherwise as a work order.
fn with_supply(position: Position, entry: &Entry, system: &AtoSystem) -> Position {
    let due = match entry.due {
        Ok(due) => Some(due.to_string()),
        Err(Placeholder::Never) => Some(Date::MAX.to_string()),
        Err(Placeholder::None) => None,
    };
    match entry.item.component() {
        Some(component) => {
            let purchase = Purchase::new(&entry.id, system.component_at(component).id(), entry.quantity);
            position.open_purchase(due.into_iter().fold(purchase, Purchase::due_on))
        }
        None => {
            let order = WorkOrder::new(entry.item.name(system), entry.quantity);
            position.work_order(due.into_iter().fold(order, WorkOrder::due_on))
        }
    }
}

fn with_orders(
    mut position: Position,
    mut orders: Vec<Entry>,
    system: &AtoSystem,
    today: Date,
    notes: &mut Notes,
) -> Position {
    orders.sort_by_key(|order| order.placed.or(order.due.ok()).unwrap_or(today));
    for entry in &orders {
        let Known::Product(product) = entry.item else { continue };
        if entry.due == Err(Placeholder::Never) {
            notes.assume_of(&entry.id, "orders have a due date that stands for none", "they are due at once");
        }
        if entry.due.is_err() && entry.placed > Some(today) {
            let cure =
                Cure::by("they count as today's; if those are due dates, say so", "column", "due=HEADER");
            notes.assume_of(&entry.id, "orders are dated after today", cure);
        }
        let order = Order::new(&entry.id, system.product_at(product).id(), entry.quantity as u64);
        let order = entry.placed.iter().fold(order, |order, date| order.placed_on(date.to_string()));
        let order = entry.due.iter().fold(order, |order, date| order.due_on(date.to_string()));
        position = position.open_order(entry.priority.into_iter().fold(order, Order::priority));
    }
    position
}

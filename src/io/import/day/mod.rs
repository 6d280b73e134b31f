//! Today's stock, purchases and orders, from an ERP's exports to a worklist.

mod calendar;
mod rows;

use std::collections::HashMap;
use std::path::PathBuf;

use self::calendar::Calendar;
use self::rows::{Entry, Kind};
use super::importer::Location;
use super::notes::Notes;
use super::tables;
use super::{Importer, Period, Role, audit};
use crate::commonality::Plan;
use crate::io::worklist::{Buy, Chase, Dated, Excess, Made, Worklist};
use crate::operation::controller::next_review;
use crate::operation::{Controller, Order, Position, Step};
use crate::support::error::{Error, Item, Result};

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
    today: Option<String>,
}

impl Day {
    /// The importer's path is the table of stock on hand. Its period, its dialect and its choice of
    /// columns and rows apply to all three tables.
    pub fn new(on_hand: Importer) -> Self {
        Self { importer: on_hand, purchases: None, orders: None, today: None }
    }

    /// The table of open purchases: `component`, `quantity` and `due`.
    pub fn purchases(mut self, path: impl Into<PathBuf>) -> Self {
        self.purchases = Some(path.into());
        self
    }

    /// The table of open orders: `order`, `product`, `quantity` and `date`.
    pub fn orders(mut self, path: impl Into<PathBuf>) -> Self {
        self.orders = Some(path.into());
        self
    }

    /// The date, such as `2026-03-02`. The default is the clock's, in UTC.
    pub fn today(mut self, date: impl Into<String>) -> Self {
        self.today = Some(date.into());
        self
    }

    /// Reads the tables, and runs one period of `plan` on them.
    pub fn run(&self, plan: &Plan) -> Result<Worklist> {
        let mut notes = Notes::default();
        let calendar = Calendar::new(
            self.today.as_deref(),
            self.importer.period.unwrap_or(Period::Day),
            &self.importer.dialect,
        )?;
        if self.importer.period.is_none() {
            notes.assume("the model does not say how long its period is, and a day is taken; set period (--period) if it is not".into());
        }
        let (plan, stale) = plan.on_date(calendar.today);
        let plan = &plan;
        notes.warn(stale);
        let [stock, mut purchases, mut orders] = self.read(plan, &calendar, &mut notes)?;
        purchases.retain(|purchase| {
            let component = plan.system().component_at(purchase.item);
            let is_dated = calendar.is_plausible(purchase.date, component.lead_time());
            if !is_dated {
                let problem = "purchases are due over a year later than new ones would be";
                notes.assume_of(component.name(), problem, "they are left out; give their real dates");
            }
            is_dated
        });
        orders.sort_by_key(|order| order.date);

        let (system, mut position, mut new) = (plan.system(), Position::new(calendar.now()), Vec::new());
        let mut held = vec![0.0; system.components().len()];
        stock.iter().for_each(|entry| held[entry.item] += entry.quantity);
        for (component, held) in system.components().zip(held) {
            if held < 0.0 {
                notes.assume_of(component.name(), "stock is negative", "it counts as 0");
            }
            position = position.on_hand(component.id(), crate::support::text::significant(held.max(0.0), 15));
        }
        for purchase in &purchases {
            let component = system.component_at(purchase.item);
            if purchase.date < calendar.today {
                notes.assume_of(
                    component.name(),
                    "purchases are overdue",
                    format!(
                        "they are expected on {}, and nothing is built from them",
                        calendar.date(calendar.now() + 1)
                    ),
                );
            }
            position = position.purchase(component.id(), purchase.quantity, calendar.arrival(purchase.date));
        }
        for Entry { id, item, quantity, date } in orders {
            if date > calendar.today {
                notes.assume_of(&id, "orders are dated after today", "they count as today's");
            }
            let order = Order::new(id, system.product_at(item).id(), quantity as u64);
            match calendar.ordered(date) {
                ordered if ordered < calendar.now() => position = position.order(order, ordered),
                _ => new.push(order),
            }
        }
        let mut controller = Controller::start(plan, &position)?;
        let step = controller.step_orders(&new)?;
        Ok(Worklist {
            warnings: notes.take_warnings(),
            ..worklist(&controller, &step, &purchases, &calendar)
        })
    }

    /// The rows of stock, of purchases and of orders.
    fn read(&self, plan: &Plan, calendar: &Calendar, notes: &mut Notes) -> Result<[Vec<Entry>; 3]> {
        let paths = [Some(&self.importer.locations[0].path), self.purchases.as_ref(), self.orders.as_ref()];
        let given = || {
            [Kind::Stock, Kind::Purchases, Kind::Orders]
                .into_iter()
                .zip(paths)
                .filter_map(|(kind, path)| Some((kind, path?)))
        };
        // As in past demand, what is cancelled or a draft is left out.
        let locations: Vec<Location> =
            given().map(|(_, path)| Location { path: path.clone(), role: Some(Role::Demand) }).collect();
        let (tables, _) = tables::read(&self.importer, &locations, notes)?;
        notes.check()?;
        if tables.len() != locations.len() {
            let problem = format!("{} files hold {} tables", locations.len(), tables.len());
            let cure = "give one table each, and name a workbook's sheet as book.xlsx#Sheet";
            return Err(Error::mismatch(&Item::Settings, problem, cure));
        }
        let mut entries: [Vec<Entry>; 3] = Default::default();
        for ((kind, _), table) in given().zip(&tables) {
            let read = rows::read(table, kind, plan.system(), calendar.today, &self.importer, notes);
            entries[kind as usize] = notes.ok(read).unwrap_or_default();
        }
        audit::columns::check(&tables, notes);
        notes.check().map(|()| entries)
    }
}

fn worklist(controller: &Controller, step: &Step, open: &[Entry], calendar: &Calendar) -> Worklist {
    let system = controller.plan().system();
    let part = |index: usize| system.component_at(index);
    let product = |index: usize| system.product_at(index).name().to_owned();
    let buy = |index: usize, quantity: f64, placed: u64| Buy {
        component: part(index).name().into(),
        supplier: part(index).supplier().map(Into::into),
        quantity,
        cost: crate::support::numbers::money([quantity * part(index).cost()].into_iter()),
        order_on: calendar.date(placed - 1),
        due: calendar.date(placed + u64::from(part(index).lead_time())),
    };
    let mut purchases: Vec<Buy> =
        step.orders.iter().map(|order| buy(order.component.index, order.quantity, step.period + 1)).collect();
    purchases.sort_by_key(|buy| (buy.supplier.is_none(), buy.supplier.clone()));
    let pending = controller
        .inventories
        .iter()
        .map(|inventory| inventory.pending.units())
        .enumerate()
        .filter(|(_, pending)| *pending > 0.0);

    let builds: Vec<Made> = step
        .assembled
        .iter()
        .map(|made| Made {
            order: made.order.clone(),
            product: product(made.product.index),
            units: made.units,
        })
        .collect();
    let today = calendar.date(step.period);
    let done = builds.iter().map(|made| Dated {
        order: made.order.clone(),
        product: made.product.clone(),
        units: made.units,
        date: today.clone(),
        safe_date: today.clone(),
        waits_for: None,
    });
    let waiting = controller.promises().into_iter().map(|promise| Dated {
        order: promise.order.unwrap_or_default(),
        product: product(promise.product.index),
        units: promise.units,
        date: calendar.date(promise.due),
        safe_date: calendar.date(promise.safe),
        waits_for: promise.waits_for.map(|id| part(id.index).name().into()),
    });

    let mut by_arrival: HashMap<(usize, u64), Vec<&Entry>> = HashMap::new();
    open.iter().for_each(|entry| {
        by_arrival.entry((entry.item, calendar.arrival(entry.date))).or_default().push(entry)
    });
    let chase = controller.holdups().into_iter().filter_map(|holdup| {
        let entries = by_arrival.get(&(holdup.component.index, holdup.due))?;
        let component = part(holdup.component.index);
        Some(Chase {
            component: component.name().into(),
            supplier: component.supplier().map(Into::into),
            purchases: entries.iter().map(|entry| entry.id.clone()).filter(|id| !id.is_empty()).collect(),
            quantity: entries.iter().map(|entry| entry.quantity).sum(),
            due: entries.iter().map(|entry| entry.date).min()?.to_string(),
            units_held_up: holdup.units,
            reward_held_up: holdup.reward,
        })
    });
    let mut excess: Vec<Excess> = controller
        .excess()
        .map(|(part, quantity)| Excess {
            component: part.name().into(),
            quantity,
            cost: quantity * part.cost(),
        })
        .collect();
    excess.sort_by(|a, b| b.cost.total_cmp(&a.cost));
    Worklist {
        later_purchases: pending
            .map(|(index, quantity)| buy(index, quantity, next_review(system.data(), index, step.period)))
            .collect(),
        promises: merged(done.chain(waiting)),
        chase: chase.collect(),
        today,
        purchases,
        builds,
        excess,
        warnings: Vec::new(),
    }
}

/// One promise for each order and product, with the dates of its last units.
fn merged(parts: impl Iterator<Item = Dated>) -> Vec<Dated> {
    let (mut promises, mut positions) = (Vec::<Dated>::new(), HashMap::new());
    for part in parts {
        let position = *positions.entry((part.order.clone(), part.product.clone())).or_insert(promises.len());
        match promises.get_mut(position) {
            Some(known) if known.date > part.date => known.units += part.units,
            Some(known) => *known = Dated { units: known.units + part.units, ..part },
            None => promises.push(part),
        }
    }
    promises
}

//! A controller's state as JSON. Quantities are decimal text, so that they are restored exactly.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::FORMAT_VERSION;
use super::plan::Json;
use crate::bom::AtoSystem;
use crate::commonality::Plan;
use crate::operation::books::{Inventory, Supply};
use crate::operation::controller::{Lot, levels_by_component};
use crate::operation::orders::{Book, Line};
use crate::operation::quantity::Quantity;
use crate::operation::shelf::Taken;
use crate::operation::{Calendar, Controller, Order};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

const CURE: &str = "restore it with the model that it was saved under, and do not edit it";

#[derive(Serialize, Deserialize)]
struct State<P> {
    format_version: u64,
    period: u64,
    plan: P,
    components: Vec<Component>,
    open_orders: Vec<OpenOrder>,
    /// Those of the open orders that have ids, in the order in which they are served.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    order_ids: Vec<NamedOrder>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    awaits_receipts: bool,
    /// The orders that are not yet due. Each is `ordered` in the period that it is due in.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    booked_orders: Vec<NamedOrder>,
    /// The finished goods and sub-assemblies that are set aside for no order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    assembled: Vec<Held>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    calendar: Option<Days>,
}

#[derive(Serialize, Deserialize)]
struct Held {
    item: String,
    quantity: String,
}

#[derive(Serialize, Deserialize)]
struct Days {
    closed_weekdays: BTreeSet<u64>,
    holidays: BTreeSet<u64>,
    review_day: Option<u64>,
    working_lead_times: bool,
}

#[derive(Serialize, Deserialize)]
struct NamedOrder {
    order: String,
    product: String,
    units: u64,
    ordered: u64,
}

#[derive(Serialize, Deserialize)]
struct Component {
    component: String,
    /// By pool of the component, in the order of their first products.
    free: Vec<Stock>,
    promised: Stock,
    /// What the next review will order, and the pools that are part of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pending: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    ordering: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct Stock {
    on_hand: String,
    on_order: Vec<Arrival>,
}

#[derive(Serialize, Deserialize)]
struct Arrival {
    due: u64,
    quantity: String,
}

#[derive(Serialize, Deserialize)]
struct OpenOrder {
    product: String,
    units: u64,
    ordered: u64,
    due: u64,
    /// The assembled items that are set aside for each unit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    takes: Vec<Held>,
}

impl Serialize for Controller {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let system = self.plan().system();
        let stock = |supply: &Supply| Stock {
            on_hand: supply.on_hand.to_string(),
            on_order: supply
                .on_order
                .iter()
                .map(|(due, quantity)| Arrival { due, quantity: quantity.to_string() })
                .collect(),
        };
        let components = system.components().zip(&self.inventories).map(|(component, inventory)| Component {
            component: component.name().into(),
            free: inventory.free.iter().map(stock).collect(),
            promised: stock(&inventory.promised),
            pending: (inventory.pending > Quantity::ZERO).then(|| inventory.pending.to_string()),
            ordering: inventory.ordering.clone(),
        });
        let held = |parent: usize, quantity: Quantity| Held {
            item: system.data().tree.name(parent).into(),
            quantity: quantity.to_string(),
        };
        let booked = self.booked.iter().flat_map(|(&ordered, orders)| {
            orders.iter().map(move |order| NamedOrder {
                order: order.id.clone(),
                product: system.product_at(order.product.index).name().into(),
                units: order.units,
                ordered,
            })
        });
        let Calendar { closed, holidays, review_day, working_lead_times } = self.calendar.clone();
        let days = Days { closed_weekdays: closed, holidays, review_day, working_lead_times };
        let order = |lot: Lot| OpenOrder {
            takes: self.taken[lot.kit].iter().map(|&(parent, each)| held(parent, each)).collect(),
            product: system.product_at(lot.product).name().into(),
            units: lot.units,
            ordered: lot.ordered,
            due: lot.due,
        };
        let (components, open_orders) = (components.collect(), self.lots().map(order).collect());
        let named = |(&(ordered, product), lines): (&(u64, usize), &VecDeque<Line>)| {
            let product = system.product_at(product).name();
            lines
                .iter()
                .map(|line| NamedOrder {
                    order: line.id.clone(),
                    product: product.into(),
                    units: line.units,
                    ordered,
                })
                .collect::<Vec<_>>()
        };
        State {
            order_ids: self.book.0.iter().flat_map(named).collect(),
            awaits_receipts: self.awaits_receipts,
            booked_orders: booked.collect(),
            assembled: self.shelf.0.iter().map(|(&parent, &quantity)| held(parent, quantity)).collect(),
            calendar: (self.calendar != Calendar::new()).then_some(days),
            format_version: FORMAT_VERSION,
            period: self.period(),
            plan: self.plan(),
            components,
            open_orders,
        }
        .serialize(serializer)
    }
}

pub(super) fn parse(system: &AtoSystem, text: &str, file: Option<&Path>) -> Result<Controller> {
    let json = Json::new(text, file, &Item::Plan)?;
    let state: State<&RawValue> = json.read(text)?;
    let plan = json.plan(system, state.plan.get())?;
    restore(&plan, &state).map_err(|error| json.lines.file().locate(error))
}

fn restore(plan: &Plan, state: &State<&RawValue>) -> Result<Controller> {
    let system = plan.system();
    limits::within(&Item::Plan, "period", state.period as f64, 0.0, limits::LEVEL)?;
    let mut inventories = vec![None; system.components().len()];
    let pools = levels_by_component(plan);
    for saved in &state.components {
        let index = system.component_id(&saved.component)?.index;
        let item = Item::Component(saved.component.clone());
        let free =
            saved.free.iter().map(|stock| supply(&item, stock, state.period)).collect::<Result<Vec<_>>>()?;
        let (promised, ordering) = (supply(&item, &saved.promised, state.period)?, saved.ordering.clone());
        let pending = saved.pending.as_deref().map_or(Ok(Quantity::ZERO), |text| quantity(&item, text))?;
        let fits = free.len() == pools[index].len().max(1)
            && ordering.is_sorted_by(|a, b| a < b)
            && ordering.iter().all(|&pool| pool < free.len())
            && pending <= free.iter().chain([&promised]).map(|supply| supply.on_order.total()).sum();
        if inventories[index].replace(Inventory { free, promised, pending, ordering }).is_some() || !fits {
            return Err(Error::mismatch(&item, "its books do not match the plan's pools", CURE));
        }
    }
    let present = |(component, inventory): (crate::bom::ComponentInfo<'_>, Option<Inventory>)| {
        inventory.ok_or_else(|| Error::missing(&Item::Component(component.name().into()), "its books", CURE))
    };
    let inventories: Vec<Inventory> =
        system.components().zip(inventories).map(present).collect::<Result<_>>()?;
    let mut controller = Controller::with_state(plan, state.period, inventories);
    if let Some(Days { closed_weekdays, holidays, review_day, working_lead_times }) = &state.calendar {
        let calendar = Calendar {
            holidays: holidays.clone(),
            ..Calendar::new().working_lead_times(*working_lead_times)
        };
        let calendar = closed_weekdays.iter().copied().fold(calendar, Calendar::closed_on);
        controller.calendar = review_day.iter().copied().fold(calendar, Calendar::review_day);
        controller.calendar.check()?;
    }
    let lots =
        state.open_orders.iter().map(|order| lot(&mut controller, order)).collect::<Result<Vec<Lot>>>()?;
    check_promises(&controller, &lots)?;
    (controller.book, controller.awaits_receipts) =
        (book(system, &state.order_ids, &lots)?, state.awaits_receipts);
    controller.add_lots(lots);
    for (parent, quantity) in held(&controller, &state.assembled)? {
        controller.shelf.add(parent, quantity);
    }
    for NamedOrder { order, product, units, ordered } in &state.booked_orders {
        controller.book_ahead(&Order::new(order, system.product_id(product)?, *units), *ordered)?;
    }
    Ok(controller)
}

fn held(controller: &Controller, items: &[Held]) -> Result<Taken> {
    let one = |Held { item, quantity: text }: &Held| {
        Ok((controller.assembled(item, 0.0)?.0, quantity(&Item::Assembly(item.clone()), text)?))
    };
    items.iter().map(one).collect()
}

fn lot(controller: &mut Controller, order: &OpenOrder) -> Result<Lot> {
    let (product, now) = (controller.plan().system().product_id(&order.product)?.index, controller.period());
    if order.ordered >= now || order.due < now || !(1..=limits::DEMAND as u64).contains(&order.units) {
        let problem = "an open order has impossible dates or units";
        return Err(Error::mismatch(&Item::Product(order.product.clone()), problem, CURE));
    }
    let taken = held(controller, &order.takes)?;
    Ok(controller.with_kit(Lot::new(order.due, order.ordered, product, order.units), taken))
}

/// Ids must account for exactly the open units of their period and product.
fn book(system: &AtoSystem, orders: &[NamedOrder], lots: &[Lot]) -> Result<Book> {
    let (mut book, mut open) = (Book::default(), BTreeMap::<_, u128>::new());
    lots.iter().for_each(|lot| *open.entry((lot.ordered, lot.product)).or_default() += u128::from(lot.units));
    for NamedOrder { order, product, units, ordered } in orders.iter().filter(|order| order.units > 0) {
        book.0
            .entry((*ordered, system.product_id(product)?.index))
            .or_default()
            .push_back(Line { id: order.clone(), units: *units });
    }
    match book
        .0
        .iter()
        .find(|(key, lines)| open.get(key) != Some(&lines.iter().map(|line| u128::from(line.units)).sum()))
    {
        Some((key, _)) => Err(Error::mismatch(
            &Item::Product(system.product_at(key.1).name().into()),
            "its orders' ids do not match its open units",
            CURE,
        )),
        None => Ok(book),
    }
}

fn quantity(item: &Item, text: &str) -> Result<Quantity> {
    Quantity::parse(text)
        .ok_or_else(|| Error::invalid(item, "a quantity", format!("{text:?}"), "plain digits, 0 or more"))
}

fn supply(item: &Item, stock: &Stock, period: u64) -> Result<Supply> {
    let mut supply = Supply { on_hand: quantity(item, &stock.on_hand)?, ..Supply::default() };
    for arrival in &stock.on_order {
        if !(period..=period + 2 * u64::from(limits::PERIODS)).contains(&arrival.due) {
            let problem =
                format!("a delivery is due in period {}, and it is now period {period}", arrival.due);
            return Err(Error::mismatch(item, problem, CURE));
        }
        supply.on_order.add(arrival.due, quantity(item, &arrival.quantity)?);
    }
    Ok(supply)
}

/// What is promised must be exactly what the open orders need, and must arrive in time.
fn check_promises(controller: &Controller, lots: &[Lot]) -> Result<()> {
    let (system, inventories) = (controller.plan().system(), &controller.inventories);
    let mut needs: Vec<BTreeMap<u64, Quantity>> = vec![BTreeMap::new(); inventories.len()];
    for lot in lots {
        for draw in &controller.draws[lot.kit] {
            *needs[controller.bins[draw.pool].0].entry(lot.due).or_default() += draw.quantity * lot.units;
        }
    }
    for ((component, inventory), needs) in system.components().zip(inventories).zip(needs) {
        let mut so_far = Quantity::ZERO;
        let in_time = needs.into_iter().all(|(due, need)| {
            so_far += need;
            so_far <= inventory.promised.by(due)
        });
        if !in_time || so_far != inventory.promised.total() {
            let problem = "its promised stock is not what the open orders need";
            return Err(Error::mismatch(&Item::Component(component.name().into()), problem, CURE));
        }
    }
    Ok(())
}

//! Restores a controller, and refuses books that do not balance.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::sync::Arc;

use serde_json::value::RawValue;

use super::{Component, Held, NamedOrder, OpenOrder, OpenWork, SavedLine, State, Stock, WaitingWork};
use crate::bom::AtoSystem;
use crate::commonality::Plan;
use crate::io::plan::Json;
use crate::operation::Controller;
use crate::operation::books::Supply;
use crate::operation::controller::Keeping;
use crate::operation::dates::{Dates, Moment};
use crate::operation::lots::{Line, Lot};
use crate::operation::numbered::OpenPurchase;
use crate::operation::quantity::Quantity;
use crate::operation::shelf::Taken;
use crate::operation::shop::{Refill, check_pools};
use crate::support::calendar::parse_date;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

const CURE: &str = "restore it with the model that it was saved under, and do not edit it";

pub(in crate::io) fn parse(system: &AtoSystem, text: &str, file: Option<&Path>) -> Result<Controller> {
    let json = Json::new(text, file, &Item::Plan)?;
    let state: State<&RawValue> = json.read(text)?;
    let plan = json.plan(system, state.plan.get(), &mut crate::io::pools::Reading::Exact)?;
    restore(&plan, &state).map_err(|error| json.lines.file().locate(error))
}

fn restore(plan: &Plan, state: &State<&RawValue>) -> Result<Controller> {
    limits::within(&Item::Plan, "period", state.period as f64, 0.0, limits::LEVEL)?;
    check_pools(plan)?;
    let keeping = if state.is_undivided { Keeping::AfterStep } else { Keeping::Always };
    let mut controller = Controller::empty(plan, state.period, keeping);
    controller.await_receipts(state.awaits_receipts);
    controller.calendar = state.calendar.clone().unwrap_or_default();
    controller.calendar.check(None)?;
    if let Some(dates) = &state.dates {
        controller.dates = Some(Dates::new(
            parse_date(&Item::Plan, "date", &dates.date)?,
            dates.period,
            dates.days.clone(),
        )?);
    }
    for (parent, quantity) in held(&controller, &state.assembled)? {
        controller.shelf.add(parent, quantity);
    }
    restore_orders(&mut controller, state)?;
    restore_stock(&mut controller, &state.components)?;
    restore_work(&mut controller, state)?;
    // Work claims its parts anew in each step.
    if controller.shop.is_none() {
        check_promises(&controller)?;
    }
    for saved in &state.numbered_purchases {
        let (component, item) =
            (plan.system().component_id(&saved.component)?.index, Item::Component(saved.component.clone()));
        let purchase = OpenPurchase {
            id: saved.purchase.clone(),
            component,
            quantity: quantity(&item, &saved.quantity)?,
            due: saved.due,
        };
        controller.numbered.add(purchase);
    }
    Ok(controller)
}

fn restore_orders(controller: &mut Controller, state: &State<&RawValue>) -> Result<()> {
    let mut open = Vec::new();
    for OpenOrder { product, units, ordered, due, takes, line } in &state.open_orders {
        let lot = lot(controller, product, *units, *ordered, line.as_ref())?;
        if *ordered >= state.period
            || !(state.period..=state.period + 2 * u64::from(limits::PERIODS)).contains(due)
        {
            return Err(impossible(product));
        }
        let kit = controller.kits.after(controller.plan(), lot.line.product, held(controller, takes)?);
        open.push(Lot { kit, date: *due, ..lot });
    }
    let has_lines = state.open_orders.iter().all(|order| order.line.is_some());
    controller.open = if has_lines { open } else { with_ids(controller, open, &state.order_ids)? };
    for NamedOrder { order, product, units, ordered, line } in &state.booked_orders {
        let plain = SavedLine {
            number: controller.lines,
            order: order.clone(),
            placed: *ordered,
            due: Some(*ordered),
            due_date: None,
            priority: None,
        };
        let lot = lot(
            controller,
            product,
            *units,
            *ordered.max(&state.period),
            Some(line.as_ref().unwrap_or(&plain)),
        )?;
        controller.booked.push(lot);
    }
    Ok(())
}

fn restore_work(controller: &mut Controller, state: &State<&RawValue>) -> Result<()> {
    let (system, now) = (controller.plan().system().clone(), controller.period());
    let unfit = |parent: usize| {
        Error::mismatch(
            &system.data().made_item(parent),
            "its work does not fit the model or the period",
            CURE,
        )
    };
    for OpenWork { item, quantity: text, due } in &state.work_orders {
        let (parent, _) = controller.assembled(item, 0.0)?;
        let is_possible = (now..=now + 2 * u64::from(limits::PERIODS)).contains(due);
        let shop = controller.shop.as_mut().filter(|_| is_possible).ok_or_else(|| unfit(parent))?;
        shop.open[parent].add(*due, quantity(&system.data().made_item(parent), text)?);
    }
    if let Some(shop) = controller.shop.as_mut().filter(|_| state.refills.is_some()) {
        shop.remember_refills();
    }
    for &WaitingWork { ref item, units, period, ref product } in state.refills.iter().flatten() {
        let (parent, _) = controller.assembled(item, units as f64)?;
        let shop =
            controller.shop.as_mut().filter(|_| period < now && units > 0).ok_or_else(|| unfit(parent))?;
        shop.remember_refills()[parent].push(Refill {
            period,
            product: system.product_id(product)?.index,
            units,
        });
    }
    Ok(())
}

fn impossible(product: &str) -> Error {
    Error::mismatch(&Item::Product(product.into()), "an open order has impossible dates or units", CURE)
}

fn lot(
    controller: &mut Controller,
    name: &str,
    units: u64,
    ordered: u64,
    saved: Option<&SavedLine>,
) -> Result<Lot> {
    let product = controller.plan().system().product_id(name)?.index;
    let latest = controller.period() + u64::from(limits::PERIODS);
    let is_possible = saved.is_none_or(|saved| saved.placed <= latest && saved.number < u64::MAX / 2);
    if !is_possible || ordered > latest || !(1..=limits::DEMAND as u64).contains(&units) {
        return Err(impossible(name));
    }
    let Some(saved) = saved else { return controller.lot(Line::new(product, ordered), units) };
    let date = saved
        .due_date
        .as_ref()
        .map(|date| parse_date(&Item::Product(name.into()), "a due date", date))
        .transpose()?;
    let due = saved.due.map(|period| Moment { period, date });
    let lot = controller.lot(
        Line { id: saved.order.clone(), due, priority: saved.priority, ..Line::new(product, saved.placed) },
        units,
    )?;
    controller.lines = (controller.lines - 1).max(saved.number + 1);
    Ok(Lot { line: Arc::new(Line { number: saved.number, ordered, ..(*lot.line).clone() }), ..lot })
}

/// Lots that were saved without their lines, in the order of their claims. The ids of a period and product take its
/// units in turn, and must account for exactly those.
fn with_ids(controller: &mut Controller, mut lots: Vec<Lot>, orders: &[NamedOrder]) -> Result<Vec<Lot>> {
    let (system, mut lines) = (controller.plan().system().clone(), BTreeMap::<_, VecDeque<Lot>>::new());
    for NamedOrder { order, product, units, ordered, .. } in orders.iter().filter(|order| order.units > 0) {
        let product = system.product_id(product)?.index;
        let line = controller.lot(Line { id: order.clone(), ..Line::new(product, *ordered) }, *units)?;
        lines.entry((*ordered, product)).or_default().push_back(line);
    }
    lots.sort_by_key(|lot| (lot.line.ordered, lot.date, lot.kit.taken.is_empty()));
    let mismatch = |product: usize| {
        Error::mismatch(
            &Item::Product(system.product_at(product).name().into()),
            "its orders' ids do not match its open units",
            CURE,
        )
    };
    let (mut named, mut nameless) = (Vec::new(), BTreeMap::new());
    for mut lot in lots {
        let key = (lot.line.ordered, lot.line.product);
        let Some(own) = lines.get_mut(&key) else {
            named.push(Lot { line: Arc::clone(nameless.entry(key).or_insert(lot.line.clone())), ..lot });
            continue;
        };
        while lot.units > 0 {
            let next = own.front_mut().ok_or_else(|| mismatch(key.1))?;
            let line = next.split_off(lot.units);
            named.push(Lot { line: line.line, ..lot.split_off(line.units) });
            own.pop_front_if(|line| line.units == 0);
        }
    }
    lines.iter().find(|(_, left)| !left.is_empty()).map_or(Ok(named), |(key, _)| Err(mismatch(key.1)))
}

fn restore_stock(controller: &mut Controller, components: &[Component]) -> Result<()> {
    let (system, now, cycles) =
        (controller.plan().system().clone(), controller.period(), controller.cycles());
    // By component: what is promised, unless the file says to which pool.
    let mut promised = vec![None; system.components().len()];
    for saved in components {
        let (index, item) =
            (system.component_id(&saved.component)?.index, Item::Component(saved.component.clone()));
        let (stocks, all) = (controller.inventory.of_mut(index), supply(&item, &saved.promised, now)?);
        let is_repeat = promised[index]
            .replace(if saved.pools.is_empty() { all.clone() } else { Supply::default() })
            .is_some();
        for (stock, free) in stocks.iter_mut().zip(&saved.free) {
            stock.free = supply(&item, free, now)?;
        }
        for (stock, share) in stocks.iter_mut().zip(&saved.pools) {
            stock.promised = supply(&item, &share.promised, now)?;
            (stock.pending, stock.pending_due) = (quantity(&item, &share.pending)?, cycles[index].arrival);
        }
        let fits = saved.free.len() == stocks.len() && saved.ordering.iter().all(|&pool| pool < stocks.len());
        if is_repeat || !fits || !saved.pools.is_empty() && controller.inventory.merged(index).promised != all
        {
            return Err(unbalanced(&saved.component));
        }
    }
    let present = |(part, promised): (crate::bom::ComponentInfo<'_>, Option<Supply>)| {
        promised.ok_or_else(|| Error::missing(&Item::Component(part.name().into()), "its books", CURE))
    };
    let mut promised: Vec<Supply> = system.components().zip(promised).map(present).collect::<Result<_>>()?;
    if controller.shop.is_some() {
        let stocks = controller.inventory.stocks.iter_mut();
        stocks.zip(&mut promised).for_each(|(stock, promised)| stock.promised.add(&std::mem::take(promised)));
    }
    let mut lots: Vec<&Lot> = controller.open.iter().collect();
    lots.sort_by_key(|lot| lot.date);
    controller.inventory.hand_out(&mut promised, lots, |_, _| None);
    for saved in components {
        let index = system.component_id(&saved.component)?.index;
        let item = Item::Component(saved.component.clone());
        let pending = saved.pending.as_deref().map_or(Ok(Quantity::ZERO), |text| quantity(&item, text))?;
        if saved.pools.is_empty() {
            controller.inventory.spread_pending(index, pending, cycles[index].arrival);
        }
        if promised[index].total() > Quantity::ZERO {
            return Err(unneeded(&saved.component));
        } else if controller.inventory.merged(index).pending != pending {
            return Err(unbalanced(&saved.component));
        }
    }
    Ok(())
}

fn unbalanced(component: &str) -> Error {
    Error::mismatch(&Item::Component(component.into()), "its books do not match the plan's pools", CURE)
}

fn unneeded(component: &str) -> Error {
    Error::mismatch(
        &Item::Component(component.into()),
        "its promised stock is not what the open orders need",
        CURE,
    )
}

fn held(controller: &Controller, items: &[Held]) -> Result<Taken> {
    let one = |Held { item, quantity: text }: &Held| {
        Ok((controller.assembled(item, 0.0)?.0, quantity(&Item::Assembly(item.clone()), text)?))
    };
    items.iter().map(one).collect()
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
fn check_promises(controller: &Controller) -> Result<()> {
    let inventory = &controller.inventory;
    let mut needs: Vec<BTreeMap<u64, Quantity>> = vec![BTreeMap::new(); inventory.stocks.len()];
    for lot in &controller.open {
        lot.needs().for_each(|(draw, need)| {
            *needs[inventory.of_pool[draw.pool]].entry(lot.date).or_default() += need
        });
    }
    for (stock, needs) in inventory.stocks.iter().zip(needs) {
        let mut so_far = Quantity::ZERO;
        let in_time = needs.into_iter().all(|(due, need)| {
            so_far += need;
            so_far <= stock.promised.by(due)
        });
        if !in_time || so_far != stock.promised.total() {
            return Err(unneeded(controller.plan().system().component_at(stock.component).name()));
        }
    }
    Ok(())
}

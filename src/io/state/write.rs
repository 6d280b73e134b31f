//! Saves a controller.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{
    Arrival, Component, Dated, Held, NamedOrder, NumberedPurchase, OpenOrder, OpenWork, PoolShare, SavedLine,
    State, Stock, WaitingWork,
};
use crate::bom::ComponentInfo;
use crate::io::FORMAT_VERSION;
use crate::operation::books::Supply;
use crate::operation::controller::Keeping;
use crate::operation::lots::{Line, Lot};
use crate::operation::quantity::Quantity;
use crate::operation::{Calendar, Controller};

impl Serialize for Controller {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let system = self.plan().system();
        let held = |parent: usize, quantity: Quantity| Held {
            item: system.data().tree.name(parent).into(),
            quantity: quantity.to_string(),
        };
        let product = |lot: &Lot| system.product_at(lot.line.product).name().to_owned();
        let named = |lot: &Lot| NamedOrder {
            order: lot.line.id.clone(),
            product: product(lot),
            units: lot.units,
            ordered: lot.line.ordered,
            line: None,
        };
        let open = |lot: &Lot| OpenOrder {
            takes: lot.kit.taken.iter().map(|&(parent, each)| held(parent, each)).collect(),
            product: product(lot),
            units: lot.units,
            ordered: lot.line.ordered,
            due: lot.date,
            line: Some(line(&lot.line)),
        };
        let mut ids = BTreeMap::new();
        for lot in self.open.iter().filter(|lot| !lot.line.id.is_empty()) {
            let key = (lot.line.ordered, lot.line.product, lot.line.number);
            ids.entry(key).or_insert(NamedOrder { units: 0, ..named(lot) }).units += lot.units;
        }
        let numbered = self.numbered.0.iter().map(|own| NumberedPurchase {
            purchase: own.id.clone(),
            component: system.component_at(own.component).name().into(),
            quantity: own.quantity.to_string(),
            due: own.due,
        });
        State {
            format_version: FORMAT_VERSION,
            period: self.period(),
            plan: self.plan(),
            components: system.components().map(|part| component(self, part)).collect(),
            open_orders: self.open.iter().map(open).collect(),
            order_ids: ids.into_values().collect(),
            awaits_receipts: self.awaits_receipts,
            booked_orders: self
                .booked
                .iter()
                .map(|lot| NamedOrder { line: Some(line(&lot.line)), ..named(lot) })
                .collect(),
            assembled: self.shelf.0.iter().map(|(&parent, &quantity)| held(parent, quantity)).collect(),
            calendar: (self.calendar != Calendar::new()).then(|| self.calendar.clone()),
            dates: self.dates.as_ref().map(|own| Dated {
                date: own.today.to_string(),
                period: own.period,
                days: own.days.clone(),
            }),
            numbered_purchases: numbered.collect(),
            is_undivided: self.keeping != Keeping::Always,
            work_orders: work_orders(self),
            refills: refills(self),
        }
        .serialize(serializer)
    }
}

fn work_orders(controller: &Controller) -> Vec<OpenWork> {
    let (tree, mut all) = (&controller.plan().system().data().tree, Vec::new());
    for (parent, open) in controller.shop.iter().flat_map(|shop| shop.open.iter().enumerate()) {
        all.extend(open.iter().map(|(due, quantity)| OpenWork {
            item: tree.name(parent).into(),
            quantity: quantity.to_string(),
            due,
        }));
    }
    all
}

fn refills(controller: &Controller) -> Option<Vec<WaitingWork>> {
    let (system, mut all) = (controller.plan().system(), Vec::new());
    for (parent, own) in controller.shop.as_ref()?.refills.as_ref()?.iter().enumerate() {
        all.extend(own.iter().map(|refill| WaitingWork {
            item: system.data().tree.name(parent).into(),
            units: refill.units,
            period: refill.period,
            product: system.product_at(refill.product).name().into(),
        }));
    }
    Some(all)
}

fn line(line: &Line) -> SavedLine {
    SavedLine {
        number: line.number,
        order: line.id.clone(),
        placed: line.placed,
        due: line.due.map(|due| due.period),
        due_date: line.due.and_then(|due| due.date).map(|date| date.to_string()),
        priority: line.priority,
    }
}

fn stock(supply: &Supply) -> Stock {
    let on_order =
        supply.on_order.iter().map(|(due, quantity)| Arrival { due, quantity: quantity.to_string() });
    Stock { on_hand: supply.on_hand.to_string(), on_order: on_order.collect() }
}

fn component(controller: &Controller, part: ComponentInfo<'_>) -> Component {
    let (pools, all) =
        (controller.inventory.of(part.id().index), controller.inventory.merged(part.id().index));
    let is_ordering = |&pool: &usize| part.data().terms.has_lots() && pools[pool].pending > Quantity::ZERO;
    let shares = pools
        .iter()
        .map(|pool| PoolShare { promised: stock(&pool.promised), pending: pool.pending.to_string() });
    Component {
        component: part.name().into(),
        free: pools.iter().map(|pool| stock(&pool.free)).collect(),
        promised: stock(&all.promised),
        pending: (all.pending > Quantity::ZERO).then(|| all.pending.to_string()),
        ordering: (0..pools.len()).filter(is_ordering).collect(),
        pools: shares.filter(|_| pools.len() > 1).collect(),
    }
}

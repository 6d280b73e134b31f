//! Starts a controller from real books.

use std::collections::BTreeMap;

use super::books::{Inventory, Supply};
use super::calendar::Calendar;
use super::claims::Claims;
use super::controller::{Controller, Delivery};
use super::orders::Order;
use super::quantity::Quantity;
use crate::bom::ComponentId;
use crate::commonality::Plan;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// The books at the start of a period: stock on hand, open purchases, and open orders. Quantities
/// are in the component's units, and repeats add up.
#[derive(Clone, Debug)]
#[must_use]
pub struct Position {
    period: u64,
    on_hand: Vec<(ComponentId, f64)>,
    assembled: Vec<(String, f64)>,
    calendar: Calendar,
    purchases: Vec<Delivery>,
    /// By the period in which they are due, or else were placed.
    orders: BTreeMap<u64, Vec<Order>>,
}

impl Position {
    /// Empty books. `period` is the one that the next step runs, and open orders are from earlier ones.
    pub fn new(period: u64) -> Self {
        Self {
            period,
            on_hand: Vec::new(),
            assembled: Vec::new(),
            calendar: Calendar::new(),
            purchases: Vec::new(),
            orders: BTreeMap::new(),
        }
    }

    /// Adds stock on hand, including any that is set aside for the open orders.
    pub fn on_hand(mut self, component: ComponentId, quantity: f64) -> Self {
        self.on_hand.push((component, quantity));
        self
    }

    /// Adds stock of a finished product or a sub-assembly, by its name. It serves only orders that contain it, and does not
    /// lower the parts' levels.
    pub fn assembled(mut self, item: impl Into<String>, quantity: f64) -> Self {
        self.assembled.push((item.into(), quantity));
        self
    }

    /// The working days. By default every period is one.
    pub fn calendar(mut self, calendar: Calendar) -> Self {
        self.calendar = calendar;
        self
    }

    /// Adds an open purchase. If it is overdue, it is due in the period to be run.
    pub fn purchase(mut self, component: ComponentId, quantity: f64, due: u64) -> Self {
        self.purchases.push(Delivery { component, quantity, due });
        self
    }

    /// Adds an order's units that are still to be assembled, and the period in which it was placed. A
    /// [due date](Order::due) takes the place of that.
    pub fn order(mut self, order: Order, ordered: u64) -> Self {
        self.orders.entry(order.due.unwrap_or(ordered)).or_default().push(order);
        self
    }
}

impl Controller {
    /// Takes over these books, and [awaits receipts](Self::await_receipts).
    ///
    /// Books do not say which pool a unit is in. Where a component has several, what is on order is
    /// divided by their mean demand, and what is on hand by what they then lack.
    pub fn start(plan: &Plan, position: &Position) -> Result<Self> {
        limits::within(&Item::Plan, "period", position.period as f64, 0.0, limits::LEVEL)?;
        let mut controller = Self::with_state(plan, position.period, Vec::new());
        position.calendar.check()?;
        controller.calendar = position.calendar.clone();
        for (item, quantity) in &position.assembled {
            let (parent, quantity) = controller.assembled(item, *quantity)?;
            controller.shelf.add(parent, quantity);
        }
        let mut supplies = vec![Supply::default(); plan.system().components().len()];
        for &(component, quantity) in &position.on_hand {
            let quantity = controller.quantity(component, quantity)?;
            supplies[component.index].on_hand += quantity;
        }
        for &Delivery { component, quantity, due } in &position.purchases {
            let due = controller.due(component, due)?;
            let quantity = controller.quantity(component, quantity)?;
            supplies[component.index].on_order.add(due, quantity);
        }
        let mut claims = Vec::new();
        for (&period, orders) in &position.orders {
            controller.check(&controller.demand_of(orders)?)?;
            let (dated, undated): (Vec<Order>, Vec<Order>) =
                orders.iter().cloned().partition(|order| order.due.is_some());
            if period < position.period {
                let demand = controller.demand_of(&undated)?;
                claims.push(controller.claims(period, &dated, &demand));
                controller.book.enter(period, &dated, &undated, &demand);
            } else if let Some(order) = undated.first() {
                let item = Item::Product(plan.system().product_at(order.product.index).name().into());
                let problem =
                    format!("its order {:?} is from period {period}, which has not run yet", order.id);
                return Err(Error::mismatch(&item, problem, "start in a later period, or give it to a step"));
            } else {
                dated.iter().try_for_each(|order| controller.book_ahead(order, period))?;
            }
        }
        controller.awaits_receipts = true;
        Ok(controller.take_over(supplies, claims))
    }

    /// This controller under a plan of a [changed](crate::AtoSystem::edit) system, whose items are
    /// matched by name. The open orders are dated anew. It fails if a product that has any is gone,
    /// or an assembled item that is in stock.
    pub fn carry_over(&self, plan: &Plan) -> Result<Self> {
        let (old, new) = (self.plan.system(), plan.system());
        let mut controller = Self::with_state(plan, self.period, Vec::new());
        controller.calendar = self.calendar.clone();
        let product = |index: usize| new.product_id(old.product_at(index).name()).map(|id| id.index);
        let mut demands: BTreeMap<u64, Vec<u64>> = BTreeMap::new();
        for lot in self.lots() {
            demands.entry(lot.ordered).or_insert_with(|| vec![0; new.products().len()])
                [product(lot.product)?] += lot.units;
        }
        for (&(ordered, index), lines) in &self.book.0 {
            controller.book.0.insert((ordered, product(index)?), lines.clone());
        }
        for (&due, orders) in &self.booked {
            for order in orders {
                let product = new.product_at(product(order.product.index)?).id();
                controller.book_ahead(&Order { product, ..order.clone() }, due)?;
            }
        }
        let set_aside = self.lots().flat_map(|lot| {
            self.taken[lot.kit].iter().map(move |&(parent, each)| (parent, each * lot.units))
        });
        for (parent, quantity) in self.shelf.0.clone().into_iter().chain(set_aside) {
            let (parent, _) = controller.assembled(old.data().tree.name(parent), 0.0)?;
            controller.shelf.add(parent, quantity);
        }
        let mut held = self.placed();
        let supply = |name: &str| {
            old.data()
                .component_names
                .get(name)
                .map_or_else(Supply::default, |&index| std::mem::take(&mut held[index]))
        };
        let supplies = new.components().map(|component| component.name()).map(supply).collect();
        controller.awaits_receipts = self.awaits_receipts;
        demands.values().try_for_each(|demand| controller.check(demand))?;
        let claims =
            demands.iter().map(|(&ordered, demand)| controller.claims(ordered, &[], demand)).collect();
        Ok(controller.take_over(supplies, claims))
    }

    /// Fills an empty controller with each component's supply, and each earlier period's open orders.
    fn take_over(mut self, supplies: Vec<Supply>, claims: Vec<Claims>) -> Self {
        let needs = self.needs(claims.iter().flat_map(Claims::kits));
        let (mut wanted, cycles) = (needs.clone(), self.cycles());
        self.visit_booked(u64::MAX, |due, _, units, draws| {
            let near = draws.iter().filter(|draw| due <= cycles[self.bins[draw.pool].0].until);
            near.for_each(|draw| wanted[draw.pool] += draw.quantity * units);
        });
        let mut shares = vec![Vec::new(); supplies.len()];
        for (pool, need) in self.plan.pools().zip(&wanted) {
            let share = Share {
                wanted: Quantity::whole(pool.level()) + *need,
                rate: pool.data.mean_demand(self.plan.system()),
            };
            shares[pool.data.component].push(share);
        }
        self.inventories = supplies
            .into_iter()
            .zip(shares)
            .map(|(supply, shares)| Inventory { free: divide(supply, &shares), ..Inventory::default() })
            .collect();
        self.replenish(&needs);
        for claims in claims {
            let needs = self.needs(claims.kits());
            self.promise(claims, &needs);
        }
        self
    }
}

/// What one pool should hold, on hand and on order, and its mean demand.
#[derive(Clone, Copy)]
struct Share {
    wanted: Quantity,
    rate: f64,
}

/// One component's supply by pool. No pool gets more than it wants while another lacks any.
fn divide(supply: Supply, shares: &[Share]) -> Vec<Supply> {
    if shares.len() <= 1 {
        return vec![supply];
    }
    let split = |supply: Supply, weights: Vec<f64>| {
        let mut inventory = Inventory { free: vec![supply], ..Inventory::default() };
        inventory.repool(&weights.iter().map(|weight| weight.ceil() as u64).collect::<Vec<_>>());
        inventory.free
    };
    let (wanted, rate) = shares
        .iter()
        .fold((0.0, f64::MIN_POSITIVE), |sums, share| (sums.0 + share.wanted.units(), sums.1 + share.rate));
    let coming = wanted - supply.on_hand.units();
    let shelved = shares.iter().map(|share| share.wanted.units() - coming * (share.rate / rate)).collect();
    let mut pools = split(Supply { on_hand: supply.on_hand, ..Supply::default() }, shelved);
    let lacking =
        shares.iter().zip(&pools).map(|(share, pool)| (share.wanted - pool.on_hand).units()).collect();
    pools
        .iter_mut()
        .zip(split(Supply { on_hand: Quantity::ZERO, ..supply }, lacking))
        .for_each(|(pool, coming)| pool.add(&coming));

    // Rounding leaves some a little over and others a little short.
    let mut short = (0..shares.len()).peekable();
    for giver in 0..shares.len() {
        while let Some(&taker) = short.peek().filter(|_| pools[giver].total() > shares[giver].wanted) {
            let (mut moved, lack) = (Supply::default(), shares[taker].wanted - pools[taker].total());
            let amount = lack.min(pools[giver].total() - shares[giver].wanted).max(Quantity::ZERO);
            pools[giver].take(amount, &mut moved);
            pools[taker].add(&moved);
            short.next_if(|_| amount >= lack);
        }
    }
    pools
}

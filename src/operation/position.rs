//! Starts a controller from real books.

use std::collections::BTreeMap;

use super::books::{Inventory, Supply};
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
    purchases: Vec<Delivery>,
    /// By the period of ordering.
    orders: BTreeMap<u64, Vec<Order>>,
}

impl Position {
    /// Empty books. `period` is the one that the next step runs, and open orders are from earlier ones.
    pub fn new(period: u64) -> Self {
        Self { period, on_hand: Vec::new(), purchases: Vec::new(), orders: BTreeMap::new() }
    }

    /// Adds stock on hand, including any that is set aside for the open orders.
    pub fn on_hand(mut self, component: ComponentId, quantity: f64) -> Self {
        self.on_hand.push((component, quantity));
        self
    }

    /// Adds an open purchase. If it is overdue, it is due in the period to be run.
    pub fn purchase(mut self, component: ComponentId, quantity: f64, due: u64) -> Self {
        self.purchases.push(Delivery { component, quantity, due });
        self
    }

    /// Adds an order's units that are still to be assembled, and the period in which it was placed.
    pub fn order(mut self, order: Order, ordered: u64) -> Self {
        self.orders.entry(ordered).or_default().push(order);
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
        let mut controller = Self::with_state(plan, position.period, Vec::new(), Vec::new());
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
        let mut demands = Vec::new();
        for (&ordered, orders) in &position.orders {
            demands.push((ordered, controller.demand_of(orders)?));
            if ordered >= position.period {
                let item = Item::Product(plan.system().product_at(orders[0].product.index).name().into());
                let problem =
                    format!("its order {:?} is from period {ordered}, which has not run yet", orders[0].id);
                return Err(Error::mismatch(&item, problem, "start in a later period, or give it to a step"));
            }
            orders.iter().for_each(|order| controller.book.add(ordered, order));
        }
        controller.awaits_receipts = true;
        controller.take_over(supplies, &demands)
    }

    /// This controller under a plan of a [changed](crate::AtoSystem::edit) system, whose items are
    /// matched by name. The open orders are dated anew. It fails if a product that has any is gone.
    pub fn carry_over(&self, plan: &Plan) -> Result<Self> {
        let (old, new) = (self.plan.system(), plan.system());
        let mut controller = Self::with_state(plan, self.period, Vec::new(), Vec::new());
        let product = |index: usize| new.product_id(old.product_at(index).name()).map(|id| id.index);
        let mut demands: BTreeMap<u64, Vec<u64>> = BTreeMap::new();
        for lot in self.lots() {
            demands.entry(lot.ordered).or_insert_with(|| vec![0; new.products().len()])
                [product(lot.product)?] += lot.units;
        }
        for (&(ordered, index), lines) in &self.book.0 {
            controller.book.0.insert((ordered, product(index)?), lines.clone());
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
        controller.take_over(supplies, &Vec::from_iter(demands))
    }

    /// The purchases that have been placed and have not come, by component and then by date.
    pub fn open_purchases(&self) -> Vec<Delivery> {
        let components = self.plan.system().components().zip(self.placed());
        let open = |(component, supply): (crate::ComponentInfo<'_>, Supply)| {
            let delivery = |(due, quantity): (u64, Quantity)| Delivery {
                component: component.id(),
                quantity: quantity.units(),
                due,
            };
            supply.on_order.iter().map(delivery).collect::<Vec<_>>()
        };
        components.flat_map(open).collect()
    }

    /// By component: all that is on hand or has been ordered.
    fn placed(&self) -> Vec<Supply> {
        let arrival = self.usual_arrival();
        let merge = |(component, inventory): (usize, &Inventory)| {
            let mut all = Inventory { free: vec![Supply::default()], ..Inventory::default() };
            inventory.supplies().for_each(|supply| all.free[0].add(supply));
            all.withdraw(arrival(component), inventory.pending, |_, _| ());
            all.free.swap_remove(0)
        };
        self.inventories.iter().enumerate().map(merge).collect()
    }

    /// Fills an empty controller with each component's supply, and each earlier period's open units by product.
    fn take_over(mut self, supplies: Vec<Supply>, demands: &[(u64, Vec<u64>)]) -> Result<Self> {
        demands.iter().try_for_each(|(_, demand)| self.check(demand))?;
        let needs = self.needs(demands.iter().flat_map(|(_, demand)| demand.iter().copied().enumerate()));
        let mut shares = vec![Vec::new(); supplies.len()];
        for (pool, need) in self.plan.pools().zip(&needs) {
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
        self.replenish(&needs, self.usual_arrival());
        for (ordered, demand) in demands {
            self.promise(*ordered, demand, &self.needs(demand.iter().copied().enumerate()));
        }
        Ok(self)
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

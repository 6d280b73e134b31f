//! Gives orders their stock: first from the shelf of assembled items, and then from the pools.

use std::borrow::Cow;

use super::books::{Inventory, Supply};
use super::controller::Controller;
use super::orders::Order;
use super::quantity::Quantity;
use super::schedule::{Draw, Lot, Orders, reschedule, schedule};
use super::shelf::{Taken, loose_parts};
use crate::allocation::Allocation;
use crate::bom::ProductInfo;

/// One period's orders, in the order of their claims on the pools.
pub(super) struct Claims {
    ordered: u64,
    /// Those with a due date, and those that take something from the shelf.
    first: Vec<Lot>,
    /// By product: the units that are allocated by their rewards.
    rest: Vec<u64>,
    /// Those that are due later in the period.
    last: Vec<Lot>,
}

impl Claims {
    /// Each kit, with its units.
    pub(super) fn kits(&self) -> impl Iterator<Item = (usize, u64)> {
        let lots = self.first.iter().chain(&self.last).map(|lot| (lot.kit, lot.units));
        self.rest.iter().copied().enumerate().chain(lots)
    }
}

impl Controller {
    /// What one unit of a product draws from the pools, if it has `taken` so much from the shelf.
    pub(super) fn draws_after(&self, product: usize, taken: &Taken) -> Cow<'_, [Draw]> {
        if taken.is_empty() {
            return Cow::Borrowed(&self.draws[product]);
        }
        let parts = loose_parts(&self.plan.system().data().tree, product, taken);
        let draw = |&Draw { pool, quantity }: &Draw| {
            let quantity = Quantity::of(*parts.get(&self.bins[pool].0)?).min(quantity);
            (quantity > Quantity::ZERO).then_some(Draw { pool, quantity })
        };
        self.draws[product].iter().filter_map(draw).collect()
    }

    /// The lot, with the kit that goes with what each of its units has `taken`.
    pub(crate) fn with_kit(&mut self, lot: Lot, taken: Taken) -> Lot {
        if taken.is_empty() {
            return Lot { kit: lot.product, ..lot };
        }
        let kit = *self.kits.entry((lot.product, taken.clone())).or_insert(self.draws.len());
        if kit == self.draws.len() {
            self.draws.push(self.draws_after(lot.product, &taken).into_owned());
            self.taken.push(taken);
        }
        Lot { kit, ..lot }
    }

    /// Nets these lots against the shelf, in this order. Those that have taken from it stay as they are.
    pub(super) fn net(&mut self, lots: impl IntoIterator<Item = Lot>) -> Vec<Lot> {
        let (tree, mut netted) = (self.plan.system().data().tree.clone(), Vec::new());
        for lot in lots {
            if lot.kit != lot.product {
                netted.push(lot);
                continue;
            }
            for (units, taken) in self.shelf.net(&tree, lot.product, lot.units) {
                netted.push(self.with_kit(Lot { units, ..lot }, taken));
            }
        }
        netted
    }

    /// Puts what these lots have taken back on the shelf.
    pub(super) fn unnet(&mut self, lots: &mut [Lot]) {
        for lot in lots {
            self.taken[lot.kit].iter().for_each(|&(parent, each)| self.shelf.add(parent, each * lot.units));
            lot.kit = lot.product;
        }
    }

    /// Nets one period's orders: those that are `dated`, and the `demand` by product that is not.
    pub(super) fn claims(&mut self, ordered: u64, dated: &[Order], demand: &[u64]) -> Claims {
        let (system, now) = (self.plan.system().clone(), self.period);
        let lots = |is_later: bool| {
            let own = dated.iter().filter(move |order| order.is_later == is_later);
            own.map(move |order| Lot::new(now, ordered, order.product.index, order.units))
        };
        let (mut first, mut rest) = (self.net(lots(false)), demand.to_vec());
        if !self.shelf.0.is_empty() {
            let mut products: Vec<usize> = (0..rest.len()).collect();
            products.sort_by_key(|&product| system.data().products[product].precedence());
            let netted = self
                .net(products.into_iter().map(|product| Lot::new(now, ordered, product, demand[product])));
            for lot in netted.into_iter().filter(|lot| lot.kit != lot.product) {
                rest[lot.product] -= lot.units;
                first.push(lot);
            }
        }
        Claims { ordered, first, rest, last: self.net(lots(true)) }
    }

    /// By pool: what these units of these kits take.
    pub(super) fn needs(&self, units: impl IntoIterator<Item = (usize, u64)>) -> Vec<Quantity> {
        let mut needs = vec![Quantity::ZERO; self.bins.len()];
        for (kit, units) in units.into_iter().filter(|(_, units)| *units > 0) {
            self.draws[kit].iter().for_each(|draw| needs[draw.pool] += draw.quantity * units);
        }
        needs
    }

    pub(super) fn needs_of(&self, lots: &[Lot]) -> Vec<Quantity> {
        self.needs(lots.iter().map(|lot| (lot.kit, lot.units)))
    }

    /// Sets the earliest free stock aside for one period's orders, which have these `needs`, and dates every unit.
    pub(super) fn promise(&mut self, Claims { ordered, first, rest, last }: Claims, needs: &[Quantity]) {
        if first.is_empty() && last.is_empty() {
            return self.allocate(ordered, &rest, needs);
        }
        self.date(&first);
        self.allocate(ordered, &rest, &self.needs(rest.iter().copied().enumerate()));
        self.date(&last);
    }

    /// Gives scarce stock to the units that earn most.
    fn allocate(&mut self, ordered: u64, units: &[u64], needs: &[Quantity]) {
        let (now, mut claimed) = (self.period, self.claim(needs));
        let available = |pool: usize, delay: u32| claimed[pool].by(ordered + u64::from(delay)).units();
        let allocation = if ordered == now {
            self.allocator.allocate_available(units, ordered, available)
        } else {
            // An order whose window has closed can earn nothing, and nor can a delay that has passed.
            let is_open = |(product, &units): (ProductInfo<'_>, &u64)| {
                if ordered + u64::from(product.window()) >= now { units } else { 0 }
            };
            let open: Vec<u64> = self.plan.system().products().zip(units).map(is_open).collect();
            let available =
                |pool, delay| if ordered + u64::from(delay) >= now { available(pool, delay) } else { 0.0 };
            if open.iter().any(|&units| units > 0) {
                self.allocator.allocate_available(&open, ordered, available)
            } else {
                Allocation::default()
            }
        };
        let orders = Orders { ordered, units, jobs: allocation.jobs() };
        self.add_lots(schedule(self.plan.system().data(), &self.draws, now, orders, &mut claimed));
    }

    /// Gives the open orders' stock back to the pools. Returns those orders.
    pub(super) fn release(&mut self) -> Vec<Lot> {
        let lots: Vec<Lot> = self.lots().collect();
        for lot in &lots {
            for draw in &self.draws[lot.kit] {
                let (component, bin) = self.bins[draw.pool];
                let Inventory { free, promised, .. } = &mut self.inventories[component];
                promised.take(draw.quantity * lot.units, &mut free[bin]);
            }
        }
        self.open.clear();
        lots
    }

    /// Lets released orders take the earliest stock again, the oldest first, so each keeps its claim.
    pub(super) fn redate(&mut self, mut lots: Vec<Lot>) {
        lots.sort_by_key(|lot| (lot.ordered, lot.due));
        self.date(&lots);
    }

    /// Lets these lots take the earliest free stock, in this order.
    fn date(&mut self, lots: &[Lot]) {
        let mut claimed = self.claim(&self.needs_of(lots));
        self.add_lots(reschedule(self.plan.system().data(), &self.draws, self.period, lots, &mut claimed));
    }

    /// By pool: its earliest free stock that covers these needs, which is from now on promised.
    fn claim(&mut self, needs: &[Quantity]) -> Vec<Supply> {
        let mut claimed = vec![Supply::default(); self.bins.len()];
        for (pool, &(component, bin)) in self.bins.iter().enumerate() {
            let Inventory { free, promised, .. } = &mut self.inventories[component];
            free[bin].take(needs[pool], &mut claimed[pool]);
            promised.add(&claimed[pool]);
        }
        claimed
    }
}

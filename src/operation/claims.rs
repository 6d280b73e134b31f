//! The rule by which orders claim stock. Simulations, backtests, controllers and worklists all run it.
//!
//! Orders queue by priority, and then by when they were placed. Each takes the earliest stock that is left, or if it is
//! not due yet, the latest that is in time. So no later order of the same priority can move a promise. One period's
//! orders that are due at once share their place, and the allocation decides among them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::books::{Supply, complete_sets};
use super::calendar::{Calendar, Cycle};
use super::inventory::{Inventory, Stock};
use super::lots::{Draw, Line, Lot, UNDATED};
use super::quantity::Quantity;
use super::reserves::{Allowances, Reserves};
use crate::allocation::{Allocation, Allocator, tie_rank};
use crate::bom::ProductData;
use crate::commonality::Plan;

/// A line's place in the queue. The fields count in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    /// Lines for which nothing has to be bought yet come last.
    can_wait: bool,
    lacks_priority: bool,
    priority: Option<u32>,
    pub(super) queued: u64,
    ordered: u64,
    is_later: bool,
    is_undated: bool,
}

/// That of a line in period `now`.
pub(super) fn place(line: &Line, now: u64) -> Place {
    let &Line { priority, queued, ordered, is_later, .. } = line;
    let (can_wait, lacks_priority, is_undated) = (queued > now, priority.is_none(), line.due.is_none());
    Place { can_wait, lacks_priority, priority, queued, ordered, is_later, is_undated }
}

/// The first period from `ready` on in which an order earns no less than in the one that it `aim`s at. That is not always
/// `ready`, since a reward can rise with delay.
pub(super) fn best_date(product: &ProductData, ordered: u64, ready: u64, aim: u64) -> u64 {
    let reward = |period: u64| product.rewards.get((period - ordered) as usize).copied().unwrap_or(0.0);
    (ready..=aim).find(|&period| reward(period) >= reward(aim)).unwrap_or(ready)
}

/// Puts lots in the order of their claims. Those that have been allocated keep their order within a place.
pub(super) fn enqueue(plan: &Plan, lots: &mut [Lot], now: u64) {
    lots.sort_by_cached_key(|lot| {
        let line = &lot.line;
        let turn = (lot.date == UNDATED && line.due.is_none()).then(|| turn(plan, line));
        (place(line, now), turn, line.due.and_then(|due| due.date))
    });
}

/// Where the allocation does not say who goes first, the best reward does, and equals take turns.
fn turn(plan: &Plan, line: &Line) -> impl Ord + use<> {
    (plan.system().data().products[line.product].precedence(), tie_rank(line.ordered, line.product))
}

/// What the books remember from one period to the next.
#[derive(Clone, Copy, Debug)]
pub(super) enum Memory<'a> {
    /// Each unit's pool, and how each period's orders were allocated.
    Full,
    /// Only stock, purchases and orders, as an ERP does. The rule must then find the same dates in every period.
    /// If some component has several pools, they have `Reserves`.
    Books(Option<&'a Reserves<'a>>),
}

/// Allocates one period's demand in place of the allocator, given the units that each pool has by each delay.
pub(super) type Rule<'a> = Option<&'a dyn Fn(&[u64], &dyn Fn(usize, u32) -> f64) -> Allocation>;

/// Gives lots their stock and their dates.
pub(super) struct Claims<'a> {
    pub(super) plan: &'a Plan,
    pub(super) calendar: &'a Calendar,
    /// By component.
    pub(super) cycles: &'a [Cycle],
    pub(super) inventory: &'a mut Inventory,
    pub(super) allocator: &'a mut Allocator,
    pub(super) rule: Rule<'a>,
    pub(super) memory: Memory<'a>,
    /// The period that is being run or is next, and the first whose orders are not due yet.
    pub(super) now: u64,
    pub(super) first_booked: u64,
}

/// What a lot has claimed of a draw, if that is not all on hand.
struct Awaited {
    position: usize,
    supply: Supply,
}

impl Claims<'_> {
    /// Dates the lots that are due, and returns them in the order of their claims. What the others reserve is free again
    /// afterwards. The `queue` is in order, and the stock covers it.
    pub(super) fn serve(&mut self, mut queue: Vec<Lot>) -> Vec<Lot> {
        let (mut dated, mut reserved) = (Vec::with_capacity(queue.len()), Vec::new());
        if let Memory::Books(Some(reserves)) = self.memory {
            self.build_early(reserves, &mut queue, &mut dated);
        }
        let now = self.now;
        for lots in queue.chunk_by(|a, b| place(&a.line, now) == place(&b.line, now)) {
            let is_open = lots[0].date == UNDATED && lots[0].line.due.is_none();
            if lots[0].line.ordered >= self.first_booked {
                lots.iter().for_each(|lot| self.reserve(lot, &mut reserved));
            } else if is_open && !matches!(self.memory, Memory::Books(Some(_))) {
                let (plain, netted) =
                    lots.iter().cloned().partition::<Vec<_>, _>(|lot| lot.kit.taken.is_empty());
                netted.iter().for_each(|lot| drop(self.claim(lot, now, &mut dated)));
                self.share(plain, &mut dated);
            } else {
                lots.iter().for_each(|lot| drop(self.claim(lot, now, &mut dated)));
            }
        }
        reserved.iter().for_each(|(pool, supply)| self.inventory.pool(*pool).free.add(supply));
        dated
    }

    /// Keeps from later orders what a lot that is not due yet will need, unless a later purchase can bring that.
    fn reserve(&mut self, lot: &Lot, reserved: &mut Vec<(usize, Supply)>) {
        for (draw, need) in
            lot.needs().filter(|(draw, _)| lot.line.ordered <= self.cycles[draw.component].until)
        {
            let needed_by = self.held_until(lot, draw.pool).max(Some(lot.line.ordered));
            reserved.push((draw.pool, self.inventory.pool(draw.pool).free.take_by(needed_by, need)));
        }
    }

    fn held_until(&self, lot: &Lot, pool: usize) -> Option<u64> {
        let Memory::Books(Some(reserves)) = self.memory else { return None };
        reserves.held_until(pool, lot.line.placed)
    }

    /// Promises a lot its parts, and splits it by when its units are ready, from period `from` on.
    fn claim(&mut self, lot: &Lot, mut from: u64, dated: &mut Vec<Lot>) -> Vec<Awaited> {
        let mut awaited = Vec::new();
        for (position, (draw, need)) in lot.needs().enumerate() {
            let held = self.held_until(lot, draw.pool);
            from = from.max(held.unwrap_or(0));
            let stock = self.inventory.pool(draw.pool);
            let supply = stock.free.take_by(held, need);
            stock.promised.add(&supply);
            awaited
                .extend((supply.on_order.total() > Quantity::ZERO).then_some(Awaited { position, supply }));
        }
        let parts = awaited.iter().map(|own| (&own.supply, lot.kit.draws[own.position].quantity));
        for (period, units) in complete_sets(parts, lot.units, from) {
            dated.push(Lot { units, date: self.start(lot, period), ..lot.clone() });
        }
        awaited
    }

    /// When to assemble units that are `ready`. That must not earn less than the lot's own date would, as it can under a
    /// reward that rises with delay. A lot with no date aims at the best reward.
    fn start(&self, lot: &Lot, ready: u64) -> u64 {
        let (product, ordered) = (&self.plan.system().data().products[lot.line.product], lot.line.ordered);
        let is_open =
            lot.date == UNDATED && lot.line.due.is_none() && matches!(self.memory, Memory::Books(Some(_)));
        let aim = if is_open { ordered + u64::from(product.delays[0]) } else { lot.date };
        self.calendar.next_open(best_date(product, ordered, ready, aim))
    }

    /// Dates one period's orders, so that scarce stock goes where it earns most.
    ///
    /// Books that do not remember the allocation will make it anew in each period, and may then break a tie another
    /// way. So their dates come from doing just that, for as long as a window is open.
    fn share(&mut self, mut lots: Vec<Lot>, dated: &mut Vec<Lot>) {
        let mut period = self.now;
        while !lots.is_empty() {
            let is_contested = lots.iter().any(|lot| lot.line.product != lots[0].line.product);
            let is_final = matches!(self.memory, Memory::Full)
                || !is_contested
                || lots.iter().all(|lot| self.deadline(lot) < period);
            if is_final {
                return self
                    .allocate(&lots, period)
                    .iter()
                    .for_each(|lot| drop(self.claim(lot, period, dated)));
            }
            if self.calendar.is_open(period) && lots.iter().any(|lot| self.can_start(lot, period)) {
                let trial = self.allocate(&lots, period);
                let (built, waiting): (Vec<Lot>, Vec<Lot>) =
                    self.try_out(&trial, period).into_iter().partition(|lot| lot.date == period);
                built.iter().for_each(|lot| drop(self.claim(lot, period, dated)));
                lots = super::lots::rejoined(waiting);
                enqueue(self.plan, &mut lots, period);
            }
            period += 1;
        }
    }

    /// The last period in which a lot earns anything.
    fn deadline(&self, lot: &Lot) -> u64 {
        lot.line.ordered + u64::from(self.plan.system().product_at(lot.line.product).window())
    }

    fn free(&self, pool: usize) -> &Supply {
        &self.inventory.stocks[self.inventory.of_pool[pool]].free
    }

    fn can_start(&self, lot: &Lot, period: u64) -> bool {
        lot.kit.draws.iter().all(|draw| self.free(draw.pool).by(period) >= draw.quantity)
    }

    /// The dates that these lots would get. Nothing is promised.
    fn try_out(&mut self, lots: &[Lot], from: u64) -> Vec<Lot> {
        let pools: BTreeSet<usize> =
            lots.iter().flat_map(|lot| &lot.kit.draws).map(|draw| draw.pool).collect();
        let before: Vec<(usize, Stock)> =
            pools.into_iter().map(|pool| (pool, self.inventory.pool(pool).clone())).collect();
        let mut dated = Vec::new();
        lots.iter().for_each(|lot| drop(self.claim(lot, from, &mut dated)));
        before.into_iter().for_each(|(pool, stock)| *self.inventory.pool(pool) = stock);
        dated
    }

    /// One period's lots in the order in which they are to take stock, as seen in period `from`. The best allocation's
    /// jobs come first, the most urgent first and each with its date, so each is ready by then. The rest follow.
    fn allocate(&mut self, lots: &[Lot], from: u64) -> Vec<Lot> {
        // An order whose window has closed can earn nothing, and nor can a delay that has passed.
        let (ordered, mut demand) = (lots[0].line.ordered, vec![0; self.plan.system().products().len()]);
        lots.iter()
            .filter(|lot| self.deadline(lot) >= from)
            .for_each(|lot| demand[lot.line.product] += lot.units);
        if demand.iter().all(|&units| units == 0) {
            return lots.to_vec();
        }
        let Inventory { stocks, of_pool, .. } = &*self.inventory;
        let available = |pool: usize, delay: u32| match ordered + u64::from(delay) {
            period if period >= from => stocks[of_pool[pool]].free.by(period).units(),
            _ => 0.0,
        };
        let allocation = match self.rule {
            Some(rule) => rule(&demand, &available),
            None => self.allocator.allocate_available(&demand, ordered, available),
        };
        let mut jobs = allocation.jobs().to_vec();
        let mut by_product = BTreeMap::<usize, VecDeque<usize>>::new();
        lots.iter()
            .enumerate()
            .for_each(|(position, lot)| by_product.entry(lot.line.product).or_default().push_back(position));
        jobs.sort_by_key(|job| (job.delay, by_product[&job.product.index][0]));
        let (mut rest, mut turns) = (lots.to_vec(), Vec::new());
        for job in jobs {
            let (mut left, own) = (job.units, by_product.entry(job.product.index).or_default());
            while let Some(&position) = own.front().filter(|_| left > 0) {
                let lot = rest[position].split_off(left);
                left -= lot.units;
                turns.push(Lot { date: ordered + u64::from(job.delay), ..lot });
                own.pop_front_if(|_| rest[position].units == 0);
            }
        }
        turns.extend(rest.into_iter().filter(|lot| lot.units > 0));
        turns
    }

    /// Takes a lot's parts, and returns for each draw the periods by which it must have them to keep its dates.
    fn needed_by(&mut self, lot: &Lot) -> Vec<Supply> {
        let is_booked = lot.line.ordered >= self.first_booked;
        let take = |(draw, need): (&Draw, Quantity)| {
            let from = self.held_until(lot, draw.pool).max(is_booked.then_some(lot.line.ordered));
            let is_bought_later = is_booked && lot.line.ordered > self.cycles[draw.component].until;
            let mut taken = self
                .inventory
                .pool(draw.pool)
                .free
                .take_by(from, if is_bought_later { Quantity::ZERO } else { need });
            from.into_iter().for_each(|period| taken.put_off(period));
            taken
        };
        lot.needs().map(take).collect()
    }

    /// Builds today what no other promise needs, as far as each pool's share of the stock on hand allows. So a pool's
    /// orders need not wait for a date that only allowed for the worst.
    fn build_early(&mut self, reserves: &Reserves<'_>, queue: &mut Vec<Lot>, dated: &mut Vec<Lot>) {
        if self.first_booked == self.now || !self.calendar.is_open(self.now) {
            return;
        }
        let (before, mut allowances) = (self.inventory.clone(), Allowances::new(self.plan, self.inventory));
        // By lot and by stock: what is needed, and by when.
        let (mut claimed, mut needed) = (Vec::new(), vec![Supply::default(); before.stocks.len()]);
        for lot in queue.iter() {
            let claims = self.needed_by(lot);
            lot.kit
                .draws
                .iter()
                .zip(&claims)
                .for_each(|(draw, own)| needed[before.of_pool[draw.pool]].add(own));
            claimed.push(claims);
        }
        *self.inventory = before.clone();
        let due = queue.iter_mut().zip(claimed).filter(|(lot, _)| lot.line.ordered < self.first_booked);
        for (lot, mut claims) in due {
            let is_held = |pool: usize| reserves.held_until(pool, lot.line.placed).is_some();
            let mut units = if self.start(lot, self.now) == self.now { lot.units } else { 0 };
            for (draw, own) in lot.kit.draws.iter().zip(&claims) {
                let stock = before.of_pool[draw.pool];
                let usable = needed[stock].can_advance(own, &before.stocks[stock].free);
                let allowed = if is_held(draw.pool) { usable.min(allowances.left(draw)) } else { usable };
                units = units.min(allowed.holds(draw.quantity));
            }
            for (draw, own) in lot.kit.draws.iter().zip(&mut claims) {
                let used = draw.quantity * units;
                allowances.spend(draw, if is_held(draw.pool) { used } else { used.max(own.on_hand) });
                needed[before.of_pool[draw.pool]].advance(&own.take_by(None, used));
                let stock = self.inventory.pool(draw.pool);
                stock.free.take(used, &mut stock.promised);
            }
            dated.extend((units > 0).then(|| Lot { date: self.now, ..lot.split_off(units) }));
        }
        queue.retain(|lot| lot.units > 0);
    }
}

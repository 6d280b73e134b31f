//! Dates one period's orders, from the stock that has been promised to them.

use super::books::Supply;
use super::quantity::Quantity;
use crate::allocation::{Job, tie_rank};
use crate::bom::Data;

/// A pool that a product draws on, and the quantity in one unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draw {
    pub(crate) pool: usize,
    pub(crate) quantity: Quantity,
}

/// Units of one product, ordered in one period and assembled in one period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Lot {
    pub(crate) due: u64,
    pub(crate) ordered: u64,
    pub(crate) product: usize,
    /// Which list of parts they need. It is the product's own, unless they take something from the shelf.
    pub(crate) kit: usize,
    pub(crate) units: u64,
}

impl Lot {
    pub(crate) fn new(due: u64, ordered: u64, product: usize, units: u64) -> Self {
        Self { due, ordered, product, kit: product, units }
    }
}

/// One period's orders.
#[derive(Clone, Copy)]
pub(super) struct Orders<'a> {
    pub(super) ordered: u64,
    /// By product.
    pub(super) units: &'a [u64],
    pub(super) jobs: &'a [Job],
}

/// The jobs get the earliest stock, the most urgent first, so each is ready by its delay. The rest of
/// the demand follows. Among equals the best reward goes first, and then products take turns. `claimed`
/// is by pool, covers all the demand, and is used up.
pub(super) fn schedule(
    system: &Data,
    draws: &[Vec<Draw>],
    now: u64,
    orders: Orders<'_>,
    claimed: &mut [Supply],
) -> Vec<Lot> {
    let (ordered, mut jobs, mut late) = (orders.ordered, orders.jobs.to_vec(), orders.units.to_vec());
    let place = |product: usize| (system.products[product].precedence(), tie_rank(ordered, product));
    jobs.sort_by_key(|job| (job.delay, place(job.product.index)));
    let mut lots = Vec::new();
    for job in jobs {
        let (product, by) = (job.product.index, ordered + u64::from(job.delay));
        late[product] -= job.units;
        lots.extend(date(system, draws, now, Lot::new(by, ordered, product, job.units), claimed));
    }
    let mut products: Vec<usize> = (0..late.len()).filter(|&product| late[product] > 0).collect();
    products.sort_by_key(|&product| place(product));
    for product in products {
        let ready = take(&draws[product], now, late[product], claimed);
        lots.extend(ready.into_iter().map(|(due, units)| Lot::new(due, ordered, product, units)));
    }
    lots
}

/// Dates open lots anew, in this order. `claimed` is by pool, covers them all, and is used up.
pub(super) fn reschedule(
    system: &Data,
    draws: &[Vec<Draw>],
    now: u64,
    lots: &[Lot],
    claimed: &mut [Supply],
) -> Vec<Lot> {
    lots.iter().flat_map(|&lot| date(system, draws, now, lot, claimed)).collect()
}

/// Splits a lot by when its units are ready. Assembling before its date must not earn less, as it
/// would under a reward that rises with delay.
fn date(system: &Data, draws: &[Vec<Draw>], now: u64, lot: Lot, claimed: &mut [Supply]) -> Vec<Lot> {
    let reward = |due: u64| {
        system.products[lot.product].rewards.get((due - lot.ordered) as usize).copied().unwrap_or(0.0)
    };
    let part = |(ready, units): (u64, u64)| {
        let due = (ready..=lot.due).find(|&due| reward(due) >= reward(lot.due)).unwrap_or(ready);
        Lot { due, units, ..lot }
    };
    take(&draws[lot.kit], now, lot.units, claimed).into_iter().map(part).collect()
}

/// Takes the parts for `units`, and returns how many become complete in which period.
fn take(draws: &[Draw], now: u64, units: u64, claimed: &mut [Supply]) -> Vec<(u64, u64)> {
    let mut waiting: Vec<(Quantity, Supply)> = Vec::new();
    for draw in draws {
        let mut own = Supply::default();
        claimed[draw.pool].take(draw.quantity * units, &mut own);
        if own.on_order.total() > Quantity::ZERO {
            waiting.push((draw.quantity, own));
        }
    }
    let mut periods: Vec<u64> = waiting
        .iter()
        .flat_map(|(_, own)| own.on_order.iter().map(|arrival| arrival.0))
        .chain([now])
        .collect();
    periods.sort_unstable();
    periods.dedup();
    let mut done = 0;
    let newly_ready = |period: u64| {
        let ready = waiting.iter().map(|(each, own)| own.by(period).holds(*each)).fold(units, u64::min);
        (ready > done).then(|| (period, ready - std::mem::replace(&mut done, ready)))
    };
    periods.into_iter().filter_map(newly_ready).collect()
}

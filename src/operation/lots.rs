//! Open orders as the books hold them: lines, the lots that they are built in, and the parts that those need.

use std::sync::Arc;

use super::dates::Moment;
use super::quantity::Quantity;
use super::shelf::{Shelf, Taken, loose_parts};
use crate::commonality::Plan;

/// The date of a lot that has claimed nothing yet.
pub(crate) const UNDATED: u64 = u64::MAX / 2;

/// What an order asks of one product by one date.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// Lines are numbered as they are entered.
    pub(crate) number: u64,
    /// Empty for demand that has none.
    pub(crate) id: String,
    pub(crate) product: usize,
    pub(crate) placed: u64,
    pub(crate) due: Option<Moment>,
    /// The period in which it is to be built, and from which its window counts.
    pub(crate) ordered: u64,
    /// The period from which it has its place in the queue: that in which it was placed, or the first in which a
    /// purchase may have to be made for it.
    pub(crate) queued: u64,
    /// Whether it is due after its period's first day, and so after the orders that are due at once.
    pub(crate) is_later: bool,
    pub(crate) priority: Option<u32>,
}

impl Line {
    /// Demand with no id, which is due at once.
    pub(crate) fn new(product: usize, placed: u64) -> Self {
        Self {
            number: 0,
            id: String::new(),
            product,
            placed,
            due: None,
            ordered: placed,
            queued: placed,
            is_later: false,
            priority: None,
        }
    }
}

/// A pool that a product draws on, and the quantity in one unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draw {
    pub(crate) pool: usize,
    pub(crate) component: usize,
    pub(crate) quantity: Quantity,
}

/// What one unit of a product takes from the shelf, and the parts that it then still needs.
#[derive(Debug, Default)]
pub(crate) struct Kit {
    pub(crate) taken: Taken,
    pub(crate) draws: Vec<Draw>,
}

/// Units of one line that need the same parts, and are assembled in one period.
#[derive(Clone, Debug)]
pub(crate) struct Lot {
    pub(crate) line: Arc<Line>,
    pub(crate) kit: Arc<Kit>,
    pub(crate) units: u64,
    pub(crate) date: u64,
}

impl Lot {
    /// Each of its draws, with what all its units need.
    pub(crate) fn needs(&self) -> impl Iterator<Item = (&Draw, Quantity)> {
        self.kit.draws.iter().map(|draw| (draw, draw.quantity * self.units))
    }

    /// Takes up to so many of its units, as a lot of their own.
    pub(crate) fn split_off(&mut self, most: u64) -> Self {
        let units = most.min(self.units);
        self.units -= units;
        Self { units, ..self.clone() }
    }
}

/// By product: the kit that takes nothing from the shelf. Where assembly takes time it is empty, since work takes the parts.
#[derive(Clone, Debug)]
pub(crate) struct Kits(pub(crate) Vec<Arc<Kit>>);

impl Kits {
    pub(super) fn new(plan: &Plan) -> Self {
        let mut kits: Vec<Kit> = plan.system().products().map(|_| Kit::default()).collect();
        let pools = if plan.system().data().has_stages() { &[][..] } else { &plan.sharing.pools };
        for (pool, data) in pools.iter().enumerate() {
            for user in &data.users {
                let quantity = Quantity::of(user.quantity);
                kits[user.product].draws.push(Draw { pool, component: data.component, quantity });
            }
        }
        Self(kits.into_iter().map(Arc::new).collect())
    }

    /// The kit of a product that has `taken` so much from the shelf.
    pub(crate) fn after(&self, plan: &Plan, product: usize, taken: Taken) -> Arc<Kit> {
        if taken.is_empty() {
            return self.0[product].clone();
        }
        let parts = loose_parts(&plan.system().data().tree, product, &taken);
        let draw = |draw: &Draw| {
            let quantity = Quantity::of(*parts.get(&draw.component)?).min(draw.quantity);
            (quantity > Quantity::ZERO).then_some(Draw { quantity, ..*draw })
        };
        Arc::new(Kit { draws: self.0[product].draws.iter().filter_map(draw).collect(), taken })
    }

    /// Nets lots that have taken nothing against the shelf, in this order.
    pub(super) fn net(&self, plan: &Plan, shelf: &mut Shelf, lots: Vec<Lot>) -> Vec<Lot> {
        if shelf.0.is_empty() {
            return lots;
        }
        let mut netted = Vec::new();
        for lot in lots {
            for (units, taken) in shelf.net(&plan.system().data().tree, lot.line.product, lot.units) {
                netted.push(Lot { units, kit: self.after(plan, lot.line.product, taken), ..lot.clone() });
            }
        }
        netted
    }

    /// Puts what a lot has taken back on the shelf.
    pub(super) fn unnet(&self, shelf: &mut Shelf, lot: Lot) -> Lot {
        lot.kit.taken.iter().for_each(|&(parent, each)| shelf.add(parent, each * lot.units));
        Lot { kit: self.0[lot.line.product].clone(), ..lot }
    }
}

/// Joins the lots of each line, and forgets their dates.
pub(super) fn rejoined(mut lots: Vec<Lot>) -> Vec<Lot> {
    lots.sort_by_key(|lot| lot.line.number);
    lots.dedup_by(|next, first| {
        let is_same = next.line.number == first.line.number;
        first.units += if is_same { next.units } else { 0 };
        is_same
    });
    lots.into_iter().map(|lot| Lot { date: UNDATED, ..lot }).collect()
}

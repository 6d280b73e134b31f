//! Customers' orders under the caller's own ids.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::schedule::Lot;
use crate::bom::ProductId;

/// Some units of one product that a customer has ordered. An order of several products is several of
/// these with one id.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Order {
    pub(crate) id: String,
    pub(crate) product: ProductId,
    pub(crate) units: u64,
    pub(crate) due: Option<u64>,
    /// Whether it is due after its period's first day, and so after the orders that are due at once.
    pub(crate) is_later: bool,
}

impl Order {
    /// An order with an id of the caller's choosing. An empty one is no id.
    pub fn new(id: impl Into<String>, product: ProductId, units: u64) -> Self {
        Self { id: id.into(), product, units, due: None, is_later: false }
    }

    /// The period that its customer asked for. Without one, it is due at once.
    ///
    /// It is not assembled sooner, and it claims stock as an order of that period, in the order of booking. Until then it
    /// consumes that period's forecast or mean demand, so only what is booked beyond that adds to the purchases.
    #[must_use]
    pub fn due(mut self, period: u64) -> Self {
        self.due = Some(period);
        self
    }
}

/// Some units of a product to assemble.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Build {
    /// What to assemble.
    pub product: ProductId,
    /// How many units.
    pub units: u64,
    /// The period in which the customers ordered them.
    pub ordered: u64,
    /// The period in which they are assembled.
    pub assembled: u64,
    /// What they earn together; 0 if they are past the window.
    pub reward: f64,
}

/// Some units of an order that are assembled in one step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Assembled {
    /// The order's id.
    pub order: String,
    /// What to assemble.
    pub product: ProductId,
    /// How many units.
    pub units: u64,
}

/// An open order whose date of completion has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Moved {
    /// Its id; `None` for demand that was given without one.
    pub order: Option<String>,
    /// What it is for.
    pub product: ProductId,
    /// The period in which it was to be complete.
    pub from: u64,
    /// The period in which it now will be.
    pub to: u64,
}

/// The open units of one order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Line {
    pub(crate) id: String,
    pub(crate) units: u64,
}

/// By the period of ordering and the product: the lines, in the order in which they are served. Either
/// all the open units of a period and product have ids, or none has.
#[derive(Clone, Debug, Default)]
pub(crate) struct Book(pub(crate) BTreeMap<(u64, usize), VecDeque<Line>>);

impl Book {
    pub(super) fn add(&mut self, ordered: u64, order: &Order) {
        if order.units > 0 {
            let line = Line { id: order.id.clone(), units: order.units };
            self.0.entry((ordered, order.product.index)).or_default().push_back(line);
        }
    }

    /// Adds one period's orders in the order of their claims. `demand` is that of the `undated` ones, if it has ids.
    pub(super) fn enter(&mut self, ordered: u64, dated: &[Order], undated: &[Order], demand: &[u64]) {
        dated
            .iter()
            .filter(|order| !order.is_later)
            .chain(undated)
            .for_each(|order| self.add(ordered, order));
        if undated.is_empty() {
            let products: BTreeSet<ProductId> = dated.iter().map(|order| order.product).collect();
            products
                .into_iter()
                .for_each(|product| self.add(ordered, &Order::new("", product, demand[product.index])));
        }
        dated.iter().filter(|order| order.is_later).for_each(|order| self.add(ordered, order));
    }

    /// Credits these builds to the lines that are first in turn.
    pub(super) fn assemble(&mut self, builds: &[Build]) -> Vec<Assembled> {
        let mut assembled = Vec::new();
        for build in builds {
            let (key, mut left) = ((build.ordered, build.product.index), build.units);
            let Some(lines) = self.0.get_mut(&key) else { continue };
            while let Some(line) = lines.front_mut().filter(|_| left > 0) {
                let units = left.min(line.units);
                assembled.push(Assembled { order: line.id.clone(), product: build.product, units });
                (left, line.units) = (left - units, line.units - units);
                lines.pop_front_if(|line| line.units == 0);
            }
            if lines.is_empty() {
                self.0.remove(&key);
            }
        }
        assembled.retain(|made| !made.order.is_empty());
        assembled
    }
}

/// Units of one line that are assembled in one period.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub(super) id: Option<&'a str>,
    pub(super) lot: Lot,
    /// If these are the line's last: all its open units.
    pub(super) completes: Option<u64>,
}

impl Book {
    /// The units of these open lots, in the order of their claims on stock.
    pub(super) fn pieces(&self, lots: impl Iterator<Item = Lot>) -> Vec<Piece<'_>> {
        let mut lots: Vec<Lot> = lots.collect();
        lots.sort_by_key(|lot| (lot.ordered, lot.product, lot.due, lot.kit == lot.product));
        let mut pieces = Vec::with_capacity(lots.len());
        for group in lots.chunk_by(|a, b| (a.ordered, a.product) == (b.ordered, b.product)) {
            let named = self.0.get(&(group[0].ordered, group[0].product));
            let nameless = named.is_none().then(|| (None, group.iter().map(|lot| lot.units).sum()));
            let lines = named
                .into_iter()
                .flatten()
                .map(|line| (Some(line.id.as_str()).filter(|id| !id.is_empty()), line.units));
            let (mut lots, mut current) = (group.iter().copied(), None::<Lot>);
            for (id, all) in lines.chain(nameless) {
                let mut left = all;
                while let Some(lot) = (left > 0).then(|| current.take().or_else(|| lots.next())).flatten() {
                    let units = left.min(lot.units);
                    left -= units;
                    current = (units < lot.units).then_some(Lot { units: lot.units - units, ..lot });
                    pieces.push(Piece {
                        id,
                        lot: Lot { units, ..lot },
                        completes: (left == 0).then_some(all),
                    });
                }
            }
        }
        pieces.sort_by_key(|piece| (piece.lot.ordered, piece.lot.due));
        pieces
    }
}

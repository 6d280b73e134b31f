//! Customers' orders and purchases under the caller's own ids, and what becomes of them.

use super::dates::When;
use crate::bom::{ComponentId, ProductId};

/// Some units of one product that a customer has ordered. An order of several products, or for several due dates, is
/// several of these with one id. A second with the same id, product and due date is an error while the first is open.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct Order {
    pub(crate) id: String,
    pub(crate) product: ProductId,
    pub(crate) units: u64,
    pub(crate) placed: Option<When>,
    pub(crate) due: Option<When>,
    pub(crate) priority: Option<u32>,
}

impl Order {
    /// An order with an id of the caller's choosing. An empty one is no id.
    pub fn new(id: impl Into<String>, product: ProductId, units: u64) -> Self {
        Self { id: id.into(), product, units, placed: None, due: None, priority: None }
    }

    /// Its id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// What it is for.
    pub fn product(&self) -> ProductId {
        self.product
    }

    /// How many units.
    pub fn units(&self) -> u64 {
        self.units
    }

    /// The period that its customer asked for. Without one, it is due at once.
    ///
    /// It is not assembled sooner. Its parts are bought to arrive by then, and once it is too late for that, they are
    /// kept for it. It consumes that period's forecast or mean demand, so only what is booked beyond that adds to the purchases.
    #[must_use]
    pub fn due(mut self, period: u64) -> Self {
        self.due = Some(When::Period(period));
        self
    }

    /// The date that its customer asked for, such as `2026-03-18`. It needs a [dated position](super::Position::dated).
    #[must_use]
    pub fn due_on(mut self, date: impl Into<String>) -> Self {
        self.due = Some(When::Date(date.into()));
        self
    }

    /// The date on which it was placed, for [`Position::open_order`](super::Position::open_order). Earlier orders have first claim.
    #[must_use]
    pub fn placed_on(mut self, date: impl Into<String>) -> Self {
        self.placed = Some(When::Date(date.into()));
        self
    }

    /// Lets it take short parts before orders with a higher number or with none, even those that were placed earlier.
    #[must_use]
    pub fn priority(mut self, priority: u32) -> Self {
        self.priority = Some(priority);
        self
    }
}

/// An open purchase of one component, under the buyer's own number.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct Purchase {
    pub(crate) id: String,
    pub(crate) component: ComponentId,
    pub(crate) quantity: f64,
    pub(crate) due: Option<When>,
}

impl Purchase {
    /// What is still to come of a purchase, in the component's units. An empty id is no id. Without a due date, it is
    /// expected when a new one would come.
    pub fn new(id: impl Into<String>, component: ComponentId, quantity: f64) -> Self {
        Self { id: id.into(), component, quantity, due: None }
    }

    /// The period at whose start it arrives.
    #[must_use]
    pub fn due(mut self, period: u64) -> Self {
        self.due = Some(When::Period(period));
        self
    }

    /// The date on which it arrives, such as `2026-03-09`. It needs a [dated position](super::Position::dated).
    #[must_use]
    pub fn due_on(mut self, date: impl Into<String>) -> Self {
        self.due = Some(When::Date(date.into()));
        self
    }
}

/// Open work on a sub-assembly or a product. It has started, so its parts have left the stock on hand.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct WorkOrder {
    pub(crate) item: String,
    pub(crate) quantity: f64,
    pub(crate) due: Option<When>,
}

impl WorkOrder {
    /// The units that are still to be finished of the item with this name. Without a due date, they are expected when work
    /// that starts now would end. In a model in which nothing takes time to make, they count as stock.
    pub fn new(item: impl Into<String>, quantity: f64) -> Self {
        Self { item: item.into(), quantity, due: None }
    }

    /// The period at whose start it is finished.
    #[must_use]
    pub fn due(mut self, period: u64) -> Self {
        self.due = Some(When::Period(period));
        self
    }

    /// The date on which it is finished, such as `2026-03-09`. It needs a [dated position](super::Position::dated).
    #[must_use]
    pub fn due_on(mut self, date: impl Into<String>) -> Self {
        self.due = Some(When::Date(date.into()));
        self
    }
}

/// All the work on one sub-assembly or product that ends in one period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Work {
    /// Its name.
    pub item: String,
    /// How many units.
    pub quantity: f64,
    /// The period at whose start it is finished. Work that takes no time is finished in the period in which it starts.
    pub due: u64,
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

//! Read access to the components and products of a built system.

use std::fmt;

use super::data::{ComponentData, Data, ProductData};
use super::ids::{ComponentId, ProductId};
use crate::demand::Demand;

/// A component of a built system.
#[derive(Clone, Copy)]
pub struct ComponentInfo<'a> {
    pub(super) system: &'a Data,
    pub(super) index: usize,
}

impl<'a> ComponentInfo<'a> {
    pub(crate) fn data(self) -> &'a ComponentData {
        &self.system.components[self.index]
    }

    /// Its id.
    pub fn id(self) -> ComponentId {
        ComponentId { system: self.system.tag, index: self.index }
    }

    /// Its name.
    pub fn name(self) -> &'a str {
        &self.data().name
    }

    /// The money that one unit of base stock takes from the budget.
    pub fn cost(self) -> f64 {
        self.data().cost
    }

    /// Its lead time, in periods. If that is random, this is its mean to the nearest period.
    pub fn lead_time(self) -> u32 {
        self.data().terms.lead_time.usual()
    }

    /// The standard deviation of its lead time, in periods: as it was given, or that of its history.
    pub fn lead_time_sd(self) -> f64 {
        self.data().terms.lead_time.stated_sd
    }

    /// Its observed lead times, in periods, if it was given any.
    pub fn lead_time_history(self) -> Option<&'a [u32]> {
        self.data().terms.lead_time.history.as_deref()
    }

    /// Who supplies it, if that was given.
    pub fn supplier(self) -> Option<&'a str> {
        self.data().terms.supplier.as_deref()
    }

    /// The unit that its quantities are in, if that was given.
    pub fn unit(self) -> Option<&'a str> {
        self.listing().unit.as_deref()
    }

    pub(crate) fn listing(self) -> &'a super::data::Listing {
        &self.system.listings[self.index]
    }

    /// What its orders are multiples of, in units; 1 for any quantity.
    pub fn lot_size(self) -> u64 {
        self.data().terms.lot_size
    }

    /// The least that can be ordered at once, in units.
    pub fn min_order(self) -> u64 {
        self.data().terms.min_order
    }

    /// The periods from one chance to order to the next.
    pub fn review_period(self) -> u32 {
        self.data().terms.review_period
    }

    /// The least base stock allowed, in units over all its pools.
    pub fn min_stock(self) -> u64 {
        self.data().min_stock
    }

    /// The most base stock allowed, in units over all its pools.
    pub fn max_stock(self) -> Option<u64> {
        self.data().max_stock
    }

    /// The products that use it.
    pub fn products(self) -> impl ExactSizeIterator<Item = ProductInfo<'a>> + Clone {
        self.data().users.iter().map(move |user| ProductInfo { system: self.system, index: user.product })
    }
}

/// A product of a built system.
#[derive(Clone, Copy)]
pub struct ProductInfo<'a> {
    pub(super) system: &'a Data,
    pub(super) index: usize,
}

impl<'a> ProductInfo<'a> {
    fn data(self) -> &'a ProductData {
        &self.system.products[self.index]
    }

    /// Its id.
    pub fn id(self) -> ProductId {
        ProductId { system: self.system.tag, index: self.index }
    }

    /// Its name.
    pub fn name(self) -> &'a str {
        &self.data().name
    }

    /// What one unit earns after each delay from 0 to the window.
    pub fn rewards(self) -> &'a [f64] {
        &self.data().rewards
    }

    /// The longest delay that earns a reward, in periods.
    pub fn window(self) -> u32 {
        self.data().window()
    }

    /// The law of its demand.
    pub fn demand(self) -> &'a Demand {
        &self.data().demand
    }

    /// The mean of the demand that is really drawn, in units per period.
    pub fn mean_demand(self) -> f64 {
        self.system.sampler.moments[self.index].mean
    }

    /// The standard deviation of the demand that is really drawn, in units per period.
    pub fn demand_sd(self) -> f64 {
        self.system.sampler.moments[self.index].sd
    }

    /// The least share of its demand to assemble within the window; 0 without a contract.
    pub fn min_fill_rate(self) -> f64 {
        self.data().min_fill_rate
    }

    /// What one unit costs for each period that it is late beyond the window, if that is given.
    pub fn backlog_cost(self) -> Option<f64> {
        self.data().backlog_cost
    }

    /// Its flattened bill of materials: each component, and the units of it in one product.
    pub fn components(self) -> impl ExactSizeIterator<Item = (ComponentInfo<'a>, f64)> + Clone {
        let system = self.system;
        self.data()
            .uses
            .iter()
            .map(move |part| (ComponentInfo { system, index: part.component }, part.quantity))
    }
}

impl fmt::Debug for ComponentInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ComponentInfo").field(&self.name()).finish()
    }
}

impl fmt::Debug for ProductInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ProductInfo").field(&self.name()).finish()
    }
}

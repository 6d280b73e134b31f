//! How one component is bought.

use super::lead_time::LeadTime;

/// A product that uses a component.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct User {
    pub(crate) product: usize,
    pub(crate) quantity: f64,
}

/// Every `review_period` periods, a pool whose position is below its level orders the least
/// multiple of `lot_size` that is at least `min_order` and brings it to the level or above.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Terms {
    pub(crate) lead_time: LeadTime,
    pub(crate) supplier: Option<String>,
    /// Under a random lead time: which uniform number decides it. A supplier's parts have one.
    pub(crate) luck: usize,
    pub(crate) lot_size: u64,
    pub(crate) min_order: u64,
    pub(crate) review_period: u32,
}

impl Terms {
    /// Whether orders are rounded up. If not, even a fraction of a unit can be ordered.
    pub(crate) fn has_lots(&self) -> bool {
        self.lot_size > 1 || self.min_order > 0
    }

    /// The least that one order can be, in units.
    pub(crate) fn least_order(&self) -> u64 {
        self.min_order.max(1).next_multiple_of(self.lot_size)
    }

    /// Whether each period's demand is ordered at once, and arrives after a fixed time.
    pub(crate) fn is_plain(&self) -> bool {
        !self.has_lots() && self.review_period == 1 && !self.lead_time.is_random()
    }

    /// The most periods of past demand that can be unreplenished.
    pub(crate) fn longest_lag(&self) -> u32 {
        self.lead_time.longest() + self.review_period - 1
    }

    /// The mean periods that demand waits for a review.
    pub(crate) fn mean_wait(&self) -> f64 {
        f64::from(self.review_period - 1) / 2.0
    }

    /// The first setting, by its key, that is not plain.
    pub(crate) fn first_setting(&self) -> Option<&'static str> {
        let settings = [
            ("lead_time_history", self.lead_time.is_random() && self.lead_time.history.is_some()),
            ("lead_time_sd", self.lead_time.is_random()),
            ("lot_size", self.lot_size > 1),
            ("min_order", self.min_order > 0),
            ("review_period", self.review_period > 1),
        ];
        settings.into_iter().find_map(|(key, is_set)| is_set.then_some(key))
    }
}

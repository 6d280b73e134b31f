//! How one component is bought.

use std::collections::{BTreeSet, HashMap};

use super::lead_time::LeadTime;

/// Chance can decide at two delays that are within so many deviations of the lead time.
const CLOSE_DEVIATIONS: f64 = 3.0;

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
    /// Under a random lead time: its supplier among those with one. A part with none counts as its own.
    pub(crate) supplier_index: usize,
    /// Whether its arrivals are drawn period by period. Otherwise its supplier's orders come in
    /// sequence, and one quantile of the lead time says which are open.
    pub(crate) is_drawn_by_period: bool,
    pub(crate) lot_size: u64,
    pub(crate) min_order: u64,
    pub(crate) review_period: u32,
}

impl Terms {
    /// Takes the delays at which its users earn. One quantile of the lead time is exact for each delay alone. Where chance
    /// decides at two of them, what arrives between them matters too, so the periods must be drawn.
    pub(crate) fn serve(&mut self, delays: &BTreeSet<u32>) {
        let delays: Vec<u32> = delays.range(..=self.longest_lag()).copied().collect();
        let is_close =
            |pair: &[u32]| f64::from(pair[1] - pair[0]) <= CLOSE_DEVIATIONS * self.lead_time.stated_sd;
        self.is_drawn_by_period = delays.windows(2).any(is_close);
    }

    /// Numbers the suppliers with random lead times, and decides how each one's arrivals are drawn.
    pub(crate) fn link_suppliers<'a>(all: impl Iterator<Item = &'a mut Self>) {
        let (mut indices, mut suppliers) = (HashMap::new(), Vec::<Vec<&mut Self>>::new());
        for (part, terms) in all.enumerate().filter(|(_, terms)| terms.lead_time.is_random()) {
            let index = *indices.entry(terms.supplier.clone().ok_or(part)).or_insert(suppliers.len());
            suppliers.resize_with(indices.len(), Vec::new);
            suppliers[index].push(terms);
        }
        for (index, parts) in suppliers.into_iter().enumerate() {
            let first = &parts[0].lead_time;
            let by_period = first.can_overtake
                || parts.iter().any(|part| part.is_drawn_by_period || !part.lead_time.is_shift_of(first));
            for part in parts {
                (part.supplier_index, part.is_drawn_by_period) = (index, by_period);
            }
        }
    }

    /// The periods of later demand whose orders can overtake the current one's within `delay`.
    pub(super) fn later_periods(&self, delay: u32) -> u32 {
        // The order for period t is placed in t + 1, and can come the shortest lead time after that.
        let periods = delay.min(self.longest_lag()).saturating_sub(self.lead_time.shortest + 1);
        if self.lead_time.can_overtake { periods } else { 0 }
    }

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

//! The open purchases that have numbers. The inventory holds them too, with all others of their component and period.

use super::quantity::Quantity;

/// What is still to come of one component under one number.
#[derive(Clone, Debug)]
pub(crate) struct OpenPurchase {
    pub(crate) id: String,
    pub(crate) component: usize,
    pub(crate) quantity: Quantity,
    pub(crate) due: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Numbered(pub(crate) Vec<OpenPurchase>);

impl Numbered {
    pub(crate) fn add(&mut self, purchase: OpenPurchase) {
        self.0.extend((!purchase.id.is_empty() && purchase.quantity > Quantity::ZERO).then_some(purchase));
    }

    /// Only so much is `left` of a component's arrivals in one period. The rest has gone, or has moved `to` another.
    /// What has no number goes first, and then the oldest.
    pub(super) fn limit(&mut self, component: usize, due: u64, mut left: Quantity, to: Option<u64>) {
        let mut moved = Vec::new();
        for purchase in self.0.iter_mut().rev().filter(|own| (own.component, own.due) == (component, due)) {
            let kept = purchase.quantity.min(left);
            moved.extend(to.map(|due| OpenPurchase {
                quantity: purchase.quantity - kept,
                due,
                ..purchase.clone()
            }));
            (purchase.quantity, left) = (kept, left - kept);
        }
        self.0.extend(moved);
        self.0.retain(|purchase| purchase.quantity > Quantity::ZERO);
    }
}

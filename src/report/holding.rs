//! A component's stock, over all its pools.

use crate::commonality::Plan;

/// In the component's units.
#[derive(Clone, Copy, Default)]
pub(super) struct Holding {
    /// Those that have stock or a product.
    pub(super) pools: usize,
    pub(super) level: f64,
    pub(super) surplus: f64,
    /// What lies above the pipeline, with what some pools lack taken off, and without.
    pub(super) net_safety: f64,
    pub(super) safety: f64,
}

/// By component.
pub(super) fn holdings(plan: &Plan) -> Vec<Holding> {
    let mut holdings = vec![Holding::default(); plan.system().components().len()];
    for pool in plan.pools().filter(|pool| pool.level() > 0 || pool.products().len() > 0) {
        let (held, level) = (&mut holdings[pool.data.component], pool.level() as f64);
        let safety = pool.safety_stock();
        held.pools += 1;
        held.level += level;
        held.surplus += pool.surplus();
        held.net_safety += safety;
        held.safety += safety.max(0.0);
    }
    holdings
}

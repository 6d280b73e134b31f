//! A plan that may become the outcome.

use std::sync::Arc;

use crate::commonality::Plan;
use crate::engine::network::Network;

/// A plan, with its levels on a presolved network, ready to be run.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) network: Arc<Network>,
    pub(crate) levels: Vec<f64>,
    pub(crate) plan: Plan,
    /// Whether the levels are CBC's choice.
    pub(crate) is_by_cbc: bool,
}

impl Candidate {
    pub(crate) fn new(network: &Arc<Network>, levels: Vec<f64>) -> Self {
        Self { plan: network.plan(&levels), network: network.clone(), levels, is_by_cbc: false }
    }

    /// `network` must have the plan's pools and priorities.
    pub(crate) fn on(network: &Arc<Network>, plan: Plan) -> Self {
        Self { levels: network.levels(&plan), network: network.clone(), plan, is_by_cbc: false }
    }

    pub(crate) fn of(plan: &Plan) -> Self {
        Self::on(&Arc::new(Network::of_plan(plan)), plan.clone())
    }
}

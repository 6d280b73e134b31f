//! A plan that may become the outcome.

use std::sync::Arc;

use crate::commonality::Plan;
use crate::engine::network::{Network, Presolve};
use crate::joint::COARSE_DEVIATION;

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
        let presolve =
            Presolve { priorities: Some(plan.priorities()), merge_twins: true, ..Presolve::default() };
        Self::on(&Arc::new(presolve.network(plan.sharing())), plan.clone())
    }

    /// Whether it holds a pool whose need is so small that single units matter.
    pub(crate) fn is_coarse(&self) -> bool {
        let system = self.plan.system();
        self.plan.pools().any(|pool| pool.level() > 0 && pool.data.pipeline(system).sd < COARSE_DEVIATION)
    }

    /// The same plan, on a network with columns for every product.
    pub(crate) fn by_product(&self) -> Self {
        match self.network.twins.families.is_empty() {
            true => self.clone(),
            false => Self::on(&Arc::new(Network::of_plan(&self.plan)), self.plan.clone()),
        }
    }
}

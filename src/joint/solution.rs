//! The answer to one sample's joint problem.

use std::fmt;
use std::time::Duration;

use super::Method;
use crate::commonality::Plan;
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// A feasible stock, what it earns on the sample, and a proven limit on what any stock earns.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) plan: Plan,
    pub(super) objective: f64,
    pub(super) bound: f64,
    pub(crate) attainable: f64,
    pub(super) status: Status,
    pub(super) method: Method,
    pub(super) elapsed: Duration,
}

impl Solution {
    /// The stock. It holds nothing that the sample does not use.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The plan's mean reward per realization, with whole allocations.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// A proven limit on the mean reward per realization of any plan of the formulation.
    ///
    /// It holds to within rounding: 2 parts in 10¹⁰ of the attainable reward, and where CBC proved
    /// it, to CBC's tolerance of about 1 part in 10⁶.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// The objective as a share, from 0 to 1, of the reward for serving all of the sample's demand.
    pub fn service_level(&self) -> f64 {
        self.share(self.objective)
    }

    /// The bound as a share, from 0 to 1, of the reward for serving all of the sample's demand.
    pub fn service_bound(&self) -> f64 {
        self.share(self.bound)
    }

    fn share(&self, reward: f64) -> f64 {
        if self.attainable > 0.0 { (reward / self.attainable).min(1.0) } else { 1.0 }
    }

    /// Why the solve stopped.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The method used.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The wall time taken.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

/// Prints the figures and the stock as tables.
impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut facts = Table::facts();
        facts.fact("Formulation", self.plan.formulation().name());
        facts.fact("Cost", text::money(self.plan.cost()));
        facts.fact("Objective", format!("{} per realization", text::grouped(self.objective, 4)));
        facts.fact("Proven bound", text::grouped(self.bound, 4));
        facts.fact("Service level", format!("{} on this sample", text::percent(self.service_level())));
        facts.fact(
            "Status",
            format!("{} ({} method, {:.3} s)", self.status, self.method, self.elapsed.as_secs_f64()),
        );
        write!(f, "{facts}\n\n{}", self.plan)
    }
}

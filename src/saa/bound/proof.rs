//! The confidence limits that one round's replications give.

use crate::saa::outcome::Replication;
use crate::support::statistics::{Estimate, Ratio, student_quantile};
use crate::support::watch::Status;

/// What one round proved. Figures are shares of the attainable reward.
#[derive(Clone, Debug)]
pub(crate) struct Proof {
    pub(crate) replications: Vec<Replication>,
    /// The best plan's service level less this plan's.
    pub(crate) gap: Estimate,
    /// A limit on the best plan's service level.
    pub(crate) upper_bound: f64,
    /// From the plan's measured service level to that limit.
    pub(crate) distance: f64,
}

impl Proof {
    /// The interval of Mak, Morton and Wood (1999), joined with the error of the plan's `service`.
    /// Each limit fails with a chance of `risk`.
    pub(super) fn new(service: &Ratio, is_random: bool, replications: Vec<Replication>, risk: f64) -> Self {
        let (level, attainable) = (service.value_or(1.0), service.bottom / service.count);
        // No plan serves more than everything.
        let widest = 1.0 - service.share(is_random).lower();
        if replications.is_empty() || attainable <= 0.0 {
            let gap = Estimate::new(1.0 - level, 0.0, widest);
            return Self { replications, gap, upper_bound: 1.0, distance: 1.0 - level };
        }

        // A sample's bound less the plan's reward on it overestimates the gap on average.
        let mut gaps = Ratio::default();
        for replication in &replications {
            gaps.add(replication.bound - replication.plan_reward, attainable);
        }
        let gap = gaps.value_or(0.0);

        // Events too rare for the replications to have met may carry a gap that none of them shows.
        let unseen = if is_random { service.unseen() } else { 0.0 };
        let seen: usize = replications.iter().map(|replication| replication.realizations).sum();
        let hidden = (unseen * service.count / seen as f64).min(widest);
        let gap_margin = margin(&gaps, risk).max(hidden - gap);

        // The two samples are independent, so their margins add in squares.
        let upper_bound = (level + gap + gap_margin.hypot(margin(service, risk).max(unseen))).min(1.0);
        let gap = Estimate::new(gap, 0.0, gap + gap_margin.max(unseen)).clamp(0.0, widest);
        Self { replications, gap, upper_bound, distance: upper_bound - level }
    }

    pub(crate) fn reaches(&self, service_gap: f64) -> bool {
        self.distance <= service_gap
    }

    pub(crate) fn was_stopped_by(&self, status: Status) -> bool {
        self.replications.iter().any(|replication| replication.status == status)
    }
}

/// Student's one-sided margin.
fn margin(ratio: &Ratio, risk: f64) -> f64 {
    if ratio.error() > 0.0 { ratio.error() * student_quantile(1.0 - risk, ratio.count - 1.0) } else { 0.0 }
}

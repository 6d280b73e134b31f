//! The confidence limits that one round's replications give.

use crate::bom::Data;
use crate::saa::measure::Tally;
use crate::saa::outcome::Replication;
use crate::support::statistics::{Estimate, RISK, Ratio};
use crate::support::watch::Status;

/// What one round proved. Figures are shares of the attainable reward.
#[derive(Clone, Debug)]
pub(crate) struct Proof {
    pub(crate) replications: Vec<Replication>,
    /// Realizations beyond those, for the closest regions of a Lagrangian bound.
    pub(crate) further: usize,
    /// The best plan's service level less this plan's.
    pub(crate) gap: Estimate,
    /// A limit on the best plan's service level.
    pub(crate) upper_bound: f64,
    /// From the plan's measured service level to that limit, or the gap's limit if that is more.
    pub(crate) distance: f64,
    /// The chance that each of the two limits fails.
    pub(crate) risk: f64,
}

/// How far a bound on some of the plans is above the chosen plan's reward, per realization.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Advantage {
    pub(super) mean: f64,
    /// A confidence limit on it.
    pub(super) limit: f64,
}

impl Advantage {
    /// The advantages of `each` replication give the standard error. `mean` is theirs, or else the advantage of a
    /// bound on all of them together.
    pub(super) fn new(each: &[f64], mean: f64, risk: f64) -> Self {
        let (mut all, mut above) = (Ratio::default(), Ratio::default());
        for &advantage in each {
            all.add(advantage, 1.0);
            above.add(advantage.max(0.0), 1.0);
        }
        // Where a few replications make up the gap, they stand out from the mean, and skew it.
        let outlier = (above.top_lump() - above.value_or(0.0) / above.count).max(0.0);
        Self { mean, limit: mean + all.margin(risk, outlier, outlier) }
    }

    /// That of the plans of both. Only the limit of the set with the best plan has to hold, so the
    /// larger limit fails no more often than one.
    pub(super) fn max(self, other: Self) -> Self {
        Self { mean: self.mean.max(other.mean), limit: self.limit.max(other.limit) }
    }
}

/// What a round's samples show.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    pub(super) replications: Vec<Replication>,
    /// Over all plans. A sample's bound less the plan's reward on it overestimates the gap on average.
    pub(super) advantage: Advantage,
    /// The realizations that only the closest regions of a Lagrangian bound were given.
    pub(super) further: usize,
}

impl Evidence {
    /// From the replications' own bounds.
    pub(super) fn new(replications: Vec<Replication>, risk: f64) -> Self {
        let each: Vec<f64> = replications.iter().map(|sample| sample.bound - sample.plan_reward).collect();
        let mean = each.iter().sum::<f64>() / each.len().max(1) as f64;
        Self { replications, advantage: Advantage::new(&each, mean, risk), further: 0 }
    }
}

impl Proof {
    /// The interval of Mak, Morton and Wood (1999), joined with the error of the plan's `evaluation`.
    pub(super) fn new(system: &Data, evaluation: &Tally, evidence: Evidence, risk: f64) -> Self {
        let Evidence { replications, advantage, further } = evidence;
        let service = &evaluation.service;
        let (level, attainable) = (service.value_or(1.0), service.bottom / service.count);
        // No plan serves more than everything.
        let widest = if system.can_earn() { 1.0 - system.share(service, RISK).lower() } else { 0.0 };
        if !are_sound(&replications) || attainable <= 0.0 {
            let gap = Estimate::new(1.0 - level, 0.0, widest);
            return Self { replications, further, gap, upper_bound: 1.0, distance: widest, risk };
        }

        let (mean_gap, limit) = (advantage.mean.max(0.0) / attainable, advantage.limit.max(0.0) / attainable);
        // Events too rare for the replications to have met may carry a gap that none of them shows.
        // `unseen` is the share of the reward that the evaluation can miss, and `hidden` theirs.
        let unseen = if system.is_random() { service.unseen() } else { 0.0 };
        let seen: usize = replications.iter().map(|replication| replication.realizations).sum();
        let hidden = (unseen * service.count / seen.max(further) as f64).min(widest);
        let gap_margin = limit.max(hidden) - mean_gap;

        // The two samples are independent, so their margins add in squares. A hurried evaluation
        // may also have allocated worse than the replications did.
        let level_margin = (system.share(service, 2.0 * risk).upper() - level).max(unseen);
        let haste = if evaluation.stop.is_some() { evaluation.allocation_gap() } else { 0.0 };
        let upper_bound = (level + haste + mean_gap + gap_margin.hypot(level_margin)).min(1.0);
        let gap = Estimate::new(mean_gap, 0.0, mean_gap + gap_margin.max(unseen)).clamp(0.0, widest);
        Self {
            replications,
            further,
            gap,
            upper_bound,
            distance: (upper_bound - level).max(gap.upper()),
            risk,
        }
    }

    /// Whether samples were solved, and show the plan to be this close to the best.
    pub(crate) fn reaches(&self, service_gap: f64) -> bool {
        are_sound(&self.replications) && self.distance <= service_gap
    }

    pub(crate) fn was_stopped_by(&self, status: Status) -> bool {
        self.replications.iter().any(|replication| replication.status == status)
    }
}

/// Whether there are replications, and no plan refutes one's bound. Otherwise they prove nothing.
fn are_sound(replications: &[Replication]) -> bool {
    !replications.is_empty() && replications.iter().all(|sample| sample.bound >= sample.objective)
}

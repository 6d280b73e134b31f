//! How large the replications are, and how they grow from round to round.

use super::exact::ExactBound;
use super::lagrangian::LagrangianBound;
use super::proof::Proof;
use super::replica::Round;
use crate::demand::{Purpose, Stream};
use crate::joint::{Method, Solver};
use crate::saa::outcome::Replication;
use crate::saa::select::Measured;
use crate::saa::settings::{DEFAULT_REPLICATIONS, Saa, THESIS_REALIZATIONS};
use crate::support::statistics::RISK;
use crate::support::watch::Status;

/// The shares of the risk that successive rounds spend. They add up to 1, so the bound keeps its
/// coverage whichever round is reported.
const RISK_SHARES: [f64; 4] = [0.5, 0.25, 0.125, 0.125];
/// Shares of the requested gap: for each solve's tolerance, for the optimism of a sample's optimum,
/// and for what the replications can miss altogether.
const TOLERANCE_SHARE: f64 = 0.2;
const OPTIMISM_SHARE: f64 = 0.25;
const UNSEEN_SHARE: f64 = 0.6;
/// The pilot only has to tell the optimism to within a factor of two, so it is small and hasty.
const PILOT_REPLICATIONS: usize = 4;
const PILOT_REALIZATIONS: usize = 64;
const PILOT_NODE_SHARE: f64 = 0.25;
/// Smaller samples are hardly quicker to solve, and their optima are too optimistic.
const USUAL_REALIZATIONS: usize = 256;
/// Exact solves that follow a Lagrangian round can gain little, so they get only this share of the usual nodes.
const RESERVE_NODE_SHARE: f64 = 0.15;
/// Their limit on the gap is about this share of the requested one, so they cannot improve on less.
const EXACT_LIMIT_SHARE: f64 = 0.75;
/// A round's samples are this many times the last one's, at least and at most.
const GROWTH: [usize; 2] = [2, 8];

impl Round {
    /// The first round, at its usual size and with all of the risk.
    fn first(saa: &Saa<'_>) -> Self {
        Self {
            number: 0,
            method: Method::Exact,
            stream: Stream::new(saa.seed, Purpose::Bounding),
            replications: saa.replications.unwrap_or(DEFAULT_REPLICATIONS),
            realizations: USUAL_REALIZATIONS,
            tolerance: TOLERANCE_SHARE * saa.requested_gap(),
            node_share: 1.0,
            risk: RISK,
        }
    }

    pub(super) fn pilot(saa: &Saa<'_>) -> Self {
        Self {
            stream: Stream::new(saa.seed, Purpose::Candidates),
            replications: PILOT_REPLICATIONS,
            realizations: PILOT_REALIZATIONS,
            node_share: PILOT_NODE_SHARE,
            ..Self::first(saa)
        }
    }

    /// A pilot at the size of the only round that contracts get.
    pub(super) fn contract_pilot(saa: &Saa<'_>) -> Self {
        Self {
            realizations: USUAL_REALIZATIONS,
            node_share: PILOT_NODE_SHARE * PILOT_NODE_SHARE,
            ..Self::pilot(saa)
        }
    }
}

/// The round at hand, and the rule that leads to the next.
#[derive(Clone, Debug)]
pub(crate) struct Rounds {
    current: Round,
    /// The exact round that follows, if the current one is Lagrangian.
    reserve: Option<Round>,
    /// One for each round that may be run.
    risk_shares: &'static [f64],
    service_gap: f64,
    most_realizations: usize,
    /// The mean reward for serving everything.
    attainable: f64,
    /// The share of it that a sample can miss altogether, times the sample's size.
    rarity: f64,
}

impl Rounds {
    /// A single round, which has yet to be sized for its method.
    pub(super) fn new(saa: &Saa<'_>, chosen: &Measured) -> Self {
        let service = &chosen.tally.service;
        Self {
            current: Round::first(saa),
            reserve: None,
            risk_shares: &[1.0],
            service_gap: saa.requested_gap(),
            most_realizations: 0,
            attainable: service.bottom / service.count,
            rarity: service.unseen() * service.count,
        }
    }

    /// Makes the first round Lagrangian. The one that was planned may be kept in reserve.
    pub(super) fn led_by(self, saa: &Saa<'_>, lagrangian: &LagrangianBound, keeps_reserve: bool) -> Self {
        let least = self.rarity / UNSEEN_SHARE / self.service_gap;
        let realizations =
            saa.realizations.unwrap_or_else(|| lagrangian.size(saa, self.current.replications, least));
        Self {
            reserve: keeps_reserve.then_some(Round { node_share: RESERVE_NODE_SHARE, ..self.current }),
            current: Round { method: Method::LargeSample, realizations, ..self.current },
            ..self
        }
    }

    /// Sizes the rounds for exact solves. `may_improve` says whether a better plan may be chosen later.
    pub(super) fn exact(
        mut self,
        saa: &Saa<'_>,
        exact: &ExactBound<'_>,
        may_improve: bool,
        pilot: impl FnOnce() -> Vec<Replication>,
    ) -> Self {
        let settings = &saa.settings;
        // Anywhere else, larger samples would leave the gap as wide as it was.
        let can_close =
            settings.solver == Solver::Auto && !settings.system.has_min_fill_rates() && may_improve;
        if can_close && (saa.realizations.is_none() || saa.service_gap.is_some()) {
            (self.risk_shares, self.current.risk) = (&RISK_SHARES, RISK * RISK_SHARES[0]);
        }
        self.most_realizations = exact.most_realizations();
        self.current.realizations = match saa.realizations {
            Some(realizations) => realizations,
            None if settings.solver != Solver::Auto => THESIS_REALIZATIONS,
            None if !can_close => USUAL_REALIZATIONS.min(self.most_realizations),
            None => self.size_after(&pilot()),
        };
        self
    }

    pub(crate) fn current(&self) -> Round {
        self.current
    }

    /// Moves on to larger samples, unless the current round's `proof` is enough or the last.
    pub(crate) fn advance(&mut self, proof: &Proof) -> bool {
        let Round { number, realizations, stream, .. } = self.current;
        let was_limited = proof.replications.is_empty()
            || proof.was_stopped_by(Status::TimeLimit)
            || proof.was_stopped_by(Status::NodeLimit);
        let Some(share) = self.risk_shares.get(usize::from(number + 1)) else { return false };
        let can_grow = self.reserve.is_some() || realizations < self.most_realizations;
        let is_tight = self.reserve.is_some() && proof.gap.upper() < EXACT_LIMIT_SHARE * self.service_gap;
        if proof.reaches(self.service_gap) || was_limited || is_tight || !can_grow {
            return false;
        }
        let next = self.reserve.take().unwrap_or_else(|| {
            let wanted =
                self.enough(&proof.replications).clamp(GROWTH[0] * realizations, GROWTH[1] * realizations);
            Round { realizations: wanted.min(self.most_realizations), ..self.current }
        });
        self.current =
            Round { number: number + 1, stream: stream.round(number + 1), risk: RISK * share, ..next };
        true
    }

    fn size_after(&self, pilot: &[Replication]) -> usize {
        if pilot.iter().any(|replication| replication.status == Status::NodeLimit) {
            // Samples much larger than the pilot's would not be solved either.
            return GROWTH[0] * PILOT_REALIZATIONS;
        }
        self.enough(pilot).max(USUAL_REALIZATIONS).min(self.most_realizations)
    }

    /// The size at which a sample's optimism, and what the samples can miss, fit their shares of
    /// the gap. Both fall about as one over the size.
    fn enough(&self, replications: &[Replication]) -> usize {
        let scaled = |r: &Replication| (r.objective - r.plan_reward) * r.realizations as f64;
        let optimism = replications.iter().map(scaled).sum::<f64>() / replications.len() as f64;
        let for_optimism = optimism / self.attainable / OPTIMISM_SHARE;
        let for_rarity = self.rarity / self.current.replications as f64 / UNSEEN_SHARE;
        for_optimism.max(for_rarity).max(0.0).div_euclid(self.service_gap) as usize
    }
}

//! Step 3: measures the chosen plan on demand that had no part in choosing it.

use super::baseline::Baseline;
use super::candidate::Candidate;
use super::holding::Holding;
use super::measure::{Tally, measure, measure_closely, size_for};
use super::select::Measured;
use super::settings::Saa;
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::joint::Budget;
use crate::support::policy::{self, Share};
use crate::support::statistics::Estimate;
use crate::support::watch::Watch;

/// The standard error aimed at, as a share of the requested gap.
pub(crate) const ERROR_SHARE: f64 = 0.2;
/// Each later round aims this much lower, since it has less of the risk to spend.
const TIGHTENING: f64 = 0.3;

/// Measures a plan on a fresh sample for each round.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evaluate<'a>(pub(super) &'a Saa<'a>);

impl Evaluate<'_> {
    /// The selection's figures for `chosen` size the sample, so its size cannot bias it.
    pub(super) fn run(self, chosen: &Measured, round: u8, watch: &Watch<'_>) -> Tally {
        let gap = self.0.requested_gap().min(self.0.precision);
        let error = ERROR_SHARE * gap / (1.0 + TIGHTENING * f64::from(round));
        let count = self.0.evaluation_realizations.unwrap_or_else(|| {
            size_for(&chosen.candidate, &chosen.tally.service, error, policy::EVALUATION, self.0.effort)
        });
        let fresh = Source::Drawn(Stream::new(self.0.seed, Purpose::Evaluation).round(round));
        measure_closely(&chosen.candidate, fresh, count, watch)
    }

    /// The plan's stock on hand and delays.
    pub(super) fn holding(self, evaluated: &Measured, watch: &Watch<'_>) -> Option<Holding> {
        let source = Source::Drawn(Stream::new(self.0.seed, Purpose::Evaluation));
        Holding::measure(&evaluated.candidate, source, evaluated.tally.service.count as usize, 1.0, watch)
    }

    /// The plan's service level less each baseline's, on the same pools and the same demand.
    pub(super) fn gains(
        self,
        chosen: &Candidate,
        budget: Budget,
        watch: &Watch<'_>,
    ) -> Vec<(Baseline, Estimate)> {
        if watch.is_over() {
            return Vec::new();
        }
        let candidate = |baseline: Baseline| {
            let plan = baseline.within(chosen.plan.sharing(), budget, &watch.share(Share::Preparation));
            if plan.priorities() == chosen.plan.priorities() {
                Candidate::on(&chosen.network, plan)
            } else {
                Candidate::of(&plan)
            }
        };
        let (first, second) = rayon::join(|| candidate(Baseline::ALL[0]), || candidate(Baseline::ALL[1]));
        let count = policy::BASELINES.count(chosen.network.streaming_work(), 1.0);
        let source = Source::Drawn(Stream::new(self.0.seed, Purpose::Baselines));
        let tallies = measure(&[chosen, &first, &second], source, count, &watch.quiet());
        Baseline::ALL.into_iter().zip(tallies[1..].iter().map(|tally| tally.behind_first())).collect()
    }
}

//! Step 2: chooses among candidates, on a sample that no figure is reported on.

use std::sync::Arc;

use super::candidate::Candidate;
use super::measure::{Tally, measure, work_of};
use super::settings::Saa;
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::support::policy;
use crate::support::watch::Watch;

/// A fill rate must clear its contract by this many standard errors, so that it still holds on
/// the fresh demand that is reported.
const CONTRACT_ERRORS: f64 = 3.0;

/// A candidate, and how it did on a sample.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub(crate) candidate: Candidate,
    pub(crate) tally: Tally,
}

impl Measured {
    pub(crate) fn service(&self) -> f64 {
        self.tally.service.value_or(1.0)
    }

    pub(crate) fn cost(&self) -> f64 {
        self.candidate.plan.cost()
    }

    /// By product: how far its fill rate clears its contract, allowing for the sample's noise.
    pub(crate) fn clearances(&self) -> impl Iterator<Item = f64> {
        self.candidate.plan.system().products().zip(&self.tally.fills).map(|(product, fill)| {
            (fill.value_or(1.0) - CONTRACT_ERRORS * fill.error()).max(0.0) - product.min_fill_rate()
        })
    }

    /// The sum of what the fill rates lack.
    pub(crate) fn shortfall(&self) -> f64 {
        self.clearances().map(|clearance| (-clearance).max(0.0)).sum()
    }

    /// Contracts come first, then service, then cost. Among equals, this one stays.
    pub(crate) fn or_better(self, other: Self) -> Self {
        let rank = |measured: &Self| (-measured.shortfall(), measured.service(), -measured.cost());
        if rank(&other) > rank(&self) { other } else { self }
    }
}

/// Compares candidates on common random numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Select {
    pub(crate) seed: u64,
    pub(crate) effort: f64,
}

impl Select {
    pub(crate) fn new(saa: &Saa<'_>) -> Self {
        Self { seed: saa.seed, effort: saa.effort }
    }

    /// The best of at least one candidate; among equals, the first.
    pub(crate) fn best(self, candidates: Vec<Candidate>, watch: &Watch<'_>) -> Measured {
        let count = self.sample_size(&candidates);
        self.best_on(candidates, count, watch)
    }

    /// The [`best`](Self::best) on this many realizations.
    pub(crate) fn best_on(self, candidates: Vec<Candidate>, count: usize, watch: &Watch<'_>) -> Measured {
        let source = Source::Drawn(Stream::new(self.seed, Purpose::Selection));
        let tallies = measure(&candidates.iter().collect::<Vec<_>>(), source, count, &watch.quiet());
        let mut all: Vec<Measured> = candidates
            .into_iter()
            .zip(tallies)
            .map(|(candidate, tally)| Measured { candidate, tally })
            .collect();
        let first = all.remove(0);
        all.into_iter().fold(first, Measured::or_better)
    }

    fn sample_size(self, candidates: &[Candidate]) -> usize {
        let first = &candidates[0].network;
        if first.sharing.system().has_min_fill_rates() {
            return policy::CONTRACTS.count(first.streaming_work(), self.effort);
        }
        let is_close = candidates.iter().all(|candidate| Arc::ptr_eq(&candidate.network, first));
        let allowance = if is_close { policy::CLOSE_SELECTION } else { policy::SELECTION };
        allowance.count(work_of(&candidates.iter().collect::<Vec<_>>()), self.effort)
    }
}

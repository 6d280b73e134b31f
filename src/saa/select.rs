//! Step 2: chooses among candidates, on a sample that no figure is reported on.

use std::sync::Arc;

use nonempty::NonEmpty;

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

    /// The best candidate; among equals, the first.
    pub(crate) fn best(self, candidates: NonEmpty<Candidate>, watch: &Watch<'_>) -> Measured {
        let count = self.sample_size(&candidates);
        self.best_on(candidates, count, watch)
    }

    /// The [`best`](Self::best) on this many realizations.
    pub(crate) fn best_on(
        self,
        candidates: NonEmpty<Candidate>,
        count: usize,
        watch: &Watch<'_>,
    ) -> Measured {
        let all = self.all_on(candidates, count, watch);
        all.tail.into_iter().fold(all.head, Measured::or_better)
    }

    /// Every candidate with its figures.
    pub(super) fn all(self, candidates: &NonEmpty<Candidate>, watch: &Watch<'_>) -> NonEmpty<Measured> {
        self.all_on(candidates.clone(), self.sample_size(candidates), watch)
    }

    fn all_on(self, candidates: NonEmpty<Candidate>, count: usize, watch: &Watch<'_>) -> NonEmpty<Measured> {
        let source = Source::Drawn(Stream::new(self.seed, Purpose::Selection));
        let mut tallies = measure(&Vec::from_iter(&candidates), source, count, &watch.quiet()).into_iter();
        candidates.map(|candidate| Measured { candidate, tally: tallies.next().unwrap_or_default() })
    }

    fn sample_size(self, candidates: &NonEmpty<Candidate>) -> usize {
        let first = &candidates.head.network;
        if first.sharing.system().has_min_fill_rates() {
            return policy::CONTRACTS.count(first.streaming_work(), self.effort);
        }
        let is_close = candidates.iter().all(|candidate| Arc::ptr_eq(&candidate.network, first));
        let allowance = if is_close { policy::CLOSE_SELECTION } else { policy::SELECTION };
        allowance.count(work_of(&candidates.iter().collect::<Vec<_>>()), self.effort)
    }
}

//! Measures plans that are near each other closely, for little more than the cost of one.
//!
//! The first plan gets the whole sample, and is then a control variate: on common demand, a small sample tells how another differs
//! from it. Where that difference is too unsure, the other plan gets the whole sample and takes the first one's place.

use nonempty::nonempty;

use super::candidate::Candidate;
use super::measure::measure;
use super::select::{Measured, Select};
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::support::statistics::Ratio;
use crate::support::watch::Watch;

/// The small sample is so many times smaller. With fewer realizations than the second, it would miss rare differences.
const SMALLER: usize = 12;
const LEAST_SMALL: usize = 4_096;
/// A difference may have this share of the whole sample's standard error, which adds a sixth to it.
const DIFFERENCE_ERROR: f64 = 0.6;

pub(crate) struct CloseTrial {
    select: Select,
    realizations: usize,
    /// The last plan that got the whole sample.
    control: Option<Measured>,
    tried: Vec<Measured>,
}

impl CloseTrial {
    pub(crate) fn new(select: Select, realizations: usize) -> Self {
        Self { select, realizations, control: None, tried: Vec::new() }
    }

    /// The plan's figures, as on the whole sample.
    pub(crate) fn measure(&mut self, candidate: Candidate, watch: &Watch<'_>) -> Measured {
        // Where units are coarse, a search comes to the same plan many times.
        if let Some(known) = self.tried.iter().find(|known| known.candidate.plan == candidate.plan) {
            return known.clone();
        }
        let measured = self.beside_control(&candidate, watch).unwrap_or_else(|| {
            self.control.insert(self.select.best_on(nonempty![candidate], self.realizations, watch)).clone()
        });
        self.tried.push(measured.clone());
        measured
    }

    fn beside_control(&self, candidate: &Candidate, watch: &Watch<'_>) -> Option<Measured> {
        let count = self.realizations / SMALLER;
        let Measured { candidate: control, tally } =
            self.control.as_ref().filter(|_| count >= LEAST_SMALL)?;
        // Plans are proposed for doing well on the selection's demand, so this is other demand.
        let source = Source::Drawn(Stream::new(self.select.seed, Purpose::Change));
        let small = measure(&[control, candidate], source, count, &watch.quiet());
        let moved = |whole: &Ratio, before: &Ratio, after: &Ratio| {
            whole.raised(after.value_or(1.0) - before.value_or(1.0))
        };
        let fills = tally.fills.iter().zip(&small[0].fills).zip(&small[1].fills);
        let mut own = tally.clone();
        own.service = moved(&tally.service, &small[0].service, &small[1].service);
        own.fills = fills.map(|((whole, before), after)| moved(whole, before, after)).collect();
        let is_sure = small[1].behind_first.error().hypot(small[1].service.lump())
            <= DIFFERENCE_ERROR * tally.service.error();
        is_sure.then(|| Measured { candidate: candidate.clone(), tally: own })
    }
}

//! Runs a round's replications side by side.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::replica::{Replica, Round, Solves};
use crate::saa::candidate::Candidate;
use crate::saa::outcome::Replication;
use crate::support::watch::{Stage, Watch};

/// A method that bounds every way of sharing on one sample.
pub(super) trait SampleBound: Sync {
    /// The solves end with their `turn`. `None` if the whole round's time ran out first.
    fn solve(&self, replica: &Replica<'_>, turn: &Watch<'_>, watch: &Watch<'_>) -> Option<Solves>;

    /// How many of the round's replications may run together.
    fn at_once(&self, round: Round) -> usize;

    /// All of a round's replications, or none: those that finish first are no fair sample.
    fn replicate(&self, plan: &Candidate, round: Round, watch: &Watch<'_>) -> Vec<Replication> {
        let (started, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let at_once = self.at_once(round);
        let threads = at_once.min(rayon::current_num_threads());
        watch.report(Stage::Bounding, 0.0);
        let one = |&index: &usize| {
            // Each gets an equal turn, so that a time limit loosens all bounds and drops none.
            let waiting = round.replications - started.fetch_add(1, Ordering::Relaxed);
            let turn = watch.turn(waiting.div_ceil(threads)).quiet();
            let replica = (!watch.is_over()).then(|| Replica::new(plan, round, index, watch))??;
            let solves = self.solve(&replica, &turn, watch)?;
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            watch.report(Stage::Bounding, done as f64 / round.replications as f64);
            Some(replica.replication(solves))
        };
        let indices: Vec<usize> = (0..round.replications).collect();
        let some = |indices: &[usize]| indices.par_iter().with_max_len(1).map(one).collect::<Vec<_>>();
        indices.chunks(at_once).flat_map(some).collect::<Option<_>>().unwrap_or_default()
    }
}

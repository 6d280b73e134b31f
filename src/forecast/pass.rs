//! Passes over all products, which show progress and can be stopped.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::support::error::{Error, Result};
use crate::support::watch::{Stage, Status, Watch};

/// A forecast makes so many passes: for the seasons, for the smoothers' losses, and for the errors.
const PASSES: usize = 3;
/// Part of a forecast is of no use, so one that takes less than this is finished whatever the watch says.
const GRACE: Duration = Duration::from_millis(500);

/// The passes of one forecast.
pub(super) struct Pass<'a> {
    watch: &'a Watch<'a>,
    started: Instant,
    /// The products that have been through a pass, and how many that will be in the end.
    done: AtomicUsize,
    all: usize,
}

impl<'a> Pass<'a> {
    pub(super) fn new(products: usize, watch: &'a Watch<'a>) -> Self {
        Self { watch, started: Instant::now(), done: AtomicUsize::new(0), all: PASSES * products }
    }

    /// An error, if the work must stop.
    pub(super) fn check(&self) -> Result<()> {
        let reason = match (self.started.elapsed() > GRACE).then(|| self.watch.stop()).flatten() {
            None => return Ok(()),
            Some(Status::Cancelled) => "the forecast was cancelled",
            Some(_) => {
                "the time limit came before the forecast was made; allow more time, or give a shorter history"
            }
        };
        Err(Error::Failed { reason: reason.into() })
    }

    /// Counts one product as done, and checks the watch.
    pub(super) fn advance(&self) -> Result<()> {
        let done = 1 + self.done.fetch_add(1, Ordering::Relaxed);
        self.watch.report(Stage::Forecasting, done as f64 / self.all as f64);
        self.check()
    }

    /// The result of `work` for each of so many products, or the errors of all.
    pub(super) fn map<T: Send>(
        &self,
        products: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results = (0..products).into_par_iter().map(|product| self.advance().map(|()| work(product)));
        let (mut all, mut errors) = (Vec::new(), Vec::new());
        for result in results.collect::<Result<Vec<_>>>()? {
            result.map_or_else(|error| errors.push(error), |own| all.push(own));
        }
        // A stop would otherwise be reported once for each thread.
        errors.dedup_by_key(|error| error.to_string());
        Error::all(errors).map(|()| all)
    }
}

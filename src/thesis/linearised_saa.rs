//! Sample average approximation whose candidates come from the linearised problem.

use std::sync::Arc;
use std::time::Instant;

use nonempty::NonEmpty;
use rayon::prelude::*;

use super::classic::ClassicSaa;
use super::linearised::{Linearised, check};
use crate::bom::Sample;
use crate::demand::{Purpose, Stream};
use crate::engine::network::Network;
use crate::joint::Settings;
use crate::saa::{Candidate, DEFAULT_REPLICATIONS, Outcome, Saa, Shortlist, THESIS_REALIZATIONS};
use crate::support::error::Result;
use crate::support::policy::Share;
use crate::support::watch::on_threads;

impl Saa<'_> {
    /// Like [`run`](Self::run), but the candidate plans are optima of the linearised problem: one
    /// for each replication, on 25 realizations unless set. It is infeasible if any sample is.
    ///
    /// The winner is measured and bounded in the true model, so the gap shows what linearising costs.
    pub fn run_linearised(&self) -> Result<Linearised<Outcome>> {
        let (started, watch) = (Instant::now(), self.settings.watch());
        check(&self.settings)?;
        self.check()?;
        let saa = Saa { realizations: self.realizations.or(Some(THESIS_REALIZATIONS)), ..self.clone() };
        let replications = self.replications.unwrap_or(DEFAULT_REPLICATIONS);
        let realizations = saa.realizations.unwrap_or_default();
        Sample::check_room(&self.settings.system, replications.saturating_mul(realizations))?;
        on_threads(self.settings.threads, || {
            let stream = Stream::new(self.seed, Purpose::Candidates);
            let draw = |index: usize| {
                Sample::drawn(&self.settings.system, realizations, &mut stream.replication(index).random(0))
            };
            let samples: Vec<Sample> = (0..replications).into_par_iter().map(draw).collect();
            let settings = Settings {
                threads: None,
                time_limit: watch.share(Share::Main).remaining(),
                ..self.settings.clone()
            };
            ClassicSaa { settings, samples: &samples }.solve_linearised()?.and_then(|solutions| {
                let plans = solutions.iter().map(|solution| Candidate::of(solution.plan()));
                let shortlist = Shortlist {
                    candidates: NonEmpty::collect(plans).ok_or_else(|| self.settings.unaffordable())?,
                    covered: self
                        .settings
                        .sharings()?
                        .iter()
                        .map(|sharing| Arc::new(Network::new(sharing)))
                        .collect(),
                    covers_formulation: true,
                    may_improve: false,
                };
                saa.certify(shortlist, self.settings.budget.unwrap_or_default(), started, &watch)
            })
        })
    }
}

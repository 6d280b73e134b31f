//! Measures a given plan.

use std::time::{Duration, Instant};

use super::candidate::Candidate;
use super::evaluation::Evaluation;
use super::holding::Holding;
use super::made_to_order::Route;
use super::measure::{measure, measure_closely, size_for};
use crate::bom::Sample;
use crate::commonality::Plan;
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::support::error::Result;
use crate::support::limits;
use crate::support::policy::{self, Share};
use crate::support::statistics::Estimate;
use crate::support::watch::{Observed, Observer, Watch, on_threads};

/// The standard error that measures a service level to 0.1 points.
pub(super) const DEFAULT_ERROR: f64 = 0.0005;

/// Measures a plan on fresh demand, with whole allocations. Its memory does not grow with the
/// sample.
///
/// ```
/// use ato::{Evaluator, Plan, Sharing, catalog};
///
/// let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149])?;
/// let evaluation = Evaluator::new(&plan).seed(7).run()?;
/// assert!((evaluation.service_level().value() - 0.817).abs() < 0.005);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Evaluator<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) seed: u64,
    pub(super) realizations: Option<usize>,
    pub(super) sample: Option<&'a Sample>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) threads: Option<usize>,
    pub(crate) observer: Observed<'a>,
}

impl<'a> Evaluator<'a> {
    /// An evaluator of `plan`.
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            seed: 0,
            realizations: None,
            sample: None,
            time_limit: None,
            threads: None,
            observer: Observed::default(),
        }
    }

    /// Chooses the random numbers. The default is 0. Plans of one system see the same demand
    /// under one seed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// How many realizations to draw (*N′*), 2 or more. By default there are enough to measure the
    /// service level to 0.1 points, as far as a few seconds allow.
    pub fn realizations(mut self, count: usize) -> Self {
        self.realizations = Some(count);
        self
    }

    /// Uses all of this sample, and draws nothing.
    pub fn sample(mut self, sample: &'a Sample) -> Self {
        self.sample = Some(sample);
        self
    }

    /// Reports on the realizations done after about this long.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// The number of threads, which does not change the result.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Reports progress to `observer`, and lets it cancel.
    pub fn observer(mut self, observer: &'a dyn Observer) -> Self {
        self.observer = Observed::Borrowed(observer);
        self
    }

    /// Runs the plan.
    pub fn run(&self) -> Result<Evaluation> {
        let (started, watch) = (Instant::now(), self.watch());
        on_threads(self.threads, || {
            match self.route()? {
                Route::Instant => {}
                Route::Shifted(plan) => {
                    return self.of(&plan).run()?.unshifted(self.plan.system(), self.seed, &watch);
                }
                Route::Paths => return self.run_paths(&watch),
            }
            let candidate = Candidate::of(self.plan);
            let (source, count) = self.demand(&candidate, &watch)?;
            let tally = measure_closely(&candidate, source, count, &watch.share(Share::Last));
            let holding = Holding::measure(&candidate, source, count, 1.0, &watch);
            Ok(Evaluation::new(self.plan, &tally, holding, started))
        })
    }

    /// The plan's service level less that of `other`, with both run on the same demand. The
    /// interval is far narrower than those of the two service levels.
    ///
    /// ```
    /// use ato::{Evaluator, Plan, Sharing, catalog};
    ///
    /// let sharing = Sharing::shared(&catalog::zhang());
    /// let today = Plan::new(sharing.clone(), [757, 721, 561, 327, 149])?;
    /// let richer = Plan::new(sharing, [783, 777, 596, 344, 151])?;
    /// let gain = Evaluator::new(&richer).gain_over(&today)?;
    /// assert!(gain.lower() > 0.07);
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn gain_over(&self, other: &Plan) -> Result<Estimate> {
        self.gain_within(other, &self.watch())
    }

    pub(crate) fn gain_within(&self, other: &Plan, watch: &Watch<'_>) -> Result<Estimate> {
        self.plan.system().check_tag(other.system().data().tag, "the other plan")?;
        on_threads(self.threads, || {
            match (self.route()?, other.route()?) {
                (Route::Instant, Route::Instant) => {}
                (Route::Shifted(own), Route::Shifted(other)) => {
                    return self.of(&own).gain_within(&other, watch);
                }
                _ => return self.gain_on_paths(other, watch),
            }
            let candidate = Candidate::of(self.plan);
            let (source, count) = self.demand(&candidate, watch)?;
            Ok(measure(&[&candidate, &Candidate::of(other)], source, count, watch)[1].behind_first())
        })
    }

    pub(crate) fn watch(&self) -> Watch<'a> {
        Watch::new(self.time_limit, self.observer.clone())
    }

    /// The realizations to run on. A pilot of its own sizes them, so the size cannot bias them.
    pub(crate) fn demand(&self, candidate: &Candidate, watch: &Watch<'_>) -> Result<(Source<'a>, usize)> {
        if let Some(sample) = self.sample {
            self.plan.system().check_tag(sample.system, "the sample")?;
            return Ok((Source::Given(sample), sample.len()));
        }
        let count = match self.realizations {
            Some(count) => limits::count("realizations", count, 2, limits::STREAMED)?,
            None => {
                let count = policy::EVALUATION_PILOT.count(candidate.network.streaming_work(), 1.0);
                let pilot = measure(
                    &[candidate],
                    Source::Drawn(Stream::new(self.seed, Purpose::Selection)),
                    count,
                    &watch.share(Share::Preparation).quiet(),
                );
                size_for(candidate, &pilot[0].service, DEFAULT_ERROR, policy::EVALUATION, 1.0)
            }
        };
        Ok((Source::Drawn(Stream::new(self.seed, Purpose::Evaluation)), count))
    }
}

//! Progress, cancellation, time limits, and how a solve ended.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::commonality::Plan;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::support::named::named;
use crate::support::policy::Share;

named! {
    /// Why a solve stopped.
    #[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
    pub enum Status {
        /// No plan does better on the sample.
        Optimal = "optimal",
        /// The plan is within the requested gap of the bound.
        GapReached = "gap_reached",
        /// All planned work is done, and the bound is further from the plan than the requested gap.
        Completed = "completed",
        /// The time limit cut the work short.
        TimeLimit = "time_limit",
        /// The node limit cut the search short.
        NodeLimit = "node_limit",
        /// The observer cancelled the work.
        Cancelled = "cancelled",
        /// No plan was found that meets every least fill rate. The plan is the one that came closest.
        ContractsUnmet = "contracts_unmet",
        /// No budget was found that reaches the target service level. The plan is the best found.
        TargetUnreachable = "target_unreachable",
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name().replace('_', " "))
    }
}

/// A part of the work, as told to an [`Observer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Looking for good plans.
    Searching,
    /// Measuring a plan on fresh demand.
    Evaluating,
    /// Proving how far the plan can be from the best.
    Bounding,
    /// Forecasting demand from its history.
    Forecasting,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Searching => "searching",
            Self::Evaluating => "evaluating",
            Self::Bounding => "bounding",
            Self::Forecasting => "forecasting",
        })
    }
}

/// How far a stage has come. A stage can come round more than once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    stage: Stage,
    fraction: f64,
}

impl Progress {
    /// The stage under way.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// Roughly how much of the stage is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }
}

/// Sees the progress of a long call and can cancel it. The call then returns its best plan so far.
///
/// Its methods are called often and from any thread, at times under a lock of the library's. So keep
/// them quick, and do not wait in them for work that uses the library. An [`AtomicBool`] is an
/// observer that cancels once it is set.
pub trait Observer: Sync {
    /// Called as the work advances.
    fn progress(&self, progress: &Progress) {
        let _ = progress;
    }

    /// Called as soon as a [`Saa`](crate::Saa) has a plan, which is long before it has a bound, and again
    /// later with that plan or one that takes its place.
    ///
    /// `service_level` is from 0 to 1. It is rough, since it comes from the small sample that the plan was
    /// chosen on, and a target has yet to be confirmed.
    fn plan_found(&self, plan: &Plan, service_level: f64) {
        let _ = (plan, service_level);
    }

    /// Whether to stop. Once it is `true`, it should stay so.
    fn cancelled(&self) -> bool {
        false
    }
}

impl Observer for AtomicBool {
    fn cancelled(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// An observer as a builder holds it.
#[derive(Clone, Default)]
pub(crate) enum Observed<'a> {
    #[default]
    Not,
    Borrowed(&'a dyn Observer),
    Shared(Arc<dyn Observer + Send>),
}

impl Observed<'_> {
    fn get(&self) -> Option<&dyn Observer> {
        match self {
            Self::Not => None,
            Self::Borrowed(observer) => Some(*observer),
            Self::Shared(observer) => Some(&**observer),
        }
    }
}

impl fmt::Debug for Observed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.get().is_some() { "Some(Observer)" } else { "None" })
    }
}

/// The kinds of problem that CBC is given.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CbcTask {
    Levels,
    Allocation,
    Sample,
}

/// What has happened in any step of the work.
#[derive(Debug, Default)]
struct Log {
    /// Whether a deadline has stopped some work.
    cut: AtomicBool,
    /// By task: the problems for which CBC has proved a bound.
    cbc_solves: [AtomicUsize; 3],
}

/// The deadline and observer of a piece of work.
#[derive(Clone, Debug, Default)]
pub(crate) struct Watch<'a> {
    log: Arc<Log>,
    deadline: Option<Instant>,
    observer: Observed<'a>,
    quiet: bool,
}

impl<'a> Watch<'a> {
    pub(crate) fn new(time_limit: Option<Duration>, observer: Observed<'a>) -> Self {
        Self {
            deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            observer,
            ..Self::default()
        }
    }

    /// A watch for one step, which ends after its share of the time that is left.
    pub(crate) fn share(&self, share: Share) -> Self {
        self.portion(share.fraction())
    }

    /// A watch for the first of so many steps that divide the time left equally.
    pub(crate) fn turn(&self, waiting: usize) -> Self {
        self.portion(1.0 / waiting.max(1) as f64)
    }

    fn portion(&self, share: f64) -> Self {
        Self { deadline: self.remaining().map(|left| Instant::now() + left.mul_f64(share)), ..self.clone() }
    }

    /// A watch for inner work, whose progress is not the stage's.
    pub(crate) fn quiet(&self) -> Self {
        Self { quiet: true, ..self.clone() }
    }

    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// As many of `wanted` items, of `each` nanoseconds, as there is time for.
    pub(crate) fn fit(&self, wanted: usize, each: f64) -> usize {
        let in_time = self.remaining().map_or(wanted, |left| (left.as_nanos() as f64 / each) as usize);
        if in_time < wanted {
            self.note_cut();
        }
        if self.is_cancelled() { 0 } else { in_time.min(wanted) }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.observer.get().is_some_and(Observer::cancelled)
    }

    /// Why the work must stop now, if it must.
    pub(crate) fn stop(&self) -> Option<Status> {
        if self.is_cancelled() {
            return Some(Status::Cancelled);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline)?;
        self.note_cut();
        Some(Status::TimeLimit)
    }

    /// Records that work was left out for want of time.
    pub(crate) fn note_cut(&self) {
        self.log.cut.store(true, Ordering::Relaxed);
    }

    /// What has cut any of the work short, or else [`Status::Completed`].
    pub(crate) fn status(&self) -> Status {
        match self.log.cut.load(Ordering::Relaxed) {
            _ if self.is_cancelled() => Status::Cancelled,
            true => Status::TimeLimit,
            false => Status::Completed,
        }
    }

    pub(crate) fn note_cbc(&self, task: CbcTask) {
        self.log.cbc_solves[task as usize].fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn cbc_solves(&self, task: CbcTask) -> usize {
        self.log.cbc_solves[task as usize].load(Ordering::Relaxed)
    }

    pub(crate) fn is_over(&self) -> bool {
        self.stop().is_some()
    }

    pub(crate) fn report_plan(&self, plan: &Plan, service_level: f64) {
        if let Some(observer) = self.observer.get().filter(|_| !self.quiet) {
            observer.plan_found(plan, service_level);
        }
    }

    pub(crate) fn report(&self, stage: Stage, fraction: f64) {
        if let Some(observer) = self.observer.get().filter(|_| !self.quiet) {
            observer.progress(&Progress { stage, fraction: fraction.clamp(0.0, 1.0) });
        }
    }
}

/// Runs `work` on a pool of this many threads, or else on the caller's rayon pool.
pub(crate) fn on_threads<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let Some(threads) = threads else { return work() };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(limits::count("threads", threads, 1, limits::THREADS)?)
        .build();
    pool.map_err(|error| Error::Failed {
        reason: format!("cannot start {threads} threads: {error}; ask for fewer"),
    })?
    .install(work)
}

//! Calls `bridge.cpp`, with one thread inside CBC at a time. This is the crate's only unsafe code.

#![allow(unsafe_code)]

use std::any::Any;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use crate::support::watch::Watch;

/// CBC makes no promise of thread safety, so only the holder of this lock searches. It guards this crate's solves alone.
static CBC: Mutex<()> = Mutex::new(());
/// A solve lets those that wait have the lock this often, so a long one holds nobody up. They look
/// at their own watch as often.
const TURN: Duration = Duration::from_millis(20);

/// How far rounding may take a row over its limit: in its own units, and as a share of the limit.
const ROW_ROUNDING: [f64; 2] = [1e-9, 1e-14];

/// The right to be inside CBC.
pub(super) struct Lock(MutexGuard<'static, ()>);

/// Waits for the lock; `None` if the watch ends first.
pub(super) fn lock(watch: &Watch<'_>) -> Option<Lock> {
    while !watch.is_over() {
        if let Some(lock) = CBC.try_lock_for(2 * TURN) {
            return Some(Lock(lock));
        }
    }
    None
}

/// Minimise `costs·x` over whole `lower <= x <= upper` with `matrix·x <= limits`.
#[derive(Clone, Debug, Default)]
pub(super) struct Problem {
    /// The matrix: where each column begins in `rows` and `coefficients`, and where the last one ends.
    pub(super) starts: Vec<c_int>,
    pub(super) rows: Vec<c_int>,
    pub(super) coefficients: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) costs: Vec<f64>,
    pub(super) limits: Vec<f64>,
}

/// How CBC is to search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Search<'a> {
    /// It sees the costs times this.
    pub(super) scale: f64,
    /// A feasible solution.
    pub(super) start: Option<&'a [f64]>,
    pub(super) relative_gap: f64,
    pub(super) absolute_gap: f64,
    pub(super) nodes: u64,
    /// Leaves out the techniques that take milliseconds to pay off.
    pub(super) is_small: bool,
}

#[repr(C)]
struct RawProblem {
    columns: c_int,
    rows: c_int,
    starts: *const c_int,
    indices: *const c_int,
    coefficients: *const f64,
    lower: *const f64,
    upper: *const f64,
    costs: *const f64,
    limits: *const f64,
    /// Null if there is none.
    start: *const f64,
    relative_gap: f64,
    absolute_gap: f64,
    nodes: c_int,
    is_small: bool,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(dead_code, reason = "the bridge makes these")]
pub(super) enum Ending {
    Finished,
    NodeLimit,
    /// The watch stopped it.
    Stopped,
    Failed,
}

/// What CBC reports. Nothing in it has been checked.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub(super) struct Report {
    pub(super) ending: Ending,
    /// The cost of the solution; infinite if there is none.
    pub(super) objective: f64,
    /// No solution costs less, unless it is within the gaps of the objective.
    pub(super) bound: f64,
}

unsafe extern "C" {
    fn ato_cbc_solve(
        problem: &RawProblem,
        should_stop: extern "C" fn(*mut c_void) -> bool,
        context: *mut c_void,
        values: *mut f64,
    ) -> Report;
}

/// A solve that holds the lock.
struct Caller<'a> {
    watch: &'a Watch<'a>,
    lock: MutexGuard<'static, ()>,
    turn_began: Instant,
    /// An observer's panic, which must not unwind through CBC.
    panic: Option<Box<dyn Any + Send>>,
}

/// CBC calls this after every pivot and node.
extern "C" fn should_stop(context: *mut c_void) -> bool {
    // SAFETY: this is the `Caller` of the `solve` that is waiting for CBC on this thread.
    let caller = unsafe { &mut *context.cast::<Caller<'_>>() };
    if caller.turn_began.elapsed() > TURN {
        MutexGuard::bump(&mut caller.lock);
        caller.turn_began = Instant::now();
    }
    catch_unwind(AssertUnwindSafe(|| caller.watch.is_over())).unwrap_or_else(|panic| {
        caller.panic = Some(panic);
        true
    })
}

impl Problem {
    /// The model as CBC loads it; `None` if the watch ends first.
    ///
    /// `coin_cbc` takes a lock of its own to load a model, which a host holds for all of a solve. That wait cannot be
    /// interrupted, so another thread does it.
    pub(super) fn of(model: &Arc<coin_cbc::Model>, _: &Lock, watch: &Watch<'_>) -> Option<Self> {
        let ((sender, receiver), own) = (mpsc::channel(), Arc::clone(model));
        let _loader = std::thread::Builder::new().spawn(move || sender.send(Self::load(&own)).is_ok());
        loop {
            match receiver.recv_timeout(TURN) {
                Ok(problem) => return Some(problem),
                Err(RecvTimeoutError::Timeout) if watch.is_over() => return None,
                Err(RecvTimeoutError::Timeout) => {}
                // No thread could be started.
                Err(RecvTimeoutError::Disconnected) => return Some(Self::load(model)),
            }
        }
    }

    /// `coin_cbc`'s own solve cannot be interrupted, so the bridge searches.
    fn load(model: &coin_cbc::Model) -> Self {
        let (raw, mut problem) = (model.to_raw(), Self::default());
        // CBC may have no array for an empty list.
        problem.starts = vec![0; raw.num_cols() + 1];
        if raw.num_elements() > 0 {
            problem.starts = raw.vector_starts().to_vec();
            problem.rows = raw.indices().to_vec();
            problem.coefficients = raw.elements().to_vec();
        }
        if raw.num_cols() > 0 {
            problem.lower = raw.col_lower().to_vec();
            problem.upper = raw.col_upper().to_vec();
            problem.costs = raw.obj_coefficients().to_vec();
        }
        if raw.num_rows() > 0 {
            problem.limits = raw.row_upper().to_vec();
        }
        problem
    }

    pub(super) fn reward(&self, values: &[f64]) -> f64 {
        self.costs.iter().zip(values).map(|(cost, value)| -cost * value).sum()
    }

    pub(super) fn is_feasible(&self, values: &[f64]) -> bool {
        let room = |limit: &f64| limit + ROW_ROUNDING[0] + ROW_ROUNDING[1] * limit.abs();
        let mut slack: Vec<f64> = self.limits.iter().map(room).collect();
        for (column, value) in self.starts.windows(2).zip(values) {
            for entry in column[0] as usize..column[1] as usize {
                slack[self.rows[entry] as usize] -= self.coefficients[entry] * value;
            }
        }
        let is_within = |column: usize| (self.lower[column]..=self.upper[column]).contains(&values[column]);
        values.len() == self.costs.len()
            && (0..values.len()).all(is_within)
            && slack.iter().all(|&slack| slack >= 0.0)
    }

    /// Solves on this thread, and returns CBC's report with its solution.
    pub(super) fn solve(&self, search: &Search<'_>, lock: Lock, watch: &Watch<'_>) -> (Report, Vec<f64>) {
        let costs: Vec<f64> = self.costs.iter().map(|cost| cost * search.scale).collect();
        let start = search.start.filter(|start| start.len() == costs.len());
        let raw = RawProblem {
            columns: costs.len() as c_int,
            rows: self.limits.len() as c_int,
            starts: self.starts.as_ptr(),
            indices: self.rows.as_ptr(),
            coefficients: self.coefficients.as_ptr(),
            lower: self.lower.as_ptr(),
            upper: self.upper.as_ptr(),
            costs: costs.as_ptr(),
            limits: self.limits.as_ptr(),
            start: start.map_or(std::ptr::null(), <[f64]>::as_ptr),
            relative_gap: search.relative_gap,
            absolute_gap: search.absolute_gap,
            nodes: c_int::try_from(search.nodes).unwrap_or(c_int::MAX),
            is_small: search.is_small,
        };
        let mut caller = Caller { watch, lock: lock.0, turn_began: Instant::now(), panic: None };
        let mut values = vec![0.0; costs.len()];
        // SAFETY: the lists are CBC's own, so their lengths and indices agree with the sizes. They
        // outlive the call, the lock is held, and the bridge lets no exception out.
        let report =
            unsafe { ato_cbc_solve(&raw, should_stop, (&raw mut caller).cast(), values.as_mut_ptr()) };
        caller.panic.map_or((report, values), |panic| resume_unwind(panic))
    }
}

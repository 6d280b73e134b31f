//! Calls `bridge.cpp`, with one thread inside CBC at a time. This is the crate's only unsafe code.

#![allow(unsafe_code)]

use std::any::Any;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use crate::support::watch::Watch;

/// CBC makes no promise of thread safety, so only the holder of this lock is inside it.
static CBC: Mutex<()> = Mutex::new(());
/// A solve lets those that wait have the lock this often, so a long one holds nobody up. They look
/// at their own watch as often.
const TURN: Duration = Duration::from_millis(20);

/// Minimise `costs·x` over whole `lower <= x <= upper` with `matrix·x <= limits`.
#[derive(Clone, Debug, Default)]
pub(super) struct Problem<'a> {
    /// By column: its rows and coefficients.
    pub(super) matrix: Vec<&'a [(usize, f64)]>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) costs: Vec<f64>,
    pub(super) limits: &'a [f64],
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
    /// Where each column begins in `indices` and `coefficients`, and where the last one ends.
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

/// What CBC claims. Nothing in it has been checked.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub(super) struct Claim {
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
    ) -> Claim;
}

/// A solve that holds the lock.
struct Guest<'a> {
    watch: &'a Watch<'a>,
    lock: MutexGuard<'static, ()>,
    turn_began: Instant,
    /// An observer's panic, which must not unwind through CBC.
    panic: Option<Box<dyn Any + Send>>,
}

/// CBC calls this after every pivot and node.
extern "C" fn should_stop(context: *mut c_void) -> bool {
    // SAFETY: this is the `Guest` of the `solve` that is waiting for CBC on this thread.
    let guest = unsafe { &mut *context.cast::<Guest<'_>>() };
    if guest.turn_began.elapsed() > TURN {
        MutexGuard::bump(&mut guest.lock);
        guest.turn_began = Instant::now();
    }
    catch_unwind(AssertUnwindSafe(|| guest.watch.is_over())).unwrap_or_else(|panic| {
        guest.panic = Some(panic);
        true
    })
}

/// Solves on this thread, and returns the claim with its solution.
pub(super) fn solve(problem: &Problem<'_>, watch: &Watch<'_>) -> (Claim, Vec<f64>) {
    let (columns, rows) = (problem.matrix.len(), problem.limits.len());
    let entries = || problem.matrix.iter().copied().flatten();
    let nothing = |ending| (Claim { ending, objective: f64::INFINITY, bound: f64::NEG_INFINITY }, Vec::new());
    let by_column = [&problem.lower[..], &problem.upper, &problem.costs].into_iter().chain(problem.start);
    let is_sound = by_column.into_iter().all(|list| list.len() == columns)
        && entries().all(|&(row, _)| row < rows)
        && c_int::try_from(entries().count().max(columns).max(rows)).is_ok();
    if !is_sound {
        return nothing(Ending::Failed);
    }
    let mut starts = vec![0];
    problem.matrix.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column.len() as c_int));
    let (indices, coefficients): (Vec<c_int>, Vec<f64>) =
        entries().map(|&(row, value)| (row as c_int, value)).unzip();
    let raw = RawProblem {
        columns: columns as c_int,
        rows: rows as c_int,
        starts: starts.as_ptr(),
        indices: indices.as_ptr(),
        coefficients: coefficients.as_ptr(),
        lower: problem.lower.as_ptr(),
        upper: problem.upper.as_ptr(),
        costs: problem.costs.as_ptr(),
        limits: problem.limits.as_ptr(),
        start: problem.start.map_or(std::ptr::null(), <[f64]>::as_ptr),
        relative_gap: problem.relative_gap,
        absolute_gap: problem.absolute_gap,
        nodes: c_int::try_from(problem.nodes).unwrap_or(c_int::MAX),
        is_small: problem.is_small,
    };

    let lock = loop {
        if watch.is_over() {
            return nothing(Ending::Stopped);
        }
        if let Some(lock) = CBC.try_lock_for(2 * TURN) {
            break lock;
        }
    };
    let (mut guest, mut values) =
        (Guest { watch, lock, turn_began: Instant::now(), panic: None }, vec![0.0; columns]);
    // SAFETY: every list has the length that the sizes say and outlives the call, every index is
    // in range, the lock is held, and the bridge lets no exception out.
    let claim = unsafe { ato_cbc_solve(&raw, should_stop, (&raw mut guest).cast(), values.as_mut_ptr()) };
    guest.panic.map_or((claim, values), |panic| resume_unwind(panic))
}

//! Time limits and cancellations leave a valid answer, and leave the host as it was.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use ato::joint::{Joint, Solver};
use ato::{Formulation, Observer, Sample, Status, catalog};

/// Cancels at its n-th look, and counts the looks that follow.
pub(crate) struct Countdown {
    looks: AtomicUsize,
    patience: usize,
}

impl Countdown {
    pub(crate) fn new(patience: usize) -> Self {
        Self { looks: 0.into(), patience }
    }
}

impl Observer for Countdown {
    fn cancelled(&self) -> bool {
        self.looks.fetch_add(1, Ordering::Relaxed) >= self.patience
    }
}

#[test]
fn every_solver_keeps_a_valid_bound_wherever_it_is_stopped() {
    let zhang = catalog::zhang();
    let limited = zhang.clone().with_stock_limits(zhang.component_id("C1").unwrap(), 0, Some(700)).unwrap();
    let sample = Sample::draw(&zhang, 12, 5).unwrap();
    for (system, formulation) in [(&zhang, Formulation::Shared), (&limited, Formulation::Dedicated)] {
        let joint = Joint::new(system, &sample).budget(8_500.0).formulation(formulation).gap(0.0);
        let optimum = joint.solve().unwrap();
        assert_eq!(optimum.status(), Status::Optimal);
        for solver in [Solver::Auto, Solver::Cbc, Solver::CbcBigM] {
            for step in 0..24 {
                let (joint, countdown) =
                    (joint.clone().solver(solver), Countdown::new(step * step * step / 2));
                let hurried = joint.clone().time_limit(Duration::from_micros(40 * (step * step) as u64));
                for solution in [hurried.solve().unwrap(), joint.observer(&countdown).solve().unwrap()] {
                    assert!(
                        solution.objective() <= optimum.objective() + 1e-9,
                        "{solver}, {step}: {solution}"
                    );
                    assert!(solution.bound() >= optimum.objective() - 1e-6, "{solver}, {step}: {solution}");
                    assert!(solution.plan().cost() <= 8_500.0);
                }
            }
        }
    }
}

/// Unless it is stopped, CBC takes hours over this sample.
#[test]
fn cancelling_stops_cbc_and_frees_it_for_the_next_solve() {
    let system = catalog::ibm();
    let (large, small) = (Sample::draw(&system, 150, 1).unwrap(), Sample::draw(&system, 1, 1).unwrap());
    let joint = |sample| {
        Joint::new(&system, sample).budget(9e6).formulation(Formulation::Shared).solver(Solver::CbcBigM)
    };
    let countdown = Countdown::new(300);
    assert_eq!(joint(&large).observer(&countdown).solve().unwrap().status(), Status::Cancelled);
    assert!(countdown.looks.into_inner() < 400);
    assert_eq!(joint(&small).gap(0.0).solve().unwrap().status(), Status::Optimal);
}

/// A handler that is put back by `signal` has lost its flags, so they show any touch.
#[cfg(unix)]
#[test]
#[allow(unsafe_code, reason = "the handler's flags can be read in no other way")]
fn cbc_leaves_the_handler_of_ctrl_c_alone() {
    extern "C" fn quit(_: libc::c_int, _: *mut libc::siginfo_t, _: *mut libc::c_void) {
        // SAFETY: `_exit` may be called from a handler.
        unsafe { libc::_exit(130) }
    }
    // SAFETY: zeros are a valid `sigaction`, and the pointers are to live values.
    let swap = |new: Option<&libc::sigaction>| unsafe {
        let mut old: libc::sigaction = std::mem::zeroed();
        assert_eq!(libc::sigaction(libc::SIGINT, new.map_or(std::ptr::null(), |new| new), &mut old), 0);
        old
    };
    let mut ours = swap(None);
    (ours.sa_sigaction, ours.sa_flags) = (quit as *const () as usize, libc::SA_SIGINFO);
    let (before, installed) = (swap(Some(&ours)), swap(None));

    let system = catalog::zhang();
    let sample = Sample::draw(&system, 10, 1).unwrap();
    for solver in [Solver::Cbc, Solver::CbcBigM] {
        Joint::new(&system, &sample).budget(8_500.0).solver(solver).node_limit(200).solve().unwrap();
    }
    let after = swap(Some(&before));
    assert_eq!((after.sa_sigaction, after.sa_flags), (installed.sa_sigaction, installed.sa_flags));
}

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

/// Thirty rewarded delays make one allocation take milliseconds, and a batch of them far too long.
#[test]
fn heavy_allocations_are_left_greedy_once_the_work_is_stopped() {
    let mut builder = ato::AtoSystem::builder();
    let part = |index: u32| ato::Component::new(format!("C{index}")).cost(1.0).lead_time(30 + index % 7);
    let parts: Vec<_> = (0..40).map(|index| builder.component(part(index))).collect();
    for index in 0..40 {
        let product = ato::Product::new(format!("P{index}"))
            .rewards((1..=30).rev().map(|reward| f64::from(reward + index)));
        let uses = [0, 1, 5, 11].map(|offset| parts[(index + offset) as usize % 40]);
        builder.product(
            uses.into_iter()
                .fold(product.demand(ato::Demand::normal(50.0, 10.0)), |product, part| product.uses(part, 1)),
        );
    }
    let system = builder.build().unwrap();
    let plan =
        ato::Plan::new(ato::Sharing::shared(&system), (0..40).map(|index| 200 * (30 + index % 7))).unwrap();
    let (evaluator, cancel) = (ato::Evaluator::new(&plan).realizations(8), Countdown::new(0));
    let (full, hurried) = (evaluator.run().unwrap(), evaluator.observer(&cancel).run().unwrap());
    let (best, greedy) = (full.service_level().value(), hurried.service_level().value());
    assert_eq!((full.status(), hurried.status()), (Status::Completed, Status::Cancelled));
    assert!(hurried.allocation_gap() > 10.0 * full.allocation_gap());
    assert!(greedy <= best + full.allocation_gap() && best <= greedy + hurried.allocation_gap());

    let outcome = ato::Saa::new(&system).budget(250_000.0).time_limit(Duration::ZERO).run().unwrap();
    assert_eq!((outcome.status(), outcome.service_upper_bound()), (Status::TimeLimit, 1.0));
    assert!(outcome.plan().cost() <= 250_000.0 && outcome.service_level().value() > 0.3);
}

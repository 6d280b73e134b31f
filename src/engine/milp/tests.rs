//! CBC against brute force, and what is believed of its claims.

use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::oracle::seeded;
use crate::support::watch::{Observed, Observer};

/// Each item has a reward and a weight in every row, and may be taken up to twice.
fn knapsack(items: &[(f64, [f64; 2])], limits: [f64; 2]) -> Milp {
    let mut milp = Milp::default();
    let variables: Vec<Variable> = items.iter().map(|item| milp.variable(item.0, 0.0, 2.0)).collect();
    for (row, limit) in limits.into_iter().enumerate() {
        milp.row(variables.iter().zip(items).map(|(&variable, item)| (variable, item.1[row])), limit);
    }
    milp
}

fn loaded(milp: &Milp) -> Problem {
    milp.load(&Watch::default()).unwrap().0
}

fn optimum(items: &[(f64, [f64; 2])], limits: [f64; 2]) -> f64 {
    let Some(((reward, weights), rest)) = items.split_first() else { return 0.0 };
    let take = |units: f64| {
        let left = [0, 1].map(|row| limits[row] - units * weights[row]);
        left.iter().all(|&left| left >= 0.0).then(|| units * reward + optimum(rest, left))
    };
    [0.0, 1.0, 2.0].into_iter().filter_map(take).fold(0.0, f64::max)
}

/// Cancels at its n-th look, which stops CBC at a chosen pivot.
struct Countdown(AtomicUsize);

impl Observer for Countdown {
    fn cancelled(&self) -> bool {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

fn items() -> impl Strategy<Value = Vec<(f64, [f64; 2])>> {
    let weight = || (0..40).prop_map(f64::from);
    vec(((-5..60).prop_map(f64::from), [weight(), weight()]), 0..9)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn optima_are_right_at_any_scale(items in items(), limit in 0..150, is_small: bool, has_start: bool, unit in prop_oneof![Just(1.0), Just(1e-7), Just(1e9)]) {
        let items: Vec<_> = items.into_iter().map(|item| (item.0 * unit, item.1)).collect();
        let limits = [f64::from(limit), 90.0];
        let start = has_start.then(|| vec![0.0; items.len()]);
        let milp = Milp { is_small, start, ..knapsack(&items, limits) };
        let (answer, best) = (milp.solve(CbcTask::Sample, &Watch::default()), optimum(&items, limits));
        assert_eq!(answer.stop, None);
        assert_abs_diff_eq!(loaded(&milp).reward(&answer.values.unwrap()), best, epsilon = 1e-6 * unit);
        assert_abs_diff_eq!(answer.bound, best, epsilon = 1e-6 * unit);
        let rough = Milp { absolute_gap: 0.5 * unit, ..milp }.solve(CbcTask::Sample, &Watch::default());
        assert!((best - 1e-6 * unit..=best + 0.500_001 * unit).contains(&rough.bound), "{rough:?} against {best}");
    }

    #[test]
    fn a_bound_holds_however_the_search_ends(items in items(), looks in 0..60_usize, nodes in 0..4_u64, gap in 0.0..0.3, is_small: bool) {
        let (limits, countdown) = ([70.0, 90.0], Countdown(looks.into()));
        let (milp, best) = (Milp { is_small, ..knapsack(&items, limits) }, optimum(&items, limits));
        let answers = [
            milp.solve(CbcTask::Sample, &Watch::new(None, Observed::Borrowed(&countdown))),
            Milp { node_limit: Some(nodes), ..milp.clone() }.solve(CbcTask::Sample, &Watch::default()),
            Milp { relative_gap: gap, ..milp.clone() }.solve(CbcTask::Sample, &Watch::default()),
            Milp { absolute_gap: 100.0 * gap, ..milp.clone() }.solve(CbcTask::Sample, &Watch::default()),
        ];
        for answer in &answers {
            assert!(answer.bound >= best - 1e-6, "{answer:?} against {best}");
        }
        for (answer, slack) in [(&answers[2], gap * best), (&answers[3], 100.0 * gap)] {
            assert!(answer.bound <= loaded(&milp).reward(answer.values.as_ref().unwrap()) + slack + 1e-6);
        }
    }
}

/// Even weights cannot fill an odd limit, which takes CBC ages to prove.
fn endless() -> Milp {
    let mut milp = Milp::default();
    let weights: Vec<f64> =
        (1..60_u64).map(|item| (2e9 as u64 + 2 * (item.pow(5) * 7_919 % 999_999_937)) as f64).collect();
    let entries: Vec<_> =
        weights.iter().map(|&weight| (milp.variable(weight + 0.1, 0.0, 1.0), weight)).collect();
    milp.row(entries, 2.0 * (weights.iter().sum::<f64>() / 4.0).floor() + 1.0);
    milp
}

#[test]
fn limits_stop_the_search_and_keep_its_bound() {
    let limited = Milp { node_limit: Some(20), ..endless() }.solve(CbcTask::Sample, &Watch::default());
    let countdown = Countdown(2_000.into());
    let cancelled = endless().solve(CbcTask::Sample, &Watch::new(None, Observed::Borrowed(&countdown)));
    assert_eq!((limited.stop, cancelled.stop), (Some(Status::NodeLimit), Some(Status::Cancelled)));
    assert!(limited.bound.is_finite() && cancelled.bound.is_finite() && cancelled.values.is_some());
}

#[test]
fn a_long_solve_lets_a_short_one_pass() {
    /// Counts its looks, and cancels once it is told to.
    struct Patient(AtomicUsize, std::sync::atomic::AtomicBool);
    impl Observer for Patient {
        fn cancelled(&self) -> bool {
            self.0.fetch_add(1, Ordering::Relaxed);
            self.1.cancelled()
        }
    }
    let observer = Patient(0.into(), false.into());
    std::thread::scope(|scope| {
        let long = scope
            .spawn(|| endless().solve(CbcTask::Sample, &Watch::new(None, Observed::Borrowed(&observer))));
        while observer.0.load(Ordering::Relaxed) < 1_000 {
            std::thread::yield_now();
        }
        let short = knapsack(&[(3.0, [2.0, 0.0])], [3.0, 0.0]).solve(CbcTask::Sample, &Watch::default());
        observer.1.store(true, Ordering::Relaxed);
        assert_eq!((short.bound, long.join().unwrap().stop), (3.0, Some(Status::Cancelled)));
    });
}

#[test]
fn a_hosts_own_solve_does_not_hold_up_a_stop() {
    let mut host = coin_cbc::Model::clone(&endless().model);
    [("log", "0"), ("seconds", "3")].into_iter().for_each(|(key, value)| host.set_parameter(key, value));
    let host = std::thread::spawn(move || drop(host.solve()));
    // A problem loads until the host has its lock. After that the wait must end with the watch.
    let mut has_stopped = false;
    while !has_stopped && !host.is_finished() {
        let (countdown, lock) = (Countdown(5.into()), bridge::lock(&Watch::default()).unwrap());
        has_stopped =
            Problem::of(&endless().model, &lock, &Watch::new(None, Observed::Borrowed(&countdown))).is_none();
    }
    host.join().unwrap();
    assert!(has_stopped);
}

#[test]
fn an_observer_may_panic_inside_cbc() {
    struct Faulty(Countdown);
    impl Observer for Faulty {
        fn cancelled(&self) -> bool {
            assert!(!self.0.cancelled(), "the observer fails");
            false
        }
    }
    let observer = Faulty(Countdown(500.into()));
    assert!(
        std::panic::catch_unwind(
            || endless().solve(CbcTask::Sample, &Watch::new(None, Observed::Borrowed(&observer)))
        )
        .is_err()
    );
    assert_eq!(
        knapsack(&[(3.0, [2.0, 0.0])], [3.0, 0.0]).solve(CbcTask::Sample, &Watch::default()).bound,
        3.0
    );
}

#[test]
fn claims_that_the_problem_contradicts_are_dropped() {
    let milp =
        Milp { start: Some(vec![1.0, 0.0]), ..knapsack(&[(4.0, [2.0, 0.0]), (5.0, [3.0, 0.0])], [5.0, 0.0]) };
    let check = |milp: &Milp, ending, reward: f64, bound: f64, values: [f64; 2]| {
        let Answer { values, bound, .. } = milp.check(
            &loaded(milp),
            Report { ending, objective: -2.0 * reward, bound: -2.0 * bound },
            &values,
            2.0,
        );
        (values.map(|values| loaded(milp).reward(&values)), bound)
    };
    assert_eq!(check(&milp, Ending::Finished, 9.0, 9.0, [0.999_999_9, 1.0]), (Some(9.0), 9.0));
    // Over a row's limit, outside a variable's bounds, below the start, and after a failure.
    assert_eq!(check(&milp, Ending::Finished, 10.0, 10.0, [0.0, 2.0]), (Some(4.0), 10.0));
    assert_eq!(check(&milp, Ending::Finished, 6.0, 9.0, [-1.0, 2.0]), (Some(4.0), 9.0));
    assert_eq!(check(&milp, Ending::Finished, 0.0, 3.99, [0.0, 0.0]), (Some(4.0), f64::INFINITY));
    assert_eq!(check(&milp, Ending::Failed, 9.0, 9.0, [1.0, 1.0]), (Some(9.0), f64::INFINITY));
    let cold = Milp { start: None, ..milp.clone() };
    assert_eq!(check(&cold, Ending::Finished, f64::NEG_INFINITY, 1.0, [0.0, 0.0]), (None, f64::INFINITY));
    // What lay within the gap was never looked at.
    assert_eq!(
        check(&Milp { relative_gap: 0.25, ..milp.clone() }, Ending::Finished, 8.0, 8.0, [2.0, 0.0]).1,
        10.0
    );
    assert_eq!(check(&Milp { absolute_gap: 1.5, ..milp }, Ending::NodeLimit, 8.0, 8.5, [2.0, 0.0]).1, 9.5);
}

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use approx::assert_abs_diff_eq;
use ato::joint::{Joint, Method, Solution, Solver};
use ato::{Demand, Formulation, Sample, Status, catalog};
use proptest::prelude::*;

use crate::oracle::{Tiny, seeded, tiny};
use crate::support::{assert_refused, formulation, single};

/// Checks what holds however the solve ended, and returns the true optimum.
fn check(tiny: &Tiny, dedicated: bool, budget: f64, solution: &Solution) -> f64 {
    let optimum = tiny.optimum(&tiny.labels(dedicated), budget, &tiny.realizations);
    assert!(solution.plan().cost() <= budget);
    assert_abs_diff_eq!(
        solution.objective(),
        tiny.plan_reward(solution.plan(), &tiny.realizations),
        epsilon = 1e-9
    );
    assert!(solution.bound() >= optimum - 1e-9, "{} < {optimum}", solution.bound());
    optimum
}

fn check_optimal(tiny: &Tiny, dedicated: bool, budget: f64, solver: Solver) {
    let system = tiny.system();
    let sample = tiny.sample(&system);
    let solution = Joint::new(&system, &sample)
        .budget(budget)
        .formulation(formulation(dedicated))
        .solver(solver)
        .gap(0.0)
        .solve()
        .unwrap();
    assert_abs_diff_eq!(solution.objective(), check(tiny, dedicated, budget, &solution), epsilon = 1e-9);
    assert_eq!(solution.status(), Status::Optimal);
}

fn budgets() -> impl Strategy<Value = f64> {
    (0..45).prop_map(|halves| f64::from(halves) / 2.0)
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn auto_matches_brute_force(tiny in tiny(3, 3, 3, 5), dedicated: bool, budget in budgets()) {
        check_optimal(&tiny, dedicated, budget, Solver::Auto);
    }

    #[test]
    fn bounds_hold_when_the_work_is_cut_short(tiny in tiny(3, 3, 3, 5), dedicated: bool, budget in budgets(), nodes in 0..6_u64) {
        let system = tiny.system();
        let sample = tiny.sample(&system);
        let joint = Joint::new(&system, &sample).budget(budget).formulation(formulation(dedicated));
        for joint in [joint.clone().node_limit(nodes), joint.clone().gap(0.2), joint.method(Method::LargeSample)] {
            check(&tiny, dedicated, budget, &joint.solve().unwrap());
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn both_cbc_models_match_brute_force(tiny in tiny(3, 3, 3, 4), dedicated: bool, budget in budgets()) {
        check_optimal(&tiny, dedicated, budget, Solver::Cbc);
        check_optimal(&tiny, dedicated, budget, Solver::CbcBigM);
    }

    #[test]
    fn combined_is_the_better_of_the_two(tiny in tiny(2, 3, 3, 4), budget in budgets()) {
        let system = tiny.system();
        let solution = Joint::new(&system, &tiny.sample(&system)).budget(budget).gap(0.0).solve().unwrap();
        let [shared, dedicated] = [false, true].map(|dedicated| tiny.optimum(&tiny.labels(dedicated), budget, &tiny.realizations));
        assert_abs_diff_eq!(solution.objective(), shared.max(dedicated), epsilon = 1e-9);
        assert_eq!(solution.status(), Status::Optimal);
    }

    #[test]
    fn auto_matches_cbc_beyond_brute_force(tiny in tiny(4, 4, 25, 5), dedicated: bool, budget in 0..500_u32) {
        let system = tiny.system();
        let sample = tiny.sample(&system);
        let joint = Joint::new(&system, &sample).budget(budget.into()).formulation(formulation(dedicated)).gap(0.0);
        let (auto, cbc) = (joint.solve().unwrap(), joint.solver(Solver::Cbc).node_limit(200).solve().unwrap());
        assert_eq!(auto.status(), Status::Optimal);
        assert!(cbc.objective() <= auto.objective() + 1e-9 && auto.objective() <= cbc.bound() + 1e-6);
    }
}

/// The optima were proved by HiGHS 1.16 at zero gap.
#[cfg(feature = "import")]
#[test]
fn auto_finds_the_twelve_proven_optima() {
    let cases: Vec<&str> = include_str!("../data/scenarios/optima.csv").lines().skip(1).collect();
    assert_eq!(cases.len(), 12);
    for case in cases {
        let [model, file, formulation, budget, optimum] = case.split(',').collect::<Vec<_>>()[..] else {
            panic!("{case}")
        };
        let system = if model == "ibm" { catalog::ibm() } else { catalog::zhang() };
        let sample =
            ato::io::Dialect::new().read_scenarios(&system, format!("tests/data/scenarios/{file}")).unwrap();
        let joint = Joint::new(&system, &sample)
            .budget(budget.parse().unwrap())
            .formulation(formulation.parse().unwrap());
        let solution = joint.gap(0.0).solve().unwrap();
        assert_abs_diff_eq!(solution.objective(), optimum.parse().unwrap(), epsilon = 1e-6);
        assert_eq!((solution.status(), solution.bound()), (Status::Optimal, solution.objective()));
    }
}

#[test]
fn every_solver_gives_a_plan_and_a_bound_when_stopped() {
    let system = catalog::zhang();
    let (sample, cancelled) = (Sample::draw(&system, 25, 1).unwrap(), AtomicBool::new(true));
    let joint = Joint::new(&system, &sample).budget(6_000.0).gap(0.0);
    let optimum = joint.solve().unwrap().objective();
    for solver in [Solver::Auto, Solver::Cbc, Solver::CbcBigM] {
        let joint = joint.clone().solver(solver);
        let stopped = [
            (joint.clone().time_limit(Duration::ZERO), Status::TimeLimit),
            (joint.clone().observer(&cancelled), Status::Cancelled),
            (joint.node_limit(1), Status::NodeLimit),
        ];
        for (joint, status) in stopped {
            let solution = joint.solve().unwrap();
            assert_eq!(solution.status(), status, "{solver}");
            assert!(
                solution.plan().cost() <= 6_000.0
                    && solution.objective() <= optimum
                    && optimum <= solution.bound()
            );
        }
    }
}

#[test]
fn money_that_buys_nothing_is_not_spent() {
    let system = single(0.1, 1, Demand::poisson(1.0));
    let sample = Sample::new(&system, [[[1], [2]], [[0], [50]]]).unwrap();
    for (budget, cost) in [(1e300, 0.3), (0.3, 0.3), (0.29, 0.0), (0.0, 0.0)] {
        for solver in [Solver::Auto, Solver::Cbc, Solver::CbcBigM] {
            assert_eq!(
                Joint::new(&system, &sample).budget(budget).solver(solver).solve().unwrap().plan().cost(),
                cost
            );
        }
    }
}

#[test]
fn bad_settings_are_refused() {
    let system = catalog::zhang();
    let sample = Sample::draw(&system, 2, 1).unwrap();
    let joint = Joint::new(&system, &sample).formulation(Formulation::Shared);
    assert_refused(joint.solve(), &["budget is missing"]);
    assert_refused(joint.clone().budget(f64::NAN).solve(), &["budget is NaN"]);
    assert_refused(joint.clone().budget(1.0).gap(-0.1).solve(), &["gap is -0.1"]);
    assert_refused(joint.budget(1.0).threads(0).solve(), &["threads is 0"]);
    assert_refused(
        Joint::new(&catalog::zhang(), &sample).budget(1.0).solve(),
        &["the sample belongs to another system"],
    );
}

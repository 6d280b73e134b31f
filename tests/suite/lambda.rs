use std::cmp::Ordering::{self, Equal, Greater, Less};

use ato::joint::Joint;
use ato::thesis::{BudgetRange, Lambda, Verdict};
use ato::{Formulation, Sample, catalog};
use proptest::prelude::*;

use crate::oracle::seeded;

/// The thesis's (D1, D2, P1, P2): both past demands, then both current ones.
type Demands = [u64; 4];

/// The closed forms, after checking both against the general solver.
fn solve(realizations: &[Demands], budget: u64) -> (Lambda, u64, u64) {
    let system = catalog::lambda();
    let sample =
        Sample::new(&system, realizations.iter().map(|&[d1, d2, p1, p2]| [[p1, p2], [d1, d2]])).unwrap();
    let lambda = Lambda::new(&sample).unwrap();
    let optima = [lambda.shared_optimum(budget), lambda.dedicated_optimum(budget)];
    for (formulation, optimum) in [Formulation::Shared, Formulation::Dedicated].into_iter().zip(optima) {
        let solution = Joint::new(&system, &sample)
            .budget(budget as f64)
            .formulation(formulation)
            .gap(0.0)
            .solve()
            .unwrap();
        assert_eq!(solution.objective(), optimum as f64 / realizations.len() as f64);
    }
    (lambda, optima[0], optima[1])
}

fn sign(realizations: &[Demands], budget: u64) -> Ordering {
    let (_, shared, dedicated) = solve(realizations, budget);
    shared.cmp(&dedicated)
}

fn demands(least: u64) -> impl Strategy<Value = Demands> {
    prop::array::uniform4(least..8)
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn theorem_3_3_1(realizations in prop_oneof![prop::collection::vec(demands(0), 1..5), prop::collection::vec(demands(1), 1..5)], budget in 0..32_u64) {
        let (lambda, shared, dedicated) = solve(&realizations, budget);
        assert!(lambda.verdict(budget).allows(shared.cmp(&dedicated)));
    }

    #[test]
    fn property_1_both_rise_and_dedicated_is_no_worse(one in demands(0), budget in 0..30_u64) {
        let ((_, shared, dedicated), (_, more_shared, more_dedicated)) = (solve(&[one], budget), solve(&[one], budget + 1));
        assert!(shared <= more_shared && dedicated <= more_dedicated && shared <= dedicated);
    }

    #[test]
    fn property_2_one_realization(one in demands(1), budget in 0..30_u64) {
        let [d1, d2, p1, p2] = one;
        let expected = if budget <= d1.min(d2) || budget >= d1 + d2 + p1.max(p2) { Equal } else { Less };
        assert_eq!(sign(&[one], budget), expected);
    }

    #[test]
    fn properties_3_and_4_several_realizations(realizations in prop::collection::vec(demands(1), 2..6), budget in 0..32_u64) {
        let (thresholds, sign) = (solve(&realizations, budget).0.thresholds(), sign(&realizations, budget));
        if budget <= thresholds.least_past || budget >= thresholds.saturation {
            assert_eq!(sign, Equal);
        } else if budget <= thresholds.least_total_past {
            assert_eq!(sign, Less);
        } else if budget <= thresholds.greatest_total_past && realizations.len() == 2 {
            assert_ne!(sign, Greater);
        }
    }
}

#[test]
fn each_open_cell_has_a_witness_for_each_sign() {
    let (two, three) = (&[[1, 1, 3, 1], [1, 3, 1, 3]][..], &[[5, 6, 6, 1], [1, 2, 2, 5], [2, 1, 4, 1]][..]);
    let (alike, mixed) = (&[[2, 2, 3, 3]; 3][..], &[[2, 2, 3, 3], [2, 2, 3, 3], [4, 4, 3, 3]][..]);
    let witnesses = [
        (two, 6, BudgetRange::High, Greater),
        (&alike[..2], 5, BudgetRange::High, Less),
        (&alike[..2], 9, BudgetRange::High, Equal),
        (three, 8, BudgetRange::Middle, Greater),
        (mixed, 5, BudgetRange::Middle, Less),
        (&[[1, 1, 1, 1], [1, 1, 1, 1], [9, 9, 1, 1]], 6, BudgetRange::Middle, Equal),
        (&[two[0], two[1], two[1]], 7, BudgetRange::High, Greater),
        (alike, 5, BudgetRange::High, Less),
        (alike, 9, BudgetRange::High, Equal),
    ];
    for (realizations, budget, range, expected) in witnesses {
        let lambda = solve(realizations, budget).0;
        assert_eq!(
            (lambda.range(budget), lambda.verdict(budget), sign(realizations, budget)),
            (range, Verdict::Either, expected),
            "{realizations:?}"
        );
    }
}

#[test]
fn a_zero_demand_turns_the_strict_sign_into_equality() {
    let (lambda, shared, dedicated) = solve(&[[4, 0, 3, 0]], 1);
    assert_eq!(
        (lambda.range(1), lambda.verdict(1), shared, dedicated),
        (BudgetRange::Low, Verdict::DedicatedNoWorse, 0, 0)
    );
    assert_eq!(solve(&[[4, 1, 3, 1]], 2).0.verdict(2), Verdict::DedicatedBetter);
}

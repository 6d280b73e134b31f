//! The native solvers against microlp.

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use proptest::collection::vec;
use proptest::prelude::*;

use super::simplex::Ending;
use super::*;
use crate::oracle::seeded;

#[derive(Clone, Debug)]
struct Case {
    /// Cost, lower bound and width.
    columns: Vec<(f64, f64, f64)>,
    rows: Vec<(Vec<f64>, f64)>,
}

/// Small whole numbers make ties and degenerate vertices common.
fn whole(range: std::ops::Range<i32>) -> impl Strategy<Value = f64> + Clone {
    range.prop_map(f64::from)
}

fn cases(
    coefficient: impl Strategy<Value = f64> + Clone,
    least: i32,
    size: usize,
) -> impl Strategy<Value = Case> {
    (1..size).prop_flat_map(move |width| {
        let columns = vec((whole(least + 1..6), whole(least..1), whole(0..9)), width);
        let rows = vec((vec(coefficient.clone(), width), whole(least..25)), 1..size);
        (columns, rows).prop_map(|(columns, rows)| Case { columns, rows })
    })
}

fn reference(case: &Case) -> Option<f64> {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let variables: Vec<_> = case
        .columns
        .iter()
        .map(|&(cost, lower, width)| problem.add_var(cost, (lower, lower + width)))
        .collect();
    for (row, limit) in &case.rows {
        problem.add_constraint(variables.iter().copied().zip(row.iter().copied()), ComparisonOp::Le, *limit);
    }
    problem.solve().ok().map(|outcome| outcome.into_solution().unwrap().objective())
}

/// Checks the primal and the dual solution, each on its own.
fn check(case: &Case, values: &[f64], duals: &[f64], optimum: f64) {
    let mut reduced: Vec<f64> = case.columns.iter().map(|column| column.0).collect();
    let mut bound = 0.0;
    for ((row, limit), dual) in case.rows.iter().zip(duals) {
        assert!(row.iter().zip(values).map(|(a, x)| a * x).sum::<f64>() <= limit + 1e-7);
        assert!(*dual >= 0.0);
        bound += dual * limit;
        reduced.iter_mut().zip(row).for_each(|(cost, a)| *cost -= dual * a);
    }
    for ((&(_, lower, width), cost), value) in case.columns.iter().zip(reduced).zip(values) {
        assert!((lower - 1e-7..=lower + width + 1e-7).contains(value));
        bound += cost * lower + cost.max(0.0) * width;
    }
    let objective: f64 = case.columns.iter().zip(values).map(|(column, value)| column.0 * value).sum();
    approx::assert_abs_diff_eq!(objective, optimum, epsilon = 1e-6);
    approx::assert_abs_diff_eq!(bound, optimum, epsilon = 1e-6);
}

fn check_simplex(case: &Case, warm: bool, solve: impl Fn(&mut Simplex) -> Ending) {
    let mut simplex = Simplex::default();
    simplex.reset(1e-9);
    for &(cost, lower, width) in &case.columns {
        simplex.add_column(cost, lower, lower + width);
    }
    for (row, limit) in &case.rows {
        if warm {
            solve(&mut simplex);
        }
        simplex.add_row(row.iter().copied().enumerate(), *limit);
    }
    let ending = solve(&mut simplex);
    let Some(optimum) = reference(case) else { return assert_eq!(ending, Ending::Infeasible) };
    assert_eq!(ending, Ending::Optimal);
    let values: Vec<f64> = (0..case.columns.len()).map(|column| simplex.value(column)).collect();
    let duals: Vec<f64> = (0..case.rows.len()).map(|row| simplex.dual(row)).collect();
    check(case, &values, &duals, optimum);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_wide_sparse_simplex_matches_microlp(case in cases(prop_oneof![8 => Just(0.0), 1 => whole(1..4)], 0, 90)) {
        check_simplex(&case, false, Simplex::solve);
        check_simplex(&case, true, Simplex::solve);
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn simplex_matches_microlp_cold_warm_and_under_blands_rule(case in cases(whole(-3..5), -3, 9)) {
        check_simplex(&case, false, Simplex::solve);
        check_simplex(&case, true, Simplex::solve);
        check_simplex(&case, false, |simplex| simplex.run(0));
    }

    #[test]
    fn packing_solvers_match_microlp(
        mut case in cases(prop_oneof![Just(0.0), Just(1.0), Just(0.35), whole(0..4)], 0, 22),
        shifts in vec(0..7_usize, 4),
    ) {
        case.rows.retain(|(row, _)| row.iter().any(|&a| a > 0.0));
        let entries = |row: &[f64]| {
            row.iter().enumerate().filter(|entry| *entry.1 > 0.0).map(|(index, &quantity)| Entry { index, quantity }).collect()
        };
        let packing = Packing::new(case.columns.iter().map(|c| c.0).collect(), case.rows.iter().map(|r| entries(&r.0)).collect());
        for mut lp in [PackingLp::new(&packing), PackingLp::without_atlas(&packing)] {
            let mut hint = Hint::default();
            for shift in &shifts {
                for (index, row) in case.rows.iter_mut().enumerate() {
                    row.1 = (row.1 + (index * shift) as f64) % 25.0;
                }
                lp.limits = case.columns.iter().map(|c| c.2).chain(case.rows.iter().map(|r| r.1)).collect();
                lp.suspects = (0..case.rows.len()).collect();
                lp.solve(&packing, &mut hint);
                let optimum = reference(&case).unwrap();
                check(&case, &lp.units, &lp.prices[case.columns.len()..], optimum);
                approx::assert_abs_diff_eq!(lp.bound(), optimum, epsilon = 1e-6);
            }
        }
    }
}

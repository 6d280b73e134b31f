//! The three solvers on the twelve proven cases: a gap of 0.1%, one thread, 45 s at most.
//!
//! HiGHS is timed too, on the thesis's formulation, if `python3` can import `highspy`.

mod common;
mod highs;

use std::time::Duration;

use ato::joint::{Joint, Solver};
use ato::{Plan, catalog, io};

const GAP: f64 = 0.001;
const LIMIT: f64 = 45.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let has_highs = highs::is_installed();
    if !has_highs {
        println!("HiGHS is left out. To time it, run `pip install highspy`.\n");
    }
    println!(
        "| Case | auto (ms) | cbc (s) | cbc-big-m (s) | HiGHS (s) | cbc-big-m over auto | HiGHS over auto |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let mut rows: Vec<[f64; 4]> = Vec::new();
    for case in std::fs::read_to_string("tests/data/scenarios/optima.csv")?.lines().skip(1) {
        let [model, file, formulation, budget, optimum] = case.split(',').collect::<Vec<_>>()[..] else {
            continue;
        };
        let system = if model == "ibm" { catalog::ibm() } else { catalog::zhang() };
        let sample = io::Dialect::new().read_scenarios(&system, format!("tests/data/scenarios/{file}"))?;
        let joint = Joint::new(&system, &sample).budget(budget.parse()?).formulation(formulation.parse()?);
        let (joint, optimum) =
            (joint.gap(GAP).threads(1).time_limit(Duration::from_secs_f64(LIMIT)), optimum.parse::<f64>()?);
        let check = |solver: &str, objective: f64, bound: f64| {
            assert!(objective <= optimum + 1e-6 && optimum <= bound + 1e-6, "{solver} is wrong on {case}");
        };
        let mut row = [f64::NAN; 4];
        for (seconds, solver) in row.iter_mut().zip([Solver::Auto, Solver::Cbc, Solver::CbcBigM]) {
            let (time, solution) = common::timed(|| joint.clone().solver(solver).solve());
            let solution = solution?;
            check(&solver.to_string(), solution.objective(), solution.bound());
            *seconds = time.min(LIMIT);
        }
        if has_highs {
            let pools = Plan::empty(joint.solve()?.plan().sharing().clone());
            let solved = highs::solve(&highs::model(&pools, &sample, budget.parse()?), GAP, LIMIT)?;
            check("HiGHS", solved.objective, solved.bound);
            row[3] = solved.seconds.min(LIMIT);
        }
        print_row(&format!("{model}, {formulation}, {budget}"), row);
        rows.push(row);
    }
    let mean =
        |column: usize| (rows.iter().map(|row| row[column].ln()).sum::<f64>() / rows.len() as f64).exp();
    print_row("Geometric mean", [0, 1, 2, 3].map(mean));
    Ok(())
}

fn print_row(label: &str, [auto, cbc, big_m, highs]: [f64; 4]) {
    let row = format!(
        "{:.2} | {cbc:.2} | {big_m:.2} | {highs:.2} | {:.0} | {:.0}",
        1e3 * auto,
        big_m / auto,
        highs / auto
    );
    println!("| {label} | {} |", row.replace("NaN", "-"));
}

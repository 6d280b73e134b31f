//! The three solvers on the twelve proven cases: a gap of 0.1%, one thread, 45 s at most.

mod common;

use std::time::Duration;

use ato::joint::{Joint, Solver};
use ato::{catalog, io};

const LIMIT: f64 = 45.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("| Case | auto (ms) | cbc (s) | cbc-big-m (s) | cbc-big-m over auto |\n|---|--:|--:|--:|--:|");
    let mut rows: Vec<[f64; 3]> = Vec::new();
    for case in std::fs::read_to_string("tests/data/scenarios/optima.csv")?.lines().skip(1) {
        let [model, file, formulation, budget, optimum] = case.split(',').collect::<Vec<_>>()[..] else {
            continue;
        };
        let system = if model == "ibm" { catalog::ibm() } else { catalog::zhang() };
        let sample = io::Dialect::new().read_scenarios(&system, format!("tests/data/scenarios/{file}"))?;
        let joint = Joint::new(&system, &sample).budget(budget.parse()?).formulation(formulation.parse()?);
        let (joint, optimum) =
            (joint.gap(0.001).threads(1).time_limit(Duration::from_secs_f64(LIMIT)), optimum.parse::<f64>()?);
        let mut row = [0.0; 3];
        for (seconds, solver) in row.iter_mut().zip([Solver::Auto, Solver::Cbc, Solver::CbcBigM]) {
            let (time, solution) = common::timed(|| joint.clone().solver(solver).solve());
            let solution = solution?;
            assert!(
                solution.objective() <= optimum + 1e-6 && optimum <= solution.bound() + 1e-6,
                "{solver} is wrong on {case}"
            );
            *seconds = time.min(LIMIT);
        }
        print_row(&format!("{model}, {formulation}, {budget}"), row);
        rows.push(row);
    }
    let mean =
        |column: usize| (rows.iter().map(|row| row[column].ln()).sum::<f64>() / rows.len() as f64).exp();
    print_row("Geometric mean", [0, 1, 2].map(mean));
    Ok(())
}

fn print_row(label: &str, [auto, cbc, big_m]: [f64; 3]) {
    println!("| {label} | {:.2} | {cbc:.2} | {big_m:.2} | {:.0} |", 1e3 * auto, big_m / auto);
}

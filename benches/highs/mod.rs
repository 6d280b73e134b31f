//! The thesis's formulation of one sample, solved by HiGHS through Python's `highspy`.

use std::error::Error;
use std::process::Command;

use ato::{Plan, Sample};

/// What HiGHS did. Rewards are means per realization.
pub(crate) struct Solved {
    pub(crate) seconds: f64,
    pub(crate) objective: f64,
    pub(crate) bound: f64,
}

pub(crate) fn is_installed() -> bool {
    Command::new("python3")
        .args(["-c", "import highspy"])
        .output()
        .is_ok_and(|output| output.status.success())
}

/// Solves a `model` to this relative gap, or for so many seconds. Only the solve is timed.
pub(crate) fn solve(model: &str, gap: f64, seconds: f64) -> Result<Solved, Box<dyn Error>> {
    let file = tempfile::Builder::new().suffix(".lp").tempfile()?;
    std::fs::write(&file, model)?;
    let mut python = Command::new("python3");
    python
        .arg("benches/highs/solve.py")
        .arg(file.path())
        .args([gap, seconds].map(|number| number.to_string()));
    let output = python.output()?;
    let numbers = std::str::from_utf8(&output.stdout)?.split_whitespace().map(str::parse);
    match numbers.collect::<Result<Vec<f64>, _>>()?[..] {
        [seconds, objective, bound] => Ok(Solved { seconds, objective, bound }),
        _ => Err(format!("HiGHS failed: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}

/// The model for the pools of a plan, in LP format. Products have one window, within which their reward does not fall.
///
/// A pool's level S gives the current orders max(0, S - D). With an indicator z, that is `used ≤ S - D z` and
/// `used ≤ M z`, where M is what those orders could use.
pub(crate) fn model(pools: &Plan, sample: &Sample, budget: f64) -> String {
    let (mut rewards, mut rows, mut bounds) = (String::new(), String::new(), String::new());
    let (mut whole, mut indicators) = (String::new(), String::new());
    for (i, pool) in pools.pools().enumerate() {
        rows += &format!(" + {} s{i}", pool.component().cost());
        whole += &format!(" s{i}");
    }
    rows += &format!(" <= {budget}\n");
    let window = pools.system().products().map(|product| product.window()).max().unwrap_or(0);
    for (h, realization) in sample.realizations().enumerate() {
        for (j, product) in pools.system().products().enumerate() {
            assert!(
                product.window() == window
                    && product.rewards().iter().all(|&reward| reward == product.rewards()[0])
            );
            rewards += &format!(" + {} x{h}_{j}\n", product.rewards()[0] / sample.len() as f64);
            bounds += &format!("x{h}_{j} <= {}\n", realization.current()[j]);
            whole += &format!(" x{h}_{j}\n");
        }
        for (i, pool) in pools.pools().enumerate() {
            let Some(lags) = pool.component().lead_time().checked_sub(window) else { continue };
            let (mut used, mut past, mut most) = (String::new(), 0.0, 0.0);
            for product in pool.products() {
                let (j, own) = (product.id().index(), product.components());
                let quantity: f64 =
                    own.filter(|(part, _)| part.id() == pool.component().id()).map(|line| line.1).sum();
                used += &format!(" + {quantity} x{h}_{j}");
                past += quantity
                    * realization
                        .periods()
                        .skip(1)
                        .take(lags as usize)
                        .map(|units| units[j] as f64)
                        .sum::<f64>();
                most += quantity * realization.current()[j] as f64;
            }
            rows += &format!("{used} - s{i} + {past} z{h}_{i} <= 0\n{used} - {most} z{h}_{i} <= 0\n");
            indicators += &format!(" z{h}_{i}\n");
        }
    }
    format!("maximize\n{rewards}subject to\n{rows}bounds\n{bounds}general\n{whole}binary\n{indicators}end\n")
}

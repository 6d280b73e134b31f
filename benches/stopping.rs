//! A sweep of time limits and cancellations under every solver: how late each stops, and whether any
//! bound is wrong or any thread is left running.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ato::joint::{Joint, Solver};
use ato::{Formulation, Saa, Sample, catalog};

const STOPS: u32 = 25;

/// The process's threads; 0 except on Linux.
fn threads() -> usize {
    std::fs::read_dir("/proc/self/task").map_or(0, Iterator::count)
}

/// Runs `solve` with a time limit, or with a flag that is set after that long. Returns its bound.
fn stopped(
    after: Duration,
    cancels: bool,
    solve: impl Fn(Duration, &AtomicBool) -> ato::Result<f64>,
) -> ato::Result<(f64, Duration)> {
    let (flag, started) = (AtomicBool::new(false), Instant::now());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(after);
            flag.store(cancels, Ordering::Relaxed);
        });
        let bound = solve(if cancels { Duration::MAX } else { after }, &flag)?;
        Ok((bound, started.elapsed().saturating_sub(after)))
    })
}

fn main() -> ato::Result<()> {
    let zhang = catalog::zhang();
    let limited = zhang.clone().with_stock_limits(zhang.component_id("C1")?, 0, Some(700))?;
    let cases = [
        (zhang, Formulation::Shared, 6_000.0, 25),
        (limited, Formulation::Dedicated, 9_000.0, 60),
        (catalog::ibm(), Formulation::Shared, 10.5e6, 20),
    ];
    println!(
        "| Solver | Stops | Wrong bounds | Threads left | Latest stop of a sample (s) | Of a run (s) |\n|---|--:|--:|--:|--:|--:|"
    );
    for solver in [Solver::Auto, Solver::Cbc, Solver::CbcBigM] {
        let (mut stops, mut wrong, mut left, mut latest) = (0, 0, 0, [Duration::ZERO; 2]);
        for (system, formulation, budget, realizations) in &cases {
            let sample = Sample::draw(system, *realizations, 1)?;
            let joint = Joint::new(system, &sample).budget(*budget).formulation(*formulation).gap(0.0);
            let saa = Saa::new(system).budget(*budget).formulation(*formulation);
            let reached =
                [joint.clone().node_limit(30_000).solve()?.objective(), saa.run()?.service_level().lower()];
            let before = threads();
            for (step, cancels) in (0..STOPS).flat_map(|step| [(step, false), (step, true)]) {
                // From a millisecond to a second.
                let after =
                    Duration::from_secs_f64(1e3_f64.powf(f64::from(step) / f64::from(STOPS - 1)) / 1e3);
                let results = [
                    stopped(after, cancels, |limit, flag| {
                        Ok(joint.clone().solver(solver).time_limit(limit).observer(flag).solve()?.bound())
                    })?,
                    stopped(after, cancels, |limit, flag| {
                        Ok(saa
                            .clone()
                            .solver(solver)
                            .time_limit(limit)
                            .observer(flag)
                            .run()?
                            .service_upper_bound())
                    })?,
                ];
                for (kind, (bound, late)) in results.into_iter().enumerate() {
                    (stops, latest[kind]) = (stops + 1, latest[kind].max(late));
                    wrong += u32::from(bound < reached[kind] * (1.0 - 1e-7));
                }
            }
            // A thread that was joined takes a moment to leave the list.
            std::thread::sleep(Duration::from_millis(10));
            left += threads().saturating_sub(before);
        }
        let [sample, run] = latest.map(|late| late.as_secs_f64());
        println!("| {solver} | {stops} | {wrong} | {left} | {sample:.3} | {run:.3} |");
    }
    Ok(())
}

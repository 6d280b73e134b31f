//! Timing for the benchmarks, which compare ratios within one run.

use std::time::Instant;

/// The median seconds of `work`, and its last result. It is repeated for a third of a second.
pub(crate) fn timed<T>(mut work: impl FnMut() -> T) -> (f64, T) {
    let (started, mut times) = (Instant::now(), Vec::new());
    loop {
        let begun = Instant::now();
        let result = std::hint::black_box(work());
        times.push(begun.elapsed().as_secs_f64());
        if started.elapsed().as_secs_f64() > 0.33 {
            times.sort_by(f64::total_cmp);
            return (times[times.len() / 2], result);
        }
    }
}

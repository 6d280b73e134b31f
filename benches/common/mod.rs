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

/// The process's peak resident memory during `work`, in MiB. It is NaN except on Linux.
#[allow(dead_code, reason = "not every benchmark measures memory")]
pub(crate) fn peak_memory<T>(work: impl FnOnce() -> T) -> (f64, T) {
    // This resets the process's own high-water mark.
    let was_reset = std::fs::write("/proc/self/clear_refs", "5").is_ok();
    let result = work();
    let status = std::fs::read_to_string("/proc/self/status").ok().filter(|_| was_reset).unwrap_or_default();
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
    (kibibytes.map_or(f64::NAN, |kibibytes| kibibytes / 1024.0), result)
}

//! The trend within a history's first and last year, where no year can be centred on a period.
//!
//! One year alone cannot tell a trend from a season. But a season comes back, and is seldom a straight line.

/// A straight line explains at most 61% of a wave. A year is taken for a trend as that share goes from the first to the second.
const STRAIGHT: [f64; 2] = [0.6, 0.85];

/// The growth in units for each period of the `year` from `start`. `units` are NaN where there is no record, and `pairs` is
/// the first periods of those that can be compared with the year after.
pub(super) fn drift(units: &[f64], start: usize, year: usize, pairs: std::ops::Range<usize>) -> f64 {
    let points = || (0..year).map(|at| [at as f64, units[start + at]]).filter(|point| !point[1].is_nan());
    let count = points().count() as f64;
    let means = [0, 1].map(|axis| points().map(|point| point[axis]).sum::<f64>() / count);
    let moment =
        |a: usize, b: usize| points().map(|point| (point[a] - means[a]) * (point[b] - means[b])).sum::<f64>();
    let slope = moment(0, 1) / moment(0, 0);
    if !slope.is_normal() {
        return 0.0;
    }
    let explained = slope * moment(0, 1) / moment(1, 1);
    let prior = ((explained - STRAIGHT[0]) / (STRAIGHT[1] - STRAIGHT[0])).clamp(0.0, 1.0);
    // Each pair says what share of that slope has lasted. The prior counts as one more.
    let shares = pairs
        .map(|at| (units[at + year] - units[at]) / (slope * year as f64))
        .filter(|share| !share.is_nan());
    let (sum, count) = shares.fold((prior, 1.0), |(sum, count), share| (sum + share, count + 1.0));
    slope * (sum / count).clamp(0.0, 1.0)
}

//! Common divisors, sums of money, and the rounding of shares.

use super::text;

/// The largest number of which all `values` are multiples, if it has at most six decimals; or 0.
pub(crate) fn grain(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let scaled = (0..=6).map(|decimals| 10_f64.powi(decimals)).find(|&scale| {
        values.clone().all(|value| {
            value * scale < 1e12 && (value * scale - (value * scale).round()).abs() <= 4e-16 * value * scale
        })
    });
    scaled.map_or(0.0, |scale| values.map(|value| (value * scale).round() as u64).fold(0, gcd) as f64 / scale)
}

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// A sum of money, to 13 significant digits.
pub(crate) fn money(amounts: impl Iterator<Item = f64>) -> f64 {
    // Compensated, and then rounded, so that three units at 0.1 fit a budget of 0.3.
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in amounts {
        let next = sum + (term - lost);
        (sum, lost) = (next, (next - sum) - (term - lost));
    }
    if sum.fract() == 0.0 { sum } else { text::significant(sum, 13) }
}

/// From 0 to 1: what is added to each share of a period's stock before it is rounded down. Multiples of the golden ratio
/// spread most evenly, so the odd unit takes fair turns.
pub(crate) fn rounding_point(period: u64) -> f64 {
    f64::from((period as u32).wrapping_mul(0x9E37_79B9)) / (1_u64 << 32) as f64
}

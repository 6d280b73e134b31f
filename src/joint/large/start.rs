//! The levels that a climb starts from.

use super::feasible::Feasible;
use super::profile::Range;

/// How quickly the squared safety factor grows as a stock gets cheaper. A normal tail gives 2, and
/// starting a little lower leaves the climb a gradient to follow.
const SAFETY_GROWTH: f64 = 1.5;
/// Caps the logarithm of how much cheaper a stock is than the dearest, since some are free.
const CHEAPEST: f64 = 20.0;

/// The levels of another plan, and the ranges that they were chosen in.
pub(super) struct Warm<'a> {
    pub(super) levels: &'a [f64],
    pub(super) ranges: Vec<Range>,
}

/// Levels that spend the budget, with more safety where it is cheap for what it protects.
pub(super) fn levels(feasible: &Feasible<'_>, warm: Option<Warm<'_>>) -> Vec<f64> {
    let mut safety = safety_by_cost(feasible);
    if let Some(warm) = warm {
        keep_differences(&mut safety, feasible.ranges, &warm);
    }
    spend_budget(feasible, &safety)
}

/// By stock: a safety factor, in standard deviations. The dearest stock gets 1.
fn safety_by_cost(Feasible { network, ranges, .. }: &Feasible<'_>) -> Vec<f64> {
    let cost_ratio = |stock: usize| {
        if ranges[stock].stake > 0.0 { network.stocks[stock].cost / ranges[stock].stake } else { 0.0 }
    };
    let dearest = (0..ranges.len()).map(cost_ratio).fold(f64::MIN_POSITIVE, f64::max);
    let factor = |stock| (1.0 + SAFETY_GROWTH * (dearest / cost_ratio(stock)).ln().min(CHEAPEST)).sqrt();
    (0..ranges.len()).map(factor).collect()
}

/// The stocks that the warm plan funded too keep the differences between their safety factors.
fn keep_differences(safety: &mut [f64], ranges: &[Range], Warm { levels, ranges: old }: &Warm<'_>) {
    let kept: Vec<usize> =
        (0..ranges.len()).filter(|&stock| old[stock].stake > 0.0 && ranges[stock].stake > 0.0).collect();
    let old_safety = |stock: usize| (levels[stock] - old[stock].mean) / old[stock].sd;
    let shift = kept.iter().map(|&stock| safety[stock] - old_safety(stock)).sum::<f64>() / kept.len() as f64;
    kept.iter().for_each(|&stock| safety[stock] = old_safety(stock) + shift);
}

/// Moves all safety factors by one amount, so that the levels cost the budget or reach their tops.
fn spend_budget(feasible: &Feasible<'_>, safety: &[f64]) -> Vec<f64> {
    let ranges = feasible.ranges;
    let from: Vec<f64> =
        ranges.iter().zip(safety).map(|(range, safety)| range.mean + safety * range.sd).collect();
    let above_top = |(range, from): (&Range, &f64)| (from - range.upper) / range.sd;
    let past_every_top = ranges.iter().zip(&from).map(above_top).fold(0.0, f64::min) - 1.0;
    let mut levels = from.clone();
    feasible.lower_until_affordable(&from, &feasible.deviations(), past_every_top, &mut levels);
    levels
}

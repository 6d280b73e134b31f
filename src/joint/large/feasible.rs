//! Brings levels within the budget and the limits on stock, and makes them whole.

use super::profile::Range;
use crate::engine::network::Network;

/// How near a limit the levels must come: a share of the budget, or units of a total.
const CLOSENESS: f64 = 1e-9;

/// The levels that are allowed.
#[derive(Clone, Copy)]
pub(super) struct Feasible<'a> {
    pub(super) network: &'a Network,
    pub(super) ranges: &'a [Range],
    pub(super) budget: f64,
}

impl Feasible<'_> {
    /// By stock: the standard deviation of its need.
    pub(super) fn deviations(&self) -> Vec<f64> {
        self.ranges.iter().map(|range| range.sd).collect()
    }

    /// Sets `levels` to `from - t × step`, with the least `t >= least` that is affordable.
    pub(super) fn lower_until_affordable(&self, from: &[f64], step: &[f64], least: f64, levels: &mut [f64]) {
        let overspend = |t: f64| {
            self.place(|stock| from[stock] - t * step[stock], levels);
            self.network.cost(levels) - self.budget
        };
        first_not_above_zero(overspend, least, CLOSENESS * self.budget);
    }

    /// Sets `levels` to the nearest that keep to the limits on stock.
    pub(super) fn place(&self, wanted: impl Fn(usize) -> f64, levels: &mut [f64]) {
        let within =
            |stock: usize, level: f64| level.min(self.ranges[stock].upper).max(self.ranges[stock].lower);
        levels.iter_mut().enumerate().for_each(|(stock, level)| *level = within(stock, wanted(stock)));
        for total in &self.network.totals {
            let held: f64 = total.stocks.iter().map(|&stock| levels[stock]).sum();
            let (target, sign) =
                if held > total.most { (total.most, 1.0) } else { (total.least.max(held), -1.0) };
            let beyond = |shift: f64| {
                total.stocks.iter().for_each(|&stock| {
                    levels[stock] = within(stock, wanted(stock) - sign * shift * self.ranges[stock].sd)
                });
                sign * (total.stocks.iter().map(|&stock| levels[stock]).sum::<f64>() - target)
            };
            if target != held {
                first_not_above_zero(beyond, 0.0, CLOSENESS);
            }
        }
    }

    /// Rounds down, then up again where the fraction was largest, while the money lasts.
    pub(super) fn round(&self, levels: &[f64]) -> Vec<f64> {
        let network = self.network;
        let mut whole: Vec<f64> = levels.iter().map(|level| level.floor()).collect();
        let mut order: Vec<usize> = (0..levels.len()).collect();
        order.sort_by(|&a, &b| (levels[b] - whole[b]).total_cmp(&(levels[a] - whole[a])));
        let mut total_of = vec![None; levels.len()];
        let mut held = Vec::new();
        for (index, total) in network.totals.iter().enumerate() {
            total.stocks.iter().for_each(|&stock| total_of[stock] = Some(index));
            held.push(total.stocks.iter().map(|&stock| whole[stock]).sum::<f64>());
        }
        let mut left = self.budget - network.cost(&whole);
        // The first pass restores the least totals, which the fractions had met.
        for required in [true, false] {
            for &stock in &order {
                let (cost, total) = (network.stocks[stock].cost, total_of[stock]);
                let wanted = match total {
                    Some(total) => {
                        held[total]
                            < if required { network.totals[total].least } else { network.totals[total].most }
                    }
                    None => !required,
                };
                if wanted && whole[stock] < self.ranges[stock].upper && (required || cost <= left) {
                    whole[stock] += 1.0;
                    left -= cost;
                    total.into_iter().for_each(|total| held[total] += 1.0);
                }
            }
        }
        whole
    }
}

/// Finds the least `t >= least` at which a continuous, falling function is 0 or just under. The
/// last call of the function is at that `t`.
fn first_not_above_zero(mut function: impl FnMut(f64) -> f64, least: f64, tolerance: f64) {
    /// The function is taken never to reach 0 once the bracket is this wide.
    const WIDEST: f64 = 1e30;
    /// Enough to halve the bracket down to the precision of an `f64`.
    const MOST_STEPS: usize = 60;

    let (mut low, mut above) = (least, function(least));
    if above <= 0.0 {
        return;
    }
    let (mut high, mut width) = (least, 1.0);
    let mut below = above;
    while below > 0.0 {
        if width > WIDEST {
            return;
        }
        (low, above) = (high, below);
        high = low + width;
        below = function(high);
        width *= 4.0;
    }
    // False position, halving the end that does not move (the Illinois rule).
    let (mut at_high, mut last_was_high) = (below, true);
    for _ in 0..MOST_STEPS {
        if at_high >= -tolerance {
            break;
        }
        let middle = low + (high - low) * (above + tolerance / 2.0).min(above - below) / (above - below);
        let value = function(middle);
        if value > 0.0 {
            (low, above, below) = (middle, value, if last_was_high { below } else { below / 2.0 });
        } else {
            (high, below, at_high, above) =
                (middle, value, value, if last_was_high { above / 2.0 } else { above });
        }
        last_was_high = value <= 0.0;
    }
    if !last_was_high {
        function(high);
    }
}

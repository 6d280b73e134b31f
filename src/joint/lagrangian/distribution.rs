//! A distribution p over one stock's levels s, and its step of mirror ascent with an entropy term (5):
//!
//! ```text
//! log p(s) += η / scale × (V(s) / (λ n) - μ c s - τ c σ log p(s)),  less the mean of that under p
//! ```
//!
//! V is the stock's value function on the last n realizations, c its cost, λ the budget's multiplier and
//! μ the factor on that in this iteration. σ is a length in units, and η and τ are the [`Rates`].
//!
//! The lowest level is often many deviations away, and one step size for it and for the grid would either
//! crawl or swing. So p has two parts: the odds of the lowest level, and the chances within the grid.

use super::grid::{Grid, Interval, POINTS};
use super::relaxation::RelaxedStock;
use crate::support::lanes::{Lanes, WIDTH};

const CELLS: usize = POINTS + 1;
const CHUNKS: usize = CELLS / WIDTH;
/// A new distribution is a bell around this share of the grid points, which is a usual safety stock. Its
/// chance falls to a third within a share of one over `START_NARROWNESS`.
const START: f64 = 0.75;
const START_NARROWNESS: f64 = 6.0;
/// No log chance falls further behind than this, so that a level can come back in a few iterations.
const LEAST_LOG: f64 = -10.0;
/// Likewise for the log odds of the lowest level, which move more slowly.
const LONGEST_ODDS: f64 = 7.0;
/// One rare shortage may raise a log chance by this much.
const LONGEST_STEP: f64 = 3.0;
/// The odds of the lowest level take this multiple of the step. With more, they swing where plans mix.
const ODDS_STEP: f64 = 1.25;
/// σ is so many spacings of the grid, up to this share of its length, plus so many standard deviations
/// of the distribution. One with two peaks would swing without the last.
const DEVIATION_POINTS: f64 = 4.0;
const DEVIATION_SHARE: f64 = 0.125;
const DEVIATION_SPREAD: f64 = 1.25;

/// V at the lowest level, and then at each grid point.
pub(super) type Values = [f64; CELLS + 1];
type ByPoint = [Lanes; CHUNKS];

/// What all stocks have in common in one iteration.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rates {
    /// λ, the budget's multiplier: the reward for a unit of money.
    pub(super) multiplier: f64,
    /// η: the change in a level's log chance if its value, less its cost, is c σ above the mean.
    pub(super) step: f64,
    /// τ, the entropy's weight: the advantage, in that unit, at which a level settles at `e` times another's chance.
    pub(super) temperature: f64,
    /// n, the realizations in an iteration.
    pub(super) size: f64,
}

/// A change `gain - μ × cost`. It is kept in two parts, since μ depends on the changes of all stocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Affine<T> {
    pub(super) gain: T,
    pub(super) cost: T,
}

/// A step of a distribution, for any μ.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Update {
    logs: Affine<ByPoint>,
    odds: Affine<f64>,
    /// What it does to the mean spend, to first order.
    pub(super) spend: Affine<f64>,
}

/// Levels are kept as offsets on the stock's coarse grid.
#[derive(Clone, Debug)]
pub(super) struct Distribution {
    cost: f64,
    stake: f64,
    lowest: f64,
    /// From the first grid point to the last.
    reach: f64,
    /// The grid points' levels, and how far each is above the one before: 0 for those outside the interval.
    levels: ByPoint,
    rises: ByPoint,
    /// The log odds of the lowest level, and its chance.
    odds: f64,
    lowest_chance: f64,
    /// The log chances of the grid points, the greatest being 0, and the chances.
    logs: ByPoint,
    chances: ByPoint,
    /// The mean level within the grid, and σ.
    centre: f64,
    deviation: f64,
    /// By cell: the chance of a level in it or below, and those chances times their levels.
    below: [[f64; 2]; CELLS],
}

impl Distribution {
    /// A wide one, around a usual safety stock. `lowest_chance` is above 0 and below 1.
    pub(super) fn new(stock: &RelaxedStock, interval: Interval, lowest_chance: f64) -> Self {
        let (count, mut logs) = (stock.coarse.points.len() as f64, ByPoint::default());
        for (point, log) in logs.iter_mut().flat_map(|logs| &mut logs.0).enumerate() {
            *log = -(START_NARROWNESS * ((point + 1) as f64 / count - START)).powi(2);
        }
        Self::with(stock, interval, (lowest_chance / (1.0 - lowest_chance)).ln(), logs)
    }

    /// This distribution on another interval.
    pub(super) fn within(&self, stock: &RelaxedStock, interval: Interval) -> Self {
        Self::with(stock, interval, self.odds, self.logs)
    }

    fn with(
        RelaxedStock { cost, stake, coarse, .. }: &RelaxedStock,
        interval: Interval,
        odds: f64,
        logs: ByPoint,
    ) -> Self {
        // A free stock is as high as it may be.
        let lowest = if *cost > 0.0 {
            interval.lower
        } else {
            (2.0 * coarse.points[coarse.points.len() - 1]).clamp(interval.lower, interval.upper)
        };
        let (mut levels, mut rises, mut before) = (ByPoint::default(), ByPoint::default(), lowest);
        for (index, point) in coarse.points.iter().enumerate() {
            let level = point.clamp(lowest, interval.upper);
            let spacing = coarse.points.get(index + 1).map_or(f64::INFINITY, |next| next - point);
            levels[index / WIDTH][index % WIDTH] = level - coarse.origin;
            rises[index / WIDTH][index % WIDTH] =
                if index == 0 { spacing.min(level - before) } else { level - before };
            before = level;
        }
        let mut distribution = Self {
            cost: *cost,
            stake: *stake,
            lowest: lowest - coarse.origin,
            reach: coarse.points[coarse.points.len() - 1] - coarse.origin,
            levels,
            rises,
            odds,
            lowest_chance: 0.0,
            logs,
            chances: ByPoint::default(),
            centre: 0.0,
            deviation: 0.0,
            below: [[0.0; 2]; CELLS],
        };
        distribution.normalise();
        distribution
    }

    /// The lowest level or the grid points' mean, whichever is likelier.
    pub(super) fn likely_level(&self, grid: &Grid) -> f64 {
        grid.origin + if self.lowest_chance > 0.5 { self.lowest } else { self.centre }
    }

    /// The mean money above the lowest level.
    pub(super) fn spend(&self) -> f64 {
        (1.0 - self.lowest_chance) * self.height()
    }

    /// The money from the lowest level to the grid points' mean.
    #[inline(always)]
    fn height(&self) -> f64 {
        self.cost * (self.centre - self.lowest)
    }

    /// The money that the distribution decides on.
    pub(super) fn money(&self) -> f64 {
        self.height() + self.cost * self.deviation
    }

    /// E (need - s)⁺ for each of these needs, which is P(s ≤ need) × need - E[s; s ≤ need].
    #[inline(always)]
    pub(super) fn shortage(&self, grid: &Grid, needs: Lanes) -> Lanes {
        let offsets = needs - grid.origin;
        let (steps, mut chances, mut moments) = (grid.steps(offsets), Lanes::ZERO, Lanes::ZERO);
        for lane in 0..WIDTH {
            [chances[lane], moments[lane]] = self.below[grid.cell(steps[lane]) % CELLS];
        }
        (chances * offsets - moments).positive()
    }

    /// The chance of a level above this one.
    pub(super) fn chance_above(&self, grid: &Grid, level: f64) -> f64 {
        let at = self.shortage(grid, Lanes::splat(level))[0];
        let above = self.shortage(grid, Lanes::splat(level + 1.0))[0];
        (1.0 - (above - at)).clamp(0.0, 1.0)
    }

    /// The step for an iteration with these values.
    #[inline(always)]
    pub(super) fn propose(&self, values: &Values, rates: Rates) -> Update {
        if self.lowest_chance == 1.0 {
            return Update::default();
        }
        let (mut value, to_money) = (ByPoint::default(), 1.0 / (rates.multiplier * rates.size));
        for (value, chunk) in value.iter_mut().zip(values[1..].as_chunks().0) {
            *value = Lanes(*chunk);
        }
        let (mean_value, mean_log) = (self.mean_of(&value), self.mean_of(&self.logs));
        // The root mean square of a level's advantage. A cheap stock is rarely short, so its values come in lumps:
        // scale = c σ + √(c σ × stake / (λ n)).
        let unit = self.cost * self.deviation;
        let scale = unit + (unit * self.stake * to_money).sqrt();
        let heat = rates.temperature * unit;
        let (mut logs, mut shift) = (Affine::<ByPoint>::default(), Affine::<Lanes>::default());
        let step = rates.step / scale;
        for (at, &value) in value.iter().enumerate() {
            let money = (self.levels[at] - self.centre) * self.cost;
            // V(s) / (λ n) - τ c σ log p(s), and c s, each less its mean.
            logs.gain[at] = ((value - mean_value) * to_money - (self.logs[at] - mean_log) * heat) * step;
            logs.cost[at] = money * step;
            // To first order, the mean spend changes by Σ p(s) × c (s - mean) × the change in log p(s).
            shift.gain += self.chances[at] * money * logs.gain[at];
            shift.cost += self.chances[at] * money * logs.cost[at];
        }
        // The same rule for the lowest level against the whole grid, which lies `height` above it.
        let height = self.height();
        let step = ODDS_STEP * rates.step / (scale + height);
        let odds = Affine {
            gain: ((values[0] - mean_value) * to_money - self.odds * heat) * step,
            cost: -height * step,
        };

        // The spend is (1 - q) × height, where q is the lowest level's chance, and dq = q (1 - q) d(odds).
        let (low, high) = (self.lowest_chance, 1.0 - self.lowest_chance);
        let spend = |shift: Lanes, odds: f64| high * (shift.sum() - low * height * odds);
        Update {
            logs,
            odds,
            spend: Affine { gain: spend(shift.gain, odds.gain), cost: spend(shift.cost, odds.cost) },
        }
    }

    #[inline(always)]
    pub(super) fn apply(&mut self, Update { logs, odds, .. }: &Update, factor: f64) {
        for (at, log) in self.logs.iter_mut().enumerate() {
            *log += (logs.gain[at] - logs.cost[at] * factor).min(Lanes::splat(LONGEST_STEP));
        }
        let change = (odds.gain - odds.cost * factor).clamp(-LONGEST_STEP, LONGEST_STEP);
        self.odds = (self.odds + change).clamp(-LONGEST_ODDS, LONGEST_ODDS);
        self.normalise();
    }

    #[inline(always)]
    fn mean_of(&self, values: &ByPoint) -> f64 {
        let mut sum = Lanes::ZERO;
        for (&chance, &value) in self.chances.iter().zip(values) {
            sum += chance * value;
        }
        sum.sum()
    }

    /// Derives all else from the logs and the odds.
    #[inline(always)]
    fn normalise(&mut self) {
        let mut greatest = Lanes::splat(f64::MIN);
        for (&log, &rise) in self.logs.iter().zip(&self.rises) {
            greatest = Lanes::ZERO.if_below(rise, greatest.max(log), greatest);
        }
        let (greatest, floor, mut total) = (greatest.largest(), Lanes::splat(LEAST_LOG), Lanes::ZERO);
        if greatest == f64::MIN {
            (self.lowest_chance, self.centre, self.deviation) = (1.0, self.lowest, 1.0);
            return self.below.fill([1.0, self.lowest]);
        }
        for at in 0..CHUNKS {
            self.logs[at] =
                Lanes::ZERO.if_below(self.rises[at], (self.logs[at] - greatest).max(floor), floor);
            self.chances[at] = Lanes::ZERO.if_below(self.rises[at], exponential(self.logs[at]), Lanes::ZERO);
            total += self.chances[at];
        }
        let (share, mut squares) = (1.0 / total.sum(), Lanes::ZERO);
        for chance in &mut self.chances {
            *chance = *chance * share;
        }
        self.centre = self.mean_of(&self.levels);
        for (&chance, &level) in self.chances.iter().zip(&self.levels) {
            squares += chance * (level - self.centre) * (level - self.centre);
        }
        let points = (DEVIATION_POINTS * self.mean_of(&self.rises)).min(DEVIATION_SHARE * self.reach);
        self.deviation = points.max(1.0) + DEVIATION_SPREAD * squares.sum().sqrt();
        self.lowest_chance = 1.0 / (1.0 + (-self.odds).exp());

        let mut sums = [self.lowest_chance, self.lowest_chance * self.lowest];
        self.below[0] = sums;
        for (point, below) in self.below[1..].iter_mut().enumerate() {
            let chance = (1.0 - self.lowest_chance) * self.chances[point / WIDTH][point % WIDTH];
            sums = [sums[0] + chance, sums[1] + chance * self.levels[point / WIDTH][point % WIDTH]];
            *below = sums;
        }
    }
}

/// Close to `e` to the power of a log from -256 to 0, and far quicker.
#[inline(always)]
fn exponential(log: Lanes) -> Lanes {
    let mut power = log * (1.0 / 256.0) + 1.0;
    for _ in 0..8 {
        power = power * power;
    }
    power
}

//! A distribution over one stock's levels, which moves towards those that are paid best.
//!
//! It has two parts: the odds of the lowest level, and the chances of the rungs among themselves.
//! The lowest is often many deviations away, and one pace for both would either crawl or swing.

use super::ladder::{Ladder, Span};
use super::survey::Outline;
use crate::support::lanes::{Lanes, WIDTH};

/// The most rungs that a lottery has.
pub(super) const RUNGS: usize = CELLS - 1;
const CELLS: usize = CHUNKS * WIDTH;
const CHUNKS: usize = 8;
/// A new lottery is a bell around this share of the rungs, which is a usual safety stock. Its
/// chance falls to a third within a share of one over `START_NARROWNESS`.
const START: f64 = 0.75;
const START_NARROWNESS: f64 = 6.0;
/// No log chance falls further behind than this, so that a level can come back in a few rounds.
const LEAST_LOG: f64 = -10.0;
/// Likewise for the log odds of the lowest level, which move more slowly.
const LONGEST_ODDS: f64 = 7.0;
/// One rare shortage may raise a log chance by this much.
const LONGEST_MOVE: f64 = 3.0;
/// The odds of the lowest level move at this multiple of the pace. Faster, they swing where plans mix.
const ODDS_PACE: f64 = 1.25;
/// Steps are measured in a length of so many rungs, up to this share of the ladder, and so many of
/// the lottery's own standard deviations. A lottery with two peaks would swing without the last.
const DEVIATION_RUNGS: f64 = 4.0;
const DEVIATION_SHARE: f64 = 0.125;
const DEVIATION_SPREAD: f64 = 1.25;

/// What a lottery's lowest level is paid, and then each rung.
pub(super) type Payments = [f64; CELLS + 1];
type ByRung = [Lanes; CHUNKS];

/// How boldly the lotteries move in one round.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// The reward for a unit of money.
    pub(super) price: f64,
    /// The change in a level's log chance for a lead of one deviation's worth of money.
    pub(super) step: f64,
    /// The lead, in that unit, at which a level settles at `e` times another's chance.
    pub(super) temperature: f64,
    /// The realizations in a round.
    pub(super) size: f64,
}

/// A change that is `gain - cost × dearness`, where a dearness of 1 is the pace's price.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drift<T> {
    pub(super) gain: T,
    pub(super) cost: T,
}

/// A move of a lottery, but for the dearness of money.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Move {
    logs: Drift<ByRung>,
    odds: Drift<f64>,
    /// What it does to the mean spend, to first order.
    pub(super) spend: Drift<f64>,
}

/// Levels are kept as offsets on the stock's coarse ladder.
#[derive(Clone, Debug)]
pub(super) struct Lottery {
    cost: f64,
    stake: f64,
    lowest: f64,
    /// From the first rung to the last.
    reach: f64,
    /// The rungs' levels, and how far each is above the one before: 0 for those outside the span.
    levels: ByRung,
    rises: ByRung,
    /// The log odds of the lowest level, and its chance.
    odds: f64,
    lowest_chance: f64,
    /// The log chances of the rungs, the greatest being 0, and the chances.
    logs: ByRung,
    chances: ByRung,
    /// The rungs' mean level, and the length that counts as a deviation around it.
    centre: f64,
    deviation: f64,
    /// By cell: the chance of a level in it or below, and those chances times their levels.
    below: [[f64; 2]; CELLS],
}

impl Lottery {
    /// A wide one, around a usual safety stock. `lowest_chance` is above 0 and below 1.
    pub(super) fn new(stock: &Outline, span: Span, lowest_chance: f64) -> Self {
        let (count, mut logs) = (stock.coarse.rungs.len() as f64, ByRung::default());
        for (rung, log) in logs.iter_mut().flat_map(|logs| &mut logs.0).enumerate() {
            *log = -(START_NARROWNESS * ((rung + 1) as f64 / count - START)).powi(2);
        }
        Self::with(stock, span, (lowest_chance / (1.0 - lowest_chance)).ln(), logs)
    }

    /// This lottery on another span.
    pub(super) fn within(&self, stock: &Outline, span: Span) -> Self {
        Self::with(stock, span, self.odds, self.logs)
    }

    fn with(Outline { cost, stake, coarse, .. }: &Outline, span: Span, odds: f64, logs: ByRung) -> Self {
        // A free stock is as high as it may be.
        let lowest = if *cost > 0.0 {
            span.lower
        } else {
            (2.0 * coarse.rungs[coarse.rungs.len() - 1]).clamp(span.lower, span.upper)
        };
        let (mut levels, mut rises, mut before) = (ByRung::default(), ByRung::default(), lowest);
        for (index, rung) in coarse.rungs.iter().enumerate() {
            let level = rung.clamp(lowest, span.upper);
            let spacing = coarse.rungs.get(index + 1).map_or(f64::INFINITY, |next| next - rung);
            levels[index / WIDTH][index % WIDTH] = level - coarse.origin;
            rises[index / WIDTH][index % WIDTH] =
                if index == 0 { spacing.min(level - before) } else { level - before };
            before = level;
        }
        let mut lottery = Self {
            cost: *cost,
            stake: *stake,
            lowest: lowest - coarse.origin,
            reach: coarse.rungs[coarse.rungs.len() - 1] - coarse.origin,
            levels,
            rises,
            odds,
            lowest_chance: 0.0,
            logs,
            chances: ByRung::default(),
            centre: 0.0,
            deviation: 0.0,
            below: [[0.0; 2]; CELLS],
        };
        lottery.settle();
        lottery
    }

    /// The lowest level or the rungs' mean, whichever is likelier.
    pub(super) fn likely_level(&self, ladder: &Ladder) -> f64 {
        ladder.origin + if self.lowest_chance > 0.5 { self.lowest } else { self.centre }
    }

    /// The mean money above the lowest level.
    pub(super) fn spend(&self) -> f64 {
        (1.0 - self.lowest_chance) * self.height()
    }

    /// The money from the lowest level to the rungs' mean.
    #[inline(always)]
    fn height(&self) -> f64 {
        self.cost * (self.centre - self.lowest)
    }

    /// The money that the lottery decides on.
    pub(super) fn money(&self) -> f64 {
        self.height() + self.cost * self.deviation
    }

    /// The mean number of units by which the level falls short of these.
    #[inline(always)]
    pub(super) fn shortage(&self, ladder: &Ladder, needs: Lanes) -> Lanes {
        let offsets = needs - ladder.origin;
        let (cells, mut chances, mut moments) = (ladder.cells(offsets), Lanes::ZERO, Lanes::ZERO);
        for lane in 0..WIDTH {
            [chances[lane], moments[lane]] = self.below[cells[lane] % CELLS];
        }
        (chances * offsets - moments).positive()
    }

    /// The chance of a level above this one.
    pub(super) fn chance_above(&self, ladder: &Ladder, level: f64) -> f64 {
        let (at, above) = (
            self.shortage(ladder, Lanes::splat(level))[0],
            self.shortage(ladder, Lanes::splat(level + 1.0))[0],
        );
        (1.0 - (above - at)).clamp(0.0, 1.0)
    }

    /// The move for a round with these total payments.
    #[inline(always)]
    pub(super) fn propose(&self, payments: &Payments, pace: Pace) -> Move {
        if self.lowest_chance == 1.0 {
            return Move::default();
        }
        let (mut paid, to_money) = (ByRung::default(), 1.0 / (pace.price * pace.size));
        for (paid, chunk) in paid.iter_mut().zip(payments[1..].as_chunks().0) {
            *paid = Lanes(*chunk);
        }
        let (mean_paid, mean_log) = (self.mean_of(&paid), self.mean_of(&self.logs));
        // A cheap stock is rarely short, so its payments come in lumps.
        let unit = self.cost * self.deviation;
        let scale = unit + (unit * self.stake * to_money).sqrt();
        let heat = pace.temperature * unit;
        let (mut logs, mut shift) = (Drift::<ByRung>::default(), Drift::<Lanes>::default());
        let step = pace.step / scale;
        for (at, &paid) in paid.iter().enumerate() {
            let money = (self.levels[at] - self.centre) * self.cost;
            logs.gain[at] = ((paid - mean_paid) * to_money - (self.logs[at] - mean_log) * heat) * step;
            logs.cost[at] = money * step;
            shift.gain += self.chances[at] * money * logs.gain[at];
            shift.cost += self.chances[at] * money * logs.cost[at];
        }
        let height = self.height();
        let step = ODDS_PACE * pace.step / (scale + height);
        let odds = Drift {
            gain: ((payments[0] - mean_paid) * to_money - self.odds * heat) * step,
            cost: -height * step,
        };

        let (low, high) = (self.lowest_chance, 1.0 - self.lowest_chance);
        let spend = |shift: Lanes, odds: f64| high * (shift.sum() - low * height * odds);
        Move {
            logs,
            odds,
            spend: Drift { gain: spend(shift.gain, odds.gain), cost: spend(shift.cost, odds.cost) },
        }
    }

    #[inline(always)]
    pub(super) fn make(&mut self, Move { logs, odds, .. }: &Move, dearness: f64) {
        for (at, log) in self.logs.iter_mut().enumerate() {
            *log += (logs.gain[at] - logs.cost[at] * dearness).min(Lanes::splat(LONGEST_MOVE));
        }
        let change = (odds.gain - odds.cost * dearness).clamp(-LONGEST_MOVE, LONGEST_MOVE);
        self.odds = (self.odds + change).clamp(-LONGEST_ODDS, LONGEST_ODDS);
        self.settle();
    }

    #[inline(always)]
    fn mean_of(&self, values: &ByRung) -> f64 {
        let mut sum = Lanes::ZERO;
        for (&chance, &value) in self.chances.iter().zip(values) {
            sum += chance * value;
        }
        sum.sum()
    }

    /// Derives all else from the logs and the odds.
    #[inline(always)]
    fn settle(&mut self) {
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
        let rungs = (DEVIATION_RUNGS * self.mean_of(&self.rises)).min(DEVIATION_SHARE * self.reach);
        self.deviation = rungs.max(1.0) + DEVIATION_SPREAD * squares.sum().sqrt();
        self.lowest_chance = 1.0 / (1.0 + (-self.odds).exp());

        let mut sums = [self.lowest_chance, self.lowest_chance * self.lowest];
        self.below[0] = sums;
        for (rung, below) in self.below[1..].iter_mut().enumerate() {
            let chance = (1.0 - self.lowest_chance) * self.chances[rung / WIDTH][rung % WIDTH];
            sums = [sums[0] + chance, sums[1] + chance * self.levels[rung / WIDTH][rung % WIDTH]];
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

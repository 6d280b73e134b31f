//! The driver of stochastic approximation: rates that fall geometrically, and a result that is the mean
//! of the later iterates (Polyak-Ruppert averaging).

use std::ops::Range;

use crate::support::lanes::WIDTH;
use crate::support::watch::{Stage, Watch};

/// The realizations in a step, where that gives a number of steps within `STEPS`.
const STEP_SIZE: f64 = 64.0;
/// Fewer steps do not settle, and more do less good than larger ones.
const STEPS: [f64; 2] = [60.0, 400.0];
/// The nanoseconds of work in a step that make a worker worth waking.
const WORKER_WORK: f64 = 1e4;
const MOST_WORKERS: usize = 8;
/// A step at this rate costs no measurable service.
const LAST_RATE: f64 = 0.01;
/// The result is the mean of the steps from this share of the schedule on.
const SETTLED: f64 = 0.5;
/// The schedule is hurried once the clock is ahead of it by this share.
const LATE: f64 = 0.2;
/// One rare shortage may lift a stock by this many standard deviations.
pub(super) const LONGEST_STEP: f64 = 0.5;
/// Keeps a divisor above 0.
pub(super) const TINY: f64 = 1e-100;

/// How many steps to take, and how long. Rates are in standard deviations of a stock's need.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub(super) steps: usize,
    /// Batches of realizations in each step, for each worker.
    pub(super) batches: usize,
    pub(super) workers: usize,
    pub(super) first_rate: f64,
    pub(super) last_rate: f64,
}

impl Schedule {
    /// Spends so many realizations, of `work` nanoseconds each. A step has up to `most_batches`.
    pub(super) fn spending(realizations: f64, work: f64, most_batches: usize, first_rate: f64) -> Self {
        let steps = (realizations / STEP_SIZE).clamp(STEPS[0], STEPS[1]);
        let batches = ((realizations / steps / WIDTH as f64).ceil() as usize).min(most_batches);
        let busy = (work * (batches * WIDTH) as f64 / WORKER_WORK) as usize;
        let workers = 1 << busy.clamp(1, MOST_WORKERS.min(batches)).ilog2();
        Self {
            steps: steps as usize,
            batches: batches.div_ceil(workers),
            workers,
            first_rate,
            last_rate: LAST_RATE,
        }
    }

    /// The realizations in one step.
    pub(super) fn step_size(&self) -> usize {
        self.batches * self.workers * WIDTH
    }

    /// The batches that one worker has in one step.
    pub(super) fn batches_of(&self, step: usize, worker: usize) -> Range<usize> {
        let first = (step * self.workers + worker) * self.batches;
        first..first + self.batches
    }

    /// Runs the steps from these levels. `advance` takes a step's number and its rate, and gives the next levels.
    pub(super) fn run(
        &self,
        mut levels: Vec<f64>,
        watch: &Watch<'_>,
        mut advance: impl FnMut(usize, f64, &[f64]) -> Vec<f64>,
    ) -> Vec<f64> {
        let (mut sums, mut settled_steps) = (vec![0.0; levels.len()], 0.0);
        let time = watch.remaining();
        for step in 0..self.steps {
            let mut done = step as f64 / self.steps as f64;
            // Under a time limit it is hurried, so that it still ends on small steps.
            let by_clock =
                time.zip(watch.remaining()).map_or(0.0, |(all, left)| 1.0 - left.div_duration_f64(all));
            if by_clock > done + LATE {
                watch.note_cut();
                done = by_clock;
            }
            // Finding a start was the first half of the stage.
            watch.report(Stage::Searching, 0.5 + done / 2.0);
            let next =
                advance(step, self.first_rate * (self.last_rate / self.first_rate).powf(done), &levels);
            if watch.is_over() {
                break;
            }
            levels = next;
            if done >= SETTLED {
                sums.iter_mut().zip(&levels).for_each(|(sum, level)| *sum += level);
                settled_steps += 1.0;
            }
        }
        if settled_steps > 0.0 { sums.iter().map(|sum| sum / settled_steps).collect() } else { levels }
    }
}

/// The root mean square of a stock's gradient near the optimum, in a step of `size` realizations.
///
/// A unit that costs c and gains `stake` when it is short is short in a share c / stake of them. So
/// the mean square is c² + c · stake / size, which is known without waiting for those rare events.
pub(super) fn gradient_scale(cost: f64, stake: f64, size: f64) -> f64 {
    (cost * cost + cost * stake / size).sqrt().max(TINY)
}

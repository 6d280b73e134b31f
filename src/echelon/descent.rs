//! Stochastic descent on all levels at once.
//!
//! Each step runs fresh paths, and moves the levels against the gradient of money - price × worth served, with steps
//! scaled as in Adam (Kingma and Ba, 2015). The price is that at which more of everything is neither gain nor loss.
//! All levels then shift together towards the target or the budget.
//!
//! For the least cost, the backlog counts as money and nothing shifts. Only contracts then have a worth, and their weights set its price.

use rayon::prelude::*;

use super::gradient::{Adjoints, Slope, Worth};
use super::measure::Figures;
use super::path::Path;
use super::search::Placement;
use super::stages::Units;
use crate::demand::Stream;
use crate::objective::Objective;
use crate::support::watch::{Stage, Watch};

/// The paths in one step, whatever the number of threads.
pub(super) const PATHS: usize = 2;
/// The shares that the running means keep: of gradients, of their squares, and of the price's two sums.
const MOMENTUM: f64 = 0.8;
const SIZE_MEMORY: f64 = 0.98;
const PRICE_MEMORY: f64 = 0.9;
/// A shift closes this share of the miss, and is at most so many deviations.
const SHIFT_GAIN: f64 = 0.15;
const LARGEST_SHIFT: f64 = 0.2;
/// How fast a contract's weight follows its miss, which counts in shares of what the contract leaves unserved.
const WEIGHT_RATE: f64 = 0.08;
const LEAST_UNSERVED: f64 = 0.02;
/// No weight falls so low that it cannot come back in some dozens of steps.
const LEAST_WEIGHT: f64 = 1e-4;
/// The result is the mean of this last share of the steps.
const AVERAGED: f64 = 0.25;

/// One level's running gradient, and its running square.
#[derive(Clone, Copy, Default)]
struct Adam {
    mean: f64,
    square: f64,
}

impl Adam {
    /// The step against `gradient`, from about -1 to 1. This is the descent's `count`th.
    fn step(&mut self, gradient: f64, count: usize) -> f64 {
        self.mean += (1.0 - MOMENTUM) * (gradient - self.mean);
        self.square += (1.0 - SIZE_MEMORY).max(1.0 / count as f64) * (gradient * gradient - self.square);
        if self.square > 0.0 { (-self.mean / self.square.sqrt()).clamp(-1.0, 1.0) } else { 0.0 }
    }
}

/// Fractional levels, and all that the next step needs of the earlier ones.
#[derive(Clone)]
pub(super) struct Descent {
    /// By stage.
    pub(super) levels: Vec<f64>,
    /// By stage: whether its level may move.
    pub(super) is_free: Vec<bool>,
    /// By stage.
    directions: Vec<Adam>,
    /// What a shift of all levels by one deviation does.
    shift: Slope<f64>,
    /// Of the service level, and then of each product's fill rate. They add up to 1.
    weights: Vec<f64>,
    objective: Objective,
    /// The money in one deviation of every level.
    stake: f64,
    steps: usize,
}

/// The steps of one descent, and their size at its start and its end, in deviations.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    pub(super) steps: usize,
    pub(super) rates: [f64; 2],
}

impl Descent {
    pub(super) fn new(placement: &Placement<'_>, objective: Objective, levels: Vec<f64>) -> Self {
        let contracts = placement.contracts.iter().filter(|&&rate| rate > 0.0).count() as f64;
        let weight = |&rate: &f64| if rate > 0.0 { 1.0 / contracts } else { 0.0 };
        let mut descent = Self {
            is_free: placement
                .stages
                .all
                .iter()
                .map(|stage| stage.least < stage.most && !stage.parents.is_empty())
                .collect(),
            directions: vec![Default::default(); levels.len()],
            levels,
            shift: Slope::default(),
            weights: [1.0].into_iter().chain(placement.contracts.iter().map(weight)).collect(),
            objective,
            stake: placement
                .stages
                .all
                .iter()
                .zip(&placement.spreads)
                .map(|(stage, spread)| stage.cost * spread.scale)
                .sum(),
            steps: 0,
        };
        descent.normalise();
        descent
    }

    /// The money that one more unit of worth takes; `None` if nothing adds any.
    pub(super) fn price(&self) -> Option<f64> {
        match self.objective {
            Objective::LeastCost(_) => Some(self.stake / self.weights[0]),
            _ => (self.shift.worth > 0.0).then(|| self.shift.money.max(0.0) / self.shift.worth),
        }
    }

    /// The weight of the service level.
    fn service_weight(&self) -> f64 {
        if matches!(self.objective, Objective::LeastCost(_)) { 0.0 } else { self.weights[0] }
    }

    /// The service level and the contracts' fill rates, in their weights.
    pub(super) fn worth(&self, figures: &Figures) -> f64 {
        let contracts =
            figures.fills.iter().zip(&self.weights[1..]).map(|(rate, weight)| weight * rate.value_or(1.0));
        contracts.fold(self.service_weight() * figures.service(), |sum, worth| sum + worth)
    }

    pub(super) fn run(
        &mut self,
        placement: &Placement<'_>,
        schedule: Schedule,
        stream: Stream,
        watch: &Watch<'_>,
    ) {
        let stages = placement.stages;
        let mut spaces: Vec<_> = (0..PATHS).map(|_| (Path::new(stages), Adjoints::new(stages))).collect();
        let (mut sums, mut summed) = (vec![0.0; self.levels.len()], 0.0);
        for step in (0..schedule.steps).take_while(|_| !watch.is_over()) {
            let done = step as f64 / schedule.steps as f64;
            watch.report(Stage::Searching, done);
            let (figures, mut gradient) = self.sample(placement, &mut spaces, stream);
            if matches!(self.objective, Objective::MostService(_) | Objective::LeastBudget(_)) {
                gradient.iter_mut().zip(&stages.all).for_each(|(slope, stage)| slope.money = stage.cost);
            }
            self.steps += 1;
            self.move_levels(
                placement,
                &gradient,
                schedule.rates[0] + done * (schedule.rates[1] - schedule.rates[0]),
            );
            self.approach(placement, &figures);
            if done >= 1.0 - AVERAGED {
                sums.iter_mut().zip(&self.levels).for_each(|(sum, level)| *sum += level);
                summed += 1.0;
            }
        }
        if summed > 0.0 {
            self.levels = sums.into_iter().map(|sum| sum / summed).collect();
        }
    }

    /// The figures and the gradient on this step's paths.
    fn sample(
        &self,
        placement: &Placement<'_>,
        spaces: &mut [(Path<'_>, Adjoints)],
        stream: Stream,
    ) -> (Figures, Vec<Slope<f64>>) {
        let data = placement.stages.data();
        let per = |weight: f64, amount: f64| if amount > 0.0 { weight / amount } else { 0.0 };
        let of_units =
            self.weights[1..].iter().zip(&data.sampler.moments).map(|(&weight, law)| per(weight, law.mean));
        let worth = Worth {
            of_reward: per(self.service_weight(), data.mean_attainable()),
            of_units: of_units.collect(),
            of_backlog: if let Objective::LeastCost(rate) = self.objective { 1.0 / rate } else { 0.0 },
        };
        let run = |(number, (path, adjoints)): (usize, &mut (Path<'_>, Adjoints))| {
            let mut figures = Figures::new(placement.stages);
            path.draw(stream, self.steps * PATHS + number);
            path.run(&self.levels, Units::Divisible);
            figures.add_service(path);
            (figures, adjoints.gradient(path, &worth))
        };
        let samples: Vec<_> = spaces.par_iter_mut().enumerate().map(run).collect();
        let (mut figures, mut gradient) =
            (Figures::new(placement.stages), vec![Slope::<f64>::default(); self.levels.len()]);
        for (own, slopes) in &samples {
            figures.merge(own);
            for (mean, slope) in gradient.iter_mut().zip(slopes) {
                mean.money += slope.money / PATHS as f64;
                mean.worth += slope.worth / PATHS as f64;
            }
        }
        (figures, gradient)
    }

    /// The stages that a shift moves: those strictly within their limits, or if there are none, all that are free.
    fn shifted(&self, placement: &Placement<'_>) -> Vec<usize> {
        let free = (0..self.levels.len()).filter(|&stage| self.is_free[stage]);
        let held: Vec<usize> = free.clone().filter(|&stage| self.is_held(placement, stage)).collect();
        if held.is_empty() { free.collect() } else { held }
    }

    fn is_held(&self, placement: &Placement<'_>, stage: usize) -> bool {
        let own = &placement.stages.all[stage];
        self.is_free[stage] && own.least < self.levels[stage] && self.levels[stage] < own.most
    }

    fn move_levels(&mut self, placement: &Placement<'_>, gradient: &[Slope<f64>], rate: f64) {
        let (stages, shifted) = (&placement.stages.all, self.shifted(placement));
        let along = |part: fn(&Slope<f64>) -> f64| {
            shifted.iter().map(|&stage| placement.spreads[stage].scale * part(&gradient[stage])).sum::<f64>()
        };
        let share = (1.0 - PRICE_MEMORY).max(1.0 / self.steps as f64);
        self.shift.money += share * (along(|slope| slope.money) - self.shift.money);
        self.shift.worth += share * (along(|slope| slope.worth) - self.shift.worth);
        let Some(price) = self.price() else { return };
        for (index, stage) in stages.iter().enumerate().filter(|(index, _)| self.is_free[*index]) {
            let step = self.directions[index]
                .step(gradient[index].money - price * gradient[index].worth, self.steps);
            self.levels[index] = (self.levels[index] + rate * placement.spreads[index].scale * step)
                .clamp(stage.least, stage.most);
        }
    }

    /// Shifts the levels towards the objective, and the weights towards the contracts that are missed.
    fn approach(&mut self, placement: &Placement<'_>, figures: &Figures) {
        let objective = self.objective;
        let targets = || {
            [objective.target().unwrap_or(figures.service())]
                .into_iter()
                .chain(placement.aims(objective.target().is_none()))
        };
        let rates = [&figures.service].into_iter().chain(&figures.fills);
        let misses: Vec<f64> =
            targets().zip(rates).map(|(target, rate)| target - rate.value_or(target)).collect();
        let shifted = self.shifted(placement);
        let deviations = match objective {
            Objective::MostService(money) => {
                let each: f64 = shifted
                    .iter()
                    .map(|&stage| placement.spreads[stage].scale * placement.stages.all[stage].cost)
                    .sum();
                if each > 0.0 { (money - placement.cost(&self.levels)) / each } else { 0.0 }
            }
            Objective::LeastCost(_) => 0.0,
            _ => {
                let miss: f64 = misses.iter().zip(&self.weights).map(|(miss, weight)| miss * weight).sum();
                (SHIFT_GAIN * miss / self.shift.worth.max(f64::MIN_POSITIVE))
                    .clamp(-LARGEST_SHIFT, LARGEST_SHIFT)
            }
        };
        for stage in shifted {
            let (own, level) = (
                &placement.stages.all[stage],
                self.levels[stage] + deviations * placement.spreads[stage].scale,
            );
            self.levels[stage] = level.clamp(own.least, own.most);
        }
        for ((weight, miss), target) in
            self.weights.iter_mut().zip(misses).zip(targets()).filter(|((weight, _), _)| **weight > 0.0)
        {
            let relative = (miss / (1.0 - target).max(LEAST_UNSERVED)).clamp(-2.0, 2.0);
            *weight = (*weight * (WEIGHT_RATE * relative).exp()).max(LEAST_WEIGHT);
        }
        self.normalise();
    }

    fn normalise(&mut self) {
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }
}

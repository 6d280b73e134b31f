//! The pass back down the bill of materials: what one more unit of each level would do on a path.

use super::measure::gains;
use super::path::Path;
use super::stages::{Kind, Stages};

/// A change in the money on hand, and in the worth of what is served.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slope<T> {
    pub(super) money: T,
    pub(super) worth: T,
}

/// What serving is worth: so much for each unit of reward, and so much, by product, for each unit in time.
#[derive(Clone, Debug)]
pub(super) struct Worth {
    pub(super) of_reward: f64,
    pub(super) of_units: Vec<f64>,
    /// The money on hand that counts as much as a backlog cost of 1.
    pub(super) of_backlog: f64,
}

/// By stage and date: what one more unit supplied would do.
pub(super) struct Adjoints {
    supplied: Vec<Slope<f32>>,
    /// For one stage: what one more unit started would do.
    started: Vec<Slope<f32>>,
}

impl Adjoints {
    pub(super) fn new(stages: &Stages) -> Self {
        Self {
            supplied: vec![Slope::default(); stages.all.len() * stages.dates],
            started: vec![Slope::default(); stages.dates],
        }
    }

    /// By stage: the slopes of a path's means in its level.
    pub(super) fn gradient(&mut self, path: &Path<'_>, worth: &Worth) -> Vec<Slope<f64>> {
        let (stages, mut gradient) = (path.stages, vec![Slope::default(); path.stages.all.len()]);
        let count = stages.counted as f64;
        self.supplied.fill(Slope::default());
        for (index, stage) in stages.all.iter().enumerate().rev() {
            let own = &self.supplied[path.row(index)];
            let sum = |part: fn(&Slope<f32>) -> f32| {
                own.iter().map(|slope| f64::from(part(slope))).sum::<f64>() / count
            };
            gradient[index] =
                Slope { money: stage.cost + sum(|slope| slope.money), worth: sum(|slope| slope.worth) };
            if stage.parts.is_empty() {
                continue;
            }
            self.started.fill(Slope::default());
            self.started[..own.len() - stage.lead_time].copy_from_slice(&own[stage.lead_time..]);
            // Work that starts will be on the shelf at its cost, and its parts no longer are.
            stages
                .periods(stage.lag() + stage.lead_time)
                .for_each(|date| self.started[date].money += stage.added as f32);
            if let Kind::Sale(product) = stage.kind {
                self.add_sales(path, product, worth);
            }
            for (date, (holdup, slope)) in path.holdups(index).iter().zip(&self.started).enumerate() {
                if let Some(part) = holdup.part() {
                    let theirs = &mut self.supplied[part * stages.dates + date];
                    theirs.money += holdup.slope * slope.money;
                    theirs.worth += holdup.slope * slope.worth;
                }
            }
        }
        gradient
    }

    /// One more unit shipped counts where shipments have reached a period's orders, and not yet their end.
    fn add_sales(&mut self, path: &Path<'_>, product: usize, worth: &Worth) {
        let data = &path.stages.data().products[product];
        for (delay, gain) in gains(data) {
            let each =
                worth.of_reward * gain + if delay == data.window() { worth.of_units[product] } else { 0.0 };
            for (period, [units, reach]) in path.stages.periods(0).zip(path.reaches(product, delay)) {
                if (0.0..units).contains(&reach) {
                    self.started[path.date_after(period, delay)].worth += each as f32;
                }
            }
        }
        // It is one late unit less wherever any are late.
        let (window, saved) = (data.window(), worth.of_backlog * data.late_cost());
        if saved > 0.0 {
            let late = path
                .stages
                .periods(0)
                .zip(path.reaches(product, window))
                .filter(|(_, [units, reach])| reach < units);
            late.for_each(|(period, _)| self.started[path.date_after(period, window)].money -= saved as f32);
        }
    }
}

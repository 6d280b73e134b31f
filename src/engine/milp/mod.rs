//! Whole-number problems for CBC, whose every answer is checked before it is believed.

mod bridge;
#[cfg(test)]
mod tests;

use self::bridge::{Claim, Ending};
use crate::support::watch::{CbcTask, Status, Watch};

/// CBC ignores gains below 1e-5, so the least reward is scaled up to 1, unless that takes the
/// greatest above this.
const GREATEST_REWARD: f64 = 1e8;
/// How far CBC's figures can be off, as a share of them.
pub(crate) const TOLERANCE: f64 = 1e-7;
/// How far rounding may take a row over its limit: in its own units, and as a share of the limit.
const ROW_ROUNDING: [f64; 2] = [1e-9, 1e-14];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variable(pub(crate) usize);

#[derive(Clone, Debug)]
struct Column {
    reward: f64,
    lower: f64,
    upper: f64,
    /// Rows and coefficients.
    entries: Vec<(usize, f64)>,
}

/// Maximise a reward over bounded integer variables and rows `Σ a x <= limit`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Milp {
    columns: Vec<Column>,
    limits: Vec<f64>,
    /// A value for each variable. It is ignored unless it is feasible.
    pub(crate) start: Option<Vec<f64>>,
    pub(crate) relative_gap: f64,
    pub(crate) absolute_gap: f64,
    pub(crate) node_limit: Option<u64>,
    /// Whether it should take a few milliseconds, so that CBC travels light.
    pub(crate) is_small: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Answer {
    /// Whole values that were checked against every row and bound.
    pub(crate) values: Option<Vec<f64>>,
    /// Infinite if CBC proved nothing that can be trusted.
    pub(crate) bound: f64,
    /// The limit that stopped CBC, if one did.
    pub(crate) stop: Option<Status>,
}

impl Milp {
    pub(crate) fn variable(&mut self, reward: f64, lower: f64, upper: f64) -> Variable {
        self.columns.push(Column { reward, lower, upper, entries: Vec::new() });
        Variable(self.columns.len() - 1)
    }

    /// Adds a row, in which each variable appears at most once.
    pub(crate) fn row(&mut self, entries: impl IntoIterator<Item = (Variable, f64)>, limit: f64) {
        for (variable, coefficient) in entries.into_iter().filter(|entry| entry.1 != 0.0) {
            self.columns[variable.0].entries.push((self.limits.len(), coefficient));
        }
        self.limits.push(limit);
    }

    /// Solves on this thread, until done or stopped by the node limit or the watch.
    pub(crate) fn solve(&self, task: CbcTask, watch: &Watch<'_>) -> Answer {
        let sizes = || self.columns.iter().map(|column| column.reward.abs()).filter(|&size| size > 0.0);
        let scale = (1.0 / sizes().fold(1.0, f64::min)).min(GREATEST_REWARD / sizes().fold(0.0, f64::max));
        let list = |field: &dyn Fn(&Column) -> f64| self.columns.iter().map(field).collect();
        let problem = bridge::Problem {
            matrix: self.columns.iter().map(|column| &column.entries[..]).collect(),
            lower: list(&|column| column.lower),
            upper: list(&|column| column.upper),
            // Maximising from a start has given wrong optima.
            costs: list(&|column| -column.reward * scale),
            limits: &self.limits,
            start: self.start.as_deref().filter(|start| self.is_feasible(start)),
            // CBC takes the gap as a share of the bound.
            relative_gap: self.relative_gap / (1.0 + self.relative_gap),
            absolute_gap: self.absolute_gap * scale,
            nodes: self.node_limit.unwrap_or(u64::MAX),
            is_small: self.is_small,
        };
        let (claim, values) = bridge::solve(&problem, watch);
        let answer = self.check(claim, &values, scale);
        if answer.bound.is_finite() {
            watch.note_cbc(task);
        }
        Answer { stop: if claim.ending == Ending::Stopped { watch.stop() } else { answer.stop }, ..answer }
    }

    /// Keeps of a claim what agrees with the problem and with the start.
    fn check(&self, claim: Claim, values: &[f64], scale: f64) -> Answer {
        let solution =
            claim.objective.is_finite().then(|| values.iter().map(|value| value.round()).collect());
        let feasible = solution
            .into_iter()
            .chain(self.start.clone())
            .filter(|values: &Vec<f64>| self.is_feasible(values));
        let values = feasible.max_by(|a, b| self.reward(a).total_cmp(&self.reward(b)));
        let known = values.as_ref().map_or(f64::NEG_INFINITY, |values| self.reward(values));

        // The search drops whatever lies within the gap of its best solution.
        let claimed = -claim.objective / scale;
        let dropped = claimed + self.absolute_gap.max(self.relative_gap * claimed);
        let bound = (-claim.bound / scale).max(dropped);
        // Every problem here has a solution, so a finished search without one has gone wrong.
        let is_credible = match claim.ending {
            Ending::Failed => false,
            Ending::Finished if values.is_none() => false,
            _ => bound >= known - TOLERANCE * (known.abs() + 1.0),
        };
        Answer {
            values,
            bound: if is_credible { bound.max(known) } else { f64::INFINITY },
            stop: (claim.ending == Ending::NodeLimit).then_some(Status::NodeLimit),
        }
    }

    fn reward(&self, values: &[f64]) -> f64 {
        self.columns.iter().zip(values).map(|(column, value)| column.reward * value).sum()
    }

    fn is_feasible(&self, values: &[f64]) -> bool {
        let room = |limit: &f64| limit + ROW_ROUNDING[0] + ROW_ROUNDING[1] * limit.abs();
        let mut slack: Vec<f64> = self.limits.iter().map(room).collect();
        for (column, value) in self.columns.iter().zip(values) {
            for &(row, coefficient) in &column.entries {
                slack[row] -= coefficient * value;
            }
        }
        let within = |(column, value): (&Column, &f64)| (column.lower..=column.upper).contains(value);
        values.len() == self.columns.len()
            && self.columns.iter().zip(values).all(within)
            && slack.iter().all(|&slack| slack >= 0.0)
    }
}

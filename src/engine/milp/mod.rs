//! Whole-number problems, built with `coin_cbc` and solved by CBC. Every answer is checked before it
//! is believed.

mod bridge;
mod mps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::bridge::{Ending, Lock, Problem, Report, Search};
use crate::support::watch::{CbcTask, Status, Watch};

/// CBC ignores gains below 1e-5, so the least reward is scaled up to 1, unless that takes the
/// greatest above this.
const GREATEST_REWARD: f64 = 1e8;
/// How far CBC's figures can be off, as a share of them.
pub(crate) const TOLERANCE: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variable(pub(crate) usize);

/// Maximise a reward over bounded integer variables and rows `Σ a x <= limit`.
#[derive(Clone, Default)]
pub(crate) struct Milp {
    /// It minimises minus the reward, since maximising from a start has given wrong optima.
    model: Arc<coin_cbc::Model>,
    columns: Vec<coin_cbc::Col>,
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
        let model = Arc::make_mut(&mut self.model);
        let column = model.add_integer();
        model.set_obj_coeff(column, -reward);
        model.set_col_lower(column, lower);
        model.set_col_upper(column, upper);
        self.columns.push(column);
        Variable(self.columns.len() - 1)
    }

    /// Adds a row, in which each variable appears at most once.
    pub(crate) fn row(&mut self, entries: impl IntoIterator<Item = (Variable, f64)>, limit: f64) {
        let model = Arc::make_mut(&mut self.model);
        let row = model.add_row();
        model.set_row_upper(row, limit);
        for (variable, coefficient) in entries {
            model.set_weight(row, self.columns[variable.0], coefficient);
        }
    }

    /// Solves on this thread, until done or stopped by the node limit or the watch.
    pub(crate) fn solve(&self, task: CbcTask, watch: &Watch<'_>) -> Answer {
        let Some((problem, lock)) = self.load(watch) else {
            return Answer { values: None, bound: f64::INFINITY, stop: watch.stop() };
        };
        let sizes = || problem.costs.iter().map(|cost| cost.abs()).filter(|&size| size > 0.0);
        let scale = (1.0 / sizes().fold(1.0, f64::min)).min(GREATEST_REWARD / sizes().fold(0.0, f64::max));
        let search = Search {
            scale,
            start: self.start.as_deref().filter(|start| problem.is_feasible(start)),
            // CBC takes the gap as a share of the bound.
            relative_gap: self.relative_gap / (1.0 + self.relative_gap),
            absolute_gap: self.absolute_gap * scale,
            nodes: self.node_limit.unwrap_or(u64::MAX),
            is_small: self.is_small,
        };
        let (report, values) = problem.solve(&search, lock, watch);
        let answer = self.check(&problem, report, &values, scale);
        if answer.bound.is_finite() {
            watch.note_cbc(task);
        }
        Answer { stop: if report.ending == Ending::Stopped { watch.stop() } else { answer.stop }, ..answer }
    }

    /// The problem, and the right to solve it; `None` if the watch ends first.
    fn load(&self, watch: &Watch<'_>) -> Option<(Problem, Lock)> {
        let lock = bridge::lock(watch)?;
        Some((Problem::of(&self.model, &lock, watch)?, lock))
    }

    /// Keeps of a report what agrees with the problem and with the start.
    fn check(&self, problem: &Problem, report: Report, values: &[f64], scale: f64) -> Answer {
        let solution =
            report.objective.is_finite().then(|| values.iter().map(|value| value.round()).collect());
        let feasible = solution
            .into_iter()
            .chain(self.start.clone())
            .filter(|values: &Vec<f64>| problem.is_feasible(values));
        let values = feasible.max_by(|a, b| problem.reward(a).total_cmp(&problem.reward(b)));
        let known = values.as_ref().map_or(f64::NEG_INFINITY, |values| problem.reward(values));

        // The search drops whatever lies within the gap of its best solution.
        let claimed = -report.objective / scale;
        let dropped = claimed + self.absolute_gap.max(self.relative_gap * claimed);
        let bound = (-report.bound / scale).max(dropped);
        // Every problem here has a solution, so a finished search without one has gone wrong.
        let is_credible = match report.ending {
            Ending::Failed => false,
            Ending::Finished if values.is_none() => false,
            _ => bound >= known - TOLERANCE * (known.abs() + 1.0),
        };
        Answer {
            values,
            bound: if is_credible { bound.max(known) } else { f64::INFINITY },
            stop: (report.ending == Ending::NodeLimit).then_some(Status::NodeLimit),
        }
    }
}

//! The only code that touches CBC.

use std::ffi::{CString, c_int};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use coin_cbc::raw;

use crate::support::watch::{Status, Watch};

/// CBC is not thread safe, even while a model is only being built.
static CBC: Mutex<()> = Mutex::new(());

/// How long CBC may overrun its time limit, which it checks only now and then.
const GRACE: Duration = Duration::from_millis(700);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variable(pub(crate) usize);

#[derive(Clone, Debug)]
struct Column {
    reward: f64,
    lower: f64,
    upper: f64,
    entries: Vec<(c_int, f64)>,
}

/// Maximise a reward over bounded integer variables and rows `Σ a x <= limit`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Milp {
    columns: Vec<Column>,
    limits: Vec<f64>,
    /// A feasible value for each variable.
    pub(crate) start: Option<Vec<f64>>,
    pub(crate) relative_gap: f64,
    pub(crate) absolute_gap: f64,
    pub(crate) node_limit: Option<u64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    /// Whole values that were checked against every row and bound.
    pub(crate) values: Option<Vec<f64>>,
    /// Infinite if CBC proved nothing that can be trusted.
    pub(crate) bound: f64,
    /// The limit that stopped CBC, if one did.
    pub(crate) stop: Option<Status>,
}

impl Answer {
    fn nothing(stop: Option<Status>) -> Self {
        Self { values: None, bound: f64::INFINITY, stop }
    }
}

impl Milp {
    pub(crate) fn variable(&mut self, reward: f64, lower: f64, upper: f64) -> Variable {
        self.columns.push(Column { reward, lower, upper, entries: Vec::new() });
        Variable(self.columns.len() - 1)
    }

    /// Adds a row, in which each variable appears at most once.
    pub(crate) fn row(&mut self, entries: impl IntoIterator<Item = (Variable, f64)>, limit: f64) {
        for (variable, coefficient) in entries.into_iter().filter(|entry| entry.1 != 0.0) {
            self.columns[variable.0].entries.push((self.limits.len() as c_int, coefficient));
        }
        self.limits.push(limit);
    }

    /// CBC cannot be interrupted, so it runs on a thread of its own. If it is cancelled or
    /// overruns, that thread is left to finish alone and its answer is dropped.
    pub(crate) fn solve(self, watch: &Watch<'_>) -> Answer {
        if let Some(stop) = watch.stop() {
            return Answer::nothing(Some(stop));
        }
        let deadline = watch.remaining().map(|left| Instant::now() + left);
        let (sender, receiver) = mpsc::channel();
        let (_wanted, waiting) = mpsc::channel::<()>();
        let work = move || {
            let _lock = CBC.lock().unwrap_or_else(PoisonError::into_inner);
            if waiting.try_recv() == Err(mpsc::TryRecvError::Empty) {
                // The receiver is gone if the caller has stopped waiting.
                let _ = sender.send(self.solve_locked(deadline));
            }
        };
        if std::thread::Builder::new().name("cbc".into()).stack_size(64 << 20).spawn(work).is_err() {
            return Answer::nothing(None);
        }
        loop {
            match receiver.recv_timeout(Duration::from_millis(20)) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Disconnected) => return Answer::nothing(None),
                Err(RecvTimeoutError::Timeout) => {
                    if watch.is_cancelled() || deadline.is_some_and(|deadline| deadline.elapsed() > GRACE) {
                        return Answer::nothing(watch.stop());
                    }
                }
            }
        }
    }

    /// Solves on this thread, for a problem that its node limit keeps short.
    pub(crate) fn solve_here(&self) -> Answer {
        let _lock = CBC.lock().unwrap_or_else(PoisonError::into_inner);
        self.solve_locked(None)
    }

    fn solve_locked(&self, deadline: Option<Instant>) -> Answer {
        if self.columns.is_empty() {
            return Answer { values: Some(Vec::new()), bound: 0.0, stop: None };
        }
        // CBC's preprocessing is the usual cause of an answer that fails the check.
        self.attempt(deadline, true)
            .or_else(|| self.attempt(deadline, false))
            .unwrap_or(Answer::nothing(None))
    }

    /// `None` if the answer is suspect.
    fn attempt(&self, deadline: Option<Instant>, preprocess: bool) -> Option<Answer> {
        // CBC ignores gains below 1e-5, so small rewards are scaled up.
        let least = self
            .columns
            .iter()
            .map(|column| column.reward)
            .filter(|&reward| reward > 0.0)
            .fold(1.0, f64::min);
        let most = self.columns.iter().map(|column| column.reward).fold(f64::MIN_POSITIVE, f64::max);
        let scale = (1.0 / least).min(1e8 / most);
        let mut model = self.load(scale)?;
        let mut set = |name: &str, value: String| {
            model.set_parameter(
                &CString::new(name).unwrap_or_default(),
                &CString::new(value).unwrap_or_default(),
            );
        };
        set("log", "0".into());
        set("slog", "0".into());
        set("timeMode", "elapsed".into());
        set("ratioGap", (self.relative_gap / (1.0 + self.relative_gap)).to_string());
        set("allowableGap", (self.absolute_gap * scale).to_string());
        if !preprocess {
            set("preprocess", "off".into());
        }
        if let Some(nodes) = self.node_limit {
            set("maxNodes", nodes.min(2_000_000_000).to_string());
        }
        if let Some(deadline) = deadline {
            set(
                "seconds",
                deadline.saturating_duration_since(Instant::now()).as_secs_f64().max(0.01).to_string(),
            );
        }
        if let Some(start) = self.start.as_ref().filter(|start| self.is_feasible(start)) {
            model.set_initial_solution(start);
        }
        model.solve();
        self.read(&model, scale, deadline.is_some_and(|deadline| Instant::now() >= deadline))
    }

    /// The model is minimised, because maximising from a start gives wrong optima.
    fn load(&self, scale: f64) -> Option<raw::Model> {
        let (mut starts, mut rows, mut coefficients) = (vec![0], Vec::new(), Vec::new());
        for column in &self.columns {
            rows.extend(column.entries.iter().map(|entry| entry.0));
            coefficients.extend(column.entries.iter().map(|entry| entry.1));
            starts.push(c_int::try_from(rows.len()).ok()?);
        }
        let list = |field: &dyn Fn(&Column) -> f64| self.columns.iter().map(field).collect::<Vec<f64>>();
        let (lower, upper, costs) = (list(&|c| c.lower), list(&|c| c.upper), list(&|c| -c.reward * scale));
        let mut model = raw::Model::new();
        model.set_log_level(0);
        let (width, height) = (self.columns.len(), self.limits.len());
        let (lower, upper, costs, limits) =
            (Some(&lower[..]), Some(&upper[..]), Some(&costs[..]), Some(&self.limits[..]));
        model.load_problem(width, height, &starts, &rows, &coefficients, lower, upper, costs, None, limits);
        (0..width).for_each(|column| model.set_integer(column));
        Some(model)
    }

    fn read(&self, model: &raw::Model, scale: f64, out_of_time: bool) -> Option<Answer> {
        let finished = model.is_proven_optimal();
        let stop = if model.is_seconds_limit_reached() || (out_of_time && !finished) {
            Some(Status::TimeLimit)
        } else {
            model.is_node_limit_reached().then_some(Status::NodeLimit)
        };
        let reward = |values: &Vec<f64>| {
            self.columns.iter().zip(values).map(|(column, value)| column.reward * value).sum::<f64>()
        };
        let best = -model.obj_value() / scale;
        let columns = (model.obj_value() < 1e40)
            .then(|| model.col_solution().iter().map(|value| value.round()).collect::<Vec<f64>>());
        // When the root shows the start to be optimal, the columns are left at the LP's solution.
        let feasible =
            columns.into_iter().chain(self.start.clone()).filter(|values| self.is_feasible(values));
        let values = feasible.max_by(|a, b| reward(a).total_cmp(&reward(b)));
        let known = values.as_ref().map_or(0.0, reward);
        let mut bound = -model.best_possible_value() / scale;
        if finished && model.secondary_status() != raw::SecondaryStatus::StoppedOnGap {
            // A finished search has dropped whatever lay within the gap of its best solution.
            bound = best + self.absolute_gap.max(self.relative_gap * best);
        }
        let trusted = bound >= known - 1e-7 * known - 1e-7;
        match stop {
            None if !(finished
                && trusted
                && values.is_some()
                && known >= best - 1e-7 * best.abs() - 1e-7) =>
            {
                None
            }
            _ => Some(Answer { values, bound: if trusted { bound.max(known) } else { f64::INFINITY }, stop }),
        }
    }

    fn is_feasible(&self, values: &[f64]) -> bool {
        let mut slack: Vec<f64> =
            self.limits.iter().map(|limit| limit + 1e-9 + 1e-14 * limit.abs()).collect();
        for (column, value) in self.columns.iter().zip(values) {
            for &(row, coefficient) in &column.entries {
                slack[row as usize] -= coefficient * value;
            }
        }
        let within = |(column, value): (&Column, &f64)| (column.lower..=column.upper).contains(value);
        values.len() == self.columns.len()
            && self.columns.iter().zip(values).all(within)
            && slack.iter().all(|&slack| slack >= 0.0)
    }
}

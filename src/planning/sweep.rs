//! Solves one budget after another, each from the last.

use std::time::Instant;

use super::frontier::{Curve, Frontier, better};
use super::overview::cost_at;
use crate::commonality::{Formulation, Sharing};
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::joint::{Budget, Settings};
use crate::saa::{Candidate, Evaluation, Saa, Search, Select, measure};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::policy::{self, Share};
use crate::support::text::significant;
use crate::support::watch::{Stage, Watch, on_threads};

const MOST_BUDGETS: usize = 2_000;

/// Traces a [`Frontier`]: the service level against the budget, for several formulations.
///
/// All plans are measured on the same fresh demand. No upper bounds are computed: run
/// [`Saa::run`] at a budget of interest for one.
///
/// ```
/// use ato::planning::Sweep;
/// use ato::{Formulation, Saa, catalog};
///
/// let frontier = Sweep::new(Saa::new(&catalog::zhang())).range(7_000.0, 10_000.0, 1_000.0).run()?;
/// let switch = frontier.switches()[0];
/// assert_eq!((switch.from, switch.to), (Formulation::Dedicated, Formulation::Shared));
/// assert!((8_000.0..9_000.0).contains(&switch.budget));
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep<'a> {
    saa: Saa<'a>,
    budgets: Option<Result<Vec<f64>>>,
    formulations: Vec<Formulation>,
}

impl<'a> Sweep<'a> {
    /// A sweep with the seed, effort, limits, sharing and observer of `saa`. Its budget is ignored.
    ///
    /// Shared or dedicated gives one curve. Combined gives shared, dedicated and combined, and
    /// partial gives shared, dedicated and partial.
    pub fn new(saa: Saa<'a>) -> Self {
        let formulations = match saa.settings.formulation {
            only @ (Formulation::Shared | Formulation::Dedicated) => vec![only],
            last => vec![Formulation::Shared, Formulation::Dedicated, last],
        };
        Self { saa, budgets: None, formulations }
    }

    /// The budgets, in any order. By default about twenty run from nothing to saturation.
    pub fn budgets(mut self, budgets: impl IntoIterator<Item = f64>) -> Self {
        self.budgets = Some(Ok(budgets.into_iter().take(MOST_BUDGETS + 1).collect()));
        self
    }

    /// The budgets from `from` in steps of `step`, up to and including `to`.
    pub fn range(mut self, from: f64, to: f64, step: f64) -> Self {
        let budgets = || {
            let from = limits::amount("the first budget", from)?;
            let to = limits::within(&Item::Settings, "the last budget", to, from, f64::MAX)?;
            if !(step > 0.0 && step.is_finite()) {
                return Err(Error::invalid(
                    &Item::Settings,
                    "the step between budgets",
                    step,
                    "a finite number above 0",
                ));
            }
            let count = (((to - from) / step + 1e-9) as usize).saturating_add(1);
            limits::at_most("the number of budgets", count, MOST_BUDGETS, "take larger steps")?;
            Ok((0..count).map(|index| significant(from + index as f64 * step, 13)).collect())
        };
        self.budgets = Some(budgets());
        self
    }

    /// The curves to trace.
    pub fn formulations(mut self, formulations: impl IntoIterator<Item = Formulation>) -> Self {
        self.formulations = formulations.into_iter().collect();
        self
    }

    /// The default budgets: coarse up to the pipeline's cost, and fine from there to saturation.
    pub(crate) fn default_budgets(&self, steps: u32) -> Vec<f64> {
        let (settings, least) = (&self.saa.settings, self.saa.settings.least_cost());
        let (shared, dedicated) = (Sharing::shared(&settings.system), Sharing::dedicated(&settings.system));
        let [pooled, apart] = [&shared, &dedicated].map(|sharing| cost_at(sharing, 3.5));
        let top = match self.formulations[..] {
            [Formulation::Shared] => pooled,
            [Formulation::Dedicated] => apart,
            _ => apart.clamp(pooled, 1.25 * pooled),
        };
        let middle = cost_at(&shared, 0.0).min(top);
        let part = |from: f64, to: f64| {
            (1..=steps).map(move |step| from + (to - from) * f64::from(step) / f64::from(steps))
        };
        let digits = if top - middle < 0.15 * top { 4 } else { 3 };
        std::iter::once(least)
            .chain(
                part(0.0, middle)
                    .chain(part(middle, top))
                    .map(|budget| significant(least + budget, digits).max(least)),
            )
            .collect()
    }

    /// Finds and measures a plan for each budget and formulation. If it is cancelled, the frontier
    /// holds the budgets that were done.
    pub fn run(&self) -> Result<Frontier> {
        let (started, watch) = (Instant::now(), self.saa.settings.watch());
        let mut budgets = self.budgets.clone().unwrap_or_else(|| Ok(self.default_budgets(10)))?;
        limits::count("the number of budgets", budgets.len(), 1, MOST_BUDGETS)?;
        limits::count("the number of formulations", self.formulations.len(), 1, 16)?;
        self.saa.check()?;
        budgets.iter().try_for_each(|&budget| {
            Settings { budget: Some(budget), ..self.saa.settings.clone() }.check().map(drop)
        })?;
        budgets.sort_by(f64::total_cmp);
        budgets.dedup();
        on_threads(self.saa.settings.threads, || self.trace(budgets, started, &watch))
    }

    fn trace(&self, mut budgets: Vec<f64>, started: Instant, watch: &Watch<'_>) -> Result<Frontier> {
        let light = self.saa.for_many_budgets();
        let wants = |formulation| self.formulations.contains(&formulation);
        let searches_groups = wants(Formulation::Partial) && light.settings.sharing.is_none();
        let is_needed = |formulation: &Formulation| match formulation {
            Formulation::Partial => wants(Formulation::Partial),
            plain => wants(*plain) || wants(Formulation::Combined) || searches_groups,
        };
        let solver = |formulation: Formulation| {
            let sharing = light.settings.sharing.clone().filter(|_| formulation == Formulation::Partial);
            Saa { settings: Settings { formulation, sharing, ..light.settings.clone() }, ..light.clone() }
        };
        let solvers: Vec<Saa<'_>> = [Formulation::Shared, Formulation::Dedicated, Formulation::Partial]
            .into_iter()
            .filter(is_needed)
            .map(solver)
            .collect();
        let mut searches: Vec<Search<'_>> = solvers
            .iter()
            .map(|saa| Search::new(saa, &watch.share(Share::Preparation)))
            .collect::<Result<_>>()?;
        let work = searches.iter().map(Search::streaming_work).fold(0.0, f64::max);
        let count =
            light.evaluation_realizations.unwrap_or(policy::FRONTIER_POINT.count(work, self.saa.effort));
        let fresh = Source::Drawn(Stream::new(light.seed, Purpose::Evaluation));

        let mut curves: Vec<Curve> = solvers
            .iter()
            .map(|saa| Curve { formulation: saa.settings.formulation, points: Vec::new() })
            .collect();
        for (index, &budget) in budgets.iter().enumerate() {
            watch.report(Stage::Searching, index as f64 / budgets.len() as f64);
            let turn = watch.turn(budgets.len() - index).quiet();
            let searching = turn.share(Share::Last);
            let best = |(position, (search, saa)): (usize, (&mut Search<'_>, &Saa<'_>))| {
                let turn = searching.turn(solvers.len() - position);
                Select::new(saa)
                    .best(search.candidates(Budget::new(budget), &turn.share(Share::Last)), &turn)
                    .candidate
            };
            let plans: Vec<Candidate> = searches.iter_mut().zip(&solvers).enumerate().map(best).collect();
            let tallies = measure(&plans.iter().collect::<Vec<_>>(), fresh, count, &turn);
            let points: Vec<Evaluation> = plans
                .iter()
                .zip(&tallies)
                .map(|(plan, tally)| Evaluation::new(&plan.plan, tally, started))
                .collect();
            for (curve, point) in curves.iter_mut().zip(&points) {
                // A cheaper plan is within this budget too, and so is a plain one among the groupings.
                let plain =
                    points.iter().filter(|_| searches_groups && curve.formulation == Formulation::Partial);
                let best = curve.points.last().into_iter().chain(plain).fold(point, better).clone();
                curve.points.push(best);
            }
            if watch.is_cancelled() {
                break;
            }
        }
        budgets.truncate(curves[0].points.len());
        Ok(Frontier::new(budgets, curves, &self.formulations, watch.status(), started.elapsed()))
    }
}

//! Solves one budget after another, each from the last.

use std::time::Instant;

use super::frontier::{Curve, Frontier, Traced, better};
use super::overview::cost_at;
use crate::commonality::{Formulation, Sharing};
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::joint::{Budget, Settings};
use crate::objective::Objective;
use crate::saa::{
    Candidate, Evaluation, Holding, Measured, OnHandSearch, Saa, Search, Select, Test, measure,
};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::policy::{self, Share};
use crate::support::text::significant;
use crate::support::watch::{Stage, Watch, on_threads};

const MOST_BUDGETS: usize = 2_000;
const MOST_FORMULATIONS: usize = 16;
/// The default budgets have this many steps up to the pipeline's cost, and as many beyond it.
const DEFAULT_STEPS: u32 = 10;
/// The service levels that a frontier of stock on hand aims at. Each point costs more than the last.
const SERVICE_LEVELS: [f64; 9] = [0.5, 0.65, 0.8, 0.875, 0.92, 0.95, 0.97, 0.985, 0.995];
/// Its plans are fitted to those on this share of a point's realizations.
const FITTING_SHARE: usize = 4;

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
    minimises_on_hand: bool,
}

impl<'a> Sweep<'a> {
    /// A sweep with the seed, effort, limits, sharing and observer of `saa`. Its budget is ignored.
    ///
    /// Shared or dedicated gives one curve. Combined gives shared, dedicated and combined, and
    /// partial gives shared, dedicated and partial. Where assembly takes time, combined gives only the shared curve.
    pub fn new(saa: Saa<'a>) -> Self {
        let formulations = match saa.settings.formulation {
            only @ (Formulation::Shared | Formulation::Dedicated) => vec![only],
            Formulation::Combined if saa.settings.system.data().has_stages() => {
                vec![Formulation::Shared]
            }
            last => vec![Formulation::Shared, Formulation::Dedicated, last],
        };
        Self { saa, budgets: None, formulations, minimises_on_hand: false }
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

    /// Traces the service level against the stock on hand: each point is the plan with the
    /// [least on hand](Saa::least_on_hand) for a service level from 50% to 99.5%. Leave the budgets
    /// unset; the frontier's are then what its plans cost. Partial sharing needs its groups given.
    pub fn minimise_on_hand(mut self) -> Self {
        self.minimises_on_hand = true;
        self
    }

    /// The default budgets: coarse up to the pipeline's cost, and fine from there to saturation.
    pub(crate) fn default_budgets(&self, steps: u32) -> Vec<f64> {
        let shifted = self.saa.shifted();
        let settings = &shifted.as_ref().unwrap_or(&self.saa).settings;
        let (shared, dedicated) = (Sharing::shared(&settings.system), Sharing::dedicated(&settings.system));
        let [pooled, apart] = [&shared, &dedicated].map(|sharing| cost_at(sharing, 3.5));
        let top = match self.formulations[..] {
            [Formulation::Shared] => pooled,
            [Formulation::Dedicated] => apart,
            _ => apart.clamp(pooled, 1.25 * pooled),
        };
        let middle = cost_at(&shared, 0.0).min(top);
        // A start that pays for every curve's lots, unless that would cut most of the others off.
        let mut starts: Vec<f64> = self.solvers().iter().map(|saa| saa.settings.least_cost()).collect();
        starts.sort_by(f64::total_cmp);
        let first =
            starts.iter().copied().rfind(|&start| start <= starts[0].max(middle / 2.0)).unwrap_or(0.0);
        let least = (shared.least_cost() - shared.surplus_cost()).max(0.0);
        let part = |from: f64, to: f64| {
            (1..=steps).map(move |step| from + (to - from) * f64::from(step) / f64::from(steps))
        };
        let digits = if top - middle < 0.15 * top { 4 } else { 3 };
        std::iter::once(first)
            .chain(
                part(0.0, middle)
                    .chain(part(middle, top))
                    .map(|budget| significant(least + budget, digits).max(first)),
            )
            .collect()
    }

    /// Finds and measures a plan for each budget and formulation. If it is cancelled, the frontier
    /// holds the budgets that were done.
    ///
    /// A curve is left out if the first budget does not pay for its lots, and another's are paid for.
    pub fn run(&self) -> Result<Frontier> {
        let (started, watch) = (Instant::now(), self.saa.settings.watch());
        limits::count("the number of formulations", self.formulations.len(), 1, MOST_FORMULATIONS)?;
        self.saa.check()?;
        if let Some(saa) = self.saa.shifted() {
            return Self { saa, ..self.clone() }.run()?.unshifted(&self.saa, &watch);
        }
        let solvers = self.solvers();
        solvers.iter().try_for_each(|saa| saa.settings.sharings().map(drop))?;
        let traced = on_threads(self.saa.settings.threads, || match self.minimises_on_hand {
            _ if self.saa.settings.system.data().has_stages() => self.trace_stages(&solvers, &watch),
            true => self.trace_on_hand(&solvers, started, &watch),
            false => self.trace(solvers, started, &watch),
        })?;
        let wanted = if self.saa.settings.system.data().has_stages() {
            &[Formulation::Shared]
        } else {
            &self.formulations[..]
        };
        Ok(Frontier::new(traced, wanted, watch.status(), started.elapsed()))
    }

    /// The settings of each curve that the wanted ones are made from.
    fn solvers(&self) -> Vec<Saa<'a>> {
        let light = self.saa.for_many_budgets();
        let wants = |formulation| self.formulations.contains(&formulation);
        let is_needed = |formulation: &Formulation| match formulation {
            Formulation::Partial => wants(Formulation::Partial),
            plain => wants(*plain) || wants(Formulation::Combined) || self.searches_groups(),
        };
        let solver = |formulation: Formulation| {
            let sharing = light.settings.sharing.clone().filter(|_| formulation == Formulation::Partial);
            Saa { settings: Settings { formulation, sharing, ..light.settings.clone() }, ..light.clone() }
        };
        [Formulation::Shared, Formulation::Dedicated, Formulation::Partial]
            .into_iter()
            .filter(is_needed)
            .map(solver)
            .collect()
    }

    fn searches_groups(&self) -> bool {
        self.formulations.contains(&Formulation::Partial) && self.saa.settings.sharing.is_none()
    }

    /// The budgets, rising. Each must pay for the least plan of the cheapest curve.
    fn checked_budgets(&self, solvers: &[Saa<'_>]) -> Result<Vec<f64>> {
        let mut budgets = self.budgets.clone().unwrap_or_else(|| Ok(self.default_budgets(DEFAULT_STEPS)))?;
        limits::count("the number of budgets", budgets.len(), 1, MOST_BUDGETS)?;
        let cheapest =
            solvers.iter().map(|saa| &saa.settings).min_by(|a, b| a.least_cost().total_cmp(&b.least_cost()));
        let settings = cheapest.unwrap_or(&self.saa.settings);
        budgets.iter().try_for_each(|&budget| {
            Settings { budget: Some(budget), ..settings.clone() }.check().map(drop)
        })?;
        budgets.sort_by(f64::total_cmp);
        budgets.dedup();
        Ok(budgets)
    }

    fn trace(&self, mut solvers: Vec<Saa<'_>>, started: Instant, watch: &Watch<'_>) -> Result<Traced> {
        let mut budgets = self.checked_budgets(&solvers)?;
        solvers.retain(|saa| saa.settings.is_paid_by(Budget::new(budgets[0])));
        let mut searches: Vec<Search<'_>> = solvers
            .iter()
            .map(|saa| Search::new(saa, &watch.share(Share::Preparation)))
            .collect::<Result<_>>()?;
        let count = self.point_size(searches.iter().map(Search::streaming_work).fold(0.0, f64::max));
        let mut curves = Curve::empty(&solvers);
        for (index, &budget) in budgets.iter().enumerate() {
            watch.report(Stage::Searching, index as f64 / budgets.len() as f64);
            let turn = watch.turn(budgets.len() - index).quiet();
            let searching = turn.share(Share::Last);
            let best = |(position, (search, saa)): (usize, (&mut Search<'_>, &Saa<'_>))| {
                let turn = searching.turn(solvers.len() - position);
                let candidates = search.candidates(Budget::new(budget), &turn.share(Share::Last))?;
                Ok(Select::new(saa).best(candidates, &turn).candidate)
            };
            let plans: Vec<Candidate> =
                searches.iter_mut().zip(&solvers).enumerate().map(best).collect::<Result<_>>()?;
            let points = self.points(&plans, count, started, &turn);
            for (curve, point) in curves.iter_mut().zip(&points) {
                // A cheaper plan is within this budget too, and so is a plain one among the groupings.
                let plain = points
                    .iter()
                    .filter(|_| self.searches_groups() && curve.formulation == Formulation::Partial);
                let best = curve.points.last().into_iter().chain(plain).fold(point, better).clone();
                curve.points.push(best);
            }
            if watch.is_cancelled() {
                break;
            }
        }
        budgets.truncate(curves[0].points.len());
        Ok(Traced { budgets, curves, minimises_on_hand: false })
    }

    fn trace_stages(&self, solvers: &[Saa<'_>], watch: &Watch<'_>) -> Result<Traced> {
        if self.saa.settings.formulation != Formulation::Combined
            || !self.formulations.contains(&Formulation::Combined)
        {
            self.formulations
                .iter()
                .try_for_each(|&formulation| self.saa.clone().formulation(formulation).stages().map(drop))?;
        }
        let objectives: Vec<Objective> = match self.minimises_on_hand {
            true => self.check_on_hand().map(|()| SERVICE_LEVELS.map(Objective::LeastOnHand).into())?,
            false => self.checked_budgets(solvers)?.into_iter().map(Objective::MostService).collect(),
        };
        super::stages::trace(&self.saa, &objectives, watch)
    }

    fn check_on_hand(&self) -> Result<()> {
        if self.budgets.is_some() || self.searches_groups() {
            let (what, cure) = if self.searches_groups() {
                ("does not search for groups", "give them")
            } else {
                ("chooses its own budgets", "leave them out")
            };
            let problem = format!("a frontier of stock on hand {what}");
            return Err(Error::mismatch(&Item::Settings, problem, cure));
        }
        Ok(())
    }

    fn trace_on_hand(&self, solvers: &[Saa<'_>], started: Instant, watch: &Watch<'_>) -> Result<Traced> {
        self.check_on_hand()?;
        let mut searches: Vec<OnHandSearch<'_>> = solvers
            .iter()
            .map(|saa| OnHandSearch::new(saa, &saa.settings.sharings()?[0]))
            .collect::<Result<_>>()?;
        let count = self.point_size(
            searches.iter().map(|search| search.candidate(0.0).network.streaming_work()).fold(0.0, f64::max),
        );
        let (mut budgets, mut curves) = (Vec::<f64>::new(), Curve::empty(solvers));
        for (index, target) in SERVICE_LEVELS.into_iter().enumerate() {
            watch.report(Stage::Searching, index as f64 / SERVICE_LEVELS.len() as f64);
            let turn = watch.turn(SERVICE_LEVELS.len() - index).quiet();
            let searching = turn.share(Share::Last);
            let slack = |measured: &Measured| measured.service() - target;
            let least_held = |(position, search): (usize, &mut OnHandSearch<'_>)| {
                let turn = searching.turn(solvers.len() - position);
                search.descend(target, &turn.share(Share::Main));
                search
                    .calibrate(Test { realizations: count.div_ceil(FITTING_SHARE), slack: &slack }, &turn)
                    .candidate
            };
            let plans: Vec<Candidate> = searches.iter_mut().enumerate().map(least_held).collect();
            budgets.push(
                plans.iter().map(|plan| plan.plan.cost()).chain(budgets.last().copied()).fold(0.0, f64::max),
            );
            curves
                .iter_mut()
                .zip(self.points(&plans, count, started, &turn))
                .for_each(|(curve, point)| curve.points.push(point));
            if watch.is_cancelled() {
                break;
            }
        }
        Ok(Traced { budgets, curves, minimises_on_hand: true })
    }

    fn point_size(&self, work: f64) -> usize {
        self.saa.evaluation_realizations.unwrap_or(policy::FRONTIER_POINT.count(work, self.saa.effort))
    }

    /// Measures plans on the demand that every point shares.
    fn points(
        &self,
        plans: &[Candidate],
        count: usize,
        started: Instant,
        watch: &Watch<'_>,
    ) -> Vec<Evaluation> {
        let fresh = Source::Drawn(Stream::new(self.saa.seed, Purpose::Evaluation));
        let tallies = measure(&plans.iter().collect::<Vec<_>>(), fresh, count, &watch.share(Share::Main));
        let point = |(plan, tally): (&Candidate, _)| {
            let holding = Holding::measure(plan, fresh, count, policy::EFFORT_PER_BUDGET / 2.0, watch);
            Evaluation::new(&plan.plan, tally, holding, started)
        };
        plans.iter().zip(&tallies).map(point).collect()
    }
}

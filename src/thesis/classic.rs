//! Sample average approximation as the thesis runs it, on samples that are supplied.

use std::sync::Arc;

use rayon::prelude::*;

use super::Linearised;
use crate::bom::{AtoSystem, Sample};
use crate::commonality::Plan;
use crate::engine::network::{Network, Source};
use crate::joint::{Joint, Settings, Solution, common_settings};
use crate::saa::{Candidate, measure};
use crate::support::error::{Error, Item, Result};
use crate::support::watch::{Watch, on_threads};

/// The procedure of the thesis's Section 1.3: solve each sample, and keep the plan that does best
/// on an evaluation sample.
///
/// Its bounds are point estimates. The lower one is optimistic, since the sample that chooses the
/// plan also measures it.
///
/// ```
/// use ato::{Formulation, Sample, catalog, thesis::ClassicSaa};
///
/// let system = catalog::zhang();
/// let samples = (0..20).map(|seed| Sample::draw(&system, 25, seed)).collect::<Result<Vec<_>, _>>()?;
/// let saa = ClassicSaa::new(&system, &samples).budget(9_500.0).formulation(Formulation::Shared);
/// let outcome = saa.run(&Sample::draw(&system, 2_000, 99)?)?;
/// assert!((outcome.upper() - 0.953).abs() < 0.01 && (outcome.lower() - 0.950).abs() < 0.01);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ClassicSaa<'a> {
    pub(super) settings: Settings<'a>,
    pub(super) samples: &'a [Sample],
}

impl<'a> ClassicSaa<'a> {
    /// The procedure on these samples of `system`. It needs a [`budget`](Self::budget).
    pub fn new(system: &AtoSystem, samples: &'a [Sample]) -> Self {
        Self { settings: Settings::new(system), samples }
    }

    common_settings!();

    /// Stops each sample's solve once its bound is within this share of its objective. The default
    /// is 0.001.
    pub fn gap(mut self, gap: f64) -> Self {
        self.settings.gap = Some(gap);
        self
    }

    /// Solves every sample in the true model (INLP).
    pub fn solve(&self) -> Result<Vec<Solution>> {
        self.each(|joint| joint.solve())
    }

    /// Solves every sample in the linearised model (ILP). If any is infeasible, the least budget
    /// is the one that makes all feasible.
    pub fn solve_linearised(&self) -> Result<Linearised<Vec<Solution>>> {
        let outcomes = self.each(|joint| joint.solve_linearised())?;
        let lacking = outcomes.iter().filter_map(|outcome| {
            if let Linearised::Infeasible { least_budget } = outcome { Some(*least_budget) } else { None }
        });
        Ok(match lacking.reduce(f64::max) {
            Some(least_budget) => Linearised::Infeasible { least_budget },
            None => Linearised::Feasible(outcomes.into_iter().filter_map(Linearised::feasible).collect()),
        })
    }

    /// [Solves](Self::solve), and chooses among the plans on `evaluation`.
    pub fn run(&self, evaluation: &Sample) -> Result<ClassicOutcome> {
        self.choose(self.solve()?, evaluation)
    }

    /// [Solves the linearised model](Self::solve_linearised), and chooses among the plans on
    /// `evaluation`. A realization that a plan does not cover is allocated as in the true model.
    pub fn run_linearised(&self, evaluation: &Sample) -> Result<Linearised<ClassicOutcome>> {
        self.solve_linearised()?.and_then(|solutions| self.choose(solutions, evaluation))
    }

    /// Splits the linearised model's error, when these samples were filtered to make it feasible.
    pub fn error_split(&self, unfiltered: &[Sample]) -> Result<Linearised<ErrorSplit>> {
        self.solve_linearised()?.and_then(|linearised| {
            let truth = upper(&ClassicSaa { settings: self.settings.clone(), samples: unfiltered }.solve()?);
            let filtered = upper(&self.solve()?);
            Ok(ErrorSplit { filtering: filtered - truth, formulation: upper(&linearised) - filtered })
        })
    }

    fn each<T: Send>(&self, solve: impl Fn(&Joint<'_>) -> Result<T> + Sync) -> Result<Vec<T>> {
        if self.samples.is_empty() {
            return Err(Error::missing(&Item::Settings, "a sample", "give at least one"));
        }
        let watch = self.settings.watch();
        on_threads(self.settings.threads, || {
            let turns = self.samples.len().div_ceil(rayon::current_num_threads());
            let settings = Settings {
                threads: None,
                time_limit: watch.turn(turns).remaining(),
                ..self.settings.clone()
            };
            self.samples
                .par_iter()
                .map(|sample| solve(&Joint { settings: settings.clone(), sample }))
                .collect()
        })
    }

    fn choose(&self, solutions: Vec<Solution>, evaluation: &Sample) -> Result<ClassicOutcome> {
        self.settings.system.check_tag(evaluation.system, "the evaluation sample")?;
        let mut candidates: Vec<Candidate> = Vec::new();
        for plan in solutions.iter().map(Solution::plan) {
            let alike = candidates.iter().find(|other| other.plan.sharing.pools == plan.sharing.pools);
            let network =
                alike.map_or_else(|| Arc::new(Network::of_plan(plan)), |other| other.network.clone());
            candidates.push(Candidate::on(&network, plan.clone()));
        }
        let candidates: Vec<&Candidate> = candidates.iter().collect();
        let tallies = on_threads(self.settings.threads, || {
            Ok(measure(&candidates, Source::Given(evaluation), evaluation.len(), &Watch::default()))
        })?;
        let services = tallies.iter().map(|tally| tally.service.value_or(1.0)).enumerate();
        let (best, lower) = services.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        Ok(ClassicOutcome { upper: upper(&solutions), lower, best, solutions })
    }
}

fn upper(solutions: &[Solution]) -> f64 {
    let attainable: f64 = solutions.iter().map(|solution| solution.attainable).sum();
    if attainable > 0.0 { solutions.iter().map(Solution::bound).sum::<f64>() / attainable } else { 1.0 }
}

/// The two figures that the thesis's tables print, and the solves behind them.
#[derive(Clone, Debug)]
pub struct ClassicOutcome {
    upper: f64,
    lower: f64,
    best: usize,
    solutions: Vec<Solution>,
}

impl ClassicOutcome {
    /// "UB": the samples' proven bounds over their attainable reward, from 0 to 1.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// "LB": the best plan's service level on the evaluation sample, from 0 to 1.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// That best plan.
    pub fn plan(&self) -> &Plan {
        self.solutions[self.best].plan()
    }

    /// Each sample's solution.
    pub fn solutions(&self) -> &[Solution] {
        &self.solutions
    }
}

/// Why the linearised model on filtered samples differs from the true model on unfiltered ones.
/// Both parts are differences of [upper estimates](ClassicOutcome::upper) of the service level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ErrorSplit {
    filtering: f64,
    formulation: f64,
}

impl ErrorSplit {
    /// What filtering adds to the true model's service level, by leaving out high past demand.
    pub fn filtering(&self) -> f64 {
        self.filtering
    }

    /// What linearising adds on the same filtered samples. It is not above 0, except by the gap.
    pub fn formulation(&self) -> f64 {
        self.formulation
    }
}

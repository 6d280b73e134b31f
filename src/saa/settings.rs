//! What a run is asked to do.

use crate::bom::AtoSystem;
use crate::commonality::{Plan, Sharing};
use crate::engine::network::{Network, Table};
use crate::joint::{Method, Settings, common_settings};
use crate::support::error::{Item, Result};
use crate::support::{limits, policy};

pub(crate) const DEFAULT_REPLICATIONS: usize = 10;
/// The size of the thesis's samples, which is about what CBC solves in seconds.
pub(crate) const THESIS_REALIZATIONS: usize = 25;
/// The most stocks in a block at which large samples are solved exactly unasked.
pub(crate) const EXACT_STOCKS: usize = 20;
pub(crate) const DEFAULT_SERVICE_GAP: f64 = 0.0025;
pub(crate) const LEAST_EFFORT: f64 = 0.01;

/// Finds the stock with the best expected reward for a budget, by sample average approximation.
///
/// A run searches for plans, chooses among them on one sample, measures the winner on another,
/// and bounds its distance from the best on yet others. A seed gives the same bits on any number
/// of threads, unless a time limit or a cancellation cuts in.
///
/// ```
/// use ato::{Formulation, Saa, catalog};
///
/// let outcome = Saa::new(&catalog::zhang()).budget(6_000.0).seed(7).run()?;
/// assert_eq!(outcome.plan().formulation(), Formulation::Dedicated);
/// assert!(outcome.service_upper_bound() - outcome.service_level().value() < 0.005);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Saa<'a> {
    pub(crate) settings: Settings<'a>,
    pub(crate) seed: u64,
    pub(crate) effort: f64,
    pub(crate) service_gap: Option<f64>,
    pub(crate) replications: Option<usize>,
    pub(crate) realizations: Option<usize>,
    pub(crate) evaluation_realizations: Option<usize>,
    /// The service gap that the plan is measured for, unless a finer one is asked for.
    pub(crate) precision: f64,
    pub(crate) proves_bound: bool,
    pub(crate) previous: Option<Plan>,
    /// Where this run is one of several attempts at a target: its share of the interval's risk.
    pub(crate) attempt_share: Option<f64>,
}

impl<'a> Saa<'a> {
    /// Default settings for `system`. A [`run`](Self::run) needs a [`budget`](Self::budget).
    pub fn new(system: &AtoSystem) -> Self {
        let settings = Settings::new(system);
        Self {
            settings,
            seed: 0,
            effort: 1.0,
            service_gap: None,
            replications: None,
            realizations: None,
            evaluation_realizations: None,
            precision: DEFAULT_SERVICE_GAP,
            proves_bound: true,
            previous: None,
            attempt_share: None,
        }
    }

    common_settings!();

    /// Chooses the random numbers. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Grows the samples until the upper bound is within this much of the plan's service level.
    /// The default is 0.0025, a quarter of a point.
    ///
    /// The [`effort`](Self::effort) caps the work, so a large system may stay further off. The bound
    /// keeps its 95% coverage as samples grow. A finer gap also measures the plan more closely, but a
    /// looser one does not measure it less so.
    pub fn service_gap(mut self, gap: f64) -> Self {
        self.service_gap = Some(gap);
        self
    }

    /// Finds and measures the plan as usual, but proves nothing: the upper bound is 1. That often saves half
    /// of the time or more. The plan can be a little worse, since the work on a bound at times finds a better one.
    pub fn no_bound(mut self) -> Self {
        self.proves_bound = false;
        self
    }

    /// Starts from the plan that is in use, and changes a level only where that pays measurably. The outcome lists the
    /// [changes](crate::Outcome::changes). Items are matched by name, as in [`Plan::carry_over`].
    ///
    /// ```
    /// use ato::{Saa, catalog};
    ///
    /// let saa = Saa::new(&catalog::zhang()).budget(9_500.0);
    /// let last_week = saa.run()?;
    /// let outcome = saa.seed(1).previous(last_week.plan()).run()?;
    /// assert!(outcome.changes().is_some_and(|changes| changes.is_empty()));
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn previous(mut self, plan: &Plan) -> Self {
        self.previous = Some(plan.clone());
        self
    }

    /// Stops each sample's solve once its bound is within this share of its objective. By default
    /// it may leave open a fifth of the [`service_gap`](Self::service_gap).
    pub fn gap(mut self, gap: f64) -> Self {
        self.settings.gap = Some(gap);
        self
    }

    /// The number of samples behind the upper bound (*M*), 2 or more. The default is 10.
    pub fn replications(mut self, count: usize) -> Self {
        self.replications = Some(count);
        self
    }

    /// The size of each of those samples (*N*). By default a pilot chooses it. Once set, it grows
    /// only if a [`service_gap`](Self::service_gap) is set too.
    pub fn realizations(mut self, count: usize) -> Self {
        self.realizations = Some(count);
        self
    }

    /// The size of the sample that the plan is measured on (*N′*), 2 or more. By default it
    /// follows from the [`service_gap`](Self::service_gap), as far as a few seconds allow.
    pub fn evaluation_realizations(mut self, count: usize) -> Self {
        self.evaluation_realizations = Some(count);
        self
    }

    /// Multiplies the work of the search and the bound, and the caps on the samples, from 0.01 to
    /// 1,000. The default is 1. Raise it to bring a large system's plan and bound closer.
    pub fn effort(mut self, effort: f64) -> Self {
        self.effort = effort;
        self
    }

    pub(super) fn requested_gap(&self) -> f64 {
        self.service_gap.unwrap_or(DEFAULT_SERVICE_GAP)
    }

    pub(super) fn method_for(&self, network: &Network) -> Method {
        self.settings.method_for(network, EXACT_STOCKS)
    }

    /// These settings for solving many budgets in a row.
    pub(crate) fn for_many_budgets(&self) -> Self {
        let is_small = Network::new(&Sharing::shared(&self.settings.system)).is_small();
        Self { effort: self.effort * if is_small { 1.0 } else { policy::EFFORT_PER_BUDGET }, ..self.clone() }
    }

    /// Checks every setting but the budget.
    pub(crate) fn check(&self) -> Result<()> {
        self.settings.check_options()?;
        limits::within(&Item::Settings, "effort", self.effort, LEAST_EFFORT, 1e3)?;
        self.service_gap
            .map(|gap| limits::within(&Item::Settings, "service_gap", gap, 1e-6, 1.0))
            .transpose()?;
        let count = |field: &str, count: Option<usize>, least, most| {
            count.map(|count| limits::count(field, count, least, most)).transpose()
        };
        count("replications", self.replications, 2, limits::REPLICATIONS)?;
        count("evaluation_realizations", self.evaluation_realizations, 2, limits::STREAMED)?;
        if let Some(realizations) = count("realizations", self.realizations, 1, limits::SAMPLE_VALUES)? {
            Table::check_size(&Network::new(&self.settings.sharings()?[0]), realizations)?;
        }
        Ok(())
    }
}

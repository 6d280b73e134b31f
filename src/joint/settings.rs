//! The settings that every kind of solve has.

use std::time::Duration;

use super::{Budget, Method, Solver};
use crate::bom::{AtoSystem, ComponentInfo};
use crate::commonality::{Formulation, Sharing};
use crate::engine::network::Network;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::text;
use crate::support::watch::{Observed, Watch};

#[derive(Clone, Debug)]
pub(crate) struct Settings<'a> {
    pub(crate) system: AtoSystem,
    pub(crate) budget: Option<f64>,
    pub(crate) formulation: Formulation,
    pub(crate) sharing: Option<Sharing>,
    pub(crate) solver: Solver,
    pub(crate) method: Option<Method>,
    pub(crate) gap: Option<f64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) node_limit: Option<u64>,
    pub(crate) threads: Option<usize>,
    pub(crate) observer: Observed<'a>,
}

impl<'a> Settings<'a> {
    pub(crate) fn new(system: &AtoSystem) -> Self {
        Self {
            system: system.clone(),
            budget: None,
            formulation: Formulation::default(),
            sharing: None,
            solver: Solver::default(),
            method: None,
            gap: None,
            time_limit: None,
            node_limit: None,
            threads: None,
            observer: Observed::default(),
        }
    }

    /// Default settings for these pools and this budget.
    pub(crate) fn of(sharing: &Sharing, budget: f64) -> Self {
        let (formulation, budget) = (Formulation::Partial, Some(budget));
        Self { formulation, budget, sharing: Some(sharing.clone()), ..Self::new(sharing.system()) }
    }

    /// Checks everything but the budget.
    pub(crate) fn check_options(&self) -> Result<()> {
        self.gap.map(|gap| limits::within(&Item::Settings, "gap", gap, 0.0, 1.0)).transpose()?;
        if self.method == Some(Method::LargeSample) && self.solver != Solver::Auto {
            let problem = format!("the large-sample method does not run on the solver {}", self.solver);
            return Err(Error::mismatch(&Item::Settings, problem, "leave one of the two unset"));
        }
        if self.sharing.is_some() && self.formulation != Formulation::Partial {
            let problem = format!("the pools are given, so the formulation cannot be {}", self.formulation);
            let cure = "leave the formulation unset, or make it partial";
            return Err(Error::mismatch(&Item::Settings, problem, cure));
        }
        Ok(())
    }

    pub(crate) fn check(&self) -> Result<Budget> {
        self.check_options()?;
        let amount = self.budget.ok_or_else(|| {
            Error::missing(&Item::Settings, "budget", "say how much money the stock may tie up")
        })?;
        let budget = Budget::new(limits::amount("budget", amount)?);
        if self.is_paid_by(budget) { Ok(budget) } else { Err(self.unaffordable()) }
    }

    /// Whether the budget pays for some way of sharing. Settings that name none fail elsewhere.
    pub(crate) fn is_paid_by(&self, budget: Budget) -> bool {
        self.sharings().map_or(true, |sharings| sharings.iter().any(|sharing| budget.pays_for(sharing)))
    }

    /// The least that a plan costs. Where there is a choice, shared stock has the fewest lots.
    pub(crate) fn least_cost(&self) -> f64 {
        self.sharings()
            .map_or(0.0, |sharings| sharings.iter().map(Sharing::least_cost).fold(f64::INFINITY, f64::min))
    }

    pub(crate) fn unaffordable(&self) -> Error {
        let named = |is_meant: fn(ComponentInfo<'_>) -> bool| {
            text::names(
                self.system.components().filter(|&c| is_meant(c) && c.cost() > 0.0).map(ComponentInfo::name),
            )
        };
        let (data, lots) = (self.system.data(), named(|c| c.lot_size() > 1 || c.min_order() > 1));
        let bought =
            self.system.components().filter(|c| c.min_stock() > 0 && c.cost() > 0.0).map(ComponentInfo::name);
        let made = (0..data.made.len())
            .filter(|&parent| data.made[parent].min_stock > 0)
            .map(|parent| data.tree.name(parent));
        let least = text::names(bought.chain(made));
        let (what, cure) = match (least.is_empty(), lots.is_empty()) {
            (_, true) => (format!("the least stock of {least}"), "lower min_stock"),
            (true, _) => {
                (format!("the mean surplus from the lots of {lots}"), "use smaller lots or fewer pools")
            }
            _ => (
                format!("the least stock of {least}, with the mean surplus from the lots of {lots},"),
                "lower min_stock or the lots",
            ),
        };
        let problem = format!(
            "{what} costs {}, which is over the budget",
            text::money((100.0 * self.least_cost()).ceil() / 100.0)
        );
        Error::mismatch(&Item::Settings, problem, format!("raise the budget to that, or {cure}"))
    }

    pub(crate) fn watch(&self) -> Watch<'a> {
        Watch::new(self.time_limit, self.observer.clone())
    }

    pub(crate) fn method_for(&self, network: &Network, exact_stocks: usize) -> Method {
        match self.solver {
            Solver::Auto => self.method.unwrap_or_else(|| Method::for_size(network, exact_stocks)),
            _ => Method::Exact,
        }
    }

    pub(crate) fn searches_groups(&self) -> bool {
        self.formulation == Formulation::Partial && self.sharing.is_none()
    }

    /// The ways of sharing that the settings name outright.
    pub(crate) fn sharings(&self) -> Result<Vec<Sharing>> {
        let system = &self.system;
        Ok(match (&self.sharing, self.formulation) {
            (Some(sharing), _) => vec![sharing.on(system)?],
            (None, Formulation::Shared) => vec![Sharing::shared(system)],
            (None, Formulation::Dedicated) => vec![Sharing::dedicated(system)],
            (None, _) if system.components().all(|component| component.products().len() <= 1) => {
                vec![Sharing::shared(system)]
            }
            (None, _) => vec![Sharing::shared(system), Sharing::dedicated(system)],
        })
    }
}

/// The builder methods of a type with a lifetime `'a` and a field `settings`.
macro_rules! common_settings {
    () => {
        /// The most money that the stock may tie up (*B*), in the unit of the components' costs.
        pub fn budget(mut self, budget: f64) -> Self {
            self.settings.budget = Some(budget);
            self
        }

        /// Which products share stock. The default is [`Combined`](crate::Formulation::Combined).
        pub fn formulation(mut self, formulation: $crate::Formulation) -> Self {
            self.settings.formulation = formulation;
            self
        }

        /// Keeps exactly these pools. This sets the formulation to [`Partial`](crate::Formulation::Partial).
        pub fn sharing(mut self, sharing: $crate::Sharing) -> Self {
            self.settings.formulation = $crate::Formulation::Partial;
            self.settings.sharing = Some(sharing);
            self
        }

        /// What solves a sample's joint problem. The default is [`Auto`](crate::joint::Solver::Auto).
        pub fn solver(mut self, solver: $crate::joint::Solver) -> Self {
            self.settings.solver = solver;
            self
        }

        /// Forces a method. By default it is chosen by the size of the system.
        pub fn method(mut self, method: $crate::joint::Method) -> Self {
            self.settings.method = Some(method);
            self
        }

        /// Stops each sample's branch and bound after this many nodes. Unlike a time limit, this
        /// gives the same result every time.
        pub fn node_limit(mut self, nodes: u64) -> Self {
            self.settings.node_limit = Some(nodes);
            self
        }

        /// Returns the best plan so far after about this long. By default there is no limit.
        pub fn time_limit(mut self, limit: std::time::Duration) -> Self {
            self.settings.time_limit = Some(limit);
            self
        }

        /// The number of threads, which does not change the result. By default the work runs on
        /// the current rayon pool, which has one thread for each core.
        pub fn threads(mut self, threads: usize) -> Self {
            self.settings.threads = Some(threads);
            self
        }

        /// Reports progress to `observer`, and lets it cancel.
        pub fn observer(mut self, observer: &'a dyn $crate::Observer) -> Self {
            self.settings.observer = $crate::support::watch::Observed::Borrowed(observer);
            self
        }

        /// Likewise with an observer that it keeps, so that it can move to another thread.
        pub fn shared_observer(mut self, observer: std::sync::Arc<dyn $crate::Observer + Send>) -> Self {
            self.settings.observer = $crate::support::watch::Observed::Shared(observer);
            self
        }
    };
}
pub(crate) use common_settings;

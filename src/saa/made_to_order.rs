//! Runs the usual solvers on a system whose assembly takes time, where nothing made is stocked.

use super::evaluation::Evaluation;
use super::evaluator::Evaluator;
use super::holding::Holding;
use super::outcome::Outcome;
use super::settings::Saa;
use crate::bom::AtoSystem;
use crate::commonality::{Formulation, Plan};
use crate::demand::{Purpose, Stream};
use crate::echelon::Stages;
use crate::joint::Settings;
use crate::support::error::{Error, Item, Result};
use crate::support::policy;
use crate::support::watch::Watch;

/// What measures a plan.
pub(crate) enum Route {
    /// The usual allocations, since nothing takes time to make.
    Instant,
    /// Likewise, on this plan of the [shifted](AtoSystem::shifted) system.
    Shifted(Plan),
    /// Paths of demand.
    Paths,
}

impl Plan {
    pub(crate) fn route(&self) -> Result<Route> {
        let data = self.system().data();
        if !data.has_stages() {
            return Ok(Route::Instant);
        }
        let may_shift = (data.is_made_to_order() || !self.is_pooled()) && self.made_stock().next().is_none();
        let stand_in = if self.is_pooled() { AtoSystem::shifted } else { AtoSystem::shifted_for_divided };
        match may_shift.then(|| stand_in(self.system())).flatten().filter(|shifted| shifted.is_exact) {
            Some(shifted) => self.with_system(&shifted.system).map(Route::Shifted),
            None => self.require_pooled().map(|()| Route::Paths),
        }
    }

    pub(super) fn require_pooled(&self) -> Result<()> {
        let problem =
            format!("its stock is {}, and where assembly takes time stock is shared", self.formulation());
        self.is_pooled()
            .then_some(())
            .ok_or_else(|| Error::mismatch(&Item::Plan, problem, "give each component one level"))
    }

    /// The same levels on a system with the same ids.
    pub(crate) fn with_system(&self, system: &AtoSystem) -> Result<Self> {
        Ok(Self { sharing: self.sharing.on(system)?, ..self.clone() })
    }
}

impl<'a> Saa<'a> {
    /// These settings for the shifted system, if the system has stages and that stands in for it exactly.
    pub(crate) fn shifted(&self) -> Option<Self> {
        let system = &self.settings.system;
        let is_divided = matches!(self.settings.formulation, Formulation::Dedicated | Formulation::Partial);
        let stand_in = if is_divided { AtoSystem::shifted_for_divided } else { AtoSystem::shifted };
        let shifted =
            (system.data().has_stages() && system.data().is_made_to_order()).then(|| stand_in(system))??;
        // Only shared stock can be run, so nothing else is chosen unasked.
        let formulation = Some(self.settings.formulation).filter(|&asked| asked != Formulation::Combined);
        shifted
            .is_exact
            .then(|| self.on(shifted.system).formulation(formulation.unwrap_or(Formulation::Shared)))
    }

    pub(super) fn on(&self, system: AtoSystem) -> Self {
        Self { settings: Settings { system, ..self.settings.clone() }, ..self.clone() }
    }
}

impl Evaluator<'_> {
    /// These settings for another plan.
    pub(crate) fn of<'b>(&'b self, plan: &'b Plan) -> Evaluator<'b> {
        Evaluator { plan, ..self.clone() }
    }

    pub(crate) fn route(&self) -> Result<Route> {
        if self.sample.is_some() {
            self.plan.system().data().require_no_stages("a given sample")?;
        }
        self.plan.route()
    }
}

impl Evaluation {
    /// This evaluation of a shifted system's plan, for the `system` that it stands in for. Stock on hand and delays differ
    /// between the two, and are measured anew if stock is shared.
    pub(crate) fn unshifted(mut self, system: &AtoSystem, seed: u64, watch: &Watch<'_>) -> Result<Self> {
        self.plan = self.plan.with_system(system)?;
        let stages = self.plan.is_pooled().then(|| Stages::of_plans(system, &[&self.plan]).ok()).flatten();
        self.holding = stages.map(|stages| {
            let (stream, paths) =
                (Stream::new(seed, Purpose::Holding), policy::RULE_PATHS.count(stages.work(), 1.0));
            Holding::of_paths(
                &stages,
                &stages.measure(&[&stages.levels(&self.plan)], stream, paths, &watch.quiet())[0],
            )
        });
        Ok(self)
    }
}

impl Outcome {
    /// Likewise.
    pub(crate) fn unshifted(mut self, saa: &Saa<'_>) -> Result<Self> {
        let system = &saa.settings.system;
        self.evaluation = self.evaluation.unshifted(system, saa.seed, &saa.settings.watch())?;
        self.bounded = self.bounded.iter().map(|sharing| sharing.on(system)).collect::<Result<_>>()?;
        for replication in &mut self.replications {
            replication.best = replication.best.with_system(system)?;
        }
        Ok(self)
    }
}

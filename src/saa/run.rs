//! A run, as its four steps: search, select, evaluate, bound.

use std::time::Instant;

use nonempty::{NonEmpty, nonempty};

use super::bound::{Bound, Proof};
use super::evaluate::Evaluate;
use super::evaluation::Evaluation;
use super::keeping::cost_of_keeping;
use super::level_changes::level_changes;
use super::outcome::{CbcWork, Outcome};
use super::search::{Search, Shortlist};
use super::select::{Measured, Select};
use super::settings::Saa;
use crate::joint::{Budget, Method};
use crate::objective::Objective;
use crate::support::error::Result;
use crate::support::policy::Share;
use crate::support::statistics::RISK;
use crate::support::watch::{CbcTask, Status, Watch, on_threads};

/// A plan with its figures on fresh demand, and what one round proved about it.
struct Verdict {
    evaluated: Measured,
    proof: Proof,
    method: Method,
}

impl Saa<'_> {
    /// Finds a plan for the budget, measures it, and bounds the best possible.
    ///
    /// If made items [may be stocked](crate::Assembly::lead_time), it chooses their levels too. Stock is then shared, the
    /// plan is found and measured on paths of demand, and nothing is bounded.
    pub fn run(&self) -> Result<Outcome> {
        let (started, watch) = (Instant::now(), self.settings.watch());
        let outcome = self.run_within(started, &watch)?;
        self.explained(Objective::MostService(outcome.budget), outcome, &watch)
    }

    fn run_within(&self, started: Instant, watch: &Watch<'_>) -> Result<Outcome> {
        let budget = self.settings.check()?;
        self.check()?;
        let money = self.settings.budget.unwrap_or_default();
        if let Some(shifted) = self.shifted() {
            return shifted.run_within(started, watch)?.unshifted(self);
        }
        on_threads(self.settings.threads, || {
            if self.settings.system.data().has_stages() {
                return self.run_stages(money, started, watch);
            }
            // 1. Search every way of sharing for candidate plans.
            let searching = watch.share(Share::Main);
            let mut search = Search::new(self, &searching)?;
            let candidates = search.candidates(budget, &searching)?;
            let mut shortlist = search.shortlist(self, candidates, watch);
            if self.previous.is_some() {
                let turn = || watch.share(Share::Preparation);
                let found = Select::new(self).best(shortlist.candidates.clone(), &turn()).candidate;
                shortlist = shortlist.only(self.revised_within(found, money, &turn()));
            }
            self.certify(shortlist, money, started, watch)
        })
    }

    /// Steps 2 to 4, which repeat on larger samples until the bound is close enough to the plan.
    pub(crate) fn certify(
        &self,
        shortlist: Shortlist,
        money: f64,
        started: Instant,
        watch: &Watch<'_>,
    ) -> Result<Outcome> {
        let (select, evaluate, budget) = (Select::new(self), Evaluate(self), Budget::new(money));
        let preparing = || watch.share(Share::Preparation);

        // 2. Select the best candidate.
        let mut chosen = select.best(shortlist.candidates.clone(), &preparing());
        watch.report_plan(&chosen.candidate.plan, chosen.service());
        let bound = Bound::new(self, &shortlist, &chosen, budget, watch);
        if let Some(better) = bound.better_plan().filter(|_| shortlist.may_improve) {
            chosen = select.best(nonempty![chosen.candidate, better], &preparing());
        }
        let mut rounds = bound.rounds(&chosen)?;
        let mut closest: Option<Verdict> = None;
        let Verdict { evaluated, proof, method } = loop {
            // 3. Evaluate it on fresh demand. This and the bound take turns.
            let round = rounds.current();
            watch.report_plan(&chosen.candidate.plan, chosen.service());
            let tally = evaluate.run(&chosen, round.number, &watch.turn(2));
            let evaluated = Measured { candidate: chosen.candidate.clone(), tally };
            // 4. Bound what any other plan could add.
            let proof = bound.run(&evaluated, round, &watch.share(Share::Last));
            let is_last = !(rounds.advance(&proof) && bound.affords(rounds.current(), round));
            let goes_on = !is_last && evaluated.tally.stop.is_none() && !watch.is_over();
            let rivals = if self.previous.is_some() { Vec::new() } else { bound.rivals(&proof) };
            // The round whose bound is closest to its plan is the one to report.
            let earlier = closest.take().filter(|earlier| earlier.proof.distance < proof.distance);
            let verdict = earlier.unwrap_or(Verdict { evaluated, proof, method: round.method });
            if !goes_on {
                break verdict;
            }
            closest = Some(verdict);
            // The samples' own optima may be better plans. They have not seen the next round's demand.
            chosen = select.best(NonEmpty { head: chosen.candidate, tail: rivals }, &preparing());
        };

        // Rounds stop on the gap, which says nothing of the interval, so that keeps its whole risk.
        // But a target is confirmed by the first interval that clears it, so all tries share one.
        let risk = self.attempt_share.map_or(RISK, |share| share * proof.risk);
        let holding = evaluate.holding(&evaluated, &watch.turn(2));
        let evaluation =
            Evaluation::at_risk(&evaluated.candidate.plan, &evaluated.tally, holding, started, risk);
        let gains = evaluate.gains(&evaluated.candidate, budget, watch);
        Ok(Outcome {
            status: self.status(&evaluation, &proof, watch),
            evaluation,
            budget: money,
            formulation: self.settings.formulation,
            upper_bound: proof.upper_bound,
            gap: proof.gap,
            bounded: shortlist.covered.iter().map(|network| network.sharing.clone()).collect(),
            covers_formulation: shortlist.covers_formulation,
            replications: proof.replications,
            further_realizations: proof.further,
            gains,
            saving: None,
            cost_bound: None,
            changes: None,
            cost_of_keeping: None,
            method: if self.proves_bound { method } else { self.method_for(&evaluated.candidate.network) },
            cbc_work: CbcWork {
                level_choices: watch.cbc_solves(CbcTask::Levels),
                allocations: watch.cbc_solves(CbcTask::Allocation),
                samples: watch.cbc_solves(CbcTask::Sample),
                chose_plan: evaluated.candidate.is_by_cbc,
            },
            objective: Objective::MostService(money),
            recent_service_level: None,
            seed: self.seed,
            elapsed: started.elapsed(),
        })
    }

    /// The outcome of an objective, with what it changed, and with the cost of keeping what it gives up.
    pub(crate) fn explained(
        &self,
        objective: Objective,
        mut outcome: Outcome,
        watch: &Watch<'_>,
    ) -> Result<Outcome> {
        let started = Instant::now();
        outcome.objective = objective;
        outcome.changes = self.previous.as_ref().map(|previous| level_changes(previous, &outcome));
        outcome.cost_of_keeping =
            on_threads(self.settings.threads, || Ok(cost_of_keeping(&outcome, &watch.quiet())))?;
        outcome.elapsed += started.elapsed();
        Ok(outcome)
    }

    fn status(&self, evaluation: &Evaluation, proof: &Proof, watch: &Watch<'_>) -> Status {
        if watch.is_cancelled() {
            Status::Cancelled
        } else if evaluation.unmet_contracts().next().is_some() {
            Status::ContractsUnmet
        } else if proof.reaches(self.requested_gap()) {
            Status::GapReached
        } else if watch.status() == Status::TimeLimit {
            Status::TimeLimit
        } else if self.settings.node_limit.is_some() && proof.was_stopped_by(Status::NodeLimit) {
            Status::NodeLimit
        } else {
            Status::Completed
        }
    }
}

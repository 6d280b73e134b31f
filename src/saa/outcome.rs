//! A plan, what it achieves, and what is proved about it.

use std::fmt;
use std::time::Duration;

use super::baseline::Baseline;
use super::evaluation::{Evaluation, per_period};
use super::level_changes::LevelChange;
use crate::bom::ProductInfo;
use crate::commonality::{Formulation, Plan, Sharing};
use crate::joint::Method;
use crate::objective::Objective;
use crate::support::statistics::Estimate;
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// One independent sample behind the upper bound. Rewards are means per realization.
#[derive(Clone, Debug)]
pub struct Replication {
    pub(super) best: Plan,
    pub(super) plan_reward: f64,
    pub(super) objective: f64,
    pub(super) bound: f64,
    pub(super) realizations: usize,
    pub(super) status: Status,
}

impl Replication {
    /// The best plan found for this sample.
    pub fn plan(&self) -> &Plan {
        &self.best
    }

    /// What that plan earns on this sample.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// A proven limit on what any plan earns on this sample.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// What the outcome's plan earns on this sample, which it has not seen.
    pub fn outcome_reward(&self) -> f64 {
        self.plan_reward
    }

    /// The size of the sample (*N*).
    pub fn realizations(&self) -> usize {
        self.realizations
    }

    /// Why the solve of this sample stopped.
    pub fn status(&self) -> Status {
        self.status
    }
}

/// The whole-number problems that CBC solved in one run, each to optimality or to a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CbcWork {
    /// Choices of whole levels within the budget, on marginal values from the native allocations.
    pub level_choices: usize,
    /// Allocations that the native search left open.
    pub allocations: usize,
    /// Samples' joint problems: those that it left open, or all under a CBC [`Solver`](crate::joint::Solver).
    pub samples: usize,
    /// Whether the outcome's plan is one of those choices of levels. If not, another candidate beat them.
    pub chose_plan: bool,
}

/// Prints the counts as a sentence.
impl fmt::Display for CbcWork {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kinds = [
            (self.level_choices, "choice of whole levels", "choices of whole levels"),
            (self.allocations, "allocation", "allocations"),
            (self.samples, "sample", "samples"),
        ];
        let words = |(count, one, many)| format!("{count} {}", if count == 1 { one } else { many });
        let solved: Vec<String> = kinds.into_iter().filter(|kind| kind.0 > 0).map(words).collect();
        match solved.join(", ") {
            nothing if nothing.is_empty() => f.write_str("solved nothing"),
            solved if self.chose_plan => write!(f, "solved {solved}; the plan is its choice"),
            solved => write!(f, "solved {solved}; another candidate won"),
        }
    }
}

/// The result of [`Saa::run`](crate::Saa::run). It prints as a readable table.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) evaluation: Evaluation,
    pub(super) budget: f64,
    pub(super) formulation: Formulation,
    pub(super) upper_bound: f64,
    pub(super) gap: Estimate,
    pub(super) bounded: Vec<Sharing>,
    pub(super) covers_formulation: bool,
    pub(super) replications: Vec<Replication>,
    pub(super) further_realizations: usize,
    pub(super) gains: Vec<(Baseline, Estimate)>,
    pub(super) saving: Option<f64>,
    pub(crate) cost_bound: Option<f64>,
    pub(super) changes: Option<Vec<LevelChange>>,
    pub(super) cost_of_keeping: Option<f64>,
    pub(super) method: Method,
    pub(super) cbc_work: CbcWork,
    pub(crate) objective: Objective,
    pub(crate) recent_service_level: Option<f64>,
    pub(crate) status: Status,
    pub(crate) seed: u64,
    pub(crate) elapsed: Duration,
}

impl Outcome {
    /// The stock by pool. Its cost is never above the budget.
    pub fn plan(&self) -> &Plan {
        self.evaluation.plan()
    }

    /// The plan's reward and fill rates, on demand that had no part in choosing it.
    pub fn evaluation(&self) -> &Evaluation {
        &self.evaluation
    }

    /// The plan's service level, from 0 to 1: short for that of the [`evaluation`](Self::evaluation).
    pub fn service_level(&self) -> Estimate {
        self.evaluation.service_level()
    }

    /// A 95% upper limit, from 0 to 1, on the service level of the best plan within the budget.
    ///
    /// It covers the [`bounded_sharings`](Self::bounded_sharings), and may leave out plans that break
    /// a least fill rate.
    /// It is 1 if the work was stopped before anything was proved, or if made items may be stocked.
    pub fn service_upper_bound(&self) -> f64 {
        self.upper_bound
    }

    /// How much service level the best plan has over this one. The interval is one-sided, from 0.
    pub fn service_gap(&self) -> Estimate {
        self.gap
    }

    /// The ways of sharing whose plans the upper bound covers.
    pub fn bounded_sharings(&self) -> &[Sharing] {
        &self.bounded
    }

    /// Whether those are all that the requested formulation allows. Only a search for partial
    /// sharing among many products, or for the least stock on hand, leaves some out.
    pub fn bound_is_complete(&self) -> bool {
        self.covers_formulation
    }

    /// The samples behind the upper bound. The large-sample method bounds them together, and the closest
    /// plans on further samples, so its gap is narrower than the mean of theirs.
    pub fn replications(&self) -> &[Replication] {
        &self.replications
    }

    /// The plan's service level less that of a baseline with the same pools and budget. `None` if
    /// the work was stopped before this was measured.
    pub fn gain_over(&self, baseline: Baseline) -> Option<Estimate> {
        self.gains.iter().find(|gain| gain.0 == baseline).map(|gain| gain.1)
    }

    /// The share of money, up to 1, that the plan saves over safety stock everywhere at the same service level. That is
    /// money on hand if the plan [minimises](Self::minimises_on_hand) it, and otherwise the cost of the levels.
    ///
    /// It is measured only for plans that are found on paths of demand, where made items take time.
    pub fn saving_over_rule(&self) -> Option<f64> {
        self.saving
    }

    /// The mean holding and backlog cost of a period, if that was [minimised](crate::Saa::least_cost) and measured.
    pub fn total_cost(&self) -> Option<Estimate> {
        let Objective::LeastCost(rate) = self.objective else { return None };
        let (held, late) = (self.evaluation.on_hand_cost()?.scaled(rate), self.evaluation.backlog_cost()?);
        // Adding the ends allows for errors that go together.
        Some(Estimate::new(
            held.value() + late.value(),
            held.lower() + late.lower(),
            held.upper() + late.upper(),
        ))
    }

    /// A 95% lower limit on that cost, for any levels of shared stock within their limits, under any allocation, with or without the least fill rates.
    ///
    /// `None` where assembly takes time or demand is forecast, under [`no_bound`](crate::Saa::no_bound), or if time ran out.
    pub fn total_cost_lower_bound(&self) -> Option<f64> {
        Some(self.cost_bound?.min(self.total_cost()?.value()))
    }

    /// The budget that the plan was made for.
    pub fn budget(&self) -> f64 {
        self.budget
    }

    /// The formulation that was asked for. The [`plan`](Self::plan) has the one that was chosen.
    pub fn requested_formulation(&self) -> Formulation {
        self.formulation
    }

    /// The method behind the upper bound.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Whether this is from [`least_on_hand`](crate::Saa::least_on_hand). If so, no bound covers what
    /// was minimised.
    pub fn minimises_on_hand(&self) -> bool {
        matches!(self.objective, Objective::LeastOnHand(_))
    }

    /// The service level, from 0 to 1, that the plan gives on the last third of a history, if it was
    /// [tried on one](Self::tried_on).
    pub fn recent_service_level(&self) -> Option<f64> {
        self.recent_service_level
    }

    /// What CBC solved. The native simplex solves the allocation LPs.
    pub fn cbc_work(&self) -> CbcWork {
        self.cbc_work
    }

    /// Why the work stopped.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The seed that gives this outcome again.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The wall time taken.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// What the upper bound holds for, in words.
    pub(crate) fn bound_scope(&self) -> String {
        match (self.formulation, self.bounded.len()) {
            _ if self.minimises_on_hand() => "any plan with these pools and this cost".into(),
            (Formulation::Combined, _) => "any shared or dedicated plan".into(),
            (Formulation::Partial, 1) => "any plan with these pools".into(),
            (Formulation::Partial, _) if self.covers_formulation => "any grouping of the products".into(),
            (Formulation::Partial, count) => {
                format!("{count} groupings only: shared, dedicated and the best that the search found")
            }
            (formulation, _) => format!("any {formulation} plan"),
        }
    }

    pub(crate) fn facts(&self) -> Table {
        let (plan, mut facts) = (self.plan(), Table::facts());
        facts.fact(
            "Formulation",
            match self.formulation {
                Formulation::Combined if !self.is_from_paths() => {
                    format!("{} (the better of shared and dedicated)", plan.formulation())
                }
                _ => plan.formulation().to_string(),
            },
        );
        if plan.formulation() == Formulation::Partial {
            let groups = plan.sharing().groups().into_iter().filter(|group| group.len() > 1);
            let groups: Vec<String> = groups
                .map(|group| format!("{{{}}}", text::names(group.into_iter().map(ProductInfo::name))))
                .collect();
            facts.fact("Sharing groups", text::names(groups.iter().map(String::as_str)));
        }
        self.add_objective(&mut facts);
        self.evaluation.add_facts(&mut facts);
        self.keeping_text().into_iter().for_each(|text| facts.fact("Keeping", text));
        self.changes_text().into_iter().for_each(|text| facts.fact("Changes", text));
        if let Some(recent) = self.recent_service_level {
            facts.fact(
                "Lately",
                format!("{} on the last third of the history, replayed in order", text::percent(recent)),
            );
        }
        if self.is_from_paths() {
            self.add_path_facts(&mut facts)
        } else {
            self.add_proof_facts(&mut facts)
        }
        self.add_status(&mut facts);
        facts
    }

    fn add_objective(&self, facts: &mut Table) {
        let cost = text::money(self.plan().cost());
        match self.objective {
            Objective::LeastOnHand(_) => {
                facts.fact("Minimised", "the stock on hand, by a heuristic; no bound covers that")
            }
            Objective::LeastCost(rate) => {
                facts.fact(
                    "Minimised",
                    format!(
                        "the holding and backlog cost at a holding rate of {rate} a period, by a heuristic"
                    ),
                );
                self.total_cost().into_iter().for_each(|cost| facts.fact("Total cost", per_period(cost)));
                let bound = |bound: f64| {
                    format!(
                        "{} for any shared levels within the limits on stock, under any allocation (95% limit)",
                        text::amount(bound)
                    )
                };
                facts.fact(
                    "Lower bound",
                    self.total_cost_lower_bound()
                        .map_or("none was proved, so a cheaper plan may exist".into(), bound),
                );
            }
            _ => return facts.fact("Cost", format!("{cost} of a budget of {}", text::money(self.budget))),
        }
        facts.fact("Cost", format!("{cost}, on hand and on order"));
    }

    /// Whether the plan was found on paths of demand.
    fn is_from_paths(&self) -> bool {
        matches!(self.objective, Objective::LeastCost(_))
            || self.plan().system().data().has_stages()
                && self.replications.is_empty()
                && !self.covers_formulation
    }

    fn add_gains(&self, facts: &mut Table) {
        for (baseline, gain) in &self.gains {
            facts.fact("Gain", format!("{} over the {baseline} rule", text::points(*gain)));
        }
    }

    /// The [saving](Self::saving_over_rule), in words.
    pub(crate) fn saving_text(&self) -> Option<String> {
        let (saving, what) = (self.saving?, if self.minimises_on_hand() { "stock on hand" } else { "money" });
        let amount = match (100.0 * saving).round() {
            0.0 => format!("about as much {what} as"),
            percent => {
                format!("{}% {} {what} than", percent.abs(), if percent < 0.0 { "more" } else { "less" })
            }
        };
        Some(format!("{amount} safety stock everywhere needs for this service"))
    }

    fn add_path_facts(&self, facts: &mut Table) {
        let data = self.plan().system().data();
        let stockable = data.made.iter().filter(|made| made.is_stockable()).count();
        if stockable > 0 {
            let stockable = text::counted(stockable as f64, "made item");
            facts.fact(
                "Made to stock",
                format!("{} of {stockable} that may be", self.plan().made_stock().count()),
            );
        }
        if let Some(saving) = self.saving_text() {
            facts.fact("Saving", saving);
        }
        if !self.minimises_on_hand() {
            self.add_gains(facts);
        }
        match self.bounded.is_empty() {
            _ if matches!(self.objective, Objective::LeastCost(_)) => {}
            true => facts
                .fact("Upper bound", "none is proved for these assembly times, so a better plan may exist"),
            false => facts.fact(
                "Upper bound",
                format!("{} for any shared plan of this budget (95% limit)", text::percent(self.upper_bound)),
            ),
        }
        facts.fact("Method", "a descent on paths of demand, with unlimited capacity");
    }

    fn add_bound(&self, facts: &mut Table) {
        if self.replications.is_empty() && self.upper_bound >= 1.0 {
            return facts.fact("Upper bound", "none was proved");
        }
        facts.fact(
            "Upper bound",
            format!("{} for {} (95% limit)", text::percent(self.upper_bound), self.bound_scope()),
        );
        facts.fact(
            "Gap",
            format!(
                "at most {} points from the best of those (95% limit)",
                text::grouped(100.0 * self.gap.upper(), 2)
            ),
        );
    }

    fn add_proof_facts(&self, facts: &mut Table) {
        self.add_bound(facts);
        self.add_gains(facts);
        let how = if self.method == Method::Exact { "branch and bound" } else { "a Lagrangian bound" };
        let proof = self.replications.first().map_or("nothing proved".into(), |first| {
            let further = match self.further_realizations {
                0 => String::new(),
                count => format!(", and {count} more realizations where it is closest"),
            };
            format!("{how} on {} samples of {}{further}", self.replications.len(), first.realizations)
        });
        facts.fact("Method", format!("{}: {proof}", self.method));
        facts.fact("CBC", self.cbc_work.to_string());
    }

    fn add_status(&self, facts: &mut Table) {
        let reason = match self.status {
            Status::ContractsUnmet => {
                ": no plan was found that meets every least fill rate; raise the budget or relax them"
            }
            Status::TargetUnreachable => ": this is the most service that was found within the limits",
            _ => "",
        };
        facts.fact("Status", format!("{} after {:.2} s{reason}", self.status, self.elapsed.as_secs_f64()));
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.facts())?;
        self.changes_table().map_or(Ok(()), |changes| write!(f, "\n\n{changes}"))?;
        write!(f, "\n\n{}{}\n\n{}", self.evaluation.table(), self.evaluation.placement_text(), self.plan())?;
        self.plan().schedule_table().map_or(Ok(()), |schedule| write!(f, "\n\n{schedule}"))
    }
}

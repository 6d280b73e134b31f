//! What service costs.

use std::fmt;
use std::time::Duration;

use crate::commonality::Formulation;
use crate::saa::Evaluation;
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// Formulations closer than this in service level count as equally good.
const TIE: f64 = 0.002;

/// One formulation's best plans.
#[derive(Clone, Debug)]
pub struct Curve {
    pub(super) formulation: Formulation,
    pub(super) points: Vec<Evaluation>,
}

impl Curve {
    /// The formulation.
    pub fn formulation(&self) -> Formulation {
        self.formulation
    }

    /// The plan and its performance at each of the frontier's budgets. The service level never
    /// falls from one to the next, except to meet a contract that a lower budget could not.
    pub fn points(&self) -> &[Evaluation] {
        &self.points
    }
}

/// A budget at which another formulation takes the lead, by more than 0.2 points.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Switch {
    /// Where the curves cross, by interpolation between two budgets of the frontier.
    pub budget: f64,
    /// The best formulation below it.
    pub from: Formulation,
    /// The best formulation above it.
    pub to: Formulation,
}

/// The result of [`Sweep::run`](super::Sweep::run). It prints as a readable table.
#[derive(Clone, Debug)]
pub struct Frontier {
    budgets: Vec<f64>,
    curves: Vec<Curve>,
    switches: Vec<Switch>,
    status: Status,
    elapsed: Duration,
}

/// Contracts come first, then service. Among equals the cheaper wins, and then the first.
pub(crate) fn better<'a>(first: &'a Evaluation, second: &'a Evaluation) -> &'a Evaluation {
    let rank = |point: &Evaluation| {
        (point.unmet_contracts().next().is_none(), point.service_level().value(), -point.plan().cost())
    };
    if rank(second) > rank(first) { second } else { first }
}

impl Frontier {
    /// `solved` holds every curve that the `wanted` ones are made from.
    pub(super) fn new(
        budgets: Vec<f64>,
        solved: Vec<Curve>,
        wanted: &[Formulation],
        status: Status,
        elapsed: Duration,
    ) -> Self {
        let mut curves: Vec<Curve> = Vec::new();
        for &formulation in wanted {
            let combined = || {
                solved[0].points.iter().zip(&solved[1].points).map(|(a, b)| better(a, b).clone()).collect()
            };
            let points = solved
                .iter()
                .find(|curve| curve.formulation == formulation)
                .map_or_else(combined, |curve| curve.points.clone());
            if curves.iter().all(|curve| curve.formulation != formulation) {
                curves.push(Curve { formulation, points });
            }
        }
        Self { switches: switches(&budgets, &solved), budgets, curves, status, elapsed }
    }

    /// The budgets, rising. There is at least one.
    pub fn budgets(&self) -> &[f64] {
        &self.budgets
    }

    /// One curve for each formulation asked for.
    pub fn curves(&self) -> &[Curve] {
        &self.curves
    }

    /// Each budget, and the best plan of any curve there.
    pub fn best(&self) -> impl ExactSizeIterator<Item = (f64, &Evaluation)> + DoubleEndedIterator + Clone {
        let best = |index: usize| {
            self.curves.iter().map(|curve| &curve.points[index]).fold(&self.curves[0].points[index], better)
        };
        self.budgets.iter().enumerate().map(move |(index, &budget)| (budget, best(index)))
    }

    /// Where the best formulation changes, by rising budget.
    pub fn switches(&self) -> &[Switch] {
        &self.switches
    }

    /// [`Status::Completed`], or what cut the work short.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The wall time taken.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    pub(crate) fn table(&self) -> Table {
        let names = self.curves.iter().flat_map(|curve| [curve.formulation.name(), "±"]);
        let mut table = Table::new([], ["Budget"].into_iter().chain(names).chain(["Best plan", "Given up"]));
        for (index, (budget, best)) in self.best().enumerate() {
            let services = self.curves.iter().map(|curve| &curve.points[index]).flat_map(|point| {
                let (service, mark) =
                    (point.service_level(), if point.unmet_contracts().next().is_some() { "*" } else { "" });
                [
                    text::percent(service.value()) + mark,
                    text::grouped(
                        100.0 * (service.upper() - service.value()).max(service.value() - service.lower()),
                        2,
                    ),
                ]
            });
            let given_up = match best.given_up().count() {
                0..=3 => text::names(best.given_up().map(|product| product.name())),
                count => format!("{count} products"),
            };
            table.row(
                [text::money(budget)]
                    .into_iter()
                    .chain(services)
                    .chain([best.plan().formulation().to_string(), given_up]),
            );
        }
        table
    }

    /// The switches and any caveats, in sentences.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let switch = |Switch { budget, from, to }: &Switch| {
            format!("At a budget of about {}, {to} stock overtakes {from}.", text::rough(*budget))
        };
        let unmet = self
            .curves
            .iter()
            .flat_map(|curve| &curve.points)
            .any(|point| point.unmet_contracts().next().is_some());
        let stopped =
            (self.status != Status::Completed).then(|| format!("The work was cut short: {}.", self.status));
        self.switches
            .iter()
            .map(switch)
            .chain(unmet.then(|| "* No plan was found here that meets every contract.".into()))
            .chain(stopped)
            .collect()
    }
}

/// The leader keeps its place while it is within a tie of the best, so noise causes no switch.
fn switches(budgets: &[f64], curves: &[Curve]) -> Vec<Switch> {
    let (mut leader, mut switches): (Option<&Curve>, _) = (None, Vec::new());
    for (index, &budget) in budgets.iter().enumerate() {
        let service = |curve: &Curve, index: usize| curve.points[index].service_level().value();
        let best = curves.iter().map(|curve| service(curve, index)).fold(0.0, f64::max);
        let is_level = |curve: &&Curve| service(curve, index) >= best - TIE;
        if leader.map_or_else(|| curves.iter().all(|curve| is_level(&curve)), |leader| is_level(&leader)) {
            continue;
        }
        let Some(next) = curves.iter().find(is_level) else { continue };
        if let Some(last) = leader.replace(next) {
            let [before, after] = [index - 1, index].map(|index| service(next, index) - service(last, index));
            let share = (before / (before - after)).clamp(0.0, 1.0);
            switches.push(Switch {
                budget: budgets[index - 1] + share * (budget - budgets[index - 1]),
                from: last.formulation,
                to: next.formulation,
            });
        }
    }
    switches
}

impl fmt::Display for Frontier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Service level by budget, with the half-width of its 95% interval in points\n\n{}",
            self.table()
        )?;
        self.remarks()
            .iter()
            .enumerate()
            .try_for_each(|(index, remark)| write!(f, "{}\n{remark}", if index == 0 { "\n" } else { "" }))
    }
}

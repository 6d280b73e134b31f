//! What service costs.

use std::fmt;
use std::time::Duration;

use crate::commonality::Formulation;
use crate::saa::{Evaluation, Saa};
use crate::support::statistics::Estimate;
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
    pub(super) fn empty(solvers: &[Saa<'_>]) -> Vec<Self> {
        solvers.iter().map(|saa| Self { formulation: saa.settings.formulation, points: Vec::new() }).collect()
    }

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
    /// Those asked for whose lots the first budget does not pay for.
    left_out: Vec<Formulation>,
    minimises_on_hand: bool,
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

/// Of two plans for one service level: contracts come first, then the stock on hand.
fn holding_less<'a>(first: &'a Evaluation, second: &'a Evaluation) -> &'a Evaluation {
    let rank = |point: &Evaluation| {
        (
            point.unmet_contracts().next().is_some(),
            point.on_hand_cost().map_or(f64::INFINITY, Estimate::value),
        )
    };
    if rank(second) < rank(first) { second } else { first }
}

type Choice = for<'a> fn(&'a Evaluation, &'a Evaluation) -> &'a Evaluation;

fn choice(minimises_on_hand: bool) -> Choice {
    if minimises_on_hand { holding_less } else { better }
}

/// The curves that the wanted ones are made from.
pub(super) struct Traced {
    pub(super) budgets: Vec<f64>,
    pub(super) curves: Vec<Curve>,
    pub(super) minimises_on_hand: bool,
}

impl Frontier {
    pub(super) fn new(traced: Traced, wanted: &[Formulation], status: Status, elapsed: Duration) -> Self {
        let Traced { budgets, curves: solved, minimises_on_hand } = traced;
        let combined = |index: usize| {
            let plain = solved.iter().filter(|curve| curve.formulation != Formulation::Partial);
            plain.map(|curve| &curve.points[index]).reduce(choice(minimises_on_hand)).cloned()
        };
        let (mut curves, mut left_out) = (Vec::new(), Vec::new());
        for (position, &formulation) in wanted.iter().enumerate() {
            let points = match formulation {
                _ if wanted[..position].contains(&formulation) => continue,
                Formulation::Combined => (0..budgets.len()).map(combined).collect(),
                _ => solved
                    .iter()
                    .find(|curve| curve.formulation == formulation)
                    .map(|curve| curve.points.clone()),
            };
            match points {
                Some(points) => curves.push(Curve { formulation, points }),
                None => left_out.push(formulation),
            }
        }
        let switches = if minimises_on_hand { Vec::new() } else { switches(&budgets, &solved) };
        let curves = if curves.is_empty() { solved } else { curves };
        Self { switches, budgets, curves, left_out, minimises_on_hand, status, elapsed }
    }

    /// This frontier of a shifted system, for the system of `saa` that it stands in for.
    pub(super) fn unshifted(
        mut self,
        saa: &Saa<'_>,
        watch: &crate::support::watch::Watch<'_>,
    ) -> crate::Result<Self> {
        for point in self.curves.iter_mut().flat_map(|curve| &mut curve.points) {
            *point = point.clone().unshifted(&saa.settings.system, saa.seed, watch)?;
        }
        Ok(self)
    }

    /// Whether it is a frontier of [stock on hand](super::Sweep::minimise_on_hand). If so, the best
    /// plan of a row is the one with the least on hand, and there are no switches.
    pub fn minimises_on_hand(&self) -> bool {
        self.minimises_on_hand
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
            self.curves
                .iter()
                .map(|curve| &curve.points[index])
                .fold(&self.curves[0].points[index], choice(self.minimises_on_hand))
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
        // Where the stock on hand is minimised it is what the curves differ in, so each shows its own.
        let beside = if self.minimises_on_hand { "on hand" } else { "±" };
        let names = self.curves.iter().flat_map(|curve| [curve.formulation.name(), beside]);
        // Its budgets then cover the dearest curve, and the best plan's own cost says more.
        let first = if self.minimises_on_hand { "Cost" } else { "Budget" };
        let mut table =
            Table::new([], [first].into_iter().chain(names).chain(["Best plan", "On hand", "Given up"]));
        let on_hand =
            |point: &Evaluation| point.on_hand_cost().map_or("-".into(), |cost| text::rough(cost.value()));
        for (index, (budget, best)) in self.best().enumerate() {
            let services = self.curves.iter().map(|curve| &curve.points[index]).flat_map(|point| {
                let service = point.service_level();
                let mark = if point.unmet_contracts().next().is_some() { "*" } else { "" };
                let half_width = (service.upper() - service.value()).max(service.value() - service.lower());
                let beside = if self.minimises_on_hand {
                    on_hand(point)
                } else {
                    text::grouped(100.0 * half_width, 2)
                };
                [text::percent(service.value()) + mark, beside]
            });
            let given_up = match best.given_up().count() {
                0..=3 => text::names(best.given_up().map(|product| product.name())),
                count => format!("{count} products"),
            };
            let money = if self.minimises_on_hand { best.plan().cost() } else { budget };
            table.row([text::money(money)].into_iter().chain(services).chain([
                best.plan().formulation().to_string(),
                on_hand(best),
                given_up,
            ]));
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
            .chain(self.left_out.iter().map(|formulation| {
                format!(
                    "The first budget does not pay for the lots of {formulation} stock, so it is left out."
                )
            }))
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
        let title = match self.minimises_on_hand {
            true => "Service level, and the least stock on hand that was found for it; no bound covers that",
            false => "Service level by budget, with the half-width of its 95% interval in points",
        };
        write!(f, "{title}\n\n{}", self.table())?;
        self.remarks()
            .iter()
            .enumerate()
            .try_for_each(|(index, remark)| write!(f, "{}\n{remark}", if index == 0 { "\n" } else { "" }))
    }
}

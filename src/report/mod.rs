//! Results for people: an HTML report, a chart, and tables as CSV or xlsx.
//!
//! Names stay text everywhere, however they are spelled. Files are written whole or not at all.
//!
//! ```
//! use ato::report::{self, Report};
//! use ato::{Saa, catalog};
//!
//! let saa = Saa::new(&catalog::zhang()).budget(9_500.0);
//! let outcome = saa.run()?;
//! let folder = tempfile::tempdir()?;
//! Report::of_outcome(&saa, &outcome)?.write(folder.path().join("report.html"))?;
//! report::export_plan(outcome.plan(), folder.path().join("plan.xlsx"))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bill;
mod chart;
mod export;
mod forecast;
mod holding;
mod html;
mod levels;
mod names;
mod page;
mod worklist;

use std::path::Path;

pub use export::{export_frontier, export_plan};
pub use forecast::{export_backtest, export_forecast};
pub use levels::{Levels, export_levels, export_levels_for, update_levels};
pub use worklist::export_worklist;

use self::chart::{Chart, Mark, Series};
use crate::commonality::Formulation;
use crate::engine::network::Network;
use crate::joint::{Method, Settings};
use crate::objective::Objective;
use crate::planning::{Diagnosis, Frontier, Sweep};
use crate::saa::{EXACT_STOCKS, Evaluation, Evaluator, LEAST_EFFORT, Outcome, Saa};
use crate::support::error::{Error, Result};
use crate::support::policy::Share;
use crate::support::watch::Watch;

/// The service level that a frontier's recommendation aims at.
const RECOMMENDED_SERVICE: f64 = 0.95;
/// The steps in each half of a report's frontier: for a system that is solved exactly, and for a larger.
const BUDGET_STEPS: [u32; 2] = [10, 4];
/// A larger system's frontier gets this share of the usual effort, which is enough for a chart.
const CHART_EFFORT: f64 = 0.6;

/// One self-contained page that recommends a plan and explains it. It works offline and prints well.
#[derive(Clone, Debug)]
pub struct Report {
    html: String,
}

impl Report {
    /// A report on `outcome`, which `saa` produced. This traces a frontier and diagnoses the plan,
    /// so it can take longer than the solve did, within `saa`'s time limit.
    pub fn of_outcome(saa: &Saa<'_>, outcome: &Outcome) -> Result<Self> {
        saa.settings.system.check_tag(outcome.plan().system().data().tag, "the outcome")?;
        let watch = saa.settings.watch();
        let mut settings =
            Settings { time_limit: watch.share(Share::Main).remaining(), ..saa.settings.clone() };
        if outcome.minimises_on_hand() && settings.searches_groups() {
            settings.sharing = Some(outcome.plan().sharing().clone());
        }
        let is_large = outcome.method() != Method::Exact
            && Method::for_size(&Network::new(outcome.plan().sharing()), EXACT_STOCKS) != Method::Exact;
        let effort = if is_large { (CHART_EFFORT * saa.effort).max(LEAST_EFFORT) } else { saa.effort };
        let sweep = Sweep::new(Saa { settings, effort, ..saa.clone() });
        let frontier = if matches!(outcome.objective, Objective::LeastOnHand(_) | Objective::LeastCost(_)) {
            sweep.minimise_on_hand().run()?
        } else {
            let mut budgets = sweep.default_budgets(BUDGET_STEPS[usize::from(is_large)]);
            // A budget far beyond any need would squeeze the rest of the chart.
            budgets.push(outcome.budget().min(budgets[budgets.len() - 1].max(outcome.plan().cost())));
            sweep.budgets(budgets).run()?
        };
        let diagnosis = diagnose(saa, outcome.evaluation(), &watch)?;
        Self::new(&page::Content {
            chosen: outcome.evaluation(),
            outcome: Some(outcome),
            frontier: &frontier,
            diagnosis: &diagnosis,
        })
    }

    /// A report on `frontier`, which was traced with `saa`. It recommends the frontier's cheapest
    /// plan with a service level of 95%, or else its best.
    pub fn of_frontier(saa: &Saa<'_>, frontier: &Frontier) -> Result<Self> {
        let points = || frontier.best().map(|(_, point)| point);
        let enough = points().find(|point| {
            point.service_level().value() >= RECOMMENDED_SERVICE && point.unmet_contracts().next().is_none()
        });
        let chosen = enough
            .or_else(|| points().next_back())
            .ok_or_else(|| Error::Failed { reason: "the frontier is empty".into() })?;
        let diagnosis = diagnose(saa, chosen, &saa.settings.watch())?;
        Self::new(&page::Content { chosen, outcome: None, frontier, diagnosis: &diagnosis })
    }

    fn new(content: &page::Content<'_>) -> Result<Self> {
        Ok(Self { html: content.page(&chart(content.frontier, Some(content.chosen))?) })
    }

    /// The page.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// Saves the page.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::support::files::write(path.as_ref(), self.html.as_bytes())
    }
}

fn diagnose(saa: &Saa<'_>, chosen: &Evaluation, watch: &Watch<'_>) -> Result<Diagnosis> {
    let mut evaluator =
        Evaluator::new(chosen.plan()).seed(saa.seed).realizations(chosen.realizations().clamp(2, 100_000));
    (evaluator.threads, evaluator.time_limit, evaluator.observer) =
        (saa.settings.threads, watch.remaining(), saa.settings.observer.clone());
    evaluator.diagnose()
}

fn chart(frontier: &Frontier, chosen: Option<&Evaluation>) -> Result<String> {
    let by_on_hand = frontier.minimises_on_hand();
    let mark = |budget: f64, point: &Evaluation| {
        let service = point.service_level();
        let on_hand = point.on_hand_cost().map_or(0.0, |cost| cost.value());
        let x = if by_on_hand { on_hand } else { budget };
        Mark { x, y: 100.0 * service.value(), band: Some((100.0 * service.lower(), 100.0 * service.upper())) }
    };
    let has = |formulation| frontier.curves().iter().any(|curve| curve.formulation() == formulation);
    let curves = frontier.curves().iter().map(|curve| {
        let formulation = curve.formulation();
        let colour = [Formulation::Shared, Formulation::Dedicated, Formulation::Partial]
            .iter()
            .position(|&known| known == formulation)
            .unwrap_or(3);
        // The combined curve lies on the other two, which a line would hide.
        let joined = !(formulation == Formulation::Combined
            && has(Formulation::Shared)
            && has(Formulation::Dedicated));
        let marks = frontier.budgets().iter().zip(curve.points()).map(|(&budget, point)| mark(budget, point));
        Series {
            label: formulation.to_string(),
            colour,
            joined,
            marks: marks.map(|mark| Mark { band: mark.band.filter(|_| joined), ..mark }).collect(),
        }
    });
    let chosen = chosen.map(|point| Series {
        label: "recommended".into(),
        colour: 6,
        joined: true,
        marks: vec![mark(point.plan().cost(), point)],
    });
    let axis = if by_on_hand { "Stock on hand" } else { "Budget" };
    let title = format!("Service level by {}, with 95% bands", axis.to_lowercase());
    let chart = Chart {
        title,
        x_label: axis.into(),
        y_label: "Service level (%)".into(),
        dates: Vec::new(),
        series: curves.chain(chosen).collect(),
    };
    draw(&chart)
}

fn draw(chart: &Chart) -> Result<String> {
    chart.svg().map_err(|reason| Error::Failed { reason: format!("cannot draw the chart: {reason}") })
}

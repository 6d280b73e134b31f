//! Forecasts and backtests as pages and tables.

use std::path::Path;

use super::chart::{Chart, Mark, Series};
use super::export::save;
use super::html::{Html, section};
use super::{Report, draw};
use crate::forecast::{BacktestOutcome, CHARTED_PERIODS, Forecast, ProductForecast};
use crate::operation::PeriodRecord;
use crate::support::error::Result;
use crate::support::spreadsheet::{OutputSheet, Value};

/// The rows of a table that are not folded away.
const SHOWN: usize = 15;
/// So many products get a chart of their own: those that sell the most.
const CHARTS: usize = 20;
/// The colours of demand, and of a target.
const DARK: usize = 6;
const GREY: usize = 9;

/// A line through values by period. NaN is left out.
fn line(label: &str, colour: usize, values: impl IntoIterator<Item = f64>) -> Series {
    let marks = (0..).zip(values).map(|(period, y)| Mark { x: period.into(), y, band: None });
    Series {
        label: label.into(),
        colour,
        joined: true,
        marks: marks.filter(|mark| !mark.y.is_nan()).collect(),
    }
}

fn figure(title: &str, y_label: &str, dates: &[String], mut series: Vec<Series>) -> Result<Html> {
    series.retain(|series| !series.marks.is_empty());
    let chart = Chart {
        title: title.into(),
        x_label: String::new(),
        y_label: y_label.into(),
        dates: dates.into(),
        series,
    };
    Ok(Html::tag("figure", [Html::svg(&draw(&chart)?)]))
}

/// The positions of the largest volumes, the largest first.
fn largest(volumes: Vec<f64>) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..volumes.len()).collect();
    positions.sort_by(|&a, &b| volumes[b].total_cmp(&volumes[a]));
    positions.truncate(CHARTS);
    positions
}

fn page(title: &str, lead: &str, alerts: Vec<String>, sections: impl IntoIterator<Item = Html>) -> Report {
    let top = [Html::of("h1", title), Html::of("p class=\"lead\"", lead)];
    let alerts = alerts.into_iter().map(|alert| Html::of("p class=\"alert\"", &alert));
    Report { html: Html::document(title, top.into_iter().chain(alerts).chain(sections)) }
}

impl Report {
    /// A page with each product's forecast and accuracy, and charts of those that sell the most.
    pub fn of_forecast(forecast: &Forecast) -> Result<Self> {
        let (history, products) = (&forecast.history, forecast.products());
        let first = history.periods().saturating_sub(CHARTED_PERIODS);
        let dates: Vec<String> =
            (first..history.periods()).map(|period| history.date(period)).chain(forecast.dates()).collect();
        let chart = |product: &ProductForecast| {
            let past = &history.units(product.name()).unwrap_or_default()[first..];
            let marks = (past.len()..).zip(product.means()).zip(product.ranges());
            let marks = marks.map(|((period, &y), range)| Mark {
                x: period as f64,
                y,
                band: Some(range.into_inner()),
            });
            let series = vec![
                line("demand", DARK, past.iter().map(|units| units.map_or(f64::NAN, |units| units as f64))),
                line("earlier forecasts", 4, product.fitted.iter().copied()),
                Series {
                    label: "forecast, 90% range".into(),
                    colour: 0,
                    joined: true,
                    marks: marks.collect(),
                },
            ];
            Ok([Html::of("h3", product.name()), figure("", "Units", &dates, series)?])
        };
        let charted = largest(products.iter().map(|product| product.means().iter().sum()).collect());
        let charts =
            charted.into_iter().map(|product| chart(&products[product])).collect::<Result<Vec<_>>>()?;
        let sections = [
            section(
                "By product",
                "Demand should lie in the range nine times in ten. The last two columns say how far this forecast, and repeating the last period, have missed in two years, as a share of demand.",
                [Html::table(&forecast.table(), &[], SHOWN)],
            ),
            section(
                "The products that sell the most",
                "Each earlier forecast is for one period ahead, from what was known then.",
                charts.into_iter().flatten(),
            ),
        ];
        let alerts = forecast.warnings(None).iter().map(ToString::to_string).collect();
        Ok(page(
            &format!("Forecast from {}", history.date(history.periods())),
            &forecast.headline(),
            alerts,
            sections,
        ))
    }

    /// A page with a backtest's demand against its forecast, its service against the target, and its stock over time.
    pub fn of_backtest(outcome: &BacktestOutcome) -> Result<Self> {
        let periods: Vec<_> = outcome.periods().collect();
        let dates: Vec<String> = periods.iter().map(|period| period.date.clone()).collect();
        let by_policy = |value: fn(&PeriodRecord) -> f64| {
            let lines = outcome
                .policies()
                .enumerate()
                .map(|(colour, (label, policy))| line(label, colour, policy.records.iter().map(value)));
            lines.collect::<Vec<_>>()
        };
        let mut service = by_policy(|record| record.service_level().map_or(f64::NAN, |share| 100.0 * share));
        service.extend(
            outcome.target_service().map(|target| line("Target", GREY, vec![100.0 * target; dates.len()])),
        );
        let demand = |title: &str, products: std::ops::Range<usize>| {
            let ordered = periods
                .iter()
                .map(|period| period.demand[products.clone()].iter().map(|&units| units as f64).sum());
            let forecast = periods.iter().map(|period| {
                period.forecast.as_ref().map_or(f64::NAN, |units| units[products.clone()].iter().sum())
            });
            figure(title, "Units", &dates, vec![line("Demand", DARK, ordered), line("Forecast", 0, forecast)])
        };
        let (simulation, table) = (outcome.simulation(), |table| Html::table(&table, &[], SHOWN));
        let system = simulation.plan().system();
        let mut each = vec![Html::of("summary", "The products that sell the most")];
        for product in largest(simulation.products().map(|(_, record)| record.units() as f64).collect()) {
            each.extend([
                Html::of("h3", system.product_at(product).name()),
                demand("", product..product + 1)?,
            ]);
        }
        let sections = [
            section(
                "Against simpler policies",
                "Each period was planned from the demand before it alone. The steady plan that is kept was solved once, at the start. The one safety factor is the textbook's rule, on the same forecast.",
                [table(outcome.policy_table())],
            ),
            section(
                "Service against the target",
                "The target is for all periods together, so single periods fall short of it. The first periods start with everything on hand, and do not count.",
                [figure("", "Service level (%)", &dates, service)?, table(outcome.product_table())],
            ),
            section(
                "Stock over time",
                "The money on the shelf at the end of each period, with the parts that wait for others.",
                [
                    figure("", "Stock on hand", &dates, by_policy(|record| record.on_hand_cost))?,
                    table(outcome.component_table()),
                ],
            ),
            section(
                "Demand against forecast",
                "Each forecast was made at the start of its period. Parts were ordered on earlier ones, which miss by more.",
                [demand("All products", 0..system.products().len())?, Html::tag("details", each)],
            ),
            section(
                "By period",
                "The figures behind the charts, for the policy that was tested.",
                [table(outcome.period_table())],
            ),
        ];
        let alerts =
            outcome.losses().into_iter().chain(outcome.warnings().iter().map(ToString::to_string)).collect();
        let title = system.name().map_or("Backtest".into(), |name| format!("Backtest: {name}"));
        Ok(page(&title, &outcome.headline(), alerts, sections))
    }
}

/// Saves a forecast as `.csv` or `.xlsx`, with a row for each product and period. It can be edited and read back
/// as a forecast of your own.
pub fn export_forecast(forecast: &Forecast, path: impl AsRef<Path>) -> Result<()> {
    let (dates, mut rows): (Vec<String>, _) = (forecast.dates().collect(), Vec::new());
    for product in forecast.products() {
        for ((date, &mean), range) in dates.iter().zip(product.means()).zip(product.ranges()) {
            let numbers = [mean, *range.start(), *range.end()].map(Value::Number);
            rows.push([date.as_str().into(), product.name().into()].into_iter().chain(numbers).collect());
        }
    }
    let header = ["date", "product", "forecast", "lower", "upper"].map(Into::into).into();
    save(path.as_ref(), &OutputSheet { name: "forecast", header, rows }, ".csv or .xlsx")
}

/// Saves a backtest as `.csv` or `.xlsx`, with a row for each policy and period.
pub fn export_backtest(outcome: &BacktestOutcome, path: impl AsRef<Path>) -> Result<()> {
    let mut rows = Vec::new();
    for (label, policy) in outcome.policies() {
        for (period, record) in outcome.periods().zip(&policy.records) {
            let (counts, service) = (
                if period.counts { "yes" } else { "no" },
                record.service_level().map_or("".into(), Value::Number),
            );
            rows.push(vec![
                label.into(),
                period.date.into(),
                counts.into(),
                service,
                Value::Number(record.on_hand_cost),
            ]);
        }
    }
    let header = ["policy", "date", "counts", "service_level", "on_hand_cost"].map(Into::into).into();
    save(path.as_ref(), &OutputSheet { name: "backtest", header, rows }, ".csv or .xlsx")
}

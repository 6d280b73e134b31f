//! A forecast, and the demand that it gives a system.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::errors::{Accuracy, Errors, scale};
use super::{History, Period};
use crate::bom::{AtoSystem, ProductInfo};
use crate::demand::{Counts, Demand, ForecastLaw, Law};
use crate::planning::{Warning, WarningKind};
use crate::support::error::Result;
use crate::support::statistics::normal_quantile;
use crate::support::text::{self, Table};

/// The chance that demand is above a range, and that it is below.
const TAIL: f64 = 0.05;
/// The demand at stake is at least this share of the usual volume, so that a slack season is still served.
const LEAST_STAKE: f64 = 0.25;
/// The periods that the table of forecasts shows.
const SHOWN_PERIODS: usize = 4;

/// One product's forecast.
#[derive(Clone, Debug)]
pub struct ProductForecast {
    pub(super) name: String,
    pub(super) means: Vec<f64>,
    /// The periods that the caller's forecaster gave without a gap; `None` if it gave none at all.
    pub(super) given_periods: Option<usize>,
    /// The periods until the planner says that it ends, or the most there are.
    pub(super) periods_left: usize,
    /// The usual units in a period.
    pub(super) volume: f64,
    /// `None` if there will surely be no demand. They count `width` times.
    pub(super) errors: Option<Arc<Errors>>,
    pub(super) width: f64,
    /// Whether the errors are this forecast's own, so that their mean counts too.
    pub(super) has_own_errors: bool,
    pub(super) accuracy: Accuracy,
    /// For the periods of a chart: what was forecast at the start of each; NaN if nothing was.
    #[cfg_attr(not(feature = "report"), allow(dead_code, reason = "only the charts show it"))]
    pub(crate) fitted: Vec<f64>,
}

impl ProductForecast {
    /// The product's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its mean demand in units, by period from the one after the history.
    pub fn means(&self) -> &[f64] {
        &self.means
    }

    /// By period: the units between which demand should lie nine times in ten, judging by earlier errors.
    pub fn ranges(&self) -> impl Iterator<Item = RangeInclusive<f64>> {
        self.means.iter().enumerate().map(|(ahead, &mean)| {
            let deviation = self
                .errors
                .as_ref()
                .filter(|_| ahead < self.periods_left)
                .map_or(0.0, |errors| errors.deviations[ahead]);
            let (sd, score) =
                (self.width * deviation * scale(mean, self.volume, 1), normal_quantile(1.0 - TAIL));
            // Lumpy demand is skewed, as a negative binomial law is.
            if 3.0 * sd > mean && sd * sd > mean && mean > 1e-6 * sd * sd {
                let law = Counts::new(mean, sd * sd);
                return law.at(-score)..=law.at(score).max(mean.ceil());
            }
            (mean - score * sd).max(0.0).round().min(mean.floor())
                ..=(mean + score * sd).round().max(mean.ceil())
        })
    }

    /// How far the forecast of the next period missed in the last two years, as a share of demand: the sum of the errors'
    /// sizes over the sum of demand. `None` if there was no demand, or no earlier forecast.
    pub fn error(&self) -> Option<f64> {
        (self.accuracy.demand > 0.0).then(|| self.accuracy.missed / self.accuracy.demand)
    }

    /// The same for the naive forecast, which repeats the last period.
    pub fn naive_error(&self) -> Option<f64> {
        (self.accuracy.demand > 0.0).then(|| self.accuracy.naively_missed / self.accuracy.demand)
    }

    /// Today's purchases of a product's parts serve the periods in which they arrive. Returns the mean forecast of those.
    /// Where made items may be stocked, it is the coming period's, which the stock nearest to the customer must cover.
    fn at_stake(&self, product: ProductInfo<'_>, system: &AtoSystem) -> f64 {
        let lag = |(part, _): (crate::ComponentInfo<'_>, f64)| {
            part.lead_time().saturating_sub(product.window()) as usize
        };
        let lags: Vec<usize> = product.components().map(lag).collect();
        if lags.contains(&0) || self.errors.is_none() || !system.data().is_made_to_order() {
            return self.means[0];
        }
        let total: f64 = lags.iter().map(|&lag| self.means[lag.min(self.means.len() - 1)]).sum();
        (total / lags.len() as f64)
            .max(LEAST_STAKE * self.volume.min(self.means.iter().copied().fold(0.0, f64::max)))
    }

    /// The forecast and its errors at today's volume, for every span that the system needs.
    fn law(&self, product: ProductInfo<'_>, system: &AtoSystem, forecast: &Forecast) -> ForecastLaw {
        let spans = system.data().past_periods() as usize + 1;
        let running = self.means.iter().take(spans).scan(0.0, |total, mean| {
            *total += mean;
            Some(*total)
        });
        let mut totals: Vec<f64> = running.collect();
        totals[0] = self.at_stake(product, system);
        let mut errors = DMatrix::zeros(totals.len(), forecast.chances.len());
        if let Some(own) = &self.errors {
            for (span, total) in totals.iter_mut().enumerate() {
                // The periods after its end add no error.
                let sold = span.min(self.periods_left - 1);
                let size = self.width * scale(*total, self.volume, sold + 1);
                errors.set_row(span, &(own.totals.row(sold) * size));
                *total = (*total + own.biases[sold] * size * f64::from(self.has_own_errors)).max(0.0);
            }
        }
        let doubt = self.errors.as_ref().map_or(0.0, |errors| errors.doubt);
        let timeline = forecast.history.timeline.since(forecast.history.periods());
        ForecastLaw {
            timeline,
            means: self.means.clone(),
            totals,
            errors,
            doubt,
            chances: forecast.chances.clone(),
            past_periods: forecast.past_periods,
        }
    }
}

/// The result of [`History::forecast`]. It prints as a readable table.
#[derive(Clone, Debug)]
pub struct Forecast {
    pub(crate) history: History,
    pub(super) products: Vec<ProductForecast>,
    /// By past period whose errors are kept.
    pub(super) chances: Arc<DVector<f64>>,
    /// The periods that those stand for.
    pub(super) past_periods: usize,
    pub(super) warnings: Vec<Warning>,
}

impl Forecast {
    /// The date of each period that is forecast, such as `2026-03-02`.
    pub fn dates(&self) -> impl ExactSizeIterator<Item = String> {
        (0..self.products[0].means.len()).map(|ahead| self.history.date(self.history.periods() + ahead))
    }

    /// The length of a period.
    pub fn period(&self) -> Period {
        self.history.period()
    }

    /// The [error](ProductForecast::error) of all products together.
    pub fn error(&self) -> Option<f64> {
        self.errors().map(|[own, _]| own)
    }

    /// The [naive error](ProductForecast::naive_error) of all products together.
    pub fn naive_error(&self) -> Option<f64> {
        self.errors().map(|[_, naive]| naive)
    }

    /// Each product's forecast, in the history's order.
    pub fn products(&self) -> &[ProductForecast] {
        &self.products
    }

    /// What was left out, borrowed or filled in. Given the system to be planned, it also names the products that the
    /// history lacks, and says where the caller's forecast ends before a lead time does.
    pub fn warnings(&self, system: Option<&AtoSystem>) -> Vec<Warning> {
        let is_short = |forecast: &&ProductForecast| {
            let product =
                system.and_then(|system| system.product(system.product_id(&forecast.name).ok()?).ok());
            let lead_time =
                product.and_then(|product| product.components().map(|(part, _)| part.lead_time()).max());
            forecast.given_periods.is_some_and(|given| {
                given < lead_time.map_or(forecast.means.len(), |periods| periods as usize + 1)
            })
        };
        let problem = match system {
            Some(_) => {
                "the forecast given has a gap, or ends before the longest lead time and one period more"
            }
            None => "the forecast given has a gap, or ends early",
        };
        let short = self.products.iter().filter(is_short).map(ProductForecast::name);
        let done = "the other periods are forecast from the history, or for a product with no sales keep the last figure given";
        self.warnings
            .iter()
            .cloned()
            .chain(Warning::about(WarningKind::OtherDemand, short, problem, done))
            .chain(system.and_then(|system| self.history.lacks(system)))
            .collect()
    }

    /// `system` with this forecast as the demand of these products, to plan the coming period on. Ids and plans stay valid.
    /// Any other product keeps its demand, and the [`warnings`](Self::warnings) name it.
    ///
    /// The forecast must reach the system's [horizon](History::horizon), or at least its longest lead time and one
    /// period more. No run of periods can be drawn from the result, so it has no drawn [`Sample`](crate::Sample) and no
    /// simulation: a [`Backtest`](super::Backtest) takes their place.
    pub fn apply(&self, system: &AtoSystem) -> Result<AtoSystem> {
        let law = |forecast: &ProductForecast| {
            let product = system.product(system.product_id(&forecast.name)?)?;
            Ok((product.id().index, Demand(Law::Forecast(Arc::new(forecast.law(product, system, self))))))
        };
        system.with_demands(self.products.iter().map(law).collect::<Result<Vec<_>>>()?)
    }

    /// The errors of all products together, and those of the naive forecast, as shares of demand.
    pub(crate) fn errors(&self) -> Option<[f64; 2]> {
        let sum = |part: fn(&Accuracy) -> f64| {
            self.products.iter().map(|product| part(&product.accuracy)).sum::<f64>()
        };
        let demand = sum(|accuracy| accuracy.demand);
        (demand > 0.0).then(|| {
            [sum(|accuracy| accuracy.missed) / demand, sum(|accuracy| accuracy.naively_missed) / demand]
        })
    }

    /// How good it has been, in a sentence.
    pub(crate) fn headline(&self) -> String {
        let period = self.history.period();
        self.errors().map_or("There are no earlier forecasts to judge this one by.".into(), |[own, naive]| {
            let (own, naive) = (100.0 * own, 100.0 * naive);
            format!("Forecasts of the next {period} have missed by {own:.1}% of demand. Repeating the last {period} would have missed by {naive:.1}%.")
        })
    }

    pub(crate) fn table(&self) -> Table {
        let dates: Vec<String> = self.dates().take(SHOWN_PERIODS).collect();
        let numbers = [&dates[0][..], "90% range"].into_iter().chain(dates[1..].iter().map(String::as_str));
        let mut table = Table::new(["Product"], numbers.chain(["Missed by", "Naive"]));
        for product in &self.products {
            let mut means = product
                .means
                .iter()
                .take(SHOWN_PERIODS)
                .map(|&mean| text::grouped(mean, usize::from(mean < 100.0)));
            let range = product.ranges().next().map(|range| {
                format!("{} to {}", text::grouped(*range.start(), 0), text::grouped(*range.end(), 0))
            });
            let errors = [product.error(), product.naive_error()]
                .map(|share| share.map_or("-".into(), |share| format!("{:.0}%", 100.0 * share)));
            table.row(
                [product.name.clone()]
                    .into_iter()
                    .chain(means.next())
                    .chain(range)
                    .chain(means)
                    .chain(errors),
            );
        }
        table.ranked(self.products.iter().map(|product| product.means.iter().sum()))
    }
}

impl fmt::Display for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", self.headline(), self.table())?;
        match self.dates().len().saturating_sub(SHOWN_PERIODS) {
            0 => Ok(()),
            more => write!(f, "\n\nThe other {more} periods, and every range, are in --export and --json."),
        }
    }
}

//! Demand that changes: forecasts from a dated [`History`], plans on them, and [`Backtest`]s.
//!
//! ```
//! use ato::forecast::{Backtest, DemandModel, History, Period};
//! use ato::{Saa, catalog};
//!
//! // Four years of months, with a peak in each December.
//! let system = catalog::lambda();
//! let sales = |month: u64| Some(100 + month * 37 % 23 + if month % 12 == 11 { 150 } else { 0 });
//! let products = system.products().map(|product| (product.name(), (0..47).map(sales)));
//! let history = History::new(Period::Month, "2022-01-01", products)?;
//!
//! let forecast = history.forecast(history.horizon(&system))?;
//! assert!(forecast.products()[0].means()[0] > 200.0);
//! let outcome = Saa::new(&forecast.apply(&system)?).least_budget(0.95)?;
//! assert_eq!(outcome.plan().date().unwrap(), "2025-12-01");
//!
//! let backtest = Backtest::new(Saa::new(&system), &history, 18).demand_model(DemandModel::Forecast);
//! assert!(backtest.least_on_hand(0.95)?.service_level() > 0.9);
//! # Ok::<(), ato::Error>(())
//! ```
//!
//! # The method
//!
//! The forecast is a blend of exponential smoothers, with and without a trend and a season. It is made anew for
//! every past period from what was known then, which gives the errors that it would really have made. A
//! [`Forecaster`] of your own gets the same treatment.
//!
//! A plan then covers today's forecast plus those errors, each part over its own lead time. Its interval and
//! its bound hold if the errors to come are like them. Only a backtest can show whether they have been.

mod backtest;
mod blend;
mod drift;
mod errors;
mod evidence;
mod forecasting;
mod history;
mod learn;
mod learner;
mod pass;
mod planned;
mod result;
mod seasons;
mod series;
mod weekdays;

#[cfg(feature = "serde")]
pub(crate) use backtest::Policy;
pub use backtest::{Backtest, BacktestOutcome, BacktestPeriod, PeriodFigures};
#[cfg(feature = "report")]
pub(crate) use errors::CHARTED_PERIODS;
pub use forecasting::{Forecaster, Forecasting};
pub use history::History;
pub use result::{Forecast, ProductForecast};

pub use crate::support::calendar::Period;
use crate::support::named::named;

named! {
    /// How past demand becomes a law.
    #[derive(Default)]
    pub enum DemandModel {
        /// Whole periods of the history are resampled, which keeps the correlation between products.
        #[default]
        Resampled = "resampled",
        /// Each product gets a normal, Poisson or negative binomial law with its mean and variance.
        /// Products are then independent.
        Fitted = "fitted",
        /// Demand is a forecast of the periods after the history, with the errors of earlier forecasts.
        Forecast = "forecast",
    }
    parse "demand_model";
}

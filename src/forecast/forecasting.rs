//! Asks a history for its forecast.

use std::fmt;
use std::time::Duration;

use super::{Forecast, History};
use crate::support::error::Result;
use crate::support::watch::{Observed, Observer, Watch, on_threads};

/// A forecast of your own, to use in place of the library's.
///
/// It is asked for the periods after the history. It is also asked what it would have said after each earlier period,
/// and its errors are learnt from the answers. Where it gives too few of those, the library's own errors stand in.
///
/// ```
/// use ato::forecast::{Forecaster, History, Period};
///
/// /// Every period will be like the last.
/// struct Naive;
///
/// impl Forecaster for Naive {
///     fn forecast(&self, product: &str, past: &History, periods: usize) -> Option<Vec<f64>> {
///         let last = past.units(product)?.iter().flatten().last()?;
///         Some(vec![*last as f64; periods])
///     }
/// }
///
/// let history = History::new(Period::Week, "2026-01-05", [("lamp", (1..=20).map(Some))])?;
/// assert_eq!(history.forecast_with(&Naive, 2)?.products()[0].means(), [20.0, 20.0]);
/// # Ok::<(), ato::Error>(())
/// ```
pub trait Forecaster: Sync {
    /// The product's mean demand, in units, in up to so many `periods` after `past`. It must rest on nothing later than
    /// `past`. `None` means that there is no forecast, and NaN that there is none for one period.
    fn forecast(&self, product: &str, past: &History, periods: usize) -> Option<Vec<f64>>;
}

/// A forecast that is yet to be made, for a history that is large enough to need a time limit or progress.
///
/// Part of a forecast is of no use. So if the limit or the observer stops one, the result is an error. Neither
/// stops it in its first half second.
#[derive(Clone)]
#[must_use]
pub struct Forecasting<'a> {
    history: &'a History,
    periods: usize,
    forecaster: Option<&'a dyn Forecaster>,
    time_limit: Option<Duration>,
    threads: Option<usize>,
    observer: Observed<'a>,
}

impl<'a> Forecasting<'a> {
    /// The forecast of so many `periods` after the history, as [`History::forecast`] makes it.
    pub fn new(history: &'a History, periods: usize) -> Self {
        Self { history, periods, forecaster: None, time_limit: None, threads: None, observer: Observed::Not }
    }

    /// Uses a forecaster of your own, as [`History::forecast_with`] does.
    pub fn forecaster(mut self, forecaster: &'a dyn Forecaster) -> Self {
        self.forecaster = Some(forecaster);
        self
    }

    /// Gives up after about this long.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// The number of threads, which does not change the result.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Reports progress to `observer`, and lets it cancel.
    pub fn observer(mut self, observer: &'a dyn Observer) -> Self {
        self.observer = Observed::Borrowed(observer);
        self
    }

    /// Makes the forecast.
    pub fn run(&self) -> Result<Forecast> {
        let watch = Watch::new(self.time_limit, self.observer.clone());
        on_threads(self.threads, || self.history.learn(self.forecaster, self.periods, &watch))
    }
}

impl fmt::Debug for Forecasting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forecasting").field("periods", &self.periods).finish_non_exhaustive()
    }
}

impl History {
    /// Forecasts so many `periods` after the history. It needs 8 periods, and a sale among them.
    pub fn forecast(&self, periods: usize) -> Result<Forecast> {
        Forecasting::new(self, periods).run()
    }

    /// Likewise with a forecaster of your own. It replaces the periods that it gives, and the others keep the library's
    /// forecast. A [warning](Forecast::warnings) says so. A product with no sales to go by keeps the last figure given.
    pub fn forecast_with(&self, forecaster: &dyn Forecaster, periods: usize) -> Result<Forecast> {
        Forecasting::new(self, periods).forecaster(forecaster).run()
    }
}

//! One product's way through the history: a forecast from every period, and its errors.

use super::blend::{Blend, Pooled};
use super::errors::{Errors, Kept, Record, WARM_UP};
use super::pass::Pass;
use super::result::ProductForecast;
use super::seasons::Seasons;
use super::series::Series;
use super::{Forecaster, History};
use crate::support::error::{Item, Result};
use crate::support::limits;

/// What is the same for every product.
pub(super) struct Learner<'a> {
    pub(super) history: &'a History,
    pub(super) forecaster: Option<&'a dyn Forecaster>,
    pub(super) horizon: usize,
    pub(super) kept: Kept,
    /// What all products said at the start of each of the last periods, and of the coming one. Forecasts are made from those.
    pub(super) pooled: &'a [Pooled],
    pub(super) pass: &'a Pass<'a>,
}

/// One product at the end of the history.
pub(super) struct Learnt<'a> {
    pub(super) series: &'a Series,
    pub(super) forecast: ProductForecast,
    /// `None` if it has too few of its own.
    pub(super) errors: Option<Errors>,
    /// Whether those are the errors of the caller's forecaster.
    pub(super) are_given: bool,
    /// Of the errors of the library's forecast of the next period; `None` if there are too few.
    pub(super) kurtosis: Option<f64>,
}

impl Learner<'_> {
    pub(super) fn learn<'a>(&self, name: &str, series: &'a Series, seasons: &Seasons) -> Result<Learnt<'a>> {
        let (periods, period, kept) = (self.history.periods(), self.history.period(), self.kept);
        let (mut blend, volumes) = (Blend::new(series, seasons, period), series.volumes(period));
        let record = || Record::new(kept, self.horizon, periods);
        let (mut own, mut given, mut means) =
            (record(), self.forecaster.map(|_| record()), vec![0.0; self.horizon]);
        for (origin, &volume) in volumes[..periods].iter().enumerate().skip(series.launch) {
            let pooled = (origin + self.pooled.len()).checked_sub(periods + 1);
            if let Some(pooled) = pooled.filter(|_| origin >= series.launch + WARM_UP) {
                blend.forecast(origin, &self.pooled[pooled], &mut means);
                own.add(kept, series, origin, volume, &means);
                let is_given = self.ask(name, series, origin, &mut means)? > Some(0);
                given
                    .iter_mut()
                    .filter(|_| is_given)
                    .for_each(|given| given.add(kept, series, origin, volume, &means));
            }
            blend.observe(origin);
        }
        match self.pooled.last().filter(|_| !series.is_idle()) {
            Some(pooled) => blend.forecast(periods, pooled, &mut means),
            None => means.fill(0.0),
        }
        let given_periods = self.ask(name, series, periods, &mut means)?;
        let periods_left = series.end.map_or(usize::MAX, |end| end.saturating_sub(periods));
        means.iter_mut().skip(periods_left).for_each(|mean| *mean = 0.0);

        let given = given
            .filter(|_| given_periods.is_some())
            .and_then(|record| Some((Some(record.errors(kept)?), record)));
        let (kurtosis, are_given) = (own.kurtosis(kept), given.is_some());
        let (errors, record) = given.unwrap_or_else(|| (own.errors(kept).filter(|_| !series.is_idle()), own));
        let has_own_errors = are_given || given_periods.is_none();
        let forecast = ProductForecast {
            name: name.into(),
            means: means.iter().map(|mean| (1e3 * mean).round() / 1e3).collect(),
            given_periods,
            periods_left,
            volume: volumes[periods],
            errors: None,
            width: 1.0,
            has_own_errors,
            accuracy: if has_own_errors { record.accuracy } else { Default::default() },
            fitted: if has_own_errors { record.fitted } else { Vec::new() },
        };
        Ok(Learnt { series, forecast, errors: errors.filter(|_| periods_left > 0), are_given, kurtosis })
    }

    /// Puts the caller's forecast from `origin` on in the place of `means`, for the periods that it has. Returns how many
    /// periods it has before its first gap, or `None` if it has none at all.
    fn ask(&self, name: &str, series: &Series, origin: usize, means: &mut [f64]) -> Result<Option<usize>> {
        let Some(forecaster) = self.forecaster else { return Ok(None) };
        self.pass.check()?;
        let given = forecaster.forecast(name, &self.history.before(origin), means.len()).unwrap_or_default();
        let (mut last, goes_on) = (None, series.is_idle());
        for (ahead, mean) in means.iter_mut().enumerate() {
            let units = given.get(ahead).copied().filter(|units| !units.is_nan());
            if let Some(units) = units.filter(|units| !(0.0..=limits::DEMAND).contains(units)) {
                let field = format!("the forecast for {}", self.history.date(origin + ahead));
                limits::within(&Item::Product(name.into()), &field, units, 0.0, limits::DEMAND)?;
            }
            last = units.or(last);
            *mean = units.or(last.filter(|_| goes_on)).unwrap_or(*mean);
        }
        Ok(last.map(|_| given.iter().take_while(|units| !units.is_nan()).count()))
    }
}

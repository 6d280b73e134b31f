//! One pass over a history, which forecasts from every period and keeps the errors.

use std::sync::Arc;

use rayon::prelude::*;

use super::History;
use super::blend::{self, Blend, Pooled};
use super::errors::{Errors, Kept, LEAST_ERRORS, Record, WARM_UP, lightness};
use super::result::{Forecast, ProductForecast};
use super::seasons::Seasons;
use super::series::Series;
use crate::planning::{Cure, Warning, WarningKind};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// The fewest periods that give enough errors.
pub(super) const LEAST_PERIODS: usize = WARM_UP + LEAST_ERRORS;
/// Fewer products than this are not worth a thread of their own, for one period.
const PRODUCTS_PER_TASK: usize = 32;
/// A product too new for errors of its own takes another's, this much wider, since its level is hardly known.
const BORROWED_WIDTH: f64 = 1.5;
/// Errors from before a season was known count by this power of what the season leaves of their squares. At 1 they would add as
/// much as the later ones. On real sets that held too much stock, and 2 too little for a peak that moves by a week.
const EARLY_POWER: f64 = 1.5;
/// The most errors that are held, over all products, spans and periods. Each takes 24 bytes at the peak.
const MOST_ERRORS: usize = 40_000_000;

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

/// One product on its way through the history.
struct Learner<'a> {
    name: &'a str,
    series: &'a Series,
    blend: Blend<'a>,
    /// The latest forecast.
    means: Vec<f64>,
    own: Record,
    /// The record of the caller's forecaster, and how many periods its latest forecast had without a gap.
    given: Option<Record>,
    given_periods: Option<usize>,
}

impl History {
    /// Forecasts so many `periods` after the history. It needs 8 periods, and a sale among them.
    pub fn forecast(&self, periods: usize) -> Result<Forecast> {
        self.learn(None, periods)
    }

    /// Likewise with a forecaster of your own. It replaces the periods that it gives, and the others keep the library's
    /// forecast. A [warning](Forecast::warnings) says so. A product with no sales to go by keeps the last figure given.
    pub fn forecast_with(&self, forecaster: &dyn Forecaster, periods: usize) -> Result<Forecast> {
        self.learn(Some(forecaster), periods)
    }

    pub(super) fn learn(&self, forecaster: Option<&dyn Forecaster>, horizon: usize) -> Result<Forecast> {
        limits::count("the number of periods to forecast", horizon, 1, 3 * limits::PERIODS as usize)?;
        // The errors from the first sale on are the fewest that are kept, and can be counted before any memory is taken.
        let first_sale = |(_, units): (&str, &[Option<u64>])| units.iter().position(|&units| units > Some(0));
        let first_sale = self
            .products()
            .filter_map(first_sale)
            .min()
            .filter(|first| first + LEAST_PERIODS <= self.periods());
        first_sale.map(|first| self.kept(first, horizon)).transpose()?;
        let (all, periods) = (Series::all(self), self.periods());
        let launch = self.check(&all)?;
        let mut kept = self.kept(launch, horizon)?;

        let seasons = Seasons::all(&all, self.period(), horizon);
        let learner = |(((name, _), series), seasons)| Learner {
            name,
            series,
            blend: Blend::new(series, seasons, self.period()),
            means: vec![0.0; horizon],
            own: Record::new(kept, horizon, periods),
            given: forecaster.map(|_| Record::new(kept, horizon, periods)),
            given_periods: None,
        };
        let mut learners: Vec<Learner<'_>> = self.products().zip(&all).zip(&seasons).map(learner).collect();
        for origin in launch..=periods {
            let (pooled, past) =
                (Pooled::of(learners.iter().map(|learner| &learner.blend)), self.before(origin));
            let steps = learners.par_iter_mut().with_min_len(PRODUCTS_PER_TASK);
            let errors = steps.filter_map(|learner| learner.step(&past, &pooled, kept, forecaster).err());
            Error::all(errors.collect())?;
        }
        kept.early_share =
            blend::seasonal_gain(learners.iter().map(|learner| &learner.blend)).powf(EARLY_POWER);

        let steadiness = Pooled::of(learners.iter().map(|learner| &learner.blend)).steadiness;
        let doubt = 1.0 - steadiness * lightness(learners.iter().map(|learner| &learner.own), kept);
        self.conclude(learners, kept, doubt)
    }

    /// The periods from `launch` on whose errors are kept, unless there would be too many.
    fn kept(&self, launch: usize, horizon: usize) -> Result<Kept> {
        let kept = Kept::new(self.periods(), launch, self.period());
        let what = "the number of forecast errors (products times periods ahead times past periods)";
        let errors = self.products().len() * horizon * kept.count;
        limits::at_most(what, errors, MOST_ERRORS, "take a longer period, or fewer products").map(|_| kept)
    }

    /// Returns the first period that counts for any product.
    fn check(&self, all: &[Series]) -> Result<usize> {
        let (longest, period) = (all.iter().map(Series::recorded).max().unwrap_or(0), self.period());
        if longest == 0 {
            let problem = format!(
                "nothing was sold before {}, so there is nothing to forecast from",
                self.date(self.periods())
            );
            return Err(Error::mismatch(
                &Item::Sample,
                problem,
                "check the column of quantities and the date range",
            ));
        }
        if longest < LEAST_PERIODS {
            return Err(self.too_short(format!("no product has more than {longest} {period}s on record")));
        }
        Ok(all.iter().map(|series| series.launch).min().unwrap_or(0))
    }

    fn too_short(&self, problem: String) -> Error {
        let problem =
            format!("{problem} before {}, and a forecast needs {LEAST_PERIODS}", self.date(self.periods()));
        Error::mismatch(
            &Item::Sample,
            problem,
            "give a longer history, take a shorter period, or plan on steady demand",
        )
    }

    /// Gives each product its errors: the forecaster's, or the library's, or those of the product nearest in volume.
    fn conclude(&self, learners: Vec<Learner<'_>>, kept: Kept, doubt: f64) -> Result<Forecast> {
        let mut products: Vec<Learnt<'_>> =
            learners.into_par_iter().map(|learner| learner.finish(kept, doubt)).collect();
        let lenders: Vec<(f64, Arc<Errors>)> = products
            .iter()
            .filter_map(|learnt| Some((learnt.forecast.volume, learnt.errors.clone()?)))
            .collect();
        let mut warnings = self.warnings(&products);
        let mut borrowers = Vec::new();
        for Learnt { forecast, errors, .. } in &mut products {
            if errors.is_none() && forecast.means.iter().any(|&mean| mean > 0.0) {
                let volume = forecast.means.iter().sum::<f64>() / forecast.means.len() as f64;
                let distance = |lender: &(f64, _)| ((lender.0 + 1.0) / (volume + 1.0)).ln().abs();
                let nearest = lenders.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                let short = || {
                    self.too_short("no product that still sells has enough recent periods on record".into())
                };
                *errors = Some(nearest.ok_or_else(short)?.1.clone());
                (forecast.width, forecast.volume, forecast.has_own_errors) = (BORROWED_WIDTH, volume, false);
                borrowers.push(forecast.name.clone());
            }
            forecast.errors = errors.take();
        }
        let (problem, done) = (
            "products are too new for forecast errors of their own",
            "each takes those of a product of like volume, widened by half",
        );
        warnings.extend(Warning::about(
            WarningKind::ShortHistory,
            borrowers.iter().map(String::as_str),
            problem,
            done,
        ));
        let products = products.into_iter().map(|learnt| learnt.forecast).collect();
        Ok(Forecast { history: self.clone(), products, chances: Arc::new(kept.chances()), warnings })
    }

    fn warnings(&self, products: &[Learnt<'_>]) -> Vec<Warning> {
        let about = |kind, applies: &dyn Fn(&Learnt<'_>) -> bool, problem, done: Cure| {
            Warning::about(
                kind,
                products.iter().filter(|learnt| applies(learnt)).map(|learnt| learnt.forecast.name()),
                problem,
                done,
            )
        };
        let is_own = |learnt: &Learnt<'_>| learnt.forecast.given_periods.is_none();
        let one_off = |learnt: &Learnt<'_>, period: usize| {
            let units = self.units(learnt.forecast.name()).and_then(|units| units[period]).unwrap_or(0);
            format!("{} ({units} on {})", learnt.forecast.name(), self.date(period))
        };
        let one_offs: Vec<String> = products
            .iter()
            .flat_map(|learnt| learnt.series.one_offs.iter().map(|&period| one_off(learnt, period)))
            .collect();
        let warnings = [
            about(
                WarningKind::Discontinued,
                &|learnt| learnt.series.has_stopped && is_own(learnt),
                "products have stopped selling",
                "they are forecast to stay stopped, until a sale shows otherwise".into(),
            ),
            about(
                WarningKind::Idle,
                &|learnt| learnt.series.recorded() == 0 && is_own(learnt),
                "products have never sold",
                Cure::by("they are forecast at 0 unless you give a forecast", "forecast", "FILE"),
            ),
            Warning::about(
                WarningKind::OneOff,
                one_offs.iter().map(String::as_str),
                "orders look like one-offs, and are left out of the forecast and its errors",
                "no stock is held for another like them",
            ),
            about(
                WarningKind::Assumed,
                &|learnt| learnt.was_asked && is_own(learnt),
                "the forecast given lacks products",
                "they are forecast from their history".into(),
            ),
            about(
                WarningKind::Assumed,
                &|learnt| !is_own(learnt) && !learnt.forecast.has_own_errors,
                "there are too few earlier forecasts to learn the errors of the one given",
                "the errors of the library's own forecast stand in; add earlier forecasts, with the date on which each was made".into(),
            ),
        ];
        warnings.into_iter().flatten().collect()
    }
}

/// One product at the end of the history.
struct Learnt<'a> {
    series: &'a Series,
    forecast: ProductForecast,
    /// `None` if it has too few of its own.
    errors: Option<Arc<Errors>>,
    /// Whether a forecaster was asked for it.
    was_asked: bool,
}

impl<'a> Learner<'a> {
    /// Forecasts the periods after `past`, and then takes in the first of them if it is known.
    fn step(
        &mut self,
        past: &History,
        pooled: &Pooled,
        kept: Kept,
        forecaster: Option<&dyn Forecaster>,
    ) -> Result<()> {
        let (origin, series) = (past.periods(), self.series);
        let (is_past, is_warm) = (origin < series.units.len(), origin >= series.launch + WARM_UP);
        if !is_past || is_warm && origin + self.means.len() > kept.first {
            self.blend.forecast(origin, pooled, &mut self.means);
            if is_past {
                self.own.add(kept, series, origin, &self.means);
            } else if series.is_idle() {
                self.means.fill(0.0);
            }
            let given =
                forecaster.and_then(|forecaster| forecaster.forecast(self.name, past, self.means.len()));
            self.given_periods = given.map(|given| self.adopt(&given, past)).transpose()?.flatten();
            if let Some(record) = self.given.as_mut().filter(|_| is_past && self.given_periods > Some(0)) {
                record.add(kept, series, origin, &self.means);
            }
        }
        if is_past {
            self.blend.observe(origin);
        }
        Ok(())
    }

    /// Takes the given forecast for the periods that it has. Returns how many periods it has
    /// before its first gap, or `None` if it has none at all.
    fn adopt(&mut self, given: &[f64], past: &History) -> Result<Option<usize>> {
        let (mut last, goes_on) = (None, self.series.is_idle());
        for (ahead, mean) in self.means.iter_mut().enumerate() {
            let units = given.get(ahead).copied().filter(|units| !units.is_nan());
            if let Some(units) = units.filter(|units| !(0.0..=limits::DEMAND).contains(units)) {
                let field = format!("the forecast for {}", past.date(past.periods() + ahead));
                limits::within(&Item::Product(self.name.into()), &field, units, 0.0, limits::DEMAND)?;
            }
            last = units.or(last);
            *mean = units.or(last.filter(|_| goes_on)).unwrap_or(*mean);
        }
        if last.is_none() {
            return Ok(None);
        }
        Ok(Some(given.iter().take_while(|units| !units.is_nan()).count()))
    }

    fn finish(mut self, kept: Kept, doubt: f64) -> Learnt<'a> {
        let periods_left =
            self.series.end.map_or(usize::MAX, |end| end.saturating_sub(self.series.units.len()));
        self.means.iter_mut().skip(periods_left).for_each(|mean| *mean = 0.0);
        let was_asked = self.given.is_some();
        let given = self.given.filter(|_| self.given_periods.is_some());
        let given = given.and_then(|record| Some((record.errors(kept, 1.0)?, record)));
        let is_other = self.given_periods.is_some() && given.is_none();
        let (errors, record) = match given {
            Some((errors, record)) => (Some(errors), record),
            None => (self.own.errors(kept, doubt).filter(|_| !self.series.is_idle()), self.own),
        };

        let forecast = ProductForecast {
            name: self.name.into(),
            means: self.means.iter().map(|mean| (1e3 * mean).round() / 1e3).collect(),
            given_periods: self.given_periods,
            periods_left,
            volume: self.series.volumes[self.series.units.len()],
            errors: None,
            width: 1.0,
            has_own_errors: !is_other,
            accuracy: if is_other { Default::default() } else { record.accuracy },
            fitted: if is_other { Vec::new() } else { record.fitted },
        };
        Learnt {
            series: self.series,
            forecast,
            errors: errors.filter(|_| periods_left > 0).map(Arc::new),
            was_asked,
        }
    }
}

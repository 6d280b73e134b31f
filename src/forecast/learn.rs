//! Forecasts all products from every period of a history, and keeps the errors.
//!
//! Products are taken one by one, so that little is in memory. A first pass finds what all say together at each date,
//! and a second makes the forecasts with that.

use std::sync::Arc;

use rayon::prelude::*;

use super::blend::{self, Blend, BySmoother, Losses, Pooled};
use super::errors::{Errors, Kept, LEAST_ERRORS, WARM_UP, lightness};
use super::learner::{Learner, Learnt};
use super::pass::Pass;
use super::result::Forecast;
use super::seasons::Year;
use super::series::Series;
use super::{Forecaster, History};
use crate::planning::{Cure, Warning, WarningKind};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::watch::Watch;

/// The fewest periods that give enough errors.
pub(super) const LEAST_PERIODS: usize = WARM_UP + LEAST_ERRORS;
/// The products' losses are summed in at most so many groups, whatever the number of threads.
const GROUPS: usize = 16;
/// A product too new for errors of its own takes another's, this much wider, since its level is hardly known.
const BORROWED_WIDTH: f64 = 1.5;
/// Errors from before a season was known count by this power of what the season leaves of their squares. At 1 they would add as
/// much as the later ones. On real sets that held too much stock, and 2 too little for a peak that moves by a week.
const EARLY_POWER: f64 = 1.5;
/// The most errors that are held, over all products, spans and periods. Each takes 16 bytes at the peak.
const MOST_ERRORS: usize = 40_000_000;

impl History {
    pub(super) fn learn(
        &self,
        forecaster: Option<&dyn Forecaster>,
        horizon: usize,
        watch: &Watch<'_>,
    ) -> Result<Forecast> {
        let pass = &Pass::new(self.products().len(), watch);
        limits::count("the number of periods to forecast", horizon, 1, 3 * limits::PERIODS as usize)?;
        // The errors from the first sale on are the fewest that are kept, and can be counted before any memory is taken.
        let first_sale = |(_, units): (&str, &[Option<u64>])| units.iter().position(|&units| units > Some(0));
        let first_sale = self
            .products()
            .filter_map(first_sale)
            .min()
            .filter(|first| first + LEAST_PERIODS <= self.periods());
        first_sale.map(|first| self.kept(first, horizon)).transpose()?;
        let all = Series::all(self);
        let launch = self.check(&all)?;
        let mut kept = self.kept(launch, horizon)?;

        let year = Year::new(&all, self.period(), horizon, pass)?;
        let (pooled, seasonal_gain) =
            self.pooled(&all, &year, (kept.first + 1).saturating_sub(horizon), pass)?;
        kept.early_share = seasonal_gain.powf(EARLY_POWER);

        let learner = Learner { history: self, forecaster, horizon, kept, pooled: &pooled, pass };
        let names: Vec<&str> = self.products().map(|product| product.0).collect();
        let mut products = pass
            .map(all.len(), |product| learner.learn(names[product], &all[product], &year.seasons(product)))?;
        let lightness = lightness(products.iter().filter_map(|learnt| learnt.kurtosis).collect());
        let doubt = 1.0 - pooled[pooled.len() - 1].steadiness * lightness;
        for Learnt { errors, are_given, .. } in &mut products {
            errors.iter_mut().for_each(|errors| errors.widen(if *are_given { 1.0 } else { doubt }));
        }
        self.conclude(products, kept, forecaster.is_some())
    }

    /// What all products said together at the start of each period from `first` on, and the [gain](blend::seasonal_gain) of seasons.
    fn pooled(
        &self,
        all: &[Series],
        year: &Year<'_>,
        first: usize,
        pass: &Pass<'_>,
    ) -> Result<(Vec<Pooled>, f64)> {
        let none = || (vec![Losses::none(); self.periods() + 1 - first], BySmoother::zeros());
        let size = all.len().div_ceil(GROUPS);
        let sum = |(group, products): (usize, &[Series])| {
            let (mut by_origin, mut seasonal) = none();
            for (product, series) in (group * size..).zip(products) {
                pass.advance()?;
                let seasons = year.seasons(product);
                let mut blend = Blend::new(series, &seasons, self.period());
                for period in series.launch..self.periods() {
                    blend.observe(period);
                    (period + 1)
                        .checked_sub(first)
                        .into_iter()
                        .for_each(|origin| by_origin[origin].add(&Losses::of(&blend)));
                }
                seasonal += blend.seasonal_log_losses() / all.len() as f64;
            }
            Ok((by_origin, seasonal))
        };
        let (mut by_origin, mut seasonal) = none();
        for group in all.par_chunks(size).enumerate().map(sum).collect::<Result<Vec<_>>>()? {
            by_origin.iter_mut().zip(&group.0).for_each(|(sum, own)| sum.add(own));
            seasonal += group.1;
        }
        Ok((by_origin.iter().map(Losses::pooled).collect(), blend::seasonal_gain(&seasonal)))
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
    fn conclude(&self, mut products: Vec<Learnt<'_>>, kept: Kept, was_asked: bool) -> Result<Forecast> {
        products.iter_mut().for_each(|learnt| learnt.forecast.errors = learnt.errors.take().map(Arc::new));
        let lenders: Vec<(f64, Arc<Errors>)> = products
            .iter()
            .filter_map(|Learnt { forecast, .. }| Some((forecast.volume, forecast.errors.clone()?)))
            .collect();
        let mut warnings = self.warnings(&products, was_asked);
        let mut borrowers = Vec::new();
        for Learnt { forecast, .. } in &mut products {
            if forecast.errors.is_none() && forecast.means.iter().any(|&mean| mean > 0.0) {
                let volume = forecast.means.iter().sum::<f64>() / forecast.means.len() as f64;
                let distance = |lender: &(f64, _)| ((lender.0 + 1.0) / (volume + 1.0)).ln().abs();
                let nearest = lenders.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                let short = || {
                    self.too_short("no product that still sells has enough recent periods on record".into())
                };
                forecast.errors = Some(nearest.ok_or_else(short)?.1.clone());
                (forecast.width, forecast.volume, forecast.has_own_errors) = (BORROWED_WIDTH, volume, false);
                borrowers.push(forecast.name.clone());
            }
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
        Ok(Forecast {
            history: self.clone(),
            products,
            chances: Arc::new(kept.chances()),
            past_periods: kept.periods(),
            warnings,
        })
    }

    /// `was_asked` says whether the caller has a forecaster.
    fn warnings(&self, products: &[Learnt<'_>], was_asked: bool) -> Vec<Warning> {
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
                WarningKind::Trend,
                &|learnt| !learnt.series.is_idle() && is_own(learnt) && learnt.series.has_shifted(self.period()),
                "the last sales of products are far outside those of the year before",
                Cure::by(
                    "the forecast cannot tell whether that will last; mark periods that were out of stock, or give a forecast",
                    "forecast",
                    "FILE",
                ),
            ),
            about(
                WarningKind::Discontinued,
                &|learnt| learnt.series.end.is_some_and(|end| learnt.series.units.iter().skip(end).any(|&units| units > 0.0)),
                "products have sales after the date on which they are said to end",
                "they are forecast at 0, so check that date".into(),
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
                WarningKind::OtherDemand,
                &|learnt| was_asked && is_own(learnt),
                "the forecast given has no figures for some products",
                "they are forecast from their history".into(),
            ),
            about(
                WarningKind::ShortHistory,
                &|learnt| !is_own(learnt) && !learnt.forecast.has_own_errors,
                "there are too few earlier forecasts to learn the errors of the one given",
                "the errors of the library's own forecast stand in; add earlier forecasts, with the date on which each was made".into(),
            ),
        ];
        warnings.into_iter().flatten().collect()
    }
}

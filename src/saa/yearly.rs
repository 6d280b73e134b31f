//! The service that one year could bring under a forecast, and whether the history can vouch for the plan's.
//!
//! If a single period's service has the variance v, and a shortage lasts k periods, the service of n periods has the variance
//! v k / n. That holds for the year to come, and for the past periods that the errors were learnt from.

use std::ops::RangeInclusive;

use statrs::distribution::{Beta, ContinuousCDF};

use super::evaluation::Evaluation;
use super::outcome::Outcome;
use crate::planning::{Warning, WarningKind};

/// The chance that a year is below the range, and that it is above.
const TAIL: f64 = 0.05;
/// A shortage lasts one period and this share of the time that it takes to replenish. Successive totals of normal demand
/// overlap by that whole time, and what they exceed a level by is somewhat less correlated.
const LASTING: f64 = 0.6;
/// A history is thin if the service that it can vouch for loses this many times as much as the plan promises to, and so much more.
const THIN_LOSS: f64 = 2.4;
const THIN_POINTS: f64 = 0.02;

/// The variances of a service level.
struct Variances {
    /// Of its estimate, from a history that might have been another.
    of_history: f64,
    of_year: f64,
    past_periods: usize,
}

impl Evaluation {
    /// The service levels, from 0 to 1, between which one year of such plans should lie nine times in ten. It allows for
    /// that year's chance and for how short the history is, but not for a change in the forecast's errors.
    ///
    /// `None` unless demand is a forecast.
    pub fn yearly_service_range(&self) -> Option<RangeInclusive<f64>> {
        let variances = self.variances()?;
        Some(range(self.service_level().value(), variances.of_history + variances.of_year))
    }

    /// That, in words.
    pub(super) fn yearly_text(&self) -> Option<String> {
        let [least, most] =
            <[f64; 2]>::from(self.yearly_service_range()?.into_inner()).map(|share| 100.0 * share);
        Some(format!("from {least:.1}% to {most:.1}%, nine times in ten"))
    }

    fn variances(&self) -> Option<Variances> {
        let data = self.plan.system().data();
        let law = (0..data.products.len())
            .find_map(|product| data.sampler.forecast(product))
            .filter(|_| data.can_earn())?;
        let worth =
            |product: usize| data.products[product].best_reward() * data.sampler.moments[product].mean;
        let reach: f64 =
            (0..data.products.len()).map(|product| worth(product) * f64::from(data.reaches[product])).sum();
        let lasting = 1.0 + LASTING * reach / data.mean_attainable();
        let each = self.service_error.powi(2) * self.realizations as f64;
        let over = |periods: f64| each * (lasting / periods).min(1.0);
        Some(Variances {
            of_history: over(law.past_periods as f64),
            of_year: over(law.timeline.period.per_year()),
            past_periods: law.past_periods,
        })
    }
}

impl Outcome {
    /// A warning, if the plan is made on a forecast whose history is too short or too lumpy to vouch for its service level.
    pub(crate) fn thin_history(&self) -> Option<Warning> {
        let (variances, service) = (self.evaluation.variances()?, self.service_level().value());
        let least = *range(service, variances.of_history).start();
        if 1.0 - least < THIN_LOSS * (1.0 - service) || service - least < THIN_POINTS {
            return None;
        }
        let problem = format!(
            "the history is too thin to vouch for {:.1}%: its {} {}s support only {:.1}%, and one year could bring {}",
            100.0 * service,
            variances.past_periods,
            self.plan().period()?,
            100.0 * least,
            self.evaluation.yearly_text()?
        );
        Some(Warning::new(
            WarningKind::ShortHistory,
            problem,
            "give a longer history, allow large orders a longer window, or plan for more",
        ))
    }
}

/// The middle of a beta law with this mean and variance.
fn range(mean: f64, variance: f64) -> RangeInclusive<f64> {
    /// A share has less variance than mean × (1 - mean). At this size, it is nearly all or nothing.
    const LEAST_SIZE: f64 = 0.5;
    /// Beyond this the law is a point, for the digits that are shown.
    const MOST_SIZE: f64 = 1e7;
    let size = (mean * (1.0 - mean) / variance - 1.0).max(LEAST_SIZE);
    match Beta::new(mean * size, (1.0 - mean) * size) {
        Ok(law) if size < MOST_SIZE => {
            law.inverse_cdf(TAIL).min(mean)..=law.inverse_cdf(1.0 - TAIL).max(mean)
        }
        _ => mean..=mean,
    }
}

//! The law of a component's lead time.

use std::sync::Arc;

use crate::support::statistics::normal_cdf;

/// A normal law is cut off this many deviations from its mean, since every period that it can
/// reach must be drawn. That moves 3 orders in a million on each side.
pub(super) const REACH: f64 = 4.5;

/// Whole periods from an order to its arrival.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LeadTime {
    /// The mean and standard deviation as they were given, or those of the history.
    pub(crate) stated_mean: f64,
    pub(crate) stated_sd: f64,
    pub(crate) history: Option<Arc<[u32]>>,
    pub(crate) shortest: u32,
    /// From the shortest to the last but one: the chance of that lead time or less.
    cumulative: Arc<[f64]>,
}

impl LeadTime {
    /// A normal value, rounded, and 0 if it is negative. It is fixed if `sd` is 0.
    pub(crate) fn normal(mean: u32, sd: f64) -> Self {
        let mean = f64::from(mean);
        let [shortest, longest] = [-REACH, REACH].map(|reach| (mean + reach * sd).round() as u32);
        let cumulative =
            (shortest..longest).map(|periods| normal_cdf((f64::from(periods) + 0.5 - mean) / sd));
        Self { stated_mean: mean, stated_sd: sd, history: None, shortest, cumulative: cumulative.collect() }
    }

    /// One of at least one observed value, each as likely.
    pub(crate) fn observed(history: &[u32]) -> Self {
        let mut sorted = history.to_vec();
        sorted.sort_unstable();
        let count = sorted.len() as f64;
        let mean = sorted.iter().map(|&periods| f64::from(periods)).sum::<f64>() / count;
        let variance = sorted.iter().map(|&periods| (f64::from(periods) - mean).powi(2)).sum::<f64>() / count;
        let up_to = |periods: u32| sorted.partition_point(|&other| other <= periods) as f64 / count;
        Self {
            stated_mean: mean,
            stated_sd: variance.sqrt(),
            history: Some(history.into()),
            shortest: sorted[0],
            cumulative: (sorted[0]..sorted[sorted.len() - 1]).map(up_to).collect(),
        }
    }

    /// The longest that a normal law with these moments can be.
    pub(crate) fn reach(mean: u32, sd: f64) -> f64 {
        (f64::from(mean) + REACH * sd).round()
    }

    /// The stated mean, to the nearest period.
    pub(crate) fn usual(&self) -> u32 {
        self.stated_mean.round() as u32
    }

    pub(crate) fn longest(&self) -> u32 {
        self.shortest + self.cumulative.len() as u32
    }

    pub(crate) fn is_random(&self) -> bool {
        !self.cumulative.is_empty()
    }

    /// The mean of what is really drawn.
    pub(crate) fn mean(&self) -> f64 {
        self.cumulative.iter().fold(f64::from(self.shortest), |mean, chance| mean + (1.0 - chance))
    }

    /// The lead time for a uniform number from 0 to 1.
    #[inline]
    pub(crate) fn quantile(&self, uniform: f64) -> u32 {
        self.shortest + self.cumulative.partition_point(|&chance| chance <= uniform) as u32
    }

    /// The chance that it is at most so many periods.
    pub(crate) fn at_most(&self, periods: i64) -> f64 {
        usize::try_from(periods - i64::from(self.shortest))
            .map_or(0.0, |position| self.cumulative.get(position).copied().unwrap_or(1.0))
    }

    /// Whether a simulated order can arrive before an earlier one.
    pub(crate) fn can_overtake(&self) -> bool {
        self.history.is_some()
            && (self.shortest..self.longest()).any(|age| self.hazard(age + 1) < self.hazard(age))
    }

    /// The chance that an order of this age, the shortest or more, arrives now if it has not yet.
    pub(crate) fn hazard(&self, age: u32) -> f64 {
        let position = (age - self.shortest) as usize;
        let before = position.checked_sub(1).map_or(0.0, |before| self.cumulative[before]);
        self.cumulative.get(position).map_or(1.0, |by_now| (by_now - before) / (1.0 - before))
    }
}

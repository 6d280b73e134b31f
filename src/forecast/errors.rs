//! The errors that a forecaster has made, put on a common scale so that they can stand for those to come.

use nalgebra::{DMatrix, DVector, Vector2};

use super::Period;
use super::series::Series;

/// Errors are kept from the last so many years, and one from the second number of years ago counts 1/e.
const KEPT_YEARS: f64 = 4.0;
const MEMORY_YEARS: f64 = 2.0;
/// Of days, only every so many are kept, so that there are about this many at most.
const MOST_PERIODS: usize = 210;
/// A forecast counts once it could rest on so many periods.
pub(super) const WARM_UP: usize = 2;
/// A product needs this many errors of its own. A span needs as many, and two for each of its periods.
pub(super) const LEAST_ERRORS: usize = 6;
/// Up to this kurtosis of the median product, a steady past shows what is to come. From twice that on, the largest orders are yet unseen.
const LIGHT_KURTOSIS: f64 = 5.0;
/// So many of the last forecasts of the next period are kept, for charts.
pub(crate) const CHARTED_PERIODS: usize = 160;
const NORMAL_KURTOSIS: f64 = 3.0;
/// A few large errors mostly understate those to come. So their size is taken at its upper 90% limit, which is so many standard errors up.
const UPPER_LIMIT: f64 = 1.28;
/// Keeps the scale of a product that hardly sells above 0, in units.
const LEAST_VOLUME: f64 = 0.05;

/// How large errors are, up to a factor, for a forecast of `total` units over so many periods: the power 3/4 of that plus the
/// usual volume. Poisson demand would have the power 1/2, and errors that are a fixed percentage the power 1.
pub(super) fn scale(total: f64, volume: f64, periods: usize) -> f64 {
    let root = (total + volume * periods as f64 + LEAST_VOLUME).sqrt();
    root * root.sqrt()
}

/// The past periods whose errors are kept: every `stride`th, up to the last.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    pub(super) first: usize,
    stride: usize,
    pub(super) count: usize,
    /// The weight of a period, as a share of the next one's.
    decay: f64,
    /// Forecasts before this period had no season. The errors of such periods count only `early_share` as much, since
    /// a season would have spared the rest.
    seasonal_from: usize,
    pub(super) early_share: f64,
    /// Accuracy is reported on the periods from this one on.
    judged_from: usize,
}

impl Kept {
    /// `launch` is the earliest of all products. It must leave a period after the warm-up.
    pub(super) fn new(periods: usize, launch: usize, period: Period) -> Self {
        let span = (periods - launch - WARM_UP).min((KEPT_YEARS * period.per_year()) as usize);
        // A stride of 7 would keep one day of the week only.
        let stride = Some(span.div_ceil(MOST_PERIODS)).filter(|&stride| stride != 7).unwrap_or(8);
        let (count, memory) = (span.div_ceil(stride), MEMORY_YEARS * period.per_year());
        let (first, judged_from) =
            (periods - 1 - (count - 1) * stride, periods.saturating_sub(memory as usize));
        Self {
            first,
            stride,
            count,
            decay: (-1.0 / memory).exp(),
            seasonal_from: launch + period.per_year().round() as usize,
            early_share: 1.0,
            judged_from,
        }
    }

    /// The periods that they stand for.
    pub(super) fn periods(self) -> usize {
        self.count * self.stride
    }

    fn position(self, period: usize) -> Option<usize> {
        period
            .checked_sub(self.first)
            .filter(|after| after.is_multiple_of(self.stride))
            .map(|after| after / self.stride)
    }

    /// By kept period; they add up to 1.
    pub(super) fn chances(self) -> DVector<f64> {
        let weights = DVector::from_fn(self.count, |position, _| {
            let is_early = self.first + position * self.stride < self.seasonal_from;
            self.decay.powi(((self.count - 1 - position) * self.stride) as i32)
                * if is_early { self.early_share } else { 1.0 }
        });
        &weights / weights.sum()
    }
}

/// Sums over the forecasts of the next period, in units.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Accuracy {
    pub(super) demand: f64,
    /// The sizes of the errors, and of those of repeating the last period.
    pub(super) missed: f64,
    pub(super) naively_missed: f64,
}

/// One forecaster's record on one product. Errors are demand less forecast, over their [`scale`].
pub(super) struct Record {
    /// By span and kept period: the error of the total that ends with that period; NaN if there was no forecast.
    totals: DMatrix<f64>,
    /// By periods ahead: discounted sums of a single period's squared errors and of their weights, without a season and with.
    squares: Vec<[Vector2<f64>; 2]>,
    pub(super) accuracy: Accuracy,
    /// For the last [`CHARTED_PERIODS`]: what was forecast at the start of each; NaN if nothing was.
    pub(super) fitted: Vec<f64>,
}

/// Errors for every span and kept period, over their [`scale`].
#[derive(Clone, Debug)]
pub(super) struct Errors {
    /// By span and kept period, less the span's mean.
    pub(super) totals: DMatrix<f64>,
    /// From 0 to 1: how far the errors to come may differ from these. It is 0 for steady demand with light tails.
    pub(super) doubt: f64,
    /// By span: that mean, as far as chance does not explain it.
    pub(super) biases: Vec<f64>,
    /// The deviation of the logarithm of their size, as far as a few large ones leave that open.
    uncertainty: f64,
    /// By span: their effective number.
    counts: Vec<f64>,
    /// By periods ahead: the root mean square for a single period.
    pub(super) deviations: Vec<f64>,
}

impl Record {
    pub(super) fn new(kept: Kept, horizon: usize, periods: usize) -> Self {
        let totals = DMatrix::from_element(horizon, kept.count, f64::NAN);
        Self {
            totals,
            squares: vec![Default::default(); horizon],
            accuracy: Accuracy::default(),
            fitted: vec![f64::NAN; periods.min(CHARTED_PERIODS)],
        }
    }

    /// Holds the forecast that was made at `origin`, when this `volume` was usual, against the demand that followed.
    pub(super) fn add(&mut self, kept: Kept, series: &Series, origin: usize, volume: f64, means: &[f64]) {
        if let Some(charted) = (origin + self.fitted.len()).checked_sub(series.units.len()) {
            self.fitted[charted] = means[0];
        }
        let is_seasonal = origin >= kept.seasonal_from;
        let [mut forecast, mut error, mut recorded] = [0.0; 3];
        for (span, (&mean, &units)) in means.iter().zip(&series.units[origin..]).enumerate() {
            forecast += mean;
            if !units.is_nan() {
                (error, recorded) = (error + units - mean, recorded + 1.0);
                let sums = &mut self.squares[span];
                sums.iter_mut().for_each(|sums| *sums *= kept.decay);
                sums[usize::from(is_seasonal)] +=
                    Vector2::new(((units - mean) / scale(mean, volume, 1)).powi(2), 1.0);
            }
            // A period that counts in full must not get the error of a forecast that had no season.
            let is_alike = is_seasonal || origin + span < kept.seasonal_from;
            if let Some(position) = kept.position(origin + span).filter(|_| recorded > 0.0 && is_alike) {
                // Periods without a record would have added errors of their own.
                let whole = error * ((span + 1) as f64 / recorded).sqrt();
                self.totals[(span, position)] = whole / scale(forecast, volume, span + 1);
            }
        }
        let (units, last) =
            (series.units[origin], series.units[..origin].iter().rfind(|units| !units.is_nan()));
        if let Some(last) = last.filter(|_| origin >= kept.judged_from && !units.is_nan()) {
            self.accuracy.demand += units;
            self.accuracy.missed += (units - means[0]).abs();
            self.accuracy.naively_missed += (units - last).abs();
        }
    }

    /// The errors, with their gaps filled; `None` if there are too few. They have yet to be [widened](Errors::widen).
    pub(super) fn errors(&self, kept: Kept) -> Option<Errors> {
        let chances = kept.chances();
        let known: Vec<usize> =
            (0..chances.len()).filter(|&period| !self.totals[(0, period)].is_nan()).collect();
        if known.len() < LEAST_ERRORS {
            return None;
        }
        let (mut totals, chances) = (self.totals.select_columns(&known), chances.select_rows(&known));
        let (mut biases, mut counts, mut last) = (Vec::new(), Vec::new(), Spread::default());
        for span in 0..totals.nrows() {
            let own = Spread::of(totals.row(span).iter().copied().zip(chances.iter().copied()));
            let is_enough = span == 0 || own.count >= LEAST_ERRORS.max(2 * (span + 1));
            let spread = if is_enough { own } else { last };
            // What a span lacks is the next shorter span's error, at this one's size.
            for period in 0..totals.ncols() {
                totals[(span, period)] = match totals[(span, period)] {
                    error if is_enough && !error.is_nan() => error - spread.mean,
                    _ => {
                        totals[(span - 1, period)] * spread.deviation / last.deviation.max(f64::MIN_POSITIVE)
                    }
                };
            }
            biases.push(spread.bias(span + 1));
            counts.push(spread.effective);
            last = spread;
        }
        // A period without any error repeats one that has one.
        let source = |period: usize| known.binary_search(&period).unwrap_or(period % known.len());
        let totals = DMatrix::from_fn(totals.nrows(), self.totals.ncols(), |span, period| {
            totals[(span, source(period))]
        });
        let deviations = self.squares.iter().scan(0.0, |last, [early, late]| {
            let [squares, weight]: [f64; 2] = (kept.early_share * early + late).into();
            let count = early[1] + late[1];
            *last = if count > LEAST_ERRORS as f64 / 2.0 {
                (squares / weight * (1.0 + 2.0 / count)).sqrt()
            } else {
                *last
            };
            Some(*last)
        });
        // The logarithm of a deviation from n errors has the variance (kurtosis - 1) / 4n. The usual drift covers normal errors.
        let next = self.next_period(kept);
        let uncertainty = ((next.kurtosis - NORMAL_KURTOSIS).max(0.0) / (4.0 * next.effective)).sqrt();
        Some(Errors { totals, biases, counts, uncertainty, doubt: 0.0, deviations: deviations.collect() })
    }

    /// Of the errors for the next period; `None` if there are too few.
    pub(super) fn kurtosis(&self, kept: Kept) -> Option<f64> {
        Some(self.next_period(kept))
            .filter(|spread| spread.count >= LEAST_ERRORS)
            .map(|spread| spread.kurtosis)
    }

    fn next_period(&self, kept: Kept) -> Spread {
        Spread::of(self.totals.row(0).iter().copied().zip(kept.chances().iter().copied()))
    }
}

impl Errors {
    /// Sets their [doubt](Self::doubt). Their mean and spread are estimates, and totals of k periods overlap, so the variance
    /// is widened by 1 + k / n. Their size is also raised to its upper limit.
    pub(super) fn widen(&mut self, doubt: f64) {
        self.doubt = doubt;
        self.totals *= (doubt * UPPER_LIMIT * self.uncertainty).exp();
        for (span, (mut totals, count)) in self.totals.row_iter_mut().zip(&self.counts).enumerate() {
            totals *= (1.0 + (1.0 + doubt * span as f64) / count).sqrt();
        }
    }
}

/// From 0 to 1: how little there is to fear from orders larger than any so far, given each product's kurtosis.
pub(super) fn lightness(mut kurtoses: Vec<f64>) -> f64 {
    kurtoses.sort_by(f64::total_cmp);
    kurtoses.get(kurtoses.len() / 2).map_or(0.0, |median| (2.0 - median / LIGHT_KURTOSIS).clamp(0.0, 1.0))
}

/// The weighted moments of some errors.
#[derive(Clone, Copy, Default)]
struct Spread {
    count: usize,
    /// Kish's effective number: (Σ w)² / Σ w².
    effective: f64,
    mean: f64,
    deviation: f64,
    kurtosis: f64,
}

impl Spread {
    /// The mean of totals over so many periods, shrunk by the factor 1 - its squared standard error over its square.
    fn bias(self, periods: usize) -> f64 {
        let noise = self.deviation.powi(2) * periods as f64 / self.effective;

        self.mean * (1.0 - noise / self.mean.powi(2).max(f64::MIN_POSITIVE)).max(0.0)
    }

    fn of(weighted: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let known = weighted.filter(|(error, _)| !error.is_nan());
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            known.clone().map(|(error, weight)| weight * term(error, weight)).sum::<f64>()
        };
        let all = sum(&|_, _| 1.0);
        let mean = sum(&|error, _| error) / all;
        let deviation = (sum(&|error, _| (error - mean).powi(2)) / all).sqrt();
        let kurtosis =
            sum(&|error, _| (error - mean).powi(4)) / all / deviation.powi(4).max(f64::MIN_POSITIVE);
        Self {
            count: known.clone().count(),
            effective: all * all / sum(&|_, weight| weight),
            mean,
            deviation,
            kurtosis,
        }
    }
}

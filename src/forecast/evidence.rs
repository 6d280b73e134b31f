//! How far to believe a pattern in past demand.

/// An estimate counts half if its square is so many times that of its standard error. Chance gets that far one time in twelve.
const EVIDENCE: f64 = 3.0;
/// A history shows a season half as well with so many sales as with very many, and hardly at all with half of them.
const SALES: f64 = 8.0;
const STEEPNESS: i32 = 6;

/// The share of an estimate's `distance` from its prior that counts: t⁴ / (t⁴ + EVIDENCE²), where t is that in standard errors.
pub(super) fn credence(distance: f64, variance: f64) -> f64 {
    let [signal, noise] = [distance.powi(2), EVIDENCE * variance].map(|square| square.powi(2));
    signal / (signal + noise).max(f64::MIN_POSITIVE)
}

/// From 0 to 1: whether there are enough sales to show a season, since a few can fall in the same months by chance. Sales that came
/// back a `year` later count for much more: r of them for 2 r² more.
pub(super) fn regularity(units: &[f64], year: usize) -> f64 {
    let sales = || units.iter().map(|units| units.max(0.0));
    let repeats = effective_count(sales().zip(sales().skip(year)).map(|(then, now)| then.min(now)));
    1.0 / (1.0 + (SALES / (effective_count(sales()) + 2.0 * repeats * repeats)).powi(STEEPNESS))
}

/// Kish's effective number: (Σ x)² / Σ x².
fn effective_count(sizes: impl Iterator<Item = f64> + Clone) -> f64 {
    sizes.clone().sum::<f64>().powi(2) / sizes.map(|size| size * size).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// How far demand has followed an index: the slope of a weighted regression through 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Slope {
    /// Sums over the variance that the demand would have without the index. So the slope's own is 1 / `squares`.
    products: f64,
    squares: f64,
}

/// One period of that regression.
pub(super) struct Observation {
    pub(super) demand: f64,
    pub(super) index: f64,
    pub(super) weight: f64,
}

impl Slope {
    pub(super) fn of(observations: impl Iterator<Item = Observation>) -> Self {
        /// Keeps demand that never varies from dividing by 0.
        const LEAST_SQUARES: f64 = 1e-9;
        let (mut sums, mut squares, mut count) = (Self::default(), LEAST_SQUARES, 0.0);
        for Observation { demand, index, weight } in observations {
            sums = sums.plus(Self { products: index * demand, squares: index * index }, weight);
            (squares, count) = (squares + weight * demand * demand, count + 1.0);
        }
        Self::default().plus(sums, count / squares)
    }

    pub(super) fn plus(self, other: Self, factor: f64) -> Self {
        Self {
            products: self.products + factor * other.products,
            squares: self.squares + factor * other.squares,
        }
    }

    /// Its value, drawn towards a prior as far as chance explains their difference. It is never negative.
    pub(super) fn shrunk(self, prior: f64) -> f64 {
        if self.squares < f64::EPSILON {
            return prior;
        }
        let distance = self.products / self.squares - prior;
        (prior + distance * credence(distance, 1.0 / self.squares)).max(0.0)
    }
}

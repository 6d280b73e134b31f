//! A Cholesky factor that stays sparse where the correlations are, and exists for singular ones too.

use crate::support::lanes::dot;

/// The correlation of two products, the lower index first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Correlation {
    pub(crate) first: usize,
    pub(crate) second: usize,
    pub(crate) value: f64,
}

/// What is left of an entry at this size is rounding.
const NOISE: f64 = 1e-10;
/// A pivot has at least this share of the largest variance left. Dividing by a smaller one would
/// magnify rounding, and insisting on the largest would fill the factor in.
const LEAST_PIVOT: f64 = 0.1;

/// One product's weights on the independent scores.
#[derive(Clone, Debug, Default)]
struct Row {
    scattered: Vec<(usize, f64)>,
    /// The last weights are on consecutive scores from `start`. In a dense factor that is all of them.
    run: Vec<f64>,
    start: usize,
}

impl Row {
    fn push(&mut self, score: usize, weight: f64) {
        if score != self.start + self.run.len() {
            self.scattered.extend((self.start..).zip(self.run.drain(..)));
            self.start = score;
        }
        self.run.push(weight);
    }

    fn weights(&self) -> impl Iterator<Item = (usize, f64)> {
        self.scattered.iter().copied().chain((self.start..).zip(self.run.iter().copied()))
    }

    #[inline]
    fn times(&self, scores: &[f64]) -> f64 {
        let run = dot(&self.run, &scores[self.start..]);
        self.scattered.iter().fold(run, |sum, &(score, weight)| sum + weight * scores[score])
    }
}

/// Turns independent standard normal scores into correlated ones.
#[derive(Clone, Debug)]
pub(super) struct Factor {
    rows: Vec<Row>,
    /// How many independent scores it takes.
    pub(super) rank: usize,
}

impl Factor {
    /// `None` if the matrix is not positive semidefinite. `pairs` count products from 0 to `size`.
    pub(super) fn new(size: usize, pairs: &[Correlation]) -> Option<Self> {
        // Noise in every entry can take an eigenvalue this far below 0. The second try lifts it back.
        [0.0, NOISE * size as f64].into_iter().find_map(|lift| Elimination::new(size, pairs, lift).run())
    }

    /// Each product's score.
    pub(super) fn mix(&self, scores: &[f64]) -> impl Iterator<Item = f64> {
        self.rows.iter().map(|row| row.times(scores))
    }

    /// Roughly how many nanoseconds it takes to draw the scores and mix them.
    pub(super) fn work(&self) -> f64 {
        let row = |row: &Row| 3.0 + 0.5 * row.run.len() as f64 + row.scattered.len() as f64;
        5.0 * self.rank as f64 + self.rows.iter().map(row).sum::<f64>()
    }
}

/// A set of products, a bit for each.
#[derive(Clone, Default)]
struct Set(Vec<u64>);

impl Set {
    fn set(&mut self, product: usize, is_member: bool) {
        let word = &mut self.0[product / 64];
        *word = *word & !(1 << (product % 64)) | u64::from(is_member) << (product % 64);
    }

    fn contains(&self, product: usize) -> bool {
        self.0[product / 64] >> (product % 64) & 1 == 1
    }

    fn len(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }
}

/// A factor in the making. The vectors are by product.
struct Elimination {
    given: Vec<Vec<(usize, f64)>>,
    rows: Vec<Row>,
    /// The variance that the scores so far do not explain.
    variances: Vec<f64>,
    /// Those with which some covariance may be unexplained.
    links: Vec<Set>,
    /// The products that have no score of their own yet.
    open: Vec<usize>,
}

impl Elimination {
    fn new(size: usize, pairs: &[Correlation], lift: f64) -> Self {
        let (mut given, mut links) = (vec![Vec::new(); size], vec![Set(vec![0; size.div_ceil(64)]); size]);
        for &Correlation { first, second, value } in pairs {
            for (product, other) in [(first, second), (second, first)] {
                given[product].push((other, value));
                links[product].set(other, true);
            }
        }
        let (rows, variances) = (vec![Row::default(); size], vec![1.0 + lift; size]);
        Self { given, rows, variances, links, open: (0..size).collect() }
    }

    fn run(mut self) -> Option<Factor> {
        let mut degrees: Vec<u32> = self.links.iter().map(Set::len).collect();
        let mut rank = 0;
        while let Some(pivot) = self.pivot(&degrees) {
            self.open.retain(|&product| product != pivot);
            let (column, root) = (self.unexplained(pivot), self.variances[pivot].sqrt());
            let links = std::mem::take(&mut self.links[pivot]);
            self.rows[pivot].push(rank, root);
            for (product, covariance) in column {
                self.rows[product].push(rank, covariance / root);
                self.variances[product] -= (covariance / root).powi(2);
                if self.variances[product] < -NOISE {
                    return None;
                }
                let own = &mut self.links[product];
                own.0.iter_mut().zip(&links.0).for_each(|(own, new)| *own |= new);
                own.set(pivot, false);
                own.set(product, false);
                degrees[product] = own.len();
            }
            rank += 1;
        }
        // Products with no variance left can have no covariance left.
        while let Some(product) = self.open.pop() {
            if self.unexplained(product).iter().any(|(_, covariance)| covariance.abs() > NOISE) {
                return None;
            }
        }
        Some(Factor { rows: self.rows, rank })
    }

    /// Taking the product with the fewest links first keeps the factor sparse.
    fn pivot(&self, degrees: &[u32]) -> Option<usize> {
        let largest = self.open.iter().map(|&product| self.variances[product]).fold(0.0, f64::max);
        let least = (LEAST_PIVOT * largest).max(NOISE);
        self.open
            .iter()
            .copied()
            .filter(|&product| self.variances[product] > least)
            .min_by_key(|&product| degrees[product])
    }

    /// The covariance left between `product` and each open product that is linked to it.
    fn unexplained(&self, product: usize) -> Vec<(usize, f64)> {
        let (mut given, mut weights) = (vec![0.0; self.rows.len()], vec![0.0; self.rows.len()]);
        self.given[product].iter().for_each(|&(other, value)| given[other] = value);
        self.rows[product].weights().for_each(|(score, weight)| weights[score] = weight);
        let linked = self.open.iter().filter(|&&other| self.links[product].contains(other));
        linked.map(|&other| (other, given[other] - self.rows[other].times(&weights))).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::demand::Random;

    fn pairs(size: usize, value: impl Fn(usize, usize) -> f64) -> Vec<Correlation> {
        let all = (0..size).flat_map(|second| (0..second).map(move |first| (first, second)));
        all.map(|(first, second)| Correlation { first, second, value: value(first, second) })
            .filter(|pair| pair.value != 0.0)
            .collect()
    }

    /// Products are unit vectors, sparse or dense, in few dimensions or many.
    #[test]
    fn the_factor_gives_back_the_matrix() {
        let mut random = Random::seed_from_u64(1);
        for _ in 0..300 {
            let (size, dimensions) = (random.random_range(2..90), random.random_range(1..120));
            let density = random.random::<f64>().powi(3);
            let vector = |_| {
                let mut entry =
                    || if random.random_bool(density) { random.random_range(-1.0..1.0) } else { 0.0 };
                let mut vector: Vec<f64> = (0..dimensions).map(|_| entry()).collect();
                vector[random.random_range(0..dimensions)] = 1.0;
                let length = dot(&vector, &vector).sqrt();
                vector.iter().map(|entry| entry / length).collect()
            };
            let vectors: Vec<Vec<f64>> = (0..size).map(vector).collect();
            let factor = Factor::new(size, &pairs(size, |a, b| dot(&vectors[a], &vectors[b]))).unwrap();
            assert!(factor.rank <= dimensions);
            for (row, own) in factor.rows.iter().zip(&vectors) {
                let mut scores = vec![0.0; factor.rank];
                row.weights().for_each(|(score, weight)| scores[score] = weight);
                assert!(
                    factor
                        .mix(&scores)
                        .zip(&vectors)
                        .all(|(found, other)| (found - dot(own, other)).abs() < 1e-9)
                );
            }
        }
    }

    #[test]
    fn sparse_matrices_have_sparse_factors_in_any_order() {
        const SIZE: usize = 2_000;
        let distance = |a: usize, b: usize| (a * 777 % SIZE).abs_diff(b * 777 % SIZE);
        let band =
            |width: usize| pairs(SIZE, |a, b| if distance(a, b) <= width { 0.3 / width as f64 } else { 0.0 });
        for pairs in [band(1), band(10), pairs(SIZE, |first, _| if first == 0 { 0.02 } else { 0.0 })] {
            let factor = Factor::new(SIZE, &pairs).unwrap();
            assert_eq!(factor.rows.iter().flat_map(Row::weights).count(), SIZE + pairs.len());
        }
    }

    /// Fifty products can all have a correlation of -1/49, and no less.
    #[test]
    fn only_rounding_is_forgiven() {
        let with_eigenvalue = |least: f64| Factor::new(50, &pairs(50, |_, _| (least - 1.0) / 49.0));
        assert_eq!(with_eigenvalue(0.0).unwrap().rank, 49);
        assert!(with_eigenvalue(-4e-9).is_some() && with_eigenvalue(-6e-9).is_none());
        // The first product explains both others in full, yet they are said to differ.
        assert!(Factor::new(3, &pairs(3, |first, _| if first == 0 { 1.0 } else { 0.5 })).is_none());
    }
}

//! Correlation between products within a period, as a Gaussian copula.

use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::marginal::Scored;
use super::{Demand, Random};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::partition::connected;

/// The correlation of two products, the lower index first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Correlation {
    pub(crate) first: usize,
    pub(crate) second: usize,
    pub(crate) value: f64,
}

/// Products that correlations tie together.
#[derive(Clone, Debug)]
pub(super) struct Copula {
    pub(super) products: Vec<usize>,
    laws: Vec<Scored>,
    /// Column `j` turns independent scores into product `j`'s score.
    factor: DMatrix<f64>,
}

impl Copula {
    /// One copula for each connected group of correlated products.
    pub(super) fn groups(names: &[&str], laws: &[Demand], pairs: &[Correlation]) -> Result<Vec<Self>> {
        let links = pairs.iter().filter(|pair| pair.value != 0.0).map(|pair| (pair.first, pair.second));
        connected(laws.len(), links)
            .into_iter()
            .filter(|products| products.len() > 1)
            .map(|products| Self::new(products, names, laws, pairs))
            .collect()
    }

    fn new(products: Vec<usize>, names: &[&str], laws: &[Demand], pairs: &[Correlation]) -> Result<Self> {
        let size = products.len();
        let what = "the number of products tied by correlations";
        limits::at_most(what, size, limits::CORRELATED, "give their demand as a history instead")?;
        let scored = |&product: &usize| {
            Scored::new(&laws[product].0).ok_or_else(|| {
                let item = Item::Product(names[product].into());
                Error::mismatch(
                    &item,
                    "a history carries its own correlation",
                    "remove the correlation given for it",
                )
            })
        };
        let laws = products.iter().map(scored).collect::<Result<_>>()?;
        let mut matrix = DMatrix::identity(size, size);
        for pair in pairs {
            if let (Ok(row), Ok(column)) =
                (products.binary_search(&pair.first), products.binary_search(&pair.second))
            {
                matrix[(row, column)] = pair.value;
                matrix[(column, row)] = pair.value;
            }
        }
        // Unlike a Cholesky factor, this one exists for a singular matrix too.
        let eigen = matrix.symmetric_eigen();
        let (eigenvalue, noise): (f64, f64) = (eigen.eigenvalues.min(), 1e-10 * size as f64);
        if eigenvalue < -noise {
            let products = products.iter().map(|&product| names[product].to_owned()).collect();
            return Err(Error::NotPositiveSemidefinite { products, eigenvalue });
        }
        let roots = eigen.eigenvalues.map(|value: f64| if value > noise { value.sqrt() } else { 0.0 });
        let factor = DMatrix::from_fn(size, size, |score, product| {
            eigen.eigenvectors[(product, score)] * roots[score]
        });
        Ok(Self { products, laws, factor })
    }

    /// Writes one period's demand of this group's products into `period`.
    pub(super) fn draw(&self, random: &mut Random, scores: &mut Vec<f64>, period: &mut [f64]) {
        scores.clear();
        scores.extend(self.products.iter().map(|_| random.sample::<f64, _>(StandardNormal)));
        let columns = self.factor.as_slice().chunks_exact(scores.len());
        for ((&product, law), column) in self.products.iter().zip(&self.laws).zip(columns) {
            period[product] = law.draw(crate::support::lanes::dot(column, scores), random);
        }
    }
}

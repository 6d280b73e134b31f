//! Correlation between products within a period, as a Gaussian copula.

use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::factor::{Correlation, Factor};
use super::law::Demand;
use super::marginal::Scored;
use super::streams::Random;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;
use crate::support::partition::connected;

/// Products that correlations tie together.
#[derive(Clone, Debug)]
pub(super) struct Copula {
    pub(super) products: Vec<usize>,
    laws: Vec<Scored>,
    factor: Factor,
}

impl Copula {
    /// One copula for each connected group of correlated products.
    pub(super) fn groups(names: &[&str], laws: &[Demand], pairs: &[Correlation]) -> Result<Vec<Self>> {
        let pairs = pairs.iter().filter(|pair| pair.value != 0.0);
        let groups = connected(laws.len(), pairs.clone().map(|pair| (pair.first, pair.second)));
        // By product: its group, and its position there.
        let mut places = vec![(0, 0); laws.len()];
        for (group, products) in groups.iter().enumerate() {
            products.iter().enumerate().for_each(|(position, &product)| places[product] = (group, position));
        }
        let mut within = vec![Vec::new(); groups.len()];
        for pair in pairs {
            let ((group, first), (_, second)) = (places[pair.first], places[pair.second]);
            within[group].push(Correlation { first, second, ..*pair });
        }
        let tied = groups.into_iter().zip(within).filter(|(_, pairs)| !pairs.is_empty());
        tied.map(|(products, pairs)| Self::new(products, names, laws, &pairs)).collect()
    }

    /// `pairs` are by position in `products`.
    fn new(products: Vec<usize>, names: &[&str], laws: &[Demand], pairs: &[Correlation]) -> Result<Self> {
        let size = products.len();
        let what = "the number of products tied by correlations";
        limits::at_most(what, size, limits::CORRELATED, "give their demand as a history instead")?;
        let scored = |&product: &usize| {
            Scored::new(&laws[product].0).ok_or_else(|| {
                let item = Item::Product(names[product].into());
                let problem = "a history or a forecast carries its own correlation";
                let cure = "remove the correlation given for it";
                Error::mismatch(&item, problem, cure)
            })
        };
        let laws = products.iter().map(scored).collect::<Result<_>>()?;
        let factor = Factor::new(size, pairs).ok_or_else(|| Error::NotPositiveSemidefinite {
            products: products.iter().map(|&product| names[product].to_owned()).collect(),
            eigenvalue: least_eigenvalue(size, pairs),
        })?;
        Ok(Self { products, laws, factor })
    }

    /// Writes one period's demand of this group's products into `period`.
    pub(super) fn draw(&self, random: &mut Random, scores: &mut Vec<f64>, period: &mut [f64]) {
        scores.clear();
        scores.extend((0..self.factor.rank).map(|_| random.sample::<f64, _>(StandardNormal)));
        for ((&product, law), score) in self.products.iter().zip(&self.laws).zip(self.factor.mix(scores)) {
            period[product] = law.draw(score, random);
        }
    }

    /// Roughly how many nanoseconds a draw takes.
    pub(super) fn work(&self) -> f64 {
        // About 2 MB. Beyond that, each step of a search waits for memory.
        const CACHED_ENTRIES: usize = 130_000;
        let entries = self.laws.iter().map(Scored::entries);
        let step = if entries.clone().sum::<usize>() > CACHED_ENTRIES { 25.0 } else { 3.0 };
        self.factor.work() + entries.map(|entries| 2.0 + step * f64::from(entries.ilog2())).sum::<f64>()
    }
}

fn least_eigenvalue(size: usize, pairs: &[Correlation]) -> f64 {
    let mut matrix = DMatrix::identity(size, size);
    for pair in pairs {
        matrix[(pair.first, pair.second)] = pair.value;
        matrix[(pair.second, pair.first)] = pair.value;
    }
    matrix.symmetric_eigenvalues().min()
}

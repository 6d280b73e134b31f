//! Ways to put products into groups that share.

use super::Sharing;
use crate::bom::AtoSystem;

/// With this many products or fewer, every grouping is considered.
pub(crate) const ENUMERATED_PRODUCTS: usize = 6;

/// Which products share, and which are worth stocking for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Grouping {
    /// By product: the first product of its group.
    labels: Vec<usize>,
    /// By product. One that is not funded is alone, so that its demand claims nobody's stock.
    pub(crate) funded: Vec<bool>,
}

impl Grouping {
    /// Funded products with the same label share.
    pub(crate) fn new(label: impl Fn(usize) -> usize, funded: Vec<bool>) -> Self {
        let mut firsts = std::collections::HashMap::new();
        let labels = funded.iter().enumerate().map(|(product, &funded)| {
            if funded { *firsts.entry(label(product)).or_insert(product) } else { product }
        });
        Self { labels: labels.collect(), funded }
    }

    pub(crate) fn label(&self, product: usize) -> usize {
        self.labels[product]
    }

    /// The funded groups.
    pub(crate) fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = vec![Vec::new(); self.labels.len()];
        (0..self.labels.len())
            .filter(|&product| self.funded[product])
            .for_each(|product| groups[self.labels[product]].push(product));
        groups.retain(|group| !group.is_empty());
        groups
    }

    pub(crate) fn sharing(&self, system: &AtoSystem) -> Sharing {
        Sharing::labelled(system, &self.labels)
    }

    /// Every partition of the products, all funded.
    pub(crate) fn all(products: usize) -> Vec<Self> {
        let mut partitions = vec![Vec::new()];
        for product in 0..products {
            let extend = |labels: Vec<usize>| {
                let open: Vec<usize> =
                    (0..=product).filter(|&first| first == product || labels[first] == first).collect();
                open.into_iter().map(move |label| [&labels[..], &[label]].concat())
            };
            partitions = partitions.into_iter().flat_map(extend).collect();
        }
        partitions.into_iter().map(|labels| Self { labels, funded: vec![true; products] }).collect()
    }

    /// One group of the best earners that the budget covers, at several safety stocks.
    pub(crate) fn best_earners(system: &AtoSystem, budget: f64) -> Vec<Self> {
        let order = by_earnings(system);
        let first = |count: usize| {
            let mut funded: Vec<bool> =
                system.products().map(|product| product.min_fill_rate() > 0.0).collect();
            order[..count].iter().for_each(|&product| funded[product] = true);
            funded
        };
        let counts: Vec<usize> = (1..=order.len()).collect();
        let fitting = |safety: f64| {
            counts.partition_point(|&count| pooled_cost(system, &first(count), safety) <= budget)
        };
        let mut fits: Vec<usize> = [0.0, 0.5, 1.0, 1.5, 2.0, 2.5].map(fitting).into();
        fits.dedup();
        fits.into_iter().map(|count| Self::new(|_| 0, first(count))).collect()
    }
}

/// Adds to `known` each sharing whose pools are new.
pub(crate) fn distinct(mut known: Vec<Sharing>, others: impl IntoIterator<Item = Sharing>) -> Vec<Sharing> {
    for other in others {
        if known.iter().all(|sharing| used_pools(sharing).ne(used_pools(&other))) {
            known.push(other);
        }
    }
    known
}

fn used_pools(sharing: &Sharing) -> impl Iterator<Item = &super::PoolData> {
    sharing.pools.iter().filter(|pool| !pool.users.is_empty())
}

/// The products by falling reward for the money that their pipeline ties up.
pub(crate) fn by_earnings(system: &AtoSystem) -> Vec<usize> {
    let earnings = |product: crate::bom::ProductInfo<'_>| {
        let periods = |lead_time: u32| f64::from((lead_time + 1).saturating_sub(product.window()));
        let tied_up: f64 = product
            .components()
            .map(|(part, quantity)| part.cost() * quantity * periods(part.lead_time()))
            .sum();
        system.data().products[product.id().index].best_reward() / tied_up.max(f64::MIN_POSITIVE)
    };
    let earnings: Vec<f64> = system.products().map(earnings).collect();
    let mut order: Vec<usize> = (0..earnings.len()).collect();
    order.sort_by(|&a, &b| earnings[b].total_cmp(&earnings[a]));
    order
}

fn pooled_cost(system: &AtoSystem, funded: &[bool], safety: f64) -> f64 {
    let cost = |(component, data): (usize, &crate::bom::ComponentData)| {
        let users = data.users.iter().filter(|user| funded[user.product]).copied().collect();
        let pipeline = super::PoolData { component, users }.pipeline(system);
        data.cost * (pipeline.mean + safety * pipeline.sd).max(pipeline.surplus)
    };
    system.data().components.iter().enumerate().map(cost).sum()
}

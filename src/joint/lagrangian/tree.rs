//! Regions that cover every plan within a budget. They are found on one sample, and can then prove a
//! bound on any other.

use rayon::prelude::*;

use super::heuristic::FoundPlan;
use super::mirror_ascent::MirrorAscent;
use super::node::Node;
use super::relaxation::Relaxation;
use crate::engine::network::{Network, Table};
use crate::support::watch::{Stage, Watch};

/// Nanoseconds to price one realization, on top of its allocation: for a term, for a stock, and in any case.
const TERM_WORK: f64 = 7.0;
const STOCK_WORK: f64 = 40.0;
const PRICING_WORK: f64 = 200.0;

/// A region at work takes up to 100 MiB, so no more than these are proved side by side.
const MOST_AT_ONCE: usize = 4;

/// Proven limits on the total reward of any plan in one region.
#[derive(Clone, Debug, Default)]
pub(crate) struct RegionBounds {
    /// By sample.
    pub(crate) each: Vec<f64>,
    /// On all samples together. One plan must then serve them all, so it is below their sum.
    pub(crate) pooled: f64,
    /// By plan and by sample: the values of a few plans that may be the region's best. They are not proven.
    pub(crate) rivals: Vec<Vec<f64>>,
}

impl RegionBounds {
    /// Adds the bounds on further samples.
    pub(crate) fn extend(&mut self, further: Self) {
        self.each.extend(further.each);
        self.pooled += further.pooled;
        self.rivals.resize(further.rivals.len(), Vec::new());
        self.rivals.iter_mut().zip(further.rivals).for_each(|(own, values)| own.extend(values));
    }
}

#[derive(Clone, Debug)]
pub(crate) struct RegionTree {
    pub(super) relaxation: Relaxation,
    pub(super) leaves: Vec<Node>,
    /// Roughly how far its bound is above the best plan known, as a share of the attainable reward.
    pub(crate) gap: f64,
    /// The realizations that were priced to grow it.
    pub(crate) priced: usize,
    /// The best plan that was met on the way, if it beats the one known before.
    pub(crate) found: Option<FoundPlan>,
}

impl RegionTree {
    /// Roughly how many nanoseconds it takes to price one realization in one region.
    pub(crate) fn pricing_work(network: &Network) -> f64 {
        let terms = network.links() + network.rows;
        network.work() + TERM_WORK * terms as f64 + STOCK_WORK * network.stocks.len() as f64 + PRICING_WORK
    }

    pub(crate) fn regions(&self) -> usize {
        self.leaves.len()
    }

    /// A proven limit on the total reward of a sample of the tree's network, after so many passes over
    /// it. `None` if time ran out.
    ///
    /// Where the network has priorities, it is a limit on the reward plus each priority times the
    /// units served beyond the contract.
    pub(crate) fn bound(
        &self,
        network: &Network,
        table: &Table,
        passes: usize,
        watch: &Watch<'_>,
    ) -> Option<f64> {
        let regions = self.bounds(network, &Vec::from_iter(0..self.regions()), &[table], passes, watch)?;
        Some(regions.iter().map(|region| region.pooled).fold(f64::NEG_INFINITY, f64::max))
    }

    /// Likewise for some of the `regions`, on one or more samples of one size.
    pub(crate) fn bounds(
        &self,
        network: &Network,
        regions: &[usize],
        tables: &[&Table],
        passes: usize,
        watch: &Watch<'_>,
    ) -> Option<Vec<RegionBounds>> {
        let prove = |&region: &usize| {
            let leaf = self.leaves[region].clone();
            MirrorAscent::new(network, &self.relaxation, tables[0], leaf).prove(tables, passes, watch)
        };
        let mut bounds = Vec::new();
        for some in regions.chunks(rayon::current_num_threads().min(MOST_AT_ONCE)) {
            watch.report(Stage::Bounding, bounds.len() as f64 / regions.len() as f64);
            bounds.extend(some.par_iter().map(prove).collect::<Option<Vec<_>>>()?);
        }
        Some(bounds)
    }
}

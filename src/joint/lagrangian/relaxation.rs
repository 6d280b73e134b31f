//! Where each stock's terms lie in a sample, and so which of its levels are worth looking at.

use rayon::prelude::*;

use super::grid::{Grid, Interval, POINTS};
use super::layout::Layout;
use super::region::Region;
use crate::engine::network::{Network, Table};
use crate::support::lanes::Lanes;

/// A distribution's grid points are picked from this many even ones, by the terms of so many batches.
const EVEN_POINTS: u16 = 512;
const BATCHES: usize = 64;
/// A proof's grids have about this many points in all, and each from so few to so many. More
/// would tighten the bound little, and overflow the processor's cache.
const PROOF_POINTS: usize = 1 << 19;
const POINTS_EACH: [usize; 2] = [64, 2_048];

/// What is known of one stock in every region.
#[derive(Clone, Debug)]
pub(super) struct RelaxedStock {
    pub(super) cost: f64,
    /// The mean reward of the columns that it can hold back.
    pub(super) stake: f64,
    /// For its distributions, and for a proof.
    pub(super) coarse: Grid,
    pub(super) fine: Grid,
}

/// A network as the bound sees it.
#[derive(Clone, Debug)]
pub(super) struct Relaxation {
    pub(super) layout: Layout,
    pub(super) stocks: Vec<RelaxedStock>,
    /// The mean reward for serving everything, priorities included.
    pub(super) attainable: f64,
}

impl Relaxation {
    pub(super) fn new(network: &Network, table: &Table, region: &Region) -> Self {
        let layout = Layout::new(network, table);
        let reaches = reaches(network, table, region);
        let mut stakes = vec![0.0; reaches.len()];
        for column in &layout.columns {
            layout.of_limit(column.cap).for_each(|term| stakes[term.stock] += column.value);
        }
        let fine = (PROOF_POINTS / reaches.len().max(1)).clamp(POINTS_EACH[0], POINTS_EACH[1]) as u16;
        let relaxed = |(stock, &reach): (usize, &Interval)| RelaxedStock {
            cost: network.stocks[stock].cost,
            stake: stakes[stock],
            coarse: coarse_grid(&layout, stock, reach, table),
            fine: Grid::even(reach, fine),
        };
        let stocks = reaches.par_iter().enumerate().map(relaxed).collect();
        Self { attainable: layout.columns.iter().map(|column| column.value).sum(), layout, stocks }
    }
}

/// By stock: from the least past demand to the greatest need, as far as the region goes.
fn reaches(network: &Network, table: &Table, region: &Region) -> Vec<Interval> {
    let mut reaches: Vec<Interval> =
        region.intervals.iter().map(|interval| Interval { upper: interval.lower, ..*interval }).collect();
    for block in &network.blocks {
        let mut least = vec![Lanes::splat(f64::INFINITY); block.stocks.len()];
        for batch in table.batches() {
            for (row, &past) in block.rows.iter().zip(batch.past(block)) {
                least[row.stock] = least[row.stock].min(past);
            }
        }
        for ((stock, least), need) in block.stocks.clone().zip(least).zip(table.needs(block)) {
            let Interval { lower, upper } = region.intervals[stock];
            let upper = need.clamp(lower, upper);
            reaches[stock] =
                Interval { lower: (-(Lanes::ZERO - least).largest()).floor().clamp(lower, upper), upper };
        }
    }
    reaches
}

/// Points that are closest where most terms end. With several windows, that is in clusters far apart.
fn coarse_grid(layout: &Layout, stock: usize, reach: Interval, table: &Table) -> Grid {
    let even = Grid::even(reach, EVEN_POINTS);
    let mut ends = vec![0.0_f64; even.points.len() + 1];
    for batch in table.batches().take(if even.points.len() > POINTS { BATCHES } else { 0 }) {
        for term in &layout.terms[layout.of_stock[stock].clone()] {
            let users = layout.limits[term.limit].users.iter();
            let full = users.fold(Lanes::ZERO, |full, user| {
                full + batch.demand[layout.columns[user.index].product] * user.quantity
            });
            let offsets = batch.all_past()[term.row] + full * term.quantity - even.origin;
            even.steps(offsets).0.into_iter().for_each(|step| ends[even.cell(step)] += 1.0);
        }
    }
    // The root evens out the sample's noise, and the floor keeps grid points in the tails, where the best levels are.
    let roots = ends[..even.points.len()].iter().map(|count| count.sqrt());
    let floor = (roots.clone().sum::<f64>() / even.points.len() as f64).max(1.0);
    even.thinned(&roots.map(|root| root + floor).collect::<Vec<_>>(), POINTS)
}

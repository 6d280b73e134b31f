//! Where each stock's ramps lie in a sample, and so which of its levels are worth looking at.

use rayon::prelude::*;

use super::ladder::{Ladder, Span};
use super::lottery::RUNGS;
use super::ramps::Ramps;
use super::region::Region;
use crate::engine::network::{Network, Table};
use crate::support::lanes::Lanes;

/// A lottery's rungs are picked from this many even ones, by the ramps of so many batches.
const EVEN_RUNGS: u16 = 512;
const BATCHES: usize = 64;
/// A proof's ladders have about this many rungs in all, and each from so few to so many. More
/// would tighten the bound little, and overflow the processor's cache.
const PROOF_RUNGS: usize = 1 << 19;
const RUNGS_EACH: [usize; 2] = [64, 2_048];

/// What is known of one stock in every region.
#[derive(Clone, Debug)]
pub(super) struct Outline {
    pub(super) cost: f64,
    /// The mean reward of the columns that it can hold back.
    pub(super) stake: f64,
    /// For its lotteries, and for a proof.
    pub(super) coarse: Ladder,
    pub(super) fine: Ladder,
}

/// A network as the bound sees it.
#[derive(Clone, Debug)]
pub(super) struct Survey {
    pub(super) ramps: Ramps,
    pub(super) stocks: Vec<Outline>,
    /// The mean reward for serving everything, priorities included.
    pub(super) attainable: f64,
}

impl Survey {
    pub(super) fn new(network: &Network, table: &Table, region: &Region) -> Self {
        let ramps = Ramps::new(network, table);
        let reaches = reaches(network, table, region);
        let mut stakes = vec![0.0; reaches.len()];
        for column in &ramps.columns {
            ramps.of_limit(column.cap).for_each(|ramp| stakes[ramp.stock] += column.value);
        }
        let fine = (PROOF_RUNGS / reaches.len().max(1)).clamp(RUNGS_EACH[0], RUNGS_EACH[1]) as u16;
        let outline = |(stock, &reach): (usize, &Span)| Outline {
            cost: network.stocks[stock].cost,
            stake: stakes[stock],
            coarse: coarse_ladder(&ramps, stock, reach, table),
            fine: Ladder::even(reach, fine),
        };
        let stocks = reaches.par_iter().enumerate().map(outline).collect();
        Self { attainable: ramps.columns.iter().map(|column| column.value).sum(), ramps, stocks }
    }
}

/// By stock: from the least past demand to the greatest need, as far as the region goes.
fn reaches(network: &Network, table: &Table, region: &Region) -> Vec<Span> {
    let mut reaches: Vec<Span> =
        region.spans.iter().map(|span| Span { upper: span.lower, ..*span }).collect();
    for block in &network.blocks {
        let mut least = vec![Lanes::splat(f64::INFINITY); block.stocks.len()];
        for batch in table.batches() {
            for (row, &past) in block.rows.iter().zip(batch.past(block)) {
                least[row.stock] = least[row.stock].min(past);
            }
        }
        for ((stock, least), need) in block.stocks.clone().zip(least).zip(table.needs(block)) {
            let Span { lower, upper } = region.spans[stock];
            let upper = need.clamp(lower, upper);
            reaches[stock] =
                Span { lower: (-(Lanes::ZERO - least).largest()).floor().clamp(lower, upper), upper };
        }
    }
    reaches
}

/// Rungs that are closest where most ramps end. With several windows, that is in clusters far apart.
fn coarse_ladder(ramps: &Ramps, stock: usize, reach: Span, table: &Table) -> Ladder {
    let even = Ladder::even(reach, EVEN_RUNGS);
    let mut ends = vec![0.0_f64; even.rungs.len() + 1];
    for batch in table.batches().take(if even.rungs.len() > RUNGS { BATCHES } else { 0 }) {
        for ramp in &ramps.all[ramps.of_stock[stock].clone()] {
            let users = ramps.limits[ramp.limit].users.iter();
            let full = users.fold(Lanes::ZERO, |full, user| {
                full + batch.demand[ramps.columns[user.index].product] * user.quantity
            });
            let offsets = batch.all_past()[ramp.row] + full * ramp.quantity - even.origin;
            even.cells(offsets).into_iter().for_each(|cell| ends[cell] += 1.0);
        }
    }
    // The root evens out the sample's noise, and the floor keeps rungs in the tails, where the best levels are.
    let roots = ends[..even.rungs.len()].iter().map(|count| count.sqrt());
    let floor = (roots.clone().sum::<f64>() / even.rungs.len() as f64).max(1.0);
    even.thinned(&roots.map(|root| root + floor).collect::<Vec<_>>(), RUNGS)
}

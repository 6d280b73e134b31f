//! What a few more or fewer units of one stock are worth, read from the native allocations.
//!
//! One pass prices every move of every stock. It counts only the direct effects: more of a stock
//! serves the orders that lack nothing else, and less of it loses the least rewarding orders.

use rayon::prelude::*;

use crate::allocation::{Effort, Workspace, allocate_whole};
use crate::engine::network::{Batch, Block, Drawer, Network, Source};
use crate::support::lanes::{Lanes, WIDTH, dispatch};
use crate::support::watch::Watch;

/// More units than any order has.
const AMPLE: f64 = 1e300;
/// The sample is priced in so many parts, whatever the number of threads.
const PARTS: usize = 4;

/// A change in one stock's level, and the reward that it adds over the sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Move {
    pub(super) units: f64,
    pub(super) gain: f64,
}

impl Move {
    pub(super) const STAY: Self = Self { units: 0.0, gain: 0.0 };
}

/// The worth of some whole levels, and of moves away from them. Rewards are totals over a sample.
#[derive(Clone, Debug)]
pub(super) struct Marginals {
    /// By stock.
    pub(super) moves: Vec<Vec<Move>>,
    pub(super) value: f64,
    pub(super) attainable: f64,
}

/// One column in one batch.
#[derive(Clone, Copy)]
struct Orders {
    /// The product's units that are assembled by the column's delay, and those that are not.
    served: Lanes,
    waiting: Lanes,
    /// How many more units its scarcest stock has room for, and its second scarcest.
    room: [Lanes; 2],
}

impl Marginals {
    /// Prices each stock's `steps` on `count` realizations; `None` if time ran out.
    pub(super) fn measure(
        network: &Network,
        levels: &[f64],
        steps: Vec<Vec<f64>>,
        source: Source<'_>,
        count: usize,
        watch: &Watch<'_>,
    ) -> Option<Self> {
        let unpriced = |steps: Vec<f64>| steps.into_iter().map(|units| Move { units, gain: 0.0 }).collect();
        let empty = Self { moves: steps.into_iter().map(unpriced).collect(), value: 0.0, attainable: 0.0 };
        let effort = Effort::routine(network, watch);
        let part = |part: usize| {
            let (mut marginals, mut drawer) = (empty.clone(), Drawer::new(network, source));
            let mut spaces: Vec<Workspace> = network.blocks.iter().map(Workspace::new).collect();
            for index in (part..count.div_ceil(WIDTH)).step_by(PARTS) {
                if watch.is_over() {
                    return None;
                }
                let batch = drawer.batch(index, count);
                marginals.attainable += batch.attainable.sum();
                for (block, space) in network.blocks.iter().zip(&mut spaces) {
                    let levels = &levels[block.stocks.clone()];
                    marginals.value += allocate_whole(space, block, &batch, levels, effort).sum();
                    price(block, &batch, levels, &space.units, &mut marginals.moves[block.stocks.clone()]);
                }
            }
            Some(marginals)
        };
        let parts: Option<Vec<Self>> = (0..PARTS).into_par_iter().map(part).collect();
        parts?.into_iter().reduce(Self::merged)
    }

    fn merged(mut self, other: Self) -> Self {
        let moves = self.moves.iter_mut().flatten().zip(other.moves.iter().flatten());
        moves.for_each(|(own, other)| own.gain += other.gain);
        Self { value: self.value + other.value, attainable: self.attainable + other.attainable, ..self }
    }
}

dispatch! {
    /// Adds one batch's gains to the moves of a block's stocks.
    fn price(block: &Block, batch: &Batch<'_>, levels: &[f64], units: &[Lanes], moves: &mut [Vec<Move>]) = add_gains
}

#[inline(always)]
fn add_gains(block: &Block, batch: &Batch<'_>, levels: &[f64], units: &[Lanes], moves: &mut [Vec<Move>]) {
    let loads: Vec<Lanes> = block.rows.iter().map(|row| row.load(units)).collect();
    // What a row has to spare after a move; negative if it is overdrawn.
    let spare = |row: usize, step: f64| {
        (Lanes::splat(levels[block.rows[row].stock] + step) - batch.past(block)[row]).positive() - loads[row]
    };
    let mut orders: Vec<Orders> = Vec::with_capacity(units.len());
    for (index, column) in block.columns.iter().enumerate() {
        let earlier =
            orders.last().filter(|_| block.has_later(index - 1)).map_or(Lanes::ZERO, |last| last.served);
        let served = earlier + units[index];
        orders.push(Orders {
            served,
            waiting: batch.demand[column.product] - served,
            room: [Lanes::splat(AMPLE); 2],
        });
    }
    for link in &block.links {
        let room = (spare(link.row, 0.0) / link.quantity).floor();
        let [least, second] = orders[link.column].room;
        orders[link.column].room = [least.min(room), second.min(least.max(room))];
    }

    for links in block.links.chunk_by(|a, b| a.row == b.row) {
        let row = links[0].row;
        for Move { units: step, gain } in &mut moves[block.rows[row].stock] {
            let (before, after) = (spare(row, 0.0), spare(row, *step));
            let (mut best_gain, mut least_loss) = (Lanes::ZERO, Lanes::splat(AMPLE));
            for link in links {
                let Orders { served, waiting, room } = orders[link.column];
                let reward = block.increment(link.column);
                let units = (after / link.quantity).floor();
                if *step > 0.0 {
                    // The room in the scarcest of the column's other stocks.
                    let elsewhere = room[0].if_below((before / link.quantity).floor(), room[0], room[1]);
                    best_gain = best_gain.max(units.min(waiting).min(elsewhere) * reward);
                } else {
                    let loss = (Lanes::ZERO - units).positive() * reward;
                    least_loss = Lanes::ZERO.if_below(served, least_loss.min(loss), least_loss);
                }
            }
            *gain += (best_gain - least_loss.if_below(Lanes::splat(AMPLE), least_loss, Lanes::ZERO)).sum();
        }
    }
}

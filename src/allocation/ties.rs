//! Takes turns among allocations that earn the same, so that no product is favoured over time.

use std::borrow::Cow;

use super::workspace::Workspace;
use crate::engine::network::Block;
use crate::support::lanes::{Lanes, dispatch};

/// Keeps rounding in fractional quantities from holding a unit back.
const ROUNDING: f64 = 1e-9;

/// Where a product comes among its equals in one turn, the lowest first. Each shuffle is followed by its
/// reverse, so any two products are first equally often.
pub(crate) fn tie_rank(turn: u64, product: usize) -> u64 {
    // SplitMix64's mixer.
    let mut bits = (turn / 2)
        .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        .wrapping_add((product as u64 + 1).wrapping_mul(0xD1B5_4A32_D192_ED03));
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    if turn.is_multiple_of(2) { bits } else { !bits }
}

/// Divides the units of the first of some `twins`, which stood for all, among them in this turn's order.
/// `ordered` and `served` are by product.
pub(crate) fn share_out(twins: &[usize], turn: u64, ordered: &mut [Lanes], served: &mut [Lanes]) {
    let (mut left, all) = (served[twins[0]], ordered[twins[0]]);
    ordered[twins[0]] = twins[1..].iter().fold(all, |own, &twin| own - ordered[twin]);
    let mut order = Cow::Borrowed(twins);
    if left.min(all - left).largest() > 0.0 {
        order.to_mut().sort_by_cached_key(|&twin| tie_rank(turn, twin));
    }
    for &twin in order.iter() {
        served[twin] = ordered[twin].min(left);
        left = left - served[twin];
    }
}

/// A block's columns that earn the same as another product's.
#[derive(Clone, Debug)]
pub(crate) struct Ties {
    classes: Vec<Vec<usize>>,
    /// By row, what is left of it, and by column of a class, its units in this turn.
    room: Vec<Lanes>,
    units: Vec<Lanes>,
}

dispatch! {
    /// Serves each class anew in this turn's order, wherever that serves as many units.
    pub(crate) fn take_turns(ties: &mut Ties, block: &Block, space: &mut Workspace, turn: u64) = Ties::take_turns
}

impl Ties {
    pub(crate) fn new(block: &Block) -> Self {
        let (packing, product) = (&block.packing, |column: usize| block.columns[column].product);
        let mut columns: Vec<usize> =
            (0..block.columns.len()).filter(|&column| !packing.columns[column].is_empty()).collect();
        columns.sort_by(|&a, &b| packing.weights[a].total_cmp(&packing.weights[b]));
        let classes = columns.chunk_by(|&a, &b| packing.weights[a] == packing.weights[b]);
        let classes =
            classes.filter(|class| class.iter().any(|&column| product(column) != product(class[0])));
        Self { classes: classes.map(Vec::from).collect(), room: Vec::new(), units: Vec::new() }
    }

    #[inline(always)]
    fn take_turns(&mut self, block: &Block, space: &mut Workspace, turn: u64) {
        let (packing, (upper, limits)) = (&block.packing, space.limits.split_at(block.columns.len()));
        let mut is_measured = false;
        for class in &mut self.classes {
            let (mut served, mut wanted) = (Lanes::ZERO, Lanes::ZERO);
            for &column in &*class {
                served += space.units[column];
                wanted += upper[column];
            }
            if served.min(wanted - served).largest() <= 0.0 {
                continue;
            }
            if !std::mem::replace(&mut is_measured, true) {
                self.room.clear();
                self.room.extend_from_slice(limits);
                for (column, &units) in space.units.iter().enumerate() {
                    take(&mut self.room, block, column, units);
                }
            }
            class.sort_unstable_by_key(|&column| (tie_rank(turn, block.columns[column].product), column));
            for &column in &*class {
                take(&mut self.room, block, column, Lanes::ZERO - space.units[column]);
            }
            self.units.clear();
            let mut again = Lanes::ZERO;
            for &column in &*class {
                let mut units = upper[column];
                for entry in &packing.columns[column] {
                    units = units.min(self.room[entry.index] / entry.quantity + ROUNDING);
                }
                let units = units.floor().positive();
                take(&mut self.room, block, column, units);
                self.units.push(units);
                again += units;
            }
            for (&column, &units) in class.iter().zip(&self.units) {
                space.units[column] = again.if_below(served, space.units[column], units);
                take(&mut self.room, block, column, space.units[column] - units);
            }
        }
    }
}

#[inline(always)]
fn take(room: &mut [Lanes], block: &Block, column: usize, units: Lanes) {
    for entry in &block.packing.columns[column] {
        room[entry.index] = room[entry.index] - units * entry.quantity;
    }
}

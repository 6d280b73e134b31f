//! The whole levels at which one stock is looked at.

use crate::support::lanes::{Lanes, WIDTH};

/// The most points in the grid of a distribution. With the lowest level, they fill eight sets of lanes.
pub(super) const POINTS: usize = 8 * WIDTH - 1;
/// Adding this leaves a small whole number in the low bits.
const TO_BITS: f64 = (1_u64 << 52) as f64;

/// The levels that one stock may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// Some of an evenly spaced set of levels, rising. These points divide all levels into cells: cell 0
/// is below the first point, and cell `n` begins at the `n`th.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    /// At least one.
    pub(super) points: Vec<f64>,
    /// The first grid point. Offsets are counted from it.
    pub(super) origin: f64,
    /// One over the spacing of the even levels, and how many there are.
    per_step: f64,
    steps: f64,
    /// By cell of the even levels: the cell of the grid points.
    cells: Vec<u16>,
}

impl Grid {
    /// From 1 to `most` evenly spaced grid points within `interval`, the last at its upper end. `most` is 2 or more.
    pub(super) fn even(interval: Interval, most: u16) -> Self {
        let length = interval.upper - interval.lower;
        let step = (length / f64::from(most - 1)).ceil().max(1.0);
        let count = (length / step) as u16 + 1;
        let points: Vec<f64> =
            (0..count).rev().map(|below| interval.upper - f64::from(below) * step).collect();
        Self {
            origin: points[0],
            points,
            per_step: 1.0 / step,
            steps: count.into(),
            cells: (0..=count).collect(),
        }
    }

    /// Up to `most` points of an even grid, with its first and last, and about equal weights between
    /// them. The weights are by grid point, and above 0.
    pub(super) fn thinned(&self, weights: &[f64], most: usize) -> Self {
        let (mut points, mut cells) = (Vec::new(), vec![0]);
        let (mut left, mut passed) = (weights[1..].iter().sum::<f64>(), 0.0);
        for (index, (&point, &weight)) in self.points.iter().zip(weights).enumerate() {
            let (room, to_come) = (most - points.len(), self.points.len() - index);
            passed += weight;
            if index == 0 || to_come <= room || (room > 1 && passed >= left / room as f64) {
                points.push(point);
                (left, passed) = (if index == 0 { left } else { left - passed }, 0.0);
            }
            cells.push(points.len() as u16);
        }
        Self { points, cells, ..*self }
    }

    /// The cells of these offsets among the even levels, each in the low bits of a number.
    #[inline(always)]
    pub(super) fn steps(&self, offsets: Lanes) -> Lanes {
        (offsets * self.per_step + 1.0).positive().min(Lanes::splat(self.steps)).floor() + TO_BITS
    }

    /// The cell of one of those [`steps`](Self::steps).
    #[inline(always)]
    pub(super) fn cell(&self, step: f64) -> usize {
        self.cells[usize::from(step.to_bits() as u16)].into()
    }
}

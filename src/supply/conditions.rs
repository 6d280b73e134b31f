//! What a realization holds besides demand: the date, a number for each late supplier, and all
//! earlier demand.
//!
//! A pool that orders in lots is above its level by minus all its demand so far, modulo the lot.
//! So pools with common users run in step. To keep that, each realization draws the products'
//! demand since the start: a huge random multiple of each *stride* by which demand can differ from
//! one period to another, plus the date times a base demand.

use rand::RngExt;

use crate::demand::{Demand, Law, Random, Uniforms};
use crate::support::lanes::Lanes;
use crate::support::numbers::gcd;

/// Dates and multiples are below this: far beyond any lot or cycle, and exact in an `f64`.
const MULTIPLES: u64 = 1 << 40;
/// A history of up to this many periods gives one stride for each, which keeps any tie between its
/// products. A longer one is taken to have no tie that a lot could show.
const TIED_PERIODS: usize = 64;
/// The quantiles at which a custom law's values are looked at.
const CUSTOM_POINTS: u32 = 1_024;

/// The layout of those numbers: the date, a multiple for each stride, and a uniform number for each
/// supplier. A system of plain terms has none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    /// The date counts as the first.
    multiples: usize,
    suppliers: usize,
    /// By product: its units in each stride that it is part of, by the position of its multiple.
    pub(super) strides: Vec<Vec<(usize, i64)>>,
}

impl Conditions {
    /// The position of the date, in periods since the start.
    pub(super) const DATE: usize = 0;

    /// `in_lots` says by product whether it uses a component that is bought in lots.
    pub(super) fn new(laws: &[Demand], in_lots: &[bool], suppliers: usize) -> Self {
        let is_tied = |(law, &in_lots): (&Demand, &bool)| match &law.0 {
            Law::History(periods) if in_lots && periods.len() <= TIED_PERIODS => Some(periods.len()),
            _ => None,
        };
        let mut multiples = 1 + laws.iter().zip(in_lots).find_map(is_tied).unwrap_or(0);
        let mut strides = vec![Vec::new(); laws.len()];
        for (product, law) in laws.iter().enumerate().filter(|(product, _)| in_lots[*product]) {
            let (base, stride) = lattice(&law.0);
            strides[product].push((Self::DATE, base));
            match &law.0 {
                Law::History(periods) if periods.len() <= TIED_PERIODS && !periods.contains(&None) => {
                    strides[product]
                        .extend((1..).zip(periods.iter().flatten().map(|&units| units as i64 - base)));
                }
                _ => {
                    strides[product].push((multiples, stride));
                    multiples += 1;
                }
            }
        }
        Self { multiples, suppliers, strides }
    }

    /// How many numbers a realization holds.
    pub(crate) fn len(&self) -> usize {
        self.multiples + self.suppliers
    }

    /// The position of one supplier's uniform number.
    pub(super) fn supplier(&self, supplier: usize) -> usize {
        self.multiples + supplier
    }

    pub(crate) fn draw(&self, random: &mut Random, numbers: &mut [f64]) {
        let (multiples, suppliers) = numbers.split_at_mut(self.multiples);
        multiples.iter_mut().for_each(|multiple| *multiple = random.random_range(0..MULTIPLES) as f64);
        suppliers.iter_mut().for_each(|number| *number = random.random());
    }

    /// Likewise for a batch.
    pub(crate) fn draw_lanes(&self, random: &mut Random, numbers: &mut [Lanes]) {
        let (multiples, suppliers) = numbers.split_at_mut(self.multiples);
        for multiple in multiples {
            multiple.0.fill_with(|| random.random_range(0..MULTIPLES) as f64);
        }
        let mut uniforms = Uniforms::new(random);
        suppliers.fill_with(|| uniforms.next());
    }

    /// A review day with no surplus, and median lead times.
    pub(crate) fn typical(&self, numbers: &mut [f64]) {
        numbers[..self.multiples].fill(0.0);
        numbers[self.multiples..].fill(0.5);
    }
}

/// One value that a law can take, and the step of which it differs from all others by multiples.
fn lattice(law: &Law) -> (i64, i64) {
    let of_values = |values: Vec<u64>| {
        (values[0] as i64, values.iter().map(|value| value.abs_diff(values[0])).fold(0, gcd) as i64)
    };
    match law {
        Law::Normal { mean, sd } if *sd == 0.0 => ((mean + 0.5) as i64, 0),
        Law::Poisson { mean } | Law::NegativeBinomial { mean, .. } if *mean == 0.0 => (0, 0),
        Law::Forecast(law) if law.is_nothing() => (0, 0),
        Law::Normal { .. } | Law::Poisson { .. } | Law::NegativeBinomial { .. } | Law::Forecast(_) => (0, 1),
        Law::History(periods) => of_values(periods.iter().flatten().copied().collect()),
        Law::Custom(law) => {
            let quantile = |point| law.0.quantile((f64::from(point) + 0.5) / f64::from(CUSTOM_POINTS));
            of_values((0..CUSTOM_POINTS).map(quantile).collect())
        }
    }
}

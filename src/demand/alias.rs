//! Draws Poisson and negative binomial demand from a table of its law, by Walker's alias method.
//!
//! A draw takes one random word and has no branch. Chances are held to 32 bits.

use std::sync::{Arc, OnceLock};

use rand::RngExt;

use super::streams::Random;
use super::uniform::Uniforms;
use crate::support::lanes::Lanes;

/// A table spans so many deviations each way, which leaves out less than its bits can hold.
const DEVIATIONS: f64 = 7.5;
/// A skewed law's tail falls by e with each `dispersion` units, and its table spans so many of those more.
const DECAYS: f64 = 30.0;
/// Below this mean, 32 bits would not hold the mean to four digits.
const LEAST_MEAN: f64 = 1e-5;
/// Values that are less likely than this are cut off the upper end.
const NEGLIGIBLE: f64 = 1e-13;

/// One of a power of two of equally likely bins. It gives its own value up to a share, and then another.
#[derive(Clone, Copy, Debug)]
struct Bin {
    /// In parts of 2³².
    share: u32,
    alias: u32,
}

#[derive(Debug)]
pub(super) struct Alias {
    first: f64,
    bits: u32,
    bins: Vec<Bin>,
}

/// A law whose table is made when it is first drawn from.
#[derive(Clone, Debug)]
pub(super) struct Table {
    mean: f64,
    /// The variance over the mean, which is 1 for a Poisson law.
    dispersion: f64,
    alias: Arc<OnceLock<Alias>>,
}

impl Table {
    /// `None` if it would have more than about `most_values`.
    pub(super) fn new(mean: f64, dispersion: f64, most_values: usize) -> Option<Self> {
        let values = 2.0 * DEVIATIONS * (mean * dispersion).sqrt() + DECAYS * (dispersion - 1.0);
        let fits = mean >= LEAST_MEAN * dispersion.powi(2) && values <= most_values as f64;
        fits.then(|| Self { mean, dispersion, alias: Arc::default() })
    }

    #[inline]
    pub(super) fn alias(&self) -> &Alias {
        self.alias.get_or_init(|| {
            let (first, chances) = relative_chances(self.mean, self.dispersion);
            let total: f64 = chances.iter().sum();
            Alias::new(first, chances.iter().map(|chance| chance / total).collect())
        })
    }
}

/// A value far below the mode, and the relative chances from there on, by P(n) / P(n - 1) = (mean + (n - 1) (d - 1)) / (d n).
fn relative_chances(mean: f64, dispersion: f64) -> (f64, Vec<f64>) {
    let first = (mean - DEVIATIONS * (mean * dispersion).sqrt()).max(0.0).floor();
    let (mut chances, mut units, mut chance, mut total) = (Vec::new(), first, 1.0, 0.0);
    while units <= mean || chance > NEGLIGIBLE * total {
        chances.push(chance);
        (units, total) = (units + 1.0, total + chance);
        chance *= (mean + (units - 1.0) * (dispersion - 1.0)) / (dispersion * units);
    }
    (first, chances)
}

impl Alias {
    /// For the law with these chances of the whole numbers from `first` on.
    fn new(first: f64, mut chances: Vec<f64>) -> Self {
        let count = chances.len().next_power_of_two().max(2);
        chances.resize(count, 0.0);
        chances.iter_mut().for_each(|chance| *chance *= count as f64);
        let mut bins: Vec<Bin> = (0..count as u32).map(|alias| Bin { share: 0, alias }).collect();
        let (mut small, mut large): (Vec<usize>, Vec<usize>) =
            (0..count).partition(|&value| chances[value] < 1.0);
        // A word's other bits decide within a bin, so shares are rounded to those.
        let steps = (1_u64 << 32) as f64 / count as f64;
        while let (Some(value), Some(&alias)) = (small.pop(), large.last()) {
            bins[value] =
                Bin { share: ((chances[value] * steps).round() * count as f64) as u32, alias: alias as u32 };
            chances[alias] -= 1.0 - chances[value];
            small.extend(large.pop_if(|alias| chances[*alias] < 1.0));
        }
        Self { first, bits: count.ilog2(), bins }
    }

    #[inline(always)]
    pub(super) fn draw(&self, random: &mut Random) -> f64 {
        self.at(random.random())
    }

    #[inline(always)]
    pub(super) fn draw_lanes(&self, uniforms: &mut Uniforms<'_>) -> Lanes {
        let mut units = Lanes::ZERO;
        for (units, word) in units.0.iter_mut().zip(uniforms.words()) {
            *units = self.at(word);
        }
        units
    }

    #[inline(always)]
    fn at(&self, word: u32) -> f64 {
        let value = word >> (u32::BITS - self.bits);
        let Bin { share, alias } = self.bins[value as usize];
        self.first + f64::from(std::hint::select_unpredictable(word << self.bits < share, value, alias))
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Discrete, NegativeBinomial, Poisson};

    use super::*;

    /// The chance of each value over all words.
    fn law_of(tabled: &Table) -> Vec<(f64, f64)> {
        let (alias, mut chances) = (tabled.alias(), Vec::new());
        let width = 1_u64 << (u32::BITS - alias.bits);
        for (value, bin) in alias.bins.iter().enumerate() {
            let (start, own) = (value as u64 * width, u64::from(bin.share).div_ceil(alias.bins.len() as u64));
            for words in
                [start..start + own, start + own..start + width].into_iter().filter(|words| !words.is_empty())
            {
                assert_eq!(alias.at(words.start as u32), alias.at((words.end - 1) as u32));
                chances
                    .push((alias.at(words.start as u32), (words.end - words.start) as f64 / 2_f64.powi(32)));
            }
        }
        chances
    }

    #[test]
    fn a_negative_binomial_table_has_every_chance_right() {
        for (mean, dispersion) in [(0.01, 20.0), (6.0, 4.0), (900.0, 1.1), (400.0, 25.0)] {
            let drawn = law_of(&Table::new(mean, dispersion, 4_000).unwrap());
            let exact = NegativeBinomial::new(mean / (dispersion - 1.0), 1.0 / dispersion).unwrap();
            for units in 0..2_000 {
                let chance: f64 = drawn.iter().filter(|own| own.0 == units as f64).map(|own| own.1).sum();
                assert!((chance - exact.pmf(units)).abs() < 1e-7, "{mean}: {units}");
            }
        }
    }

    #[test]
    fn a_poisson_table_has_every_chance_right() {
        for mean in [1e-5, 1.2, 20.3, 5_400.0] {
            let (drawn, exact) =
                (law_of(&Table::new(mean, 1.0, 2_000).unwrap()), Poisson::new(mean).unwrap());
            for units in 0..7_000 {
                let chance: f64 = drawn.iter().filter(|own| own.0 == units as f64).map(|own| own.1).sum();
                assert!((chance - exact.pmf(units)).abs() < 1e-8, "{mean}: {units}");
            }
        }
    }
}

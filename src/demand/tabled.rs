//! Draws a total of a few periods from a table of its exact law, by Walker's alias method.
//!
//! A draw takes one random word and has no branch, so it is several times as quick as redrawing
//! negative values. Chances are held to 32 bits.

use std::sync::{Arc, OnceLock};

use rand::RngExt;

use super::Random;
use super::law::Law;
use super::marginal::normal_chances;

/// A table spans so many deviations each way, which leaves out less than its bits can hold.
const DEVIATIONS: f64 = 6.5;
/// Larger tables would not stay in the processor's cache.
const MOST_VALUES: f64 = 1_000.0;
/// Below this mean, 32 bits would not hold a Poisson law's mean to four digits.
const LEAST_MEAN: f64 = 1e-5;
/// Values that are less likely than this are cut off a law's ends.
const NEGLIGIBLE: f64 = 1e-13;

#[derive(Clone, Copy, Debug)]
enum Shape {
    Normal { mean: f64, sd: f64, periods: u32 },
    Poisson { mean: f64 },
}

/// A law on consecutive whole numbers.
#[derive(Clone, Debug)]
struct Chances {
    first: f64,
    chances: Vec<f64>,
}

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
pub(super) struct Tabled {
    shape: Shape,
    alias: Arc<OnceLock<Alias>>,
}

impl Tabled {
    /// `None` if the total of so many periods has no small table.
    pub(super) fn new(law: &Law, periods: u32) -> Option<Self> {
        let count = f64::from(periods);
        let (shape, sd) = match *law {
            Law::Normal { mean, sd } if sd > 0.0 => {
                (Shape::Normal { mean, sd, periods }, sd.max(0.5) * count.sqrt())
            }
            Law::Poisson { mean } if mean * count >= LEAST_MEAN => {
                (Shape::Poisson { mean: mean * count }, (mean * count).sqrt())
            }
            _ => return None,
        };
        (2.0 * DEVIATIONS * sd <= MOST_VALUES).then(|| Self { shape, alias: Arc::default() })
    }

    #[inline]
    pub(super) fn alias(&self) -> &Alias {
        self.alias.get_or_init(|| Alias::new(self.shape.chances()))
    }
}

impl Shape {
    fn chances(self) -> Chances {
        match self {
            Self::Normal { mean, sd, periods } => {
                let mut values = normal_chances(mean, sd);
                values.retain(|(_, chance)| *chance > NEGLIGIBLE);
                let first = values[0].0;
                let mut chances = vec![0.0; (values[values.len() - 1].0 - first) as usize + 1];
                values.iter().for_each(|(units, chance)| chances[(units - first) as usize] += chance);
                let period = Chances { first, chances };
                (1..periods).fold(period.clone(), |total, _| total.plus(&period))
            }
            Self::Poisson { mean } => {
                // From a value far below the mode, by the ratio of neighbouring chances.
                let first = (mean - (DEVIATIONS + 1.0) * mean.sqrt()).max(0.0).floor();
                let (mut chances, mut units, mut chance, mut total) = (Vec::new(), first, 1.0, 0.0);
                while units <= mean || chance > NEGLIGIBLE * total {
                    chances.push(chance);
                    (units, total) = (units + 1.0, total + chance);
                    chance *= mean / units;
                }
                Chances { first, chances: chances.iter().map(|chance| chance / total).collect() }
            }
        }
    }
}

impl Chances {
    /// The law of the sum of two independent draws.
    fn plus(&self, other: &Self) -> Self {
        let mut chances = vec![0.0; self.chances.len() + other.chances.len() - 1];
        for (offset, chance) in other.chances.iter().enumerate() {
            chances[offset..].iter_mut().zip(&self.chances).for_each(|(sum, own)| *sum += chance * own);
        }
        let skipped = chances.iter().take_while(|chance| **chance <= NEGLIGIBLE).count();
        while chances.pop_if(|chance| *chance <= NEGLIGIBLE).is_some() {}
        Self { first: self.first + other.first + skipped as f64, chances: chances.split_off(skipped) }
    }
}

impl Alias {
    fn new(Chances { first, mut chances }: Chances) -> Self {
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
    fn at(&self, word: u32) -> f64 {
        let value = word >> (u32::BITS - self.bits);
        let Bin { share, alias } = self.bins[value as usize];
        self.first + f64::from(std::hint::select_unpredictable(word << self.bits < share, value, alias))
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use statrs::distribution::{Discrete, Poisson};

    use super::*;
    use crate::demand::marginal::Moments;

    /// The chance of each value over all words.
    fn law_of(law: &Law, periods: u32) -> Vec<(f64, f64)> {
        let tabled = Tabled::new(law, periods).unwrap();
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
    fn a_poisson_table_has_every_chance_right() {
        for (mean, periods) in [(1e-5, 1), (0.4, 3), (2.9, 7), (900.0, 6)] {
            let (drawn, exact) =
                (law_of(&Law::Poisson { mean }, periods), Poisson::new(mean * f64::from(periods)).unwrap());
            for units in 0..7_000 {
                let chance: f64 = drawn.iter().filter(|own| own.0 == units as f64).map(|own| own.1).sum();
                assert!((chance - exact.pmf(units)).abs() < 1e-8, "{mean} by {periods}: {units}");
            }
        }
    }

    #[test]
    fn a_normal_table_has_the_moments_of_its_periods() {
        for (mean, sd, periods) in
            [(3.3, 5.0, 1), (0.0, 0.2, 300), (7.0, 0.01, 2), (1e6, 20.0, 5), (4.0, 19.0, 4)]
        {
            let law = Law::Normal { mean, sd };
            let (drawn, period, count) = (law_of(&law, periods), Moments::of(&law), f64::from(periods));
            let centre: f64 = drawn.iter().map(|(units, chance)| units * chance).sum();
            let variance: f64 = drawn.iter().map(|(units, chance)| (units - centre).powi(2) * chance).sum();
            assert_relative_eq!(centre, count * period.mean, max_relative = 1e-6);
            assert_relative_eq!(variance, count * period.sd * period.sd, max_relative = 1e-5, epsilon = 1e-9);
        }
    }
}

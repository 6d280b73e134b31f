//! Uniform numbers and their normal scores, eight at a time.

use std::sync::LazyLock;

use rand::RngExt;

use super::streams::Random;
use crate::support::lanes::{Lanes, WIDTH};
use crate::support::statistics::normal_quantile;

/// The sets of lanes that the generator makes in one go.
const BLOCK: usize = 8;
/// The chance of one word.
const WORD: f64 = 1.0 / (1_u64 << 32) as f64;
/// The normal quantile is interpolated on 2⁷ pieces of each halving of the tail's chance, for 2⁵ halvings.
/// So the leading bits of that chance name its piece, and a score is off by less than 1 in 100,000.
const PIECES: usize = 1 << (7 + 5);
const PIECE_SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - 7;

/// By piece: the score's intercept and slope in the tail's chance.
static LINES: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
    let (mut lines, first) = (vec![[0.0; 2]; PIECES], (WORD / 2.0).to_bits() >> PIECE_SHIFT);
    for piece in first..first + PIECES as u64 {
        let [from, to] = [piece, piece + 1].map(|piece| f64::from_bits(piece << PIECE_SHIFT));
        let slope = (normal_quantile(to) - normal_quantile(from)) / (to - from);
        lines[piece as usize % PIECES] = [normal_quantile(from) - slope * from, slope];
    }
    lines
});

/// A generator's words, by sets of lanes.
pub(crate) struct Uniforms<'a> {
    pub(crate) random: &'a mut Random,
    words: [[u32; WIDTH]; BLOCK],
    used: usize,
    lines: &'static [[f64; 2]],
}

impl<'a> Uniforms<'a> {
    pub(crate) fn new(random: &'a mut Random) -> Self {
        Self { random, words: [[0; WIDTH]; BLOCK], used: BLOCK, lines: &LINES }
    }

    #[inline(always)]
    pub(super) fn words(&mut self) -> [u32; WIDTH] {
        if self.used >= BLOCK {
            self.random.fill(self.words.as_flattened_mut());
            self.used = 0;
        }
        self.used += 1;
        self.words[self.used - 1]
    }

    /// Numbers above 0 and below 1.
    #[inline(always)]
    pub(crate) fn next(&mut self) -> Lanes {
        let (words, mut numbers) = (self.words(), Lanes::ZERO);
        for lane in 0..WIDTH {
            numbers[lane] = f64::from(words[lane]);
        }
        (numbers + 0.5) * WORD
    }

    /// The standard normal quantiles of these chances.
    #[inline(always)]
    pub(super) fn scores(&self, chances: Lanes) -> Lanes {
        let tails = chances.min(Lanes::splat(1.0) - chances);
        let tails = tails.max(Lanes::splat(WORD / 2.0)).min(Lanes::splat(0.5_f64.next_down()));
        let (lines, mut intercepts, mut slopes) = (&self.lines[..PIECES], Lanes::ZERO, Lanes::ZERO);
        for lane in 0..WIDTH {
            [intercepts[lane], slopes[lane]] =
                lines[(tails[lane].to_bits() >> PIECE_SHIFT) as usize % PIECES];
        }
        let scores = intercepts + slopes * tails;
        chances.if_below(Lanes::splat(0.5), scores, Lanes::ZERO - scores)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::demand::{Purpose, Stream};

    #[test]
    fn scores_are_the_normal_quantiles() {
        let mut random = Stream::new(0, Purpose::Sample).random(0);
        let uniforms = Uniforms::new(&mut random);
        for step in 0..=100_000 {
            let tail = 0.5 * WORD.powf(f64::from(step) / 1e5);
            for chance in [tail, 1.0 - tail] {
                let score = uniforms.scores(Lanes::splat(chance))[0];
                assert!((score - normal_quantile(chance)).abs() < 1e-5, "{chance}: {score}");
            }
        }
    }
}

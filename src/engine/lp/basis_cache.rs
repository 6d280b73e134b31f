//! The dual simplex with a cache of bases, for small packing problems.
//!
//! Which variable enters depends on the basis and the leaving row, but not on the limits. So each
//! pivot is computed once, and a solve is a short walk from basis to basis that only checks which
//! of them is feasible.

use std::collections::HashMap;

use super::{Packing, Simplex};
use crate::support::lanes::{Lanes, WIDTH};

const MOST_COLUMNS: usize = 16;
const MOST_ROWS: usize = 2 * WIDTH;
const MOST_BASES: usize = 4_096;
/// A longer walk may be a cycle, and is left to the full simplex.
const MOST_HOPS: usize = 64;
const UNKNOWN: u16 = u16::MAX;

/// The basis at which a solve of a similar problem ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hint(u16);

/// What a limit that holds with equality adds to some basic variables.
#[derive(Clone, Copy, Debug)]
struct Term {
    rates: Lanes,
    limit: usize,
}

/// Up to [`WIDTH`] basic variables.
#[derive(Clone, Debug)]
struct Part {
    terms: Vec<Term>,
    variables: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Basis {
    parts: Vec<Part>,
    /// The columns at 0.
    empty: Vec<usize>,
    /// The limits whose price is not the one at the start, with that price.
    prices: Vec<(usize, f64)>,
    /// By row: the basis reached when it leaves at its lower and at its upper bound.
    next: [[u16; 2]; MOST_ROWS],
    simplex: Box<Simplex>,
}

/// Bit sets of the basic variables and of the nonbasic ones at their upper bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Key {
    basic: u64,
    at_upper: u64,
}

#[derive(Clone, Debug)]
pub(super) struct BasisCache {
    bases: Vec<Basis>,
    known: HashMap<Key, u16>,
}

impl BasisCache {
    /// `None` if the problem is so large that its bases would rarely come round again.
    pub(super) fn new(packing: &Packing) -> Option<Self> {
        if packing.weights.len() > MOST_COLUMNS || !(1..=MOST_ROWS).contains(&packing.rows.len()) {
            return None;
        }
        let mut simplex = Simplex::default();
        for &weight in &packing.weights {
            simplex.add_column(weight, 0.0, 1.0);
        }
        for row in &packing.rows {
            simplex.add_row(row.iter().map(|entry| (entry.index, entry.quantity)), 1.0);
        }
        let mut basis_cache = Self { bases: Vec::new(), known: HashMap::new() };
        basis_cache.insert(packing, simplex)?;
        Some(basis_cache)
    }

    /// Returns whether it found the optimum. It then sets only the units and prices that differ
    /// from having every column at its upper bound, priced at its weight.
    #[inline(always)]
    pub(super) fn solve(
        &mut self,
        packing: &Packing,
        limit: impl Fn(usize) -> f64,
        tolerance: f64,
        hint: &mut Hint,
        mut set_units: impl FnMut(usize, f64),
        mut set_price: impl FnMut(usize, f64),
    ) -> bool {
        let columns = packing.weights.len();
        let mut current = usize::from(hint.0);
        let mut values = [Lanes::ZERO; MOST_ROWS / WIDTH];
        for _ in 0..MOST_HOPS {
            let basis = &self.bases[current];
            let (mut worst, mut leaving) = (tolerance, None);
            for (index, (part, values)) in basis.parts.iter().zip(&mut values).enumerate() {
                *values =
                    part.terms.iter().fold(Lanes::ZERO, |sum, term| sum + term.rates * limit(term.limit));
                for (lane, (&variable, &value)) in part.variables.iter().zip(&values.0).enumerate() {
                    let above = value - limit(variable);
                    let below = if variable < columns { -value } else { 0.0 };
                    let excess = if above > below { above } else { below };
                    // Variables are in order and the first wins a tie, whatever path found the basis.
                    if excess > worst {
                        (worst, leaving) = (excess + tolerance, Some((index * WIDTH + lane, above > below)));
                    }
                }
            }
            let Some((row, to_upper)) = leaving else {
                basis.empty.iter().for_each(|&column| set_units(column, 0.0));
                for (part, values) in basis.parts.iter().zip(&values) {
                    for (&column, &value) in
                        part.variables.iter().zip(&values.0).take_while(|(variable, _)| **variable < columns)
                    {
                        set_units(column, if value > 0.0 { value } else { 0.0 });
                    }
                }
                basis.prices.iter().for_each(|&(limit, price)| set_price(limit, price));
                *hint = Hint(current as u16);
                return true;
            };
            let next = basis.next[row][usize::from(to_upper)];
            let Some(next) =
                (if next == UNKNOWN { self.discover(packing, current, row, to_upper) } else { Some(next) })
            else {
                return false;
            };
            current = usize::from(next);
        }
        false
    }

    #[cold]
    fn discover(&mut self, packing: &Packing, from: usize, row: usize, to_upper: bool) -> Option<u16> {
        if self.bases.len() >= MOST_BASES {
            return None;
        }
        let basis = &self.bases[from];
        let variable = basis.parts[row / WIDTH].variables[row % WIDTH];
        let mut simplex = Simplex::clone(&basis.simplex);
        let position = simplex.basic.iter().position(|&basic| basic == variable)?;
        if !simplex.step(position, to_upper) {
            return None;
        }
        let next = self.insert(packing, simplex)?;
        self.bases[from].next[row][usize::from(to_upper)] = next;
        Some(next)
    }

    fn insert(&mut self, packing: &Packing, simplex: Simplex) -> Option<u16> {
        let columns = packing.weights.len();
        let tight: Vec<usize> = (0..columns).filter(|&position| simplex.at_upper[position]).collect();
        let key = Key {
            basic: simplex.basic.iter().map(|variable| 1 << variable).sum(),
            at_upper: tight.iter().map(|&position| 1 << simplex.nonbasic[position]).sum(),
        };
        if let Some(&index) = self.known.get(&key) {
            return Some(index);
        }
        let mut rows: Vec<usize> = (0..simplex.basic.len()).collect();
        rows.sort_by_key(|&row| simplex.basic[row]);
        let part = |rows: &[usize]| {
            let term = |&position: &usize| {
                let rate =
                    |lane: usize| rows.get(lane).map_or(0.0, |row| simplex.tableau[row * columns + position]);
                Term { rates: Lanes(std::array::from_fn(rate)), limit: simplex.nonbasic[position] }
            };
            Part {
                terms: tight.iter().map(term).collect(),
                variables: rows.iter().map(|&row| simplex.basic[row]).collect(),
            }
        };
        let row_prices: Vec<f64> = (0..rows.len()).map(|row| simplex.dual(row)).collect();
        let surpluses = (0..columns).map(|column| packing.surplus(column, &row_prices));
        let start = |limit: usize| packing.weights.get(limit).copied().unwrap_or(0.0);
        let index = u16::try_from(self.bases.len()).ok()?;
        self.bases.push(Basis {
            parts: rows.chunks(WIDTH).map(part).collect(),
            empty: (0..columns)
                .filter(|&position| !simplex.at_upper[position])
                .map(|position| simplex.nonbasic[position])
                .collect(),
            prices: surpluses
                .chain(row_prices.iter().copied())
                .enumerate()
                .filter(|&(limit, price)| price != start(limit))
                .collect(),
            next: [[UNKNOWN; 2]; MOST_ROWS],
            simplex: Box::new(simplex),
        });
        self.known.insert(key, index);
        Some(index)
    }
}

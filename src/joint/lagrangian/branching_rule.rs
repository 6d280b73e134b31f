//! Where a region can be divided, and which division ends the most mixing.
//!
//! A *set* is the rows that some columns all need: one product's, those common to a stock's users, or
//! a single row. Either each of a set's stocks could give those columns a certain fill rate, or one could not.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::fill_curve::FillCurve;
use super::layout::Term;
use super::node::Node;
use super::region::Threshold;
use super::relaxation::Relaxation;
use crate::engine::network::Table;
use crate::support::lanes::Lanes;

/// The fill rates to divide at.
const FILLS: [f64; 14] = [0.003, 0.01, 0.025, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.6, 0.7, 0.8, 0.9];
/// It is not known which of several stocks is the low one, so they cut off only about this share of
/// what a rich plan in the mix earns beyond the fill rate.
const SET_TRUST: f64 = 0.3;
/// The batches from which it is told at what levels those are reached.
const BATCHES: usize = 128;

type ByFill = [f64; FILLS.len()];

struct RowSet {
    columns: Vec<usize>,
    /// One term for each row, and the levels up to which some column's fill rate stays below each of the fills.
    rows: Vec<(Term, ByFill)>,
}

impl RowSet {
    /// By fill rate: how much dividing there would change both parts. Above the thresholds, the distributions
    /// must pay to come up. Below, the columns lose reward.
    fn scores(&self, relaxation: &Relaxation, node: &Node, fills: &[f64]) -> ByFill {
        let (mut lifts, mut above) = (ByFill::default(), [1.0_f64; FILLS.len()]);
        for (term, levels) in &self.rows {
            let (stock, distribution) = (&relaxation.stocks[term.stock], &node.distributions[term.stock]);
            for (step, &level) in levels.iter().enumerate() {
                lifts[step] +=
                    stock.cost * distribution.shortage(&stock.coarse, Lanes::splat(level + 1.0))[0];
                above[step] = above[step].min(distribution.chance_above(&stock.coarse, level));
            }
        }
        // By fill rate: the mean of what the set's distributions give beyond it.
        let (mut beyond, mut sum) = (ByFill::default(), 0.0);
        for step in (0..FILLS.len()).rev() {
            let width = FILLS.get(step + 1).unwrap_or(&1.0) - FILLS[step];
            sum += width * above[step].midpoint(*above.get(step + 1).unwrap_or(&0.0));
            beyond[step] = sum;
        }
        let trust = if self.rows.len() == 1 { 1.0 } else { SET_TRUST };
        std::array::from_fn(|step| {
            let loss = |&column: &usize| {
                let mixed = trust * (fills[column] / (beyond[0] + FILLS[0])).min(1.0) * beyond[step];
                relaxation.layout.columns[column].value * mixed.max(fills[column] - FILLS[step])
            };
            lifts[step] * self.columns.iter().map(loss).sum::<f64>()
        })
    }

    fn thresholds(&self, step: usize) -> Vec<Threshold> {
        self.rows
            .iter()
            .map(|(term, levels)| Threshold { row: term.row, stock: term.stock, level: levels[step] })
            .collect()
    }
}

pub(super) struct BranchingRule(Vec<RowSet>);

impl BranchingRule {
    pub(super) fn new(relaxation: &Relaxation, table: &Table) -> Self {
        let layout = &relaxation.layout;
        let mut sets: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for limit in layout.limits.iter().filter(|limit| !limit.terms.is_empty()) {
            let caps = || limit.users.iter().map(|user| layout.columns[user.index].cap);
            let rows = caps().take(1).flat_map(|cap| layout.of_limit(cap)).map(|term| term.row);
            let rows: Vec<usize> =
                rows.filter(|&row| caps().all(|cap| layout.find(cap, row).is_some())).collect();
            sets.entry(rows).or_default().extend(limit.users.iter().map(|user| user.index));
        }
        for term in &layout.terms {
            sets.entry(vec![term.row])
                .or_default()
                .extend(layout.limits[term.limit].users.iter().map(|user| user.index));
        }
        sets.remove(&Vec::new());
        let levels = |term: &Term| match layout.limits[term.limit].users[..] {
            [only] => {
                let curve =
                    FillCurve::new(relaxation, term, layout.columns[only.index].product, table, BATCHES);
                FILLS.map(|fill| curve.level_below(fill))
            }
            _ => ByFill::default(),
        };
        let levels: Vec<ByFill> = layout.terms.par_iter().map(levels).collect();
        let set = |(rows, mut columns): (Vec<usize>, Vec<usize>)| {
            columns.sort_unstable();
            columns.dedup();
            let row = |&row: &usize| {
                let own = columns.iter().filter_map(|&column| layout.find(layout.columns[column].cap, row));
                let own = own.map(|index| (layout.terms[index], levels[index]));
                own.reduce(|a, b| (a.0, std::array::from_fn(|fill| a.1[fill].min(b.1[fill]))))
            };
            RowSet { rows: rows.iter().filter_map(row).collect(), columns }
        };
        Self(sets.into_iter().map(set).collect())
    }

    /// The thresholds to divide a node at, given each column's fill rate under its distributions; `None` if
    /// nothing is mixed.
    pub(super) fn best(&self, relaxation: &Relaxation, node: &Node, fills: &[f64]) -> Option<Vec<Threshold>> {
        let mut best = (0.0, None);
        for set in &self.0 {
            for (step, score) in set.scores(relaxation, node, fills).into_iter().enumerate() {
                if score > best.0 && !node.region.is_not_above(&set.thresholds(step)) {
                    best = (score, Some((set, step)));
                }
            }
        }
        let (set, step) = best.1?;
        Some(set.thresholds(step))
    }
}

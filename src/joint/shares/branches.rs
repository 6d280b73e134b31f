//! Where a region can be divided, and which division ends the most mixing.
//!
//! A *kit* is the rows that some columns all need: one product's, those common to a stock's users, or
//! a single row. Either each of a kit's stocks could give those columns a certain fill rate, or one could not.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::curve::Curve;
use super::node::Node;
use super::ramps::Ramp;
use super::region::Mark;
use super::survey::Survey;
use crate::engine::network::Table;
use crate::support::lanes::Lanes;

/// The fill rates to divide at.
const FILLS: [f64; 14] = [0.003, 0.01, 0.025, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42, 0.5, 0.6, 0.7, 0.8, 0.9];
/// It is not known which of several stocks is the low one, so they cut off only about this share of
/// what a rich plan in the mix earns beyond the fill rate.
const KIT_TRUST: f64 = 0.3;
/// The batches from which it is told at what levels those are reached.
const BATCHES: usize = 128;

type ByFill = [f64; FILLS.len()];

struct Kit {
    columns: Vec<usize>,
    /// One ramp for each row, and the levels up to which some column's fill rate stays below each of the fills.
    rows: Vec<(Ramp, ByFill)>,
}

impl Kit {
    /// By fill rate: how much dividing there would change both parts. Above the marks, the lotteries
    /// must pay to come up. Below, the columns lose reward.
    fn scores(&self, survey: &Survey, node: &Node, fills: &[f64]) -> ByFill {
        let (mut lifts, mut above) = (ByFill::default(), [1.0_f64; FILLS.len()]);
        for (ramp, levels) in &self.rows {
            let (stock, lottery) = (&survey.stocks[ramp.stock], &node.lotteries[ramp.stock]);
            for (step, &level) in levels.iter().enumerate() {
                lifts[step] += stock.cost * lottery.shortage(&stock.coarse, Lanes::splat(level + 1.0))[0];
                above[step] = above[step].min(lottery.chance_above(&stock.coarse, level));
            }
        }
        // By fill rate: the mean of what the kit's lotteries give beyond it.
        let (mut beyond, mut sum) = (ByFill::default(), 0.0);
        for step in (0..FILLS.len()).rev() {
            let width = FILLS.get(step + 1).unwrap_or(&1.0) - FILLS[step];
            sum += width * above[step].midpoint(*above.get(step + 1).unwrap_or(&0.0));
            beyond[step] = sum;
        }
        let trust = if self.rows.len() == 1 { 1.0 } else { KIT_TRUST };
        std::array::from_fn(|step| {
            let loss = |&column: &usize| {
                let mixed = trust * (fills[column] / (beyond[0] + FILLS[0])).min(1.0) * beyond[step];
                survey.ramps.columns[column].value * mixed.max(fills[column] - FILLS[step])
            };
            lifts[step] * self.columns.iter().map(loss).sum::<f64>()
        })
    }

    fn marks(&self, step: usize) -> Vec<Mark> {
        self.rows
            .iter()
            .map(|(ramp, levels)| Mark { row: ramp.row, stock: ramp.stock, level: levels[step] })
            .collect()
    }
}

pub(super) struct Branches(Vec<Kit>);

impl Branches {
    pub(super) fn new(survey: &Survey, table: &Table) -> Self {
        let ramps = &survey.ramps;
        let mut kits: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for limit in ramps.limits.iter().filter(|limit| !limit.ramps.is_empty()) {
            let caps = || limit.users.iter().map(|user| ramps.columns[user.index].cap);
            let rows = caps().take(1).flat_map(|cap| ramps.of_limit(cap)).map(|ramp| ramp.row);
            let rows: Vec<usize> =
                rows.filter(|&row| caps().all(|cap| ramps.find(cap, row).is_some())).collect();
            kits.entry(rows).or_default().extend(limit.users.iter().map(|user| user.index));
        }
        for ramp in &ramps.all {
            kits.entry(vec![ramp.row])
                .or_default()
                .extend(ramps.limits[ramp.limit].users.iter().map(|user| user.index));
        }
        kits.remove(&Vec::new());
        let levels = |ramp: &Ramp| match ramps.limits[ramp.limit].users[..] {
            [only] => {
                let curve = Curve::new(survey, ramp, ramps.columns[only.index].product, table, BATCHES);
                FILLS.map(|fill| curve.level_below(fill))
            }
            _ => ByFill::default(),
        };
        let levels: Vec<ByFill> = ramps.all.par_iter().map(levels).collect();
        let kit = |(rows, mut columns): (Vec<usize>, Vec<usize>)| {
            columns.sort_unstable();
            columns.dedup();
            let row = |&row: &usize| {
                let own = columns.iter().filter_map(|&column| ramps.find(ramps.columns[column].cap, row));
                let own = own.map(|index| (ramps.all[index], levels[index]));
                own.reduce(|a, b| (a.0, std::array::from_fn(|fill| a.1[fill].min(b.1[fill]))))
            };
            Kit { rows: rows.iter().filter_map(row).collect(), columns }
        };
        Self(kits.into_iter().map(kit).collect())
    }

    /// The marks to divide a node at, given each column's fill rate under its lotteries; `None` if
    /// nothing is mixed.
    pub(super) fn best(&self, survey: &Survey, node: &Node, fills: &[f64]) -> Option<Vec<Mark>> {
        let mut best = (0.0, None);
        for kit in &self.0 {
            for (step, score) in kit.scores(survey, node, fills).into_iter().enumerate() {
                if score > best.0 && !node.region.is_not_above(&kit.marks(step)) {
                    best = (score, Some((kit, step)));
                }
            }
        }
        let (kit, step) = best.1?;
        Some(kit.marks(step))
    }
}

//! A region that is not divided, and how it fared on the sample that the tree grows on.

use std::ops::Range;

use super::mirror_ascent::MirrorAscent;
use super::node::Node;
use super::relaxation::Relaxation;
use crate::joint::problem::Problem;
use crate::support::lanes::WIDTH;
use crate::support::statistics::Ratio;
use crate::support::watch::Watch;

/// At most this share of a regret is put down to noise.
const MOST_NOISE: f64 = 0.7;
/// Nor is noise more than this times the stocks over the realizations, which is a few times a sample's
/// optimism. Any further fall in the regret comes from the ascent's progress.
const NOISE_PER_STOCK: f64 = 0.3;

/// Figures are shares of the attainable reward.
#[derive(Clone, Debug)]
pub(super) struct Leaf {
    pub(super) node: Node,
    /// How far its bound is above the best plan known, and the standard error of that.
    pub(super) gap: f64,
    error: f64,
    /// The part of the gap that more iterations could remove: from the mean value to the bound.
    regret: f64,
    /// By column: the share of its product's demand that it serves under the distributions.
    pub(super) fills: Vec<f64>,
    /// The batches that these figures come from, which wrap around the table. They were its last.
    rated: Range<usize>,
}

impl Leaf {
    /// One that knows nothing yet.
    pub(super) fn new(node: Node, relaxation: &Relaxation) -> Self {
        Self {
            node,
            gap: 1.0,
            error: 0.0,
            regret: 1.0,
            fills: vec![0.0; relaxation.layout.columns.len()],
            rated: 0..0,
        }
    }

    /// A part of this leaf, with its figures until it has its own.
    pub(super) fn child(&self, node: Node) -> Self {
        Self { node, fills: self.fills.clone(), rated: self.rated.clone(), ..*self }
    }

    /// How wide its gap may well be.
    pub(super) fn upper_gap(&self) -> f64 {
        self.gap + self.error
    }

    /// The part of the gap that no iterations will remove: plans are mixed, or a better one is here.
    pub(super) fn excess(&self) -> f64 {
        self.gap - self.regret
    }

    /// Runs so many iterations, and takes its figures from the later half of them, unless time runs
    /// out. `reached` is by batch, the reward of the best plan known.
    pub(super) fn improve(
        self,
        problem: &Problem<'_>,
        relaxation: &Relaxation,
        reached: &[f64],
        iterations: usize,
        watch: &Watch<'_>,
    ) -> Self {
        let (table, size) = (problem.table, MirrorAscent::iteration_size(problem.table));
        let mut ascent = MirrorAscent::new(problem.network, relaxation, table, self.node);
        let rated = self.rated.end + iterations / 2 * size..self.rated.end + iterations * size;
        ascent.run(self.rated.end..rated.start, watch);
        ascent.reset();
        let middle = rated.start + iterations / 4 * size;
        let early = ascent.run(rated.start..middle, watch).map(|value| (value, ascent.regret()));
        let (Some((early, early_regret)), Some(late)) = (early, ascent.run(middle..rated.end, watch)) else {
            return Self { node: ascent.node, ..self };
        };

        let (mut lead, mut demand) = (Ratio::default(), vec![0.0; relaxation.layout.columns.len()]);
        for (first, value) in rated.clone().step_by(size).zip(early.into_iter().chain(late)) {
            let (mut own, mut attainable) = (0.0, 0.0);
            for index in (first..first + size).map(|index| index % table.batch_count()) {
                let batch = table.batch(index);
                (own, attainable) = (own + reached[index], attainable + batch.attainable.sum());
                demand
                    .iter_mut()
                    .zip(&relaxation.layout.columns)
                    .for_each(|(sum, column)| *sum += batch.demand[column.product].sum());
            }
            lead.add(value - own, attainable);
        }
        // Part of a short rating's regret is noise, which shows in how much more its first half had.
        let (seen, is_drawn) = (ascent.regret(), rated.len() < table.batch_count());
        let optimism = problem.network.stocks.len() as f64 / (rated.len() * WIDTH) as f64 * lead.bottom;
        let most = (MOST_NOISE * seen).min(NOISE_PER_STOCK * optimism);
        let noise = if is_drawn { (2.0 * early_regret - seen).min(most).max(0.0) } else { 0.0 };
        let regret = if lead.bottom > 0.0 { (seen - noise) / lead.bottom } else { 0.0 };
        let error = if is_drawn && lead.bottom > 0.0 { lead.error() } else { 0.0 };
        let fills =
            ascent.sums.units.iter().zip(demand).map(|(units, demand)| units / demand.max(1.0)).collect();
        Self { node: ascent.node, gap: lead.value_or(0.0) + regret, error, regret, fills, rated }
    }

    /// Takes note of a better plan. `gains` are by batch.
    pub(super) fn narrow_gap(&mut self, problem: &Problem<'_>, gains: &[f64]) {
        let mut gain = Ratio::default();
        for index in self.rated.clone().map(|index| index % gains.len()) {
            gain.add(gains[index], problem.table.batch(index).attainable.sum());
        }
        self.gap -= gain.value_or(0.0);
    }
}

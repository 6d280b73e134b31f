//! Proves a Lagrangian bound on a round's replications together, in stages.
//!
//! Pooled, they are as little optimistic as one large sample, and their spread still gives the standard
//! error, as does that of a few fixed plans. Most regions are far behind the plan, which a small first stage shows. Only the others get more.

use std::borrow::Cow;

use rayon::prelude::*;

use super::lagrangian::{Covered, LagrangianBound, SAMPLE_MEMORY};
use super::proof::{Advantage, Evidence};
use super::replica::{LEAST_REALIZATIONS, Replica, Round, Solves};
use crate::engine::network::Table;
use crate::joint::{RegionBounds, RegionTree};
use crate::saa::candidate::Candidate;
use crate::saa::outcome::Replication;
use crate::saa::settings::Saa;
use crate::support::lanes::WIDTH;
use crate::support::policy;
use crate::support::watch::Watch;

/// What a stage may take.
struct Shares {
    risk: f64,
    work: f64,
    /// A region gets the stage only if its limit is beyond this share of the requested gap.
    beyond: f64,
}

/// The last only mends a miss of the gap, where that is cheap or the margin alone is wider than the gap.
const STAGES: [Shares; 3] = [
    Shares { risk: 0.1, work: 0.25, beyond: 0.0 },
    Shares { risk: 0.7, work: 1.0, beyond: 0.5 },
    Shares { risk: 0.2, work: 0.08, beyond: 0.85 },
];
/// A stage is sized to bring the last one's optimism, and its margin, within these shares of the gap.
const OPTIMISM_SHARE: f64 = 0.5;
const MARGIN_SHARE: f64 = 1.15;
/// It is planned to be at least this many times as large, since those figures are rough. If it cannot be this
/// many times as large, it is of no use.
const LEAST_GROWTH: f64 = 4.0;
const USEFUL_GROWTH: f64 = 1.5;
/// The most bytes in the replications that are pooled.
const POOLED_MEMORY: usize = 320 << 20;
/// Under a time limit, a stage is planned to take this share of the time that is left, since one that is
/// not finished is of no use.
const TIME_SHARE: f64 = 0.5;

/// By way of sharing: some of its regions.
type Regions = Vec<Vec<usize>>;

/// What one stage shows about the regions that it was given.
struct Stage {
    replications: Vec<Replication>,
    advantages: Vec<Vec<Advantage>>,
    /// The mean reward for serving everything.
    attainable: f64,
}

pub(super) struct Pooled<'a> {
    pub(super) saa: &'a Saa<'a>,
    pub(super) lagrangian: &'a LagrangianBound,
    pub(super) plan: &'a Candidate,
    pub(super) watch: &'a Watch<'a>,
}

impl Pooled<'_> {
    /// `None` if time ran out before every region had a bound.
    pub(super) fn prove(&self, round: Round) -> Option<Evidence> {
        let every = |covered: &Covered| (0..covered.tree.regions()).collect();
        let all: Regions = self.lagrangian.covered.iter().map(every).collect();
        if self.saa.realizations.is_some() {
            let Stage { replications, advantages, .. } = self.stage(round, &all)?;
            return Some(Evidence { replications, advantage: widest(&advantages), further: 0 });
        }
        let [first, later @ ..] = &STAGES;
        let mut last = self.affordable(Round { risk: first.risk * round.risk, ..round }, &all, first.work);
        let Stage { replications, mut advantages, attainable } = self.stage(last, &all)?;
        let mut further = 0;
        for (number, shares) in (0..u8::MAX).rev().zip(later) {
            // No region need be shown further behind than the tree's worst is expected to be.
            let enough = self.lagrangian.gap().max(shares.beyond * self.saa.requested_gap()) * attainable;
            let close = |advantages: &Vec<Advantage>| {
                (0..advantages.len()).filter(|&at| advantages[at].limit > enough).collect()
            };
            let (close, advantage): (Regions, _) =
                (advantages.iter().map(close).collect(), widest(&advantages));
            let wanted = Round {
                stream: round.stream.round(number),
                risk: shares.risk * round.risk,
                realizations: (last.realizations as f64 * self.growth(advantage, attainable)) as usize,
                ..round
            };
            let is_noisy = advantage.limit - advantage.mean > self.lagrangian.aim(self.saa) * attainable;
            let next = self.affordable(wanted, &close, if is_noisy { 1.0 } else { shares.work });
            let is_of_use = advantage.limit > enough
                && next.realizations as f64 >= USEFUL_GROWTH * last.realizations as f64;
            let Some(stage) = is_of_use.then(|| self.stage(next, &close)).flatten() else { break };
            for ((advantages, regions), closer) in advantages.iter_mut().zip(&close).zip(stage.advantages) {
                regions.iter().zip(closer).for_each(|(&region, advantage)| advantages[region] = advantage);
            }
            (last, further) = (next, further + next.replications * next.realizations);
        }
        Some(Evidence { replications, advantage: widest(&advantages), further })
    }

    /// How many times the last stage's realizations its `advantage` asks for. Optimism falls as one over them,
    /// and the margin as one over their root.
    fn growth(&self, advantage: Advantage, attainable: f64) -> f64 {
        let gap = self.lagrangian.aim(self.saa);
        let optimism = advantage.mean / attainable - self.lagrangian.gap().max(0.0);
        let margin = (advantage.limit - advantage.mean) / attainable;
        (optimism / (OPTIMISM_SHARE * gap)).max((margin / (MARGIN_SHARE * gap)).powi(2)).max(LEAST_GROWTH)
    }

    /// The round, with no more realizations than memory, and a share of the work and time, allow for these regions.
    fn affordable(&self, round: Round, regions: &Regions, share: f64) -> Round {
        let pricing = |(Covered { network, .. }, regions): (&Covered, &Vec<usize>)| {
            let drawing = if regions.is_empty() { 0.0 } else { network.streaming_work() };
            drawing + regions.len() as f64 * RegionTree::pricing_work(network)
        };
        let each = self.lagrangian.covered.iter().zip(regions).map(pricing).sum::<f64>() / share;
        let wanted = round.replications * round.realizations.min(self.lagrangian.fitting(SAMPLE_MEMORY));
        let total = policy::TREE_PROOF.count(each, self.saa.effort).min(wanted);
        let total = self.watch.fit(total, each * self.lagrangian.slowness / TIME_SHARE);
        let realizations = (total / round.replications).max(LEAST_REALIZATIONS).next_multiple_of(WIDTH);
        Round { realizations, ..round }
    }

    /// Bounds these regions on the round's replications, of which as many are pooled as fit into memory.
    /// `None` if time ran out.
    fn stage(&self, round: Round, regions: &Regions) -> Option<Stage> {
        // The plan's own samples are held beside any others.
        let fitting = self.lagrangian.fitting(POOLED_MEMORY / regions.len().clamp(1, 2));
        let groups = round.replications.div_ceil((fitting / round.realizations).max(1));
        let mut bounds: Vec<_> =
            regions.iter().map(|regions| vec![RegionBounds::default(); regions.len()]).collect();
        let (mut replications, mut attainable) = (Vec::new(), 0.0);
        for group in Vec::from_iter(0..round.replications).chunks(round.replications.div_ceil(groups)) {
            let replica = |&index: &usize| Replica::new(self.plan, round, index, self.watch);
            let replicas: Vec<_> = group.par_iter().map(replica).collect::<Option<_>>()?;
            attainable += replicas.iter().map(Replica::attainable).sum::<f64>();
            replications.extend(self.pool(&replicas, regions, &mut bounds)?);
        }

        let (size, count) = (round.realizations as f64, round.replications as f64);
        let rewards = || replications.iter().map(|replication| replication.plan_reward);
        let advantage = |RegionBounds { each, pooled, rivals }: &RegionBounds| {
            let advantage = |values: &[f64], total: f64| {
                let each: Vec<f64> =
                    values.iter().zip(rewards()).map(|(value, reward)| value / size - reward).collect();
                Advantage::new(&each, (total / size - rewards().sum::<f64>()) / count, round.risk)
            };
            // The pooled maximiser comes first, and stands for the pooled bound.
            let totals = [*pooled].into_iter().chain(rivals.iter().skip(1).map(|values| values.iter().sum()));
            rivals
                .iter()
                .zip(totals)
                .map(|(values, total)| advantage(values, total))
                .fold(advantage(each, *pooled), Advantage::max)
        };
        let advantages: Vec<Vec<Advantage>> =
            bounds.iter().map(|bounds| bounds.iter().map(advantage).collect()).collect();
        Some(Stage { replications, advantages, attainable: attainable / (size * count) })
    }

    /// Adds the regions' bounds on these replicas to their `totals`.
    fn pool(
        &self,
        replicas: &[Replica<'_>],
        regions: &Regions,
        totals: &mut [Vec<RegionBounds>],
    ) -> Option<Vec<Replication>> {
        let mut solves: Vec<Solves> = replicas.iter().map(Solves::of).collect();
        let covered = self.lagrangian.covered.iter().zip(regions).zip(totals);
        for ((Covered { network, tree }, regions), totals) in covered.filter(|(_, totals)| !totals.is_empty())
        {
            let tables: Vec<_> = replicas.iter().map(|replica| replica.table_of(network)).collect();
            let tables: Vec<&Table> = tables.iter().map(Cow::as_ref).collect();
            for (region, total) in
                tree.bounds(network, regions, &tables, 1, self.watch)?.into_iter().zip(totals)
            {
                for ((own, bound), replica) in solves.iter_mut().zip(&region.each).zip(replicas) {
                    own.bound = own.bound.max(bound.min(replica.attainable()));
                }
                total.extend(region);
            }
        }
        Some(replicas.iter().zip(solves).map(|(replica, own)| replica.replication(own)).collect())
    }
}

/// The plan itself has an advantage of 0.
fn widest(advantages: &[Vec<Advantage>]) -> Advantage {
    advantages.iter().flatten().copied().fold(Advantage::default(), Advantage::max)
}

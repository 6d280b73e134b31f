//! Measures the chosen plan on fresh demand and bounds its gap, growing the samples as needed.

use std::time::Instant;

use super::baseline::Baseline;
use super::bounding::{Bounder, Round};
use super::evaluation::{EVALUATION_WORK, Evaluation};
use super::measure::{Contender, Tally, measure, size_for};
use super::outcome::{Outcome, Replication};
use super::search::{Arena, Candidate};
use super::{DEFAULT_SERVICE_GAP, Saa};
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::joint::{Budget, Method, Solver};
use crate::support::error::Result;
use crate::support::statistics::{Estimate, RISK, Ratio, student_quantile};
use crate::support::watch::{Status, Watch};

/// The shares of the risk that successive rounds spend. They add up to 1, so the bound keeps its
/// coverage whichever round is reported.
const RISK_SHARES: [f64; 4] = [0.5, 0.25, 0.125, 0.125];
/// Shares of the requested gap for the evaluation's standard error, for each solve's tolerance,
/// and for the optimism of a sample's optimum.
const ERROR_SHARE: f64 = 0.2;
const TOLERANCE_SHARE: f64 = 0.2;
const OPTIMISM_SHARE: f64 = 0.25;
/// The share of it for what the replications can miss altogether.
const UNSEEN_SHARE: f64 = 0.6;
const PILOT_REALIZATIONS: usize = 64;

/// What one round proved. Figures are shares of the attainable reward.
struct Proof {
    candidate: Candidate,
    tally: Tally,
    replications: Vec<Replication>,
    gap: Estimate,
    upper_bound: f64,
}

impl Proof {
    /// The interval of Mak, Morton and Wood (1999), joined with the evaluation's own error.
    fn new(candidate: Candidate, tally: Tally, replications: Vec<Replication>, risk: f64) -> Self {
        let service = &tally.service;
        let random = candidate.contender.network.system().sampler.is_random();
        let (level, attainable) = (service.value_or(1.0), service.bottom / service.count);
        let most = 1.0 - service.share(random).lower();
        if replications.is_empty() || attainable <= 0.0 {
            return Self {
                candidate,
                tally,
                replications,
                gap: Estimate::new(1.0 - level, 0.0, most),
                upper_bound: 1.0,
            };
        }
        let mut gaps = Ratio::default();
        replications
            .iter()
            .for_each(|replication| gaps.add(replication.bound - replication.plan_reward, attainable));
        let margin = |ratio: &Ratio| {
            if ratio.error() > 0.0 {
                ratio.error() * student_quantile(1.0 - risk, ratio.count - 1.0)
            } else {
                0.0
            }
        };
        let unseen = if random { service.unseen() } else { 0.0 };
        let gap = gaps.value_or(0.0);
        // Events too rare for the replications to have met may carry a gap that none of them shows.
        let seen: usize = replications.iter().map(|replication| replication.realizations).sum();
        let room = margin(&gaps).max((unseen * service.count / seen as f64).min(most) - gap);
        let upper_bound = (level + gap + room.hypot(margin(service).max(unseen))).min(1.0);
        let gap = Estimate::new(gap, 0.0, gap + room.max(unseen)).clamp(0.0, most);
        Self { candidate, tally, replications, gap, upper_bound }
    }

    fn distance(&self) -> f64 {
        self.upper_bound - self.tally.service.value_or(1.0)
    }

    fn was_stopped_by(&self, status: Status) -> bool {
        self.replications.iter().any(|replication| replication.status == status)
    }
}

/// What the search hands over.
pub(crate) struct Searched<'a> {
    /// Every way of sharing that the bound must cover.
    pub(crate) arenas: &'a [Arena],
    pub(crate) covers_formulation: bool,
    pub(crate) plans: Vec<Contender>,
    /// Whether a replication's plan may take the place of these.
    pub(crate) may_improve: bool,
    pub(crate) budget: f64,
    pub(crate) started: Instant,
}

impl Saa<'_> {
    pub(crate) fn certify(&self, searched: Searched<'_>, watch: &Watch<'_>) -> Result<Outcome> {
        let budget = Budget::new(searched.budget);
        let target = self.service_gap.unwrap_or(DEFAULT_SERVICE_GAP);
        let mut candidate = self.select(searched.plans.clone(), &watch.portion(0.15));
        let has_contracts = self.settings.system.has_min_fill_rates();
        let plans: Vec<Contender> = [candidate.contender.clone()].into_iter().chain(searched.plans).collect();
        let tuning = watch.portion(0.15);
        let mut arenas: Vec<&Arena> = searched.arenas.iter().collect();
        // The likely winner goes first, so that the others need only be shown to be no better.
        arenas.sort_by_key(|arena| arena.network.sharing.pools != candidate.contender.network.sharing.pools);
        let bounders: Vec<Bounder<'_>> =
            arenas.iter().map(|arena| Bounder::new(self, arena, &plans, budget, &tuning)).collect();

        let is_exact = bounders.iter().all(Bounder::is_exact);
        let can_close =
            is_exact && self.settings.solver == Solver::Auto && !has_contracts && searched.may_improve;
        let grows = can_close && (self.realizations.is_none() || self.service_gap.is_some());
        let most = bounders
            .iter()
            .map(|bounder| bounder.most_realizations(self.effort))
            .min()
            .unwrap_or(PILOT_REALIZATIONS);
        let mut round = Round {
            stream: Stream::new(self.seed, Purpose::Candidates),
            replications: 4,
            realizations: PILOT_REALIZATIONS,
            tolerance: TOLERANCE_SHARE * target,
            patience: 0.25,
        };
        let attainable = candidate.tally.service.bottom / candidate.tally.service.count;
        let planned = self.replications.unwrap_or(10);
        let rarity = candidate.tally.service.unseen() * candidate.tally.service.count;
        // A sample's optimism falls about as one over its size, and so does what it can miss.
        let enough = |replications: &[Replication]| {
            let optimism = replications
                .iter()
                .map(|r| (r.objective - r.plan_reward) * r.realizations as f64)
                .sum::<f64>()
                / replications.len() as f64;
            (optimism / attainable / OPTIMISM_SHARE)
                .max(rarity / planned as f64 / UNSEEN_SHARE)
                .max(0.0)
                .div_euclid(target) as usize
        };
        round.realizations = match self.realizations {
            Some(realizations) => realizations,
            None if self.settings.solver != Solver::Auto => 25,
            None if !is_exact => most,
            None if !can_close => 256.min(most),
            None => {
                match self.replicate(&bounders, &candidate.contender, budget, round, &watch.portion(0.15)) {
                    pilots if pilots.iter().any(|pilot| pilot.status == Status::NodeLimit) => {
                        2 * PILOT_REALIZATIONS
                    }
                    pilots => enough(&pilots).max(256).min(most),
                }
            }
        };
        bounders.iter().try_for_each(|bounder| bounder.check_size(round.realizations))?;
        (round.replications, round.patience) = (planned, 1.0);

        let shares: &[f64] = if grows { &RISK_SHARES } else { &[1.0] };
        let (mut number, mut best, mut was_cut) = (0, None::<Proof>, false);
        let proof = loop {
            let error = ERROR_SHARE * target / (1.0 + 0.3 * f64::from(number));
            let count = self.evaluation_realizations.unwrap_or_else(|| {
                size_for(&candidate.contender, &candidate.tally.service, error, self.effort * EVALUATION_WORK)
            });
            let fresh = Source::Drawn(Stream::new(self.seed, Purpose::Evaluation).round(number));
            let tally = measure(&[&candidate.contender], fresh, count, &watch.portion(0.4)).swap_remove(0);
            round.stream = Stream::new(self.seed, Purpose::Bounding).round(number);
            let replications =
                self.replicate(&bounders, &candidate.contender, budget, round, &watch.portion(0.85));
            was_cut |= (tally.service.count as usize) < count || replications.is_empty();
            let proof =
                Proof::new(candidate.clone(), tally, replications, RISK * shares[usize::from(number)]);
            was_cut |= proof.was_stopped_by(Status::TimeLimit);
            number += 1;
            let is_last = usize::from(number) == shares.len()
                || round.realizations >= most
                || proof.was_stopped_by(Status::NodeLimit);
            let rivals: Vec<Contender> = proof
                .replications
                .iter()
                .filter_map(|replication| contender_in(&arenas, &replication.best))
                .collect();
            round.realizations =
                enough(&proof.replications).clamp(2 * round.realizations, 8 * round.realizations).min(most);
            let proof = best.take().filter(|best| best.distance() < proof.distance()).unwrap_or(proof);
            if proof.distance() <= target || is_last || was_cut || watch.is_over() {
                break proof;
            }
            best = Some(proof);
            // These plans have seen only the last round's samples, not the next one's.
            candidate =
                self.select([candidate.contender].into_iter().chain(rivals).collect(), &watch.portion(0.15));
        };

        let evaluation = Evaluation::new(&proof.candidate.contender.plan, &proof.tally, searched.started);
        let gains = self.gains(&proof.candidate.contender, budget, watch);
        let status = if watch.is_cancelled() {
            Status::Cancelled
        } else if evaluation.unmet_contracts().next().is_some() {
            Status::ContractsUnmet
        } else if proof.distance() <= target {
            Status::GapReached
        } else if was_cut || watch.was_cut() {
            Status::TimeLimit
        } else if self.settings.node_limit.is_some() && proof.was_stopped_by(Status::NodeLimit) {
            Status::NodeLimit
        } else {
            Status::Completed
        };
        Ok(Outcome {
            evaluation,
            budget: searched.budget,
            formulation: self.settings.formulation,
            upper_bound: proof.upper_bound,
            gap: proof.gap,
            bounded: searched.arenas.iter().map(|arena| arena.network.sharing.clone()).collect(),
            covers_formulation: searched.covers_formulation,
            replications: proof.replications,
            gains,
            method: if is_exact { Method::Exact } else { Method::LargeSample },
            status,
            seed: self.seed,
            elapsed: searched.started.elapsed(),
        })
    }

    /// The plan's service level less each baseline's, on the same pools and the same demand.
    fn gains(&self, plan: &Contender, budget: Budget, watch: &Watch<'_>) -> Vec<(Baseline, Estimate)> {
        if watch.is_over() {
            return Vec::new();
        }
        let sharing = plan.plan.sharing();
        let on_pools = |baseline: Baseline| match baseline.within(sharing, budget, &watch.portion(0.3)) {
            other if other.priorities() == plan.plan.priorities() => Contender::on(&plan.network, other),
            other => Contender::of(&other),
        };
        let (first, second) = rayon::join(|| on_pools(Baseline::ALL[0]), || on_pools(Baseline::ALL[1]));
        let count = ((0.1 * EVALUATION_WORK / plan.work()) as usize).clamp(128, 8_192);
        let tallies = measure(
            &[plan, &first, &second],
            Source::Drawn(Stream::new(self.seed, Purpose::Baselines)),
            count,
            &watch.quiet(),
        );
        Baseline::ALL
            .into_iter()
            .zip(tallies[1..].iter().map(|tally| tally.behind_first.estimate()))
            .collect()
    }
}

fn contender_in(arenas: &[&Arena], plan: &crate::commonality::Plan) -> Option<Contender> {
    let arena = arenas
        .iter()
        .find(|arena| std::sync::Arc::ptr_eq(&arena.network.sharing.pools, &plan.sharing.pools))?;
    Some(Contender::on(&arena.network, plan.clone()))
}

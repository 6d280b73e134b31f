//! What a little more money, or knowing demand in advance, would add to a plan.

use rayon::prelude::*;

use crate::allocation::{Effort, Workspace, allocate_relaxed};
use crate::commonality::Plan;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Budget, Goal, Method, Problem};
use crate::saa::{Baseline, Candidate, EXACT_STOCKS, Evaluation, Runner, measure, with_stock_for};
use crate::support::lanes::Lanes;
use crate::support::policy::{self, Share};
use crate::support::statistics::{Estimate, Ratio};
use crate::support::watch::Watch;

/// A step adds this share of a standard deviation of need, and at least one unit.
const STEP: f64 = 0.05;
/// How many single stocks are tried, in a small system and in a large one.
const TRIED_STOCKS: [usize; 2] = [40, 8];
/// All that a product needs is tried together, for so many products and at these safety factors.
const JOINT_PRODUCTS: usize = 6;
const JOINT_FACTORS: [f64; 3] = [0.0, 1.0, 2.0];
/// The most bytes in the sample whose duals pick them.
const SCREEN_MEMORY: usize = 64 << 20;
/// Realizations of a small system that are solved with hindsight, each to this gap or these nodes.
const HINDSIGHTS: usize = 1_000;
const HINDSIGHT_GAP: f64 = 1e-4;
const HINDSIGHT_NODES: u64 = 2_000;
/// Fewer than this give no interval worth showing.
const LEAST_HINDSIGHTS: usize = 8;

/// The purchase that adds the most service for its money: a little of one item, or the items that one product is short of together.
#[derive(Clone, Debug)]
pub struct NextStep {
    pub(super) plan: Plan,
    pub(super) cost: f64,
    pub(super) gain: Estimate,
}

impl NextStep {
    /// The plan after the purchase.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The money that it takes.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The service level that it adds, on demand that had no part in choosing it.
    pub fn gain(&self) -> Estimate {
        self.gain
    }

    /// The service level gained by the next unit of money; `None` if the purchase is free.
    pub fn gain_per_money(&self) -> Option<Estimate> {
        (self.cost > 0.0).then(|| self.gain.scaled(1.0 / self.cost))
    }

    /// Tries a little more of each stock, that of all that are held, and the `joint_steps`. `None` if nothing gains.
    pub(super) fn find(
        candidate: &Candidate,
        joint_steps: Vec<Plan>,
        seed: u64,
        fresh: Source<'_>,
        count: usize,
        watch: &Watch<'_>,
    ) -> Option<Self> {
        if watch.is_over() {
            return None;
        }
        let (network, choosing) = (&candidate.network, Source::Drawn(Stream::new(seed, Purpose::Selection)));
        let held: Vec<usize> =
            (0..network.stocks.len()).filter(|&stock| candidate.levels[stock] > 0.0).collect();
        let singles = promising(candidate, choosing, &watch.share(Share::Preparation))
            .into_iter()
            .map(|stock| raised(candidate, &[stock]));
        let steps: Vec<Candidate> = singles
            .chain([raised(candidate, &held)])
            .chain(joint_steps.into_iter().map(|plan| Candidate::on(network, plan)))
            .filter(|step| step.levels != candidate.levels)
            .collect();
        let all: Vec<&Candidate> = [candidate].into_iter().chain(&steps).collect();
        let size = policy::NEXT_STEP.count(network.drawing_work() + all.len() as f64 * network.work(), 1.0);
        let cost = |step: &Candidate| (step.plan.cost() - candidate.plan.cost()).max(0.0);
        // Judging by the end of the interval keeps a cheap part's one lucky period from winning.
        let tallies = measure(&all, choosing, size, &watch.turn(2));
        let rated = steps
            .iter()
            .zip(&tallies[1..])
            .map(|(step, tally)| (-tally.behind_first().upper() / cost(step).max(1e-100), step));
        let (_, best) = rated.filter(|rated| rated.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let gain = measure(&[best, candidate], fresh, count, watch)[1].behind_first();
        Some(Self { plan: best.plan.clone(), cost: cost(best), gain })
    }
}

/// The plan with all that one product needs, for those that lose most. Parts that are short together gain nothing one by one.
pub(super) fn joint_steps(evaluation: &Evaluation) -> Vec<Plan> {
    let plan = evaluation.plan();
    let losses = evaluation
        .fill_rates()
        .map(|(product, rate)| (product.id().index, Evaluation::loss(product, rate.value())));
    let mut losses: Vec<(usize, f64)> = losses.filter(|own| own.1 > 0.0).collect();
    losses.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut joint_steps = Vec::new();
    for rule in JOINT_FACTORS.map(|factor| Baseline::with_safety_factor(plan.sharing(), factor)) {
        for &(product, _) in losses.iter().take(JOINT_PRODUCTS) {
            let step = with_stock_for(plan, &[product], &[], &rule);
            for step in [Plan { made_levels: plan.made_levels.clone(), ..step.clone() }, step] {
                if step != *plan && !joint_steps.contains(&step) {
                    joint_steps.push(step);
                }
            }
        }
    }
    joint_steps
}

/// The stocks whose duals promise the most for their cost.
fn promising(candidate: &Candidate, source: Source<'_>, watch: &Watch<'_>) -> Vec<usize> {
    let network = &candidate.network;
    let mut stocks: Vec<usize> = network.blocks.iter().flat_map(|block| block.stocks.clone()).collect();
    let most = TRIED_STOCKS[usize::from(!network.is_small())];
    if stocks.len() > most {
        let size = policy::NEXT_STEP_SCREEN
            .count(network.streaming_work(), 1.0)
            .min(Table::fitting(network, SCREEN_MEMORY));
        let table = Table::new(network, source, size);
        let mut gradient = vec![Lanes::ZERO; network.stocks.len()];
        let levels: Vec<f64> = candidate.levels.iter().map(|level| level + 0.5).collect();
        for block in &network.blocks {
            let mut space = Workspace::new(block);
            for batch in table.batches().take_while(|_| !watch.is_over()) {
                allocate_relaxed(
                    &mut space,
                    block,
                    &batch,
                    &levels[block.stocks.clone()],
                    &mut gradient[block.stocks.clone()],
                    watch,
                );
            }
        }
        // The lanes are independent samples, and the median of them is not moved by one rare event.
        let rate = |stock: usize| {
            let mut lanes = gradient[stock].0;
            lanes.sort_by(f64::total_cmp);
            lanes[3] / network.stocks[stock].cost.max(1e-100)
        };
        stocks.sort_by(|&a, &b| rate(b).total_cmp(&rate(a)));
        stocks.truncate(most);
    }
    stocks
}

/// The plan with a step more of these stocks, as far as the limits on stock allow.
fn raised(candidate: &Candidate, stocks: &[usize]) -> Candidate {
    let (network, mut plan) = (&candidate.network, candidate.plan.clone());
    let (system, pools) = (candidate.plan.system(), &network.sharing.pools);
    let mut room: Vec<u64> =
        system.components().map(|component| component.max_stock().unwrap_or(u64::MAX)).collect();
    pools
        .iter()
        .zip(&plan.levels)
        .for_each(|(pool, &level)| room[pool.component] = room[pool.component].saturating_sub(level));
    for &stock in stocks {
        for member in &network.stocks[stock].members {
            let step = (STEP * pools[member.pool].pipeline(system).sd / member.scale).round().max(1.0);
            let (level, room) = (&mut plan.levels[member.pool], &mut room[pools[member.pool].component]);
            let added =
                (((candidate.levels[stock] + step) * member.scale) as u64).saturating_sub(*level).min(*room);
            (*level, *room) = (*level + added, *room - added);
        }
    }
    Candidate::on(network, plan)
}

/// What the same money would add if it were spent anew for each realization, and whether each of
/// those problems was solved exactly. `None` if there was no time.
pub(super) fn perfect_information(
    candidate: &Candidate,
    seed: u64,
    watch: &Watch<'_>,
) -> Option<(Estimate, bool)> {
    if watch.is_over() {
        return None;
    }
    let network = Network::new(candidate.plan.sharing());
    let method = Method::for_size(&network, EXACT_STOCKS);
    let count =
        if method == Method::Exact { HINDSIGHTS } else { policy::HINDSIGHT.count(network.work(), 1.0) };
    let budget = Budget::new(candidate.plan.cost()).allowing(&network, &network.least_levels());
    let stream = Stream::new(seed, Purpose::Hindsight);
    let goal = Goal { relative_gap: HINDSIGHT_GAP, node_limit: Some(HINDSIGHT_NODES), ..Goal::default() };
    let one = |index: usize| {
        let source = Source::Drawn(stream.replication(index));
        let table = Table::new(&network, source, 1);
        let own =
            Runner::new(candidate, watch).run(&Table::new(&candidate.network, source, 1).batch(0)).sum();
        let found =
            Problem { network: &network, table: &table, budget, effort: Effort::routine(&network, watch) }
                .plan_only(method, goal, watch);
        (!watch.is_over()).then(|| {
            (
                (found.best.value - own).max(0.0),
                table.attainable(),
                found.stop.is_none() && method == Method::Exact,
            )
        })
    };
    let results: Vec<(f64, f64, bool)> =
        (0..count).into_par_iter().filter(|_| !watch.is_over()).filter_map(one).collect();
    let mut gains = Ratio::default();
    results.iter().for_each(|&(gain, attainable, _)| gains.add(gain, attainable));
    (results.len() >= LEAST_HINDSIGHTS).then(|| {
        (
            gains.difference(network.system().is_random() && network.system().can_earn()).clamp(0.0, 1.0),
            results.iter().all(|result| result.2),
        )
    })
}

//! What a little more money, or knowing demand in advance, would add to a plan.

use rayon::prelude::*;

use crate::allocation::{Effort, Workspace, allocate_relaxed};
use crate::commonality::Plan;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Budget, Goal, Method, Problem};
use crate::saa::{Contender, EXACT_STOCKS, Runner, measure};
use crate::support::lanes::Lanes;
use crate::support::statistics::{Estimate, Ratio};
use crate::support::watch::Watch;

/// A step adds this share of a standard deviation of need, and at least one unit.
const STEP: f64 = 0.05;
/// Nanoseconds for choosing a step, and again for measuring it.
const WORK: f64 = 1.5e9;

/// The small purchase that adds the most service for its money.
#[derive(Clone, Debug)]
pub struct NextStep {
    plan: Plan,
    cost: f64,
    gain: Estimate,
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

    /// Tries a little more of each stock, and of all that are held. `None` if nothing gains.
    pub(super) fn find(
        contender: &Contender,
        seed: u64,
        fresh: Source<'_>,
        count: usize,
        watch: &Watch<'_>,
    ) -> Option<Self> {
        let (network, choosing) = (&contender.network, Source::Drawn(Stream::new(seed, Purpose::Selection)));
        let held: Vec<usize> =
            (0..network.stocks.len()).filter(|&stock| contender.levels[stock] > 0.0).collect();
        let singles = promising(contender, choosing).into_iter().map(|stock| raised(contender, &[stock]));
        let steps: Vec<Contender> = singles
            .chain([raised(contender, &held)])
            .filter(|step| step.levels != contender.levels)
            .collect();
        let all: Vec<&Contender> = [contender].into_iter().chain(&steps).collect();
        let size = ((WORK / (network.drawing_work() + all.len() as f64 * network.work())) as usize)
            .clamp(128, 40_000);
        let cost = |step: &Contender| (step.plan.cost() - contender.plan.cost()).max(0.0);
        // Judging by the end of the interval keeps a cheap part's one lucky period from winning.
        let tallies = measure(&all, choosing, size, &watch.portion(0.5));
        let rated = steps
            .iter()
            .zip(&tallies[1..])
            .map(|(step, tally)| (-tally.behind_first.estimate().upper() / cost(step).max(1e-100), step));
        let (_, best) = rated.filter(|rated| rated.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let gain = measure(&[best, contender], fresh, count, watch)[1].behind_first.estimate();
        Some(Self { plan: best.plan.clone(), cost: cost(best), gain })
    }
}

/// The stocks whose duals promise the most for their cost.
fn promising(contender: &Contender, source: Source<'_>) -> Vec<usize> {
    let network = &contender.network;
    let mut stocks: Vec<usize> = network.blocks.iter().flat_map(|block| block.stocks.clone()).collect();
    let most = if network.is_small() { 40 } else { 8 };
    if stocks.len() > most {
        let size = ((0.3 * WORK / contender.work()) as usize)
            .clamp(64, 4_096)
            .min(Table::fitting(network, 64 << 20));
        let (table, mut gradient) =
            (Table::new(network, source, size), vec![Lanes::ZERO; network.stocks.len()]);
        let levels: Vec<f64> = contender.levels.iter().map(|level| level + 0.5).collect();
        for block in &network.blocks {
            let mut space = Workspace::new(block);
            for batch in table.batches() {
                allocate_relaxed(
                    &mut space,
                    block,
                    &batch,
                    &levels[block.stocks.clone()],
                    &mut gradient[block.stocks.clone()],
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
fn raised(contender: &Contender, stocks: &[usize]) -> Contender {
    let (network, mut plan) = (&contender.network, contender.plan.clone());
    let (system, pools) = (contender.plan.system(), &network.sharing.pools);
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
                (((contender.levels[stock] + step) * member.scale) as u64).saturating_sub(*level).min(*room);
            (*level, *room) = (*level + added, *room - added);
        }
    }
    Contender::on(network, plan)
}

/// What the same money would add if it were spent anew for each realization, and whether each of
/// those problems was solved exactly. `None` if there was no time.
pub(super) fn perfect_information(
    contender: &Contender,
    seed: u64,
    watch: &Watch<'_>,
) -> Option<(Estimate, bool)> {
    let network = Network::new(contender.plan.sharing());
    let method = Method::for_size(&network, EXACT_STOCKS);
    let count =
        if method == Method::Exact { 1_000 } else { ((2e6 / network.work()) as usize).clamp(24, 200) };
    let (budget, stream) = (
        Budget::new(contender.plan.cost().max(network.cost(&network.least_levels()))),
        Stream::new(seed, Purpose::Hindsight),
    );
    let goal = Goal { relative_gap: 1e-4, node_limit: Some(2_000), ..Goal::default() };
    let one = |index: usize| {
        let source = Source::Drawn(stream.replication(index));
        let table = Table::new(&network, source, 1);
        let own = Runner::new(contender).run(&Table::new(&contender.network, source, 1).batch(0)).sum();
        let found = Problem { network: &network, table: &table, budget, effort: Effort::routine(&network) }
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
    (results.len() >= 8).then(|| (gains.estimate().clamp(0.0, 1.0), results.iter().all(|result| result.2)))
}

//! The search over which products to fund, and which to give up.

use std::collections::HashSet;

use rayon::prelude::*;

use super::knapsack::{Funded, Knapsack};
use super::search::{FractionalPlan, LargeSearch, Trial};
use crate::joint::problem::Budget;
use crate::support::watch::{Stage, Watch};

/// With this many columns or fewer, every set of them is considered.
const ENUMERATED: usize = 6;
/// Safety stocks, in standard deviations, at which sets are proposed. The likeliest come first.
const PROPOSED_SAFETY: [f64; 7] = [USUAL_SAFETY, 0.5, 1.5, 0.0, 2.0, -0.5, 2.75];
const USUAL_SAFETY: f64 = 1.0;
/// A set that cannot afford this safety stock would hardly ever be served, and is not tried.
const LEAST_SAFETY: f64 = -2.5;
/// Knapsacks also start from the best single columns: this many, or as many as visit so many
/// entries of the bill of materials.
const SEEDS: usize = 6;
const SEEDED_ENTRIES: usize = 100_000;
/// How far a trial's value can be off by chance, as a share.
const TRIAL_NOISE: f64 = 0.03;
/// The trials are spread over at least this many rounds, so that the search can move on.
const ROUNDS: usize = 4;
/// This many neighbours are listed for each trial, since most are known or hopeless.
const NEIGHBOURS_PER_TRIAL: usize = 4;
/// How many plans go to the run-off, and how many times as long as a trial it is.
const FINALISTS: usize = 4;
const RUN_OFF_SIZE: usize = 4;

/// Rates sets of funded columns for one budget.
pub(crate) struct FundingSearch<'a> {
    search: &'a LargeSearch<'a>,
    budget: Budget,
    /// The budget, less what the least levels take.
    money: f64,
    /// By row: its cost at the least safety stock, and at the usual one.
    least_costs: Vec<f64>,
    usual_costs: Vec<f64>,
    trial: Trial,
    /// How many trials there is work for, and how many are done.
    allowed: usize,
    used: usize,
    seen: HashSet<Funded>,
}

impl<'a> FundingSearch<'a> {
    pub(crate) fn new(search: &'a LargeSearch<'a>, budget: Budget) -> Self {
        let (network, trial) = (search.network, search.trial(1));
        Self {
            search,
            budget,
            money: budget.limit() - network.cost(&network.least_levels()),
            least_costs: search.profile.row_costs(network, LEAST_SAFETY),
            usual_costs: search.profile.row_costs(network, USUAL_SAFETY),
            trial,
            allowed: ((search.solves / trial.realizations() as f64) as usize).max(ROUNDS),
            used: 0,
            seen: HashSet::new(),
        }
    }

    /// The best plans found, the best first; at least one. `warm` is a plan for a nearby budget.
    pub(crate) fn run(mut self, warm: Option<&FractionalPlan>, watch: &Watch<'_>) -> Vec<FractionalPlan> {
        let proposed = self.propose(warm, watch);
        let mut plans = self.screen(proposed, warm, watch);
        while self.used < self.allowed && !watch.is_over() {
            // Polishing is the other half of the stage.
            watch.report(Stage::Searching, 0.5 * self.used as f64 / self.allowed as f64);
            let Some(neighbours) = self.try_neighbours(&plans[0], watch) else { break };
            plans.extend(neighbours);
            rank(&mut plans);
        }
        self.run_off(plans, watch)
    }

    /// The sets to start from. The first is the one that is tried however little time there is.
    fn propose(&mut self, warm: Option<&FractionalPlan>, watch: &Watch<'_>) -> Vec<Funded> {
        let (profile, columns) = (self.search.profile, self.search.profile.choices.len());
        let knapsack =
            |is_funded: &dyn Fn(usize) -> bool| Knapsack::new(profile, &self.usual_costs, is_funded);
        let nothing = knapsack(&|_| false).funded();
        let mut sets =
            vec![knapsack(&|_| true).fit(self.money, || self.search.network.is_interrupted(watch)).funded()];
        if columns <= ENUMERATED {
            sets.extend((0..1_u32 << columns).map(|set| knapsack(&|column| set >> column & 1 == 1).funded()));
        } else {
            sets.extend(warm.map(|plan| plan.funded.clone()));
            sets.push(vec![true; columns]);
            sets.extend(self.greedy_sets(watch));
        }
        sets.retain(|set| self.admit(set));
        sets.push(nothing);
        sets
    }

    fn greedy_sets(&self, watch: &Watch<'_>) -> Vec<Funded> {
        let LargeSearch { network, profile, .. } = self.search;
        let entries: usize = profile.choices.iter().map(|choice| choice.rows.len()).sum();
        let seeds = (SEEDED_ENTRIES / (entries + 1)).min(SEEDS);
        let propose = |&safety| {
            Knapsack::proposals(profile, &profile.row_costs(network, safety), self.money, seeds, watch)
        };
        PROPOSED_SAFETY.par_iter().filter(|_| !watch.is_over()).flat_map_iter(propose).collect()
    }

    /// Glances at every set, and spends up to half of the trials on the best of them.
    fn screen(
        &mut self,
        sets: Vec<Funded>,
        warm: Option<&FractionalPlan>,
        watch: &Watch<'_>,
    ) -> Vec<FractionalPlan> {
        let glanced = self.rate_all(sets, warm, self.trial.glance(), watch);
        let best = glanced.iter().take(self.allowed.div_ceil(2)).map(|plan| plan.funded.clone());
        let sets: Vec<Funded> = best.filter(|set| self.could_reach(set, glanced[0].value)).collect();
        self.used = sets.len();
        if watch.is_over() || sets.is_empty() {
            glanced
        } else {
            self.rate_all(sets, warm, self.trial, watch)
        }
    }

    /// Rates the most promising sets near the best plan's; `None` if none is left.
    fn try_neighbours(&mut self, best: &FractionalPlan, watch: &Watch<'_>) -> Option<Vec<FractionalPlan>> {
        let neighbours = Knapsack::new(self.search.profile, &self.usual_costs, |column| best.funded[column])
            .neighbours(NEIGHBOURS_PER_TRIAL * self.allowed);
        let room = (self.allowed - self.used).min(self.allowed.div_ceil(ROUNDS));
        let wanted =
            neighbours.into_iter().filter(|set| self.could_reach(set, best.value) && self.admit(set));
        // The best goes on climbing too, or its neighbours would win just by the extra steps.
        let sets: Vec<Funded> = [best.funded.clone()].into_iter().chain(wanted.take(room)).collect();
        self.used += sets.len();
        (sets.len() > 1).then(|| self.rate_all(sets, Some(best), self.trial, watch))
    }

    /// Gives a longer trial to the plans that are too close to tell apart.
    fn run_off(&self, mut plans: Vec<FractionalPlan>, watch: &Watch<'_>) -> Vec<FractionalPlan> {
        let close = plans[0].value - TRIAL_NOISE * self.search.mean_attainable();
        plans.retain(|plan| plan.value >= close);
        plans.truncate(FINALISTS);
        if plans.len() > 1 && !watch.is_over() {
            let trial = self.search.trial(RUN_OFF_SIZE);
            let rate = |plan: &FractionalPlan| {
                self.search.rate(plan.funded.clone(), self.budget, Some(plan), trial, watch)
            };
            plans = plans.par_iter().map(rate).collect();
            rank(&mut plans);
        }
        plans
    }

    /// Never returns nothing: the first set is tried even when time is up.
    fn rate_all(
        &self,
        sets: Vec<Funded>,
        warm: Option<&FractionalPlan>,
        trial: Trial,
        watch: &Watch<'_>,
    ) -> Vec<FractionalPlan> {
        let sets = sets.into_par_iter().with_max_len(1).enumerate();
        let in_time = sets.filter(|(index, _)| *index == 0 || !watch.is_over());
        let mut plans: Vec<FractionalPlan> =
            in_time.map(|(_, set)| self.search.rate(set, self.budget, warm, trial, watch)).collect();
        rank(&mut plans);
        plans
    }

    /// Whether the set is new, and the money covers its past demand. It then counts as seen.
    fn admit(&mut self, set: &Funded) -> bool {
        let profile = self.search.profile;
        let current: f64 = profile.funded(set).map(|choice| choice.cost).sum();
        Knapsack::new(profile, &self.least_costs, |column| set[column]).cost() - current <= self.money
            && self.seen.insert(set.clone())
    }

    /// Whether the set would come near `value` if it were always served.
    fn could_reach(&self, set: &Funded, value: f64) -> bool {
        self.search.profile.funded(set).map(|choice| choice.value).sum::<f64>() >= (1.0 - TRIAL_NOISE) * value
    }
}

/// Sorts by falling value, and keeps the best plan of each set.
fn rank(plans: &mut Vec<FractionalPlan>) {
    plans.sort_by(|a, b| b.value.total_cmp(&a.value));
    let mut seen = HashSet::new();
    plans.retain(|plan| seen.insert(plan.funded.clone()));
}

//! Decides where the stock sits: a start, a descent, and then fewer places to keep.

use super::descent::{Descent, PATHS, Schedule};
use super::measure::Figures;
use super::previous::Previous;
use super::spread::Spread;
use super::stages::Stages;
use crate::demand::{Purpose, Stream};
use crate::objective::Objective;
use crate::support::policy::{self, Share};
use crate::support::statistics::Ratio;
use crate::support::watch::Watch;

/// The first and the last step of the main descent, and of the one after stock is dropped, in deviations.
const RATES: [f64; 2] = [0.25, 0.02];
const FINAL_RATES: [f64; 2] = [0.03, 0.01];
/// The main descent has so many times the steps of that one.
const MAIN_STEPS: usize = 3;
/// A search starts with so many deviations of safety stock everywhere.
const START: f64 = 1.0;
/// A budget that pays for more starts with so many.
const RICHEST_START: f64 = 4.0;
/// A budget's plan aims above each contract by this share of what that leaves unserved, so that it is met on fresh demand.
const CONTRACT_ROOM: f64 = 0.08;
/// Where limits keep service below its aim, the aim is this much under the most there is, which finite stock reaches.
pub(super) const UNDER_CEILING: f64 = 0.001;
/// The search knows that most from few paths, and stays so many of their standard errors under it too.
const CEILING_ERRORS: f64 = 3.0;

/// A share of 1, but for the rounding of sums.
pub(super) const PERFECT: f64 = 1.0 - 1e-9;

/// A search for the levels of one system.
pub(crate) struct Placement<'a> {
    pub(crate) stages: &'a Stages,
    pub(super) spreads: Vec<Spread>,
    /// By product: the fill rate to aim at, which is 0 where there is no contract.
    pub(super) contracts: Vec<f64>,
    /// The figures with all the stock that the limits allow.
    pub(super) ceiling: Figures,
    /// The money in the mean surplus from lots.
    pub(super) surplus: f64,
    pub(super) previous: Option<Previous>,
    pub(super) seed: u64,
    pub(super) effort: f64,
}

impl<'a> Placement<'a> {
    pub(crate) fn new(stages: &'a Stages, seed: u64, effort: f64, watch: &Watch<'_>) -> Self {
        let paths = policy::SPREAD_PATHS.count(stages.work(), 1.0);
        let ceiling = stages
            .measure(&[&stages.most()], Stream::new(seed, Purpose::Selection), paths, &watch.quiet())
            .swap_remove(0);
        let aims = stages.data().products.iter().zip(&ceiling.fills);
        let contracts = aims.map(|(product, most)| product.min_fill_rate.min(reachable(most))).collect();
        Self {
            stages,
            spreads: stages.spreads(watch),
            contracts,
            ceiling,
            surplus: stages.sharing.surplus_cost(),
            previous: None,
            seed,
            effort,
        }
    }

    /// The objective, as far as it can be reached.
    pub(super) fn within_reach(&self, objective: Objective) -> Objective {
        objective.map_target(|service| service.min(reachable(&self.ceiling.service)))
    }

    /// By product: the fill rate to aim at. One that nothing will confirm has room to spare.
    pub(super) fn aims(&self, has_room: bool) -> impl Iterator<Item = f64> + Clone {
        self.contracts
            .iter()
            .map(move |&rate| if has_room && rate > 0.0 { rate + CONTRACT_ROOM * (1.0 - rate) } else { rate })
    }

    /// What these levels take from a budget.
    pub(super) fn cost(&self, levels: &[f64]) -> f64 {
        self.surplus + self.stages.cost(levels)
    }

    /// What the objective counts as money. A backlog counts as the money on hand that would cost as much.
    pub(super) fn money(&self, objective: Objective, levels: &[f64], figures: &Figures) -> f64 {
        match objective {
            Objective::LeastOnHand(_) => figures.on_hand.value_or(0.0),
            Objective::LeastCost(rate) => {
                figures.on_hand.value_or(0.0) + figures.backlog_cost.value_or(0.0) / rate
            }
            _ => self.cost(levels),
        }
    }

    /// The planner's rule: every item that may be stocked holds its mean need and so many deviations, within its limits.
    pub(crate) fn everywhere(&self, deviations: f64) -> Vec<f64> {
        // Where demand does not vary, a smaller budget must still give smaller levels.
        let sd = |spread: &Spread| {
            if deviations < 0.0 && spread.mean > 0.0 { spread.sd.max(spread.scale) } else { spread.sd }
        };
        let stages = self.stages.all.iter().zip(&self.spreads);
        stages
            .map(|(stage, spread)| (spread.mean + deviations * sd(spread)).clamp(stage.least, stage.most))
            .collect()
    }

    /// The best fractional levels found.
    pub(crate) fn search(&self, objective: Objective, watch: &Watch<'_>) -> Vec<f64> {
        let (objective, stream) = (self.within_reach(objective), Stream::new(self.seed, Purpose::Training));
        let steps = policy::PATH_DESCENT.count(2.0 * PATHS as f64 * self.stages.work(), self.effort);
        let steps = steps.max((policy::PATH_STEPS * self.effort) as usize) / (MAIN_STEPS + 1);
        if let Some(levels) = self.revised(objective, steps, &watch.share(Share::Main)) {
            return levels;
        }
        let descended = |(start, watch): (Vec<f64>, Watch<'_>)| {
            let mut descent = Descent::new(self, objective, start);
            descent.run(self, Schedule { steps: MAIN_STEPS * steps, rates: RATES }, stream, &watch);
            descent
        };
        let (searching, starts) = (watch.share(Share::Main), self.starts(objective));
        let count = starts.len();
        let turns =
            starts.into_iter().enumerate().map(|(index, start)| (start, searching.turn(count - index)));
        let mut descent = self.best(turns.map(descended).collect(), watch);
        self.drop_idle_stock(&mut descent, objective, |_| true, &watch.share(Share::Main));
        descent.run(self, Schedule { steps, rates: FINAL_RATES }, stream, &watch.quiet());
        descent.levels
    }

    /// A budget that is short of the pipeline can be spread over all products, or spent on some.
    fn starts(&self, objective: Objective) -> Vec<Vec<f64>> {
        match objective {
            Objective::MostService(money) if money < self.cost(&self.everywhere(0.0)) => {
                vec![self.rule_within(money, 0.0), self.funded(money)]
            }
            Objective::MostService(money) => vec![self.rule_within(money, RICHEST_START)],
            _ => vec![self.everywhere(START)],
        }
    }

    /// Stock for the products that earn most for their money, with that of all others at its least.
    fn funded(&self, money: f64) -> Vec<f64> {
        let (stages, data, full) = (&self.stages.all, self.stages.data(), self.everywhere(0.0));
        let mut levels: Vec<f64> = stages.iter().map(|stage| stage.least).collect();
        let below = |product: usize| {
            let (mut found, mut next) =
                (std::collections::BTreeSet::from([self.stages.sale(product)]), Vec::new());
            while let Some(stage) = found.pop_last() {
                found.extend(stages[stage].parts.iter().map(|link| link.stage));
                next.push(stage);
            }
            next
        };
        let mut products: Vec<(usize, Vec<usize>)> =
            (0..data.products.len()).map(|product| (product, below(product))).collect();
        while self.cost(&levels) < money {
            let merit = |(product, below): &(usize, Vec<usize>)| {
                let cost: f64 =
                    below.iter().map(|&stage| stages[stage].cost * (full[stage] - levels[stage])).sum();
                let reward = data.products[*product].best_reward() * data.sampler.moments[*product].mean;
                (self.contracts[*product] > 0.0, reward / (cost + f64::MIN_POSITIVE.sqrt()))
            };
            let merits = products.iter().map(merit).enumerate();
            let Some((best, _)) = merits.max_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            else {
                break;
            };
            let mut more = levels.clone();
            products.swap_remove(best).1.into_iter().for_each(|stage| more[stage] = full[stage]);
            // A product that the money falls far short of would starve those before it.
            if self.cost(&more) - money < money - self.cost(&levels)
                || products.is_empty() && self.cost(&levels) < money / 2.0
            {
                levels = more;
            }
        }
        levels
    }

    /// Of descents for a budget, the one that comes closest to the contracts, and then serves most.
    fn best(&self, mut descents: Vec<Descent>, watch: &Watch<'_>) -> Descent {
        let levels: Vec<&[f64]> = descents.iter().map(|descent| &descent.levels[..]).collect();
        let figures = if levels.len() > 1 { self.try_out(&levels, watch) } else { Vec::new() };
        let merits = figures.iter().map(|figures| self.merit(figures)).enumerate();
        descents.swap_remove(merits.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0))
    }

    /// The service level, less much for what the contracts lack.
    pub(super) fn merit(&self, figures: &Figures) -> f64 {
        /// Contracts come first, but a miss by chance should not decide.
        const PENALTY: f64 = 20.0;
        let missed: f64 =
            self.aims(true).zip(&figures.fills).map(|(aim, fill)| (aim - fill.value_or(1.0)).max(0.0)).sum();
        figures.service() - PENALTY * missed
    }

    pub(super) fn try_out(&self, levels: &[&[f64]], watch: &Watch<'_>) -> Vec<Figures> {
        let paths = policy::TRIAL_PATHS.count(self.stages.work(), self.effort);
        self.stages.measure(levels, Stream::new(self.seed, Purpose::Polishing), paths, &watch.quiet())
    }
}

/// The share to aim at, if this is the most there is.
fn reachable(most: &Ratio) -> f64 {
    match most.value_or(1.0) {
        PERFECT.. => 1.0,
        share => (share - UNDER_CEILING - CEILING_ERRORS * most.error()).max(0.0),
    }
}

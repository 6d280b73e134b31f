//! Filtered samples by Markov chain, at budgets where drawing and rejecting gives up.

use rand::RngExt;
use rayon::prelude::*;

use super::Filtered;
use super::filter::{cost, unit_costs};
use super::linearised::whole_claim;
use crate::bom::Sample;
use crate::commonality::Sharing;
use crate::demand::{Purpose, Random, Stream};
use crate::joint::Budget;
use crate::support::error::Result;
use crate::support::limits;
use crate::support::statistics::{Estimate, Ratio};

/// Samples from the same law as the [`Filter`](super::Filter)'s, by a Metropolis chain.
///
/// A step redraws one past demand of one realization, and is kept if the sample's least feasible
/// budget stays within the budget. Each sample has a chain of its own, which starts unfiltered and
/// is pressed down to the budget.
///
/// ```
/// use ato::{Sharing, catalog, thesis::{self, Chain}};
///
/// let sharing = Sharing::shared(&catalog::zhang());
/// let samples = Chain::new(&sharing, 6_500.0).samples(2, 25)?.available().unwrap();
/// assert!(thesis::least_stock(&sharing, &samples[0])?.cost() <= 6_500.0);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Chain {
    sharing: Sharing,
    budget: f64,
    sweeps: usize,
    seed: u64,
}

/// What the steps need to know of a system.
struct Rules<'a> {
    sharing: &'a Sharing,
    costs: Vec<f64>,
    /// By product: the pools that it draws on, with their lead time and its quantity.
    draws: Vec<Vec<(usize, usize, f64)>>,
    lags: usize,
    realizations: usize,
}

/// One sample on its way.
#[derive(Clone)]
struct State {
    /// By realization, lag and product.
    demand: Vec<f64>,
    /// By realization and pool.
    claims: Vec<f64>,
    peaks: Vec<u64>,
    cost: f64,
}

impl Chain {
    /// A chain at this budget, in the unit of the components' costs.
    pub fn new(sharing: &Sharing, budget: f64) -> Self {
        Self { sharing: sharing.clone(), budget, sweeps: 300, seed: 0 }
    }

    /// How long each chain runs once it is within the budget, in proposals for each past demand.
    /// The default is 300. It may take twenty times as long to get there.
    pub fn sweeps(mut self, sweeps: usize) -> Self {
        self.sweeps = sweeps;
        self
    }

    /// Chooses the random numbers. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    fn rules(&self, count: usize, realizations: usize) -> Result<(Rules<'_>, f64)> {
        let system = &self.sharing.system;
        system.data().require_plain_terms(super::linearised::LINEARISED)?;
        limits::count("sweeps", self.sweeps, 1, 1_000_000)?;
        Sample::check_room(
            system,
            limits::count("the number of samples", count, 1, limits::REPLICATIONS)?
                .saturating_mul(realizations),
        )?;
        let mut draws = vec![Vec::new(); system.products().len()];
        for (index, pool) in self.sharing.pools.iter().enumerate() {
            let lead_time = system.component_at(pool.component).lead_time() as usize;
            pool.users.iter().for_each(|user| draws[user.product].push((index, lead_time, user.quantity)));
        }
        let rules = Rules {
            sharing: &self.sharing,
            costs: unit_costs(&self.sharing),
            draws,
            lags: system.max_lead_time() as usize,
            realizations,
        };
        Ok((rules, Budget::new(limits::amount("budget", self.budget)?).limit()))
    }

    /// `count` independent samples (*M*) of `realizations` each (*N*).
    pub fn samples(&self, count: usize, realizations: usize) -> Result<Filtered<Vec<Sample>>> {
        let (rules, budget) = self.rules(count, realizations)?;
        let run = |index: usize| {
            let mut random = Stream::new(self.seed, Purpose::Chain).replication(index).random(0);
            let mut state = rules.start(&mut random);
            for _ in 0..20 * self.sweeps {
                if state.cost <= budget {
                    (0..self.sweeps).for_each(|_| rules.sweep(&mut state, budget, &mut random));
                    return Some(state);
                }
                rules.sweep(&mut state, budget, &mut random);
            }
            None
        };
        let states: Vec<State> = (0..count).into_par_iter().filter_map(run).collect();
        if states.len() < count {
            return Ok(Filtered::NotAvailable { realizations, found: states.len() });
        }
        states.iter().map(|state| rules.sample(state)).collect::<Result<_>>().map(Filtered::Available)
    }

    /// How rare such samples are: the base-10 logarithm of the probability that an unfiltered
    /// sample of `realizations` is within the budget.
    ///
    /// It is found by multilevel splitting: keep the cheaper half of some samples, copy them, and
    /// let the chain move them apart. The interval is from eight independent runs, and leaves out
    /// the method's own bias, which is small beside the logarithm.
    pub fn rarity(&self, realizations: usize) -> Result<Filtered<Estimate>> {
        const RUNS: usize = 8;
        const POPULATION: usize = 40;
        const MOST_LEVELS: usize = 5_000;
        let (rules, budget) = self.rules(RUNS * POPULATION, realizations)?;
        let run = |index: usize| {
            let mut random = Stream::new(self.seed, Purpose::Chain).round(1).replication(index).random(0);
            let mut states: Vec<State> = (0..POPULATION).map(|_| rules.start(&mut random)).collect();
            let (mut logarithm, mut stalled) = (0.0, 0);
            for _ in 0..MOST_LEVELS {
                states.sort_by(|a, b| a.cost.total_cmp(&b.cost));
                // Costs come in steps, so the level is just under the median, or failing that, the top.
                let lowest = states[0].cost;
                let above =
                    states[POPULATION / 2..].iter().map(|state| state.cost).find(|&cost| cost > lowest);
                let level = above.map_or(lowest, |cost| cost * (1.0 - 1e-12)).max(budget);
                states.retain(|state| state.cost <= level);
                logarithm += (states.len() as f64 / POPULATION as f64).log10();
                stalled = if above.is_some() { 0 } else { stalled + 1 };
                if level == budget || stalled > 50 {
                    return (level == budget).then_some(logarithm);
                }
                rand::seq::SliceRandom::shuffle(&mut states[..], &mut random);
                states = states.iter().cycle().take(POPULATION).cloned().collect();
                for state in &mut states {
                    (0..self.sweeps.div_ceil(100)).for_each(|_| rules.sweep(state, level, &mut random));
                }
            }
            None
        };
        let mut runs = Ratio::default();
        (0..RUNS)
            .into_par_iter()
            .filter_map(run)
            .collect::<Vec<f64>>()
            .into_iter()
            .for_each(|logarithm| runs.add(logarithm, 1.0));
        Ok(match runs.count as usize {
            RUNS => Filtered::Available(runs.estimate().clamp(f64::MIN, 0.0)),
            found => Filtered::NotAvailable { realizations, found },
        })
    }
}

impl Rules<'_> {
    fn start(&self, random: &mut Random) -> State {
        let (system, pools) = (&self.sharing.system, self.costs.len());
        let sample = Sample::drawn(system, self.realizations, random);
        let (mut demand, mut claims, mut peaks) = (Vec::new(), Vec::new(), vec![0; pools]);
        for realization in sample.realizations() {
            demand.extend(realization.periods().flatten().map(|&units| units as f64));
            for (pool, peak) in self.sharing.pools.iter().zip(&mut peaks) {
                let claim = pool.claimed(realization, system.component_at(pool.component).lead_time());
                *peak = whole_claim(claim).max(*peak);
                claims.push(claim);
            }
        }
        State { demand, claims, cost: cost(&self.costs, &peaks), peaks }
    }

    /// A step is kept if it ends within `budget`, or at least no further from it.
    fn sweep(&self, state: &mut State, budget: f64, random: &mut Random) {
        let (sampler, products, pools) =
            (&self.sharing.system.data().sampler, self.draws.len(), self.costs.len());
        let (mut proposal, mut claims, mut peaks) = (vec![0.0; products], vec![0.0; pools], vec![0; pools]);
        for _ in 0..self.realizations * self.lags * products {
            let choice = random.random_range(0..self.realizations * self.lags * products);
            let (product, lag, realization) =
                (choice % products, 1 + choice / products % self.lags, choice / products / self.lags);
            let period = &mut state.demand[(realization * (self.lags + 1) + lag) * products..][..products];
            let own = realization * pools..(realization + 1) * pools;
            proposal.copy_from_slice(period);
            sampler.redraw(product, random, &mut proposal);
            claims.copy_from_slice(&state.claims[own.clone()]);
            for ((new, old), draws) in
                proposal.iter().zip(&*period).zip(&self.draws).filter(|((new, old), _)| new != old)
            {
                draws
                    .iter()
                    .filter(|draw| lag <= draw.1)
                    .for_each(|&(pool, _, quantity)| claims[pool] += quantity * (new - old));
            }
            for (pool, (peak, &claim)) in peaks.iter_mut().zip(&claims).enumerate() {
                let old = state.claims[own.start + pool];
                let others = || {
                    (0..self.realizations)
                        .filter(|&other| other != realization)
                        .map(|other| state.claims[other * pools + pool])
                };
                let was_peak = claim < old && old + 1.0 > state.peaks[pool] as f64;
                *peak = if was_peak {
                    whole_claim(others().fold(claim, f64::max))
                } else {
                    whole_claim(claim).max(state.peaks[pool])
                };
            }
            let cost = cost(&self.costs, &peaks);
            if cost <= budget.max(state.cost) {
                period.copy_from_slice(&proposal);
                state.claims[own].copy_from_slice(&claims);
                state.peaks.copy_from_slice(&peaks);
                state.cost = cost;
            }
        }
    }

    fn sample(&self, state: &State) -> Result<Sample> {
        let periods: Vec<Vec<u64>> = state
            .demand
            .chunks(self.draws.len())
            .map(|period| period.iter().map(|&units| units as u64).collect())
            .collect();
        Sample::new(&self.sharing.system, periods.chunks(self.lags + 1))
    }
}

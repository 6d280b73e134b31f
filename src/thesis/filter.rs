//! The thesis's filters, which keep only the samples on which the linearised problem is feasible.

use rand::RngExt;
use rayon::prelude::*;

use super::linearised::claims;
use crate::bom::Sample;
use crate::commonality::{Plan, Sharing};
use crate::demand::{Purpose, Random, Stream};
use crate::joint::Budget;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

const DEFAULT_TRIALS: u64 = 1_000_000;

/// What a filter with a cap on its trials came up with.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[non_exhaustive]
pub enum Filtered<T> {
    /// All that was asked for.
    Available(T),
    /// The cap was reached first: the thesis's "N/A".
    #[non_exhaustive]
    NotAvailable {
        /// The size of the samples at which it gave up.
        realizations: usize,
        /// How many of those it had found.
        found: usize,
    },
}

impl<T> Filtered<T> {
    /// The result, if there is one.
    pub fn available(self) -> Option<T> {
        match self {
            Self::Available(result) => Some(result),
            Self::NotAvailable { .. } => None,
        }
    }
}

/// By pool: its unit cost.
pub(super) fn unit_costs(sharing: &Sharing) -> Vec<f64> {
    sharing.pools.iter().map(|pool| sharing.system.component_at(pool.component).cost()).collect()
}

pub(super) fn cost(costs: &[f64], claims: &[u64]) -> f64 {
    costs.iter().zip(claims).map(|(cost, &claim)| cost * claim as f64).sum()
}

/// Draws single realizations until `wanted` have passed or `trials` are used; `None` if none passed.
fn singles(
    sharing: &Sharing,
    stream: Stream,
    wanted: usize,
    trials: u64,
    passes: impl Fn(&[u64]) -> bool + Sync,
) -> Option<Sample> {
    const CHUNK: u64 = 256;
    const CHUNKS_AT_ONCE: u64 = 32;
    let system = &sharing.system;
    let chunk = |index: u64| {
        let mut random = stream.replication((index >> 28) as usize).random((index % (1 << 28)) as usize);
        let mut own = Vec::new();
        let passing = |_| {
            let drawn = Sample::drawn(system, 1, &mut random);
            own.clear();
            own.extend(claims(sharing, drawn.at(0)));
            passes(&own).then_some(drawn)
        };
        (0..CHUNK.min(trials - index * CHUNK)).filter_map(passing).collect::<Vec<Sample>>()
    };
    let (mut kept, chunks): (Vec<Sample>, u64) = (Vec::new(), trials.div_ceil(CHUNK));
    for first in (0..chunks).step_by(CHUNKS_AT_ONCE as usize) {
        kept.par_extend((first..chunks.min(first + CHUNKS_AT_ONCE)).into_par_iter().flat_map_iter(chunk));
        if kept.len() >= wanted {
            break;
        }
    }
    Sample::gathered(system, kept.iter().take(wanted).map(|single| single.at(0)))
}

/// Some of the single realizations, and each pool's greatest claim among them.
#[derive(Clone, Debug)]
struct Group {
    members: Vec<usize>,
    claims: Vec<u64>,
}

/// The staged filter of Section 2.2, for samples whose least feasible budget is within a budget.
///
/// It keeps the single realizations that pass, joins them at random into pairs and keeps those
/// that pass, and so on up to the full size. The samples therefore share some realizations.
///
/// ```
/// use ato::{Sharing, catalog, thesis::{self, Filter}};
///
/// let sharing = Sharing::shared(&catalog::zhang());
/// let samples = Filter::new(&sharing, 9_500.0).samples(5, 25)?.available().unwrap();
/// assert!(thesis::least_stock(&sharing, &samples[0])?.cost() <= 9_500.0);
/// assert!(Filter::new(&sharing, 5_000.0).trials(10_000).samples(5, 25)?.available().is_none());
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Filter {
    sharing: Sharing,
    budget: f64,
    stages: Vec<usize>,
    trials: u64,
    seed: u64,
}

impl Filter {
    /// A filter at this budget, in the unit of the components' costs.
    pub fn new(sharing: &Sharing, budget: f64) -> Self {
        Self { sharing: sharing.clone(), budget, stages: vec![2, 5, 10], trials: DEFAULT_TRIALS, seed: 0 }
    }

    /// The sizes to pass through between 1 and the full size. The default is the thesis's 2, 5, 10.
    pub fn stages(mut self, sizes: impl IntoIterator<Item = usize>) -> Self {
        self.stages = sizes.into_iter().collect();
        self
    }

    /// The cap on the samples tried at each stage. The default is the thesis's million.
    pub fn trials(mut self, trials: u64) -> Self {
        self.trials = trials;
        self
    }

    /// Chooses the random numbers. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// `count` samples (*M*) of `realizations` each (*N*).
    pub fn samples(&self, count: usize, realizations: usize) -> Result<Filtered<Vec<Sample>>> {
        // Each stage keeps this many times the realizations asked for, so that few are reused.
        const SURPLUS: usize = 20;
        let system = &self.sharing.system;
        let budget = Budget::new(limits::amount("budget", self.budget)?).limit();
        system.data().require_plain_terms(super::linearised::LINEARISED)?;
        limits::count("the number of samples", count, 1, limits::REPLICATIONS)?;
        Sample::check_room(system, realizations)?;
        let wanted = SURPLUS.saturating_mul(count).saturating_mul(realizations);
        Sample::check_room(system, wanted)?;
        let (costs, stream) = (unit_costs(&self.sharing), Stream::new(self.seed, Purpose::Filter));
        let Some(singles) =
            singles(&self.sharing, stream, wanted, self.trials, |claims| cost(&costs, claims) <= budget)
        else {
            return Ok(Filtered::NotAvailable { realizations: 1, found: 0 });
        };
        let single = |index: usize| Group {
            members: vec![index],
            claims: claims(&self.sharing, singles.at(index)).collect(),
        };
        let mut stages: Vec<Vec<Group>> = vec![(0..singles.len()).map(single).collect()];
        let mut sizes: Vec<usize> = self
            .stages
            .iter()
            .copied()
            .filter(|&size| size < realizations)
            .chain([realizations])
            .filter(|&size| size > 1)
            .collect();
        sizes.sort_unstable();
        sizes.dedup();
        let mut random = stream.round(1).random(0);
        for size in sizes {
            let enough = if size == realizations { count } else { wanted / size };
            let tries = (0..self.trials)
                .filter_map(|_| join(&stages, size, &mut random, |claims| cost(&costs, claims) <= budget));
            match tries.take(enough).collect::<Vec<Group>>() {
                groups if groups.is_empty() => {
                    return Ok(Filtered::NotAvailable { realizations: size, found: 0 });
                }
                groups => stages.push(groups),
            }
        }
        let last = stages.pop().unwrap_or_default();
        let sample =
            |group: &Group| Sample::gathered(system, group.members.iter().map(|&member| singles.at(member)));
        Ok(match last.len() {
            found if found < count => Filtered::NotAvailable { realizations, found },
            _ => Filtered::Available(last.iter().take(count).filter_map(sample).collect()),
        })
    }
}

/// One trial: joins groups of earlier stages, the largest that fit first.
fn join(
    stages: &[Vec<Group>],
    size: usize,
    random: &mut Random,
    passes: impl Fn(&[u64]) -> bool,
) -> Option<Group> {
    let mut joined = Group { members: Vec::new(), claims: vec![0; stages[0][0].claims.len()] };
    while joined.members.len() < size {
        let stage = stages.iter().rfind(|stage| joined.members.len() + stage[0].members.len() <= size)?;
        let part = &stage[random.random_range(0..stage.len())];
        joined.claims.iter_mut().zip(&part.claims).for_each(|(claim, &other)| *claim = other.max(*claim));
        // A realization used twice would pass more easily than two different ones.
        if !passes(&joined.claims) || part.members.iter().any(|member| joined.members.contains(member)) {
            return None;
        }
        joined.members.extend(&part.members);
    }
    Some(joined)
}

/// The filter of Section 2.3.1, for an evaluation sample whose past demand a stock covers.
#[derive(Clone, Debug)]
#[must_use]
pub struct EvaluationFilter {
    stock: Plan,
    trials: u64,
    seed: u64,
}

impl EvaluationFilter {
    /// Filters by each pool's greatest level among the plans, as the thesis's text says.
    pub fn by_greatest<'a>(plans: impl IntoIterator<Item = &'a Plan>) -> Result<Self> {
        Self::new(plans, u64::max)
    }

    /// Filters by each pool's least level among the plans. Only this makes the linearised
    /// allocation feasible for every plan, and it is what gives the thesis's tables.
    pub fn by_least<'a>(plans: impl IntoIterator<Item = &'a Plan>) -> Result<Self> {
        Self::new(plans, u64::min)
    }

    fn new<'a>(plans: impl IntoIterator<Item = &'a Plan>, pick: fn(u64, u64) -> u64) -> Result<Self> {
        let mut plans = plans.into_iter();
        let mut stock = plans
            .next()
            .ok_or_else(|| Error::missing(&Item::Settings, "a plan", "give at least one"))?
            .clone();
        stock.system().data().require_plain_terms(super::linearised::LINEARISED)?;
        for plan in plans {
            if plan.sharing != stock.sharing {
                let problem = "the plans have different pools";
                let cure = "give plans of one formulation";
                return Err(Error::mismatch(&Item::Plan, problem, cure));
            }
            stock
                .levels
                .iter_mut()
                .zip(&plan.levels)
                .for_each(|(level, &other)| *level = pick(*level, other));
        }
        Ok(Self { stock, trials: DEFAULT_TRIALS, seed: 0 })
    }

    /// The cap on the realizations tried. The default is a million.
    pub fn trials(mut self, trials: u64) -> Self {
        self.trials = trials;
        self
    }

    /// Chooses the random numbers. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// A sample of this many realizations (*N′*).
    pub fn sample(&self, realizations: usize) -> Result<Filtered<Sample>> {
        Sample::check_room(self.stock.system(), realizations)?;
        let covered =
            |claims: &[u64]| claims.iter().zip(&self.stock.levels).all(|(claim, level)| claim <= level);
        Ok(
            match singles(
                &self.stock.sharing,
                Stream::new(self.seed, Purpose::Filter).round(2),
                realizations,
                self.trials,
                covered,
            ) {
                Some(sample) if sample.len() == realizations => Filtered::Available(sample),
                short => {
                    Filtered::NotAvailable { realizations: 1, found: short.map_or(0, |sample| sample.len()) }
                }
            },
        )
    }
}

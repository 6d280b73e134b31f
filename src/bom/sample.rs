//! Realizations of demand, drawn or supplied.

use super::data::check_levels;
use super::ids::SystemTag;
use super::system::AtoSystem;
use crate::demand::{Purpose, Random, Stream};
use crate::supply::Conditions;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Equally likely realizations of a system's demand.
///
/// A realization is the demand of the current period (lag 0) and of the
/// [`max_lead_time`](AtoSystem::max_lead_time) periods before it (lags 1, 2, …), in units.
/// Under a minimum order it goes back a few reviews further. Where orders can overtake, it has
/// further periods still, which stand for the demand after the current period.
///
/// Where suppliers are late or have terms, each realization also has its own lead times, review
/// dates and surplus from lots. They are drawn with the sample, and do not change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sample {
    pub(crate) system: SystemTag,
    products: usize,
    periods: usize,
    /// Chooses the suppliers' conditions.
    seed: u64,
    /// By realization, then lag, then product.
    units: Vec<u64>,
}

impl Sample {
    /// Draws `realizations` independent realizations (*N*). A longer sample of the same seed
    /// begins with the shorter one.
    pub fn draw(system: &AtoSystem, realizations: usize, seed: u64) -> Result<Self> {
        Self::check_room(system, realizations)?;
        let sample = Self::drawn(system, realizations, &mut Stream::new(seed, Purpose::Sample).random(0));
        Ok(if system.data().has_plain_terms() { sample } else { Self { seed, ..sample } })
    }

    /// The size must have passed [`check_room`](Self::check_room).
    pub(crate) fn drawn(system: &AtoSystem, realizations: usize, random: &mut Random) -> Self {
        let mut sample = Self::empty(system);
        let mut period = vec![0.0; sample.products];
        sample.units.reserve_exact(realizations * sample.periods * sample.products);
        for _ in 0..realizations * sample.periods {
            system.data().sampler.draw_period(random, &mut period);
            sample.units.extend(period.iter().map(|&units| units as u64));
        }
        sample
    }

    /// Realizations of other samples of `system`; `None` if there are none.
    pub(crate) fn gathered<'a>(
        system: &AtoSystem,
        realizations: impl Iterator<Item = Realization<'a>>,
    ) -> Option<Self> {
        let units: Vec<u64> = realizations.flat_map(|realization| realization.units).copied().collect();
        (!units.is_empty()).then(|| Self { units, ..Self::empty(system) })
    }

    pub(crate) fn check_room(system: &AtoSystem, realizations: usize) -> Result<()> {
        system.data().require_steady_demand()?;
        Self::empty(system).check_size(realizations)
    }

    /// A sample of your own: `realizations[h][lag][product]` is a demand in units, with products in
    /// the system's order. Lags that affect nothing are dropped.
    ///
    /// Every lag up to the longest [usual lead time](crate::ComponentInfo::lead_time) must be given.
    /// Where suppliers make older demand matter and it is not given, it is drawn from the system's
    /// laws, as their conditions are. Those draws are always the same.
    pub fn new<R, P>(system: &AtoSystem, realizations: impl IntoIterator<Item = R>) -> Result<Self>
    where
        R: AsRef<[P]>,
        P: AsRef<[u64]>,
    {
        let mut sample = Self::empty(system);
        let (mut peaks, required) = (vec![0; sample.products], system.data().usual_lead_time() as usize + 1);
        let mut random = Stream::new(0, Purpose::Sample).round(1).random(0);
        let mut older = vec![0.0; sample.products];
        for (index, realization) in realizations.into_iter().enumerate() {
            sample.check_size(index + 1)?;
            let (number, periods) = (index + 1, realization.as_ref());
            if periods.len() < required {
                let problem = format!("realization {number} has {} periods", periods.len());
                let cure = format!("give every lag from 0 to {}, the longest lead time", required - 1);
                return Err(Error::mismatch(&Item::Sample, problem, cure));
            }
            for (lag, period) in periods.iter().take(sample.periods).map(AsRef::as_ref).enumerate() {
                if period.len() != sample.products {
                    let problem = format!("realization {number} has {} demands at lag {lag}", period.len());
                    let cure = format!("give one for each of the {} products", sample.products);
                    return Err(Error::mismatch(&Item::Sample, problem, cure));
                }
                peaks.iter_mut().zip(period).for_each(|(peak, &units)| *peak = units.max(*peak));
                sample.units.extend(period);
            }
            for _ in periods.len()..sample.periods {
                system.data().sampler.draw_period(&mut random, &mut older);
                sample.units.extend(older.iter().map(|&units| units as u64));
            }
        }
        sample.check_size(sample.len())?;
        for (product, &peak) in system.products().zip(&peaks) {
            limits::within(
                &Item::Product(product.name().into()),
                "demand",
                peak as f64,
                0.0,
                limits::DEMAND,
            )?;
        }
        check_levels(&system.data().components, |product| peaks[product] as f64)?;
        Ok(sample)
    }

    /// Of whole realizations of `units`, by lag and then by product. `seed` chooses the suppliers' conditions.
    pub(crate) fn of_units(system: &AtoSystem, seed: u64, units: Vec<u64>) -> Self {
        Self { seed, units, ..Self::empty(system) }
    }

    fn empty(system: &AtoSystem) -> Self {
        let (products, periods) = (system.products().len(), system.data().past_periods() as usize + 1);
        Self { system: system.data().tag, products, periods, seed: 0, units: Vec::new() }
    }

    fn check_size(&self, realizations: usize) -> Result<()> {
        if realizations == 0 {
            return Err(Error::invalid(&Item::Sample, "the number of realizations", 0, "1 or more"));
        }
        let values = realizations.saturating_mul(self.periods * self.products);
        limits::at_most(
            "the number of demands in the sample",
            values,
            limits::SAMPLE_VALUES,
            "use fewer realizations",
        )
    }

    /// The number of realizations (*N*), at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a sample is never empty")]
    pub fn len(&self) -> usize {
        self.units.len() / (self.periods * self.products)
    }

    /// The realization at this position, counted from 0.
    pub fn realization(&self, index: usize) -> Option<Realization<'_>> {
        (index < self.len()).then(|| self.at(index))
    }

    /// All realizations, in order.
    pub fn realizations(&self) -> impl ExactSizeIterator<Item = Realization<'_>> + Clone {
        (0..self.len()).map(|index| self.at(index))
    }

    pub(crate) fn at(&self, index: usize) -> Realization<'_> {
        let size = self.periods * self.products;
        Realization {
            system: self.system,
            products: self.products,
            seed: self.seed,
            index,
            units: &self.units[index * size..][..size],
        }
    }

    /// Mean demand in units, by lag and then by product.
    pub fn means(&self) -> Vec<Vec<f64>> {
        let mut totals = vec![0.0; self.periods * self.products];
        for realization in self.realizations() {
            totals.iter_mut().zip(realization.units).for_each(|(total, &units)| *total += units as f64);
        }
        let count = self.len() as f64;
        totals
            .chunks(self.products)
            .map(|period| period.iter().map(|total| total / count).collect())
            .collect()
    }
}

/// The current demand and the demand before it, borrowed from a [`Sample`].
#[derive(Clone, Copy, Debug, Eq)]
pub struct Realization<'a> {
    pub(crate) system: SystemTag,
    products: usize,
    /// These choose the suppliers' conditions.
    seed: u64,
    index: usize,
    units: &'a [u64],
}

/// Realizations are equal if they are of one system and have the same demand.
impl PartialEq for Realization<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.system, self.units) == (other.system, other.units)
    }
}

impl<'a> Realization<'a> {
    /// The current period's demand in units, by product.
    pub fn current(self) -> &'a [u64] {
        &self.units[..self.products]
    }

    /// Each period's demand in units, by product, from lag 0 backwards in time.
    pub fn periods(self) -> impl ExactSizeIterator<Item = &'a [u64]> + Clone {
        self.units.chunks_exact(self.products)
    }

    /// Writes the suppliers' conditions in this realization.
    pub(crate) fn conditions(self, layout: &Conditions, numbers: &mut [f64]) {
        if !numbers.is_empty() {
            layout.draw(&mut Stream::new(self.seed, Purpose::Supply).random(self.index), numbers);
        }
    }

    pub(crate) fn demand(self, lag: usize, product: usize) -> f64 {
        self.units[lag * self.products + product] as f64
    }
}

//! Products that differ only in their demand. Each family of these is allocated as one product.

use foldhash::{HashMap, HashMapExt};

use crate::bom::Data;
use crate::commonality::Sharing;
use crate::demand::Moments;
use crate::support::lanes::Lanes;

/// Two or more products with the same pools, quantities and rewards. The first stands for all.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    /// Rising.
    pub(crate) products: Vec<usize>,
    /// Of their total demand.
    moments: Moments,
    /// Where the totals of their slots begin.
    first_slot: usize,
}

/// What twins have in common. Numbers are given by their bits.
#[derive(PartialEq, Eq, Hash)]
struct Likeness<'a> {
    uses: Vec<(usize, u64)>,
    rewards: Vec<u64>,
    priority: u64,
    spans: &'a [u32],
}

/// The families of a network. Their totals take slots after a batch's own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Twins {
    pub(crate) families: Vec<Family>,
    /// By product; empty if there are no families.
    family_of: Vec<Option<usize>>,
    /// By slot of demand: the slot to read in its place, unless another product's covers it.
    moved: Vec<Option<usize>>,
    own_slots: usize,
    /// The number of slots, with the families' totals.
    pub(super) slots: usize,
}

impl Twins {
    /// Every product stands for itself.
    pub(super) fn none(system: &Data) -> Self {
        let slots = system.horizons.slots() + system.suppliers.conditions.len();
        Self { own_slots: slots, slots, ..Self::default() }
    }

    pub(super) fn find(sharing: &Sharing, priorities: &[f64]) -> Self {
        let (system, mut twins) = (sharing.system.data(), Self::none(sharing.system.data()));
        let alike = alike(sharing, priorities);
        // A contract's fill rate depends on the very order in which equals are served.
        if alike.is_empty() || sharing.system.has_min_fill_rates() {
            return twins;
        }
        twins.family_of = vec![None; system.products.len()];
        twins.moved = (0..system.horizons.slots()).map(Some).collect();
        for products in alike {
            let first_slot = twins.slots;
            for &product in &products {
                twins.family_of[product] = Some(twins.families.len());
                for (offset, slot) in system.horizons.slots_of(product).enumerate() {
                    twins.moved[slot] = (product == products[0]).then_some(first_slot + offset);
                }
            }
            twins.slots += system.horizons.slots_of(products[0]).len();
            twins.families.push(Family { moments: system.sampler.total(&products), products, first_slot });
        }
        twins
    }

    pub(crate) fn family(&self, product: usize) -> Option<&Family> {
        Some(&self.families[(*self.family_of.get(product)?)?])
    }

    /// The product that stands for this one.
    pub(crate) fn leader(&self, product: usize) -> usize {
        self.family(product).map_or(product, |family| family.products[0])
    }

    /// The moments of the demand that a leader stands for.
    pub(crate) fn moments(&self, system: &Data, leader: usize) -> Moments {
        self.family(leader).map_or(system.sampler.moments[leader], |family| family.moments)
    }

    /// Where to read a slot of demand: a leader's holds its family's, and the others are not read.
    #[inline(always)]
    pub(super) fn slot(&self, slot: usize) -> Option<usize> {
        self.moved.get(slot).copied().unwrap_or(Some(slot))
    }

    /// Writes the families' totals after the batch's own slots.
    #[inline(always)]
    pub(super) fn add_up(&self, system: &Data, slots: &mut Vec<Lanes>) {
        slots.truncate(self.own_slots);
        slots.resize(self.slots, Lanes::ZERO);
        let (own, totals) = slots.split_at_mut(self.own_slots);
        for family in &self.families {
            let totals = &mut totals[family.first_slot - self.own_slots..];
            for &product in &family.products {
                for (total, &units) in totals.iter_mut().zip(&own[system.horizons.slots_of(product)]) {
                    *total += units;
                }
            }
        }
    }
}

/// The sets of two or more products that are alike, in the order of their first products.
fn alike(sharing: &Sharing, priorities: &[f64]) -> Vec<Vec<usize>> {
    let system = sharing.system.data();
    let mut uses = vec![Vec::new(); system.products.len()];
    for (index, pool) in sharing.pools.iter().enumerate() {
        pool.users.iter().for_each(|user| uses[user.product].push((index, user.quantity.to_bits())));
    }
    let mut sets: HashMap<Likeness<'_>, Vec<usize>> = HashMap::new();
    for (product, uses) in uses.into_iter().enumerate() {
        let rewards = system.products[product].rewards.iter().map(|reward| reward.to_bits()).collect();
        let (priority, spans) = (priorities[product].to_bits(), system.horizons.spans(product));
        sets.entry(Likeness { uses, rewards, priority, spans }).or_default().push(product);
    }
    let mut sets: Vec<Vec<usize>> = sets.into_values().filter(|set| set.len() > 1).collect();
    sets.sort_unstable();
    sets
}

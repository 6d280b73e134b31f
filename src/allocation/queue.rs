//! How long one period's orders wait, within their windows and beyond.
//!
//! The orders stand in a queue, as they do in the controller: first the allocation's jobs, the most
//! urgent first, and then the rest; among equals, by reward, and then in turns. Each takes the earliest stock, and a unit is assembled
//! when its last part is there. The mean backlog is the sum, over every delay, of the units that are
//! not yet assembled. Long delays are sampled.

use std::collections::BTreeMap;
use std::ops::Range;

use super::ties::tie_rank;
use super::workspace::Workspace;
use crate::demand::Horizons;
use crate::engine::lp::Entry;
use crate::engine::network::{CommonTotals, Drawer, LeadTimeDemand, Network};
use crate::support::lanes::{Lanes, dispatch};

/// The most periods of past demand, summed over the products, that are drawn one by one. Each
/// takes 64 bytes in every worker.
pub(crate) const MOST_PAST_PERIODS: usize = 1_000_000;
/// One delay is sampled from each of some ranges. A range is as long as this share of its start.
const RANGE_GROWTH: f64 = 0.5;
/// The multiples of this spread evenly from 0 to 1.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// Keeps rounding in fractional quantities from holding a unit back.
const ROUNDING: f64 = 1e-7;

/// A place in the queue.
#[derive(Clone, Copy, Debug)]
struct Place {
    product: usize,
    /// The block and column of its job; `None` for the units that the allocation leaves.
    job: Option<(usize, usize)>,
    /// Assembling sooner than this would earn less.
    earliest: u32,
    /// Its product's window, and what a unit costs for each period beyond it.
    window: u32,
    late_cost: f64,
    /// Places of one rank take turns.
    rank: usize,
}

/// The queue of one network.
#[derive(Clone, Debug)]
pub(crate) struct Queue {
    /// Every total of past demand that any delay can need.
    pub(crate) horizons: Horizons,
    /// By stock, if it has a pool.
    net_demand: Vec<Option<LeadTimeDemand>>,
    common: CommonTotals,
    costs: Vec<f64>,
    /// Stocks with the same users in the same quantities. Only the scarcest of a kit holds anyone up.
    kits: Vec<Vec<usize>>,
    /// By product: its kits, and the money in one unit's parts.
    parts: Vec<Vec<Entry>>,
    pub(crate) material: Vec<f64>,
    places: Vec<Place>,
    delays: Vec<Range<u32>>,
}

/// What is to be found out beside the backlog.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    /// For whole levels: nothing, or the parts that wait on the shelf.
    Nothing,
    Shelf,
    /// For fractional levels: how the backlog's parts change with each.
    Slopes,
}

/// One batch's waiting, summed over all delays.
#[derive(Clone, Debug)]
pub(crate) struct Waiting {
    /// By product: its units times the periods that they wait.
    pub(crate) backlog: Vec<Lanes>,
    /// The cost of the part of that which is beyond the windows.
    pub(crate) backlog_cost: Lanes,
    /// By product: the money in the parts that are on hand for its units, times those periods.
    pub(crate) shelf: Vec<Lanes>,
    /// By stock: how much less money in parts would wait with one more unit. Batches add up here.
    pub(crate) slopes: Vec<Lanes>,
    /// The places in this batch's order.
    order: Vec<usize>,
    /// By place: its units.
    sizes: Vec<Lanes>,
    /// By stock: what earlier demand leaves of it.
    available: Vec<Lanes>,
    kits: Vec<KitState>,
}

/// One kit at one delay.
#[derive(Clone, Copy, Debug, Default)]
struct KitState {
    /// Of its scarcest stock.
    available: Lanes,
    /// By the places so far.
    taken: Lanes,
    slope: Lanes,
}

impl Waiting {
    pub(crate) fn new(queue: &Queue) -> Self {
        let zeros = |count| vec![Lanes::ZERO; count];
        let (products, stocks) = (queue.parts.len(), queue.net_demand.len());
        Self {
            backlog: zeros(products),
            backlog_cost: Lanes::ZERO,
            shelf: zeros(products),
            slopes: zeros(stocks),
            order: (0..queue.places.len()).collect(),
            sizes: zeros(queue.places.len()),
            available: zeros(stocks),
            kits: vec![KitState::default(); queue.kits.len()],
        }
    }
}

/// A batch, as it was drawn and allocated.
pub(crate) struct Allocated<'a, 'b> {
    /// It must follow the queue's horizons.
    pub(crate) drawer: &'a mut Drawer<'b>,
    /// The batch's number, which chooses the delays.
    pub(crate) index: usize,
    pub(crate) levels: &'a [f64],
    pub(crate) spaces: &'a [Workspace],
}

dispatch! {
    /// Finds out how a batch's orders wait.
    pub(crate) fn wait(queue: &Queue, batch: Allocated<'_, '_>, question: Question, waiting: &mut Waiting) = Queue::wait
}

impl Queue {
    /// `None` if lead times are so long, and products so many, that it would not fit in memory.
    pub(crate) fn new(network: &Network) -> Option<Self> {
        let system = network.system();
        if system.reaches.iter().map(|&periods| periods as usize).sum::<usize>() > MOST_PAST_PERIODS {
            return None;
        }
        let laws: Vec<_> = system.products.iter().map(|product| product.demand.clone()).collect();
        let horizons = Horizons::new(
            &system.sampler,
            &laws,
            system.reaches.iter().map(|&reach| (1..=reach).collect()).collect(),
        );
        let (mut net_demand, mut alike) = (Vec::new(), BTreeMap::<Vec<(usize, u64)>, Vec<usize>>::new());
        for (index, stock) in network.stocks.iter().enumerate() {
            net_demand.push(stock.members.first().map(|member| {
                let pool = &network.sharing.pools[member.pool];
                alike
                    .entry(
                        pool.users
                            .iter()
                            .map(|user| (user.product, (user.quantity / member.scale).to_bits()))
                            .collect(),
                    )
                    .or_default()
                    .push(index);
                LeadTimeDemand::new(
                    system.replenishment(pool.component, &pool.users),
                    &pool.users,
                    member.scale,
                    &horizons,
                    u32::MAX,
                )
            }));
        }
        let common = CommonTotals::new(
            net_demand.iter_mut().flatten(),
            horizons.slots() + system.suppliers.conditions.len(),
        );
        let (costs, mut parts, mut material) =
            (network.costs(), vec![Vec::new(); laws.len()], vec![0.0; laws.len()]);
        for (index, (users, stocks)) in alike.iter().enumerate() {
            let cost: f64 = stocks.iter().map(|&stock| costs[stock]).sum();
            for (product, quantity) in users.iter().map(|user| (user.0, f64::from_bits(user.1))) {
                parts[product].push(Entry { index, quantity });
                material[product] += cost * quantity;
            }
        }
        let places = places(network);
        let last = places
            .iter()
            .map(|place| place.earliest)
            .chain([network.sharing.system.max_lead_time()])
            .max()
            .unwrap_or(0);
        let range =
            |start: u32| start..(start + ((f64::from(start) * RANGE_GROWTH) as u32).max(1)).min(last + 1);
        let delays =
            std::iter::successors(Some(range(0)), |before| (before.end <= last).then(|| range(before.end)))
                .collect();
        Some(Self {
            horizons,
            net_demand,
            common,
            costs,
            kits: alike.into_values().collect(),
            parts,
            material,
            places,
            delays,
        })
    }

    /// Roughly how many nanoseconds it takes to draw, allocate and follow one realization.
    pub(crate) fn work(&self, network: &Network) -> f64 {
        /// For one part of one place, at one delay.
        const PART: f64 = 0.6;
        let parts: usize = self.places.iter().map(|place| self.parts[place.product].len()).sum();
        let delay =
            self.net_demand.iter().flatten().map(LeadTimeDemand::work).sum::<f64>() + PART * parts as f64;
        let system = network.system();
        let finer =
            system.drawing_work(&self.horizons) - system.drawing_work(&system.horizons) + self.common.work();
        network.streaming_work() + finer.max(0.0) + delay * self.delays.len() as f64
    }

    #[inline(always)]
    fn wait(&self, batch: Allocated<'_, '_>, question: Question, waiting: &mut Waiting) {
        // The backlog's slots are free until the places are sized, and hold the unallocated demand.
        let (drawn, slots) = batch.drawer.slots(&self.common);
        waiting.backlog.copy_from_slice(drawn.demand);
        for (place, size) in self.places.iter().zip(&mut waiting.sizes) {
            let left = &mut waiting.backlog[place.product];
            *size = place.job.map_or(*left, |(block, column)| batch.spaces[block].units[column]);
            *left = (*left - *size).positive();
        }
        waiting.shelf.fill(Lanes::ZERO);
        waiting.backlog_cost = Lanes::ZERO;
        for equals in waiting.order.chunk_by_mut(|&a, &b| self.places[a].rank == self.places[b].rank) {
            equals.sort_unstable_by_key(|&place| tie_rank(batch.index as u64, self.places[place].product));
        }

        let offset = ((batch.index + 1) as f64 * GOLDEN).fract();
        for range in &self.delays {
            let periods = f64::from(range.end - range.start);
            let delay = range.start + (offset * periods) as u32;
            for ((available, net_demand), &level) in
                waiting.available.iter_mut().zip(&self.net_demand).zip(batch.levels)
            {
                let claimed =
                    if let Some(net_demand) = net_demand { net_demand.by(delay, slots) } else { Lanes::ZERO };
                *available = Lanes::splat(level) - claimed;
            }
            for (state, stocks) in waiting.kits.iter_mut().zip(&self.kits) {
                let available = stocks
                    .iter()
                    .fold(Lanes::splat(f64::MAX), |least, &stock| least.min(waiting.available[stock]));
                *state = KitState { available, ..KitState::default() };
            }
            if !self.serve(delay, periods, question, waiting) {
                return;
            }
            if question == Question::Slopes {
                self.credit_scarcest(waiting);
            }
        }
    }

    /// Goes down the queue at one delay, which stands for so many. Returns whether anything waits.
    #[inline(always)]
    fn serve(&self, delay: u32, periods: f64, question: Question, waiting: &mut Waiting) -> bool {
        let (Waiting { backlog, backlog_cost, shelf, order, sizes, available, kits, .. }, mut waits) =
            (waiting, false);
        for (place, size) in order
            .iter()
            .map(|&place| (&self.places[place], sizes[place]))
            .filter(|(_, size)| size.largest() > 0.0)
        {
            let parts = &self.parts[place.product];
            let fitting =
                |kit: &KitState, part: &Entry| (kit.available - kit.taken) * (1.0 / part.quantity) + ROUNDING;
            let fit = parts.iter().fold(size, |fit, part| fit.min(fitting(&kits[part.index], part)));
            let ready = match question {
                _ if delay < place.earliest => Lanes::ZERO,
                Question::Slopes => fit.positive(),
                _ => fit.floor().positive(),
            };
            let is_waiting = (size - ready).largest() > 0.0;
            waits |= is_waiting;
            backlog[place.product] += (size - ready) * periods;
            if delay >= place.window {
                *backlog_cost += (size - ready) * (periods * place.late_cost);
            }
            if is_waiting && question == Question::Shelf {
                for part in parts {
                    for &stock in &self.kits[part.index] {
                        let there =
                            (available[stock] - kits[part.index].taken).positive().min(size * part.quantity);
                        shelf[place.product] +=
                            (there - ready * part.quantity) * (periods * self.costs[stock]);
                    }
                }
            }
            if is_waiting && question == Question::Slopes && delay >= place.earliest {
                // One more unit helps only where the place is being served, and only of its scarcest kit.
                let worth = Lanes::ZERO.if_below(
                    fit,
                    Lanes::splat(periods * self.material[place.product]),
                    Lanes::ZERO,
                );
                let mut worth = fit.if_below(size, worth, Lanes::ZERO);
                for part in parts {
                    let own = fit.if_below(fitting(&kits[part.index], part), Lanes::ZERO, worth);
                    kits[part.index].slope += own * (1.0 / part.quantity);
                    worth = worth - own;
                }
            }
            parts.iter().for_each(|part| kits[part.index].taken += size * part.quantity);
        }
        waits
    }

    /// Hands each kit's slope to its scarcest stock.
    #[inline(always)]
    fn credit_scarcest(&self, Waiting { slopes, available, kits, .. }: &mut Waiting) {
        for (kit, stocks) in kits.iter_mut().zip(&self.kits) {
            for &stock in stocks {
                let own = kit.available.if_below(available[stock], Lanes::ZERO, kit.slope);
                slopes[stock] += own;
                kit.slope = kit.slope - own;
            }
        }
    }
}

fn places(network: &Network) -> Vec<Place> {
    let products = &network.system().products;
    let unallocated = |product: usize| {
        let (window, late_cost) = (products[product].window(), products[product].late_cost());
        Place { product, job: None, earliest: 0, window, late_cost, rank: 0 }
    };
    let mut jobs = Vec::new();
    for (index, block) in network.blocks.iter().enumerate() {
        for (position, column) in block.columns.iter().enumerate() {
            let earliest =
                products[column.product].rewards.iter().position(|&reward| reward >= column.reward);
            jobs.push((
                column.delay,
                Place {
                    job: Some((index, position)),
                    earliest: earliest.unwrap_or(0) as u32,
                    ..unallocated(column.product)
                },
            ));
        }
    }
    jobs.extend((0..products.len()).map(|product| (u32::MAX, unallocated(product))));
    let key = |(delay, place): &(u32, Place)| (*delay, products[place.product].precedence());
    jobs.sort_by_key(key);
    let ranks = jobs.chunk_by(|a, b| key(a) == key(b)).enumerate();
    ranks.flat_map(|(rank, equals)| equals.iter().map(move |job| Place { rank, ..job.1 })).collect()
}

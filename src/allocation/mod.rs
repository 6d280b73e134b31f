//! For this stock and this demand: what to assemble, and in which period.
//!
//! ```
//! use ato::allocation::Allocator;
//! use ato::{Plan, Sample, Sharing, catalog};
//!
//! let system = catalog::zhang();
//! let plan = Plan::new(Sharing::shared(&system), [757, 721, 561, 327, 149])?;
//! let mut allocator = Allocator::new(&plan);
//! for realization in Sample::draw(&system, 3, 7)?.realizations() {
//!     let allocation = allocator.allocate(realization)?;
//!     for job in allocation.jobs() {
//!         let name = system.product(job.product())?.name();
//!         println!("{} of {name} after {} periods", job.units(), job.delay());
//!     }
//!     assert!(allocation.is_optimal());
//! }
//! # Ok::<(), ato::Error>(())
//! ```

mod duals;
mod integer;
mod queue;
mod rule;
mod ties;
mod workspace;

pub use duals::Duals;
pub(crate) use integer::Effort;
pub(crate) use queue::{Allocated, MOST_PAST_PERIODS, Question, Queue, Waiting, wait};
pub use rule::{AllocationRule, Orders};
pub(crate) use ties::{Ties, share_out, take_turns, tie_rank};
pub(crate) use workspace::{Workspace, allocate_relaxed, allocate_whole};

use crate::bom::{ComponentId, ProductId, Realization, Sample};
use crate::commonality::Plan;
use crate::engine::network::{Block, Drawer, Network, Source};
use crate::support::error::Result;
use crate::support::lanes::Lanes;
use crate::support::watch::Watch;

/// Some units of a product, assembled some periods after they were ordered (*x<sub>jk</sub>*).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Job {
    pub(crate) product: ProductId,
    pub(crate) delay: u32,
    pub(crate) units: u64,
}

impl Job {
    /// What is assembled.
    pub fn product(&self) -> ProductId {
        self.product
    }

    /// The periods from the order to the assembly.
    pub fn delay(&self) -> u32 {
        self.delay
    }

    /// How many units are assembled; never 0.
    pub fn units(&self) -> u64 {
        self.units
    }
}

/// How one period's orders are served within their windows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Allocation {
    jobs: Vec<Job>,
    reward: f64,
    unproven: bool,
}

impl Allocation {
    /// What to assemble, by product and then by delay. The rest of the demand is served late.
    ///
    /// Where several delays earn the same, a job has the latest: the units are ready by then.
    pub fn jobs(&self) -> &[Job] {
        &self.jobs
    }

    /// The reward earned.
    pub fn reward(&self) -> f64 {
        self.reward
    }

    /// Whether it is proven that no whole allocation is better. It is `false` for a [rule's](AllocationRule), and otherwise only if
    /// CBC too gave up, after 100,000 nodes.
    pub fn is_optimal(&self) -> bool {
        !self.unproven
    }

    fn record(&mut self, plan: &Plan, block: &Block, space: &Workspace, lane: usize) {
        self.unproven |= space.open_gap[lane] > 0.0;
        for (column, units) in block.columns.iter().zip(&space.units).filter(|(_, units)| units[lane] > 0.0) {
            self.reward += column.reward * units[lane];
            let product = plan.system().product_at(column.product).id();
            self.jobs.push(Job { product, delay: column.delay, units: units[lane] as u64 });
        }
    }

    fn sorted(mut self) -> Self {
        self.jobs.sort_by_key(|job| (job.product, job.delay));
        self
    }
}

/// Finds the whole allocation with the most reward, for any demand, under one plan.
///
/// Keep it for many realizations: it remembers its pivots and grows quicker. Of several allocations
/// that earn the same it returns any, where an evaluation and a controller let the products take turns.
#[derive(Clone, Debug)]
pub struct Allocator {
    plan: Plan,
    network: Network,
    levels: Vec<f64>,
    spaces: Vec<Workspace>,
    ties: Vec<Ties>,
}

impl Allocator {
    /// An allocator for the stock and priorities of `plan`.
    pub fn new(plan: &Plan) -> Self {
        let network = Network::of_plan(plan);
        let spaces = network.blocks.iter().map(Workspace::new).collect();
        Self {
            plan: plan.clone(),
            levels: network.levels(plan),
            ties: network.blocks.iter().map(Ties::new).collect(),
            network,
            spaces,
        }
    }

    /// The units of `component` that `product`'s current orders can have by `delay` periods from
    /// now (*O<sub>ik</sub>*), after earlier demand has had its claim. The other products of the
    /// pool draw on the same units.
    ///
    /// `None` means no limit: the delay is past the lead time, so the order's own parts arrive.
    pub fn availability(
        &self,
        realization: Realization<'_>,
        component: ComponentId,
        product: ProductId,
        delay: u32,
    ) -> Result<Option<f64>> {
        self.plan.system().check_tag(realization.system, "the realization")?;
        let position = self.plan.position(component, product)?;
        Ok(self.plan.available(realization, position, delay))
    }

    /// The best allocation of one realization's current demand.
    pub fn allocate(&mut self, realization: Realization<'_>) -> Result<Allocation> {
        self.plan.system().check_tag(realization.system, "the realization")?;
        Ok(self.allocate_from(Source::One(realization), 1).pop().unwrap_or_default())
    }

    /// The best allocation for each realization of `sample`. This is quicker than one at a time.
    pub fn allocate_all(&mut self, sample: &Sample) -> Result<Vec<Allocation>> {
        self.plan.system().check_tag(sample.system, "the sample")?;
        Ok(self.allocate_from(Source::Given(sample), sample.len()))
    }

    fn allocate_from(&mut self, source: Source<'_>, count: usize) -> Vec<Allocation> {
        let (mut drawer, unlimited) = (Drawer::new(&self.network, source), Watch::default());
        let columns = self.network.blocks.iter().map(|block| block.columns.len()).sum::<usize>().min(16);
        let empty = || Allocation { jobs: Vec::with_capacity(columns), ..Allocation::default() };
        let mut allocations: Vec<Allocation> = (0..count).map(|_| empty()).collect();
        for (index, allocations) in allocations.chunks_mut(crate::support::lanes::WIDTH).enumerate() {
            let batch = drawer.batch(index, count);
            for (block, space) in self.network.blocks.iter().zip(&mut self.spaces) {
                allocate_whole(
                    space,
                    block,
                    &batch,
                    &self.levels[block.stocks.clone()],
                    Effort::exact(&unlimited),
                );
                allocations
                    .iter_mut()
                    .enumerate()
                    .for_each(|(lane, allocation)| allocation.record(&self.plan, block, space, lane));
            }
        }
        allocations.into_iter().map(Allocation::sorted).collect()
    }

    /// The best allocation of `demand` when a pool has `available(pool, delay)` units by a delay.
    /// It stops where an evaluation stops, and takes its `turn` among ties, so that both run by one rule.
    pub(crate) fn allocate_available(
        &mut self,
        demand: &[u64],
        turn: u64,
        available: impl Fn(usize, u32) -> f64,
    ) -> Allocation {
        let first_lane = |value: f64| Lanes(std::array::from_fn(|lane| if lane == 0 { value } else { 0.0 }));
        let demand: Vec<Lanes> = demand.iter().map(|&units| first_lane(units as f64)).collect();
        let (mut allocation, unlimited) = (Allocation::default(), Watch::default());
        let effort = Effort::routine(&self.network, &unlimited);
        for ((block, space), ties) in self.network.blocks.iter().zip(&mut self.spaces).zip(&mut self.ties) {
            space.limit_by_demand(block, &demand);
            for row in &block.rows {
                let members = self.network.stocks[block.stocks.start + row.stock].members.iter();
                let units = members
                    .map(|member| available(member.pool, row.delay) / member.scale)
                    .fold(f64::INFINITY, f64::min);
                let units = if row.margin > 0.0 { units + row.margin } else { units.floor() };
                space.limit_by_row(block, row.limit, first_lane(units.max(0.0)), row.divisor);
            }
            space.solve_whole(block, effort);
            take_turns(ties, block, space, turn);
            allocation.record(&self.plan, block, space, 0);
        }
        allocation.sorted()
    }
}

impl Plan {
    /// The [availability](Allocator::availability) of the pool at this position.
    fn available(&self, realization: Realization<'_>, position: usize, delay: u32) -> Option<f64> {
        let (system, pool) = (self.system().data(), &self.sharing.pools[position]);
        let mut conditions = vec![0.0; system.suppliers.conditions.len()];
        realization.conditions(&system.suppliers.conditions, &mut conditions);
        let replenishment = system.replenishment(pool.component, &pool.users);
        let lanes: Vec<Lanes> = conditions.iter().copied().map(Lanes::splat).collect();
        let open = replenishment.open_orders(delay, &lanes);
        let current =
            || pool.users.iter().map(|user| user.quantity * realization.demand(0, user.product)).sum();
        let claimed = replenishment.net_demand(
            delay,
            |position| open.get(position).is_some_and(|open| open[0] > 0.0),
            |position| conditions[position],
            |lag| replenishment.demand_since(lag, current, |periods| pool.claimed(realization, periods)),
        );
        claimed.map(|claimed| (self.levels[position] as f64 - claimed).max(0.0))
    }
}

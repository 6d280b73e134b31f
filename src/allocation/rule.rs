//! A caller's own rule of allocation.

use std::fmt;

use super::{Allocation, Allocator, Job};
use crate::bom::{ComponentId, ProductId, Realization};
use crate::commonality::Plan;
use crate::support::error::Result;

/// Keeps rounding in fractional quantities from holding a unit back.
const ROUNDING: f64 = 1e-9;

/// Decides which of one period's orders get the stock that earlier periods' orders have left.
///
/// [`Evaluator::gain_over_rule`](crate::Evaluator::gain_over_rule) compares a rule with the optimal allocation, and
/// [`Simulator::rule`](crate::operation::Simulator::rule) runs it period by period.
///
/// ```
/// use ato::allocation::{AllocationRule, Orders};
/// use ato::{Evaluator, Plan, Sharing, catalog};
///
/// /// Serves the products in the system's order.
/// struct InOrder;
///
/// impl AllocationRule for InOrder {
///     fn allocate(&self, orders: &mut Orders<'_>) -> ato::Result<()> {
///         for product in orders.plan().system().products() {
///             orders.assemble(product.id(), product.window(), u64::MAX)?;
///         }
///         Ok(())
///     }
/// }
///
/// let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149])?;
/// assert!(Evaluator::new(&plan).realizations(2_000).gain_over_rule(&InOrder)?.value() >= 0.0);
/// # Ok::<(), ato::Error>(())
/// ```
pub trait AllocationRule: Sync {
    /// [Assembles](Orders::assemble) some of the orders. An error ends the evaluation or the simulation.
    fn allocate(&self, orders: &mut Orders<'_>) -> Result<()>;
}

impl fmt::Debug for dyn AllocationRule + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("AllocationRule")
    }
}

/// One period's orders and the stock that is left for them, as an [`AllocationRule`] sees them. It never lets a rule take more than there is.
#[derive(Debug)]
pub struct Orders<'a> {
    plan: &'a Plan,
    /// By product.
    waiting: Vec<u64>,
    /// By pool, and by delay up to the longest window of its products.
    left: Vec<Vec<f64>>,
    allocation: Allocation,
}

impl<'a> Orders<'a> {
    /// The plan in force.
    pub fn plan(&self) -> &'a Plan {
        self.plan
    }

    /// The units of a product that have been ordered and not yet allocated.
    pub fn waiting(&self, product: ProductId) -> Result<u64> {
        self.plan.system().product(product).map(|_| self.waiting[product.index])
    }

    /// The units of `component` that `product` can still have by `delay` periods from now. It is infinite if the orders' own parts
    /// have come by then, and a delay beyond the window counts as the window.
    pub fn available(&self, component: ComponentId, product: ProductId, delay: u32) -> Result<f64> {
        let (pool, window) =
            (self.plan.position(component, product)?, self.plan.system().product(product)?.window());
        // What is taken now is also gone at every later delay.
        Ok(self.left[pool][delay.min(window) as usize..]
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min)
            .max(0.0))
    }

    /// Allocates up to so many `units` of a product, to be assembled `delay` periods from now. Returns how many are waiting and
    /// have their parts by then, which is 0 beyond the window.
    pub fn assemble(&mut self, product: ProductId, delay: u32, units: u64) -> Result<u64> {
        let own = self.plan.system().product(product)?;
        let Some(reward) = own.rewards().get(delay as usize) else { return Ok(0) };
        let mut units = units.min(self.waiting[product.index]);
        for (part, quantity) in own.components() {
            units = units.min((self.available(part.id(), product, delay)? / quantity + ROUNDING) as u64);
        }
        for (part, quantity) in own.components() {
            let later = &mut self.left[self.plan.position(part.id(), product)?][delay as usize..];
            later.iter_mut().for_each(|left| *left -= quantity * units as f64);
        }
        self.waiting[product.index] -= units;
        self.allocation.reward += reward * units as f64;
        self.allocation.jobs.extend((units > 0).then_some(Job { product, delay, units }));
        Ok(units)
    }

    /// What `rule` makes of this `demand`, when a pool has `available(pool, delay)` units by a delay.
    pub(crate) fn allocate(
        rule: &dyn AllocationRule,
        plan: &'a Plan,
        demand: &[u64],
        available: &dyn Fn(usize, u32) -> f64,
    ) -> Result<Allocation> {
        let products = &plan.system().data().products;
        let left = plan.sharing.pools.iter().enumerate().map(|(index, pool)| {
            let window = pool.users.iter().map(|user| products[user.product].window()).max().unwrap_or(0);
            (0..=window).map(|delay| available(index, delay)).collect()
        });
        let allocation = Allocation { unproven: true, ..Allocation::default() };
        let mut orders = Self { plan, waiting: demand.to_vec(), left: left.collect(), allocation };
        rule.allocate(&mut orders)?;
        Ok(orders.allocation.sorted())
    }
}

impl Allocator {
    /// What a `rule` makes of one realization's current demand.
    pub fn allocate_by(&self, rule: &dyn AllocationRule, realization: Realization<'_>) -> Result<Allocation> {
        self.plan.system().check_tag(realization.system, "the realization")?;
        let available =
            |pool: usize, delay: u32| self.plan.available(realization, pool, delay).unwrap_or(f64::INFINITY);
        Orders::allocate(rule, &self.plan, realization.current(), &available)
    }
}

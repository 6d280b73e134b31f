//! The prices of one realization's allocation LP.

use std::collections::BTreeMap;

use super::Allocator;
use crate::bom::{ComponentId, ProductId, Realization};
use crate::commonality::Plan;
use crate::engine::lp::Hint;
use crate::support::error::Result;
use crate::support::lanes::{Lanes, WIDTH};

/// An optimal dual solution of the allocation LP, in which units need not be whole.
///
/// The prices times the demands and the [availabilities](Allocator::availability) add up to the LP's value. Where several
/// limits bind together, one of them has the price. The plan's [priorities](Plan::priorities) count as reward here.
#[derive(Clone, Debug)]
pub struct Duals {
    plan: Plan,
    value: f64,
    /// By product.
    of_demand: Vec<f64>,
    /// By pool and delay.
    of_availability: BTreeMap<(usize, u32), f64>,
}

impl Duals {
    /// The LP's optimal reward, which no whole allocation exceeds.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The reward for one more unit of a product's current demand.
    pub fn of_demand(&self, product: ProductId) -> Result<f64> {
        self.plan.system().product(product).map(|_| self.of_demand[product.index])
    }

    /// The reward for one more unit that is available by `delay`, in the pool of `component` that `product` draws on.
    pub fn of_availability(&self, component: ComponentId, product: ProductId, delay: u32) -> Result<f64> {
        let pool = self.plan.position(component, product)?;
        Ok(self.of_availability.get(&(pool, delay)).copied().unwrap_or(0.0))
    }
}

impl Allocator {
    /// The duals of one realization's allocation.
    pub fn duals(&mut self, realization: Realization<'_>) -> Result<Duals> {
        self.plan.system().check_tag(realization.system, "the realization")?;
        let demand: Vec<Lanes> =
            realization.current().iter().map(|&units| Lanes::splat(units as f64)).collect();
        let (of_demand, of_availability) = (vec![0.0; demand.len()], BTreeMap::new());
        let mut duals = Duals { plan: self.plan.clone(), value: 0.0, of_demand, of_availability };
        for (block, space) in self.network.blocks.iter().zip(&mut self.spaces) {
            space.limit_by_demand(block, &demand);
            space.holders.fill(Lanes::splat(-1.0));
            // Each pool's row, with its units in one unit of the limit that it caps.
            let mut rows = Vec::new();
            for row in &block.rows {
                for member in &self.network.stocks[block.stocks.start + row.stock].members {
                    let (units, each) = (
                        self.plan.available(realization, member.pool, row.delay),
                        member.scale * row.divisor,
                    );
                    units.into_iter().for_each(|units| {
                        space.limit_and_record(row.limit, Lanes::splat(units / each), rows.len())
                    });
                    rows.push(((member.pool, row.delay), each));
                }
            }
            duals.value += space.solve_relaxed(block, &mut [Hint::default(); WIDTH], || false)[0];
            for ((price, holder), product) in space.prices.iter().zip(&space.holders).zip(&block.demanded) {
                match (holder[0] >= 0.0).then(|| rows[holder[0] as usize]) {
                    Some((row, each)) => *duals.of_availability.entry(row).or_default() += price[0] / each,
                    None => product.iter().for_each(|&product| duals.of_demand[product] += price[0]),
                }
            }
        }
        Ok(duals)
    }
}

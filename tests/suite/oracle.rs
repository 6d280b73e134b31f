//! Small random systems, and their answers by brute force from the model's definition alone.

use ato::{AtoSystem, Component, Demand, Plan, Product, Sample};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Quantities are counted in twentieths of a unit, so that the oracle needs no rounding.
const PARTS: i64 = 20;

pub(crate) fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(cases);
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2017),
        failure_persistence: None,
        max_shrink_iters: 300,
        ..Config::default()
    }
}

/// Demand by lag and product.
pub(crate) type Demands = Vec<Vec<u64>>;

#[derive(Clone, Debug)]
pub(crate) struct Tiny {
    pub(crate) costs: Vec<f64>,
    pub(crate) lead_times: Vec<u32>,
    /// By product and delay.
    pub(crate) rewards: Vec<Vec<f64>>,
    /// By product and component, in twentieths.
    pub(crate) bom: Vec<Vec<i64>>,
    pub(crate) realizations: Vec<Demands>,
}

/// A component, and the products that share this stock of it.
#[derive(Clone, Debug)]
pub(crate) struct Pool {
    pub(crate) component: usize,
    pub(crate) products: Vec<usize>,
}

/// Systems with mixed windows, rewards by delay, fractional quantities, and zeros of every kind.
pub(crate) fn tiny(
    components: usize,
    products: usize,
    demand: u64,
    realizations: usize,
) -> impl Strategy<Value = Tiny> {
    (1..=components, 1..=products).prop_flat_map(move |(components, products)| {
        let cost = prop_oneof![1 => Just(0.0), 6 => (1..4).prop_map(f64::from), 2 => Just(0.7), 1 => Just(2.45)];
        let reward = prop_oneof![6 => (0..6).prop_map(f64::from), 1 => Just(1.25), 1 => Just(std::f64::consts::E)];
        let rewards = prop_oneof![(reward.clone(), 1..4_usize).prop_map(|(reward, delays)| vec![reward; delays]), vec(reward, 1..4)];
        let quantity = prop_oneof![3 => Just(0), 5 => Just(20), 2 => Just(40), 1 => Just(60), 1 => Just(7), 1 => Just(30)];
        let bom = vec(quantity, components).prop_map(|mut row| {
            row[0] += if row.iter().all(|&quantity| quantity == 0) { PARTS } else { 0 };
            row
        });
        let demands = vec(vec(vec(0..=demand, products), 3), 1..=realizations);
        (vec(cost, components), vec(0..3_u32, components), vec(rewards, products), vec(bom, products), demands)
            .prop_map(|(costs, lead_times, rewards, bom, realizations)| Tiny { costs, lead_times, rewards, bom, realizations })
    })
}

impl Tiny {
    /// Its demand is the history of all its realizations' periods.
    pub(crate) fn system(&self) -> AtoSystem {
        self.system_with(|_, component| component)
    }

    /// The system with a change to each component.
    pub(crate) fn system_with(&self, change: impl Fn(usize, Component) -> Component) -> AtoSystem {
        let mut builder = AtoSystem::builder();
        for (index, (&cost, &lead_time)) in self.costs.iter().zip(&self.lead_times).enumerate() {
            builder.component(change(
                index,
                Component::new(format!("C{index}")).cost(cost).lead_time(lead_time),
            ));
        }
        for (index, (rewards, bom)) in self.rewards.iter().zip(&self.bom).enumerate() {
            let history = Demand::history(self.realizations.iter().flatten().map(|period| period[index]));
            let product = Product::new(format!("P{index}")).rewards(rewards.iter().copied()).demand(history);
            let parts = bom.iter().enumerate().filter(|(_, quantity)| **quantity > 0);
            builder.product(parts.fold(product, |product, (part, &quantity)| {
                product.uses(format!("C{part}"), quantity as f64 / PARTS as f64)
            }));
        }
        builder.build().unwrap()
    }

    pub(crate) fn sample(&self, system: &AtoSystem) -> Sample {
        Sample::new(system, &self.realizations).unwrap()
    }

    /// The pools when products with the same label share.
    pub(crate) fn pools(&self, labels: &[usize]) -> Vec<Pool> {
        let mut pools = Vec::new();
        for component in 0..self.costs.len() {
            for label in 0..labels.len() {
                let products: Vec<usize> =
                    (0..labels.len()).filter(|&p| labels[p] == label && self.bom[p][component] > 0).collect();
                pools.extend((!products.is_empty()).then_some(Pool { component, products }));
            }
        }
        pools
    }

    /// By pool and delay: the twentieths available, or `None` for no limit.
    pub(crate) fn available(
        &self,
        pools: &[Pool],
        levels: &[u64],
        demands: &Demands,
    ) -> Vec<Vec<Option<i64>>> {
        let pool = |(pool, &level): (&Pool, &u64)| {
            let period = |lag: u32| {
                pool.products
                    .iter()
                    .map(|&p| self.bom[p][pool.component] * demands[lag as usize][p] as i64)
                    .sum::<i64>()
            };
            let by_delay = |delay| {
                Some(
                    (level as i64 * PARTS
                        - (1..=self.lead_times[pool.component].checked_sub(delay)?).map(period).sum::<i64>())
                    .max(0),
                )
            };
            (0..3).map(by_delay).collect()
        };
        pools.iter().zip(levels).map(pool).collect()
    }

    /// Takes one unit of a product from what is available at `delay` and later; `sign` -1 undoes it.
    pub(crate) fn take(
        &self,
        pools: &[Pool],
        available: &mut [Vec<Option<i64>>],
        product: usize,
        delay: usize,
        sign: i64,
    ) -> bool {
        let mut fits = true;
        for (pool, available) in
            pools.iter().zip(available).filter(|(pool, _)| pool.products.contains(&product))
        {
            for left in available[delay..].iter_mut().flatten() {
                *left -= sign * self.bom[product][pool.component];
                fits &= *left >= 0;
            }
        }
        fits
    }

    /// The best reward, trying every unit at every delay.
    pub(crate) fn best_allocation(&self, pools: &[Pool], levels: &[u64], demands: &Demands) -> f64 {
        self.best_within(pools, self.available(pools, levels, demands), &demands[0])
    }

    pub(crate) fn best_within(
        &self,
        pools: &[Pool],
        mut available: Vec<Vec<Option<i64>>>,
        demand: &[u64],
    ) -> f64 {
        self.allocate(pools, &mut available, &mut demand.to_vec(), 0, 0)
    }

    fn allocate(
        &self,
        pools: &[Pool],
        available: &mut [Vec<Option<i64>>],
        wanted: &mut [u64],
        product: usize,
        delay: usize,
    ) -> f64 {
        let Some(rewards) = self.rewards.get(product) else { return 0.0 };
        if delay == rewards.len() || wanted[product] == 0 {
            return self.allocate(pools, available, wanted, product + 1, 0);
        }
        let mut best = self.allocate(pools, available, wanted, product, delay + 1);
        wanted[product] -= 1;
        if self.take(pools, available, product, delay, 1) {
            best = best.max(rewards[delay] + self.allocate(pools, available, wanted, product, delay));
        }
        self.take(pools, available, product, delay, -1);
        wanted[product] += 1;
        best
    }

    pub(crate) fn mean_reward(&self, pools: &[Pool], levels: &[u64], realizations: &[Demands]) -> f64 {
        realizations.iter().map(|demands| self.best_allocation(pools, levels, demands)).sum::<f64>()
            / realizations.len() as f64
    }

    /// The mean reward of a plan of this system.
    pub(crate) fn plan_reward(&self, plan: &Plan, realizations: &[Demands]) -> f64 {
        let (pools, levels) = pools_of(plan);
        self.mean_reward(&pools, &levels, realizations)
    }

    /// Every set of levels within the budget to which no unit of use could be added.
    pub(crate) fn full_stocks(&self, pools: &[Pool], budget: f64, realizations: &[Demands]) -> Vec<Vec<u64>> {
        let need = |pool: &Pool| {
            let period = |period: &Vec<u64>| {
                pool.products.iter().map(|&p| self.bom[p][pool.component] as u64 * period[p]).sum::<u64>()
            };
            let total = |demands: &Demands| {
                demands[..=self.lead_times[pool.component] as usize].iter().map(period).sum::<u64>()
            };
            realizations.iter().map(total).max().unwrap().div_ceil(PARTS as u64)
        };
        let mut stocks = vec![(Vec::new(), budget + 1e-9)];
        for pool in pools {
            let (cost, most) = (self.costs[pool.component], need(pool));
            let extend = |(levels, left): (Vec<u64>, f64)| {
                let affordable = (if cost > 0.0 { 0 } else { most }..=most)
                    .filter(move |&level| level as f64 * cost <= left);
                affordable.map(move |level| ([&levels[..], &[level]].concat(), left - level as f64 * cost))
            };
            stocks = stocks.into_iter().flat_map(extend).collect();
        }
        let needs: Vec<u64> = pools.iter().map(need).collect();
        stocks.retain(|(levels, left)| {
            (0..pools.len()).all(|p| levels[p] == needs[p] || self.costs[pools[p].component] > *left)
        });
        stocks.into_iter().map(|stock| stock.0).collect()
    }

    /// The best mean reward of any stock within the budget.
    pub(crate) fn optimum(&self, labels: &[usize], budget: f64, realizations: &[Demands]) -> f64 {
        let pools = self.pools(labels);
        self.full_stocks(&pools, budget, realizations)
            .iter()
            .map(|levels| self.mean_reward(&pools, levels, realizations))
            .fold(0.0, f64::max)
    }

    /// The labels for shared stock, and for dedicated stock.
    pub(crate) fn labels(&self, dedicated: bool) -> Vec<usize> {
        (0..self.rewards.len()).map(|product| if dedicated { product } else { 0 }).collect()
    }
}

pub(crate) fn pools_of(plan: &Plan) -> (Vec<Pool>, Vec<u64>) {
    let pool = |pool: ato::Pool<'_>| Pool {
        component: pool.component().id().index(),
        products: pool.products().map(|p| p.id().index()).collect(),
    };
    (plan.pools().map(pool).collect(), plan.pools().map(ato::Pool::level).collect())
}

use approx::assert_abs_diff_eq;
use ato::allocation::Allocator;
use ato::{AtoSystem, Component, Demand, Plan, Product, Sample, Sharing};
use proptest::prelude::*;

use crate::oracle::{pools_of, seeded, tiny};

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn allocations_are_feasible_and_match_brute_force(tiny in tiny(4, 4, 4, 3), dedicated: bool, levels in prop::collection::vec(0..22_u64, 16)) {
        let system = tiny.system();
        let sharing = if dedicated { Sharing::dedicated(&system) } else { Sharing::shared(&system) };
        let count = Plan::empty(sharing.clone()).pools().len();
        let plan = Plan::new(sharing, levels[..count].iter().copied()).unwrap();
        let ((pools, levels), sample) = (pools_of(&plan), tiny.sample(&system));
        let mut allocator = Allocator::new(&plan);
        for (index, (allocation, demands)) in allocator.allocate_all(&sample).unwrap().into_iter().zip(&tiny.realizations).enumerate() {
            assert!(allocation.is_optimal());
            assert_abs_diff_eq!(allocation.reward(), tiny.best_allocation(&pools, &levels, demands), epsilon = 1e-9);
            assert_eq!(allocation, allocator.allocate(sample.realization(index).unwrap()).unwrap());
            let (mut available, mut wanted, mut reward) = (tiny.available(&pools, &levels, demands), demands[0].clone(), 0.0);
            for job in allocation.jobs() {
                let (product, delay) = (job.product().index(), job.delay() as usize);
                assert!(tiny.take(&pools, &mut available, product, delay, job.units() as i64));
                wanted[product] = wanted[product].checked_sub(job.units()).unwrap();
                reward += tiny.rewards[product][delay] * job.units() as f64;
            }
            assert_abs_diff_eq!(allocation.reward(), reward, epsilon = 1e-9);
        }
    }
}

/// Products of one component, as quantity and reward, and the best reward from `level` units.
fn knapsack(products: &[(f64, f64)], level: u64, demand: u64) -> f64 {
    let mut builder = AtoSystem::builder();
    let part = builder.component(Component::new("part").cost(1.0).lead_time(0));
    for (index, &(quantity, reward)) in products.iter().enumerate() {
        builder.product(
            Product::new(format!("P{index}"))
                .reward(reward)
                .demand(Demand::poisson(1.0))
                .uses(part, quantity),
        );
    }
    let system = builder.build().unwrap();
    let sample = Sample::new(&system, [[vec![demand; products.len()]]]).unwrap();
    let allocation = Allocator::new(&Plan::new(Sharing::shared(&system), [level]).unwrap())
        .allocate_all(&sample)
        .unwrap()
        .remove(0);
    assert!(allocation.is_optimal());
    allocation.reward()
}

#[test]
fn the_optimum_is_not_the_rounded_lp() {
    // The LP takes 4/3 of the first product; rounding that down earns 7.
    assert_eq!(knapsack(&[(3.0, 7.0), (2.0, 4.0)], 4, 5), 8.0);
}

#[test]
fn fractional_quantities_are_exact() {
    assert_eq!(knapsack(&[(0.35, 1.0)], 7, 100), 20.0);
    assert_eq!(knapsack(&[(0.35, 1.0)], 6, 100), 17.0);
    assert_eq!(knapsack(&[(0.1, 1.0), (0.2, 2.0)], 3, 10), 30.0);
}

#[test]
fn a_tree_too_large_for_the_native_search_is_still_settled() {
    // All but the last quantity are multiples of 30, so no branch can show that 29 units are spare.
    let mut products: Vec<(f64, f64)> =
        [30.0, 60.0, 90.0, 120.0, 150.0, 180.0].map(|quantity| (quantity, quantity)).into();
    products.push((7_001.0, 1.0));
    assert_eq!(knapsack(&products, 6_029, 40), 6_000.0);
}

#[test]
fn availability_follows_the_lead_time() {
    let system = crate::support::single(1.0, 2, Demand::poisson(3.0));
    let (part, item) = (system.component_id("part").unwrap(), system.product_id("item").unwrap());
    let sample = Sample::new(&system, [[[5], [4], [9]]]).unwrap();
    let allocator = Allocator::new(&Plan::new(Sharing::shared(&system), [10]).unwrap());
    let by_delay = [0, 1, 2, 3]
        .map(|delay| allocator.availability(sample.realization(0).unwrap(), part, item, delay).unwrap());
    assert_eq!(by_delay, [Some(0.0), Some(6.0), Some(10.0), None]);
}

//! The bound is above every plan, however its tree was grown, and close to the best.

use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::collection::vec;
use proptest::prelude::*;

use super::fill_curve::contract_thresholds;
use super::grid::{Grid, Interval};
use super::mirror_ascent::MirrorAscent;
use super::node::Node;
use super::region::{Region, Threshold};
use super::relaxation::Relaxation;
use super::value_function::{Ramp, ValueFunction};
use super::*;
use crate::allocation::Effort;
use crate::commonality::groupings::Grouping;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Presolve, Source, Table};
use crate::joint::{Budget, Goal, Method, Problem, Solver, divide};
use crate::oracle::{Tiny, pools_of, seeded, tiny};
use crate::support::lanes::Lanes;
use crate::support::watch::{Observed, Watch};
use crate::{AtoSystem, Component, Demand, Evaluator, Observer, Plan, Product, Sharing, catalog};

/// Divides wherever it can, for a short while.
const EAGER: BranchingLimits = BranchingLimits {
    tolerance: 0.0,
    region_cost: 0.0,
    realizations: 8_000,
    regions: 12,
    node_limit: None,
    climb: None,
};

/// Cancels after it has been asked so many times.
struct Fuse(AtomicUsize);

impl Observer for Fuse {
    fn cancelled(&self) -> bool {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

/// One of all the ways to share.
fn sharing(system: &AtoSystem, choice: usize) -> Sharing {
    let groupings = Grouping::all(system.products().len());
    groupings[choice % groupings.len()].sharing(system)
}

fn drawn(network: &Network, seed: u64, size: usize) -> Table {
    Table::new(network, Source::Drawn(Stream::new(seed, Purpose::Bounding)), size)
}

fn problem<'a>(network: &'a Network, table: &'a Table, budget: f64, watch: &'a Watch<'a>) -> Problem<'a> {
    Problem { network, table, budget: Budget::new(budget), effort: Effort::exact(watch) }
}

/// A tree that knows no plan, so that no region counts as closed.
fn grown(problem: Problem<'_>, limits: BranchingLimits, watch: &Watch<'_>) -> Option<RegionTree> {
    let nothing = vec![0.0; problem.table.batch_count()];
    Some(Branching::new(problem, nothing, false, watch)?.grow(limits, watch))
}

/// The total weight of the box search's plan.
fn exact(problem: Problem<'_>) -> f64 {
    let goal = Goal { node_limit: Some(3_000), ..Goal::default() };
    problem.solve(Solver::Auto, Method::Exact, goal, None, &Watch::default()).best.value
}

fn with_contracts(tiny: &Tiny, rates: &[f64]) -> AtoSystem {
    let mut builder = tiny.system().edit();
    for (index, &rate) in rates.iter().enumerate().take(tiny.rewards.len()) {
        builder.change_product(&format!("P{index}"), |product: Product| product.min_fill_rate(rate)).unwrap();
    }
    builder.build().unwrap()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn it_is_above_brute_force_whenever_it_is_cut_short(
        tiny in tiny(3, 3, 2, 4), choice: usize, budget in 0..16_u32, fuse in 0..1_500_usize, on_itself: bool, passes in 1..4_usize,
    ) {
        let (system, budget, free) = (tiny.system(), f64::from(budget), Watch::default());
        let (sharing, sample) = (sharing(&system, choice), tiny.sample(&system));
        let pools = pools_of(&Plan::empty(sharing.clone())).0;
        let stocks = tiny.full_stocks(&pools, budget, &tiny.realizations);
        let best = stocks.iter().map(|levels| tiny.mean_reward(&pools, levels, &tiny.realizations)).fold(0.0, f64::max);

        let network = Network::new(&sharing);
        let table = Table::new(&network, Source::Given(&sample), sample.len());
        let training = if on_itself { table.clone() } else { drawn(&network, 1, 13) };
        let fuse = Fuse(fuse.into());
        let tree = grown(problem(&network, &training, budget, &free), EAGER, &Watch::new(None, Observed::Borrowed(&fuse)));
        let bound = tree.unwrap().bound(&network, &table, passes, &free).unwrap() / sample.len() as f64;
        assert!(bound >= best, "{bound} is below {best}");
    }

    #[test]
    fn it_is_above_the_exact_optimum_with_any_terms(
        tiny in tiny(4, 4, 40, 6), choice: usize, budget in 0..900_u32, terms in vec((0..4_u8, 2..9_u64), 4),
    ) {
        let system = tiny.system_with(|index, component| match terms[index] {
            (0, units) => component.lot_size(units),
            (1, _) => component.lead_time(2).lead_time_sd(0.8),
            (2, units) => component.min_stock(units).max_stock(12 * units),
            _ => component,
        });
        let (network, budget, watch) = (Network::new(&sharing(&system, choice)), f64::from(budget), Watch::default());
        let [training, table] = [1, 2].map(|seed| drawn(&network, seed, 24));
        if Budget::new(budget).pays_for(&network.sharing) {
            let best = exact(problem(&network, &table, budget, &watch));
            for training in [&training, &table] {
                let tree = grown(problem(&network, training, budget, &watch), EAGER, &watch).unwrap();
                let bound = tree.bound(&network, &table, 20, &watch).unwrap();
                assert!(bound >= best, "{bound} is below {best}");
            }
        }
    }

    #[test]
    fn a_value_functions_hull_is_above_its_terms_at_every_level(
        terms in vec((0.0..5.0_f64, -20.0..120.0_f64, 0.0..15.0_f64), 1..6), lower in 0..60_u32, length in 0..90_u32, points in 2..9_u16,
    ) {
        let grid = Grid::even(Interval { lower: 20.0, upper: 100.0 }, points);
        let mut function = ValueFunction::new(&grid, Interval { lower: lower.into(), upper: (lower + length).into() });
        for &(rate, from, length) in &terms {
            let [height, from, length] = [rate * length / 8.0, from, length].map(Lanes::splat);
            function.add(&Ramp::new(height, from, length, function.interval));
        }
        let hull = [function.hull(2.0)];
        for units in 0..=length {
            let paid: f64 = terms.iter().map(|(rate, from, length)| rate * (f64::from(lower + units) - from).clamp(0.0, *length)).sum();
            assert!(divide(&hull, 2.0 * f64::from(units)).unwrap().value >= paid - 1e-8);
        }
    }

    /// Each part is bounded on its own, so that the other cannot hide a fault.
    #[test]
    fn each_part_of_a_division_is_above_its_own_plans(tiny in tiny(3, 2, 4, 6), levels in vec(0..9_u32, 3), budget in 10..60_u32) {
        let (system, watch) = (tiny.system(), Watch::default());
        let network = Network::new(&Sharing::shared(&system));
        let table = drawn(&network, 1, 8);
        let problem = problem(&network, &table, budget.into(), &watch);
        let whole = Region::whole(&network, problem.budget).unwrap();
        let relaxation = Relaxation::new(&network, &table, &whole);
        let set = relaxation.layout.columns.iter().take(1).flat_map(|column| relaxation.layout.of_limit(column.cap));
        let thresholds: Vec<Threshold> = set.map(|term| Threshold { row: term.row, stock: term.stock, level: levels[term.stock].into() }).collect();
        let prove = |region| MirrorAscent::new(&network, &relaxation, &table, Node::root(&relaxation, region)).prove(&[&table], 200, &watch).unwrap().pooled;
        let low = whole.not_above(&thresholds, &relaxation.layout).map(prove);
        let high = whole.above(&thresholds, &relaxation.layout, &network, problem.budget).map(prove);

        let stocks = network.stocks.len() as u32;
        for index in 0..12_u32.pow(stocks) {
            let plan: Vec<f64> = (0..stocks).map(|stock| f64::from(index / 12_u32.pow(stock) % 12)).collect();
            if problem.allows(&plan) {
                let bound = if thresholds.iter().all(|threshold| plan[threshold.stock] > threshold.level) { high } else { low };
                assert!(bound.unwrap() >= problem.incumbent(plan).value);
            }
        }
    }

    #[test]
    fn pooled_it_is_above_the_best_plan_for_all_samples(tiny in tiny(3, 2, 4, 6), budget in 0..40_u32, passes in 1..20_usize) {
        let (system, watch) = (tiny.system(), Watch::default());
        let network = Network::new(&Sharing::shared(&system));
        let tables = [1, 2, 3].map(|seed| drawn(&network, seed, 8));
        let problems = tables.each_ref().map(|table| problem(&network, table, budget.into(), &watch));
        let tree = grown(problems[0], EAGER, &watch).unwrap();
        let regions = tree.bounds(&network, &Vec::from_iter(0..tree.regions()), &tables.each_ref(), passes, &watch).unwrap();

        let stocks = network.stocks.len() as u32;
        for index in 0..12_u32.pow(stocks) {
            let plan: Vec<f64> = (0..stocks).map(|stock| f64::from(index / 12_u32.pow(stock) % 12)).collect();
            if problems[0].allows(&plan) {
                let rewards = problems.map(|problem| problem.incumbent(plan.clone()).value);
                let is_above = |region: &RegionBounds| {
                    region.pooled >= rewards.iter().sum() && region.each.iter().zip(rewards).all(|(&bound, reward)| bound >= reward)
                };
                assert!(regions.iter().any(is_above), "{rewards:?} are above {regions:?}");
            }
        }
    }

    /// A plan that keeps its contracts earns no more than this, whatever the priorities.
    #[test]
    fn with_priorities_it_is_above_the_exact_lagrangian(
        tiny in tiny(3, 3, 12, 6), choice: usize, budget in 0..150_u32, rates in vec(0.05..0.95_f64, 3), priorities in vec(0.0..4.0_f64, 3),
    ) {
        let (system, budget, watch) = (with_contracts(&tiny, &rates), f64::from(budget), Watch::default());
        let priorities = &priorities[..tiny.rewards.len()];
        let network = Presolve { priorities: Some(priorities), ..Presolve::default() }.network(&sharing(&system, choice));
        let sample = tiny.sample(&system);
        let table = Table::new(&network, Source::Given(&sample), sample.len());
        let owed = |demands: &Vec<Vec<u64>>| (0..priorities.len()).map(|p| priorities[p] * rates[p] * demands[0][p] as f64).sum::<f64>();
        let problem = problem(&network, &table, budget, &watch);
        let best = exact(problem) - tiny.realizations.iter().map(owed).sum::<f64>();
        let bound = grown(problem, EAGER, &watch).unwrap().bound(&network, &table, 20, &watch).unwrap();
        assert!(bound >= best - 1e-9, "{bound} is below {best}");
    }

    #[test]
    fn contracts_rule_out_no_plan_that_keeps_them(tiny in tiny(3, 3, 12, 6), choice: usize, levels in vec(0..60_u64, 9)) {
        let plan = |system: &AtoSystem| {
            let sharing = sharing(system, choice);
            Plan::new(sharing.clone(), levels[..sharing.pools.len()].to_vec()).unwrap()
        };
        let evaluation = Evaluator::new(&plan(&tiny.system())).realizations(4_000).run().unwrap();
        let rates: Vec<f64> = evaluation.fill_rates().map(|(_, rate)| rate.lower().min(0.999)).collect();

        let plan = plan(&with_contracts(&tiny, &rates));
        let network = Network::new(plan.sharing());
        let (table, region) = (drawn(&network, 1, 4_000), Region::whole(&network, Budget::new(plan.cost())).unwrap());
        let thresholds = contract_thresholds(&network, &Relaxation::new(&network, &table, &region), &table);
        assert!(thresholds.iter().all(|threshold| network.levels(&plan)[threshold.stock] > threshold.level), "{thresholds:?}");
    }
}

#[test]
fn a_tiny_use_of_a_vast_stock_keeps_its_reward() {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("resin").cost(1.0).lead_time(10));
    builder.product(Product::new("bulk").reward(1e-9).demand(Demand::normal(1e8, 1e6)).uses("resin", 1));
    builder.product(Product::new("gem").reward(100.0).demand(Demand::poisson(5.0)).uses("resin", 1e-9));
    let (network, watch) = (Network::new(&Sharing::shared(&builder.build().unwrap())), Watch::default());
    let table = drawn(&network, 1, 32);
    let tree = grown(problem(&network, &table, 2e9, &watch), EAGER, &watch).unwrap();
    assert!(tree.bound(&network, &table, 1, &watch).unwrap() >= table.attainable());
}

#[test]
fn it_is_close_to_the_optimum_and_leads_to_it() {
    let (system, watch) = (catalog::ibm(), Watch::default());
    let network = Network::new(&Sharing::shared(&system));
    let table = drawn(&network, 1, 512);
    for budget in [7.3e6, 10.5e6, 11.8e6] {
        let (problem, nothing) = (problem(&network, &table, budget, &watch), vec![0.0; table.batch_count()]);
        let (best, climb) = (exact(problem), Some(Climb { fresh: None, effort: 0.2 }));
        let limits = BranchingLimits { tolerance: 0.001, realizations: 200_000, regions: 30, climb, ..EAGER };
        let tree = Branching::new(problem, nothing, false, &watch).unwrap().grow(limits, &watch);
        let bound = tree.bound(&network, &table, 16, &watch).unwrap();
        let found = problem.incumbent(tree.found.unwrap().levels);
        assert!(problem.allows(&found.levels));
        let [above, below] = [bound - best, best - found.value].map(|distance| distance / table.attainable());
        assert!((0.0..0.005).contains(&above) && below < 0.003, "at {budget}: {above} and {below}");
    }
}

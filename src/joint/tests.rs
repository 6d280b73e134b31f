//! Presolve, decomposition and SIMD change no optimum and invalidate no bound.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;

use super::*;
use crate::Formulation;
use crate::allocation::{Workspace, allocate_relaxed, allocate_whole};
use crate::engine::network::Presolve;
use crate::oracle::{Tiny, seeded, tiny};
use crate::support::lanes::Lanes;

/// Copies a component, at twice the quantities or not, so that there are pools to merge.
fn with_twin(mut tiny: Tiny, factor: i64) -> Tiny {
    tiny.costs.push(1.0);
    tiny.lead_times.push(tiny.lead_times[0]);
    tiny.bom.iter_mut().for_each(|row| row.push(factor * row[0]));
    tiny
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn merging_and_splitting_change_no_optimum(tiny in tiny(2, 3, 3, 4), factor in 1..3_i64, dedicated: bool, budget in 0..20_u32, nodes in 0..5_u64) {
        let tiny = with_twin(tiny, factor);
        let system = tiny.system();
        let sample = tiny.sample(&system);
        let optimum = tiny.optimum(&tiny.labels(dedicated), budget.into(), &tiny.realizations);
        let formulation = if dedicated { Formulation::Dedicated } else { Formulation::Shared };
        let joint = Joint::new(&system, &sample).budget(budget.into()).formulation(formulation).gap(0.0);
        for (keep_pools, keep_whole) in [(false, false), (false, true), (true, false), (true, true)] {
            let presolve = |sharing: &Sharing| Presolve { keep_pools, keep_whole, ..Presolve::default() }.network(sharing);
            let solution = joint.solve_with(presolve).unwrap();
            assert_abs_diff_eq!(solution.objective(), optimum, epsilon = 1e-9);
            assert_abs_diff_eq!(tiny.plan_reward(solution.plan(), &tiny.realizations), optimum, epsilon = 1e-9);
            assert!(joint.clone().node_limit(nodes).solve_with(presolve).unwrap().bound() >= optimum - 1e-9);
        }
    }

    #[test]
    fn twin_products_earn_together_what_they_do_apart(tiny in tiny(2, 2, 3, 4), budget in 0..20_u32) {
        let mut tiny = tiny;
        tiny.rewards.push(tiny.rewards[0].clone());
        tiny.bom.push(tiny.bom[0].clone());
        tiny.realizations.iter_mut().flatten().for_each(|period| period.push((period[0] + 1) % 3));
        let system = tiny.system();
        assert!(!Network::new(&Sharing::shared(&system)).twins.families.is_empty());
        let (sample, optimum) = (tiny.sample(&system), tiny.optimum(&tiny.labels(false), budget.into(), &tiny.realizations));
        let joint = Joint::new(&system, &sample).budget(budget.into()).formulation(Formulation::Shared);
        let solution = joint.gap(0.0).solve().unwrap();
        assert_abs_diff_eq!(solution.objective(), optimum, epsilon = 1e-9);
        assert_abs_diff_eq!(tiny.plan_reward(solution.plan(), &tiny.realizations), optimum, epsilon = 1e-9);
    }

    /// CBC would hide a search that gives up, by finishing its work.
    #[test]
    fn the_box_search_closes_the_gap_by_itself(tiny in tiny(3, 3, 12, 6), dedicated: bool, budget in 0..150_u32) {
        let (system, watch) = (tiny.system(), Watch::default());
        let network = Network::new(&if dedicated { Sharing::dedicated(&system) } else { Sharing::shared(&system) });
        let (sample, costs) = (tiny.sample(&system), network.costs());
        let table = Table::new(&network, Source::Given(&sample), sample.len());
        let problem = Problem { network: &network, table: &table, budget: Budget::new(budget.into()), effort: Effort::exact(&watch) };
        let start = problem.incumbent(network.least_levels());
        let found = spatial::SpatialSearch::new(problem, &costs, Goal::default(), start).run(100_000, &watch);
        assert_eq!((found.stop, found.bound), (None, found.best.value));

        // A rival from another way of sharing is far ahead of the start, and must not loosen the bound.
        let (goal, start) = (Goal { rival: found.bound, ..Goal::default() }, problem.incumbent(network.least_levels()));
        let beside = spatial::SpatialSearch::new(problem, &costs, goal, start).run(100_000, &watch);
        assert!(problem.is_within(goal, beside.best.value, beside.bound), "{} over {}", beside.bound, found.bound);
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits(tiny in tiny(4, 4, 30, 20), level in 0.0..120.0_f64) {
        let (system, watch) = (tiny.system(), Watch::default());
        let (network, sample) = (Network::new(&Sharing::shared(&system)), tiny.sample(&system));
        let table = Table::new(&network, Source::Given(&sample), sample.len());
        for block in &network.blocks {
            let levels: Vec<f64> = (0..block.stocks.len()).map(|stock| level + 7.3 * stock as f64).collect();
            let whole: Vec<f64> = levels.iter().map(|level| level.floor()).collect();
            let (mut best, mut plain) = (Workspace::new(block), Workspace::new(block));
            for batch in table.batches() {
                let (mut best_slopes, mut plain_slopes) = (vec![Lanes::ZERO; levels.len()], vec![Lanes::ZERO; levels.len()]);
                assert_eq!(allocate_whole(&mut best, block, &batch, &whole, Effort::exact(&watch)), plain.whole(block, &batch, &whole, Effort::exact(&watch)));
                assert_eq!(allocate_relaxed(&mut best, block, &batch, &levels, &mut best_slopes, &watch), plain.relaxed(block, &batch, &levels, &mut plain_slopes, &watch));
                assert_eq!((best_slopes, &best.units), (plain_slopes, &plain.units));
            }
        }
    }
}

//! What a researcher takes out or puts in: a sample's MILP, an allocation's duals, and a rule of allocation.

use std::ffi::CString;

use approx::assert_abs_diff_eq;
use ato::allocation::{AllocationRule, Allocator, Orders};
use ato::joint::{Joint, Solver};
use ato::operation::Simulator;
use ato::{AtoSystem, Evaluator, Plan, Sharing, catalog};
use proptest::prelude::*;

use crate::oracle::{pools_of, seeded, tiny};

fn sharing(system: &AtoSystem, dedicated: bool) -> Sharing {
    if dedicated { Sharing::dedicated(system) } else { Sharing::shared(system) }
}

fn plan(system: &AtoSystem, dedicated: bool, levels: &[u64]) -> Plan {
    let count = Plan::empty(sharing(system, dedicated)).pools().len();
    Plan::new(sharing(system, dedicated), levels[..count].iter().copied()).unwrap()
}

/// Serves the products in the system's order, each as early as it can be.
struct InOrder;

impl AllocationRule for InOrder {
    fn allocate(&self, orders: &mut Orders<'_>) -> ato::Result<()> {
        for product in orders.plan().system().products() {
            for delay in 0..=product.window() {
                orders.assemble(product.id(), delay, u64::MAX)?;
            }
        }
        Ok(())
    }
}

/// Reads the text as another solver would, and solves it with microlp.
fn optimum_of(mps: &str) -> f64 {
    let file = tempfile::Builder::new().suffix(".mps").tempfile().unwrap();
    std::fs::write(&file, mps).unwrap();
    let mut model = coin_cbc::raw::Model::new();
    model.read_mps(&CString::new(file.path().to_str().unwrap()).unwrap());
    let mut problem = microlp::Problem::new(microlp::OptimizationDirection::Minimize);
    let mut rows = vec![Vec::new(); model.num_rows()];
    for column in 0..model.num_cols() {
        let bounds = (model.col_lower()[column] as i32, model.col_upper()[column] as i32);
        let variable = problem.add_integer_var(model.obj_coefficients()[column], bounds);
        for entry in model.vector_starts()[column] as usize..model.vector_starts()[column + 1] as usize {
            rows[model.indices()[entry] as usize].push((variable, model.elements()[entry]));
        }
    }
    for (row, &limit) in rows.into_iter().zip(model.row_upper()) {
        problem.add_constraint(row, microlp::ComparisonOp::Le, limit);
    }
    -problem.solve().unwrap().into_solution().unwrap().objective()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn an_exported_problem_has_the_true_optimum(tiny in tiny(3, 3, 3, 4), dedicated: bool, budget in 0..22_u32) {
        let (system, budget) = (tiny.system(), f64::from(budget));
        let (sample, optimum) = (tiny.sample(&system), tiny.optimum(&tiny.labels(dedicated), budget, &tiny.realizations));
        for solver in [Solver::Cbc, Solver::CbcBigM] {
            let mps = Joint::new(&system, &sample).budget(budget).solver(solver).to_mps(&sharing(&system, dedicated)).unwrap();
            assert_abs_diff_eq!(optimum_of(&mps), optimum, epsilon = 1e-6);
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    /// Feasible prices whose total is the LP's value prove both optimal.
    #[test]
    fn duals_are_feasible_and_add_up_to_the_value(tiny in tiny(4, 4, 4, 3), dedicated: bool, levels in prop::collection::vec(0..22_u64, 16)) {
        let system = tiny.system();
        let (plan, sample) = (plan(&system, dedicated, &levels), tiny.sample(&system));
        let mut allocator = Allocator::new(&plan);
        for realization in sample.realizations() {
            let (duals, mut total) = (allocator.duals(realization).unwrap(), 0.0);
            for product in system.products() {
                let own = duals.of_demand(product.id()).unwrap();
                total += own * realization.current()[product.id().index()] as f64;
                for (delay, reward) in (0..).zip(product.rewards()) {
                    let prices = product.components().flat_map(|(part, quantity)| {
                        let duals = &duals;
                        (delay..9).map(move |later| quantity * duals.of_availability(part.id(), product.id(), later).unwrap())
                    });
                    prop_assert!(own >= 0.0 && own + prices.sum::<f64>() >= reward - 1e-7);
                }
            }
            for pool in plan.pools() {
                let Some(user) = pool.products().next() else { continue };
                for delay in 0..9 {
                    let price = duals.of_availability(pool.component().id(), user.id(), delay).unwrap();
                    if price != 0.0 {
                        prop_assert!(price > 0.0);
                        total += price * allocator.availability(realization, pool.component().id(), user.id(), delay).unwrap().unwrap();
                    }
                }
            }
            assert_abs_diff_eq!(total, duals.value(), epsilon = 1e-6);
            prop_assert!(allocator.allocate(realization).unwrap().reward() <= duals.value() + 1e-7);
        }
    }

    #[test]
    fn a_rule_takes_no_more_than_there_is(tiny in tiny(4, 4, 4, 3), dedicated: bool, levels in prop::collection::vec(0..22_u64, 16)) {
        let system = tiny.system();
        let (plan, sample) = (plan(&system, dedicated, &levels), tiny.sample(&system));
        let ((pools, levels), allocator) = (pools_of(&plan), Allocator::new(&plan));
        for (realization, demands) in sample.realizations().zip(&tiny.realizations) {
            let (allocation, mut available) = (allocator.allocate_by(&InOrder, realization).unwrap(), tiny.available(&pools, &levels, demands));
            for job in allocation.jobs() {
                prop_assert!(tiny.take(&pools, &mut available, job.product().index(), job.delay() as usize, job.units() as i64));
            }
            prop_assert!(allocation.reward() <= tiny.best_allocation(&pools, &levels, demands) + 1e-9);
        }
    }
}

#[test]
fn a_rule_loses_as_much_in_a_simulation_as_in_an_evaluation() {
    let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149]).unwrap();
    let evaluated = Evaluator::new(&plan).realizations(100_000).gain_over_rule(&InOrder).unwrap();
    let simulator = Simulator::new(&plan).periods(50_000);
    let [optimal, by_rule] =
        [simulator.clone(), simulator.rule(&InOrder)].map(|own| own.run().unwrap().service_level().value());
    assert!(evaluated.lower() > 0.002, "{evaluated}");
    assert_abs_diff_eq!(optimal - by_rule, evaluated.value(), epsilon = 0.001);
}

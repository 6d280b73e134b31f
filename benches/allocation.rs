//! Whole allocations at about 90% service: the native solver against CBC, and microlp's LP.

mod common;

use ato::allocation::Allocator;
use ato::{Formulation, Plan, Realization, Saa, Sample, catalog};
use microlp::{ComparisonOp, OptimizationDirection, Problem};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

/// One realization's problem as anyone would write it. All products have the same window here.
struct Packing {
    /// Reward and demand, by product.
    columns: Vec<(f64, f64)>,
    /// Products with their quantities, and the availability.
    rows: Vec<(Vec<(usize, f64)>, f64)>,
}

fn packing(plan: &Plan, allocator: &Allocator, realization: Realization<'_>) -> Fallible<Packing> {
    let columns = plan
        .system()
        .products()
        .zip(realization.current())
        .map(|(product, &units)| (product.rewards()[0], units as f64))
        .collect();
    let mut rows = Vec::new();
    for pool in plan.pools() {
        let (part, first) = (pool.component().id(), pool.products().next().ok_or("an empty pool")?);
        let entries = pool.products().flat_map(|product| {
            product
                .components()
                .filter(|used| used.0.id() == part)
                .map(move |used| (product.id().index(), used.1))
        });
        rows.extend(
            allocator
                .availability(realization, part, first.id(), first.window())?
                .map(|limit| (entries.collect(), limit)),
        );
    }
    Ok(Packing { columns, rows })
}

fn cbc(packing: &Packing) -> f64 {
    let mut model = coin_cbc::Model::default();
    model.set_log_level(0);
    model.set_parameter("log", "0");
    let add = |&(reward, demand): &(f64, f64)| {
        let column = model.add_integer();
        model.set_col_upper(column, demand);
        model.set_obj_coeff(column, -reward);
        column
    };
    let columns: Vec<_> = packing.columns.iter().map(add).collect();
    for (entries, limit) in &packing.rows {
        let row = model.add_row();
        model.set_row_upper(row, *limit);
        entries.iter().for_each(|&(column, quantity)| model.set_weight(row, columns[column], quantity));
    }
    model.set_obj_sense(coin_cbc::Sense::Minimize);
    -model.solve().raw().obj_value()
}

fn microlp(packing: &Packing) -> bool {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let columns: Vec<_> =
        packing.columns.iter().map(|&(reward, demand)| problem.add_var(reward, (0.0, demand))).collect();
    for (entries, limit) in &packing.rows {
        problem.add_constraint(
            entries.iter().map(|&(column, quantity)| (columns[column], quantity)),
            ComparisonOp::Le,
            *limit,
        );
    }
    problem.solve().is_ok()
}

fn main() -> Fallible<()> {
    const COUNT: usize = 2_000;
    println!(
        "| System | Service | Native (ns) | microlp's LP (ns) | CBC (ns) | CBC over native |\n|---|--:|--:|--:|--:|--:|"
    );
    for (system, budget) in [(catalog::zhang(), 9_000.0), (catalog::ibm(), 11.75e6)] {
        let outcome = Saa::new(&system).budget(budget).formulation(Formulation::Shared).run()?;
        let (sample, mut allocator) = (Sample::draw(&system, COUNT, 1)?, Allocator::new(outcome.plan()));
        let packings = sample
            .realizations()
            .map(|realization| packing(outcome.plan(), &allocator, realization))
            .collect::<Fallible<Vec<_>>>()?;
        let (native, allocations) = common::timed(|| allocator.allocate_all(&sample));
        let (lp, _) = common::timed(|| packings.iter().filter(|packing| microlp(packing)).count());
        let (milp, rewards) = common::timed(|| packings.iter().map(cbc).collect::<Vec<f64>>());
        assert!(
            allocations?
                .iter()
                .zip(rewards)
                .all(|(allocation, reward)| (allocation.reward() - reward).abs() < 1e-4),
            "CBC disagrees"
        );
        let [native, lp, milp] = [native, lp, milp].map(|seconds| 1e9 * seconds / COUNT as f64);
        let (name, service) = (system.name().unwrap_or_default(), 100.0 * outcome.service_level().value());
        println!("| {name} | {service:.1}% | {native:.0} | {lp:.0} | {milp:.0} | {:.0} |", milp / native);
    }
    Ok(())
}

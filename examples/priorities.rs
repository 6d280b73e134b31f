//! What fixed priorities lose against the optimal allocation, in an evaluation and in a simulation.

use ato::allocation::{AllocationRule, Orders};
use ato::operation::Simulator;
use ato::{Evaluator, Formulation, ProductId, Saa, catalog};

/// Serves each product as far as the stock goes, before the next gets any.
struct FixedPriorities(Vec<ProductId>);

impl AllocationRule for FixedPriorities {
    fn allocate(&self, orders: &mut Orders<'_>) -> ato::Result<()> {
        for &product in &self.0 {
            let window = orders.plan().system().product(product)?.window();
            orders.assemble(product, window, orders.waiting(product)?)?;
        }
        Ok(())
    }
}

fn main() -> ato::Result<()> {
    let system = catalog::zhang();
    let outcome = Saa::new(&system).budget(8_500.0).formulation(Formulation::Shared).run()?;
    // Under one seed, all simulations see the same demand.
    let simulator = Simulator::new(outcome.plan()).periods(50_000).seed(7);
    let optimal = simulator.run()?.service_level().value();
    println!("The optimal allocation serves {:.2}%. Fixed priorities lose, in points:", 100.0 * optimal);
    for order in ["P1,P2,P3,P4", "P4,P3,P2,P1", "P3,P1,P4,P2"] {
        let rule = FixedPriorities(system.product_ids(order)?);
        let evaluated = Evaluator::new(outcome.plan()).gain_over_rule(&rule)?;
        let simulated = optimal - simulator.clone().rule(&rule).run()?.service_level().value();
        let [value, lower, upper, simulated] =
            [evaluated.value(), evaluated.lower(), evaluated.upper(), simulated].map(|share| 100.0 * share);
        println!("  {order}: {value:.2} evaluated ({lower:.2} to {upper:.2}), {simulated:.2} simulated");
    }
    Ok(())
}

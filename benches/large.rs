//! Default solves of models from outside the project.
//!
//! Each argument is `MODEL=BUDGET,BUDGET,…`, or a formulation for the models that follow it.

mod common;

use ato::{Baseline, Formulation, Saa};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!(
        "| Model | Budget | Service | Upper bound | Equal safety factor | Given up | Seconds | Peak (MiB) |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    let mut formulation = Formulation::Shared;
    for argument in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let Some((path, budgets)) = argument.rsplit_once('=') else {
            formulation = argument.parse()?;
            continue;
        };
        let system = ato::io::read_model(path)?;
        for budget in budgets.split(',') {
            let saa = Saa::new(&system).budget(budget.parse()?).formulation(formulation);
            let (peak, (seconds, outcome)) = common::peak_memory(|| common::timed(|| saa.run()));
            let outcome = outcome?;
            let rule = Baseline::EqualSafetyFactor.plan(outcome.plan().sharing(), outcome.budget())?;
            let rule = ato::Evaluator::new(&rule).realizations(4_000).run()?.service_level().value();
            let [service, bound, rule] =
                [outcome.service_level().value(), outcome.service_upper_bound(), rule]
                    .map(|share| 100.0 * share);
            let (name, given_up, products) = (
                system.name().unwrap_or(path),
                outcome.evaluation().given_up().count(),
                system.products().len(),
            );
            println!(
                "| {name}, {formulation} | {budget} | {service:.1} | {bound:.1} | {rule:.1} | {given_up} of {products} | {seconds:.1} | {peak:.0} |"
            );
        }
    }
    Ok(())
}

//! Default solves of models from outside the project.
//!
//! Each argument is `MODEL=BUDGET,BUDGET,…`, or a formulation for the models that follow it. In place
//! of a budget, `95%` asks for the least that reaches that service level.

mod common;

use ato::{Baseline, Evaluator, Formulation, Outcome, Saa};

/// The rule's budget is looked for between the plan's and so many times that, in so many halvings.
const RULE_RANGE: f64 = 2.0;
const HALVINGS: usize = 10;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!(
        "| Model | Budget | Service | Upper bound | Equal safety factor | Given up | Seconds | Peak (MiB) |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    let mut formulation = Formulation::Shared;
    for argument in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let Some((path, goals)) = argument.rsplit_once('=') else {
            formulation = argument.parse()?;
            continue;
        };
        let system = ato::io::read_model(path)?;
        let (saa, name) = (Saa::new(&system).formulation(formulation), system.name().unwrap_or(path));
        for goal in goals.split(',') {
            let (is_target, number) = (goal.ends_with('%'), goal.trim_end_matches('%').parse::<f64>()?);
            let solve = || {
                if is_target { saa.least_budget(number / 100.0) } else { saa.clone().budget(number).run() }
            };
            let (peak, (seconds, outcome)) = common::peak_memory(|| common::timed(solve));
            let outcome = outcome?;
            let rule = if is_target {
                format!("needs {:.0}", rule_budget(&outcome)?)
            } else {
                format!("{:.1}", 100.0 * rule_service(&outcome, outcome.budget())?)
            };
            let [service, bound] =
                [outcome.service_level().value(), outcome.service_upper_bound()].map(|share| 100.0 * share);
            let (budget, given_up, products) =
                (outcome.budget(), outcome.evaluation().given_up().count(), system.products().len());
            println!(
                "| {name}, {formulation} | {budget:.0} | {service:.1} | {bound:.1} | {rule} | {given_up} of {products} | {seconds:.1} | {peak:.0} |"
            );
        }
    }
    Ok(())
}

fn rule_service(outcome: &Outcome, budget: f64) -> ato::Result<f64> {
    let rule = Baseline::EqualSafetyFactor.plan(outcome.plan().sharing(), budget)?;
    Ok(Evaluator::new(&rule).realizations(4_000).run()?.service_level().value())
}

/// The least budget at which the rule serves as well as the outcome.
fn rule_budget(outcome: &Outcome) -> ato::Result<f64> {
    let (mut short, mut enough) = (outcome.budget(), RULE_RANGE * outcome.budget());
    for _ in 0..HALVINGS {
        let middle = short.midpoint(enough);
        let reaches = rule_service(outcome, middle)? >= outcome.service_level().value();
        *(if reaches { &mut enough } else { &mut short }) = middle;
    }
    Ok(enough)
}

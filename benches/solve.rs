//! Default solves over the thesis's budgets, and the large-sample method against the exact one.

use ato::joint::Method;
use ato::{Evaluator, Formulation, Saa, catalog};

fn main() -> ato::Result<()> {
    let zhang = [2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 7.5, 8.0, 8.5, 9.0, 9.5, 10.0, 10.5, 11.0, 11.5, 12.0]
        .map(|thousands| 1e3 * thousands)
        .to_vec();
    let ibm: Vec<f64> = (65..=130).map(|tenths| 1e5 * f64::from(tenths)).collect();
    println!(
        "| System | Budgets | Median (s) | Slowest (s) | Widest bound (points) | Large-sample plan behind, at most (points) |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for (system, budgets) in [(catalog::zhang(), zhang), (catalog::ibm(), ibm)] {
        for formulation in [Formulation::Shared, Formulation::Dedicated] {
            let (mut seconds, mut widest, mut behind) = (Vec::new(), 0.0_f64, f64::NEG_INFINITY);
            for &budget in &budgets {
                let saa = Saa::new(&system).budget(budget).formulation(formulation);
                let exact = saa.run()?;
                seconds.push(exact.elapsed().as_secs_f64());
                widest = widest.max(exact.service_upper_bound() - exact.service_level().value());
                // The exact search's limit on the best plan, less the large-sample plan of another seed.
                let large = saa
                    .method(Method::LargeSample)
                    .seed(1)
                    .replications(2)
                    .evaluation_realizations(100)
                    .run()?;
                let lead = Evaluator::new(exact.plan()).realizations(20_000).gain_over(large.plan())?;
                behind = behind.max(exact.service_gap().upper() + lead.value());
            }
            seconds.sort_by(f64::total_cmp);
            let (name, median, slowest) =
                (system.name().unwrap_or_default(), seconds[seconds.len() / 2], seconds[seconds.len() - 1]);
            println!(
                "| {name}, {formulation} | {} | {median:.2} | {slowest:.2} | {:.2} | {:.2} |",
                budgets.len(),
                100.0 * widest,
                100.0 * behind
            );
        }
    }
    Ok(())
}

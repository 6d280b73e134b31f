//! Chapter 1 of Liang (2017): the model, one allocation, and one run of sample average approximation.

#![warn(clippy::print_stdout, reason = "it panics on a closed pipe")]

mod thesis;

use ato::allocation::Allocator;
use ato::{Formulation, Plan, Saa, Sample, Sharing};
use thesis::Fallible;
use thesis::output::{Comparison, Output, Tolerance, line, rings};
use thesis::study::Study;

const BUDGET: f64 = 8_500.0;

fn main() -> Fallible {
    let (mut output, study) = (Output::new("chapter1")?, Study::zhang());
    one_period(&output, &study)?;
    sample_average_approximation(&mut output, &study)?;
    output.finish()
}

/// Sections 1.2.3 and 1.2.4, at the stock that Table 3.1 gives for the budget.
fn one_period(output: &Output, study: &Study) -> Fallible {
    let system = &study.system;
    let plan = Plan::new(Sharing::shared(system), [757, 721, 561, 327, 149])?;
    let demand =
        [[110, 160, 55, 35], [120, 170, 45, 30], [95, 150, 60, 25], [105, 140, 50, 40], [90, 155, 40, 30]];
    let sample = Sample::new(system, [demand])?;
    let realization = sample.realization(0).ok_or("the sample is empty")?;
    let mut rows = vec![row!["periods ago", "P1", "P2", "P3", "P4"]];
    rows.extend(demand.iter().enumerate().map(|(lag, [a, b, c, d])| row![lag, a, b, c, d]));
    output.table(
        "demand",
        "One realization of the Zhang system: the current demand, and the demand before it",
        &rows,
    )?;

    let mut allocator = Allocator::new(&plan);
    let (mut rows, mut series) = (
        vec![row!["component", "stock", "lead time", "now", "in 1", "in 2", "in 3", "in 4", "in 5"]],
        Vec::new(),
    );
    for pool in plan.pools() {
        let (component, product) = (pool.component(), pool.products().next().ok_or("a pool has no product")?);
        let by_delay = (0..6)
            .map(|delay| allocator.availability(realization, component.id(), product.id(), delay))
            .collect::<Result<Vec<_>, _>>()?;
        let cells = by_delay.iter().map(|units| units.map_or("any".into(), |units| units.to_string()));
        rows.push(
            row![component.name(), pool.level(), component.lead_time()].into_iter().chain(cells).collect(),
        );
        series.push(line(
            component.name(),
            series.len(),
            (0..).map(f64::from).zip(by_delay.into_iter().flatten()).collect(),
        ));
    }
    output.table(
        "availability",
        "What the current orders can have, after earlier demand has had its claim",
        &rows,
    )?;
    output.figure(
        "availability",
        "Availability up to each component's lead time",
        ["Periods from now", "Units for the current orders"],
        series,
    )?;

    let allocation = allocator.allocate(realization)?;
    let mut rows = vec![row!["product", "ordered", "assembled", "by period"]];
    for job in allocation.jobs() {
        rows.push(row![
            system.product(job.product())?.name(),
            demand[0][job.product().index()],
            job.units(),
            job.delay()
        ]);
    }
    output.table(
        "allocation",
        &format!("The best allocation within the window of 1 period earns {}", allocation.reward()),
        &rows,
    )
}

/// Section 1.3, and the same budget with valid intervals.
fn sample_average_approximation(output: &mut Output, study: &Study) -> Fallible {
    let classic = study.run(&study.unfiltered()?, BUDGET, Formulation::Shared)?;
    let mut table = Comparison::new(
        "3.1",
        "100 samples of 25, and the best of their plans on 5,000",
        "budget",
        Tolerance::Points(1.0),
    );
    table.set(BUDGET, "UB", Some(100.0 * classic.upper()));
    table.set(BUDGET, "LB", Some(100.0 * classic.lower()));
    output.compare(&table)?;

    let optima: Vec<(f64, f64)> = (1..)
        .map(f64::from)
        .zip(classic.solutions().iter().map(|solution| 100.0 * solution.service_level()))
        .collect();
    let level = |share: f64| [1.0, optima.len() as f64].map(|sample| (sample, 100.0 * share)).to_vec();
    let series = vec![
        line("UB: their mean", 1, level(classic.upper())),
        line("LB: best plan, evaluated", 2, level(classic.lower())),
        rings("A sample's optimum", 0, optima),
    ];
    output.figure(
        "bounds",
        "Sample average approximation, Zhang system, budget 8,500",
        ["Sample", "Service level (%)"],
        series,
    )?;

    let outcome = Saa::new(&study.system).budget(BUDGET).formulation(Formulation::Shared).run()?;
    output
        .say(format!("\nThe same budget with `Saa`, whose figures come with 95% intervals\n\n{outcome}"))?;
    Ok(())
}

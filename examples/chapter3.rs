//! Chapter 3 of Liang (2017): when sharing a component pays, and how to run either way.

#![warn(clippy::print_stdout, reason = "it panics on a closed pipe")]

mod thesis;

use ato::operation::{Controller, Simulator};
use ato::thesis::Lambda;
use ato::{Formulation, Plan, Saa, Sample, Sharing, catalog};
use thesis::Fallible;
use thesis::output::{Comparison, Output, Tolerance, line, rings};
use thesis::study::{Column, Study};

const AXES: [&str; 2] = ["Budget", "Service level (%)"];

fn main() -> Fallible {
    let mut output = Output::new("chapter3")?;
    for (study, figure) in [(Study::zhang(), "3.1"), (Study::ibm(output.full), "3.2")] {
        let column = study.unfiltered()?;
        if figure == "3.1" {
            stock_levels(&mut output, &study, &column)?;
            dedicated_bom(&output, &study)?;
        }
        let table = study.commonality_table(&column)?;
        output.compare(&table)?;
        let series = |(colour, column): (usize, &str)| {
            [
                line(column, colour, table.ours(column)),
                rings(format!("{column}, thesis"), colour, table.theirs(column)),
            ]
        };
        let all = table.columns().into_iter().enumerate().flat_map(series).collect();
        output.figure(
            &format!("figure-{figure}"),
            &format!("Figure {figure}: shared and dedicated stock, {}", study.name),
            AXES,
            all,
        )?;
        if figure == "3.2" {
            combined(&output, &study, &table)?;
        }
        optimal_plans(&mut output, &study)?;
    }
    lambda(&output)?;
    operation(&output)?;
    output.finish()
}

/// Table 3.1. Many stocks are all but optimal, so only its bounds can be expected to agree.
fn stock_levels(output: &mut Output, study: &Study, column: &Column) -> Fallible {
    let mut table = Comparison::new("3.1", "the best plan's stock, Zhang", "budget", Tolerance::None);
    for &budget in &study.budgets {
        let outcome = study.run(column, budget, Formulation::Shared)?;
        outcome
            .plan()
            .pools()
            .for_each(|pool| table.set(budget, pool.component().name(), Some(pool.level() as f64)));
        table.set(budget, "UB", Some(100.0 * outcome.upper()));
        table.set(budget, "LB", Some(100.0 * outcome.lower()));
    }
    output.compare(&table)
}

fn dedicated_bom(output: &Output, study: &Study) -> Fallible {
    let plan = Plan::empty(Sharing::dedicated(&study.system));
    let mut pools: Vec<_> = plan
        .pools()
        .flat_map(|pool| pool.products().map(move |product| (product, pool.component())))
        .collect();
    pools.sort_by_key(|(product, _)| product.id());
    let mut rows = vec![
        row!["product"]
            .into_iter()
            .chain(pools.iter().map(|(product, part)| format!("{}/{}", part.name(), product.name())))
            .collect(),
    ];
    for product in study.system.products() {
        let quantity = |(owner, part): &(ato::ProductInfo<'_>, ato::ComponentInfo<'_>)| {
            product
                .components()
                .find(|used| owner.id() == product.id() && used.0.id() == part.id())
                .map_or(0.0, |used| used.1)
                .to_string()
        };
        rows.push(row![product.name()].into_iter().chain(pools.iter().map(quantity)).collect());
    }
    output.table("table-3.2", "Table 3.2: the Zhang system's bill of materials with dedicated stock", &rows)
}

fn combined(output: &Output, study: &Study, table: &Comparison) -> Fallible {
    let mut series = Vec::new();
    for (bound, colour) in [("UB", 0), ("LB", 1)] {
        let (shared, dedicated) =
            (table.ours(&format!("shared {bound}")), table.ours(&format!("dedicated {bound}")));
        let better = shared
            .iter()
            .zip(dedicated)
            .map(|(shared, dedicated)| (shared.0, shared.1.max(dedicated.1)))
            .collect();
        series.extend([
            line(format!("shared {bound}"), colour, shared),
            line(format!("combined {bound}"), colour + 2, better),
        ]);
    }
    output.figure(
        "figure-3.3",
        &format!("Figure 3.3: shared stock and the better of the two, {}", study.name),
        AXES,
        series,
    )
}

/// The same table with `Saa`, whose plans are within a quarter of a point of the best.
fn optimal_plans(output: &mut Output, study: &Study) -> Fallible {
    let mut rows = vec![row![
        "budget",
        "shared",
        "thesis LB to UB",
        "over LB",
        "dedicated",
        "thesis LB to UB",
        "over LB"
    ]];
    let (mut misses, mut leads, mut compared) = (Vec::new(), Vec::new(), 0);
    for &budget in &study.budgets {
        let (mut cells, mut services) = (row![budget], Vec::new());
        for formulation in [Formulation::Shared, Formulation::Dedicated] {
            let service = 100.0
                * Saa::new(&study.system)
                    .budget(budget)
                    .formulation(formulation)
                    .run()?
                    .service_level()
                    .value();
            let bounds = study.published_bounds(budget, formulation);
            cells.push(format!("{service:.2}"));
            cells.extend(bounds.map_or(row!["", ""], |b| {
                row![format!("{:.2} to {:.2}", b.start(), b.end()), format!("{:+.2}", service - b.start())]
            }));
            if let Some(band) = study.band(budget, formulation) {
                compared += 1;
                misses.extend(
                    (!band.contains(&service)).then(|| format!("{budget}/{formulation} {service:.2}")),
                );
            }
            services.push(service);
        }
        leads.push((budget, services[0] - services[1]));
        rows.push(cells);
    }
    output.table(
        &format!("table-{}-optimal", study.table(4)),
        &format!("Table {} with optimal plans, {}", study.table(4), study.name),
        &rows,
    )?;
    output.note(format!(
        "Table {} with optimal plans: {compared} cells, {} outside their band. {}",
        study.table(4),
        misses.len(),
        misses.join(", ")
    ));
    if let Some(&[(below, behind), (above, ahead)]) =
        leads.windows(2).rfind(|pair| pair[0].1 < -0.1 && pair[1].1 >= -0.1)
    {
        output.note(format!(
            "{}: sharing starts to pay at a budget of about {:.0}",
            study.name,
            below + (above - below) * (behind / (behind - ahead)).min(1.0)
        ));
    }
    Ok(())
}

/// Section 3.3: both optima in closed form, and what Table 3.5 says of each budget.
fn lambda(output: &Output) -> Fallible {
    let lambda = Lambda::new(&Sample::draw(&catalog::lambda(), 25, 1)?)?;
    let mean = |total: u64| total as f64 / 25.0;
    let mut rows = vec![row!["budget", "range", "Table 3.5", "shared", "dedicated"]];
    for budget in (0..=700).step_by(50) {
        let (range, verdict) = (format!("{:?}", lambda.range(budget)), lambda.verdict(budget));
        rows.push(row![
            budget,
            range,
            verdict,
            mean(lambda.shared_optimum(budget)),
            mean(lambda.dedicated_optimum(budget))
        ]);
    }
    output.table(
        "lambda",
        &format!("The Λ-system on 25 realizations, with {:?}", lambda.thresholds()),
        &rows,
    )?;
    let curve = |optimum: fn(&Lambda, u64) -> u64| {
        (0..=700).map(|budget| (budget as f64, mean(optimum(&lambda, budget)))).collect()
    };
    let series = vec![
        line("Shared", 0, curve(Lambda::shared_optimum)),
        line("Dedicated", 1, curve(Lambda::dedicated_optimum)),
    ];
    output.figure(
        "lambda",
        "The Λ-system's optima on 25 realizations",
        ["Budget", "Mean units served"],
        series,
    )
}

/// Section 3.5: dedicated pools behind ordinary purchase orders, and a switch as the budget grows.
fn operation(output: &Output) -> Fallible {
    let system = catalog::zhang();
    let (lean, rich) = (Saa::new(&system).budget(7_500.0).run()?, Saa::new(&system).budget(10_000.0).run()?);
    let mut controller = Controller::new(lean.plan());
    output.say(format!(
        "\nSection 3.5: a {} plan for 7,500, and from period 5 a {} plan for 10,000",
        lean.plan().formulation(),
        rich.plan().formulation()
    ))?;
    for realization in Sample::draw(&system, 12, 3)?.realizations() {
        if controller.period() == 5 {
            controller.switch(rich.plan())?;
        }
        let step = controller.step(realization.current())?;
        let built: u64 = step.builds.iter().map(|build| build.units).sum();
        let waiting: u64 = controller.open_orders().map(|build| build.units).sum();
        let orders: Vec<f64> = step.orders.iter().map(|order| order.quantity).collect();
        output.say(format!(
            "  period {:2}: assemble {built:3}, {waiting:3} units wait, order {orders:?}",
            step.period
        ))?;
    }
    let simulated = Simulator::new(lean.plan()).periods(100_000).run()?;
    output.say(format!(
        "Service level of the first plan: {:.4} by formula, {:.4} simulated",
        lean.service_level(),
        simulated.service_level()
    ))?;
    Ok(())
}

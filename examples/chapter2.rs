//! Chapter 2 of Liang (2017): what linearising availability, and filtering samples for it, does.

#![warn(clippy::print_stdout, reason = "it panics on a closed pipe")]

mod thesis;

use ato::Sharing;
use ato::joint::Joint;
use ato::thesis::{Chain, Linearised};
use thesis::Fallible;
use thesis::output::{Comparison, Output, line, rings};
use thesis::study::{Column, SAMPLES, Study, means};

const AXES: [&str; 2] = ["Budget", "Service level (%)"];

fn main() -> Fallible {
    let mut output = Output::new("chapter2")?;
    for (study, first_figure) in [(Study::zhang(), 1), (Study::ibm(output.full), 6)] {
        let mut columns: Vec<Column> =
            study.filters.iter().map(|&filter| study.filtered(filter)).collect::<Fallible<_>>()?;
        columns.push(study.unfiltered()?);
        infeasibility(&output, &study, &columns[columns.len() - 1])?;
        let tables = study.service_tables(&columns)?;
        let [samples, evaluations]: [Vec<Comparison>; 2] =
            [0, 1].map(|kind| columns.iter().map(|column| study.mean_tables(column)[kind].clone()).collect());
        tables.iter().chain(&samples).chain(&evaluations).try_for_each(|table| output.compare(table))?;
        figures(&output, &study, first_figure, &tables)?;
        error_split(&output, &study, &columns)?;
    }
    beyond_rejection(&mut output)?;
    output.finish()
}

/// Algorithm 2.1, and why samples are filtered at all.
fn infeasibility(output: &Output, study: &Study, unfiltered: &Column) -> Fallible {
    let budget = f64::from(study.filters[0]) * study.filter_unit;
    let joint = Joint::new(&study.system, &unfiltered.samples[0])
        .budget(budget)
        .formulation(ato::Formulation::Shared);
    if let Linearised::Infeasible { least_budget, .. } = joint.solve_linearised()? {
        output.say(format!(
            "\n{}: at {budget}, an unfiltered sample is infeasible when linearised; it needs {least_budget}",
            study.name
        ))?;
    }
    Ok(())
}

fn figures(
    output: &Output,
    study: &Study,
    first: usize,
    [upper, lower, linear_upper, linear_lower]: &[Comparison; 4],
) -> Fallible {
    let figure = |offset: usize, title: &str, axes, series| {
        output.figure(
            &format!("figure-2.{}", first + offset),
            &format!("Figure 2.{}: {title}, {}", first + offset, study.name),
            axes,
            series,
        )
    };
    let label = |column: &str| {
        if column == "unfiltered" { "Unfiltered".into() } else { format!("Filter at {column}") }
    };
    for (offset, bound, true_model, linearised) in
        [(0, "upper", upper, linear_upper), (1, "lower", lower, linear_lower)]
    {
        let lines = true_model
            .columns()
            .into_iter()
            .enumerate()
            .map(|(colour, column)| line(label(column), colour, true_model.ours(column)));
        figure(offset, &format!("INLP {bound} bound by filter"), AXES, lines.collect())?;
        let difference = |(colour, column): (usize, &str)| {
            let relative = |(budget, linear): (f64, f64)| {
                Some((budget, 100.0 * (true_model.get(budget, column)? - linear) / linear))
            };
            line(label(column), colour, linearised.ours(column).into_iter().filter_map(relative).collect())
        };
        let lines = linearised.columns().into_iter().enumerate().map(difference).collect();
        figure(
            offset + 2,
            &format!("INLP over ILP, {bound} bound, on the same samples"),
            ["Budget", "Difference (% of ILP)"],
            lines,
        )?;
    }
    let mut series =
        vec![line("INLP UB", 0, upper.ours("unfiltered")), line("INLP LB", 5, lower.ours("unfiltered"))];
    series.push(rings("INLP UB, thesis", 0, upper.theirs("unfiltered")));
    for (column, colours) in linear_upper.columns().into_iter().zip([(1, 4), (2, 3)]) {
        series.push(line(format!("ILP UB, filter {column}"), colours.0, linear_upper.ours(column)));
        series.push(line(format!("ILP LB, filter {column}"), colours.1, linear_lower.ours(column)));
        series.push(rings(format!("ILP UB {column}, thesis"), colours.0, linear_upper.theirs(column)));
    }
    figure(4, "INLP unfiltered against ILP filtered", AXES, series)
}

/// The first open question: how much of the linearised model's error is due to what.
fn error_split(output: &Output, study: &Study, columns: &[Column]) -> Fallible {
    let unfiltered = &columns[columns.len() - 1].samples[..study.samples];
    let mut rows = vec![row!["budget and filter", "from filtering", "from the formulation", "total"]];
    for (budget, column) in columns.iter().filter_map(|column| Some((column.filter?, column))) {
        let split = study
            .saa(&column.samples[..study.samples], budget)
            .error_split(unfiltered)?
            .feasible()
            .ok_or("infeasible")?;
        let [filtering, formulation, total] =
            [split.filtering(), split.formulation(), split.filtering() + split.formulation()]
                .map(|part| format!("{:+.2}", 100.0 * part));
        rows.push(row![budget, filtering, formulation, total]);
    }
    output.table(
        &format!("error-split-{}", study.table(0)),
        &format!("The linearised model's error in points, {}", study.name),
        &rows,
    )
}

/// The second: what filtered samples look like where rejection gives up, and how rare they are.
fn beyond_rejection(output: &mut Output) -> Fallible {
    let study = Study::zhang();
    let (sharing, unfiltered) = (Sharing::shared(&study.system), study.unfiltered()?);
    let mut rows = vec![row![
        "budget",
        "log10 of the chance",
        "P1 a period ago",
        "ILP UB",
        "INLP UB",
        "INLP UB, unfiltered"
    ]];
    let budgets: &[f64] =
        if output.full { &[4e3, 5e3, 6e3, 7e3, 7.5e3, 8.5e3, 1e4] } else { &[6e3, 7.5e3, 1e4] };
    for &budget in budgets {
        let chain = Chain::new(&sharing, budget);
        let samples = chain.samples(SAMPLES, study.realizations)?.available().ok_or("the chain gave up")?;
        let table = means("A.6", "mean demand in samples from the Metropolis chain, Zhang, 75", &samples);
        if budget == 7.5e3 {
            output.note("From the Metropolis chain:".into());
            output.compare(&table.clone().saved_as("A.6-chain"))?;
        }
        let saa = study.saa(&samples, budget);
        let linearised = saa.run_linearised(&unfiltered.evaluation)?.feasible().ok_or("infeasible")?;
        let uppers = [
            linearised,
            saa.run(&unfiltered.evaluation)?,
            study.run(&unfiltered, budget, ato::Formulation::Shared)?,
        ];
        let [linearised, filtered, truth] = uppers.map(|outcome| format!("{:.2}", 100.0 * outcome.upper()));
        let rarity =
            if output.full || budget >= 7.5e3 { chain.rarity(study.realizations)?.available() } else { None };
        let past = table.get(1.0, "P1").map_or(String::new(), |mean| format!("{mean:.1}"));
        rows.push(row![
            budget,
            rarity.map_or(String::new(), |rarity| format!("{rarity:.1}")),
            past,
            linearised,
            filtered,
            truth
        ]);
    }
    output.table(
        "chain",
        "Samples of 25 that are feasible when linearised, Zhang, by Metropolis chain",
        &rows,
    )
}

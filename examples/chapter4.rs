//! Chapter 4 of Liang (2017): the formulations side by side, with the partial commonality that the
//! thesis leaves as future work.

#![warn(clippy::print_stdout, reason = "it panics on a closed pipe")]

mod thesis;

use ato::planning::Sweep;
use ato::{Evaluation, Formulation, Saa};
use thesis::Fallible;
use thesis::output::{Output, line, rings};
use thesis::study::Study;

const FORMULATIONS: [Formulation; 4] =
    [Formulation::Shared, Formulation::Dedicated, Formulation::Combined, Formulation::Partial];

fn main() -> Fallible {
    let mut output = Output::new("chapter4")?;
    for (study, file) in [(Study::zhang(), "zhang"), (Study::ibm(output.full), "ibm")] {
        let frontier = Sweep::new(Saa::new(&study.system))
            .budgets(study.budgets.clone())
            .formulations(FORMULATIONS)
            .run()?;
        let service = |curve: usize, index: usize| {
            100.0 * frontier.curves()[curve].points()[index].service_level().value()
        };
        let mut rows = vec![row![
            "budget",
            "shared",
            "dedicated",
            "combined",
            "thesis LB",
            "diff",
            "partial",
            "gain",
            "groups"
        ]];
        let mut published = Vec::new();
        for (index, &budget) in frontier.budgets().iter().enumerate() {
            let lower =
                |formulation| study.published_bounds(budget, formulation).map(|bounds| *bounds.start());
            let theirs = lower(Formulation::Shared)
                .zip(lower(Formulation::Dedicated))
                .map(|(shared, dedicated)| shared.max(dedicated));
            published.extend(theirs.map(|theirs| (budget, theirs)));
            let [shared, dedicated, combined, partial] = [0, 1, 2, 3].map(|curve| service(curve, index));
            let figures = [
                Some(shared),
                Some(dedicated),
                Some(combined),
                theirs,
                theirs.map(|theirs| combined - theirs),
                Some(partial),
                Some(partial - combined),
            ];
            let figures = figures.map(|figure| figure.map_or(String::new(), |figure| format!("{figure:.2}")));
            rows.push(
                row![budget]
                    .into_iter()
                    .chain(figures)
                    .chain([groups(&frontier.curves()[3].points()[index])])
                    .collect(),
            );
        }
        output.table(file, &format!("Service levels in percent, {}", study.name), &rows)?;

        let points = |curve: usize| {
            frontier
                .budgets()
                .iter()
                .enumerate()
                .map(|(index, &budget)| (budget, service(curve, index)))
                .collect()
        };
        let mut series = vec![
            line("shared", 0, points(0)),
            line("dedicated", 1, points(1)),
            line("partial", 2, points(3)),
        ];
        series.extend([rings("combined", 3, points(2)), rings("combined, thesis LB", 6, published)]);
        output.figure(
            file,
            &format!("The formulations side by side, {}", study.name),
            ["Budget", "Service level (%)"],
            series,
        )?;
        for switch in frontier.switches() {
            output.note(format!(
                "{}: {} overtakes {} at about {:.0}",
                study.name, switch.to, switch.from, switch.budget
            ));
        }
    }
    output.finish()
}

/// The groups of two or more products that share.
fn groups(point: &Evaluation) -> String {
    let groups = point.plan().sharing().groups().into_iter().filter(|group| group.len() > 1);
    groups
        .map(|group| {
            format!("{{{}}}", group.iter().map(|product| product.name()).collect::<Vec<_>>().join(" "))
        })
        .collect()
}

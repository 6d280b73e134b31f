//! Chapter 4 of Liang (2017): the formulations side by side.

mod thesis;

use ato::{Formulation, Saa};
use thesis::Fallible;
use thesis::chart::{Mark, Series};
use thesis::output::{Output, rings};
use thesis::study::Study;

const FORMULATIONS: [Formulation; 3] = [Formulation::Shared, Formulation::Dedicated, Formulation::Combined];

fn main() -> Fallible {
    let output = Output::new("chapter4")?;
    for (study, file) in [(Study::zhang(), "zhang"), (Study::ibm(output.full), "ibm")] {
        let mut rows = vec![row!["budget", "shared", "dedicated", "combined", "thesis LB", "diff"]];
        let mut series: Vec<Series> = (0..).zip(FORMULATIONS).map(|(colour, f)| Series { label: f.to_string(), marks: Vec::new(), colour, joined: true }).collect();
        let mut published = Vec::new();
        for &budget in &study.budgets {
            let mut cells = row![budget];
            for (series, formulation) in series.iter_mut().zip(FORMULATIONS) {
                let service = Saa::new(&study.system).budget(budget).formulation(formulation).run()?.service_level();
                series.marks.push(Mark { x: budget, y: 100.0 * service.value(), band: None });
                cells.push(format!("{:.2}", 100.0 * service.value()));
            }
            let lower = |formulation| study.published_bounds(budget, formulation).map(|bounds| *bounds.start());
            let theirs = lower(Formulation::Shared).zip(lower(Formulation::Dedicated)).map(|(shared, dedicated)| shared.max(dedicated));
            published.extend(theirs.map(|theirs| (budget, theirs)));
            cells.extend(theirs.map_or(row!["", ""], |theirs| row![theirs, ""]));
            rows.push(cells);
        }
        series.push(rings("combined LB, thesis", 2, published));
        output.table(file, &format!("Service levels in percent, {}", study.name), &rows)?;
        output.figure(file, &format!("The formulations side by side, {}", study.name), ["Budget", "Service level (%)"], series)?;
    }
    output.finish();
    Ok(())
}

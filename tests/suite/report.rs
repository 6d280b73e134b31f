use ato::planning::Sweep;
use ato::report::{Report, export_frontier, export_plan};
use ato::{AtoSystem, Component, Demand, Formulation, Product, Saa};

use crate::support::{Folder, assert_refused};

const NAMES: [&str; 4] = ["<b>", "=1+1", "@a;\"b\", ü", "</title><script>"];

fn awkward_names() -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.name(NAMES[3]);
    let parts = NAMES.map(|name| builder.component(Component::new(name).cost(2.0).lead_time(1)));
    for (index, name) in NAMES.into_iter().enumerate() {
        builder.product(
            Product::new(name)
                .reward(1.0)
                .demand(Demand::normal(50.0, 12.0))
                .uses(parts[index], 1)
                .uses(parts[1], 1),
        );
    }
    builder.build().unwrap()
}

#[test]
fn a_report_stands_alone_and_keeps_names_as_text() {
    let saa = Saa::new(&awkward_names()).budget(1_200.0).effort(0.05);
    let (outcome, frontier) =
        (saa.run().unwrap(), Sweep::new(saa.clone()).budgets([600.0, 2_400.0]).run().unwrap());
    let reports =
        [Report::of_outcome(&saa, &outcome).unwrap(), Report::of_frontier(&saa, &frontier).unwrap()];
    for html in reports.iter().map(Report::html) {
        let parts = [
            "of components on hand and on order",
            "What service costs",
            "<svg",
            "Fill rates",
            "Where the money goes",
            "Bottlenecks",
            "Stock levels",
        ];
        assert!(parts.map(|part| html.find(part).unwrap()).is_sorted() && html.contains("&#60;b&#62;"));
        assert!(["<b>", "<script", "src=", "href=", "url(", "NaN"].iter().all(|part| !html.contains(part)));
    }
    assert!(reports[0].html().contains("This plan gives up"));
}

#[test]
fn exports_keep_names_as_text_and_read_back() {
    let (system, folder) = (awkward_names(), Folder::new());
    for formulation in [Formulation::Shared, Formulation::Dedicated] {
        let outcome = Saa::new(&system).budget(2_000.0).formulation(formulation).effort(0.05).run().unwrap();
        for file in ["plan.csv", "plan.xlsx"] {
            export_plan(outcome.plan(), folder.path().join(file)).unwrap();
            #[cfg(feature = "import")]
            assert_eq!(&ato::io::read_plan(&system, folder.path().join(file)).unwrap(), outcome.plan());
        }
        let text = std::fs::read_to_string(folder.path().join("plan.csv")).unwrap();
        assert!(text.contains("\"'=1+1\"") && !text.contains("\"=") && !text.contains("\"@"));
        assert_refused(export_plan(outcome.plan(), folder.path().join("plan.doc")), &[".csv or .xlsx"]);
    }
    let frontier = Sweep::new(Saa::new(&system).effort(0.05)).budgets([0.0, 1_000.0]).run().unwrap();
    ["frontier.csv", "frontier.xlsx", "frontier.svg"]
        .iter()
        .for_each(|file| export_frontier(&frontier, folder.path().join(file)).unwrap());
    assert_eq!(std::fs::read_to_string(folder.path().join("frontier.csv")).unwrap().lines().count(), 7);
    assert_eq!(folder.path().read_dir().unwrap().count(), 5);
}

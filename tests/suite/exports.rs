//! Exported tables hold any names and any number of them.

use std::collections::BTreeSet;

use ato::planning::Sweep;
use ato::report::{export_frontier, export_plan};
use ato::{AtoSystem, Component, Demand, Formulation, Plan, Product, Saa, Sharing};
use calamine::{Reader, Xlsx};
use proptest::prelude::*;

use crate::oracle::seeded;
use crate::support::{Folder, assert_refused};

/// Every product uses every component.
fn system(components: &[impl AsRef<str>], products: &[impl AsRef<str>]) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    let part = |name: &str| Component::new(name).cost(1.0).lead_time(0);
    let parts: Vec<_> = components.iter().map(|name| builder.component(part(name.as_ref()))).collect();
    for name in products {
        let product = Product::new(name.as_ref()).reward(1.0).demand(Demand::normal(3.0, 0.0));
        builder.product(parts.iter().fold(product, |product, &part| product.uses(part, 1)));
    }
    builder.build().unwrap()
}

/// With all sharing, and with the first product apart.
#[track_caller]
fn assert_reads_back(system: &AtoSystem) {
    let (folder, ids): (_, Vec<_>) = (Folder::new(), system.products().map(|product| product.id()).collect());
    let partial = Sharing::grouped(system, [ids[..1].to_vec(), ids[1..].to_vec()]).unwrap();
    for (sharing, groups) in [(Sharing::shared(system), 1), (partial, 2)] {
        let plan = Plan::new(sharing, 1..=groups * system.components().len() as u64).unwrap();
        for path in ["plan.csv", "plan.xlsx"].map(|name| folder.path().join(name)) {
            export_plan(&plan, &path).unwrap();
            assert!(ato::io::read_plan(system, &path).unwrap() == plan, "{path:?}");
        }
    }
}

fn chairs(count: usize, padding: usize) -> Vec<String> {
    (0..count).map(|number| format!("Chair 🪑 {number:0padding$}")).collect()
}

/// The wider pool's row is longer than the part of a CSV file that its delimiter is guessed from.
#[test]
fn wide_pools_read_back() {
    assert_reads_back(&system(&["screw", "nut"], &chairs(1_500, 15)));
    assert_reads_back(&system(&["screw"], &chairs(3_000, 400)));
}

#[test]
fn a_frontier_lists_all_that_it_gives_up() {
    let (names, folder) = (chairs(150, 500), Folder::new());
    let saa = Saa::new(&system(&["screw"], &names)).formulation(Formulation::Shared).effort(0.05);
    let path = folder.path().join("frontier.xlsx");
    export_frontier(&Sweep::new(saa).budgets([0.0]).run().unwrap(), &path).unwrap();
    let sheet = calamine::open_workbook::<Xlsx<_>, _>(&path).unwrap().worksheet_range("frontier").unwrap();
    let rows: Vec<Vec<String>> =
        sheet.rows().map(|row| row.iter().map(ToString::to_string).collect()).collect();
    assert_eq!(rows[0][7..12], ["given_up", "unmet_contracts", "given_up_2", "given_up_3", "given_up_4"]);
    assert_eq!(rows[0][12..], ["on_hand_cost"]);
    assert_eq!([7, 9, 10, 11].map(|column| rows[1][column].as_str()).join("; "), names.join("; "));
}

#[test]
fn odd_names_read_back() {
    let names = ["<script>x</script>", "=1+1", "'90s case", "007", "a_x000D_b", "@SUM(1)", "-2+3", "Total"];
    assert_reads_back(&system(&names, &names));
    let alike = ["a", "b", "a; b", " a", "\"a\"", "[\"a\"]", "=\"a\"", "'7", "7", "''7", "é", "e\u{301}"];
    assert_reads_back(&system(&alike, &alike));
}

#[test]
fn typed_names_may_be_plain_or_json() {
    let (system, folder) = (system(&["'90s case", "\"B\""], &["P", " Q"]), Folder::new());
    let table =
        |list: &str| format!("component\tproducts\tlevel\n'90s case\t{list}\t4\n\"\"\"B\"\"\"\t\t5\n");
    let read = |list: &str| ato::io::read_plan(&system, folder.file("plan.tsv", table(list)));
    assert_eq!(read(r#"["P", " Q"]"#).unwrap(), Plan::new(Sharing::shared(&system), [4, 5]).unwrap());
    assert_refused(read(r#"["P", "R"]"#), &["line 2", "unknown product \"R\""]);
}

/// Few pieces, so that names often differ only in what a reader might drop.
fn names() -> impl Strategy<Value = Vec<String>> {
    const PIECES: [&str; 32] = [
        "a", "7", "007", "1e3", "'", "\"", "=", "+", "-", "@", ";", "; ", ",", "|", " ", "\t", "\n", "\r",
        "\0", "\\", "[", "]", "_x000D_", "_x005F", "&amp;", "\u{a0}", "\u{feff}", "\u{200b}", "\u{2028}",
        "\u{ffff}", "level", "total",
    ];
    let piece = prop_oneof![
        6 => prop::sample::select(&PIECES[..]).prop_map(String::from),
        3 => "[7';]",
        1 => any::<char>().prop_map(String::from),
    ];
    let name = prop::collection::vec(piece, 1..5).prop_map(|pieces| pieces.concat());
    prop::collection::btree_set(name.prop_filter("blank", |name| !name.trim().is_empty()), 2..7)
        .prop_map(|names: BTreeSet<String>| Vec::from_iter(names))
        .prop_shuffle()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_names_read_back(components in names(), products in names()) {
        assert_reads_back(&system(&components, &products));
    }
}

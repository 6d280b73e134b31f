//! Rows of the thesis's tables, by the code that the chapter examples run.

use ato::thesis::Chain;
use ato::{Formulation, Saa, Sharing, Status};

use crate::thesis::output::{Comparison, Output, Tolerance};
use crate::thesis::published::Published;
use crate::thesis::study::{Study, means};

fn assert_in_band(study: &Study) {
    for &budget in &study.budgets {
        for formulation in [Formulation::Shared, Formulation::Dedicated] {
            let outcome = Saa::new(&study.system).budget(budget).formulation(formulation).run().unwrap();
            let service = outcome.service_level().value();
            assert!(
                study.band(budget, formulation).unwrap().contains(&(100.0 * service)),
                "{formulation} at {budget}: {service}"
            );
            assert!(outcome.service_upper_bound() - service <= 0.0025 && outcome.plan().cost() <= budget);
            assert_eq!(outcome.status(), Status::GapReached);
        }
    }
}

#[test]
fn default_settings_match_every_row_of_table_a5() {
    assert_eq!(Study::zhang().budgets.len(), 16);
    assert_in_band(&Study::zhang());
}

#[test]
fn default_settings_match_rows_of_table_b24() {
    assert_in_band(&Study { budgets: vec![7e6, 9e6, 11e6, 12.5e6], ..Study::ibm(true) });
}

fn assert_matches(table: &Comparison) {
    assert!(table.compared() > 0);
    assert_eq!(table.misses(), [[""; 6]; 0]);
}

#[test]
fn rows_of_tables_a1_to_a5() {
    let study = Study { budgets: vec![2_000.0, 7_500.0, 9_500.0], ..Study::zhang() };
    let columns = [study.filtered(75).unwrap(), study.unfiltered().unwrap()];
    study.service_tables(&columns).unwrap().iter().for_each(assert_matches);
    assert_matches(
        &Study { budgets: vec![4_000.0, 7_500.0], ..study }.commonality_table(&columns[1]).unwrap(),
    );
}

#[test]
fn rows_of_tables_b20_to_b23() {
    let study = Study { budgets: vec![9e6, 12e6], ..Study::ibm(true) };
    study.service_tables(&[study.filtered(108).unwrap()]).unwrap().iter().for_each(assert_matches);
}

/// The current period and the last of the two largest products, in every table of means. The
/// thesis's figures for the small products carry sampling noise of over 1% themselves.
#[test]
fn rows_of_the_tables_of_means() {
    for study in [Study::zhang(), Study { evaluation: 1_000, ..Study::ibm(true) }] {
        let filtered = study.filters.iter().map(|&filter| study.filtered(filter).unwrap());
        for column in filtered.chain([study.unfiltered().unwrap()]) {
            for table in study.mean_tables(&column) {
                assert_matches(
                    &table
                        .only(|lag, product| lag == 0.0 && product <= "P2" || lag == 1.0 && product == "P2"),
                );
            }
        }
    }
}

#[test]
fn the_chain_reproduces_table_a6() {
    let samples = Chain::new(&Sharing::shared(&Study::zhang().system), 7_500.0)
        .samples(100, 25)
        .unwrap()
        .available()
        .unwrap();
    assert_matches(&means("A.6", "", &samples).only(|_, product| product <= "P2"));
}

/// The thesis divides by the nominal demand, which is 0.1% less than what its sampler draws.
#[test]
fn the_stock_of_table_3_1_has_its_service_level() {
    let (table, sharing) = (Published::table("3.1"), Sharing::shared(&Study::zhang().system));
    for budget in table.keys() {
        let cell = |column: &str| table.cell(budget, column).number().unwrap();
        let plan =
            ato::Plan::new(sharing.clone(), ["C1", "C2", "C3", "C4", "C5"].map(|column| cell(column) as u64))
                .unwrap();
        let service = ato::Evaluator::new(&plan).run().unwrap().service_level().value();
        approx::assert_abs_diff_eq!(100.0 * service, cell("LB"), epsilon = 0.6);
    }
}

/// Table 3.1 has an LB near 98 at this budget.
fn one_cell(ours: Option<f64>) -> Comparison {
    let mut table = Comparison::new("3.1", "", "budget", Tolerance::Points(1.0));
    table.set(10_000.0, "LB", ours);
    table
}

#[test]
fn the_examples_write_their_files_when_nobody_reads() {
    let (folder, (reader, writer)) = (tempfile::tempdir().unwrap(), std::io::pipe().unwrap());
    drop(reader);
    let mut output = Output::to(folder.path().into(), writer).unwrap();
    output.table("plain", "", &[vec!["a".into(), "b".into()]]).unwrap();
    output.compare(&one_cell(Some(50.0))).unwrap();
    output.finish().unwrap();
    let text = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(text("plain.csv") == "a,b\n" && text("table-3.1.csv").contains("10000,LB,50.00"));
}

#[test]
fn the_examples_list_each_cell_that_misses() {
    let folder = tempfile::tempdir().unwrap();
    let theirs = Published::table("3.1").cell(10_000.0, "LB").number().unwrap();
    let mut output = Output::to(folder.path().into(), std::io::sink()).unwrap();
    for ours in [Some(theirs - 2.0), Some(theirs + 0.5), None] {
        output.compare(&one_cell(ours)).unwrap();
    }
    output.finish().unwrap();
    assert_eq!(
        std::fs::read_to_string(folder.path().join("misses.csv")).unwrap(),
        format!(
            "table,key,column,ours,thesis,difference\n3.1,10000,LB,{:.2},{theirs:.2},-2.00\n3.1,10000,LB,N/A,{theirs:.2},\n",
            theirs - 2.0
        )
    );
}

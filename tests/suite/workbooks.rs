//! What a workbook shows is what is read: merged, hidden and uncalculated cells.

use ato::io::{Import, Importer, Period};
use rust_xlsxwriter::{FilterCondition, Format, Formula, Workbook, Worksheet, XlsxError};

use crate::support::{Folder, assert_refused};
use crate::systems::{LINES, PARTS, SHELF, quietly, shelf};
use crate::traps::assert_warned;

type Change = fn(&mut Worksheet) -> Result<&mut Worksheet, XlsxError>;

/// The shelf's tables, with these in place of any of the same name, each with a change.
fn import(changed: &[(&str, &str, Change)]) -> Import {
    let plain = [PARTS, SHELF, LINES]
        .map(|(name, text)| (name.trim_end_matches(".csv"), text, (|sheet| Ok(sheet)) as Change));
    let mut workbook = Workbook::new();
    for (name, text, change) in
        plain.iter().filter(|plain| changed.iter().all(|own| own.0 != plain.0)).chain(changed)
    {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (0..).zip(text.lines()) {
            for (column, cell) in (0..).zip(line.split(',')) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number).unwrap(),
                    Err(_) => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
        change(sheet).unwrap();
    }
    let path = Folder::new();
    workbook.save(path.path().join("model.xlsx")).unwrap();
    Importer::new(path.path().join("model.xlsx")).period(Period::Week).read()
}

#[test]
fn a_merged_cell_in_a_matrix_counts_for_each_column() {
    let across: Change = |sheet| sheet.merge_range(1, 1, 1, 2, "4", &Format::new());
    let system = import(&[("bom", "product,screw,board\nshelf", across)]).system().unwrap();
    assert_eq!(
        system.products().next().unwrap().components().map(|line| line.1).collect::<Vec<_>>(),
        [4.0; 2]
    );
}

#[test]
fn a_merged_cell_counts_for_each_row_and_a_merged_line_once() {
    let batch: Change = |sheet| sheet.merge_range(1, 3, 2, 3, "10", &Format::new());
    assert_eq!(
        quietly(&import(&[(
            "bom",
            "parent,component,quantity,Base Qty\nshelf,screw,60\nshelf,board,20",
            batch
        )])),
        shelf()
    );
    let makers: Change = |sheet| {
        sheet.merge_range(1, 0, 3, 0, "shelf", &Format::new())?;
        sheet.merge_range(1, 1, 2, 1, "screw", &Format::new())?.merge_range(1, 2, 2, 2, "6", &Format::new())
    };
    let bom = "parent,component,quantity,Manufacturer\n,,,Acme\n,,,Apex\n,board,2,Acme";
    assert_eq!(quietly(&import(&[("bom", bom, makers)])), shelf());
}

#[test]
fn hidden_rows_and_sheets_are_left_out_with_a_word() {
    let bom = "parent,component,quantity\nshelf,screw,6\nshelf,resin,1\nshelf,board,2";
    let by_hand = import(&[("bom", bom, |sheet| sheet.set_row_hidden(2))]);
    assert_warned(&by_hand, "hidden rows are left out");
    assert_eq!(by_hand.system(), Ok(shelf()));

    let filter: Change = |sheet| {
        sheet.autofilter(0, 0, 2, 2)?.filter_column(1, &FilterCondition::new().add_list_filter("screw"))
    };
    let filtered = import(&[("bom", LINES.1, filter)]);
    assert_warned(&filtered, "hidden by a filter");
    assert_eq!(filtered.system(), Ok(shelf()));

    let hide: Change = |sheet| Ok(sheet.set_hidden(true));
    let old = import(&[("old bom", bom, hide)]);
    assert_warned(&old, "old bom (hidden)");
    assert_eq!((old.system(), import(&[("bom", LINES.1, hide)]).system()), (Ok(shelf()), Ok(shelf())));
}

#[test]
fn formats_give_a_number_its_unit() {
    let duration: Change = |sheet| sheet.write_with_format(2, 2, 21, &Format::new().set_num_format("[h]:mm"));
    assert_eq!(import(&[("components", PARTS.1, duration)]).system(), Ok(shelf()));
    let share: Change = |sheet| sheet.write_with_format(1, 3, 0.5, &Format::new().set_num_format("0%"));
    assert_eq!(
        quietly(&import(&[(
            "bom",
            "parent,component,quantity,Scrap %\nshelf,screw,4\nshelf,board,2",
            share
        )])),
        shelf()
    );
}

#[test]
fn a_formula_that_was_never_calculated_is_no_zero() {
    assert_refused(
        import(&[("components", PARTS.1, |sheet| sheet.write_formula(1, 1, "=1+1"))]).system(),
        &["screw", "formula"],
    );
    let supplied: Change = |sheet| sheet.write_formula(1, 1, Formula::new("=1+1").set_result("2"));
    assert_eq!(import(&[("components", PARTS.1, supplied)]).system(), Ok(shelf()));
}

#[test]
fn a_text_that_is_repeated_beyond_the_limit_is_refused() {
    let repeat: Change = |sheet| {
        let text = "x".repeat(32_000);
        (1..6_400).try_fold(sheet, |sheet, row| sheet.write(row, 0, &text))
    };
    assert_refused(import(&[("notes", "note", repeat)]).system(), &["long texts"]);
}

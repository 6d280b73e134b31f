//! Tables that look like one thing and mean another are read rightly, refused, or warned of.

use ato::io::{Import, Period};
use ato::{AtoSystem, Demand};

use crate::import::{BOM, COMPONENTS, Files, PRODUCTS, SOLD, clean, import, laws, read};
use crate::support::assert_refused;

const SALES: (&str, &str) = ("sales.csv", "Date,Item,Qty\n2025-03-03,Lamp,4\n2025-03-04,Lamp,2\n");

fn with_demand(text: &str) -> ato::Result<AtoSystem> {
    read(&[COMPONENTS, SOLD, BOM, ("demand.csv", text)])
}

pub(crate) fn assert_warned(import: &Import, part: &str) {
    assert!(import.system().is_ok(), "{:?}", import.system());
    assert!(
        import.warnings().iter().any(|warning| warning.to_string().contains(part)),
        "{part:?} is not in {:?}",
        import.warnings()
    );
}

/// Checks that the account has this, and that no warning does.
#[track_caller]
pub(crate) fn assert_done(import: &Import, part: &str) {
    assert!(import.system().is_ok(), "{:?}", import.system());
    assert!(import.account().concat().contains(part), "{part:?} is not in {:?}", import.account());
    assert!(!import.warnings().iter().any(|warning| warning.to_string().contains(part)));
}

#[test]
fn dated_quantities_that_are_not_demand_are_left_out() {
    for name in ["inventory.csv", "purchase orders.csv", "returns.csv", "forecast.csv"] {
        let system = read(&[COMPONENTS, SOLD, BOM, SALES, (name, SALES.1)]).unwrap();
        assert_eq!(laws(&system)[0], Demand::history([4, 2]), "{name}");
    }
    assert_warned(
        &import(&[COMPONENTS, SOLD, BOM, SALES, ("shipments.csv", SALES.1)], |importer| importer),
        "same products and dates",
    );
}

#[test]
fn periods_keep_their_years_and_their_order() {
    let layouts = [
        "Item,202512,202513,202514\nLamp,1,2,3\nFan,0,0,1\n",
        "Item,12.2025,13.2025,14.2025\nLamp,1,2,3\nFan,0,0,1\n",
        "Item,Nov,Dec,Jan\nLamp,1,2,3\nFan,0,0,1\n",
        "Item,Nov-24,Dec-24,2024,Jan-25\nLamp,1,2,3,3\nFan,0,0,0,1\n",
        "Year,Month,Item,Qty\n2024,11,Lamp,1\n2024,12,Lamp,2\n2025,1,Lamp,3\n",
        "Year,Week,Lamp,Fan\n2024,51,1,0\n2024,52,2,0\n2025,1,3,1\n",
        "Day,Posting Date,Item,Qty\n7,2025-03-02,Lamp,1\n1,2025-03-03,Lamp,2\n2,2025-03-04,Lamp,3\n",
    ];
    for demand in layouts {
        assert_eq!(
            with_demand(demand).map(|system| laws(&system).remove(0)),
            Ok(Demand::history([1, 2, 3])),
            "{demand}"
        );
    }
    assert_refused(with_demand("Item,Jan 13,Jan 14,Jan 15\nLamp,1,2,3\nFan,0,0,1\n"), &["years or days"]);
    assert_refused(
        with_demand("Date,Lamp,Fan\n25-01-13,1,0\n25-01-14,2,0\n25-01-15,3,1\n"),
        &["years or days"],
    );
    assert_refused(
        with_demand("Item,2025-02-28,2025-03-31,2025-04-31\nLamp,1,2,3\nFan,0,0,1\n"),
        &["2025-04-31"],
    );
    assert_refused(with_demand("Date,Item,Qty\n"), &["demand.csv", "add rows"]);
}

#[test]
fn trees_keep_their_shape() {
    let layouts = [
        "Level,Parent,Component,Qty\n1,Lamp,Kit,2\n2,Kit,007,1\n2,,Câble,3\n1,,Glue,0.35\n1,Fan,Kit,1\n",
        "Finished Good,Level,Component,Qty\nLamp,1,Kit,2\nLamp,2,007,1\nLamp,2,Câble,3\nLamp,1,Glue,0.35\nFan,1,Kit,1\n",
        "End Item,Parent,Component,Qty\nLamp,Lamp,Kit,2\nLamp,Kit,007,1\nLamp,Kit,Câble,3\nLamp,Lamp,Glue,0.35\nFan,Fan,Kit,1\nFan,Kit,007,1\nFan,Kit,Câble,3\n",
        "Material,Component,Quantity\nLamp,Kit,2\nLamp,Glue,0.35\nKit,007,1\nKit,Câble,3\nFan,Kit,1\n",
        "Item No.,Part Number,Qty\n1,Lamp,\n1.1,Kit,2\n1.1.1,007,1\n1.1.2,Câble,3\n1.2,Glue,0.35\n2,Fan,\n2.1,Kit,1\n",
        "Parent,Component,Quantity,Qty Per\nLamp,Kit,2,2\nLamp,Glue,0.35,0.35\nKit,007,2,1\nKit,Câble,6,3\nFan,Kit,1,1\n",
    ];
    for bom in layouts {
        assert_eq!(read(&[COMPONENTS, PRODUCTS, ("bom.csv", bom)]), Ok(clean()), "{bom}");
    }
    let misspelled = BOM.1.replace("Lamp,Glue", "LAMP,Glue");
    assert_refused(read(&[COMPONENTS, PRODUCTS, ("bom.csv", &misspelled)]), &["LAMP", "looks like \"Lamp\""]);
    assert_refused(
        read(&[COMPONENTS, PRODUCTS, ("bom.csv", "product,007,Glue\nLamp,#N/A,1\nFan,1,\n")]),
        &["#N/A"],
    );
}

#[test]
fn units_in_headers_are_converted_or_refused() {
    let weekly = |header: &str| {
        let components = format!("name,{header}\n007,1,14\nCâble,1,7\nGlue,1,0\n");
        import(&[("components.csv", &components), PRODUCTS, BOM], |importer| importer.period(Period::Week))
    };
    assert_eq!(weekly("cost,Lead Time (d)").system().unwrap().max_lead_time(), 2);
    assert_warned(&weekly("cost,Lead Time"), "has no unit");
    assert_done(&weekly("cost,Lead Time (working days)"), "calendar days");
    assert_refused(weekly("cost,Lead Time (hours)").system(), &["(hours)", "not converted"]);
    assert!(
        weekly("Cost (per 1000),lead_time").system().unwrap().components().all(|part| part.cost() == 0.001)
    );
}

#[test]
fn columns_that_change_the_meaning_are_warned_of() {
    let cases: [(Files<'_>, &str); 4] = [
        (
            &[
                (
                    "components.csv",
                    "name,cost,Currency,lead_time\n007,1,EUR,1\nCâble,1,USD,1\nGlue,1,EUR,0\n",
                ),
                PRODUCTS,
                BOM,
            ],
            "one currency",
        ),
        (
            &[("components.csv", "name,cost,lead_time\n007,$1,1\nCâble,¥1,1\nGlue,$1,0\n"), PRODUCTS, BOM],
            "several currencies",
        ),
        (
            &[
                ("components.csv", "name,Cost,Unit Cost,lead_time\n007,8,2,1\nCâble,1,1,1\nGlue,1,1,0\n"),
                PRODUCTS,
                BOM,
            ],
            "not from \"Cost\"",
        ),
        (
            &[
                COMPONENTS,
                PRODUCTS,
                ("bom.csv", "parent,component,quantity,Valid To\nLamp,Glue,1,2020-01-01\nFan,Glue,1,\n"),
            ],
            "in force",
        ),
    ];
    for (files, part) in cases {
        assert_warned(&import(files, |importer| importer), part);
    }
    let rival = ("items.csv", "name,cost,lead_time\nGlue,80,0\n");
    assert_refused(read(&[COMPONENTS, rival, PRODUCTS, BOM]), &["Glue", "differs"]);
}

#[test]
fn a_cell_that_slips_into_a_blank_column_is_caught() {
    let components = "name,lead_time,cost,note\n007,3,1,250.5,\nCâble,1,0.25,\nGlue,0,8,\n";
    assert_refused(read(&[("components.csv", components), PRODUCTS, BOM]), &["line 2", "5 cells"]);
    let stray = "name,cost,lead_time\n007,1250.5,3,\nCâble,0.25,1\nGlue,8,0,\n";
    assert_eq!(read(&[("components.csv", stray), PRODUCTS, BOM]), Ok(clean()));
}

#[test]
fn accents_match_however_they_are_encoded() {
    let bom = BOM.1.replace('â', "a\u{302}");
    assert_eq!(read(&[COMPONENTS, PRODUCTS, ("bom.csv", &bom)]), Ok(clean()));
    let system = clean();
    assert_eq!(system.component_id("Ca\u{302}ble"), system.component_id("Câble"));
}

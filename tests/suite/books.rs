//! The day's tables as systems really write them, and the working days.

use ato::io::worklist::Action;
use ato::io::{Day, Field, Importer, Period, Worklist};
use ato::{Plan, Sharing};
use proptest::prelude::*;

use crate::netting::lighting;
use crate::oracle::seeded;
use crate::support::{Folder, assert_refused};

const STOCK: &str = "Item,Qty\nbase,40\nbulb,100\ncable,100\n";
const PURCHASES: &str = "Item,Qty,Due\n";
const ORDERS: &str = "Order,Item,Qty,Date\n";

/// On Monday 2 March 2026, at levels of 100, with a weekly review of cable.
fn run(
    tables: [&str; 3],
    importer: impl FnOnce(Importer) -> Importer,
    day: impl FnOnce(Day) -> Day,
) -> ato::Result<Worklist> {
    let (folder, plan) = (Folder::new(), Plan::new(Sharing::shared(&lighting(1, 7)), [100; 3]).unwrap());
    let books = Day::new(importer(Importer::new(folder.file("a.csv", tables[0])).period(Period::Day)));
    day(books
        .purchases(folder.file("b.csv", tables[1]))
        .orders(folder.file("c.csv", tables[2]))
        .today("2026-03-02"))
    .run(&plan)
}

fn list(tables: [&str; 3]) -> Worklist {
    run(tables, |importer| importer, |day| day).unwrap()
}

fn bought(list: &Worklist, part: &str) -> f64 {
    list.purchases.iter().filter(|buy| buy.component == part).map(|buy| buy.quantity).sum()
}

fn warned(list: &Worklist) -> String {
    list.warnings.iter().map(|warning| format!("{warning}\n")).collect()
}

/// Each case is a table, the bases that it leaves to buy, and a part of its warning. After `done: `, that is a part of its account instead.
#[track_caller]
fn assert_read(position: usize, cases: &[(&str, f64, &str)]) {
    let mut wrong = Vec::new();
    for &(table, right, warning) in cases {
        let mut tables = [STOCK, PURCHASES, ORDERS];
        tables[position] = table;
        let (done, warning) = warning.strip_prefix("done: ").map_or(("", warning), |done| (done, ""));
        let read = run(tables, |importer| importer, |day| day)
            .map(|list| (bought(&list, "base"), warned(&list), list.account.concat()));
        if !read.as_ref().is_ok_and(|read| {
            read.0 == right
                && read.2.contains(done)
                && read.1.contains(warning)
                && read.1.is_empty() == warning.is_empty()
        }) {
            wrong.push(format!("{table:?}: {read:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn only_usable_stock_counts() {
    assert_read(
        0,
        &[
            ("Item,Qty,Best Before\nbase,40,2026-03-02\nbase,9,2026-03-01\n", 60.0, "done: expired"),
            ("Artikel;Bestand;MHD\nbase;40;31.12.9999\nbase;9;28.02.2026\n", 60.0, "done: expired"),
            ("Item,Qty,Expiry\nbase,40,1753-01-01\nbulb,1,31.12.99\n", 60.0, ""),
            ("Item,Location,Qty\nbase,WH/Stock,40\nbase,WH/Quarantine,9\n", 60.0, "Quarantine"),
            ("Item,Qty,Condition\nbase,40,Good\nbase,9,On hold\n", 60.0, "done: On hold"),
            ("Item,Qty,Status\nbase,40,Limbo\n", 60.0, "Limbo"),
            ("Item,Qty,Damaged\nbase,40,no\nbase,9,yes\n", 60.0, "done: Damaged"),
            ("Item,On Hand,Qty Damaged,Reserved,Available\nbase,49,9,5,35\n", 60.0, "done: taken off"),
            ("Material,Unrestricted,Blocked Stock,In Quality Insp.\nbase,40,9,3\n", 60.0, ""),
            ("Item,Warehouse,Qty\nbase,North,30\n,South,10\n,Subtotal,40\n", 60.0, "several rows"),
            ("Item,Warehouse,Qty\nbase,North,30\nbase,South,10\nbase,,40\n", 60.0, "subtotal"),
            ("Item,Qty,UoM\nbase,2,dozen\ncable,500,cm\n", 76.0, ""),
            ("Item,Qty\nBase,40\n", 60.0, "done: another case"),
            ("Item,Qty,Lifecycle,Obsolete\nbase,40,,yes\n", 60.0, "discontinued: base"),
            ("Item,Qty,Last Count Date,Description,Unit Cost\nbase,40,2026-01-05,Iron,9.5\n", 60.0, ""),
            ("Part,Qty,Not Available\nbase,49,9\n", 60.0, "taken off"),
            ("Item,Quantity,Remaining Quantity\nbase,90,40\n", 60.0, ""),
            ("Item,Qty,Expiry\nbase,40,03/2026\nbase,9,Feb 2026\n", 60.0, "done: expired"),
            (
                "Item,Location,Qty\nbase,WH/Stock,40\nbase,Partners/Customers,9\nbase,All Locations,49\n",
                60.0,
                "Partners",
            ),
            ("Item,Order Qty,Current Stock\nbase,500,40\n", 60.0, "Order Qty"),
            (
                "Item,Inventory at Plant,Qty\nbase,40,9\n",
                60.0,
                "a guess that \"Inventory at Plant\" is the stock on hand, and it could also be \"Qty\"",
            ),
            ("Item,Qty,Retest\nbase,40,2026-01-05\n", 60.0, "Retest"),
        ],
    );
    assert_eq!(bought(&list(["Item,Qty,UoM\ncable,550,cm\n", PURCHASES, ORDERS]), "cable"), 94.5);
}

#[test]
fn only_open_purchases_count() {
    assert_read(
        1,
        &[
            ("Item,Qty,ETA,Status,Type\nbase,10,2026-03-04,Issued,Purchase\n", 50.0, ""),
            ("Item,Qty,ETA,Status\nbase,10,2026-03-04,RFQ Sent\n", 60.0, "has drafts: base"),
            (
                "Item,Qty,Planned Date,Promised Date\nbase,10,2026-03-04,2026-09-01\nbase,5,2026-03-04,0001-01-01\n",
                55.0,
                "come later",
            ),
            (
                "Item,Qty,Due,Goods Receipt Date\nbase,10,2026-03-04,2026-03-01\nbase,5,2026-03-04,\n",
                55.0,
                "Goods Receipt Date",
            ),
            ("Item,Qty,Rcvd,Due,Last Received\nbase,10,4,2026-03-04,2026-03-01\n", 54.0, ""),
            (
                "Item,Qty,Due,Delivery Completed\nbase,10,2026-03-04,X\nbase,5,2026-03-04,\n",
                55.0,
                "done: Delivery Completed",
            ),
            (
                "Item,Quantity,Qty. to Receive,Outstanding Qty. (Base),Expected Receipt Date\nbase,10,0,7,2026-03-04\n",
                53.0,
                "",
            ),
            (
                "Item,Qty,UOM,Stock UOM,Conversion Factor,Required By\nbase,2,Box,Nos,12,2026-03-04\n",
                36.0,
                "",
            ),
            ("Item,Qty,Qty to Receive,Due\nbase,10,3,2026-03-04\n", 57.0, ""),
            ("Item,Qty,Qty. to Receive,Qty Received,Due\nbase,10,0,4,2026-03-04\n", 54.0, ""),
            ("Item,Qty,Not Yet Delivered,Due\nbase,10,3,2026-03-04\n", 57.0, "a guess"),
            ("Item,Qty,Receivable Qty,Due\nbase,10,3,2026-03-04\n", 53.0, "a guess"),
            ("PO,Item,Qty,Due\nP1,base,10,2026-03-04\nP1,base,10,2026-03-04\n", 40.0, "given twice"),
            ("PO,Vendor,Due,Item,Qty\nP1,Acme,2026-03-04,bulb,1\n,,,base,10\n", 50.0, ""),
            ("PO,Status,Due,Item,Qty\nP1,Cancelled,2026-03-04,bulb,1\n,,,base,10\n", 60.0, ""),
            ("Item,Qty,Due\nbase,10,0000-00-00\nbase,5,31.12.2999\n", 50.0, "no due date"),
            ("Item,Qty,Due,Cancelled On\nbase,10,2026-03-04,1900-01-01\n", 50.0, ""),
            (
                "Item,Qty Ordered,Qty Received,Qty Backordered,Due\nbase,10,0,0,2026-03-04\n",
                50.0,
                "Backordered",
            ),
            ("PO,Item,Qty,Due,Status\nP1,bulb,5,2026-03-04,Cancelled\n,base,20,2026-03-04,\n", 60.0, ""),
            (
                "Item,RelQty,Due,Status\nbase,10,2026-03-04,To Bill\nbase,5,2026-03-04,To Receive\n",
                55.0,
                "done: To Bill",
            ),
            ("Item,Qty,Original Due Date,Due Date\nbase,10,2026-09-01,2026-03-04\n", 50.0, ""),
            ("Item,Qty,Confirmed Date,Updated ETA\nbase,10,2026-09-01,2026-03-04\n", 50.0, ""),
            ("Item,Qty,Promised Ship Date,ETA\nbase,10,2026-03-04,2026-09-01\n", 60.0, "come later"),
            ("Item,Qty,Payment Due,Receipt Date\nbase,10,2026-09-01,2026-03-04\n", 50.0, ""),
            ("Item,Qty,Due,Status\nbase,10,2026-03-04,Partially Received\n", 50.0, "partly"),
            ("Item,Qty (000s),Due\nbase,10,2026-03-04\n", 50.0, "000s"),
            (
                "name,state,order_line/product_id,order_line/product_qty,date_planned\nP1,sent,base,10,2026-03-04\nP2,done,base,5,2026-03-04\n",
                55.0,
                "has drafts",
            ),
            ("Item,Qty,Due,Approved\nbase,10,2026-03-04,No\n", 50.0, "Approved"),
        ],
    );
    let named = |importer: Importer| importer.column(Field::Due, "When");
    let list = run(
        [STOCK, "Item,Qty,When\nbase,10,2026-03-04\n", "Order,Item,Qty,When\nS,lamp,99,2026-08-03\n"],
        named,
        |day| day,
    )
    .unwrap();
    assert_eq!((bought(&list, "base"), &*list.promises[0].date), (50.0, "2026-08-03"));
}

#[test]
fn orders_are_bought_for_when_they_are_due() {
    assert_read(
        2,
        &[
            ("Order,Item,Qty,Order Date,Requested Date\nS,lamp,30,2026-02-02,2026-09-01\n", 60.0, ""),
            ("Auftrag;Artikel;Menge;Wunschtermin\nS;lamp;30;01.09.2026\n", 60.0, ""),
            // A base comes on the 7th, and the mean of 2 is in the level.
            ("Order,Item,Qty,Ship By\nS,lamp,30,2026-03-07\nT,lamp,30,2026-03-08\n", 88.0, ""),
            (
                "Order,Item,Qty,Date,Due\nS,lamp,30,2026-03-02,\nT,lamp,1,2026-03-02,12/31/9999\n",
                91.0,
                "stands for none: T",
            ),
            ("Order,Item,Qty,Delivered,Cancelled Qty,Date\nS,lamp,30,10,5,2026-03-02\n", 75.0, ""),
            (
                "Order,Item,Qty,Date,Shipped On\nS,lamp,30,2026-02-02,2026-02-04\nT,lamp,1,2026-02-02,\n",
                61.0,
                "Shipped On",
            ),
            ("Order,Item,Qty,Order Date,Due\nS,lamp,5,2026-02-20,2026-06-01\n,lamp,20,,\n", 60.0, ""),
            ("Order,Item,Qty,Requested Delivery,Ship By\nS,lamp,30,2026-04-30,2026-03-02\n", 90.0, ""),
            ("Order,Item,Qty,Date,Credit Hold\nS,lamp,30,2026-03-02,Y\n", 90.0, "Credit Hold"),
        ],
    );
    let schedule =
        list([STOCK, PURCHASES, "Order,Item,Qty,Due\nS,lamp,5,2026-06-01\nS,lamp,20,2026-03-02\n"]).promises;
    assert_eq!(
        schedule.iter().map(|line| (line.units, &*line.date)).collect::<Vec<_>>(),
        [(20, "2026-03-02"), (5, "2026-06-01")]
    );
    // Within a week, the earlier date goes before the better reward.
    let orders = "Order,Item,Qty,Due\nfriday,bar,1,2026-03-06\ntuesday,lamp,1,2026-03-03\n";
    let weekly = run(
        ["Item,Qty\nbase,9\nbulb,3\ncable,9\n", PURCHASES, orders],
        |importer| importer.period(Period::Week),
        |day| day,
    )
    .unwrap();
    assert_eq!(weekly.builds.iter().map(|made| &*made.order).collect::<Vec<_>>(), ["tuesday"]);
}

#[test]
fn it_says_what_ships_and_what_to_reschedule() {
    let stock = "Item,Qty\nbase,100\nbulb,100\ncable,100\nlamp,3\nhead,1\n";
    let purchases = "PO,Item,Qty,Due\nP1,bulb,9000,2026-03-03\nP2,bulb,5,2026-03-04\nP3,base,5,2026-11-30\n";
    let list = list([stock, purchases, "Order,Item,Qty,Date\n\u{1b}[2J,lamp,5,2026-03-02\n"]);
    assert_eq!(
        (list.shipments[0].units, list.builds[0].units, list.picks.len(), bought(&list, "base")),
        (3, 2, 2, 2.0)
    );
    let moves: Vec<_> = list.reschedule.iter().map(|change| (&*change.purchases[0], change.action)).collect();
    assert_eq!(moves, [("P3", Action::BringForward), ("P2", Action::Cancel)]);
    assert!(
        !list.to_string().contains('\u{1b}') && list.to_string().contains("b.csv: purchases, 3 rows used")
    );
}

#[test]
fn nothing_happens_on_a_closed_day() {
    let on = |today: &str, change: fn(Day) -> Day| {
        let tables = [
            "Item,Qty\nbase,0\nbulb,100\ncable,1\n",
            PURCHASES,
            "Order,Item,Qty,Date\nS,lamp,1,2026-03-02\n",
        ];
        run(tables, |importer| importer, |day| change(day.working_days("mon-fri").today(today))).unwrap()
    };
    let reviews = |change: fn(Day) -> Day| {
        (2..=8)
            .filter(|day| bought(&on(&format!("2026-03-0{day}"), change), "cable") > 0.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(reviews(|day| day), [2]);
    assert_eq!(reviews(|day| day.review_day("wed")), [4]);
    assert_eq!(reviews(|day| day.holiday("2026-03-02")), [3]);
    // A base takes four days, and can be used on the fifth.
    let promised = |today, change| on(today, change).promises[0].date.clone();
    assert_eq!(promised("2026-03-02", |day| day), "2026-03-09");
    assert_eq!(promised("2026-03-05", |day| day), "2026-03-10");
    assert_eq!(
        promised("2026-03-05", |day| day.working_lead_times(true).holiday("2026-03-09")),
        "2026-03-13"
    );
    let saturday = on("2026-03-07", |day| day);
    assert_eq!((saturday.purchases.len(), &*saturday.later_purchases[0].order_on), (0, "2026-03-09"));
    assert_refused(
        run([STOCK, PURCHASES, ORDERS], |importer| importer, |day| day.working_days("mon-fry")),
        &["fry", "day of the week"],
    );
}

/// Columns that are applied or harmless in every table, and others that nothing explains. Each has its values.
const KNOWN: [(&str, [&str; 2]); 4] = [
    ("Description", ["Iron", "Brass"]),
    ("Unit Price", ["1.5", "2"]),
    ("Created On", ["2026-01-05", ""]),
    ("UoM", ["pcs", ""]),
];
const UNKNOWN: [(&str, [&str; 2]); 6] = [
    ("Zone", ["A", "B"]),
    ("Checked", ["yes", "no"]),
    ("Milestone", ["2026-01-05", "2026-04-01"]),
    ("Extra Qty", ["3", "0"]),
    ("Status", ["Limbo", "Cancelled"]),
    ("Frozen?", ["1", "0"]),
];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_row_or_column_goes_unaccounted_for(
        role in 0..3_usize, known in proptest::sample::subsequence(KNOWN.to_vec(), 0..=4), unknown in proptest::sample::subsequence(UNKNOWN.to_vec(), 0..=6),
        rows in proptest::collection::vec((0..5_usize, 0..9_u8, any::<u16>()), 0..12),
    ) {
        let names = [if role == 2 { "lamp" } else { "base" }, "BAR", "mop", "Total", "bulb"];
        let (columns, mut tables) = ([&known[..], &unknown[..]].concat(), [STOCK, PURCHASES, ORDERS]);
        let mut table = columns.iter().fold("Item,Qty,Date".to_owned(), |header, column| header + "," + column.0);
        for (item, units, picks) in [(0, 1, 0)].into_iter().chain(rows.iter().copied()) {
            table += &format!("\n{},{units},2026-03-02", names[item]);
            columns.iter().enumerate().for_each(|(at, column)| table += &format!(",{}", column.1[usize::from(picks >> at & 1)]));
        }
        tables[role] = &table;
        let list = list(tables);
        let (summary, warned) = (&list.tables[role], warned(&list));
        prop_assert_eq!(summary.rows() + summary.skipped().map(|skipped| skipped.1.len()).sum::<usize>(), 1 + rows.len());
        prop_assert!(unknown.iter().all(|column| warned.contains(column.0)) && known.iter().all(|column| !warned.contains(column.0)), "{warned}");
        prop_assert_eq!(summary.skipped().any(|skipped| skipped.0 == "not in the model"), warned.contains("does not have"));
    }
}

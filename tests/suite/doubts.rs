//! What the reader does not know, it names. The cure that it suggests gives the right result, and leaves no warning.

use std::process::Command;

use ato::Demand;
use ato::io::{Day, Import, Importer, Period};
use ato::planning::WarningKind;
use proptest::prelude::*;
use serde_json::Value;

use crate::command::{ato, json};
use crate::import::{import, laws};
use crate::oracle::seeded;
use crate::support::Folder;
use crate::systems::{LINES, PARTS, SHELF, SOLD, quietly};
use crate::traps::{assert_done, assert_warned};

/// A table of each role, with three rows in use. The first six make two models, and the rest a day.
const TABLES: [(&str, &str); 10] = [
    ("components.csv", "name,cost,lead_time\nscrew,2,1\nboard,9,3\nresin,4,2"),
    ("products.csv", "name,reward,assembly_time\nshelf,50,1\ndesk,70,1\nstool,30,1"),
    (
        "items.csv",
        "name,cost,lead_time,reward\nshelf,,,50\ndesk,,,70\nstool,,,30\nscrew,2,1,\nboard,9,3,\nresin,4,2,",
    ),
    ("bom.csv", "parent,component,quantity\nshelf,screw,6\ndesk,board,2\nstool,resin,1"),
    ("sales.csv", "date,product,quantity\n2026-02-09,shelf,4\n2026-02-16,desk,2\n2026-02-23,stool,7"),
    (
        "receipts.csv",
        "part,ordered,received\nscrew,2026-01-05,2026-01-09\nboard,2026-01-06,2026-01-20\nresin,2026-01-07,2026-01-14",
    ),
    ("stock.csv", "component,quantity\nscrew,5\nboard,3\nresin,8"),
    ("purchases.csv", "component,quantity,due\nscrew,5,2026-03-09\nboard,3,2026-03-09\nresin,8,2026-03-16"),
    (
        "orders.csv",
        "order,product,quantity,date\nA,shelf,5,2026-03-02\nB,desk,3,2026-03-02\nC,stool,8,2026-03-02",
    ),
    ("work.csv", "item,quantity,due\nshelf,1,2026-03-09\ndesk,2,2026-03-09\nstool,3,2026-03-09"),
];
/// Values of every kind that has ever passed for harmless.
const VALUES: [[&str; 3]; 10] = [
    ["1", "2", "3"],
    ["20.00", "37.50", "12.25"],
    ["yes", "no", "yes"],
    ["1", "0", "1"],
    ["2026-01-05", "2026-01-19", "2026-02-02"],
    ["A long remark", "Another one", "A third"],
    ["7700123", "7700456", "7700789"],
    ["", "x", ""],
    ["kg", "pcs", "pcs"],
    ["5%", "0%", "10%"],
];

/// The model and the day's purchases, and all that is warned of, with one table changed.
fn outcome(changed: usize, text: &str) -> (ato::AtoSystem, String, String) {
    let (folder, left_out) = (Folder::new(), if changed == 2 { 0..2 } else { 2..3 });
    let path = |(at, (name, own)): (usize, (&str, &str))| {
        let place = if left_out.contains(&at) || at > 5 { "" } else { "model/" };
        folder.file(&format!("{place}{name}"), if at == changed { text } else { own })
    };
    let paths: Vec<_> = TABLES.into_iter().enumerate().map(path).collect();
    let import = Importer::new(folder.path().join("model")).read();
    let system = import.system().unwrap();
    let plan = ato::Plan::new(ato::Sharing::shared(&system), [30; 3]).unwrap();
    let day =
        Day::new(Importer::new(&paths[6])).purchases(&paths[7]).orders(&paths[8]).work_orders(&paths[9]);
    let list = day.today("2026-03-02").run(&plan).unwrap();
    let warned = import.warnings().iter().chain(&list.warnings).map(ToString::to_string).collect();
    (system, format!("{:?}", (list.purchases, list.promises)), warned)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn an_unknown_column_changes_nothing_and_is_named(
        table in 0..TABLES.len(), header in "[QXZ][qxzjk]{3,6}( [qxzjk]{4})?", values in proptest::sample::select(&VALUES), position in 0..4_usize,
    ) {
        let plain = TABLES[table].1;
        let cells = [&*header].into_iter().chain(values.into_iter().cycle());
        let with = |(line, cell): (&str, &str)| {
            let mut cells: Vec<&str> = line.split(',').collect();
            cells.insert(position.min(cells.len()), cell);
            cells.join(",") + "\n"
        };
        let (before, after) = (outcome(table, plain), outcome(table, &plain.lines().zip(cells).map(with).collect::<String>()));
        prop_assert_eq!((&before.0, &before.1), (&after.0, &after.1));
        prop_assert!(after.2.contains(&header), "{}", after.2);
    }
}

/// Runs a case of `tests/data/table-cases` with further flags, under `--strict`.
fn run_case(name: &str, flags: &[&str]) -> std::process::Output {
    let cases: Value =
        serde_json::from_slice(&std::fs::read("tests/data/table-cases/expected.json").unwrap()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_ato"));
    command.current_dir(format!("tests/data/table-cases/{name}"));
    command.args(cases[name]["args"].as_array().unwrap().iter().filter_map(Value::as_str));
    command.args(flags).args(["--strict", "--json"]).output().unwrap()
}

#[test]
fn a_suggested_cure_gives_the_right_result() {
    // A case, the flag that its warning offers, the value to give it, and a figure of the result with its range.
    let cases = [
        ("booked-ahead", "--to 2026-03-01", "2026-03-01", "/products/0/forecast/0", 70.0..130.0),
        ("future-zeros", "--to 2025-10-31", "2025-10-31", "/products/0/forecast/0", 80.0..125.0),
        ("future-zeros", "--skip-gaps", "", "/products/0/forecast/0", 80.0..125.0),
        ("gap-in-lines", "--skip-gaps", "", "/products/0/forecast/1", 75.0..130.0),
        (
            "drop-ship",
            "--drop 'Dropship Address=VALUE'",
            "Dropship Address=Example Ltd",
            "/purchases/0/quantity",
            90.0..91.0,
        ),
        ("draft-bought-again", "--keep Status=VALUE", "Status=RFQ Sent", "/cost", 0.0..1.0),
        ("stock-from-order-qty", "--ignore 'Order Qty'", "Order Qty", "/purchases/0/quantity", 60.0..61.0),
        ("fiscal-months", "--accept dates", "dates", "/products/0/forecast/0", 400.0..550.0),
    ];
    for (name, offered, value, figure, right) in cases {
        let doubted = run_case(name, &[]);
        let warned = String::from_utf8_lossy(&doubted.stderr);
        assert!(
            doubted.status.code() == Some(2) && doubted.stdout.is_empty() && warned.contains(offered),
            "{name}: {warned}"
        );
        let flags = [offered.split(' ').next().unwrap(), value];
        let cured = run_case(name, &flags[..1 + usize::from(!value.is_empty())]);
        assert_eq!(String::from_utf8_lossy(&cured.stderr), "", "{name}");
        let result: Value = serde_json::from_slice(&cured.stdout).unwrap();
        assert!(right.contains(&result.pointer(figure).and_then(Value::as_f64).unwrap()), "{name}: {result}");
    }
}

#[test]
fn a_flag_reaches_the_table_that_has_its_header() {
    let folder = Folder::new();
    let file = |name: &str, text: &str| folder.file(name, text).display().to_string();
    file("m/components.csv", "name,cost,lead_time,Hukka\nscrew,2,1,25%\nboard,9,3,0%\nwork,30,0,0%\n");
    file("m/bom.csv", "parent,component,quantity\nshelf,screw,4\nshelf,board,1\nshelf,work,1\n");
    file("m/products.csv", SHELF.1);
    let (plan, stock) =
        (file("plan.csv", "screw,0\nboard,0\nwork,0\n"), file("stock.csv", "item,qty\nscrew,0\n"));
    let orders = file("orders.csv", "order,product,qty,Toimitettu,date\nA,shelf,12,2,2026-03-02\n");
    let model = folder.path().join("m").display().to_string();
    let day = [
        "order",
        &model,
        "--plan",
        &plan,
        "--on-hand",
        &stock,
        "--orders",
        &orders,
        "--period",
        "week",
        "--today",
        "2026-03-02",
        "--strict",
    ];
    let cures = [
        "--column",
        "scrap=Hukka",
        "--column",
        "deducted=Toimitettu",
        "--drop",
        "name=work",
        "--accept",
        "idle",
    ];
    let list = json(&[&day[..], &cures].concat());
    let bought: Vec<_> =
        list["purchases"].as_array().unwrap().iter().map(|own| own["quantity"].as_f64().unwrap()).collect();
    assert_eq!(bought, [50.0, 10.0]);
}

/// The shelf's model with these totals on successive Mondays.
fn weekly(units: &[u64], configure: impl FnOnce(Importer) -> Importer) -> Import {
    let rows = (1..)
        .zip(units)
        .filter(|row| *row.1 > 0)
        .map(|(week, units)| format!("2025-W{week},shelf,{units}\n"));
    import(
        &[
            PARTS,
            SOLD,
            LINES,
            ("sales.csv", &("date,product,quantity\n".to_owned() + &rows.collect::<String>())),
        ],
        configure,
    )
}

fn has(import: &Import, kind: WarningKind) -> bool {
    import.warnings().iter().any(|warning| warning.kind() == kind)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_gap_in_steady_sales_is_found_and_sparse_sales_have_none(
        mut units in proptest::collection::vec(60..140_u64, 24..50), start in 1..18_usize, length in 1..4_usize,
        sparse in proptest::collection::vec(0..3_u64, 24..50),
    ) {
        prop_assert!(!has(&weekly(&units, |importer| importer), WarningKind::Gap));
        prop_assert!(!has(&weekly(&[&[1, 1], &sparse[..]].concat(), |importer| importer), WarningKind::Gap));
        units[start..start + length].fill(0);
        prop_assert!(has(&weekly(&units, |importer| importer), WarningKind::Gap));
        let known = Demand::history_with_gaps(units.iter().map(|&units| (units > 0).then_some(units)));
        prop_assert_eq!(laws(&weekly(&units, |importer| importer.skip_gaps(true)).system().unwrap()).remove(0), known);
    }

    #[test]
    fn exports_that_overlap_are_found(orders in proptest::collection::vec(1..90_usize, 30..60), overlap in 10..20_usize) {
        let line = |(at, units): (usize, &usize)| format!("2025-03-{:02},shelf,{}\n", 1 + at / 3, 100 * (at % 3) + units);
        let lines: Vec<String> = orders.iter().enumerate().map(line).collect();
        let is_doubted = |rows: String| {
            has(&import(&[PARTS, SOLD, LINES, ("sales.csv", &format!("date,product,quantity\n{rows}"))], |importer| importer), WarningKind::RepeatedRows)
        };
        prop_assert!(!is_doubted(lines.concat()) && !is_doubted(lines.concat() + &lines[0]));
        prop_assert!(is_doubted(lines[..25].concat() + &lines[25 - overlap..].concat()));
    }
}

#[test]
fn numbers_are_checked_whatever_their_headers() {
    let with = |products: &str, configure: fn(Importer) -> Importer| {
        import(&[PARTS, ("products.csv", products), LINES], configure)
    };
    let cheap = "name,List Price,mean,sd\nshelf,5,20,4\n";
    assert_warned(&with(cheap, |importer| importer), "shelf (30.00 against 5.00)");
    assert_done(
        &with(cheap, |importer| importer.accept(WarningKind::LowReward)),
        "accepted: the parts of products",
    );
    assert!(!has(&with("name,margin,mean,sd\nshelf,5,20,4\n", |importer| importer), WarningKind::LowReward));

    let sales = |rows: &str| {
        import(&[PARTS, SOLD, LINES, ("sales.csv", &format!("date,product,quantity\n{rows}"))], |importer| {
            importer
        })
    };
    assert_warned(
        &sales("2045-03-01,shelf,4\n2045-04-01,shelf,4\n"),
        "8 units of demand are dated after today",
    );
    let last_working_days =
        ["01-31", "02-28", "03-31", "04-30", "05-30", "06-30"].map(|day| format!("2025-{day},shelf,9\n"));
    assert_eq!(sales(&last_working_days.concat()).period(), Some(Period::Month));
}

#[test]
fn what_is_accepted_is_saved_with_the_settings() {
    let folder = Folder::new();
    for (name, text) in [("components.csv", "name,cost,lead_time\nscrew,0,1\nboard,9,3\n"), SHELF, LINES] {
        folder.file(&format!("export/{name}"), text);
    }
    let [export, saved] = ["export", "model.toml"].map(|name| folder.path().join(name).display().to_string());
    assert_eq!(ato(&["check", &export, "--strict"]).status.code(), Some(2));
    json(&["check", &export, "--accept", "zero_cost", "--save-settings", &saved]);
    let again = ato(&["solve", &saved, "--budget", "2000", "--strict"]);
    assert!(again.status.success() && again.stderr.is_empty());
}

#[test]
fn a_list_of_items_gives_scrap_and_services() {
    let bom = ("bom.csv", "parent,component,quantity\nshelf,screw,6\nshelf,board,2\nshelf,work,0.5\n");
    for (header, [part, work]) in
        [("Maintain Stock", ["1", "0"]), ("Type", ["Goods", "Service"]), ("UoM", ["pcs", "Hours"])]
    {
        let list =
            format!("name,cost,lead_time,{header}\nscrew,2,1,{part}\nboard,9,3,{part}\nwork,30,,{work}\n");
        let import = import(&[("components.csv", &list), SHELF, bom], |importer| importer);
        assert_eq!(quietly(&import), crate::systems::shelf(), "{header}");
    }
    let screws = |list: &str, bom: &str| {
        let system =
            quietly(&import(&[("components.csv", list), SHELF, ("bom.csv", bom)], |importer| importer));
        system.products().next().unwrap().components().next().unwrap().1
    };
    let (list, lines) = ("name,cost,lead_time\nscrew,2,1\n", "parent,component,quantity\nshelf,screw,6\n");
    assert_eq!(screws("name,cost,lead_time,Scrap %\nscrew,2,1,50\n", lines), 9.0);
    assert_eq!(screws(list, "parent,component,quantity,Yield %\nshelf,screw,6,75\n"), 8.0);
    assert_eq!(screws(list, "Level,Part,Extended Qty\n0,shelf,1\n1,side,2\n2,peg,6\n3,screw,12\n"), 12.0);
}

#[test]
fn what_may_change_a_number_is_named() {
    let parts =
        |header: &str, screw: &str, board: &str| format!("name,{header}\nscrew,{screw}\nboard,{board}\n");
    let cases = [
        (parts("Cost (cents),lead_time", "200,1", "900,3"), "the scale in"),
        (parts("Cost (per kg),lead_time,Unit", "2,1,pcs", "9,3,kg"), "not that of every row"),
        (parts("cost,lead_time,MOQ", "2,1,$500", "9,3,"), "min_order"),
        (parts("cost,lead_time,Discount", "2,1,15", "9,3,0"), "Discount"),
        (parts("cost,lead_time,Stock UoM,Purchase UoM", "2,1,pcs,Box", "9,3,pcs,pcs"), "Purchase UoM"),
    ];
    for (list, warning) in cases {
        assert_warned(&import(&[("components.csv", &list), SHELF, LINES], |importer| importer), warning);
    }
    let sales = "date,product,quantity,Type\n2025-03-03,shelf,4,Sales Order\n2025-03-04,shelf,4,Invoice\n";
    assert_warned(&import(&[PARTS, SOLD, LINES, ("sales.csv", sales)], |importer| importer), "Invoice");
}

#[test]
fn working_days_in_a_cell_are_converted() {
    let list = "name,cost,lead_time\nscrew,2,20 working days\nboard,9,20 days\n";
    let import = import(&[("components.csv", list), SHELF, LINES], |importer| importer.period(Period::Day));
    assert!(import.system().unwrap().components().map(|part| part.lead_time()).eq([28, 20]));
}

#[test]
fn a_backlog_cost_is_converted_to_the_models_period() {
    let products = ("products.csv", "name,reward,mean,sd,Backlog cost (per day)\nshelf,50,20,4,3\n");
    let import = import(&[PARTS, products, LINES], |importer| importer.period(Period::Week));
    assert_eq!(import.system().unwrap().products().next().unwrap().backlog_cost(), Some(21.0));
}

#[test]
fn a_number_of_a_bill_of_materials_drops_no_line() {
    let numbered = "parent,component,quantity,Alternative\nshelf,screw,6,1\nshelf,board,2,1\n";
    assert_eq!(
        quietly(&import(&[PARTS, SHELF, ("bom.csv", numbered)], |importer| importer)),
        crate::systems::shelf()
    );
    let versions = "parent,component,quantity,BOM Version\nshelf,side,1,A\nshelf,side,2,B\nside,screw,3,\nside,board,1,\n";
    let kept =
        import(&[PARTS, SHELF, ("bom.csv", versions)], |importer| importer.keep_rows("BOM Version", "B"));
    assert!(kept.system().unwrap().products().next().unwrap().components().map(|part| part.1).eq([6.0, 2.0]));
}

#[test]
fn a_forecast_needs_only_sales() {
    let folder = Folder::new();
    let name = "\u{1b}[2Jkettle";
    let months = |year: u32, column: &str| {
        (1..=12).fold(format!("unique_id,ds,{column}\n"), |text, month| {
            text + &format!("{name},{year}-{month:02}-01,{}\n", year - 1_925)
        })
    };
    let [sales, own, page] =
        [("data.csv", months(2025, "y")), ("own.csv", months(2026, "AutoETS")), ("page.html", String::new())]
            .map(|(file, text)| folder.file(file, text).display().to_string());
    assert_eq!(
        json(&["forecast", &sales, "--strict", "--report", &page])["products"][0]["forecast"][11]
            .as_f64()
            .map(f64::round),
        Some(100.0)
    );
    assert!(!std::fs::read_to_string(&page).unwrap().contains('\u{1b}'));
    assert_eq!(json(&["forecast", &sales, "--forecast", &own])["products"][0]["forecast"][0], 101.0);
    assert!(
        String::from_utf8_lossy(&ato(&["solve", &sales, "--budget", "9"]).stderr)
            .contains("only a forecast needs none")
    );
}

//! Work orders and made stock through the command: the day's tables, its outputs, and rules for an ERP.

use serde_json::{Value, json};

use crate::command::{ato, json};
use crate::support::Folder;

const MODEL: &str = r#"
component = [{ name = "rim", cost = 10, lead_time = 2 }, { name = "frame", cost = 100, lead_time = 3 }]
assembly = [{ name = "wheel", lead_time = 2, bom = { rim = 1 } }]
product = [{ name = "bike", reward = 200, lead_time = 1, demand = { kind = "poisson", mean = 6 }, bom = { wheel = 2, frame = 1 } }]"#;

struct Factory(Folder);

impl Factory {
    fn file(&self, name: &str, content: &str) -> String {
        self.0.file(name, content).to_str().unwrap().into()
    }

    /// A command's arguments, for a plan that stocks 30 wheels.
    fn arguments(&self, command: &str) -> Vec<String> {
        let plan = self.file("plan.csv", "rim,40\nframe,24\nwheel,30\n");
        vec![command.into(), self.file("model.toml", MODEL), "--plan".into(), plan]
    }

    /// Those of a day on which 5 bikes are ordered, and no wheel is in stock. Each of the `tables` comes with its flag.
    fn day(&self, tables: &[(&str, &str)]) -> Vec<String> {
        let books = [
            ("--on-hand", "item,quantity\nrim,50\nframe,29\n"),
            ("--orders", "order,product,quantity,date\nS1,bike,5,2026-03-02\n"),
        ];
        let files = books
            .iter()
            .chain(tables)
            .flat_map(|&(flag, table)| [flag.into(), self.file(&format!("{}.csv", &flag[2..]), table)]);
        let mut arguments = self.arguments("order");
        arguments
            .extend(["--today", "2026-03-02", "--period", "week"].map(String::from).into_iter().chain(files));
        arguments
    }
}

fn words(arguments: &[String]) -> Vec<&str> {
    arguments.iter().map(String::as_str).collect()
}

fn day(tables: &[(&str, &str)]) -> Value {
    json(&words(&Factory(Folder::new()).day(tables)))
}

#[test]
fn open_work_is_read_from_its_own_table_or_among_the_purchases() {
    let without = day(&[]);
    let released = |units: f64| json!([{"item": "wheel", "quantity": units, "start": "2026-03-02", "due": "2026-03-16"}]);
    assert_eq!(
        (&without["work_orders"], &without["promises"][0]["date"]),
        (&released(40.0), &json!("2026-03-23"))
    );
    let tables = [
        ("--work-orders", "item,quantity,start,due\nwheel,12,2026-02-23,2026-03-09\n"),
        (
            "--work-orders",
            "Work Order,Product,Qty,Produced Qty,Actual Start Date,Planned End Date\nWO-1,wheel,20,8,2026-02-23,2026-03-09\n",
        ),
        ("--work-orders", "Reference,Product,Quantity,Start,End\nMO/7,wheel,12,2026-02-23,2026-03-09\n"),
        (
            "--work-orders",
            "item,quantity,due,status\nwheel,12,2026-03-09,In Progress\nwheel,90,2026-02-09,Completed\nwheel,9,2026-03-09,Cancelled\n",
        ),
        (
            "--work-orders",
            "Item,Qty To Manufacture,Manufactured Qty,Planned End Date,Status\nwheel,20,8,2026-03-09,In Process\n",
        ),
        ("--purchases", "component,quantity,due\nwheel,12,2026-03-09\n"),
    ];
    for table in tables {
        let list = day(&[table]);
        assert_eq!(
            (&list["work_orders"], &list["promises"][0]["date"]),
            (&released(28.0), &json!("2026-03-16")),
            "{table:?}"
        );
        assert!(
            list["warnings"] == without["warnings"] || table.1.contains("Cancelled"),
            "{table:?}: {}",
            list["warnings"]
        );
    }
}

#[test]
fn work_that_has_not_started_or_ends_late_is_named() {
    let list = day(&[(
        "--work-orders",
        "item,quantity,start,due\nwheel,12,2026-04-06,2026-04-20\nbike,5,2026-02-23,2026-09-07\n",
    )]);
    let warnings = list["warnings"].to_string();
    assert!(warnings.contains("start after today") && warnings.contains("bring them forward"), "{warnings}");
    assert_eq!(list["work_orders"][0]["quantity"], json!(30.0));
}

#[test]
fn doubtful_work_orders_are_warned_of() {
    let list = day(&[(
        "--work-orders",
        "item,quantity,due\nrim,7,2026-03-09\nwheel,3,2026-01-05\nwheel,4,\nbike,9,2031-01-06\nsaddle,1,2026-03-09\n",
    )]);
    let warnings = list["warnings"].to_string();
    for words in [
        "count as purchases",
        "work orders are overdue",
        "work orders have no due date",
        "over a year later",
        "saddle",
    ] {
        assert!(warnings.contains(words), "{words:?} is not in {warnings}");
    }
    assert_eq!(
        (&list["purchases"][0]["on_order"], &list["work_orders"][0]["quantity"]),
        (&json!(7.0), &json!(33.0))
    );
}

#[test]
fn the_text_the_page_and_the_table_have_the_work_to_release() {
    let factory = Factory(Folder::new());
    let [page, table] =
        ["day.html", "day.csv"].map(|name| factory.0.path().join(name).to_str().unwrap().to_owned());
    let output = ato(&[words(&factory.day(&[])), vec!["--report", &page, "--export", &table]].concat());
    for text in [String::from_utf8(output.stdout).unwrap(), std::fs::read_to_string(page).unwrap()] {
        assert!(
            ["release 1 work order", "Release today", "capacity is unlimited"]
                .iter()
                .all(|words| text.contains(words)),
            "{text}"
        );
    }
    assert!(
        std::fs::read_to_string(table)
            .unwrap()
            .replace('"', "")
            .lines()
            .any(|row| row.starts_with("work_orders,") && row.contains("wheel"))
    );
}

#[test]
fn an_erp_gets_a_rule_for_each_made_item_that_is_stocked() {
    let factory = Factory(Folder::new());
    let path = factory.0.path().join("rules.csv").to_str().unwrap().to_owned();
    let rules = |flags: &[&str]| {
        let printed = json(&[&words(&factory.arguments("levels"))[..], flags, &["--export", &path]].concat());
        assert!(printed["not_expressed"].to_string().contains("bike: these are made to order"));
        let file = std::fs::read_to_string(&path).unwrap().replace('"', "");
        assert!(!file.contains("bike"));
        (file.lines().last().unwrap().to_owned(), printed["steps"].to_string())
    };
    // The level falls short of the 36 wheels that are used while a wheel and then a bike are made.
    assert_eq!(rules(&["--for", "plain"]).0, "wheel,,30,30,-6,1,0,1");
    assert_eq!(rules(&["--for", "erpnext", "--location", "Stores"]).0, "wheel,Stores,29.999,1,Manufacture");
    let (odoo, steps) = rules(&["--for", "odoo", "--erp-version", "18"]);
    assert!(
        odoo.starts_with("wheel,30,30,0,auto,") && steps.contains("route Manufacture: wheel"),
        "{odoo} {steps}"
    );
}

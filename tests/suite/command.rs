use std::process::{Command, Output};

use serde_json::Value;

use crate::support::Folder;

const ZHANG: &str = "examples/models/zhang.toml";

pub(crate) fn ato(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_ato")).args(arguments).output().unwrap()
}

#[track_caller]
pub(crate) fn json(arguments: &[&str]) -> Value {
    let output = ato(&[arguments, &["--json"]].concat());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

pub(crate) fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap_or_else(|| panic!("no {key} in {value}"))
}

#[test]
fn solve_prints_a_plan_that_evaluate_reads() {
    let solved = json(&["solve", ZHANG, "--budget", "6000", "--seed", "1"]);
    assert_eq!(
        (&solved["format_version"], &solved["formulation"], &solved["status"]),
        (&1.into(), &"dedicated".into(), &"gap_reached".into())
    );
    assert_eq!(solved["stock"].as_array().unwrap().len(), 11);
    assert_eq!(
        (&solved["stock"][0]["component"], &solved["stock"][0]["products"][0]),
        (&"C1".into(), &"P1".into())
    );
    assert!(
        solved["stock"][0]["level"].is_u64()
            && number(&solved, "cost") <= 6000.0
            && number(&solved, "seconds") > 0.0
    );
    assert!(number(&solved, "service_level") < number(&solved, "service_upper_bound"));

    let folder = Folder::new();
    let plan = folder.file("plan.json", solved.to_string());
    let evaluated = json(&["evaluate", ZHANG, "--plan", plan.to_str().unwrap(), "--seed", "2"]);
    approx::assert_abs_diff_eq!(
        number(&evaluated, "service_level"),
        number(&solved, "service_level"),
        epsilon = 0.003
    );
    let simulated = json(&["simulate", ZHANG, "--plan", plan.to_str().unwrap(), "--periods", "50000"]);
    approx::assert_abs_diff_eq!(
        number(&simulated, "service_level"),
        number(&solved, "service_level"),
        epsilon = 0.005
    );
    let recorded = folder.file("demand.csv", "period,P1,P2,P3,P4\n1,0,100,0,0\n2,0,0,0,0\n");
    let replayed =
        json(&["simulate", ZHANG, "--plan", plan.to_str().unwrap(), "--demand", recorded.to_str().unwrap()]);
    assert_eq!((number(&replayed, "periods"), number(&replayed, "reward")), (2.0, 50.0));
}

#[test]
fn one_sample_is_solved_by_every_solver() {
    for solver in ["auto", "cbc", "cbc-big-m"] {
        let sample = "tests/data/scenarios/zhang-25.csv";
        let solved = json(&[
            "solve",
            ZHANG,
            "--budget",
            "10 000",
            "--formulation",
            "shared",
            "--scenarios",
            sample,
            "--gap",
            "0",
            "--solver",
            solver,
        ]);
        assert_eq!((number(&solved, "objective"), number(&solved, "bound")), (323.16, 323.16));
    }
}

#[test]
fn a_planners_questions_have_commands() {
    let folder = Folder::new();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let target = json(&[
        "solve",
        ZHANG,
        "--target-service",
        "90%",
        "--export",
        &path("plan.csv"),
        "--report",
        &path("plan.html"),
    ]);
    assert!(number(&target, "service_level") >= 0.9 && number(&target, "cost") < 9_150.0);
    let grouped = json(&[
        "solve",
        ZHANG,
        "--budget",
        "8000",
        "--group",
        "P1,P2",
        "--min-fill-rate",
        "P3=0.5",
        "--fixed-stock",
        "C5=140",
    ]);
    assert_eq!(
        (&grouped["formulation"], &grouped["groups"][0]),
        (&"partial".into(), &serde_json::json!(["P1", "P2"]))
    );
    assert!(
        number(&grouped["products"][2], "fill_rate") >= 0.5
            && grouped["stock"].as_array().unwrap().last().unwrap()["level"] == 140
    );
    let frontier =
        json(&["frontier", ZHANG, "--budgets", "8000:9000:500", "--report", &path("frontier.html")]);
    assert_eq!(
        (&frontier["switches"][0]["to"], frontier["curves"][2]["points"].as_array().unwrap().len()),
        (&"shared".into(), 3)
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);

    let today = folder.file("today.csv", "C1;1000\nC2;1000\nC3;560\nC4;400\nC5;200\n");
    let explained =
        json(&["explain", ZHANG, "--plan", today.to_str().unwrap(), "--against", &path("plan.csv")]);
    assert!(explained["pools"][0]["component"] == "C3" && number(&explained, "gain_over_other") < 0.0);
    let unreachable = ato(&["solve", ZHANG, "--target-service", "0.99", "--max-stock", "C3=500", "--json"]);
    assert_eq!(unreachable.status.code(), Some(1));
    assert_eq!(serde_json::from_slice::<Value>(&unreachable.stdout).unwrap()["status"], "target_unreachable");
}

#[test]
fn stock_on_hand_can_be_made_least() {
    let target = ["solve", ZHANG, "--target-service", "0.8", "--formulation", "dedicated", "--effort", "0.3"];
    let [cheap, lean] =
        ["budget", "on-hand"].map(|what| json(&[&target[..], &["--minimise", what]].concat()));
    assert_eq!((&cheap["minimises_on_hand"], &lean["minimises_on_hand"]), (&false.into(), &true.into()));
    assert!(number(&lean, "service_level") >= 0.8 && number(&lean, "cost") > number(&cheap, "cost"));
    assert!(number(&lean, "on_hand_cost") < 0.5 * number(&cheap, "on_hand_cost"));

    let refused = ato(&["solve", ZHANG, "--budget", "6000", "--minimise", "on-hand"]);
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("--target-service"));
}

#[test]
fn init_writes_one_model_in_three_forms() {
    let folder = Folder::new();
    let saved = ["model.toml", "tables", "model.xlsx"].map(|name| {
        let (model, saved) = (folder.path().join(name), folder.path().join(format!("{name}.saved.toml")));
        let model = model.to_str().unwrap();
        json(&["init", model]);
        assert_eq!(ato(&["init", model]).status.code(), Some(2));
        assert_eq!(json(&["check", model, "--save", saved.to_str().unwrap()])["products"], 2);
        assert!(number(&json(&["solve", model, "--budget", "75000"]), "service_level") > 0.8);
        std::fs::read_to_string(saved).unwrap()
    });
    assert!(saved[0] == saved[1] && saved[0] == saved[2]);
}

#[test]
fn check_saves_its_flags_for_the_next_export() {
    let folder = Folder::new();
    folder.file("export/items.csv", "name,cost,lead_time,reward\nlamp,1,1,3\n");
    folder.file(
        "export/sales.csv",
        "Date,Item,Qty,Zone,Lot\n2025-03-03,lamp,4,N,a\n2025-03-04,lamp,9,S,b\n2025-03-04,lamp,2,N,b\n",
    );
    let [export, settings] =
        ["export", "model.toml"].map(|name| folder.path().join(name).display().to_string());
    assert!(json(&["check", &export])["warnings"].to_string().contains("Zone"));
    let flagged =
        json(&["check", &export, "--keep", "Zone=N", "--ignore", "Lot", "--save-settings", &settings]);
    let sales = &flagged["tables"][1];
    assert_eq!(
        (number(sales, "rows"), &sales["applied_columns"][0], &sales["unread_columns"][0]),
        (2.0, &"Zone".into(), &"Lot".into())
    );
    assert_eq!(json(&["check", &settings]), flagged);
}

#[test]
fn a_plan_is_put_to_work_and_to_the_test() {
    let folder = Folder::new();
    let file = |name: &str, text: &str| folder.file(name, text).display().to_string();
    let plan = file("plan.csv", "C1,757\nC2,721\nC3,561\nC4,327\nC5,149\n");
    let stock = file("stock.csv", "component,quantity\nC1,757\nC2,721\nC3,40\nC4,327\nC5,149\n");
    let orders = file("orders.csv", "order,product,quantity,date\nSO-1,P2,100,2026-03-02\n");
    let day = json(&[
        "order",
        ZHANG,
        "--plan",
        &plan,
        "--on-hand",
        &stock,
        "--orders",
        &orders,
        "--today",
        "2026-03-02",
        "--period",
        "week",
    ]);
    assert_eq!(
        (
            &day["purchases"][2]["component"],
            number(&day["purchases"][2], "quantity"),
            &day["purchases"][2]["due"]
        ),
        (&"C3".into(), 621.0, &"2026-03-23".into())
    );
    assert_eq!(
        (number(&day["builds"][0], "units"), &day["promises"][0]["date"]),
        (40.0, &"2026-03-23".into())
    );
    assert_eq!(
        ato(&["order", ZHANG, "--plan", &plan, "--on-hand", &stock, "--export", &stock]).status.code(),
        Some(2)
    );

    let rules = file("rules.csv", "");
    json(&["levels", ZHANG, "--plan", &plan, "--for", "odoo", "--export", &rules]);
    assert!(std::fs::read_to_string(&rules).unwrap().contains("\"C1\",757,757,\"auto\""));
    assert_eq!(
        ato(&["levels", ZHANG, "--plan", &plan, "--for", "erpnext", "--export", &rules]).status.code(),
        Some(2)
    );

    let slower =
        json(&["evaluate", ZHANG, "--plan", &plan, "--set", "C4.lead_time=5", "--set", "P1.mean=105"]);
    approx::assert_abs_diff_eq!(
        number(&slower, "service_level") - number(&slower, "service_change"),
        0.817,
        epsilon = 0.005
    );
    assert!(number(&slower, "service_change") < -0.05);
    assert_eq!(ato(&["solve", ZHANG, "--budget", "9000", "--set", "C4.colour=5"]).status.code(), Some(2));
}

#[test]
fn tables_are_for_people() {
    let output = ato(&["solve", ZHANG, "--budget", "2000"]);
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        ["Service level", "Upper bound", "given up", "C5"].iter().all(|part| text.contains(part)),
        "{text}"
    );
    assert!(output.stderr.is_empty());
    assert_eq!(json(&["check", ZHANG])["components"], 5);
}

#[test]
fn bad_input_exits_with_2_and_prints_no_result() {
    let cases: [(&[&str], &str); 7] = [
        (&["solve", ZHANG], "--budget"),
        (&["solve", ZHANG, "--budget", "-5"], "budget is -5"),
        (&["solve", ZHANG, "--budget", "nan"], "finite number"),
        (&["solve", ZHANG, "--budget", "8,500"], "--decimal-mark"),
        (&["solve", ZHANG, "--budget", "1", "--time-limit", "-1"], "--time-limit"),
        (&["check", "missing.toml"], "cannot read missing.toml"),
        (&["evaluate", ZHANG, "--plan", ZHANG], "zhang.toml"),
    ];
    for (arguments, part) in cases {
        let output = ato(arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && message.contains(part),
            "{arguments:?}: {message}"
        );
    }
}

/// The run asks for far more work than it could do, so only the signal can end it.
#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_the_best_plan_so_far() {
    let arguments = ["solve", ZHANG, "--budget", "9500", "--evaluation-realizations", "2e9", "--json"];
    let child = Command::new(env!("CARGO_BIN_EXE_ato"))
        .args(arguments)
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let catches_interrupts = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        assert!(!status.contains("zombie"));
        u64::from_str_radix(mask.trim(), 16).unwrap() & 2 != 0
    };
    while !catches_interrupts() {
        std::thread::yield_now();
    }
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    let solved: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.success() && solved["status"] == "cancelled" && number(&solved, "cost") <= 9500.0);
}

#[test]
fn a_plan_can_be_had_without_its_bound() {
    let solved = json(&["solve", ZHANG, "--target-service", "0.9", "--no-bound"]);
    assert_eq!((number(&solved, "service_upper_bound"), &solved["status"]), (1.0, &"completed".into()));
    assert!((0.9..0.904).contains(&number(&solved, "service_level")));
    assert_eq!(
        ato(&["solve", ZHANG, "--budget", "6000", "--no-bound", "--replications", "5"]).status.code(),
        Some(2)
    );
}

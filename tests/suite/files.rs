use ato::io::{self, Dialect};
use ato::{Formulation, Plan, Saa, Sample, Sharing, catalog};
use proptest::prelude::*;

use crate::oracle::{seeded, tiny};
use crate::support::{Folder, assert_refused};

const MODEL: &str = r#"name = "Bikes"
[[component]]
name = "frame"
cost = 2.5
lead_time = 1
[[assembly]]
name = "kit"
bom = { frame = 2 }
[[product]]
name = "bike"
reward = [3, 1.5]
window = 1
demand = { kind = "negative_binomial", mean = 4, sd = 3 }
bom = { kit = 1 }
[[product]]
name = "spare"
reward = 1
demand = { kind = "poisson", mean = 2 }
bom = { frame = 0.35 }
[[correlation]]
products = ["bike", "spare"]
value = 0.5
"#;

#[test]
fn the_model_files_are_the_catalog() {
    for (file, system) in [
        ("zhang", catalog::zhang()),
        ("zhang-as-printed", catalog::zhang_as_printed()),
        ("ibm", catalog::ibm()),
    ] {
        assert_eq!(io::read_model(format!("examples/models/{file}.toml")).unwrap(), system);
    }
}

#[test]
fn mistakes_in_a_model_are_placed_on_their_line() {
    let cases = [
        ("lead_time = 1", "leadtime = 1", &["line 5", "did you mean \"lead_time\""][..]),
        ("cost = 2.5", "cost = -2.5", &["line 4", "component \"frame\"", "-2.5"]),
        ("cost = 2.5", "cost = nan", &["line 4", "NaN"]),
        ("cost = 2.5", "cost = \"2.5\"", &["line 4", "without quotes"]),
        ("cost = 2.5", "cost = ", &["line 4", "not valid TOML"]),
        ("lead_time = 1", "lead_time = 1.5", &["line 5", "whole number"]),
        ("lead_time = 1", "lead_time = 99999999999", &["line 5", "lead_time"]),
        ("{ kit = 1 }", "{ kti = 1 }", &["line 14", "unknown part \"kti\""]),
        ("{ kit = 1 }", "{}", &["line 10", "empty bill"]),
        ("{ frame = 2 }", "{ kit = 2 }", &["line 8", "kit -> kit"]),
        ("name = \"spare\"", "name = \"bike\"", &["line 16", "defined twice"]),
        ("\"poisson\"", "\"poison\"", &["line 18", "did you mean \"poisson\""]),
        ("mean = 2 }", "mean = -2 }", &["line 18", "product \"spare\"", "mean is -2"]),
        ("window = 1", "window = 2", &["line 11", "a list of 3"]),
        ("value = 0.5", "value = 1.5", &["line 20", "from -1 to 1"]),
        ("name = \"Bikes\"", "format_version = 2", &["line 1", "later release"]),
    ];
    let folder = Folder::new();
    for (good, bad, parts) in cases {
        assert_refused(
            io::read_model(folder.file("model.toml", MODEL.replace(good, bad))),
            &[parts, &["model.toml"]].concat(),
        );
    }
    let twice =
        io::parse_model(&MODEL.replace("cost = 2.5", "cost = -1").replace("reward = 1\n", "")).unwrap_err();
    assert_eq!(
        twice.problems().iter().map(|problem| problem.place().unwrap().line().unwrap()).collect::<Vec<_>>(),
        [4, 15]
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn saving_and_loading_changes_nothing(tiny in tiny(4, 4, 9, 2), name in "(?s).{0,8}[a-z]", dedicated: bool, level in 0..1_u64 << 40) {
        let named = io::parse_model(MODEL).unwrap();
        let renamed = io::model_to_toml(&named).unwrap().replace("name = \"Bikes\"", &format!("name = {}", serde_json::to_string(&name).unwrap().replace('\u{7f}', "")));
        for system in [tiny.system(), io::parse_model(&renamed).unwrap()] {
            assert_eq!(io::parse_model(&io::model_to_toml(&system).unwrap()).unwrap(), system);
            let sharing = if dedicated { Sharing::dedicated(&system) } else { Sharing::shared(&system) };
            let count = Plan::empty(sharing.clone()).pools().len() as u64;
            let first = system.products().next().unwrap().id();
            let plan = Plan::new(sharing, (0..count).map(|pool| level + pool)).unwrap().with_priority(first, level as f64 / 7.0).unwrap();
            assert_eq!(io::parse_plan(&system, &io::to_json(&plan).unwrap()).unwrap(), plan);
        }
    }
}

#[test]
fn an_outcome_is_a_plan_file() {
    let (system, folder) = (catalog::zhang(), Folder::new());
    let outcome = Saa::new(&system).budget(4_000.0).formulation(Formulation::Dedicated).run().unwrap();
    io::write_json(&outcome, folder.path().join("plan.json")).unwrap();
    assert_eq!(&io::read_plan(&system, folder.path().join("plan.json")).unwrap(), outcome.plan());
    assert_refused(
        io::read_plan(&catalog::lambda(), folder.path().join("plan.json")),
        &["plan.json, line", "unknown component \"C2\""],
    );
    assert_refused(io::write_json(&outcome, folder.path().join("none/plan.json")), &["cannot write"]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_plan_that_does_not_fit_is_refused() {
    let system = catalog::lambda();
    let plan = |pools: &str| io::parse_plan(&system, &format!("{{\"stock\": [\n{pools}]}}"));
    assert_refused(plan(""), &["component \"C1\"", "stock level is missing"]);
    assert_refused(
        plan(r#"{"component": "C1", "products": ["P1"], "level": 1}"#),
        &["the stock for P2 is missing"],
    );
    assert_refused(plan(r#"{"component": "C1", "level": -1}"#), &["line 2", "level is -1"]);
    assert_refused(plan(r#"{"component": "C1", "level": 1.5}"#), &["line 2", "whole number"]);
    assert_refused(
        plan("{\"component\": \"C1\", \"level\": 1},\n{\"component\": \"C1\", \"level\": 2}"),
        &["line 3", "twice"],
    );
    assert_refused(plan("{\"component\": \"C1\",\n\"level\": \"x\"}"), &["line 3", "expected f64"]);
    assert_refused(io::parse_plan(&system, r#"{"format_version": 9}"#), &["later release"]);
}

#[test]
fn scenarios_are_read_in_any_order_and_checked() {
    let (system, folder) = (catalog::lambda(), Folder::new());
    let read = |text: &str| Dialect::new().read_scenarios(&system, folder.file("sample.csv", text));
    let expected = Sample::new(&system, [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]).unwrap();
    assert_eq!(read("lag,P2,realization,P1\n1,4,a,3\n0,6,b,5\n0,2,a,1\n1,8,b,7\n").unwrap(), expected);
    assert_refused(
        read("realization,lag,P1,P2\n1,0,1,2\n"),
        &["line 2", "lag 1 of realization 1 is missing"],
    );
    assert_refused(read("realization,lag,P1,P2\n1,0,1,2\n\n1,1,-3,4\n"), &["line 4", "column \"P1\"", "-3"]);
    assert_refused(
        read("realization,lag,P1,P2\n1,0,1,2\n1,0,1,2\n1,1,,4\n"),
        &["lag 0 twice", "demand is missing"],
    );
    assert_refused(
        read("realization,lag,P1,P3\n1,0,1,2\n"),
        &["unknown product \"P3\"", "\"P2\": its column is missing"],
    );
    assert_refused(read("realization,lag,P1,P2\n"), &["1 or more"]);
    assert_refused(read("realization,lag,P1,P2\n1,0,\"1,234\",2\n1,1,3,4\n"), &["line 2", "decimal_mark"]);
}

#[test]
fn a_history_is_the_same_however_its_list_is_written() {
    let read = |values: &str| {
        let component = "[[component]]\nname = \"a\"\ncost = 1\nlead_time = 1\n";
        let product = "[[product]]\nname = \"values = [9]\"\nreward = 1\nbom = { a = 1 }\n";
        ato::io::parse_model(&format!(
            "{component}{product}demand = {{ kind = \"history\", values = {values} }}\n"
        ))
    };
    let history = ato::Demand::history_with_gaps([Some(3), None, Some(10)]);
    for values in [
        "[3,\"missing\",10]",
        "[\n  3, \"missing\",\n  10,\n]",
        "[3, # ]\n 'missing', 1_0]",
        "[3.0, \"missing\", +10]",
    ] {
        let system = read(values).unwrap();
        let product = system.products().next().unwrap();
        assert_eq!((product.name(), product.demand()), ("values = [9]", &history));
    }
    for values in ["[3,,10]", "[03]", "[3 10]", "[3, -1]", "[,]", "[3, 10"] {
        assert!(read(values).is_err(), "{values}");
    }
}

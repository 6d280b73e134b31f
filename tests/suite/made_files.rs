//! Tables and flags give made items their lead times, costs and limits, and `ato check` says what follows.

use ato::AtoSystem;
use ato::io::{self, Field, Import, Importer, Period};
use ato::planning::{Overview, WarningKind};
use serde_json::json;

use crate::command::{ato, json};
use crate::import::{Files, import};
use crate::support::Folder;
use crate::traps::assert_warned;

const PARTS: (&str, &str) = ("components.csv", "name,cost,lead_time\nrim,18,2\nframe,120,4\n");
const BIKE: (&str, &str) = ("products.csv", "name,reward,mean\nbike,300,20\n");
const LINES: (&str, &str) =
    ("bom.csv", "parent,component,quantity\nbike,wheel,2\nbike,frame,1\nwheel,rim,1\n");

/// With these further keys for the wheel and for the bike.
fn toml(wheel: &str, bike: &str) -> String {
    format!(
        r#"component = [{{ name = "rim", cost = 18, lead_time = 2 }}, {{ name = "frame", cost = 120, lead_time = 4 }}]
        [[assembly]]
        name = "wheel"
        bom = {{ rim = 1 }}
        {wheel}
        [[product]]
        name = "bike"
        reward = 300
        demand = {{ kind = "poisson", mean = 20 }}
        bom = {{ wheel = 2, frame = 1 }}
        {bike}"#
    )
}

fn bikes(wheel: &str, bike: &str) -> AtoSystem {
    io::parse_model(&toml(wheel, bike)).unwrap()
}

fn timed() -> AtoSystem {
    bikes("lead_time = 3", "lead_time = 1")
}

fn weekly(files: Files<'_>) -> Import {
    import(files, |importer| importer.period(Period::Week))
}

/// The system, which must come with no warning but that its demand is Poisson.
#[track_caller]
fn quietly(import: &Import) -> AtoSystem {
    let mut assumed = import.warnings().iter().filter(|warning| warning.kind() == WarningKind::Assumed);
    assert_eq!(assumed.find(|warning| !warning.problem().contains("no sd")), None, "{import}");
    import.system().unwrap()
}

/// The parts and the wheel, with one more column.
fn parts_with(header: &str, [bought, wheel]: [&str; 2]) -> String {
    format!("name,cost,lead_time,{header}\nrim,18,2,{bought}\nframe,120,4,{bought}\nwheel,30,3,{wheel}\n")
}

fn components(import: &Import) -> Vec<String> {
    import.system().unwrap().components().map(|part| part.name().to_owned()).collect()
}

#[test]
fn each_systems_assembly_time_is_the_plain_one() {
    let headers = [
        ("assembly_time", "3", "1"),
        ("DaysToManufacture", "21", "7"),
        ("Manufacturing Lead Time (days)", "21", "7"),
        ("Production lead time", "3 weeks", "P7D"),
        ("Mfg. Lead Time [wk]", "3", "1"),
        ("produce_delay", "21.0", "7.0"),
        ("Délai de fabrication (jours)", "21", "7"),
        // SAP counts working days.
        ("DZEIT", "15", "5"),
        ("In-house production time", "15", "5"),
    ];
    for (header, wheel, bike) in headers {
        let items = format!(
            "name,cost,lead_time,reward,mean,{header}\nrim,18,2,,,0\nframe,120,4,,,\nwheel,,9,,,{wheel}\nbike,,,300,20,{bike}\n"
        );
        assert_eq!(weekly(&[("items.csv", &items), LINES]).system(), Ok(timed()), "{header}");
    }
}

#[test]
fn a_time_is_read_wherever_it_stands() {
    let layouts: [Files<'_>; 7] = [
        &[
            ("components.csv", "name,cost,lead_time\nrim,18,2\nframe,120,4\nwheel,,3\n"),
            ("products.csv", "name,reward,mean,lead_time\nbike,300,20,1\n"),
            LINES,
        ],
        &[
            PARTS,
            ("assemblies.csv", "name,lead_time\nwheel,3\n"),
            ("products.csv", "name,reward,mean,assembly_time\nbike,300,20,1\n"),
            LINES,
        ],
        &[
            ("items.csv", "name,cost,lead_time,reward,mean\nrim,18,2,,\nframe,120,4,,\nbike,,,300,20\n"),
            ("times.csv", "Item,DaysToManufacture\nrim,0\nwheel,21\nbike,7\n"),
            LINES,
        ],
        &[
            PARTS,
            BIKE,
            ("bom.csv", "Level,Item,Qty,lead_time\n0,bike,1,1\n1,wheel,2,3\n2,rim,1,2\n1,frame,1,4\n"),
        ],
        &[
            PARTS,
            BIKE,
            ("bom.csv", "Level,Item,Qty,Build Days\n0,bike,1,7\n1,wheel,2,21\n2,rim,1,\n1,frame,1,\n"),
        ],
        // Beside a parent, the time is the parent's if bought parts have one.
        &[
            PARTS,
            BIKE,
            (
                "bom.csv",
                "Product,Manuf. Lead Time,BoM Lines/Component,BoM Lines/Quantity\nbike,7,wheel,2\n,,frame,1\nwheel,21,rim,1\n",
            ),
        ],
        &[
            PARTS,
            ("products.csv", "name,reward,mean,assembly_time\nbike,300,20,1\n"),
            (
                "bom.csv",
                "parent,component,quantity,assembly_time\nbike,wheel,2,3\nbike,frame,1,0\nwheel,rim,1,0\n",
            ),
        ],
    ];
    for files in layouts {
        assert_eq!(quietly(&weekly(files)), timed(), "{files:?}");
    }
    let own = ("products.csv", "name,reward,mean,Takt\nbike,300,20,1\n");
    let named = import(&[PARTS, own, LINES], |importer| importer.column(Field::AssemblyTime, "Takt"));
    assert_eq!(quietly(&named), bikes("", "lead_time = 1"));
}

#[test]
fn costs_and_limits_are_read_and_shown() {
    let parts = "name,cost,lead_time,min_stock,max_stock\nrim,18,2,,\nframe,120,4,,\nwheel,30,3,5,80\n";
    let products = "name,reward,mean,cost,max_stock\nbike,300,20,200,0\n";
    let import = weekly(&[("components.csv", parts), ("products.csv", products), LINES]);
    let wheel = "lead_time = 3\ncost = 30\nmin_stock = 5\nmax_stock = 80";
    assert_eq!(quietly(&import), bikes(wheel, "cost = 200\nmax_stock = 0"));
    let summary = import.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    for fact in ["components, 3 rows used", "with a cost 2 (wheel, bike)", "with a min_stock 1 (wheel)"] {
        assert!(summary.contains(fact), "{summary}");
    }
}

#[test]
fn a_products_cost_leaves_its_reward_as_it_was() {
    for products in ["name,Price,mean,max_stock\nbike,300,20,9\n", "name,Price,mean,Cost\nbike,300,20,200\n"]
    {
        let system = weekly(&[PARTS, ("products.csv", products), LINES]).system().unwrap();
        assert_eq!(system.products().next().unwrap().rewards(), [300.0], "{products}");
    }
}

#[test]
fn defaults_are_for_bought_parts() {
    let defaults = |importer: Importer| {
        importer
            .default_value(Field::LeadTime, 5.0)
            .default_value(Field::Cost, 1.0)
            .default_value(Field::MinStock, 0.0)
    };
    let parts = ("components.csv", "name,cost,lead_time\nrim,18,2\nframe,120,4\nwheel,,\n");
    assert_eq!(import(&[parts, BIKE, LINES], defaults).system(), Ok(bikes("", "")));
}

#[test]
fn what_makes_no_sense_for_a_made_item_is_left_out() {
    let cases = [
        ("cost", "rolled up", "it must be a number"),
        ("cost", "1e99", "\"cost\" in products.csv"),
        ("min_stock,max_stock", "9,2", "above their max_stock"),
        ("max_stock", "2.5", "a whole number"),
        ("assembly_time", "-1", "cannot be read for made items"),
        ("assembly_time", "99999", "from 0 to 10000"),
        ("Assembly Time (min)", "45", "is not converted"),
        ("Production Time (hours)", "4", "is not converted"),
    ];
    for (header, cell, warning) in cases {
        let products = format!("name,reward,mean,{header}\nbike,300,20,{cell}\n");
        let import = weekly(&[PARTS, ("products.csv", &products), LINES]);
        assert_eq!(import.system(), Ok(bikes("", "")), "{header}");
        assert_warned(&import, warning);
    }
    let days = ("products.csv", "name,reward,mean,DaysToManufacture\nbike,300,20,7\n");
    let undated = import(&[PARTS, days, LINES], |importer| importer);
    assert_eq!(undated.system(), Ok(bikes("", "")));
    assert_warned(&undated, "--period");
}

#[test]
fn a_lead_time_that_may_be_a_suppliers_is_named_or_passed_over() {
    let parts =
        |more: &str| format!("name,cost,Supplier Lead Time (weeks){more}\nrim,18,2\nframe,120,4\nwheel,,3\n");
    let alone = weekly(&[("components.csv", &parts("")), BIKE, LINES]);
    assert_eq!(alone.system(), Ok(bikes("lead_time = 3", "")));
    assert_warned(&alone, "is read as the time to assemble made items: wheel");
    let beside = weekly(&[("components.csv", &parts(",DaysToManufacture")), BIKE, LINES]);
    assert_eq!(quietly(&beside), bikes("", ""));
}

#[test]
fn what_is_marked_as_bought_stays_bought() {
    let columns = [
        ("Make/Buy", "Buy", "Make"),
        ("Make or Buy", "B", "P"),
        ("MakeFlag", "0", "1"),
        ("MakeFlag", "False", "True"),
        ("Is Purchased", "Yes", "No"),
        ("BESKZ", "F", "X"),
        ("Procurement Type", "External procurement", "In-house production"),
        ("Replenishment System", "Purchase", "Prod. Order"),
        ("Routes", "Buy", "\"Buy,Manufacture\""),
        ("Item Type", "Purchased", "Manufactured"),
        ("Part Type", "Purchased Assembly", "Assembly"),
        ("Source", "P", "M"),
    ];
    for (header, bought, made) in columns {
        let read = |wheel| weekly(&[("components.csv", &parts_with(header, [bought, wheel])), BIKE, LINES]);
        assert_eq!(components(&read(bought)), ["frame", "wheel"], "{header}");
        crate::traps::assert_done(&read(bought), "marks items with parts as bought: wheel");
        assert_eq!(quietly(&read(made)), bikes("lead_time = 3\ncost = 30", ""), "{header}");
    }
    for (header, cell) in [("Source", "Mouser"), ("Can be Purchased", "True"), ("Type", "P")] {
        let import = weekly(&[("components.csv", &parts_with(header, [cell; 2])), BIKE, LINES]);
        assert_eq!(components(&import), ["rim", "frame"], "{header}");
    }
    let tree = "Level,Item,Qty,cost,lead_time,Make/Buy\n0,bike,1,,,M\n1,wheel,2,30,3,B\n2,rim,1,,,B\n";
    assert_eq!(components(&weekly(&[BIKE, ("bom.csv", tree)])), ["wheel"]);
}

#[test]
fn a_product_can_be_bought_and_an_unpriced_item_cannot() {
    let items = |bike: &str| {
        format!(
            "name,cost,lead_time,reward,mean,MakeFlag\nrim,18,2,,,0\nframe,120,4,,,0\nbike,{bike},300,20,0\n"
        )
    };
    let resold = weekly(&[("items.csv", &items("200,6")), LINES]);
    assert_eq!(Overview::of(&resold.system().unwrap()).longest_path(), [("bike", 6), ("bike", 0)]);
    let unpriced = weekly(&[("items.csv", &items(",")), LINES]);
    assert_eq!(unpriced.system(), Ok(bikes("", "")));
    assert_warned(&unpriced, "lack a cost or a lead time: bike");
}

#[test]
fn rounding_is_warned_of_where_it_adds_much() {
    let read = |wheel: u32, bike: u32| {
        weekly(&[
            PARTS,
            BIKE,
            LINES,
            ("times.csv", &format!("name,DaysToManufacture\nwheel,{wheel}\nbike,{bike}\n")),
        ])
    };
    assert_warned(&read(1, 4), "from 0.7 to 2 weeks: bike");
    assert!(read(20, 6).warnings().iter().all(|warning| !warning.problem().contains("lengthens")));
    assert_eq!(read(20, 6).system(), Ok(timed()));
}

#[test]
fn assembly_can_be_made_instant() {
    let folder = Folder::new();
    let parts = ("components.csv", "name,cost,lead_time\nrim,18,2\nframe,120,4\nwheel,,3\n");
    [parts, BIKE, LINES].iter().for_each(|(name, text)| _ = folder.file(name, text));
    let (import, settings) =
        (Importer::new(folder.path()).instant_assembly(true).read(), folder.path().join("own.toml"));
    assert_eq!(quietly(&import), bikes("", ""));
    import.write_settings(&settings).unwrap();
    assert_eq!(Importer::new(&settings).read().system(), Ok(bikes("", "")));
    assert_eq!(
        Importer::new(&settings).instant_assembly(false).read().system(),
        Ok(bikes("lead_time = 3", ""))
    );
    let model = folder.file("model.toml", toml("lead_time = 3", "lead_time = 1"));
    let checked = json(&["check", model.to_str().unwrap(), "--instant-assembly"]);
    assert_eq!(checked["products_needing_made_stock"], json!([]));
}

#[test]
fn check_shows_the_levels_and_the_longest_path() {
    let folder = Folder::new();
    let model = folder.file("model.toml", toml("lead_time = 3", "lead_time = 1\nwindow = 3"));
    let checked = json(&["check", model.to_str().unwrap()]);
    let path =
        [("rim", 2), ("wheel", 3), ("bike", 1)].map(|(item, time)| json!({"item": item, "lead_time": time}));
    assert_eq!((&checked["levels"], &checked["longest_path"]), (&json!(3), &json!(path)));
    assert_eq!(checked["products_needing_made_stock"], json!(["bike"]));
    let text = String::from_utf8(ato(&["check", model.to_str().unwrap()]).stdout).unwrap();
    assert!(text.contains("6 periods: rim (2) > wheel (3) > bike (1)"), "{text}");
    let in_time = Overview::of(&bikes("lead_time = 3", "lead_time = 1\nwindow = 4"));
    assert!(in_time.products_needing_made_stock().is_empty());
}

#[test]
fn low_costs_and_closed_windows_are_warned_of() {
    let (late, cheap) = (WarningKind::UnreachableWindow, WarningKind::CostBelowParts);
    let cases = [
        ("cost = 18", "cost = 156", None),
        ("cost = 17", "", Some((cheap, "wheel"))),
        ("cost = 30", "cost = 160", Some((cheap, "bike"))),
        ("lead_time = 3", "lead_time = 1", None),
        ("lead_time = 3", "lead_time = 1\nmax_stock = 0", Some((late, "bike"))),
        ("lead_time = 3", "lead_time = 1\nmax_stock = 0\nwindow = 1", None),
        ("lead_time = 3\nmax_stock = 0", "window = 2", Some((late, "bike"))),
        ("lead_time = 3\nmax_stock = 0", "window = 2\nmin_stock = 1", None),
    ];
    for (wheel, bike, expected) in cases {
        let warnings = Overview::of(&bikes(wheel, bike)).warnings();
        let found: Vec<_> = warnings.iter().map(|warning| (warning.kind(), &*warning.items()[0])).collect();
        assert_eq!(found, expected.as_slice(), "{wheel}; {bike}");
    }
}

#[test]
fn flags_change_made_items() {
    let folder = Folder::new();
    let (model, saved) = (folder.file("model.toml", toml("", "")), folder.path().join("saved.toml"));
    let check = |flags: &str| {
        let command = ["check", model.to_str().unwrap(), "--save", saved.to_str().unwrap()];
        let output = ato(&command.into_iter().chain(flags.split(' ')).collect::<Vec<_>>());
        String::from_utf8(output.stderr).unwrap()
    };
    let cases = [
        ("--set wheel.lead_time=3 --set bike.lead_time=1", timed()),
        (
            "--set wheel.cost=30 --set wheel.min_stock=4 --set bike.max_stock=9",
            bikes("cost = 30\nmin_stock = 4", "max_stock = 9"),
        ),
        (
            "--min-stock wheel=4 --max-stock wheel=6 --fixed-stock bike=2",
            bikes("min_stock = 4\nmax_stock = 6", "min_stock = 2\nmax_stock = 2"),
        ),
    ];
    for (flags, expected) in cases {
        assert_eq!(check(flags), "");
        assert_eq!(io::read_model(&saved), Ok(expected), "{flags}");
    }
    let messages = [
        ("--set bike.lead_time=1 --max-stock bike=0", "meet their windows: bike"),
        ("--max-stock rim=0", "meet their windows: bike"),
        ("--set wheel.cost=1", "less than their parts: wheel"),
        ("--set wheell.lead_time=1", "\"wheel\""),
        ("--min-stock wheel=5 --max-stock wheel=4", "max_stock"),
    ];
    for (flags, message) in messages {
        assert!(check(flags).contains(message), "{flags}: {}", check(flags));
    }
}

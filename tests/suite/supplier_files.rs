//! Suppliers' terms in TOML and in tables, and lead times from receipts.

use ato::io::{self, Field, Import, Importer, Period, Role};
use ato::{AtoSystem, ComponentInfo};

use crate::import::{BOM, COMPONENTS, PRODUCTS, SOLD, clean, import};
use crate::support::{Folder, assert_refused};
use crate::traps::assert_done;

fn part<'a>(system: &'a AtoSystem, name: &str) -> ComponentInfo<'a> {
    system.component(system.component_id(name).unwrap()).unwrap()
}

fn weekly(importer: Importer) -> Importer {
    importer.period(Period::Week)
}

/// The items of the one warning that has this text.
#[track_caller]
fn warned(import: &Import, text: &str) -> Vec<String> {
    let found: Vec<_> =
        import.warnings().iter().filter(|warning| warning.to_string().contains(text)).collect();
    assert_eq!(found.len(), 1, "{text:?} in {:?}", import.warnings());
    found[0].items().to_vec()
}

/// The plain model, with one more column that only the part 007 fills.
fn with_cell(header: &str, cell: &str, configure: impl FnOnce(Importer) -> Importer) -> Import {
    let text = format!("name,cost,lead_time,{header}\n007,1250.5,3,\"{cell}\"\nCâble,0.25,1,\nGlue,8,0,\n");
    import(&[("components.csv", &text), PRODUCTS, BOM], configure)
}

fn toml(terms: &str) -> ato::Result<AtoSystem> {
    io::parse_model(&format!(
        "[[component]]\nname = \"a\"\ncost = 1\n{terms}\n[[product]]\nname = \"p\"\nreward = 1\n\
         demand = {{ kind = \"poisson\", mean = 2 }}\nbom = {{ a = 1 }}\n"
    ))
}

#[test]
fn toml_keeps_every_term() {
    let rules = "supplier = \"A \\\"B\\\"\"\nlot_size = 50\nmin_order = 120\nreview_period = 2";
    for lead_time in ["lead_time = 3\nlead_time_sd = 0.75", "lead_time_history = [4, 2, 4]"] {
        let system = toml(&format!("{lead_time}\n{rules}")).unwrap();
        let (a, saved) = (part(&system, "a"), io::model_to_toml(&system).unwrap());
        assert_eq!(
            (a.supplier(), a.lot_size(), a.min_order(), a.review_period()),
            (Some("A \"B\""), 50, 120, 2)
        );
        assert!(saved.contains(lead_time), "{saved}");
        assert_eq!(io::parse_model(&saved).unwrap(), system);
    }
}

#[test]
fn nonsense_in_toml_names_the_item_and_line() {
    let cases = [
        ("lead_time_sd", "-1"),
        ("lead_time_sd", "nan"),
        ("lead_time_sd", "1e9"),
        ("lot_size", "0"),
        ("lot_size", "2.5"),
        ("min_order", "-1"),
        ("review_period", "0"),
        ("supplier", "\" \""),
        ("supplier", "7"),
    ];
    for (key, value) in cases {
        assert_refused(toml(&format!("lead_time = 3\n{key} = {value}")), &["\"a\"", "line 5", key]);
    }
    for list in ["[]", "[1, -2]", "[1.5]", "3", "[20000]"] {
        assert_refused(
            toml(&format!("lead_time_history = {list}")),
            &["\"a\"", "line 4", "lead_time_history"],
        );
    }
    for other in ["lead_time", "lead_time_sd"] {
        assert_refused(toml(&format!("{other} = 3\nlead_time_history = [2]")), &["\"a\"", "line ", "both"]);
    }
}

#[test]
fn plain_and_usual_headers_give_the_same_terms() {
    let headers = [
        "name,cost,lead_time,lead_time_sd,lead_time_history,supplier,lot_size,min_order,review_period",
        "Item,Cost,Lead Time,Lead Time Std Dev,Past Lead Times,Vendor,Order Multiple,MOQ,Review Period",
    ];
    for header in headers {
        let text =
            format!("{header}\n007,1250.5,3,0.5,,Acme,50,120,2\nCâble,0.25,,,1;2;2,,,,\nGlue,8,0,,,,,,\n");
        let import = import(&[("components.csv", &text), PRODUCTS, BOM], |importer| importer);
        assert_eq!(import.warnings(), []);
        assert!(
            import
                .to_string()
                .contains("2 with a random lead time, 1 with lots or a minimum order, 1 with a review")
        );
        let saved = io::model_to_toml(&import.system().unwrap()).unwrap();
        let expected = [
            "lead_time = 3\nlead_time_sd = 0.5\nsupplier = \"Acme\"\nlot_size = 50\nmin_order = 120\nreview_period = 2\n",
            "cost = 0.25\nlead_time_history = [1, 2, 2]\n\n",
            "lead_time = 0\n\n",
        ];
        assert!(expected.iter().all(|lines| saved.contains(lines)), "{saved}");
    }
    for header in ["Min Order ($)", "Batch Size", "Lot Number", "Supplier Part Number", "Last Review"] {
        assert_eq!(with_cell(header, "50", |importer| importer).system(), Ok(clean()), "{header}");
    }
}

#[test]
fn columns_and_defaults_can_be_set() {
    let set = |importer: Importer| importer.column(Field::LotSize, "VPE").default_value(Field::LotSize, 10.0);
    let system = with_cell("VPE", "50", set).system().unwrap();
    assert_eq!(system.components().map(|part| part.lot_size()).collect::<Vec<_>>(), [50, 10, 10]);
    for field in [Field::LotSize, Field::ReviewPeriod, Field::Supplier] {
        assert_refused(
            with_cell("x", "", |importer| importer.default_value(field, 0.0)).system(),
            &[field.name()],
        );
    }
}

#[test]
fn a_history_is_a_list_in_any_spelling() {
    for cell in ["2;3;5", "2 3 5", "2, 3, 5", "2,3,5", "[2, 3, 5]", "(2; 3; 5;)", "1,5; 3; 4,2", "1.5,3,5"] {
        let import = with_cell("lead_time_history", cell, |importer| importer);
        assert_eq!(
            part(&import.system().unwrap(), "007").lead_time_history(),
            Some(&[2, 3, 5][..]),
            "{cell}"
        );
        assert_done(&import, "007; the history is used");
    }
    let pair = |cost: &str| {
        let text = format!("name;cost;lead_time_history\n007;{cost};2,5\nCâble;1;1\nGlue;8;0\n");
        let system = import(&[("components.csv", &text), PRODUCTS, BOM], |importer| importer).system()?;
        Ok(part(&system, "007").lead_time_history().unwrap().to_vec())
    };
    assert_eq!((pair("1.5"), pair("1,5")), (Ok(vec![2, 5]), Ok(vec![3])));
    assert_refused(pair("1"), &["\"007\"", "line 2", "semicolons"]);
}

#[test]
fn times_are_converted() {
    let text = "name,cost,Lead Time Days,lead_time_sd,lead_time_history,Review Period (months)\n\
                007,1,21,3.5,,1\nCâble,1,,,7 8 0,\nGlue,1,0,,,\n";
    let system = import(&[("components.csv", text), PRODUCTS, BOM], weekly).system().unwrap();
    let first = part(&system, "007");
    assert_eq!((first.lead_time(), first.lead_time_sd(), first.review_period()), (3, 0.5, 5));
    assert_eq!(part(&system, "Câble").lead_time_history(), Some(&[1, 2, 0][..]));
    assert_eq!(
        part(&with_cell("lead_time_sd_days", "14", weekly).system().unwrap(), "007").lead_time_sd(),
        2.0
    );
    assert_refused(with_cell("lead_time_sd_days", "14", |importer| importer).system(), &["--period"]);
}

#[test]
fn nonsense_is_refused_under_a_plain_header_and_left_out_under_another() {
    let cases = [
        ("lead_time_sd", "Lead Time Std Dev", "-1"),
        ("lead_time_sd", "Lead Time Std Dev", "99999"),
        ("lead_time_history", "Past Lead Times", "[]"),
        ("lead_time_history", "Past Lead Times", "3; -1"),
        ("lot_size", "Lot Size", "EX"),
        ("lot_size", "Lot Size", "1e12"),
        ("min_order", "MOQ", "-5"),
        ("review_period", "Review Period", "weekly"),
        ("review_period (hours)", "Review Period (hours)", "48"),
    ];
    for (plain, usual, cell) in cases {
        assert_refused(with_cell(plain, cell, |importer| importer).system(), &["\"007\"", "line 2", plain]);
        let import = with_cell(usual, cell, |importer| importer);
        assert_eq!(
            (import.system(), warned(&import, "left out")),
            (Ok(clean()), vec!["007".into()]),
            "{usual}"
        );
    }
    for (plain, usual) in [("lot_size", "Lot Size"), ("review_period", "Review Period")] {
        assert_refused(with_cell(plain, "0", |importer| importer).system(), &["\"007\"", "line 2", "blank"]);
        let import = with_cell(usual, "0", |importer| importer);
        assert_eq!((import.system(), import.warnings()), (Ok(clean()), &[][..]));
    }
    assert_refused(with_cell("lot_size", "2.5", |importer| importer).system(), &["\"007\"", "whole number"]);
    let import = with_cell("MOQ", "2.5", |importer| importer);
    assert_eq!(part(&import.system().unwrap(), "007").min_order(), 3);
    assert_done(&import, "007; it is rounded up");
}

#[test]
fn the_first_of_two_suppliers_counts() {
    let components = "name,cost,lead_time,supplier\n007,1,3,South\nCâble,1,1,\nGlue,1,0,\n";
    let files = [("items.csv", "name,Vendor\n007,North\n"), ("components.csv", components), PRODUCTS, BOM];
    let import = import(&files, |importer| importer);
    assert_eq!(part(&import.system().unwrap(), "007").supplier(), Some("North"));
    assert_eq!(warned(&import, "more than one supplier"), ["007"]);
}

/// Rows of receipts that took these days.
fn rows(part: &str, supplier: &str, days: &[u32]) -> String {
    days.iter().map(|days| format!("{part},{supplier},2025-03-01,2025-03-{:02}\n", 1 + days)).collect()
}

const HEADER: &str = "part,supplier,ordered,received\n";

#[test]
fn each_part_gets_the_best_lead_times_there_are() {
    let components =
        "name,cost,lead_time,supplier\nown,1,9,\npooled,1,9,Acme\nfound,1,,\nlisted,1,9,\nfew,1,,\n";
    let bom = "parent,component,quantity\nLamp,own,1\nLamp,pooled,1\nLamp,found,1\nFan,listed,1\nFan,few,1\n";
    let receipts = [
        HEADER.into(),
        rows("own", "", &[0, 7, 8, 14, 15]),
        rows("pooled", "", &[21]),
        rows("found", "ACME.", &[28]),
        rows("unused", "Acme", &[1, 2, 3]),
        rows("listed", "Rare", &[7, 7]),
        rows("few", "Rare", &[7, 22]),
        "own,,2025-03-01,\nunused,Acme,2025-03-09,2025-03-01\n".into(),
    ];
    let files =
        [("components.csv", components), PRODUCTS, ("bom.csv", bom), ("receipts.csv", &receipts.concat())];
    let import = import(&files, weekly);
    let system = import.system().unwrap();
    let histories: Vec<_> = system.components().map(|part| part.lead_time_history()).collect();
    let acme = Some(&[3, 4, 1, 1, 1][..]);
    assert_eq!(histories, [Some(&[0, 1, 2, 2, 3][..]), acme, acme, None, Some(&[1, 4])]);
    assert_eq!((part(&system, "listed").lead_time(), part(&system, "found").supplier()), (9, Some("Acme")));
    for done in [
        "own receipts: own;",
        "pooled, found; all the receipts of their suppliers",
        ": listed; they keep their",
    ] {
        assert_done(&import, done);
    }
    assert_eq!(warned(&import, "those few"), ["few"]);
    let table = import.tables().iter().find(|table| table.role() == Some(Role::Receipts)).unwrap();
    assert_eq!(table.rows(), 14);
    assert_eq!(table.skipped().map(|(_, lines)| lines).collect::<Vec<_>>(), [[16], [17]]);
}

#[test]
fn a_misspelt_part_is_warned_of() {
    let receipts = [HEADER.into(), rows("7", "", &[7]), rows("GLUE", "", &[7]), rows("Other", "", &[7])];
    let import = import(&[COMPONENTS, PRODUCTS, BOM, ("receipts.csv", &receipts.concat())], weekly);
    assert_eq!(warned(&import, "look like components"), ["7", "GLUE"]);
}

#[test]
fn a_large_pool_keeps_its_shares() {
    let receipts = [HEADER.into(), rows("007", "Acme", &[7]), rows("x", "Acme", &[7, 7, 14, 7].repeat(600))];
    let import = import(&[COMPONENTS, PRODUCTS, BOM, ("receipts.csv", &receipts.concat())], weekly);
    let system = import.system().unwrap();
    assert_eq!(part(&system, "007").lead_time_history().unwrap(), [vec![1; 750], vec![2; 250]].concat());
}

#[test]
fn receipts_are_told_from_other_tables() {
    let sales =
        "Order Date,Item,Qty,Received Date\n2025-03-03,Lamp,4,2025-03-05\n2025-03-10,Fan,2,2025-03-12\n";
    let plain = HEADER.to_owned() + &rows("007", "Acme", &[14; 5]);
    let export = "Order Date,Item,Vendor,Qty,Unit Cost,Received,Receipt Date\n".to_owned()
        + &"03/01/2025,007,Acme,5,2,5,03/15/2025\n".repeat(5);
    for name in ["receipts.csv", "part receipts.csv", "order history.csv", "purchases.csv", "export.csv"] {
        for text in [&plain, &export] {
            let system =
                import(&[COMPONENTS, SOLD, BOM, ("orders.csv", sales), (name, text)], weekly).system();
            assert_eq!(
                part(&system.unwrap(), "007").lead_time_history(),
                Some(&[2; 5][..]),
                "{name}: {text}"
            );
        }
    }
    for text in ["date,part,quantity\n2025-03-03,007,4\n", "part,ordered,received\n007,10,8\n"] {
        let import = import(&[COMPONENTS, PRODUCTS, BOM, ("receipts.csv", text)], |importer| importer);
        assert_eq!((import.system(), warned(&import, "no lead times are learnt").len()), (Ok(clean()), 0));
    }
}

#[test]
fn settings_name_the_receipts() {
    let folder = Folder::new();
    [COMPONENTS, PRODUCTS, BOM].iter().for_each(|(name, text)| _ = folder.file(name, text));
    folder
        .file("erp/we.csv", "Teil,Lieferant,Bestellt,Geliefert\n".to_owned() + &rows("007", "Acme", &[8; 5]));
    let settings = "[tables]\npath = \".\"\nperiod = \"week\"\nreceipts = \"erp/we.csv\"\n";
    assert_refused(io::read_model(folder.file("model.toml", settings)), &["we.csv", "columns.ordered"]);
    let columns = "columns = { component = \"Teil\", ordered = \"Bestellt\", received = \"Geliefert\" }";
    let system = io::read_model(folder.file("model.toml", settings.to_owned() + columns)).unwrap();
    assert_eq!(part(&system, "007").lead_time_history(), Some(&[2; 5][..]));
}

#[test]
fn faulty_receipts_are_refused() {
    let read = |rows: &str, configure: fn(Importer) -> Importer| {
        import(&[COMPONENTS, PRODUCTS, BOM, ("receipts.csv", &(HEADER.to_owned() + rows))], configure)
            .system()
    };
    let good = rows("007", "", &[7]);
    assert_refused(read(&good, |importer| importer), &["receipts.csv", "--period"]);
    assert_refused(
        read("007,,2025-03-09,2025-03-01\n", weekly),
        &["\"007\"", "line 2", "before it was ordered"],
    );
    assert_refused(read(&(good + "007,,2025-03-09,31 Feb\n"), weekly), &["\"007\"", "line 3", "31 Feb"]);
    assert_refused(read("007,,01/02/2025,03/04/2025\n", weekly), &["--date-order"]);
}

//! Odoo's exports need no flags, and our rules update the ones that it has. The tables have the layout of Odoo 19's.

use ato::io::{Day, Import, Importer};
use ato::operation::ReorderingRule;
use ato::report::{Levels, update_levels};
use ato::{AtoSystem, Plan, Sharing};

use crate::command::json;
use crate::import::import;
use crate::support::{Folder, assert_refused};
use crate::systems::quietly;

const PRODUCTS: &str = "Internal Reference,Name,Sales Price,Cost,Unit
LEG,Leg,0,3,Units
OAK,Top,0,20,Units
ASH,Top,0,0,Units
T-O,Table,90,0,Units
T-A,Table,90,0,Units
,Cushion,12,4,Units
,Cushion,12,4,Units
,Fitting,40,20,Hours
";
const PRICES: &str = "Sequence,Vendor,Product Template,Quantity,Unit,Unit Price,Lead Time
2,Slow Ltd,[LEG] Leg,0,Units,2,70
1,Turners,[LEG] Leg,50,Dozens,30,14
1,Turners,[LEG] Leg,5,Dozens,36,14
1,Sawmill,Top,0,Units,18,21
1,Weavers,Cushion,10,Units,4,7
";
const BOM: &str =
    "Product,BoM Type,Quantity,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Apply on Variants
Table,Kit,1,[LEG] Leg,4,
,,,[OAK] Top (Oak),1,Wood: Oak
,,,[ASH] Top (Ash),1,\"Wood: Ash,Wood: Elm\"
,,,Fitting,0.5,
";
const SALES: &str =
    "Order Reference,Order Date,Status,Order Lines/Product,Order Lines/Quantity,Order Lines/Unit
S2,2026-02-23 10:00:00,Sales Order,,0,
,,,[T-O] Table (Oak),2,Units
,,,Cushion (Red),1,Dozens
,,,Fitting,3,Hours
S1,2026-02-16 10:00:00,Sales Order,[T-A] Table (Ash),1,Units
,,,Cushion (Blue),2,Units
";

fn read(products: &str, prices: Option<&str>) -> Import {
    let mut files = vec![("products.csv", products), ("bom.csv", BOM), ("sales.csv", SALES)];
    files.extend(prices.map(|text| ("vendors.csv", text)));
    import(&files, |importer| importer)
}

fn furniture() -> AtoSystem {
    quietly(&read(PRODUCTS, Some(PRICES)))
}

#[test]
fn variants_and_vendors_need_no_flags() {
    let system = furniture();
    let terms = |name: &str| {
        let part = system.components().find(|part| part.name() == name).unwrap();
        (part.cost(), part.supplier().unwrap(), part.lead_time(), part.min_order(), part.lot_size())
    };
    assert_eq!(terms("LEG"), (3.0, "Turners", 2, 60, 12));
    assert_eq!([terms("OAK"), terms("ASH")], [(20.0, "Sawmill", 3, 0, 1), (18.0, "Sawmill", 3, 0, 1)]);
    assert_eq!(terms("Cushion (Red)"), (4.0, "Weavers", 1, 10, 1));
    let products = system.products().map(|product| {
        let parts: Vec<String> =
            product.components().map(|(part, quantity)| format!("{quantity} {}", part.name())).collect();
        format!("{}, {}: {}", product.name(), product.mean_demand(), parts.join(", "))
    });
    let mut products: Vec<String> = products.collect();
    products.sort();
    let right = [
        "Cushion (Blue), 1: 1 Cushion (Blue)",
        "Cushion (Red), 6: 1 Cushion (Red)",
        "T-A, 0.5: 4 LEG, 1 ASH",
        "T-O, 1: 4 LEG, 1 OAK",
    ];
    assert_eq!(products, right);
}

#[test]
fn vendors_on_the_products_give_the_same_model() {
    let products = "Internal Reference,Name,Sales Price,Cost,Unit,Vendors/Vendor,Vendors/Quantity,Vendors/Unit,Vendors/Price,Vendors/Lead Time
LEG,Leg,0,3,Units,Turners,50,Dozens,30,14
,,,,,Turners,5,Dozens,36,14
,,,,,Slow Ltd,0,Units,2,70
OAK,Top,0,20,Units,Sawmill,0,Units,18,21
ASH,Top,0,0,Units,Sawmill,0,Units,18,21
T-O,Table,90,0,Units,,,,,
T-A,Table,90,0,Units,,,,,
,Cushion,12,4,Units,Weavers,10,Units,4,7
,Fitting,40,20,Hours,,,,,
";
    let sorted = |system: AtoSystem| {
        let text = ato::io::model_to_toml(&system).unwrap();
        text.split("\n\n")
            .map(|entry| entry.trim().to_owned())
            .filter(|entry| entry.contains("[[component]]"))
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(sorted(quietly(&read(products, None))), sorted(furniture()));
}

#[test]
fn a_kits_stock_is_that_of_its_parts() {
    let folder = Folder::new();
    let saved = folder.file("model.toml", ato::io::model_to_toml(&furniture()).unwrap());
    let stock = folder.file(
        "stock.csv",
        "Display Name,Quantity On Hand\n[LEG] Leg,8\n[OAK] Top (Oak),2\n[T-O] Table (Oak),2\n",
    );
    let orders = folder.file("orders.csv", "order,product,quantity,date\nS,T-O,5,2026-03-02\n");
    let unmarked =
        folder.file("unmarked.toml", std::fs::read_to_string(&saved).unwrap().replace("kit = true", ""));
    for (model, tops, is_doubted) in [(saved, 3.0, false), (unmarked, 1.0, true)] {
        let system = ato::io::read_model(model).unwrap();
        let plan = Plan::new(Sharing::shared(&system), vec![0; system.components().len()]).unwrap();
        let list = Day::new(Importer::new(&stock)).orders(&orders).today("2026-03-02").run(&plan).unwrap();
        assert_eq!(list.purchases.iter().find(|own| own.component == "OAK").unwrap().quantity, tops);
        assert_eq!(
            list.warnings.iter().any(|warning| warning.to_string().contains("if they are kits")),
            is_doubted
        );
    }
}

const MODEL: &str = "[[component]]\nname = 'SW'\ncost = 1\nlead_time = 1\nmin_order = 100\n\
    [[component]]\nname = 'BULB'\ncost = 9\nlead_time = 1\nunit = 'Dozens'\n\
    [[product]]\nname = 'lamp'\nreward = 30\nbom = { SW = 1, BULB = 1 }\ndemand = { kind = 'poisson', mean = 2 }\n";

#[test]
fn present_rules_are_updated_in_their_units() {
    let folder = Folder::new();
    let file = |name: &str, text: &str| folder.file(name, text).display().to_string();
    let (model, plan, rules) =
        (file("model.toml", MODEL), file("plan.csv", "SW,20\nBULB,5\n"), file("rules.csv", ""));
    let present = "External ID,Product,Location,Unit\n__export__.a,[BULB] Bulb,WH/Stock,Units\n__export__.b,[SW] Switch,WH2/Stock,Units\n";
    let present = file("present.csv", present);
    let written = |flags: &[&str]| {
        let printed = json(
            &[&["levels", &model, "--plan", &plan, "--for", "odoo", "--export", &rules], flags].concat(),
        );
        assert!(printed["steps"][0].as_str().unwrap().contains("Horizon to 0"));
        (std::fs::read_to_string(&rules).unwrap().replace('"', ""), printed["not_expressed"].to_string())
    };
    let ((plain, warned), (placed, _)) = (written(&[]), written(&["--location", "WH/Stock"]));
    assert!(
        !plain.contains("multiple") && warned.contains("BULB: their levels are in packs"),
        "{plain}{warned}"
    );
    assert_eq!(placed.replace("WH/Stock,", "").replace("location_id,", ""), plain);

    let (updated, warned) = written(&["--location", "WH/Stock", "--rules", &present]);
    let rows: Vec<&str> = updated.lines().collect();
    assert!(
        rows[1].starts_with("SW,WH/Stock,20,119,auto,ato_rule_sw_") && !warned.contains("packs"),
        "{updated}"
    );
    assert_eq!(rows[2], "BULB,WH/Stock,60,60,auto,__export__.a");
}

#[test]
fn a_rule_that_cannot_be_told_is_refused() {
    let folder = Folder::new();
    let system = ato::io::read_model(folder.file("model.toml", MODEL)).unwrap();
    let (plan, present) = (
        Plan::new(Sharing::shared(&system), [20, 5]).unwrap(),
        ["a", "b"].map(|id| ReorderingRule::new(id, "[SW] Switch")),
    );
    let path = folder.path().join("rules.csv");
    assert_refused(
        update_levels(&plan, &Levels::Odoo { location: None }, None, &present, &path),
        &["SW", "--location"],
    );
    assert!(!path.exists());
    let nameless = folder.file("present.csv", "Product,Min\n[SW] Switch,3\n");
    assert_refused(ato::io::Dialect::new().read_reordering_rules(nameless), &["present.csv", "External ID"]);
}

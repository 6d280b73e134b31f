//! Every layout of tables gives the model that the plainest one does.

use ato::io::{self, DemandModel, Field, Import, Importer, Period, Role};
use ato::planning::WarningKind;
use ato::{AtoSystem, Demand};
use proptest::prelude::*;

use crate::oracle::seeded;
use crate::support::{Folder, assert_refused};

pub(crate) type Files<'a> = &'a [(&'a str, &'a str)];

pub(crate) const COMPONENTS: (&str, &str) =
    ("components.csv", "name,cost,lead_time\n007,1250.5,3\nCâble,0.25,1\nGlue,8,0\n");
pub(crate) const PRODUCTS: (&str, &str) =
    ("products.csv", "name,reward,window,mean,sd\nLamp,3000,0,40,10\nFan,1999.9,1,1500,5.5\n");
pub(crate) const BOM: (&str, &str) =
    ("bom.csv", "parent,component,quantity\nLamp,Kit,2\nLamp,Glue,0.35\nKit,007,1\nKit,Câble,3\nFan,Kit,1\n");
/// Products whose demand is in another table.
pub(crate) const SOLD: (&str, &str) = ("products.csv", "name,reward,window\nLamp,3000,0\nFan,1999.9,1\n");

pub(crate) fn import(files: Files<'_>, configure: impl FnOnce(Importer) -> Importer) -> Import {
    let folder = Folder::new();
    files.iter().for_each(|(name, text)| _ = folder.file(name, text));
    configure(Importer::new(folder.path())).read()
}

pub(crate) fn read(files: Files<'_>) -> ato::Result<AtoSystem> {
    import(files, |importer| importer).system()
}

pub(crate) fn clean() -> AtoSystem {
    read(&[COMPONENTS, PRODUCTS, BOM]).unwrap()
}

pub(crate) fn laws(system: &AtoSystem) -> Vec<Demand> {
    system.products().map(|product| product.demand().clone()).collect()
}

#[test]
fn the_plainest_tables_are_the_toml_model() {
    let toml = r#"
        component = [
            { name = "007", cost = 1250.5, lead_time = 3 },
            { name = "Câble", cost = 0.25, lead_time = 1 },
            { name = "Glue", cost = 8, lead_time = 0 },
        ]
        product = [
            { name = "Lamp", reward = 3000, demand = { kind = "normal", mean = 40, sd = 10 }, bom = { 007 = 2, "Câble" = 6, Glue = 0.35 } },
            { name = "Fan", reward = 1999.9, window = 1, demand = { kind = "normal", mean = 1500, sd = 5.5 }, bom = { 007 = 1, "Câble" = 3 } },
        ]"#;
    assert_eq!(clean(), io::parse_model(toml).unwrap());
}

#[test]
fn every_layout_of_a_bill_of_materials() {
    let layouts: [Files<'_>; 10] = [
        &[(
            "bom.csv",
            "Assembly,Part Number,Qty Per,UM\nLamp,Kit,2,EA\n,Glue,0.35,KG\nKit,007,1,EA\n,Câble,3,EA\nFan,Kit,1,EA\n",
        )],
        &[(
            "bom.csv",
            "Parent,Child,Qty\nLamp,,\n,Kit,2\n,Glue,0.35\nKit,,\n,007,1\n,Câble,3\nFan,,\n,Kit,1\nTotal,,7.35\n",
        )],
        &[("bom.csv", "product,007,Câble,Glue\nLamp,2,6,0.35\nFan,1,3,\n")],
        &[("usage.csv", ",Lamp,Fan\n007,2,1\nCâble,6,3\nGlue,0.35,0\n")],
        &[(
            "bom.csv",
            "Level,Item,Qty Per\n0,Lamp,1\n1,Kit,2\n2,007,1\n2,Câble,3\n1,Glue,0.35\n0,Fan,\n1,Kit,1\n2,007,1\n2,Câble,3\n",
        )],
        &[(
            "bom.csv",
            "Level,Item,Qty\n1,Lamp,1\n1.1,Kit,2\n1.1.1,007,1\n1.1.2,Câble,3\n1.2,Glue,0.35\n2,Fan,1\n2.1,Kit,1\n",
        )],
        &[
            ("Lamp.csv", "Level,Item,Qty\n.1,Kit,2\n..2,007,1\n..2,Câble,3\n.1,Glue,0.35\n"),
            ("Fan BOM.csv", "Level,Item,Qty\n.1,Kit,1\n"),
        ],
        &[(
            "bom.csv",
            "Level,Parent,Item,Qty\n0,,Lamp,1\n1,Lamp,Kit,2\n2,Kit,007,1\n2,Kit,Câble,3\n1,Lamp,Glue,0.35\n0,,Fan,1\n1,Fan,Kit,1\n2,Kit,007,1\n2,Kit,Câble,3\n",
        )],
        &[
            ("boms/Lamp.csv", "Part,Qty\n007,2\nCâble,4\nCâble,2\nGlue,0.35\n"),
            ("boms/Fan.csv", "Part,Qty\n007,1\nCâble,3\nGlue,0\n"),
        ],
        &[
            (
                "Lamp.csv",
                "Lamp v2\nQty,Description,Ref. Mouser\nSMT parts\n2,Chip,007\n6,Wire,Câble\n0.35,Glue,\n",
            ),
            ("Fan.csv", "Qty,MPN\n1,007\n3,Câble\n"),
        ],
    ];
    for files in layouts {
        assert_eq!(read(&[&[COMPONENTS, PRODUCTS], files].concat()).as_ref(), Ok(&clean()), "{files:?}");
    }
}

#[test]
fn one_list_of_items_with_extra_columns_and_unused_rows() {
    let items = "Colour,Id,PART NUMBER,Mean Demand,Std Dev,ListPrice,Unit Cost (USD),Lead Time Days,Window\n\
                 red,1,007,,,0,1250.5,3,\n,2,Old part,,,,ask Bob,,\n,3,Câble,,,,0.25,1,\n,4,Kit,,,,,,\n,5,Glue,,,,8,0,\n\
                 ,6,Lamp,40,10,3000,99,,0\n,7,Fan,1500,5.5,1999.9,,,1\n";
    let import = import(
        &[("export.csv", items), BOM, ("notes.csv", "who,when\nBob,May\n"), ("LICENSE.txt", "\"As is")],
        |importer| importer,
    );
    assert_eq!(import.system().unwrap(), clean());
    let [_, items, notes] = import.tables() else { panic!("{import}") };
    assert_eq!((items.role(), items.rows(), notes.role()), (Some(Role::Items), 5, None));
    assert!(items.columns().any(|column| column == (Field::Name, "PART NUMBER")));
    assert_eq!(items.skipped().map(|skipped| skipped.1).collect::<Vec<_>>(), [[3], [5]]);
}

#[test]
fn an_item_that_is_sold_without_parts_is_its_own_component() {
    let system = read(&[("items.csv", "sku,cost,lead time,price,mean\nHelmet,20,2,35,4\n")]).unwrap();
    let parts: Vec<_> = system
        .products()
        .flat_map(|product| product.components())
        .map(|(part, quantity)| (part.name(), part.cost(), quantity))
        .collect();
    assert_eq!((parts, laws(&system)), (vec![("Helmet", 20.0, 1.0)], vec![Demand::poisson(4.0)]));
}

#[test]
fn every_layout_of_demand() {
    let expected = [Demand::history([5, 0, 1]), Demand::history([0, 0, 7])];
    for demand in [
        "date,product,quantity\n2025-01-31,Lamp,2\n2025-01-31,Lamp,3\n2025-02-02,Fan,7\n2025-02-02,Lamp,1\n",
        "Order Date,Customer,Qty,Item\n2025-02-02,Ada,7,Fan\n2025-01-31,Bo,5,Lamp\n2025-02-02,Ada,1,Lamp\nTotal,,13,\n",
        "Part,Description,Jan-25,Feb-25,Mar-25,Total\nLamp,Desk,5,0,1,6\nFan,Floor,0,0,7,7\n",
        "Date,Fan,Lamp\n2025-01-06,0,5\n2025-01-13,0,0\n2025-01-20,7,1\n",
        "period,product,demand\n1,Lamp,5\n3,Lamp,1\n3,Fan,7\n",
        "Lamp,Fan\n5,0\n0,0\n1,7\n",
    ] {
        assert_eq!(
            read(&[COMPONENTS, SOLD, BOM, ("demand.csv", demand)]).map(|system| laws(&system)).as_deref(),
            Ok(&expected[..]),
            "{demand}"
        );
    }
    let gaps = read(&[COMPONENTS, SOLD, BOM, ("x.csv", "Part,2025-01,2025-02\nLamp,5,\nFan,0,2\n")]).unwrap();
    assert_eq!(laws(&gaps), [Demand::history_with_gaps([Some(5), None]), Demand::history([0, 2])]);
}

const IN_DAYS: (&str, &str) =
    ("components.csv", "name,cost,Lead Time (days)\n007,1250.5,31\nCâble,0.25,7\nGlue,8,0\n");
const ORDERS: (&str, &str) = (
    "sales.csv",
    "date,item,qty\n2025-01-29,Lamp,1\n2025-02-02,Lamp,2\n2025-02-03,Fan,4\n2025-02-20,Lamp,8\n",
);
const NO_WINDOWS: (&str, &str) = ("products.csv", "name,reward\nLamp,3000\nFan,1999.9\n");

#[test]
fn demand_is_bucketed_and_lead_times_follow() {
    let with = |configure: &dyn Fn(Importer) -> Importer| {
        let import = import(&[IN_DAYS, NO_WINDOWS, BOM, ORDERS], configure);
        let system = import.system().unwrap();
        (
            laws(&system).remove(0),
            system.components().map(|part| part.lead_time()).collect::<Vec<_>>(),
            import.account().concat().contains("rounded up"),
        )
    };
    assert_eq!(
        with(&|importer| importer.period(Period::Week)),
        (Demand::history([3, 0, 0, 8]), vec![5, 1, 0], true)
    );
    assert_eq!(
        with(&|importer| importer.period(Period::Month)),
        (Demand::history([1, 10]), vec![2, 1, 0], true)
    );
    assert_eq!(
        with(&|importer| importer.first_date("2025-02-01").last_date("3 Feb 2025")),
        (Demand::history([0, 2, 0]), vec![31, 7, 0], false)
    );
    assert_eq!(
        with(&|importer| importer.period(Period::Week).first_date("2025-01-30")).0,
        Demand::history([0, 0, 8])
    );
    assert_eq!(
        with(&|importer| importer.period(Period::Week).demand_model(DemandModel::Fitted)).0,
        Demand::negative_binomial(2.75, 14.25_f64.sqrt())
    );

    let unitless = |importer: Importer| importer.period(Period::Week);
    assert_refused(
        import(&[COMPONENTS, NO_WINDOWS, BOM, ORDERS], unitless).system(),
        &["column \"lead_time\"", "lead_time_unit"],
    );
    assert_eq!(
        import(&[COMPONENTS, NO_WINDOWS, BOM, ORDERS], |i| unitless(i).lead_time_unit(Period::Day))
            .system()
            .unwrap()
            .max_lead_time(),
        1
    );
    let monthly = ("demand.csv", "Part,Jan-25,Feb-25\nLamp,5,1\nFan,0,2\n");
    assert_refused(import(&[IN_DAYS, NO_WINDOWS, BOM, monthly], unitless).system(), &["given by month"]);
}

#[test]
fn histories_that_break_the_assumptions_are_warned_of() {
    let noise = |period: u64| period * 7_919 % 13;
    type Shape<'a> = &'a dyn Fn(u64) -> u64;
    let series: [(Shape<'_>, Option<WarningKind>); 4] = [
        (&|period| 20 + (period * period * 31 + period * 17) % 11, None),
        (&|period| period + noise(period), Some(WarningKind::Trend)),
        (&|period| if period < 40 { 5 + noise(period) } else { 0 }, Some(WarningKind::Discontinued)),
        (&|period| 30 * ((period + 5) / 10 % 2) + noise(period), Some(WarningKind::Autocorrelation)),
    ];
    for (units, expected) in series {
        let demand =
            (0..60).fold("Lamp,Fan\n".to_owned(), |text, period| text + &format!("{},5\n", units(period)));
        for model in [DemandModel::Resampled, DemandModel::Fitted] {
            let import = import(&[COMPONENTS, SOLD, BOM, ("demand.csv", &demand)], |importer| {
                importer.demand_model(model)
            });
            assert_eq!(
                import
                    .warnings()
                    .iter()
                    .find(|warning| warning.items() == ["Lamp"])
                    .map(|warning| warning.kind()),
                expected
            );
        }
    }
}

#[test]
fn a_toml_model_points_to_tables_and_names_their_columns() {
    let folder = Folder::new();
    folder.file("data/teile.csv", "Teil;Preis;Tage\n007;1.250,50;3\nCâble;0,25;1\nGlue;8;\n");
    folder.file("data/a.csv", PRODUCTS.1);
    folder.file("data/b.csv", BOM.1);
    let settings = "[tables]\npath = \"data\"\ncomponents = \"data/teile.csv\"\n\
                    columns = { name = \"Teil\", cost = \"Preis\", lead_time = \"Tage\" }\ndefaults = { lead_time = 0 }\n";
    assert_eq!(io::read_model(folder.file("model.toml", settings)).unwrap(), clean());
    assert_refused(
        io::read_model(folder.file("model.toml", settings.replace("Preis\"", "Pries\""))),
        &["did you mean \"Preis\""],
    );
    assert_refused(
        io::read_model(folder.file("model.toml", settings.replace("defaults", "defualts"))),
        &["line 5", "did you mean \"defaults\""],
    );
}

#[test]
fn errors_come_all_at_once_with_their_places() {
    let components = ("components.csv", "name,cost,lead_time\n007,-1,3\nCâble,cheap,1\nGlue,8,\nGlue,8,\n");
    let bom = ("bom.csv", "parent,component,quantity\nLamp,007,2\nLamp,Gleu,1\nLamp,Glue,\nFan,Câble,1\n");
    let error = read(&[components, PRODUCTS, bom]).unwrap_err();
    let place = |problem: &ato::Error| {
        let place = problem.place().unwrap();
        format!(
            "{}:{}:{}",
            place.file().unwrap().file_stem().unwrap().display(),
            place.line().unwrap(),
            place.column().unwrap()
        )
    };
    let mut places: Vec<String> = error.problems().iter().map(place).collect();
    places.sort();
    assert_eq!(
        places,
        [
            "bom:3:component",
            "bom:4:quantity",
            "components:2:cost",
            "components:3:cost",
            "components:4:lead_time",
            "components:5:name"
        ]
    );
    assert_refused::<()>(Err(error), &["did you mean \"Glue\""]);
}

#[test]
fn what_the_tables_lack_is_named() {
    let demand = |text| read(&[COMPONENTS, SOLD, BOM, ("demand.csv", text)]);
    assert_refused(
        read(&[BOM]),
        &[
            "the cost of 3 items (",
            "the lead_time of 3 items",
            "the reward of 2 items (Lamp, Fan)",
            "the demand of 2 items",
        ],
    );
    assert_refused(
        read(&[COMPONENTS, PRODUCTS, ("bom.csv", &BOM.1.replace("Fan,", "Fann,"))]),
        &["product \"Fan\"", "\"Fann\""],
    );
    assert_refused(
        read(&[COMPONENTS, PRODUCTS, ("bom.csv", &format!("{}Kit,Lamp,1\n", BOM.1))]),
        &["bom.csv, line", "Kit -> Lamp -> Kit"],
    );
    assert_refused(
        read(&[COMPONENTS, PRODUCTS, ("bom.csv", "level,item,qty\n0,Lamp,1\n2,Glue,1\n")]),
        &["line 3", "one deeper"],
    );
    assert_refused(
        read(&[COMPONENTS, PRODUCTS, BOM, ("Fan.csv", "part,qty\nGlue,1\n")]),
        &["\"Fan\"", "differ"],
    );
    assert_refused(
        read(&[COMPONENTS, PRODUCTS, ("bom.csv", "parent,component\nLamp,Glue\n")]),
        &["the column quantity is missing"],
    );
    assert_refused(
        demand("date,product,quantity\n2025-01-31,Lmap,2\n"),
        &["line 2", "did you mean \"Lamp\""],
    );
    assert_refused(demand("date,product,quantity\n2025-01-31,Lamp,-2\n"), &["line 2", "ignore_returns"]);
    assert_refused(demand("date,product,quantity\n2025-02-30,Lamp,2\n"), &["column \"date\"", "2025-02-30"]);
    assert_refused(demand("date,Lamp,Fan\n2025-01-31,1,2\n2025-01-31,1,2\n"), &["line 3", "given twice"]);
    assert_refused(read(&[("notes.csv", "a,b\n1,2\n")]), &["ato init"]);
}

#[test]
fn files_past_the_limits_are_refused() {
    let folder = Folder::new();
    std::fs::File::create(folder.path().join("bom.csv")).unwrap().set_len(300_000_000).unwrap();
    assert_refused(io::read_model(folder.path()), &["bom.csv", "limit of 200000000"]);

    let deep = (0..500)
        .fold("parent,component,quantity\nFan,Glue,1\nLamp,L0,1\nL500,Glue,1\n".to_owned(), |text, level| {
            text + &format!("L{level},L{},1\n", level + 1)
        });
    assert_refused(read(&[COMPONENTS, PRODUCTS, ("bom.csv", &deep)]), &["depth", "limit of 100"]);

    // The archive's directory is made to claim that each part unpacks to two gigabytes.
    io::write_example(folder.path().join("model.xlsx")).unwrap();
    let mut bytes = std::fs::read(folder.path().join("model.xlsx")).unwrap();
    for start in
        (0..bytes.len() - 28).filter(|&start| bytes[start..].starts_with(b"PK\x01\x02")).collect::<Vec<_>>()
    {
        bytes[start + 27] = 0x7F;
    }
    assert_refused(io::read_model(folder.file("model.xlsx", bytes)), &["unpacked size"]);
}

/// Overwrites, inserts or cuts at some positions.
fn damaged(mut bytes: Vec<u8>, edits: &[(usize, u8, Vec<u8>)]) -> Vec<u8> {
    for (position, kind, junk) in edits {
        let start = position % (bytes.len() + 1);
        let end = [start, start + junk.len(), start + 9, usize::MAX][usize::from(*kind)].min(bytes.len());
        bytes.splice(start..end, junk.iter().copied());
    }
    bytes
}

proptest! {
    #![proptest_config(seeded(1500))]

    /// Whatever is read must also be a model that can be saved and read again.
    #[test]
    fn no_damaged_file_panics_a_reader(
        target in 0..12_usize,
        edits in prop::collection::vec((any::<usize>(), prop_oneof![4 => 0..3_u8, 1 => Just(3)], prop_oneof![
            prop::collection::vec(any::<u8>(), 0..3),
            prop::sample::select(vec![",", ";", "\"", "\n", "\n\n", "\t", "-", "0", "1e999", "99999999999999999999", "nan", "Lamp", "Kit", "é", "[", "{", "=", ".", "9999-12-31", ":"]).prop_map(Vec::from),
        ]), 1..4),
    ) {
        let (folder, system) = (Folder::new(), clean());
        let plan = ato::Plan::new(ato::Sharing::shared(&system), [1, 2, 3]).unwrap();
        let mut controller = ato::operation::Controller::new(&plan);
        controller.step(&[4, 5]).unwrap();
        io::write_example(folder.path().join("other.xlsx")).unwrap();
        let tables = [COMPONENTS, SOLD, BOM, ORDERS].map(|(name, text)| (format!("model/{name}"), Vec::from(text)));
        let others = [
            ("model/bom.csv", "level,item,qty\n0,Lamp,1\n1,Kit,2\n2,007,1\n0,Fan,\n1,Glue,1\n".into()),
            ("model/bom.csv", "product,007,Câble,Glue\nLamp,2,6,0.35\nFan,1,3,\n".into()),
            ("model/sales.csv", "Part,Jan-25,Feb-25\nLamp,5,\nFan,0,2\n".into()),
            ("other.xlsx", std::fs::read(folder.path().join("other.xlsx")).unwrap()),
            ("other.toml", io::model_to_toml(&system).unwrap().into()),
            ("other.json", io::to_json(&controller).unwrap().into()),
            ("other.json", io::to_json(&plan).unwrap().into()),
            ("other.csv", "realization,lag,Lamp,Fan\n1,0,1,2\n1,1,1,2\n1,2,1,2\n1,3,1,2\n".into()),
        ];
        tables.iter().for_each(|(name, bytes)| _ = folder.file(name, bytes));
        let (name, bytes) = tables.into_iter().chain(others.map(|(name, bytes)| (name.to_owned(), bytes))).nth(target).unwrap();
        let path = folder.file(&name, damaged(bytes, &edits));
        for model in [io::read_model(folder.path().join("model")), io::read_model(&path)].into_iter().flatten() {
            assert_eq!(io::parse_model(&io::model_to_toml(&model).unwrap()).unwrap(), model);
        }
        let stepped = io::read_controller(&system, &path).and_then(|mut controller| controller.step(&[1, 1]));
        let errors = [io::read_plan(&system, &path).err(), io::Dialect::new().read_scenarios(&system, &path).err(), Importer::new(&path).read_demand(&system).err(), stepped.err()];
        assert!(errors.iter().flatten().all(|error| !error.to_string().is_empty()));
    }
}

//! What other systems write plainly is applied, and what can be read in two ways is refused.

use ato::io::{Import, Period};
use ato::{AtoSystem, Demand};

use crate::import::{Files, import, laws, read};
use crate::support::assert_refused;
use crate::traps::assert_warned;

pub(crate) const PARTS: (&str, &str) =
    ("components.csv", "name,cost,lead_time\nscrew,2,1\nboard,9,3\nresin,40,2\n");
pub(crate) const SHELF: (&str, &str) = ("products.csv", "name,reward,mean,sd\nshelf,50,20,4\n");
pub(crate) const LINES: (&str, &str) =
    ("bom.csv", "parent,component,quantity\nshelf,screw,6\nshelf,board,2\n");
pub(crate) const SOLD: (&str, &str) = ("products.csv", "name,reward\nshelf,50\n");

pub(crate) fn shelf() -> AtoSystem {
    read(&[PARTS, SHELF, LINES]).unwrap()
}

/// The system, which must come with no warning about the files.
#[track_caller]
pub(crate) fn quietly(import: &Import) -> AtoSystem {
    let assumed = |warning: &&ato::planning::Warning| warning.kind() == ato::planning::WarningKind::Assumed;
    assert_eq!(import.warnings().iter().find(assumed), None, "{import}");
    import.system().unwrap_or_else(|error| panic!("{error}\n{import}"))
}

fn plainly(files: Files<'_>) -> Import {
    import(files, |importer| importer)
}

fn uses(system: &AtoSystem) -> Vec<(String, f64)> {
    let product = system.products().next().unwrap();
    product.components().map(|(part, quantity)| (part.name().to_owned(), quantity)).collect()
}

#[test]
fn each_systems_bill_of_materials_is_the_plain_one() {
    let exports = [
        // Batches, from Odoo and ERPNext, with a second record that is not in force or not the default.
        "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity\n[SH] shelf,5,[S1] screw,30\n,,board,10\n",
        "Product,Sequence,BoM Lines/Component,BoM Lines/Quantity\nshelf,2,resin,1\n,,board,1\nshelf,1,screw,6\n,,board,2\n",
        "Active,Product,BoM Lines/Component,BoM Lines/Quantity\nFalse,shelf,resin,1\n,,board,1\nTrue,shelf,screw,6\n,,board,2\n",
        "ID,Item,Quantity,Item Code (Items),Qty (Items),Is Default\nB-1,shelf,1,resin,1,0\n,,,board,1,\nB-2,shelf,4,screw,24,1\n,,,board,8,\n",
        "Column Labels:,Assembly,Child,Qty\nInfo:,,,a number\nStart entering data below this line,,,\n,shelf,screw,6\n,,board,2\n",
        "ID,Artikel,Menge,ID (Artikel),Artikel-Code (Artikel),Menge (Artikel)\nB-1,shelf,2,k3,screw,12\n,,,k4,board,4\n--\n",
        "Produit,Quantité,Lignes/Composant,Lignes/Quantité\nshelf,2,screw,12\n,,board,4\n",
        // A column that only its values explain, and lines that are each first in their group.
        "Parent,Osa,Qty\nshelf,screw,6\nshelf,board,2\n",
        "Parent,Child,Qty,Alt Group,Alt Group Rank\nshelf,screw,6,1,0\nshelf,board,2,1,0\nshelf,resin,2,1,1\n",
        "parent,component,quantity,Default\nshelf,screw,6,Yes\nshelf,board,2,\n",
        "parent,component,Qty (per 100)\nshelf,screw,600\nshelf,board,200\n",
        "parent,component,quantity,Description\nshelf,screw,6,Screw\nshelf,resin,1,Resin (DNP)\nshelf,board,2,Board\n",
        // SAP.
        "MATNR,POSNR,IDNRK,MENGE,BMENG,ALPGR,EWAHR\nshelf,0010,screw,600,100,A,100\nshelf,0020,resin,100,100,A,0\nshelf,0030,board,200,100,,\n",
        "Baugruppe;Komponente;Menge;Basismenge;Bezeichnung\nshelf;screw;60;10;Schraube\nshelf;board;20;10;Brett\n",
        // Business Central, NetSuite, InvenTree and frePPLe.
        "Production BOM No.,Type,No.,Quantity per,Scrap %\nshelf,Item,screw,4,50\nshelf,Resource,LABOUR,1,0\nshelf,Item,board,2,0\n",
        "Name,Member Item,Member Quantity\nshelf,screw,6\nshelf,board,2\n",
        "level,bom_id,parent_part_id,parent_part_name,part_id,part_name,quantity\n1,71,5,shelf,8,screw,6\n1,72,5,shelf,9,board,2\n",
        "operation,quantity,item,type\nMake it,-12,screw,start\nMake it,-4,board,start\nMake it,2,shelf,end\n",
        // Lines that do not count.
        "parent,component,quantity,Populate\nshelf,screw,6,Y\nshelf,resin,1,N\nshelf,board,2,Y\n",
        "parent,component,quantity,Hinweis\nshelf,screw,6,\nshelf,resin,1,nicht bestückt\nshelf,board,2,\n",
        "Level,Item,Qty,DNP\n0,shelf,1,\n1,kit,1,x\n2,resin,3,\n1,screw,6,\n1,board,2,\n",
        "parent,component,quantity,Is Alternate\nshelf,screw,6,false\nshelf,resin,6,true\nshelf,board,2,false\n",
        "parent,component,quantity\n------,---------,--------\nshelf,screw,6\nshelf,board,2\n\nPrinted by:,Stores\n",
        "parent,component,quantity,Waste\nshelf,screw,4.8,25%\nshelf,board,2,\n",
    ];
    for bom in exports {
        let import = plainly(&[PARTS, SHELF, ("bom.csv", bom)]);
        assert!(import.system().is_ok(), "{bom}{:?}", import.system());
        assert_eq!(quietly(&import), shelf(), "{bom}");
    }
}

#[test]
fn two_readings_are_refused_by_their_column() {
    let cases: [(&str, &[&str]); 5] = [
        (
            "parent,BOM Version,component,quantity\nshelf,A,screw,6\nshelf,B,screw,8\n",
            &["BOM Version", "--keep"],
        ),
        (
            "Product,Lines/Component,Lines/Quantity\nshelf,screw,6\n,board,2\nshelf,resin,1\n",
            &["second bill"],
        ),
        (
            "parent,component,quantity,Substitute Group\nshelf,screw,6,G\nshelf,resin,1,G\n",
            &["Substitute Group", "rank"],
        ),
        ("parent,component,quantity,Scrap Factor\nshelf,screw,6,1.05\n", &["Scrap Factor", "multipliers"]),
        ("parent,component,quantity,Batch Qty\nshelf,screw,6,0\n", &["batch quantity", "above 0"]),
    ];
    for (bom, parts) in cases {
        assert_refused(read(&[PARTS, SHELF, ("bom.csv", bom)]), parts);
    }
    let chosen =
        import(&[PARTS, SHELF, ("bom.csv", cases[0].0)], |importer| importer.keep_rows("bom version", "b"));
    assert_eq!(uses(&quietly(&chosen)), [("screw".into(), 8.0)]);
}

#[test]
fn units_are_converted_to_those_of_the_list() {
    let parts =
        ("components.csv", "name,cost,lead_time,Base Unit\nscrew,2,1,Stk\nboard,9,3,m\nresin,40,2,L\n");
    let bom =
        |lines: &str| read(&[parts, SHELF, ("bom.csv", &format!("parent,component,quantity,U/M\n{lines}"))]);
    let system = bom("shelf,screw,2,dozen\nshelf,board,1250,mm\nshelf,resin,50,ml\n").unwrap();
    assert_eq!(uses(&system), [("screw".into(), 24.0), ("board".into(), 1.25), ("resin".into(), 0.05)]);
    assert_refused(bom("shelf,resin,50,g\n"), &["resin", "\"g\"", "\"L\"", "U/M"]);
    assert_refused(bom("shelf,screw,1,box\n"), &["screw", "box"]);
    assert_warned(
        &plainly(&[PARTS, SHELF, ("bom.csv", "parent,component,quantity,Unit\nshelf,resin,50,g\n")]),
        "resin (g)",
    );
}

#[test]
fn lists_of_parts_in_other_spellings() {
    let lists = [
        "name,cost,lead_time\nscrew,2,1 week\nboard,9,\"21 days, 0:00:00\"\nresin,40,<2W>\n",
        "name,cost,lead_time\nscrew,2,P7D\nboard,9,504:00:00\nresin,40,14 Tage\n",
        "name,cost,lead_time,Lead Time Unit\nscrew,2,7,Days\nboard,9,3,Weeks\nresin,40,2,wk\n",
        "name,cost,lead time\n,EUR,days\nscrew,2,7\nboard,9,21\nresin,40,14\n",
        "Artikel;Einkaufspreis;Preiseinheit;Lieferzeit (Wochen)\nscrew;200;100;1\nboard;9;1;3\nresin;40;;2\n",
        "name,cost,Price Unit,lead_time\nscrew,200,100 PC,1\nboard,9,each,3\nresin,4000,C,2\n",
        "No.,Code article,Coût unitaire,Délai en semaines\n1,screw,2,1\n2,board,9,3\n3,resin,40,2\n",
        "name,cost,lead_time,Primary\nscrew,5,9,no\nscrew,2,1,yes\nboard,9,3,\nresin,40,2,\n",
    ];
    for list in lists {
        let import =
            import(&[("components.csv", list), SHELF, LINES], |importer| importer.period(Period::Week));
        assert_eq!(import.system(), Ok(shelf()), "{list}");
    }
    let offers =
        "name,Vendor,cost,lead_time,Priority\nscrew,East,5,9,2\nscrew,West,2,1,1\nboard,East,9,3,1\n";
    let system = read(&[("components.csv", offers), SHELF, LINES]).unwrap();
    assert_eq!(
        system.components().map(|part| (part.supplier(), part.cost())).next(),
        Some((Some("West"), 2.0))
    );
    assert_refused(
        read(&[("components.csv", &offers.replace("9,2", "9,1")), SHELF, LINES]),
        &["screw", "East", "West", "Vendor"],
    );
}

#[test]
fn a_boards_parts_are_named_by_value_and_footprint() {
    let boards = [
        "Component,Description,Part,References,Value,Footprint,Quantity Per PCB\n1,Resistor,R,R1 R2 R3,1k,0603,3\n2,Resistor,R,R4,1k,0805,1\n",
        "Comment,Designator,Footprint,LCSC Part #\n1k,R1-R3,0603,\n1k,R4,0805,\n",
        "Item,Qty,Reference(s),Value,Footprint,Exclude from BOM\n1,3,R1,1k,0603,\n2,1,R4,1k,0805,\n3,1,H1,hole,M3,Excluded from BOM\n",
    ];
    for board in boards {
        let import = import(&[SHELF, ("shelf_BOM_rev2.csv", board)], |importer| {
            importer.default_value(ato::io::Field::Cost, 1.0).default_value(ato::io::Field::LeadTime, 1.0)
        });
        assert_eq!(
            import.system().as_ref().map(uses),
            Ok(vec![("1k 0603".into(), 3.0), ("1k 0805".into(), 1.0)]),
            "{board}"
        );
    }
    assert_refused(
        read(&[PARTS, SHELF, ("shelf.csv", "Item,Qty,Sorte\n1,6,pin\n2,2,slat\n")]),
        &["the column component"],
    );
}

#[test]
fn a_bare_price_on_a_line_is_no_cost() {
    let with = |price: &str| {
        let lines = format!("Part,Qty,{price}\nscrew,6,12.00\n");
        import(&[SHELF, ("shelf.csv", &lines)], |importer| {
            importer.default_value(ato::io::Field::LeadTime, 1.0)
        })
        .system()
    };
    assert_eq!(with("Price Each").unwrap().components().next().unwrap().cost(), 12.0);
    assert_refused(with("Price"), &["the cost of 1 item"]);
}

#[test]
fn only_sales_are_demand() {
    let exports = [
        "Date,Item,Qty,State\n2025-03-03,shelf,4,sale\n2025-03-03,shelf,90,draft\n2025-03-04,shelf,2,done\n2025-03-04,shelf,9,cancel\n",
        "Datum;Artikel;Menge;Belegart\n03.03.2025;shelf;4;Auftrag\n03.03.2025;shelf;90;Angebot\n04.03.2025;shelf;2;Auftrag\n04.03.2025;shelf;-1;Gutschrift\n",
        "Fecha,Producto,Cantidad,Estado\n2025-03-03,shelf,4,Entregado\n2025-03-04,shelf,2,Entregado\n2025-03-04,shelf,70,Anulado\n",
        "Invoice,StockCode,Quantity,InvoiceDate\n71,shelf,4,2025-03-03\nC72,shelf,-4,2025-03-03\n73,shelf,2,2025-03-04\n",
        "Posting Date,Entry Type,Item No.,Quantity\n2025-03-03,Sale,shelf,-4\n2025-03-03,Output,shelf,50\n2025-03-04,Sale,shelf,-2\n",
        "AUDAT,MATNR,KWMENG,ABGRU\n20250303,shelf,4,\n20250303,shelf,30,02\n20250304,shelf,2,\n",
        "Name,Created at,Lineitem quantity,Lineitem sku,Cancelled at\n#1,2025-03-03,4,shelf,\n#2,2025-03-03,7,shelf,2025-03-05\n#2,2025-03-03,8,shelf,\n#3,2025-03-04,2,shelf,\n",
        "ID,Date,Status,Item Code (Items),Quantity (Items)\nS1,2025-03-03,To Bill,shelf,1\n,,,shelf,3\nS2,2025-03-03,Cancelled,shelf,5\n,,,shelf,5\nS3,2025-03-04,Completed,shelf,2\n",
        "Order,Date,Status,Item,Qty\nA,2025-03-03,Done,shelf,4\nB,2025-03-03,Cancelled,shelf,7\nB,2025-03-03,,shelf,8\nC,2025-03-04,Done,shelf,2\n",
        "Date,Tuote,Qty\n2025-03-03,shelf,4\n2025-03-04,shelf,2\n",
        "Date,Item,Sales,Units\n2025-03-03,shelf,199.60,4\n2025-03-04,shelf,99.80,2\n",
    ];
    for sales in exports {
        let import = plainly(&[PARTS, SOLD, LINES, ("sales.csv", sales)]);
        assert!(import.system().is_ok(), "{sales}{:?}", import.system());
        assert_eq!(laws(&quietly(&import)), [Demand::history([4, 2])], "{sales}");
    }
    let with = |sales: &str| read(&[PARTS, SOLD, LINES, ("sales.csv", sales)]);
    assert_eq!(
        laws(&with("Item,Store,d_1,d_2\nshelf,N,1,2\nshelf,S,3,0\n").unwrap()),
        [Demand::history([4, 2])]
    );
    assert_refused(
        with("Item,Measure,W1,W2\nshelf,actual,1,2\nshelf,plan,3,0\n"),
        &["given twice", "--keep"],
    );
    assert_refused(
        with("Date,Item,Umsatz\n2025-03-03,shelf,199.60\n2025-03-04,shelf,99.80\n"),
        &["Umsatz", "money"],
    );
    assert_refused(with("Date,Item,Qty\n2025-03-03,shelf,€200\n"), &["Qty", "money"]);
    assert_refused(
        with("Date,Item,Qty,Movement Type\n2025-03-03,shelf,4,601\n2025-03-04,shelf,9,101\n"),
        &["Movement Type", "601"],
    );
    assert_refused(with("Date,Item,Qty\n2025-03-03,shelf,4\n,shelf,9\n"), &["line 3", "date"]);
}

#[test]
fn a_no_break_space_is_a_space_where_both_occur() {
    let bom =
        LINES.1.replace("shelf,board", "oak\u{a0}shelf,board").replace("shelf,screw", "oak shelf,screw");
    let system =
        read(&[PARTS, ("products.csv", &SHELF.1.replace("shelf", "oak shelf")), ("bom.csv", &bom)]).unwrap();
    assert_eq!(uses(&system), uses(&shelf()));
}

#[test]
fn a_header_may_give_the_unit() {
    let parts = ("components.csv", "name,Cost (per kg),lead_time\nresin,40,2\n");
    let system =
        read(&[parts, SHELF, ("bom.csv", "parent,component,Quantity (g)\nshelf,resin,500\n")]).unwrap();
    assert_eq!(uses(&system), [("resin".into(), 0.5)]);
}

#[test]
fn what_cannot_be_settled_is_named() {
    let lines = [
        ("Recipe for 10 units\nparent,component,quantity\nshelf,screw,60\n", "Recipe for 10"),
        (
            "parent,component,quantity,Valid From\nshelf,screw,6,2020-01-01\nshelf,board,2,2031-01-01\n",
            "Valid From",
        ),
        ("parent,Recipe ID,component,quantity\nshelf,R1,screw,6\nshelf,R2,board,2\n", "Recipe ID"),
        (
            "parent,component,quantity,Poistettu\nshelf,screw,6,\nshelf,board,2,\nshelf,resin,1,2024-02-01\n",
            "Poistettu",
        ),
    ];
    for (bom, part) in lines {
        assert_warned(&plainly(&[PARTS, SHELF, ("bom.csv", bom)]), part);
    }
    let sales = |odd: &str| {
        let rows = format!(
            "Date,Item,Qty,Source\n2025-03-03,shelf,4,Web\n2025-03-04,shelf,2,Web\n2025-03-04,shelf,9,{odd}\n"
        );
        let import = plainly(&[PARTS, SOLD, LINES, ("sales.csv", &rows)]);
        assert_warned(&import, "Source");
        laws(&import.system().unwrap()).remove(0)
    };
    assert_eq!([sales("Quote"), sales("Cancelled")], [Demand::history([4, 11]), Demand::history([4, 2])]);
    let offers = "name,cost,lead_time,Preferred\nSCREW,2,1,yes\nscrew,5,9,no\nboard,9,3,yes\n";
    assert_warned(&plainly(&[("components.csv", offers), SHELF, LINES]), "spells a part otherwise: screw");
}

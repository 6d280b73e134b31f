//! No file, column or row goes unaccounted for, and one set of settings cures what is reported.

use std::collections::BTreeSet;

use ato::Demand;
use ato::io::{Field, Importer, Role};
use proptest::prelude::*;

use crate::import::{import, laws, read};
use crate::oracle::seeded;
use crate::support::{Folder, assert_refused};
use crate::systems::{LINES, PARTS, SHELF, SOLD, quietly, shelf};
use crate::traps::assert_warned;

const SALES: (&str, &str) = (
    "sales.csv",
    "Date,Item,Qty,Tila\n2025-03-03,shelf,4,valmis\n2025-03-03,shelf,90,peruttu\n2025-03-04,shelf,2,valmis\n",
);

#[test]
fn a_column_of_kinds_is_reported_whatever_its_header() {
    let files = [PARTS, SOLD, LINES, SALES];
    assert_warned(&import(&files, |importer| importer), "\"Tila\" (valmis: 2 rows, peruttu: 1 row)");
    let settled = |settle: fn(Importer) -> Importer| laws(&quietly(&import(&files, settle))).remove(0);
    assert_eq!(settled(|importer| importer.keep_rows("Tila", "valmis")), Demand::history([4, 2]));
    assert_eq!(settled(|importer| importer.drop_rows("tila", "PERUTTU")), Demand::history([4, 2]));
    assert_eq!(settled(|importer| importer.ignore("Tila")), Demand::history([94, 2]));

    assert_refused(
        import(&files, |importer| importer.keep_rows("Tilaa", "valmis")).system(),
        &["Tilaa", "Tila"],
    );
    assert_refused(
        import(&files, |importer| importer.keep_rows("Tila", "valmiss")).system(),
        &["valmiss", "valmis"],
    );
    assert_warned(&import(&files, |importer| importer.drop_rows("Tila", "perutu")), "no row has \"perutu\"");
}

#[test]
fn only_its_header_shows_a_column_to_be_harmless() {
    let with = |header: &str, [first, second]: [&str; 2], settle: fn(Importer) -> Importer| {
        let bom =
            format!("parent,component,quantity,{header}\nshelf,screw,60,{first}\nshelf,board,20,{second}\n");
        import(&[PARTS, SHELF, ("bom.csv", &bom)], settle)
    };
    let unknown = [
        ("Erä", ["10", "10"]),
        ("Hukka", ["0.05", "0"]),
        ("Yksikkö", ["kg", "kg"]),
        ("Versio", ["A", "B"]),
        ("Kuvaus", ["Steel screw", "Oak board"]),
        ("Hinta", ["2.35", "9.10"]),
        ("Muutettu", ["2024-01-05", "2024-02-11"]),
    ];
    for (header, values) in unknown {
        assert_warned(&with(header, values, |importer| importer), header);
    }
    let harmless = [
        ("Long Description", ["Steel screw", "Oak board"]),
        ("Line Amount", ["120", "180"]),
        ("Drawing No", ["17", "4"]),
        ("ModifiedDate", ["2024-01-05", "2024-02-11"]),
        ("Tehdas", ["Oulu", "Oulu"]),
    ];
    for (header, values) in harmless {
        quietly(&with(header, values, |importer| importer));
    }
    assert_eq!(
        quietly(&with("Erä", ["10", "10"], |importer| importer.column(Field::BatchQuantity, "Erä"))),
        shelf()
    );
}

#[test]
fn files_that_are_not_used_are_reported() {
    let notes = ("calls.csv", "who,when\nAda,noon\n");
    assert_warned(&import(&[PARTS, SHELF, LINES, notes], |importer| importer), "not used: calls.csv");
    quietly(&import(&[PARTS, SHELF, LINES, notes, ("LICENSE.txt", "Free to use.\n")], |importer| {
        importer.ignore("calls.csv")
    }));

    // Without its file, the shelf would pass for a part that is bought.
    let items = ("components.csv", "name,cost,lead_time\nscrew,2,1\nshelf,30,1\n");
    let own = ("Shelf osat.csv", "Osa,Kpl\nscrew,6\n");
    assert_refused(read(&[items, SHELF, own]), &["Shelf osat.csv", "named after it", "--ignore"]);
    assert_warned(
        &import(&[items, SHELF, ("shelf.pdf", "%PDF")], |importer| importer),
        "shelf.pdf (named after \"shelf\")",
    );
}

#[test]
fn saved_settings_need_no_flags() {
    let folder = Folder::new();
    for (name, text) in [PARTS, SOLD, LINES, SALES] {
        folder.file(&format!("export/{name}"), text);
    }
    let (importer, path) = (Importer::new(folder.path().join("export")), folder.path().join("model.toml"));
    importer.read().write_settings(&path).unwrap();
    assert!(std::fs::read_to_string(&path).unwrap().contains("# ignore = [\"Tila\"]"));

    let import = importer
        .drop_rows("Tila", "peruttu")
        .column(Field::Quantity, "Qty")
        .default_value(Field::Window, 2.0)
        .read();
    import.write_settings(&path).unwrap();
    assert!(std::fs::read_to_string(&path).unwrap().contains("path = [\"export\"]"));
    let again = Importer::new(&path).read();
    assert_eq!((again.system(), again.warnings()), (Ok(import.system().unwrap()), import.warnings()));
}

/// A header, the two values under it, and whether the second takes its row out of a BOM, and of demand.
const EXTRAS: [(&str, [&str; 2], [bool; 2]); 6] = [
    ("Status", ["Open", "Cancelled"], [true, true]),
    ("DNP", ["", "x"], [true, false]),
    ("Qzx", ["p", "q"], [false, false]),
    ("Wvy", ["", "7"], [false, false]),
    ("Kjh", ["g", "kg"], [false, false]),
    ("Description", ["One thing", "Another"], [false, false]),
];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_row_and_column_is_accounted_for(
        is_demand: bool,
        extras in proptest::sample::subsequence((0..EXTRAS.len()).collect::<Vec<_>>(), 0..=4),
        rows in proptest::collection::vec((0..9_u8, 1..50_u64, any::<[bool; 6]>()), 4..30),
    ) {
        let (name, role, first) = if is_demand { ("sales.csv", Role::Demand, "Date,Item,Qty") } else { ("bom.csv", Role::Bom, "Parent,Child,Qty") };
        let header: Vec<&str> = first.split(',').chain(extras.iter().map(|&extra| EXTRAS[extra].0)).collect();
        let (mut lines, mut units, mut kinds) = (vec!["Export of today".to_owned(), header.join(",")], 0, vec![BTreeSet::new(); EXTRAS.len()]);
        for (index, &(shape, quantity, mut choices)) in rows.iter().enumerate() {
            // The first rows always count, so that there is a model.
            let shape = if index < 4 { choices[..2].fill(false); 8 } else { shape };
            let start = if is_demand { format!("2025-03-{:02},shelf", 1 + index) } else { "shelf,screw".into() };
            let cells = extras.iter().map(|&extra| format!(",{}", EXTRAS[extra].1[usize::from(choices[extra])]));
            lines.push(match shape {
                0 => header.join(","),
                1 => format!("Total,,{quantity}"),
                2 => "Checked by Stores".into(),
                _ => format!("{start},{quantity}{}", cells.collect::<String>()),
            });
            if shape > 2 && !extras.iter().any(|&extra| choices[extra] && EXTRAS[extra].2[usize::from(is_demand)]) {
                units += quantity;
                extras.iter().for_each(|&extra| _ = kinds[extra].insert(choices[extra]));
            }
        }
        let table = (name, &*(lines.join("\n") + "\n"));
        let import = import(&if is_demand { vec![PARTS, SOLD, LINES, table] } else { vec![PARTS, SHELF, table] }, |importer| importer);
        let (system, summary) = (import.system().unwrap(), import.tables().iter().find(|table| table.role() == Some(role)).unwrap());

        let skipped: Vec<usize> = summary.skipped().flat_map(|(_, lines)| lines.iter().copied()).collect();
        prop_assert_eq!(skipped.iter().collect::<BTreeSet<_>>().len(), skipped.len());
        prop_assert_eq!(summary.rows() + skipped.len() + 1, lines.len());
        let product = system.products().next().unwrap();
        let read = if is_demand { product.mean_demand() * periods(&import) } else { product.components().next().unwrap().1 };
        prop_assert!((read - units as f64).abs() < 1e-6, "{read} for {units}");

        let mut accounted: Vec<&str> = summary.columns().map(|column| column.1).chain(summary.applied_columns()).chain(summary.unread_columns()).collect();
        accounted.sort_by_key(|column| header.iter().position(|own| own == column));
        prop_assert_eq!(accounted, header);
        for &extra in extras.iter().filter(|&&extra| (2..5).contains(&extra) && kinds[extra].len() > 1) {
            prop_assert!(import.warnings().iter().any(|warning| warning.to_string().contains(EXTRAS[extra].0)), "{}", EXTRAS[extra].0);
        }
    }
}

/// The length of the only product's history.
fn periods(import: &ato::io::Import) -> f64 {
    let toml = ato::io::model_to_toml(&import.system().unwrap()).unwrap();
    toml.split_once("values = [").and_then(|parts| parts.1.split_once(']')).unwrap().0.split(',').count()
        as f64
}

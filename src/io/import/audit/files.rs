//! Files and sheets that are not used.

use std::collections::HashMap;
use std::path::Path;

use crate::io::import::model::{loose_key, sold};
use crate::io::import::notes::Notes;
use crate::io::import::rows::Rows;
use crate::io::import::tables::{SetAside, Table, Unread, receipts};
use crate::io::import::vocabulary::has_word;
use crate::io::import::{Importer, Role};
use crate::planning::Cure;
use crate::support::error::{Error, Item, Place};
use crate::support::text;

/// Words in the names of text files that are for people.
const PROSE: &str = "license licence readme notice copying changelog";
/// What such a file holds is surely a table, or may be.
const DATA: [&str; 7] = ["txt", "xml", "xlsb", "numbers", "dat", "parquet", "bom"];
/// How many files one warning names.
const NAMED: usize = 12;

pub(super) fn check(
    tables: &[Table],
    unread: &[Unread],
    rows: &Rows<'_>,
    importer: &Importer,
    notes: &mut Notes,
) {
    let products: HashMap<String, &str> =
        sold(rows).into_iter().map(|name| (loose_key(name), name)).collect();
    let mut unused = Vec::new();
    let mut report = |label: String, name: &str, place: Place, is_table: bool, notes: &mut Notes| {
        match product_of(name, &products) {
            Some(product) if is_table && !rows.has_parts(product) => {
                let problem = "this is named after it, and was not read as its bill of materials, so it would count as bought";
                let cure = format!(
                    "name its columns with columns (--column FIELD=HEADER), or if it holds something else, ignore it (--ignore {label:?})"
                );
                notes.fail(place.locate(Error::mismatch(&Item::Product(product.into()), problem, cure)));
            }
            Some(product) => unused.insert(0, format!("{label} (named after {product:?})")),
            None => unused.push(label),
        }
    };
    for table in tables {
        let role = notes.of(table).role;
        match (role, table.set_aside) {
            (None, None) if receipts::is_named(&table.name) => notes.assume_in(
                table,
                "no lead times are learnt from it, since it lacks a column of parts or the dates ordered and received",
                Cure::by("name its columns", "column", "FIELD=HEADER"),
            ),
            (None, None) if has_word(&table.name, PROSE) => {}
            (None, None) => report(table.label(), &table.name, table.sheet.place.clone(), true, notes),
            (None, Some(SetAside::Hidden)) => report(format!("{} (hidden)", table.label()), "", Place::default(), false, notes),
            (None, Some(SetAside::Forecast)) => report(table.label(), "", Place::default(), false, notes),
            (Some(Role::Components | Role::Items), _) if products.get(&loose_key(&table.name)).is_some_and(|name| !rows.has_parts(name) && table.quantity().is_some()) => {
                report(table.label(), &table.name, table.sheet.place.clone(), true, notes);
            }
            _ => {}
        }
    }
    for Unread { path, has_tables } in
        unread.iter().filter(|other| !importer.selection.ignores_file(&other.path))
    {
        let [label, stem] = [Path::file_name, Path::file_stem]
            .map(|part| part(path).unwrap_or_default().to_string_lossy().into_owned());
        let is_data = *has_tables || DATA.contains(&crate::support::files::extension(path).as_str());
        if !has_word(&stem, PROSE)
            && (is_data || product_of(&stem, &products).is_some_and(|name| !rows.has_parts(name)))
        {
            report(label, &stem, Place::of_file(path), false, notes);
        }
    }
    if !unused.is_empty() {
        let more = unused.split_off(NAMED.min(unused.len()));
        let list = unused.join(", ")
            + &if more.is_empty() {
                String::new()
            } else {
                format!(" and {} more", text::grouped(more.len() as f64, 0))
            };
        notes.assume(
            format!("not used: {list}"),
            Cure::by("give each a role in the settings, or ignore it", "ignore", "NAME"),
        );
    }
}

/// The product whose name is some of the words in a file's, the most first.
fn product_of<'p>(name: &str, products: &HashMap<String, &'p str>) -> Option<&'p str> {
    let words: Vec<&str> = name.split([' ', '_', '-', '.']).filter(|word| !word.is_empty()).collect();
    let runs = (1..=words.len()).rev().flat_map(|length| words.windows(length));
    // A product such as "A" or "2" is found in too many names.
    let is_telling = |run: &&[&str]| run.len() == words.len() || run.concat().len() > 2;
    runs.filter(is_telling).find_map(|run| products.get(&loose_key(&run.concat())).copied())
}

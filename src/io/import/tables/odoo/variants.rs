//! Gives each of Odoo's variants one name, and what is said of its template.
//!
//! A variant goes by its reference, or else by its name with its attributes, as in `Sofa (Linen)`. A template with several
//! variants goes by its bare name.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::{Table, find, is_price_list, split};
use crate::io::grid::{Cell, Row};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::vocabulary::odoo::{
    ATTRIBUTES, CONDITIONS, LINES, NAME, REFERENCE, VARIANT, VENDOR_LINES,
};
use crate::io::import::vocabulary::{KITS, MANUFACTURED, Topic, is_among, key, split_display_name};
use crate::io::import::{Field, Importer, Role};
use crate::support::error::{Error, Item};

#[derive(Clone, Default)]
struct Variant {
    name: String,
    /// The values of its attributes, if any table shows them.
    values: Option<Vec<String>>,
    /// Whether it is sold, or is a part.
    is_used: bool,
}

/// By the name of their template.
type Catalogue = HashMap<String, Vec<Variant>>;

pub(in crate::io::import::tables) fn resolve_variants(
    tables: &mut [Table],
    importer: &Importer,
    notes: &mut Notes,
) {
    let mentions = mentions(tables);
    let mut catalogue = Catalogue::new();
    let is_list = |table: &&mut Table| {
        table.is_odoos && table.role.is_some_and(Role::is_list) && !is_price_list(table, importer)
    };
    for table in tables.iter_mut().filter(is_list) {
        list_variants(table, &mentions, &mut catalogue, importer, notes);
    }
    for table in tables.iter_mut().filter(|table| table.is_odoos) {
        match table.role {
            Some(Role::Bom) => {
                settle_types(table, notes);
                table
                    .header
                    .find(Field::Parent)
                    .into_iter()
                    .for_each(|parent| expand(table, parent, &catalogue, importer, notes));
            }
            Some(Role::Components) if is_price_list(table, importer) => {
                table
                    .header
                    .find(Field::Name)
                    .into_iter()
                    .for_each(|item| expand(table, item, &catalogue, importer, notes));
            }
            _ => {}
        }
    }
}

/// The items that are sold or used, as the tables write them.
fn mentions(tables: &[Table]) -> BTreeSet<String> {
    let columns = |table: &Table| match table.role {
        Some(Role::Demand) => table.header.all(Field::Product).to_vec(),
        Some(Role::Bom) => table.header.all(Field::Component).to_vec(),
        _ => Vec::new(),
    };
    let texts: HashSet<_> = tables
        .iter()
        .flat_map(|table| columns(table).into_iter().flat_map(|column| table.cells(column)))
        .map(Cell::text)
        .collect();
    texts.into_iter().map(Into::into).collect()
}

/// The values in what follows a template's name, such as ` (White, Steel)`.
fn bracketed(rest: &str) -> Option<Vec<String>> {
    Some(rest.strip_prefix(" (")?.strip_suffix(')')?.split(", ").map(Into::into).collect())
}

/// Each attribute and value in a cell such as `Shade: Black,Size: L`.
fn attributes(cell: &Cell) -> Vec<[String; 2]> {
    let pair = |text: &str| {
        <[&str; 2]>::from(text.split_once(':').unwrap_or(("", text))).map(|part| part.trim().into())
    };
    cell.text().split(',').filter(|text| !text.is_empty()).map(pair).collect()
}

/// Puts each variant's name in the column of references, and a product's own cells on each row of its vendors.
fn list_variants(
    table: &mut Table,
    mentions: &BTreeSet<String>,
    catalogue: &mut Catalogue,
    importer: &Importer,
    notes: &mut Notes,
) {
    let own: Vec<usize> =
        (0..table.sheet.header.len()).filter(|&column| split(table, column)[0].is_empty()).collect();
    let has_vendors =
        (0..table.sheet.header.len()).any(|column| is_among(&split(table, column)[0], VENDOR_LINES));
    let [reference, name, values] =
        [REFERENCE, NAME, ATTRIBUTES].map(|words| find(table, None, words, importer));
    let (rows, is_first) = (std::mem::take(&mut table.sheet.rows), |row: &Row| {
        reference.iter().chain(&name).any(|&column| !row.cell(column).is_empty())
    });
    // Tables that name items by their names alone keep doing so.
    let starting =
        |start: String| mentions.range(start.clone()..).take_while(move |text| text.starts_with(&start));
    let is_referred = |code: &str| mentions.contains(code) || starting(format!("[{code}] ")).next().is_some();
    let reference = reference.filter(|&column| rows.iter().any(|row| is_referred(&row.cell(column).text())));
    let Some(key) = reference.or(name).filter(|_| !table.header.is_named(Field::Name)) else {
        return table.sheet.rows = rows;
    };
    table.header.set(key, Field::Name);
    name.filter(|&name| name != key).into_iter().for_each(|name| table.header.set(name, Topic::Description));
    values.into_iter().for_each(|column| notes.of(table).settle(column, Fate::Applied));

    let mut unreferenced: HashMap<String, Vec<Cell>> = HashMap::new();
    for record in rows.chunk_by(|_, next| !is_first(next)) {
        let first = &record[0];
        let template = name.map_or(String::new(), |name| first.cell(name).text().into_owned());
        let code = reference.map(|column| first.cell(column).text()).filter(|code| !code.is_empty());
        let shown = |start: String| {
            starting(format!("{start} ("))
                .filter_map(move |text| Some((text, bracketed(&text[start.len()..])?)))
        };
        let variants: Vec<Variant> = match code {
            Some(code) => {
                let listed = values.map(|column| {
                    record
                        .iter()
                        .flat_map(|row| attributes(row.cell(column)))
                        .map(|[_, value]| value)
                        .collect()
                });
                let values = shown(format!("[{code}] {template}")).next().map(|shown| shown.1).or(listed);
                vec![Variant { is_used: is_referred(&code), name: code.into_owned(), values }]
            }
            None => {
                let cells: Vec<Cell> = own
                    .iter()
                    .filter(|&&column| Some(column) != values)
                    .map(|&column| first.cell(column).clone())
                    .collect();
                if let Some(earlier) = unreferenced.get(&template) {
                    if *earlier != cells
                        && (mentions.contains(&template) || shown(template.clone()).next().is_some())
                    {
                        let cure = "the first row counts for them all; give each an Internal Reference";
                        notes.assume_of(&template, "items with no reference share a name, and differ", cure);
                    }
                    record.iter().for_each(|row| {
                        notes.of(table).skip(row.line, "no reference, and the name of an earlier row")
                    });
                    continue;
                }
                unreferenced.insert(template.clone(), cells);
                let named = shown(template.clone()).map(|(name, values)| Variant {
                    name: name.clone(),
                    values: Some(values),
                    is_used: true,
                });
                let bare =
                    Variant { name: template.clone(), values: None, is_used: mentions.contains(&template) };
                let named: Vec<Variant> = named.collect();
                (named.is_empty() || bare.is_used).then_some(bare).into_iter().chain(named).collect()
            }
        };
        for variant in &variants {
            for (index, row) in record.iter().enumerate() {
                let mut row = row.clone();
                if index == 0 || has_vendors {
                    own.iter().for_each(|&column| row.set(column, first.cell(column).clone()));
                    row.set(key, Cell::of_text(&variant.name));
                }
                table.sheet.rows.push(row);
            }
        }
        catalogue.entry(template).or_default().extend(variants);
    }
}

/// The column of types is settled if each is known. A bill of materials for a subcontractor is not.
fn settle_types(table: &Table, notes: &mut Notes) {
    let is_known = |cell: &Cell| {
        cell.is_empty() || [KITS, MANUFACTURED].iter().any(|words| is_among(&key(&cell.text()), words))
    };
    let column = table.header.find(Topic::BomType).filter(|&column| table.cells(column).all(is_known));
    column.into_iter().for_each(|column| notes.of(table).settle(column, Fate::Applied));
}

/// Repeats each row that names a template in this `column` for the variants that it applies to.
fn expand(table: &mut Table, column: usize, catalogue: &Catalogue, importer: &Importer, notes: &mut Notes) {
    let only = find(table, None, VARIANT, importer).filter(|&own| own != column);
    let conditions = find(table, Some(LINES), CONDITIONS, importer);
    only.into_iter().chain(conditions).for_each(|own| notes.of(table).settle(own, Fate::Applied));
    let (rows, is_bom) = (std::mem::take(&mut table.sheet.rows), table.role == Some(Role::Bom));
    let own_name = |row: &Row| {
        let text = row.cell(only?).text();
        (!text.is_empty()).then(|| split_display_name(&text).map_or(&text[..], |parts| parts[0]).to_owned())
    };
    // A variant's own bill of materials replaces its template's.
    let with_own: HashSet<String> = rows.iter().filter(|_| is_bom).filter_map(own_name).collect();
    let names: HashSet<&str> = catalogue.values().flatten().map(|variant| &*variant.name).collect();
    let mut attribute_of: HashMap<[String; 2], String> = HashMap::new();
    for mut row in rows {
        let template = row.cell(column).text().into_owned();
        let listed = split_display_name(&template).into_iter().flatten().find(|name| names.contains(name));
        if let Some(name) = own_name(&row).or(listed.map(Into::into)) {
            row.set(column, Cell::of_text(&name));
        }
        let all = catalogue.get(&template).filter(|_| own_name(&row).is_none()).into_iter().flatten();
        let variants: Vec<&Variant> = all.filter(|variant| variant.is_used || !is_bom).collect();
        let mut wanted: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for [attribute, value] in conditions.map_or(Vec::new(), |column| attributes(row.cell(column))) {
            if *attribute_of.entry([template.clone(), value.clone()]).or_insert(attribute.clone())
                != attribute
            {
                let cure =
                    "a variant with that value under either gets the lines of both; name the values apart";
                notes.assume_of(&template, "two attributes of a product have a value of the same name", cure);
            }
            wanted.entry(attribute).or_default().push(value);
        }
        if variants.is_empty() {
            if !wanted.is_empty() && !catalogue.contains_key(&template) {
                notes.assume_of(
                    &template,
                    "lines are for some variants only, and no list gives those",
                    "they all count; export the product variants",
                );
            }
            table.sheet.rows.push(row);
            continue;
        }
        let before = table.sheet.rows.len();
        for variant in variants.into_iter().filter(|variant| !with_own.contains(&variant.name)) {
            let Some(values) = variant.values.as_deref().or(wanted.is_empty().then_some(&[])) else {
                let cure = "its template has lines for some variants only, so export the products with their Variant Values";
                let error = Error::missing(&Item::Product(variant.name.clone()), "its attributes", cure);
                notes.fail(table.sheet.at(&row, column).locate(error));
                continue;
            };
            if wanted.values().all(|allowed| allowed.iter().any(|value| values.contains(value))) {
                let mut own = row.clone();
                own.set(column, Cell::of_text(&variant.name));
                table.sheet.rows.push(own);
            }
        }
        if table.sheet.rows.len() == before {
            notes.of(table).skip(row.line, "for no variant that is sold");
        }
    }
}

//! One spelling for each name, however the tables write it.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::Table;
use crate::io::grid::{Cell, Grid};
use crate::io::import::vocabulary::split_display_name;
use crate::io::import::{Field, Role};

/// Some systems write accents as separate marks.
pub(super) fn compose_accents(grid: &mut Grid) {
    for cell in grid.rows.iter_mut().flat_map(|row| &mut row.cells) {
        if let Cell::Text(text) = cell
            && !text.is_ascii()
        {
            *text = text.nfc().collect();
        }
    }
}

pub(super) fn unify(tables: &mut [Table]) {
    unify_spaces(tables);
    resolve_display_names(tables);
    unify_suppliers(tables);
}

fn texts(tables: &mut [Table]) -> impl Iterator<Item = &mut smol_str::SmolStr> {
    let cells = tables.iter_mut().flat_map(|table| {
        table.sheet.rows.iter_mut().flat_map(|row| &mut row.cells).chain(&mut table.sheet.header)
    });
    cells.filter_map(|cell| if let Cell::Text(text) = cell { Some(text) } else { None })
}

/// A name with a no-break space is that with a plain one, where both occur.
fn unify_spaces(tables: &mut [Table]) {
    let is_odd = |c: char| c.is_whitespace() && !c.is_ascii();
    let plain = |text: &str| (!text.is_ascii() && text.contains(is_odd)).then(|| text.replace(is_odd, " "));
    let mut occurs: HashMap<String, bool> =
        texts(tables).filter_map(|text| Some((plain(text)?, false))).collect();
    if occurs.is_empty() {
        return;
    }
    texts(tables)
        .for_each(|text| occurs.get_mut(text.as_str()).into_iter().for_each(|occurs| *occurs = true));
    for text in texts(tables) {
        if let Some(plain) = plain(text).filter(|plain| occurs[plain]) {
            *text = plain.into();
        }
    }
}

/// Odoo refers to an item as `[CODE] Name`, and lists the two apart.
fn resolve_display_names(tables: &mut [Table]) {
    let split = |text: &str| split_display_name(text).map(|parts| parts.map(str::to_owned));
    if !texts(tables).any(|text| split(text).is_some()) {
        return;
    }
    let lists = tables.iter().filter(|table| table.role.is_some_and(Role::is_list));
    let listed =
        lists.flat_map(|table| table.header.all(Field::Name).iter().flat_map(|&column| table.cells(column)));
    let listed: HashSet<String> = listed.map(|cell| cell.text().into_owned()).collect();
    for text in texts(tables) {
        let parts = split(text).filter(|_| !listed.contains(text.as_str()));
        if let Some(known) = parts.into_iter().flatten().find(|part| listed.contains(part)) {
            *text = known.into();
        }
    }
}

/// No list defines the suppliers, so a second spelling would split one in two unseen. Those that differ
/// only in case, spacing or a final point get the first.
fn unify_suppliers(tables: &mut [Table]) {
    let mut first_spellings: HashMap<String, Cell> = HashMap::new();
    for role in [Role::Items, Role::Components, Role::Receipts] {
        for table in tables.iter_mut().filter(|table| table.role == Some(role)) {
            let Some(column) = table.header.find(Field::Supplier) else { continue };
            for cell in table.sheet.rows.iter_mut().filter_map(|row| row.cells.get_mut(column)) {
                let plain = cell.text().nfkc().collect::<String>().to_lowercase();
                let key = plain.trim_end_matches('.').split_whitespace().collect::<Vec<_>>().join(" ");
                *cell = first_spellings.entry(key).or_insert_with(|| cell.clone()).clone();
            }
        }
    }
}

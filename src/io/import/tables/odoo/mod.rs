//! Odoo's exports. They are recognised together, and rewritten into tables that the later stages can read as any other.

mod variants;
mod vendors;

pub(super) use self::variants::resolve_variants;
pub(super) use self::vendors::choose_vendors;
use super::Table;
use crate::io::grid::Cell;
use crate::io::import::vocabulary::odoo::{
    BOM_TYPE, LINES, MODELS, PRICE_LIST, PRODUCT, REFERENCE, STATES, TEMPLATE, TERMS, VARIANT, VENDOR_LINES,
};
use crate::io::import::vocabulary::{Topic, is_among, key};
use crate::io::import::{Field, Importer, Period, Role};

/// A header's word for the record's lines, which is empty for the record's own fields, and the field's word.
fn split(table: &Table, column: usize) -> [String; 2] {
    let name = table.sheet.column_name(column);
    let mut parts = name.split('/');
    match (parts.next(), parts.next(), parts.next()) {
        // The field of a related record, as in `Vendors/Vendor/Name`, still stands for it.
        (Some(lines), Some(own), None | Some("Name" | "Display Name" | "name")) => [key(lines), key(own)],
        _ => [String::new(), key(&name)],
    }
}

/// The column with one of these `words`, among the record's own or else among these `lines`. One that is ignored does not count.
fn find(table: &Table, lines: Option<&str>, words: &str, importer: &Importer) -> Option<usize> {
    (0..table.sheet.header.len()).find(|&column| {
        let [outer, own] = split(table, column);
        lines.map_or(outer.is_empty(), |lines| is_among(&outer, lines))
            && is_among(&own, words)
            && !importer.selection.ignores(&table.sheet.column_name(column))
    })
}

fn is_named(table: &Table, model: &str) -> bool {
    table.name.contains(&format!("({model})")) || table.name == model
}

fn is_price_list(table: &Table, importer: &Importer) -> bool {
    let has = |words| find(table, None, words, importer).is_some();
    let is_like_one = has(TEMPLATE) && has(TERMS[0].1) && !table.header.has(Field::Date);
    is_named(table, PRICE_LIST) || is_like_one
}

/// Whether the table itself shows where it is from.
fn is_signed(table: &Table, importer: &Importer) -> bool {
    let has_lines =
        |column| [LINES, VENDOR_LINES].iter().any(|lines| is_among(&split(table, column)[0], lines));
    MODELS.iter().any(|model| is_named(table, model.0))
        || (0..table.sheet.header.len()).any(has_lines)
        || is_price_list(table, importer)
}

/// Marks Odoo's tables, and gives them its ways. `are_given` says, by table, whether the settings gave it its role.
pub(super) fn recognise(tables: &mut [Table], are_given: &[bool], importer: &Importer) {
    if !tables.iter().any(|table| is_signed(table, importer)) {
        return;
    }
    for (table, &is_given) in tables.iter_mut().zip(are_given) {
        table.is_odoos = is_signed(table, importer) || find(table, None, REFERENCE, importer).is_some();
        if table.is_odoos && matches!(table.role, Some(Role::Purchases | Role::Orders)) {
            label_states(table);
        }
        if !table.is_odoos || table.role.is_some_and(|role| Role::OF_DAY.contains(&role)) {
            continue;
        }
        let named = MODELS.iter().find(|model| is_named(table, model.0)).map(|model| model.1);
        if let Some(role) = is_price_list(table, importer)
            .then_some(Some(Role::Components))
            .or(named)
            .flatten()
            .filter(|_| !is_given)
        {
            table.role = Some(role);
        }
        let has_vendors = table.role.is_some_and(Role::is_list) && assign_vendors(table, importer);
        // A planner may have added a column of their own to a list, in the unit that the settings give.
        table.time_unit = (has_vendors || importer.lead_time_unit.is_none() || table.role == Some(Role::Bom))
            .then_some(Period::Day);
        if let Some(column) = find(table, None, BOM_TYPE, importer).filter(|_| table.role == Some(Role::Bom))
        {
            table.header.set(column, Topic::BomType);
        }
    }
}

/// An export that can be imported again has the codes of states, which mean otherwise in other systems.
fn label_states(table: &mut Table) {
    let Some(column) = table.header.find(Topic::Status) else { return };
    for row in &mut table.sheet.rows {
        if let Some((_, label)) = STATES.iter().find(|state| state.0 == row.cell(column).text()) {
            row.set(column, Cell::of_text(label));
        }
    }
}

/// Gives the columns of vendors their meanings. Returns whether there are any.
fn assign_vendors(table: &mut Table, importer: &Importer) -> bool {
    let lines = (!is_price_list(table, importer)).then_some(VENDOR_LINES);
    let item = [TEMPLATE, PRODUCT, VARIANT]
        .iter()
        .find_map(|words| find(table, None, words, importer))
        .filter(|_| lines.is_none());
    item.into_iter().for_each(|column| table.header.set(column, Field::Name));
    let found: Vec<(Field, usize)> = TERMS
        .iter()
        .filter_map(|&(field, words)| Some((field, find(table, lines, words, importer)?)))
        .collect();
    for &(field, column) in &found {
        // A product's own cost goes before a vendor's price.
        table.header.set(column, if field == Field::Cost { Topic::Label } else { field.into() });
    }
    !found.is_empty()
}

//! Items that have parts, and that the tables mark as bought all the same.

use std::collections::HashSet;

use super::{Entry, Rows, terms};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::{Field, Importer};

/// The marked items that have what a bought part needs. Systems mark items as bought by default, so any other is made.
pub(super) fn with_parts(rows: &Rows<'_>, importer: &Importer) -> HashSet<String> {
    let received: HashSet<&str> = rows.receipts.iter().map(|receipt| receipt.part.as_str()).collect();
    let can_be_bought = |entry: &&Entry<'_>| {
        let has = |field| {
            entry.facts(field).any(|fact| matches!(fact.value, Ok(Some(_))))
                || importer.defaults.contains_key(&field)
        };
        let has_history = || entry.terms().iter().any(|term| term.field == Field::LeadTimeHistory);
        has(Field::Cost) && (has(Field::LeadTime) || received.contains(entry.name.as_str()) || has_history())
    };
    let marked =
        rows.items.all().iter().filter(|entry| rows.has_parts(&entry.name) && entry.bought_mark().is_some());
    marked.filter(can_be_bought).map(|entry| entry.name.clone()).collect()
}

/// Says how an item was taken, if its cells and its bill of materials disagree on whether it is made.
pub(in crate::io::import) fn explain_sourcing(rows: &Rows<'_>, entry: &Entry<'_>, notes: &mut Notes) {
    let name = &entry.name;
    if !rows.has_parts(name) {
        if entry
            .made_facts(Field::AssemblyTime)
            .any(|fact| matches!(fact.value, Ok(Some(time)) if time > 0.0))
        {
            let otherwise = "they are bought, in their lead time; give them parts if they are made, and otherwise a supplier";
            let has_supplier = terms::supplier(&entry.terms()).is_some();
            let verdict = Verdict::unless(has_supplier, "they are bought, in their lead time", otherwise);
            notes.assume_of(name, "items have an assembly time and no parts", verdict);
        }
    } else if let Some(mark) = entry.bought_mark() {
        let header = mark.table.sheet.column_name(mark.column);
        let problem = format!("{header:?} marks items with parts as bought");
        if rows.is_bought(name) {
            notes.assume_of(
                name,
                problem,
                Verdict::Done("their parts are not planned for them, unless the column is ignored"),
            );
        } else {
            let problem = format!("{problem}, but they lack a cost or a lead time");
            notes.assume_of(name, problem, "they are made of their parts until they have both");
        }
    }
}

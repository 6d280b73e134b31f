//! Which items are sold, which go into them, and which rows are left over.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use crate::io::grid::heading;
use crate::io::import::notes::Notes;
use crate::io::import::rows::{Entry, Rows, explain_sourcing, two_suppliers};
use crate::io::import::tables::Spot;
use crate::io::import::{Field, Role};
use crate::planning::{Warning, WarningKind};
use crate::support::error::{Error, Item};

/// What is left of a name without the ways in which it is commonly misspelt.
pub(in crate::io::import) fn loose_key(name: &str) -> String {
    heading(&name.nfkc().collect::<String>()).trim_start_matches('0').to_owned()
}

/// The items of the model.
pub(super) struct Usage<'r> {
    /// In the order of their list, or else of their demand.
    pub(super) sold: Vec<&'r str>,
    /// Those, and all that goes into them, in the order of the lists of items.
    pub(super) needed: Vec<&'r str>,
    pub(super) is_sold: HashSet<&'r str>,
    is_needed: HashSet<&'r str>,
}

impl<'r> Usage<'r> {
    pub(super) fn new(rows: &'r Rows<'_>) -> Self {
        let (items, sold) = (&rows.items, sold(rows));
        let (mut is_needed, mut found): (HashSet<&str>, _) = (sold.iter().copied().collect(), sold.clone());
        let mut next = 0;
        while let Some(&name) = found.get(next) {
            let parts = rows.lines(name).into_iter().flatten().map(|line| line.part.as_str());
            found.extend(parts.filter(|part| is_needed.insert(part)));
            next += 1;
        }
        let known =
            items.all().iter().map(|entry| entry.name.as_str()).filter(|name| is_needed.contains(name));
        let (components, others): (Vec<&str>, Vec<&str>) =
            known.partition(|name| items.is_listed_as(name, Role::Components));
        let needed = components
            .into_iter()
            .chain(others)
            .chain(found.into_iter().filter(|name| !items.knows(name)))
            .collect();
        Self { is_sold: sold.iter().copied().collect(), sold, needed, is_needed }
    }

    /// Counts the rows that the model uses, and finds names that are listed twice or not at all.
    pub(super) fn check(&self, rows: &Rows<'_>, notes: &mut Notes) {
        for entry in rows.items.all() {
            let (name, mut firsts) = (entry.name.as_str(), HashMap::new());
            if self.is_needed.contains(name) {
                explain_sourcing(rows, entry, notes);
            }
            for listing in entry.listings() {
                let (spot, summary) = (listing.spot, notes.of(listing.spot.table));
                // A table of assembly times adds to the other lists.
                let adds = summary
                    .columns()
                    .all(|read| matches!(read.0, Field::Name | Field::AssemblyTime | Field::MakeOrBuy))
                    && summary.column(Field::AssemblyTime).is_some();
                let first = if adds { spot } else { *firsts.entry(listing.role).or_insert(spot) };
                if rows.services.contains(name) {
                    summary.skip(spot.row.line, "not stocked");
                } else if !self.is_needed.contains(name) {
                    summary.skip(spot.row.line, "not sold, and in no product that is");
                } else if listing.role != Role::Products
                    && !self.is_sold.contains(name)
                    && !rows.is_bought(name)
                {
                    if has_terms(entry, spot) {
                        summary.rows += 1;
                    } else {
                        summary.skip(spot.row.line, "a sub-assembly, which is replaced by its parts");
                    }
                } else if std::ptr::eq(first.row, spot.row) {
                    summary.rows += 1;
                } else {
                    let item = if listing.role == Role::Products {
                        Item::Product(name.into())
                    } else {
                        Item::Component(name.into())
                    };
                    let offers = (first.table.index == spot.table.index)
                        .then(|| two_suppliers(spot.table, name, [first.row, spot.row]));
                    notes
                        .fail(offers.flatten().unwrap_or_else(|| spot.locate(Error::DuplicateName { item })));
                }
            }
        }
        for (name, place) in rows
            .history
            .products
            .iter()
            .filter(|product| !self.is_sold.contains(&*product.0) && !rows.services.contains(&product.0))
        {
            notes.fail(place.locate(Error::unknown(
                &Item::Sample,
                "product",
                name,
                self.sold.iter().copied(),
            )));
        }
        self.check_unused_parents(rows, notes);
    }

    /// A parent that differs from a name in use only in its spelling would lose its lines unseen.
    fn check_unused_parents(&self, Rows { items, bom, .. }: &Rows<'_>, notes: &mut Notes) {
        let unused: Vec<&str> = bom
            .parents
            .iter()
            .map(String::as_str)
            .filter(|parent| !self.is_needed.contains(parent))
            .collect();
        let by_key: HashMap<String, &str> =
            self.needed.iter().filter(|_| !unused.is_empty()).map(|&name| (loose_key(name), name)).collect();
        for &parent in &unused {
            let (item, spot) = (Item::Assembly(parent.into()), bom.lines[parent][0].spot);
            let is_listed = items.get(parent).is_some_and(|entry| entry.listings().next().is_some());
            if let Some(near) = by_key.get(&loose_key(parent)).filter(|_| !is_listed) {
                let problem = format!("it is in no list, and looks like {near:?}");
                let cure = "spell them alike, or list both";
                notes.fail(spot.locate(Error::mismatch(&item, problem, cure)));
            } else if unused.len() == bom.parents.len() && parent == unused[0] && !self.needed.is_empty() {
                let cure = "name the column of parents with columns.parent (--column parent=HEADER), or name the file after its product";
                let problem = "neither it nor any other parent is sold";
                notes.fail(spot.locate(Error::mismatch(&item, problem, cure)));
            }
        }
        notes.warn(Warning::about(
            WarningKind::Idle,
            unused,
            "bills of materials are for nothing that is sold",
            "they are left out",
        ));
    }
}

/// Whether this row gives a made item a lead time, a cost or a limit on its stock.
fn has_terms(entry: &Entry<'_>, listing: Spot<'_>) -> bool {
    let mut facts = Field::OF_MADE.into_iter().flat_map(|field| entry.made_facts(field));
    facts.any(|fact| std::ptr::eq(fact.spot.row, listing.row) && matches!(fact.value, Ok(Some(_))))
}

pub(in crate::io::import) fn sold<'r>(
    Rows { items, history, bom, services, .. }: &'r Rows<'_>,
) -> Vec<&'r str> {
    let known =
        || items.all().iter().map(|entry| entry.name.as_str()).filter(|name| !services.contains(*name));
    let listed: Vec<&str> = known().filter(|name| items.is_listed_as(name, Role::Products)).collect();
    if !listed.is_empty() {
        return listed;
    }
    let unlisted =
        history.products.iter().map(|product| product.0.as_str()).filter(|name| !items.knows(name));
    let demanded: Vec<&str> =
        known().filter(|name| history.has(name) || items.has(name, Field::Mean)).chain(unlisted).collect();
    if !demanded.is_empty() {
        return demanded;
    }
    let parts: HashSet<&String> = bom.lines.values().flatten().map(|line| &line.part).collect();
    bom.parents.iter().filter(|parent| !parts.contains(parent)).map(String::as_str).collect()
}

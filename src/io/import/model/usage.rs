//! Which items are sold, which go into them, and which rows are left over.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::{Field, Reader, Role};
use crate::io::grid::heading;
use crate::planning::{Warning, WarningKind};
use crate::support::error::{Error, Item};

/// What is left of a name without the ways in which it is commonly misspelt.
pub(super) fn loose_key(name: &str) -> String {
    heading(&name.nfkc().collect::<String>()).trim_start_matches('0').to_owned()
}

impl Reader<'_> {
    /// The products, in the order of their list, or else of their demand.
    pub(super) fn sold(&self) -> Vec<String> {
        let listed: Vec<String> = self
            .items
            .names
            .iter()
            .filter(|name| self.items.is_listed_as(name, Role::Products))
            .cloned()
            .collect();
        if !listed.is_empty() {
            return listed;
        }
        let has_demand = |name: &&String| self.history.has(name) || self.items.has(name, Field::Mean);
        let unlisted = self
            .history
            .products
            .iter()
            .map(|product| &product.0)
            .filter(|name| self.items.get(name).is_none());
        let demanded: Vec<String> =
            self.items.names.iter().filter(has_demand).chain(unlisted).cloned().collect();
        if !demanded.is_empty() {
            return demanded;
        }
        let parts: HashSet<&String> = self.bom.lines.values().flatten().map(|line| &line.part).collect();
        self.bom.parents.iter().filter(|parent| !parts.contains(parent)).cloned().collect()
    }

    /// Whether the item is bought: it has no parts, or only itself.
    pub(super) fn is_bought(&self, name: &str) -> bool {
        self.bom.lines.get(name).is_none_or(|lines| lines.iter().all(|line| line.part == name))
    }

    /// Every item that goes into the products, in the order of the lists of items.
    pub(super) fn needed(&self, sold: &[String]) -> Vec<String> {
        let (mut seen, mut found): (HashSet<&String>, Vec<&String>) =
            (sold.iter().collect(), sold.iter().collect());
        let mut next = 0;
        while let Some(&name) = found.get(next) {
            found.extend(
                self.bom
                    .lines
                    .get(name)
                    .into_iter()
                    .flatten()
                    .map(|line| &line.part)
                    .filter(|part| seen.insert(part)),
            );
            next += 1;
        }
        let (components, others): (Vec<&String>, Vec<&String>) =
            self.items.names.iter().partition(|name| self.items.is_listed_as(name, Role::Components));
        let unlisted = found.into_iter().filter(|name| self.items.get(name).is_none());
        components
            .into_iter()
            .chain(others)
            .filter(|name| seen.contains(name))
            .chain(unlisted)
            .cloned()
            .collect()
    }

    /// Counts the rows that the model uses, and finds names that are listed twice or not at all.
    pub(super) fn check_listings(&mut self, sold: &[String], needed: &[String]) {
        let (is_sold, is_needed): (HashSet<&String>, HashSet<&String>) =
            (sold.iter().collect(), needed.iter().collect());
        for name in &self.items.names {
            let listings = self.items.get(name).map_or(&[][..], |entry| &entry.listings);
            for (index, listing) in listings.iter().enumerate() {
                let summary = &mut self.tables[listing.table];
                if !is_needed.contains(name) {
                    summary.skip(listing.line, "not sold, and in no product that is");
                } else if listing.role != Role::Products
                    && !is_sold.contains(name)
                    && self
                        .bom
                        .lines
                        .get(name)
                        .is_some_and(|lines| lines.iter().any(|line| line.part != *name))
                {
                    summary.skip(listing.line, "a sub-assembly, which is replaced by its parts");
                } else if listings[..index].iter().any(|earlier| earlier.role == listing.role) {
                    let item = if listing.role == Role::Products {
                        Item::Product(name.clone())
                    } else {
                        Item::Component(name.clone())
                    };
                    self.errors.push(listing.place.locate(Error::DuplicateName { item }));
                } else {
                    summary.rows += 1;
                }
            }
        }
        for (name, place) in self.history.products.iter().filter(|product| !is_sold.contains(&product.0)) {
            self.errors.push(place.locate(Error::unknown(
                &Item::Sample,
                "product",
                name,
                sold.iter().map(String::as_str),
            )));
        }
        self.check_unused_parents(needed, &is_needed);
    }

    /// A parent that differs from a name in use only in its spelling would lose its lines unseen.
    fn check_unused_parents(&mut self, needed: &[String], is_needed: &HashSet<&String>) {
        let by_key: HashMap<String, &String> = needed.iter().map(|name| (loose_key(name), name)).collect();
        let unused: Vec<&String> =
            self.bom.parents.iter().filter(|parent| !is_needed.contains(parent)).collect();
        for &parent in &unused {
            let (item, place) = (Item::Assembly(parent.clone()), &self.bom.lines[parent][0].place);
            if let Some(near) = by_key
                .get(&loose_key(parent))
                .filter(|_| self.items.get(parent).is_none_or(|entry| entry.listings.is_empty()))
            {
                self.errors.push(place.locate(Error::mismatch(
                    &item,
                    format!("it is in no list, and looks like {near:?}"),
                    "spell them alike, or list both",
                )));
            } else if unused.len() == self.bom.parents.len() && parent == unused[0] && !needed.is_empty() {
                let cure = "name the column of parents with columns.parent (--column parent=HEADER), or name the file after its product";
                self.errors.push(place.locate(Error::mismatch(
                    &item,
                    "neither it nor any other parent is sold",
                    cure,
                )));
            }
        }
        let unused = unused.into_iter().map(String::as_str);
        self.warnings.extend(Warning::about(
            WarningKind::Idle,
            unused,
            "bills of materials are for nothing that is sold",
            "they are left out",
        ));
    }
}

//! What the readers of bills of materials share.

use super::history::History;
use super::items::Items;
use crate::io::import::notes::Notes;
use crate::io::import::{Field, Importer, Role};

/// What is known when a bill of materials is read. Its rows may add to the items.
pub(super) struct Context<'a, 'c> {
    pub(super) items: &'c mut Items<'a>,
    pub(super) history: &'c History<'a>,
    pub(super) importer: &'c Importer,
    pub(super) notes: &'c mut Notes,
}

impl Context<'_, '_> {
    pub(super) fn is_sold(&self, name: &str) -> bool {
        self.items.is_listed_as(name, Role::Products)
            || self.history.has(name)
            || self.items.has(name, Field::Mean)
    }

    pub(super) fn knows(&self, name: &str) -> bool {
        self.items.knows(name) || self.history.has(name)
    }
}

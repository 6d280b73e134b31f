//! Finds the model's items under the names that the day's tables give them.

use std::collections::HashMap;

use crate::bom::AtoSystem;
use crate::io::import::Role;
use crate::io::import::vocabulary::split_display_name;
use crate::support::error::Item;
use crate::support::text;

/// One of the model's items, by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Known {
    Component(usize),
    /// In an order.
    Product(usize),
    /// A sub-assembly or a product in stock or in work, among the parents of the tree.
    Assembled(usize),
}

impl Known {
    pub(super) fn component(self) -> Option<usize> {
        if let Self::Component(index) = self { Some(index) } else { None }
    }

    pub(super) fn name(self, system: &AtoSystem) -> &str {
        match self {
            Self::Component(index) => system.component_at(index).name(),
            Self::Product(index) => system.product_at(index).name(),
            Self::Assembled(index) => system.data().tree.name(index),
        }
    }

    pub(super) fn item(self, system: &AtoSystem) -> Item {
        let name = self.name(system).into();
        match self {
            Self::Component(_) => Item::Component(name),
            Self::Product(_) => Item::Product(name),
            Self::Assembled(_) => Item::Assembly(name),
        }
    }
}

/// The items that a table of one role can be about.
pub(super) struct Names {
    exact: HashMap<String, Known>,
    /// By the name in lower case; `None` if several items have it.
    caseless: HashMap<String, Option<Known>>,
}

impl Names {
    pub(super) fn new(system: &AtoSystem, role: Role) -> Self {
        let (data, mut exact, mut caseless) = (system.data(), HashMap::new(), HashMap::new());
        let mut add = |names: &HashMap<String, usize>, known: fn(usize) -> Known| {
            exact.extend(names.iter().map(|(name, &index)| (name.clone(), known(index))));
        };
        // A later list wins: an item that is bought and resold is stocked as the component, and worked on as the product.
        match role {
            Role::Orders => add(&data.product_names, Known::Product),
            Role::Purchases if !data.has_stages() => add(&data.component_names, Known::Component),
            Role::WorkOrders => {
                add(&data.component_names, Known::Component);
                add(&data.tree.names, Known::Assembled);
            }
            _ => {
                add(&data.tree.names, Known::Assembled);
                add(&data.component_names, Known::Component);
            }
        }
        for (name, &known) in &exact {
            caseless.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(known));
        }
        Self { exact, caseless }
    }

    /// Odoo writes `[CODE] Name`, and the model may have either.
    pub(super) fn find(&self, name: &str) -> Option<Known> {
        let mut spellings = [name].into_iter().chain(split_display_name(name).into_iter().flatten());
        let exact = spellings.clone().find_map(|name| text::find(&self.exact, name).copied());
        exact.or_else(|| spellings.find_map(|name| *text::find(&self.caseless, &name.to_lowercase())?))
    }
}

//! Finished goods and sub-assemblies in stock. They are netted against orders level by level, as MRP does.

use std::collections::BTreeMap;

use super::quantity::Quantity;
use crate::bom::Tree;

/// What one unit of a product takes from the shelf: parents of the [`Tree`], each with its quantity.
pub(crate) type Taken = Vec<(usize, Quantity)>;

/// By parent: what is in stock and is set aside for no order. None has 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shelf(pub(crate) BTreeMap<usize, Quantity>);

impl Shelf {
    pub(super) fn held(&self, parent: usize) -> Quantity {
        self.0.get(&parent).copied().unwrap_or_default()
    }

    pub(crate) fn add(&mut self, parent: usize, quantity: Quantity) {
        match self.held(parent) + quantity {
            Quantity::ZERO => self.0.remove(&parent),
            held => self.0.insert(parent, held),
        };
    }

    /// Sets aside what so many units of a product can use, the highest level first. Returns runs of units that take the same.
    pub(super) fn net(&mut self, tree: &Tree, product: usize, mut units: u64) -> Vec<(u64, Taken)> {
        let mut runs = Vec::new();
        while units > 0 {
            let taken = if self.0.is_empty() { Taken::new() } else { self.for_one(tree, product) };
            let run = taken.iter().map(|&(parent, each)| self.held(parent).holds(each)).fold(units, u64::min);
            taken.iter().for_each(|&(parent, each)| self.add(parent, Quantity::ZERO - each * run));
            units -= run;
            runs.push((run, taken));
        }
        runs
    }

    fn for_one(&self, tree: &Tree, product: usize) -> Taken {
        let mut taken = Taken::new();
        let net = |parent: usize, needed: f64| {
            let held = self.held(parent);
            // Half a finished product is of no use.
            let is_usable =
                held > Quantity::ZERO && (parent != tree.top(product) || held >= Quantity::whole(1));
            let take = if is_usable { held.min(Quantity::of(needed)) } else { Quantity::ZERO };
            taken.extend((take > Quantity::ZERO).then_some((parent, take)));
            left(needed, take)
        };
        tree.explode(product, net, |_, _| ());
        taken
    }
}

fn left(needed: f64, taken: Quantity) -> f64 {
    if taken > Quantity::ZERO && taken >= Quantity::of(needed) { 0.0 } else { needed - taken.units() }
}

/// By component: what one unit of a product needs besides what it has `taken`.
pub(super) fn loose_parts(tree: &Tree, product: usize, taken: &Taken) -> BTreeMap<usize, f64> {
    let mut parts = BTreeMap::new();
    let of = |parent: usize| taken.iter().find(|own| own.0 == parent).map_or(Quantity::ZERO, |own| own.1);
    tree.explode(
        product,
        |parent, needed| left(needed, of(parent)),
        |component, quantity| *parts.entry(component).or_default() += quantity,
    );
    parts
}

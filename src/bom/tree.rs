//! The bill of materials level by level, which stock of sub-assemblies and products is netted against.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Node {
    Component(usize),
    /// Sub-assemblies come first, then products.
    Parent(usize),
}

/// A sub-assembly or a product.
#[derive(Debug, PartialEq)]
pub(super) struct Parent {
    pub(super) name: String,
    /// Each once, with its quantity in one unit.
    pub(super) children: Vec<(Node, f64)>,
    /// The levels below it, which is more than any of its children has.
    pub(super) depth: usize,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Tree {
    parents: Vec<Parent>,
    assemblies: usize,
    /// The parents' positions.
    pub(crate) names: HashMap<String, usize>,
}

impl Tree {
    pub(super) fn new(parents: Vec<Parent>, assemblies: usize) -> Self {
        let names = parents.iter().enumerate().map(|(index, parent)| (parent.name.clone(), index)).collect();
        Self { parents, assemblies, names }
    }

    pub(crate) fn name(&self, parent: usize) -> &str {
        &self.parents[parent].name
    }

    /// The positions of the parents that are not sold.
    pub(crate) fn assemblies(&self) -> Range<usize> {
        0..self.assemblies
    }

    /// Every parent, each after those that it contains.
    pub(crate) fn bottom_up(&self) -> Vec<usize> {
        let mut parents: Vec<usize> = (0..self.parents.len()).collect();
        parents.sort_by_key(|&parent| self.parents[parent].depth);
        parents
    }

    /// What one unit of a parent is made of.
    pub(crate) fn children(&self, parent: usize) -> &[(Node, f64)] {
        &self.parents[parent].children
    }

    /// A product's position among the parents.
    pub(crate) fn top(&self, product: usize) -> usize {
        self.assemblies + product
    }

    /// Explodes one unit of a product. `net` is asked once for each parent, with all that the levels above need of it,
    /// and says how much is to be built. `need` is told of each line of a component.
    pub(crate) fn explode(
        &self,
        product: usize,
        mut net: impl FnMut(usize, f64) -> f64,
        mut need: impl FnMut(usize, f64),
    ) {
        let key = |parent: usize| (self.parents[parent].depth, parent);
        let mut gross = BTreeMap::from([(key(self.top(product)), 1.0)]);
        while let Some(((_, parent), needed)) = gross.pop_last() {
            let built = net(parent, needed);
            for &(node, quantity) in self.parents[parent].children.iter().filter(|_| built > 0.0) {
                match node {
                    Node::Component(component) => need(component, built * quantity),
                    Node::Parent(child) => *gross.entry(key(child)).or_default() += built * quantity,
                }
            }
        }
    }
}

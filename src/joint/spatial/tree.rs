//! The boxes of one block, arranged so that the most promising for any spend is found at once.

use std::rc::Rc;

use super::curve::Curve;
use super::region::Region;
use super::relaxation::Cut;

/// A box that may still be refined.
#[derive(Clone, Debug)]
pub(super) struct Leaf {
    pub(super) region: Region,
    pub(super) cuts: Vec<Rc<Cut>>,
    /// The levels at which the search of the box begins.
    pub(super) centre: Vec<f64>,
}

#[derive(Debug)]
struct Node {
    parent: usize,
    /// The highest bound of any box below.
    curve: Curve,
    /// The first of two neighbouring children.
    children: Option<usize>,
    leaf: Option<Box<Leaf>>,
}

#[derive(Debug)]
pub(super) struct Tree(Vec<Node>);

impl Tree {
    pub(super) fn new(root: Leaf, curve: Curve) -> Self {
        Self(vec![Node { parent: 0, curve, children: None, leaf: Some(Box::new(root)) }])
    }

    /// The bound on the whole block.
    pub(super) fn curve(&self) -> &Curve {
        &self.0[0].curve
    }

    /// Takes out the box with the highest bound at `spend`; `None` if that one is final.
    pub(super) fn take_best(&mut self, spend: f64) -> Option<(usize, Box<Leaf>, Curve)> {
        let mut index = 0;
        while let Some(first) = self.0[index].children {
            index = first + usize::from(self.0[first + 1].curve.at(spend) >= self.0[first].curve.at(spend));
        }
        let node = &mut self.0[index];
        Some((index, node.leaf.take()?, node.curve.clone()))
    }

    /// Puts a box back with a new bound. Without a leaf, the bound is final.
    pub(super) fn put(&mut self, mut index: usize, leaf: Option<Box<Leaf>>, curve: Curve) {
        (self.0[index].leaf, self.0[index].curve) = (leaf, curve);
        while index > 0 {
            index = self.0[index].parent;
            let Some(first) = self.0[index].children else { return };
            let curve = self.0[first].curve.max(&self.0[first + 1].curve);
            if curve == self.0[index].curve {
                return;
            }
            self.0[index].curve = curve;
        }
    }

    pub(super) fn split(&mut self, index: usize, halves: [(Box<Leaf>, Curve); 2]) {
        let curve = halves[0].1.max(&halves[1].1);
        self.0[index].children = Some(self.0.len());
        self.0.extend(halves.map(|(leaf, curve)| Node {
            parent: index,
            curve,
            children: None,
            leaf: Some(leaf),
        }));
        self.put(index, None, curve);
    }

    /// The boxes that may still be refined.
    pub(super) fn regions(&self) -> impl Iterator<Item = &Region> {
        self.0.iter().filter_map(|node| Some(&node.leaf.as_ref()?.region))
    }
}

//! The paths through a bill of materials, and the windows that they allow.

use crate::bom::{AtoSystem, Node, ProductInfo};

/// The items on the path with the most of them, from a bought part to a product.
pub(super) fn levels(system: &AtoSystem) -> usize {
    let data = system.data();
    let mut levels = vec![0; data.made.len()];
    for parent in data.tree.bottom_up() {
        let below = |&(node, _): &(Node, f64)| match node {
            Node::Component(_) => 1,
            Node::Parent(child) => levels[child],
        };
        levels[parent] = 1 + data.tree.children(parent).iter().map(below).max().unwrap_or(0);
    }
    system.products().map(|product| levels[data.tree.top(product.id().index)]).max().unwrap_or(0)
}

/// The path whose usual lead times add up to the most: each item with its own, the bought part first.
pub(super) fn longest(system: &AtoSystem) -> Vec<(&str, u32)> {
    let (data, to_buy) = (system.data(), |component: usize| system.component_at(component).lead_time());
    let times = data.times_to_make(to_buy, |_| false);
    let time = |node: &Node| match *node {
        Node::Component(component) => to_buy(component),
        Node::Parent(parent) => times[parent],
    };
    let tops = system.products().map(|product| Node::Parent(data.tree.top(product.id().index)));
    let (mut path, mut next) = (Vec::new(), tops.max_by_key(time));
    while let Some(Node::Parent(parent)) = next {
        path.push((data.tree.name(parent), data.made[parent].lead_time));
        next = data.tree.children(parent).iter().map(|child| child.0).max_by_key(time);
    }
    if let Some(Node::Component(component)) = next {
        path.push((system.component_at(component).name(), to_buy(component)));
    }
    path.reverse();
    path
}

/// The products that take longer than their windows to make, even with every bought part at hand.
pub(super) fn needing_made_stock(system: &AtoSystem) -> Vec<ProductInfo<'_>> {
    let data = system.data();
    let times = data.times_to_make(|_| 0, |_| false);
    system.products().filter(|product| times[data.tree.top(product.id().index)] > product.window()).collect()
}

/// The products that miss their windows even with stock of all that may have some.
pub(super) fn always_late(system: &AtoSystem) -> Vec<ProductInfo<'_>> {
    let (data, is_stocked) = (system.data(), |parent: usize| system.data().made[parent].is_stockable());
    // Only what is certain counts: a random lead time may be short, and a lot leaves some over.
    let to_buy = |component: usize| {
        let part = system.component_at(component);
        let is_certain = part.lead_time_sd() == 0.0 && part.lot_size() == 1 && part.min_order() <= 1;
        if part.max_stock() == Some(0) && is_certain { part.lead_time() + 1 } else { 0 }
    };
    let times = data.times_to_make(to_buy, is_stocked);
    let is_late = |product: &ProductInfo<'_>| {
        let top = data.tree.top(product.id().index);
        !is_stocked(top) && times[top] > product.window()
    };
    system.products().filter(is_late).collect()
}

//! Turns a bill of materials of any depth into components per product.

use std::collections::{BTreeMap, HashMap};

use super::ids::{Reference, SystemTag};
use super::items::{Assembly, Component, Line, Product};
use super::tree::{self, Node, Tree};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// A component in a flat bill of materials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Use {
    pub(crate) component: usize,
    pub(crate) quantity: f64,
}

struct Parent<'a> {
    item: Item,
    name: &'a str,
    children: Vec<(Node, f64)>,
}

/// Each product's components, in the order of their ids, and the levels that they come from.
pub(crate) fn flatten(
    tag: SystemTag,
    components: &[Component],
    assemblies: &[Assembly],
    products: &[Product],
) -> Result<(Vec<Vec<Use>>, Tree)> {
    let parents = resolve(tag, components, assemblies, products)?;
    let mut walk = Walk { parents: &parents, flat: vec![None; parents.len()], path: Vec::new(), entries: 0 };
    for parent in 0..parents.len() {
        walk.visit(parent)?;
    }
    let flats: Vec<Flat> = walk.flat.into_iter().flatten().collect();
    let levels = parents.into_iter().zip(&flats).map(|(Parent { name, children, .. }, flat)| tree::Parent {
        name: name.into(),
        children,
        depth: flat.depth,
    });
    let tree = Tree::new(levels.collect(), assemblies.len());
    Ok((flats.into_iter().skip(assemblies.len()).map(|flat| flat.uses).collect(), tree))
}

fn resolve<'a>(
    tag: SystemTag,
    components: &[Component],
    assemblies: &'a [Assembly],
    products: &'a [Product],
) -> Result<Vec<Parent<'a>>> {
    let given: Vec<(Item, &str, &[Line])> = assemblies
        .iter()
        .map(|a| (Item::Assembly(a.name.clone()), a.name.as_str(), a.lines.as_slice()))
        .chain(products.iter().map(|p| (Item::Product(p.name.clone()), p.name.as_str(), p.lines.as_slice())))
        .collect();
    let mut names: HashMap<&str, Node> = HashMap::new();
    names.extend(given.iter().enumerate().rev().map(|(index, parent)| (parent.1, Node::Parent(index))));
    names.extend(components.iter().enumerate().map(|(index, c)| (c.name.as_str(), Node::Component(index))));

    let find = |item: &Item, reference: &Reference| match reference {
        Reference::Component(id) if id.system == tag && id.index < components.len() => {
            Ok(Node::Component(id.index))
        }
        Reference::Assembly(id) if id.system == tag && id.index < assemblies.len() => {
            Ok(Node::Parent(id.index))
        }
        Reference::Product(id) if id.system == tag && id.index < products.len() => {
            Ok(Node::Parent(assemblies.len() + id.index))
        }
        Reference::Name(name) => names.get(name.as_str()).copied().ok_or_else(|| {
            let known =
                components.iter().map(|c| c.name.as_str()).chain(assemblies.iter().map(|a| a.name.as_str()));
            Error::unknown(item, "part", name, known)
        }),
        _ => Err(Error::other_system(format!("a part of {item}"))),
    };
    let mut errors = Vec::new();
    let mut parents = Vec::new();
    for (item, name, lines) in &given {
        if lines.is_empty() {
            errors.push(Error::EmptyBom { item: item.clone() });
        }
        let (mut children, mut positions) = (Vec::new(), HashMap::new());
        for line in *lines {
            let child = find(item, &line.part.0).and_then(|node| {
                let part = match node {
                    Node::Component(index) => &components[index].name,
                    Node::Parent(index) => given[index].1,
                };
                check_quantity(item, part, line.quantity).map(|()| (node, line.quantity))
            });
            match child {
                Ok((node, quantity)) => {
                    let position = *positions.entry(node).or_insert(children.len());
                    children.extend((position == children.len()).then_some((node, 0.0)));
                    children[position].1 += quantity;
                }
                Err(error) => errors.push(error),
            }
        }
        parents.push(Parent { item: item.clone(), name, children });
    }
    Error::all(errors).map(|()| parents)
}

fn check_quantity(item: &Item, part: &str, quantity: f64) -> Result<()> {
    let (least, most) = (limits::LEAST_QUANTITY, limits::QUANTITY);
    if (least..=most).contains(&quantity) {
        return Ok(());
    }
    limits::within(item, &format!("the quantity of {part:?}"), quantity, least, most).map(drop)
}

#[derive(Clone)]
struct Flat {
    uses: Vec<Use>,
    depth: usize,
}

struct Walk<'a> {
    parents: &'a [Parent<'a>],
    flat: Vec<Option<Flat>>,
    path: Vec<usize>,
    entries: usize,
}

impl Walk<'_> {
    fn visit(&mut self, index: usize) -> Result<()> {
        if self.flat[index].is_some() {
            return Ok(());
        }
        let parents = self.parents;
        if let Some(start) = self.path.iter().position(|&on_path| on_path == index) {
            let around = self.path[start..].iter().chain([&index]);
            return Err(Error::Cycle { path: around.map(|&p| parents[p].name.to_owned()).collect() });
        }
        self.path.push(index);
        self.check_depth(self.path.len())?;
        let mut total: BTreeMap<usize, f64> = BTreeMap::new();
        let mut depth = 1;
        for &(node, quantity) in &parents[index].children {
            match node {
                Node::Component(component) => *total.entry(component).or_default() += quantity,
                Node::Parent(child) => {
                    self.visit(child)?;
                    let Some(flat) = &self.flat[child] else { continue };
                    depth = depth.max(flat.depth + 1);
                    for part in &flat.uses {
                        *total.entry(part.component).or_default() += quantity * part.quantity;
                    }
                }
            }
        }
        self.check_depth(depth)?;
        self.path.pop();
        self.entries += total.len();
        let what = "the number of entries in the flattened bill of materials";
        limits::at_most(what, self.entries, limits::BOM_ENTRIES, "plan product families separately")?;
        for &quantity in total.values() {
            let field = "a quantity multiplied through its sub-assemblies";
            limits::within(&parents[index].item, field, quantity, limits::LEAST_QUANTITY, limits::QUANTITY)?;
        }
        let uses = total.into_iter().map(|(component, quantity)| Use { component, quantity }).collect();
        self.flat[index] = Some(Flat { uses, depth });
        Ok(())
    }

    fn check_depth(&self, depth: usize) -> Result<()> {
        let what = format!("the depth of the bill of materials under {}", self.parents[self.path[0]].item);
        limits::at_most(&what, depth, limits::BOM_DEPTH, "remove levels that only pass parts on")
    }
}

//! Draws the bill of materials, level by level, with its stocked items marked.

use std::collections::{BTreeMap, BTreeSet};

use super::html::Html;
use crate::bom::Node;
use crate::saa::{Evaluation, Placed};
use crate::support::text;

/// The most boxes in one level. Its items with less on hand share the last, so any bill fits the page.
const BOXES: usize = 6;
/// In pixels: a box, the room that it takes with its gaps, and the margin for the levels' names.
const BOX: [usize; 2] = [142, 46];
const CELL: [usize; 2] = [150, 84];
const MARGIN: usize = 62;
/// The characters of a name that fit into a box.
const NAME: usize = 18;

/// One item, or the rest of a level.
struct Block<'a> {
    /// Its top left corner.
    corner: [usize; 2],
    items: Vec<&'a Placed<'a>>,
}

/// `None` if nothing takes time to make.
pub(super) fn drawing(evaluation: &Evaluation) -> Option<Html> {
    let (placed, data) = (evaluation.placement(), evaluation.plan().system().data());
    let mut levels = BTreeMap::<u32, Vec<usize>>::new();
    placed.iter().enumerate().for_each(|(item, own)| levels.entry(own.depth).or_default().push(item));
    let (mut blocks, mut block_of, mut labels) = (Vec::new(), vec![0; placed.len()], String::new());
    let height = levels.len().checked_sub(1)? * CELL[1] + BOX[1] + 2;
    for (row, (depth, mut items)) in levels.into_iter().enumerate() {
        items.sort_by(|&a, &b| placed[b].on_hand_cost.total_cmp(&placed[a].on_hand_cost));
        let count = items.len().min(BOXES);
        let (named, rest) = items.split_at(count - 1);
        for (column, items) in named.chunks(1).chain([rest]).enumerate() {
            items.iter().for_each(|&item| block_of[item] = blocks.len());
            let corner = [MARGIN + (2 * column + BOXES - count) * CELL[0] / 2, 1 + row * CELL[1]];
            blocks.push(Block { corner, items: items.iter().map(|&item| &placed[item]).collect() });
        }
        let name = if depth == 0 { "Products".into() } else { format!("Level {depth}") };
        labels += &format!("<text x=\"0\" y=\"{}\">{name}</text>", row * CELL[1] + BOX[1] / 2 + 5);
    }
    let position = |node: Node| match node {
        Node::Component(component) => block_of[component],
        Node::Parent(parent) => block_of[data.components.len() + parent],
    };
    let lines = |parent: usize| {
        data.tree.children(parent).iter().map(move |&(part, _)| [Node::Parent(parent), part].map(position))
    };
    let links: BTreeSet<[usize; 2]> = (0..data.made.len()).flat_map(lines).collect();
    let links: String =
        links.into_iter().map(|[parent, part]| link(&blocks[parent], &blocks[part])).collect();
    let (width, boxes) = (MARGIN + BOXES * CELL[0], blocks.iter().map(Block::svg).collect::<String>());
    Some(Html::svg(&format!(
        "<svg class=\"bill\" viewBox=\"0 0 {width} {height}\" role=\"img\"><title>The bill of materials</title><path d=\"{links}\"/>{labels}{boxes}</svg>"
    )))
}

/// A curve from the bottom of a parent to the top of its part.
fn link(parent: &Block<'_>, part: &Block<'_>) -> String {
    let ([from, top], [to, bottom]) = (parent.corner, part.corner);
    let ([from, to], top) = ([from, to].map(|left| left + BOX[0] / 2), top + BOX[1]);
    format!("M{from} {top}C{from} {0} {to} {0} {to} {bottom}", top.midpoint(bottom))
}

impl Block<'_> {
    fn svg(&self) -> String {
        let stocked = self.items.iter().filter(|own| own.level > 0).count();
        let money = text::rough(self.items.iter().map(|own| own.on_hand_cost).sum());
        let (class, name, supply) = match self.items[..] {
            [own] if stocked == 0 => (
                "none",
                own.item.into(),
                if own.is_made { "made to order" } else { "bought to order" }.into(),
            ),
            [own] => (
                if own.is_made { "made" } else { "bought" },
                own.item.into(),
                format!("base stock {}", text::grouped(own.level as f64, 0)),
            ),
            _ => ("rest", format!("{} more", self.items.len()), format!("{stocked} stocked")),
        };
        let short = if name.chars().count() > NAME {
            name.chars().take(NAME - 1).chain(['…']).collect()
        } else {
            name
        };
        let [title, short] = [text::names(self.items.iter().map(|own| own.item)), short]
            .map(|name| Html::text(&name).into_string());
        let ([x, y], [width, height]) = (self.corner, BOX);
        format!(
            "<g class=\"{class}\" transform=\"translate({x} {y})\"><title>{title}</title><rect width=\"{width}\" height=\"{height}\" rx=\"4\"/>\
             <text class=\"name\" x=\"6\" y=\"15\">{short}</text><text x=\"6\" y=\"28\">{supply}</text><text x=\"6\" y=\"40\">on hand, worth {money}</text></g>"
        )
    }
}

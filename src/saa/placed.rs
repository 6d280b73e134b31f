//! Where a plan's stock sits in the bill of materials.

use std::collections::BTreeMap;

use super::evaluation::Evaluation;
use crate::support::text::{self, Table};

/// One item's stock, in a system whose assembly takes time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Placed<'a> {
    /// Its name.
    pub item: &'a str,
    /// Whether it is a sub-assembly or a product, and not a component.
    pub is_made: bool,
    /// Its level in the bill of materials: 0 for a product that is no part, and otherwise one more than the deepest item
    /// that it goes into.
    pub depth: u32,
    /// Its base-stock level, in units.
    pub level: u64,
    /// Its mean stock on hand, in units. Even an item that is made to order has some, while it waits for other parts.
    pub on_hand: f64,
    /// The money in that.
    pub on_hand_cost: f64,
}

impl Evaluation {
    /// Where the [stock on hand](Self::on_hand_cost) sits: the components, the sub-assemblies and then the products, each
    /// in the system's order. It is empty if nothing takes time to make.
    pub fn placement(&self) -> Vec<Placed<'_>> {
        let Some(shelves) =
            self.holding.as_ref().map(|holding| &holding.shelves).filter(|all| !all.is_empty())
        else {
            return Vec::new();
        };
        let (plan, data) = (self.plan(), self.plan().system().data());
        let placed = |item, is_made, depth, level, on_hand: f64, cost: f64| Placed {
            item,
            is_made,
            depth,
            level,
            on_hand,
            on_hand_cost: on_hand * cost,
        };
        let bought = data.components.iter().enumerate().map(|(index, part)| {
            let level = plan.level_at(index);
            placed(&*part.name, false, data.covers.components[index].depth, level, shelves[index], part.cost)
        });
        let made = data.made.iter().enumerate().map(|(parent, made)| {
            let (depth, units) = (data.covers.parents[parent].depth, shelves[data.components.len() + parent]);
            placed(data.tree.name(parent), true, depth, plan.made_levels[parent], units, made.cost)
        });
        bought.chain(made).collect()
    }

    /// The stock by level of the bill of materials, and by item with the most money first; `None` if there is no placement.
    pub(crate) fn placement_tables(&self) -> Option<[Table; 2]> {
        let mut all = Some(self.placement()).filter(|all| !all.is_empty())?;
        all.sort_by(|a, b| b.on_hand_cost.total_cmp(&a.on_hand_cost));
        let total: f64 = all.iter().map(|own| own.on_hand_cost).sum();
        let money = |money: f64| {
            [text::grouped(money, 0), text::percent(if total > 0.0 { money / total } else { 0.0 })]
        };
        let mut levels = BTreeMap::<u32, Vec<&Placed<'_>>>::new();
        all.iter().for_each(|own| levels.entry(own.depth).or_default().push(own));
        let mut by_level = Table::new(["In the bill"], ["Items", "Stocked", "Money on hand", "Share"]);
        for (depth, items) in levels {
            let counts = [items.len(), items.iter().filter(|own| own.level > 0).count()]
                .map(|count| count.to_string());
            let name = if depth == 0 { "Products".into() } else { format!("Level {depth}") };
            by_level.row(
                [name].into_iter().chain(counts).chain(money(items.iter().map(|own| own.on_hand_cost).sum())),
            );
        }
        let mut by_item =
            Table::new(["Item", "Supply"], ["Base stock", "Units on hand", "Money on hand", "Share"]);
        for own in all.iter().filter(|own| own.level > 0 || own.on_hand >= 0.05) {
            let supply = match (own.is_made, own.level) {
                (false, _) => "bought",
                (true, 0) => "made to order",
                (true, _) => "made to stock",
            };
            let cells = [
                own.item.into(),
                supply.into(),
                text::grouped(own.level as f64, 0),
                text::grouped(own.on_hand, 1),
            ];
            by_item.row(cells.into_iter().chain(money(own.on_hand_cost)));
        }
        Some([by_level, by_item.in_order()])
    }

    /// Those tables for a terminal, each after a blank line.
    pub(crate) fn placement_text(&self) -> String {
        self.placement_tables().into_iter().flatten().map(|table| format!("\n\n{table}")).collect()
    }
}

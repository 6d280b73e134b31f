//! How the rows of a bill of materials find their parents.

use std::collections::HashMap;

use super::context::Context;
use super::lines::Lines;
use super::recipes::{Line, Recipe, Recipes};
use crate::io::grid::Row;
use crate::io::import::tables::Levels;
use crate::io::import::vocabulary::is_total;
use crate::support::error::{Error, Item};

/// A blank parent is the one above. A table that also has levels or end items is an expanded tree,
/// which repeats a sub-assembly's rows wherever it is used.
pub(super) fn parent_rows<'a>(
    lines: &Lines<'a>,
    column: usize,
    levels: Option<Levels>,
    context: &mut Context<'a, '_>,
) -> Vec<Recipe<'a>> {
    let (table, mut recipes, mut above) = (lines.table, Recipes::default(), None);
    for row in &table.sheet.rows {
        let own = Some(row.cell(column).text()).filter(|name| !name.is_empty());
        above = own.or(above.filter(|_| levels.is_none()));
        match &above {
            Some(parent) => {
                let Some(line) = lines.get(row, parent, context) else { continue };
                let part = line.part.clone();
                recipes.add(parent, line);
                if levels.is_some() || lines.end_item.is_some() {
                    recipes.close(&part);
                }
            }
            None if levels.is_some() => context.notes.of(table).skip(row.line, "the top of a tree"),
            None => {
                context.notes.fail(table.spot(row, column).locate(Error::missing(
                    &Item::Model,
                    "the parent",
                    "fill it in on the first row",
                )));
                return Vec::new();
            }
        }
    }
    recipes.list
}

/// The parent is what an operation produces, or else the operation itself.
pub(super) fn flows<'a>(lines: &Lines<'a>, column: usize, context: &mut Context<'a, '_>) -> Vec<Recipe<'a>> {
    let (table, mut outputs, mut inputs) = (lines.table, HashMap::new(), Vec::new());
    for row in &table.sheet.rows {
        let produced = lines.numbers.get(row, lines.quantity, &Item::Model, "the quantity").ok().flatten();
        let Some(((_, name), batch)) = lines.part(row).zip(produced.filter(|&units| units > 0.0)) else {
            inputs.push(row);
            continue;
        };
        context.notes.of(table).rows += 1;
        if outputs.insert(row.cell(column).text(), (name, batch)).is_some() {
            let item = Item::Assembly(row.cell(column).text().into_owned());
            context.notes.fail(table.spot(row, column).locate(Error::mismatch(
                &item,
                "it produces more than one item",
                "remove the by-products",
            )));
        }
    }
    let mut recipes = Recipes::default();
    for row in inputs {
        let operation = row.cell(column).text();
        let (parent, batch) =
            outputs.get(&operation).map_or((&*operation, 1.0), |(name, batch)| (name, *batch));
        if let Some(mut line) = lines.get(row, parent, context) {
            line.quantity /= batch;
            recipes.add(&operation, line);
        }
    }
    // Two operations for one item stay apart, and are then found to differ.
    for recipe in &mut recipes.list {
        if let Some((name, _)) = outputs.get(recipe.parent.as_str()) {
            recipe.parent.clone_from(name);
        }
    }
    recipes.list
}

/// `product` is the parent of the rows at the top, unless they are products themselves.
pub(super) fn indented<'a>(
    lines: &Lines<'a>,
    levels: Levels,
    product: &str,
    context: &mut Context<'a, '_>,
) -> Vec<Recipe<'a>> {
    let table = lines.table;
    let top = table.sheet.rows.iter().find_map(|row| levels.get(row)).unwrap_or(0);
    let (mut recipes, mut root) = (vec![Recipe::new(product)], 0);
    // By depth: the open recipe, or `None` below a row that was skipped; and what the quantities in it are divided by.
    let (mut open, mut extensions): (Vec<Option<usize>>, Vec<f64>) = Default::default();
    for row in &table.sheet.rows {
        let end_item = lines
            .end_item
            .map(|column| row.cell(column).text())
            .filter(|name| levels.get(row) == Some(top) && context.is_sold(name));
        if let Some(name) = end_item.filter(|name| {
            *name != recipes[root].parent && lines.part(row).is_some_and(|part| part.1 != *name)
        }) {
            recipes.push(Recipe::new(&name));
            root = recipes.len() - 1;
        }
        let Some(depth) = depth(lines, levels, row, top..=top.saturating_add(open.len()), context) else {
            continue;
        };
        open.truncate(depth);
        extensions.truncate(depth);
        let name = match open.last().copied().unwrap_or(Some(root)) {
            None => {
                context.notes.of(table).skip(row.line, "below a row that was skipped");
                None
            }
            Some(0) if top == 0 || row.cell(lines.quantity).is_blank() => head(lines, row, context),
            Some(parent) => lines.get(row, &recipes[parent].parent, context).map(|line| {
                let quantity = line.quantity / extensions.last().unwrap_or(&1.0);
                recipes[parent].lines.push(Line { quantity, ..line.clone() });
                line.part
            }),
        };
        extensions.push(lines.extension(row));
        open.push(name.map(|name| {
            recipes.push(Recipe::new(&name));
            recipes.len() - 1
        }));
    }
    recipes
}

/// How far below the top a row is; `None` if it is skipped or faulty, which is noted.
fn depth(
    lines: &Lines<'_>,
    levels: Levels,
    row: &Row,
    allowed: std::ops::RangeInclusive<usize>,
    context: &mut Context<'_, '_>,
) -> Option<usize> {
    match levels.get(row) {
        Some(level) if allowed.contains(&level) => return Some(level - allowed.start()),
        None if row.cell(lines.quantity).is_blank()
            || row.cells.iter().any(|cell| is_total(&cell.text())) =>
        {
            context.notes.of(lines.table).skip(row.line, "a heading or a note, with no level");
        }
        _ => {
            let expected = format!(
                "a level from {} to {}, one deeper than the row above at most",
                allowed.start(),
                allowed.end()
            );
            let error = Error::invalid(
                &Item::Model,
                "the level",
                format!("{:?}", row.cell(levels.column).text()),
                expected,
            );
            context.notes.fail(lines.table.spot(row, levels.column).locate(error));
        }
    }
    None
}

/// The product that a row at the top of a tree names.
fn head<'a>(lines: &Lines<'a>, row: &'a Row, context: &mut Context<'a, '_>) -> Option<String> {
    let Some((_, name)) = lines.part(row) else {
        context.notes.of(lines.table).skip(row.line, "no name");
        return None;
    };
    if lines
        .numbers
        .get(row, lines.quantity, &Item::Model, "the quantity")
        .is_ok_and(|units| units.is_some_and(|units| units > 1.0))
    {
        context.notes.assume_of(
            &name,
            "the top of a tree has a quantity above 1",
            "the quantities below it are taken to be for one",
        );
    }
    context.notes.of(lines.table).rows += 1;
    context.items.note(&name, &lines.of_part, row);
    Some(name)
}

//! Bills of materials with products along one side and parts along the other.

use super::check_size;
use super::context::Context;
use super::facts::Facts;
use super::items::Source;
use super::recipes::{Line, Recipe, Recipes};
use crate::io::grid::{Cell, Numbers};
use crate::io::import::Field;
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::is_total;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Products down and parts across, or the reverse. Returns which, in words, and the recipes.
pub(super) fn read<'a>(table: &'a Table, context: &mut Context<'a, '_>) -> Result<(String, Vec<Recipe<'a>>)> {
    let (sheet, label, dialect) = (&table.sheet, label(table), &context.importer.dialect);
    let problem = "this is no bill of materials that can be read: it needs a column of quantities (--column quantity=HEADER), or products along one side and parts along the other";
    let parents_down =
        runs_down(table, context).ok_or_else(|| sheet.at_header().locate(Error::format(problem)))?;
    let fields: &[Field] = if parents_down { &Field::OF_PRODUCTS } else { &Field::OF_COMPONENTS };
    let facts = Facts::new(table, fields, &[], dialect, context.notes);
    let made = facts.of_made(&[Field::AssemblyTime], dialect, context.notes);
    let source = Source::of_lines(facts, made, None);
    let summary = context.notes.of(table);
    let is_item = |column: &usize| {
        let name = sheet.header[*column].text();
        let is_note = name.is_empty()
            || is_total(&name)
            || summary.fate(*column) != Fate::Unread
            || !table.cells(*column).any(Cell::is_number);
        context.items.knows(&name) || !is_note
    };
    let columns: Vec<usize> = (label + 1..sheet.header.len()).filter(is_item).collect();
    columns.iter().chain([&label]).for_each(|&column| summary.settle(column, Fate::Values));
    let numbers = Numbers::new(sheet, columns.iter().copied().chain(source.facts.positions()), dialect);
    let (mut recipes, mut size) = (Recipes::default(), 0);
    for row in &sheet.rows {
        let down = row.cell(label).text();
        if !context.items.knows(&down) && (is_total(&down) || row.filled() == 1) {
            context.notes.of(table).skip(row.line, "a total or a note");
            continue;
        }
        context.notes.of(table).rows += 1;
        context.items.note(&down, &source, row);
        for &column in columns.iter().filter(|&&column| !row.cell(column).is_empty()) {
            let (across, spot, written) =
                (sheet.header[column].text(), table.spot(row, column), row.cell(column).text());
            let (parent, part) = if parents_down { (&down, &across) } else { (&across, &down) };
            let item = Item::Product(parent.to_string());
            match context.notes.ok(numbers.up_to(row, column, &item, "a quantity", limits::QUANTITY)) {
                Some(Some(quantity)) if quantity > 0.0 => {
                    recipes.add(parent, Line { part: part.to_string(), quantity, spot });
                    size += 1;
                    check_size(size)?;
                }
                Some(None) if written.starts_with('#') => context.notes.fail(spot.locate(Error::invalid(
                    &item,
                    "a quantity",
                    written,
                    "a number, or blank",
                ))),
                _ => {}
            }
        }
    }
    Ok((format!("a matrix, products {}", if parents_down { "down" } else { "across" }), recipes.list))
}

/// Whether the parents are down the side; `None` if the table does not look like a matrix.
pub(super) fn runs_down(table: &Table, context: &Context<'_, '_>) -> Option<bool> {
    let (label, header) = (label(table), &table.header);
    let leaning = |cell: &Cell| {
        let is_sold = context.is_sold(&cell.text());
        i64::from(is_sold) - i64::from(!is_sold && context.items.has(&cell.text(), Field::Cost))
    };
    let others = &table.sheet.header[label + 1..];
    let (down, across): (i64, i64) =
        (table.cells(label).map(leaning).sum(), others.iter().map(leaning).sum());
    let by_corner = || {
        (header.find(Field::Parent) == Some(label))
            .then_some(true)
            .or((header.find(Field::Component) == Some(label)).then_some(false))
    };
    let is_plausible = others.iter().any(|cell| context.knows(&cell.text()))
        || down != 0 && !others.is_empty() && table.role.is_some();
    (if down == across { by_corner() } else { Some(down > across) }).filter(|_| is_plausible)
}

/// The column that names a matrix's rows. Its header may be empty.
fn label(table: &Table) -> usize {
    let first =
        table.sheet.rows.iter().filter_map(|row| row.cells.iter().position(|cell| !cell.is_empty())).min();
    first.unwrap_or(0).min(table.sheet.header.len() - 1)
}

//! Bills of materials: which layout a table has, and each parent's parts.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::context::Context;
use super::lines::Lines;
use super::recipes::{Line, Recipe};
use super::{History, Items, alternatives, check_size, matrix, trees};
use crate::io::grid::{Cell, Row};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::summary::Fate;
use crate::io::import::tables::{Levels, Table};
use crate::io::import::vocabulary::{Topic, key, role_of_name};
use crate::io::import::{Field, Importer, Role};
use crate::planning::WarningKind;
use crate::support::error::{Error, Item, Result};

/// Each parent's parts, with the parents in the order in which they were first seen.
#[derive(Default)]
pub(in crate::io::import) struct Bom<'a> {
    pub(in crate::io::import) parents: Vec<String>,
    pub(in crate::io::import) lines: HashMap<String, Vec<Line<'a>>>,
}

/// A table with no role is tried as a matrix, if there is no other bill of materials.
pub(super) fn read<'a>(
    tables: &'a [Table],
    items: &mut Items<'a>,
    history: &History<'a>,
    importer: &Importer,
    notes: &mut Notes,
) -> Result<Bom<'a>> {
    let (mut bom, mut context, mut size) = (Bom::default(), Context { items, history, importer, notes }, 0);
    let unknown = tables.iter().filter(|table| table.role.is_none() && table.set_aside.is_none());
    for table in super::with_role(tables, Role::Bom).chain(unknown) {
        if table.role.is_none() && (!bom.parents.is_empty() || matrix::runs_down(table, &context).is_none()) {
            continue;
        }
        let found = read_table(table, &mut context);
        if let Some((layout, recipes)) = context.notes.ok(found) {
            size += bom.add(table, &layout, recipes, context.notes);
            check_size(size)?;
        }
    }
    Ok(bom)
}

/// The table's layout in words, and its recipes.
fn read_table<'a>(table: &'a Table, context: &mut Context<'a, '_>) -> Result<(String, Vec<Recipe<'a>>)> {
    let (header, levels) = (&table.header, Levels::of(table));
    let operation = header.find(Topic::Operation).filter(|_| has_flows(table));
    let parent = operation.or(header.find(Field::Parent)).or_else(|| column_of_sold(table, context));
    let is_board = header.has(Topic::Designator) && header.has(Topic::Value);
    if table.role.is_none() || table.quantity().is_none() && !is_board {
        let is_rows =
            parent.is_some_and(|parent| header.all(Field::Component).iter().any(|&part| part != parent));
        return if table.role.is_some() && (is_rows || levels.is_some()) {
            Err(table.lacks_column(Field::Quantity))
        } else {
            matrix::read(table, context)
        };
    }
    // Beside levels, a column of end items is not that of each row's parent.
    let parent = parent.filter(|&parent| {
        levels.is_none() || header.is_named(Field::Parent) || !header.is(parent, Topic::EndItem)
    });
    let summary = context.notes.of(table);
    match (parent, levels) {
        (Some(parent), _) => summary.read(Field::Parent, parent),
        (None, Some(levels)) => summary.read(Field::Level, levels.column),
        (None, None) => {}
    }
    let lines = Lines::new(table, parent, operation.is_some(), context)?;
    let applied = levels
        .map(|levels| levels.column)
        .into_iter()
        .chain(lines.end_item.filter(|_| parent.is_some() || levels.is_some()));
    applied.for_each(|column| context.notes.of(table).settle(column, Fate::Applied));
    let (layout, mut recipes) = match (parent, levels) {
        (Some(column), _) if operation.is_some() => {
            ("what operations consume and produce".into(), trees::flows(&lines, column, context))
        }
        (Some(column), _) => {
            ("parent and child on each row".into(), trees::parent_rows(&lines, column, levels, context))
        }
        (None, Some(levels)) => (
            "indented by level".into(),
            trees::indented(&lines, levels, &product_of(&table.name, context), context),
        ),
        (None, None) => {
            let parent = product_of(&table.name, context);
            let own = table.sheet.rows.iter().filter_map(|row| lines.get(row, &parent, context)).collect();
            (format!("the parts of {parent:?}"), vec![Recipe { parent, lines: own }])
        }
    };
    if lines.is_extended() {
        explain_extension(table, lines.quantity, &recipes, parent.is_none(), context.notes);
    }
    alternatives::choose(table, &mut recipes, context.notes);
    Ok((layout, recipes))
}

/// Only a tree that `is_indented` says which row an extended quantity was multiplied by.
fn explain_extension(
    table: &Table,
    column: usize,
    recipes: &[Recipe<'_>],
    is_indented: bool,
    notes: &mut Notes,
) {
    let parents: HashSet<&String> =
        recipes.iter().filter(|recipe| !recipe.lines.is_empty()).map(|recipe| &recipe.parent).collect();
    if recipes.iter().flat_map(|recipe| &recipe.lines).any(|line| parents.contains(&line.part)) {
        let problem = format!(
            "{:?} looks like the quantity for one of the product at the top",
            table.sheet.column_name(column)
        );
        let otherwise = "it is taken to be for one of each parent, which may buy far too much; export the quantity per parent";
        notes.assume_in(
            table,
            problem,
            Verdict::unless(is_indented, "it is divided by that of each parent", otherwise),
        );
    }
}

/// Whether at least half of the quantities are negative.
fn has_flows(table: &Table) -> bool {
    let negative = |column| {
        table.cells(column).filter(|cell| cell.is_number() && cell.text().starts_with(['-', '−'])).count()
    };
    table.quantity().is_some_and(|column| 2 * negative(column) >= table.sheet.rows.len().max(1))
}

/// In a table such as `Material, Component, Quantity`, the column of items that are sold.
fn column_of_sold(table: &Table, context: &Context<'_, '_>) -> Option<usize> {
    let (header, columns) = (&table.header, table.header.all(Field::Component));
    let is_own = |part: &usize| {
        !header.is(*part, Field::Name)
            || ["component", "child"]
                .iter()
                .any(|word| key(&table.sheet.column_name(*part)).starts_with(word))
    };
    let part = columns.iter().copied().find(is_own).filter(|_| !header.has(Field::Level))?;
    let is_sold = |row: &Row, column: usize| {
        row.cell(column) != row.cell(part) && context.is_sold(&row.cell(column).text())
    };
    header
        .all(Field::Name)
        .iter()
        .copied()
        .find(|&column| !table.is_counter(column) && table.sheet.rows.iter().any(|row| is_sold(row, column)))
}

/// The product that a file such as `BOM - Plaits` or `Plaits_parts_v2` is named after.
fn product_of(name: &str, context: &Context<'_, '_>) -> String {
    let is_separator = |c: char| matches!(c, ' ' | '_' | '-' | '.');
    let is_bom = |word: &str| role_of_name(word) == Some(Role::Bom);
    let after = name.split_once(is_separator).filter(|parts| is_bom(parts.0)).map(|parts| parts.1);
    let before = name.rsplit_once(is_separator).filter(|parts| is_bom(parts.1)).map(|parts| parts.0);
    let plain = after.or(before).unwrap_or(name).trim_matches(is_separator);
    if context.knows(plain) {
        return plain.into();
    }
    // What follows a word such as BOM is a version or a date. Anything else may name a sub-assembly.
    let mut ends = name.match_indices(is_separator).map(|found| found.0);
    let is_named = |end: &usize| {
        role_of_name(name[end + 1..].split(is_separator).next().unwrap_or_default()).is_some()
            && context.knows(&name[..*end])
    };
    ends.rfind(is_named).map_or(plain, |end| &name[..end]).into()
}

fn has_copies(lines: &[Line<'_>]) -> bool {
    let mut seen = HashSet::new();
    !lines
        .iter()
        .all(|line| seen.insert((&line.part, Vec::from_iter(line.spot.row.cells.iter().map(Cell::text)))))
}

impl<'a> Bom<'a> {
    /// A parent that is given again must be given alike, and is then not counted twice. Returns the
    /// number of lines.
    fn add(&mut self, table: &Table, layout: &str, recipes: Vec<Recipe<'a>>, notes: &mut Notes) -> usize {
        fn totals<'l>(lines: &'l [Line<'_>]) -> BTreeMap<&'l str, f64> {
            let mut totals = BTreeMap::new();
            lines.iter().for_each(|line| *totals.entry(line.part.as_str()).or_default() += line.quantity);
            totals
        }
        let (before, mut count) = (self.parents.len(), 0);
        for Recipe { parent, lines } in recipes.into_iter().filter(|recipe| !recipe.lines.is_empty()) {
            count += lines.len();
            match self.lines.get(&parent) {
                Some(first) if totals(first) != totals(&lines) => {
                    let problem = format!("its parts here differ from those at {}", first[0].spot.place());
                    notes.fail(lines[0].spot.locate(Error::mismatch(
                        &Item::Assembly(parent),
                        problem,
                        "make them agree, or keep one",
                    )));
                }
                Some(_) => {}
                None => {
                    if totals(&lines).len() < lines.len() {
                        let verdict = Verdict::unless(
                            !has_copies(&lines),
                            "its quantities are added up",
                            Verdict::open(
                                WarningKind::RepeatedRows,
                                "some are the same in every cell, and its quantities are added up; remove any that is given twice",
                            ),
                        );
                        notes.assume_of(&parent, "a part is on several lines of one parent", verdict);
                    }
                    self.parents.push(parent.clone());
                    self.lines.insert(parent, lines);
                }
            }
        }
        let (summary, parents) = (notes.of(table), self.parents.len() - before);
        summary.role = Some(Role::Bom);
        summary.layout = format!(
            "{layout}; {count} lines of {parents} {}",
            if parents == 1 { "parent" } else { "parents" }
        );
        count
    }
}

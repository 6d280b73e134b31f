//! Rows of which only one counts: a part's suppliers, a parent's bills of materials, and a line's substitutes.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::recipes::Recipe;
use crate::io::grid::{Dialect, Row};
use crate::io::import::Field;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{self, Sign, Topic, is_answer};
use crate::planning::Cure;
use crate::support::error::Error;
use crate::support::text;

fn is_yes(row: &Row, column: usize) -> bool {
    Sign::Yes.is_shown_by(&row.cell(column).text())
}

/// The first column of a topic that holds nothing but yes, no and blanks.
fn flag(table: &Table, topic: Topic) -> Option<usize> {
    let is_flag =
        |column: &usize| table.cells(*column).all(|cell| cell.is_blank() || is_answer(&cell.text()));
    table.header.all(topic).iter().copied().find(is_flag)
}

/// The lower, the more it is preferred.
fn rank(table: &Table, row: &Row) -> Option<f64> {
    let number = |topic| Dialect::new().number(&row.cell(table.header.find(topic)?).text()).ok();
    number(Topic::Rank).or(number(Topic::Share).map(|share| -share))
}

/// The only one with the lowest rank.
fn best<T>(ranked: impl Iterator<Item = (T, Option<f64>)>) -> Option<T> {
    let mut ranked: Vec<(T, f64)> = ranked.filter_map(|(one, rank)| Some((one, rank?))).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.pop().filter(|best| ranked.last().is_none_or(|next| next.1 > best.1)).map(|best| best.0)
}

fn apply(table: &Table, topics: &[Topic], notes: &mut Notes) {
    topics
        .iter()
        .filter_map(|&topic| table.header.find(topic))
        .for_each(|column| notes.of(table).settle(column, Fate::Applied));
}

fn refuse(table: &Table, row: &Row, column: usize, problem: String, otherwise: &str) -> Error {
    let header = table.sheet.column_name(column);
    let cure = format!("choose with keep or drop (--keep or --drop \"{header}=VALUE\"), or {otherwise}");
    table.spot(row, column).locate(Error::Ambiguous { problem, cure })
}

/// The rows of a list, with one for each item that has a row for each of its suppliers.
pub(super) fn preferred_rows<'a>(
    table: &'a Table,
    key: usize,
    rows: Vec<&'a Row>,
    notes: &mut Notes,
) -> Vec<&'a Row> {
    let preferred = flag(table, Topic::Preferred);
    let supplier =
        table.header.all(Field::Supplier).iter().copied().find(|&column| Some(column) != preferred);
    if preferred.or(supplier).is_none() {
        return rows;
    }
    let mut by_name: HashMap<Cow<'_, str>, Vec<&Row>> = HashMap::new();
    rows.iter().for_each(|row| by_name.entry(row.cell(key).text()).or_default().push(row));
    let mut passed_over = BTreeSet::new();
    // A misspelt name would part a preferred row from its others.
    let is_preferred = |row: &Row| preferred.is_some_and(|column| is_yes(row, column));
    let chosen: BTreeSet<String> = rows
        .iter()
        .filter(|row| is_preferred(row))
        .map(|row| vocabulary::key(&row.cell(key).text()))
        .collect();
    let parted = by_name.iter().filter(|(name, offers)| {
        !offers.iter().any(|row| is_preferred(row)) && chosen.contains(&vocabulary::key(name))
    });
    for name in parted.map(|entry| entry.0).collect::<BTreeSet<_>>() {
        notes.assume_of(
            name,
            "the preferred supplier's row spells a part otherwise",
            "it is not used unless they are spelled alike",
        );
    }
    for offers in by_name.values().filter(|offers| offers.len() > 1) {
        let by_flag = preferred
            .and_then(|column| best(offers.iter().map(|row| (row.line, is_yes(row, column).then_some(0.0)))));
        if let Some(line) = by_flag.or_else(|| best(offers.iter().map(|row| (row.line, rank(table, row))))) {
            passed_over.extend(offers.iter().map(|row| row.line).filter(|&other| other != line));
            apply(table, &[if by_flag.is_some() { Topic::Preferred } else { Topic::Rank }], notes);
        }
    }
    passed_over.iter().for_each(|&line| notes.of(table).skip(line, "not the preferred supplier's"));
    rows.into_iter().filter(|row| !passed_over.contains(&row.line)).collect()
}

/// The error for an item that is listed twice, if it is for two suppliers.
pub(in crate::io::import) fn two_suppliers(table: &Table, name: &str, rows: [&Row; 2]) -> Option<Error> {
    let column = table.header.find(Field::Supplier)?;
    let [first, second] = rows.map(|row| row.cell(column).text());
    let problem = format!(
        "{name:?} has a row for the supplier {first:?} and one for {second:?}, and none is preferred"
    );
    (first != second)
        .then(|| refuse(table, rows[1], column, problem, "add a column preferred, with yes or no"))
}

/// Leaves each parent one bill of materials, and each group of substitutes one line.
pub(super) fn choose(table: &Table, recipes: &mut [Recipe<'_>], notes: &mut Notes) {
    let default = flag(table, Topic::Default);
    let variants: Vec<usize> = table
        .header
        .all(Topic::Variant)
        .iter()
        .copied()
        .filter(|&column| notes.of(table).fate(column) != Fate::Read)
        .collect();
    let group = table.filled(Topic::Alternatives);
    default
        .iter()
        .chain(&variants)
        .chain(&group)
        .for_each(|&column| notes.of(table).settle(column, Fate::Applied));
    for recipe in recipes {
        if let Some(column) =
            default.filter(|&column| recipe.lines.iter().any(|line| is_yes(line.spot.row, column)))
        {
            // A flag on the first line alone is written once for them all.
            let is_once = recipe.lines.iter().skip(1).all(|line| line.spot.row.cell(column).is_blank());
            let first = recipe.lines[0].spot.row;
            let inherits = |row: &Row| {
                is_once && variants.iter().all(|&variant| row.cell(variant) == first.cell(variant))
            };
            recipe.retain(
                |row| is_yes(row, column) || inherits(row),
                "not in the default bill of materials",
                notes,
            );
        }
        choose_variant(table, &variants, recipe, notes);
        if let Some(column) = group {
            choose_substitutes(table, column, recipe, notes);
        }
    }
}

fn choose_variant(table: &Table, variants: &[usize], recipe: &mut Recipe<'_>, notes: &mut Notes) {
    let record = |row: &Row| table.records.partition_point(|&first| first <= row.line);
    let records: BTreeMap<usize, &Row> =
        recipe.lines.iter().map(|line| (record(line.spot.row), line.spot.row)).collect();
    if let Some(chosen) =
        best(records.iter().map(|(&record, row)| (record, rank(table, row)))).filter(|_| records.len() > 1)
    {
        recipe.retain(|row| record(row) == chosen, "not in the default bill of materials", notes);
        return apply(table, &[Topic::Rank], notes);
    }
    if let Some(&first) = records
        .keys()
        .next()
        .filter(|_| table.is_odoos && records.len() > 1 && recipe.lines.len() > records.len())
    {
        let parts = |own: usize| {
            Vec::from_iter(
                recipe
                    .lines
                    .iter()
                    .filter(|line| record(line.spot.row) == own)
                    .map(|line| (&line.part, line.quantity)),
            )
        };
        let cure = Cure::by(
            "they differ, and the first is used, as in Odoo; drop those that do not count",
            "drop",
            "COLUMN=VALUE",
        );
        let verdict = Verdict::unless(
            records.keys().all(|&own| parts(own) == parts(first)),
            "they have the same lines",
            cure,
        );
        notes.assume_of(&recipe.parent, "products have several bills of materials", verdict);
        return recipe.retain(|row| record(row) == first, "not in the default bill of materials", notes);
    }
    for &column in variants {
        let values: BTreeSet<Cow<'_, str>> =
            recipe.lines.iter().map(|line| line.spot.row.cell(column).text()).collect();
        // A number for each of many lines only identifies them.
        let is_identifier = values.len() == recipe.lines.len() && values.len() > 3;
        let is_identifier =
            is_identifier || values.len() == 2 && values.contains("") && table.level().is_some();
        if values.len() > 1 && !is_identifier {
            let header = table.sheet.column_name(column);
            let values =
                text::names(values.iter().map(|value| if value.is_empty() { "blank" } else { value }));
            let problem = format!(
                "{:?} has several bills of materials under {header:?} ({values}), and none is the default",
                recipe.parent
            );
            return notes.fail(refuse(
                table,
                recipe.lines[0].spot.row,
                column,
                problem,
                "to add them up, ignore the column (--ignore)",
            ));
        }
    }
    // A record of one row says nothing: the parent may just be repeated on each line.
    if let Some(second) = records.values().nth(1).filter(|_| recipe.lines.len() > records.len()) {
        let problem =
            format!("{:?} has a second bill of materials here, and none is the default", recipe.parent);
        let cure =
            "export only one, or export their references and choose with keep (--keep COLUMN=VALUE)".into();
        notes.fail(table.sheet.place.on_line(second.line).locate(Error::Ambiguous { problem, cure }));
    }
}

fn choose_substitutes(table: &Table, column: usize, recipe: &mut Recipe<'_>, notes: &mut Notes) {
    let mut groups: BTreeMap<Cow<'_, str>, Vec<&Row>> = BTreeMap::new();
    for row in recipe
        .lines
        .iter()
        .map(|line| line.spot.row)
        .filter(|row| !row.cell(column).is_blank() && row.cell(column).text() != "0")
    {
        groups.entry(row.cell(column).text()).or_default().push(row);
    }
    apply(table, &[Topic::Rank, Topic::Share], notes);
    for (name, rows) in groups.iter().filter(|group| group.1.len() > 1) {
        // Rank 0 marks a line as no alternative at all, and a group can have several.
        let is_primary =
            |row: &Row| table.header.find(Topic::Rank).is_some_and(|rank| row.cell(rank).text() == "0");
        let primary: Vec<usize> = rows.iter().filter(|row| is_primary(row)).map(|row| row.line).collect();
        let first = || best(rows.iter().map(|row| (vec![row.line], rank(table, row))));
        match Some(primary).filter(|lines| !lines.is_empty()).or_else(first) {
            Some(lines) => recipe.retain(
                |row| lines.contains(&row.line) || row.cell(column).text() != *name,
                "an alternative to another part",
                notes,
            ),
            None => {
                let problem = format!(
                    "{:?} has {} parts in the group {name:?}, and nothing says which comes first",
                    recipe.parent,
                    rows.len()
                );
                notes.fail(refuse(
                    table,
                    rows[0],
                    column,
                    problem,
                    "add a column rank; to add them up, ignore the column (--ignore)",
                ));
            }
        }
    }
}

//! Which rows count: by the settings, and by what their own cells say.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::{Levels, Table, Unread};
use crate::io::grid::{Cell, Row};
use crate::io::import::importer::{Selection, is_same};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::summary::Fate;
use crate::io::import::vocabulary::{
    CANCELLED, ENDED, Hint, INVOICES, Marker, QUOTATION, SALES_ORDERS, Sign, Topic, UNUSABLE, hint, is_among,
    is_answer, is_ordinary, key, markers,
};
use crate::io::import::{Field, Importer, Role};
use crate::planning::Cure;
use crate::support::error::{Error, Item};
use crate::support::text;

/// A column with more distinct values is no marker's, unless its header says so.
const MOST_MARKED_VALUES: usize = 10_000;

/// No table of lines has more columns than this.
const WIDE: usize = 200;

fn column(table: &Table, header: &str) -> Option<usize> {
    (0..table.sheet.header.len()).find(|&column| is_same(&table.sheet.column_name(column), header))
}

pub(super) fn apply(tables: &mut [Table], unread: &[Unread], importer: &Importer, notes: &mut Notes) {
    let selection = &importer.selection;
    check(tables, unread, importer, notes);
    for table in tables.iter_mut().filter(|table| table.role.is_some()) {
        let (mut reasons, mut dropped): (HashMap<usize, &'static str>, Vec<Row>) = Default::default();
        let leave_out = |reasons: &mut HashMap<_, _>, reason, applies: &dyn Fn(&Row) -> bool| {
            for row in table.sheet.rows.iter().filter(|row| applies(row)) {
                reasons.entry(row.line).or_insert(reason);
            }
        };
        for column in selection.ignore.iter().filter_map(|header| column(table, header)) {
            notes.of(table).settle(column, Fate::Ignored);
        }
        for (rules, keeps) in [(&selection.keep, true), (&selection.drop, false)] {
            for (column, values) in
                rules.iter().filter_map(|(header, values)| Some((column(table, header)?, values)))
            {
                let matches = |row: &Row| values.iter().any(|value| is_same(value, &row.cell(column).text()));
                // Another table may have a column of the same name, with other values.
                if !keeps || table.sheet.rows.iter().any(matches) {
                    let is_only = only_versions(table, column, &matches);
                    leave_out(&mut reasons, "left out by the settings", &|row| {
                        matches(row) != keeps && !(keeps && is_only(row))
                    });
                    let is_listed = !keeps && table.role.is_some_and(Role::is_list);
                    dropped.extend(table.sheet.rows.iter().filter(|row| is_listed && matches(row)).cloned());
                    notes.of(table).settle(column, if keeps { Fate::Applied } else { Fate::Thinned });
                }
            }
        }
        for (column, marks) in marked_columns(table, &reasons, notes) {
            for reason in marks.values().copied().collect::<BTreeSet<_>>() {
                leave_out(&mut reasons, reason, &|row| marks.get(&*row.cell(column).text()) == Some(&reason));
            }
        }
        if let Some(is_credit) = credit_notes(table) {
            leave_out(&mut reasons, "a credit note or a return", &is_credit);
        }
        if hides_rows(table, notes) {
            leave_out(&mut reasons, "hidden", &|row| table.sheet.looks.hidden_lines.contains(&row.line));
        }
        table.dropped = dropped;
        remove(table, &reasons, notes);
    }
}

/// Which lines have no version under this `column`, and a parent with none that `matches`. To keep a version does not drop those.
fn only_versions<'a>(
    table: &'a Table,
    column: usize,
    matches: &dyn Fn(&Row) -> bool,
) -> impl Fn(&Row) -> bool + use<'a> {
    let is_version = table.role == Some(Role::Bom) && table.header.is(column, Topic::Variant);
    let parent = table.header.find(Field::Parent).filter(|_| is_version);
    let matched = table.sheet.rows.iter().filter(|row| is_version && matches(row));
    let versioned: HashSet<_> =
        matched.filter_map(|row| Some(row.cell(parent?).text().into_owned())).collect();
    move |row| {
        parent.is_some_and(|parent| {
            row.cell(column).is_blank() && !versioned.contains(&*row.cell(parent).text())
        })
    }
}

/// All that a setting can name: headers, sheets and files.
pub(in crate::io::import) fn names(tables: &[Table], unread: &[Unread]) -> Vec<String> {
    let sheets =
        tables.iter().flat_map(|table| [table.label(), table.sheet.place.sheet().unwrap_or_default().into()]);
    let files =
        unread.iter().filter_map(|other| Some(other.path.file_name()?.to_string_lossy().into_owned()));
    sheets.chain(files).chain(headers(tables)).collect()
}

fn headers(tables: &[Table]) -> impl Iterator<Item = String> {
    tables
        .iter()
        .flat_map(|table| (0..table.sheet.header.len()).map(|column| table.sheet.column_name(column)))
}

/// A setting that names nothing is most likely misspelt.
fn check(tables: &[Table], unread: &[Unread], importer: &Importer, notes: &mut Notes) {
    let Selection { keep, drop, ignore } = &importer.selection;
    let headers: Vec<String> = headers(tables).collect();
    let unknown = |what: &str, name: &str| {
        Error::unknown(&Item::Settings, what, name, headers.iter().map(String::as_str))
    };
    for (field, names) in &importer.columns {
        for name in names.iter().filter(|name| !headers.iter().any(|header| key(header) == key(name))) {
            notes.fail(unknown(&format!("column for {}", field.name()), name));
        }
    }
    for (rules, verb) in [(keep, "keep"), (drop, "drop")] {
        for (header, values) in rules {
            let cells =
                || tables.iter().filter_map(|table| Some(table.cells(column(table, header)?))).flatten();
            let absent: Vec<&String> =
                values.iter().filter(|value| !cells().any(|cell| is_same(value, &cell.text()))).collect();
            if !headers.iter().any(|known| is_same(known, header)) {
                notes.fail(unknown(&format!("column to {verb} rows by"), header));
            } else if verb == "keep" && absent.len() == values.len() {
                let known: Vec<_> = cells().take(1_000).map(Cell::text).collect();
                notes.fail(Error::unknown(
                    &Item::Settings,
                    &format!("value of {header:?}"),
                    absent[0],
                    known.iter().map(AsRef::as_ref),
                ));
            } else {
                absent.iter().for_each(|value| {
                    notes.assume(
                        format!("no row has {value:?} under {header:?}, which the settings {verb}"),
                        "check its spelling",
                    )
                });
            }
        }
    }
    let names = names(tables, unread);
    for name in ignore.iter().filter(|name| !names.iter().any(|known| is_same(known, name))) {
        notes.assume(
            format!("the settings ignore {name:?}, and there is no such column, sheet or file"),
            "check its spelling",
        );
    }
}

/// By column and then by value: why rows are left out, besides the lines that the settings have `chosen` to. A column is settled if all its values are understood.
fn marked_columns(
    table: &Table,
    chosen: &HashMap<usize, &str>,
    notes: &mut Notes,
) -> Vec<(usize, HashMap<String, &'static str>)> {
    let (header, Some(role)) = (&table.header, table.role) else { return Vec::new() };
    let is_read = |column: usize| {
        [Field::Parent, Field::Component, Field::Product, Field::Date, Field::Quantity]
            .iter()
            .any(|&field| header.find(field) == Some(column))
    };
    let mut marked = Vec::new();
    for column in (0..table.sheet.header.len()).filter(|&column| !is_read(column)) {
        // "Quote" may be where a real order came from, and "Credit note" how it was paid.
        let name = table.sheet.column_name(column);
        let is_status =
            [Topic::Status, Topic::Movement, Topic::Cancelled].iter().any(|&topic| header.is(column, topic));
        let is_place = role == Role::Stock && header.is(column, Topic::Place);
        let is_kind = role == Role::Bom || is_status || is_place || hint(&key(&name)) == Some(Hint::Kind);
        let applies = |marker: &&Marker| {
            marker.column.map_or(is_kind || marker.reason == CANCELLED, |topic| header.is(column, topic))
        };
        let markers: Vec<&Marker> = markers(role).filter(applies).collect();
        let is_flag = markers.iter().any(|marker| !matches!(marker.sign, Sign::Word(_) | Sign::Mention(_)));
        // A wide table has thousands of columns of numbers, and no word among them.
        let is_numeric = !is_flag
            && table.sheet.header.len() > WIDE
            && table.cells(column).take(WIDE).all(|cell| cell.is_blank() || cell.is_number());
        if markers.is_empty()
            || is_numeric
            || matches!(notes.of(table).fate(column), Fate::Applied | Fate::Ignored)
        {
            continue;
        }
        let mut values = HashSet::new();
        for cell in table
            .sheet
            .rows
            .iter()
            .filter(|row| !chosen.contains_key(&row.line))
            .map(|row| row.cell(column))
            .filter(|cell| !cell.is_blank())
        {
            if is_flag || values.len() < MOST_MARKED_VALUES {
                values.insert(cell.text());
            }
        }
        // Where no line is a first choice, the column numbers the bills of materials.
        let is_numbering = role == Role::Bom
            && header.is(column, Topic::Substitute)
            && table.cells(column).all(|cell| cell.is_number() && cell.text() != "0");
        if is_numbering {
            continue;
        }
        // An order and its invoice are one sale.
        let has = |words| values.iter().any(|value| is_among(&key(value), words));
        let is_counted_twice = role == Role::Demand && has(SALES_ORDERS) && has(INVOICES);
        let (mut marks, mut is_understood) =
            (HashMap::new(), (is_flag || !values.is_empty()) && !is_counted_twice);
        for value in values {
            let remark =
                value.strip_suffix(')').and_then(|text| text.rsplit_once('(')).filter(|_| role == Role::Bom);
            let shows = |marker: &&&Marker| {
                marker.sign.is_shown_by(&value)
                    || remark
                        .is_some_and(|(_, remark)| marker.column.is_none() && marker.sign.is_shown_by(remark))
            };
            match markers.iter().find(shows) {
                Some(marker) => _ = marks.insert(value.into_owned(), marker.reason),
                None => {
                    is_understood &= is_ordinary(&key(&value), role)
                        || is_flag && (is_answer(&value) || Cell::of_text(&value).placeholder().is_some())
                }
            }
        }
        if is_understood
            && (!marks.is_empty()
                || is_flag
                || header.is(column, Topic::Status)
                || is_kind && Role::OF_DAY.contains(&role))
        {
            notes.of(table).settle(column, Fate::Applied);
        }
        report_marks(table, column, &marks, is_status || is_flag || role == Role::Bom, notes);
        marked.push((column, marks));
    }
    marked
}

/// Says which rows a column leaves out, where that changes what is bought or its header is not `known` to say so.
fn report_marks(
    table: &Table,
    column: usize,
    marks: &HashMap<String, &'static str>,
    is_known: bool,
    notes: &mut Notes,
) {
    let name = table.sheet.column_name(column);
    let shown = marks.iter().filter(|(_, reason)| !is_known || [ENDED, UNUSABLE].contains(reason));
    let values = text::names(shown.map(|(value, _)| value.as_str()).collect::<BTreeSet<_>>());
    if !values.is_empty() {
        let cure = "that is a guess; if they count, ignore the column, and if not, drop them";
        let guess = Cure::by(cure, "ignore", &name).or("drop", format!("{name}=VALUE"));
        let verdict = Verdict::unless(is_known, "they count if the column is ignored", guess);
        notes.assume_in(table, format!("rows with {values} under {name:?} are left out"), verdict);
    }
    // A draft may be last week's purchase list.
    let is_supply = matches!(table.role, Some(Role::Purchases | Role::WorkOrders));
    let Some(item) = table.header.find(Field::Component).filter(|_| is_supply) else { return };
    for row in table.sheet.rows.iter().filter(|row| marks.get(&*row.cell(column).text()) == Some(&QUOTATION))
    {
        let cure = "they are left out, and so may be ordered again; confirm or drop them, or keep every status that counts";
        let [own, any] = [&row.cell(column).text(), "VALUE"].map(|value| format!("{name}={value}"));
        let problem = format!("{} has drafts", table.label());
        notes.assume_of(&row.cell(item).text(), problem, Cure::by(cure, "drop", own).or("keep", any));
    }
}

/// Some ledgers write a credit note as a negative quantity on a document whose number begins with C.
fn credit_notes(table: &Table) -> Option<impl Fn(&Row) -> bool> {
    let (document, quantity) = (table.header.find(Topic::Document)?, table.quantity()?);
    let is_credit = move |row: &Row| {
        let number = row.cell(document).text();
        let prefix = number.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
        row.cell(quantity).text().starts_with('-') && ["C", "CN", "CM", "CR"].contains(&prefix)
    };
    matches!(table.role, Some(Role::Demand | Role::Orders)).then_some(is_credit)
}

/// A row that was hidden by hand is meant to be gone. A filter is only a view, and an item does no harm.
fn hides_rows(table: &Table, notes: &mut Notes) -> bool {
    let looks = &table.sheet.looks;
    if table.role.is_some_and(Role::is_list)
        || !table.sheet.rows.iter().any(|row| looks.hidden_lines.contains(&row.line))
    {
        return false;
    }
    if looks.is_filtered {
        notes.assume_in(
            table,
            "rows that are hidden by a filter are read all the same",
            Cure::by("to leave them out, use keep or drop", "keep", "COLUMN=VALUE")
                .or("drop", "COLUMN=VALUE"),
        );
    } else {
        notes.assume_in(table, "hidden rows are left out", "show them if they count");
    }
    !looks.is_filtered
}

/// Removes rows by their lines, and in a tree all that is below them.
fn remove(table: &mut Table, reasons: &HashMap<usize, &'static str>, notes: &mut Notes) {
    if reasons.is_empty() {
        return;
    }
    let levels = Levels::of(table).filter(|_| table.role == Some(Role::Bom));
    let (summary, mut cut_at) = (&mut notes.tables[table.index], None);
    table.sheet.rows.retain(|row| {
        let level = levels.and_then(|levels| levels.get(row));
        let is_below = level.zip(cut_at).is_some_and(|(level, cut)| level > cut);
        let reason = reasons.get(&row.line).copied().or(is_below.then_some("below a row that was skipped"));
        if level.is_some() && !is_below {
            cut_at = reason.and(level);
        }
        reason.inspect(|reason| summary.skip(row.line, reason)).is_none()
    });
}

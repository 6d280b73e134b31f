//! Unread columns that may change what a table's rows mean.
//!
//! A column that differs among the rows in use is named, unless its header shows it to be harmless and its values bear that out.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use crate::io::grid::{Cell, Dialect, Row, is_money};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::{Table, are_dates};
use crate::io::import::vocabulary::{
    Amount, DISCONTINUED, DateKind, Hint, Measure, Topic, ends_in, has_part, hint, is_among, is_identifier,
    is_ordinary, is_scaled, key,
};
use crate::io::import::{Field, Role};
use crate::planning::Cure;
use crate::support::text;

/// A column sorts rows into kinds if it has no more values than this.
const MOST_KINDS: usize = 12;
/// Values are counted up to this many distinct ones.
const MOST_COUNTED: usize = 1_000;
/// A warning gives so many values of so many columns, and names so many more.
const SHOWN_VALUES: usize = 5;
const SHOWN_COLUMNS: usize = 4;
const NAMED_COLUMNS: usize = 200;
const SHOWN_LENGTH: usize = 40;

/// The topics that describe, identify or price a row.
const HARMLESS: [Topic; 17] = [
    Topic::Description,
    Topic::Value,
    Topic::Footprint,
    Topic::Designator,
    Topic::Label,
    Topic::Document,
    Topic::Customer,
    Topic::Year,
    Topic::Price,
    Topic::Currency,
    Topic::Is(Field::Cost),
    Topic::Is(Field::Reward),
    Topic::Is(Field::Date),
    Topic::Is(Field::Supplier),
    Topic::Is(Field::Component),
    Topic::Is(Field::Product),
    Topic::Is(Field::LeadTime),
];

/// Those that are harmless in a list of items too, or are read there without a field of their own.
const HARMLESS_IN_LISTS: [Topic; 7] = [
    Topic::Place,
    Topic::OnHand,
    Topic::Preferred,
    Topic::Rank,
    Topic::Active,
    Topic::Inactive,
    Topic::Discontinued,
];

/// The last words of headers of free text, and of those that are harmless in the day's tables and among receipts.
const REMARKS: &str = "note notes comment comments remark remarks description bemerkung bemerkungen";
const TRACING: &str = "buyer salesperson batch lot serial charge reference category group";

const DISCOUNTS: &str = "discount rabatt remise descuento";

/// By value: its number of rows.
type Counts<'a> = HashMap<Cow<'a, str>, usize>;

/// One warning for each role. The rows must have been accounted for.
pub(in crate::io::import) fn check(tables: &[Table], notes: &mut Notes) {
    tables.iter().for_each(|table| check_scales(table, notes));
    for role in Role::OF_MODEL.into_iter().chain(Role::OF_DAY) {
        let (mut doubts, mut labels): (Vec<(String, Counts<'_>)>, Vec<String>) = Default::default();
        for table in tables {
            let found = doubtful(table, role, notes);
            labels.extend((!found.is_empty()).then(|| table.label()));
            for (position, counts) in found {
                notes.of(table).settle(position, Fate::Doubted);
                let header = table.sheet.column_name(position);
                match doubts.iter_mut().take(NAMED_COLUMNS).find(|doubt| doubt.0 == header) {
                    Some(doubt) => counts
                        .into_iter()
                        .for_each(|(value, count)| *doubt.1.entry(value).or_default() += count),
                    None => doubts.push((header, counts)),
                }
            }
        }
        let header = match &doubts[..] {
            [] => continue,
            [(only, _)] => only,
            _ => "COLUMN",
        };
        let cure = Cure::by(
            "for each, keep or drop rows by it, name its field, or ignore it",
            "keep",
            format!("{header}=VALUE"),
        )
        .or("drop", format!("{header}=VALUE"))
        .or("column", format!("FIELD={header}"))
        .or("ignore", header);
        let described =
            doubts.iter().enumerate().take(NAMED_COLUMNS).map(|(rank, (header, counts))| match rank {
                ..SHOWN_COLUMNS => format!("{header:?} ({})", describe(counts)),
                _ => format!("{header:?}"),
            });
        let described: Vec<String> =
            described.chain((doubts.len() > NAMED_COLUMNS).then(|| "and more".into())).collect();
        let labels = text::names(labels.iter().map(String::as_str));
        notes.assume(
            format!("{labels}: not read, and may change what the rows mean: {}", described.join(", ")),
            cure,
        );
    }
}

/// A header is known without its brackets, so those can change what a column that is read means.
fn check_scales(table: &Table, notes: &mut Notes) {
    let summary = notes.of(table);
    let read = Field::ALL.into_iter().filter_map(|field| summary.column(field));
    let headers: Vec<String> = read.map(|column| table.sheet.column_name(column)).collect();
    for header in headers.iter().filter(|header| is_scaled(header)) {
        let cure = "its numbers are taken as they stand, so give them in single units and whole money";
        notes.assume_in(table, format!("the scale in {header:?} is not applied"), cure);
    }
}

/// The columns to name, if the table has this role.
fn doubtful<'a>(table: &'a Table, role: Role, notes: &mut Notes) -> Vec<(usize, Counts<'a>)> {
    let summary = notes.of(table);
    let is_unread = |&column: &usize| summary.fate(column) == Fate::Unread;
    // A table that failed has an error, and no column of it was read.
    let was_read = !summary.layout.is_empty() || summary.rows > 0;
    if summary.role != Some(role) || !was_read || !(0..summary.width()).any(|column| is_unread(&column)) {
        return Vec::new();
    }
    let skipped: HashSet<usize> = summary.skipped().flat_map(|skipped| skipped.1).copied().collect();
    let rows: Vec<&Row> = table.sheet.rows.iter().filter(|row| !skipped.contains(&row.line)).collect();
    let column = |position| Column::new(table, role, &rows, position);
    let found = (0..summary.width()).filter(is_unread).map(column);
    let found =
        found.filter(|column| column.may_matter() && !column.is_harmless(summary.column(Field::Quantity)));
    found.map(|column| (column.position, column.counts)).collect()
}

/// The commonest values, each with its number of rows.
fn describe(counts: &Counts<'_>) -> String {
    let mut values: Vec<(&str, usize)> =
        counts.iter().map(|(value, &count)| (value.as_ref(), count)).collect();
    values.sort_by_key(|&(value, count)| (std::cmp::Reverse(count), value));
    let shown = values.iter().take(SHOWN_VALUES).map(|&(value, count)| {
        let cut = if value.len() > SHOWN_LENGTH { "…" } else { "" };
        let value =
            if value.is_empty() { "blank" } else { &value[..value.floor_char_boundary(SHOWN_LENGTH)] };
        format!(
            "{value}{cut}: {} {}",
            text::grouped(count as f64, 0),
            if count == 1 { "row" } else { "rows" }
        )
    });
    shown.chain((values.len() > SHOWN_VALUES).then(|| "and others".into())).collect::<Vec<_>>().join(", ")
}

struct Column<'a, 'r> {
    table: &'a Table,
    role: Role,
    /// Those in use.
    rows: &'r [&'a Row],
    position: usize,
    name: String,
    counts: Counts<'a>,
}

impl<'a, 'r> Column<'a, 'r> {
    fn new(table: &'a Table, role: Role, rows: &'r [&'a Row], position: usize) -> Self {
        let mut counts = Counts::new();
        for cell in rows.iter().map(|row| row.cell(position)) {
            let text = if cell.is_blank() { "".into() } else { cell.text() };
            if counts.len() < MOST_COUNTED || text.is_empty() || counts.contains_key(&text) {
                *counts.entry(text).or_default() += 1;
            }
        }
        Self { table, role, rows, position, name: table.sheet.column_name(position), counts }
    }

    fn cells(&self) -> impl Iterator<Item = &'a Cell> {
        self.rows.iter().map(|row| row.cell(self.position))
    }

    fn values(&self) -> impl Iterator<Item = &str> {
        self.counts.keys().map(AsRef::as_ref).filter(|value| !value.is_empty())
    }

    fn is(&self, topic: impl Into<Topic>) -> bool {
        self.table.header.is(self.position, topic)
    }

    fn is_of_day(&self) -> bool {
        Role::OF_DAY.contains(&self.role)
    }

    fn has_only(&self, numbers: &[f64]) -> bool {
        let number = |value: &str| Dialect::new().number(&value.trim_end_matches('%').replace(',', ".")).ok();
        self.values().all(|value| number(value).is_some_and(|number| numbers.contains(&number)))
    }

    /// One value for all rows can still be a factor or a unit. The day's tables spend money, so there any value counts.
    fn may_matter(&self) -> bool {
        let is_measure = |value: &str| {
            Cell::of_text(value).is_number() && !self.has_only(&[1.0])
                || Measure::of(value).is_some_and(|unit| unit != Measure::PIECE)
        };
        match self.values().next() {
            None => false,
            Some(_) if self.is_of_day() => true,
            Some(first) => !self.has_only(&[0.0]) && (self.counts.len() > 1 || is_measure(first)),
        }
    }

    fn is_harmless(&self, quantity: Option<usize>) -> bool {
        let is_known = HARMLESS
            .iter()
            .any(|&topic| self.is(topic) && !(self.is_of_day() && topic == Field::Date.into()));
        let is_copy = |quantity: usize| {
            hint(&key(&self.name)) == Some(Hint::Count)
                && !self.is_of_day()
                && self.rows.iter().all(|row| row.cell(quantity) == row.cell(self.position))
        };
        // A data frame writes its index with no header.
        let is_index = || {
            (self.table.sheet.header.get(self.position).is_none_or(Cell::is_empty)
                || self.name.starts_with("Unnamed"))
                && self.table.is_counter(self.position)
        };
        match () {
            () if self.role.is_list() && self.is_harmless_in_list() => true,
            // Stock in several places has a warning of its own.
            () if self.is(Topic::Place) && !self.is(Topic::Customer) => {
                self.counts.len() == 1 || matches!(self.role, Role::Stock | Role::Receipts)
            }
            () if is_known || quantity.is_some_and(is_copy) || is_index() => true,
            () if are_dates(self.cells()) => self.is_harmless_date(),
            () if self.table.is_flag(self.position) && !self.cells().any(Cell::is_number) => false,
            () => {
                self.is_price()
                    || self.is_label()
                    || self
                        .values()
                        .all(|value| value.len() > 1 && Measure::of(value) == Some(Measure::PIECE))
            }
        }
    }

    fn is_harmless_in_list(&self) -> bool {
        let is_usual =
            |value: &str| is_ordinary(&key(value), self.role) || is_among(&key(value), DISCONTINUED);
        // A second unit may be that of the price.
        let is_same_unit = |row: &&Row| {
            let own = row.cell(self.position);
            self.table.unit().is_none_or(|unit| own.is_blank() || own == row.cell(unit))
        };
        HARMLESS_IN_LISTS.iter().any(|&topic| self.is(topic))
            || self.is(Field::Unit) && (self.role == Role::Products || self.rows.iter().all(is_same_unit))
            || self.is(Topic::Status) && self.values().all(is_usual)
            || Amount::is_known(&self.name)
                && matches!(Amount::of(&self.name), Some(Amount::Noted | Amount::OnHand | Amount::Available))
    }

    /// A date that only some rows have may be that of their cancellation.
    fn is_harmless_date(&self) -> bool {
        match (self.role, DateKind::of(&self.name)) {
            _ if self.is_of_day() => false,
            (_, Some(DateKind::Noted | DateKind::Placed)) | (Role::Receipts, Some(_)) => true,
            (Role::Demand, Some(_)) => !self.counts.contains_key(""),
            _ => false,
        }
    }

    /// In a list, round numbers beside a price may be how many units it is for, and a discount changes it.
    fn is_price(&self) -> bool {
        let is_worded = hint(&key(&self.name)) == Some(Hint::Money) || is_money(&self.name);
        (is_worded && self.cells().all(|cell| cell.is_blank() || cell.is_number())
            || self.values().all(is_money))
            && !(self.role.is_list()
                && (self.has_only(&[1.0, 10.0, 100.0, 1_000.0]) || has_part(&key(&self.name), DISCOUNTS)))
    }

    /// An identifier that only some orders have, a code of few kinds, or a remark that repeats, may set those rows apart.
    fn is_label(&self) -> bool {
        let (kinds, is_order) = (self.counts.len(), !self.role.is_list() && self.role != Role::Bom);
        let has_kinds = (2..=MOST_KINDS).contains(&kinds) && kinds < self.rows.len();
        if (self.is_of_day() || self.role == Role::Receipts)
            && (ends_in(&self.name, TRACING) || ends_in(&self.name, REMARKS))
        {
            true
        } else if ends_in(&self.name, REMARKS) {
            self.role.is_list() || self.counts.iter().all(|(value, &rows)| value.is_empty() || rows == 1)
        } else {
            is_identifier(&self.name)
                && !(is_order && self.counts.contains_key(""))
                && !(has_kinds && ends_in(&self.name, "code key"))
        }
    }
}

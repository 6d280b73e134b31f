//! Unread columns that may change what lines of a bill of materials or of demand mean.
//!
//! A header can clear a column, as a price or an identifier. It never has to be known to raise a doubt.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use crate::io::grid::{Cell, Dialect, is_money};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::{Table, are_dates};
use crate::io::import::vocabulary::{Hint, Measure, Topic, has_part, hint, key};
use crate::io::import::{Field, Role};
use crate::planning::Cure;
use crate::support::text;

/// A column sorts rows into kinds if it has no more values than this.
const MOST_KINDS: usize = 12;
/// Values are counted up to this many distinct ones.
const MOST_COUNTED: usize = 1_000;
/// Among this few rows, kinds need not repeat. They are then told from names by being as short as codes.
const FEW_ROWS: usize = 3;
const CODE_LENGTH: usize = 4;
/// A whole number with more digits is an identifier.
const QUANTITY_DIGITS: usize = 5;
/// A warning gives so many values of so many columns, and names the rest.
const SHOWN_VALUES: usize = 5;
const SHOWN_COLUMNS: usize = 4;
const SHOWN_LENGTH: usize = 24;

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

/// By value: its number of rows.
type Counts<'a> = HashMap<Cow<'a, str>, usize>;

/// Parts of headers that are harmless in the day's tables too.
const REMARKS: &str =
    "note comment remark bemerkung buyer salesperson batch lot serial charge reference category group";

/// One warning for each role whose rows are added up.
pub(in crate::io::import) fn check(tables: &[Table], notes: &mut Notes) {
    for role in [Role::Bom, Role::Demand].into_iter().chain(Role::OF_DAY) {
        let (mut doubts, mut labels): (Vec<(String, Counts<'_>)>, Vec<String>) = Default::default();
        for table in tables {
            let summary = notes.of(table);
            let unread = (0..summary.width()).filter(|&column| {
                summary.role == Some(role)
                    && !summary.layout.is_empty()
                    && summary.fate(column) == Fate::Unread
            });
            let keys = [Field::Component, Field::Product, Field::Parent].map(|field| summary.column(field));
            let column_of = |position| Column::new(table, position, keys, summary.column(Field::Quantity));
            let found: Vec<Column<'_>> = unread.map(column_of).filter(Column::is_doubtful).collect();
            labels.extend((!found.is_empty()).then(|| table.label()));
            for Column { position, counts, .. } in found {
                summary.settle(position, Fate::Doubted);
                let header = table.sheet.column_name(position);
                match doubts.iter_mut().find(|doubt| doubt.0 == header) {
                    Some(doubt) => counts
                        .into_iter()
                        .for_each(|(value, count)| *doubt.1.entry(value).or_default() += count),
                    None => doubts.push((header, counts)),
                }
            }
        }
        if !doubts.is_empty() {
            let more = doubts.split_off(SHOWN_COLUMNS.min(doubts.len()));
            let described =
                doubts.iter().map(|(header, counts)| format!("{header:?} ({})", describe(counts)));
            let mut more: Vec<String> = more.into_iter().map(|doubt| doubt.0).collect();
            if !more.is_empty() && !Role::OF_DAY.contains(&role) {
                more = vec![text::names(more.iter().map(String::as_str))];
            }
            let described = described.chain(more);
            notes.assume(
                format!(
                    "{}: not read, and may change what the rows mean: {}",
                    text::names(labels.iter().map(String::as_str)),
                    described.collect::<Vec<_>>().join(", "),
                ),
                Cure::by(
                    "for each, keep or drop rows by it, name its field, or ignore it",
                    "keep",
                    "COLUMN=VALUE",
                )
                .or("drop", "COLUMN=VALUE")
                .or("column", "FIELD=COLUMN")
                .or("ignore", "COLUMN"),
            );
        }
    }
}

/// The commonest values, each with its number of rows.
fn describe(counts: &Counts<'_>) -> String {
    let mut values: Vec<(&str, usize)> =
        counts.iter().map(|(value, &count)| (value.as_ref(), count)).collect();
    values.sort_by_key(|&(value, count)| (std::cmp::Reverse(count), value));
    let shown = values.iter().take(SHOWN_VALUES).map(|&(value, count)| {
        let value =
            if value.is_empty() { "blank" } else { &value[..value.floor_char_boundary(SHOWN_LENGTH)] };
        format!("{value}: {} {}", text::grouped(count as f64, 0), if count == 1 { "row" } else { "rows" })
    });
    shown.chain((values.len() > SHOWN_VALUES).then(|| "and others".into())).collect::<Vec<_>>().join(", ")
}

struct Column<'a> {
    table: &'a Table,
    position: usize,
    /// The columns that name a row's items, and that of its quantity.
    keys: [Option<usize>; 3],
    quantity: Option<usize>,
    counts: Counts<'a>,
}

impl<'a> Column<'a> {
    fn new(table: &'a Table, position: usize, keys: [Option<usize>; 3], quantity: Option<usize>) -> Self {
        let mut column = Self { table, position, keys, quantity, counts: Counts::new() };
        let mut counts = Counts::new();
        for text in column.cells().map(|cell| if cell.is_blank() { "".into() } else { cell.text() }) {
            if counts.len() < MOST_COUNTED || counts.contains_key(&text) {
                *counts.entry(text).or_default() += 1;
            }
        }
        column.counts = counts;
        column
    }

    /// Those of the rows that have a quantity, and so are no headings.
    fn cells(&self) -> impl Iterator<Item = &'a Cell> + use<'a> {
        let (position, quantity) = (self.position, self.quantity);
        self.table
            .sheet
            .rows
            .iter()
            .filter(move |row| quantity.is_none_or(|column| !row.cell(column).is_blank()))
            .map(move |row| row.cell(position))
    }

    fn values(&self) -> impl Iterator<Item = &str> {
        self.counts.keys().map(AsRef::as_ref).filter(|value| !value.is_empty())
    }

    fn is_doubtful(&self) -> bool {
        let (header, name) = (&self.table.header, self.table.sheet.column_name(self.position));
        let hint = hint(&key(&name));
        let is_place = header.is(self.position, Topic::Place) && !header.is(self.position, Topic::Customer);
        if self.table.role.is_some_and(|role| Role::OF_DAY.contains(&role)) {
            return self.values().next().is_some() && !self.is_known(&name, hint, is_place);
        }
        if self.values().next().is_none() || HARMLESS.iter().any(|&topic| header.is(self.position, topic)) {
            return false;
        }
        let is_priced = hint == Some(Hint::Money) || is_money(&name) || self.values().all(is_money);
        if are_dates(self.cells()) {
            // A date that few rows have may be that of their cancellation.
            return self.counts.get("").is_some_and(|&blanks| {
                2 * blanks > self.counts.values().sum() || self.table.role == Some(Role::Bom)
            });
        }
        if is_priced || self.is_counter() {
            return false;
        }
        if self.values().all(|value| Measure::of(value).is_some())
            && self.values().any(|value| value.len() > 1 || ["g", "m", "l"].contains(&value))
        {
            return self.values().any(|value| Measure::of(value) != Some(Measure::PIECE));
        }
        let numbers: Option<Vec<f64>> = self
            .values()
            .map(|value| {
                Dialect::new().number(&value.replace(',', ".")).or_else(|_| Dialect::new().number(value)).ok()
            })
            .collect();
        match (hint, numbers) {
            _ if is_place => self.has_kinds(),
            (Some(Hint::Kind), None) => {
                (2..=MOST_KINDS).contains(&self.counts.len())
                    && !self.keys[2].is_some_and(|parent| self.describes(parent))
            }
            // A code can still be that of a kind, unless its header says what it identifies.
            (Some(Hint::Identifier), _) => {
                self.has_kinds() && ["code", "key"].iter().any(|word| key(&name).ends_with(word))
            }
            (hint, Some(numbers)) => {
                self.is_quantity(&numbers, hint)
                    || self.has_kinds() && !self.repeats_quantity() && !self.has_cents()
            }
            (_, None) => self.has_kinds(),
        }
    }

    /// The day's tables spend money, so there a column is harmless only by its header, and never as a date or a flag.
    fn is_known(&self, name: &str, hint: Option<Hint>, is_place: bool) -> bool {
        let is_named = HARMLESS
            .iter()
            .any(|&topic| topic != Field::Date.into() && self.table.header.is(self.position, topic));
        let is_hinted = matches!(hint, Some(Hint::Money | Hint::Identifier) | None)
            && (hint.is_some() || is_money(name) || has_part(&key(name), REMARKS));
        let is_flag = self.table.is_flag(self.position) && !self.cells().any(Cell::is_number);
        // Stock in several places has a warning of its own.
        match is_place {
            true => self.counts.len() == 1 || self.table.role == Some(Role::Stock),
            false => is_named || is_hinted && !is_flag && !are_dates(self.cells()),
        }
    }

    fn is_counter(&self) -> bool {
        self.table.sheet.rows.len() > 2 && self.counts.len() > 2 && self.table.is_counter(self.position)
    }

    fn repeats_quantity(&self) -> bool {
        self.quantity.is_some_and(|quantity| {
            self.table.sheet.rows.iter().all(|row| row.cell(quantity) == row.cell(self.position))
        })
    }

    /// Whether it is written as prices are. A share such as 0.05 is not.
    fn has_cents(&self) -> bool {
        let cents = |value: &str| value.rsplit_once(['.', ',']).map(|parts| parts.1.to_owned());
        self.values().all(|value| cents(value).is_some_and(|cents| cents.len() == 2))
            && self.values().any(|value| cents(value).is_some_and(|cents| cents != "00"))
            && self.values().any(|value| !value.starts_with('0') && !value.starts_with("1."))
    }

    fn is_quantity(&self, numbers: &[f64], hint: Option<Hint>) -> bool {
        let is_code = |value: &str| {
            value.bytes().all(|byte| byte.is_ascii_digit())
                && (value.len() > QUANTITY_DIGITS || value.len() > 1 && value.starts_with('0'))
        };
        let is_neutral = numbers.iter().all(|&number| number == 0.0)
            || numbers.iter().all(|&number| number == 1.0) && self.counts.len() == 1;
        !is_neutral
            && !self.repeats_quantity()
            && (hint == Some(Hint::Count) || !self.values().all(is_code) && !self.has_cents())
    }

    /// Whether it sorts the rows into a few kinds, other than by their items.
    fn has_kinds(&self) -> bool {
        let (kinds, rows) = (self.counts.len(), self.counts.values().sum::<usize>());
        if !(2..=MOST_KINDS).contains(&kinds) {
            return false;
        }
        let is_brief =
            self.counts.contains_key("") || self.values().all(|value| value.chars().count() <= CODE_LENGTH);
        // Remarks hardly repeat.
        let (values, filled) = (self.values().count(), rows - self.counts.get("").unwrap_or(&0));
        if kinds == rows || values > FEW_ROWS && 3 * values > 2 * filled {
            return rows <= FEW_ROWS && is_brief;
        }
        !self.keys.iter().flatten().any(|&key| self.describes(key) && !self.counts.contains_key(""))
    }

    /// Whether each item in the column `key` has a value of its own, as it has a name.
    fn describes(&self, key: usize) -> bool {
        let mut by_item = BTreeMap::new();
        let mut rows = self.table.sheet.rows.iter().filter(|row| !row.cell(self.position).is_blank());
        rows.all(|row| {
            *by_item.entry(row.cell(key).text()).or_insert(row.cell(self.position)) == row.cell(self.position)
        }) && by_item.len() == self.counts.len()
    }
}

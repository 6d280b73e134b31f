//! Which column of a table is about what.

use std::collections::{BTreeMap, BTreeSet};

use super::importer::Importer;
use super::options::Field;
use super::vocabulary::{DISTRIBUTORS, Meaning, Topic, is_among, key, meanings, split_unit};
use crate::io::grid::{CURRENCY_SIGNS, Cell, Grid, Row};

/// How a column came by a topic, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Named,
    OfSystem(usize),
    Plainest,
    Usual(usize),
}

/// The meanings of a header row.
pub(super) struct Header {
    /// By topic: its columns, the most likely first.
    columns: BTreeMap<Topic, Vec<usize>>,
    named: Vec<Field>,
    /// The columns of a record's lines, if the headers set them apart.
    pub(super) nested: Vec<usize>,
}

impl Header {
    pub(super) fn new(cells: &[Cell], importer: &Importer) -> Self {
        let keys: Vec<String> = cells.iter().map(|cell| key(&cell.text())).collect();
        let mut claims: Vec<(Claim, Topic, usize)> = Vec::new();
        for (&field, names) in &importer.columns {
            let find = |name: &String| {
                let exact = cells.iter().position(|cell| cell.text() == *name);
                exact.or_else(|| keys.iter().position(|own| *own == key(name)))
            };
            claims.extend(names.iter().filter_map(find).map(|column| (Claim::Named, field.into(), column)));
        }
        let (given, nest) = (claims.clone(), Nest::find(cells));
        let is_free = |topic: Topic, column: usize| {
            given.iter().all(|&(_, other, at)| other != topic && (at != column || topic.is_like(other)))
        };
        for (column, cell) in
            cells.iter().enumerate().filter(|(_, cell)| !importer.selection.ignores(&cell.text()))
        {
            let found = claims_of(&cell.text(), &keys, nest.as_ref())
                .into_iter()
                .filter(|claim| is_free(claim.1, column));
            claims.extend(found.map(|(claim, topic)| (claim, topic, column)));
        }
        claims.sort_by_key(|claim| claim.0);
        let mut columns: BTreeMap<Topic, Vec<usize>> = BTreeMap::new();
        for (_, topic, column) in claims {
            let known = columns.entry(topic).or_default();
            // A wide table can repeat a header without end.
            if known.len() < 64 && !known.contains(&column) {
                known.push(column);
            }
        }
        let named = importer
            .columns
            .keys()
            .copied()
            .filter(|&field| given.iter().any(|claim| claim.1 == field.into()));
        let is_nested = |column: &usize| {
            let text = cells[*column].text();
            nest.as_ref().is_some_and(|nest| nest.own(&text).is_some())
                || text.contains('/')
                || keys[*column].starts_with("lineitem")
        };
        Self { columns, named: named.collect(), nested: (0..cells.len()).filter(is_nested).collect() }
    }

    /// Every column that could be about `topic`, the most likely first.
    pub(super) fn all(&self, topic: impl Into<Topic>) -> &[usize] {
        self.columns.get(&topic.into()).map_or(&[], Vec::as_slice)
    }

    pub(super) fn find(&self, topic: impl Into<Topic>) -> Option<usize> {
        self.all(topic).first().copied()
    }

    pub(super) fn has(&self, topic: impl Into<Topic>) -> bool {
        self.find(topic).is_some()
    }

    pub(super) fn is(&self, column: usize, topic: impl Into<Topic>) -> bool {
        self.all(topic).contains(&column)
    }

    /// Makes a column the first for this topic, and about nothing else. A column that the settings name for the topic stays first.
    pub(super) fn set(&mut self, column: usize, topic: impl Into<Topic>) {
        let topic = topic.into();
        if matches!(topic, Topic::Is(field) if self.is_named(field)) {
            return;
        }
        let is_given = |own: &Topic| matches!(own, Topic::Is(field) if self.named.contains(field));
        for (_, columns) in self.columns.iter_mut().filter(|entry| !is_given(entry.0)) {
            columns.retain(|&own| own != column);
        }
        self.columns.entry(topic).or_default().insert(0, column);
    }

    /// Whether the settings name the field's column.
    pub(super) fn is_named(&self, field: Field) -> bool {
        self.named.contains(&field)
    }

    /// How much this row looks like a header.
    fn score(&self, cells: &[Cell]) -> usize {
        // A title may name a supplier or a date of order, so those alone make no header.
        let counts = |topic: Topic| match topic {
            Topic::Is(Field::Ordered | Field::Received) => {
                self.has(Field::Ordered) && self.has(Field::Received)
            }
            Topic::Is(Field::Priority | Field::MakeOrBuy) => false,
            Topic::Is(field) => !Field::OF_TERMS.contains(&field) && !Field::OF_MEASURE.contains(&field),
            _ => matches!(topic, Topic::Designator | Topic::Footprint | Topic::OnHand | Topic::Open),
        };
        // A row of data can repeat a word such as "No".
        let columns = self.columns.iter().filter(|entry| counts(*entry.0)).flat_map(|entry| entry.1);
        columns.map(|&column| cells[column].text()).collect::<BTreeSet<_>>().len()
    }
}

/// What one header can mean beside the others, whose `keys` are given. A system's own word rules out the rest.
fn claims_of(text: &str, keys: &[String], nest: Option<&Nest>) -> Vec<(Claim, Topic)> {
    let whole = key(text);
    let is_signed = |meaning: &&Meaning| {
        !meaning.signature.is_empty() && keys.iter().any(|key| is_among(key, meaning.signature))
    };
    let own: Vec<_> = meanings(&whole)
        .iter()
        .filter(is_signed)
        .map(|meaning| (Claim::OfSystem(meaning.rank), meaning.topic))
        .collect();
    if !own.is_empty() {
        return own;
    }
    match nest {
        Some(nest) => nest.claims(text),
        None => usual_claims(text),
    }
}

/// The lines of a record, whose headers share a word: `Lines/Quantity` as Odoo writes them, or
/// `Quantity (Items)` as ERPNext does, in any language.
struct Nest {
    word: String,
    /// Whether the records have dates, and so are no bills of materials.
    is_dated: bool,
}

impl Nest {
    /// A header's shared word, and its own.
    fn split(text: &str) -> Option<(&str, &str)> {
        text.split_once('/')
            .or_else(|| text.strip_suffix(')')?.rsplit_once(" (").map(|(own, word)| (word, own)))
    }

    fn find(cells: &[Cell]) -> Option<Self> {
        let texts: Vec<_> = cells.iter().map(Cell::text).collect();
        let means = |text: &str, field: Field| usual_claims(text).iter().any(|claim| claim.1 == field.into());
        let with = |field: Field| {
            texts.iter().filter_map(|text| Self::split(text)).filter(move |(_, own)| means(own, field))
        };
        let (word, _) =
            with(Field::Quantity).find(|(word, _)| with(Field::Component).any(|other| other.0 == *word))?;
        Some(Self {
            word: word.into(),
            is_dated: texts.iter().any(|text| means(text, Field::Date) || means(text, Field::Due)),
        })
    }

    fn own<'a>(&self, text: &'a str) -> Option<&'a str> {
        Self::split(text).filter(|parts| parts.0 == self.word).map(|parts| parts.1)
    }

    /// Outside the lines, an item is the parent and a quantity is the batch.
    fn claims(&self, text: &str) -> Vec<(Claim, Topic)> {
        let own = self.own(text);
        let is_id = key(own.unwrap_or(text)) == "id";
        let topic = |topic: Topic| match (topic, own) {
            (Topic::Is(Field::Parent) | Topic::EndItem, Some(_)) => None,
            (_, Some(_)) => Some(if is_id { Topic::Label } else { topic }),
            _ if is_id => Some(if self.is_dated { Topic::Document } else { Topic::Variant }),
            (Topic::Is(Field::Component), None) => (!self.is_dated).then_some(Field::Parent.into()),
            (Topic::Is(Field::Quantity), None) => Some(Field::BatchQuantity.into()),
            (Topic::Is(Field::Product) | Topic::EndItem, None) => Some(Topic::Label),
            (Topic::Is(Field::Unit), None) => None,
            _ => Some(topic),
        };
        usual_claims(own.unwrap_or(text))
            .into_iter()
            .filter_map(|(claim, plain)| Some((claim, topic(plain)?)))
            .collect()
    }
}

fn usual_claims(text: &str) -> Vec<(Claim, Topic)> {
    let (whole, bare) = (key(text), split_unit(text).0);
    // Some words begin or end like a unit of time.
    let usual = [&bare, &whole]
        .into_iter()
        .flat_map(|key| meanings(key))
        .filter(|meaning| meaning.signature.is_empty());
    let mut claims: Vec<_> = usual.map(|meaning| (Claim::Usual(meaning.rank), meaning.topic)).collect();
    let is_plainest = |field: &Field| {
        text == field.name() || field.name().contains('_') && text.eq_ignore_ascii_case(field.name())
    };
    claims.extend(Field::ALL.into_iter().find(is_plainest).map(|field| (Claim::Plainest, field.into())));
    if DISTRIBUTORS.iter().any(|name| bare.contains(name)) {
        claims.push((Claim::Usual(usize::MAX), Field::Component.into()));
    }
    // "Margin %" is no money, "Min Order ($)" no quantity, and "Lead Time SD (%)" no time.
    let is_money = text.contains(|c| CURRENCY_SIGNS.contains(c))
        || ["usd", "eur)", " eur", "gbp", "value)", "amount)"]
            .iter()
            .any(|word| text.to_lowercase().contains(word));
    claims.retain(|claim| match claim.1 {
        Topic::Is(Field::Cost | Field::Reward) => !text.contains('%'),
        Topic::Is(field) if Field::OF_TERMS.contains(&field) => !text.contains('%') && !is_money,
        _ => true,
    });
    claims
}

impl Topic {
    /// Whether one header can stand for both, in different tables.
    fn is_like(self, other: Self) -> bool {
        let names_item = |topic| {
            matches!(topic, Self::Is(Field::Name | Field::Component | Field::Product | Field::Parent))
        };
        let is_date =
            |topic| matches!(topic, Self::Is(Field::Date | Field::Ordered | Field::Received | Field::Due));
        names_item(self) && names_item(other) || is_date(self) && is_date(other)
    }
}

/// The row with the most known headers. A wide table has none, and its header is its first full row.
pub(super) fn position(grid: &Grid, importer: &Importer) -> usize {
    let widest = grid.rows.iter().take(40).map(Row::filled).max().unwrap_or(0);
    let is_full = |row: &Row| row.filled() >= 2.min(widest) && 2 * row.filled() >= widest;
    let known = grid.find_header(|row| {
        Some(Header::new(&row.cells, importer).score(&row.cells)).filter(|&score| score >= 2).unwrap_or(0)
    });
    let is_wide = |row: &Row| row.filled() + 1 >= widest && is_full(row);
    known
        .or_else(|| grid.find_header(|row| usize::from(is_wide(row))))
        .or_else(|| grid.find_header(|row| usize::from(is_full(row))))
        .unwrap_or(0)
}

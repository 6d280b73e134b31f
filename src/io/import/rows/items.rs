//! The items, and the rows that say something of each. A cell is read only when the model asks for it.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use super::alternatives::preferred_rows;
use super::facts::{Fact, Facts};
use super::services::ServiceMarks;
use super::sourcing::SourcingColumn;
use super::terms::{Term, TermColumns};
use super::wastage::Wastage;
use super::with_role;
use crate::io::grid::{Cell, Row};
use crate::io::import::notes::Notes;
use crate::io::import::tables::{Spot, Table};
use crate::io::import::vocabulary::{Sourcing, Topic, header_measure, is_total};
use crate::io::import::{Field, Importer, Role};
use crate::support::error::{Error, Item, Result};

/// Enough to tell one column from another.
const SAMPLED_ROWS: usize = 20_000;

/// What one table's rows can say of an item.
pub(super) struct Source<'a> {
    pub(super) facts: Facts<'a>,
    /// What counts only for a made item.
    made: Facts<'a>,
    sourcing: Option<SourcingColumn<'a>>,
    terms: Option<TermColumns<'a>>,
    wastage: Option<Wastage<'a>>,
    services: Option<ServiceMarks>,
    /// For a list of items: its role, and its columns of names and of units.
    list: Option<(Role, usize, Option<usize>)>,
}

impl<'a> Source<'a> {
    /// That of a bill of materials.
    pub(super) fn of_lines(
        facts: Facts<'a>,
        made: Facts<'a>,
        sourcing: Option<SourcingColumn<'a>>,
    ) -> Rc<Self> {
        Rc::new(Self { facts, made, sourcing, terms: None, wastage: None, services: None, list: None })
    }

    fn says_nothing(&self) -> bool {
        self.list.is_none()
            && self.sourcing.is_none()
            && self.facts.positions().chain(self.made.positions()).next().is_none()
    }
}

/// A row that lists an item.
#[derive(Clone, Copy)]
pub(in crate::io::import) struct Listing<'a> {
    pub(in crate::io::import) role: Role,
    pub(in crate::io::import) spot: Spot<'a>,
}

pub(in crate::io::import) struct Entry<'a> {
    pub(in crate::io::import) name: String,
    /// Those of lists come before those of bills of materials.
    rows: Vec<(Rc<Source<'a>>, &'a Row)>,
}

impl<'a> Entry<'a> {
    /// Every cell for this field, blanks too.
    pub(in crate::io::import) fn facts(&self, field: Field) -> impl Iterator<Item = Fact<'a>> {
        self.rows
            .iter()
            .filter_map(move |(source, row)| source.facts.get(&self.name, row, field, source.list.is_some()))
    }

    /// Those cells, and the ones that count only for a made item.
    pub(in crate::io::import) fn made_facts(&self, field: Field) -> impl Iterator<Item = Fact<'a>> {
        self.rows.iter().filter_map(move |(source, row)| {
            let get = |facts: &Facts<'a>| facts.get(&self.name, row, field, source.list.is_some());
            get(&source.facts).or_else(|| get(&source.made))
        })
    }

    /// The cell that marks it as bought, unless another marks it as made.
    pub(in crate::io::import) fn bought_mark(&self) -> Option<Spot<'a>> {
        let mut marks = self.rows.iter().filter_map(|(source, row)| source.sourcing.as_ref()?.get(row));
        let (first, spot) = marks.next()?;
        (first == Sourcing::Bought && marks.all(|mark| mark.0 == first)).then_some(spot)
    }

    /// The cell that marks it as a service.
    pub(super) fn service_mark(&self) -> Option<Spot<'a>> {
        self.rows.iter().find_map(|(source, row)| {
            Some(source.facts.table.spot(row, source.services.as_ref()?.find(row)?))
        })
    }

    /// What goes in for this `quantity`, by the scrap that its first list gives.
    pub(super) fn gross(&self, quantity: f64) -> Result<f64> {
        let listed = self.rows.iter().find_map(|(source, row)| Some((source.wastage.as_ref()?, row)));
        listed.map_or(Ok(quantity), |(wastage, row)| {
            wastage.gross(quantity, row, &Item::Component(self.name.clone()))
        })
    }

    /// Whether any table gives a value for this field, even a faulty one.
    pub(in crate::io::import) fn has(&self, field: Field) -> bool {
        self.rows.iter().any(|(source, row)| {
            source.facts.position(field).is_some_and(|column| !row.cell(column).is_blank())
        })
    }

    pub(in crate::io::import) fn has_column(&self, field: Field) -> bool {
        self.rows.iter().any(|(source, _)| source.facts.position(field).is_some())
    }

    pub(in crate::io::import) fn listings(&self) -> impl Iterator<Item = Listing<'a>> {
        self.rows.iter().map_while(|(source, row)| {
            source.list.map(|(role, key, _)| Listing { role, spot: source.facts.table.spot(row, key) })
        })
    }

    pub(in crate::io::import) fn terms(&self) -> Vec<Term> {
        let listed = self.rows.iter().take_while(|(source, _)| source.list.is_some());
        listed
            .flat_map(|(source, row)| source.terms.iter().flat_map(|terms| terms.read(&self.name, row)))
            .collect()
    }

    /// The unit in which it is priced and stocked, and the cell that says so.
    pub(in crate::io::import) fn unit(&self) -> Option<(String, Spot<'a>)> {
        let mut listed =
            self.rows.iter().map_while(|(source, row)| Some((&source.facts, *row, source.list?.2)));
        listed.find_map(|(facts, row, unit)| match unit.filter(|&unit| !row.cell(unit).is_blank()) {
            Some(unit) => Some((row.cell(unit).text().into_owned(), facts.table.spot(row, unit))),
            None => {
                let cost = facts.position(Field::Cost)?;
                Some((header_measure(&facts.table.sheet.column_name(cost))?, facts.table.spot(row, cost)))
            }
        })
    }
}

/// Items in the order in which they were first seen.
#[derive(Default)]
pub(in crate::io::import) struct Items<'a> {
    entries: Vec<Entry<'a>>,
    positions: HashMap<String, usize>,
    /// By part that no list gives a unit for: that of its first line.
    pub(in crate::io::import) line_units: HashMap<String, String>,
    /// Those that have a row which the settings drop from a list.
    pub(super) dropped: BTreeSet<String>,
}

impl<'a> Items<'a> {
    /// Items of which nothing else is known.
    pub(in crate::io::import) fn named<'n>(names: impl Iterator<Item = &'n str>) -> Self {
        let mut items = Self::default();
        names.for_each(|name| _ = items.entry(name));
        items
    }

    pub(in crate::io::import) fn all(&self) -> &[Entry<'a>] {
        &self.entries
    }

    pub(in crate::io::import) fn get(&self, name: &str) -> Option<&Entry<'a>> {
        self.positions.get(name).map(|&position| &self.entries[position])
    }

    pub(in crate::io::import) fn knows(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    /// How many of a column's cells are names of items.
    pub(super) fn known_in(&self, table: &Table, column: usize) -> usize {
        table.cells(column).take(SAMPLED_ROWS).filter(|cell| self.knows(&cell.text())).count()
    }

    /// The column, of those that pass, in which most cells are names of items. It needs no known header.
    pub(super) fn column_in(&self, table: &Table, passes: impl Fn(usize) -> bool) -> Option<usize> {
        let texts = (0..table.sheet.header.len())
            .filter(|&column| passes(column) && !table.cells(column).all(Cell::is_number));
        let (column, known) =
            texts.map(|column| (column, self.known_in(table, column))).rev().max_by_key(|found| found.1)?;
        (2 * known > table.sheet.rows.len().min(SAMPLED_ROWS)).then_some(column)
    }

    fn entry(&mut self, name: &str) -> &mut Entry<'a> {
        if !self.knows(name) {
            self.positions.insert(name.into(), self.entries.len());
            self.entries.push(Entry { name: name.into(), rows: Vec::with_capacity(1) });
        }
        &mut self.entries[self.positions[name]]
    }

    pub(in crate::io::import) fn is_listed_as(&self, name: &str, role: Role) -> bool {
        self.get(name).is_some_and(|entry| entry.listings().any(|listing| listing.role == role))
    }

    pub(in crate::io::import) fn has(&self, name: &str, field: Field) -> bool {
        self.get(name).is_some_and(|entry| entry.has(field))
    }

    /// Notes that `row` says something of the item.
    pub(super) fn note(&mut self, name: &str, source: &Rc<Source<'a>>, row: &'a Row) {
        if !source.says_nothing() {
            self.entry(name).rows.push((source.clone(), row));
        }
    }
}

pub(super) fn read<'a>(tables: &'a [Table], importer: &Importer, notes: &mut Notes) -> Items<'a> {
    let (mut items, mentioned) = (Items::default(), mentioned(tables));
    for role in [Role::Items, Role::Components, Role::Products] {
        for table in with_role(tables, role) {
            let matches = |column: &usize| {
                table.cells(*column).filter(|cell| mentioned.contains(&*cell.text())).count()
            };
            // A counter is the last resort.
            let rank = |column: &usize| (matches(column), !table.is_counter(*column));
            let Some(key) = name_columns(table).rev().max_by_key(rank) else {
                notes.fail(table.lacks_column(Field::Name));
                continue;
            };
            items.dropped.extend(table.dropped.iter().map(|row| row.cell(key).text().into_owned()));
            let source = Rc::new(source(table, role, key, importer, notes));
            let rows = table
                .sheet
                .rows
                .iter()
                .filter(|row| lists_item(&source, role, table.spot(row, key), &mentioned, notes))
                .collect();
            for row in preferred_rows(table, key, rows, notes) {
                items.note(&row.cell(key).text(), &source, row);
            }
        }
    }
    items
}

fn name_columns(table: &Table) -> impl DoubleEndedIterator<Item = usize> {
    let described = table.header.find(Topic::Description).filter(|_| !table.header.is_named(Field::Name));
    table.header.all(Field::Name).iter().copied().chain(described)
}

/// The lists' names that other tables have too. They tell a list's key from its other names and numbers.
fn mentioned(tables: &[Table]) -> HashSet<Cow<'_, str>> {
    let (lists, others): (Vec<&Table>, Vec<&Table>) =
        tables.iter().partition(|table| table.role.is_some_and(Role::is_list));
    let mut names: foldhash::HashSet<Cow<'_, str>> = lists
        .iter()
        .flat_map(|table| name_columns(table).flat_map(|column| table.cells(column)))
        .filter(|cell| !cell.is_empty())
        .map(Cell::text)
        .collect();
    let mut mentioned = HashSet::new();
    for table in others.into_iter().filter(|table| table.role != Some(Role::Receipts)) {
        let amounts = [table.quantity(), table.header.find(Field::Level)];
        let cells = table.sheet.rows.iter().flat_map(|row| row.cells.iter().enumerate());
        let texts = cells
            .filter(|cell| !amounts.contains(&Some(cell.0)))
            .map(|cell| cell.1)
            .chain(&table.sheet.header)
            .map(Cell::text);
        mentioned.extend(texts.chain([table.name.as_str().into()]).filter_map(|text| names.take(&*text)));
    }
    mentioned
}

fn source<'a>(
    table: &'a Table,
    role: Role,
    key: usize,
    importer: &Importer,
    notes: &mut Notes,
) -> Source<'a> {
    let fields = match role {
        Role::Components => Field::OF_COMPONENTS.to_vec(),
        Role::Products => Field::OF_PRODUCTS.to_vec(),
        _ => [&Field::OF_COMPONENTS[..], &Field::OF_PRODUCTS].concat(),
    };
    notes.of(table).read(Field::Name, key);
    let facts = Facts::new(table, &fields, &[Field::Cost, Field::Reward], &importer.dialect, notes);
    let terms =
        (role != Role::Products).then(|| TermColumns::new(table, facts.positions(), &importer.dialect));
    let unit = table.unit().filter(|_| role != Role::Products);
    let read = terms.iter().flat_map(TermColumns::used).chain(unit.map(|column| (Field::Unit, column)));
    read.for_each(|(field, column)| notes.of(table).read(field, column));
    let made = facts.of_made(&Field::OF_MADE, &importer.dialect, notes);
    // A column that cannot be read as scrap stays unread, and is named.
    let wastage = Wastage::new(table, facts.positions(), &importer.dialect, notes)
        .ok()
        .filter(|own| own.positions().next().is_some());
    let services = Some(ServiceMarks::new(table, role, notes));
    Source {
        facts,
        made,
        sourcing: SourcingColumn::find(table, notes),
        terms,
        wastage,
        services,
        list: Some((role, key, unit)),
    }
}

/// Whether the row with this cell for a name lists an item. If not, that is noted.
fn lists_item(
    source: &Source<'_>,
    role: Role,
    spot: Spot<'_>,
    mentioned: &HashSet<Cow<'_, str>>,
    notes: &mut Notes,
) -> bool {
    let (Spot { table, row, column }, mut columns) = (spot, source.facts.positions());
    let name = row.cell(column).text();
    if name.is_empty()
        && role != Role::Items
        && columns.all(|column| !row.cell(column).is_empty())
        && row.filled() > 1
    {
        notes.fail(spot.locate(Error::missing(&Item::Model, "a name", "fill it in, or remove the row")));
    } else if name.is_empty() {
        notes.of(table).skip(row.line, "no name");
    } else if !mentioned.contains(&*name)
        && (is_total(&name) || row.filled() == 1 && columns.next().is_some())
    {
        notes.of(table).skip(row.line, "a total or a note");
    } else {
        return true;
    }
    false
}

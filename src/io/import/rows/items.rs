//! What the tables say of each item: its cost, lead time, reward and so on.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::headings::{Header, has_foreign_unit, is_total, split_unit};
use super::terms::{Term, TermColumns, Value};
use super::{Field, Period, Reader, Role};
use crate::io::grid::{Numbers, Row, Sheet};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;

/// One cell about an item. Its error counts only if the model needs the item.
#[derive(Clone, Debug)]
pub(super) struct Fact {
    /// `None` for a blank.
    pub(super) value: Result<Option<f64>>,
    pub(super) place: Place,
    /// The unit of time that the header gives.
    pub(super) unit: Option<Period>,
}

/// A row that lists an item.
#[derive(Clone, Debug)]
pub(super) struct Listing {
    pub(super) table: usize,
    pub(super) role: Role,
    pub(super) line: usize,
    pub(super) place: Place,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    /// Those from lists of items come before those from bills of materials.
    pub(super) facts: BTreeMap<Field, Vec<Fact>>,
    pub(super) listings: Vec<Listing>,
    pub(super) terms: Vec<Term>,
}

impl Entry {
    /// Whether any table gives a value for this field, even a faulty one.
    pub(super) fn has(&self, field: Field) -> bool {
        self.facts.get(&field).is_some_and(|facts| facts.iter().any(|fact| fact.value != Ok(None)))
    }
}

/// Items in the order in which they were first seen.
#[derive(Debug, Default)]
pub(super) struct Items {
    pub(super) names: Vec<String>,
    entries: HashMap<String, Entry>,
}

impl Items {
    pub(super) fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    pub(super) fn entry(&mut self, name: &str) -> &mut Entry {
        if !self.entries.contains_key(name) {
            self.names.push(name.into());
        }
        self.entries.entry(name.into()).or_default()
    }

    pub(super) fn is_listed_as(&self, name: &str, role: Role) -> bool {
        self.get(name).is_some_and(|entry| entry.listings.iter().any(|listing| listing.role == role))
    }

    pub(super) fn has(&self, name: &str, field: Field) -> bool {
        self.get(name).is_some_and(|entry| entry.has(field))
    }

    /// Notes what `row` says of the item.
    pub(super) fn note(
        &mut self,
        name: &str,
        sheet: &Sheet,
        numbers: &Numbers<'_>,
        row: &Row,
        columns: &[FactColumn],
    ) {
        for &FactColumn { field, column, unit, is_foreign } in columns {
            let item = if Field::OF_COMPONENTS.contains(&field) {
                Item::Component(name.into())
            } else {
                Item::Product(name.into())
            };
            let value = match field {
                _ if is_foreign && !row.cell(column).is_blank() => {
                    let problem = format!(
                        "the unit in the header {:?} is not converted; give money per unit, and time in days, weeks or months",
                        sheet.column_name(column)
                    );
                    Err(sheet.at_line(sheet.header_line, column).locate(Error::format(problem)))
                }
                Field::MinStock | Field::MaxStock => numbers
                    .whole(row, column, &item, field.name(), limits::LEVEL)
                    .map(|units| units.map(|units| units as f64)),
                _ => numbers.up_to(row, column, &item, field.name(), f64::MAX),
            };
            self.entry(name).facts.entry(field).or_default().push(Fact {
                value,
                place: sheet.at(row, column),
                unit,
            });
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FactColumn {
    pub(super) field: Field,
    pub(super) column: usize,
    unit: Option<Period>,
    is_foreign: bool,
}

/// The columns of these fields that the table has.
pub(super) fn fact_columns(sheet: &Sheet, header: &Header<'_>, fields: &[Field]) -> Vec<FactColumn> {
    fields.iter().filter_map(|&field| Some(FactColumn::new(sheet, field, header.find(field)?))).collect()
}

impl FactColumn {
    fn new(sheet: &Sheet, field: Field, column: usize) -> Self {
        let name = sheet.column_name(column);
        Self { field, column, unit: split_unit(&name).1, is_foreign: has_foreign_unit(&name) }
    }
}

impl Reader<'_> {
    /// Reads a list of components, products or items. `mentioned` is every cell of text in the other
    /// tables, which tells a list's key from its other names and numbers.
    pub(super) fn read_items(
        &mut self,
        table: usize,
        sheet: &Sheet,
        role: Role,
        mentioned: &HashSet<String>,
    ) {
        let header = self.headings().of(&sheet.header);
        let matches = |column: &usize| {
            sheet.rows.iter().filter(|row| mentioned.contains(&*row.cell(*column).text())).count()
        };
        let guessed = header.named(Field::Name).is_empty().then(|| header.with("description")).flatten();
        let Some(key) = header.candidates(Field::Name).into_iter().chain(guessed).rev().max_by_key(matches)
        else {
            return self.lacks_column(sheet, Field::Name);
        };
        let fields = match role {
            Role::Components => Field::OF_COMPONENTS.to_vec(),
            Role::Products => Field::OF_PRODUCTS.to_vec(),
            _ => [&Field::OF_COMPONENTS[..], &Field::OF_PRODUCTS].concat(),
        };
        let mut columns = fact_columns(sheet, &header, &fields);
        // A bare price is whichever of the two the table still lacks, the cost first.
        let lacking = [Field::Cost, Field::Reward]
            .into_iter()
            .find(|field| fields.contains(field) && !header.has(*field));
        let price = header
            .with("price")
            .or(header.with("unitprice"))
            .filter(|&price| columns.iter().all(|used| used.column != price));
        columns.extend(lacking.zip(price).map(|(field, column)| FactColumn::new(sheet, field, column)));

        let (summary, numbers) = (
            &mut self.tables[table],
            Numbers::new(sheet, columns.iter().map(|used| used.column), &self.importer.dialect),
        );
        summary.column(sheet, Field::Name, key);
        columns.iter().for_each(|used| summary.column(sheet, used.field, used.column));
        let terms = (role != Role::Products).then(|| {
            TermColumns::new(sheet, &header, columns.iter().map(|used| used.column), &self.importer.dialect)
        });
        terms
            .iter()
            .flat_map(TermColumns::used)
            .for_each(|(field, column)| summary.column(sheet, field, column));
        for row in &sheet.rows {
            let name = row.cell(key).text();
            if name.is_empty()
                && role != Role::Items
                && columns.iter().all(|used| !row.cell(used.column).is_empty())
                && row.filled() > 1
            {
                self.errors.push(sheet.at(row, key).locate(Error::missing(
                    &Item::Model,
                    "a name",
                    "fill it in, or remove the row",
                )));
            } else if name.is_empty() {
                summary.skip(row.line, "no name");
            } else if !mentioned.contains(&*name)
                && (is_total(&name) || row.filled() == 1 && !columns.is_empty())
            {
                summary.skip(row.line, "a total or a note");
            } else {
                self.items.entry(&name).listings.push(Listing {
                    table,
                    role,
                    line: row.line,
                    place: sheet.at(row, key),
                });
                self.items.note(&name, sheet, &numbers, row, &columns);
                for mut term in terms.iter().flat_map(|terms| terms.read(&name, row)) {
                    if let Ok(Value::Name(supplier)) = &mut term.value {
                        self.suppliers.unify(supplier);
                    }
                    self.items.entry(&name).terms.push(term);
                }
            }
        }
    }
}

//! Leaves each of Odoo's products the terms of the vendor that Odoo would buy from, in the product's own unit.

use std::borrow::Cow;
use std::collections::HashMap;

use super::{Table, find, is_price_list, split};
use crate::io::grid::{Cell, Numbers, Row};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::summary::Fate;
use crate::io::import::vocabulary::odoo::{SEQUENCE, TERMS, VENDOR_LINES};
use crate::io::import::vocabulary::{Measure, key};
use crate::io::import::{Field, Importer, Role};
use crate::support::error::Item;
use crate::support::text;

/// The columns of a table's vendors.
struct Columns {
    item: usize,
    vendor: Option<usize>,
    sequence: Option<usize>,
    least: Option<usize>,
    unit: Option<usize>,
    price: Option<usize>,
}

/// The row that counts for one item, with its numbers in the vendor's unit.
struct Offer {
    position: usize,
    least: Option<f64>,
    price: Option<f64>,
}

pub(in crate::io::import::tables) fn choose_vendors(
    tables: &mut [Table],
    importer: &Importer,
    notes: &mut Notes,
) {
    let is_list = |table: &Table| table.role.is_some_and(Role::is_list);
    let mut units: HashMap<String, String> = HashMap::new();
    for table in tables.iter().filter(|table| is_list(table)) {
        let Some((item, unit)) = table.header.find(Field::Name).zip(table.unit()) else { continue };
        units.extend(
            table.sheet.rows.iter().map(|row| (row.cell(item).text().into(), row.cell(unit).text().into())),
        );
    }
    let mut prices = HashMap::new();
    for table in tables.iter_mut().filter(|table| table.is_odoos && is_list(table)) {
        let Some(columns) = Columns::new(table, importer) else { continue };
        columns.sequence.into_iter().for_each(|column| notes.of(table).settle(column, Fate::Applied));
        let offers = columns.offers(table, importer);
        let mut rows: Vec<Option<Row>> =
            std::mem::take(&mut table.sheet.rows).into_iter().map(Some).collect();
        for offer in offers {
            let Some(mut row) = rows[offer.position].take() else { continue };
            let name = row.cell(columns.item).text().into_owned();
            let size = columns.convert(&mut row, &offer, units.get(&name), notes);
            prices.extend(
                offer.price.filter(|&price| price > 0.0).zip(size).map(|(price, size)| (name, price / size)),
            );
            table.sheet.rows.push(row);
        }
        rows.iter()
            .flatten()
            .for_each(|row| notes.of(table).skip(row.line, "not the first vendor's least quantity"));
    }
    for table in tables.iter_mut().filter(|table| table.is_odoos && is_list(table)) {
        fill_costs(table, &prices, notes);
    }
}

impl Columns {
    /// `None` if the table has no vendors.
    fn new(table: &Table, importer: &Importer) -> Option<Self> {
        let lines = (!is_price_list(table, importer)).then_some(VENDOR_LINES);
        let [vendor, time, least, unit, price] = TERMS.map(|(_, words)| find(table, lines, words, importer));
        vendor.or(time).or(least).or(price)?;
        let is = |field: Field| move |column: &usize| table.header.is(*column, field);
        let (least, unit) = (least.filter(is(Field::MinOrder)), unit.filter(is(Field::LotSize)));
        let sequence = find(table, lines, SEQUENCE, importer);
        Some(Self { item: table.header.find(Field::Name)?, vendor, sequence, least, unit, price })
    }

    /// Odoo asks vendors in their sequence, which is also the order of an export. A vendor's further rows are prices for more.
    fn offers(&self, table: &Table, importer: &Importer) -> Vec<Offer> {
        let (rows, numeric) = (&table.sheet.rows, [self.sequence, self.least, self.price]);
        let numbers = Numbers::new(&table.sheet, numeric.into_iter().flatten(), &importer.dialect);
        let number = |position: usize, column: Option<usize>| {
            numbers.get(&rows[position], column?, &Item::Model, "").ok()?
        };
        // Two products with one reference stay two, and are then refused.
        let own: Vec<usize> = match is_price_list(table, importer) {
            true => vec![self.item],
            false => {
                (0..table.sheet.header.len()).filter(|&column| split(table, column)[0].is_empty()).collect()
            }
        };
        let mut by_item: HashMap<Vec<Cow<'_, str>>, Vec<usize>> = HashMap::new();
        for (position, row) in rows.iter().enumerate() {
            by_item
                .entry(own.iter().map(|&column| row.cell(column).text()).collect())
                .or_default()
                .push(position);
        }
        let vendor = |position: usize| self.vendor.map(|column| rows[position].cell(column));
        let least_by = |positions: &mut dyn Iterator<Item = usize>, column: Option<usize>| {
            positions.min_by(|&a, &b| {
                number(a, column).unwrap_or(f64::MAX).total_cmp(&number(b, column).unwrap_or(f64::MAX))
            })
        };
        let offer = |positions: Vec<usize>| {
            let first = least_by(&mut positions.iter().copied(), self.sequence)?;
            let position =
                least_by(&mut positions.into_iter().filter(|&own| vendor(own) == vendor(first)), self.least)?;
            Some(Offer { position, least: number(position, self.least), price: number(position, self.price) })
        };
        let mut offers: Vec<Offer> = by_item.into_values().filter_map(offer).collect();
        offers.sort_by_key(|offer| offer.position);
        offers
    }

    /// Writes the row's minimum in the item's `own` unit, and its unit as a lot size. Returns how many of the item's units make one of the vendor's.
    fn convert(&self, row: &mut Row, offer: &Offer, own: Option<&String>, notes: &mut Notes) -> Option<f64> {
        let Some(column) = self.unit.filter(|&column| !row.cell(column).is_blank()) else { return Some(1.0) };
        let (name, unit) = (row.cell(self.item).text().into_owned(), row.cell(column).text().into_owned());
        let measures = Measure::of(&unit).zip(own.map_or(Some(Measure::PIECE), |own| Measure::of(own)));
        let size = match own.is_some_and(|own| key(own) == key(&unit)) {
            true => Some(1.0),
            false => measures.and_then(|(from, to)| from.convert(1.0, to)),
        };
        match size {
            None => {
                let cure = "their minimums are taken as they stand, with no lot size; export the products with their units";
                notes.assume_of(
                    &format!("{name} ({unit})"),
                    "vendors' units cannot be converted to those of their products",
                    cure,
                );
            }
            Some(1.0) => {}
            Some(_) => notes.assume_of(
                &name,
                "vendors sell in other units",
                Verdict::Done("those are the lot sizes, and the minimums are converted"),
            ),
        }
        row.set(
            column,
            size.filter(|&size| size > 1.0)
                .map_or(Cell::Empty, |size| Cell::Number(text::significant(size, 12))),
        );
        if let Some(((column, least), size)) = self.least.zip(offer.least).zip(size) {
            row.set(column, Cell::Number(text::significant(least * size, 12)));
        }
        size
    }
}

/// Odoo's cost is 0 until one is entered, or the product is first received.
fn fill_costs(table: &mut Table, prices: &HashMap<String, f64>, notes: &mut Notes) {
    let Some((item, cost)) = table.header.find(Field::Name).zip(table.header.find(Field::Cost)) else {
        return;
    };
    for row in table
        .sheet
        .rows
        .iter_mut()
        .filter(|row| !row.cell(cost).text().contains(|digit| ('1'..='9').contains(&digit)))
    {
        let name = row.cell(item).text().into_owned();
        if let Some(&price) = prices.get(&name) {
            notes.assume_of(&name, "items have no cost", Verdict::Done("the vendor's price is used"));
            row.set(cost, Cell::Number(price));
        }
    }
}

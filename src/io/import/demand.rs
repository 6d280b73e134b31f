//! Past demand in its several layouts.

use std::collections::HashMap;

use jiff::civil::Date;

use super::headings::{Header, is_total};
use super::sources::are_dates;
use super::{Field, Reader};
use crate::error::{Error, Item, Place, Result};
use crate::io::grid::{Cell, Dates, Numbers, Row, Sheet};
use crate::limits;

/// When something was ordered: a date, or the number of a period that has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Moment {
    Date(Date),
    Number(i64),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub(super) product: usize,
    pub(super) moment: Moment,
    /// `None` for a blank in a wide table.
    pub(super) units: Option<f64>,
    pub(super) table: usize,
    pub(super) line: usize,
}

/// Everything that the tables of demand hold, before it is put into periods.
#[derive(Debug, Default)]
pub(super) struct History {
    /// Each product, and where it is first named.
    pub(super) products: Vec<(String, Place)>,
    positions: HashMap<String, usize>,
    pub(super) records: Vec<Record>,
    /// Whether any table lists orders, and whether any has a cell for each period.
    pub(super) has_lines: bool,
    pub(super) has_cells: bool,
}

impl History {
    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    fn product(&mut self, name: &str, place: impl FnOnce() -> Place) -> usize {
        self.position(name).unwrap_or_else(|| {
            self.positions.insert(name.into(), self.products.len());
            self.products.push((name.into(), place()));
            self.products.len() - 1
        })
    }
}

/// Reads cells as dates, or as the numbers of periods if they are all small whole numbers.
struct Moments {
    dates: Option<Dates>,
    /// An ambiguity is one problem, however many cells have it.
    was_ambiguous: bool,
}

impl Moments {
    fn new<'a>(cells: impl Iterator<Item = &'a Cell> + Clone, reader: &Reader<'_>) -> Self {
        let are_numbered = cells.clone().any(|cell| number(cell).is_some()) && !cells.clone().any(Cell::is_date);
        Self { dates: (!are_numbered).then(|| Dates::new(cells, &reader.importer.dialect)), was_ambiguous: false }
    }

    fn get(&mut self, cell: &Cell, place: impl FnOnce() -> Place, errors: &mut Vec<Error>) -> Option<Moment> {
        let moment = match &self.dates {
            Some(dates) => dates.get(cell, &Item::Sample, "the date").map(Moment::Date),
            None => number(cell).map(Moment::Number).ok_or_else(|| Error::invalid(&Item::Sample, "the period", format!("{:?}", cell.text()), "a number, as the others are")),
        };
        let report = |error: Error| {
            if !(matches!(error, Error::Ambiguous { .. }) && std::mem::replace(&mut self.was_ambiguous, true)) {
                errors.push(place().locate(error));
            }
        };
        moment.map_err(report).ok()
    }
}

/// The number in a label such as `7`, `W7` or `Period 7`.
fn number(cell: &Cell) -> Option<i64> {
    let text = cell.text().to_lowercase();
    let digits = ["period", "week", "month", "day", "w", "t"].iter().find_map(|word| text.strip_prefix(word)).unwrap_or(&text);
    digits.trim().trim_end_matches(".0").parse().ok().filter(|number| (0..20_000).contains(number))
}

impl Reader<'_> {
    pub(super) fn read_demand(&mut self, table: usize, sheet: &Sheet) {
        let (header, products, records) = (self.headings().of(&sheet.header), self.history.products.len(), self.history.records.len());
        let first = (0..sheet.header.len()).find(|&column| sheet.rows.iter().any(|row| !row.cell(column).is_empty())).unwrap_or(0);
        let date = header.find(Field::Date).or_else(|| are_dates(sheet.rows.iter().map(|row| row.cell(first))).then_some(first));
        let is_period = |cell: &&Cell| cell.is_date() || number(cell).is_some();
        let across = sheet.header.iter().skip(first + 1).filter(is_period).count();
        let layout = match (date, header.find(Field::Product)) {
            (Some(date), Some(_)) => self.order_lines(table, sheet, &header, date),
            (None, product) if are_dates(sheet.header.iter().skip(first + 1)) || across > 0 && product.is_some() => self.periods_across(table, sheet, &header, first),
            (None, Some(_)) => return self.lacks_column(sheet, Field::Date),
            (Some(_), None) if header.has(Field::Quantity) && self.items.get(&sheet.column_name(header.find(Field::Quantity).unwrap_or(0))).is_none() => {
                return self.lacks_column(sheet, Field::Product);
            }
            (date, None) => self.products_across(table, sheet, date),
        };
        let units: f64 = self.history.records[records..].iter().filter_map(|record| record.units).fold(0.0, |sum, units| sum + units);
        let blanks = self.history.records[records..].iter().filter(|record| record.units.is_none()).count();
        let [products, units, blanks] = [(self.history.products.len() - products) as f64, units, blanks as f64].map(|count| crate::text::grouped(count, 0));
        self.tables[table].layout = format!("{layout}; {products} products, {units} units, {blanks} blanks");
    }

    /// The column of products whose names the lists of items know best.
    fn product_column(&self, sheet: &Sheet, header: &Header<'_>) -> Option<usize> {
        let known = |column: &usize| sheet.rows.iter().take(2_000).filter(|row| self.items.get(&row.cell(*column).text()).is_some()).count();
        header.candidates(Field::Product).into_iter().rev().max_by_key(known)
    }

    /// Whether the row is a total or a note, in which case it is recorded as skipped.
    fn skips(&mut self, table: usize, sheet: &Sheet, row: &Row) -> bool {
        let label = row.cells.iter().find(|cell| !cell.is_empty()).unwrap_or(&Cell::Empty);
        let is_text = !label.is_date() && !label.is_number() && self.items.get(&label.text()).is_none();
        let skips = (row.filled() == 1 && sheet.header.len() > 2 || is_total(&label.text())) && is_text;
        if skips {
            self.tables[table].skip(row.line, "a total or a note");
        }
        skips
    }

    fn units(&self, numbers: &Numbers<'_>, row: &Row, column: usize, name: &str) -> Result<Option<f64>> {
        let item = Item::Product(name.into());
        match numbers.get(row, column, &item, "demand")? {
            Some(units) if units < 0.0 && self.importer.ignores_returns == Some(true) => Ok(Some(0.0)),
            Some(units) if units < 0.0 => Err(Error::invalid(&item, "demand", units, "0 or more; to count returns as 0, set ignore_returns (--ignore-returns)")),
            units => units.map(|units| limits::within(&item, "demand", units, 0.0, limits::DEMAND)).transpose(),
        }
    }

    fn order_lines(&mut self, table: usize, sheet: &Sheet, header: &Header<'_>, date: usize) -> &'static str {
        let (Some(product), Some(quantity)) = (self.product_column(sheet, header), header.find(Field::Quantity)) else {
            self.lacks_column(sheet, Field::Quantity);
            return "order lines";
        };
        [(Field::Date, date), (Field::Product, product), (Field::Quantity, quantity)].into_iter().for_each(|(field, column)| self.tables[table].column(sheet, field, column));
        let (numbers, mut moments) = (Numbers::new(sheet, [quantity], &self.importer.dialect), Moments::new(sheet.rows.iter().map(|row| row.cell(date)), self));
        self.history.has_lines = true;
        for row in &sheet.rows {
            if self.skips(table, sheet, row) {
                continue;
            }
            let (name, moment) = (row.cell(product).text(), moments.get(row.cell(date), || sheet.at(row, date), &mut self.errors));
            if name.is_empty() {
                self.errors.push(sheet.at(row, product).locate(Error::missing(&Item::Sample, "the product", "fill it in, or remove the row")));
                continue;
            }
            let missing = || Error::missing(&Item::Product(name.to_string()), "the quantity", "fill it in, or remove the row");
            let units = self.units(&numbers, row, quantity, &name).and_then(|units| units.ok_or_else(missing));
            let units = units.map_err(|error| self.errors.push(sheet.at(row, quantity).locate(error))).unwrap_or(0.0);
            let product = self.history.product(&name, || sheet.at(row, product));
            self.history.records.extend(moment.map(|moment| Record { product, moment, units: Some(units), table, line: row.line }));
        }
        "order lines"
    }

    fn record(&mut self, table: usize, sheet: &Sheet, numbers: &Numbers<'_>, (row, column): (&Row, usize), product: usize, moment: Moment) {
        let units = self.units(numbers, row, column, &self.history.products[product].0);
        let units = units.map_err(|error| self.errors.push(sheet.at(row, column).locate(error))).unwrap_or(Some(0.0));
        self.history.has_cells = true;
        self.history.records.push(Record { product, moment, units, table, line: row.line });
    }

    /// Without a column of dates, each row is the next period.
    fn products_across(&mut self, table: usize, sheet: &Sheet, date: Option<usize>) -> &'static str {
        let is_product = |column: &usize| {
            let name = sheet.header[*column].text();
            let is_note = name.is_empty() || is_total(&name) || !sheet.rows.iter().any(|row| row.cell(*column).is_number());
            Some(*column) != date && (self.items.get(&name).is_some() || !is_note)
        };
        let columns: Vec<usize> = (0..sheet.header.len()).filter(is_product).collect();
        let product = |&column: &usize| self.history.product(&sheet.header[column].text(), || sheet.at_line(sheet.header_line, column));
        let products: Vec<usize> = columns.iter().map(product).collect();
        let numbers = Numbers::new(sheet, columns.iter().copied(), &self.importer.dialect);
        let mut moments = date.map(|date| (date, Moments::new(sheet.rows.iter().map(|row| row.cell(date)), self)));
        date.into_iter().for_each(|date| self.tables[table].column(sheet, Field::Date, date));
        let mut count = 0;
        for row in &sheet.rows {
            if self.skips(table, sheet, row) {
                continue;
            }
            count += 1;
            let dated = moments.as_mut().map(|(date, moments)| moments.get(row.cell(*date), || sheet.at(row, *date), &mut self.errors));
            let Some(moment) = dated.unwrap_or(Some(Moment::Number(count))) else { continue };
            columns.iter().zip(&products).for_each(|(&column, &product)| self.record(table, sheet, &numbers, (row, column), product, moment));
        }
        "periods down, products across"
    }

    fn periods_across(&mut self, table: usize, sheet: &Sheet, header: &Header<'_>, first: usize) -> &'static str {
        let key = self.product_column(sheet, header).unwrap_or(first);
        self.tables[table].column(sheet, Field::Product, key);
        // Columns of notes may come before the periods, and totals after them. Between, all must be periods.
        let is_period = |column: &usize| *column != key && (sheet.header[*column].is_date() || number(&sheet.header[*column]).is_some());
        let (start, end) = ((0..sheet.header.len()).find(is_period).unwrap_or(0), (0..sheet.header.len()).rfind(is_period).map_or(0, |last| last + 1));
        let columns = (start..end).filter(|&column| column != key && !sheet.header[column].is_empty() && !is_total(&sheet.header[column].text()));
        let mut moments = Moments::new(sheet.header[start..end].iter(), self);
        let dated = |column: usize| Some((column, moments.get(&sheet.header[column], || sheet.at_line(sheet.header_line, column), &mut self.errors)?));
        let periods: Vec<(usize, Moment)> = columns.filter_map(dated).collect();
        let numbers = Numbers::new(sheet, periods.iter().map(|period| period.0), &self.importer.dialect);
        for row in &sheet.rows {
            if self.skips(table, sheet, row) {
                continue;
            }
            if row.cell(key).is_empty() {
                self.errors.push(sheet.at(row, key).locate(Error::missing(&Item::Sample, "the product", "fill it in, or remove the row")));
                continue;
            }
            let product = self.history.product(&row.cell(key).text(), || sheet.at(row, key));
            periods.iter().for_each(|&(column, moment)| self.record(table, sheet, &numbers, (row, column), product, moment));
        }
        "products down, periods across"
    }
}

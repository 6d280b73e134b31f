//! Past demand in its several layouts.

use std::collections::HashMap;

use super::headings::{Header, is_total};
use super::moments::{Moment, Moments, dates_down, is_period};
use super::sources::are_dates;
use super::{Field, Period, Reader};
use crate::io::grid::{Cell, Numbers, Row, Sheet};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;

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
    /// What the labels of numbered periods call them.
    pub(super) unit: Option<Period>,
}

impl History {
    pub(super) fn position(&self, name: &str) -> Option<usize> {
        crate::support::text::find(&self.positions, name).copied()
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

impl Reader<'_> {
    pub(super) fn read_demand(&mut self, table: usize, sheet: &Sheet) {
        let (header, products, records) =
            (self.headings().of(&sheet.header), self.history.products.len(), self.history.records.len());
        let first = (0..sheet.header.len())
            .find(|&column| sheet.rows.iter().any(|row| !row.cell(column).is_empty()))
            .unwrap_or(0);
        let is_dated = |column: &usize| are_dates(sheet.rows.iter().map(|row| row.cell(*column)));
        let likely =
            || header.candidates(Field::Date).into_iter().chain(header.ending_in("date")).find(is_dated);
        let date = header
            .named(Field::Date)
            .first()
            .copied()
            .or_else(likely)
            .or(header.find(Field::Date))
            .or(Some(first).filter(is_dated));
        let across = sheet.header.iter().skip(first + 1).filter(|cell| is_period(cell)).count();
        if sheet.rows.is_empty() {
            return self.errors.push(sheet.at_header().locate(Error::missing(
                &Item::Sample,
                "the demand",
                "add rows below this header, or remove the table",
            )));
        }
        let layout = match (date, header.find(Field::Product)) {
            (Some(date), Some(_)) => self.order_lines(table, sheet, &header, date),
            (None, product)
                if are_dates(sheet.header.iter().skip(first + 1)) || across > 0 && product.is_some() =>
            {
                self.periods_across(table, sheet, &header, first)
            }
            (None, Some(_)) => return self.lacks_column(sheet, Field::Date),
            (Some(_), None)
                if header.has(Field::Quantity)
                    && self
                        .items
                        .get(&sheet.column_name(header.find(Field::Quantity).unwrap_or(0)))
                        .is_none() =>
            {
                return self.lacks_column(sheet, Field::Product);
            }
            (date, None) => self.products_across(table, sheet, &header, date),
        };
        let units: f64 = self.history.records[records..]
            .iter()
            .filter_map(|record| record.units)
            .fold(0.0, |sum, units| sum + units);
        let blanks = self.history.records[records..].iter().filter(|record| record.units.is_none()).count();
        let [products, units, blanks] =
            [(self.history.products.len() - products) as f64, units, blanks as f64]
                .map(|count| crate::support::text::grouped(count, 0));
        self.tables[table].layout = format!("{layout}; {products} products, {units} units, {blanks} blanks");
    }

    fn moments<'a>(&mut self, cells: impl Iterator<Item = &'a Cell> + Clone) -> Moments {
        let moments = Moments::new(cells, &self.importer.dialect);
        self.history.unit = self.history.unit.or(moments.unit);
        moments
    }

    /// The column of products whose names the lists of items know best.
    fn product_column(&self, sheet: &Sheet, header: &Header<'_>) -> Option<usize> {
        let known = |column: &usize| {
            sheet
                .rows
                .iter()
                .take(2_000)
                .filter(|row| self.items.get(&row.cell(*column).text()).is_some())
                .count()
        };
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
            Some(units) if units < 0.0 => Err(Error::invalid(
                &item,
                "demand",
                units,
                "0 or more; to count returns as 0, set ignore_returns (--ignore-returns)",
            )),
            units => {
                units.map(|units| limits::within(&item, "demand", units, 0.0, limits::DEMAND)).transpose()
            }
        }
    }

    fn order_lines(&mut self, table: usize, sheet: &Sheet, header: &Header<'_>, date: usize) -> &'static str {
        let (Some(product), Some(quantity)) =
            (self.product_column(sheet, header), header.find(Field::Quantity))
        else {
            self.lacks_column(sheet, Field::Quantity);
            return "order lines";
        };
        [(Field::Date, date), (Field::Product, product), (Field::Quantity, quantity)]
            .into_iter()
            .for_each(|(field, column)| self.tables[table].column(sheet, field, column));
        let (numbers, dates) =
            (Numbers::new(sheet, [quantity], &self.importer.dialect), dates_down(sheet, header, date));
        let mut moments = self.moments(dates.iter().map(AsRef::as_ref));
        self.history.has_lines = true;
        for (row, when) in sheet.rows.iter().zip(&dates) {
            if self.skips(table, sheet, row) {
                continue;
            }
            let (name, moment) =
                (row.cell(product).text(), moments.get(when, || sheet.at(row, date), &mut self.errors));
            if name.is_empty() {
                self.errors.push(sheet.at(row, product).locate(Error::missing(
                    &Item::Sample,
                    "the product",
                    "fill it in, or remove the row",
                )));
                continue;
            }
            let missing = || {
                Error::missing(
                    &Item::Product(name.to_string()),
                    "the quantity",
                    "fill it in, or remove the row",
                )
            };
            let units =
                self.units(&numbers, row, quantity, &name).and_then(|units| units.ok_or_else(missing));
            let units =
                units.map_err(|error| self.errors.push(sheet.at(row, quantity).locate(error))).unwrap_or(0.0);
            let product = self.history.product(&name, || sheet.at(row, product));
            self.history.records.extend(moment.map(|moment| Record {
                product,
                moment,
                units: Some(units),
                table,
                line: row.line,
            }));
        }
        "order lines"
    }

    fn record(
        &mut self,
        table: usize,
        sheet: &Sheet,
        numbers: &Numbers<'_>,
        (row, column): (&Row, usize),
        product: usize,
        moment: Moment,
    ) {
        let units = self.units(numbers, row, column, &self.history.products[product].0);
        let units =
            units.map_err(|error| self.errors.push(sheet.at(row, column).locate(error))).unwrap_or(Some(0.0));
        self.history.has_cells = true;
        self.history.records.push(Record { product, moment, units, table, line: row.line });
    }

    /// Without a column of dates, each row is the next period.
    fn products_across(
        &mut self,
        table: usize,
        sheet: &Sheet,
        header: &Header<'_>,
        date: Option<usize>,
    ) -> &'static str {
        let is_product = |column: &usize| {
            let name = sheet.header[*column].text();
            let is_note = name.is_empty()
                || is_total(&name)
                || header.year() == Some(*column)
                || !sheet.rows.iter().any(|row| row.cell(*column).is_number());
            Some(*column) != date && (self.items.get(&name).is_some() || !is_note)
        };
        let columns: Vec<usize> = (0..sheet.header.len()).filter(is_product).collect();
        let product = |&column: &usize| {
            self.history.product(&sheet.header[column].text(), || sheet.at_line(sheet.header_line, column))
        };
        let products: Vec<usize> = columns.iter().map(product).collect();
        let numbers = Numbers::new(sheet, columns.iter().copied(), &self.importer.dialect);
        let dates = date.map_or(Vec::new(), |date| dates_down(sheet, header, date));
        let mut moments = date.map(|date| (date, self.moments(dates.iter().map(AsRef::as_ref)).in_order()));
        date.into_iter().for_each(|date| self.tables[table].column(sheet, Field::Date, date));
        let mut count = 0;
        for (index, row) in sheet.rows.iter().enumerate() {
            if self.skips(table, sheet, row) {
                continue;
            }
            count += 1;
            let dated = moments
                .as_mut()
                .map(|(date, moments)| moments.get(&dates[index], || sheet.at(row, *date), &mut self.errors));
            let Some(moment) = dated.unwrap_or(Some(Moment::Number(count))) else { continue };
            columns.iter().zip(&products).for_each(|(&column, &product)| {
                self.record(table, sheet, &numbers, (row, column), product, moment)
            });
        }
        "periods down, products across"
    }

    fn periods_across(
        &mut self,
        table: usize,
        sheet: &Sheet,
        header: &Header<'_>,
        first: usize,
    ) -> &'static str {
        let key = self.product_column(sheet, header).unwrap_or(first);
        self.tables[table].column(sheet, Field::Product, key);
        // Columns of notes may come before the periods, and totals after them. Between, all must be periods.
        let has_dates = sheet.header.iter().any(Cell::is_date);
        let is_year = |cell: &Cell| {
            has_dates && cell.text().parse().is_ok_and(|year: i32| (1900..2200).contains(&year))
        };
        let is_other = |column: usize| {
            column == key
                || sheet.header[column].is_empty()
                || is_total(&sheet.header[column].text())
                || is_year(&sheet.header[column])
        };
        let mut columns: Vec<usize> = (0..sheet.header.len()).filter(|&column| !is_other(column)).collect();
        let start = columns.iter().position(|&column| is_period(&sheet.header[column])).unwrap_or(0);
        // A header that starts with a digit was meant as a period.
        let is_meant = |cell: &Cell| is_period(cell) || cell.text().starts_with(|c: char| c.is_ascii_digit());
        let after = columns.split_off(
            columns
                .iter()
                .rposition(|&column| is_meant(&sheet.header[column]))
                .map_or(start, |last| last + 1),
        );
        for column in
            after.into_iter().filter(|&column| sheet.rows.iter().any(|row| row.cell(column).is_number()))
        {
            self.assume(format!(
                "{}: the column {:?} is no period, and is left out",
                sheet.place,
                sheet.column_name(column)
            ));
        }
        let columns = columns.into_iter().skip(start);
        let mut moments = self.moments(columns.clone().map(|column| &sheet.header[column])).in_order();
        let dated = |column: usize| {
            Some((
                column,
                moments.get(
                    &sheet.header[column],
                    || sheet.at_line(sheet.header_line, column),
                    &mut self.errors,
                )?,
            ))
        };
        let periods: Vec<(usize, Moment)> = columns.filter_map(dated).collect();
        let numbers = Numbers::new(sheet, periods.iter().map(|period| period.0), &self.importer.dialect);
        for row in &sheet.rows {
            if self.skips(table, sheet, row) {
                continue;
            }
            if row.cell(key).is_empty() {
                self.errors.push(sheet.at(row, key).locate(Error::missing(
                    &Item::Sample,
                    "the product",
                    "fill it in, or remove the row",
                )));
                continue;
            }
            let product = self.history.product(&row.cell(key).text(), || sheet.at(row, key));
            periods.iter().for_each(|&(column, moment)| {
                self.record(table, sheet, &numbers, (row, column), product, moment)
            });
        }
        "products down, periods across"
    }
}

//! Past demand in its several layouts.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::history::{History, LastStatus, Record, TableRecords};
use super::moments::{Moment, Moments, dates_down};
use super::{Items, with_role};
use crate::io::grid::{Cell, Numbers, Row, is_money};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::{Table, are_dates};
use crate::io::import::vocabulary::{
    Measure, OUT_OF_STOCK, Sign, Topic, is_among, is_period, is_total, key, period_of,
};
use crate::io::import::{Field, Importer, Period, Role};
use crate::planning::Cure;
use crate::support::error::{Error, Item, Result};
use crate::support::{limits, text};

pub(in crate::io::import) fn read<'a>(
    tables: &'a [Table],
    items: &Items<'_>,
    importer: &Importer,
    notes: &mut Notes,
) -> History<'a> {
    let mut history = History::default();
    for table in with_role(tables, Role::Demand) {
        let before = history.products.len();
        let source = TableRecords { table, records: Vec::new(), adds_up: false };
        let mut reader =
            Reader { table, items, importer, history: &mut history, source, units: HashMap::new(), notes };
        let (layout, source) = (reader.read(), reader.source);
        // A table that failed does not also leave its products without demand.
        history.has_lines |= layout.is_err();
        let Some(layout) = notes.ok(layout) else { continue };
        let (blanks, units) = source.records.iter().fold((0.0, 0.0), |(blanks, units), record| {
            if record.units.is_nan() { (blanks + 1.0, units) } else { (blanks, units + record.units) }
        });
        let [products, units, blanks] =
            [(history.products.len() - before) as f64, units, blanks].map(|count| text::grouped(count, 0));
        notes.of(table).layout = format!("{layout}; {products} products, {units} units, {blanks} blanks");
        history.tables.push(source);
    }
    history
}

/// Reads one table into its records.
struct Reader<'a, 'r> {
    table: &'a Table,
    items: &'r Items<'r>,
    importer: &'r Importer,
    history: &'r mut History<'a>,
    source: TableRecords<'a>,
    /// By product: the unit in which it is listed.
    units: HashMap<usize, Option<String>>,
    notes: &'r mut Notes,
}

impl<'a> Reader<'a, '_> {
    /// Returns the layout, in words.
    fn read(&mut self) -> Result<&'static str> {
        let (table, header, sheet) = (self.table, &self.table.header, &self.table.sheet);
        if sheet.rows.is_empty() {
            let is_emptied = self.notes.of(table).skipped().next().is_some();
            let cure = if is_emptied {
                "all its rows were left out; see why with `ato check`"
            } else {
                "add rows below this header, or remove the table"
            };
            return Err(sheet.at_header().locate(Error::missing(&Item::Sample, "the demand", cure)));
        }
        let first = (0..sheet.header.len())
            .find(|&column| table.cells(column).any(|cell| !cell.is_empty()))
            .unwrap_or(0);
        let is_dated = |column: &usize| are_dates(table.cells(*column));
        let ending = (0..sheet.header.len()).filter(|&column| {
            ["date", "datum"].iter().any(|word| {
                key(sheet.column_name(column).split('(').next().unwrap_or_default()).ends_with(word)
            })
        });
        let likely = header
            .all(Field::Date)
            .iter()
            .copied()
            .chain(ending)
            .find(is_dated)
            .filter(|_| !header.is_named(Field::Date));
        let date = likely.or(header.find(Field::Date)).or(Some(first).filter(is_dated));
        let later = || sheet.header.iter().skip(first + 1);
        match (date, self.product_column()) {
            (Some(date), Some(product)) => self.order_lines(date, product),
            (None, product) if are_dates(later()) || product.is_some() && later().any(is_period) => {
                Ok(self.periods_across(product.unwrap_or(first)))
            }
            (None, Some(_)) => Err(table.lacks_column(Field::Date)),
            (Some(date), None)
                if table.quantity().is_some_and(|column| !self.items.knows(&sheet.column_name(column))) =>
            {
                let product = self.items.column_in(table, |column| column != date);
                self.order_lines(date, product.ok_or_else(|| table.lacks_column(Field::Product))?)
            }
            (date, None) => Ok(self.products_across(date)),
        }
    }

    /// The column whose names the lists of items know best.
    fn product_column(&self) -> Option<usize> {
        let rank =
            |column: &usize| (self.items.known_in(self.table, *column), !self.table.is_counter(*column));
        self.table.header.all(Field::Product).iter().copied().rev().max_by_key(rank)
    }

    fn moments<'c>(&mut self, cells: impl Iterator<Item = &'c Cell> + Clone) -> Moments {
        let moments = Moments::new(cells, &self.importer.dialect);
        self.history.unit = self.history.unit.or(moments.unit);
        moments
    }

    /// Whether the row is a total or a note, in which case it is recorded as skipped.
    fn skips(&mut self, row: &Row) -> bool {
        let label = row.cells.iter().find(|cell| !cell.is_empty()).unwrap_or(&Cell::Empty);
        let skips = (row.filled() == 1 && self.table.sheet.header.len() > 2 || is_total(&label.text()))
            && !label.is_date()
            && !label.is_number()
            && !self.items.knows(&label.text());
        if skips {
            self.notes.of(self.table).skip(row.line, "a total or a note");
        }
        skips
    }

    /// The position of the product that a cell names; `None` if that is faulty, which is noted.
    fn product(&mut self, cell: &Cell, line: usize, column: usize) -> Option<usize> {
        let (name, history, place) =
            (cell.text(), &mut *self.history, || self.table.sheet.at_line(line, column));
        if name.is_empty() {
            let cure = "fill it in, or remove the row";
            self.notes.fail(place().locate(Error::missing(&Item::Sample, "the product", cure)));
            return None;
        }
        history.position(&name).or_else(|| {
            let size = limits::at_most(
                "the number of products",
                history.products.len() + 1,
                limits::PRODUCTS,
                "export fewer, or check the column of products",
            );
            self.notes.ok(size.map_err(|error| self.table.sheet.place.locate(error)))?;
            history.positions.insert(name.to_string(), history.products.len());
            history.products.push((name.into_owned(), place()));
            Some(history.products.len() - 1)
        })
    }

    /// Adds the cell's quantity, times `factor`.
    fn record(
        &mut self,
        numbers: &Numbers<'_>,
        (row, column): (&Row, usize),
        product: usize,
        moment: Moment,
        factor: f64,
    ) {
        let cell = row.cell(column);
        if !cell.is_number() && is_among(&key(&cell.text()), OUT_OF_STOCK) {
            return self.record_missing(row, product, moment);
        }
        let item = Item::Product(self.history.products[product].0.clone());
        let units = numbers.get(row, column, &item, "demand").and_then(|units| {
            match units.map(|units| factor * units + 0.0) {
                Some(units) if units < 0.0 && self.importer.ignores_returns == Some(true) => Ok(0.0),
                Some(units) if units < 0.0 => Err(Error::invalid(
                    &item,
                    "demand",
                    units,
                    "0 or more; to count returns as 0, set ignore_returns (--ignore-returns)",
                )),
                Some(units) => limits::within(&item, "demand", units, 0.0, limits::DEMAND),
                None if self.notes.of(self.table).fate(column) == Fate::Read => {
                    Err(Error::missing(&item, "the quantity", "fill it in, or remove the row"))
                }
                None => Ok(f64::NAN),
            }
        });
        let units =
            self.notes.ok(units.map_err(|error| self.table.spot(row, column).locate(error))).unwrap_or(0.0);
        self.source.records.push(Record { product: product as u32, line: row.line as u32, moment, units });
    }

    /// What was sold while a product was out of stock says nothing of its demand.
    fn record_missing(&mut self, row: &Row, product: usize, moment: Moment) {
        self.source.records.push(Record {
            product: product as u32,
            line: row.line as u32,
            moment,
            units: f64::NAN,
        });
    }

    /// The column that says whether a row's product was out of stock, and how it says so.
    fn stock_outs(&mut self) -> Option<(usize, Sign)> {
        let table = self.table;
        let is_flag = |cell: &Cell| [Sign::Yes, Sign::No].iter().any(|sign| sign.is_shown_by(&cell.text()));
        let flag = |(topic, sign)| {
            Some((table.header.find(topic).filter(|&column| table.cells(column).all(is_flag))?, sign))
        };
        let (column, sign) =
            [(Topic::OutOfStock, Sign::Yes), (Topic::InStock, Sign::No)].into_iter().find_map(flag)?;
        self.notes.of(table).settle(column, Fate::Applied);
        Some((column, sign))
    }

    fn order_lines(&mut self, date: usize, product: usize) -> Result<&'static str> {
        let (table, sheet) = (self.table, &self.table.sheet);
        let quantity = self.quantity_column()?;
        for (field, column) in [(Field::Date, date), (Field::Product, product), (Field::Quantity, quantity)] {
            self.notes.of(table).read(field, column);
        }
        table
            .header
            .find(Topic::Year)
            .into_iter()
            .for_each(|column| self.notes.of(table).settle(column, Fate::Applied));
        self.check_movements();
        let stock_outs = self.stock_outs();
        let is_out = |row: &Row| {
            stock_outs.is_some_and(|(column, sign)| {
                !row.cell(column).is_blank() && sign.is_shown_by(&row.cell(column).text())
            })
        };
        // A ledger of stock counts what goes out as negative.
        let is_ledger = table.header.has(Topic::Movement)
            && 2 * table.cells(quantity).filter(|cell| cell.text().starts_with('-')).count()
                > sheet.rows.len();
        let numbers = Numbers::new(sheet, [quantity], &self.importer.dialect);
        let dates = dates_down(table, date, &self.importer.dialect, self.notes);
        let mut moments = self.moments(dates.iter().map(AsRef::as_ref));
        if period_of(&sheet.column_name(date)) == Some(Period::Month)
            && dates.iter().all(|own| *own == dates[0])
        {
            self.history.unit = Some(Period::Month);
        }
        (self.history.has_lines, self.source.adds_up) = (true, true);
        self.source.records.reserve_exact(sheet.rows.len());
        let (status, mut last_dates) = (table.header.find(Topic::Status), BTreeMap::new());
        let unit = table
            .unit()
            .filter(|&unit| table.header.nested.contains(&unit) == table.header.nested.contains(&quantity));
        for (row, when) in sheet.rows.iter().zip(&dates) {
            if self.notes.is_full() || self.skips(row) {
                continue;
            }
            if row.cell(product).is_empty() && Sign::No.is_shown_by(&row.cell(quantity).text()) {
                self.notes.of(table).skip(row.line, "a total or a note");
                continue;
            }
            let moment = moments.get(when, || sheet.at(row, date), self.notes);
            if let (Some(status), Some(Moment::Date(date))) = (status, moment) {
                let last = last_dates.entry(row.cell(status).text()).or_insert(date);
                *last = date.max(*last);
            }
            match self.product(row.cell(product), row.line, product).zip(moment) {
                Some((product, moment)) if is_out(row) => self.record_missing(row, product, moment),
                Some((product, moment)) => {
                    let size = unit.map_or(1.0, |unit| self.unit_size(row, unit, product));
                    self.record(
                        &numbers,
                        (row, quantity),
                        product,
                        moment,
                        if is_ledger { -size } else { size },
                    );
                }
                None => {}
            }
        }
        let mut last_dates: Vec<_> = last_dates.into_iter().map(|(value, date)| (date, value)).collect();
        last_dates.sort();
        if let [.., (after, _), (_, value)] = &last_dates[..] {
            self.history.last_status = Some(LastStatus { value: value.to_string(), after: *after });
        }
        Ok("order lines")
    }

    /// How many of the product's own units make one of the row's.
    fn unit_size(&mut self, row: &Row, column: usize, product: usize) -> f64 {
        self.notes.of(self.table).read(Field::Unit, column);
        let (name, sold) = (&self.history.products[product].0, row.cell(column).text());
        let listed = self.units.entry(product).or_insert_with(|| Some(self.items.get(name)?.unit()?.0));
        let size = match listed {
            _ if row.cell(column).is_blank() => Some(1.0),
            Some(listed) if *listed == sold || key(listed) == key(&sold) => Some(1.0),
            Some(listed) => {
                Measure::of(&sold).zip(Measure::of(listed)).and_then(|(from, to)| from.convert(1.0, to))
            }
            None => (Measure::of(&sold) == Some(Measure::PIECE)).then_some(1.0),
        };
        size.unwrap_or_else(|| {
            let header = self.table.sheet.column_name(column);
            let cure = "they are taken as they stand; give each product's unit in a list of items, or ignore the column";
            let problem = format!("the units under {header:?} cannot be converted to those of their products");
            self.notes.assume_of(&format!("{name} ({sold})"), problem, Cure::by(cure, "ignore", header));
            1.0
        })
    }

    /// Money is no quantity, unless the settings say so.
    fn quantity_column(&self) -> Result<usize> {
        let (table, header) = (self.table, &self.table.header);
        let is_money = |column: usize| {
            let has_cents = |cell: &&Cell| {
                cell.is_number()
                    && cell
                        .text()
                        .rsplit_once(['.', ','])
                        .is_some_and(|(_, cents)| cents.len() != 3 && cents.contains(|c| c != '0'))
            };
            let is_vague = header.is(column, Topic::Turnover)
                && 4 * table.cells(column).filter(has_cents).count() > table.sheet.rows.len();
            !header.is_named(Field::Quantity)
                && (is_vague
                    || is_money(&table.sheet.header[column].text())
                    || table.cells(column).any(|cell| is_money(&cell.text())))
        };
        let first = table.quantity().ok_or_else(|| table.lacks_column(Field::Quantity))?;
        header.all(Field::Quantity).iter().copied().skip_while(|&column| column != first).find(|&column| !is_money(column)).ok_or_else(|| {
            table.sheet.at_line(table.sheet.header_line, first).locate(Error::Ambiguous {
                problem: format!("{:?} looks like money, and no other column gives units", table.sheet.column_name(first)),
                cure: "export the quantity, or name its column with columns.quantity (--column quantity=HEADER)".into(),
            })
        })
    }

    /// A ledger's sales cannot be told from its other movements by codes that are not known.
    fn check_movements(&mut self) {
        let table = self.table;
        let Some(column) = table
            .header
            .find(Topic::Movement)
            .filter(|&column| self.notes.of(table).fate(column) == Fate::Unread)
        else {
            return;
        };
        let kinds: BTreeSet<_> =
            table.cells(column).filter(|cell| !cell.is_blank()).take(100_000).map(Cell::text).collect();
        if kinds.len() < 2 {
            return;
        }
        self.notes.of(table).settle(column, Fate::Doubted);
        let (header, kinds) = (table.sheet.column_name(column), text::names(kinds.iter().map(AsRef::as_ref)));
        self.notes.fail(table.sheet.at_line(table.sheet.header_line, column).locate(Error::Ambiguous {
            problem: format!(
                "{header:?} has several kinds of movement ({kinds}), and nothing says which are sales"
            ),
            cure: format!(
                "choose with keep (--keep \"{header}=VALUE\"), or if all are, ignore the column (--ignore)"
            ),
        }));
    }

    /// Without a column of dates, each row is the next period.
    fn products_across(&mut self, date: Option<usize>) -> &'static str {
        let (table, sheet) = (self.table, &self.table.sheet);
        let (year, summary) = (table.header.find(Topic::Year), self.notes.of(table));
        date.into_iter().for_each(|date| summary.read(Field::Date, date));
        let is_product = |column: &usize| {
            let name = sheet.header[*column].text();
            let is_note = name.is_empty()
                || is_total(&name)
                || year == Some(*column)
                || !table.cells(*column).any(Cell::is_number);
            summary.fate(*column) == Fate::Unread && (self.items.knows(&name) || !is_note)
        };
        let columns: Vec<usize> = (0..sheet.header.len()).filter(is_product).collect();
        columns.iter().chain(&year).for_each(|&column| summary.settle(column, Fate::Values));
        let products: Vec<(usize, usize)> = columns
            .iter()
            .filter_map(|&column| {
                Some((column, self.product(&sheet.header[column], sheet.header_line, column)?))
            })
            .collect();
        let numbers = Numbers::new(sheet, columns, &self.importer.dialect);
        let dates =
            date.map_or(Vec::new(), |date| dates_down(table, date, &self.importer.dialect, self.notes));
        let mut moments = date.map(|date| (date, self.moments(dates.iter().map(AsRef::as_ref)).in_order()));
        self.begin_cells(products.len());
        let mut count = 0;
        for (index, row) in sheet.rows.iter().enumerate() {
            if self.notes.is_full() || self.skips(row) {
                continue;
            }
            count += 1;
            let dated = moments
                .as_mut()
                .map(|(date, moments)| moments.get(&dates[index], || sheet.at(row, *date), self.notes));
            let Some(moment) = dated.unwrap_or(Some(Moment::Number(count))) else { continue };
            products
                .iter()
                .for_each(|&(column, product)| self.record(&numbers, (row, column), product, moment, 1.0));
        }
        "periods down, products across"
    }

    /// Makes room for a wide table. Its blanks take memory too.
    fn begin_cells(&mut self, columns: usize) {
        let held: usize = self.history.tables.iter().map(|source| source.records.len()).sum();
        let cells = columns * self.table.sheet.rows.len();
        match limits::at_most(
            "the number of cells of demand",
            held + cells,
            crate::io::grid::CELLS,
            "export fewer rows or columns",
        ) {
            Ok(()) => self.source.records.reserve_exact(cells),
            Err(error) => self.notes.give_up(self.table.sheet.place.locate(error)),
        }
        self.history.has_cells = true;
    }

    fn periods_across(&mut self, key: usize) -> &'static str {
        let (table, sheet) = (self.table, &self.table.sheet);
        self.notes.of(table).read(Field::Product, key);
        let columns = self.period_columns();
        columns.iter().for_each(|&column| self.notes.of(table).settle(column, Fate::Values));
        let mut moments = self.moments(columns.iter().map(|&column| &sheet.header[column])).in_order();
        let dated = |&column: &usize| {
            Some((
                column,
                moments.get(
                    &sheet.header[column],
                    || sheet.at_line(sheet.header_line, column),
                    self.notes,
                )?,
            ))
        };
        let periods: Vec<(usize, Moment)> = columns.iter().filter_map(dated).collect();
        let numbers = Numbers::new(sheet, columns.iter().copied(), &self.importer.dialect);
        self.source.adds_up = self.is_split_by_place(key);
        self.begin_cells(periods.len());
        for row in &sheet.rows {
            if self.notes.is_full() || self.skips(row) {
                continue;
            }
            let Some(product) = self.product(row.cell(key), row.line, key) else { continue };
            periods
                .iter()
                .for_each(|&(column, moment)| self.record(&numbers, (row, column), product, moment, 1.0));
        }
        "products down, periods across"
    }

    /// Columns of notes may come before the periods, and totals after them. Between, all must be periods.
    fn period_columns(&mut self) -> Vec<usize> {
        let (header, summary) = (&self.table.sheet.header, self.notes.of(self.table));
        let has_dates = header.iter().any(Cell::is_date);
        let is_year = |cell: &Cell| {
            has_dates && cell.text().parse().is_ok_and(|year: i32| (1900..2200).contains(&year))
        };
        let is_sum = |column: usize| is_total(&header[column].text()) || is_year(&header[column]);
        (0..header.len())
            .filter(|&column| is_sum(column))
            .for_each(|column| summary.settle(column, Fate::Ignored));
        let mut columns: Vec<usize> = (0..header.len())
            .filter(|&column| summary.fate(column) == Fate::Unread && !header[column].is_empty())
            .collect();
        let start = columns.iter().position(|&column| is_period(&header[column])).unwrap_or(0);
        // A header that starts with a digit was meant as a period.
        let is_meant = |column: &usize| {
            is_period(&header[*column]) || header[*column].text().starts_with(|c: char| c.is_ascii_digit())
        };
        columns.truncate(columns.iter().rposition(is_meant).map_or(start, |last| last + 1));
        columns.split_off(start)
    }

    /// Whether a product's several rows are for several places, or differ in what the settings call harmless.
    fn is_split_by_place(&mut self, key: usize) -> bool {
        let (table, summary) = (self.table, self.notes.of(self.table));
        let is_place = |column: &usize| {
            table.header.is(*column, Topic::Place)
                || summary.fate(*column) == Fate::Ignored && !table.cells(*column).any(Cell::is_number)
        };
        let places: Vec<usize> = (0..table.sheet.header.len()).filter(is_place).collect();
        let mut seen = HashSet::new();
        let is_split = !places.is_empty()
            && table.sheet.rows.iter().all(|row| {
                seen.insert(
                    places.iter().chain([&key]).map(|&column| row.cell(column).text()).collect::<Vec<_>>(),
                )
            });
        let products: HashSet<_> = table.cells(key).map(Cell::text).collect();
        is_split && products.len() < table.sheet.rows.len()
    }
}

//! A table with its header and its role.

use super::header::Header;
use super::importer::Importer;
use super::options::{Field, Role};
use super::vocabulary::{DISCONTINUED, Sign, Topic, is_answer};
use crate::forecast::Period;
use crate::io::grid::{Cell, Row, Sheet};
use crate::support::error::{Error, Item, Place};
use crate::support::text;

pub(super) struct Table {
    /// Its position among all tables, and that of its summary.
    pub(super) index: usize,
    pub(super) sheet: Sheet,
    pub(super) header: Header,
    /// The sheet's name in a workbook of several, or else the file's.
    pub(super) name: String,
    /// `None` if neither its name nor its header says.
    pub(super) role: Option<Role>,
    /// Why it is not to be read at all, if it is not.
    pub(super) set_aside: Option<SetAside>,
    /// Where records of several rows begin, if the table has any.
    pub(super) records: Vec<usize>,
    /// The rows that the settings drop from a list of items.
    pub(super) dropped: Vec<Row>,
    /// Whether Odoo exported it.
    pub(super) is_odoos: bool,
    /// The unit of times whose headers give none, if its system has only one.
    pub(super) time_unit: Option<Period>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SetAside {
    Ignored,
    Hidden,
    Forecast,
}

/// One cell of a table.
#[derive(Clone, Copy)]
pub(super) struct Spot<'a> {
    pub(super) table: &'a Table,
    pub(super) row: &'a Row,
    pub(super) column: usize,
}

impl Spot<'_> {
    pub(super) fn place(self) -> Place {
        self.table.sheet.at(self.row, self.column)
    }

    pub(super) fn locate(self, error: Error) -> Error {
        self.place().locate(error)
    }
}

impl Table {
    /// It has no role yet.
    pub(super) fn new(index: usize, sheet: Sheet, name: String, importer: &Importer) -> Self {
        let header = Header::new(&sheet.header, importer);
        Self {
            index,
            sheet,
            header,
            name,
            role: None,
            set_aside: None,
            records: Vec::new(),
            dropped: Vec::new(),
            is_odoos: false,
            time_unit: None,
        }
    }

    pub(super) fn spot<'a>(&'a self, row: &'a Row, column: usize) -> Spot<'a> {
        Spot { table: self, row, column }
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &Cell> + Clone {
        self.sheet.rows.iter().map(move |row| row.cell(column))
    }

    /// Empties a column, so that no reader sees it, and reads the header anew.
    pub(super) fn clear(&mut self, column: Option<usize>, importer: &Importer) {
        let rows =
            self.sheet.rows.iter_mut().map(|row| &mut row.cells[..]).chain([&mut self.sheet.header[..]]);
        rows.filter_map(|cells| cells.get_mut(column?)).for_each(|cell| *cell = Cell::Empty);
        self.header = Header::new(&self.sheet.header, importer);
    }

    /// Its file's name without the folder, and its sheet's.
    pub(super) fn label(&self) -> String {
        let place = &self.sheet.place;
        let file = place.file().and_then(|file| file.file_name()).unwrap_or_default().to_string_lossy();
        place.sheet().map_or_else(|| file.to_string(), |sheet| format!("{file}#{sheet}"))
    }

    /// The column of levels, by its header or because it numbers the rows 1, 1.1, 1.2, 2.
    pub(super) fn level(&self) -> Option<usize> {
        let rows = &self.sheet.rows;
        let is_first_child = |pair: &[Row]| pair[1].cell(0).text() == format!("{}.1", pair[0].cell(0).text());
        let outline =
            || (rows.first()?.cell(0).text() == "1" && rows.windows(2).any(is_first_child)).then_some(0);
        self.header.find(Field::Level).or_else(outline)
    }

    /// Whether a column only numbers the rows: 1, 2, 3 or 10, 20, 30, perhaps beginning anew.
    pub(super) fn is_counter(&self, column: usize) -> bool {
        let numbers =
            self.cells(column).filter(|cell| !cell.is_empty()).map(|cell| cell.text().parse::<u32>().ok());
        let Some(numbers) = numbers.collect::<Option<Vec<u32>>>().filter(|numbers| !numbers.is_empty())
        else {
            return false;
        };
        let rises = numbers
            .windows(2)
            .filter(|pair| pair[1] > pair[0] && pair[1] - pair[0] <= numbers[0].max(1))
            .count();
        matches!(numbers[0], 0 | 1 | 10 | 10_000) && 2 * rises + 1 >= numbers.len()
    }

    /// The column of quantities. `Units` may hold their unit instead.
    pub(super) fn quantity(&self) -> Option<usize> {
        let is_unit = |column: &usize| {
            self.header.is(*column, Field::Unit) && !self.cells(*column).any(Cell::is_number)
        };
        self.header.all(Field::Quantity).iter().copied().find(|column| !is_unit(column))
    }

    /// The column of units of quantity.
    pub(super) fn unit(&self) -> Option<usize> {
        self.header
            .all(Field::Unit)
            .iter()
            .copied()
            .find(|&column| self.cells(column).any(|cell| !cell.is_blank() && !cell.is_number()))
    }

    /// The first column of this topic with something in it.
    pub(super) fn filled(&self, topic: impl Into<Topic>) -> Option<usize> {
        self.header.all(topic).iter().copied().find(|&column| self.cells(column).any(|cell| !cell.is_blank()))
    }

    /// Whether a row marks its part as ended.
    pub(super) fn is_discontinued(&self, row: &Row) -> bool {
        let shows = |(topic, sign): (Topic, Sign)| {
            let mut cells = self.header.all(topic).iter().map(|&column| row.cell(column));
            cells.any(|cell| !cell.is_blank() && sign.is_shown_by(&cell.text()))
        };
        let flags =
            [(Topic::Inactive, Sign::Yes), (Topic::Discontinued, Sign::Yes), (Topic::Active, Sign::No)];
        flags
            .into_iter()
            .chain([Topic::Status, Topic::Discontinued].map(|topic| (topic, Sign::Word(DISCONTINUED))))
            .any(shows)
    }

    /// Whether a column has something, and only yes or no.
    pub(super) fn is_flag(&self, column: usize) -> bool {
        let mut texts = self.cells(column).filter(|cell| !cell.is_blank()).map(Cell::text).peekable();
        texts.peek().is_some() && texts.all(|text| is_answer(&text))
    }

    pub(super) fn lacks_column(&self, field: Field) -> Error {
        let headers: Vec<_> = self.sheet.header.iter().map(Cell::text).collect();
        let (name, found) = (field.name(), text::names(headers.iter().map(AsRef::as_ref)));
        let cure = format!(
            "the headers are {found}; rename one, or name it with columns.{name} (--column {name}=HEADER)"
        );
        self.sheet.at_header().locate(Error::missing(&Item::Model, format!("the column {name}"), cure))
    }
}

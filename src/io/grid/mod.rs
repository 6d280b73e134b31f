//! Cells from a CSV file or a workbook, however it was saved.

mod dates;
mod delimited;
mod dialect;
mod lists;
mod looks;
mod numbers;
mod sheet;
mod workbook;

use std::borrow::Cow;
use std::path::Path;

use smol_str::SmolStr;

pub(crate) use dates::{Dates, Placeholder};
pub(crate) use delimited::guess_encoding;
pub use dialect::{DateOrder, DecimalMark, Dialect};
pub(crate) use lists::Lists;
pub(crate) use looks::Looks;
pub(crate) use numbers::{CURRENCY_SIGNS, Numbers, is_money};
pub(crate) use sheet::{Sheet, heading};

use super::source;
use crate::support::error::{Error, Place, Result};
use crate::support::limits;

/// What is held in memory at once, in all the files of one model. Cells include the empty ones to the
/// left of a filled one. Together these take about a gigabyte.
pub(crate) const CELLS: usize = 20_000_000;
const ROWS: usize = 5_000_000;
const LONG_TEXT_BYTES: usize = 200_000_000;
/// A shorter text is kept inside its cell.
const LONG_TEXT: usize = 24;

/// How much has been read so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    cells: usize,
    rows: usize,
    text: usize,
}

impl Load {
    fn add(&mut self, rows: usize, cells: usize, texts: &[Cell]) -> Result<()> {
        let length = |cell: &Cell| if let Cell::Text(text) = cell { text.len() } else { 0 };
        self.text += texts.iter().map(length).filter(|&length| length >= LONG_TEXT).sum::<usize>();
        (self.rows, self.cells) = (self.rows + rows, self.cells + cells);
        self.check()
    }

    pub(crate) fn check(self) -> Result<()> {
        let cure = "export fewer rows or columns";
        limits::at_most("the number of cells", self.cells, CELLS, cure)?;
        limits::at_most("the number of rows", self.rows, ROWS, cure)?;
        limits::at_most("the size of the long texts in bytes", self.text, LONG_TEXT_BYTES, cure)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Cell {
    #[default]
    Empty,
    /// Trimmed, and not empty.
    Text(SmolStr),
    Number(f64),
    Date(jiff::civil::Date),
}

impl Cell {
    pub(crate) fn of_text(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
        // Two ways of keeping a spreadsheet from taking text for a number or a formula.
        let text = text.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')).unwrap_or(text);
        let text = text
            .strip_prefix('\'')
            .filter(|text| {
                text.starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(|c: char| c.is_ascii_digit())
            })
            .unwrap_or(text);
        if text.is_empty() { Self::Empty } else { Self::Text(text.into()) }
    }

    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Empty => "".into(),
            Self::Text(text) => text.as_str().into(),
            Self::Number(number) => number.to_string().into(),
            Self::Date(date) => date.to_string().into(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::Empty
    }
}

/// A row that is not empty.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// Counted from 1.
    pub(crate) line: usize,
    /// Up to the last that is filled, unless the row has slipped.
    pub(crate) cells: Vec<Cell>,
}

impl Row {
    pub(crate) fn cell(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&Cell::Empty)
    }

    pub(crate) fn set(&mut self, column: usize, cell: Cell) {
        self.cells.resize(self.cells.len().max(column + 1), Cell::Empty);
        self.cells[column] = cell;
    }

    /// Whether any cell has one of these headings.
    pub(crate) fn has_heading(&self, headings: &[&str]) -> bool {
        self.cells.iter().any(|cell| headings.contains(&heading(&cell.text()).as_str()))
    }

    pub(crate) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

/// A CSV file, or one sheet of a workbook.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub(crate) place: Place,
    pub(crate) rows: Vec<Row>,
    /// `None` in a workbook.
    pub(crate) delimiter: Option<u8>,
    /// The name of the code page, if it had to be guessed.
    pub(crate) guessed_encoding: Option<&'static str>,
    pub(crate) looks: Looks,
}

impl Grid {
    /// Every sheet of the file that has something in it.
    pub(crate) fn read(path: &Path, dialect: &Dialect) -> Result<Vec<Self>> {
        Self::from_bytes(source::read_bytes(path)?, path, dialect, &mut Load::default())
    }

    pub(crate) fn from_bytes(
        bytes: Vec<u8>,
        path: &Path,
        dialect: &Dialect,
        load: &mut Load,
    ) -> Result<Vec<Self>> {
        let place = Place::of_file(path);
        let grids = match bytes[..] {
            [b'P', b'K', 3, 4, ..] => workbook::read(&bytes, &place, load),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Err(Error::format(
                "this is an old or password-protected workbook; save it as a plain .xlsx file",
            )),
            _ => delimited::read(bytes, &place, dialect, load).map(|grid| vec![grid]),
        };
        let mut grids = grids.map_err(|error| place.locate(error))?;
        grids.retain(|grid| !grid.rows.is_empty());
        if grids.is_empty() {
            Err(place.locate(Error::format("the file is empty; it needs a header row and data")))
        } else {
            Ok(grids)
        }
    }
}

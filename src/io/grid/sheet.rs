//! A grid whose header row has been found.

use super::{Cell, Grid, Looks, Row};
use crate::support::error::{Error, Place};

/// How many rows of titles and notes may come before the header.
const HEADER_WITHIN: usize = 30;

/// A header as it is compared: letters and digits only, in lower case.
pub(crate) fn heading(text: &str) -> String {
    let text = text.replace('#', "no");
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    pub(crate) place: Place,
    pub(crate) header: Vec<Cell>,
    pub(crate) header_line: usize,
    /// The rows before the header.
    pub(crate) titles: Vec<Row>,
    pub(crate) rows: Vec<Row>,
    /// Rows that repeat the header, as printed reports do on each page.
    pub(crate) repeats: Vec<usize>,
    pub(crate) delimiter: Option<u8>,
    pub(crate) looks: Looks,
}

impl Grid {
    /// The position of the first row with the highest score, if any scores above 0.
    pub(crate) fn find_header(&self, score: impl Fn(&Row) -> usize) -> Option<usize> {
        let scores = self.rows.iter().take(HEADER_WITHIN).map(score).enumerate();
        scores
            .filter(|&(_, score)| score > 0)
            .min_by_key(|&(_, score)| std::cmp::Reverse(score))
            .map(|(position, _)| position)
    }

    pub(crate) fn with_header(self, position: usize) -> Sheet {
        let mut rows = self.rows;
        let titles = rows.drain(..position).collect();
        let Row { line, cells } = rows.remove(0);
        // What is merged down from the header is no value.
        for merge in self.looks.merges.iter().filter(|merge| merge.lines.contains(&line)) {
            let covered = rows.iter_mut().take_while(|row| merge.lines.contains(&row.line));
            covered.for_each(|row| row.set(merge.column, Cell::Empty));
        }
        rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
        let repeats = rows.extract_if(.., |row| row.cells == cells).map(|row| row.line).collect();
        Sheet {
            place: self.place,
            header: cells,
            header_line: line,
            titles,
            rows,
            repeats,
            delimiter: self.delimiter,
            looks: self.looks,
        }
    }
}

impl Sheet {
    /// The column's header, or else its number.
    pub(crate) fn column_name(&self, column: usize) -> String {
        self.header
            .get(column)
            .filter(|cell| !cell.is_empty())
            .map_or_else(|| (column + 1).to_string(), |cell| cell.text().into_owned())
    }

    pub(crate) fn at(&self, row: &Row, column: usize) -> Place {
        self.at_line(row.line, column)
    }

    pub(crate) fn at_line(&self, line: usize, column: usize) -> Place {
        Place { column: Some(self.column_name(column)), ..self.place.on_line(line) }
    }

    pub(crate) fn at_header(&self) -> Place {
        self.place.on_line(self.header_line)
    }

    /// The first column whose heading is one of these, trying them in order.
    pub(crate) fn column(&self, headings: &[&str]) -> Option<usize> {
        let own: Vec<String> = self.header.iter().map(|cell| heading(&cell.text())).collect();
        headings.iter().find_map(|wanted| own.iter().position(|own| own == wanted))
    }

    /// Rows of a text file that run past the header. Their cells have probably slipped.
    pub(crate) fn overlong_rows(&self) -> impl Iterator<Item = Error> {
        let rows =
            self.rows.iter().filter(|row| self.delimiter.is_some() && row.cells.len() > self.header.len());
        let error = |row: &Row| {
            let (cells, columns) = (row.cells.len(), self.header.len());
            let problem = format!(
                "the row has {cells} cells and the header has {columns}; put quotes around a cell that contains the separator"
            );
            self.place.on_line(row.line).locate(Error::format(problem))
        };
        rows.map(error)
    }
}

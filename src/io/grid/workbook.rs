//! Excel workbooks, read cell by cell so that a stray cell far away costs nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, SheetType, Xlsx, XlsxError};

use super::looks::{Archive, Outline};
use super::{Cell, Grid, Load, Looks, Row};
use crate::support::error::{Error, Place, Result};
use crate::support::limits;

/// The most that a workbook may unpack to, in bytes.
const UNPACKED_BYTES: usize = 500_000_000;

pub(super) fn read(bytes: &[u8], place: &Place, load: &mut Load) -> Result<Vec<Grid>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    check_unpacked_size(&mut archive)?;
    // The parser is another crate's, and a damaged file must not bring the caller down.
    catch_unwind(AssertUnwindSafe(|| read_sheets(bytes, &mut archive, place, load)))
        .unwrap_or_else(|_| Err(damaged("its contents make no sense")))
}

fn damaged(reason: impl std::fmt::Display) -> Error {
    Error::format(format!(
        "this is not a readable .xlsx workbook ({reason}); open it and save it as .xlsx or CSV"
    ))
}

/// The sizes that the archive states give a quick refusal. They may be false, so it is unpacked too.
fn check_unpacked_size(archive: &mut Archive<'_>) -> Result<()> {
    let check = |size: u64| {
        limits::at_most(
            "the workbook's unpacked size in bytes",
            size as usize,
            UNPACKED_BYTES,
            "remove sheets that the model does not need",
        )
    };
    check(
        (0..archive.len())
            .filter_map(|index| archive.by_index_raw(index).ok().map(|part| part.size()))
            .fold(0, u64::saturating_add),
    )?;
    let mut total = 0;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(UNPACKED_BYTES as u64 + 1 - total);
        total += std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)?;
        check(total)?;
    }
    Ok(())
}

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn read_sheets(bytes: &[u8], archive: &mut Archive<'_>, place: &Place, load: &mut Load) -> Result<Vec<Grid>> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error: XlsxError| damaged(error))?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let (names, outline): (Vec<String>, _) =
        (sheets.map(|sheet| sheet.name.clone()).collect(), Outline::read(archive));
    let grid = |name: String| {
        let mut looks = outline.looks(archive, &name);
        let mut rows = Rows { by_line: BTreeMap::new(), empty_texts: BTreeSet::new(), load };
        rows.read_values(&mut workbook, &name, &mut looks)?;
        rows.mark_uncalculated(&mut workbook, &name, outline.is_uncalculated)?;
        rows.fill_merges(&looks)?;
        let place = Place { sheet: Some(name), ..place.clone() };
        let rows = rows.by_line.into_values().collect();
        Ok(Grid { place, rows, delimiter: None, guessed_encoding: None, looks })
    };
    names.into_iter().map(grid).collect()
}

/// One sheet, as far as it has been read.
struct Rows<'a> {
    by_line: BTreeMap<usize, Row>,
    /// Where a formula's value may be a text with nothing in it.
    empty_texts: BTreeSet<(usize, usize)>,
    load: &'a mut Load,
}

impl Rows<'_> {
    fn get(&self, line: usize, column: usize) -> &Cell {
        self.by_line.get(&line).map_or(&Cell::Empty, |row| row.cell(column))
    }

    fn set(&mut self, line: usize, column: usize, cell: Cell) -> Result<()> {
        let row = self.by_line.entry(line).or_insert(Row { line, cells: Vec::new() });
        let added = (column + 1).saturating_sub(row.cells.len());
        self.load.add(row.cells.is_empty().into(), added, std::slice::from_ref(&cell))?;
        row.cells.reserve_exact(if added > 0 { added.max(row.cells.len() / 8) } else { 0 });
        row.set(column, cell);
        Ok(())
    }

    fn read_values(&mut self, workbook: &mut Workbook<'_>, name: &str, looks: &mut Looks) -> Result<()> {
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some((found, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
            let format = format.map_or("", |format| &format.format_code);
            let ((row, column), cell) = (found.get_position(), cell(found.get_value(), format));
            if matches!(cell, Cell::Number(_)) && format.ends_with('%') {
                looks.percentages.insert(column as usize);
            }
            if !cell.is_empty() {
                self.set(row as usize + 1, column as usize, cell)?;
            } else if !matches!(found.get_value(), DataRef::Empty) {
                self.load.add(0, 1, &[])?;
                self.empty_texts.insert((row as usize + 1, column as usize));
            }
        }
        Ok(())
    }

    /// A formula that was never calculated has no value, or a 0, and must not pass for either. Where
    /// another formula of its column has a value, the writer did supply them.
    fn mark_uncalculated(
        &mut self,
        workbook: &mut Workbook<'_>,
        name: &str,
        is_uncalculated: bool,
    ) -> Result<()> {
        let mark = Cell::of_text("a formula with no saved value");
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut zeros, mut calculated) = (Vec::new(), BTreeSet::new());
        while let Some(found) = reader.next_formula().map_err(damaged)? {
            let (line, column) = (found.get_position().0 as usize + 1, found.get_position().1 as usize);
            match self.get(line, column) {
                _ if found.get_value().is_empty() => {}
                Cell::Empty if !self.empty_texts.contains(&(line, column)) => {
                    self.set(line, column, mark.clone())?
                }
                Cell::Number(0.0) if is_uncalculated => zeros.push((line, column)),
                _ => _ = calculated.insert(column),
            }
        }
        zeros.retain(|(_, column)| !calculated.contains(column));
        zeros.into_iter().try_for_each(|(line, column)| self.set(line, column, mark.clone()))
    }

    /// Gives each row that a merged cell spans its value.
    fn fill_merges(&mut self, looks: &Looks) -> Result<()> {
        for merge in &looks.merges {
            let cell = self.get(*merge.lines.start(), merge.column).clone();
            if !cell.is_empty() {
                let lines: Vec<usize> = self.by_line.range(merge.lines.clone()).map(|row| *row.0).collect();
                lines.into_iter().try_for_each(|line| self.set(line, merge.column, cell.clone()))?;
            }
        }
        Ok(())
    }
}

fn cell(value: &DataRef<'_>, format: &str) -> Cell {
    let number = |number: f64| {
        // A part number that is shown with leading zeros has them in every other export.
        let is_padded = (2..=30).contains(&format.len())
            && format.bytes().all(|byte| byte == b'0')
            && number >= 0.0
            && number.fract() == 0.0;
        if is_padded {
            Cell::of_text(&format!("{number:0width$}", width = format.len()))
        } else {
            Cell::Number(number)
        }
    };
    match value {
        DataRef::Int(value) => number(*value as f64),
        DataRef::Float(value) => number(*value),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::of_text(text)
        }
        DataRef::SharedString(text) => Cell::of_text(text),
        DataRef::Bool(value) => Cell::of_text(&value.to_string()),
        DataRef::Error(error) => Cell::of_text(&error.to_string()),
        DataRef::DateTime(moment) if moment.is_datetime() && (1.0..2e6).contains(&moment.as_f64()) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            jiff::civil::Date::new(year as i16, month as i8, day as i8)
                .map_or(Cell::Number(moment.as_f64()), Cell::Date)
        }
        DataRef::DateTime(length) if length.is_duration() => {
            Cell::of_text(&format!("{} days", length.as_f64()))
        }
        DataRef::DateTime(moment) => Cell::Number(moment.as_f64()),
        DataRef::Empty => Cell::Empty,
    }
}

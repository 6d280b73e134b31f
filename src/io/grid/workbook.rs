//! Excel workbooks, read cell by cell so that a stray cell far away costs nothing.

use std::collections::{BTreeMap, HashSet};
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, SheetType, Xlsx, XlsxError};

use super::{Cell, Grid, Row, check_cells};
use crate::support::error::{Error, Place, Result};
use crate::support::limits;

/// The most that a workbook may unpack to, in bytes.
const UNPACKED_BYTES: usize = 500_000_000;

pub(super) fn read(bytes: &[u8], place: &Place) -> Result<Vec<Grid>> {
    check_unpacked_size(bytes)?;
    // The parser is another crate's, and a damaged file must not bring the caller down.
    std::panic::catch_unwind(|| read_sheets(bytes, place))
        .unwrap_or_else(|_| Err(damaged("its contents make no sense")))
}

fn damaged(reason: impl std::fmt::Display) -> Error {
    Error::format(format!(
        "this is not a readable .xlsx workbook ({reason}); open it and save it as .xlsx or CSV"
    ))
}

/// The sizes that the archive states give a quick refusal. They may be false, so it is unpacked too.
fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    let check = |size: u64| {
        limits::at_most(
            "the workbook's unpacked size in bytes",
            size as usize,
            UNPACKED_BYTES,
            "remove sheets that the model does not need",
        )
    };
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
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

fn read_sheets(bytes: &[u8], place: &Place) -> Result<Vec<Grid>> {
    let mut workbook: Xlsx<_> = Xlsx::new(Cursor::new(bytes)).map_err(|error: XlsxError| damaged(error))?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let (mut grids, mut count) = (Vec::new(), 0);
    for name in names {
        // A formula that was never calculated has no value, and must not pass for a blank.
        let (mut reader, mut formulas) =
            (workbook.worksheet_cells_reader(&name).map_err(damaged)?, HashSet::new());
        while let Some(found) = reader.next_formula().map_err(damaged)? {
            formulas.extend((!found.get_value().is_empty()).then(|| found.get_position()));
            check_cells(formulas.len())?;
        }
        drop(reader);
        let mut reader = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let mut rows: BTreeMap<u32, Vec<Cell>> = BTreeMap::new();
        while let Some((found, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
            let cell = match found.get_value() {
                DataRef::Empty if formulas.contains(&found.get_position()) => {
                    Cell::of_text("a formula with no saved value")
                }
                value => cell(value, format.map_or("", |format| &format.format_code)),
            };
            let (row, column) = found.get_position();
            if !cell.is_empty() {
                let (cells, column) = (rows.entry(row).or_default(), column as usize);
                count += (column + 1).saturating_sub(cells.len());
                check_cells(count)?;
                cells.resize(cells.len().max(column + 1), Cell::Empty);
                cells[column] = cell;
            }
        }
        let rows = rows.into_iter().map(|(row, cells)| Row { line: row as usize + 1, cells }).collect();
        grids.push(Grid {
            place: Place { sheet: Some(name), ..place.clone() },
            rows,
            delimiter: None,
            guessed_encoding: None,
        });
    }
    Ok(grids)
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
        DataRef::DateTime(moment) => Cell::Number(moment.as_f64()),
        DataRef::Empty => Cell::Empty,
    }
}

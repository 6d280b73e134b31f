//! Text files whose cells are separated by commas, semicolons, tabs or bars.

use std::collections::BTreeMap;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use super::{Cell, Dialect, Grid, Load, Looks, Row};
use crate::io::source;
use crate::support::error::{Error, Place, Result};

/// The last wins a tie: commas turn up inside cells more often than the others do.
const DELIMITERS: [u8; 4] = *b"|,;\t";

/// The text with Unix line ends, and its code page if that was guessed.
fn decode(bytes: &[u8], dialect: &Dialect) -> Result<(String, Option<&'static str>)> {
    let code_page = dialect.code_page()?;
    let (text, guessed_encoding) = match source::unicode(bytes) {
        Ok(text) => (text, None),
        Err(_) if Encoding::for_bom(bytes).is_some() => {
            return Err(Error::format(
                "the file is marked as Unicode but has other bytes in it; export it again as UTF-8",
            ));
        }
        Err(_) => {
            let encoding = code_page.or(dialect.likely_encoding).unwrap_or_else(|| guess_encoding([bytes]));
            let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
            let problem = || {
                Error::format(format!(
                    "the text is not valid {}; name its code page with encoding (--encoding)",
                    encoding.name()
                ))
            };
            (text.ok_or_else(problem)?.into_owned(), code_page.is_none().then(|| encoding.name()))
        }
    };
    if text.contains('\0') {
        return Err(Error::format("this is not a text file; save the table as CSV or .xlsx"));
    }
    Ok((
        if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text },
        guessed_encoding,
    ))
}

pub(super) fn read(bytes: Vec<u8>, place: &Place, dialect: &Dialect, load: &mut Load) -> Result<Grid> {
    let (decoded, guessed_encoding) = decode(&bytes, dialect)?;
    drop(bytes);
    // Excel's way of naming the delimiter. The line is left empty, so that the others keep their numbers.
    let (text, delimiter) = match decoded.as_bytes() {
        [b's', b'e', b'p', b'=', delimiter, b'\n', ..] if delimiter.is_ascii() => (&decoded[5..], *delimiter),
        _ => (&decoded[..], guess_delimiter(&decoded)),
    };
    let text = align_quotes(text, delimiter).map_err(|offset| {
        let line = 1 + line_ends(&text.as_bytes()[..offset]);
        place
            .on_line(line)
            .locate(Error::format("a quoted cell begins here and never ends; add the closing quote"))
    })?;
    drop(decoded);
    // A single row could otherwise be too large to count.
    let separators = text.lines().map(|line| line.bytes().filter(|&byte| byte == delimiter).count()).max();
    load.clone().add(0, separators.unwrap_or(0), &[])?;

    let (mut rows, mut widths, mut line, mut counted) = (Vec::new(), Vec::new(), 1, 0);
    let (mut reader, mut record) = (reader(&text, delimiter), csv::StringRecord::new());
    while reader.read_record(&mut record).map_err(|error| Error::format(error.to_string()))? {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = start + text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
        (line, counted) = (line + line_ends(&text.as_bytes()[counted..start]), start);
        load.add(0, record.len(), &[])?;
        let mut cells = Vec::with_capacity(record.len());
        cells.extend(record.iter().map(Cell::of_text));
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if !cells.is_empty() {
            load.add(1, 0, &cells)?;
            widths.push(record.len());
            rows.push(Row { line, cells });
        }
    }
    keep_slips(&mut rows, &widths);
    rows.shrink_to_fit();
    Ok(Grid {
        place: place.clone(),
        rows,
        delimiter: Some(delimiter),
        guessed_encoding,
        looks: Looks::default(),
    })
}

fn line_ends(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count()
}

/// An unquoted separator can push a cell into a last column that is often blank. Such a row keeps
/// its written width, so that it is seen to be too long.
fn keep_slips(rows: &mut [Row], widths: &[usize]) {
    let ending_blank =
        rows.iter().zip(widths).filter(|(row, width)| row.cells.len() + 1 == **width && row.filled() > 1);
    let Some(usual) = ending_blank.map(|(_, &width)| width).min() else { return };
    // The first row that fills every column is the header.
    let Some(header) =
        rows.iter().position(|row| row.cells.len() >= usual).filter(|&header| widths[header] == usual)
    else {
        return;
    };
    for (row, &width) in rows.iter_mut().zip(widths).skip(header).filter(|(row, _)| row.cells.len() == usual)
    {
        row.cells.resize(width, Cell::Empty);
    }
}

/// The most likely code page of some files that are not Unicode.
pub(crate) fn guess_encoding<'a>(files: impl IntoIterator<Item = &'a [u8]>) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for bytes in files {
        // A pound sign before a digit says more than the detector sees in it.
        if bytes.windows(3).any(|three| matches!(three, [..0x80, 0xA3, b'0'..=b'9'])) {
            return encoding_rs::WINDOWS_1252;
        }
        for line in bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(2_000) {
            detector.feed(line, false);
        }
    }
    detector.feed(b"\n", true);
    detector.guess(None, Utf8Detection::Deny)
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// The delimiter that gives the most rows of one width.
fn guess_delimiter(text: &str) -> u8 {
    let start = &text[..text.floor_char_boundary(1 << 20)];
    // A row that is cut short has no width to go by.
    let start =
        start.rsplit_once('\n').filter(|_| start.len() < text.len()).map_or(start, |(whole, _)| whole);
    let score = |delimiter: &u8| {
        let mut rows_by_width: BTreeMap<usize, usize> = BTreeMap::new();
        let aligned = align_quotes(start, *delimiter);
        for record in reader(aligned.as_deref().unwrap_or(start), *delimiter)
            .records()
            .take(200)
            .flatten()
            .filter(|record| record.len() > 1)
        {
            *rows_by_width.entry(record.len()).or_default() += 1;
        }
        rows_by_width.into_values().max()
    };
    DELIMITERS.into_iter().filter(|delimiter| score(delimiter).is_some()).max_by_key(score).unwrap_or(b',')
}

/// Drops the padding before a cell's opening quote, which would make the quote plain text. The
/// error is the offset of a quote that is never closed.
fn align_quotes(text: &str, delimiter: u8) -> Result<String, usize> {
    let (mut aligned, mut rest) = (String::with_capacity(text.len()), text);
    while !rest.is_empty() {
        let mut quoted = 0;
        if let Some(inner) = rest.trim_start_matches([' ', '\u{a0}']).strip_prefix('"') {
            rest = &rest[rest.len() - inner.len() - 1..];
            // A doubled quote closes the cell and opens it again.
            while rest[quoted..].starts_with('"') {
                quoted += 2 + rest[quoted + 1..].find('"').ok_or(text.len() - rest.len())?;
            }
        }
        let end = rest.as_bytes()[quoted..].iter().position(|&byte| byte == delimiter || byte == b'\n');
        let (cell, after) = rest.split_at(end.map_or(rest.len(), |end| quoted + end + 1));
        aligned.push_str(cell);
        rest = after;
    }
    Ok(aligned)
}

//! What a workbook shows besides its values: what is hidden, and what is merged.

use std::collections::{BTreeSet, HashMap};
use std::io::{BufReader, Cursor};
use std::ops::RangeInclusive;

use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use super::{CELLS, ROWS};

pub(super) type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

/// Cells that are merged. The first holds the value.
#[derive(Clone, Debug)]
pub(crate) struct Merge {
    pub(crate) column: usize,
    pub(crate) width: usize,
    pub(crate) lines: RangeInclusive<usize>,
}

/// How a sheet looks. A text file has the default.
#[derive(Clone, Debug, Default)]
pub(crate) struct Looks {
    pub(crate) is_hidden: bool,
    /// Rows that are hidden, other than those of a collapsed outline.
    pub(crate) hidden_lines: BTreeSet<usize>,
    pub(crate) is_filtered: bool,
    /// Whether its workbook's days are numbered from 1904, and not from 1900.
    pub(crate) counts_from_1904: bool,
    /// By column, and then by line.
    pub(crate) merges: Vec<Merge>,
    /// The columns with a number that is shown as a percentage.
    pub(crate) percentages: BTreeSet<usize>,
}

impl Looks {
    /// Whether a cell has its value from the one above, which it is merged with.
    pub(crate) fn is_copied(&self, line: usize, column: usize) -> bool {
        let above =
            self.merges.partition_point(|merge| (merge.column, *merge.lines.start()) < (column, line));
        self.merges[..above].last().is_some_and(|merge| merge.column == column && merge.lines.contains(&line))
    }

    fn note(&mut self, element: &BytesStart<'_>, line: &mut usize) {
        match element.local_name().into_inner() {
            "row" => {
                *line = attribute(element, "r").and_then(|line| line.parse().ok()).unwrap_or(*line + 1);
                let is_outlined = attribute(element, "outlineLevel").is_some_and(|level| level != "0");
                if is_set(element, "hidden") && !is_outlined && self.hidden_lines.len() < ROWS {
                    self.hidden_lines.insert(*line);
                }
            }
            "filterColumn" => self.is_filtered = true,
            "mergeCell" if self.merges.len() < CELLS / 2 => {
                self.merges.extend(attribute(element, "ref").and_then(|range| merge(&range)));
            }
            _ => {}
        }
    }
}

/// What the archive says of the workbook as a whole.
#[derive(Default)]
pub(super) struct Outline {
    /// Its writer did not calculate its formulas, and asks the reader to.
    pub(super) is_uncalculated: bool,
    counts_from_1904: bool,
    /// By sheet: its part of the archive, and whether it is hidden.
    sheets: HashMap<String, (String, bool)>,
}

impl Outline {
    pub(super) fn read(archive: &mut Archive<'_>) -> Self {
        let (mut outline, mut targets) = (Self::default(), HashMap::new());
        visit(archive, "xl/_rels/workbook.xml.rels", |element| {
            targets.extend(attribute(element, "Id").zip(attribute(element, "Target")));
        });
        visit(archive, "xl/workbook.xml", |element| {
            outline.is_uncalculated |= is_set(element, "fullCalcOnLoad");
            outline.counts_from_1904 |= is_set(element, "date1904");
            let target = attribute(element, "id").and_then(|id| targets.get(&id));
            if let Some((name, target)) = attribute(element, "name").zip(target) {
                let part = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), Into::into);
                let is_hidden = attribute(element, "state").is_some_and(|state| state != "visible");
                outline.sheets.insert(name, (part, is_hidden));
            }
        });
        outline
    }

    pub(super) fn looks(&self, archive: &mut Archive<'_>, sheet: &str) -> Looks {
        let Some((part, is_hidden)) = self.sheets.get(sheet) else { return Looks::default() };
        let (mut looks, mut line) =
            (Looks { is_hidden: *is_hidden, counts_from_1904: self.counts_from_1904, ..Looks::default() }, 0);
        visit(archive, part, |element| looks.note(element, &mut line));
        looks.merges.sort_by_key(|merge| (merge.column, *merge.lines.start()));
        // Overlapping merges are no valid workbook's, and could take very long to fill.
        looks
            .merges
            .dedup_by(|next, last| next.column == last.column && last.lines.contains(next.lines.start()));
        looks
    }
}

/// Shows `see` each element of a part. The reader of values reports a part that is damaged.
fn visit(archive: &mut Archive<'_>, part: &str, mut see: impl FnMut(&BytesStart<'_>)) {
    let Ok(part) = archive.by_name(part) else { return };
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(part)), Vec::new());
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(element) | Event::Empty(element)) => see(&element),
            Ok(Event::Eof) | Err(_) => return,
            Ok(_) => {}
        }
        buffer.clear();
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = element.attributes().flatten().find(|found| found.key.local_name().into_inner() == name)?;
    found.normalized_value(XmlVersion::Implicit1_0).ok().map(Into::into)
}

fn is_set(element: &BytesStart<'_>, name: &str) -> bool {
    attribute(element, name).is_some_and(|value| value == "1" || value == "true")
}

/// A range such as `C2:D3`.
fn merge(range: &str) -> Option<Merge> {
    let corner = |text: &str| {
        let letters = text.chars().take_while(char::is_ascii_uppercase).take(3);
        let column = letters.fold(0, |column, letter| 26 * column + letter as usize + 1 - 'A' as usize);
        Some((
            column.checked_sub(1)?,
            text.trim_start_matches(|c: char| c.is_ascii_uppercase()).parse::<usize>().ok()?,
        ))
    };
    let (from, to) = range.split_once(':')?;
    let ((column, first), (end, last)) = (corner(from)?, corner(to)?);
    (last >= first).then_some(Merge { column, width: end.checked_sub(column)? + 1, lines: first..=last })
}

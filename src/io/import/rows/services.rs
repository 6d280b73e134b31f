//! Items that are not stocked: labour and other services, and those that the settings drop from the lists.

use std::collections::{BTreeSet, HashSet};

use super::{Bom, Entry, Items};
use crate::io::grid::Row;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Measure, SERVICE_UNITS, SERVICES, Sign, Topic, is_ordinary, key};
use crate::io::import::{Field, Importer, Role};
use crate::planning::WarningKind;

/// The columns of a list that can mark an item as a service, each with the way in which it does.
pub(super) struct ServiceMarks(Vec<(usize, Sign)>);

impl ServiceMarks {
    pub(super) fn new(table: &Table, role: Role, notes: &mut Notes) -> Self {
        let (header, summary) = (&table.header, notes.of(table));
        let values =
            |column: usize| table.cells(column).filter(|cell| !cell.is_blank()).map(|cell| cell.text());
        let flags = header
            .all(Topic::Stocked)
            .iter()
            .filter(|&&column| table.is_flag(column))
            .map(|&column| (column, Sign::No));
        let kinds = header.all(Topic::Status).iter().map(|&column| (column, Sign::Word(SERVICES)));
        // Without any unit of quantity, the column may be that of the lead times.
        let unit = table.unit().filter(|&column| values(column).any(|value| Measure::of(&value).is_some()));
        let all = flags.chain(kinds).chain(unit.map(|column| (column, Sign::Word(SERVICE_UNITS))));
        // The settings have the last word on a column whose rows they keep.
        let marks: Vec<(usize, Sign)> = all.filter(|mark| summary.fate(mark.0) != Fate::Applied).collect();
        for &(column, sign) in &marks {
            let is_understood =
                || values(column).all(|value| sign.is_shown_by(&value) || is_ordinary(&key(&value), role));
            if matches!(sign, Sign::No)
                || values(column).any(|value| sign.is_shown_by(&value)) && is_understood()
            {
                summary.settle(column, Fate::Applied);
            }
        }
        Self(marks)
    }

    /// The column that marks this row's item.
    pub(super) fn find(&self, row: &Row) -> Option<usize> {
        let shows = |&&(column, sign): &&(usize, Sign)| {
            !row.cell(column).is_blank() && sign.is_shown_by(&row.cell(column).text())
        };
        self.0.iter().find(shows).map(|mark| mark.0)
    }
}

/// Takes these items out of the bills of materials, and returns them. One that has parts stays, as a bundle that is not stocked itself.
pub(super) fn leave_out(
    bom: &mut Bom<'_>,
    items: &Items<'_>,
    importer: &Importer,
    notes: &mut Notes,
) -> BTreeSet<String> {
    let mut left = BTreeSet::new();
    for entry in items.all().iter().filter(|entry| !bom.lines.contains_key(&entry.name)) {
        if let Some(mark) = entry.service_mark() {
            let problem = format!(
                "{:?} marks items as services, or as not stocked",
                mark.table.sheet.column_name(mark.column)
            );
            notes.assume_of(
                &entry.name,
                problem,
                Verdict::Done("they are left out, unless the column is ignored"),
            );
            left.insert(entry.name.clone());
        }
    }
    let used: HashSet<&String> = bom.lines.values().flatten().map(|line| &line.part).collect();
    let is_lost = |name: &&String| {
        let is_described = |entry: &Entry<'_>| entry.has(Field::Cost) || entry.listings().next().is_some();
        used.contains(name) && !bom.lines.contains_key(*name) && !items.get(name).is_some_and(is_described)
    };
    for name in items.dropped.iter().filter(|_| !importer.defaults.contains_key(&Field::Cost)).filter(is_lost)
    {
        let verdict = Verdict::open(WarningKind::Idle, "they are left out of those too, and none is bought");
        notes.assume_of(name, "the settings drop parts that bills of materials use", verdict);
        left.insert(name.clone());
    }
    for parent in &bom.parents {
        for line in bom
            .lines
            .get_mut(parent)
            .into_iter()
            .flat_map(|lines| lines.extract_if(.., |line| left.contains(&line.part)))
        {
            let summary = notes.of(line.spot.table);
            // A matrix has many lines on a row.
            if summary.column(Field::Component).is_some() {
                summary.rows -= 1;
                summary.skip(line.spot.row.line, "not stocked");
            }
        }
    }
    bom.lines.retain(|_, lines| !lines.is_empty());
    bom.parents.retain(|parent| bom.lines.contains_key(parent));
    left
}

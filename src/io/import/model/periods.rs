//! Puts past demand into periods.

use std::collections::BTreeSet;

use super::calendar::Calendar;
use super::volume::Volume;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::rows::{History, Moment, TableRecords};
use crate::io::import::{Importer, Period};
use crate::support::calendar::Timeline;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Past demand by product and period.
#[derive(Debug, Default)]
pub(in crate::io::import) struct Series {
    /// Whole units, or NaN for a period with no record.
    totals: Vec<Vec<f64>>,
    pub(in crate::io::import) periods: usize,
    /// How far apart the dates in the files are.
    pub(in crate::io::import) spacing: Option<Period>,
    /// `None` if the periods have no dates.
    pub(in crate::io::import) timeline: Option<Timeline>,
}

impl Series {
    /// Takes the history's records.
    pub(in crate::io::import) fn new(
        history: &mut History<'_>,
        importer: &Importer,
        notes: &mut Notes,
    ) -> Result<Self> {
        let tables = std::mem::take(&mut history.tables);
        let mut moments = BTreeSet::new();
        tables.iter().flat_map(|source| &source.records).for_each(|record| _ = moments.insert(record.moment));
        let calendar = Calendar::new(&moments, history, importer, notes)?;
        let Some(range) = calendar.range(&moments, history)? else {
            return Ok(Self { totals: vec![Vec::new(); history.products.len()], ..Self::default() });
        };
        let (count, products) = ((range.end() - range.start() + 1) as usize, history.products.len());
        let cure = "check for a mistyped date, set from and to, or take a longer period";
        limits::at_most("the number of periods in the history", count, limits::HISTORY_PERIODS, cure)?;
        limits::at_most(
            "the number of periods times products in the history",
            count.saturating_mul(products),
            limits::HISTORY_VALUES,
            cure,
        )?;

        // By moment: its rank among them, and its period if that is in the range.
        let position = |moment: Moment| {
            Some(calendar.number(moment))
                .filter(|number| range.contains(number))
                .map(|number| (number - range.start()) as usize)
        };
        let slots: foldhash::HashMap<Moment, (usize, Option<usize>)> =
            moments.iter().enumerate().map(|(rank, &moment)| (moment, (rank, position(moment)))).collect();
        if !history.has_lines {
            check_repeats(&tables, history, |moment| slots[&moment].0, notes);
        }
        let mut totals = vec![vec![0.0; count]; products];
        for TableRecords { table, records, .. } in tables {
            for row in records.chunk_by(|a, b| a.line == b.line) {
                let inside = row.iter().filter_map(|record| Some((record, slots[&record.moment].1?)));
                match inside
                    .map(|(record, position)| totals[record.product as usize][position] += record.units)
                    .count()
                {
                    0 => notes
                        .of(table)
                        .skip(row[0].line as usize, "outside the whole periods of the date range"),
                    _ => notes.of(table).rows += 1,
                }
            }
        }
        let timeline = calendar.timeline(*range.start());
        let is_complete = calendar.dates.is_empty() || !history.has_lines;
        let listed: BTreeSet<usize> = slots.values().filter_map(|slot| slot.1).collect();
        let volume = Volume::new(&totals, count, timeline);
        volume.check_ends(calendar.loose_ends(&range, history), notes);
        volume.check_future(history.last_status.as_ref(), notes);
        let gaps = volume.gaps(|period| is_complete && !listed.contains(&period));
        let skips = importer.skips_gaps == Some(true);
        volume.report_gaps(&gaps, skips, notes);
        let count = if skips { skip(&gaps, &mut totals, count) } else { count };
        for ((name, _), totals) in history.products.iter().zip(&mut totals) {
            if make_whole(totals) {
                notes.assume_of(
                    name,
                    "demand is not in whole units",
                    Verdict::Done("it is rounded so that its total is kept"),
                );
            }
        }
        Ok(Self { totals, periods: count, spacing: calendar.spacing, timeline })
    }

    /// A product's demand by period, with `None` where there is no record.
    pub(in crate::io::import) fn units(&self, product: usize) -> impl Iterator<Item = Option<u64>> {
        self.totals.get(product).into_iter().flatten().map(|&units| (!units.is_nan()).then_some(units as u64))
    }
}

/// Makes these periods missing, and cuts off those at the end. Returns how many periods are left of `count`.
fn skip(gaps: &BTreeSet<usize>, totals: &mut [Vec<f64>], count: usize) -> usize {
    let left = (0..count).rfind(|period| !gaps.contains(period)).map_or(count, |last| last + 1);
    for units in totals {
        gaps.iter().for_each(|&period| units[period] = f64::NAN);
        units.truncate(left);
    }
    left
}

/// In wide tables, a product has one cell for each moment.
fn check_repeats(
    tables: &[TableRecords<'_>],
    history: &History<'_>,
    rank: impl Fn(Moment) -> usize,
    notes: &mut Notes,
) {
    // By product and run of 64 moments: a bit for each that was seen.
    let mut seen: foldhash::HashMap<(u32, usize), u64> = foldhash::HashMap::default();
    for source in tables.iter().filter(|source| !source.adds_up) {
        for row in source.records.chunk_by(|a, b| a.line == b.line) {
            let repeated = row.iter().filter(|record| {
                let rank = rank(record.moment);
                let bits = seen.entry((record.product, rank / 64)).or_default();
                std::mem::replace(bits, *bits | 1 << (rank % 64)) == *bits
            });
            if let Some(record) = repeated.reduce(|first, _| first) {
                let item = Item::Product(history.products[record.product as usize].0.clone());
                let cure = "remove the repeated row or column; if a column tells the rows apart, choose with keep (--keep), or to add them up, ignore it (--ignore)";
                notes.fail(source.table.sheet.place.on_line(record.line as usize).locate(Error::mismatch(
                    &item,
                    "one period's demand is given twice",
                    cure,
                )));
            }
        }
    }
}

/// Rounds the running total, so that small fractions add up and are not lost. Returns whether there were any.
fn make_whole(totals: &mut [f64]) -> bool {
    let (mut carried, mut is_fractional) = (0.0, false);
    for units in totals.iter_mut().filter(|units| !units.is_nan()) {
        is_fractional |= (*units - units.round()).abs() > 1e-6;
        let whole = (*units + carried).round().max(0.0);
        (carried, *units) = (carried + (*units - whole), whole);
    }
    is_fractional
}

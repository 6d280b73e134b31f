//! Dates that only their whole column, or their workbook, can settle.

use std::collections::BTreeSet;

use jiff::civil::{Date, DateTime, Time};

use super::Table;
use crate::io::grid::{Cell, Dates, Dialect};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::vocabulary::{DateKind, Topic, has_part, key};
use crate::io::import::{Field, Period};
use crate::planning::WarningKind;
use crate::support::error::Item;

/// From this hour on, a time in UTC that all rows share is midnight in Europe. An earlier one may be a closing time.
const LATE_HOUR: i8 = 21;
/// An open order is seldom more days overdue than this.
const MOST_OVERDUE: i64 = 56;

/// A bare number under a header of dates counts from the workbook's own first day.
pub(super) fn read_serials_from_1904(Table { sheet, header, .. }: &mut Table) {
    if !sheet.looks.counts_from_1904 {
        return;
    }
    let topics = [
        Field::Date.into(),
        Field::Due.into(),
        Field::Ordered.into(),
        Field::Received.into(),
        Topic::Expiry,
        Topic::Made,
    ];
    let is_dated = |&column: &usize| {
        let name = sheet.column_name(column);
        topics.iter().any(|&topic| header.is(column, topic))
            || DateKind::of(&name).is_some() && key(&name).contains("dat")
    };
    let columns: Vec<usize> = (0..sheet.header.len()).filter(is_dated).collect();
    for row in &mut sheet.rows {
        columns.iter().for_each(|&column| {
            row.cells.get_mut(column).into_iter().for_each(|cell| cell.count_from_1904())
        });
    }
    // Periods that run across are a steady number of days apart, and part numbers seldom are.
    let serials: Vec<f64> = sheet.header.iter().filter_map(|cell| cell.text().parse().ok()).collect();
    if columns.is_empty()
        && serials.len() > 1
        && serials.windows(2).all(|pair| (1.0..=31.0).contains(&(pair[1] - pair[0])))
    {
        sheet.header.iter_mut().for_each(|cell| cell.count_from_1904());
    }
}

fn in_utc(cell: &Cell) -> Option<DateTime> {
    let Cell::Text(text) = cell else { return None };
    ["Z", "+00:00", "+0000", "+00", " UTC"].iter().find_map(|zone| text.strip_suffix(zone))?.parse().ok()
}

/// Dates that were stored as local midnights and written in UTC are a day early, east of Greenwich.
pub(super) fn read_midnights(table: &mut Table, notes: &mut Notes) {
    for column in 0..table.sheet.header.len() {
        let Some(moments) = table
            .cells(column)
            .filter(|cell| !cell.is_empty())
            .map(in_utc)
            .collect::<Option<Vec<DateTime>>>()
        else {
            continue;
        };
        let is_early = |moment: &DateTime| moment.hour() >= 12;
        let times: BTreeSet<Time> = moments.iter().map(|moment| moment.time()).collect();
        let are_midnights = match Vec::from_iter(times)[..] {
            [time] => {
                time.hour() >= LATE_HOUR && time.minute() == 0
                    || moments.len() > 1
                        && time.minute() % 30 == 0
                        && moments.iter().all(|moment| moment.day() == moment.days_in_month())
                        && time.hour() > 12
            }
            // Summer time moves midnight by an hour.
            [first, second] => {
                first.minute() % 30 == 0
                    && matches!(second.duration_since(first).as_secs(), 3_600 | 82_800)
                    && (first.hour() >= LATE_HOUR || second.hour() == 23 || first.hour() == 13)
            }
            _ => false,
        };
        let Some(example) = moments.iter().find(|moment| are_midnights && is_early(moment)) else { continue };
        let next = |moment: &DateTime| Period::Day.after(moment.date(), is_early(moment).into());
        let problem = format!(
            "the times under {:?} look like local midnights in UTC, so {example}Z is taken for {}",
            table.sheet.column_name(column),
            next(example)
        );
        notes.assume_in(
            table,
            problem,
            Verdict::open(WarningKind::Dates, "to be sure, export dates without times"),
        );
        for cell in table.sheet.rows.iter_mut().filter_map(|row| row.cells.get_mut(column)) {
            in_utc(cell).iter().for_each(|moment| *cell = Cell::Date(next(moment)));
        }
    }
}

/// In the day's tables, a due date such as `202611` is a week or a month. It is a week unless its header or today's date speak against that.
pub(in crate::io::import) fn read_week_codes(table: &mut Table, today: Date, notes: &mut Notes) {
    let is_code = |cell: &Cell| {
        cell.text().len() == 6
            && cell.text().bytes().all(|byte| byte.is_ascii_digit())
            && cell.as_week().is_some()
    };
    for column in 0..table.sheet.header.len() {
        let name = table.sheet.column_name(column);
        let is_due = table.header.is(column, Field::Due)
            || matches!(
                DateKind::of(&name),
                Some(DateKind::Confirmed | DateKind::Requested | DateKind::Planned | DateKind::Delivery)
            );
        let codes = || table.cells(column).filter(|cell| cell.placeholder().is_none());
        if !is_due || has_part(&key(&name), "month monat mois") || !codes().all(is_code) {
            continue;
        }
        let Some(first) = codes().min_by_key(|cell| cell.text()) else { continue };
        let week = first
            .as_week()
            .and_then(|week| Dates::new([], &Dialect::new()).get(&week, &Item::Model, "").ok());
        let is_sure = has_part(&key(&name), "week woche kw semaine") || !codes().all(Cell::is_date);
        let is_week = is_sure || week >= Some(Period::Day.after(today, -MOST_OVERDUE));
        let problem = format!(
            "{} under {name:?} is taken for a {}",
            first.text(),
            if is_week { "week" } else { "month" }
        );
        let guess = Verdict::open(
            WarningKind::Dates,
            "that is a guess, so give dates, or put Week or Month in the header",
        );
        notes.assume_in(table, problem, Verdict::unless(is_sure, "it is due on its first day", guess));
        for cell in
            table.sheet.rows.iter_mut().filter_map(|row| row.cells.get_mut(column)).filter(|_| is_week)
        {
            cell.as_week().into_iter().for_each(|week| *cell = week);
        }
    }
}

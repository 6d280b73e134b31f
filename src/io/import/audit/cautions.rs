//! Things that were read in one way, and might have been meant in another.

use std::collections::{BTreeMap, BTreeSet};

use crate::io::grid::{CURRENCY_SIGNS, Cell};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::rows::{History, Moment};
use crate::io::import::summary::Fate;
use crate::io::import::tables::{Table, are_dates};
use crate::io::import::vocabulary::{Measure, Topic, calendar_days, header_measure, price_unit};
use crate::io::import::{Field, Role};
use crate::planning::{Cure, WarningKind};

pub(super) fn check(table: &Table, notes: &mut Notes) {
    // Only the dates of receipts are read, and no other column changes them.
    let Some(role) = notes.of(table).role.filter(|&role| role != Role::Receipts) else { return };
    let summary = notes.of(table);
    let read: Vec<(Field, usize)> =
        Field::ALL.into_iter().filter_map(|field| Some((field, summary.column(field)?))).collect();
    let has = |wanted: Field| read.iter().any(|read| read.0 == wanted);
    let mut doubt = |column: usize, problem: &dyn Fn(&str) -> String, cure: Cure| {
        if notes.of(table).fate(column) == Fate::Unread {
            notes.of(table).settle(column, Fate::Doubted);
            notes.assume_in(table, problem(&table.sheet.column_name(column)), cure);
        }
    };
    let unread = |header: &str| format!("the column {header:?} is not read");
    let values = |column: usize| table.cells(column).filter(|cell| !cell.is_blank()).map(Cell::text);
    let is_mixed = |column: &usize| {
        values(*column).next().is_some_and(|first| values(*column).any(|value| value != first))
    };
    if let Some(column) = table.header.find(Topic::Currency).filter(|_| has(Field::Cost)).filter(is_mixed) {
        doubt(column, &unread, "all amounts are taken to be in one currency".into());
    }
    if role == Role::Bom {
        let in_force =
            || Cure::by("every line is taken to be in force, unless it is dropped", "drop", "COLUMN=VALUE");
        if let Some(column) = table
            .header
            .find(Topic::Expiry)
            .filter(|&column| table.cells(column).any(|cell| cell.placeholder().is_none()))
        {
            doubt(column, &unread, in_force());
        }
        let terms = Field::OF_TERMS
            .into_iter()
            .filter(|&field| field != Field::Supplier)
            .filter_map(|field| table.header.find(field));
        for column in terms.filter(|&column| values(column).any(|value| value != "0")) {
            doubt(
                column,
                &unread,
                "a supplier's terms are taken only from a list of components or items".into(),
            );
        }
    }
    for &(field, column) in &read {
        let (name, own) = (field.name(), table.sheet.column_name(column));
        if let Some(rival) = rival(table, field, column) {
            let cure = Cure::by(format!("to choose, set columns.{name}"), "column", format!("{name}=HEADER"));
            doubt(rival, &|rival| format!("the {name} is read from {own:?}, not from {rival:?}"), cure);
        }
    }
    read.iter().for_each(|&(field, column)| check_cells(table, field, column, notes));
    if role == Role::Bom && !has(Field::BatchQuantity) {
        let titles = table.sheet.titles.iter().flat_map(|row| &row.cells).map(Cell::text);
        for title in titles.filter(|title| {
            price_unit(&format!("({})", title.to_lowercase().replace("for ", "per "))).is_some()
        }) {
            notes.assume_in(
                table,
                format!("the title {title:?} is not read"),
                "the quantities are taken to be for one parent",
            );
        }
    }
}

fn check_cells(table: &Table, field: Field, column: usize, notes: &mut Notes) {
    let header = table.sheet.column_name(column);
    let is_bulk = table.role == Some(Role::Demand)
        && header_measure(&header).is_some_and(|unit| Measure::of(&unit) != Some(Measure::PIECE));
    if field == Field::Quantity && (is_bulk || header.contains('%')) {
        notes.assume_in(
            table,
            format!("the unit in {header:?} is not converted"),
            "its numbers are taken as they stand",
        );
    }
    if field == Field::Date && !table.header.is(column, field) {
        let rivals =
            (0..table.sheet.header.len()).filter(|&other| other != column && are_dates(table.cells(other)));
        let rivals: Vec<String> =
            rivals.map(|other| format!("{:?}", table.sheet.column_name(other))).collect();
        if !rivals.is_empty() {
            let problem = format!(
                "it is a guess that {header:?} is the date, and it could also be {}",
                rivals.join(" or ")
            );
            notes.assume_in(
                table,
                problem,
                Cure::by("name the right column", "column", format!("date={header}")),
            );
        }
    }
    if let Some((priced, unit)) = header_measure(&header).zip(table.unit()).filter(|_| field == Field::Cost) {
        let differs = |cell: &Cell| !cell.is_blank() && Measure::of(&cell.text()) != Measure::of(&priced);
        if table.cells(unit).any(differs) {
            let problem = format!("the unit in {header:?} is not that of every row");
            notes.assume_in(table, problem, "each cost is taken to be for its row's unit");
        }
    }
    if matches!(field, Field::Cost | Field::Reward) {
        let signs: BTreeSet<char> = table
            .cells(column)
            .filter_map(|cell| cell.text().chars().find(|&c| CURRENCY_SIGNS.contains(c)))
            .collect();
        if signs.len() > 1 {
            notes.assume_in(table, format!("{header:?} has several currencies"), "they are not converted");
        }
    }
    if calendar_days(&header) > 1.0 {
        let done = "five count as seven calendar days, so the model's lead times are not in working days";
        notes.assume_in(table, format!("{header:?} is in working days"), Verdict::Done(done));
    }
}

/// Another column that could be the field's, and holds other numbers.
fn rival(table: &Table, field: Field, column: usize) -> Option<usize> {
    // A second quantity is reported with its values, as any unread column of lines is.
    let is_open = matches!(
        field,
        Field::Cost
            | Field::Reward
            | Field::LeadTime
            | Field::AssemblyTime
            | Field::Mean
            | Field::LotSize
            | Field::MinOrder
    );
    let differs = |other: &usize| {
        table
            .sheet
            .rows
            .iter()
            .any(|row| row.cell(*other).is_number() && row.cell(*other) != row.cell(column))
    };
    table.header.all(field).iter().copied().filter(|_| is_open && !table.header.is_named(field)).find(differs)
}

/// Two regions' sales should be added up, but orders and their shipments should not.
pub(super) fn check_overlaps(history: &History<'_>, notes: &mut Notes) {
    if !history.has_lines || history.tables.len() < 2 {
        return;
    }
    let mut spans: BTreeMap<u32, BTreeMap<usize, [Moment; 2]>> = BTreeMap::new();
    for (index, source) in history.tables.iter().enumerate() {
        for record in &source.records {
            let span = spans.entry(record.product).or_default().entry(index).or_insert([record.moment; 2]);
            *span = [span[0].min(record.moment), span[1].max(record.moment)];
        }
    }
    let overlap = spans.into_values().find_map(|tables| {
        let mut tables: Vec<([Moment; 2], usize)> =
            tables.into_iter().map(|(source, span)| (span, source)).collect();
        tables.sort_unstable();
        tables.windows(2).find(|pair| pair[1].0[0] <= pair[0].0[1]).map(|pair| [pair[0].1, pair[1].1])
    });
    if let Some([first, second]) = overlap.map(|pair| pair.map(|source| history.tables[source].table.label()))
    {
        notes.assume(
            format!("{first} and {second} have demand for the same products and dates, and it is added up"),
            Verdict::open(
                WarningKind::RepeatedRows,
                Cure::by("ignore one if it repeats the other", "ignore", "NAME"),
            ),
        );
    }
}

//! Things in tables that are not read, yet may change what the rest means.

use std::collections::{BTreeMap, BTreeSet};

use super::headings::Header;
use super::moments::Moment;
use super::{Field, Reader, Role};
use crate::io::grid::{CURRENCY_SIGNS, Cell, Sheet, heading};

/// What a column must hold to matter.
#[derive(Clone, Copy)]
enum Sign {
    NotOne,
    NotZero,
    Mixed,
    Word(&'static str),
}

impl Sign {
    fn is_in<'a>(self, cells: impl Iterator<Item = &'a Cell>) -> bool {
        let values: BTreeSet<String> =
            cells.filter(|cell| !cell.is_blank()).map(|cell| cell.text().to_lowercase()).collect();
        let differs = |usual: f64| {
            values.iter().any(|value| value.replace(',', ".").trim_end_matches('%').parse() != Ok(usual))
        };
        match self {
            Self::NotOne => differs(1.0),
            Self::NotZero => differs(0.0),
            Self::Mixed => values.len() > 1,
            Self::Word(word) => values.iter().any(|value| value.contains(word)),
        }
    }
}

/// Columns that matter in a table that gives a field, and what is assumed in their place.
const UNREAD: [(Field, &[&str], Sign, &str); 9] = [
    (
        Field::Cost,
        &["priceunit", "costunit", "priceper", "per"],
        Sign::NotOne,
        "costs are taken to be for one unit",
    ),
    (Field::Cost, &["currency", "curr"], Sign::Mixed, "all amounts are taken to be in one currency"),
    (
        Field::LeadTime,
        &["leadtimeunit", "leadtimeuom", "ltunit", "timeunit"],
        Sign::Mixed,
        "all lead times are taken to be in one unit",
    ),
    (
        Field::Component,
        &["basequantity", "baseqty", "batchsize", "batchqty"],
        Sign::NotOne,
        "quantities are taken to be for one parent",
    ),
    (
        Field::Component,
        &["scrap", "scrapfactor", "componentscrap"],
        Sign::NotZero,
        "quantities are taken to include scrap",
    ),
    (
        Field::Component,
        &["uom", "um", "unit", "unitofmeasure"],
        Sign::Mixed,
        "each cost is taken to be for the unit of its quantity",
    ),
    (
        Field::Component,
        &["validto", "effectiveto", "enddate", "expirydate"],
        Sign::Word("2"),
        "every line is taken to be in force",
    ),
    (
        Field::Component,
        &["leadtimesd", "leadtimehistory", "minorder", "moq", "ordermultiple", "reviewperiod", "lotsize"],
        Sign::NotZero,
        "a supplier's terms are taken only from a list of components or items",
    ),
    (
        Field::Date,
        &["status", "orderstatus", "linestatus"],
        Sign::Word("cancel"),
        "cancelled orders count as demand",
    ),
];

impl Reader<'_> {
    pub(super) fn caution(&mut self, table: usize, sheet: &Sheet) {
        // Only the dates of receipts are read, and no other column changes them.
        if self.tables[table].role == Some(Role::Receipts) {
            return;
        }
        let header = self.headings().of(&sheet.header);
        let column_of =
            |name: &str| (0..sheet.header.len()).find(|&column| sheet.column_name(column) == name);
        let used: Vec<(Field, usize)> = self.tables[table]
            .columns()
            .filter_map(|(field, name)| Some((field, column_of(name)?)))
            .collect();
        for (field, words, sign, assumption) in UNREAD {
            let column = words
                .iter()
                .find_map(|word| header.with(word))
                .filter(|_| used.iter().any(|used| used.0 == field));
            if let Some(column) =
                column.filter(|&column| sign.is_in(sheet.rows.iter().map(|row| row.cell(column))))
            {
                self.assume(format!(
                    "{}: the column {:?} is not read, and {assumption}",
                    sheet.place,
                    sheet.column_name(column)
                ));
            }
        }
        for &(field, column) in &used {
            let (place, name) = (&sheet.place, sheet.column_name(column));
            if let Some(rival) =
                rival(sheet, &header, field, column).filter(|rival| used.iter().all(|used| used.1 != *rival))
            {
                let (field, rival) = (field.name(), sheet.column_name(rival));
                self.assume(format!("{place}: the {field} is read from {name:?}, not from {rival:?}; to choose, set columns.{field} (--column {field}=HEADER)"));
            }
            if matches!(field, Field::Cost | Field::Reward) {
                let signs = sheet
                    .rows
                    .iter()
                    .filter_map(|row| row.cell(column).text().chars().find(|&c| CURRENCY_SIGNS.contains(c)));
                if signs.collect::<BTreeSet<char>>().len() > 1 {
                    self.assume(format!(
                        "{place}: {name:?} has several currencies, and they are not converted"
                    ));
                }
            }
            if ["working", "work", "business"]
                .iter()
                .any(|word| heading(&name).contains(&format!("{word}day")))
            {
                self.assume(format!(
                    "{place}: {name:?} is read as calendar days; convert it if the demand includes days off"
                ));
            }
        }
    }

    /// Two regions' sales should be added up, but orders and their shipments should not.
    pub(super) fn caution_of_overlaps(&mut self) {
        let mut spans: BTreeMap<usize, BTreeMap<usize, [Moment; 2]>> = BTreeMap::new();
        for record in &self.history.records {
            let span =
                spans.entry(record.product).or_default().entry(record.table).or_insert([record.moment; 2]);
            *span = [span[0].min(record.moment), span[1].max(record.moment)];
        }
        let overlap = spans.into_values().find_map(|tables| {
            let mut tables: Vec<([Moment; 2], usize)> =
                tables.into_iter().map(|(table, span)| (span, table)).collect();
            tables.sort_unstable();
            tables.windows(2).find(|pair| pair[1].0[0] <= pair[0].0[1]).map(|pair| [pair[0].1, pair[1].1])
        });
        if let Some([first, second]) = overlap.filter(|_| self.history.has_lines) {
            let (first, second, role) =
                (self.tables[first].place(), self.tables[second].place(), Role::Demand.name());
            self.assume(format!("{first} and {second} have {role} for the same products and dates, and it is added up; remove one if it repeats the other"));
        }
    }
}

/// Another column that could be the field's, and holds other numbers.
fn rival(sheet: &Sheet, header: &Header<'_>, field: Field, column: usize) -> Option<usize> {
    let is_open = matches!(
        field,
        Field::Cost
            | Field::Reward
            | Field::LeadTime
            | Field::Mean
            | Field::Quantity
            | Field::LotSize
            | Field::MinOrder
    ) && header.named(field).is_empty();
    let differs = |other: &usize| {
        sheet.rows.iter().any(|row| row.cell(*other).is_number() && row.cell(*other) != row.cell(column))
    };
    header.candidates(field).into_iter().chain(header.like(column)).filter(|_| is_open).find(differs)
}

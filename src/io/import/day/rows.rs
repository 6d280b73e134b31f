//! The rows of the day's tables. Each is used, skipped for a reason, or an error.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::columns::Columns;
use super::columns::site_name;
use super::names::{Known, Names};
use super::priorities::Priorities;
use crate::bom::AtoSystem;
use crate::io::grid::{Dates, Numbers, Placeholder, Row};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{
    DateKind, ENDED, Flag, Measure, Sign, Topic, UNUSABLE, header_measure, is_total, key, split_display_name,
};
use crate::io::import::{Importer, Role};
use crate::planning::{Cure, WarningKind};
use crate::support::error::{Error, Item, Result};
use crate::support::{limits, text};

/// A row about one of the model's items.
pub(super) struct Entry {
    /// The order's or purchase's number. An order without one goes by its line.
    pub(super) id: String,
    pub(super) item: Known,
    /// What is usable or open, in the item's unit.
    pub(super) quantity: f64,
    pub(super) placed: Option<Date>,
    pub(super) due: Result<Date, Placeholder>,
    pub(super) priority: Option<u32>,
    pub(super) site: Option<String>,
    pub(super) is_discontinued: bool,
    pub(super) line: usize,
    /// Whether the table has a column of locations, and this row none.
    lacks_place: bool,
}

struct Reader<'a> {
    table: &'a Table,
    role: Role,
    columns: Columns,
    system: &'a AtoSystem,
    today: Date,
    numbers: Numbers<'a>,
    dates: Dates,
    priorities: Option<Priorities>,
}

pub(super) fn read(
    table: &Table,
    role: Role,
    system: &AtoSystem,
    today: Date,
    importer: &Importer,
    notes: &mut Notes,
) -> Result<Vec<Entry>> {
    let names = Names::new(system, role);
    let columns = Columns::new(table, role, |cell| names.find(&cell.text()).is_some(), notes)?;
    notes.of(table).layout = "a row for each item".into();
    let numeric = columns.less.iter().copied().chain(columns.factor).chain([columns.quantity]);
    let dated = columns
        .due
        .iter()
        .chain(&columns.ends)
        .chain(&columns.placed)
        .flat_map(|&column| table.cells(column));
    // A placeholder such as 31.12.9999 may be written otherwise than the real dates.
    let dates =
        Dates::new(dated.filter(|cell| cell.placeholder().is_none()).collect::<Vec<_>>(), &importer.dialect);
    let reader = Reader {
        table,
        role,
        numbers: Numbers::new(&table.sheet, numeric, &importer.dialect),
        priorities: columns.priority.map(|column| Priorities::new(table, column)),
        columns,
        system,
        today,
        dates,
    };

    let (mut entries, mut has_items) = (Vec::new(), false);
    for row in &table.sheet.rows {
        let name = row.cell(reader.columns.item).text();
        let found = names.find(&name);
        has_items |= found.is_some();
        let mut others = row
            .cells
            .iter()
            .enumerate()
            .filter(|(column, _)| found.is_none() || *column != reader.columns.item);
        let is_sum = others
            .any(|(column, cell)| !table.header.is(column, Topic::Description) && is_total(&cell.text()));
        let is_return = role != Role::Stock && row.cell(reader.columns.quantity).text().starts_with('-');
        let reason = match found {
            _ if is_sum || found.is_none() && row.filled() == 1 => Some("a total or a note"),
            None if name.is_empty() && Sign::No.is_shown_by(&row.cell(reader.columns.quantity).text()) => {
                Some("a total or a note")
            }
            None if system
                .data()
                .services
                .contains(split_display_name(&name).map_or(&name[..], |parts| parts[0])) =>
            {
                Some("not stocked")
            }
            Some(Known::Assembled(parent)) if role == Role::Stock && system.data().made[parent].is_kit => {
                let done = Verdict::Done("it is computed from that of their parts, and does not count again");
                notes.assume_of(system.data().tree.name(parent), "kits have stock", done);
                Some("a kit")
            }
            None if role == Role::Purchases && text::find(&system.data().tree.names, &name).is_some() => {
                let cure = "they are left out, so their parts are bought too; list them as components that are marked as bought, or give these rows as work orders";
                notes.assume_of(
                    &name,
                    "purchases are of sub-assemblies or products that the model makes",
                    cure,
                );
                Some("made in the model")
            }
            None => {
                let what = match role {
                    Role::Orders => "orders are for products",
                    Role::WorkOrders => "work orders are for items",
                    _ => "stock or purchases are of parts",
                };
                notes.assume_of(
                    if name.is_empty() { "a blank" } else { &name },
                    format!("{what} that the model does not have"),
                    Verdict::open(WarningKind::Idle, "they are left out, so check their names"),
                );
                Some("not in the model")
            }
            Some(_) if is_return && importer.ignores_returns == Some(true) => Some("a return"),
            Some(item) => {
                let (ending, own) = (reader.ending(row, item), item.name(system));
                if name != own && name.to_lowercase() == own.to_lowercase() {
                    notes.assume_of(
                        &name,
                        "names are in another case than the model's",
                        Verdict::Done("each is taken for the only item that fits"),
                    );
                }
                let ending = notes.ok(ending).flatten();
                if let Some((reason, column)) = ending {
                    let header = table.sheet.column_name(column);
                    let is_flag = reader.columns.flags.iter().any(|flag| flag.0 == column);
                    let is_known =
                        if is_flag { Flag::is_known(&header) } else { DateKind::is_known(&header) };
                    let cure = "that is a guess; if they count, ignore the column, and if not, drop them";
                    let guess = Cure::by(cure, "ignore", &header).or("drop", format!("{header}=VALUE"));
                    let verdict = Verdict::unless(is_known, "they count if the column is ignored", guess);
                    notes.assume_of(own, format!("rows are left out as {reason}, by {header:?}"), verdict);
                } else {
                    let entry = reader.entry(row, item, notes);
                    entries.extend(notes.ok(entry));
                }
                ending.map(|ending| ending.0)
            }
        };
        reason.into_iter().for_each(|reason| notes.of(table).skip(row.line, reason));
    }
    if role == Role::Stock {
        // A table that names none of the model's parts would have everything bought anew.
        if !has_items && !notes.of(table).skipped().any(|skipped| skipped.0 == UNUSABLE) {
            let cure = "export the names that the model uses, or name their column with columns.component (--column component=HEADER)";
            return Err(table.sheet.at_header().locate(Error::mismatch(
                &Item::Model,
                "none of its components is in this table",
                cure,
            )));
        }
        reader.add_up(&mut entries, notes);
    }
    notes.of(table).rows = entries.len();
    entries.retain(|entry| entry.quantity != 0.0 || entry.is_discontinued);
    Ok(entries)
}

impl Reader<'_> {
    fn date(&self, row: &Row, column: usize, item: Known) -> Result<Result<Date, Placeholder>> {
        if let Some(placeholder) = row.cell(column).placeholder() {
            return Ok(Err(placeholder));
        }
        let date = self.dates.get(row.cell(column), &item.item(self.system), "the date");
        date.map(Ok).map_err(|error| self.table.spot(row, column).locate(error))
    }

    /// Why the row does not count, and the column that says so.
    fn ending(&self, row: &Row, item: Known) -> Result<Option<(&'static str, usize)>> {
        for &column in &self.columns.ends {
            match (self.role, self.date(row, column, item)?) {
                // A month alone means its last day.
                (Role::Stock, Ok(date))
                    if row.cell(column).is_month() && date.last_of_month() >= self.today => {}
                (Role::Stock, Ok(date)) if date < self.today => return Ok(Some(("expired", column))),
                (Role::Purchases | Role::Orders | Role::WorkOrders, Ok(date)) if date <= self.today => {
                    return Ok(Some((ENDED, column)));
                }
                _ => {}
            }
        }
        let says = |&&(column, answer): &&(usize, bool)| {
            !row.cell(column).is_blank() && Sign::Yes.is_shown_by(&row.cell(column).text()) == answer
        };
        Ok(self
            .columns
            .flags
            .iter()
            .find(says)
            .map(|flag| (if self.role == Role::Stock { UNUSABLE } else { ENDED }, flag.0)))
    }

    fn entry(&self, row: &Row, item: Known, notes: &mut Notes) -> Result<Entry> {
        let (columns, mut due) = (&self.columns, Err(Placeholder::None));
        let quantity = self.quantity(row, item, notes)?;
        for &column in columns.due.iter().filter(|_| quantity != 0.0) {
            due = match (due, self.date(row, column, item)?) {
                (Ok(_), _) | (_, Err(Placeholder::None)) => due,
                (_, next) => next,
            };
        }
        let placed = columns
            .placed
            .filter(|_| quantity != 0.0)
            .map(|column| self.date(row, column, item))
            .transpose()?;
        let id = columns.id.map(|column| row.cell(column).text().into_owned()).filter(|id| !id.is_empty());
        Ok(Entry {
            id: id.unwrap_or_else(|| {
                if self.role == Role::Orders { format!("line {}", row.line) } else { String::new() }
            }),
            item,
            quantity,
            placed: placed.and_then(Result::ok),
            due,
            priority: self.priorities.as_ref().and_then(|priorities| priorities.of(row, notes)),
            site: columns
                .site
                .map(|column| site_name(&row.cell(column).text()).to_owned())
                .filter(|site| !site.is_empty()),
            is_discontinued: self.role == Role::Stock && self.table.is_discontinued(row),
            line: row.line,
            lacks_place: self
                .table
                .header
                .find(Topic::Place)
                .is_some_and(|column| row.cell(column).is_blank()),
        })
    }

    /// What is usable, or is still open. Only stock may be negative, and only orders must be whole.
    fn quantity(&self, row: &Row, known: Known, notes: &mut Notes) -> Result<f64> {
        let (columns, item, field) = (&self.columns, &known.item(self.system), "the quantity");
        let locate = |error: Error| self.table.spot(row, columns.quantity).locate(error);
        let read = |column: usize| match self.role {
            Role::Stock => self.numbers.get(row, column, item, field),
            _ => self.numbers.up_to(row, column, item, field, limits::LEVEL),
        };
        let mut quantity = read(columns.quantity)?
            .ok_or_else(|| locate(Error::missing(item, field, "fill it in, with 0 for none")))?;
        for &column in &columns.less {
            let Some(less) = read(column)?.filter(|&less| less > 0.0) else { continue };
            quantity = (quantity - less).max(quantity.min(0.0));
            if self.role == Role::Stock {
                let problem = format!("{:?} is taken off the stock", self.table.sheet.column_name(column));
                notes.assume_of(
                    known.name(self.system),
                    problem,
                    Verdict::Done("if the stock does not include it, ignore the column"),
                );
            }
        }
        quantity = match columns
            .factor
            .map(read)
            .transpose()?
            .flatten()
            .filter(|&factor| factor > 0.0 && factor != 1.0)
        {
            Some(factor) => quantity * factor,
            None => self.in_own_unit(quantity, row, known, notes),
        };
        let quantity = text::significant(quantity, 15);
        if self.role == Role::Orders && quantity.fract() != 0.0 {
            return Err(locate(Error::invalid(item, field, quantity, "a whole number")));
        }
        let most = if self.role == Role::Orders { limits::DEMAND } else { limits::LEVEL };
        limits::within(item, field, quantity, -most, most).map_err(locate)
    }

    fn in_own_unit(&self, quantity: f64, row: &Row, known: Known, notes: &mut Notes) -> f64 {
        let in_row = self
            .columns
            .unit
            .map(|column| row.cell(column))
            .filter(|cell| !cell.is_blank())
            .map(|cell| cell.text().into_owned());
        let Some(unit) =
            in_row.or_else(|| header_measure(&self.table.sheet.column_name(self.columns.quantity)))
        else {
            return quantity;
        };
        let own =
            if let Known::Component(index) = known { self.system.component_at(index).unit() } else { None };
        let measures = Measure::of(&unit).zip(own.map_or(Some(Measure::PIECE), Measure::of));
        let converted = measures.and_then(|(from, to)| from.convert(quantity, to));
        if converted.is_none() && quantity != 0.0 && own.is_none_or(|own| key(own) != key(&unit)) {
            let cure = Cure::by(
                "they are taken as they stand; export them in the model's units, or if they are, ignore the column",
                "ignore",
                "COLUMN",
            );
            notes.assume_of(
                &format!("{} ({unit})", known.name(self.system)),
                "quantities cannot be converted to their items' units",
                cure,
            );
        }
        converted.unwrap_or(quantity)
    }

    /// Stock in several places counts once. A row with no place that repeats their sum is a subtotal.
    fn add_up(&self, entries: &mut Vec<Entry>, notes: &mut Notes) {
        let (mut placed, mut rows) = (BTreeMap::<Known, f64>::new(), BTreeMap::<Known, usize>::new());
        entries
            .iter()
            .filter(|entry| !entry.lacks_place)
            .for_each(|entry| *placed.entry(entry.item).or_default() += entry.quantity);
        let is_subtotal = |entry: &mut Entry| {
            entry.lacks_place
                && placed
                    .get(&entry.item)
                    .is_some_and(|&sum| text::significant(sum, 12) == text::significant(entry.quantity, 12))
        };
        for subtotal in entries.extract_if(.., is_subtotal) {
            notes.of(self.table).skip(subtotal.line, "a total or a note");
            notes.assume_of(
                subtotal.item.name(self.system),
                "a row of stock with no location is the sum of the others",
                "it is taken for a subtotal",
            );
        }
        entries
            .iter()
            .filter(|entry| entry.quantity != 0.0)
            .for_each(|entry| *rows.entry(entry.item).or_default() += 1);
        for (item, _) in rows.into_iter().filter(|(_, rows)| *rows > 1) {
            notes.assume_of(
                item.name(self.system),
                "stock is on several rows, as for several locations",
                Verdict::open(
                    WarningKind::RepeatedRows,
                    Cure::by("it is added up; to leave some out, drop their rows", "drop", "COLUMN=VALUE"),
                ),
            );
        }
    }
}

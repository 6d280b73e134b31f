//! One row of a bill of materials: its part, and how much of it one parent takes.

use std::collections::HashMap;
use std::rc::Rc;

use super::context::Context;
use super::facts::Facts;
use super::items::Source;
use super::recipes::Line;
use super::sourcing::SourcingColumn;
use super::wastage::Wastage;
use crate::io::grid::{Cell, Numbers, Row};
use crate::io::import::notes::Verdict;
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Measure, Topic, header_measure, is_extended, is_total, key, price_unit};
use crate::io::import::{Field, Role};
use crate::planning::Cure;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Reads a table with a row for each part.
pub(super) struct Lines<'a> {
    pub(super) table: &'a Table,
    /// The first that is filled names the part. One of several columns is their texts together.
    names: Vec<Vec<usize>>,
    /// If it `counts_places`, the column lists them.
    pub(super) quantity: usize,
    counts_places: bool,
    is_flow: bool,
    batch: Option<usize>,
    wastage: Wastage<'a>,
    unit: Option<usize>,
    /// What the quantity's header says of its unit, and of how many parents it is for.
    header_unit: Option<String>,
    header_batch: f64,
    /// The product at the top of the row's tree.
    pub(super) end_item: Option<usize>,
    pub(super) of_part: Rc<Source<'a>>,
    of_parent: Rc<Source<'a>>,
    pub(super) numbers: Numbers<'a>,
}

impl<'a> Lines<'a> {
    /// In a table of flows, what is consumed is negative.
    pub(super) fn new(
        table: &'a Table,
        parent: Option<usize>,
        is_flow: bool,
        context: &mut Context<'a, '_>,
    ) -> Result<Self> {
        let (header, dialect, names) =
            (&table.header, &context.importer.dialect, name_columns(table, parent, context));
        let first = *names
            .first()
            .and_then(|name| name.first())
            .ok_or_else(|| table.lacks_column(Field::Component))?;
        let quantity = table
            .quantity()
            .or(header.find(Topic::Designator))
            .ok_or_else(|| table.lacks_column(Field::Quantity))?;
        // In a tree, a parent's quantity is that in its own parent.
        let is_batched = !header.is(quantity, Topic::PerUnit) && table.level().is_none()
            || header.is_named(Field::BatchQuantity);
        let (batch, unit) = (table.filled(Field::BatchQuantity).filter(|_| is_batched), table.unit());
        let summary = context.notes.of(table);
        let read = [
            (Field::Component, Some(first)),
            (Field::Quantity, Some(quantity)),
            (Field::BatchQuantity, batch),
            (Field::Unit, unit),
        ];
        read.into_iter()
            .for_each(|(field, column)| column.into_iter().for_each(|column| summary.read(field, column)));
        names.iter().flatten().for_each(|&column| summary.settle(column, Fate::Applied));

        // Beside a parent, a bare price could be either's.
        let priced: &[Field] = if parent.is_none() { &[Field::Cost] } else { &[] };
        let of_part = Facts::new(table, &Field::OF_COMPONENTS, priced, dialect, context.notes);
        let of_parent = Facts::new(
            table,
            if parent.is_some() { &Field::OF_PRODUCTS } else { &[] },
            &[],
            dialect,
            context.notes,
        );
        // The first to ask takes the column.
        let is_of_parents =
            parent.is_some_and(|parent| table.is_odoos || times_are_of_parents(table, parent, first));
        let times: &[Field] = &[Field::AssemblyTime];
        let parent_made = of_parent.of_made(if is_of_parents { times } else { &[] }, dialect, context.notes);
        let part_made = of_part.of_made(times, dialect, context.notes);
        let sourcing = SourcingColumn::find(table, context.notes);
        let numeric = of_part.positions().chain(of_parent.positions()).chain(table.quantity()).chain(batch);
        let wastage = Wastage::new(table, numeric.clone(), dialect, context.notes)?;
        let numbers = Numbers::new(&table.sheet, numeric.chain(wastage.positions()), dialect);
        Ok(Self {
            table,
            end_item: header.find(Topic::EndItem).filter(|&column| column != first && Some(column) != parent),
            names,
            quantity,
            counts_places: table.quantity().is_none(),
            is_flow,
            header_unit: header_measure(&table.sheet.column_name(quantity)),
            header_batch: price_unit(&table.sheet.column_name(quantity)).unwrap_or(1.0),
            batch,
            wastage,
            unit,
            of_part: Source::of_lines(of_part, part_made, sourcing),
            of_parent: Source::of_lines(of_parent, parent_made, None),
            numbers,
        })
    }

    /// If the quantities are extended, and so for one of the product at the top: the row's, by which those below it are divided.
    pub(super) fn extension(&self, row: &Row) -> f64 {
        let written = || self.numbers.get(row, self.quantity, &Item::Model, "the quantity").ok()?;
        self.is_extended().then(written).flatten().filter(|&units| units > 0.0).unwrap_or(1.0)
    }

    pub(super) fn is_extended(&self) -> bool {
        is_extended(&self.table.sheet.column_name(self.quantity))
    }

    /// The row's part, and the column that names it.
    pub(super) fn part(&self, row: &Row) -> Option<(usize, String)> {
        let is_filled = |column: usize| !row.cell(column).is_blank() && row.cell(column).text() != "~";
        // "NA" is a name, if the row has no other.
        let name = self
            .names
            .iter()
            .find(|name| is_filled(name[0]))
            .or(self.names.first().filter(|name| row.cell(name[0]).text() == "NA"))?;
        let texts: Vec<_> =
            name.iter().map(|&column| row.cell(column).text()).filter(|text| !text.is_empty()).collect();
        Some((name[0], texts.join(" ")))
    }

    /// `None` if the row is skipped or faulty, which is noted.
    pub(super) fn get(&self, row: &'a Row, parent: &str, context: &mut Context<'a, '_>) -> Option<Line<'a>> {
        let is_product = context.items.is_listed_as(parent, Role::Products);
        let item = if is_product { Item::Product(parent.into()) } else { Item::Assembly(parent.into()) };
        let (cell, main) = (row.cell(self.quantity), self.names[0][0]);
        let has_quantity = !cell.is_blank() && (row.filled() > 1 || cell.is_number());
        let label =
            row.cells.iter().find(|cell| !cell.is_empty()).map(|cell| cell.text()).unwrap_or_default();
        let reason = match self.part(row) {
            _ if is_total(&label) && !context.items.knows(&label) => "a total",
            None if has_quantity => {
                context.notes.fail(self.table.spot(row, main).locate(Error::missing(
                    &item,
                    "the part",
                    "fill it in, or remove the row",
                )));
                return None;
            }
            Some((column, part))
                if has_quantity
                    || column == main && (row.filled() > 1 || context.items.knows(&part) || column > 0) =>
            {
                // A faulty quantity is replaced, so that its part is still checked.
                let quantity = self
                    .per_parent(row, &item, &part)
                    .and_then(|quantity| self.in_stock_units(row, &part, quantity, context));
                let quantity = context.notes.ok(quantity).unwrap_or(1.0);
                if quantity > 0.0 {
                    if column != main {
                        let problem = format!(
                            "parts with no {:?} are named by another column",
                            self.table.sheet.column_name(main)
                        );
                        let (done, is_named) =
                            ("parts of one name count as one", self.table.header.is_named(Field::Component));
                        let cure = Cure::by(
                            format!("{done}; if that is right, name both columns"),
                            "column",
                            "component=HEADER",
                        );
                        context.notes.assume_of(&part, problem, Verdict::unless(is_named, done, cure));
                    }
                    context.items.note(&part, &self.of_part, row);
                    context.items.note(parent, &self.of_parent, row);
                    context.notes.of(self.table).rows += 1;
                    return Some(Line { part, quantity, spot: self.table.spot(row, column) });
                }
                "a quantity of 0"
            }
            _ => {
                if row.filled() > 2 && row.cells.iter().skip(1).any(Cell::is_number) {
                    let problem = format!(
                        "rows with numbers but no {:?} are skipped",
                        self.table.sheet.column_name(self.quantity)
                    );
                    context.notes.assume_in(
                        self.table,
                        problem,
                        Cure::by("if they are lines, name the columns", "column", "FIELD=HEADER"),
                    );
                }
                "a heading or a note, with no quantity"
            }
        };
        context.notes.of(self.table).skip(row.line, reason);
        None
    }

    fn per_parent(&self, row: &Row, item: &Item, part: &str) -> Result<f64> {
        let (field, spot) = (format!("the quantity of {part:?}"), self.table.spot(row, self.quantity));
        let written = if self.counts_places {
            Some(count_places(&row.cell(self.quantity).text())).filter(|&places| places > 0.0)
        } else {
            self.numbers
                .get(row, self.quantity, item, &field)?
                .map(|units| if self.is_flow { -units } else { units })
        };
        let written = written.ok_or_else(|| spot.locate(Error::missing(item, &field, "fill it in")))?;
        let quantity = limits::within(item, &field, written, 0.0, limits::QUANTITY)
            .map_err(|error| spot.locate(error))?;
        let quantity = self.wastage.gross(quantity, row, item)?;
        let Some(column) = self.batch else { return Ok(quantity / self.header_batch) };
        match self.numbers.up_to(row, column, item, "the batch quantity", limits::QUANTITY)? {
            Some(batch) if batch > 0.0 => Ok(quantity / batch),
            Some(batch) => Err(self.table.spot(row, column).locate(Error::invalid(
                item,
                "the batch quantity",
                batch,
                "above 0, or blank for 1",
            ))),
            None => Ok(quantity),
        }
    }

    /// Converts a quantity from its row's unit to that of the part's listing.
    fn in_stock_units(
        &self,
        row: &'a Row,
        part: &str,
        quantity: f64,
        context: &mut Context<'a, '_>,
    ) -> Result<f64> {
        let in_row = self
            .unit
            .filter(|&column| !row.cell(column).is_blank())
            .map(|column| (row.cell(column).text().into_owned(), column));
        let Some((own, column)) = in_row.or(self.header_unit.clone().map(|unit| (unit, self.quantity)))
        else {
            return Ok(quantity);
        };
        let (spot, header) = (self.table.spot(row, column), self.table.sheet.column_name(column));
        let Some((stocked, listed)) = context.items.get(part).and_then(|entry| entry.unit()) else {
            context.items.line_units.entry(part.into()).or_insert_with(|| own.clone());
            if Measure::of(&own) != Some(Measure::PIECE) && self.of_part.facts.position(Field::Cost).is_none()
            {
                let problem =
                    format!("{header:?} has units other than pieces, and no list of items gives the unit");
                context.notes.assume_of(
                    &format!("{part} ({own})"),
                    problem,
                    Cure::by("each cost is taken to be for the unit of its quantity; list the units, or if that is right, ignore the column", "ignore", header),
                );
            }
            return Ok(quantity);
        };

        match Measure::of(&own).zip(Measure::of(&stocked)) {
            _ if key(&own) == key(&stocked) => Ok(quantity),
            measures => measures.and_then(|(from, to)| from.convert(quantity, to)).ok_or_else(|| {
                spot.locate(Error::Ambiguous {
                    problem: format!("{part:?} is used in {own:?} and listed in {stocked:?} at {}, and one cannot be converted to the other", listed.place()),
                    cure: format!("give both in one unit, or if they are the same, ignore the column (--ignore {header:?})"),
                })
            }),
        }
    }
}

/// Whether the assembly times beside lines are those of their parents: the lines of each parent agree, and some give a time
/// for a part that is no parent here, and so would not be assembled.
fn times_are_of_parents(table: &Table, parent: usize, part: usize) -> bool {
    let Some(column) = table.header.find(Field::AssemblyTime) else { return false };
    let (mut times, mut above, mut timed) = (HashMap::new(), "".into(), Vec::new());
    for row in &table.sheet.rows {
        above = Some(row.cell(parent).text()).filter(|name| !name.is_empty()).unwrap_or(above);
        let (time, cell) = (times.entry(above.clone()).or_insert(None), row.cell(column));
        if cell.is_blank() {
            continue;
        }
        if *time.get_or_insert(cell) != cell {
            return false;
        }
        if cell.text().contains(|digit| ('1'..='9').contains(&digit)) {
            timed.push(row.cell(part).text());
        }
    }
    timed.iter().any(|part| !times.contains_key(part))
}

/// The ways to name a row's part, the best first.
fn name_columns(table: &Table, parent: Option<usize>, context: &Context<'_, '_>) -> Vec<Vec<usize>> {
    let header = &table.header;
    if header.is_named(Field::Component) {
        return header.all(Field::Component).iter().map(|&column| vec![column]).collect();
    }
    let known = |column: usize| context.items.known_in(table, column);
    let value =
        header.find(Topic::Value).filter(|_| header.has(Topic::Designator) || header.has(Topic::Footprint));
    // A counter is no part's name, and nor is a kind of part such as "R" beside its value.
    let is_name = |column: &usize| {
        let is_weak = header.is(*column, Topic::WeakName)
            && (value.is_some() && known(*column) == 0
                || table.is_counter(*column) && 2 * known(*column) <= table.sheet.rows.len());
        Some(*column) != parent && Some(*column) != table.level() && !is_weak
    };
    let is_filled = |column: &usize| table.cells(*column).any(|cell| !cell.is_blank());
    let candidates = header.all(Field::Component).iter().copied().filter(is_name);
    let best = candidates
        .rev()
        .max_by_key(|&column| (known(column), is_filled(&column)))
        .filter(|column| value.is_none() || is_filled(column));
    let described = header.find(Topic::Description);
    let is_part = |column: usize| {
        Some(column) != parent && !table.cells(column).all(|cell| context.is_sold(&cell.text()))
    };
    let best = best.or_else(|| {
        context.items.column_in(table, is_part).filter(|&column| ![value, described].contains(&Some(column)))
    });
    let other = match value {
        Some(value) if known(value) > 0 => Some(vec![value]),
        Some(value)
            if described
                .is_none_or(|described| best.is_none() && known(described) == 0 || described == value) =>
        {
            Some([value].into_iter().chain(header.find(Topic::Footprint)).collect())
        }
        _ => described.map(|column| vec![column]),
    };
    best.map(|column| vec![column]).into_iter().chain(other).collect()
}

/// The number of places in a list such as `R1, R2, R5-R8`.
fn count_places(list: &str) -> f64 {
    let number = |place: &str| place.trim_start_matches(char::is_alphabetic).parse::<u32>().ok();
    let span =
        |places: &str| places.split_once('-').and_then(|(from, to)| number(to)?.checked_sub(number(from)?));
    list.split([',', ';', ' '])
        .filter(|places| !places.is_empty())
        .map(|places| 1.0 + f64::from(span(places).unwrap_or(0)))
        .sum()
}

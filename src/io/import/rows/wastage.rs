//! Scrap, losses and yields: how much more goes in than a quantity says.

use super::{Bom, Items};
use crate::io::grid::{Cell, Dialect, Numbers, Row};
use crate::io::import::Field;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Topic, has_part, key};
use crate::support::error::{Error, Item, Result};

/// Scrap may be so many times the quantity.
const MOST_SCRAP: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// For a share s, 1 + s goes in.
    Scrap,
    /// 1 / (1 - s).
    Loss,
    /// 1 / s.
    Yield,
}

struct Column {
    kind: Kind,
    position: usize,
    /// 100 if its bare numbers are percentages, and 1 if they are shares.
    scale: f64,
}

pub(super) struct Wastage<'a> {
    table: &'a Table,
    columns: Vec<Column>,
    numbers: Numbers<'a>,
}

fn says_percent(table: &Table, column: usize) -> bool {
    let header = table.sheet.column_name(column);
    header.contains('%') || has_part(&key(&header), "pct percent ausch")
}

impl<'a> Wastage<'a> {
    /// `numeric` are the table's other columns of numbers, which may settle the decimal mark.
    pub(super) fn new(
        table: &'a Table,
        numeric: impl Iterator<Item = usize>,
        dialect: &Dialect,
        notes: &mut Notes,
    ) -> Result<Self> {
        // A recipe's yield may be its batch.
        let is_share = |&column: &usize| {
            table.header.is_named(Field::Yield)
                || says_percent(table, column)
                || table.sheet.looks.percentages.contains(&column)
                || table.cells(column).map(Cell::text).any(|text| text.ends_with('%'))
        };
        let found = [
            (Kind::Scrap, table.filled(Field::Scrap)),
            (Kind::Loss, table.filled(Topic::Loss)),
            (Kind::Yield, table.filled(Field::Yield).filter(is_share)),
        ];
        let numbers =
            Numbers::new(&table.sheet, numeric.chain(found.iter().filter_map(|own| own.1)), dialect);
        let mut wastage = Self { table, columns: Vec::new(), numbers };
        for (kind, position) in found.into_iter().filter_map(|(kind, position)| Some((kind, position?))) {
            wastage.columns.push(Column { kind, position, scale: wastage.scale(kind, position, notes)? });
            match kind {
                Kind::Scrap => notes.of(table).read(Field::Scrap, position),
                Kind::Yield => notes.of(table).read(Field::Yield, position),
                Kind::Loss => notes.of(table).settle(position, Fate::Applied),
            }
        }
        Ok(wastage)
    }

    pub(super) fn positions(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|column| column.position)
    }

    fn scale(&self, kind: Kind, column: usize, notes: &mut Notes) -> Result<f64> {
        let (table, header) = (self.table, self.table.sheet.column_name(column));
        let bare = table.sheet.rows.iter().filter(|row| !row.cell(column).text().ends_with('%'));
        let values: Vec<f64> = bare
            .filter_map(|row| self.numbers.get(row, column, &Item::Model, "the scrap").ok()?)
            .filter(|&value| value > 0.0)
            .collect();
        if values.is_empty() || table.sheet.looks.percentages.contains(&column) {
            return Ok(1.0);
        }
        if kind == Kind::Yield {
            return Ok(if values.iter().all(|&value| value <= 1.0) { 1.0 } else { 100.0 });
        }
        if says_percent(table, column) {
            return Ok(100.0);
        }
        let is_multiplier =
            key(&header).contains("factor") && values.iter().all(|value| (1.0..2.0).contains(value));
        if is_multiplier
            || values.iter().any(|&value| value < 1.0) && values.iter().any(|&value| value >= 1.0)
        {
            return Err(table.sheet.at_line(table.sheet.header_line, column).locate(Error::Ambiguous {
                problem: format!("nothing says whether {header:?} holds percentages, shares or multipliers"),
                cure: "give percentages with a % in the header or the cells, or ignore the column (--ignore)"
                    .into(),
            }));
        }
        let (scale, reading) =
            if values[0] < 1.0 { (1.0, "a share, so 0.05 is 5%") } else { (100.0, "a percentage") };
        notes.assume_in(
            table,
            format!("{header:?} is read as {reading}"),
            "put a % in the header or the cells to settle it",
        );
        Ok(scale)
    }

    /// What goes in for this `quantity`, by what the row says.
    pub(super) fn gross(&self, mut quantity: f64, row: &Row, item: &Item) -> Result<f64> {
        for &Column { kind, position, scale } in &self.columns {
            let scale = if row.cell(position).text().ends_with('%') { 1.0 } else { scale };
            let (field, most) = match kind {
                Kind::Scrap => ("the scrap", MOST_SCRAP),
                Kind::Loss => ("the loss", 1.0 - 1.0 / MOST_SCRAP),
                Kind::Yield => ("the yield", 1.0),
            };
            // A system writes 0 for a yield that is not set.
            let Some(value) =
                self.numbers.up_to(row, position, item, field, most * scale)?.filter(|&value| value > 0.0)
            else {
                continue;
            };
            quantity = match kind {
                Kind::Scrap => quantity + quantity * value / scale,
                Kind::Loss => quantity * scale / (scale - value),
                Kind::Yield => quantity * scale / value,
            };
        }
        Ok(quantity)
    }
}

/// Applies what the lists of items give. A made item's is lost in making it, and a bought part's wherever a line has no scrap of its own.
pub(super) fn apply_listed(bom: &mut Bom<'_>, items: &Items<'_>, notes: &mut Notes) {
    let parents: std::collections::HashSet<&String> = bom.parents.iter().collect();
    for parent in &bom.parents {
        for line in bom.lines.get_mut(parent).into_iter().flatten() {
            let own =
                line.spot.table.header.find(Field::Scrap).map(|column| line.spot.row.cell(column).text());
            let has_own = own.is_some_and(|text| text.contains(|digit| ('1'..='9').contains(&digit)));
            let bought = Some(&line.part).filter(|part| !has_own && !parents.contains(part));
            for entry in [parent].into_iter().chain(bought).filter_map(|name| items.get(name)) {
                let gross = notes.ok(entry.gross(line.quantity)).unwrap_or(line.quantity);
                if gross != line.quantity {
                    let done = Verdict::Done(
                        "it is added to the parts of a made item, and to the use of a bought one",
                    );
                    notes.assume_of(&entry.name, "the list of items gives scrap", done);
                }
                line.quantity = gross;
            }
        }
    }
}

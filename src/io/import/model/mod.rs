//! Stage 4: puts what the rows say together into a system.

mod assembler;
mod calendar;
mod learning;
mod making;
mod periods;
mod supply;
mod usage;
mod volume;

use self::assembler::Assembler;
pub(super) use self::calendar::spacing;
use self::learning::{Learnt, misspelt_parts};
pub(super) use self::periods::Series;
use self::usage::Usage;
pub(super) use self::usage::{loose_key, sold};
use super::notes::Notes;
use super::rows::Rows;
use super::{DemandModel, Field, Importer, Period};
use crate::bom::AtoSystem;
use crate::forecast::History;
use crate::planning::Cure;
use crate::planning::history_warnings;
use crate::support::error::{Error, Item, Place, Result};

pub(super) struct Built {
    /// It stands only if no error was noted.
    pub(super) system: Result<AtoSystem>,
    pub(super) period: Option<Period>,
}

pub(super) fn build(
    rows: &Rows<'_>,
    series: &Series,
    importer: &Importer,
    place: &Place,
    notes: &mut Notes,
) -> Built {
    let usage = Usage::new(rows);
    usage.check(rows, notes);
    let period = period(rows, &usage, importer.period.or(series.spacing), importer, notes);

    let bought = usage.needed.iter().copied().filter(|name| rows.is_bought(name)).collect();
    let (learnt, errors) = Learnt::new(&rows.receipts, &bought, &rows.items, period, &mut notes.tables);
    errors.into_iter().for_each(|error| notes.fail(error));
    notes.warn(misspelt_parts(&rows.receipts, &bought, &rows.items));

    let system = Assembler::new(rows, series, importer, period, learnt, notes).system(&usage, place);
    if importer.demand_model == Some(DemandModel::Fitted) {
        let units: Vec<Vec<Option<u64>>> =
            (0..rows.history.products.len()).map(|product| series.units(product).collect()).collect();
        let names = rows.history.products.iter().map(|product| product.0.as_str());
        notes.warn(history_warnings(names.zip(units.iter().map(Vec::as_slice))));
    }
    Built { system, period }
}

/// The dated past of these products. Among order lines, one with neither a line nor a mean has sold nothing.
pub(super) fn history<'n>(
    rows: &Rows<'_>,
    series: &Series,
    products: impl Iterator<Item = &'n str>,
) -> Result<History> {
    let Some(timeline) = series.timeline else { return Err(no_history(series.periods > 0)) };
    let units = |name: &str| match rows.history.position(name) {
        Some(position) => Some(series.units(position).collect()),
        None => (rows.history.has_lines && !rows.items.has(name, Field::Mean))
            .then(|| vec![Some(0); series.periods]),
    };
    let products = products.filter_map(|name| Some((name, units(name)?)));
    History::new(timeline.period, &timeline.first.to_string(), products)
}

pub(super) fn no_history(lacks_dates: bool) -> Error {
    match lacks_dates {
        true => Error::mismatch(
            &Item::Model,
            "its past demand has no dates, which forecasts and backtests need",
            "add a column of dates, such as 2025-03-01",
        ),
        false => Error::missing(
            &Item::Model,
            "a dated history",
            "forecasts and backtests need a table of demand with date, product and quantity; `ato init --seasonal FOLDER` writes one",
        ),
    }
}

/// Unless the settings or the dates say what a period is, the units of means and lead times do.
fn period(
    rows: &Rows<'_>,
    usage: &Usage<'_>,
    stated: Option<Period>,
    importer: &Importer,
    notes: &mut Notes,
) -> Option<Period> {
    let entries = || usage.needed.iter().filter_map(|name| rows.items.get(name));
    // Cells can each have their own unit, and the shortest loses the least.
    let unit = |field: Field| entries().filter_map(|entry| entry.facts(field).next()?.unit).min();
    stated.or_else(|| unit(Field::Mean)).or_else(|| {
        let of_history = || {
            entries()
                .flat_map(|entry| entry.terms())
                .filter(|term| term.field == Field::LeadTimeHistory)
                .find_map(|term| term.unit)
        };
        let period = importer.lead_time_unit.or_else(|| unit(Field::LeadTime)).or_else(of_history)?;
        notes.assume(
            format!("lead times are in {period}s, so demand is taken to be per {period}"),
            Cure::by("set period if it is not", "period", "PERIOD"),
        );
        Some(period)
    })
}

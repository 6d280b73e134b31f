//! A planner's own forecast, from a table.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use jiff::civil::Date;

use super::importer::Location;
use super::notes::{Notes, Remarks, Verdict};
use super::rows::{self, Items, Moment};
use super::summary::Fate;
use super::tables::{self, Table, are_dates};
use super::vocabulary::Topic;
use super::{Field, Importer, Period, Role, audit, model};
use crate::forecast::{Forecaster, History};
use crate::io::grid::{Cell, Dates, Row};
use crate::planning::{Warning, WarningKind};
use crate::support::calendar::Timeline;
use crate::support::error::{Error, Item, Place, Result};
use crate::support::numbers::gcd;

/// A week may be dated by another of its days than in the history.
const HALF_WEEK: i64 = 3;

/// By date: units, as a table gives them.
type Given = BTreeMap<Moment, f64>;

/// One forecast of one product.
#[derive(Clone, Debug)]
struct Vintage {
    /// The first period at whose start it was known.
    known_from: i64,
    /// By period of the history's timeline.
    units: BTreeMap<i64, f64>,
}

/// The result of [`Importer::read_forecast`]: a [`Forecaster`] for the history that it was read for.
#[derive(Clone, Debug)]
pub struct ForecastTable {
    /// By product, the oldest first.
    vintages: HashMap<String, Vec<Vintage>>,
    remarks: Remarks,
}

impl ForecastTable {
    /// What was guessed or left out.
    pub fn warnings(&self) -> &[Warning] {
        &self.remarks.warnings
    }

    /// A sentence on each thing that was done and needs no decision, such as dividing months among weeks.
    pub fn account(&self) -> &[String] {
        &self.remarks.account
    }
}

/// Each period takes the latest forecast that was known and has it.
impl Forecaster for ForecastTable {
    fn forecast(&self, product: &str, past: &History, periods: usize) -> Option<Vec<f64>> {
        let (vintages, origin) = (self.vintages.get(product)?, past.periods() as i64);
        let known = &vintages[..vintages.partition_point(|vintage| vintage.known_from <= origin)];
        let latest = |period: i64| known.iter().rev().find_map(|vintage| vintage.units.get(&period).copied());
        Some((origin..origin + periods as i64).map(|period| latest(period).unwrap_or(f64::NAN)).collect())
    }
}

impl Importer {
    /// Reads the path as a forecast of the products in `history`, in any layout that demand may have.
    ///
    /// A column such as `made` gives the date on which each row's forecast was made, so that the table can hold earlier
    /// forecasts too. One that was made during a period counts from the next. Forecasts for longer or shorter periods
    /// than the history's are divided by days.
    pub fn read_forecast(&self, history: &History) -> Result<ForecastTable> {
        let (location, mut notes) =
            (Location { role: Some(Role::Demand), ..self.locations[0].clone() }, Notes::default());
        let place = Place::of_file(&location.path);
        let (mut tables, _) = tables::read(self, &[location], &mut notes)?;
        for table in &mut tables {
            fill_made(table);
            skip_copies(table, &mut notes);
        }
        let made: Vec<_> = tables.iter_mut().map(|table| self.take_made(table, &mut notes)).collect();
        let items = Items::named(history.products().map(|product| product.0));
        let read = rows::demand::read(&tables, &items, self, &mut notes);
        audit::columns::check(&tables, &mut notes);

        let mut given: BTreeMap<(u32, Option<Date>), Given> = BTreeMap::new();
        for source in &read.tables {
            for record in source.records.iter().filter(|record| !record.units.is_nan()) {
                let vintage = given
                    .entry((record.product, made[source.table.index].get(&(record.line as usize)).copied()))
                    .or_default();
                let (name, table) = (&read.products[record.product as usize].0, source.table);
                let cure = "remove one, or add a column `made` with the date of each forecast";
                if vintage.contains_key(&record.moment) && !source.adds_up {
                    let error = Error::mismatch(
                        &Item::Product(name.clone()),
                        "one period's forecast is given twice",
                        cure,
                    );
                    notes.fail(table.sheet.place.on_line(record.line as usize).locate(error));
                } else if vintage.contains_key(&record.moment) && !table.header.has(Topic::Place) {
                    let problem = "one period's forecast is given twice, and added up";
                    notes.assume_of(name, problem, Verdict::open(WarningKind::RepeatedRows, cure));
                }
                *vintage.entry(record.moment).or_default() += record.units;
            }
        }
        notes.check()?;
        let spread = Spread::new(
            given.values().flat_map(Given::keys).copied().collect(),
            read.unit,
            history,
            &mut notes,
        );
        let mut vintages: HashMap<String, Vec<Vintage>> = HashMap::new();
        for ((product, made), given) in &given {
            let name = &read.products[*product as usize].0;
            if history.units(name).is_none() {
                notes.assume_of(
                    name,
                    "the forecast has products that the history lacks",
                    Verdict::open(WarningKind::Idle, "they are left out; check their names"),
                );
            }
            let known_from = made
                .map_or(i64::MAX, |made| first_from(history.timeline, made))
                .min(history.periods() as i64);
            vintages
                .entry(name.clone())
                .or_default()
                .push(Vintage { known_from, units: spread.periods(given) });
        }
        vintages.values_mut().for_each(|vintages| vintages.sort_by_key(|vintage| vintage.known_from));
        let table = ForecastTable { vintages, remarks: notes.take_remarks(&self.accepted) };
        let is_ahead = |vintage: &Vintage| vintage.units.range(history.periods() as i64..).next().is_some();
        let is_of_use = |(name, vintages): (&String, &Vec<Vintage>)| {
            history.units(name).is_some()
                && vintages
                    .iter()
                    .any(|vintage| is_ahead(vintage) || vintage.known_from < history.periods() as i64)
        };
        if !table.vintages.iter().any(is_of_use) {
            let problem = format!(
                "the forecast has nothing for the history's products from {} on",
                history.date(history.periods())
            );
            return Err(place.locate(Error::mismatch(
                &Item::Sample,
                problem,
                "check its dates and the products' names",
            )));
        }
        Ok(table)
    }

    /// By line: the date on which its forecast was made. That column is then hidden, and that of the forecast named.
    fn take_made(&self, table: &mut Table, notes: &mut Notes) -> HashMap<usize, Date> {
        let (column, mut made) = (made_column(table), HashMap::new());
        if let Some(column) = column {
            let dates = Dates::new(table.cells(column), &self.dialect);
            for row in table.sheet.rows.iter().filter(|row| !row.cell(column).is_blank()) {
                let date = dates.get(row.cell(column), &Item::Sample, "the date of the forecast");
                made.extend(
                    notes
                        .ok(date.map_err(|error| table.sheet.at(row, column).locate(error)))
                        .map(|date| (row.line, date)),
                );
            }
        }
        let ranges = (0..table.sheet.header.len()).filter(|&column| is_range(table, column));
        ranges.for_each(|column| notes.of(table).settle(column, Fate::Ignored));
        let quantity = table
            .header
            .all(Topic::Forecast)
            .iter()
            .copied()
            .find(|&column| table.cells(column).any(Cell::is_number))
            .or_else(|| only_figures(table));
        let named = quantity
            .filter(|_| table.header.has(Field::Product))
            .map(|column| table.sheet.column_name(column));
        table.clear(
            column,
            &named
                .into_iter()
                .fold(self.clone(), |importer, header| importer.column(Field::Quantity, header)),
        );
        made
    }
}

/// A date that is written once, above the rows of its forecast, counts for them all.
fn fill_made(table: &mut Table) {
    let Some(column) = made_column(table) else { return };
    let rows = &mut table.sheet.rows;
    let is_repeated =
        |pair: &[Row]| !pair[0].cell(column).is_empty() && pair[0].cell(column) == pair[1].cell(column);
    if !rows.windows(2).any(is_repeated) {
        for index in 1..rows.len() {
            if rows[index].cell(column).is_empty() {
                let above = rows[index - 1].cell(column).clone();
                rows[index].set(column, above);
            }
        }
    }
}

/// Two orders can be alike, but a forecast that is given again is the same one.
fn skip_copies(table: &mut Table, notes: &mut Notes) {
    if !table.header.has(Field::Product) && !table.header.has(Field::Date) {
        return;
    }
    let copies: BTreeSet<usize> =
        audit::repeats::copies(&table.sheet.rows).map(|[copy, _]| table.sheet.rows[copy].line).collect();
    table.sheet.rows.retain(|row| !copies.contains(&row.line));
    if !copies.is_empty() {
        notes.assume_in(table, "rows are given twice", Verdict::Done("each counts once"));
    }
}

/// The one column of numbers beside products and dates. A forecasting library names it after its method.
fn only_figures(table: &Table) -> Option<usize> {
    let is_figures = |&column: &usize| {
        let is_other = [Field::Product, Field::Date].iter().any(|&field| table.header.is(column, field));
        // A data frame writes its index with no header.
        let is_index = table.sheet.header[column].is_empty() && table.is_counter(column);
        !is_other
            && !is_index
            && !is_range(table, column)
            && table.cells(column).all(|cell| cell.is_number() || cell.is_blank())
    };
    let mut found = (0..table.sheet.header.len()).filter(is_figures);
    found
        .next()
        .filter(|_| found.next().is_none() && table.header.has(Field::Date) && table.quantity().is_none())
}

/// Such as `lower`, or `AutoETS-lo-90`.
fn is_range(table: &Table, column: usize) -> bool {
    table.header.is(column, Topic::Range)
        || ["-lo-", "-hi-"].iter().any(|end| table.sheet.column_name(column).contains(end))
}

/// A column of dates beside those that are forecast: one whose header says so, or else one that has fewer dates.
fn made_column(table: &Table) -> Option<usize> {
    // A spreadsheet's serial numbers are dates only under a header that says so.
    let is_named =
        |column: usize| table.header.is(column, Topic::Made) || table.header.is(column, Field::Date);
    let is_dated = |&column: &usize| {
        are_dates(table.cells(column)) || is_named(column) && table.cells(column).any(Cell::is_date)
    };
    let dated: Vec<usize> = (0..table.sheet.header.len()).filter(is_dated).collect();
    let is_across = table.sheet.header.iter().any(Cell::is_date);
    if dated.len() + usize::from(is_across) < 2 {
        return None;
    }
    let count = |column: usize| table.cells(column).map(Cell::text).collect::<BTreeSet<_>>().len();
    let most = dated.iter().map(|&column| count(column)).max();
    let named = table.header.all(Topic::Made).iter().find(|column| dated.contains(column));
    named.or_else(|| dated.iter().find(|&&column| is_across || Some(count(column)) < most)).copied()
}

/// The first period that begins on or after `date`.
fn first_from(timeline: Timeline, date: Date) -> i64 {
    timeline.position(Period::Day.after(date, -1)) + 1
}

/// How a table's periods fall into the history's.
struct Spread {
    timeline: Timeline,
    /// The table's period, and how many of those one figure is for.
    period: Period,
    length: i64,
    /// Added to the number of a period without a date.
    offset: i64,
}

impl Spread {
    /// `unit` is what the table calls its periods.
    fn new(moments: BTreeSet<Moment>, unit: Option<Period>, history: &History, notes: &mut Notes) -> Self {
        let dates: BTreeSet<Date> = moments
            .iter()
            .filter_map(|moment| if let Moment::Date(date) = moment { Some(*date) } else { None })
            .collect();
        let (own, timeline) = (history.period(), history.timeline);
        let period = if dates.len() > 1 {
            model::spacing(&dates)
        } else {
            unit.filter(|_| !dates.is_empty()).unwrap_or(own)
        };
        let gaps = dates
            .iter()
            .zip(dates.iter().skip(1))
            .map(|(&a, &b)| (period.number(b) - period.number(a)) as u64);
        let is_quarterly = period == Period::Month && dates.len() > 2 && gaps.fold(0, gcd) == 3;
        if period != own || is_quarterly {
            let given = if is_quarterly { "quarter" } else { period.name() };
            notes.assume(
                format!("the forecast is by {given} and the history by {own}"),
                Verdict::Done("it is divided among them by their days"),
            );
        }
        if let Some(&date) = dates
            .first()
            .filter(|date| [period, own] == [Period::Week; 2] && date.weekday() != timeline.first.weekday())
        {
            let week = timeline.date(timeline.position(Period::Day.after(date, HALF_WEEK)).max(0) as usize);
            let problem = format!(
                "the forecast and the history date their weeks by different days, so {date} is taken for the week of {week}"
            );
            let cure = "if either gives last days, head its column Week Ending";
            notes.assume(problem, Verdict::open(WarningKind::Dates, cure));
        }
        let first = moments.iter().find_map(|moment| {
            if let Moment::Number(number) = moment { Some(i64::from(*number)) } else { None }
        });
        if first.is_some() {
            notes.assume(
                "the forecast has no dates",
                format!("it is taken to begin with the {own} of {}", history.date(history.periods())),
            );
        }
        Self {
            timeline,
            period,
            length: if is_quarterly { 3 } else { 1 },
            offset: history.periods() as i64 - first.unwrap_or(0),
        }
    }

    /// By period of the history. One that is covered by less than half is left out, and any other is made up to a whole.
    fn periods(&self, given: &Given) -> BTreeMap<i64, f64> {
        let (own, mut sums) = (self.timeline.period, BTreeMap::<i64, [f64; 2]>::new());
        let mut add = |period: i64, units: f64, share: f64| {
            let [sum, covered] = sums.entry(period).or_default();
            (*sum, *covered) = (*sum + units, *covered + share);
        };
        for (moment, &units) in given {
            match *moment {
                Moment::Number(number) => add(i64::from(number) + self.offset, units, 1.0),
                Moment::Date(date) if self.period == own && self.length == 1 => {
                    let date = if own == Period::Week { Period::Day.after(date, HALF_WEEK) } else { date };
                    add(self.timeline.position(date), units, 1.0);
                }
                // Days without a figure are closed days.
                Moment::Date(date) if self.period == Period::Day => {
                    add(self.timeline.position(date), units, f64::NAN)
                }
                Moment::Date(date) => {
                    let first = if self.period == Period::Month { date.first_of_month() } else { date };
                    let days =
                        Period::Day.number(self.period.after(first, self.length)) - Period::Day.number(first);
                    for day in (0..days).map(|day| Period::Day.after(first, day)) {
                        let own_days =
                            if own == Period::Month { day.days_in_month().into() } else { own.days() };
                        add(self.timeline.position(day), units / days as f64, 1.0 / own_days);
                    }
                }
            }
        }
        let whole = |(period, [sum, covered]): (i64, [f64; 2])| match covered {
            ..0.5 => None,
            _ => Some((period, if covered.is_nan() { sum } else { sum / covered })),
        };
        sums.into_iter().filter_map(whole).collect()
    }
}

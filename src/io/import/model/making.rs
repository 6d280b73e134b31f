//! Turns what is written of a sub-assembly or a product into its lead time, its cost and its limits on stock.
//!
//! An export fills these columns for bought parts, and often with anything at all for the rest. So a value that makes no
//! sense is left out with a warning, and no default stands in for a blank.

use std::collections::HashMap;

use super::supply::{cure_of, round_up};
use crate::bom::{AtoSystem, Made, Node};
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::rows::{Entry, Fact};
use crate::io::import::vocabulary::{PURCHASING, has_part, key};
use crate::io::import::{Field, Importer, Period};
use crate::planning::{Cure, Warning, WarningKind};
use crate::support::error::{Error, Item, Result};
use crate::support::{limits, text};

/// Rounding adds much to a path of assembly if it adds this many periods, and this share of its time.
const MUCH_PERIODS: f64 = 0.5;
const MUCH_SHARE: f64 = 0.25;

/// Reads the terms of made items.
pub(super) struct Making<'a> {
    importer: &'a Importer,
    period: Option<Period>,
    /// How far apart the demand's dates are.
    spacing: Option<Period>,
    /// By item: its lead time in periods, before it was rounded.
    exact: HashMap<&'a str, f64>,
}

impl<'a> Making<'a> {
    pub(super) fn new(importer: &'a Importer, period: Option<Period>, spacing: Option<Period>) -> Self {
        Self { importer, period, spacing, exact: HashMap::new() }
    }

    pub(super) fn terms(&mut self, entry: &'a Entry<'a>, notes: &mut Notes) -> Made {
        let mut amount = |field: Field, most: f64| {
            let fact = first(entry, field, notes)?;
            let value = number(&fact).and_then(|value| limits::within(&Item::Model, "", value, 0.0, most));
            or_left_out(value, entry, &fact, notes)
        };
        // An export writes 0 for a cost that it does not know.
        let stated_cost = amount(Field::Cost, limits::PRICE).filter(|&cost| cost > 0.0);
        let [min, max] = [Field::MinStock, Field::MaxStock].map(|field| amount(field, limits::LEVEL));
        let mut made = Made { stated_cost, lead_time: self.lead_time(entry, notes), ..Made::default() };
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            notes.assume_of(
                &entry.name,
                "made items have a min_stock above their max_stock",
                "both are left out",
            );
        } else {
            (made.min_stock, made.max_stock) = (min.unwrap_or(0.0) as u64, max.map(|units| units as u64));
        }
        made
    }

    /// Rounded up, as a bought part's is.
    fn lead_time(&mut self, entry: &'a Entry<'a>, notes: &mut Notes) -> u32 {
        if self.importer.is_instant == Some(true) {
            return 0;
        }
        let Some(fact) = time_to_make(entry, notes) else { return 0 };
        let exact = self.periods(entry, &fact, notes);
        let Some(exact) = or_left_out(exact, entry, &fact, notes).filter(|&exact| exact > 0.0) else {
            return 0;
        };
        let (name, header) = (entry.name.as_str(), header(&fact));
        if !fact.spot.table.header.is(fact.spot.column, Field::AssemblyTime)
            && !fact.spot.table.header.is_named(Field::LeadTime)
            && header != Field::LeadTime.name()
        {
            let cure = Cure::by(
                "if it is, name it so; if they take no time, set instant_assembly",
                "column",
                format!("lead_time={header}"),
            )
            .or("instant_assembly", "");
            notes.assume_of(name, format!("{header:?} is read as the time to assemble made items"), cure);
        }
        if round_up(exact) - exact > 1e-9 {
            let period = self.period.map_or("period", Period::name);
            notes.assume_of(
                name,
                format!("assembly times are converted to whole {period}s"),
                Verdict::Done("they are rounded up"),
            );
        }
        self.exact.insert(name, exact);
        round_up(exact) as u32
    }

    /// A time with no unit has that of the item's lead time, or else of the settings.
    fn periods(&self, entry: &Entry<'_>, fact: &Fact<'_>, notes: &mut Notes) -> Result<f64> {
        let (value, header) = (number(fact)?, header(fact));
        let of_lead_time = || entry.made_facts(Field::LeadTime).find_map(|fact| fact.unit);
        let unit = fact.unit.or(self.importer.lead_time_unit).or_else(of_lead_time);
        let unsettled = |cure: String| Error::Ambiguous { problem: header.clone(), cure };
        let periods = match (unit, self.period) {
            _ if value == 0.0 => 0.0,
            (Some(unit), Some(period)) => value * unit.days() / period.days(),
            (Some(unit), None) => {
                return Err(unsettled(format!(
                    "it is in {unit}s, so set period (--period): day, week or month"
                )));
            }
            (None, Some(period)) if self.spacing.is_some_and(|spacing| spacing != period) => {
                return Err(unsettled(
                    "put the unit in the header, or set lead_time_unit (--lead-time-unit)".into(),
                ));
            }
            (None, Some(period))
                if ![Field::LeadTime, Field::AssemblyTime].map(Field::name).contains(&&*header) =>
            {
                notes.assume(
                    format!("{header:?} has no unit, and is taken to be in {period}s"),
                    Cure::by("set lead_time_unit if it is not", "lead_time_unit", "UNIT"),
                );
                value
            }
            (None, _) => value,
        };
        limits::within(&Item::Model, "", periods, 0.0, limits::PERIODS.into())
    }

    /// Each level is rounded up on its own, so a few days of work can become as many weeks.
    pub(super) fn rounding_warning(&self, system: &AtoSystem) -> Option<Warning> {
        let (tree, period) = (&system.data().tree, self.period.map_or("period", Period::name));
        let rounded = system.data().times_to_make(|_| 0, |_| false);
        let mut exact = vec![0.0; rounded.len()];
        for parent in tree.bottom_up() {
            let wait = |&(node, _): &(Node, f64)| match node {
                Node::Component(_) => 0.0,
                Node::Parent(child) => exact[child],
            };
            let own = self.exact.get(tree.name(parent)).unwrap_or(&0.0);
            exact[parent] = own + tree.children(parent).iter().map(wait).fold(0.0, f64::max);
        }
        let added = |top: usize| f64::from(rounded[top]) - exact[top];
        let tops = (0..system.products().len()).map(|product| tree.top(product));
        let slowed: Vec<usize> =
            tops.filter(|&top| added(top) >= MUCH_PERIODS.max(MUCH_SHARE * exact[top])).collect();
        let worst = slowed.iter().copied().max_by(|&a, &b| added(a).total_cmp(&added(b)))?;
        let problem = format!(
            "rounding each level up to whole {period}s lengthens the assembly of products, at worst from {} to {}",
            text::grouped(exact[worst], 1),
            text::counted(rounded[worst].into(), period),
        );
        let cure = match self.period {
            Some(Period::Week | Period::Month) => {
                Cure::by("plan by day, or set instant_assembly", "period", "day").or("instant_assembly", "")
            }
            _ => Cure::by("give short steps a time of 0, or set instant_assembly", "instant_assembly", ""),
        };
        Warning::about(WarningKind::Rounding, slowed.iter().map(|&top| tree.name(top)), &problem, cure)
    }
}

/// The assembly time, or else the lead time. Beside a column of assembly times, and in Odoo, a supplier's lead time is never one.
fn time_to_make<'a>(entry: &Entry<'a>, notes: &mut Notes) -> Option<Fact<'a>> {
    let has_column = entry.made_facts(Field::AssemblyTime).next().is_some();
    let is_plain = |fact: &Fact<'_>| {
        !fact.spot.table.is_odoos && (!has_column || !has_part(&key(&header(fact)), PURCHASING))
    };
    first(entry, Field::AssemblyTime, notes).or_else(|| first(entry, Field::LeadTime, notes).filter(is_plain))
}

/// The first cell that is filled. Lists come before bills of materials, and overrule them.
fn first<'a>(entry: &Entry<'a>, field: Field, notes: &mut Notes) -> Option<Fact<'a>> {
    let mut filled = entry.made_facts(field).filter(|fact| fact.value != Ok(None));
    let first = filled.next()?;
    let differs = |other: Fact<'_>| (&other.value, other.unit) != (&first.value, first.unit);
    if first.value.is_ok() && filled.take_while(|other| other.is_listed == first.is_listed).any(differs) {
        let problem = format!("the tables give made items more than one {}", field.name());
        notes.assume_of(&entry.name, problem, "the first is used");
    }
    Some(first)
}

fn number(fact: &Fact<'_>) -> Result<f64> {
    Ok(fact.value.clone()?.unwrap_or(0.0))
}

fn header(fact: &Fact<'_>) -> String {
    fact.spot.table.sheet.column_name(fact.spot.column)
}

fn or_left_out(value: Result<f64>, entry: &Entry<'_>, fact: &Fact<'_>, notes: &mut Notes) -> Option<f64> {
    let warn = |error: Error| {
        let (header, table) = (header(fact), fact.spot.table.label());
        let problem = format!("{header:?} in {table} cannot be read for made items, and is left out");
        notes.assume_of(&entry.name, problem, cure_of(&error));
    };
    value.map_err(warn).ok()
}

//! Turns what is written of a supplier's terms into a component's settings.

use crate::io::import::notes::Verdict;
use crate::io::import::rows::Entry;
use crate::io::import::rows::terms::{self, Term, Value};
use crate::io::import::{Field, Importer, Period};
use crate::supply::LeadTime;
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Reads one component's terms, and collects what there is to say of them.
pub(super) struct Supply<'a> {
    item: Item,
    entry: Option<&'a Entry<'a>>,
    terms: &'a [Term],
    importer: &'a Importer,
    period: Option<Period>,
    /// How far apart the demand's dates are.
    spacing: Option<Period>,
    /// Each is a problem, and what was done about it.
    pub(super) assumed: Vec<(String, Verdict)>,
    pub(super) errors: Vec<Error>,
}

impl<'a> Supply<'a> {
    pub(super) fn new(
        name: &str,
        entry: Option<&'a Entry<'a>>,
        terms: &'a [Term],
        importer: &'a Importer,
        period: Option<Period>,
        spacing: Option<Period>,
    ) -> Self {
        let item = Item::Component(name.into());
        Self { item, entry, terms, importer, period, spacing, assumed: Vec::new(), errors: Vec::new() }
    }

    pub(super) fn supplier(&mut self) -> Option<String> {
        terms::supplier(std::slice::from_ref(self.first(Field::Supplier)?)).map(Into::into)
    }

    /// The lead times in periods, and their mean in days if they have a unit.
    pub(super) fn history(&mut self) -> Option<(Vec<u32>, Option<f64>)> {
        let field = Field::LeadTimeHistory;
        let history = self.read(field, |supply, values, term| {
            let unit = supply.unit_like_lead_time(term);
            let days = unit.map(|unit| unit.days() * values.iter().sum::<f64>() / values.len() as f64);
            Ok((supply.whole_periods(field, values, unit, term)?, days))
        })?;
        let has_lead_time = self.entry.is_some_and(|entry| entry.has(Field::LeadTime));
        if has_lead_time || self.first(Field::LeadTimeSd).is_some() {
            self.assume(
                "a lead time is given both as a number and as a history",
                Verdict::Done("the history is used"),
            );
        }
        Some(history)
    }

    /// The deviation of a lead time of `mean` periods. Without a mean, it is only checked.
    pub(super) fn deviation(&mut self, mean: Option<u32>) -> Option<f64> {
        let field = Field::LeadTimeSd;
        if mean.is_none() {
            self.first(field)?;
        }
        let sd = self.read(field, |supply, values, term| {
            let sd = limits::within(&supply.item, field.name(), values[0], 0.0, f64::MAX)?;
            let sd = supply.convert(field, sd, supply.unit_like_lead_time(term))?;
            // A mean that is past the limit by itself has an error of its own.
            let mean = mean.filter(|&mean| mean <= limits::PERIODS).unwrap_or(0);
            if LeadTime::reach(mean, sd) > limits::PERIODS.into() {
                let expected = format!("small enough that no lead time passes {} periods", limits::PERIODS);
                return Err(Error::invalid(&supply.item, field.name(), values[0], expected));
            }
            Ok(sd)
        });
        mean.and(sd)
    }

    pub(super) fn lot_size(&mut self) -> Option<u64> {
        self.read(Field::LotSize, |supply, values, term| {
            let (units, is_strict) = (values[0], term.is_none_or(|term| term.is_strict));
            if is_strict && (units < 1.0 || units.fract() != 0.0) {
                let expected = "a whole number, 1 or more; leave it blank for any quantity";
                return Err(Error::invalid(&supply.item, Field::LotSize.name(), units, expected));
            }
            Ok(supply.whole_units(Field::LotSize, units)?.max(1))
        })
    }

    pub(super) fn min_order(&mut self) -> Option<u64> {
        self.read(Field::MinOrder, |supply, values, _| supply.whole_units(Field::MinOrder, values[0]))
    }

    pub(super) fn review_period(&mut self) -> Option<u32> {
        let field = Field::ReviewPeriod;
        self.read(field, |supply, values, term| {
            if values[0] == 0.0 && term.is_some_and(|term| !term.is_strict) {
                return Ok(1);
            }
            if values[0] <= 0.0 {
                let expected = "above 0; leave it blank to order in every period";
                return Err(Error::invalid(&supply.item, field.name(), values[0], expected));
            }
            let unit = term.and_then(|term| term.unit).or(supply.importer.lead_time_unit);
            Ok(supply.whole_periods(field, values, unit, term)?[0].max(1))
        })
    }

    fn assume(&mut self, problem: impl Into<String>, verdict: impl Into<Verdict>) {
        let note = (problem.into(), verdict.into());
        if !self.assumed.contains(&note) {
            self.assumed.push(note);
        }
    }

    fn first(&mut self, field: Field) -> Option<&'a Term> {
        let mut terms = self.terms.iter().filter(|term| term.field == field);
        let first = terms.next()?;
        // A part that one table lists twice is an error already.
        let table = |term: &'a Term| (term.place.file(), term.place.sheet());
        if terms.any(|other| {
            table(other) != table(first) && (&other.value, other.unit) != (&first.value, first.unit)
        }) {
            self.assume(format!("the tables give more than one {}", field.name()), "the first is used");
        }
        Some(first)
    }

    /// What `check` makes of the cell's numbers, or else of the default, which has no term.
    fn read<T>(
        &mut self,
        field: Field,
        check: impl FnOnce(&mut Self, &[f64], Option<&Term>) -> Result<T>,
    ) -> Option<T> {
        let Some(term) = self.first(field) else {
            let value = *self.importer.defaults.get(&field)?;
            self.assume(
                format!("the {} is not in the tables", field.name()),
                Verdict::Done("the default is used"),
            );
            return check(self, &[value], None).map_err(|error| self.errors.push(error)).ok();
        };
        let result = match &term.value {
            Ok(Value::Numbers(values)) => check(self, values, Some(term)),
            Ok(Value::Name(_)) => return None,
            Err(error) => Err(error.clone()),
        };
        result.map_err(|error| self.reject(term, error)).ok()
    }

    fn reject(&mut self, term: &Term, error: Error) {
        if term.is_strict {
            return self.errors.push(term.place.locate(error));
        }
        let (header, cure) = (term.place.column().unwrap_or_default(), cure_of(&error));
        self.assume(format!("{header:?} cannot be read as a {}, and is left out", term.field.name()), cure);
    }

    fn whole_units(&mut self, field: Field, units: f64) -> Result<u64> {
        if limits::within(&self.item, field.name(), units, 0.0, limits::LOT)?.fract() != 0.0 {
            self.assume(
                format!("the {} is not in whole units", field.name()),
                Verdict::Done("it is rounded up"),
            );
        }
        Ok(units.ceil() as u64)
    }

    fn unit_like_lead_time(&self, term: Option<&Term>) -> Option<Period> {
        let facts = || self.entry.into_iter().flat_map(|entry| entry.facts(Field::LeadTime));
        let fact = facts().find(|fact| fact.value != Ok(None)).or(facts().next());
        term.and_then(|term| term.unit).or(fact.and_then(|fact| fact.unit)).or(self.importer.lead_time_unit)
    }

    fn convert(&self, field: Field, value: f64, unit: Option<Period>) -> Result<f64> {
        match (unit, self.period) {
            (Some(unit), Some(period)) if unit != period => Ok(value * unit.days() / period.days()),
            (Some(unit), None) => Err(Error::mismatch(
                &self.item,
                format!("its {} is in {unit}s, and nothing says how long a period is", field.name()),
                "set period (--period): day, week or month",
            )),
            _ => Ok(value),
        }
    }

    /// Rounded up, as lead times are.
    fn whole_periods(
        &mut self,
        field: Field,
        values: &[f64],
        unit: Option<Period>,
        term: Option<&Term>,
    ) -> Result<Vec<u32>> {
        let header = term.and_then(|term| term.place.column()).filter(|_| unit.is_none());
        if let Some((header, period)) = header.zip(self.period) {
            if let Some(spacing) = self.spacing.filter(|&spacing| spacing != period) {
                let problem =
                    format!("nothing says whether its {} counts {spacing}s or {period}s", field.name());
                let cure = "put the unit in the header, or set lead_time_unit (--lead-time-unit)";
                return Err(Error::mismatch(&self.item, problem, cure));
            } else if header != field.name() {
                let problem = format!("{header:?} has no unit, and is taken to be in {period}s");
                self.assume(problem, "set lead_time_unit if it is not");
            }
        }
        let whole = |&value: &f64| {
            let periods = round_up(self.convert(field, value, unit)?);
            limits::within(&self.item, field.name(), periods, 0.0, limits::PERIODS.into())
        };
        let periods = values.iter().map(whole).collect::<Result<Vec<f64>>>()?;
        if periods != values {
            let target = self.period.map_or("period", Period::name);
            self.assume(
                format!("the {} is converted to whole {target}s", field.name()),
                Verdict::Done("it is rounded up"),
            );
        }
        Ok(periods.into_iter().map(|periods| periods as u32).collect())
    }
}

/// What a warning says of a value that is left out for this error.
pub(super) fn cure_of(error: &Error) -> String {
    match error.cause() {
        Error::InvalidValue { expected, .. } => format!("it must be {expected}"),
        Error::Ambiguous { cure, .. } | Error::Mismatch { cure, .. } => cure.clone(),
        other => other.to_string(),
    }
}

/// A conversion's rounding error must not add a period.
pub(super) fn round_up(periods: f64) -> f64 {
    (periods - 1e-9).ceil()
}

//! Makes components, assemblies and products of the items.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::learning::{Learnt, Listed};
use super::making::Making;
use super::periods::Series;
use super::supply::{Supply, round_up};
use super::usage::Usage;
use crate::bom::{Assembly, AtoSystem, Component, Made, Product};
use crate::demand::Demand;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::rows::{Fact, Rows};
use crate::io::import::tables::Spot;
use crate::io::import::vocabulary::Topic;
use crate::io::import::{DemandModel, Field, Importer, Period, Role};
use crate::io::source::Origins;
use crate::planning::{Cure, WarningKind};
use crate::supply::LeadTime;
use crate::support::error::{Error, Item, Place, Result, nearest};
use crate::support::text;

/// Where a value was read.
#[derive(Clone, Copy)]
enum Origin<'a> {
    Cell(Spot<'a>),
    History(&'a Place),
}

/// A value that is lacking or faulty is replaced by a valid one, so that it is reported only once.
pub(super) struct Assembler<'a> {
    rows: &'a Rows<'a>,
    series: &'a Series,
    importer: &'a Importer,
    period: Option<Period>,
    learnt: Learnt,
    making: Making<'a>,
    notes: &'a mut Notes,
    /// The roles of the lists of items that there are.
    lists: Vec<Role>,
    origins: Origins<Origin<'a>>,
    /// By field: the items for which no table has a column.
    lacking: BTreeMap<Field, Vec<String>>,
    /// The headers whose unit of time has been questioned.
    questioned: Vec<String>,
}

impl<'a> Assembler<'a> {
    pub(super) fn new(
        rows: &'a Rows<'a>,
        series: &'a Series,
        importer: &'a Importer,
        period: Option<Period>,
        learnt: Learnt,
        notes: &'a mut Notes,
    ) -> Self {
        let lists = Role::OF_MODEL
            .into_iter()
            .filter(|&role| notes.tables.iter().any(|table| table.role == Some(role)))
            .collect();
        Self {
            rows,
            series,
            importer,
            period,
            learnt,
            making: Making::new(importer, period, series.spacing),
            notes,
            lists,
            origins: Origins::new(),
            lacking: BTreeMap::new(),
            questioned: Vec::new(),
        }
    }

    pub(super) fn system(mut self, usage: &Usage<'_>, place: &Place) -> Result<AtoSystem> {
        let mut builder = AtoSystem::builder();
        self.importer.name.iter().for_each(|name| _ = builder.name(name));
        self.period.into_iter().for_each(|period| _ = builder.period(period));
        builder.services = Arc::new(self.rows.services.clone());
        for &name in &usage.needed {
            if self.rows.is_bought(name) {
                builder.component(self.component(name, usage.is_sold.contains(name)));
            } else if !usage.is_sold.contains(name) {
                let lines = self.lines(&Item::Assembly(name.into()), name).into_iter();
                let assembly = Assembly { made: self.made(name), ..Assembly::new(name) };
                builder.assembly(
                    lines.fold(assembly, |assembly, (part, quantity)| assembly.uses(part, quantity)),
                );
            }
        }
        usage.sold.iter().for_each(|name| _ = builder.product(self.product(name)));
        self.lacking
            .iter()
            .for_each(|(field, names)| self.notes.fail(place.locate(no_column(*field, names))));
        let built = builder.build();
        if let (Err(error), false) = (&built, usage.sold.is_empty() && self.notes.has_errors()) {
            let origin = |origin| match origin {
                Origin::Cell(spot) => spot.place(),
                Origin::History(place) => place.clone(),
            };
            self.origins.locate(error, place, origin).into_iter().for_each(|error| self.notes.fail(error));
        }
        self.notes.warn(built.iter().filter_map(|system| self.making.rounding_warning(system)));
        built
    }

    /// A product that is bought takes no time, and its terms are those of its component.
    fn made(&mut self, name: &str) -> Made {
        let entry = self.rows.items.get(name).filter(|_| !self.rows.is_bought(name));
        let terms = entry.map_or_else(Made::default, |entry| self.making.terms(entry, self.notes));
        Made { is_kit: self.rows.is_kit(name), ..terms }
    }

    /// The first value that a table gives. Lists must agree, and so must bills of materials where no list has it.
    fn given(&mut self, item: &Item, name: &str, field: Field) -> Option<Fact<'a>> {
        let mut filled = self.rows.items.get(name)?.facts(field).filter(|fact| fact.value != Ok(None));
        let first = filled.next()?;
        let rival = filled
            .take_while(|other| other.is_listed == first.is_listed)
            .find(|other| (&other.value, other.unit) != (&first.value, first.unit));
        match rival {
            // An item that one list has twice has an error of its own.
            Some(other) if other.is_listed && other.spot.table.index == first.spot.table.index => {}
            Some(other)
                if !other.is_listed && other.spot.table.header.is(other.spot.column, Topic::Price) =>
            {
                self.notes.assume_of(name, "bills of materials give different prices", "the first is used");
            }
            Some(other) => {
                let problem =
                    format!("its {} here differs from that at {}", field.name(), first.spot.place());
                self.notes.fail(other.spot.locate(Error::mismatch(item, problem, "make them agree")));
            }
            None => {}
        }
        self.notes.ok(first.value.clone());
        self.origins.note(item, field.name(), Origin::Cell(first.spot));
        Some(first)
    }

    /// The value from the tables, or else from the defaults.
    fn optional(&mut self, item: &Item, name: &str, field: Field) -> Option<f64> {
        let fact = self.given(item, name, field);
        let value = match &fact {
            Some(fact) => fact.value.clone().ok().flatten().unwrap_or(0.0),
            None => {
                let value = *self.importer.defaults.get(&field)?;
                self.notes.assume_of(
                    name,
                    format!("the {} is not in the tables", field.name()),
                    Verdict::Done("the default is used"),
                );
                value
            }
        };
        let unit = fact.as_ref().and_then(|fact| fact.unit).filter(|_| field == Field::BacklogCost);
        Some(match (unit, self.period) {
            _ if field.is_time() => self.in_periods(name, field, value, fact.as_ref()),
            (Some(unit), Some(period)) => value * period.days() / unit.days(),
            (Some(unit), None) => {
                let cure = Cure::by(format!("it is right only if that is a {unit}"), "period", unit.name());
                self.notes.assume_of(
                    name,
                    "a backlog cost has a unit of time, and the model's period is not known",
                    cure,
                );
                value
            }
            (None, _) => value,
        })
    }

    fn required(&mut self, item: &Item, name: &str, field: Field) -> f64 {
        self.optional(item, name, field).unwrap_or_else(|| {
            let cure = format!("fill it in, or set defaults.{0} (--default {0}=VALUE)", field.name());
            match self.rows.items.get(name).and_then(|entry| entry.facts(field).next()) {
                Some(blank) => self.notes.fail(blank.spot.locate(Error::missing(item, field.name(), cure))),
                None => self.lacking.entry(field).or_default().push(name.into()),
            }
            0.0
        })
    }

    /// Lead times are rounded up and windows down, so that neither flatters the plan.
    fn in_periods(&mut self, name: &str, field: Field, value: f64, fact: Option<&Fact<'_>>) -> f64 {
        let unit = fact.and_then(|fact| fact.unit).or(self.importer.lead_time_unit);
        if let Some((fact, period)) = fact.zip(self.period).filter(|_| unit.is_none() && value > 0.0) {
            self.question_unit(field, fact.spot, period);
        }
        let exact = unit.zip(self.period).map_or(value, |(unit, period)| value * unit.days() / period.days());
        let (whole, done) = if field == Field::Window {
            ((exact + 1e-9).floor(), "they are rounded down")
        } else {
            (round_up(exact), "they are rounded up")
        };
        if whole != value {
            let problem = format!(
                "{}s are converted to whole {}s",
                field.name().replace('_', " "),
                self.period.map_or("period", Period::name)
            );
            self.notes.assume_of(name, problem, Verdict::Done(done));
        }
        whole
    }

    fn question_unit(&mut self, field: Field, spot: Spot<'_>, period: Period) {
        let header = spot.table.sheet.column_name(spot.column);
        if self.questioned.contains(&header) {
            return;
        }
        if let Some(spacing) = self.series.spacing.filter(|&spacing| spacing != period) {
            self.notes.fail(spot.locate(Error::Ambiguous {
                problem: format!("the demand is dated by {spacing} and the period is a {period}, and nothing says which of them {header:?} counts"),
                cure: "say so with lead_time_unit (--lead-time-unit): day, week or month".into(),
            }));
        } else if header != field.name() {
            self.notes.assume(
                format!("{header:?} has no unit, and is taken to be in {period}s"),
                Cure::by("set lead_time_unit if it is not", "lead_time_unit", "UNIT"),
            );
        }
        self.questioned.push(header);
    }

    /// Whether the lists lack an item, if there are lists and the defaults do not stand in.
    fn is_stranger(&self, name: &str, field: Field) -> bool {
        let roles = lists_with(field);
        let is_known = self.rows.items.get(name).is_some_and(|entry| {
            entry.has_column(field) || entry.listings().any(|listing| roles.contains(&listing.role))
        });
        roles.iter().any(|role| self.lists.contains(role))
            && !is_known
            && !self.importer.defaults.contains_key(&field)
    }

    fn report_stranger(&mut self, item: &Item, name: &str, field: Field, place: &Place) {
        if !self.notes.is_full() {
            let (roles, what) = (lists_with(field), if field == Field::Cost { "part" } else { "product" });
            let listed = self.rows.items.all().iter().filter(|entry| {
                entry.name != name && entry.listings().any(|listing| roles.contains(&listing.role))
            });
            self.notes.fail(place.locate(Error::unknown(
                item,
                what,
                name,
                listed.map(|entry| entry.name.as_str()),
            )));
        }
    }

    fn lines(&mut self, item: &Item, name: &str) -> Vec<(String, f64)> {
        let Some(lines) = self.rows.lines(name) else { return vec![(name.into(), 1.0)] };
        self.origins.note(item, "", Origin::Cell(lines[0].spot));
        for line in lines {
            self.origins.note(item, &line.part, Origin::Cell(line.spot));
            if self.rows.is_bought(&line.part) && self.is_stranger(&line.part, Field::Cost) {
                self.report_stranger(item, &line.part, Field::Cost, &line.spot.place());
            }
        }
        lines.iter().map(|line| (line.part.clone(), line.quantity)).collect()
    }

    fn component(&mut self, name: &str, is_sold: bool) -> Component {
        let (item, component) = (Item::Component(name.into()), Component::new(name));
        if self.is_stranger(name, Field::Cost) {
            if let Some(listing) =
                self.rows.items.get(name).and_then(|entry| entry.listings().next()).filter(|_| is_sold)
            {
                let near = nearest(name, self.rows.bom.parents.iter().map(String::as_str));
                let hint = near.map_or(String::new(), |near| format!(" (is it {near:?} there?)"));
                let cure = format!(
                    "give it parts in the bill of materials{hint}, or list it as a component if it is bought in"
                );
                self.notes.fail(listing.spot.locate(Error::missing(
                    &Item::Product(name.into()),
                    "its bill of materials",
                    cure,
                )));
            }
            return component.cost(0.0).lead_time(0);
        }
        let component = component.cost(self.required(&item, name, Field::Cost));
        let (entry, mut component) = (self.rows.items.get(name), self.with_terms(&item, component));
        if let Some(unit) = entry
            .and_then(|entry| Some(entry.unit()?.0))
            .or_else(|| self.rows.items.line_units.get(name).cloned())
        {
            component = component.unit(unit);
        }
        let mut listings = entry.into_iter().flat_map(|entry| entry.listings());
        let component = component
            .discontinued(listings.any(|listing| listing.spot.table.is_discontinued(listing.spot.row)));
        let [min, max] = [Field::MinStock, Field::MaxStock]
            .map(|field| self.optional(&item, name, field).map(|units| units as u64));
        Component { max_stock: max, ..component.min_stock(min.unwrap_or(0)) }
    }

    /// Adds the lead time, the supplier and the rules of ordering.
    fn with_terms(&mut self, item: &Item, mut component: Component) -> Component {
        let name = &component.name.clone();
        let entry = self.rows.items.get(name);
        let terms = entry.map_or(Vec::new(), |entry| entry.terms());
        let mut supply = Supply::new(name, entry, &terms, self.importer, self.period, self.series.spacing);
        let (mut supplier, (mut history, days)) = (supply.supplier(), supply.history().unzip());
        let mut days = days.flatten();
        if let Some((last, has_others)) = self.learnt.supplier(name).filter(|_| supplier.is_none()) {
            supplier = Some(last.into());
            if has_others {
                self.notes.assume_of(
                    name,
                    "parts came from several suppliers",
                    "the latest is taken as theirs, and only its receipts count; list the supplier to settle it",
                );
            }
        }
        if self.learnt.had_other_supplier(name) {
            self.notes.assume_of(
                name,
                "parts have receipts from other suppliers than their present ones",
                Verdict::Done("those do not count for them"),
            );
        }
        let listed = match history {
            Some(_) => Listed::History,
            None if self.rows.items.has(name, Field::LeadTime) => Listed::LeadTime,
            None => Listed::Nothing,
        };
        if let Some(choice) = self.learnt.choose(name, supplier.as_deref(), listed) {
            (history, days) = (choice.history.or(history), choice.days.or(days));
            self.notes.assume_of(name, choice.note.0, choice.note.1);
        }
        if history.is_none() {
            // A faulty history or receipt has been reported, and its part does not also lack a lead time.
            let was_refused = terms
                .iter()
                .find(|term| term.field == Field::LeadTimeHistory)
                .is_some_and(|term| term.is_strict);
            let is_faulty = listed == Listed::Nothing && (was_refused || self.learnt.is_faulty(name));
            component.lead_time =
                Some(if is_faulty { 0 } else { self.required(item, name, Field::LeadTime) as u32 });
            days = self.listed_days(name);
        }
        let usual =
            history.as_ref().map(|periods| LeadTime::observed(periods).usual()).or(component.lead_time);
        let rounded =
            usual.zip(self.period).map_or(0.0, |(periods, period)| f64::from(periods) * period.days());
        component.listing.delivery_days =
            days.map(round_up).filter(|&days| days < rounded).map(|days| days as u32);
        let component = Component {
            lead_time_sd: supply.deviation(component.lead_time),
            lead_time_history: history,
            supplier,
            lot_size: supply.lot_size().unwrap_or(component.lot_size),
            min_order: supply.min_order().unwrap_or(component.min_order),
            review_period: supply.review_period().unwrap_or(component.review_period),
            ..component
        };
        supply.errors.into_iter().for_each(|error| self.notes.fail(error));
        supply.assumed.into_iter().for_each(|(problem, done)| self.notes.assume_of(name, problem, done));
        component
    }

    /// A part's listed lead time in calendar days.
    fn listed_days(&self, name: &str) -> Option<f64> {
        let mut facts = self.rows.items.get(name).into_iter().flat_map(|entry| entry.facts(Field::LeadTime));
        let listed = facts.find_map(|fact| Some((fact.value.ok()??, fact.unit)));
        let (value, unit) =
            listed.or_else(|| Some((*self.importer.defaults.get(&Field::LeadTime)?, None)))?;
        Some(value * unit.or(self.importer.lead_time_unit).or(self.period)?.days())
    }

    fn product(&mut self, name: &str) -> Product {
        let (item, history) = (Item::Product(name.into()), &self.rows.history);
        let place = history.position(name).map(|position| &history.products[position].1);
        place.into_iter().for_each(|place| self.origins.note(&item, "demand", Origin::History(place)));
        let reward = match place.filter(|_| self.is_stranger(name, Field::Reward)) {
            Some(place) => {
                self.report_stranger(&Item::Sample, name, Field::Reward, place);
                0.0
            }
            None => self.required(&item, name, Field::Reward),
        };
        let [window, rate] =
            [Field::Window, Field::MinFillRate].map(|field| self.optional(&item, name, field).unwrap_or(0.0));
        // A blank cell is no cost of 0.
        let is_given = self.rows.items.has(name, Field::BacklogCost)
            || self.importer.defaults.contains_key(&Field::BacklogCost);
        let backlog_cost = self.optional(&item, name, Field::BacklogCost).filter(|_| is_given);
        let product = Product { made: self.made(name), backlog_cost, ..Product::new(name) }
            .reward(reward)
            .window(window as u32)
            .min_fill_rate(rate)
            .demand(self.demand(&item, name));
        self.lines(&item, name)
            .into_iter()
            .fold(product, |product, (part, quantity)| product.uses(part, quantity))
    }

    fn demand(&mut self, item: &Item, name: &str) -> Demand {
        let (has_mean, history) = (self.rows.items.has(name, Field::Mean), &self.rows.history);
        match history.position(name) {
            // The dates could not be read, which has been reported.
            Some(_) if self.series.periods == 0 => Demand::poisson(0.0),
            Some(position) => {
                if has_mean {
                    self.notes.assume_of(
                        name,
                        "demand is given both as a mean and as a history",
                        "the history is used",
                    );
                }
                let is_fitted = self.importer.demand_model == Some(DemandModel::Fitted);
                let fitted =
                    is_fitted.then(|| Demand::fitted(self.series.units(position).flatten())).flatten();
                fitted.unwrap_or_else(|| Demand::history_with_gaps(self.series.units(position)))
            }
            None if history.has_lines && !has_mean => Demand::poisson(0.0),
            None => self.stated_demand(item, name),
        }
    }

    fn stated_demand(&mut self, item: &Item, name: &str) -> Demand {
        let entry = self.rows.items.get(name);
        let unit = |field: Field| entry?.facts(field).next()?.unit;
        let scale = |unit: Option<Period>| {
            unit.zip(self.period).map_or(1.0, |(unit, period)| period.days() / unit.days())
        };
        let (scale, variance_scale) =
            (scale(unit(Field::Mean)), scale(unit(Field::Sd).or(unit(Field::Mean))));
        let mean = scale * self.required(item, name, Field::Mean);
        if entry.is_some_and(|entry| entry.has_column(Field::Sd) && entry.has(Field::Mean))
            || self.importer.defaults.contains_key(&Field::Sd)
        {
            return Demand::normal(mean, variance_scale.sqrt() * self.required(item, name, Field::Sd));
        }
        if mean > 0.0 {
            self.notes.assume_of(
                name,
                "demand has a mean and no sd",
                Verdict::open(
                    WarningKind::NoDeviation,
                    "it is taken to be Poisson, which may need too little safety stock; give the sd",
                ),
            );
        }
        Demand::poisson(mean)
    }
}

/// The lists that give a cost, or a reward.
fn lists_with(field: Field) -> [Role; 2] {
    [if field == Field::Cost { Role::Components } else { Role::Products }, Role::Items]
}

fn no_column(field: Field, names: &[String]) -> Error {
    let (list, name) = (text::names(names.iter().map(String::as_str)), field.name());
    let (what, source) = if field == Field::Mean {
        ("demand", "a table of past demand or a column mean")
    } else {
        (name, "a column of it")
    };
    let cure = format!(
        "add {source}, name its column with columns.{name} (--column {name}=HEADER), or set defaults.{name} (--default {name}=VALUE)"
    );
    let items = format!(
        "{} {}",
        text::grouped(names.len() as f64, 0),
        if names.len() == 1 { "item" } else { "items" }
    );
    Error::missing(&Item::Model, format!("the {what} of {items} ({list})"), cure)
}

//! Puts what the tables said together into a system.

use std::collections::{BTreeMap, HashSet};

use super::items::Fact;
use super::learning::{Learnt, Listed, misspelt_parts};
use super::periods::Series;
use super::supply::{Supply, round_up};
use super::{DemandModel, Field, Period, Reader, Role};
use crate::bom::{Assembly, AtoSystem, Component, Product};
use crate::demand::Demand;
use crate::io::source::Origins;
use crate::planning::{Warning, WarningKind, history_warnings};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::text;

/// A value that is lacking or faulty is replaced by a valid one, so that it is reported only once.
struct Assembler<'a, 'b> {
    reader: &'a mut Reader<'b>,
    series: &'a Series,
    learnt: Learnt,
    origins: Origins<Place>,
    /// By field: the items for which no table has a column.
    lacking: BTreeMap<Field, Vec<String>>,
    /// By what was done: the items that it was done to.
    assumed: BTreeMap<(String, String), Vec<String>>,
    /// The headers whose unit of time has been questioned.
    questioned: HashSet<String>,
}

impl Reader<'_> {
    pub(super) fn assemble(&mut self, series: &Series, place: &Place) -> Result<AtoSystem> {
        let sold = self.sold();
        let needed = self.needed(&sold);
        self.check_listings(&sold, &needed);
        // Without dates, the headers say what a period is.
        let unit = |field: Field| {
            needed
                .iter()
                .filter_map(|name| self.items.get(name)?.facts.get(&field)?.first())
                .find_map(|fact| fact.unit)
        };
        let stated = self.period.or(unit(Field::Mean));
        let terms = needed.iter().filter_map(|name| self.items.get(name)).flat_map(|entry| &entry.terms);
        let of_history = terms.filter(|term| term.field == Field::LeadTimeHistory).find_map(|term| term.unit);
        self.period = stated.or(self.importer.lead_time_unit).or(unit(Field::LeadTime)).or(of_history);
        if let Some(period) = self.period.filter(|_| stated.is_none()) {
            let message = format!(
                "lead times are in {period}s, so demand is taken to be per {period}; set period if it is not"
            );
            self.warnings.push(Warning::new(WarningKind::Assumed, message));
        }

        let bought = needed.iter().map(String::as_str).filter(|name| self.is_bought(name)).collect();
        let (learnt, errors) =
            Learnt::new(&self.receipts, &bought, &self.items, self.period, &mut self.tables);
        self.errors.extend(errors);
        self.warnings.extend(misspelt_parts(&self.receipts, &bought, &self.items));

        let mut builder = AtoSystem::builder();
        self.importer.name.iter().for_each(|name| _ = builder.name(name));
        let mut assembler = Assembler {
            reader: self,
            series,
            learnt,
            origins: Origins::new(),
            lacking: BTreeMap::new(),
            assumed: BTreeMap::new(),
            questioned: HashSet::new(),
        };
        let is_sold: HashSet<&String> = sold.iter().collect();
        for name in &needed {
            if assembler.reader.is_bought(name) {
                builder.component(assembler.component(name, is_sold.contains(name)));
            } else if !is_sold.contains(name) {
                let lines = assembler.lines(&Item::Assembly(name.clone()), name);
                builder.assembly(
                    lines.into_iter().fold(Assembly::new(name), |assembly, (part, quantity)| {
                        assembly.uses(part, quantity)
                    }),
                );
            }
        }
        sold.iter().for_each(|name| _ = builder.product(assembler.product(name)));

        let Assembler { origins, lacking, assumed, .. } = assembler;
        for ((problem, cure), names) in &assumed {
            self.warnings.extend(Warning::about(
                WarningKind::Assumed,
                names.iter().map(String::as_str),
                problem,
                cure,
            ));
        }
        self.errors.extend(lacking.iter().map(|(field, names)| place.locate(no_column(*field, names))));
        let built = builder.build();
        if let (Err(error), false) = (&built, sold.is_empty() && !self.errors.is_empty()) {
            self.errors.extend(origins.locate(error, place, |place| place));
        }
        if self.importer.demand_model == Some(DemandModel::Fitted) {
            self.warnings.extend(history_warnings(
                self.history
                    .products
                    .iter()
                    .zip(&series.units)
                    .map(|(product, units)| (product.0.as_str(), &units[..])),
            ));
        }
        Error::all(std::mem::take(&mut self.errors)).and(built)
    }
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
    Error::missing(
        &Item::Model,
        format!(
            "the {what} of {} {} ({list})",
            text::grouped(names.len() as f64, 0),
            if names.len() == 1 { "item" } else { "items" }
        ),
        cure,
    )
}

impl Assembler<'_, '_> {
    fn assume(&mut self, problem: String, cure: &str, name: &str) {
        self.assumed.entry((problem, cure.into())).or_default().push(name.into());
    }

    /// The first value that a table gives. Rows of one table must agree.
    fn given(&mut self, item: &Item, name: &str, field: Field) -> Option<Fact> {
        let facts = self.reader.items.get(name)?.facts.get(&field)?;
        let mut filled = facts.iter().filter(|fact| fact.value != Ok(None));
        let first = filled.next()?.clone();
        let listings = &self.reader.items.get(name)?.listings;
        let is_listed = |fact: &Fact| {
            listings.iter().any(|listing| {
                listing.place.file == fact.place.file && listing.place.sheet == fact.place.sheet
            })
        };
        if let Some(other) = filled.find(|other| {
            (!is_listed(&first) || is_listed(other))
                && (&other.value, other.unit) != (&first.value, first.unit)
        }) {
            let error = Error::mismatch(
                item,
                format!("its {} here differs from that at {}", field.name(), first.place),
                "make them agree",
            );
            let is_repeat = is_listed(other)
                && (&other.place.file, &other.place.sheet) == (&first.place.file, &first.place.sheet);
            self.reader.errors.extend((!is_repeat).then(|| other.place.locate(error)));
        }
        self.reader
            .errors
            .extend(first.value.clone().err().filter(|error| self.reader.errors.last() != Some(error)));
        self.origins.note(item, field.name(), first.place.clone());
        Some(first)
    }

    /// The value from the tables, or else from the defaults.
    fn optional(&mut self, item: &Item, name: &str, field: Field) -> Option<f64> {
        let fact = self.given(item, name, field);
        let value = match &fact {
            Some(fact) => fact.value.clone().ok().flatten().unwrap_or(0.0),
            None => {
                let value = *self.reader.importer.defaults.get(&field)?;
                self.assume(
                    format!("the {} is not in the tables", field.name()),
                    "the default is used",
                    name,
                );
                value
            }
        };
        Some(if matches!(field, Field::LeadTime | Field::Window) {
            self.in_periods(name, field, value, fact.as_ref())
        } else {
            value
        })
    }

    fn required(&mut self, item: &Item, name: &str, field: Field) -> f64 {
        self.optional(item, name, field).unwrap_or_else(|| {
            let blank = self.reader.items.get(name).and_then(|entry| entry.facts.get(&field)?.first());
            let cure = format!("fill it in, or set defaults.{0} (--default {0}=VALUE)", field.name());
            match blank {
                Some(blank) => {
                    self.reader.errors.push(blank.place.locate(Error::missing(item, field.name(), cure)))
                }
                None => self.lacking.entry(field).or_default().push(name.into()),
            }
            0.0
        })
    }

    /// Lead times are rounded up and windows down, so that neither flatters the plan.
    fn in_periods(&mut self, name: &str, field: Field, value: f64, fact: Option<&Fact>) -> f64 {
        let (period, unit) =
            (self.reader.period, fact.and_then(|fact| fact.unit).or(self.reader.importer.lead_time_unit));
        let header = fact
            .and_then(|fact| fact.place.column())
            .filter(|header| unit.is_none() && value > 0.0 && self.questioned.insert((*header).into()));
        if let (Some(header), Some(fact), Some(period)) = (header, fact, period) {
            if let Some(spacing) = self.series.spacing.filter(|&spacing| spacing != period) {
                let problem = format!(
                    "the demand is dated by {spacing} and the period is a {period}, and nothing says which of them {header:?} counts"
                );
                self.reader.errors.push(fact.place.locate(Error::Ambiguous {
                    problem,
                    cure: "say so with lead_time_unit (--lead-time-unit): day, week or month".into(),
                }));
            } else if header != field.name() {
                let message = format!(
                    "{header:?} has no unit, and is taken to be in {period}s; set lead_time_unit if it is not"
                );
                self.reader.warnings.push(Warning::new(WarningKind::Assumed, message));
            }
        }
        let exact = unit.zip(period).map_or(value, |(unit, period)| value * unit.days() / period.days());
        let (whole, cure) = if field == Field::Window {
            ((exact + 1e-9).floor(), "they are rounded down")
        } else {
            (round_up(exact), "they are rounded up")
        };
        if whole != value {
            let target = period.map_or("period", Period::name);
            self.assume(
                format!("{}s are converted to whole {target}s", field.name().replace('_', " ")),
                cure,
                name,
            );
        }
        whole
    }

    /// Reports an item that the lists lack, if there are lists and the defaults do not stand in.
    fn is_stranger(&mut self, item: &Item, name: &str, field: Field, place: Option<Place>) -> bool {
        let reader = &mut *self.reader;
        let roles = [if field == Field::Cost { Role::Components } else { Role::Products }, Role::Items];
        let has_list = reader.tables.iter().any(|table| table.role.is_some_and(|role| roles.contains(&role)));
        let is_known = reader.items.get(name).is_some_and(|entry| {
            entry.facts.contains_key(&field)
                || entry.listings.iter().any(|listing| roles.contains(&listing.role))
        });
        let is_stranger = has_list && !is_known && !reader.importer.defaults.contains_key(&field);
        if let Some(place) = place.filter(|_| is_stranger) {
            let known = reader
                .items
                .names
                .iter()
                .filter(|known| *known != name)
                .filter(|known| roles.iter().any(|&role| reader.items.is_listed_as(known, role)));
            reader.errors.push(place.locate(Error::unknown(
                item,
                if field == Field::Cost { "part" } else { "product" },
                name,
                known.map(String::as_str),
            )));
        }
        is_stranger
    }

    fn lines(&mut self, item: &Item, name: &str) -> Vec<(String, f64)> {
        let Some(lines) = self.reader.bom.lines.get(name).cloned() else { return vec![(name.into(), 1.0)] };
        self.origins.note(item, "", lines[0].place.clone());
        for line in &lines {
            self.origins.note(item, &line.part, line.place.clone());
            if self.reader.is_bought(&line.part) {
                self.is_stranger(item, &line.part, Field::Cost, Some(line.place.clone()));
            }
        }
        lines.into_iter().map(|line| (line.part, line.quantity)).collect()
    }

    fn component(&mut self, name: &str, is_sold: bool) -> Component {
        let (item, component) = (Item::Component(name.into()), Component::new(name));
        if self.is_stranger(&item, name, Field::Cost, None) {
            if let Some(listing) =
                self.reader.items.get(name).and_then(|entry| entry.listings.first()).filter(|_| is_sold)
            {
                let parents = self.reader.bom.parents.iter().map(String::as_str);
                let hint = crate::support::error::nearest(name, parents)
                    .map_or(String::new(), |near| format!(" (is it {near:?} there?)"));
                let cure = format!(
                    "give it parts in the bill of materials{hint}, or list it as a component if it is bought in"
                );
                self.reader.errors.push(listing.place.locate(Error::missing(
                    &Item::Product(name.into()),
                    "its bill of materials",
                    cure,
                )));
            }
            return component.cost(0.0).lead_time(0);
        }
        let component = component.cost(self.required(&item, name, Field::Cost));
        let component = self.with_terms(&item, component);
        let [min, max] = [Field::MinStock, Field::MaxStock]
            .map(|field| self.optional(&item, name, field).map(|units| units as u64));
        Component { max_stock: max, ..component.min_stock(min.unwrap_or(0)) }
    }

    /// Reads some of a component's terms, and reports what there is to say of them.
    fn supply<T>(&mut self, name: &str, read: impl FnOnce(&mut Supply<'_>) -> T) -> T {
        let Reader { items, importer, period, .. } = &*self.reader;
        let mut supply = Supply::new(name, items.get(name), importer, *period, self.series.spacing);
        let value = read(&mut supply);
        let Supply { assumed, errors, .. } = supply;
        self.reader.errors.extend(errors);
        assumed.into_iter().for_each(|(problem, done)| self.assume(problem, &done, name));
        value
    }

    /// Adds the lead time, the supplier and the rules of ordering.
    fn with_terms(&mut self, item: &Item, mut component: Component) -> Component {
        let name = &component.name.clone();
        let (mut supplier, mut history) = self.supply(name, |supply| (supply.supplier(), supply.history()));
        if let Some((last, has_others)) = self.learnt.supplier(name).filter(|_| supplier.is_none()) {
            supplier = Some(last.into());
            if has_others {
                self.assume(
                    "parts came from several suppliers".into(),
                    "the latest is taken as theirs",
                    name,
                );
            }
        }
        let listed = match history {
            Some(_) => Listed::History,
            None if self.reader.items.has(name, Field::LeadTime) => Listed::LeadTime,
            None => Listed::Nothing,
        };
        if let Some(choice) = self.learnt.choose(name, supplier.as_deref(), listed) {
            history = choice.history.or(history);
            self.assume(choice.note.0, choice.note.1, name);
        }
        if history.is_none() {
            // A faulty history or receipt has been reported, and its part does not also lack a lead time.
            let is_faulty = listed == Listed::Nothing && self.has_faulty_history(name);
            let periods = if is_faulty { 0.0 } else { self.required(item, name, Field::LeadTime) };
            component.lead_time = Some(periods as u32);
        }
        self.supply(name, |supply| Component {
            lead_time_sd: supply.deviation(component.lead_time),
            lead_time_history: history,
            supplier,
            lot_size: supply.lot_size().unwrap_or(component.lot_size),
            min_order: supply.min_order().unwrap_or(component.min_order),
            review_period: supply.review_period().unwrap_or(component.review_period),
            ..component
        })
    }

    /// For a component that got no history: whether one was refused.
    fn has_faulty_history(&self, name: &str) -> bool {
        let mut terms = self.reader.items.get(name).into_iter().flat_map(|entry| &entry.terms);
        self.learnt.is_faulty(name)
            || terms.find(|term| term.field == Field::LeadTimeHistory).is_some_and(|term| term.is_strict)
    }

    fn product(&mut self, name: &str) -> Product {
        let item = Item::Product(name.into());
        let place = self
            .reader
            .history
            .position(name)
            .map(|position| self.reader.history.products[position].1.clone());
        place.iter().for_each(|place| self.origins.note(&item, "demand", place.clone()));
        let reward = if self.is_stranger(&Item::Sample, name, Field::Reward, place.clone()) && place.is_some()
        {
            0.0
        } else {
            self.required(&item, name, Field::Reward)
        };
        let [window, rate] =
            [Field::Window, Field::MinFillRate].map(|field| self.optional(&item, name, field).unwrap_or(0.0));
        let product = Product::new(name)
            .reward(reward)
            .window(window as u32)
            .min_fill_rate(rate)
            .demand(self.demand(&item, name));
        self.lines(&item, name)
            .into_iter()
            .fold(product, |product, (part, quantity)| product.uses(part, quantity))
    }

    fn demand(&mut self, item: &Item, name: &str) -> Demand {
        let has_mean = self.reader.items.has(name, Field::Mean);
        let recorded =
            self.reader.history.position(name).and_then(|position| self.series.units.get(position));
        match recorded {
            // The dates could not be read, which has been reported.
            _ if self.series.periods == 0 && self.reader.history.has(name) => return Demand::poisson(0.0),
            Some(units) => {
                if has_mean {
                    self.assume(
                        "demand is given both as a mean and as a history".into(),
                        "the history is used",
                        name,
                    );
                }
                let is_fitted = self.reader.importer.demand_model == Some(DemandModel::Fitted);
                return Demand::fitted(units.iter().flatten().copied())
                    .filter(|_| is_fitted)
                    .unwrap_or_else(|| Demand::history_with_gaps(units.iter().copied()));
            }
            None if self.reader.history.has_lines && !has_mean => return Demand::poisson(0.0),
            None => {}
        }
        let unit = |field: Field| self.reader.items.get(name)?.facts.get(&field)?.first()?.unit;
        let scale = |unit: Option<Period>| {
            unit.zip(self.reader.period).map_or(1.0, |(unit, period)| period.days() / unit.days())
        };
        let (scale, variance_scale) =
            (scale(unit(Field::Mean)), scale(unit(Field::Sd).or(unit(Field::Mean))));
        let mean = scale * self.required(item, name, Field::Mean);
        let has_column =
            self.reader.items.get(name).is_some_and(|entry| entry.facts.contains_key(&Field::Sd));
        if (has_column && has_mean) || self.reader.importer.defaults.contains_key(&Field::Sd) {
            return Demand::normal(mean, variance_scale.sqrt() * self.required(item, name, Field::Sd));
        }
        if mean > 0.0 {
            self.assume("demand has a mean and no sd".into(), "it is taken to be Poisson", name);
        }
        Demand::poisson(mean)
    }
}

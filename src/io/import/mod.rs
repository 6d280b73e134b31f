//! Models from a planner's own files, in stages that each return a value: [`tables`] with roles,
//! typed [`rows`], a [`model`], and an [`audit`] of what was not read. What they have to say goes to
//! one [`Notes`], and the words that they know are in [`vocabulary`].

mod audit;
mod day;
mod forecast;
mod header;
mod importer;
mod model;
mod notes;
mod options;
mod plan;
mod rows;
mod rules;
mod settings;
mod summary;
mod table;
mod tables;
mod vocabulary;

pub use day::Day;
pub use forecast::ForecastTable;
pub use importer::Importer;
pub use options::{Field, Role};
pub use summary::{Import, TableSummary};

use self::importer::{Location, Selection};
use self::notes::{Notes, Remarks};
use super::model::Document;
use super::source;
use crate::bom::AtoSystem;
pub use crate::forecast::{DemandModel, Period};
use crate::planning::{Overview, WarningKind};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;

impl Importer {
    /// Reads everything. Errors do not stop it: they are all in the result.
    pub fn read(&self) -> Import {
        let mut import = self.try_read().unwrap_or_else(|error| self.without_tables(Err(error)));
        // A forecast expects what steady demand is warned of.
        let is_expected = |kind| {
            import.demand_model() == DemandModel::Forecast
                && matches!(
                    kind,
                    WarningKind::Trend
                        | WarningKind::Discontinued
                        | WarningKind::Launched
                        | WarningKind::OneOff
                        | WarningKind::Autocorrelation
                        | WarningKind::ShortHistory
                )
        };
        let all = import.system.iter().flat_map(|system| Overview::of(system).warnings());
        let warnings: Vec<_> = all.filter(|warning| !is_expected(warning.kind())).collect();
        import.remarks.add(warnings, &import.accepted);
        import
    }

    /// The headers of its tables, and their sheets' and files' names: all that a setting can name. A file that cannot be read has none.
    pub fn headers(&self) -> Vec<String> {
        let path = &self.locations[0].path;
        let pointed_to = || {
            let text = source::read_text(path).ok()?;
            let document = Document::new(&text, source::Lines::new(&text, Some(path))).ok()?;
            let table = document.parse().ok()?;
            settings::read(&document.top(&table), path, self).ok()?
        };
        let importer = tables::is_toml(path).then(pointed_to).flatten().unwrap_or_else(|| self.clone());
        let read = tables::read(&importer, &importer.locations, &mut Notes::default());
        read.map_or(Vec::new(), |(tables, unread)| tables::names(&tables, &unread))
    }

    fn without_tables(&self, system: Result<AtoSystem>) -> Import {
        let history = Err(model::no_history(false));
        Import {
            system,
            history,
            tables: Vec::new(),
            period: self.period,
            remarks: Remarks::default(),
            accepted: self.accepted.clone(),
            settings: None,
        }
    }

    fn try_read(&self) -> Result<Import> {
        let path = &self.locations[0].path;
        if !tables::is_toml(path) {
            return self.read_tables(&Place::of_file(path));
        }
        let text = source::read_text(path)?;
        let document = Document::new(&text, source::Lines::new(&text, Some(path)))?;
        let table = document.parse()?;
        let top = document.top(&table);
        if let Some(importer) = settings::read(&top, path, self)? {
            return importer.read_tables(&Place::of_file(path));
        }
        if self.demand_model == Some(DemandModel::Forecast) {
            return Err(Place::of_file(path).locate(model::no_history(false)));
        }
        if self.is_for_tables() {
            let problem = "they are for tables, and this model has none";
            let cure = "leave them out";
            let error = Error::mismatch(&Item::Settings, problem, cure);
            return Err(Place::of_file(path).locate(error));
        }
        let mut system = super::model::read(&top);
        if self.is_instant == Some(true) {
            system = system.map(|system| system.instant_assembly());
        }
        let stated = system.as_ref().ok().and_then(AtoSystem::period);
        if let Some((stated, given)) = stated.zip(self.period).filter(|(stated, given)| stated != given) {
            let problem = format!("the period is given as a {given}, and the model's is a {stated}");
            return Err(Place::of_file(path).locate(Error::mismatch(
                &Item::Settings,
                problem,
                "leave it out",
            )));
        }
        Ok(Import { period: stated.or(self.period), ..self.without_tables(system) })
    }

    fn is_for_tables(&self) -> bool {
        let Selection { keep, drop, ignore } = &self.selection;
        self.lead_time_unit.is_some()
            || self.from.as_ref().or(self.to.as_ref()).is_some()
            || self.demand_model.is_some()
            || self.skips_gaps.is_some()
            || self.columns.len() + self.defaults.len() + keep.len() + drop.len() + ignore.len() > 0
            || self.locations.len() > 1
    }

    fn read_tables(&self, place: &Place) -> Result<Import> {
        self.defaults.iter().try_for_each(|(&field, &value)| check_default(field, value))?;
        if let Some(role) = self
            .locations
            .iter()
            .find_map(|location| location.role.filter(|role| Role::OF_DAY.contains(role)))
        {
            return Err(Error::mismatch(
                &Item::Settings,
                format!("a model has no table of {}", role.name()),
                "give it to a Day",
            ));
        }
        let mut notes = Notes::default();
        let (tables, unread) = tables::read(self, &self.locations, &mut notes)?;
        let (mut period, mut history) = (self.period, Err(model::no_history(false)));
        // A file that cannot be read would make everything in it look missing.
        let system = notes.check().and_then(|()| {
            let mut rows = rows::read(&tables, self, &mut notes).map_err(|error| place.locate(error))?;
            audit::check(&tables, &unread, &rows, self, &mut notes);
            let series = model::Series::new(&mut rows.history, self, &mut notes);
            let series = notes.ok(series.map_err(|error| place.locate(error))).unwrap_or_default();
            let is_demand = |table: &TableSummary| table.role.is_none_or(|role| role == Role::Demand);
            if notes.tables.iter().all(is_demand) && self.defaults.is_empty() {
                audit::columns::check(&tables, &mut notes);
                notes.check()?;
                period = self.period.or(series.spacing);
                let names = rows.history.products.iter().map(|product| product.0.as_str());
                history = model::history(&rows, &series, names).map_err(|error| place.locate(error));
                let cure = "add tables of components, products and a bom, such as `ato init` writes; only a forecast needs none";
                return Err(place.locate(Error::missing(&Item::Model, "all but the demand", cure)));
            }
            let built = model::build(&rows, &series, self, place, &mut notes);
            period = built.period;
            audit::columns::check(&tables, &mut notes);
            let system = notes.check().and(built.system)?;
            audit::prices::check(&system, &rows, &mut notes);
            let names = system.products().map(|product| product.name());
            history = model::history(&rows, &series, names).map_err(|error| place.locate(error));
            Ok(system)
        });
        notes.tables.iter_mut().for_each(TableSummary::end);
        Ok(Import {
            system,
            history,
            period,
            remarks: notes.take_remarks(&self.accepted),
            accepted: self.accepted.clone(),
            tables: notes.tables,
            settings: Some(self.clone()),
        })
    }

    /// Reads the path as a table of recorded demand for `system`, in any layout that a model's
    /// demand may have, or with just a column for each product. The result is in units, by period
    /// and then by product. No period may be missing.
    pub fn read_demand(&self, system: &AtoSystem) -> Result<Vec<Vec<u64>>> {
        let location = Location { role: Some(Role::Demand), ..self.locations[0].clone() };
        let mut notes = Notes::default();
        let place = Place::of_file(&location.path);
        let (tables, _) = tables::read(self, &[location], &mut notes)?;
        let items = rows::Items::named(system.products().map(|product| product.name()));
        let mut history = rows::demand::read(&tables, &items, self, &mut notes);
        let series =
            model::Series::new(&mut history, self, &mut notes).map_err(|error| place.locate(error))?;
        if history.has_lines && series.spacing == Some(Period::Day) && self.period.is_none() {
            notes.fail(place.locate(Error::Ambiguous {
                problem: "these are dated orders, and the model does not say how long its period is".into(),
                cure: "say so with period (--period): day, week or month".into(),
            }));
        }
        for (name, spot) in &history.products {
            notes.ok(system.product_id(name).map_err(|error| spot.locate(error)));
        }
        let mut periods = vec![vec![0; system.products().len()]; series.periods];
        for product in system.products() {
            let recorded: Option<Vec<_>> =
                history.position(product.name()).map(|position| series.units(position).collect());
            if recorded.as_ref().map_or(!history.has_lines, |units| units.contains(&None)) {
                let item = Item::Product(product.name().into());
                let cure = "give it for every period, with 0 for none";
                notes.fail(place.locate(Error::missing(&item, "demand", cure)));
            }
            for (period, units) in periods.iter_mut().zip(recorded.into_iter().flatten()) {
                period[product.id().index] = units.unwrap_or(0);
            }
        }
        notes.check().map(|()| periods)
    }
}

fn check_default(field: Field, value: f64) -> Result<()> {
    if !field.is_number() {
        let problem = format!("{} can have no default", field.name());
        let cure = "remove it";
        return Err(Error::mismatch(&Item::Settings, problem, cure));
    }
    let (name, is_lot) = (format!("the default {}", field.name()), field == Field::LotSize);
    limits::amount(&name, value)?;
    if (is_lot || field == Field::ReviewPeriod) && value == 0.0 || is_lot && value.fract() != 0.0 {
        let expected = if is_lot { "a whole number, 1 or more" } else { "above 0" };
        return Err(Error::invalid(&Item::Settings, name, value, expected));
    }
    Ok(())
}

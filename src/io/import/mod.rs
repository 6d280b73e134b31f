//! Models from a planner's own files.

#[path = "model/mod.rs"]
mod assemble;
#[path = "rows/bom.rs"]
mod bom;
#[path = "audit/cautions.rs"]
mod cautions;
#[path = "rows/demand.rs"]
mod demand;
#[path = "tables/header.rs"]
mod headings;
#[path = "rows/items.rs"]
mod items;
#[path = "model/learning.rs"]
mod learning;
#[path = "rows/matrix.rs"]
mod matrix;
#[path = "rows/moments.rs"]
mod moments;
mod options;
#[path = "model/periods.rs"]
mod periods;
#[path = "rows/receipts.rs"]
mod receipts;
mod settings;
#[path = "tables/files.rs"]
mod sources;
mod summary;
#[path = "tables/names.rs"]
mod suppliers;
#[path = "model/supply.rs"]
mod supply;
#[path = "rows/terms.rs"]
mod terms;
#[path = "model/usage.rs"]
mod usage;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

pub use options::{DemandModel, Field, Period, Role};
pub use summary::{Import, TableSummary};

use self::headings::Headings;
use self::sources::{Location, Source};
use super::grid::Sheet;
use super::{Dialect, model, source};
use crate::bom::AtoSystem;
use crate::planning::{Overview, Warning, WarningKind};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;

/// Reads a model from a folder of tables, a workbook, or a TOML file, which may point to tables.
///
/// It works out each table's role, layout and columns. Settings made here go before a TOML file's.
///
/// ```
/// use ato::io::{Importer, Period};
///
/// let folder = tempfile::tempdir()?;
/// std::fs::write(folder.path().join("items.csv"), "Part Number;Unit Cost;Lead Time Days;ListPrice\n007;4,50;10;\nLamp;;;30\n")?;
/// std::fs::write(folder.path().join("bom.csv"), "Assembly,Component,Qty Per\nLamp,007,2\n")?;
/// std::fs::write(folder.path().join("sales.csv"), "Date,Item,Qty\n2025-03-03,Lamp,4\n2025-03-23,Lamp,2\n")?;
///
/// let import = Importer::new(folder.path()).period(Period::Week).read();
/// import.warnings().iter().for_each(|warning| eprintln!("{warning}"));
/// let system = import.system()?;
/// assert_eq!(system.max_lead_time(), 2);
/// assert_eq!(system.products().next().unwrap().mean_demand(), 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Importer {
    locations: Vec<Location>,
    name: Option<String>,
    dialect: Dialect,
    period: Option<Period>,
    lead_time_unit: Option<Period>,
    from: Option<String>,
    to: Option<String>,
    demand_model: Option<DemandModel>,
    ignores_returns: Option<bool>,
    columns: BTreeMap<Field, Vec<String>>,
    defaults: BTreeMap<Field, f64>,
}

impl Importer {
    /// An importer of the folder or file at `path`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            locations: vec![Location { path: path.as_ref().into(), role: None }],
            name: None,
            dialect: Dialect::new(),
            period: None,
            lead_time_unit: None,
            from: None,
            to: None,
            demand_model: None,
            ignores_returns: None,
            columns: BTreeMap::new(),
            defaults: BTreeMap::new(),
        }
    }

    /// Also reads this file, folder or `workbook.xlsx#sheet`, and says what it is for.
    pub fn table(mut self, role: Role, path: impl Into<PathBuf>) -> Self {
        self.locations.push(Location { path: path.into(), role: Some(role) });
        self
    }

    /// How numbers, dates and text are spelled.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = dialect;
        self
    }

    /// The model's period. By default it is the spacing of the demand's dates. Lead times are
    /// converted to it and rounded up, and windows rounded down.
    pub fn period(mut self, period: Period) -> Self {
        self.period = Some(period);
        self
    }

    /// The unit of lead times and windows whose header gives none.
    pub fn lead_time_unit(mut self, unit: Period) -> Self {
        self.lead_time_unit = Some(unit);
        self
    }

    /// The first date of demand to use, such as `2025-01-01`. A period that it cuts is left out.
    pub fn first_date(mut self, date: impl Into<String>) -> Self {
        self.from = Some(date.into());
        self
    }

    /// The last date of demand to use. A period that it cuts is left out.
    pub fn last_date(mut self, date: impl Into<String>) -> Self {
        self.to = Some(date.into());
        self
    }

    /// How past demand becomes a law. The default is to resample it.
    pub fn demand_model(mut self, model: DemandModel) -> Self {
        self.demand_model = Some(model);
        self
    }

    /// Whether a negative quantity of demand counts as 0. By default it is an error.
    pub fn ignore_returns(mut self, ignore: bool) -> Self {
        self.ignores_returns = Some(ignore);
        self
    }

    /// Names the header of a field's column. Call it again for other tables' headers, or for a
    /// column that names a part where the first is blank.
    pub fn column(mut self, field: Field, header: impl Into<String>) -> Self {
        self.columns.entry(field).or_default().push(header.into());
        self
    }

    /// The value for items that the tables give none for, in the unit that a cell would have.
    pub fn default_value(mut self, field: Field, value: f64) -> Self {
        self.defaults.insert(field, value);
        self
    }

    /// Reads everything. Errors do not stop it: they are all in the result.
    pub fn read(&self) -> Import {
        let mut import = self.try_read().unwrap_or_else(|error| Import {
            system: Err(error),
            tables: Vec::new(),
            period: None,
            warnings: Vec::new(),
        });
        import.warnings.extend(import.system.iter().flat_map(|system| Overview::of(system).warnings()));
        import
    }

    fn try_read(&self) -> Result<Import> {
        let path = &self.locations[0].path;
        if !sources::is_toml(path) {
            return self.read_tables(path);
        }
        let text = source::read_text(path)?;
        let document = model::Document::new(&text, source::Lines::new(&text, Some(path)))?;
        let table = document.parse()?;
        let top = document.top(&table);
        if let Some(importer) = settings::read(&top, path, self)? {
            return importer.read_tables(path);
        }
        let is_for_tables = self.lead_time_unit.is_some()
            || self.from.is_some()
            || self.to.is_some()
            || self.demand_model.is_some();
        if is_for_tables || !self.columns.is_empty() || !self.defaults.is_empty() || self.locations.len() > 1
        {
            return Err(Place::of_file(path).locate(Error::mismatch(
                &Item::Settings,
                "they are for tables, and this model has none",
                "leave them out",
            )));
        }
        Ok(Import {
            system: model::read(&top),
            tables: Vec::new(),
            period: self.period,
            warnings: Vec::new(),
        })
    }

    fn read_tables(&self, path: &Path) -> Result<Import> {
        for (&field, &value) in &self.defaults {
            if !field.is_number() {
                return Err(Error::mismatch(
                    &Item::Settings,
                    format!("{} can have no default", field.name()),
                    "remove it",
                ));
            }
            limits::amount(&format!("the default {}", field.name()), value)?;
            let is_lot = field == Field::LotSize;
            if (is_lot || field == Field::ReviewPeriod) && value == 0.0 || is_lot && value.fract() != 0.0 {
                let expected = if is_lot { "a whole number, 1 or more" } else { "above 0" };
                return Err(Error::invalid(
                    &Item::Settings,
                    format!("the default {}", field.name()),
                    value,
                    expected,
                ));
            }
        }
        let (mut reader, sources) = Reader::new(self, &self.locations)?;
        let place = Place::of_file(path);
        // A file that cannot be read would make everything in it look missing.
        let system =
            Error::all(std::mem::take(&mut reader.errors)).and_then(|()| reader.read_model(&sources, &place));
        Ok(Import { system, tables: reader.tables, period: reader.period, warnings: reader.warnings })
    }

    /// Reads the path as a table of recorded demand for `system`, in any layout that a model's
    /// demand may have, or with just a column for each product. The result is in units, by period
    /// and then by product. No period may be missing.
    pub fn read_demand(&self, system: &AtoSystem) -> Result<Vec<Vec<u64>>> {
        let place = Place::of_file(&self.locations[0].path);
        let (mut reader, sources) =
            Reader::new(self, &[Location { role: Some(Role::Demand), ..self.locations[0].clone() }])?;
        system.products().for_each(|product| _ = reader.items.entry(product.name()));
        sources.iter().enumerate().for_each(|(table, source)| reader.read_demand(table, &source.sheet));
        let series = reader.series().map_err(|error| place.locate(error))?;
        let Reader { history, mut errors, .. } = reader;
        if history.has_lines && series.spacing == Some(Period::Day) && self.period.is_none() {
            let problem = "these are dated orders, and the model does not say how long its period is".into();
            errors.push(place.locate(Error::Ambiguous {
                problem,
                cure: "say so with period (--period): day, week or month".into(),
            }));
        }
        errors.extend(
            history
                .products
                .iter()
                .filter_map(|(name, place)| system.product_id(name).err().map(|error| place.locate(error))),
        );
        let mut periods = vec![vec![0; system.products().len()]; series.periods];
        for product in system.products() {
            let recorded = history.position(product.name()).map(|position| &series.units[position]);
            if recorded.map_or(!history.has_lines, |units| units.contains(&None)) {
                errors.push(place.locate(Error::missing(
                    &Item::Product(product.name().into()),
                    "demand",
                    "give it for every period, with 0 for none",
                )));
            }
            periods
                .iter_mut()
                .zip(recorded.into_iter().flatten())
                .for_each(|(period, units)| period[product.id().index] = units.unwrap_or(0));
        }
        Error::all(errors).map(|()| periods)
    }
}

/// The state of one import.
struct Reader<'a> {
    importer: &'a Importer,
    period: Option<Period>,
    items: items::Items,
    bom: bom::Bom,
    history: demand::History,
    receipts: Vec<receipts::Receipt>,
    suppliers: suppliers::Suppliers,
    tables: Vec<TableSummary>,
    warnings: Vec<Warning>,
    errors: Vec<Error>,
}

impl<'a> Reader<'a> {
    fn new(importer: &'a Importer, locations: &[Location]) -> Result<(Self, Vec<Source>)> {
        let mut errors = Vec::new();
        let sources = sources::gather(importer, locations, &mut errors)?;
        errors.extend(
            sources
                .iter()
                .filter(|source| source.role.is_some())
                .flat_map(|source| source.sheet.overlong_rows()),
        );
        let guess =
            sources.iter().filter(|source| source.role.is_some()).find_map(|source| source.guessed_encoding);
        let message = |name| {
            format!(
                "some text is not Unicode, and is read as {name}; if names look wrong, set encoding (--encoding)"
            )
        };
        let warnings =
            guess.map(|name| Warning::new(WarningKind::Assumed, message(name))).into_iter().collect();
        let tables = sources.iter().map(|source| TableSummary::new(&source.sheet, source.role)).collect();
        let (items, bom, history, receipts, suppliers) = Default::default();
        Ok((
            Self {
                importer,
                period: importer.period,
                items,
                bom,
                history,
                receipts,
                suppliers,
                tables,
                warnings,
                errors,
            },
            sources,
        ))
    }

    fn headings(&self) -> Headings<'a> {
        Headings(&self.importer.columns)
    }

    fn assume(&mut self, message: String) {
        self.warnings.push(Warning::new(WarningKind::Assumed, message));
    }

    fn lacks_column(&mut self, sheet: &Sheet, field: Field) {
        let headers: Vec<String> = sheet.header.iter().map(|cell| cell.text().into_owned()).collect();
        let (name, found) = (field.name(), crate::support::text::names(headers.iter().map(String::as_str)));
        let cure = format!(
            "the headers are {found}; rename one, or name it with columns.{name} (--column {name}=HEADER)"
        );
        self.errors.push(sheet.at_header().locate(Error::missing(
            &Item::Model,
            format!("the column {name}"),
            cure,
        )));
    }

    fn read_receipts(&mut self, table: usize, Source { sheet, name, .. }: &Source) {
        let (header, summary) = (self.headings().of(&sheet.header), &mut self.tables[table]);
        if summary.role == Some(Role::Receipts) {
            match receipts::read(table, sheet, &header, &self.items, &self.importer.dialect, summary) {
                Ok(mut receipts) => {
                    let names = receipts.iter_mut().filter_map(|receipt| receipt.supplier.as_mut());
                    names.for_each(|name| self.suppliers.unify(name));
                    self.receipts.extend(receipts);
                }
                Err(field) => self.lacks_column(sheet, field),
            }
        } else if summary.role.is_none() && receipts::is_named(name) {
            self.assume(format!(
                "{}: no lead times are learnt from it, since it lacks a column of parts or the dates ordered and received; name them with columns (--column FIELD=HEADER)",
                sheet.place
            ));
        }
    }

    /// Lists of items come first, since their names tell how the other tables are laid out.
    fn read_model(&mut self, sources: &[Source], place: &Place) -> Result<AtoSystem> {
        let with_role =
            |role: Option<Role>| sources.iter().enumerate().filter(move |(_, source)| source.role == role);
        let others = [Some(Role::Demand), Some(Role::Bom), None].into_iter().flat_map(with_role);
        let cells = others.clone().flat_map(|(_, source)| {
            source.sheet.rows.iter().flat_map(|row| &row.cells).chain(&source.sheet.header)
        });
        let mentioned: HashSet<String> = cells
            .map(|cell| cell.text().into_owned())
            .chain(others.map(|(_, source)| source.name.clone()))
            .filter(|text| !text.is_empty())
            .collect();
        for role in [Role::Items, Role::Components, Role::Products] {
            with_role(Some(role))
                .for_each(|(table, source)| self.read_items(table, &source.sheet, role, &mentioned));
        }
        with_role(Some(Role::Demand)).for_each(|(table, source)| self.read_demand(table, &source.sheet));
        with_role(Some(Role::Bom))
            .for_each(|(table, source)| self.read_bom(table, &source.sheet, &source.name));
        for (table, Source { sheet, .. }) in with_role(None) {
            let header = self.headings().of(&sheet.header);
            if self.bom.parents.is_empty() && self.matrix_runs_down(sheet, &header).is_some() {
                self.read_matrix(table, sheet, &header);
            }
        }
        sources.iter().enumerate().for_each(|(table, source)| self.read_receipts(table, source));
        for (&field, names) in &self.importer.columns {
            let headers = || {
                sources.iter().flat_map(|source| &source.sheet.header).map(|cell| cell.text().into_owned())
            };
            for name in names.iter().filter(|name| {
                !headers().any(|header| super::grid::heading(&header) == super::grid::heading(name))
            }) {
                let known: Vec<String> = headers().collect();
                self.errors.push(place.locate(Error::unknown(
                    &Item::Settings,
                    &format!("column for {}", field.name()),
                    name,
                    known.iter().map(String::as_str),
                )));
            }
        }
        if self.tables.iter().all(|table| table.role.is_none()) {
            let problem = "no table of a model was found; it needs components, products and a bom, such as `ato init` writes";
            return Err(place.locate(Error::format(problem)));
        }
        sources.iter().enumerate().for_each(|(table, source)| self.caution(table, &source.sheet));
        self.caution_of_overlaps();
        let series = self.series().unwrap_or_else(|error| {
            self.errors.push(place.locate(error));
            periods::Series::default()
        });
        self.assemble(&series, place)
    }
}

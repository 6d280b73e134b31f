//! The settings of an import.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::options::{Field, Role};
use crate::forecast::{DemandModel, Period};
use crate::io::Dialect;
use crate::planning::WarningKind;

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
    pub(super) locations: Vec<Location>,
    pub(super) name: Option<String>,
    pub(super) dialect: Dialect,
    pub(super) period: Option<Period>,
    pub(super) lead_time_unit: Option<Period>,
    pub(super) from: Option<String>,
    pub(super) to: Option<String>,
    pub(super) demand_model: Option<DemandModel>,
    pub(super) ignores_returns: Option<bool>,
    pub(super) is_instant: Option<bool>,
    pub(super) columns: BTreeMap<Field, Vec<String>>,
    pub(super) defaults: BTreeMap<Field, f64>,
    pub(super) selection: Selection,
    pub(super) skips_gaps: Option<bool>,
    pub(super) accepted: Vec<WarningKind>,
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
            is_instant: None,
            columns: BTreeMap::new(),
            defaults: BTreeMap::new(),
            selection: Selection::default(),
            skips_gaps: None,
            accepted: Vec::new(),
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

    /// Whether every sub-assembly and product has a lead time of 0, whatever its tables or its TOML file say.
    pub fn instant_assembly(mut self, is_instant: bool) -> Self {
        self.is_instant = Some(is_instant);
        self
    }

    /// Names the header of a field's column. Call it again for other tables' headers, or for a
    /// column that names a part where the first is blank.
    pub fn column(mut self, field: Field, header: impl Into<String>) -> Self {
        self.columns.entry(field).or_default().push(header.into());
        self
    }

    /// The value for items that the tables give none for, in the unit that a cell would have. A cost, a lead
    /// time or a limit on stock is for bought parts only.
    pub fn default_value(mut self, field: Field, value: f64) -> Self {
        self.defaults.insert(field, value);
        self
    }

    /// Keeps only the rows with this value in the column under `header`, in each table that has such a
    /// row. Call it again for other values. Case does not matter, and an empty value is a blank.
    pub fn keep_rows(mut self, header: impl Into<String>, value: impl Into<String>) -> Self {
        self.selection.keep.entry(header.into()).or_default().push(value.into());
        self
    }

    /// Leaves out the rows with this value in the column under `header`, in every table. A part that no list then has
    /// is left out of the bills of materials too.
    pub fn drop_rows(mut self, header: impl Into<String>, value: impl Into<String>) -> Self {
        self.selection.drop.entry(header.into()).or_default().push(value.into());
        self
    }

    /// Calls a column, a sheet or a file harmless, by its header or name. It is then neither read nor
    /// warned of.
    pub fn ignore(mut self, name: impl Into<String>) -> Self {
        self.selection.ignore.push(name.into());
        self
    }

    /// Whether the periods of a [gap](WarningKind::Gap) count as missing, and are cut off at the end of the history. By
    /// default they count as 0.
    pub fn skip_gaps(mut self, skips: bool) -> Self {
        self.skips_gaps = Some(skips);
        self
    }

    /// Says that the input is right as it stands, where warnings of this kind doubt it. They then go in the
    /// [account](super::Import::account).
    pub fn accept(mut self, kind: WarningKind) -> Self {
        self.accepted.push(kind);
        self
    }
}

/// A place to look: a file, a folder, or `workbook.xlsx#sheet`.
#[derive(Clone, Debug)]
pub(super) struct Location {
    pub(super) path: PathBuf,
    pub(super) role: Option<Role>,
}

/// The settings that keep and drop rows, by header and then by value, and what is said to be harmless.
#[derive(Clone, Debug, Default)]
pub(super) struct Selection {
    pub(super) keep: BTreeMap<String, Vec<String>>,
    pub(super) drop: BTreeMap<String, Vec<String>>,
    pub(super) ignore: Vec<String>,
}

pub(super) fn is_same(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

impl Selection {
    pub(super) fn ignores(&self, name: &str) -> bool {
        self.ignore.iter().any(|ignored| is_same(ignored, name))
    }

    pub(super) fn ignores_file(&self, path: &Path) -> bool {
        path.file_name().is_some_and(|name| self.ignores(&name.to_string_lossy()))
    }
}

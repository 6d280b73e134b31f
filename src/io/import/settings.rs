//! The `[tables]` section of a model file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::importer::{Location, Selection};
use super::summary::Fate;
use super::{DemandModel, Field, Import, Importer, Period, Role};
use crate::io::model::{Fields, Value, quoted, read_version};
use crate::io::{DateOrder, DecimalMark, Dialect, FORMAT_VERSION};
use crate::support::error::{Error, Item, Result};
use crate::support::files;

const KEYS: [&str; 24] = [
    "path",
    "components",
    "products",
    "items",
    "bom",
    "demand",
    "receipts",
    "period",
    "lead_time_unit",
    "from",
    "to",
    "demand_model",
    "ignore_returns",
    "instant_assembly",
    "decimal_mark",
    "date_order",
    "encoding",
    "columns",
    "defaults",
    "keep",
    "drop",
    "ignore",
    "skip_gaps",
    "accept",
];

/// The file's settings under those of `given`; `None` if the file points to no tables.
pub(super) fn read(top: &Fields<'_, '_>, file: &Path, given: &Importer) -> Result<Option<Importer>> {
    let document = top.document;
    let Some(tables) = top.get("tables") else { return Ok(None) };
    read_version(top)?;
    for key in ["component", "assembly", "product", "correlation"] {
        let Some(value) = top.get(key) else { continue };
        document.fail(
            value.span().start,
            Error::mismatch(
                &Item::Model,
                format!("it has both [tables] and [[{key}]]"),
                "put everything in one or the other",
            ),
        );
    }
    top.allow(&["format_version", "name", "tables", "component", "assembly", "product", "correlation"]);
    let name = top.get("name").and_then(|name| top.text("name", name)).map(Into::into);
    let importer = top
        .nested("tables", tables)
        .map(|fields| Importer { name, ..merged(&Fields { item: Item::Settings, ..fields }, file, given) });
    Error::all(document.take_errors()).map(|()| importer)
}

fn merged(fields: &Fields<'_, '_>, file: &Path, given: &Importer) -> Importer {
    fields.allow(&KEYS);
    let folder = file.parent().unwrap_or(Path::new(""));
    let keys = [("path", None)].into_iter().chain(Role::OF_MODEL.map(|role| (role.name(), Some(role))));
    let paths = |(key, role)| {
        fields
            .get(key)
            .map_or(Vec::new(), |value| texts(fields, key, value))
            .into_iter()
            .map(move |path| Location { path: folder.join(path), role })
    };
    let mut locations: Vec<Location> = keys.flat_map(paths).collect();
    if locations.is_empty() {
        locations.push(Location { path: folder.join("."), role: None });
    }
    let date = |key: &str| {
        let value = fields.get(key)?;
        value
            .get_ref()
            .as_datetime()
            .map(ToString::to_string)
            .or_else(|| fields.text(key, value).map(Into::into))
    };
    let dialect = Dialect {
        decimal_mark: word(fields, "decimal_mark"),
        date_order: word(fields, "date_order"),
        encoding: fields.get("encoding").and_then(|value| fields.text("encoding", value)).map(Into::into),
        likely_encoding: None,
    };
    let columns = by_field(fields, "columns", |section, key, value| Some(texts(section, key, value)));
    let defaults = by_field(fields, "defaults", |section, key, value| section.number(key, value));
    let rules = |key: &str, given: &BTreeMap<String, Vec<String>>| {
        let section = fields.get(key).and_then(|value| fields.nested(key, value));
        let own = section.iter().flat_map(|section| {
            section.entries().map(move |(header, value)| (header.into(), texts(section, header, value)))
        });
        own.chain(given.clone()).collect()
    };
    let ignore = fields.get("ignore").map_or(Vec::new(), |value| texts(fields, "ignore", value));
    let selection = Selection {
        keep: rules("keep", &given.selection.keep),
        drop: rules("drop", &given.selection.drop),
        ignore: [ignore, given.selection.ignore.clone()].concat(),
    };
    let accepted = fields.get("accept").into_iter().flat_map(|value| {
        let kind =
            |text: String| text.parse().map_err(|error| fields.document.fail(value.span().start, error)).ok();
        texts(fields, "accept", value).into_iter().filter_map(kind)
    });
    Importer {
        selection,
        accepted: accepted.chain(given.accepted.iter().copied()).collect(),
        skips_gaps: given.skips_gaps.or(fields.flag("skip_gaps")),
        locations: locations.into_iter().chain(given.locations[1..].iter().cloned()).collect(),
        name: None,
        dialect: given.dialect.or(&dialect),
        period: given.period.or(word(fields, "period")),
        lead_time_unit: given.lead_time_unit.or(word(fields, "lead_time_unit")),
        from: given.from.clone().or(date("from")),
        to: given.to.clone().or(date("to")),
        demand_model: given.demand_model.or(word(fields, "demand_model")),
        ignores_returns: given.ignores_returns.or(fields.flag("ignore_returns")),
        is_instant: given.is_instant.or(fields.flag("instant_assembly")),
        columns: columns.into_iter().chain(given.columns.clone()).collect(),
        defaults: defaults.into_iter().chain(given.defaults.clone()).collect(),
    }
}

/// One text, or a list of them.
fn texts<'d, 'a>(fields: &Fields<'d, 'a>, key: &str, value: &'d Value<'a>) -> Vec<String> {
    let values =
        if value.get_ref().is_array() { fields.list(key, value) } else { std::slice::from_ref(value) };
    values.iter().filter_map(|value| fields.text(key, value)).map(Into::into).collect()
}

fn word<T: FromStr<Err = Error>>(fields: &Fields<'_, '_>, key: &str) -> Option<T> {
    let value = fields.get(key)?;
    fields.text(key, value)?.parse().map_err(|error| fields.document.fail(value.span().start, error)).ok()
}

fn by_field<'d, 'a, T>(
    fields: &Fields<'d, 'a>,
    key: &str,
    read: impl Fn(&Fields<'d, 'a>, &str, &'d Value<'a>) -> Option<T>,
) -> Vec<(Field, T)> {
    let Some(section) = fields.get(key).and_then(|value| fields.nested(key, value)) else {
        return Vec::new();
    };
    section.allow(&Field::ALL.map(Field::name));
    section
        .entries()
        .filter_map(|(key, value)| Some((key.parse().ok()?, read(&section, key, value)?)))
        .collect()
}

impl Import {
    /// Saves the settings of this import as a TOML model that points to its tables, so that the next
    /// export needs none. Each column that was warned of gets a comment with the ways to settle it.
    pub fn write_settings(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), write(self, path.as_ref())?.as_bytes())
    }
}

/// The text of a file at `path` that holds an import's settings.
fn write(import: &Import, path: &Path) -> Result<String> {
    let Some(importer) = &import.settings else {
        let problem = "they are for tables, and this model has none";
        let cure = "save the model itself";
        return Err(Error::mismatch(&Item::Settings, problem, cure));
    };
    let Importer { dialect, selection, .. } = importer;
    let paths = |role: Option<Role>| {
        let located = importer.locations.iter().filter(|location| location.role == role);
        list(located.map(|location| relative(&location.path, path).to_string_lossy().into_owned()))
    };
    let word = |word: Option<&str>| word.map(quoted);
    let by_header = |rules: &BTreeMap<String, Vec<String>>| {
        section(rules.iter().map(|(header, values)| (quoted(header), list(values))))
    };
    let keys = [("path", paths(None))]
        .into_iter()
        .chain(Role::OF_MODEL.map(|role| (role.name(), paths(Some(role)))))
        .chain([
            ("period", word(importer.period.or(import.period).map(Period::name))),
            ("lead_time_unit", word(importer.lead_time_unit.map(Period::name))),
            ("from", word(importer.from.as_deref())),
            ("to", word(importer.to.as_deref())),
            ("demand_model", word(importer.demand_model.map(DemandModel::name))),
            ("ignore_returns", importer.ignores_returns.map(|flag| flag.to_string())),
            ("instant_assembly", importer.is_instant.map(|flag| flag.to_string())),
            ("decimal_mark", word(dialect.decimal_mark.map(DecimalMark::name))),
            ("date_order", word(dialect.date_order.map(DateOrder::name))),
            ("encoding", word(dialect.encoding.as_deref())),
            (
                "columns",
                section(importer.columns.iter().map(|(field, headers)| (field.name().into(), list(headers)))),
            ),
            (
                "defaults",
                section(
                    importer
                        .defaults
                        .iter()
                        .map(|(field, value)| (field.name().into(), Some(format!("{value:?}")))),
                ),
            ),
            ("keep", by_header(&selection.keep)),
            ("drop", by_header(&selection.drop)),
            ("ignore", list(&selection.ignore)),
            ("skip_gaps", importer.skips_gaps.map(|flag| flag.to_string())),
            ("accept", list(importer.accepted.iter().map(|kind| kind.name()))),
        ]);
    let line = |(key, value): (&str, Option<String>)| Some(format!("{key} = {}\n", value?));
    let name = line(("name", word(importer.name.as_deref()))).unwrap_or_default();
    let mut text = format!("format_version = {FORMAT_VERSION}\n{name}\n[tables]\n")
        + &keys.filter_map(line).collect::<String>();
    let doubted: std::collections::BTreeSet<&str> =
        import.tables.iter().flat_map(|table| table.headers(&[Fate::Doubted])).collect();
    if let Some((first, all)) = doubted.first().map(|header| quoted(header)).zip(list(&doubted)) {
        text += &format!(
            "\n# These columns are not read. Call them harmless, or choose rows by their values:\n# ignore = {all}\n# keep = {{ {first} = [\"VALUE\"] }}\n# drop = {{ {first} = [\"VALUE\"] }}\n"
        );
    }
    Ok(text)
}

/// `None` for no texts.
fn list(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    let texts: Vec<String> = texts.into_iter().map(|text| quoted(text.as_ref())).collect();
    (!texts.is_empty()).then(|| format!("[{}]", texts.join(", ")))
}

fn section(entries: impl Iterator<Item = (String, Option<String>)>) -> Option<String> {
    let entries: Vec<String> =
        entries.filter_map(|(key, value)| Some(format!("{key} = {}", value?))).collect();
    (!entries.is_empty()).then(|| format!("{{ {} }}", entries.join(", ")))
}

/// The way to `target` from the folder of `file`, so that the two can move together.
fn relative(target: &Path, file: &Path) -> PathBuf {
    let whole = |path: &Path| Path::new(".").join(path).canonicalize().or_else(|_| std::path::absolute(path));
    let (Ok(target), Ok(folder)) = (whole(target), whole(file.parent().unwrap_or(file))) else {
        return target.into();
    };
    let mut ancestors = folder.ancestors().enumerate();
    let way = |(steps, ancestor)| {
        Some(std::iter::repeat_n("..", steps).collect::<PathBuf>().join(target.strip_prefix(ancestor).ok()?))
    };
    ancestors
        .find_map(way)
        .map_or(target.clone(), |way| if way.as_os_str().is_empty() { ".".into() } else { way })
}

//! The `[tables]` section of a model file.

use std::path::Path;
use std::str::FromStr;

use super::sources::Location;
use super::{Field, Importer, Role};
use crate::io::Dialect;
use crate::io::model::{Fields, Value, read_version};
use crate::support::error::{Error, Item, Result};

const KEYS: [&str; 18] = [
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
    "decimal_mark",
    "date_order",
    "encoding",
    "columns",
    "defaults",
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
    let keys = [("path", None)].into_iter().chain(Role::ALL.map(|role| (role.name(), Some(role))));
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
    let flag = |key: &str| {
        fields
            .get(key)
            .and_then(|value| fields.expect(key, value, "true or false", value.get_ref().as_bool()))
    };
    let dialect = Dialect {
        decimal_mark: word(fields, "decimal_mark"),
        date_order: word(fields, "date_order"),
        encoding: fields.get("encoding").and_then(|value| fields.text("encoding", value)).map(Into::into),
        likely_encoding: None,
    };
    let columns = by_field(fields, "columns", |section, key, value| Some(texts(section, key, value)));
    let defaults = by_field(fields, "defaults", |section, key, value| section.number(key, value));
    Importer {
        locations: locations.into_iter().chain(given.locations[1..].iter().cloned()).collect(),
        name: None,
        dialect: given.dialect.or(&dialect),
        period: given.period.or(word(fields, "period")),
        lead_time_unit: given.lead_time_unit.or(word(fields, "lead_time_unit")),
        from: given.from.clone().or(date("from")),
        to: given.to.clone().or(date("to")),
        demand_model: given.demand_model.or(word(fields, "demand_model")),
        ignores_returns: given.ignores_returns.or(flag("ignore_returns")),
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

//! Reads a model that is written out in TOML.

use std::collections::HashMap;
use std::path::Path;

use super::fields::{Document, Fields, Value};
use crate::bom::{Assembly, AtoSystem, Component, Made, Product, ProductId, SystemBuilder};
use crate::demand::Demand;
use crate::io::check_version;
use crate::io::source::{Lines, Origins};
use crate::support::error::{Error, Item, Result};

const COMPONENT_KEYS: [&str; 14] = [
    "name",
    "cost",
    "lead_time",
    "lead_time_sd",
    "lead_time_history",
    "delivery_days",
    "supplier",
    "lot_size",
    "min_order",
    "review_period",
    "min_stock",
    "max_stock",
    "unit",
    "discontinued",
];
const MADE_KEYS: [&str; 5] = ["lead_time", "cost", "min_stock", "max_stock", "kit"];
const KINDS: [&str; 4] = ["normal", "poisson", "negative_binomial", "history"];

pub(crate) fn parse(text: &str, file: Option<&Path>) -> Result<AtoSystem> {
    let document = Document::new(text, Lines::new(text, file))?;
    read(&document.top(&document.parse()?))
}

pub(crate) fn read(top: &Fields<'_, '_>) -> Result<AtoSystem> {
    let document = top.document;
    read_version(top)?;
    if let Some(tables) = top.get("tables") {
        let problem = "this model points to tables; read it from its file, with the `import` feature on";
        return Err(document.lines.at(tables.span().start).locate(Error::format(problem)));
    }
    top.allow(&["format_version", "name", "period", "component", "assembly", "product", "correlation"]);
    let mut reader =
        Reader { builder: AtoSystem::builder(), origins: Origins::new(), products: HashMap::new() };
    if let Some(name) = top.get("name").and_then(|name| top.text("name", name)) {
        reader.builder.name(name);
    }
    if let Some(value) = top.get("period") {
        let period = value.get_ref().as_str().and_then(|text| text.parse().ok());
        top.expect("period", value, "\"day\", \"week\" or \"month\"", period)
            .into_iter()
            .for_each(|period| _ = reader.builder.period(period));
    }
    top.tables("component").into_iter().for_each(|fields| reader.component(fields));
    top.tables("assembly").into_iter().for_each(|fields| reader.assembly(fields));
    top.tables("product").into_iter().for_each(|fields| reader.product(fields));
    top.tables("correlation").iter().for_each(|fields| reader.correlation(fields));

    let mut errors = document.take_errors();
    let built = reader.builder.build();
    if let Err(error) = &built {
        errors
            .extend(reader.origins.locate(error, document.lines.file(), |offset| document.lines.at(offset)));
    }
    errors.sort_by_key(|error| error.place().and_then(|place| place.line()));
    Error::all(errors).and(built)
}

/// A file of a later format is refused at once, since its other errors would mislead.
pub(crate) fn read_version(top: &Fields<'_, '_>) -> Result<()> {
    let Some(value) = top.get("format_version") else { return Ok(()) };
    let checked =
        top.whole("format_version", value).map_or(Ok(()), |version| check_version(&Item::Model, version));
    checked.map_err(|error| top.document.lines.at(value.span().start).locate(error))
}

fn made(fields: &Fields<'_, '_>) -> Made {
    Made {
        lead_time: fields.optional_whole("lead_time").unwrap_or(0),
        stated_cost: fields.get("cost").and_then(|value| fields.number("cost", value)),
        min_stock: fields.optional_whole("min_stock").unwrap_or(0),
        max_stock: fields.optional_whole("max_stock"),
        is_kit: fields.flag("kit").unwrap_or(false),
        ..Made::default()
    }
}

/// A value that could not be read is replaced by a valid one, so that it is reported only once.
struct Reader {
    builder: SystemBuilder,
    origins: Origins<usize>,
    products: HashMap<String, ProductId>,
}

impl Reader {
    /// Reads the table's name, which from then on names it in errors.
    fn name(&mut self, fields: &mut Fields<'_, '_>, item: fn(String) -> Item, keys: &[&str]) -> String {
        let unnamed =
            format!("on line {}", fields.document.lines.at(fields.offset).line().unwrap_or_default());
        fields.item = item(unnamed.clone());
        let name =
            fields.require("name").and_then(|name| fields.text("name", name)).map_or(unnamed, Into::into);
        fields.item = item(name.clone());
        fields.allow(keys);
        self.origins.note(
            &fields.item,
            "",
            fields.get("name").map_or(fields.offset, |name| name.span().start),
        );
        self.note_keys(fields);
        name
    }

    fn note_keys(&mut self, fields: &Fields<'_, '_>) {
        fields.entries().for_each(|(key, value)| self.origins.note(&fields.item, key, value.span().start));
    }

    fn component(&mut self, mut fields: Fields<'_, '_>) {
        let name = self.name(&mut fields, Item::Component, &COMPONENT_KEYS);
        let (units, periods) = (|key| fields.optional_whole(key), |key| fields.optional_whole(key));
        let lead_time_history = fields.get("lead_time_history").map(|list| {
            let each = fields
                .list("lead_time_history", list)
                .iter()
                .map(|value| fields.whole("lead_time_history", value).unwrap_or(0));
            if list.get_ref().is_array() { each.collect() } else { vec![0] }
        });
        if lead_time_history.is_none() {
            fields.require("lead_time");
        }
        let mut listed = Component::new(name);
        if let Some(unit) = fields.get("unit").and_then(|value| fields.text("unit", value)) {
            listed = listed.unit(unit);
        }
        listed.listing.delivery_days = periods("delivery_days");
        self.builder.component(Component {
            cost: Some(fields.require("cost").and_then(|value| fields.number("cost", value)).unwrap_or(0.0)),
            lead_time: periods("lead_time").or(lead_time_history.is_none().then_some(0)),
            lead_time_sd: fields.get("lead_time_sd").and_then(|value| fields.number("lead_time_sd", value)),
            lead_time_history,
            supplier: fields.get("supplier").and_then(|value| fields.text("supplier", value)).map(Into::into),
            lot_size: units("lot_size").unwrap_or(1),
            min_order: units("min_order").unwrap_or(0),
            review_period: periods("review_period").unwrap_or(1),
            min_stock: units("min_stock").unwrap_or(0),
            max_stock: units("max_stock"),
            ..listed.discontinued(fields.flag("discontinued").unwrap_or(false))
        });
    }

    fn bom(&mut self, fields: &Fields<'_, '_>) -> Vec<(String, f64)> {
        let Some(bom) = fields.get("bom").and_then(|bom| fields.nested("bom", bom)) else {
            return Vec::new();
        };
        self.note_keys(&bom);
        let quantity =
            |part: &str, value: &Value<'_>| bom.number(&format!("the quantity of {part:?}"), value);
        bom.entries().map(|(part, value)| (part.into(), quantity(part, value).unwrap_or(1.0))).collect()
    }

    fn assembly(&mut self, mut fields: Fields<'_, '_>) {
        let name = self.name(&mut fields, Item::Assembly, &[&["name", "bom"], &MADE_KEYS[..]].concat());
        let assembly = Assembly { made: made(&fields), ..Assembly::new(name) };
        let assembly = self
            .bom(&fields)
            .into_iter()
            .fold(assembly, |assembly, (part, quantity)| assembly.uses(part, quantity));
        self.builder.assembly(assembly);
    }

    fn product(&mut self, mut fields: Fields<'_, '_>) {
        let name = self.name(
            &mut fields,
            Item::Product,
            &[
                &["name", "reward", "window", "demand", "min_fill_rate", "backlog_cost", "bom"],
                &MADE_KEYS[..],
            ]
            .concat(),
        );
        let number = |key: &str, value: &Value<'_>| fields.number(key, value).unwrap_or(0.0);
        let mut product = Product::new(&name).demand(self.demand(&fields).unwrap_or(Demand::poisson(0.0)));
        product = match fields.require("reward") {
            Some(list) if list.get_ref().is_array() => {
                product.rewards(fields.list("reward", list).iter().map(|reward| number("reward", reward)))
            }
            reward => product.reward(reward.map_or(0.0, |reward| number("reward", reward))),
        };
        product.made = made(&fields);
        product.window = fields.optional_whole("window");
        product.min_fill_rate = fields.get("min_fill_rate").map_or(0.0, |rate| number("min_fill_rate", rate));
        product.backlog_cost = fields.get("backlog_cost").map(|cost| number("backlog_cost", cost));
        let product = self
            .bom(&fields)
            .into_iter()
            .fold(product, |product, (part, quantity)| product.uses(part, quantity));
        self.products.insert(name, self.builder.product(product));
    }

    fn demand(&mut self, product: &Fields<'_, '_>) -> Option<Demand> {
        let fields = product.nested("demand", product.require("demand")?)?;
        self.note_keys(&fields);
        let kind = fields.require("kind")?;
        let number = |key: &str| fields.number(key, fields.require(key)?);
        let moments = || {
            fields.allow(&["kind", "mean", "sd"]);
            number("mean").zip(number("sd"))
        };
        match fields.text("kind", kind)? {
            "normal" => moments().map(|(mean, sd)| Demand::normal(mean, sd)),
            "negative_binomial" => moments().map(|(mean, sd)| Demand::negative_binomial(mean, sd)),
            "poisson" => {
                fields.allow(&["kind", "mean"]);
                number("mean").map(Demand::poisson)
            }
            "history" => {
                fields.allow(&["kind", "values"]);
                let period = |value: &Value<'_>| match value.get_ref().as_str() {
                    Some("missing") => None,
                    _ => Some(fields.whole("a value of the history", value).unwrap_or(0)),
                };
                let values = fields.require("values")?;
                Some(match fields.document.hollowed.history(values.span().start) {
                    Some(plain) => Demand::history_with_gaps(plain),
                    None => Demand::history_with_gaps(fields.list("values", values).iter().map(period)),
                })
            }
            other => {
                fields
                    .document
                    .fail(kind.span().start, Error::unknown(&fields.item, "kind of demand", other, KINDS));
                None
            }
        }
    }

    fn correlation(&mut self, fields: &Fields<'_, '_>) {
        fields.allow(&["products", "value"]);
        self.origins.note(&Item::Model, "correlation", fields.offset);
        let value = fields.require("value").and_then(|value| fields.number("value", value));
        let Some(pair) = fields.require("products") else { return };
        let names: Vec<&str> =
            fields.list("products", pair).iter().filter_map(|name| fields.text("products", name)).collect();
        let Some([first, second]) =
            fields.expect("products", pair, "a list of two names", <[&str; 2]>::try_from(names).ok())
        else {
            return;
        };
        let find = |name: &str| {
            let id = self.products.get(name).copied();
            if id.is_none() {
                fields.document.fail(
                    pair.span().start,
                    Error::unknown(&Item::Model, "product", name, self.products.keys().map(String::as_str)),
                );
            }
            id
        };
        if let (Some(a), Some(b), Some(value)) = (find(first), find(second), value) {
            self.origins.note(&Item::Product(first.into()), second, fields.offset);
            self.builder.correlation(a, b, value);
        }
    }
}

//! Writes a model as TOML.

use crate::bom::{AtoSystem, ComponentInfo, Made, ProductInfo};
use crate::demand::Law;
use crate::io::FORMAT_VERSION;
use crate::support::error::{Error, Item, Result};

/// The model as TOML, which [`parse_model`](super::super::parse_model) reads back unchanged.
///
/// It fails only for a [custom](crate::Demand::custom) law.
pub fn model_to_toml(system: &AtoSystem) -> Result<String> {
    let mut lines = vec![format!("format_version = {FORMAT_VERSION}")];
    lines.extend(system.name().map(|name| format!("name = {}", quoted(name))));
    lines.extend(system.period().map(|period| format!("period = {}", quoted(period.name()))));
    for component in system.components() {
        lines.push(format!("\n[[component]]\nname = {}", quoted(component.name())));
        lines.push(format!("cost = {}", number(component.cost())));
        lines.extend(terms(component));
        lines.extend((component.min_stock() > 0).then(|| format!("min_stock = {}", component.min_stock())));
        lines.extend(component.max_stock().map(|most| format!("max_stock = {most}")));
    }
    let tree = &system.data().tree;
    for parent in tree.assemblies() {
        lines.push(format!("\n[[assembly]]\nname = {}", quoted(tree.name(parent))));
        lines.extend(made(&system.data().made[parent]));
        lines.push(bom(system, parent));
    }
    for product in system.products() {
        let reward = match product.rewards() {
            [first, rest @ ..] if rest.iter().all(|reward| reward == first) => number(*first),
            rewards => list(rewards.iter().copied().map(number)),
        };
        lines.push(format!(
            "\n[[product]]\nname = {}\nreward = {reward}\nwindow = {}",
            quoted(product.name()),
            product.window()
        ));
        lines.extend(
            (product.min_fill_rate() > 0.0)
                .then(|| format!("min_fill_rate = {}", number(product.min_fill_rate()))),
        );
        lines.extend(product.backlog_cost().map(|cost| format!("backlog_cost = {}", number(cost))));
        lines.extend(made(&system.data().made[tree.top(product.id().index)]));
        lines.push(format!("demand = {{ {} }}", demand(product)?));
        lines.push(bom(system, tree.top(product.id().index)));
    }
    for pair in &system.data().sampler.correlations {
        let names = [pair.first, pair.second].map(|product| quoted(system.product_at(product).name()));
        lines.push(format!(
            "\n[[correlation]]\nproducts = {}\nvalue = {}",
            list(names.into_iter()),
            number(pair.value)
        ));
    }
    Ok(lines.join("\n") + "\n")
}

fn bom(system: &AtoSystem, parent: usize) -> String {
    let line = |(part, quantity): (&str, f64)| format!("{} = {}", key(part), number(quantity));
    let lines: Vec<String> = system.data().named_lines(parent).into_iter().map(line).collect();
    format!("bom = {{ {} }}", lines.join(", "))
}

/// Those of a made item's terms that are not the defaults.
fn made(made: &Made) -> impl Iterator<Item = String> {
    let values = [
        ("lead_time", (made.lead_time > 0).then(|| made.lead_time.to_string())),
        ("cost", made.stated_cost.map(number)),
        ("min_stock", (made.min_stock > 0).then(|| made.min_stock.to_string())),
        ("max_stock", made.max_stock.map(|most| most.to_string())),
        ("kit", made.is_kit.then(|| "true".into())),
    ];
    values.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?)))
}

/// The lead time, and those of the supplier's terms that are not the defaults.
fn terms(component: ComponentInfo<'_>) -> impl Iterator<Item = String> {
    let (history, sd) = (component.lead_time_history(), component.lead_time_sd());
    let unless = |default: u64, value: u64| (value != default).then(|| value.to_string());
    let values = [
        ("lead_time", history.is_none().then(|| component.lead_time().to_string())),
        ("lead_time_sd", (history.is_none() && sd > 0.0).then(|| number(sd))),
        ("lead_time_history", history.map(|periods| list(periods.iter().map(u32::to_string)))),
        ("delivery_days", component.listing().delivery_days.map(|days| days.to_string())),
        ("supplier", component.supplier().map(quoted)),
        ("lot_size", unless(1, component.lot_size())),
        ("min_order", unless(0, component.min_order())),
        ("review_period", unless(1, component.review_period().into())),
        ("unit", component.unit().map(quoted)),
        ("discontinued", component.listing().is_discontinued.then(|| "true".into())),
    ];
    values.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?)))
}

fn demand(product: ProductInfo<'_>) -> Result<String> {
    Ok(match &product.demand().0 {
        Law::Normal { mean, sd } => {
            format!("kind = \"normal\", mean = {}, sd = {}", number(*mean), number(*sd))
        }
        Law::Poisson { mean } => format!("kind = \"poisson\", mean = {}", number(*mean)),
        Law::NegativeBinomial { mean, sd } => {
            format!("kind = \"negative_binomial\", mean = {}, sd = {}", number(*mean), number(*sd))
        }
        Law::History(periods) => {
            let values =
                periods.iter().map(|units| units.map_or(quoted("missing"), |units| units.to_string()));
            format!("kind = \"history\", values = {}", list(values))
        }
        Law::Forecast(_) => {
            let (item, problem) =
                (Item::Product(product.name().into()), "a forecast cannot be written as TOML");
            return Err(Error::mismatch(
                &item,
                problem,
                "save the model with its history, or its settings (--save-settings)",
            ));
        }
        Law::Custom(_) => {
            let item = Item::Product(product.name().into());
            let problem = "a custom demand law cannot be written as TOML";
            let cure = "give it as a history of draws";
            return Err(Error::mismatch(&item, problem, cure));
        }
    })
}

fn list(values: impl Iterator<Item = String>) -> String {
    format!("[{}]", values.collect::<Vec<_>>().join(", "))
}

fn number(value: f64) -> String {
    if value.fract() == 0.0 { format!("{}", value as i64) } else { format!("{value:?}") }
}

/// A basic string, which unlike TOML's other kinds is also valid as a key.
pub(crate) fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn key(name: &str) -> String {
    if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-') {
        name.into()
    } else {
        quoted(name)
    }
}

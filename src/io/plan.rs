//! Reads a plan from JSON.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::check_version;
use super::pools::{self, NamedPool, Reading};
use super::source::Lines;
use crate::bom::{AtoSystem, PlanForecast};
use crate::commonality::{Formulation, Plan, Sharing};
use crate::support::calendar::{Timeline, parse_date};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;

#[derive(Deserialize)]
#[serde(expecting = "an object")]
struct Version {
    format_version: Option<u64>,
}

/// The other keys describe the run that made the plan, and are ignored.
#[derive(Deserialize)]
struct File<'a> {
    formulation: Option<String>,
    #[serde(borrow)]
    stock: Vec<&'a RawValue>,
    #[serde(default, borrow)]
    made_stock: Vec<&'a RawValue>,
    #[serde(default, borrow)]
    priorities: BTreeMap<String, &'a RawValue>,
    /// Those of a plan that was made on a forecast.
    date: Option<String>,
    period: Option<String>,
    forecast: Option<BTreeMap<String, Vec<f64>>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with component, products and level", deny_unknown_fields)]
struct Pool {
    component: String,
    products: Option<Vec<String>>,
    level: f64,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with item and level", deny_unknown_fields)]
struct Made {
    item: String,
    level: f64,
}

/// A JSON text, and where its parts lie.
pub(crate) struct Json<'a> {
    text: &'a str,
    pub(crate) lines: Lines,
}

impl<'a> Json<'a> {
    /// Checks the syntax and the format version.
    pub(crate) fn new(text: &'a str, file: Option<&Path>, item: &Item) -> Result<Self> {
        let json = Self { text, lines: Lines::new(text, file) };
        let version = json.read::<Version>(text)?.format_version;
        version
            .map_or(Ok(()), |version| check_version(item, version))
            .map_err(|error| json.lines.file().locate(error))?;
        Ok(json)
    }

    /// `part` is a slice of the text.
    fn place(&self, part: &str) -> Place {
        self.lines.at(part.as_ptr().addr() - self.text.as_ptr().addr())
    }

    pub(crate) fn read<T: Deserialize<'a>>(&self, part: &'a str) -> Result<T> {
        serde_json::from_str(part).map_err(|error| {
            let (start, message) = (self.place(part), error.to_string());
            let message = message.rsplit_once(" at line ").map_or(&message[..], |parts| parts.0);
            let problem =
                format!("{message}; this should be JSON as `ato solve --json` or the library writes it");
            start.on_line(start.line().unwrap_or(1) + error.line().max(1) - 1).locate(Error::format(problem))
        })
    }

    pub(crate) fn plan(&self, system: &AtoSystem, part: &'a str, reading: &mut Reading) -> Result<Plan> {
        let mut file: File<'a> = self.read(part)?;
        let (mut named, mut errors) = (Vec::new(), Vec::new());
        for raw in &file.stock {
            match self.read::<Pool>(raw.get()) {
                Ok(Pool { component, products, level }) => {
                    named.push(NamedPool { place: self.place(raw.get()), component, products, level })
                }
                Err(error) => errors.push(error),
            }
        }
        Error::all(errors)?;
        let mut made = Vec::new();
        for raw in &file.made_stock {
            let Made { item, level } = self.read(raw.get())?;
            made.push(NamedPool { place: self.place(raw.get()), component: item, products: None, level });
        }
        let mut plan = pools::with_made(
            pools::plan(system, self.lines.file(), named, Vec::new(), reading)?,
            made,
            reading,
        )?;
        let mut stays = |name: &String| {
            !system.data().services.contains(name) && !reading.skips(name, system.product_id(name).is_ok())
        };
        file.priorities.retain(|name, _| stays(name));
        file.forecast.iter_mut().for_each(|forecast| forecast.retain(|name, _| stays(name)));
        // Where no component is common, shared and dedicated pools are the same.
        if file.formulation.as_deref() == Some(Formulation::Dedicated.name())
            && Sharing::dedicated(system) == plan.sharing
        {
            plan.sharing = Sharing::dedicated(system);
        }
        plan.forecast =
            forecast(system, &file).map_err(|error| self.lines.file().locate(error))?.map(Arc::new);
        for (name, raw) in file.priorities {
            let priority = self.read(raw.get())?;
            plan = system
                .product_id(&name)
                .and_then(|id| plan.with_priority(id, priority))
                .map_err(|error| self.place(raw.get()).locate(error))?;
        }
        Ok(plan)
    }
}

/// The forecast that a plan was made on. A product that it lacks has its mean demand.
fn forecast(system: &AtoSystem, file: &File<'_>) -> Result<Option<PlanForecast>> {
    let Some(given) = &file.forecast else { return Ok(None) };
    let Some((date, period)) = file.date.as_ref().zip(file.period.as_ref()) else {
        return Err(Error::missing(&Item::Plan, "the date or the period of its forecast", "solve again"));
    };
    let timeline = Timeline { period: period.parse()?, first: parse_date(&Item::Plan, "date", date)? };
    let mut means: Vec<Vec<f64>> = system.products().map(|product| vec![product.mean_demand()]).collect();
    for (name, given) in given.iter().filter(|(_, given)| !given.is_empty()) {
        let check = |&units: &f64| {
            limits::within(&Item::Product(name.clone()), "the forecast", units, 0.0, limits::DEMAND)
        };
        means[system.product_id(name)?.index] = given.iter().map(check).collect::<Result<_>>()?;
    }
    Ok(Some(PlanForecast { timeline, means }))
}

pub(super) fn parse(
    system: &AtoSystem,
    text: &str,
    file: Option<&Path>,
    reading: &mut Reading,
) -> Result<Plan> {
    Json::new(text, file, &Item::Plan)?.plan(system, text, reading)
}

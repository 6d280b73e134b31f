//! Reads the chains of S. P. Willems, "Real-World Multiechelon Supply Chains Used for Inventory
//! Optimization", M&SOM 10(1), 2008, from the workbook that was published with it.
//!
//! A stage that nothing supplies is a component. A stage with demand is a product, which uses one of
//! each component upstream and earns the sum of their costs. With every stage kept, the stages between are
//! sub-assemblies, and a product earns all that it costs.

use std::collections::{BTreeSet, HashMap};
use std::error::Error;

use ato::{Assembly, AtoSystem, Component, Demand, Product};
use calamine::{DataType, Reader};

/// Below this mean, demand is Poisson. Otherwise it is normal.
const SLOW_DEMAND: f64 = 3.0;

/// One row of a sheet, by heading. Empty cells are left out.
struct Row(HashMap<String, calamine::Data>);

impl Row {
    fn text(&self, heading: &str) -> Result<&str, String> {
        self.0.get(heading).and_then(DataType::get_string).ok_or(format!("a row has no {heading}"))
    }

    fn number(&self, heading: &str) -> Result<f64, String> {
        self.0.get(heading).and_then(DataType::as_f64).ok_or(format!("a row has no number for {heading}"))
    }
}

/// What one stage adds to a chain.
impl Row {
    fn days(&self) -> u32 {
        self.number("stageTime").map_or(0, |days| days.ceil() as u32)
    }

    /// `None` if the stage has no demand.
    fn product(&self) -> Result<Option<Product>, String> {
        let demand = match self.number("avgDemand") {
            Err(_) => return Ok(None),
            Ok(mean @ ..SLOW_DEMAND) => Demand::poisson(mean),
            Ok(mean) => Demand::normal(mean, self.number("stdDevDemand")?),
        };
        Ok(Some(
            Product::new(self.text("Stage Name")?)
                .demand(demand)
                .window(self.number("maxServiceTime")? as u32),
        ))
    }
}

fn sheet(path: &str, name: &str) -> Result<Vec<Row>, String> {
    let range = calamine::open_workbook_auto(path).and_then(|mut workbook| workbook.worksheet_range(name));
    let range = range.map_err(|error| format!("cannot read the sheet {name} of {path}: {error}"))?;
    let headings = range.headers().unwrap_or_default();
    let row = |cells: &[calamine::Data]| {
        Row(headings.iter().cloned().zip(cells.iter().cloned()).filter(|cell| !cell.1.is_empty()).collect())
    };
    Ok(range.rows().skip(1).map(row).filter(|row| !row.0.is_empty()).collect())
}

/// The stages that nothing supplies, among `stage` and all that is upstream of it.
fn upstream<'a>(stage: &'a str, sources: &HashMap<&str, Vec<&'a str>>) -> BTreeSet<&'a str> {
    let (mut seen, mut waiting) = (BTreeSet::from([stage]), vec![stage]);
    while let Some(stage) = waiting.pop() {
        waiting.extend(sources.get(stage).into_iter().flatten().filter(|source| seen.insert(source)));
    }
    seen.retain(|stage| !sources.contains_key(stage));
    seen
}

/// The cost of `stage` with all that goes into it. `known` starts empty.
fn full_cost<'a>(
    stage: &'a str,
    added: &HashMap<&str, f64>,
    sources: &HashMap<&str, Vec<&'a str>>,
    known: &mut HashMap<&'a str, f64>,
) -> f64 {
    if !known.contains_key(stage) {
        let parts: f64 =
            sources.get(stage).into_iter().flatten().map(|part| full_cost(part, added, sources, known)).sum();
        known.insert(stage, added[stage] + parts);
    }
    known[stage]
}

/// A chain such as `07`. As `07-late`, its lead times keep their published spread. As `07-staged`, it has every stage.
pub(crate) fn chain(path: &str, chain: &str) -> Result<AtoSystem, Box<dyn Error>> {
    let (number, kind) = chain.split_once('-').unwrap_or((chain, ""));
    let (stages, arcs) = (sheet(path, &format!("{number}_SD"))?, sheet(path, &format!("{number}_LL"))?);
    let mut sources: HashMap<&str, Vec<&str>> = HashMap::new();
    for arc in &arcs {
        sources.entry(arc.text("destinationStage")?).or_default().push(arc.text("sourceStage")?);
    }
    let added = stages.iter().map(|stage| Ok((stage.text("Stage Name")?, stage.number("stageCost")?)));
    let added: HashMap<&str, f64> = added.collect::<Result<_, String>>()?;

    let (mut builder, mut known) = (AtoSystem::builder(), HashMap::new());
    for stage in &stages {
        let name = stage.text("Stage Name")?;
        let cost = full_cost(name, &added, &sources, &mut known);
        match (sources.get(name), stage.product()?) {
            (None, _) => {
                let spread = stage.number("stdDev stageTime").ok().filter(|_| kind == "late").unwrap_or(0.0);
                builder
                    .component(Component::new(name).cost(cost).lead_time(stage.days()).lead_time_sd(spread));
            }
            (Some(parts), None) if kind == "staged" => {
                let made = Assembly::new(name).cost(cost).lead_time(stage.days());
                builder.assembly(parts.iter().fold(made, |made, &part| made.uses(part, 1)));
            }
            (Some(parts), Some(product)) if kind == "staged" => {
                let made = product.cost(cost).reward(cost).lead_time(stage.days());
                builder.product(parts.iter().fold(made, |made, &part| made.uses(part, 1)));
            }
            (Some(_), Some(product)) => {
                let parts = upstream(name, &sources);
                let cents = (100.0 * parts.iter().map(|part| added[part]).sum::<f64>()).round();
                builder.product(
                    parts
                        .into_iter()
                        .fold(product.reward(cents / 100.0), |product, part| product.uses(part, 1)),
                );
            }
            (Some(_), None) => {}
        }
    }
    Ok(builder.build()?)
}

//! Reads the chains of S. P. Willems, "Real-World Multiechelon Supply Chains Used for Inventory
//! Optimization", M&SOM 10(1), 2008, from the workbook that was published with it.
//!
//! A stage that nothing supplies is a component. A stage with demand is a product, which uses one of
//! each component upstream and earns the sum of their costs.

use std::collections::{BTreeSet, HashMap};
use std::error::Error;

use ato::{AtoSystem, Component, Demand, Product};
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

/// A chain such as `07`. As `07-late`, its lead times keep their published spread.
pub(crate) fn chain(path: &str, chain: &str) -> Result<AtoSystem, Box<dyn Error>> {
    let number = chain.trim_end_matches("-late");
    let (stages, arcs) = (sheet(path, &format!("{number}_SD"))?, sheet(path, &format!("{number}_LL"))?);
    let mut sources: HashMap<&str, Vec<&str>> = HashMap::new();
    for arc in &arcs {
        sources.entry(arc.text("destinationStage")?).or_default().push(arc.text("sourceStage")?);
    }

    let (mut builder, mut costs) = (AtoSystem::builder(), HashMap::new());
    for stage in &stages {
        let name = stage.text("Stage Name")?;
        if !sources.contains_key(name) {
            let (cost, days) = (stage.number("stageCost")?, stage.number("stageTime")?.ceil() as u32);
            let spread = stage.number("stdDev stageTime").ok().filter(|_| number != chain).unwrap_or(0.0);
            builder.component(Component::new(name).cost(cost).lead_time(days).lead_time_sd(spread));
            costs.insert(name, cost);
        }
    }
    for stage in &stages {
        let (name, Ok(mean)) = (stage.text("Stage Name")?, stage.number("avgDemand")) else { continue };
        let demand = match mean {
            ..SLOW_DEMAND => Demand::poisson(mean),
            _ => Demand::normal(mean, stage.number("stdDevDemand")?),
        };
        let parts = upstream(name, &sources);
        let cents = (100.0 * parts.iter().filter_map(|part| costs.get(part)).sum::<f64>()).round();
        let window = stage.number("maxServiceTime")? as u32;
        let product = Product::new(name).demand(demand).reward(cents / 100.0).window(window);
        builder.product(parts.into_iter().fold(product, |product, part| product.uses(part, 1)));
    }
    Ok(builder.build()?)
}

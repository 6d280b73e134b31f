//! What if: the changes that `--set` makes to a model.

use std::fmt;

use ato::demand::Parameters;
use ato::{AtoSystem, Demand, Error, Estimate, Evaluation, ProductInfo};

use crate::Failure;
use crate::arguments::Arguments;

const FIELDS: &str = "cost, lead_time, min_stock or max_stock of any item; the lead_time_sd, supplier, lot_size, \
                      min_order or review_period of a component; or the reward, window, backlog_cost, mean or sd of a product";

/// Makes one change to the item with this name, be it a component, a product or a sub-assembly. What is bought and sold is
/// changed as a component.
macro_rules! change_item {
    ($builder:expr, $name:expr, $change:expr) => {
        ($builder.change_component($name, $change).map(drop))
            .or_else(|first| {
                $builder.change_product($name, $change).map(drop).map_err(|next| nearer(first, next))
            })
            .or_else(|first| {
                $builder.change_assembly($name, $change).map(drop).map_err(|next| nearer(first, next))
            })
            .map(|()| &mut $builder)
    };
}

/// Of two errors about a name, the first that knows a near miss.
fn nearer(first: Error, next: Error) -> Error {
    let suggests = |error: &Error| matches!(error, Error::UnknownName { suggestion: Some(_), .. });
    if suggests(&next) && !suggests(&first) { next } else { first }
}

/// The system with these limits on an item's stock, in units. One that is not given stays.
pub(crate) fn limit_stock(
    system: AtoSystem,
    name: &str,
    min: Option<u64>,
    max: Option<u64>,
) -> Result<AtoSystem, Failure> {
    if let Ok(id) = system.component_id(name) {
        let part = system.component(id)?;
        let (min, max) = (min.unwrap_or(part.min_stock()), max.or(part.max_stock()));
        return Ok(system.with_stock_limits(id, min, max)?);
    }
    let mut builder = system.edit();
    if let Some(units) = min {
        change_item!(builder, name, |item| item.min_stock(units))?;
    }
    if let Some(units) = max {
        change_item!(builder, name, |item| item.max_stock(units))?;
    }
    Ok(builder.build()?)
}

/// The system after one `ITEM.FIELD=VALUE`.
pub(crate) fn apply(arguments: &Arguments, system: &AtoSystem, text: &str) -> Result<AtoSystem, Failure> {
    let parts = text.rsplit_once('=').and_then(|(key, value)| Some((key.rsplit_once('.')?, value)));
    let ((name, field), value) =
        parts.ok_or_else(|| Failure::Input(format!("--set is {text:?}; write it as ITEM.FIELD=VALUE")))?;
    let flag = format!("--set {name}.{field}");
    let (number, count) = (|| arguments.parse_number(&flag, value), || arguments.parse_count(&flag, value));
    let periods = || count().map(|count| u32::try_from(count).unwrap_or(u32::MAX));
    let mut builder = system.edit();
    let change = match field {
        "cost" => number().map(|cost| change_item!(builder, name, |item| item.cost(cost))),
        "lead_time" => periods().map(|periods| change_item!(builder, name, |item| item.lead_time(periods))),
        "min_stock" => return limit_stock(system.clone(), name, Some(count()?), None),
        "max_stock" => return limit_stock(system.clone(), name, None, Some(count()?)),
        "lead_time_sd" => number().map(|sd| builder.change_component(name, |part| part.lead_time_sd(sd))),
        "supplier" => Ok(builder.change_component(name, |part| part.supplier(value))),
        "lot_size" => count().map(|units| builder.change_component(name, |part| part.lot_size(units))),
        "min_order" => count().map(|units| builder.change_component(name, |part| part.min_order(units))),
        "review_period" => {
            periods().map(|periods| builder.change_component(name, |part| part.review_period(periods)))
        }
        "reward" => number().map(|reward| builder.change_product(name, |product| product.reward(reward))),
        "backlog_cost" => {
            number().map(|cost| builder.change_product(name, |product| product.backlog_cost(cost)))
        }
        "window" => periods().map(|periods| builder.change_product(name, |product| product.window(periods))),
        "mean" | "sd" => {
            let law = demand(system.product(system.product_id(name)?)?, field == "mean", number()?);
            let problem = || {
                Failure::Input(format!(
                    "{flag}: that law of demand has no such value to set; give the product a normal law"
                ))
            };
            law.ok_or_else(problem).map(|law| builder.change_product(name, |product| product.demand(law)))
        }
        _ => Err(Failure::Input(format!("--set names {field:?}; it must be the {FIELDS}"))),
    };
    change??;
    Ok(builder.build()?)
}

/// A product's law with another mean or deviation. A history is scaled to its new mean.
fn demand(product: ProductInfo<'_>, is_mean: bool, value: f64) -> Option<Demand> {
    let pair = |mean: f64, sd: f64| if is_mean { (value, sd) } else { (mean, value) };
    match product.demand().parameters() {
        Parameters::Normal { mean, sd } => Some(pair(mean, sd)).map(|(mean, sd)| Demand::normal(mean, sd)),
        Parameters::NegativeBinomial { mean, sd } => {
            Some(pair(mean, sd)).map(|(mean, sd)| Demand::negative_binomial(mean, sd))
        }
        Parameters::Poisson { .. } if is_mean => Some(Demand::poisson(value)),
        Parameters::History(periods) if is_mean && value >= 0.0 && product.mean_demand() > 0.0 => {
            // The running total is rounded, so that the mean is met.
            let mut total = 0.0_f64;
            let mut scaled = |units: u64| {
                let before = total.round();
                total += units as f64 * value / product.mean_demand();
                (total.round() - before) as u64
            };
            Some(Demand::history_with_gaps(periods.iter().map(|units| units.map(&mut scaled))))
        }
        _ => None,
    }
}

/// An evaluation of a changed model, and what the change did.
#[derive(serde::Serialize)]
pub(crate) struct Changed {
    #[serde(flatten)]
    evaluation: Evaluation,
    service_change: f64,
    service_change_interval: [f64; 2],
}

impl Changed {
    pub(crate) fn new(evaluation: Evaluation, change: Estimate) -> Self {
        Self {
            evaluation,
            service_change: change.value(),
            service_change_interval: [change.lower(), change.upper()],
        }
    }
}

impl fmt::Display for Changed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [lower, upper] = self.service_change_interval.map(|share| 100.0 * share);
        let points = 100.0 * self.service_change;
        write!(
            f,
            "{}\n\nThe change moves the service level by {points:+.2} points ({lower:+.2} to {upper:+.2}), on the same demand.",
            self.evaluation
        )
    }
}

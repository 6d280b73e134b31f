//! A plan as the reordering rules of an ERP.

use std::path::Path;

use super::export::save;
use super::holding::{Holding, holdings};
use crate::bom::ComponentInfo;
use crate::commonality::Plan;
use crate::support::error::Result;
use crate::support::spreadsheet::{OutputSheet, Value};
use crate::support::text;

/// ERPNext orders at its level too, and never nothing. A level this much lower is reached only from below.
const JUST_BELOW: f64 = 0.001;

/// Whose columns and rule of ordering to write levels for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Levels {
    /// Order when stock on hand and on order, less backlog, is below the reorder point.
    Plain,
    /// Reordering rules. Odoo orders when its forecast is below the minimum.
    Odoo {
        /// The stock location, such as `WH/Stock`. Without one, Odoo takes its default.
        location: Option<String>,
    },
    /// An update of items' reorder levels. ERPNext orders when its projection is at or below the level.
    ErpNext {
        /// The warehouse to order for, such as `Stores - AB`.
        warehouse: String,
    },
}

/// Saves a plan's levels as `.csv` or `.xlsx`, a row for each component, in the unit in which it is
/// listed and priced. Returns a sentence on each thing in the plan that those rules cannot express.
pub fn export_levels(plan: &Plan, levels: &Levels, path: impl AsRef<Path>) -> Result<Vec<String>> {
    let stocked: Vec<_> =
        plan.system().components().zip(holdings(plan)).filter(|(_, held)| held.pools > 0).collect();
    let columns: Vec<Vec<(&str, Value)>> =
        stocked.iter().map(|&(component, held)| row(levels, component, held)).collect();
    let header = columns.first().into_iter().flatten().map(|column| column.0.into()).collect();
    let rows = columns.into_iter().map(|row| row.into_iter().map(|column| column.1).collect()).collect();
    save(path.as_ref(), &OutputSheet { name: "levels", header, rows }, ".csv or .xlsx")?;
    Ok(lost(plan, levels, &stocked))
}

fn row(
    levels: &Levels,
    component: ComponentInfo<'_>,
    Holding { level, net_safety: safety, .. }: Holding,
) -> Vec<(&'static str, Value)> {
    let (name, lot, number) = (Value::from(component.name()), component.lot_size(), Value::Number);
    let least = component.min_order().max(1).next_multiple_of(lot) as f64;
    match levels {
        Levels::Plain => vec![
            ("component", name),
            ("supplier", component.supplier().unwrap_or_default().into()),
            ("reorder_point", number(level)),
            ("order_up_to", number(level)),
            ("safety_stock", number((100.0 * safety).round() / 100.0)),
            ("lot_size", number(lot as f64)),
            ("min_order", number(component.min_order() as f64)),
            ("review_period", number(component.review_period().into())),
        ],
        Levels::Odoo { location } => {
            let rule = [
                ("product_min_qty", number(level)),
                ("product_max_qty", number(level)),
                ("qty_multiple", number(if least > 1.0 { lot as f64 } else { 0.0 })),
                ("trigger", "auto".into()),
            ];
            [("product_id", name)]
                .into_iter()
                .chain(location.as_deref().map(|location| ("location_id", location.into())))
                .chain(rule)
                .collect()
        }
        Levels::ErpNext { warehouse } => vec![
            ("ID", name),
            ("reorder_levels.warehouse", warehouse.as_str().into()),
            ("reorder_levels.warehouse_reorder_level", number((level - JUST_BELOW).max(0.0))),
            ("reorder_levels.warehouse_reorder_qty", number(least)),
            ("reorder_levels.material_request_type", "Purchase".into()),
        ],
    }
}

fn lost(plan: &Plan, levels: &Levels, stocked: &[(ComponentInfo<'_>, Holding)]) -> Vec<String> {
    let is_odoo = matches!(levels, Levels::Odoo { .. });
    let is_erpnext = matches!(levels, Levels::ErpNext { .. });
    let about = |applies: &dyn Fn(ComponentInfo<'_>, Holding) -> bool, loss: &str| {
        let names = text::names(
            stocked.iter().filter(|&&(part, held)| applies(part, held)).map(|(part, _)| part.name()),
        );
        (!names.is_empty()).then(|| text::printable(&format!("{names}: {loss}")))
    };
    let has_priorities = plan.priorities().iter().any(|&priority| priority > 0.0);
    let losses = [
        about(
            &|_, held| held.pools > 1,
            "pools are added up, so no stock is reserved for a product, and service will differ from the plan's",
        ),
        has_priorities.then(|| "the priorities that meet the plan's contracts are not exported".into()),
        about(
            &|part, _| (is_odoo || is_erpnext) && part.review_period() > 1,
            "the rule has no review period, so place its proposals only at each review",
        ),
        about(
            &|part, _| is_odoo && part.min_order() > part.lot_size(),
            "the rule has no minimum order, so set it on the vendor's price list",
        ),
        about(
            &|part, _| is_erpnext && part.lot_size() > 1,
            "a request for more than the reorder quantity is not rounded to whole lots",
        ),
        about(
            &|_, held| is_erpnext && held.level == 0.0,
            "a level of 0 is reached with no demand at all, so one order is held in stock",
        ),
    ];
    losses.into_iter().flatten().collect()
}

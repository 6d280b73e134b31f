//! A plan as the reordering rules of an ERP.

mod losses;
mod odoo;

use std::path::Path;

use self::losses::lost;
use self::odoo::Odoo;
use super::export::save;
use super::holding::{Holding, holdings};
use crate::bom::ComponentInfo;
use crate::commonality::Plan;
use crate::operation::ReorderingRule;
use crate::support::error::{Error, Item, Result};
use crate::support::spreadsheet::{OutputSheet, Value};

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

/// Saves a plan's levels as `.csv` or `.xlsx`, a row for each component and each made item that it stocks, in the unit in which it is
/// listed and priced. Returns a sentence on each thing in the plan that those rules cannot express.
///
/// Odoo's rules are written for version 19, which earlier versions import without their multiples. [`export_levels_for`] takes the version.
pub fn export_levels(plan: &Plan, levels: &Levels, path: impl AsRef<Path>) -> Result<Vec<String>> {
    update_levels(plan, levels, None, &[], path)
}

/// Likewise for one version of the ERP. Only Odoo has any: 16, 17, 18 or 19.
pub fn export_levels_for(
    plan: &Plan,
    levels: &Levels,
    version: u32,
    path: impl AsRef<Path>,
) -> Result<Vec<String>> {
    update_levels(plan, levels, Some(version), &[], path)
}

/// Likewise, so that an import updates Odoo's `present` rules, in their units. Other items get new ones.
pub fn update_levels(
    plan: &Plan,
    levels: &Levels,
    version: Option<u32>,
    present: &[ReorderingRule],
    path: impl AsRef<Path>,
) -> Result<Vec<String>> {
    let location = match levels {
        Levels::Odoo { location } => location.as_deref(),
        _ if version.is_none() && present.is_empty() => None,
        _ => {
            return Err(Error::mismatch(
                &Item::Settings,
                "only Odoo's rules have a version, or are updated",
                "leave that out",
            ));
        }
    };
    let odoo = Odoo::new(version, location, present)?;
    let stocked: Vec<_> =
        plan.system().components().zip(holdings(plan)).filter(|(_, held)| held.pools > 0).collect();
    let rules = stocked
        .iter()
        .map(|&(component, held)| Rule::of_part(component, held))
        .chain(Rule::of_made_items(plan));
    let columns = rules.map(|rule| row(levels, &odoo, rule)).collect::<Result<Vec<_>>>()?;
    let header = columns.first().into_iter().flatten().map(|column| column.0.into()).collect();
    let rows = columns.into_iter().map(|row| row.into_iter().map(|column| column.1).collect()).collect();
    save(path.as_ref(), &OutputSheet { name: "levels", header, rows }, ".csv or .xlsx")?;
    Ok(lost(plan, levels, version, &odoo, &stocked))
}

impl Levels {
    /// What to do in this `version` of the ERP so that it orders as the plan does: a sentence for each step, in order.
    pub fn steps(&self, plan: &Plan, version: Option<u32>) -> Vec<String> {
        match self {
            Self::Odoo { .. } => odoo::steps(plan, version.unwrap_or(odoo::LAST_VERSION)),
            Self::Plain | Self::ErpNext { .. } => Vec::new(),
        }
    }
}

/// Whether its stock can be a fraction of a unit.
fn has_fractions(component: ComponentInfo<'_>) -> bool {
    component.data().users.iter().any(|user| user.quantity.fract() != 0.0)
}

/// What an ERP is told of one item. Quantities are in its units.
#[derive(Clone, Copy)]
struct Rule<'a> {
    item: &'a str,
    is_made: bool,
    level: f64,
    safety: f64,
    supplier: Option<&'a str>,
    unit: Option<&'a str>,
    lot_size: u64,
    min_order: u64,
    review_period: u32,
    has_fractions: bool,
    is_bulk: bool,
}

impl<'a> Rule<'a> {
    fn of_part(component: ComponentInfo<'a>, held: Holding) -> Self {
        Self {
            item: component.name(),
            is_made: false,
            level: held.level,
            safety: held.net_safety,
            supplier: component.supplier(),
            unit: component.unit(),
            lot_size: component.lot_size(),
            min_order: component.min_order(),
            review_period: component.review_period(),
            has_fractions: has_fractions(component),
            is_bulk: component.listing().is_bulk,
        }
    }

    fn least_order(self) -> f64 {
        self.min_order.max(1).next_multiple_of(self.lot_size) as f64
    }

    /// Of those that the plan stocks. Work has no lots and no reviews.
    fn of_made_items(plan: &'a Plan) -> impl Iterator<Item = Self> {
        let all = plan.made_levels.iter().zip(plan.made_pipelines()).enumerate();
        all.filter(|(_, (level, _))| **level > 0).map(|(parent, (&level, pipeline))| Self {
            item: plan.system().data().tree.name(parent),
            is_made: true,
            level: level as f64,
            safety: level as f64 - pipeline,
            supplier: None,
            unit: None,
            lot_size: 1,
            min_order: 0,
            review_period: 1,
            has_fractions: false,
            is_bulk: false,
        })
    }
}

fn row(levels: &Levels, odoo: &Odoo<'_>, rule: Rule<'_>) -> Result<Vec<(&'static str, Value)>> {
    let Rule { item, level, safety, lot_size: lot, is_bulk, .. } = rule;
    let (name, number) = (Value::from(item), Value::Number);
    let least = rule.least_order();
    Ok(match levels {
        Levels::Plain => vec![
            ("component", name),
            ("supplier", rule.supplier.unwrap_or_default().into()),
            ("reorder_point", number(level)),
            ("order_up_to", number(level)),
            ("safety_stock", number((100.0 * safety).round() / 100.0)),
            ("lot_size", number(lot as f64)),
            ("min_order", number(rule.min_order as f64)),
            ("review_period", number(rule.review_period.into())),
        ],
        Levels::Odoo { .. } => return odoo.row(rule),
        Levels::ErpNext { warehouse } => vec![
            ("ID", name),
            ("reorder_levels.warehouse", warehouse.as_str().into()),
            ("reorder_levels.warehouse_reorder_level", number((level - JUST_BELOW).max(0.0))),
            // A request in fractions ends at the level, so a second follows. This keeps that one tiny.
            (
                "reorder_levels.warehouse_reorder_qty",
                number(if is_bulk && least == 1.0 { JUST_BELOW } else { least }),
            ),
            (
                "reorder_levels.material_request_type",
                if rule.is_made { "Manufacture" } else { "Purchase" }.into(),
            ),
        ],
    })
}

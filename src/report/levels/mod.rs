//! A plan as the reordering rules of an ERP.

mod losses;

use std::path::Path;

use self::losses::lost;
use super::export::save;
use super::holding::{Holding, holdings};
use crate::bom::ComponentInfo;
use crate::commonality::Plan;
use crate::support::error::{Error, Item, Result};
use crate::support::spreadsheet::{OutputSheet, Value};

/// ERPNext orders at its level too, and never nothing. A level this much lower is reached only from below.
const JUST_BELOW: f64 = 0.001;

/// Odoo's quantities have two decimals by default.
const ODOO_STEP: f64 = 0.01;
/// The versions whose rules are known.
const ODOO_VERSIONS: std::ops::RangeInclusive<u32> = 16..=19;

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
/// Odoo's rule differs between its versions, so [`export_levels_for`] is safer for that.
pub fn export_levels(plan: &Plan, levels: &Levels, path: impl AsRef<Path>) -> Result<Vec<String>> {
    export(plan, levels, None, path.as_ref())
}

/// Likewise for one version of the ERP. Only Odoo has any: 16, 17, 18 or 19.
pub fn export_levels_for(
    plan: &Plan,
    levels: &Levels,
    version: u32,
    path: impl AsRef<Path>,
) -> Result<Vec<String>> {
    if !matches!(levels, Levels::Odoo { .. }) {
        return Err(Error::mismatch(&Item::Settings, "only Odoo's rules have a version", "leave it out"));
    }
    if !ODOO_VERSIONS.contains(&version) {
        return Err(Error::invalid(&Item::Settings, "Odoo's version", version, "16, 17, 18 or 19"));
    }
    export(plan, levels, Some(version), path.as_ref())
}

fn export(plan: &Plan, levels: &Levels, version: Option<u32>, path: &Path) -> Result<Vec<String>> {
    let stocked: Vec<_> =
        plan.system().components().zip(holdings(plan)).filter(|(_, held)| held.pools > 0).collect();
    let rules = stocked
        .iter()
        .map(|&(component, held)| Rule::of_part(component, held))
        .chain(Rule::of_made_items(plan));
    let columns: Vec<Vec<(&str, Value)>> = rules.map(|rule| row(levels, version, rule)).collect();
    let header = columns.first().into_iter().flatten().map(|column| column.0.into()).collect();
    let rows = columns.into_iter().map(|row| row.into_iter().map(|column| column.1).collect()).collect();
    save(path, &OutputSheet { name: "levels", header, rows }, ".csv or .xlsx")?;
    Ok(lost(plan, levels, version, &stocked))
}

/// Whether its stock can be a fraction of a unit.
fn has_fractions(component: ComponentInfo<'_>) -> bool {
    component.data().users.iter().any(|user| user.quantity.fract() != 0.0)
}

/// The id under which a later import finds the same rule. The hash (FNV-1a) keeps names apart that differ only in other characters.
fn external_id(name: &str, location: &str) -> String {
    let hash = [name, "\n", location]
        .concat()
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    let letters: String = name.chars().filter(char::is_ascii_alphanumeric).take(32).collect();
    format!("ato_rule_{}_{hash:016x}", letters.to_lowercase())
}

/// What an ERP is told of one item. Quantities are in its units.
#[derive(Clone, Copy)]
struct Rule<'a> {
    item: &'a str,
    is_made: bool,
    level: f64,
    safety: f64,
    supplier: Option<&'a str>,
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
            lot_size: component.lot_size(),
            min_order: component.min_order(),
            review_period: component.review_period(),
            has_fractions: has_fractions(component),
            is_bulk: component.listing().is_bulk,
        }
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
            lot_size: 1,
            min_order: 0,
            review_period: 1,
            has_fractions: false,
            is_bulk: false,
        })
    }
}

fn row(levels: &Levels, version: Option<u32>, rule: Rule<'_>) -> Vec<(&'static str, Value)> {
    let Rule { item, level, safety, lot_size: lot, has_fractions, is_bulk, .. } = rule;
    let (name, number) = (Value::from(item), Value::Number);
    let least = rule.min_order.max(1).next_multiple_of(lot) as f64;
    match levels {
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
        Levels::Odoo { location } => {
            let is_rounded = least > 1.0 || version.is_some() && has_fractions && !is_bulk;
            let multiple = if is_rounded { lot as f64 } else { 0.0 };
            // Version 18 rounds down. From a maximum that is one step less than a lot higher, that is rounding up.
            let step = if has_fractions { ODOO_STEP } else { 1.0 };
            let most = if version == Some(18) && is_rounded { level + multiple - step } else { level };
            let rule = [
                ("product_min_qty", number(level)),
                ("product_max_qty", number(most)),
                ("qty_multiple", number(multiple)),
                ("trigger", "auto".into()),
                ("id", Value::Text(external_id(item, location.as_deref().unwrap_or_default()))),
            ];
            let rule = rule.into_iter().filter(|column| version != Some(19) || column.0 != "qty_multiple");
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
    }
}

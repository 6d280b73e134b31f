//! Odoo's reordering rules. It orders when its forecast is below the minimum, and then up to the maximum.

use std::collections::HashMap;

use super::Rule;
use crate::commonality::Plan;
use crate::operation::ReorderingRule;
use crate::support::error::{Error, Item, Result};
use crate::support::measure::Measure;
use crate::support::spreadsheet::Value;
use crate::support::text;

/// Its quantities have two decimals by default.
const STEP: f64 = 0.01;
/// The versions whose rules are known. A file for the last imports into all of them.
const FIRST_VERSION: u32 = 16;
pub(super) const LAST_VERSION: u32 = 19;
/// Where a rule goes that names no location.
const DEFAULT_LOCATION: &str = "WH/Stock";

/// Writes the rules for one location.
pub(super) struct Odoo<'a> {
    version: u32,
    location: Option<&'a str>,
    /// By each name that the model may have for their item: the present rules there.
    present: HashMap<&'a str, Vec<&'a ReorderingRule>>,
    /// Whether their ids are numbers in the database, and not external ids.
    has_numbers: bool,
    /// Whether rules were given, and all are at other locations.
    pub(super) are_all_elsewhere: bool,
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

impl<'a> Odoo<'a> {
    pub(super) fn new(
        version: Option<u32>,
        location: Option<&'a str>,
        rules: &'a [ReorderingRule],
    ) -> Result<Self> {
        let version = version.unwrap_or(LAST_VERSION);
        if !(FIRST_VERSION..=LAST_VERSION).contains(&version) {
            return Err(Error::invalid(&Item::Settings, "Odoo's version", version, "16, 17, 18 or 19"));
        }
        let mut present: HashMap<&str, Vec<_>> = HashMap::new();
        let is_there = |rule: &&ReorderingRule| {
            location
                .zip(rule.location.as_deref())
                .is_none_or(|(wanted, own)| wanted.eq_ignore_ascii_case(own))
        };
        for rule in rules.iter().filter(is_there) {
            let mut names = Vec::from_iter(
                text::split_display_name(&rule.item).into_iter().flatten().chain([&*rule.item]),
            );
            names.dedup();
            names.into_iter().for_each(|name| present.entry(name).or_default().push(rule));
        }
        let has_numbers = !rules.is_empty() && rules.iter().all(|rule| rule.id.parse::<u64>().is_ok());
        let are_all_elsewhere = present.is_empty() && !rules.is_empty();
        Ok(Self { version, location, present, has_numbers, are_all_elsewhere })
    }

    pub(super) fn present(&self, item: &str) -> &[&'a ReorderingRule] {
        self.present.get(item).map_or(&[], Vec::as_slice)
    }

    /// The rule to update, and how many of its units make one of the item's.
    fn updated(&self, rule: Rule<'_>) -> Result<(Option<&ReorderingRule>, f64)> {
        let item = Item::Component(rule.item.into());
        let present = match self.present(rule.item) {
            [] => return Ok((None, 1.0)),
            [one] => one,
            several => {
                let places =
                    text::names(several.iter().map(|own| own.location.as_deref().unwrap_or(&own.item)));
                let cure = "export the rules with their locations, and name the one to plan for (--location)";
                return Err(Error::mismatch(&item, format!("it has several present rules ({places})"), cure));
            }
        };
        let Some((from, to)) =
            rule.unit.zip(present.unit.as_deref()).filter(|(from, to)| !from.eq_ignore_ascii_case(to))
        else {
            return Ok((Some(present), 1.0));
        };
        let size = Measure::of(from).zip(Measure::of(to)).and_then(|(from, to)| from.convert(1.0, to));
        let problem = || {
            format!(
                "it is planned in {from:?} and its rule is in {to:?}, and one cannot be converted to the other"
            )
        };
        Ok((Some(present), size.ok_or_else(|| Error::mismatch(&item, problem(), "list it in Odoo's unit"))?))
    }

    pub(super) fn row(&self, rule: Rule<'_>) -> Result<Vec<(&'static str, Value)>> {
        let (present, size) = self.updated(rule)?;
        let (lot, least) = (rule.lot_size as f64, rule.least_order());
        let has_multiple =
            self.version < LAST_VERSION && (least > 1.0 || rule.has_fractions && !rule.is_bulk);
        // A rule has no minimum order. But the forecast is a step below the level, or more, when it orders, so this much room makes one.
        let step = if rule.has_fractions { STEP } else { 1.0 };
        let room = match self.version {
            // It rounds down. From a maximum that is one step less than a lot higher, that is rounding up.
            18 if has_multiple => least - step,
            _ if has_multiple || rule.lot_size > 1 => least - lot,
            _ if least > 1.0 => least - step,
            _ => 0.0,
        };
        let number = |units: f64| Value::Number(text::significant(units * size, 15));
        let place = self.location.filter(|&location| location != DEFAULT_LOCATION).unwrap_or_default();
        let id = match present {
            Some(present) => present.id.clone(),
            None if self.has_numbers => String::new(),
            None => external_id(rule.item, place),
        };
        let columns = [
            Some(("product_id", rule.item.into())),
            self.location.map(|location| ("location_id", location.into())),
            Some(("product_min_qty", number(rule.level))),
            Some(("product_max_qty", number(rule.level + room))),
            (self.version < LAST_VERSION)
                .then(|| ("qty_multiple", number(if has_multiple { lot } else { 0.0 }))),
            Some(("trigger", "auto".into())),
            Some((if self.has_numbers { ".id" } else { "id" }, Value::Text(id))),
        ];
        Ok(columns.into_iter().flatten().collect())
    }
}

/// What the user must do in Odoo, in order.
pub(super) fn steps(plan: &Plan, version: u32) -> Vec<String> {
    let made = text::names(plan.made_stock().map(|own| own.item));
    let steps = [
        (version == LAST_VERSION).then(|| "Set the Replenishment Horizon to 0 days, under Inventory > Configuration > Settings. At its default of 365, Odoo buys today for all orders of the coming year.".into()),
        Some("Import the file under Inventory > Operations > Replenishment. Odoo rejects all of it if an item has another rule there; then export the present rules, and give them with --rules.".into()),
        (!made.is_empty()).then(|| text::printable(&format!("Check that the rules of these items have the route Manufacture: {made}."))),
    ];
    steps.into_iter().flatten().collect()
}

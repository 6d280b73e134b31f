//! What a plan has that an ERP's rules cannot express.

use super::odoo::{LAST_VERSION, Odoo};
use super::{Levels, has_fractions};
use crate::bom::ComponentInfo;
use crate::commonality::Plan;
use crate::report::holding::Holding;
use crate::support::measure::Measure;
use crate::support::text;

pub(super) fn lost(
    plan: &Plan,
    levels: &Levels,
    version: Option<u32>,
    odoo: &Odoo<'_>,
    stocked: &[(ComponentInfo<'_>, Holding)],
) -> Vec<String> {
    let is_odoo = matches!(levels, Levels::Odoo { .. });
    let is_latest = is_odoo && version.is_none_or(|version| version == LAST_VERSION);
    let is_unsure = |part: ComponentInfo<'_>| {
        part.unit().and_then(Measure::of).is_some_and(|unit| unit.is_count() && unit != Measure::PIECE)
    };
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
        odoo.are_all_elsewhere.then(|| "none of the present rules is at this location, so none is updated; check its name (--location)".into()),
        has_priorities.then(|| "the priorities that meet the plan's contracts are not exported".into()),
        about(
            &|part, _| (is_odoo || is_erpnext) && part.review_period() > 1,
            "the rule has no review period, so place its proposals only at each review",
        ),
        about(
            &|part, _| is_odoo && part.min_order() > part.lot_size(),
            "the rule has no minimum order, so its maximum is that much higher; an order is then the shortfall and the minimum, which holds more stock than the plan",
        ),
        about(
            &|part, _| is_latest && (part.lot_size() > 1 || has_fractions(part) && !part.listing().is_bulk),
            "Odoo 19 rounds an order only to its vendor's unit or to the rule's Multiple, so make one of those a packaging of the lot size; for an earlier Odoo, give the version (--erp-version)",
        ),
        about(
            &|part, _| is_odoo && is_unsure(part) && odoo.present(part.name()).iter().all(|rule| rule.unit.is_none()),
            "their levels are in packs, and Odoo reads them in each product's own unit; check that it is the same, or give the present rules with their units (--rules)",
        ),
        (is_odoo && !is_latest).then(|| "before version 19, Odoo's rule looks no further than the lead time: it buys again for a purchase that is due later, and buys for a later order only once that is within the lead time".into()),
        is_erpnext.then(|| "importing this file replaces each item's whole table of reorder levels, which deletes the rules of other warehouses; export those first, and add their rows under each item".into()),
        about(
            &|part, _| is_erpnext && (part.listing().is_bulk || has_fractions(part)),
            "in a unit that allows fractions, a large request ends at the reorder level, so a second one for the reorder quantity follows",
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
    losses.into_iter().flatten().chain(lost_of_made_items(plan, odoo)).collect()
}

fn lost_of_made_items(plan: &Plan, odoo: &Odoo<'_>) -> impl Iterator<Item = String> + use<> {
    let data = plan.system().data();
    let about = |applies: &dyn Fn(usize) -> bool, loss: &str| {
        let names = text::names(
            (0..data.made.len()).filter(|&parent| applies(parent)).map(|parent| data.tree.name(parent)),
        );
        (!names.is_empty()).then(|| text::printable(&format!("{names}: {loss}")))
    };
    let losses = [
        about(
            &|parent| plan.made_levels[parent] == 0 && !odoo.present(data.tree.name(parent)).is_empty(),
            "the plan does not stock these, and their present rules stay as they are; archive those",
        ),
        about(
            &|parent| plan.made_levels[parent] == 0 && data.made[parent].lead_time > 0,
            "these are made to order and have no rule, so each order must release work on them",
        ),
    ];
    losses.into_iter().flatten()
}

//! Products whose parts cost far more than they earn, which is most often a mistake of units.

use crate::bom::{AtoSystem, ProductInfo};
use crate::io::import::Field;
use crate::io::import::notes::{Notes, Verdict};
use crate::io::import::rows::Rows;
use crate::io::import::vocabulary::{has_part, key};
use crate::planning::WarningKind;
use crate::support::text;

/// Parts may cost so many times a price. A margin or a weight is only compared with those of the median product.
const MOST_OVER_PRICE: f64 = 3.0;
const MOST_OVER_USUAL: f64 = 20.0;
/// Parts of the headers of rewards that are no prices.
const MARGINS: &str = "reward margin marge profit deckung";

pub(in crate::io::import) fn check(system: &AtoSystem, rows: &Rows<'_>, notes: &mut Notes) {
    let cost = |product: ProductInfo<'_>| {
        product.components().map(|(part, quantity)| part.cost() * quantity).sum::<f64>()
    };
    let earning = || system.products().filter(|product| product.rewards()[0] > 0.0);
    let mut ratios: Vec<f64> = earning().map(|product| cost(product) / product.rewards()[0]).collect();
    ratios.sort_by(f64::total_cmp);
    let counts_units = earning().all(|product| product.rewards()[0] == 1.0);
    for product in earning().filter(|_| !counts_units) {
        let Some(fact) = rows.items.get(product.name()).and_then(|entry| entry.facts(Field::Reward).next())
        else {
            continue;
        };
        let most = match has_part(&key(&fact.spot.table.sheet.column_name(fact.spot.column)), MARGINS) {
            true => MOST_OVER_USUAL * ratios[(ratios.len() - 1) / 2].max(1.0),
            false => MOST_OVER_PRICE,
        };
        let (cost, reward) = (cost(product), product.rewards()[0]);
        if cost > most * reward {
            let item = format!("{} ({} against {})", product.name(), text::price(cost), text::price(reward));
            let cure = "a plan may give them up, or buy far too much; check the units of their parts' costs and quantities";
            let problem = "the parts of products cost several times what those earn";
            notes.assume_of(&item, problem, Verdict::open(WarningKind::LowReward, cure));
        }
    }
}

//! Limits of size, and the range checks that enforce them.

use crate::support::error::{Error, Item, Result};

pub(crate) const COMPONENTS: usize = 200_000;
pub(crate) const PRODUCTS: usize = 20_000;
/// Component-product pairs after flattening, once for each rewarded delay.
pub(crate) const BOM_ENTRIES: usize = 10_000_000;
pub(crate) const BOM_DEPTH: usize = 100;
/// Lead times and windows, in periods.
pub(crate) const PERIODS: u32 = 10_000;
/// Of a history: over a century of days, and its periods times its products.
pub(crate) const HISTORY_PERIODS: usize = 40_000;
pub(crate) const HISTORY_VALUES: usize = 30_000_000;
/// What one period of one product's history takes in memory.
#[cfg(feature = "serde")]
pub(crate) const HISTORY_VALUE_BYTES: usize = 24;
/// A lot or a minimum order, in units.
pub(crate) const LOT: f64 = 1e9;
/// Products tied together by correlations.
pub(crate) const CORRELATED: usize = 2_000;
/// One product's demand in one period, in units.
pub(crate) const DEMAND: f64 = 1e12;
/// A stock level, in units. Whole numbers are exact in an `f64` up to nine times this.
pub(crate) const LEVEL: f64 = 1e15;
/// A unit cost or reward.
pub(crate) const PRICE: f64 = 1e15;
pub(crate) const LEAST_QUANTITY: f64 = 1e-9;
pub(crate) const QUANTITY: f64 = 1e9;
/// Numbers held in memory for one sample.
pub(crate) const SAMPLE_VALUES: usize = 250_000_000;
pub(crate) const REPLICATIONS: usize = 100_000;
/// Realizations in a streamed evaluation.
pub(crate) const STREAMED: usize = 2_000_000_000;
pub(crate) const THREADS: usize = 1_024;

/// Checks that `value` is a number from `least` to `most`.
pub(crate) fn within(item: &Item, field: &str, value: f64, least: f64, most: f64) -> Result<f64> {
    if (least..=most).contains(&value) {
        // Adding zero turns -0 into 0.
        return Ok(value + 0.0);
    }
    let expected = if most == f64::MAX {
        format!("a finite number, {} or more", short(least))
    } else {
        format!("a number from {} to {}", short(least), short(most))
    };
    Err(Error::invalid(item, field, short(value), expected))
}

/// Checks a setting that is an amount of money or another finite, non-negative number.
pub(crate) fn amount(field: &str, value: f64) -> Result<f64> {
    within(&Item::Settings, field, value, 0.0, f64::MAX)
}

/// Checks a setting that is a count.
pub(crate) fn count(field: &str, value: usize, least: usize, most: usize) -> Result<usize> {
    if (least..=most).contains(&value) {
        return Ok(value);
    }
    Err(Error::invalid(&Item::Settings, field, value, format!("from {least} to {most}")))
}

/// Refuses a size over its limit.
pub(crate) fn at_most(what: &str, size: usize, limit: usize, cure: &str) -> Result<()> {
    if size <= limit {
        return Ok(());
    }
    Err(Error::TooLarge { what: what.into(), size: size as u64, limit: limit as u64, cure: cure.into() })
}

fn short(value: f64) -> String {
    if value != 0.0 && !(1e-4..1e7).contains(&value.abs()) { format!("{value:e}") } else { value.to_string() }
}

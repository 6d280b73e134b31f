//! A rule that an ERP has already.

/// One of Odoo's present reordering rules. It allows one for each item and place, so new levels must update it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReorderingRule {
    /// Its external id, or the number that it has in the database.
    pub id: String,
    /// Its item: the model's name for it, or Odoo's `[CODE] Name`.
    pub item: String,
    /// Its stock location, such as `WH/Stock`.
    pub location: Option<String>,
    /// The unit of its quantities, such as `Units`.
    pub unit: Option<String>,
}

impl ReorderingRule {
    /// One whose location and unit are not known.
    pub fn new(id: impl Into<String>, item: impl Into<String>) -> Self {
        Self { id: id.into(), item: item.into(), location: None, unit: None }
    }
}

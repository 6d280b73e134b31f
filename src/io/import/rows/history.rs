//! Past demand as its tables give it, before it is put into periods.

use std::collections::HashMap;

use jiff::civil::Date;

use super::Moment;
use crate::io::import::Period;
use crate::io::import::tables::Table;
use crate::support::error::Place;
use crate::support::text;

/// One quantity. There can be twenty million.
#[derive(Clone, Copy, Debug)]
pub(in crate::io::import) struct Record {
    pub(in crate::io::import) product: u32,
    pub(in crate::io::import) line: u32,
    pub(in crate::io::import) moment: Moment,
    /// NaN for a blank in a wide table.
    pub(in crate::io::import) units: f64,
}

/// The records of one table.
pub(in crate::io::import) struct TableRecords<'a> {
    pub(in crate::io::import) table: &'a Table,
    pub(in crate::io::import) records: Vec<Record>,
    /// Whether a product may have several records for one moment.
    pub(in crate::io::import) adds_up: bool,
}

/// Everything that the tables of demand hold.
#[derive(Default)]
pub(in crate::io::import) struct History<'a> {
    /// Each product, and where it is first named.
    pub(in crate::io::import) products: Vec<(String, Place)>,
    pub(super) positions: HashMap<String, usize>,
    pub(in crate::io::import) tables: Vec<TableRecords<'a>>,
    /// Whether any table lists orders, and whether any has a cell for each period.
    pub(in crate::io::import) has_lines: bool,
    pub(in crate::io::import) has_cells: bool,
    /// What the labels of its periods call them.
    pub(in crate::io::import) unit: Option<Period>,
    pub(in crate::io::import) last_status: Option<LastStatus>,
}

/// A status, such as `open`, that all orders after some date have.
pub(in crate::io::import) struct LastStatus {
    pub(in crate::io::import) value: String,
    pub(in crate::io::import) after: Date,
}

impl History<'_> {
    pub(in crate::io::import) fn position(&self, name: &str) -> Option<usize> {
        text::find(&self.positions, name).copied()
    }

    pub(in crate::io::import) fn has(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }
}

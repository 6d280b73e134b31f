//! Reads the reordering rules that Odoo has now.

use std::path::Path;

use super::vocabulary::odoo::{LOCATION, PRODUCT, RULE_ID, RULE_UNIT};
use super::vocabulary::{is_among, key};
use crate::io::Dialect;
use crate::io::grid::{Cell, Grid, Row};
use crate::operation::ReorderingRule;
use crate::support::error::{Error, Item, Place, Result};

/// The first column whose header is among `words`. An export that can be imported again has `product_id/id`, which names nothing.
fn column(header: &[Cell], words: &str) -> Option<usize> {
    let plain = |cell: &Cell| {
        key(cell.text().trim_end_matches("/name").trim_end_matches("/Name").trim_end_matches("/Display Name"))
    };
    words
        .split_ascii_whitespace()
        .find_map(|word| header.iter().position(|cell| is_among(&plain(cell), word)))
}

impl Dialect {
    /// Reads an export of Odoo's reordering rules, as a CSV file or a workbook. It needs their external ids and their
    /// products, and should have their locations and units.
    pub fn read_reordering_rules(&self, path: impl AsRef<Path>) -> Result<Vec<ReorderingRule>> {
        let (path, products) = (path.as_ref(), format!("{PRODUCT} productid internalreference"));
        let columns = |cells: &[Cell]| column(cells, RULE_ID).zip(column(cells, &products));
        let found = Grid::read(path, self)?.into_iter().find_map(|grid| {
            let position = grid.find_header(|row| usize::from(columns(&row.cells).is_some()))?;
            let sheet = grid.with_header(position);
            Some((columns(&sheet.header)?, sheet))
        });
        let cure = "in Odoo's Replenishment, remove all filters, select all, and export External ID, Product, Location and Unit";
        let lacking = || {
            Place::of_file(path).locate(Error::missing(
                &Item::Settings,
                "a column of the rules' ids or products",
                cure,
            ))
        };
        let ((id, item), sheet) = found.ok_or_else(lacking)?;
        let [location, unit] = [LOCATION, RULE_UNIT].map(|words| column(&sheet.header, words));
        let text = |row: &Row, column: Option<usize>| {
            Some(row.cell(column?).text().into_owned()).filter(|text| !text.is_empty())
        };
        let (mut rules, mut errors) = (Vec::new(), Vec::from_iter(sheet.overlong_rows()));
        // A list that is grouped has a heading for each group.
        for row in sheet.rows.iter().filter(|row| !row.cell(item).is_empty()) {
            match text(row, Some(id)) {
                Some(id) => rules.push(ReorderingRule {
                    location: text(row, location),
                    unit: text(row, unit),
                    ..ReorderingRule::new(id, row.cell(item).text())
                }),
                None => errors.push(sheet.at(row, id).locate(Error::missing(
                    &Item::Settings,
                    "a rule's id",
                    cure,
                ))),
            }
        }
        Error::all(errors).map(|()| rules)
    }
}

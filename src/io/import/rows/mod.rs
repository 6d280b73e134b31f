//! Stage 3: what the rows say, as items, past demand, bills of materials and receipts.

mod alternatives;
mod bom;
mod bought;
mod context;
pub(super) mod demand;
mod facts;
mod history;
mod items;
mod lines;
mod matrix;
mod moments;
pub(super) mod receipts;
mod recipes;
mod services;
mod sourcing;
pub(super) mod terms;
mod trees;
mod wastage;

use std::collections::{BTreeSet, HashSet};

pub(super) use self::alternatives::two_suppliers;
pub(super) use self::bom::Bom;
pub(super) use self::bought::explain_sourcing;
pub(super) use self::facts::Fact;
pub(super) use self::history::{History, LastStatus, TableRecords};
pub(super) use self::items::{Entry, Items};
pub(super) use self::moments::Moment;
use self::recipes::Line;
use super::notes::Notes;
use super::tables::Table;
use super::vocabulary::{KITS, Topic, is_among, key};
use super::{Importer, Role};
use crate::support::error::{Error, Result};
use crate::support::limits;

/// These rows take several times the memory of those of demand.
const MOST_LISTED_ROWS: usize = 1_000_000;

/// All that the tables say.
pub(super) struct Rows<'a> {
    pub(super) items: Items<'a>,
    pub(super) history: History<'a>,
    pub(super) bom: Bom<'a>,
    pub(super) receipts: Vec<receipts::Receipt>,
    /// The items that are not stocked, and so are neither parts nor products.
    pub(super) services: BTreeSet<String>,
    /// The items that are bought though they have parts.
    bought: HashSet<String>,
}

impl<'a> Rows<'a> {
    /// Whether the item has parts other than itself.
    pub(super) fn has_parts(&self, name: &str) -> bool {
        self.bom.lines.get(name).is_some_and(|lines| lines.iter().any(|line| line.part != name))
    }

    pub(super) fn is_bought(&self, name: &str) -> bool {
        !self.has_parts(name) || self.bought.contains(name)
    }

    /// Whether its bill of materials is that of a kit.
    pub(super) fn is_kit(&self, name: &str) -> bool {
        let kind = |line: &Line<'_>| {
            Some(key(&line.spot.row.cell(line.spot.table.header.find(Topic::BomType)?).text()))
        };
        self.lines(name).and_then(|lines| kind(&lines[0])).is_some_and(|kind| is_among(&kind, KITS))
    }

    /// The lines that the model has for the item.
    pub(super) fn lines(&self, name: &str) -> Option<&[Line<'a>]> {
        self.bom.lines.get(name).filter(|_| !self.bought.contains(name)).map(Vec::as_slice)
    }
}

/// Lists of items come first, since their names tell how the other tables are laid out.
pub(super) fn read<'a>(tables: &'a [Table], importer: &Importer, notes: &mut Notes) -> Result<Rows<'a>> {
    let listed = tables.iter().filter(|table| table.role.is_some_and(|role| role != Role::Demand));
    check_size(listed.map(|table| table.sheet.rows.len()).sum())?;
    let mut items = items::read(tables, importer, notes);
    let history = demand::read(tables, &items, importer, notes);
    let mut bom = bom::read(tables, &mut items, &history, importer, notes)?;
    let services = services::leave_out(&mut bom, &items, importer, notes);
    wastage::apply_listed(&mut bom, &items, notes);
    let receipts = with_role(tables, Role::Receipts)
        .flat_map(|table| receipts::read(table, &items, &importer.dialect, notes))
        .collect();
    if notes.tables.iter().all(|table| table.role.is_none()) {
        return Err(Error::format(
            "no table of a model was found; it needs components, products and a bom, such as `ato init` writes",
        ));
    }
    let rows = Rows { items, history, bom, receipts, services, bought: HashSet::new() };
    Ok(Rows { bought: bought::with_parts(&rows, importer), ..rows })
}

fn check_size(rows: usize) -> Result<()> {
    limits::at_most(
        "the number of items, receipts and lines of bills of materials",
        rows,
        MOST_LISTED_ROWS,
        "export only what is sold, and its parts",
    )
}

fn with_role(tables: &[Table], role: Role) -> impl Iterator<Item = &Table> {
    tables.iter().filter(move |table| table.role == Some(role))
}

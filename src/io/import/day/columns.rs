//! Which columns of the day's tables say what.

use crate::io::grid::Cell;
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{Amount, DateKind, Flag, Hint, Topic, has_part, hint, key};
use crate::io::import::{Field, Role};
use crate::support::error::Result;

/// Parts of the headers of the unit in which an item is stocked, and of a quantity in that unit.
const OF_STOCK: &str = "stock base basis";

/// Parts of the headers of the dates on which work starts and ends, and of how much of it is done.
const STARTS: &str = "start begin release";
const ENDS: &str = "end finish complet";
const PRODUCED: &str = "produced manufactured complet finished";
/// The headers of a work order's number.
const WORK_ORDERS: &str = "workorder wo productionorder manufacturingorder mo job";

#[derive(Default)]
pub(super) struct Columns {
    pub(super) item: usize,
    pub(super) id: Option<usize>,
    pub(super) quantity: usize,
    /// What is taken off that: of stock what is unusable, and otherwise what is done or cancelled.
    pub(super) less: Vec<usize>,
    pub(super) unit: Option<usize>,
    /// The stock units in one of the row's.
    pub(super) factor: Option<usize>,
    /// When an order was placed, or work starts.
    pub(super) placed: Option<usize>,
    pub(super) priority: Option<usize>,
    pub(super) site: Option<usize>,
    /// The first that has a date counts.
    pub(super) due: Vec<usize>,
    /// A row does not count once one of these dates has passed: stock has expired, or an order was delivered.
    pub(super) ends: Vec<usize>,
    /// Nor if one of these has this answer.
    pub(super) flags: Vec<(usize, bool)>,
}

/// Sorts a table's columns by their headers and cells, and records what becomes of each.
struct Sorter<'a> {
    table: &'a Table,
    role: Role,
    notes: &'a mut Notes,
}

impl Columns {
    pub(super) fn new(
        table: &Table,
        role: Role,
        is_known: impl Fn(&Cell) -> bool,
        notes: &mut Notes,
    ) -> Result<Self> {
        let (header, field) =
            (&table.header, if role == Role::Orders { Field::Product } else { Field::Component });
        let known = |column: &usize| table.cells(*column).filter(|cell| is_known(cell)).count();
        let others = (0..table.sheet.header.len()).filter(|column| {
            !header.is_named(field) && !table.cells(*column).all(Cell::is_number) && known(column) > 0
        });
        let item = header
            .all(field)
            .iter()
            .copied()
            .chain(others)
            .rev()
            .max_by_key(known)
            .ok_or_else(|| table.lacks_column(field))?;
        let is_id = |&column: &usize| {
            column != item
                && known(&column) == 0
                && (header.is(column, Topic::Document) || header.is(column, Topic::WeakName))
        };
        let id = header.all(Topic::Document).iter().chain(header.all(Field::Name)).copied().find(is_id);
        let is_work = |&column: &usize| {
            role == Role::WorkOrders
                && column != item
                && WORK_ORDERS.split(' ').any(|name| key(&table.sheet.column_name(column)) == name)
        };
        let id = id.or((0..table.sheet.header.len()).find(is_work));
        notes.of(table).read(field, item);

        let (mut sorter, mut columns) = (Sorter { table, role, notes }, Self { item, id, ..Self::default() });
        sorter.settle(id, Fate::Applied);
        columns.priority = header.find(Field::Priority).filter(|_| role == Role::Orders);
        columns.priority.into_iter().for_each(|column| sorter.notes.of(table).read(Field::Priority, column));
        columns.site = site(table).filter(|_| role == Role::Stock);
        sorter.settle(columns.site, Fate::Applied);
        sorter.flags(&mut columns);
        let has_progress = sorter.quantities(&mut columns)?;
        sorter.units(&mut columns);
        sorter.dates(&mut columns, has_progress)?;
        Ok(columns)
    }
}

/// Odoo writes a warehouse's shelves as `WH/Stock/Shelf 1`.
pub(super) fn site_name(place: &str) -> &str {
    let is_inside = |&(at, _): &(usize, &str)| {
        has_part(&key(&place[at..]), "stock input output quality packing shelf bin rack lager")
    };
    place.match_indices('/').find(is_inside).map_or(place, |(at, _)| &place[..at])
}

/// The column of the largest places that stock is kept in. Bins are all in one.
fn site(table: &Table) -> Option<usize> {
    let has = |column: &usize, parts: &str| has_part(&key(&table.sheet.column_name(*column)), parts);
    let places =
        table.header.all(Topic::Place).iter().copied().filter(|column| !has(column, "bin customer channel"));
    // A location that is a code with a number, such as `A-01-03` or `Shelf 2`, is a bin too.
    let is_numbered = |column: usize| {
        table
            .cells(column)
            .all(|cell| cell.is_blank() || site_name(&cell.text()).contains(|c: char| c.is_ascii_digit()))
    };
    places
        .filter(|column| !(has(column, "location") && is_numbered(*column)))
        .min_by_key(|column| (!has(column, "site plant werk"), has(column, "location")))
}

impl Sorter<'_> {
    fn name(&self, column: usize) -> String {
        self.table.sheet.column_name(column)
    }

    fn has(&self, column: usize, parts: &str) -> bool {
        has_part(&key(&self.name(column)), parts)
    }

    fn unread(&mut self) -> Vec<usize> {
        let summary = self.notes.of(self.table);
        (0..summary.width())
            .filter(|&column| matches!(summary.fate(column), Fate::Unread | Fate::Thinned))
            .collect()
    }

    fn settle(&mut self, columns: impl IntoIterator<Item = usize>, fate: Fate) {
        columns.into_iter().for_each(|column| self.notes.of(self.table).settle(column, fate));
    }

    fn flags(&mut self, columns: &mut Columns) {
        let table = self.table;
        for column in self.unread().into_iter().filter(|&column| table.is_flag(column)) {
            // Ones and zeros are quantities, unless the header asks a question.
            let name = key(&self.name(column));
            let is_count = table.cells(column).any(Cell::is_number)
                && !name.starts_with("is")
                && Amount::of(&name).is_some();
            let ending = match (self.role, Flag::of(&name).filter(|_| !is_count)) {
                (Role::Stock, Some(Flag::Usable)) => Some(false),
                (Role::Stock, Some(Flag::Unusable))
                | (Role::Orders, Some(Flag::Shipped))
                | (Role::Purchases | Role::Orders | Role::WorkOrders, Some(Flag::Done)) => Some(true),
                _ => None,
            };
            let marks_part = self.role == Role::Stock
                && [Topic::Active, Topic::Inactive, Topic::Discontinued]
                    .iter()
                    .any(|&topic| table.header.is(column, topic));
            columns.flags.extend(ending.map(|answer| (column, answer)));
            self.settle((ending.is_some() || marks_part).then_some(column), Fate::Applied);
        }
    }

    /// Returns whether they say how much of an order is done.
    fn quantities(&mut self, columns: &mut Columns) -> Result<bool> {
        let (table, header, role) = (self.table, &self.table.header, self.role);
        let is_count = |&column: &usize| {
            let (name, mut cells) = (
                table.sheet.column_name(column),
                table.cells(column).filter(|cell| !cell.is_blank()).peekable(),
            );
            let is_numeric = cells.peek().is_none() && hint(&key(&name)) == Some(Hint::Count)
                || cells.any(Cell::is_number);
            is_numeric
                && !name.contains('%')
                && hint(&key(&name)) != Some(Hint::Money)
                && !has_part(&key(&name), "dat day time percent")
        };
        let counts: Vec<(usize, Option<Amount>)> = self
            .unread()
            .into_iter()
            .filter(is_count)
            .map(|column| (column, Amount::of(&self.name(column))))
            .collect();
        let of = |kinds: &[Amount]| -> Vec<usize> {
            kinds
                .iter()
                .flat_map(|&kind| counts.iter().filter(move |count| count.1 == Some(kind)))
                .map(|count| count.0)
                .collect()
        };
        let is_plain = |&column: &usize| {
            Amount::of(&table.sheet.column_name(column)).is_none()
                && (table.quantity() == Some(column) || counts.iter().any(|count| count.0 == column))
        };
        let worded = counts.iter().map(|count| count.0).filter(|&column| {
            is_plain(&column) && matches!(&*key(&table.sheet.column_name(column)), "stock" | "ordered")
        });
        let plain = header
            .all(Field::Quantity)
            .iter()
            .copied()
            .find(is_plain)
            .into_iter()
            .chain(worded)
            .chain(of(&[Amount::Ordered]))
            .next();
        // A ledger of stock says what remains of each receipt.
        let remaining = of(&[Amount::Open])
            .into_iter()
            .find(|&column| key(&table.sheet.column_name(column)).contains("remain"));
        let stated = header
            .find(if role == Role::Stock { Topic::OnHand } else { Topic::Open })
            .filter(|&column| !table.is_flag(column) || table.cells(column).any(Cell::is_number));
        let own = stated.or(remaining).or(of(if role == Role::Stock {
            &[Amount::Usable, Amount::OnHand]
        } else {
            &[Amount::Open]
        })
        .first()
        .copied());
        let available = of(&[Amount::Available]).first().copied().filter(|_| role == Role::Stock);
        let named = header.find(Field::Quantity).filter(|_| header.is_named(Field::Quantity));
        columns.quantity =
            named.or(own).or(plain).or(available).ok_or_else(|| table.lacks_column(Field::Quantity))?;
        self.notes.of(table).read(Field::Quantity, columns.quantity);
        self.settle(of(&[Amount::Noted]), Fate::Harmless);
        if Some(columns.quantity) == available {
            let problem = format!("the stock is read from {:?}", self.name(columns.quantity));
            self.notes.assume_in(
                table,
                problem,
                "if that leaves out what is reserved for open orders, export the quantity on hand",
            );
        }
        // A column that the user names may be net already, so the others stay unread and are warned of.
        if named.is_some() {
            return Ok(false);
        }
        let mut less = match role {
            Role::Stock => of(&[Amount::Unusable]),
            Role::Purchases => of(&[Amount::Received]),
            Role::WorkOrders => {
                let produced =
                    counts.iter().map(|count| count.0).filter(|&column| self.has(column, PRODUCED));
                produced.filter(|&column| column != columns.quantity).chain(of(&[Amount::Received])).collect()
            }
            _ => of(&[Amount::Received, Amount::Shipped]),
        };
        if role != Role::Stock {
            less = less.into_iter().take(1).chain(of(&[Amount::Cancelled])).collect();
        }
        let is_net = matches!(
            Amount::of(&self.name(columns.quantity)),
            Some(Amount::Open | Amount::Usable | Amount::Available)
        );
        self.settle(
            less.iter().copied().chain(plain.filter(|_| role != Role::Stock || own == remaining)),
            Fate::Applied,
        );
        self.settle(available, Fate::Harmless);
        columns.factor = of(&[Amount::Factor])
            .first()
            .copied()
            .filter(|_| !has_part(&key(&self.name(columns.quantity)), OF_STOCK));
        let has_progress = role != Role::Stock && (is_net || !less.is_empty());
        columns.less = if is_net { Vec::new() } else { less };
        Ok(has_progress)
    }

    /// A purchase can have a unit of its own beside that of the stock, and its quantity is then in its own.
    fn units(&mut self, columns: &mut Columns) {
        let table = self.table;
        let is_unit = |&column: &usize| table.cells(column).any(|cell| !cell.is_blank() && !cell.is_number());
        let units: Vec<usize> = table.header.all(Field::Unit).iter().copied().filter(is_unit).collect();
        let is_of_stock = |column: usize| has_part(&key(&table.sheet.column_name(column)), OF_STOCK);
        let wants_stock = self.role == Role::Stock || is_of_stock(columns.quantity);
        columns.unit = units
            .iter()
            .copied()
            .find(|&column| is_of_stock(column) == wants_stock)
            .or(units.first().copied());
        columns.unit.into_iter().for_each(|column| self.notes.of(table).read(Field::Unit, column));
        self.settle(units.into_iter().chain(columns.factor), Fate::Applied);
    }

    fn dates(&mut self, columns: &mut Columns, has_progress: bool) -> Result<()> {
        use DateKind::{
            Actual, Confirmed, Delivery, Expiry, Noted, Original, Placed, Planned, Receipt, Requested,
            Revised,
        };
        let is_work = self.role == Role::WorkOrders;
        let starts: Vec<usize> =
            self.unread().into_iter().filter(|&column| is_work && self.has(column, STARTS)).collect();
        self.settle(starts.iter().copied(), Fate::Harmless);
        let (table, header, unread) = (self.table, &self.table.header, self.unread());
        let holds_dates = |column: usize| {
            let mut cells = table.cells(column).filter(|cell| cell.placeholder().is_none()).peekable();
            header.is(column, Field::Due) || cells.peek().is_none() || cells.any(Cell::is_date)
        };
        let kind = |column: usize| {
            DateKind::of(&table.sheet.column_name(column))
                .or(header.is(column, Field::Due).then_some(Planned))
                .or((is_work && has_part(&key(&table.sheet.column_name(column)), ENDS)).then_some(Planned))
        };
        let is_free = |&column: &usize| {
            let name = key(&table.sheet.column_name(column));
            holds_dates(column) && !matches!(hint(&name), Some(Hint::Count | Hint::Identifier))
        };
        let kinds: Vec<(usize, Option<DateKind>)> =
            unread.into_iter().filter(is_free).map(|column| (column, kind(column))).collect();
        let of = |wanted: &[DateKind]| -> Vec<usize> {
            wanted
                .iter()
                .flat_map(|&kind| kinds.iter().filter(move |own| own.1 == Some(kind)))
                .map(|own| own.0)
                .collect()
        };
        let is_shipping = |column: &usize| has_part(&key(&table.sheet.column_name(*column)), "ship dispatch");
        let named = |field: Field| header.find(field).filter(|_| header.is_named(field));
        let plain = header.all(Field::Date).iter().copied().find(|&column| {
            kind(column).is_none() && Some(column) != named(Field::Due) && !starts.contains(&column)
        });
        self.settle(of(&[Noted, Placed]).into_iter().chain(plain), Fate::Harmless);
        match self.role {
            Role::Stock => {
                columns.ends = of(&[Expiry]);
                self.settle(of(&[Planned, Delivery, Actual, Receipt]), Fate::Harmless);
            }
            Role::Purchases | Role::WorkOrders => {
                (columns.due, columns.ends) = (
                    of(&[Revised, Confirmed, Planned, Requested, Delivery, Original]),
                    of(&[Actual, Receipt]),
                );
                // What counts of a purchase is when it arrives.
                columns.due.sort_by_key(is_shipping);
                columns.ends.retain(|column| !is_shipping(column));
                if let Some(due) = named(Field::Due).or(named(Field::Date)) {
                    columns.due = vec![due];
                } else if columns.due.iter().all(is_shipping) {
                    let plain = plain.filter(|_| columns.due.is_empty());
                    columns.due.splice(0..0, of(&[Receipt]).first().copied().or(plain));
                }
                columns.due.first().ok_or_else(|| table.lacks_column(Field::Due))?;
                columns.placed =
                    starts.iter().copied().find(|&column| table.cells(column).any(Cell::is_date));
            }
            _ => {
                let placed =
                    header.all(Field::Date).iter().copied().find(|&column| kind(column) == Some(Placed));
                columns.placed = named(Field::Date)
                    .or(placed)
                    .or(plain)
                    .or(of(&[Placed]).first().copied())
                    .filter(|&column| Some(column) != named(Field::Due));
                // What counts of an order is when it must leave.
                let mut asked = of(&[Revised, Requested, Planned, Delivery]);
                asked.sort_by_key(|column| !is_shipping(column));
                columns.due = named(Field::Due)
                    .map_or_else(|| [asked, of(&[Confirmed, Original])].concat(), |due| vec![due]);
                columns.due.retain(|&column| Some(column) != columns.placed);
                columns.ends = of(&[Actual]);
                columns
                    .placed
                    .or(columns.due.first().copied())
                    .ok_or_else(|| table.lacks_column(Field::Date))?;
            }
        }
        columns.ends.retain(|column| !columns.due.contains(column) && Some(*column) != columns.placed);
        self.settle(columns.due.iter().chain(&columns.ends).copied(), Fate::Applied);
        // Beside quantities, the date of a delivery may be that of a part of it.
        columns.ends.retain(|_| !has_progress);
        let read = columns
            .placed
            .map(|column| (Field::Date, column))
            .into_iter()
            .chain(columns.due.first().map(|&column| (Field::Due, column)));
        read.for_each(|(field, column)| self.notes.of(table).read(field, column));
        Ok(())
    }
}

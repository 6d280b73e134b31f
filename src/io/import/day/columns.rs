//! Which columns of the day's tables say what.

use crate::io::grid::{Cell, Row};
use crate::io::import::notes::Notes;
use crate::io::import::summary::Fate;
use crate::io::import::tables::Table;
use crate::io::import::vocabulary::{
    Amount, DateKind, Flag, Hint, NOT_STARTED, PARTLY, Sign, Topic, has_part, hint, is_among, key,
};
use crate::io::import::{Field, Role};
use crate::planning::Cure;
use crate::support::error::Result;

/// Parts of the headers of the unit in which an item is stocked, and of a quantity in that unit.
const OF_STOCK: &str = "stock base basis";

/// Parts of the headers of quantities that are no stock, though a list of stock may have them.
const OF_ORDERS: &str = "order sold sales ship demand need requir usage bestell auftrag";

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

/// Columns of quantities, each with what its header suggests.
struct Counts(Vec<(usize, Option<Amount>)>);

impl Counts {
    fn all(&self) -> Vec<usize> {
        self.0.iter().map(|count| count.0).collect()
    }

    /// Those of these kinds, in their order.
    fn of(&self, kinds: &[Amount]) -> Vec<usize> {
        let of_kind = |&kind| self.0.iter().filter(move |count| count.1 == Some(kind));
        kinds.iter().flat_map(of_kind).map(|count| count.0).collect()
    }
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
        sorter.statuses(has_progress);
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

    /// Says so if a column was taken for something by a part of its header, and names its `rivals`.
    fn guess(&mut self, column: usize, field: Field, meaning: &str, rivals: &[usize]) {
        let (header, name) = (&self.table.header, self.name(column));
        let is_known = match field {
            Field::Due | Field::Date => DateKind::is_known(&name),
            _ => Amount::is_known(&name),
        };
        let is_plain =
            [field.into(), Topic::OnHand, Topic::Open].iter().any(|&topic| header.is(column, topic));
        if is_known || is_plain {
            return;
        }
        let rivals: Vec<String> = rivals
            .iter()
            .filter(|&&rival| rival != column)
            .map(|&rival| format!("{:?}", self.name(rival)))
            .collect();
        let others = if rivals.is_empty() {
            String::new()
        } else {
            format!(", and it could also be {}", rivals.join(" or "))
        };
        let cure = Cure::by(
            "name the right column, or ignore this one",
            "column",
            format!("{}={name}", field.name()),
        );
        self.notes.assume_in(
            self.table,
            format!("it is a guess that {name:?} is {meaning}{others}"),
            cure.or("ignore", name),
        );
    }

    /// The columns of quantities that are still unread.
    fn counts(&mut self) -> Counts {
        let table = self.table;
        let is_count = |&column: &usize| {
            let name = table.sheet.column_name(column);
            let mut cells = table.cells(column).filter(|cell| !cell.is_blank()).peekable();
            let is_numeric = cells.peek().is_none() && hint(&key(&name)) == Some(Hint::Count)
                || cells.any(Cell::is_number);
            is_numeric
                && !name.contains('%')
                && hint(&key(&name)) != Some(Hint::Money)
                && !has_part(&key(&name), "dat day time percent")
        };
        let counts = self.unread().into_iter().filter(is_count);
        Counts(counts.map(|column| (column, Amount::of(&self.name(column)))).collect())
    }

    /// The column that gives a row's whole quantity, and says no more.
    fn plain(&self, counts: &Counts) -> Option<usize> {
        let table = self.table;
        let is_plain = |&column: &usize| {
            Amount::of(&self.name(column)).is_none()
                && (table.quantity() == Some(column) || counts.all().contains(&column))
                && !(self.role == Role::Stock && self.has(column, OF_ORDERS))
        };
        let worded = counts
            .all()
            .into_iter()
            .filter(|&column| matches!(&*key(&self.name(column)), "stock" | "ordered"));
        let known = table.header.all(Field::Quantity).iter().copied();
        known.chain(worded).filter(is_plain).chain(counts.of(&[Amount::Ordered])).next()
    }

    /// The columns that say what is done of an order, or is unusable of the stock.
    fn deductions(&self, counts: &Counts) -> Vec<usize> {
        let mut done = match self.role {
            Role::Stock => return counts.of(&[Amount::Unusable]),
            Role::Purchases => counts.of(&[Amount::Received]),
            Role::WorkOrders => {
                let produced = counts.all().into_iter().filter(|&column| self.has(column, PRODUCED));
                produced.chain(counts.of(&[Amount::Received])).collect()
            }
            _ => counts.of(&[Amount::Received, Amount::Shipped]),
        };
        done.sort_by_key(|&column| !Amount::is_known(&self.name(column)));
        done.into_iter().take(1).chain(counts.of(&[Amount::Cancelled])).collect()
    }

    /// Returns whether they say how much of an order is done.
    fn quantities(&mut self, columns: &mut Columns) -> Result<bool> {
        let (table, header, is_stock) = (self.table, &self.table.header, self.role == Role::Stock);
        let counts = self.counts();
        let (plain, found) = (self.plain(&counts), self.deductions(&counts));
        // A ledger of stock says what remains of each receipt.
        let remaining = counts.of(&[Amount::Open]).into_iter().find(|&column| self.has(column, "remain"));
        let stated = header
            .find(if is_stock { Topic::OnHand } else { Topic::Open })
            .filter(|&column| !table.is_flag(column) || table.cells(column).any(Cell::is_number));
        let is_used = |&column: &usize| table.cells(column).any(|cell| !Sign::No.is_shown_by(&cell.text()));
        let net = match is_stock {
            true => counts.of(&[Amount::Usable, Amount::OnHand]).first().copied(),
            false => {
                let to_do =
                    counts.of(&[Amount::ToDo]).into_iter().filter(|_| found.is_empty() || plain.is_none());
                counts.of(&[Amount::Open]).into_iter().chain(to_do.filter(is_used)).next()
            }
        };
        let own = stated.or(remaining).or(net);
        let available = counts.of(&[Amount::Available]).first().copied().filter(|_| is_stock);
        let named = header.find(Field::Quantity).filter(|_| header.is_named(Field::Quantity));
        let quantity =
            named.or(own).or(plain).or(available).ok_or_else(|| table.lacks_column(Field::Quantity))?;
        self.notes.of(table).read(Field::Quantity, quantity);
        self.guess(
            quantity,
            Field::Quantity,
            if is_stock { "the stock on hand" } else { "the quantity" },
            &counts.all(),
        );
        if Some(quantity) == available && named.is_none() {
            let (name, cure) = (
                self.name(quantity),
                "if that leaves out what is reserved, too much is bought; export the quantity on hand, or name this one",
            );
            self.notes.assume_in(
                table,
                format!("the stock is read from {name:?}"),
                Cure::by(cure, "column", format!("quantity={name}")),
            );
        }

        let is_net = matches!(
            Amount::of(&self.name(quantity)),
            Some(Amount::Open | Amount::ToDo | Amount::Usable | Amount::Available)
        );
        // A column that the user names may be net already, so the others stay unread and are warned of.
        columns.less = match header.all(Field::Deducted) {
            [] if is_net || named.is_some() => Vec::new(),
            [] => found.iter().copied().filter(|&column| column != quantity).collect(),
            given => given.to_vec(),
        };
        for column in columns.less.clone() {
            self.settle([column], Fate::Applied);
            self.guess(column, Field::Deducted, &format!("to be taken off {:?}", self.name(quantity)), &[]);
        }
        let implied = found
            .iter()
            .copied()
            .chain(counts.of(&[Amount::ToDo]))
            .filter(|_| is_net || named.is_none() && !found.is_empty());
        let whole = plain.filter(|_| named.is_none() && (!is_stock || own == remaining));
        self.settle(whole, Fate::Applied);
        let noted = counts.of(&[Amount::Noted]).into_iter().chain(available).chain(implied);
        let known: Vec<usize> = noted
            .filter(|column| !columns.less.contains(column) && Amount::is_known(&self.name(*column)))
            .collect();
        self.settle(known, Fate::Harmless);
        columns.factor = counts
            .of(&[Amount::Factor])
            .first()
            .copied()
            .filter(|_| named.is_none() && !self.has(quantity, OF_STOCK));
        columns.quantity = quantity;
        Ok(!is_stock && (is_net && named.is_none() || !columns.less.is_empty()))
    }

    /// Warns where a status says that a row's quantity is not what is still to come.
    fn statuses(&mut self, has_progress: bool) {
        let table = self.table;
        let has = |is_it: &dyn Fn(&str) -> bool| {
            let columns = table.header.all(Topic::Status).iter();
            columns.flat_map(|&column| table.cells(column)).any(|cell| is_it(&key(&cell.text())))
        };
        if self.role != Role::Stock && !has_progress && has(&|status| has_part(status, PARTLY)) {
            let cure = "their whole quantities count as open; export what is left, or what was delivered";
            self.notes.assume_in(table, "rows are partly delivered, and no column says how much", cure);
        }
        if self.role == Role::WorkOrders && has(&|status| is_among(status, NOT_STARTED)) {
            let cure =
                "they count as started, so their parts are not bought; drop them if those are still in stock";
            self.notes.assume_in(
                table,
                "work orders have not started",
                Cure::by(cure, "drop", "COLUMN=VALUE"),
            );
        }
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
        let dated: Vec<usize> = kinds
            .iter()
            .filter(|own| !matches!(own.1, Some(Noted | Placed | Expiry)))
            .map(|own| own.0)
            .filter(|&column| table.cells(column).any(Cell::is_date))
            .collect();
        for (rank, &column) in columns.due.iter().enumerate() {
            let counts =
                |row: &Row| columns.due.iter().position(|&own| row.cell(own).is_date()) == Some(rank);
            if table.sheet.rows.iter().any(counts) {
                self.guess(column, Field::Due, "the due date", &dated);
            }
        }
        let read = columns
            .placed
            .map(|column| (Field::Date, column))
            .into_iter()
            .chain(columns.due.first().map(|&column| (Field::Due, column)));
        read.for_each(|(field, column)| self.notes.of(table).read(field, column));
        Ok(())
    }
}

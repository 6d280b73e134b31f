//! A worklist as tables, for the terminal, a page or a workbook.

use std::collections::HashMap;
use std::fmt;

use super::{Action, Buy, Made, Worklist};
use crate::support::numbers::money;
use crate::support::text::{self, Table, Value};

/// One of a worklist's lists, for any medium.
pub(crate) struct List {
    pub(crate) title: &'static str,
    /// Its name and its columns' in a workbook.
    #[cfg_attr(not(feature = "report"), allow(dead_code, reason = "only a workbook has it"))]
    pub(crate) name: &'static str,
    pub(crate) keys: Vec<&'static str>,
    pub(crate) rows: Vec<Vec<Value>>,
}

/// The name of the list of work orders.
pub(crate) const RELEASES: &str = "work_orders";

/// The terms of a purchase's sum: each one's key, its label, and whether it is shown even where it is 0 on every line.
pub(crate) const TERMS: [(&str, &str, bool); 9] = [
    ("level", "Level", true),
    ("in_made_stock", "- In made stock", false),
    ("required", "+ Required", true),
    ("required_later", "- Needed later", false),
    ("consumed", "- In the level", false),
    ("on_hand", "- On hand", true),
    ("on_order", "- On order", true),
    ("too_late", "+ Too late", false),
    ("rounding", "+ Rounding", false),
];

impl Buy {
    /// In the order of [`TERMS`].
    pub(crate) fn terms(&self) -> [f64; 9] {
        [
            self.level,
            self.in_made_stock,
            self.required,
            self.required_later,
            self.consumed,
            self.on_hand,
            self.on_order,
            self.too_late,
            self.rounding,
        ]
    }
}

/// One supplier's purchases, the most money first.
pub(crate) struct SupplierOrder<'a> {
    #[cfg_attr(
        not(feature = "report"),
        allow(dead_code, reason = "only pages and workbooks have subtotals")
    )]
    pub(crate) supplier: Option<&'a str>,
    pub(crate) cost: f64,
    pub(crate) lines: Vec<&'a Buy>,
}

/// The supplier with the most money first.
pub(crate) fn by_supplier(purchases: &[Buy]) -> Vec<SupplierOrder<'_>> {
    let mut lines = HashMap::<_, Vec<&Buy>>::new();
    purchases.iter().for_each(|buy| lines.entry(buy.supplier.as_deref()).or_default().push(buy));
    let mut orders = Vec::new();
    for (supplier, mut lines) in lines {
        lines.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        orders.push(SupplierOrder { supplier, cost: money(lines.iter().map(|buy| buy.cost)), lines });
    }
    orders.sort_by(|a, b| b.cost.total_cmp(&a.cost).then(a.supplier.cmp(&b.supplier)));
    orders
}

/// A quantity, with decimals only if it has any.
pub(crate) fn units(number: f64) -> String {
    text::grouped(number, 3).trim_end_matches('0').trim_end_matches('.').into()
}

fn optional(text: &Option<String>) -> Value {
    text.as_deref().unwrap_or_default().into()
}

impl List {
    fn new<T, const N: usize>(
        title: &'static str,
        name: &'static str,
        keys: [&'static str; N],
        items: &[T],
        row: impl Fn(&T) -> [Value; N],
    ) -> Self {
        Self { title, name, keys: keys.into(), rows: items.iter().map(|item| row(item).into()).collect() }
    }

    /// `date` is the key and the value of the column that dates a line.
    fn of_purchases(
        title: &'static str,
        name: &'static str,
        purchases: &[Buy],
        date: (&'static str, fn(&Buy) -> &str),
    ) -> Self {
        let keys = ["supplier", "component", date.0, "quantity", "cost", "delivery"];
        let row = |buy: &Buy| {
            let line = [
                optional(&buy.supplier),
                (&buy.component).into(),
                date.1(buy).into(),
                buy.quantity.into(),
                buy.cost.into(),
                (&buy.delivery).into(),
            ];
            line.into_iter().chain(buy.terms().map(Value::Number)).chain([Value::list(&buy.orders)]).collect()
        };
        let rows = by_supplier(purchases).into_iter().flat_map(|order| order.lines).map(row).collect();
        Self {
            title,
            name,
            keys: keys.into_iter().chain(TERMS.map(|term| term.0)).chain(["orders"]).collect(),
            rows,
        }
    }

    /// For people: texts first, a sum before its result, and without the columns that say nothing.
    pub(crate) fn table(&self) -> Table {
        let (keys, term) =
            (&self.keys, |column: usize| TERMS.into_iter().find(|term| term.0 == self.keys[column]));
        let shown = |row: &[Value], column: usize| match &row[column] {
            Value::Text(list) if keys[column] == "orders" => text::printable(&text::names(list.split(", "))),
            Value::Text(text) => text::printable(text),
            Value::Number(number) if keys[column].contains("cost") || keys[column].contains("reward") => {
                text::grouped(*number, 2)
            }
            Value::Number(number) => units(*number),
        };
        let says_nothing = |row: &[Value], column: usize| match keys[column] {
            "safe_date" => shown(row, column) == shown(row, column - 1),
            "delivery" => keys.contains(&"due") && shown(row, column) == shown(row, 2),
            _ => {
                shown(row, column).is_empty()
                    || term(column).is_some_and(|term| !term.2) && shown(row, column) == "0"
            }
        };
        let mut columns: Vec<usize> = (0..keys.len())
            .filter(|&column| !self.rows.iter().all(|row| says_nothing(row, column)))
            .collect();
        let is_number = |column: &usize| matches!(self.rows[0][*column], Value::Number(_));
        columns.sort_by_key(|column| (is_number(column), term(*column).is_none()));
        let label = |&column: &usize| match (keys[column], term(column)) {
            (_, Some(term)) => term.1.into(),
            ("safe_date", _) => "9 in 10 by".into(),
            ("orders", _) => "Waiting orders".into(),
            ("quantity", _) if keys.contains(&"level") => "= Buy".into(),
            (key, _) => key[..1].to_uppercase() + &key[1..].replace('_', " "),
        };
        let cell = |row: &[Value], column: usize| {
            Some(shown(row, column)).filter(|text| !text.is_empty()).unwrap_or("-".into())
        };
        Table {
            header: columns.iter().map(label).collect(),
            text_columns: columns.iter().filter(|column| !is_number(column)).count(),
            rows: self
                .rows
                .iter()
                .map(|row| columns.iter().map(|&column| cell(row, column)).collect())
                .collect(),
            is_ranked: false,
        }
    }
}

impl Worklist {
    pub(crate) fn headline(&self) -> String {
        let units: u64 = self.builds.iter().map(|made| made.units).sum();
        let waiting = self
            .promises
            .iter()
            .filter(|own| own.date > self.today && own.due.as_ref().is_none_or(|due| own.date > *due));
        let (waiting, lines) = (text::grouped(waiting.count() as f64, 0), self.promises.len());
        let left =
            format!(" That leaves {waiting} of {} waiting.", text::counted(lines as f64, "order line"));
        let released = match self.work_orders.len() {
            0 => String::new(),
            count => format!(", release {}", text::counted(count as f64, "work order")),
        };
        format!(
            "On {}, buy {} for {}{released} and build {}.{}",
            self.today,
            text::counted(self.purchases.len() as f64, "part"),
            text::amount(self.cost()),
            text::counted(units as f64, "unit"),
            if lines > 0 { &left } else { "" },
        )
    }

    /// The lists as people read them: the work to release comes straight after the purchases.
    pub(crate) fn lists_to_read(&self) -> Vec<List> {
        let mut lists = self.lists();
        lists[2..].sort_by_key(|list| list.name != RELEASES);
        lists
    }

    /// The two lists of purchases come first. A workbook has them all in this order, so a new one goes last.
    pub(crate) fn lists(&self) -> Vec<List> {
        let made = |made: &Made| {
            [
                (&made.order).into(),
                (&made.product).into(),
                (made.units as f64).into(),
                Value::list(&made.sites),
            ]
        };
        vec![
            List::of_purchases("Buy today", "purchases", &self.purchases, ("due", |buy| &buy.due)),
            List::of_purchases(
                "Buy at the next review",
                "later_purchases",
                &self.later_purchases,
                ("order_on", |buy| &buy.order_on),
            ),
            List::new("Build today", "builds", ["order", "product", "units", "sites"], &self.builds, made),
            List::new(
                "Promise, if capacity is unlimited",
                "promises",
                ["order", "product", "date", "safe_date", "waits_for", "due", "units"],
                &self.promises,
                |own| {
                    let (date, safe) = ((&own.date).into(), (&own.safe_date).into());
                    [
                        (&own.order).into(),
                        (&own.product).into(),
                        date,
                        safe,
                        optional(&own.waits_for),
                        optional(&own.due),
                        (own.units as f64).into(),
                    ]
                },
            ),
            List::new(
                "Chase",
                "chase",
                ["supplier", "component", "purchases", "due", "quantity", "units_held_up", "reward_held_up"],
                &self.chase,
                |own| {
                    let (ids, units) =
                        (text::names(own.purchases.iter().map(String::as_str)), own.units_held_up as f64);
                    [
                        optional(&own.supplier),
                        (&own.component).into(),
                        ids.into(),
                        (&own.due).into(),
                        own.quantity.into(),
                        units.into(),
                        own.reward_held_up.into(),
                    ]
                },
            ),
            List::new("In excess", "excess", ["component", "quantity", "cost"], &self.excess, |own| {
                [(&own.component).into(), own.quantity.into(), own.cost.into()]
            }),
            List::new(
                "Ship from stock",
                "shipments",
                ["order", "product", "units"],
                &self.shipments,
                |own| {
                    let [order, product, units, _] = made(own);
                    [order, product, units]
                },
            ),
            List::new("Take from the shelf", "picks", ["item", "quantity"], &self.picks, |own| {
                [(&own.item).into(), own.quantity.into()]
            }),
            List::new(
                "Reschedule",
                "reschedule",
                ["action", "supplier", "component", "purchases", "due", "to", "quantity"],
                &self.reschedule,
                |own| {
                    let action = match own.action {
                        Action::BringForward => "bring forward",
                        Action::PutOff => "put off",
                        Action::Cancel => "cancel",
                    };
                    [
                        action.into(),
                        optional(&own.supplier),
                        (&own.component).into(),
                        Value::list(&own.purchases),
                        (&own.due).into(),
                        optional(&own.to),
                        own.quantity.into(),
                    ]
                },
            ),
            List::new(
                "Moved by priorities",
                "displaced",
                ["order", "product", "from", "to"],
                &self.displaced,
                |own| [&own.order, &own.product, &own.from, &own.to].map(Value::from),
            ),
            List::new(
                "Release today",
                RELEASES,
                ["item", "start", "due", "quantity"],
                &self.work_orders,
                |own| [(&own.item).into(), (&own.start).into(), (&own.due).into(), own.quantity.into()],
            ),
        ]
    }
}

impl fmt::Display for Worklist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline())?;
        let mut lists = self.lists_to_read().into_iter().filter(|list| !list.rows.is_empty());
        lists.try_for_each(|list| write!(f, "\n\n{}\n{}", list.title, list.table()))?;
        #[cfg(feature = "import")]
        self.tables.iter().try_for_each(|table| write!(f, "\n\n{table}"))?;
        #[cfg(feature = "import")]
        text::listed("Done", &self.account).iter().try_for_each(|done| write!(f, "\n\n{done}"))?;
        Ok(())
    }
}

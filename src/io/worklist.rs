//! What to buy, build and promise today. Items go by name, and dates are written as `2026-03-02`.

use std::fmt;

use serde::Serialize;

use super::TableSummary;
use crate::operation::Picked;
use crate::planning::Warning;
use crate::support::spreadsheet::{OutputSheet, Value};
use crate::support::text::{self, Table};

/// A purchase to place.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Buy {
    /// What to buy.
    pub component: String,
    /// From whom, if the model says.
    pub supplier: Option<String>,
    /// How much, in the component's units and in whole lots.
    pub quantity: f64,
    /// What that costs.
    pub cost: f64,
    /// The date on which to order it.
    pub order_on: String,
    /// The date on which it can be used.
    pub due: String,
}

/// Units of an order that can be assembled or shipped today.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Made {
    /// The order's id.
    pub order: String,
    /// What to assemble.
    pub product: String,
    /// How many units.
    pub units: u64,
}

/// When an open order is complete.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Dated {
    /// The order's id.
    pub order: String,
    /// What it is for.
    pub product: String,
    /// Its open units, including those that are assembled today.
    pub units: u64,
    /// The date if every purchase comes when it is due.
    pub date: String,
    /// The date that holds at least nine times in ten.
    pub safe_date: String,
    /// The part that comes last, if any is lacking.
    pub waits_for: Option<String>,
    /// The date that its customer asked for, if it has one.
    pub due: Option<String>,
}

/// What to do with an open purchase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Action {
    /// It is needed sooner.
    BringForward,
    /// It is not needed so soon.
    PutOff,
    /// It is not needed within a year.
    Cancel,
}

/// Open purchases of one component and period that are not due when they are needed.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Move {
    /// What to do.
    pub action: Action,
    /// What was bought.
    pub component: String,
    /// From whom, if the model says.
    pub supplier: Option<String>,
    /// Their numbers, if the table has any.
    pub purchases: Vec<String>,
    /// How much is open, in the component's units.
    pub quantity: f64,
    /// The earliest of their dates, as the table gives it.
    pub due: String,
    /// The date on which they are needed, unless they are to be cancelled.
    pub to: Option<String>,
}

/// Open purchases of one component and period that hold orders up.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Chase {
    /// What was bought.
    pub component: String,
    /// From whom, if the model says.
    pub supplier: Option<String>,
    /// Their numbers, if the table has any.
    pub purchases: Vec<String>,
    /// How much is open, in the component's units.
    pub quantity: f64,
    /// The earliest of their dates, as the table gives it.
    pub due: String,
    /// The units of products that wait for nothing later.
    pub units_held_up: u64,
    /// What those earn if they are on time.
    pub reward_held_up: f64,
}

/// What is on hand or on order beyond the plan's needs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Excess {
    /// What it is.
    pub component: String,
    /// How much, in the component's units.
    pub quantity: f64,
    /// What that cost.
    pub cost: f64,
}

/// The result of [`Day::run`](super::Day::run). It prints as `ato order` does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Worklist {
    /// The date that it is for.
    pub today: String,
    /// What to order today, by supplier.
    pub purchases: Vec<Buy>,
    /// What is already needed of parts whose next review is later.
    pub later_purchases: Vec<Buy>,
    /// What is clear to build today, the oldest orders first.
    pub builds: Vec<Made>,
    /// What ships today from finished stock, and is not built.
    pub shipments: Vec<Made>,
    /// The finished goods and sub-assemblies to take from the shelf today.
    pub picks: Vec<Picked>,
    /// A date for every open order.
    pub promises: Vec<Dated>,
    /// What to chase, the most reward first.
    pub chase: Vec<Chase>,
    /// The open purchases to bring forward, put off or cancel.
    pub reschedule: Vec<Move>,
    /// What is in excess, the most money first.
    pub excess: Vec<Excess>,
    /// What was assumed of the tables.
    pub warnings: Vec<Warning>,
    /// How each table was read.
    pub tables: Vec<TableSummary>,
}

/// One of a worklist's lists, for any medium.
pub(crate) struct List {
    pub(crate) title: &'static str,
    pub(crate) sheet: OutputSheet,
}

impl List {
    /// Each column has a key, and texts come before numbers.
    fn new<T, const N: usize>(
        title: &'static str,
        name: &'static str,
        keys: [&str; N],
        items: &[T],
        row: impl Fn(&T) -> [Value; N],
    ) -> Self {
        Self {
            title,
            sheet: OutputSheet {
                name,
                header: keys.map(Into::into).into(),
                rows: items.iter().map(|item| row(item).into()).collect(),
            },
        }
    }

    /// For people, and without the columns that say nothing.
    pub(crate) fn table(&self) -> Table {
        let OutputSheet { header, rows, .. } = &self.sheet;
        let shown = |row: &[Value], column: usize| match &row[column] {
            Value::Text(text) => text::printable(text),
            Value::Number(number) if header[column].contains("cost") || header[column].contains("reward") => {
                text::grouped(*number, 2)
            }
            Value::Number(number) => text::grouped(*number, if number.fract() == 0.0 { 0 } else { 3 }),
        };
        let repeats = |row: &[Value], column: usize| {
            header[column] == "safe_date" && shown(row, column) == shown(row, column - 1)
        };
        let columns: Vec<usize> = (0..header.len())
            .filter(|&column| rows.iter().any(|row| !shown(row, column).is_empty() && !repeats(row, column)))
            .collect();
        let label = |&column: &usize| match header[column].as_str() {
            "safe_date" => "9 in 10 by".into(),
            key => key[..1].to_uppercase() + &key[1..].replace('_', " "),
        };
        let text_columns =
            columns.iter().filter(|&&column| matches!(rows[0][column], Value::Text(_))).count();
        let rows = rows
            .iter()
            .map(|row| {
                columns
                    .iter()
                    .map(|&column| {
                        Some(shown(row, column)).filter(|text| !text.is_empty()).unwrap_or("-".into())
                    })
                    .collect()
            })
            .collect();
        Table { header: columns.iter().map(label).collect(), text_columns, rows }
    }
}

impl Worklist {
    /// What today's purchases cost.
    pub fn cost(&self) -> f64 {
        crate::support::numbers::money(self.purchases.iter().map(|buy| buy.cost))
    }

    pub(crate) fn headline(&self) -> String {
        let units: u64 = self.builds.iter().map(|made| made.units).sum();
        let is_waiting = |promise: &&Dated| {
            promise.date > self.today && promise.due.as_ref().is_none_or(|due| promise.date > *due)
        };
        let waiting = self.promises.iter().filter(is_waiting).count();
        let count = |count: f64, what: &str| {
            format!("{} {what}{}", text::grouped(count, 0), if count == 1.0 { "" } else { "s" })
        };
        format!(
            "On {}, buy {} for {} and build {}. That leaves {} of {} waiting.",
            self.today,
            count(self.purchases.len() as f64, "part"),
            text::amount(self.cost()),
            count(units as f64, "unit"),
            text::grouped(waiting as f64, 0),
            count(self.promises.len() as f64, "order line"),
        )
    }

    pub(crate) fn lists(&self) -> [List; 9] {
        let (word, number) = (|text: &String| Value::Text(text.clone()), Value::Number);
        let optional = |text: &Option<String>| Value::Text(text.clone().unwrap_or_default());
        let made = |made: &Made| [word(&made.order), word(&made.product), number(made.units as f64)];
        let bought = |buy: &Buy, date: &String| {
            [
                optional(&buy.supplier),
                word(&buy.component),
                word(date),
                number(buy.quantity),
                number(buy.cost),
            ]
        };
        [
            List::new(
                "Buy today",
                "purchases",
                ["supplier", "component", "due", "quantity", "cost"],
                &self.purchases,
                |buy| bought(buy, &buy.due),
            ),
            List::new(
                "Buy at the next review",
                "later_purchases",
                ["supplier", "component", "order_on", "quantity", "cost"],
                &self.later_purchases,
                |buy| bought(buy, &buy.order_on),
            ),
            List::new("Build today", "builds", ["order", "product", "units"], &self.builds, made),
            List::new(
                "Promise",
                "promises",
                ["order", "product", "date", "safe_date", "waits_for", "due", "units"],
                &self.promises,
                |dated| {
                    [
                        word(&dated.order),
                        word(&dated.product),
                        word(&dated.date),
                        word(&dated.safe_date),
                        optional(&dated.waits_for),
                        optional(&dated.due),
                        number(dated.units as f64),
                    ]
                },
            ),
            List::new(
                "Chase",
                "chase",
                ["supplier", "component", "purchases", "due", "quantity", "units_held_up", "reward_held_up"],
                &self.chase,
                |chase| {
                    let ids = text::names(chase.purchases.iter().map(String::as_str));
                    [
                        optional(&chase.supplier),
                        word(&chase.component),
                        word(&ids),
                        word(&chase.due),
                        number(chase.quantity),
                        number(chase.units_held_up as f64),
                        number(chase.reward_held_up),
                    ]
                },
            ),
            List::new("In excess", "excess", ["component", "quantity", "cost"], &self.excess, |excess| {
                [word(&excess.component), number(excess.quantity), number(excess.cost)]
            }),
            List::new("Ship from stock", "shipments", ["order", "product", "units"], &self.shipments, made),
            List::new("Take from the shelf", "picks", ["item", "quantity"], &self.picks, |pick| {
                [word(&pick.item), number(pick.quantity)]
            }),
            List::new(
                "Reschedule",
                "reschedule",
                ["action", "supplier", "component", "purchases", "due", "to", "quantity"],
                &self.reschedule,
                |change| {
                    let action = match change.action {
                        Action::BringForward => "bring forward",
                        Action::PutOff => "put off",
                        Action::Cancel => "cancel",
                    };
                    let ids = change.purchases.join(", ");
                    [
                        action.into(),
                        optional(&change.supplier),
                        word(&change.component),
                        word(&ids),
                        word(&change.due),
                        optional(&change.to),
                        number(change.quantity),
                    ]
                },
            ),
        ]
    }
}

impl fmt::Display for Worklist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline())?;
        let mut lists = self.lists().into_iter().filter(|list| !list.sheet.rows.is_empty());
        lists.try_for_each(|list| write!(f, "\n\n{}\n{}", list.title, list.table()))?;
        self.tables.iter().try_for_each(|table| write!(f, "\n\n{table}"))
    }
}

//! Numbers, names and tables as people read them.

use std::collections::HashMap;
use std::fmt;

use unicode_normalization::UnicodeNormalization;
use unicode_width::UnicodeWidthStr;

use crate::support::error::{Error, Item, Result};
use crate::support::statistics::Estimate;
use crate::support::watch::Status;

/// `value` rounded to this many decimal digits, which must be 1 or more.
pub(crate) fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}

/// Looks a name up, whether its accents are part of their letters or separate marks.
pub(crate) fn find<'a, T>(names: &'a HashMap<String, T>, name: &str) -> Option<&'a T> {
    let respelled =
        || names.get(&name.nfc().collect::<String>()).or_else(|| names.get(&name.nfd().collect::<String>()));
    names.get(name).or_else(respelled)
}

/// `value` with commas between thousands.
pub(crate) fn grouped(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let whole = digits.find('.').unwrap_or(digits.len());
    let is_zero = digits.bytes().all(|byte| matches!(byte, b'0' | b'.'));
    let mut text = String::from(if value < 0.0 && !is_zero { "-" } else { "" });
    for (position, digit) in digits.char_indices() {
        if position > 0 && position < whole && (whole - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// Such as `1 part` or `1,200 parts`.
pub(crate) fn counted(count: f64, what: &str) -> String {
    format!("{} {what}{}", grouped(count, 0), if count == 1.0 { "" } else { "s" })
}

/// An amount with two decimals, or none if it is whole.
pub(crate) fn money(value: f64) -> String {
    let text = grouped(value, 2);
    text.strip_suffix(".00").map_or(text.clone(), Into::into)
}

/// An estimated amount of money: whole, unless it is small.
pub(crate) fn amount(value: f64) -> String {
    grouped(value, if value < 100.0 { 2 } else { 0 })
}

/// A unit cost, which may be a fraction of a cent.
#[cfg(any(feature = "import", feature = "report"))]
pub(crate) fn price(value: f64) -> String {
    grouped(value, if value > 0.0 && value < 0.1 { 4 } else { 2 })
}

/// An amount to three significant digits.
pub(crate) fn rough(value: f64) -> String {
    let rounded = significant(value, 3);
    if rounded < 100.0 { rounded.to_string() } else { grouped(rounded, 0) }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", grouped(100.0 * share, 2))
}

pub(crate) fn percent_range(share: Estimate) -> String {
    format!("{} to {}", percent(share.lower()), percent(share.upper()))
}

/// A difference of two shares in percentage points, with its interval.
pub(crate) fn points(difference: Estimate) -> String {
    let [value, lower, upper] =
        [difference.value(), difference.lower(), difference.upper()].map(|v| grouped(100.0 * v, 2));
    format!("{value} points ({lower} to {upper})")
}

/// The first few names, and how many more there are.
pub(crate) fn names<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const ROOM: usize = 40;
    let (mut text, mut more) = (String::new(), 0);
    let names: Vec<&str> = names.into_iter().collect();
    let separator = if names.iter().any(|name| name.contains(',')) { ';' } else { ',' };
    for name in names {
        if text.is_empty() {
            text.push_str(name);
        } else if more == 0 && text.len() + name.len() <= ROOM {
            text = format!("{text}{separator} {name}");
        } else {
            more += 1;
        }
    }
    if more > 0 { format!("{text} and {more} more") } else { text }
}

/// The reference and the name in Odoo's `[CODE] Name`.
#[cfg(any(feature = "import", feature = "report"))]
pub(crate) fn split_display_name(text: &str) -> Option<[&str; 2]> {
    text.strip_prefix('[')?.split_once("] ").map(Into::into)
}

/// Sentences under a title, one to a line; `None` if there are none.
#[cfg(feature = "import")]
pub(crate) fn listed(title: &str, sentences: &[String]) -> Option<String> {
    (!sentences.is_empty()).then(|| format!("{title}\n  {}", sentences.join("\n  ")))
}

/// Keeps a name from moving the cursor or colouring a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// The option that has this name.
pub(crate) fn choose<T: Copy>(
    field: &str,
    text: &str,
    options: &[T],
    name: fn(T) -> &'static str,
) -> Result<T> {
    options.iter().copied().find(|&option| name(option) == text).ok_or_else(|| {
        let names: Vec<&str> = options.iter().map(|&option| name(option)).collect();
        Error::invalid(&Item::Settings, field, format!("{text:?}"), format!("one of {}", names.join(", ")))
    })
}

/// A cell that keeps a number apart from text.
#[derive(Clone, Debug)]
pub(crate) enum Value {
    Text(String),
    Number(f64),
}

impl Value {
    /// As many of these names as a workbook's cell surely holds.
    pub(crate) fn list(names: &[String]) -> Self {
        const ROOM: usize = 30_000;
        let mut length = 0;
        let fits = |name: &&String| {
            length += name.len() + 2;
            length <= ROOM
        };
        let shown = names.iter().take_while(fits).count();
        let more =
            if shown < names.len() { format!(" and {} more", names.len() - shown) } else { String::new() };
        Self::Text(names[..shown].join(", ") + &more)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<&String> for Value {
    fn from(text: &String) -> Self {
        Self::Text(text.clone())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

/// Columns of text on the left and of numbers on the right.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    pub(crate) header: Vec<String>,
    pub(crate) text_columns: usize,
    pub(crate) rows: Vec<Vec<String>>,
    /// Whether the rows that matter most come first, so that the others may be left out.
    pub(crate) is_ranked: bool,
}

impl Table {
    pub(crate) fn new<'a>(
        text: impl IntoIterator<Item = &'a str>,
        numbers: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let mut header: Vec<String> = text.into_iter().map(Into::into).collect();
        let text_columns = header.len();
        header.extend(numbers.into_iter().map(Into::into));
        Self { header, text_columns, ..Self::default() }
    }

    /// A table of more than `LONG` rows shows only the first `SHOWN`, if it is ranked.
    const LONG: usize = 30;
    pub(crate) const SHOWN: usize = 20;

    /// If this table is long, its rows by their `weights`, the largest first. A short one keeps the order that its reader knows.
    pub(crate) fn ranked(mut self, weights: impl IntoIterator<Item = f64>) -> Self {
        if self.rows.len() > Self::LONG {
            let mut rows: Vec<(f64, Vec<String>)> = weights.into_iter().zip(self.rows).collect();
            rows.sort_by(|a, b| b.0.total_cmp(&a.0));
            (self.rows, self.is_ranked) = (rows.into_iter().map(|row| row.1).collect(), true);
        }
        self
    }

    /// This table, whose rows are ranked already.
    pub(crate) fn in_order(self) -> Self {
        self.ranked(std::iter::repeat(0.0))
    }

    /// Says that so many rows are left out.
    pub(crate) fn left_out(rows: usize) -> String {
        format!("and {} more that matter less, which the JSON has", grouped(rows as f64, 0))
    }

    /// Labels and their values, with no header.
    pub(crate) fn facts() -> Self {
        Self { text_columns: 2, ..Self::default() }
    }

    pub(crate) fn fact(&mut self, label: &str, value: impl Into<String>) {
        self.row([label.into(), value.into()]);
    }

    /// Says so, if the work did not run to its end.
    pub(crate) fn cut_short(&mut self, status: Status) {
        if status != Status::Completed {
            self.fact(
                "Status",
                format!("{status}: the work was cut short, and these figures rest on what was done"),
            );
        }
    }

    /// Drops the last column, if no row has anything in it.
    pub(crate) fn without_blank_notes(mut self) -> Self {
        if self.rows.iter().all(|row| row.last().is_none_or(String::is_empty)) {
            self.rows.iter_mut().chain([&mut self.header]).for_each(|cells| drop(cells.pop()));
        }
        self
    }

    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().map(|cell| printable(&cell)).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shown, rest) = self.rows.split_at(if self.is_ranked { Self::SHOWN } else { self.rows.len() });
        let lines = || std::iter::once(&self.header).chain(shown).filter(|cells| !cells.is_empty());
        let mut widths = vec![0; lines().map(Vec::len).max().unwrap_or(0)];
        for cells in lines() {
            widths.iter_mut().zip(cells).for_each(|(width, cell)| *width = cell.width().max(*width));
        }
        for (number, cells) in lines().enumerate() {
            let mut line = String::new();
            for (column, (cell, width)) in cells.iter().zip(&widths).enumerate() {
                let padding = " ".repeat(width - cell.width());
                line += &if column < self.text_columns {
                    format!("{cell}{padding}  ")
                } else {
                    format!("{padding}{cell}  ")
                };
            }
            write!(f, "{}{}", if number > 0 { "\n" } else { "" }, line.trim_end())?;
        }
        if rest.is_empty() { Ok(()) } else { write!(f, "\n{}", Self::left_out(rest.len())) }
    }
}

//! The settings that settle what a table leaves ambiguous.

use encoding_rs::Encoding;

use crate::support::error::{Error, Item, Result};
use crate::support::named::named;

named! {
    /// What separates the whole part of a number from its fraction.
    pub enum DecimalMark {
        /// `1,234.5`
        Point = "point",
        /// `1.234,5`
        Comma = "comma",
    }
    parse "decimal_mark";
}

named! {
    /// How to read a date such as `03/04/2025`.
    pub enum DateOrder {
        /// The 3rd of April.
        DayFirst = "day-first",
        /// The 4th of March.
        MonthFirst = "month-first",
    }
    parse "date_order";
}

/// How numbers, dates and text are spelled in tables. Whatever is left unset is detected, and where
/// a file does not settle it, the error names the setting that does.
///
/// ```
/// use ato::io::{DecimalMark, Dialect};
///
/// assert_eq!(Dialect::new().number("€ 1.234,50")?, 1234.5);
/// assert!(Dialect::new().number("1,234").is_err());
/// assert_eq!(Dialect::new().decimal_mark(DecimalMark::Point).number("1,234")?, 1234.0);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Dialect {
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) encoding: Option<String>,
    /// The code page that several files together suggest.
    pub(crate) likely_encoding: Option<&'static Encoding>,
}

impl Dialect {
    /// A dialect with everything left to be detected.
    pub fn new() -> Self {
        Self::default()
    }

    /// The decimal mark of numbers that can be read both ways, such as `1,234`.
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.decimal_mark = Some(mark);
        self
    }

    /// The order of dates that can be read both ways.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// The code page of files that are not Unicode, such as `windows-1252` or `shift_jis`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// This dialect, with `other` filling in what is unset.
    pub(crate) fn or(&self, other: &Self) -> Self {
        Self {
            decimal_mark: self.decimal_mark.or(other.decimal_mark),
            date_order: self.date_order.or(other.date_order),
            encoding: self.encoding.clone().or_else(|| other.encoding.clone()),
            likely_encoding: None,
        }
    }

    pub(super) fn code_page(&self) -> Result<Option<&'static Encoding>> {
        let find = |label: &String| {
            let expected = "the name of a code page, such as windows-1252, iso-8859-2 or shift_jis";
            Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| Error::invalid(&Item::Settings, "encoding", format!("{label:?}"), expected))
        };
        self.encoding.as_ref().map(find).transpose()
    }
}

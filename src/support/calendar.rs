//! Periods, and the dates that they have.

use std::str::FromStr;

use jiff::civil::Date;

use super::error::{Error, Result};
use super::named::named;
use super::text;

named! {
    /// A length of time: the model's period, or the unit of a lead time.
    #[derive(PartialOrd, Ord)]
    pub enum Period {
        /// A calendar day.
        Day = "day",
        /// Monday to Sunday.
        Week = "week",
        /// A calendar month. For converting lead times, it has 30.4375 days.
        Month = "month",
    }
    display;
}

impl Period {
    pub(crate) fn days(self) -> f64 {
        match self {
            Self::Day => 1.0,
            Self::Week => 7.0,
            Self::Month => 30.4375,
        }
    }

    /// The number of the period that `date` lies in. Successive periods have successive numbers.
    pub(crate) fn number(self, date: Date) -> i64 {
        // The first day of 1900 was a Monday.
        let days = date.duration_since(jiff::civil::date(1900, 1, 1)).as_hours() / 24;
        match self {
            Self::Day => days,
            Self::Week => days.div_euclid(7),
            Self::Month => 12 * i64::from(date.year()) + i64::from(date.month()),
        }
    }
}

impl FromStr for Period {
    type Err = Error;

    /// Reads `day`, `week` or `month`, or their plurals.
    fn from_str(text: &str) -> Result<Self> {
        text::choose("the period or unit", text.strip_suffix('s').unwrap_or(text), &Self::ALL, Self::name)
    }
}

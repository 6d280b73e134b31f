//! Periods, and the dates that they have.

use std::str::FromStr;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::error::{Error, Item, Result};
use super::named::named;
use super::text;

named! {
    /// A length of time: the model's period, or the unit of a lead time.
    #[derive(PartialOrd, Ord)]
    #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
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

    /// How many make a year.
    pub(crate) fn per_year(self) -> f64 {
        365.25 / self.days()
    }

    /// The first day of the period that `date` lies in.
    pub(crate) fn start(self, date: Date) -> Date {
        match self {
            Self::Day => date,
            Self::Week => Self::Day.after(date, -i64::from(date.weekday().to_monday_zero_offset())),
            Self::Month => date.first_of_month(),
        }
    }

    /// The date so many periods after `date`, or before it.
    pub(crate) fn after(self, date: Date, count: i64) -> Date {
        let span = match self {
            Self::Day => Span::new().try_days(count),
            Self::Week => Span::new().try_weeks(count),
            Self::Month => Span::new().try_months(count),
        };
        span.map_or(Date::MAX, |span| date.saturating_add(span))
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

/// Reads a date such as `2026-03-02`.
pub(crate) fn parse_date(item: &Item, field: &str, text: &str) -> Result<Date> {
    text.parse().map_err(|_| Error::invalid(item, field, format!("{text:?}"), "a date such as 2026-03-02"))
}

/// The clock's date, in UTC.
pub(crate) fn today() -> Date {
    TimeZone::UTC.to_datetime(Timestamp::now()).date()
}

/// Successive periods, each dated as the first is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timeline {
    pub(crate) period: Period,
    pub(crate) first: Date,
}

impl Timeline {
    /// The date of the period at this position.
    pub(crate) fn date(self, position: usize) -> Date {
        let date = self.period.after(self.first, position as i64);
        let is_month_end = self.period == Period::Month && self.first == self.first.last_of_month();
        if is_month_end { date.last_of_month() } else { date }
    }

    /// The periods from this position on.
    pub(crate) fn since(self, position: usize) -> Self {
        Self { first: self.date(position), ..self }
    }

    /// The position of the period that `date` lies in. A week is taken to begin on its date.
    pub(crate) fn position(self, date: Date) -> i64 {
        match self.period {
            Period::Week => (Period::Day.number(date) - Period::Day.number(self.first)).div_euclid(7),
            period => period.number(date) - period.number(self.first),
        }
    }
}

//! Dates as periods, counted so that one begins today.

use jiff::Span;
use jiff::civil::Date;

use super::calendar::Calendar;
use crate::support::calendar::{Period, parse_date};
use crate::support::error::{Error, Item, Result};

/// A period's number or a date, as the caller gave it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(untagged))]
pub(crate) enum When {
    Period(u64),
    Date(String),
}

/// The same, once it has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Moment {
    pub(crate) period: u64,
    pub(crate) date: Option<Date>,
}

impl When {
    /// `period_of` says which period a date counts in.
    pub(super) fn read(
        &self,
        dates: Option<&Dates>,
        item: &Item,
        field: &str,
        period_of: fn(&Dates, Date) -> u64,
    ) -> Result<Moment> {
        match (self, dates) {
            (&Self::Period(period), _) => Ok(Moment { period, date: None }),
            (Self::Date(text), Some(dates)) => parse_date(item, field, text)
                .map(|date| Moment { period: period_of(dates, date), date: Some(date) }),
            (Self::Date(text), None) => {
                let problem = format!("{field} is {text:?}, and the books have no dates");
                Err(Error::mismatch(item, problem, "begin with a dated position, or give a period's number"))
            }
        }
    }
}

/// Day 0 was a Monday.
pub(crate) fn day_number(date: Date) -> u64 {
    Period::Day.number(date).max(0) as u64
}

/// The dates of the periods.
#[derive(Clone, Debug)]
pub(crate) struct Dates {
    /// The first day of some period.
    pub(crate) today: Date,
    pub(crate) period: Period,
    /// By the number of a day, whatever the period.
    pub(crate) days: Calendar,
}

impl Dates {
    pub(crate) fn new(today: Date, period: Period, days: Calendar) -> Result<Self> {
        days.check(None)?;
        if period != Period::Day && (days.working_lead_times || days.review_day.is_some()) {
            let problem = format!(
                "a review day and lead times in working days need a period of a day, and it is a {period}"
            );
            return Err(Error::mismatch(
                &Item::Settings,
                problem,
                "leave them out, and run it on the day of the review",
            ));
        }
        // Weekly reviews are held on the first working day of the week.
        let first = (0..).find(|weekday| !days.closed.contains(weekday));
        let review_day = days.review_day.or(first.filter(|_| period == Period::Day));
        Ok(Self { today, period, days: Calendar { review_day, ..days } })
    }

    /// The controller's. A week or a month is never closed.
    pub(crate) fn calendar(&self) -> Calendar {
        if self.period == Period::Day { self.days.clone() } else { Calendar::new() }
    }

    /// Today's period. It is the calendar's own number, so reviews keep their rhythm from run to run.
    pub(super) fn now(&self) -> u64 {
        self.period.number(self.today).max(0) as u64
    }

    /// A period's first day.
    pub(super) fn start(&self, period: u64) -> Date {
        self.period.after(self.today, period as i64 - self.now() as i64)
    }

    /// A period's first working day.
    pub(super) fn date(&self, period: u64) -> Date {
        self.working_day_from(self.start(period))
    }

    /// The first working day from `date` on.
    pub(super) fn working_day_from(&self, date: Date) -> Date {
        Period::Day.after(date, (self.days.next_open(day_number(date)) - day_number(date)) as i64)
    }

    /// The last working day up to `date`.
    pub(super) fn working_day_by(&self, date: Date) -> Date {
        Period::Day.after(date, self.days.last_open(day_number(date)) as i64 - day_number(date) as i64)
    }

    /// The first period that begins on or after `date`. It can use what arrives on that date, and it sees what is ordered.
    pub(super) fn first_from(&self, date: Date) -> u64 {
        let period = self.period.number(date).max(0) as u64;
        period + u64::from(self.start(period) < date)
    }

    /// The period that `date` lies in. An order must be built in it, if it is to be there by then.
    pub(super) fn holding(&self, date: Date) -> u64 {
        self.first_from(date.tomorrow().unwrap_or(date)).saturating_sub(1)
    }

    /// The date a year after so many periods from today.
    pub(super) fn year_after(&self, periods: u32) -> Date {
        self.start(self.now() + u64::from(periods)).saturating_add(Span::new().years(1))
    }
}

//! Dates as periods, counted so that one begins today.

use jiff::Span;
use jiff::civil::Date;

use crate::io::Period;
use crate::io::grid::{Cell, Dates, Dialect};
use crate::support::error::{Item, Result};

pub(super) struct Calendar {
    pub(super) today: Date,
    period: Period,
}

impl Calendar {
    pub(super) fn new(today: Option<&str>, period: Period, dialect: &Dialect) -> Result<Self> {
        let given = today
            .map(Cell::of_text)
            .map(|cell| Dates::new([&cell], dialect).get(&cell, &Item::Settings, "today"));
        Ok(Self { today: given.transpose()?.unwrap_or_else(crate::support::calendar::today), period })
    }

    /// Today's period. It is the calendar's own number, so reviews keep their rhythm from run to run.
    pub(super) fn now(&self) -> u64 {
        self.period.number(self.today).max(0) as u64
    }

    fn start(&self, ahead: i64) -> Date {
        self.period.after(self.today, ahead)
    }

    pub(super) fn date(&self, period: u64) -> String {
        self.start(period as i64 - self.now() as i64).to_string()
    }

    /// The first period that begins on or after `date`.
    fn first_from(&self, date: Date) -> u64 {
        let ahead = self.period.number(date) - self.period.number(self.today);
        self.now().saturating_add_signed(ahead + i64::from(self.start(ahead) < date))
    }

    /// What has not come by today can be used in the next period at the earliest.
    pub(super) fn arrival(&self, due: Date) -> u64 {
        self.first_from(due).max(self.now() + 1)
    }

    /// ERPs write a far date for "unknown". No real purchase comes a year after one that is placed today.
    pub(super) fn is_plausible(&self, due: Date, lead_time: u32) -> bool {
        due <= self.start(i64::from(lead_time) + 1).saturating_add(Span::new().years(1))
    }

    /// A period's demand is what was ordered since the one before began.
    pub(super) fn ordered(&self, date: Date) -> u64 {
        self.first_from(date).min(self.now())
    }
}

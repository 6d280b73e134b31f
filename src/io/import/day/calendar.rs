//! Dates as periods, counted so that one begins today.

use jiff::Span;
use jiff::civil::Date;

use crate::io::Period;
use crate::io::grid::{Cell, Dates, Dialect};
use crate::operation::Calendar;
use crate::support::error::{Error, Item, Result};

/// Day 0 was a Monday.
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The settings of a day, as they were written.
#[derive(Clone, Debug, Default)]
pub(super) struct Written {
    pub(super) today: Option<String>,
    pub(super) working_days: Option<String>,
    pub(super) holidays: Vec<String>,
    pub(super) review_day: Option<String>,
    pub(super) working_lead_times: bool,
}

pub(super) struct Periods {
    pub(super) today: Date,
    period: Period,
    /// By the number of a day, whatever the period.
    days: Calendar,
}

fn weekday(field: &str, text: &str) -> Result<u64> {
    let start = text.trim().to_lowercase();
    let found = WEEKDAYS.iter().position(|name| start.len() > 1 && name.starts_with(&start));
    found.map(|day| day as u64).ok_or_else(|| {
        Error::invalid(&Item::Settings, field, format!("{text:?}"), "a day of the week, such as mon")
    })
}

/// The days in a list such as `mon-fri` or `sun-tue,thu`.
fn weekdays(list: &str) -> Result<Vec<u64>> {
    let mut days = Vec::new();
    for range in list.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (first, last) = (weekday("a working day", first)?, weekday("a working day", last)?);
        days.extend((first..=first + (last + 7 - first) % 7).map(|day| day % 7));
    }
    Ok(days)
}

fn number(date: Date) -> u64 {
    Period::Day.number(date).max(0) as u64
}

impl Periods {
    pub(super) fn new(written: &Written, period: Period, dialect: &Dialect) -> Result<Self> {
        let cells: Vec<Cell> =
            written.today.iter().chain(&written.holidays).map(|text| Cell::of_text(text)).collect();
        let dates = Dates::new(&cells, dialect);
        let date = |text: &String, field: &str| dates.get(&Cell::of_text(text), &Item::Settings, field);
        let today = written
            .today
            .as_ref()
            .map_or_else(|| Ok(crate::support::calendar::today()), |text| date(text, "today"))?;
        let working = weekdays(written.working_days.as_deref().unwrap_or("mon-sun"))?;
        let review_day =
            written.review_day.as_ref().map_or(Ok(working[0]), |text| weekday("the review day", text))?;
        let mut days = Calendar::new().review_day(review_day).working_lead_times(written.working_lead_times);
        days = (0..7).filter(|day| !working.contains(day)).fold(days, Calendar::closed_on);
        for holiday in &written.holidays {
            days = days.holiday(number(date(holiday, "a holiday")?));
        }
        if period != Period::Day && (written.working_lead_times || written.review_day.is_some()) {
            let problem = format!(
                "a review day and lead times in working days need a period of a day, and it is a {period}"
            );
            return Err(Error::mismatch(
                &Item::Settings,
                problem,
                "leave them out, and run it on the day of the review",
            ));
        }
        if written.working_lead_times && working.len() == WEEKDAYS.len() && written.holidays.is_empty() {
            return Err(Error::missing(
                &Item::Settings,
                "the working days that lead times count",
                "give them (--working-days mon-fri)",
            ));
        }
        Ok(Self { today, period, days })
    }

    /// The controller's. A week or a month is never closed.
    pub(super) fn calendar(&self) -> Calendar {
        if self.period == Period::Day { self.days.clone() } else { Calendar::new() }
    }

    /// Today's period. It is the calendar's own number, so reviews keep their rhythm from run to run.
    pub(super) fn now(&self) -> u64 {
        self.period.number(self.today).max(0) as u64
    }

    fn start(&self, ahead: i64) -> Date {
        self.period.after(self.today, ahead)
    }

    /// A period's first working day.
    pub(super) fn date(&self, period: u64) -> Date {
        let start = self.start(period as i64 - self.now() as i64);
        Period::Day.after(start, (self.days.next_open(number(start)) - number(start)) as i64)
    }

    /// The last working day up to `date`.
    pub(super) fn working_day_by(&self, date: Date) -> Date {
        Period::Day.after(date, self.days.last_open(number(date)) as i64 - number(date) as i64)
    }

    /// The first period that begins on or after `date`.
    fn first_from(&self, date: Date) -> u64 {
        let ahead = self.period.number(date) - self.period.number(self.today);
        self.now().saturating_add_signed(ahead + i64::from(self.start(ahead) < date))
    }

    /// What has not come by today can be used in the next period at the earliest.
    pub(super) fn arrival(&self, due: Date) -> u64 {
        let period = self.first_from(due).max(self.now() + 1);
        if self.period == Period::Day { self.days.next_open(period) } else { period }
    }

    /// The date a year after so many periods from today.
    pub(super) fn year_after(&self, periods: u32) -> Date {
        self.start(periods.into()).saturating_add(Span::new().years(1))
    }

    /// A period's demand is what was ordered since the one before began.
    pub(super) fn ordered(&self, date: Date) -> u64 {
        self.first_from(date).min(self.now())
    }

    /// The period in which an order must be built, if it is to be there by `due`.
    pub(super) fn needed(&self, due: Date) -> u64 {
        if due <= self.today { self.ordered(due) } else { self.first_from(due.tomorrow().unwrap_or(due)) - 1 }
    }
}

//! Reads today's date and the working days.

use jiff::civil::Date;

use crate::io::grid::{Cell, Dates, Dialect};
use crate::operation::Calendar;
use crate::operation::dates::day_number;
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

impl Written {
    /// Today, and the calendar. Under a daily period, weekly reviews are on the first working day that is named.
    pub(super) fn read(&self, is_daily: bool, dialect: &Dialect) -> Result<(Date, Calendar)> {
        let cells: Vec<Cell> =
            self.today.iter().chain(&self.holidays).map(|text| Cell::of_text(text)).collect();
        let dates = Dates::new(&cells, dialect);
        let date = |text: &String, field: &str| dates.get(&Cell::of_text(text), &Item::Settings, field);
        let today = self
            .today
            .as_ref()
            .map_or_else(|| Ok(crate::support::calendar::today()), |text| date(text, "today"))?;
        let working = weekdays(self.working_days.as_deref().unwrap_or("mon-sun"))?;
        let review_day = self.review_day.as_ref().map(|text| weekday("the review day", text)).transpose()?;
        let mut days = Calendar::new().working_lead_times(self.working_lead_times);
        days = review_day.or(is_daily.then_some(working[0])).into_iter().fold(days, Calendar::review_day);
        days = (0..7).filter(|day| !working.contains(day)).fold(days, Calendar::closed_on);
        for holiday in &self.holidays {
            days = days.holiday(day_number(date(holiday, "a holiday")?));
        }
        if is_daily && self.working_lead_times && working.len() == WEEKDAYS.len() && self.holidays.is_empty()
        {
            let cure = "give them (--working-days mon-fri)";
            return Err(Error::missing(&Item::Settings, "the working days that lead times count", cure));
        }
        Ok((today, days))
    }
}

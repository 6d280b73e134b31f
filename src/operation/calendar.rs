//! Working days, and the periods in which a part is ordered and arrives.

use std::collections::BTreeSet;

use super::dates::day_number;
use crate::supply::Terms;
use crate::support::calendar::{Period, parse_date};
use crate::support::error::{Error, Item, Result};

const WEEK: u64 = 7;

/// The days on which a [`Controller`](super::Controller) with daily periods works. Nothing is ordered, received or
/// assembled on any other. A *weekday* is the remainder of a period's number, divided by 7.
///
/// In a [dated position](super::Position::dated) it is a calendar of real days, whatever the period, and weekday 0 is Monday.
///
/// ```
/// use ato::operation::{Calendar, Controller, Order, Position};
/// use ato::{Plan, Sharing, catalog};
///
/// let system = catalog::lambda();
/// let books = Position::new(4).calendar(Calendar::new().closed_on(5).closed_on(6).holiday(7));
/// let mut controller = Controller::start(&Plan::empty(Sharing::shared(&system)), &books)?;
/// controller.step_orders(&[Order::new("SO-1", system.products().next().unwrap().id(), 3)])?;
/// assert_eq!(controller.promises()[0].due, 8);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Calendar {
    #[cfg_attr(feature = "serde", serde(rename = "closed_weekdays"))]
    pub(crate) closed: BTreeSet<u64>,
    pub(crate) holidays: BTreeSet<u64>,
    pub(crate) review_day: Option<u64>,
    pub(crate) working_lead_times: bool,
}

/// The periods of a component's next purchase.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cycle {
    /// The one whose step orders it.
    pub(crate) ordered: u64,
    pub(crate) arrival: u64,
    /// The last whose demand it must cover, since the purchase after it comes later.
    pub(super) until: u64,
    /// An open purchase counts towards the level if it is due by this one, which is as far off again. It would waste
    /// money to replace one that is a little late, and cost months of service to count on one that is far off.
    pub(super) latest: u64,
}

impl Calendar {
    /// A calendar in which every day is a working day.
    pub fn new() -> Self {
        Self::default()
    }

    /// Closes this weekday, in every week.
    pub fn closed_on(mut self, weekday: u64) -> Self {
        self.closed.insert(weekday % WEEK);
        self
    }

    /// Closes this period.
    pub fn holiday(mut self, period: u64) -> Self {
        self.holidays.insert(period);
        self
    }

    /// Closes a date such as `2026-12-25`, in a [dated position](super::Position::dated).
    pub fn holiday_on(self, date: &str) -> Result<Self> {
        Ok(self.holiday(day_number(parse_date(&Item::Settings, "a holiday", date)?)))
    }

    /// The weekday on which parts are ordered whose review period is whole weeks. The default is 6. A review that
    /// falls on a closed day is held on the next working day.
    pub fn review_day(mut self, weekday: u64) -> Self {
        self.review_day = Some(weekday % WEEK);
        self
    }

    /// Whether lead times count only working days. By default they count every day.
    pub fn working_lead_times(mut self, are_working: bool) -> Self {
        self.working_lead_times = are_working;
        self
    }

    /// `period` is the plan's, if that is known.
    pub(crate) fn check(&self, period: Option<Period>) -> Result<()> {
        if let Some(day) = self.closed.iter().chain(&self.review_day).find(|&&day| day >= WEEK) {
            return Err(Error::invalid(&Item::Settings, "a weekday", day, "from 0 to 6"));
        }
        let has_weekdays = !self.closed.is_empty() || self.review_day.is_some();
        if let Some(period) = period.filter(|&period| has_weekdays && period != Period::Day) {
            let problem = format!("the calendar has weekdays, and the plan's period is a {period}");
            return Err(Error::mismatch(&Item::Settings, problem, "leave them out, or use a dated position"));
        }
        if (0..WEEK).all(|weekday| self.closed.contains(&weekday)) {
            return Err(Error::mismatch(
                &Item::Settings,
                "every day of the week is closed",
                "leave at least one working day",
            ));
        }
        Ok(())
    }

    pub(crate) fn is_open(&self, period: u64) -> bool {
        !self.closed.contains(&(period % WEEK)) && !self.holidays.contains(&period)
    }

    /// The first working day from `period` on.
    pub(crate) fn next_open(&self, period: u64) -> u64 {
        (period..).find(|&period| self.is_open(period)).unwrap_or(period)
    }

    /// The last working day up to `period`.
    pub(crate) fn last_open(&self, period: u64) -> u64 {
        (0..=period).rfind(|&period| self.is_open(period)).unwrap_or(0)
    }

    /// The period that lies so many working days before `period`.
    pub(super) fn before(&self, period: u64, days: u64) -> u64 {
        match self.closed.is_empty() && self.holidays.is_empty() {
            true => period.saturating_sub(days),
            false => (0..days).fold(period, |period, _| self.last_open(period.saturating_sub(1))),
        }
    }

    /// The period in which work of this lead time ends, if it starts in period `start`.
    pub(super) fn finish(&self, start: u64, lead_time: u32) -> u64 {
        match self.working_lead_times {
            true => (0..lead_time).fold(self.next_open(start), |period, _| self.next_open(period + 1)),
            false => self.next_open(start + u64::from(lead_time)),
        }
    }

    /// The last period in which it can start, to be finished by period `end`.
    pub(super) fn latest_start(&self, end: u64, lead_time: u32) -> u64 {
        match self.working_lead_times {
            true => self.before(self.last_open(end), lead_time.into()),
            false => self.last_open(self.last_open(end).saturating_sub(lead_time.into())),
        }
    }

    /// The first period from `now` on whose step orders on these terms.
    pub(super) fn review(&self, terms: &Terms, now: u64) -> u64 {
        let interval = u64::from(terms.review_period);
        let phase = self.review_day.filter(|_| interval.is_multiple_of(WEEK)).unwrap_or(interval - 1);
        // A review in the closed days just past is still to be held.
        let since = (0..now).rfind(|&period| self.is_open(period)).map_or(0, |last| last + 1);
        self.next_open(now.max(since + (phase + interval - since % interval) % interval))
    }

    pub(crate) fn cycle(&self, terms: &Terms, now: u64) -> Cycle {
        let lead_time = u64::from(terms.lead_time.usual());
        let arrival = |ordered: u64| match self.working_lead_times {
            true => (0..=lead_time).fold(ordered, |period, _| self.next_open(period + 1)),
            false => self.next_open(ordered + 1 + lead_time),
        };
        let ordered = self.review(terms, now);
        let until = arrival(ordered).max(arrival(self.review(terms, ordered + 1)) - 1);
        Cycle { ordered, arrival: arrival(ordered), until, latest: until + (until - ordered) }
    }
}

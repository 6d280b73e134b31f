//! Dates in their usual spellings.

use std::borrow::Cow;
use std::collections::HashSet;

use jiff::civil::{Date, ISOWeekDate, Weekday};

use jiff::fmt::rfc2822;

use super::{Cell, DateOrder, Dialect, heading};
use crate::support::error::{Error, Item, Result};

/// The first letters of each month in English, German, French and Spanish, without accents.
const MONTHS: [&[&str]; 12] = [
    &["jan", "ene"],
    &["feb", "fev"],
    &["mar", "mrz"],
    &["apr", "avr", "abr"],
    &["may", "mai"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "aou", "ago"],
    &["sep"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez", "dic"],
];
const YEARS: std::ops::RangeInclusive<i32> = 1900..=2200;
/// Words that add nothing to a date.
const FILLERS: &str = "st nd rd th of de 年 月 日";
const WEEKDAYS: &str =
    "mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday";
/// A workbook that counts from 1904 gives each day a number that is so much lower.
const DAYS_TO_1904: f64 = 1_462.0;
/// From this year on, the first or last day of a year stands for never. So does any date from the second on.
const FAR_YEARS: [i16; 2] = [2_049, 2_079];

/// What systems write where there is no date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placeholder {
    /// A blank, zeros, a word such as `TBD`, or the first day that the system can store.
    None,
    /// A word, or the last day.
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Token {
    /// A number, and how many digits it was written with.
    Number(i32, usize),
    Month(i32),
    Week,
    /// The `M` of `2025M03`.
    MonthSign,
}

/// What a cell means when the day comes first, and when the month does.
#[derive(Clone, Copy, Debug)]
struct Reading {
    day_first: Option<Date>,
    month_first: Option<Date>,
    /// Dates with dots have the day first wherever they are in use.
    is_dotted: bool,
}

fn date(year: i32, month: i32, day: i32) -> Option<Date> {
    let year = match year {
        0..=68 => year + 2000,
        69..=99 => year + 1900,
        _ if YEARS.contains(&year) => year,
        _ => return None,
    };
    Date::new(year as i16, i8::try_from(month).ok()?, i8::try_from(day).ok()?).ok()
}

fn monday(year: i32, week: i32) -> Option<Date> {
    date(year, 1, 1)
        .and_then(|_| ISOWeekDate::new(year as i16, week as i8, Weekday::Monday).ok())
        .map(ISOWeekDate::date)
}

/// A year and a number that may be a month's or a week's, as in `202507` or `07.2025`.
fn year_and_number(tokens: &[Token]) -> Option<(i32, i32)> {
    match *tokens {
        [Token::Number(digits, 6)] => Some((digits / 100, digits % 100)),
        [Token::Number(year, 4), Token::Number(number, 1 | 2)]
        | [Token::Number(number, 1 | 2), Token::Number(year, 4)] => Some((year, number)),
        _ => None,
    }
}

/// A spreadsheet's count of days, or digits run together.
fn from_number(number: f64) -> Option<Date> {
    match number as i32 {
        days @ 20_000..80_000 => date(1900, 1, 1)?.checked_add(jiff::Span::new().days(days - 2)).ok(),
        digits @ 190_001..=220_012 => date(digits / 100, digits % 100, 1),
        digits @ 19_000_101..=22_001_231 => date(digits / 10_000, digits / 100 % 100, digits % 100),
        _ => None,
    }
}

fn tokens(text: &str) -> Option<Vec<Token>> {
    let plain = |c: char| match c {
        'ä' => 'a',
        'é' => 'e',
        'û' => 'u',
        other => other,
    };
    let letters: Vec<char> = text.to_lowercase().chars().map(plain).collect();
    let words = letters
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit() && a.is_alphabetic() == b.is_alphabetic());
    let words = words
        .filter(|word| word[0].is_alphanumeric())
        .map(String::from_iter)
        .filter(|word| !FILLERS.split(' ').chain(WEEKDAYS.split(' ')).any(|filler| filler == word));
    let token = |word: String| match word.as_str() {
        "w" | "wk" | "week" | "kw" | "cw" => Some(Token::Week),
        "m" => Some(Token::MonthSign),
        _ => word.parse().ok().map(|number| Token::Number(number, word.len())).or_else(|| {
            let is_month =
                |starts: &&[&str]| word.len() <= 10 && starts.iter().any(|start| word.starts_with(start));
            MONTHS.iter().position(is_month).map(|month| Token::Month(month as i32 + 1))
        }),
    };
    words.map(token).collect()
}

/// The text without its time of day and its zone. A year after those is kept, as in `Mar 23 10:00:00 UTC 2026`.
fn without_time(text: &str) -> Cow<'_, str> {
    let Some((start, end)) = text.split_once(':') else { return text.into() };
    let start = start.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches('T');
    let is_year = |word: &&str| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit());
    match end
        .split_whitespace()
        .skip(1)
        .find(is_year)
        .filter(|_| tokens(start).is_some_and(|tokens| tokens.len() == 2))
    {
        Some(year) => format!("{start} {year}").into(),
        None => start.into(),
    }
}

impl Reading {
    fn of(cell: &Cell) -> Option<Self> {
        let certain =
            |date: Option<Date>| date.map(|_| Self { day_first: date, month_first: date, is_dotted: false });
        let text = match cell {
            Cell::Date(date) => return certain(Some(*date)),
            Cell::Number(number) => return certain(from_number(*number)),
            Cell::Text(text) if text.len() <= 60 => text,
            _ => return None,
        };
        if let Some(date) = text.replace(',', ".").parse().ok().and_then(from_number) {
            return certain(Some(date));
        }
        let by_mail = || Some(rfc2822::parse(text).ok()?.date());
        if let Some(standard) = text.parse().ok().or_else(|| text.contains(':').then(by_mail)?) {
            return certain(Some(standard).filter(|date| YEARS.contains(&date.year().into())));
        }
        // Beside a time or a weekday, a month and a number are a day without its year.
        let is_day = text.contains(':')
            || text
                .split([' ', ',', '.'])
                .next()
                .is_some_and(|word| WEEKDAYS.split(' ').any(|day| word.eq_ignore_ascii_case(day)));
        let text = without_time(text);
        use Token::{Month, MonthSign, Number, Week};
        match tokens(&text)?[..] {
            [Month(_), Number(_, 2)] if is_day => None,
            [Number(year, 4), Number(month, _) | Month(month), Number(day, _)]
            | [Number(day, 1 | 2), Month(month), Number(year, 2 | 4)]
            | [Month(month), Number(day, 1 | 2), Number(year, 2 | 4)] => certain(date(year, month, day)),
            [Number(year, 4), Number(month, 1 | 2) | Month(month)]
            | [Number(year, 4), MonthSign, Number(month, _)]
            | [Number(month, 1 | 2), Number(year, 4)]
            | [Month(month), Number(year, 2 | 4)] => certain(date(year, month, 1)),
            [Number(year, 4), Week, Number(week, 1 | 2)] | [Week, Number(week, 1 | 2), Number(year, 4)] => {
                certain(monday(year, week))
            }
            [Number(first, 1 | 2), Number(second, 1 | 2), Number(year, 2 | 4)] => {
                let reading = Self {
                    day_first: date(year, second, first),
                    month_first: date(year, first, second),
                    is_dotted: text.contains('.'),
                };
                reading.day_first.or(reading.month_first).map(|_| reading)
            }
            _ => None,
        }
    }
}

impl Cell {
    /// A year and a number, such as `202507`, as that week.
    pub(crate) fn as_week(&self) -> Option<Self> {
        let (year, week) = year_and_number(&tokens(&self.text())?)?;
        monday(year, week).map(Self::Date)
    }

    pub(crate) fn is_date(&self) -> bool {
        Reading::of(self).is_some()
    }

    /// What it stands for, in a column whose dates may be lacking.
    pub(crate) fn placeholder(&self) -> Option<Placeholder> {
        let (text, is_among) =
            (self.text(), |words: &str| words.split(' ').any(|word| word == heading(&self.text())));
        let bare = without_time(&text);
        if self.is_blank()
            || heading(&bare).bytes().all(|byte| byte == b'0')
                && !heading(&text).contains(char::is_alphabetic)
            || is_among("tbd tba tbc asap unknown nat false")
        {
            return Some(Placeholder::None);
        }
        if is_among("never infinity noexpiry unlimited 2958465 311299 123199") {
            return Some(Placeholder::Never);
        }
        let (year, is_edge) =
            match Reading::of(self).and_then(|reading| reading.day_first.or(reading.month_first)) {
                Some(date) => (date.year(), date == date.first_of_year() || date == date.last_of_year()),
                // Such years are beyond those that are read.
                None => match tokens(&bare)?[..] {
                    [Token::Number(year, 4), _, _] | [_, _, Token::Number(year, 4)] => (year as i16, false),
                    [Token::Number(digits, 8)] if matches!(digits % 10_000, 101 | 1231) => {
                        ((digits / 10_000) as i16, false)
                    }
                    _ => return None,
                },
            };
        match year {
            ..=1901 => Some(Placeholder::None),
            1904 | 1969 | 1970 if is_edge => Some(Placeholder::None),
            _ => (year >= FAR_YEARS[usize::from(!is_edge)]).then_some(Placeholder::Never),
        }
    }

    /// Whether a date has no day.
    pub(crate) fn is_month(&self) -> bool {
        tokens(&self.text()).is_some_and(|tokens| tokens.len() == 2)
    }

    /// Makes a date of a number of days since 1904.
    pub(crate) fn count_from_1904(&mut self) {
        if let Self::Number(days @ 20_000.0..80_000.0) = *self
            && let Some(date) = from_number(days + DAYS_TO_1904)
        {
            *self = Self::Date(date);
        }
    }
}

/// Reads the dates of one column or header, whose cells settle the order of day and month together.
pub(crate) struct Dates {
    order: Option<DateOrder>,
    /// Whether numbers beside a year go past 12, and so count weeks.
    are_weeks: bool,
    /// Whether the last two digits vary more than the rest, as days do and years do not.
    lacks_years: bool,
}

impl Dates {
    pub(crate) fn new<'a>(cells: impl IntoIterator<Item = &'a Cell> + Clone, dialect: &Dialect) -> Self {
        let texts: HashSet<_> =
            cells.clone().into_iter().filter(|cell| !matches!(cell, Cell::Date(_))).map(Cell::text).collect();
        let (mut late, mut years, mut others) = (0, HashSet::new(), HashSet::new());
        for tokens in texts.iter().filter(|text| text.len() <= 12).filter_map(|text| tokens(text)) {
            late += usize::from(
                year_and_number(&tokens)
                    .is_some_and(|(year, week)| week > 12 && monday(year, week).is_some()),
            );
            if let [first @ (Token::Month(_) | Token::Number(_, 1 | 2)), .., Token::Number(year, 2)] =
                tokens[..]
            {
                years.insert(year);
                others.insert((first, tokens[tokens.len() - 2]));
            }
        }
        let mut is_dotted = false;
        let evidence = |reading: Reading| {
            is_dotted |= reading.is_dotted;
            match reading {
                Reading { month_first: None, .. } => Some(DateOrder::DayFirst),
                Reading { day_first: None, .. } => Some(DateOrder::MonthFirst),
                _ => None,
            }
        };
        let order =
            dialect.date_order.or_else(|| cells.into_iter().filter_map(Reading::of).find_map(evidence));
        Self {
            order: order.or(is_dotted.then_some(DateOrder::DayFirst)),
            are_weeks: late > 1,
            lacks_years: years.len() > others.len().clamp(2, 20),
        }
    }

    pub(crate) fn get(&self, cell: &Cell, item: &Item, field: &str) -> Result<Date> {
        let invalid = |expected: &str| Error::invalid(item, field, format!("{:?}", cell.text()), expected);
        if self.lacks_years {
            let problem =
                format!("the last two digits of dates such as {:?} may be years or days", cell.text());
            return Err(Error::Ambiguous {
                problem,
                cure: "write each date with its year in four digits".into(),
            });
        }
        if let Some((year, week)) = self.are_weeks.then(|| year_and_number(&tokens(&cell.text())?)).flatten()
        {
            return monday(year, week).ok_or_else(|| invalid("a week of the year, as the others are"));
        }
        let expected = || {
            if cell.placeholder().is_some() && !cell.is_blank() {
                "a real date, such as 2025-04-03"
            } else {
                "a date, such as 2025-04-03"
            }
        };
        let reading = Reading::of(cell).ok_or_else(|| invalid(expected()))?;
        match (self.order, reading.day_first, reading.month_first) {
            (Some(DateOrder::DayFirst), date, _) => {
                date.ok_or_else(|| invalid("a date with the day first, as the others are"))
            }
            (Some(DateOrder::MonthFirst), _, date) => {
                date.ok_or_else(|| invalid("a date with the month first, as the others are"))
            }
            (None, Some(day_first), Some(month_first)) if day_first != month_first => Err(Error::Ambiguous {
                problem: format!(
                    "{:?} is {day_first} with the day first and {month_first} with the month first",
                    cell.text()
                ),
                cure: "say which with date_order (--date-order): day-first or month-first".into(),
            }),
            (None, day_first, month_first) => day_first.or(month_first).ok_or_else(|| invalid("a date")),
        }
    }
}

//! Units of time and of quantity, as cells and headers write them.

use super::{has_part, is_among, key};
use crate::io::import::Period;
use crate::support::measure::Measure;

const PERIODS: [(Period, &str); 3] = [
    (
        Period::Day,
        "calendardays workingdays businessdays workdays workingday businessday days daily day arbeitstagen arbeitstage werktage joursouvres tagen tage tag jours jour dias dia giorni dagen 天 日",
    ),
    (
        Period::Week,
        "weeks weekly week wks wochen woche semaines semaine semanas semana settimane weken 周 週",
    ),
    (Period::Month, "months monthly month monaten monate monat mois meses mesi maanden 个月"),
];
/// These mean a period only on their own.
const SHORT_PERIODS: [(Period, &str); 3] =
    [(Period::Day, "d j"), (Period::Week, "w wk"), (Period::Month, "m mo mth mths mes")];
const HOURS: &str = "h hr hrs hour hours stunden heures horas";
/// Headers that one system always fills with days, and with working days.
const IN_DAYS: &str = "producedelay manufleadtime";
const IN_WORKING_DAYS: &str = "dzeit inhouseproduction inhouseproductiontime eigenfertigungszeit";

/// The period that a word names.
pub(in crate::io::import) fn period_of(word: &str) -> Option<Period> {
    let word = key(word.trim_end_matches("(s)"));
    PERIODS.iter().chain(&SHORT_PERIODS).find(|(_, words)| is_among(&word, words)).map(|found| found.0)
}

/// A length of time with its unit, such as `7 days`, `<2W>`, `P10D`, `168:00:00` or `1 day, 12:00:00`.
pub(in crate::io::import) fn duration(text: &str) -> Option<(f64, Period)> {
    let number = |text: &str| {
        // "1,200 days" could be read in two ways.
        let is_grouped = text.split_once(',').is_some_and(|parts| parts.1.len() == 3);
        text.replace(',', ".")
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite() && *number >= 0.0 && !is_grouped)
    };
    let text = text.trim_matches(['<', '>']).trim_start_matches(['P', '+']);
    if text.contains(':') {
        let (days, clock) = text.rsplit_once(' ').unwrap_or(("0", text));
        let days = days.trim_end_matches(',');
        let days = number(days)
            .or_else(|| duration(days).filter(|days| days.1 == Period::Day).map(|days| days.0))?;
        let parts =
            clock.split(':').map(number).collect::<Option<Vec<f64>>>().filter(|parts| parts.len() <= 3)?;
        let seconds: f64 = parts.iter().zip([3_600.0, 60.0, 1.0]).map(|(part, seconds)| part * seconds).sum();
        return Some((days + seconds / 86_400.0, Period::Day));
    }
    let (amount, word) = text.split_at(text.find(char::is_alphabetic)?);
    let amount = number(amount.trim())?;
    if is_among(&key(word), HOURS) {
        Some((amount / 24.0, Period::Day))
    } else {
        Some((amount * calendar_days(word), period_of(word)?))
    }
}

/// The calendar days in one of a header's or a cell's days: 7 in 5 if they are working days.
pub(in crate::io::import) fn calendar_days(header: &str) -> f64 {
    let key = key(header);
    let says_so = has_part(&key, "workingday workday businessday arbeitstag werktag ouvre");
    if says_so || is_among(&key, IN_WORKING_DAYS) { 1.4 } else { 1.0 }
}

/// The unit of time of a header that names none, if its system has only one.
pub(in crate::io::import) fn implied_unit(header: &str) -> Option<Period> {
    let key = key(header);
    (is_among(&key, IN_DAYS) || is_among(&key, IN_WORKING_DAYS)).then_some(Period::Day)
}

/// A header's key without its brackets and its unit of time, and that unit if it has one.
pub(in crate::io::import) fn split_unit(header: &str) -> (String, Option<Period>) {
    let (bare, whole) = (key(header.split(['(', '[']).next().unwrap_or_default()), key(header));
    if let Some(period) = whole.strip_prefix(&bare).and_then(period_of) {
        return (bare, Some(period));
    }
    let without = |word: &str| {
        let rest =
            bare.strip_suffix(word).or_else(|| bare.strip_prefix(word)).filter(|rest| !rest.is_empty());
        let unlinked = |rest: &str| {
            ["in", "per", "en"].iter().find_map(|link| rest.strip_suffix(link)).unwrap_or(rest).to_owned()
        };
        rest.map_or(bare.clone(), unlinked)
    };
    let found = PERIODS.iter().find_map(|(period, words)| {
        Some((*period, words.split(' ').find(|word| whole.ends_with(word) || whole.starts_with(word))?))
    });
    match found {
        Some((period, word)) => (without(word), Some(period)),
        None => (
            ["periods", "usd", "eur", "gbp"]
                .map(without)
                .into_iter()
                .min_by_key(String::len)
                .unwrap_or_default(),
            None,
        ),
    }
}

fn bracketed_words(header: &str) -> Vec<String> {
    let unit = header.split_once(['(', '[']).map_or(String::new(), |parts| parts.1.replace('/', " per "));
    unit.split(|c: char| !c.is_alphanumeric() && c != ',' && c != '.')
        .map(key)
        .filter(|word| !word.is_empty())
        .collect()
}

/// Whether a header's brackets give a unit that is not converted, such as hours.
pub(in crate::io::import) fn has_foreign_unit(header: &str) -> bool {
    let is_foreign = |word: &String| {
        is_among(word, HOURS) || is_among(word, "minutes yr year years yearly annual quarter quarterly")
    };
    bracketed_words(header).iter().any(is_foreign)
}

/// Whether a header's brackets say that its numbers are of thousands, of cents or of packs.
pub(in crate::io::import) fn is_scaled(header: &str) -> bool {
    const SCALES: &str = "000 000s 00s 1000 1000s x1000 x100 k thousand thousands hundreds millions tsd tausend milliers miles
        teur keur kusd cent cents ct pence centimes case cases carton cartons pallet pallets pack packs box boxes";
    price_unit(header).is_none() && bracketed_words(header).iter().any(|word| is_among(word, SCALES))
}

/// Whether a header's brackets give minutes or seconds. For a lead time, `min` would be a minimum.
pub(in crate::io::import) fn has_minutes(header: &str) -> bool {
    bracketed_words(header).iter().any(|word| is_among(word, "min mins minute minuten s sec secs seconds"))
}

/// The unit of quantity in a header such as `Quantity (g)` or `Cost (per kg)`.
pub(in crate::io::import) fn header_measure(header: &str) -> Option<String> {
    bracketed_words(header).pop().filter(|word| Measure::of(word).is_some())
}

/// How many units a cell such as `100 PC`, `per 100`, `each` or the trade's `C` says that a price is for.
pub(in crate::io::import) fn units_priced(text: &str) -> Option<f64> {
    let mut numbers = text.split([' ', '/']).filter_map(|word| {
        word.replace([',', '.'], "")
            .parse::<u32>()
            .ok()
            .filter(|_| word.len() > 4 || !word.contains([',', '.']))
    });
    match text {
        "C" => Some(100.0),
        // A thousand, or a metre.
        "M" => None,
        _ => numbers
            .next()
            .map(f64::from)
            .or((text == "E" || Measure::of(text.trim_start_matches("per ")).is_some()).then_some(1.0)),
    }
}

/// The number of units in a header such as `Cost (per 100)`.
pub(in crate::io::import) fn price_unit(header: &str) -> Option<f64> {
    let count =
        |pair: &[String]| is_among(&pair[0], "per pro je par por").then(|| pair[1].parse::<u32>().ok())?;
    bracketed_words(header).windows(2).find_map(count).filter(|&count| count > 1).map(f64::from)
}

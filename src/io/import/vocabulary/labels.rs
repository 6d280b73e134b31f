//! Periods that are named or numbered, and have no date.

use crate::io::grid::Cell;
use crate::io::import::Period;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A period without a date, such as `7`, `W7`, `Period 7` or `July`.
#[derive(Clone, Copy)]
pub(in crate::io::import) struct Label {
    pub(in crate::io::import) number: i32,
    pub(in crate::io::import) unit: Option<Period>,
    pub(in crate::io::import) is_named: bool,
}

impl Label {
    pub(in crate::io::import) fn of(cell: &Cell) -> Option<Self> {
        let text = cell.text().to_lowercase();
        if let Some(month) = MONTHS.iter().position(|name| text == *name || text == name[..3]) {
            return Some(Self { number: month as i32 + 1, unit: Some(Period::Month), is_named: true });
        }
        let (week, month, day) = (Some(Period::Week), Some(Period::Month), Some(Period::Day));
        let words = [
            ("period", None),
            ("week", week),
            ("month", month),
            ("day", day),
            ("wk", week),
            ("w", week),
            ("d", day),
            ("t", None),
        ];
        let (digits, unit) = words
            .iter()
            .find_map(|(word, unit)| Some((text.strip_prefix(word)?, *unit)))
            .unwrap_or((&text, None));
        let number = digits
            .trim_start_matches([' ', '_'])
            .trim_end_matches(".0")
            .parse()
            .ok()
            .filter(|number| (0..20_000).contains(number))?;
        Some(Self { number, unit, is_named: false })
    }
}

pub(in crate::io::import) fn is_period(cell: &Cell) -> bool {
    cell.is_date() || Label::of(cell).is_some()
}

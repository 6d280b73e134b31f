//! Numbers with decimal commas, thousands separators and currency signs.

use super::{Cell, DecimalMark, Dialect, Row, Sheet};
use crate::support::error::{Error, Item, Result};

pub(crate) const CURRENCY_SIGNS: &str = "$€£¥₹₩₽₺₪₫₴₱฿¢￥＄";
const CURRENCY_WORDS: [&str; 30] = [
    "US$", "R$", "A$", "C$", "USD", "EUR", "GBP", "JPY", "CNY", "RMB", "CHF", "CAD", "AUD", "NZD", "INR",
    "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "BRL", "MXN", "ZAR", "kr.", "kr", "zł", "Kč", "Fr.", "円",
];
/// What spreadsheets and exports write where there is no value.
const BLANKS: [&str; 10] = ["-", "–", "—", "n/a", "#n/a", "na", "none", "null", "\\n", "missing"];

/// What a text means under each decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reading {
    point: Option<f64>,
    comma: Option<f64>,
}

impl Reading {
    pub(super) fn of(text: &str) -> Option<Self> {
        if text.len() < 16 && text.bytes().all(|byte| byte.is_ascii_digit()) {
            return text.parse().ok().map(|number| Self { point: Some(number), comma: Some(number) });
        }
        let (mut digits, mut sign, mut scale) = (text.trim(), 1.0, 1.0);
        if let Some(inner) = digits.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
            (digits, sign) = (inner, -1.0);
        }
        digits = without_currency(digits);
        // The accounting format's zero.
        if digits == "-" && text.trim() != "-" {
            return Some(Self { point: Some(0.0), comma: Some(0.0) });
        }
        if let Some(rest) = digits.strip_prefix(['-', '−']).or_else(|| digits.strip_suffix('-')) {
            (digits, sign) = (without_currency(rest), -1.0);
        }
        if let Some(rest) = digits.strip_suffix('%') {
            (digits, scale) = (rest.trim_end(), 100.0);
        }
        let digits = digits.strip_prefix('+').unwrap_or(digits);
        let read = |decimal, group| parse(digits, decimal, group).map(|number| sign * number / scale);
        let reading = Self { point: read('.', ','), comma: read(',', '.') };
        reading.point.or(reading.comma).map(|_| reading)
    }

    /// The only decimal mark that the text allows, if it allows only one.
    fn evidence(self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    pub(super) fn settle(self, text: &str, mark: Option<DecimalMark>) -> Result<f64> {
        match (self.point, self.comma, mark) {
            (Some(point), Some(comma), None) if point != comma => Err(Error::Ambiguous {
                problem: format!("{text:?} is {point} with a decimal point and {comma} with a decimal comma"),
                cure: "say which with decimal_mark (--decimal-mark): point or comma".into(),
            }),
            (point, comma, Some(DecimalMark::Comma)) => Ok(comma.or(point).unwrap_or(f64::NAN)),
            (point, comma, _) => Ok(point.or(comma).unwrap_or(f64::NAN)),
        }
    }
}

impl Dialect {
    /// Reads one number as a person would type it: with a decimal comma, thousands separators, a
    /// currency sign or a percent sign. A lone point is a decimal point unless set otherwise.
    pub fn number(&self, text: &str) -> Result<f64> {
        let reading = Reading::of(text)
            .ok_or_else(|| Error::invalid(&Item::Settings, "the value", format!("{text:?}"), "a number"))?;
        reading.settle(text, self.decimal_mark.or((!text.contains(',')).then_some(DecimalMark::Point)))
    }
}

/// Whether a text has a currency's sign, or its name as a word.
pub(crate) fn is_money(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() > 1);
    !text.bytes().all(|byte| byte.is_ascii_digit())
        && (text.contains(|c| CURRENCY_SIGNS.contains(c)) || words.any(|word| CURRENCY_WORDS.contains(&word)))
}

fn without_currency(text: &str) -> &str {
    let text = text.trim();
    let bare =
        CURRENCY_WORDS.iter().find_map(|word| text.strip_prefix(word).or_else(|| text.strip_suffix(word)));
    let is_sign = |c: char| CURRENCY_SIGNS.contains(c);
    bare.or_else(|| text.strip_prefix(is_sign)).or_else(|| text.strip_suffix(is_sign)).unwrap_or(text).trim()
}

/// Separators must come every three digits, or every two before the last three, as in India.
fn parse(text: &str, decimal: char, group: char) -> Option<f64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let groups: Vec<&str> =
        whole.split([group, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_']).collect();
    let is_grouped = match groups[..] {
        [first, ref middle @ .., last] => {
            let every = |size: usize| {
                (1..=size).contains(&first.len()) && middle.iter().all(|digits| digits.len() == size)
            };
            mantissa.len() == text.len()
                && !first.starts_with('0')
                && last.len() == 3
                && (every(3) || every(2))
        }
        _ => true,
    };
    let is_digits =
        groups.iter().chain([&fraction]).all(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
    (is_grouped && is_digits).then(|| format!("{}.{fraction}e{exponent}", groups.concat()).parse().ok())?
}

impl Cell {
    /// Whether the cell holds no value, in any of the usual spellings.
    pub(crate) fn is_blank(&self) -> bool {
        match self {
            Self::Text(text) => {
                !text.starts_with(|c: char| c.is_ascii_digit())
                    && BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank))
            }
            other => other.is_empty(),
        }
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Number(_)) || matches!(self, Self::Text(text) if Reading::of(text).is_some())
    }
}

/// Reads the numeric columns of one sheet.
///
/// A number that can be read both ways follows the setting, or else the rest of its column, or
/// else the sheet's other numbers. In a file separated by commas, a lone point is a decimal point.
pub(crate) struct Numbers<'a> {
    sheet: &'a Sheet,
    /// By column.
    marks: Vec<Option<DecimalMark>>,
}

impl<'a> Numbers<'a> {
    pub(crate) fn new(sheet: &'a Sheet, columns: impl IntoIterator<Item = usize>, dialect: &Dialect) -> Self {
        let only = |[point, comma]: [bool; 2]| {
            (point != comma).then_some(if point { DecimalMark::Point } else { DecimalMark::Comma })
        };
        let (mut seen, mut anywhere) = (vec![[false; 2]; sheet.header.len()], [false; 2]);
        for column in columns {
            let texts = sheet
                .rows
                .iter()
                .filter_map(|row| if let Cell::Text(text) = row.cell(column) { Some(text) } else { None });
            for mark in texts
                .filter(|text| text.contains([',', '.']))
                .filter_map(|text| Reading::of(text)?.evidence())
            {
                let index = usize::from(mark == DecimalMark::Comma);
                (seen[column][index], anywhere[index]) = (true, true);
            }
        }
        let mark = |seen: [bool; 2]| dialect.decimal_mark.or(only(seen)).or(only(anywhere));
        Self { sheet, marks: seen.into_iter().map(mark).collect() }
    }

    /// The column's decimal mark, if anything settles it.
    pub(crate) fn mark(&self, column: usize) -> Option<DecimalMark> {
        self.marks[column]
    }

    /// `None` for a blank cell.
    pub(crate) fn get(&self, row: &Row, column: usize, item: &Item, field: &str) -> Result<Option<f64>> {
        let cell = row.cell(column);
        let invalid = || Error::invalid(item, field, format!("{:?}", cell.text()), "a number");
        let number = match cell {
            _ if cell.is_blank() => return Ok(None),
            Cell::Number(number) => Ok(*number),
            Cell::Text(text) => Reading::of(text).ok_or_else(invalid).and_then(|reading| {
                let is_plain = self.sheet.delimiter == Some(b',') && !text.contains(',');
                reading.settle(text, self.marks[column].or(is_plain.then_some(DecimalMark::Point)))
            }),
            _ => Err(invalid()),
        };
        number.map(Some).map_err(|error| self.sheet.at(row, column).locate(error))
    }

    /// A number from 0 to `most`.
    pub(crate) fn up_to(
        &self,
        row: &Row,
        column: usize,
        item: &Item,
        field: &str,
        most: f64,
    ) -> Result<Option<f64>> {
        let check = |number| {
            crate::support::limits::within(item, field, number, 0.0, most)
                .map_err(|error| self.sheet.at(row, column).locate(error))
        };
        self.get(row, column, item, field)?.map(check).transpose()
    }

    /// A whole number from 0 to `most`.
    pub(crate) fn whole(
        &self,
        row: &Row,
        column: usize,
        item: &Item,
        field: &str,
        most: f64,
    ) -> Result<Option<u64>> {
        match self.up_to(row, column, item, field, most)? {
            Some(number) if (number - number.round()).abs() > 1e-9 => {
                Err(self.sheet.at(row, column).locate(Error::invalid(item, field, number, "a whole number")))
            }
            number => Ok(number.map(|number| number.round() as u64)),
        }
    }

    /// A whole number from 0 to `most`, which must be there.
    pub(crate) fn required(
        &self,
        row: &Row,
        column: usize,
        item: &Item,
        field: &str,
        most: f64,
    ) -> Result<u64> {
        let missing =
            || self.sheet.at(row, column).locate(Error::missing(item, field, "fill it in, with 0 for none"));
        self.whole(row, column, item, field, most)?.ok_or_else(missing)
    }
}

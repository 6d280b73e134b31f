//! Several numbers in one cell.

use super::{Cell, DecimalMark};
use crate::support::error::{Error, Item, Result};

/// The cell's words, and whether they were in brackets.
fn words(text: &str) -> (Vec<&str>, bool) {
    let inner = [('[', ']'), ('(', ')'), ('{', '}')]
        .into_iter()
        .find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    let words = inner.unwrap_or(text).split(|c: char| c == ';' || c.is_whitespace());
    (words.map(|word| word.trim_end_matches(',')).filter(|word| !word.is_empty()).collect(), inner.is_some())
}

fn has_separating_commas(word: &str) -> bool {
    word.matches(',').count() > 1 || word.contains(',') && word.contains('.')
}

/// Reads the lists of one column, whose cells settle together what a comma is.
pub(crate) struct Lists {
    mark: Option<DecimalMark>,
}

impl Lists {
    /// `mark` is that of the sheet's other numbers, if it is known.
    pub(crate) fn new<'a>(mut cells: impl Iterator<Item = &'a Cell>, mark: Option<DecimalMark>) -> Self {
        let separates = cells.any(|cell| words(&cell.text()).0.into_iter().any(has_separating_commas));
        Self { mark: if separates { Some(DecimalMark::Point) } else { mark } }
    }

    /// At least one number, and none below 0.
    pub(crate) fn get(&self, cell: &Cell, item: &Item, field: &str) -> Result<Vec<f64>> {
        let text = cell.text();
        let (words, is_bracketed) = words(&text);
        let commas_separate = match (self.mark, &words[..]) {
            (Some(mark), [_]) => mark == DecimalMark::Point,
            (None, [word]) if word.contains(',') && !is_bracketed => {
                return Err(Error::Ambiguous {
                    problem: format!("{item}: the {field} {text:?} may be one number or two"),
                    cure: "put semicolons between the numbers, or set decimal_mark (--decimal-mark)".into(),
                });
            }
            (None, [_]) => true,
            // Something else separates the numbers, as in `1,5; 2`.
            _ => false,
        };
        let numbers: Option<Vec<f64>> = words
            .iter()
            .flat_map(|word| {
                let separates = commas_separate || has_separating_commas(word);
                word.split(move |c| separates && c == ',')
            })
            .map(|word| word.replace(',', ".").parse().ok().filter(|number| (0.0..f64::MAX).contains(number)))
            .collect();
        numbers.filter(|numbers| !numbers.is_empty()).ok_or_else(|| {
            let expected = "blank, or a list of at least one number, each 0 or more, such as 3; 4; 6";
            Error::invalid(item, field, format!("{text:?}"), expected)
        })
    }
}

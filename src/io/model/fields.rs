//! Typed access to a TOML table, which collects errors with their lines instead of stopping.

use std::cell::RefCell;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::histories::Hollowed;
use crate::io::source::Lines;
use crate::support::error::{Error, Item, Result};

pub(crate) type Value<'a> = Spanned<DeValue<'a>>;

/// A TOML text, and the errors found in it so far.
pub(crate) struct Document<'a> {
    text: &'a str,
    pub(super) hollowed: Hollowed<'a>,
    pub(crate) lines: Lines,
    errors: RefCell<Vec<Error>>,
}

impl<'a> Document<'a> {
    pub(crate) fn new(text: &'a str, lines: Lines) -> Result<Self> {
        let hollowed = Hollowed::new(text).map_err(|error| lines.file().locate(error))?;
        Ok(Self { text, hollowed, lines, errors: RefCell::default() })
    }

    pub(crate) fn parse(&self) -> Result<DeTable<'_>> {
        DeTable::parse(&self.hollowed.text).map(Spanned::into_inner).map_err(|error| {
            let place =
                error.span().map_or_else(|| self.lines.file().clone(), |span| self.lines.at(span.start));
            place.locate(Error::format(format!("this is not valid TOML: {}", error.message().trim())))
        })
    }

    /// The top level of what [`parse`](Self::parse) gave.
    pub(crate) fn top<'d>(&'d self, table: &'d DeTable<'a>) -> Fields<'d, 'a> {
        Fields { document: self, table, offset: 0, item: Item::Model }
    }

    pub(crate) fn fail(&self, offset: usize, error: Error) {
        self.errors.borrow_mut().push(self.lines.at(offset).locate(error));
    }

    pub(crate) fn take_errors(&self) -> Vec<Error> {
        self.errors.take()
    }
}

/// One table of a [`Document`].
#[derive(Clone)]
pub(crate) struct Fields<'d, 'a> {
    pub(crate) document: &'d Document<'a>,
    pub(crate) table: &'d DeTable<'a>,
    pub(crate) offset: usize,
    pub(crate) item: Item,
}

impl<'d, 'a> Fields<'d, 'a> {
    /// Reports each key that is not one of these.
    pub(crate) fn allow(&self, keys: &[&str]) {
        for key in self.table.keys().filter(|key| !keys.contains(&key.get_ref().as_ref())) {
            self.document.fail(
                key.span().start,
                Error::unknown(&self.item, "key", key.get_ref(), keys.iter().copied()),
            );
        }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (&'d str, &'d Value<'a>)> + use<'d, 'a> {
        self.table.iter().map(|(key, value)| (key.get_ref().as_ref(), value))
    }

    pub(crate) fn get(&self, key: &str) -> Option<&'d Value<'a>> {
        self.table.get(key)
    }

    pub(crate) fn require(&self, key: &str) -> Option<&'d Value<'a>> {
        let value = self.get(key);
        if value.is_none() {
            self.document.fail(self.offset, Error::missing(&self.item, key, "give it a value"));
        }
        value
    }

    /// Reports that `value` is not what `key` needs, if `found` is `None`.
    pub(crate) fn expect<T>(
        &self,
        key: &str,
        value: &Value<'a>,
        expected: &str,
        found: Option<T>,
    ) -> Option<T> {
        if found.is_none() {
            let written = self.document.text.get(value.span()).unwrap_or_default();
            let written: String = written.lines().next().unwrap_or_default().chars().take(60).collect();
            self.document.fail(value.span().start, Error::invalid(&self.item, key, written, expected));
        }
        found
    }

    pub(crate) fn number(&self, key: &str, value: &Value<'a>) -> Option<f64> {
        self.expect(key, value, "a number, without quotes", number(value))
    }

    pub(crate) fn whole<T: TryFrom<u64>>(&self, key: &str, value: &Value<'a>) -> Option<T> {
        let whole = number(value).filter(|number| (0.0..9e18).contains(number) && number.fract() == 0.0);
        self.expect(
            key,
            value,
            "a whole number, 0 or more and within the limits of size",
            whole.and_then(|whole| T::try_from(whole as u64).ok()),
        )
    }

    pub(crate) fn flag(&self, key: &str) -> Option<bool> {
        let value = self.get(key)?;
        self.expect(key, value, "true or false", value.get_ref().as_bool())
    }

    pub(crate) fn optional_whole<T: TryFrom<u64>>(&self, key: &str) -> Option<T> {
        self.whole(key, self.get(key)?)
    }

    pub(crate) fn text(&self, key: &str, value: &'d Value<'a>) -> Option<&'d str> {
        self.expect(key, value, "text in quotes", value.get_ref().as_str())
    }

    pub(crate) fn list(&self, key: &str, value: &'d Value<'a>) -> &'d [Value<'a>] {
        self.expect(key, value, "a list in square brackets", value.get_ref().as_array())
            .map_or(&[], |list| list)
    }

    pub(crate) fn nested(&self, key: &str, value: &'d Value<'a>) -> Option<Self> {
        let table = self.expect(key, value, "a table of keys and values", value.get_ref().as_table())?;
        Some(Self { table, offset: value.span().start, ..self.clone() })
    }

    /// The tables written as `[[key]]`.
    pub(crate) fn tables(&self, key: &str) -> Vec<Self> {
        let Some(value) = self.get(key) else { return Vec::new() };
        let list = self.expect(
            key,
            value,
            &format!("written [[{key}]], in double brackets"),
            value.get_ref().as_array(),
        );
        list.into_iter().flatten().filter_map(|value| self.nested(key, value)).collect()
    }
}

fn number(value: &Value<'_>) -> Option<f64> {
    match value.get_ref() {
        DeValue::Integer(integer) => {
            i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|integer| integer as f64)
        }
        DeValue::Float(float) => float.as_str().parse().ok(),
        _ => None,
    }
}

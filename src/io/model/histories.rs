//! Takes histories out of a TOML text before it is parsed, since the parser needs some 200 bytes for
//! each value.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use toml_parser::lexer::{Token, TokenKind};

use crate::support::error::{Error, Result};
use crate::support::limits;

/// About what the parser takes for each token that is left.
const TOKEN_BYTES: usize = 120;
/// Any longer number is left to the parser, which checks its size.
const MOST_DIGITS: usize = 15;

/// A text whose plain lists under the key `values` are blanked, so that offsets stay as they were.
pub(super) struct Hollowed<'a> {
    pub(super) text: Cow<'a, str>,
    /// By the offset of its bracket: what was between the brackets.
    lists: HashMap<usize, &'a str>,
}

impl<'a> Hollowed<'a> {
    pub(super) fn new(text: &'a str) -> Result<Self> {
        let mut tokens =
            toml_parser::Source::new(text).lex().filter(|token| token.kind() != TokenKind::Whitespace);
        let (mut lists, mut before, mut left, mut periods) = (HashMap::new(), ["", ""], 0, 0);
        while let Some(token) = tokens.next() {
            let Range { start, end } = range(token);
            if before == ["values", "="] && token.kind() == TokenKind::LeftSquareBracket {
                let list = text[end..].split_once(']').map(|parts| parts.0);
                if let Some((list, count)) = list.and_then(|list| Some((list, length(list)?))) {
                    lists.insert(start, list);
                    periods += count;
                    tokens.find(|token| token.kind() == TokenKind::RightSquareBracket);
                }
            }
            (before, left) = ([before[1], &text[start..end]], left + 1);
        }
        check_memory(left * TOKEN_BYTES + periods * limits::HISTORY_VALUE_BYTES)?;
        if lists.is_empty() {
            return Ok(Self { text: text.into(), lists });
        }
        let mut blanked = text.as_bytes().to_vec();
        lists.iter().for_each(|(start, list)| blanked[start + 1..][..list.len()].fill(b' '));
        let text = String::from_utf8(blanked).map_err(|error| Error::format(error.to_string()))?;
        Ok(Self { text: text.into(), lists })
    }

    /// The history whose list begins at `offset`, if it was taken out.
    pub(super) fn history(&self, offset: usize) -> Option<impl Iterator<Item = Option<u64>>> {
        Some(words(self.lists.get(&offset)?).map(|word| word.parse().ok()))
    }
}

fn range(token: Token) -> Range<usize> {
    token.span().start()..token.span().end()
}

fn words(list: &str) -> impl Iterator<Item = &str> {
    list.trim_ascii_end().split_terminator(',').map(str::trim_ascii)
}

/// The number of values, if all are plain.
fn length(list: &str) -> Option<usize> {
    let is_plain = |word: &str| {
        let is_digits =
            (1..=MOST_DIGITS).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_digit());
        is_digits && (word == "0" || !word.starts_with('0')) || word == "\"missing\""
    };
    words(list).try_fold(0, |count, word| is_plain(word).then_some(count + 1))
}

/// A model that an earlier release wrote must open wherever it fits, so the machine sets this limit.
fn check_memory(bytes: usize) -> Result<()> {
    std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).map_err(|_| {
        Error::format(format!(
            "reading this model takes about {} MB, which is more memory than there is; make it smaller, or give it as tables",
            bytes / 1_000_000
        ))
    })
}

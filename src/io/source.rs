//! Reads files within a limit of size, and finds places in them.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;

/// The largest file that is read, in bytes.
pub(crate) const FILE_BYTES: usize = 200_000_000;

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let failed = |error: std::io::Error| Error::read(path, error);
    let check = |size: usize| {
        let cure = "export fewer rows or columns";
        limits::at_most("the file's size in bytes", size, FILE_BYTES, cure)
            .map_err(|error| Place::of_file(path).locate(error))
    };
    let file = std::fs::File::open(path).map_err(failed)?;
    check(file.metadata().map_err(failed)?.len() as usize)?;
    let mut bytes = Vec::new();
    file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
    check(bytes.len()).map(|()| bytes)
}

/// Decodes UTF-8 or UTF-16. The error is the number of good bytes before the first bad one.
pub(crate) fn unicode(bytes: &[u8]) -> Result<String, usize> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks::<2>();
        char::decode_utf16(pairs.iter().copied().map(unit))
            .collect::<Result<String, _>>()
            .ok()
            .filter(|_| rest.is_empty())
            .ok_or(0)
    };
    let zeros_from =
        |first: usize| bytes.iter().take(200).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let quarter = bytes.len().min(200) / 4;
    let text = match bytes {
        [0xFF, 0xFE, ..] => wide(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] => wide(bytes, u16::from_be_bytes),
        _ if zeros_from(1) > quarter => wide(bytes, u16::from_le_bytes),
        _ if zeros_from(0) > quarter => wide(bytes, u16::from_be_bytes),
        _ => std::str::from_utf8(bytes).map(Into::into).map_err(|error| error.valid_up_to()),
    }?;
    // Old tools mark the end of a file with Ctrl-Z.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').into())
}

/// The text of a TOML or JSON file.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes = read_bytes(path)?;
    unicode(&bytes).map_err(|good| {
        let line = 1 + bytes[..good].iter().filter(|&&byte| byte == b'\n').count();
        Place::of_file(path)
            .on_line(line)
            .locate(Error::format("the text is neither UTF-8 nor UTF-16; save the file as UTF-8"))
    })
}

impl Error {
    pub(crate) fn format(problem: impl Into<String>) -> Self {
        Self::Format { problem: problem.into() }
    }
}

impl Place {
    pub(crate) fn of_file(path: &Path) -> Self {
        Self { file: Some(path.into()), ..Self::default() }
    }

    pub(crate) fn on_line(&self, line: usize) -> Self {
        Self { line: Some(line), ..self.clone() }
    }

    /// Puts this place on each problem that has none.
    pub(crate) fn locate(&self, error: Error) -> Error {
        match error {
            Error::Several { errors } => {
                Error::Several { errors: errors.into_iter().map(|error| self.locate(error)).collect() }
            }
            Error::At { .. } | Error::Read { .. } => error,
            _ if *self == Self::default() => error,
            _ => Error::At { place: Box::new(self.clone()), error: Box::new(error) },
        }
    }
}

/// Turns byte offsets in a text into places.
pub(crate) struct Lines {
    file: Place,
    starts: Vec<usize>,
}

impl Lines {
    pub(crate) fn new(text: &str, file: Option<&Path>) -> Self {
        let starts =
            std::iter::once(0).chain(text.match_indices('\n').map(|(offset, _)| offset + 1)).collect();
        Self { file: file.map(Place::of_file).unwrap_or_default(), starts }
    }

    pub(crate) fn file(&self) -> &Place {
        &self.file
    }

    pub(crate) fn at(&self, offset: usize) -> Place {
        self.file.on_line(self.starts.partition_point(|&start| start <= offset))
    }
}

/// Where each item and each of its values was read, so that a builder's errors can be placed.
pub(crate) struct Origins<S> {
    /// The empty field stands for the item itself.
    spots: HashMap<Item, Vec<(String, S)>>,
}

impl<S: Clone> Origins<S> {
    pub(crate) fn new() -> Self {
        Self { spots: HashMap::new() }
    }

    /// `field` is a value's name, or the name of a part or product that the item refers to.
    pub(crate) fn note(&mut self, item: &Item, field: &str, spot: S) {
        match self.spots.get_mut(item) {
            Some(spots) => spots.push((field.into(), spot)),
            None => drop(self.spots.insert(item.clone(), vec![(field.into(), spot)])),
        }
    }

    /// Each problem of `error`, at its place or else at `fallback`.
    pub(crate) fn locate(&self, error: &Error, fallback: &Place, place: impl Fn(S) -> Place) -> Vec<Error> {
        let locate = |problem: &Error| {
            self.find(problem).map_or_else(|| fallback.clone(), &place).locate(problem.clone())
        };
        error.problems().iter().map(locate).collect()
    }

    fn find(&self, error: &Error) -> Option<S> {
        let spot = |item: &Item, field: &str| {
            let spots = self.spots.get(item)?;
            let names = |key: &String| key == field || field.ends_with(&format!(" {key:?}"));
            let found = spots
                .iter()
                .rfind(|spot| names(&spot.0))
                .or_else(|| spots.iter().rfind(|spot| spot.0.is_empty()));
            found.map(|spot| spot.1.clone())
        };
        match error {
            Error::InvalidValue { item, field, .. } | Error::Missing { item, field, .. } => spot(item, field),
            Error::UnknownName { item, name, .. } => spot(item, name),
            Error::DuplicateName { item } | Error::EmptyBom { item } | Error::Mismatch { item, .. } => {
                spot(item, "")
            }
            Error::Cycle { path } => {
                let (parent, part) = (path.first()?, path.get(1)?);
                spot(&Item::Assembly(parent.clone()), part)
                    .or_else(|| spot(&Item::Product(parent.clone()), part))
            }
            Error::NotPositiveSemidefinite { .. } => spot(&Item::Model, "correlation"),
            _ => None,
        }
    }
}

//! What goes wrong with input, where, and how to cure it.

use std::fmt;
use std::path::{Path, PathBuf};

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input, or a file that could not be read or written.
///
/// How a solve ended is never an error: see [`Status`](crate::Status).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value is outside its range, or is not of the kind expected.
    #[error("{item}: {field} is {found}; it must be {expected}")]
    #[non_exhaustive]
    InvalidValue {
        /// What the value belongs to.
        item: Item,
        /// Which of its values.
        field: String,
        /// The value given.
        found: String,
        /// The values allowed.
        expected: String,
    },
    /// A value that has no default was not given.
    #[error("{item}: {field} is missing; {cure}")]
    #[non_exhaustive]
    Missing {
        /// What lacks the value.
        item: Item,
        /// Which value.
        field: String,
        /// How to supply it.
        cure: String,
    },
    /// Two items have one name.
    #[error("{item} is defined twice; rename or remove one")]
    #[non_exhaustive]
    DuplicateName {
        /// The second of the two.
        item: Item,
    },
    /// A name refers to nothing.
    #[error("{item}: unknown {expected} {name:?}; {}", cure_for_unknown(suggestion.as_deref()))]
    #[non_exhaustive]
    UnknownName {
        /// What uses the name.
        item: Item,
        /// What the name should stand for, such as `product` or `key`.
        expected: String,
        /// The name given.
        name: String,
        /// The nearest known name, if one is close.
        suggestion: Option<String>,
    },
    /// A product or sub-assembly is made of nothing.
    #[error("{item} has an empty bill of materials; give it at least one part")]
    #[non_exhaustive]
    EmptyBom {
        /// The product or sub-assembly.
        item: Item,
    },
    /// A sub-assembly contains itself.
    #[error("the bill of materials has a cycle: {}; remove one of these links", path.join(" -> "))]
    #[non_exhaustive]
    Cycle {
        /// The names around the cycle. The first is repeated last.
        path: Vec<String>,
    },
    /// An id, sample, plan or sharing was made for another system.
    #[error("{what} belongs to another system; use one made from this system")]
    #[non_exhaustive]
    OtherSystem {
        /// What was passed.
        what: String,
    },
    /// The correlations contradict each other.
    #[error(
        "the correlations among {} are not positive semidefinite (least eigenvalue \
         {eigenvalue:.4}); move them towards 0, or give the pairs that are missing",
        products.join(", ")
    )]
    #[non_exhaustive]
    NotPositiveSemidefinite {
        /// The products concerned.
        products: Vec<String>,
        /// The least eigenvalue of their correlation matrix.
        eigenvalue: f64,
    },
    /// Two inputs, each valid alone, do not fit together.
    #[error("{item}: {problem}; {cure}")]
    #[non_exhaustive]
    Mismatch {
        /// What does not fit.
        item: Item,
        /// How it does not fit.
        problem: String,
        /// What to change.
        cure: String,
    },
    /// A size is past a stated limit.
    #[error("{what} is {size}, over the limit of {limit}; {cure}")]
    #[non_exhaustive]
    TooLarge {
        /// What was measured.
        what: String,
        /// Its size, in the unit that `what` names.
        size: u64,
        /// The largest size accepted, in the same unit.
        limit: u64,
        /// How to get under the limit.
        cure: String,
    },
    /// Text can be read in two ways, and nothing settles which.
    #[error("{problem}; {cure}")]
    #[non_exhaustive]
    Ambiguous {
        /// The text and its readings.
        problem: String,
        /// The setting that settles it.
        cure: String,
    },
    /// A file is not in the format expected.
    #[error("{problem}")]
    #[non_exhaustive]
    Format {
        /// What is wrong, and what is expected.
        problem: String,
    },
    /// A file could not be read.
    #[error("cannot read {}: {reason}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        reason: String,
        /// The same as an [`std::io::Error`], which is also this error's source.
        #[source]
        cause: IoCause,
    },
    /// A file could not be written. Any earlier file at its path is unchanged.
    #[error("cannot write {}: {reason}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        reason: String,
    },
    /// The input was good, but the work could not be done.
    #[error("{reason}")]
    #[non_exhaustive]
    Failed {
        /// What failed.
        reason: String,
    },
    /// Another error, with its place in a file.
    #[error("{place}: {error}")]
    #[non_exhaustive]
    At {
        /// Where.
        place: Box<Place>,
        /// What.
        error: Box<Error>,
    },
    /// Several errors, found in one pass.
    #[error("{}", list(errors))]
    #[non_exhaustive]
    Several {
        /// At least two errors, none of them `Several`.
        errors: Vec<Error>,
    },
}

fn cure_for_unknown(suggestion: Option<&str>) -> String {
    suggestion.map_or("correct it or remove it".into(), |name| format!("did you mean {name:?}?"))
}

fn list(errors: &[Error]) -> String {
    const SHOWN: usize = 50;
    let mut text = format!("{} problems:", errors.len());
    for error in errors.iter().take(SHOWN) {
        text += &format!("\n  {error}");
    }
    if errors.len() > SHOWN {
        text += &format!("\n  and {} more", errors.len() - SHOWN);
    }
    text
}

impl Error {
    /// Each separate problem: the errors of [`Error::Several`], or else this one.
    pub fn problems(&self) -> &[Error] {
        match self {
            Self::Several { errors } => errors,
            other => std::slice::from_ref(other),
        }
    }

    /// The error without its place in a file.
    pub fn cause(&self) -> &Error {
        match self {
            Self::At { error, .. } => error.cause(),
            other => other,
        }
    }

    /// Where in a file the error lies, if it comes from one.
    pub fn place(&self) -> Option<&Place> {
        match self {
            Self::At { place, .. } => Some(place),
            _ => None,
        }
    }

    pub(crate) fn invalid(
        item: &Item,
        field: impl Into<String>,
        found: impl fmt::Display,
        expected: impl Into<String>,
    ) -> Self {
        Self::InvalidValue {
            item: item.clone(),
            field: field.into(),
            found: found.to_string(),
            expected: expected.into(),
        }
    }

    pub(crate) fn missing(item: &Item, field: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::Missing { item: item.clone(), field: field.into(), cure: cure.into() }
    }

    pub(crate) fn mismatch(item: &Item, problem: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::Mismatch { item: item.clone(), problem: problem.into(), cure: cure.into() }
    }

    pub(crate) fn other_system(what: impl Into<String>) -> Self {
        Self::OtherSystem { what: what.into() }
    }

    pub(crate) fn unknown<'a>(
        item: &Item,
        expected: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::UnknownName {
            item: item.clone(),
            expected: expected.into(),
            name: name.into(),
            suggestion: nearest(name, known).map(Into::into),
        }
    }

    /// No error, the one error, or all of them.
    pub(crate) fn all(errors: Vec<Error>) -> Result<()> {
        let mut errors: Vec<Error> = errors.iter().flat_map(Error::problems).cloned().collect();
        if errors.len() > 1 {
            return Err(Self::Several { errors });
        }
        errors.pop().map_or(Ok(()), Err)
    }
}

/// The known name closest to `name`, if it is close enough to be a slip.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Bounds the cost of a file in which every name is wrong.
    const COMPARED: usize = 5_000;
    let name: String = name.to_lowercase().chars().take(80).collect();
    known
        .into_iter()
        .take(COMPARED)
        .filter(|candidate| candidate.len() <= 320)
        .map(|candidate| (strsim::jaro_winkler(&name, &candidate.to_lowercase()), candidate))
        .filter(|(similarity, _)| *similarity >= 0.7)
        .min_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(b.1)))
        .map(|(_, candidate)| candidate)
}

/// The thing that an [`Error`] is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Item {
    /// The component of this name.
    Component(String),
    /// The product of this name.
    Product(String),
    /// The sub-assembly of this name.
    Assembly(String),
    /// The model as a whole.
    Model,
    /// A plan.
    Plan,
    /// A sample of demand.
    Sample,
    /// The settings of a call or command.
    Settings,
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Component(name) => write!(f, "component {name:?}"),
            Self::Product(name) => write!(f, "product {name:?}"),
            Self::Assembly(name) => write!(f, "sub-assembly {name:?}"),
            Self::Model => f.write_str("model"),
            Self::Plan => f.write_str("plan"),
            Self::Sample => f.write_str("sample"),
            Self::Settings => f.write_str("settings"),
        }
    }
}

/// A place in a file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub(crate) file: Option<PathBuf>,
    pub(crate) sheet: Option<String>,
    pub(crate) line: Option<usize>,
    pub(crate) column: Option<String>,
}

impl Place {
    /// The file, unless the text came from memory.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The sheet, in a workbook.
    pub fn sheet(&self) -> Option<&str> {
        self.sheet.as_deref()
    }

    /// The line of a text file or row of a sheet, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The column's header, in a table.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = if self.sheet.is_some() { "row" } else { "line" };
        let parts = [
            self.file.as_ref().map(|file| file.display().to_string()),
            self.sheet.as_ref().map(|sheet| format!("sheet {sheet:?}")),
            self.line.map(|number| format!("{line} {number}")),
            self.column.as_ref().map(|column| format!("column {column:?}")),
        ];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

/// An [`std::io::Error`] that can be cloned and compared, as an [`Error`] can.
#[derive(Clone, Debug)]
pub struct IoCause(std::sync::Arc<std::io::Error>);

impl std::ops::Deref for IoCause {
    type Target = std::io::Error;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl PartialEq for IoCause {
    fn eq(&self, other: &Self) -> bool {
        self.kind() == other.kind()
    }
}

#[cfg(feature = "serde")]
impl Error {
    pub(crate) fn read(path: &Path, error: std::io::Error) -> Self {
        Self::Read { path: path.into(), reason: error.to_string(), cause: IoCause(error.into()) }
    }
}

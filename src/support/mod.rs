//! Small helpers that know nothing of assembly.

pub(crate) mod calendar;
pub(crate) mod error;
#[cfg(any(feature = "serde", feature = "report"))]
pub(crate) mod files;
pub(crate) mod lanes;
pub(crate) mod limits;
#[cfg(any(feature = "serde", feature = "report"))]
pub(crate) mod links;
pub(crate) mod measure;
pub(crate) mod named;
pub(crate) mod numbers;
pub(crate) mod partition;
pub(crate) mod policy;
#[cfg(any(feature = "import", feature = "report"))]
pub(crate) mod spreadsheet;
pub(crate) mod statistics;
pub(crate) mod text;
pub(crate) mod watch;

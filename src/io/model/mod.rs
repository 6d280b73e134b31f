//! Models as TOML.

mod fields;
mod histories;
mod read;
mod write;

#[cfg(feature = "import")]
pub(crate) use fields::{Document, Fields, Value};
pub(crate) use read::parse;
#[cfg(feature = "import")]
pub(crate) use read::{read, read_version};
pub use write::model_to_toml;
#[cfg(feature = "import")]
pub(crate) use write::quoted;

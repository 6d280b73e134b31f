//! Models as TOML.

mod fields;
mod read;
mod write;

pub(crate) use read::parse;
pub use write::model_to_toml;

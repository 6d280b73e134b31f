//! Components, products, typed ids and the bill of materials.

mod flatten;
mod ids;
mod items;

pub(crate) use flatten::{Use, flatten};
pub(crate) use ids::SystemTag;
pub use ids::{AssemblyId, ComponentId, Part, ProductId};
pub(crate) use items::Rewards;
pub use items::{Assembly, Component, Product};

//! Components, products, typed ids and the bill of materials.

mod builder;
mod data;
mod flatten;
mod ids;
mod items;
pub(crate) mod sample;
mod system;
mod views;

pub use builder::SystemBuilder;
pub(crate) use data::{ComponentData, Data, ProductData, User, check_levels};
pub use ids::{AssemblyId, ComponentId, Part, ProductId};
pub use items::{Assembly, Component, Product};
pub(crate) use sample::{Realization, Sample};
pub use system::AtoSystem;
pub use views::{ComponentInfo, ProductInfo};

//! What is bought, what is sold, and what goes into what: the bill of materials.
//!
//! ```
//! use ato::bom::{Assembly, AtoSystem, Component, Product};
//! use ato::demand::Demand;
//!
//! let mut builder = AtoSystem::builder();
//! let frame = builder.component(Component::new("frame").cost(90.0).lead_time(4));
//! let spoke = builder.component(Component::new("spoke").cost(0.2).lead_time(1));
//! let wheel = builder.assembly(Assembly::new("wheel").uses(spoke, 32));
//! let bicycle = Product::new("bicycle").reward(150.0).window(1).demand(Demand::poisson(6.0));
//! let bicycle = builder.product(bicycle.uses(frame, 1).uses(wheel, 2));
//! let system = builder.build()?;
//!
//! let parts: Vec<_> = system.product(bicycle)?.components().map(|(part, units)| (part.name(), units)).collect();
//! assert_eq!(parts, [("frame", 1.0), ("spoke", 64.0)]);
//! # Ok::<(), ato::Error>(())
//! ```
//!
//! # The model
//!
//! [`Component`]s are bought and stocked. Component *i* has a unit cost *c<sub>i</sub>* and a lead time
//! *L<sub>i</sub>*: what is ordered for the demand of period *t* arrives in period
//! *t* + *L<sub>i</sub>* + 1.
//!
//! A lead time may be [random](Component::lead_time_sd), with the parts of one
//! [supplier](Component::supplier) late together. A supplier may also have terms: a
//! [lot size](Component::lot_size), a [minimum order](Component::min_order), or orders only
//! [every few periods](Component::review_period).
//!
//! A [`Product`] *j* is assembled to order from *a<sub>ij</sub>* units of each component. A
//! unit that is assembled *k* periods after its order earns *r<sub>jk</sub>*, up to the product's window
//! *w<sub>j</sub>*. A later unit earns nothing, but is still assembled and still takes its parts.
//!
//! An [`Assembly`] groups parts. If no assembly takes time, plans stock only components, so the model has two
//! levels, however deep the bill is. A sub-assembly or product that has a [lead time](Assembly::lead_time) can be
//! [stocked](crate::Plan::made_stock) too. Its work starts when all its parts are there, and capacity is unlimited.
//!
//! # Building and reading
//!
//! A [`SystemBuilder`] takes these descriptions and returns typed ids. Its
//! [`build`](SystemBuilder::build) reports every problem at once. The [`AtoSystem`] that results is
//! valid and cannot change, and is read through [`ComponentInfo`] and [`ProductInfo`].
//! [`AtoSystem::edit`] derives another from it.

mod builder;
mod cover;
mod data;
mod edit;
mod flatten;
mod forecast;
mod ids;
mod items;
mod made;
pub(crate) mod sample;
mod shifted;
mod system;
mod tree;
mod views;

pub(crate) use crate::supply::User;
pub use builder::SystemBuilder;
pub(crate) use cover::{Cover, Covers};
pub(crate) use data::{ComponentData, Data, ProductData, check_levels};
pub(crate) use forecast::PlanForecast;
pub use ids::{AssemblyId, ComponentId, Part, ProductId};
pub use items::{Assembly, Component, Product, Units};
pub(crate) use made::Made;
pub(crate) use sample::{Realization, Sample};
pub use system::AtoSystem;
pub(crate) use tree::{Node, Tree};
pub use views::{ComponentInfo, ProductInfo};

//! How many units of each product are ordered in a period.
//!
//! ```
//! use ato::demand::Demand;
//! use ato::{AtoSystem, Component, Product, Sample};
//!
//! let mut builder = AtoSystem::builder();
//! let motor = builder.component(Component::new("motor").cost(40.0).lead_time(2));
//! let product = |name, demand| Product::new(name).reward(1.0).demand(demand).uses(motor, 1);
//! let fans = builder.product(product("fan", Demand::normal(100.0, 20.0)));
//! let pumps = builder.product(product("pump", Demand::negative_binomial(4.0, 5.0)));
//! builder.correlation(fans, pumps, 0.4);
//! let system = builder.build()?;
//!
//! let means = Sample::draw(&system, 10_000, 7)?.means();
//! assert_eq!(means.len(), 3); // The current period, and the two before it.
//! assert!((means[0][fans.index()] - 100.0).abs() < 1.0);
//! # Ok::<(), ato::Error>(())
//! ```
//!
//! # The model
//!
//! Demand comes in whole units. Periods are independent and alike, unless demand is a [`forecast`](crate::forecast).
//! Within a period, products may be [correlated](crate::SystemBuilder::correlation).
//!
//! | Demand is | Use |
//! |---|---|
//! | Large and steady | [`Demand::normal`], the thesis's law |
//! | Small, from independent customers | [`Demand::poisson`] |
//! | Lumpy | [`Demand::negative_binomial`] |
//! | On record | [`Demand::history`], which keeps the products' correlation, or [`Demand::fitted`] |
//! | Anything else | A [`DemandLaw`] of your own |
//!
//! Earlier orders have first claim on every component. So what a period can serve depends on its own
//! demand and on that of the longest lead time before it. These together are one
//! [`Realization`](crate::Realization), and a [`Sample`](crate::Sample) holds equally likely ones.

mod alias;
mod correlation;
mod counts;
mod factor;
mod forecast;
mod horizons;
mod law;
mod marginal;
mod normal;
mod sampler;
mod streams;
mod uniform;

pub(crate) use counts::Counts;
pub(crate) use factor::Correlation;
pub(crate) use forecast::{ForecastLaw, total};
pub(crate) use horizons::Horizons;
pub(crate) use law::Law;
pub use law::{Demand, DemandLaw, Parameters};
pub(crate) use marginal::Moments;
pub(crate) use sampler::Sampler;
pub(crate) use streams::{Purpose, Random, Stream};
pub(crate) use uniform::Uniforms;

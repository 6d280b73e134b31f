//! Demand laws, correlation, histories and seeded draws.

mod correlation;
mod law;
mod marginal;
mod sampler;
mod streams;

pub(crate) use correlation::Correlation;
pub(crate) use law::Law;
pub use law::{Demand, DemandLaw};
pub(crate) use marginal::Moments;
pub(crate) use sampler::{Horizons, Sampler, Scratch};
pub(crate) use streams::{Purpose, Random, Stream};

//! Demand that changes.

pub use crate::support::calendar::Period;
use crate::support::named::named;

named! {
    /// How past demand becomes a law.
    #[derive(Default)]
    pub enum DemandModel {
        /// Whole periods of the history are resampled, which keeps the correlation between products.
        #[default]
        Resampled = "resampled",
        /// Each product gets a normal, Poisson or negative binomial law with its mean and variance.
        /// Products are then independent.
        Fitted = "fitted",
    }
    parse "demand_model";
}

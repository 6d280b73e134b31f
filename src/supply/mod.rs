//! Suppliers: when an order arrives, and how much must be ordered at once.
//!
//! None of this changes the shape of any problem. It only changes the number that a pool's level
//! must cover in a realization, which a [`Replenishment`] works out from the [`Conditions`].

mod conditions;
mod lead_time;
mod replenishment;
mod surplus;
mod terms;

pub(crate) use conditions::Conditions;
pub(crate) use lead_time::LeadTime;
pub(crate) use replenishment::{Replenishment, Suppliers};
pub(crate) use terms::{Terms, User};

//! The native linear-programming solvers.

mod atlas;
mod packing;
mod simplex;
mod sparse;
#[cfg(test)]
mod tests;

pub(crate) use atlas::Hint;
pub(crate) use packing::{Entry, LaneProblem, Packing, PackingLp};
pub(crate) use simplex::Simplex;

//! The native linear-programming solvers.

mod atlas;
mod packing;
mod simplex;
mod solver;
mod sparse;
#[cfg(test)]
mod tests;

pub(crate) use atlas::Hint;
pub(crate) use packing::{Entry, Packing};
pub(crate) use simplex::Simplex;
pub(crate) use solver::{LaneProblem, PackingLp};

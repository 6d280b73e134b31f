//! The native linear-programming solvers.

mod basis_cache;
mod packing;
mod simplex;
mod solver;
mod sparse;
#[cfg(test)]
mod tests;

pub(crate) use basis_cache::Hint;
pub(crate) use packing::{Entry, Packing};
pub(crate) use simplex::Simplex;
pub(crate) use solver::{LaneProblem, PackingLp};

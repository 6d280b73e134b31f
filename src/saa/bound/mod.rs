//! Step 4: bounds how much better than the chosen plan any other can be.
//!
//! Independent samples, the *replications*, each get a proven bound: `exact` or `lagrangian`, as the
//! `prover` chooses. How far those bounds are above the plan's own reward gives the confidence limit of
//! Mak, Morton and Wood (`proof`); a Lagrangian bound takes them together (`pooled`). If that is too wide,
//! and exact solves can close it, another of the `rounds` follows on larger samples.

mod exact;
mod lagrangian;
mod pooled;
mod proof;
mod prover;
mod replica;
mod rounds;
#[cfg(test)]
mod tests;

pub(super) use proof::Proof;
pub(super) use prover::Bound;

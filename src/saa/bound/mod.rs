//! Step 4: bounds how much better than the chosen plan any other can be.
//!
//! Independent samples, the *replications*, each get a proven bound (`replicate`), from `boxes` or
//! from `trees`, whichever suits the system (`prover`). How far those bounds are above the plan's own
//! reward gives a confidence limit (`proof`). If that is too wide, and boxes can close it, another
//! round follows on larger samples (`rounds`).

mod boxes;
mod proof;
mod prover;
mod replicate;
mod rounds;
#[cfg(test)]
mod tests;
mod trees;

pub(super) use proof::Proof;
pub(super) use replicate::Bound;
pub(super) use rounds::Rounds;

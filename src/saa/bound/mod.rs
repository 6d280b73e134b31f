//! Step 4: bounds how much better than the chosen plan any other can be.
//!
//! Independent samples, the *replications*, are each solved with a proven bound (`replicate`). How
//! far those bounds are above the plan's own reward gives a confidence limit (`proof`). If that is
//! too wide, another round follows on larger samples (`rounds`).

mod proof;
mod replicate;
mod rounds;
#[cfg(test)]
mod tests;

pub(super) use proof::Proof;
pub(super) use replicate::Bound;
pub(super) use rounds::Rounds;

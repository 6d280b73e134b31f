//! The large-sample method, which finds good plans for systems of any size. `lagrangian` bounds them.
//!
//! 1. [`FundingSearch`] decides which products to fund. A starved product has no gradient, so this
//!    is a search over sets: a `knapsack` proposes them, and a short climb rates each.
//! 2. [`LargeSearch::polish`] gives the best set a long `ascent` on its levels.
//! 3. [`LargeSearch::round`] makes those levels whole, and [`WholeLevels`] has CBC do so better.
//!
//! A [`Descent`] looks for the least stock on hand instead.

mod ascent;
mod descent;
mod feasible;
mod funding;
mod knapsack;
mod marginal;
mod profile;
mod schedule;
mod search;
mod start;
#[cfg(test)]
mod tests;
mod whole;

pub(crate) use descent::Descent;
pub(crate) use funding::FundingSearch;
pub(crate) use knapsack::LEAPS;
pub(crate) use profile::{COARSE_DEVIATION, Profile};
pub(crate) use search::{FractionalPlan, LargeSearch};
pub(crate) use whole::WholeLevels;

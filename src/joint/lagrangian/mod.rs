//! A Lagrangian bound that decomposes by stock, with disjunctive branching. `docs/bound.md` derives it,
//! and the numbers of equations here are that page's.
//!
//! Dual feasible prices of each realization's allocation LP (`duals`) give a limit on its reward that is
//! a sum of piecewise-linear terms, each in one stock's level (`layout`). They add up to a
//! `value_function` for each stock, and a knapsack over those is the bound. Any prices give a proof, as
//! long as the `region`s cover every plan. The rest only makes it tight:
//!
//! - The prices are the best reply to a `distribution` over each stock's levels, which `mirror_ascent`
//!   moves towards the levels of most value for their cost.
//! - Distributions can mix a rich plan with an empty one. So `branching` divides the plans into a `tree`
//!   of regions, where the `branching_rule` ends the most mixing.
//! - A `leaf` that will not close may hold a better plan, which a primal `heuristic` looks for.

mod branching;
mod branching_rule;
mod distribution;
mod duals;
mod fill_curve;
mod grid;
mod heuristic;
mod layout;
mod leaf;
mod mirror_ascent;
mod node;
mod region;
mod relaxation;
mod rivals;
#[cfg(test)]
mod tests;
mod tree;
mod value_function;

pub(crate) use branching::{Branching, BranchingLimits};
pub(crate) use heuristic::Climb;
pub(crate) use tree::{RegionBounds, RegionTree};

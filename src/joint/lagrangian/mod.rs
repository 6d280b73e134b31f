//! A bound for systems of any size, from sharing each reward out among the stocks.
//!
//! Any prices that are dual feasible for a realization's allocation pay at least its reward, whatever
//! the levels. Each price is paid on `terms` that depend on one stock's level alone. So a
//! `function` can add them up by stock, and dividing the budget among the functions' hulls is a proof.
//! Nothing else here can make it wrong, as long as the `region`s cover every plan. The rest only
//! makes it tight:
//!
//! - `pricing` takes the prices from an allocation in which each stock has a `distribution` over levels.
//! - A `ascent` moves a `node`'s distributions towards the levels that are paid the most for their cost.
//! - Distributions can mix a rich plan with an empty one. So a `search` divides the plans into a `tree` of
//!   regions, at the `rule` that end the most mixing.
//! - A `leaf` that will not close may hold a better plan, which a `heuristic` looks for.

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
#[cfg(test)]
mod tests;
mod tree;
mod value_function;

pub(crate) use branching::{Branching, BranchingLimits};
pub(crate) use heuristic::Climb;
pub(crate) use tree::RegionTree;

//! A bound for systems of any size, from sharing each reward out among the stocks.
//!
//! Any prices that are dual feasible for a realization's allocation pay at least its reward, whatever
//! the levels. Each price is paid on `ramps` that depend on one stock's level alone. So a
//! `ledger` can add them up by stock, and dividing the budget among the ledgers' hulls is a proof.
//! Nothing else here can make it wrong, as long as the `region`s cover every plan. The rest only
//! makes it tight:
//!
//! - `pricing` takes the prices from an allocation in which each stock has a `lottery` over levels.
//! - A `learner` moves a `node`'s lotteries towards the levels that are paid the most for their cost.
//! - Lotteries can mix a rich plan with an empty one. So a `search` divides the plans into a `tree` of
//!   regions, at the `branches` that end the most mixing.
//! - A `leaf` that will not close may hold a better plan, which a `scout` looks for.

mod branches;
mod curve;
mod ladder;
mod leaf;
mod learner;
mod ledger;
mod lottery;
mod node;
mod pricing;
mod ramps;
mod region;
mod scout;
mod search;
mod survey;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use scout::Climb;
pub(crate) use search::{Growth, ShareSearch};
pub(crate) use tree::ShareTree;

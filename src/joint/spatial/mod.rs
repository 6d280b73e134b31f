//! The exact search: spatial branch and bound, which divides the levels into boxes.
//!
//! Each block keeps a `tree` of boxes, whose `curve` bounds the block's reward
//! for every spend. Above them, the `search` divides the budget among those curves. So the blocks'
//! trees add up in size instead of multiplying.
//!
//! One node, [`SpatialSearch::advance`], divides the budget and then attacks whatever keeps the bound
//! highest above the best plan:
//!
//! - If the division mixes a poor and a rich spend of one block, it splits that block's range of
//!   spends.
//! - Otherwise it refines the block whose curve is furthest above its own best plan.
//!   [`BlockSearch::refine`](block::BlockSearch::refine) takes that block's most promising box,
//!   bounds it by cutting planes (`master`) on a concave `relaxation`, and prunes or splits it.

mod block;
mod curve;
mod master;
mod region;
mod relaxation;
mod search;
mod tree;

pub(super) use region::Region;
pub(super) use search::SpatialSearch;

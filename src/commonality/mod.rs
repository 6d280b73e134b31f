//! Which products share a component's stock, and how much is kept of each stock.
//!
//! ```
//! use ato::commonality::{Plan, Sharing};
//! use ato::{Evaluator, catalog};
//!
//! // Two products use one component. The same 300 units are pooled, or kept apart.
//! let system = catalog::lambda();
//! let shared = Plan::new(Sharing::shared(&system), [300])?;
//! let dedicated = Plan::new(Sharing::dedicated(&system), [300, 0])?;
//! assert_eq!((shared.pools().len(), dedicated.pools().len()), (1, 2));
//! assert_eq!(shared.cost(), dedicated.cost());
//! println!("sharing adds {}", Evaluator::new(&shared).gain_over(&dedicated)?);
//! # Ok::<(), ato::Error>(())
//! ```
//!
//! # The model
//!
//! A [`Pool`] is one stock of one component, and the products that draw on it. A [`Sharing`] divides
//! every component into pools, and a [`Plan`] gives each pool a base-stock level: what is on hand, plus
//! what is on order, less the backlog. Each period's orders bring the pool back up to that level.
//!
//! A [`Formulation`] says which sharings a solve may choose from. All are one problem, on a bill of
//! materials whose rows are pools.
//!
//! Sharing pools risk, so it wins when money is ample. But it also lets every product's earlier demand
//! claim the stock first, even that of products which the budget cannot serve in time. So dedicated
//! stock wins at low budgets, and sharing within groups can beat both in between.
//! [`Sweep`](crate::planning::Sweep) finds where the lead changes.

mod anchor;
pub(crate) mod groupings;
mod made_stock;
mod plan;
mod schedule;
mod sharing;

pub(crate) use anchor::{Anchor, Anchored};
pub use made_stock::MadeStock;
pub(crate) use made_stock::Rank;
pub use plan::{Plan, Pool};
pub use schedule::Scheduled;
pub(crate) use schedule::scheduled_periods;
pub use sharing::Sharing;
pub(crate) use sharing::{Pipeline, PoolData};

use crate::support::named::named;

named! {
    /// Which products share a component's stock.
    #[derive(Default)]
    pub enum Formulation {
        /// One stock of each component, for all products that use it.
        Shared = "shared",
        /// One stock for each component and each product that uses it.
        Dedicated = "dedicated",
        /// The better of shared and dedicated at the budget.
        #[default]
        Combined = "combined",
        /// Groups of products, each with its own stocks. The library searches for the groups unless
        /// it is given a [`Sharing`].
        Partial = "partial",
    }
    parse "formulation";
    display;
}

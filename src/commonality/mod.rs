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

pub(crate) mod groupings;
mod plan;
mod sharing;

use std::fmt;
use std::str::FromStr;

pub use plan::{Plan, Pool};
pub use sharing::Sharing;
pub(crate) use sharing::{Pipeline, PoolData};

use crate::support::error::{Error, Item};

/// Which products share a component's stock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Formulation {
    /// One stock of each component, for all products that use it.
    Shared,
    /// One stock for each component and each product that uses it.
    Dedicated,
    /// The better of shared and dedicated at the budget.
    #[default]
    Combined,
    /// Groups of products, each with its own stocks. The library searches for the groups unless
    /// it is given a [`Sharing`].
    Partial,
}

impl Formulation {
    const ALL: [Self; 4] = [Self::Shared, Self::Dedicated, Self::Combined, Self::Partial];

    /// Its name in files and on the command line, such as `shared`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Shared => "shared",
            Self::Dedicated => "dedicated",
            Self::Combined => "combined",
            Self::Partial => "partial",
        }
    }
}

impl fmt::Display for Formulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Formulation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        crate::support::text::choose(&Item::Settings, "formulation", text, &Self::ALL, Self::name)
    }
}

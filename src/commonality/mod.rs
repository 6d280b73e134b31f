//! Formulations as pools of stock, and plans that fill those pools.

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

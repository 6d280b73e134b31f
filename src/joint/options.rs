//! The choice of solver and of method.

use std::fmt;
use std::str::FromStr;

use crate::engine::network::Network;
use crate::support::error::{Error, Item};

/// The exact method suits about this many blocks of the largest size.
const FULL_BLOCKS: usize = 4;

/// What solves each sample's joint problem. All give a feasible stock, its true objective and a
/// proven bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Solver {
    /// The native methods, with CBC for what only integrality keeps open, where that is small.
    #[default]
    Auto,
    /// CBC, on a strong formulation and from a native start.
    Cbc,
    /// CBC, on the thesis's big-M model with the tightest constants. It is the baseline.
    CbcBigM,
}

impl Solver {
    /// Its name on the command line, such as `cbc-big-m`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cbc => "cbc",
            Self::CbcBigM => "cbc-big-m",
        }
    }
}

/// How stock is searched for, and so what can be proved about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Branch and bound, which closes the gap given the time. It suits up to some twenty pools
    /// among products that share.
    Exact,
    /// Ascent on large samples, with a search over which products to give up, and a Lagrangian
    /// bound. It suits any size, but may not close the gap.
    LargeSample,
}

impl Method {
    /// Its name in JSON and on the command line, such as `large-sample`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::LargeSample => "large-sample",
        }
    }

    /// The exact method, if no block has more than `stocks` stocks and the blocks are few.
    pub(crate) fn for_size(network: &Network, stocks: usize) -> Self {
        let small =
            network.blocks.iter().all(|block| block.stocks.len() <= stocks && block.columns.len() <= stocks);
        let total: usize = network.blocks.iter().map(|block| block.stocks.len()).sum();
        if small && total <= FULL_BLOCKS * stocks { Self::Exact } else { Self::LargeSample }
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Solver {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        crate::support::text::choose(
            &Item::Settings,
            "solver",
            text,
            &[Self::Auto, Self::Cbc, Self::CbcBigM],
            Self::name,
        )
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        crate::support::text::choose(
            &Item::Settings,
            "method",
            text,
            &[Self::Exact, Self::LargeSample],
            Self::name,
        )
    }
}

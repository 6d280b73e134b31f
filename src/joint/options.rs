//! The choice of solver and of method.

use crate::engine::network::Network;
use crate::support::named::named;

/// The exact method suits about this many blocks of the largest size.
const FULL_BLOCKS: usize = 4;

named! {
    /// What solves each sample's joint problem. All give a feasible stock, its true objective and a
    /// proven bound.
    #[derive(Default)]
    pub enum Solver {
        /// The native methods, with CBC for what only integrality keeps open, where that is small.
        #[default]
        Auto = "auto",
        /// CBC, on a strong formulation and from a native start.
        Cbc = "cbc",
        /// CBC, on the thesis's big-M model with the tightest constants. It is the baseline.
        CbcBigM = "cbc-big-m",
    }
    parse "solver";
    display;
}

named! {
    /// How stock is searched for, and so what can be proved about it.
    pub enum Method {
        /// Branch and bound, which closes the gap given the time. It suits up to some twenty pools
        /// among products that share.
        Exact = "exact",
        /// Ascent on large samples, with a search over which products to give up, and a Lagrangian
        /// bound. It suits any size, but may not close the gap.
        LargeSample = "large-sample",
    }
    parse "method";
    display;
}

impl Method {
    /// The exact method, if no block has more than `stocks` stocks and the blocks are few.
    pub(crate) fn for_size(network: &Network, stocks: usize) -> Self {
        let small =
            network.blocks.iter().all(|block| block.stocks.len() <= stocks && block.columns.len() <= stocks);
        let total: usize = network.blocks.iter().map(|block| block.stocks.len()).sum();
        if small && total <= FULL_BLOCKS * stocks { Self::Exact } else { Self::LargeSample }
    }
}

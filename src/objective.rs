//! What a plan is to achieve.

/// The one choice that every search, outcome and backtest follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Objective {
    /// The most service for this budget.
    MostService(f64),
    /// The least budget, or the least stock on hand, for this service level.
    LeastBudget(f64),
    LeastOnHand(f64),
    /// The least holding and backlog cost, where money on hand costs this share of itself in a period.
    LeastCost(f64),
}

impl Objective {
    /// The service level to reach, if there is one.
    pub(crate) fn target(self) -> Option<f64> {
        match self {
            Self::LeastBudget(service) | Self::LeastOnHand(service) => Some(service),
            _ => None,
        }
    }

    /// The same objective with a changed target.
    pub(crate) fn map_target(self, change: impl FnOnce(f64) -> f64) -> Self {
        match self {
            Self::LeastBudget(service) => Self::LeastBudget(change(service)),
            Self::LeastOnHand(service) => Self::LeastOnHand(change(service)),
            _ => self,
        }
    }
}

//! Holds levels where they were, unless a change pays.
//!
//! A level that is δ standard deviations from its best loses about c σ δ², for a unit cost c and a deviation σ. So every level
//! loses the same at the edge of a band around its best if the band's width goes with 1 / √(c σ). A level outside its band
//! moves only to the edge, as is best where each unit of change has a price.

/// The band of a level whose c σ is the mean, and the widest, in deviations. Below the best level, the loss soon grows faster than δ².
const BAND: f64 = 0.25;
const WIDEST_BAND: f64 = 0.75;
/// In units. Otherwise a small level would go up and down with its rounding.
const LEAST_BAND: f64 = 1.0;
/// The levels with the largest c σ have the least band, as far as they make up this share of all. They take up what the others leave of the target or the budget.
const BALANCING: f64 = 0.3;
/// A plan is kept unless another saves the money in so many deviations of every level. Near 95% that buys about 0.2 points of service.
const MEASURABLE: f64 = 0.02;
const MEASURABLE_BUYS: f64 = 0.002;

/// One level of the previous plan, in units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Anchored {
    pub(crate) level: f64,
    /// Of the demand that it covers now.
    pub(crate) sd: f64,
    /// Of one unit.
    pub(crate) cost: f64,
}

/// The previous levels, each with the band within which it stays.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub(crate) previous: Vec<Anchored>,
    /// By level, in units.
    bands: Vec<f64>,
    /// The least saving for which the plan as a whole is changed.
    measurable: f64,
}

impl Anchor {
    /// Under a budget, a plan is kept unless another serves this much more. With the bound's noise, that is within the usual service gap.
    pub(crate) const MEASURABLE_SERVICE: f64 = 0.001;
    /// Levels are not moved again to give up this much service above a target.
    pub(crate) const SPARE_SERVICE: f64 = 0.0025;

    pub(crate) fn new(previous: Vec<Anchored>) -> Self {
        let mut stakes: Vec<f64> =
            previous.iter().map(|own| own.cost * own.sd).filter(|&stake| stake > 0.0).collect();
        stakes.sort_by(|a, b| b.total_cmp(a));
        let total: f64 = stakes.iter().sum();
        let mut left = BALANCING * total;
        let balancing = stakes.iter().find(|&stake| {
            left -= stake;
            left <= 0.0
        });
        let band = |own: &Anchored| match own.cost * own.sd {
            // Stock that is started is noticed most.
            stake if balancing.is_some_and(|&least| stake >= least) && own.level > 0.0 => 0.0,
            stake => own.sd * (BAND * (total / stakes.len() as f64 / stake).sqrt()).min(WIDEST_BAND),
        };
        Self {
            bands: previous.iter().map(|own| band(own).max(LEAST_BAND)).collect(),
            previous,
            measurable: MEASURABLE * total,
        }
    }

    /// How much more money than the best plan the previous one may take, if it has this `spare` service above its target.
    pub(crate) fn allowance(&self, spare: f64) -> f64 {
        self.measurable * (1.0 + spare.clamp(0.0, Self::SPARE_SERVICE) / MEASURABLE_BUYS)
    }

    /// The level to take at this `position`, if the `wanted` one is best. It never falls as that rises.
    pub(crate) fn hold(&self, position: usize, wanted: f64) -> f64 {
        // Stock that is of no use at all is not kept for being small.
        let band = self.bands[position].min(wanted.max(self.previous[position].sd));
        self.previous[position].level.min(wanted + band).max(wanted - band)
    }
}

//! A set of plans: a span for each stock, and some sets of stocks of which one is low.

use std::sync::Arc;

use super::ladder::Span;
use super::ramps::Ramps;
use crate::engine::network::Network;
use crate::joint::problem::Budget;

/// More than rounding can take from the money that is left, as a share of the budget.
const MONEY_ROUNDING: f64 = 1e-12;

/// A row, and a whole level of its stock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub(super) row: usize,
    pub(super) stock: usize,
    pub(super) level: f64,
}

/// At least one of some stocks is at its mark or below. That holds back whatever needs them all.
#[derive(Clone, Debug)]
pub(super) struct Lack {
    pub(super) marks: Vec<Mark>,
    /// The limits that have a ramp on every mark's row.
    pub(super) limits: Vec<usize>,
    /// By limit and mark: one over that ramp's quantity.
    pub(super) yields: Vec<f64>,
}

impl Lack {
    fn new(ramps: &Ramps, marks: Vec<Mark>) -> Self {
        let (mut limits, mut yields) = (Vec::new(), Vec::new());
        let first = ramps.all[ramps.of_stock[marks[0].stock].clone()].iter();
        for limit in first.filter(|ramp| ramp.row == marks[0].row).map(|ramp| ramp.limit) {
            let own = marks.iter().map(|mark| Some(ramps.all[ramps.find(limit, mark.row)?].units_each));
            if let Some(own) = own.collect::<Option<Vec<f64>>>() {
                limits.push(limit);
                yields.extend(own);
            }
        }
        Self { marks, limits, yields }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Region {
    /// By stock.
    pub(super) spans: Vec<Span>,
    pub(super) lacks: Vec<Arc<Lack>>,
    /// The budget, less the cost of the lowest levels.
    pub(super) spare: f64,
}

impl Region {
    /// Every plan that keeps to the budget and to each stock's own limits; `None` if there is none.
    pub(super) fn whole(network: &Network, budget: Budget) -> Option<Self> {
        let spans =
            network.stocks.iter().map(|stock| Span { lower: stock.least, upper: stock.most }).collect();
        Self { spans, lacks: Vec::new(), spare: 0.0 }.within(network, budget)
    }

    /// The plans with every stock above its mark.
    pub(super) fn above(
        &self,
        marks: &[Mark],
        ramps: &Ramps,
        network: &Network,
        budget: Budget,
    ) -> Option<Self> {
        let mut region = Self { lacks: Vec::new(), ..self.clone() };
        for mark in marks {
            let span = &mut region.spans[mark.stock];
            span.lower = span.lower.max(mark.level + 1.0);
        }
        for lack in &self.lacks {
            if lack.marks.iter().all(|mark| region.may_be_low(mark)) {
                region.lacks.push(lack.clone());
            } else {
                region.add_lack(&lack.marks, ramps)?;
            }
        }
        region.within(network, budget)
    }

    /// The other plans.
    pub(super) fn not_above(&self, marks: &[Mark], ramps: &Ramps) -> Option<Self> {
        let mut region = self.clone();
        region.add_lack(marks, ramps)?;
        Some(region)
    }

    /// Whether it is known already that some stock is at its mark or below. Marks are by rising row.
    pub(super) fn is_not_above(&self, marks: &[Mark]) -> bool {
        let implies = |own: &Mark| {
            marks.binary_search_by_key(&own.row, |mark| mark.row).is_ok_and(|at| own.level <= marks[at].level)
        };
        marks.iter().any(|mark| self.spans[mark.stock].upper <= mark.level)
            || self.lacks.iter().any(|lack| lack.marks.iter().all(implies))
    }

    fn may_be_low(&self, mark: &Mark) -> bool {
        self.spans[mark.stock].lower <= mark.level
    }

    /// `None` if no stock can be that low.
    fn add_lack(&mut self, marks: &[Mark], ramps: &Ramps) -> Option<()> {
        let marks: Vec<Mark> = marks.iter().copied().filter(|mark| self.may_be_low(mark)).collect();
        match marks[..] {
            [] => return None,
            [Mark { stock, level, .. }] => self.spans[stock].upper = self.spans[stock].upper.min(level),
            _ => self.lacks.push(Arc::new(Lack::new(ramps, marks))),
        }
        Some(())
    }

    /// Cuts off the levels that the budget cannot pay for.
    fn within(mut self, network: &Network, budget: Budget) -> Option<Self> {
        let least: f64 =
            network.stocks.iter().zip(&self.spans).map(|(stock, span)| stock.cost * span.lower).sum();
        self.spare = budget.limit() * (1.0 + MONEY_ROUNDING) - least;
        for (stock, span) in network.stocks.iter().zip(&mut self.spans).filter(|(stock, _)| stock.cost > 0.0)
        {
            span.upper = span.upper.min(span.lower + (self.spare / stock.cost).floor());
        }
        (self.spare >= 0.0 && self.spans.iter().all(|span| span.lower <= span.upper)).then_some(self)
    }
}

//! The Λ-system of Section 3.3: two products, one component, and all costs and rewards 1.

use std::cmp::Ordering;
use std::fmt;

use crate::bom::Sample;
use crate::support::error::{Error, Item, Result};

/// The budgets, in units of the component, at which Theorem 3.3.1 changes what it says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Thresholds {
    /// *B<sub>min</sub>*: the least past demand of either product.
    pub least_past: u64,
    /// *B<sup>+</sup><sub>min</sub>*: the least past demand of both together.
    pub least_total_past: u64,
    /// *B<sup>+</sup><sub>max</sub>*: the greatest past demand of both together.
    pub greatest_total_past: u64,
    /// *B<sup>Σ</sup><sub>max</sub>*: each product's greatest past and current demand, added up.
    pub saturation: u64,
}

/// A column of Table 3.5. Each range includes its upper threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum BudgetRange {
    /// Up to [`Thresholds::least_past`]: nothing can be served.
    Starved,
    /// Up to [`Thresholds::least_total_past`]: only dedicated stock can serve.
    Low,
    /// Up to [`Thresholds::greatest_total_past`].
    Middle,
    /// Up to [`Thresholds::saturation`].
    High,
    /// Beyond: everything is served.
    Saturated,
}

/// A cell of Table 3.5: how the shared optimum compares with the dedicated one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// `=`
    Equal,
    /// `<`
    DedicatedBetter,
    /// `≤`
    DedicatedNoWorse,
    /// `≤ or >`
    Either,
}

impl Verdict {
    /// Whether the shared optimum may compare with the dedicated one in this way.
    pub fn allows(self, shared_to_dedicated: Ordering) -> bool {
        match self {
            Self::Equal => shared_to_dedicated.is_eq(),
            Self::DedicatedBetter => shared_to_dedicated.is_lt(),
            Self::DedicatedNoWorse => shared_to_dedicated.is_le(),
            Self::Either => true,
        }
    }
}

/// Prints the table's sign.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Equal => "=",
            Self::DedicatedBetter => "<",
            Self::DedicatedNoWorse => "≤",
            Self::Either => "≤ or >",
        })
    }
}

/// One product's demand in one realization.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Demands {
    past: u64,
    current: u64,
}

impl Demands {
    fn served(self, stock: u64) -> u64 {
        stock.saturating_sub(self.past).min(self.current)
    }
}

/// The Λ-system on one sample, in closed form. Budgets are in units of the component, and optima
/// are the units served in all realizations together.
///
/// ```
/// use ato::thesis::{BudgetRange, Lambda, Verdict};
/// use ato::{Sample, catalog};
///
/// // Each realization is the current demand of both products, and then their past demand.
/// let sample = Sample::new(&catalog::lambda(), [[[3, 1], [1, 1]], [[1, 3], [1, 3]]])?;
/// let lambda = Lambda::new(&sample)?;
/// assert_eq!((lambda.shared_optimum(6), lambda.dedicated_optimum(6)), (6, 5));
/// assert_eq!((lambda.range(6), lambda.verdict(6)), (BudgetRange::High, Verdict::Either));
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lambda(Vec<[Demands; 2]>);

impl Lambda {
    /// From a sample of two products, such as one of [`catalog::lambda`](crate::catalog::lambda).
    /// A product's past demand is the sum over all its lags.
    pub fn new(sample: &Sample) -> Result<Self> {
        let products = sample.at(0).current().len();
        if products != 2 {
            let problem = format!("it has {products} products");
            let cure = "the Λ-system has two";
            return Err(Error::mismatch(&Item::Sample, problem, cure));
        }
        let total = sample
            .realizations()
            .flat_map(|realization| realization.periods())
            .flatten()
            .try_fold(0_u64, |sum, &units| sum.checked_add(units));
        total.ok_or_else(|| {
            Error::invalid(&Item::Sample, "its total demand", "over 2^64", "less; count in larger units")
        })?;
        let demands = |realization: crate::bom::Realization<'_>| {
            [0, 1].map(|product| Demands {
                past: realization.periods().skip(1).map(|period| period[product]).sum(),
                current: realization.current()[product],
            })
        };
        Ok(Self(sample.realizations().map(demands).collect()))
    }

    /// *f\*(B)*: the optimum with one stock for both products.
    pub fn shared_optimum(&self, budget: u64) -> u64 {
        self.0
            .iter()
            .map(|[a, b]| Demands { past: a.past + b.past, current: a.current + b.current }.served(budget))
            .sum()
    }

    /// *f\*<sub>Δ</sub>(B)*: the optimum with the budget split between a stock for each.
    pub fn dedicated_optimum(&self, budget: u64) -> u64 {
        // The total is piecewise linear in the split, and bends down only where a demand is just met.
        let just_met = |demands: &Demands| (demands.past + demands.current).min(budget);
        let splits = self.0.iter().flat_map(|[a, b]| [just_met(a), budget - just_met(b)]).chain([0, budget]);
        splits
            .map(|first| self.0.iter().map(|[a, b]| a.served(first) + b.served(budget - first)).sum())
            .max()
            .unwrap_or(0)
    }

    /// The four thresholds of Theorem 3.3.1.
    pub fn thresholds(&self) -> Thresholds {
        let totals = self.0.iter().map(|[a, b]| a.past + b.past);
        let peak = |product: usize| {
            self.0.iter().map(|both| both[product].past + both[product].current).max().unwrap_or(0)
        };
        Thresholds {
            least_past: self.0.iter().flatten().map(|demands| demands.past).min().unwrap_or(0),
            least_total_past: totals.clone().min().unwrap_or(0),
            greatest_total_past: totals.max().unwrap_or(0),
            saturation: peak(0) + peak(1),
        }
    }

    /// The range that `budget` falls in.
    pub fn range(&self, budget: u64) -> BudgetRange {
        match self.thresholds() {
            thresholds if budget <= thresholds.least_past => BudgetRange::Starved,
            thresholds if budget <= thresholds.least_total_past => BudgetRange::Low,
            thresholds if budget <= thresholds.greatest_total_past => BudgetRange::Middle,
            thresholds if budget <= thresholds.saturation => BudgetRange::High,
            _ => BudgetRange::Saturated,
        }
    }

    /// What Table 3.5 says of `budget`. Its `<` needs every demand to be at least 1, and becomes
    /// `≤` here if one is 0.
    pub fn verdict(&self, budget: u64) -> Verdict {
        let has_zero = self.0.iter().flatten().any(|demands| demands.past == 0 || demands.current == 0);
        match (self.range(budget), self.0.len()) {
            (BudgetRange::Starved | BudgetRange::Saturated, _) => Verdict::Equal,
            (BudgetRange::Low, _) if !has_zero => Verdict::DedicatedBetter,
            (BudgetRange::Low, _) | (BudgetRange::Middle, 1 | 2) | (BudgetRange::High, 1) => {
                Verdict::DedicatedNoWorse
            }
            _ => Verdict::Either,
        }
    }
}

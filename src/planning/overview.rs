//! A model at a glance, before anything is solved.

use std::fmt;
use std::ops::RangeInclusive;

use super::warning::{Warning, WarningKind};
use crate::bom::{AtoSystem, ComponentInfo, ProductInfo};
use crate::commonality::{Pipeline, PoolData, Sharing};
use crate::demand::Law;
use crate::support::text::{self, Table};

/// A system's size, the money that its pipeline takes, and the budgets worth trying.
///
/// ```
/// use ato::{catalog, planning::Overview};
///
/// let overview = Overview::of(&catalog::zhang());
/// assert!(overview.budget_range().contains(&9_000.0));
/// ```
#[derive(Clone, Debug)]
pub struct Overview {
    system: AtoSystem,
    pipeline_cost: f64,
    budget_range: RangeInclusive<f64>,
}

impl Overview {
    /// Looks `system` over. Nothing is drawn or solved.
    pub fn of(system: &AtoSystem) -> Self {
        let shared = Sharing::shared(system);
        let pipeline_cost = cost_at(&shared, 0.0);
        Self {
            system: system.clone(),
            pipeline_cost,
            budget_range: pipeline_cost.floor()..=cost_at(&shared, 3.0).ceil(),
        }
    }

    /// The system described.
    pub fn system(&self) -> &AtoSystem {
        &self.system
    }

    /// The number of component-product pairs in the flattened bill of materials.
    pub fn bom_entries(&self) -> usize {
        self.system.products().map(|product| product.components().len()).sum()
    }

    /// The number of components that more than one product uses.
    pub fn common_components(&self) -> usize {
        self.system.components().filter(|component| component.products().len() > 1).count()
    }

    /// The money in shared stock that covers mean demand, with no safety stock.
    pub fn pipeline_cost(&self) -> f64 {
        self.pipeline_cost
    }

    /// From the pipeline's cost to that plus three standard deviations of safety stock. Below it,
    /// good plans give products up. At its top, shared stock serves nearly everything.
    pub fn budget_range(&self) -> RangeInclusive<f64> {
        self.budget_range.clone()
    }

    /// What may not be meant in the model.
    pub fn warnings(&self) -> Vec<Warning> {
        let products = |is_meant: fn(ProductInfo<'_>) -> bool| {
            self.system.products().filter(move |&p| is_meant(p)).map(ProductInfo::name)
        };
        let lifted = products(
            |p| matches!(p.demand().0, Law::Normal { mean, sd } if sd > 0.0 && p.mean_demand() > 1.05 * mean),
        );
        let idle = products(|p| p.mean_demand() == 0.0 || p.rewards().iter().all(|&reward| reward == 0.0));
        let unused = self
            .system
            .components()
            .filter(|component| component.products().len() == 0)
            .map(|component| component.name());
        let problem = "normal demand is so wide that redrawing negative values lifts its mean by over 5%";
        let warnings = [
            Warning::about(
                WarningKind::LiftedMean,
                lifted,
                problem,
                "negative binomial demand keeps the mean",
            ),
            Warning::about(
                WarningKind::Idle,
                idle,
                "products have no demand or no reward",
                "no stock is bought for them",
            ),
            Warning::about(
                WarningKind::Idle,
                unused,
                "components are used by no product",
                "they get no stock",
            ),
        ];
        let histories = self.system.products().filter_map(|product| match &product.demand().0 {
            Law::History(periods) => Some((product.name(), &periods[..])),
            _ => None,
        });
        warnings.into_iter().flatten().chain(super::history_warnings(histories)).collect()
    }

    pub(crate) fn facts(&self) -> Table {
        let (system, mut facts) = (&self.system, Table::facts());
        let count = |count: usize| text::grouped(count as f64, 0);
        system.name().into_iter().for_each(|name| facts.fact("Model", name));
        facts.fact(
            "Components",
            format!(
                "{} ({} common to several products)",
                count(system.components().len()),
                count(self.common_components())
            ),
        );
        facts.fact("Products", count(system.products().len()));
        facts.fact("BOM entries", count(self.bom_entries()));
        facts.fact("Longest lead time", format!("{} periods", system.max_lead_time()));
        let with = |what: &str, has: fn(ComponentInfo<'_>) -> bool| {
            let found = system.components().filter(|&component| has(component)).count();
            (found > 0).then(|| format!("{} with {what}", count(found)))
        };
        let terms = [
            with("a random lead time", |c| c.lead_time_sd() > 0.0),
            with("lots or a minimum order", |c| c.lot_size() > 1 || c.min_order() > 1),
            with("a review period", |c| c.review_period() > 1),
        ];
        let terms: Vec<String> = terms.into_iter().flatten().collect();
        if !terms.is_empty() {
            facts.fact("Supply terms", terms.join(", "));
        }
        facts.fact("Pipeline cost", text::money(self.pipeline_cost));
        facts.fact(
            "Budgets to try",
            format!(
                "{} to {}",
                text::money(*self.budget_range.start()),
                text::money(*self.budget_range.end())
            ),
        );
        facts
    }
}

/// The cost of covering every pool's pipeline and this many standard deviations.
pub(super) fn cost_at(sharing: &Sharing, deviations: f64) -> f64 {
    let cost = |pool: &PoolData| {
        let Pipeline { mean, sd, surplus } = pool.pipeline(sharing.system());
        let level = if deviations > 0.0 { (mean + deviations * sd).ceil() } else { mean };
        level.max(surplus) * sharing.system().component_at(pool.component).cost()
    };
    sharing.pools.iter().map(cost).fold(0.0, |sum, cost| sum + cost)
}

impl fmt::Display for Overview {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.facts().fmt(f)
    }
}

//! A model at a glance, before anything is solved.

use std::fmt;
use std::ops::RangeInclusive;

use super::paths;
use super::warning::{Warning, WarningKind};
use crate::bom::{AtoSystem, ComponentInfo, Made, ProductInfo};
use crate::commonality::{Pipeline, Plan, PoolData, Sharing};
use crate::demand::Law;
use crate::saa::Baseline;
use crate::support::text::{self, Table};

/// A cost is below that of its parts if it lacks more than this share, which adding them up may lose.
const COST_ROUNDING: f64 = 1e-9;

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

    /// The number of levels in the deepest bill of materials. A product of bought parts alone has two.
    pub fn levels(&self) -> usize {
        paths::levels(&self.system)
    }

    /// The path from a bought part to a product whose lead times add up to the most. Each item comes with its own
    /// usual lead time, in periods.
    pub fn longest_path(&self) -> Vec<(&str, u32)> {
        paths::longest(&self.system)
    }

    /// The products that take longer than their windows to make from bought parts. They can be in time only from stock
    /// of a sub-assembly, or of themselves.
    pub fn products_needing_made_stock(&self) -> Vec<ProductInfo<'_>> {
        paths::needing_made_stock(&self.system)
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
            Warning::about(
                WarningKind::ZeroCost,
                self.system
                    .components()
                    .filter(|part| part.cost() == 0.0 && part.products().len() > 0)
                    .map(ComponentInfo::name),
                "components have a cost of 0",
                "no budget holds their stock down, so give their real costs",
            ),
            Warning::about(
                WarningKind::CostBelowParts,
                self.made_items(|made| {
                    made.stated_cost.is_some_and(|cost| cost < (1.0 - COST_ROUNDING) * made.cost)
                }),
                "made items cost less than their parts",
                "they are counted at the cost of their parts, so give a cost that includes those",
            ),
            Warning::about(
                WarningKind::UnreachableWindow,
                paths::always_late(&self.system).into_iter().map(ProductInfo::name),
                "no stock that is allowed lets products meet their windows",
                "lengthen the window, or raise a max_stock of 0 on the product or on what goes into it",
            ),
        ];
        let histories = self.system.products().filter_map(|product| match &product.demand().0 {
            Law::History(periods) => Some((product.name(), &periods[..])),
            _ => None,
        });
        warnings.into_iter().flatten().chain(super::history_warnings(histories)).collect()
    }

    /// The names of the sub-assemblies and products whose terms pass.
    fn made_items(&self, passes: fn(&Made) -> bool) -> impl Iterator<Item = &str> {
        let data = self.system.data();
        (0..data.made.len())
            .filter(move |&parent| passes(&data.made[parent]))
            .map(|parent| data.tree.name(parent))
    }

    /// What the made items were given, and what that does to the windows.
    fn add_made_facts(&self, facts: &mut Table) {
        let mut list = |label: &str, names: Vec<&str>| {
            if !names.is_empty() {
                facts.fact(
                    label,
                    format!("{} ({})", text::grouped(names.len() as f64, 0), text::names(names)),
                );
            }
        };
        list("Made with a lead time", self.made_items(|made| made.lead_time > 0).collect());
        list("Made with a cost", self.made_items(|made| made.stated_cost.is_some()).collect());
        list("Made with a min_stock", self.made_items(|made| made.min_stock > 0).collect());
        list("Made with a max_stock", self.made_items(|made| made.max_stock.is_some()).collect());
        list(
            "Late without made stock",
            self.products_needing_made_stock().into_iter().map(ProductInfo::name).collect(),
        );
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
        facts.fact("Levels", count(self.levels()));
        facts.fact("Longest lead time", format!("{} periods", system.max_lead_time()));
        if system.data().has_stages() {
            let path = self.longest_path();
            let total = text::counted(path.iter().map(|step| f64::from(step.1)).sum(), "period");
            let steps: Vec<String> =
                path.iter().map(|(name, periods)| format!("{name} ({periods})")).collect();
            facts.fact("Longest path", format!("{total}: {}", steps.join(" > ")));
        }
        self.add_made_facts(&mut facts);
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

/// The cost of covering every item's pipeline and this many standard deviations.
pub(super) fn cost_at(sharing: &Sharing, deviations: f64) -> f64 {
    if sharing.system().data().has_stages() {
        return Baseline::with_safety_factor(sharing, deviations).cost();
    }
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

impl Plan {
    /// A warning, if some level is outside its item's least and most stock. A plan that is read or given is used as it stands.
    pub fn broken_limits(&self) -> Option<Warning> {
        let data = self.system().data();
        let is_outside = |level: u64, least: u64, most: Option<u64>| {
            level < least || most.is_some_and(|most| level > most)
        };
        let bought =
            data.components.iter().enumerate().filter(|(component, own)| {
                is_outside(self.level_at(*component), own.min_stock, own.max_stock)
            });
        let made = data
            .made
            .iter()
            .enumerate()
            .filter(|(parent, own)| is_outside(self.made_levels[*parent], own.min_stock, own.max_stock));
        let names = bought.map(|(_, own)| &*own.name).chain(made.map(|(parent, _)| data.tree.name(parent)));
        let cure = "they are used as they stand; solve again to keep within the limits";
        Warning::about(WarningKind::BrokenLimit, names, "the plan's levels break limits on stock", cure)
    }
}

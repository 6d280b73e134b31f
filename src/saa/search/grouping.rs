//! Searches for the groups of products that should share.

use std::collections::HashSet;

use rayon::prelude::*;

use super::sharing::SharingSearch;
use crate::bom::AtoSystem;
use crate::commonality::groupings::{ENUMERATED_PRODUCTS, Grouping, by_earnings};
use crate::joint::{Budget, FractionalPlan, Hull, LEAPS, Point, divide};
use crate::saa::settings::Saa;
use crate::support::policy;
use crate::support::watch::{Stage, Watch};

/// Safety stocks, in standard deviations, at which a group's reward is measured.
const SAFETY: [f64; 11] = [-1.0, -0.5, 0.0, 0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.2, 4.5];
/// How many groupings go on to a full search.
const FINALISTS: usize = 6;
/// Likewise after merging and splitting, where each is a large system.
const LOCAL_FINALISTS: usize = 2;
/// A rating needs only this much effort, and takes about so many allocations and draws.
const RATING_EFFORT: f64 = 0.3;
const RATING_ALLOCATIONS: f64 = 1e3;
const RATING_DRAWS: f64 = 2e3;
/// The ratings are spread over this many iterations, so that the search can move on, but an iteration has
/// room for at least so many.
const ITERATIONS: usize = 6;
const LEAST_ITERATION: usize = 10;

/// Groups interact only through the budget, so each one's reward against its spend is found once,
/// and serves every grouping that it is in and every budget.
#[derive(Clone, Debug)]
pub(super) struct GroupCurves {
    /// By bit set of products. A set that falls apart into smaller groups has no curve.
    curves: Vec<Hull>,
}

impl GroupCurves {
    /// `None` if there are too many products.
    pub(super) fn new(saa: &Saa<'_>, watch: &Watch<'_>) -> Option<Self> {
        let system = &saa.settings.system;
        let products = Some(system.products().len()).filter(|&products| products <= ENUMERATED_PRODUCTS)?;
        let curve = |set: usize| {
            let grouping =
                Grouping::new(|_| 0, (0..products).map(|product| set >> product & 1 == 1).collect());
            let (sharing, mut hull) = (grouping.sharing(system), Hull::default());
            if set == 0
                || watch.is_over()
                || sharing.group_indices().len() + set.count_ones() as usize != products + 1
            {
                return hull;
            }
            let group = SharingSearch::new(saa, &sharing, watch);
            let (search, least) = (group.large(saa), group.network.cost(&group.network.least_levels()));
            let budget = |spend| Budget::new(spend).allowing(&group.network, &group.network.least_levels());
            let idle = search.fund(&vec![false; products], budget(least), None, watch).value;
            let mut warm: Option<FractionalPlan> = None;
            for safety in SAFETY {
                let spend = search.cost_at(&grouping.funded, safety).max(least);
                let plan = search.fund(&grouping.funded, budget(spend), warm.as_ref(), watch);
                hull.push(Point { spend: spend - least, value: plan.value - idle });
                warm = Some(plan);
            }
            hull
        };
        Some(Self { curves: (0..1_usize << products).into_par_iter().with_max_len(1).map(curve).collect() })
    }

    /// The groupings that the curves rate highest for this budget.
    pub(super) fn best(&self, system: &AtoSystem, budget: Budget) -> Vec<Grouping> {
        let products = system.products().len();
        let required: usize = system
            .products()
            .filter(|product| product.min_fill_rate() > 0.0)
            .map(|product| 1 << product.id().index)
            .sum();
        let (mut seen, mut rated) = (HashSet::new(), Vec::new());
        for partition in Grouping::all(products) {
            for funded in (0..1_usize << products).filter(|funded| funded & required == required) {
                let grouping = Grouping::new(
                    |product| partition.label(product),
                    (0..products).map(|product| funded >> product & 1 == 1).collect(),
                );
                if seen.insert(grouping.clone()) {
                    let curve = |group: &Vec<usize>| {
                        self.curves[group.iter().map(|product| 1 << product).sum::<usize>()].clone()
                    };
                    let money = budget.limit() - grouping.sharing(system).least_cost();
                    rated.extend(
                        divide(&grouping.groups().iter().map(curve).collect::<Vec<_>>(), money)
                            .map(|division| (division.value, grouping)),
                    );
                }
            }
        }
        rated.sort_by(|a, b| b.0.total_cmp(&a.0));
        rated.into_iter().take(FINALISTS).map(|rated| rated.1).collect()
    }
}

/// Local search from groupings that pool the best earners, or what the `plain` formulations fund.
pub(super) fn merge_and_split(
    saa: &Saa<'_>,
    plain: &[SharingSearch],
    budget: Budget,
    watch: &Watch<'_>,
) -> Vec<Grouping> {
    let system = &saa.settings.system;
    let mut next = Grouping::best_earners(system, budget.limit());
    for search in plain {
        let Some(plan) = search.plans.first() else { continue };
        let funded = search.large(saa).funded_products(plan);
        next.extend([Grouping::new(|_| 0, funded.clone()), Grouping::new(|product| product, funded)]);
    }
    let light = Saa { effort: RATING_EFFORT * saa.effort.min(1.0), ..saa.clone() };
    let rate = |grouping: Grouping| {
        let search = SharingSearch::new(&light, &grouping.sharing(system), watch);
        let fund = |budget| search.large(&light).fund(&grouping.funded, budget, None, watch).value;
        (budget.on(&search.network).map_or(0.0, fund), grouping)
    };
    let network = &plain[0].network;
    let rating_work = RATING_ALLOCATIONS * network.work() + RATING_DRAWS * network.drawing_work();
    let allowed = policy::GROUPINGS.count(rating_work, saa.effort);
    let (mut seen, mut rated): (_, Vec<(f64, Grouping)>) = (HashSet::new(), Vec::new());
    loop {
        let room = (allowed - seen.len()).min(allowed.div_ceil(ITERATIONS).max(LEAST_ITERATION));
        let iteration: Vec<Grouping> =
            next.into_iter().filter(|grouping| seen.insert(grouping.clone())).take(room).collect();
        if iteration.is_empty() || watch.is_over() {
            return rated.into_iter().take(LOCAL_FINALISTS).map(|rated| rated.1).collect();
        }
        watch.report(Stage::Searching, seen.len() as f64 / allowed as f64);
        rated.par_extend(iteration.into_par_iter().with_max_len(1).filter(|_| !watch.is_over()).map(rate));
        rated.sort_by(|a, b| b.0.total_cmp(&a.0));
        next = rated.first().map_or(Vec::new(), |best| moves(system, &best.1, allowed));
    }
}

/// The groupings one merge or split away, the more promising kinds interleaved.
fn moves(system: &AtoSystem, from: &Grouping, most: usize) -> Vec<Grouping> {
    let (order, products) = (by_earnings(system), from.funded.len());
    let unfunded: Vec<usize> = order.iter().copied().filter(|&product| !from.funded[product]).collect();
    let weakest: Vec<usize> = order.iter().rev().copied().filter(|&product| from.funded[product]).collect();
    let mut groups = from.groups();
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    let main = groups.first().map_or(products, |group| group[0]);
    // `None` gives the products up, and a label of `products` or more starts a new group.
    let moved = |movers: &[usize], to: Option<usize>| {
        let (mut labels, mut funded): (Vec<usize>, _) =
            ((0..products).map(|product| from.label(product)).collect(), from.funded.clone());
        for &product in movers {
            labels[product] = to.unwrap_or(products + product);
            funded[product] = to.is_some() || system.product_at(product).min_fill_rate() > 0.0;
        }
        Grouping::new(|product| labels[product], funded)
    };
    let mut moves = Vec::new();
    for count in LEAPS.map(|share| products / share).into_iter().filter(|&count| count > 1) {
        let (worst, next) = (&weakest[..count.min(weakest.len())], &unfunded[..count.min(unfunded.len())]);
        moves.extend([moved(worst, None), moved(next, Some(main)), moved(worst, Some(products))]);
    }
    for rank in 0..products.min(most) {
        let (weak, next) = (weakest.get(rank..=rank), unfunded.get(rank..=rank));
        moves.extend(weak.into_iter().flat_map(|weak| [moved(weak, None), moved(weak, Some(products))]));
        moves
            .extend(next.into_iter().flat_map(|next| [moved(next, Some(main)), moved(next, Some(products))]));
        let pairs =
            (0..=rank / 2).filter_map(|first| Some((groups.get(first)?, groups.get(rank + 1 - first)?)));
        moves.extend(pairs.map(|(larger, smaller)| moved(smaller, Some(larger[0]))));
    }
    moves
}

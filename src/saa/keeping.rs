//! What it would cost to keep the products that a plan gives up.

use std::collections::BTreeSet;

use super::baseline::Baseline;
use super::candidate::Candidate;
use super::made_to_order::Route;
use super::measure::measure;
use super::outcome::Outcome;
use crate::bom::Node;
use crate::commonality::Plan;
use crate::demand::{Purpose, Stream};
use crate::echelon::{Crossing, Stages, TOLERANCE, least_shift};
use crate::engine::network::Source;
use crate::support::statistics::Ratio;
use crate::support::watch::Watch;
use crate::support::{policy, text};

/// The items that they need get this safety factor, which serves about nine orders in ten, or half of it if that keeps them.
const SAFETY_FACTOR: f64 = 2.0;
/// A product counts as kept at this fill rate.
const KEPT: f64 = 0.5;

impl Outcome {
    /// About how much more money the levels would take if no product were [given up](super::Evaluation::given_up).
    ///
    /// For a target, the other levels fall as far as that leaves the service level as it is. For a budget they stay, and the
    /// service level rises. Nothing is solved anew, so least fill rates for those products may do it for less.
    ///
    /// `None` if no product is given up, if no stock within the limits would keep any, or if time ran out.
    pub fn cost_of_keeping(&self) -> Option<f64> {
        self.cost_of_keeping
    }

    /// That, in words.
    pub(crate) fn keeping_text(&self) -> Option<String> {
        let how = if self.objective.target().is_some() {
            "for the same service level"
        } else {
            "and raise the service level"
        };
        let money = match self.cost_of_keeping? {
            0.0 => "no more money".into(),
            money => format!("about {} more", text::rough(money)),
        };
        Some(format!("to keep what is given up would take {money}, {how}; a least fill rate does that"))
    }
}

/// See [`Outcome::cost_of_keeping`].
pub(super) fn cost_of_keeping(outcome: &Outcome, watch: &Watch<'_>) -> Option<f64> {
    let plan = outcome.plan();
    let given_up: Vec<usize> = outcome.evaluation.given_up().map(|product| product.id().index).collect();
    if given_up.is_empty() || watch.is_over() {
        return None;
    }
    let [mean, half, safe] = [0.0, SAFETY_FACTOR / 2.0, SAFETY_FACTOR]
        .map(|factor| Baseline::with_safety_factor(plan.sharing(), factor));
    let served = |plan: &Plan| Served::by(plan, outcome.seed, watch);
    let kept_by = |plan: &Plan| {
        let fills = served(plan).map(|served| served.fills).unwrap_or_default();
        given_up
            .iter()
            .filter(|&&product| fills.get(product).is_some_and(|fill| fill.value_or(0.0) >= KEPT))
            .count()
    };
    // What they share with other products mostly has stock enough.
    let others: Vec<usize> = plan
        .system()
        .products()
        .map(|product| product.id().index)
        .filter(|product| given_up.binary_search(product).is_err() && outcome.evaluation.had_demand[*product])
        .collect();
    let plans = [&safe, &half]
        .map(|rule| [&[][..], &others].map(|others| with_stock_for(plan, &given_up, others, rule)));
    let (count, kept) = plans
        .into_iter()
        .flatten()
        .map(|plan| (kept_by(&plan), plan))
        .max_by(|a, b| a.0.cmp(&b.0).then(b.1.cost().total_cmp(&a.1.cost())))
        .filter(|own| own.0 > 0)?;
    let shifted = |deviations: f64| {
        let level = |((&level, &mean), &safe): ((&u64, &u64), &u64)| {
            (level as f64 + deviations.min(0.0) * (safe as f64 - mean as f64) / SAFETY_FACTOR).round()
        };
        let made = kept.made_levels.iter().zip(&mean.made_levels).zip(&safe.made_levels).map(level);
        Plan {
            made_levels: made
                .zip(&plan.system().data().made)
                .map(|(level, made)| (level as u64).max(made.min_stock))
                .collect(),
            ..kept.limited(kept.levels.iter().zip(&mean.levels).zip(&safe.levels).map(level))
        }
    };
    let lowered = || {
        let service = |plan: &Plan| served(plan).map_or(0.0, |served| served.service.value_or(1.0));
        let own = service(plan);
        let lowered = shifted(
            least_shift(Crossing::near(0.0), TOLERANCE, |shift| service(&shifted(shift)) - own, watch)?.shift,
        );
        (kept_by(&lowered) >= count).then(|| lowered.cost())
    };
    let cost = outcome.objective.target().and_then(|_| lowered()).unwrap_or(kept.cost());
    (!watch.is_over()).then(|| (cost - plan.cost()).max(0.0))
}

/// The plan with at least the levels of a `rule` for all that goes into these products, and into none of the `others`. Both lists rise.
pub(crate) fn with_stock_for(plan: &Plan, products: &[usize], others: &[usize], rule: &Plan) -> Plan {
    let (mut kept, tree) = (plan.clone(), &plan.system().data().tree);
    for ((pool, level), &least) in plan.sharing.pools.iter().zip(&mut kept.levels).zip(&rule.levels) {
        let serves =
            |products: &[usize]| pool.users.iter().any(|user| products.binary_search(&user.product).is_ok());
        if serves(products) && !serves(others) {
            *level = least.max(*level);
        }
    }
    let made_for = |products: &[usize]| {
        let mut waiting: Vec<usize> = products.iter().map(|&product| tree.top(product)).collect();
        let mut all = BTreeSet::from_iter(waiting.iter().copied());
        while let Some(parent) = waiting.pop() {
            waiting.extend(tree.children(parent).iter().filter_map(|line| match line.0 {
                Node::Parent(child) => all.insert(child).then_some(child),
                Node::Component(_) => None,
            }));
        }
        all
    };
    for &parent in made_for(products).difference(&made_for(others)) {
        kept.made_levels[parent] = kept.made_levels[parent].max(rule.made_levels[parent]);
    }
    kept.limited(kept.levels.iter().map(|&level| level as f64))
}

/// A plan's figures on a small sample, which is the same for all plans of a system.
struct Served {
    service: Ratio,
    /// By product.
    fills: Vec<Ratio>,
}

impl Served {
    fn by(plan: &Plan, seed: u64, watch: &Watch<'_>) -> Option<Self> {
        let stream = Stream::new(seed, Purpose::Baselines);
        match plan.route().ok()? {
            Route::Shifted(plan) => Self::by(&plan, seed, watch),
            Route::Instant => {
                let candidate = Candidate::of(plan);
                let count = policy::KEEPING.count(candidate.network.streaming_work(), 1.0);
                let tally = measure(&[&candidate], Source::Drawn(stream), count, watch).swap_remove(0);
                Some(Self { service: tally.service, fills: tally.fills })
            }
            Route::Paths => {
                let stages = Stages::of_plans(plan.system(), &[plan]).ok()?;
                let paths = policy::TRIAL_PATHS.count(stages.work(), 1.0);
                let figures = stages.measure(&[&stages.levels(plan)], stream, paths, watch).swap_remove(0);
                Some(Self { service: figures.service, fills: figures.fills })
            }
        }
    }
}

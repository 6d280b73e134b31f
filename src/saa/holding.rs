//! The stock that a plan has on hand, and how long its orders wait.
//!
//! A component's mean stock on hand is its mean position, less what is on order, plus the parts of
//! all orders that are still waiting. Only the last needs a sample.

use super::candidate::Candidate;
use super::measure::{Runner, deal};
use crate::allocation::{Allocated, Question, Queue, Waiting, wait};
use crate::bom::Data;
use crate::commonality::{Plan, Pool};
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Drawer, Source};
use crate::support::lanes::dot;
use crate::support::policy::{self, Allowance};
use crate::support::statistics::{Estimate, Ratio};
use crate::support::watch::Watch;

/// A first sample has this many realizations, or one for so many of the service level's.
const FIRST_REALIZATIONS: usize = 4_096;
const THINNING: usize = 8;
/// A second follows if the interval reaches further than one of these shares of the stock on hand or the backlog cost,
/// and that share's allowance can mend it. The shares are wider at less effort.
const PRECISIONS: [(f64, Allowance); 2] = [(0.012, policy::HOLDING), (0.02, policy::ROUGH_HOLDING)];
/// Less on hand than this share of the plan's cost is not worth measuring more closely.
const NEGLIGIBLE: f64 = 0.005;
/// The parts that wait for each product take long to add up. That is done in the first so many
/// batches, and then in one of so many.
const SHELVED_BATCHES: usize = 16;

/// Means over time, at the end of a period.
#[derive(Clone, Debug)]
pub(crate) struct Holding {
    /// The money in stock on hand.
    pub(crate) on_hand: Estimate,
    /// What late units cost in a period.
    pub(crate) backlog_cost: Estimate,
    /// By product: the periods from order to assembly.
    pub(crate) delays: Vec<Estimate>,
    /// By product: the money in parts that are on hand for its waiting orders.
    /// Where made items take time, it is empty.
    pub(crate) waiting_costs: Vec<f64>,
    /// Only where they do: the units on hand of each component, and then of each parent of the tree.
    pub(crate) shelves: Vec<f64>,
}

/// Sums in which a batch is one observation, since its realizations have the same sampled delays.
#[derive(Clone, Debug)]
struct Sums {
    /// The money in waiting orders' parts, over that in the orders' parts.
    material: Ratio,
    /// What late units cost, over what all would in one period.
    backlog_cost: Ratio,
    /// By product: its backlog over its demand, and the money on the shelf over its backlog.
    delays: Vec<Ratio>,
    shelves: Vec<Ratio>,
}

impl Holding {
    /// For a plan whose service level rests on `count` realizations of `source`. `None` if the system
    /// is too large for it, or too heavy for the time left.
    pub(crate) fn measure(
        candidate: &Candidate,
        source: Source<'_>,
        count: usize,
        effort: f64,
        watch: &Watch<'_>,
    ) -> Option<Self> {
        if candidate.network.is_interrupted(watch) {
            return None;
        }
        let candidate = &candidate.by_product();
        let (queue, watch) = (Queue::new(&candidate.network)?, watch.quiet());
        let Source::Drawn(stream) = source else {
            return Some(Self::on(candidate, &queue, source, count, &watch));
        };
        let affordable = |wanted: f64, allowance: Allowance| {
            allowance.towards(wanted, queue.work(&candidate.network), effort)
        };
        let on = |count, stream: Stream| Self::on(candidate, &queue, Source::Drawn(stream), count, &watch);
        let count = affordable((count / THINNING).max(FIRST_REALIZATIONS) as f64, policy::HOLDING);
        let stream = stream.with(Purpose::Holding);
        let first = on(count, stream);
        let reach = |own: Estimate, least: f64| {
            (own.upper() - own.value()) / own.value().max(least).max(f64::MIN_POSITIVE)
        };
        let reach = reach(first.on_hand, NEGLIGIBLE * candidate.plan.cost())
            .max(reach(first.backlog_cost, NEGLIGIBLE * late_cost(candidate.network.system())));
        let needed = |(precision, allowance): (f64, Allowance)| {
            affordable(count as f64 * (reach / precision).powi(2) * effort, allowance)
        };
        let more = PRECISIONS.map(needed).into_iter().max().unwrap_or(0);
        Some(if more > 2 * count && !watch.is_over() { on(more, stream.replication(1)) } else { first })
    }

    /// On exactly these realizations. `queue` must be that of the candidate's network.
    pub(crate) fn on(
        candidate: &Candidate,
        queue: &Queue,
        source: Source<'_>,
        count: usize,
        watch: &Watch<'_>,
    ) -> Self {
        let sums = Sums::of(candidate, queue, source, count, watch);
        let system = candidate.network.system();
        let rates: Vec<f64> = system.sampler.moments.iter().map(|law| law.mean).collect();
        let is_random = system.is_random();
        let waiting = sums.material.skewed(is_random).scaled(dot(&queue.material, &rates));
        let shelf = |((shelf, delay), rate): ((&Ratio, &Ratio), &f64)| {
            shelf.value_or(0.0) * delay.value_or(0.0) * rate
        };
        Self {
            backlog_cost: sums.backlog_cost.skewed(is_random).scaled(late_cost(system)).clamp(0.0, f64::MAX),
            on_hand: waiting.plus(net_stock(&candidate.plan)).clamp(0.0, f64::MAX),
            delays: sums.delays.iter().map(|delay| delay.skewed(is_random).clamp(0.0, f64::MAX)).collect(),
            shelves: Vec::new(),
            waiting_costs: sums.shelves.iter().zip(&sums.delays).zip(&rates).map(shelf).collect(),
        }
    }
}

/// What a period's mean demand would cost if all of it were one period late.
fn late_cost(system: &Data) -> f64 {
    system
        .products
        .iter()
        .zip(&system.sampler.moments)
        .map(|(product, law)| product.late_cost() * law.mean)
        .sum()
}

/// The money in the mean position, less that in what is on order.
fn net_stock(plan: &Plan) -> f64 {
    let system = plan.system();
    let net = |pool: Pool<'_>| {
        let terms = &system.data().components[pool.data.component].terms;
        let periods = terms.lead_time.mean() + terms.mean_wait() + 1.0;
        let sampler = &system.data().sampler;
        let on_order = pool
            .data
            .need(|product| sampler.mean_over(product, periods) + sampler.bias_over(product, periods));
        pool.cost() - pool.component().cost() * on_order
    };
    plan.pools().map(net).sum()
}

impl Sums {
    fn of(candidate: &Candidate, queue: &Queue, source: Source<'_>, count: usize, watch: &Watch<'_>) -> Self {
        let (network, products) = (&candidate.network, queue.material.len());
        let empty = Self {
            material: Ratio::default(),
            backlog_cost: Ratio::default(),
            delays: vec![Ratio::default(); products],
            shelves: vec![Ratio::default(); products],
        };
        let start = || {
            (
                Drawer::finer(network, source, &queue.horizons),
                Runner::new(candidate, watch),
                Waiting::new(queue),
                empty.clone(),
            )
        };
        let states =
            deal(count, queue.work(network), watch, start, |(drawer, runner, waiting, sums), index| {
                let is_shelved = index < SHELVED_BATCHES
                    || index.is_multiple_of(SHELVED_BATCHES)
                    || !matches!(source, Source::Drawn(_));
                let question = if is_shelved { Question::Shelf } else { Question::Nothing };
                runner.run_fairly(&drawer.batch(index, count), index);
                wait(
                    queue,
                    Allocated { drawer, index, levels: &candidate.levels, spaces: &runner.spaces },
                    question,
                    waiting,
                );
                let (mut waited, mut ordered, mut at_stake) = (0.0, 0.0, 0.0);
                for (product, demand) in drawer.last().demand.iter().enumerate() {
                    let (backlog, demand) = (waiting.backlog[product].sum(), demand.sum());
                    sums.delays[product].add(backlog, demand);
                    if question == Question::Shelf {
                        sums.shelves[product].add(waiting.shelf[product].sum(), backlog);
                    }
                    waited += backlog * queue.material[product];
                    ordered += demand * queue.material[product];
                    at_stake += demand * network.system().products[product].late_cost();
                }
                sums.material.add(waited, ordered);
                sums.backlog_cost.add(waiting.backlog_cost.sum(), at_stake);
            });
        states.iter().fold(empty.clone(), |mut total, (.., part)| {
            total.material.merge(&part.material);
            total.backlog_cost.merge(&part.backlog_cost);
            total.delays.iter_mut().zip(&part.delays).for_each(|(total, part)| total.merge(part));
            total.shelves.iter_mut().zip(&part.shelves).for_each(|(total, part)| total.merge(part));
            total
        })
    }
}

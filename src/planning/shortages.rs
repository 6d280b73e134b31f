//! Which pools hold back which products, and how service varies from period to period.

use std::sync::Arc;

use crate::commonality::Plan;
use crate::engine::network::{Batch, Block, Drawer, Presolve, Source};
use crate::saa::{Candidate, Runner, deal};
use crate::support::lanes::Lanes;
use crate::support::watch::Watch;

/// A period's service level is recorded to the nearest of this many steps below it.
pub(super) const STEPS: usize = 1_000;

/// Counts over a sample. Every pool is a stock of its own here.
#[derive(Clone, Debug)]
pub(super) struct Shortages {
    /// By pool: the periods in which it held back any product.
    pub(super) periods: Vec<f64>,
    /// By pool: the reward lost to it. A loss with several causes is split equally among them.
    pub(super) lost: Vec<f64>,
    /// By pool and user: the periods in which it held back that product.
    pub(super) by_user: Vec<Vec<f64>>,
    /// By step: the periods with that service level.
    pub(super) spread: Vec<f64>,
    pub(super) count: f64,
    pub(super) attainable: f64,
}

/// A pool that was exhausted for a product that was short.
struct Hold {
    pool: usize,
    user: usize,
    product: usize,
    lanes: Lanes,
}

impl Shortages {
    pub(super) fn measure(plan: &Plan, source: Source<'_>, count: usize, watch: &Watch<'_>) -> Self {
        let network = Arc::new(
            Presolve { priorities: Some(plan.priorities()), keep_pools: true, ..Presolve::default() }
                .network(plan.sharing()),
        );
        let (candidate, pools) = (Candidate::on(&network, plan.clone()), plan.levels.len());
        let by_user = plan.sharing.pools.iter().map(|pool| vec![0.0; pool.users.len()]).collect();
        let empty = Self {
            periods: vec![0.0; pools],
            lost: vec![0.0; pools],
            by_user,
            spread: vec![0.0; STEPS + 1],
            count: 0.0,
            attainable: 0.0,
        };
        let start = || (Drawer::new(&network, source), Runner::new(&candidate, watch), empty.clone());
        let states = deal(
            count,
            candidate.network.streaming_work(),
            watch,
            start,
            |(drawer, runner, shortages), index| {
                let batch = drawer.batch(index, count);
                let reward = runner.run_fairly(&batch, index);
                for lane in 0..batch.len {
                    let service = if batch.attainable[lane] > 0.0 {
                        reward[lane] / batch.attainable[lane]
                    } else {
                        1.0
                    };
                    shortages.spread[((service * STEPS as f64 + 1e-9) as usize).min(STEPS)] += 1.0;
                }
                shortages.count += batch.len as f64;
                shortages.attainable += batch.attainable.sum();
                for (block, space) in network.blocks.iter().zip(&runner.spaces) {
                    shortages.record(&candidate, block, &space.units, &batch);
                }
            },
        );
        let add = |total: &mut [f64], part: &[f64]| {
            total.iter_mut().zip(part).for_each(|(total, part)| *total += part)
        };
        states.into_iter().fold(empty.clone(), |mut total, (_, _, part)| {
            add(&mut total.periods, &part.periods);
            add(&mut total.lost, &part.lost);
            add(&mut total.spread, &part.spread);
            total.by_user.iter_mut().zip(&part.by_user).for_each(|(total, part)| add(total, part));
            Self { count: total.count + part.count, attainable: total.attainable + part.attainable, ..total }
        })
    }

    /// A product is held back if it loses reward, by each pool that has no room for one more unit
    /// at its most rewarding delay.
    fn record(&mut self, candidate: &Candidate, block: &Block, units: &[Lanes], batch: &Batch<'_>) {
        let (network, one) = (&candidate.network, Lanes::splat(1.0));
        // By column; only a product's first column has an entry above 0.
        let mut losses = vec![Lanes::ZERO; units.len()];
        let mut first = 0;
        for (index, (column, &units)) in block.columns.iter().zip(units).enumerate() {
            if index == 0 || !block.has_later(index - 1) {
                first = index;
                losses[first] = batch.demand[column.product] * column.reward * (1.0 - 1e-12);
            }
            losses[first] = (losses[first] - units * column.reward).positive();
        }
        let is_short: Vec<bool> = losses.iter().map(|loss| loss.largest() > 0.0).collect();
        let mut holds: Vec<Hold> = Vec::new();
        for (row, &past) in block
            .rows
            .iter()
            .zip(batch.past(block))
            .filter(|(row, _)| row.entries.iter().any(|entry| is_short[entry.index]))
        {
            let stock = block.stocks.start + row.stock;
            let load = row.load(units);
            let room = (Lanes::splat(candidate.levels[stock]) - past).positive() - load;
            let pool = network.stocks[stock].members[0].pool;
            for entry in row.entries.iter().filter(|entry| is_short[entry.index]) {
                let lanes = room.if_below(
                    Lanes::splat(entry.quantity),
                    Lanes::ZERO.if_below(losses[entry.index], one, Lanes::ZERO),
                    Lanes::ZERO,
                );
                if lanes.largest() > 0.0 {
                    let user = network.sharing.pools[pool]
                        .users
                        .partition_point(|user| user.product < block.columns[entry.index].product);
                    holds.push(Hold { pool, user, product: entry.index, lanes });
                }
            }
        }
        // A pool can be exhausted at several delays, and counts once.
        holds.sort_by_key(|hold| (hold.pool, hold.user));
        holds.dedup_by(|later, kept| {
            let is_same = (later.pool, later.user) == (kept.pool, kept.user);
            kept.lanes = if is_same { kept.lanes.max(later.lanes) } else { kept.lanes };
            is_same
        });
        let mut causes = vec![Lanes::ZERO; units.len()];
        holds.iter().for_each(|hold| causes[hold.product] += hold.lanes);
        for same in holds.chunk_by(|a, b| a.pool == b.pool) {
            self.periods[same[0].pool] +=
                same.iter().fold(Lanes::ZERO, |any, hold| any.max(hold.lanes)).sum();
            for hold in same {
                self.by_user[hold.pool][hold.user] += hold.lanes.sum();
                self.lost[hold.pool] +=
                    (hold.lanes * losses[hold.product] / causes[hold.product].max(one)).sum();
            }
        }
    }
}

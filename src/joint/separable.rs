//! A bound for systems of any size, from splitting each reward among the product's stocks.
//!
//! If each stock pays out its share of a reward whenever it alone could serve the unit, at least
//! the true reward is paid. The total then separates into one function of each level. Making
//! those concave and dividing the budget among them gives a proven bound, for any shares.

use rayon::prelude::*;

use super::hull::{Hull, Point, divide};
use super::problem::Problem;
use crate::engine::network::{Block, Link, Network};
use crate::support::lanes::{Lanes, WIDTH};
use crate::support::watch::Watch;

/// Each stock's function is found exactly at this many levels, and bounded from above between.
const CELLS: usize = 256;
/// The first step of the tuning. Shares are multiplied by up to `exp(-rate)`.
const FIRST_RATE: f64 = 0.3;
/// Keeps a share above 0, so that it can grow again.
const LEAST_SHARE: f64 = 1e-200;
/// More than rounding can take from the bound, as a share of it.
const ROUNDING: f64 = 1e-9;

/// By block and link: the part of the column's reward that the link's stock pays.
#[derive(Clone, Debug)]
pub(crate) struct Shares(Vec<Vec<f64>>);

/// One stock, with its links and their shares.
struct Payer<'a> {
    block: &'a Block,
    stock: usize,
    links: &'a [Link],
    shares: &'a [f64],
}

impl Shares {
    /// Shares in proportion to the money that a unit of demand ties up in each stock.
    pub(crate) fn by_cost(network: &Network) -> Self {
        let block = |block: &Block| {
            let tied_up = |link: &Link| {
                let row = &block.rows[link.row];
                let stock = &network.stocks[block.stocks.start + row.stock];
                let component = network.sharing.pools[stock.members[0].pool].component;
                let lead_time = network.system().components[component].terms.longest_lag();
                (stock.cost * link.quantity * f64::from(lead_time - row.delay + 1)).max(LEAST_SHARE)
            };
            normalised(block, block.links.iter().map(tied_up).collect())
        };
        Self(network.blocks.iter().map(block).collect())
    }

    /// Shares that give a low bound on this problem: reward moves to the stocks that serve least.
    pub(crate) fn tuned(problem: &Problem<'_>, rounds: usize, watch: &Watch<'_>) -> Self {
        let mut shares = Self::by_cost(problem.network);
        let mut best = (f64::INFINITY, shares.clone());
        for round in (0..rounds).take_while(|_| !watch.is_over()) {
            let (bound, mixes) = shares.solve(problem);
            if bound < best.0 {
                best = (bound, shares.clone());
            }
            let served: Vec<Vec<f64>> = shares
                .payers(problem.network)
                .par_iter()
                .zip(&mixes)
                .map(|(payer, mix)| payer.served(problem, mix))
                .collect();
            let mut served = served.into_iter().flatten();
            let rate = FIRST_RATE / (1.0 + round as f64).sqrt();
            for (block, shares) in problem.network.blocks.iter().zip(&mut shares.0) {
                *shares = normalised(
                    block,
                    shares
                        .iter()
                        .zip(&mut served)
                        .map(|(share, served)| (share * (-rate * served).exp()).max(LEAST_SHARE))
                        .collect(),
                );
            }
        }
        best.1
    }

    /// A proven limit on the problem's total reward.
    pub(crate) fn bound(&self, problem: &Problem<'_>) -> f64 {
        self.solve(problem).0
    }

    fn payers<'a>(&'a self, network: &'a Network) -> Vec<Payer<'a>> {
        let mut payers = Vec::new();
        for (block, shares) in network.blocks.iter().zip(&self.0) {
            let mut first = 0;
            for links in block.links.chunk_by(|a, b| block.rows[a.row].stock == block.rows[b.row].stock) {
                let stock = block.stocks.start + block.rows[links[0].row].stock;
                payers.push(Payer { block, stock, links, shares: &shares[first..first + links.len()] });
                first += links.len();
            }
        }
        payers
    }

    /// The bound, and for each stock the levels that it mixes to reach it, with their weights.
    fn solve(&self, problem: &Problem<'_>) -> (f64, Vec<[(f64, f64); 2]>) {
        let network = problem.network;
        let payers = self.payers(network);
        let hulls: Vec<Hull> = payers.par_iter().map(|payer| payer.hull(problem)).collect();
        let spare =
            problem.budget.limit() - network.stocks.iter().map(|stock| stock.cost * stock.least).sum::<f64>();
        let Some(division) = divide(&hulls, spare.max(0.0)) else { return (f64::INFINITY, Vec::new()) };
        let mix = |((payer, hull), share): ((&Payer<'_>, &Hull), &Point)| {
            let stock = &network.stocks[payer.stock];
            let level = |point: Point| {
                if stock.cost > 0.0 { stock.least + point.spend / stock.cost } else { stock.most }
            };
            let next = hull.0.partition_point(|corner| corner.spend <= share.spend);
            let (low, high) = (hull.0[next.max(1) - 1], hull.0[next.min(hull.0.len() - 1)]);
            let weight = if high.spend > low.spend {
                (share.spend - low.spend) / (high.spend - low.spend)
            } else {
                0.0
            };
            [(level(low), 1.0 - weight), (level(high), weight)]
        };
        let mut unlimited = 0.0;
        for block in &network.blocks {
            let mut is_free = vec![true; block.columns.len()];
            block.links.iter().for_each(|link| is_free[link.column] = false);
            for (index, column) in block.columns.iter().enumerate().filter(|(index, _)| is_free[*index]) {
                unlimited += block.increment(index)
                    * problem.table.batches().map(|batch| batch.demand[column.product].sum()).sum::<f64>();
            }
        }
        (
            (unlimited + division.value) * (1.0 + ROUNDING),
            payers.iter().zip(&hulls).zip(&division.shares).map(mix).collect(),
        )
    }
}

/// Scales the shares of each column so that they add up to its reward.
fn normalised(block: &Block, mut shares: Vec<f64>) -> Vec<f64> {
    let mut totals = vec![0.0; block.columns.len()];
    block.links.iter().zip(&shares).for_each(|(link, share)| totals[link.column] += share);
    block
        .links
        .iter()
        .zip(&mut shares)
        .for_each(|(link, share)| *share = *share / totals[link.column] * block.increment(link.column));
    shares
}

impl Payer<'_> {
    /// For each row, the positions of its links by falling payment for a unit of stock.
    fn queues(&self) -> Vec<Vec<usize>> {
        let mut order: Vec<usize> = (0..self.links.len()).collect();
        order.sort_by(|&a, &b| {
            self.links[a].row.cmp(&self.links[b].row).then(self.rate(b).total_cmp(&self.rate(a)))
        });
        order.chunk_by(|&a, &b| self.links[a].row == self.links[b].row).map(<[usize]>::to_vec).collect()
    }

    fn rate(&self, link: usize) -> f64 {
        self.shares[link] / self.links[link].quantity
    }

    /// Calls `visit(link, from, to)` with the levels between which each link is being served.
    #[inline(always)]
    fn sweep(&self, problem: &Problem<'_>, mut visit: impl FnMut(usize, Lanes, Lanes)) {
        for queue in self.queues() {
            for batch in problem.table.batches() {
                let mut from = batch.past(self.block)[self.links[queue[0]].row];
                for &position in &queue {
                    let link = self.links[position];
                    let to = from + batch.demand[self.block.columns[link.column].product] * link.quantity;
                    visit(position, from, to);
                    from = to;
                }
            }
        }
    }

    /// The concave hull of the stock's payments against the money spent above its least level.
    fn hull(&self, problem: &Problem<'_>) -> Hull {
        let stock = &problem.network.stocks[self.stock];
        let (mut first, mut last) = (Lanes::splat(f64::INFINITY), Lanes::ZERO);
        self.sweep(problem, |_, from, to| (first, last) = (first.min(from), last.max(to)));
        let last = last.largest().ceil().clamp(stock.least, stock.most);
        let first = (-(Lanes::ZERO - first).largest()).floor().clamp(stock.least, last);
        let width = ((last - first) / CELLS as f64).ceil().max(1.0);
        // Cell `c` holds the changes of slope below level `first + c × width`, and their moments.
        let per_width = 1.0 / width;
        let mut cells = [(0.0, 0.0); CELLS + 2];
        self.sweep(problem, |link, from, to| {
            let rate = self.rate(link);
            for lane in (0..WIDTH).filter(|&lane| to[lane] > from[lane]) {
                for (offset, change) in [(from[lane] - first, rate), (to[lane] - first, -rate)] {
                    let cell = &mut cells[((offset * per_width + 1.0) as usize).min(CELLS + 1)];
                    *cell = (cell.0 + change, cell.1 + change * offset);
                }
            }
        });
        let (mut hull, mut slope, mut moment) = (Hull::default(), 0.0, 0.0);
        for (index, cell) in cells[..=CELLS].iter().enumerate() {
            (slope, moment) = (slope + cell.0, moment + cell.1);
            // The payment at the top of a cell is granted for the price of its lowest level.
            let cheapest = if index == 0 { stock.least } else { first + (index - 1) as f64 * width + 1.0 };
            if cheapest <= last {
                hull.push(Point {
                    spend: stock.cost * (cheapest - stock.least),
                    value: slope * index as f64 * width - moment,
                });
            }
        }
        hull
    }

    /// By link: the share of its demand that the mix of levels serves.
    fn served(&self, problem: &Problem<'_>, mix: &[(f64, f64); 2]) -> Vec<f64> {
        let mut sums = vec![(Lanes::ZERO, Lanes::ZERO); self.links.len()];
        self.sweep(problem, |link, from, to| {
            sums[link].1 += to - from;
            for &(level, weight) in mix {
                sums[link].0 += (Lanes::splat(level).min(to) - from).positive() * weight;
            }
        });
        sums.into_iter().map(|(served, wanted)| served.sum() / wanted.sum().max(f64::MIN_POSITIVE)).collect()
    }
}

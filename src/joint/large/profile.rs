//! The means and spreads of a network's needs, from which searches start.

use crate::engine::lp::Entry;
use crate::engine::network::{Network, Table};
use crate::support::lanes::Lanes;

/// Steps are taken in deviations, so one is never less than these shares of a product's quantity
/// and of a period's use: a climb must be able to cross a whole unit, even if demand never varies.
const LEAST_SD_OF_QUANTITY: f64 = 0.5;
const LEAST_SD_OF_USE: f64 = 0.03;
/// Stock beyond this many deviations buys nothing measurable, unless the sample goes further.
const USEFUL_DEVIATIONS: f64 = 5.0;
/// A peak this many deviations out is a lump. Two may come together, though the sample has no such
/// case, so the range reaches this many times as far.
const LUMP_DEVIATIONS: f64 = 7.0;
const LUMP_REACH: f64 = 2.5;

/// Where a stock's need varies by fewer units than this, rounding it is a decision in itself.
pub(crate) const COARSE_DEVIATION: f64 = 6.0;

/// A column, as something to fund or to give up.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub(super) product: usize,
    /// The mean reward that it adds to the product's later columns.
    pub(super) value: f64,
    /// The money for one period's mean demand, charged to the product's last column.
    pub(super) cost: f64,
    pub(super) rows: Vec<usize>,
    /// Whether the next choice is the same product at a later delay.
    pub(super) has_later: bool,
    /// Whether a contract forbids giving it up.
    pub(super) required: bool,
    weight: f64,
}

/// A row. Indices are counted across the whole network.
#[derive(Clone, Debug)]
pub(super) struct Need {
    pub(super) stock: usize,
    past: Spread,
    most_past: f64,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Spread {
    mean: f64,
    variance: f64,
}

/// Where one stock can usefully lie, given which choices are funded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// The mean and standard deviation of what is needed.
    pub(super) mean: f64,
    pub(super) sd: f64,
    /// The typical reward lost for each unit that is short; 0 if no funded choice uses the stock.
    pub(super) stake: f64,
}

impl Range {
    /// The deviation to step by, from the true one, the largest quantity, and a period's use.
    pub(super) fn deviation(sd: f64, largest: f64, used: f64) -> f64 {
        sd.max(LEAST_SD_OF_QUANTITY * largest).max(LEAST_SD_OF_USE * used)
    }

    /// Whether the need is so small that rounding it is a decision in itself.
    pub(super) fn is_coarse(&self) -> bool {
        self.lower < self.upper && self.sd < COARSE_DEVIATION
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub(super) choices: Vec<Choice>,
    pub(super) needs: Vec<Need>,
    demand: Vec<Spread>,
    /// By stock: the greatest need in the sample.
    peaks: Vec<f64>,
    /// Whether the sample is all there is, rather than a draw from a law.
    fixed: bool,
}

fn spreads<'a>(table: &'a Table, count: usize, values: impl Fn(usize) -> &'a [Lanes]) -> Vec<Spread> {
    // Sums are taken around the first value, which keeps a constant's variance at exactly 0.
    let origins: Vec<f64> = values(0).iter().map(|lanes| lanes[0]).collect();
    let mut sums = vec![(Lanes::ZERO, Lanes::ZERO); count];
    for (index, batch) in table.batches().enumerate() {
        let used = Lanes(std::array::from_fn(|lane| f64::from(u8::from(lane < batch.len))));
        for ((sum, &lanes), &origin) in sums.iter_mut().zip(values(index)).zip(&origins) {
            let offset = (lanes - origin) * used;
            *sum = (sum.0 + offset, sum.1 + offset * offset);
        }
    }
    let len = table.len() as f64;
    let spread = |((sum, squares), origin): ((Lanes, Lanes), f64)| {
        let offset = sum.sum() / len;
        Spread { mean: origin + offset, variance: (squares.sum() / len - offset * offset).max(0.0) }
    };
    sums.into_iter().zip(origins).map(spread).collect()
}

impl Profile {
    /// `fixed` says that the table is the whole problem.
    pub(crate) fn new(network: &Network, table: &Table, fixed: bool) -> Self {
        let system = network.system();
        let mut demand = spreads(table, system.products.len(), |index| table.batch(index).demand);
        if !fixed {
            let laws = (0..demand.len()).map(|product| network.twins.moments(system, product));
            demand = laws.map(|law| Spread { mean: law.mean, variance: law.sd * law.sd }).collect();
        }
        let (mut choices, mut needs, mut peaks): (Vec<Choice>, _, _) = (Vec::new(), Vec::new(), Vec::new());
        for block in &network.blocks {
            let first = choices.len();
            choices.extend(block.columns.iter().enumerate().map(|(index, column)| Choice {
                product: column.product,
                value: block.increment(index) * demand[column.product].mean,
                cost: 0.0,
                rows: Vec::new(),
                has_later: block.has_later(index),
                required: !fixed
                    && !block.has_later(index)
                    && system.products[column.product].min_fill_rate > 0.0,
                weight: block.packing.weights[index],
            }));
            for (row, past) in block
                .rows
                .iter()
                .zip(spreads(table, block.rows.len(), |index| table.batch(index).past(block)))
            {
                let entries: Vec<Entry> =
                    row.entries.iter().map(|entry| Entry { index: first + entry.index, ..*entry }).collect();
                entries.iter().for_each(|entry| choices[entry.index].rows.push(needs.len()));
                needs.push(Need {
                    stock: block.stocks.start + row.stock,
                    past,
                    most_past: row.most_past,
                    entries,
                });
            }
            for link in block.links.iter().filter(|link| !block.has_later(link.column)) {
                let choice = &mut choices[first + link.column];
                let stock = block.stocks.start + block.rows[link.row].stock;
                choice.cost += network.stocks[stock].cost * link.quantity * demand[choice.product].mean;
            }
            peaks.extend(table.needs(block));
        }
        Self { choices, needs, demand, peaks, fixed }
    }

    /// The choices that a set funds.
    pub(super) fn funded<'a>(&'a self, set: &'a [bool]) -> impl Iterator<Item = &'a Choice> {
        self.choices.iter().zip(set).filter_map(|(choice, funded)| funded.then_some(choice))
    }

    /// The range of one row if only the funded columns draw on it; `None` if none does.
    fn need_range(&self, network: &Network, need: &Need, is_funded: impl Fn(usize) -> bool) -> Option<Range> {
        let (mut total, mut most, mut largest, mut reward, mut last) =
            (need.past, need.most_past, 0.0_f64, 0.0, None);
        let mut used = 0.0;
        for entry in need.entries.iter().filter(|entry| is_funded(entry.index)) {
            let choice = &self.choices[entry.index];
            let demand = self.demand[choice.product];
            if last.replace(choice.product) != Some(choice.product) && demand.mean > 0.0 {
                used += entry.quantity * demand.mean;
                total.variance += entry.quantity.powi(2) * demand.variance;
                most += entry.quantity * network.twins.moments(network.system(), choice.product).most;
                reward += choice.weight * demand.mean;
                largest = largest.max(entry.quantity);
            }
        }
        let sd = Range::deviation(total.variance.sqrt(), largest, used);
        (used > 0.0).then(|| Range {
            lower: 0.0,
            upper: most,
            mean: total.mean + used,
            sd,
            stake: reward / used,
        })
    }

    /// By stock: its range when the funded columns are funded.
    pub(super) fn ranges(&self, network: &Network, funded: &[bool]) -> Vec<Range> {
        let idle = |stock: &crate::engine::network::Stock| Range {
            lower: stock.least,
            upper: stock.least,
            mean: 0.0,
            sd: 1.0,
            stake: 0.0,
        };
        let mut ranges: Vec<Range> = network.stocks.iter().map(idle).collect();
        for rows in self.needs.chunk_by(|a, b| a.stock == b.stock) {
            let index = rows[0].stock;
            let widest = |is_funded: &dyn Fn(usize) -> bool| {
                let all = rows.iter().filter_map(|need| self.need_range(network, need, is_funded));
                all.reduce(|a, b| Range {
                    upper: a.upper.max(b.upper),
                    ..if a.mean + 2.0 * a.sd >= b.mean + 2.0 * b.sd { a } else { b }
                })
            };
            let (Some(live), Some(all)) = (widest(&|column| funded[column]), widest(&|_| true)) else {
                continue;
            };
            let stock = &network.stocks[index];
            let upper = self.ceiling(index, live, all).ceil().min(stock.most).max(stock.least);
            let free = stock.cost == 0.0 && network.totals.iter().all(|total| !total.stocks.contains(&index));
            ranges[index] = Range { lower: if free { upper } else { stock.least }, upper, ..live };
        }
        for total in &network.totals {
            let lacking = total.least - total.stocks.iter().map(|&stock| ranges[stock].upper).sum::<f64>();
            let holder =
                total.stocks.iter().copied().max_by(|&a, &b| ranges[a].upper.total_cmp(&ranges[b].upper));
            holder.into_iter().for_each(|stock| ranges[stock].upper += lacking.max(0.0));
        }
        ranges
    }

    /// The highest useful level of a stock, from its range with the funded columns and with all.
    fn ceiling(&self, stock: usize, live: Range, all: Range) -> f64 {
        let peak = (self.peaks[stock] - all.mean) / all.sd;
        let deviations =
            if peak > LUMP_DEVIATIONS { LUMP_REACH * peak } else { (peak + 1.0).max(USEFUL_DEVIATIONS) };
        let reach = live.sd * deviations;
        // The allowance keeps rounding in the sum from adding a unit.
        match live.upper - 1e-9 {
            _ if self.fixed => self.peaks[stock],
            most if most <= live.mean + 2.0 * reach => most,
            _ => live.mean + reach,
        }
    }

    /// By row: the money that its past demand and a safety stock of `deviations` take, beyond what
    /// the stock's later rows and its least level already do.
    pub(super) fn row_costs(&self, network: &Network, deviations: f64) -> Vec<f64> {
        let mut costs = vec![0.0; self.needs.len()];
        let mut below = (usize::MAX, 0.0);
        for (cost, need) in costs.iter_mut().zip(&self.needs).rev() {
            let stock = &network.stocks[need.stock];
            let sd = self.need_range(network, need, |_| true).map_or(0.0, |range| range.sd);
            let covered = if below.0 == need.stock { below.1 } else { stock.least };
            let level = (need.past.mean + deviations * sd).min(stock.most).max(covered);
            (*cost, below) = (stock.cost * (level - covered), (need.stock, level));
        }
        costs
    }
}

//! The joint problem as a mixed-integer program.

use foldhash::{HashMap, HashMapExt};

use super::problem::{Goal, Incumbent, Problem, Pruning, Solved};
use super::spatial::Region;
use crate::allocation::{Workspace, allocate_whole};
use crate::engine::milp::{Milp, TOLERANCE, Variable};
use crate::engine::network::{Block, Member, Table};
use crate::support::lanes::WIDTH;
use crate::support::text;
use crate::support::watch::{CbcTask, Watch};

/// A chain of indicators is charged in at most about this many terms, which keeps rows short.
const CHARGES: usize = 32;

/// The most characters in a remark of an MPS file.
const REMARK_LENGTH: usize = 120;

/// With no more nodes than this, CBC's dearer techniques have no time to pay.
pub(super) const SMALL_NODES: u64 = 20;

/// How `max(0, S - D)` is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Writing {
    /// The thesis's model: an indicator and two rows for each availability, each row with the
    /// least constant that is valid for it.
    BigM,
    /// A stock's indicators are ordered by past demand and fill its level in steps. Each also
    /// switches the columns that depend on it.
    Incremental,
}

/// One row in one realization.
struct Availability {
    past: f64,
    /// Each column's variable, quantity and upper bound.
    entries: Vec<(Variable, f64, f64)>,
    most_used: f64,
}

struct Model<'a> {
    problem: &'a Problem<'a>,
    region: Region,
    writing: Writing,
    milp: Milp,
    /// The value of each variable under the starting plan.
    start: Vec<f64>,
}

/// Solves within `region`, or else over all levels. The bound holds for that region.
pub(super) fn solve(
    problem: &Problem<'_>,
    region: Option<Region>,
    writing: Writing,
    start: Incumbent,
    goal: Goal,
    watch: &Watch<'_>,
) -> Solved {
    let network = problem.network;
    let region = region.unwrap_or_else(|| everything(problem, &start.levels));
    let model = Model::new(problem, region, writing, &start.levels);
    let mut milp = model.milp;
    milp.start = (writing == Writing::Incremental).then_some(model.start);
    (milp.relative_gap, milp.absolute_gap, milp.node_limit) =
        (goal.relative_gap, goal.absolute_gap, goal.node_limit);
    milp.is_small = goal.node_limit.is_some_and(|nodes| nodes <= SMALL_NODES);
    let answer = milp.solve(CbcTask::Sample, watch);
    let levels = answer
        .values
        .map(|values| values[..network.stocks.len()].to_vec())
        .filter(|levels| problem.allows(levels));
    let best = levels
        .map(|levels| problem.incumbent(levels))
        .filter(|found| found.value > start.value)
        .unwrap_or(start);
    // CBC's tolerances are wider than the native ones.
    let bound = match answer.bound {
        bound if bound < best.value * (1.0 - TOLERANCE) => f64::INFINITY,
        bound if bound <= best.value * (1.0 + 1e-9) => best.value,
        bound => bound,
    };
    let bound = Pruning::new(problem, goal).settle(best.value, bound.min(problem.table.attainable()));
    Solved { best, bound, nodes: 0, stop: answer.stop }
}

/// The problem over all levels as MPS, with minus the mean reward as its objective.
pub(super) fn mps(problem: &Problem<'_>, writing: Writing) -> Option<String> {
    let (network, start) = (problem.network, problem.network.least_levels());
    let system = network.system();
    let held = |member: &Member| {
        let pool = &network.sharing.pools[member.pool];
        let users: Vec<&str> = pool.users.iter().map(|user| &*system.products[user.product].name).collect();
        format!(
            "{} of {:?} for {}",
            member.scale,
            system.components[pool.component].name,
            text::names(users.into_iter()).escape_debug()
        )
    };
    let mut remarks =
        vec![format!("The objective is minus the mean reward of {} realizations.", problem.table.len())];
    for (index, stock) in network.stocks.iter().enumerate() {
        remarks.extend(
            stock.members.iter().map(|member| format!("Each unit of X{index} holds {}", held(member))),
        );
    }
    // Some readers take a long line for two.
    let remarks: Vec<String> =
        remarks.iter().map(|remark| remark.chars().take(REMARK_LENGTH).collect()).collect();
    Model::new(problem, everything(problem, &start), writing, &start)
        .milp
        .to_mps(1.0 / problem.table.len() as f64, &remarks)
}

/// The number of allocation variables in the problem, as it is written incrementally.
pub(super) fn size(problem: &Problem<'_>) -> usize {
    let distinct =
        |block| multiplicities(problem.table, block).iter().filter(|&&weight| weight > 0.0).count();
    problem.network.blocks.iter().map(|block| distinct(block) * block.columns.len()).sum()
}

/// By realization: how many it stands for. The first of those that look alike to the block stands
/// for all of them, and those with no demand count for nothing. That leaves few of slow demand.
fn multiplicities(table: &Table, block: &Block) -> Vec<f64> {
    let (mut weights, mut firsts) = (Vec::new(), HashMap::new());
    for batch in table.batches() {
        for lane in 0..batch.len {
            let mut demand = block.columns.iter().map(|column| batch.demand[column.product][lane]);
            let looks = demand.clone().chain(batch.past(block).iter().map(|past| past[lane]));
            let first = *firsts.entry(looks.map(f64::to_bits).collect::<Vec<_>>()).or_insert(weights.len());
            weights.push(0.0);
            weights[first] += f64::from(demand.any(|units| units > 0.0));
        }
    }
    weights
}

/// The levels that are affordable and of any use, and those of the starting plan.
fn everything(problem: &Problem<'_>, start: &[f64]) -> Region {
    let network = problem.network;
    let lower: Vec<f64> = network.stocks.iter().map(|stock| stock.least).collect();
    let slack = problem.budget.limit() - network.cost(&lower);
    let mut needs: Vec<f64> = network.blocks.iter().flat_map(|block| problem.table.needs(block)).collect();
    needs.resize(lower.len(), 0.0);
    for total in &network.totals {
        total.stocks.iter().for_each(|&stock| needs[stock] = needs[stock].max(total.least));
    }
    let upper = network.stocks.iter().zip(needs).zip(start).map(|((stock, need), &start)| {
        let affordable =
            if stock.cost > 0.0 { stock.least + (slack / stock.cost).floor() } else { f64::INFINITY };
        need.min(affordable).min(stock.most).max(start)
    });
    Region { upper: upper.collect(), lower }
}

impl<'a> Model<'a> {
    fn new(problem: &'a Problem<'a>, region: Region, writing: Writing, start: &[f64]) -> Self {
        let network = problem.network;
        let mut model = Self { problem, region, writing, milp: Milp::default(), start: Vec::new() };
        for (stock, &level) in start.iter().enumerate() {
            model.variable(0.0, model.region.lower[stock], model.region.upper[stock], level);
        }
        let spend = network.stocks.iter().enumerate().map(|(stock, data)| (Variable(stock), data.cost));
        model.milp.row(spend, problem.budget.limit().min(network.cost(&model.region.upper) + 1.0));
        for total in &network.totals {
            let sum = |sign: f64| total.stocks.iter().map(move |&stock| (Variable(stock), sign));
            model.milp.row(sum(-1.0), -total.least);
            if total.most.is_finite() {
                model.milp.row(sum(1.0), total.most);
            }
        }
        network.blocks.iter().for_each(|block| model.add_block(block, &start[block.stocks.clone()]));
        model
    }

    fn variable(&mut self, reward: f64, lower: f64, upper: f64, start: f64) -> Variable {
        self.start.push(start);
        self.milp.variable(reward, lower, upper)
    }

    fn add_block(&mut self, block: &Block, levels: &[f64]) {
        let mut space = Workspace::new(block);
        let mut by_stock: Vec<Vec<Availability>> = levels.iter().map(|_| Vec::new()).collect();
        let weights = match self.writing {
            Writing::BigM => vec![1.0; self.problem.table.len()],
            Writing::Incremental => multiplicities(self.problem.table, block),
        };
        for (batch, weights) in self.problem.table.batches().zip(weights.chunks(WIDTH)) {
            allocate_whole(&mut space, block, &batch, levels, self.problem.effort);
            for (lane, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
                let past = |row: usize| batch.past(block)[row][lane];
                let demand = |column: usize| batch.demand[block.columns[column].product][lane];
                let mut caps: Vec<f64> = (0..block.columns.len()).map(demand).collect();
                if self.writing == Writing::Incremental {
                    for link in &block.links {
                        let room = self.region.upper[block.stocks.start + block.rows[link.row].stock]
                            - past(link.row);
                        caps[link.column] = caps[link.column].min((room.max(0.0) / link.quantity).floor());
                    }
                }
                let add = |(column, &cap): (usize, &f64)| {
                    self.variable(weight * block.packing.weights[column], 0.0, cap, space.units[column][lane])
                };
                let units: Vec<Variable> = caps.iter().enumerate().map(add).collect();
                for (entries, product) in block.packing.rows.iter().zip(&block.demanded[caps.len()..]) {
                    if let Some(product) = product {
                        self.milp.row(
                            entries.iter().map(|entry| (units[entry.index], 1.0)),
                            batch.demand[*product][lane],
                        );
                    }
                }
                for (index, row) in block.rows.iter().enumerate() {
                    let entries: Vec<_> = row
                        .entries
                        .iter()
                        .map(|entry| (units[entry.index], entry.quantity, caps[entry.index]))
                        .collect();
                    let wanted: f64 =
                        block.users(row).map(|entry| entry.quantity * demand(entry.index)).sum();
                    let room = (self.region.upper[block.stocks.start + row.stock] - past(index)).max(0.0);
                    let most_used = wanted.min(room).min(entries.iter().map(|entry| entry.1 * entry.2).sum());
                    by_stock[row.stock].push(Availability { past: past(index), entries, most_used });
                }
            }
        }
        for (stock, availabilities) in block.stocks.clone().zip(by_stock) {
            self.add_stock(stock, availabilities);
        }
    }

    fn add_stock(&mut self, stock: usize, mut availabilities: Vec<Availability>) {
        let (level, lower, start) = (Variable(stock), self.region.lower[stock], self.start[stock]);
        if self.writing == Writing::Incremental {
            availabilities.sort_by(|a, b| a.past.total_cmp(&b.past));
        }
        // The indicators so far, each with the rise in past demand that it stands for.
        let mut steps: Vec<(Variable, f64)> = Vec::new();
        let mut top = lower;
        for Availability { past, entries, most_used } in availabilities {
            let used = || entries.iter().map(|entry| (entry.0, entry.1));
            if most_used <= 0.0 {
                self.milp.row(used(), 0.0);
                continue;
            }
            if past <= lower {
                self.milp.row(used().chain([(level, -1.0)]), -past);
                continue;
            }
            if self.writing == Writing::BigM || past > top {
                let indicator = self.variable(0.0, 0.0, 1.0, f64::from(u8::from(start > past)));
                if self.writing == Writing::BigM {
                    (steps, top) = (Vec::new(), lower);
                } else if let Some(&(before, _)) = steps.last() {
                    self.milp.row([(indicator, 1.0), (before, -1.0)], 0.0);
                }
                steps.push((indicator, past - top));
                top = past;
            }
            let Some(&(indicator, _)) = steps.last() else { continue };
            // With the indicator off nothing is used, so only the steps up to here may be charged.
            // Each run of a long chain is charged at its last indicator.
            let charges = steps
                .chunks(steps.len().div_ceil(CHARGES))
                .map(|run| (run[run.len() - 1].0, run.iter().map(|step| step.1).sum::<f64>()));
            self.milp.row(used().chain([(level, -1.0)]).chain(charges), -lower);
            self.milp.row(used().chain([(indicator, -most_used)]), 0.0);
            if self.writing == Writing::Incremental && entries.len() > 1 {
                for &(units, _, cap) in entries.iter().filter(|entry| entry.2 > 0.0) {
                    self.milp.row([(units, 1.0), (indicator, -cap)], 0.0);
                }
            }
        }
    }
}

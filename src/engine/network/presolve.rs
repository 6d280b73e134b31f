//! Builds a [`Network`]: merges pools, drops rows that cannot bind, and splits into blocks.

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};

use super::{Block, Column, CommonTotals, LeadTimeDemand, Link, Member, Network, Row, Stock, Total, Twins};
use crate::bom::{Data, User};
use crate::commonality::{PoolData, Sharing};
use crate::engine::lp::{Entry, Packing};
use crate::supply::{LeadTime, Terms};
use crate::support::numbers::{gcd, grain};
use crate::support::partition::connected;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Presolve<'a> {
    /// By product: added to its rewards when allocating.
    pub(crate) priorities: Option<&'a [f64]>,
    /// By pool: a least level.
    pub(crate) floors: Option<&'a [u64]>,
    /// Keeps every pool as a stock of its own, in its own units.
    pub(crate) keep_pools: bool,
    /// Keeps everything in one block.
    pub(crate) keep_whole: bool,
    /// Gives products that differ only in their demand one set of columns.
    pub(crate) merge_twins: bool,
    pub(crate) relief: Option<Relief>,
}

/// A change of terms, to see what it would be worth. Realizations stay the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Relief {
    /// The parts of this supplier always take their usual lead time.
    Punctual(usize),
    /// Any quantity of this component can be ordered.
    NoLots(usize),
}

impl Relief {
    /// Whether it changes the terms of this component.
    pub(crate) fn touches(self, component: usize, terms: &Terms) -> bool {
        match self {
            Self::Punctual(supplier) => terms.lead_time.is_random() && terms.supplier_index == supplier,
            Self::NoLots(other) => other == component,
        }
    }

    fn terms(self, terms: &Terms) -> Terms {
        match self {
            Self::Punctual(_) => {
                let lead_time = LeadTime::normal(terms.lead_time.usual(), 0.0);
                Terms { lead_time, is_drawn_by_period: false, ..terms.clone() }
            }
            Self::NoLots(_) => Terms { lot_size: 1, min_order: 0, ..terms.clone() },
        }
    }
}

/// Pools that are equal in this are short at the same moments. Amounts are in units of the stock.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    uses: Fingerprint,
    /// The lead time's moments and history, and its supplier if it is random.
    lead_time: ([u64; 2], Option<Arc<[u32]>>, Option<usize>),
    review_period: u32,
    lots: Option<[u64; 2]>,
}

impl Likeness {
    fn of(terms: &Terms, users: &[User], scale: u64) -> Self {
        let LeadTime { stated_mean, stated_sd, history, .. } = &terms.lead_time;
        let supplier = terms.lead_time.is_random().then_some(terms.supplier_index);
        Self {
            uses: users.iter().map(|user| (user.product, user.quantity.to_bits())).collect(),
            lead_time: ([stated_mean, stated_sd].map(|moment| moment.to_bits()), history.clone(), supplier),
            review_period: terms.review_period,
            lots: terms.has_lots().then(|| [terms.lot_size / scale, terms.least_order() / scale]),
        }
    }
}

/// A stock, with what is needed to write its rows.
struct Merged {
    stock: Stock,
    terms: Terms,
    /// In units of the stock.
    users: Vec<User>,
}

type Fingerprint = Vec<(usize, u64)>;

impl Presolve<'_> {
    pub(crate) fn network(self, sharing: &Sharing) -> Network {
        let system = sharing.system.data();
        let priorities = self.priorities.map_or_else(|| vec![0.0; system.products.len()], <[f64]>::to_vec);
        let twins = if self.merge_twins { Twins::find(sharing, &priorities) } else { Twins::none(system) };
        let own_columns = |product: usize| match twins.leader(product) == product {
            true => columns(system, product, priorities[product]),
            false => Vec::new(),
        };
        let columns: Vec<Vec<Column>> = (0..system.products.len()).map(own_columns).collect();
        // A product that may wait beyond a stock's lead time is never held back by it.
        let held = |merged: &Merged| -> Vec<usize> {
            let can_bind = |product: &usize| {
                columns[*product].first().is_some_and(|column| column.delay <= merged.terms.longest_lag())
            };
            merged.users.iter().map(|user| user.product).filter(can_bind).collect()
        };
        let merged = self.merge(sharing);
        let holds: Vec<Vec<usize>> = merged.iter().map(held).collect();
        let groups = if self.keep_whole {
            vec![(0..columns.len()).collect()]
        } else {
            connected(
                columns.len(),
                holds.iter().flat_map(|products| products.windows(2).map(|pair| (pair[0], pair[1]))),
            )
        };
        let mut group_of = vec![0; columns.len()];
        for (group, products) in groups.iter().enumerate() {
            products.iter().for_each(|&product| group_of[product] = group);
        }
        let mut by_group: Vec<Vec<Merged>> = (0..=groups.len()).map(|_| Vec::new()).collect();
        for (merged, products) in merged.into_iter().zip(&holds) {
            by_group[products.first().map_or(groups.len(), |&product| group_of[product])].push(merged);
        }

        let mut network = Network {
            sharing: sharing.clone(),
            priorities,
            stocks: Vec::new(),
            blocks: Vec::new(),
            totals: Vec::new(),
            rows: 0,
            twins,
            common: CommonTotals::default(),
        };
        for (group, merged) in by_group.into_iter().enumerate() {
            let columns: Vec<Column> = groups
                .get(group)
                .into_iter()
                .flatten()
                .flat_map(|&product| &columns[product])
                .copied()
                .collect();
            if !columns.is_empty() {
                let block = block(&network, columns, &merged);
                network.rows += block.rows.len();
                network.blocks.push(block);
            }
            network.stocks.extend(merged.into_iter().map(|merged| merged.stock));
        }
        let net_demand = network
            .blocks
            .iter_mut()
            .flat_map(|block| &mut block.rows)
            .filter_map(|row| row.net_demand.as_mut());
        network.common = CommonTotals::new(net_demand, network.twins.slots);
        network.totals = totals(&network);
        let lots = Stock { members: Vec::new(), cost: sharing.surplus_cost(), least: 1.0, most: 1.0 };
        network.stocks.extend((lots.cost > 0.0).then_some(lots));
        network
    }

    /// Pools with the same terms and proportional whole quantities are short at the same moments,
    /// so more of one than of another is of no use.
    fn merge(self, sharing: &Sharing) -> Vec<Merged> {
        let mut merged: Vec<Merged> = Vec::new();
        let mut known: HashMap<Likeness, usize> = HashMap::new();
        for (index, pool) in sharing.pools.iter().enumerate() {
            let component = &sharing.system.data().components[pool.component];
            let apart = self.keep_pools || component.min_stock > 0 || component.max_stock.is_some();
            let whole = !apart && pool.users.iter().all(|user| user.quantity.fract() == 0.0);
            let relief = self.relief.filter(|relief| relief.touches(pool.component, &component.terms));
            let terms =
                relief.map_or_else(|| component.terms.clone(), |relief| relief.terms(&component.terms));
            let lot = if terms.has_lots() { terms.lot_size } else { 0 };
            let divisor = if whole {
                pool.users.iter().map(|user| user.quantity as u64).fold(lot, gcd).max(1)
            } else {
                1
            };
            let scale = divisor as f64;
            let users: Vec<User> =
                pool.users.iter().map(|user| User { quantity: user.quantity / scale, ..*user }).collect();
            let key = Likeness::of(&terms, &users, divisor);
            let position = if apart { merged.len() } else { *known.entry(key).or_insert(merged.len()) };
            if position == merged.len() {
                let is_pool = |other: Option<usize>| {
                    other
                        .and_then(|other| sharing.pools.get(other))
                        .is_some_and(|other| other.component == pool.component)
                };
                let only = !is_pool(index.checked_sub(1)) && !is_pool(Some(index + 1));
                let least = if only { component.min_stock as f64 } else { 0.0 };
                let most = component.max_stock.map_or(f64::INFINITY, |most| most as f64);
                merged.push(Merged {
                    stock: Stock { members: Vec::new(), cost: 0.0, least, most },
                    terms,
                    users,
                });
            }
            let stock = &mut merged[position].stock;
            stock.members.push(Member { pool: index, scale });
            stock.cost += scale * component.cost;
            stock.least =
                stock.least.max(self.floors.map_or(0.0, |floors| (floors[index] as f64 / scale).ceil()));
        }
        merged
    }
}

fn columns(system: &Data, product: usize, priority: f64) -> Vec<Column> {
    let data = &system.products[product];
    let all =
        data.delays.iter().map(|&delay| Column { product, delay, reward: data.rewards[delay as usize] });
    all.filter(|column| column.reward + priority > 0.0).collect()
}

fn block(network: &Network, columns: Vec<Column>, merged: &[Merged]) -> Block {
    let system = network.system();
    let of_product = |product: usize| -> Range<usize> {
        columns.partition_point(|column| column.product < product)
            ..columns.partition_point(|column| column.product <= product)
    };
    let mut patterns: Vec<Vec<Entry>> = Vec::new();
    let mut demanded: Vec<Option<usize>> = columns.iter().map(|column| Some(column.product)).collect();
    let mut known: HashMap<Fingerprint, usize> = HashMap::new();
    let mut limit_of = |entries: &[Entry], product: Option<usize>| {
        *known
            .entry(entries.iter().map(|entry| (entry.index, entry.quantity.to_bits())).collect())
            .or_insert_with(|| {
                patterns.push(entries.to_vec());
                demanded.push(product);
                demanded.len() - 1
            })
    };
    for same in columns.chunk_by(|a, b| a.product == b.product).filter(|same| same.len() > 1) {
        let entries: Vec<Entry> =
            of_product(same[0].product).map(|index| Entry { index, quantity: 1.0 }).collect();
        limit_of(&entries, Some(same[0].product));
    }

    let (mut rows, mut links) = (Vec::new(), Vec::new());
    for (stock, Merged { terms, users, stock: data }) in merged.iter().enumerate() {
        let (longest, Member { pool, scale }) = (terms.longest_lag(), data.members[0]);
        let PoolData { users: unscaled, .. } = &network.sharing.pools[pool];
        let replenishment =
            (!terms.is_plain()).then(|| system.suppliers.replenishment(terms, unscaled, &system.sampler));
        let all = users
            .iter()
            .flat_map(|user| of_product(user.product).map(|index| Entry { index, quantity: user.quantity }));
        let all: Vec<Entry> = all.filter(|entry| columns[entry.index].delay <= longest).collect();
        let mut delays: Vec<u32> = all.iter().map(|entry| columns[entry.index].delay).collect();
        delays.sort_unstable();
        delays.dedup();
        let fractional = users.iter().any(|user| user.quantity.fract() != 0.0);
        let margin =
            if fractional { 1e-6 * users.iter().map(|user| user.quantity).fold(1.0, f64::min) } else { 0.0 };
        let most_per_period: f64 =
            users.iter().map(|user| user.quantity * system.sampler.moments[user.product].most).sum();
        for delay in delays {
            let entries: Vec<Entry> =
                all.iter().filter(|entry| columns[entry.index].delay <= delay).copied().collect();
            let own = entries.iter().filter(|entry| columns[entry.index].delay == delay);
            links.extend(own.map(|entry| Link {
                row: rows.len(),
                column: entry.index,
                quantity: entry.quantity,
            }));
            let (limit, divisor) = match entries[..] {
                [only] => (only.index, only.quantity),
                _ => (limit_of(&entries, None), 1.0),
            };
            let claim = |user: &User| {
                Some(Entry {
                    index: network.twins.slot(system.horizons.past(user.product, longest - delay)?)?,
                    quantity: user.quantity,
                })
            };
            let net_demand = replenishment.clone().map(|supply| {
                LeadTimeDemand::new(supply, unscaled, scale, &system.horizons, delay).among(&network.twins)
            });
            let past = users.iter().filter(|_| net_demand.is_none()).filter_map(claim).collect();
            let most_past = if delay < longest { most_per_period * f64::from(longest - delay) } else { 0.0 };
            rows.push(Row { stock, delay, entries, limit, divisor, past, net_demand, margin, most_past });
        }
    }
    let weights: Vec<f64> =
        columns.iter().map(|column| column.reward + network.priorities[column.product]).collect();
    Block {
        stocks: network.stocks.len()..network.stocks.len() + merged.len(),
        first_row: network.rows,
        grain: grain(weights.iter().copied()),
        entries: patterns.iter().map(Vec::len).sum(),
        packing: Packing::new(weights, patterns),
        columns,
        rows,
        links,
        demanded,
    }
}

/// The limits of components whose stock is divided among several pools.
fn totals(network: &Network) -> Vec<Total> {
    let components = &network.system().components;
    let mut stocks = vec![Vec::new(); components.len()];
    for (index, stock) in network.stocks.iter().enumerate() {
        stocks[network.sharing.pools[stock.members[0].pool].component].push(index);
    }
    let limited = components
        .iter()
        .zip(stocks)
        .filter(|(c, stocks)| stocks.len() > 1 && (c.min_stock > 0 || c.max_stock.is_some()));
    limited
        .map(|(c, stocks)| Total {
            stocks,
            least: c.min_stock as f64,
            most: c.max_stock.map_or(f64::INFINITY, |most| most as f64),
        })
        .collect()
}

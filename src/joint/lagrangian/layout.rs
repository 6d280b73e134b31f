//! The limits of a network's allocation LP, each the least of terms in one stock's level (1).

use std::ops::Range;

use crate::engine::lp::Entry;
use crate::engine::network::{Block, Network, Table};

/// One row's cap on one limit: min(F, (s - D)⁺ / q), for a full value F, a level s, the row's
/// lead-time demand D and a quantity q.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub(super) limit: usize,
    pub(super) row: usize,
    pub(super) stock: usize,
    pub(super) quantity: f64,
    /// One over that.
    pub(super) units_each: f64,
}

/// One limit of a block's packing problem.
#[derive(Clone, Debug)]
pub(super) struct Limit {
    /// The columns whose demand adds up to its full value, beyond which it cannot bind.
    pub(super) users: Vec<Entry>,
    /// By row.
    pub(super) terms: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    pub(super) product: usize,
    pub(super) delay: u32,
    /// The limit on the product's units that are assembled by the column's delay.
    pub(super) cap: usize,
    /// The mean reward that it adds to the product's later columns.
    pub(super) value: f64,
}

/// Limits, rows, columns and stocks are counted across the whole network.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    /// By row, and so by stock.
    pub(super) terms: Vec<Term>,
    pub(super) of_stock: Vec<Range<usize>>,
    pub(super) limits: Vec<Limit>,
    pub(super) columns: Vec<Column>,
}

impl Layout {
    /// `table` gives the mean demand.
    pub(super) fn new(network: &Network, table: &Table) -> Self {
        let (mut layout, mut demand) = (Self::default(), vec![0.0; network.priorities.len()]);
        for batch in table.batches() {
            demand
                .iter_mut()
                .zip(batch.demand)
                .for_each(|(mean, units)| *mean += units.sum() / table.len() as f64);
        }
        network.blocks.iter().for_each(|block| layout.add(block, &demand));
        layout.terms.sort_by_key(|term| (term.row, term.limit));
        layout.terms.dedup_by_key(|term| (term.row, term.limit));
        for (index, term) in layout.terms.iter().enumerate() {
            layout.limits[term.limit].terms.push(index);
        }
        let first = |stock: usize| layout.terms.partition_point(|term| term.stock < stock);
        layout.of_stock = (0..network.stocks.len()).map(|stock| first(stock)..first(stock + 1)).collect();
        layout
    }

    pub(super) fn of_limit(&self, limit: usize) -> impl Iterator<Item = &Term> + Clone {
        self.limits[limit].terms.iter().map(|&index| &self.terms[index])
    }

    /// The index of a row's term on a limit, if it has one.
    pub(super) fn find(&self, limit: usize, row: usize) -> Option<usize> {
        let own = &self.limits[limit].terms;
        Some(own[own.binary_search_by_key(&row, |&index| self.terms[index].row).ok()?])
    }

    fn add(&mut self, block: &Block, demand: &[f64]) {
        let (first_limit, first_column) = (self.limits.len(), self.columns.len());
        let whole = |column: usize| vec![Entry { index: column, quantity: 1.0 }];
        let mut users: Vec<Vec<Entry>> = (0..block.columns.len()).map(whole).collect();
        users.resize(block.packing.limits(), Vec::new());
        // A product's last column counts all its units, and those have a limit of their own.
        let mut caps: Vec<usize> = (0..block.columns.len()).collect();
        for (limit, entries) in (block.columns.len()..).zip(&block.packing.rows) {
            if let (Some(_), Some(last)) = (block.demanded[limit], entries.last()) {
                (caps[last.index], users[limit]) = (limit, whole(last.index));
            }
        }
        let term = |limit: usize, row: usize, quantity: f64| Term {
            limit: first_limit + limit,
            row: block.first_row + row,
            stock: block.stocks.start + block.rows[row].stock,
            quantity,
            units_each: 1.0 / quantity,
        };
        for (index, row) in block.rows.iter().enumerate() {
            self.terms.push(term(row.limit, index, row.divisor));
            if users[row.limit].is_empty() {
                users[row.limit] = block.users(row).collect();
            }
        }
        self.terms.extend(block.links.iter().map(|link| term(caps[link.column], link.row, link.quantity)));

        users.iter_mut().flatten().for_each(|user| user.index += first_column);
        self.limits.extend(users.into_iter().map(|users| Limit { users, terms: Vec::new() }));
        self.columns.extend(block.columns.iter().zip(caps).enumerate().map(|(index, (column, cap))| {
            Column {
                product: column.product,
                delay: column.delay,
                cap: first_limit + cap,
                value: block.increment(index) * demand[column.product],
            }
        }));
    }
}

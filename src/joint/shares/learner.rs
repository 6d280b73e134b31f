//! The rounds in which a node learns, and the books that they leave.
//!
//! A round prices a few batches, enters the payments, and moves the lotteries. A proof goes on
//! learning as it passes over its sample, which keeps a lucky level from being paid too much.

use std::ops::Range;

use rayon::prelude::*;

use super::ledger::Ledger;
use super::lottery::{Lottery, Move, Pace, Payments};
use super::node::Node;
use super::pricing::{Beliefs, DEPTH, Sheet, Sums, price};
use super::ramps::Ramps;
use super::survey::{Outline, Survey};
use crate::engine::network::{Network, Table};
use crate::joint::hull::{Hull, divide};
use crate::support::lanes::dispatch;
use crate::support::watch::Watch;

/// The sheets in a round. Larger rounds learn no more from a realization.
const SHEETS: usize = 2;
/// With more ramps than this, a round is worth dividing among threads, in tasks of so many stocks.
const HEAVY_RAMPS: usize = 1_500;
const STOCKS_PER_TASK: usize = 32;
/// A round aims to correct this share of the lotteries' overspending, and takes money to be at most
/// so many times as dear or as cheap as its price.
const CORRECTION: f64 = 0.5;
const DEAREST: f64 = 2.0;
/// A proof in one pass takes the longer steps of a node of this age, to adapt to its sample.
const PROVING_AGE: usize = 64;
/// More than rounding can take from the bound, as a share of the payments.
const ROUNDING: f64 = 1e-9;

/// One stock's payments.
struct Account<'a> {
    /// Those of the last round, and the move that they ask for.
    recent: Ledger<'a>,
    next: Move,
    /// All since the books were opened.
    paid: Payments,
    /// Likewise on the fine ladder, for a proof.
    exact: Option<Ledger<'a>>,
}

/// One round's batches, with their prices.
struct Priced<'a, 'b> {
    ramps: &'a Ramps,
    sheets: &'a [Sheet<'b>],
    pace: Pace,
}

dispatch! {
    fn enter(account: &mut Account<'_>, stock: usize, lottery: &Lottery, round: &Priced<'_, '_>) = Account::enter
}

dispatch! {
    fn make_move(lottery: &mut Lottery, next: &Move, dearness: f64) = Lottery::make
}

impl Account<'_> {
    #[inline(always)]
    fn enter(&mut self, stock: usize, lottery: &Lottery, round: &Priced<'_, '_>) {
        self.recent.clear();
        for ledger in [&mut self.recent].into_iter().chain(&mut self.exact) {
            for sheet in round.sheets {
                sheet.pay(round.ramps, stock, ledger);
            }
        }
        let mut payments: Payments = [0.0; _];
        self.recent.payments(&mut payments);
        for (paid, payment) in self.paid.iter_mut().zip(&payments) {
            *paid += payment;
        }
        self.next = lottery.propose(&payments, round.pace);
    }
}

/// A node at work on a sample.
pub(super) struct Learner<'a> {
    survey: &'a Survey,
    table: &'a Table,
    pub(super) node: Node,
    sheets: Vec<Sheet<'a>>,
    accounts: Vec<Account<'a>>,
    /// Since the books were opened.
    pub(super) sums: Sums,
}

impl<'a> Learner<'a> {
    pub(super) fn new(network: &'a Network, survey: &'a Survey, table: &'a Table, node: Node) -> Self {
        let accounts = survey.stocks.iter().zip(&node.region.spans).map(|(stock, &span)| Account {
            recent: Ledger::new(&stock.coarse, span),
            next: Move::default(),
            paid: [0.0; _],
            exact: None,
        });
        let sheets = Self::round_size(table).div_ceil(DEPTH);
        Self {
            sheets: (0..sheets).map(|_| Sheet::new(network, &survey.ramps)).collect(),
            accounts: accounts.collect(),
            sums: Sums::new(&survey.ramps, &node.region),
            survey,
            table,
            node,
        }
    }

    /// The batches in a round.
    pub(super) fn round_size(table: &Table) -> usize {
        (SHEETS * DEPTH).min(table.batch_count())
    }

    /// Forgets the payments so far.
    pub(super) fn open_books(&mut self) {
        self.accounts.iter_mut().for_each(|account| account.paid.fill(0.0));
        self.sums = Sums::new(&self.survey.ramps, &self.node.region);
    }

    /// Learns from these batches, which wrap around the table. Returns what the lotteries were paid
    /// in each round; `None` if time ran out.
    pub(super) fn learn(&mut self, batches: Range<usize>, watch: &Watch<'_>) -> Option<Vec<f64>> {
        let size = Self::round_size(self.table);
        let round = |first: usize| {
            (!watch.is_over()).then(|| self.round(first..batches.end.min(first + size), watch))
        };
        batches.clone().step_by(size).map(round).collect()
    }

    /// Roughly how far the bound is above what the lotteries were paid since the books were opened.
    pub(super) fn regret(&self) -> f64 {
        let stocks = self.accounts.iter().zip(&self.survey.stocks);
        let hull =
            |(account, stock): (&Account<'_>, &Outline)| account.recent.rough_hull(&account.paid, stock.cost);
        self.total(&stocks.map(hull).collect::<Vec<_>>()) - self.sums.value
    }

    /// A proven limit on the table's total reward in the region, from the mean prices of so many passes
    /// over it. `None` if time ran out.
    pub(super) fn prove(mut self, passes: usize, watch: &Watch<'_>) -> Option<f64> {
        self.node.age = if passes == 1 { self.node.age.min(PROVING_AGE) } else { self.node.age };
        self.open_books();
        for ((account, stock), &span) in
            self.accounts.iter_mut().zip(&self.survey.stocks).zip(&self.node.region.spans)
        {
            account.exact = Some(Ledger::new(&stock.fine, span));
        }
        self.learn(0..passes * self.table.batch_count(), watch)?;
        let ledgers = self.accounts.iter().flat_map(|account| &account.exact);
        let hulls: Vec<Hull> =
            ledgers.zip(&self.survey.stocks).map(|(ledger, stock)| ledger.hull(stock.cost)).collect();
        Some(self.total(&hulls) / passes as f64)
    }

    /// The most that any plan in the region is paid.
    fn total(&self, hulls: &[Hull]) -> f64 {
        let by_stocks =
            divide(hulls, self.node.region.spare).map_or(f64::INFINITY, |division| division.value);
        let by_lacks: f64 = self.sums.lacks.iter().map(|paid| paid.iter().copied().fold(0.0, f64::max)).sum();
        (by_stocks + by_lacks) * (1.0 + ROUNDING) + self.sums.fixed + ROUNDING * self.sums.fixed.abs()
    }

    fn round(&mut self, batches: Range<usize>, watch: &Watch<'_>) -> f64 {
        let sums = self.price(batches, watch);
        let size = self.sheets.iter().flat_map(|sheet| &sheet.batches).map(|batch| batch.len as f64).sum();
        let (pace, task) = (self.node.next_pace(size), self.task(STOCKS_PER_TASK));

        let round = Priced { ramps: &self.survey.ramps, sheets: &self.sheets, pace };
        let accounts = self.accounts.par_iter_mut().zip(&self.node.lotteries).enumerate();
        accounts
            .with_min_len(task)
            .for_each(|(stock, (account, lottery))| enter(account, stock, lottery, &round));

        let dearness = self.dearness();
        let moves = self.node.lotteries.par_iter_mut().zip(&self.accounts);
        moves.with_min_len(task).for_each(|(lottery, account)| make_move(lottery, &account.next, dearness));
        self.node.follow(self.survey, dearness);
        self.node.shift_blames(&sums.lacks, pace);
        self.sums.add(&sums);
        sums.value
    }

    /// Puts the batches on the sheets, and prices them.
    fn price(&mut self, batches: Range<usize>, watch: &Watch<'_>) -> Sums {
        let (table, node, task) = (self.table, &self.node, self.task(1));
        let mut batches = batches.map(|index| table.batch(index % table.batch_count()));
        self.sheets.iter_mut().for_each(|sheet| sheet.batches = batches.by_ref().take(DEPTH).collect());
        let beliefs = Beliefs { survey: self.survey, node, claims: &node.claims() };
        self.sheets.par_iter_mut().with_min_len(task).for_each(|sheet| price(sheet, &beliefs, watch));
        let mut sums = Sums::new(&self.survey.ramps, &node.region);
        self.sheets.iter().for_each(|sheet| sums.add(&sheet.sums));
        sums
    }

    /// How many times its price money must cost, if the moves are to head for the budget.
    fn dearness(&self) -> f64 {
        let over = self.node.lotteries.iter().map(Lottery::spend).sum::<f64>() - self.node.region.spare;
        let gain: f64 = self.accounts.iter().map(|account| account.next.spend.gain).sum();
        let cost: f64 = self.accounts.iter().map(|account| account.next.spend.cost).sum();
        ((gain + CORRECTION * over) / cost.max(f64::MIN_POSITIVE)).clamp(1.0 / DEAREST, DEAREST)
    }

    /// The least items for one thread: these, or all of a light network's.
    fn task(&self, items: usize) -> usize {
        if self.survey.ramps.all.len() > HEAVY_RAMPS { items } else { usize::MAX }
    }
}

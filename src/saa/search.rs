//! Finds good plans for a budget, and chooses among them.

use std::sync::Arc;

use super::Saa;
use super::measure::{Contender, Tally, measure};
use crate::allocation::Effort;
use crate::commonality::Sharing;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Budget, Draft, Goal, LargeSearch, Method, Problem, Solver};
use crate::support::watch::Watch;

/// The most stocks in a block at which large samples are solved exactly unasked.
pub(crate) const EXACT_STOCKS: usize = 20;
/// Drafts further than this share of the attainable reward behind the best are not polished.
const POLISHED_WITHIN: f64 = 0.015;

/// One way of sharing, with all that a search on it keeps from budget to budget.
#[derive(Clone, Debug)]
pub(crate) struct Arena {
    pub(crate) network: Arc<Network>,
    pub(crate) table: Arc<Table>,
    pub(crate) method: Method,
    /// The best drafts of the last search, the best first.
    pub(crate) drafts: Vec<Draft>,
}

impl Arena {
    pub(crate) fn new(saa: &Saa<'_>, sharing: &Sharing, watch: &Watch<'_>) -> Self {
        let network = Network::new(sharing);
        let mut size = LargeSearch::table_size(&network, saa.effort);
        let in_time = watch
            .remaining()
            .map_or(size, |left| ((1e9 * left.as_secs_f64() / network.drawing_work()) as usize).max(16));
        if in_time < size {
            watch.note_cut();
            size = in_time;
        }
        let table = Table::new(&network, Source::Drawn(Stream::new(saa.seed, Purpose::Training)), size);
        Self {
            method: saa.settings.method_for(&network, EXACT_STOCKS),
            network: Arc::new(network),
            table: Arc::new(table),
            drafts: Vec::new(),
        }
    }

    pub(crate) fn search<'a>(&'a self, saa: &Saa<'_>) -> LargeSearch<'a> {
        LargeSearch::new(
            &self.network,
            &self.table,
            Some(Stream::new(saa.seed, Purpose::Polishing)),
            saa.effort,
        )
    }

    pub(crate) fn explore(&mut self, saa: &Saa<'_>, budget: Budget, watch: &Watch<'_>) {
        self.drafts = self.search(saa).explore(budget, self.drafts.first(), watch);
    }

    /// Plans from the drafts worth `least` or more.
    fn finish(&mut self, saa: &Saa<'_>, budget: Budget, least: f64, watch: &Watch<'_>) -> Vec<Contender> {
        let search = self.search(saa);
        let close = self.drafts[0].value - POLISHED_WITHIN / 3.0 * search.mean_attainable();
        let most = if self.network.is_small() { 2 } else { 1 };
        let wanted: Vec<&Draft> =
            self.drafts.iter().take(most).filter(|draft| draft.value >= least.max(close)).collect();
        let portion = |index: usize| watch.portion(1.0 / (wanted.len() - index) as f64);
        let polished: Vec<Draft> = wanted
            .iter()
            .enumerate()
            .map(|(index, draft)| search.polish(budget, draft, &portion(index)))
            .collect();
        let unpolished = polished.is_empty().then_some(&self.drafts[0]);
        let mut plans: Vec<Vec<f64>> =
            polished.iter().chain(unpolished).map(|draft| search.round(budget, draft)).collect();
        // Where one unit matters, fractional levels say little about whole ones.
        if self.method == Method::Exact && search.is_coarse() && !watch.is_over() {
            let problem = Problem {
                network: &self.network,
                table: &self.table,
                budget,
                effort: Effort::routine(&self.network),
            };
            let nodes = saa.effort * 1e8 / (self.network.work() * self.table.len() as f64);
            let goal = Goal { relative_gap: 2e-4, node_limit: Some(nodes as u64 + 50), ..Goal::default() };
            let mut found = problem.solve(
                Solver::Auto,
                Method::Exact,
                goal,
                Some(problem.incumbent(plans[0].clone())),
                &watch.quiet(),
            );
            if found.best.levels != plans[0] {
                problem.trim(&mut found.best);
                plans.push(found.best.levels);
            }
        }
        if let Some(best) = polished.into_iter().next() {
            self.drafts[0] = best;
        }
        plans.into_iter().map(|levels| Contender::new(&self.network, levels)).collect()
    }
}

/// A plan and how it did on the sample that plans are chosen on.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) contender: Contender,
    pub(crate) tally: Tally,
}

impl Candidate {
    pub(crate) fn service(&self) -> f64 {
        self.tally.service.value_or(1.0)
    }

    /// By product: how far its fill rate clears its contract, allowing for the sample's noise.
    pub(crate) fn clearances(&self) -> impl Iterator<Item = f64> {
        let products = self.contender.plan.system().products().zip(&self.tally.fills);
        products.map(|(product, fill)| {
            (fill.value_or(1.0) - 3.0 * fill.error()).max(0.0) - product.min_fill_rate()
        })
    }

    pub(crate) fn shortfall(&self) -> f64 {
        self.clearances().map(|clearance| (-clearance).max(0.0)).sum()
    }

    /// Contracts come first, then service, then cost.
    pub(crate) fn beats(&self, other: &Self) -> bool {
        let rank = |candidate: &Self| {
            (-candidate.shortfall(), candidate.service(), -candidate.contender.plan.cost())
        };
        rank(self) > rank(other)
    }
}

impl Saa<'_> {
    /// Plans for every arena. Only those that may be the best get the full effort.
    pub(crate) fn plans(&self, arenas: &mut [Arena], budget: Budget, watch: &Watch<'_>) -> Vec<Contender> {
        let count = arenas.len();
        if self.settings.system.has_min_fill_rates() {
            let meet = |(index, arena)| {
                self.meet_contracts(arena, budget, &watch.portion(1.0 / (count - index) as f64))
            };
            return arenas.iter_mut().enumerate().map(meet).collect();
        }
        let exploring = watch.portion(0.5);
        for (index, arena) in arenas.iter_mut().enumerate() {
            arena.explore(self, budget, &exploring.portion(1.0 / (count - index) as f64));
        }
        let best = arenas.iter().map(|arena| arena.drafts[0].value).fold(0.0, f64::max);
        let attainable = arenas[0].table.attainable() / arenas[0].table.len() as f64;
        let least = best - POLISHED_WITHIN * attainable;
        let mut left = arenas.iter().filter(|arena| arena.drafts[0].value >= least).count();
        let finish = |arena: &mut Arena| {
            let portion = watch.portion(1.0 / left.max(1) as f64);
            left -= usize::from(arena.drafts[0].value >= least);
            arena.finish(self, budget, least, &portion)
        };
        arenas.iter_mut().flat_map(finish).collect()
    }

    /// Runs the contenders on the sample that plans are chosen on, which no figure is reported on.
    pub(crate) fn compare(&self, contenders: Vec<Contender>, watch: &Watch<'_>) -> Vec<Candidate> {
        let work = contenders[0].network.drawing_work()
            + contenders.iter().map(|contender| contender.network.work()).sum::<f64>();
        let most = if contenders.len() > 1 { 16_384.0 } else { 4_096.0 };
        let count = (self.effort * (if contenders.len() > 1 { 1e9 } else { 2e8 } / work).min(most)).max(128.0)
            as usize;
        self.compare_on(contenders, count, watch)
    }

    pub(crate) fn compare_on(
        &self,
        contenders: Vec<Contender>,
        count: usize,
        watch: &Watch<'_>,
    ) -> Vec<Candidate> {
        let source = Source::Drawn(Stream::new(self.seed, Purpose::Selection));
        let tallies = measure(&contenders.iter().collect::<Vec<_>>(), source, count, &watch.quiet());
        contenders.into_iter().zip(tallies).map(|(contender, tally)| Candidate { contender, tally }).collect()
    }

    /// The best of at least one contender; among equals, the first.
    pub(crate) fn select(&self, contenders: Vec<Contender>, watch: &Watch<'_>) -> Candidate {
        let has_contracts = self.settings.system.has_min_fill_rates();
        let mut candidates = if has_contracts {
            let count = self.contract_sample(&contenders[0].network);
            self.compare_on(contenders, count, watch)
        } else {
            self.compare(contenders, watch)
        };
        let best = (1..candidates.len())
            .fold(0, |best, next| if candidates[next].beats(&candidates[best]) { next } else { best });
        candidates.swap_remove(best)
    }
}

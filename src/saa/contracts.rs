//! Meets least fill rates by pricing them.
//!
//! A product that falls short gets a priority on top of its reward. Stock is then optimised, and
//! allocated, for the raised rewards. The plan carries its priorities, so the rule that is
//! measured here is the rule that it runs with.

use std::sync::Arc;

use super::Saa;
use super::measure::Contender;
use super::search::{Arena, Candidate};
use crate::engine::network::{Network, Presolve};
use crate::joint::Budget;
use crate::support::watch::{Stage, Watch};

/// A contract that is cleared by more than this costs service for nothing.
const GENEROUS: f64 = 0.002;
const BLENDS: usize = 7;

/// One product's priority, found by steps that grow while they keep their direction.
#[derive(Clone, Copy, Debug)]
struct Price {
    /// The priority is `unit × (e^level - 1)`, plus `least`.
    level: f64,
    step: f64,
    unit: f64,
    /// Above 0 for a product that earns nothing at its last delay, and would not be assembled.
    least: f64,
}

impl Price {
    fn priority(&self) -> f64 {
        crate::support::text::significant(self.least + self.unit * self.level.exp_m1(), 4)
    }

    fn adjust(&mut self, clearance: f64) {
        let direction = match clearance {
            ..0.0 => 1.0,
            GENEROUS.. if self.level > 0.0 => -1.0,
            _ => return,
        };
        self.step = direction
            * (self.step.abs() * if self.step * direction > 0.0 { 1.4 } else { 0.5 }).clamp(0.01, 1.5);
        self.level = (self.level + self.step).clamp(0.0, 12.0);
    }
}

impl Saa<'_> {
    /// How many realizations fill rates are checked on.
    pub(super) fn contract_sample(&self, network: &Network) -> usize {
        (self.effort * (3e8 / (network.work() + network.drawing_work())).min(60_000.0)).max(1_000.0) as usize
    }

    /// The plan with the best service among those that met the contracts, or else the closest.
    pub(super) fn meet_contracts(&self, arena: &mut Arena, budget: Budget, watch: &Watch<'_>) -> Contender {
        let products = &self.settings.system.data().products;
        let usual = products.iter().map(|product| product.best_reward()).sum::<f64>() / products.len() as f64;
        let usual = if usual > 0.0 { usual } else { 1.0 };
        let price = |product: &crate::bom::ProductData| {
            let is_idle = product.min_fill_rate > 0.0 && product.rewards.last() == Some(&0.0);
            Price {
                level: 0.0,
                step: 0.2,
                unit: product.best_reward().max(0.05 * usual),
                least: if is_idle { 1e-3 * usual } else { 0.0 },
            }
        };
        let mut prices: Vec<Price> = products.iter().map(price).collect();
        let network = |prices: &[Price]| {
            let priorities: Vec<f64> = prices.iter().map(Price::priority).collect();
            Presolve { priorities: Some(&priorities), ..Presolve::default() }.network(&arena.network.sharing)
        };
        // Which columns exist does not depend on the levels, so one table serves all rounds.
        let first = network(&prices);
        let source = crate::engine::network::Source::Drawn(crate::demand::Stream::new(
            self.seed,
            crate::demand::Purpose::Training,
        ));
        let table = Arc::new(crate::engine::network::Table::new(&first, source, arena.table.len()));
        let mut priced = Arena { network: Arc::new(first), table, method: arena.method, drafts: Vec::new() };
        let is_small = arena.network.is_small();
        let rounds = if is_small { 32 } else { 14 };
        let lighter = Saa { effort: self.effort * if is_small { 0.5 } else { 0.15 }, ..self.clone() };

        let mut best: Option<Candidate> = None;
        let mut short: Vec<Candidate> = Vec::new();
        let mut round = 0;
        loop {
            watch.report(Stage::Searching, f64::from(round) / f64::from(rounds));
            let (saa, portion) = (if round == 0 { self } else { &lighter }, watch.portion(0.25).quiet());
            if round % 4 == 0 {
                priced.explore(saa, budget, &portion.portion(0.5));
            }
            let search = priced.search(saa);
            let draft = search.polish(budget, &priced.drafts[0], &portion);
            let contender = Contender::new(&priced.network, search.round(budget, &draft));
            priced.drafts = vec![draft];
            let candidate = self
                .compare_on(vec![contender], self.contract_sample(&priced.network), &watch.portion(0.25))
                .swap_remove(0);
            let before: Vec<f64> = prices.iter().map(|price| price.level).collect();
            prices
                .iter_mut()
                .zip(candidate.clearances())
                .for_each(|(price, clearance)| price.adjust(clearance));
            short.extend((candidate.shortfall() > 0.0).then(|| candidate.clone()));
            let kept = best.take().filter(|best| !candidate.beats(best)).unwrap_or(candidate);
            round += 1;
            if round == rounds || watch.is_over() || prices.iter().map(|price| price.level).eq(before) {
                return self.blend(kept, &short, budget, watch).contender;
            }
            best = Some(kept);
            priced.network = Arc::new(network(&prices));
        }
    }

    /// Prices can jump from a plan that falls short to one that is far too generous. Then a plan
    /// on the way from the one to the other does better.
    fn blend(
        &self,
        mut best: Candidate,
        short: &[Candidate],
        budget: Budget,
        watch: &Watch<'_>,
    ) -> Candidate {
        let tempting = short
            .iter()
            .filter(|other| best.shortfall() == 0.0 && other.service() > best.service() + GENEROUS);
        let Some(other) = tempting.min_by(|a, b| a.shortfall().total_cmp(&b.shortfall())) else {
            return best;
        };
        let network = best.contender.network.clone();
        let (from, to) = (best.contender.levels.clone(), network.levels(&other.contender.plan));
        let (mut met, mut unmet) = (0.0, 1.0);
        for _ in (0..BLENDS).take_while(|_| !watch.is_over()) {
            let share = f64::midpoint(met, unmet);
            let mix = |whole: fn(f64) -> f64| {
                from.iter().zip(&to).map(|(from, to)| whole(from + share * (to - from))).collect::<Vec<f64>>()
            };
            let Some(levels) = [mix(f64::round), mix(f64::floor)]
                .into_iter()
                .find(|levels| network.allows(levels, budget.limit()))
            else {
                break;
            };
            let candidate = self
                .compare_on(
                    vec![Contender::new(&network, levels)],
                    self.contract_sample(&network),
                    &watch.portion(0.25),
                )
                .swap_remove(0);
            *(if candidate.shortfall() == 0.0 { &mut met } else { &mut unmet }) = share;
            if candidate.beats(&best) {
                best = candidate;
            }
        }
        best
    }
}

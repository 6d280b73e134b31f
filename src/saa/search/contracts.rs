//! Meets least fill rates by pricing them.
//!
//! A product that falls short gets a priority on top of its reward. Stock is then optimised, and
//! allocated, for the raised rewards. The plan carries its priorities, so the rule that is
//! measured here is the rule that it runs with.

use std::sync::Arc;

use nonempty::nonempty;

use super::prices::{GENEROUS, Pace, Price, priced_network};
use super::sharing::SharingSearch;
use crate::joint::Budget;
use crate::saa::candidate::Candidate;
use crate::saa::select::{Measured, Select};
use crate::saa::settings::Saa;
use crate::support::policy::Share;
use crate::support::watch::{Stage, Watch};

/// Halvings of the way between two plans, which find the blend to under 1%.
const BLENDS: usize = 7;
/// Priorities move slowly, so the products to fund are chosen anew only once in so many iterations.
const ITERATIONS_PER_FUNDING: u32 = 4;

/// A service level is out of reach if the plan without prices misses it by so many standard errors.
const HOPELESS_ERRORS: f64 = 3.0;

/// The plan with the best service among those that met the contracts, or else the closest. Prices only
/// cost service, so none are tried for a plan that is below the `needed` service level without them.
pub(super) fn meet(
    saa: &Saa<'_>,
    plain: &mut SharingSearch,
    budget: Budget,
    needed: f64,
    watch: &Watch<'_>,
) -> Candidate {
    let (sharing, select) = (&plain.network.sharing.clone(), Select::new(saa));
    let pace = Pace::of(&plain.network);
    let lighter = Saa { effort: saa.effort * pace.effort, ..saa.clone() };
    let mut prices = Price::all(&saa.settings.system.data().products);
    // Which columns exist does not depend on the prices, so one table serves all iterations.
    let mut search = SharingSearch::on(priced_network(sharing, &prices), saa.seed, plain.table.len());
    let mut tried: Vec<Measured> = Vec::new();
    for iteration in 0..pace.iterations {
        watch.report(Stage::Searching, f64::from(iteration) / f64::from(pace.iterations));
        let saa = if iteration == 0 { saa } else { &lighter };
        let turn = watch.share(Share::Preparation).quiet();
        if iteration % ITERATIONS_PER_FUNDING == 0 {
            search.choose_products(saa, budget, &turn.turn(2));
        }
        let large = search.large(saa);
        let plan = large.polish(budget, &search.plans[0], &turn);
        let candidate = Candidate::new(&search.network, large.round(budget, &plan));
        search.plans = vec![plan];

        let measured = select.best(nonempty![candidate], &watch.share(Share::Preparation));
        if iteration == 0 && measured.service() + HOPELESS_ERRORS * measured.tally.service.error() < needed {
            return measured.candidate;
        }
        let last_met = if measured.shortfall() == 0.0 {
            plain.prices.replace(prices.clone())
        } else {
            plain.prices.clone()
        };
        let is_settled = !Price::adjust_all(&mut prices, &measured);
        if let Some(known) = last_met.filter(|_| iteration == 0 && !is_settled) {
            prices.iter_mut().zip(known).for_each(|(price, known)| price.resume(known));
        }
        tried.push(measured);
        if is_settled || watch.is_over() {
            break;
        }
        search.reprice(Arc::new(priced_network(sharing, &prices)));
    }
    let best = tried.iter().cloned().fold(tried[0].clone(), Measured::or_better);
    let best = blend(select, best, &tried, budget, watch);

    search.reprice(best.candidate.network.clone());
    let levels = &best.candidate.levels;
    match search.ask_cbc(saa, budget, levels, levels, watch) {
        Some(other) => select.best(nonempty![other], watch).or_better(best).candidate,
        None => best.candidate,
    }
}

/// Prices can jump from a plan that falls short to one that is far too generous. Then a plan on the
/// way from the one to the other does better.
fn blend(
    select: Select,
    mut best: Measured,
    tried: &[Measured],
    budget: Budget,
    watch: &Watch<'_>,
) -> Measured {
    let is_tempting =
        |other: &&Measured| best.shortfall() == 0.0 && other.service() > best.service() + GENEROUS;
    let Some(other) = tried.iter().filter(is_tempting).min_by(|a, b| a.shortfall().total_cmp(&b.shortfall()))
    else {
        return best;
    };
    let network = best.candidate.network.clone();
    let (from, to) = (best.candidate.levels.clone(), network.levels(&other.candidate.plan));
    let (mut met, mut unmet) = (0.0, 1.0);
    for _ in (0..BLENDS).take_while(|_| !watch.is_over()) {
        let share = f64::midpoint(met, unmet);
        let mix = |whole: fn(f64) -> f64| {
            from.iter().zip(&to).map(|(from, to)| whole(from + share * (to - from))).collect::<Vec<f64>>()
        };
        let mut mixes = [mix(f64::round), mix(f64::floor)].into_iter();
        let Some(levels) = mixes.find(|levels| network.allows(levels, budget.limit())) else { break };
        let blended =
            select.best(nonempty![Candidate::new(&network, levels)], &watch.share(Share::Preparation));
        *(if blended.shortfall() == 0.0 { &mut met } else { &mut unmet }) = share;
        best = best.or_better(blended);
    }
    best
}

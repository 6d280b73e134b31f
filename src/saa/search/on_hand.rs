//! The search for the least stock on hand, within one way of sharing. It proves nothing.

use std::sync::Arc;

use nonempty::nonempty;

use super::prices::{Pace, Price, priced_network};
use crate::allocation::{MOST_PAST_PERIODS, Queue};
use crate::commonality::Sharing;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Source};
use crate::joint::Descent;
use crate::saa::candidate::Candidate;
use crate::saa::holding::Holding;
use crate::saa::measure::measure;
use crate::saa::select::{Measured, Select};
use crate::saa::settings::Saa;
use crate::saa::trial::CloseTrial;
use crate::support::error::{Error, Result};
use crate::support::policy::{self, Share};
use crate::support::watch::Watch;

/// The tuned numbers of the search for the least stock on hand.
struct Params {
    /// The first shift of all stocks that is tried, in standard deviations.
    first_shift: f64,
    /// How shifts grow until one is on the other side of the target.
    shift_growth: f64,
    /// More stock than this shift gives is of no use.
    longest_shift: f64,
    /// The halvings of the last stretch.
    halvings: usize,
    /// A descent after a change of prices only has to follow that, so it gets this share of what a warm search would.
    warm_effort: f64,
    /// Neighbours lie this share of a standard deviation away at first, and one unit in the end.
    strides: [f64; 3],
    /// The most moves at each stride.
    moves: usize,
    /// The most neighbours that are checked closely for one move.
    checks: usize,
    /// Each plan that is being measured holds a cache of bases on every thread, of about 100 kB.
    neighbours_at_once: usize,
    /// A neighbour is compared on this many realizations at least.
    least_compared: f64,
    /// Plans' stocks on hand are compared on this many at most.
    most_compared: usize,
    /// A neighbour must save this share of the stock on hand.
    least_saving: f64,
}

const PARAMS: Params = Params {
    first_shift: 0.03,
    shift_growth: 3.0,
    longest_shift: 64.0,
    halvings: 4,
    warm_effort: 0.2,
    strides: [0.15, 0.04, 0.0],
    moves: 4,
    checks: 4,
    neighbours_at_once: 128,
    least_compared: 2_048.0,
    most_compared: 1 << 16,
    least_saving: 5e-4,
};

/// A search that can be asked for one target after another, and starts each from the last.
pub(crate) struct OnHandSearch<'a> {
    saa: &'a Saa<'a>,
    network: Arc<Network>,
    queue: Queue,
    prices: Vec<Price>,
    /// The fractional levels of the last descent.
    levels: Option<Vec<f64>>,
}

/// How closely plans are measured, and what they must show.
#[derive(Clone, Copy)]
pub(crate) struct Test<'a> {
    pub(crate) realizations: usize,
    /// By how much a plan's service level is more than is needed.
    pub(crate) slack: &'a (dyn Fn(&Measured) -> f64 + Sync),
}

impl Test<'_> {
    pub(crate) fn passes(&self, measured: &Measured) -> bool {
        (self.slack)(measured) >= 0.0 && measured.shortfall() == 0.0
    }
}

impl<'a> OnHandSearch<'a> {
    pub(crate) fn new(saa: &'a Saa<'a>, sharing: &Sharing) -> Result<Self> {
        let (system, prices) = (sharing.system().data(), Price::all(&sharing.system().data().products));
        let network = priced_network(sharing, &prices);
        let queue = Queue::new(&network).ok_or_else(|| Error::TooLarge {
            what: "the sum of the products' longest lead times".into(),
            size: system.reaches.iter().copied().map(u64::from).sum(),
            limit: MOST_PAST_PERIODS as u64,
            cure: "use a longer period, or minimise the budget".into(),
        })?;
        Ok(Self { saa, network: Arc::new(network), queue, prices, levels: None })
    }

    /// Finds fractional levels for the target, and priorities for the least fill rates.
    pub(crate) fn descend(&mut self, target: f64, watch: &Watch<'_>) {
        let pace = Pace::of(&self.network);
        let iterations = if self.saa.settings.system.has_min_fill_rates() { pace.iterations } else { 1 };
        for iteration in 0..iterations {
            let effort =
                self.saa.effort * if iteration == 0 { 1.0 } else { PARAMS.warm_effort * pace.effort };
            let stream = Stream::new(self.saa.seed, Purpose::Polishing);
            let turn = if iterations == 1 { watch.clone() } else { watch.share(Share::Preparation) };
            self.levels = Some(self.descent().run(target, self.levels.as_deref(), stream, effort, &turn));
            if iteration + 1 == iterations || watch.is_over() {
                return;
            }
            let measured = Select::new(self.saa).best(nonempty![self.candidate(0.0)], &turn);
            if !Price::adjust_all(&mut self.prices, &measured) {
                return;
            }
            self.network = Arc::new(priced_network(&self.network.sharing, &self.prices));
        }
    }

    /// The last descent's levels, so many standard deviations higher, and made whole.
    pub(crate) fn candidate(&self, shift: f64) -> Candidate {
        let least = self.network.least_levels();
        Candidate::new(&self.network, self.descent().round(self.levels.as_deref().unwrap_or(&least), shift))
    }

    /// The plan with as much stock as can be of use.
    pub(crate) fn richest(&self) -> Candidate {
        self.candidate(PARAMS.longest_shift)
    }

    /// The plan with the least on hand that is found to pass the test, or else the richest.
    pub(crate) fn settle(&self, test: Test<'_>, watch: &Watch<'_>) -> Measured {
        let mut trial = CloseTrial::new(Select::new(self.saa), test.realizations);
        let calibrated = self.calibrate_in(test, &mut trial, &watch.share(Share::Main));
        self.improve(calibrated, test, &mut trial, watch)
    }

    /// The plan with the least shift that passes the test, or else the richest. A shift down is
    /// taken only where it leaves less on hand.
    pub(crate) fn calibrate(&self, test: Test<'_>, watch: &Watch<'_>) -> Measured {
        self.calibrate_in(test, &mut CloseTrial::new(Select::new(self.saa), test.realizations), watch)
    }

    fn calibrate_in(&self, test: Test<'_>, trial: &mut CloseTrial, watch: &Watch<'_>) -> Measured {
        let mut at = |shift: f64| trial.measure(self.candidate(shift), &watch.share(Share::Preparation));
        let first = at(0.0);
        let direction = if test.passes(&first) { -1.0 } else { 1.0 };
        let (mut near, mut far, mut best) = (0.0, direction * PARAMS.first_shift, first.clone());
        // Walk out until the test comes out the other way, and then halve the last stretch.
        while far.abs() < PARAMS.shift_growth * PARAMS.longest_shift
            && !(watch.is_over() && test.passes(&best))
        {
            let next = at(far);
            let has_turned = test.passes(&next) != test.passes(&first);
            best = if test.passes(&next) || direction > 0.0 { next } else { best };
            if has_turned {
                break;
            }
            (near, far) = (far, far * PARAMS.shift_growth);
        }
        for _ in (0..PARAMS.halvings).take_while(|_| !watch.is_over()) {
            let (middle, next) = (f64::midpoint(near, far), at(f64::midpoint(near, far)));
            *(if test.passes(&next) == test.passes(&first) { &mut near } else { &mut far }) = middle;
            best = if test.passes(&next) { next } else { best };
        }
        let on_hand = |measured: &Measured| {
            self.on_hand_in(&measured.candidate, self.compared().min(test.realizations), watch)
        };
        let is_worse = direction < 0.0 && on_hand(&best) > on_hand(&first);
        if is_worse { first } else { best }
    }

    /// Moves a small system's plan to neighbours that pass the test with less on hand. That mends
    /// the rounding, and what the descent's slopes miss.
    fn improve(
        &self,
        mut best: Measured,
        test: Test<'_>,
        trial: &mut CloseTrial,
        watch: &Watch<'_>,
    ) -> Measured {
        let deviations = self.descent().deviations();
        let mut strides: Vec<Vec<f64>> = PARAMS
            .strides
            .iter()
            .map(|share| {
                deviations
                    .iter()
                    .map(|&sd| if sd > 0.0 { (share * sd).round().max(1.0) } else { 0.0 })
                    .collect()
            })
            .collect();
        strides.dedup();
        for stride in &strides {
            for _ in 0..PARAMS.moves {
                let neighbours = if watch.is_over() || !test.passes(&best) {
                    Vec::new()
                } else {
                    self.promising(&best, stride, test, watch)
                };
                let mut checked = neighbours
                    .into_iter()
                    .take(PARAMS.checks)
                    .map(|candidate| trial.measure(candidate, &watch.share(Share::Preparation)));
                let Some(better) = checked.find(|measured| test.passes(measured)) else { break };
                best = better;
            }
        }
        best
    }

    /// The plan's stock on hand, on a sample that no figure is reported on.
    pub(crate) fn on_hand(&self, candidate: &Candidate, watch: &Watch<'_>) -> f64 {
        self.on_hand_in(candidate, self.compared(), watch)
    }

    fn compared(&self) -> usize {
        policy::HOLDING.count(self.queue.work(&self.network), 1.0).min(PARAMS.most_compared)
    }

    fn on_hand_in(&self, candidate: &Candidate, count: usize, watch: &Watch<'_>) -> f64 {
        let source = Source::Drawn(Stream::new(self.saa.seed, Purpose::Training));
        Holding::on(candidate, &self.queue, source, count, &watch.quiet()).on_hand.value()
    }

    fn descent(&self) -> Descent<'_> {
        Descent::new(&self.network, &self.queue)
    }

    /// The neighbours that a small sample expects to pass with less on hand, the least first.
    /// Differences from `best` on common random numbers are far surer than the figures themselves.
    fn promising(
        &self,
        best: &Measured,
        stride: &[f64],
        test: Test<'_>,
        watch: &Watch<'_>,
    ) -> Vec<Candidate> {
        let work = self.queue.work(&self.network);
        let most = policy::NEIGHBOURS.count(work * PARAMS.least_compared, self.saa.effort);
        let allowed = neighbours(&best.candidate.levels, stride, most)
            .into_iter()
            .filter(|levels| self.network.allows(levels, f64::INFINITY));
        let neighbours: Vec<Candidate> =
            allowed.map(|levels| Candidate::new(&self.network, levels)).collect();
        if neighbours.is_empty() {
            return neighbours;
        }
        let count =
            policy::NEIGHBOURS.count(work * neighbours.len() as f64, self.saa.effort).min(test.realizations);
        let source = Source::Drawn(Stream::new(self.saa.seed, Purpose::Selection));
        let mut tallies = Vec::new();
        for some in neighbours.chunks(PARAMS.neighbours_at_once) {
            let all: Vec<&Candidate> = [&best.candidate].into_iter().chain(some).collect();
            tallies.extend(
                measure(&all, source, count, &watch.quiet())
                    .into_iter()
                    .skip(usize::from(!tallies.is_empty())),
            );
        }
        let (slack, clearances): (f64, Vec<f64>) = ((test.slack)(best), best.clearances().collect());
        let contracts = &self.network.system().products;
        let enough = self.on_hand_in(&best.candidate, count, watch) * (1.0 - PARAMS.least_saving);
        let mut rated = Vec::new();
        for (candidate, tally) in neighbours.into_iter().zip(&tallies[1..]).take_while(|_| !watch.is_over()) {
            let keeps = |product: usize| {
                let change = tally.fills[product].value_or(1.0) - tallies[0].fills[product].value_or(1.0);
                contracts[product].min_fill_rate == 0.0 || clearances[product] + change >= 0.0
            };
            if tally.behind_first().value() <= slack && (0..contracts.len()).all(keeps) {
                rated.push((self.on_hand_in(&candidate, count, watch), candidate));
            }
        }
        rated.retain(|rated| rated.0 < enough);
        rated.sort_by(|a, b| a.0.total_cmp(&b.0));
        rated.into_iter().map(|rated| rated.1).collect()
    }
}

/// The richest kind of neighbourhood that has at most `most` members: any stocks move up to two
/// strides, or one, or only so many stocks move.
fn neighbours(levels: &[f64], stride: &[f64], most: usize) -> Vec<Vec<f64>> {
    let grow = |reach: i32, movers: usize| {
        let mut all = vec![(levels.to_vec(), 0)];
        for stock in (0..levels.len()).filter(|&stock| stride[stock] > 0.0) {
            for index in 0..all.len() {
                for strides in (-reach..=reach).filter(|&strides| strides != 0) {
                    let (mut moved, count) = all[index].clone();
                    moved[stock] += f64::from(strides) * stride[stock];
                    all.extend((count < movers).then_some((moved, count + 1)));
                }
                if all.len() > most {
                    return None;
                }
            }
        }
        Some(all.into_iter().skip(1).map(|neighbour| neighbour.0).collect())
    };
    [(2, usize::MAX), (1, usize::MAX), (1, 3), (1, 2)]
        .into_iter()
        .find_map(|(reach, movers)| grow(reach, movers))
        .unwrap_or_default()
}

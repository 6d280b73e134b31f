//! Mends a plan of the least cost that was found on paths, where those allocate otherwise than an evaluation does.
//!
//! Paths serve the product with the shortest window first. The best allocation lets it wait if that spares a dearer one.

use nonempty::nonempty;

use crate::allocation::Queue;
use crate::commonality::Plan;
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::saa::candidate::Candidate;
use crate::saa::holding::Holding;
use crate::saa::select::Select;
use crate::saa::settings::Saa;
use crate::support::policy;
use crate::support::watch::Watch;

/// The tuned numbers of this pattern search.
struct Params {
    /// A move is this share of a standard deviation at first, and one unit in the end.
    strides: [f64; 3],
    /// A move that gains is repeated at most so often.
    repeats: usize,
    /// Plans are compared on from so few to so many realizations. Where the first is too dear, all stocks move together.
    realizations: [usize; 2],
    /// A move must save this share of the cost.
    least_saving: f64,
}

const PARAMS: Params =
    Params { strides: [0.4, 0.15, 0.0], repeats: 10, realizations: [8_192, 1 << 17], least_saving: 1e-3 };

impl Saa<'_> {
    /// The `plan` with the moves that lower its cost at this holding `rate`, and break no contract further.
    pub(crate) fn with_less_cost(&self, plan: Plan, rate: f64, watch: &Watch<'_>) -> Plan {
        let data = self.settings.system.data();
        if data.has_stages() || data.products.iter().all(|own| own.window() == data.products[0].window()) {
            return plan;
        }
        let start = Candidate::of(&plan).by_product();
        let (network, watch) = (start.network.clone(), &watch.quiet());
        let Some(queue) = Queue::new(&network) else { return plan };
        let is_free = |&stock: &usize| network.stocks[stock].least < network.stocks[stock].most;
        let all = Vec::from_iter((0..network.stocks.len()).filter(is_free));
        let affordable = |groups: usize| {
            policy::NEIGHBOURS
                .count(queue.work(&network) * (2 * groups * PARAMS.strides.len()) as f64, self.effort)
        };
        let singles =
            all.chunks(1).filter(|_| all.len() > 1 && affordable(all.len() + 1) >= PARAMS.realizations[0]);
        let groups: Vec<&[usize]> = [&all[..]].into_iter().chain(singles).collect();
        let count = affordable(groups.len()).clamp(PARAMS.realizations[0], PARAMS.realizations[1]);

        let cost = |candidate: &Candidate| {
            let own = Holding::on(
                candidate,
                &queue,
                Source::Drawn(Stream::new(self.seed, Purpose::Training)),
                count,
                watch,
            );
            rate * own.on_hand.value() + own.backlog_cost.value()
        };
        let shortfall = |candidate: &Candidate| match self.settings.system.has_min_fill_rates() {
            true => Select::new(self).best(nonempty![candidate.clone()], watch).shortfall(),
            false => 0.0,
        };
        let (mut least, allowed, mut best) = (cost(&start), shortfall(&start), start);
        for (stride, group) in
            PARAMS.strides.into_iter().flat_map(|stride| groups.iter().map(move |group| (stride, group)))
        {
            for sign in [-1.0, 1.0] {
                for _ in 0..PARAMS.repeats {
                    let Some(next) = moved(&best, group, stride, sign).filter(|_| !watch.is_over()) else {
                        break;
                    };
                    let own = cost(&next);
                    if own > (1.0 - PARAMS.least_saving) * least
                        || shortfall(&next) > allowed
                        || watch.is_over()
                    {
                        break;
                    }
                    (least, best) = (own, next);
                }
            }
        }
        best.plan
    }
}

/// The plan with these `stocks` moved by so many deviations, or at least one unit, in the direction of `sign`; `None` if the limits forbid that.
fn moved(candidate: &Candidate, stocks: &[usize], deviations: f64, sign: f64) -> Option<Candidate> {
    let (network, mut levels) = (&candidate.network, candidate.levels.clone());
    for &stock in stocks {
        let member = &network.stocks[stock].members[0];
        let sd = network.sharing.pools[member.pool].pipeline(candidate.plan.system()).sd / member.scale;
        levels[stock] = (levels[stock] + sign * (deviations * sd).round().max(1.0)).max(0.0);
    }
    (levels != candidate.levels && network.allows(&levels, f64::INFINITY))
        .then(|| Candidate::new(network, levels))
}

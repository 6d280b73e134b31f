//! Which method proves a run's bound.
//!
//! Boxes close any gap, but their nodes multiply with the stocks. Trees take about the same time for
//! any system of a size, but are looser where single units matter. So where boxes could do, a short
//! probe shows whether they are quick. If not, trees go first, and boxes stay in reserve.

use super::boxes::Boxes;
use super::replicate::{Bound, Round};
use super::rounds::Rounds;
use super::trees::Trees;
use crate::joint::{Budget, Method, Solver};
use crate::saa::outcome::Replication;
use crate::saa::search::Shortlist;
use crate::saa::select::Measured;
use crate::saa::settings::Saa;
use crate::support::policy;
use crate::support::watch::{Status, Watch};

/// The probe is the pilot with this share of the usual nodes, which takes a few hundredths of a second.
const PROBE_PATIENCE: f64 = 0.01;
/// Trees take some tenths of a second, so they are not tried for a round of boxes with less work than
/// this, in nanoseconds. The second is for where single units matter.
const SLOW_ROUNDS: [f64; 2] = [2.5e9, 2e10];

impl<'a> Bound<'a> {
    /// A bound on all that the `shortlist` covers. It takes up to a third of the time.
    pub(crate) fn new(
        saa: &'a Saa<'a>,
        shortlist: &Shortlist,
        chosen: &Measured,
        budget: Budget,
        watch: &Watch<'_>,
    ) -> Self {
        let (plan, watch) = (&chosen.candidate, &watch.turn(3));
        let mut networks = shortlist.covered.clone();
        networks.retain(|network| budget.pays_for(&network.sharing));
        let budget = budget.allowing(&plan.network, &plan.levels);
        let budget = networks.iter().fold(budget, |budget, network| budget.on(network).unwrap_or(budget));
        networks.sort_by_key(|network| network.sharing.pools != plan.network.sharing.pools);
        let grow = |allowance| Trees::grow(saa, &networks, chosen, budget, allowance, watch);
        let mut bound =
            Self { saa, networks: networks.clone(), trees: None, boxes: None, pilot: None, is_slow: false };
        if networks.iter().any(|network| saa.method_for(network) == Method::LargeSample) {
            return Self { trees: Some(grow(policy::TREE)), ..bound };
        }
        let known: Vec<_> = [plan].into_iter().chain(&shortlist.candidates).collect();
        bound.boxes = Some(Boxes::new(saa, &networks, &known, budget));
        if asks_for_boxes(saa) || !shortlist.may_improve {
            return bound;
        }
        // Boxes ignore contracts, so trees may be closer however quick the boxes are.
        if saa.settings.system.has_min_fill_rates() {
            let samples = bound.replicate(plan, Round::contract_pilot(saa), &watch.turn(2));
            let (trees, service) = (grow(policy::RIVAL_TREE), &chosen.tally.service);
            let is_closer = trees.gap() * service.bottom / service.count < left_open(&samples);
            return if is_closer { Self { trees: Some(trees), boxes: None, ..bound } } else { bound };
        }

        let probe =
            bound.replicate(plan, Round { patience: PROBE_PATIENCE, ..Round::pilot(saa) }, &watch.turn(2));
        let (is_hard, is_coarse) =
            (probe.iter().any(|sample| sample.status == Status::NodeLimit), plan.is_coarse());
        if is_hard && !is_coarse {
            return Self { trees: Some(grow(policy::TREE)), boxes: None, ..bound };
        }
        bound.pilot = Some(probe);
        let first = Rounds::plan(saa, &bound, chosen, true, watch).map(|rounds| rounds.current());
        let work = bound
            .boxes
            .as_ref()
            .zip(first.ok())
            .map_or(0.0, |(boxes, first)| boxes.work(first, Round::pilot(saa)));
        bound.is_slow = is_hard || work > SLOW_ROUNDS[0];
        bound.trees = (is_hard || work > SLOW_ROUNDS[usize::from(is_coarse)])
            .then(|| grow(if is_hard { policy::TREE } else { policy::RIVAL_TREE }));
        bound
    }
}

/// Whether the settings name the method, or say how its samples are to be solved.
fn asks_for_boxes(Saa { settings, realizations, .. }: &Saa<'_>) -> bool {
    settings.solver != Solver::Auto
        || settings.method.is_some()
        || realizations.is_some()
        || settings.gap.is_some()
        || settings.node_limit.is_some()
}

/// The mean distance from the plan's reward to the bound; 0 if there is no sample.
fn left_open(samples: &[Replication]) -> f64 {
    samples.iter().map(|sample| (sample.bound - sample.plan_reward) / samples.len() as f64).sum()
}

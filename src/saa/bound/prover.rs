//! Which method proves a run's bound.
//!
//! Exact solves close any gap, but their nodes multiply with the stocks. The Lagrangian bound takes about
//! the same time for any system of a size, but is looser where single units matter. So where both could
//! do, a short probe shows whether exact solves are quick.

use std::sync::Arc;

use super::exact::ExactBound;
use super::lagrangian::LagrangianBound;
use super::pooled::Pooled;
use super::proof::{Evidence, Proof};
use super::replica::Round;
use super::rounds::Rounds;
use crate::engine::network::{Network, Table};
use crate::joint::{Budget, Method, Solver};
use crate::saa::candidate::Candidate;
use crate::saa::outcome::Replication;
use crate::saa::search::Shortlist;
use crate::saa::select::Measured;
use crate::saa::settings::{DEFAULT_SERVICE_GAP, Saa};
use crate::support::error::Result;
use crate::support::policy::{self, Allowance, Share};
use crate::support::statistics::RISK;
use crate::support::watch::{Status, Watch};

/// The probe is the pilot with this share of the usual nodes, which takes a few hundredths of a second.
const PROBE_NODE_SHARE: f64 = 0.01;
/// The Lagrangian bound takes a tenth of a second or two, so an exact round of fewer nanoseconds is preferred.
const SLOW_ROUND: f64 = 6e8;
/// Late deliveries are rare events, which a probe's small samples mostly miss. A full round then takes about so many times its estimate.
const LATE_GROWTH: f64 = 10.0;
/// Unless exact rounds are known to be quick, they are kept in reserve only if the tree leaves this share of the
/// requested gap open: the first, or the second if one of them would take seconds.
const WORTH_CLOSING: [f64; 2] = [0.6, 2.0];
const VERY_SLOW_ROUND: f64 = 6e9;

/// The method, with the exact rounds as far as they are planned.
#[allow(clippy::large_enum_variant, reason = "a run has only one")]
enum Prover<'a> {
    None,
    Exact(ExactBound<'a>, Rounds),
    Lagrangian(LagrangianBound),
    /// Exact rounds follow only if the first misses the gap.
    LagrangianThenExact(LagrangianBound, ExactBound<'a>, Rounds),
}

/// Proves limits on the reward of any plan within a budget.
pub(crate) struct Bound<'a> {
    saa: &'a Saa<'a>,
    /// The chosen plan's way of sharing is first, so that the others need only be shown no better.
    networks: Vec<Arc<Network>>,
    prover: Prover<'a>,
}

impl<'a> Bound<'a> {
    /// A bound on all that the `shortlist` covers. It takes up to a third of the time.
    pub(crate) fn new(
        saa: &'a Saa<'a>,
        shortlist: &Shortlist,
        chosen: &Measured,
        budget: Budget,
        watch: &Watch<'_>,
    ) -> Self {
        let (plan, mut networks) = (&chosen.candidate, shortlist.covered.clone());
        networks.retain(|network| budget.pays_for(&network.sharing));
        networks.sort_by_key(|network| network.sharing.pools != plan.network.sharing.pools);
        let budget = budget.allowing(&plan.network, &plan.levels);
        let budget = networks.iter().fold(budget, |budget, network| budget.on(network).unwrap_or(budget));
        let choice = Choice { saa, shortlist, chosen, networks: &networks, budget, watch: &watch.turn(3) };

        let prover = if !saa.proves_bound {
            Prover::None
        } else if networks.iter().any(|network| saa.method_for(network) == Method::LargeSample) {
            Prover::Lagrangian(choice.lagrangian(policy::TREE))
        } else if asks_for_exact(saa) || !shortlist.may_improve {
            choice.exact(choice.exact_bound(), &watch.share(Share::Preparation))
        } else if saa.settings.system.has_min_fill_rates() {
            choice.closer_under_contracts()
        } else {
            choice.by_probe()
        };
        Self { saa, networks, prover }
    }

    /// A plan that seemed better than the chosen one while the bound was prepared.
    pub(crate) fn better_plan(&self) -> Option<Candidate> {
        match &self.prover {
            Prover::None | Prover::Exact(..) => None,
            Prover::Lagrangian(lagrangian) | Prover::LagrangianThenExact(lagrangian, ..) => {
                lagrangian.better.clone()
            }
        }
    }

    /// The rounds for the `chosen` plan.
    pub(crate) fn rounds(&self, chosen: &Measured) -> Result<Rounds> {
        let rounds = match &self.prover {
            Prover::None => return Ok(Rounds::new(self.saa, chosen)),
            Prover::Exact(_, rounds) => rounds.clone(),
            Prover::Lagrangian(lagrangian) => {
                Rounds::new(self.saa, chosen).led_by(self.saa, lagrangian, false)
            }
            Prover::LagrangianThenExact(lagrangian, _, rounds) => {
                rounds.clone().led_by(self.saa, lagrangian, true)
            }
        };
        let size = rounds.current().realizations;
        self.networks.iter().try_for_each(|network| Table::check_size(network, size))?;
        Ok(rounds)
    }

    /// Whether the `next` round is worth its work, judging by the `last`. The probe's small samples can understate that many times over.
    pub(crate) fn affords(&self, next: Round, last: Round) -> bool {
        let (Prover::Exact(exact, _) | Prover::LagrangianThenExact(_, exact, _)) = &self.prover else {
            return true;
        };
        self.saa.service_gap.is_some_and(|gap| gap < DEFAULT_SERVICE_GAP)
            || last.method != Method::Exact
            || exact.work(next, last) <= VERY_SLOW_ROUND * self.saa.effort.max(1.0)
    }

    /// What a round proves about a plan that was `evaluated` on other demand.
    pub(crate) fn run(&self, evaluated: &Measured, round: Round, watch: &Watch<'_>) -> Proof {
        let evidence = match (&self.prover, round.method) {
            (Prover::None, _) => Evidence::default(),
            (Prover::Exact(exact, _), _) | (Prover::LagrangianThenExact(_, exact, _), Method::Exact) => {
                Evidence::new(exact.replicate(&evaluated.candidate, round, watch), round.risk)
            }
            (Prover::Lagrangian(lagrangian) | Prover::LagrangianThenExact(lagrangian, ..), _) => {
                Pooled { saa: self.saa, lagrangian, plan: &evaluated.candidate, watch }
                    .prove(round)
                    .unwrap_or_default()
            }
        };
        Proof::new(self.saa.settings.system.data(), &evaluated.tally, evidence, round.risk)
    }

    /// The best plans of the proof's samples.
    pub(crate) fn rivals(&self, proof: &Proof) -> Vec<Candidate> {
        let rival = |Replication { best, .. }: &Replication| {
            let is_its_own =
                |network: &&Arc<Network>| Arc::ptr_eq(&network.sharing.pools, &best.sharing.pools);
            Some(Candidate::on(self.networks.iter().find(is_its_own)?, best.clone()))
        };
        proof.replications.iter().filter_map(rival).collect()
    }
}

/// What the method is chosen by.
struct Choice<'a, 'b> {
    saa: &'a Saa<'a>,
    shortlist: &'b Shortlist,
    chosen: &'b Measured,
    networks: &'b [Arc<Network>],
    budget: Budget,
    watch: &'b Watch<'b>,
}

impl<'a> Choice<'a, '_> {
    fn lagrangian(&self, allowance: Allowance) -> LagrangianBound {
        LagrangianBound::grow(self.saa, self.networks, self.chosen, self.budget, allowance, self.watch)
    }

    fn exact_bound(&self) -> ExactBound<'a> {
        let known: Vec<_> = [&self.chosen.candidate].into_iter().chain(&self.shortlist.candidates).collect();
        ExactBound::new(self.saa, self.networks, &known, self.budget)
    }

    fn exact(&self, exact: ExactBound<'a>, watch: &Watch<'_>) -> Prover<'a> {
        let pilot = || exact.replicate(&self.chosen.candidate, Round::pilot(self.saa), watch);
        let rounds =
            Rounds::new(self.saa, self.chosen).exact(self.saa, &exact, self.shortlist.may_improve, pilot);
        Prover::Exact(exact, rounds)
    }

    /// Exact solves ignore contracts, so the Lagrangian bound may be closer however quick they are.
    fn closer_under_contracts(&self) -> Prover<'a> {
        let (exact, service) = (self.exact_bound(), &self.chosen.tally.service);
        let samples =
            exact.replicate(&self.chosen.candidate, Round::contract_pilot(self.saa), &self.watch.turn(2));
        let lagrangian = self.lagrangian(policy::RIVAL_TREE);
        let is_closer =
            lagrangian.gap() * service.bottom / service.count < Evidence::new(samples, RISK).advantage.mean;
        if is_closer { Prover::Lagrangian(lagrangian) } else { self.exact(exact, self.watch) }
    }

    fn by_probe(&self) -> Prover<'a> {
        let (saa, plan, exact) = (self.saa, &self.chosen.candidate, self.exact_bound());
        let pilot = Round::pilot(saa);
        let probe =
            exact.replicate(plan, Round { node_share: PROBE_NODE_SHARE, ..pilot }, &self.watch.turn(2));
        let is_hard = probe.iter().any(|sample| sample.status == Status::NodeLimit);
        let rounds = Rounds::new(saa, self.chosen).exact(saa, &exact, true, || probe);
        let is_late = saa.settings.system.data().components.iter().any(|own| own.terms.lead_time.is_random());
        let work = exact.work(rounds.current(), pilot) * if is_late { LATE_GROWTH } else { 1.0 };
        let lagrangian = match (is_hard, plan.is_coarse()) {
            (true, false) => return Prover::Lagrangian(self.lagrangian(policy::TREE)),
            (true, true) => self.lagrangian(policy::TREE),
            (false, _) if work > SLOW_ROUND => self.lagrangian(policy::RIVAL_TREE),
            (false, _) => return Prover::Exact(exact, rounds),
        };
        let worth_closing = if work > VERY_SLOW_ROUND { WORTH_CLOSING[1] } else { WORTH_CLOSING[0] };
        if (!is_hard && work <= VERY_SLOW_ROUND) || lagrangian.gap() > worth_closing * saa.requested_gap() {
            Prover::LagrangianThenExact(lagrangian, exact, rounds)
        } else {
            Prover::Lagrangian(lagrangian)
        }
    }
}

/// Whether the settings name the method, or say how its samples are to be solved.
fn asks_for_exact(Saa { settings, realizations, .. }: &Saa<'_>) -> bool {
    settings.solver != Solver::Auto
        || settings.method.is_some()
        || realizations.is_some()
        || settings.gap.is_some()
        || settings.node_limit.is_some()
}

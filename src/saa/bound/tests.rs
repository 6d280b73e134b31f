//! The limits that replications give, and the rule that grows them, on figures made by hand and by enumeration.

use std::sync::Arc;

use approx::assert_relative_eq;
use nonempty::nonempty;

use super::proof::Evidence;
use super::*;
use crate::demand::{Purpose, Stream};
use crate::engine::network::Network;
use crate::joint::{Budget, Method, Solver};
use crate::saa::candidate::Candidate;
use crate::saa::measure::Tally;
use crate::saa::outcome::Replication;
use crate::saa::search::Shortlist;
use crate::saa::select::{Measured, Select};
use crate::support::policy;
use crate::support::statistics::RISK;
use crate::support::watch::Watch;
use crate::{AtoSystem, Component, Demand, Plan, Product, Saa, Sharing, Status, catalog};

fn single(reward: f64, demand: Demand) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("part").cost(1.0).lead_time(1));
    builder.product(Product::new("kit").reward(reward).demand(demand).uses("part", 1));
    builder.build().unwrap()
}

/// `count` realizations that are each worth 200, and earn these rewards in turn.
fn evaluation(count: usize, rewards: [f64; 2]) -> Tally {
    let mut tally = Tally::default();
    (0..count).for_each(|index| tally.service.add(rewards[index % 2], 200.0));
    tally
}

/// Samples on which the plan earns 100, and the best plan and the bound are so much above that.
fn replications(gaps: &[f64], realizations: usize, status: Status) -> Vec<Replication> {
    let best = Plan::empty(Sharing::shared(&catalog::lambda()));
    let replication = |gap: &f64| Replication {
        best: best.clone(),
        plan_reward: 100.0,
        objective: 100.0 + gap,
        bound: 100.0 + gap,
        realizations,
        status,
    };
    gaps.iter().map(replication).collect()
}

fn proof(evaluation: &Tally, gaps: &[f64], realizations: usize) -> Proof {
    proof_from(&catalog::lambda(), evaluation, replications(gaps, realizations, Status::Optimal))
}

fn proof_from(system: &AtoSystem, evaluation: &Tally, replications: Vec<Replication>) -> Proof {
    Proof::new(system.data(), evaluation, Evidence::new(replications, RISK), RISK)
}

#[test]
fn the_limits_carry_the_errors_of_both_samples() {
    let proof = proof(&evaluation(1_000_000, [20.0, 180.0]), &[0.1, 0.3, 0.7, 0.9], 100_000);
    // Student's quantile on three degrees of freedom, and the normal one, each times its error.
    // The larger gaps stand out by 1.1 / 1.4 - 0.5, which counts a quarter in the mean.
    let outlier = (1.1 / 1.4 - 0.5) / 4.0;
    let gap_margin = (2.353_363 * (0.1_f64 / 3.0).sqrt().hypot(outlier) + 1.568_514 * outlier) / 200.0;
    let level_margin = 1.644_854 * 0.4 / 1e3;
    assert_relative_eq!(proof.gap.value(), 0.0025, max_relative = 1e-9);
    assert_relative_eq!(proof.gap.upper(), 0.0025 + gap_margin, max_relative = 1e-6);
    assert_relative_eq!(proof.upper_bound, 0.5025 + gap_margin.hypot(level_margin), epsilon = 1e-6);
    assert_relative_eq!(proof.distance, proof.upper_bound - 0.5, epsilon = 1e-12);
    assert!(proof.reaches(0.0055) && !proof.reaches(0.0054));
}

#[test]
fn a_gap_that_one_replication_shows_gets_the_limit_of_a_count() {
    let gaps: Vec<f64> = (0..10).map(|index| if index == 0 { 20.0 } else { 0.0 }).collect();
    let events = proof(&evaluation(1_000_000, [100.0; 2]), &gaps, 100_000).gap.upper() / 0.01;
    // One event seen allows for 4.74 at 95%.
    assert!((4.74..5.0).contains(&events), "{events}");
}

#[test]
fn a_gap_that_no_replication_shows_is_allowed_for() {
    // The rule of three, on the 100 realizations of the replications and the 1,000 of the evaluation.
    let few_replicated = proof(&evaluation(1_000_000, [100.0; 2]), &[0.2; 4], 25);
    assert_relative_eq!(few_replicated.gap.upper(), 0.03, max_relative = 1e-9);
    let few_evaluated = proof(&evaluation(1_000, [100.0; 2]), &[0.0; 4], 1_000_000_000);
    assert_relative_eq!(few_evaluated.gap.upper(), 0.003, max_relative = 1e-9);
    assert_relative_eq!(few_evaluated.upper_bound, 0.503, max_relative = 1e-9);
}

#[test]
fn a_bound_that_a_plan_refutes_proves_nothing() {
    let mut samples = replications(&[0.0; 4], 1_000, Status::Completed);
    samples[2].bound -= 1e-3;
    let proof = proof_from(&catalog::lambda(), &evaluation(1_000, [100.0; 2]), samples);
    assert!(proof.upper_bound == 1.0 && !proof.reaches(1.0));
}

#[test]
fn hurried_allocations_raise_the_upper_bound() {
    let doubtful = |stop| {
        let mut tally = evaluation(1_000, [100.0; 2]);
        (tally.open_gap, tally.stop) = (20_000.0, stop);
        proof(&tally, &[0.0; 4], 1_000).upper_bound
    };
    assert_relative_eq!(doubtful(Some(Status::TimeLimit)) - doubtful(None), 0.1, max_relative = 1e-9);
}

#[test]
fn a_perfect_sample_reaches_no_gap_by_itself() {
    let unproven = proof(&evaluation(100_000, [200.0; 2]), &[], 0);
    assert!(unproven.upper_bound == 1.0 && unproven.gap.upper() < 1e-4 && !unproven.reaches(0.5));
    assert!(!proof(&evaluation(2, [200.0; 2]), &[0.0; 4], 1_000).reaches(0.5));
    assert_eq!(proof(&evaluation(10, [50.0; 2]), &[], 0).gap.value(), 0.75);

    // With nothing to earn every plan is the best, but a sample may also just have seen no demand.
    let mut idle = Tally::default();
    (0..10).for_each(|_| idle.service.add(0.0, 0.0));
    let gap = |reward| {
        proof_from(&single(reward, Demand::poisson(1e-6)), &idle, replications(&[0.0; 2], 9, Status::Optimal))
            .gap
            .upper()
    };
    assert_eq!((gap(0.0), gap(1.0)), (0.0, 1.0));
}

/// The first round that `saa` plans on the Λ-system, and those that follow while the gap is `wide`.
fn rounds(saa: impl Fn(Saa<'static>) -> Saa<'static>, wide: f64, status: Status) -> Vec<replica::Round> {
    rounds_of(saa, false, wide, status)
}

fn rounds_of(
    saa: impl Fn(Saa<'static>) -> Saa<'static>,
    adds_lagrangian: bool,
    wide: f64,
    status: Status,
) -> Vec<replica::Round> {
    let (system, watch) = (catalog::lambda(), Watch::default());
    let (saa, network) = (saa(Saa::new(&system)), Arc::new(Network::new(&Sharing::shared(&system))));
    let chosen: Measured =
        Select::new(&saa).best_on(nonempty![Candidate::new(&network, vec![500.0])], 500, &watch);
    let shortlist = Shortlist {
        candidates: nonempty![chosen.candidate.clone()],
        covered: vec![network],
        covers_formulation: true,
        may_improve: true,
    };
    let budget = Budget::new(500.0);
    let mut rounds = Bound::new(&saa, &shortlist, &chosen, budget, &watch).rounds(&chosen).unwrap();
    if adds_lagrangian {
        let lagrangian = lagrangian::LagrangianBound::grow(
            &saa,
            &shortlist.covered,
            &chosen,
            budget,
            policy::RIVAL_TREE,
            &watch,
        );
        rounds = rounds.led_by(&saa, &lagrangian, true);
    }
    let first_draw = |round: replica::Round| rand::Rng::next_u64(&mut round.stream.random(0));
    assert_ne!(
        first_draw(replica::Round::pilot(&saa)),
        first_draw(rounds.current()),
        "the pilot must not see the demand that it sizes"
    );
    let (mut all, evaluation) = (vec![rounds.current()], evaluation(100_000, [100.0; 2]));
    loop {
        let replications = replications(&[wide; 10], rounds.current().realizations, status);
        if !rounds.advance(&proof_from(&system, &evaluation, replications)) {
            return all;
        }
        all.push(rounds.current());
    }
}

fn sizes(rounds: &[replica::Round]) -> Vec<usize> {
    rounds.iter().map(|round| round.realizations).collect()
}

#[test]
fn rounds_share_the_risk_and_never_share_demand() {
    let growing = rounds(|saa| saa.realizations(10).service_gap(0.001), 50.0, Status::Optimal);
    assert_eq!(sizes(&growing), [10, 80, 640, 5_120]);
    assert_relative_eq!(growing.iter().map(|round| round.risk).sum::<f64>(), RISK);
    let mut draws: Vec<u64> =
        growing.iter().map(|round| rand::Rng::next_u64(&mut round.stream.random(0))).collect();
    draws.dedup();
    assert_eq!(
        (draws.len(), growing.iter().map(|round| round.number).collect::<Vec<_>>()),
        (4, vec![0, 1, 2, 3])
    );
    assert_relative_eq!(growing[0].tolerance, 0.0002);
}

#[test]
fn exact_follow_lagrangian_that_miss_the_gap_within_the_same_risk() {
    let all = rounds_of(|saa| saa, true, 50.0, Status::Optimal);
    let methods: Vec<Method> = all.iter().map(|round| round.method).collect();
    assert_eq!(methods, [Method::LargeSample, Method::Exact, Method::Exact, Method::Exact]);
    assert_relative_eq!(all.iter().map(|round| round.risk).sum::<f64>(), RISK);
    assert_ne!(
        rand::Rng::next_u64(&mut all[0].stream.random(0)),
        rand::Rng::next_u64(&mut all[1].stream.random(0))
    );
    assert_eq!(rounds_of(|saa| saa, true, 0.0, Status::Completed).len(), 1);
}

#[test]
fn samples_grow_only_where_that_can_close_the_gap() {
    let once = |saa: &dyn Fn(Saa<'static>) -> Saa<'static>| {
        let all = rounds(saa, 50.0, Status::Optimal);
        assert_eq!((all.len(), all[0].risk), (1, RISK));
        all[0].realizations
    };
    assert_eq!(once(&|saa| saa.realizations(10)), 10);
    assert_eq!(once(&|saa| saa.solver(Solver::Cbc)), 25);
    assert_eq!(once(&|saa| saa.method(Method::LargeSample)), 400);
    for status in [Status::NodeLimit, Status::TimeLimit] {
        assert_eq!(sizes(&rounds(|saa| saa, 50.0, status)), [256]);
    }
    assert_eq!(
        sizes(&rounds(|saa| saa.realizations(5_000).service_gap(0.01), 0.0, Status::Optimal)),
        [5_000]
    );
    // They stop at the size that the effort allows.
    assert_eq!(sizes(&rounds(|saa| saa.effort(0.01), 50.0, Status::Optimal)), [256, 2_048, 5_333]);
}

#[test]
fn samples_grow_as_far_as_their_optimism_needs() {
    // Optima are 0.6 of 250 too high at 1,000, and may be a quarter of the gap: that takes 3,840.
    let grown = sizes(&rounds(|saa| saa.realizations(1_000).service_gap(0.0025), 0.6, Status::Optimal));
    assert!((3_750..3_930).contains(&grown[1]), "{grown:?}");
    // They at least double, since a round that only just misses would be missed again.
    assert_eq!(
        sizes(&rounds(|saa| saa.realizations(1_000).service_gap(0.0003), 0.0, Status::Optimal))[1],
        2_000
    );
    // Ten samples may miss 3.07 orders, in 0.6 of the gap: that takes 5,120.
    let rare = sizes(&rounds(|saa| saa.realizations(1_000).service_gap(0.0001), 0.0, Status::Optimal));
    assert!((5_050..5_200).contains(&rare[1]), "{rare:?}");
}

/// The plan is poor and single units hardly matter, so the bound is tight, and only its margin makes it cover.
#[test]
fn a_pooled_bound_in_stages_covers_the_true_gap_at_its_stated_rate() {
    let days: Vec<u64> = (0..40).map(|day| 20 + day * day / 8).collect();
    let mut builder = AtoSystem::builder();
    for (name, cost) in [("cheap", 1.0), ("dear", 2.0)] {
        let part = builder.component(Component::new(format!("{name} part")).cost(cost).lead_time(1));
        builder.product(Product::new(name).reward(1.0).demand(Demand::history(days.clone())).uses(part, 1));
    }
    let system = builder.build().unwrap();
    let served = |level: u64| {
        days.iter()
            .flat_map(|&past| days.iter().map(move |&now| now.min(level.saturating_sub(past))))
            .sum::<u64>()
    };
    let service = |dear: u64| (served(900 - 2 * dear) + served(dear)) as f64 / (2 * served(u64::MAX)) as f64;
    let gap = (0..=450).map(service).fold(0.0, f64::max) - service(350);

    let saa = Saa::new(&system).method(Method::LargeSample).effort(0.05).service_gap(0.02);
    let proofs = proofs(&saa, vec![200, 350], 200);
    assert!(proofs.iter().all(|proof| proof.further > 0 && proof.gap.upper() < gap + 0.02));
    assert_covered(&proofs, gap);
}

/// The budget buys the part of one of two products, which never sell together. The plan has that of the slightly worse.
#[test]
fn a_pooled_bound_covers_a_near_tie_with_few_replications_or_many() {
    const DAYS: usize = 400;
    // The gap is from one to two standard errors, where the limit is most at risk.
    for (replications, realizations, better_days) in
        [(2, 400, 205), (4, 200, 207), (10, 96, 207), (100, 32, 204)]
    {
        let mut builder = AtoSystem::builder();
        for (name, is_better) in [("worse", false), ("better", true)] {
            let days = (0..DAYS).map(|day| 1_000 * u64::from((day < better_days) == is_better));
            let part = builder.component(Component::new(format!("{name} part")).cost(1.0).lead_time(0));
            builder.product(Product::new(name).reward(1.0).demand(Demand::history(days)).uses(part, 1));
        }
        let saa = Saa::new(&builder.build().unwrap()).method(Method::LargeSample).effort(0.01);
        let proofs = proofs(&saa.replications(replications).realizations(realizations), vec![1_000, 0], 500);
        assert_covered(&proofs, (2 * better_days - DAYS) as f64 / DAYS as f64);
    }
}

/// The first round's proof for the shared plan with these levels and its own cost, under so many seeds.
fn proofs(saa: &Saa<'_>, levels: Vec<u64>, seeds: u64) -> Vec<Proof> {
    let plan = Candidate::of(&Plan::new(Sharing::shared(&saa.settings.system), levels).unwrap());
    let (budget, watch) = (Budget::new(plan.plan.cost()), Watch::default());
    let shortlist = Shortlist {
        candidates: nonempty![plan.clone()],
        covered: vec![plan.network.clone()],
        covers_formulation: true,
        may_improve: true,
    };
    let chosen = Select::new(saa).best_on(nonempty![plan], 1_000_000, &watch);
    let bound = Bound::new(saa, &shortlist, &chosen, budget, &watch);
    let first = bound.rounds(&chosen).unwrap().current();
    let prove = |seed| {
        bound.run(&chosen, replica::Round { stream: Stream::new(seed, Purpose::Bounding), ..first }, &watch)
    };
    (0..seeds).map(prove).collect()
}

/// A true rate of 5% exceeds its mean by 1.645 standard errors one time in twenty.
#[track_caller]
fn assert_covered(proofs: &[Proof], gap: f64) {
    let misses = proofs.iter().filter(|proof| proof.gap.upper() < gap).count() as f64;
    let expected = RISK * proofs.len() as f64;
    assert!(
        misses <= expected + 1.645 * (expected * (1.0 - RISK)).sqrt(),
        "{misses} of {} miss {gap}",
        proofs.len()
    );
}

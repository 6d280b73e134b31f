//! No figure or status says more than the work has shown.

use std::time::Duration;

use ato::operation::Simulator;
use ato::{AtoSystem, Component, Demand, Evaluator, Plan, Product, Saa, Sharing, Status, catalog};

use crate::stopping::Countdown;
use crate::support::single;

#[test]
fn each_end_of_the_interval_keeps_its_rate_where_shortages_are_rare() {
    // The mean units short of 2, under Poisson demand of this mean.
    let short = |mean: f64| mean - 2.0 + (2.0 + mean) * (-mean).exp();
    let truth = 1.0 - (short(0.06) - short(0.04)) / 0.02;
    let plan = Plan::new(Sharing::shared(&single(1.0, 2, Demand::poisson(0.02))), [2]).unwrap();
    let (mut above, mut below) = (0, 0);
    for seed in 0..400 {
        // That is about five shortages.
        let service = Evaluator::new(&plan).realizations(200_000).seed(seed).run().unwrap().service_level();
        above += u32::from(service.lower() > truth);
        below += u32::from(service.upper() < truth);
    }
    assert!(above <= 10 && below <= 10, "{above} {below}");
}

#[test]
fn attempts_at_a_target_share_their_risk() {
    let saa = Saa::new(&catalog::lambda()).realizations(50).evaluation_realizations(40_000);
    let outcome = saa.least_budget(0.9).unwrap();
    let confirmed = outcome.service_level();
    let plain = Evaluator::new(outcome.plan()).realizations(40_000).run().unwrap().service_level();
    // The first attempt has half of the risk, and so a quantile of 2.24 in place of 1.96.
    let widening = (confirmed.value() - confirmed.lower()) / (plain.value() - plain.lower());
    assert!(confirmed.lower() >= 0.9 && widening > 1.1, "{widening}");
}

#[test]
fn a_gap_is_reached_only_by_a_proof() {
    let saa = Saa::new(&catalog::zhang()).budget(11_500.0);
    assert_eq!(saa.clone().time_limit(Duration::ZERO).run().unwrap().status(), Status::TimeLimit);
    assert_eq!(saa.clone().evaluation_realizations(2).run().unwrap().status(), Status::Completed);
    assert_eq!(saa.run().unwrap().status(), Status::GapReached);

    // These samples are too large for CBC, so the bound ignores that the limit spans two pools.
    let zhang = catalog::zhang();
    let limited = zhang.clone().with_stock_limits(zhang.component_id("C1").unwrap(), 0, Some(700)).unwrap();
    let outcome = Saa::new(&limited).budget(9_000.0).formulation(ato::Formulation::Dedicated).run().unwrap();
    crate::support::assert_bounded(&outcome);
    assert!(outcome.replications().iter().all(|replication| replication.status() == Status::Completed));
}

#[test]
fn a_target_that_had_no_time_is_neither_least_nor_unreachable() {
    for target in [0.5, 0.999_99] {
        let outcome = Saa::new(&catalog::zhang()).time_limit(Duration::ZERO).least_budget(target).unwrap();
        assert_eq!(outcome.status(), Status::TimeLimit);
    }
}

#[test]
fn work_that_was_cut_short_says_so() {
    let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149]).unwrap();
    let (cancel, many) = (Countdown::new(0), 1_000_000_000);
    let (evaluator, simulator) =
        (Evaluator::new(&plan).realizations(many), Simulator::new(&plan).periods(many));
    let evaluation = evaluator.clone().observer(&cancel).run().unwrap();
    let diagnosis = evaluator.clone().time_limit(Duration::ZERO).diagnose().unwrap();
    let simulation = simulator.clone().observer(&cancel).run().unwrap();
    assert_eq!(
        [evaluation.status(), diagnosis.evaluation().status(), simulation.status()],
        [Status::Cancelled, Status::TimeLimit, Status::Cancelled]
    );
    for text in [evaluation.to_string(), diagnosis.to_string(), simulation.to_string()] {
        assert!(text.contains("cut short") && !text.contains("no small purchase"), "{text}");
    }
    let (evaluation, simulation) =
        (evaluator.realizations(50).run().unwrap(), simulator.periods(50).run().unwrap());
    assert_eq!([evaluation.status(), simulation.status()], [Status::Completed; 2]);
    assert!(!format!("{evaluation}{simulation}").contains("cut short"));
}

fn pair(rewards: [f64; 2], means: [f64; 2]) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    let part = builder.component(Component::new("part").cost(1.0).lead_time(1));
    for (index, name) in ["first", "second"].into_iter().enumerate() {
        builder.product(
            Product::new(name).reward(rewards[index]).demand(Demand::poisson(means[index])).uses(part, 1),
        );
    }
    builder.build().unwrap()
}

#[test]
fn a_product_with_no_demand_shows_no_fill_rate() {
    let plan = Plan::new(Sharing::shared(&pair([1.0; 2], [5.0, 0.0])), [9]).unwrap();
    let (evaluation, simulation) =
        (Evaluator::new(&plan).run().unwrap(), Simulator::new(&plan).periods(500).run().unwrap());
    for text in [evaluation.to_string(), simulation.to_string()] {
        let line = text.lines().find(|line| line.starts_with("second")).unwrap();
        assert!(line.ends_with("no demand") && !line.contains('%'), "{line}");
    }
    assert_eq!(evaluation.fill_rates().last().unwrap().1.lower(), 0.0);
}

#[test]
fn a_model_with_nothing_to_earn_has_no_gap() {
    for system in [pair([0.0; 2], [5.0; 2]), pair([0.0, 1.0], [5.0, 0.0])] {
        let outcome = Saa::new(&system).budget(20.0).run().unwrap();
        assert_eq!((outcome.service_gap().upper(), outcome.status()), (0.0, Status::GapReached));
        assert!(outcome.to_string().contains("no product has both demand and a reward"));
    }
}

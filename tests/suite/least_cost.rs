//! The least holding and backlog cost, against published optima, enumeration and the simulator.

use ato::forecast::{Backtest, DemandModel, History, Period};
use ato::operation::Simulator;
use ato::{
    Assembly, AtoSystem, Component, Demand, Evaluator, Formulation, Plan, Product, Saa, Sharing, catalog,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::oracle::seeded;
use crate::support::assert_refused;

/// On so many realizations, which are the same for every plan.
fn cost_of(plan: &Plan, rate: f64, realizations: usize) -> f64 {
    let evaluation = Evaluator::new(plan).realizations(realizations).run().unwrap();
    rate * evaluation.on_hand_cost().unwrap().value() + evaluation.backlog_cost().unwrap().value()
}

/// The line of four stages of Shang and Song (2003), and their optimal costs less the work in progress.
#[test]
fn it_comes_within_a_percent_of_published_optima() {
    for (backlog_cost, published) in [(9.0, 6.688), (99.0, 10.206)] {
        let mut builder = AtoSystem::builder();
        builder.component(Component::new("4").cost(0.25).lead_time(0));
        builder.assembly(Assembly::new("3").cost(0.5).lead_time(1).uses("4", 1));
        builder.assembly(Assembly::new("2").cost(0.75).lead_time(1).uses("3", 1));
        let product = Product::new("1").cost(1.0).lead_time(1).uses("2", 1).backlog_cost(backlog_cost);
        builder.product(product.reward(1.0).demand(Demand::poisson(4.0)));
        let outcome = Saa::new(&builder.build().unwrap()).least_cost(1.0).unwrap();
        for cost in [outcome.total_cost().unwrap().value(), cost_of(outcome.plan(), 1.0, 4_000_000)] {
            assert!((cost / published - 1.0).abs() < 0.01, "{cost} is not {published}\n{outcome}");
        }
        assert_eq!(outcome.total_cost_lower_bound(), None);
    }
}

/// A kit of two parts, whose demand is 0, 1 or 3, each as likely.
#[derive(Debug)]
struct Kit {
    costs: [f64; 2],
    lead_times: [u32; 2],
    window: u32,
    backlog_cost: f64,
}

impl Kit {
    const UNITS: [u64; 3] = [0, 1, 3];

    fn system(&self) -> AtoSystem {
        let mut builder = AtoSystem::builder();
        let mut kit = Product::new("kit").reward(1.0).window(self.window).backlog_cost(self.backlog_cost);
        for (index, (&cost, &lead_time)) in self.costs.iter().zip(&self.lead_times).enumerate() {
            kit = kit.uses(
                builder.component(Component::new(format!("C{index}")).cost(cost).lead_time(lead_time)),
                1,
            );
        }
        builder.product(kit.demand(Demand::history(Self::UNITS)));
        builder.build().unwrap()
    }

    /// The exact cost at a holding rate of 1, over all demands of the last four periods.
    fn cost(&self, levels: [u64; 2]) -> f64 {
        let cost = |number: usize| {
            // The demand of this period and the last so many, less that of the newest few.
            let demand = |from: u32, to: u32| {
                (from..=to).map(|age| Self::UNITS[number / 3_usize.pow(age) % 3]).sum::<u64>() as f64
            };
            let short = |age: u32| {
                (0..2)
                    .map(|part| demand(age, self.lead_times[part]) - levels[part] as f64)
                    .fold(0.0, f64::max)
            };
            let on_hand = |part: usize| levels[part] as f64 - demand(0, self.lead_times[part]) + short(0);
            self.costs[0] * on_hand(0) + self.costs[1] * on_hand(1) + self.backlog_cost * short(self.window)
        };
        (0..81).map(cost).sum::<f64>() / 81.0
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn it_agrees_with_enumeration(
        costs in [select(&[0.5, 1.0, 6.0]), select(&[1.0, 2.5])], lead_times in [0..4_u32, 1..4_u32], window in 0..2_u32,
        backlog_cost in select(&[1.0, 9.0, 60.0]),
    ) {
        let kit = Kit { costs, lead_times, window, backlog_cost };
        let best = (0..169).map(|number| kit.cost([number / 13, number % 13])).fold(f64::INFINITY, f64::min);
        let outcome = Saa::new(&kit.system()).least_cost(1.0).unwrap();
        let levels = Vec::from_iter(outcome.plan().pools().map(|pool| pool.level()));
        let (own, stated) = (kit.cost([levels[0], levels[1]]), outcome.total_cost().unwrap());
        prop_assert!(own <= 1.01 * best, "{own} against {best}\n{outcome}");
        prop_assert!((stated.value() - own).abs() <= 2.0 * (stated.upper() - stated.value()), "{own}\n{outcome}");
        // A limit at 95% may be passed by chance, but not by much.
        prop_assert!(outcome.total_cost_lower_bound().unwrap() <= 1.002 * best, "{best}\n{outcome}");
    }
}

fn two_products(least_fill_rate: f64) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("common").cost(4.0).lead_time(2).lot_size(3));
    builder.component(Component::new("own").cost(1.0).lead_time_history([1, 1, 3]));
    let product = |name: &str, backlog_cost| {
        Product::new(name)
            .reward(1.0)
            .backlog_cost(backlog_cost)
            .demand(Demand::poisson(3.0))
            .uses("common", 1)
    };
    builder.product(product("urgent", 20.0).uses("own", 1));
    builder.product(product("patient", 0.5).min_fill_rate(least_fill_rate));
    builder.build().unwrap()
}

#[test]
fn its_cost_is_the_simulators_and_it_keeps_contracts() {
    let [free, bound] = [0.0, 0.97].map(|rate| Saa::new(&two_products(rate)).least_cost(0.5).unwrap());
    for outcome in [&free, &bound] {
        let simulation = Simulator::new(outcome.plan()).periods(200_000).run().unwrap();
        let (simulated, cost) = (
            0.5 * simulation.on_hand_cost() + simulation.backlog_cost().unwrap(),
            outcome.total_cost().unwrap().value(),
        );
        assert!((simulated / cost - 1.0).abs() < 0.02, "{simulated}\n{outcome}");
        assert!(outcome.total_cost_lower_bound().unwrap() <= simulated);
    }
    let fill = |outcome: &ato::Outcome| {
        let patient = outcome.plan().system().product_id("patient").unwrap();
        outcome.evaluation().fill_rate(patient).unwrap().value()
    };
    assert!(fill(&free) < 0.95 && fill(&bound) >= 0.97, "{free}\n{bound}");
}

#[test]
fn no_level_does_better_where_windows_differ() {
    for [patient, hasty] in [[1_000.0, 0.1], [20.0, 0.1], [10.0, 9.0]] {
        let mut builder = AtoSystem::builder();
        builder.component(Component::new("part").cost(10.0).lead_time(3).lot_size(2));
        for (name, window, cost) in [("patient", 1, patient), ("hasty", 0, hasty)] {
            let product = Product::new(name).reward(1.0).window(window).backlog_cost(cost);
            builder.product(product.demand(Demand::poisson(10.0)).uses("part", 1));
        }
        let outcome = Saa::new(&builder.build().unwrap()).least_cost(0.1).unwrap();
        let (plan, level) = (outcome.plan(), outcome.plan().pools().next().unwrap().level());
        for other in [level - 8, level - 3, level + 3] {
            let other = Plan::new(plan.sharing().clone(), [other]).unwrap();
            let priorities = plan.system().products().zip(plan.priorities());
            let other = priorities
                .fold(other, |other, (product, &own)| other.with_priority(product.id(), own).unwrap());
            assert!(cost_of(plan, 0.1, 400_000) <= 1.03 * cost_of(&other, 0.1, 400_000), "{outcome}");
        }
    }
}

#[test]
fn a_backlog_that_is_too_dear_to_sample_is_warned_of() {
    let warnings =
        |rate: f64| Saa::new(&two_products(0.0)).effort(0.05).no_bound().least_cost(rate).unwrap().warnings();
    assert!(warnings(0.01).is_empty() && warnings(1e-5)[0].items() == ["urgent"]);
}

#[test]
fn it_plans_on_a_forecast() {
    let (system, rising) = (two_products(0.0), || (0..60).map(|week| Some(10 + week + week * 7 % 5)));
    let history =
        History::new(Period::Week, "2025-01-06", [("urgent", rising()), ("patient", rising())]).unwrap();
    let backtest = |model| {
        let outcome =
            Backtest::new(Saa::new(&system), &history, 15).demand_model(model).least_cost(0.5).unwrap();
        outcome.total_cost().unwrap()
    };
    assert!(2.0 * backtest(DemandModel::Forecast) < backtest(DemandModel::default()));
}

#[test]
fn what_it_cannot_do_is_refused() {
    let saa = Saa::new(&two_products(0.0));
    assert_refused(Saa::new(&catalog::zhang()).least_cost(0.1), &["backlog_cost", "P1"]);
    assert_refused(saa.least_cost(0.0), &["holding rate"]);
    assert_refused(saa.clone().budget(9.0).least_cost(0.1), &["budget"]);
    assert_refused(saa.formulation(Formulation::Dedicated).least_cost(0.1), &["shared"]);
    assert_eq!(
        Evaluator::new(&Plan::empty(Sharing::shared(&catalog::zhang())))
            .realizations(9)
            .run()
            .unwrap()
            .backlog_cost(),
        None
    );
}

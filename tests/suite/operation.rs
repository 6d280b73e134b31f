use approx::assert_abs_diff_eq;
use ato::operation::{Controller, Simulator};
use ato::{AtoSystem, Component, Demand, Evaluator, Plan, Product, Saa, Sharing, catalog};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::oracle::{Tiny, pools_of, seeded, tiny};
use crate::support::{assert_refused, formulation};

/// A plan of `system` with shared, dedicated or partly shared stock.
fn plan(system: &AtoSystem, kind: u8, levels: &[u64]) -> Plan {
    let sharing = match kind % 3 {
        0 => Sharing::shared(system),
        1 => Sharing::dedicated(system),
        _ => Sharing::grouped(system, [system.products().map(|product| product.id()).take(2)]).unwrap(),
    };
    let count = Plan::empty(sharing.clone()).pools().len();
    Plan::new(sharing, levels[..count].iter().copied()).unwrap()
}

/// A warehouse that does only what the controller's steps say, in twentieths of a unit.
struct Warehouse {
    on_hand: Vec<i64>,
    /// Due period, component and quantity.
    on_order: Vec<(u64, usize, i64)>,
    /// By period and product: the units not yet assembled.
    waiting: Vec<Vec<u64>>,
}

fn twentieths(units: f64) -> i64 {
    assert_abs_diff_eq!(20.0 * units, (20.0 * units).round(), epsilon = 1e-6);
    (20.0 * units).round() as i64
}

impl Warehouse {
    fn step(&mut self, tiny: &Tiny, controller: &mut Controller, demand: &[u64]) {
        let step = controller.step(demand).unwrap();
        let mut arrived: Vec<(u64, usize, i64)> =
            self.on_order.extract_if(.., |order| order.0 == step.period).collect();
        arrived.sort_unstable();
        assert_eq!(
            arrived,
            step.received
                .iter()
                .map(|d| (d.due, d.component.index(), twentieths(d.quantity)))
                .collect::<Vec<_>>()
        );
        arrived.iter().for_each(|&(_, component, quantity)| self.on_hand[component] += quantity);
        self.waiting.push(demand.to_vec());
        for build in &step.builds {
            let waiting = &mut self.waiting[build.ordered as usize][build.product.index()];
            *waiting = waiting.checked_sub(build.units).expect("more was assembled than ordered");
            self.on_hand
                .iter_mut()
                .zip(&tiny.bom[build.product.index()])
                .for_each(|(stock, each)| *stock -= each * build.units as i64);
        }
        for order in &step.orders {
            assert_eq!(order.due, step.period + 1 + u64::from(tiny.lead_times[order.component.index()]));
            self.on_order.push((order.due, order.component.index(), twentieths(order.quantity)));
        }
        self.check(tiny, controller);
    }

    fn check(&self, tiny: &Tiny, controller: &Controller) {
        for (index, (_, books)) in controller.books().enumerate() {
            let on_order: i64 =
                self.on_order.iter().filter(|order| order.1 == index).map(|order| order.2).sum();
            let owed: i64 = self
                .waiting
                .iter()
                .flat_map(|period| period.iter().zip(&tiny.bom))
                .map(|(&units, bom)| units as i64 * bom[index])
                .sum();
            assert_eq!(
                [books.on_hand, books.on_order, books.committed + books.backlog].map(twentieths),
                [self.on_hand[index], on_order, owed]
            );
            assert!(
                0.0 <= books.committed
                    && books.committed <= books.on_hand
                    && 0.0 <= books.backlog
                    && books.backlog <= books.on_order
            );
        }
        assert!(controller.free_stock().all(|(_, units)| units >= 0.0));
        assert_eq!(
            controller.open_orders().map(|build| build.units).sum::<u64>(),
            self.waiting.iter().flatten().sum::<u64>()
        );
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn no_unit_or_order_is_lost_through_switches(tiny in tiny(3, 3, 6, 8), plans in vec((any::<u8>(), vec(0..25_u64, 9)), 8)) {
        let system = tiny.system();
        let mut controller = Controller::new(&plan(&system, plans[0].0, &plans[0].1));
        let mut on_hand = vec![0; tiny.costs.len()];
        controller.plan().pools().for_each(|pool| on_hand[pool.component().id().index()] += 20 * pool.level() as i64);
        let mut warehouse = Warehouse { on_hand, on_order: Vec::new(), waiting: Vec::new() };
        for (demands, (kind, levels)) in tiny.realizations.iter().zip(&plans) {
            let promised: Vec<_> = controller.open_orders().collect();
            controller.switch(&plan(&system, *kind, levels)).unwrap();
            assert_eq!(promised, controller.open_orders().collect::<Vec<_>>());
            warehouse.check(&tiny, &controller);
            #[cfg(feature = "serde")]
            {
                controller = ato::io::parse_controller(&system, &ato::io::to_json(&controller).unwrap()).unwrap();
            }
            demands.iter().for_each(|demand| warehouse.step(&tiny, &mut controller, demand));
        }
        (0..3).for_each(|_| warehouse.step(&tiny, &mut controller, &vec![0; tiny.rewards.len()]));
        assert!(controller.open_orders().next().is_none() && warehouse.on_order.is_empty());
        assert!(controller.free_stock().all(|(pool, units)| units >= pool.level() as f64));
    }

    /// The controller knows only its books, and the oracle only the availability formula.
    #[test]
    fn each_period_earns_what_the_formula_says(tiny in tiny(3, 3, 4, 5), kind: u8, levels in vec(0..18_u64, 9)) {
        let plan = plan(&tiny.system(), kind, &levels);
        let ((pools, levels), mut controller) = (pools_of(&plan), Controller::new(&plan));
        let mut history = vec![vec![0; tiny.rewards.len()]; 2];
        for demand in tiny.realizations.iter().flatten() {
            history.insert(0, demand.clone());
            let step = controller.step(demand).unwrap();
            let earned: f64 = step.builds.iter().copied().chain(controller.open_orders()).filter(|b| b.ordered == step.period).map(|b| b.reward).sum();
            assert_abs_diff_eq!(earned, tiny.best_allocation(&pools, &levels, &history), epsilon = 1e-9);
        }
    }
}

fn mixed_windows() -> AtoSystem {
    let mut builder = AtoSystem::builder();
    for (name, cost, lead_time) in [("board", 5.0, 4), ("case", 2.0, 1), ("resin", 3.0, 3)] {
        builder.component(Component::new(name).cost(cost).lead_time(lead_time));
    }
    builder.product(
        Product::new("rush").reward(9.0).demand(Demand::poisson(6.0)).uses("board", 1).uses("case", 1),
    );
    builder.product(
        Product::new("usual")
            .rewards([7.0, 6.0, 2.0])
            .demand(Demand::normal(12.0, 5.0))
            .uses("board", 1)
            .uses("resin", 0.35),
    );
    builder.product(
        Product::new("patient")
            .reward(4.0)
            .window(3)
            .demand(Demand::negative_binomial(5.0, 4.0))
            .uses("board", 2)
            .uses("case", 1),
    );
    builder.build().unwrap()
}

/// The two intervals together are wider than the interval of their difference.
#[test]
fn long_simulations_agree_with_evaluations() {
    for (system, budget) in [(mixed_windows(), 700.0), (catalog::zhang(), 8_800.0)] {
        for dedicated in [false, true] {
            let outcome = Saa::new(&system)
                .budget(budget)
                .formulation(formulation(dedicated))
                .realizations(16)
                .run()
                .unwrap();
            let evaluation = Evaluator::new(outcome.plan()).realizations(100_000).run().unwrap();
            let simulation = Simulator::new(outcome.plan()).periods(100_000).run().unwrap();
            let fills = evaluation
                .fill_rates()
                .zip(simulation.products())
                .map(|(evaluated, simulated)| (evaluated.1, simulated.1.fill_rate()));
            for (evaluated, simulated) in
                fills.chain([(evaluation.service_level(), simulation.service_level())])
            {
                assert!(
                    evaluated.lower() <= simulated.upper() && simulated.lower() <= evaluated.upper(),
                    "{evaluated} {simulated}"
                );
                assert!(simulated.upper() - simulated.lower() < 0.02);
            }
        }
    }
}

#[test]
fn a_recorded_run_has_the_figures_worked_out_by_hand() {
    let plan =
        Plan::new(Sharing::shared(&crate::support::single(3.0, 1, Demand::poisson(1.0))), [5]).unwrap();
    let simulation = Simulator::new(&plan).demand(&[vec![7], vec![1], vec![0], vec![2]]).run().unwrap();
    let record = simulation.products().next().unwrap().1;
    assert_eq!(record.delays().collect::<Vec<_>>(), [(0, 7), (1, 1), (2, 2)]);
    assert_eq!((simulation.service_level().value(), record.mean_delay(), record.max_delay()), (0.7, 0.5, 2));
    assert_eq!((simulation.on_hand().next().unwrap().1, simulation.on_hand_cost()), (1.75, 5.25));
    assert_eq!((simulation.service_level().lower(), simulation.service_level().upper()), (0.0, 1.0));
}

#[test]
fn bad_input_leaves_the_controller_as_it_was() {
    let plan = Plan::new(Sharing::shared(&catalog::lambda()), [4]).unwrap();
    let mut controller = Controller::new(&plan);
    assert_refused(controller.step(&[1]), &["each of the 2 products"]);
    assert_refused(controller.step(&[1, u64::MAX]), &["product \"P2\""]);
    assert_refused(controller.switch(&Plan::empty(Sharing::shared(&catalog::lambda()))), &["another system"]);
    assert_eq!(controller.step(&[5, 1]).unwrap(), Controller::new(&plan).step(&[5, 1]).unwrap());
    #[cfg(feature = "serde")]
    {
        let edited =
            ato::io::to_json(&controller).unwrap().replace("\"quantity\": \"2\"", "\"quantity\": \"1\"");
        assert_refused(
            ato::io::parse_controller(plan.system(), &edited),
            &["component \"C1\"", "open orders need"],
        );
    }
}

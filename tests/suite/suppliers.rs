//! Late suppliers and their terms, against enumeration, brute force and simulation.

use approx::assert_abs_diff_eq;
use ato::allocation::Allocator;
use ato::joint::{Joint, Method, Solver};
use ato::operation::{Controller, Simulator};
use ato::planning::{ConcessionKind, Sweep};
use ato::{
    AtoSystem, Baseline, Component, Demand, Evaluator, Formulation, Plan, Product, Saa, Sample, Sharing,
    Status, thesis,
};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::oracle::{pools_of, seeded, tiny};
use crate::support::{assert_refused, formulation};

fn part(name: &str) -> Component {
    Component::new(name).cost(1.0)
}

/// One product, of one unit of each part.
fn kit(parts: impl IntoIterator<Item = Component>, window: u32, demand: Demand) -> ato::Result<AtoSystem> {
    let mut builder = AtoSystem::builder();
    let ids: Vec<_> = parts.into_iter().map(|part| builder.component(part)).collect();
    let product = Product::new("kit").reward(1.0).window(window).demand(demand);
    builder.product(ids.into_iter().fold(product, |product, part| product.uses(part, 1)));
    builder.build()
}

fn plan(system: &AtoSystem, levels: &[u64]) -> Plan {
    Plan::new(Sharing::shared(system), levels.iter().copied()).unwrap()
}

#[track_caller]
fn assert_service(plan: &Plan, expected: f64) {
    let service = Evaluator::new(plan).realizations(1_000_000).run().unwrap().service_level();
    assert_abs_diff_eq!(service.value(), expected, epsilon = 0.002);
}

#[test]
fn a_normal_lead_time_is_rounded_and_never_negative() {
    // Ten units a period are all served if the lead time is 1 or less, and half of them at 2.
    let system = kit([part("A").lead_time(1).lead_time_sd(0.8)], 0, Demand::normal(10.0, 0.0)).unwrap();
    assert_service(&plan(&system, &[25]), (0.734_014 + 0.969_604) / 2.0);
    assert_service(&plan(&system, &[10]), 0.265_986);
}

#[test]
fn the_parts_of_one_supplier_are_late_together() {
    // Ten units a period, and stock for the shortest lead time only. A is on time in three periods of four,
    // B in one of two, and from one supplier B is on time only when A is.
    let late = |name| part(name).lead_time_history([1, 1, 1, 2]);
    let service = |suppliers: [&str; 2], expected| {
        let parts =
            [late("A").supplier(suppliers[0]), part("B").lead_time_history([2, 3]).supplier(suppliers[1])];
        assert_service(&plan(&kit(parts, 0, Demand::normal(10.0, 0.0)).unwrap(), &[20, 30]), expected);
    };
    service(["Acme", "Acme"], 0.5);
    service(["Acme", "Bolt"], 0.375);
    let alone = kit([late("A"), late("B")], 0, Demand::normal(10.0, 0.0)).unwrap();
    assert_service(&plan(&alone, &[20, 20]), 0.5625);
}

#[test]
fn a_straggler_is_out_far_more_often_than_it_is_ordered() {
    // One order in 25 takes 22 periods longer, so the number that are out is binomial.
    let history = || part("A").lead_time_history([3; 24].into_iter().chain([25]));
    let (none, one) = (0.96_f64.powi(22), 22.0 * 0.04 * 0.96_f64.powi(21));
    let system = kit([history()], 0, Demand::normal(10.0, 0.0)).unwrap();
    assert_service(&plan(&system, &[40]), none);
    assert_service(&plan(&system, &[55]), none + one + 0.5 * 231.0 * 0.04 * 0.04 * 0.96_f64.powi(20));

    let outcome = Saa::new(&kit([history()], 0, Demand::poisson(15.0)).unwrap()).least_budget(0.93).unwrap();
    let simulated = Simulator::new(outcome.plan()).periods(400_000).run().unwrap().service_level();
    assert_abs_diff_eq!(simulated.value(), outcome.service_level().value(), epsilon = 0.007);
}

/// A part's lead times, lot size, minimum order and review period.
type Terms = (&'static [u32], i64, i64, usize);

/// A part's position, and its open orders by age.
type State = (i64, Vec<i64>);

/// One part's review and arrivals in a period: each state that can follow, with its chance.
fn replenished((position, orders): &State, terms: &Terms, level: i64, period: usize) -> Vec<(State, f64)> {
    let &(leads, lot, least, review) = terms;
    let wanted =
        if period.is_multiple_of(review) && *position < level { (level - position).max(least) } else { 0 };
    let orders = [&[(wanted + lot - 1) / lot * lot], &orders[..]].concat();
    let count =
        |is_meant: &dyn Fn(usize) -> bool| leads.iter().filter(|&&lead| is_meant(lead as usize)).count();
    let hazard = |age: usize| count(&|lead| lead == age) as f64 / count(&|lead| lead >= age) as f64;
    // The supplier's number matters only by the hazards that it lies between.
    let mut cuts: Vec<f64> = (0..orders.len()).map(hazard).chain([0.0]).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let after = |cut: &[f64]| {
        let open = (0..orders.len() - 1).map(|age| if hazard(age) > cut[0] { 0 } else { orders[age] });
        ((position + orders[0], open.collect()), cut[1] - cut[0])
    };
    cuts.windows(2).map(after).collect()
}

/// The long-run service of a kit with no window, from the exact distribution of the whole state.
fn enumerated(parts: &[Terms], levels: &[i64], demands: &[i64]) -> f64 {
    use std::collections::HashMap;
    const PERIODS: usize = 240;
    const COUNTED: usize = 120;
    let empty = |(terms, &level): (&Terms, &i64)| (level, vec![0; *terms.0.iter().max().unwrap() as usize]);
    let start: Vec<State> = parts.iter().zip(levels).map(empty).collect();
    let (mut states, mut served) = (HashMap::from([(start, 1.0)]), 0.0);
    for period in 0..PERIODS {
        for part in 0..parts.len() {
            for (mut state, chance) in std::mem::take(&mut states) {
                for (own, share) in replenished(&state[part].clone(), &parts[part], levels[part], period) {
                    state[part] = own;
                    *states.entry(state.clone()).or_default() += chance * share;
                }
            }
        }
        for (state, chance) in std::mem::take(&mut states) {
            let kits =
                state.iter().map(|(position, orders)| position - orders.iter().sum::<i64>()).min().unwrap();
            for &demand in demands {
                let chance = chance / demands.len() as f64;
                served +=
                    if period >= PERIODS - COUNTED { chance * kits.clamp(0, demand) as f64 } else { 0.0 };
                let next = state.iter().map(|(position, orders)| (position - demand, orders.clone()));
                *states.entry(next.collect()).or_default() += chance;
            }
        }
    }
    served / COUNTED as f64 / (demands.iter().sum::<i64>() as f64 / demands.len() as f64)
}

#[test]
fn each_term_and_all_together_match_enumeration() {
    let cases: [(&[Terms], &[i64], &[i64]); 12] = [
        // Orders overtake: alone, in lots, and under a minimum that demand can exceed.
        (&[(&[1, 1, 1, 5], 1, 0, 1)], &[5], &[0, 1, 3]),
        (&[(&[0, 0, 2, 4], 3, 0, 1)], &[2], &[0, 1, 3]),
        (&[(&[1, 1, 4], 1, 3, 1)], &[6], &[1, 5]),
        (&[(&[2], 5, 0, 1)], &[3], &[0, 1, 3]),
        // Even demand leaves only even surpluses.
        (&[(&[1], 6, 0, 1)], &[3], &[0, 2, 4]),
        (&[(&[1], 1, 4, 1)], &[5], &[1, 2, 7]),
        (&[(&[1], 2, 5, 1)], &[1], &[0, 1, 3]),
        (&[(&[1], 1, 0, 3), (&[2], 1, 0, 3)], &[5, 6], &[0, 1, 3]),
        // Lots of the same users run in step, whether their lead times are equal or not.
        (&[(&[1], 6, 0, 1), (&[1], 6, 0, 1), (&[3], 12, 0, 1)], &[1, 1, 2], &[0, 1, 3]),
        (&[(&[1], 1, 4, 1), (&[2], 1, 8, 1)], &[4, 6], &[1, 2, 9]),
        // Steady demand keeps lots and reviews in step too.
        (&[(&[1], 4, 0, 2), (&[0], 6, 0, 1)], &[7, 1], &[3]),
        (&[(&[0, 1, 3], 2, 3, 2), (&[1, 2], 4, 0, 3)], &[6, 6], &[0, 1, 4]),
    ];
    for (parts, levels, demands) in cases {
        let component = |(index, &(leads, lot, least, review)): (usize, &Terms)| {
            let part = part(&format!("C{index}")).lead_time_history(leads.iter().copied());
            part.lot_size(lot as u64).min_order(least as u64).review_period(review as u32)
        };
        let system = kit(
            parts.iter().enumerate().map(component),
            0,
            Demand::history(demands.iter().map(|&units| units as u64)),
        )
        .unwrap();
        let whole: Vec<u64> = levels.iter().map(|&level| level as u64).collect();
        println!("{parts:?}");
        assert_service(&plan(&system, &whole), enumerated(parts, levels, demands));
    }
}

#[test]
fn the_budget_pays_for_each_pools_mean_surplus() {
    let mut builder = AtoSystem::builder();
    let screw = builder.component(Component::new("screw").cost(2.0).lead_time(1).lot_size(100));
    for (name, quantity) in [("chair", 4), ("table", 10)] {
        builder.product(Product::new(name).reward(1.0).demand(Demand::poisson(3.0)).uses(screw, quantity));
    }
    let system = builder.build().unwrap();
    assert_eq!(plan(&system, &[7]).cost(), 2.0 * (7.0 + 49.0));
    assert_eq!(Plan::empty(Sharing::dedicated(&system)).cost(), 2.0 * (48.0 + 45.0));
    assert_refused(Saa::new(&system).budget(97.0).run(), &["lots of screw", "98", "raise the budget"]);
    assert_refused(Saa::new(&system).budget(150.0).formulation(Formulation::Dedicated).run(), &["186"]);
    for formulation in [Formulation::Combined, Formulation::Partial] {
        let outcome = Saa::new(&system).budget(150.0).formulation(formulation).run().unwrap();
        assert_eq!((outcome.plan().formulation(), outcome.plan().cost()), (Formulation::Shared, 150.0));
    }
    let frontier = Sweep::new(Saa::new(&system).effort(0.1)).budgets([150.0, 300.0]).run().unwrap();
    assert!(frontier.curves().len() == 2 && frontier.to_string().contains("lots of dedicated stock"));

    // A demand of 1 leaves 3, 2, 1 and 0 above the level in turn, and one of 50 leaves 0 at once.
    let least = kit([part("A").lead_time(0).min_order(4)], 0, Demand::history([1, 50])).unwrap();
    assert_abs_diff_eq!(plan(&least, &[0]).cost(), (3.0 * 4.0 + 2.0 * 2.0 + 1.0) / 15.0, epsilon = 0.01);
}

/// Gives a component a spread, a supplier, a lot, a minimum and a review period, each or not.
fn with_terms(component: Component, choice: &[u8]) -> Component {
    let pick = |index: usize, options: [u64; 4]| options[usize::from(choice[index])];
    let component = component
        .lead_time_sd([0.0, 0.0, 0.4, 1.5][usize::from(choice[0])])
        .supplier(pick(1, [0, 0, 1, 2]).to_string());
    component
        .lot_size(pick(2, [1, 1, 2, 4]))
        .min_order(pick(3, [0, 0, 0, 3]))
        .review_period(pick(4, [1, 1, 2, 3]) as u32)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_solver_matches_brute_force(tiny in tiny(2, 2, 3, 3), choices in vec(vec(0..4_u8, 5), 2), dedicated: bool, spare in 0..12_u32, seed: u64) {
        const AMPLE: u64 = 1_000;
        let system = tiny.system_with(|index, component| with_terms(component, &choices[index]));
        let sharing = if dedicated { Sharing::dedicated(&system) } else { Sharing::shared(&system) };
        let (empty, sample) = (Plan::empty(sharing.clone()), Sample::draw(&system, 3, seed).unwrap());
        let (pools, budget) = (pools_of(&empty).0, empty.cost() + f64::from(spare));
        let ample = Plan::new(sharing, pools.iter().map(|_| AMPLE)).unwrap();
        let (allocator, parts, products): (_, Vec<_>, Vec<_>) = (Allocator::new(&ample), system.components().collect(), system.products().collect());
        let reward = |levels: &[u64]| {
            let each = sample.realizations().map(|realization| {
                let left = |(pool, &level): (&crate::oracle::Pool, &u64)| {
                    let by = |delay| allocator.availability(realization, parts[pool.component].id(), products[*pool.products.first()?].id(), delay).unwrap();
                    (0..3).map(|delay| Some((20.0 * (by(delay)? - (AMPLE - level) as f64)).round().max(0.0) as i64)).collect()
                };
                tiny.best_within(&pools, pools.iter().zip(levels).map(left).collect(), realization.current())
            });
            each.sum::<f64>() / 3.0
        };
        let mut stocks = vec![(Vec::new(), f64::from(spare) + 1e-9)];
        for cost in pools.iter().map(|pool| tiny.costs[pool.component]) {
            let extend = |(levels, left): (Vec<u64>, f64)| {
                (if cost > 0.0 { 0..=(left / cost) as u64 } else { AMPLE..=AMPLE }).map(move |level| ([&levels[..], &[level]].concat(), left - cost * level as f64))
            };
            stocks = stocks.into_iter().flat_map(extend).collect();
        }
        let optimum = stocks.iter().map(|stock| reward(&stock.0)).fold(0.0, f64::max);

        let joint = Joint::new(&system, &sample).budget(budget + 1e-9).formulation(formulation(dedicated)).gap(0.0);
        for solver in [Solver::Auto, Solver::Cbc, Solver::CbcBigM] {
            let solution = joint.clone().solver(solver).solve().unwrap();
            assert_abs_diff_eq!(solution.objective(), optimum, epsilon = 1e-9);
            assert_abs_diff_eq!(reward(&pools_of(solution.plan()).1), optimum, epsilon = 1e-9);
            assert!(solution.plan().cost() <= budget + 1e-9);
        }
        assert!(joint.method(Method::LargeSample).solve().unwrap().bound() >= optimum - 1e-9);
    }

    #[test]
    fn the_controller_keeps_to_the_terms_and_survives_a_restart(tiny in tiny(3, 3, 6, 8), choices in vec(vec(0..4_u8, 5), 3), level in 0..9_u64) {
        let system = tiny.system_with(|index, component| with_terms(component, &choices[index]));
        let parts: Vec<_> = system.components().collect();
        let mut controller = Controller::new(&plan(&system, &vec![level; parts.len()]));
        // The rule, applied by the book to each component's position in twentieths.
        let mut positions = vec![20 * level as i64; parts.len()];
        for demand in tiny.realizations.iter().flatten() {
            let step = controller.step(demand).unwrap();
            for (index, (part, position)) in parts.iter().zip(&mut positions).enumerate() {
                *position -= tiny.bom.iter().zip(demand).map(|(bom, &units)| bom[index] * units as i64).sum::<i64>();
                let is_review = (step.period + 1).is_multiple_of(part.review_period().into());
                let lacking = if is_review { (20 * level as i64 - *position).max(0) as u64 } else { 0 };
                let has_lots = part.lot_size() > 1 || part.min_order() > 0;
                let order = if has_lots && lacking > 0 { lacking.max(20 * part.min_order()).next_multiple_of(20 * part.lot_size()) } else { lacking };
                let placed: Vec<_> = step.orders.iter().filter(|order| order.component == part.id()).map(|order| ((20.0 * order.quantity).round() as u64, order.due)).collect();
                assert_eq!(placed, Vec::from_iter((order > 0).then_some((order, step.period + 1 + u64::from(part.lead_time())))));
                *position += order as i64;
            }
            assert!(controller.books().all(|(_, books)| books.on_hand >= books.committed && books.committed >= 0.0));
            #[cfg(feature = "serde")]
            {
                controller = ato::io::parse_controller(&system, &ato::io::to_json(&controller).unwrap()).unwrap();
            }
        }
    }
}

type Change = fn(Component) -> Component;

fn workshop(terms: [Change; 3], windows: [u32; 2]) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    let parts = [("A", 5.0, 2), ("B", 2.0, 5), ("C", 9.0, 9)]
        .map(|(name, cost, lead)| Component::new(name).cost(cost).lead_time(lead));
    parts.into_iter().zip(terms).for_each(|(part, terms)| _ = builder.component(terms(part)));
    let first = Product::new("first").reward(3.0).window(windows[0]).demand(Demand::normal(10.0, 3.0));
    builder.product(first.uses("A", 1).uses("B", 2));
    let second =
        Product::new("second").reward(5.0).window(windows[1]).demand(Demand::negative_binomial(4.0, 3.0));
    builder.product(second.uses("A", 0.5).uses("B", 1).uses("C", 1));
    builder.build().unwrap()
}

#[test]
fn long_simulations_agree_on_service_stock_and_delay() {
    let plain: Change = |part| part;
    let systems = [
        workshop([plain; 3], [0, 2]),
        workshop(
            [
                plain,
                |part| part.lead_time_sd(1.5).supplier("Acme"),
                |part| part.lead_time_sd(1.5).supplier("Acme"),
            ],
            [1, 1],
        ),
        workshop([|part| part.lot_size(30), |part| part.lot_size(60), |part| part.lot_size(15)], [0, 2]),
        workshop(
            [|part| part.min_order(15), |part| part.min_order(25).lot_size(4), |part| part.review_period(4)],
            [0, 2],
        ),
        workshop(
            [
                |part| part.lead_time_sd(0.7).review_period(2),
                |part| part.lot_size(40).review_period(2),
                |part| part.lead_time_sd(2.0).min_order(6),
            ],
            [1, 1],
        ),
    ];
    let stragglers = workshop(
        [
            |_| Component::new("A").cost(5.0).lead_time_history([0, 1, 1, 1, 7]).lot_size(8),
            |part| part.lead_time_sd(2.5).supplier("Acme"),
            |part| part.lead_time_sd(1.0).supplier("Acme"),
        ],
        [4, 4],
    );
    for system in systems.into_iter().chain([stragglers]) {
        // The second plan leaves out the slow part, so the others pile up waiting for it.
        for levels in [[36, 130, 40], [40, 150, 0]] {
            let plan = plan(&system, &levels);
            let evaluation = Evaluator::new(&plan).realizations(800_000).run().unwrap();
            let simulation = Simulator::new(&plan).periods(250_000).run().unwrap();
            println!("{evaluation}\n{simulation}");
            assert_abs_diff_eq!(
                evaluation.service_level().value(),
                simulation.service_level().value(),
                epsilon = 0.007
            );
            approx::assert_relative_eq!(
                evaluation.on_hand_cost().unwrap().value(),
                simulation.on_hand_cost(),
                max_relative = 0.02
            );
            for (product, record) in simulation.products() {
                let delay = evaluation.mean_delay(product.id()).unwrap().unwrap().value();
                approx::assert_relative_eq!(delay, record.mean_delay(), epsilon = 0.02, max_relative = 0.03);
            }
        }
    }
}

#[test]
fn where_orders_overtake_the_oldest_demand_is_served_first() {
    // One unit a period, and no stock. An order arrives at once or three periods late, each as likely.
    // Earlier demand has first claim, so a unit is in time only if the last three orders all came at once.
    let system = kit([part("A").lead_time_history([0, 3])], 1, Demand::normal(1.0, 0.0)).unwrap();
    let simulation = Simulator::new(&plan(&system, &[0])).periods(100_000).run().unwrap();
    assert_abs_diff_eq!(simulation.service_level().value(), 0.125, epsilon = 0.006);
    assert_eq!(simulation.on_hand_cost(), 0.0);
    assert_service(&plan(&system, &[0]), 0.125);
    // With two periods more, later orders can make up for open ones: three of the last five must be there.
    let system = kit([part("A").lead_time_history([0, 5])], 3, Demand::normal(1.0, 0.0)).unwrap();
    assert_service(&plan(&system, &[0]), 0.5);
}

#[test]
fn the_baseline_has_both_variances() {
    // Five periods of 1,000 with a deviation of 100, and a lead time that is off by one period.
    let system = kit(
        [part("A").lead_time(4).lead_time_sd(1.0), part("B").lead_time(4)],
        0,
        Demand::normal(1_000.0, 100.0),
    )
    .unwrap();
    let sds = [(5e4_f64 + 1e6).sqrt(), 5e4_f64.sqrt()];
    let rule =
        Baseline::EqualSafetyFactor.plan(&Sharing::shared(&system), 1e4 + 2.0 * (sds[0] + sds[1])).unwrap();
    for (pool, sd) in rule.pools().zip(sds) {
        assert_abs_diff_eq!(pool.level() as f64, 5_000.0 + 2.0 * sd, epsilon = 1.0);
    }
}

#[test]
fn plans_for_late_suppliers_keep_their_promises() {
    let system = workshop(
        [
            |part| part.lot_size(30),
            |part| part.lead_time_sd(1.5),
            |part| part.lead_time_sd(2.0).review_period(2),
        ],
        [1, 1],
    );
    let contracted = system.clone().with_min_fill_rate(system.product_id("second").unwrap(), 0.97).unwrap();
    let outcome = Saa::new(&system).least_budget(0.9).unwrap();
    let large = Saa::new(&system).budget(outcome.budget()).method(Method::LargeSample).run().unwrap();
    let promised = Saa::new(&contracted).budget(1.2 * outcome.budget()).effort(0.3).run().unwrap();
    assert_eq!(
        [outcome.status(), promised.status()]
            .map(|status| matches!(status, Status::GapReached | Status::Completed)),
        [true; 2]
    );
    assert!(
        large.service_upper_bound() >= outcome.service_level().lower()
            && outcome.service_upper_bound() >= large.service_level().lower()
    );
    for outcome in [outcome, promised] {
        let simulation = Simulator::new(outcome.plan()).periods(150_000).run().unwrap();
        assert_abs_diff_eq!(
            simulation.service_level().value(),
            outcome.service_level().value(),
            epsilon = 0.01
        );
    }
}

#[test]
fn a_concession_is_worth_what_the_changed_model_says() {
    let (late, lots): (Change, Change) =
        (|part| part.lead_time_sd(1.5).supplier("Acme"), |part| part.lot_size(41));
    let service = |terms, levels: [u64; 3]| {
        Evaluator::new(&plan(&workshop(terms, [0, 0]), &levels)).run().unwrap().service_level().value()
    };
    let (today, plain): (_, Change) =
        (plan(&workshop([lots, late, late], [0, 0]), &[25, 185, 58]), |part| part);
    let diagnosis = Evaluator::new(&today).diagnose().unwrap();
    let now = diagnosis.evaluation().service_level().value();
    let [punctual, no_lots] = [ConcessionKind::Punctuality, ConcessionKind::NoLots]
        .map(|kind| diagnosis.concessions().iter().find(|concession| concession.kind() == kind).unwrap());
    assert_eq!(punctual.components().map(|part| part.name()).collect::<Vec<_>>(), ["B", "C"]);
    assert_abs_diff_eq!(
        punctual.service_gain().value(),
        service([lots, plain, plain], [25, 185, 58]) - now,
        epsilon = 0.003
    );
    assert_abs_diff_eq!(
        no_lots.service_gain().value(),
        service([plain, late, late], [45, 185, 58]) - now,
        epsilon = 0.003
    );
    // The money freed buys so many units of A, and no more than that can go.
    let spare = (no_lots.money_saved() / 5.0) as u64;
    assert!(
        spare > 2
            && service([plain, late, late], [46 - spare, 185, 58]) >= now
            && service([plain, late, late], [42 - spare, 185, 58]) < now
    );
    assert!(diagnosis.to_string().contains("Acme delivers on time"));
}

#[test]
fn supplied_samples_work_and_the_linearised_model_refuses() {
    let system =
        kit([part("A").lead_time(1).lead_time_sd(1.0).lot_size(3)], 0, Demand::poisson(2.0)).unwrap();
    let sample = Sample::new(&system, [[[2], [1]], [[3], [4]]]).unwrap();
    assert_eq!(sample, Sample::new(&system, [[[2], [1]], [[3], [4]]]).unwrap());
    assert_eq!(sample.realization(1).unwrap().periods().take(2).collect::<Vec<_>>(), [[3], [4]]);
    let joint = Joint::new(&system, &sample).budget(100.0);
    assert_eq!(joint.solve().unwrap().objective(), 2.5);
    assert_refused(Sample::new(&system, [[[2]]]), &["every lag from 0 to 1"]);

    let (sharing, words) = (Sharing::shared(&system), ["\"A\"", "linearised", "lead_time_sd"]);
    assert_refused(joint.solve_linearised(), &words);
    assert_refused(Saa::new(&system).budget(100.0).run_linearised(), &words);
    assert_refused(thesis::least_stock(&sharing, &sample), &words);
    assert_refused(thesis::Filter::new(&sharing, 9.0).samples(1, 1), &words);
    assert_refused(thesis::Chain::new(&sharing, 9.0).samples(1, 1), &words);
}

#[test]
fn nonsense_names_the_component() {
    let refused = |component: Component, words: &[&str]| {
        assert_refused(kit([component], 0, Demand::poisson(1.0)), &[&["\"A\""], words].concat())
    };
    let fixed = || part("A").lead_time(2);
    refused(fixed().lead_time_sd(-1.0), &["lead_time_sd is -1"]);
    refused(fixed().lead_time_sd(f64::NAN), &["lead_time_sd"]);
    refused(fixed().lead_time_sd(1e9), &["lead_time_sd", "10000"]);
    refused(part("A").lead_time_history([]), &["lead_time_history is empty"]);
    refused(part("A").lead_time_history([3, 20_000]), &["lead_time_history"]);
    refused(fixed().lead_time_history([1]), &["both"]);
    refused(fixed().lot_size(0), &["lot_size is 0"]);
    refused(fixed().min_order(u64::MAX), &["min_order"]);
    refused(fixed().review_period(0), &["review_period is 0"]);
    refused(fixed().supplier(" "), &["supplier"]);
}

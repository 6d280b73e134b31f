use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use approx::assert_abs_diff_eq;
use ato::joint::{Method, Solver};
use ato::{Demand, Evaluator, Formulation, Observer, Outcome, Plan, Progress, Saa, Stage, Status, catalog};

use crate::support::{Known, assert_bounded, assert_refused, single};

/// Counts, over 400 seeds, how often each interval holds the truth.
fn coverage(saa: &Saa<'_>, known: &Known, best: f64) -> [f64; 3] {
    const SEEDS: u32 = 400;
    let mut hits = [0; 3];
    for seed in 0..SEEDS {
        let outcome = saa.clone().seed(seed.into()).run().unwrap();
        let service = known.service(outcome.plan());
        hits[0] += u32::from(outcome.service_level().contains(service));
        hits[1] += u32::from(outcome.service_upper_bound() >= best);
        hits[2] += u32::from(outcome.service_gap().upper() >= best - service - 1e-12);
    }
    hits.map(|hits| f64::from(hits) / f64::from(SEEDS))
}

/// With 400 seeds, a true rate of 95% is seen as 92% to 98% more than 99 times in 100.
#[test]
fn intervals_cover_at_their_stated_rate() {
    let known = Known::new();
    let best = [false, true]
        .map(|dedicated| known.best_service(&known.tiny.labels(dedicated), 22.0))
        .into_iter()
        .fold(0.0, f64::max);
    let saa = Saa::new(&known.system).budget(22.0).effort(0.01).replications(5).evaluation_realizations(300);
    let fixed = saa.clone().realizations(15);
    let growing = saa.clone().realizations(5).service_gap(0.06);
    for saa in [fixed, growing, saa.method(Method::LargeSample).realizations(15)] {
        let [service, upper_bound, gap] = coverage(&saa, &known, best);
        assert!(
            (0.92..=0.98).contains(&service) && upper_bound >= 0.92 && gap >= 0.92,
            "{service} {upper_bound} {gap}"
        );
    }
}

#[test]
fn the_true_optimum_is_found_where_single_units_matter() {
    let known = Known::new();
    for budget in [7.0, 13.0, 20.0, 27.0, 35.0] {
        for dedicated in [false, true] {
            let outcome = Saa::new(&known.system)
                .budget(budget)
                .formulation(crate::support::formulation(dedicated))
                .run()
                .unwrap();
            assert_abs_diff_eq!(
                known.service(outcome.plan()),
                known.best_service(&known.tiny.labels(dedicated), budget),
                epsilon = 0.0025
            );
        }
    }
}

fn bits(outcome: &Outcome) -> impl PartialEq + std::fmt::Debug + use<> {
    let bounds: Vec<f64> = outcome.replications().iter().map(|replication| replication.bound()).collect();
    let fills: Vec<_> = outcome.evaluation().fill_rates().map(|fill| fill.1).collect();
    (
        outcome.plan().clone(),
        outcome.service_level(),
        outcome.service_upper_bound(),
        outcome.service_gap(),
        bounds,
        fills,
    )
}

#[test]
fn a_seed_gives_the_same_bits_on_any_number_of_threads() {
    let (zhang, ibm) = (catalog::zhang(), catalog::ibm());
    for saa in [Saa::new(&zhang).budget(8_500.0), Saa::new(&ibm).budget(11.8e6).method(Method::LargeSample)] {
        let run = |seed, threads| bits(&saa.clone().seed(seed).threads(threads).run().unwrap());
        assert_eq!(run(3, 1), run(3, 2));
        assert_eq!(run(3, 1), run(3, 7));
        assert_ne!(run(3, 1), run(4, 1));
    }
}

/// At these budgets a young tree of regions looks closed, though it is up to a point off.
#[test]
fn a_tree_that_closes_too_early_does_not_cost_the_gap() {
    use Formulation::{Dedicated, Shared};
    let system = catalog::ibm();
    for (budget, formulation) in
        [(8.2e6, Shared), (8.1e6, Dedicated), (8.2e6, Dedicated), (10.6e6, Dedicated)]
    {
        let outcome = Saa::new(&system).budget(budget).formulation(formulation).run().unwrap();
        assert_eq!(outcome.status(), Status::GapReached, "{budget} {formulation}");
    }
}

#[test]
fn a_target_reaches_the_gap_on_both_formulations() {
    let outcome = Saa::new(&catalog::zhang()).least_budget(0.6).unwrap();
    assert_eq!(outcome.status(), Status::GapReached);
}

#[test]
fn samples_grow_to_reach_a_requested_gap() {
    let system = catalog::zhang();
    let saa =
        Saa::new(&system).budget(8_500.0).formulation(Formulation::Shared).realizations(20).replications(6);
    let (fixed, grown) = (saa.run().unwrap(), saa.service_gap(0.001).run().unwrap());
    assert_eq!(
        (fixed.replications().len(), fixed.replications()[0].realizations(), fixed.status()),
        (6, 20, Status::Completed)
    );
    assert!(
        grown.replications()[0].realizations() > 20
            && grown.service_upper_bound() - grown.service_level().value() <= 0.001
    );
}

#[test]
fn cbc_bounds_the_same_samples_as_the_native_search() {
    let system = catalog::zhang();
    let saa = Saa::new(&system)
        .budget(9_500.0)
        .formulation(Formulation::Shared)
        .realizations(5)
        .replications(3)
        .gap(0.0);
    let bounds = |solver| {
        saa.clone().solver(solver).run().unwrap().replications().iter().map(|r| r.bound()).collect::<Vec<_>>()
    };
    assert_eq!(bounds(Solver::Auto).len(), 3);
    assert_eq!(bounds(Solver::Auto), bounds(Solver::Cbc));
    assert_eq!(bounds(Solver::Auto), bounds(Solver::CbcBigM));
}

/// Cancels as soon as the bounding begins.
#[derive(Default)]
struct Impatient(Mutex<Vec<Stage>>, AtomicBool);

impl Observer for Impatient {
    fn progress(&self, progress: &Progress) {
        assert!((0.0..=1.0).contains(&progress.fraction()));
        self.0.lock().unwrap().push(progress.stage());
        self.1.fetch_or(progress.stage() == Stage::Bounding, Ordering::Relaxed);
    }

    fn cancelled(&self) -> bool {
        self.1.load(Ordering::Relaxed)
    }
}

/// Keeps the plans that it is shown before the bounding begins.
#[derive(Default)]
struct Collector(Mutex<Vec<(Plan, f64)>>, Impatient);

impl Observer for Collector {
    fn progress(&self, progress: &Progress) {
        self.1.progress(progress);
    }

    fn plan_found(&self, plan: &Plan, service_level: f64) {
        if !self.1.cancelled() {
            self.0.lock().unwrap().push((plan.clone(), service_level));
        }
    }
}

#[test]
fn the_plan_comes_before_its_bound_or_without_one() {
    let (system, observer) = (catalog::zhang(), Collector::default());
    let saa = Saa::new(&system).budget(9_500.0);
    let (whole, alone) = (saa.clone().observer(&observer).run().unwrap(), saa.no_bound().run().unwrap());
    let (early, service_level) = observer.0.lock().unwrap()[0].clone();
    assert_eq!((&early, alone.plan()), (whole.plan(), whole.plan()));
    assert_abs_diff_eq!(service_level, whole.service_level().value(), epsilon = 0.01);
    assert_eq!(alone.service_level(), whole.service_level());
    assert_eq!((alone.status(), alone.service_upper_bound()), (Status::Completed, 1.0));
    assert!(alone.replications().is_empty());
}

#[test]
fn a_loose_gap_does_not_make_a_target_dearer() {
    let system = catalog::zhang();
    let [usual, loose] =
        [0.0025, 0.1].map(|gap| Saa::new(&system).service_gap(gap).least_budget(0.95).unwrap());
    assert_eq!(loose.plan(), usual.plan());
    assert!(loose.service_level().lower() >= 0.95 && loose.service_level().value() < 0.954);
}

#[test]
fn stopping_early_returns_the_best_plan_so_far() {
    let (system, observer) = (catalog::zhang(), Impatient::default());
    let saa = Saa::new(&system).budget(9_500.0);
    let cancelled = saa.clone().observer(&observer).run().unwrap();
    assert_eq!((cancelled.status(), cancelled.service_upper_bound()), (Status::Cancelled, 1.0));
    assert!(
        cancelled.service_level().value() > 0.94 && observer.0.lock().unwrap().contains(&Stage::Searching)
    );

    let hurried = saa.time_limit(Duration::ZERO).run().unwrap();
    assert_eq!((hurried.status(), hurried.service_upper_bound()), (Status::TimeLimit, 1.0));
    assert!(hurried.plan().cost() <= 9_500.0 && hurried.service_level().value() > 0.5);
}

#[test]
fn degenerate_cases_have_their_plain_answers() {
    let solve = |system, budget| {
        let outcome = Saa::new(&system).budget(budget).run().unwrap();
        assert_bounded(&outcome);
        (outcome.service_level().value(), outcome.plan().cost())
    };
    assert_eq!(solve(catalog::ibm(), 0.0), (0.0, 0.0));
    assert_eq!(solve(single(2.0, 3, Demand::poisson(0.0)), 100.0), (1.0, 0.0));
    assert_eq!(solve(single(2.0, 3, Demand::normal(10.0, 0.0)), 1e12), (1.0, 80.0));
    assert_eq!(solve(single(2.0, 3, Demand::normal(10.0, 0.0)), 71.0), (0.5, 70.0));
    assert_eq!(solve(single(2.0, 3, Demand::normal(10.0, 0.0)), 59.0), (0.0, 0.0));
    assert_eq!(solve(single(0.0, 0, Demand::history([3, 9])), 0.0), (1.0, 0.0));
    let (service, cost) = solve(catalog::zhang(), 1e15);
    assert!(service > 0.9999 && cost < 15_000.0);
}

#[test]
fn an_evaluation_matches_the_enumerated_truth() {
    let known = Known::new();
    let plan = ato::Plan::new(ato::Sharing::shared(&known.system), [6, 7]).unwrap();
    let evaluation = Evaluator::new(&plan).run().unwrap();
    assert!(evaluation.service_level().contains(known.service(&plan)));
    assert!(evaluation.reward().contains(known.tiny.plan_reward(&plan, &known.population)));
    assert!(evaluation.service_level().upper() - evaluation.service_level().lower() < 0.0025);
    assert_eq!(evaluation.allocation_gap(), 0.0);
}

#[test]
fn bad_sizes_are_refused_before_any_work() {
    let saa = Saa::new(&catalog::zhang()).budget(9_000.0);
    assert_refused(saa.clone().replications(1).run(), &["replications is 1"]);
    assert_refused(saa.clone().realizations(0).run(), &["realizations is 0"]);
    assert_refused(saa.clone().realizations(200_000_000).run(), &["fewer realizations"]);
    assert_refused(saa.clone().evaluation_realizations(usize::MAX).run(), &["evaluation_realizations"]);
    assert_refused(saa.service_gap(0.0).run(), &["service_gap is 0"]);
}

/// One order in 200 is a hundred times the usual, so most small samples have no two together.
fn lumpy() -> ato::AtoSystem {
    let demand = Demand::history(std::iter::repeat_n(10, 199).chain([1_000]));
    let mut builder = ato::AtoSystem::builder();
    builder.component(ato::Component::new("part").cost(1.0).lead_time(2));
    builder.product(ato::Product::new("kit").reward(1.0).demand(demand).uses("part", 1.0));
    builder.build().unwrap()
}

#[test]
fn the_upper_bound_allows_for_events_that_the_replications_miss() {
    // 3,000 units serve every order, so the best service level is 1.
    let saa = Saa::new(&lumpy()).budget(3_000.0).effort(0.05).realizations(64);
    let covered =
        (0..20).filter(|&seed| saa.clone().seed(seed).run().unwrap().service_upper_bound() >= 1.0).count();
    assert!(covered >= 19, "{covered}");
}

#[test]
fn a_target_is_reached_beyond_the_peak_of_the_training_sample() {
    let outcome = Saa::new(&lumpy()).effort(0.2).least_budget(0.999).unwrap();
    assert_ne!(outcome.status(), Status::TargetUnreachable);
    assert!(outcome.service_level().lower() >= 0.999 && outcome.budget() <= 3_000.0);
}

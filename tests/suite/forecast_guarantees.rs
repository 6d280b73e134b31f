//! What must hold of any forecast, on generated histories of every shape and length.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use ato::forecast::{Backtest, Forecast, Forecaster, Forecasting, History, Period};
use ato::planning::WarningKind;
use ato::{AtoSystem, Component, Demand, Formulation, Product, Saa, Status};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Poisson};

use crate::oracle::seeded;
use crate::support::assert_refused;

type Units = Vec<Option<u64>>;

#[derive(Clone, Copy, Debug)]
enum Season {
    None,
    Wave,
    /// Three quarters of the year are empty.
    Closed,
    /// One month has eight times the others' demand.
    Peak,
}

#[derive(Clone, Copy, Debug)]
struct Shape {
    /// The orders in a period, and the units in each.
    orders: f64,
    size: u64,
    season: Season,
    /// In years.
    phase: f64,
    /// The last period's level, over the first's.
    growth: f64,
    /// The chances that a period has no record, and that it has a stray sale.
    gaps: f64,
    strays: f64,
    /// The share of the history that is before its launch.
    launch: f64,
    seed: u64,
}

fn year(period: Period) -> usize {
    if period == Period::Week { 52 } else { 12 }
}

impl Shape {
    /// The mean units in a period, without growth.
    fn mean(self, period: Period, at: usize) -> f64 {
        let index = |time: f64| match self.season {
            Season::None => 1.0,
            Season::Wave => 1.0 + 0.6 * (std::f64::consts::TAU * time).sin(),
            Season::Closed => f64::from(u8::from(time < 0.25)),
            Season::Peak if time < 1.0 / 12.0 => 8.0,
            Season::Peak => 1.0,
        };
        // A season follows the calendar, so it can begin in the middle of a week.
        let per_year = if period == Period::Week { 365.25 / 7.0 } else { 12.0 };
        let times = (0..7).map(|part| ((at as f64 + f64::from(part) / 7.0) / per_year + self.phase).fract());
        times.map(index).sum::<f64>() / 7.0 * self.orders * self.size as f64
    }

    fn units(self, period: Period, periods: usize) -> Units {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(self.seed);
        let units = |at: usize| {
            let share = at as f64 / periods as f64;
            let orders = self.mean(period, at) / self.size as f64 * (1.0 + share * (self.growth - 1.0));
            let orders = orders + if random.random_bool(self.strays) { 1.0 + self.orders / 8.0 } else { 0.0 };
            let sold = Poisson::new(orders).map_or(0.0, |law| law.sample(&mut random)) as u64;
            (!random.random_bool(self.gaps)).then_some(if share < self.launch { 0 } else { sold * self.size })
        };
        (0..periods).map(units).collect()
    }
}

fn shape() -> impl Strategy<Value = Shape> {
    let season = select(&[Season::None, Season::None, Season::Wave, Season::Closed, Season::Peak]);
    let volume = (select(&[0.05, 0.2, 1.0, 6.0, 300.0]), select(&[1, 1, 18, 500]));
    let faults = (select(&[0.0, 0.0, 0.1]), select(&[0.0, 0.05]), select(&[0.0, 0.0, 0.0, 0.5]));
    (volume, season, 0..12_u32, select(&[1.0, 1.0, 0.0, 2.0]), faults, any::<u64>()).prop_map(
        |((orders, size), season, month, growth, (gaps, strays, launch), seed)| Shape {
            orders,
            size,
            season,
            phase: (f64::from(month) + 0.01) / 12.0,
            growth,
            gaps,
            strays,
            launch,
            seed,
        },
    )
}

/// A period, and a number of them that is at least so many years.
fn span(years: usize) -> impl Strategy<Value = (Period, usize)> {
    select(&[Period::Week, Period::Month])
        .prop_flat_map(move |period| (Just(period), (years * year(period)).max(8)..5 * year(period)))
}

fn history(period: Period, products: impl IntoIterator<Item = Units>) -> History {
    let named = products.into_iter().enumerate().map(|(index, units)| (format!("P{index}"), units));
    History::new(period, "2020-06-01", named).unwrap()
}

/// Of a year; `None` if too little is on record.
fn forecast(history: &History) -> Option<Forecast> {
    history.forecast(year(history.period())).ok()
}

fn largest(units: &[Option<u64>]) -> f64 {
    units.iter().flatten().max().map_or(0.0, |&units| units as f64)
}

fn furthest_apart(first: &Forecast, second: &Forecast) -> f64 {
    let [first, second] = [first, second].map(|forecast| forecast.products()[0].means());
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Each product has a part of its own, and all share a slower one.
fn system(products: usize) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("slow").cost(10.0).lead_time(3));
    for index in 0..products {
        let own = builder.component(Component::new(format!("own{index}")).cost(4.0).lead_time(1));
        builder.product(
            Product::new(format!("P{index}"))
                .reward(14.0)
                .demand(Demand::poisson(1.0))
                .uses("slow", 1)
                .uses(own, 1),
        );
    }
    builder.build().unwrap()
}

proptest! {
    #![proptest_config(seeded(400))]

    /// A product with less than a year may borrow a peak that it has not seen yet, so it is tried alone.
    #[test]
    fn no_forecast_is_over_twice_the_largest_sale((period, periods) in span(0), shapes in vec(shape(), 1..4)) {
        let count = if periods < 2 * year(period) { 1 } else { shapes.len() };
        let history = history(period, shapes[..count].iter().map(|shape| shape.units(period, periods)));
        for (product, (_, units)) in forecast(&history).iter().flat_map(Forecast::products).zip(history.products()) {
            assert!(product.means().iter().all(|mean| (0.0..=2.0 * largest(units)).contains(mean)), "{:?} from {units:?}", product.means());
        }
    }

    /// A product that is then called stopped, or an order that is then called a one-off, is warned of.
    #[test]
    fn a_small_change_of_a_sale_makes_a_small_change((period, periods) in span(0), shape in shape(), which in any::<usize>()) {
        let before = Shape { size: 100 * shape.size, ..shape }.units(period, periods);
        let (mut after, sales) = (before.clone(), Vec::from_iter((0..periods).filter(|&at| before[at] > Some(0))));
        let Some(&at) = sales.get(which % sales.len().max(1)) else { return Ok(()) };
        after[at] = before[at].map(|units| units + units / 100);
        let limit = 0.05 * largest(&before);
        if let [Some(before), Some(after)] = [before, after].map(|units| forecast(&history(period, [units]))) {
            assert!(furthest_apart(&before, &after) <= limit || before.warnings(None) != after.warnings(None), "{before}\n{after}");
        }
    }

    #[test]
    fn a_clear_pattern_is_found_whatever_else_is_sold((period, periods) in span(3), clear in shape(), others in vec(shape(), 0..12)) {
        let clear = Shape { orders: 300.0, growth: 1.0, gaps: 0.0, launch: 0.0, ..clear };
        let history = history(period, [clear].iter().chain(&others).map(|shape| shape.units(period, periods)));
        let (forecast, truth) = (forecast(&history).unwrap(), |ahead: usize| clear.mean(period, periods + ahead));
        let missed: f64 = forecast.products()[0].means().iter().enumerate().map(|(ahead, mean)| (mean - truth(ahead)).abs()).sum();
        // A year is not quite 52 weeks, so the edges of a season are blurred.
        assert!(missed <= 0.2 * (0..year(period)).map(truth).sum::<f64>(), "{clear:?}: {:.0?}", forecast.products()[0].means());
    }
}

proptest! {
    #![proptest_config(seeded(4_000))]

    /// Few of these fall so that they look like a season, so it takes many.
    #[test]
    fn a_few_sales_make_no_peak(months in 13..50_usize, products in vec(vec((0..50_usize, 1..4_u64), 1..6), 1..4), size in select(&[1, 18])) {
        let units = |sales: &Vec<(usize, u64)>| -> Units {
            (0..months).map(|month| Some(sales.iter().filter(|sale| sale.0 % months == month).map(|sale| size * sale.1).sum())).collect()
        };
        let history = history(Period::Month, products.iter().map(units));
        for (product, (_, units)) in forecast(&history).iter().flat_map(Forecast::products).zip(history.products()) {
            assert!(product.means().iter().all(|&mean| mean <= 2.0 * largest(units)), "{:?} from {units:?}", product.means());
        }
    }
}

proptest! {
    #![proptest_config(seeded(4_000))]

    /// Two slow sellers can agree by chance, which is no season to lend.
    #[test]
    fn a_first_sale_borrows_no_peak_from_slow_sellers(months in 13..30_usize, seeds: [u64; 2], orders in select(&[0.8, 1.5])) {
        let slow = |seed| Shape { orders, size: 1, season: Season::None, phase: 0.0, growth: 1.0, gaps: 0.0, strays: 0.1, launch: 0.0, seed };
        let new = (1..=months).map(|month| Some(if month == months { 10 } else { 0 })).collect();
        let history = history(Period::Month, [new].into_iter().chain(seeds.map(|seed| slow(seed).units(Period::Month, months))));
        prop_assert!(forecast(&history).unwrap().products()[0].means().iter().all(|&mean| mean <= 20.0));
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_reachable_target_is_reached((period, periods) in span(0), shapes in vec(shape(), 1..3)) {
        let history = history(period, shapes.iter().map(|shape| shape.units(period, periods)));
        let Some(forecast) = forecast(&history) else { return Ok(()) };
        let saa = Saa::new(&forecast.apply(&system(shapes.len())).unwrap()).formulation(Formulation::Shared).effort(0.05).no_bound();
        let (aimed, rich) = (saa.clone().evaluation_realizations(20_000).least_budget(0.9).unwrap(), saa.budget(1e12).run().unwrap());
        assert_ne!(aimed.status(), Status::TargetUnreachable, "{aimed}");
        assert!(rich.service_level().value() >= 0.99, "{rich}");
    }
}

/// Says so many units for some periods, counts the questions, and knows only one product.
struct Given(&'static str, Vec<f64>, AtomicUsize);

impl Forecaster for Given {
    fn forecast(&self, product: &str, _: &History, _: usize) -> Option<Vec<f64>> {
        self.2.fetch_add(1, Ordering::Relaxed);
        (product == self.0).then(|| self.1.clone())
    }
}

fn steady(periods: usize) -> Units {
    (0..periods as u64).map(|period| Some(40 + period * 37 % 11)).collect()
}

#[test]
fn a_given_forecast_replaces_only_its_periods_and_can_launch_a_product() {
    let history = history(Period::Week, [steady(40)]).with_launch("P1").unwrap();
    let (own, given) =
        (history.forecast(4).unwrap(), |product| Given(product, vec![f64::NAN, 200.0], 0.into()));
    let (promoted, mut expected) =
        (history.forecast_with(&given("P0"), 4).unwrap(), own.products()[0].means().to_vec());
    expected[1] = 200.0;
    assert_eq!(promoted.products()[0].means(), expected);
    let launched = history.forecast_with(&given("P1"), 4).unwrap();
    assert_eq!(launched.products()[1].means(), [0.0, 200.0, 200.0, 200.0]);
    let outcome = Saa::new(&launched.apply(&system(2)).unwrap())
        .formulation(Formulation::Shared)
        .effort(0.1)
        .least_budget(0.95)
        .unwrap();
    assert!(outcome.plan().pools().nth(2).unwrap().level() >= 200, "{outcome}");
    assert_refused(history.with_launch("P0"), &["P0"]);
}

#[test]
fn a_product_can_be_ended_and_an_order_marked_as_a_one_off() {
    let mut units = steady(40);
    units[38] = Some(150);
    let history = history(Period::Week, [units]);
    let marked = history.clone().with_one_off("P0", "2021-02-24").unwrap();
    let level = |history: &History| {
        let saa = Saa::new(&history.forecast(4).unwrap().apply(&system(1)).unwrap()).effort(0.1).no_bound();
        saa.least_budget(0.99).unwrap().plan().pools().next().unwrap().level()
    };
    assert!(
        (180..200).contains(&level(&marked)) && level(&history) > 220,
        "{} and {}",
        level(&marked),
        level(&history)
    );
    let ending = marked.clone().with_end("P0", "2021-03-17").unwrap();
    assert!(matches!(ending.forecast(3).unwrap().products()[0].means(), [40.0..50.0, 40.0..50.0, 0.0]));
    assert!((85..110).contains(&level(&ending)), "{}", level(&ending));
    assert_eq!(level(&marked.with_end("P0", "2021-01-01").unwrap()), 0);
    assert_refused(history.clone().with_one_off("P0", "2024-01-01"), &["P0", "outside", "2020-06-01"]);
    assert_refused(history.with_end("P9", "2024-01-01"), &["P9"]);
}

#[test]
fn a_backtest_asks_a_forecaster_once_for_each_product_and_period() {
    let (history, given) =
        (history(Period::Week, [steady(40), steady(40)]), Given("P0", vec![45.0; 4], 0.into()));
    Backtest::new(Saa::new(&system(2)).threads(1).effort(0.2), &history, 12)
        .forecaster(&given)
        .least_budget(0.9)
        .unwrap();
    assert!(given.2.into_inner() <= 2 * 40);
}

#[test]
fn a_backtest_that_misses_says_why() {
    let miss = |products: [Units; 2]| {
        let history = history(Period::Week, products);
        let backtest = Backtest::new(Saa::new(&system(2)).effort(0.2), &history, 30)
            .demand_model(ato::forecast::DemandModel::Forecast);
        let outcome = backtest.least_budget(0.9).unwrap();
        outcome
            .warnings()
            .iter()
            .find(|warning| warning.kind() == WarningKind::MissedTarget)
            .map(ToString::to_string)
    };
    let late = |from: usize, to: usize, units: u64| {
        (0..100).map(|at| Some(if (from..to).contains(&at) { units } else { 0 })).collect::<Units>()
    };
    assert_eq!(
        miss([steady(100), steady(100)]).filter(|warning| !warning.contains("would have delivered")),
        None
    );
    let launched = miss([steady(100), late(85, 100, 300)]).unwrap();
    assert!(
        launched.contains("launches (P1)") && launched.contains("not even a target of 99.9%"),
        "{launched}"
    );
    let mut lumpy = steady(100);
    lumpy[90] = Some(900);
    let lumpy = miss([steady(100), lumpy]).unwrap();
    assert!(lumpy.contains("large orders") && lumpy.contains("2022-02-21"), "{lumpy}");
}

/// Ten products, whose orders come in one month in six and have a lognormal size with this deviation of its logarithm.
fn lumpy(seed: u64, months: usize, spread: f64) -> History {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let size = rand_distr::LogNormal::new(3.0, spread).unwrap();
    let mut month =
        |_| Some(if random.random_bool(1.0 / 6.0) { 1 + size.sample(&mut random) as u64 } else { 0 });
    history(Period::Month, (0..10).map(|_| (0..months).map(&mut month).collect()))
}

#[test]
fn a_few_large_orders_keep_the_promise_on_average() {
    let served = served_on_lumpy_demand(0.5);
    let mean = served.iter().map(|own| own[0]).sum::<f64>() / served.len() as f64;
    assert!((0.93..0.98).contains(&mean), "{mean}");
}

/// Eight orders cannot show a tail this heavy, and 95% gives about 90%. The plan says so.
#[test]
fn a_promise_that_a_heavy_tail_breaks_is_within_its_range() {
    let served = served_on_lumpy_demand(1.0);
    assert!(served.iter().filter(|[truth, least]| truth < least).count() <= 1, "{served:?}");
}

/// For some plans for 95% on four years of such demand: the true service level, and the least that the plan expects of a year.
fn served_on_lumpy_demand(spread: f64) -> Vec<[f64; 2]> {
    let (system, cases) = (system(10), 12);
    let truth = |seed: u64| {
        let long = lumpy(1_000 + seed, 4_000, spread);
        let mut builder = system.edit();
        for (name, units) in long.products() {
            builder
                .change_product(name, |own| own.demand(Demand::history_with_gaps(units.iter().copied())))
                .unwrap();
        }
        builder.build().unwrap()
    };
    let served = |seed: u64| {
        let planned = lumpy(seed, 48, spread).forecast(4).unwrap().apply(&system).unwrap();
        let outcome = Saa::new(&planned)
            .formulation(Formulation::Shared)
            .effort(0.05)
            .no_bound()
            .evaluation_realizations(8_000)
            .least_on_hand(0.95)
            .unwrap();
        assert!(outcome.warnings()[0].to_string().contains("too thin"));
        let evaluation =
            ato::Evaluator::new(&outcome.plan().carry_over(&truth(seed))).realizations(20_000).run().unwrap();
        [evaluation.service_level().value(), *outcome.evaluation().yearly_service_range().unwrap().start()]
    };
    (0..cases).map(served).collect()
}

#[test]
fn a_year_lies_in_its_range() {
    let (system, cases) = (system(3), 30);
    let is_inside = |&seed: &u64| {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let law = rand_distr::Poisson::new(20.0).unwrap();
        let all: Vec<Units> =
            (0..3).map(|_| (0..159).map(|_| Some(law.sample(&mut random) as u64)).collect()).collect();
        let past = history(Period::Week, all.iter().map(|units| units[..104].to_vec()));
        let planned = past.forecast(4).unwrap().apply(&system).unwrap();
        let outcome = Saa::new(&planned)
            .formulation(Formulation::Shared)
            .effort(0.05)
            .no_bound()
            .least_budget(0.95)
            .unwrap();
        let range = outcome.evaluation().yearly_service_range().unwrap();
        assert!(outcome.warnings().is_empty() && range.end() - range.start() < 0.12, "{outcome}");
        let year =
            Vec::from_iter((104..159).map(|week| Vec::from_iter(all.iter().filter_map(|units| units[week]))));
        let simulation = ato::operation::Simulator::new(outcome.plan()).demand(&year).run().unwrap();
        range.contains(&simulation.service_level().value())
    };
    let inside = (0..cases).filter(is_inside).count();
    assert!(inside >= 23, "{inside} of {cases}");
}

/// Cancels the first time that it is asked after a forecast has shown progress.
#[derive(Default)]
struct Impatient(AtomicUsize);

impl ato::Observer for Impatient {
    fn progress(&self, progress: &ato::Progress) {
        self.0.fetch_add(usize::from(progress.stage() == ato::Stage::Forecasting), Ordering::Relaxed);
    }

    fn cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed) > 0
    }
}

/// Takes 50 ms for each answer, and counts them.
struct Slow(AtomicUsize);

impl Forecaster for Slow {
    fn forecast(&self, _: &str, _: &History, _: usize) -> Option<Vec<f64>> {
        self.0.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(Duration::from_millis(50));
        None
    }
}

#[test]
fn a_long_forecast_can_be_stopped() {
    let (history, slow, observer) =
        (history(Period::Week, [steady(200), steady(200)]), Slow(0.into()), Impatient::default());
    let forecasting = Forecasting::new(&history, 4).forecaster(&slow);
    assert_refused(forecasting.clone().time_limit(Duration::ZERO).run(), &["time limit", "allow more time"]);
    assert_refused(forecasting.observer(&observer).run(), &["cancelled"]);
    assert!(slow.0.into_inner() < 60);
    let means =
        |threads: usize| Forecasting::new(&lumpy(1, 60, 1.0), 4).threads(threads).run().unwrap().to_string();
    assert_eq!(means(1), means(3));
}

#[test]
fn a_large_order_is_a_one_off_unless_other_products_share_it() {
    let mut peaked = steady(40);
    peaked[20] = Some(250);
    let is_one_off = |products: [Units; 3]| {
        let warnings = forecast(&history(Period::Week, products)).unwrap().warnings(None);
        warnings.iter().any(|warning| warning.kind() == WarningKind::OneOff)
    };
    assert!(is_one_off([peaked.clone(), steady(40), steady(40)]));
    assert!(!is_one_off([peaked.clone(), peaked.clone(), peaked]));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn an_earlier_life_or_a_sample_does_not_hold_a_launch_back(
        period in select(&[Period::Week, Period::Month]), sales in vec(80..120_u64, 8..12), is_sample: bool,
    ) {
        let earlier = if is_sample { vec![2] } else { vec![30; 9] };
        let gap = vec![0; if is_sample { year(period) / 2 } else { year(period) + 2 }];
        let units = [earlier, gap, sales].concat().into_iter().map(Some).collect();
        let next = forecast(&history(period, [units])).unwrap().products()[0].means()[0];
        prop_assert!((75.0..130.0).contains(&next), "{next}");
    }

    /// After just one year, a line could pass for a season that is about to start again.
    #[test]
    fn a_trend_is_not_taken_for_a_season(
        period in select(&[Period::Week, Period::Month]), extra in 0..8_usize, ends in select(&[[0, 400], [100, 700], [200, 400], [600, 200]]),
        products in 1..4_usize, seed: u64,
    ) {
        let (periods, mut random) = (year(period) + extra, rand_chacha::ChaCha8Rng::seed_from_u64(seed));
        let line = |at: usize| f64::from(ends[0]) + f64::from(ends[1] - ends[0]) * (at + 1) as f64 / periods as f64;
        let units = |_| Vec::from_iter((0..periods).map(|at| Some(Poisson::new(line(at)).unwrap().sample(&mut random) as u64)));
        let next = forecast(&history(period, (0..products).map(units))).unwrap().products()[0].means()[0];
        prop_assert!((0.75..1.4).contains(&(next / f64::from(ends[1]))), "{next}");
    }

    #[test]
    fn a_sudden_shift_is_warned_of(
        period in select(&[Period::Week, Period::Month]), sales in vec(80..120_u64, 14..80), last in select(&[5, 100, 400]),
    ) {
        let history = history(period, [sales.into_iter().chain([last; 3]).map(Some).collect()]);
        let has = |history: &History, kind| forecast(history).unwrap().warnings(None).iter().any(|own| own.kind() == kind);
        prop_assert_eq!(has(&history, WarningKind::Trend), last != 100);
        prop_assert!(has(&history.clone().with_end("P0", &history.date(9)).unwrap(), WarningKind::Discontinued));
    }
}

//! Forecasts, plans on them, and backtests.

use ato::forecast::{Backtest, BacktestOutcome, DemandModel, Forecast, Forecaster, History, Period};
use ato::operation::{Controller, Simulator};
use ato::planning::WarningKind;
use ato::{AtoSystem, Component, Demand, Error, Evaluator, Formulation, Plan, Product, Saa, Sample, Sharing};
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Poisson, StandardNormal};

type Units = Vec<Option<u64>>;

/// Poisson demand about a mean for each period.
fn noisy(seed: u64, periods: usize, mean: impl Fn(usize) -> f64) -> Units {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    (0..periods)
        .map(|period| Some(Poisson::new(mean(period)).map_or(0.0, |law| law.sample(&mut random)) as u64))
        .collect()
}

fn history(period: Period, products: impl IntoIterator<Item = Units>) -> History {
    let named = products.into_iter().enumerate().map(|(index, units)| (format!("P{index}"), units));
    History::new(period, "2020-06-01", named).unwrap()
}

fn season(month: usize) -> f64 {
    [1.0, 0.8, 0.6, 0.5, 0.6, 0.8, 1.0, 1.2, 1.4, 2.0, 1.2, 0.9][month % 12]
}

/// Each product has a quick part of its own, and all share a slow one.
fn system(products: usize) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("slow").cost(10.0).lead_time(3));
    for index in 0..products {
        let own = builder.component(Component::new(format!("own{index}")).cost(4.0).lead_time(1));
        let product = Product::new(format!("P{index}")).reward(14.0).demand(Demand::poisson(1.0));
        builder.product(product.uses("slow", 1).uses(own, 1));
    }
    builder.build().unwrap()
}

fn backtest(history: &History, periods: usize, model: DemandModel) -> BacktestOutcome {
    let saa = Saa::new(&system(history.products().len())).formulation(Formulation::Shared).effort(0.2);
    Backtest::new(saa, history, periods).demand_model(model).least_on_hand(0.95).unwrap()
}

#[track_caller]
fn assert_follows(forecast: &Forecast, product: usize, tolerance: f64, mean: impl Fn(usize) -> f64) {
    for (ahead, found) in forecast.products()[product].means().iter().enumerate() {
        assert!(
            (found - mean(ahead)).abs() <= tolerance * mean(ahead).max(1.0),
            "{ahead} ahead: {found} for {}",
            mean(ahead)
        );
    }
}

fn warned(forecast: &Forecast, kind: WarningKind) -> Vec<String> {
    forecast
        .warnings(None)
        .iter()
        .filter(|warning| warning.kind() == kind)
        .flat_map(|warning| warning.items().to_vec())
        .collect()
}

#[test]
fn a_forecast_finds_level_trend_and_season() {
    let growing = |month: usize| (2_000.0 + 20.0 * month as f64) * season(month);
    let forecast =
        history(Period::Month, [noisy(1, 60, growing), noisy(2, 60, |_| 400.0)]).forecast(6).unwrap();
    assert_follows(&forecast, 0, 0.06, |ahead| growing(60 + ahead));
    assert_follows(&forecast, 1, 0.05, |_| 400.0);
    let product = &forecast.products()[0];
    assert!(product.error().unwrap() < 0.2 * product.naive_error().unwrap());
    assert_eq!(forecast.dates().next().unwrap(), "2025-06-01");
}

#[test]
fn days_of_the_week_and_intermittent_demand_are_learnt() {
    let weekday = |day: usize| [300.0, 200.0, 200.0, 200.0, 100.0, 0.0, 0.0][day % 7];
    let forecast = history(Period::Day, [noisy(1, 150, weekday)]).forecast(14).unwrap();
    assert_follows(&forecast, 0, 0.08, |ahead| weekday(150 + ahead));

    let forecast = history(Period::Week, (0..5).map(|seed| noisy(seed, 200, |_| 0.2))).forecast(4).unwrap();
    (0..5).for_each(|product| assert_follows(&forecast, product, 0.1, |_| 0.2));
    assert!(forecast.warnings(None).is_empty());
}

#[test]
fn a_new_product_borrows_a_season_and_its_zeros_do_not_count() {
    let old = (0..4).map(|seed| noisy(seed, 50, |month| 900.0 * season(month)));
    let new = noisy(9, 50, |month| if month < 45 { 0.0 } else { 500.0 * season(month) });
    let forecast = history(Period::Month, old.chain([new])).forecast(12).unwrap();
    assert_follows(&forecast, 4, 0.12, |ahead| 500.0 * season(50 + ahead));
    assert_eq!(warned(&forecast, WarningKind::ShortHistory), ["P4"]);
}

#[test]
fn stopped_products_gaps_and_one_offs_do_not_set_the_level() {
    let stopped = noisy(1, 100, |week| if week < 80 { 50.0 } else { 0.0 });
    let mut gaps = noisy(2, 100, |_| 50.0);
    gaps[92..].fill(None);
    let mut one_off = noisy(3, 100, |_| 50.0);
    one_off[95] = Some(2_000);
    let history = history(Period::Week, [stopped, gaps, one_off]);
    let forecast = history.forecast(history.horizon(&system(3))).unwrap();
    [0.0, 50.0, 50.0]
        .into_iter()
        .enumerate()
        .for_each(|(product, mean)| assert_follows(&forecast, product, 0.1, |_| mean));
    assert_eq!(warned(&forecast, WarningKind::Discontinued), ["P0"]);
    assert_eq!(warned(&forecast, WarningKind::OneOff), ["P2 (2000 on 2022-03-28)"]);

    let saa = Saa::new(&forecast.apply(&system(3)).unwrap()).formulation(Formulation::Shared).effort(0.1);
    let levels: Vec<u64> = saa.least_budget(0.95).unwrap().plan().pools().map(ato::Pool::level).collect();
    assert!(levels[1] == 0 && levels[3] < 140, "{levels:?}");
}

#[test]
fn a_closed_season_is_no_stop_and_a_yearly_peak_no_one_off() {
    let summer = noisy(1, 44, |month| if month % 12 < 4 { 300.0 } else { 0.0 });
    let peak = noisy(2, 44, |month| if month % 12 == 9 { 900.0 } else { 30.0 });
    let forecast = history(Period::Month, [summer, peak]).forecast(6).unwrap();
    assert!(forecast.warnings(None).is_empty(), "{:?}", forecast.warnings(None));
    assert!(
        forecast.products()[0].means()[5] > 200.0 && forecast.products()[1].means()[1] > 700.0,
        "{forecast}"
    );
}

#[test]
fn ranges_hold_nine_times_in_ten() {
    let all: Vec<Units> =
        (0..300).map(|seed| noisy(seed, 54, |month| (20 + seed) as f64 * season(month))).collect();
    let forecast = history(Period::Month, all.iter().map(|units| units[..48].to_vec())).forecast(6).unwrap();
    let later =
        forecast.products().iter().zip(&all).flat_map(|(product, units)| product.ranges().zip(&units[48..]));
    let covered =
        later.filter(|(range, units)| range.contains(&(units.unwrap() as f64))).count() as f64 / 1_800.0;
    assert!((0.87..0.96).contains(&covered), "{covered}");
}

/// A random walk's forecast over k periods errs by σ √(1² + … + k²), where paths from one origin would differ.
#[test]
fn each_part_covers_the_error_over_its_own_lead_time() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(4);
    let walk = (0..210).scan(1e5, |level, _| {
        *level += 100.0 * random.sample::<f64, _>(StandardNormal);
        Some(Some(*level as u64))
    });
    let history = history(Period::Week, [walk.collect()]);
    let system = history.forecast(4).unwrap().apply(&system(1)).unwrap();
    let plan = ato::Baseline::EqualSafetyFactor.plan(&Sharing::shared(&system), 1e9).unwrap();
    let deviations: Vec<f64> = plan.pools().map(|pool| pool.safety_stock() / 6.0).collect();
    for (found, squares) in deviations.into_iter().zip([30.0_f64, 5.0]) {
        assert!((0.85..1.25).contains(&(found / (100.0 * squares.sqrt()))), "{found}");
    }
}

fn seasonal(periods: usize) -> Vec<Units> {
    (0..3).map(|seed| noisy(seed, periods, |month| (200.0 + 4.0 * month as f64) * season(month))).collect()
}

#[test]
fn a_forecast_plan_keeps_a_promise_that_the_steady_plan_breaks() {
    let history = history(Period::Month, seasonal(96));
    let outcome = backtest(&history, 48, DemandModel::Forecast);
    assert!((0.935..0.985).contains(&outcome.service_level()), "{outcome}");
    assert!(outcome.steady().service_level().value() < 0.6, "{outcome}");
    assert!(outcome.on_hand_cost() < outcome.safety_factor().unwrap().on_hand_cost(), "{outcome}");
    let dates: Vec<String> =
        outcome.periods().filter(|period| period.counts).map(|period| period.date).collect();
    assert_eq!((dates.len(), &*dates[0]), (45, "2024-09-01"));

    let lost = backtest(&history, 24, DemandModel::Resampled).to_string();
    assert!(
        lost.contains("missed the target") && lost.contains("\"One safety factor\" did better"),
        "{lost}"
    );
}

#[test]
fn later_demand_changes_no_earlier_level() {
    let (first, mut second) = (seasonal(40), seasonal(40));
    second.iter_mut().for_each(|units| units[33..].fill(Some(5_000)));
    for model in [DemandModel::Forecast, DemandModel::Resampled, DemandModel::Fitted] {
        let [first, second] = [&first, &second].map(|units| {
            let outcome = backtest(&history(Period::Month, units.clone()), 10, model);
            outcome
                .periods()
                .map(|period| period.plan.pools().map(ato::Pool::level).collect())
                .collect::<Vec<Vec<_>>>()
        });
        // The fourth period is the first that differs, and its levels were set before it.
        assert_eq!(first[..4], second[..4]);
        assert_ne!(first[4], second[4]);
    }
}

/// A warehouse for one product, kept apart from the controller.
#[test]
fn a_backtest_agrees_with_plain_arithmetic() {
    let units = seasonal(50).swap_remove(0);
    let outcome = backtest(&history(Period::Month, [units]), 20, DemandModel::Forecast);
    let periods: Vec<_> = outcome.periods().collect();
    // By part and period: all that has been ordered, and by period all that has been asked for.
    let (mut ordered, mut asked) = ([vec![], vec![]], vec![0]);
    for period in &periods {
        for (ordered, pool) in ordered.iter_mut().zip(period.plan.pools()) {
            ordered.push((pool.level() + asked[asked.len() - 1]).max(ordered.last().copied().unwrap_or(0)));
        }
        asked.push(asked[asked.len() - 1] + period.demand[0]);
    }
    let (mut served, mut on_hand) = (0, 0);
    for period in 3..20 {
        let [slow, quick] = [ordered[0][period - 3], ordered[1][period - 1]];
        let built = slow.min(quick).min(asked[period + 1]);
        served += built.saturating_sub(asked[period]);
        on_hand += 10 * (slow - built) + 4 * (quick - built);
    }
    approx::assert_relative_eq!(
        outcome.service_level(),
        served as f64 / (asked[20] - asked[3]) as f64,
        max_relative = 1e-12
    );
    approx::assert_relative_eq!(outcome.on_hand_cost(), on_hand as f64 / 17.0, max_relative = 1e-12);
}

/// The system's own demand is far slower than the history's, so a minimum order would leave more over.
#[test]
fn a_backtest_prices_minimum_orders_on_each_periods_demand() {
    let mut builder = AtoSystem::builder();
    builder.component(Component::new("part").cost(5.0).lead_time(1).min_order(20));
    builder.product(Product::new("P0").reward(9.0).demand(Demand::poisson(0.5)).uses("part", 1));
    let (system, history) = (builder.build().unwrap(), history(Period::Week, [noisy(3, 40, |_| 30.0)]));
    let outcome = Backtest::new(Saa::new(&system).budget(250.0), &history, 4).run().unwrap();
    for period in outcome.periods() {
        assert!((245.0..=250.0).contains(&period.plan.cost()), "{}", period.plan.cost());
    }
}

/// Both plans are simulated on the true law. The steady one is solved on that law too.
#[test]
fn steady_demand_costs_a_forecast_plan_little_more_stock() {
    let mut builder = system(8).edit();
    (0..8).for_each(|index| {
        _ = builder.change_product(&format!("P{index}"), |product| product.demand(Demand::poisson(30.0)))
    });
    let system = builder.build().unwrap();
    let history = history(Period::Week, (0..8).map(|seed| noisy(seed, 208, |_| 30.0)));
    let [steady, forecast] =
        [system.clone(), history.forecast(4).unwrap().apply(&system).unwrap()].map(|planned| {
            let saa = Saa::new(&planned).formulation(Formulation::Shared).effort(0.1).service_gap(0.005);
            let plan = saa.least_on_hand(0.95).unwrap().plan().carry_over(&system);
            Simulator::new(&plan).periods(20_000).run().unwrap()
        });
    assert!(forecast.on_hand_cost() <= 1.1 * steady.on_hand_cost(), "{forecast}\n{steady}");
    assert!(forecast.service_level().value() > 0.935, "{forecast}");
}

/// Knows the true mean, but says this share of it. It answers only from the second period on.
struct Planner(f64, usize);

impl Forecaster for Planner {
    fn forecast(&self, product: &str, past: &History, periods: usize) -> Option<Vec<f64>> {
        let months = past.periods()..past.periods() + periods;
        (product == "P0" && past.periods() >= self.1)
            .then(|| months.map(|month| self.0 * (200.0 + 4.0 * month as f64) * season(month)).collect())
    }
}

#[test]
fn a_given_forecast_is_planned_with_its_own_errors() {
    let history = history(Period::Month, [seasonal(60).swap_remove(0)]);
    let run = |planner: Planner| {
        let saa = Saa::new(&system(1)).effort(0.2);
        Backtest::new(saa, &history, 30).forecaster(&planner).least_on_hand(0.95)
    };
    // A fifth too low, it would serve next to nothing if its bias were not learnt.
    for share in [1.0, 0.8] {
        let outcome = run(Planner(share, 0)).unwrap();
        let is_trusted = outcome.warnings().iter().all(|warning| warning.kind() == WarningKind::MissedTarget);
        assert!(outcome.service_level() > 0.92 && is_trusted, "{outcome}");
    }
    assert!(run(Planner(1.0, 60)).unwrap_err().to_string().contains("add earlier forecasts"));

    let latest = history.forecast_with(&Planner(2.0, 60), 3).unwrap();
    assert_eq!(latest.products()[0].means(), [880.0, 710.4, 537.6]);
    assert!(latest.warnings(None)[0].to_string().contains("the library's own forecast stand in"));
    let negative = history.forecast_with(&Planner(-1.0, 60), 3).unwrap_err().to_string();
    assert!(negative.contains("\"P0\": the forecast for 2025-06-01 is -440"), "{negative}");
}

fn dated_plan() -> Plan {
    let (history, system) = (history(Period::Month, seasonal(52)), system(3));
    let system = history.forecast(history.horizon(&system)).unwrap().apply(&system).unwrap();
    Saa::new(&system)
        .formulation(Formulation::Dedicated)
        .effort(0.05)
        .service_gap(0.02)
        .least_budget(0.9)
        .unwrap()
        .plan()
        .clone()
}

#[test]
fn a_dated_plan_follows_its_forecast_and_goes_stale() {
    let plan = dated_plan();
    assert_eq!(
        [plan.date(), plan.ahead(3).date()],
        ["2024-10-01", "2025-01-01"].map(|date| Some(date.into()))
    );
    // The slow part covers the seasons 0.6 to 1.2 now, and 1.2 to 1.2 three months on.
    let rise =
        plan.ahead(3).pools().next().unwrap().level() as f64 / plan.pools().next().unwrap().level() as f64;
    assert!((rise - 1.03 * 5.8 / 3.6).abs() < 0.12, "{rise}");
    for (today, ahead, is_stale) in
        [("2024-09-28", 0, false), ("2024-10-31", 0, false), ("2024-12-01", 2, true)]
    {
        let (current, warning) = plan.on(Some(today)).unwrap();
        assert_eq!(
            (current, warning.map(|warning| warning.kind())),
            (plan.ahead(ahead), is_stale.then_some(WarningKind::Stale))
        );
    }
    let (long_after, last) = (plan.on(Some("2030-01-01")).unwrap().0, plan.ahead(5));
    assert!(long_after.pools().map(ato::Pool::level).eq(last.pools().map(ato::Pool::level)));
    #[cfg(feature = "serde")]
    assert_eq!(ato::io::parse_plan(plan.system(), &ato::io::to_json(&plan).unwrap()).unwrap(), plan);

    let mut controller = Controller::new(&plan);
    controller.follow(&plan.ahead(3)).unwrap();
    let bought: f64 = controller.step(&[0; 3]).unwrap().orders.iter().map(|order| order.quantity).sum();
    let rises = plan
        .ahead(3)
        .pools()
        .zip(plan.pools())
        .map(|(later, now)| later.level().saturating_sub(now.level()))
        .sum::<u64>();
    assert_eq!(bought, rises as f64);
    assert!(controller.follow(&Plan::empty(Sharing::shared(plan.system()))).is_err());
}

#[test]
fn what_needs_a_run_of_periods_refuses_a_forecast() {
    let plan = dated_plan();
    for error in
        [Sample::draw(plan.system(), 5, 0).unwrap_err(), Simulator::new(&plan).periods(9).run().unwrap_err()]
    {
        assert!(error.to_string().contains("backtest"), "{error}");
    }
    let mut builder = plan.system().edit();
    builder.change_component("slow", |part| part.lead_time(2)).unwrap();
    let quicker = plan.carry_over(&builder.build().unwrap());
    assert!(Evaluator::new(&quicker).realizations(2_000).gain_since(&plan).unwrap().lower() > 0.0);
    let mut builder = plan.system().edit();
    builder.change_component("slow", |part| part.lead_time(9)).unwrap();
    assert!(builder.build().unwrap_err().to_string().contains("lead times need 10"));
}

#[test]
fn a_steady_plan_says_what_it_would_have_given_lately() {
    for (growth, is_warned) in [(0.0, false), (2.0, true)] {
        let units = noisy(1, 300, |week| 100.0 + growth * week as f64);
        let mut builder = system(1).edit();
        builder
            .change_product("P0", |product| product.demand(Demand::history_with_gaps(units.clone())))
            .unwrap();
        let outcome = Saa::new(&builder.build().unwrap()).effort(0.1).least_budget(0.95).unwrap();
        let outcome = outcome.tried_on(&history(Period::Week, [units])).unwrap();
        let warning = outcome.recent_shortfall().map(|warning| warning.to_string());
        assert_eq!(warning.is_some_and(|warning| warning.contains("plan on a forecast")), is_warned);
        assert_eq!(outcome.recent_service_level().unwrap() < 0.5, is_warned);
    }
}

#[test]
fn bad_histories_and_backtests_name_their_cure() {
    let refusal = |result: Result<(), Error>, words: &str| {
        assert!(result.clone().unwrap_err().to_string().contains(words), "{result:?}")
    };
    let weeks = |units: Units| history(Period::Week, [units]);
    refusal(weeks(vec![Some(4); 7]).forecast(3).map(drop), "give a longer history");
    refusal(weeks(vec![Some(0); 70]).forecast(3).map(drop), "nothing was sold");
    refusal(weeks(vec![Some(4); 9]).forecast(0).map(drop), "periods to forecast");
    refusal(
        weeks(vec![Some(4); 9]).forecast(3).unwrap().apply(&system(1)).map(drop),
        "forecast enough periods",
    );
    refusal(History::new(Period::Day, "soon", [("a", [Some(1)])]).map(drop), "a date such as");
    refusal(
        History::new(Period::Day, "2026-01-01", [("a", vec![Some(1)]), ("b", vec![])]).map(drop),
        "the same periods",
    );
    let history = weeks(vec![Some(4); 20]);
    for periods in [0, 3, 13, 500] {
        let backtest =
            Backtest::new(Saa::new(&system(1)), &history, periods).demand_model(DemandModel::Forecast);
        refusal(backtest.least_budget(0.9).map(drop), "from 4 to 12");
    }
    assert_eq!(backtest(&history, 12, DemandModel::Forecast).service_level(), 1.0);
}

//! How long forecasts and backtests take, and the memory of a large forecast.
//!
//! `cargo bench --bench forecast -- SET.csv...` reads each set as dates down and at least ten products across, by
//! week or by month. It plans the first ten, on a made-up bill of materials of sixteen parts.

mod common;

use ato::forecast::{Backtest, DemandModel, History, Period};
use ato::{AtoSystem, Component, Demand, Formulation, Product, Saa};
use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};

use self::common::{peak_memory, timed};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

const PRODUCTS: usize = 10;

fn read(path: &str) -> Fallible<History> {
    let text = std::fs::read_to_string(path)?;
    let rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let date = |row: usize| rows.get(row).map(|cells| cells[0]).ok_or("a set needs two periods");
    let period =
        if date(0)?.ends_with("-01") && date(1)?.ends_with("-01") { Period::Month } else { Period::Week };
    let units = |product: usize| rows.iter().map(move |cells| cells.get(product + 1)?.parse().ok());
    Ok(History::new(period, date(0)?, (0..PRODUCTS).map(|product| (format!("P{product}"), units(product))))?)
}

/// Each product has a part of its own, one of three boards, one of two cases, and two of a common part.
fn system(period: Period) -> Fallible<AtoSystem> {
    let (mut builder, longest) = (AtoSystem::builder(), if period == Period::Week { 8 } else { 4 });
    let cost = |part: usize| (5 + part * 17 % 60) as f64;
    let part = |part: usize| {
        Component::new(format!("C{part}")).cost(cost(part)).lead_time(1 + part as u32 * 3 % longest)
    };
    let parts: Vec<_> = (0..PRODUCTS + 6).map(|index| builder.component(part(index))).collect();
    for index in 0..PRODUCTS {
        let uses = [index, PRODUCTS + index % 3, PRODUCTS + 3 + index % 2, PRODUCTS + 5, PRODUCTS + 5];
        let product = Product::new(format!("P{index}"))
            .reward(uses.map(cost).iter().sum::<f64>())
            .demand(Demand::poisson(0.0));
        builder.product(uses.into_iter().fold(product, |product, part| product.uses(parts[part], 1)));
    }
    Ok(builder.build()?)
}

/// A history with a season.
fn large(products: usize, period: Period, periods: u32) -> Fallible<History> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut units = |product: usize| -> Vec<Option<u64>> {
        let mean = |week: u32| (1 + product % 200) as f64 * (1.5 + (f64::from(week) / 8.3).sin());
        (0..periods)
            .map(|week| Poisson::new(mean(week)).ok().map(|law| law.sample(&mut random) as u64))
            .collect()
    };
    Ok(History::new(
        period,
        "2023-01-02",
        (0..products).map(|product| (format!("P{product}"), units(product))),
    )?)
}

fn main() -> Fallible<()> {
    println!(
        "| Set | Periods replayed | Forecast, ms | Backtest, s | Backtest over one solve | Service |\n|---|--:|--:|--:|--:|--:|"
    );
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let history = read(&path)?;
        let (system, periods) = (system(history.period())?, (2 * history.periods() / 5).min(60));
        let (forecasting, forecast) = timed(|| history.forecast(history.horizon(&system)));
        let saa = |system: &AtoSystem| Saa::new(system).formulation(Formulation::Shared);
        let planned = forecast?.apply(&system)?;
        let (solving, _) = timed(|| saa(&planned).least_on_hand(0.95));
        let backtest = Backtest::new(saa(&system), &history, periods).demand_model(DemandModel::Forecast);
        let (seconds, outcome) = timed(|| backtest.least_on_hand(0.95));
        let (name, service) = (path.rsplit('/').next().unwrap_or(&path), 100.0 * outcome?.service_level());
        println!(
            "| {name} | {periods} | {:.0} | {seconds:.1} | {:.1} | {service:.1}% |",
            1e3 * forecasting,
            seconds / solving
        );
    }
    println!(
        "\n| Products | Periods | Forecast of 21 periods, s | Over 200 products' | Peak MiB |\n|--:|--:|--:|--:|--:|"
    );
    let mut first = None;
    for (products, period, periods) in
        [(200, Period::Week, 156), (2_000, Period::Week, 156), (8_000, Period::Day, 3_650)]
    {
        let history = large(products, period, periods)?;
        let (memory, (seconds, forecast)) = peak_memory(|| timed(|| history.forecast(21)));
        println!(
            "| {} | {periods} {period}s | {seconds:.2} | {:.1} | {memory:.0} |",
            forecast?.products().len(),
            seconds / *first.get_or_insert(seconds)
        );
    }
    Ok(())
}

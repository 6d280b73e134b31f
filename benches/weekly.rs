//! How calm and how quick a plan is that follows last week's, beside one from nothing.
//!
//! `cargo bench --features import --bench weekly -- MODEL` takes a model with a dated history, and plans each of its last
//! seven periods for 95% on a forecast. The times include the forecast.

mod common;

use std::collections::BTreeMap;
use std::error::Error;

use ato::forecast::History;
use ato::io::Importer;
use ato::{AtoSystem, Outcome, Plan, Saa};

const PERIODS: usize = 7;
const TARGET: f64 = 0.95;

/// The plan for the period that follows the first so many of the history.
fn solve(
    system: &AtoSystem,
    history: &History,
    periods: usize,
    previous: Option<&Plan>,
) -> ato::Result<Outcome> {
    let products = history.products().map(|(name, units)| (name, units[..periods].to_vec()));
    let past = History::new(history.period(), &history.date(0), products)?;
    let saa = Saa::new(&past.forecast(past.horizon(system))?.apply(system)?).no_bound();
    previous.into_iter().fold(saa, Saa::previous).least_budget(TARGET)
}

/// The levels above 0.
fn levels(plan: &Plan) -> BTreeMap<String, u64> {
    let bought =
        plan.system().components().filter_map(|part| Some((part.name(), plan.level(part.id()).ok()?)));
    let all = bought.chain(plan.made_stock().map(|own| (own.item, own.level)));
    all.filter(|own| own.1 > 0).map(|(name, level)| (name.into(), level)).collect()
}

/// The percentage of levels that moved by over a quarter, and the number that went off and on, or on and off.
fn nervousness(plans: &[Plan]) -> String {
    let mut by_item = BTreeMap::<String, Vec<u64>>::new();
    for (period, plan) in plans.iter().enumerate() {
        for (item, level) in levels(plan) {
            by_item.entry(item).or_insert(vec![0; plans.len()])[period] = level;
        }
    }
    let steps = || by_item.values().flat_map(|levels| levels.windows(2)).filter(|pair| pair[0] + pair[1] > 0);
    let far = steps().filter(|pair| 4 * pair[0].abs_diff(pair[1]) > pair[0]).count();
    let switches =
        |levels: &Vec<u64>| levels.windows(2).filter(|pair| (pair[0] > 0) != (pair[1] > 0)).count();
    format!(
        "{:.1} | {}",
        100.0 * far as f64 / steps().count() as f64,
        by_item.values().filter(|own| switches(own) > 1).count()
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(model) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) else {
        println!("Give the path of a model with a dated history.");
        return Ok(());
    };
    let import = Importer::new(model).read();
    let (system, history) = (import.steady_system()?, import.history()?);
    let first = (history.periods() + 1).checked_sub(PERIODS).ok_or("the history is too short")?;
    let start = solve(&system, &history, first, None)?.plan().clone();
    println!(
        "| Each period's plan starts | Seconds | Cost | Service | Levels that move over a quarter, % | Off and on |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for (label, follows) in [("From nothing", false), ("From the previous one", true)] {
        let (mut plans, mut sums) = (vec![start.clone()], [0.0; 3]);
        for periods in first + 1..=history.periods() {
            let (seconds, outcome) =
                common::timed(|| solve(&system, &history, periods, plans.last().filter(|_| follows)));
            let outcome = outcome?;
            let figures = [seconds, outcome.plan().cost(), 100.0 * outcome.service_level().value()];
            sums.iter_mut().zip(figures).for_each(|(sum, own)| *sum += own / (PERIODS - 1) as f64);
            plans.push(outcome.plan().clone());
        }
        println!("| {label} | {:.1} | {:.0} | {:.2} | {} |", sums[0], sums[1], sums[2], nervousness(&plans));
    }
    Ok(())
}

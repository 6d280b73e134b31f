//! The least stock on hand for 95% service in real chains with every stage, beside the same for their bought parts alone.
//!
//! The first argument is the path of Willems's workbook. Further arguments name chains other than those of the docs.

mod common;
mod willems;

use std::error::Error;
use std::time::{Duration, Instant};

use ato::{Formulation, Saa};

const CHAINS: [&str; 7] = ["05", "10", "13", "16", "19", "34", "38"];
const TARGET: f64 = 0.95;
/// The time limit, as a share of what the solve takes without one.
const HURRIED: f64 = 0.25;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let Some(workbook) = arguments.next() else {
        println!("Give the path of Willems's workbook; docs/performance.md says where to get it.");
        return Ok(());
    };
    let mut chains: Vec<String> = arguments.collect();
    if chains.is_empty() {
        chains = CHAINS.map(String::from).into();
    }
    println!(
        "| Chain | Items | Made to stock | Service | On hand | Saving | Seconds | Over bought parts alone | Peak (MiB) | Hurried |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for chain in chains {
        println!("| {chain} | {} |", row(&workbook, &chain)?.join(" | "));
    }
    Ok(())
}

/// The cells after a row's name.
fn row(workbook: &str, chain: &str) -> Result<[String; 9], Box<dyn Error>> {
    let saa = Saa::new(&willems::chain(workbook, &format!("{chain}-staged"))?);
    let (peak, (seconds, outcome)) = common::peak_memory(|| common::timed(|| saa.least_on_hand(TARGET)));
    let (outcome, limit, started) = (outcome?, Duration::from_secs_f64(HURRIED * seconds), Instant::now());
    let hurried = saa.time_limit(limit).least_on_hand(TARGET)?;
    let overrun = started.elapsed().as_secs_f64() / limit.as_secs_f64();
    let bought = Saa::new(&willems::chain(workbook, chain)?).formulation(Formulation::Shared);
    let (alone, result) = common::timed(|| bought.least_on_hand(TARGET));
    result?;
    let (items, on_hand) = (outcome.evaluation().placement(), outcome.evaluation().on_hand_cost());
    Ok([
        items.len().to_string(),
        format!(
            "{} of {}",
            outcome.plan().made_stock().count(),
            items.iter().filter(|item| item.is_made).count()
        ),
        format!("{:.1}", 100.0 * outcome.service_level().value()),
        format!("{:.0}", on_hand.map_or(f64::NAN, |money| money.value())),
        format!("{:.0}%", 100.0 * outcome.saving_over_rule().unwrap_or(f64::NAN)),
        format!("{seconds:.1}"),
        format!("{:.1}", seconds / alone),
        format!("{peak:.0}"),
        format!("{:.1}% in {overrun:.2} of the limit", 100.0 * hurried.service_level().value()),
    ])
}

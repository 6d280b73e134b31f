//! Default solves of real supply chains.
//!
//! The first argument is the path of Willems's workbook. Alone, it runs the cases of the docs. Further
//! arguments name others, as `CHAIN=GOAL,GOAL,…`, or a formulation for the cases that follow it. A model
//! file may stand in place of a chain.
//!
//! | Goal | Is |
//! |---|---|
//! | `16150000` | A budget |
//! | `91.5%` | The least budget that reaches this service level, and then that budget |
//! | `91.5%/60%` | Either of those, with a least fill rate for every product |
//! | `16150000+report` | Any of those, and then its report |

mod common;
mod willems;

use std::error::Error;

use ato::report::Report;
use ato::{AtoSystem, Baseline, Evaluator, Formulation, Outcome, Saa};

const CASES: [&str; 20] = [
    "05=15330000",
    "10=16150000,8075000,95%",
    "11=5777000",
    "13=39843876,42490000,19635000,95%",
    "16=28780000",
    "19=1312000",
    "22=38760000",
    "26=36060000,95%",
    "34=12369641,13060000,6095000,95%",
    "38=2859483,2935000,1421000,95%",
    "07-late=4270511,95%",
    "10-late=17387693,95%",
    "11-late=6953087",
    "16-late=30502203",
    "26-late=42792102",
    "38-late=3378867,4064305,95%",
    "10=91.5%/60%",
    "34=13060000+report",
    "combined",
    "34=13060000+report,95%",
];
/// The rule's budget is looked for between the plan's and so many times that, in so many halvings.
const RULE_RANGE: f64 = 2.0;
const HALVINGS: usize = 10;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let Some(workbook) = arguments.next() else {
        println!("Give the path of Willems's workbook; docs/performance.md says where to get it.");
        return Ok(());
    };
    let mut cases: Vec<String> = arguments.collect();
    if cases.is_empty() {
        cases = CASES.map(String::from).into();
    }
    println!(
        "| Chain | Size | Budget | Service | Upper bound | Distance | Equal safety factor | Given up | Seconds | Peak (MiB) |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    let mut formulation = Formulation::Shared;
    for case in cases {
        let Some((name, goals)) = case.rsplit_once('=') else {
            formulation = case.parse()?;
            continue;
        };
        let system = if name.ends_with(".toml") {
            ato::io::read_model(name)?
        } else {
            willems::chain(&workbook, name)?
        };
        let label =
            if formulation == Formulation::Shared { name.into() } else { format!("{name}, {formulation}") };
        for goal in goals.split(',') {
            println!("| {label} | {} |", row(&system, formulation, goal)?.join(" | "));
        }
    }
    Ok(())
}

/// The cells after a row's name.
fn row(system: &AtoSystem, formulation: Formulation, goal: &str) -> Result<[String; 9], Box<dyn Error>> {
    let (has_report, goal) = (goal.ends_with("+report"), goal.trim_end_matches("+report"));
    let (goal, system) = match goal.split_once('/') {
        Some((goal, rate)) => (goal, with_contracts(system, number(rate)?)?),
        None => (goal, system.clone()),
    };
    let (saa, is_target, goal) =
        (Saa::new(&system).formulation(formulation), goal.ends_with('%'), number(goal)?);
    let solve = || if is_target { saa.least_budget(goal) } else { saa.clone().budget(goal).run() };
    let (peak, (seconds, outcome)) = common::peak_memory(|| common::timed(solve));
    let (outcome, mut time) = (outcome?, format!("{seconds:.1}"));
    if is_target {
        let (seconds, again) = common::timed(|| saa.clone().budget(outcome.budget()).run());
        time += &again.map(|_| format!(", and {seconds:.1} for that budget"))?;
    }
    if has_report {
        let (seconds, report) = common::timed(|| Report::of_outcome(&saa, &outcome));
        time += &report.map(|_| format!(", and {seconds:.1} for a report"))?;
    }
    let rule = if is_target {
        format!("needs {:.0}", rule_budget(&outcome)?)
    } else {
        format!("{:.1}", 100.0 * rule_service(&outcome, outcome.budget())?)
    };
    let [service, bound] =
        [outcome.service_level().value(), outcome.service_upper_bound()].map(|share| 100.0 * share);
    Ok([
        format!("{} × {}", system.components().len(), system.products().len()),
        format!("{:.0}", outcome.budget()),
        format!("{service:.1}"),
        format!("{bound:.1}"),
        format!("{:.2}", bound - service),
        rule,
        outcome.evaluation().given_up().count().to_string(),
        time,
        format!("{peak:.0}"),
    ])
}

/// A number, or a percentage as a share.
fn number(text: &str) -> Result<f64, String> {
    let (digits, unit) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    digits.parse::<f64>().map(|number| number / unit).map_err(|_| format!("{text:?} is not a number"))
}

fn with_contracts(system: &AtoSystem, rate: f64) -> ato::Result<AtoSystem> {
    let mut builder = system.edit();
    for product in system.products() {
        builder.change_product(product.name(), |product| product.min_fill_rate(rate))?;
    }
    builder.build()
}

fn rule_service(outcome: &Outcome, budget: f64) -> ato::Result<f64> {
    let rule = Baseline::EqualSafetyFactor.plan(outcome.plan().sharing(), budget)?;
    Ok(Evaluator::new(&rule).realizations(4_000).run()?.service_level().value())
}

/// The least budget at which the rule serves as well as the outcome.
fn rule_budget(outcome: &Outcome) -> ato::Result<f64> {
    let (mut short, mut enough) = (outcome.budget(), RULE_RANGE * outcome.budget());
    for _ in 0..HALVINGS {
        let middle = short.midpoint(enough);
        let reaches = rule_service(outcome, middle)? >= outcome.service_level().value();
        *(if reaches { &mut enough } else { &mut short }) = middle;
    }
    Ok(enough)
}

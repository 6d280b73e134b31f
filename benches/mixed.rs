//! A seeded batch of small models that mix every feature, timed against the thesis's IBM solve.
//!
//! Arguments that are numbers choose single models of the batch.

use ato::forecast::{History, Period};
use ato::planning::Overview;
use ato::{Assembly, AtoSystem, Component, Demand, Formulation, Outcome, Product, Saa, Sample, catalog};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const MODELS: u64 = 60;
/// The times that a model is compared with, each a default solve.
const IBM_BUDGETS: [f64; 5] = [8e6, 9e6, 10e6, 11e6, 12e6];

struct Draw(ChaCha8Rng);

impl Draw {
    fn one<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.0).expect("there are choices").clone()
    }

    fn component(&mut self, index: usize) -> Component {
        let part = Component::new(format!("C{index}")).cost(self.one(&[0.5, 2.0, 7.5, 20.0, 60.0]));
        let part = match (self.0.random_range(0..5), self.0.random_range(0..7)) {
            (0, usual) => part.lead_time_history([usual, usual, usual + 1, usual + self.one(&[2, 5, 11])]),
            (1, usual) => part.lead_time(usual + 1).lead_time_sd(self.one(&[0.5, 1.5])),
            (_, usual) => part.lead_time(usual),
        };
        let part = if self.0.random_bool(0.3) { part.supplier("A") } else { part };
        part.lot_size(self.one(&[1, 1, 1, 25]))
            .min_order(self.one(&[0, 0, 0, 0, 40]))
            .review_period(self.one(&[1, 1, 1, 1, 4]))
    }

    fn product(&mut self, index: usize, parts: usize, has_contracts: bool) -> Product {
        let mean = self.one(&[0.7, 8.0, 24.0, 150.0]);
        let laws = [
            Demand::poisson(mean),
            Demand::normal(mean, mean / 3.0),
            Demand::negative_binomial(mean, mean + 1.0),
        ];
        let mut product =
            Product::new(format!("P{index}")).demand(self.one(&laws)).reward(self.one(&[1.0, 2.0, 9.0]));
        for part in 0..parts {
            if part == index % parts || self.0.random_bool(0.4) {
                product = product.uses(format!("C{part}"), self.one(&[1.0, 1.0, 1.0, 2.0, 0.5]));
            }
        }
        let rate = if has_contracts { self.one(&[0.0, 0.8]) } else { 0.0 };
        product.window(self.one(&[0, 0, 1, 3])).min_fill_rate(rate).backlog_cost(self.one(&[1.0, 10.0]))
    }

    /// A system, and the features that are not in every one.
    fn system(&mut self, has_stages: bool) -> ato::Result<(AtoSystem, String)> {
        let (parts, products) = (self.0.random_range(2..=10), self.0.random_range(1..=5));
        let [has_contracts, has_forecast] = [0.15, 0.3].map(|chance| self.0.random_bool(chance));
        let mut builder = AtoSystem::builder();
        (0..parts).for_each(|index| _ = builder.component(self.component(index)));
        has_stages
            .then(|| builder.assembly(Assembly::new("module").uses("C0", 1).uses("C1", 1).lead_time(2)));
        for index in 0..products {
            let product = self.product(index, parts, has_contracts);
            builder.product(if has_stages { product.uses("module", 1) } else { product });
        }
        let system = builder.build()?;
        let features =
            [(has_contracts, ", contracts"), (has_stages, ", made items"), (has_forecast, ", forecast")];
        let features: String = features.iter().filter(|own| own.0).map(|own| own.1).collect();
        Ok((
            if has_forecast { on_forecast(&system)? } else { system },
            format!("{parts} × {products}{features}"),
        ))
    }

    fn solve(&mut self, system: &AtoSystem, has_stages: bool) -> ato::Result<(Outcome, String)> {
        let formulations =
            [Formulation::Combined, Formulation::Combined, Formulation::Shared, Formulation::Dedicated];
        let formulation = if has_stages { Formulation::Shared } else { self.one(&formulations) };
        let (saa, target) = (Saa::new(system).formulation(formulation), self.one(&[0.7, 0.9, 0.95, 0.98]));
        let (outcome, goal) = match self.0.random_range(0..7) {
            0 | 1 => {
                let least = saa.clone().no_bound().least_budget(0.0)?.budget();
                (saa.budget(least + 1.2 * Overview::of(system).pipeline_cost()).run()?, "a budget".into())
            }
            2 | 3 => (saa.least_budget(target)?, format!("least budget for {target}")),
            4 | 5 => (saa.least_on_hand(target)?, format!("least on hand for {target}")),
            _ => (Saa::new(system).least_cost(0.05)?, "least cost".into()),
        };
        Ok((outcome, format!("{goal}, {formulation}")))
    }
}

/// The system on a forecast from two years of its own demand.
fn on_forecast(system: &AtoSystem) -> ato::Result<AtoSystem> {
    let sample = Sample::draw(system, 104, 3)?;
    let units = |product: usize| sample.realizations().map(move |week| Some(week.current()[product]));
    let products = system.products().map(|product| (product.name(), units(product.id().index())));
    let history = History::new(Period::Week, "2024-01-01", products)?;
    history.forecast(history.horizon(system))?.apply(system)
}

fn main() -> ato::Result<()> {
    let chosen: Vec<u64> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let mut ibm = 0.0;
    for budget in IBM_BUDGETS {
        ibm += Saa::new(&catalog::ibm()).budget(budget).run()?.elapsed().as_secs_f64()
            / IBM_BUDGETS.len() as f64;
    }
    println!(
        "IBM takes {ibm:.2} s.\n\n| Model | Size | Goal | Service | Upper bound | Cost | On hand | Seconds | Over IBM |"
    );
    println!("|--:|---|---|--:|--:|--:|--:|--:|--:|");
    let mut ratios = Vec::new();
    for seed in if chosen.is_empty() { (0..MODELS).collect() } else { chosen } {
        let mut draw = Draw(ChaCha8Rng::seed_from_u64(seed));
        let has_stages = draw.0.random_bool(0.2);
        let (system, size) = draw.system(has_stages)?;
        let (outcome, goal) = draw.solve(&system, has_stages)?;
        let (seconds, on_hand) = (outcome.elapsed().as_secs_f64(), outcome.evaluation().on_hand_cost());
        println!(
            "| {seed} | {size} | {goal} | {:.2} | {:.2} | {:.0} | {:.0} | {seconds:.2} | {:.1} |",
            100.0 * outcome.service_level().value(),
            100.0 * outcome.service_upper_bound(),
            outcome.plan().cost(),
            on_hand.map_or(f64::NAN, |money| money.value()),
            seconds / ibm
        );
        ratios.push(seconds / ibm);
    }
    ratios.sort_by(f64::total_cmp);
    let slow = ratios.iter().filter(|&&ratio| ratio > 5.0).count();
    println!(
        "\nOver IBM: a median of {:.1}, at most {:.1}, and {slow} over 5.",
        ratios[ratios.len() / 2],
        ratios[ratios.len() - 1]
    );
    Ok(())
}

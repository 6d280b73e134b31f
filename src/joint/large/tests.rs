//! Marginal values and CBC's whole levels, against allocating anew and against a closed form.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use statrs::distribution::{DiscreteCDF, Poisson};

use super::marginal::Marginals;
use super::*;
use crate::allocation::Effort;
use crate::demand::{Purpose, Stream};
use crate::engine::network::{Network, Source, Table};
use crate::joint::{Budget, Problem};
use crate::oracle::{seeded, tiny};
use crate::support::watch::Watch;
use crate::{AtoSystem, Component, Demand, Product, Sharing};

proptest! {
    #![proptest_config(seeded(300))]

    /// With dedicated stock and one reward, the direct effects are all that there is.
    #[test]
    fn marginal_values_are_exact_where_nothing_is_shared(mut tiny in tiny(3, 3, 6, 12), level in 0..14_u32) {
        tiny.rewards.iter_mut().for_each(|rewards| *rewards = vec![rewards[0]; rewards.len()]);
        let (system, watch) = (tiny.system(), Watch::default());
        let (network, sample) = (Network::new(&Sharing::dedicated(&system)), tiny.sample(&system));
        let (source, stocks) = (Source::Given(&sample), network.stocks.len());
        let levels: Vec<f64> = (0..stocks).map(|stock| f64::from(level) + 2.0 + (stock % 3) as f64).collect();
        let marginals = Marginals::measure(&network, &levels, vec![vec![-2.0, -1.0, 1.0, 4.0]; stocks], source, sample.len(), &watch).unwrap();
        let table = Table::new(&network, source, sample.len());
        let problem = Problem { network: &network, table: &table, budget: Budget::new(0.0), effort: Effort::exact(&watch) };
        for (stock, moves) in marginals.moves.iter().enumerate() {
            for change in moves {
                let mut moved = levels.clone();
                moved[stock] += change.units;
                assert_abs_diff_eq!(marginals.value + change.gain, problem.incumbent(moved).value, epsilon = 1e-9);
            }
        }
    }
}

/// Spare parts, each with its cost, its reward and its mean demand, and a lead time of 2.
const SPARES: [[f64; 3]; 4] = [[900.0, 9.0, 0.4], [500.0, 3.0, 0.3], [130.0, 1.0, 0.5], [20.0, 0.2, 3.0]];

/// A unit is served unless the demand of the lead time and its own period has passed the level.
fn service(levels: &[f64]) -> f64 {
    let short = |mean: f64, level: f64| {
        (level as u64..200).map(|units| Poisson::new(mean).unwrap().sf(units)).sum::<f64>()
    };
    let served = |([_, reward, mean], &level): ([f64; 3], &f64)| {
        reward * (mean - short(3.0 * mean, level) + short(2.0 * mean, level))
    };
    SPARES.into_iter().zip(levels).map(served).sum::<f64>()
        / SPARES.iter().map(|spare| spare[1] * spare[2]).sum::<f64>()
}

#[test]
fn cbc_beats_rounding_on_dear_slow_parts() {
    let mut builder = AtoSystem::builder();
    for (index, [cost, reward, mean]) in SPARES.into_iter().enumerate() {
        let part = builder.component(Component::new(format!("C{index}")).cost(cost).lead_time(2));
        builder.product(
            Product::new(format!("P{index}")).reward(reward).demand(Demand::poisson(mean)).uses(part, 1),
        );
    }
    let (network, watch) = (Network::new(&Sharing::shared(&builder.build().unwrap())), Watch::default());
    let stream = |purpose| Stream::new(0, purpose);
    let table = Table::new(&network, Source::Drawn(stream(Purpose::Training)), 4_096);
    let profile = Profile::new(&network, &table, false);
    let search = LargeSearch::new(&network, &table, &profile, Some(stream(Purpose::Polishing)), 1.0);
    let mut gains = Vec::new();
    for money in (0..12).map(|step| 1_700.0 + 350.0 * f64::from(step)) {
        let budget = Budget::new(money);
        let plan = search.polish(budget, &FundingSearch::new(&search, budget).run(None, &watch)[0], &watch);
        let rounded = search.round(budget, &plan);
        let whole = WholeLevels::new(&search, budget, Source::Drawn(stream(Purpose::WholeLevels)));
        let chosen = whole.choose(&plan.levels, &rounded, &watch).unwrap();
        assert!(network.allows(&chosen, money));
        gains.push(service(&chosen) - service(&rounded));
    }
    println!("{gains:?}");
    assert!(gains.iter().all(|&gain| gain > -0.003) && gains.iter().sum::<f64>() / 12.0 > 0.01, "{gains:?}");
}

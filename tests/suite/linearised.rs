use approx::assert_abs_diff_eq;
use ato::joint::{Joint, Solver};
use ato::thesis::{self, Chain, EvaluationFilter, Filter, Filtered, Linearised};
use ato::{Demand, Formulation, Plan, Saa, Sample, Sharing, catalog};
use proptest::prelude::*;

use crate::oracle::{seeded, tiny};
use crate::support::{formulation, single};

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_linearised_optimum_matches_brute_force(tiny in tiny(2, 3, 3, 3), dedicated: bool, budget in 0..40_u32, cbc: bool) {
        let (system, budget, pools) = (tiny.system(), f64::from(budget), tiny.pools(&tiny.labels(dedicated)));
        let floor = |pool: &crate::oracle::Pool| {
            let period = |period: &Vec<u64>| pool.products.iter().map(|&p| tiny.bom[p][pool.component] as u64 * period[p]).sum::<u64>();
            let past = tiny.realizations.iter().map(|demands| demands[1..=tiny.lead_times[pool.component] as usize].iter().map(period).sum::<u64>());
            past.max().unwrap().div_ceil(20)
        };
        let floors: Vec<u64> = pools.iter().map(floor).collect();
        let covering = tiny.full_stocks(&pools, budget, &tiny.realizations).into_iter().filter(|levels| levels.iter().zip(&floors).all(|(l, f)| l >= f));
        let optimum = covering.map(|levels| tiny.mean_reward(&pools, &levels, &tiny.realizations)).reduce(f64::max);
        let sample = tiny.sample(&system);
        let joint = Joint::new(&system, &sample).budget(budget).formulation(formulation(dedicated)).gap(0.0);
        match joint.solver(if cbc { Solver::CbcBigM } else { Solver::Auto }).solve_linearised().unwrap() {
            Linearised::Feasible(solution) => assert_abs_diff_eq!(solution.objective(), optimum.unwrap(), epsilon = 1e-9),
            Linearised::Infeasible { least_budget, .. } => {
                assert_eq!(optimum, None);
                assert_abs_diff_eq!(least_budget, pools.iter().zip(floors).map(|(p, f)| tiny.costs[p.component] * f as f64).sum(), epsilon = 1e-9);
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn saa_is_infeasible_until_the_budget_covers_every_sample() {
    let saa = Saa::new(&catalog::zhang()).formulation(Formulation::Shared);
    let Linearised::Infeasible { least_budget, .. } = saa.clone().budget(8_000.0).run_linearised().unwrap()
    else {
        panic!()
    };
    assert!(saa.clone().budget(least_budget - 1.0).run_linearised().unwrap().feasible().is_none());
    let outcome = saa.clone().budget(least_budget).run_linearised().unwrap().feasible().unwrap();
    let best = saa.budget(least_budget).run().unwrap().service_level();
    assert!(outcome.service_level().value() > 0.98 && outcome.service_upper_bound() >= best.lower());
}

/// With one component of lead time 1 and a die for demand, a sample is within a budget of 3 if
/// every past demand is: the chance is 2^-N, and past demand is then uniform on 1 to 3.
#[test]
fn filter_and_chain_match_a_closed_form() {
    let sharing = Sharing::shared(&single(1.0, 1, Demand::history(1..=6)));
    let (filter, chain) = (Filter::new(&sharing, 3.0), Chain::new(&sharing, 3.0));
    for samples in [filter.samples(400, 25), chain.samples(400, 25)] {
        let samples = samples.unwrap().available().unwrap();
        assert!(
            samples
                .iter()
                .all(|sample| sample.len() == 25
                    && thesis::least_stock(&sharing, sample).unwrap().cost() <= 3.0)
        );
        let mean = |lag: usize| samples.iter().map(|sample| sample.means()[lag][0]).sum::<f64>() / 400.0;
        assert_abs_diff_eq!(mean(0), 3.5, epsilon = 0.06);
        assert_abs_diff_eq!(mean(1), 2.0, epsilon = 0.03);
    }
    assert_abs_diff_eq!(
        chain.rarity(4).unwrap().available().unwrap().value(),
        4.0 * 0.5_f64.log10(),
        epsilon = 0.15
    );
    assert!(matches!(
        Filter::new(&sharing, 0.5).trials(1_000).samples(1, 5).unwrap(),
        Filtered::NotAvailable { realizations: 1, found: 0, .. }
    ));
    assert!(Chain::new(&sharing, 0.5).sweeps(5).samples(1, 5).unwrap().available().is_none());
}

#[test]
fn rarity_matches_a_closed_form_far_in_the_tail() {
    // Ten past demands, each at most the mean less one deviation: 0.1587^10, with 0.5 for rounding.
    let sharing = Sharing::shared(&single(1.0, 1, Demand::normal(1_000.5, 100.0)));
    let rarity = Chain::new(&sharing, 900.0).sweeps(2_000).rarity(10).unwrap().available().unwrap();
    assert_abs_diff_eq!(rarity.value(), 10.0 * 0.158_655_f64.log10(), epsilon = 0.4);
}

#[test]
fn the_evaluation_filter_keeps_what_the_stock_covers() {
    let sharing = Sharing::shared(&catalog::lambda());
    let plans = [200, 260].map(|level| Plan::new(sharing.clone(), [level]).unwrap());
    let peak = |sample: Sample| thesis::least_stock(&sharing, &sample).unwrap().cost();
    assert_eq!(
        peak(EvaluationFilter::by_least(&plans).unwrap().sample(500).unwrap().available().unwrap()),
        200.0
    );
    assert_eq!(
        peak(EvaluationFilter::by_greatest(&plans).unwrap().sample(500).unwrap().available().unwrap()),
        260.0
    );
    assert!(
        EvaluationFilter::by_least(&plans).unwrap().trials(100).sample(500).unwrap().available().is_none()
    );
}

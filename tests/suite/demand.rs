use approx::{assert_abs_diff_eq, assert_relative_eq};
use ato::{AtoSystem, Component, Demand, DemandLaw, Error, Evaluator, Plan, Product, Sample, Sharing};

fn system(laws: &[Demand], correlations: &[(usize, usize, f64)]) -> ato::Result<AtoSystem> {
    let mut builder = AtoSystem::builder();
    let parts = [0, 3].map(|lead_time| {
        builder.component(Component::new(format!("C{lead_time}")).cost(1.0).lead_time(lead_time))
    });
    let add = |(index, law): (usize, &Demand)| {
        builder.product(Product::new(format!("P{index}")).reward(1.0).demand(law.clone()).uses(parts[1], 1))
    };
    let ids: Vec<_> = laws.iter().enumerate().map(add).collect();
    for &(a, b, value) in correlations {
        builder.correlation(ids[a], ids[b], value);
    }
    builder.build()
}

/// By product: its demand in 100,000 periods.
fn draws(system: &AtoSystem) -> Vec<Vec<f64>> {
    let sample = Sample::draw(system, 25_000, 5).unwrap();
    let periods = || sample.realizations().flat_map(|realization| realization.periods());
    (0..system.products().len())
        .map(|product| periods().map(|period| period[product] as f64).collect())
        .collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    mean(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>()) - mean(a) * mean(b)
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt()
}

struct Die;

impl DemandLaw for Die {
    fn quantile(&self, probability: f64) -> u64 {
        1 + (6.0 * probability) as u64
    }
}

/// Each law with its mean and deviation, by closed form.
fn laws() -> Vec<(Demand, f64, f64)> {
    let half_normal = (2.0 / std::f64::consts::PI).sqrt();
    vec![
        (Demand::normal(100.0, 15.0), 100.0, 15.0),
        (Demand::normal(0.0, 50.0), 50.0 * half_normal, 50.0 * (1.0 - half_normal * half_normal).sqrt()),
        (Demand::poisson(2.5), 2.5, 2.5_f64.sqrt()),
        (Demand::negative_binomial(6.0, 7.0), 6.0, 7.0),
        (Demand::custom(Die), 3.5, (35.0_f64 / 12.0).sqrt()),
    ]
}

fn chain(count: usize) -> Vec<(usize, usize, f64)> {
    (1..count).map(|product| (product - 1, product, 0.4)).collect()
}

#[test]
fn each_law_has_its_moments_alone_and_correlated() {
    let demands: Vec<Demand> = laws().into_iter().map(|law| law.0).collect();
    for correlations in [Vec::new(), chain(demands.len())] {
        let system = system(&demands, &correlations).unwrap();
        for ((values, (_, centre, sd)), product) in draws(&system).iter().zip(laws()).zip(system.products()) {
            assert_relative_eq!(mean(values), centre, max_relative = 0.015);
            assert_relative_eq!(covariance(values, values).sqrt(), sd, max_relative = 0.02);
            assert_relative_eq!(product.mean_demand(), centre, max_relative = 0.002);
            assert_relative_eq!(product.demand_sd(), sd, max_relative = 0.002);
        }
    }
}

#[test]
fn large_counts_have_their_moments_alone_and_correlated() {
    let sizes: [(f64, f64); 8] = [
        (1e9, 1.0),
        (1e12, 1.0),
        (1e8, 4.0),
        (1e12, 1.000_001),
        (1e12, 2.0),
        (1e12, 9.9e8),
        (1e9, 9.9e8),
        (1e4, 2e4),
    ];
    let demands = sizes.map(|(mean, dispersion)| match dispersion {
        1.0 => Demand::poisson(mean),
        _ => Demand::negative_binomial(mean, (mean * dispersion).sqrt()),
    });
    for (correlations, first_pair) in [(Vec::new(), 0.0), (chain(sizes.len()), 0.4)] {
        let standard = |(values, (mean, dispersion)): (&Vec<f64>, (f64, f64))| -> Vec<f64> {
            values.iter().map(|value| (value - mean) / (mean * dispersion).sqrt()).collect()
        };
        let drawn: Vec<_> =
            draws(&system(&demands, &correlations).unwrap()).iter().zip(sizes).map(standard).collect();
        for values in &drawn {
            assert_abs_diff_eq!(mean(values), 0.0, epsilon = 0.012);
            assert_abs_diff_eq!(covariance(values, values).sqrt(), 1.0, epsilon = 0.02);
        }
        assert_abs_diff_eq!(correlation(&drawn[0], &drawn[1]), first_pair, epsilon = 0.01);
    }
}

/// Over 500 periods these totals are normal, so their mean shortage has a closed form.
#[test]
fn large_totals_have_their_spread() {
    for (demand, sd) in [(Demand::poisson(1e12), 1e6), (Demand::negative_binomial(1e12, 2e6), 2e6)] {
        let system = crate::support::single(1.0, 499, demand);
        let level = 5e14 + sd * 500.0_f64.sqrt();
        let plan = Plan::new(Sharing::shared(&system), [level as u64]).unwrap();
        let service = Evaluator::new(&plan).realizations(200_000).run().unwrap().service_level().value();
        // The normal loss function at 1 is 0.08332.
        assert_relative_eq!((1.0 - service) * 1e12, 0.08332 * sd * 500.0_f64.sqrt(), max_relative = 0.03);
    }
}

/// An evaluation draws totals over the lead time, and a sample draws each period.
#[test]
fn totals_follow_the_same_law_as_periods() {
    let mut demands: Vec<Demand> = laws().into_iter().map(|law| law.0).collect();
    demands.push(Demand::history_with_gaps([Some(0), Some(40), None, Some(3)]));
    for correlations in [Vec::new(), chain(4)] {
        let system = system(&demands, &correlations).unwrap();
        let levels = system.products().map(|product| (3.8 * product.mean_demand()) as u64);
        let plan = Plan::new(Sharing::dedicated(&system), levels).unwrap();
        let sample = Sample::draw(&system, 100_000, 3).unwrap();
        let totals = Evaluator::new(&plan).realizations(100_000).run().unwrap();
        let periods = Evaluator::new(&plan).sample(&sample).run().unwrap();
        for ((_, a), (_, b)) in totals.fill_rates().zip(periods.fill_rates()) {
            assert_abs_diff_eq!(a.value(), b.value(), epsilon = 1.2 * (a.upper() - a.lower()));
        }
    }
}

#[test]
fn correlation_is_kept_and_may_be_singular() {
    let laws = vec![Demand::normal(100.0, 15.0); 4];
    let drawn = draws(&system(&laws, &[(0, 1, 1.0), (0, 2, -0.6), (1, 2, -0.6)]).unwrap());
    assert_eq!(drawn[0], drawn[1]);
    assert_abs_diff_eq!(correlation(&drawn[0], &drawn[2]), -0.6, epsilon = 0.01);
    assert_abs_diff_eq!(correlation(&drawn[0], &drawn[3]), 0.0, epsilon = 0.01);
}

#[test]
fn interleaved_groups_keep_their_own_correlations() {
    let pairs = [(0, 2, 0.5), (2, 4, -0.3), (1, 3, 0.8), (0, 4, 0.0), (0, 1, 0.0)];
    let drawn = draws(&system(&vec![Demand::normal(100.0, 15.0); 5], &pairs).unwrap());
    for (a, b, value) in pairs {
        assert_abs_diff_eq!(correlation(&drawn[a], &drawn[b]), value, epsilon = 0.01);
    }
}

/// Four periods of two products that move as one have mean 160 and deviation 20.
#[test]
fn the_suggested_budgets_allow_for_correlation() {
    let (normal, history) = (Demand::normal(20.0, 5.0), Demand::history([15, 25]));
    for system in
        [system(&[normal.clone(), normal], &[(0, 1, 1.0)]), system(&[history.clone(), history], &[])]
    {
        assert_abs_diff_eq!(
            *ato::planning::Overview::of(&system.unwrap()).budget_range().end(),
            220.0,
            epsilon = 1.0
        );
    }
}

#[test]
fn contradictory_correlations_are_refused() {
    let error =
        system(&vec![Demand::poisson(9.0); 3], &[(0, 1, 0.9), (1, 2, 0.9), (0, 2, -0.9)]).unwrap_err();
    assert!(matches!(error, Error::NotPositiveSemidefinite { products, eigenvalue, .. }
            if products == ["P0", "P1", "P2"] && (eigenvalue + 0.8).abs() < 1e-12));
}

#[test]
fn histories_are_resampled_by_whole_periods() {
    let laws = [
        Demand::history([1, 2, 3]),
        Demand::history([10, 20, 30]),
        Demand::history_with_gaps([Some(7), None, Some(9)]),
    ];
    let drawn = draws(&system(&laws, &[]).unwrap());
    assert!(drawn[0].iter().zip(&drawn[1]).all(|(first, second)| 10.0 * first == *second));
    assert!(
        drawn[0]
            .iter()
            .zip(&drawn[2])
            .all(|(&first, &third)| third == first + 6.0 && first != 2.0 || first == 2.0 && third != 0.0)
    );
    assert_abs_diff_eq!(mean(&drawn[2]), 8.0, epsilon = 0.02);
    crate::support::assert_refused(
        system(&[Demand::history([1, 2]), Demand::history([1])], &[]),
        &["\"P1\"", "same periods"],
    );
}

//! Intervals against tables and exact probabilities.

use approx::assert_relative_eq;
use statrs::distribution::{Binomial, Discrete};

use super::*;

fn ratio(pairs: impl IntoIterator<Item = (f64, f64)>) -> Ratio {
    let mut ratio = Ratio::default();
    pairs.into_iter().for_each(|(top, bottom)| ratio.add(top, bottom));
    ratio
}

/// `count` orders of 5 units, of which `hits` have `top` for their numerator and the rest 0.
fn orders(count: u64, hits: u64, top: f64) -> Ratio {
    ratio((0..count).map(|order| (if order < hits { top } else { 0.0 }, 5.0)))
}

#[test]
fn quantiles_match_the_tables() {
    for (freedom, expected) in [(1.0, 12.7062), (9.0, 2.2622), (150.0, 1.9759), (250.0, 1.9695)] {
        assert_relative_eq!(student_quantile(0.975, freedom), expected, max_relative = 5e-5);
    }
    assert_eq!(student_quantile(0.975, 0.0), f64::INFINITY);
    assert_relative_eq!(normal_cdf(normal_quantile(0.1)), 0.1, max_relative = 1e-9);
}

#[test]
fn a_mean_has_students_interval() {
    // The mean is 5 and the standard error the root of 10/3, on three degrees of freedom.
    let estimate = ratio([1.0, 3.0, 7.0, 9.0].map(|top| (top, 1.0))).estimate();
    assert_relative_eq!(estimate.upper() - 5.0, 3.182_446 * (10.0_f64 / 3.0).sqrt(), max_relative = 1e-6);
    assert_relative_eq!(estimate.lower() + estimate.upper(), 10.0);
}

#[test]
fn a_ratio_has_the_error_of_its_residuals() {
    let pairs = [(1.0, 2.0), (5.0, 6.0), (0.0, 4.0)];
    // The ratio is a half, so the residuals are 0, 2 and -2.
    assert_relative_eq!(ratio(pairs).error(), (8.0_f64 * 1.5).sqrt() / 12.0);
    assert_relative_eq!(ratio(pairs).unseen(), 3.0 * 56.0 / 144.0);
    assert_relative_eq!(ratio(pairs).lump(), 288.0 / 56.0 / 12.0);
    assert_eq!(ratio([(0.1, 0.3), (0.7, 2.1), (1.3, 3.9)]).error(), 0.0);
    assert_eq!((ratio([(1.0, 2.0)]).error(), ratio([(0.0, 0.0); 3]).error()), (0.0, 0.0));
}

#[test]
fn sums_are_the_same_however_they_are_gathered() {
    let pairs = [(1.0, 2.0), (-5.0, 6.0), (3.0, 4.0), (-2.0, 7.0)];
    let lanes =
        |values: [f64; 2]| Lanes(std::array::from_fn(|lane| values.get(lane).copied().unwrap_or(0.0)));
    let (mut first, mut second) = (ratio([pairs[0]]), ratio([pairs[3]]));
    second.add_lanes(lanes([-5.0, 3.0]), lanes([6.0, 4.0]), 2);
    first.merge(&second);
    assert_eq!(first, ratio(pairs));
    assert_eq!((first.top_cubes, first.bottom_cubes), (161.0, 631.0));
}

#[test]
fn rare_events_get_the_limits_of_a_poisson_count() {
    const COUNT: u64 = 20_000;
    for (events, exact) in [(0, 3.689), (1, 5.572), (5, 11.668), (30, 42.827)] {
        let (lost, served) = (orders(COUNT, COUNT - events, 5.0), orders(COUNT, events, 5.0));
        let limits = [
            1.0 - lost.share(lost.lump(), RISK).lower(),
            served.share(served.lump(), RISK).upper(),
            served.mean_top(served.lump()).upper() / 5.0,
            served.difference(true).upper(),
            -orders(COUNT, events, -5.0).difference(true).lower(),
        ];
        for limit in limits {
            assert!((1.0..1.06).contains(&(limit * COUNT as f64 / exact)), "{events}: {limits:?}");
        }
    }
    // A difference is made of events of its own size, not of whole orders.
    assert_relative_eq!(
        orders(COUNT, 5, 1.0).difference(true).upper(),
        orders(COUNT, 5, 5.0).difference(true).upper() / 5.0,
        max_relative = 1e-9
    );
}

#[test]
fn each_end_of_a_share_keeps_its_rate() {
    for count in [10, 60, 400] {
        let intervals: Vec<Estimate> = (0..=count)
            .map(|hits| orders(count, hits, 5.0))
            .map(|ratio| ratio.share(ratio.lump(), RISK))
            .collect();
        let failures = |truth: f64| {
            let law = Binomial::new(truth, count).unwrap();
            let chance = |fails: &dyn Fn(Estimate) -> bool| {
                (0..=count)
                    .filter(|&hits| fails(intervals[hits as usize]))
                    .map(|hits| law.pmf(hits))
                    .sum::<f64>()
            };
            [chance(&|share| share.lower() > truth), chance(&|share| share.upper() < truth)]
        };
        // Counts are whole, so the rate swings with the truth. It holds on average over each tenth.
        for tenth in 0..10 {
            let rates: Vec<[f64; 2]> =
                (0..100).map(|step| failures((f64::from(100 * tenth + step) + 0.5) / 1e3)).collect();
            let means = [0, 1].map(|end| rates.iter().map(|rate| rate[end]).sum::<f64>() / 100.0);
            assert!(
                means.iter().all(|&mean| mean <= RISK / 2.0 && (count < 400 || mean > 0.005)),
                "{count}, {tenth}: {means:?}"
            );
        }
        // Where losses are rare, it holds at every truth.
        let rare = (1..100).map(|step| failures(1.0 - f64::from(step) / 2e3)[0]);
        assert!(rare.fold(0.0, f64::max) <= RISK / 2.0, "{count}");
    }
}

#[test]
fn what_cannot_vary_has_no_interval_and_what_was_not_seen_has_no_claim() {
    let steady = ratio([(3.0, 4.0); 5]);
    assert_eq!(steady.share(0.0, RISK), Estimate::around(0.75, 0.0));
    assert_eq!(
        (steady.mean_top(0.0), steady.difference(false)),
        (Estimate::around(3.0, 0.0), Estimate::around(0.75, 0.0))
    );
    let idle = ratio([(0.0, 0.0); 5]);
    assert_eq!(
        (idle.share(0.0, RISK), idle.difference(true)),
        (Estimate::new(1.0, 0.0, 1.0), Estimate::around(0.0, 1.0))
    );
    assert_eq!((idle.unseen(), idle.difference(false)), (1.0, Estimate::around(0.0, 0.0)));
}

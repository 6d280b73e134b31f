//! The pattern of the week, for daily demand.

use super::evidence::credence;
use super::series::Series;

/// It is taken from this many weeks, the last ones.
const WEEKS: usize = 104;

/// By product: each day's demand over the mean, by the period's remainder of 7. Each is drawn towards the pooled
/// pattern, and that towards an even one, as far as noise explains their difference.
pub(super) fn weekdays(all: &[Series]) -> Vec<[f64; 7]> {
    let weeks = |series: &Series| {
        let starts = (0..series.units.len() / 7).map(|week| 7 * week).rev().take(WEEKS);
        let ratios = starts.filter_map(|start| {
            let recorded = || series.units[start..start + 7].iter().filter(|units| !units.is_nan());
            let mean = recorded().sum::<f64>() / recorded().count() as f64;
            (mean > 0.0).then(|| std::array::from_fn(|day| series.units[start + day] / mean))
        });
        ratios.collect::<Vec<[f64; 7]>>()
    };
    let weeks: Vec<_> = all.iter().map(weeks).collect();
    let pooled = shrunk(&weeks.concat(), [1.0; 7]);
    weeks.iter().map(|own| shrunk(own, pooled)).collect()
}

/// Each day's mean over the weeks in which it is on record, drawn towards a prior.
fn shrunk(weeks: &[[f64; 7]], prior: [f64; 7]) -> [f64; 7] {
    let recorded = |day: usize| weeks.iter().map(move |week| week[day]).filter(|ratio| !ratio.is_nan());
    let counts: [f64; 7] = std::array::from_fn(|day| recorded(day).count() as f64);
    let means: [f64; 7] = std::array::from_fn(|day| recorded(day).sum::<f64>() / counts[day]);
    let squares: f64 =
        (0..7).flat_map(|day| recorded(day).map(move |ratio| (ratio - means[day]).powi(2))).sum();
    let variance = squares / counts.iter().map(|count| (count - 1.0).max(0.0)).sum::<f64>();
    std::array::from_fn(|day| {
        let distance = means[day] - prior[day];
        if counts[day] < 2.0 {
            prior[day]
        } else {
            prior[day] + distance * credence(distance, variance * prior[day] / counts[day])
        }
    })
}

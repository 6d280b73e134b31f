//! Signs that past demand is not what the model takes it for: independent periods of one law.

use super::{Cure, Warning, WarningKind};

/// With fewer recorded periods than this, resampling shows little of demand's spread.
const SHORT: usize = 12;
/// Among so many sales or more, one is a one-off if it is so many times any other.
const LEAST_SALES: usize = 6;
const ONE_OFF: u64 = 10;

#[derive(Clone, Copy)]
struct Association {
    correlation: f64,
    /// Student's statistic for there being none.
    score: f64,
    /// The rise in the second for each unit of the first.
    slope: f64,
}

fn association(pairs: &[(f64, f64)]) -> Association {
    let count = pairs.len() as f64;
    let (x, y) = pairs.iter().fold((0.0, 0.0), |sum, pair| (sum.0 + pair.0 / count, sum.1 + pair.1 / count));
    let sum =
        |term: &dyn Fn(f64, f64) -> f64| pairs.iter().map(|pair| term(pair.0 - x, pair.1 - y)).sum::<f64>();
    let (both, first, second) = (sum(&|a, b| a * b), sum(&|a, _| a * a), sum(&|_, b| b * b));
    let correlation = if first > 1e-9 && second > 1e-9 { both / (first * second).sqrt() } else { 0.0 };
    let score = correlation * ((count - 2.0).max(0.0) / (1.0 - correlation * correlation).max(1e-12)).sqrt();
    Association { correlation, score, slope: both / first.max(1e-9) }
}

/// Whether so many periods pass before the first sale that it is no chance.
fn begins_in_silence<'a>(periods: impl Iterator<Item = &'a Option<u64>>) -> bool {
    let sold: Vec<bool> = periods.map(|units| units.is_some_and(|units| units > 0)).collect();
    let silence = sold.iter().take_while(|sold| !**sold).count();
    let selling = sold.iter().filter(|sold| **sold).count() as f64 / (sold.len() - silence + 1) as f64;
    silence >= 3.max(sold.len() / 10) && (1.0 - selling).powf(silence as f64) < 1e-3
}

/// The first of the problems that a history has. Each would also show as the next.
fn problem(history: &[Option<u64>]) -> Option<WarningKind> {
    history.iter().flatten().find(|&&units| units > 0)?;
    if begins_in_silence(history.iter().rev()) {
        return Some(WarningKind::Discontinued);
    }
    if begins_in_silence(history.iter().skip_while(|units| units.is_none())) {
        return Some(WarningKind::Launched);
    }
    let mut sales: Vec<u64> = history.iter().flatten().copied().filter(|&units| units > 0).collect();
    sales.sort_unstable();
    if let [.., second, largest] = sales[..]
        && sales.len() >= LEAST_SALES
        && largest / ONE_OFF >= second
    {
        return Some(WarningKind::OneOff);
    }
    let recorded: Vec<(f64, f64)> = history
        .iter()
        .enumerate()
        .filter_map(|(period, units)| Some((period as f64, (*units)? as f64)))
        .collect();
    let trend = association(&recorded);
    let mean = recorded.iter().map(|pair| pair.1).sum::<f64>() / recorded.len() as f64;
    if trend.score.abs() > 4.0 && (trend.slope * history.len() as f64).abs() > 0.25 * mean {
        return Some(WarningKind::Trend);
    }
    let neighbours: Vec<(f64, f64)> =
        history.windows(2).filter_map(|pair| Some((pair[0]? as f64, pair[1]? as f64))).collect();
    let lagged = association(&neighbours);
    if lagged.correlation.abs() > 0.4 && lagged.score.abs() > 4.0 {
        return Some(WarningKind::Autocorrelation);
    }
    (recorded.len() < SHORT).then_some(WarningKind::ShortHistory)
}

/// Warnings about these products' histories.
pub(crate) fn history_warnings<'a>(
    histories: impl Iterator<Item = (&'a str, &'a [Option<u64>])>,
) -> Vec<Warning> {
    let found: Vec<(&str, WarningKind)> =
        histories.filter_map(|(name, history)| Some((name, problem(history)?))).collect();
    let kinds = [
        (
            WarningKind::Discontinued,
            "products look discontinued, since their sales stop early",
            Cure::by_forecast("the plan stocks for them all the same, so remove them or plan on a forecast"),
        ),
        (
            WarningKind::Launched,
            "products look new, since their sales begin late",
            Cure::by_forecast(
                "the periods before count as zeros, so plan on a forecast or start the history later",
            )
            .or("from", "DATE"),
        ),
        (
            WarningKind::OneOff,
            "one period's demand is ten times any other's",
            Cure::by_forecast(
                "the plan stocks for it to come again, so drop that order or plan on a forecast",
            ),
        ),
        (
            WarningKind::Trend,
            "demand has a trend",
            Cure::by_forecast("steady demand has none, so plan on a forecast"),
        ),
        (
            WarningKind::Autocorrelation,
            "demand is strongly autocorrelated",
            Cure::by_forecast(
                "steady demand has independent periods and may misjudge safety stock, so plan on a forecast",
            ),
        ),
        (
            WarningKind::ShortHistory,
            "the history has fewer than 12 periods",
            "it may understate how much demand varies".into(),
        ),
    ];
    let warning = |(kind, problem, cure)| {
        Warning::about(kind, found.iter().filter(|found| found.1 == kind).map(|found| found.0), problem, cure)
    };
    kinds.into_iter().filter_map(warning).collect()
}

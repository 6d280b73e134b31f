//! Why a backtest missed its target.

use super::BacktestOutcome;
use crate::forecast::History;
use crate::planning::{Warning, WarningKind};
use crate::support::text;
use crate::support::watch::Status;

/// So many periods are few. They, or the launches, are named if they make up this share of what was lost.
const FEW: usize = 3;
const MUCH: f64 = 0.4;
/// Their orders are large if they come to so many times the mean.
const LARGE: f64 = 1.5;
/// Demand that is this share above its forecasts shows a bias.
const BIAS: f64 = 0.05;

impl BacktestOutcome {
    /// The warning for a miss. `enough` is a higher target that would have delivered, or else the highest that was tried in vain.
    pub(super) fn miss(&self, history: &History, target: f64, enough: Result<f64, Option<f64>>) -> Warning {
        let first = history.periods() - self.demand.len().min(history.periods());
        let causes =
            [self.launches(history, first), self.large_orders(), self.bias(), first_season(history, first)];
        let causes: Vec<String> = causes.into_iter().flatten().collect();
        let why = match () {
            () if self.status != Status::Completed => "its plans were cut short".into(),
            () if causes.is_empty() => "no one cause stands out".into(),
            () => causes.join(", and "),
        };
        let percent = |share: f64| text::significant(100.0 * share, 6);
        let problem = format!(
            "the backtest gave {:.1}% for a target of {}%: {why}",
            100.0 * self.service_level(),
            percent(target)
        );
        let cure = match enough {
            _ if self.status != Status::Completed => "give it more time".into(),
            Ok(higher) => format!("a target of {}% would have delivered it", percent(higher)),
            Err(Some(higher)) => format!(
                "not even a target of {}% would have delivered it, so allow a longer window, or give your own forecast",
                percent(higher)
            ),
            Err(None) => "allow a longer window, or give your own forecast".into(),
        };
        Warning::new(WarningKind::MissedTarget, problem, cure)
    }

    /// The products whose first sale came after the `first` period, if they lost much.
    fn launches(&self, history: &History, first: usize) -> Option<String> {
        let lost = self.simulation().products().map(|(product, record)| {
            let reward = product.rewards().iter().copied().fold(0.0, f64::max);
            (product.name(), reward * record.units() as f64 * (1.0 - record.fill_rate().value()))
        });
        let is_new = |name: &str| {
            history.units(name).is_some_and(|units| units[..first].iter().flatten().all(|&units| units == 0))
        };
        let (new, old): (Vec<(&str, f64)>, Vec<_>) =
            lost.filter(|own| own.1 > 0.0).partition(|own| is_new(own.0));
        let [of_new, of_old] = [&new, &old].map(|all| all.iter().map(|own| own.1).sum::<f64>());
        let share = of_new / (of_new + of_old);
        (share >= MUCH).then(|| {
            format!(
                "launches ({}) made up {:.0}% of the loss",
                text::names(new.iter().map(|own| own.0)),
                100.0 * share
            )
        })
    }

    fn large_orders(&self) -> Option<String> {
        let mut lost: Vec<(usize, f64)> = self
            .tested
            .records
            .iter()
            .map(|record| record.attainable - record.earned)
            .enumerate()
            .skip(self.warm_up)
            .collect();
        lost.sort_by(|a, b| b.1.total_cmp(&a.1));
        let sum = |periods: &[(usize, f64)]| periods.iter().map(|period| period.1).sum::<f64>();
        // Among a handful of periods, any three would be much.
        let share = sum(lost.get(..FEW).filter(|_| lost.len() >= 4 * FEW)?) / sum(&lost);
        let (period, worst) = (self.timeline.period, self.timeline.date(lost[0].0));
        let ordered = |periods: &[(usize, f64)]| {
            periods.iter().map(|own| self.tested.records[own.0].attainable).sum::<f64>()
                / periods.len() as f64
        };
        let what = if ordered(&lost[..FEW]) >= LARGE * ordered(&lost) { "large orders" } else { "shortages" };
        (share >= MUCH).then(|| {
            format!(
                "{what} in {FEW} {period}s made up {:.0}% of the loss, most of all on {worst}",
                100.0 * share
            )
        })
    }

    fn bias(&self) -> Option<String> {
        let totals = self.periods().filter(|period| period.counts).filter_map(|period| {
            Some([
                period.demand.iter().map(|&units| units as f64).sum(),
                period.forecast?.iter().sum::<f64>(),
            ])
        });
        let [demand, forecast] =
            totals.fold([0.0; 2], |sum, own: [f64; 2]| [sum[0] + own[0], sum[1] + own[1]]);
        let above = demand / forecast - 1.0;
        (above >= BIAS && above.is_finite())
            .then(|| format!("demand was {:.0}% above its forecasts", 100.0 * above))
    }
}

fn first_season(history: &History, first: usize) -> Option<String> {
    ((first as f64) < history.period().per_year().round())
        .then(|| "the first plans had not yet seen a whole year".into())
}

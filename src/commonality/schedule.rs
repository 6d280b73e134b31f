//! The date of a plan that was made on a forecast, and the levels and purchases to expect after it.

use std::sync::Arc;

use super::{Plan, Pool};
use crate::bom::{Made, PlanForecast, ProductId};
use crate::demand::total;
use crate::support::calendar::Period;
use crate::support::error::Result;
use crate::support::text::{self, Table};

/// Safety stock grows with this power of the forecast, as the forecast's errors do.
const SAFETY_POWER: f64 = 0.75;

/// How many periods a schedule has, with the plan's own: two weeks, a quarter, or half a year.
pub(crate) fn scheduled_periods(period: Period) -> usize {
    match period {
        Period::Day => 14,
        Period::Week => 13,
        Period::Month => 6,
    }
}

/// What this `stock` becomes, if its pipeline stock goes from the first of these to the second. The `usual` volume keeps
/// a forecast near 0 from scaling the safety stock without limit.
fn scaled(stock: f64, [now, then]: [f64; 2], usual: f64) -> f64 {
    let usual = usual + f64::MIN_POSITIVE;
    then + ((then + usual) / (now + usual)).powf(SAFETY_POWER) * (stock - now)
}

/// One period of a plan's [schedule](Plan::schedule).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scheduled {
    /// The levels to expect in it.
    pub plan: Plan,
    /// By pool: the units to order at its start, if demand has been as forecast. Today's purchases
    /// depend on the stock there is, so the first period has none.
    pub purchases: Option<Vec<f64>>,
}

impl Plan {
    /// The date of the period that the levels are for, such as `2026-03-02`; `None` if the plan is for steady demand.
    pub fn date(&self) -> Option<String> {
        self.forecast.as_ref().map(|forecast| forecast.timeline.first.to_string())
    }

    /// The units of a product that the plan expects in a period, counted from 0 for the first that its levels cover.
    pub(crate) fn expected_demand(&self, product: usize, ahead: usize) -> f64 {
        let means = self.forecast.as_ref().map(|forecast| &forecast.means[product]);
        means
            .and_then(|means| means.get(ahead).or(means.last()).copied())
            .unwrap_or_else(|| self.system().product_at(product).mean_demand())
    }

    /// The forecast of a product that the plan was made on, in units by period from its [date](Self::date); `None` if
    /// the plan is for steady demand.
    pub fn forecast(&self, product: ProductId) -> Result<Option<&[f64]>> {
        self.system().product(product)?;
        Ok(self.forecast.as_ref().map(|forecast| &forecast.means[product.index][..]))
    }

    /// How long a period is, if its forecast or its system says so.
    pub fn period(&self) -> Option<Period> {
        self.forecast.as_ref().map(|forecast| forecast.timeline.period).or(self.system().period())
    }

    /// The levels to expect so many periods after the plan's [date](Self::date). Each is the forecast from then on,
    /// plus a safety stock that grows with it. A plan for steady demand stays as it is.
    ///
    /// Nothing is solved, so the service level is not promised, and the cost can exceed the budget.
    pub fn ahead(&self, periods: usize) -> Self {
        let Some(forecast) = self.forecast.as_ref().filter(|_| periods > 0) else { return self.clone() };
        self.following(Some(Arc::new(forecast.ahead(periods))))
    }

    /// Likewise for another forecast. The plan's levels stay as they are unless both it and that have one.
    pub(crate) fn following(&self, other: Option<Arc<PlanForecast>>) -> Self {
        let later = Self { forecast: other, ..self.clone() };
        let Some(forecast) = self.forecast.as_ref().filter(|_| later.forecast.is_some()) else {
            return later;
        };
        let (system, data) = (self.system(), self.system().data());
        let mean = |product: usize| {
            forecast.means[product].iter().sum::<f64>() / forecast.means[product].len() as f64
        };
        let covers = data.has_stages().then(|| self.covers());
        let level = |(now, then): (Pool<'_>, Pool<'_>)| {
            let cover = covers.as_ref().map(|covers| covers.components[now.data.component]);
            let pipelines = [now, then].map(|pool| pool.pipeline_under(cover));
            let stock = now.level() as f64 + now.surplus();
            let is_given_up = now.level() == 0 && stock - pipelines[0] < -1.0;
            if is_given_up {
                0.0
            } else {
                (scaled(stock, pipelines, now.data.need(mean) * now.data.periods(system, 0)) - now.surplus())
                    .round()
            }
        };
        let (before, after, usual) = (self.made_pipelines(), later.made_pipelines(), data.made_usage(mean));
        let made_level = |(parent, made): (usize, &Made)| match self.made_levels[parent] {
            0 => 0,
            level => {
                let level = scaled(
                    level as f64,
                    [before[parent], after[parent]],
                    usual[parent] * f64::from(made.lead_time),
                );
                (level.round() as u64).clamp(made.min_stock, made.max_stock.unwrap_or(u64::MAX))
            }
        };
        Self {
            made_levels: data.made.iter().enumerate().map(made_level).collect(),
            ..later.limited(self.pools().zip(later.pools()).map(level))
        }
    }

    /// This period and the next few. It is empty for steady demand.
    pub fn schedule(&self) -> Vec<Scheduled> {
        let Some(forecast) = &self.forecast else { return Vec::new() };
        let timeline = forecast.timeline;
        let mut positions: Vec<f64> = self.pools().map(|pool| pool.level() as f64 + pool.surplus()).collect();
        let mut schedule = vec![Scheduled { plan: self.clone(), purchases: None }];
        for ahead in 1..scheduled_periods(timeline.period) {
            let plan = self.ahead(ahead);
            let demand = |product: usize| {
                total(&forecast.means[product], ahead as f64)
                    - total(&forecast.means[product], ahead as f64 - 1.0)
            };
            let purchase = |(pool, position): (Pool<'_>, &mut f64)| {
                let terms = &self.system().data().components[pool.data.component].terms;
                *position -= pool.data.need(demand);
                let lacking = (pool.level() as f64 - *position).round();
                let is_due = lacking > 0.0 && ahead.is_multiple_of(terms.review_period as usize);
                let units = (lacking as u64).next_multiple_of(terms.lot_size).max(terms.least_order()) as f64;
                let units = if is_due { units } else { 0.0 };
                *position += units;
                units
            };
            let purchases = Some(plan.pools().zip(&mut positions).map(purchase).collect());
            schedule.push(Scheduled { plan, purchases });
        }
        schedule
    }

    /// The schedule, in money; `None` for steady demand.
    pub(crate) fn schedule_table(&self) -> Option<Table> {
        let mut table =
            Table::new(["From"], ["Cost of the levels", "Of that, safety stock", "Purchases to expect"]);
        for Scheduled { plan, purchases } in self.schedule() {
            let costs = || plan.pools().map(|pool| pool.component().cost());
            let worth = |units: Vec<f64>| {
                text::grouped(units.iter().zip(costs()).map(|(units, cost)| units * cost).sum(), 0)
            };
            let safety = worth(plan.pools().map(Pool::safety_stock).collect());
            table.row([
                plan.date()?,
                text::grouped(plan.cost(), 0),
                safety,
                purchases.map_or("see ato order".into(), worth),
            ]);
        }
        self.forecast.as_ref().map(|_| table)
    }
}

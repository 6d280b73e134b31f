//! What a plan changed since the previous one, and why.

use super::outcome::Outcome;
use crate::commonality::{Plan, Pool};
use crate::objective::Objective;
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// The forecast is given as the reason if it accounts for this share of a change.
const BY_FORECAST: f64 = 0.5;
/// From this share on, it is given as a part of the reason.
const PARTLY_BY_FORECAST: f64 = 0.2;

/// One level that differs from the [previous plan's](crate::Saa::previous).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct LevelChange {
    /// The name of the component, sub-assembly or product. The pools of a component are added up.
    pub item: String,
    /// Its previous level, in units.
    pub previous: u64,
    /// Its new level, in units.
    pub level: u64,
    /// The money that the change ties up. It is negative if money is freed.
    pub cost: f64,
    /// Why it changed, in words.
    pub reason: String,
}

/// One item in one plan. Amounts are in units.
#[derive(Clone, PartialEq)]
struct Stocked<'a> {
    name: &'a str,
    /// By pool.
    levels: Vec<u64>,
    /// The demand that they are expected to cover, and the mean surplus from lots.
    pipeline: f64,
    surplus: f64,
    cost: f64,
    limits: std::ops::RangeInclusive<u64>,
}

fn items(plan: &Plan) -> Vec<Stocked<'_>> {
    let (data, pools) = (plan.system().data(), Vec::from_iter(plan.pools()));
    let covers = data.has_stages().then(|| plan.covers());
    let bought = data.components.iter().enumerate().map(|(index, part)| {
        let (own, cover) =
            (&pools[plan.sharing.pools_of(index)], covers.as_ref().map(|covers| covers.components[index]));
        Stocked {
            name: &part.name,
            levels: own.iter().copied().map(Pool::level).collect(),
            pipeline: own.iter().map(|pool| pool.pipeline_under(cover)).sum(),
            surplus: own.iter().copied().map(Pool::surplus).sum(),
            cost: part.cost,
            limits: part.min_stock..=part.max_stock.unwrap_or(u64::MAX),
        }
    });
    let made =
        data.made.iter().zip(plan.made_pipelines()).enumerate().map(|(parent, (made, pipeline))| Stocked {
            name: data.tree.name(parent),
            levels: vec![plan.made_levels[parent]],
            pipeline,
            surplus: 0.0,
            cost: made.cost,
            limits: made.min_stock..=made.max_stock.unwrap_or(u64::MAX),
        });
    bought.chain(made).collect()
}

/// Every item whose levels differ, the most money first.
pub(super) fn level_changes(previous: &Plan, outcome: &Outcome) -> Vec<LevelChange> {
    let (plan, has_budget) = (outcome.plan(), matches!(outcome.objective, Objective::MostService(_)));
    let then = previous.carry_over(plan.system());
    let today = Plan { forecast: plan.forecast.clone(), ..then.clone() };
    let change = |((then, today), now): ((Stocked<'_>, Stocked<'_>), Stocked<'_>)| {
        let [previous, level] = [&then, &now].map(|own| own.levels.iter().sum::<u64>());
        let (rise, units) = (level as f64 - previous as f64, |units: f64| {
            text::grouped(units, usize::from(units.abs() < 10.0))
        });
        let (safety, by_forecast) =
            (previous as f64 + today.surplus - today.pipeline, (today.pipeline - then.pipeline) / rise);
        let reason = match () {
            () if then.levels == now.levels || previous + level == 0 => return None,
            () if !now.limits.contains(&previous) => "the old level breaks a limit on its stock".into(),
            () if then.levels.len() != now.levels.len() || rise == 0.0 => {
                "its stock is divided otherwise".into()
            }
            () if by_forecast >= PARTLY_BY_FORECAST => format!(
                "the forecast that it covers went from {} to {}{}",
                units(then.pipeline),
                units(today.pipeline),
                if by_forecast < BY_FORECAST { ", and its safety stock follows" } else { "" }
            ),
            () if matches!(outcome.status, Status::TimeLimit | Status::Cancelled) => {
                "not known, since the search was cut short".into()
            }
            () if has_budget && rise < 0.0 => "the budget is better spent on other items".into(),
            () if previous == 0 => "stock of it now pays".into(),
            () if level == 0 => "stock of it no longer pays".into(),
            () if rise > 0.0 && safety < 0.0 => {
                format!("the demand that it covers is now {}", units(today.pipeline))
            }
            () if rise > 0.0 => {
                format!("a safety stock of {} is now too little", units(safety))
            }
            () if safety < 0.0 => "less of it now does as well".into(),
            () => format!("a safety stock of {} is now more than pays", units(safety)),
        };
        Some(LevelChange { item: now.name.into(), previous, level, cost: rise * now.cost, reason })
    };
    let mut changes: Vec<_> =
        items(&then).into_iter().zip(items(&today)).zip(items(plan)).filter_map(change).collect();
    changes.sort_by(|a, b| b.cost.abs().total_cmp(&a.cost.abs()));
    changes
}

impl Outcome {
    /// The levels that differ from the [previous plan's](crate::Saa::previous), the most money first; `None` if none was given.
    pub fn changes(&self) -> Option<&[LevelChange]> {
        self.changes.as_deref()
    }

    /// How many levels changed, in words.
    pub(crate) fn changes_text(&self) -> Option<String> {
        let money = |sign: f64| {
            text::amount(self.changes.iter().flatten().map(|own| (sign * own.cost).max(0.0)).sum())
        };
        Some(match self.changes()?.len() {
            0 => "none: no change from the previous plan pays measurably".into(),
            count => format!(
                "{} since the previous plan, adding {} and freeing {}",
                text::counted(count as f64, "level"),
                money(1.0),
                money(-1.0)
            ),
        })
    }

    /// `None` if there are none.
    pub(crate) fn changes_table(&self) -> Option<Table> {
        let changes = self.changes().filter(|changes| !changes.is_empty())?;
        let mut table = Table::new(["Changed", "Why"], ["From", "To", "Money"]);
        for own in changes {
            let numbers =
                [own.previous as f64, own.level as f64, own.cost].map(|number| text::grouped(number, 0));
            table.row([own.item.clone(), own.reason.clone()].into_iter().chain(numbers));
        }
        Some(table.in_order())
    }
}

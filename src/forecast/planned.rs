//! Whether a plan still fits: a steady one to recent demand, and a dated one to today.

use jiff::civil::Date;

use super::History;
use crate::bom::PlanForecast;
use crate::commonality::{Plan, scheduled_periods};
use crate::operation::Simulator;
use crate::planning::{Cure, Warning, WarningKind};
use crate::saa::Outcome;
use crate::support::calendar::{parse_date, today};
use crate::support::error::{Item, Result};

/// A steady plan is tried on one in so many of the history's periods, the last ones.
const RECENT_PART: usize = 3;
/// It is warned of if it then falls more than this short of its promise.
const SHORTFALL: f64 = 0.03;
/// Two forecasts that differ by no more than this share are one.
const SAME_FORECAST: f64 = 1e-3;

impl Outcome {
    /// This outcome with its [recent service level](Self::recent_service_level): the last third of `history` is
    /// replayed in order, after the periods before it have filled the pipeline.
    ///
    /// A plan on a forecast is for one period, and is returned as it is. A [`Backtest`](super::Backtest) tries those.
    pub fn tried_on(mut self, history: &History) -> Result<Self> {
        let (plan, recent) = (self.plan(), history.periods().div_ceil(RECENT_PART));
        if plan.date().is_none() {
            let warm_up = (plan.system().max_lead_time() as usize).min(history.periods() - recent);
            let demand =
                history.replayed(plan.system(), history.periods() - recent - warm_up, self.seed())?;
            let (simulation, _) =
                Simulator::new(plan).demand(&demand).seed(self.seed()).replay(&[], warm_up)?;
            self.recent_service_level = Some(simulation.service_level().value());
        }
        Ok(self)
    }

    /// What casts doubt on its service level: a [recent shortfall](Self::recent_shortfall), a forecast from a history that is too
    /// short or too lumpy to vouch for it, or a backlog cost that calls for rarer shortages than a sample shows.
    pub fn warnings(&self) -> Vec<Warning> {
        self.recent_shortfall().into_iter().chain(self.thin_history()).chain(self.rare_shortages()).collect()
    }

    /// A warning, if the [recent service level](Self::recent_service_level) is over 3 points below the one promised.
    pub fn recent_shortfall(&self) -> Option<Warning> {
        let promised = self.service_level().value();
        let recent = self.recent_service_level.filter(|&recent| recent < promised - SHORTFALL)?;
        let (promised, recent) = (100.0 * promised, 100.0 * recent);
        let message = format!(
            "this plan promises {promised:.1}% on steady demand, but would have given {recent:.1}% in the last third of \
             its own history"
        );
        let cure = Cure::by_forecast("compare the two in a backtest, and plan on a forecast");
        Some(Warning::new(WarningKind::RecentShortfall, message, cure))
    }
}

impl Plan {
    /// A warning, if the plan was made on a forecast that is not its system's demand. That is so once it has been read back
    /// under the steady model. An evaluation or a simulation then says nothing of the service that it was made for.
    pub fn other_demand(&self) -> Option<Warning> {
        let (own, other) = (self.forecast.as_ref()?, self.system().data().forecast.as_ref());
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME_FORECAST * a.max(*b);
        let is_same = |other: &PlanForecast| {
            other.timeline == own.timeline
                && own.means.iter().zip(&other.means).all(|(a, b)| a.iter().zip(b).all(is_near))
        };
        let (demand, cure) = match other {
            Some(other) if is_same(other) => return None,
            Some(_) => {
                ("another forecast", Cure::from("the figures are for that one; solve again to plan for it"))
            }
            None => (
                "steady demand",
                Cure::by_forecast("the figures say little of it, so measure it on a forecast"),
            ),
        };
        let (period, date) = (own.timeline.period, own.timeline.first);
        let problem = format!(
            "the plan was made on a forecast, for the {period} of {date}, and is measured on {demand}"
        );
        Some(Warning::new(WarningKind::OtherDemand, problem, cure))
    }

    /// The levels to use on a date such as `2026-03-02`, or by default on the clock's, in UTC.
    ///
    /// Once the plan's own period has passed it is stale, and there is a warning. The levels are then those
    /// [expected](Self::ahead) for that date, or the last in its schedule if the date is beyond that.
    pub fn on(&self, date: Option<&str>) -> Result<(Self, Option<Warning>)> {
        let date = date.map(|date| parse_date(&Item::Settings, "today", date)).transpose()?;
        Ok(self.on_date(date.unwrap_or_else(today)))
    }

    pub(crate) fn on_date(&self, date: Date) -> (Self, Option<Warning>) {
        let timeline = self.forecast.as_ref().map(|forecast| forecast.timeline);
        let Some(timeline) = timeline.filter(|timeline| timeline.position(date) != 0) else {
            return (self.clone(), None);
        };
        let (period, made, ahead) = (timeline.period, timeline.first, timeline.position(date));
        let stale = |problem: String, cure: &str| Some(Warning::new(WarningKind::Stale, problem, cure));
        let Ok(ahead) = usize::try_from(ahead) else {
            let problem = format!("the plan is for the {period} of {made}, which is well after {date}");
            // Tomorrow's plan is made today.
            return (self.clone(), stale(problem, "check the date").filter(|_| ahead < -1));
        };
        let (plan, used) = match ahead < scheduled_periods(period) {
            true => (self.ahead(ahead), "the levels that it expected for today are used"),
            false => {
                let Plan { levels, made_levels, .. } = self.ahead(scheduled_periods(period) - 1);
                (
                    Plan { levels, made_levels, ..self.ahead(ahead) },
                    "its schedule has run out, and the last levels in it are used",
                )
            }
        };
        let problem = format!("the plan is stale: it is for the {period} of {made}, and today is {date}");
        (plan, stale(problem, &format!("{used}; solve again on the latest demand")))
    }
}

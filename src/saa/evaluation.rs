//! What a given plan achieves.

use std::fmt;
use std::time::{Duration, Instant};

use super::holding::Holding;
use super::measure::Tally;
use crate::bom::{ProductId, ProductInfo};
use crate::commonality::Plan;
use crate::demand::Law;
use crate::support::error::Result;
use crate::support::statistics::{Estimate, RISK};
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// A product whose fill rate is below this counts as given up.
const GIVEN_UP: f64 = 0.05;

/// A plan's performance, with 95% intervals.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub(super) plan: Plan,
    service_level: Estimate,
    /// Its standard error.
    pub(super) service_error: f64,
    reward: Estimate,
    fill_rates: Vec<Estimate>,
    /// By product.
    pub(crate) had_demand: Vec<bool>,
    pub(crate) holding: Option<Holding>,
    pub(super) realizations: usize,
    allocation_gap: f64,
    pub(crate) status: Status,
    elapsed: Duration,
}

impl Evaluation {
    pub(crate) fn new(plan: &Plan, tally: &Tally, holding: Option<Holding>, started: Instant) -> Self {
        Self::at_risk(plan, tally, holding, started, RISK)
    }

    /// An evaluation whose service level's interval fails with a chance of `risk`.
    pub(super) fn at_risk(
        plan: &Plan,
        tally: &Tally,
        holding: Option<Holding>,
        started: Instant,
        risk: f64,
    ) -> Self {
        let (system, service) = (plan.system().data(), &tally.service);
        let reward = match service.bottom > 0.0 {
            true => service.mean_top(if system.is_random() { service.lump() } else { 0.0 }),
            false => Estimate::new(0.0, 0.0, system.mean_attainable()),
        };
        Self {
            plan: plan.clone(),
            service_level: if system.can_earn() {
                system.share(service, risk)
            } else {
                Estimate::around(1.0, 0.0)
            },
            service_error: service.error(),
            reward,
            fill_rates: tally.fills.iter().map(|fill| system.share(fill, RISK)).collect(),
            had_demand: tally.fills.iter().map(|fill| fill.bottom > 0.0).collect(),
            holding,
            realizations: service.count as usize,
            allocation_gap: tally.allocation_gap(),
            status: tally.stop.unwrap_or(Status::Completed),
            elapsed: started.elapsed(),
        }
    }

    /// The plan that was measured.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The type II service level, from 0 to 1: the reward earned over the reward for serving all
    /// of the same demand at once. It is 1 if there is no demand.
    pub fn service_level(&self) -> Estimate {
        self.service_level
    }

    /// The expected reward per period.
    pub fn reward(&self) -> Estimate {
        self.reward
    }

    /// Each product, and the share of its demand that is assembled within its window. A product
    /// that had no demand has a rate of 1, with an interval from 0 to 1.
    pub fn fill_rates(&self) -> impl ExactSizeIterator<Item = (ProductInfo<'_>, Estimate)> + Clone {
        self.plan.system().products().zip(self.fill_rates.iter().copied())
    }

    /// The share of one product's demand that is assembled within its window, from 0 to 1.
    pub fn fill_rate(&self, product: ProductId) -> Result<Estimate> {
        self.plan.system().product(product).map(|_| self.fill_rates[product.index])
    }

    /// Whether a product had any demand. If not, its fill rate means nothing.
    pub fn had_demand(&self, product: ProductId) -> Result<bool> {
        self.plan.system().product(product).map(|_| self.had_demand[product.index])
    }

    /// The mean money in stock on hand at the end of a period, with the parts that wait for other
    /// parts. The rest of the plan's cost is on order or in work.
    ///
    /// `None` if time ran out first on a very large system, or if the products' longest lead times
    /// add up to over a million periods.
    pub fn on_hand_cost(&self) -> Option<Estimate> {
        self.holding.as_ref().map(|holding| holding.on_hand)
    }

    /// The mean cost of late units in a period: each product's [backlog cost](crate::Product::backlog_cost) times its units
    /// that are past their window. `None` if a product has no such cost, or where the [stock on hand](Self::on_hand_cost) is.
    pub fn backlog_cost(&self) -> Option<Estimate> {
        self.holding
            .as_ref()
            .filter(|_| self.plan.system().data().has_backlog_costs())
            .map(|holding| holding.backlog_cost)
    }

    /// The mean periods from one product's orders to their assembly, late ones included. `None`
    /// where the [stock on hand](Self::on_hand_cost) is, or if the product had no demand.
    pub fn mean_delay(&self, product: ProductId) -> Result<Option<Estimate>> {
        self.plan.system().product(product).map(|product| self.delay_of(product))
    }

    /// The part of the [stock on hand](Self::on_hand_cost) that is set aside for one product's
    /// waiting orders. It is `None` too where made items take time.
    pub fn waiting_parts_cost(&self, product: ProductId) -> Result<Option<f64>> {
        self.plan.system().product(product).map(|product| self.waiting_of(product))
    }

    pub(crate) fn delay_of(&self, product: ProductInfo<'_>) -> Option<Estimate> {
        let index = product.id().index;
        self.holding.as_ref().filter(|_| self.had_demand[index]).map(|holding| holding.delays[index])
    }

    pub(crate) fn waiting_of(&self, product: ProductInfo<'_>) -> Option<f64> {
        self.holding.as_ref()?.waiting_costs.get(product.id().index).copied()
    }

    /// What giving products up costs, in a sentence; `None` if none is, or if that was not measured.
    pub(crate) fn price_of_giving_up(&self) -> Option<String> {
        let delays = self.given_up().filter_map(|product| Some(self.delay_of(product)?.value()));
        let [least, most] = [delays.clone().reduce(f64::min)?, delays.reduce(f64::max)?]
            .map(|periods| text::grouped(periods, 1));
        let periods = if least == most { least } else { format!("{least} to {most}") };
        let Some(money) =
            self.given_up().map(|product| self.waiting_of(product)).sum::<Option<f64>>().map(text::rough)
        else {
            return Some(format!("those orders wait {periods} periods on average"));
        };
        Some(format!(
            "those orders wait {periods} periods on average, while {money} of their parts sits on the shelf; --minimise on-hand counts that, and a budget does not"
        ))
    }

    /// The products that the plan gives up: those with a fill rate under 5%.
    pub fn given_up(&self) -> impl Iterator<Item = ProductInfo<'_>> + Clone {
        self.fill_rates().filter(|(_, rate)| rate.value() < GIVEN_UP).map(|(product, _)| product)
    }

    /// The products whose measured fill rate is below their least fill rate.
    pub fn unmet_contracts(&self) -> impl Iterator<Item = ProductInfo<'_>> + Clone {
        self.fill_rates()
            .filter(|(product, rate)| rate.value() < product.min_fill_rate())
            .map(|(product, _)| product)
    }

    /// How many realizations the figures rest on.
    pub fn realizations(&self) -> usize {
        self.realizations
    }

    /// A proven limit on the service level that better allocations of the same stock could add.
    ///
    /// It is 0 if every allocation was optimal. On large systems, allocations are feasible but
    /// their search is cut short. On paths of demand, where a fixed rule allocates, it is 0 too.
    pub fn allocation_gap(&self) -> f64 {
        self.allocation_gap
    }

    /// [`Status::Completed`], or what cut the sample short.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The wall time taken.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    pub(crate) fn facts(&self) -> Table {
        let mut facts = Table::facts();
        facts.fact("Formulation", self.plan.formulation().name());
        facts.fact("Cost", text::money(self.plan.cost()));
        self.add_facts(&mut facts);
        facts.cut_short(self.status);
        facts
    }

    pub(super) fn add_facts(&self, facts: &mut Table) {
        let (service, reward) = (self.service_level, self.reward);
        let count = text::grouped(self.realizations as f64, 0);
        let (value, range) = (text::percent(service.value()), text::percent_range(service));
        facts.fact(
            "Service level",
            match self.plan.system().data().can_earn() {
                true => format!("{value} (95% interval {range}, on {count} realizations)"),
                false => "none to measure: no product has both demand and a reward".into(),
            },
        );
        if let Some(forecast) = &self.plan.system().data().forecast {
            let (period, date) = (forecast.timeline.period, forecast.timeline.first);
            facts.fact(
                "Forecast",
                format!(
                    "from the {period} of {date}. Intervals and bounds hold if its errors stay as they were"
                ),
            );
            facts.fact("", "they do not cover a change in those; ato backtest shows how those have gone");
            self.yearly_text().into_iter().for_each(|text| facts.fact("In one year", text));
            let products = self.plan.system().products();
            let steady = products.filter(|product| !matches!(product.demand().0, Law::Forecast(_)));
            let names = Some(text::names(steady.map(ProductInfo::name))).filter(|names| !names.is_empty());
            names.into_iter().for_each(|names| {
                facts.fact("Not forecast", format!("{names}, whose demand is as the model states it"))
            });
        }
        self.plan.other_demand().into_iter().for_each(|warning| facts.fact("Take care", warning.to_string()));
        let [value, lower, upper] =
            [reward.value(), reward.lower(), reward.upper()].map(|amount| text::grouped(amount, 2));
        facts.fact("Expected reward", format!("{value} per period ({lower} to {upper})"));
        if let Some(on_hand) = self.on_hand_cost() {
            let [value, lower, upper] = [on_hand.value(), on_hand.lower(), on_hand.upper()].map(text::amount);
            facts.fact(
                "Stock on hand",
                format!("{value} on average ({lower} to {upper}), waiting parts included"),
            );
        }
        self.backlog_cost().into_iter().for_each(|cost| facts.fact("Backlog cost", per_period(cost)));
        self.plan.priority_text().into_iter().for_each(|names| facts.fact("Served first", names));
        if self.given_up().next().is_some() {
            facts.fact("Given up", text::names(self.given_up().map(ProductInfo::name)));
        }
        self.price_of_giving_up().into_iter().for_each(|price| facts.fact("", price));
        if self.unmet_contracts().next().is_some() {
            facts.fact("Contracts not met", text::names(self.unmet_contracts().map(ProductInfo::name)));
        }
    }

    /// A product's fill rate, its interval, and what to say of it; `None` if it had no demand.
    pub(crate) fn fill_cells(product: ProductInfo<'_>, rate: Option<Estimate>) -> [String; 3] {
        let Some(rate) = rate else { return ["-".into(), "-".into(), "no demand".into()] };
        let note = match product.min_fill_rate() {
            least if rate.value() < least => format!("contract of {} not met", text::percent(least)),
            least if least > 0.0 => format!("contract of {} met", text::percent(least)),
            _ if rate.value() < GIVEN_UP => "given up".into(),
            _ => String::new(),
        };
        [text::percent(rate.value()), text::percent_range(rate), note]
    }

    /// How much a product's `rate` matters: most if it breaks a contract, and otherwise by the reward that is lost.
    pub(crate) fn loss(product: ProductInfo<'_>, rate: f64) -> f64 {
        let reward = product.rewards().iter().copied().fold(0.0, f64::max);
        if rate < product.min_fill_rate() {
            f64::INFINITY
        } else {
            reward * product.mean_demand() * (1.0 - rate)
        }
    }

    /// The fill rates, [ranked](Self::loss).
    pub(crate) fn table(&self) -> Table {
        self.fill_table().ranked(self.fill_rates().map(|(product, rate)| Self::loss(product, rate.value())))
    }

    /// The fill rates, in the system's order.
    pub(crate) fn fill_table(&self) -> Table {
        let mut table = Table::new(["Product"], ["Fill rate", "95% interval", "Mean delay", "Note"]);
        for ((product, rate), had_demand) in self.fill_rates().zip(&self.had_demand) {
            let [rate, interval, note] = Self::fill_cells(product, had_demand.then_some(rate));
            let delay = self.delay_of(product).map_or("-".into(), |delay| text::grouped(delay.value(), 2));
            table.row([product.name().into(), rate, interval, delay, note]);
        }
        table.without_blank_notes()
    }
}

/// Money in a period, with its interval.
pub(super) fn per_period(money: Estimate) -> String {
    let [value, lower, upper] = [money.value(), money.lower(), money.upper()].map(text::amount);
    format!("{value} per period ({lower} to {upper})")
}

/// Prints the figures and the fill rates as tables.
impl fmt::Display for Evaluation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}{}", self.facts(), self.table(), self.placement_text())
    }
}

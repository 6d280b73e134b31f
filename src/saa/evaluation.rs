//! What a given plan achieves.

use std::fmt;
use std::time::{Duration, Instant};

use super::measure::Tally;
use crate::bom::{ProductId, ProductInfo};
use crate::commonality::Plan;
use crate::support::error::Result;
use crate::support::statistics::Estimate;
use crate::support::text::{self, Table};

/// A product whose fill rate is below this counts as given up.
const GIVEN_UP: f64 = 0.05;

/// A plan's performance, with 95% intervals.
#[derive(Clone, Debug)]
pub struct Evaluation {
    plan: Plan,
    service_level: Estimate,
    reward: Estimate,
    fill_rates: Vec<Estimate>,
    realizations: usize,
    allocation_gap: f64,
    elapsed: Duration,
}

impl Evaluation {
    pub(crate) fn new(plan: &Plan, tally: &Tally, started: Instant) -> Self {
        let sampler = &plan.system().data().sampler;
        let random = sampler.is_random();
        let fill = |(fill, law): (&crate::support::statistics::Ratio, &crate::demand::Moments)| {
            fill.share(random && law.most > 0.0)
        };
        Self {
            plan: plan.clone(),
            service_level: tally
                .service
                .share(random && plan.system().products().any(|p| p.rewards().iter().any(|&r| r > 0.0))),
            reward: tally.service.mean_top().clamp(0.0, f64::MAX),
            fill_rates: tally.fills.iter().zip(&sampler.moments).map(fill).collect(),
            realizations: tally.service.count as usize,
            allocation_gap: if tally.service.bottom > 0.0 { tally.doubt / tally.service.bottom } else { 0.0 },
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

    /// Each product, and the share of its demand that is assembled within its window.
    pub fn fill_rates(&self) -> impl ExactSizeIterator<Item = (ProductInfo<'_>, Estimate)> + Clone {
        self.plan.system().products().zip(self.fill_rates.iter().copied())
    }

    /// The share of one product's demand that is assembled within its window, from 0 to 1.
    pub fn fill_rate(&self, product: ProductId) -> Result<Estimate> {
        self.plan.system().product(product).map(|_| self.fill_rates[product.index])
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
    /// their search is cut short.
    pub fn allocation_gap(&self) -> f64 {
        self.allocation_gap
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
        facts
    }

    pub(super) fn add_facts(&self, facts: &mut Table) {
        let (service, reward) = (self.service_level, self.reward);
        let count = text::grouped(self.realizations as f64, 0);
        facts.fact(
            "Service level",
            format!(
                "{} (95% interval {}, on {count} realizations)",
                text::percent(service.value()),
                text::percent_range(service)
            ),
        );
        let [value, lower, upper] =
            [reward.value(), reward.lower(), reward.upper()].map(|amount| text::grouped(amount, 2));
        facts.fact("Expected reward", format!("{value} per period ({lower} to {upper})"));
        if self.given_up().next().is_some() {
            facts.fact("Given up", text::names(self.given_up().map(ProductInfo::name)));
        }
        if self.unmet_contracts().next().is_some() {
            facts.fact("Contracts not met", text::names(self.unmet_contracts().map(ProductInfo::name)));
        }
    }

    /// What to say of a product beside its fill rate.
    pub(crate) fn note(product: ProductInfo<'_>, rate: Estimate) -> String {
        match product.min_fill_rate() {
            least if rate.value() < least => format!("contract of {} not met", text::percent(least)),
            least if least > 0.0 => format!("contract of {} met", text::percent(least)),
            _ if rate.value() < GIVEN_UP => "given up".into(),
            _ => String::new(),
        }
    }

    pub(crate) fn table(&self) -> Table {
        let noted = self.fill_rates().any(|(product, rate)| !Self::note(product, rate).is_empty());
        let mut table =
            Table::new(["Product"], ["Fill rate", "95% interval"].into_iter().chain(noted.then_some("Note")));
        for (product, rate) in self.fill_rates() {
            let cells = [product.name().into(), text::percent(rate.value()), text::percent_range(rate)];
            table.row(cells.into_iter().chain(noted.then(|| Self::note(product, rate))));
        }
        table
    }
}

/// Prints the figures and the fill rates as tables.
impl fmt::Display for Evaluation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", self.facts(), self.table())
    }
}

//! What a simulation saw.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

use super::controller::Controller;
use super::orders::Build;
use super::step::Step;
use crate::bom::{ComponentInfo, ProductInfo};
use crate::commonality::Plan;
use crate::saa::Evaluation;
use crate::support::statistics::{Estimate, RISK, Ratio};
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// Neighbouring periods share their past, so intervals come from this many to twice this many
/// long stretches.
const STRETCHES: usize = 30;

/// How one product's orders fared.
#[derive(Clone, Debug, PartialEq)]
pub struct ProductRecord {
    fill_rate: Estimate,
    delays: BTreeMap<u64, u64>,
}

impl ProductRecord {
    /// The share of its units, from 0 to 1, that were assembled within the window. With no
    /// [units](Self::units) it is 1, with an interval from 0 to 1.
    pub fn fill_rate(&self) -> Estimate {
        self.fill_rate
    }

    /// Each delay that occurred, in periods and rising, with the units that had it.
    pub fn delays(&self) -> impl Iterator<Item = (u64, u64)> {
        self.delays.iter().map(|(&delay, &units)| (delay, units))
    }

    /// The units ordered.
    pub fn units(&self) -> u64 {
        self.delays.values().fold(0, |sum, &units| sum.saturating_add(units))
    }

    /// The mean periods from order to assembly; 0 if nothing was ordered.
    pub fn mean_delay(&self) -> f64 {
        self.delays().fold(0.0, |sum, (delay, units)| sum + delay as f64 * units as f64)
            / self.units().max(1) as f64
    }

    /// The longest delay, in periods.
    pub fn max_delay(&self) -> u64 {
        self.delays.keys().next_back().copied().unwrap_or(0)
    }
}

/// A made item's mean stock on hand.
pub(crate) struct Held<'a> {
    pub(crate) item: &'a str,
    pub(crate) units: f64,
    pub(crate) money: f64,
}

/// The result of [`Simulator::run`](super::Simulator::run). It prints as a readable table.
#[derive(Clone, Debug)]
pub struct Simulation {
    plan: Plan,
    periods: u64,
    service_level: Estimate,
    reward: f64,
    products: Vec<ProductRecord>,
    on_hand: Vec<f64>,
    /// By parent of the tree.
    made_on_hand: Vec<f64>,
    /// Whether its demand was drawn from the system, and not recorded.
    is_drawn: bool,
    status: Status,
    elapsed: Duration,
}

impl Simulation {
    /// The plan that was run.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The number of periods reported on.
    pub fn periods(&self) -> u64 {
        self.periods
    }

    /// The reward earned over the reward for serving everything at once, from 0 to 1. Its interval
    /// allows for the dependence between periods, and is 0 to 1 for a run of only a few lead times.
    pub fn service_level(&self) -> Estimate {
        self.service_level
    }

    /// The mean reward per period.
    pub fn reward(&self) -> f64 {
        self.reward
    }

    /// Each product, and how its orders fared.
    pub fn products(&self) -> impl ExactSizeIterator<Item = (ProductInfo<'_>, &ProductRecord)> + Clone {
        self.plan.system().products().zip(&self.products)
    }

    /// Each component, and its mean units on hand at the end of a period, committed or not.
    pub fn on_hand(&self) -> impl ExactSizeIterator<Item = (ComponentInfo<'_>, f64)> + Clone {
        self.plan.system().components().zip(self.on_hand.iter().copied())
    }

    /// Likewise each sub-assembly and product that was ever on hand, by its name. Work in progress is left out.
    pub fn made_on_hand(&self) -> impl Iterator<Item = (&str, f64)> {
        self.made_holdings().filter(|held| held.units > 0.0).map(|held| (held.item, held.units))
    }

    /// Of every made item.
    pub(crate) fn made_holdings(&self) -> impl Iterator<Item = Held<'_>> {
        let data = self.plan.system().data();
        let held = |(parent, &units): (usize, &f64)| Held {
            item: data.tree.name(parent),
            units,
            money: units * data.made[parent].cost,
        };
        self.made_on_hand.iter().enumerate().map(held)
    }

    /// The mean money in stock on hand, of components and of made items.
    pub fn on_hand_cost(&self) -> f64 {
        let parts = self.on_hand().map(|(component, units)| component.cost() * units);
        parts.chain(self.made_holdings().map(|held| held.money)).fold(0.0, |sum, money| sum + money)
    }

    /// The mean cost of late units in a period; `None` if a product has no [backlog cost](crate::Product::backlog_cost).
    pub fn backlog_cost(&self) -> Option<f64> {
        let cost = |(product, record): (ProductInfo<'_>, &ProductRecord)| {
            let late = |(delay, units): (u64, u64)| {
                delay.saturating_sub(product.window().into()) as f64 * units as f64
            };
            Some(product.backlog_cost()? * record.delays().map(late).sum::<f64>() / self.periods as f64)
        };
        self.products().map(cost).sum()
    }

    /// [`Status::Completed`], or what ended the run before its last period.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The wall time taken.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut facts, service) = (Table::facts(), self.service_level);
        facts.fact("Periods", text::grouped(self.periods as f64, 0));
        facts.fact(
            "Service level",
            format!("{} (95% interval {})", text::percent(service.value()), text::percent_range(service)),
        );
        facts.fact("Mean reward", format!("{} per period", text::grouped(self.reward, 2)));
        facts.fact(
            "Stock on hand",
            format!(
                "{} on average, of a base stock of {}",
                text::money(self.on_hand_cost()),
                text::money(self.plan.cost())
            ),
        );
        self.backlog_cost()
            .into_iter()
            .for_each(|cost| facts.fact("Backlog cost", format!("{} per period", text::amount(cost))));
        self.plan
            .other_demand()
            .filter(|_| self.is_drawn)
            .into_iter()
            .for_each(|warning| facts.fact("Take care", warning.to_string()));
        facts.cut_short(self.status);
        let mut products =
            Table::new(["Product"], ["Fill rate", "95% interval", "Mean delay", "Longest", "Note"]);
        for (product, record) in self.products() {
            let [rate, interval, note] =
                Evaluation::fill_cells(product, (record.units() > 0).then_some(record.fill_rate));
            let (mean, longest) = (text::grouped(record.mean_delay(), 2), record.max_delay().to_string());
            products.row([product.name().into(), rate, interval, mean, longest, note]);
        }
        let losses =
            self.products().map(|(product, record)| Evaluation::loss(product, record.fill_rate.value()));
        let products = products.without_blank_notes().ranked(losses);
        let mut stock = Table::new(["Component"], ["Mean on hand", "Cost"]);
        for (component, units) in self.on_hand() {
            stock.row([
                component.name().into(),
                text::grouped(units, 1),
                text::grouped(units * component.cost(), 2),
            ]);
        }
        let mut made = Table::new(["Made item"], ["Mean on hand", "Cost"]);
        for Held { item, units, money } in self.made_holdings().filter(|held| held.units > 0.0) {
            made.row([item.into(), text::grouped(units, 1), text::grouped(money, 2)]);
        }
        let stock = stock.ranked(self.on_hand().map(|(component, units)| units * component.cost()));
        let made = made.ranked(self.made_holdings().filter(|held| held.units > 0.0).map(|held| held.money));
        write!(f, "{facts}\n\n{products}\n\n{stock}")?;
        if made.rows.is_empty() { Ok(()) } else { write!(f, "\n\n{made}") }
    }
}

/// What was served of what was asked for.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    served: f64,
    asked: f64,
}

/// Collects a simulation's figures. Everything counts towards the period of its order.
pub(super) struct Recorder {
    plan: Plan,
    first: u64,
    periods: u64,
    /// The periods in a stretch. It doubles whenever there are too many stretches.
    length: u64,
    /// By stretch: each product's units, and last the reward.
    stretches: Vec<Vec<Sums>>,
    /// Likewise ordered: what was asked for, period by period.
    asked: Vec<Ratio>,
    delays: Vec<BTreeMap<u64, u64>>,
    on_hand: Vec<f64>,
    made_on_hand: Vec<f64>,
}

impl Recorder {
    pub(super) fn new(plan: &Plan, first: u64) -> Self {
        let (system, products) = (plan.system(), plan.system().products().len());
        Self {
            plan: plan.clone(),
            first,
            periods: 0,
            length: 5 * (u64::from(system.data().with_assembly(system.max_lead_time())) + 1),
            stretches: Vec::new(),
            asked: vec![Ratio::default(); products + 1],
            delays: vec![BTreeMap::new(); products],
            on_hand: vec![0.0; system.components().len()],
            made_on_hand: vec![0.0; system.data().made.len()],
        }
    }

    pub(super) fn period(&mut self, step: &Step, demand: &[u64], controller: &Controller) {
        if step.period < self.first {
            return;
        }
        if self.periods == 2 * STRETCHES as u64 * self.length {
            let merge = |pair: &[Vec<Sums>]| {
                pair[0]
                    .iter()
                    .zip(&pair[1])
                    .map(|(a, b)| Sums { served: a.served + b.served, asked: a.asked + b.asked })
                    .collect()
            };
            (self.stretches, self.length) =
                (self.stretches.chunks_exact(2).map(merge).collect(), 2 * self.length);
        }
        let stretch = (self.periods / self.length) as usize;
        self.stretches.resize(stretch + 1, vec![Sums::default(); self.asked.len()]);
        self.periods += 1;
        let attainable = self.plan.system().data().attainable(demand);
        let amounts = demand.iter().map(|&units| units as f64).chain([attainable]);
        for ((sums, asked), amount) in self.stretches[stretch].iter_mut().zip(&mut self.asked).zip(amounts) {
            sums.asked += amount;
            asked.add(0.0, amount);
        }
        step.builds.iter().for_each(|build| self.build(build));
        self.on_hand.iter_mut().zip(controller.books()).for_each(|(sum, (_, books))| *sum += books.on_hand);
        controller.shelf.0.iter().for_each(|(&parent, held)| self.made_on_hand[parent] += held.units());
    }

    pub(super) fn build(&mut self, build: &Build) {
        let Some(offset) = build.ordered.checked_sub(self.first) else { return };
        let (product, delay) = (build.product.index, build.assembled - build.ordered);
        let units = self.delays[product].entry(delay).or_default();
        *units = units.saturating_add(build.units);
        let stretch = &mut self.stretches[(offset / self.length) as usize];
        stretch[self.delays.len()].served += build.reward;
        if delay <= self.plan.system().product_at(product).window().into() {
            stretch[product].served += build.units as f64;
        }
    }

    pub(super) fn finish(self, is_drawn: bool, status: Status, started: Instant) -> Simulation {
        let (system, periods) = (self.plan.system(), self.periods as f64);
        let longest = system.data().with_assembly(system.max_lead_time());
        let ratio = |index: usize| {
            let mut ratio = Ratio::default();
            self.stretches.iter().for_each(|stretch| ratio.add(stretch[index].served, stretch[index].asked));
            ratio
        };
        let share = |index: usize| {
            // One large order can hold up those of a whole lead time after it.
            let lump = self.asked[index].lump() * f64::from(longest + 1);
            match ratio(index).share(if system.data().is_random() { lump } else { 0.0 }, RISK) {
                share if self.periods < 2 * self.length => Estimate::new(share.value(), 0.0, 1.0),
                share => share,
            }
        };
        let record = |(product, delays): (usize, &BTreeMap<u64, u64>)| ProductRecord {
            fill_rate: share(product),
            delays: delays.clone(),
        };
        Simulation {
            periods: self.periods,
            service_level: share(self.delays.len()),
            reward: ratio(self.delays.len()).top / periods,
            products: self.delays.iter().enumerate().map(record).collect(),
            on_hand: self.on_hand.iter().map(|sum| sum / periods).collect(),
            made_on_hand: self.made_on_hand.iter().map(|sum| sum / periods).collect(),
            is_drawn,
            status,
            elapsed: started.elapsed(),
            plan: self.plan.clone(),
        }
    }
}

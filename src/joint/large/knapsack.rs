//! Proposes which products to fund and which to give up.
//!
//! A starved product has no gradient, so ascent cannot make this decision. At a given safety
//! stock it is a knapsack in which products share the fixed costs of their rows. Greedy solutions
//! of that knapsack are only proposals: simulation judges them.

use super::profile::Profile;
use crate::support::watch::Watch;

/// Large sets are ranked anew after moving one in so many of their columns.
const RANKINGS: usize = 40;
/// Neighbours also move one in so many columns at once, to cross a large set in few trials.
pub(crate) const LEAPS: [usize; 3] = [40, 15, 6];

/// Which columns are funded, across the whole network.
pub(super) type Funded = Vec<bool>;

#[derive(Clone)]
pub(super) struct Knapsack<'a> {
    profile: &'a Profile,
    row_costs: &'a [f64],
    funded: Funded,
    /// By row: how many funded columns draw on it.
    users: Vec<u32>,
    cost: f64,
}

impl<'a> Knapsack<'a> {
    pub(super) fn new(profile: &'a Profile, row_costs: &'a [f64], is_funded: impl Fn(usize) -> bool) -> Self {
        let (funded, users) = (vec![false; profile.choices.len()], vec![0; row_costs.len()]);
        let mut knapsack = Self { profile, row_costs, funded, users, cost: 0.0 };
        for (column, choice) in profile.choices.iter().enumerate() {
            if choice.required || is_funded(column) {
                knapsack.add(column);
            }
        }
        knapsack
    }

    pub(super) fn cost(&self) -> f64 {
        self.cost
    }

    pub(super) fn funded(self) -> Funded {
        self.funded
    }

    fn extra_cost(&self, column: usize) -> f64 {
        let choice = &self.profile.choices[column];
        choice.cost
            + choice
                .rows
                .iter()
                .filter(|&&row| self.users[row] == 0)
                .map(|&row| self.row_costs[row])
                .sum::<f64>()
    }

    /// Funding a delay funds the product's later ones too.
    fn add(&mut self, column: usize) {
        for (column, choice) in self.profile.choices.iter().enumerate().skip(column) {
            if !self.funded[column] {
                self.cost += self.extra_cost(column);
                self.funded[column] = true;
                choice.rows.iter().for_each(|&row| self.users[row] += 1);
            }
            if !choice.has_later {
                return;
            }
        }
    }

    fn remove(&mut self, column: usize) {
        self.funded[column] = false;
        self.profile.choices[column].rows.iter().for_each(|&row| self.users[row] -= 1);
        self.cost -= self.extra_cost(column);
    }

    /// The columns that could be added, the best reward for the extra money first.
    fn additions(&self) -> Vec<usize> {
        let choices = &self.profile.choices;
        let open = (0..choices.len()).filter(|&column| !self.funded[column] && choices[column].value > 0.0);
        ranked(open, |column| -choices[column].value / self.extra_cost(column))
    }

    /// The columns that could be removed, the worst reward for their share of the money first.
    fn removals(&self) -> Vec<usize> {
        let choices = &self.profile.choices;
        let mut values = vec![f64::MIN_POSITIVE; self.users.len()];
        for choice in self.profile.funded(&self.funded) {
            choice.rows.iter().for_each(|&row| values[row] += choice.value);
        }
        let has_earlier =
            |column: usize| column > 0 && choices[column - 1].has_later && self.funded[column - 1];
        let open = (0..choices.len())
            .filter(|&column| self.funded[column] && !choices[column].required && !has_earlier(column));
        ranked(open, |column| {
            let choice = &choices[column];
            let shared: f64 =
                choice.rows.iter().map(|&row| self.row_costs[row] * (choice.value / values[row])).sum();
            if choice.value > 0.0 { choice.value / (choice.cost + shared) } else { 0.0 }
        })
    }

    /// How many columns to move before ranking them anew.
    fn stride(&self) -> usize {
        1 + self.funded.len() / RANKINGS
    }

    /// Gives up the least rewarding columns until the rest fit, then adds back what still does. In
    /// a hurry it gives up whole products by one ranking, and adds nothing back.
    pub(super) fn fit(mut self, budget: f64, is_hurried: impl Fn() -> bool) -> Self {
        while self.cost > budget {
            let (removals, is_hurried) = (self.removals(), is_hurried());
            if removals.is_empty() {
                break;
            }
            let choices = &self.profile.choices;
            for first in removals.into_iter().take(if is_hurried { usize::MAX } else { self.stride() }) {
                let later = (first..).take_while(|&column| is_hurried && choices[column].has_later).count();
                for column in (first..=first + later).filter(|&column| !choices[column].required) {
                    if self.cost > budget {
                        self.remove(column);
                    }
                }
            }
        }
        while !is_hurried() {
            let mut added = 0;
            for column in self.additions() {
                if added < self.stride() && self.cost + self.extra_cost(column) <= budget {
                    self.add(column);
                    added += 1;
                }
            }
            if added == 0 {
                break;
            }
        }
        self
    }

    /// Sets near this one, the most promising first.
    pub(super) fn neighbours(&self, most: usize) -> Vec<Funded> {
        let (additions, removals) = (self.additions(), self.removals());
        let changed = |removed: &[usize], added: &[usize]| {
            let mut next = self.clone();
            removed.iter().for_each(|&column| next.remove(column));
            added.iter().for_each(|&column| next.add(column));
            next.funded
        };
        let mut sets = Vec::new();
        for count in LEAPS.map(|share| self.funded.len() / share).into_iter().filter(|&count| count > 1) {
            sets.push(changed(&removals[..count.min(removals.len())], &[]));
            sets.push(changed(&[], &additions[..count.min(additions.len())]));
        }
        for rank in 0..additions.len() + removals.len() {
            if sets.len() >= most {
                break;
            }
            sets.extend(removals.get(rank).map(|&removed| changed(&[removed], &[])));
            sets.extend(additions.get(rank).map(|&added| changed(&[], &[added])));
            let pairs =
                (0..=rank).filter_map(|first| Some((*removals.get(first)?, *additions.get(rank - first)?)));
            sets.extend(pairs.map(|(removed, added)| changed(&[removed], &[added])));
        }
        sets
    }

    /// Greedy solutions from everything, from nothing, and from each of the most rewarding columns.
    pub(super) fn proposals(
        profile: &'a Profile,
        row_costs: &'a [f64],
        budget: f64,
        seeds: usize,
        watch: &Watch<'_>,
    ) -> Vec<Funded> {
        let by_value = ranked(0..profile.choices.len(), |column| -profile.choices[column].value);
        let seeded = by_value
            .into_iter()
            .take(seeds)
            .map(|seed| Self::new(profile, row_costs, |column| column == seed));
        let starts = [Self::new(profile, row_costs, |_| true), Self::new(profile, row_costs, |_| false)];
        starts
            .into_iter()
            .chain(seeded)
            .take_while(|_| !watch.is_over())
            .map(|start| start.fit(budget, || watch.is_over()).funded)
            .collect()
    }
}

fn ranked(columns: impl Iterator<Item = usize>, score: impl Fn(usize) -> f64) -> Vec<usize> {
    let mut scored: Vec<(f64, usize)> = columns.map(|column| (score(column), column)).collect();
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    scored.into_iter().map(|entry| entry.1).collect()
}
